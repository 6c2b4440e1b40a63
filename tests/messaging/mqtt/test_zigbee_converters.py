"""The Zigbee profile against every plug, meter and thermostat that Zigbee2MQTT's own library defines.

Messages are built from what a model exposes: its keys, units and words. Commands go through its real converters, to
a stand-in for the radio. `pytest -m slow -s` on this file prints the shares, and the models that fail.
"""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import DeviceTopics, render
from wattville.messaging.mqtt.profile import parse_profile

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("npm"), reason="needs npm on PATH")]

PACKAGE = "zigbee-herdsman-converters@26.139.0"
SETTABLE = 2
KW = {"W": 0.001, "kW": 1.0}
NO_PRESENT_POWER = re.compile("max|mean|threshold|connected_load|injected|reactive|apparent")
EXPORT = re.compile(r"produc|revers|return|export|received", re.IGNORECASE)


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zigbee")
    options = ["--no-package-lock", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline"]
    subprocess.run([shutil.which("npm"), "install", *options, "--prefix", folder, PACKAGE], check=True, timeout=600)

    def run(commands=None):
        line = ["node", Path(__file__).with_name("zigbee_converters.cjs")]
        if commands:
            (folder / "commands.json").write_text(json.dumps(commands))
            line.append(folder / "commands.json")
        environment = os.environ | {"NODE_PATH": str(folder / "node_modules")}
        return json.loads(subprocess.run(line, env=environment, check=True, stdout=subprocess.PIPE, timeout=600).stdout)

    return run


@pytest.fixture(scope="module")
def models(ask):
    return ask()


def features(model, kind=None):
    return [each for own in model["exposes"] if kind in (None, own["type"]) for each in own.get("features", [own])]


def powers(model):
    measured = (each for each in features(model) if each.get("unit") in KW and not each["access"] & SETTABLE)
    return {each["property"]: each for each in measured if not NO_PRESENT_POWER.search(each["property"])}


def read(role, channel, message):
    wiring = DeviceTopics(
        parse_profile("zigbee2mqtt"), role, {"topic": "x"} | ({"channel": channel} if channel else {})
    )
    decoder = Decoder(wiring)
    return decoder.decode("zigbee2mqtt/x", json.dumps(message).encode())[0], decoder, wiring


def reads_its_power(model):
    """In all if it has a total or phases, or else on each channel. With its export, if it counts that."""
    exposed = powers(model)
    kw = {key: 0.1 * 2**place for place, key in enumerate(exposed)}
    totals = [key for key in kw if key.startswith("total")]
    phases = [key for key in kw if re.search("_ph(ase)?_[abc]$", key)]
    if phases:
        bare = [key for key in kw if key in ("power", "active_power")]
        has_first = any(key.endswith("_a") for key in phases)
        totals, phases = (totals + bare, phases) if has_first else (totals, phases + bare)
        kw |= dict.fromkeys(totals, sum(kw[key] for key in phases))
    if totals or phases or "power" in kw:
        expected = {None: kw[totals[0]] if totals else sum(kw[key] for key in phases or ["power"])}
    else:
        expected = {key.partition("_")[2]: value for key, value in kw.items()}
    message = {key: value / KW[exposed[key]["unit"]] for key, value in kw.items()}
    counters = [each for each in features(model) if each.get("unit") in ("kWh", "Wh") and each["access"] & 1]
    exports = [each["property"] for each in counters if EXPORT.search(each["property"] + each.get("description", ""))]
    message |= {each["property"]: (7 if each["property"] in exports else 50) for each in counters}
    for channel, value in expected.items():
        readings = read("plug", channel, message)[0]
        if readings.get("power_kw") != pytest.approx(value) or readings.get("counter_kwh", 50) != 50:
            return False
        if "counter_kwh" in readings and any(key.endswith(channel or "") for key in exports):
            return readings.get("returned_kwh") == 7
    return True


def hold(what, models, passed, count, least):
    failed = sorted({model["model"] for model, is_right in zip(models, passed, strict=True) if not is_right})
    print(f"\n{what}: {sum(passed)} of {len(models)}. Not: {', '.join(failed)}")
    assert len(models) == count and sum(passed) >= least


def commanded(ask, commands):
    """For each model, whether all its commands were sent on to the radio."""
    answers = iter(ask([each for own in commands for each in own]))
    return [all([next(answers) for _ in own]) for own in commands]  # noqa: C419 - each answer must be taken


def test_plugs_and_meters_are_read(models):
    measuring = [model for model in models if powers(model) and not features(model, "climate")]
    for what, switches, count, least in [("Plugs read", True, 315, 313), ("Meters read", False, 138, 137)]:
        own = [model for model in measuring if bool(features(model, "switch")) == switches]
        hold(what, own, list(map(reads_its_power, own)), count, least)


def test_plugs_are_switched(models, ask):
    plugs = {place: model for place, model in enumerate(models) if powers(model) and features(model, "switch")}
    plugs = {place: model for place, model in plugs.items() if not features(model, "climate")}
    commands, confirmed = [], []
    for place, model in plugs.items():
        relay = features(model, "switch")[0]
        readings, _, wiring = read("plug", relay.get("endpoint"), {relay["property"]: relay["value_off"]})
        confirmed.append(readings.get("on") is False)
        commands.append([(place, json.loads(render(wiring.outputs["on"][0], on))) for on in (True, False)])
    hold("Plugs switched", plugs.values(), list(map(min, confirmed, commanded(ask, commands))), 315, 315)


def test_thermostats_are_read_and_set(models, ask):
    thermostats, commands, is_read, usual_key = [], [], [], []
    for place, model in enumerate(models):
        if climate := next((each for each in model["exposes"] if each["type"] == "climate"), None):
            named = {each["name"]: each for each in reversed(climate["features"])}
            setpoint = named.get("occupied_heating_setpoint") or named.get("current_heating_setpoint")
            if setpoint and "local_temperature" in named:
                message = {named["local_temperature"]["property"]: 19.5, setpoint["property"]: 21}
                readings, decoder, wiring = read("thermostat", climate.get("endpoint"), message)
                text = render(wiring.outputs["heating_setpoint_c"][0], 20.0, decoder.keys.get("heating_setpoint_c", ""))
                thermostats.append(model)
                is_read.append(readings == {"temperature_c": 19.5, "heating_setpoint_c": 21})
                commands.append([(place, json.loads(text))])
                usual_key.append([(place, {"occupied_heating_setpoint": 20})])
    hold("Thermostats read", thermostats, is_read, 254, 254)
    hold("Thermostats set", thermostats, commanded(ask, commands), 254, 248)
    assert sum(commanded(ask, usual_key)) < 0.7 * len(thermostats)  # so the converters do tell a wrong key
