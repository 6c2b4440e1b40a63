"""Turns a file into text or rows of cells, whether it is plain, packed or a workbook, within limits."""

import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from contextlib import suppress
from copy import copy
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from wattville.base.errors import InputError, invalid
from wattville.base.text import MEGABYTE, decode, read_bytes

_DAMAGE: tuple[type[Exception], ...] = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ImportError)
_DAMAGE += (ValueError, OverflowError, IndexError)  # of a name or an offset that is none
with suppress(ImportError):  # some Pythons are built without it
    from lzma import LZMAError

    _DAMAGE += (LZMAError,)

MOST_BYTES = 100 * MEGABYTE  # also when unpacked
MOST_ROWS = 2_000_000
MOST_CELLS = 25_000_000
MOST_COLUMNS = 2_000
_MOST_PARTS = 1_000
_PIECE_BYTES = 4096
_SAMPLED_LINES = 200
_SPLIT_IT = "Cut it down to the meters and years that you need"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "a NetCDF or HDF file",
    b"CDF\x01": "a NetCDF file",
    b"GRIB": "a GRIB file",
}


class Sheet(NamedTuple):
    """The rows that are not empty, and the line of each. `delimiter` is empty where numbers are not text."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str = ""
    name: str = ""

    def lines_of(self, places: list[int]) -> list[int]:
        return [self.lines[at] for at in places]


def open_file(path: Path) -> str | list[Sheet]:
    """The file's text, or a workbook's sheets."""
    data = read_bytes(path, MOST_BYTES)
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
            _check_unpacked(len(data), path)
        elif data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            _check_unpacked(sum(part.file_size for part in archive.infolist()), path, len(archive.infolist()))
            if "[Content_Types].xml" in archive.namelist():
                return _sheets_of(_stored(archive), path)
            names = [name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX|$)", name)]
            if len(names) != 1:
                raise invalid(f"is an archive of {len(names)} files", "Unpack it, and name one of them", file=path)
            data = _unpacked(archive, names[0])
    except InputError:
        raise
    except _DAMAGE as error:
        raise invalid(f"cannot be unpacked: {error}", "Download or save it again", file=path) from None
    for mark, what in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise invalid(f"is {what}", "Save it as CSV or xlsx, or pass it from Python as a DataFrame", file=path)
    return decode(data, path)


def split_unended_line(path: Path) -> tuple[str, str]:
    """A table's whole lines, and a last one with no line end. Packed files, JSON and XML show a cut themselves."""
    data = read_bytes(path, MOST_BYTES)
    text = "" if data.startswith((b"\x1f\x8b", b"PK\x03\x04")) else decode(data, path)
    if re.match(r'\s*(<|\{\s*"|\[\s*[\[{])', text):
        return text, ""
    end = max(text.rfind("\n"), text.rfind("\r")) + 1
    return text[:end], text[end:].strip()


def _unpacked(archive: zipfile.ZipFile, name: str) -> bytes:
    """`ZipFile.read` would unpack all that there is, and only then cut it to the size that the part declares."""
    part = archive.getinfo(name)
    if part.compress_type != zipfile.ZIP_BZIP2:
        with archive.open(part) as file:
            return b"".join(iter(lambda: file.read(_PIECE_BYTES), b""))
    import bz2

    packed = copy(part)  # even one piece of bzip2 can hold gigabytes
    packed.compress_type, packed.file_size = zipfile.ZIP_STORED, part.compress_size
    del packed.CRC
    data = bz2.BZ2Decompressor().decompress(archive.read(packed), part.file_size)
    if zlib.crc32(data) != part.CRC:
        raise zipfile.BadZipFile(f"{name} is damaged")
    return data


