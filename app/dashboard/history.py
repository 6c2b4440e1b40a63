"""What the frames of one kind have said, and a bounded memory of the steps."""

from collections import deque
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.sites import STORAGE, reach_of
from wattville.base.times import HOUR
from wattville.messaging.message import Message, time_us_of

KEPT_SENSORS = ("temperature_c", "heating_setpoint_c", "soc", "voltage_pu")
_MOST_STEPS, _MOST_CELLS = 5000, 25_000_000


def wall_ms(time: datetime) -> float:
    """Charts show the scenario's local clock, wherever the browser is."""
    return (time.replace(tzinfo=None) - datetime(1970, 1, 1)) / timedelta(milliseconds=1)


class Heard:
    """The latest of each sensor, by row. Over a lossy link, a row keeps the last that got through."""

    def __init__(self, agent_class: type[Agent]) -> None:
        self.agent_class, self.sensors = agent_class, agent_class.sensors
        self.rows: dict[str, int] = {}
        self._gone: list[int] = []
        self.columns = {name: np.empty(0) for name in self.sensors}
        self.is_device = hasattr(agent_class, "stage") and "energy_kwh" in self.sensors
        self.mean_kw, self._heard_us = np.empty(0), np.empty(0, dtype=np.int64)
        self._closed = self._heard_us, np.empty(0)

    def add(self, table: AgentTable, is_new: bool) -> None:
        """Its rows, as they stand. One that has joined the run comes after the others."""
        first, model = len(self.mean_kw), table.model
        now_us = np.full(len(table), model.last_tick_us)
        if self.is_device and not is_new:  # within a step, each site's energies are as of when it was last advanced
            now_us[:] = model.sites.ports["stored_us" if reach_of(self.agent_class) == STORAGE else "time_us"][
                table.sites
            ]
        self.rows |= {agent.address: first + row for row, agent in enumerate(table.agents)}
        self.columns = {name: np.append(each, table.sensor(name)) for name, each in self.columns.items()}
        self.mean_kw, self._heard_us = np.append(self.mean_kw, np.zeros(len(table))), np.append(self._heard_us, now_us)
        energy_kwh = self.columns["energy_kwh"][first:] if self.is_device else np.empty(0)
        self._closed = np.append(self._closed[0], now_us), np.append(self._closed[1], energy_kwh)
        self._last: tuple[Any, np.ndarray | None] = ((), None)  # a frame's addresses, and their rows unless it has all

    def note_leaving(self, agent: Any) -> None:
        """No frame will tell of its last energy, or that it uses nothing from now on."""
        row = self.rows[agent.address]
        self._write("energy_kwh", row, agent.energy_kwh)
        self._gone.append(row)

    def take(self, message: Message) -> None:
        frame = message.payload
        if frame["address"] is not self._last[0]:
            places = [self.rows[address] for address in frame["address"]]
            is_whole = places == list(range(len(self.mean_kw)))
            self._last = frame["address"], None if is_whole else np.array(places, dtype=int)
        if (rows := self._last[1]) is None:
            self._heard_us.fill(time_us_of(message))
            self.columns = {name: np.asarray(frame[name], float) for name in self.sensors}
            return
        self._heard_us[rows] = time_us_of(message)
        for name in self.sensors:
            self._write(name, rows, frame[name])

    def _write(self, sensor: str, rows: int | np.ndarray, values: Any) -> None:
        if not self.columns[sensor].flags.writeable:  # it is a frame's own
            self.columns[sensor] = self.columns[sensor].copy()
        self.columns[sensor][rows] = values

    def close_step(self, time_us: int) -> None:
        """Work out each device's mean power since the last step in which it was heard."""
        self._heard_us[self._gone] = time_us
        (closed_us, closed_kwh), energy_kwh = self._closed, self.columns["energy_kwh"]
        hours = (self._heard_us - closed_us) / HOUR
        np.divide(energy_kwh - closed_kwh, hours, out=self.mean_kw, where=hours > 0)
        self._closed = self._heard_us.copy(), energy_kwh.copy()

    def state(self, address: str) -> dict[str, Any]:
        return {name: sensor.decode(self.columns[name][self.rows[address]]) for name, sensor in self.sensors.items()}

    @property
    def kept_names(self) -> list[str]:
        return [*(name for name in KEPT_SENSORS if name in self.columns), "mean_kw"]

    def kept(self) -> dict[str, np.ndarray]:
        columns = self.columns | {"mean_kw": self.mean_kw}
        return {name: columns[name].astype(np.float32) for name in self.kept_names}


class Step(NamedTuple):
    number: int
    time_ms: float  # of its end
    totals: dict[str, float]
    kinds: dict[str, dict[str, np.ndarray]]
    loadings: np.ndarray

    def value(self, kind: str, sensor: str, row: int) -> float:
        """NaN before that device joined."""
        column = self.kinds.get(kind, {}).get(sensor, ())
        return column[row] if row < len(column) else np.nan


def memory_for(heard: dict[str, Heard], lines: int) -> deque[Step]:
    """The more devices, the fewer steps are kept."""
    cells = lines + sum(column.size for each in heard.values() for column in each.kept().values())
    return deque(maxlen=max(2, min(_MOST_STEPS, _MOST_CELLS // cells)))
