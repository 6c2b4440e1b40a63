"""The `watches` and `expect` sections of a scenario."""

import re
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from wattville.base.errors import invalid, shown
from wattville.base.expressions import Expression, parse_expression
from wattville.base.values import Instant, Interval, Number, Section, Text, leaf, parse_number, word

STATISTICS = ("each", "mean", "min", "max", "change")
_ADDRESS = re.compile(r"([^/'\\()+*]+)/([^/'\\()+*]+)/([a-z_][a-z0-9_]*)")


def address_alone(text: Any) -> re.Match[str] | None:
    """If it is site/device/sensor, and no division."""
    return _ADDRESS.fullmatch(text.strip()) if isinstance(text, str) and " /" not in text else None


def parse_watched(text: Any) -> Expression:
    """A formula, or a sensor's address as `record` has it."""
    address = address_alone(text)
    formula = parse_expression("'{}/{}'.{}".format(*address.groups()) if address else text, numeric=True)
    formula.text = str(text)
    return formula


class Tolerance(NamedTuple):
    amount: float
    relative: bool

    def around(self, value: float) -> float:
        return self.amount * abs(value) / 100 if self.relative else self.amount


def _parse_tolerance(value: Any) -> Tolerance:
    if isinstance(value, str) and (percent := re.fullmatch(r"(\d+(?:\.\d*)?|\.\d+)\s*%", value.strip())):
        return Tolerance(float(percent[1]), True)
    if isinstance(value, str):
        raise invalid(f"cannot read the tolerance {shown(value)}", "Write a number in the value's unit, or 2%")
    return Tolerance(parse_number(value, 0), False)


def _parse_value(value: Any) -> float | bool | str:
    return value if isinstance(value, bool) else value.lower() if isinstance(value, str) else parse_number(value)


Formula = Annotated[Expression, PlainValidator(parse_watched), WithJsonSchema({"type": "string"})]
Statistic: Any = word(*STATISTICS)
Expected: Any = leaf(_parse_value, type=["number", "boolean", "string"])


class Watch(Section):
    """A sensor, or a series derived from sensors, that is read at its own interval."""

    value: Formula = Field(description="site/device/sensor, or a formula")
    every: Interval | None = Field(None, description="By default the scenario's step")


Watches = dict[
    str,
    Annotated[
        Watch,
        BeforeValidator(
            lambda entry: entry if isinstance(entry, dict) else {"value": entry}, json_schema_input_type=str | Watch
        ),
    ],
]


class Expectation(Section):
    """What `wattville test` holds a run to."""

    description: Text = Field("", description="Shown beside the result")
    watch: Formula | None = Field(None, description="A watch's name, site/device/sensor, or a formula")
    summary: Formula | None = Field(None, description="A figure of the summary, or a formula over them")
    at: Instant = Field(None, description="A local time or a duration from the start; by default the end")
    begin: Instant = Field(None, alias="from", description="A period's start; by default the run's")
    end: Instant = Field(None, alias="to", description="A period's end; by default the run's")
    statistic: Statistic = Field(None, description="Of the period's readings; by default each must hold")
    minus: Text | None = Field(None, description="A configuration whose own figure is taken off first")
    value: Expected = Field(None, description="A number, flag or word")
    tolerance: Annotated[
        Tolerance | None, PlainValidator(_parse_tolerance), WithJsonSchema({"type": ["number", "string"]})
    ] = Field(None, description="In the value's unit, or as 2%; by default only rounding")
    low: Number | None = Field(None, alias="min", description="The least that is allowed")
    high: Number | None = Field(None, alias="max", description="The most that is allowed")

    @property
    def is_period(self) -> bool:
        return (self.begin, self.end, self.statistic) != (None, None, None)

    @model_validator(mode="after")
    def _is_one_question(self) -> Self:
        if (self.watch is None) == (self.summary is None):
            raise invalid("an expectation needs either 'watch' or 'summary'", "Give one of them")
        if self.summary and (self.is_period or self.at is not None):
            raise invalid("the summary is of the whole run", "Leave the time out, or use 'watch'")
        if self.is_period and self.at is not None:
            raise invalid("'at' is an instant, but 'from', 'to' and 'statistic' are for a period", "Keep one")
        if (self.value is None) == (self.low is None and self.high is None):
            raise invalid("an expectation needs either 'value', or 'min' and 'max'", "Give a value or limits")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise invalid("'min' is above 'max'", "Swap them")
        if self.tolerance and not isinstance(self.value, float):
            raise invalid("a tolerance needs a number as 'value'", "Leave it out")
        if self.tolerance and self.tolerance.relative and self.value == 0:
            raise invalid("any share of 0 is 0", "Give the tolerance in the value's unit")
        each = self.is_period and self.statistic in (None, "each")
        if isinstance(self.value, str) and (self.minus or (self.is_period and not each)):
            raise invalid(f"{shown(self.value)} is not a number", "Write a plain number, with no unit")
        if self.minus and each:
            raise invalid("'minus' compares one figure of each run", "Add a statistic, such as mean")
        return self
