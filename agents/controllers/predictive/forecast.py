"""The forecast service. It is the one agent that may look at the future, and it blurs what it sees."""

from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from wattville.agents.controllers.predictive.demand import DemandModel, RollingHorizon, degrees_k
from wattville.agents.controllers.predictive.forecast_error import errors, factors
from wattville.agents.controllers.predictive.prices import PriceOutlook
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.controller import Controller
from wattville.agents.core.declarations import Parameter, Setting
from wattville.base.errors import InputError, invalid
from wattville.base.times import HOUR
from wattville.base.values import Interval
from wattville.environment.clock import Phase
from wattville.environment.randomness import key_of
from wattville.messaging.message import Message, Payload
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
        by_interval: dict[int, list[Forecast]] = {}
        for agent in table.agents:
            if agent.name != cls.kind:
                raise invalid(f"nobody would find the forecast {agent.address}", "Call it 'forecast'")
            agent._office = office
            by_interval.setdefault(agent._interval_us, []).append(agent)
        env = table.model.env
        for interval_us, agents in by_interval.items():
            issue = partial(office.issue, agents)
            env.call_at(0, Phase.SENSORS, issue)
            past_us = (table.model.calendar.origin_us + table.model.weather.utc_offset_us) % interval_us
            env.call_every(interval_us, Phase.SENSORS, issue, interval_us - past_us)
            env.call_at_each(table.model.warm_up.instants(interval_us, past_us), Phase.SENSORS, issue)


class _Office:
    """Makes the forecasts of all sites, and works out only once what they share."""

    def __init__(self, table: AgentTable) -> None:
        self._table, self._model = table, table.model
        self._demand = DemandModel(table.model)
        self._key = key_of(table.model.seed, "forecast")
        self._hours_of_day = RollingHorizon(lambda hour: np.array([self._demand.hour_of_day(hour)]))
        self._weather = lru_cache(maxsize=8)(self._blurred_weather)
        self._prices = PriceOutlook(table.model)
        self._pending = False
        table.agents[0].subscribe(f"{COMMUNITY}/grid/event", self._issue_soon)
        self._revision = table.model.weather.revision
        if table.model.weather.usual is not table.model.weather:
            table.agents[0].subscribe(f"{COMMUNITY}/weather/event", self._issue_soon)

    def issue(self, agents: list[Forecast]) -> None:
        if self._revision != self._model.weather.revision:
            self._revision = self._model.weather.revision
            self._weather.cache_clear()
            self._demand.generation.forget()
        heard = self._table.heard("state")
        self._prices.forget()
        for agent in agents:
            if heard[agent.table_row]:
                self._model.bus.publish(f"{agent.address}/state", self._forecast(agent), agent.address)

    def survey(self) -> None:
        """A device has joined or left."""
        self._demand.find_devices()
        self._issue_soon()

    def _issue_soon(self, news: Message | None = None) -> None:
        """After a critical peak's notice, a commanded price or a feed's data: once for all the news of an instant."""
        if not self._pending:
            self._pending = True
            self._model.env.call_at(self._model.env.now, Phase.SENSORS, self._issue_news)

    def _issue_news(self) -> None:
        self._pending = False
        self.issue(self._table.agents)

    def _forecast(self, agent: Forecast) -> Payload:
        model, demand, site = self._model, self._demand, int(self._table.sites[agent.table_row])
        sites = slice(None) if site < 0 else slice(site, site + 1)
        edges_us, prices = self._prices.slots(site, model.step_of(agent), int(agent.horizon_h) * HOUR)
        first = model.weather.hour_at(model.calendar.origin_us + model.env.now)
        edges_h = (edges_us + model.calendar.origin_us - model.weather.start_of(first)) / HOUR
        count = int(np.ceil(edges_h[-1]))

        temperature_c, ghi_w_m2, sun = self._weather(first, count, agent.temperature_error_k, agent.sun_error)
        pv_kw = sun * demand.generation.hours(first, count)[:, sites].sum(axis=1)
        load = factors(agent.draw_key, "load", first, count, agent.load_error)
        plant_kw = load * demand.plant_kw_per_k(sites)[:, None] * degrees_k(temperature_c, ghi_w_m2)
        habits_kw, hot_water_kw = load * demand.habits_kw(self._hours_of_day.hours(first, count)[:, 0], sites)
        given_kw = load * demand.patterns.hours(first, count)[:, sites].sum(axis=1)
        hourly = {
            "temperature_c": temperature_c,
            "ghi_w_m2": ghi_w_m2,
            "pv_kw": np.minimum(pv_kw, demand.most_generation_kw[sites].sum()),
            "load_kw": given_kw + habits_kw + hot_water_kw + plant_kw.sum(axis=0),
            "heating_kw": plant_kw[0],
            "cooling_kw": plant_kw[1],
            "hot_water_kw": hot_water_kw,
        }
        # For each slot, the share of it that lies in each hour.
        hours = np.diff(edges_us) / HOUR
        weights = np.diff((edges_h[:, None] - np.arange(count)).clip(0, 1), axis=0) / hours[:, None]
        if agent.price_error:
            error = errors(self._key, "price", first, count)[0] * (np.arange(count) > 0)
            prices = prices + np.outer([1, 1, 0], agent.price_error * weights @ error)
        lists = {"hours": hours, "import_price": prices[0], "export_price": prices[1], "carbon_kg_per_kwh": prices[2]}
        lists |= {name: weights @ values for name, values in hourly.items()}
        return Payload({"issued": model.now.isoformat()} | {name: tuple(each.tolist()) for name, each in lists.items()})

    def _blurred_weather(self, first: int, count: int, error_k: float, sun_error: float) -> tuple[Any, Any, Any]:
        weather = self._model.weather
        rows, sun = weather.rows(first, count), factors(self._key, "sun", first, count, sun_error)
        errors_k = error_k * errors(self._key, "temperature", first, count)[0]
        if (is_real := weather.is_forecast(rows)).any():  # it has errors of its own, which the next one corrects
            errors_k, sun = np.where(is_real[0], 0.0, errors_k), np.where(is_real[1], 1.0, sun)
        return weather.temperature_c[rows] + errors_k, weather.ghi_w_m2[rows] * sun, sun
