"""Joins the simulation's bus to a broker."""

import hashlib
import json
import logging
import math
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from wattville.agents.core.agent import Agent
from wattville.base.errors import invalid, shown, suggest
from wattville.messaging.message import Message
from wattville.messaging.mqtt.client import MQTTClient
from wattville.messaging.mqtt.decoder import BadMessage, parse_payload
from wattville.messaging.topics import COMMUNITY
from wattville.runtime.live.gateway import LARGEST_READING, Gateway
from wattville.runtime.live.lockstep import CLOCK, Lockstep
from wattville.runtime.live.paced import PacedSimulation
from wattville.runtime.live.recording import to_json
from wattville.scenarios.schema.file import ScenarioFile

OFFLINE = '{"status":"offline"}'
SENDER = "mqtt"
_LARGEST_COMMAND = 2048
_MOST_WAITING = 20_000
_MOST_TIMED_COMMANDS = 20_000
_MOST_WARNINGS = 5
_MOST_GAPS_LISTED = 100
_SECONDS_BETWEEN_STATUSES = 5.0
_HOME_ASSISTANT_STATUS = "homeassistant/status"
_DEVICE_CLASSES = {"kW": "power", "kWh": "energy", "°C": "temperature", "V": "voltage", "A": "current"}
_log = logging.getLogger("wattville")


def check_prefix(prefix: str) -> str:
    levels = prefix.strip("/").split("/")
    if not (all(levels) and prefix.isprintable()) or prefix.startswith("$") or "+" in prefix or "#" in prefix:
        raise invalid(
            f"{shown(prefix)} cannot start a topic", "Use a name without + or #, such as street-7", file="--prefix"
        )
    return "/".join(levels)


def check_exposed(file: ScenarioFile, wanted: Sequence[str]) -> None:
    for name in wanted:
        if name != COMMUNITY and file.group_of(name) is None:
            fix = suggest(name, [*file.sites, COMMUNITY], always_list=True)
            raise invalid(f"there is no site or group {shown(name)}", fix, file="--expose")


