"""Loads and checks a scenario."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wattville.base.display import MOMENT, card
from wattville.base.errors import InputError, invalid
from wattville.base.times import format_duration, parse_zone
from wattville.environment.clock import Calendar
from wattville.environment.weather.places import WeatherPlace, names_a_place
from wattville.environment.weather.sources import LiveWeatherKeys
from wattville.scenarios import sources
from wattville.scenarios.checks.intervals import interval_faults
from wattville.scenarios.checks.scenario import Checks
from wattville.scenarios.members import groups_with_members, with_members
from wattville.scenarios.readings import put_in_readings
from wattville.scenarios.regions import read_region, refuse_if_pinned, with_regional_defaults
from wattville.scenarios.schema.agent_specs import AgentSpec
from wattville.scenarios.schema.faults import located_faults
from wattville.scenarios.schema.file import FORMAT, ScenarioFile
from wattville.scenarios.schema.own_kinds import own_kinds
from wattville.scenarios.yaml_reader import Document, write_yaml

_MOST_FAULTS = 100  # between sections, where each suggestion looks through all the sites


class Scenario:
    """A checked scenario, from `load`. It can be run any number of times."""

    def __init__(
        self, name: str, document: Document, filled: dict[str, Any], file: ScenarioFile, calendar: Calendar, end_us: int
    ) -> None:
        """`filled` is the document's data with its region's defaults, and with a file for the weather of its place."""
        self.name, self._filled = name, filled
        self.weather_notes: list[str] = []
        self.document, self.file, self.calendar, self.end_us = document, file, calendar, end_us

    def _repr_html_(self) -> str:
        file, calendar = self.file, self.calendar
        sites = [
            [name, f"{site.count or 1:,}", _listed(site.devices), _listed(site.controllers)]
            for name, site in file.sites.items()
        ]
        sites += [["community", "", "", _listed(file.controllers)]] * bool(file.controllers)
        weather = getattr(file.weather, "name", file.weather)
        span = f"{calendar.local(0):{MOMENT}} to {calendar.local(self.end_us):{MOMENT}}"
        return card(
            f"Scenario {self.name}",
            file.description,
            f"{span}, in steps of {format_duration(file.step)}. Weather: {weather}.",
            [["Site or group", "Count", "Devices", "Controllers"], *sites],
        )

    def __repr__(self) -> str:
        sites = sum(site.count or 1 for site in self.file.sites.values())
        start, end = self.calendar.local(0), self.calendar.local(self.end_us)
        return (
            f"<Scenario {self.name}: {sites:,} site{'s' * (sites > 1)}, {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} "
            f"in steps of {format_duration(self.file.step)}>"
        )

    def to_dict(self) -> dict[str, Any]:
        """The scenario with nothing left to inherit: `extends` is resolved and defaults are written out."""
        file, data = self.file, deepcopy(self._filled)
        # What a region or a kind gives a device depends on the keys that each member adds, so those stay open.
        is_open = bool(groups_with_members(data))
        if is_open:
            data |= {key: deepcopy(self.document.data[key]) for key in ("sites", "controllers") if key in data}
        elif file.region:
            data["region"].pop("defaults", None)  # the devices have those that were used
        defaults = {
            "format": FORMAT,
            "description": file.description,
            "start": file.start.isoformat(" "),
            "duration": f"{file.duration.days}d",
            "step": format_duration(file.step),
            "timezone": str(self.calendar.zone),
            "seed": file.seed,
            "weather": file.weather,
            "tariff": {},
        }
        data = defaults | data
        for key, field in type(file.tariff).model_fields.items():
            if isinstance(field.default, float) and not file.tariff.file:
                data["tariff"].setdefault(field.alias or key, field.default)
        if is_open:
            return data
        _write_defaults(data.get("controllers", {}), file.controllers)
        for name, site in file.sites.items():
            _write_defaults(data["sites"][name]["devices"], site.devices)
            _write_defaults(data["sites"][name].get("controllers", {}), site.controllers)
        return data

    def to_yaml(self) -> str:
        return write_yaml(self.to_dict())


Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario | Document


def load(source: Source, set: Mapping[str, Any] | None = None, *, configuration: str | None = None) -> Scenario:
    """Read a scenario from a path, a bundled name or a dict. An InputError lists every fault.

    `set` changes values by their dotted paths: `{"sites.home.count": 50}`. None removes a key.
    """
    if isinstance(source, Scenario) and not set and configuration is None:
        return source
    name, document = read_source(source)
    if chosen := sources.choose_configuration(document, configuration):
        name = f"{name}-{chosen}"
    apply_changes(document, set or {})

    faults = list(document.faults)
    for key in {"extends", "include"} & document.data.keys():
        faults += document.fault(
            (key,), invalid("only a scenario file can extend another", "Move it to the top of one")
        )
    file = None
    with own_kinds(document.data):
        filled = with_regional_defaults(document)
        filled = replace(filled, data=dict(filled.data))
        try:
            weather_notes = fetch_weather(filled)
        except InputError as error:
            faults += error.faults
            del filled.data["weather"]  # so that the other faults are found too
        to_save, filled = filled.data, with_members(document, filled)
        faults += filled.faults
        try:
            file = ScenarioFile.model_validate(filled.data)
        except ValidationError as error:
            faults += located_faults(error, filled)
        checks = Checks(filled.data)
        found = list(islice(checks.faults(), _MOST_FAULTS))
        if file and checks.end_us:
            found += islice(interval_faults(file, checks.end_us), _MOST_FAULTS)
        faults += dict.fromkeys(fault for place, error in found for fault in filled.fault(place, error))
    if faults:
        raise InputError(*sorted(faults, key=lambda fault: (fault.file, fault.line or 0)))
    assert file and checks.calendar and checks.end_us
    scenario = Scenario(name, document, to_save, file, checks.calendar, checks.end_us)
    scenario.weather_notes = weather_notes
    return scenario


def apply_changes(document: Document, changes: Mapping[str, Any]) -> None:
    """Set values by their dotted paths, and read the region and the saved readings that result."""
    for key, value in changes.items():
        if value is not None and re.fullmatch(r"region(\.(extends|defaults)(\..*)?)?", str(key)):
            refuse_if_pinned(document, key)
        if str(key).startswith("region.defaults."):  # so that an inherited key can be removed
            read_region(document)
        sources.apply_change(document, key, value)
    read_region(document)
    put_in_readings(document, document.data)


def fetch_weather(document: Document) -> list[str]:
    """If the weather names a place, put a file there, downloading it if need be. Gives the notes on that."""
    if not names_a_place(document.data.get("weather")):
        return []
    zone = None
    with suppress(InputError):  # the schema reports it
        zone = parse_zone(document.data["timezone"]) if "timezone" in document.data else None
    try:
        given = document.data["weather"]
        keys, notes = WeatherPlace.model_validate(given).as_file(zone)
        document.data["weather"] = keys | {key: given[key] for key in LiveWeatherKeys.model_fields if key in given}
    except ValidationError as error:
        raise InputError(*located_faults(error, document, "weather")) from None
    except InputError as error:
        raise InputError(*document.fault(("weather",), error)) from None
    return notes


def configurations_of(source: Source) -> list[str]:
    return sources.configurations_in(read_source(source)[1])


def read_source(source: Source) -> tuple[str, Document]:
    """Its name, and its data before any check."""
    if isinstance(source, Scenario):
        return source.name, deepcopy(replace(source.document, cells={}))
    if isinstance(source, Document):
        return "scenario", deepcopy(source)
    if isinstance(source, Mapping):
        return "scenario", sources.from_mapping(source)
    path = sources.find_scenario(source, Path())
    return path.stem, sources.from_file(path)


def _write_defaults(entries: dict[str, Any], specs: dict[str, AgentSpec]) -> None:
    for name, spec in specs.items():
        for key, declared in spec.agent_class.parameters.items():
            # A default that the kind would refuse beside the other keys is not in use.
            with_default = {key: declared.default} | entries[name]
            if declared.default is not None and not any(spec.agent_class.check(with_default)):
                entries[name].setdefault(key, declared.default)


def _listed(specs: Mapping[str, AgentSpec]) -> str:
    return ", ".join(name + f" ({spec.share:.0%})" * (0 < spec.share < 1) for name, spec in specs.items())
