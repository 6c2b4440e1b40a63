"""The one way in: any supported file becomes a table of text, and its publisher is recognised."""

import re
from dataclasses import replace

from wattville.base.errors import InputError, shown, suggest
from wattville.base.text import strip_code_fence
from wattville.environment.files.blocks import blocks_in
from wattville.environment.files.containers import Sheet, open_file, split_text
from wattville.environment.files.context import ParseContext
from wattville.environment.files.json_table import json_table
from wattville.environment.files.names import matching
from wattville.environment.files.nasa_power import is_nasa_power, nasa_power_table
from wattville.environment.files.nem12 import is_nem12, nem12_table
from wattville.environment.files.publishers import publisher_of
from wattville.environment.files.reference_years import is_reference_year, reference_year_table
from wattville.environment.files.table import Table
from wattville.environment.files.tables import chosen_rows, joined_blocks, side_by_side, without_day_totals
from wattville.environment.files.time_columns import has_times
from wattville.environment.files.typical_years import epw_table, is_epw, is_tmy2, tmy2_table
from wattville.environment.files.wide import wide_to_long
from wattville.environment.files.words import plain
from wattville.environment.files.xml_table import xml_table


def open_table(context: ParseContext) -> Table:
    """The longest. It has the file's other tables as its `others`."""
    content = open_file(context.path)
    if isinstance(content, list):
        context.refuse("a workbook", "separator")
        blocks = _from_workbook(content, context)
    elif table := _of_a_format(content := strip_code_fence(content), context):
        context.refuse("this format", "sheet", "separator", "header", "lines")
        blocks = [table]
    else:
        context.refuse("a text file", "sheet")
        blocks = _from_sheet(split_text(content, context.path, context.reading.separator), context)
    tables = [part for table in joined_blocks(blocks) for part in side_by_side(table)]
    first, *others = (wide_to_long(without_day_totals(each, context), context) for each in chosen_rows(tables, context))
    return replace(first, others=[replace(each, others=[first]) for each in others])


def _of_a_format(content: str, context: ParseContext) -> Table | None:
    start = re.sub(r"\A(\s*(//|#).*\n)+(?=\s*[\[{])", "", content[:2000]).lstrip()[:200]
    if start.startswith("<"):
        return xml_table(content, context)
    if is_nasa_power(content):
        return recognised(nasa_power_table(content, context), context)
    if re.match(r'\{\s*["}]|\[\s*[\[{\]]', start):
        return recognised(json_table(content, context), context)
    if is_tmy2(start):
        return tmy2_table(content, context)
    return None


def _from_workbook(sheets: list[Sheet], context: ParseContext) -> list[Table]:
    """Every sheet that has times, the longest first."""
    if wanted := context.reading.sheet:
        names = [sheet.name for sheet in sheets]
        if len(found := matching(wanted, names)) != 1:
            raise context.error(f"has no single sheet called {shown(wanted)}", suggest(wanted, names, always_list=True))
        sheets = [sheets[found[0]]]
    tables: list[Table] = []
    errors = []
    for sheet in sorted(sheets, key=lambda sheet: -len(sheet.rows)):
        aside = context.aside()
        try:
            own = _from_sheet(sheet, aside)
        except InputError as error:
            if error.faults[0].line and not tables:
                raise
            errors.append(error)
            own = []
        if own and (len(sheets) == 1 or has_times(own[0], context)):
            if not tables:
                context.adopt(aside)
                context.publisher = aside.publisher
            elif aside.proposed.get("header") != context.proposed.get("header"):
                context.proposed.pop("header", None)
            tables += own
        else:
            context.note(f"the sheet {shown(sheet.name)} is left out, since no times and values were found in it")
    if not tables:
        raise errors[0] if errors else context.error("has no sheet with dates and values", context.layout)
    return sorted(tables, key=lambda table: [sheet.name for sheet in sheets].index(table.title))


def _from_sheet(sheet: Sheet, context: ParseContext) -> list[Table]:
    if not context.reading.given("header", "lines"):
        if is_nem12(sheet):
            return [nem12_table(sheet, context)]
        if is_epw(sheet):
            return [epw_table(sheet, context)]
        if is_reference_year(sheet):
            return [recognised(reference_year_table(sheet, context), context)]
    blocks = blocks_in(sheet, context)
    recognised(blocks[0], context)
    return blocks


def recognised(table: Table, context: ParseContext) -> Table:
    text = "\n".join([*table.keys, *table.facts, *(plain(cell) for row in table.above for cell in row)])
    context.publisher = publisher_of(text) or context.publisher
    return table
