"""Where a table's weather is from, and which of its rows are of one place."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wattville.base.errors import shown
from wattville.environment.files.context import ParseContext
from wattville.environment.files.names import listed
from wattville.environment.files.table import Table
from wattville.environment.files.time_columns import Times
from wattville.environment.files.words import any_of

_COORDINATES = {"latitude": "latitude|lat", "longitude": "longitude|long?", "altitude": "altitude|elevation|elev"}
_STATION = any_of("stations? stn site location city")
_NUMBER = r"[-+]?\d{1,4}(?:\.\d+)?"
_MOST_CHOICES = 5
_FURTHEST_ZONE_H = 3.5  # from the sun's time; western China's is 3


class Place(NamedTuple):
    latitude: float | None
    longitude: float | None
    altitude_m: float | None


def place_in_cells(cells: list[str], order: tuple[str, ...]) -> dict[str, str]:
    """Four cells side by side that are a latitude, longitude, timezone and altitude, in this order, and agree.

    A comma in the town's name, or a remark at the end, moves them from where a format puts them.
    """
    numbers = pd.to_numeric(pd.Series([cell.replace(",", ".") for cell in cells[:40]]), errors="coerce").tolist()
    found = []
    for at in range(len(numbers) - 3):
        own = dict(zip(order, numbers[at : at + 4], strict=True))
        apart_h = abs((own["timezone"] - own["longitude"] / 15 + 12) % 24 - 12)
        is_possible = abs(own["latitude"]) <= 90 and -180 <= own["longitude"] <= 360 and abs(own["timezone"]) <= 14
        if is_possible and own["timezone"] % 0.25 == 0 and abs(own["altitude"]) < 1e4 and apart_h <= _FURTHEST_ZONE_H:
            found.append((apart_h, at))
    return dict(zip(order, cells[min(found)[1] :], strict=False)) if found else {}


def with_facts_above(table: Table, context: ParseContext) -> Table:
    """The place and the clock, from lines that are not a name and a value.

    Sources: TMY3's station line as in pvlib's `read_tmy3`, which SolarAnywhere also writes; and the headers that KNMI,
    NASA POWER and Renewables.ninja put in their downloads.
    """
    facts: dict[str, str] = {}
    order = ("timezone", "latitude", "longitude", "altitude")
    rows = [[cell.strip() for cell in row if cell.strip()] for row in table.above]
    for cells in (cells for cells in rows if len(cells) >= 5 and cells[0].isdigit()):
        facts |= place_in_cells(cells[1:], order)
        if not facts and context.publisher.name == "TMY3":  # so that what is wrong with it gets reported
            facts = dict(zip(order, cells[:7][-4:], strict=True))
    text = "\n".join(" ".join(cells)[:2000] for cells in rows)
    stations = table.find(_STATION, "number")
    patterns = {
        "latitude": rf"\b(?:Latitude|lat\"?:)[ \"]+({_NUMBER})",
        "longitude": rf"\b(?:Longitude|lon\"?:)[ \"]+({_NUMBER})",
        "altitude": rf"Elevation.* = ({_NUMBER}) meters",
        "time standard": r"\bthrough .* in (LST|UTC)\b",
        "local time zone": r"\blocal_time in ([\w/+-]+)",
    }
    found = {key: match[1] for key, pattern in patterns.items() if (match := re.search(pattern, text))}
    if stations and re.search(r"LON\(east\)\s+LAT\(north\)\s+ALT", text):
        line = rf"^[# ]*{re.escape(table.sample(stations[0])[0])}:?\s+({_NUMBER})\s+({_NUMBER})\s+({_NUMBER})"
        if match := re.search(line, text, re.MULTILINE):
            found |= {"longitude": match[1], "latitude": match[2], "altitude": match[3]}
    own = {key: text for key, text in table.facts.items() if not key.startswith("elevation from")}
    stated = {key for key, names in _COORDINATES.items() if any(re.match(rf"({names})\b", each) for each in own)}
    return replace(table, facts={key: text for key, text in found.items() if key not in stated} | own | facts)


def place_of(table: Table, context: ParseContext) -> Place:
    """From the lines above the table, or from columns of their own."""

    def number(coordinate: str, low: float, high: float) -> float | None:
        pattern = re.compile(rf"^({_COORDINATES[coordinate]})\b")
        key = next((key for key in table.facts if pattern.search(key)), None)
        if key is not None:
            text = table.facts[key]
        elif columns := [at for at in table.find(pattern, "number") if len(set(table.sample(at))) == 1]:
            key, text = table.keys[columns[0]], table.sample(columns[0])[0]
            context.used(table.headings[columns[0]], coordinate)
        else:
            return None
        if not text:
            return None
        found = re.fullmatch(
            r"([-+]?(?:\d*[.,])?\d+(?:e[-+]?\d+)?) ?°? ?([nsewm]?)[,; ]*", text.lower().replace("−", "-")
        )
        value = float(found[1].replace(",", ".")) if found else np.nan
        if not found or not low <= value <= high:
            raise context.error(f"the {key} {shown(text)} is impossible", "Fix the header")
        return -value if found[2] in ("s", "w") or re.search(r"deg [sw]$", key) else value

    longitude = number("longitude", -180, 360)
    return Place(
        number("latitude", -90, 90),
        longitude - 360 if longitude and longitude > 180 else longitude,
        number("altitude", -500, 9000),
    )


def first_station(table: Table, times: Times, values: list[int], context: ParseContext) -> Table | None:
    """If the table has several stations or places, asks which, and gives the first one's rows."""
    labels = _station_columns(table, times, values)
    if not labels:
        return None
    of_rows = list(zip(*(table.cells(at) for at in labels), strict=True))
    stations = [each for each in dict.fromkeys(of_rows) if all(each)] or of_rows[:1]
    names = [table.headings[at] for at in labels]
    for name in names:
        context.used(name, "the station")
    given: dict[str, list[str]] = {}
    for name, cell in context.reading.rows or ():
        given.setdefault(table.headings[table.column_named(name, context)], []).append(cell)
    kept = {name: cells if len(cells) > 1 else cells[0] for name, cells in given.items()}
    choices = [{"rows": kept | dict(zip(names, each, strict=True))} for each in stations[:_MOST_CHOICES]]
    which = listed([" ".join(each) for each in stations])
    context.ask(f"has the weather of several places, by {listed(names)}: {which}", *choices)
    rows = [at for at, each in enumerate(of_rows) if each == stations[0]]
    return replace(table, rows=[table.rows[at] for at in rows], lines=table.lines[rows])


