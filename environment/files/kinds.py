"""Proposes what a table holds: weather, charging records, generation, a meter's readings, prices or carbon."""

import re

from wattville.environment.files import words
from wattville.environment.files.channel_units import stated_unit_of
from wattville.environment.files.charging import looks_like_charges
from wattville.environment.files.context import ParseContext
from wattville.environment.files.markets import source_of
from wattville.environment.files.names import matching
from wattville.environment.files.options import DIRECTIONS, stated_unit
from wattville.environment.files.table import Table
from wattville.environment.files.time_choice import proposed_columns
from wattville.environment.files.weather_names import looks_like_weather, weather_columns
from wattville.environment.files.weather_units import LIGHT
from wattville.environment.files.words import Unit, unit_in

_KINDS = {"power": "meter", "energy": "meter", "price": "prices", "carbon": "carbon"}


def kind_of(table: Table, context: ParseContext) -> str:
    """What the reading says comes first, then units, then names."""
    reading = context.reading
    if reading.given(*DIRECTIONS):
        return "meter"
    if reading.use and all(source in words.SOURCES and source != "wind" for source, _ in reading.use[:1]):
        return "generation"
    stated = [reading.unit, *(stated_unit(text) for _, text in reading.units or ())]
    if not reading.use and (
        rate := next((each for each in stated if each and each.measure in ("price", "carbon")), None)
    ):
        return _KINDS[rate.measure]
    numeric = [at for at, kind in enumerate(table.kinds) if kind == "number"]
    if (
        not (reading.column and reading.unit)
        and looks_like_weather(table, context)
        and not _is_a_meter_with_a_thermometer(table, numeric, context)
    ):
        return "weather"
    has_only_ends = (columns := proposed_columns(table)) is not None and not columns.start
    if (reading.use or not has_only_ends) and looks_like_charges(table, reading):
        return "ev"
    picked = [at for name in reading.column or () for at in matching(name, table.headings) if at in numeric]
    own = [unit for at in picked if (unit := unit_in(table.names[at]))]
    units = own or [unit for unit in (*stated, *_units_in(table, numeric)) if unit]
    measures = {unit.measure for unit in units}
    if "price" not in measures and _has_sources(table, numeric):
        return "generation"
    # A home's bill has a price beside its kWh, and a market has MWh beside its price.
    if any(_KINDS[unit.measure] == "meter" and ("price" not in measures or unit.factor <= 1) for unit in units):
        return "meter"
    if "price" in measures or _names_prices(table):
        return "prices"
    return "carbon" if "carbon" in measures or table.find(words.CARBON, "number") else "meter"


def _is_a_meter_with_a_thermometer(table: Table, numeric: list[int], context: ParseContext) -> bool:
    if context.reading.use or context.publisher.keys.use or weather_columns(table).keys() & set(LIGHT):
        return False
    flows = (words.IMPORT, words.EXPORT, words.CONSUMPTION, words.GENERATION)
    is_named = any(table.find(each, "number") for each in flows) and not table.find(re.compile("solar (ir)?rad"))
    return is_named or any(unit and _KINDS[unit.measure] == "meter" for unit in _units_in(table, numeric))


def _units_in(table: Table, numeric: list[int]) -> list[Unit | None]:
    return [stated_unit_of(table, at, table.rows[0], [], []).unit for at in numeric] + [
        unit_in(cell) for at, kind in enumerate(table.kinds) if kind == "text" for cell in set(table.sample(at))
    ]


def _names_prices(table: Table) -> bool:
    """A column named for a tariff is a meter's register if it is often at rest."""
    columns = table.find(words.PRICE, "number")
    if any(words.PRICE.search(words.TARIFF.sub("", table.keys[at])) for at in columns):
        return True
    cells = [cell for at in columns for cell in table.cells(at)[:500]]
    return bool(cells) and sum(not re.search("[1-9]", cell) for cell in cells) < len(cells) / 5


def _has_sources(table: Table, numeric: list[int]) -> bool:
    """As columns, or as the labels of rows. A home's own file may well name solar and a battery."""
    labels = [table.sample(at) for at, kind in enumerate(table.kinds) if kind == "text"]
    groups = [[table.names[at] for at in numeric], *labels]
    return any(len(set(map(source_of, names)) - {None, "solar", "pumped_storage"}) > 1 for names in groups)
