"""The keys that may stand beside `file`, to say what the file itself leaves open."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, WithJsonSchema

from wattville.base.errors import invalid, shown
from wattville.base.times import HOUR
from wattville.base.values import Flag, Interval, Section, Zone, parse_word
from wattville.environment.files.words import Unit, unit_in

_TEXT = WithJsonSchema({"type": "string"})


def _word(*words: str) -> PlainValidator:
    return PlainValidator(
        lambda value: parse_word(str(value).replace("-", "_"), words), json_schema_input_type=Literal[words]
    )


def _parse_unit(value: object) -> Unit:
    unit = unit_in(str(value))
    if unit is None:
        raise invalid(f"{shown(value)} is not a known unit", "Write, for example, kW, W, kWh, Wh, EUR/MWh or ct/kWh")
    return unit


def _parse_columns(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else [value]
    if not names or not all(isinstance(name, str | int) and str(name).strip() for name in names):
        raise invalid(f"expected a column's name, found {shown(value)}", "Write a name, or a list of names to add up")
    return tuple(map(str, names))


def _parse_topic(value: object) -> str:
    if not isinstance(value, str) or not 0 < len(value) <= 1000 or not value.isprintable() or {"+", "#"} & set(value):
        raise invalid(
            f"{shown(value)} is not one topic", "Write it in full, without + or #, as in evcc/site/tariffGrid"
        )
    return value


_Unit = Annotated[Unit, PlainValidator(_parse_unit), _TEXT]
_Columns = Annotated[Any, PlainValidator(_parse_columns), WithJsonSchema({"type": ["string", "integer", "array"]})]
_Dates = Annotated[str, _word("day_first", "month_first")]
_Decimal = Annotated[str, _word("point", "comma")]
_Stamps = Annotated[str, _word("start", "end")]
_Gaps = Annotated[str, _word("fill", "hold", "zero")]
_Outside = Annotated[str, _word("repeat", "hold", "zero")]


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

    timezone: Zone | None = Field(default=None, description="Of the file's times, where they have no offset")
    dates: _Dates | None = Field(default=None, description="How the file writes dates: day_first or month_first")
    decimal: _Decimal | None = Field(default=None, description="The file's decimal mark: point or comma")
    unit: _Unit | None = Field(default=None, description="Of the file's values, such as kW, Wh or EUR/MWh")
    counter: Flag | None = Field(default=None, description="Whether the file's energies are readings that count up")
    stamps: _Stamps | None = Field(default=None, description="Whether a row's time is its interval's start or end")
    column: _Columns | None = Field(
        default=None, description="The file's column or channel to use, or a list to add up"
    )
    gaps: _Gaps | None = Field(
        default=None, description="For the file's long gaps: fill (from other days), hold or zero"
    )
    outside: _Outside | None = Field(
        default=None, description="For times outside the file's dates: repeat, hold or zero"
    )

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> Self:
        """From values that are already checked, such as a device's settings."""
        return cls.model_construct(**{key: settings[key] for key in cls.model_fields if key in settings})
