"""A file of powers, prices, carbon, generation or temperatures, as a series that covers a run."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattville.base.errors import shown
from wattville.environment.clock import Calendar
from wattville.environment.files.bad_rows import read_for_a_run
from wattville.environment.files.channels import Channel, Channels
from wattville.environment.files.citylearn import citylearn_series
from wattville.environment.files.coarse import CoarseSeries, spread, spread_note
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.coverage import covering, summed, without_gaps
from wattville.environment.files.intervals import Intervals
from wattville.environment.files.markets import mix_intervals, rate_intervals
from wattville.environment.files.meters import meter_flows
from wattville.environment.files.opening import open_table
from wattville.environment.files.options import Reading
from wattville.environment.files.table import Table
from wattville.environment.files.weather_columns import to_celsius
from wattville.environment.timelines import Series, Timeline

_TEMPERATURE = re.compile(r"temp|celsius|fahrenheit|\b(deg ?)?[cf]\b")
_LOWEST_C, _HIGHEST_C = -90, 200


class Quantity(NamedTuple):
    """What to take from a file. `outgoing` picks generation or the export price, where a file has both."""

    measure: str
    outgoing: bool = False


POWER, OUTPUT = Quantity("power"), Quantity("power", outgoing=True)
PRICE, EXPORT_PRICE = Quantity("price"), Quantity("price", outgoing=True)
CARBON = Quantity("carbon")


def parse_context(path: Path, reading: Reading | None, calendar: Calendar, measure: str = "") -> ParseContext:
    return ParseContext(path, reading or Reading(), calendar.zone, calendar.zone_is_stated, measure=measure)


def read_series(
    path: Path,
    quantity: Quantity,
    calendar: Calendar,
    end_us: int | None,
    notes: list[str],
    reading: Reading | None = None,
    reach_back: bool = True,
) -> Series:
    """In kW, or per kWh. Each value is a mean over its interval, so any step sees the file's own energy.

    With `reach_back`, it covers the warm-up too.
    """
    if series := citylearn_series(path, "solar" if quantity == OUTPUT else quantity.measure, calendar, end_us, notes):
        return series.reaching_back() if reach_back else series

    def read(channels: Channels) -> Series:
        context = channels.context
        flows = meter_flows(channels, quantity.outgoing) if quantity.measure == "power" else []
        parts = [flow.kw for flow in flows] or [rate_intervals(channels, quantity.measure, quantity.outgoing)]
        if not context.doubts:
            parts = [covering(part, calendar, end_us, context) for part in parts]
        if is_coarse := any(flow.is_coarse for flow in flows):
            context.note(spread_note(flows))
        elif flows:
            context.refuse("a file that shows the course of a day", "spread")
        has_export = any(flow.direction == "export" for flow in flows)
        spread_out = [
            spread(flow, part, has_export, calendar.zone).times(flow.sign)
            for flow, part in zip(flows, parts, strict=False)
        ]
        times, values = summed(spread_out or parts)
        series = Series(times - calendar.origin_us, values.sum(axis=0))
        series = series.reaching_back() if reach_back else series
        return CoarseSeries(series.times_us, series.values) if is_coarse and not context.reading.spread else series

    return read_for_a_run(parse_context(path, reading, calendar, quantity.measure), calendar, end_us, notes, read)


def read_rates(path: Path, quantity: Quantity, calendar: Calendar, reading: Reading) -> Intervals:
    """All the prices or carbon intensities that a file has, whatever the run's dates."""
    context = parse_context(path, reading, calendar, quantity.measure)
    with context.strict([]):
        return rates_in(open_table(context), quantity, calendar, context)


def rates_in(table: Table, quantity: Quantity, calendar: Calendar, context: ParseContext) -> Intervals:
    rates = rate_intervals(Channels(table, context), quantity.measure, quantity.outgoing)
    return without_gaps(rates, calendar, context)


def read_mix(
    path: Path, calendar: Calendar, end_us: int | None, notes: list[str], reading: Reading | None = None
) -> pd.DataFrame:
    """Generation with a column for each source, from each row's time until the next's."""

    def read(channels: Channels) -> pd.DataFrame:
        sources, parts = _generation(channels)
        return _mix(sources, [covering(part, calendar, end_us, channels.context) for part in parts], calendar)

    return read_for_a_run(parse_context(path, reading, calendar, "mix"), calendar, end_us, notes, read)


def read_whole_mix(path: Path, calendar: Calendar, reading: Reading) -> tuple[pd.DataFrame, Intervals]:
    """The same, whatever the run's dates, and the interval of each row."""
    context = parse_context(path, reading, calendar, "mix")
    with context.strict([]):
        sources, parts = _generation(Channels(open_table(context), context))
        parts = [without_gaps(part, calendar, context) for part in parts]
    mix = _mix(sources, parts, calendar)
    return mix[np.isin(mix.index.as_unit("us").asi8, parts[0].starts)], parts[0]


def _generation(channels: Channels) -> tuple[tuple[str, ...], list[Intervals]]:
    context = channels.context
    sources, parts = zip(*mix_intervals(channels), strict=True)
    reported = np.unique(np.concatenate([part.present().starts for part in parts]))
    if not len(reported):
        raise context.error("has no values", "Check that the download holds any")
    parts = tuple(part[np.isin(part.starts, reported)] for part in parts)
    if empty := sum(len(part) - len(part.present()) for part in parts):
        context.note(f"no generation is counted for {counted(empty, 'empty value')}")
    return sources, [replace(part, values=np.nan_to_num(part.values)) for part in parts]


def _mix(sources: tuple[str, ...], parts: list[Intervals], calendar: Calendar) -> pd.DataFrame:
    times, values = summed(parts)
    index = pd.to_datetime(times, unit="us", utc=True).tz_convert(calendar.zone)
    return pd.DataFrame(values, list(sources), index).groupby(level=0, sort=False).sum().T


def read_temperatures(
    path: Path, calendar: Calendar, end_us: int | None, notes: list[str], reading: Reading
) -> Timeline[float]:
    """A log of one room, in °C. Each row holds until the next."""
    context = parse_context(path, reading, calendar, "temperature")
    with context.strict(notes):
        table = open_table(context)
        if list(table.keys) == ["time", "temperature c"]:  # our own layout is on the scenario's clock, as `start` is
            context.home_zone_is_stated = True
        channels = Channels(table, context)
        channel = _temperature_channel(channels)
        log = channels.intervals(channel).present()
        if not len(log):
            raise context.error("has no temperatures", "Check that the log holds any")
        log = replace(log, values=to_celsius(log.values, channel.about, context))
        if len(odd := log.values[(log.values < _LOWEST_C) | (log.values > _HIGHEST_C)]):
            raise context.error(f"has a temperature of {odd[0]:g} °C", "Leave a missing value empty")
        log = log if context.doubts else covering(log, calendar, end_us, context)
    return Series(log.starts - calendar.origin_us, log.values).reaching_back()


def _temperature_channel(channels: Channels) -> Channel:
    context = channels.context
    wanted = context.reading.column or ()
    if len(wanted) > 1:
        raise context.error("temperatures cannot be added up", "Name one column")
    found = channels.named(wanted[0]) if wanted else [each for each in channels.all if _TEMPERATURE.search(each.about)]
    if not found:
        names = [each.name for each in channels.all[:3]]
        context.doubt(f"has no column named as a temperature, only {', '.join(map(shown, names))}", "column", *names)
    elif len(found) > 1:
        channels.doubt_between(found, "columns of temperatures")
    return (found or channels.all)[0]
