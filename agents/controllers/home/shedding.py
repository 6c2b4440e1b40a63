"""Shares a short supply by priority."""

from math import inf
from typing import Any

from wattville.agents.controllers.home.base import HomeController, Names, named_loads
from wattville.agents.core.controller import Faults, Finder
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.roles import Nameplate, Role
from wattville.agents.devices.thermal.heat_pump import WITHOUT_BACKUP

LIGHTS, APPLIANCES, CLIMATE, STORES = range(4)
_IN_NEED_K = 0.5  # the plant counts as wanted from this near the building's own setpoint


class PriorityShedding(HomeController):
    """Serves lights, then appliances, then heating and cooling, then tanks and cars, from a limited supply.

    The supply is the site's generation and `supply_kw`, which on an island is at most its batteries' power. When the
    plant gets too little, the setpoints give way by allowance_k × deficit / its demand. Shed load returns only once
    the supply exceeds it by the hysteresis, and a heater behind a heat pump comes last of all. The order and the 2 K
    are from Nastasi, Manfren and Noussan (eds.) 2021, Open Data and Models for Energy and Environment.
    """

    kind = "priority_shedding"
    _minds_outages = True

    deficit_kw = Sensor("kW", "Demand that is not served", 0)
    supply_kw = Actuator(5.0, "kW", "What the site may import", 0)
    allowance_k = Parameter(2.0, "K", "The most that the setpoints give way", 0, 20)
    hysteresis = Parameter(0.1, "", "Share of the supply that must be spare before anything returns", 0, 1)
    lights = Setting(Names, (), "Loads that are lights, besides the occupants' own; other loads are appliances")
    _stores_share = 1.0  # of their ratings, that it last allowed

    def step(self) -> None:
        claims = [(rank, name, field, self._demand_kw(rank, name)) for rank, name, field in self._claims]
        leading = any(kw for rank, name, _, kw in claims if rank == CLIMATE and name not in self._second_heaters)
        last = self._second_heaters if leading else ()
        claims = [(rank, name, field, kw * (name not in last)) for rank, name, field, kw in claims]
        demands_kw = [sum(kw for each, _, _, kw in claims if each == rank) for rank in range(4)]
        supply_kw = min(self.supply_kw, self._island_kw) if self._off_grid and self._island_kw else self.supply_kw
        supply_kw += sum(self.heard[name]["available_kw"] for name in self._generators)
        deficit_kw = sum(demands_kw) - supply_kw
        if deficit_kw < self.deficit_kw:
            deficit_kw = min(self.deficit_kw, deficit_kw + self.hysteresis * supply_kw)
        self.deficit_kw = max(0.0, deficit_kw)
        left_kw, shares = sum(demands_kw) - self.deficit_kw, []
        for demand_kw in demands_kw:
            shares.append(1.0 if not self.deficit_kw or left_kw >= demand_kw + 1e-9 else left_kw / (demand_kw or 1))
            left_kw = max(0.0, left_kw - demand_kw)
        self._stores_share = shares[STORES]
        backup_fits = sum(self._backups_kw.values()) <= supply_kw - sum(demands_kw) or not leading
        for rank, name, field, _ in claims:
            scale = self._rated_kw[name] if field == "limit_kw" else 1.0
            served = None if backup_fits or name not in self._backups_kw else WITHOUT_BACKUP
            allowed = shares[rank] * scale if shares[rank] < 1 - 1e-9 else served
            self._hold(name, **{field: 0.0 if name in last and allowed is not None else allowed})
        if self._building:
            shift_k = self.allowance_k * (1 - shares[CLIMATE]) if demands_kw[CLIMATE] else 0.0
            self._hold(self._building, heating_offset_k=-shift_k or None, cooling_offset_k=shift_k or None)

    def _demand_kw(self, rank: int, name: str) -> float:
        state = self.heard[name]
        if rank >= CLIMATE and state.get("mode") == "off" and not state["power_kw"]:
            return 0.0
        if rank == CLIMATE and not self._building:  # a real heat pump, whose rooms it cannot see
            self._highest_kw[name] = max(self._highest_kw[name], state["power_kw"])
            return self._highest_kw[name] if state["level"] < 1 else max(0.0, state["power_kw"])
        if rank == CLIMATE:
            room = self.heard[self._building]
            air_c = room["temperature_c"]
            margins_k = air_c - room["own_heating_setpoint_c"], room["own_cooling_setpoint_c"] - air_c
            output_kw, rated_cop = self._plant[name]
            return output_kw / (state.get("cop") or rated_cop) if min(margins_k) <= _IN_NEED_K else 0.0
        if rank == STORES:
            if "needed_kwh" in state:
                # Its mode or another controller may hold it further back than this one does.
                own_kw = state["power_kw"] if state.get("mode", "charge") != "charge" else state.get("allowed_kw", inf)
                held_back = own_kw < self._stores_share * self._rated_kw[name] - 1e-9
                return (max(0.0, own_kw) if held_back else self._rated_kw[name]) * (state["needed_kwh"] > 0)
            # A tank that is held off may be calling for heat anywhere under its setpoint.
            held_off = state["level"] == 0 and state["temperature_c"] < state["setpoint_c"]
            return self._rated_kw[name] * (held_off or state["power_kw"] > 0)
        return max(
            0.0, state["demand_kw" if "demand_kw" in state else "lighting_kw" if rank == LIGHTS else "appliance_kw"]
        )

    def _install(self) -> list[Nameplate]:
        plant = [each for each in self.nameplates(Role.SPACE_HEATING, Role.SPACE_COOLING) if each.electric]
        tanks, cars = self.nameplates(Role.HOT_WATER), self.nameplates(Role.VEHICLE_CHARGING)
        claims = [(LIGHTS, each, "lighting_level") for each in self.nameplates(Role.HOUSEHOLD)]
        claims += [(APPLIANCES, each, "appliance_level") for each in self.nameplates(Role.HOUSEHOLD)]
        claims += [
            (LIGHTS if each.name in self.lights else APPLIANCES, each, "level") for each in self.nameplates(Role.LOAD)
        ]
        claims += [(CLIMATE, each, "level") for each in plant]
        claims += [(STORES, each, "level") for each in tanks] + [(STORES, each, "limit_kw") for each in cars]
        self._claims = [(rank, device.name, field) for rank, device, field in claims]
        self._rated_kw = {each.name: each.power_kw for each in tanks + cars}
        self._plant = {
            each.name: (each.capacity_kw, each.cop)
            if Role.SPACE_HEATING in each.roles
            else (each.cooling_kw, each.cooling_cop)
            for each in plant
        }
        self._backups_kw = {each.name: each.backup_kw for each in plant if getattr(each, "backup_kw", 0)}
        heaters = [each for each in plant if getattr(each, "heating_stage", 1) > 1 and each.cop <= 1]
        self._second_heaters = [each.name for each in heaters]
        self._backups_kw |= {each.name: each.capacity_kw for each in heaters}
        self._island_kw = sum(each.power_kw for each in self.nameplates(Role.STORAGE))
        self._building = next((each.name for each in self.nameplates(Role.THERMOSTAT) if plant), "")
        self._highest_kw = dict.fromkeys(self._plant, 0.0)
        self._generators = [each.name for each in self.nameplates(Role.GENERATION)]
        self.reads = (*self._generators, *filter(None, [self._building]))
        return [device for _, device, _ in claims]

    @classmethod
    def check_reach(cls, settings: dict[str, Any], site: str, finder: Finder) -> Faults:
        return named_loads(settings, "lights", site, finder)
