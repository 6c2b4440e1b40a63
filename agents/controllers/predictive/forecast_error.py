"""How wrong a forecast is."""

import math

import numpy as np

from wattville.base.jit.compiling import compiled
from wattville.environment.randomness import key_of, normal

_KNOT_H = 6  # errors this far apart are independent, and all are drawn afresh this often
_FULL_AT_H = 24


def errors(keys: float | np.ndarray, quantity: str, first_hour: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Errors for the coming hours, in a row for each key, and their standard deviations: √(lead / 24 h), up to 1.

    Each is a blend of the normal draws at the two knots round its hour, so it changes smoothly along the day.
    """
    keys = np.array(keys, dtype=float)
    spread = np.sqrt(np.minimum(1.0, np.arange(1, count + 1) / _FULL_AT_H))
    return spread * _blended(keys.ravel(), key_of(quantity), first_hour, count).reshape(*keys.shape, count), spread


def factors(keys: float | np.ndarray, quantity: str, first: int, count: int, share: float | np.ndarray) -> np.ndarray:
    """Lognormal factors with a mean of 1, whose standard deviation grows to `share`. Each row may have its own."""
    error, spread = errors(keys, quantity, first, count)
    sigma = np.sqrt(np.log1p(np.square(share)))[..., None]
    return np.exp(sigma * error - (sigma * spread) ** 2 / 2)


@compiled
def _blended(keys: np.ndarray, purpose: float, first_hour: int, count: int) -> np.ndarray:
    out = np.empty((len(keys), count))
    issue, first_part = divmod(first_hour, _KNOT_H)
    draws = np.empty((len(keys), (first_part + count - 1) // _KNOT_H + 2))
    for row in range(len(keys)):
        for knot in range(draws.shape[1]):
            draws[row, knot] = normal(keys[row], purpose, float(issue), float(knot))
    for ahead in range(count):
        knot, part = divmod(first_part + ahead, _KNOT_H)
        angle = math.pi / 2 * part / _KNOT_H  # cos² + sin² keeps the variance at 1
        before, after = math.cos(angle), math.sin(angle)
        for row in range(len(keys)):
            out[row, ahead] = before * draws[row, knot] + after * draws[row, knot + 1]
    return out
