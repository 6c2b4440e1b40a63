"""A price or a carbon intensity that a live run revises as it goes."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from wattville.base.times import DAY, SECOND
from wattville.environment.clock import Calendar
from wattville.environment.feeds import RATE, DataFeed, Rows
from wattville.environment.files.citylearn import citylearn_series
from wattville.environment.files.intervals import Intervals, steady
from wattville.environment.files.messages import rates_in_message
from wattville.environment.files.options import Reading
from wattville.environment.files.series import Quantity, parse_context, read_rates, read_series
from wattville.environment.tariff.day_ahead import DayAhead, last_day_again
from wattville.environment.tariff.rate import Changes
from wattville.environment.timelines import NEVER, Constant, Series, Spliced, Timeline

_RENEWALS = 8  # a reading that is repeated is recorded this often in its lifetime, at most
_LONGEST_FORECAST_US = 9 * DAY
_STAND_INS = {
    None: "the last day repeats",
    "repeat": "earlier days repeat",
    "hold": "the last value holds",
    "zero": "0 applies",
}
_NAMES = {"price": "prices", "export_price": "export prices", "carbon": "carbon intensities"}


class FedSeries(Spliced[float]):
    """What has applied stays as it was. What is known follows, and in its gaps and after its end, a stand-in."""

    is_fed, _fixed = True, False

    def __init__(self, first: Series | float, calendar: Calendar, outside: str | None, known_until_us: int) -> None:
        """`first` is the file as it was read at the start, or else the fallback."""
        self._calendar, self._outside, self.revision = calendar, outside, 0
        self._fallback = None if isinstance(first, Series) else first
        self._laid: Changes[float] = Changes(float(first.values[0]) if isinstance(first, Series) else first)
        if isinstance(first, Series):
            for time_us, value in zip(first.times_us[1:].tolist(), first.values[1:].tolist(), strict=True):
                self._laid.add(time_us, value)
        self.foreseen_until_us = -NEVER  # the end of a forecast that came as one
        super().__init__(self._laid, NEVER if outside else known_until_us, Constant(0.0))
        if not outside:  # which is in the series already
            self._beyond = self._stand_in()

    def revise(self, rows: Intervals, now_us: int) -> None:
        """With all that is known from now on."""
        self._stand_in_until(now_us)
        self._laid.forget_from(now_us)
        self.until_us, origin_us = now_us, self._calendar.origin_us
        starts, ends = ((times - origin_us).tolist() for times in (rows.starts, rows.ends))
        for start_us, end_us, value in zip(starts, ends, rows.values.tolist(), strict=True):
            if start_us > self.until_us:
                self._beyond = self._stand_in()
                self._stand_in_until(start_us)
            self._laid.add(start_us, value)
            self.until_us = end_us
        self._beyond = self._stand_in()
        self.foreseen_until_us = -NEVER if self._fallback is None else self.until_us
        self.revision += 1

    def _stand_in(self) -> Timeline[float]:
        if self._fallback is not None:
            return Constant(self._fallback)
        if self._outside in ("hold", "zero"):
            return Constant(self._laid.at(self.until_us - 1) if self._outside == "hold" else 0.0)
        return last_day_again(self._laid, self._calendar, self.until_us)

    def _stand_in_until(self, until_us: int) -> None:
        while (time_us := self.until_us) < until_us:
            self._laid.add(time_us, self._beyond.at(time_us))
            self.until_us = min(until_us, self._beyond.next_change(time_us))


class FedDayAhead(DayAhead):
    """Nothing is known before it has arrived. While data are missing, the stand-in is known, since it is a rule."""

    def __init__(
        self, value: Callable[[float], float], series: FedSeries, calendar: Calendar, published_us: int | None
    ) -> None:
        super().__init__(value, series, calendar, published_us, NEVER)
        self._series, self._revision = series, 0

    def known_at(self, time_us: int) -> Timeline[float]:
        series = self._series
        if self._revision != series.revision:
            self._revision, self._guess = series.revision, None
        has_an_end = time_us < series.until_us < NEVER
        self._end_us = series.until_us if has_an_end else time_us // DAY * DAY + _LONGEST_FORECAST_US
        return super().known_at(time_us)


class RateFeed(DataFeed):
    """`keys` are those beside `file` or `topic`."""

    speaker = "grid"
    series: FedSeries

    def __init__(self, keys: Any, quantity: Quantity, calendar: Calendar) -> None:
        super().__init__(calendar, [keys.file] if keys.file else [], getattr(keys, "topic", None))
        self._keys, self._quantity = keys, quantity
        self.kind = "export_price" if quantity.outgoing else quantity.measure
        self.what, self.may_lack_first = _NAMES[self.kind], bool(keys.outside)
        self.stand_in = f"the fallback of {keys.fallback:g} applies" if self.topic else _STAND_INS[keys.outside]
        names = (*Reading.model_fields, "file", "topic", "stale_after", "fallback")
        self.identity = self.kind, *(getattr(keys, name, None) for name in names)

    def begin(self, end_us: int | None, notes: list[str]) -> None:
        if self.topic:
            self.series = FedSeries(self._keys.fallback, self.calendar, None, 0)
            return
        rows, outside = self.read_files(self.files), self._keys.outside
        last_us = int(rows[RATE].ends[-1]) - self.calendar.origin_us
        # The file need cover only the start, since more may be written to it.
        first = self._read_series(end_us if outside or last_us <= 0 else min(last_us, end_us or NEVER), notes)
        self.learn(rows, 0)
        self.series = FedSeries(first, self.calendar, outside, last_us)

    def _read_series(self, end_us: int | None, notes: list[str]) -> Series:
        return read_series(self.files[0], self._quantity, self.calendar, end_us, notes, self._keys)

    def read_files(self, paths: Sequence[Path]) -> Rows:
        return {RATE: read_rates(paths[0], self._quantity, self.calendar, self._keys)}

    def read_message(self, document: Any, now_us: int, notes: list[str]) -> tuple[Rows, bool]:
        context = parse_context(Path(self.source), self._keys, self.calendar, self._quantity.measure)
        found = rates_in_message(document, self._quantity, self.calendar, context, notes)
        if isinstance(found, Intervals):
            return {RATE: found}, False
        now, grain_us = self.calendar.origin_us + now_us, max(1, self._keys.stale_after // _RENEWALS // SECOND) * SECOND
        end = -(-(now + self._keys.stale_after) // grain_us) * grain_us
        return {RATE: steady(np.array([now]), np.array([end]), np.array([found]))}, True

    def revise(self, now_us: int) -> None:
        if RATE in self.known:
            self.series.revise(self.known[RATE], now_us)


def series_from(
    keys: Any,
    quantity: Quantity,
    calendar: Calendar,
    end_us: int | None,
    notes: list[str],
    feeds: dict[str, DataFeed] | None,
) -> Series | FedSeries | Constant[float]:
    """From a file or a topic. `feeds` are those of a live run or its replay; in any other, nothing changes."""
    if keys.file and (feeds is None or citylearn_series(keys.file, quantity.measure, calendar, end_us, [])):
        return read_series(keys.file, quantity, calendar, end_us, notes, keys)
    if feeds is None:
        note = f"{keys.topic}: only a live run hears this topic, so its fallback of {keys.fallback:g} applies"
        notes += [note] * (note not in notes)
        return Constant(keys.fallback)
    return enlisted(RateFeed(keys, quantity, calendar), keys.column or (), end_us, notes, feeds)


def enlisted(
    feed: RateFeed, columns: Sequence[str], end_us: int | None, notes: list[str], feeds: dict[str, DataFeed]
) -> FedSeries:
    """Tariffs that read one source in one way share its feed."""
    for other in feeds.values():
        if isinstance(other, RateFeed) and other.identity == feed.identity:
            return other.series
    feed.begin(end_us, notes)
    feed.enlist(feeds, *columns)
    return feed.series
