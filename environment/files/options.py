"""A reading: the keys beside `file` that say how to read a table. What they leave out is proposed from the file."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, WithJsonSchema

from wattville.base.errors import InputError, invalid, shown
from wattville.base.times import HOUR
from wattville.base.values import Interval, Section, Zone, parse_flag, parse_word
from wattville.environment.files.words import Unit, unit_in

DIRECTIONS = ("import", "export", "consumption", "generation")
"""The keys that give a meter's channels their meaning."""

Pairs = tuple[tuple[str, str], ...]  # a mapping that can be hashed, as a cache's key must be

_TEXT = WithJsonSchema({"type": "string"})
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "bar": "|"}
_LAST_LINE = 10**9


def _word(*words: str) -> PlainValidator:
    return PlainValidator(
        lambda value: parse_word(str(value).replace("-", "_"), words), json_schema_input_type=Literal[words]
    )


def _parse_unit(value: object) -> Unit:
    unit = stated_unit(str(value))
    if unit is None:
        raise invalid(f"{shown(value)} is not a known unit", "Write, for example, kW, W, kWh, Wh, EUR/MWh or ct/kWh")
    return unit


def scale_in(text: str) -> tuple[float, str]:
    """The factor and the unit in a text such as `0.1 °C`."""
    found = re.fullmatch(r"\s*(-?\d{1,9}(?:\.\d{1,12})?) +(\S.*)", text)
    return (float(found[1]), found[2]) if found and float(found[1]) else (1.0, text)


def stated_unit(text: str) -> Unit | None:
    """A unit as a user writes it, which may have a factor before it."""
    scale, name = scale_in(text)
    unit = unit_in(name)
    return unit if not unit or scale == 1 else Unit(unit.measure, unit.factor * scale, f"{scale:g} {unit.name}")


def _is_name(value: object) -> bool:
    return isinstance(value, str | int | float) and not isinstance(value, bool) and bool(str(value).strip())


def _parse_name(value: object) -> str:
    if not _is_name(value):
        raise invalid(f"expected a name, found {shown(value)}", "Write it as the file does, in quotes")
    return str(value)


