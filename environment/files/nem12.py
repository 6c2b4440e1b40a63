"""Australia's NEM12 meter files: a 200 record for each channel, a 300 record for each of its days, and 400 records
for the quality of parts of a day.

The layout is that of AEMO's Meter Data File Format Specification NEM12 & NEM13, and the channels' suffixes are those of
its National Metering Identifier Procedure.
"""

import itertools
import math
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wattville.base.errors import listed, shown
from wattville.environment.files.containers import Sheet, check_size
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.publishers import Publisher
from wattville.environment.files.table import Table
from wattville.environment.files.words import unit_in

_FIX = "Use the file as it was downloaded"
_MARKET_TIME, _WESTERN_TIME = "UTC+10:00", "UTC+08:00"
_RECORDS = ("100", "200", "300", "400", "500", "900")
_QUALITY = re.compile(r"[A-Za-z]\d{0,2}")  # a flag, and the method of an estimate
_NULL, _VARIABLE, _NOT_READ = "N", "V", "ESF"  # forward estimate, substitute and final substitute
# A suffix's first letter, for what the site takes and gives: of the master meter, the average of both meters, the check
# meter, and net. They measure the same energy, so only the first pair that a connection has is read.
_PAIRS = ("EB", "DA", "FC", "N")


class _Datastream(NamedTuple):
    """What a 200 record says of the days under it."""

    nmi: str
    suffix: str
    unit: str
    minutes: int

    @property
    def measure(self) -> str:
        unit = unit_in(self.unit)
        return unit.measure if unit else "other" if self.unit else "energy"

    @property
    def pair(self) -> int | None:
        is_active = len(self.suffix) == 2 and self.measure in ("energy", "power")
        return next((at for at, pair in enumerate(_PAIRS) if is_active and self.suffix[0] in pair), None)

    @property
    def label(self) -> str:
        return f"{self.suffix} ({self.unit})" if self.unit else self.suffix

    @property
    def channel(self) -> str:
        if re.fullmatch(r"[EB][1-9]", self.suffix):
            return self.suffix
        direction = "net" if self.suffix[0] == "N" else "import" if self.suffix[0] in "EDF" else "export"
        return f"{direction} channel {self.suffix[1]}"


@dataclass
class _Day:
    stream: _Datastream
    line: int
    date: str
    values: list[str]
    flags: list[str]
    updated: str


def is_nem12(sheet: Sheet) -> bool:
    """Or NEM13, so that it is refused by name. Many portals leave out the 100 header."""
    rows = sheet.rows[:20]
    return any(_version(row) for row in rows) or any(
        (row[0].strip(), below[0].strip()) == ("200", "300") and len(below) > 24
        for row, below in itertools.pairwise(rows)
    )


def _version(row: list[str]) -> str:
    if row[0].strip() == "250" and len(row) >= 20 and row[7].strip() in ("E", "I"):
        return "NEM13"
    named = row[1].strip().upper() if row[0].strip() == "100" and len(row) > 1 else ""
    return named if named in ("NEM12", "NEM13") else ""


def nem12_table(sheet: Sheet, context: ParseContext) -> Table:
    """Null intervals are missing, although they are written as 0."""
    context.publisher = Publisher("NEM12", reading={"timezone": _clock(sheet, context), "counter": False})
    days = _latest(_of_active_energy(_days_in(sheet, context), context), context)
    check_size(context.path, rows=sum(len(day.values) for day in days))
    flags = "".join(flag for day in days for flag in day.flags)
    if estimated := sum(map(flags.count, _NOT_READ)):
        context.note(f"it marks {counted(estimated, 'interval')} as estimated or substituted, not read")
    if _NULL in flags:
        context.note(f"it marks {counted(flags.count(_NULL), 'interval')} as null, which is missing and not zero")
    if _VARIABLE in flags:
        context.note(f"no 400 record gives the quality of {counted(flags.count(_VARIABLE), 'interval')}, taken as read")
    if len(meters := list(dict.fromkeys(day.stream.nmi for day in days))) > 1:
        context.note(f"it has {len(meters)} NMIs: {listed(meters)}")
    units: dict[tuple[str, str], str] = {}
    rows, lines = [], []
    for day in days:
        nmi, suffix, written, minutes = day.stream
        unit, channel = units.setdefault((nmi, suffix), written), day.stream.channel
        exponent = _exponent(written, unit)
        clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 1441, minutes)]
        for at, (value, flag) in enumerate(zip(day.values, day.flags, strict=True)):
            cell = "" if flag == _NULL or not value else value + exponent
            rows.append([nmi, channel, day.date, *clocks[at : at + 2], cell, unit])
        lines += [day.line] * len(day.values)
    names = ["NMI", "channel", "date", "start", "end", "value", "unit"]
    return Table(names, rows, np.array(lines), delimiter=sheet.delimiter, only_values=5)


def _clock(sheet: Sheet, context: ParseContext) -> str:
    """Market time, all year. Western Australia uses the format too, but is outside that market."""
    if not any(_version(row) and "WPNTKS" in map(str.strip, row) for row in sheet.rows[:20]):
        return _MARKET_TIME
    if not context.reading.timezone:
        cause = "it is Western Power's, so its times are likelier Perth's than the eastern market's"
        context.doubt(cause, "timezone", _WESTERN_TIME, _MARKET_TIME)
    return _WESTERN_TIME


