"""Finds the columns of a table that say when each row is, and reads them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wattville.base.errors import shown
from wattville.base.times import DAY, HOUR, MINUTE
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext
from wattville.environment.files.numbers import read_numbers
from wattville.environment.files.stamps import Stamps, read_stamps, split_ranges, stamps_of_numbers
from wattville.environment.files.table import Table

_PARTS = {
    "year": "year|yr|jahr|annee|ano",
    "month": "month|mo|monat|mois|mes",
    "day": "day|dy|tag|jour|dia",
    "hour": "hour|hr|stunde|heure|hora",
    "minute": "minute|min|minuto",
}
_YEARS = range(1700, 2260)
TYPICAL_YEAR, TYPICAL_LEAP_YEAR = 2001, 2000


@dataclass(frozen=True)
class Times:
    """`marks` is start or end, if the table says which `stamps` are. `lengths` are on the wall clock."""

    stamps: Stamps
    columns: list[int]
    marks: str = ""
    lengths: np.ndarray | None = None
    has_years: bool = True


def time_columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns of dates, with or without a time, and those of times alone."""
    dates = [at for at, kind in enumerate(table.kinds) if kind == "date"]
    if not dates:
        numeric = [at for at, kind in enumerate(table.kinds) if kind == "number"]
        named = [at for at in numeric if words.TIME.search(table.keys[at]) or not (at or table.keys[at])]
        dates = [at for at in named if stamps_of_numbers(pd.to_numeric(np.array(table.sample(at)[:1]), "coerce"))]
        dates = dates or [at for at in named if re.fullmatch(r"[2-7]\d{4},\d+", table.sample(at)[-1])]
    clocks = [at for at, kind in enumerate(table.kinds) if kind == "clock" and "duration" not in table.keys[at]]
    return dates, clocks


def sides(table: Table, columns: list[int]) -> tuple[int | None, int | None]:
    """Of some columns, the one for the start and the one for the end."""
    ends = [at for at in columns if words.END.search(table.keys[at]) and not words.START.match(table.keys[at])]
    others = [at for at in columns if at not in ends]
    starts = [at for at in others if words.START.search(table.keys[at])]
    named = [at for at in others if words.TIME.search(table.keys[at])]
    return next(iter(starts or named or others), None), next(iter(ends), None)


def read_times(table: Table, context: ParseContext) -> Times:
    dates, clocks = time_columns(table)
    if not dates:
        return _from_parts(table, context)
    (date, end_date), (clock, end_clock) = sides(table, dates), sides(table, clocks)
    columns = dates + clocks
    if date is not None and len({cell.partition(":")[0][-2:] for cell in table.sample(date) if ":" in cell}) > 1:
        clock = None  # the dates have their own times
    if date is None or (clock is None and end_clock is not None and end_date is None):
        only = end_date if date is None else date
        assert only is not None
        stamps, _ = read_column(table, only, clock if end_clock is None else end_clock, context)
        return Times(stamps, columns, "end")
    if clock is not None and end_clock is None and (hours := _counted_hours(table, date, clock)) is not None:
        stamps, step = _with_periods(read_column(table, date, None, context)[0], hours, table, context)
        return Times(stamps, columns, "start", np.full(len(table.rows), step))
    stamps, lengths = read_column(table, date, clock, context)
    if lengths is None and (end_date is not None or end_clock is not None):
        ends, _ = read_column(table, date if end_date is None else end_date, end_clock, context)
        lengths = _lengths(stamps, ends, same_day=end_date is None)
    periods = [at for at in table.find(words.PERIOD_NUMBER, "number") if at not in columns]
    if periods and not (stamps.wall % DAY).any() and len(np.unique(stamps.wall)) < len(stamps.wall):
        stamps, step = _with_periods(stamps, read_numbers(table, periods[0], context), table, context)
        return Times(stamps, columns + periods[:1], "start", np.full(len(table.rows), step))
    says_start = any(words.START.search(table.keys[at]) for at in (date, clock) if at is not None)
    return Times(stamps, columns, "start" if says_start or lengths is not None else "", lengths)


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
            row = int(np.argmax(~(np.abs(numbers / np.nanmedian(numbers) - 1) < 0.5)))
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


def _from_parts(table: Table, context: ParseContext) -> Times:
    found = {part: table.find(re.compile(f"^({names})$"), "number") for part, names in _PARTS.items()}
    if not (found["month"] and found["day"]):
        raise context.error("has no column of dates", context.layout)
    parts = {part: read_numbers(table, at[0], context) for part, at in found.items() if at}
    leap = ((parts["month"] == 2) & (parts["day"] == 29)).any()
    year = parts.get("year", TYPICAL_LEAP_YEAR if leap else TYPICAL_YEAR)
    days = pd.to_datetime(pd.DataFrame({"month": parts["month"], "day": parts["day"], "year": year}), errors="coerce")
    hour, minute = (parts.get(part, np.zeros(len(days))) for part in ("hour", "minute"))
    wrong = days.isna().to_numpy() | ~((hour >= 0) & (hour <= 25) & (minute >= 0) & (minute <= 60))
    wrong |= (year < _YEARS.start) | (year >= _YEARS.stop)
    if wrong.any():
        fix = "Fix it; a year has four digits"
        raise context.error("the date or time in this row does not exist", fix, table.lines[wrong.argmax()])
    stamps = Stamps.of(days.to_numpy().astype("datetime64[us]").astype(np.int64))
    times = Times(stamps, [at[0] for at in found.values() if at], has_years="year" in parts)
    if hour.max() == 25:
        return replace(times, stamps=_with_periods(stamps, hour, table, context)[0], marks="start")
    stamps = replace(stamps, wall=stamps.wall + (hour * HOUR + minute * MINUTE).astype(np.int64))
    return replace(times, stamps=stamps, marks="end" if hour.min() > 0 and hour.max() == 24 else "")
