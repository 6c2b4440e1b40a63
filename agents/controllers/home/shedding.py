"""Shares a short supply by priority."""

from functools import reduce
from typing import Any

import numpy as np

from wattville.agents.controllers.home.base import HomeController, Names, named_loads
from wattville.agents.core.columns.hearing import says
from wattville.agents.core.controller import Faults, Finder
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.roles import Nameplate, Role
from wattville.agents.core.rows import Cell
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
    stores_share: Any = Cell(1.0)  # of their ratings, that it last allowed

    def step(self) -> None:
        claims = [(rank, name, field, self._demand_kw(rank, name)) for rank, name, field in self._claims]
        firsts = (kw != 0 for rank, name, _, kw in claims if rank == CLIMATE and name not in self._second_heaters)
        leading = reduce(np.logical_or, firsts, np.False_)
        is_last = {name: leading & (name in self._second_heaters) for _, name, _, _ in claims}
        demands_kw = [sum(kw * ~is_last[name] for each, name, _, kw in claims if each == rank) for rank in range(4)]
        demand_kw, on_batteries = sum(demands_kw), self._off_grid & (self._island_kw != 0)
        supply_kw = np.where(on_batteries, np.minimum(self.supply_kw, self._island_kw), self.supply_kw)
        supply_kw += sum(self.heard[name]["available_kw"] for name in self._generators)
        deficit_kw = demand_kw - supply_kw
        eased_kw = np.minimum(self.deficit_kw, deficit_kw + self.hysteresis * supply_kw)
        self.deficit_kw = np.fmax(0.0, np.where(deficit_kw < self.deficit_kw, eased_kw, deficit_kw))
        left_kw, shares = demand_kw - self.deficit_kw, []
        for wanted_kw in demands_kw:
            is_served = (self.deficit_kw == 0) | (left_kw >= wanted_kw + 1e-9)
            shares.append(np.where(is_served, 1.0, left_kw / np.where(wanted_kw, wanted_kw, 1)))
            left_kw = np.maximum(0.0, left_kw - wanted_kw)
        self.stores_share = shares[STORES]
        backup_fits = (sum(self._backups_kw.values()) <= supply_kw - demand_kw) | ~leading
        for rank, name, field, _ in claims:
            scale = self._rated_kw[name] if field == "limit_kw" else 1.0
            is_cut = shares[rank] < 1 - 1e-9
            allowed = np.where(is_last[name], 0.0, np.where(is_cut, shares[rank] * scale, WITHOUT_BACKUP))
            self._hold(name, when=is_cut | (~backup_fits & (name in self._backups_kw)), **{field: allowed})
        if self._building:
            shift_k = np.where(demands_kw[CLIMATE], self.allowance_k * (1 - shares[CLIMATE]), 0.0)
            self._hold(self._building, when=shift_k != 0, heating_offset_k=-shift_k, cooling_offset_k=shift_k)

    def _demand_kw(self, rank: int, name: str) -> np.ndarray:
        state = self.heard[name]
        if rank < CLIMATE:
            own = "lighting_kw" if rank == LIGHTS else "appliance_kw"
            return np.fmax(0.0, state["demand_kw" if "demand_kw" in state else own])
        is_off = says(state, "mode", "off") & (state["power_kw"] == 0)
        return np.where(is_off, 0.0, self._plant_kw(name) if rank == CLIMATE else self._store_kw(name))

    def _plant_kw(self, name: str) -> np.ndarray:
        state = self.heard[name]
        if not self._building:  # a real heat pump, whose rooms it cannot see
            highest_kw = self._kept(name, "highest power")
            highest_kw[:] = np.fmax(highest_kw, state["power_kw"])
            return np.where(state["level"] < 1, highest_kw, np.fmax(0.0, state["power_kw"]))
        room = self.heard[self._building]
        air_c = room["temperature_c"]
        margin_k = np.fmin(air_c - room["own_heating_setpoint_c"], room["own_cooling_setpoint_c"] - air_c)
        output_kw, rated_cop = self._plant[name]
        cop = np.where(state["cop"] > 0, state["cop"], rated_cop) if "cop" in state else rated_cop
        return np.where(margin_k <= _IN_NEED_K, output_kw / cop, 0.0)

    def _store_kw(self, name: str) -> np.ndarray:
        state, rated_kw = self.heard[name], self._rated_kw[name]
        if "needed_kwh" in state:
            # Its mode or another controller may hold it further back than this one does.
            charges = "mode" not in state or says(state, "mode", "charge")
            own_kw = np.where(charges, state.get("allowed_kw", np.inf), state["power_kw"])
            held_back = own_kw < self.stores_share * rated_kw - 1e-9
            return np.where(held_back, np.maximum(0.0, own_kw), rated_kw) * (state["needed_kwh"] > 0)
        # A tank that is held off may be calling for heat anywhere under its setpoint.
        held_off = (state["level"] == 0) & (state["temperature_c"] < state["setpoint_c"])
        return rated_kw * (held_off | (state["power_kw"] > 0))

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
        self._generators = [each.name for each in self.nameplates(Role.GENERATION)]
        self.reads = (*self._generators, *filter(None, [self._building]))
        return [device for _, device, _ in claims]

    @classmethod
    def check_reach(cls, settings: dict[str, Any], site: str, finder: Finder) -> Faults:
        return named_loads(settings, "lights", site, finder)
