"""Values that change at known instants: schedules on the local clock, and series from files."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Generic, Protocol, TypeVar

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from wattville.base.errors import invalid, shown
from wattville.base.times import DAY, HOUR, MINUTE, SECOND
from wattville.base.values import Number, Section, TimeOfDay
from wattville.environment.clock import WARM_UP_US, Calendar

NEVER = 2**62
_MOST_JOINED_VALUES = 20_000_000
Value = TypeVar("Value", covariant=True)

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DAY_GROUPS = {"weekdays": "mon-fri", "weekends": "sat-sun", "weekend": "sat-sun", "all": "mon-sun"}


class Timeline(Protocol[Value]):
    def at(self, time_us: int) -> Value:
        """The value from this instant on."""

    def next_change(self, time_us: int) -> int:
        """The first later instant at which the value may change, or NEVER."""


def mean_over(timeline: Timeline[float], start_us: int, end_us: int) -> float:
    total, time = 0.0, start_us
    while (change := timeline.next_change(time)) < end_us:
        total += timeline.at(time) * (change - time)
        time = change
    if time == start_us:
        return timeline.at(time)
    return (total + timeline.at(time) * (end_us - time)) / (end_us - start_us)


class Constant(Generic[Value]):
    def __init__(self, value: Value) -> None:
        self._value = value

    def at(self, time_us: int) -> Value:
        return self._value

    def next_change(self, time_us: int) -> int:
        return NEVER


class Series:
    """Each value holds from its instant to the next; the first and last also hold beyond the ends."""

    def __init__(self, times_us: np.ndarray, values: np.ndarray) -> None:
        self.times_us = times_us
        self.values = values
        self._index = self._since_us = self._until_us = 0  # the stretch last asked for

    def at(self, time_us: int) -> float:
        if not self._since_us <= time_us < self._until_us:
            self._find(time_us)
        return self._value

    def next_change(self, time_us: int) -> int:
        if not self._since_us <= time_us < self._until_us:
            self._find(time_us)
        return self._until_us

    def _find(self, time_us: int) -> None:
        times, next_in_turn = self.times_us, self._since_us < self._until_us == time_us
        index = self._index + 1 if next_in_turn else int(times.searchsorted(time_us, "right"))
        while index < len(times) and times.item(index) <= time_us:
            index += 1
        self._index, self._since_us = index, int(times.item(index - 1)) if index else -NEVER
        self._until_us = int(times.item(index)) if index < len(times) else NEVER
        row = index - 1 if index else 0
        self._value: Any = float(self.values.item(row)) if self.values.ndim == 1 else self.values[row]

    @property
    def end_us(self) -> int:
        """If the last value lasts as long as the one before it."""
        return 2 * int(self.times_us[-1]) - int(self.times_us[-2:][0])

    def reaching_back(self) -> "Series":
        """The same, with its first days repeated before it if it begins in or after the warm-up: a week if it can."""
        times_us, first_us = self.times_us, int(self.times_us[0])
        period_us = min(7, (self.end_us - first_us + HOUR) // DAY) * DAY
        if not period_us or not -WARM_UP_US < first_us <= HOUR:
            return self
        lent = np.flatnonzero(times_us < first_us + period_us)
        turns = range(-((WARM_UP_US + first_us - 1) // period_us + 1), 0)
        return Series(
            np.concatenate([*(times_us[lent] + turn * period_us for turn in turns), times_us]),
            np.concatenate([*(self.values[lent] for _ in turns), self.values]),
        )

    def highest(self) -> float:
        return float(self.values.max())


class Spliced(Generic[Value]):
    """One timeline before `until_us`, and another from then on."""

    def __init__(self, before: Timeline[Value], until_us: int, beyond: Timeline[Value]) -> None:
        self._before, self.until_us, self._beyond = before, until_us, beyond

    def at(self, time_us: int) -> Value:
        return (self._before if time_us < self.until_us else self._beyond).at(time_us)

    def next_change(self, time_us: int) -> int:
        if time_us < self.until_us:
            return min(self._before.next_change(time_us), self.until_us)
        return self._beyond.next_change(time_us)


class LocalSchedule(Generic[Value]):
    """A function of the local date and time that changes only at midnight and at `marks_us` on the clock."""

    def __init__(self, calendar: Calendar, marks_us: Iterable[int], value: Callable[[datetime], Value]) -> None:
        self._calendar = calendar
        self._marks = sorted({*marks_us, DAY})
        self._value = value

    def at(self, time_us: int) -> Value:
        return self._value(self._calendar.local(time_us))

    def next_change(self, time_us: int) -> int:
        local = self._calendar.local(time_us)
        clock = time_of_day(local)
        mark = time_us + self._marks[bisect_right(self._marks, clock)] - clock
        if self._calendar.local(mark).utcoffset() == local.utcoffset():
            return mark
        # The clocks change first, and may jump over a mark: find that instant.
        before = time_us
        while mark - before > 1:
            middle = (before + mark) // 2
            if self._calendar.local(middle).utcoffset() == local.utcoffset():
                before = middle
            else:
                mark = middle
        return mark


def follow_all(
    follow: Callable[..., object], parts: list[tuple[np.ndarray, Timeline[float]]], apply: Callable[..., None]
) -> None:
    """Have `apply(rows, values)` called at each change of the rows' timelines, with as few events as can be.

    `follow(timeline, callback)` schedules them. Series or schedules with the same instants are followed as one.
    """
    alike: dict[object, list[tuple[np.ndarray, Any]]] = {}
    for rows, timeline in parts:
        if isinstance(timeline, Series) and len(parts) * len(timeline.times_us) <= _MOST_JOINED_VALUES:
            alike.setdefault(timeline.times_us.tobytes(), []).append((rows, timeline))
        elif isinstance(timeline, LocalSchedule):
            alike.setdefault(tuple(timeline._marks), []).append((rows, timeline))
        else:
            follow(timeline, partial(apply, rows))
    for group in alike.values():
        source = np.repeat(np.arange(len(group)), [len(rows) for rows, _ in group])
        joined = _join([timeline for _, timeline in group])
        follow(joined, partial(_spread, apply, np.concatenate([rows for rows, _ in group]), source))


def _join(alike: list[Any]) -> Timeline[Any]:
    first = alike[0]
    if isinstance(first, Series):
        return Series(first.times_us, np.column_stack([series.values for series in alike]))
    return LocalSchedule(first._calendar, first._marks, lambda local: np.array([each._value(local) for each in alike]))


def _spread(apply: Callable[..., None], rows: np.ndarray, source: np.ndarray, values: np.ndarray) -> None:
    apply(rows, values[source])


DailyValues = Annotated[list[Number], Field(min_length=1, max_length=1440)]


def daily_pattern(calendar: Calendar, values: list[float]) -> Timeline[float]:
    """The values share each local day evenly, from midnight."""
    count = len(values)
    marks = [-(-index * DAY // count) for index in range(count) if values[index] != values[index - 1]]
    return LocalSchedule(calendar, marks, lambda local: values[time_of_day(local) * count // DAY])


def time_of_day(local: datetime) -> int:
    return local.hour * HOUR + local.minute * MINUTE + local.second * SECOND + local.microsecond


def _parse_set(value: Any, names: Sequence[str], example: str, numbered: bool) -> frozenset[int]:
    """Positions in `names`, from a name, a range such as `nov-mar`, or a list of those."""
    found: set[int] = set()
    for item in value if isinstance(value, list) and value else str(value).split(","):
        text = str(item).strip().lower()
        ends: list[int] = []
        for word in (text if numbered else _DAY_GROUPS.get(text, text)).split("-"):
            matches = [
                index
                for index, name in enumerate(names)
                if word.strip() in (name, name[:3]) or (numbered and word.strip() == str(index + 1))
            ]
            if not matches or len(ends) == 2:
                raise invalid(f"cannot read {shown(item)}", f"Write, for example, {example}")
            ends += matches
        found.update((ends[0] + step) % len(names) for step in range((ends[-1] - ends[0]) % len(names) + 1))
    return frozenset(found)


_LISTED = WithJsonSchema({"type": ["string", "integer", "array"]})
Days = Annotated[
    frozenset[int],
    PlainValidator(lambda value: _parse_set(value, DAY_NAMES, "weekdays, weekends, mon-thu or [mon, wed]", False)),
    _LISTED,
]
Months = Annotated[
    frozenset[int],
    PlainValidator(lambda value: _parse_set(value, MONTH_NAMES, "jun-sep or [6, 7, 8]", True)),
    _LISTED,
]


class Period(Section):
    """A stretch of the local day, on some days and months. `from: 22:00, to: 06:00` wraps round midnight."""

    begin: TimeOfDay = Field(0, alias="from")
    end: TimeOfDay = Field(DAY, alias="to")
    days: Days = frozenset(range(7))
    months: Months = frozenset(range(12))

    @model_validator(mode="after")
    def _has_length(self) -> "Period":
        if self.begin == self.end:
            raise invalid("'from' and 'to' are the same time", "Leave both out for the whole day")
        return self

    def covers(self, month: int, weekday: int, clock_us: int) -> bool:
        """Months and weekdays count from 0, and are those of the instant, not of the period's start."""
        if self.begin < self.end:
            on_clock = self.begin <= clock_us < self.end
        else:
            on_clock = clock_us >= self.begin or clock_us < self.end
        return on_clock and weekday in self.days and month in self.months


AnyPeriod = TypeVar("AnyPeriod", bound=Period)


def marks_of(periods: Iterable[Period]) -> set[int]:
    return {mark for period in periods for mark in (period.begin, period.end)}


def first_covering(periods: Sequence[AnyPeriod], local: datetime) -> AnyPeriod | None:
    clock = time_of_day(local)
    return next((each for each in periods if each.covers(local.month - 1, local.weekday(), clock)), None)
