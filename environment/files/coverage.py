"""Makes a channel cover a run: fills its short gaps, and applies the user's remedy to the rest."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from wattville.base.times import DAY, HOUR, MINUTE, format_duration
from wattville.environment.clock import WARM_UP_US, Calendar
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.intervals import Intervals, joined, steady

LONGEST_SHORT_GAP = 3 * HOUR
_MOST_REPEATS, _MOST_REPEATED_ROWS = 3_000_000, 200_000_000
ENDLESS_HORIZON = 5 * 366 * DAY
"""How far `outside: repeat` lays a file out for a run that has no end."""


def gaps_in(channel: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """Their starts and ends."""
    before = np.flatnonzero(channel.starts[1:] > channel.ends[:-1])
    return channel.ends[before], channel.starts[before + 1]


def described(starts: np.ndarray, ends: np.ndarray, calendar: Calendar, noun: str = "gap") -> str:
    longest = int(np.argmax(ends - starts))
    length = int(ends[longest] - starts[longest])
    size = format_duration(
        round(length / (HOUR if length > DAY else MINUTE)) * (HOUR if length > DAY else MINUTE) or length
    )
    when = f"{size} from {clock_time(starts[longest], calendar)}"
    return f"a {noun} of {when}" if len(starts) == 1 else f"{counted(len(starts), noun)} (the longest: {when})"


def clock_time(epoch_us: int, calendar: Calendar) -> str:
    return f"{calendar.local(int(epoch_us) - calendar.origin_us):%Y-%m-%d %H:%M}"


def check_dates(
    first: int, last: int, calendar: Calendar, end_us: int | None, context: ParseContext, *remedies: str
) -> bool:
    """Whether the run goes outside a file's dates. That is a doubt, unless the user has picked a remedy."""
    begin, end = calendar.origin_us, calendar.origin_us + (end_us or 1)
    if first <= begin and end <= last:
        if end_us is None and not context.reading.outside:
            then = "holds its last value" if "hold" in remedies else "has no more of it"
            context.note(f"it ends at {clock_time(last, calendar)}, and a run that goes on {then}")
        return False
    dates = f"{clock_time(first, calendar)} to {clock_time(last, calendar)}"
    if context.reading.outside in remedies:
        context.note(f"the run goes outside its dates, {dates}, with 'outside: {context.reading.outside}'")
    else:
        run = f"{clock_time(begin, calendar)} to {clock_time(end, calendar)}"
        cause = f"covers {dates}, but the run is from {run}, so start and duration must change or the file be extended"
        context.doubt(cause, "outside", *remedies)
    return True


def covering(channel: Intervals, calendar: Calendar, end_us: int | None, context: ParseContext) -> Intervals:
    """The channel with no hole inside the run. Holes elsewhere do not matter, and stay."""
    reading = context.reading
    begin, end = calendar.origin_us, calendar.origin_us + (end_us or ENDLESS_HORIZON)
    # A log of changes begins and ends some moments off the hour.
    slack = MINUTE * 2 if channel.starts[0] % MINUTE or channel.ends[-1] % MINUTE else 0
    first, last = int(channel.starts[0]), int(channel.ends[-1])
    check_dates(first - slack, last + slack, calendar, end_us, context, "repeat", "hold", "zero")

    starts, ends = gaps_in(channel)
    short, in_run = ends - starts <= LONGEST_SHORT_GAP, (ends > begin) & (starts < end)
    if (short & in_run).any():
        context.note(
            f"filled {described(starts[short & in_run], ends[short & in_run], calendar)} from the values on each side"
        )
    after = channel.starts.searchsorted(ends[short])
    channel = joined(
        [channel, steady(starts[short], ends[short], (channel.values[after - 1] + channel.values[after]) / 2)]
    )

    starts, ends = starts[~short & in_run], ends[~short & in_run]
    vague = channel[channel.vague & (channel.ends > begin) & (channel.starts < end)]
    if len(starts) or len(vague):
        what = described(np.append(starts, vague.starts), np.append(ends, vague.ends), calendar, "long gap")
        if reading.gaps:
            kept = "; across those between two readings, the file's own value is kept" if len(vague) else ""
            context.note(f"has {what} in the run, with 'gaps: {reading.gaps}'{kept}")
        else:
            context.doubt(f"has {what} in the run", "gaps", "fill", "hold", "zero")
    if context.doubts:
        return channel
    holes = [
        (max(start, begin), min(stop, end), reading.gaps)
        for start, stop in zip(starts.tolist(), ends.tolist(), strict=True)
    ]
    if reading.outside:
        holes += [(begin, min(first, end), reading.outside), (max(last, begin - WARM_UP_US), end, reading.outside)]
    repeats = (max(0, first - begin) + max(0, end - last)) / (last - first) if reading.outside == "repeat" else 0
    repeats = min(repeats, (end - begin) / (last - first))
    if repeats > _MOST_REPEATS or repeats * len(channel) > _MOST_REPEATED_ROWS:
        cause = f"its {counted(len(channel), 'row')} would be repeated {repeats:,.0f} times to cover the run"
        raise context.error(cause, "Use a longer or coarser file, a shorter run, or 'outside: hold'")
    donor = _Donor(channel, calendar)
    return joined([channel, *(part for hole in holes if hole[0] < hole[1] for part in donor.patches(*hole))])


