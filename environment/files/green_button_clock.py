"""The time zone that a Green Button file's `LocalTimeParameters` describe (ESPI schema, `DstRuleType`)."""

import calendar
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo, available_timezones

from wattville.environment.files.context import ParseContext
from wattville.environment.files.xml_tree import text_in

_AMERICAN_START = "360E2000"  # the second Sunday of March
_LARGEST_OFFSET_S = 14 * 3600
_RECENT_YEAR = 2025  # utilities write today's rules beside old readings
# Many zones share a clock. These are tried first.
_BEST_KNOWN = [
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles", "Anchorage", "Halifax")),
    *(f"Europe/{city}" for city in ("London", "Berlin", "Helsinki")),
    *("America/St_Johns", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
]


def has_local_times(feed: Element) -> bool:
    """No place at UTC has American clock changes. Utilities that say so count their seconds on the local clock."""
    return text_in(feed, "tzOffset") == "0" and text_in(feed, "dstStartRule").upper() == _AMERICAN_START


def place_zone(feed: Element, year: int, context: ParseContext) -> str:
    """An IANA name, or hours from UTC if the clocks do not change. It is empty if the file does not say."""
    written, shift = text_in(feed, "tzOffset"), text_in(feed, "dstOffset") or "3600"
    if not re.fullmatch(r"[-+]?\d{1,5}", written) or abs(offset := int(written)) > _LARGEST_OFFSET_S:
        return ""
    rules = [text_in(feed, f"dst{side}Rule").upper() for side in ("Start", "End")]
    if rules[0] == _AMERICAN_START and offset > 0:
        context.note("it has American clock changes, so its offset from UTC is taken as west, not east")
        offset = -offset
    if re.fullmatch(r"[1-9]\d{0,3}", shift) and rules[0].strip("F0"):
        winter, summer = timedelta(seconds=offset), timedelta(seconds=offset + int(shift))
        for each in (year, _RECENT_YEAR):
            start, end = (day_of_change(rule, each) for rule in rules)
            changes = [(start, winter, summer), *[(end, summer, winter)] * bool(end)]
            if start and (zone := next((name for name in _zones() if _fits(ZoneInfo(name), changes)), None)):
                return zone
        context.note("no time zone has its clock changes, so its place is taken to keep standard time")
    return f"{offset / 3600:g}"


def day_of_change(rule: str, year: int) -> date | None:
    """From the top, a rule's 32 bits are the month (4), an operator (3), a day of the month (5), a weekday from
    Monday as 1 (3), and the time (17). Operator 0 is that day, 1 the weekday on or after it, 2 to 6 the month's first
    to fifth such weekday, and 7 its last.
    """
    try:
        bits = int(rule, 16)
        month, operator, day, weekday = bits >> 28, bits >> 25 & 7, bits >> 20 & 31, bits >> 17 & 7
        if operator > 1:
            day = calendar.monthrange(year, month)[1] - 6 if operator == 7 else 7 * (operator - 2) + 1
        earliest = date(year, month, day)
        return earliest + timedelta((weekday - earliest.isoweekday()) % 7 if operator else 0)
    except (ValueError, OverflowError):
        return None


def _zones() -> Iterator[str]:
    yield from _BEST_KNOWN
    yield from sorted(name for name in available_timezones() if "/" in name)


def _fits(zone: ZoneInfo, changes: list[tuple[date | None, timedelta, timedelta]]) -> bool:
    """By the day alone, since files differ on whether a rule's hour is local or in UTC."""
    return all(
        [zone.utcoffset(datetime.combine(day, time(12)) + timedelta(by)) for by in (-1, 0)] == [before, after]
        for day, before, after in changes
        if day
    )
