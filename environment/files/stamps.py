"""Dates and times as people and programs write them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, datetime, timedelta, timezone
from typing import Self

import numpy as np

from wattville.base.errors import shown
from wattville.base.times import DAY, HOUR, MINUTE, SECOND
from wattville.environment.files.context import ParseContext
from wattville.environment.files.words import MONTHS, any_of, plain

_NAME = r"[^\W\d_]{3,10}"
_DATE = re.compile(
    rf"""(?<![\d:])(?:(?P<y>\d{{4}})[-/.年]\ ?(?P<m>\d\d?)[-/.月]\ ?(?P<d>\d\d?)(?!\d)[.日]?
    | (?P<first>\d\d?)(?P<mark>[-/.])\ ?(?P<second>\d\d?)(?P=mark)\ ?(?P<y2>\d{{4}}|\d\d)(?!\d)
    | (?P<d3>\d\d?)(?:st|nd|rd|th|\.)?[-\ /]?(?:de\ )?(?P<m3>{_NAME})\.?[-\ /,]*(?:de\ )?(?P<y3>\d{{4}}|\d\d)(?!\d)
    | (?P<m4>{_NAME})\.?\ (?P<d4>\d\d?)(?:st|nd|rd|th)?,?\ (?P<y4>\d{{4}})
    | ^(?P<y5>(?:19|20)\d\d)(?P<m5>0[1-9]|1[0-2])(?P<d5>[0-2]\d|3[01])(?=$|[T:\ ]\d|\d{{4}}(?:\d\d)?$))""",
    re.VERBOSE,
)
_CLOCK = re.compile(
    r"""(?P<h>\d\d?)(?:(?P<fold>[ab])?[:.h]?(?P<min>[0-5]\d)(?:[:.]?(?P<s>[0-5]\d)(?P<part>[.,]\d+)?)?)?
    \ ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?\ ?(?P<later_fold>[ab](?![a-z]))?
    \ ?\(?(?P<zone>[a-z]{1,4}(?:/[a-z]{3,4})?)?\ ?(?:(?P<sign>[-+])(?P<oh>[01]?\d)(?::?(?P<om>[0-5]\d))?)?\)?
    (?:\[[a-z_/]+\])?""",
    re.VERBOSE,
)
_CLOCK_ALONE = re.compile(r"\d\d?[AB]?[:h]\d\d(?!\d).{0,28}|\d\d? ?[AaPp][Mm]")
_CLOCK_RANGE = re.compile(r"(.*\d[:h]\d\d(?: ?[ap]m)?) ?(?:-|–|to|bis) ?(\d\d?[ab]?[:h]\d\d.*)", re.IGNORECASE)
HOUR_RANGE = re.compile(r"(\d\d?)\s?[-–]\s?(\d\d?)")
_HOURS_AFTER_A_DATE = re.compile(r"(?<=\d) (?:[Kk]l\.? )?(\d\d?) ?[-–] ?(\d\d?)$")
_WEEKDAY = re.compile(r"\s*(?:[^\W\d_]{2,12}\.?,?\s*)?")
_MONTHS = [any_of(names) for names in MONTHS]
# CST and IST are left out, because each names zones on several continents.
_OFFSETS_H = {
    **dict.fromkeys(("z", "utc", "gmt", "ut", "wet"), 0.0),
    **dict.fromkeys(("cet", "mez", "bst", "west"), 1.0),
    **dict.fromkeys(("cest", "mesz", "eet"), 2.0),
    "eest": 3,
    "jst": 9,
    "acst": 9.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}
ZONE_PAIRS = {"cet/cest": "Europe/Brussels", "wet/west": "Europe/Lisbon", "eet/eest": "Europe/Athens"}
_UNIX_DAY = date(1970, 1, 1).toordinal()
_SPREADSHEET_DAYS_TO_1970 = 25569


@dataclass(frozen=True)
class Stamps:
    """Times as written, in microseconds since 1970 on the file's own clock."""

    wall: np.ndarray
    offset: np.ndarray  # from UTC; NaN where the file gives none
    second_pass: np.ndarray  # marked as being in the repeat of an hour
    elapsed: np.ndarray  # to add once the zone is applied, for periods counted from midnight

    @classmethod
    def of(cls, wall: np.ndarray, offset: float = np.nan) -> Self:
        count = len(wall)
        return cls(wall.astype(np.int64), np.full(count, offset), np.zeros(count, bool), np.zeros(count, np.int64))

    def __getitem__(self, rows: np.ndarray) -> Self:
        return replace(self, **{each.name: getattr(self, each.name)[rows] for each in fields(self)})


def _find_date(cell: str) -> re.Match[str] | None:
    found = _DATE.search(cell) if len(cell) < 90 else None
    if found and (name := found["m3"] or found["m4"]) and not _month(name):
        return None
    return found


def is_date(cell: str) -> bool:
    found = _find_date(cell)
    if found is None:
        return False
    before = cell[: found.start()].lstrip("=\"'")
    return not before or bool(_WEEKDAY.fullmatch(before) or is_clock(before.strip(" ,")))


