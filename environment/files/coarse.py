"""Meters that give only an energy for each day or month, and so no course of the day."""

from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from wattville.base.errors import invalid
from wattville.base.times import DAY, HOUR
from wattville.environment.files.intervals import Intervals, steady
from wattville.environment.files.meters import MeterFlow
from wattville.environment.timelines import Series, Timeline

TOO_COARSE = (
    "has only an energy for each day or month, which cannot show what PV, a battery or a time-of-use tariff would save"
)
FINER_DATA = "Download the meter's readings for each hour or quarter of an hour"
_SUNNY_HOURS = range(9, 15)


class CoarseSeries(Series):
    """Its energies are a meter's, but its course within each day is made up."""


def refuse_if_coarse(series: Timeline[float] | None, file: Path, use: str) -> None:
    if isinstance(series, CoarseSeries):
        fix = f"{FINER_DATA}; or add 'spread: even' beside 'file', for a rough figure from a made-up course of the day"
        raise invalid(f"{TOO_COARSE}, and {use}", fix, file=file)


def spread_note(flows: list[MeterFlow]) -> str:
    how = "evenly" if all(not flow.is_outward for flow in flows) else "evenly, with what is fed in from 09:00 to 15:00"
    return f"it {TOO_COARSE}; each energy is spread {how}"


def spread(flow: MeterFlow, kw: Intervals, has_export: bool, zone: tzinfo) -> Intervals:
    """Export and import get hours of their own, or they would cancel, and a bill would lack both."""
    if not flow.is_coarse or not (flow.is_outward or (has_export and flow.direction == "import")):
        return kw
    hours = np.arange(kw.starts[0] // HOUR * HOUR, kw.ends[-1], HOUR)
    edges = np.unique(np.concatenate([hours[hours > kw.starts[0]], kw.starts, kw.ends]))
    starts, ends = edges[:-1], edges[1:]
    row = kw.starts.searchsorted(starts, "right") - 1
    starts, ends, row = (each[ends <= kw.ends[row]] for each in (starts, ends, row))
    clock = pd.to_datetime(starts, unit="us", utc=True).tz_convert(zone).hour
    is_own = (np.isin(clock, _SUNNY_HOURS) == (flow.is_outward)) | (kw.ends - kw.starts < 0.9 * DAY)[row]
    own_hours = np.bincount(row, is_own * (ends - starts) / HOUR, len(kw))
    return steady(starts, ends, is_own * (kw.values * kw.hours / own_hours)[row])
