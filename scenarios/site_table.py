"""Reads a table with a row for each site, as the `members` of a group."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from wattville.agents.core.controller import Controller
from wattville.agents.core.declarations import Declared
from wattville.base.errors import Fault, InputError, invalid, shown, suggest
from wattville.base.text import strip_code_fence
from wattville.environment.feeder.settings import GridConnection
from wattville.environment.files.containers import Sheet, check_size, open_file, split_text
from wattville.environment.files.context import ParseContext
from wattville.environment.files.json_table import json_table
from wattville.environment.files.numbers import is_number, read_numbers
from wattville.environment.files.options import Reading
from wattville.environment.files.table import Table
from wattville.environment.files.words import MISSING
from wattville.scenarios.schema.agent_specs import kind_of
from wattville.scenarios.schema.members import SiteTable
from wattville.scenarios.sources import with_absolute_paths
from wattville.scenarios.spelling import folded, typed_number
from wattville.scenarios.yaml_reader import read_yaml

_COLUMNS = "The columns are name, DEVICE, DEVICE.KEY, feeder.bus and tags.NAME"
_FLAGS = dict.fromkeys("yes y true on 1 1.0 1,0 x ja wahr oui vrai sí si verdadero waar".split(), True)  # noqa: SIM905
_FLAGS |= dict.fromkeys("no n false off 0 0.0 0,0 nein falsch non faux falso nee onwaar".split(), False)  # noqa: SIM905
_CODE = re.compile(r"0\d+|\d{16,}|\d+[eE]\d+")  # digits that would not survive as a number
_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "average", "mean")
_MOST_ROWS_ABOVE = 50


@dataclass
class SiteRows:
    """`cells` has the line and the name of each row and cell, by its place under `members`."""

    members: dict[str, dict[str, Any]] = field(default_factory=dict)
    cells: dict[str, tuple[int | None, str]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Column:
    """Its cells go to this place in a member. An empty place is the member's name."""

    place: tuple[str, ...]
    holds: str = "text"  # or flag, presence, number, tag, word


def read_site_table(settings: SiteTable, group: str, site: Mapping[str, Any]) -> SiteRows:
    """`site` is the group's own entry, which tells what the columns mean."""
    context = ParseContext(settings.file, Reading.among({"decimal": settings.decimal}))
    table, header_line = _open(context, site)
    rows, file = SiteRows(), str(settings.file)
    columns: dict[int, _Column] = {}
    kinds = _kinds_in(table)
    for at, heading in enumerate(table.names):
        try:
            if _is_filler(table, at):
                continue
            column = _column(heading, site, kinds)
            if column in columns.values():
                raise invalid("there are two columns of this name", "Remove one of them")
            columns[at] = column
        except InputError as error:
            place = f"column {heading or at + 1}"
            rows.faults += [replace(fault, file=file, line=header_line, place=place) for fault in error.faults]
    names = next((table.cells(at) for at, column in columns.items() if not column.place), None)
    names = names or [f"{group}-{number}" for number in range(1, len(table.rows) + 1)]
    lines = [line or None for line in table.lines.tolist()]
    kept = list(_distinct(names, lines, file, rows))
    numbers = _numbers(table, columns, context)
    for at, column in sorted(columns.items(), key=lambda each: each[1].holds == "presence"):
        cells = table.cells(at)
        known: dict[str, Any] = numbers.get(at, {})
        if column.holds == "tag" and not known:
            is_flag = all(cell.lower() in ("", "true", "false") for cell in cells)
            known = {cell: cell.lower() == "true" if is_flag else cell for cell in cells}
        for row in kept if column.place else ():
            if cell := cells[row]:
                label = f"row {names[row]}, column {table.names[at]}"
                try:
                    if cell not in known:
                        known[cell] = _value(cell, column, settings.file.parent)
                except InputError as error:
                    rows.faults += [replace(fault, file=file, line=lines[row], place=label) for fault in error.faults]
                    continue
                if known[cell] is not None:
                    _put(rows.members[names[row]], column.place, known[cell])
                    rows.cells[".".join((names[row], *column.place))] = lines[row], label
    rows.faults += context.doubts
    rows.notes = [f"{settings.file.name}: {note}" for note in context.notes]
    return rows


def _put(member: dict[str, Any], place: tuple[str, ...], value: Any) -> None:
    for key in place[:-1]:
        member = member.setdefault(key, {})
    member[place[-1]] = value


