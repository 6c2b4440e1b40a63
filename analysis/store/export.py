"""Results for spreadsheets. A name stays text there, whatever it looks like."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from wattville.base.errors import invalid
from wattville.base.writing import Content, explained, write_files

_MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384  # of an xlsx sheet, under its header
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def export(
    summary: dict[str, Any], sites: pd.DataFrame, series: dict[str, pd.DataFrame], target: Path, overwrite: bool
) -> list[Path]:
    """One workbook, or a folder with a CSV file for each table. Gives the files written."""
    tables = {"summary": pd.DataFrame(_flat(summary), columns=["key", "value"]), "sites": sites}
    tables |= {name: table for name, table in series.items() if table.shape[1] > 1}
    if target.suffix.lower() in (".csv", ".xls"):
        raise invalid("cannot hold several tables", "Name a folder for CSV files, or an .xlsx workbook", file=target)
    as_workbook = target.suffix.lower() == ".xlsx"
    folder = target.parent if as_workbook else target
    files: dict[str, Content] = {f"{name}.csv": partial(write_csv, table) for name, table in tables.items()}
    files = {target.name: partial(_write_workbook, tables)} if as_workbook else files
    with explained(target):
        for file in filter(Path.exists, (folder / name for name in files)):
            if not overwrite:
                fix = "Choose another name, or replace it with --overwrite (in Python, overwrite=True)"
                raise invalid("exists already", fix, file=file)
            file.open("ab").close()  # one that is open in Excel refuses now, before any other is replaced
        write_files(folder, files)
    return [folder / name for name in files]


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for name, each in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flat(each, f"{key}.{name}" if key else str(name))
    else:
        yield key, value


def inert(cell: Any) -> Any:
    """Text gets an apostrophe before it if a spreadsheet would take it for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA_START.match(cell) else cell


def write_csv(table: pd.DataFrame, path: Path | io.StringIO) -> None:
    """Text is quoted and `inert`."""
    texts = [name for name, kind in table.dtypes.items() if kind.kind not in "biufM"]
    table = table.assign(**{name: table[name].astype(object).map(inert) for name in texts}).rename(columns=inert)
    table.to_csv(path, index=False, quoting=csv.QUOTE_NONNUMERIC, encoding="utf-8-sig")


def _write_workbook(tables: dict[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook

    for name, table in tables.items():
        if len(table) > _MOST_ROWS or table.shape[1] >= _MOST_COLUMNS:
            cause = f"the table '{name}' has {len(table):,} rows of {table.shape[1]:,} columns, too many for a sheet"
            raise invalid(cause, "Export to a folder of CSV files")
    book, content = Workbook(write_only=True), io.BytesIO()
    try:
        for name, table in tables.items():
            _fill(book.create_sheet(name), table)
        book.save(content)
    except OSError:  # each sheet has a temporary file, and would fail aloud again when it is collected
        for sheet in book:
            for close in (sheet.close, lambda sheet=sheet: sheet._writer.close()):
                with suppress(Exception):
                    close()
        raise
    path.write_bytes(content.getvalue())


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    """A workbook has no zones, so a time is written on the local clock with its `utc_offset` beside it."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes = "B2"
    if "time" in table and getattr(table["time"].dtype, "tz", None):
        offsets = table["time"].dt.strftime("%z").str.replace(r"(\d\d)$", r":\1", regex=True)
        table = table.assign(time=table["time"].dt.tz_localize(None))
        table.insert(1, "utc_offset", offsets)
    for number, column in enumerate(table.columns, 1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(column) + 2, 28 if number == 1 else 12)
    for row in (table.columns, *table.itertuples(index=False, name=None)):
        cells = [None if pd.isna(value) else value for value in row]
        for at, value in enumerate(cells):
            if isinstance(value, str):
                cell = cells[at] = WriteOnlyCell(sheet, NOT_IN_XML.sub("\ufffd", value))
                cell.data_type, cell.number_format = "s", "@"
        sheet.append(cells)
