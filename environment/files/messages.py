"""Prices, carbon and weather in a message: a reading of the present, or a forecast, which is read as a JSON file is."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from wattville.base.errors import InputError, shown
from wattville.base.values import parse_number
from wattville.environment.clock import Calendar
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext
from wattville.environment.files.intervals import Intervals
from wattville.environment.files.json_table import table_in_json
from wattville.environment.files.markets import unit_factor
from wattville.environment.files.opening import recognised
from wattville.environment.files.series import Quantity, rates_in
from wattville.environment.files.table import Table
from wattville.environment.files.weather_columns import names_a_speed, weather_columns
from wattville.environment.files.words import plain, unit_in

_DEEPEST = 8
_VALUE = re.compile(r"^(value|state|total)$")
_UNIT_OF = {"temperature": re.compile(r"^temp(erature)? unit$"), "wind": re.compile(r"^(wind )?speed unit$")}


def rates_in_message(document: Any, quantity: Quantity, calendar: Calendar, context: ParseContext) -> Intervals | float:
    """Per kWh: the rows of a forecast, or the present value."""
    with context.strict([]):
        if _has_lists(document):
            table = recognised(table_in_json(document, context), context)
            # Nord Pool's "unit" is kWh, which is what the price is per.
            table.facts = {
                key: text
                for key, text in table.facts.items()
                if not (unit := unit_in(text)) or unit.measure == quantity.measure
            }
            return rates_in(table, quantity, calendar, context)
        fields = list(_fields(document, "value"))
        name, value = _the_value(fields, quantity, context)
        texts = [name, *(str(text) for key, text in fields if words.UNIT.search(plain(key)))]
        stated = [unit for unit in map(unit_in, texts) if unit and unit.measure == quantity.measure]
        unit = context.reading.unit or next(iter(stated), None)
        return value * unit_factor(unit, name, abs(value), quantity.measure, context)


def weather_in_message(document: Any, context: ParseContext, notes: list[str]) -> tuple[Table, bool]:
    """Its table, and whether that is a reading: one row, with no time. A bare number is the air's temperature."""
    is_reading = not _has_lists(document)
    if is_reading:
        fields = list(_fields(document, "temperature_c"))
        if not isinstance(document, dict):
            _number(document, context)
        table = Table(
            [name for name, _ in fields], [["" if each is None else str(each) for _, each in fields]], np.zeros(1, int)
        )
        table.facts = {plain(name): str(each) for name, each in fields}
    else:
        table = recognised(table_in_json(document, context), context)
    for quantity, at in weather_columns(table).items():
        if table.keys.count(table.keys[at]) > 1:
            raise context.error(f"has several values called {shown(table.names[at])}", "Send only the outdoor one")
        units = [text for key, text in table.facts.items() if quantity in _UNIT_OF and _UNIT_OF[quantity].search(key)]
        table = _with_name(table, at, " ".join([table.names[at], *units]))
    # A file's wind with no unit is in m/s, but on a topic km/h is as common.
    while (at := weather_columns(table).get("wind", -1)) >= 0 and not names_a_speed(table.names[at]):
        notes.append(f"{shown(table.names[at])} has no unit, so it is left out. Call it wind_m_s or wind_km_h")
        table = _with_name(table, at, "")
    return table, is_reading


def _with_name(table: Table, column: int, name: str) -> Table:
    return replace(table, names=[*table.names[:column], name, *table.names[column + 1 :]])


def _has_lists(node: Any, depth: int = 0) -> bool:
    """Of several values, or of one that says when it ends. Services wrap the present one in a list too."""
    if isinstance(node, list) and len(node) != 1:
        return bool(node)
    if isinstance(node, list) and isinstance(node[0], dict) and any(words.END.search(plain(key)) for key in node[0]):
        return True
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return depth < _DEEPEST and any(_has_lists(each, depth + 1) for each in children)


def _fields(node: Any, name: str, depth: int = 0) -> Iterator[tuple[str, Any]]:
    if not isinstance(node, dict | list):
        yield name, node
    elif depth <= _DEEPEST:
        for key, each in node.items() if isinstance(node, dict) else ((name, each) for each in node):
            yield from _fields(each, key, depth + 1)


def _the_value(fields: list[tuple[str, Any]], quantity: Quantity, context: ParseContext) -> tuple[str, float]:
    wanted = [plain(name) for name in context.reading.column or ()]
    if wanted:
        found = [field for field in fields if plain(field[0]) in wanted]
        if sorted(plain(name) for name, _ in found) != sorted(wanted):
            names = ", ".join(shown(name) for name, _ in fields[:8]) or "nothing"
            raise context.error(f"has no single value called {shown(wanted[0])}, but {names}", "Check 'column'")
        return found[0][0], sum(_number(each, context) for _, each in found)
    pattern = words.PRICE if quantity.measure == "price" else words.CARBON
    found = [(name, each) for name, each in fields if pattern.search(plain(name)) or _VALUE.search(plain(name))]
    found = [field for field in found if type(field[1]) in (int, float)] or found
    if len(found) != 1:
        names = ", ".join(shown(name) for name, _ in (found or fields)[:8]) or "nothing"
        raise context.error(f"has no single {quantity.measure}, but {names}", "Name it with 'column' beside 'topic'")
    return found[0][0], _number(found[0][1], context)


def _number(value: Any, context: ParseContext) -> float:
    with suppress(ValueError):  # Home Assistant's states are text
        value = float(value) if isinstance(value, str) else value
    try:
        return parse_number(value)
    except InputError as error:
        raise context.error(error.faults[0].cause, "Send a number, or JSON with times and values") from None
