"""The air round a site: how cold its sky is, its wind, and its density.

Few models need dew point, cloud, infrared or the wind's direction, so these are read from the file only on demand.
Source for the wind: Skeie and Gustavsen, in Nastasi, Manfren and Noussan (eds.) 2021, Open Data and Models for Energy
and Environment.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from wattville.environment.files.context import ParseContext
from wattville.environment.files.opening import open_table
from wattville.environment.files.weather_place import Place
from wattville.environment.files.weather_record import hourly, read_record
from wattville.environment.files.weather_units import AIR
from wattville.environment.weather.hourly import Weather

STEFAN_BOLTZMANN = 5.670374419e-8
_USUALLY_COLDER_K = 11.0  # ISO 13790
_MAGNUS, _MAGNUS_C = 17.62, 243.12  # over water
OPEN_COUNTRY_M = 0.03  # the roughness length round a weather station
_STATION_M, _BLENDING_M = 10.0, 60.0


@lru_cache(maxsize=8)
def sky_and_wind(weather: Weather) -> dict[str, np.ndarray]:
    """Those of `dew_point` (°C), `humidity` (%), `cloud` (opaque tenths), `infrared` (W/m²) and `wind_from` (°) that
    its file has.
    """
    if weather.sky is not None:
        return weather.sky
    if weather.moved_from:
        original, hours = weather.moved_from
        return {quantity: np.roll(column, hours) for quantity, column in sky_and_wind(original).items()}
    if weather.origin is None:
        return {}
    context = ParseContext(*weather.origin)
    context.skipped_lines = frozenset(fault.line or 0 for _, fault in weather.bad_rows)
    place = Place(weather.latitude, weather.longitude, weather.altitude_m)
    record = read_record(open_table(context), context, place, (*AIR, "wind_u", "wind_v"))
    columns = hourly(record, weather.utc_offset_us, context)[1] if record.rows else {}
    if "east" in columns:
        columns["wind_from"] = np.degrees(np.arctan2(columns.pop("east"), columns.pop("north"))) % 360
    return columns


def sky_from_infrared_c(infrared_w_m2: np.ndarray) -> np.ndarray:
    """The black body that sends down as much."""
    return (infrared_w_m2 / STEFAN_BOLTZMANN) ** 0.25 - 273.15


def infrared_w_m2(air_c: np.ndarray, dew_point_c: np.ndarray, opaque_tenths: np.ndarray) -> np.ndarray:
    """From the sky. Source: Jung 2021, A Formalized Urban Prosumer Model, equation 16."""
    clear = 0.787 + 0.7641 * np.log((dew_point_c + 273.15) / 273)
    cloudy = 1 + 0.0224 * opaque_tenths - 0.0035 * opaque_tenths**2 + 0.00028 * opaque_tenths**3
    return clear * cloudy * STEFAN_BOLTZMANN * (air_c + 273.15) ** 4


def sky_temperatures_c(weather: Weather, notes: list[str]) -> np.ndarray:
    """For each row of the weather. As in EnergyPlus, dew point and cloud serve only where it has no infrared."""
    known, air_c = sky_and_wind(weather), weather.temperature_c
    if "infrared" in known:
        return sky_from_infrared_c(known["infrared"])
    if {"dew_point", "cloud"} <= known.keys():
        return sky_from_infrared_c(infrared_w_m2(air_c, np.minimum(known["dew_point"], air_c), known["cloud"]))
    note = f"{weather.name} does not describe the sky, which is taken to be 11 K colder than the air"
    notes += [note] * (note not in notes)
    return air_c - _USUALLY_COLDER_K


def dew_points_c(weather: Weather, note: Callable[[str], None]) -> np.ndarray:
    """For each row of the weather. Where it has no humidity, a day's coldest air is saturated (as in FAO 56)."""
    known, air_c = sky_and_wind(weather), weather.temperature_c
    if "dew_point" in known:
        return np.minimum(known["dew_point"], air_c)
    if "humidity" in known and known["humidity"].max() > 1:
        exponent = np.log(known["humidity"] / 100) + _MAGNUS * air_c / (_MAGNUS_C + air_c)
        return _MAGNUS_C * exponent / (_MAGNUS - exponent)
    note(f"{weather.name} has no humidity, so the dew point is taken to be each day's lowest temperature")
    days = np.arange(0, len(air_c), 24)
    return np.repeat(np.minimum.reduceat(air_c, days), 24)[: len(air_c)]


def relative_humidity(air_c: np.ndarray, dew_point_c: np.ndarray) -> np.ndarray:
    """In %, by Magnus's formula."""
    dew, air = (_MAGNUS * each / (_MAGNUS_C + each) for each in (np.minimum(dew_point_c, air_c), air_c))
    return 100 * np.exp(dew - air)


def humidity_ratio(dew_point_c: Any, pressure_ratio: float) -> Any:
    """Kilograms of water in each of dry air, by Magnus's formula, at a share of the pressure at sea level."""
    vapour_pa = 611.2 * np.exp(_MAGNUS * dew_point_c / (_MAGNUS_C + dew_point_c))
    return 0.622 * vapour_pa / (101_325 * pressure_ratio - vapour_pa)


def local_wind_ratio(height_m: Any, roughness_m: Any) -> Any:
    """The wind at a height over the station's: up its logarithmic profile to 60 m, and down the place's own."""
    up = np.log(_BLENDING_M / OPEN_COUNTRY_M) / np.log(_STATION_M / OPEN_COUNTRY_M)
    return up * np.log(np.maximum(1.0, height_m / roughness_m)) / np.log(_BLENDING_M / roughness_m)


def shelter_factor(walls: np.ndarray, angle_deg: Any) -> Any:
    """Between the factors of four walls, for wind from an angle clockwise from the first wall's normal."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    first, second, third, fourth = walls
    return ((first + third) * cos**2 + (first - third) * cos + (second + fourth) * sin**2 + (second - fourth) * sin) / 2


def air_density_kg_m3(air_c: Any, pressure_ratio: float) -> Any:
    """Of dry air, at a share of the pressure at sea level."""
    return 101_325 * pressure_ratio / (287 * (air_c + 273.15))
