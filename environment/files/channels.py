"""Splits a table into channels: a column of values, for one label if the rows take turns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wattville.base.errors import shown, suggest
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.intervals import Intervals, in_order, spans, stamp_side
from wattville.environment.files.numbers import read_numbers, unit_in_cells, without_codes
from wattville.environment.files.table import Table
from wattville.environment.files.time_columns import read_times
from wattville.environment.files.words import Unit, plain, unit_in
from wattville.environment.files.zones import is_own_layout, settle_zone

_MOST_CHANNELS = 20_000


@dataclass(frozen=True, eq=False)
class Channel:
    """`about` has a line for each thing that names it, the most telling first. `unit` is what the file states."""

    name: str
    about: str
    unit: Unit | None
    column: int
    rows: np.ndarray


class Channels:
    def __init__(self, table: Table, context: ParseContext) -> None:
        self.table, self.context = table, context
        self.times = read_times(table, context)
        if not self.times.has_years:
            raise context.error("its dates have no year", "Add a column 'year'")
        self._zone = settle_zone(table, self.times.columns, self.times.stamps, context)
        self._numbers: dict[int, np.ndarray] = {}

    @cached_property
    def all(self) -> list[Channel]:
        table, (labels, groups) = self.table, self._groups()
        free = [at for at in range(len(table.names)) if at not in (*self.times.columns, *labels)]
        # A column with a unit holds values, even if so many are mistyped that it looks like text.
        columns = [
            at for at in free if table.kinds[at] == "number" or (table.kinds[at] == "text" and unit_in(table.names[at]))
        ]
        columns = columns if table.only_values is None else [table.only_values]
        columns = [at for at in columns if not table.is_identifier(at)] or columns
        if not columns:
            raise self.context.error("has no column of numbers", "Check that the download holds any values")
        if len(groups) * len(columns) > _MOST_CHANNELS:
            raise self.context.error(f"has more than {_MOST_CHANNELS:,} channels", "Keep only those that you need")
        fixed = [
            at for at in free if self._may_label(at) and table.kinds[at] == "text" and len(set(table.sample(at))) == 1
        ]
        found = []
        for rows in groups:
            first = [cell.strip() for cell in table.rows[rows[0]]]
            label = [f"{table.names[at]} {first[at]}" if table.kinds[at] == "number" else first[at] for at in labels]
            for column in columns:
                heading = table.names[column] or f"column {column + 1}"
                name = " ".join([*label, heading] if len(columns) > 1 or not label else label)
                about = "\n".join(plain(each) for each in (*label, heading, *(first[at] for at in fixed)))
                found.append(Channel(name, about, self._unit(column, first, label), column, rows))
        return found

    def _may_label(self, at: int) -> bool:
        table, key = self.table, self.table.keys[at]
        if at in self.times.columns or at == table.only_values or words.NOT_A_LABEL.search(key) or unit_in(key):
            return False
        is_id = table.is_identifier(at) or (words.LABEL.search(key) and all(map(str.isdigit, table.sample(at))))
        return table.kinds[at] == "text" or (table.kinds[at] == "number" and bool(is_id))

    def _groups(self) -> tuple[list[int], list[np.ndarray]]:
        """The columns that tell channels apart, and each channel's rows."""
        table, stamps = self.table, self.times.stamps
        frame = pd.DataFrame({"time": stamps.wall + stamps.elapsed})
        labels: list[int] = []
        repeats = frame.duplicated().sum()
        candidates = filter(self._may_label, range(len(table.names)))
        for at in sorted(candidates, key=lambda at: not words.LABEL.search(table.keys[at])):
            frame[at] = table.cells(at)
            names = frame[at].unique()
            if not 1 < len(names) <= max(2, len(frame) / 2):
                continue
            left = frame.duplicated(["time", *labels, at]).sum()
            two_way = len({bool(words.EXPORT.search(plain(name))) for name in names[:100]}) > 1
            if repeats - left > len(frame) / 20 or two_way or re.search("entity|sensor|statistic", table.keys[at]):
                labels, repeats = [*labels, at], left
        if not labels:
            return [], [np.arange(len(frame))]
        return sorted(labels), sorted(frame.groupby(labels).indices.values(), key=lambda rows: rows[0])

    def _unit(self, column: int, first_row: list[str], label: list[str]) -> Unit | None:
        table = self.table
        texts = [table.names[column], unit_in_cells(table, column)]
        if words.NOT_A_READING.search(table.keys[column]) and not words.PRICE.search(table.keys[column]):
            return next(filter(None, map(unit_in, texts)), None)
        texts += label
        texts += [first_row[at] for at in table.unit_columns()]
        texts += [value for key, value in table.facts.items() if words.UNIT.search(key)]
        return next(filter(None, map(unit_in, texts)), self.context.publisher.keys.unit)

    def named(self, wanted: str, among: Sequence[Channel] | None = None) -> list[Channel]:
        """Those with this name, or else with all its words in theirs."""
        channels = self.all if among is None else among
        key = plain(wanted)
        tests: list[Callable[[str], object]] = [
            lambda name: name == key,
            lambda name: f" {key} " in f" {name.replace('/', ' ')} " or f" {key} " in f" {name} ",
            lambda name: set(key.split()) <= set(name.split()),
        ]
        for test in tests:
            if found := [channel for channel in channels if test(plain(channel.name))]:
                return found
        if among is not None:
            return []
        fix = suggest(wanted, [channel.name for channel in channels], always_list=True)
        raise self.context.error(f"has no column or channel {shown(wanted)}", fix)

    def unit_of(self, channel: Channel) -> Unit | None:
        given = self.context.reading.unit
        if given and channel.unit and given != channel.unit:
            if self.context.is_message and given.measure == channel.unit.measure:
                cause = f"{shown(channel.name)} is {channel.unit.name}, but its unit is also given as {given.name}"
                raise self.context.error(cause, "Give one unit")
            self.context.note(f"{shown(channel.name)} is read in {given.name}, not the file's {channel.unit.name}")
        return given or channel.unit

    def doubt_between(self, channels: Sequence[Channel], what: str) -> None:
        names = [channel.name for channel in channels]
        listed = ", ".join(map(shown, names[:8])) + (", …" if len(names) > 8 else "")
        self.context.doubt(f"has {len(names)} {what} ({listed}); the first is likelier", "column", *names[:2])

    def readings(self, channel: Channel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The channel's instants in order, its values, and their rows."""
        if channel.column not in self._numbers:
            numbers = read_numbers(self.table, channel.column, self.context)
            self._numbers[channel.column] = without_codes(numbers, self.context)
        values = self._numbers[channel.column]
        rows, instants = in_order(self.times, channel.rows, values, self.table.lines, self._zone, self.context)
        if 0 < (empty := int(np.isnan(values[rows]).sum())) < len(rows):
            self.context.note(f"{shown(channel.name)} has no value in {counted(empty, 'row')}")
        return instants, values[rows], rows

    def intervals(self, channel: Channel) -> Intervals:
        """With the values as written; missing ones are NaN."""
        instants, values, rows = self.readings(channel)
        lengths = None if self.times.lengths is None else self.times.lengths[rows]
        side = stamp_side(self.times, self.context, quiet=is_own_layout(self.table))
        return spans(instants, values, lengths, side, self.context)
