"""Reads the columns of a table of weather in our units, and says what became of each."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np

from wattville.base.errors import InputError, shown
from wattville.environment.files import words
from wattville.environment.files.context import Keys, ParseContext, doubt
from wattville.environment.files.names import listed
from wattville.environment.files.numbers import is_number, unit_in_cells
from wattville.environment.files.table import Table
from wattville.environment.files.weather_evidence import (
    adds_up_all_day,
    columns_like,
    fits,
    fitting_units,
    is_too_dim,
    numbers_in,
)
from wattville.environment.files.weather_names import (
    Columns,
    as_use,
    has_air_or_sun,
    is_another_quantity,
    publishers_unit,
    quantity_named,
    unit_names,
)
from wattville.environment.files.weather_units import (
    AIR,
    LIGHT,
    QUANTITIES,
    WeatherUnit,
    unit_named,
    units_of,
    units_within,
)
from wattville.environment.files.words import plain

NO_IRRADIANCE = re.compile(r"\b(k?lux|k?lx|fc)\b|%")
_UNUSABLE = {"light": NO_IRRADIANCE, "speed": re.compile(r"\b(bft|beaufort)\b")}
_OTHER_UNITS = re.compile(r"%|\b([hk]?pa|mbar|mm|k?lux|k?lx)\b")
_IN_PLANE = re.compile(r"^g[bd]? i\b")  # as PVGIS writes G(i)
_MOST_CHOICES = 3
# For each quantity that a run needs: what to call it, and what stands in for a column.
STAND_INS: dict[str, tuple[str, Keys, Keys]] = {
    "ghi": ("global irradiance", {"ghi_w_m2": {"file": "OTHER_FILE"}}, {"ghi_w_m2": 0}),
    "temperature": ("air temperature", {"temperature_c": {"file": "OTHER_FILE"}}, {"temperature_c": "DEGREES_C"}),
}


def gives_global_light(quantities: Collection[str]) -> bool:
    return "ghi" in quantities or ("dhi" in quantities and ("dni" in quantities or "bhi" in quantities))


def without_unusable(table: Table, columns: Columns, needs_sun: bool, context: ParseContext) -> Columns:
    """Light in lux or on a slope, and wind in Beaufort, cannot be converted."""
    usable, given = dict(columns), _given_units(table, context)
    slope = table.fact("slope( value)?") or table.fact("value") or ""  # in JSON, the first `value` is the slope's
    for quantity, at in columns.items():
        name, pattern = shown(table.headings[at]), _UNUSABLE.get(QUANTITIES[quantity].kind)
        if _IN_PLANE.match(table.keys[at]) and not re.match(r"0+([.,]0*)?(?![\d.,])", slope):
            cause = f"{name} is the irradiance on a plane that is not level"
            if needs_sun:
                raise context.error(cause, "Download it again with a fixed slope of 0")
        elif at not in given and pattern and (unit := pattern.search(table.keys[at])):
            cause = f"{name} cannot be converted from {unit[0]}"
            if context.reading.use:
                raise context.error(cause, "Name another column in 'use', or give its true unit in 'units'")
        else:
            continue
        context.note(f"{cause}, and is left out")
        context.left_out(table.headings[usable.pop(quantity)], cause)
    return usable


def with_likely_columns(
    table: Table,
    columns: Columns,
    needs: Collection[str],
    free: list[int],
    hour_of_day: np.ndarray,
    hours: float,
    context: ParseContext,
) -> Columns:
    """Where what a run `needs` has no column, asks about the `free` ones whose numbers fit, and takes the likeliest."""
    has = {"ghi": gives_global_light(columns), "temperature": "temperature" in columns}
    likely: dict[str, list[int]] = {}
    for quantity in (each for each in STAND_INS if each in needs and not has[each]):
        others = [at for at in free if at not in columns.values() and _may_be(table, at, quantity)]
        sun = [*likely.get("ghi", ()), *(columns[each] for each in LIGHT if each in columns)][:1]
        numbers = _tried(table, [*others, *sun], context)
        light = numbers.pop(sun[0], None) if sun else None
        kind = QUANTITIES[quantity].kind
        in_its_unit = [at for at in numbers if _files_unit(table, at, kind, area_implied=False)]
        if found := list(dict.fromkeys([*in_its_unit, *columns_like(quantity, numbers, hour_of_day, hours, light)])):
            likely[quantity] = found[:_MOST_CHOICES]
    best = columns | {quantity: found[0] for quantity, found in likely.items()}
    if not has_air_or_sun(best):
        cause = "has no column that is known to be air temperature or sunlight"
        use = {"temperature": "COLUMN", "ghi": "COLUMN"}
        raise InputError(doubt(f"{cause}, among {listed(table.headings)}", context.path, {"use": use}))
    if likely:
        choices = [best, *(best | {quantity: at} for quantity, found in likely.items() for at in found[1:])]
        what = " or ".join(STAND_INS[quantity][0] for quantity in likely)
        names = listed([table.headings[at] for found in likely.values() for at in found])
        stand_ins = STAND_INS[next(iter(likely))][1:] if has_air_or_sun(columns) else ()
        cause = f"no column is known to be {what}, but the numbers of {names} fit"
        context.ask(cause, *({"use": as_use(table, each)} for each in choices), *stand_ins)
    return best


def _tried(table: Table, columns: list[int], context: ParseContext) -> dict[int, np.ndarray]:
    """A fault or a doubt in a column that may never be used is none of the file's."""
    numbers = {}
    for at in columns:
        rows = [[cell if is_number(cell) else ""] for cell in table.cells(at)]
        alone = Table([""], rows, table.lines, delimiter=table.delimiter)
        with suppress(InputError):
            numbers[at] = numbers_in(alone, 0, ParseContext(context.path, context.reading))
    return numbers


