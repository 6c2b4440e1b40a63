"""A forecast of the grid's carbon intensity that uses only its past, and a forecast that a live run has heard."""

import numpy as np

from wattville.base.times import DAY
from wattville.environment.timelines import Constant, Timeline, mean_over

_DAYS = 3  # as many as the warm-up has
_FADES_IN_US = DAY


def carbon_ahead(carbon: Timeline[float], edges_us: np.ndarray) -> np.ndarray:
    """For each slot: the mean of the last three days at that time, plus the present departure from it, which fades."""
    now = int(edges_us[0])
    if isinstance(carbon, Constant):
        return np.full(len(edges_us) - 1, carbon.at(now))
    leads_us = np.append(0, (edges_us[1:-1] + edges_us[2:]) // 2 - now)
    usual = np.mean(
        [[carbon.at(now + us % DAY - days * DAY) for us in leads_us.tolist()] for days in range(1, _DAYS + 1)], 0
    )
    ahead = (usual + (carbon.at(now) - usual[0]) * np.exp(-leads_us / _FADES_IN_US)).clip(min=0)
    for slot in np.flatnonzero(edges_us[1:] <= getattr(carbon, "foreseen_until_us", now)).tolist():
        ahead[slot] = mean_over(carbon, *edges_us[slot : slot + 2].tolist())
    return ahead
