"""What must hold in any plausible scenario, and needs no expected value.

To repeat a failure, give its seed: `pytest -m "" "tests/properties/test_properties.py::TEST[SEED]"`.
"""

import re
from contextlib import contextmanager
from random import Random

import numpy as np
import pytest
import yaml
from properties.generator import EVENING, NEEDS, REGIONAL, SAVERS, local, plausible

import wattville as wv
from support import ROOT


def seeds(quick, slow):
    marked = [
        pytest.param(seed, marks=pytest.mark.slow) for seed in (*range(quick, slow), *range(REGIONAL, REGIONAL + 6))
    ]
    return pytest.mark.parametrize("seed", [*range(quick), *marked])


@contextmanager
def comparing(scenario, changes):
    """Gives the scenario without and with the changes. A failure shows both, as configurations."""
    try:
        yield wv.load(scenario), wv.load(scenario, changes)
    except Exception as error:
        text = yaml.safe_dump(scenario, sort_keys=False, default_flow_style=None, width=120)
        error.add_note(f"Seed {scenario['seed']}:\n{text}Compared with these changes: {changes}")
        raise


def run(scenario):
    results = wv.Simulation(scenario).run()
    assert results.summary["refused_commands"] == 0
    return results


def quarters_kwh(scenario, last_day):
    """Each home's net energy in each six hours of a day."""
    sim, readings = wv.Simulation(scenario), []
    for hours in range(0, 25, 6):
        sim.run(until=local(last_day, hours))
        readings.append([sim[f"{site}/meter"].energy_kwh for site in sim.sites.names if site.startswith("home")])
    return np.diff(readings, axis=0)


@seeds(2, 18)
def test_a_day_is_the_same_as_a_runs_first_or_fourth(seed):
    scenario = plausible(seed, homes=16)
    if battery := scenario["sites"]["home"]["devices"].get("battery"):
        battery["warm_start"] = True
    with comparing(scenario, {"start": local(scenario, -72), "duration": "4d"}) as both:
        first, fourth = (quarters_kwh(each, scenario) for each in both)
        differences = first - fourth
        standard_error = differences.std(axis=1, ddof=1) / differences.shape[1] ** 0.5
        assert (abs(differences.mean(axis=1)) <= 4 * standard_error + 0.02 * abs(fourth).mean()).all()


def in_force(sim):
    return {
        (address, name): agent.row_cells[agent.row_start + actuator.offset]
        for address, agent in sim.directory.items()
        for name, actuator in agent.actuators.items()
        if isinstance(actuator, wv.Actuator)
    }


def same(one, other):
    return one == other or (one != one and other != other)


@seeds(6, 36)
def test_a_timed_command_gives_back_what_it_covered(seed):
    """One that spans a decision changes what a controller sees, so it meets only those that go by the clock."""
    random, by_the_clock = Random(seed), seed % 2
    if by_the_clock:
        clockwork = {
            "dim_and_throttle": {"periods": EVENING, "float_k": 1},
            "deferred_appliances": {"periods": EVENING},
        }
        scenario = plausible(seed, controllers=clockwork, fleet=False, having=("building", "occupants"))
        scenario["sites"]["home"]["devices"]["occupants"]["tolerance_k"] = 20  # they would answer the cold
        from_min, for_min = 60 * random.randint(14, 19) + 3, random.randint(20, 180)
    else:
        scenario, from_min, for_min = plausible(seed), 60 * random.randint(1, 22) + 3, random.randint(1, 10)
    usual = wv.Simulation(scenario)
    usual.run(until=f"{from_min + for_min}min")
    expected, idle = in_force(usual), wv.Simulation(wv.load(scenario, {"sites.home.controllers": None}))
    own = in_force(idle)
    ours = [key for key in expected if key[0].startswith("home") and key in own and key[1] != "connected"]
    address, name = random.choice([key for key in ours if not same(expected[key], own[key])] or ours)
    actuator = usual[address].actuators[name]
    value = random.choice(actuator.choices or [max(actuator.low, 0), "original"])
    event = {"at": f"{from_min}min", "to": address, "set": {name: value, "for": f"{for_min}min"}}
    with comparing(scenario, {"events": [event]}) as (_, commanded):
        sim = wv.Simulation(commanded)
        assert sim.run(until=f"{from_min + for_min}min").summary["refused_commands"] == 0
        assert {key: value for key, value in in_force(sim).items() if not same(value, expected[key])} == {}


@wv.register
class HighestLoad(wv.Controller, warms_up=True):
    """Hears the warm-up too."""

    kind = "highest_load"
    reads = ("community/grid",)
    peak_kw = 0.0

    def step(self):
        self.peak_kw = max(self.peak_kw, *(self.heard["community/grid"][key] for key in ("power_kw", "mean_power_kw")))


