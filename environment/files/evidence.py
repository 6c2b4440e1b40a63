"""What the numbers say about a meter's channels, whatever those are called. All are mean kW, with no NaN."""

from collections.abc import Sequence
from datetime import UTC, tzinfo
from itertools import combinations, product

import numpy as np
import pandas as pd

from wattville.base.times import DAY, HOUR
from wattville.environment.files.intervals import Intervals

_TOLERANCE = 0.04  # of the smallest term of a sum: for rounding, and for an inverter's losses
_MOST_TERMS = 5
_FEWEST_DARK_HOURS = 6


def energy(part: Intervals) -> float:
    return float(np.abs(part.values) @ part.hours)


def is_within_a_day(part: Intervals) -> bool:
    """Whether its steps are short enough to show the course of a day."""
    return part.step_us <= 3 * HOUR


def _means(part: Intervals, grid: Intervals) -> np.ndarray:
    return np.round(part.integral(grid.starts, grid.ends) / grid.hours, 7)  # so that nothing is exactly 0


def _during(grid: Intervals, parts: Sequence[Intervals]) -> Intervals:
    first, last = min(part.starts[0] for part in parts), max(part.ends[-1] for part in parts)
    slack = (grid.ends - grid.starts) // 20  # a day's length is a guess where the clocks change
    return grid[(grid.starts >= first - slack) & (grid.ends <= last + slack)]


def signs_that_give(target: Intervals, parts: Sequence[Intervals]) -> list[int] | None:
    """The fewest parts whose sum is the target in each of its intervals: 1, -1 or 0 for each part."""
    grid = _during(target, parts) if parts else target[:0]
    if not grid.values.any():
        return None
    columns = np.column_stack([grid.values, *(_means(part, grid) for part in parts)])
    products = columns.T @ columns
    squares = np.diag(products)
    # With few rows, some sum of many parts fits by chance.
    for count in range(1, min(_MOST_TERMS if len(parts) < 10 else 3, len(parts), max(2, len(grid) - 1)) + 1):
        for chosen in combinations([at for at in range(1, len(squares)) if squares[at]], count):
            places = [0, *chosen]
            signs = np.array([(-1, *each) for each in product((1, -1), repeat=count)])
            misses = np.einsum("si,ij,sj->s", signs, products[np.ix_(places, places)], signs)
            if misses.min() <= _TOLERANCE**2 * squares[places].min():
                found = dict(zip(chosen, signs[misses.argmin(), 1:].tolist(), strict=True))
                return [found.get(at + 1, 0) for at in range(len(parts))]
    return None


def mostly_agree(one: Intervals, other: Intervals) -> bool:
    """In most of the first one's intervals, or in their neighbours, as a counter does with the energies beside it."""
    grid = _during(one, [other])
    means = _means(other, grid)
    for shift in (0, 1, -1) if len(grid) > 3 else ():
        moved = np.roll(means, shift)
        active = (grid.values != 0) | (moved != 0)
        if (
            active.any()
            and np.isclose(grid.values, moved, rtol=0.05, atol=0.02 * np.abs(means).mean())[active].mean() > 0.8
        ):
            return True
    return False


def same_total(one: Intervals, other: Intervals, tolerance: float) -> bool:
    grid = _during(one, [other])
    return bool(grid.values.any()) and bool(
        np.isclose(grid.values @ grid.hours, _means(other, grid) @ grid.hours, rtol=tolerance)
    )


def overlap(one: Intervals, other: Intervals) -> float:
    """The share of the smaller one's active time in which the other is active too. It is 0 if they take turns."""
    small, large = sorted((one, other), key=lambda part: part.hours[part.values != 0].sum())
    active = small[small.values != 0]
    return float(active.hours @ (_means(large, active) != 0) / active.hours.sum()) if len(active) else 0.0


def yields_to(load: Intervals, output: Intervals) -> bool:
    """Whether the load all but stops while the output is high, as import does and consumption does not."""
    high = output[np.abs(output.values) >= np.quantile(np.abs(output.values[output.values != 0]), 0.6)]
    return bool(np.abs(_means(load, high)).mean() < 0.25 * energy(load) / load.hours.sum())


