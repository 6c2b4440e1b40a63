"""The one way in: any supported file becomes a table of text, and its publisher is recognised."""

import re

from wattville.base.errors import InputError
from wattville.base.text import strip_code_fence
from wattville.environment.files.containers import Sheet, open_file, split_text
from wattville.environment.files.context import ParseContext
from wattville.environment.files.json_table import json_table
from wattville.environment.files.nasa_power import is_nasa_power, nasa_power_table
from wattville.environment.files.nem12 import is_nem12, nem12_table
from wattville.environment.files.publishers import publisher_of
from wattville.environment.files.reference_years import is_reference_year, reference_year_table
from wattville.environment.files.table import Table, table_in, wide_to_long
from wattville.environment.files.time_columns import time_columns
from wattville.environment.files.typical_years import epw_table, is_epw, is_tmy2, tmy2_table
from wattville.environment.files.words import plain
from wattville.environment.files.xml_table import xml_table


def open_table(context: ParseContext) -> Table:
    content = open_file(context.path)
    if isinstance(content, list):
        return _from_workbook(content, context)
    content = strip_code_fence(content)
    start = re.sub(r"\A(\s*(//|#).*\n)+(?=\s*[\[{])", "", content[:2000]).lstrip()[:200]
    if start.startswith("<"):
        return xml_table(content, context)
    if is_nasa_power(content):
        return recognised(nasa_power_table(content, context), context)
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', start):
        return recognised(json_table(content, context), context)
    if is_tmy2(start):
        return tmy2_table(content, context)
    return _from_sheet(split_text(content, context.path), context)


def _from_workbook(sheets: list[Sheet], context: ParseContext) -> Table:
    """The longest sheet that has dates."""
    errors = []
    for sheet in sorted(sheets, key=lambda sheet: -len(sheet.rows)):
        try:
            table = _from_sheet(sheet, context)
        except InputError as error:
            if error.faults[0].line:
                raise
            errors.append(error)
            continue
        if len(sheets) > 1:
            if not time_columns(table)[0] and "month" not in table.keys:
                continue
            context.note(f"of the {len(sheets)} sheets, only '{sheet.name}' is read")
        return table
    raise errors[0] if errors else context.error("has no sheet with dates and values", context.layout)


def _from_sheet(sheet: Sheet, context: ParseContext) -> Table:
    if is_nem12(sheet):
        return nem12_table(sheet, context)
    if is_epw(sheet):
        return epw_table(sheet, context)
    if is_reference_year(sheet):
        return recognised(reference_year_table(sheet, context), context)
    return wide_to_long(recognised(table_in(sheet, context), context), context)


def recognised(table: Table, context: ParseContext) -> Table:
    text = "\n".join([*table.keys, *table.facts, *(plain(cell) for row in table.above for cell in row)])
    context.publisher = publisher_of(text) or context.publisher
    return table
