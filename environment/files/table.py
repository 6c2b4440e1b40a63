"""Finds the table in a sheet: its header, its rows, and the facts written above it. A wide table is made long."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wattville.base.errors import shown, suggest
from wattville.base.times import DAY, MINUTE
from wattville.environment.files import words
from wattville.environment.files.containers import Sheet, check_size
from wattville.environment.files.context import ParseContext
from wattville.environment.files.names import listed, matching, numbered_repeats
from wattville.environment.files.numbers import is_number
from wattville.environment.files.stamps import is_clock, is_date, read_clock
from wattville.environment.files.words import MISSING, TOTAL, plain, unit_in

_SAMPLED_ROWS = 60
_LONGEST_PREAMBLE = 500
_UNIT_ALONE = re.compile(r"|[kmg]?wh?|.{0,8}/.{1,8}|°? ?[cfk]|[%€$£]|utc|local|units?|text|[ymdhs /]+")
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#N/[AV]|#{3,}")
_FEWEST_TIMES = 12
_NUMBERED = re.compile(r"(?:h|he|hr|hour|hora|ora|p|q|period|interval|hh|kwh)? ?(\d{1,3})(?: k?wh?)?")


@dataclass
class Table:
    """Rows of text, as wide as `names`. `lines` has each row's line in the file, or 0."""

    names: list[str]
    rows: list[list[str]]
    lines: np.ndarray
    facts: dict[str, str] = field(default_factory=dict)
    above: list[list[str]] = field(default_factory=list)
    delimiter: str = ""
    only_values: int | None = None  # the one column of values, where the layout has settled that

    @cached_property
    def keys(self) -> list[str]:
        return [plain(name) for name in self.names]

    @cached_property
    def headings(self) -> list[str]:
        """What a reading calls each column: its name, with a count if the name was used before, or `column 3`."""
        names = [" ".join(name.split()) or f"column {at + 1}" for at, name in enumerate(self.names)]
        return numbered_repeats(names)

    def column_named(self, name: str, context: ParseContext) -> int:
        found = matching(name, self.headings)
        if len(found) == 1:
            return found[0]
        if found:
            cause = f"has {len(found)} columns that {shown(name)} could mean"
            raise context.error(cause, f"Write one of {listed([self.headings[at] for at in found])}")
        raise context.error(f"has no column {shown(name)}", suggest(name, self.headings, always_list=True))

    def renamed(self, column: int, name: str) -> "Table":
        return replace(self, names=[*self.names[:column], name, *self.names[column + 1 :]])

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Cells that have a value, from all over the table."""
        for rows in (self.rows[:: len(self.rows) // _SAMPLED_ROWS + 1], self.rows):
            if cells := [cell for row in rows if (cell := row[column].strip()).lower() not in words.MISSING]:
                return cells[:_SAMPLED_ROWS]
        return []

    @cached_property
    def kinds(self) -> list[str]:
        """What most of each column's cells are: date, clock, number, text, or empty."""
        return [_commonest(map(_kind, self.sample(column))) for column in range(len(self.names))]

    def find(self, pattern: re.Pattern[str], *kinds: str) -> list[int]:
        return [
            at for at, key in enumerate(self.keys) if pattern.search(key) and (not kinds or self.kinds[at] in kinds)
        ]

    def is_identifier(self, column: int) -> bool:
        """By its name, or by being a long row of digits."""
        cells = [cell.strip("='\"") for cell in self.sample(column)]
        return bool(words.IDENTIFIER.search(self.keys[column])) or all(
            each.isdigit() and len(each) > 9 for each in cells
        )

    def unit_columns(self) -> list[int]:
        texts = [at for at, kind in enumerate(self.kinds) if kind == "text"]
        return [at for at in texts if len(cell := self.sample(at)[0]) < 12 and not cell[0].isdigit() and unit_in(cell)]

    def fact(self, pattern: str) -> str | None:
        return next((value for key, value in self.facts.items() if re.fullmatch(pattern, key)), None)


def _kind(cell: str) -> str:
    cell = cell.strip()
    if cell.lower() in words.MISSING:
        return "empty"
    return "date" if is_date(cell) else "clock" if is_clock(cell) else "number" if is_number(cell) else "text"


