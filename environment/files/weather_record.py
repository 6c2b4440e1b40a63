"""A weather file's rows, each quantity on the intervals that its format means, and then as whole hours with no gaps."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from wattville.base.errors import InputError
from wattville.base.times import DAY, HOUR, format_duration, parse_zone
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.coverage import LONGEST_SHORT_GAP
from wattville.environment.files.intervals import Intervals, in_order, joined, spans, stamp_side, steady
from wattville.environment.files.options import Reading
from wattville.environment.files.table import Table
from wattville.environment.files.time_columns import TYPICAL_LEAP_YEAR, TYPICAL_YEAR, Times, read_times
from wattville.environment.files.weather_columns import (
    account_for,
    read_quantities,
    with_likely_columns,
    without_unusable,
)
from wattville.environment.files.weather_names import choose_columns
from wattville.environment.files.weather_place import Place, first_station, place_of, with_facts_above
from wattville.environment.files.weather_units import BASIC, LIGHT
from wattville.environment.files.words import PERIOD_NUMBER
from wattville.environment.files.zones import fixed_zone, named_zone, settle_zone, standard_offset_us

_LONGEST_STEP = 3 * HOUR
_LONGEST_RECORD_H = 100 * 8784


@dataclass(frozen=True)
class WeatherRecord:
    """`rows` are the values as the file has them; `means` are fit to be averaged over any hour."""

    place: Place
    zone: tzinfo | None
    typical_year: int | None
    rows: dict[str, Intervals]
    means: dict[str, Intervals]
    clock: tzinfo | None  # of the file's times, unless they have offsets
    without_unit: dict[str, int]  # the columns whose unit had to be assumed, by quantity
    lines: np.ndarray  # of the rows


def read_record(
    table: Table, context: ParseContext, given: Place, wanted: tuple[str, ...] = BASIC, needs: Collection[str] = ()
) -> WeatherRecord:
    """Of the `wanted` quantities. Where one that it `needs` has no column, the numbers propose one."""
    publisher = context.publisher
    if {"jan", "dec"} <= set(table.keys) or ("doy" in table.keys and not table.find(PERIOD_NUMBER)):
        raise _too_coarse("daily or monthly weather", context)
    columns = without_unusable(table, choose_columns(table, context), "ghi" in needs, context)
    times = _times(table, context)
    if one := first_station(table, times, list(columns.values()), context):
        table, times = one, _times(one, context)
    table = with_facts_above(table, context)
    place = Place(
        *(own if stated is None else stated for own, stated in zip(place_of(table, context), given, strict=True))
    )
    table.facts |= _stated_clock(table, place, context)
    side = stamp_side(times, context, quiet=False)
    times, year = _as_typical_year(times, side)
    zone = settle_zone(table, times.columns, times.stamps, context, steady=year is None)
    if year:
        zone = fixed_zone(standard_offset_us(zone, 2020))
    count = len(table.rows)
    # The rows' own text tells a repeated row from a different one.
    texts = np.array([hash(tuple(row)) % 2**40 + 1.0 for row in table.rows])
    rows, instants = in_order(times, np.arange(count), texts, table.lines, zone, context)
    grid = spans(instants, np.ones(len(rows)), None if times.lengths is None else times.lengths[rows], side, context)
    if grid.step_us > _LONGEST_STEP:
        every = f"a row every {format_duration(grid.step_us)}"
        raise _too_coarse("daily weather" if grid.step_us == DAY else every, context)
    if grid.step_us != HOUR:
        context.note(f"its steps of {format_duration(grid.step_us)} are turned into hourly means")

    hours = grid.step_us / HOUR
    free = [at for at in range(len(table.names)) if at not in times.columns]
    hour_of_day = (times.stamps.wall + times.stamps.elapsed) % DAY // HOUR
    columns = with_likely_columns(table, columns, needs, free, hour_of_day, hours, context)
    account_for(table, columns, times.columns, context)
    quantities, assumed = read_quantities(table, columns, wanted, hours, context)
    late_us = _light_offset_us(table, context)
    if times.lengths is not None and publisher.keys.stamps == "end":  # a numbered hour's reading is at its end
        instants = grid.ends
    written, means = {}, {}
    for quantity, values in quantities.items():
        own = replace(grid, values=values[rows])
        if quantity in LIGHT:
            own = replace(own, starts=own.starts + late_us, ends=own.ends + late_us, values=own.values.clip(0))
        written[quantity] = own
        is_reading = publisher.sampled and quantity not in LIGHT
        if is_reading:
            own = steady(instants, instants, own.values)
        if year:
            length = (366 if year == TYPICAL_LEAP_YEAR else 365) * DAY
            own = joined([replace(own, starts=own.starts + by, ends=own.ends + by) for by in (-length, 0, length)])
        means[quantity] = _between_readings(own.present(), grid.step_us) if is_reading else own.present()
    local = named_zone(table, "local time zone") or named_zone(table) or context.zone
    if publisher.likely_zone and str(local) == "UTC":
        local = parse_zone(publisher.likely_zone)
    clock = zone if np.isnan(times.stamps.offset).any() else None
    return WeatherRecord(
        place,
        local,
        year,
        written,
        means,
        clock,
        {quantity: columns[quantity] for quantity in assumed},
        table.lines[rows],
    )


def _times(table: Table, context: ParseContext) -> Times:
    """A publisher's pattern applies while the cells are digits as it wrote them: 2024061700 is also a Unix time."""
    keys, reading = context.publisher.keys, context.reading
    if not keys.time or "%" not in (keys.dates or "") or reading.dates:
        return read_times(table, context)
    if re.fullmatch(r"\d{10}(:\d\d)?", table.cells(table.column_named(keys.time[0], context))[0]):
        context.propose("dates", keys.dates)
        reading = Reading.among(dict(reading) | {"time": reading.time or keys.time, "dates": keys.dates})
    return read_times(table, replace(context, reading=reading))


