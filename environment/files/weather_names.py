"""Which column of a table holds each quantity of weather: as the reading or the publisher says, or by its name."""

import re
from functools import cache

from wattville.base.errors import shown, suggest
from wattville.environment.files.context import ParseContext
from wattville.environment.files.names import listed
from wattville.environment.files.options import Reading
from wattville.environment.files.publishers import Publisher, known_publishers
from wattville.environment.files.table import Table
from wattville.environment.files.weather_units import AIR, BASIC, LIGHT, QUANTITIES, units_of, units_within
from wattville.environment.files.words import plain, unit_in

Columns = dict[str, int]  # by quantity

# Words only. A publisher's codes are in publishers/weather.yaml.
_NAMES = {
    "temperature": r"dry ?bulb|temp air|(air|ambient|outdoor|outside|2m) temp\w*|temp|(luft|aussen)?temperatur[ea]?"
    r"|t ?amb|t ?air|t out|outdoor c",
    "ghi": r"ghi|shortwave radiation|global\w*|(solar )?(radiation|irradiance)|surface solar radiation",
    "dni": r"dni|bni|direct normal|beam (normal|irradiance)",
    "dhi": r"dhi|diffus\w*",
    "bhi": r"bhi|direct (radiation|horizontal)",
    "wind": r"wind ?speed|wspd|wind(?! (dir\w*|gust\w*|bearing|deg|chill|[uv])\b)|windgeschwindigkeit",
    "wind_u": r"wind u|10m u component",
    "wind_v": r"wind v|10m v component",
    "dew_point": r"dew ?point|temp dew",
    "humidity": r"rh|rhum|(relative ?)?humidity",
    "cloud": r"opaque (cloud|sky)",
    "infrared": r"(ghi )?infrared",
    "wind_direction": r"wind ?dir\w*|w ?dir",
}
_ABOUT_ANOTHER = re.compile(r"\b(source|uncert|flag)\b")
_ANOTHER_QUANTITY = re.compile(
    r"\b(clear\w*|uv|tilted|illum\w*|instant|m(in|ax)|[1-9]\d\dm|dew|infrared|extra|cell|module|soil|wet|apparent"
    r"|indoor|inside|innen|binnen|interieure?|gusts?)\b"
)
_USUAL_WORDS = re.compile(r"\b(2 ?m|10 ?m|air|horizontal|irradiance|radiation|mean|avg|average)\b")
_ANY_LIGHT = re.compile(r"radiation|irradian|strahlung")
_SHORTEST_CODE = 3  # `T` or `FH` means nothing outside its publisher's files


def quantity_named(key: str) -> str | None:
    return next((quantity for quantity in QUANTITIES if _names(quantity, key)), None)


def _names(quantity: str, key: str) -> bool:
    return bool(_pattern(quantity).match(key)) and not is_another_quantity(key, quantity)


def is_another_quantity(key: str, quantity: str) -> bool:
    """Such as a maximum, or the clear sky's."""
    return bool(_ABOUT_ANOTHER.search(key) or (quantity not in AIR and _ANOTHER_QUANTITY.search(key)))


@cache
def _pattern(quantity: str) -> re.Pattern[str]:
    """Publishers' codes are known in any table, since people cut their files down."""
    codes = [plain(name) for each in known_publishers() for own, name in each.keys.use or () if own == quantity]
    long = [re.escape(code) for code in codes if len(code) >= _SHORTEST_CODE]
    return re.compile(rf"(?:{'|'.join([_NAMES[quantity], *long])})\b")


def publishers_unit(key: str, publisher: Publisher) -> str | None:
    """What the file's publisher says of a column or, for a code of light such as `ssrd`, the one whose code it is."""
    owners = [
        each
        for each in known_publishers()
        if any(quantity in (*LIGHT, "infrared") and plain(name) == key for quantity, name in each.keys.use or ())
    ]
    publishers = [publisher, *(owners if len(key) >= _SHORTEST_CODE else ())]
    return next((unit for each in publishers for name, unit in each.keys.units or () if plain(name) == key), None)


def has_numbers(table: Table, at: int) -> bool:
    """Or numbers with units that the table does not know."""
    return table.kinds[at] == "number" or (table.kinds[at] == "text" and any(map(str.isdigit, table.sample(at)[0])))


def _named(table: Table, quantity: str) -> list[int]:
    """The columns whose names fit, the plainest first."""
    found = [at for at, key in enumerate(table.keys) if _names(quantity, key) and has_numbers(table, at)]
    return sorted(found, key=lambda at: not _is_plain(quantity, table.keys[at]))


def _is_plain(quantity: str, key: str) -> bool:
    """With no word that narrows it down, as in `temperature_garage`."""
    rest = _USUAL_WORDS.sub("", _pattern(quantity).sub("", key)).strip()
    found = units_within(QUANTITIES[quantity].kind, rest)
    return not rest or (bool(found) and len(rest.split()) <= len(plain(found[0].name).replace("/", " ").split()))


def weather_columns(table: Table, quantities: tuple[str, ...] = BASIC) -> Columns:
    """By their names alone."""
    return {quantity: found[0] for quantity in quantities if (found := _named(table, quantity))}


