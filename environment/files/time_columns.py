"""Reads when each row of a table is, from the columns that the reading names or that are proposed."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from wattville.base.errors import InputError, shown
from wattville.base.times import DAY, HOUR, MICROSECOND, MINUTE, parse_duration
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext
from wattville.environment.files.names import matching, without_count
from wattville.environment.files.numbers import read_numbers
from wattville.environment.files.stamps import Stamps, read_stamps, split_ranges, stamps_of_numbers
from wattville.environment.files.table import START_TIME, Table
from wattville.environment.files.time_choice import (
    DAY_OF_YEAR,
    TimeColumns,
    is_named_year,
    proposed_columns,
    time_columns,
)

_YEARS = range(1700, 2260)
TYPICAL_YEAR, TYPICAL_LEAP_YEAR = 2001, 2000
SETTLED = "settled"
_REGULAR = re.compile(r"(\d.+) every (\d.*)")
_NO_DATES_FIX = (
    "Name the columns that make the time with 'time', and if need be give their pattern with 'dates'; "
    "or give the first time and the step, as in 'time: 2025-01-01 00:00 every 1h'"
)


@dataclass(frozen=True)
class Times:
    """`marks` is start or end, if the table says which `stamps` are; or SETTLED. `lengths` are on the wall clock."""

    stamps: Stamps
    columns: list[int]
    marks: str = ""
    lengths: np.ndarray | None = None
    has_years: bool = True


def has_times(table: Table, context: ParseContext) -> bool:
    """Those that the reading names, if it names any."""
    names = [*(context.reading.time or ()), *(context.reading.until or ())]
    if not names:
        return proposed_columns(table) is not None
    return any(_REGULAR.fullmatch(name) or name in table.headings or _is_named(name, table) for name in names)


def _is_named(name: str, table: Table) -> bool:
    """A second table's `Date (2)` is not the first one's `Date`."""
    return any(without_count(table.headings[at]) == table.headings[at] for at in matching(name, table.headings))


def read_times(table: Table, context: ParseContext, is_one_of_several: bool = False) -> Times:
    reading = context.reading
    if reading.time and (regular := _REGULAR.fullmatch(reading.time[0])):
        return _regular(regular[1], regular[2], table, context)
    if reading.time or reading.until:
        named = (
            [name for name in names or () if not is_one_of_several or matching(name, table.headings)]
            for names in (reading.time, reading.until)
        )
        columns = TimeColumns(*([table.column_named(name, context) for name in names] for names in named))
    elif proposed := proposed_columns(table):
        columns = proposed
    else:
        raise context.error("has no column of dates", f"{context.layout}. Or else: {_NO_DATES_FIX}")
    for key, own, use in (("until", columns.end, "the end of each row"), ("time", columns.start, "the time")):
        names = [table.headings[at] for at in own]
        context.uses |= dict.fromkeys(names, use)
        if names:
            context.propose(key, names)
    times = _read(table, columns.start or columns.end, context)
    used = [*columns.start, *columns.end]
    times = replace(times, columns=used, stamps=_with_offsets(times.stamps, table, used, context))
    if not columns.start:
        return replace(times, marks="end") if times.lengths is None else times
    if columns.end and times.lengths is None:
        end = columns.end
        end = [columns.start[0], *end] if len(end) == 1 and table.kinds[end[0]] == "clock" else end
        lengths = _lengths(times.stamps, _read(table, end, context).stamps, same_day=end[0] == columns.start[0])
        times = replace(times, lengths=lengths)
    if table.only_values is not None and table.names[columns.start[-1]] == START_TIME:
        return replace(times, marks=SETTLED)
    keys = [table.keys[at] for at in columns.start]
    says_start = times.lengths is not None or any(map(words.START.search, keys))
    return replace(times, marks="start" if says_start else "end" if any(map(words.END.search, keys)) else times.marks)


def _regular(first: str, every: str, table: Table, context: ParseContext) -> Times:
    """For a table with no times of its own. The rows are counted in elapsed time, through any clock change."""
    try:
        step = parse_duration(every).nominal_us
    except InputError as error:
        raise context.error(f"'time': {error.faults[0].cause}", error.faults[0].fix) from None
    count = len(table.rows)
    if not 0 < step * count < 200 * 366 * DAY:
        raise context.error(f"its rows cannot be {every} apart", "Check the step in 'time'")
    start = read_stamps([first], np.zeros(1, int), context)[0][np.zeros(count, int)]
    return Times(replace(start, elapsed=np.arange(count) * step), [], "start", np.full(count, step))


def _read(table: Table, columns: list[int], context: ParseContext) -> Times:
    date, *rest = columns
    if "%" in (pattern := context.reading.dates or ""):
        return Times(_by_pattern(table, columns, pattern, context), columns)
    if rest and table.kinds[date] == "number" and all(len(cell.partition(".")[0]) <= 4 for cell in table.sample(date)):
        days, has_years, rest = _days_from_parts(table, columns, context)
        return replace(_within_days(days, table, rest, context, hours_are_told=True), has_years=has_years)
    if len(rest) > 2:
        raise context.error("'time' names too many columns", "Name a date and a time, or a year, month, day and hour")
    if rest and (table.kinds[rest[0]] == "number" or _counted_hours(table, date, rest[0]) is not None):
        return _within_days(read_column(table, date, None, context)[0], table, rest, context)
    stamps, lengths = read_column(table, date, next(iter(rest), None), context)
    return Times(stamps, columns, lengths=lengths)


def _within_days(
    days: Stamps, table: Table, columns: list[int], context: ParseContext, hours_are_told: bool = False
) -> Times:
    """Adds a time of day that is written in numbers: a period, an hour and its minute or part, 1330 or 13.30."""
    if not columns:
        return Times(days, [])
    if table.kinds[columns[0]] != "number":
        cells = split_ranges(table.cells(columns[0]))[0]
        if hours_are_told:
            clocks = read_stamps([f"1970-01-01 {cell}" for cell in cells], table.lines, context)[0]
            return Times(replace(clocks, wall=days.wall + clocks.wall), [])
        hours = np.array([float(cell.partition(":")[0]) for cell in cells])
    else:
        hours = read_numbers(table, columns[0], context)
    minutes = read_numbers(table, columns[1], context) if len(columns) > 1 else np.zeros(len(hours))
    if len(columns) == 1 and (np.nanmax(hours, initial=0) > 1500 or (hours % 1 > 0).mean() > 0.3):
        hours, minutes = np.divmod(np.round(hours * (1 if np.nanmax(hours) > 25 else 100)), 100)
    elif minutes.min() == 1 and minutes.max() <= 12:  # the parts of an hour, numbered
        hours, minutes, hours_are_told = (hours - (hours.min() > 0)) * minutes.max() + minutes, minutes * 0, False
    elif hours.max() == 25 or (hours_are_told and hours.max() > 25):
        hours_are_told = False
    if not (hours_are_told or minutes.any() or np.nanmax(hours, initial=0) > 1500):
        stamps, step = _with_periods(days, hours, table, context)
        return Times(stamps, [], "start", np.full(len(hours), step))
    if (wrong := ~((hours >= 0) & (hours <= 24) & (minutes >= 0) & (minutes <= 60))).any():
        raise context.error("the time in this row does not exist", "Fix it", table.lines[wrong.argmax()])
    stamps = replace(days, wall=days.wall + (hours * HOUR + minutes * MINUTE).astype(np.int64))
    return Times(stamps, [], "end" if (hours + minutes).min() > 0 and hours.max() == 24 else "")


def _days_from_parts(table: Table, columns: list[int], context: ParseContext) -> tuple[Stamps, bool, list[int]]:
    """The days, whether they have years, and the columns that are left for the time."""
    is_a_year = is_named_year(table, columns[0]) or np.nanmedian(read_numbers(table, columns[0], context)) > 12
    has_years = len(columns) > 4 or (len(columns) > 2 and is_a_year)
    *years, month, day = (read_numbers(table, at, context) for at in columns[: 2 + has_years])
    if years and (np.nanmedian(month) > 12 or DAY_OF_YEAR.fullmatch(table.keys[columns[1]])):
        firsts = [f"{year:.0f}-01-01" for year in years[0]]
        if (wrong := ~((month >= 1) & (month <= 366))).any():
            raise context.error("the day of the year in this row does not exist", "Fix it", table.lines[wrong.argmax()])
        stamps = read_stamps(firsts, table.lines, context)[0]
        return replace(stamps, wall=stamps.wall + (month.astype(np.int64) - 1) * DAY), True, columns[2:]
    leap = ((month == 2) & (day == 29)).any()
    year = years[0] if years else TYPICAL_LEAP_YEAR if leap else TYPICAL_YEAR
    days = pd.to_datetime(pd.DataFrame({"month": month, "day": day, "year": year}), errors="coerce")
    if (wrong := days.isna().to_numpy() | (year < _YEARS.start) | (year >= _YEARS.stop)).any():
        fix = "Fix it; a year has four digits"
        raise context.error("the date or time in this row does not exist", fix, table.lines[wrong.argmax()])
    stamps = Stamps.of(days.to_numpy().astype("datetime64[us]").astype(np.int64))
    return stamps, bool(has_years), columns[2 + has_years :]


def _by_pattern(table: Table, columns: list[int], pattern: str, context: ParseContext) -> Stamps:
    """The cells of several columns are joined with a space."""
    texts = list(map(" ".join, zip(*map(table.cells, columns), strict=True)))
    known: dict[str, tuple[int, float]] = {}
    for text in dict.fromkeys(texts):
        with suppress(ValueError, re.error):
            moment = datetime.strptime(text, pattern)
            offset = moment.utcoffset()
            wall = (moment.replace(tzinfo=None) - datetime(1970, 1, 1)) // MICROSECOND
            if 1900 < moment.year < _YEARS.stop:
                known[text] = wall, np.nan if offset is None else offset // MICROSECOND
        if text not in known:
            cause = f"{shown(text)} is not a date with a year in the pattern {shown(pattern)}"
            raise context.error(
                cause, "Check 'dates', which takes the codes of strptime", table.lines[texts.index(text)]
            )
    walls, offsets = zip(*map(known.__getitem__, texts), strict=True)
    return replace(Stamps.of(np.array(walls)), offset=np.array(offsets))


def _with_offsets(stamps: Stamps, table: Table, used: list[int], context: ParseContext) -> Stamps:
    """Another column that has the same instants in UTC shows the offset of each local time."""
    if not np.isnan(stamps.offset).all() or any(words.UTC.search(table.keys[at]) for at in used):
        return stamps
    for at in time_columns(table)[0]:
        if at in used or not (words.UTC.search(table.keys[at]) or table.sample(at)[0].endswith("Z")):
            continue
        if bool(words.END.search(table.keys[at])) == bool(words.END.search(table.keys[used[0]])):
            with suppress(InputError):
                offsets = stamps.wall + stamps.elapsed - read_column(table, at, None, context.aside())[0].wall
                if np.ptp(offsets) <= HOUR and abs(offsets[0]) <= 14 * HOUR and not (offsets % (15 * MINUTE)).any():
                    context.used(table.headings[at], "gives the offset from UTC")
                    return replace(stamps, offset=offsets.astype(float))
    return stamps


def _counted_hours(table: Table, date: int, clock: int) -> np.ndarray | None:
    """Hours written as 01:00 to 24:00 that run to 23:00 or 25:00 when the clocks change are counted, not told."""
    cells = table.cells(clock)
    if not all(re.fullmatch(r"(0?[1-9]|1\d|2[0-5]):00(:00)?", cell) for cell in set(cells)):
        return None
    hours = np.array([float(cell.partition(":")[0]) for cell in cells])
    days = pd.Series(hours).groupby(table.cells(date)).agg(["max", "count"])
    return hours if hours.max() >= 24 and ((days["max"] == days["count"]) & days["max"].isin([23, 25])).any() else None


def read_column(table: Table, date: int, clock: int | None, context: ParseContext) -> tuple[Stamps, np.ndarray | None]:
    """The times in a column or a pair of them and, if each is a range, its length."""
    clocks, end_clocks = split_ranges(table.cells(clock)) if clock is not None else (None, None)
    if table.kinds[date] == "number":
        numbers = read_numbers(table, date, context)
        stamps = stamps_of_numbers(numbers)
        if stamps is None:
            row = int(np.argmax(~(np.abs(numbers - np.nanmedian(numbers)) <= np.abs(numbers) / 2)))
            cause = f"{shown(table.rows[row][date])} is not a time"
            raise context.error(cause, "Write it as the other rows do", table.lines[row])
        if clocks is None:
            return stamps, None
        starts, ends = np.datetime_as_string(stamps.wall.astype("datetime64[us]"), "D").tolist(), None
    else:
        starts, ends = split_ranges(table.cells(date))
    if clocks is not None:
        days = [re.sub(r"[ T]\d\d?:\d\d.*", "", cell) for cell in starts]  # a workbook's dates come with 00:00:00
        starts = [f"{day} {time}" for day, time in zip(days, clocks, strict=True)]
        ends = end_clocks and [f"{day} {time}" for day, time in zip(days, end_clocks, strict=True)]
    stamps, order = read_stamps(starts, table.lines, context)
    if not ends:
        return stamps, None
    last = read_stamps(ends, table.lines, context, order)[0]
    return stamps, _lengths(stamps, last, same_day=bool((last.wall // DAY - stamps.wall // DAY).max() == 0))


def _lengths(starts: Stamps, ends: Stamps, same_day: bool) -> np.ndarray:
    lengths = ends.wall - starts.wall - np.nan_to_num(ends.offset - starts.offset).astype(np.int64)
    return np.where(lengths < -2 * HOUR, lengths + DAY, lengths) if same_day else lengths


def _with_periods(days: Stamps, numbers: np.ndarray, table: Table, context: ParseContext) -> tuple[Stamps, int]:
    """Hours or shorter periods, numbered from 0 or 1. On a day of 23 or 25 hours they may count elapsed time."""
    wrong = ~((numbers >= 0) & (numbers <= 1500) & (numbers % 1 == 0))
    if wrong.any():
        raise context.error("the number of the hour or period is wrong", "Fix it", table.lines[wrong.argmax()])
    index = (numbers - (numbers.min() > 0)).astype(np.int64)
    count = pd.Series(index).groupby(days.wall).transform("max").to_numpy() + 1
    per_hour = next(each for each in (1, 2, 4, 6, 12, 60) if count.max() <= 25 * each or each == 60)
    step, odd_day = HOUR // per_hour, count != 24 * per_hour
    if not numbers.min():  # hours from 0 are the clock's own, unless there are 25
        odd_day = count > 24 * per_hour
    since = index * step
    return replace(days, wall=days.wall + since * ~odd_day, elapsed=since * odd_day), step