def _too_coarse(what: str, context: ParseContext) -> InputError:
    cause = f"has {what}, which does not show the course of a day"
    return context.error(cause, "Use weather with a row at least every 3 hours, such as its publisher's hourly data")


def _stated_clock(table: Table, place: Place, context: ParseContext) -> dict[str, str]:
    """NASA POWER's local solar time is that of the nearest meridian of a multiple of 15°."""
    if "solar time" in (table.fact("time reference") or "").lower():
        raise context.error("its times are solar time", "Download it again in universal time")
    standard = "LST" if context.publisher.name == "PVWatts" else table.fact("time standard")
    if standard == "UTC":
        return {"timezone": "UTC"}
    if standard != "LST" or place.longitude is None or named_zone(table):
        return {}
    context.note("its times are taken as standard time at its longitude")
    return {"timezone": str(round(place.longitude / 15))}


def _as_typical_year(times: Times, side: str) -> tuple[Times, int | None]:
    """A typical year has no years, or takes its months from different ones. Put them all in one."""
    wall = times.stamps.wall - (side == "end")
    if times.has_years and (np.abs(np.diff(wall)) > 300 * DAY).sum() < 2:
        return times, None
    moments = wall.astype("datetime64[us]")
    months = moments.astype("datetime64[M]")
    month, within = months.astype(int) % 12, (moments - months).astype(np.int64)
    leap_day = (month == 1) & (within >= 28 * DAY)
    year = TYPICAL_LEAP_YEAR if leap_day.sum() > 1 else TYPICAL_YEAR
    if year == TYPICAL_YEAR:  # 1 March 00:00 ends the 28th, even if February is from a leap year
        within -= DAY * leap_day
    starts = ((year - 1970) * 12 + month).astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
    return replace(times, stamps=replace(times.stamps, wall=starts + within + (side == "end"))), year


def _light_offset_us(table: Table, context: ParseContext) -> int:
    """PVGIS's typical years, for one, have the irradiance of a moment some time after the stamp."""
    offset = table.fact("irradiance time offset.*")
    if offset is None and context.publisher.name not in ("PVGIS", "PVGIS EPW"):
        return 0
    try:
        return round(float((offset or "").replace(",", ".")) % 1 * 3600) * HOUR // 3600
    except ValueError:
        context.note("it does not say when in the hour its irradiance is from; 15 minutes past is assumed")
        return HOUR // 4


def _between_readings(readings: Intervals, step_us: int) -> Intervals:
    """A straight line from each reading to the next, as its means over the two halves."""
    times, values = readings.starts, readings.values
    near = np.flatnonzero(np.diff(times) <= step_us)
    middles = (times[near] + times[near + 1]) // 2
    return joined(
        [
            steady(times[near], middles, 0.75 * values[near] + 0.25 * values[near + 1]),
            steady(middles, times[near + 1], 0.25 * values[near] + 0.75 * values[near + 1]),
        ]
    )


