"""Power flow, by power-grid-model."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from power_grid_model import PowerGridModel, WindingType, initialize_array
from power_grid_model.errors import PowerGridError

from wattville.base.errors import invalid, listed
from wattville.environment.feeder.network import (
    FOUR_WIRE_Z0_OVER_Z1,
    BusLoad,
    DistributionNetwork,
    Line,
    Transformer,
    impedance,
)

_HERTZ = 50.0  # any will do: admittances go in as capacitances at this frequency
_WINDINGS = {
    "y": WindingType.wye,
    "yn": WindingType.wye_n,
    "d": WindingType.delta,
    "z": WindingType.zigzag,
    "zn": WindingType.zigzag_n,
}


class NoSolutionError(ArithmeticError):
    """The power flow has no solution, or none was found."""


class PowerFlow(NamedTuple):
    """`voltage_pu` is nodes by phases, with one column if balanced. A loading is NaN if nothing has a rating."""

    voltage_pu: np.ndarray
    min_voltage_pu: float
    max_voltage_pu: float
    loading: float
    line_loading: float
    losses_kw: float


class PowerFlowSolver:
    """One network, solved again and again for other powers of the same `loads`."""

    def __init__(self, network: DistributionNetwork, loads: Sequence[BusLoad], three_phase: bool) -> None:
        self.three_phase = three_phase
        self.notes = list(network.three_phase_notes) if three_phase else []
        self.node_of, kv = _fuse(network)
        self._fed = np.unique([node for bus, node in self.node_of.items() if network.is_fed(bus)])
        self._load_kind = "asym_load" if three_phase else "sym_load"
        rows = self._branches(network, kv)
        rows["source"] = [
            {
                "node": self.node_of[source.bus],
                "status": 1,
                "u_ref": source.voltage_pu,
                "u_ref_angle": math.radians(source.angle_deg),
                "sk": source.short_circuit_va,
                "rx_ratio": source.r_over_x,
                "z01_ratio": source.z0_over_z1,
            }
            for source in network.sources
        ]
        rows[self._load_kind] = [
            {"node": self.node_of[load.bus], "status": 1, "type": load.model, "p_specified": 0, "q_specified": 0}
            for load in loads
        ]
        self.data = _arrays({"node": [{"u_rated": 1e3 * each} for each in kv]} | rows)
        self._branch_kinds = [kind for kind in ("line", "transformer") if kind in self.data]
        self._wanted: Any = {"node": ["u_pu"]} | {kind: ["loading", "p_from", "p_to"] for kind in self._branch_kinds}
        if three_phase and "transformer" in self.data:
            self._wanted["transformer"] += ["s_from", "s_to"]
        try:
            self._model = PowerGridModel(self.data, system_frequency=_HERTZ)
        except PowerGridError as error:
            said = str(error).strip().partition("\n")[0]
            raise invalid(f"power-grid-model refuses this feeder: {said}", "Check its voltages and branches") from None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_model": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _model=PowerGridModel(state["data"], system_frequency=_HERTZ))

    def solve(self, kva: np.ndarray) -> PowerFlow:
        """`kva` is P + jQ, loads by phases."""
        va = 1e3 * (kva if self.three_phase else kva.sum(axis=1))
        if not np.isfinite(va).all():  # in an update, NaN means "as before"
            raise NoSolutionError("a load is not a number")
        if len(va):
            update: Any = {self._load_kind: {"p_specified": va.real.copy(), "q_specified": va.imag.copy()}}
            self._model.update(update_data=update)
        out = self._last = self._calculate()
        voltage_pu = out["node"]["u_pu"].reshape(-1, 3 if self.three_phase else 1)
        fed_pu = voltage_pu.take(self._fed, axis=0)
        most = dict.fromkeys(("line", "transformer"), math.nan)
        losses_w = 0.0
        for kind in self._branch_kinds:
            losses_w += float((out[kind]["p_from"] + out[kind]["p_to"]).sum())
            most[kind] = float(np.fmax.reduce(self._loading(kind)))
        lowest, highest = float(fed_pu.min()), float(fed_pu.max())
        if not math.isfinite(lowest + highest + losses_w):
            raise NoSolutionError("the voltages are not numbers")
        return PowerFlow(voltage_pu, lowest, highest, most["transformer"], most["line"], losses_w / 1e3)

    def loadings(self) -> Iterator[tuple[dict[str, Any], float]]:
        """The graph's lines and transformers, each with its loading in the last solution."""
        for kind in self._branch_kinds:
            yield from zip(self._edges[kind], self._loading(kind).tolist(), strict=True)

    def transformers(self) -> list[dict[str, Any]]:
        """The graph's, in the order of `transformer_flows`."""
        return self._edges["transformer"]

    def transformer_flows(self) -> tuple[np.ndarray, np.ndarray]:
        """In the last solution: their loadings, and the kW that enter their high sides."""
        if "transformer" not in self._branch_kinds:
            return np.empty(0), np.empty(0)
        watts = self._last["transformer"]["p_from"]
        return self._loading("transformer"), (watts.sum(axis=1) if self.three_phase else watts) / 1e3

    def _loading(self, kind: str) -> np.ndarray:
        """That of the worst phase. power-grid-model gives this for a line, but adds up a transformer's phases."""
        out = self._last[kind]
        if kind == "line":
            return out["loading"]
        if not self.three_phase:
            return out["loading"] / self._derating
        return 3 * np.maximum(out["s_from"], out["s_to"]).max(axis=1) / self.data[kind]["sn"] / self._derating

    def _calculate(self) -> Any:
        # The first reuses one factorisation, and is quick. The second gets nearer to voltage collapse.
        for method in ("iterative_current", "newton_raphson"):
            try:
                return self._model.calculate_power_flow(
                    symmetric=not self.three_phase,
                    calculation_method=method,
                    max_iterations=50,
                    output_component_types=self._wanted,
                )
            except PowerGridError as error:
                failure = f"power-grid-model's {type(error).__name__}"
        raise NoSolutionError(failure)

    def _branches(self, network: DistributionNetwork, kv: list[float]) -> dict[str, list[dict[str, Any]]]:
        rows: dict[str, list[dict[str, Any]]] = {"line": [], "transformer": []}
        self._edges: dict[str, list[dict[str, Any]]] = {kind: [] for kind in rows}
        derating, guessed = [], []
        for *_, edge in network.graph.edges(data=True):
            part, (first, second) = edge["part"], (self.node_of[bus] for bus in edge["ends"])
            if _is_short(part):
                continue
            if first == second:  # bridged by a switch, it only draws its charging current
                second = len(kv)
                kv.append(kv[first])
            self._edges[edge["kind"]].append(edge)
            row = {"from_node": first, "to_node": second}
            row |= dict(zip(("from_status", "to_status"), edge["ends_closed"], strict=True))
            if isinstance(part, Line):
                rows["line"].append(row | _line(part))
                guessed += [edge["name"]] if part.z0_ohm is None else []
            else:
                rows["transformer"].append(row | _transformer(part, self.three_phase))
                derating.append(part.derating)
        self._derating = np.array(derating)
        if guessed and self.three_phase:
            taken = f"the zero-sequence impedance is taken as {FOUR_WIRE_Z0_OVER_Z1:g} times the positive"
            self.notes.append(f"{taken} for {listed(guessed)}")
        return rows


