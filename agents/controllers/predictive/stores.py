"""Batteries, cars and a building's mass, as a plan sees them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wattville.agents.core.roles import Nameplate
from wattville.agents.devices.electric.ev_charger import GRID, NOWHERE, taper_kw_per_kwh
from wattville.messaging.message import Payload


@dataclass
class StorageModel:
    """A battery, a tank's extra heat, or a car's stay: connected for `hours` of each slot from `first_slot` on."""

    hours: np.ndarray
    start_kwh: float
    top_kwh: float
    power_kw: float
    efficiency: float  # each way
    first_slot: int = 0
    reserve_kwh: float = 0.0  # it does not discharge below this
    leak_per_day: float = 0.0
    discharges: bool = True
    most_given_kw: np.ndarray | float = math.inf  # a tank gives only by not heating
    cap_kw: np.ndarray | float = math.inf  # either way
    shares_inverter: bool = False  # if the site has a hybrid one
    exports: bool = True  # otherwise it only covers the site's load
    taper_kwh: float = math.inf  # above this it accepts less,
    taper_per_h: float = 0.0  # by this many kW for each kWh
    due_kwh: float = 0.0  # what it must hold at the end,
    shortfall_price: float = math.inf  # or else pay this for each kWh
    end_price: float = 0.0  # what a kWh is worth that is left at the end
    wear_price: float = 0.0  # of each kWh discharged

    def hours_to_fill(self) -> float:
        """At full power: steady up to the taper, then exponential."""
        if self.power_kw == 0:
            return math.inf
        bend_kwh = min(self.top_kwh, max(self.start_kwh, self.taper_kwh))
        hours = max(0.0, bend_kwh - self.start_kwh) / self.power_kw
        if bend_kwh < self.top_kwh:
            limit_kwh = self.taper_kwh + self.power_kw / self.taper_per_h
            hours += math.log((limit_kwh - bend_kwh) / (limit_kwh - self.top_kwh)) / self.taper_per_h
        return hours / self.efficiency


@dataclass
class Mass:
    """How far a building can be moved from what its thermostat would do: warmer if heated, cooler if cooled.

    The thermal network is linear, so the offsets x (air) and y (mass) obey it without weather or gains:
    Ca x' = -Ga x + K y + extra heat, and Cm y' = K x - Gm y. Units: kW/K, kWh/K and K.
    """

    air_loss: float
    mass_loss: float
    coupling: float
    air_capacity: float
    mass_capacity: float
    air_k: float = 0.0
    mass_k: float = 0.0

    def settle(self, air_k: float, hours: float) -> None:
        steady_k = air_k * self.coupling / self.mass_loss
        self.mass_k = steady_k + (self.mass_k - steady_k) * math.exp(-hours * self.mass_loss / self.mass_capacity)
        self.air_k = air_k


@dataclass
class Heat:
    """A building's mass, with its plant's electric power and COP in each slot."""

    mass: Mass
    most_k: float
    usual_kw: np.ndarray
    most_kw: np.ndarray
    cop: np.ndarray


def battery_ratings(battery: Nameplate) -> dict[str, Any]:
    """The fields of a `StorageModel` that are on a battery's nameplate."""
    return {
        "top_kwh": battery.capacity_kwh,
        "power_kw": battery.power_kw,
        "efficiency": math.sqrt(battery.round_trip),
        "reserve_kwh": battery.reserve_soc * battery.capacity_kwh,
        "leak_per_day": battery.leak_per_day,
        "shares_inverter": True,
    }


class Car:
    """The same for a charger and its car."""

    def __init__(self, charger: Nameplate) -> None:
        self._capacity_kwh = charger.capacity_kwh
        self.ratings = {
            "power_kw": charger.power_kw,
            "efficiency": charger.efficiency,
            "reserve_kwh": charger.reserve_soc * charger.capacity_kwh * (charger.discharge != NOWHERE),
            "discharges": charger.discharge != NOWHERE,
            "exports": charger.discharge == GRID,
        }
        if charger.taper_soc < 1 and charger.power_kw > 0:
            self.ratings["taper_kwh"] = charger.taper_soc * charger.capacity_kwh
            self.ratings["taper_per_h"] = taper_kw_per_kwh(charger.power_kw, charger.taper_soc, charger.capacity_kwh)

    def stay(self, state: Payload, hours: np.ndarray) -> StorageModel:
        """While it is plugged in, from its charger's state."""
        start_kwh, top_kwh = state["soc"] * self._capacity_kwh, state["target_soc"] * self._capacity_kwh
        return StorageModel(hours, start_kwh, top_kwh, due_kwh=top_kwh, **self.ratings)