def without_gaps(channel: Intervals, calendar: Calendar, context: ParseContext) -> Intervals:
    """Over its own dates, for a run that takes them as they come. Long gaps stay unless the user has a remedy."""
    first, last = int(channel.starts[0]), int(channel.ends[-1])
    own = Calendar(calendar.local(first - calendar.origin_us), calendar.zone)
    filled = covering(channel, own, last - first, replace(context, notes=[], doubts=[]))
    return filled if context.reading.gaps else filled[~filled.vague]


class _Donor:
    """Lends a file's other days to a hole, at the same local time and, where it can, weekday and season."""

    def __init__(self, channel: Intervals, calendar: Calendar) -> None:
        self._channel, self._calendar = channel, calendar
        self._first, self._last = int(channel.starts[0]), int(channel.ends[-1])
        self._gaps = gaps_in(channel)

    def patches(self, start: int, end: int, remedy: str | None) -> Iterator[Intervals]:
        channel = self._channel
        held = channel.values[max(0, int(channel.starts.searchsorted(start)) - 1)]
        if remedy in ("hold", "zero"):
            yield steady(np.array([start]), np.array([end]), np.array([held if remedy == "hold" else 0.0]))
            return
        while start < end:
            stop = min(end, self._next_midnight(start))
            shift = next((each for each in self._shifts(start, stop) if self._has(start - each, stop - each)), None)
            if shift is None:  # the file has no such part of a day, so it is played end to end
                shift = start - self._first - (start - self._first) % (self._last - self._first)
                stop = min(stop, self._last + shift)
            part = channel[
                channel.ends.searchsorted(start - shift, "right") : channel.starts.searchsorted(stop - shift)
            ]
            yield replace(part, starts=(part.starts + shift).clip(start), ends=(part.ends + shift).clip(None, stop))
            start = stop

    def _next_midnight(self, time: int) -> int:
        calendar = self._calendar
        midnight = calendar.local(time - calendar.origin_us).replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
        return calendar.from_local(midnight + timedelta(days=1)) + calendar.origin_us

    def _has(self, start: int, end: int) -> bool:
        next_gap = self._gaps[1].searchsorted(start, "right")
        clear = next_gap == len(self._gaps[0]) or self._gaps[0][next_gap] >= end
        return self._first <= start and end <= self._last and bool(clear)

    def _shifts(self, start: int, end: int) -> Iterator[int]:
        calendar, days = self._calendar, (self._last - self._first + HOUR) // DAY
        away = (start - self._first) // DAY
        bases = [0] if 0 <= away < days else []
        if days >= 360:
            bases += [
                round(years * 365.25 / 7) * 7 for years in (away // 365, away // 365 + 1, away // 365 - 1) if years
            ]
            bases.sort(key=lambda base: max(0, base - away, away - base - days))
        elif not bases:
            period = days // 7 * 7 or days or 1
            bases = [away // period * period]
        weeks = [sign * 7 * count for count in range(1, min(53, days // 7 + 2)) for sign in (1, -1)]
        middle = calendar.local((start + end) // 2 - calendar.origin_us)
        for base in bases:
            for shift in (0, *weeks, *(sign * count for count in range(1, 8) for sign in (1, -1))):
                yield calendar.from_local(middle) - calendar.from_local(middle - timedelta(days=base + shift))


def summed(parts: list[Intervals]) -> tuple[np.ndarray, np.ndarray]:
    """The instants at which any part changes, and from each of them on, every part's value."""
    times = np.unique(np.concatenate([part.starts for part in parts]))
    return times, np.array([part.values[(part.starts.searchsorted(times, "right") - 1).clip(0)] for part in parts])
