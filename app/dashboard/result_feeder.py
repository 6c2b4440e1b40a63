"""The feeder of a finished run. Its folder holds the scenario and not the network, so that is built again."""

import math
from typing import Any

from wattville.agents.grid.feeder import line_name
from wattville.analysis.results import Results
from wattville.base.errors import invalid
from wattville.dashboard.street_map import feeder_map
from wattville.messaging.topics import COMMUNITY
from wattville.runtime.simulation import Simulation
from wattville.scenarios.loader import Scenario

_MOST_SITES = 5000


def feeder_of(results: Results, scenario: Scenario) -> dict[str, Any]:
    """Its map, with each transformer at its highest loading, and the lines that were overloaded at the worst step."""
    if len(results.sites) > _MOST_SITES:
        raise invalid(f"a feeder is drawn for at most {_MOST_SITES:,} sites", "Watch the run to see it")
    feeder: Any = Simulation(scenario).directory.get(f"{COMMUNITY}/feeder")
    graph = feeder and feeder.graph
    buses = {site: bus for bus, sites in graph.nodes(data="sites") for site in sites} if graph else {}
    ran_on = dict(zip(results.sites["site"], results.sites["bus"], strict=True))
    if not graph or buses != ran_on or len(graph) != results.summary["feeder"]["buses"]:
        raise invalid("the scenario no longer gives the feeder that it ran on", "Run it again")
    summary, units = results.summary, feeder.transformers
    highest = {id(edge): summary.get("transformers", {}).get(name, {}) for name, edge in units.edges.items()}
    lines = summary.get("overloaded_lines", {})
    loadings = [
        highest[id(edge)].get("loading", math.nan) if id(edge) in highest else lines.get(line_name(edge), math.nan)
        for *_, edge in graph.edges(data=True)
    ]
    return {"map": feeder_map(graph, list(ran_on)), "loadings": loadings}
