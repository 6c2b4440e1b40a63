"""Measured series on a common grid of intervals. What was not measured stays NaN."""

import re
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from wattville.base.times import HOUR
from wattville.base.values import File
from wattville.environment.clock import Calendar
from wattville.environment.files.channels import Channels
from wattville.environment.files.intervals import Intervals, steady
from wattville.environment.files.meters import meter_flows
from wattville.environment.files.opening import open_table
from wattville.environment.files.options import Reading
from wattville.environment.files.series import parse_context
from wattville.environment.files.weather_columns import to_celsius

_LEAST_COVERED = 0.9
_STEPS_IN_A_GAP = 4


class MeterFile(Reading):
    file: File


class Measurement:
    """The sum of some channels. `zone` is the file's, if it has one."""

    def __init__(self, parts: list[Intervals], zone: tzinfo | None = None) -> None:
        self._parts, self.zone = [part[~np.isnan(part.values) & ~part.vague] for part in parts], zone
        self.step_us = max(part.step_us for part in parts)
        self.start_us = int(max(part.starts[0] for part in parts))
        self.end_us = int(min(part.ends[-1] for part in parts))

    def means(self, edges_us: np.ndarray) -> np.ndarray:
        """Between instants since 1970. An interval that lacks over a tenth of its time is NaN."""
        total = np.zeros(len(edges_us) - 1)
        for part in self._parts:
            ones = steady(part.starts, part.ends, np.ones(len(part)))
            covered, amount = (each.integral(edges_us[:-1], edges_us[1:]) for each in (ones, part))
            enough = covered >= _LEAST_COVERED * np.diff(edges_us) / HOUR
            total += np.divide(amount, covered, out=np.full(len(total), np.nan), where=enough)
        return total


def on_grid(edges_us: np.ndarray, values: np.ndarray) -> Measurement:
    return Measurement([steady(edges_us[:-1], edges_us[1:], values)])


def read_power(source: Any, calendar: Calendar, notes: list[str], output: bool = False) -> Measurement:
    """In kW: a net load or, with `output`, what a generator gives."""
    context = parse_context(source.file, Reading.among(vars(source)), calendar, "power")
    with context.strict(notes):
        channels = Channels(open_table(context), context)
        parts = [flow.kw.times(flow.sign) for flow in meter_flows(channels, output)]
    return Measurement(parts, context.zone)


def read_samples(source: Any, calendar: Calendar, notes: list[str], unit: str) -> Measurement:
    """Readings of an instant, such as temperatures, joined by straight lines. With `stamps` they are means."""
    context = parse_context(source.file, Reading.among(vars(source)), calendar)
    with context.strict(notes):
        channels = Channels(open_table(context), context)
        if len(source.column or ()) > 1 or source.unit or source.counter:
            raise context.error("this reading takes one column, in the sensor's unit", "Remove unit, counter or a name")
        found = channels.named(source.column[0]) if source.column else channels.all
        if unit == "°C":
            found = [each for each in found if re.search(r"temp|\b[cf]\b", each.about)] or found
        if len(found) > 1:
            channels.doubt_between(found, "columns or channels")
        if found[0].unit:
            raise context.error(f"its values are in {found[0].unit.name}", "Name the sensor that this file measures")
        instants, values, _ = channels.readings(found[0])
        if (known := ~np.isnan(values)).sum() < 2:
            raise context.error("has fewer than two values", "Check that the download holds any")
        values = to_celsius(values, found[0].about, context) if unit == "°C" else values
        if source.stamps:
            means = channels.intervals(found[0])
            return Measurement([steady(means.starts, means.ends, values)])
    instants, values = instants[known], values[known]
    gaps = np.diff(instants) > max(3 * HOUR, _STEPS_IN_A_GAP * np.median(np.diff(instants)))
    return on_grid(instants, np.where(gaps, np.nan, (values[:-1] + values[1:]) / 2))


def stamps(times_us: np.ndarray, zone: tzinfo) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(times_us).astype("datetime64[us]"), tz="UTC", name="time").tz_convert(zone)


def fit_of(measured: np.ndarray, modelled: np.ndarray, fitted: int = 0) -> dict[str, float]:
    """NMBE = Σ(y − ŷ) / ((n − p) ȳ) and CV(RMSE) = √(Σ(y − ŷ)² / (n − p)) / ȳ, over the pairs that are known.

    A positive NMBE means that the model is too low. Both are NaN where ȳ is near zero, as for a prosumer's net load.
    """
    known = np.isfinite(measured - modelled)
    y, errors = measured[known], (measured - modelled)[known]
    if len(y) <= fitted:
        return dict.fromkeys(("nmbe", "cv_rmse", "rmse", "r2"), np.nan) | {"intervals": len(y)}
    mean = abs(y.mean()) if abs(y.mean()) > np.abs(y).mean() / 2 else np.nan
    rmse = np.sqrt((errors**2).sum() / (len(y) - fitted))
    r2 = 1 - (errors**2).mean() / y.var() if y.var() > 0 else np.nan
    bias = errors.sum() / (len(y) - fitted)
    return {"nmbe": bias / mean, "cv_rmse": rmse / mean, "rmse": rmse, "r2": r2, "intervals": len(y)}
