"""The units that a message states beside its values. Each is used, or the message is refused."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wattville.base.errors import InputError, shown
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext
from wattville.environment.files.numbers import is_number, read_numbers, unit_in_cells
from wattville.environment.files.table import Table
from wattville.environment.files.weather_columns import NO_IRRADIANCE
from wattville.environment.files.weather_names import quantity_named, weather_columns
from wattville.environment.files.weather_units import BASIC, QUANTITIES, WeatherUnit, unit_named, units_within
from wattville.environment.files.words import Unit, plain, unit_in

Fields = Sequence[tuple[str, Any]]

_FILLER = re.compile(r"\b(of ?measure\w*|native|code)\b")
_IN_CENTS = re.compile(r"\bcents?$")  # Nord Pool's price_in_cents
_CURRENCY = re.compile(r"[A-Z]{3}|[€$£¥]|[Kk]r\.?|[Ee]uro?")
_STATE = re.compile(r"^(value|state)$")
_OF_MESSAGES = (*BASIC, "dew_point")
# What a value with no name is, by its unit's kind.
_BY_KIND = {"temperature": "temperature", "speed": "wind", "light": "ghi"}
_WEATHER_FIX = "Send temperatures in °C, °F or K, wind in m/s, km/h, mph or kn, and sunlight in W/m²"


def states_a_unit(key: str, value: Any) -> bool:
    """`unit_rate` is a price, so the value counts too."""
    if _IN_CENTS.search(plain(key)) and str(value).lower() in ("true", "false"):
        return True
    is_text = isinstance(value, str) and value.strip().lower() not in words.MISSING and not is_number(value)
    return is_text and bool(words.UNIT.search(plain(key)))


def _statements(fields: Fields) -> list[tuple[str, str, bool]]:
    """For each unit: what it is of (`temp` for `TempUnit`), its text, and whether the message has that value."""
    others = {plain(key) for key, value in fields if not states_a_unit(key, value)}
    found = []
    for key, text in dict.fromkeys((plain(key), str(value)) for key, value in fields if states_a_unit(key, value)):
        subject = " ".join(words.UNIT.sub("", _FILLER.sub("", key)).split())
        found.append((subject, text, bool(subject) and any(each.startswith(subject) for each in others)))
    return found


def rate_unit(fields: Fields, name: str, measure: str, context: ParseContext, notes: list[str]) -> Unit | None:
    """Of the price or intensity called `name`. A price's may come in parts: per which energy, and whether in cents."""
    given, own = context.reading.unit, plain(name)
    pattern = words.PRICE if measure == "price" else words.CARBON
    texts = [
        text
        for subject, text, has_value in _statements(fields)
        if not has_value or own.startswith(subject) or _STATE.search(subject) or pattern.fullmatch(subject)
    ]
    hints = [name, *(str(value) for key, value in fields if plain(key) == "currency")]
    whole = {unit for unit in map(unit_in, [*texts, name]) if unit and unit.measure == measure}
    energies, in_cents = set(), set()
    for text in dict.fromkeys([*texts, *hints]):
        unit = unit_in(text)
        if unit and whole and unit.measure in ("price", "carbon"):
            continue  # its own, or that of the other list in a message with both
        if measure == "price" and unit and unit.measure == "energy":
            energies.add(unit.name)
        elif measure == "price" and not unit and words.HUNDREDTHS.search(plain(text)):
            in_cents.add(True)
        elif text not in texts:
            continue
        elif measure == "price" and text.lower() in ("true", "false"):
            in_cents.add(text.lower() == "true")
        elif measure == "price" and _CURRENCY.fullmatch(text):
            in_cents.add(False)
        elif given and not unit:
            notes.append(f"its unit {shown(text)} is not known, so 'unit' applies: {given.name}")
        else:
            example = "EUR/MWh or ct/kWh" if measure == "price" else "g/kWh"
            raise context.error(f"{shown(text)} is not a unit of {measure}", f"Send one such as {example}")
    whole |= {given} if given else set()
    if measure == "price":
        energies |= {unit.name.split()[-1] for unit in whole}
        in_cents |= {unit.name.startswith("hundredths") for unit in whole}
    if len(whole) > 1 or len(energies) > 1 or len(in_cents) > 1:
        raise _units_disagree(context)
    if whole:
        return whole.pop()
    if (energies <= {"kWh"} and not in_cents) or (not energies and True not in in_cents):
        return None  # half a unit, which leaves the size to tell cents or MWh
    return unit_in(f"{'ct' * (True in in_cents)}/{next(iter(energies), 'kWh')}")


