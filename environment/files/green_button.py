"""Green Button XML: an Atom feed whose entries hold reading types and blocks of interval readings.

The codes are those of NAESB REQ.21, the Energy Services Provider Interface (ESPI), in version 4.0 of its schema.
"""

import itertools
import math
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from wattville.base.errors import listed, shown
from wattville.base.times import SECOND
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.green_button_clock import has_local_times, place_zone
from wattville.environment.files.publishers import Publisher
from wattville.environment.files.table import Table
from wattville.environment.files.xml_tree import DOWNLOAD_AGAIN, text_in
from wattville.environment.files.zones import wall_time

_UNITS = {"72": "Wh", "38": "W"}
_OTHER_UNITS = {"5": "A", "29": "V", "61": "VA", "63": "var", "71": "VAh", "73": "varh"}
_ELECTRICITY = ("", "0", "1", "2", "26")  # not stated, or metered at the secondary, primary or transmission level
_COMMODITIES = {
    "7": "natural gas",
    "8": "propane",
    "9": "water",
    "10": "steam",
    "11": "waste water",
    "12": "heating fluid",
    "13": "cooling fluid",
    "14": "non-potable water",
}
_SERVICES = {"1": "gas", "2": "water", "4": "heat", "5": "refuse", "6": "sewerage"}
# Quadrants 1 and 4 together are forward, and 2 and 3 reverse. The other quadrants and their sums are reactive flows.
_DIRECTIONS = {"": "import", "0": "import", "1": "import", "8": "import", "19": "export", "10": "export", "4": "net"}
_DIRECTIONS |= {"20": "total", "21": "total"}  # forward plus reverse
_REGISTERS = ("1", "2", "3", "9", "13", "14")  # bulk, the two cumulative, summation, latching and bounded
_EXTREMES = {"8": "maximum", "9": "minimum"}
_ESTIMATED = ("8", "9", "12")  # from a reference day, by interpolation, or projected
_HOUR_S, _DAY_S = 3600, 86400
_LONGER_S = 30 * _DAY_S  # stands for any period of more than a day


class _IntervalReading(NamedTuple):
    start: int
    end: int
    value: str
    is_estimated: bool


class _MeterSeries(NamedTuple):
    """What readings must share to be of one series. Only a register has a `tariff`."""

    meter: str
    direction: str
    unit: str
    is_register: bool
    tariff: str = ""

    @property
    def channel(self) -> str:
        return " ".join([self.direction, *["counter"] * self.is_register, *[f"rate {self.tariff}"] * bool(self.tariff)])


def green_button_table(feed: Element, context: ParseContext) -> Table:
    found, foreign = _all_series(feed, context)
    if not found:
        cause = f"has readings of {listed(foreign)}, not of electric energy" if foreign else "has no interval readings"
        raise context.error(f"is Green Button XML, but {cause}", "Download the usage of your electricity meter")
    if foreign:
        context.note(f"left out the readings of {listed(foreign)}")
    by_meter: dict[str, dict[_MeterSeries, list[_IntervalReading]]] = defaultdict(dict)
    for series, parts in found.items():
        by_meter[series.meter][series] = _at_one_length(series, parts, context)
    chosen = [each for own in by_meter.values() for each in _without_doubles(own, context).items()]
    if estimated := sum(reading.is_estimated for _, readings in chosen for reading in readings):
        context.note(f"it marks {counted(estimated, 'reading')} as estimated")

    is_local = has_local_times(feed)
    if is_local:
        context.note("it has American clock changes but no offset from UTC, so its times are taken as local")
    zone = "" if is_local else place_zone(feed, wall_time(chosen[0][1][-1].start * SECOND).year, context)
    rows = []
    for series, readings in chosen:
        for start, end, value, _ in readings:
            span = (end if series.is_register else start, end)  # a register is read at the end of its period
            times = [wall_time(each * SECOND).isoformat() + "Z" * (not is_local) for each in span]
            rows.append([series.meter, series.channel, *times, value, series.unit])
    only_registers = all(series.is_register for series, _ in chosen)
    context.publisher = Publisher("Green Button XML", reading={"counter": True} if only_registers else {})
    names = ["meter", "direction", "start", "end", "value", "unit"]
    return Table(names, rows, np.zeros(len(rows), int), {"timezone": zone} if zone else {}, only_values=4)


