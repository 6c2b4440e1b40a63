"""The prices that a site can know of: the one in force, those published so far, and a guess beyond them."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from wattville.agents.controllers.predictive.carbon import carbon_ahead
from wattville.base.times import HOUR, MINUTE
from wattville.environment.tariff.rate import as_known
from wattville.environment.timelines import Timeline, mean_over

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

PRICES = ("import_price", "export_price")
_SHORTEST_SLOT_US = 5 * MINUTE


class PriceOutlook:
    """Cuts the horizon into slots and prices them."""

    def __init__(self, model: "Community") -> None:
        self._model = model
        self._grid = model.tables["grid"].agents[0]
        self._mean: Callable[..., float] = lru_cache(maxsize=4096)(mean_over)
        self._next_change: Callable[..., int] = lru_cache(maxsize=4096)(lambda prices, time: prices.next_change(time))
        self._slots: dict[tuple[object, ...], tuple[np.ndarray, np.ndarray]] = {}

    def terms(self, sites: np.ndarray) -> list[int]:
        """A number for each site. Those with the same one have the same slots and prices. The community's is apart."""
        grid, steps_us, numbers = self._grid, self._model.site_steps_us, dict[object, int]()
        keys = ((grid.rate_at(site), grid.takes_commanded_prices(site), steps_us[site], site < 0) for site in sites)
        return [numbers.setdefault(key, len(numbers)) for key in keys]

    def forget(self) -> None:
        """Call before each round of forecasts. Within one, sites on the same terms share their slots."""
        self._slots.clear()

    def slots(self, site: int, step_us: int, horizon_us: int) -> tuple[np.ndarray, np.ndarray]:
        """The slots' edges, and rows of import and export prices and of carbon."""
        timelines = self._grid.price_timelines(site)
        now, common = self._model.env.now, self._grid.price_timelines(-1)
        key = (*timelines, step_us, horizon_us)
        if key not in self._slots:
            self._slots[key] = self._priced([as_known(each, now) for each in timelines], step_us, horizon_us)
        edges_us, prices = self._slots[key]
        for index, name in enumerate(PRICES):
            # A price that was commanded comes with no end, so it is taken to last for this slot.
            if getattr(self._grid, name) != common[index].at(now) and self._grid.takes_commanded_prices(site):
                prices = prices.copy()
                prices[index, 0] = getattr(self._grid, name)
        return edges_us, prices

    def _priced(self, timelines: list[Timeline[float]], step_us: int, horizon_us: int) -> tuple[np.ndarray, np.ndarray]:
        """A slot ends with the first step after each hour and each change of price."""
        model, now = self._model, self._model.env.now
        end_us = now + horizon_us
        past_us = (model.calendar.origin_us + model.weather.utc_offset_us + now) % HOUR
        changes = {*range(now - past_us + HOUR, end_us, HOUR), end_us}
        for timeline in timelines:
            time = now
            while (time := self._next_change(timeline, time)) < end_us:
                changes.add(time)
        edges = [now]
        for time in sorted({-(-time // step_us) * step_us for time in changes}):
            if time - edges[-1] >= _SHORTEST_SLOT_US or len(edges) == 1:
                edges.append(time)
        prices = [[self._mean(timeline, *span) for span in pairwise(edges)] for timeline in timelines]
        return np.array(edges), np.array([*prices, carbon_ahead(self._grid.carbon_intensity, np.array(edges))])