def has_air_or_sun(columns: Columns) -> bool:
    return bool(columns.keys() & {"temperature", *LIGHT})


def looks_like_weather(table: Table, context: ParseContext) -> bool:
    """By `use`, by its publisher, by its columns' names or by their units."""
    if context.reading.use:
        return _names_weather(context.reading)
    numeric = [at for at, kind in enumerate(table.kinds) if kind == "number"]
    texts = [*(table.names[at] for at in numeric), table.fact("units?") or ""]
    texts += [table.sample(at)[0] for at in table.unit_columns()]
    metered = any(unit and unit.measure in ("power", "energy") for unit in [context.reading.unit, *map(unit_in, texts)])
    named = weather_columns(table).keys()
    if metered:  # an inverter's log may well have a temperature, and one irradiance
        return len(named & set(LIGHT)) > 1
    if named & {"temperature", *LIGHT} or _names_weather(context.publisher.keys):
        return True
    if any(_ANY_LIGHT.search(table.keys[at]) for at in numeric):
        return True
    # In a language that we do not know, the units still show.
    texts += [unit for _, unit in context.reading.units or ()]
    return not any(map(unit_in, texts)) and any(
        units_within("light", text) or ("°" in text and units_within("temperature", text)) for text in texts
    )


def _names_weather(reading: Reading) -> bool:
    """Wind alone is also a source of generation."""
    return any(_as_quantity(name) in QUANTITIES.keys() - {"wind"} for name, _ in reading.use or ())


def _as_quantity(name: str) -> str:
    return plain(name).replace(" ", "_")


def choose_columns(table: Table, context: ParseContext) -> Columns:
    """`use` names all the columns that count. A publisher's may lack some, and list others that a file lacks."""
    if context.reading.use:
        return _stated(table, context)
    columns: Columns = {}
    for quantity, name in context.publisher.keys.use or ():
        for at in (at for at, key in enumerate(table.keys) if key == plain(name) and has_numbers(table, at)):
            columns.setdefault(quantity, at)
    rivals = {}
    # Where a publisher has a code of its own, a name is no guide: KNMI's RH is rain.
    coded = {quantity for quantity, name in context.publisher.keys.use or () if len(name) == 1}
    for quantity in (each for each in QUANTITIES if each not in (*columns, *coded)):
        if found := [at for at in _named(table, quantity) if at not in columns.values()]:
            columns[quantity] = found[0]
            rivals[quantity] = [at for at in found[1:] if table.cells(at) != table.cells(found[0])]
    if "temperature" in rivals and not _is_plain("temperature", table.keys[columns["temperature"]]):
        unknown = [at for at, key in enumerate(table.keys) if not quantity_named(key) and has_numbers(table, at)]
        in_degrees = [at for at in unknown if "°" in table.names[at] and units_within("temperature", table.names[at])]
        rivals["temperature"] += [at for at in in_degrees if not is_another_quantity(table.keys[at], "temperature")]
    for quantity, others in rivals.items():
        if others:
            _mention_rivals(table, columns, quantity, others, context)
    return {quantity: columns[quantity] for quantity in QUANTITIES if quantity in columns}


def _mention_rivals(table: Table, columns: Columns, quantity: str, others: list[int], context: ParseContext) -> None:
    taken, names = columns[quantity], listed([table.headings[at] for at in others])
    is_clear = _is_plain(quantity, table.keys[taken]) and not _is_plain(quantity, table.keys[others[0]])
    if is_clear or quantity in AIR or context.is_message:
        context.note(f"{quantity} is read from {shown(table.headings[taken])}, not from {names}")
    else:
        choices = [{"use": as_use(table, columns | {quantity: at})} for at in [taken, *others[:3]]]
        context.ask(f"{quantity} could be in {shown(table.headings[taken])} or in {names}", *choices)


def _stated(table: Table, context: ParseContext) -> Columns:
    columns: Columns = {}
    for written, name in context.reading.use or ():
        quantity, at = _as_quantity(written), table.column_named(name, context)
        if quantity not in QUANTITIES:
            fix = suggest(written, QUANTITIES, always_list=True)
            raise context.error(f"{shown(written)} in 'use' is not a quantity of weather", fix)
        if quantity in columns:
            raise context.error(f"'use' has several columns for {quantity}", "Name one")
        if table.kinds[at] in ("date", "clock", "empty"):
            raise context.error(f"the column {shown(table.headings[at])} has no numbers", "Name another in 'use'")
        columns[quantity] = at
    if len(columns.keys() & {"wind_u", "wind_v"}) == 1:
        raise context.error("'use' has only one of wind_u and wind_v", "Name both, or name the speed as wind")
    return columns


def as_use(table: Table, columns: Columns) -> dict[str, str]:
    return {quantity: table.headings[columns[quantity]] for quantity in QUANTITIES if quantity in columns}


def names_a_speed(name: str) -> bool:
    """Whether a column's name has a unit of the wind."""
    return bool(units_within("speed", name))


def unit_names(kind: str) -> str:
    return ", ".join(map(str, units_of(kind)))
