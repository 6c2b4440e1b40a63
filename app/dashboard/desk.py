"""What one dashboard has open, and all that a page may ask of it."""

import threading
from contextlib import suppress
from typing import Any, Literal

from wattville.base.errors import SimulationError, invalid
from wattville.dashboard import actions, result_views
from wattville.dashboard.chart_tables import csv_of
from wattville.dashboard.draft import Draft, Edit
from wattville.dashboard.draft_view import view_of
from wattville.dashboard.editor import Editor
from wattville.dashboard.forms import scenario_form
from wattville.dashboard.jobs import BackgroundRun, comparison_job, run_job
from wattville.dashboard.verdicts import Verdict
from wattville.dashboard.watch import WatchedRun
from wattville.dashboard.workspace import Workspace
from wattville.runtime.live.handle import Live
from wattville.runtime.live.runner import has_real_devices, live
from wattville.scenarios.loader import Scenario
from wattville.scenarios.typed_values import read_typed

_SPEEDS = (1, 10, 60, 300, 900, 3600, 21600)
_MOST_STEPS_A_SECOND = 4


class Desk:
    """Every page sees the same run, and the same draft."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.first: dict[str, str | None] = {"file": None, "results": None}  # what a page opens with
        self.editor = Editor(workspace, lambda: self.first["file"])
        self._watch: WatchedRun | None = None
        self._scenario: Scenario | None = None  # of a run that was started here, and so may be replaced
        self._job: BackgroundRun | None = None
        self._starting = threading.Lock()

    def join(self, run: Live) -> None:
        """Watch a run that belongs to somebody else."""
        self._watch = WatchedRun(run)

    def start(self, scenario: Scenario, speed: float | str | None = None) -> None:
        """Paused, in place of the present run."""
        if self._watch and not self._scenario:
            raise invalid("this dashboard belongs to a live run", "Use `wattville serve` to watch another scenario")
        if has_real_devices(scenario):
            raise invalid(f"{scenario.name} has real devices, which need a broker", "Use `wattville live --dashboard`")
        fitting = [each for each in _SPEEDS if each <= _MOST_STEPS_A_SECOND * scenario.file.step / 1e6] or [1]
        with self._starting:
            watch = WatchedRun(live(scenario, speed=speed or fitting[-1], paused=True, broker=False))
            self._stop_own_run()
            self._watch, self._scenario = watch, scenario

    def close(self) -> None:
        self._stop_own_run()
        self.cancel()
        self.editor.close()

    def _stop_own_run(self) -> None:
        if self._watch and self._scenario:
            with suppress(SimulationError):  # the page has shown it
                self._watch.run.stop()

    @property
    def _watched(self) -> WatchedRun:
        if not self._watch:
            raise invalid("no scenario is being watched", "Open one")
        return self._watch

    # Files

    def files(self) -> dict[str, Any]:
        about = {"folder": self.workspace.root.name, "first": self.first, "unsaved": self.editor.unsaved()}
        return self.workspace.listing() | about

    def read(self, file: str) -> dict[str, Any]:
        return self.workspace.read(file)

    def save(self, file: str, text: str, version: str | None = None) -> dict[str, Any]:
        return self.workspace.save(file, text, version)

    # The run

    def watch(self, file: str, text: str | None = None, configuration: str | None = None) -> None:
        text = self.workspace.read(file)["text"] if text is None else text
        self.start(Draft(self.workspace, file, text, configuration).scenario())

    def steered(self) -> bool:
        """Whether watching another scenario would discard what a page has done to this run."""
        return bool(self._scenario and self._watched.is_steered)

    def news(self, run: str = "", since: int = 0, at: float | None = None) -> dict[str, Any] | None:
        """A page that knows another run, or none, also gets what this one is about."""
        if not (watch := self._watch):
            return None
        if run == watch.id:
            return watch.news(since, at)
        return watch.news(0, None) | {"about": watch.about | {"speeds": _SPEEDS, "own": bool(self._scenario)}}

    def pace(self, do: Literal["play", "pause", "step", "speed", "restart"], speed: float | str = 1) -> None:
        run = self._watched.run
        if do == "speed":
            run.speed = speed
        elif do != "restart":
            {"play": run.resume, "pause": run.pause, "step": run.step}[do]()
        elif self._scenario:
            self.start(self._scenario, run.speed)

    def site(self, name: str) -> dict[str, Any]:
        return self._watched.site(name)

    def messages(self, wanted: str = "", results: str | None = None) -> list[dict[str, Any]]:
        if results is None:
            return self._watched.stream.latest(wanted.strip())
        return result_views.messages_in(self.workspace.results_path(results), wanted.strip())

    def command(self, site: str, device: str, fields: dict[str, Any], as_occupant: bool = False) -> Verdict:
        typed = {name: _as_typed(value) for name, value in fields.items()}
        return actions.command(self._watched, site, device, typed, as_occupant)

    def strangers(self) -> dict[str, Any] | None:
        return self._watched.strangers()

    def add(self, name: str, site: str, role: str | None = None) -> str:
        return actions.add_device(self._watched, name, site.strip(), role)

    def event(self, who: str | None, lasts: str, setback_k: Any, tanks: bool, cars: bool) -> Verdict:
        return actions.call_event(self._watched, who, lasts, _as_typed(setback_k), tanks, cars)

    def effect(self) -> dict[str, Any] | None:
        return self._watched.event_effect()

    def power(self, who: str | None, on: bool, lasts: str | None = None) -> Verdict:
        return actions.switch_power(self._watched, who, lasts, on)

    # The editor

    def form(self) -> dict[str, Any]:
        return scenario_form()

    def edit(self, file: str, text: str, configuration: str | None, edits: list[Edit]) -> dict[str, Any]:
        draft = Draft(self.workspace, file, text, configuration)
        for edit in edits:
            draft.apply(edit)
        return view_of(draft)

    def run(self, file: str, text: str, configuration: str | None = None) -> None:
        with self._starting:
            self._refuse_a_second_job()
            self._job = run_job(self.workspace, Draft(self.workspace, file, text, configuration))

    def compare(
        self,
        file: str,
        text: str,
        configuration: str | None,
        baseline: str | None,
        seeds: int = 1,
        baseline_text: str | None = None,
    ) -> None:
        with self._starting:
            self._refuse_a_second_job()
            self._job = comparison_job(
                self.workspace, Draft(self.workspace, file, text, configuration), baseline, seeds, baseline_text
            )

    def job(self) -> dict[str, Any] | None:
        return self._job.state if self._job else None

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()

    def _refuse_a_second_job(self) -> None:
        if self._job and not self._job.state["done"]:
            raise invalid("another run is under way", "Wait for it, or stop it")

    # Results

    def results(self, name: str) -> dict[str, Any]:
        return result_views.view_of(self.workspace, name)

    def feeder(self, name: str) -> dict[str, Any]:
        return result_views.feeder_in(self.workspace, name)

    def steps(self, name: str, at: float) -> dict[str, Any]:
        return result_views.steps_around(self.workspace.results_path(name), at)

    def csv(self, columns: list[str], results: str | None = None, table: str = "timeseries") -> str:
        """Without `results`, of the run that is being watched."""
        if results is None:
            return csv_of(self._watched.run.call(lambda simulation: simulation.results).timeseries, columns)
        return result_views.csv_in(self.workspace.results_path(results), table, columns)

    def recorded(self, name: str, series: list[str]) -> dict[str, Any]:
        return result_views.recorded_in(self.workspace, name, series)

    def watched(self, name: str, watch: str) -> dict[str, Any]:
        return result_views.watch_in(self.workspace.results_path(name), watch)


def _as_typed(value: Any) -> Any:
    return read_typed(value, {}) if isinstance(value, str) else value