def _all_series(
    feed: Element, context: ParseContext
) -> tuple[dict[_MeterSeries, list[list[_IntervalReading]]], list[str]]:
    """The readings of electricity, with a list for each reading type, and the names of what else there is."""
    entries = list(feed.iter("entry")) or [feed]
    links = _Links(entries)
    blocks: dict[tuple[str, str, Element], list[Element]] = defaultdict(list)
    for entry in entries:
        if elements := list(entry.iter("IntervalReading")):
            if (kind := links.reading_type(entry)) is None:
                raise context.error("has readings whose unit and direction it does not give", DOWNLOAD_AGAIN)
            meter = re.search(r"UsagePoint/([^/ ]+)", " ".join(_hrefs(entry, "self", "up")))
            blocks[meter[1] if meter else "", links.service(entry), kind] += elements
    found: dict[_MeterSeries, list[list[_IntervalReading]]] = defaultdict(list)
    foreign = []
    for (name, service, kind), elements in blocks.items():
        if other := _what_else(kind, service):
            foreign.append(other)
            continue
        readings = _readings(elements, kind, context)
        is_register = text_in(kind, "accumulationBehaviour") in _REGISTERS and _keeps_rising(readings, context)
        tariff = text_in(kind, "tou").lstrip("0") * is_register
        direction, unit = _DIRECTIONS[text_in(kind, "flowDirection")], _UNITS[text_in(kind, "uom")]
        found[_MeterSeries(name, direction, unit, is_register, tariff)].append(readings)
    return found, list(dict.fromkeys(foreign))


class _Links:
    """A block's address lies under that of its meter reading, which links to its type, and under its usage point's."""

    def __init__(self, entries: list[Element]) -> None:
        def holding(tag: str) -> list[Element]:
            return [entry for entry in entries if entry.find(f"content/{tag}") is not None]

        self._kinds, self._points = holding("ReadingType"), holding("UsagePoint")
        kind_at = {href: kind for kind in self._kinds for href in _hrefs(kind, "self")}
        self._kind_under: dict[str, Element] = {}
        for parent in holding("MeterReading"):
            related = _hrefs(parent, "related")
            if len(kinds := {kind_at[href] for href in related if href in kind_at}) == 1:
                blocks = [href for href in related if href not in kind_at]
                self._kind_under |= dict.fromkeys(blocks + _hrefs(parent, "self"), kinds.pop())
        self._point_at = {href: point for point in self._points for href in _hrefs(point, "self")}

    def reading_type(self, block: Element) -> Element | None:
        return self._kinds[0] if len(self._kinds) == 1 else self._above(block, self._kind_under)

    def service(self, block: Element) -> str:
        point = self._points[0] if len(self._points) == 1 else self._above(block, self._point_at)
        return "" if point is None else (point.findtext("content/UsagePoint/ServiceCategory/kind") or "").strip()

    @staticmethod
    def _above(block: Element, known: dict[str, Element]) -> Element | None:
        addresses = (href.rsplit("/", up)[0] for up in range(6) for href in _hrefs(block, "self", "up"))
        return next((known[address] for address in addresses if address in known), None)


def _hrefs(entry: Element, *relations: str) -> list[str]:
    return [link.get("href", "").rstrip("/") for link in entry.findall("link") if link.get("rel") in relations]


def _what_else(kind: Element, service: str) -> str:
    """What a reading type measures, unless that is electric energy or mean power."""
    commodity, unit, flow = (text_in(kind, name) for name in ("commodity", "uom", "flowDirection"))
    if commodity not in _ELECTRICITY:
        return _COMMODITIES.get(commodity, f"commodity {shown(commodity)}")
    if service not in ("", "0"):
        return _SERVICES.get(service, f"service category {shown(service)}")
    if unit not in _UNITS:
        return f"a quantity in {_OTHER_UNITS.get(unit, f'the unit with code {shown(unit)}')}"
    if flow not in _DIRECTIONS:
        return f"flow direction {shown(flow)}"
    if _UNITS[unit] == "W" and (extreme := _EXTREMES.get(text_in(kind, "dataQualifier"))):
        return f"{extreme} demand"
    return "cumulative demand" if _UNITS[unit] == "W" and text_in(kind, "accumulationBehaviour") in ("2", "3") else ""


def _readings(elements: list[Element], kind: Element, context: ParseContext) -> list[_IntervalReading]:
    exponent, length = text_in(kind, "powerOfTenMultiplier") or "0", text_in(kind, "intervalLength")
    if not re.fullmatch(r"[-+]?\d\d?", exponent):
        raise context.error(f"its powerOfTenMultiplier is {shown(exponent)}, not a whole number", DOWNLOAD_AGAIN)
    if text_in(kind, "accumulationBehaviour") in _REGISTERS:
        length = length or "0"
    readings = []
    for number, element in enumerate(elements, 1):
        try:
            start = int(text_in(element, "start"))
            end = start + int(text_in(element, "duration") or length)
            for each in (start, end):
                wall_time(each * SECOND)
        except (ValueError, OverflowError):
            raise context.error(f"reading {number} has no proper start or duration", DOWNLOAD_AGAIN) from None
        value = text_in(element, "value")
        readings.append(
            _IntervalReading(start, end, value and f"{value}e{exponent}", text_in(element, "quality") in _ESTIMATED)
        )
    return readings


