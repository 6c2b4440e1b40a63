"""How a kind of agent declares what a scenario may set, what it reports and what it obeys.

The scenario schema, the checks on commands, state messages and the device reference all come from these.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from inspect import currentframe
from traceback import walk_stack
from types import FrameType
from typing import Any, Self

import numpy as np

from wattville.agents.core.rows import Cell, Row
from wattville.base.values import LARGEST, parse_flag, parse_number, parse_word


class Word(float):
    """One of a declaration's `choices`. A kernel stores its position; in Python it also equals its text."""

    text: str

    def __new__(cls, position: int, text: str) -> Self:
        word = super().__new__(cls, position)
        word.text = text
        return word

    def __eq__(self, other: object) -> bool:
        return self.text == other if isinstance(other, str) else float(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return self.text


class Declared(Cell):
    """A number, a flag (if `default` is a bool) or a word (if there are `choices`), with unit and range.

    `name` is what users call it, if that is not the attribute's name. `source` is where the default comes from.
    """

    def __init__(
        self,
        default: float | str | None,
        unit: str = "",
        doc: str = "",
        low: float = -LARGEST,
        high: float = LARGEST,
        *,
        choices: Sequence[str] = (),
        whole: bool = False,
        name: str = "",
        source: str = "",
    ) -> None:
        self.default, self.unit, self.doc, self.low, self.high = default, unit, doc, low, high
        self.choices, self.whole, self.name, self.source = tuple(choices), whole, name, source
        self.is_flag = isinstance(default, bool)
        self._words = [Word(position, text) for position, text in enumerate(self.choices)]
        super().__init__(math.nan if default is None else self.encode(default))

    @cached_property
    def is_number(self) -> bool:
        """Whether its value is the float that is stored."""
        return not (self.choices or self.is_flag or self.whole)

    def __set_name__(self, owner: type, attribute: str) -> None:
        super().__set_name__(owner, attribute)
        self.name = self.name or attribute

    def __get__(self, row: Row | None, owner: type) -> Any:
        if row is None:
            return self
        value = row.row_cells[row.row_start + self.offset]
        if not self._words:
            return value
        return self._words[int(value)] if type(value) is float else self.decode_column(value)

    def __set__(self, row: Any, value: Any) -> None:
        if (
            self.attribute in row.guarded_cells
            and not _is_own_code(currentframe(), row)
            and row.take_assignment(self, value)
        ):
            return
        if type(value) is not float:
            value = self.encode(value) if type(value) is str else math.nan if value is None else value
        row.row_cells[row.row_start + self.offset] = value

    def encode(self, value: object) -> float:
        """Check a user's value, and give the float that stands for it."""
        if self.choices:
            return float(self.choices.index(parse_word(value, self.choices)))
        if self.is_flag:
            return float(value if type(value) is bool else parse_flag(value))
        return parse_number(value, self.low, self.high, self.whole)

    def decode(self, stored: float) -> Any:
        if stored != stored:
            return None
        if self.choices:
            return self.choices[int(stored)]
        if self.is_flag:
            return bool(stored)
        return int(stored) if self.whole else float(stored)

    def decode_column(self, column: np.ndarray) -> np.ndarray:
        """Words as texts and flags as bools, which are empty and false where there is no value."""
        if self.choices:
            words: np.ndarray = np.array([*self.choices, ""])[np.fmin(column, len(self.choices)).astype(np.intp)]
            words.flags.writeable = False  # a change would reach no cell
            return words
        return column > 0 if self.is_flag else column

    def decode_all(self, column: np.ndarray) -> list[Any]:
        stored = column.tolist()
        if self.is_number and not np.isnan(column).any():
            return stored
        return list(map({each: self.decode(each) for each in set(stored)}.__getitem__, stored))


class Parameter(Declared):
    """Set in the scenario, where it may be a distribution. With no default it is NaN until worked out."""


class Actuator(Declared):
    """Set by commands. The scenario gives its own value, to which it returns when no command holds.

    With no default it is NaN while no command holds, and the kind's own control applies.
    """


class PowerLimit(Actuator):
    """A bound in kW, which is NaN while there is none. The scenario may give one, and state messages report it."""

    def __init__(self, doc: str) -> None:
        super().__init__(None, "kW", doc, 0)


class Action(Declared):
    """A command field that does something once and is not held. The agent's `act` method receives it."""

    def __init__(self, unit: str, doc: str, low: float = -LARGEST, high: float = LARGEST, **options: Any) -> None:
        flag = options.pop("flag", False)
        super().__init__(False if flag else None, unit, doc, low, high, **options)


class Sensor(Declared):
    """Reported in each state message.

    A `total` counts up from the start of the run. With a `carrier` it is the device's account of that
    carrier's kWh, which enters the site's balance with `sign`: +1 for what it takes, -1 for what it supplies.
    """

    def __init__(
        self,
        unit: str = "",
        doc: str = "",
        low: float = -LARGEST,
        high: float = LARGEST,
        *,
        initial: float | str = 0.0,
        total: bool = False,
        carrier: str = "",
        sign: int = 1,
        **options: Any,
    ) -> None:
        super().__init__(None, unit, doc, low, high, **options)
        self.is_flag = isinstance(initial, bool)
        self.initial = self.encode(initial) if isinstance(initial, str) else float(initial)
        self.total, self.carrier, self.sign = total or bool(carrier), carrier, sign


class Setting:
    """Set in the scenario, but not a number: a file, a list, text. `type` is anything that pydantic reads."""

    def __init__(self, type: Any, default: Any, doc: str = "") -> None:
        self.type, self.default, self.doc = type, default, doc

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.owner, self.attribute, self.name = owner, attribute, attribute
        self._is_bundled = owner.__module__.startswith("wattville.")

    def __get__(self, agent: Any, owner: type) -> Any:
        if agent is None:
            return self
        own = agent.__dict__
        return own[self.name] if self.name in own else agent.given_settings.get(self.name, self.default)

    def __set__(self, agent: Any, value: Any) -> None:
        if self._is_bundled and not _is_own_code(currentframe(), agent):
            agent.model.no_effect.assigned(agent, self.name)
        agent.__dict__[self.name] = value


def is_bundled_code(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("wattville.")


def _is_own_code(setter: Any, agent: Row) -> bool:
    """Whether it is Wattville that assigns, or one of the agent's own methods."""
    caller = setter.f_back
    while caller.f_code.co_name == "__setattr__":
        caller = caller.f_back
    return is_bundled_code(caller) or any(each.f_locals.get("self") is agent for each, _ in walk_stack(caller))