def _open(context: ParseContext, site: Mapping[str, Any]) -> tuple[Table, int | None]:
    """The table, and the line of its header."""
    content = open_file(context.path)
    if isinstance(content, str):
        content = strip_code_fence(content)
        if re.match(r'\s*(\{\s*"|\[\s*\{)', content):
            return json_table(content, context), None
        content = [split_text(content, context.path)]
    headers = [(sheet, *_header_of(sheet, site)) for sheet in content if sheet.rows]
    if not headers:
        raise context.error("is empty", _COLUMNS)
    sheet, _, header = max(headers, key=lambda each: each[1])
    if len(headers) > 1:
        context.note(f"of the {len(headers)} sheets, only '{sheet.name}' is read")
    names = [cell.strip() for cell in sheet.rows[header]]
    check_size(context.path, cells=len(names) * len(sheet.rows), columns=len(names))
    body = [
        (row, line)
        for row, line in zip(sheet.rows[header + 1 :], sheet.lines[header + 1 :], strict=True)
        if row != sheet.rows[header] and not row[0].startswith("# ")
    ]
    if not body:
        raise context.error("has no rows under its header", "Add one for each site", sheet.lines[header])
    faults = []
    for row, line in body:
        # A short row is refused too, since nobody can tell which of its cells was left out.
        if any(map(str.strip, row[len(names) :])) or (sheet.delimiter and any(names[len(row) :])):
            cause = f"the row {shown(sheet.delimiter.join(row))} has {len(row)} cells, and the header {len(names)}"
            faults += context.error(cause, "Give each column a cell, and quote those that hold a comma", line).faults
    if faults:
        raise InputError(*faults)
    rows = [(row + [""] * len(names))[: len(names)] for row, _ in body]
    return Table(names, rows, np.array([line for _, line in body]), delimiter=sheet.delimiter), sheet.lines[header]


def _header_of(sheet: Sheet, site: Mapping[str, Any]) -> tuple[int, int]:
    """How many of its columns are known, and its place: the first of the rows that look most like a header."""

    def is_known(heading: str) -> bool:
        with suppress(InputError):
            return bool(_column(heading.strip(), site, {}))
        return False

    counts = [sum(map(is_known, row[:30])) for row in sheet.rows[:_MOST_ROWS_ABOVE]]
    first = next((at for at, count in enumerate(counts) if count and 2 * count >= max(counts)), 0)
    return counts[first], first


def _is_filler(table: Table, at: int) -> bool:
    """A column with no name that is empty, or holds the row numbers that pandas and R write."""
    if table.names[at] not in ("", "Unnamed: 0"):
        return False
    return not any(cells := table.cells(at)) or (at == 0 and all(map(str.isdigit, cells)))


def _kinds_in(table: Table) -> dict[str, str]:
    headings = {at: name.rpartition(".") for at, name in enumerate(table.names)}
    return {
        device.strip(): next(filter(None, table.cells(at)), device)
        for at, (device, _, key) in headings.items()
        if folded(key) == "kind"
    }


def _spelt(name: str, known: Iterable[str]) -> str | None:
    known = list(known)
    return name if name in known else next((each for each in known if folded(each) == folded(name)), None)


def _column(heading: str, site: Mapping[str, Any], kinds: Mapping[str, str]) -> _Column:
    entries: dict[str, tuple[str, Any]] = {"meter": ("devices", {})}
    for part in ("devices", "controllers"):
        entries |= {name: (part, each) for name, each in site[part].items()} if type(site.get(part)) is dict else {}
    if not heading:
        raise invalid("this column has no name", _COLUMNS)
    if folded(heading) == "name":
        return _Column(())
    start, _, key = (each.strip() for each in heading.partition("."))
    if key and folded(start) in ("tags", "tag"):
        return _Column(("tags", key), "tag")
    if key and folded(start) == "feeder":
        if folded(key) not in GridConnection.model_fields:
            raise invalid(f"unknown key '{key}'", suggest(key, GridConnection.model_fields, always_list=True))
        return _Column(("feeder", folded(key)), "number" if folded(key) == "kva" else "word")
    if _spelt(heading, entries):
        start, key = heading, ""
    elif key:
        start, _, key = (each.strip() for each in heading.rpartition("."))
    name = _spelt(start, entries) or (start if start in kinds else folded(start))
    part, entry = entries.get(name, ("", {"kind": kinds[name]} if name in kinds else {}))
    try:
        agent_class = kind_of(name, entry)
    except InputError:
        if part or name in kinds:  # the fault is that of its kind
            return _Column((part or "devices", name, folded(key) or "share"), "text" if key else "presence")
        near = get_close_matches(name, ["name", *entries], 1, cutoff=0.7)
        near = [f"feeder.{name}"] if name in GridConnection.model_fields else near
        fix = (
            "".join(f"Did you mean '{each}'? " for each in near) + f"To keep it in the results, call it tags.{heading}"
        )
        raise invalid(f"there is no device or controller '{start}'", fix) from None
    place = (part or ("controllers" if issubclass(agent_class, Controller) else "devices"), name)
    if not key:
        return _Column((*place, "share"), "presence")
    keys = ["kind", "share", "with", *agent_class.parameters, *agent_class.settings]
    if not (spelt := _spelt(key, keys)):
        raise invalid(f"a {agent_class.kind} has no key '{key}'", suggest(key, keys))
    declared: Any = agent_class.parameters.get(spelt)
    if isinstance(declared, Declared):
        return _Column((*place, spelt), "flag" if declared.is_flag else "word" if declared.choices else "number")
    return _Column((*place, spelt), "number" if spelt == "share" else "text")


