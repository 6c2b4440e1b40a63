"""Faults between controllers and the devices that they name."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from wattville.agents.controllers.home.rules import Rules, written_by
from wattville.agents.core.controller import Controller, Faults, Finder
from wattville.base.errors import InputError, invalid
from wattville.messaging.topics import COMMUNITY
from wattville.scenarios.schema.agent_specs import AgentSpec, parse_agents
from wattville.scenarios.schema.members import Roster
from wattville.scenarios.yaml_reader import Place


def controller_faults(sections: dict[str, Any], rosters: dict[str, Roster], finder: Finder) -> Faults:
    """`sections` holds the `controllers` of each site or group, and of the community."""
    writers: dict[tuple[str, str, str], list[tuple[str, str]]] = {}
    for place, site, spec in _specs(sections, rosters):
        agent_class: Any = spec.agent_class
        yield from (((*place, *inner), error) for inner, error in agent_class.check_reach(spec.settings, site, finder))
        if not issubclass(agent_class, Rules):
            continue
        for address, actuator in sorted(written_by(spec.settings["rules"], site, finder)):
            target, _, device = address.partition("/")
            group, me = finder.group_of(target) or target, f"{site}/{place[-1]}"
            its_groups = f"{finder.group_of(site)}/{place[-1]}"  # which a member's own takes the place of
            rivals = writers.setdefault((group, device, actuator), [])
            met = (who for who, where in rivals if where == target or group in (where, target))
            others = [who for who in met if who != me and (who != its_groups or target != site)]
            if finder.is_group(site) and target != site:
                others.append(f"each other member of {site}")
            if others:
                cause = f"{address} has its {actuator} set by {others[0]} too"
                yield place, invalid(cause, "Only one rule set may write to an actuator: join them with elseif")
            rivals.append((me, target))


def _specs(sections: dict[str, Any], rosters: dict[str, Roster]) -> Iterator[tuple[Place, str, AgentSpec]]:
    """Those that the schema accepts."""
    for site, entries in sections.items():
        above: Place = () if site == COMMUNITY else ("sites", site)
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            if site in rosters and name in rosters[site].unused:
                continue
            with suppress(ValidationError, InputError):
                spec = parse_agents({name: entry}, True, "site" if above else "community")[name]
                yield (*above, "controllers", name), site, spec
    for group, roster in rosters.items():
        for site, member in roster.members.items():
            for name, spec in member.specs.items():
                if issubclass(spec.agent_class, Controller) and member.keys[name] & spec.settings.keys():
                    yield ("sites", group, "members", site, "controllers", name), site, spec