def _units_disagree(context: ParseContext) -> InputError:
    if given := context.reading.unit:
        return context.error(f"states another unit than the scenario's, {given.name}", "Remove 'unit' beside 'topic'")
    return context.error("states different units for one value", "Send one unit")


def with_weather_units(table: Table, fields: Fields, context: ParseContext) -> Table:
    """Each column of weather has its stated unit in its name. `state` or `value` is what its unit says."""
    for at in table.find(words.UNIT):
        table = table.renamed(at, "")
    stated: dict[str, set[str]] = {}
    general = set()
    for subject, text, has_value in _statements(fields):
        quantity = "wind" if subject == "speed" else quantity_named(subject)
        kinds = [usual for kind, usual in _BY_KIND.items() if unit_named(kind, text)]
        if not quantity and (not subject or _STATE.search(subject) or (kinds and not has_value)):
            if not kinds:
                raise context.error(f"{shown(text)} is not a unit of the weather", _WEATHER_FIX)
            general.add(quantity := kinds[0])
        if quantity:
            stated.setdefault(quantity, set()).add(text)
    states = table.find(_STATE, "number")
    if len(states) == 1 and len(general) <= 1 and (general or not weather_columns(table)):
        kind = next(iter(general), "temperature")
        if kind in (columns := weather_columns(table)):  # an attribute, such as the sensor's own temperature
            table = table.renamed(columns[kind], "")
        table = table.renamed(states[0], kind if general else "temperature_c" if not stated else "temperature")
    columns = weather_columns(table, _OF_MESSAGES)
    for kind in general - {_kind_of(quantity) for quantity in columns}:
        raise context.error(f"has the unit {shown(min(stated[kind]))}, but no value that can be in it", _WEATHER_FIX)
    air_unit = None
    for quantity, at in columns.items():
        kind = _kind_of(quantity)
        texts = stated.get(quantity) or (stated.get(kind, set()) if kind in general else set())
        is_dew = quantity == "dew_point"
        unit = _unit_of_column(table, at, kind, stated.get(quantity, set()) if is_dew else texts, context)
        if kind == "temperature":
            if is_dew and not unit:  # as the air's
                unit = air_unit or _unit_of_column(table, at, kind, stated.get(kind, set()), context)
            air_unit = unit
            table = _in_celsius(table, at, f"{quantity}_c", unit, context)
        elif unit:
            table = table.renamed(at, f"{table.names[at]} {unit}")
    return table


def _kind_of(quantity: str) -> str:
    return _BY_KIND[QUANTITIES[quantity].kind]


def _unit_of_column(table: Table, at: int, like: str, texts: set[str], context: ParseContext) -> WeatherUnit | None:
    """The one on which its name, its cells and the other fields agree."""
    name, kind = table.names[at], QUANTITIES[like].kind
    units, unusable = set(units_within(kind, name)), NO_IRRADIANCE.search(plain(name))
    for text in filter(None, [*sorted(texts), unit_in_cells(table, at), unusable and unusable[0]]):
        if not (unit := unit_named(kind, text)):
            raise context.error(f"{shown(name)} cannot be read in {shown(text)}", _WEATHER_FIX)
        units.add(unit)
    if len(units) > 1:
        raise _units_disagree(context)
    return next(iter(units), None)


def _in_celsius(table: Table, at: int, name: str, unit: WeatherUnit | None, context: ParseContext) -> Table:
    """Converted here, since a file's reader also goes by the values' size."""
    if not unit:
        return table
    values = unit.convert(read_numbers(table, at, context))
    cells = ["" if np.isnan(each) or abs(each) > 100 else f"{each:.6f}" for each in values]
    rows = [[*row[:at], cell, *row[at + 1 :]] for row, cell in zip(table.rows, cells, strict=True)]
    return replace(table, rows=rows).renamed(at, name)
