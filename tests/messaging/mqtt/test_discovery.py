"""Which devices are listed, and with what entry. tests/home_assistant holds the same samples against the real one."""

import gc
import json
import random
import tracemalloc

import pytest
from mqtt_support import Rig, needs_mosquitto, tasmota

import wattville as wv
from announced_samples import SAMPLES, announced, encoded, sensor, wiring_of, zigbee, zigbee_key
from support import cli, site
from wattville.messaging.mqtt import discovery as discovery_module
from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import render
from wattville.messaging.mqtt.discovery import Discovery
from wattville.messaging.mqtt.home_assistant import announcements
from wattville.scenarios.yaml_reader import read_yaml


def hearing(messages, discovery=None):
    discovery = discovery or Discovery()
    for topic, payload in messages.items() if isinstance(messages, dict) else messages:
        discovery.hear(topic, payload if isinstance(payload, bytes) else encoded(payload))
    return discovery


def device_with(name="Shed", model="", **entities):
    return announced("shed", {"dev": {"ids": "shed", "name": name, "mdl": model}}, **entities)


@pytest.mark.parametrize("name", SAMPLES)
def test_an_announced_device_is_listed_once_and_read_in_our_units_in_whatever_order_it_is_heard(name):
    sample = SAMPLES[name]
    discovery = hearing(sample.messages())
    [device] = discovery.devices()
    assert discovery.doubts == [] and "control" not in device.entry
    wiring, readings = wiring_of(json.loads(json.dumps(device.entry))), {}
    decoder = Decoder(wiring)
    for topic, payload in sample.messages():
        if topic in wiring.state_topics:
            found, faults = decoder.decode(topic, payload)
            readings |= found
            assert faults == []
    assert wiring.role == sample.role
    assert {key: readings.get(key) for key in sample.readings} == pytest.approx(sample.readings)
    assert float(device.reading.split()[0]) == pytest.approx(sample.readings[wiring.main])
    assert wiring_of(read_yaml(discovery.lines()[0], "line").data[device.name]).sources == wiring.sources
    for seed in range(5):
        shuffled = random.Random(seed).sample(sample.messages(), len(sample.messages()))
        assert [each[:3] for each in hearing(shuffled).devices()] == [device[:3]]


def test_a_profile_serves_where_it_reads_the_same():
    [device] = hearing(SAMPLES["zigbee_plug"].messages()).devices()
    assert device[:3] == ("washer", {"kind": "mqtt", "profile": "zigbee2mqtt", "topic": "washer"}, "0.074 kW")


def test_an_announcement_corrects_a_guess_under_the_same_name_and_an_empty_one_removes_the_device():
    sample = SAMPLES["esphome_in_kw"]
    discovery = hearing({"garage/sensor/power/state": "1.234"})
    assert [(each.name, each.reading) for each in discovery.devices()] == [("garage", "0.001234 kW")]
    assert [(each.name, each.reading) for each in hearing(sample.configs, discovery).devices()] == [
        ("garage", "1.234 kW")
    ]
    pump = SAMPLES["ems_esp_heat_pump"]
    assert len(hearing(pump.messages(), discovery).devices()) == 2
    assert [each.name for each in hearing(dict.fromkeys(pump.configs, ""), discovery).devices()] == ["garage"]


@pytest.mark.parametrize(
    ("topic", "command"),
    [("plug1/tele/SENSOR", "plug1/cmnd/POWER"), ("flat/tele/plug1/SENSOR", "flat/cmnd/plug1/POWER")],
)
def test_a_tasmota_with_its_topic_reordered_is_found(topic, command):
    [device] = hearing({topic: tasmota(2000)}).devices()
    wiring = wiring_of(device.entry)
    assert (device.name, device.reading, wiring.outputs["on"][0].topic) == ("plug1", "2 kW", command)
    assert Decoder(wiring).decode(topic, encoded(tasmota(500)))[0]["power_kw"] == 0.5


def test_each_device_is_listed_once_however_many_topics_it_has():
    messages = {"tele/fan/LWT": "Online", "tele/fan/SENSOR": tasmota(40), "stat/fan/POWER": "ON"}
    messages |= {"zigbee2mqtt/floor": {"power": 900, "local_temperature": 20}, "n/sensor/power_consumed/state": "15"}
    found = {each.name: each.reading for each in hearing(messages).devices()}
    assert found == {"fan": "0.04 kW", "floor_thermostat": "20 °C", "n_power_consumed": "0.015 kW"}


def test_a_name_stays_and_never_chooses_a_role():
    discovery = hearing({f"tele/{name}/SENSOR": tasmota(1) for name in ("Battery", "meter", "a_b")})
    before = discovery.devices()
    after = hearing({"tele/a b/SENSOR": tasmota(2)}, discovery).devices()
    assert len({each.name for each in after}) == 4 and all(each in after for each in before)
    devices = wv.load(site({each.name: each.entry for each in after})).file.sites["a"].devices
    assert {devices[each.name].agent_class.kind for each in after} == {"mqtt"}