def _may_be(table: Table, at: int, quantity: str) -> bool:
    key = table.keys[at]
    if table.kinds[at] != "number" or table.is_identifier(at) or quantity_named(key) not in (None, quantity):
        return False
    has_other_unit = _OTHER_UNITS.search(key) or words.unit_in(table.names[at]) or units_within("speed", key)
    return not has_other_unit and not is_another_quantity(key, quantity) and not _IN_PLANE.match(key)


def account_for(table: Table, columns: Columns, times: list[int], context: ParseContext) -> None:
    context.propose("use", as_use(table, columns))
    for at in _given_units(table, context).keys() - {*columns.values(), *times}:
        cause = f"'units' names {shown(table.headings[at])}, which is not used"
        raise context.error(cause, "Name its quantity in 'use', or remove it")
    for quantity, at in columns.items():
        context.used(table.headings[at], quantity)
    for at, heading in enumerate(table.headings):
        known = quantity_named(table.keys[at])
        context.left_out(heading, "it is empty" if table.kinds[at] == "empty" else "it is not in `use`")
        if context.reading.use and known and known not in (*columns, *AIR) and at not in columns.values():
            context.note(f"{shown(heading)} is left out, since it is not in `use`")


def read_quantities(
    table: Table, columns: Columns, wanted: tuple[str, ...], hours: float, context: ParseContext
) -> tuple[dict[str, np.ndarray], set[str]]:
    """In our units, for rows of some `hours`, with NaN for what is missing or impossible; and those with no unit.

    The wind's direction comes as `east` and `north`, so that the mean of 350° and 10° is north.
    """
    values, assumed, given = {}, {}, _given_units(table, context)
    for quantity, at in columns.items():
        unit = _stated_unit(table, at, quantity, given, context)
        if quantity == "dew_point" and not unit and "temperature" in columns:  # as the air's
            unit = _stated_unit(table, columns["temperature"], "temperature", given, context)
        usual = unit_named(QUANTITIES[quantity].kind, publishers_unit(table.keys[at], context.publisher) or "")
        if quantity not in wanted:
            unit = unit or (usual if quantity != "dew_point" else None)  # whose values may yet show another
        else:
            numbers = numbers_in(table, at, context)
            if quantity in LIGHT and adds_up_all_day(numbers):
                cause = f"{shown(table.headings[at])} adds up through each day"
                raise context.error(cause, "Give each row's own share: its value less the one before")
            if unit:
                unit = _checked(unit, table, at, quantity, numbers, hours, context)
            elif usual and fits(quantity, numbers, usual, hours):  # people convert a column and keep its name
                unit = usual
            else:
                unit = assumed[quantity] = _likely_unit(table, at, quantity, numbers, hours, context)
            column, (_, low, high) = unit.convert(numbers, hours), QUANTITIES[quantity]
            column = np.where((low <= column) & (column <= high), column, np.nan)
            if np.isnan(column).mean() < (0.5 if quantity in AIR else 1):
                values[quantity] = column
        if unit and quantity not in assumed:  # to paste a guess would switch off the checks on it
            context.propose("units", {table.headings[at]: str(unit)})
    if assumed:
        read_as = [f"{shown(table.headings[columns[quantity]])} in {unit}" for quantity, unit in assumed.items()]
        context.note(f"where it states no unit, it is read with {', '.join(read_as)}")
    if "wind_u" in values and "wind_v" in values:
        values.setdefault("wind", np.hypot(values["wind_u"], values["wind_v"]))
        values |= {"east": -values["wind_u"], "north": -values["wind_v"]} if "wind_direction" in wanted else {}
    if "wind_direction" in values:
        angle = np.radians(values["wind_direction"])
        values |= {"east": np.sin(angle), "north": np.cos(angle)}
    if {"bhi", "dhi"} <= values.keys() and "dni" not in values:
        values.setdefault("ghi", values["bhi"].clip(0) + values["dhi"].clip(0))
    kept = {*wanted, "east", "north"} - {"wind_u", "wind_v", "wind_direction"}
    return {quantity: column for quantity, column in values.items() if quantity in kept}, set(assumed)