def _stored(archive: zipfile.ZipFile) -> bytes:
    """The same archive with nothing packed, for a library that trusts the declared sizes."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as stored:
        for name in dict.fromkeys(archive.namelist()):
            stored.writestr(name, _unpacked(archive, name))
    return buffer.getvalue()


def _check_unpacked(size: int, path: Path, parts: int = 1) -> None:
    if size > MOST_BYTES or parts > _MOST_PARTS:
        cause = f"unpacks to more than {MOST_BYTES // MEGABYTE} MB or {_MOST_PARTS:,} parts"
        raise invalid(cause, "Check that it is the right file; save a large workbook as CSV", file=path)


def check_size(path: Path, rows: int = 0, cells: int = 0, columns: int = 0) -> None:
    for count, most, what in [
        (rows, MOST_ROWS, "rows"),
        (cells, MOST_CELLS, "cells"),
        (columns, MOST_COLUMNS, "columns"),
    ]:
        if count > most:
            raise invalid(f"has more than {most:,} {what}", _SPLIT_IT, file=path)


def _sheets_of(data: bytes, path: Path) -> list[Sheet]:
    import openpyxl  # it parses with defusedxml, which refuses entities

    sheets, cells = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            for page in book.worksheets:
                page.reset_dimensions()  # many writers state them wrongly
                sheet = Sheet([], [], "", page.title)
                for line, row in enumerate(page.iter_rows(values_only=True), 1):
                    cells += len(row)
                    check_size(path, line, cells)
                    if any(texts := [_text_of(cell) for cell in row]):
                        sheet.rows.append(texts)
                        sheet.lines.append(line)
                sheets += [sheet] if sheet.rows and page.sheet_state == "visible" else []
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise invalid(f"cannot be read as a workbook: {cause}", "Save it again as xlsx or CSV", file=path) from None
    return sheets


def _text_of(cell: object) -> str:
    if isinstance(cell, datetime):
        # Spreadsheets keep times as fractions of a day, which can fall a hair short.
        moment = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
        return "24:00:00" if moment == datetime(1900, 1, 1) else moment.isoformat(" ")
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell).strip()


def split_text(text: str, path: Path, delimiter: str | None = None) -> Sheet:
    check_size(path, rows=text.count("\n"))
    lines = text.split("\n")
    sample = [line[:20_000] for line in lines[:: len(lines) // _SAMPLED_LINES + 1] if line.strip()]
    delimiter = delimiter or find_delimiter(_likely_data(sample))
    check_size(path, cells=text.count(delimiter))
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    sheet = Sheet([], [], delimiter)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num - line > 20:
                raise csv.Error("a quotation mark is never closed")
            if any(map(str.strip, row)):
                sheet.rows.append(row)
                sheet.lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise invalid(f"cannot be read as CSV: {error}", "Fix that row", file=path, line=line) from None
    return sheet


def _likely_data(lines: list[str]) -> list[str]:
    """In a short file, remarks could outvote the rows."""
    plain = [line for line in lines if not line.lstrip().startswith(("#", "//"))] or lines
    numeric = [line for line in plain if sum(map(str.isdigit, line)) >= len(line) / 4]
    return numeric if 2 <= len(numeric) < 0.7 * len(plain) else plain


def find_delimiter(lines: list[str]) -> str:
    """A tab, semicolon, bar, comma or space. Commas come late, because they also stand in numbers and dates."""
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    counts = {mark: _lines_with(mark, unquoted) for mark in "\t;|,"}
    if counts["|"] and _bars_are_text(unquoted):
        del counts["|"]
    most = max(counts.values())
    if most <= len(lines) / 4 and _lines_with(" ", unquoted) > most:
        return " "
    return next(mark for mark, count in counts.items() if count >= 0.7 * most)


def _bars_are_text(lines: list[str]) -> bool:
    """As in ENTSO-E's `BZN|PT`, once a spreadsheet has dropped the quotes: the header has none, and the commas fit."""
    commas = lines[0].count(",")
    return commas > 1 and "|" not in lines[0] and all(line.count(",") == commas for line in lines if "|" in line)


def _lines_with(mark: str, lines: list[str]) -> int:
    return sum(mark in line for line in lines)
