"""A scenario, built and ready to run."""

import os
from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, Self

from wattville.agents.core.community import Community
from wattville.agents.core.feeds import Feeds
from wattville.analysis.recorder import Recorder
from wattville.analysis.results import Results
from wattville.analysis.store.folder import Folder, Memory, ResultStore
from wattville.analysis.stored_energy import StoredEnergy
from wattville.analysis.watches import Watcher
from wattville.base.cores import thread_count
from wattville.base.display import MOMENT, card
from wattville.base.errors import InputError, SimulationError, invalid, suggest
from wattville.base.garbage_collection import free_dropped_simulations, making_sites
from wattville.base.times import HOUR, format_duration
from wattville.environment.clock import Phase
from wattville.environment.timelines import NEVER
from wattville.environment.weather.sources import weather_for
from wattville.runtime.builder import populate, timed_events
from wattville.runtime.checkpoints.journal import Journal
from wattville.runtime.checkpoints.pickling import Copyable
from wattville.runtime.checkpoints.refusals import UncopyableError
from wattville.runtime.interrupts import deferred_interrupt, naming_the_interrupted
from wattville.runtime.live.recording import JOIN, LEAVE, NOTE, RecordedInput, Recording
from wattville.scenarios.checks.notes import scenario_notes
from wattville.scenarios.loader import Scenario, Source, load
from wattville.scenarios.schema.file import ScenarioFile

SCENARIO = "scenario"
"""The sender of a scenario's `events`."""
Progress = Callable[[float], object] | None
_FAR_FROM_THE_WEATHER_US = 3 * HOUR
MOST_NOTES_ALIKE = 20


