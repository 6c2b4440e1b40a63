"""Times as pages get them: milliseconds since 1970 in UTC, beside the offsets of the scenario's zone."""

from bisect import bisect
from datetime import datetime, timedelta, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from wattville.base.times import epoch_us

_DAY_MS, _MINUTE_MS = 86_400_000, 60_000
_ENDLESS_DAYS = 20 * 366


def epoch_ms(time: datetime) -> float:
    return epoch_us(time) / 1000


def column_ms(times: pd.Series) -> np.ndarray:
    return times.to_numpy("datetime64[us]").astype(np.int64) / 1000


def clock_of(zone: tzinfo, start_ms: float, end_ms: float | None, step_ms: float) -> dict[str, Any]:
    """What a page needs to show a run's local time, wherever its browser is. Each offset holds from its instant on."""

    def offset_ms(time_ms: float) -> float:
        return (datetime.fromtimestamp(time_ms / 1000, zone).utcoffset() or timedelta()).total_seconds() * 1000

    first_ms = int(start_ms // _DAY_MS * _DAY_MS)
    last_ms = first_ms + _ENDLESS_DAYS * _DAY_MS if end_ms is None else int(end_ms)
    offsets = [(first_ms, offset_ms(first_ms))]
    for day_ms in range(first_ms, last_ms + 1, _DAY_MS):
        if (after := offset_ms(day_ms + _DAY_MS)) != offsets[-1][1]:
            minutes = range(day_ms, day_ms + _DAY_MS + 1, _MINUTE_MS)
            offsets.append((minutes[bisect(minutes, False, key=lambda ms: offset_ms(ms) != offsets[-1][1])], after))
    return {"offsets": offsets, "start": start_ms, "end": end_ms, "step": step_ms}
