"""What a column's numbers say of it, where its name says nothing: which quantity it could be, and in which unit."""

import numpy as np

from wattville.environment.files.context import ParseContext
from wattville.environment.files.numbers import read_numbers
from wattville.environment.files.table import Table
from wattville.environment.files.weather_units import LIGHT, QUANTITIES, WeatherUnit, units_of

# These stand for a missing value in any unit. The others could be values in some, so they are only no evidence.
_ALWAYS_CODES = (-999, -999.9, -9900, -9999, -9999.9, -99999)
_OFTEN_CODES = (-99, -99.9, 99, 99.9, 999, 999.9, 9999, 9999.9, 99999, 999999)
_FEWEST_ROWS = 12
# Of nearly all of a record's values, and of their median. Verkhoyansk's and Death Valley's weather is within them.
_USUAL = {"temperature": (-70, 55, 45), "speed": (-60, 60, 15), "light": (-20, 1500, 1100)}
_DIMMEST_DAY_W_M2 = 10
_WIDEST_DAY_K = 35
_LEAST_SWING_K = 2
_IN_TENTHS = ("temperature", "speed")


def numbers_in(table: Table, at: int, context: ParseContext) -> np.ndarray:
    values = read_numbers(table, at, context)
    return np.where(np.isin(values, _ALWAYS_CODES), np.nan, values)


def _telling(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values) & ~np.isin(values, _OFTEN_CODES)]


def fits(quantity: str, values: np.ndarray, unit: WeatherUnit, hours: float) -> bool:
    """Whether weather on Earth could be so. Too few values contradict nothing."""
    known = unit.convert(_telling(values), hours)
    if len(known) < _FEWEST_ROWS or unit.kind not in _USUAL:
        return True
    lowest, highest, highest_median = _USUAL[unit.kind]
    low, median, high = np.quantile(known, [0.05, 0.5, 0.95])
    if quantity == "infrared":
        return QUANTITIES[quantity].low <= median <= QUANTITIES[quantity].high or not median
    if not (lowest <= low and high <= highest and median <= highest_median):
        return False
    day = max(1, round(24 / hours))
    if unit.kind == "temperature" and len(known) >= day:
        return bool(np.median(np.ptp(known[: len(known) // day * day].reshape(-1, day), axis=1)) <= _WIDEST_DAY_K)
    return quantity != "ghi" or len(known) < day or not is_too_dim(values, unit, hours)


def is_too_dim(values: np.ndarray, unit: WeatherUnit, hours: float) -> bool:
    """For any day but a polar night's."""
    return bool(0 < unit.convert(_telling(values), hours).max(initial=0) < _DIMMEST_DAY_W_M2)


def adds_up_all_day(light: np.ndarray) -> bool:
    """As ERA5-Land's does. Sunlight itself falls about as often as it rises."""
    steps = np.diff(_telling(light))
    rises, falls = (steps > 0.001 * np.abs(steps).max(initial=0)).sum(), (steps < 0).sum()
    return bool(falls and rises >= max(_FEWEST_ROWS, 5 * falls) and (_telling(light) > 0).mean() > 0.6)


def fitting_units(quantity: str, values: np.ndarray, hours: float) -> list[WeatherUnit]:
    kind = QUANTITIES[quantity].kind
    units = units_of(kind)
    if kind in _IN_TENTHS and not (_telling(values) % 1).any():  # whole numbers are what tenths are for
        units.append(units[0]._replace(scale=0.1))
    if hours == 1:  # a sum over an hour is then the same as a mean
        units = [unit for unit in units if unit.name not in ("Wh/m2", "kWh/m2")]
    return [unit for unit in units if fits("ghi" if quantity in LIGHT else quantity, values, unit, hours)]


def columns_like(
    quantity: str, columns: dict[int, np.ndarray], hour_of_day: np.ndarray, hours: float, light: np.ndarray | None
) -> list[int]:
    """Those whose numbers could be `temperature` or `ghi`, the likeliest first. `hour_of_day` is each row's."""
    scores: dict[int, float] = {}
    for at, values in columns.items():
        known = ~np.isnan(values) & ~np.isin(values, _OFTEN_CODES)
        if known.sum() < 2 or not (units := fitting_units(quantity, values, hours)):
            continue
        own, is_usual = values[known], units[0] == units_of(units[0].kind)[0]
        if _is_dark_at_night(own, hour_of_day[known]):
            scores |= {at: np.log1p(min(own.max(), 1500)) + is_usual} if quantity == "ghi" else {}
        elif quantity == "temperature" and np.ptp(units[0].convert(own)) >= _LEAST_SWING_K:
            # Unlike wind or a flag, air changes smoothly; unlike humidity, it does not fall as the sun rises.
            lag = min(max(1, round(1 / hours)), len(own) - 1)
            smooth = _correlation(own[lag:], own[:-lag])
            sunny = 0.0 if light is None else _correlation(own, np.nan_to_num(light[known]))
            scores |= {at: smooth + sunny + is_usual / 4} if smooth > 0.5 and sunny > -0.3 else {}
    return sorted(scores, key=lambda at: -scores[at])


def _is_dark_at_night(values: np.ndarray, hour_of_day: np.ndarray) -> bool:
    """Unlike rain, light comes on most days at some hours, and never at others."""
    if values.max() <= 0 or np.quantile(values, 0.05) < -0.05 * values.max():
        return False
    lit = values > 0.01 * np.quantile(values, 0.99)
    shares = np.array([lit[hour_of_day == hour].mean() for hour in np.unique(hour_of_day)])
    return bool((shares < 0.05).mean() >= 0.1 and shares.max() > 0.8)


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    return float(np.corrcoef(one, other)[0, 1]) if np.ptp(one) and np.ptp(other) else 0.0
