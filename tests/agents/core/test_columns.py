"""A controller whose `step` works on columns does what the same controller would do for each site alone."""

import operator

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import assert_same_results, heard

slow = pytest.mark.slow
PEAK = {"from": "05:00", "to": "08:00"}
TARIFF = {
    "import": [PEAK | {"price": 0.5}, {"price": 0.2}],
    "export": [{"from": "09:00", "to": "11:00", "price": -0.1}, {"price": 0.05}],
}


@pytest.fixture(autouse=True)
def own_kinds(monkeypatch):
    monkeypatch.setattr("wattville.agents.registry._registered", {})


def street(controllers, homes=14, **keys):
    changes = {"sites.home.count": homes, "duration": "12h", "tariff": TARIFF, "sites.home.controllers": controllers}
    return wv.load("suburb", changes | keys)


class Saver:
    kind = "saver"
    reads = ("meter", "building", "community/weather")

    def start(self):
        self.tank_kw = self.nameplates("hot_water")[0].power_kw * self.draw("size")
        self.batteries = self.nameplates("storage")


class OneByOne(Saver, wv.Controller, warms_up=True):
    floor_c = wv.Parameter(19.0, "°C")
    mood = wv.Sensor(choices=("calm", "saving"), initial="calm")
    turns = wv.Sensor()

    def step(self):
        meter, air_c = self.heard["meter"], self.heard["building"]["temperature_c"]
        saves = meter["import_price"] > 0.4 and meter["supply"] == "grid" and air_c > self.floor_c
        if saves and self.mood == "calm":
            self.announce("saving", air_c=air_c)
        self.mood, self.turns = "saving" if saves else "calm", self.turns + 1
        offset_k = self.heard["community/weather"]["temperature_c"] / 20 - 1 - self.draw("depth")
        self.send("building", heating_offset_k=offset_k if saves else None)
        if meter["power_kw"] > self.tank_kw:
            self.send("water_heater", {"mode": "off" if saves else "heat", "for": "40min"})
        for battery in self.batteries:
            self.send(battery.name, mode="manual", power_kw=battery.power_kw * (-0.5 if saves else 0.1))


class AllAtOnce(Saver, wv.ColumnController, warms_up=True):
    floor_c = wv.Parameter(19.0, "°C")
    mood = wv.Sensor(choices=("calm", "saving"), initial="calm")
    turns = wv.Sensor()

    def step(self):
        meter, air_c = self.heard["meter"], self.heard["building"]["temperature_c"]
        saves = (meter["import_price"] > 0.4) & (meter["supply"] == "grid") & (air_c > self.floor_c)
        self.announce("saving", air_c=air_c, where=saves & (self.mood == "calm"))
        self.mood, self.turns = np.where(saves, "saving", "calm"), self.turns + 1
        offset_k = self.heard["community/weather"]["temperature_c"] / 20 - 1 - self.draw("depth")
        self.send("building", heating_offset_k=np.where(saves, offset_k, np.nan))
        order = {"mode": np.where(saves, "off", "heat"), "for": "40min"}
        self.send("water_heater", order, where=meter["power_kw"] > self.tank_kw)
        for battery in self.batteries:
            self.send(battery.name, mode="manual", power_kw=battery.power_kw * np.where(saves, -0.5, 0.1))


def both(keys=None, controllers=None, **top):
    for kind in (OneByOne, AllAtOnce):
        wv.register(kind)
        entry = {"floor_c": {"uniform": [17, 21]}} | (keys or {})
        record = {"record": ["home/saver/turns", "home/saver/mood"]}
        yield wv.Simulation(street((controllers or {}) | {"saver": entry}, **record | top))


