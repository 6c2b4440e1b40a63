"""A device's sensors and actuators as Home Assistant's entities."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from wattville.agents.core.agent import Agent
from wattville.agents.core.declarations import Action, Actuator, Declared, Sensor
from wattville.agents.core.roles import Role, has_role
from wattville.agents.devices.real.real import Real
from wattville.messaging.mqtt.home_assistant.configs import OWN_MANUFACTURER
from wattville.runtime.live.home_assistant.counters import GENERATORS, STORES, is_total
from wattville.runtime.live.recording import to_json

CONFIGS = "homeassistant/+/+/+/config"
VALUES = "home-assistant"
"""Ends the topic that holds the values of all of a device's entities."""
_DEVICE_CLASSES = {"kW": "power", "W": "power", "kWh": "energy", "°C": "temperature", "V": "voltage", "A": "current"}
_UNITS = {"per kWh": "¤/kWh"}  # the sign for any currency, since a scenario names none
_ACTIVITIES = {"heat": "heating", "boost": "heating", "cool": "cooling"}
_MANUAL_RATES = ("power_kw", "rate_kw")  # which act only in the mode `manual`
_DIAL_C = (5, 35)

Config = dict[str, Any]


def configs_of(agents: Iterable[Agent], prefix: str) -> dict[str, Config]:
    """The retained description of each entity, by its topic."""
    agents, configs = list(agents), {}
    cooled = {agent.site for agent in agents if has_role(agent, Role.SPACE_COOLING)}
    for agent in agents:
        address = f"{prefix}/{agent.address}"
        node = _hashed(address)
        device = {"identifiers": [node], "name": agent.address, "manufacturer": OWN_MANUFACTURER, "model": agent.kind}
        shared = {"availability_topic": f"{prefix}/status", "availability_template": _template("status")}
        topics = f"{address}/{VALUES}", f"{address}/set"
        entities = [*_sensors(agent, topics[0]), *_controls(agent, *topics)]
        if has_role(agent, Role.THERMOSTAT) and "heating_setpoint_c" in (offered := _offered(agent)):
            cools = agent.site in cooled and "cooling_setpoint_c" in offered
            entities.append(("climate", "thermostat", _thermostat(cools, *topics)))
        for platform, name, own in entities:
            topic = f"homeassistant/{platform}/{node}/{name if name.isascii() else _hashed(name)}/config"
            configs[topic] = {"name": name, "unique_id": f"{node}_{name}", "device": device} | shared | own
    return configs


def is_ours(config: Any, prefix: str) -> bool:
    """Whether a run under this prefix announced it, in any version."""
    match config:
        case {"device": {"manufacturer": manufacturer}, "availability_topic": topic}:
            return bool(manufacturer == OWN_MANUFACTURER and topic == f"{prefix}/status")
    return False


def values_of(agent: Agent, counts: Mapping[str, Any]) -> dict[str, Any]:
    """What the entities show. A control's value is under its name and `/set`."""
    state = agent.state
    values = {name: state.get(name) for name in _declared(agent)} | dict(counts)
    if has_role(agent, *GENERATORS, *STORES) and "output_kw" not in agent.sensors:
        values["output_kw"] = -state["power_kw"]
    if has_role(agent, Role.THERMOSTAT):
        values["thermostat/action"] = _ACTIVITIES.get(state["call"], "idle")
    values |= {f"{name}/set": _setting(agent, state, each) for name, each in _offered(agent).items()}
    return {
        name: round(value * (100 if _is_percent(name) else 1), 6) + 0.0 if isinstance(value, float) else value
        for name, value in values.items()
    }


def _setting(agent: Agent, state: Mapping[str, Any], actuator: Declared) -> Any:
    """What a real device has confirmed, or else the value in force. A sensor may show that only from the next step."""
    name = actuator.name
    is_shown = name in agent.sensors and name != "power_kw"  # a measured power is no setting
    if isinstance(actuator, Action) or (is_shown and isinstance(agent, Real)):
        is_foreign = actuator.choices and state.get(name) not in actuator.choices  # a select would refuse that word
        return None if is_foreign else state.get(name)
    held = actuator.decode(agent.row_cells[agent.row_start + actuator.offset])
    return state.get(f"own_{name}", state[name]) if held is None and is_shown else held


def _hashed(text: str) -> str:
    """Its ids allow few characters, so the hash keeps apart the names that differ only in others."""
    return f"{re.sub(r'[^A-Za-z0-9_-]', '_', text)}_{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def _is_percent(name: str) -> bool:
    return name.removesuffix("/set").rpartition("_")[2] == "soc"


def _template(key: str) -> str:
    return f"{{{{ value_json['{key}'] }}}}"


