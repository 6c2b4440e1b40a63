"""Sorts a run's agents by their site."""

from collections import defaultdict
from operator import attrgetter
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wattville.agents.core.community import Community


def by_site(model: "Community", *classes: type) -> defaultdict[int, list[Any]]:
    """The agents of these classes by the number of their site, in the order of the scenario."""
    agents = [agent for kind in model.kinds.values() if issubclass(kind.agent_class, classes) for agent in kind.agents]
    found = defaultdict(list)
    for agent in sorted(agents, key=attrgetter("unique_id")):
        found[int(agent._kind.sites[agent._row])].append(agent)
    return found
