"""The stream of messages, and its filters."""

import json
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from paho.mqtt.client import topic_matches_sub

from wattville.base.errors import invalid
from wattville.dashboard.stamps import epoch_ms
from wattville.messaging.message import Message
from wattville.messaging.topics import check_filter
from wattville.runtime.live.handle import Live

SHOWN = 100
_USUAL = ("+/+/set", "+/+/error", "$frame/set", "$frame/error")
_KEPT, _MOST_TAPS, _UNREAD_S, _LONGEST = 3000, 16, 10.0, 600


class _Feed(NamedTuple):
    messages: deque[Message]
    cancel: Callable[[], None]


def topic_filter(text: str) -> str | None:
    """None for what is searched for as text. A site's or a device's address stands for all its topics."""
    if not set(text) & set("/+#"):
        return None
    text = text.rstrip("/")
    if text.count("/") < 2 and not text.endswith("#"):
        text += "/#"
    try:
        check_filter(text)
    except ValueError as error:
        raise invalid(str(error), "Write, for example, home-1/# or +/battery/state") from None
    return text


class Stream:
    """Commands, events and errors are always kept. States are made only while somebody's filter asks for them."""

    def __init__(self, run: Live) -> None:
        """Its owner listens to the events, and passes them to `keep`. They are too many for a second subscriber."""
        self._run, self._lock = run, threading.Lock()
        self._usual: deque[Message] = deque(maxlen=_KEPT)
        self._taps: dict[str, _Feed] = {}
        self._read_at: dict[str, float] = {}
        self.keep = self._usual.append
        for pattern in _USUAL:
            run.subscribe(pattern, self.keep)

    def latest(self, wanted: str) -> list[dict[str, Any]]:
        """The newest first."""
        tapped = topic_filter(wanted)
        rows = []
        for message in reversed((self._tap(tapped) if tapped else self._usual).copy()):
            payload = json.dumps(_brief(message.payload), ensure_ascii=False, default=str)[:_LONGEST]
            if tapped or wanted.lower() in f"{message.topic} {message.sender} {payload}".lower():
                time_ms = epoch_ms(message.time)
                rows.append({"time": time_ms, "topic": message.topic, "sender": message.sender, "payload": payload})
            if len(rows) == SHOWN:
                break
        return rows

    def drop_unread(self) -> None:
        """Never waits, since whoever holds the lock may be waiting for the run's thread."""
        if not self._lock.acquire(blocking=False):
            return
        try:
            for place, pattern in enumerate(sorted(self._taps, key=self._read_at.__getitem__, reverse=True)):
                if place >= _MOST_TAPS or time.monotonic() - self._read_at[pattern] > _UNREAD_S:
                    self._taps.pop(pattern).cancel()
                    del self._read_at[pattern]
        finally:
            self._lock.release()

    def _tap(self, pattern: str) -> deque[Message]:
        with self._lock:
            if pattern not in self._taps:
                earlier = deque((m for m in self._usual.copy() if topic_matches_sub(pattern, m.topic)), SHOWN)
                self._taps[pattern] = _Feed(earlier, self._run.subscribe(pattern, earlier.append))
            self._read_at[pattern] = time.monotonic()
            return self._taps[pattern].messages


def _brief(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _brief(item) for key, item in value.items()}
    if isinstance(value, tuple | np.ndarray):
        return [_brief(item) for item in value[:3]] + [f"… {len(value):,} in all"] * (len(value) > 3)
    return float(f"{value:.5g}") if isinstance(value, float) else value