def _exponent(written: str, wanted: str) -> str:
    """A new meter may count in Wh where the old one counted in kWh, but a channel has one unit."""
    old, new = unit_in(written), unit_in(wanted)
    return f"e{round(math.log10(old.factor / new.factor))}" if old and new and old != new else ""


def _days_in(sheet: Sheet, context: ParseContext) -> list[_Day]:
    days: list[_Day] = []
    stream, day = None, None
    for line, cells in zip(sheet.lines, sheet.rows, strict=True):
        row = [cell.strip() for cell in cells]
        if _version(row) == "NEM13":
            cause = "is a NEM13 file: readings of a meter's dial, usually months apart"
            raise context.error(cause, "Ask your retailer or distributor for interval data, as NEM12", line)
        if row[0] == "200":
            stream, day = _stream(row, line, context), None
        elif row[0] == "300":
            if stream is None:
                raise context.error("this 300 record has no 200 record above it", _FIX, line)
            days.append(day := _day(row, stream, line, context))
        elif row[0] == "400":
            _set_quality(day, row, line, context)
        elif stream and row[0] not in _RECORDS and sum(map(bool, row)) > 20:
            raise context.error(f"{shown(row[0])} is not a kind of NEM12 record", _FIX, line)
    return days


def _stream(row: list[str], line: int, context: ParseContext) -> _Datastream:
    length = re.fullmatch(r"0*([1-9]\d?)([.,]0*)?", row[8]) if len(row) > 8 else None
    if not length or 60 % int(length[1]):
        raise context.error("this 200 record gives no interval length, such as 5, 15 or 30", _FIX, line)
    return _Datastream(row[1], row[4].upper(), row[7], int(length[1]))


def _day(row: list[str], stream: _Datastream, line: int, context: ParseContext) -> _Day:
    count = 1440 // stream.minutes
    quality, _, _, updated = (row[2 + count :] + [""] * 4)[:4]
    if stream.pair is not None and not _QUALITY.fullmatch(quality):
        raise context.error(f"this 300 record does not have {count} values and then a quality flag", _FIX, line)
    return _Day(stream, line, "".join(row[1:2]), row[2 : 2 + count], [quality[:1].upper()] * count, updated)


def _set_quality(day: _Day | None, row: list[str], line: int, context: ParseContext) -> None:
    """A 400 record has the first and last interval, counted from 1, and their quality."""
    if day is None:
        raise context.error("this 400 record has no 300 record above it", _FIX, line)
    found = re.fullmatch(rf"(\d{{1,4}}) (\d{{1,4}}) ({_QUALITY.pattern})", " ".join(row[1:4]))
    if found and 1 <= (first := int(found[1])) <= (last := int(found[2])) <= len(day.flags):
        day.flags[first - 1 : last] = [found[3][0].upper()] * (last - first + 1)
    elif day.stream.pair is not None:
        cause = f"this 400 record does not give two intervals from 1 to {len(day.flags)} and then a quality flag"
        raise context.error(cause, _FIX, line)


def _of_active_energy(days: list[_Day], context: ParseContext) -> list[_Day]:
    streams = list(dict.fromkeys(day.stream for day in days))
    pairs: dict[str, set[int]] = defaultdict(set)
    for stream in streams:
        if stream.pair is not None:
            pairs[stream.nmi].add(stream.pair)
    energies = {(each.nmi, each.suffix) for each in streams if each.measure == "energy"}
    wanted = {
        each
        for each in streams
        if each.pair == min(pairs[each.nmi], default=-1)
        and (each.measure == "energy" or (each.nmi, each.suffix) not in energies)
    }
    left = [each for each in streams if each not in wanted]
    others, doubles = (
        listed(list(dict.fromkeys(each.label for each in left if (each.pair is None) == is_other)))
        for is_other in (True, False)
    )
    if not wanted:
        cause = f"has no import or export channel, only {others}" if others else "is a NEM12 file with no readings"
        raise context.error(cause, "Download it again, with the channels E1 and B1 and dates that the meter has")
    if others:
        context.note(f"left out what is not active energy: {others}")
    if doubles:
        context.note(f"left out what other channels measure too: {doubles}")
    return [day for day in days if day.stream in wanted]


def _latest(days: list[_Day], context: ParseContext) -> list[_Day]:
    """Of a day that is given twice, the later update. Where that is null, as when a meter is swapped, the other."""
    kept: dict[tuple[str, str, str], _Day] = {}
    for day in days:
        key = day.stream.nmi, day.stream.suffix, day.date
        if earlier := kept.get(key):
            context.note("some days are given twice, and the later record counts")
            if all(re.fullmatch(r"\d{14}", each.updated) for each in (day, earlier)) and day.updated < earlier.updated:
                day, earlier = earlier, day
            for at, flag in enumerate(day.flags if day.stream == earlier.stream else ()):
                if flag == _NULL:
                    day.values[at], day.flags[at] = earlier.values[at], earlier.flags[at]
        kept[key] = day
    return list(kept.values())
