"""Which value is in force on an actuator. Commands are layers: none erases what it covers.

The highest priority that holds a value wins. Within a priority, the controller of higher rank wins, or on a limit the
tightest. Of all other senders the latest wins. It covers the controllers until it runs out or, if it has no end, until
one of them sends again. On a cap or a meter's limit it does not cover them: the tighter holds.
"""

import math
from bisect import bisect
from typing import NamedTuple

import numpy as np

from wattville.base.jit.compiling import compiled, merged

USUAL_PRIORITY = 5
OCCUPANT_PRIORITY = 10
OCCUPANTS = "occupants"
"""The sender of a frame in which many households do the same thing at once."""
ORIGINAL = math.inf
"""Held in place of a value, it keeps the device's own in force over all lower priorities."""

Slot = tuple[int, int, str]
"""A priority, and a controller's rank or else 0 and the sender."""
OWN: Slot = (0, 0, "")
NO_LIMIT, AMONG_CONTROLLERS, AMONG_ALL = range(3)
"""Among whose commands the tightest wins."""
_VALUE, _UNTIL, _TURN = range(3)  # of a layer


class Hold(NamedTuple):
    """A command that an actuator holds."""

    slot: Slot
    value: float
    until_us: float


@merged
def _winner(layers: np.ndarray, slots: np.ndarray, row: int) -> int:
    """The layer in force, or 0. `slots` has each layer's priority and rank, and among whom the tightest wins."""
    priority = rank = controlled = other = 0
    controlled_turn, other_turn, is_timed = 0.0, 0.0, False
    for at in range(len(slots) - 1, 0, -1):
        value, until_us, turn = layers[row, at, _VALUE], layers[row, at, _UNTIL], layers[row, at, _TURN]
        if slots[at, 0] < priority:
            break
        if np.isnan(value):
            continue
        priority = slots[at, 0]
        if slots[at, 1] == 0:
            is_timed |= until_us < math.inf
            if turn > other_turn:
                other, other_turn = at, turn
        elif slots[at, 1] != rank:
            if rank == 0 or (slots[at, 2] and value < layers[row, controlled, _VALUE]):
                controlled = at
            rank, controlled_turn = slots[at, 1], max(controlled_turn, turn)
    if slots[0, 2] == AMONG_ALL and other and controlled:
        return other if layers[row, other, _VALUE] <= layers[row, controlled, _VALUE] else controlled
    return other if is_timed or other_turn > controlled_turn else controlled


@compiled
def _differing(
    layers: np.ndarray, slots: np.ndarray, column: np.ndarray, rows: np.ndarray, changed: np.ndarray, new: np.ndarray
) -> int:
    count = 0
    for row in rows:
        value = layers[row, _winner(layers, slots, row), _VALUE]
        if value == ORIGINAL:
            value = layers[row, 0, _VALUE]
        if value != column[row] and not (np.isnan(value) and np.isnan(column[row])):
            changed[count], new[count] = row, value
            count += 1
    return count


@compiled
def _put(
    layers: np.ndarray, span: np.ndarray, rows: np.ndarray, values: np.ndarray, until_us: float, turn: float
) -> bool:
    """In one slot's layers, a value replaces those that it would outlast, and lies on top of the others.

    One value may stand for all. If some row has no layer free, it does nothing and says so.
    """
    first, end, first_alike, end_alike = span[0], span[1], span[2], span[3]
    stride = int(len(values) > 1)
    if until_us < math.inf:
        for row in rows:
            if not np.isnan(layers[row, end - 1, _VALUE]) and layers[row, end - 1, _UNTIL] > until_us:
                return False
    # A sender that lets go and holds nothing means the command of another, but never a controller's.
    if end_alike - first_alike > end - first:
        for place, row in enumerate(rows):
            if np.isnan(values[place * stride]) and np.isnan(layers[row, first, _VALUE]):
                for at in range(first_alike, end_alike):
                    layers[row, at, _VALUE] = math.nan
    for place, row in enumerate(rows):
        top, value = first, values[place * stride]
        if until_us < math.inf and not np.isnan(value):
            while not np.isnan(layers[row, top, _VALUE]) and layers[row, top, _UNTIL] > until_us:
                top += 1
        layers[row, top, _VALUE], layers[row, top, _UNTIL], layers[row, top, _TURN] = value, until_us, turn
        for above in range(top + 1, end):
            layers[row, above, _VALUE] = math.nan
    return True


@compiled
def _expire(layers: np.ndarray, span: np.ndarray, rows: np.ndarray, now_us: int) -> bool:
    found = False
    for row in rows:
        for at in range(span[0], span[1]):
            if layers[row, at, _UNTIL] <= now_us:
                layers[row, at, _VALUE] = layers[row, at, _UNTIL] = layers[row, at, _TURN] = math.nan
                found = True
    return found


class PriorityArray:
    """The commands held on one actuator, for every row of a kind. NaN means that none is held."""

    def __init__(self, column: np.ndarray, tightest: int) -> None:
        self._column, self._tightest = column, tightest
        self._slots: list[Slot] = []  # of each layer, in their order
        self._layers = np.empty((len(column), 0, 3))
        self._turn = 0.0
        self._add_layer(OWN)
        self._layers[:, 0, _VALUE] = column

    def put(self, rows: np.ndarray, slot: Slot, values: float | np.ndarray, until_us: float = math.inf) -> None:
        # Arrays of one type and layout, so that the kernel is compiled once.
        rows, values = np.ascontiguousarray(rows), np.array(values, float, ndmin=1)
        if len(values) not in (1, len(rows)):
            raise ValueError(f"{len(values)} values for {len(rows)} rows")
        if slot not in self._spans:
            self._add_layer(slot)
        self._turn += 1
        while not _put(self._layers, self._spans[slot], rows, values, float(until_us), self._turn):
            self._add_layer(slot)

    def expire(self, rows: np.ndarray, slot: Slot, now_us: int) -> bool:
        """Let go of what has run out, and say whether there was any."""
        return _expire(self._layers, self._spans[slot], np.ascontiguousarray(rows), now_us)

    def changes(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the rows whose value in force is not yet in the table, and those values."""
        changed, new = np.empty(len(rows), np.int64), np.empty(len(rows))
        count = _differing(self._layers, self._numbers, self._column, np.ascontiguousarray(rows), changed, new)
        return changed[:count], new[:count]

    def held(self, row: int) -> list[Hold]:
        """The commands on one row, with the one in force first."""
        layers, winner = self._layers[row].tolist(), _winner(self._layers, self._numbers, row)
        places = sorted(range(1, len(layers)), key=lambda at: at != winner)
        holds = (Hold(self._slots[at], layers[at][_VALUE], layers[at][_UNTIL]) for at in places)
        return [each for each in holds if not math.isnan(each.value)]

    def _add_layer(self, slot: Slot) -> None:
        slots, place = self._slots, bisect(self._slots, slot)
        slots.insert(place, slot)
        self._layers = np.insert(self._layers, place, np.nan, axis=1)
        self._numbers = np.array([(priority, rank, self._tightest) for priority, rank, _ in slots], dtype=np.int64)
        # For each slot, where its layers start and end, and then those of all senders of its priority and rank.
        alike = [each[:2] for each in slots]
        self._spans = {
            each: np.array([slots.index(each), bisect(slots, each), alike.index(each[:2]), bisect(alike, each[:2])])
            for each in slots
        }
