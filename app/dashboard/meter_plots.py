"""A meter's course and its mean day, in local time. What is fed in lies below the axis."""

from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from wattville.base.times import HOUR
from wattville.environment.files.inspection import Inspection
from wattville.environment.files.intervals import Intervals, steady

_MOST_HOURS = 100 * 24


def plots_of(found: Inspection) -> list[dict[str, Any]]:
    """Means are over time and not over rows, which may be uneven. Gaps do not count."""
    parts = {name: part.present() for name, part in found.curves["Power (kW)"].items()}
    kwh, hours = _by_hour(parts, found.calendar.zone)

    def plot(title: str, stamp: str) -> dict[str, Any]:
        labels = kwh.index.strftime(stamp)
        means = kwh.groupby(labels, sort=False).sum() / hours.groupby(labels, sort=False).sum()
        means = means.sort_index() if stamp == "%H:00" else means
        lines = [{"name": name, "values": column.to_numpy(float)} for name, column in means.items()]
        return {"title": title, "labels": list(means.index), "lines": lines}

    is_coarse = any(flow.is_coarse for flow in found.flows)
    is_daily = is_coarse or len(kwh) > _MOST_HOURS
    course = plot("Daily means", "%d %b %Y") if is_daily else plot("Hourly means", "%d %b %H:00")
    return [course] if is_coarse else [course, plot("Mean day", "%H:00")]


def _by_hour(parts: dict[str, Intervals], zone: tzinfo) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each channel's energy in each hour of the local clock, and for how much of that hour it has values."""
    first, last = min(part.starts[0] for part in parts.values()), max(part.ends[-1] for part in parts.values())
    local = pd.Timestamp(int(first), unit="us", tz=zone).tz_localize(None)
    starts = np.arange(first - local.value // 1000 % HOUR, last, HOUR)
    index = pd.to_datetime(starts, unit="us", utc=True).tz_convert(zone)
    ones = {name: steady(part.starts, part.ends, np.ones(len(part))) for name, part in parts.items()}
    kwh, hours = (
        pd.DataFrame({name: part.integral(starts, starts + HOUR) for name, part in each.items()}, index)
        for each in (parts, ones)
    )
    return kwh, hours
