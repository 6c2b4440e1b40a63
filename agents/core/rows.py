"""State lives in NumPy tables of floats, so that compiled kernels and Python handles share it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self, overload

import numpy as np

from wattville.base.copying import HoldsAddresses, Relocation
from wattville.base.jit.compiling import compiled


class Cell:
    """An attribute that is stored in its owner's row."""

    size = 1
    attribute: str
    offset: int

    def __init__(self, default: float = 0.0) -> None:
        self.initial = default

    def __set_name__(self, owner: type, attribute: str) -> None:
        self.owner, self.attribute = owner, attribute

    @overload
    def __get__(self, row: None, owner: type) -> Self: ...
    @overload
    def __get__(self, row: "Row", owner: type) -> float: ...
    def __get__(self, row: "Row | None", owner: type) -> Any:
        return self if row is None else row.row_cells[row.row_start + self.offset]

    def __set__(self, row: "Row", value: float) -> None:
        row.row_cells[row.row_start + self.offset] = value


class Cells(Cell):
    """A short array in its owner's row."""

    def __init__(self, size: int, default: float = 0.0) -> None:
        super().__init__(default)
        self.size = size

    def __get__(self, row: "Row | None", owner: type) -> Any:
        return (
            self
            if row is None
            else row.row_cells[row.row_start + self.offset : row.row_start + self.offset + self.size]
        )


class Address(Cell):
    """The address of another row or of an array, or 0. In a copy of the simulation it is that of the copy's."""


class Row:
    """A handle on one row of a table. A kernel sees the same row, with the same names, as a NumPy record."""

    _layout: ClassVar[dict[str, Cell]] = {}
    _width: ClassVar[int] = 0
    guarded_cells: ClassVar[frozenset[str]] = frozenset()  # attributes that others must not simply write
    row_cells: Any  # all the table's, of which its own begin at `row_start`
    row_start: int

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls._layout = dict(cls._layout)
        for attribute, cell in list(vars(cls).items()):
            if isinstance(cell, Cell):
                inherited = cls._layout.get(attribute)
                cell.offset = inherited.offset if inherited else cls._width
                cls._width += 0 if inherited else cell.size
                cls._layout[attribute] = cell

    def _attach(self, table: "RowTable", row: int) -> Self:
        self.row_cells = table.cells
        self.row_start = row * self._width
        return self


def layout_of(row_class: type[Row]) -> Mapping[str, Cell]:
    return row_class._layout


def width_of(row_class: type[Row]) -> int:
    return row_class._width


def dtype_of(row_class: type[Row]) -> np.dtype:
    cells = sorted(row_class._layout.values(), key=lambda cell: cell.offset)
    return np.dtype([(c.attribute, "f8", (c.size,) if c.size > 1 else ()) for c in cells], align=True)


def move_addresses(row_class: type[Row], rows: np.ndarray, move: Relocation) -> None:
    """The last axis of `rows` has the cells."""
    for cell in row_class._layout.values():
        if isinstance(cell, Address) and rows.size:
            move(rows[..., cell.offset])


@compiled
def _gather(data: np.ndarray, rows: np.ndarray, offsets: np.ndarray, cells: np.ndarray) -> None:
    for place, row in enumerate(rows):
        for at, offset in enumerate(offsets):
            cells[at, place] = data[row, offset]


class RowTable(HoldsAddresses):
    """The rows of one layout. It never grows or moves, since kernels hold its addresses."""

    def __init__(self, layout: type[Row], count: int) -> None:
        self._row_class = layout
        self._data = np.empty((count, layout._width))
        self.cells = self._data.reshape(-1).data
        self.stride = self._data.strides[0]
        for attribute, cell in layout._layout.items():
            self[attribute] = cell.initial

    @cached_property
    def _columns(self) -> dict[str, np.ndarray]:
        return {
            attribute: self._data[:, cell.offset if cell.size == 1 else slice(cell.offset, cell.offset + cell.size)]
            for attribute, cell in self._row_class._layout.items()
        }

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_columns"}

    def relocate(self, move: Relocation) -> None:
        move_addresses(self._row_class, self._data, move)

    def __len__(self) -> int:
        return len(self._data)

    def __getitem__(self, attribute: str) -> np.ndarray:
        return self._columns[attribute]

    def __setitem__(self, attribute: str, values: Any) -> None:
        self._columns[attribute][:] = values

    @property
    def records(self) -> np.ndarray:
        """The rows as kernels see them."""
        return self._data.view(dtype_of(self._row_class))[:, 0]

    def handle(self, row: int) -> Any:
        """A bare handle on a row, for a class that takes no arguments."""
        return self._row_class()._attach(self, row)

    def snapshot(self, rows: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """A read-only copy of some cells of some rows, with a row for each cell."""
        cells = np.empty((len(offsets), len(rows)))
        _gather(self._data, rows, offsets, cells)
        cells.setflags(write=False)
        return cells

    def fill(self, attribute: str, values: Any) -> np.ndarray:
        """Give values to the rows that the scenario left open (NaN), and return the column."""
        column = self._columns[attribute]
        np.copyto(column, values, where=np.isnan(column))
        return column

    def address(self, row: Any = 0, attribute: str | None = None) -> Any:
        offset = self._row_class._layout[attribute].offset if attribute else 0
        return self._data.ctypes.data + row * self.stride + 8 * offset
