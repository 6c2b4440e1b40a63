"""The network that the sites share."""

import math
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.declarations import Sensor, Setting
from wattville.base.errors import SimulationError, invalid
from wattville.base.times import HOUR, MINUTE
from wattville.environment.feeder.settings import FeederSettings

if TYPE_CHECKING:
    import networkx as nx

    from wattville.agents.grid.transformers import Transformers

_EXTREMES = {"loading": np.fmax, "line_loading": np.fmax, "min_voltage_pu": np.fmin, "max_voltage_pu": np.fmax}


def line_name(edge: dict[str, Any]) -> str:
    """By its buses, since a feeder's file need not name its lines."""
    return " to ".join(edge["ends"])


class Feeder(Agent, icon="account_tree"):
    """Solves the power flow after each step, for the sites' mean powers. It speaks on `community/feeder`.

    The scenario's `feeder` key sets it up. It gives each meter its `voltage_pu`.
    """

    kind = "feeder"
    _series: ClassVar = {name: name for name in (*_EXTREMES, "losses_kwh")}

    loading = Sensor("", "Of the most loaded transformer: kVA over its rating, on its worst phase", 0)
    line_loading = Sensor("", "Of the most loaded line: current over its rating", 0)
    min_voltage_pu = Sensor("pu", "The lowest of any bus and phase", 0)
    max_voltage_pu = Sensor("pu", "The highest", 0)
    losses_kw = Sensor("kW", "In lines and transformers")
    losses_kwh = Sensor("kWh", "The same since the start", total=True)
    layout = Setting(FeederSettings, None)
    transformers: "Transformers"  # only where the community runs
    _meters: AgentTable

    @property
    def state(self) -> dict[str, Any]:
        """With three lists, of the transformers' names, loadings and powers."""
        if not hasattr(self, "transformers"):
            return super().state
        loading, power_kw = (tuple(self.transformers.readings[name].tolist()) for name in ("loading", "power_kw"))
        lists = {"transformers": self.transformers.names, "transformer_loading": loading, "transformer_kw": power_kw}
        return super().state | lists

    @property
    def graph(self) -> "nx.MultiGraph":
        """The network as last solved.

        Nodes have `x`, `y`, `name`, `kv`, `distance_m`, `sites` and `voltage_pu` (one value, or one for each phase).
        Edges have `kind`, `name`, `length_m`, `closed` and `loading`, which is NaN without a rating.
        """
        graph, voltages_pu = self._placed.network.graph, self._flow.voltage_pu.tolist()
        for bus, node in graph.nodes(data=True):
            node["voltage_pu"] = tuple(voltages_pu[self._solver.node_of[bus]])
        for edge, loading in self._solver.loadings():
            edge["loading"] = loading
        return graph

    def sites_behind(self, bus: str) -> list[int]:
        """The numbers of the sites that lose their supply if this bus does."""
        network = self._placed.network
        dead = network.behind(network.find_bus(bus))
        return [site for site, own in enumerate(self._placed.buses) if own in dead]

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        feeder = table.agents[0]
        feeder._meters = table.model.tables["meter"]
        feeder._show_voltages(feeder._build)

    def _show_voltages(self, solve: Callable[[], np.ndarray]) -> None:
        feeder_pu, meters = self.model.exchange.scatter(solve), self._meters
        if len(feeder_pu):
            meters["feeder_pu"] = feeder_pu
            meters["voltage_pu"] = np.where(meters["outages"], 0.0, feeder_pu)

    def _build(self) -> np.ndarray:
        from wattville.agents.grid.placement import place_sites
        from wattville.agents.grid.transformers import Transformers
        from wattville.environment.feeder.network import PHASE_SHARES, BusLoad, reactive_share
        from wattville.environment.feeder.solver import PowerFlowSolver

        model, layout = self.model, self.layout
        self._placed = network, buses, phases, three_phase = place_sites(model, layout)
        self._shares = np.array([PHASE_SHARES[phase] for phase in phases])
        self._kvar_per_kw = reactive_share(layout.power_factor)
        if not layout.background and any(load.role != "equipment" for load in network.loads):
            model.notes.append("the sites replace the feeder's own loads and generators; `background: 1` keeps those")
        network.loads = [
            load if load.role == "equipment" else load._replace(kva=layout.background * load.kva)
            for load in network.loads
            if layout.background or load.role == "equipment"
        ]
        sites = [BusLoad(bus, shares) for bus, shares in zip(buses, self._shares, strict=True)]
        self._solver = PowerFlowSolver(network, sites + network.loads, three_phase)
        self.transformers = Transformers(model, network.graph, self._solver.transformers(), buses)
        model.notes += network.notes + self._solver.notes
        self._nodes = np.array([self._solver.node_of[bus] for bus in buses])
        self._weights = self._shares if three_phase else np.ones((len(buses), 1))
        self._kva = np.vstack([np.zeros((len(buses), 3), dtype=complex), network.loads_kva(self._minutes(0, 1))])
        self._has_profiles = any(load.by_minute is not None for load in network.loads)

        for node in network.graph.nodes.values():
            node["sites"] = []
        for name, bus in zip(model.sites.names, buses, strict=True):
            network.graph.nodes[bus]["sites"].append(name)
        for *_, edge in network.graph.edges(data=True):
            edge["loading"] = math.nan

        self._energy_kwh, self._has_collapsed = np.zeros(len(buses)), False
        self._overloaded_lines: dict[str, float] = {}
        self._worst = dict.fromkeys(_EXTREMES, math.nan)
        self._hours = dict.fromkeys(("overloaded_h", "line_overloaded_h", "undervoltage_h", "overvoltage_h"), 0.0)
        self._lowest_pu, self._highest_pu = np.full((2, len(buses)), math.nan)
        try:
            return self._solve()
        except ArithmeticError as error:
            cause = f"the feeder's power flow has no solution, even with the sites at rest ({error})"
            raise invalid(cause, "Check its impedances, and `background`", file=network.file) from None

    @classmethod
    def _warming_up(cls, table: AgentTable) -> None:
        table.model.warm_up.on_step.append(table.agents[0]._settle_in_warm_up)

    def _settle_in_warm_up(self) -> None:
        if self.model.warm_up.is_linked:
            self._settle()

    def start(self) -> None:
        if self.model.exchange.runs_community:
            self._energy_kwh[:] = 0.0
        self.model.on_settle.append(self._settle)

    def _minutes(self, start_us: int, end_us: int) -> np.ndarray:
        """Those that an interval touches, on the local clock from the first midnight."""
        local = self.model.calendar.local(start_us)
        first_us = (local.hour * 60 + local.minute) * MINUTE + local.second * 1_000_000 + local.microsecond
        first_us += (local.date() - self.model.calendar.local(0).date()).days * 24 * HOUR
        return np.arange(first_us // MINUTE, -(-(first_us + end_us - start_us) // MINUTE))

    def _settle(self) -> None:
        gather, meters = self.model.exchange.gather, self._meters
        self._show_voltages(
            partial(self._solve_step, gather(lambda: meters["energy_kwh"]), gather(lambda: meters["outages"] > 0))
        )

    def _solve_step(self, energy_kwh: np.ndarray, cut: np.ndarray) -> np.ndarray:
        model, count = self.model, len(self._nodes)
        hours = (model.env.now - model.last_tick_us) / HOUR
        power_kw = (energy_kwh - self._energy_kwh) / hours
        self._energy_kwh[:] = energy_kwh
        self._kva[:count] = (power_kw + 1j * self._kvar_per_kw * np.maximum(power_kw, 0))[:, None] * self._shares
        if self._has_profiles:
            self._kva[count:] = self._placed.network.loads_kva(self._minutes(model.last_tick_us, model.env.now))
        try:
            feeder_pu = self._solve()
        except ArithmeticError as error:
            if model.warm_up.is_on:
                return np.ones(count)
            if not model.feeds:
                raise self._collapse(power_kw, error) from None
            # One wild reading must not end a live run, and every resume of it.
            if not self._has_collapsed:
                model.notes.append(f"{self._collapse(power_kw, error)}. Such steps keep the last voltages and loadings")
            self._has_collapsed = True
            self._hours["overloaded_h"] += hours
            return self._meters["feeder_pu"].copy()
        if model.warm_up.is_on:
            return feeder_pu
        self.losses_kwh += self.losses_kw * hours
        self.transformers.count(hours)
        if self.line_loading > np.fmax(1.0, self._worst["line_loading"]):
            lines = (each for each in self._solver.loadings() if each[0]["kind"] == "line" and each[1] > 1)
            # Of lines in parallel, the more loaded comes last, and stays.
            self._overloaded_lines = {line_name(edge): loading for edge, loading in sorted(lines, key=itemgetter(1))}
        for name, worse in _EXTREMES.items():
            self._worst[name] = worse(self._worst[name], getattr(self, name))
        fed_pu = np.where(cut, math.nan, feeder_pu)
        np.fmin(self._lowest_pu, fed_pu, out=self._lowest_pu)
        np.fmax(self._highest_pu, fed_pu, out=self._highest_pu)
        self._hours["overloaded_h"] += hours * (self.loading > 1)
        self._hours["line_overloaded_h"] += hours * (self.line_loading > 1)
        self._hours["undervoltage_h"] += hours * bool((fed_pu < self.layout.low_pu).any())
        self._hours["overvoltage_h"] += hours * bool((fed_pu > self.layout.high_pu).any())
        return feeder_pu

    def _solve(self) -> np.ndarray:
        """Gives each site's voltage."""
        flow = self._flow = self._solver.solve(self._kva)
        for name in (*_EXTREMES, "losses_kw"):
            setattr(self, name, getattr(flow, name))
        readings = self.transformers.readings
        readings["loading"], readings["power_kw"] = self._solver.transformer_flows()
        return (flow.voltage_pu[self._nodes] * self._weights).sum(axis=1)

    def _collapse(self, power_kw: np.ndarray, error: ArithmeticError) -> SimulationError:
        site = int(np.abs(power_kw).argmax())
        return SimulationError(
            f"the feeder's power flow has no solution in the step to {self.model.now.isoformat(' ')} ({error}). "
            f"The sites draw {power_kw.sum():,.0f} kW; the largest is {self.model.sites.names[site]}, with "
            f"{power_kw[site]:,.0f} kW at bus {self._placed.buses[site]}. Use a stronger feeder or less load"
        )

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        feeder = table.agents[0]
        network, buses, phases, three_phase = feeder._placed
        worst = feeder._worst if table.model.env.now else {name: getattr(feeder, name) for name in _EXTREMES}
        units = [edge["part"] for *_, edge in network.graph.edges(data=True) if edge["kind"] == "transformer"]
        summary = {
            "buses": len(network.graph),
            "phases": "three" if three_phase else "balanced",
            "transformer_kva": float(sum(unit.kva for unit in units)),
            **{name: None if math.isnan(value) else float(value) for name, value in worst.items()},
            "losses_kwh": feeder.losses_kwh,
            **feeder._hours,
        }
        lines = {"overloaded_lines": feeder._overloaded_lines} if feeder._overloaded_lines else {}
        return {"feeder": summary, "transformers": feeder.transformers.summary()} | lines, {
            "transformer": np.array(feeder.transformers.nearest),
            "bus": np.array(buses),
            "phase": np.array(phases),
            "distance_m": np.array([network.graph.nodes[bus]["distance_m"] for bus in buses]),
            "min_voltage_pu": feeder._lowest_pu.copy(),
            "max_voltage_pu": feeder._highest_pu.copy(),
        }
