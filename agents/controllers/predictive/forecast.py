"""The forecast service: when forecasts are issued, and to whom."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import compress, repeat
from typing import Any

import numpy as np

from wattville.agents.controllers.predictive.bulletin import Bulletin, LatestForecasts
from wattville.agents.controllers.predictive.forecaster import Forecaster
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.columns.hearing import ColumnKeeper
from wattville.agents.core.controller import Controller
from wattville.agents.core.declarations import Parameter, Setting
from wattville.base.errors import InputError, invalid
from wattville.base.times import HOUR
from wattville.base.values import Interval
from wattville.environment.clock import Phase
from wattville.messaging.message import Message
from wattville.messaging.topics import COMMUNITY


class Forecast(Controller, warms_up=True):
    """Publishes the coming prices, weather, PV and load. A site whose controllers read `forecast` gets one unasked.

    Its state holds the time `issued`, and lists with a value for each slot from then on: `hours` (the slot's
    length), `import_price`, `export_price`, `carbon_kg_per_kwh`, `temperature_c`, `ghi_w_m2`, `pv_kw`, `load_kw`,
    and the parts of that load, `heating_kw`, `cooling_kw` and `hot_water_kw`. The errors are standard deviations 24
    hours ahead, and grow with the root of the lead time. Those of weather and prices are the same at every site.
    """

    kind = "forecast"
    one_per_site = True

    horizon_h = Parameter(24, "h", "How far it looks ahead", 1, 168, whole=True)
    price_error = Parameter(0.0, "per kWh", "Added to both prices, from the next hour on", 0, 1e6)
    temperature_error_k = Parameter(1.5, "K", "Of the outdoor air", 0, 20)
    sun_error = Parameter(0.3, "", "Of irradiance and PV, as a share", 0, 3)
    load_error = Parameter(0.1, "", "As a share; on top of what a site's past cannot tell", 0, 3)
    every = Setting(Interval | None, None, "How often it is issued; by default on each hour")
    _office: "_Office"

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        for key in (key for key in ("share", "priority", "expires", "warms_up") if given.get(key) is not None):
            yield key, invalid(f"a forecast has no '{key}'", "Put it on the controllers that read the forecast")

    @property
    def _interval_us(self) -> int:
        return self.every or HOUR

    def _survey(self, device: Any) -> None:
        self._office.survey()

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        office = _Office(table)
        by_interval: dict[int, list[int]] = {}
        for agent in table.agents:
            if agent.name != cls.kind:
                raise invalid(f"nobody would find the forecast {agent.address}", "Call it 'forecast'")
            agent._office = office
            by_interval.setdefault(agent._interval_us, []).append(agent.table_row)
        env = table.model.env
        for interval_us, rows in by_interval.items():
            issue = partial(office.issue, np.array(rows))
            env.call_at(0, Phase.SENSORS, issue)
            past_us = (table.model.calendar.origin_us + table.model.weather.utc_offset_us) % interval_us
            env.call_every(interval_us, Phase.SENSORS, issue, interval_us - past_us)
            env.call_at_each(table.model.warm_up.instants(interval_us, past_us), Phase.SENSORS, issue)


class _Office:
    """Issues the forecasts of all sites."""

    def __init__(self, table: AgentTable) -> None:
        self._table, self._model = table, table.model
        self._forecaster = Forecaster(table)
        self._pending, self._revision = False, -1
        table.agents[0].subscribe(f"{COMMUNITY}/grid/event", self._issue_soon)
        if table.model.weather.usual is not table.model.weather:
            table.agents[0].subscribe(f"{COMMUNITY}/weather/event", self._issue_soon)

    def issue(self, rows: np.ndarray) -> None:
        table, model = self._table, self._model
        if not len(rows := rows[table.heard("state")[rows]]):
            return
        if self._revision != model.bus.revision:
            self._find_audience()
        which, row_in, bulletins = np.full(len(table), -1), np.zeros(len(table), dtype=np.int64), list[Bulletin]()
        for own, bulletin in self._forecaster.bulletins(rows):
            which[own], row_in[own] = len(bulletins), np.arange(len(own))
            bulletins.append(bulletin)
        for latest, (own, places) in self._planners.items():
            if (due := which[own] >= 0).any():
                latest.take(bulletins, which[own[due]], row_in[own[due]], places[due])
        for row in rows[self._needs_message[rows]].tolist():
            address = table.agents[row].address
            model.bus.publish(f"{address}/state", bulletins[which[row]].message(row_in[row]), address)

    def _find_audience(self) -> None:
        """Planners take a forecast as arrays, unless anybody else listens to it or a link might lose it."""
        model, kept = self._model, dict[LatestForecasts, list[tuple[int, int]]]()
        is_direct = model.network.is_perfect(self._table, "state") if model.network else repeat(True)
        self._revision, self._needs_message = model.bus.revision, np.ones(len(self._table), dtype=bool)
        for agent in compress(self._table.agents, is_direct):
            listeners: list[Any] = [each.callback for each in model.bus.listeners(f"{agent.address}/state")]
            if all(type(each) is ColumnKeeper and type(each.states) is LatestForecasts for each in listeners):
                self._needs_message[agent.table_row] = False
                for keeper in listeners:
                    kept.setdefault(keeper.states, []).append((agent.table_row, keeper.place))
        self._planners = {latest: np.array(pairs).T.copy() for latest, pairs in kept.items()}

    def survey(self) -> None:
        """A device has joined or left."""
        self._forecaster.demand.forget_devices()
        self._issue_soon()

    def _issue_soon(self, news: Message | None = None) -> None:
        """After a critical peak's notice, a commanded price or a feed's data: once for all the news of an instant."""
        if not self._pending:
            self._pending = True
            self._model.env.call_at(self._model.env.now, Phase.SENSORS, self._issue_news)

    def _issue_news(self) -> None:
        self._pending = False
        self.issue(np.arange(len(self._table)))
