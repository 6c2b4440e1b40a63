"""Finds a run's sites by name, and its agents by site."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.roles import Role, counts_as
from wattville.base.errors import invalid, shown, suggest

if TYPE_CHECKING:
    from wattville.agents.core.community import Community


def by_site(model: "Community", *wanted: Role | type) -> defaultdict[int, list[Any]]:
    """The agents with these roles or classes, by the number of their site, in the order of the scenario."""
    tables = model.tables_of(*wanted)
    agents = [agent for table in tables for agent in table.agents]
    sites = [site for table in tables for site in table.sites.tolist()]
    found = defaultdict(list)
    for at in np.argsort([agent.unique_id for agent in agents]).tolist():
        found[sites[at]].append(agents[at])
    for table in tables:
        for row in table.left:
            found[int(table.sites[row])].remove(table.agents[row])
    return found


def sharing_sites(table: AgentTable, other: AgentTable) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a table whose sites are in another table too, and for each the first row of the other there."""
    first = np.full(len(table.model.sites.names), -1)
    first[other.sites[::-1]] = np.arange(len(other))[::-1]
    rows = np.flatnonzero(first[table.sites] >= 0)
    return rows, first[table.sites[rows]]


def site_totals(model: "Community", role: Role, sensor: str) -> np.ndarray:
    """Each site's sum of a sensor that a role promises."""
    return sum(
        (table.per_site(table.sensor(sensor)) for table in model.tables_of(role)), np.zeros(len(model.sites.names))
    )


def site_ratings(model: "Community", role: Role, key: str) -> np.ndarray:
    """Likewise for a rating on its nameplate."""
    return sum(
        (table.per_site(table.ratings[key]) for table in model.tables_of(role)), np.zeros(len(model.sites.names))
    )


def own_value(agent: Agent, parameter: str) -> float:
    """A parameter as it is now, by the name that users know. One that the kind lacks is on its nameplate."""
    if declared := agent.parameters.get(parameter):
        return agent.row_cells[agent.row_start + declared.offset]
    return agent.agent_table.ratings[parameter].item(agent.table_row)


class SiteNames(dict[str, list[int]]):
    """Site numbers, by the name of a site or group."""

    def __init__(self, model: "Community") -> None:
        for site, group in enumerate(model.site_groups):
            self.setdefault(group, []).append(site)
        self.update((name, [site]) for site, name in enumerate(model.sites.names))

    def __missing__(self, name: str) -> list[int]:
        raise invalid(f"there is no site or group {shown(name)}", suggest(name, self, always_list=True))


def tables_named(model: "Community", name: str) -> list[AgentTable]:
    """Those of a role or a kind. A user's own kind wins over a role of the same name."""
    tables = model.tables
    if not isinstance(name, Role) and name in tables and name not in tables[name].agent_class.kind_traits.roles:
        return model.tables_of(tables[name].agent_class)
    return [table for table in tables.values() if counts_as(table.agent_class, name)]
