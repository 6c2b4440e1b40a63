"""What an event did, against a fork of the run that never heard of it. Only for the run's own thread."""

from typing import Any

import numpy as np

from wattville.base.errors import InputError, SimulationError
from wattville.base.times import HOUR, Duration
from wattville.environment.clock import Phase
from wattville.runtime.live.recording import JOIN, RecordedInput

_REBOUND_US = 12 * HOUR  # long enough for cars that were held back in the evening
_REAL_DEVICES = "there are real devices in this run, and nobody can know what they would have done without the event"


class EventEffect:
    """Make it just before the event is sent, and `follow` just after.

    The fork gets every later input too, so the two runs differ by the event alone.
    """

    def __init__(self, simulation: Any, lasts: Duration, households: list[Any]) -> None:
        self._simulation, self._households = simulation, households
        self._start_us = simulation.env.now
        self._end_us = simulation.calendar.after(self._start_us, lasts)
        self._refused: dict[Any, int] = {}  # and when that was first seen
        self._steps: list[tuple[int, int, float, float]] = []  # start, end, and the load with the event and without
        self._needs: dict[str, float] = {}
        self._obstacle = _REAL_DEVICES if simulation.real_devices else ""
        self._fork: Any = None
        self._without: tuple[int, float, dict[str, float]] = -1, 0.0, {}  # the fork's last step's end, load and needs
        self._is_following = False
        if not self._obstacle:
            try:
                with simulation.detached():
                    self._fork = simulation.fork()
            except Exception as error:  # what a user's agent holds may fail in any way, and the event is still wanted
                self._obstacle = error.faults[0].cause if isinstance(error, InputError) else repr(error)
            else:
                self._fork.recorder.on_step = (self._hear_fork,)

    def follow(self) -> None:
        self._is_following = True
        self._simulation.recorder.on_step += (self._compare,)
        self._simulation.on_record.append(self._pass_on)
        self._note_refusals()

    def stop(self) -> None:
        if self._is_following:
            recorder, self._is_following, self._fork = self._simulation.recorder, False, None
            recorder.on_step = tuple(each for each in recorder.on_step if each != self._compare)
            self._simulation.on_record.remove(self._pass_on)

    def answers(self) -> list[bool | None]:
        return [each.responses.agrees(each, self._start_us) for each in self._households if hasattr(each, "responses")]

    def _note_refusals(self) -> None:
        for each in self._households:
            if hasattr(each, "responses") and each.responses.agrees(each, self._start_us) is False:
                self._refused.setdefault(each, self._simulation.env.now)

    def _pass_on(self, given: RecordedInput) -> None:
        if given.topic == JOIN and self._fork:
            self._obstacle, self._fork = _REAL_DEVICES, None
        self._run_fork(given.time_us, given.phase, given)

    def _run_fork(self, time_us: int, phase: int, given: RecordedInput | None = None) -> bool:
        """Its failure, such as a feeder that collapses without the event, must not stop the run itself."""
        try:
            if self._fork:
                self._fork.hurry_to(time_us, phase)
            if self._fork and given:
                self._fork.take(given.topic, given.payload, given.sender)
        except (InputError, SimulationError) as error:
            self._obstacle, self._fork = f"the run without the event stopped: {error}", None
        return self._fork is not None

    def _hear_fork(self, start_us: int, end_us: int, row: dict[str, float]) -> None:
        self._without = end_us, row["net_kw"], self._fork.recorder.unmet_needs()

    def _compare(self, start_us: int, end_us: int, row: dict[str, float]) -> None:
        if start_us < self._end_us:
            self._note_refusals()
        if self._run_fork(end_us, Phase.ADVANCE) and self._without[0] == end_us:  # a stop cuts a step short
            _, without_kw, needs = self._without
            self._steps.append((start_us, end_us, row["net_kw"], without_kw))
            self._needs = {name: ours - needs[name] for name, ours in self._simulation.recorder.unmet_needs().items()}
        if end_us >= self._end_us + _REBOUND_US:
            self.stop()

    @property
    def refusing_sites(self) -> list[int]:
        return sorted({each.site_number for each in self._refused})

    def view(self) -> dict[str, Any]:
        """A step belongs to the event if it starts before the event ends."""
        starts_us, ends_us, with_kw, without_kw = np.reshape(self._steps, (-1, 4)).T
        more_kwh, during = (with_kw - without_kw) * (ends_us - starts_us) / HOUR, starts_us < self._end_us

        def part(steps: np.ndarray) -> dict[str, float] | None:
            if not steps.any():
                return None
            peaks = {"peak_kw": with_kw[steps].max(), "peak_without_kw": without_kw[steps].max()}
            span = {"from": self._ms(starts_us[steps][0]), "to": self._ms(ends_us[steps][-1])}
            return {"more_kwh": more_kwh[steps].sum()} | peaks | span

        return {
            "start": self._ms(self._start_us),
            "end": self._ms(self._end_us),
            "obstacle": self._obstacle,
            "final": not (self._fork and self._simulation.running),
            "times": self._ms(starts_us),
            "with_kw": with_kw,
            "without_kw": without_kw,
            "during": part(during),
            "after": part(~during),
            "needs": self._needs,
            "asked": len(self._households),
            "refused": [{"site": each.site, "later": us > self._start_us} for each, us in self._refused.items()],
        }

    def _ms(self, time_us: Any) -> Any:
        return (self._simulation.calendar.origin_us + time_us) / 1000
