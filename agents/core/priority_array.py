"""Which value is in force on an actuator. Commands are layers: none erases what it covers.

The highest priority that holds a value wins. Within a priority, the controller of higher rank wins, or on a limit the
tightest. Of all other senders the latest wins. It covers the controllers until it runs out or, if it has no end, until
one of them sends again. On a cap or a meter's limit it does not cover them: the tighter holds.
"""

import math
from bisect import bisect

import numpy as np

from wattville.base.jit.compiling import compiled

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


@compiled
def _differing(layers: np.ndarray, slots: np.ndarray, column: np.ndarray, rows: np.ndarray, out: np.ndarray) -> int:
    """`slots` has each layer's priority and rank, and among whom the tightest wins."""
    count = 0
    for row in rows:
        priority = rank = 0
        controlled, controlled_turn, other, other_turn, is_timed = math.nan, 0.0, math.nan, 0.0, False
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
                    other, other_turn = value, turn
            elif slots[at, 1] != rank:
                if rank == 0 or (slots[at, 2] and value < controlled):
                    controlled = value
                rank, controlled_turn = slots[at, 1], max(controlled_turn, turn)
        value = other if is_timed or other_turn > controlled_turn else controlled
        if slots[0, 2] == AMONG_ALL:
            value = np.fmin(other, controlled)
        if priority == 0 or value == ORIGINAL:
            value = layers[row, 0, _VALUE]
        if value != column[row] and not (np.isnan(value) and np.isnan(column[row])):
            out[count, 0], out[count, 1] = row, value
            count += 1
    return count


@compiled
def _put(
    layers: np.ndarray, first: int, end: int, rows: np.ndarray, values: np.ndarray, until_us: float, turn: float
) -> None:
    """In one slot's layers, a value replaces those that it would outlast, and lies on top of the others."""
    for place, row in enumerate(rows):
        top = first
        if not np.isnan(values[place]):
            while not np.isnan(layers[row, top, _VALUE]) and layers[row, top, _UNTIL] > until_us:
                top += 1
        layers[row, top, _VALUE], layers[row, top, _UNTIL], layers[row, top, _TURN] = values[place], until_us, turn
        for above in range(top + 1, end):
            layers[row, above, _VALUE] = math.nan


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
        values = np.full(len(rows), values, dtype=float)
        if slot not in self._spans or (until_us < math.inf and self._is_full(rows, slot, until_us)):
            self._add_layer(slot)
        first, end = self._spans[slot]
        # A sender that lets go and holds nothing means the command of another, but never a controller's.
        for other in self._other_senders[slot]:
            self._layers[rows[np.isnan(values) & np.isnan(self._layers[rows, first, _VALUE])], other, _VALUE] = np.nan
        self._turn += 1
        _put(self._layers, first, end, np.ascontiguousarray(rows), values, float(until_us), self._turn)

    def expire(self, rows: np.ndarray, slot: Slot, now_us: int) -> bool:
        """Let go of what has run out, and say whether there was any."""
        first, end = self._spans[slot]
        places, layers = np.nonzero(self._layers[rows, first:end, _UNTIL] <= now_us)
        self._layers[rows[places], first + layers] = math.nan
        return len(places) > 0

    def changes(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the rows whose value in force is not yet in the table, and those values."""
        out = np.empty((len(rows), 2))
        count = _differing(self._layers, self._numbers, self._column, rows, out)
        return out[:count, 0].astype(np.int64), out[:count, 1]

    def _is_full(self, rows: np.ndarray, slot: Slot, until_us: float) -> bool:
        top = self._layers[rows, self._spans[slot][1] - 1]
        return bool((~np.isnan(top[:, _VALUE]) & (top[:, _UNTIL] > until_us)).any())

    def _add_layer(self, slot: Slot) -> None:
        slots, place = self._slots, bisect(self._slots, slot)
        slots.insert(place, slot)
        self._layers = np.insert(self._layers, place, np.nan, axis=1)
        self._numbers = np.array([(priority, rank, self._tightest) for priority, rank, _ in slots], dtype=np.int64)
        self._spans = {each: (slots.index(each), bisect(slots, each)) for each in slots}
        self._other_senders = {
            each: [at for at, other in enumerate(slots) if other[:2] == each[:2] and other != each] for each in slots
        }
