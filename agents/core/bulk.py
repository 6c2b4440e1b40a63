"""Carries out many waiting commands at once, where nothing could tell that from taking them in turn.

That is so of a command that only holds values on one simulated device, if nobody listens to it or to its confirmation.
"""

from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wattville.agents.core.agent import Agent, Kind
from wattville.agents.core.command import encode, parse_command
from wattville.agents.core.declarations import Declared
from wattville.agents.core.holds import Slot
from wattville.environment.errors import InputError
from wattville.environment.values import LARGEST
from wattville.messaging.bus import Waiting

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

_MOST_PLANS = 2_000_000
_MOST_REPEATS = 16  # for each device; more are left for the next round


class _Plan(NamedTuple):
    """For one sender's commands on one topic, with the same fields and priority."""

    sender: str
    priority: int | None
    size: int  # of the payload
    row: int
    # Each field's name and actuator, the range of floats that need no encoding, and the values by row that wait.
    fields: tuple[tuple[str, Declared, float, float, dict[int, float]], ...]


class Bulk:
    def __init__(self, model: "Community") -> None:
        self._model = model
        self._plans: dict[tuple[Any, ...], _Plan | None] = {}
        self._last_plans: dict[str, _Plan] = {}  # by topic
        self._values: dict[tuple[Kind, Declared, Slot], dict[int, float]] = {}
        self._revision, self._program = -1, np.empty(0, dtype=np.int64)

    def take(self, queue: deque[Waiting]) -> bool:
        """Carry out such commands from the front of the queue, one for each device. Says whether there were any."""
        model = self._model
        if self._revision != model.bus.revision or self._program is not model.sites.program:
            self._revision, self._program = model.bus.revision, model.sites.program
            self._with_python = model.sites.with_python()
            self._forget()
        count = self._gather(queue)
        model.dispatcher.received += count
        for (kind, actuator, slot), values in self._values.items() if count else ():
            if values:
                rows, held = np.fromiter(values, np.int64), np.fromiter(values.values(), float)
                values.clear()
                model.dispatcher.hold(kind, rows, actuator, held, slot)
        return count > 0

    def _gather(self, queue: deque[Waiting]) -> int:
        taken: set[str] = set()
        left: list[Waiting] = []
        last_plans = self._last_plans
        while queue:
            topic, payload, sender, _, _ = waiting = queue.popleft()
            if topic in taken:
                left.append(waiting)
                if len(left) > _MOST_REPEATS * len(taken):
                    break
            elif (topic in last_plans and _note(last_plans[topic], payload, sender)) or (
                (plan := self._plan_for(topic, payload, sender)) and _note(plan, payload, sender)
            ):
                taken.add(topic)
            else:
                left.append(waiting)
                break
        queue.extendleft(reversed(left))
        return len(taken)

    def _forget(self) -> None:
        self._plans.clear()
        self._last_plans.clear()

    def _plan_for(self, topic: str, payload: Mapping[str, Any], sender: str) -> _Plan | None:
        key = topic, sender, repr(payload.get("priority")), *payload
        if key not in self._plans:
            if len(self._plans) >= _MOST_PLANS:
                self._forget()
            try:
                self._plans[key] = self._plan(topic, payload, sender)
            except InputError:  # the next of this form may have good values
                return None
        if plan := self._plans[key]:
            self._last_plans[topic] = plan
        return plan

    def _plan(self, topic: str, payload: Mapping[str, Any], sender: str) -> _Plan | None:
        model = self._model
        agent = model.directory.get(topic.removesuffix("/set"))
        if agent is None or len(model.bus.listeners(topic)) > 1 or model.bus.listeners(f"{agent.address}/event"):
            return None
        kind = agent._kind
        reacts = kind.agent_class._commanded.__func__ is not Agent._commanded.__func__  # type: ignore[attr-defined]
        if model.network or kind.real or reacts or self._with_python[kind.sites[agent._row]]:
            return None
        command = parse_command(kind.agent_class, payload, model.calendar)
        if command.actions or command.lasts or command.at_us is not None:
            return None
        slot = command.priority, model.dispatcher.ranks.get(sender, 0)
        fields = tuple(
            (each.name, each, *_plain_range(each), self._values.setdefault((kind, each, slot), {}))
            for each in command.held
        )
        return _Plan(sender, command.priority if "priority" in payload else None, len(payload), agent._row, fields)


def _plain_range(actuator: Declared) -> tuple[float, float]:
    return (max(actuator.low, -LARGEST), min(actuator.high, LARGEST)) if actuator.is_number else (1.0, 0.0)


def _note(plan: _Plan, payload: Mapping[str, Any], sender: str) -> bool:
    """Add the command's values to those that wait, if it fits the plan and all of them are good."""
    planned_sender, priority, size, row, fields = plan
    if sender != planned_sender or len(payload) != size:
        return False
    if priority and (type(payload.get("priority")) is not int or payload["priority"] != priority):
        return False
    try:
        for name, actuator, low, high, values in fields:
            value = payload[name]
            values[row] = value if type(value) is float and low <= value <= high else encode(actuator, value)
    except (KeyError, InputError):
        for *_, values in fields:
            values.pop(row, None)
        return False
    return True
