"""What the sites will use and make, hour by hour: from the sun, from given patterns, and from their own past."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.agents.controllers.predictive.tank import kwh_per_k
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.device import Device
from wattville.agents.core.lookup import site_totals
from wattville.agents.core.roles import Role, Stage
from wattville.agents.devices.electric.load import Load
from wattville.agents.devices.electric.pv import PV, yields_of
from wattville.base.times import HOUR
from wattville.environment.timelines import mean_over

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

_DAYS_REMEMBERED = 7
_BALANCE_POINTS_C = 18.0, 22.0  # heating is expected below the first, and cooling above the second
_SUN_K_PER_W_M2 = 0.01
_LEAST_DEGREE_HOURS = 12.0  # keeps a mild week's few kWh from being scaled up to a frost


def degrees_k(temperature_c: Any, ghi_w_m2: Any) -> np.ndarray:
    """How cold and how hot it is for a building, with the sun counted as warmth."""
    felt_c = temperature_c + _SUN_K_PER_W_M2 * ghi_w_m2
    return np.maximum(0.0, np.array([_BALANCE_POINTS_C[0] - felt_c, felt_c - _BALANCE_POINTS_C[1]]))


def of_sites(values: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Turns these sites' columns into rows. Site -1, which comes alone, is the sum of all."""
    return values.sum(axis=1)[None] if sites[0] < 0 else values.T[sites]


class RollingHorizon:
    """The coming hours of a source that is cheap only when asked for each hour once, and in order."""

    def __init__(self, source: Callable[[int], np.ndarray]) -> None:
        self._source = source
        self._first = 0
        self._rows = np.empty((0, 0))

    def forget(self) -> None:
        self._rows = self._rows[:0]

    def hours(self, first: int, count: int) -> np.ndarray:
        if first != self._first or count > len(self._rows):
            kept = self._rows[first - self._first :] if first >= self._first else self._rows[:0]
            new = [self._source(first + ahead)[None] for ahead in range(len(kept), count)]
            self._first, self._rows = first, np.concatenate([kept, *new] if len(kept) else new)
        return self._rows[:count]


class _DailyProfile:
    """Each site's mean power in each hour of the local day. An hour not yet seen is taken to be like the last."""

    def __init__(self, sites: int) -> None:
        self.kw, self._days = np.zeros((24, sites)), np.zeros(24)

    def learn(self, hour_of_day: int, power_kw: np.ndarray) -> None:
        self.kw[self._days == 0] = power_kw
        self._days[hour_of_day] = min(_DAYS_REMEMBERED, self._days[hour_of_day] + 1)
        self.kw[hour_of_day] += (power_kw - self.kw[hour_of_day]) / self._days[hour_of_day]


class _Loads:
    """What the loads of one table are given to draw."""

    def __init__(self, table: AgentTable) -> None:
        self.table, self._steady_kw = (
            table,
            np.where(np.isin(np.arange(len(table)), [*table.real]), 0, table["wanted_kw"]),
        )
        self._patterns = [(first.pattern, rows) for first, rows in table.by_settings() if first.pattern]

    def power_kw(self, start_us: int) -> np.ndarray:
        power_kw = self._steady_kw.copy()
        for pattern, rows in self._patterns:
            power_kw[rows] = self.table["scale"][rows] * mean_over(pattern, start_us, start_us + HOUR)
        return self.table.per_site(power_kw)


class _Arrays:
    """What the PV arrays of one table make of the sun, or were measured to make."""

    def __init__(self, table: AgentTable) -> None:
        self._table, (self._yields, self._design_of) = table, yields_of(table)
        self._measured = [(first.measured, rows) for first, rows in table.by_settings() if first.measured]
        most_kw = np.where(table["hybrid_kw"] > 0, table["kwp"], table.ratings["power_kw"])  # batteries take the rest
        for series, rows in self._measured:
            most_kw[rows] = table["scale"][rows] * series.highest()
        self._present = table.present
        self.most_kw = table.per_site(most_kw * self._present)

    def power_kw(self, hour: int, start_us: int) -> np.ndarray:
        power_kw = self._yields[hour][self._design_of] * self._table["kwp"]
        for series, rows in self._measured:
            power_kw[rows] = self._table["scale"][rows] * max(0.0, mean_over(series, start_us, start_us + HOUR))
        return self._table.per_site(power_kw * self._present)


