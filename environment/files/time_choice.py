"""Proposes the columns that make a row's time, where the reading does not name them."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattville.environment.files import words
from wattville.environment.files.stamps import HOUR_RANGE, iso_text, stamps_of_numbers
from wattville.environment.files.table import Table

_PARTS = (
    "year|yr|yyyy|jahr|annee|ano",
    "month|mo|mm|monat|mois|mes",
    "day|dy|dd|tag|jour|dia",
    "hour|hr|hh|stunde|heure|hora",
    "minute|min|minuto",
)
DAY_OF_YEAR = re.compile("doy|day of (the )?year|j(ulian )?day")
_FIRST_ROWS = 400


class TimeColumns(NamedTuple):
    """Each is a date with its time; a date and a time, or a period's number; or a year, month, day and so on."""

    start: list[int]
    end: list[int]


def time_columns(table: Table) -> tuple[list[int], list[int]]:
    """The columns of dates, with or without a time, and those of times alone."""
    dates = [at for at, kind in enumerate(table.kinds) if kind == "date"]
    if not dates:
        numeric = [at for at, kind in enumerate(table.kinds) if kind == "number"]
        named = [at for at in numeric if words.TIME.search(table.keys[at]) or not (at or table.keys[at])]
        dates = [at for at in named if stamps_of_numbers(pd.to_numeric(np.array(table.sample(at)[:1]), "coerce"))]
        dates = dates or [at for at in numeric if is_unix_time(table.sample(at))]
        dates = dates or [at for at in named if re.fullmatch(r"[2-7]\d{4},\d+", table.sample(at)[-1])]
    clocks = [at for at in range(len(table.names)) if _has_clocks(table, at) and "duration" not in table.keys[at]]
    return dates, clocks


def is_unix_time(cells: list[str]) -> bool:
    """Whole minutes since 2001, in seconds or milliseconds, that differ from row to row."""
    is_time = all(re.fullmatch(r"[12][0-9]{9}(000)?", cell) and int(cell[:10]) % 60 == 0 for cell in cells)
    return is_time and len(set(cells)) > 1


def _has_clocks(table: Table, at: int) -> bool:
    if table.kinds[at] != "text":
        return table.kinds[at] == "clock"
    ranges = [HOUR_RANGE.fullmatch(cell) for cell in table.sample(at)]
    return sum(bool(found and (int(found[2]) - int(found[1])) % 24 == 1) for found in ranges) > 0.9 * len(ranges)


def sides(table: Table, columns: list[int]) -> tuple[int | None, int | None]:
    """Of some columns, the one for the start and the one for the end."""
    ends = [at for at in columns if words.END.search(table.keys[at]) and not words.START.match(table.keys[at])]
    others = [at for at in columns if at not in ends]
    starts = [at for at in others if words.START.search(table.keys[at])]
    named = [at for at in others if words.TIME.search(table.keys[at])]
    return next(iter(starts or named or others), None), next(iter(ends), None)


def proposed_columns(table: Table) -> TimeColumns | None:
    dates, clocks = time_columns(table)
    if not dates:
        parts = _named_parts(table) or _unnamed_parts(table)
        return TimeColumns(parts + clocks[:1] * (len(parts) == 3), []) if parts else None
    (date, end_date), (clock, end_clock) = sides(table, dates), sides(table, clocks)
    if date is not None and end_date is None:
        date, end_date = _chained(table, date, dates)
    if date is not None and len({cell.partition(":")[0][-2:] for cell in table.sample(date) if ":" in cell}) > 1:
        clock = None  # the dates have their own times
        end_clock = end_clock if end_date is None or ":" not in table.sample(end_date)[0] else None
        return TimeColumns([date], _present(end_date if end_date is not None or end_clock is None else date, end_clock))
    if date is None or (clock is None and end_clock is not None and end_date is None):
        only = end_date if date is None else date
        return TimeColumns([], _present(only, clock if end_clock is None else end_clock))
    if clock is None and not is_unix_time(table.sample(date)) and (periods := _periods(table, date)):
        return TimeColumns([date, *periods], [])
    has_end = end_date is not None or end_clock is not None
    return TimeColumns(_present(date, clock), _present(date if end_date is None else end_date, end_clock) * has_end)


def _present(*columns: int | None) -> list[int]:
    return [at for at in columns if at is not None]


