"""However it was copied, a simulation goes on exactly as an uninterrupted one, and apart from its original."""

import copy
import gc
import json
import pickle
import random
import threading
from collections import deque
from dataclasses import dataclass, field
from functools import partial
from types import FunctionType, ModuleType

import cloudpickle
import mesa
import numpy as np
import pandas as pd
import pytest
from kind_samples import CONTROLLERS, SAMPLES, scenario_of

import wattville as wv
from support import assert_same_results, site

HOME = site({"building": {}, "occupants": {}, "heat_pump": {}, "battery": {}, "pv": {}}, step="30min")


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr("wattville.agents.registry._registered", {})


@pytest.fixture
def copies(tmp_path):
    def each_way(sim):
        sim.save(tmp_path / "state", overwrite=True)
        restored = wv.Simulation.restore(tmp_path / "state")
        assert restored.notes == sim.notes  # so it came from the snapshot
        return [sim.fork(), pickle.loads(pickle.dumps(sim)), restored]

    return each_way


def arrays_in(sim):
    found, waiting = {id(sim): sim}, [sim]
    for part in waiting:
        inside = part.__closure__ or () if isinstance(part, FunctionType) else gc.get_referents(part)
        for each in [*inside, part.base] if isinstance(part, np.ndarray) else inside:
            is_foreign = isinstance(each, type | ModuleType) or type(each).__module__.startswith(("numba", "pandas"))
            if id(each) not in found and not is_foreign:
                found[id(each)] = each
                waiting.append(each)
    return [each for each in found.values() if isinstance(each, np.ndarray) and each.base is None and each.size]


def addresses_into(original, twin):
    """How many numbers in the twin's arrays, or arrays of its own, lie in memory that the original may write to."""
    starts, ends = np.array(
        sorted(np.lib.array_utils.byte_bounds(a) for a in arrays_in(original) if a.flags.writeable)
    ).T
    columns = [a[name] for a in arrays_in(twin) for name in a.dtype.names or [...]]
    numbers = [each.ravel() for each in columns if each.dtype in (np.int64, np.float64)]
    numbers = np.concatenate([*numbers, [each.ctypes.data for each in arrays_in(twin)]])
    return int(((numbers >= starts[0]) & (numbers < ends[starts.searchsorted(numbers, "right") - 1])).sum())


def assert_copies_go_on_alike(scenario, copies, at, once=False):
    """With `once`, the original stands for the uninterrupted run, which saves a warm-up."""
    sim = wv.Simulation(scenario)
    sim.run(at)
    twins = copies(sim)
    assert addresses_into(sim, sim) > 0 and [addresses_into(sim, each) for each in twins] == [0, 0, 0]
    uninterrupted = sim.run() if once else wv.run(scenario)
    for each in [*twins, sim]:
        assert_same_results(each.run(), uninterrupted)


@pytest.mark.parametrize("sample", [pytest.param(s, marks=[pytest.mark.slow] * (s != "home")) for s in SAMPLES])
def test_every_device_in_the_middle_of_a_step_and_of_an_outage(sample, copies):
    scenario = scenario_of(sample) | {"outages": [{"at": "10h", "for": "2h"}], "log": ["a/+/event"]}
    assert_copies_go_on_alike(scenario, copies, "11h7min", once=True)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(4))
def test_every_controller_over_lossy_links(first, copies):
    scenario = scenario_of("home", *list(CONTROLLERS)[first::4])
    links = [{"topic": "+/+/set", "delay": "10min", "jitter": "5min", "loss": 0.1}]
    assert_copies_go_on_alike(scenario | {"links": links}, copies, "16h37min", once=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["uk-street", "oscillation", "green-village", "office-control"])
def test_bundled_scenarios(name, copies):
    groups = [group for group, entry in wv.load(name).to_dict()["sites"].items() if entry.get("count")]
    assert_copies_go_on_alike(
        wv.load(name, {"duration": "1d"} | {f"sites.{g}.count": 4 for g in groups}), copies, "17h", once=True
    )


