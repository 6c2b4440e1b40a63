"""Reads the payload of a command."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wattville.agents.core.agent import Agent
from wattville.agents.core.declarations import Action, Declared
from wattville.agents.core.priority_array import OCCUPANT_PRIORITY, ORIGINAL, USUAL_PRIORITY
from wattville.base.errors import Fault, InputError, invalid, suggest
from wattville.base.jit.compiling import compiled
from wattville.base.times import Duration, parse_duration
from wattville.base.values import parse_number
from wattville.environment.clock import Calendar
from wattville.messaging.message import Payload

ENVELOPE = ("for", "at", "priority")
_FINITE = sys.float_info.max
_COLUMNS = (np.ndarray, tuple)
_NESTED = {tuple, Payload, np.ndarray}


@dataclass(slots=True)
class Command:
    """`held` values are encoded, with NaN for a release, and may be one for each row. `actions` are plain values."""

    held: dict[Declared, Any] = field(default_factory=dict)
    actions: dict[str, Any] = field(default_factory=dict)
    priority: int = USUAL_PRIORITY
    lasts: Duration | None = None
    at_us: int | None = None

    def part(self, picked: np.ndarray) -> "Command":
        """The same, for some of its rows."""
        held = {key: value[picked] if isinstance(value, np.ndarray) else value for key, value in self.held.items()}
        return Command(held, self.actions, self.priority, self.lasts, self.at_us)


def parse_command(kind: type[Agent], payload: Mapping[str, Any], calendar: Calendar, rows: int = 0) -> Command:
    """All or nothing: any bad field raises an InputError, whose faults have the fields as their places.

    With `rows`, an actuator may be given a column of that many values.
    """
    command = Command()
    faults = []
    for name, value in payload.items():
        try:
            actuator = kind.actuators.get(name)
            if isinstance(actuator, Action):
                command.actions[name] = actuator.decode(actuator.encode(value))
            elif actuator and rows and isinstance(value, _COLUMNS):
                command.held[actuator] = _encode_column(actuator, value, rows)
            elif actuator:
                command.held[actuator] = encode(actuator, value)
            elif name == "priority":
                command.priority = int(parse_number(value, 1, OCCUPANT_PRIORITY, whole=True))
            elif name == "for":
                command.lasts = parse_duration(value)
            elif name == "at":
                command.at_us = calendar.instant(value)
            else:
                raise invalid(f"{kind.kind} has no such actuator", _actuators_of(kind, name))
        except InputError as error:
            faults.append(Fault(error.faults[0].cause, error.faults[0].fix, place=str(name)))
    if not (faults or command.held or command.actions):
        faults.append(Fault("the command sets nothing", _actuators_of(kind, "")))
    if faults:
        raise InputError(*faults)
    return command


def encode(actuator: Declared, value: Any) -> float:
    """The float that holds a commanded value."""
    if value is None:
        return math.nan
    if type(value) is str and value == "original" and value not in actuator.choices:
        return ORIGINAL
    return actuator.encode(value)


@compiled
def _all_fit(values: np.ndarray, low: float, high: float, whole: bool) -> bool:
    """NaN fits, since it lets go."""
    misfits = 0
    for place in range(len(values)):
        value = values[place]
        misfits += (value < low) | (value > high) | (whole & (value > np.floor(value)))
    return misfits == 0


def _encode_column(actuator: Declared, values: Any, rows: int) -> np.ndarray:
    flat = values.ndim == 1 if isinstance(values, np.ndarray) else _NESTED.isdisjoint(map(type, values))
    if not flat or len(values) != rows:
        raise invalid(f"expected one value for each of the {rows} addresses", "Give a column, or one value for all")
    if isinstance(values, np.ndarray) and values.dtype == float:
        words = 2 if actuator.is_flag else len(actuator.choices)  # which a frame holds as their positions
        low, high = (0, words - 1) if words else (actuator.low, actuator.high)
        if not _all_fit(np.asarray(values), max(float(low), -_FINITE), min(float(high), _FINITE), words > 0):
            if words and (values % 1 > 0).any():
                raise invalid("a word or flag is given as a fraction", "Give its position, from 0")
            for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
                parse_number(float(extreme), low, high)
        return values
    items = values.tolist() if isinstance(values, np.ndarray) else values
    codes = {item: encode(actuator, item) for item in set(items)}
    return np.fromiter(map(codes.__getitem__, items), float, rows)


def _actuators_of(kind: type[Agent], wrong: str) -> str:
    return suggest(wrong, kind.actuators, always_list=True) or "It takes no commands"
