"""Creates the agents of a scenario's sites."""

from typing import Any

import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.cadence import Cadence
from wattville.agents.core.community import Community
from wattville.agents.core.controller import Controller
from wattville.agents.core.declarations import Declared
from wattville.agents.core.dispatcher import Target
from wattville.agents.core.links import LinkNetwork
from wattville.agents.core.roles import Role, has_role
from wattville.agents.core.sites import Sites
from wattville.agents.grid.feeder import Feeder
from wattville.agents.grid.grid import Grid
from wattville.agents.grid.outages.outages import Outages
from wattville.agents.grid.weather_station import WeatherStation
from wattville.agents.registry import find_kind
from wattville.base.errors import InputError, invalid
from wattville.messaging.topics import COMMUNITY
from wattville.runtime.draws import Batch, draw_batches, unused_values
from wattville.scenarios.schema.agent_specs import AgentSpec
from wattville.scenarios.schema.file import ScenarioFile
from wattville.scenarios.yaml_reader import Document


def populate(
    model: Community, file: ScenarioFile, only: range | None = None, sites_class: type[Sites] = Sites
) -> dict[str, Any]:
    """Create every agent, in the order of sites and devices. Returns each site's group, tags and drawn values.

    With `only`, it makes just the sites at those places in the scenario, counted from 0.
    """
    names: list[str] = []
    groups, steps_us = [], []
    numbers, first = {}, 0
    for group, site in file.sites.items():
        every = range(site.count or 1)
        numbers[group] = every if only is None else every[max(0, only.start - first) : max(0, only.stop - first)]
        first += len(every)
    tariffs = {group: (len(numbers[group]), site.tariff) for group, site in file.sites.items()}
    terms = {"tariff": file.tariff, "carbon": file.carbon, "sharing": file.sharing, "groups": tariffs}
    shared = {
        "grid": AgentSpec(Grid, settings=terms),
        "weather": AgentSpec(WeatherStation, settings={"outdoors": file.outdoors}),
    }
    if file.feeder:
        shared["feeder"] = AgentSpec(Feeder, settings={"layout": file.feeder})
    if file.outages:
        shared["outages"] = AgentSpec(Outages, settings={"planned": file.outages})
    if file.flows:
        from wattville.agents.grid.flows.flows import Flows

        kinds = {group: {n: spec.agent_class for n, spec in site.devices.items()} for group, site in file.sites.items()}
        shared["flows"] = AgentSpec(Flows, settings={"written": file.flows, "devices": kinds})
    used = [spec.agent_class for site in file.sites.values() for spec in site.devices.values()]
    if file.primary_energy or any(has_role(each, Role.WORKPLACE) for each in used):
        from wattville.agents.grid.energy_use import EnergyUse

        shared["energy_use"] = AgentSpec(
            EnergyUse, settings={"factors": file.primary_energy} if file.primary_energy else {}
        )
    batches = {COMMUNITY: draw_batches(shared | file.controllers, [COMMUNITY], -1, model.seed)}
    for group, site in file.sites.items():
        members = site.names(group, numbers[group])
        specs = site.devices | {"meter": site.devices.get("meter", AgentSpec(find_kind("meter")))} | site.controllers
        batches[group] = draw_batches(specs, members, len(names), model.seed, group, site.members)
        if only is None:
            model.notes += unused_values(batches[group], members, len(names), site.members)
        names += members
        groups += [group] * len(members)
        steps_us += [site.step or file.step] * len(members)
    model.sites = sites_class(model, names)
    model.site_steps_us = np.array([*steps_us, file.step])
    every_step_us = {file.step, *(site.step or file.step for site in file.sites.values())}
    model.cadences = {step_us: Cadence(model, step_us) for step_us in sorted(every_step_us)}

    drawn = _fill_tables(model, [batch for group in batches.values() for batch in group])
    for own in batches.values():
        _create_agents(model, own)
    for group, own in batches.items():
        for batch in own if group != COMMUNITY and file.sites[group].count else ():
            target = Target(batch.table, batch.rows) if len(batch.sites) else None
            model.dispatcher.groups[f"{group}/{batch.name}"] = target
    model.site_groups = groups
    model.bus.group_of = {site: group for site, group in zip(names, groups, strict=True) if site != group}
    model.neighbourhood = file.neighbours.each, file.neighbours.rewired
    if file.links:
        links = [(link.topic, link.build(model.calendar)) for link in file.links]
        model.network = LinkNetwork(model, links)
    return {"site": names, "group": groups} | _tags(file, names, groups) | _equipment(batches, len(names)) | drawn