def _unit(name: str, declared: Declared) -> Config:
    unit = "%" if _is_percent(name) else _UNITS.get(declared.unit, declared.unit)
    return {"unit_of_measurement": unit} if unit else {}


def _declared(agent: Agent) -> dict[str, Declared]:
    """Its sensors, and those that the Energy dashboard needs beside them."""
    more = {"stale": Sensor(initial=True)} if isinstance(agent, Real) else {}
    if has_role(agent, *GENERATORS, *STORES):
        more["output_kw"] = Sensor("kW")
    if has_role(agent, *STORES) and not has_role(agent, *GENERATORS):
        more |= dict.fromkeys(("charged_kwh", "discharged_kwh"), Sensor("kWh", total=True))
    return {**more, **agent.sensors}


def _sensors(agent: Agent, values: str) -> Iterator[tuple[str, str, Config]]:
    for name, sensor in _declared(agent).items():
        config: Config = {"state_topic": values, "value_template": _template(name)}
        if isinstance(sensor, Actuator):  # its control shows the same
            config["entity_category"] = "diagnostic"
        if sensor.is_flag:
            config |= {"payload_on": "True", "payload_off": "False"}
        elif not sensor.choices:
            config |= _unit(name, sensor) | {"state_class": "measurement"}
            if device_class := "battery" if name == "soc" else _DEVICE_CLASSES.get(sensor.unit):
                config["device_class"] = device_class
            if is_total(name, sensor):
                config |= {"state_class": "total", "last_reset_value_template": _template("last_reset")}
            elif device_class == "energy":
                config["device_class"] = "energy_storage"
        yield "binary_sensor" if sensor.is_flag else "sensor", name, config


def _offered(agent: Agent) -> dict[str, Declared]:
    """The actuators that get a control. An action that takes a number or a word has none that fits."""
    return {
        name: each
        for name, each in agent.actuators.items()
        if (each.is_flag or not isinstance(each, Action)) and (not isinstance(agent, Real) or agent.obeys(name))
    }


def _controls(agent: Agent, values: str, commands: str) -> Iterator[tuple[str, str, Config]]:
    offered = _offered(agent)
    for name, each in offered.items():
        config = {"command_topic": commands, "state_topic": values, "value_template": _template(f"{name}/set")}
        if isinstance(each, Action) and name not in agent.sensors:
            yield "button", name, {"command_topic": commands, "payload_press": to_json({name: True})}
        elif each.is_flag:
            payloads = {"payload_on": to_json({name: True}), "payload_off": to_json({name: False})}
            yield "switch", name, config | payloads | {"state_on": "True", "state_off": "False"}
        elif each.choices:
            yield "select", name, config | {"options": each.choices, "command_template": _command(name)}
        else:
            is_manual = name in _MANUAL_RATES and "manual" in getattr(offered.get("mode"), "choices", ())
            yield "number", name, config | _number(name, each, is_manual)
    if held := [name for name, each in offered.items() if not isinstance(each, Action)]:
        yield "button", "release", {"command_topic": commands, "payload_press": to_json(dict.fromkeys(held))}


def _command(name: str, value: str = "value | tojson", more: str = "") -> str:
    return f'{{ {more}"{name}": {{{{ {value} }}}} }}'


def _number(name: str, actuator: Declared, is_manual: bool) -> Config:
    scale = 100 if _is_percent(name) else 1
    return {
        "command_template": _command(name, "value" if scale == 1 else "value / 100", '"mode": "manual", ' * is_manual),
        "min": actuator.low * scale,
        "max": actuator.high * scale,
        "step": 1 if actuator.whole else 0.001,
        "mode": "box",
        **_unit(name, actuator),
        **({"device_class": "temperature"} if actuator.unit == "°C" else {}),
    }


def _thermostat(cools: bool, values: str, commands: str) -> Config:
    mode = "heat_cool" if cools else "heat"
    config: Config = {"modes": [mode], "mode_state_topic": values, "mode_state_template": mode}
    config |= {"temperature_unit": "C", "min_temp": _DIAL_C[0], "max_temp": _DIAL_C[1], "temp_step": 0.5}
    config |= {"current_temperature_topic": values, "current_temperature_template": _template("temperature_c")}
    config |= {"action_topic": values, "action_template": _template("thermostat/action")}
    sides = {"temperature_low": "heating", "temperature_high": "cooling"} if cools else {"temperature": "heating"}
    for key, side in sides.items():
        name = f"{side}_setpoint_c"
        config |= {f"{key}_state_topic": values, f"{key}_state_template": _template(f"{name}/set")}
        config |= {f"{key}_command_topic": commands, f"{key}_command_template": _command(name)}
    return config
