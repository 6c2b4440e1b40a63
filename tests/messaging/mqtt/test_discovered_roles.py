"""The role, sign and counters that discovery gives a device, and when it is in doubt.

The sensors' names follow the examples of ESPHome's dsmr and growatt_solar, of DSMR-reader, and of esphome-jk-bms.
"""

import json

import pytest
from mqtt_support import tasmota

from announced_samples import SAMPLES, announced, encoded, sensor, wiring_of, zigbee, zigbee_key
from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.discovery import Discovery
from wattville.scenarios.yaml_reader import read_yaml


def node(name, sensors, model="esp32dev"):
    """An ESPHome node, from `NAME=VALUE UNIT, ...`."""
    entities, says = {}, {}
    for label, reading in (each.split("=") for each in sensors.split(", ")):
        key, (value, unit) = label.lower().replace(" ", "_").replace("'", ""), reading.split()
        entities[f"sensor__{key}"] = sensor(label, f"node/sensor/{key}/state", unit)
        says[f"node/sensor/{key}/state"] = value
    return announced("node", {"dev": {"ids": "node", "name": name, "mdl": model}}, **entities) | says


def plug(name, **more):
    """A Zigbee plug that passes 600 W. Each of `more` is a further sensor's value and unit."""
    sensors = {"power": (600, "W"), "energy": (3.2, "kWh")} | more
    entities = {f"sensor__{key}": zigbee_key(name, key, unit_of_meas=unit) for key, (_, unit) in sensors.items()}
    switch = zigbee_key(name, "state", name=None, command_topic=f"zigbee2mqtt/{name}/set")
    configs = zigbee("x", switch__switch=switch, **entities)[0]
    device = {"device": {"ids": "x", "name": name, "model": "Smart plug with power meter"}}
    says = {key: value for key, (value, _) in sensors.items()}
    return {topic: each | device for topic, each in configs.items()} | {f"zigbee2mqtt/{name}": says}


def heard(messages):
    discovery = Discovery()
    for topic, payload in messages.items():
        discovery.hear(topic, encoded(payload))
    return discovery


def readings_of(device, messages):
    wiring, readings = wiring_of(json.loads(json.dumps(device.entry))), {}
    decoder = Decoder(wiring)
    for topic in filter(wiring.state_topics.__contains__, messages):
        readings |= decoder.decode(topic, encoded(messages[topic]))[0]
    return {"role": wiring.role} | {key: value for key, value in readings.items() if "_kw" in key}


SLIMMELEZER = node(
    "slimmelezer",
    "Power Consumed=0 kW, Power Produced=1.2 kW, Power Consumed Phase 1=0 kW, Power Produced Phase 1=1.2 kW, "
    "Energy Consumed Tariff 1=1000 kWh, Energy Consumed Tariff 2=2000 kWh, "
    "Energy Produced Tariff 1=300 kWh, Energy Produced Tariff 2=400 kWh",
)
EXPORTING = {"role": "meter", "power_kw": -1.2, "counter_kwh": 3000, "returned_kwh": 700}
GENERATING = {"role": "pv", "power_kw": -2.9, "counter_kwh": -4000}
PASSING = {"role": "plug", "power_kw": 0.6, "counter_kwh": 3.2}
CASES = {
    "esphome's dsmr": (SLIMMELEZER, EXPORTING, None),
    "dsmr-reader": (
        node(
            "Hall",
            "Current power usage=0 kW, Current power return=1.2 kW, Current power usage L1=0 kW, Gas meter usage=9 m³, "
            "Low tariff usage=1000 kWh, High tariff usage=2000 kWh, "
            "Low tariff returned=300 kWh, High tariff returned=400 kWh",
        ),
        EXPORTING,
        None,
    ),
    "a meter with phases and no total": (
        node("Hall", "Power L1=100 W, Power L2=200 W, Power L3=-700 W, Energy T1=1 kWh, Energy T2=2 kWh"),
        {"role": "meter", "power_kw": -0.4, "counter_kwh": 3},
        None,
    ),
    "import and export alone": (
        node("Shed", "Power import=0 W, Power export=500 W"),
        {"role": "meter", "power_kw": -0.5},
        "only a part",
    ),
    "three phases alone": (
        node("Shed", "Total power=600 W, Power L1=100 W, Power L2=200 W, Power L3=300 W"),
        {"role": "plug", "power_kw": 0.6},
        "role: meter",
    ),
    "an inverter by its DC side and name": (
        node("Growatt solar inverter", "AC Power=2900 W, DC Power=3000 W, Energy Today=4 kWh, Energy Total=4000 kWh"),
        GENERATING,
        None,
    ),
    "an inverter by its strings": (
        node("Attic", "Power=2900 W, PV1 Voltage=310 V, PV1 Power=3000 W, Total yield=4000 kWh"),
        GENERATING,
        None,
    ),
    "a DC side alone": (node("Rack", "AC Power=90 W, DC Power=80 W"), {"role": "pv", "power_kw": -0.09}, "role: plug"),
    "esphome's growatt_solar": (
        node(
            "attic",
            "Growatt Power Phase A=2900 W, Growatt PV1 Voltage=310 V, Growatt PV1 Active Power=3000 W, "
            "Growatt Grid Active Power=2900 W, Growatt PV Active Power=3000 W, "
            "Growatt Today's Generation=4 kWh, Growatt Total Energy Production=4000 kWh",
        ),
        GENERATING,
        "inverter's output",
    ),
    "a heat pump that its entities bear out": (
        node(
            "Heat pump",
            "Heat Power Production=4000 W, Heat Power Consumption=1000 W, DHW Power Production=1200 W, "
            "DHW Power Consumption=400 W, Energy Consumption=70 kWh, Energy Production=250 kWh",
        ),
        {"role": "heat_pump", "power_kw": 1.4, "heat_kw": 5.2, "counter_kwh": 70},
        None,
    ),
    "a counter that the profile lacks": (node("Desk", "Power=600 W, Total Energy=3200 Wh"), PASSING, None),
    "only a daily counter": (node("Desk", "Power=600 W, Total Daily Energy=3.2 kWh"), PASSING, None),
    "the plainest of two counters": (plug("Desk", output_energy=(1, "kWh")), PASSING, None),
    "a plug": (plug("Kettle"), PASSING, None),
    "a plug that could count export": (plug("TV", produced_energy=(0, "kWh")), PASSING | {"returned_kwh": 0}, None),
    "a sensor's own battery": (plug("Fridge", battery=(90, "%")), PASSING, None),
    "a plug named for solar": (plug("Balcony solar"), PASSING, "role: pv"),
    "a plug named for a heat pump": (plug("Heat pump dryer"), PASSING, "role: heat_pump"),
    "a plug named for a battery": (plug("Akku Keller"), PASSING, "role: battery"),
}


