"""Outdoor air that changes with the weather, the hour and the need for cooling."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.device import book
from wattville.agents.core.ports import Ports, end_interval_at
from wattville.agents.core.rows import Address, Cell, dtype_of
from wattville.agents.devices.thermal import fabric
from wattville.agents.devices.thermal.airing import AIRING_MARGIN_K
from wattville.agents.devices.thermal.building import Building, Share
from wattville.agents.devices.thermal.network import change_air_loss, need_now_kw
from wattville.agents.devices.thermal.parts import BuildingPart, Hosts
from wattville.base.errors import InputError, invalid
from wattville.base.jit.compiling import inlined
from wattville.base.jit.pointers import record_at
from wattville.base.times import MINUTE
from wattville.environment.timelines import LocalSchedule, Period, first_covering, marks_of
from wattville.environment.weather.atmosphere import air_density_kg_m3, local_wind_ratio, shelter_factor, sky_and_wind

_GRAVITY, _AIR_KJ_KGK = 9.806, 1.005
_EXPONENT, _STACK_FACTOR, _WIND_FACTOR = 0.67, 0.25, 0.22  # even leakage, and no flue or basement
_WIND_EFFECTIVENESS, _DISCHARGE = 0.3, 0.6  # of an opening, for oblique wind and for buoyancy
_NEUTRAL_HEIGHT_M = 0.375  # a quarter of a window's height
_POLL_US = 10 * MINUTE
_SKEIE = "Skeie and Gustavsen 2021"
_USUAL_NIGHT = (Period.model_validate({"from": "22:00", "to": "06:00"}),)
_building_at = record_at(dtype_of(Building))
Shelters = Annotated[list[Share], Field(min_length=4, max_length=4)]


@inlined
def aim2_potential(height_m: float, density: float, indoor_c: float, outdoor_c: float, wind_m_s: float) -> float:
    """Q* of AIM-2, in Paⁿ, for the sheltered wind at the eaves. Air changes per hour = n50 × Q* / 50ⁿ."""
    stack_pa = _GRAVITY * height_m * density * abs(outdoor_c - indoor_c) / (indoor_c + 273.15)
    stack = _STACK_FACTOR ** (1 / _EXPONENT) * stack_pa
    wind = _WIND_FACTOR ** (1 / _EXPONENT) * 0.5 * density * wind_m_s**2
    return (stack + wind - 0.33 * math.sqrt(stack * wind)) ** _EXPONENT


class OutdoorAir(BuildingPart, warms_up=True, end_use="fans", label="Ventilation fans"):
    """Infiltration by AIM-2, fans for outdoor air, and cooling by open windows and at night. It looks every 10 minutes.

    With `n50`, leaks replace the building's `air_changes_per_h`: n50 × Q* / 50ⁿ, where n = 0.67 and
    Q* = (Qs^(1/n) + Qw^(1/n) − 0.33 (Qs Qw)^(1/2n))ⁿ joins stack and wind (Skeie and Gustavsen 2021).
    Openings pass up to area × √((0.3 U)² + 0.6² × 2 g × 0.375 m × ΔT / T), as in EnergyPlus. While the building is
    in use, they let in just enough to hold it 1 K under its cooling setpoint. After a warm day, night ventilation
    cools it to 1 K over its heating setpoint, by the openings and then by the fans.
    """

    kind = "outdoor_air"
    _compiled = True

    air_changes_per_h = Sensor("1/h", "All the outdoor air", 0)
    infiltration_per_h = Sensor("1/h", "The part that leaks in", 0)
    cooling_per_h = Sensor("1/h", "The part that is let in for cooling", 0)
    supply_l_s_m2 = Actuator(0.0, "l/s·m²", "By fans, in a workplace's opening hours or else always", 0, 100)
    opening_ratio = Actuator(1.0, "", "Share of the openings that it may use", 0, 1)
    night = Actuator(False, "", "Whether it ventilates at night")

    heat_recovery = Parameter(0.0, "", "Of the fans' air; bypassed while cooling is wanted", 0, 1, source="assumed")
    fan_w_per_l_s = Parameter(1.5, "W·s/l", "Specific fan power", 0, 20, source="assumed")
    opening_m2 = Parameter(0.0, "m²", "Free area of the windows that open", 0, 1e6, source="assumed")
    night_air_changes_per_h = Parameter(2.0, "1/h", "The most that the fans add at night", 0, 50, source="assumed")
    night_above_c = Parameter(15.0, "°C", "The last 24 hours' mean that makes a day warm", -50, 50, source="assumed")
    night_periods = Setting(list[Period], _USUAL_NIGHT, "When it is night; by default from 22:00 to 06:00")
    n50 = Parameter(None, "1/h", "Air changes in a blower-door test at 50 Pa", 0, 100)
    height_m = Parameter(None, "m", "Of the eaves; by default storeys × ceiling_m", 1, 1000, source="assumed")
    roughness_m = Parameter(1.0, "m", "Of the terrain: 0.03 in open country, 1 in a town", 1e-4, 5, source=_SKEIE)
    shelter = Parameter(0.7, "", "1 if exposed, about 0.3 if hemmed in", 0, 1, source="assumed")
    wall_shelter = Setting(Shelters | None, None, "In its place, for wind on the north, east, south and west sides")
    building_address = Address()
    airtight_loss = Cell()  # the air node's, without any outdoor air
    volume_m3 = Cell()
    density = Cell()
    wind_m_s = Cell()
    day_c = Cell()
    is_night = Cell()
    poll_us = Cell(-1e18)
    night_fans_per_h = Cell()
    bypass = Cell()

    def prepare(self, ports: Ports, hours: float) -> None:
        if self.opening_m2 > 0 or self.night or self.heat_recovery > 0 or not math.isnan(self.n50):
            end_interval_at(ports, (np.floor(ports.time_us / _POLL_US) + 1) * _POLL_US)

    def advance(self, ports: Ports, hours: float) -> None:
        building = _building_at(int(self.building_address))
        in_use = ports.awake > 0 or not building.has_hours
        fans_per_h = in_use * ports.supply_on * self.supply_l_s_m2 * 3.6 / building.ceiling_m
        kw_k = self.volume_m3 * self.density * _AIR_KJ_KGK / 3600  # of one air change an hour
        if ports.time_us >= self.poll_us:
            self.poll_us = (np.floor(ports.time_us / _POLL_US) + 1) * _POLL_US
            _look(self, building, ports, in_use, fans_per_h, kw_k)
        unrecovered = 1.0 if self.bypass else 1 - self.heat_recovery
        loss = self.airtight_loss + kw_k * (self.infiltration_per_h + self.cooling_per_h + unrecovered * fans_per_h)
        if loss != building.air_loss:
            change_air_loss(building, loss)
        self.air_changes_per_h = self.infiltration_per_h + self.cooling_per_h + fans_per_h
        power_kw = (fans_per_h + self.night_fans_per_h * ports.supply_on) * self.volume_m3 / 3600 * self.fan_w_per_l_s
        book(self, ports, power_kw * hours, power_kw)

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        if "shelter" in given and "wall_shelter" in given:
            yield "shelter", invalid("wall_shelter replaces shelter", "Keep one of them")

    @classmethod
    def _fit(cls, table: AgentTable, hosts: Hosts) -> None:
        table["building_address"] = hosts.gather(lambda buildings: buildings.address(np.arange(len(buildings))))
        table["volume_m3"] = hosts["floor_area_m2"] * hosts["ceiling_m"]
        table.fill("height_m", hosts["storeys"] * hosts["ceiling_m"])
        table["infiltration_per_h"] = hosts["air_changes_per_h"]
        constant_kw_k = hosts.gather(lambda buildings: fabric.direct_losses(buildings)[0])
        table["airtight_loss"] = hosts["air_loss"] - constant_kw_k
        fans_per_h = table["supply_l_s_m2"] * 3.6 / hosts["ceiling_m"] * (1 - table["heat_recovery"])
        fans_kw_k, ports = constant_kw_k / table["infiltration_per_h"] * fans_per_h, table.model.sites.ports
        heating_k, cooling_k = fabric.design_differences_k(table.model.weather)
        ports["design_heat_kw"][table.sites] += fans_kw_k * heating_k
        ports["design_cool_kw"][table.sites] += fans_kw_k * max(0.0, cooling_k)
        for buildings, own, rows in hosts.pieces:  # these openings are the same windows
            buildings["airing_kw_k"][rows[table["opening_m2"][own] > 0]] = 0.0
        _follow_weather(table, hosts["azimuth_deg"])
        nights: dict[tuple[Period, ...], list[int]] = {}
        for first, own in table.by_settings():
            nights.setdefault(tuple(first.night_periods), []).extend(own)
        for periods, own_rows in nights.items():
            schedule = LocalSchedule(table.model.calendar, marks_of(periods), partial(first_covering, periods))
            table.model.follow(schedule, partial(_enter_period, table, np.array(own_rows)))

    @classmethod
    def _commanded(cls, table: AgentTable, rows: np.ndarray) -> None:
        table["poll_us"][rows] = -1e18


@inlined
def _look(air: OutdoorAir, building: Building, ports: Ports, in_use: bool, fans_per_h: float, kw_k: float) -> None:
    """Measure the leaks, and decide how much air to let in for cooling."""
    indoor_c, outdoor_c = building.temperature_c, ports.outdoor_c
    if not math.isnan(air.n50):
        potential = aim2_potential(air.height_m, air.density, indoor_c, outdoor_c, air.wind_m_s)
        air.infiltration_per_h = air.n50 * potential / 50**_EXPONENT
    flushing = air.night > 0 and air.is_night > 0 and air.day_c > air.night_above_c
    target_c = max(building.heating_setpoint_c, building.own_heating_c) + AIRING_MARGIN_K
    if not flushing:
        target_c = max(target_c, building.cooling_setpoint_c - AIRING_MARGIN_K)
    air.cooling_per_h = air.night_fans_per_h = air.bypass = 0.0
    if outdoor_c >= target_c or not (in_use or flushing):
        return
    # What would have to be taken out to hold the target, with the gains as they last were and no outdoor air.
    surplus_kw = (building.air_loss - air.airtight_loss) * (target_c - building.outdoor_c)
    surplus_kw -= need_now_kw(building, target_c)
    wanted_per_h = surplus_kw / (target_c - outdoor_c) / kw_k - air.infiltration_per_h - fans_per_h
    if wanted_per_h > 0 and indoor_c > outdoor_c:
        stack = 2 * _GRAVITY * _NEUTRAL_HEIGHT_M * (indoor_c - outdoor_c) / (indoor_c + 273.15)
        speed_m_s = math.sqrt((_WIND_EFFECTIVENESS * air.wind_m_s) ** 2 + _DISCHARGE**2 * stack)
        open_per_h = min(wanted_per_h, air.opening_m2 * air.opening_ratio * speed_m_s * 3600 / air.volume_m3)
        air.night_fans_per_h = min(wanted_per_h - open_per_h, air.night_air_changes_per_h * flushing * ports.supply_on)
        air.cooling_per_h, air.bypass = open_per_h + air.night_fans_per_h, 1.0


def _enter_period(table: AgentTable, rows: np.ndarray, period: Period | None) -> None:
    table.model.sites.advance(table.sites[rows])
    table["is_night"][rows] = period is not None


def _follow_weather(table: AgentTable, azimuth_deg: np.ndarray) -> None:
    weather = table.model.weather
    air_c = weather.temperature_c
    density = weather.by_row(lambda: air_density_kg_m3(air_c, weather.air_density_ratio))
    day_c = weather.by_row(lambda: np.convolve(np.append(air_c[-23:], air_c), np.full(24, 1 / 24), "valid"))
    ratio = local_wind_ratio(table["height_m"], table["roughness_m"])
    walls = np.array([agent.wall_shelter or [agent.shelter] * 4 for agent in table.agents]).T
    sheltered, wind_from_deg = ratio * walls.mean(axis=0), None
    if (walls != walls[0]).any() and (wind_from_deg := sky_and_wind(weather).get("wind_from")) is None:
        table.model.notes.append(f"{weather.name} has no wind direction, so the mean of wall_shelter applies")
    densities, days_c, winds_m_s = table["density"], table["day_c"], table["wind_m_s"]

    def blow(hour: int, row: int) -> None:
        densities[:], days_c[:] = density[row], day_c[row]
        if wind_from_deg is not None:
            sheltered[:] = ratio * shelter_factor(walls, wind_from_deg[row] - azimuth_deg - fabric.TURNS_DEG[0])
        np.multiply(sheltered, weather.wind_m_s[row], out=winds_m_s)

    table.model.on_weather.append(blow)
