"""Goes on with a live run in its folder: from its checkpoint or its start, through the rest of its recording."""

import hashlib
import json
import logging
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

from wattville.agents.devices.real.real import REAL
from wattville.analysis.store.folder import INPUTS, SCENARIO, SUMMARY, Memory, ResumedFolder
from wattville.base.errors import InputError, invalid
from wattville.base.times import SECOND
from wattville.base.values import NO_FILE
from wattville.runtime.live.checkpoint import Checkpoint, read_checkpoint
from wattville.runtime.live.feeds import read_files_again
from wattville.runtime.live.paced import PacedSimulation
from wattville.runtime.live.recording import Recording, RecordingWriter
from wattville.scenarios.loader import Scenario, load

_START_AGAIN = "start again with another --out, or with --overwrite in place of --resume"
_LONG_RECORDING_BYTES = 10_000_000
_log = logging.getLogger("wattville")


def source_of(scenario: Scenario, now: bool, forever: bool, folder: Path | None) -> dict[str, Any]:
    """What a run must be started with again: its options, and a hash of each of the scenario's keys as written."""
    if folder and scenario.file.replay and scenario.file.replay.file.resolve() == (folder / INPUTS).resolve():
        return {"--now": now, "--forever": forever}  # it is the folder's own

    def digest(value: Any) -> str:
        text = json.dumps(value, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    keys = {key: digest(value) for key, value in scenario.document.data.items() if key not in ("description", "replay")}
    return {"--now": now, "--forever": forever} | keys


def scenario_to_resume(read: Callable[[], Scenario], folder: Path) -> Scenario:
    """The user's. If a file that it names is missing just now, the folder has the scenario and its own copy."""
    try:
        return read()
    except InputError as error:
        if not (has_recording(folder) and all(each.cause.startswith(NO_FILE) for each in error.faults)):
            raise
        _log.warning(
            "%s: %s, so the run goes on with the data that it has.", error.faults[0].place, error.faults[0].cause
        )
        return load(folder / SCENARIO)


def has_recording(folder: Path) -> bool:
    """Whether a live run got as far as the head of one."""
    try:
        with (folder / INPUTS).open("rb") as file:
            return file.readline().endswith(b"\n")
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        raise invalid(f"cannot be read: {error.strerror}", "Check its permissions", file=folder / INPUTS) from None


def never_got_going(folder: Path) -> bool:
    """Whether a live run left only an empty result there."""
    summary = _summary_in(folder)
    return "live" in summary and not summary.get("steps")


def resumed(folder: Path, source: dict[str, Any], speed: float, in_lockstep: bool) -> PacedSimulation:
    """Nothing in the folder changes until the run has been rebuilt."""
    store = ResumedFolder(folder)
    try:
        summary, stopped_s = _summary_in(folder), (folder / INPUTS).stat().st_mtime
        (simulation, _, rows), recording = _last_known(folder, store, source, summary)
        simulation.replay(recording, in_lockstep)
        simulation.recorder.flush()
        later = simulation.recorder.store
        assert isinstance(later, Memory)
        store.go_on((folder / SCENARIO).read_text(encoding="utf-8"), rows, later)
        simulation.recorder.store, simulation.out = store, folder
        simulation.recording = RecordingWriter(folder / INPUTS, None)
        simulation.about["name"] = summary.get("name", simulation.about["name"])
        simulation.figures |= {name: each for name, each in summary.get("live", {}).items() if name != "inputs"}
        simulation.inbox.dropped = simulation.figures["dropped"]
        simulation.set_pace(speed)
        read_files_again(simulation)
        _bridge_the_gap(simulation, source["--now"] and speed == 1, time.time() - stopped_s)
        simulation.recorder.flush()
    except BaseException:
        store.release()
        raise
    return simulation


def _last_known(
    folder: Path, store: ResumedFolder, source: dict[str, Any], summary: dict[str, Any]
) -> tuple[Checkpoint, Recording]:
    """A simulation, and what was recorded since."""
    path = folder / INPUTS
    size = path.stat().st_size
    _check_resumable(folder, Recording(path, None, size), source, summary)
    checkpoint = read_checkpoint(folder)
    if checkpoint and checkpoint.recorded_bytes <= size and store.has_rows(checkpoint.rows):
        try:
            return checkpoint, Recording(path, None, checkpoint.recorded_bytes)
        except InputError:
            pass  # read from the start, the fault has its line's number
    if size > _LONG_RECORDING_BYTES:
        _log.warning("There is no checkpoint that this version can use, so the whole run is replayed first.")
    recording = Recording(path, None, 0)
    scenario = load(folder / SCENARIO, {"replay": None} | recording.span)
    return Checkpoint(PacedSimulation(scenario, 1.0, recording.endless, None, False), 0, {}), recording


def _check_resumable(folder: Path, recording: Recording, source: dict[str, Any], summary: dict[str, Any]) -> None:
    if not recording.endless and summary.get("partial") is False:
        raise invalid("holds a run that has come to its end", f"To go on, {_START_AGAIN}", file=folder)
    before = recording.source or source | {"--forever": recording.endless}
    keys = before.keys() | source.keys() if "sites" in source.keys() & before.keys() else source.keys() & before.keys()
    for key in sorted(key for key in keys if before.get(key) != source.get(key)):
        cause = f"was started {'with' if before[key] else 'without'} {key}" if key[0] == "-" else f"had another '{key}'"
        raise invalid(
            f"holds a run that {cause}", f"Give it what it had, or its own {SCENARIO}; or {_START_AGAIN}", file=folder
        )


def _bridge_the_gap(simulation: PacedSimulation, follows_the_wall: bool, stopped_s: float) -> None:
    """A run on the wall clock's time has to make up the gap. Nothing is heard from outside in it, or sent."""
    for agent in (each for each in simulation.real_devices if not each.state["stale"]):
        simulation.take(f"{REAL}{agent.address}/reading", {"stale": True, "$cause": "the run was stopped"}, "device")
    gap_us = simulation.present_us - simulation.env.now if follows_the_wall else stopped_s * SECOND
    note = f"the run was stopped at {simulation.now:%Y-%m-%d %H:%M:%S}, and resumed "
    note += f"{timedelta(seconds=max(0, round(gap_us / SECOND)))} later"
    if follows_the_wall:
        simulation.note(f"{note}; that time was simulated without real devices or outside commands", "resumes")
        simulation.hurry_to(simulation.present_us)
    else:
        simulation.note(f"{note} from the same instant", "resumes")


def _summary_in(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / SUMMARY).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
