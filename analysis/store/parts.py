"""A table that grows on the disk as closed Parquet files, so that it opens wherever its run is cut off.

`parts/NAME-000000007.parquet` holds the rows of the seventh flush, `parts/NAME-000000001-000000032.parquet` those of
the first 32, and `NAME.parquet` counts as flush 0. A file whose flushes another one covers is a leftover.
Later files may have more columns, if a device has joined the run.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from wattville.base.writing import patiently, write_files

PARTS = "parts"
_CELLS_IN_A_ROW_GROUP, _ROWS_IN_A_ROW_GROUP = 4_000_000, 8192  # at most
_FEW_CELLS = 1_000_000
_MOST_SMALL_PARTS = 32
_BEFORE_JOINING = {"timeseries": 0.0}  # a kind that was not there yet used no power; a sensor had no value


class _Part(NamedTuple):
    first: int
    last: int
    path: Path


class GrowingTable:
    """Small parts are merged as they come, so the number of files follows the rows and not the months."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._small: list[tuple[int, int]] = []  # the first flush and the cells of the parts since the last large one

    def part_name(self, *flushes: int) -> str:
        return f"{PARTS}/{self._name}{''.join(f'-{each:09}' for each in flushes)}.parquet"

    def note(self, flush: int, cells: int) -> None:
        """Take note that this flush's part is in place."""
        self._small.append((flush, cells))
        if cells < _FEW_CELLS and len(self._small) >= _MOST_SMALL_PARTS:
            self._small = [(self._small[0][0], sum(each for _, each in self._small))]
            with suppress(OSError):  # the parts are as good, and a full disk shows at the next flush
                self._merge(self._small[0][0])
        if self._small[-1][1] >= _FEW_CELLS:
            self._small = []

    def join(self) -> None:
        """Make one file of it all."""
        if any(part.last for part in self._parts()):
            patiently(self._merge(0).replace, self._folder / f"{self._name}.parquet")
        self._small = []

    def keep(self, rows: int) -> None:
        """Cut it back to its first rows, in one file. Whatever follows them may be damaged."""
        if rows:
            parts, last = self._leading(rows), max(part.last for part in self._files())
            write_files(self._folder, {self.part_name(0, last): partial(_join, parts, self._name, rows)})
            for part in [each for each in self._files() if each[:2] != (0, last)]:
                patiently(part.path.unlink)
            patiently((self._folder / self.part_name(0, last)).replace, self._folder / f"{self._name}.parquet")
        else:
            for part in list(self._files()):
                patiently(part.path.unlink)

    def count_rows(self, enough: float = math.inf) -> int:
        return sum(_metadata(path).num_rows for path in self._leading(enough))

    def _leading(self, rows: float) -> list[Path]:
        """The fewest files that have so many."""
        paths: list[Path] = []
        for part in self._parts():
            if rows > 0:
                paths.append(part.path)
                rows -= _metadata(part.path).num_rows
        return paths

    def read(self) -> pd.DataFrame | None:
        files = [read_parquet(part.path) for part in self._parts()]
        return stacked(files, self._name) if files else None

    def _merge(self, first: int) -> Path:
        parts = [part for part in self._parts() if part.first >= first]
        name = self.part_name(first, parts[-1].last)
        write_files(self._folder, {name: partial(_join, [part.path for part in parts], self._name, math.inf)})
        for part in list(self._files()):
            if part.first >= first and part.last and part.path != self._folder / name:
                patiently(part.path.unlink)
        return self._folder / name

    def _parts(self) -> list[_Part]:
        parts: list[_Part] = []
        for part in sorted(self._files(), key=lambda part: (part.first, -part.last)):
            if not parts or part.first > parts[-1].last:
                parts.append(part)
        return parts

    def _files(self) -> Iterator[_Part]:
        for path in (self._folder / PARTS).glob(f"{self._name}-*.parquet"):
            if found := re.fullmatch(r"\w+-(\d+)(?:-(\d+))?", path.stem):
                yield _Part(int(found[1]), int(found[2] or found[1]), path)
        if (whole := self._folder / f"{self._name}.parquet").exists():
            yield _Part(0, 0, whole)


def stacked(pieces: list[pd.DataFrame], name: str) -> pd.DataFrame:
    """The rows of a table's pieces, in the columns of the last."""
    last, fill = pieces[-1].columns, _BEFORE_JOINING.get(name, np.nan)
    alike = [each if each.columns.equals(last) else each.reindex(columns=last, fill_value=fill) for each in pieces]
    return pd.concat(alike, ignore_index=True)


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    write_pieces([table], path)


def write_pieces(pieces: Iterable[pd.DataFrame], path: Path) -> None:
    """As one table, of which only a piece is in memory at a time."""
    tables = (pa.Table.from_pandas(piece, preserve_index=False) for piece in pieces)
    first = next(tables)
    with path.open("wb") as file, pq.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def read_parquet(path: Path) -> pd.DataFrame:
    with path.open("rb") as file:
        return with_lasting_zones(pd.read_parquet(file))


def with_lasting_zones(table: pd.DataFrame) -> pd.DataFrame:
    """Under pandas 2 a zone comes back as pytz's, which knows no summer time after 2037."""
    for name, kind in table.dtypes.items():
        if zone := getattr(getattr(kind, "tz", None), "zone", None):
            table[name] = table[name].dt.tz_convert(ZoneInfo(zone))
    return table


def batches_of(path: Path, rows: int, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
    with path.open("rb") as file:
        yield from pq.ParquetFile(file, pre_buffer=False).iter_batches(rows, columns=columns, use_threads=False)


def _metadata(path: Path) -> pq.FileMetaData:
    with path.open("rb") as file:
        return pq.read_metadata(file)


def _widened(batch: pa.RecordBatch, schema: pa.Schema, fill: float | None) -> pa.Table:
    if batch.schema.names == schema.names:
        return pa.Table.from_batches([batch])
    own, filled = dict(zip(batch.schema.names, batch.columns, strict=True)), pa.array([fill] * len(batch), pa.float64())
    return pa.table([own.get(name, filled) for name in schema.names], schema=schema)


def _join(files: list[Path], name: str, most_rows: float, path: Path) -> None:
    """Row groups have a fixed size, so the bytes do not depend on when the parts were flushed."""
    with files[-1].open("rb") as last:
        schema = pq.read_schema(last)
    size = max(1, min(_ROWS_IN_A_ROW_GROUP, _CELLS_IN_A_ROW_GROUP // len(schema)))
    pending = schema.empty_table()
    with path.open("wb") as joined, pq.ParquetWriter(joined, schema) as writer:
        for batch in (batch for file in files for batch in batches_of(file, size)):
            batch = batch[: int(min(most_rows, len(batch)))]
            most_rows -= len(batch)
            pending = pa.concat_tables([pending, _widened(batch, schema, _BEFORE_JOINING.get(name))])
            while len(pending) >= size:
                writer.write_table(pending[:size].combine_chunks())
                pending = pending[size:]
        writer.write_table(pending.combine_chunks())
