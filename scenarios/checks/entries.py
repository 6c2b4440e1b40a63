"""Walks a checked scenario, and gives each part with its place."""

from collections.abc import Iterator
from typing import Any

from wattville.base.values import Section
from wattville.scenarios.schema.agent_specs import AgentSpec
from wattville.scenarios.schema.file import ScenarioFile, Site


def agents_of(file: ScenarioFile) -> Iterator[tuple[tuple[str, ...], AgentSpec, Site | None]]:
    """A group's own entries, and then those in which its members differ, each on that member as a site of its own."""
    for group, site in file.sites.items():
        for key, specs in (("devices", site.devices), ("controllers", site.controllers)):
            used = ((name, spec) for name, spec in specs.items() if name not in site.members.unused)
            yield from ((("sites", group, key, name), spec, site) for name, spec in used)
        for label, alone in site.differing.items():
            for name, spec in site.members.members[label].specs.items():
                key = "controllers" if name in site.controllers else "devices"
                yield ("sites", group, "members", label, key, name), spec, alone
    yield from ((("controllers", name), spec, None) for name, spec in file.controllers.items())


def prices_of(file: ScenarioFile) -> Iterator[tuple[str, Any]]:
    """The prices per kWh that some site pays or earns: each a number, a list of periods or a file."""
    tariffs = {f"sites.{group}.tariff": site.tariff for group, site in file.sites.items() if site.tariff}
    shared: dict[str, Section] = {"tariff": file.tariff} if len(tariffs) < len(file.sites) else {}
    for place, tariff in (shared | tariffs).items():
        for key in ("import_price", "export_price", "gas"):
            if key in tariff.model_fields_set:
                at, price = f"{place}.{key.removesuffix('_price')}", getattr(tariff, key)
                parts = [(f"{at}.parts.{name}", part) for name, part in getattr(price, "parts", {}).items()]
                yield from parts or [(at, price)]
    if file.sharing:
        yield from (("sharing.price", file.sharing.price), ("sharing.fee", file.sharing.fee))


def commands_of(file: ScenarioFile) -> Iterator[tuple[str, dict[str, Any], AgentSpec | None, Site | None]]:
    """The events and scheduled commands: each one's place and fields, and the device that it is for, with its site."""
    commands = [(f"events.{index}.set", event.to, event.set) for index, event in enumerate(file.events)]
    for path, spec, site in agents_of(file):
        for index, entry in enumerate(spec.settings.get("commands", ())):
            if to := getattr(entry, "to", None):
                address = to if "/" in to or not site else f"{path[-3]}/{to}"
                commands.append((".".join((*path, "commands", str(index), "set")), address, entry.set))
    for place, address, fields in commands:
        name, _, device = address.partition("/")
        site = file.sites.get(file.group_of(name) or name)
        site = site and site.differing.get(name, site)
        yield place, fields, site.devices.get(device) if site else None, site
