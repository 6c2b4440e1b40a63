"""Joins the simulation's bus to a broker."""

import json
import logging
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from paho.mqtt.matcher import MQTTMatcher

from wattville.base.errors import invalid, shown, suggest
from wattville.messaging.message import Message
from wattville.messaging.mqtt.client import MQTTClient
from wattville.messaging.mqtt.decoder import BadMessage, parse_payload
from wattville.messaging.topics import COMMUNITY
from wattville.runtime.live.inbox import Lane
from wattville.runtime.live.lockstep import CLOCK, Lockstep
from wattville.runtime.live.paced import PacedSimulation
from wattville.runtime.live.recording import to_json
from wattville.scenarios.schema.file import ScenarioFile

OFFLINE = '{"status":"offline"}'
SENDER = "mqtt"
LARGEST_READING = 65_536
_LARGEST_COMMAND = 2048
_MOST_WAITING = 20_000
_MOST_TIMED_COMMANDS = 20_000
_MOST_WARNINGS = 5
_MOST_GAPS_LISTED = 100
_SECONDS_BETWEEN_STATUSES = 5.0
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
    """Mirrors the exposed sites under a prefix, takes their commands, and routes all else that is heard."""

    def __init__(self, simulation: PacedSimulation, connection: MQTTClient, prefix: str, expose: Sequence[str]) -> None:
        self.simulation, self.connection, self.prefix = simulation, connection, prefix
        self.lockstep: Lockstep | None = None
        groups = zip([*simulation.sites.names, COMMUNITY], [*simulation.site_groups, COMMUNITY], strict=True)
        self.exposed = {site for site, group in groups if not expose or site in expose or group in expose}
        self.exposed |= set(expose or simulation.site_groups)
        for pattern in [f"{name}/#" for name in self.exposed] if expose else ["#"]:
            simulation.listen(pattern, self._mirror)
        self._commands = simulation.inbox.lane(self._receive, _MOST_WAITING)
        self._links = simulation.inbox.lane(self._link, 100)
        self.on_link: list[Callable[[bool], None]] = []
        """Told True once all subscriptions stand, and False when the broker is lost."""
        self.on_close: list[Callable[[], None]] = []
        """Called at the end of the run, while the broker is still connected."""
        self._routes = MQTTMatcher()  # each filter's lanes; a tuple, since the network's thread reads it
        self._lanes: dict[str, tuple[Lane, ...]] = {}
        self._most_events = simulation.env.waiting + 10 * len(simulation.directory) + _MOST_TIMED_COMMANDS
        self._status_at_s = math.inf
        self._lost_at_s: float | None = None
        self._stamp = (-1, "")
        simulation.figures |= {"unsent": 0, "gaps": []} | simulation.figures | {"broker": connection.access.url}
        connection.unsent += simulation.figures["unsent"]  # before it was resumed
        simulation.chores.append(self._chore)
        simulation.admission.append(lambda agent: self.refuse_own_topics(agent.address, agent.wiring.state_topics))

    def start(self) -> None:
        filters = [f"{self.prefix}/{'+/' * levels}set" for levels in range(4)]
        self.connection.listen([*filters, *self._lanes], self.route, self._links.put)

    def hear(
        self, filters: Iterable[str], handle: Callable[[str, bytes | None, bool], object], most_waiting: int
    ) -> Callable[[], None]:
        """Call `handle(topic, payload, retained)` on the run's thread. Returns a function that cancels this.

        A payload over `LARGEST_READING` comes as None. A broker may send a message once for each filter it matches.
        """
        lane, own = self.simulation.inbox.lane(handle, most_waiting), list(dict.fromkeys(filters))
        for each in own:
            self._routes[each] = self._lanes[each] = (*self._lanes.get(each, ()), lane)
        self.connection.subscribe(own)

        def cancel() -> None:
            for each in own:
                self._routes[each] = self._lanes[each] = tuple(
                    other for other in self._lanes[each] if other is not lane
                )
            self.simulation.inbox.remove(lane)

        return cancel

    def close(self) -> None:
        try:
            for action in self.on_close:
                action()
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
        if address in self.simulation.directory and address.partition("/")[0] in self.exposed:
            self.simulation.bus.publish(f"{address}/error", payload, address)
        else:  # past the bus, which would remember every unknown topic
            self.send(f"{address}/error" if address else "error", payload)

    def refuse_own_topics(self, reader: str, topics: Iterable[str]) -> None:
        for topic in topics:
            site, _, rest = topic.removeprefix(f"{self.prefix}/").partition("/")
            if topic.startswith(f"{self.prefix}/") and site in self.exposed and rest.count("/") == 1:
                raise invalid(f"{reader} would read {topic}, which is this run's own", "Choose another --prefix")

    def route(self, topic: str, payload: bytes, retained: bool) -> None:
        """Put a message in the lanes of those who wait for it. Any thread may call this."""
        if routes := list(self._routes.iter_match(topic)):
            for lane in dict.fromkeys(lane for lanes in routes for lane in lanes):
                lane.put(topic, payload if len(payload) <= LARGEST_READING else None, retained)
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
        if not (known and address.partition("/")[0] in self.exposed) and not (self.lockstep and address == CLOCK):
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
        for action in self.on_link:
            action(up)
        if self.lockstep:
            self.lockstep.forget_commands()

    def _chore(self, now_s: float) -> float:
        if now_s >= self._status_at_s:
            self._status_at_s = now_s + _SECONDS_BETWEEN_STATUSES
            figures = self.simulation.figures
            figures["unsent"] = self.connection.unsent
            counts = {name: figures[name] for name in ("lag_s", "inputs", "rejected", "dropped", "unsent")}
            self.send("status", {"status": "online", **counts}, retain=True)
        return self._status_at_s