def _given_units(table: Table, context: ParseContext) -> dict[int, str]:
    return {table.column_named(name, context): unit for name, unit in context.reading.units or ()}


def _stated_unit(
    table: Table, at: int, quantity: str, given: dict[int, str], context: ParseContext
) -> WeatherUnit | None:
    """The user's, or else the file's."""
    kind, name = QUANTITIES[quantity].kind, shown(table.headings[at])
    own = _files_unit(table, at, kind)
    if at not in given:
        return own
    if not (unit := unit_named(kind, given[at])):
        fix = f"Write one of {unit_names(kind)}, with any factor before it, as in 0.1 {units_of(kind)[0]}"
        raise context.error(f"{shown(given[at])}, given for {name}, is not a unit of {quantity}", fix)
    if own and own != unit:
        context.note(f"{name} is read in {unit}, as `units` says, though the file says {own}")
    return unit


def _files_unit(table: Table, at: int, kind: str, area_implied: bool = True) -> WeatherUnit | None:
    """From the column's name or cells, a line above that names the column, or a unit that is stated for all."""
    name, key = table.names[at], table.keys[at]
    texts = [name if len(key) > 2 else "", unit_in_cells(table, at)]
    texts += [table.fact(rf"{re.escape(key)} units?|units? (of )?{re.escape(key)}") or "", *_legends(table, name)]
    for text in texts:
        if found := units_within(kind, text, area_implied):
            return found[-1 if text is name else 0]  # a unit follows the name
    general = [text for subject, text in table.facts.items() if words.UNIT.fullmatch(subject)]
    general += [text for subject, text in table.facts.items() if _is_unit_of_kind(subject, kind)]
    general += [table.sample(column)[0] for column in table.find(words.UNIT, "text")]
    return next(filter(None, (unit_named(kind, text) for text in general)), None)


def _is_unit_of_kind(subject: str, kind: str) -> bool:
    quantity = quantity_named(subject) if words.UNIT.search(subject) else None
    return quantity is not None and QUANTITIES[quantity].kind == kind


