"""Sorts a file's blocks into tables: those side by side are parted, those alike are joined, and rows are chosen."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from wattville.base.errors import shown, suggest
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.names import matching
from wattville.environment.files.stamps import days_named, is_clock, without_times
from wattville.environment.files.table import Table
from wattville.environment.files.time_choice import proposed_columns
from wattville.environment.files.words import MISSING, plain

BLOCK, DAY_ABOVE = "block", "date above"
"""Columns that are added, from the lines above each block."""


def joined_blocks(blocks: list[Table]) -> list[Table]:
    """One table for each header, the longest first."""
    alike: dict[tuple[str, ...], list[Table]] = {}
    for block in map(_with_its_day, blocks):
        alike.setdefault(tuple(block.keys), []).append(block)
    return sorted(map(_joined, alike.values()), key=lambda table: -len(table.rows))


def _with_its_day(block: Table) -> Table:
    """Rows that have only a time of day take their date from the nearest line above that has one."""
    if (
        "date" in block.kinds
        or proposed_columns(block)
        or not ("clock" in block.kinds or len(block.names) > 23 or block.find(words.PERIOD_NUMBER))
    ):
        return block
    days = next(filter(None, map(days_named, [*reversed(block.lines_above), block.title])), [])
    if len(set(days)) != 1:
        return block
    return replace(block, names=[DAY_ABOVE, *block.names], rows=[[days[0], *row] for row in block.rows])


def _joined(blocks: list[Table]) -> Table:
    first = blocks[0]
    if len(blocks) == 1:
        return first
    texts = [[block.title, *(without_times(cell) for row in block.above for cell in row)] for block in blocks]
    shared = set.intersection(*({plain(each) for each in own} for own in texts))
    labels = [" ".join(each for each in own if each and plain(each) not in shared) for own in texts]
    lines = np.concatenate([block.lines for block in blocks])
    if len(set(filter(None, labels))) < 2:
        return replace(first, rows=[row for block in blocks for row in block.rows], lines=lines)
    rows = [[*row, label] for block, label in zip(blocks, labels, strict=True) for row in block.rows]
    return replace(first, names=[*first.names, BLOCK], rows=rows, lines=lines, title="")


def side_by_side(table: Table) -> list[Table]:
    """A new table begins at a column of dates that has values before and after it, and dates of its own."""
    kinds, edges = table.kinds, [0]
    dates = [at for at, kind in enumerate(kinds) if kind == "date"]
    for at in dates[1:]:
        own = next(each for each in dates if each >= edges[-1])
        values = next((each for each in range(at, len(kinds)) if kinds[each] == "number"), None)
        if "number" in kinds[own:at] and values is not None and table.cells(at) != table.cells(own):
            blank, other = _is_blank(table, at), _is_blank(table, own)
            only_at_the_end = (np.diff(blank.astype(int)) >= 0).all() and (np.diff(other.astype(int)) >= 0).all()
            is_shorter = (blank != other).sum() > 2 and only_at_the_end and _is_blank(table, values)[blank].all()
            if is_shorter or table.keys[at] == table.keys[own]:
                edges.append(at)
    if len(edges) == 1:
        return [table]
    parts = []
    for first, end in zip(edges, [*edges[1:], len(kinds)], strict=True):
        names = [table.headings[at] if table.names[at] else "" for at in range(first, end)]
        part = replace(table, names=names, rows=[row[first:end] for row in table.rows])
        parts.append(part.only_rows(np.flatnonzero(~_is_blank(part, part.kinds.index("date")))))
    return sorted(parts, key=lambda part: -len(part.rows))


def _is_blank(table: Table, column: int) -> np.ndarray:
    return np.array([cell.lower() in MISSING for cell in table.cells(column)])


def without_day_totals(table: Table, context: ParseContext) -> Table:
    """A row with a date, and the word for a total or nothing where the others have their time."""
    if "clock" not in table.kinds or "date" not in table.kinds:
        return table
    clocks, days = table.cells(table.kinds.index("clock")), table.cells(table.kinds.index("date"))
    odd = {cell for cell in set(clocks) if not is_clock(cell) and (not cell or words.TOTAL.search(plain(cell)))}
    if not odd:
        return table
    begun = {day for day, clock in zip(days, clocks, strict=True) if re.match(r"(0?0|24|12):00", clock)}
    kept = [row for row, clock in enumerate(clocks) if clock not in odd or (not clock and days[row] not in begun)]
    if len(kept) < len(clocks):
        context.note(f"left out {counted(len(clocks) - len(kept), 'row')} of a whole day's total")
    return table.only_rows(kept)


def chosen_rows(tables: list[Table], context: ParseContext) -> list[Table]:
    """By the reading's `rows`. A table that lacks the column keeps all of its rows."""
    wanted: dict[str, list[str]] = {}
    for name, value in context.reading.rows or ():
        wanted.setdefault(name, []).append(value)
    for name, values in wanted.items():
        holders = [table for table in tables if matching(name, table.headings)] or tables[:1]
        found: dict[str, None] = {}
        chosen = []
        for table in tables:
            if any(table is each for each in holders):
                at = table.column_named(name, context)
                context.used(table.headings[at], "chooses the rows")
                found |= dict.fromkeys(cells := table.cells(at))
                same = {cell for value in values for cell in _cells_meant(value, found)}
                table = table.only_rows([row for row, cell in enumerate(cells) if cell in same])
            chosen += [table] if table.rows else []
        for value in values:
            if not _cells_meant(value, found):
                fix = suggest(value, list(found)[:50], always_list=True)
                raise context.error(f"has no row whose {shown(name)} is {shown(value)}", fix)
        tables = chosen
    return tables


def _cells_meant(value: str, cells: Collection[str]) -> list[str]:
    """YAML takes the zeros from 007, and a spreadsheet writes ="007"."""

    def bare(text: str) -> str:
        return text.strip("='\"").lstrip("0").casefold()

    return [value] if value in cells else [cell for cell in cells if bare(cell) == bare(value)]
