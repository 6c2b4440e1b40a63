"""What cannot act works as one would expect, is refused, or is named in the notes."""

import os
import signal
import threading
import time

import pytest

import wattville as wv
from support import command, heard, site

HOME = {"building": {}, "heat_pump": {}, "battery": {}, "load": {"power_kw": 1}}


def street(controllers=None, shared=None, devices=HOME, **keys):
    home = {"count": 5, "devices": devices, "controllers": controllers or {}}
    return {"duration": "1h", "sites": {"home": home}, "controllers": shared or {}} | keys


def controller(warms_up=False, **members):
    """Registers one, and gives its entry in a scenario."""
    wv.register(type("Probe", (wv.Controller,), {"kind": "probe"} | members, warms_up=warms_up))
    return {"probe": {}}


def notes_of(scenario):
    return wv.run(scenario).summary["notes"]


@pytest.mark.parametrize("name", ["home/building", "+/building"])
def test_a_group_or_a_plus_in_reads_stands_for_every_member(name):
    seen = []
    shared = controller(reads=(name,), step=lambda self: seen.append((list(self.heard), list(self.heard[name]))))
    assert notes_of(street(shared=shared)) == []
    assert seen == [([f"home-{number}/building" for number in range(1, 6)],) * 2] * 4


def test_a_plus_that_matches_one_device_gives_its_state():
    seen = []
    shared = controller(reads=("+/load",), step=lambda self: seen.append(self.heard["+/load"]["power_kw"]))
    wv.run(site(HOME, duration="15min", controllers=shared))
    assert seen == [1]


@pytest.mark.parametrize(
    "members",
    [{"reads": "load"}, {"reads": ("load", "load")}, {"start": lambda self: setattr(self, "reads", ["load"])}],
)
def test_reads_may_be_one_name_repeat_one_or_be_chosen_at_the_start(members):
    seen = []
    wv.run(street(controller(step=lambda self: seen.append(list(self.heard)), **members)))
    assert seen == [["load"]] * 20


def test_assigning_the_same_reads_again_costs_no_turn():
    seen = []

    def step(self):
        self.reads = ["load"]
        seen.append(list(self.heard))

    wv.run(street(controller(reads=["load"], step=step)))
    assert seen == [["load"]] * 20


def test_a_misspelt_read_is_noted_once_for_the_group():
    (note,) = notes_of(street(controller(reads=("metre",))))
    assert note.startswith("home/probe heard nothing on home/metre/state") and "'meter'" in note


def test_a_controller_whose_device_nobody_drew_is_noted():
    def notes(share):
        return notes_of(street(controller(reads=("battery",)), devices={"battery": {"share": share}}))

    assert notes(0) == ["home/probe never ran, since no site that has it drew home/battery"]
    assert notes(0.5) == []


@pytest.mark.parametrize(
    "pattern", ["hom-1/meter/state", "home-1/meter/stat", "meter/state", "+/pv/#", "home-6/#", "$frame/batery"]
)
def test_a_subscription_or_log_that_matches_no_agent_is_noted(pattern):
    sim = wv.Simulation(street())
    heard(sim, pattern)
    assert [pattern in note for note in sim.run().summary["notes"]] == [True]


def test_a_topic_of_ones_own_is_not_noted_once_it_is_used():
    sim = wv.Simulation(street(controller(reads=("lab/sensor",))))
    for pattern in ("#", "home/#", "+/+/error", "home-2/+/event", "market/bids"):
        heard(sim, pattern)
    sim.bus.subscribe("half-typed/fil", print).cancel()
    sim.bus.publish("lab/sensor/state", {"lux": 3})
    sim.bus.publish("market/bids", {"kw": 3})
    assert sim.run().summary["notes"] == []


def test_a_groups_topic_hears_its_members_once():
    sim = wv.Simulation(street(log=["home/load/state"]))
    states, commands = heard(sim, "home/meter/state"), heard(sim, "home/+/set")
    for to in ("home", "home-2"):
        sim.bus.publish(f"{to}/load/set", {"level": 1})
    results = sim.run()
    assert [m.topic for m in states] == [f"home-{number}/meter/state" for number in range(1, 6)] * 4
    assert [m.topic for m in commands] == ["home/load/set", "home-2/load/set"]
    assert len(results.messages) == 20


def test_refused_commands_are_noted_once_for_the_group():
    (note,) = notes_of(street(controller(step=lambda self: self.send("battery", power=3))))
    assert note.startswith("commands from home/probe to home/battery were refused, first at 2025-01-13 00:00: power")


def test_a_command_to_a_device_that_nobody_drew_is_noted():
    events = [{"at": "0s", "to": "home/battery", "set": {"mode": "idle"}}]
    assert "reached nobody" in notes_of(street(devices={"battery": {"share": 0}}, events=events))[0]


