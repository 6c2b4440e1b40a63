"""The handle on a run in the background."""

import atexit
import logging
import os
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any, Self, TypeVar

from wattville.analysis.results import Results
from wattville.base.errors import InputError, SimulationError, invalid
from wattville.base.times import format_duration
from wattville.messaging.bus import Subscriber
from wattville.messaging.message import freeze
from wattville.messaging.mqtt.client import BrokerError
from wattville.messaging.topics import check_topic
from wattville.runtime.joining import check_leaver, check_newcomer
from wattville.runtime.live.lookout import Lookout
from wattville.runtime.live.paced import PacedSimulation, parse_speed
from wattville.runtime.simulation import Simulation

_MOST_WAITING_CALLS = 10_000
_log = logging.getLogger("wattville")
Answer = TypeVar("Answer")


class Live:
    """A run on its own thread, from `live`. Every method may be called from any thread, and from a subscriber.

    As a context manager it stops the run on leaving.
    """

    def __init__(
        self,
        simulation: PacedSimulation,
        cleanup: ExitStack,
        broker: str | None,
        from_now: bool,
        lookout: Callable[[], Lookout] | None = None,
    ) -> None:
        self.broker = broker
        """The broker's address, or None."""
        self._simulation, self._cleanup, self._lookout = simulation, cleanup, lookout
        self._calls = simulation.inbox.lane(lambda action: action())
        self._error: BaseException | None = None
        self._from_now = from_now
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(from_now,), daemon=True, name="wattville-live")
        atexit.register(self._halt)  # so that safe states are sent and results closed
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *details: object) -> None:
        self._halt() if kind else self.stop()

    def __repr__(self) -> str:
        state = "ended" if not self.running else "paused" if self.paused else f"at speed {self.speed:g}"
        step = format_duration(self._simulation.step_us)
        return f"<Live run in steps of {step}, {state}, at {self.now}{f', on {self.broker}' if self.broker else ''}>"

    @property
    def running(self) -> bool:
        return not self._ended.is_set()

    @property
    def paused(self) -> bool:
        return self._simulation.paused

    @property
    def now(self) -> datetime:
        return self._simulation.now

    @property
    def lag_s(self) -> float:
        """How late the last step was done, in seconds of the wall clock."""
        return float(self._simulation.figures["lag_s"])

    @property
    def speed(self) -> float:
        return self._simulation.pacer.speed

    @speed.setter
    def speed(self, value: float | str) -> None:
        speed = parse_speed(value)
        self.call(lambda _: self._simulation.set_pace(speed))

    @property
    def results(self) -> Results:
        """The results of the steps that have ended."""
        results = self.call(lambda simulation: simulation.results)
        if self._error:
            raise self._error
        return results

    def pause(self) -> None:
        """Stop the clock. Commands and readings still come in, at that instant."""
        self.call(lambda _: self._simulation.set_pace(paused=True))

    def resume(self) -> None:
        self.call(lambda _: self._simulation.set_pace(paused=False))

    def step(self) -> None:
        """Run to the end of the present step at once, and pause there."""
        simulation = self._simulation

        def allow(_: Simulation) -> int:
            simulation.set_pace(paused=True)
            simulation.step_until_us = simulation.next_tick_us
            return simulation.step_until_us

        until_us = self.call(allow)
        while self.running and not self._is_inside() and self.call(lambda _: simulation.env.now) < until_us:
            time.sleep(0.001)

    def publish(self, topic: str, payload: Mapping[str, Any], sender: str = "user") -> None:
        """Put a message on the bus at the present instant. It is recorded, so that a replay has it too."""
        check_topic(topic)
        if not isinstance(payload, Mapping):
            raise TypeError(f"the payload on {topic!r} must be a dict of names and values, not {payload!r}")
        if not self.running:
            raise SimulationError("this live run has ended") from self._error
        frozen = freeze(payload)
        while len(self._calls.items) > _MOST_WAITING_CALLS and self.running and not self._is_inside():
            time.sleep(0.001)
        self._calls.put(lambda: self._simulation.take(topic, frozen, sender))

    def add(self, address: str, device: Mapping[str, Any]) -> None:
        """Let a real device join at the present instant, as `SITE/NAME`, with the keys that a scenario would give it.

        It is read-only unless they say `control: True`. An InputError says why it cannot join, and the run goes on.
        """
        if self.broker is None:
            raise invalid("a real device needs a broker", "Name one, or let the run start its own")
        entry = _with_whole_paths(device)
        self._change_roster(
            lambda simulation: (
                self._simulation.has_joined(address, entry) or check_newcomer(simulation, address, entry)
            ),
            lambda: self._simulation.add_device(address, entry, "user"),
        )

    def remove(self, address: str) -> None:
        """Take a real device out of the run, and hand it back as at the end. Its energy so far stays in the results."""
        self._change_roster(
            lambda simulation: check_leaver(simulation, address),
            lambda: self._simulation.remove_device(address, "user"),
        )

    def _change_roster(self, check: Callable[[Simulation], object], change: Callable[[], None]) -> None:
        """A subscriber runs in the middle of an event, so its change waits until that is over."""

        def change_now(_: Simulation) -> None:
            if not (self.running and self._simulation.running):
                raise SimulationError("this live run has ended") from self._error
            change()

        def change_later() -> None:
            try:
                change_now(self._simulation)
            except (InputError, SimulationError) as error:
                _log.warning("The run's devices were left as they are: %s", error)

        if self._is_inside():
            check(self._simulation)
            self._calls.put(change_later)
        else:
            self.call(change_now)

    def subscribe(self, pattern: str, callback: Subscriber) -> Callable[[], None]:
        """Call `callback(message)` on the run's thread, so keep it short. Returns a function that cancels this."""
        subscription = self.call(lambda _: self._simulation.listen(pattern, callback))
        return lambda: self.call(lambda _: subscription.cancel())

    def call(self, function: Callable[[Simulation], Answer]) -> Answer:
        """Give `function(simulation)`, worked out between two events. For reading: a replay will not repeat it."""
        answer: Future[Answer] = Future()

        def work() -> None:
            try:
                answer.set_result(function(self._simulation))
            except Exception as error:
                answer.set_exception(error)

        if self.running and not self._is_inside():
            self._calls.put(work)
            while self.running:
                try:
                    answer.exception(0.05)
                    break
                except TimeoutError:
                    continue
        if not answer.done():
            work()
        return answer.result()

    def wait(self, timeout: float | None = None) -> Results:
        """Block until the run ends and give its results, or raise what stopped it. `timeout` is in seconds."""
        deadline = None if timeout is None else time.monotonic() + timeout
        while not self._ended.wait(0.05):  # in short waits, which Ctrl-C can break on any system
            if deadline is not None and time.monotonic() > deadline:
                raise TimeoutError(f"the run is still going, at {self.now}")
        return self.results

    def stop(self) -> Results:
        """End the run now with a short last step, send the safe states, and give the results."""
        self._halt()
        return self.results

    def _halt(self) -> None:
        self._simulation.stopping = True
        self._simulation.inbox.wake()
        while not self._is_inside() and not self._ended.wait(0.05):
            pass

    def _is_inside(self) -> bool:
        return threading.current_thread() is self._thread

    def _run(self, from_now: bool) -> None:
        try:
            with ExitStack() as last:
                last.callback(self._simulation.finish)
                last.push(self._cleanup)
                self._simulation.follow_the_clock(from_now)
        except BaseException as error:
            self._error = error
            _log.error("The live run stopped: %s", error)
        finally:
            atexit.unregister(self._halt)
            self._ended.set()


def _with_whole_paths(device: Any) -> Any:
    """So that a replay finds a profile's file from any folder."""
    profile = device.get("profile") if isinstance(device, Mapping) else None
    if isinstance(profile, Mapping) and isinstance(profile.get("file"), str | os.PathLike):
        return {**device, "profile": {**profile, "file": str(Path(profile["file"]).absolute())}}
    return device


def failure_of(run: Live) -> BaseException | None:
    """What stopped the run, if anything has."""
    return run._error


def seconds_behind_now(run: Live) -> float:
    """How far a run that started from now has been left behind by the real time, as by a pause. Otherwise 0."""
    simulation = run._simulation
    return max(0.0, (simulation.present_us - simulation.env.now) / 1e6) if run._from_now and run.running else 0.0


def lookout_of(run: Live) -> Lookout | None:
    """It listens to the run's broker from now on. None without one, or once the run has ended."""
    try:
        return run.call(lambda _: run._lookout() if run._lookout and run.running else None)
    except BrokerError as error:
        _log.warning("Other devices cannot be listed, which takes a second connection: %s.", error.args[0])
        return None