def test_each_channel_gets_its_own_switch_and_a_total_stands_for_its_phases():
    entities = {f"sensor__p{n}": sensor(f"Power L{n}", f"shed/{n}", "W") for n in (1, 2)}
    entities |= {f"switch__s{n}": {"name": f"L{n}", "cmd_t": f"shed/{n}/set"} for n in (1, 2)}
    discovery = hearing(device_with(**entities))
    assert {each.name: each.entry["write"]["on"]["topic"] for each in discovery.devices()} == {
        "Shed_l1": "shed/1/set",
        "Shed_l2": "shed/2/set",
    }
    [whole] = hearing(device_with(sensor__all=sensor("Total power", "shed/all", "W")), discovery).devices()
    assert whole.entry["read"]["power_kw"]["topic"] == "shed/all" and "write" not in whole.entry


def test_a_clamp_that_gives_its_direction_apart_keeps_its_sign():
    clamp = {
        f"sensor__power_{each}": zigbee_key("clamp", f"power_{each}", unit_of_meas="W") for each in ("a", "b", "ab")
    }
    says = {"zigbee2mqtt/clamp": {"power_a": 2144.8, "energy_flow_a": "producing", "power_b": 90, "power_ab": 0}}
    found = hearing(zigbee("clamp", **clamp)[0] | says).devices()
    assert [(each.name, each.reading) for each in found] == [("clamp_a", "-2.145 kW"), ("clamp_b", "0.09 kW")]


def test_an_inverter_s_limit_is_the_one_that_does_not_persist():
    moved = [
        (topic, payload.replace(b"solar/1161/0/", b"roof/ac/")) for topic, payload in SAMPLES["opendtu"].messages()
    ]
    [device] = hearing(moved[:6]).devices()
    [message] = wiring_of(device.entry).outputs["limit_kw"]
    assert (message.topic, render(message, 0.6004)) == ("solar/1161/cmd/limit_nonpersistent_absolute", "600")


@pytest.mark.parametrize(
    ("entities", "doubt"),
    [
        ({"sensor__p": sensor("Power", "t", "W", "{{ value_json.v * value_json.a }}")}, "value_json.v * value_json.a"),
        ({"sensor__p": sensor("Power", "+/power", "W")}, "its topic '+/power' cannot be used"),
        ({"sensor__p": sensor("Power", "a/{topic}", "W")}, "cannot be written in a scenario"),
        ({"sensor__p": sensor("Power", "t", "W", "{{ value_json.a['1.8.0'] }}")}, "no path can name"),
        ({"sensor__p": sensor("Battery power", "t", "W")}, "which sign"),
        ({"sensor__p": sensor("Pump power", "t", "W"), "sensor__q": sensor("Fan power", "u", "W")}, "not clear which"),
    ],
)
def test_what_cannot_be_read_is_named_and_not_listed(entities, doubt):
    discovery = hearing(configs := device_with(**entities))
    [sentence] = discovery.doubts
    assert discovery.devices() == [] and doubt in sentence and "Shed" in sentence
    assert hearing(dict.fromkeys(configs, ""), discovery).doubts == []


@pytest.mark.slow
@needs_mosquitto
def test_the_command_prints_announced_devices_and_names_what_it_cannot_read():
    product = device_with(sensor__p=sensor("Power", "t", "W", "{{ value_json.v * value_json.a }}"))
    with Rig() as rig:
        for topic, payload in [*SAMPLES["ems_esp_heat_pump"].messages(), *product.items()]:
            rig.peer.send(topic, payload, retain=True)
        found = cli("discover", "--broker", rig.url, "--duration", "1s")
    assert found.stdout.startswith("ems-esp_Boiler: {kind: mqtt, role: heat_pump,") and "# 0.91 kW" in found.stdout
    assert "'Shed'" in found.stderr and "value_json.v * value_json.a" in found.stderr


def test_wattville_s_own_entities_are_never_listed():
    own = announced("w", {"dev": {"ids": "w", "mf": "Wattville"}}, sensor__power_kw=sensor("power_kw", "w/a/b", "kW"))
    assert hearing(own).devices() == []


@pytest.mark.slow
@pytest.mark.parametrize("withdrawn", [False, True])
def test_memory_stops_growing_on_a_broker_that_never_repeats_itself(monkeypatch, withdrawn):
    for name, most in [("_MOST_DEVICES", 10), ("_MOST_TOPICS_REMEMBERED", 20), ("_MESSAGES_BETWEEN_UPDATES", 30)]:
        monkeypatch.setattr(discovery_module, name, most)
    monkeypatch.setattr(announcements, "_MOST_DEVICES", 20)
    discovery = Discovery()

    def size_after(numbers):
        for number in numbers:
            configs = announced(f"d{number}", {}, sensor__p=sensor("Power", f"d{number}/p", "W"))
            hearing(configs | {f"tele/{number}/SENSOR": tasmota(1), f"d{number}/p": "1"}, discovery).devices()
            hearing(dict.fromkeys(configs, "") if withdrawn else {}, discovery)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = size_after(range(60)), size_after(range(60, 260))
    finally:
        tracemalloc.stop()
    assert after - before < 200 * 100  # even a name, kept for each device, would take more
    assert "more devices than can be listed" in discovery.doubts[-1]
