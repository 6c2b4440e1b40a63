"""Shows the simulated devices in Home Assistant, through its MQTT discovery."""

import hashlib
import re
from collections.abc import Iterator
from typing import Any

from wattville.agents.core.agent import Agent
from wattville.runtime.live.bridge import Bridge
from wattville.runtime.live.recording import to_json

_STATUS = "homeassistant/status"
_DEVICE_CLASSES = {"kW": "power", "kWh": "energy", "°C": "temperature", "V": "voltage", "A": "current"}


class HomeAssistant:
    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        bridge.hear([_STATUS], self._greet, 1)
        bridge.on_link.append(self._link)

    def _greet(self, topic: str, payload: bytes | None, retained: bool) -> None:
        self._link(payload == b"online" and not retained)

    def _link(self, up: bool) -> None:
        bridge = self._bridge
        for agent in bridge.simulation.directory.values() if up else ():
            if agent.site in bridge.exposed:
                for topic, config in _discovery_configs(agent, bridge.prefix):
                    bridge.connection.publish(topic, to_json(config), retain=True)


def _discovery_configs(agent: Agent, prefix: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Home Assistant's MQTT discovery: a retained description of each sensor."""
    address = f"{prefix}/{agent.address}"
    # Its ids allow few characters, so the hash keeps apart the names that differ only in others.
    node = f"{re.sub(r'[^A-Za-z0-9_-]', '_', address)}_{hashlib.sha256(address.encode()).hexdigest()[:6]}"
    for name, sensor in agent.sensors.items():
        config: dict[str, Any] = {
            "name": name,
            "unique_id": f"{node}_{name}",
            "state_topic": f"{address}/state",
            "value_template": f"{{{{ value_json['{name}'] }}}}",
            "availability_topic": f"{prefix}/status",
            "availability_template": "{{ value_json.status }}",
            "device": {"identifiers": [node], "name": agent.address, "manufacturer": "Wattville", "model": agent.kind},
        }
        if sensor.is_flag:
            config |= {"payload_on": "True", "payload_off": "False"}
        elif not sensor.choices:
            config["state_class"] = "total" if sensor.unit == "kWh" else "measurement"
            if sensor.unit:
                config["unit_of_measurement"] = sensor.unit
            if sensor.unit in _DEVICE_CLASSES:
                config["device_class"] = _DEVICE_CLASSES[sensor.unit]
        yield f"homeassistant/{'binary_sensor' if sensor.is_flag else 'sensor'}/{node}/{name}/config", config
