"""Lets a run pass over a few bad rows, where they lie outside its dates."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from wattville.base.errors import Fault, InputError
from wattville.environment.files.channels import Channels
from wattville.environment.files.context import Doubt, ParseContext
from wattville.environment.files.opening import open_table
from wattville.environment.files.zones import both_instants

_MOST_BAD_ROWS = 10  # the file is read again for each

Result = TypeVar("Result")


def read_strictly(
    context: ParseContext, span: tuple[int, float], notes: list[str], read: Callable[[Channels], Result]
) -> Result:
    """Any doubt is a fault. `span` is the run's, in microseconds since 1970."""
    skipped: dict[int, Fault] = {}
    while True:
        own = replace(context.aside(), skipped_lines=frozenset(skipped))
        try:
            with own.strict(notes):
                channels = Channels(open_table(own), own)
                for line, fault in skipped.items():
                    if not _is_outside(line, channels, span):
                        raise InputError(fault)
                    own.note(f"left out line {line}, which is outside the run's dates: {fault.cause}")
                return read(channels)
        except InputError as error:
            bad = {
                fault.line: fault
                for fault in error.faults
                if fault.line and fault.line not in skipped and _is_of_a_row(fault)
            }
            if len(bad) < len(error.faults):
                raise
            if len(skipped) >= _MOST_BAD_ROWS:
                raise InputError(*skipped.values()) from None
            skipped |= bad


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
