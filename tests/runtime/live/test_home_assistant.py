"""What a run announces, as the broker sees it. tests/home_assistant has the real Home Assistant."""

import json
import shutil

import pytest
from mqtt_support import Peer, Rig, eventually, needs_mosquitto

import wattville as wv
from support import site
from wattville.messaging.mqtt.discovery import Discovery

pytestmark = needs_mosquitto
BATTERY = site({"battery": {"mode": "manual"}}, step="1h")
VALUES = "wattville/a/battery/home-assistant"


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr("wattville.runtime.live.home_assistant.memory.user_state_path", lambda *_, **__: tmp_path)
    with Rig() as rig:
        yield rig


def start(rig, scenario, **options):
    return wv.live(scenario, broker=rig.url, home_assistant=True, paused=True, **options)


def announce(rig, scenario, **options):
    """The configs that a broker retains after a run."""
    status = f"{options.get('prefix', 'wattville')}/status"
    rig.peer.catch_up()
    before = len(rig.peer.texts(status))
    with start(rig, scenario, **options):
        eventually(lambda: rig.peer.texts(status)[before:])
    late = Peer(rig.port)
    late.catch_up()
    late.close()
    return {each.topic: json.loads(each.payload) for each in late.heard if each.topic.endswith("/config")}


def test_it_is_told_of_each_exposed_sensor_and_again_when_it_restarts(rig):
    def configs():
        return [each for each in list(rig.peer.heard) if "/sensor/" in each.topic and "/power_kw/" in each.topic]

    with start(rig, site({"my lämp": {"kind": "load"}}), expose=["a"]):
        eventually(lambda: len(configs()) == 2)
        rig.peer.send("homeassistant/status", "online")
        eventually(lambda: len(configs()) == 4)
    assert configs()[0].topic.isascii() and " " not in configs()[0].topic
    config = json.loads(configs()[0].payload)
    assert config["unit_of_measurement"] == "kW" and rig.peer.objects(config["state_topic"])[0]["power_kw"] == 0
    discovery = Discovery()
    for message in rig.peer.heard:
        discovery.hear(message.topic, message.payload)
    assert discovery.devices() == [] == discovery.doubts


def test_a_real_device_has_controls_only_with_control_and_only_those_that_reach_it(rig):
    plug = {"kind": "mqtt", "profile": "tasmota"}
    devices = {"pv": plug | {"topic": "p", "control": True}, "fridge": plug | {"topic": "f"}}
    devices["building"] = {"kind": "mqtt", "profile": "zigbee2mqtt", "topic": "t"}
    configs = announce(rig, site(devices), expose=["a"]).values()
    controls = {(each["device"]["name"], each["name"]) for each in configs if "command_topic" in json.dumps(each)}
    assert {each for each in controls if each[0] != "a/meter"} == {("a/pv", "limit_kw"), ("a/pv", "release")}


def test_an_earlier_scenario_s_entities_are_withdrawn_but_not_another_prefix_s(rig):
    other = announce(rig, site({"old": {"kind": "load"}}), prefix="wattville/street")
    assert len(announce(rig, site({"old": {"kind": "load"}}))) == 2 * len(other)
    after = announce(rig, site({"new": {"kind": "load"}}))
    assert other.keys() <= after.keys() and len(after) == 2 * len(other)
    assert not any("wattville_a_old" in topic for topic in after)


def cycle(rig, powers_kw, **options):
    with start(rig, BATTERY, **options) as run:
        for power_kw in powers_kw:
            run.publish("a/battery/set", {"power_kw": power_kw})
            run.step()
    rig.peer.catch_up()
    return rig.peer.objects(VALUES)[-1]


@pytest.mark.slow
def test_a_battery_s_counters_continue_when_resumed_and_start_a_new_cycle_otherwise(rig, tmp_path, caplog):
    def counts(values):
        return values["charged_kwh"], values["discharged_kwh"]

    folder = tmp_path / "run"
    first = cycle(rig, [2, -1.5], out=folder)
    resumed = cycle(rig, [1, -0.25], out=folder, resume=True)
    assert (counts(first), counts(resumed)) == ((2, 1.5), (3, 1.75)) and resumed["last_reset"] == first["last_reset"]
    (folder / "home-assistant.json").write_text('{"a/battery": 5}')
    damaged = cycle(rig, [0.5], out=folder, resume=True)
    assert (*counts(damaged), damaged["energy_kwh"]) == (0.5, 0, 0.5) and "cannot be read" in caplog.text
    fresh = cycle(rig, [-1], out=folder, overwrite=True)
    assert counts(fresh) == (0, 1) and len({each["last_reset"] for each in (first, damaged, fresh)}) == 3


@pytest.mark.slow
def test_steps_that_a_killed_run_had_counted_but_not_recorded_are_not_counted_twice(rig, tmp_path):
    cycle(rig, [2], out=tmp_path / "recorded")
    cycle(rig, [2, -1, 0.5], out=tmp_path / "counted")
    shutil.copy(tmp_path / "counted" / "home-assistant.json", tmp_path / "recorded")
    values = cycle(rig, [-1, 0.5, -0.25], out=tmp_path / "recorded", resume=True)
    assert (values["charged_kwh"], values["discharged_kwh"]) == (2.5, 1.25)