@pytest.mark.slow
def test_a_table_limits_a_summed_price_and_the_middle_of_a_paid_event(copies):
    homes = pd.DataFrame(
        {"name": ["a", "b"], "meter.import_limit_kw": [3, 5], "pv.hybrid_kw": [2, 3], "tags.x": [1, 2]}
    )
    payment = {"per_kwh": 0.5, "baseline": {"days": 1}, "commit_kw": 1, "penalty_per_kwh": 1}
    scenario = {
        "duration": "2d",
        "step": "30min",
        "tariff": {"import": {"parts": {"spot": 0.1, "fee": 0.2}, "vat": 0.19}},
        "sites": {"home": {"table": homes, "devices": HOME["sites"]["a"]["devices"] | {"ev_charger": {}}}},
        "controllers": {"direct_load_control": {"events": [{"at": "41h", "for": "2h"}], "payment": payment}},
        "events": [{"at": "41h", "to": "home/heat_pump", "set": {"cap_kw": 0.5, "for": "3h"}}],
    }
    assert_copies_go_on_alike(wv.load(scenario), copies, "42h7min")


def test_formulas_rules_schedules_files_and_a_recording(copies, tmp_path):
    (tmp_path / "charges.csv").write_text(
        "arrival,departure,energy_kwh\n"
        + "".join(f"2025-01-13 {h:02}:10,2025-01-13 {h + 2:02}:00,5\n" for h in (1, 8, 15))
    )
    head = {"recording": 1, "start": "2025-01-13", "duration": "1d", "devices": ["a/kettle"]}
    readings = [
        [h * 3_600_000_000, 4, "$real/a/kettle/reading", "device", {"stale": False, "power_kw": h % 3}]
        for h in range(24)
    ]
    (tmp_path / "inputs.jsonl").write_text(
        "".join(json.dumps(line) + "\n" for line in [head, *readings, [86_400_000_000]])
    )
    devices = {
        "pump": {},
        "ev_charger": {"file": str(tmp_path / "charges.csv"), "timezone": "America/New_York"},
        "kettle": {"kind": "mqtt", "profile": "tasmota", "topic": "x"},
    }
    scenario = site(devices, step="1h", replay={"file": str(tmp_path / "inputs.jsonl")})
    scenario["kinds"] = {"pump": {"actuators": {"speed": {"default": 1}}, "power_kw": "max(0.1, speed * sin(hour))"}}
    scenario["sites"]["a"]["controllers"] = {
        "rules": {
            "rules": [{"if": "meter.power_kw > 1.5", "then": "pump.speed = 0.5"}, {"else": "pump.speed = Original"}]
        },
        "schedule": {"commands": [{"at": "15:30", "to": "ev_charger", "set": {"limit_kw": 2, "for": "20min"}}]},
    }
    assert_copies_go_on_alike(scenario, copies, "9h")


@dataclass
class Memory:
    recent: deque = field(default_factory=partial(deque, maxlen=3))
    weights: np.ndarray = field(default_factory=partial(np.ones, 3))


class Learner(wv.Controller, warms_up=False):
    """Keeps state in all the usual ways."""

    kind, reads = "learner", ("meter",)

    def start(self):
        self.memory, self.events, self.dice, self.noise = Memory(), [], random.Random(1), np.random.default_rng(2)
        self.plan, self.since = pd.Series([0.5, -0.5], ["day", "night"]), self.model.now
        self.subscribe("occupants/event", lambda message: self.events.append(message.payload["event"]))

    def step(self):
        self.memory.recent.append(self.heard["meter"]["power_kw"])
        self.memory.weights *= 0.99
        power_kw = np.mean(self.memory.recent) * self.memory.weights[0] + self.dice.random() + self.noise.normal()
        self.send("battery", mode="manual", power_kw=power_kw + self.plan["day"] - len(self.events) % 3)


class Lamp(wv.Device):
    kind = "lamp"
    hours_on = 0.0

    def advance(self, ports, hours):
        self.hours_on += hours
        self.consume(ports, 0.01 * self.hours_on, hours)


def with_own_kinds():
    wv.register(Learner), wv.register(Lamp)
    return wv.load(HOME, {"sites.a.controllers.learner": {}, "sites.a.devices.lamp": {}})


def test_a_users_controller_and_device(copies):
    assert_copies_go_on_alike(with_own_kinds(), copies, "12h")


def test_a_command_to_a_fork_changes_only_the_fork_and_as_it_would_the_original():
    sim = wv.Simulation(HOME)
    sim.run("17h")
    branch, command = sim.fork(), {"heating_setpoint_c": 25, "for": "1h"}
    branch.bus.publish("a/building/set", command)
    changed = branch.run()
    assert_same_results(sim.run(), wv.run(HOME))
    direct = wv.Simulation(HOME)
    direct.run("17h")
    direct.bus.publish("a/building/set", command)
    assert_same_results(changed, direct.run())
    assert changed.summary["import_kwh"] > sim.results.summary["import_kwh"]


