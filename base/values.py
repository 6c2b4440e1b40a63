"""The kinds of value that a scenario holds, as pydantic types with errors fit for people."""

import math
from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo
from numbers import Real
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import InitErrorDetails

from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.times import Duration, parse_datetime, parse_duration, parse_time_of_day, parse_zone

LARGEST = 1e12
_FLAGS = {"true": True, "yes": True, "on": True, "1": True} | dict.fromkeys(("false", "no", "off", "0"), False)


def parse_number(value: object, low: float = -LARGEST, high: float = LARGEST, whole: bool = False) -> float:
    if type(value) is float and low <= value <= high < math.inf and not whole:
        return value
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        comma = isinstance(value, str) and "," in value
        fix = "Write decimals with a point, and no thousands mark" if comma else "Write a plain number, with no unit"
        raise invalid(f"expected a number, found {shown(value)}", fix)
    number = math.inf if isinstance(value, int) and abs(value) > 1e300 else float(value)
    if not math.isfinite(number):
        raise invalid(f"{shown(value)} is not a finite number", "Write a number, or leave the key out")
    if not low <= number <= high:
        fix = f"Use a value from {low:g} to {high:g}"
        if (low, high) == (0, 1):
            fix += " (shares are fractions: 50 % is 0.5)"
        raise invalid(f"{number:g} is too {'small' if number < low else 'large'}", fix)
    if whole and not number.is_integer():
        raise invalid(f"{number:g} is not a whole number", "Round it")
    return number


def parse_flag(value: object) -> bool:
    word = str(int(value) if isinstance(value, float) and value in (0, 1) else value).strip().lower()
    if word not in _FLAGS:
        raise invalid(f"expected true or false, found {shown(value)}", "Write true or false (or on, off, yes, no)")
    return _FLAGS[word]


def parse_word(value: object, words: Sequence[str]) -> str:
    word = str(value).strip().lower()
    if word not in words:
        raise invalid(f"{shown(value)} is not allowed here", suggest(value, words, always_list=True))
    return word


NO_FILE = "there is no file"


def parse_file(value: object) -> Path:
    if not isinstance(value, str | Path):
        raise invalid(f"expected a file name, found {shown(value)}", "Write a path, relative to the scenario file")
    path = Path(value)
    try:
        if path.is_file():
            return path
        neighbours = sorted(each.name for each in path.parent.iterdir() if each.suffix == path.suffix)
    except (OSError, ValueError):
        neighbours = []
    fix = suggest(path.name, neighbours) or "Paths are relative to the scenario file that names them"
    raise invalid(f"{NO_FILE} {path}", fix)


def parse_interval(value: object) -> int:
    """Microseconds between repeats."""
    interval_us = parse_duration(value).nominal_us
    if interval_us < 1000:
        raise invalid(f"{shown(value)} is too short", "Use 1ms or more")
    return interval_us


def parse_name(value: object) -> str:
    if type(value) not in (int, str):
        raise invalid(f"expected a name, found {shown(value)}", "Write a name or a whole number")
    return str(value)


def as_list(value: Any) -> Any:
    """One item may stand for a list of one."""
    return value if isinstance(value, list) else [value]


def leaf(parse: Callable[[Any], Any], **schema: Any) -> Any:
    """A pydantic type that `parse` reads, and that editors know by the given JSON Schema."""
    return Annotated[Any, PlainValidator(parse), WithJsonSchema(schema)]


def number(low: float = -LARGEST, high: float = LARGEST) -> Any:
    return leaf(lambda value: parse_number(value, low, high), type="number", minimum=low, maximum=high)


def whole_number(low: int, high: int) -> Any:
    return leaf(lambda value: int(parse_number(value, low, high, True)), type="integer", minimum=low, maximum=high)


def word(*words: str) -> Any:
    return leaf(lambda value: parse_word(value, words), enum=list(words))


def one_or_more(item: Any, *, or_none: bool = False) -> Any:
    """A list, or one item alone. With `or_none`, it may also be empty or left blank."""
    listed = BeforeValidator(lambda value: [] if or_none and value == {} else as_list(value), item | list[item])
    return Annotated[list[item], Field(min_length=None if or_none else 1), listed]


_TEXT = WithJsonSchema({"type": "string"})
Text = Annotated[str, PlainValidator(lambda value: "" if value == {} else str(value)), _TEXT]
Name: Any = leaf(parse_name, type=["string", "integer"])
Share: Any = number(0, 1)
Instant = Annotated[Any, _TEXT]  # a local time or a duration from the start, which only the run's calendar can read
Number = Annotated[float, PlainValidator(parse_number), WithJsonSchema({"type": "number"})]
Flag = Annotated[bool, PlainValidator(parse_flag), WithJsonSchema({"type": ["boolean", "string"]})]
Span = Annotated[Duration, PlainValidator(parse_duration), _TEXT]
Interval = Annotated[int, PlainValidator(parse_interval), _TEXT]
Moment = Annotated[datetime, PlainValidator(parse_datetime), _TEXT]
TimeOfDay = Annotated[int, PlainValidator(parse_time_of_day), _TEXT]
Zone = Annotated[tzinfo, PlainValidator(parse_zone), _TEXT]
File = Annotated[Path, PlainValidator(parse_file), _TEXT]


def error_at(place: Sequence[str | int], error: InputError) -> InitErrorDetails:
    return InitErrorDetails(type="value_error", loc=tuple(place), input=None, ctx={"error": error})


def errors_in(error: ValidationError, *under: str | int) -> list[InitErrorDetails]:
    """The errors of a nested validation, ready to be raised again with others."""
    return [
        InitErrorDetails(type=each["type"], loc=(*under, *each["loc"]), input=each["input"], ctx=each.get("ctx", {}))
        for each in error.errors()
    ]


def raise_all(errors: list[InitErrorDetails]) -> None:
    if errors:
        raise ValidationError.from_exception_data("scenario", errors)


class Section(BaseModel):
    """A mapping in a scenario. An unknown key is a fault that suggests the right one."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _name_unknown_keys(cls, data: Any, handler: Callable[[Any], Any]) -> Any:
        if not isinstance(data, dict):
            return handler(data)
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        errors = [error_at([key], _unknown(key, data[key], keys)) for key in data if key not in keys]
        try:
            section = handler({key: value for key, value in data.items() if key in keys})
        except ValidationError as error:
            errors += errors_in(error)
        raise_all(errors)
        return section


def _unknown(key: str, value: object, keys: list[str]) -> InputError:
    if value == {} and key.isdigit():
        return invalid(f"a comma before {key} splits a number in two", "Write decimals with a point, as in 7.5")
    if value == {} and ":" in key:
        return invalid(f"unknown key '{key}'", "Put a space after the colon")
    return invalid(f"unknown key '{key}'", suggest(key, keys))
