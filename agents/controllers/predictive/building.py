"""A building's heat, as a predictive controller knows it: from nameplates and the thermostat's messages."""

from collections.abc import Callable

import numpy as np

from wattville.agents.controllers.predictive.planner import Ahead
from wattville.agents.controllers.predictive.preheat import COOLING, HEATING, MOST_LEAD_K, WORDS, Comfort
from wattville.agents.controllers.predictive.stores import Heat, Mass
from wattville.agents.core.roles import Nameplate, Role
from wattville.agents.devices.thermal.fabric import FURNITURE_M2_KG
from wattville.agents.devices.thermal.heat_pump import RATED_COOLING_AT_C, RATED_HEATING_AT_C, RATED_LIFT_K, cop_at_lift
from wattville.messaging.message import Payload

_LEAST_OFFSET_K = 0.3


def _coupling_kw_k(zone: Nameplate) -> float:
    """From the air to the inner surfaces and on to a mass of medium weight (ISO 13790, 7.2.2.2 and 12.2.2)."""
    furniture = FURNITURE_M2_KG * zone.furniture_kg_m2
    return float(1e-3 / (1 / (3.45 * (4.5 + furniture)) + 1 / (9.1 * (2.5 + furniture))) * zone.floor_area_m2)


class BuildingModel:
    """Two capacities and two resistances: the air loses H × its offset, and passes K × the difference to the mass.

    H and the capacities are the nameplate's, each wrong by a given share. K is 9.2 W/K for each m² of floor,
    and more with furniture.
    """

    def __init__(
        self, zone: Nameplate, plant: list[Nameplate], most_k: float, heat_loss_error: float, capacity_error: float
    ) -> None:
        self.name = zone.name
        self._most_k = Comfort.of(zone).room_k(most_k)
        loss, coupling = zone.heat_loss_kw_k * (1 + heat_loss_error), _coupling_kw_k(zone)
        air_capacity, mass_capacity = ((1 + capacity_error) * each for each in (zone.air_kwh_k, zone.mass_kwh_k))
        self._mass = Mass(loss + coupling, coupling, coupling, air_capacity, mass_capacity)
        self._plant = {
            HEATING: [
                (each.capacity_kw, each.cop, each.air_source, each.name)
                for each in plant
                if Role.SPACE_HEATING in each.roles
            ],
            COOLING: [
                (each.cooling_kw, each.cooling_cop, each.air_source, each.name)
                for each in plant
                if Role.SPACE_COOLING in each.roles
            ],
        }
        self._season, self._asked_k = HEATING, 0.0

    def observe(self, state: Payload, hours: float) -> None:
        """Offsets that it did not ask for, such as those of a sunny day, are in the forecast already."""
        self._mass.settle(max(0.0, min(self._offset_k(state), max(self._asked_k, self._mass.mass_k))), hours)

    def heat(self, ahead: Ahead, cap_kw: Callable[[str], float]) -> Heat | None:
        """Either heating or cooling is planned: whichever the horizon needs more of."""
        heating_kw, cooling_kw, outdoor_c = ahead["heating_kw"], ahead["cooling_kw"], ahead["temperature_c"]
        season = HEATING if ahead["hours"] @ (heating_kw - cooling_kw) >= 0 else COOLING
        if season != self._season:
            self._season, self._mass.air_k, self._mass.mass_k = season, 0.0, 0.0
        usual_kw, rated_at_c = (
            (heating_kw, RATED_HEATING_AT_C) if season == HEATING else (cooling_kw, RATED_COOLING_AT_C)
        )
        output_kw = sum(capacity_kw for capacity_kw, *_ in self._plant[season])
        if not (output_kw and self._most_k and usual_kw.any()):
            return None
        lifts_k = RATED_LIFT_K + season * (rated_at_c - outdoor_c)
        of_rated = np.array([cop_at_lift(lift_k) for lift_k in lifts_k.tolist()]) / cop_at_lift(RATED_LIFT_K)
        rated_kw = {name: kw / cop / of_rated**air_source for kw, cop, air_source, name in self._plant[season]}
        most_kw = np.sum([kw.clip(max=cap_kw(name)) for name, kw in rated_kw.items()], axis=0)
        return Heat(self._mass, self._most_k, usual_kw, most_kw, output_kw / np.sum([*rated_kw.values()], axis=0))

    def orders(self, extra_kwh: float, offset_k: float, state: Payload) -> dict[str, float]:
        """The thermostat is left alone unless the plan stores heat."""
        self._asked_k = 0.0
        if extra_kwh <= 0 or offset_k < _LEAST_OFFSET_K:
            return {}
        self._asked_k = max(0.0, min(offset_k, self._most_k, self._offset_k(state) + MOST_LEAD_K))
        return {f"{WORDS[self._season]}_offset_k": round(self._season * self._asked_k, 2)}

    def _offset_k(self, state: Payload) -> float:
        return float(self._season * (state["temperature_c"] - state[f"own_{WORDS[self._season]}_setpoint_c"]))