def test_a_fork_outlives_its_original_and_can_be_forked_at_any_instant():
    sim, dice = wv.Simulation(HOME), random.Random(0)
    for minute in sorted(dice.sample(range(1, 1440), 5)):
        sim = sim.fork()
        gc.collect(1)
        sim.run(f"{minute}min")
    assert_same_results(sim.run(), wv.run(HOME))
    assert_same_results(sim.fork().results, sim.results)


def test_what_is_copied_with_it_refers_to_the_copy():
    sim = wv.Simulation(HOME)
    for copied in copy.deepcopy([sim["a/battery"], sim]), pickle.loads(pickle.dumps([sim["a/battery"], sim])):
        assert copied[0] is copied[1]["a/battery"] is not sim["a/battery"]


def test_a_listeners_list_is_copied_too():
    sim, seen = wv.Simulation(HOME), []
    sim.bus.subscribe("a/meter/state", seen.append)
    sim.bus.subscribe("a/pv/state", lambda message: seen.append(message))
    sim.bus.subscribe("a/pv/state", eval("lambda seen: lambda message: seen.append(message)", {})(seen))  # of no module
    sim.fork().run("2h")
    assert seen == []


def test_a_copy_of_a_run_that_streams_to_a_folder_leaves_the_folder_alone(copies, tmp_path):
    sim = wv.Simulation(HOME, out=tmp_path / "out")
    sim.run("5h")
    sim.step()
    for twin in copies(sim):
        assert_same_results(twin.run(), wv.run(HOME))
    assert wv.load_results(tmp_path / "out").summary["steps"] == 10
    assert sim.run().summary["steps"] == 48


def test_cloudpickle_takes_a_class_that_no_module_holds():
    class Local(wv.Controller, warms_up=False):
        kind, turns = "local", 0

        def step(self):
            self.turns += 1

    wv.register(Local)
    sim = wv.Simulation(wv.load(HOME, {"controllers.local": {}}))
    sim.run("1h")
    twin = cloudpickle.loads(cloudpickle.dumps(sim))
    twin.run("2h")
    assert (sim["community/local"].turns, twin["community/local"].turns) == (3, 5)


def waiter(env):
    yield env.timeout(3_600_000_000)


@pytest.mark.parametrize("verb", ["copied", "pickled", "saved"])
def test_a_running_generator_is_refused_by_name_and_a_finished_one_is_not(verb, tmp_path):
    sim = wv.Simulation(HOME)
    sim.process = sim.env.process(waiter(sim.env))
    attempt = {"copied": sim.fork, "pickled": partial(pickle.dumps, sim), "saved": partial(sim.save, tmp_path / "s")}
    with pytest.raises(
        wv.InputError, match=rf"cannot be {verb}: .* waiter \(.*test_copies.py, line \d+\) is still running"
    ):
        attempt[verb]()
    assert not (tmp_path / "s").exists()
    sim.run("2h")
    attempt[verb]()


def test_what_an_agent_holds_is_refused_with_its_address():
    sim = wv.Simulation(with_own_kinds())
    sim["a/learner"].guard = {"lock": threading.Lock()}
    with pytest.raises(wv.InputError, match=r"a lock cannot be copied .* in `guard` of a/learner"):
        sim.fork()


def react(message):
    SIMULATION.bus.publish("a/battery/set", {"mode": "manual"})


SIMULATION = None


def test_a_function_that_would_command_the_original_is_refused(monkeypatch):
    monkeypatch.setitem(globals(), "SIMULATION", sim := wv.Simulation(HOME))
    sim.bus.subscribe("a/meter/state", react)
    with pytest.raises(wv.InputError, match="react uses the global `SIMULATION`"):
        sim.fork()


def test_it_cannot_be_copied_from_inside_a_step():
    sim = wv.Simulation(HOME)
    sim.bus.subscribe("a/meter/state", lambda _: sim.fork())
    with pytest.raises(wv.SimulationError, match="in the middle of a step"):
        sim.step()


class Counter(mesa.Agent):
    steps = 0

    def step(self):
        self.steps += 1


def test_plain_mesa_agents_and_the_collector_come_along(copies):
    sim = wv.Simulation(HOME)
    agent, sim.datacollector = Counter(sim), mesa.DataCollector({"steps": "steps"})
    sim.step()
    sim.datacollector.collect(sim)
    for twin in copies(sim):
        twin.step()
        twin.datacollector.collect(twin)
        assert twin.agents_by_type[Counter].get("steps") == [2] and Counter(twin).unique_id == agent.unique_id + 1
        assert twin.datacollector.model_vars == {"steps": [1, 2]}
    assert agent.steps == 1
