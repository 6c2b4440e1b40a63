"""Where a metered home is: its time zone, its weather, and what a region changes for it."""

import re
from datetime import UTC, datetime, tzinfo
from typing import Any

from wattville.base.errors import invalid, listed, shown
from wattville.base.times import parse_zone
from wattville.base.values import parse_number
from wattville.environment.weather.towns import find_town, latitude_of, nearest_town
from wattville.scenarios.regions import RegionalDefaults, read_region
from wattville.scenarios.yaml_reader import Document

_LATITUDES = {"miami": 25.8, "greensboro": 36.1, "sand-point": 55.3}
_DEGREES = r"([-+]?\d{1,3}(?:[.,]\d+)?)°?"
_COORDINATES = re.compile(rf"{_DEGREES}(?:\s*;\s*|,?\s+){_DEGREES}|([-+]?\d+\.\d+),([-+]?\d+\.\d+)", re.ASCII)


def place_keys(place: str) -> dict[str, Any]:
    """A scenario's `weather`, for a town or for a latitude and a longitude."""
    text = place.strip().replace("\N{MINUS SIGN}", "-")
    if found := _COORDINATES.fullmatch(text):
        north, east = (float(each.replace(",", ".")) for each in found.groups() if each)
        return {"latitude": parse_number(north, -90, 90), "longitude": parse_number(east, -180, 180)}
    if not re.search(r"[^\W\d]{2}", text):
        fix = 'Write a town, as in "Leeds, GB", or degrees north and east, as in "53.8, -1.55"'
        raise invalid(f"{shown(place)} is not a place", fix)
    find_town(text)
    return {"place": text}


def home_zone(of_file: tzinfo | None, place: dict[str, Any] | None) -> tuple[tzinfo, list[str]]:
    """The file's, or else the place's; and notes."""
    if not place:
        note = "the file is in UTC and does not say where the home is; give --timezone, or the sun will be off"
        return (of_file, []) if of_file else (UTC, [note])
    town = find_town(place["place"]) if "place" in place else nearest_town(place["latitude"], place["longitude"])
    zone = parse_zone(town.zone)
    if not of_file:
        return zone, [f"the home's time zone is taken to be {zone}, as in {town}"]
    seasons = (datetime(2024, month, 15) for month in (1, 7))
    if any(of_file.utcoffset(each) != zone.utcoffset(each) for each in seasons):
        return of_file, [f"the home's clock is {of_file}, but that of {town} is {zone}; check the zone and the place"]
    return of_file, []


def stand_in_for(zone: tzinfo) -> str:
    """The bundled year that is nearest in latitude. Alaska's is so dull that it has to be clearly nearer."""
    latitude = abs(latitude_of(zone) or _LATITUDES["greensboro"])
    return min(_LATITUDES, key=lambda name: abs(_LATITUDES[name] - latitude) + 8 * (name == "sand-point"))


def region_note(region: str, devices: dict[str, dict[str, Any]]) -> str:
    """A region is mostly about buildings and people, and a meter's file has taken their place."""
    document = Document({"region": region})
    read_region(document)
    regional = RegionalDefaults(document)
    given = {name: list(regional.givers(name, entry)) for name, entry in devices.items()}
    changes = " and ".join(f"the {name}'s {listed(keys)}" for name, keys in given.items() if keys)
    effect = f"sets only {changes}" if changes else "changes nothing here"
    return f"the region {effect}; the home's use is the meter's, and a region chooses neither prices nor weather"