class DemandModel:
    """Learns from the devices' energy at each change of weather, when the sites are up to date anyway.

    What a controller shifts must not be learned as a habit. So heating and cooling are taken per degree-hour, and
    a tank's electricity counts when its heat is used.
    """

    def __init__(self, model: "Community") -> None:
        self._model, self._count = model, len(model.sites.names)
        self._profiles = [_DailyProfile(self._count) for _ in range(3)]
        self._plant_kwh, self._degree_hours = np.zeros((2, self._count)), np.zeros(2)
        self._knows_devices = False
        self.find_devices()
        model.on_weather.append(self._learn)

    def forget_devices(self) -> None:
        """One has joined or left. It learns nothing from that hour."""
        self._knows_devices = False

    def find_devices(self) -> None:
        """Call before use. It looks once, however many have joined or left since the last time."""
        if self._knows_devices:
            return
        model, self._knows_devices = self._model, True
        climate = model.tables_of(Role.SPACE_HEATING, Role.SPACE_COOLING)
        self._plant = [table for table in climate if table.ratings["electric"].any()] + model.tables_of(
            Role.ROOM_HEATING
        )
        self._tanks = {
            table: np.array([kwh_per_k(table.nameplate(row)) for row in range(len(table))])
            for table in model.tables_of(Role.HOT_WATER)
        }
        known = [*self._plant, *self._tanks, *model.tables_of(PV)]
        rest = [table for table in model.tables_of(Device) if table not in known and table.agents[0].stage < Stage.CARS]
        self._warmed = [table for table in rest if table.agent_class.kind_traits.warms_up]
        self._started = [table for table in rest if table not in self._warmed]
        self._last: tuple[int, int, int, np.ndarray] | None = None

        loads, arrays = (
            [_Loads(each) for each in model.tables_of(Load)],
            [_Arrays(each) for each in model.tables_of(PV)],
        )
        self._pattern_kw = lambda hour, tables=rest: self._sum(
            each.power_kw(self._start_us(hour)) for each in loads if each.table in tables
        )
        self.patterns = RollingHorizon(self._pattern_kw)
        self.generation = RollingHorizon(
            lambda hour: self._sum(each.power_kw(hour, self._start_us(hour)) for each in arrays)
        )
        self.most_generation_kw = self._sum(each.most_kw for each in arrays)

    def habits_kw(self, hours_of_day: np.ndarray, sites: np.ndarray) -> np.ndarray:
        """The use that goes by the clock, and hot water, each by site and hour."""
        warmed, started, tanks = (of_sites(profile.kw, sites).take(hours_of_day, axis=1) for profile in self._profiles)
        return np.array([warmed + started, np.maximum(tanks, 0.0)])

    def plant_kw_per_k(self, sites: np.ndarray) -> np.ndarray:
        """Electric power per kelvin of cold and of heat, in a row for each site."""
        return of_sites(self._plant_kwh, sites) / np.maximum(_LEAST_DEGREE_HOURS, self._degree_hours)

    def hour_of_day(self, hour: int) -> int:
        return self._model.calendar.local(self._start_us(hour)).hour

    def _learn(self, hour: int, row: int) -> None:
        self.find_devices()
        if self._last and self._last[1] == hour:  # its weather has only been revised
            return
        now, weather = self._model.env.now, self._model.weather
        used_kwh = [
            self._sum(table.per_site("energy_kwh") for table in own)
            for own in (self._warmed, self._started, self._plant)
        ]
        hot_water_kwh = self._sum(
            table.per_site(table["energy_kwh"] - kwh_per_k * table.sensor("temperature_c"))
            for table, kwh_per_k in self._tanks.items()
        )
        readings = np.array([*used_kwh, site_totals(self._model, Role.THERMOSTAT, "cold_kwh"), hot_water_kwh])
        last, self._last = self._last, (now, hour, row, readings)
        if last is None or now - last[0] < HOUR or last[0] < 0 <= now:  # the totals restart with the run
            return
        warmed, started, plant, cold, tanks = readings - last[3]
        hour_of_day = self.hour_of_day(last[1])
        self._profiles[0].learn(hour_of_day, warmed - self._pattern_kw(last[1], self._warmed))
        self._profiles[2].learn(hour_of_day, tanks)
        if now > 0 and self._started:
            self._profiles[1].learn(hour_of_day, started - self._pattern_kw(last[1], self._started))
        kept = 1 - 1 / (24 * _DAYS_REMEMBERED)
        self._plant_kwh = kept * self._plant_kwh + plant * np.array([cold <= 0, cold > 0])
        degrees = degrees_k(weather.temperature_c[last[2]], weather.ghi_w_m2[last[2]])
        self._degree_hours = kept * self._degree_hours + degrees

    def _start_us(self, hour: int) -> int:
        return self._model.weather.start_of(hour) - self._model.calendar.origin_us

    def _sum(self, columns: Iterable[np.ndarray]) -> np.ndarray:
        return sum(columns, np.zeros(self._count))
