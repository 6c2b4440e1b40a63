"""Reads the agents' rows after each step, and hands tables to a store."""

import json
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wattville.agents.core.community import Community
from wattville.agents.core.declarations import PowerLimit, Sensor
from wattville.agents.core.device import Device
from wattville.agents.core.totals import Term, Totals
from wattville.analysis.bills import bill_pieces
from wattville.analysis.indicators import Indicators
from wattville.analysis.results import Results
from wattville.analysis.store.folder import ResultStore
from wattville.analysis.watches import Watcher
from wattville.base.errors import SimulationError, invalid
from wattville.base.times import HOUR
from wattville.messaging.message import Message, time_us_of

_MOST_SERIES = 50_000
_BUFFERED_CELLS = 2_000_000
_BUFFERED_MESSAGES = 100_000
_SECONDS_BETWEEN_FLUSHES = 10.0

Logged = tuple[int, str, str, str]
"""A message's time, topic, sender and payload."""


class MessageLog:
    """The messages that match the scenario's `log`, on the topics that `keeps` picks."""

    def __init__(self, model: Community, patterns: list[str], keeps: Callable[[str], bool]) -> None:
        self._env, self._keeps = model.env, keeps
        self.waiting: list[tuple[int, Message]] = []
        for pattern in patterns:
            model.bus.subscribe(pattern, self)

    def __call__(self, message: Message) -> None:
        repeated = self.waiting and self.waiting[-1][1] is message  # two filters may match it
        if not repeated and self._keeps(message.topic):
            self.waiting.append((self._env.now, message))

    def take(self) -> list[tuple[int, Logged]]:
        """Each with the instant at which it arrived."""
        messages, self.waiting = self.waiting, []
        return [(time_us, _logged(message)) for time_us, message in messages]


