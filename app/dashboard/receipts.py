"""Sends commands, and finds out from each device what came of them. Only for the run's own thread."""

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from wattville.agents.core.command import parse_command
from wattville.agents.core.declarations import Declared
from wattville.dashboard.controls import SENDER
from wattville.messaging.message import Message, freeze


class Instruction(NamedTuple):
    address: str  # of a site's device, or a group's
    agents: list[Any]
    fields: dict[str, Any]


class Fate(Enum):
    """From the best to the worst."""

    DONE = auto()
    UNCHANGED = auto()  # there was nothing of ours to release
    UNCONFIRMED = auto()  # a real device has yet to answer
    NOT_ARRIVED = auto()
    OVERRULED = auto()
    REFUSED = auto()


class Receipt(NamedTuple):
    agent: Any
    name: str  # of the actuator
    outcome: Fate
    error: str = ""


def check(simulation: Any, orders: Sequence[Instruction]) -> None:
    for order in orders:
        for agent_class in set(map(type, order.agents)):
            parse_command(agent_class, order.fields, simulation.calendar)


def send(simulation: Any, orders: Sequence[Instruction]) -> list[Receipt]:
    """At one instant, and recorded."""
    commands = [(order, parse_command(type(order.agents[0]), order.fields, simulation.calendar)) for order in orders]
    held_before = {
        (agent, actuator.name)
        for order, command in commands
        for agent in order.agents
        for actuator in command.held
        if _ours(agent, actuator, command.priority)
    }
    answers: list[Message] = []
    subscriptions = [simulation.listen(f"+/+/{ending}", answers.append) for ending in ("event", "error")]
    try:
        for order in orders:
            simulation.take(f"{order.address}/set", freeze(order.fields), SENDER)
    finally:
        for each in subscriptions:
            each.cancel()
    said: dict[str, Any] = {each.topic: each.payload for each in answers if each.payload.get("sender") == SENDER}

    receipts = []
    for order, command in commands:
        for agent in order.agents:
            outcomes = {
                actuator.name: _outcome(agent, actuator, value, command.priority, (agent, actuator.name) in held_before)
                for actuator, value in command.held.items()
            }
            acted = Fate.DONE if f"{agent.address}/event" in said else Fate.NOT_ARRIVED
            error = said.get(f"{agent.address}/error", {}).get("error", "")
            for name, outcome in (outcomes | dict.fromkeys(command.actions, acted)).items():
                receipts.append(Receipt(agent, name, Fate.REFUSED if error else outcome, error))
    return receipts


def is_real(agent: Any) -> bool:
    return agent.table_row in agent.agent_table.real


def _ours(agent: Any, actuator: Declared, priority: int) -> list[float]:
    return [each.value for each in agent.model.dispatcher.held(agent, actuator) if each.slot == (priority, 0, SENDER)]


def _outcome(agent: Any, actuator: Declared, value: float, priority: int, held_before: bool) -> Fate:
    ours, holds = _ours(agent, actuator, priority), agent.model.dispatcher.held(agent, actuator)
    releases = math.isnan(value)
    if ours if releases else value not in ours:
        return Fate.NOT_ARRIVED
    if holds and (holds[0].slot[0] > priority if releases else holds[0].slot != (priority, 0, SENDER)):
        return Fate.OVERRULED
    if releases and not held_before:
        return Fate.UNCHANGED
    return Fate.UNCONFIRMED if is_real(agent) else Fate.DONE
