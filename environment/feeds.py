"""A source of data that may change while a live run goes on, and the news by which a change enters the run.

News is the payload of a `$feed/...` message. It has one of these keys:

- `rows`: for each quantity, a list of `[start, step, values]`, with times in seconds since 1970 UTC
- `fault`: why the source could not be used
- `note`: something that was assumed
- `leap`: how far the level of the rows that follow is from that of the earlier ones
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from wattville.base.times import SECOND
from wattville.base.values import LARGEST
from wattville.environment.clock import Calendar
from wattville.environment.files.coverage import ENDLESS_HORIZON
from wattville.environment.files.intervals import Intervals, joined, steady
from wattville.environment.timelines import NEVER

FEED = "$feed/"
RATE = "per_kwh"
RANGES = {
    RATE: (-LARGEST, LARGEST),
    "temperature_c": (-90.0, 70.0),
    "dew_point_c": (-90.0, 70.0),
    "wind_m_s": (0.0, 130.0),
} | dict.fromkeys(("ghi_w_m2", "dni_w_m2", "dhi_w_m2"), (0.0, 3200.0))
_LEAP = 30  # cents make 100, and MWh 1,000
_LAST_SECOND = 2**37
_NO_ROWS = steady(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

Rows = dict[str, Intervals]
"""By quantity."""


class DataFeed:
    """What one file, topic or service has said of the present and the future. Times are the run's, but for `known`."""

    kind: str
    what: str  # the data, in a sentence
    stand_in: str  # what applies without data, as a clause
    speaker: str  # the agent of the community that announces its events
    credit = ""  # for the notes, once its data are used

    def __init__(self, calendar: Calendar, files: Sequence[Path] = (), topic: str | None = None, service: str = ""):
        self.calendar, self.files, self.topic = calendar, tuple(files), topic
        self.stamps = stamps_of(files)  # before they are read, so that no later change is missed
        self.source = files[0].name if files else topic or service
        self.label = f"the topic {topic}" if topic else self.source
        self.known: Rows = {}
        self.may_lack_first = False  # the user has said what applies outside the file's dates

    def enlist(self, feeds: dict[str, "DataFeed"], *details: str) -> None:
        """Under a topic that names the source, so that a recording cannot revise another scenario's other file."""
        first = topic = FEED + "/".join(
            quote(each, "", errors="replace") for each in (self.source, *details, self.kind)
        )
        count = 1
        while topic in feeds:
            topic = f"{first}/{(count := count + 1)}"
        feeds[topic] = self

    def read_files(self, paths: Sequence[Path]) -> Rows:
        """Of files that stand where `files` do. It changes nothing, so any thread may call it."""
        raise NotImplementedError

    def read_message(self, document: Any, now_us: int, notes: list[str]) -> tuple[Rows, bool]:
        """Its rows, and whether it is a reading of the present."""
        raise NotImplementedError

    def revise(self, now_us: int) -> None:
        """Put what is known in force, from this instant on."""
        raise NotImplementedError

    def learn(self, rows: Rows, now_us: int) -> None:
        """They replace what was known of their times. The past is dropped."""
        for quantity, new in rows.items():
            old = self.known.get(quantity, _NO_ROWS)
            self.known[quantity] = _laid_over(old, new, self.calendar.origin_us + now_us)

    def news_in(self, rows: Rows, now_us: int) -> Rows:
        """Those that are not over, and not known already."""
        now, news = self.calendar.origin_us + now_us, {}
        for quantity, new in rows.items():
            new = new[(new.ends > now) & (new.starts < now + ENDLESS_HORIZON)]
            if len(old := self.known.get(quantity, _NO_ROWS)):
                at = old.ends.searchsorted(new.starts.clip(now), "right").clip(max=len(old) - 1)
                same = (old.starts[at] <= new.starts.clip(now)) & (old.ends[at] >= new.ends)
                new = new[~(same & (old.values[at] == new.values))]
            if len(new):
                news[quantity] = new
        return news

    def leap_in(self, rows: Rows, now_us: int) -> str:
        """How a series of rates differs in level from what is known, if as much as another unit would make it."""
        old, new = self.known.get(RATE, _NO_ROWS), self.news_in(rows, now_us).get(RATE, _NO_ROWS)
        if not len(old) or not len(new) or (len(rows[RATE]) == 1 and not self.files):
            return ""
        ahead = rows[RATE][rows[RATE].ends > self.calendar.origin_us + now_us]
        if new.hours.sum() < min(12, ahead.hours.sum() / 2):
            return ""  # a spike
        before, after = _usual_size(old), _usual_size(new)
        if not (0 < _LEAP * before < after or 0 < _LEAP * np.abs(new.values).max() < before):
            return ""
        return f"from about {before:.3g} to about {after:.3g} per kWh"

    def at(self, time_us: int) -> str:
        """What it lacks of all that it has ever given, as `what` or a part of that. So a feed is a timeline."""
        time = np.array([self.calendar.origin_us + time_us])
        missing = {quantity for quantity, rows in self.known.items() if np.isnan(values_at(rows, time)[0])}
        return self.what if len(missing) == len(self.known) else self.named(missing)

    def named(self, quantities: set[str]) -> str:
        return " or ".join(sorted(quantities))

    def next_change(self, time_us: int) -> int:
        time, first = self.calendar.origin_us + time_us, NEVER
        for edges in (each for rows in self.known.values() for each in (rows.starts, rows.ends)):
            if (at := int(edges.searchsorted(time, "right"))) < len(edges):
                first = min(first, int(edges[at]) - self.calendar.origin_us)
        return first


