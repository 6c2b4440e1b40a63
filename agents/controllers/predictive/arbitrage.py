"""A battery that buys cheap."""

import math

import numpy as np

from wattville.agents.controllers.predictive.ahead import Ahead
from wattville.agents.controllers.predictive.planner import SAME_PRICE, Orders, Planner
from wattville.agents.controllers.predictive.stores import battery_ratings
from wattville.agents.core.declarations import Parameter
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.jit.compiling import compiled, inlined

_RATINGS = "top_kwh", "reserve_kwh", "power_kw", "efficiency"


class Arbitrage(Planner):
    """Fills batteries from the grid in the cheapest hours before peak-price ones, and saves the charge for those.

    An hour is a peak if its price × round trip is more than `margin` above the present import price. It buys no more
    than those hours are forecast to use, and leaves room for surplus PV. It sells to the grid where the export
    price pays for buying the energy back. Otherwise the battery serves its own site.
    """

    kind = "arbitrage"
    needs = (Role.STORAGE,)

    margin = Parameter(0.01, "per kWh", "The least gain on a kWh bought that is worth the wear", 0, 1e6)
    sell = Parameter(True, "", "Whether it may discharge into the grid")

    def _install(self) -> list[Nameplate]:
        batteries = [battery for battery in self.nameplates(Role.STORAGE) if battery.capacity_kwh > 0]
        self._batteries = {battery.name: battery_ratings(battery) for battery in batteries}
        return batteries

    def _orders(self, ahead: Ahead) -> Orders:
        total_kwh, orders = np.asarray(sum(ratings["top_kwh"] for ratings in self._batteries.values())), Orders()
        hours, buy, sell = ahead["hours"], ahead["import_price"], ahead["export_price"]
        net_kw = ahead["load_kw"] - ahead["pv_kw"]
        for name, ratings in self._batteries.items():
            lists = np.array([hours, buy, sell, net_kw * ratings["top_kwh"][:, None] / total_kwh[:, None]])
            homes = np.array([self.heard[name]["stored_kwh"], *map(ratings.get, _RATINGS), self.margin, self.sell])
            power_kw, kept_kwh = _trades(ahead.slots, lists, homes, self._step_h)
            mode = np.where(np.isnan(power_kw), "self_consumption", "manual")
            reserve_soc = np.minimum(1.0, kept_kwh / ratings["top_kwh"]).round(4)
            orders[name] = {"mode": mode, "power_kw": power_kw, "reserve_soc": reserve_soc}
        return orders


@compiled
def _trades(counts: np.ndarray, lists: np.ndarray, homes: np.ndarray, step_h: float) -> np.ndarray:
    """For each home, either a power to trade at or a charge to keep. The other is NaN."""
    trades = np.full((2, len(counts)), math.nan)
    for home in range(len(counts)):
        if counts[home]:
            trades[0, home], trades[1, home] = _trade(lists[:, home, : counts[home]], homes[:, home], step_h)
    return trades


@inlined
def _trade(lists: np.ndarray, home: np.ndarray, step_h: float) -> tuple[float, float]:
    buy, sell, load_kw = lists[1, 0], lists[2, 0], lists[3, 0]
    start_kwh, top_kwh, _, rated_kw, efficiency, margin, sells = home
    round_trip, cheapest, cheaper_h = efficiency**2, buy, 0.0
    for slot in range(lists.shape[1]):
        cheapest = min(cheapest, lists[1, slot])
        cheaper_h += lists[0, slot] * (lists[1, slot] < buy - SAME_PRICE)

    lacking_kwh = _wanted_kwh(lists, home, (buy + margin) / round_trip, buy) - start_kwh
    if buy < -margin:  # being paid to charge needs no later use
        lacking_kwh = max(lacking_kwh, top_kwh - start_kwh - rated_kw * efficiency * cheaper_h)
    if lacking_kwh > 1e-6:
        return min(rated_kw, max(-load_kw, lacking_kwh / efficiency / step_h)), math.nan
    if sells and sell * round_trip > cheapest + margin:
        spare_kwh = start_kwh - _wanted_kwh(lists, home, sell + SAME_PRICE, sell * round_trip)
        if spare_kwh > 1e-6:
            return -min(rated_kw, spare_kwh * efficiency / step_h), math.nan
    return math.nan, top_kwh if buy < 0 else _wanted_kwh(lists, home, buy + margin, buy * round_trip)


@inlined
def _wanted_kwh(lists: np.ndarray, home: np.ndarray, least_price: float, refill_price: float) -> float:
    """What to hold for the hours that pay more than one price, if it can be refilled under the other."""
    _, top_kwh, reserve_kwh, rated_kw, efficiency, _, sells = home
    need_kwh = 0.0
    for slot in range(lists.shape[1] - 1, 0, -1):
        hours, buy, sell, load_kw = lists[:, slot]
        given_kw = rated_kw if sells and sell > least_price else min(load_kw, rated_kw) * (buy > least_price)
        taken_kw = rated_kw if buy < refill_price - SAME_PRICE else min(max(0.0, -load_kw), rated_kw)
        change_kwh = hours * (-given_kw / efficiency if given_kw > 0 else taken_kw * efficiency)
        need_kwh = min(top_kwh - reserve_kwh, max(0.0, need_kwh - change_kwh))
    return reserve_kwh + need_kwh
