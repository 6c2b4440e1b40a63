"""Stores of energy and a building's mass, as a plan sees them. A number may be a column, with a row for each site."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wattville.agents.controllers.predictive.programme import Mask, Values
from wattville.agents.core.roles import Nameplate


@dataclass
class StorageModel:
    """A battery, a tank's extra heat, or a car's stay: connected for `hours` of each slot from `first_slot` on."""

    hours: np.ndarray
    start_kwh: Values
    top_kwh: Values
    power_kw: Values
    efficiency: Values  # each way
    first_slot: int = 0
    name: str = ""
    connected: Mask = True  # in a site's first slots; its `hours` in the others are 0
    reserve_kwh: Values = 0.0  # it does not discharge below this
    leak_per_day: Values = 0.0
    discharges: bool = True
    most_given_kw: Values = math.inf  # a tank gives only by not heating
    cap_kw: Values = math.inf  # either way
    shares_inverter: bool = False  # if the site has a hybrid one
    exports: bool = True  # otherwise it only covers the site's load
    taper_kwh: Values = math.inf  # above this it accepts less,
    taper_per_h: Values = 0.0  # by this many kW for each kWh
    due_kwh: Values = 0.0  # what it must hold at the end,
    shortfall_price: float = math.inf  # or else pay this for each kWh
    end_price: Values = 0.0  # what a kWh is worth that is left at the end
    wear_price: Values = 0.0  # of each kWh discharged
    haste: float = 0.0  # a price per kWh and hour of delay, which settles ties


@dataclass(frozen=True)
class Mass:
    """How far a building can be moved from what its thermostat would do: warmer if heated, cooler if cooled.

    The thermal network is linear, so the offsets x (air) and y (mass) obey it without weather or gains:
    Ca x' = -Ga x + K y + extra heat, and Cm y' = K x - Gm y. Units: kW/K, kWh/K and K.
    """

    air_loss: Values
    mass_loss: Values
    coupling: Values
    air_capacity: Values
    mass_capacity: Values
    air_k: Values = 0.0
    mass_k: Values = 0.0

    def settled_k(self, air_k: np.ndarray, mass_k: np.ndarray, hours: float) -> np.ndarray:
        """The mass's offset after so long beside this air."""
        steady_k = air_k * self.coupling / self.mass_loss
        return steady_k + (mass_k - steady_k) * np.exp(-hours * self.mass_loss / self.mass_capacity)


@dataclass
class Heat:
    """A building's mass, with its plant's electric power and COP in each slot."""

    mass: Mass
    most_k: Values
    usual_kw: np.ndarray
    most_kw: np.ndarray
    cop: np.ndarray
    applies: Mask = True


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
