"""A live run's latest snapshot, so that resuming it replays only the minutes since."""

import json
import logging
import math
import time
from pathlib import Path
from typing import Any, NamedTuple

from wattville.analysis.store.folder import CHECKPOINT, Folder
from wattville.base.errors import InputError
from wattville.base.writing import write_file
from wattville.runtime.checkpoints.archive import code_mark, comment_of, own_cells, pack, unpack
from wattville.runtime.checkpoints.refusals import UncopyableError
from wattville.runtime.checkpoints.trusted import TrustedNames
from wattville.runtime.live.paced import PacedSimulation

SECONDS_BETWEEN_CHECKPOINTS = 600.0
_MOST_SHARE_OF_THE_TIME = 0.005
_log = logging.getLogger("wattville")


class Checkpoint(NamedTuple):
    simulation: PacedSimulation
    recorded_bytes: int
    rows: dict[str, int]  # of each table of results


class _LiveNames(TrustedNames):
    def _trusts(self, module: str) -> bool:
        return module == PacedSimulation.__module__ or super()._trusts(module)

    def _look_up(self, name: str) -> Any:
        """Of that module only the class, since some of its methods write files."""
        module, _, path = name.partition(":")
        is_method = module == PacedSimulation.__module__ and path != PacedSimulation.__qualname__
        return None if is_method else super()._look_up(name)


class CheckpointWriter:
    def __init__(self, simulation: PacedSimulation) -> None:
        self._simulation = simulation
        self._due_s = time.monotonic() + SECONDS_BETWEEN_CHECKPOINTS
        simulation.chores.append(self._chore)

    def _chore(self, now_s: float) -> float:
        simulation = self._simulation
        if now_s < self._due_s:
            return self._due_s
        if simulation.instant_is_open or not simulation.running:
            return math.inf  # it is asked again at the next turn
        try:
            self.write()
            took_s = time.monotonic() - now_s
            self._due_s = now_s + max(SECONDS_BETWEEN_CHECKPOINTS, took_s / _MOST_SHARE_OF_THE_TIME)
        except InputError:  # the disk has failed
            raise
        except Exception as error:  # what a user's agent holds may fail in any way, and must not stop the run
            self._due_s = math.inf
            cause = error.for_user("saved") if isinstance(error, UncopyableError) else repr(error)
            _log.warning("A resume will have to replay the run from here on, since a snapshot failed: %s", cause)
        return self._due_s

    def write(self) -> None:
        simulation, folder = self._simulation, self._simulation.recorder.store
        assert simulation.recording and simulation.out and isinstance(folder, Folder)
        simulation.recorder.flush()
        simulation.recording.mark(simulation.env.now)
        about = {"code": code_mark(), "cells": own_cells(simulation)}
        about |= {"recorded_bytes": simulation.recording.sync(), "rows": folder.count_rows()}  # type: ignore[dict-item]
        with simulation.detached():
            packed = pack(simulation, _LiveNames(), json.dumps(about))
        write_file(simulation.out / CHECKPOINT, packed)


def read_checkpoint(folder: Path) -> Checkpoint | None:
    """None if there is none that this code can use. The recording alone will do then."""
    try:
        about = json.loads(comment_of(folder / CHECKPOINT))
        if about["code"] == code_mark():
            simulation = unpack(folder / CHECKPOINT, _LiveNames())
            if isinstance(simulation, PacedSimulation) and own_cells(simulation) == about["cells"]:
                return Checkpoint(simulation, int(about["recorded_bytes"]), about["rows"])
    except Exception as error:  # damage can show as anything
        _log.debug("%s cannot be used: %s", CHECKPOINT, error)
    return None
