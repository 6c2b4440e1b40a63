"""A building's heat, as a predictive controller knows it: from nameplates and the thermostat's messages."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wattville.agents.controllers.predictive.ahead import Lists
from wattville.agents.controllers.predictive.preheat import COOLING, HEATING, MOST_LEAD_K, Comfort
from wattville.agents.controllers.predictive.stores import Heat, Mass
from wattville.agents.core.roles import Nameplate, Role
from wattville.agents.devices.thermal.fabric import FURNITURE_M2_KG
from wattville.agents.devices.thermal.heat_pump import RATED_COOLING_AT_C, RATED_HEATING_AT_C, RATED_LIFT_K, cop_at_lift
from wattville.base.jit.compiling import compiled

_LEAST_OFFSET_K = 0.3


def _coupling_kw_k(zone: Nameplate) -> float:
    """From the air to the inner surfaces and on to a mass of medium weight (ISO 13790, 7.2.2.2 and 12.2.2)."""
    furniture = FURNITURE_M2_KG * zone.furniture_kg_m2
    return float(1e-3 / (1 / (3.45 * (4.5 + furniture)) + 1 / (9.1 * (2.5 + furniture))) * zone.floor_area_m2)


class Offsets(NamedTuple):
    """How far each home's building is from what its thermostat would do, and is to be. They change in place."""

    cools: np.ndarray  # 1 if it plans for cooling, and 0 for heating
    air_k: np.ndarray
    mass_k: np.ndarray
    planned_k: np.ndarray  # 0 unless the plan stores heat
    asked_k: np.ndarray


class _PlantUnit(NamedTuple):
    """A part of the plant. Its output is 0 in a season that it does not serve."""

    heating_kw: float
    heating_cop: float
    cooling_kw: float
    cooling_cop: float
    air_source: float

    @classmethod
    def of(cls, unit: Nameplate) -> Self:
        heating = (unit.capacity_kw, unit.cop) if Role.SPACE_HEATING in unit.roles else (0.0, 1.0)
        cooling = (unit.cooling_kw, unit.cooling_cop) if Role.SPACE_COOLING in unit.roles else (0.0, 1.0)
        return cls._make([*heating, *cooling, unit.air_source])


@dataclass(frozen=True)
class BuildingModel:
    """Two capacities and two resistances: the air loses H × its offset, and passes K × the difference to the mass.

    H and the capacities are the nameplate's, each wrong by a given share. K is 9.2 W/K for each m² of floor,
    and more with furniture.
    """

    name: str
    most_k: float
    mass: Mass
    plant: dict[str, _PlantUnit]

    @classmethod
    def of(
        cls, zone: Nameplate, plant: list[Nameplate], most_k: float, heat_loss_error: float, capacity_error: float
    ) -> Self:
        loss, coupling = zone.heat_loss_kw_k * (1 + heat_loss_error), _coupling_kw_k(zone)
        air_capacity, mass_capacity = ((1 + capacity_error) * each for each in (zone.air_kwh_k, zone.mass_kwh_k))
        mass = Mass(loss + coupling, coupling, coupling, air_capacity, mass_capacity)
        return cls(zone.name, Comfort.of(zone).room_k(most_k), mass, {each.name: _PlantUnit.of(each) for each in plant})

    def observe(self, offsets: Offsets, state: Mapping[str, np.ndarray], hours: float, where: np.ndarray) -> None:
        """Offsets that it did not ask for, such as those of a sunny day, are in the forecast already."""
        air_k = np.fmax(0.0, np.minimum(_offset_k(offsets, state), np.maximum(offsets.asked_k, offsets.mass_k)))
        np.copyto(offsets.mass_k, self.mass.settled_k(air_k, offsets.mass_k, hours), where=where)
        np.copyto(offsets.air_k, air_k, where=where)

    def heat(self, offsets: Offsets, homes: np.ndarray, ahead: Lists, caps_kw: Mapping[str, np.ndarray]) -> Heat | None:
        """It plans heating or cooling, whichever the horizon needs more of. All but `offsets` is of `homes` alone."""
        cools = (ahead["hours"] * (ahead["heating_kw"] - ahead["cooling_kw"])).cumsum(axis=1)[:, -1:] < 0
        turned = homes[cools[:, 0] != offsets.cools[homes]]
        offsets.cools[homes], offsets.air_k[turned], offsets.mass_k[turned] = cools[:, 0], 0.0, 0.0
        usual_kw, outdoor_c = np.where(cools, ahead["cooling_kw"], ahead["heating_kw"]), ahead["temperature_c"]
        outputs_kw = [np.where(cools, unit.cooling_kw, unit.heating_kw) for unit in self.plant.values()]
        output_kw = sum(outputs_kw)
        applies: np.ndarray = (usual_kw.max(axis=1, keepdims=True) > 0) & (output_kw > 0) & (self.most_k > 0)
        if not applies.any():
            return None
        lifts_k = RATED_LIFT_K + np.where(cools, outdoor_c - RATED_COOLING_AT_C, RATED_HEATING_AT_C - outdoor_c)
        of_rated = _of_rated_cop(lifts_k.ravel()).reshape(lifts_k.shape)
        rated_kw, most_kw = np.zeros((2, *lifts_k.shape))
        for (name, unit), kw in zip(self.plant.items(), outputs_kw, strict=True):
            kw = kw / np.where(cools, unit.cooling_cop, unit.heating_cop) / np.where(unit.air_source, of_rated, 1.0)
            rated_kw, most_kw = rated_kw + kw, most_kw + np.minimum(kw, caps_kw[name])
        mass = replace(self.mass, air_k=offsets.air_k[homes, None], mass_k=offsets.mass_k[homes, None])
        return Heat(mass, self.most_k, usual_kw, most_kw, output_kw / np.where(applies, rated_kw, 1.0), applies)

    def orders(self, offsets: Offsets, state: Mapping[str, np.ndarray], where: np.ndarray) -> dict[str, np.ndarray]:
        """The thermostat is left alone unless the plan stores heat."""
        if not (stores := offsets.planned_k >= _LEAST_OFFSET_K).any():
            offsets.asked_k[where] = 0.0
            return {}
        most_k = np.minimum(self.most_k, _offset_k(offsets, state) + MOST_LEAD_K)
        np.copyto(offsets.asked_k, stores * np.maximum(0.0, np.fmin(offsets.planned_k, most_k)), where=where)
        asked_k = np.where(stores, offsets.asked_k.round(2), np.nan)
        return {
            "heating_offset_k": np.where(offsets.cools, np.nan, HEATING * asked_k),
            "cooling_offset_k": np.where(offsets.cools, COOLING * asked_k, np.nan),
        }


def _offset_k(offsets: Offsets, state: Mapping[str, np.ndarray]) -> np.ndarray:
    air_c = state["temperature_c"]
    return np.where(offsets.cools, state["own_cooling_setpoint_c"] - air_c, air_c - state["own_heating_setpoint_c"])


@compiled
def _of_rated_cop(lifts_k: np.ndarray) -> np.ndarray:
    shares = np.empty(len(lifts_k))
    for at in range(len(shares)):
        shares[at] = cop_at_lift(lifts_k[at]) / cop_at_lift(RATED_LIFT_K)
    return shares
