"""Sorts a table's rows into channels, where one time has several rows."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattville.base.times import HOUR
from wattville.environment.files import words
from wattville.environment.files.context import ParseContext
from wattville.environment.files.names import matching
from wattville.environment.files.table import Table
from wattville.environment.files.tables import BLOCK
from wattville.environment.files.time_columns import Times
from wattville.environment.files.words import plain

SERIES = "series"
_MOST_LABELS = 6


class RowGroup(NamedTuple):
    """`remark` tells it from another with the same labels."""

    rows: np.ndarray
    remark: str = ""


def label_columns(table: Table, times: Times, in_repeated_hour: np.ndarray, context: ParseContext) -> list[int]:
    """Those that the reading names, or else those that tell the rows of one time apart."""
    if names := context.reading.labels:
        own = [name for name in names if matching(name, table.headings)]
        return sorted(table.column_named(name, context) for name in own)
    frame = pd.DataFrame({"time": _instants(times)})
    for at in range(len(table.names)):
        if at not in times.columns and at != table.only_values and _may_label(table, at, frame["time"].is_unique):
            cells = pd.Series(table.cells(at))
            if 1 < cells.nunique() <= max(2, len(cells) / 2):
                frame[at] = cells
    candidates = sorted(
        frame.columns[1:], key=lambda at: (table.kinds[at] != "text", not words.LABEL.search(table.keys[at]))
    )
    labels = [at for at in candidates if _always_labels(table, at, frame[at].unique())]
    if frame["time"].is_unique:
        return labels
    frame["values"] = _values(table, [at for at in range(len(table.names)) if at not in times.columns])
    frame = frame[~in_repeated_hour]

    def repeats(columns: list[int]) -> tuple[int, int]:
        """Rows whose time and labels have been seen: those with other values, and all."""
        keys = ["time", *columns]
        every = int(frame.duplicated(keys).sum())
        return every - int(frame.duplicated([*keys, "values"]).sum()), every

    while len(labels) < _MOST_LABELS and (now := repeats(labels))[1]:
        left = {at: repeats([*labels, at]) for at in candidates if at not in labels}
        found = [at for at in left if _tells_apart(table, at, now, left[at], len(frame), frame[at].nunique())]
        if not found:
            break
        labels.append(min(found, key=lambda at: (table.kinds[at] != "text", left[at][1])))
    return sorted(labels)


def _instants(times: Times) -> np.ndarray:
    stamps = times.stamps
    return stamps.wall + stamps.elapsed - np.nan_to_num(stamps.offset).astype(np.int64)


def _values(table: Table, columns: list[int]) -> list[int]:
    numbers = [at for at in columns if table.kinds[at] == "number"]
    return [hash(tuple([row[at] for at in numbers])) for row in table.rows]


def _may_label(table: Table, at: int, times_are_unique: bool) -> bool:
    key = table.keys[at]
    if at in table.unit_columns():
        return True
    if words.NOT_A_LABEL.search(key) or words.unit_in(key):
        return False
    if table.kinds[at] != "number":
        return table.kinds[at] == "text"
    is_code = all(cell.strip("='\"").isdigit() for cell in table.sample(at)) and table.kinds.count("number") > 1
    return not times_are_unique and (is_code or table.is_identifier(at))


def _always_labels(table: Table, at: int, cells: np.ndarray) -> bool:
    """Directions, units, sensors and dwellings are never one channel, even if their times differ."""
    if at in table.unit_columns() or table.names[at] == BLOCK:
        units = {words.unit_in(cell) or words.other_unit_in(cell) for cell in cells[:100]}
        if len(units - {None}) > 1:
            return True
    if table.names[at] == BLOCK and sum(bool(words.DWELLING.search(plain(cell))) for cell in cells[:100]) > 1:
        return True
    two_way = len({bool(words.EXPORT.search(plain(cell))) for cell in cells[:100] if cell}) > 1
    return table.kinds[at] == "text" and (two_way or bool(re.search("entity|sensor|statistic", table.keys[at])))


def _tells_apart(table: Table, at: int, now: tuple[int, int], left: tuple[int, int], rows: int, labels: int) -> bool:
    is_named = table.is_identifier(at) or words.LABEL.search(table.keys[at])
    if table.kinds[at] == "number" and not is_named:  # it may be a value that happens to differ
        return not left[1] and now[1] > rows / 4 and labels <= 1.2 * rows / (rows - now[1])
    if table.names[at] == BLOCK:  # two downloads that overlap are one channel
        return left[0] <= now[0] / 2 and now[0] > now[1] / 4
    return now[1] - left[1] > rows / 20 or left[0] <= now[0] / 2 > 0


def row_groups(table: Table, times: Times, labels: list[int], context: ParseContext) -> list[RowGroup]:
    groups = [np.arange(len(table.rows))]
    if labels:
        frame = pd.DataFrame({at: table.cells(at) for at in labels})
        groups = sorted(frame.groupby(labels).indices.values(), key=lambda rows: rows[0])
    instants = _instants(times)
    found = [part for rows in groups for part in _without_sums(rows, instants, times)]
    if context.reading.repeated or context.publisher.keys.repeated or pd.Index(instants).is_unique:
        return found
    values = np.array(_values(table, [at for at in range(len(table.names)) if at not in times.columns]))
    return [part for group in found for part in _by_turn(group, instants, values)]


def _without_sums(rows: np.ndarray, instants: np.ndarray, times: Times) -> list[RowGroup]:
    """A row that spans several others is a channel of its own."""
    if times.lengths is None:
        return [RowGroup(rows)]
    starts, lengths = instants[rows], times.lengths[rows]
    ordered = np.sort(starts[lengths <= np.median(lengths)])
    spanned = ordered.searchsorted(starts + lengths) - ordered.searchsorted(starts)
    is_sum = (spanned >= 3) & (lengths > 2.5 * np.median(lengths)) & (spanned * np.median(lengths) >= 0.6 * lengths)
    is_sum &= np.isin(starts, ordered)  # a wrong end date spans rows too, but has its own start
    return [RowGroup(rows[~is_sum]), RowGroup(rows[is_sum], "sums")] if is_sum.any() else [RowGroup(rows)]


def _by_turn(group: RowGroup, instants: np.ndarray, values: np.ndarray) -> list[RowGroup]:
    """Channels with no labels at all: one after the other, or in turns."""
    frame = pd.DataFrame({"time": instants[group.rows], "values": values[group.rows]})
    if frame.duplicated("time").sum() - frame.duplicated().sum() < max(6, len(frame) / 6):
        return [group]
    steps = np.diff(frame["time"])
    turn = np.append(0, np.cumsum(steps * np.sign(np.median(steps)) < -2 * HOUR))
    if not turn.any():
        turn = frame.groupby("time").cumcount().to_numpy() % round(frame["time"].value_counts().median())
    return [
        RowGroup(group.rows[turn == each], f"{SERIES} {each + 1} {group.remark}".strip()) for each in np.unique(turn)
    ]
