"""What a file's text says of its time zone, and which zones to offer when it says nothing."""

import re
from datetime import tzinfo
from zoneinfo import ZoneInfo

from wattville.base.errors import InputError
from wattville.base.times import parse_zone
from wattville.environment.files import words
from wattville.environment.files.stamps import ZONE_PAIRS
from wattville.environment.files.table import Table

US_ZONES = ("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles")
_ZONE = re.compile(
    rf"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=UTC)))(?:{'|'.join(ZONE_PAIRS)}|(?:utc|gmt)(?![a-z])(?: ?[-+]\d\d?(?::?\d\d)?)?"
    r"|(?:europe|america|asia|africa|australia|pacific|atlantic)/[a-z_]+)",
    re.IGNORECASE,
)
_AFTER_A_TIME = re.compile(r"\d:\d\d(:\d\d)?( ?[ap]m)?\W{0,3}$", re.IGNORECASE)
_ABBREVIATIONS = {
    "Europe/Berlin": "cet cest mez mesz",
    "Europe/London": "bst",
    "Europe/Helsinki": "eet eest",
    "America/New_York": "est edt ept eastern",
    "America/Chicago": "cdt cpt",
    "America/Denver": "mst mdt",
    "America/Los_Angeles": "pst pdt",
    "Australia/Sydney": "aest aedt",
}
# States and provinces that lie mostly in one zone. One that is split gives the zone of most of its people.
_STATES = {
    "America/New_York": "CT DC DE FL GA IN KY MA MD ME MI NC NH NJ NY OH PA RI SC VA VT WV",
    "America/Chicago": "AL AR IA IL KS LA MN MO MS ND NE OK SD TN TX WI",
    "America/Denver": "CO ID MT NM UT WY",
    "America/Phoenix": "AZ",
    "America/Los_Angeles": "CA NV OR WA",
    "America/Anchorage": "AK",
    "Pacific/Honolulu": "HI",
}
_US_ADDRESS = re.compile(r"\b([A-Z]{2}),? +\d{5}(?:-?\d{4})?\b")


def zone_in(text: str) -> tzinfo | None:
    """The first that a text names."""
    found = _ZONE.search(text)
    if not found:
        return None
    name = found[0].lower()
    try:
        return ZoneInfo(ZONE_PAIRS[name]) if name in ZONE_PAIRS else parse_zone(re.sub(r"^(utc|gmt) ?", "UTC", name))
    except InputError:
        return None


def zone_above(table: Table, columns: list[int]) -> tzinfo | None:
    """From a line such as `time in UTC, local_time in Europe/Oslo`, or `All times are UTC`."""
    lines = [line for line in (*table.lines_above, *table.preamble) if _ZONE.search(line)]
    for line in lines:
        for name in filter(None, (table.names[at] for at in columns)):
            found = re.search(rf"(?<!\w){re.escape(name)}\W{{1,4}}(?:in |is )?", line, re.IGNORECASE)
            if found and _ZONE.match(line, found.end()):
                return zone_in(line[found.end() :])
    # The zone of the moment of download says nothing of the rows.
    named = [
        found[0] for line in lines for found in _ZONE.finditer(line) if not _AFTER_A_TIME.search(line[: found.start()])
    ]
    zones = {str(zone): zone for text in named if (zone := zone_in(text))}
    return next(iter(zones.values())) if len(zones) == 1 else None


def hinted_zones(table: Table, columns: list[int]) -> list[str]:
    """By an address, or by an abbreviation, which may or may not mean that the clocks change."""
    lines = [*table.lines_above, " ".join(table.rows[0])[:500]]
    states = {found[1] for line in lines for found in _US_ADDRESS.finditer(line)}
    named = set(words.plain(" ".join([*(table.names[at] for at in columns), table.fact("time ?zone") or ""])).split())
    zones = [zone for zone, own in _STATES.items() if states & set(own.split())]
    return zones or [zone for zone, own in _ABBREVIATIONS.items() if named & set(own.split())]
