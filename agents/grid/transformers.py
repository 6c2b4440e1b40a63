"""A feeder's transformers, and the sites that each supplies."""

from collections import Counter
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.rows import Cell

_MOST_SERIES = 100


class SupplyArea(NamedTuple):
    """All that one transformer supplies, or several in parallel, through any further transformers."""

    units: np.ndarray  # their places in the feeder's `transformers`
    kva: float
    sites: np.ndarray


class TransformerReading(Agent):
    """Only the layout of a row, for the recorder to read."""

    loading = Cell()
    power_kw = Cell()
    highest = Cell()
    overloaded_h = Cell()


class Transformers:
    def __init__(self, model: Any, graph: nx.MultiGraph, edges: list[dict[str, Any]], buses: list[str]) -> None:
        """`edges` are those of the graph that are transformers, and `buses` those of the sites."""
        repeated = Counter(edge["name"] for edge in edges)
        self.names = tuple(
            edge["name"] if repeated[edge["name"]] == 1 else f"{edge['name']}-{place + 1}"
            for place, edge in enumerate(edges)
        )
        self.edges = dict(zip(self.names, edges, strict=True))
        self.kva = np.array([edge["part"].kva * edge["part"].derating for edge in edges], dtype=float)
        self.readings = AgentTable(model, TransformerReading, np.full(len(edges), -1))
        self.series = [f"loading_{name}" for name in self.names] if 1 < len(edges) <= _MOST_SERIES else []

        zones = nx.utils.UnionFind(graph)  # buses that no transformer divides
        for first, second, edge in graph.edges(data=True):
            if edge["closed"] and edge["kind"] != "transformer":
                zones.union(first, second)
        feeding: dict[str, list[int]] = {}
        supplies = nx.DiGraph()
        for place, edge in enumerate(edges):
            if edge["closed"]:
                high, low = (zones[bus] for bus in edge["ends"])
                feeding.setdefault(low, []).append(place)
                supplies.add_edge(high, low)
        sites_in: dict[str, list[int]] = {}
        for site, bus in enumerate(buses):
            sites_in.setdefault(zones[bus], []).append(site)
        self.nearest = [", ".join(self.names[place] for place in feeding.get(zones[bus], ())) for bus in buses]
        self.areas = []
        for zone, units in feeding.items():
            sites = [site for each in {zone, *nx.descendants(supplies, zone)} for site in sites_in.get(each, ())]
            self.areas.append(SupplyArea(np.array(units), self.kva[units].sum(), np.array(sorted(sites), dtype=int)))

    def count(self, hours: float) -> None:
        """Add the present readings to the run's figures."""
        readings = self.readings
        readings["highest"] = np.fmax(readings["highest"], readings["loading"])
        readings["overloaded_h"] += hours * (readings["loading"] > 1)

    def summary(self) -> dict[str, dict[str, float]]:
        figures = zip(self.kva, self.readings["highest"], self.readings["overloaded_h"], strict=True)
        return {
            name: dict(zip(("kva", "loading", "overloaded_h"), map(float, each), strict=True))
            for name, each in zip(self.names, figures, strict=True)
        }
