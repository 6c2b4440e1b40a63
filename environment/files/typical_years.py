"""EPW and TMY2, whose columns have places but no names. Both stamp each hour's end, in standard time.

Source for the fields of EPW: pvlib's `read_epw`, which follows EnergyPlus's Auxiliary Programs.
"""

import re
from itertools import groupby

import numpy as np

from wattville.base.errors import shown
from wattville.environment.files.containers import Sheet, check_size
from wattville.environment.files.context import ParseContext
from wattville.environment.files.publishers import Publisher
from wattville.environment.files.table import Table
from wattville.environment.files.weather_place import place_in_cells

_FIX = "Fix it, or download the file again"
_NAMES = ["month", "day", "hour", "minute", "temperature C", "ghi W/m2", "dni W/m2", "dhi W/m2", "wind speed m/s"]
_NAMES += ["dew point C", "wind direction deg", "opaque cloud tenths"]
_EPW_NAMES = [*_NAMES, "relative humidity %", "infrared W/m2"]
_EPW_PLACE = ("latitude", "longitude", "timezone", "altitude")
_TMY2_PLACE = re.compile(r"\s*\d{5} .{20,30}? +(-?\d+) ([NS]) +(\d+) +(\d+) ([EW]) +(\d+) +(\d+) +(-?\d+) *\n")


def is_epw(sheet: Sheet) -> bool:
    starts = [row[0].strip().upper() for row in sheet.rows[:20]]
    return "LOCATION" in starts and "DATA PERIODS" in starts


def epw_table(sheet: Sheet, context: ParseContext) -> Table:
    starts = [row[0].strip().upper() for row in sheet.rows[:20]]
    at, first = starts.index("LOCATION"), starts.index("DATA PERIODS") + 1
    place = [cell.strip() for cell in sheet.rows[at] if cell.strip()]
    if len(place) < 5:
        raise context.error("the place must end with latitude, longitude, zone and altitude", _FIX, sheet.lines[at])
    facts = place_in_cells(place, _EPW_PLACE) or dict(zip(_EPW_PLACE, place[-4:], strict=True))
    context.publisher = Publisher("EPW", reading={"stamps": "end"}, sampled=True)
    body, lines = sheet.rows[first:], sheet.lines[first:]
    if not body:
        raise context.error("has no rows of weather", _FIX)
    width = int(np.median([len(row) for row in body]))
    for row, line in zip(body, lines, strict=True):
        if len(row) != width or width < 22 or not re.fullmatch(r"\d\d?", row[3].strip()):
            raise context.error(f"the row {shown(','.join(row))} is damaged", _FIX, line)
    # Hour 1 runs from 00:00 to 01:00.
    rows = []
    for row, minute in zip(body, _last_minutes(body), strict=True):
        air = [row[7], row[20], row[23] if width > 23 else "99", row[8], row[12]]
        rows.append([*row[1:3], str(int(row[3]) - 1), minute, row[6], *row[13:16], row[21], *air])

    header = " ".join(cell for row in sheet.rows[:first] for cell in row)
    offset = re.search(r"Irradiance Time Offset \(h\): ?(-?\d*\.?\d+)", header, re.IGNORECASE)
    if offset or "ECMWF/ERA" in place:
        # PVGIS names a zone, but its hour 1 holds what its CSV gives for 00:00 UTC.
        context.publisher = Publisher("PVGIS EPW", reading={"stamps": "middle"}, sampled=True)
        context.note("the hours are read as UTC, as PVGIS writes them whatever zone it names")
        facts |= {"local time zone": facts["timezone"], "timezone": "UTC"}
        facts |= {"irradiance time offset": str(float(offset[1]) + 1)} if offset else {}
        rows = [[*row[:3], "0", *row[4:]] for row in rows]
    return Table(_EPW_NAMES, rows, np.array(lines), facts, delimiter=sheet.delimiter)


def _last_minutes(body: list[list[str]]) -> list[str]:
    """Where each row ends within its hour. Writers put 0, 60 or a row's start in the minute, so the order counts."""
    hours = [[row[4].strip() for row in rows] for _, rows in groupby(body, key=lambda row: row[1:4])]
    each = int(np.median([len(minutes) for minutes in hours]))
    if each == 1:
        return ["60"] * len(body)
    ends = [f"{60 * (at + 1) / each:g}" for at in range(each)]
    # An hour with too few or too many rows has only its own minutes to go by.
    return [minute for minutes in hours for minute in (ends if len(minutes) == each else minutes)]


def is_tmy2(start: str) -> bool:
    return bool(_TMY2_PLACE.match(start))


def tmy2_table(text: str, context: ParseContext) -> Table:
    """Fixed columns, as in Marion and Urban's User's Manual for TMY2s; temperature and wind are in tenths.

    pvlib's reader takes only a path, and splits the first line at spaces, which fails on a name such as Los Angeles.
    """
    check_size(context.path, rows=text.count("\n"))
    place = _TMY2_PLACE.match(text)
    if place is None:
        raise context.error("the first line does not give the place", _FIX, 1)
    facts = {
        "timezone": place[1],
        "latitude": str((int(place[3]) + int(place[4]) / 60) * (1 if place[2] == "N" else -1)),
        "longitude": str((int(place[6]) + int(place[7]) / 60) * (1 if place[5] == "E" else -1)),
        "altitude": place[8],
    }
    context.publisher = Publisher("TMY2", reading={"stamps": "end"}, sampled=True)
    rows, lines = [], []
    for line, written in enumerate(text[place.end() :].split("\n"), place[0].count("\n") + 1):
        if row := written.strip():
            if len(row) != 141:
                raise context.error(f"the row {shown(row)} is damaged", _FIX, line)
            cells = [row[2:4], row[4:6], row[6:8], "0", f"{row[66:70]}e-1", row[16:20], row[22:26], row[28:32]]
            rows.append([*cells, f"{row[94:97]}e-1", f"{row[72:76]}e-1", row[89:92], row[62:64]])
            lines.append(line)
    if not rows:
        raise context.error("has no rows of weather", _FIX)
    return Table(_NAMES, rows, np.array(lines), facts)