def _parse_names(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    if not names or not all(map(_is_name, names)):
        raise invalid(f"expected a column's name, found {shown(value)}", "Write a name in quotes, or a list of names")
    return tuple(map(str, names))


def _pairs(example: str) -> PlainValidator:
    def parse(value: Any) -> Pairs:
        items = value.items() if isinstance(value, dict) else ()
        pairs = [(name, each) for name, given in items for each in (given if isinstance(given, list) else [given])]
        if not pairs or not all(_is_name(each) for pair in pairs for each in pair):
            raise invalid(
                f"expected names with a text for each, found {shown(value)}", f"Write, for example, {example}"
            )
        return tuple((str(name), str(each)) for name, each in pairs)

    return PlainValidator(parse)


def _parse_dates(value: object) -> str:
    text = str(value)
    return text if "%" in text else parse_word(text.replace("-", "_"), ("day_first", "month_first"))


def _parse_separator(value: object) -> str:
    text = str(value)
    is_a_mark = len(text) == 1 and not text.isalnum() and text not in '"\r\n\0'
    return text if is_a_mark else _SEPARATORS[parse_word(text, tuple(_SEPARATORS))]


def _parse_header(value: Any) -> tuple[int, ...]:
    lines = [str(each).strip() for each in (value if isinstance(value, list | tuple) else [value])]
    if not lines or not all(re.fullmatch("[0-9]{1,9}", each) for each in lines):
        raise invalid(f"{shown(value)} is not a line's number", "Write one, or a list; 0 says that there is no header")
    return tuple(sorted(set(map(int, lines))))


def _parse_lines(value: Any) -> tuple[tuple[int, int], ...]:
    ranges = []
    for each in value if isinstance(value, list | tuple) and value else [value]:
        found = re.fullmatch(r"([0-9]{1,9})(?: ?([-–]) ?([0-9]{1,9})?)?", str(each).strip())
        first, last = (int(found[1]), int(found[3] or (_LAST_LINE if found[2] else found[1]))) if found else (1, 0)
        if last < first:
            raise invalid(f"{shown(each)} is not a range of lines", "Write, for example, 5-100, or 5- for all the rest")
        ranges.append((first, last))
    return tuple(ranges)


def _parse_counter(value: Any) -> bool | tuple[str, ...]:
    if isinstance(value, list | tuple):
        return _parse_names(value)
    try:
        return parse_flag(value)
    except InputError as error:
        raise invalid(error.faults[0].cause, "Write true, false, or a list of the columns that count up") from None


def _refuse_saved(value: object) -> str:
    """The loader has put the keys of any proper one in its place."""
    fix = "Give the name of a .yaml file, in the scenario itself; or write its keys beside 'file'"
    raise invalid(f"{shown(value)} cannot be used as a reading here", fix)


def _parse_topic(value: object) -> str:
    if not isinstance(value, str) or not 0 < len(value) <= 1000 or not value.isprintable() or {"+", "#"} & set(value):
        raise invalid(
            f"{shown(value)} is not one topic", "Write it in full, without + or #, as in evcc/site/tariffGrid"
        )
    return value


_Unit = Annotated[Unit, PlainValidator(_parse_unit), _TEXT]
_Name = Annotated[str, PlainValidator(_parse_name), _TEXT]
_Names = Annotated[Any, PlainValidator(_parse_names), WithJsonSchema({"type": ["string", "integer", "array"]})]
_MAPPING = WithJsonSchema({"type": "object"})
_Rows = Annotated[Any, _pairs("{Type: Electric}"), _MAPPING]
_Use = Annotated[Any, _pairs("{temperature: TT}"), _MAPPING]
_Units = Annotated[Any, _pairs("{Solar: W}"), _MAPPING]
_Separator = Annotated[str, PlainValidator(_parse_separator), _TEXT]
_Header = Annotated[Any, PlainValidator(_parse_header), WithJsonSchema({"type": ["integer", "array"]})]
_Lines = Annotated[Any, PlainValidator(_parse_lines), WithJsonSchema({"type": ["string", "integer", "array"]})]
_Counter = Annotated[Any, PlainValidator(_parse_counter), WithJsonSchema({"type": ["boolean", "array"]})]
_ORDERS = [{"enum": ["day_first", "month_first"]}, {"type": "string", "pattern": "%"}]
_Dates = Annotated[str, PlainValidator(_parse_dates), WithJsonSchema({"anyOf": _ORDERS})]
_Decimal = Annotated[str, _word("point", "comma")]
_Stamps = Annotated[str, _word("start", "end", "middle")]
_Repeated = Annotated[str, _word("first", "last", "add")]
_Gaps = Annotated[str, _word("fill", "hold", "zero")]
_Outside = Annotated[str, _word("repeat", "hold", "zero")]
_Saved = Annotated[str, PlainValidator(_refuse_saved), _TEXT]
_Spread = Annotated[str, _word("even")]


def _key(description: str, **more: Any) -> Any:
    return Field(default=None, description=description, **more)


class TopicKeys(Section):
    """For data that a live run may hear on MQTT."""

    topic: Annotated[str, PlainValidator(_parse_topic), _TEXT] | None = Field(
        default=None, description="In a live run: the MQTT topic of readings or forecasts"
    )
    stale_after: Interval = Field(default=2 * HOUR, description="How long a reading on the topic holds; by default 2h")

    def check_topic_keys(self, *only_for_files: str) -> None:
        """Each key must have an effect. Where there is a `fallback`, the topic needs one."""
        given = self.model_fields_set
        for key in sorted(given & (set(only_for_files) if self.topic else {"stale_after", "fallback"})):
            raise invalid(
                f"'{key}' has no effect {'beside' if self.topic else 'without'} 'topic'",
                "Remove one of them" if self.topic else "Remove it",
            )
        if self.topic and getattr(self, "fallback", 0) is None:
            fix = "Add 'fallback', per kWh: it applies in the warm-up, and whenever the topic has no data"
            raise invalid("a topic needs a fallback", fix)


class Reading(Section):
    """How to read a file."""

    reading: _Saved | None = _key("A YAML file of these keys, to use for many files")
    sheet: _Name | None = _key("The workbook's sheet to read")
    separator: _Separator | None = _key("Between the file's cells: comma, semicolon, tab, space, bar or any one mark")
    header: _Header | None = _key("The line of the file's header, or of each block's; 0 for none")
    lines: _Lines | None = _key("The file's lines of data, such as 5-100, or a list of such ranges")
    rows: _Rows | None = _key("The file's rows that count, by what a column holds, such as {Type: Electric}")
    time: _Names | None = _key("The file's columns that make a row's time")
    until: _Names | None = _key("The file's columns that make the end of a row's interval")
    dates: _Dates | None = _key("How the file writes dates: day_first, month_first or a pattern such as %d%m%Y")
    timezone: Zone | None = _key("Of the file's times, where they have no offset")
    stamps: _Stamps | None = _key("Whether a row's time is its interval's start, end or middle")
    labels: _Names | None = _key("The file's columns that say which channel a row belongs to")
    import_: _Names | None = _key("The file's columns or channels of what is drawn from the grid", alias="import")
    export: _Names | None = _key("Those of what is fed into the grid")
    consumption: _Names | None = _key("Those of all that the site uses, from the grid or its own generation")
    generation: _Names | None = _key("Those of all that the site generates")
    column: _Names | None = _key("The file's column or channel to use, or a list to add up")
    use: _Use | None = _key("The file's column for each quantity of weather, charging or generation")
    unit: _Unit | None = _key("Of the file's values, such as kW, Wh or EUR/MWh")
    units: _Units | None = _key("Of single columns, such as {Solar: W}")
    decimal: _Decimal | None = _key("The file's decimal mark: point or comma")
    counter: _Counter | None = _key("Whether the file's energies are readings that count up, or a list of those")
    repeated: _Repeated | None = _key("For a time with several values in the file: first, last or add")
    spread: _Spread | None = _key("For a file of daily or monthly energies: even, to accept a flat power")
    gaps: _Gaps | None = _key("For the file's long gaps: fill (from other days), hold or zero")
    outside: _Outside | None = _key("For times outside the file's dates: repeat, hold or zero")

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> Self:
        """From values that are already checked, such as a device's settings, by their keys or their fields' names."""
        fields = cls.model_fields
        keys = {key: field.alias or name for name, field in fields.items() for key in (name, field.alias or name)}
        return cls.model_construct(**{own: settings[key] for key, own in keys.items() if key in settings})

    def get(self, key: str) -> Any:
        """By the key as a scenario writes it."""
        return getattr(self, "import_" if key == "import" else key)

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if self.get(key) is not None]

    def written(self) -> dict[str, Any]:
        """The keys that are given, as a scenario writes them."""
        return {key: _written(key, self.get(key)) for key in self.given(*KEYS)}


def _written(key: str, value: Any) -> Any:
    if key == "lines":
        return [f"{first}-{last if last < _LAST_LINE else ''}" for first, last in value]
    if key in ("rows", "use", "units"):
        lists = {name: [text for own, text in value if own == name] for name, _ in value}
        return {name: texts if len(texts) > 1 else texts[0] for name, texts in lists.items()}
    if key == "separator":
        return next((word for word, mark in _SEPARATORS.items() if mark == value), value)
    return (
        value.name
        if key == "unit"
        else str(value)
        if key == "timezone"
        else list(value)
        if isinstance(value, tuple)
        else value
    )


KEYS = {field.alias or name: field for name, field in Reading.model_fields.items()}
