"""Hears a feed's readings and forecasts on an MQTT topic."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from wattville.base.times import MINUTE
from wattville.environment.feeds import DataFeed, Rows
from wattville.environment.files.words import MISSING
from wattville.messaging.mqtt.decoder import BadMessage, parse_payload
from wattville.runtime.live.feeds.courier import Courier, cause_of

if TYPE_CHECKING:
    from wattville.runtime.live.paced import PacedSimulation

_BETWEEN_WEATHER_READINGS_US = MINUTE  # each has the sun on every roof worked out again
_NOT_TODAY = "its readings are today's, but the run's clock is not. Use --now, at speed 1"


class TopicListener:
    def __init__(self, simulation: "PacedSimulation", courier: Courier, feed: DataFeed, is_today: Callable[[], bool]):
        self._env, self._courier, self._feed, self._is_today = simulation.env, courier, feed, is_today
        self._last_payload: bytes | None = None
        self._was_reading = False
        self._waiting: dict[str, Any] = {}
        self._next_reading_us = 0
        simulation.chores.append(self._chore)

    def hear(self, topic: str, payload: bytes | None, retained: bool) -> None:
        # A forecast is often sent again and again; and a retained reading, after each reconnection, is no newer.
        if payload is not None and payload == self._last_payload and (retained or not self._was_reading):
            return
        self._last_payload, self._was_reading, notes = payload, False, list[str]()
        try:
            if payload is None:
                raise BadMessage("a message is over 64 kB. Send fewer days")
            document = parse_payload(payload)
            if document in (None, [], {}) or (isinstance(document, str) and document.lower() in MISSING):
                return  # its sender has no value either, so the last one goes stale
            rows, self._was_reading = self._feed.read_message(document, self._env.now, notes)
        except Exception as error:  # whatever anybody sends, the run goes on
            cause = str(error) if isinstance(error, BadMessage) else cause_of(error)
            self._courier.fail(cause.replace("beside 'file'", "beside 'topic'"))
            return
        for note in notes + [_NOT_TODAY] * (self._was_reading and not self._is_today()):
            self._courier.note(note)
        if self._was_reading and self._feed.kind == "weather":
            self._waiting |= rows
            self._chore(0.0)
        else:
            self._courier.deliver(rows)

    def _chore(self, now_s: float) -> float:
        if self._waiting and self._env.now >= self._next_reading_us:
            rows: Rows
            rows, self._waiting = self._waiting, {}
            if self._feed.news_in(rows, self._env.now):
                self._next_reading_us = self._env.now + _BETWEEN_WEATHER_READINGS_US
                self._courier.deliver(rows)
        return now_s + 1.0