class Simulation(Community, Copyable):
    """A Mesa model of a scenario. `env` is its SimPy clock, `bus` its bus, and `sim["home-3/battery"]` an agent.

    With `out`, results stream into that folder as it runs; an earlier result there needs `overwrite`.
    """

    _endless, _keeps_a_journal, _is_live = False, True, False
    _recorder_class: type[Recorder] = Recorder

    def __init__(self, scenario: Source, *, out: str | os.PathLike[str] | None = None, overwrite: bool = False) -> None:
        thread_count()  # a wrong setting is refused now, and not in the middle of a step
        free_dropped_simulations()
        scenario = load(scenario)
        self._replay = Recording(scenario.file.replay.file, out) if scenario.file.replay else None
        if self._replay:
            scenario = load(scenario, self._replay.span)
        file, document = scenario.file, scenario.document
        store = Memory() if out is None else Folder(Path(out), overwrite)
        endless = self._replay.endless if self._replay else self._endless
        end_us = None if endless else scenario.end_us
        fed = self._is_live or self._replay is not None
        with document.locating():
            weather = weather_for(file.weather, scenario.calendar, end_us, fed)
        super().__init__(scenario.calendar, file.step, end_us, weather, file.seed)
        self._stopped_by = ""
        try:
            if file.outdoors:
                self.weather = file.outdoors.laid_over(self.weather, self.calendar, self.end_us, self.seed)
            self.feeds = Feeds(self, file.weather, file.outdoors) if fed else None
            with making_sites(sum(site.count or 1 for site in file.sites.values())), naming_the_interrupted():
                self._build(scenario, store)
        except InputError as error:
            raise InputError(*document.fault((), error)) from None
        self.stored_energy = StoredEnergy(self)
        offset = self.calendar.local(0).utcoffset() or timedelta()
        if abs(offset.total_seconds() * 1e6 - self.weather.utc_offset_us) >= _FAR_FROM_THE_WEATHER_US:
            self.notes.append(f"{self.calendar.zone} is far from {self.weather.name}, so noon is not at 12:00")
        self.real_devices = [agent for kind in self.tables.values() for agent in kind.real.values()]
        self.joins: dict[str, RecordedInput] = {}  # of those among them that came later, by address
        self._notes_about: Counter[str] = Counter()
        self.stop_us = min(self._replay.stop_us, end_us or NEVER) if self._replay else end_us
        self._inputs = self._replay.inputs(self, file.replay.commands) if self._replay and file.replay else iter(())
        self._next_input = next(self._inputs, None)
        self._check_real_devices(about_to_run=out is not None)  # before anything is written
        self._scenario_text = self._resolved(scenario)
        store.open(self._scenario_text)
        self.journal = Journal(self, SCENARIO)
        self.bus.on_input = self.journal.add if self._keeps_a_journal else None

    def _build(self, scenario: Scenario, store: ResultStore) -> None:
        file = scenario.file
        site_facts = self._populate(file)
        self._begin()
        self.notes += scenario.weather_notes + scenario_notes(file)
        for time_us, event in timed_events(self, file, scenario.document):
            self._schedule(time_us, event.to, event.set)
        self.about: dict[str, Any] = {"name": scenario.name, "description": file.description}
        self.recorder = self._recorder_class(
            self, store, self.about, site_facts, file.record, file.log, file.district_modes
        )
        self.recorder.watcher = Watcher(self, file.watches) if file.watches else None

    def _populate(self, file: ScenarioFile) -> dict[str, Any]:
        return populate(self, file)

    def _schedule(self, time_us: int, to: str, fields: dict[str, Any]) -> Phase:
        send = partial(self.bus.publish, f"{to}/set", fields, SCENARIO)
        return self.dispatcher.send_at(time_us, Phase.EVENTS, to, send)

    def __getitem__(self, address: str) -> Any:
        if address not in self.directory:
            beside = [each for each in self.directory if each.startswith(address.partition("/")[0] + "/")]
            raise KeyError(
                f"there is no agent {address}. {suggest(address, beside or self.directory, always_list=True)}"
            )
        return self.directory[address]

    def _repr_html_(self) -> str:
        agents = self.directory.values()
        counts, examples = (
            Counter(agent.kind for agent in agents),
            {agent.kind: agent.address for agent in reversed(agents)},
        )
        sites = len(self.sites.names)
        return card(
            f"Simulation of {self.about['name']} at {self.now:{MOMENT}}",
            f"{sites:,} site{'s' * (sites > 1)}; {self.ticks:,} steps of {format_duration(self.step_us)} done"
            + ("." if self.running else ", and the run has ended."),
            [
                ["Kind", "Agents", "First address"],
                *([kind, f"{count:,}", examples[kind]] for kind, count in counts.items()),
            ],
        )

    def __repr__(self) -> str:
        return f"<Simulation of {len(self.sites.names):,} sites at {self.now}>"

    def step(self) -> None:
        """Run to the end of the present step."""
        if self.running:
            self._run_to(min(self.next_tick_us, self.stop_us or NEVER), None)

    def run(
        self,
        until: str | datetime | timedelta | None = None,
        *,
        progress: Callable[[float], object] | None = None,
    ) -> Results:
        """Run to the end, or until a local time or a duration from the start, and give the results so far.

        Everything due at that instant has happened on return. `progress` is told the share of the run that is done.
        Ctrl-C stops after the present step, and `results` then holds the finished steps.
        """
        assert self.stop_us is not None
        target_us = self.stop_us if until is None else min(self.stop_us, self.calendar.instant(until))
        if target_us < self.env.now:
            raise invalid(f"cannot run until {until}: it is already {self.now}", "A duration counts from the start")
        self._run_to(target_us, progress)
        return self.results

    @property
    def results(self) -> Results:
        """The results of the steps that have ended."""
        return self.recorder.results()

    def fork(self) -> Self:
        """An independent copy, which goes on from this instant. Its results stay in memory."""
        return deepcopy(self)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Store the run as it stands, for `Simulation.restore`."""
        from wattville.runtime.checkpoints.saved import save

        if not self._keeps_a_journal:
            raise invalid("only a plain Simulation can be saved", "Use pickle")
        save(self, self._scenario_text, folder, overwrite)

    @staticmethod
    def restore(folder: str | os.PathLike[str]) -> "Simulation":
        """Go on with a run that `save` stored. Define your own kinds first: no code is taken from the folder."""
        from wattville.runtime.checkpoints.saved import restore

        return restore(Path(folder))

    def __getstate__(self) -> dict[str, Any]:
        if self.env.is_running or self.bus.is_delivering:
            raise UncopyableError("it is in the middle of a step", "Do it between calls of `run` or `step`")
        return self.__dict__

    def _run_to(self, target_us: int, progress: Progress) -> None:
        if self._stopped_by:
            raise SimulationError(f"this simulation was stopped by {self._stopped_by}; make a new one")
        self._check_real_devices(about_to_run=True)
        try:
            with deferred_interrupt() as interrupted:
                while self.running and self.next_tick_us <= target_us and not interrupted:
                    self._run_through(self._next_pause_us(target_us))
                    if progress and self.stop_us:
                        progress(self.env.now / self.stop_us)
                if not interrupted and target_us == self.stop_us:
                    self._end_at(target_us)
                elif not interrupted:
                    self._run_through(target_us)
        except BaseException as error:
            self._stopped_by = f"an error ({error})"
            self.recorder.close()
            raise
        if not self.running or interrupted:
            self.recorder.close()
        if self.running and interrupted:
            raise KeyboardInterrupt

    def _next_pause_us(self, target_us: int) -> int:
        """The tick at which progress is next told, and Ctrl-C is heeded."""
        return self.next_tick_us

    def _run_through(self, time_us: int) -> None:
        while self._next_input and self._next_input.time_us <= time_us:
            self._take(self._next_input)
            self._next_input = next(self._inputs, None)
        self.env.run_through(time_us)

    def _take(self, given: RecordedInput) -> None:
        """The one way in for a message from outside, whether live or recorded."""
        self.env.run_into(given.time_us, given.phase)
        on_input, self.bus.on_input = self.bus.on_input, None  # a recording has it already
        try:
            if given.topic in (JOIN, LEAVE):
                self._change_roster(given)
            elif given.topic == NOTE:
                self._note(given.payload["text"], given.payload["about"])
            else:
                self.bus.publish(given.topic, given.payload, given.sender)
        finally:
            self.bus.on_input = on_input

    def _change_roster(self, given: RecordedInput) -> None:
        from wattville.runtime import joining

        address = given.payload["address"]
        try:
            if given.topic == JOIN:
                joining.join(self, address, joining.read_entry(given.payload["entry"]), self._vet)
                self.joins[address] = given
            else:
                joining.leave(self, address)
                self.joins.pop(address, None)
        except InputError as error:
            raise self._replay.refusal(error) if self._replay else error from None

    def _note(self, text: str, about: str) -> None:
        self._notes_about[about] += 1
        if self._notes_about[about] <= MOST_NOTES_ALIKE:
            self.notes.append(text)
        elif self._notes_about[about] == MOST_NOTES_ALIKE + 1:
            self.notes.append(f"there were more {about}; the recording has them all, under {NOTE}")

    def _vet(self, newcomer: Any) -> None:
        """Raise an InputError if it must not join."""

    def _end_at(self, time_us: int) -> None:
        """End the run here, with a short last step if need be. Before its planned end, it counts as partial."""
        planned_us = self.end_us
        if self.last_tick_us < time_us < self.next_tick_us:
            self._run_through(time_us - 1)
            self.env.call_at(time_us, Phase.ADVANCE, self._tick)
            self.end_us = time_us
        self._run_through(time_us)
        self.running, self.end_us = False, planned_us or time_us

    def _check_real_devices(self, about_to_run: bool) -> None:
        if about_to_run and self.real_devices and not self._replay:
            raise invalid(
                f"{self.real_devices[0].address} is a real device, and there is no recording of it",
                "Use `wattville live`; or replay a live run with --set replay.file=RESULTS/inputs.jsonl",
            )

    def _resolved(self, scenario: Scenario) -> str:
        return scenario.to_yaml()


def run_quietly(simulation: Simulation, until_us: int, progress: Progress = None) -> None:
    """Without reading the tables back. Those of a long run may not fit in memory."""
    assert simulation.stop_us is not None
    simulation._run_to(min(until_us, simulation.stop_us), progress)


def run_for_summary(simulation: Simulation, progress: Progress) -> dict[str, Any]:
    run_quietly(simulation, NEVER, progress)
    return simulation.recorder.summary
