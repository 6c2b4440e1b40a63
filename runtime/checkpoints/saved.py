"""A saved state: a snapshot for this version of the code, and the inputs from which any later one remakes it."""

import json
import os
from pathlib import Path
from typing import Any

from wattville.analysis.store.folder import INPUTS, SCENARIO, scenario_files
from wattville.analysis.store.layout import FolderLayout
from wattville.base.errors import InputError, invalid
from wattville.base.writing import Content
from wattville.runtime.checkpoints.archive import code_mark, own_cells, pack, unpack
from wattville.runtime.checkpoints.refusals import UncopyableError
from wattville.runtime.checkpoints.trusted import TrustedNames, UnknownNameError
from wattville.runtime.live.recording import LAST, Recording, head_of
from wattville.runtime.simulation import Simulation, run_quietly

FORMAT = 1
_STATE, _SNAPSHOT = "state.json", "snapshot.zip"
_LAYOUT = FolderLayout("saved state", _STATE, (_SNAPSHOT, SCENARIO, INPUTS))
_TOTALS = ("import_kwh", "export_kwh")


def save(simulation: Simulation, scenario: str, folder: str | os.PathLike[str], overwrite: bool) -> None:
    try:
        packed = pack(simulation, TrustedNames())
    except UncopyableError as error:
        raise error.for_user("saved") from None
    now_us, journal = simulation.env.now, simulation.journal
    state = {"state": FORMAT, "time": simulation.now.isoformat(), "time_us": now_us, "phase": journal.phase}
    state |= {"code": code_mark(), "cells": own_cells(simulation), **_totals(simulation)}
    start, devices = simulation.calendar.local(0).isoformat(" "), [each.address for each in simulation.real_devices]
    inputs = f"{head_of(start, None, devices)}\n".encode() + journal.lines() + f"[{max(1, now_us)}]\n".encode()
    files: dict[str, Content] = {
        _STATE: json.dumps(state, indent=2) + "\n",
        _SNAPSHOT: packed,
        INPUTS: inputs,
    }
    _LAYOUT.save(folder, scenario_files(SCENARIO, scenario) | files, overwrite)


def restore(folder: Path) -> Simulation:
    state = _read_state(folder)
    if state["code"] == code_mark() and (folder / _SNAPSHOT).exists():
        simulation = _read_snapshot(folder / _SNAPSHOT)
        if own_cells(simulation) == state["cells"]:
            return simulation
    return _run_again(folder, state)


def _totals(simulation: Simulation) -> dict[str, float]:
    return {name: float(simulation.tables["meter"][name].sum()) for name in _TOTALS}


def _read_state(folder: Path) -> dict[str, Any]:
    try:
        state = json.loads((folder / _STATE).read_bytes())
        if state["state"] != FORMAT:
            raise invalid(f"is in format {state['state']}, which is not known here", "Upgrade Wattville", file=folder)
        numbers = {name: float(state[name]) for name in _TOTALS} | {n: int(state[n]) for n in ("time_us", "phase")}
        return numbers | {name: state[name] for name in ("code", "cells")}
    except (FileNotFoundError, NotADirectoryError):
        raise invalid(
            f"is not a saved state: it has no {_STATE}", "Give the folder that `save` wrote", file=folder
        ) from None
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        raise invalid(f"cannot be read ({error})", "Save the state again", file=folder / _STATE) from None


def _read_snapshot(path: Path) -> Any:
    try:
        if isinstance(simulation := unpack(path, TrustedNames()), Simulation):
            return simulation
        cause = "it holds no simulation"
    except UnknownNameError as error:
        module, name, *_ = f"{error.args[0]}:".split(":")
        cause = f"needs {name} of {module}, which is neither Wattville's nor in a module with kinds of your own"
        raise invalid(cause, "If it is yours, define or import it before you restore", file=path) from None
    except Exception as error:  # damage can show as anything
        cause = getattr(error, "cause", None) or f"{type(error).__name__}: {error}"
    raise invalid(f"is damaged ({cause})", "Remove this file, and `restore` runs the scenario again instead", file=path)


def _run_again(folder: Path, state: dict[str, Any]) -> Simulation:
    simulation = Simulation(folder / SCENARIO)
    for given in Recording(folder / INPUTS, None).inputs(simulation, True):
        _run_into(simulation, given.time_us, given.phase)
        simulation.bus.publish(given.topic, given.payload, given.sender)
    _run_into(simulation, state["time_us"], state["phase"])
    changes = [
        f"its {name.removesuffix('_kwh')} so far is {now:,.6g} kWh, and was {state[name]:,.6g}"
        for name, now in _totals(simulation).items()
        if abs(now - state[name]) > 1e-6 * max(1.0, state[name])
    ]
    note = "this state has no snapshot that this code can use, so it was run again from its inputs"
    note += f" to {simulation.now:%Y-%m-%d %H:%M}"
    simulation.notes.append("; ".join([f"{note}, without any agents or subscribers that a program added", *changes]))
    return simulation


def _run_into(simulation: Simulation, time_us: int, phase: int) -> None:
    before_us = time_us if phase == LAST else time_us - 1
    if before_us >= simulation.env.now and simulation.running:
        run_quietly(simulation, before_us)
    simulation.env.run_into(time_us, phase)
