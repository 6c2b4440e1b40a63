"""Makes a wide table long: from a row for each day and a column for each time, to a row for each interval."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from wattville.base.times import DAY, MINUTE
from wattville.environment.files.containers import check_size
from wattville.environment.files.context import ParseContext
from wattville.environment.files.stamps import is_clock, read_clock
from wattville.environment.files.table import START_TIME, Table
from wattville.environment.files.words import MISSING, TOTAL, unit_in

_FEWEST_TIMES, _FEWEST_NUMBERS = 12, 23
_NUMBERED = re.compile(r"(\D{0,30})(\d{1,4})(\D{0,30})")
_TIME_IN_NAME = re.compile(r"(?<![\d:])\d\d?[:h.]\d\d(?::00)?(?: ?[ap]m\b)?|(?<![\d:])\d\d? ?[ap]m\b", re.IGNORECASE)
_HOUR_RANGE = re.compile(r"(\d\d?) ?[-–] ?\d\d?\D{0,10}")


def wide_to_long(table: Table, context: ParseContext) -> Table:
    """Any other table stays as it is."""
    valued = [at for at, kind in enumerate(table.kinds) if kind in ("number", "empty")]
    clocks = {at: clock for at in valued if (clock := _clock_in(table.headings[at])) is not None}
    numbers = _numbers_in(table, valued)
    if len(clocks) < _FEWEST_TIMES <= len(numbers) and _are_clocks(list(numbers.values())) and _is_daily(table):
        clocks = {at: (number // 100 * 60 + number % 100) * MINUTE for at, number in numbers.items()}
    if len(clocks) >= _FEWEST_TIMES:
        heading, times = START_TIME, _starts(clocks, context)
    elif len(numbers) >= _FEWEST_NUMBERS and _is_daily(table):
        heading, times = "period", {at: str(number) for at, number in numbers.items()}
    else:
        return table
    kept = [at for at in range(len(table.names)) if at not in times and table.kinds[at] != "empty"]
    for at in [at for at in kept if TOTAL.search(table.keys[at])]:
        context.left_out(table.headings[at], "a sum or mean of each row")
        kept.remove(at)
    check_size(context.path, rows=len(table.rows) * len(times))
    rows, lines = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        start = [row[at] for at in kept]
        filled = [[*start, time, row[at]] for at, time in times.items() if row[at].strip().lower() not in MISSING]
        rows += filled
        lines += [line] * len(filled)
    if not rows:
        raise context.error("has no values", "Check that it is the right file")
    first, *_, last = times
    unit = unit_in(table.names[first])
    names = [*(table.names[at] for at in kept), heading, f"value {unit.name if unit else ''}".strip()]
    context.used(f"{table.headings[first]} … {table.headings[last]}", f"turned into rows of {heading} and {names[-1]}")
    title = f"{table.title} {re.sub(r'[0-9]', '', table.names[first])}".strip()
    return replace(table, names=names, rows=rows, lines=np.array(lines), only_values=len(names) - 1, title=title)


def _numbers_in(table: Table, columns: list[int]) -> dict[int, int]:
    """Of the largest family of columns whose names differ only in a number, as `H1` to `H24` do."""
    found = {at: parts for at in columns if (parts := _NUMBERED.fullmatch(table.keys[at]))}
    families = Counter((parts[1], parts[3]) for parts in found.values())
    family = max(families, key=families.__getitem__, default=None)
    return {at: int(parts[2]) for at, parts in found.items() if (parts[1], parts[3]) == family}


def _are_clocks(numbers: list[int]) -> bool:
    """Such as 0030, 0100, 0130."""
    return 2300 <= max(numbers) <= 2400 and all(number % 100 < 60 and number % 5 == 0 for number in numbers)


def _is_daily(table: Table) -> bool:
    """Otherwise numbered columns are meters, not hours."""
    dates = [cell for at, kind in enumerate(table.kinds) if kind == "date" for cell in table.sample(at)]
    return bool(dates) and not any(re.search(r"[1-9]\d?:\d\d|:[1-5]\d", cell) for cell in dates)


def _clock_in(name: str) -> int | None:
    """The first time of a label such as `0:30`, `00:00-00:30`, `0-1` or `Usage at 1:00 AM`."""
    hours, found = _HOUR_RANGE.fullmatch(name), _TIME_IN_NAME.search(name[:80])
    label = f"{hours[1]}:00" if hours else found[0].replace(".", ":") if found else ""
    clock = read_clock(label) if is_clock(label) else None
    return clock[0] if clock else None


def _starts(labels: dict[int, int], context: ParseContext) -> dict[int, str]:
    """Labels that run from one step after midnight to midnight are the intervals' ends."""
    if np.median(np.diff(list(labels.values()))) < 0:
        labels = dict(reversed(labels.items()))
    clocks = list(labels.values())
    step = int(np.median(np.diff(clocks)))
    at_end = (
        context.reading.stamps == "end"
        if context.reading.stamps
        else clocks[0] == step and DAY in (*clocks, DAY + min(clocks))
    )
    minutes = {at: ((clock - step * at_end) % DAY) // MINUTE for at, clock in labels.items()}
    context.propose("stamps", "end" if at_end else "start")
    if at_end:
        context.note("each column's time is taken as the end of its interval")
    return {at: f"{minute // 60:02}:{minute % 60:02}" for at, minute in minutes.items()}
