"""Sunlight on tilted planes, through pvlib, worked out a chunk of hours at a time."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattville.base.times import HOUR
from wattville.environment.weather.hourly import Weather

GROUND_REFLECTANCE = 0.2
_CELLS_IN_A_CHUNK = 500_000
_HOURS_TO_SETTLE = 3  # a PV cell's temperature carries over from the span before, which a revision breaks off
_LOWEST_COSINE = 0.065  # as in pvlib's decomposition models
_SOLAR_CONSTANT_W_M2 = 1361.0
_STRONGEST_BEAM_W_M2 = 1100.0


class PlaneLight(NamedTuple):
    """Arrays of hours by planes."""

    beam_w_m2: np.ndarray
    diffuse_w_m2: np.ndarray
    incidence_deg: np.ndarray


class Chunks:
    """Serves hour after hour from `compute(first_hour, count)`, which is asked for consecutive spans.

    Spans start short, for short runs, and grow as far as memory allows for rows of this `width`. They are worked out
    again when the `weather` is revised.
    """

    def __init__(self, compute: Callable[[int, int], np.ndarray], width: int, weather: Weather) -> None:
        self._compute, self._weather, self._revision = compute, weather, weather.revision
        self._most = max(6, min(92 * 24, _CELLS_IN_A_CHUNK // width))
        self._first = 0
        self._rows = np.empty(0)

    def __getitem__(self, hour: int) -> np.ndarray:
        if self._revision != self._weather.revision:
            self._revision = self._weather.revision
            self._work_out(hour - _HOURS_TO_SETTLE, 2 * 24)
        elif not 0 <= hour - self._first < len(self._rows):
            self._work_out(hour, max(11 * 24, 2 * len(self._rows)))
        return self._rows[hour - self._first]

    def _work_out(self, first_hour: int, count: int) -> None:
        self._first, self._rows = first_hour, self._compute(first_hour, min(self._most, count))
        self._rows.flags.writeable = False  # so that forks share it


def light_on_planes(
    weather: Weather, first_hour: int, count: int, tilt_deg: np.ndarray, azimuth_deg: np.ndarray
) -> PlaneLight:
    """Beam and diffuse (Perez sky and ground) irradiance. Azimuth is clockwise from north."""
    from pvlib import irradiance

    rows = weather.rows(first_hour, count)
    ghi, dni, dhi = (column[rows, None] for column in (weather.ghi_w_m2, weather.dni_w_m2, weather.dhi_w_m2))
    _, zenith, azimuth = sun_in_each_hour(weather, first_hour, count)
    up = zenith < 90
    incidence = irradiance.aoi(tilt_deg, azimuth_deg, zenith, azimuth)
    beam = np.where(up, dni * np.cos(np.radians(incidence)).clip(0), 0.0)
    sky = perez(weather, first_hour, count, tilt_deg, azimuth_deg)
    # Perez is undefined at twilight and without diffuse light.
    sky = np.where(up & np.isfinite(sky), sky, irradiance.isotropic(tilt_deg, dhi))
    ground = irradiance.get_ground_diffuse(tilt_deg, ghi, GROUND_REFLECTANCE)
    return PlaneLight(beam, sky + ground, incidence)


def perez(weather: Weather, first: int, count: int, tilt_deg: Any, azimuth_deg: Any, in_parts: bool = False) -> Any:
    """Diffuse light from the sky, hours by planes, or a mapping of its parts."""
    from pvlib import atmosphere, irradiance

    rows = weather.rows(first, count)
    times, zenith, azimuth = sun_in_each_hour(weather, first, count)
    light = weather.dhi_w_m2[rows, None], weather.dni_w_m2[rows, None]
    outside_atmosphere = irradiance.get_extra_radiation(times).to_numpy()[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        sun = zenith, azimuth, atmosphere.get_relative_airmass(zenith)
        return irradiance.perez(tilt_deg, azimuth_deg, *light, outside_atmosphere, *sun, return_components=in_parts)


def three_components(weather: Weather, first_hour: int, light: dict[str, np.ndarray]) -> tuple[np.ndarray, ...]:
    """GHI, DNI and DHI from those of them that are known; `bhi` is the beam on the horizontal.

    Two give the third by GHI = DNI cos(zenith) + DHI. GHI alone is split by the model of Erbs, Klein and Duffie.
    """
    if {"ghi", "dni", "dhi"} <= light.keys():
        return light["ghi"], light["dni"], light["dhi"]
    from pvlib import irradiance

    times, zenith, _ = sun_in_each_hour(weather, first_hour, len(next(iter(light.values()))))
    cosine = np.cos(np.radians(zenith[:, 0])).clip(0)
    if "dni" in light:
        beam = light["dni"] * cosine
    elif "bhi" in light:
        beam = light["bhi"]
    elif "dhi" in light:
        beam = (light["ghi"] - light["dhi"]).clip(0)
    else:
        beam = light["ghi"] - irradiance.erbs(light["ghi"], zenith[:, 0], times.day_of_year.to_numpy())["dhi"]
    ghi = light["ghi"] if "ghi" in light else beam + light["dhi"]
    # Near the horizon the division would turn a small error into a blinding beam; what is cut off counts as diffuse.
    dni = light.get("dni", np.minimum(beam / cosine.clip(_LOWEST_COSINE), _STRONGEST_BEAM_W_M2) * (cosine > 0))
    return ghi, dni, light["dhi"] if {"dni", "dhi"} <= light.keys() else (ghi - dni * cosine).clip(0)


def hours_late(weather: Weather, first_hour: int) -> float:
    """How long after mean solar noon the sunlight is centred."""
    hours = first_hour + np.arange(len(weather.ghi_w_m2)) + 0.5 - weather.utc_offset_us / HOUR
    from_noon = np.radians(hours * 15 + weather.longitude - 180)
    centre = weather.ghi_w_m2 @ np.exp(1j * from_noon)
    # Light that hardly varies over the day has no centre.
    return float(np.degrees(np.angle(centre)) / 15) if abs(centre) > 0.2 * weather.ghi_w_m2.sum() else 0.0


def clearest_sky(weather: Weather, first_hour: int) -> float:
    """The brightest hour's share of the light above the atmosphere at its day's noon; 0 if the sun is always low."""
    from pvlib import solarposition

    day_of_year = (first_hour + np.arange(len(weather.ghi_w_m2))) / 24 % 365.25 + 1
    cosine = np.cos(np.radians(weather.latitude) - solarposition.declination_cooper69(day_of_year))
    high = cosine > 0.2
    return float((weather.ghi_w_m2[high] / (_SOLAR_CONSTANT_W_M2 * cosine[high])).max(initial=0))


@lru_cache(maxsize=16)  # buildings, PV and later runs all ask for the same hours
def sun_in_each_hour(weather: Weather, first_hour: int, count: int) -> tuple[pd.DatetimeIndex, np.ndarray, np.ndarray]:
    """Time, zenith and azimuth in the middle of the sunlit part of each hour."""
    from pvlib import solarposition

    def position(hours: np.ndarray) -> pd.DataFrame:
        microseconds = weather.start_of(first_hour) + np.round(hours * 3600).astype(np.int64) * (HOUR // 3600)
        times = pd.to_datetime(microseconds, unit="us", utc=True)
        return solarposition.get_solarposition(times, weather.latitude, weather.longitude, weather.altitude_m)

    height = position(np.arange(count + 1.0))["elevation"].to_numpy()
    before, after = height[:-1], height[1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        horizon = before / (before - after)
    rises, sets = (before < 0) & (after > 0), (before > 0) & (after < 0)
    sun = position(np.arange(count) + np.select([rises, sets], [(1 + horizon) / 2, horizon / 2], 0.5))
    return sun.index, sun["apparent_zenith"].to_numpy()[:, None], sun["azimuth"].to_numpy()[:, None]