def _distinct(names: list[str], lines: list[int | None], file: str, rows: SiteRows) -> Iterator[int]:
    """Add a member for each row that has a name of its own, and give those rows."""
    for row, (name, line) in enumerate(zip(names, lines, strict=True)):
        if not name:
            cause, fix = "this row has no name", "Give it one, or remove the row"
        elif name in rows.members:
            first = rows.cells[name][0]
            cause, fix = f"{shown(name)} also names " + (f"line {first}" if first else "another row"), "Rename one"
        elif name.lower() in _TOTALS:
            cause, fix = f"{shown(name)} looks like a row of totals", "Remove the row, or rename the site"
        else:
            rows.members[name], rows.cells[name] = {}, (line, f"row {name}")
            yield row
            continue
        rows.faults.append(Fault(cause, fix, file, line, "column name"))


def _numbers(table: Table, columns: dict[int, _Column], context: ParseContext) -> dict[int, dict[str, Any]]:
    """For each column of numbers, the values of its cells. The others, such as 5 kW, are left to be refused."""
    usable: dict[int, set[str]] = {}
    for at, column in columns.items():
        cells = {cell for cell in table.cells(at) if cell.lower() not in MISSING}
        if column.holds == "number":
            usable[at] = {cell for cell in cells if (cell[-1].isdecimal() or cell[-1] in ".,") and is_number(cell)}
        elif column.holds == "tag" and cells and all(is_number(cell) and not _CODE.fullmatch(cell) for cell in cells):
            usable[at] = cells
    rows = [[cell if (cell := row[at].strip()) in usable[at] else "" for at in usable] for row in table.rows]
    numeric = Table([table.names[at] for at in usable], rows, table.lines, delimiter=table.delimiter)
    marked = [cell for cells in usable.values() for cell in sorted(cells) if "." in cell or "," in cell]
    if table.delimiter == ";" and marked and not context.reading.decimal and all(map(_GROUPED.fullmatch, marked)):
        context.doubt(f"{marked[0]} could hold a decimal mark or a thousands mark", "decimal", "comma", "point")
    found: dict[int, dict[str, Any]] = {}
    for place, at in enumerate(usable):
        try:
            values = read_numbers(numeric, place, context).tolist()
        except InputError:
            values = []  # each cell is then judged alone, or stays text
        if values:
            pairs = zip(numeric.cells(place), values, strict=True)
            found[at] = {cell: int(value) if value.is_integer() else value for cell, value in pairs if cell}
            found[at] |= {cell: None for cell in table.cells(at) if cell.lower() in MISSING}
    return found


def _value(cell: str, column: _Column, folder: Path) -> Any:
    """What a scenario file would hold."""
    if column.holds == "presence":
        if cell.lower() not in _FLAGS:
            raise invalid(f"expected yes or no, found {shown(cell)}", "Leave it empty to have it drawn")
        return int(_FLAGS[cell.lower()])
    if cell.startswith(("[", "{")):
        document = read_yaml(cell, "")
        if document.faults:
            raise InputError(*document.faults)
        return with_absolute_paths(document.data, folder, column.place)
    if column.holds == "flag":
        return _FLAGS.get(cell.lower(), cell)
    if column.holds == "word":
        return re.sub(r"(?<=\d)\.0$", "", cell)  # pandas writes whole numbers so, beside an empty cell
    if column.place[-1] == "file":
        return with_absolute_paths(cell, folder, column.place)
    return cell if _CODE.fullmatch(cell) else typed_number(cell)
