"""Hands a watcher's findings to the simulation: only what is new, so that weeks of them make a small recording."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.base.errors import InputError
from wattville.base.text import replace_lone_surrogates
from wattville.base.times import HOUR
from wattville.environment.feeds import DataFeed, Rows, is_news, packed, values_at
from wattville.environment.files.coverage import clock_time
from wattville.runtime.live.feeds.last_rows import FileRows

if TYPE_CHECKING:
    from wattville.runtime.live.paced import PacedSimulation

SENDER = "feed"
_MOST_FAULTS_AN_HOUR = 10
_MOST_NOTES = 5
_LONGEST_TEXT = 400
_UNENDED = "its last row has no line end, so it may be cut short"


class Courier:
    """`fetch` is for a watcher's own thread, and all else for the run's."""

    def __init__(self, simulation: "PacedSimulation", topic: str, feed: DataFeed) -> None:
        self._simulation, self._topic, self._feed = simulation, topic, feed
        self._lane = simulation.inbox.lane(lambda handle, found: handle(found), 16)
        self._last_fault, self._hour, self._faults = "", 0, 0
        self._notes: set[str] = set()
        self._taken_lines: tuple[str, ...] = ()

    def fetch(self, read: Callable[[], Any], handle: Callable[[Any], None] | None = None) -> bool:
        """Whether it could be read. None is nothing to hand over. By default, rows are read and delivered."""
        try:
            if (found := read()) is not None:
                self._lane.put(handle or self.deliver, found)
        except Exception as error:  # a watcher that died would leave the run with no word of why
            self._lane.put(self.fail, cause_of(error))
            return False
        return True

    def deliver(self, rows: Rows) -> None:
        simulation, calendar = self._simulation, self._feed.calendar
        now = calendar.origin_us + simulation.env.now
        if rows and (end := max(int(each.ends[-1]) for each in rows.values())) <= now:
            self.fail(f"its times end at {clock_time(end, calendar)}, which the run has passed")
            return
        news = {"rows": packed(self._feed.news_in(rows, simulation.env.now))}
        if not is_news(news):
            self.fail("it has a time or a value that is impossible")
            return
        self._last_fault = ""
        if change := self._feed.leap_in(rows, simulation.env.now):
            simulation.take(self._topic, {"leap": change}, SENDER)
        if news["rows"]:
            simulation.take(self._topic, news, SENDER)

    def deliver_at_once(self, found: FileRows) -> None:
        """Only the sure rows. Whether the file's times are over is judged with the others too."""
        if not found.lines or not all(map(str.startswith, found.lines, self._taken_lines)):
            self._taken_lines = ()
        if found.sure and (not found.unsure or self._feed.news_in(found.sure, self._simulation.env.now)):
            self.deliver(found.sure)

    def deliver_last_rows(self, found: FileRows) -> None:
        """They replace nothing that is known, unless that came from the same line when it was shorter."""
        feed, now_us = self._feed, self._simulation.env.now
        now = feed.calendar.origin_us + now_us
        if all(rows.ends[-1] <= now for rows in [*found.sure.values(), *found.unsure.values()]):
            self.deliver(found.unsure)  # which says so
        has_grown, free = bool(self._taken_lines), {}
        for quantity, rows in feed.news_in(found.unsure, now_us).items():
            is_free = np.isnan(values_at(feed.known.get(quantity, rows[:0]), rows.starts.clip(now))) | has_grown
            if not is_free.all():
                self.note(f"{_UNENDED}, and does not replace what was known of its time. End the file with a line end")
            if is_free.any():
                free[quantity] = rows[is_free]
        if free:
            self._taken_lines = found.lines
            self.note(f"{_UNENDED}. It applies, since the file stayed as it was. End the file with a line end")
            self.deliver(free)

    def fail(self, cause: str) -> None:
        """A fault that lasts is told once."""
        if (hour := self._simulation.env.now // HOUR) != self._hour:
            self._hour, self._faults = hour, 0
        if cause != self._last_fault and self._faults < _MOST_FAULTS_AN_HOUR:
            self._last_fault, self._faults = cause, self._faults + 1
            self._simulation.take(self._topic, {"fault": _short(cause)}, SENDER)

    def note(self, text: str) -> None:
        if text not in self._notes and len(self._notes) < _MOST_NOTES:
            self._notes.add(text)
            self._simulation.take(self._topic, {"note": _short(text)}, SENDER)


def cause_of(error: Exception) -> str:
    """Without the source's name, which the note has already."""
    if not isinstance(error, InputError):
        return f"{type(error).__name__}: {error}"
    fault = error.faults[0]
    return ". ".join(filter(None, [f"line {fault.line}: " * bool(fault.line) + fault.cause, fault.fix]))


def _short(text: str) -> str:
    return replace_lone_surrogates(text[:_LONGEST_TEXT])