TOGETHER = {
    "alone": {},
    "heard in part": {"log": ["home-2/+/set", "home-3/+/event", "home-4/meter/state", "home/saver/event"]},
    "over lossy links": {"links": [{"topic": "home/#", "loss": 0.3, "delay": "5min", "jitter": "20min"}]},
    "over some links": {"links": [{"topic": "home-5/#", "loss": 1}, {"topic": "home/battery/set", "loss": 0.5}]},
    "in an outage": {"outages": [{"at": "330min", "for": "1h"}]},
    "under a timed command": {
        "events": [{"at": "5h", "to": "home/building", "set": {"heating_offset_k": 2, "for": "1h"}}]
    },
    "with expiry": {"keys": {"every": "40min", "expires": "25min", "priority": {"choice": [4, 6]}}},
    "from the start": {"keys": {"warms_up": False}},
    "behind another": {"controllers": {"price_setpoint": {"share": 0.5}, "peak_shaving": {}}},
}


@pytest.mark.parametrize(
    "case", [each if at < 2 else pytest.param(each, marks=slow) for at, each in enumerate(TOGETHER)]
)
def test_columns_give_the_bits_of_one_controller_for_each_site(case):
    plain, in_columns = (sim.run() for sim in both(**TOGETHER[case]))
    assert_same_results(in_columns, plain)
    assert plain.summary["import_kwh"] != wv.run(street({})).summary["import_kwh"]


def test_one_who_begins_to_listen_hears_the_same_messages_in_the_same_order():
    logs = []
    for sim in both():
        sim.run(until="320min")
        logs.append(heard(sim, "#"))
        sim.run(until="7h")
    plain, in_columns = ([(each.time, each.topic, each.payload, each.sender) for each in log] for log in logs)
    assert in_columns == plain
    assert any(payload.get("event") == "expired" and sender == "home-2/water_heater" for *_, payload, sender in plain)


@slow
def test_a_fork_and_a_saved_state_go_on_alike(tmp_path):
    plain, sim = both(**TOGETHER["over lossy links"])
    sim.run(until="340min")
    sim.save(tmp_path / "state")
    expected = plain.run()
    for each in (sim.fork(), wv.Simulation.restore(tmp_path / "state"), sim):
        assert_same_results(each.run(), expected)


def test_an_attribute_that_is_assigned_between_steps_counts():
    results = []
    for sim in both():
        sim.run(until="1h")
        sim["home-1/saver"].tank_kw = 0.0
        sim["home-2/saver"].floor_c = 30
        for agent in sim.tables["saver"].agents[:7]:
            agent.batteries = []
        assert sim["home-3/saver"].heard["meter"] == sim["home-3/meter"].state
        results.append(sim.run())
    assert_same_results(*results)


def own(step, reads=("meter",), **more):
    wv.register(type("Mine", (wv.ColumnController,), {"kind": "mine", "reads": reads, "step": step} | more))
    return street({"mine": {"warms_up": False}}, homes=3, duration="1h")


def test_a_value_out_of_range_is_refused_whole_and_on_its_own_site_alone():
    def step(self):
        self.send("water_heater", mode="off", level=np.where(self.site == "home-2", 7.0, 0.5))

    sim = wv.Simulation(own(step))
    errors = heard(sim, "+/+/error")
    notes = sim.run().summary["notes"]
    assert [sim[f"home-{n}/water_heater"].state["level"] for n in (1, 2, 3)] == [0.5, 1.0, 0.5]
    assert sim["home-2/water_heater"].state["mode"] != "off"
    assert {each.topic for each in errors} == {"home-2/water_heater/error"}
    assert any("level: 7 is too large" in note for note in notes)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (lambda self: max(self.heard["meter"]["power_kw"], 0), "(?s:.*)Use np.where"),
        (lambda self: setattr(self, "counted", 1), "Declare it as a Sensor"),
        (lambda self: self.nameplates("storage"), "Call it in `start`"),
        (lambda self: self.send("building", heating_offset_k=np.zeros(2)), "one for each site"),
        (lambda self: self.send("building", heating_offset_k=1, where=np.array([0, 2, 1])), "true or false"),
        (lambda self: operator.setitem(self.count, self.count == 0, 1), "Write self.count = np.where"),
        (lambda self: operator.setitem(self.mood, self.count == 0, "b"), "read-only(?s:.*)Use np.where"),
        (lambda self: self.seen.append(1), "cannot be changed in place"),
        (lambda self: self.heard["meter"]["powr_kw"], "powr_kw"),
    ],
)
def test_a_mistake_in_step_is_named(step, cause):
    with pytest.raises(wv.SimulationError, match=f"home-1/mine .*{cause}"):
        declared = {"count": wv.Sensor(), "mood": wv.Sensor(choices=("a", "b"))}
        wv.run(own(step, start=lambda self: setattr(self, "seen", []), **declared))


