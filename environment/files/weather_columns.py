"""Finds the place and the quantities in a table of weather, and converts them to our units."""

import re
from typing import NamedTuple

import numpy as np

from wattville.base.errors import shown
from wattville.environment.files.context import ParseContext
from wattville.environment.files.numbers import read_numbers, unit_in_cells
from wattville.environment.files.table import Table
from wattville.environment.files.words import plain

_NAMES = {
    "temperature": r"dry ?bulb|temp air|(air|ambient|outdoor|outside|2m) temp\w*|temp|(luft|aussen)?temperatur[ea]?"
    r"|t2m|2t|t ?amb|t ?air|t out|outdoor c",
    "ghi": r"ghi|g h|shortwave radiation|ssrd|global\w*|(solar )?(radiation|irradiance)|surface solar radiation",
    "dni": r"dni|gb n|bni|direct normal|beam (normal|irradiance)",
    "dhi": r"dhi|gd h|diffus\w*",
    "bhi": r"bhi|gb h|direct (radiation|horizontal)|fdir",
    "wind": r"wind ?speed|ws10m|wspd|wind(?! (dir|gust|bearing|deg|chill))|windgeschwindigkeit",
    "u": r"u10|10m u component",
    "v": r"v10|10m v component",
}
_OTHER_COLUMNS = re.compile(
    r"\b(source|uncert|clear\w*|flag|uv|tilted|illum\w*|instant|m(in|ax)|[1-9]\d\dm"
    r"|dew|infrared|extra|cell|module|soil|wet|apparent)\b"
)
LIGHT = ("ghi", "dni", "dhi", "bhi")
# Beyond these, a value is a missing-value code such as 99.9, 9999 or -9900.
_PLAUSIBLE = {"temperature": (-90, 70), "wind": (0, 90)} | dict.fromkeys(LIGHT, (-20, 1600))
WIND_UNITS = {r"km[/ ]?h|kph": 1 / 3.6, r"mph|mp/h": 0.44704, r"kn|kts?|knots?": 1852 / 3600}
_LIGHT_IN_WH_M2 = {
    r"j[/ ]cm2": 1e4 / 3600,
    r"mj": 1e6 / 3600,
    r"kj": 1e3 / 3600,
    r"j|ssrd|fdir": 1 / 3600,
    r"kwh": 1e3,
    r"wh": 1.0,
}


class Place(NamedTuple):
    latitude: float | None
    longitude: float | None
    altitude_m: float | None


def weather_columns(table: Table) -> dict[str, int]:
    found: dict[str, int] = {}
    for quantity in _NAMES:
        for at in (at for at, key in enumerate(table.keys) if _names(quantity, key)):
            kind = table.kinds[at]
            if kind == "number" or (kind == "text" and any(map(str.isdigit, table.sample(at)[0]))):
                found.setdefault(quantity, at)
    return found


def quantity_named(key: str) -> str | None:
    return next((quantity for quantity in _NAMES if _names(quantity, key)), None)


def _names(quantity: str, key: str) -> bool:
    return bool(re.match(rf"({_NAMES[quantity]})\b", key)) and not _OTHER_COLUMNS.search(key)


def read_quantities(table: Table, hours: float, context: ParseContext) -> dict[str, np.ndarray]:
    """°C, m/s and W/m² for rows of some `hours`, with NaN for what is missing or impossible."""
    columns = weather_columns(table)
    if not columns.keys() - {"u", "v", "wind"}:
        fix = "Name the columns time, temperature_c, ghi_w_m2 and, if you have them, dni_w_m2, dhi_w_m2, wind_m_s"
        raise context.error("has no column of air temperature or sunlight", fix)
    values = {quantity: read_numbers(table, at, context) for quantity, at in columns.items()}
    units = {quantity: f"{table.keys[at]} {plain(unit_in_cells(table, at))}" for quantity, at in columns.items()}
    east, north = values.pop("u", None), values.pop("v", None)
    if "wind" in values:
        values["wind"] *= _factor(WIND_UNITS, units["wind"]) or 1
    elif east is not None and north is not None:
        values["wind"] = np.hypot(east, north)
    if "temperature" in values:
        values["temperature"] = to_celsius(values["temperature"], units["temperature"], context)
    for quantity in values.keys() & set(LIGHT):
        stated = dict(context.publisher.keys.units or ()).get(table.names[columns[quantity]], "")
        unit = f"{units[quantity]} {plain(stated)}"
        per_row = None if re.search(r"\bw[/ ]m", unit) else _factor(_LIGHT_IN_WH_M2, unit)
        values[quantity] *= per_row / hours if per_row else 1e3 if re.search(r"\bkw\b", unit) else 1
    for quantity, column in values.items():
        low, high = _PLAUSIBLE[quantity]
        column[(column < low) | (column > high)] = np.nan
    return {quantity: column for quantity, column in values.items() if not np.isnan(column).all()}


def names_a_speed(name: str) -> bool:
    """Whether a column's name has a unit of the wind."""
    return bool(_factor(WIND_UNITS | {"m[/ ]?s": 1.0}, plain(name)))


def _factor(units: dict[str, float], text: str) -> float | None:
    return next((factor for unit, factor in units.items() if re.search(rf"\b({unit})\b", text)), None)


def to_celsius(values: np.ndarray, unit: str, context: ParseContext) -> np.ndarray:
    """From kelvin or °F, if the values' size or the column's name shows that they are."""
    usual = np.nanmedian(values)
    if 180 < usual < 340:
        return values - 273.15
    unnamed = not re.search(r"\b(c|celsius|deg ?c)\b", unit) and 45 < usual < 99
    if unnamed:
        context.note("the temperatures are too high for °C, and are read as °F")
    return (values - 32) / 1.8 if unnamed or re.search(r"\b(f|fahrenheit|deg ?f)\b", unit) else values


def place_of(table: Table, context: ParseContext) -> Place:
    """From the lines above the table, or from columns of their own."""

    def number(names: str, low: float, high: float) -> float | None:
        pattern = re.compile(rf"^({names})\b")
        key = next((key for key in table.facts if pattern.search(key)), None)
        if key is None:
            columns = table.find(pattern, "number")
            if columns and len(set(table.sample(columns[0]))) > 1:
                raise context.error("has the weather of several places", "Keep the rows of one")
            key, text = (table.keys[columns[0]], table.sample(columns[0])[0]) if columns else ("", "")
        else:
            text = table.facts[key]
        if not text:
            return None
        found = re.fullmatch(
            r"([-+]?(?:\d*[.,])?\d+(?:e[-+]?\d+)?) ?°? ?([nsewm]?)[,; ]*", text.lower().replace("−", "-")
        )
        value = float(found[1].replace(",", ".")) if found else np.nan
        if not found or not low <= value <= high:
            raise context.error(f"the {key} {shown(text)} is impossible", "Fix the header")
        return -value if found[2] in ("s", "w") or re.search(r"deg [sw]$", key) else value

    longitude = number("longitude|long?", -180, 360)
    return Place(
        number("latitude|lat", -90, 90),
        longitude - 360 if longitude and longitude > 180 else longitude,
        number("altitude|elevation|elev", -500, 9000),
    )
