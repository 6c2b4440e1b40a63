"""Recognises, reads and describes a feeder's files."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.base.errors import invalid
from wattville.base.text import peek
from wattville.environment.feeder.ieee_folder import folder_of, read_ieee_folder
from wattville.environment.feeder.matpower import is_matpower, read_matpower
from wattville.environment.feeder.network import DistributionNetwork
from wattville.environment.feeder.other_formats import other_format
from wattville.environment.feeder.pandapower_file import read_pandapower
from wattville.environment.feeder.simbench_folder import read_simbench, simbench_folder

if TYPE_CHECKING:
    from wattville.environment.feeder.solver import PowerFlow

_FORMATS = (
    "Give a pandapower JSON file, a MATPOWER case, "
    "or a folder of CSV files like SimBench's or the IEEE European LV test feeder's"
)
_SNIFFED_BYTES = 4096


def looks_like_feeder(path: str | os.PathLike[str]) -> bool:
    """Whether this is a network's file, its folder or one of its tables, even in a format that must be converted."""
    try:
        if simbench_folder(Path(path)) or folder_of(Path(path)):
            return True
    except (OSError, ValueError):
        return False
    return _is_pandapower(Path(path)) or is_matpower(Path(path)) or other_format(Path(path)) is not None


def _is_pandapower(path: Path) -> bool:
    head = peek(path, _SNIFFED_BYTES)
    return '"pandapowerNet"' in head or ('"_module"' in head and '"pandas.' in head)


def read_feeder(path: Path) -> DistributionNetwork:
    try:
        simbench, folder, exists = simbench_folder(path), folder_of(path), path.exists()
    except OSError as error:
        raise invalid(f"cannot be read: {error.strerror}", "Check the path and its permissions", file=path) from None
    if simbench:
        return read_simbench(simbench)
    if folder:
        return read_ieee_folder(folder)
    if exists and is_matpower(path):
        return read_matpower(path)
    if exists and (refusal := other_format(path)):
        raise refusal
    if exists and (path.suffix.lower() == ".json" or _is_pandapower(path)):
        return read_pandapower(path)
    raise invalid("is not a feeder" if exists else "there is no such file or folder", _FORMATS, file=path)


def inspect_feeder(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The network's size, and its power flow at its own loads: at their peak, if they have profiles."""
    network = read_feeder(Path(path))
    notes, minute = list(network.notes), 0
    if shaped := [(load.kva.real.sum(), load.by_minute) for load in network.loads if load.by_minute is not None]:
        length = max(len(shape) for _, shape in shaped)
        minute = int(np.argmax(sum(kw * np.resize(shape, length) for kw, shape in shaped)))
        notes.append(f"the loads are those of minute {minute + 1}, when their profiles peak")
    kva = network.loads_kva(np.array([minute]))
    flow = _solved(network, kva, network.unbalanced, notes)
    if network.unbalanced:
        balanced = _solved(network, kva, False, notes)
        notes.append(
            "the loads are unbalanced, so each phase is solved; spread evenly, they give "
            f"{balanced.losses_kw:.3f} kW of losses and a lowest voltage of {balanced.min_voltage_pu:.5f} pu"
        )
    kinds = [kind for *_, kind in network.graph.edges(data="kind")]
    return {
        "kind": "feeder",
        "buses": len(network.graph),
        "lines": kinds.count("line"),
        "transformers": kinds.count("transformer"),
        "sources": len(network.sources),
        "load_kw": float(kva.real.sum()),
        "losses_kw": flow.losses_kw,
        "min_voltage_pu": flow.min_voltage_pu,
        "max_voltage_pu": flow.max_voltage_pu,
        "notes": notes,
    }


def _solved(network: DistributionNetwork, kva: np.ndarray, three_phase: bool, notes: list[str]) -> "PowerFlow":
    from wattville.environment.feeder.solver import NoSolutionError, PowerFlowSolver

    solver = PowerFlowSolver(network, network.loads, three_phase)
    notes += solver.notes
    try:
        return solver.solve(kva)
    except NoSolutionError as error:
        cause = f"the power flow has no solution at the file's own load of {kva.real.sum():,.0f} kW ({error})"
        raise invalid(cause, "Check the units of its loads and impedances", file=network.file) from None