class Bridge:
    """Mirrors the exposed sites under a prefix, takes their commands, and routes real devices' messages."""

    def __init__(self, simulation: PacedSimulation, connection: MQTTClient, prefix: str, expose: Sequence[str]) -> None:
        self.simulation, self.connection, self.prefix = simulation, connection, prefix
        self.lockstep: Lockstep | None = None
        groups = zip([*simulation.sites.names, COMMUNITY], [*simulation.site_groups, COMMUNITY], strict=True)
        self._exposed = {site for site, group in groups if not expose or site in expose or group in expose}
        self._exposed |= set(expose or simulation.site_groups)
        for pattern in [f"{name}/#" for name in self._exposed] if expose else ["#"]:
            simulation.bus.subscribe(pattern, self._mirror)
        self._commands = simulation.inbox.lane(self._receive, _MOST_WAITING)
        self._links = simulation.inbox.lane(self._link, 100)
        self._greetings = simulation.inbox.lane(self._introduce, 1)
        self._gateways = [Gateway(agent, self) for agent in simulation.real_devices]
        self._routes: dict[str, list[Gateway]] = {}
        self._route_devices()
        self._most_events = simulation.env.waiting + 10 * len(simulation.directory) + _MOST_TIMED_COMMANDS
        self._status_at_s = math.inf
        self._lost_at_s: float | None = None
        self._introducing = False
        self._stamp = (-1, "")
        simulation.figures |= {"broker": connection.access.url, "unsent": 0, "gaps": []}
        simulation.chores += [self._chore, *(gateway.chore for gateway in self._gateways)]

    def start(self, introduce: bool) -> None:
        self._introducing = introduce
        filters = [f"{self.prefix}/{'+/' * levels}set" for levels in range(4)]
        filters += [*self._routes, *[_HOME_ASSISTANT_STATUS] * introduce]
        self.connection.listen(filters, self._on_network_thread, self._links.put)

    def close(self) -> None:
        try:
            for gateway in self._gateways:
                gateway.make_safe()
        finally:
            self.simulation.figures["unsent"] = self.connection.unsent
            self.connection.close((f"{self.prefix}/status", OFFLINE))

    def send(self, topic: str, payload: Mapping[str, Any], retain: bool = False) -> None:
        """With the simulated time, as a JSON object."""
        now_us = self.simulation.env.now
        if self._stamp[0] != now_us:
            self._stamp = now_us, self.simulation.calendar.local(now_us).isoformat()
        text = to_json({"time": self._stamp[1], **payload})
        if "NaN" in text or "Infinity" in text:  # which JSON lacks
            text = to_json(json.loads(text, parse_constant=lambda _: None))
        self.connection.publish(f"{self.prefix}/{topic}", text, retain)

    def answer(self, address: str, error: str) -> None:
        self.simulation.bus.publish(f"{address}/error", {"error": error}, address)

    def reject(self, address: str, topic: str, error: str) -> None:
        """Count a message that cannot be used, and say why on the `/error` topic beside it."""
        figures = self.simulation.figures
        figures["rejected"] += 1
        if figures["rejected"] <= _MOST_WARNINGS:
            _log.warning("A message on %s was rejected: %s.", shown(topic), error.rstrip("."))
        payload = {"error": error, "topic": topic}
        if address in self.simulation.directory and address.partition("/")[0] in self._exposed:
            self.simulation.bus.publish(f"{address}/error", payload, address)
        else:  # past the bus, which would remember every unknown topic
            self.send(f"{address}/error" if address else "error", payload)

    def _route_devices(self) -> None:
        for gateway in self._gateways:
            agent, wiring = gateway.agent, gateway.agent.wiring
            for topic in wiring.state_topics:
                self._routes.setdefault(topic, []).append(gateway)
                site, _, rest = topic.removeprefix(f"{self.prefix}/").partition("/")
                if topic.startswith(f"{self.prefix}/") and site in self._exposed and rest.count("/") == 1:
                    raise invalid(
                        f"{agent.address} would read {topic}, which is this run's own", "Choose another --prefix"
                    )

    def _on_network_thread(self, topic: str, payload: bytes, retained: bool) -> None:
        if gateways := self._routes.get(topic):
            for gateway in gateways:
                gateway.lane.put(topic, payload if len(payload) <= LARGEST_READING else None, retained)
        elif topic == _HOME_ASSISTANT_STATUS:
            if payload == b"online" and not retained:
                self._greetings.put()
        elif len(topic) + len(payload) <= _LARGEST_COMMAND:
            self._commands.put(topic, payload, retained)
        else:
            self._commands.put(topic if len(topic) < 400 else f"{self.prefix}/set", None, retained)

    def _mirror(self, message: Message) -> None:
        if not message.topic.endswith("/set"):
            self.send(message.topic, message.payload)
            if self.lockstep:
                self.lockstep.note(message)

    def _receive(self, topic: str, payload: bytes | None, retained: bool) -> None:
        if payload == b"":  # somebody clears a retained command
            return
        address = topic[len(self.prefix) + 1 : -len("/set")]
        try:
            fields = self._read_command(address, payload, retained)
        except BadMessage as error:
            self.reject(address, topic, str(error))
            return
        if self.lockstep:
            self.lockstep.receive(address, fields)
        else:
            self.simulation.take(f"{address}/set", fields, SENDER)

    def _read_command(self, address: str, payload: bytes | None, retained: bool) -> dict[str, Any]:
        model = self.simulation
        if retained:
            raise BadMessage("a retained command is ignored, since its age is unknown. Send it without retain")
        known = address in model.directory or address in model.dispatcher.groups
        if not (known and address.partition("/")[0] in self._exposed) and not (self.lockstep and address == CLOCK):
            raise BadMessage(f"there is no exposed device {shown(address)}. Use {self.prefix}/SITE/DEVICE/set")
        if payload is None:
            raise BadMessage(f"a command may have {_LARGEST_COMMAND:,} bytes at most")
        fields = parse_payload(payload)
        if not isinstance(fields, dict) or any(isinstance(value, dict | list) for value in fields.values()):
            raise BadMessage(f'expected a flat JSON object such as {{"power_kw": 2}}, found {shown(fields)}')
        if ("for" in fields or "at" in fields) and model.env.waiting > self._most_events:
            raise BadMessage("too many commands with 'for' or 'at' are waiting")
        return fields

    def _link(self, up: bool) -> None:
        now = self.simulation.now.isoformat()
        gaps = self.simulation.figures["gaps"]
        if not up:
            self._lost_at_s = time.monotonic()
            gaps[:] = [*gaps[1 - _MOST_GAPS_LISTED :], {"from": now, "to": None}]
            _log.warning(
                "Lost the broker at %s. The run goes on, and reconnects when it can.", self.connection.access.url
            )
        elif self._lost_at_s is not None:
            gaps[-1]["to"] = now
            _log.warning("Reconnected to the broker after a gap of %.1f s.", time.monotonic() - self._lost_at_s)
            self._lost_at_s = None
        self._status_at_s = 0.0 if up else math.inf
        for gateway in self._gateways:
            gateway.link(up)
        if self.lockstep:
            self.lockstep.forget_commands()
        if up and self._introducing:
            self._introduce()

    def _introduce(self) -> None:
        for agent in self.simulation.directory.values():
            if agent.site in self._exposed:
                for topic, config in _discovery_configs(agent, self.prefix):
                    self.connection.publish(topic, to_json(config), retain=True)

    def _chore(self, now_s: float) -> float:
        if now_s >= self._status_at_s:
            self._status_at_s = now_s + _SECONDS_BETWEEN_STATUSES
            figures = self.simulation.figures
            figures["unsent"] = self.connection.unsent
            counts = {name: figures[name] for name in ("lag_s", "inputs", "rejected", "dropped", "unsent")}
            self.send("status", {"status": "online", **counts}, retain=True)
        return self._status_at_s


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
