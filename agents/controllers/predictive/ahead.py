"""What is left of some homes' forecasts, from now on."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from wattville.agents.controllers.predictive.bulletin import Bulletin
from wattville.base.jit.compiling import inlined
from wattville.base.times import HOUR

Lists = dict[str, np.ndarray]
"""Of homes with the same slots: each list has a row for each home, except `hours`."""


class _Remainder(NamedTuple):
    bulletin: Bulletin
    homes: np.ndarray
    rows: np.ndarray
    first: int  # the slot that has begun
    hours: np.ndarray


class Ahead:
    """`ahead[name]` has a row for each home, of which its first `slots` count. The rest is zeros."""

    def __init__(self, bulletins: Iterable[tuple[Bulletin, np.ndarray, np.ndarray]], count: int, now_us: int) -> None:
        self.slots, self.issued_us = np.zeros(count, dtype=np.int64), np.zeros(count)
        self._parts: list[_Remainder] = []
        for bulletin, homes, rows in bulletins:
            ends_h, elapsed_h = bulletin.hours.cumsum(), (now_us - bulletin.issued_us) / HOUR
            if (first := int(ends_h.searchsorted(elapsed_h + 1e-9))) < len(ends_h):
                hours = bulletin.hours[first:].copy()
                hours[0] = ends_h[first] - elapsed_h
                self._parts.append(_Remainder(bulletin, homes, rows, first, hours))
                self.slots[homes], self.issued_us[homes] = len(hours), bulletin.issued_us
        self.is_left = self.slots > 0
        self._shape = count, max((len(part.hours) for part in self._parts), default=0)

    def __bool__(self) -> bool:
        return bool(self._parts)

    def __getitem__(self, name: str) -> np.ndarray:
        bulletin, homes, rows, first, hours = self._parts[0]
        if len(homes) == len(self.slots):
            return hours[None].repeat(len(rows), axis=0) if name == "hours" else bulletin.lists[name][rows, first:]
        values = np.zeros(self._shape)
        for bulletin, homes, rows, first, hours in self._parts:
            values[homes, : len(hours)] = hours if name == "hours" else bulletin.lists[name][rows, first:]
        return values

    def in_sets(self, wanted: np.ndarray, most: int) -> Iterator[tuple[np.ndarray, Lists]]:
        """The wanted homes, in sets of so many at most that have the same slots."""
        for bulletin, homes, rows, first, hours in self._parts:
            places = np.flatnonzero(wanted[homes])
            for own in (places[start : start + most] for start in range(0, len(places), most)):
                own_rows = rows[own]
                lists = {name: values[own_rows, first:] for name, values in bulletin.lists.items()}
                yield homes[own], lists | {"hours": hours}


@inlined
def part_before(limit_h: Any, end_h: Any, hours: Any) -> Any:
    """How much comes before a limit of a slot that ends at `end_h`. It takes arrays too."""
    return np.minimum(hours, np.maximum(0.0, limit_h - end_h + hours))
