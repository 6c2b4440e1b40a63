"""The one clock: SimPy, counting whole microseconds from the start of the run."""

import math
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta, tzinfo
from enum import IntEnum
from heapq import heappush
from operator import attrgetter
from typing import Any

import pandas as pd
import simpy

from wattville.base.garbage_collection import collect_as_usual, collect_rarely
from wattville.base.times import DAY, EPOCH, Duration, epoch_us, in_zone, parse_datetime, parse_duration

WARM_UP_US = 3 * DAY
"""The clock starts this long before the run."""


class Phase(IntEnum):
    """The order of things due at one instant. These are SimPy priorities."""

    ADVANCE = -5
    SETTLE = -4
    CONDITIONS = -3  # the weather and the devices' own schedules move on
    SENSORS = -2
    CONTROLLERS = 1  # SimPy's NORMAL, so a user's own processes wake here too
    COMMANDS = 2
    OCCUPANTS = 3
    EVENTS = 4


class Calendar:
    """Converts between the clock's microseconds and local time."""

    def __init__(self, start: datetime, zone: tzinfo, zone_is_stated: bool = True) -> None:
        self.zone, self.zone_is_stated = zone, zone_is_stated
        self.origin_us = epoch_us(in_zone(start, zone))

    def local(self, time_us: int) -> datetime:
        return (EPOCH + timedelta(microseconds=self.origin_us + time_us)).astimezone(self.zone)

    def stamp(self, time_us: int) -> pd.Timestamp:
        """Local time for users. Unlike datetimes, two of these subtract rightly across a clock change."""
        return pd.Timestamp(self.local(time_us))

    def from_local(self, moment: datetime) -> int:
        """The instant of a local clock time. A repeated one is its first, a skipped one an hour on."""
        return epoch_us(moment if moment.tzinfo else moment.replace(tzinfo=self.zone)) - self.origin_us

    def after(self, time_us: int, duration: Duration) -> int:
        if duration.days:
            time_us = self.from_local(self.local(time_us) + timedelta(days=duration.days))
        return time_us + duration.elapsed_us

    def instant(self, when: object) -> int:
        """Read a local date and time, or a duration counted from the start."""
        looks_like_duration = isinstance(when, str) and not any(mark in when for mark in "-/:")
        if looks_like_duration or isinstance(when, timedelta | Duration):
            return self.after(0, parse_duration(when))
        return self.from_local(in_zone(parse_datetime(when), self.zone))


class _ScheduledCall(simpy.Event):
    """An event that is born triggered, as SimPy's own Timeout is."""

    _ok, _value = True, None

    def __init__(self, env: simpy.Environment, action: Callable[[], object]) -> None:
        self.env, self.action, self.callbacks = env, action, [_call]


def _call(event: Any) -> None:
    event.action()


class Clock(simpy.Environment):
    """A SimPy environment with phases. Events sort by time, then phase, then the order of scheduling."""

    _now: int
    _through_us: int | None = None

    now: int = property(attrgetter("_now"))  # type: ignore[assignment]  # read so often that a Python call shows

    def read(self) -> int:
        return self._now

    def timeout(self, delay: float = 0, value: Any = None) -> simpy.Timeout:
        """To the nearest microsecond. SimPy allows any float, but instants here are told apart by equality."""
        return simpy.Timeout(self, round(delay) if math.isfinite(delay) else delay, value)

    def call_at(self, time_us: int, phase: Phase, action: Callable[[], object]) -> None:
        heappush(self._queue, (time_us, phase, next(self._eid), _ScheduledCall(self, action)))  # type: ignore[misc]

    def call_every(self, interval_us: int, phase: Phase, action: Callable[[], object], first_us: int) -> None:
        def repeat() -> None:
            self.call_at(self._now + interval_us, phase, repeat)
            action()

        self.call_at(first_us, phase, repeat)

    def call_at_each(self, times_us: Iterable[int], phase: Phase, action: Callable[[], object]) -> None:
        """They must rise. Only the next waits in the queue."""
        times = iter(times_us)

        def repeat(first: bool = False) -> None:
            if (time_us := next(times, None)) is not None:
                self.call_at(time_us, phase, repeat)
            if not first:
                action()

        repeat(first=True)

    def run_through(self, time_us: int) -> None:
        """Process everything due up to and including `time_us`."""
        self._through_us, queue = time_us, self._queue
        usual = collect_rarely()
        try:
            while queue and queue[0][0] <= time_us:
                self.step()
        finally:
            self._through_us = None
            collect_as_usual(usual)
        self._now = max(self._now, time_us)

    def run_into(self, time_us: int, phase: float) -> None:
        """Process everything due before that instant, and its phases up to and including this one."""
        queue = self._queue
        while queue and queue[0][:2] <= (time_us, phase):
            self.step()
        self._now = max(self._now, time_us)

    @property
    def waiting(self) -> int:
        """How many events are scheduled."""
        return len(self._queue)

    @property
    def is_running(self) -> bool:
        return self._through_us is not None

    def coming_phase(self) -> int | None:
        """That of the next event, if it is due at this instant."""
        return int(self._queue[0][1]) if self._queue and self._queue[0][0] == self._now else None

    def quiet_until(self, phase: Phase) -> int:
        """Events of this phase that were scheduled now, for any time before the one given, would be the very next."""
        until_us = (self._now if self._through_us is None else self._through_us) + 1
        if self._queue:
            time_us, next_phase, _, _ = self._queue[0]
            until_us = min(until_us, math.floor(time_us) + 1 if next_phase > phase else math.ceil(time_us))
        return until_us