class Recorder:
    """Totals are read as they stand, and become each step's power or energy when the buffer is flushed."""

    on_step: tuple[Callable[[int, int, dict[str, float]], None], ...] = ()
    """Each is given a step's start, its end and its row of the timeseries. A copy of the run has none of them."""

    def __init__(
        self,
        model: Community,
        store: ResultStore,
        about: dict[str, str],
        site_facts: dict[str, Any],
        record: list[str] | None,
        log: list[str],
        district_plant: Any,
    ) -> None:
        self._model, self.store = model, store
        self._indicators = Indicators(model, about, site_facts, district_plant)
        self._terms: list[Term] = []
        self._forms: list[str] = []  # of each term
        # Each column is the sum of some terms: several if a device has joined the run, and none if it has left.
        self._columns: dict[str, dict[str, list[int]]] = {"timeseries": {}, "recorded": {}}
        self._patterns = record
        self._add_community()
        self._add_recorded(record)
        rows = max(2, min(8192, _BUFFERED_CELLS // len(self._terms)))
        self._values, self._times_us = np.zeros((rows, len(self._terms))), np.zeros(rows, dtype=np.int64)
        self._totals = Totals(self._terms)
        self._values[0] = self._totals.read()
        self._filled = 1  # row 0 repeats the last reading that was flushed
        self._flushed_at = time.monotonic()
        self._log = MessageLog(model, log, self._logs) if log else None
        self._messages: list[Logged] = []
        model.on_settle.append(self._record)
        self.watcher: Watcher | None = None
        self.summary: dict[str, Any] = {}
        """As of the last flush."""
        self._results: Results | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Most of the buffer is empty."""
        return vars(self) | {"_values": self._values[: self._filled].copy(), "_results": None, "on_step": ()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _flushed_at=time.monotonic())
        self._values = np.zeros((len(self._times_us), len(self._terms)))
        self._values[: self._filled] = state["_values"]

    @property
    def room(self) -> int:
        """The steps that it can take before it must be flushed."""
        return len(self._values) - self._filled

    @property
    def flushed_steps(self) -> int:
        return self._indicators.steps

    @property
    def flush_is_due(self) -> bool:
        return (
            not self.room
            or len(self._messages) + len(self._log.waiting if self._log else ()) > _BUFFERED_MESSAGES
            or time.monotonic() - self._flushed_at > _SECONDS_BETWEEN_FLUSHES
        )

    def results(self) -> Results:
        if self._results is None or self._model.running:
            self.flush()
            self.store.set_bills(bill_pieces(self._model))
            self._results = self.store.results()
        return self._results

    def unmet_needs(self) -> dict[str, float]:
        """The summary's figures of that kind as they stand, with no flush."""
        return {name: float(sites.sum()) for name, sites in self._indicators.unmet_needs().items()}

    def close(self) -> None:
        self.flush()
        self.store.set_bills(bill_pieces(self._model))
        self.store.close()
        self._results = None

    def add_device(self, agent: Any) -> None:
        """One that joins the run. Flush before it does. It is recorded, unless `record` leaves it out."""
        count = len(self._terms)
        self._add("timeseries", f"{agent.kind}_kw", "power", agent.agent_table, "energy_kwh")
        sites, wanted = ("+", agent.site, self._model.bus.by_group(agent.site)), set()
        for site, device, sensor in map(_levels_of, ["#"] if self._patterns is None else self._patterns):
            wanted |= {sensor} if site in sites and device in ("+", agent.name) else set()
        self._add_sensors(agent, wanted)
        self._totals = Totals(self._terms)
        self._values = np.pad(self._values, [(0, 0), (0, len(self._terms) - count)])
        self._indicators.find_devices()

    def remove_device(self, agent: Any) -> None:
        """Likewise. Its powers go on as 0, and its other series have no value."""
        for name, terms in self._columns["recorded"].items():
            if name.startswith(f"{agent.address}/"):
                terms[:] = [each for each in terms if self._forms[each] == "power"]

    def _add(self, table: str, name: str, form: str, source: Any, attribute: str, row: int | None = None) -> None:
        self._columns[table].setdefault(name, []).append(len(self._terms))
        self._forms.append(form)
        self._terms.append(Term(source, attribute, row))

    def _add_community(self) -> None:
        tables = self._model.tables
        self._add("timeseries", "net_kw", "power", tables["meter"], "energy_kwh")
        for name, table in tables.items():
            if issubclass(table.agent_class, Device) and name != "meter":
                self._add("timeseries", f"{name}_kw", "power", table, "energy_kwh")
        for table in tables.values():
            for column, name in table.series.items():
                sensor = table.agent_class.sensors[name]
                form = "rise" if getattr(sensor, "total", False) else "value"
                self._add("timeseries", column, form, table, sensor.attribute, 0 if table.sites[-1] < 0 else None)
        if "feeder" in tables:
            transformers = tables["feeder"].agents[0].transformers
            for row, column in enumerate(transformers.series):
                self._add("timeseries", column, "value", transformers.readings, "loading", row)

    def _add_recorded(self, patterns: list[str] | None) -> None:
        model = self._model
        if patterns is None:
            devices = sum(
                np.bincount(table.sites + 1, minlength=len(model.sites.names) + 1) for table in model.tables.values()
            )
            patterns = [f"{model.sites.names[int(np.argmax(np.asarray(devices)[1:]))]}/#"]  # the best-equipped site
        group_of = dict(zip(model.sites.names, self._indicators.groups, strict=True))
        agents_at: dict[str, list[Any]] = {pattern.partition("/")[0].replace("#", "+"): [] for pattern in patterns}
        for agent in model.directory.values():
            for name in ("+", agent.site, group_of.get(agent.site)):
                if name in agents_at and agent not in agents_at[name][-1:]:  # a single site is its own group
                    agents_at[name].append(agent)
        for pattern in patterns:
            site, device, wanted = _levels_of(pattern)
            agents = [agent for agent in agents_at[site] if device in ("+", agent.name)]
            if not agents:
                model.notes.append(f"nothing is recorded for {pattern}: no such device was drawn")
            for agent in agents:
                self._add_sensors(agent, {wanted})
                if len(self._terms) > _MOST_SERIES:
                    raise invalid(f"record asks for more than {_MOST_SERIES:,} series", "Name fewer sites or sensors")

    def _add_sensors(self, agent: Any, wanted: set[str]) -> None:
        table, row = agent.agent_table, agent.table_row
        for name, sensor in agent.sensors.items():
            column = f"{agent.address}/{name}"
            asked = name in wanted or ("+" in wanted and not isinstance(sensor, PowerLimit))  # most have no value
            if asked and not any(
                self._terms[each].table is table for each in self._columns["recorded"].get(column, ())
            ):
                mean = name == "power_kw" and isinstance(agent.sensors.get("energy_kwh"), Sensor)
                form, attribute = ("power", "energy_kwh") if mean else ("value", sensor.attribute)
                self._add("recorded", column, form, table, attribute, row)

    def _logs(self, topic: str) -> bool:
        return True

    def _record(self) -> None:
        self._read_step()
        if self.on_step:
            last, columns = slice(self._filled - 2, self._filled), self._columns["timeseries"]
            values = _sums(self._by_step(self._values[last], self._times_us[last]), [*columns.values()])
            start_us, end_us = self._times_us[last].tolist()
            for follower in self.on_step:
                follower(start_us, end_us, dict(zip(columns, values[0].tolist(), strict=True)))
        if self.flush_is_due:
            self.flush()

    def _by_step(self, readings: np.ndarray, times_us: np.ndarray) -> np.ndarray:
        """Each term's power, rise or value between one reading and the next."""
        hours, rises = np.diff(times_us)[:, None] / HOUR, np.diff(readings, axis=0)
        forms = np.array(self._forms)
        return np.select([forms == "power", forms == "rise"], [rises / hours, rises], readings[1:])

    def _read_step(self) -> None:
        self._values[self._filled] = self._model.exchange.sum(self._totals)
        self._times_us[self._filled] = self._model.env.now
        self._filled += 1

    def flush(self) -> None:
        values, times_us = self._values[: self._filled].copy(), self._times_us[: self._filled].copy()
        self._values[0], self._times_us[0], self._filled = values[-1], times_us[-1], 1
        values = self._by_step(values, times_us)
        tables = {}
        for name, columns in self._columns.items():
            table = tables[name] = pd.DataFrame(_sums(values, [*columns.values()]), columns=list(columns))
            table.insert(0, "time", self._stamps(times_us[:-1]))
        if not np.isfinite(tables["timeseries"]["net_kw"]).all():
            raise self._not_a_number()
        if self._log:
            rows, self._messages = self._messages + [row for _, row in self._log.take()], []
            tables["messages"] = self._message_table(rows)
        if self.watcher:
            tables["watches"] = self.watcher.take(self._stamps)
        self._indicators.add_steps(tables["timeseries"], np.diff(times_us) / HOUR, int(times_us[-1]))
        self.summary, sites = self._indicators.tables()
        self.store.add(tables, self.summary, sites)
        self._flushed_at = time.monotonic()

    def _stamps(self, times_us: np.ndarray) -> pd.DatetimeIndex:
        calendar = self._model.calendar
        return pd.DatetimeIndex((calendar.origin_us + times_us).astype("datetime64[us]"), tz="UTC").tz_convert(
            calendar.zone
        )

    def _message_table(self, rows: list[Logged]) -> pd.DataFrame:
        table = pd.DataFrame([row[1:] for row in rows], columns=["topic", "sender", "payload"], dtype="string")
        table.insert(0, "time", self._stamps(np.array([row[0] for row in rows], dtype=np.int64)))
        return table

    def _not_a_number(self) -> SimulationError:
        agents = self._model.directory.values()
        broken = [a.address for a in agents if isinstance(a, Device) and not np.isfinite(a.energy_kwh)]
        return SimulationError(
            f"the energy of {broken[0] if broken else 'a site'} is not a number; check its `advance`"
        )


def _levels_of(pattern: str) -> list[str]:
    return [*pattern.replace("#", "+").split("/"), "+", "+"][:3]


def _sums(values: np.ndarray, columns: list[list[int]]) -> np.ndarray:
    sums = values[:, [terms[0] if terms else 0 for terms in columns]]
    for place, terms in enumerate(columns):
        if len(terms) != 1:
            sums[:, place] = sum(values[:, each] for each in terms) if terms else np.nan
    return sums


def _logged(message: Message) -> Logged:
    return time_us_of(message), message.topic, message.sender, json.dumps(message.payload, default=_listed)


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else str(value)
