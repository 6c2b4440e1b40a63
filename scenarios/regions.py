"""Reads a scenario's region, and lays its defaults under the scenario's own keys."""

import re
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wattville.agents.core.agent import Agent
from wattville.agents.registry import find_kind
from wattville.base.errors import InputError, invalid, shown
from wattville.base.values import as_list, parse_file
from wattville.environment import regions
from wattville.environment.regions.envelopes import tabula_countries
from wattville.scenarios import sources
from wattville.scenarios.schema.agent_specs import kind_of
from wattville.scenarios.schema.region import Region
from wattville.scenarios.spelling import respell
from wattville.scenarios.yaml_reader import Document, Place, read_yaml

_FOLDER = Path(regions.__file__).parent
_ALIASES = {"UK": "GB"}
_LENDERS = {"IE": "GB"}  # to TABULA's other countries, Germany lends
_LONGEST_CHAIN = 20


def bundled_regions() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def region_document(text: str, file: str) -> Document:
    """A region's file, as if it stood under `region` in a scenario."""
    own = read_yaml(text, file)
    origins: dict[Place, tuple[str, int | None]] = {("region", *at): origin for at, origin in own.origins.items()}
    return Document({"region": own.data}, origins, own.faults)


def read_region(document: Document, chain: tuple[str, ...] = ()) -> None:
    """Put the region's contents in place of its name, so that the document needs no region's file any more."""
    given = document.data.get("region")
    if given is None:
        return
    own, place = (dict(given), ("region", "extends")) if isinstance(given, dict) else ({"extends": given}, ("region",))
    base, name = Document({"region": {}}), own.pop("extends", None)
    if name is not None:
        try:
            if name in chain or len(chain) >= _LONGEST_CHAIN:
                raise invalid("the regions extend one another without end", "Remove one 'extends'")
            base = _named(name)
            read_region(base, (*chain, name))
        except InputError as error:
            raise InputError(*document.fault(place, error)) from None
    inherited = base.data["region"]
    if "notes" in own and "notes" in inherited:  # a credit must not get lost
        own["notes"] = [*as_list(inherited["notes"]), *as_list(own["notes"] or [])]
    if isinstance(own.get("defaults"), dict):  # on its own, so that a null removes an inherited key
        own["defaults"] = sources.merged(inherited.get("defaults"), own["defaults"])
    document.data["region"] = inherited | own
    document.origins = base.origins | document.origins
    document.faults += base.faults


def _named(name: Any) -> Document:
    code = _ALIASES.get(str(name).upper(), str(name).upper())
    if code in tabula_countries() and code not in bundled_regions():
        lender = _LENDERS.get(code, "DE")
        note = (
            f"only the envelopes are those of {code}: the mix of homes, plant and habits is borrowed from {lender}, "
            "whose heat pumps do not cool unless you give cooling_kw or cooling_cop"
        )
        defaults = {"building": {"envelopes": code}}
        return Document({"region": {"name": code, "extends": lender, "notes": [note], "defaults": defaults}})
    path = bundled_regions().get(code) or _own_file(name)
    document = region_document(sources.scenario_text(path), str(path))
    if not isinstance(contents := document.data["region"], dict) or not contents:
        raise invalid(f"expected keys such as 'defaults:', found {shown(contents)}", "See docs/regions.md", file=path)
    respell(document)
    document.data = sources.with_absolute_paths(document.data, path.parent, ())
    document.data["region"].setdefault("name", path.stem)
    return document


def _own_file(name: Any) -> Path:
    try:
        return parse_file(name)
    except InputError:
        if isinstance(name, str) and re.search(r"\.\w+$", name):
            raise
    codes = ", ".join(dict.fromkeys([*bundled_regions(), *tabula_countries()]))
    name = Path(name).name if isinstance(name, str) else name
    raise invalid(f"there is no region {shown(name)}", f"Give a region's file, or one of these codes: {codes}")