def days_named(text: str) -> list[str]:
    """The dates in a line that are not those of a moment."""
    found = (each for each in _DATE.finditer(text) if _find_date(each[0]))
    return [each[0] for each in found if not re.match(r"[ T,-]{1,3}(?!00:00)\d\d?:\d\d", text[each.end() :])]


def without_times(text: str) -> str:
    """The rest of a line such as `Flat 2, from 2025-01-13 00:00 to 2025-02-13`."""
    marked = re.sub(r"\d\d?:\d\d(:\d\d)?", "\0", _DATE.sub("\0", text[:200]))
    return " ".join(re.sub(r"\0(.{0,7}\0)*", " ", marked).split()).strip(" -–:,")


def is_clock(cell: str) -> bool:
    return bool(_CLOCK_ALONE.fullmatch(cell))


def _month(name: str) -> int:
    return next((number for number, pattern in enumerate(_MONTHS, 1) if pattern.fullmatch(plain(name))), 0)


def split_ranges(cells: list[str]) -> tuple[list[str], list[str] | None]:
    """The starts and ends of cells such as `01.01.2024 00:00 - 01.01.2024 01:00` or `00:00-00:15`."""
    if HOUR_RANGE.fullmatch(cells[0]):
        cells = [f"{found[1]}:00 - {found[2]}:00" if (found := HOUR_RANGE.fullmatch(cell)) else cell for cell in cells]
    elif (hours := _HOURS_AFTER_A_DATE.search(cells[0])) and (int(hours[2]) - int(hours[1])) % 24 == 1:
        cells = [_HOURS_AFTER_A_DATE.sub(r" \1:00 - \2:00", cell) for cell in cells]
    first = _find_date(cells[0])
    if first and _DATE.search(cells[0], first.end()):
        starts, ends = [], []
        for cell in cells:
            one = _DATE.search(cell)
            other = _DATE.search(cell, one.end()) if one else None
            starts.append(re.sub(r"(?:[-–/]|to|bis)$", "", cell[: other.start()].rstrip()).rstrip() if other else cell)
            ends.append(cell[other.start() :] if other else cell)
        return starts, ends
    # An offset such as -07:00 looks the same, but it does not change from row to row.
    sample = [_CLOCK_RANGE.fullmatch(cell) for cell in cells[:200]]
    if all(sample) and (len({found[2] for found in sample if found}) > 2 or not first or " - " in cells[0]):
        pairs = [(found[1], found[2]) if (found := _CLOCK_RANGE.fullmatch(cell)) else (cell, cell) for cell in cells]
        days = [found[0] + " " if (found := _DATE.search(cell)) else "" for cell in cells]
        return [start for start, _ in pairs], [day + end for day, (_, end) in zip(days, pairs, strict=True)]
    return cells, None


def read_stamps(cells: Sequence[str], lines: np.ndarray, context: ParseContext, order: str = "") -> tuple[Stamps, str]:
    """The times in some cells, and the order of day and month that they were read in."""
    dates: dict[str, int] = {}
    clocks: dict[str, int] = {}
    date_of, clock_of, matches = [], [], []
    for row, cell in enumerate(cells):
        text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
        found = _DATE.search(text) if len(text) < 90 else None
        if found is None:
            raise _unreadable(cell, lines[row], context)
        if found[0] not in dates:
            matches.append(found)
        date_of.append(dates.setdefault(found[0], len(dates)))
        before = text[: found.start()]
        clock_of.append(clocks.setdefault((before if ":" in before else "") + text[found.end() :], len(clocks)))

    times = [read_clock(text) for text in clocks]
    if None in times:
        row = clock_of.index(times.index(None))
        raise _unreadable(cells[row], lines[row], context)
    order = (
        context.reading.dates
        or order
        or context.proposed.get("dates")
        or _order(matches, list(clocks), len(cells), int(lines[0]), context)
    )
    if order and "dates" not in context.proposed and any(found["first"] for found in matches):
        context.propose("dates", order)
    days = [_day(found, order) for found in matches]
    if None in days:
        row = date_of.index(days.index(None))
        raise _unreadable(cells[row], lines[row], context)
    clock, offset, second = np.array(times, dtype=float)[clock_of].T
    wall = np.array(days, dtype=np.int64)[date_of] * DAY + clock.astype(np.int64)
    return Stamps(wall, offset, second.astype(bool), np.zeros(len(wall), np.int64)), order


def iso_text(text: str) -> str:
    """A typed date such as `13.01.2025 17:00` or `Jan 13, 2025` in ISO 8601; any other text as it is."""
    found = _find_date(text) if is_date(text) else None
    clock = read_clock(text[found.end() :]) if found and not found["y"] and ":" not in text[: found.start()] else None
    if not found or not clock or (found["y2"] and len(found["y2"]) < 4):
        return text
    orders = ["day_first"] if found["mark"] == "." else ["day_first", "month_first"]
    days = {day for order in orders if (day := _day(found, order)) is not None}
    if len(days) != 1:
        return text
    moment = datetime(1970, 1, 1) + timedelta(days.pop(), microseconds=clock[0])
    zone = None if np.isnan(clock[1]) else timezone(timedelta(microseconds=clock[1]))
    return moment.replace(tzinfo=zone).isoformat(" ")


