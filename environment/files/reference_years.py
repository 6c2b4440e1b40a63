"""The German weather service's test reference years (DWD TRY), in the layouts of 2010 and of 2015 and 2045.

Source: the legend at the top of each file. `HH` runs from 1 to 24 in MEZ, and `B` and `D` are the direct and the
diffuse irradiance on the horizontal. What the columns mean is in publishers/weather.yaml.
"""

import math
import re

import numpy as np

from wattville.base.errors import shown
from wattville.environment.files.containers import Sheet
from wattville.environment.files.context import ParseContext
from wattville.environment.files.table import Table

_FIX = "Fix it, or download the file again"
_LONGEST_LEGEND = 80
_TIMES = {"MM": "month", "DD": "day", "HH": "hour"}
_HEADERS = (["RW", "HW", *_TIMES], ["RG", "IS", *_TIMES])
_STATION = re.compile(r"Lage ?: ?(\d\d)\D{1,3}(\d\d)\W*N\D*(\d\d?)\D{1,3}(\d\d)\W*[OE]\D*?(-?\d+) Meter")
_HEIGHT = re.compile(r"H\w{1,2}henlage ?: ?(-?\d+)")


def _cells(row: list[str]) -> list[str]:
    return " ".join(row).split()


def _header(sheet: Sheet) -> int | None:
    starts = (_cells(row)[:5] for row in sheet.rows[:_LONGEST_LEGEND])
    return next((at for at, cells in enumerate(starts) if cells in _HEADERS), None)


def is_reference_year(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def reference_year_table(sheet: Sheet, context: ParseContext) -> Table:
    header = _header(sheet) or 0
    names, rows, lines = _cells(sheet.rows[header]), [], []
    for row, line in zip(sheet.rows[header + 1 :], sheet.lines[header + 1 :], strict=True):
        if not (cells := _cells(row))[0].startswith(("*", "#")) and cells != names:
            if len(cells) != len(names):
                raise context.error(f"the row {shown(' '.join(cells))} is damaged", _FIX, line)
            rows.append(cells)
            lines.append(line)
    if not rows:
        raise context.error("has no rows of weather", _FIX)
    text = "\n".join(" ".join(_cells(row)) for row in sheet.rows[:header])
    facts = {"altitude": height[1]} if (height := _HEIGHT.search(text)) else {}
    if station := _STATION.search(text):
        latitude, longitude = (int(station[at]) + int(station[at + 1]) / 60 for at in (1, 3))
        facts |= {"latitude": f"{latitude:.4f}", "longitude": f"{longitude:.4f}", "altitude": station[5]}
        # Whatever its legend says, the light of all 15 years of 2010 is centred on 12:00, from Essen to Potsdam.
        facts["irradiance time offset"] = str(max(0.0, 1 - longitude / 15))
        context.note("its irradiance is taken to be in the station's solar time, as in DWD's years of 2010")
    elif names[0] == "RW":
        if not all(re.fullmatch(r"[2-4]\d{6}([.,]\d*)?", cell) for cell in rows[0][:2]):
            raise context.error(f"RW and HW, {shown(' '.join(rows[0][:2]))}, are not in Germany", _FIX, lines[0])
        latitude, longitude = from_lambert(*(float(cell[:7]) for cell in rows[0][:2]))
        facts |= {"latitude": f"{latitude:.4f}", "longitude": f"{longitude:.4f}"}
        context.used("RW", "longitude")
        context.used("HW", "latitude")
    facts["local time zone"] = "Europe/Berlin"
    return Table([_TIMES.get(name, name) for name in names], rows, np.array(lines), facts, delimiter=sheet.delimiter)


def from_lambert(east_m: float, north_m: float) -> tuple[float, float]:
    """Latitude and longitude from EPSG:3034: Lambert's conformal cone through 35° and 65° north, on GRS 80."""
    radius_m, eccentricity = 6_378_137.0, 0.0818191910428

    def isometric(latitude: float) -> float:
        return math.atanh(math.sin(latitude)) - eccentricity * math.atanh(eccentricity * math.sin(latitude))

    def parallel_m(latitude: float) -> float:
        return radius_m * math.cos(latitude) / math.sqrt(1 - (eccentricity * math.sin(latitude)) ** 2)

    south, north, origin = map(math.radians, (35, 65, 52))
    cone = math.log(parallel_m(south) / parallel_m(north)) / (isometric(north) - isometric(south))
    origin_to_apex_m = parallel_m(south) / cone * math.exp(cone * (isometric(south) - isometric(origin)))
    across_m, to_apex_m = east_m - 4_000_000, origin_to_apex_m - (north_m - 2_800_000)
    wanted = isometric(origin) - math.log(math.hypot(across_m, to_apex_m) / origin_to_apex_m) / cone
    latitude = origin
    for _ in range(6):  # each round gains two digits
        latitude = math.asin(math.tanh(wanted + eccentricity * math.atanh(eccentricity * math.sin(latitude))))
    return math.degrees(latitude), 10 + math.degrees(math.atan2(across_m, to_apex_m) / cone)
