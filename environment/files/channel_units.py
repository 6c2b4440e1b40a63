"""The unit that a file states for a column, wherever it states it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from wattville.environment.files import words
from wattville.environment.files.numbers import unit_in_cells
from wattville.environment.files.table import Table
from wattville.environment.files.words import Unit, other_unit_in, unit_in

_AN_AMOUNT = re.compile(r"\d\W{0,2}[kmg]?w(h|p)?\b|\b[kmg]?w(h|p)?\b\W{0,4}\d", re.IGNORECASE)


class StatedUnit(NamedTuple):
    """`other` is one that we cannot use. It is `own` unless it stands for the whole table."""

    unit: Unit | None = None
    other: str | None = None
    own: bool = False


def stated_unit_of(table: Table, column: int, row: list[str], labels: list[str], texts: list[str]) -> StatedUnit:
    """The nearest statement counts. `row` is the channel's first with a value; `texts` are cells of all its rows."""
    for text, own in _statements(table, column, row, labels, texts):
        if (unit := unit_in(text)) or (other := other_unit_in(text)):
            return StatedUnit(unit, None if unit else other, own)
    return StatedUnit()


def _statements(
    table: Table, column: int, row: list[str], labels: list[str], texts: list[str]
) -> Iterator[tuple[str, bool]]:
    yield table.names[column], True
    yield unit_in_cells(table, column), True
    key = table.keys[column]
    if words.NOT_A_READING.search(key) and not words.PRICE.search(key):
        return
    is_alone = table.kinds.count("number") == 1 or table.only_values == column
    yield from ((label, is_alone) for label in labels)
    units = table.unit_columns()
    named = [at for at in units if words.UNIT.sub("", table.keys[at]).strip() == key]
    for at in named or sorted(units, key=lambda at: abs(at - column - 0.25)):
        yield row[at], is_alone or at == column + 1 or bool(named)
    yield from ((text, is_alone) for text in texts if not words.is_unit(text) and not _AN_AMOUNT.search(text))
    name = re.escape(table.names[column])
    for line in table.lines_above if name else ():
        if found := re.search(rf"(?<!\w){name}(?: in |\W{{1,4}})([^\s,;\"]{{1,12}})", line, re.IGNORECASE):
            yield found[1] if words.is_unit(found[1]) else "", True
    yield from ((value, False) for key, value in table.facts.items() if words.UNIT.search(key) or words.is_unit(value))
    for lines in ([table.title, *table.lines_above], table.preamble):
        # A line such as `Size: 5 kW` or `Total, 300 kWh` gives an amount, not the table's unit.
        stated = {unit: line for line in lines if not _AN_AMOUNT.search(line) and (unit := unit_in(line))}
        if len(stated) == 1:
            yield next(iter(stated.values())), False
