"""A simulation that follows the wall clock, and takes in messages from other threads as it goes."""

import json
import logging
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from wattville.analysis.store.folder import INPUTS, Memory
from wattville.base.errors import invalid, shown
from wattville.base.times import epoch_us
from wattville.environment.clock import Phase
from wattville.messaging.bus import Subscriber, Subscription
from wattville.runtime.live.feeds import naming_copies, write_copies
from wattville.runtime.live.inbox import Inbox
from wattville.runtime.live.recording import (
    JOIN,
    LAST,
    LEAVE,
    NOTE,
    RecordedInput,
    Recording,
    RecordingWriter,
    head_of,
    to_json,
)
from wattville.runtime.simulation import MOST_NOTES_ALIKE, Simulation
from wattville.scenarios.loader import Scenario
from wattville.scenarios.yaml_reader import write_yaml

_LONGEST_SLEEP_S = 0.25
_SECONDS_BETWEEN_MARKS = 1.0
_OUTSIDE = {
    *("pacer", "inbox", "chores", "on_step", "admission", "on_roster", "on_record"),
    *("recording", "_listeners", "_prune_at"),
}
_log = logging.getLogger("wattville")


def parse_speed(value: object) -> float:
    try:
        speed = math.inf if value == "max" else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        speed = math.nan
    if not speed >= 1e-6:
        raise invalid(f"{shown(value)} is not a speed", "Use a number above 0, such as 60, or max")
    return speed


class Pacer:
    """Every deadline counts from one anchor, so lateness never adds up. Only a pause or a new speed moves it."""

    def __init__(self, speed: float) -> None:
        self.speed = speed
        self.anchor(0)

    def anchor(self, time_us: int) -> None:
        self._anchor_us, self._anchor_s = time_us, time.monotonic()

    def due_us(self) -> float:
        """The simulated time that the wall clock asks for."""
        if self.speed == math.inf:
            return math.inf
        return self._anchor_us + (time.monotonic() - self._anchor_s) * self.speed * 1e6

    def seconds_until(self, time_us: float) -> float:
        if self.speed == math.inf:
            return 0.0
        return self._anchor_s + (time_us - self._anchor_us) / self.speed / 1e6 - time.monotonic()


