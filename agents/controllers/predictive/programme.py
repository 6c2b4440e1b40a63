"""Linear programmes with optional yes-or-no switches: one for each of several sites, assembled together from arrays.

All have the same layout of named blocks of variables and rows. Every value is broadcast to sites by the block's
length, and `where` says which of those a site really has. Its programme is then just what it would be alone.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

Values = float | np.ndarray
Mask = bool | np.ndarray
Term = tuple[np.ndarray, Values]
"""A variable for each row, and its factor."""


def of_site(values: Any, site: int) -> Any:
    """One site's, of values that are by site and slot or the same for all sites."""
    return values[site] if np.ndim(values) == 2 else values


class Block(NamedTuple):
    name: Hashable  # the same from one plan to the next
    length: int
    where: Mask
    values: tuple[Values, ...]  # the lower and upper bound, and a variable's cost


class Programme:
    def __init__(self, sites: int) -> None:
        self.sites, self.width, self.height = sites, 0, 0
        self.columns: list[Block] = []
        self.rows: list[Block] = []
        self.entries: list[tuple[np.ndarray, np.ndarray, Values]] = []  # rows, columns and factors
        self.switches = np.empty(0, dtype=np.int64)

    def variables(
        self, name: Hashable, count: int, low: Values, high: Values, cost: Values = 0.0, where: Mask = True
    ) -> np.ndarray:
        self.columns.append(Block(("variables", name), count, where, (low, high, cost)))
        self.width += count
        return np.arange(self.width - count, self.width)

    def require(self, name: Hashable, low: Values, high: Values, *terms: Term, where: Mask = True) -> np.ndarray:
        """Keep sums of terms between bounds, and give the rows' numbers."""
        count = len(terms[0][0])
        rows = np.arange(self.height, self.height + count)
        self.rows.append(Block(("rows", name), count, where, (low, high)))
        self.height += count
        for term in terms:
            self.extend(rows, term)
        return rows

    def extend(self, rows: np.ndarray, term: Term) -> None:
        self.entries.append((rows, *term))

    def either(self, name: Hashable, first: Term, second: Term, where: Mask = True) -> np.ndarray:
        """Let only one of two variables be above zero. Each comes with its most. The switch is 1 for the first."""
        switch = self.variables(name, len(first[0]), 0.0, 1.0, where=where)
        self.switches = np.append(self.switches, switch)
        self.require((name, 1), -np.inf, 0.0, (first[0], 1.0), (switch, -first[1]), where=where)
        self.require((name, 2), -np.inf, second[1], (second[0], 1.0), (switch, second[1]), where=where)
        return switch


class Matrices:
    """Each site's programme without what it lacks, in compressed columns, laid end to end."""

    def __init__(self, programme: Programme) -> None:
        self.switches = programme.switches
        self.has_column, columns = _filled(programme.columns, programme.sites, programme.width)
        self.has_row, rows = _filled(programme.rows, programme.sites, programme.height)
        self.is_present = np.concatenate([self.has_column, self.has_row], axis=1)
        self.has_switches = np.asarray(self.has_column[:, self.switches].any(axis=1))
        self.low, self.high, self.cost = (each[self.has_column] for each in columns)
        self.row_low, self.row_high = (each[self.has_row] for each in rows)

        entry_rows, entry_columns = (np.concatenate([each[side] for each in programme.entries]) for side in (0, 1))
        factors, end = np.empty((programme.sites, len(entry_rows))), 0
        for own_rows, _, values in programme.entries:
            factors[:, end : (end := end + len(own_rows))] = values
        order = np.argsort(entry_columns, kind="stable")
        entry_rows, entry_columns, factors = entry_rows[order], entry_columns[order], factors.take(order, axis=1)
        has_entry = self.has_row.take(entry_rows, axis=1) & self.has_column.take(entry_columns, axis=1)
        firsts = entry_columns.searchsorted(np.arange(programme.width))
        self.starts = _count_before(has_entry).take(firsts, axis=1)[self.has_column]
        self.indices = _count_before(self.has_row).take(entry_rows, axis=1)[has_entry]
        self.factors = factors[has_entry]

        counts = np.array([each.sum(axis=1) for each in (self.has_column, self.has_row, has_entry)])
        self._edges = [[0, 0, 0], *counts.cumsum(axis=1).T.tolist()]
        self.is_faulty = (
            (self.has_column & (np.isnan(columns[0]) | np.isnan(columns[1]) | ~np.isfinite(columns[2]))).any(axis=1)
            | (self.has_row & np.isnan(rows[0])).any(axis=1)
            | (has_entry & ~np.isfinite(factors)).any(axis=1)
        )

    def spans(self, site: int) -> list[slice]:
        """Where a site's columns, rows and entries lie."""
        return list(map(slice, self._edges[site], self._edges[site + 1]))


def _filled(blocks: list[Block], sites: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    has, lines, end = np.empty((sites, length), dtype=bool), np.empty((len(blocks[0].values), sites, length)), 0
    for block in blocks:
        span = slice(end, end := end + block.length)
        has[:, span] = block.where
        for index, values in enumerate(block.values):
            lines[index, :, span] = values
    return has, lines


def _count_before(flags: np.ndarray) -> np.ndarray:
    """For each place in a row, and for its end."""
    counts = np.zeros((len(flags), flags.shape[1] + 1), dtype=np.int32)
    np.cumsum(flags, axis=1, out=counts[:, 1:])
    return counts
