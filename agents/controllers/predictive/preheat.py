"""Heating and cooling ahead of peak-price hours."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wattville.agents.controllers.predictive.ahead import Ahead, part_before
from wattville.agents.controllers.predictive.planner import SAME_PRICE, Orders, Planner
from wattville.agents.core.declarations import Parameter
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.jit.compiling import compiled

HEATING, COOLING = 1, -1
MOST_LEAD_K = 1.0  # a setpoint further above the air would call the backup heater


@dataclass(frozen=True)
class Comfort:
    """The warmest heating setpoint and the coolest cooling one that the scenario states for a building."""

    heating_c: float
    cooling_c: float
    most_k: float  # how far a setpoint can move inwards without the other one undoing its work

    @classmethod
    def of(cls, zone: Nameplate) -> Self:
        spread_k = max(zone.cooling_setpoint_c - zone.heating_setpoint_c, zone.setpoint_spread_k)
        return cls(zone.heating_setpoint_c, zone.cooling_setpoint_c, spread_k - zone.setpoint_margin_k)

    def room_k(self, wanted_k: Any) -> Any:
        return np.maximum(0.0, np.minimum(wanted_k, self.most_k))

    def setpoint_c(self, season: np.ndarray, offset_k: np.ndarray, air_c: np.ndarray) -> np.ndarray:
        """Inside the band, so that it never asks for less than the thermostat would."""
        edge_c = np.where(season == HEATING, self.heating_c, self.cooling_c)
        offset_k = np.maximum(0.0, np.minimum(self.room_k(offset_k), season * (air_c - edge_c) + MOST_LEAD_K))
        return (edge_c + season * offset_k).round(2)


class Preheat(Planner):
    """Pre-heats or pre-cools a building ahead of peak-price hours, if the forecast says that they will need it.

    It moves the setpoint into the band between the building's own two, and lets go when the peak-price hours begin.
    """

    kind = "preheat"
    needs = (Role.THERMOSTAT,)

    offset_k = Parameter(1.5, "K", "How far it moves the setpoint", 0, 10)
    lead_h = Parameter(2.0, "h", "How long before the peak-price hours it starts", 0, 24)
    dearer_by = Parameter(0.5, "", "An hour is a peak if its price is above the present one by this share", 0, 100)

    def _install(self) -> list[Nameplate]:
        buildings = self.nameplates(Role.THERMOSTAT)
        for building in buildings:
            self._comfort = Comfort.of(building)
            note = f"{self.kind} has no room between the heating and cooling setpoints; set them further apart"
            self.model.no_effect.claim(note, self._comfort.room_k(1.0) == 0)
        return buildings

    def _orders(self, ahead: Ahead) -> Orders:
        lists = ahead["hours"], ahead["import_price"], ahead["heating_kw"], ahead["cooling_kw"]
        name, season = self._devices[0], _seasons(ahead.slots, *lists, self.lead_h, self.dearer_by)
        if not season.any():
            return {}
        setpoint_c = self._comfort.setpoint_c(season, self.offset_k, self.heard[name]["temperature_c"])
        heating_c, cooling_c = (np.where(season == each, setpoint_c, np.nan) for each in (HEATING, COOLING))
        return {name: {"heating_setpoint_c": heating_c, "cooling_setpoint_c": cooling_c}}


@compiled
def _seasons(
    counts: np.ndarray,
    hours: np.ndarray,
    prices: np.ndarray,
    heating_kw: np.ndarray,
    cooling_kw: np.ndarray,
    lead_h: np.ndarray,
    dearer_by: np.ndarray,
) -> np.ndarray:
    """For each home, what a peak that is about to begin will need more of: heating, cooling, or 0 for neither."""
    seasons = np.zeros(len(counts))
    for home in range(len(counts)):
        end_h = near_h = heating_kwh = cooling_kwh = 0.0
        for slot in range(counts[home]):
            end_h += hours[home, slot]
            if prices[home, slot] - prices[home, 0] > dearer_by[home] * abs(prices[home, 0]) + SAME_PRICE:
                near_h += part_before(lead_h[home] + 1e-6, end_h, hours[home, slot])
                soon_h = part_before(2 * lead_h[home] + 1, end_h, hours[home, slot])
                heating_kwh += soon_h * heating_kw[home, slot]
                cooling_kwh += soon_h * cooling_kw[home, slot]
        if near_h > 0 and max(heating_kwh, cooling_kwh) > 0:
            seasons[home] = HEATING if heating_kwh > cooling_kwh else COOLING
    return seasons
