"""Works out the forecasts of many sites at once. It alone may look at the future, and it blurs what it sees."""

import math

import numpy as np

from wattville.agents.controllers.predictive.bulletin import Bulletin, alike
from wattville.agents.controllers.predictive.demand import DemandModel, RollingHorizon, degrees_k, of_sites
from wattville.agents.controllers.predictive.forecast_error import errors, factors
from wattville.agents.controllers.predictive.prices import PRICES, PriceOutlook
from wattville.agents.core.agent import AgentTable
from wattville.base.jit.compiling import compiled
from wattville.base.times import HOUR
from wattville.environment.randomness import key_of

_BY_SLOT = (*PRICES, "carbon_kg_per_kwh")
_BY_HOUR = ("temperature_c", "ghi_w_m2", "pv_kw", "load_kw", "heating_kw", "cooling_kw", "hot_water_kw")


class Forecaster:
    """No site's figures depend on which others are worked out with it, so a split run has the same bits."""

    def __init__(self, table: AgentTable) -> None:
        self._table, self._model = table, table.model
        self.demand = DemandModel(table.model)
        self._key = np.array([key_of(table.model.seed, "forecast")])  # of the errors that all sites share
        self._hours_of_day = RollingHorizon(lambda hour: np.array([self.demand.hour_of_day(hour)]))
        self._prices = PriceOutlook(table.model)
        self._revision = table.model.weather.revision
        self._terms = np.array(self._prices.terms(table.sites))

    def bulletins(self, rows: np.ndarray) -> list[tuple[np.ndarray, Bulletin]]:
        """For these rows of the forecasts' table, in sets that have the same slots."""
        self.demand.find_devices()
        if self._revision != self._model.weather.revision:
            self._revision = self._model.weather.revision
            self.demand.generation.forget()
        self._prices.forget()
        keys = self._table["horizon_h"][rows] * len(self._terms) + self._terms[rows]
        return [(rows[own], self._bulletin(rows[own])) for own in alike(keys)]

    def _bulletin(self, rows: np.ndarray) -> Bulletin:
        model, table, agent = self._model, self._table, self._table.agents[rows[0]]
        edges_us, prices = self._prices.slots(table.sites[rows[0]], model.step_of(agent), int(agent.horizon_h) * HOUR)
        first = model.weather.hour_at(model.calendar.origin_us + model.env.now)
        edges_h = (edges_us + model.calendar.origin_us - model.weather.start_of(first)) / HOUR
        count, hours = math.ceil(edges_h[-1]), (edges_us[1:] - edges_us[:-1]) / HOUR

        values = np.empty((len(_BY_SLOT + _BY_HOUR), len(rows), len(hours)))
        values[: len(prices)] = prices[:, None]
        if (price_error := table["price_error"][rows]).any():
            hourly, error = (
                errors(self._key, "price", first, count) * (np.arange(count) > 0),
                np.empty((1, 1, len(hours))),
            )
            _slot_means(hourly[None], edges_h, hours, error)
            values[:2] += price_error[:, None] * error
        _slot_means(self._hourly(rows, first, count), edges_h, hours, values[len(prices) :])
        return Bulletin(
            model.now.isoformat(), model.env.now, hours, dict(zip(_BY_SLOT + _BY_HOUR, values, strict=True))
        )

    def _hourly(self, rows: np.ndarray, first: int, count: int) -> np.ndarray:
        """The lists in `_BY_HOUR`, by site and hour."""
        table, demand, sites = self._table, self.demand, self._table.sites[rows]
        temperature_c, ghi_w_m2, sun = self._weather(rows, first, count)
        pv_kw = sun * of_sites(demand.generation.hours(first, count), sites)
        pv_kw = np.minimum(pv_kw, of_sites(demand.most_generation_kw[None], sites))
        load = factors(errors(table["draw_key"][rows], "load", first, count), table["load_error"][rows])
        heating_kw, cooling_kw = load * demand.plant_kw_per_k(sites).T[..., None] * degrees_k(temperature_c, ghi_w_m2)
        habits_kw, hot_water_kw = load * demand.habits_kw(self._hours_of_day.hours(first, count)[:, 0], sites)
        given_kw = load * of_sites(demand.patterns.hours(first, count), sites)
        load_kw = given_kw + habits_kw + hot_water_kw + (heating_kw + cooling_kw)
        return np.array([temperature_c, ghi_w_m2, pv_kw, load_kw, heating_kw, cooling_kw, hot_water_kw])

    def _weather(self, rows: np.ndarray, first: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The blurred temperature and irradiance, and the factor that blurs the sun."""
        weather, table = self._model.weather, self._table
        hours = weather.rows(first, count)
        sun = factors(errors(self._key, "sun", first, count), table["sun_error"][rows])
        errors_k = table["temperature_error_k"][rows, None] * errors(self._key, "temperature", first, count)
        if (is_real := weather.is_forecast(hours)).any():  # it has errors of its own, which the next one corrects
            errors_k, sun = np.where(is_real[0], 0.0, errors_k), np.where(is_real[1], 1.0, sun)
        return weather.temperature_c[hours] + errors_k, weather.ghi_w_m2[hours] * sun, sun


@compiled
def _slot_means(hourly: np.ndarray, edges_h: np.ndarray, hours: np.ndarray, out: np.ndarray) -> None:
    """Not a product of matrices, which BLAS would round differently by the number of sites."""
    out[:] = 0.0
    for slot in range(len(hours)):
        start_h, end_h = edges_h[slot], edges_h[slot + 1]
        for hour in range(max(0, int(start_h)), math.ceil(end_h)):
            share = (min(1.0, end_h - hour) - max(0.0, start_h - hour)) / hours[slot]
            for quantity in range(out.shape[0]):
                for site in range(out.shape[1]):
                    out[quantity, site, slot] += share * hourly[quantity, site, hour]
