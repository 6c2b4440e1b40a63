"""Gives each row of a channel its start and end."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Self

import numpy as np

from wattville.base.times import DAY, HOUR, MINUTE, SECOND
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.time_columns import Times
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

    def times(self, factor: float | np.ndarray) -> Self:
        return replace(self, values=self.values * factor)


def steady(starts: np.ndarray, ends: np.ndarray, values: np.ndarray) -> Intervals:
    return Intervals(starts, ends, values, np.zeros(len(starts), bool))


def joined(parts: list[Intervals]) -> Intervals:
    whole = Intervals(*(np.concatenate([getattr(part, name) for part in parts]) for name in Intervals.__annotations__))
    return whole[np.argsort(whole.starts, kind="stable")]


def in_order(
    times: Times, rows: np.ndarray, values: np.ndarray, lines: np.ndarray, zone: tzinfo, context: ParseContext
) -> tuple[np.ndarray, np.ndarray]:
    """Some rows, oldest first and each once, and their instants."""
    steps = np.sign(np.diff((times.stamps.wall + times.stamps.elapsed)[rows]))
    rows = rows[::-1] if steps.sum() < 0 else rows
    instants, keep = to_utc(times.stamps[rows], values[rows], zone, context)
    order = np.flatnonzero(keep)[np.argsort(instants[keep], kind="stable")]
    rows, instants = rows[order], instants[order]
    again = np.flatnonzero(np.diff(instants) == 0)
    if not len(again):
        return rows, instants
    earlier, later = values[rows[again]], values[rows[again + 1]]
    differ = again[np.abs(earlier - later) > 0]
    if len(differ) and not context.publisher.sampled:
        one, other = rows[differ[0]], rows[differ[0] + 1]
        cause = (
            f"{wall_time(times.stamps.wall[one]):%Y-%m-%d %H:%M} has two different values, and the later is likelier"
        )
        context.doubt(
            cause + (f"; the other is on line {lines[one]}" if lines[one] else ""), line=int(lines[other]) or None
        )
    else:
        context.note(f"left out {counted(len(again), 'repeated row')}")
    dropped = again + (np.isnan(later) & ~np.isnan(earlier))
    return np.delete(rows, dropped), np.delete(instants, dropped)


def stamp_side(times: Times, context: ParseContext, quiet: bool) -> str:
    """Whether the stamps are at the start or the end of their intervals."""
    if times.lengths is not None:
        return "start"
    if (
        side := times.marks
        if times.marks == "start"
        else context.reading.stamps or times.marks or context.publisher.keys.stamps
    ):
        return side
    wall = np.unique(times.stamps.wall)
    if len(wall) > 2 and wall[-1] % DAY == 0 and wall[0] % DAY == wall[1] - wall[0] == wall[-1] - wall[-2]:
        context.note("each time is taken as the end of its interval, since the last is midnight and the first is not")
        return "end"
    if not quiet:
        context.note("each time is taken as the start of its interval")
    return "start"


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
        ends = instants + np.append(own, own[-1])
        shift = (ends - instants) // 2 if side == "middle" else 0
        return steady(instants - shift, ends - shift, values)
    context.note("the steps are uneven, so each row holds until the next")
    usual = int(np.median(steps))
    steps = np.append(steps, usual if len(steps) > 30 else max(usual, steps[-1]))
    return Intervals(instants, instants + steps, values, is_vague(steps) & (values != 0))


def is_vague(steps: np.ndarray) -> np.ndarray:
    return steps > max(DAY, 10 * np.median(steps))


def _stated_lengths(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Ends are often wrong at a clock change, and some are the last minute or second within the interval."""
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
