"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from wattville.base.errors import shown
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.words import MISSING, plain, unit_in

if TYPE_CHECKING:
    from wattville.environment.files.table import Table

_WRITTEN = re.compile(
    r"""(?:="|')?(?P<open>\()?(?P<sign>[-+]?)\s?[$€£¥]?\s?(?P<later_sign>-?)
    (?P<digits>\d+(?:[.,]\d+|[\ '\u2019]\d{3})*[.,]?|[.,]\d+)(?P<exponent>[eE][-+]?\d{1,3})?
    (?P<last_sign>-?)\s?(?P<unit>[kKMm]?[Ww][Hh]?|[^\d\s]{0,4}/[kKM][Ww][Hh]|W/m2|m/s|m3|°C|[$€£%])?(?(open)\))"?""",
    re.VERBOSE,
)
_DASHES = str.maketrans("−–", "--")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_CODES = (-99999.0, -9999.0, -9999.9, -999.0, -999.9, 9999.0, 99999.0, 999999.0, 65535.0, 4294967295.0)


def _written(cell: str) -> re.Match[str] | None:
    if len(cell) > 80:
        return None
    return _WRITTEN.fullmatch(cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_DASHES))


def is_number(cell: str) -> bool:
    return _written(cell) is not None


def unit_in_cells(table: "Table", column: int) -> str:
    return next((found["unit"] for cell in table.sample(column) if (found := _written(cell)) and found["unit"]), "")


def read_numbers(table: "Table", column: int, context: ParseContext) -> np.ndarray:
    """NaN where the cell is empty or says that the value is missing. Anything else must be a number."""
    cells = table.cells(column)
    written: dict[str, re.Match[str]] = {}
    for cell in dict.fromkeys(cells):
        if found := _written(cell):
            written[cell] = found
        elif not {cell.lower(), plain(cell[:40])} & MISSING and not re.fullmatch(r"#[A-Z/0]+[!?]?", cell):
            cause = f"{shown(cell)} in the column {shown(table.names[column])} is not a number"
            raise context.error(cause, "Write a plain number, or leave the cell empty", table.lines[cells.index(cell)])
    units = {unit_in(found["unit"]): cell for cell, found in written.items() if found["unit"]}
    if len(units) > 1:
        one, other = list(units.values())[:2]
        cause = f"{shown(one)} and {shown(other)} are in different units"
        raise context.error(cause, "Use one unit in a column", table.lines[cells.index(other)])

    mark = _decimal_mark(table, cells, written, context)
    if any(_EITHER.fullmatch(found["digits"]) and mark in found["digits"] for found in written.values()):
        context.propose("decimal", "point" if mark == "." else "comma")
    values = {}
    for cell, found in written.items():
        digits = re.sub(r"[ '\u2019]", "", found["digits"])
        own = mark if context.reading.decimal else _mark_of(digits) or mark
        number = np.inf
        if _GROUPED[own].fullmatch(digits):
            number = float(digits.replace("," if own == "." else ".", "").replace(",", ".") + (found["exponent"] or ""))
        if abs(number) > 1e18:
            cause = (
                f"{shown(cell)} is not a number with a decimal {'point' if own == '.' else 'comma'}, or is too large"
            )
            raise context.error(cause, "Fix it", table.lines[cells.index(cell)])
        negative = found["open"] or "-" in (found["sign"], found["later_sign"], found["last_sign"])
        values[cell] = 0.0 - number if negative else number
    return np.array([values.get(cell, np.nan) for cell in cells])


def _mark_of(digits: str) -> str:
    """The decimal mark, if this number shows it."""
    last = max(".,", key=digits.rfind)
    if last not in digits or _EITHER.fullmatch(digits):
        return ""
    return last if digits.count(last) == 1 else "," if last == "." else "."


def _decimal_mark(table: "Table", cells: list[str], written: dict[str, re.Match[str]], context: ParseContext) -> str:
    if context.reading.decimal:
        return "." if context.reading.decimal == "point" else ","
    unclear = [cell for cell, found in written.items() if _EITHER.fullmatch(found["digits"])]
    if not unclear:
        return "."
    marks = Counter(_mark_of(found["digits"]) for found in written.values())
    if not (marks["."] or marks[","]):
        columns = [
            (each, at) for each in (table, *table.others) for at, kind in enumerate(each.kinds) if kind == "number"
        ]
        others = (cell for each, at in columns for cell in each.sample(at))
        marks = Counter(_mark_of(found["digits"]) for cell in others if (found := _written(cell)))
    if bool(marks["."]) != bool(marks[","]):
        return "." if marks["."] else ","
    # Beside 987, 1.234 may well be the larger number. Beside 0 or 2, or alone, it is not.
    alike = [at for at, name in enumerate(table.names) if (unit := unit_in(name)) and unit.factor < 1]  # W or Wh
    beside = [*written, *(cell for at in alike for cell in table.sample(at))]
    beside_hundreds = any((found := _written(cell)) and re.fullmatch(r"\d{3}", found["digits"]) for cell in beside)
    has_comma = any("," in cell for cell in unclear)
    if not has_comma and not marks[","] and not (beside_hundreds and table.delimiter == ";"):
        return "."
    mark = "," if has_comma != (beside_hundreds or table.delimiter == ",") else "."
    context.doubt(
        f"{unclear[0]} could hold a decimal mark or a thousands mark; a decimal {'comma' if mark == ',' else 'point'} "
        "is likelier",
        "decimal",
        *(("comma", "point") if mark == "," else ("point", "comma")),
        line=int(table.lines[cells.index(unclear[0])]) or None,
    )
    return mark


def without_codes(values: np.ndarray, context: ParseContext) -> np.ndarray:
    """Values such as -9999 stand for nothing, if they are far beyond all the others."""
    coded = np.isin(values, _CODES)
    others = np.abs(values[~coded & ~np.isnan(values)])
    coded &= np.abs(values) > 5 * others.max(initial=0)
    if not coded.any() or not len(others):
        return values
    context.note(f"{values[coded][0]:g} is taken as a code for a missing value ({counted(int(coded.sum()), 'row')})")
    return np.where(coded, np.nan, values)
