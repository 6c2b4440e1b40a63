"""Sorts a run's agents by their site."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from wattville.agents.core.community import Community


def by_site(model: "Community", *classes: type) -> defaultdict[int, list[Any]]:
    """The agents of these classes by the number of their site, in the order of the scenario."""
    kinds = [kind for kind in model.kinds.values() if issubclass(kind.agent_class, classes)]
    agents = [agent for kind in kinds for agent in kind.agents]
    sites = [site for kind in kinds for site in kind.sites.tolist()]
    found = defaultdict(list)
    for at in np.argsort([agent.unique_id for agent in agents]).tolist():
        found[sites[at]].append(agents[at])
    return found
