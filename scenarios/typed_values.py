"""Reads what a person types into a form's field, or pastes from a spreadsheet, as a scenario's value.

The field's JSON Schema says what it takes. A comma may be a decimal mark, a thousands mark or a separator, so text
that could be meant in two ways is refused.
"""

import csv
import re
from typing import Any

from wattville.base.errors import InputError, invalid, shown
from wattville.scenarios.yaml_reader import read_yaml, scalar

Schema = dict[str, Any]

_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}((,\d{3})+(\.\d*)?|(\.\d{3})+,\d*)", re.ASCII)
_SEPARATOR = re.compile(r"\r\n|[;\t\r\n]")
_ANYTHING = {"number", "boolean", "null"}


def read_typed(text: str, schema: Schema) -> Any:
    text, types = text.strip(), _types(schema)
    is_only_text = "string" in types and "array" not in types
    if text.startswith("{") or (text.startswith(("[", "'", '"')) and not is_only_text):
        return _as_yaml(text, types)
    lists = [each for each in _options(schema) if "array" in _types(each)]
    # A list whose items are not described takes what the field itself takes.
    items = {kind for each in lists for kind in _types(each.get("items", {}))} or types - {"array", "boolean"}
    if not lists or items == {"object"}:
        return _one(text, types)
    cells = _cells(text, "number" in items or not items)
    if cells == [text] and types != {"array"}:
        one = _one(text, types)
        return [one] if isinstance(one, str) and "string" not in types else one
    return [_one(cell, items) for cell in cells]


def read_rows(text: str, schema: Schema) -> list[dict[str, Any]]:
    """Rows under a row of keys. `schema` is that of one row."""
    lines = [line for line in text.splitlines() if line.strip()]
    if len(lines) < 2:
        raise invalid("there are no rows under the row of keys", "Paste the keys first, and then the values")
    separator = next((mark for mark in "\t;" if mark in lines[0]), "," if "," in lines[0] else "\t")
    try:
        keys, *rows = ([cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator))
    except csv.Error as error:
        raise invalid(f"these rows cannot be read: {error}", "Paste cells from a spreadsheet") from None
    if twice := [key for key in keys if key and keys.count(key) > 1]:
        raise invalid(f"the key {shown(twice[0])} heads two columns", "Remove one")
    for number, row in enumerate(rows, 1):
        if any(cell and not key for key, cell in zip([*keys, *[""] * len(row)], row, strict=False)):
            raise invalid(f"row {number} has a cell under no key", "Separate the cells with tabs or semicolons")
    fields = schema.get("properties", {})
    return [
        {key: read_typed(cell, fields.get(key, {})) for key, cell in zip(keys, row, strict=False) if cell}
        for row in rows
    ]


def _options(schema: Schema) -> list[Schema]:
    others = schema.get("anyOf") or schema.get("oneOf")
    return [option for each in others for option in _options(each)] if others else [schema]


def _types(schema: Schema) -> set[str]:
    given = [each.get("type", []) for each in _options(schema)]
    return {name for each in given for name in ([each] if isinstance(each, str) else each)} - {"null"}


def _as_yaml(text: str, types: set[str]) -> Any:
    try:
        document = read_yaml(text, "")
    except InputError:
        if types == {"string"}:
            return text
        raise invalid(f"cannot read {shown(text)}", "Close each bracket and quote") from None
    if document.faults:
        raise invalid(document.faults[0].cause, document.faults[0].fix)
    return document.data


def _cells(text: str, has_decimals: bool) -> list[str]:
    if _SEPARATOR.search(text):
        cells = _SEPARATOR.split(text)
    elif has_decimals and re.search(r"\d,\d", text):
        cells = _numbers_around_commas(text)
    else:
        cells = text.split(",")
    cells = [cell.strip() for cell in (cells if cells[-1].strip() else cells[:-1])]
    if not all(cells):  # leaving it out would shift the hours or months after it
        raise invalid(f"item {cells.index('') + 1} of {shown(text)} is empty", "Fill it in, or remove its separator")
    return cells


def _numbers_around_commas(text: str) -> list[str]:
    if _THOUSANDS.fullmatch(text) or re.fullmatch(r"[-+]?\d+,0\d+", text):
        return [text]
    if all("." in cell for cell in text.split(",")):
        return text.split(",")
    fix = "Separate numbers with semicolons, as in 3,5; 7 or 3; 5; 7. End a lone one with a semicolon"
    raise invalid(f"in {shown(text)}, a comma could be a decimal mark or separate two numbers", fix)


def _one(text: str, types: set[str]) -> Any:
    types = types or _ANYTHING
    if "number" in types or ("integer" in types and "string" not in types):
        if "string" in types and re.fullmatch(r"0\d+", text):  # such as a postcode
            return text
        value = scalar(_with_decimal_point(text.replace("\N{MINUS SIGN}", "-")))
        return text if isinstance(value, str) else value
    value = scalar(text)
    is_whole = "integer" in types and type(value) is int and str(value) == text
    return value if is_whole or ("boolean" in types and isinstance(value, bool)) else text


def _with_decimal_point(text: str) -> str:
    if not _THOUSANDS.fullmatch(text):
        return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text
    if not _DECIMAL_COMMA.fullmatch(text):
        raise invalid(f"{shown(text)} has a thousands mark", "Leave it out")
    fix = f"Write {text.replace(',', '')} or {float(text.replace(',', '.')):g}"
    raise invalid(f"in {shown(text)}, the comma could be a thousands mark or a decimal mark", fix)