def _commonest(kinds: Iterable[str]) -> str:
    """Numbers win over as many words again, so that a mistyped column is reported and not passed over."""
    counts = Counter(kinds)
    counts["number"] *= 3
    return next((kind for kind, count in counts.most_common() if count and kind != "empty"), "empty")


def table_in(sheet: Sheet, context: ParseContext) -> Table:
    rows = sheet.rows
    check_size(context.path, columns=max(map(len, rows), default=0))
    key, kind, filled = _body_of(rows)
    test = is_date if kind == "date" else is_number
    is_data = [len(row) > key and test(row[key].strip()) for row in rows]
    if not any(is_data):
        raise context.error("has no rows of times and values" if rows else "is empty", context.layout)
    header = _header_row(rows, is_data, filled)
    first = is_data.index(True) if header is None else header + 1
    last = len(rows) - is_data[::-1].index(True)
    names, top = _names(rows, header) if header is not None else ([""] * len(rows[first]), first)

    def belongs(at: int) -> bool:
        """A damaged row stays, so that it is reported; totals, legends, rules and repeated headers go."""
        row, start = rows[at], rows[at][0].strip()
        if _SPREADSHEET_ERROR.fullmatch(start) and any(map(is_number, row[1:])):
            return True
        if start.startswith(("#", "//")) and not is_data[at] and not is_date(start[1:]):
            return False
        if is_data[at]:
            return not start.startswith("# ")
        if at >= last:
            return len(row) > key and row[key].strip()[:1].isdigit()
        text = plain(" ".join(row))
        return bool(text) and row not in rows[top:first] and not words.TOTAL.match(text)

    kept = [at for at in range(first, len(rows)) if belongs(at)]
    width = len(names)
    for at in kept:
        if len(rows[at]) != width:
            if any(map(str.strip, rows[at][width:])):
                cause = f"the row {shown(sheet.delimiter.join(rows[at]))} has more cells than the header's {width}"
                raise context.error(cause, "Name every column, and quote numbers that hold a comma", sheet.lines[at])
            rows[at] = (rows[at] + [""] * width)[:width]
    lines = np.array([sheet.lines[at] for at in kept])
    above = rows[:top][:_LONGEST_PREAMBLE]
    return Table(names, [rows[at] for at in kept], lines, _facts(above, sheet.delimiter), above, sheet.delimiter)