def _tags(file: ScenarioFile, names: list[str], groups: list[str]) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    if not any(site.tags or any(each.tags for each in site.members.members.values()) for site in file.sites.values()):
        return columns
    for place, (name, group) in enumerate(zip(names, groups, strict=True)):
        site = file.sites[group]
        member = site.members.members.get(name)
        for tag, value in (site.tags | member.tags if member else site.tags).items():
            if f"tags.{tag}" not in columns:
                columns[f"tags.{tag}"] = [None] * len(names)
            columns[f"tags.{tag}"][place] = value
    for column in columns.values():
        types = {float if type(each) is int else type(each) for each in column if each is not None}
        if len(types) > 1:  # a stored column has one type
            column[:] = [each if each is None else str(each) for each in column]
    return columns


def _equipment(batches: dict[str, list[Batch]], count: int) -> dict[str, np.ndarray]:
    """Which sites have each controller, and each device that a member of a group might lack."""
    of_sites = [batch for group, own in batches.items() if group != COMMUNITY for batch in own]
    shown = (each.name for each in of_sites if not each.is_certain or issubclass(each.spec.agent_class, Controller))
    columns = {f"has.{name}": np.zeros(count, dtype=bool) for name in dict.fromkeys(shown)}
    for batch in of_sites:
        if f"has.{batch.name}" in columns:
            columns[f"has.{batch.name}"][batch.sites] = True
    return columns


def _fill_tables(model: Community, batches: list[Batch]) -> dict[str, np.ndarray]:
    by_class: dict[tuple[type[Agent], type[AgentTable]], list[Batch]] = {}
    for batch in batches:
        if len(batch.sites):
            agent_class = batch.spec.agent_class.stands_in_for or batch.spec.agent_class
            table_class = AgentTable if batch.sites[0] < 0 else model.sites.table_class
            by_class.setdefault((agent_class, table_class), []).append(batch)
    drawn: dict[str, np.ndarray] = {}
    for (agent_class, table_class), own in by_class.items():
        table, row = table_class(model, agent_class, np.concatenate([batch.sites for batch in own])), 0
        # In a split run, a kind of controller may have one table for the community and another for the sites.
        model.tables[agent_class.kind + "/sites" * (agent_class.kind in model.tables)] = table
        for batch in own:
            batch.table, batch.first_row, row = table, row, row + len(batch.sites)
            for declared, values in fill_rows(batch).items():
                if isinstance(values, np.ndarray) and batch.sites[0] >= 0:
                    column = drawn.setdefault(f"{batch.name}.{declared.name}", np.full(len(model.sites.names), None))
                    column[batch.sites] = declared.decode_all(values)
    return drawn


def fill_rows(batch: Batch) -> dict[Declared, Any]:
    """Gives the values that it has put in."""
    batch.table.put("draw_key", batch.rows, batch.keys)
    given = {declared: batch.values_of(declared) for declared in batch.given}
    for declared, values in given.items():
        batch.table.put(declared.attribute, batch.rows, values)
    return given


def _create_agents(model: Community, batches: list[Batch]) -> None:
    makers: list[tuple[type[Agent], AgentTable, str, Any]] = []
    entries = [np.empty((3, 0), dtype=np.int64)]
    for batch in batches:
        if len(batch.sites):
            batch.table.agents += [None] * len(batch.sites)
            own = np.full(len(batch.sites), len(makers))
            own[list(batch.own)] += np.arange(1, len(batch.own) + 1)
            entries.append(np.stack([batch.sites, own, batch.rows]))
            specs = (batch.spec, *batch.own.values())
            makers += [(spec.agent_class, batch.table, batch.name, spec.settings) for spec in specs]
    places, site_names = np.concatenate(entries, axis=1), [*model.sites.names, COMMUNITY]
    for site, maker, row in zip(*places[:, np.argsort(places[0], kind="stable")].tolist(), strict=True):
        agent_class, table, name, settings = makers[maker]
        agent = table.agents[row] = table.make_agent(agent_class, row, site_names[site], name, settings)
        model.directory[agent.address] = agent


def timed_events(model: Community, file: ScenarioFile, document: Document) -> list[tuple[int, Any]]:
    """Those due together go by site, device and their order in the file. One to a group keeps its place."""
    due, faults, section = [], [], 0
    for index, event in enumerate(file.events):
        time_us = model.calendar.instant(event.at)
        agent = model.directory.get(event.to)
        if agent is None and event.to not in model.dispatcher.groups:
            fix = "Raise the device's share, choose another site, or send to the whole group"
            faults += document.fault(("events", index, "to"), invalid(f"{event.to} was not drawn with this seed", fix))
        elif model.end_us is not None and time_us > model.end_us:
            model.notes.append(f"the event at {event.at} to {event.to} comes after the end of the run")
        else:
            section += agent is None
            due.append((time_us, section, agent.unique_id if agent else 0, index))
    if faults:
        raise InputError(*faults)
    return [(time_us, file.events[index]) for time_us, _, _, index in sorted(due)]
