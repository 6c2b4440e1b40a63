"""Both directions, against Home Assistant's own core. `test_real_core.py` runs these."""

import hashlib
import json
import os
import subprocess
from itertools import pairwise
from pathlib import Path

import pytest
from mqtt_support import Rig, eventually, state_of, tasmota

import wattville as wv
from announced_samples import SAMPLES, wiring_of
from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import render
from wattville.messaging.mqtt.discovery import Discovery

DEVICES = {
    "building": {},
    "heat_pump": {"capacity_kw": 1, "backup_kw": 0},
    "water_heater": {},
    "ev_charger": {},
    "load": {"power_kw": 1},
    "pv": {"kwp": 6},
    "battery": {"capacity_kwh": 4},
}
HOME = {"start": "2025-06-02 05:00", "duration": "2d", "step": "1h", "sites": {"home": {"devices": DEVICES}}}
PLUG = {"kind": "mqtt", "profile": "tasmota"}


class EmbeddedCore:
    def __init__(self, folder, rig):
        self.rig = rig
        program = [os.environ["WATTVILLE_HOME_ASSISTANT_PYTHON"], "-I", Path(__file__).with_name("embedded_core.py")]
        self.process = subprocess.Popen(
            [*program, folder, str(rig.port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={"HOME": str(folder)},
        )

    def ask(self, *request):
        print(json.dumps(request), file=self.process.stdin, flush=True)
        reply = json.loads(self.process.stdout.readline())
        assert "error" not in reply, reply["error"]
        return reply["answer"]

    def find(self, key):
        return self.ask("entities").get(key, {})

    def wait_for(self, key, value, attribute="state"):
        def is_there():
            found = (entity := self.find(key)).get(attribute)
            if isinstance(value, str) or found in (None, "unknown", "unavailable"):
                return found == value and entity
            return float(found) == pytest.approx(value, abs=1e-5) and entity

        try:
            return eventually(is_there)
        except AssertionError:
            pytest.fail(f"the {attribute} of {key} is not {value}: {self.find(key)}")

    def operate(self, key, service, **data):
        eventually(lambda: self.find(key).get("state", "unavailable") != "unavailable")
        self.ask("call", self.find(key)["entity_id"], service, data)

    def live(self, scenario, prefix, **options):
        return wv.live(scenario, broker=self.rig.url, prefix=prefix, home_assistant=True, paused=True, **options)


@pytest.fixture(scope="module")
def running_core(tmp_path_factory):
    with Rig() as rig:
        core = EmbeddedCore(tmp_path_factory.mktemp("core"), rig)
        with core.process:
            core.ask("entities")
            eventually(lambda: rig.peer.texts("homeassistant/status"))
            yield core


@pytest.fixture
def core(running_core):
    """Whatever Home Assistant logs as a warning is a fault."""
    yield running_core
    assert running_core.ask("complaints") == []


def key(domain, address, name):
    """With the unique id that release 0.1.0 gave it."""
    return f"{domain}.{address.replace('/', '_')}_{hashlib.sha256(address.encode()).hexdigest()[:6]}_{name}"


def announce_as_the_release_did(core, prefix, device, name):
    address = f"{prefix}/{device}"
    unique_id = key("sensor", address, name).partition(".")[2]
    node = unique_id.removesuffix(f"_{name}")
    config = {"name": name, "unique_id": unique_id, "state_topic": f"{address}/state"}
    config |= {"availability_topic": f"{prefix}/status", "availability_template": "{{ value_json.status }}"}
    config["device"] = {"identifiers": [node], "name": device, "manufacturer": "Wattville", "model": "pv"}
    core.rig.peer.send(f"homeassistant/sensor/{node}/{name}/config", config, retain=True)
    return eventually(lambda: core.find(f"sensor.{unique_id}"))["entity_id"]


def test_each_kind_of_control_commands_its_device_and_a_button_releases_it(core):
    def own(domain, device, name):
        return key(domain, f"controls/home/{device}", name)

    with core.live(HOME, "controls") as run:
        core.operate(own("number", "battery", "power_kw"), "set_value", value=1.5)
        core.wait_for(own("select", "battery", "mode"), "manual")
        run.step()
        assert state_of(run, "home/battery")["energy_kwh"] == pytest.approx(1.5)
        core.operate(own("select", "battery", "mode"), "select_option", option="idle")
        core.operate(own("number", "battery", "reserve_soc"), "set_value", value=35)
        core.wait_for(own("number", "battery", "reserve_soc"), 35)
        assert state_of(run, "home/battery").items() >= {"mode": "idle", "reserve_soc": 0.35}.items()
        core.operate(own("button", "battery", "release"), "press")
        core.wait_for(own("select", "battery", "mode"), "self_consumption")
        assert state_of(run, "home/battery")["reserve_soc"] == 0

        core.operate(own("number", "pv", "limit_kw"), "set_value", value=0)
        core.wait_for(own("number", "pv", "limit_kw"), 0)
        core.operate(own("button", "pv", "release"), "press")
        core.wait_for(own("number", "pv", "limit_kw"), "unknown")

        thermostat, before = own("climate", "building", "thermostat"), state_of(run, "home/building")
        core.wait_for(thermostat, round(before["temperature_c"], 1), "current_temperature")
        core.operate(thermostat, "set_temperature", target_temp_low=31.5, target_temp_high=34)
        core.wait_for(thermostat, 34, "target_temp_high")
        assert core.wait_for(thermostat, 31.5, "target_temp_low")["state"] == "heat_cool"
        run.step()
        core.wait_for(thermostat, "heating", "hvac_action")
        assert state_of(run, "home/heat_pump")["heat_kw"] > 0
        core.operate(own("button", "building", "release"), "press")
        core.wait_for(thermostat, state_of(run, "home/building")["own_heating_setpoint_c"], "target_temp_low")

        for service, word in [("turn_off", "off"), ("turn_on", "on")]:
            core.operate(own("switch", "meter", "connected"), service)
            core.wait_for(own("switch", "meter", "connected"), word)
            assert state_of(run, "home/meter")["connected"] == (word == "on")
        assert run.stop().summary["live"]["rejected"] == 0


def test_a_real_device_has_a_switch_only_with_control_and_its_entities_come_and_go_with_it(core):
    scenario = {"sites": {"a": {"devices": {"kettle": PLUG | {"topic": "kettle", "control": True}}}}}
    switch, power = key("switch", "real/a/kettle", "on"), key("sensor", "real/a/freezer", "power_kw")
    with core.live(scenario, "real") as run:
        eventually(lambda: core.find(switch))
        core.rig.peer.send("stat/kettle/POWER", "ON")
        core.wait_for(switch, "on")
        core.operate(switch, "turn_off")
        eventually(lambda: "OFF" in core.rig.peer.texts("cmnd/kettle/POWER"))
        assert core.find(switch)["state"] == "on"  # until the plug confirms
        core.rig.peer.send("stat/kettle/POWER", "OFF")
        core.wait_for(switch, "off")

        core.rig.peer.send("tele/freezer/SENSOR", tasmota(90), retain=True)
        run.add("a/freezer", PLUG | {"topic": "freezer"})
        core.wait_for(power, 0.09)
        domains = {each.partition(".")[0] for each in core.ask("entities") if "real_a_freezer" in each}
        assert domains == {"sensor", "binary_sensor"}
        run.remove("a/freezer")
        eventually(lambda: not any("real_a_freezer" in each for each in core.ask("entities")))


def test_announced_devices_are_adopted_and_shown_again_without_controls(core):
    adopted = {"ems-esp_Boiler": "ems_esp_heat_pump", "Meter_2": "p1_meter_in_one_config", "Drive": "wallbox"}
    with core.live({"sites": {"a": {"devices": {"building": {}}}}}, "adopted", adopt="a") as run:
        for name, sample in adopted.items():
            for topic, payload in SAMPLES[sample].messages():
                core.rig.peer.send(topic, payload)
            core.wait_for(key("binary_sensor", f"adopted/a/{name}", "stale"), "off")
            domains = {each.partition(".")[0] for each in core.ask("entities") if f"adopted_a_{name}" in each}
            assert domains == {"sensor", "binary_sensor"}
        core.wait_for(key("sensor", "adopted/a/ems-esp_Boiler", "power_kw"), 0.91)
        run.step()
        core.wait_for(key("sensor", "adopted/a/meter", "power_kw"), -0.82)  # the site's, as the real meter has it


def test_the_energy_dashboard_accepts_the_counters_and_its_statistics_survive_restarts(core, tmp_path):
    names = {
        "import": ("meter", "import_kwh"),
        "export": ("meter", "export_kwh"),
        "pv": ("pv", "energy_kwh"),
        "charged": ("battery", "charged_kwh"),
        "discharged": ("battery", "discharged_kwh"),
        "load": ("load", "energy_kwh"),
    }

    def sensor(device, name):
        return key("sensor", f"energy/home/{device}", name)

    def entity(device, name):
        return core.find(sensor(device, name))["entity_id"]

    def run_for(hours, until, **options):
        with core.live(HOME, "energy", **options) as run:
            for each in () if options.get("resume") else names.values():
                core.wait_for(sensor(*each), 0)
            for _ in range(hours):
                run.step()
            core.wait_for(sensor("load", "energy_kwh"), until)
            state = state_of(run, "home/battery")
            assert core.wait_for(sensor("battery", "soc"), state["soc"] * 100)["device_class"] == "battery"
            grid = {"stat_energy_from": entity(*names["import"]), "stat_energy_to": entity(*names["export"])}
            grid |= {"entity_energy_price": entity("meter", "import_price"), "cost_adjustment_day": 0}
            battery = {"stat_energy_from": entity(*names["discharged"]), "stat_energy_to": entity(*names["charged"])}
            sources = [
                {"type": "grid", "stat_rate": entity("meter", "power_kw"), **grid},
                {"type": "solar", "stat_energy_from": entity(*names["pv"]), "stat_rate": entity("pv", "output_kw")},
                {"type": "battery", "stat_soc": entity("battery", "soc"), **battery},
            ]
            devices = [{"stat_consumption": entity(each, "energy_kwh")} for each in ("load", "heat_pump")]
            issues = core.ask("energy_issues", {"energy_sources": sources, "device_consumption": devices})
            assert issues == []
        core.wait_for(sensor("load", "energy_kwh"), "unavailable")

    def expected(hours):
        """From the states of a run that knows nothing of Home Assistant."""
        simulation, battery = wv.Simulation(HOME), [0.0]
        for _ in range(hours):
            simulation.step()
            battery.append(simulation["home/battery"].energy_kwh)
        flows, meter = [after - before for before, after in pairwise(battery)], simulation["home/meter"]
        totals = {"import": meter.import_kwh, "export": meter.export_kwh, "pv": -simulation["home/pv"].energy_kwh}
        totals |= {"charged": sum(max(0, each) for each in flows), "discharged": sum(max(0, -each) for each in flows)}
        assert min(totals.values()) > 0.1
        return totals | {"load": hours}

    def sums():
        compiled = core.ask("sums")
        return {name: compiled[entity(*each)] for name, each in names.items()}

    first, second = expected(9), expected(20)
    run_for(9, 9)
    assert sums() == pytest.approx(first, abs=1e-4)
    run_for(12, 12, out=tmp_path / "run")
    run_for(8, 20, out=tmp_path / "run", resume=True)
    assert sums() == pytest.approx({name: first[name] + second[name] for name in names}, abs=1e-4)


def test_old_entities_are_withdrawn_and_the_others_keep_their_ids(core):
    def gone(address):
        return lambda: not any(address.replace("/", "_") in each for each in core.ask("entities"))

    kept = announce_as_the_release_did(core, "old", "home/pv", "energy_kwh")
    announce_as_the_release_did(core, "old", "barn/pv", "energy_kwh")
    for other in ("older", "old/street"):
        announce_as_the_release_did(core, other, "barn/pv", "energy_kwh")
    with core.live(HOME, "old"):
        assert core.wait_for(key("sensor", "old/home/pv", "energy_kwh"), 0)["entity_id"] == kept
        eventually(gone("old/barn"))
        core.wait_for(key("select", "old/home/battery", "mode"), "self_consumption")
    assert all(core.find(key("sensor", f"{other}/barn/pv", "energy_kwh")) for other in ("older", "old/street"))

    core.rig.stop()  # as a run's own broker does, which forgets all that was retained
    core.rig.start()
    with core.live({"sites": {"shed": {"devices": {"load": {}}}}}, "old"):
        core.wait_for(key("sensor", "old/shed/load", "energy_kwh"), 0)
        eventually(gone("old/home"))
    assert all("MQTT" in each or "mqtt.client" in each for each in core.ask("complaints"))  # of the lost broker


# What Home Assistant calls each of our readings: its entity, attribute and our unit in its own.
READ_ALIKE = {
    "esphome_in_kw": {"power_kw": ("sensor.garage_sensor__power", "state", 1)},
    "zigbee_plug": {"power_kw": ("sensor.washer_sensor__power", "state", 1000)},
    "zigbee_thermostat": {"cooling_setpoint_c": ("climate.hall_climate__climate", "target_temp_high", 1)},
    "tasmota_with_set_option_19": {"power_kw": ("sensor.17E7AE_sensor__power", "state", 1000)},
    "opendtu": {"power_kw": ("sensor.dtu_1161_sensor__ch0_Power", "state", -1000)},
    "ems_esp_heat_pump": {"power_kw": ("sensor.ems-esp_sensor__hpcurrpower", "state", 1000)},
    "heishamon": {"heat_kw": ("sensor.heishamon_sensor__Heat_Power_Production", "state", 1000)},
    "p1_meter_in_one_config": {"returned_kwh": ("sensor.p1_energy_returned", "state", 1000)},
    "water_heater_in_fahrenheit": {
        "temperature_c": ("water_heater.tank_water_heater__tank", "current_temperature", 1),
        "setpoint_c": ("water_heater.tank_water_heater__tank", "temperature", 1),
    },
    "wallbox": {
        "power_kw": ("sensor.box_sensor__power", "state", 1),
        "limit_a": ("number.box_number__limit", "state", 1),
    },
}
# Each of our commands, and the call that has Home Assistant send the same.
SENT_ALIKE = {
    "esphome_in_kw": [("on", False, "switch.garage_switch__outlet", "turn_off", {})],
    "heishamon": [("on", True, "switch.heishamon_switch__state", "turn_on", {})],
    "water_heater_in_fahrenheit": [
        ("setpoint_c", 50.0, "water_heater.tank_water_heater__tank", "set_temperature", {"temperature": 50})
    ],
    "wallbox": [
        ("limit_a", 10.0, "number.box_number__limit", "set_value", {"value": 10}),
        ("on", False, "switch.box_switch__allow", "turn_off", {}),
        ("on", True, "switch.box_switch__allow", "turn_on", {}),
    ],
}


@pytest.mark.parametrize("name", SAMPLES)
def test_an_announced_device_is_read_and_commanded_as_home_assistant_does_it(core, name):
    discovery, readings, peer = Discovery(), {}, core.rig.peer
    for topic, payload in SAMPLES[name].messages():
        peer.send(topic, payload, retain=True)
        discovery.hear(topic, payload)
    [device] = discovery.devices()
    decoder = Decoder(wiring := wiring_of(device.entry))
    for topic, payload in SAMPLES[name].messages():
        readings |= decoder.decode(topic, payload)[0] if topic in wiring.state_topics else {}
    for reading, (entity, attribute, scale) in READ_ALIKE[name].items():
        core.wait_for(entity, readings[reading] * scale, attribute)
    for output, value, entity, service, data in SENT_ALIKE.get(name, []):
        [message] = wiring.outputs[output]
        before = len(peer.texts(message.topic))
        core.operate(entity, service, **data)
        assert eventually(lambda: peer.texts(message.topic)[before:]) == [render(message, value)]  # noqa: B023
