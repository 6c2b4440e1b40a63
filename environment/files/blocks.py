"""Finds the blocks in a sheet. Each has a header, rows of data, and the lines written above it."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import dropwhile, pairwise
from typing import NamedTuple

import numpy as np

from wattville.base.errors import shown
from wattville.environment.files import words
from wattville.environment.files.containers import Sheet, check_size
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.headers import LONGEST_PREAMBLE, facts_in, header_row, is_title, is_units, names_at
from wattville.environment.files.numbers import is_number
from wattville.environment.files.stamps import is_date
from wattville.environment.files.table import SAMPLED_ROWS, Table, cell_kind
from wattville.environment.files.words import plain

_MOST_BLOCKS = 20_000
_FEWEST_STRAY_ROWS = 6
_SPREADSHEET_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#N/[AV]|#{3,}")
_HEADER_FIX = (
    "Name every column, and quote numbers that hold a comma; or say where the table is with 'header' or 'lines'"
)


class _Start(NamedTuple):
    """Where a block begins, by places among the sheet's rows. With no header it goes on under the last one."""

    preamble: int
    header: int | None
    data: int


def blocks_in(sheet: Sheet, context: ParseContext) -> list[Table]:
    return _Blocks(sheet, context).tables()


class _Blocks:
    def __init__(self, sheet: Sheet, context: ParseContext) -> None:
        self._sheet, self._rows, self._context = sheet, sheet.rows, context
        check_size(context.path, columns=max(map(len, sheet.rows), default=0))
        self._wanted = np.full(len(sheet.rows), not context.reading.lines)
        for first, last in context.reading.lines or ():
            self._wanted |= (np.array(sheet.lines) >= first) & (np.array(sheet.lines) <= last)
        if sheet.rows and not self._wanted.any():
            raise context.error(f"has no row in those lines; its last is {sheet.lines[-1]}", "Check 'lines'")
        self._key, kind, self._filled = _body_of([sheet.rows[at] for at in np.flatnonzero(self._wanted)])
        test = is_date if kind == "date" else is_number
        self._is_data = [len(row) > self._key and test(row[self._key].strip()) for row in sheet.rows]
        self._stated = [self._place_of(line) for line in context.reading.header or () if line]
        for at in [*self._stated, *filter(self._numbers_the_columns, range(min(len(sheet.rows), SAMPLED_ROWS)))]:
            self._is_data[at] = False
        self._add_blocks_of_other_shapes()
        if not any(self._is_data):
            raise context.error("has no rows of times and values" if sheet.rows else "is empty", context.layout)

    def _add_blocks_of_other_shapes(self) -> None:
        """Rows under a header of their own, which have their dates in another column."""
        rows, is_data, is_inside = self._rows, self._is_data, False
        others = np.flatnonzero(~np.array(is_data, bool)).tolist()
        for at in others if len(others) < 4 * sum(is_data) + LONGEST_PREAMBLE else ():
            dates = [_date_column(row) for row in rows[at : at + 2]]
            begins = at and not is_data[at - 1] and dates == dates[:1] * 2
            goes_on = is_inside and is_data[at - 1]
            is_inside = is_data[at] = dates[0] is not None and bool(goes_on or (begins and self._is_header(at - 1)))

    def _numbers_the_columns(self, at: int) -> bool:
        """As the header of a wide table may."""
        numbers = [int(cell) for cell in map(str.strip, self._rows[at]) if cell.isdecimal() and len(cell) < 4]
        return len(numbers) > 22 and numbers[0] <= 1 and numbers == list(range(numbers[0], numbers[-1] + 1))

    def _place_of(self, header_line: int) -> int:
        if header_line not in self._sheet.lines[:-1]:
            raise self._context.error("has no header with rows below it here", "Check 'header'", header_line)
        at = self._sheet.lines.index(header_line)
        if self._is_data[at] and "text" not in map(cell_kind, self._rows[at]) and not self._numbers_the_columns(at):
            raise self._context.error("this is a row of data, not a header", "Check 'header'; 0 says none", header_line)
        return at

    def tables(self) -> list[Table]:
        first = self._first_start()
        starts = [first, *self._later_starts(first)]
        if len(starts) > _MOST_BLOCKS:
            raise self._context.error(f"has more than {_MOST_BLOCKS:,} blocks", "Keep only those that you need")
        self._context.propose("header", 0 if first.header is None else self._sheet.lines[first.header])
        tables, names = [], [""] * len(self._rows[first.data])
        for start, end in zip(starts, [*(each.preamble for each in starts[1:]), len(self._rows)], strict=True):
            top = start.data
            if start.header is not None:
                names, top = names_at(self._rows, start.preamble, start.header, start.data)
            above = self._rows[start.preamble : top][:LONGEST_PREAMBLE]
            if start is not first:  # the last block's footer
                above = list(dropwhile(lambda row: words.TOTAL.match(plain(" ".join(row))), above))
            titles = [row for row in self._rows[top : start.data] if is_title(row)]
            if kept := self._kept(start.data, end, len(names)):
                lines, facts = np.array(self._sheet.lines_of(kept)), facts_in(above + titles, self._sheet.delimiter)
                rows = [self._rows[at] for at in kept]
                tables.append(
                    Table(names, rows, lines, facts, above + titles, self._sheet.delimiter, None, self._sheet.name)
                )
        if not tables:
            raise self._context.error("has no rows of times and values", self._context.layout)
        self._note_stray_rows(first.data)
        for table in tables[1:]:
            table.preamble = tables[0].lines_above
        return tables

    def _first_start(self) -> _Start:
        if self._context.reading.header:
            header = min(self._stated, default=None)
        else:
            header = header_row(self._rows, self._is_data, self._filled)
        if header is not None:
            return _Start(0, header, self._data_below(header))
        full = (
            at
            for at, row in enumerate(self._rows)
            if self._is_data[at] and self._wanted[at] and len(row) >= self._filled
        )
        return _Start(0, None, next(full, self._is_data.index(True)))

    def _data_below(self, header: int) -> int:
        """Past a row of units, and titles."""
        at = header + 1
        at += at < len(self._rows) and not self._is_data[at] and is_units(self._rows[at])
        while at < len(self._rows) - 1 and not self._is_data[at] and is_title(self._rows[at]):
            at += 1
        return at

    def _later_starts(self, first: _Start) -> Iterator[_Start]:
        """In each stretch of other rows between two rows of data."""
        rows, data = self._rows, np.flatnonzero(self._is_data)
        data = data[data >= first.data].tolist()
        preamble = rows[: first.data if first.header is None else first.header]
        openings = {plain(row[0]) for row in preamble if cell_kind(row[0]) == "text"}
        begin = None
        for before, after in pairwise(data):
            if after == before + 1:
                continue
            between = range(before + 1, after)
            headers = [at for at in between if at in self._stated] or [at for at in between if self._is_header(at)]
            headers = [at for at in headers if at - 1 not in headers or not is_units(rows[at])]
            begin = before + 1 if begin is None else begin
            if plain(rows[after][0]) in openings or (
                rows[after - 1] in preamble and not self._is_data[(after + 1) % len(rows)]
            ):
                continue  # a line above the next header that has a date where the data do
            if headers:
                yield _Start(begin, headers[-1], self._data_below(headers[-1]))
            elif all(is_title(rows[at]) or plain(rows[at][0]) in openings for at in between):
                yield _Start(begin, None, after)
            begin = None

    def _is_header(self, at: int) -> bool:
        kinds = [cell_kind(cell) for cell in self._rows[at]]
        if len(kinds) > 20:  # the columns of a wide table may be numbered
            return "date" not in kinds and (
                kinds.count("text") > 20 or self._rows[at] in self._rows[: min(at, LONGEST_PREAMBLE)]
            )
        is_remark = self._rows[at][0].lstrip().startswith(("#", "//"))
        return kinds.count("text") >= 2 and not {"number", "date"} & set(kinds) and not is_remark

    def _kept(self, first: int, end: int, width: int) -> list[int]:
        """A damaged row stays, so that it is reported; totals, legends and rules go."""
        rows, key, is_data = self._rows, self._key, self._is_data
        last = next((at for at in range(end - 1, first - 1, -1) if is_data[at]), first)

        def belongs(at: int) -> bool:
            row, start = rows[at], rows[at][0].strip()
            if _SPREADSHEET_ERROR.fullmatch(start) and any(map(is_number, row[1:])):
                return True
            if start.startswith(("#", "//")) and not is_data[at] and not is_date(start[1:]):
                return False
            if is_data[at]:
                return not start.startswith("# ")
            if at > last:
                return len(row) > key and row[key].strip()[:1].isdigit()
            text = plain(" ".join(row))
            return bool(text) and not words.TOTAL.match(text) and not is_title(row)

        skipped = self._context.skipped_lines
        kept = [at for at in range(first, end) if self._wanted[at] and belongs(at)]
        kept = [at for at in kept if self._sheet.lines[at] not in skipped] if skipped else kept
        for at in kept:
            if len(rows[at]) != width:
                if any(map(str.strip, rows[at][width:])):
                    row = shown(self._sheet.delimiter.join(rows[at]))
                    cause = f"the row {row} has more cells than the header's {width}"
                    raise self._context.error(cause, _HEADER_FIX, self._sheet.lines[at])
                rows[at] = (rows[at] + [""] * width)[:width]
        return kept

    def _note_stray_rows(self, first: int) -> None:
        """A table of another shape, before or after the rest, is not passed over in silence."""
        if self._context.reading.lines:
            return
        last = len(self._rows) - self._is_data[::-1].index(True)
        for places in (range(min(first, LONGEST_PREAMBLE)), range(last, len(self._rows))[:LONGEST_PREAMBLE]):
            stray = [at for at in places if {"date", "number"} <= set(map(cell_kind, self._rows[at][:50]))]
            if len(stray) >= _FEWEST_STRAY_ROWS:
                line = self._sheet.lines[stray[0]]
                self._context.note(
                    f"left out {counted(len(stray), 'row')} or more of another table, from line {line}; "
                    f"to read that one, give `header: {line - 1}` and its `lines`"
                )


def _date_column(row: list[str]) -> int | None:
    """Of a row that has values too."""
    kinds = [cell_kind(cell) for cell in row[:12]]
    return kinds.index("date") if "date" in kinds and "number" in kinds[kinds.index("date") :] else None


def _body_of(rows: list[list[str]]) -> tuple[int, str, int]:
    """A column that tells rows of data from others, what it holds, and how many cells such a row fills."""
    sample = [[cell_kind(cell) for cell in row] for row in rows[:: len(rows) // SAMPLED_ROWS + 1]]
    counts = Counter((at, kind) for kinds in sample for at, kind in enumerate(kinds) if kind in ("date", "number"))
    most = max(counts.values(), default=0)
    dates = [place for place, count in counts.most_common() if place[1] == "date" and count >= most / 2]
    key, kind = (
        dates[0] if dates else min((place for place in counts if counts[place] >= 0.8 * most), default=(0, "date"))
    )
    filled = [len(kinds) - kinds.count("empty") for kinds in sample if kinds[key : key + 1] == [kind]]
    return key, kind, int(np.median(filled or [0]))