def _chained(table: Table, date: int, dates: list[int]) -> tuple[int, int | None]:
    """A start and an end by their cells, whatever their names: each row ends when the next begins."""
    own = [row[date].strip() for row in table.rows[:_FIRST_ROWS]]
    for at in dates:
        other = [row[at].strip() for row in table.rows[:_FIRST_ROWS]]
        links = set(zip(own, other, strict=True))
        is_chain = any(len(links & set(pairwise(each))) > 0.8 * len(links) for each in (own, own[::-1]))
        if (
            is_chain
            and not any(map(str.__eq__, own, other))
            and not any(
                words.UTC.search(table.keys[each]) and not words.UTC.search(table.keys[date + at - each])
                for each in (date, at)
            )
        ):
            pairs = ((iso_text(one), iso_text(two)) for one, two in zip(own, other, strict=True))
            return (date, at) if sum(one < two for one, two in pairs) > len(own) / 2 else (at, date)
    return date, None


def _whole_numbers(table: Table) -> dict[int, np.ndarray]:
    """The first rows of the columns that could count hours, days or years."""
    cells = {at: [row[at].strip() for row in table.rows[:_FIRST_ROWS]] for at in table.find(re.compile(""), "number")}
    counts = {at: own for at, own in cells.items() if all(re.fullmatch(r"[0-9]{1,4}([.,]0+)?", cell) for cell in own)}
    return {at: np.array([int(re.split("[.,]", cell)[0]) for cell in own]) for at, own in counts.items()}


def _periods(table: Table, date: int) -> list[int]:
    """Where a date has several rows: the column that counts through the day, and one that counts within the hour."""
    days = [row[date].strip() for row in table.rows[:_FIRST_ROWS]]
    if len(set(days)) == len(days):
        return []
    numbers = {at: values for at, values in _whole_numbers(table).items() if at != date and np.ptp(values)}
    named = [
        at for at in table.find(words.PERIOD_NUMBER, "number") if at != date and not words.unit_in(table.names[at])
    ]
    a_day = max(map(days.count, set(days)))  # more would be the rows' own numbers
    found = [
        at for at, values in numbers.items() if _counts_through_the_day(values) and len(set(values.tolist())) <= a_day
    ]
    found = [at for at in named if at in found] or found or [at for at in named if len(set(table.sample(at))) > 1]
    if not found:
        dotted = [
            at for at in table.find(re.compile(""), "number") if at != date and _is_dotted_clock(table.sample(at))
        ]
        return dotted[:1]
    within = numbers.get(found[0] + 1)
    return (
        [found[0], found[0] + 1] if within is not None and _counts_within(numbers.get(found[0]), within) else found[:1]
    )


def _counts_through_the_day(values: np.ndarray) -> bool:
    steps = np.abs(np.diff(values))
    if not len(steps := steps[steps > 0]):
        return False
    is_hhmm = values.max() >= 1000 and (values % 100 < 60).all() and not (values % 5).any() and values.max() <= 2400
    is_even = (steps == 1).mean() > 0.85 and values.min() <= 1
    return len(set(values.tolist())) >= 12 and bool(
        is_even or (is_hhmm and np.isin(steps, (5, 10, 15, 30, 45, 50, 55, 70, 100)).mean() > 0.85)
    )


def _counts_within(hours: np.ndarray | None, values: np.ndarray) -> bool:
    own = sorted(set(values.tolist()))
    is_cycle = own in (list(range(1, len(own) + 1)), list(range(0, 60, max(1, 60 // len(own)))))
    return hours is not None and is_cycle and hours.max() <= 25 and bool((np.diff(hours) == 0).mean() >= 0.45)


def _is_dotted_clock(cells: list[str]) -> bool:
    return all(re.fullmatch(r"([01]?\d|2[0-4])\.(00|15|30|45)", cell) for cell in cells) and len(set(cells)) >= 12


def is_named_year(table: Table, at: int) -> bool:
    return bool(re.fullmatch(_PARTS[0], table.keys[at]))


def _named_parts(table: Table) -> list[int]:
    year, month, day, hour, minute = (table.find(re.compile(f"^({names})$"), "number")[:1] for names in _PARTS)
    if year and not month and (days := table.find(DAY_OF_YEAR, "number")[:1]):
        return [*year, *days, *([*hour, *minute] if hour else [days[0] + 1][: len(table.names) - days[0] - 1])]
    return [*year, *month, *day, *hour, *minute * bool(hour)] if month and day else []


def _unnamed_parts(table: Table) -> list[int]:
    """Neighbouring columns of a year, a month and a day, in that order or the reverse, and then the time."""
    numbers = _whole_numbers(table)
    for at, years in numbers.items():
        for month, day in ((at + 1, at + 2), (at - 1, at - 2)) if 1900 <= years.min() <= years.max() <= 2150 else ():
            if month in numbers and day in numbers and numbers[month].max() <= 12 and numbers[day].max() <= 31:
                hour = max(at, day) + 1
                if hour not in numbers or not _counts_through_the_day(numbers[hour]):
                    return [at, month, day]
                has_minutes = hour + 1 in numbers and _counts_within(numbers[hour], numbers[hour + 1])
                return [at, month, day, hour] + [hour + 1] * has_minutes
    return []
