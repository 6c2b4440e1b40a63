"""mosaik's side: a simulator of homes and one of controllers, wired one to one. It runs in mosaik's environment."""

import mosaik
import mosaik_api_v3
import simple_homes
from stopwatch import STEP_H, STEPS_A_DAY, Stopwatch, side_parser


class Home:
    def __init__(self, size):
        self.size, self.import_kwh, self.export_kwh = size, 0.0, 0.0

    def step(self, time, command_kw):
        net_kw = self.size * simple_homes.DAILY_KW[time % STEPS_A_DAY] + command_kw
        if net_kw > 0:
            self.import_kwh += net_kw * STEP_H
        else:
            self.export_kwh -= net_kw * STEP_H
        return net_kw


class HalfOffset:
    last_kw, changes = 0.0, 0

    def step(self, time, net_kw):
        power_kw = simple_homes.command_kw(net_kw)
        self.changes += power_kw != self.last_kw
        self.last_kw = power_kw
        return power_kw


class OneInOneOut(mosaik_api_v3.Simulator):
    """Steps entities that each take one value and give one."""

    def __init__(self):
        super().__init__({"type": "time-based", "models": {}})
        self.entities, self.outputs = {}, {}

    def init(self, sid, time_resolution, takes, gives):
        self.takes, self.gives = takes, gives
        self.meta["models"]["Entity"] = {"public": True, "params": ["entity"], "attrs": [takes, gives]}
        return self.meta

    def create(self, num, model, entity):
        name = f"entity{len(self.entities)}"
        self.entities[name] = entity
        return [{"eid": name, "type": model}]

    def step(self, time, inputs, max_advance):
        takes, gives, self.outputs = self.takes, self.gives, {}
        for name, entity in self.entities.items():
            (value,) = inputs[name][takes].values()
            self.outputs[name] = {gives: entity.step(time, value)}
        return time + 1

    def get_data(self, outputs):
        return self.outputs


def main():
    given = side_parser(__doc__).parse_args()
    watch = Stopwatch()
    sizes = [size for size, count in simple_homes.homes_by_size(given.homes).items() for _ in range(count)]
    homes, controllers = [Home(size) for size in sizes], [HalfOffset() for _ in sizes]
    simulators = {"OneInOneOut": {"python": "__main__:OneInOneOut"}}
    # Its cache stays on, which is quicker here.
    with mosaik.World(simulators, skip_greetings=True, configure_logging=False) as world:
        street = world.start("OneInOneOut", takes="command_kw", gives="net_kw")
        control = world.start("OneInOneOut", takes="net_kw", gives="command_kw")
        for home, controller in zip(homes, controllers, strict=True):
            meter, decider = street.Entity(entity=home), control.Entity(entity=controller)
            world.connect(meter, decider, "net_kw")
            world.connect(decider, meter, "command_kw", time_shifted=True, initial_data={"command_kw": 0.0})
        watch.lap("setup")
        world.run(until=given.days * STEPS_A_DAY, print_progress=False)
        watch.lap("stepping")
    import_kwh, export_kwh = sum(home.import_kwh for home in homes), sum(home.export_kwh for home in homes)
    watch.report(
        given.homes * given.days * STEPS_A_DAY,
        import_kwh=import_kwh,
        export_kwh=export_kwh,
        changed_commands=sum(controller.changes for controller in controllers),
    )


if __name__ == "__main__":
    main()
