"""Splits a file's tables into channels: a column of values, for one label if the rows take turns."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property
from itertools import pairwise

import numpy as np

from wattville.base.errors import InputError, shown, suggest
from wattville.base.times import HOUR
from wattville.environment.files import words
from wattville.environment.files.channel_units import StatedUnit, stated_unit_of
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.intervals import Intervals, in_order, spans, stamp_side
from wattville.environment.files.names import listed, matching, numbered_repeats
from wattville.environment.files.numbers import read_numbers, without_codes
from wattville.environment.files.options import stated_unit
from wattville.environment.files.row_groups import label_columns, row_groups
from wattville.environment.files.table import Table
from wattville.environment.files.time_columns import Times, has_times, read_times
from wattville.environment.files.words import MISSING, Unit, plain, unit_in
from wattville.environment.files.zones import both_instants, is_own_layout, settle_zone

Readings = tuple[np.ndarray, np.ndarray, np.ndarray]

_MOST_CHANNELS = 20_000
_MOST_OFFERED = 4
_SIGNED = re.compile(r"(?<!\w)(?:([-+])[AP]|[AP]([-+]))(?!\w)")  # IEC 62053-23 counts +A as imported


@dataclass(eq=False)
class TimedTable:
    """`remarks` are what came up in reading its times. They count once one of its channels is read."""

    table: Table
    times: Times
    zone: tzinfo
    remarks: ParseContext
    numbers: dict[int, tuple[np.ndarray, ParseContext]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Channel:
    """`about` has a line for each thing that names it, the most telling first; `around` those above its table."""

    name: str
    about: str
    around: str
    stated: StatedUnit
    source: TimedTable
    column: int
    rows: np.ndarray
    labels: tuple[str, ...] = ()
    not_values: str = ""  # why it holds no measured values, as an identifier does not

    @property
    def unit(self) -> Unit | None:
        """What the file states."""
        return self.stated.unit

    @property
    def heading(self) -> str:
        return self.source.table.headings[self.column]


class Channels:
    def __init__(self, table: Table, context: ParseContext) -> None:
        self.context = context
        self._readings: dict[Channel, tuple[Readings, ParseContext]] = {}
        tables = [table, *table.others]
        timed = [each for each in tables if has_times(each, context)] or [table]
        self.sources = list(self._timed(timed))
        for each in tables:
            for heading in each.headings if all(each is not source.table for source in self.sources) else ():
                context.left_out(heading, "its table's times are not read")
        if len(self.sources) == 1:
            context.adopt(self.sources[0].remarks)
        for name, _ in context.reading.units or ():
            if not any(matching(name, each.headings) for each in tables):
                self.named(name)
        for name in context.reading.labels or ():
            next((each for each in tables if matching(name, each.headings)), table).column_named(name, context)

    def _timed(self, tables: list[Table]) -> Iterator[TimedTable]:
        order: dict[str, str] = {}  # of day and month, which a short table may not show
        for table in tables:
            remarks = replace(self.context.aside(), proposed=dict(order))
            try:
                times = read_times(table, remarks, len(tables) > 1)
                if "dates" in remarks.proposed and not remarks.doubts:
                    order["dates"] = remarks.proposed["dates"]
                if not times.has_years:
                    raise remarks.error("its dates have no year", "Add a column 'year', or state the times with 'time'")
                yield TimedTable(table, times, settle_zone(table, times.columns, times.stamps, remarks), remarks)
            except InputError as error:
                if table is tables[0] or len(table.rows) > len(tables[0].rows) / 4:
                    raise
                self.context.note(f"left out the short table of {listed(table.headings)}: {error.faults[0].cause}")

    @cached_property
    def _every(self) -> list[Channel]:
        found = [channel for source in self.sources for channel in self._of(source)]
        if not found:
            raise self.context.error("has no column of numbers", "Check that the download holds any values")
        names = [each.name for each in found]
        if len(self.sources) > 1:
            names = [
                f"{each.source.table.title} {each.name}".strip() if names.count(each.name) > 1 else each.name
                for each in found
            ]
        return [replace(each, name=name) for each, name in zip(found, numbered_repeats(names), strict=True)]

    @cached_property
    def all(self) -> list[Channel]:
        """Those that may hold measured values."""
        found = [each for each in self._every if not each.not_values] or self._every
        for channel in self._every if len(found) < len(self._every) else ():
            if channel.not_values:
                self.context.left_out(channel.heading, channel.not_values)
        for channel in found:
            if channel.name != channel.heading:
                self.context.used(channel.heading, "split into the channels below")
        return found

    def _of(self, source: TimedTable) -> Iterator[Channel]:
        table, times = source.table, source.times
        first, second = both_instants(times.stamps.wall, source.zone)
        is_repeated = np.isin(
            times.stamps.wall // HOUR, times.stamps.wall[first < second] // HOUR + np.array([[0], [1]])
        )
        labels = label_columns(table, times, is_repeated & np.isnan(times.stamps.offset), self.context)
        groups = row_groups(table, times, labels, self.context)
        if labels:
            self.context.propose("labels", [table.headings[at] for at in labels])
            self.context.uses |= {table.headings[at]: "says which channel a row belongs to" for at in labels}
        free = [at for at in range(len(table.names)) if at not in (*times.columns, *labels)]
        # A column with a unit holds values, even if so many are mistyped that it looks like text.
        columns = [
            at for at in free if table.kinds[at] == "number" or (table.kinds[at] == "text" and _has_numbers(table, at))
        ]
        columns = columns if table.only_values is None else [table.only_values]
        if len(groups) * len(columns) > _MOST_CHANNELS:
            raise self.context.error(f"has more than {_MOST_CHANNELS:,} channels", "Keep only those that you need")
        reasons = {at: _not_values(table, at) for at in columns}
        texts = [at for at in free if table.kinds[at] == "text" and not words.NOT_A_LABEL.search(table.keys[at])]
        around = [value for key, value in table.facts.items() if words.WHAT_IS_METERED.search(key)]
        around += [table.title, *(table.lines_above[-1:] if len(self.sources) > 1 else ())]
        labels_suffice = bool(labels) and len(groups) > 1 and list(reasons.values()).count("") == 1
        for rows, remark in groups:
            some = [table.rows[row] for row in rows[:: len(rows) // 20 + 1]]
            label = [_label(table, at, some[0][at].strip()) for at in labels] + [remark] * bool(remark)
            fixed = [some[0][at] for at in texts if len({row[at] for row in some}) == 1]
            units = [some[0][at] for at in texts if len({unit_in(row[at]) for row in some}) == 1]
            for column in columns:
                heading = table.headings[column]
                name = [*label, heading] if labels else [heading, remark]
                name = label if labels_suffice and any(label) and not reasons[column] else name
                valued = (
                    table.rows[row] for row in rows[:500] if table.rows[row][column].strip().lower() not in MISSING
                )
                unit = stated_unit_of(table, column, next(valued, some[0]), label, units)
                yield Channel(
                    " ".join(" ".join(name).split()),
                    _as_lines([*label, heading, *fixed]),
                    _as_lines([*_captions(table, column), *around]),
                    unit if unit.unit or unit.other else StatedUnit(self._publishers_unit(heading)),
                    source,
                    column,
                    rows,
                    tuple(label),
                    reasons[column],
                )

    def _publishers_unit(self, heading: str) -> Unit | None:
        keys = self.context.publisher.keys
        return next((stated_unit(text) for name, text in keys.units or () if matching(name, [heading])), keys.unit)

    def named(self, wanted: str, among: Sequence[Channel] | None = None) -> list[Channel]:
        """Those with this name, or else with all its words in theirs."""
        exact = [each for each in self._every if each.name == wanted and (among is None or each in among)]
        channels = self.all if among is None else among
        found = exact or [channels[at] for at in matching(wanted, [each.name for each in channels])]
        found = found or [channels[at] for at in matching(wanted, [f"{each.name} {each.heading}" for each in channels])]
        if found or among is not None:
            return found
        fix = suggest(wanted, [channel.name for channel in channels], always_list=True)
        raise self.context.error(f"has no column or channel {shown(wanted)}", fix)

    def one_named(self, wanted: str) -> Channel:
        first, *others = found = self.named(wanted)
        if others:
            cause = f"has {len(found)} columns or channels that {shown(wanted)} could mean"
            raise self.context.error(cause, f"Name each in full: {listed([each.name for each in found])}")
        return first

    def unit_of(self, channel: Channel, context: ParseContext | None = None) -> Unit | None:
        """The reading's, or else the file's."""
        context = context or self.context
        given = context.reading.unit
        for name, text in context.reading.units or ():
            is_heading = plain(name) == plain(channel.heading)
            if (is_heading or channel in self.named(name, self._every)) and not (given := stated_unit(text)):
                raise context.error(
                    f"{shown(text)} is not a known unit", "Write, for example, kW, Wh or EUR/MWh in 'units'"
                )
        if given and channel.unit and given != channel.unit:
            if context.is_message and given.measure == channel.unit.measure:
                cause = f"{shown(channel.name)} is {channel.unit.name}, but its unit is also given as {given.name}"
                raise context.error(cause, "Give one unit")
            context.note(f"{shown(channel.name)} is read in {given.name}, not the file's {channel.unit.name}")
        return given or channel.unit

    def doubt_between(self, channels: Sequence[Channel], what: str) -> None:
        names = [channel.name for channel in channels]
        self.context.doubt(
            f"has {len(names)} {what} ({listed(names)}); the first is likelier", "column", *names[:_MOST_OFFERED]
        )

    def readings(self, channel: Channel, context: ParseContext | None = None) -> Readings:
        """The channel's instants in order, its values, and their rows."""
        if channel not in self._readings:
            source, remarks = channel.source, self.context.aside()
            if channel.column not in source.numbers:
                own = self.context.aside()
                source.numbers[channel.column] = (
                    without_codes(read_numbers(source.table, channel.column, own), own),
                    own,
                )
            numbers, own = source.numbers[channel.column]
            remarks.adopt(source.remarks)
            remarks.adopt(own)
            values = numbers.copy() if remarks.reading.repeated else numbers
            rows, instants = in_order(source.times, channel.rows, values, source.table.lines, source.zone, remarks)
            self._readings[channel] = (instants, values[rows], rows), remarks
        found, remarks = self._readings[channel]
        (context or self.context).adopt(remarks)
        return found

    def intervals(self, channel: Channel, context: ParseContext | None = None) -> Intervals:
        """With the values as written; missing ones are NaN."""
        context, source = context or self.context, channel.source
        instants, values, rows = self.readings(channel, context)
        lengths = None if source.times.lengths is None else source.times.lengths[rows]
        side = stamp_side(source.times, context, quiet=is_own_layout(source.table))
        if _has_a_step_of_its_own(values):
            known = ~np.isnan(values)
            return spans(instants[known], values[known], None, side, context)
        if lengths is None and side != "middle" and (step := _step_of_sparse_rows(instants, source.times)):
            instants, lengths = instants - step * (side == "end"), np.full(len(rows), step)
        return spans(instants, values, lengths, side, context)

    def note_blanks(self, channel: Channel, written: Intervals) -> None:
        if 0 < (empty := len(written) - len(written.present())) < len(written):
            self.context.note(f"{shown(channel.name)} has no value in {counted(empty, 'row')}")


