"""Prices that come out a day at a time, and what can be known of them at an instant."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import datetime, time, timedelta

from wattville.environment.clock import Calendar
from wattville.environment.tariff.rate import Derived
from wattville.environment.timelines import LocalSchedule, Spliced, Timeline, time_of_day


class DayAhead(Derived[float]):
    """Each local day's prices are published on the day before, at `published_us` on the local clock, or all at once.

    None is known beyond `end_us`, where the file ends.
    """

    def __init__(
        self,
        value: Callable[[float], float],
        series: Timeline[float],
        calendar: Calendar,
        published_us: int | None,
        end_us: int,
    ) -> None:
        super().__init__(value, series)
        self._calendar, self._published_us, self._end_us = calendar, published_us, end_us
        self._guess: Spliced[float] | None = None

    def known_at(self, time_us: int) -> Timeline[float]:
        until_us, local = self._end_us, self._calendar.local(time_us)
        if self._published_us is not None:
            first_unknown = local.date() + timedelta(days=1 + (time_of_day(local) >= self._published_us))
            until_us = min(until_us, self._calendar.from_local(datetime.combine(first_unknown, time())))
        if self._guess is None or self._guess.until_us != until_us:
            self._guess = Spliced(self, until_us, last_day_again(self, self._calendar, until_us))
        return self._guess


def last_day_again(prices: Timeline[float], calendar: Calendar, until_us: int) -> Timeline[float]:
    """Each day as the one before that instant, by the local clock."""
    time_us, by_clock = calendar.from_local(calendar.local(until_us) - timedelta(days=1)), {}
    while time_us < until_us:
        by_clock[time_of_day(calendar.local(time_us))] = prices.at(time_us)
        time_us = prices.next_change(time_us)
    marks = sorted(by_clock)
    return LocalSchedule(calendar, marks, lambda local: by_clock[marks[bisect_right(marks, time_of_day(local)) - 1]])