def _is_short(part: Line | Transformer | None) -> bool:
    return part is None or (isinstance(part, Line) and part.z1_ohm == 0)


def _fuse(network: DistributionNetwork) -> tuple[dict[str, int], list[float]]:
    """Buses that a closed switch joins are one node. Gives each bus's node, and each node's kV."""
    same = nx.utils.UnionFind(network.graph)
    for first, second, edge in network.graph.edges(data=True):
        if edge["closed"] and _is_short(edge["part"]):
            same.union(first, second)
    numbers: dict[str, int] = {}
    node_of = {bus: numbers.setdefault(same[bus], len(numbers)) for bus in network.graph}
    return node_of, [network.graph.nodes[bus]["kv"] for bus in numbers]


def _line(line: Line) -> dict[str, float]:
    row = {"i_n": line.rated_a}
    z0_ohm = FOUR_WIRE_Z0_OVER_Z1 * line.z1_ohm if line.z0_ohm is None else line.z0_ohm
    for sequence, z, y in [(1, line.z1_ohm, line.y1_siemens), (0, z0_ohm, line.y0_siemens)]:
        susceptance = y.imag or 1e-30  # conductance goes in as a ratio to it
        row |= {f"r{sequence}": z.real, f"x{sequence}": z.imag, f"tan{sequence}": y.real / susceptance}
        row[f"c{sequence}"] = susceptance / (2 * math.pi * _HERTZ)
    return row


def _transformer(unit: Transformer, three_phase: bool) -> dict[str, float]:
    # In a balanced flow only the shift matters, so the windings are chosen to suit it.
    high, low = unit.windings if three_phase else ("d" if unit.clock % 2 else "yn", "yn")
    must_be_odd = high.startswith("y") != low.startswith("y")
    neutral_ohm = _neutral_ohm(unit)
    return {
        "r_grounding_to": neutral_ohm.real,
        "x_grounding_to": neutral_ohm.imag,
        "u1": 1e3 * unit.high_kv,
        "u2": 1e3 * unit.low_kv,
        "sn": 1e3 * unit.kva,
        "uk": unit.impedance_share,
        "pk": 1e3 * unit.kva * unit.resistance_share,
        "i0": max(unit.magnetising_share, unit.iron_kw / unit.kva),
        "p0": 1e3 * unit.iron_kw,
        "winding_from": _WINDINGS[high],
        "winding_to": _WINDINGS[low],
        "clock": (unit.clock + (unit.clock % 2 != must_be_odd)) % 12,
    } | dict.fromkeys(("tap_side", "tap_pos", "tap_min", "tap_max", "tap_nom", "tap_size"), 0)


def _neutral_ohm(unit: Transformer) -> complex:
    """power-grid-model takes Z0 as Z1, or a tenth of it for a zigzag, plus three times this. It may be negative."""
    if unit.z0_share is None:
        return 0j
    z1_share = impedance(unit.impedance_share, unit.resistance_share)
    own_share = z1_share / 10 if unit.windings[1] == "zn" else z1_share
    return (unit.z0_share - own_share) / 3 * 1e3 * unit.low_kv**2 / unit.kva


def _arrays(tables: dict[str, list[dict[str, Any]]]) -> dict[Any, np.ndarray]:
    """Components are numbered straight through, nodes first."""
    data, first = {}, 0
    for kind, rows in tables.items():
        if rows:
            array = data[kind] = initialize_array("input", kind, len(rows))
            array["id"] = first + np.arange(len(rows))
            first += len(rows)
            for column in rows[0]:
                array[column].T[:] = [row[column] for row in rows]
    return data
