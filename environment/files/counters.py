"""Readings that count up, and may dip, jump or start again."""

import itertools

import numpy as np

from wattville.base.times import DAY, HOUR
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.intervals import Intervals, is_vague

_LOOK_AHEAD = 12
_BEYOND_A_HOME_KW = 100


def is_counter(instants: np.ndarray, kwh: np.ndarray, named_so: bool, context: ParseContext) -> bool:
    """Whether the values keep rising, to more than an interval could hold."""
    known = kwh[~np.isnan(kwh)]
    changes = np.diff(known)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if _starts_again_daily(instants, known):
        rests_at_the_top = ((changes[:-1] == 0) & (changes[1:] < 0)).sum() >= falls / 2
        if named_so or rests_at_the_top:
            return True
        context.query(
            "its values rise all day and start again, as a counter of the day's energy does",
            {"counter": True},
            {"counter": False},
        )
    if not rises or falls > rises / 8:
        return False
    if named_so:
        return True
    large = known.max() / (np.median(np.diff(instants)) / HOUR) > _BEYOND_A_HOME_KW
    if large and (known[0] > 10 * np.median(changes[changes > 0]) or (rises >= 24 and not falls)):
        return True
    if rises >= 8 and not falls and np.median(np.diff(instants)) >= 23 * HOUR:  # no use grows every single day
        return True
    cause = "its values keep rising, so they may be a counter's readings and not each interval's energy"
    if rises >= 12 and (large or not falls):
        context.doubt(cause, "counter", True, False)
        return not falls
    if rises >= 4 and not falls:
        context.query(cause, {"counter": True}, {"counter": False})
    return False


def _starts_again_daily(instants: np.ndarray, known: np.ndarray) -> bool:
    changes = np.diff(known)
    falls, days = changes < 0, np.ptp(instants) / DAY
    is_daily = max(1, days - 2) <= falls.sum() <= days + 1 and (changes > 0).sum() >= 5 * falls.sum()
    return bool(is_daily and (known[1:][falls] < 0.15 * known[:-1][falls]).all())


def counter_intervals(instants: np.ndarray, kwh: np.ndarray, context: ParseContext) -> Intervals:
    """Mean kW between readings. Stray readings are left out, so that a dip and its recovery add nothing."""
    instants, kwh = instants[~np.isnan(kwh)], kwh[~np.isnan(kwh)]
    if len(kwh) < 2:
        raise context.error("has fewer than two readings", "A counter needs two to give any energy")
    counted_from = int(np.argmax(kwh > 0))
    if (
        counted_from
        and kwh[counted_from] > 50 * np.diff(kwh[counted_from:]).max(initial=0)
        and len(kwh) > counted_from + 4
    ):
        context.note("the counter's first readings are zero, and are taken as missing")
        instants, kwh = instants[counted_from:], kwh[counted_from:]
    readings = kwh.tolist()
    rows, gains, restarts = [0], list[float](), 0
    for row, reading in enumerate(readings[1:], 1):
        level = readings[rows[-1]]
        gain = reading - level
        if gain < 0:
            ahead = readings[row : row + _LOOK_AHEAD]
            jumps_back = any(now >= level and now - before >= -0.9 * gain for before, now in itertools.pairwise(ahead))
            if len(rows) > 1 and reading >= readings[rows[-2]] > 0 and max(ahead) < level and -gain > 1:
                rows.pop()  # the reading before was a spike
                gains.pop()
                gain = reading - readings[rows[-1]]
            elif jumps_back or -gain < min(1, level / 2):
                continue
            else:
                restarts += 1
                gain = reading if reading < level / 2 and reading <= 2 * max(gains[-96:], default=0) else 0.0
        rows.append(row)
        gains.append(gain)
    if len(rows) < 2:
        raise context.error("its counter only falls", "Check the column, or add 'counter: false'")
    context.note("the values are a counter's readings; the energy between two is spread evenly")
    if strays := len(readings) - len(rows):
        context.note(f"left out {counted(strays, 'reading')} where the counter dips or jumps and comes back")
    if restarts:
        context.note(f"the counter starts again {counted(restarts, 'time')}")
    times, energy = instants[rows], np.array(gains)
    steps = np.diff(times)
    rates = energy / (steps / HOUR)
    usual_peak = np.sort(rates[rates > 0])[-4:].min(initial=np.inf)
    if len(rates) >= 24 and (leaps := rates > max(_BEYOND_A_HOME_KW, 50 * usual_peak)).any():
        leap = f"{energy[leaps].sum():,.0f} kWh in {counted(int(leaps.sum()), 'step')}"
        context.note(f"the counter leaps by {leap}, as when a meter is replaced; that adds no energy")
        energy[leaps] = 0
    return Intervals(times[:-1], times[1:], energy / (steps / HOUR), is_vague(steps) & (energy > 0))
