"""The agent that settles the energy-flow graph."""

import math
from collections import defaultdict
from typing import Any

import networkx as nx
import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.community import Community
from wattville.agents.core.declarations import Setting
from wattville.agents.core.exchange import side_by_side
from wattville.agents.core.lookup import SiteNames
from wattville.agents.core.roles import Role, has_role
from wattville.agents.core.rows import layout_of
from wattville.agents.devices.district.plants import CentralPlant
from wattville.agents.devices.district.stores import CommunityBattery, SharedStore
from wattville.agents.devices.linked import ELECTRICITY, FUELS, Linked
from wattville.agents.grid.flows import dispatch, settlement
from wattville.agents.grid.flows.graph import build_graph, site_of
from wattville.agents.grid.flows.legal import GRID, LOOP, role_of
from wattville.agents.grid.flows.routes import PIPED
from wattville.agents.grid.flows.totals import flow_totals
from wattville.base.copying import HoldsAddresses, Relocation
from wattville.base.errors import Fault, InputError
from wattville.base.times import HOUR

Edge = tuple[str, str, str]


class Flows(Agent, HoldsAddresses):
    """Dispatches the scenario's `flows` at the end of each step."""

    kind = "flows"

    written = Setting(list, ())
    devices = Setting(dict, {})
    _graph: nx.MultiDiGraph
    _numbers: dict[str, int]  # of the sites

    @property
    def graph(self) -> nx.MultiDiGraph:
        """Nodes have `kind` and `group`. Edges are keyed by carrier, and have the energy delivered so far in `kwh`."""
        return max(self.model.exchange.collect(_own_graph), key=len)  # the linked sites all run in one process

    @property
    def _ends(self) -> set[str]:
        return {site_of(end) for flow in self.written for end in (*flow.sources, *flow.targets)}

    def linked_sites(self, names: SiteNames) -> list[int]:
        """Those that the flows name, and those with plant that has links without being named."""
        plants = self.model.tables_of(CentralPlant, CommunityBattery)
        return [site for end in self._ends for site in names.get(end, ())] + [
            s for each in plants for s in each.sites.tolist()
        ]

    def _read_graph(self) -> nx.MultiDiGraph:
        for edges, links in self._links.values():
            for edge, kwh in zip(edges, links["delivered_kwh"].tolist(), strict=True):
                self._graph.edges[edge]["kwh"] = kwh
        for source, target, carrier, link in self._graph.edges(keys=True, data=True):
            if carrier in FUELS and "/" in target:
                link["kwh"] = self.model.directory[target].fuel_kwh
            elif carrier in FUELS:
                plants_kwh = sum(plant.gas_kwh for plant in self._plants[target])
                link["kwh"] = self.model.directory[f"{target}/meter"].gas_kwh - plants_kwh
            elif GRID in (source, target) and "/" not in target:
                meter = self.model.directory[f"{source if target == GRID else target}/meter"]
                link["kwh"] = meter.export_kwh if target == GRID else meter.import_kwh
        return self._graph

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        if table.model.exchange.runs_sites:
            table.agents[0]._lay_out()

    def start(self) -> None:
        if not self.model.exchange.runs_sites:
            return
        for name, node in zip(self._names, self._nodes, strict=True):
            device: Any = self.model.directory.get(name)
            for method in ("offer", "settle") if device else ():
                if getattr(type(device), method) is not getattr(Linked, method) or method == "settle":
                    node[method] = self.model.sites.kernel(device.agent_table, method)
        self._closed_us = 0
        self._cadence.before_close.append(self._settle_heat)
        if len(self._links[ELECTRICITY][1]) or len(self._generators):
            self._cadence.on_close.insert(0, self._settle_power)

    def relocate(self, move: Relocation) -> None:
        for name in ("row", "ports", "meter"):
            move(self._nodes[name])
        for name in ("energy", "curtailed"):
            move(self._generators[name])
        for name in ("offer", "settle"):
            self.model.sites.relocate_kernels(self._nodes[name])

    def _lay_out(self) -> None:
        model, here = self.model, SiteNames(self.model)
        written = self.written if any(name in here for name in self._ends) else []
        graph = self._graph = build_graph(model, written, self.devices)
        self._numbers = {name: number for number, name in enumerate(model.sites.names)}
        self._names = [GRID, *(name for name, kind in graph.nodes(data="kind") if kind != "source")]
        self._sites = np.array([self._numbers[name] for name, kind in graph.nodes(data="kind") if kind == "site"], int)
        steps_us = np.unique(model.site_steps_us[self._sites])
        if len(steps_us) > 1:
            raise InputError(Fault("the linked sites have different steps", "Give them one step", place="flows"))
        self._cadence = model.cadences[int(steps_us[0]) if len(steps_us) else model.step_us]
        place = {name: number for number, name in enumerate(self._names)}
        edges = list(graph.edges(keys=True))
        wires = [e for e in edges if e[2] == ELECTRICITY and e[1] != GRID and (e[0] != GRID or "/" in e[1])]
        groups = {
            ELECTRICITY: wires,
            "pipes": [edge for edge in edges if edge[2] in PIPED],
            LOOP: [edge for edge in edges if edge[2] == LOOP],
        }
        self._links = {name: self._in_tiers(own, place) for name, own in groups.items()}
        limits_kw = {source: limit for source, _, limit in graph.in_edges(GRID, data="limit_kw") if limit < math.inf}
        wired = nx.Graph((site_of(source), site_of(target)) for source, target, _ in wires if source != GRID)
        islands = {name: min(part) for part in nx.connected_components(wired) for name in part}
        self._plants: dict[str, list[CentralPlant]] = defaultdict(list)
        self._nodes = np.zeros(len(self._names), dispatch.NODE)
        for name, node in zip(self._names[1:], self._nodes[1:], strict=True):
            site, device = site_of(name), model.directory.get(name)
            node["ports"] = model.sites.ports.address(self._numbers[site])
            node["meter"] = model.tables["meter"].address(self._numbers[site])
            node["home"], node["island"] = place[site], place[islands.get(site, site)]
            node["row"] = device.agent_table.address(device.table_row) if device else 0
            node["electric"] = isinstance(device, CommunityBattery) if device else name in wired or name in limits_kw
            node["loop"] = device is not None and has_role(device, Role.GROUND_LOOP)
            node["stops"] = isinstance(device, CentralPlant | SharedStore)
            node["export_limit_kw"] = limits_kw.get(name, math.inf)
            if isinstance(device, CentralPlant):
                self._plants[site].append(device)
        generators = [
            (place[each.site], _address(each, "energy_kwh"), _address(each, "curtailed_kwh"), 0.0)
            for each in (model.directory.values() if limits_kw else ())
            if each.site in limits_kw and role_of(type(each)) == "generator"
        ]
        self._generators = np.array(generators, settlement.GENERATOR)

    def _in_tiers(self, edges: list[Edge], place: dict[str, int]) -> tuple[list[Edge], np.ndarray]:
        links = self._graph.edges

        def merit(name: str) -> int:
            """Of the sources at one priority, stores come first, and then plant that makes electricity too."""
            device = self.model.directory.get(name)
            return 0 if isinstance(device, SharedStore) else 1 if device and has_role(device, Role.CHP) else 2

        def tier(edge: Edge) -> int:
            return 100 * -links[edge]["priority"] + 10 * (merit(edge[1]) == 0) + merit(edge[0])

        edges = sorted(edges, key=tier)
        table = np.zeros(len(edges), dispatch.LINK)
        table["source"], table["target"] = ([place[edge[end]] for edge in edges] for end in (0, 1))
        table["tier"] = [tier(edge) for edge in edges]
        for name in ("efficiency", "limit_kw"):
            table[name] = [links[edge][name] for edge in edges]
        return edges, table

    def _settle_heat(self) -> None:
        now = self.model.env.now
        self._hours, self._closed_us = (now - self._closed_us) / HOUR, now
        self.model.sites.advance(self._sites)
        self._run(settlement.settle_heat, self._links["pipes"][1], self._links[LOOP][1])

    def _settle_power(self) -> None:
        self._run(settlement.settle_power, self._links[ELECTRICITY][1], self._generators)

    def _run(self, kernel: Any, *tables: np.ndarray) -> None:
        kernel(self._nodes, *tables, self._hours)
        self.model.sites.raise_failure()

    def accounts(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """For each carrier and site, what the balance must add: the links' account, and that of piped devices.

        Also each site's throughput.
        """
        gaps, throughputs = zip(*self.model.exchange.collect(_own_accounts), strict=True)
        carriers = [carrier for own in gaps for carrier in own]
        parts = [
            {name: own.get(name, 0 * like) for name in carriers} for own, like in zip(gaps, throughputs, strict=True)
        ]
        return side_by_side(parts), np.concatenate(throughputs)

    def _read_accounts(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        gaps: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(self._numbers)))
        throughput = np.zeros(len(self._numbers))
        carrier_of: dict[str, str] = {}
        for source, target, carrier, link in self._read_graph().edges(keys=True, data=True):
            if carrier == "gas" or GRID in (source, target):
                continue  # on the meters
            for name, kwh in ((source, link["kwh"] / link["efficiency"]), (target, -link["kwh"])):
                if (site := self._numbers.get(site_of(name))) is not None:
                    # A device with several kinds of pipe keeps one account of them all.
                    gaps[carrier_of.setdefault(name, carrier) if carrier in (*PIPED, LOOP) else carrier][site] += kwh
                    throughput[site] += abs(kwh)
        for name, carrier in carrier_of.items():
            gaps[carrier][self._numbers[site_of(name)]] -= self.model.directory[name].supplied_kwh
        return dict(gaps), throughput

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return flow_totals(table.model, table.agents[0].graph), {}


def _own_graph(model: Community) -> nx.MultiDiGraph:
    return model.tables["flows"].agents[0]._read_graph()


def _own_accounts(model: Community) -> tuple[dict[str, np.ndarray], np.ndarray]:
    return model.tables["flows"].agents[0]._read_accounts()


def _address(agent: Agent, attribute: str) -> int:
    return agent.agent_table.address(agent.table_row, attribute) if attribute in layout_of(agent) else 0
