"""A run or a comparison in the background."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wattville.base.errors import InputError, SimulationError, invalid
from wattville.dashboard.draft import Draft
from wattville.dashboard.workspace import Workspace
from wattville.runtime.simulation import Simulation
from wattville.studies.comparison.paired import BASELINE, compare

_log = logging.getLogger("wattville")
Work = Callable[[Path, Callable[[float], None]], object]


class _CancelledError(Exception):
    pass


class BackgroundRun:
    """Its results go to a new folder under `results/`."""

    def __init__(self, workspace: Workspace, name: str, work: Work) -> None:
        folder = workspace.new_results_folder(name)
        self.state: dict[str, Any] = {"results": workspace.name_of(folder), "share": 0.0, "done": False, "error": ""}
        self._cancelled = False
        self._thread = threading.Thread(target=self._do, args=(work, folder), daemon=True, name="wattville-job")
        self._thread.start()

    def cancel(self) -> None:
        """A run keeps the steps that it has finished."""
        self._cancelled = True
        self._thread.join()

    def _report(self, share: float) -> None:
        self.state["share"] = share
        if self._cancelled:
            raise _CancelledError

    def _do(self, work: Work, folder: Path) -> None:
        try:
            work(folder, self._report)
        except _CancelledError:
            self.state["error"] = "Stopped."
        except Exception as error:
            if not isinstance(error, InputError | SimulationError):
                _log.exception("The run failed")
            self.state["error"] = str(error) or type(error).__name__
        self.state["done"] = True


def run_job(workspace: Workspace, draft: Draft) -> BackgroundRun:
    scenario = draft.scenario()
    return BackgroundRun(
        workspace, scenario.name, lambda out, report: Simulation(scenario, out=out).run(progress=report)
    )


def comparison_job(
    workspace: Workspace, draft: Draft, baseline: str | None, seeds: int, baseline_text: str | None = None
) -> BackgroundRun:
    """With another scenario, in the same configuration if it has that; or else among the draft's configurations."""
    if baseline or baseline_text:
        other = Draft(workspace, baseline or "", baseline_text or workspace.read(baseline or "")["text"])
        chosen = draft.configuration or next(iter(draft.configurations()), None)
        scenarios = [other.scenario(chosen if chosen in other.configurations() else None), draft.scenario()]
        if scenarios[0].name == scenarios[1].name:
            scenarios[0].name, scenarios[1].name = "saved", "edited"
    else:
        names = sorted(draft.configurations(), key=lambda name: name != BASELINE)
        if len(names) < 2:
            raise invalid("there is nothing to compare with", "Choose a scenario, or add two configurations")
        scenarios = [draft.scenario(name) for name in names]
        for scenario, name in zip(scenarios, names, strict=True):
            scenario.name = name
    name = f"compare-{draft.name}"
    return BackgroundRun(
        workspace, name, lambda out, report: compare(*scenarios, seeds=seeds, out=out, progress=report)
    )