def test_a_column_is_a_value_like_a_number():
    """It does not change when the next state comes, and a change to it changes nothing else."""
    kept = []

    def step(self):
        energy_kwh, share, before = self.heard["meter"]["import_kwh"], self.share_kept, self.count
        kept.append(self.heard["meter"]["import_kwh"])
        energy_kwh -= 1e6
        share -= 0.1
        self.count += 1
        self.rise, self.nothing = self.count - before, None

    declared = {"share_kept": wv.Parameter(1.0), "count": wv.Sensor(), "rise": wv.Sensor(), "nothing": wv.Sensor()}
    sim = wv.Simulation(own(step, **declared))
    sim.run()
    assert len(kept) == 4 and kept[0].min() > 0 and (np.diff(kept, axis=0) > 0).all()
    assert sim["home-2/mine"].state == {"count": 4, "rise": 1, "nothing": None}
    assert sim["home-2/mine"].share_kept == 1


def test_a_callback_cannot_change_in_place_what_step_has_a_copy_of():
    def start(self):
        self.seen = {"states": 0.0}
        self.subscribe("meter/state", lambda message: self.seen.update(states=1.0))

    with pytest.raises(wv.SimulationError, match="assign it anew"):
        wv.run(own(lambda self: None, start=start))


def test_a_list_is_a_column():
    sim = wv.Simulation(own(lambda self: self.send("building", heating_offset_k=[int(each[-1]) for each in self.site])))
    sim.run()
    assert [sim[f"home-{n}/building"].state["heating_offset_k"] for n in (1, 2, 3)] == [1, 2, 3]


def test_a_name_that_stands_for_several_is_refused():
    with pytest.raises(wv.InputError, match="a column has one device for each site"):
        wv.run(own(lambda self: None, reads=("home/meter",)))


RULES = [
    {"if": "meter.import_price > 0.4 and building.temperature_c > 19", "then": "building.heating_setpoint_c -= 2"},
    {"elseif": "1 / occupants.awake > 0.6", "then": "water_heater.mode = 'off' if meter.power_kw > 1 else 'heat'"},
    {"else": "building.heating_setpoint_c = Original; water_heater.mode = Original"},
]
BUNDLED = {
    "price_setpoint": {},
    "solar_surplus": {},
    "curtailing": {},
    "deferred_appliances": {"above_price": 0.4},
    "dim_and_throttle": {"periods": [PEAK], "float_k": 1},
    "peak_shaving": {},
    "load_levelling": {},
    "priority_shedding": {"supply_kw": 4},
    "volt_watt": {},
    "comfort_cost": {"below_c": 20},
    "rules": {"rules": RULES},
}


def test_a_listener_to_everything_changes_nothing():
    """With one, every state and command is a message."""
    events = [{"at": "200min", "to": "home-3/priority_shedding", "set": {"supply_kw": 1}}]
    quiet, watched = (wv.Simulation(street(BUNDLED, events=events)) for _ in range(2))
    senders = heard(watched, "#")
    assert_same_results(quiet.run(), watched.run())
    commanding = {each.sender.partition("/")[2] for each in senders if each.topic.endswith("/set")}
    assert commanding >= BUNDLED.keys() - {"comfort_cost", "volt_watt"}


@slow
@pytest.mark.parametrize("kind", BUNDLED)
def test_a_home_does_not_depend_on_those_that_decide_with_it(kind):
    links = [{"topic": "home/+/state", "loss": 0.4}]
    few, many = (wv.run(street({kind: BUNDLED[kind]}, homes, links=links)).sites for homes in (3, 40))
    pd.testing.assert_frame_equal(
        few[["import_kwh", "export_kwh", "cost"]], many[:3][["import_kwh", "export_kwh", "cost"]], check_exact=True
    )