def _legends(table: Table, name: str) -> Iterator[str]:
    """What may be units in lines such as `T : Temperature (in 0.1 degrees Celsius)` or `Units: t2m in °C, …`."""
    spelt = "[ _]".join(map(re.escape, re.split("[ _]", name)))
    word = rf"(?<![\w/°])(?{'i' if len(name) > 2 else ''}:{spelt})(?![\w/])"
    for row in table.above if name else ():
        line = (table.delimiter or " ").join(row)[:1000].strip("#/*\"' \t")
        if found := re.match(word, line) or re.search(rf"{word}(?= ?(?:in |[:=(\[]))[^,;]*", line):
            rest = line[found.start() + len(name) : found.end() if found.start() else None]
            yield from re.findall(r"[(\[]([^()\[\]]*)[)\]]", rest)
            yield from re.findall(r"\bin (\S+(?: \S+){0,2})", rest)
            yield rest if len(plain(rest).split()) <= 3 else ""


def _checked(
    unit: WeatherUnit, table: Table, at: int, quantity: str, numbers: np.ndarray, hours: float, context: ParseContext
) -> WeatherUnit:
    """The unit to go on with, if the values contradict the stated one."""
    if context.is_message or fits(quantity, numbers, unit, hours):  # a message's impossible values are just dropped
        return unit
    cause = f"the values of {shown(table.headings[at])} are not those of {quantity} in {unit}"
    others = [each for each in fitting_units(quantity, numbers, hours) if each != unit]
    is_dim = quantity == "ghi" and is_too_dim(numbers, unit, hours)
    is_given = at in _given_units(table, context)
    is_gale = unit.kind == "speed" and np.nanmedian(np.abs(unit.convert(numbers, hours))) <= QUANTITIES[quantity].high
    if is_gale and (is_given or _files_unit(table, at, unit.kind)):
        context.note(f"{shown(table.headings[at])} is read in {unit}, which makes it a gale for much of the time")
        return unit
    if not others or (is_dim and is_given):  # a polar night is dim too
        context.note(cause)
        return unit
    ask_unit(cause, table, at, others + [unit] * bool(is_dim or is_gale), context)
    return others[0]


def _likely_unit(
    table: Table, at: int, quantity: str, numbers: np.ndarray, hours: float, context: ParseContext
) -> WeatherUnit:
    usual = units_of(QUANTITIES[quantity].kind)[0]
    if usual.kind == "temperature" and not np.isnan(numbers).all():
        units, by_size = fitting_units(quantity, numbers, hours), _by_size(numbers)
        # Whole numbers near 290 are tenths of °C as often as kelvin, so that is asked.
        is_open = len(units) == 2 and units[0].name == "K"
        if context.is_message or (by_size in units and not is_open):
            return by_size or usual
    return _checked(usual, table, at, quantity, numbers, hours, context)


def _by_size(temperatures: np.ndarray) -> WeatherUnit | None:
    usual = np.nanmedian(temperatures)
    return WeatherUnit("temperature", "K" if usual > 180 else "°F") if 45 < usual < 99 or 180 < usual < 340 else None


def ask_unit(cause: str, table: Table, at: int, units: list[WeatherUnit], context: ParseContext) -> None:
    given = {table.headings[column]: text for column, text in _given_units(table, context).items()}
    context.ask(cause, *({"units": given | {table.headings[at]: str(unit)}} for unit in units))


def to_celsius(values: np.ndarray, unit: str, context: ParseContext) -> np.ndarray:
    """For a log of any temperature: from kelvin or °F, if the values' size or the column's name shows that they are."""
    named, by_size = [each for each in units_within("temperature", unit) if each.name != "K"], _by_size(values)
    if by_size and by_size.name == "K":
        return by_size.convert(values)
    if by_size and not any(each.name == "°C" for each in named):
        context.note("the temperatures are too high for °C, and are read as °F")
        return by_size.convert(values)
    return named[-1].convert(values) if named else values
