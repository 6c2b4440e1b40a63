"""Turns a JSON document into its largest table."""

import json
import re
from typing import Any

import numpy as np

from wattville.base.errors import listed, shown
from wattville.base.text import parse_json
from wattville.environment.files.containers import check_size
from wattville.environment.files.context import ParseContext
from wattville.environment.files.json_shapes import ShapeFinder, cell_text
from wattville.environment.files.service_errors import service_error
from wattville.environment.files.table import Table
from wattville.environment.files.words import plain

_SHAPE = "Give a list of records that each have a time and a value"


def json_table(text: str, context: ParseContext) -> Table:
    check_size(context.path, rows=text.count("{") // 2, cells=text.count(",") + text.count("["))
    return table_in_json(parse_json(text, context.path, "Fix it, or download it again", _parsed), context)


def table_in_json(document: Any, context: ParseContext) -> Table:
    table = largest_table(document, context)
    if (table is None or len(table.rows) == 1) and (said := service_error(document)):
        raise context.error(f"is a service's error message, not data: {said}", "Fix the request, and ask again")
    if table is None:
        raise context.error("holds no table of times and values", _SHAPE)
    return table


def largest_table(document: Any, context: ParseContext) -> Table | None:
    finder = ShapeFinder(context)
    found = finder.tables_in(document)
    if not found:
        return None
    best = max(found, key=lambda each: each.cells)
    if others := [shown(each.name) for each in found if each is not best and each.length > 1 and each.has_times]:
        context.note(f"its largest table is read, and not {listed(list(dict.fromkeys(others)))}")
    # Open-Meteo gives the units in a mapping of their own, under the columns' names.
    names = []
    for name, cells in best.columns.items():
        fact = finder.facts.get(plain(name), "")
        names.append(name if fact == cell_text(cells[0]) else f"{name} {fact}".strip())
    rows = [[cell_text(cell) for cell in row] for row in zip(*best.columns.values(), strict=True)]
    return Table(names, rows, np.zeros(len(rows), int), finder.facts)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            return [json.loads(line) for line in text.split("\n") if line.strip()]
    # Editing by hand leaves comments and trailing commas.
    text = re.sub(r"(?m)^[ \t]*(//|#).*", "", text)
    return json.loads(re.sub(r",(?=\s*[]}])", "", text))
