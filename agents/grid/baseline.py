"""What a meter would have shown without an event, judged from its own recent days."""

import numpy as np

from wattville.base.times import HOUR

RECENT_DAYS, MOST_ADJUSTMENT = 10, 0.2
ADJUSTED_OVER_US = -4 * HOUR, -HOUR  # from the event's start


def recent_days_kwh(
    like_kwh: np.ndarray,
    like_before_kwh: np.ndarray,
    before_kwh: np.ndarray,
    days: int = RECENT_DAYS,
    highest: int | None = None,
    adjust: float = MOST_ADJUSTMENT,
) -> np.ndarray:
    """The "high X of Y" baseline with a day-of adjustment, by interval and meter. It is NaN without any like day.

    `like_kwh` has the event's clock times on like days, by day (the latest first), interval and meter. A meter skips
    the days on which it has a NaN. Of its `days` latest, it keeps the `highest` by their use in those hours. Their
    mean is scaled by the use before the event over their own use at that time, by at most 1 ± `adjust`.
    """
    totals_kwh = like_kwh.sum(axis=1)
    kept = np.isfinite(totals_kwh)
    kept &= kept.cumsum(axis=0) <= days
    ranks = np.where(kept, -totals_kwh, np.inf).argsort(axis=0, kind="stable").argsort(axis=0)
    kept &= ranks < (highest or days)
    usual_before_kwh = _mean(like_before_kwh, kept & np.isfinite(like_before_kwh))
    known = (usual_before_kwh > 0) & np.isfinite(before_kwh)
    ratio = np.divide(before_kwh, usual_before_kwh, out=np.ones(len(known)), where=known)
    return _mean(like_kwh, kept[:, None]) * ratio.clip(1 - adjust, 1 + adjust)


def _mean(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    count = kept.sum(axis=0)
    return values.sum(axis=0, where=kept) / np.where(count, count, np.nan)
