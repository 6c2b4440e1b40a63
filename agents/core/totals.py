"""Sums over sites that are the same to the last bit, however the sites are shared among processes or threads.

Each term is cut into three parts, multiples of 2⁻⁸, 2⁻⁴⁰ and 2⁻⁷². For up to four million terms and a total under
3 × 10¹³, each part adds up with no rounding at all, and so in any order.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.base.copying import HoldsAddresses, Relocation
from wattville.base.jit.compiling import compiled
from wattville.base.jit.pointers import float_at, prefetch
from wattville.base.jit.threads import run_on_threads, threads_for

# Adding one of these and taking it away again rounds to a multiple of its last bit.
_COARSE, _MIDDLE, _FINE = (1.5 * 2.0 ** (52 - bits) for bits in (8, 40, 72))
_ONE_CELL = -1
_PIECE_ROWS, _FEWEST_PIECES, _CELL_US = 1000, 4, 0.004
_ROWS_AHEAD = 64  # rows are too far apart for the processor to see the pattern


@compiled
def _add_up(first: int, last: int, columns: np.ndarray, parts: np.ndarray, whole: np.ndarray) -> None:
    """Each of `columns` is an address, a stride and a count of floats."""
    for index in range(first, last):
        address, stride, count = columns[index, 0], columns[index, 1], columns[index, 2]
        coarse, middle, fine = float_at(address) if count == _ONE_CELL else 0.0, 0.0, 0.0
        for item in range(count):
            prefetch(address + (item + _ROWS_AHEAD) * stride)
            rest = float_at(address + item * stride)
            part = (rest + _COARSE) - _COARSE
            coarse, rest = coarse + part, rest - part
            part = (rest + _MIDDLE) - _MIDDLE
            middle, rest = middle + part, rest - part
            fine += (rest + _FINE) - _FINE
        parts[0, index], parts[1, index], parts[2, index] = coarse, middle, fine
        whole[index] = coarse + (middle + fine)


@compiled
def _join_pieces(owners: np.ndarray, pieces: np.ndarray, parts: np.ndarray, whole: np.ndarray) -> None:
    for part in range(3):
        for index in range(len(whole)):
            parts[part, index] = 0.0
        for piece in range(len(owners)):
            parts[part, owners[piece]] += pieces[part, piece]
    for index in range(len(whole)):
        whole[index] = parts[0, index] + (parts[1, index] + parts[2, index])


def joined(parts: np.ndarray) -> np.ndarray:
    return parts[0] + (parts[1] + parts[2])


class Term(NamedTuple):
    """A kind's column, to be summed; or with `row`, one cell of it."""

    table: AgentTable
    attribute: str
    row: int | None = None


class Totals(HoldsAddresses):
    """Reads the same terms again and again. One may also be an array, or None for one that is always 0."""

    def __init__(self, terms: Sequence[Term | np.ndarray | None]) -> None:
        self._terms = terms  # which keeps their memory alive
        self._columns, self._owners = _in_pieces(np.array([_column(term) for term in terms]))
        self._parts, self._whole = np.empty((3, len(terms))), np.empty(len(terms))
        self._pieces = np.empty((4, 0 if self._owners is None else len(self._owners)))  # their parts and wholes
        self._work_us = _CELL_US * float(np.abs(self._columns[:, 2]).sum())

    def relocate(self, move: Relocation) -> None:
        move(self._columns[:, 0])

    def read(self) -> np.ndarray:
        """The next reading overwrites it."""
        columns, pieces = self._columns, self._pieces
        if self._owners is None:
            _add_up(0, len(columns), columns, self._parts, self._whole)
        else:
            run_on_threads(threads_for(self._work_us), _add_up, len(columns), columns, pieces, pieces[3])
            _join_pieces(self._owners, pieces, self._parts, self._whole)
        return self._whole

    def parts(self) -> np.ndarray:
        self.read()
        return self._parts.copy()


def _in_pieces(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Cut long columns up, for threads. Gives the pieces in the order of sites, and the column of each, if any was."""
    counts = columns[:, 2]
    if (pieces := counts.max() // _PIECE_ROWS) < _FEWEST_PIECES:
        return columns, None
    long, short = np.flatnonzero(counts > pieces), np.flatnonzero(counts <= pieces)
    edges = counts[long] * np.arange(pieces + 1)[:, None] // pieces
    cut = np.tile(columns[long], (pieces, 1))
    cut[:, 0] += edges[:-1].ravel() * cut[:, 1]
    cut[:, 2] = np.diff(edges, axis=0).ravel()
    return np.concatenate([cut, columns[short]]), np.concatenate([np.tile(long, pieces), short])


def _column(term: Term | np.ndarray | None) -> tuple[int, int, int]:
    if isinstance(term, np.ndarray):
        return term.ctypes.data, term.strides[0], len(term)
    if term is None or term.table.is_remote:
        return 0, 0, 0
    table, attribute, row = term
    return table.address(row or 0, attribute), table.stride, len(table) if row is None else _ONE_CELL
