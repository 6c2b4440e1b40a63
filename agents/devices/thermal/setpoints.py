"""A building's setpoints: its own, by schedule and season, and those in force under offsets and commands.

With `changeover_c`, a thermostat is switched with the season, as most in North America are. It is in its cooling season
while the outdoor air of the last three days averages over that. The setpoint that is out of season then keeps 6 K from
the other, so winter's may be as high as summer's.
"""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter
from wattville.agents.core.rows import Cell
from wattville.agents.devices.thermal.regulator import RegulatedZone
from wattville.base.jit.compiling import inlined
from wattville.base.values import number
from wattville.environment.timelines import LocalSchedule, Period, first_covering, marks_of

if TYPE_CHECKING:
    from wattville.agents.devices.thermal.building import Building

ON_OFF, MODULATING, PROPORTIONAL = 0.0, 1.0, 2.0
COLDEST, HOTTEST = -50, 100
HEATING_SEASON, COOLING_SEASON = 1.0, -1.0
SPREAD_K = 6.0  # that of the default setpoints
_REMEMBERED_H = 72
_HEATING_WEATHER_C = 15.0  # for a thermostat that has no seasons
Setpoint = number(COLDEST, HOTTEST)


class SetpointPeriod(Period):
    heating_setpoint_c: Setpoint | None = None  # type: ignore[valid-type]
    cooling_setpoint_c: Setpoint | None = None  # type: ignore[valid-type]


class SeasonalZone(RegulatedZone):
    changeover_c = Parameter(
        None,
        "°C",
        "After three days that average over this outdoors, the heating setpoint keeps 6 K under the cooling one. "
        "Otherwise the cooling setpoint keeps 6 K over the heating one",
        -50,
        50,
    )
    season = Cell()  # 0 without a changeover


@inlined
def in_season(zone: SeasonalZone, heating_c: float, cooling_c: float) -> tuple[float, float]:
    if zone.season == HEATING_SEASON:
        return heating_c, max(cooling_c, heating_c + SPREAD_K)
    if zone.season == COOLING_SEASON:
        return min(heating_c, cooling_c - SPREAD_K), cooling_c
    return heating_c, cooling_c


def follow_seasons(zones: AgentTable) -> None:
    if not len(rows := np.flatnonzero(~np.isnan(zones["changeover_c"]))):
        return
    weather, column, changeover_c = zones.model.weather, zones["season"], zones["changeover_c"][rows]
    day = None

    def follow(hour: int, row: int) -> None:
        nonlocal day
        if day != hour // 24:  # once a day, so that it does not switch to and fro
            day = hour // 24
            mean_c = weather.temperature_c[weather.rows(24 * day - _REMEMBERED_H, _REMEMBERED_H)].mean()
            column[rows] = np.where(mean_c > changeover_c, COOLING_SEASON, HEATING_SEASON)

    zones.model.on_weather.append(follow)


@inlined
def is_forced(building: "Building") -> tuple[bool, bool]:
    return (
        building.heating_offset_k > 0 or not math.isnan(building.commanded_heating_c),
        building.cooling_offset_k < 0 or not math.isnan(building.commanded_cooling_c),
    )


@inlined
def least_gap_k(thermostat: float, deadband_k: float) -> float:
    return 0.01 if thermostat == MODULATING else deadband_k * (1 + (thermostat == ON_OFF))


@inlined
def choose_setpoints(building: "Building", outdoor_c: float) -> None:
    """Setpoints are kept apart, so that heating and cooling never fight. A commanded one has its way."""
    heating, cooling = building.commanded_heating_c, building.commanded_cooling_c
    gap = least_gap_k(building.thermostat, building.deadband_k)
    # A low price moves both inwards, and in the cold it must not pull the heating down.
    is_cold = building.season == HEATING_SEASON if building.season else outdoor_c < _HEATING_WEATHER_C
    heating_leads = building.heating_offset_k > 0 and is_cold
    cooling_moved = not math.isnan(cooling) or (building.cooling_offset_k < 0 and not heating_leads)
    if math.isnan(cooling):
        cooling = building.own_cooling_setpoint_c + building.cooling_offset_k
    if math.isnan(heating):
        heating = building.own_heating_setpoint_c + building.heating_offset_k
        if cooling_moved:
            heating = min(heating, cooling - gap)
    building.heating_setpoint_c, building.cooling_setpoint_c = heating, max(cooling, heating + gap)


def margin_k(table: AgentTable) -> np.ndarray:
    """What a controller should leave between the two setpoints, so that the one does not undo the other's work."""
    bands = np.select([table["thermostat"] == PROPORTIONAL, table["is_sampled"] > 0], [1.0, 0.5], 2.0)
    return bands * table["deadband_k"]


def innermost_c(table: AgentTable, which: str, inner: np.ufunc) -> np.ndarray:
    """The warmest heating setpoint, or the coolest cooling one, that the scenario states."""
    setpoints_c = table[f"own_{which}_c"].copy()
    for first, rows in table.by_settings():
        for period in first.schedule:
            setpoints_c[rows] = inner(setpoints_c[rows], np.array(getattr(period, f"{which}_setpoint_c"), float))
    return setpoints_c


def follow_schedules(table: AgentTable) -> None:
    for first, rows in table.by_settings():
        if first.schedule:
            periods = LocalSchedule(
                table.model.calendar, marks_of(first.schedule), partial(first_covering, first.schedule)
            )
            usual = table["own_heating_c"][rows], table["own_cooling_c"][rows]
            table.model.follow(periods, partial(_enter_period, table, rows, usual))


def _enter_period(
    table: AgentTable, rows: np.ndarray, usual: tuple[np.ndarray, np.ndarray], period: SetpointPeriod | None
) -> None:
    table.model.sites.advance(table.sites[rows])
    for which, usual_c in zip(("heating", "cooling"), usual, strict=True):
        setpoint_c = getattr(period, f"{which}_setpoint_c", None)
        table[f"own_{which}_c"][rows] = usual_c if setpoint_c is None else setpoint_c