def refuse_if_pinned(document: Document, key: str) -> None:
    """A saved scenario keeps only its region's name and notes, so a change there would not reach its devices."""
    region = document.data.get("region")
    if isinstance(region, dict) and "name" in region and not region.keys() & {"defaults", "extends"}:
        cause = f"{key} cannot be changed, since this saved scenario has its region's values in its devices"
        fix = "Change the scenario that it was saved from, or the devices' own keys"
        raise InputError(*document.fault(("region",), invalid(cause, fix)))


class RegionalDefaults:
    """What a document's region gives to devices and controllers."""

    def __init__(self, document: Document) -> None:
        self.by_kind: dict[str, dict[str, Any]] = {}
        with suppress(ValidationError):  # it has no region, or one whose faults the schema reports
            self.by_kind = Region.model_validate(document.data.get("region")).defaults
        self._bases = sorted(((find_kind(kind), kind) for kind in self.by_kind), key=lambda each: len(each[0].__mro__))

    def givers(self, name: str, entry: dict[str, Any]) -> dict[str, str]:
        """The keys that this entry takes, each with the kind under which the region has it."""
        with suppress(InputError):
            agent_class = kind_of(name, entry)
            kinds = [kind for base, kind in self._bases if issubclass(agent_class, base)]
            if givers := {key: kind for kind in kinds for key in self.by_kind[kind]}:
                offered = {key: self.by_kind[kind][key] for key, kind in givers.items()}
                return {key: givers[key] for key in _accepted(agent_class, entry, offered)}
        return {}

    def fill(self, name: str, entry: dict[str, Any]) -> dict[str, Any]:
        return entry | {key: self.by_kind[kind][key] for key, kind in self.givers(name, entry).items()}


def with_regional_defaults(document: Document) -> Document:
    """A copy in which each device and controller has the keys that its region gives it."""
    regional = RegionalDefaults(document)
    if not regional.by_kind:
        return document
    filled = deepcopy(document)
    if "weather" not in document.data:
        note = "the weather is Greensboro's, since a region does not choose it; add 'weather: {place: ...}'"
        filled.data["region"]["notes"] = [*as_list(filled.data["region"].get("notes") or []), note]
    for place, entry in _entries(filled.data, with_meters="meter" in regional.by_kind):
        for key, kind in regional.givers(str(place[-1]), entry).items():
            entry[key] = deepcopy(regional.by_kind[kind][key])
            if origin := document.origins.get(("region", "defaults", kind, key)):
                filled.origins[*place, key] = origin
    return filled


def _entries(data: dict[str, Any], with_meters: bool) -> Iterator[tuple[Place, dict[str, Any]]]:
    sections: dict[Place, Any] = {("controllers",): data.get("controllers")}
    for name, site in data["sites"].items() if isinstance(data.get("sites"), dict) else ():
        if isinstance(site, dict):
            sections |= {("sites", name, part): site.get(part) for part in ("devices", "controllers")}
            if with_meters and site.get("devices") and isinstance(site["devices"], dict):
                site["devices"].setdefault("meter", {})
    for place, section in sections.items():
        for name, entry in section.items() if isinstance(section, dict) else ():
            if isinstance(entry, dict):
                yield (*place, name), entry


def _accepted(agent_class: type[Agent], entry: dict[str, Any], offered: dict[str, Any]) -> dict[str, Any]:
    """The defaults that neither take the effect from one of the entry's keys, nor are refused beside them."""

    def is_overruled(key: str) -> bool:
        follows = offered[key].get("by") if isinstance(offered[key], dict) else None
        return key in entry or any(each in entry and each != follows for each in agent_class.derived_keys.get(key, ()))

    def faults(keys: dict[str, Any]) -> list[tuple[str, str]]:
        return [(key, str(error)) for key, error in agent_class.check(keys | entry)]

    known = agent_class.parameters.keys() | agent_class.settings.keys()
    kept = {key: value for key, value in offered.items() if key in known and not is_overruled(key)}
    own_faults = faults({})
    while new := [fault for fault in faults(kept) if fault not in own_faults]:
        suspects = sorted(kept, key=lambda key: key != new[0][0])
        rests = ({key: value for key, value in kept.items() if key != suspect} for suspect in suspects)
        kept = next((rest for rest in rests if new[0] not in faults(rest)), {})
    return kept
