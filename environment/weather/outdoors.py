"""A scenario's `outdoors`: synthetic air temperature and sunlight, laid over its weather."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from wattville.base.errors import invalid, shown
from wattville.base.times import HOUR
from wattville.base.values import Section, leaf, parse_number
from wattville.environment.clock import WARM_UP_US, Calendar
from wattville.environment.timelines import Constant, Timeline, mean_over
from wattville.environment.weather.hourly import Weather
from wattville.environment.weather.sun import sun_in_each_hour
from wattville.environment.weather.temperatures import Celsius, RandomWalk, Temperatures, Walk, scheduled

_HOURS_BEFORE = WARM_UP_US // HOUR + 24


def _parse_sun(value: Any) -> list[list[float]]:
    """As twelve months of 24 hours."""
    day = value if isinstance(value, list) else [value] * 24
    months = day if day and isinstance(day[0], list) else [day] * 12
    if len(months) != 12 or any(not isinstance(month, list) or len(month) != 24 for month in months):
        raise invalid(f"cannot read {shown(value)}", "Give one number, 24 from midnight, or 12 such lists from January")
    return [[parse_number(hour, 0, 1500) for hour in month] for month in months]


Sun: Any = leaf(_parse_sun, type=["number", "array"])


class Outdoors(Section):
    """Replaces the weather's air temperature, its sunlight, or both."""

    temperature_c: Celsius = Field(None, description="A constant")
    schedule: Temperatures | None = Field(None, description="Each row holds until the next")
    walk: Walk | None = None
    sun_w_m2: Sun = Field(None, description="Global horizontal: one number, 24 hours, or 12 months of 24")

    @model_validator(mode="after")
    def _has_one_temperature(self) -> Self:
        given = [key for key in ("temperature_c", "schedule", "walk") if getattr(self, key) is not None]
        if len(given) > 1:
            raise invalid(f"the air cannot follow both {given[0]} and {given[1]}", "Keep one; null removes the other")
        return self

    def air(self, calendar: Calendar, seed: int) -> Timeline[float] | None:
        if self.schedule:
            return scheduled(self.schedule, calendar, "outdoors.schedule")
        if self.walk:
            return RandomWalk(self.walk, seed)
        return None if self.temperature_c is None else Constant(self.temperature_c)

    def laid_over(self, weather: Weather, calendar: Calendar, end_us: int | None, seed: int) -> Weather:
        """The hourly weather of the run."""
        first = weather.hour_at(calendar.origin_us) - _HOURS_BEFORE
        count = len(weather.temperature_c) + 24
        if end_us is not None:
            count = min(count, weather.hour_at(calendar.origin_us + end_us) + 1 - first)
        rows, changes = weather.rows(first, count), dict[str, Any]()
        if air := self.air(calendar, seed):
            starts = [weather.start_of(first + hour) - calendar.origin_us for hour in range(count + 1)]
            changes["temperature_c"] = [mean_over(air, starts[hour], starts[hour + 1]) for hour in range(count)]
        if self.sun_w_m2:
            changes |= _split_sun(np.array(self.sun_w_m2), weather, first, count)
        for name, values in changes.items():
            changes[name] = getattr(weather, name).copy()
            changes[name][rows] = values
        same = {each.name: getattr(weather, each.name) for each in fields(Weather)}
        changes["name"] = f"{weather.name}, with made-up outdoors"
        return _SyntheticWeather(**same | changes, own=weather)


@dataclass(frozen=True, eq=False, kw_only=True)
class _SyntheticWeather(Weather):
    """What follows from the whole year is still the place's own."""

    own: Weather

    @cached_property
    def design_temperatures_c(self) -> tuple[float, float]:
        return self.own.design_temperatures_c

    @cached_property
    def mains_water_c(self) -> np.ndarray:
        return self.own.mains_water_c


def ground_temperature_c(weather: Weather) -> float:
    """The mean of the place's own air."""
    weather = weather.usual
    return float((weather.own if isinstance(weather, _SyntheticWeather) else weather).temperature_c.mean())


def _split_sun(table: np.ndarray, weather: Weather, first: int, count: int) -> dict[str, np.ndarray]:
    """Into beam and diffuse light, by Erbs's correlation. With the sun down, it is all diffuse."""
    hours = np.arange(first, first + count)
    ghi = table[hours.astype("datetime64[h]").astype("datetime64[M]").astype(int) % 12, hours % 24]
    if not ghi.any():
        return dict.fromkeys(("ghi_w_m2", "dni_w_m2", "dhi_w_m2"), ghi)
    from pvlib.irradiance import erbs

    times, zenith, _ = sun_in_each_hour(weather, first, count)
    parts = erbs(ghi, zenith[:, 0], times.day_of_year.to_numpy())
    return {"ghi_w_m2": ghi, "dni_w_m2": parts["dni"], "dhi_w_m2": parts["dhi"]}