def _body_of(rows: list[list[str]]) -> tuple[int, str, int]:
    """A column that tells rows of data from others, what it holds, and how many cells such a row fills."""
    sample = [[_kind(cell) for cell in row] for row in rows[:: len(rows) // _SAMPLED_ROWS + 1]]
    counts = Counter((at, kind) for kinds in sample for at, kind in enumerate(kinds) if kind in ("date", "number"))
    most = max(counts.values(), default=0)
    dates = [place for place, count in counts.most_common() if place[1] == "date" and count >= most / 2]
    key, kind = (
        dates[0] if dates else min((place for place in counts if counts[place] >= 0.8 * most), default=(0, "date"))
    )
    filled = [len(kinds) - kinds.count("empty") for kinds in sample if kinds[key : key + 1] == [kind]]
    return key, kind, int(np.median(filled or [0]))


def _header_row(rows: list[list[str]], is_data: list[bool], filled: int) -> int | None:
    """The last row of names before the data settle into a run."""
    run = min(5, sum(is_data))
    settled = next((at for at in range(len(rows)) if all(is_data[at : at + run])), is_data.index(True))
    if settled > _LONGEST_PREAMBLE:
        return None
    shape = list(map(_kind, rows[settled]))
    found = None
    for at in range(settled):
        kinds = list(map(_kind, rows[at]))
        if found is not None and kinds == shape:
            break
        named = kinds.count("text") + kinds.count("clock")
        if len(kinds) > 20:  # the columns of a wide table may be numbered
            named += kinds.count("number")
        is_units = found == at - 1 and _is_units(rows[at])
        is_remark = rows[at][0].lstrip().startswith("#") and len(kinds) < len(shape)
        if not is_data[at] and not is_remark and (is_units or (named >= max(1, filled / 2) and len(kinds) > 1)):
            found = at
    return found


def _is_units(row: list[str]) -> bool:
    units = [plain(cell) for cell in row if cell.strip()]
    return any(units) and sum(not _UNIT_ALONE.fullmatch(unit) for unit in units) <= len(units) // 4


def _names(rows: list[list[str]], header: int) -> tuple[list[str], int]:
    """The columns' names, with a row of units joined to them, and the row at which they begin."""
    names = [cell.strip() for cell in rows[header]]
    if header and _is_units(names) and len(rows[header - 1]) >= len(names) and all(rows[header - 1][1 : len(names)]):
        units = names + [""] * len(rows[header - 1])
        header -= 1
        names = [f"{name.strip()} {unit}".strip() for name, unit in zip(rows[header], units, strict=False)]
    return [names[0].lstrip("# "), *names[1:]], header


def _facts(above: list[list[str]], delimiter: str) -> dict[str, str]:
    """From lines such as `Latitude: 45` or `Unit,kWh`, and from a row of names over a row of values."""
    facts: dict[str, str] = {}
    filled = [[cell.strip() for cell in row if cell.strip()] for row in above]
    for at, cells in enumerate(filled):
        if len(cells) > 2 and at + 1 < len(above) and len(filled[at + 1]) > 2 and ":" not in "".join(cells):
            facts = {plain(key): value.strip() for key, value in zip(above[at], above[at + 1], strict=False)} | facts
        elif found := re.fullmatch(r"([^:]+):[\s,;]*(.+)", (delimiter or " ").join(cells)):
            facts.setdefault(plain(found[1]), found[2])
        elif len(cells) == 2:
            facts.setdefault(plain(cells[0]), cells[1])
    return facts


def wide_to_long(table: Table, context: ParseContext) -> Table:
    """From a row for each day and a column for each time, to a row for each interval. Any other table stays."""
    labels = {at: _clock_in(name) for at, name in enumerate(table.names)}
    clocks = {at: label for at, label in labels.items() if label is not None}
    numbered = {at: found[1] for at, key in enumerate(table.keys) if (found := _NUMBERED.fullmatch(key))}
    if len(clocks) >= _FEWEST_TIMES:
        heading, times = "start time", _starts(clocks, context)
    elif len(numbered) >= 23 and _is_daily(table):
        heading, times = "period", numbered
    else:
        return table
    kept = [at for at in range(len(table.names)) if at not in times and table.kinds[at] != "empty"]
    kept = [at for at in kept if not TOTAL.search(table.keys[at])]
    check_size(context.path, rows=len(table.rows) * len(times))
    rows, lines = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        start = [row[at] for at in kept]
        filled = [[*start, time, row[at]] for at, time in times.items() if row[at].strip().lower() not in MISSING]
        rows += filled
        lines += [line] * len(filled)
    if not rows:
        raise context.error("has no values", "Check that it is the right file")
    unit = unit_in(table.names[next(iter(times))])
    names = [*(table.names[at] for at in kept), heading, f"value {unit.name if unit else ''}".strip()]
    return Table(names, rows, np.array(lines), table.facts, table.above, table.delimiter, only_values=len(names) - 1)


def _is_daily(table: Table) -> bool:
    """Otherwise numbered columns are meters, not hours."""
    dates = [cell for at, kind in enumerate(table.kinds) if kind == "date" for cell in table.sample(at)]
    return bool(dates) and not any(re.search(r"[1-9]\d?:\d\d|:[1-5]\d", cell) for cell in dates)


def _clock_in(name: str) -> int | None:
    """The first time of a label such as `0:30`, `00:00-00:30` or `1:00 AM kWh`."""
    label = re.split(r"-|–| to |\(|\[|k?wh?\b", name, flags=re.IGNORECASE)[0].strip()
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
    if at_end:
        context.note("each column's time is taken as the end of its interval")
    return {at: f"{minute // 60:02}:{minute % 60:02}" for at, minute in minutes.items()}
