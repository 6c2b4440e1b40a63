"""Gives each row of a channel its start and end."""

import calendar
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Self

import numpy as np

from wattville.base.times import DAY, HOUR, MINUTE, SECOND
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.time_columns import SETTLED, Times
from wattville.environment.files.zones import to_utc, wall_time


@dataclass(frozen=True)
class Intervals:
    """Values that each hold from a start to an end, in microseconds since 1970 UTC. They never overlap."""

    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray
    vague: np.ndarray  # far longer than the others: the file says little about what happened in them

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(self.starts[rows], self.ends[rows], self.values[rows], self.vague[rows])

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def hours(self) -> np.ndarray:
        return (self.ends - self.starts) / HOUR

    @property
    def step_us(self) -> int:
        return int(np.median(self.ends - self.starts))

    def present(self) -> Self:
        return self[~np.isnan(self.values)]

    def integral(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Values times hours, between each start and end. Gaps count as zero."""
        if not len(self):
            return np.zeros(len(starts))
        knots = np.column_stack([self.starts, self.ends]).ravel() - self.starts[0]
        sums = np.repeat(np.append(0, np.cumsum(self.values * self.hours)), 2)[1:-1]
        return np.interp(ends - self.starts[0], knots, sums) - np.interp(starts - self.starts[0], knots, sums)

    def times(self, factor: float | np.ndarray) -> Self:
        return replace(self, values=self.values * factor)


def steady(starts: np.ndarray, ends: np.ndarray, values: np.ndarray) -> Intervals:
    return Intervals(starts, ends, values, np.zeros(len(starts), bool))


def joined(parts: list[Intervals]) -> Intervals:
    whole = Intervals(*(np.concatenate([getattr(part, name) for part in parts]) for name in Intervals.__annotations__))
    return whole[np.argsort(whole.starts, kind="stable")]


def uncovered(part: Intervals, others: list[Intervals]) -> Intervals:
    """Zeros for the time that any of the others covers, and the part does not."""
    if not any(map(len, others)):
        return part[:0]
    edges = np.unique(np.concatenate([times for each in (part, *others) for times in (each.starts, each.ends)]))

    def covers(each: Intervals) -> np.ndarray:
        return each.starts.searchsorted(edges[:-1], "right") > each.ends.searchsorted(edges[:-1], "right")

    found = np.any([covers(each) for each in others], axis=0) & ~covers(part)
    return steady(edges[:-1][found], edges[1:][found], np.zeros(found.sum()))


def in_order(
    times: Times, rows: np.ndarray, values: np.ndarray, lines: np.ndarray, zone: tzinfo, context: ParseContext
) -> tuple[np.ndarray, np.ndarray]:
    """Some rows, oldest first and each once, and their instants. With `repeated: add`, `values` gets the sums."""
    steps = np.sign(np.diff((times.stamps.wall + times.stamps.elapsed)[rows]))
    rows = rows[::-1] if steps.sum() < 0 else rows
    instants, keep = to_utc(times.stamps[rows], values[rows], zone, context)
    order = np.flatnonzero(keep)[np.argsort(instants[keep], kind="stable")]
    rows, instants = rows[order], instants[order]
    if np.diff(instants).all():
        return rows, instants
    remedy = context.reading.repeated or context.publisher.keys.repeated
    # Of one time's rows, the best comes first: one with a value, and then by its place in the file.
    order = np.lexsort((rows if remedy == "first" else -rows, np.isnan(values[rows]), instants))
    rows, instants = rows[order], instants[order]
    is_best = np.append(True, np.diff(instants) > 0)
    best = rows[is_best][np.cumsum(is_best) - 1]
    differ = np.flatnonzero(np.abs(values[rows] - values[best]) > 0)
    if len(differ) and not remedy and not context.publisher.sampled:
        one, other = rows[differ[0]], best[differ[0]]
        cause = (
            f"{wall_time(times.stamps.wall[one]):%Y-%m-%d %H:%M} has two different values, and the later is likelier"
        )
        cause += f"; the other is on line {lines[one]}" if lines[one] else ""
        context.doubt(cause, "repeated", "last", "first", line=int(lines[other]) or None)
    else:
        context.note(
            f"{'added up' if remedy == 'add' else 'left out'} {counted(int((~is_best).sum()), 'repeated row')}"
        )
    if remedy == "add":
        np.add.at(values, best[~is_best], np.nan_to_num(values[rows[~is_best]]))
    return rows[is_best], instants[is_best]


def stamp_side(times: Times, context: ParseContext, quiet: bool) -> str:
    """Whether the stamps are at the start, the end or the middle of their intervals."""
    if times.lengths is not None or times.marks == SETTLED:
        return "start"
    side = context.reading.stamps or times.marks or context.publisher.keys.stamps
    wall = np.unique(times.stamps.wall)
    if not side and _are_ends(wall, is_utc=not times.stamps.offset.any() or str(context.zone) == "UTC"):
        context.note("each time is taken as the end of its interval, since the rows then make whole days")
        side = "end"
    elif not side and not quiet and len(wall) > 2 and wall[0] % DAY == wall[1] - wall[0] <= HOUR:
        cause = "its first time is one step after midnight, so each time may be the end of its interval"
        context.query(cause, {"stamps": "end"}, {"stamps": "start"})
    if not side and not quiet:
        context.note("each time is taken as the start of its interval")
    context.propose("stamps", side or "start")
    return side or "start"


def _are_ends(wall: np.ndarray, is_utc: bool) -> bool:
    """As 00:15 to 00:00 are. In UTC, a place's midnight may be at any hour."""
    if len(wall) < 3 or (step := wall[1] - wall[0]) != wall[-1] - wall[-2]:
        return False
    if is_utc and step < HOUR and wall[-1] - wall[0] > DAY:
        return bool(wall[-1] % HOUR == 0 and (wall[-1] - wall[0] + step) % DAY in (0, HOUR, DAY - HOUR))
    return bool(wall[-1] % DAY == 0 and wall[0] % DAY == step)


def spans(
    instants: np.ndarray, values: np.ndarray, lengths: np.ndarray | None, side: str, context: ParseContext
) -> Intervals:
    if lengths is not None and (lengths > 0).any():
        return steady(instants, instants + _stated_lengths(instants, lengths), values)
    if len(instants) < 2:
        raise context.error("has fewer than two rows of data", "Give at least two, so that their step shows")
    if side == "end":
        mirrored = spans(-instants[::-1], values[::-1], None, "start", context)[::-1]
        return replace(mirrored, starts=-mirrored.ends, ends=-mirrored.starts)
    steps = np.diff(instants)
    own = _even_steps(steps)
    if own is not None:
        ends = instants + np.append(own, _last_step(int(instants[-1]), own))
        shift = (ends - instants) // 2 if side == "middle" else 0
        return steady(instants - shift, ends - shift, values)
    context.note("the steps are uneven, so each row holds until the next")
    usual = int(np.median(steps))
    steps = np.append(steps, usual if len(steps) > 30 else max(usual, steps[-1]))
    return Intervals(instants, instants + steps, values, is_vague(steps) & (values != 0))


def _last_step(last: int, steps: np.ndarray) -> int:
    """A month is as long as the calendar says. The times are negative if they are mirrored ends."""
    if not (27 * DAY < steps.min() <= steps.max() < 32 * DAY and np.ptp(steps) > HOUR):
        return int(steps[-1])
    middle = wall_time(abs(last + 15 * DAY))
    return calendar.monthrange(middle.year, middle.month)[1] * DAY


def is_vague(steps: np.ndarray) -> np.ndarray:
    return steps > max(DAY, 10 * np.median(steps))


def _stated_lengths(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Ends are often wrong at a clock change, and some are the last minute or second within the interval."""
    if len(starts) > 2 and np.median(np.abs(np.diff(starts) - lengths[:-1] - DAY)) <= HOUR < np.median(lengths) - DAY:
        lengths = lengths + DAY  # a bill's last day
    usual = int(np.median(lengths[lengths > 0]))
    for tick in (MINUTE, SECOND, 1000):
        if usual % (5 * MINUTE) and (usual + tick) % (5 * MINUTE) == 0 and (np.diff(starts) != usual).all():
            lengths, usual = lengths + tick, usual + tick
    room = np.append(np.diff(starts), lengths[-1] if lengths[-1] > 0 else usual)
    lengths = np.where(lengths > 0, lengths, usual)
    return np.where((lengths >= 23 * HOUR) & (room - lengths == HOUR), room, np.minimum(lengths, room))


def _even_steps(steps: np.ndarray) -> np.ndarray | None:
    """Each row's own length, short of any gap after it; None if the rows have no rhythm.

    A step that lasts for some rows is the file's step there, so a change from hours to quarters is followed.
    """
    sizes, counts = np.unique(steps, return_counts=True)
    usual = sizes[counts.argmax()]
    if usual >= 23 * HOUR:  # days and months differ in length
        return np.where(steps < 1.15 * usual, steps, usual) if np.median(np.abs(steps - usual)) < usual / 8 else None
    run = np.concatenate([[0], np.cumsum(np.diff(steps) != 0)])
    lasting = (np.bincount(run)[run] >= 4) | (steps == usual)
    if lasting.mean() <= 0.6:
        return None
    latest = np.maximum.accumulate(np.where(lasting, np.arange(len(steps)), lasting.argmax()))
    own = steps[latest]
    return np.where(steps < 1.5 * own, steps, own)
