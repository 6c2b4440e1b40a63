"""The forecasts of several sites, as arrays of sites by slots, and the latest that each planner has heard."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from wattville.agents.core.columns.hearing import LatestStates, Places
from wattville.base.times import epoch_us
from wattville.messaging.message import Payload


class Bulletin(NamedTuple):
    """Forecasts that were issued together and have the same slots."""

    issued: str
    issued_us: int
    hours: np.ndarray  # each slot's length
    lists: dict[str, np.ndarray]

    def message(self, row: int) -> Payload:
        lists = {name: tuple(values[row].tolist()) for name, values in self.lists.items()}
        return Payload({"issued": self.issued, "hours": tuple(self.hours.tolist())} | lists)


class LatestForecasts(LatestStates):
    """A forecast comes by message, or as a row of a bulletin if no message is needed. Both are kept as rows."""

    def __init__(self, count: int, origin_us: int) -> None:
        super().__init__({}, count)
        self._origin_us = origin_us
        self._bulletins: dict[int, Bulletin] = {}
        self._numbers, self._rows, self._filed = np.zeros(count, np.int64), np.zeros(count, np.int64), 0

    def hear(self, place: int, state: Mapping[str, Any]) -> None:
        self._messages[place], self.has_spoken[place] = state, True

    def take(self, bulletins: list[Bulletin], which: np.ndarray, rows: np.ndarray, places: np.ndarray) -> None:
        """Each of these places has a row of one of the bulletins."""
        for place in places.tolist() if self._messages else ():
            self._messages.pop(place, None)
        self._numbers[places], self._rows[places], self.has_spoken[places] = self._filed + which, rows, True
        self._bulletins |= {self._filed + each: bulletins[each] for each in set(which.tolist())}
        self._filed += len(bulletins)
        self._bulletins = {n: self._bulletins[n] for n in set(self._numbers.tolist()) if n in self._bulletins}

    def message(self, place: int) -> Mapping[str, Any]:
        return self._messages.get(place) or self._bulletins[self._numbers[place]].message(self._rows[place])

    def bulletins(self, places: Places) -> Iterator[tuple[Bulletin, np.ndarray, np.ndarray]]:
        """Each that any of these places has, with the positions of those among `places`, and their rows."""
        if self._messages:
            self._file_messages()
        numbers, rows = self._numbers[places], self._rows[places]
        for own in alike(numbers):
            yield self._bulletins[numbers[own[0]]], own, rows[own]

    def _file_messages(self) -> None:
        messages, self._messages, by_form = self._messages, {}, defaultdict(list)
        for place, message in messages.items():
            names = tuple(name for name, values in message.items() if type(values) is tuple and name != "hours")
            by_form[message["issued"], message["hours"], names].append(place)
        bulletins, entries = list[Bulletin](), list[tuple[int, int, int]]()
        for (issued, hours, names), places in by_form.items():
            lists = {name: np.array([messages[place][name] for place in places], dtype=float) for name in names}
            entries += [(len(bulletins), row, place) for row, place in enumerate(places)]
            issued_us = epoch_us(datetime.fromisoformat(issued)) - self._origin_us
            bulletins.append(Bulletin(issued, issued_us, np.array(hours, dtype=float), lists))
        self.take(bulletins, *np.array(entries).T)


def alike(keys: np.ndarray) -> list[np.ndarray]:
    """The positions of each distinct key."""
    if len(keys) == 1 or (keys == keys[0]).all():
        return [np.arange(len(keys))]
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