def _captions(table: Table, column: int) -> list[str]:
    """Further rows of a header, which leave the time's column empty."""
    return [row[column] for row in reversed(table.above[-6:]) if len(row) > column and not row[0].strip()]


def _as_lines(texts: list[str]) -> str:
    signed = (_SIGNED.sub(lambda found: " import " if "+" in found[0] else " export ", text) for text in texts)
    return "\n".join(map(plain, signed))


def _label(table: Table, at: int, cell: str) -> str:
    return f"{table.headings[at]} {cell}" if table.kinds[at] == "number" else cell


def _has_numbers(table: Table, at: int) -> bool:
    return bool(unit_in(table.names[at])) and any(cell[:1].isdigit() for cell in table.sample(at))


def _not_values(table: Table, at: int) -> str:
    if unit_in(table.names[at]):
        return ""
    if table.is_identifier(at):
        return "an identifier"
    cells = [row[at].strip() for row in table.rows[:200]]
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 30 for cell in cells):
        return ""
    if len(cells[0]) > 4 and len(set(table.sample(at))) == 1:
        return "an identifier, since it never changes"
    numbers = [int(cell) for cell in cells]
    is_count = (
        len(cells) >= 6
        and min(numbers) <= 2
        and np.mean([later - earlier == 1 for earlier, later in pairwise(numbers)]) > 0.9
    )
    return "the rows' numbers" if is_count else ""


def _has_a_step_of_its_own(values: np.ndarray) -> bool:
    """As an hourly column has among quarter-hourly rows."""
    steps = np.diff(np.flatnonzero(~np.isnan(values)))
    return len(steps) >= 2 and steps.min() > 1 and (steps == np.median(steps)).mean() > 0.9


def _step_of_sparse_rows(instants: np.ndarray, times: Times) -> int | None:
    """The table's step, for a channel whose rows stand only where it has a value."""
    if 2 * len(instants) >= len(times.stamps.wall):
        return None
    steps, own = np.diff(np.unique(times.stamps.wall)), np.diff(instants)
    step = int(np.median(steps)) if len(steps) else 0
    is_even = 0 < step <= HOUR and (steps == step).mean() > 0.9
    return (
        step
        if is_even
        and (len(own) < 3 or (own != np.median(own)).mean() > 0.1 or own.min() == step)
        and (not len(own) or own.min() == step or np.ptp(own))
        else None
    )