def hourly(
    record: WeatherRecord, offset_us: int, context: ParseContext
) -> tuple[int, dict[str, np.ndarray], np.ndarray]:
    """The first hour in standard time, each quantity's means, and which hours are in a long gap."""
    first, known = known_hours(record, offset_us, context)
    hours = first + np.arange(_span(record, offset_us, context)[1] - first)
    columns, long = {}, np.zeros(len(hours), bool)
    for quantity, means in known.items():
        columns[quantity], own = _filled(means, hours, quantity, record.rows[quantity], context)
        long |= own
    return first, columns, long


def known_hours(record: WeatherRecord, offset_us: int, context: ParseContext) -> tuple[int, dict[str, np.ndarray]]:
    """The first hour, and each quantity's means, with NaN in its gaps."""
    first, last = _span(record, offset_us, context)
    edges = np.arange(first, last + 1) * HOUR - offset_us
    means = {quantity: _means(parts, edges) for quantity, parts in record.means.items()}
    return first, {quantity: each for quantity, each in means.items() if not np.isnan(each).all()}


def _span(record: WeatherRecord, offset_us: int, context: ParseContext) -> tuple[int, int]:
    if record.typical_year:
        years = np.array([record.typical_year, record.typical_year + 1]) - 1970
        first, last = years.astype("datetime64[Y]").astype("datetime64[h]").astype(int).tolist()
    elif not record.rows:
        raise context.error("has no value that is possible", "Check its units")
    else:
        rows = next(iter(record.rows.values()))
        first = (int(rows.starts[0]) + offset_us + HOUR // 2) // HOUR
        last = (int(rows.ends[-1]) + offset_us + HOUR // 2) // HOUR
    if not 0 < last - first <= _LONGEST_RECORD_H:
        raise context.error("spans less than an hour or more than 100 years", "Check its dates")
    return first, last


def _means(parts: Intervals, edges: np.ndarray) -> np.ndarray:
    """Over the time between each two edges; NaN where the file has too little of it. Energy is kept."""
    if not len(parts):
        return np.full(len(edges) - 1, np.nan)
    knots = np.column_stack([parts.starts, parts.ends]).ravel() - edges[0]

    def total(amounts: np.ndarray) -> np.ndarray:
        after = np.cumsum(amounts)
        return np.diff(np.interp(edges - edges[0], knots, np.column_stack([np.append(0, after[:-1]), after]).ravel()))

    covered = total(parts.hours)
    return (total(parts.values * parts.hours) / np.where(covered > 0.3, covered, np.nan)).round(7)


def _filled(
    means: np.ndarray, hours: np.ndarray, quantity: str, rows: Intervals, context: ParseContext
) -> tuple[np.ndarray, np.ndarray]:
    """Short gaps take a straight line, and long ones the same hours of the nearest day before or after."""
    holes = np.isnan(means)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], holes, [0]]))).reshape(-1, 2)
    long, from_other_days, short = np.zeros(len(means), bool), np.zeros(len(means), bool), 0
    # A missing reading spoils the hours on both of its sides.
    longest = LONGEST_SHORT_GAP // HOUR + (context.publisher.sampled and quantity not in LIGHT)
    for start, stop in edges.tolist():
        middle = np.datetime64(int(hours[(start + stop) // 2]), "h")
        if stop - start <= longest:
            short += start > 0 or stop > rows.step_us // HOUR or np.isnan(rows.values[0])
        elif stop - start <= 25 and str(middle)[5:10] == "02-29":
            from_other_days[start:stop] = True
            context.note("it has no 29 February, which repeats the day before")
        else:
            from_other_days[start:stop] = long[start:stop] = True
    if short:
        context.note(f"interpolated {quantity} over {counted(int(short), 'short gap')}")
    index = np.arange(len(means))
    filled = np.interp(index, index[~holes], means[~holes])
    for hour in range(24) if from_other_days.any() else ():
        known, wanted = (index[hour::24][mask[hour::24]] for mask in (~holes, from_other_days))
        if len(known):
            filled[wanted] = means[known[(known.searchsorted(wanted) - 1).clip(0)]]
    return filled, long
