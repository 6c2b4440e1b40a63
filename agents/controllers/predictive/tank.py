"""A hot-water tank, as a predictive controller knows it: a store of heat above what its thermostat would keep."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from wattville.agents.controllers.predictive.ahead import Lists
from wattville.agents.controllers.predictive.stores import StorageModel
from wattville.agents.core.roles import Nameplate
from wattville.agents.devices.thermal.water_heater import LOSS_RATED_AT_K, WATER_KWH_LK, tank_cop


def kwh_per_k(tank: Nameplate, setpoint_c: float | None = None) -> float:
    """The electricity that warms a tank by a kelvin, under some setpoint or its own."""
    cop = tank_cop(tank.cop, setpoint_c or tank.setpoint_c, tank.room_c) if tank.cop > 1 else 1.0
    return tank.volume_l * WATER_KWH_LK / cop


@dataclass(frozen=True)
class TankModel:
    """Extra heat is bought at the COP of the highest setpoint and saves at that of the tank's own.

    The ratio of the two is the store's round trip. It leaks as the tank does.
    """

    own_c: float
    usual_c: float
    most_k: float
    kwh_per_k: float
    ratings: dict[str, Any]

    @classmethod
    def of(cls, tank: Nameplate, most_k: float) -> Self:
        most_k = max(0.0, min(most_k, tank.maximum_c - tank.setpoint_c, 95 - tank.setpoint_c))
        own, raised = kwh_per_k(tank), kwh_per_k(tank, tank.setpoint_c + most_k)
        decay_per_day = tank.loss_kwh_per_day / LOSS_RATED_AT_K / (tank.volume_l * WATER_KWH_LK)
        ratings = {
            "top_kwh": most_k * math.sqrt(own * raised),
            "power_kw": tank.power_kw,
            "efficiency": math.sqrt(own / raised),
            "leak_per_day": -math.expm1(-decay_per_day),
        }
        return cls(tank.setpoint_c, tank.setpoint_c - tank.deadband_k / 2, most_k, math.sqrt(own * raised), ratings)

    def store(self, water_c: np.ndarray, ahead: Lists) -> StorageModel:
        start_kwh = np.minimum(self.most_k, np.maximum(0.0, water_c - self.usual_c)) * self.kwh_per_k
        return StorageModel(ahead["hours"], start_kwh, most_given_kw=ahead["hot_water_kw"], **self.ratings)

    def setpoint_c(self, stored_kwh: np.ndarray) -> np.ndarray:
        """Never below its own, so that a wrong forecast cannot cost a hot shower."""
        return (self.own_c + np.minimum(self.most_k, stored_kwh / self.kwh_per_k)).round(2)
