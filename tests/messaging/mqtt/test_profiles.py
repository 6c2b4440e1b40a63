"""The payloads here are written out from the makers' formats, and not made by our emulator."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wattville as wv
from support import faults_of, site
from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import DeviceTopics, render
from wattville.messaging.mqtt.discovery import Discovery
from wattville.messaging.mqtt.emulator import Emulator
from wattville.messaging.mqtt.profile import ROLES, parse_profile, profile_names
from wattville.scenarios.yaml_reader import read_yaml


def wire(profile, role=None, **keys):
    chosen = parse_profile(profile)
    return DeviceTopics(chosen, role or chosen.role, keys)


def decode(profile, keys, topic, payload):
    return Decoder(wire(profile, **keys)).decode(topic, payload.encode() if isinstance(payload, str) else payload)


X = {"topic": "x"}
SENSOR = "tele/x/SENSOR"
READINGS = [
    (
        "tasmota",
        X,
        SENSOR,
        '{"ENERGY":{"Total":8.214,"Period":6,"Power":74}}',
        {"power_kw": 0.074, "counter_kwh": 8.214},
    ),
    ("tasmota", X, SENSOR, '{"ENERGY":{"ActivePower":" 74 "}}', {"power_kw": 0.074}),
    ("tasmota", X, SENSOR, '{"ENERGY":{"Power":[40,12],"Voltage":[231,229]}}', {"power_kw": 0.052, "voltage_v": 231}),
    ("tasmota", X | {"channel": "2"}, SENSOR, '{"ENERGY":{"Power":[40,12]}}', {"power_kw": 0.012}),
    ("tasmota", X, SENSOR, '{"ENERGY":{"Power":[40,null]}}', {}),
    ("tasmota", X, SENSOR, '{"ENERGY":{"Power":null,"Voltage":230}}', {"voltage_v": 230}),
    ("tasmota", X, SENSOR, '{"DS18B20":{"Temperature":21}}', {}),
    ("tasmota", X, "stat/x/RESULT", '{"POWER":"OFF"}', {"on": False}),
    ("tasmota", X, "tele/x/LWT", "Offline", {"online": False}),
    ("tasmota", X | {"path": "Meter.P"}, SENSOR, '{"Meter":{"E_in":5120.4,"P":-820}}', {"power_kw": -0.82}),
    ("tasmota", X | {"role": "pv"}, SENSOR, '{"ENERGY":{"Power":600}}', {"power_kw": -0.6}),
    ("tasmota", {"state_topic": "x/tele/SENSOR"}, "x/tele/SENSOR", '{"ENERGY":{"Power":5}}', {"power_kw": 0.005}),
    ("tasmota", {"state_topic": SENSOR}, "stat/x/POWER", "ON", {"on": True}),
    ("shelly-gen1", X, "shellies/x/relay/0/power", "74.25", {"power_kw": 0.07425}),
    ("shelly-gen1", X, "shellies/x/relay/0/energy", "120000", {"counter_kwh": 2}),
    ("shelly-gen1", X, "shellies/x/relay/0", "overpower", {"on": False}),
    ("shelly-gen1", X | {"channel": "1"}, "shellies/x/emeter/1/power", "-300", {"power_kw": -0.3}),
    (
        "shelly-gen2",
        X,
        "x/status/switch:0",
        '{"output":true,"apower":74.2,"aenergy":{"total":8214.5}}',
        {"power_kw": 0.0742, "counter_kwh": 8.2145, "on": True},
    ),
    ("shelly-gen2", X, "x/status/em:0", '{"a_act_power":-900,"total_act_power":-820}', {"power_kw": -0.82}),
    (
        "shelly-gen2",
        X,
        "x/events/rpc",
        '{"method":"NotifyStatus","params":{"switch:0":{"apower":74.2}}}',
        {"power_kw": 0.0742},
    ),
    (
        "shelly-gen2",
        X,
        "x/events/rpc",
        '{"params":{"switch:1":{"apower":9},"switch:0":{"output":false}}}',
        {"on": False},
    ),
    (
        "zigbee2mqtt",
        X,
        "zigbee2mqtt/x",
        '{"state":"ON","power":74,"energy":8.21}',
        {"power_kw": 0.074, "counter_kwh": 8.21, "on": True},
    ),
    ("zigbee2mqtt", X | {"channel": "l2"}, "zigbee2mqtt/x", '{"power_l1":1,"power_l2":74}', {"power_kw": 0.074}),
    (
        "zigbee2mqtt",
        X | {"role": "thermostat"},
        "zigbee2mqtt/x",
        '{"local_temperature":19.5,"occupied_heating_setpoint":21,"running_state":"idle","voltage":2900}',
        {"temperature_c": 19.5, "heating_setpoint_c": 21, "call": "off"},
    ),
    (
        "zigbee2mqtt",
        X | {"channel": "a"},
        "zigbee2mqtt/x",
        '{"power_a": 2144.8, "energy_flow_a": "producing"}',
        {"power_kw": -2.1448},
    ),
    ("zigbee2mqtt", X, "zigbee2mqtt/x", '{"power":100,"power_phase_b":200,"power_phase_c":-50}', {"power_kw": 0.25}),
    ("tasmota", X, "stat/x/RESULT", '{"POWER1":"OFF"}', {"on": False}),
    ("tasmota", X | {"channel": "1"}, "stat/x/POWER", "OFF", {"on": False}),
    ("tasmota", X | {"channel": "2"}, "stat/x/RESULT", '{"POWER1":"OFF"}', {}),
    ("tasmota", X | {"full_topic": "home/%topic%/%prefix%/"}, "home/x/stat/POWER", "ON", {"on": True}),
    ("evcc", {"role": "meter"}, "evcc/site/grid/power", "-820.5", {"power_kw": -0.8205}),
    ("victron", X | {"role": "meter"}, "N/x/system/0/Ac/Grid/L1/Power", '{"value":-273.5}', {"power_kw": -0.2735}),
    ("zigbee2mqtt", X, "zigbee2mqtt/bridge/state", '{"state":"offline"}', {"online": False}),
    ("esphome", X, "x/sensor/power/state", "74.2", {"power_kw": 0.0742}),
    *[("esphome", X, "x/sensor/power/state", nothing, {}) for nothing in ("nan", "NaN", "None", "")],
    ("opendtu", X, "solar/x/0/power", "412.6", {"power_kw": -0.4126}),
    ("opendtu", X, "solar/x/status/reachable", "0", {"online": False}),
    ("victron", X, "N/x/system/0/Dc/Battery/Power", '{"value":-273.5}', {"power_kw": -0.2735}),
    ("victron", X, "N/x/system/0/Dc/Battery/Soc", '{"value":55}', {"soc": 0.55}),
    ("victron", X, "N/x/system/0/Dc/Battery/Power", '{"value":null}', {}),
    ("evcc", {}, "evcc/loadpoints/1/chargePower", "7400", {"power_kw": 7.4}),
    ("evcc", {"role": "battery"}, "evcc/site/battery/power", "-1500", {"power_kw": 1.5}),
    ("evcc", {"role": "pv"}, "evcc/site/pvPower", "3000", {"power_kw": -3}),
    *[
        ("generic", {"state_topic": "m"}, "m", text, {"power_kw": 1.5})
        for text in ("1500", '"1500"', '{"power":1500}', '{"power_kw":1.5}')
    ],
    (
        "generic",
        {"state_topic": "m", "path": "$.a[1].p", "scale": 2.0, "sign": -1.0},
        "m",
        '{"a":[0,{"p":"3"}]}',
        {"power_kw": -6},
    ),
]


@pytest.mark.parametrize(("profile", "keys", "topic", "payload", "expected"), READINGS)
def test_a_message_gives_its_readings_in_our_units_and_signs(profile, keys, topic, payload, expected):
    readings, faults = decode(profile, keys, topic, payload)
    assert (readings, faults) == (pytest.approx(expected), [])


@pytest.mark.parametrize(
    ("payload", "fault"),
    [
        (b"\xff\xfe", "not UTF-8"),
        ('{"ENERGY":', "not valid JSON"),
        ("[" * 50_000, "not valid JSON"),
        ("74", "expected a JSON object"),
        ('{"ENERGY":{"Power":"1,5"}}', "not a number"),
        ('{"ENERGY":{"Power":true}}', "not a number"),
        ('{"ENERGY":{"Power":1e12}}', "outside -1000 to 1000"),
        ('{"ENERGY":{"Power":Infinity}}', "outside"),
        ('{"ENERGY":{"Power":' + "9" * 400 + "}}", "outside"),
    ],
    ids=range(9),
)
def test_a_bad_payload_gives_a_fault_and_no_reading(payload, fault):
    readings, faults = decode("tasmota", X, SENSOR, payload)
    assert not readings and fault in faults[0]


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["ENERGY", "Power", "power", "on"]), inner)
    ),
    max_leaves=6,
)


@given(st.binary(max_size=20) | VALUES.map(lambda value: json.dumps(value).encode()))
def test_no_payload_breaks_the_decoder_or_gives_a_reading_that_is_not_finite(payload):
    for profile in ("tasmota", "generic"):
        readings, _ = decode(profile, {"state_topic": "m"}, "m", payload)
        assert all(math.isfinite(value) for value in readings.values())


def test_a_word_that_could_break_out_of_a_command_is_no_reading():
    readings, faults = decode("evcc", {}, "evcc/loadpoints/1/mode", 'pv","x":"y')
    assert not readings and "is not one of" in faults[0]


def test_a_scenario_s_own_counter_is_not_paired_with_the_profile_s_export():
    device = {"kind": "mqtt", "profile": "tasmota", "topic": "x", "read": {"counter_kwh": {"topic": "net"}}}
    assert "returned_kwh" not in wv.Simulation(site({"d": device}))["a/d"].wiring.sources


def test_phases_on_separate_topics_are_added_up():
    decoder = Decoder(wire("victron", "load", **X))
    for phase, watts in [(1, 100), (2, 250), (1, 300)]:
        readings, _ = decoder.decode(f"N/x/system/0/Ac/Consumption/L{phase}/Power", b'{"value":%d}' % watts)
    assert readings == {"power_kw": pytest.approx(0.55)}


@pytest.mark.parametrize(
    ("profile", "keys", "name", "value", "topic", "payload"),
    [
        ("tasmota", X | {"channel": "2"}, "on", False, "cmnd/x/POWER2", "OFF"),
        ("tasmota", X | {"full_topic": "%topic%/%prefix%"}, "on", False, "x/cmnd/POWER", "OFF"),
        ("shelly-gen1", X, "on", True, "shellies/x/relay/0/command", "on"),
        (
            "shelly-gen2",
            X,
            "on",
            True,
            "x/rpc",
            '{"id":1,"src":"wattville-reply","method":"Switch.Set","params":{"id":0,"on":true}}',
        ),
        ("zigbee2mqtt", X, "on", False, "zigbee2mqtt/x/set", '{"state":"OFF"}'),
        ("esphome", X | {"command_topic": "x/switch/k/command"}, "on", True, "x/switch/k/command", "ON"),
        ("opendtu", X, "limit_kw", 0.3, "solar/x/cmd/limit_nonpersistent_absolute", "300"),
        (
            "victron",
            X | {"channel": "276"},
            "power_kw",
            -0.3,
            "W/x/vebus/276/Hub4/L1/AcPowerSetpoint",
            '{"value":-300}',
        ),
        ("evcc", {}, "limit_a", 10.0, "evcc/loadpoints/1/maxCurrent/set", "10"),
        ("evcc", {}, "charging", "surplus", "evcc/loadpoints/1/mode/set", "pv"),
    ],
)
def test_a_command_has_the_device_s_own_format(profile, keys, name, value, topic, payload):
    assert (topic, payload) in [(each.topic, render(each, value)) for each in wire(profile, **keys).outputs[name]]


def own_roles(name):
    return [role for role in ROLES if role == parse_profile(name).role or getattr(parse_profile(name), role)]


@pytest.mark.parametrize(("name", "role"), [(name, role) for name in profile_names() for role in own_roles(name)])
def test_every_profile_is_emulated_read_back_and_discovered(name, role):
    wiring = wire(name, role, topic="dev7")
    decoder, discovery, readings = Decoder(wiring), Discovery(), {}
    for topic, payload in Emulator(wiring, 1.5).report():
        readings |= decoder.decode(topic, payload.encode())[0]
        discovery.hear(topic, payload.encode())
    assert readings["power_kw"] == pytest.approx(-1.5 if role == "pv" else 1.5)
    if name != "generic":
        devices = read_yaml("\n".join(discovery.lines()), "lines").data
        specs = wv.load(site(devices)).file.sites["a"].devices.values()
        found = [spec.agent_class._wire(spec.settings) for spec in specs]
        assert any(each.role == role and each.state_topics == wiring.state_topics for each in found)


def test_discovery_asks_a_victron_to_speak_and_passes_over_other_sensors():
    discovery = Discovery()
    assert discovery.hear("N/c0619ab/system/0/Serial", b'{"value":"c0619ab"}') == [("R/c0619ab/keepalive", "")]
    discovery.hear("node/sensor/apparent_power/state", b"80")
    discovery.hear("node/sensor/humidity/state", b"55")
    discovery.hear("shellies/x/roller/0/power", b"55")
    discovery.hear("solar/0116/0/power", b"400")
    assert discovery.lines() == [
        '"0116": {kind: mqtt, profile: opendtu, topic: "0116"}  # -0.4 kW',
        "c0619ab: {kind: mqtt, profile: victron, topic: c0619ab}  # no reading yet",
    ]


def test_a_user_s_own_profile_is_found_beside_the_scenario(tmp_path):
    (tmp_path / "mine.toml").write_text('[read]\npower_kw = {topic = "m/{topic}", path = "mw", scale = 1000}\n')
    (tmp_path / "s.yaml").write_text("sites: {a: {devices: {p: {kind: mqtt, profile: {file: mine.toml}, topic: q}}}}")
    wiring = wv.Simulation(tmp_path / "s.yaml")["a/p"].wiring
    assert Decoder(wiring).decode("m/q", b'{"mw": 0.002}') == ({"power_kw": 2}, [])
    (tmp_path / "mine.toml").write_text('[read]\npower_kw = {topic = "m/{topic}", scal = 1000}\n')
    [fault] = faults_of(tmp_path / "s.yaml")
    assert "mine.toml" in fault and "Did you mean 'scale'?" in fault


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({}, "has no topic"),
        ({"profile": "tasmotta", "topic": "x"}, "Did you mean 'tasmota'?"),
        ({"profile": "tasmota", "topic": "a/#"}, "wildcards"),
        ({"profile": "tasmota", "topic": "x", "full_topic": "%prefix%/%hostname%/"}, "not a FullTopic"),
        ({"profile": "esphome", "topic": "x", "full_topic": "%topic%/%prefix%/"}, "only Tasmota"),
        ({"topic": "x", "write": {"on": {"topic": "y", "reading": "relay"}}}, "there is no reading relay"),
        ({"state_topic": "a/+/b"}, "wildcards"),
        ({"state_topic": "m", "control": True}, "no command is known"),
        ({"profile": "victron", "topic": "x", "control": True}, "its channel"),
        ({"profile": "tasmota", "topic": "x", "safe": {"on": False}}, "read-only"),
        ({"profile": "tasmota", "topic": "x", "control": True, "safe": {"of": 1}}, "no such actuator"),
        ({"profile": "tasmota", "topic": "x", "role": "thermostat"}, "no reading of temperature_c"),
        ({"state_topic": "m", "role": "toaster"}, "Choose from: plug"),
        ({"state_topic": "m", "fallback": "guess"}, "zero, hold"),
    ],
)
def test_a_wrong_device_is_refused_at_load(keys, fault):
    assert fault in faults_of(site({"p": {"kind": "mqtt", **keys}}))[0]


@pytest.mark.parametrize("name", ["a/b", "a+", "#"])
def test_a_name_that_would_change_a_topic_is_refused(name):
    assert "cannot be part of a topic" in faults_of(site({name: {"kind": "mqtt", "state_topic": "m"}}))[0]