def _clock_hours(part: Intervals, zone: tzinfo | None) -> np.ndarray:
    times = pd.to_datetime((part.starts + part.ends) // 2, unit="us", utc=True).tz_convert(zone or UTC)
    return np.asarray(times.hour + times.minute / 60)


def switches_by_the_clock(part: Intervals, zone: tzinfo | None) -> bool:
    """Whether it starts and stops only on the half hour, at a few times of day, as a tariff's register does."""
    active = part[part.values != 0]
    breaks = active.starts[1:] > active.ends[:-1]
    edges = np.append(active.ends[:-1][breaks], active.starts[1:][breaks])
    hours = _clock_hours(Intervals(edges, edges, edges, edges), zone)
    return bool(not (hours % 0.5).any() and len(set(hours.tolist())) <= (2 if len(edges) < 12 else len(edges) / 4))


def keeps_its_hours(part: Intervals) -> bool:
    """Whether it runs for equally long each time, which shows a clock even where the zone is unknown."""
    active = part[part.values != 0]
    breaks = np.flatnonzero(active.starts[1:] > active.ends[:-1])
    return not np.ptp(active.ends[[*breaks, -1]] - active.starts[[0, *(breaks + 1)]])


def have_own_hours(one: Intervals, other: Intervals, zone: tzinfo | None) -> bool:
    """Whether they are never active at the same time of day, on weekdays or at weekends. A holiday may differ."""
    if not (is_within_a_day(one) and is_within_a_day(other)) or overlap(one, other) > 0:
        return False

    def slots(part: Intervals) -> np.ndarray:
        local = pd.to_datetime(part.starts[part.values != 0], unit="us", utc=True).tz_convert(zone or UTC)
        return np.bincount((local.hour * 2 + local.minute // 30) * 2 + (local.day_of_week > 4), minlength=96)

    first, second = slots(one), slots(other)
    return bool(np.minimum(first, second).sum() <= 0.04 * min(first.sum(), second.sum()))


def follows_the_sun(part: Intervals, span: tuple[int, int], zone: tzinfo | None) -> bool:
    """Nothing at night, and most around noon. `span` is that of the file; `zone` is the place's, if it is known."""
    if not is_within_a_day(part) or span[1] - span[0] < 0.75 * DAY or not energy(part):
        return False
    shares = np.bincount(_clock_hours(part, zone).astype(int), np.abs(part.values) * part.hours, 24) / energy(part)
    angle = np.angle(shares @ np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24))
    noon = angle / 2 / np.pi * 24 % 24
    from_noon = np.abs((np.arange(24) + 0.5 - noon + 12) % 24 - 12)
    if shares[from_noon > 12 - _FEWEST_DARK_HOURS / 2].sum() > 0.005:
        return False
    if zone is not None and str(zone) != "UTC":
        return bool(9 <= noon <= 16.5 and shares[20:].sum() < 0.04)
    return bool(shares[from_noon <= 4].sum() > 0.75)


def is_mostly_sunlight(part: Intervals, span: tuple[int, int], zone: tzinfo | None) -> bool:
    """As above, but for a trickle at night, such as an inverter's standby or a battery's overshoot."""
    trickle = np.abs(part.values) < 0.04 * np.abs(part.values).max()
    return follows_the_sun(part, span, zone) or (
        energy(part[trickle]) < 0.15 * energy(part) and follows_the_sun(part[~trickle], span, zone)
    )


def rises_and_falls(part: Intervals) -> bool:
    """Whether it begins and ends gently, as sunlight does and a shop's opening hours do not."""
    active = part[part.values != 0]
    breaks = np.flatnonzero(active.starts[1:] > active.ends[:-1])
    values = np.abs(active.values)
    return bool(np.median(values[[0, *breaks, *(breaks + 1), -1]]) < 0.4 * np.median(values))


def is_negative_at_night(part: Intervals, zone: tzinfo | None) -> bool:
    if zone is None or str(zone) == "UTC" or not is_within_a_day(part):
        return False
    night = part.values[_clock_hours(part, zone) < 4]
    return len(night) >= 3 and bool((night < 0).mean() > 0.9)