def _keeps_rising(readings: list[_IntervalReading], context: ParseContext) -> bool:
    """A register falls only when it is reset or rolls over, so values that often fall are marked wrongly."""
    values = [float(each.value) for each in sorted(readings) if re.fullmatch(r"-?\d+(\.\d+)?e[-+]?\d+", each.value)]
    changes = [later - earlier for earlier, later in itertools.pairwise(values) if later != earlier]
    if sum(change < 0 for change in changes) <= max(1, len(changes) / 4):
        return True
    context.note("values that it marks as a register's go up and down, so they are read as each interval's own")
    return False


def _at_one_length(
    series: _MeterSeries, parts: list[list[_IntervalReading]], context: ParseContext
) -> list[_IntervalReading]:
    """The shortest intervals, and longer ones from before or after the meter had those."""
    if series.is_register:
        return [reading for part in parts for reading in part]
    by_length: dict[int, list[_IntervalReading]] = defaultdict(list)
    for part in parts:
        counts = Counter(each.end - each.start for each in part)
        usual = counts.most_common(1)[0][0]
        for reading in part:
            length = reading.end - reading.start
            # Durations are often wrong at a clock change.
            is_odd = length <= 0 or (abs(length - usual) <= _HOUR_S and counts[length] <= max(2, len(part) / 1000))
            by_length[_nominal(usual if is_odd else length)].append(reading)
    if len(by_length) > 100:
        raise context.error("has readings of more than 100 different lengths", DOWNLOAD_AGAIN)
    kept: list[_IntervalReading] = []
    for length, readings in sorted(by_length.items()):
        free = _outside(readings, kept)
        if length >= _DAY_S and len(free) < len(readings):
            free = []  # totals of days or bills, beside the intervals
        what = f"{series.direction} {_named(length)}"
        if left := len(readings) - len(free):
            context.note(f"left out {counted(left, 'reading')} of {what}, since it also has shorter intervals")
        if kept and free:
            context.note(f"its interval changes: it has {counted(len(free), 'reading')} of {what}")
        kept += free
    return sorted(kept, key=lambda reading: reading.start) if len(by_length) > 1 else kept


def _nominal(length_s: int) -> int:
    return length_s if length_s < _DAY_S - _HOUR_S else _DAY_S if length_s <= _DAY_S + _HOUR_S else _LONGER_S


def _named(length_s: int) -> str:
    return {_DAY_S: "by the day", _LONGER_S: "over several days"}.get(length_s, f"over {length_s / 60:g} minutes")


def _outside(readings: list[_IntervalReading], others: list[_IntervalReading]) -> list[_IntervalReading]:
    """Those that overlap none of the others."""
    others = sorted(others)
    starts = [each.start for each in others]
    reach = [-math.inf, *itertools.accumulate((each.end for each in others), max)]
    return [each for each in readings if reach[bisect_left(starts, each.end)] <= each.start]


def _without_doubles(
    found: dict[_MeterSeries, list[_IntervalReading]], context: ParseContext
) -> dict[_MeterSeries, list[_IntervalReading]]:
    """Of one meter's series, those that count each kWh once."""

    def keep(wanted: list[_MeterSeries], reason: str) -> None:
        for series in [each for each in found if each not in wanted]:
            context.note(f"left out the {series.channel} in {series.unit}, since {reason}")
            del found[series]

    def rank(series: _MeterSeries) -> tuple[bool, bool]:
        return series.is_register, series.unit == "W"

    def finest(*directions: str) -> float:
        own = [readings for each, readings in found.items() if each.direction in directions and not each.is_register]
        return min(
            (_nominal(int(np.median([end - start for start, end, *_ in each]))) for each in own), default=math.inf
        )

    best = {each.direction: rank(each) for each in sorted(found, key=rank, reverse=True)}
    keep([each for each in found if rank(each) == best[each.direction]], "other readings give that energy")
    if best.keys() == {"total"}:
        context.note("its readings are import plus export, and are all taken as import")
        return {each._replace(direction="import"): readings for each, readings in found.items()}
    keep([each for each in found if each.direction != "total"], "it is import plus export")
    if "net" in best and (gross := best.keys() & {"import", "export"}):
        if finest("net") < finest(*gross) or (finest("net") == finest(*gross) and len(gross) == 1):
            keep([each for each in found if each.direction == "net"], "the net readings say more")
        else:
            keep([each for each in found if each.direction != "net"], f"it has {' and '.join(sorted(gross)[::-1])}")
    return found
