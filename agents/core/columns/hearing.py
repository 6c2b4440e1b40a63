"""The latest states of many devices, kept as columns."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.columns.guards import read_only
from wattville.agents.core.declarations import Declared
from wattville.base.jit.compiling import compiled
from wattville.messaging.message import Message

Places = np.ndarray | slice


@compiled
def _copy_cells(
    cells: np.ndarray, starts: np.ndarray, offsets: np.ndarray, at: np.ndarray, out: np.ndarray, done: np.ndarray
) -> None:
    for number in range(len(starts)):
        done[:, at[number]] = True
        for sensor in range(len(offsets)):
            out[sensor, at[number]] = cells[starts[number] + offsets[sensor]]


class LatestStates:
    """Of devices with the same sensors. A state comes by message, or from its row if no message is needed."""

    is_awaited = True  # whether `step` waits until these have spoken

    def __init__(self, sensors: Mapping[str, Declared], count: int) -> None:
        self.sensors = sensors
        self._flags = np.zeros((2, count), dtype=bool)  # both are set by each state
        self.has_spoken, self.is_unread = self._flags  # whoever wants the second clears it
        self._cells = np.full((len(sensors), count), np.nan)
        self._offsets = np.array([each.offset for each in sensors.values()], dtype=np.int64)
        self._columns = dict(zip(sensors, read_only(self._cells), strict=True))
        self._messages: dict[int, Mapping[str, Any]] = {}

    def hear(self, place: int, state: Mapping[str, Any]) -> None:
        self._cells[:, place] = [_stored(each, state.get(name)) for name, each in self.sensors.items()]
        self._flags[:, place] = True
        if state.keys() - self.sensors.keys():
            self._messages[place] = state

    def reader(self, table: AgentTable, rows: np.ndarray, places: np.ndarray) -> Callable[[], None]:
        """It takes in what these rows' messages would say, when they would arrive."""
        if (network := table.model.network) and not network.is_perfect(table, "state")[rows].all():
            return partial(self._carry, table, rows, places)
        cells, starts = np.asarray(table.cells), rows * (table.stride // 8)
        return partial(_copy_cells, cells, starts, self._offsets, places, self._cells, self._flags)

    def _carry(self, table: AgentTable, rows: np.ndarray, places: np.ndarray) -> None:
        assert table.model.network
        arrive = partial(self._arrive, table.snapshot(rows, self._offsets), places)
        table.model.network.carry_rows(table, rows, "state", "", arrive, counted=False)

    def _arrive(self, cells: np.ndarray, places: np.ndarray, arrived: np.ndarray) -> None:
        self._cells[:, places[arrived]] = cells[:, arrived]
        self._flags[:, places[arrived]] = True

    def state(self, place: int) -> dict[str, Any]:
        """As in its message."""
        cells = zip(self.sensors.items(), self._cells[:, place].tolist(), strict=True)
        return {**self.message(place), **{name: each.decode(stored) for (name, each), stored in cells}}

    def message(self, place: int) -> Mapping[str, Any]:
        """The latest, if it had fields that no sensor declares."""
        return self._messages.get(place, {})

    def stored(self, name: str, places: Places) -> np.ndarray:
        """A sensor's floats."""
        return self._columns[name][places]

    def column(self, name: str, places: Places) -> np.ndarray:
        if sensor := self.sensors.get(name):
            return sensor.decode_column(self._columns[name][places].copy())
        messages = [self.message(place) for place in np.arange(len(self.has_spoken))[places].tolist()]
        if not any(name in each for each in messages):
            raise KeyError(name)
        return np.array([math.nan if (value := each.get(name)) is None else value for each in messages])


def _stored(sensor: Declared, value: Any) -> float:
    return math.nan if value is None else sensor.encode(value) if type(value) is str else value


@dataclass(slots=True)
class ColumnKeeper:
    """A subscriber that only keeps the latest state in one place of some columns, and so needs no message."""

    states: LatestStates
    place: int

    def __call__(self, message: Message) -> None:
        self.states.hear(self.place, message.payload)


class StateColumns(Mapping[str, np.ndarray]):
    """A state message in which each field is a column, with a value for each site."""

    def __init__(self, states: LatestStates, places: Places) -> None:
        self._states, self._places = states, places
        self._first = 0 if isinstance(places, slice) else int(places[0])
        numbers = [name for name, each in states.sensors.items() if not (each.choices or each.is_flag)]
        self._views = {name: states.stored(name, places) for name in numbers} if isinstance(places, slice) else {}

    def __getitem__(self, name: str) -> np.ndarray:
        """A copy, which later states leave alone."""
        return self._views[name].copy() if name in self._views else self._states.column(name, self._places)

    def __contains__(self, name: object) -> bool:
        return name in self._states.sensors or name in self._states.message(self._first)

    def __iter__(self) -> Iterator[str]:
        return iter({**self._states.sensors, **self._states.message(self._first)})

    def __len__(self) -> int:
        return len(list(iter(self)))


def says(state: StateColumns, name: str, word: str) -> np.ndarray:
    """`state[name] == word`, without making a column of texts. False if there is no such field."""
    if (sensor := state._states.sensors.get(name)) and word in sensor.choices:
        return np.equal(state._states.stored(name, state._places), sensor.choices.index(word))
    return np.asarray(name in state and state[name].astype(object) == word)


def reading(state: StateColumns, name: str) -> tuple[np.ndarray, Any]:
    """A sensor's column, and where it has no value. That is False if it has one everywhere."""
    lacking = np.isnan(state._states.stored(name, state._places))
    return state[name], bool(np.count_nonzero(lacking)) and lacking
