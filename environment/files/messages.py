"""Prices, carbon and weather in a message: a reading of the present, or a forecast, which is read as a JSON file is."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from wattville.base.errors import InputError, shown
from wattville.base.values import parse_number
from wattville.environment.clock import Calendar
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext
from wattville.environment.files.intervals import Intervals
from wattville.environment.files.json_table import table_in_json
from wattville.environment.files.markets import rate_unit_of
from wattville.environment.files.opening import recognised
from wattville.environment.files.options import Reading
from wattville.environment.files.series import Quantity, rates_in
from wattville.environment.files.stated_units import rate_unit, states_a_unit, with_weather_units
from wattville.environment.files.table import Table
from wattville.environment.files.weather_names import has_air_or_sun, names_a_speed, weather_columns
from wattville.environment.files.words import plain

_DEEPEST = 8
_VALUE = re.compile(r"^(value|state|total)$")


def rates_in_message(
    document: Any, quantity: Quantity, calendar: Calendar, context: ParseContext, notes: list[str]
) -> Intervals | float:
    """Per kWh: the rows of a forecast, or the present value."""
    fields, measure = list(_fields(document, "value")), quantity.measure
    with context.strict([]):
        if _has_lists(document):
            table = recognised(table_in_json(document, context), context)
            table.facts = {key: text for key, text in table.facts.items() if not words.UNIT.search(key)}
            columns = table.find(words.PRICE if measure == "price" else words.CARBON, "number")
            name = table.names[columns[0]] if len(columns) == 1 else ""
            unit = rate_unit(fields, name, measure, context, notes)
            context.reading, context.is_message = Reading.among(vars(context.reading) | {"unit": unit}), True
            return rates_in(table, quantity, calendar, context)
        total = 0.0
        for name, text in _the_values([each for each in fields if not states_a_unit(*each)], quantity, context):
            value, unit = _number(text, context), rate_unit(fields, name, measure, context, notes)
            total += value * rate_unit_of(unit, name, abs(value), measure, context).factor
        return total


def weather_in_message(document: Any, context: ParseContext, notes: list[str]) -> tuple[Table, bool]:
    """Its table, and whether that is a reading: one row, with no time. A bare number is the air's temperature."""
    is_reading = not _has_lists(document)
    fields = list(_fields(document, "temperature_c" if is_reading else "", name_values=is_reading))
    if is_reading:
        if not isinstance(document, dict):
            _number(document, context)
        table = Table(
            [name for name, _ in fields], [["" if each is None else str(each) for _, each in fields]], np.zeros(1, int)
        )
    else:
        table = recognised(table_in_json(document, context), context)
    for at in weather_columns(table).values():
        if table.keys.count(table.keys[at]) > 1:
            raise context.error(f"has several values called {shown(table.names[at])}", "Send only the outdoor one")
    table = with_weather_units(table, fields, context)
    if not has_air_or_sun(weather_columns(table)):
        fix = 'Send a number in °C, or fields such as {"temperature_c": 4.5, "wind_m_s": 3, "ghi_w_m2": 120}'
        raise context.error("has no air temperature or sunlight", fix)
    # A file's wind with no unit is in m/s, but on a topic km/h is as common.
    while (at := weather_columns(table).get("wind", -1)) >= 0 and not names_a_speed(table.names[at]):
        notes.append(f"{shown(table.names[at])} has no unit, so it is left out. Call it wind_m_s or wind_km_h")
        table = table.renamed(at, "")
    return table, is_reading


def _has_lists(node: Any, depth: int = 0) -> bool:
    """Of several values, or of one that says when it ends. Services wrap the present one in a list too."""
    if isinstance(node, list) and len(node) != 1:
        return bool(node)
    if isinstance(node, list) and isinstance(node[0], dict) and any(words.END.search(plain(key)) for key in node[0]):
        return True
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return depth < _DEEPEST and any(_has_lists(each, depth + 1) for each in children)


def _fields(node: Any, name: str, depth: int = 0, name_values: bool = False) -> Iterator[tuple[str, Any]]:
    """With `name_values`, those of `{"wind": {"value": 3, "unit": "kn"}}` are called `wind` and `wind unit`."""
    if not isinstance(node, dict | list):
        yield name, node
    elif depth <= _DEEPEST:
        is_one_value = name_values and depth and isinstance(node, dict) and {"value", "state"} & node.keys()
        for key, each in node.items() if isinstance(node, dict) else ((name, each) for each in node):
            if isinstance(node, dict) and depth and words.UNIT.search(plain(name)) and isinstance(each, str):
                key = f"{key} unit"  # a mapping of units, as Open-Meteo's
            elif is_one_value and (key in ("value", "state") or states_a_unit(key, each)):
                key = name if key in ("value", "state") else f"{name} {key}"
            yield from _fields(each, key, depth + 1, name_values)


def _the_values(fields: list[tuple[str, Any]], quantity: Quantity, context: ParseContext) -> list[tuple[str, Any]]:
    """One, or those that `column` adds up."""
    wanted = [plain(name) for name in context.reading.column or ()]
    if wanted:
        found = [field for field in fields if plain(field[0]) in wanted]
        if sorted(plain(name) for name, _ in found) != sorted(wanted):
            names = ", ".join(shown(name) for name, _ in fields[:8]) or "nothing"
            raise context.error(f"has no single value called {shown(wanted[0])}, but {names}", "Check 'column'")
        return found
    pattern = words.PRICE if quantity.measure == "price" else words.CARBON
    found = [(name, each) for name, each in fields if pattern.search(plain(name)) or _VALUE.search(plain(name))]
    found = [field for field in found if type(field[1]) in (int, float)] or found
    if len(found) != 1:
        names = ", ".join(shown(name) for name, _ in (found or fields)[:8]) or "nothing"
        raise context.error(f"has no single {quantity.measure}, but {names}", "Name it with 'column' beside 'topic'")
    return found


def _number(value: Any, context: ParseContext) -> float:
    with suppress(ValueError):  # Home Assistant's states are text
        value = float(value) if isinstance(value, str) else value
    try:
        return parse_number(value)
    except InputError as error:
        raise context.error(error.faults[0].cause, "Send a number, or JSON with times and values") from None
