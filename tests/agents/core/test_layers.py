"""A command covers others, and erases none."""

import random

import numpy as np
import pytest

import wattville as wv
from support import command, site
from wattville.agents.core.command import parse_command

LOAD = {"load": {"power_kw": 1}}


@wv.register
class Once(wv.Controller, warms_up=False):
    kind = "test_once"

    def start(self):
        self.send("load", power_kw=2)


@wv.register
class Always(wv.Controller):
    kind = "test_always"

    def step(self):
        self.send("load", power_kw=2)


def lasting(at, duration, device="load", **fields):
    return command(at, device, **fields, **{"for": duration})


def hourly_kw(*events, controllers=()):
    scenario = site(LOAD, step="1h", duration="6h", events=list(events))
    scenario["sites"]["a"]["controllers"] = dict(controllers)
    return wv.run(scenario).timeseries.net_kw.round(9).tolist()


def test_a_one_minute_event_leaves_the_controller_in_charge():
    devices = {"pv": {"kwp": 8}, "ev_charger": {"arrival": "09:00", "departure": "18:00"}}
    scenario = site(devices, start="2025-06-10", duration="14d")
    scenario["sites"]["a"]["controllers"] = {"solar_surplus": {}}
    scenario["events"] = [lasting("1h", "1min", "ev_charger", mode="charge")]
    assert wv.run(scenario).summary["import_kwh"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("controller", [{"test_once": {}}, {"test_always": {}}, {"test_always": {"expires": "1h"}}])
def test_a_timed_command_covers_a_controllers_for_just_that_long(controller):
    assert hourly_kw(lasting("1h", "2h", power_kw=5), controllers=controller) == [2, 5, 5, 2, 2, 2]


def test_one_without_an_end_covers_it_until_it_is_released_or_the_controller_sends_again():
    events = command("1h", "load", power_kw=5), command("3h", "load", power_kw=None)
    assert hourly_kw(*events, controllers={"test_once": {}}) == [2, 5, 5, 2, 2, 2]
    assert hourly_kw(*events, controllers={"test_always": {}}) == [2, 5, 2, 2, 2, 2]


def test_timed_commands_nest():
    events = command("0s", "load", power_kw=3), lasting("1h", "4h", power_kw=4), lasting("2h", "1h", power_kw=5)
    assert hourly_kw(*events) == [3, 4, 5, 4, 4, 3]


def test_a_sender_releases_its_own_command_first_and_then_anothers():
    sim = wv.Simulation(site(LOAD, events=[command("0s", "load", power_kw=3)]))
    sim.step()
    powers = []
    for value in (5, None, None):
        sim.bus.publish("a/load/set", {"power_kw": value})
        sim.step()
        powers.append(sim["a/load"].power_kw)
    assert powers == [5, 3, 1]


@pytest.mark.parametrize("seed", range(5))
def test_the_latest_command_of_the_highest_priority_that_has_not_run_out_is_in_force(seed):
    draw = random.Random(seed)
    sim = wv.Simulation({"step": "1h", "duration": "40h", "sites": {"g": {"count": 3, "devices": LOAD}}})
    sent = []
    for hour in range(40):
        to, priority, hours = draw.choice(["g", "g-1", "g-2"]), draw.choice([4, 5, 5]), draw.choice([1, 2, 3, 5, 9, 99])
        timing = {"for": f"{hours}h"} if hours < 99 else {}
        sim.bus.publish(f"{to}/load/set", {"power_kw": hour + 2, "priority": priority} | timing, draw.choice("xy"))
        sent.append((priority, hour, hour + hours, to))
        sim.step()
        for name in ("g-1", "g-2", "g-3"):
            live = [each for each in sent if each[2] > hour and each[3] in ("g", name)]
            assert sim[f"{name}/meter"].mean_power_kw == pytest.approx(max(live)[1] + 2 if live else 1)


@pytest.mark.parametrize(("at", "expected_kw"), [("17h", [10, 4, 4, 4, 4, 10]), ("1025min", [10, 6, 4, 4, 4, 8])])
def test_a_timed_command_to_a_controller_acts_for_just_that_time(at, expected_kw):
    devices = {"load": {"power_kw": 10}, "battery": {"capacity_kwh": 100, "power_kw": 10, "mode": "idle"}}
    events = [{"at": at, "to": "community/power_target", "set": {"target_kw": 4, "for": "1h"}}]
    net_kw = wv.run(site(devices, controllers={"power_target": {}}, events=events)).timeseries.net_kw
    assert net_kw[67:73].tolist() == pytest.approx(expected_kw)


@pytest.mark.parametrize("by", ["event", "schedule"])
def test_a_timed_price_is_heard_for_as_long_as_it_is_billed(by):
    order = {"to": "community/grid", "set": {"import_price": 1, "for": "2h"}}
    scenario = site(LOAD, step="1h", duration="6h", tariff={"import": 0.1})
    rules = [{"if": "meter.import_price > 0.5", "then": "load.level = 0"}, {"else": "load.level = 1"}]
    scenario["sites"]["a"]["controllers"] = {"rules": {"rules": rules}}
    if by == "event":
        scenario["events"] = [order | {"at": "2h"}]
    else:
        scenario["controllers"] = {"schedule": {"commands": [order | {"at": "02:00"}]}}
    assert wv.run(scenario).timeseries.net_kw.tolist() == pytest.approx([1, 1, 0, 0, 1, 1])


def test_a_command_from_each_sites_controller_runs_out_in_that_controllers_name():
    group = {"count": 2, "devices": LOAD, "controllers": {"test_once": {}}}
    sim = wv.Simulation({"step": "1h", "duration": "4h", "sites": {"g": group}})
    sim.step()
    target, events = sim.dispatcher.find("g/load"), []
    timed = parse_command(target.table.agent_class, {"power_kw": np.array([5.0, 6.0]), "for": "1h"}, sim.calendar, 2)
    sim.dispatcher.submit_from_each(target, timed, "g-1/test_once")
    sim.bus.subscribe("+/load/event", lambda message: events.append((message.payload["sender"], message.time.hour)))
    sim.step()
    assert [sim[f"g-{number}/meter"].mean_power_kw for number in (1, 2)] == pytest.approx([5, 6])
    assert events == [("g-1/test_once", 2), ("g-2/test_once", 2)]
