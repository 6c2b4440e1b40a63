"""The quantities of weather, the units that each may have, and how those are written."""

import re
from typing import NamedTuple

import numpy as np

from wattville.environment.files.options import scale_in
from wattville.environment.files.words import plain


class WeatherQuantity(NamedTuple):
    """Beyond `low` and `high`, in its kind's first unit, a value is a missing-value code such as 99.9 or 9999."""

    kind: str
    low: float
    high: float


LIGHT = ("ghi", "dni", "dhi", "bhi")
QUANTITIES = {
    "temperature": WeatherQuantity("temperature", -90, 70),
    **dict.fromkeys(LIGHT, WeatherQuantity("light", -20, 1600)),
    "wind": WeatherQuantity("speed", 0, 90),
    "wind_u": WeatherQuantity("speed", -90, 90),
    "wind_v": WeatherQuantity("speed", -90, 90),
    "dew_point": WeatherQuantity("temperature", -90, 50),
    "humidity": WeatherQuantity("share", 1, 100),
    "cloud": WeatherQuantity("cover", 0, 10),
    "infrared": WeatherQuantity("light", 50, 700),
    "wind_direction": WeatherQuantity("angle", 0, 360),
}
AIR = ("dew_point", "humidity", "cloud", "infrared", "wind_direction")
"""Few models need these, so they are read only on demand."""
BASIC = tuple(quantity for quantity in QUANTITIES if quantity not in AIR)


class _Conversion(NamedTuple):
    """A value less `zero`, times `factor`, is in its kind's first unit, or that times hours if it `is_a_sum`."""

    written: str
    factor: float = 1.0
    zero: float = 0.0
    is_a_sum: bool = False


_DEGREES = r"(?:° ?|o|deg(?:rees?)? ?|grad(?:en|os)? ?)?"
_PER = r"(?:[/ ]| per )?"
_AREA = rf"{_PER}(?:sq ?m|m ?2|meter squared)"
_PERCENT = "%|percent|prozent|pct"
_UNITS = {
    "temperature": {
        "°C": _Conversion(rf"{_DEGREES}(?:c|celsius)"),
        "°F": _Conversion(rf"{_DEGREES}(?:f|fahrenheit)", 1 / 1.8, 32),
        "K": _Conversion(r"(?:° ?|deg(?:rees?)? ?)?(?:k|kelvin)", 1, 273.15),
    },
    "light": {
        "W/m2": _Conversion(rf"(?:w|watts?){_AREA}"),
        "kW/m2": _Conversion(rf"kw{_AREA}", 1e3),
        "Wh/m2": _Conversion(rf"wh{_AREA}", 1, is_a_sum=True),
        "kWh/m2": _Conversion(rf"kw ?hr?{_AREA}", 1e3, is_a_sum=True),
        "J/cm2": _Conversion(rf"j{_PER}cm ?2", 1e4 / 3600, is_a_sum=True),
        "J/m2": _Conversion(rf"j{_AREA}", 1 / 3600, is_a_sum=True),
        "kJ/m2": _Conversion(rf"kj{_AREA}", 1e3 / 3600, is_a_sum=True),
        "MJ/m2": _Conversion(rf"mj{_AREA}", 1e6 / 3600, is_a_sum=True),
    },
    "speed": {
        "m/s": _Conversion(r"m[/ ]?s(?:ec| 1)?|meters per second"),
        "km/h": _Conversion(r"km[/ ]?(?:hr?|u)|kph", 1 / 3.6),
        "mph": _Conversion(r"mph|mp/h", 0.44704),
        "kn": _Conversion(r"kn|kts?|knots?", 1852 / 3600),
    },
    "share": {"%": _Conversion(_PERCENT), "fraction": _Conversion("fraction", 100)},
    "cover": {
        "tenths": _Conversion("tenths"),
        "oktas": _Conversion("o[ck]tas?|achtel", 10 / 8),
        "%": _Conversion(_PERCENT, 0.1),
    },
    "angle": {"degrees": _Conversion("°|deg|degrees?|grad")},
}
_FACTOR = re.compile(r"(?<![\d.,])(0[.,]0*1|1/10+)(?![\d.,])")


class WeatherUnit(NamedTuple):
    kind: str
    name: str
    scale: float = 1.0

    def __str__(self) -> str:
        return self.name if self.scale == 1 else f"{np.format_float_positional(self.scale, trim='-')} {self.name}"

    def convert(self, values: np.ndarray, hours: float = 1.0) -> np.ndarray:
        """To °C, W/m², m/s, %, tenths or degrees, from rows of some `hours`."""
        _, factor, zero, is_a_sum = _UNITS[self.kind][self.name]
        return (values * self.scale - zero) * (factor / hours if is_a_sum else factor)


def units_of(kind: str) -> list[WeatherUnit]:
    """The usual one comes first."""
    return [WeatherUnit(kind, name) for name in _UNITS[kind]]


def unit_named(kind: str, text: str) -> WeatherUnit | None:
    """A unit and nothing else, but for a factor before it."""
    scale, name = scale_in(text)
    fitting = (unit for unit, each in _UNITS[kind].items() if re.fullmatch(each.written, plain(name)))
    return next((WeatherUnit(kind, unit, scale) for unit in fitting), None)


def units_within(kind: str, text: str, area_implied: bool = False) -> list[WeatherUnit]:
    """Those in a name or a sentence, from left to right. In a column that is known to be light, MJ means MJ/m²."""
    scale = 1.0
    if factor := _FACTOR.search(text):
        after = _found(kind, text[factor.end() :], area_implied)
        if (after and after[0][0] == 0) or (not plain(text[factor.end() :]) and _found(kind, text, area_implied)):
            scale = 1 / float(factor[1][2:]) if "/" in factor[1] else float(factor[1].replace(",", "."))
    return [WeatherUnit(kind, name, scale) for _, name in _found(kind, text, area_implied)]


def _found(kind: str, text: str, area_implied: bool) -> list[tuple[int, str]]:
    places = []
    for name, each in _UNITS[kind].items():
        written = each.written.replace(_AREA, rf"(?:{_AREA}|(?!{_PER}cm))") if area_implied else ""
        if found := re.search(rf"(?<![a-z])(?:{written or each.written})(?![a-z\d])", plain(text)):
            places.append((found.start(), name))
    return sorted(places)