def _unreadable(cell: str, line: int, context: ParseContext) -> Exception:
    fix = "Write it as 2025-01-13 17:30; or name the right columns with 'time', or give their pattern with 'dates'"
    return context.error(f"{shown(cell)} is not a date and time", fix, line)


def read_clock(text: str) -> tuple[int, float, bool] | None:
    """The time of day, the offset from UTC or NaN, and whether it is marked as a repeat, as 2B:00 is."""
    text = re.sub(r"^(?:at|um|t)\s*", "", text.lower().strip(" ,:_\"'"))
    if not text:
        return 0, np.nan, False
    found = _CLOCK.fullmatch(text)
    if not found or (found["half"] and int(found["h"]) > 12):
        return None
    hour = int(found["h"]) % 12 + 12 * (found["half"] == "p") if found["half"] else int(found["h"])
    seconds = int(found["s"] or 0) + float((found["part"] or "0").replace(",", "."))
    clock = hour * HOUR + int(found["min"] or 0) * MINUTE + round(seconds * SECOND)
    offset = np.nan
    if found["sign"]:
        offset = (int(found["oh"]) * HOUR + int(found["om"] or 0) * MINUTE) * (1 if found["sign"] == "+" else -1)
    elif found["zone"] in _OFFSETS_H:
        offset = _OFFSETS_H[found["zone"]] * HOUR
    elif found["zone"] and found["zone"] not in (*ZONE_PAIRS, "cst", "ist"):
        return None
    return (clock, offset, "b" in (found["fold"], found["later_fold"])) if clock <= DAY else None


def _day(found: re.Match[str], order: str) -> int | None:
    """Days since 1970."""
    year = int(found["y"] or found["y2"] or found["y3"] or found["y4"] or found["y5"])
    year += 0 if year >= 100 else 2000 if year < 70 else 1900
    if found["first"]:
        day, month = int(found["first"]), int(found["second"])
        day, month = (month, day) if order == "month_first" else (day, month)
    else:
        day = int(found["d"] or found["d3"] or found["d4"] or found["d5"])
        month = int(found["m"] or found["m5"] or _month(found["m3"] or found["m4"]))
    try:
        return date(year, month, day).toordinal() - _UNIX_DAY if 1900 <= year <= 2150 else None
    except ValueError:
        return None


def _order(dates: list[re.Match[str]], clocks: list[str], rows: int, line: int, context: ParseContext) -> str:
    """Day or month first: by which dates exist, by the publisher, and by which reading has day follow day."""
    open_dates = [found for found in dates if found["first"] and int(found["first"]) != int(found["second"])]
    if not open_dates:
        return ""
    days = {order: [_day(found, order) for found in dates] for order in ("day_first", "month_first")}
    if days["day_first"].count(None) != days["month_first"].count(None) or None in days["day_first"]:
        return min(days, key=lambda order: days[order].count(None))
    if (len(clocks) > 1 or rows >= 12 * len(dates)) and len(set(days["day_first"])) > 1:
        steady = [order for order in days if np.median(np.diff(np.unique(np.array(days[order])))) <= 1]
        if len(steady) == 1:
            context.note(f"dates are read {steady[0].replace('_', ' ')}, which makes one day follow another")
            return steady[0]
    if context.publisher.keys.dates or open_dates[0]["mark"] == ".":
        return context.publisher.keys.dates or "day_first"
    american = any("m" in clock.lower() for clock in clocks) or str(
        context.reading.timezone or context.home_zone
    ).startswith("America")
    orders = ("month_first", "day_first") if american else ("day_first", "month_first")
    cause = f"{open_dates[0][0]} could have the day or the month first; {orders[0].replace('_', ' ')} is likelier"
    context.doubt(cause, "dates", *orders, line=line or None)
    return orders[0]


def stamps_of_numbers(numbers: np.ndarray) -> Stamps | None:
    """Seconds or finer since 1970 UTC, or a spreadsheet's days since 1900, by their size."""
    if np.isnan(numbers).any():
        return None
    for scale in (SECOND, 1000, 1, 0.001):
        if ((numbers * scale > 3e14) & (numbers * scale < 5e15)).all():
            return Stamps.of(np.round(numbers * scale), 0.0)
    if ((numbers > 20_000) & (numbers < 80_000)).all():
        seconds = (numbers - _SPREADSHEET_DAYS_TO_1970) * 86_400
        minutes = np.round(seconds / 60) * 60  # saved with four decimals, a time is up to 5 seconds off
        return Stamps.of((minutes if np.abs(seconds - minutes).max() < 5 else np.round(seconds)) * SECOND)
    return None