@seeds(4, 46)
def test_a_limit_that_never_binds_changes_no_cost(seed):
    scenario = plausible(seed, homes=10, fleet=False, having=["ev_charger"] * (seed % 2))
    home = scenario["sites"]["home"]
    sim = wv.Simulation(scenario | {"controllers": {"highest_load": {}}})
    usual = sim.run().summary
    # A reading misses the cars about to start: one, or all if a timetable or a controller starts them together.
    car = home["devices"].get("ev_charger", {"power_kw": 0})
    peak_kw = 1.05 * sim["community/highest_load"].peak_kw + 1
    one, every = (peak_kw + cars * car["power_kw"] for cars in (1, home["count"]))
    holders = home["controllers"].keys() & {"cheapest_hours", "predictive", "priority_shedding"}
    together = holders or "arrival" in car or "outages" in scenario
    auction = {"controllers.double_auction.limit_kw": every if together else one}
    others = [
        {"controllers.ev_management": {"limit_kw": 2 * every, "margin": 0}},
        {"controllers.power_target": {}},
    ]
    if "outages" not in scenario:  # on an island, its limit is the battery's
        others.append({"sites.home.controllers.shedding": {"kind": "priority_shedding", "supply_kw": 1000}})
    changes = auction if seed % 4 != 2 else Random(seed).choice(others)
    with comparing(scenario, changes) as (_, limited):
        assert run(limited).summary["cost"] == pytest.approx(usual["cost"], rel=1e-6)


@seeds(2, 12)
def test_a_meters_export_limit_holds_under_any_controller(seed):
    scenario = plausible(seed, having=["pv"])
    changes = {"sites.home.devices.meter": {"export_limit_kw": 0.5}, "record": ["home/meter/+"]}
    with comparing(scenario, changes) as (_, limited):
        results = run(limited)
        assert results.recorded.filter(like="power_kw").min().min() >= -0.5 - 1e-6
        assert results.summary["balance_error_kwh"] < 1e-9


def trades_backup_time(controller):
    page = (ROOT / "docs" / "control.md").read_text(encoding="utf-8")
    return f"`{controller}`" in re.search("can cost backup time:\n\n(.*?)\n\n", page, re.DOTALL)[1]


def with_a_saver(seed, having):
    saver = list(SAVERS)[seed % len(SAVERS)]
    scenario = plausible(seed, controllers={}, fleet=False, having=(*having, NEEDS.get(saver)), flat=False)
    return scenario, saver, {f"sites.home.controllers.{saver}": SAVERS[saver]}


@seeds(4, 33)
def test_saving_money_leaves_no_more_charge_missing(seed):
    """The manual says that an outage or a lost message can."""
    scenario, _, changes = with_a_saver(seed, ["ev_charger"])
    scenario |= {
        "duration": "2d",
        "outages": [],
        "links": [each for each in scenario.get("links", []) if "loss" not in each],
    }
    with comparing(scenario, changes) as both:
        usual, saving = (run(each).summary["missing_ev_kwh"] for each in both)
        assert saving <= usual + 0.01


@seeds(5, 44)
def test_saving_money_keeps_no_island_dark_for_longer(seed):
    """One that the manual lets spend the stores beforehand must still do no harm from an equal start."""
    scenario, saver, changes = with_a_saver(seed, ["battery", "pv"])
    scenario |= {"outages": [{"at": f"{Random(seed).randint(4, 16)}h", "for": "8h"}], "links": []}
    if trades_backup_time(saver):
        scenario["outages"] = [{"at": "0h", "for": "1d"}]
        starts = {
            "building": "initial_temperature_c",
            "water_heater": "initial_temperature_c",
            "ev_charger": "initial_soc",
        }
        for (name, key), value in zip(starts.items(), (21, 55, 1), strict=True):
            scenario["sites"]["home"]["devices"].get(name, {})[key] = value
    with comparing(scenario, changes) as both:
        usual, saving = (run(each).summary["outages"]["dark_h"] for each in both)
        assert saving <= usual + 0.25  # a tripped island tries again every 5 minutes


@seeds(4, 24)
def test_a_passive_listener_changes_nothing(seed):
    scenario = plausible(seed)
    listeners = [
        {"log": ["#"]},
        {"log": ["+/+/event", "+/+/set"]},
        {"watches": {"load": "home-1/meter/power_kw"}},  # one between steps changes the rounding
        {},
    ]
    with comparing(scenario, listeners[seed % 4]) as (plain, changed):
        sim = wv.Simulation(changed)
        for topic in () if listeners[seed % 4] else ("#", *(f"$frame/{kind}" for kind in sim.tables)):
            sim.bus.subscribe(topic, lambda message: None)
        usual, heard = run(plain), sim.run()
        assert heard.timeseries.equals(usual.timeseries) and heard.sites.equals(usual.sites)
        assert {key: heard.summary[key] for key in usual.summary} == usual.summary
