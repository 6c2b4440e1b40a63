"""Rows of cells as the bytes of a text file, JSON or a workbook."""

import csv
import io
import json
from datetime import datetime
from zipfile import ZipFile, ZipInfo

from openpyxl import Workbook
from openpyxl.writer.excel import ExcelWriter

from .draft import Number

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t"}


def plain(cell):
    if not isinstance(cell, Number):
        return cell
    # Adding zero turns -0.0 into 0.0.
    return round(cell.value, cell.decimals) + 0.0 if cell.decimals else round(cell.value)


def as_text(draft, rows):
    english = draft.language == "english" or draft.american
    separator = draft.pick("separator", {"comma": 8 if english else 2, "semicolon": 1 if english else 6, "tab": 1})
    # Between commas, the csv module quotes a decimal comma.
    mark = "," if not english and draft.maybe("decimal-comma", 0.15 if separator == "comma" else 0.75) else "."
    trimmed = draft.maybe("trimmed-zeros", 0.3)

    def text(cell):
        if not isinstance(cell, Number):
            return cell
        digits = f"{plain(cell):.{cell.decimals}f}"
        return (digits.rstrip("0").rstrip(".") if trimmed and cell.decimals else digits).replace(".", mark)

    width = max(map(len, rows)) if draft.maybe("padded", 0.3) else 0  # as a spreadsheet saves it
    out = io.StringIO()
    csv.writer(
        out,
        delimiter=SEPARATORS[separator],
        lineterminator=draft.rng.choice(["\n", "\r\n"]),
        quoting=csv.QUOTE_ALL if draft.maybe("quoted", 0.12) else csv.QUOTE_MINIMAL,
    ).writerows([*map(text, row), *[None] * (width - len(row))] for row in rows)
    encoding = draft.pick("encoding", {"utf-8": 5, "utf-8-sig": 2, "cp1252": 3})
    return draft.rng.choice([".txt", ".csv"]) if separator == "tab" else ".csv", out.getvalue().encode(encoding)


def as_json(draft, rows):
    header, *body = rows
    document = [dict(zip(header, map(plain, row), strict=True)) for row in body]
    if draft.notes or draft.maybe("wrapped", 0.5):
        document = {**dict(draft.notes), draft.words["data"]: document}
    return ".json", json.dumps(document, ensure_ascii=False).encode()


def as_workbook(sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([plain(cell) for cell in row])
    # Saving in the usual way would put the present time into the properties and into the archive's entries.
    book.properties.created = book.properties.modified = datetime(2026, 1, 1)
    saved, out = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, ZipFile(saved, "w")).save()
    with ZipFile(saved) as source, ZipFile(out, "w") as target:
        for name in source.namelist():
            target.writestr(ZipInfo(name), source.read(name))
    return ".xlsx", out.getvalue()
