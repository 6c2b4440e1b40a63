"""A table of text, as every format's reader gives it, and what its columns hold."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice

import numpy as np

from wattville.base.errors import shown, suggest
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext
from wattville.environment.files.names import listed, matching, numbered_repeats
from wattville.environment.files.numbers import is_number
from wattville.environment.files.stamps import is_clock, is_date
from wattville.environment.files.words import plain

SAMPLED_ROWS = 60
START_TIME = "time of day"
"""The column that a wide table's headings become. They are starts, whatever the headings were."""
_OBIS_CODE = re.compile(r"\d\d?\.\d\d?\.\d")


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
    title: str = ""  # of its sheet or block
    preamble: list[str] = field(default_factory=list)  # the lines above the file's first block
    others: list["Table"] = field(default_factory=list)  # in the same file

    @cached_property
    def keys(self) -> list[str]:
        return [plain(name) for name in self.names]

    @cached_property
    def headings(self) -> list[str]:
        """What a reading calls each column: its name, with a count if the name was used before, or `column 3`."""
        names = [" ".join(name.split()) or f"column {at + 1}" for at, name in enumerate(self.names)]
        return numbered_repeats(names)

    @cached_property
    def lines_above(self) -> list[str]:
        return [(self.delimiter or " ").join(row)[:500] for row in self.above]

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

    def only_rows(self, kept: Sequence[int] | np.ndarray) -> "Table":
        return replace(self, rows=[self.rows[row] for row in kept], lines=self.lines[np.asarray(kept, int)])

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Cells that have a value, from all over the table."""
        return self._samples[column]

    @cached_property
    def _samples(self) -> list[list[str]]:
        def cells(column: int, rows: list[list[str]]) -> list[str]:
            filled = (cell for row in rows if (cell := row[column].strip()).lower() not in words.MISSING)
            return list(islice(filled, SAMPLED_ROWS))

        spread = self.rows[:: len(self.rows) // SAMPLED_ROWS + 1]
        return [cells(column, spread) or cells(column, self.rows) for column in range(len(self.names))]

    @cached_property
    def kinds(self) -> list[str]:
        """What most of each column's cells are: date, clock, number, text, or empty."""
        return [_commonest(map(cell_kind, self.sample(column))) for column in range(len(self.names))]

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
        """Those whose cells are units, of energy or not. A lone W may also be a flag of quality."""

        def has_units(at: int) -> bool:
            cells = self.sample(at)
            if words.UNIT.search(self.keys[at]):
                return words.is_unit(cells[0]) or bool(words.UNIT.fullmatch(self.keys[at]))
            return all(map(words.is_unit, set(cells))) and not words.NOT_A_LABEL.search(self.keys[at])

        return [at for at, kind in enumerate(self.kinds) if kind == "text" and has_units(at)]

    def fact(self, pattern: str) -> str | None:
        return next((value for key, value in self.facts.items() if re.fullmatch(pattern, key)), None)


def cell_kind(cell: str) -> str:
    cell = cell.strip()
    if cell.lower() in words.MISSING:
        return "empty"
    if _OBIS_CODE.fullmatch(cell):
        return "text"
    return "date" if is_date(cell) else "clock" if is_clock(cell) else "number" if is_number(cell) else "text"


def _commonest(kinds: Iterable[str]) -> str:
    """Numbers win over as many words again, so that a mistyped column is reported and not passed over."""
    counts = Counter(kinds)
    counts["number"] *= 3
    return next((kind for kind, count in counts.most_common() if count and kind != "empty"), "empty")
