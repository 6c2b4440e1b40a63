"""Finds a table's header, and what the lines above and below it add: units, groups of columns, titles and facts."""

import re
from itertools import pairwise

from wattville.environment.files import words
from wattville.environment.files.stamps import is_date
from wattville.environment.files.table import cell_kind
from wattville.environment.files.words import plain

LONGEST_PREAMBLE = 500
_UNIT_ALONE = re.compile(
    r"|[kmg]?wh?|.{0,8}/.{1,8}|(°|grad|deg)? ?[cfk]|[ck]?m|mm|[hk]?pa|min|[%€$£]|utc|local|units?|text|[ymdhs /]+"
)


def names_at(rows: list[list[str]], preamble: int, header: int, data: int) -> tuple[list[str], int]:
    """The columns' names, joined with a row of units or of groups, and the row at which they begin."""
    top, names = header, [cell.strip() for cell in rows[header]]
    names[0] = names[0].lstrip("# ")
    if top + 1 < data and is_units(below := rows[top + 1]):
        names = _joined(names, below)
    first = rows[min(data, len(rows) - 1)] + [""] * len(names)
    while top > preamble and not any(map(str.strip, rows[top - 1][len(names) :])):
        above = [cell.strip() for cell in (rows[top - 1] + [""] * len(names))[: len(names)]]
        if units := _units_above(above, names, list(map(cell_kind, first))):
            names = _joined(names, units)
        elif groups := _groups_above(above, names):
            names = _joined(groups, names)
        else:
            break
        top -= 1
    return names, top


def header_row(rows: list[list[str]], is_data: list[bool], filled: int) -> int | None:
    """The last row of names before the data settle into a run."""
    run = min(5, sum(is_data))
    settled = next((at for at in range(len(rows)) if all(is_data[at : at + run])), is_data.index(True))
    if settled > LONGEST_PREAMBLE:
        return None
    shape = list(map(cell_kind, rows[settled]))
    found = None
    for at in range(settled):
        kinds = list(map(cell_kind, rows[at]))
        if found is not None and kinds == shape:
            break
        named = kinds.count("text") + kinds.count("clock")
        if len(kinds) > 20:  # the columns of a wide table may be numbered
            named += kinds.count("number")
        is_remark = rows[at][0].lstrip().startswith("#") and len(kinds) < len(shape)
        is_below = found is not None and (
            (found == at - 1 and is_units(rows[at])) or (filled > 1 and is_title(rows[at]))
        )
        is_wide_enough = named >= max(1, filled / 2) and len(kinds) >= min(2, len(shape))
        if is_wide_enough and not (is_data[at] or is_remark or (is_below and not is_title(rows[found or 0]))):
            found = at
    return found


def is_units(row: list[str]) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    others = [cell for cell in cells if not (_UNIT_ALONE.fullmatch(plain(cell)) or words.is_unit(cell))]
    return any(map(plain, cells)) and len(others) <= len(cells) // 4


def is_title(row: list[str]) -> bool:
    """One cell of words."""
    cells = [cell for each in row if (cell := each.strip())]
    return len(cells) == 1 and cells[0][0].isalpha() and not is_date(cells[0])


def _units_above(cells: list[str], names: list[str], kinds: list[str]) -> list[str] | None:
    """A unit stands over its column, or at the start of a table that has one column of values."""
    places = [at for at, cell in enumerate(cells) if cell]
    if places == [0, 1] and words.UNIT.search(plain(cells[0])):  # the unit of the whole table
        return None
    if not places or any(map(words.unit_in, names)) or not is_units(cells) or not any(map(words.is_unit, cells)):
        return None
    units = [""] * len(names)
    for at, end in pairwise([*places, len(names)]):
        values = (
            [at] if kinds[at] in ("number", "empty") else [each for each in range(at, end) if kinds[each] == "number"]
        )
        if len(values) == 1:
            units[values[0]] = cells[at]
    return units if any(units) and (len(places) > 1 or places[0] or kinds[0] != "number") else None


def _groups_above(cells: list[str], names: list[str]) -> list[str] | None:
    """The groups that repeated names belong to. Each spans the columns up to the next, as a merged cell does."""
    filled = [name for name in names if name]
    is_needed = len(set(filled)) < len(filled) or (is_units(names) and all(cells[1:]))
    is_a_fact = cells[0] and sum(map(bool, cells)) == 2 and cells[1] and len(names) > 3
    if not is_needed or is_a_fact or len(set(filter(None, cells))) < 2:
        return None
    groups = [cells[0].lstrip("# ")]
    for cell in cells[1:]:
        groups.append(cell or groups[-1])
    return groups


def _joined(first: list[str], second: list[str]) -> list[str]:
    padded = second + [""] * len(first)
    return [f"{one.strip()} {other.strip()}".strip() for one, other in zip(first, padded, strict=False)]


def facts_in(above: list[list[str]], delimiter: str) -> dict[str, str]:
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
