"""Holds each step open until an outside controller has answered."""

import logging
import math
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from wattville.base.errors import invalid
from wattville.messaging.message import Message, freeze, time_us_of
from wattville.messaging.topics import COMMUNITY

if TYPE_CHECKING:
    from wattville.runtime.live.bridge import Bridge

CLOCK = f"{COMMUNITY}/clock"
"""Shaped like a device, so that one filter carries states and clock alike: brokers keep order only within a filter."""
_SECONDS_BETWEEN_REMINDERS = 2.0
_MOST_COMMANDS = 100_000
_log = logging.getLogger("wattville")


class Lockstep:
    """Commands wait for the answer that follows them, and count only if it is for the open step.

    So a reminder that crosses an answer does no harm, and a controller may join or restart at any time.
    """

    def __init__(self, bridge: "Bridge", sender: str) -> None:
        self._bridge, self._simulation, self._sender = bridge, bridge.simulation, sender
        if CLOCK in self._simulation.directory:
            raise invalid(f"lockstep needs the name {CLOCK}", "Rename that controller")
        self._states: list[Message] = []
        self._commands: list[tuple[str, dict[str, Any]]] = []
        self._remind_at_s = math.inf
        self._warned = False
        self._simulation.on_step = self._announce
        self._simulation.chores.append(self._remind)
        if self._simulation.instant_is_open:  # it was stopped while it waited for an answer
            self._states, self._remind_at_s = list(_present_states(bridge)), 0.0

    def note(self, message: Message) -> None:
        if message.topic.endswith("/state"):
            if self._states and time_us_of(self._states[0]) != time_us_of(message):
                self._states.clear()
            self._states.append(message)

    def receive(self, address: str, fields: dict[str, Any]) -> None:
        simulation = self._simulation
        if address != CLOCK:
            if len(self._commands) < _MOST_COMMANDS:
                self._commands.append((address, fields))
            else:
                simulation.inbox.dropped += 1
            return
        commands, self._commands = self._commands, []
        step = fields.get("step")
        if type(step) is not int or step > simulation.ticks:
            self._bridge.reject(CLOCK, f"{self._bridge.prefix}/{CLOCK}/set", f'expected {{"step": {simulation.ticks}}}')
        elif step == simulation.ticks and simulation.instant_is_open:
            for target, command in commands:
                simulation.take(f"{target}/set", command, self._sender)
            self._remind_at_s = math.inf
            simulation.close_instant()

    def forget_commands(self) -> None:
        """A lost connection may have cut an answer in two."""
        self._commands.clear()

    def _announce(self) -> None:
        self._bridge.send(f"{CLOCK}/state", {"step": self._simulation.ticks, "last": not self._simulation.running})
        self._remind_at_s = time.monotonic() + _SECONDS_BETWEEN_REMINDERS

    def _remind(self, now_s: float) -> float:
        if now_s >= self._remind_at_s:
            if not self._warned:
                self._warned = True
                _log.warning(
                    'Waiting for {"step": %d} on %s/%s/set.', self._simulation.ticks, self._bridge.prefix, CLOCK
                )
            for message in self._states:
                self._bridge.send(message.topic, message.payload)
            self._announce()
        return self._remind_at_s


def _present_states(bridge: "Bridge") -> Iterator[Message]:
    model = bridge.simulation
    for address, agent in model.directory.items():
        if agent.sensors and agent.site in bridge.exposed:
            yield Message(f"{address}/state", freeze(agent.state), address, model.env.now, model.calendar.stamp)
