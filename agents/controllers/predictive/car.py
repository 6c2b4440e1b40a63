"""A charger and its car, as a planner knows them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wattville.agents.controllers.predictive.stores import StorageModel
from wattville.agents.core.roles import Nameplate
from wattville.agents.devices.electric.ev_charger import GRID, NOWHERE, taper_kw_per_kwh
from wattville.base.jit.compiling import compiled, inlined


@dataclass(frozen=True)
class Car:
    capacity_kwh: Any
    ratings: dict[str, Any]  # the fields of a `StorageModel` that are on its nameplate

    @classmethod
    def of(cls, charger: Nameplate) -> Self:
        tapers = charger.taper_soc < 1 and charger.power_kw > 0
        per_h = taper_kw_per_kwh(charger.power_kw, charger.taper_soc, charger.capacity_kwh) if tapers else 0.0
        ratings = {
            "power_kw": charger.power_kw,
            "efficiency": charger.efficiency,
            "reserve_kwh": charger.reserve_soc * charger.capacity_kwh * (charger.discharge != NOWHERE),
            "discharges": charger.discharge != NOWHERE,
            "exports": charger.discharge == GRID,
            "taper_kwh": charger.taper_soc * charger.capacity_kwh if tapers else math.inf,
            "taper_per_h": per_h,
        }
        return cls(charger.capacity_kwh, ratings)

    def stay(self, state: Mapping[str, np.ndarray], hours: np.ndarray) -> StorageModel:
        """While it is plugged in, from its charger's state."""
        start_kwh, top_kwh = state["soc"] * self.capacity_kwh, state["target_soc"] * self.capacity_kwh
        return StorageModel(hours, start_kwh, top_kwh, due_kwh=top_kwh, **self.ratings)


def hours_to_fill(car: StorageModel) -> np.ndarray:
    """For each site, at full power."""
    return _each_hours_to_fill(_as_table(car, car.top_kwh))


def steady_kw_to_reach(car: StorageModel, planned_kwh: np.ndarray, mean_kw: np.ndarray) -> np.ndarray:
    """For each site, the limit under which its car reaches a charge by the end of the first slot, despite the taper."""
    return _bisected_kw(_as_table(car, planned_kwh), np.array(mean_kw), np.array(car.hours[:, 0]))


def _as_table(car: StorageModel, top_kwh: Any) -> np.ndarray:
    columns = car.start_kwh, top_kwh, car.power_kw, car.efficiency, car.taper_kwh, car.taper_per_h
    return np.array(columns).reshape(len(columns), -1)


@inlined
def _filling_h(start_kwh: float, top_kwh: float, power_kw: float, taper_kwh: float, taper_per_h: float) -> float:
    """Without losses: steady up to the taper, then exponential."""
    if power_kw == 0:
        return math.inf
    bend_kwh = min(top_kwh, max(start_kwh, taper_kwh))
    hours = max(0.0, bend_kwh - start_kwh) / power_kw
    if bend_kwh < top_kwh:
        limit_kwh = taper_kwh + power_kw / taper_per_h
        hours += math.log((limit_kwh - bend_kwh) / (limit_kwh - top_kwh)) / taper_per_h
    return hours


@compiled
def _each_hours_to_fill(cars: np.ndarray) -> np.ndarray:
    hours = np.empty(cars.shape[1])
    for site in range(len(hours)):
        start_kwh, top_kwh, power_kw, efficiency, taper_kwh, taper_per_h = cars[:, site]
        hours[site] = _filling_h(start_kwh, top_kwh, power_kw, taper_kwh, taper_per_h) / efficiency
    return hours


@compiled
def _bisected_kw(cars: np.ndarray, limits_kw: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Raises the mean powers in `limits_kw` where a car will taper."""
    for site in range(len(hours)):
        start_kwh, planned_kwh, high_kw, efficiency, taper_kwh, taper_per_h = cars[:, site]
        if limits_kw[site] > 0 and planned_kwh > taper_kwh:
            low_kw, limit_kwh = limits_kw[site], taper_kwh + high_kw / taper_per_h
            for _ in range(12):
                kw = (low_kw + high_kw) / 2
                need_h = _filling_h(start_kwh, planned_kwh, kw, limit_kwh - kw / taper_per_h, taper_per_h) / efficiency
                low_kw, high_kw = (kw, high_kw) if need_h > hours[site] else (low_kw, kw)
            limits_kw[site] = high_kw
    return limits_kw
