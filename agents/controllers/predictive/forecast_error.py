"""How wrong a forecast is."""

import math
from functools import cache

import numpy as np

from wattville.base.jit.compiling import compiled, inlined
from wattville.environment.randomness import key_of, normal

_KNOT_H = 6  # errors this far apart are independent, and all are drawn afresh this often
_FULL_AT_H = 24
_purpose_of = cache(key_of)


def errors(keys: np.ndarray, quantity: str, first_hour: int, count: int) -> np.ndarray:
    """Errors for the coming hours, in a row for each key. Their standard deviation is √(lead / 24 h), up to 1.

    Each is a blend of the normal draws at the two knots round its hour, so it changes smoothly along the day.
    """
    return _blended(keys, _purpose_of(quantity), first_hour, count)


@compiled
def factors(drawn: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """A row of lognormal factors for each share, with a mean of 1 and a standard deviation that grows to the share.

    `drawn` has a row of `errors` for each, or one for all.
    """
    out = np.empty((len(shares), drawn.shape[1]))
    for row in range(len(shares)):
        sigma, own = math.sqrt(math.log1p(shares[row] ** 2)), drawn[row % len(drawn)]
        for ahead in range(len(own)):
            out[row, ahead] = math.exp(sigma * own[ahead] - (sigma * _spread(ahead)) ** 2 / 2)
    return out


@inlined
def _spread(ahead: int) -> float:
    return math.sqrt(min(1.0, (ahead + 1) / _FULL_AT_H))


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
        before, after, spread = math.cos(angle), math.sin(angle), _spread(ahead)
        for row in range(len(keys)):
            out[row, ahead] = spread * (before * draws[row, knot] + after * draws[row, knot + 1])
    return out