@pytest.mark.parametrize("name", CASES)
def test_entities_decide_the_role_and_a_name_can_only_put_it_in_doubt(name):
    messages, expected, doubt = CASES[name]
    discovery = heard(messages)
    [device], [line] = discovery.devices(), discovery.lines()
    assert readings_of(device, messages) == pytest.approx(expected) and discovery.doubts == []
    assert (doubt in device.doubt and f"CHECK: {device.doubt}" in line) if doubt else device.doubt is None
    assert list(read_yaml(line, "line").data) == [device.name]


def test_no_well_described_device_is_in_doubt():
    found = [device for each in SAMPLES.values() for device in heard(each.configs | each.says).devices()]
    assert [each.doubt for each in found] == [None] * len(SAMPLES)


@pytest.mark.parametrize(
    "sensors",
    [
        "Power=-800 W, State of charge=70 %",
        "jk-bms power=-800 W, jk-bms capacity remaining=70 %",
        "Power=800 W, Charging Power=0 W, Discharging Power=800 W",
        "Power=800 W, Cell voltage 1=3.3 V, Cell voltage 2=3.3 V",
    ],
)
def test_a_battery_is_left_out_and_named(sensors):
    discovery = heard(node("Cellar", sensors))
    assert discovery.devices() == [] and "'Cellar'" in discovery.doubts[0] and "battery" in discovery.doubts[0]


def test_a_profile_s_guess_at_a_device_that_was_left_out_is_in_doubt():
    [device] = heard(plug("Cellar", soc=(70, "%"))).devices()
    assert "a guess" in device.doubt


def test_counters_that_cannot_be_told_apart_are_named():
    discovery = heard(node("Desk", "Power=600 W, Energy this month=3 kWh, Energy yesterday=1 kWh"))
    [device], [sentence] = discovery.devices(), discovery.doubts
    assert "counter_kwh" not in device.wiring.sources and "'Energy this month', 'Energy yesterday'" in sentence


@pytest.mark.parametrize(
    ("topic", "payload", "doubt"),
    [
        ("tele/balcony_solar/SENSOR", tasmota(600), "role: pv"),
        ("zigbee2mqtt/BalconyPV", {"power": 600}, "role: pv"),
        ("tele/shed/SENSOR", tasmota(-600), "fed power in"),
        ("tele/shed/SENSOR", {"ENERGY": {"Power": [1, 2, 3]}}, "role: meter"),
        ("zigbee2mqtt/shed", {"power": 1, "power_phase_b": 2, "power_phase_c": 3}, "role: meter"),
        ("shellies/shed/emeter/1/power", "600", "clamp"),
        ("shed/status/em:0", {"total_act_power": 600}, "clamp"),
        ("shed/events/rpc", {"params": {"em1:0": {"act_power": 600}}}, "clamp"),
        ("slimmelezer/sensor/power_consumed/state", "0.3", "role: meter"),
        ("evcc/site/homePower", "600", "whole home"),
        ("shed/events/rpc", {"params": {"switch:0": {"apower": 600}}}, None),
        ("shellies/shellyplug-s-7A1B2C/relay/0/power", "600", None),
        ("tele/thermometer_and_pvc_lamp/SENSOR", {"ENERGY": {"Power": [1, 2]}}, None),
        ("solar/1161/0/power", "600", None),
        ("evcc/site/gridPower", "-600", None),
    ],
)
def test_a_device_of_a_bundled_profile_is_in_doubt_if_it_may_be_more_than_a_plug(topic, payload, doubt):
    [device] = heard({topic: payload}).devices()
    assert doubt in device.doubt if doubt else device.doubt is None


def test_each_role_that_is_offered_gives_a_valid_entry():
    for messages in (SLIMMELEZER, plug("Balcony solar"), {"solar/1161/0/power": "600"}):
        [device] = heard(messages).devices()
        assert [wiring_of(device.entry | {"role": role}).role for role in device.roles] == device.roles
    assert device.roles == ["pv"]
