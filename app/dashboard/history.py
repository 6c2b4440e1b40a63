"""The latest steps of a run: the recorder's own rows, and beside them what the map and a site's charts show."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.device import Device
from wattville.base.times import HOUR
from wattville.dashboard.stamps import column_ms
from wattville.dashboard.trouble import Extremes
from wattville.messaging.topics import COMMUNITY

_KEPT_SENSORS = ("temperature_c", "heating_setpoint_c", "soc", "voltage_pu", "supply")
_MOST_STEPS, _MOST_CELLS = 5000, 25_000_000


class Step(NamedTuple):
    number: int
    start_ms: float
    row: dict[str, float]  # of the timeseries
    devices: dict[AgentTable, dict[str, np.ndarray]]  # empty if it ended before the dashboard came
    loadings: np.ndarray

    def value(self, agent: Any, name: str) -> float:
        """NaN before that device joined."""
        columns = self.devices.get(agent.agent_table)
        return columns[name][agent.table_row] if columns else np.nan


def kept_names(table: AgentTable) -> list[str]:
    return [*(name for name in _KEPT_SENSORS if name in table.agent_class.sensors), "mean_kw"]


class History:
    """Only for the run's own thread."""

    def __init__(self, simulation: Any) -> None:
        self._simulation, self._feeder = simulation, simulation.directory.get(f"{COMMUNITY}/feeder")
        self._edges = [edge for *_, edge in self._feeder.graph.edges(data=True)] if self._feeder else []
        tables = simulation.tables_of(Device)
        cells = len(self._edges) + sum(len(table) * len(kept_names(table)) for table in tables)
        self.steps: deque[Step] = deque(maxlen=max(2, min(_MOST_STEPS, _MOST_CELLS // cells)))
        self.extremes = Extremes()
        self._energy_kwh: dict[AgentTable, np.ndarray] = {}  # at the last step's end; it counts from 0
        if simulation.ticks:
            self._catch_up()
            is_past = simulation.env.now > simulation.last_tick_us  # so that nobody knows those energies any more
            self._energy_kwh = {table: table["energy_kwh"] + (np.nan if is_past else 0.0) for table in tables}
        simulation.recorder.on_step += (self._add,)

    def _catch_up(self) -> None:
        table = self._simulation.results.timeseries
        self.extremes.add_table(table)
        kept = table.tail(self.steps.maxlen)
        rows = zip(column_ms(kept["time"]).tolist(), kept.drop(columns="time").to_dict("records"), strict=True)
        for number, (start_ms, row) in enumerate(rows, len(table) - len(kept) + 1):
            self.steps.append(Step(number, start_ms, row, {}, np.empty(0)))

    def _add(self, start_us: int, end_us: int, row: dict[str, float]) -> None:
        devices = {table: self._read(table, (end_us - start_us) / HOUR) for table in self._simulation.tables_of(Device)}
        start_ms = (self._simulation.calendar.origin_us + start_us) / 1000
        number = self.steps[-1].number + 1 if self.steps else 1
        self.steps.append(Step(number, start_ms, row, devices, self._loadings()))
        self.extremes.add_row(start_ms, row)

    def _read(self, table: AgentTable, hours: float) -> dict[str, np.ndarray]:
        before_kwh, self._energy_kwh[table] = self._energy_kwh.get(table, 0.0), table["energy_kwh"].copy()
        columns = {name: table.sensor(name) for name in kept_names(table)[:-1]}
        columns["mean_kw"] = (table["energy_kwh"] - before_kwh) / hours
        return {name: column.astype(np.float32) for name, column in columns.items()}

    def _loadings(self) -> np.ndarray:
        if not (self._feeder and self._feeder.graph):  # asking for the graph brings its edges up to date
            return np.empty(0)
        return np.array([edge["loading"] for edge in self._edges], dtype=np.float32)