class PacedSimulation(Simulation):
    """Only the thread that calls `follow_the_clock` may touch it. All others go through `inbox`."""

    _keeps_a_journal, _is_live = False, True

    def __init__(self, scenario: Scenario, speed: float, endless: bool, out: Path | None, overwrite: bool) -> None:
        self._endless, self.out = endless, out
        super().__init__(scenario, out=out, overwrite=overwrite)
        self.figures: dict[str, Any] = {"lag_s": 0.0, "max_lag_s": 0.0, "inputs": 0, "rejected": 0, "dropped": 0}
        self.about["live"] = self.figures
        self._phase = LAST
        self._duration = None if endless else scenario.to_dict()["duration"]
        self._face_the_clock(speed)

    def _face_the_clock(self, speed: float) -> None:
        """Make all that belongs to the wall clock and the world outside, which no snapshot holds."""
        self.pacer, self.inbox = Pacer(speed), Inbox()
        self.paused = self.stopping = False
        self.step_until_us = 0  # while paused, the clock may still go this far
        self.chores: list[Callable[[float], float]] = []
        """Given the wall clock's seconds at each turn, each says when it next needs one."""
        self.on_step: Callable[[], None] | None = None
        """Called when the sensors have reported. The instant then stays open until `close_instant`."""
        self.admission: list[Callable[[Any], None]] = []
        """Each may refuse a device that is about to join, with an InputError."""
        self.on_roster: list[Callable[[Any, bool], None]] = []
        """Called with a real device that has joined the run (True), or has left it (False)."""
        self.on_record: list[Callable[[RecordedInput], None]] = []
        """Called with each input from outside."""
        self.recording: RecordingWriter | None = None
        self._listeners: list[Subscription] = []
        self._prune_at = 0  # this many listeners, when those who have cancelled are forgotten
        self._marked_s, self.was_resumed = 0.0, False

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name not in _OUTSIDE}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state
        self._face_the_clock(1.0)

    def begin_recording(self, source: dict[str, Any]) -> None:
        """In a new folder. `source` is what a run that resumes it must be started with."""
        assert self.out is not None
        self.recorder.flush()  # so that the results open, however soon the run is killed
        write_copies(self)
        start, devices = self.calendar.local(0).isoformat(" "), [agent.address for agent in self.real_devices]
        self.recording = RecordingWriter(self.out / INPUTS, head_of(start, self._duration, devices, source=source))

    def replay(self, recording: Recording, in_lockstep: bool) -> None:
        """Come again to where the recording ends. In lockstep, a step that may be unanswered is left open."""
        closed_us = self.env.now if self.ticks else -1
        for given in recording.every_input():
            self.figures["inputs"] += 1
            self._take(given)
            closed_us = given.time_us if given.phase == LAST else closed_us
        stop_us = max(self.env.now, recording.stop_us)
        is_open = in_lockstep and closed_us < stop_us and (stop_us % self.step_us == 0 or stop_us == self.end_us)
        self.hurry_to(stop_us, int(Phase.CONTROLLERS) if is_open else LAST)
        self.was_resumed = True

    def hurry_to(self, time_us: int, phase: int = LAST) -> None:
        self._phase = phase
        self.env.run_into(max(self.env.now, min(time_us, self.end_us or time_us)), phase)

    def listen(self, pattern: str, callback: Subscriber) -> Subscription:
        """Subscribe from outside the simulation."""
        if len(self._listeners) >= self._prune_at:
            self._listeners = [each for each in self._listeners if each.active]
            self._prune_at = 2 * len(self._listeners)
        self._listeners.append(self.bus.subscribe(pattern, callback))
        return self._listeners[-1]

    @contextmanager
    def detached(self) -> Iterator[None]:
        """Without its listeners and its folder, as a snapshot must have it."""
        store, self.recorder.store = self.recorder.store, Memory()
        self.recorder.store.open(self._scenario_text)
        try:
            with self.bus.without([each for each in self._listeners if each.active]):
                yield
        finally:
            self.recorder.store = store

    def note(self, text: str, about: str) -> None:
        """Say it at once, and in the results of the run and of its replays. `about` is a plural, such as `gaps`."""
        if self._notes_about[about] < MOST_NOTES_ALIKE:
            _log.warning("%s%s.", text[:1].upper() if text.startswith("the ") else text[:1], text[1:])
        self.take(NOTE, {"text": text, "about": about}, "run")

    @property
    def present_us(self) -> int:
        """The wall clock's time, on the run's."""
        return epoch_us(datetime.now(UTC)) - self.calendar.origin_us

    @property
    def instant_is_open(self) -> bool:
        return self._phase != LAST

    def take(self, topic: str, payload: Mapping[str, Any], sender: str) -> None:
        """Stamp a message with the present instant, record it and publish it."""
        given = RecordedInput(self.env.now, self._phase, topic, sender, payload)
        self._record(given)
        self._take(given)

    def add_device(self, address: str, entry: Mapping[str, Any], sender: str) -> None:
        """An InputError leaves the run and its recording as they were."""
        if self.has_joined(address, entry):  # a program that resumes a run adds its devices again
            return
        self._take_if_it_can(JOIN, {"address": address, "entry": to_json(entry)}, sender)
        for follower in self.on_roster:
            follower(self.directory[address], True)

    def has_joined(self, address: str, entry: Mapping[str, Any]) -> bool:
        return address in self.joins and json.loads(self.joins[address].payload["entry"]) == json.loads(to_json(entry))

    def remove_device(self, address: str, sender: str) -> None:
        agent = self.directory.get(address)
        self._take_if_it_can(LEAVE, {"address": address}, sender)
        for follower in self.on_roster:
            follower(agent, False)

    def _take_if_it_can(self, topic: str, payload: Mapping[str, Any], sender: str) -> None:
        given = RecordedInput(self.env.now, self._phase, topic, sender, payload)
        self._take(given)
        self._record(given)

    def _record(self, given: RecordedInput) -> None:
        self.figures["inputs"] += 1
        if self.recording:
            self.recording.add(given)
        for follower in tuple(self.on_record):
            follower(given)

    def close_instant(self) -> None:
        self._phase = LAST
        self.env.run_into(self.env.now, LAST)

    def set_pace(self, speed: float | None = None, paused: bool | None = None) -> None:
        self.pacer.speed = speed or self.pacer.speed
        self.paused = self.paused if paused is None else paused
        self.pacer.anchor(self.env.now)

    def follow_the_clock(self, from_now: bool) -> None:
        """Run to the end or until `stopping`. From now at speed 1, it makes up the time that building took."""
        self.pacer.anchor(max(self.env.now, self.present_us if from_now and self.pacer.speed == 1 else 0))
        if not self.was_resumed:
            self._reach_step(0)
        while (self.running or self.instant_is_open) and not self.stopping:
            self.inbox.drain()
            self.env.run_into(self.env.now, self._phase)
            self._sleep()
            self._move_on()
        self.close_instant()
        if self.running:
            on_a_tick = self.ticks and self.env.now == self.last_tick_us
            self._end_at(self.env.now if on_a_tick else min(self.next_tick_us, (self.env.now // 1000 + 1) * 1000))

    def finish(self) -> None:
        """Write everything out, also after an error."""
        self.figures["dropped"] = self.inbox.dropped
        try:
            if self.recording:
                self.recording.mark(self.env.now)
                self.recording.close()
        finally:
            self.recorder.close()

    def _sleep(self) -> None:
        now_s = time.monotonic()
        self.figures["dropped"] = self.inbox.dropped
        if self.recording:
            if now_s - self._marked_s > _SECONDS_BETWEEN_MARKS:
                self._marked_s = now_s
                self.recording.mark(self.env.now)
            self.recording.flush()
        seconds = min([_LONGEST_SLEEP_S, *(chore(now_s) - now_s for chore in self.chores)])
        if not self.running and not self.instant_is_open:
            return
        if not self.instant_is_open and self.env.now < self.step_until_us:
            return
        if not (self.instant_is_open or self.paused):
            seconds = min(seconds, self.pacer.seconds_until(self.env.peek()))
        self.inbox.wait(seconds)

    def _move_on(self) -> None:
        """Go as far as the wall clock asks, but to one tick at most, so that a late run still empties its inbox."""
        if self.instant_is_open or not self.running:
            return
        due_us = max(self.step_until_us, self.env.now if self.paused else self.pacer.due_us())
        tick_us = self.next_tick_us
        if due_us < tick_us:
            self.env.run_into(math.floor(due_us), LAST)
            return
        self._reach_step(tick_us)
        if not self.paused:
            self.figures["lag_s"] = lag_s = round(max(0.0, -self.pacer.seconds_until(tick_us)), 4)
            self.figures["max_lag_s"] = max(self.figures["max_lag_s"], lag_s)

    def _reach_step(self, time_us: int) -> None:
        self._phase = int(Phase.CONTROLLERS) if self.on_step else LAST
        self.env.run_into(time_us, self._phase)
        if self.on_step:
            self.on_step()

    def _check_real_devices(self, about_to_run: bool) -> None:
        _refuse_two_masters(self.real_devices)

    def _vet(self, newcomer: Any) -> None:
        _refuse_two_masters([*self.real_devices, newcomer])
        for check in self.admission:
            check(newcomer)

    def _resolved(self, scenario: Scenario) -> str:
        data = scenario.to_dict()
        return write_yaml(naming_copies(self, data) | {"replay": {"file": INPUTS}} if self.out else data)


def _refuse_two_masters(agents: list[Any]) -> None:
    owners: dict[tuple[str, str | None], str] = {}
    for agent in agents:
        for topic in agent.wiring.command_topics if agent.control else ():
            if (owner := owners.setdefault((topic, agent.wiring.channel), agent.address)) != agent.address:
                fix = "Give 'control: true' to one of them, on a site without count"
                raise invalid(f"{owner} and {agent.address} would both command {topic}", fix)