def _station_columns(table: Table, times: Times, values: list[int]) -> list[int]:
    """Those that are called so and vary, or else the one that tells the rows of one time apart."""

    def count(at: int) -> int:
        return len(set(table.cells(at)) - {""})

    others = [at for at in range(len(table.names)) if at not in (*times.columns, *values)]
    stamps = pd.DataFrame({"wall": times.stamps.wall + times.stamps.elapsed, "offset": times.stamps.offset})
    repeated = stamps.duplicated().sum()
    few = len(table.rows) / 2  # a station has several rows
    named = [at for at in table.find(_STATION) if at in others and _is_a_label(table, at) and 1 < count(at) <= few]
    coordinates = table.find(re.compile(rf"^({_COORDINATES['latitude']}|{_COORDINATES['longitude']})\b"), "number")
    if found := named[:1] or [at for at in coordinates if count(at) > 1]:
        return found
    if repeated < 0.2 * len(stamps):
        return []
    labels = [at for at in others if 1 < count(at) <= few]
    apart = [at for at in labels if stamps.assign(own=table.cells(at)).duplicated().sum() <= 0.05 * repeated]
    return sorted(apart, key=count)[:1]


def _is_a_label(table: Table, at: int) -> bool:
    """As `station_id` is, and `station_pressure` is not."""
    return bool(re.fullmatch(rf"(\w+ )?{_STATION.pattern}( (id|no|nr|number|code|name))?", table.keys[at]))