def test_setting_an_actuator_through_mesa_is_a_command():
    events = [{"at": "20min", "to": "home/building", "set": {"heating_setpoint_c": 25}}]
    sim = wv.Simulation(street(duration="6h"))
    sim.run(until="20min")
    sim.agents.select(lambda agent: agent.kind == "building").set("heating_setpoint_c", 25)
    assigned, commanded = sim.run(), wv.run(street(duration="6h", events=events))
    assert assigned.summary["import_kwh"] == commanded.summary["import_kwh"]
    assert assigned.summary["import_kwh"] > wv.run(street(duration="6h")).summary["import_kwh"] + 5
    with pytest.raises(wv.InputError, match="heating_setpoint_c"):
        sim["home-1/building"].heating_setpoint_c = "warm"


def test_setting_what_is_no_actuator_is_noted_but_a_tag_is_not():
    sim = wv.Simulation(street())
    batteries = sim.agents.select(lambda agent: agent.kind == "battery")
    batteries.set("soc", 1).set("owner", "co-op")
    sim["home-1/load"].daily_kw, sim["community/weather"].temperature_c = [1, 2], 30
    noted = [note.split(" was ")[0] for note in sim.run().summary["notes"]]
    assert noted == ["daily_kw of home/load", "soc of home/battery", "temperature_c of community/weather"]


@pytest.mark.parametrize(
    ("topic", "fields", "words"),
    [
        ("home/load", {"level": 0}, "commands go to home/load/set"),
        ("home-1/load/sett", {"level": 0}, "commands go to home/load/set"),
        ("home/load/set", {"level": 0, "at": "2026-01-01"}, "after the end"),
    ],
)
def test_a_command_that_will_reach_nobody_is_noted(topic, fields, words):
    sim = wv.Simulation(street())
    sim.bus.publish(topic, fields)
    assert [words in note for note in sim.run().summary["notes"]] == [True]


@pytest.mark.parametrize(
    ("to", "fields", "words"),
    [
        ("home/building", {"heating_setpoint_c": 68}, "If it is in °F, write 20"),
        ("home-2/load", {"power_kw": 2000}, "If it is in W, write 2"),
        ("community/grid", {"import_price": 45}, "If it is in cents, write 0.45"),
        ("home/battery", {"power_kw": 2}, "only in manual mode"),
    ],
)
def test_an_event_that_cannot_be_meant_is_noted(to, fields, words):
    notes = notes_of(street(events=[{"at": "45min", "to": to, "set": fields}], tariff={"import": 0.3}))
    assert [words in note for note in notes] == [True]


def test_a_price_that_no_site_pays_is_noted():
    scenario = street(events=[{"at": "0s", "to": "community/grid", "set": {"import_price": 1}}])
    scenario["sites"]["home"]["tariff"] = {"import": 0.2}
    assert "reach nobody" in notes_of(scenario)[0]


def test_throttling_never_turns_a_device_up():
    devices = {"building": {}, "heat_pump": {"level": 0.3}}
    throttled = street({"dim_and_throttle": {"periods": [{}]}}, devices=devices)
    assert wv.run(throttled).summary["import_kwh"] == wv.run(street(devices=devices)).summary["import_kwh"] > 0


def test_an_agent_cannot_be_removed():
    sim = wv.Simulation(street())
    with pytest.raises(wv.InputError, match="home-1/battery cannot be removed"):
        sim["home-1/battery"].remove()
    assert sim["home-1/battery"] in sim.agents


def test_a_listener_changes_no_count_of_the_links():
    devices = HOME | {"occupants": {}}
    scenario = street(devices=devices, duration="12h", links=[{"topic": "home/#", "loss": 0.3}])
    plain, logged = wv.run(scenario).summary, wv.run(scenario | {"log": ["#", "$frame/meter"]}).summary
    assert plain == logged and plain["links"]["sent"] == 5 * 6 * 48


def waits_for_its_command(self):
    while self.heard["load"]["power_kw"] > 0:
        self.send("load", level=0)


def announces_for_ever(self):
    while True:
        self.announce("hello")


@pytest.mark.parametrize("step", [waits_for_its_command, announces_for_ever])
def test_an_endless_sender_is_stopped_and_named(step):
    with pytest.raises(wv.SimulationError, match=r"home-1/probe .* over 100,000 messages at one instant"):
        wv.run(street(controller(reads=("load",), step=step)))


@pytest.mark.slow
def test_a_program_may_send_any_number_of_messages():
    sim = wv.Simulation(site(HOME, duration="15min", events=[command("0s", "load", level=1)]))
    messages = heard(sim, "lab/x")
    for _ in range(110_000):
        sim.bus.publish("lab/x", {})
    assert len(messages) == 110_000


@pytest.mark.parametrize("warms_up", [False, True])
def test_the_first_ctrl_c_stops_a_controller_that_never_returns(warms_up):
    def step(self):
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        give_up = time.monotonic() + 60
        while time.monotonic() < give_up:
            pass

    with pytest.raises(KeyboardInterrupt, match=r"home-1/probe .* not return"):
        wv.run(street(controller(warms_up, step=step)))
