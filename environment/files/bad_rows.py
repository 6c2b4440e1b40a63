"""Lets a run pass over a few bad rows, where they lie outside its dates."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from wattville.base.errors import Fault, InputError
from wattville.environment.clock import Calendar
from wattville.environment.files.channels import Channels
from wattville.environment.files.context import Doubt, ParseContext
from wattville.environment.files.opening import open_table
from wattville.environment.files.zones import both_instants

_MOST_BAD_ROWS = 10  # the file is read again for each

Result = TypeVar("Result")


def passing_over_bad_rows(
    context: ParseContext, notes: list[str], read: Callable[[ParseContext, dict[int, Fault]], Result]
) -> Result:
    """Any doubt is a fault. Where only rows are at fault, `read` gets their faults and goes without them."""
    skipped: dict[int, Fault] = {}
    while True:
        own = replace(context.aside(), skipped_lines=frozenset(skipped))
        try:
            with own.strict(notes):
                return read(own, skipped)
        except InputError as error:
            of_rows = [each for each in error.faults if each.file == str(context.path) and _is_of_a_row(each)]
            bad = {fault.line: fault for fault in of_rows if fault.line and fault.line not in skipped}
            if len(bad) < len(error.faults):
                raise
            if len(skipped) >= _MOST_BAD_ROWS:
                raise InputError(next(iter(skipped.values()))) from None
            skipped |= bad


def read_for_a_run(
    context: ParseContext, calendar: Calendar, end_us: int | None, notes: list[str], read: Callable[[Channels], Result]
) -> Result:
    span = calendar.origin_us, calendar.origin_us + (end_us or np.inf)

    def attempt(own: ParseContext, skipped: dict[int, Fault]) -> Result:
        channels = Channels(open_table(own), own)
        for line, fault in skipped.items():
            if not _is_outside(line, channels, span):
                raise InputError(fault)
            own.note(outside_note(fault))
        return read(channels)

    return passing_over_bad_rows(context, notes, attempt)


def outside_note(fault: Fault) -> str:
    return f"left out line {fault.line}, which is outside the run's dates: {fault.cause}"


def _is_of_a_row(fault: Fault) -> bool:
    return not isinstance(fault, Doubt) or fault.keys == {"repeated"}


def _is_outside(line: int, channels: Channels, span: tuple[int, float]) -> bool:
    """By the rows on each side, since its own time may be what is wrong. One at the file's edge needs a margin."""
    for source in channels.sources:
        lines = source.table.lines
        if len(lines) < 2 or line in lines:
            return False
        beside = np.argsort(np.abs(lines - line), kind="stable")[:4]
        if abs(lines[beside[0]] - line) <= _MOST_BAD_ROWS:
            stamps = source.times.stamps[beside]
            local = both_instants(stamps.wall, source.zone)[0]
            times = np.where(np.isnan(stamps.offset), local, stamps.wall - stamps.offset) + stamps.elapsed
            return bool(times.max() + np.ptp(times) <= span[0] or times.min() - np.ptp(times) >= span[1])
    return False
