"""Hourly weather: a typical year that is laid over any calendar year, or a record of real dates."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import numpy as np

from wattville.base.errors import Fault
from wattville.base.times import HOUR
from wattville.environment.clock import WARM_UP_US

_FIRST_HOUR_OF_LEAP_DAY = 59 * 24


@dataclass(frozen=True, eq=False)
class Weather:
    """Means over each hour of a typical year from 1 January 00:00, or of real dates from `first_hour`.

    Hours are numbered from 1970 on, in the place's standard time, so daylight saving never moves the sun.
    """

    name: str
    latitude: float
    longitude: float
    altitude_m: float
    utc_offset_us: int
    zone: str
    temperature_c: np.ndarray
    wind_m_s: np.ndarray
    ghi_w_m2: np.ndarray
    dni_w_m2: np.ndarray
    dhi_w_m2: np.ndarray
    notes: list[str] = field(default_factory=list)
    first_hour: int | None = None
    in_long_gap: np.ndarray | None = None  # the rows that were filled in from other days
    bad_rows: tuple[tuple[np.ndarray, Fault], ...] = ()  # rows beside a line that was left out, and its fault
    origin: tuple[Any, ...] | None = None  # for a `ParseContext` that reads more of its file, if that is all it holds
    moved_from: "tuple[Weather, int] | None" = None  # the year that stands in, and by how many hours it was turned

    # These are for weather that a live run revises. Whoever keeps what follows from it checks `revision`.
    revision = revised_hour = 0
    sky = cast(dict[str, np.ndarray] | None, None)

    @property
    def usual(self) -> "Weather":
        """With no revisions: for whatever follows from a whole year."""
        return self

    def by_row(self, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """An array that follows from the rows. It is worked out again, in place, when they are revised."""
        return compute()

    def is_forecast(self, rows: np.ndarray) -> np.ndarray:
        """Whether the temperature, and whether the sunlight, of these rows is a real forecast."""
        return np.zeros((2, len(rows)), dtype=bool)

    @property
    def is_a_year(self) -> bool:
        return len(self.temperature_c) >= 365 * 24

    def hour_at(self, epoch_us: int) -> int:
        return (epoch_us + self.utc_offset_us) // HOUR

    def start_of(self, hour: int) -> int:
        """When an hour begins, in microseconds since 1970 UTC."""
        return hour * HOUR - self.utc_offset_us

    def rows(self, first_hour: int, count: int) -> np.ndarray:
        """The row for each of some hours, by month, day and time. A missing 29 February repeats the 28th."""
        hours = np.arange(first_hour, first_hour + count).astype("datetime64[h]")
        if self.first_hour is not None:
            return self._dated_rows(hours, self.first_hour)
        years = hours.astype("datetime64[Y]")
        row = (hours - years).astype(int)
        leap = ((years + np.timedelta64(1, "Y")).astype("datetime64[D]") - years).astype(int) == 366
        later = row >= _FIRST_HOUR_OF_LEAP_DAY
        if len(self.temperature_c) == 366 * 24:
            return row + 24 * (later & ~leap)
        return row - 24 * (later & leap)

    def _dated_rows(self, hours: np.ndarray, first_hour: int) -> np.ndarray:
        """Outside the record: the same day of its nearest year or, if it is shorter, its days over again."""
        size, own = len(self.temperature_c), hours.astype(int) - first_hour
        whole_days = size // 24 * 24 or size
        rows = own % np.where(own < 0, min(whole_days, WARM_UP_US // HOUR), whole_days)
        if self.is_a_year:
            months = hours.astype("datetime64[M]")
            first, last = np.array([first_hour, first_hour + size], "datetime64[h]").astype("datetime64[Y]").astype(int)
            distance = np.full(len(hours), np.inf)
            for year in range(first, last + 1):
                month = (year * 12 + months.astype(int) % 12).astype("datetime64[M]")
                row = (month + (hours - months)).astype(int) - first_hour
                nearer = (row >= 0) & (row < size) & (np.abs(row - own) < distance)
                rows[nearer], distance[nearer] = row[nearer], np.abs(row - own)[nearer]
        rows[own == size] = size - 1
        return np.where((own >= 0) & (own < size), own, rows)

    @cached_property
    def design_temperatures_c(self) -> tuple[float, float]:
        """The cold and the heat that plant is sized for: each is passed in 0.4 % of the hours."""
        cold, hot = np.quantile(self.temperature_c, [0.004, 0.996])
        return float(cold), float(hot)

    @cached_property
    def mains_water_c(self) -> np.ndarray:
        """Cold water: 3.3 K over the midpoint of the year's and the last 30 days' mean air temperatures."""
        window = 30 * 24
        totals = np.cumsum(self.temperature_c.take(np.arange(-window, len(self.temperature_c)), mode="wrap"))
        recent = (totals[window:] - totals[:-window]) / window
        return np.maximum(3.0, (recent + self.temperature_c.mean()) / 2 + 3.3)

    @property
    def air_density_ratio(self) -> float:
        """Against sea level, in the standard atmosphere."""
        return float((1 - 2.25577e-5 * self.altitude_m) ** 5.2559)