def stamps_of(paths: Sequence[Path]) -> list[tuple[int, ...] | None]:
    """What changes when a file does; None for one that is not there."""
    stamps: list[tuple[int, ...] | None] = []
    for path in paths:
        try:
            status = path.stat()
            stamps.append((status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino))
        except OSError:
            stamps.append(None)
    return stamps


def values_at(rows: Intervals, times: np.ndarray) -> np.ndarray:
    """NaN where there is no row."""
    if not len(rows):
        return np.full(len(times), np.nan)
    at = (rows.starts.searchsorted(times, "right") - 1).clip(0)
    return np.where((rows.starts[at] <= times) & (times < rows.ends[at]), rows.values[at], np.nan)


def _usual_size(rows: Intervals) -> float:
    """The median over time."""
    order = np.abs(rows.values).argsort()
    hours = rows.hours[order].cumsum()
    return abs(float(rows.values[order[hours.searchsorted(hours[-1] / 2)]]))


def _laid_over(old: Intervals, new: Intervals, since: int) -> Intervals:
    """Neighbours with one value become one row."""
    edges = np.unique(np.concatenate([old.starts, old.ends, new.starts, new.ends]).clip(since))
    values = values_at(new, edges[:-1])
    values = np.where(np.isnan(values), values_at(old, edges[:-1]), values)
    firsts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    return steady(edges[firsts], np.append(edges[firsts[1:]], edges[-1:])[: len(firsts)], values[firsts]).present()


def packed(rows: Rows) -> dict[str, list[Any]]:
    """Rows that follow each other at one step share a list."""
    runs: dict[str, list[Any]] = {}
    for quantity, own in rows.items():
        last_end, lists = None, runs.setdefault(quantity, [])
        starts, ends = ((times // SECOND).tolist() for times in (own.starts, own.ends))
        for start, end, value in zip(starts, ends, own.values.tolist(), strict=True):
            if start == last_end and end - start == lists[-1][1]:
                lists[-1][2].append(value)
                last_end = end
            elif end > start:
                lists.append([start, end - start, [value]])
                last_end = end
    return {quantity: lists for quantity, lists in runs.items() if lists}


def unpacked(runs: Mapping[str, Sequence[Any]]) -> Rows:
    def rows(start_s: int, step_s: int, values: Sequence[float]) -> Intervals:
        edges = (start_s + step_s * np.arange(len(values) + 1, dtype=np.int64)) * SECOND
        return steady(edges[:-1], edges[1:], np.array(values, dtype=float))

    return {quantity: joined([rows(*run) for run in own]) for quantity, own in runs.items()}


def is_news(payload: Mapping[str, Any]) -> bool:
    """Whether a recorded payload is whole."""
    if list(payload) in (["fault"], ["note"], ["leap"]):
        return all(isinstance(text, str) for text in payload.values())
    runs = payload.get("rows")
    return len(payload) == 1 and isinstance(runs, Mapping) and all(_are_runs(*each) for each in runs.items())


def _are_runs(quantity: str, runs: Any) -> bool:
    if quantity not in RANGES or not isinstance(runs, list | tuple) or not runs:
        return False
    (low, high), end_s = RANGES[quantity], -_LAST_SECOND
    for run in runs:
        match run:
            case [int(start_s), int(step_s), [_, *_] as values] if start_s >= end_s and step_s > 0:
                end_s = start_s + step_s * len(values)
                if not all(type(each) in (int, float) and low <= each <= high for each in values):
                    return False
            case _:
                return False
    return end_s <= _LAST_SECOND
