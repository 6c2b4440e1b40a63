"""The one way from other threads into a live run."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

_MOST_AT_ONCE = 200


class Lane:
    """A queue that forgets its oldest item when full, so a flood takes bounded memory and crowds out no other lane."""

    def __init__(self, inbox: "Inbox", handle: Callable[..., object], size: int | None) -> None:
        self.items: deque[tuple[Any, ...]] = deque(maxlen=size)
        self.handle = handle
        self._inbox = inbox

    def put(self, *item: Any) -> None:
        if len(self.items) == self.items.maxlen:
            self._inbox.dropped += 1
        self.items.append(item)
        self._inbox.wake()


class Inbox:
    def __init__(self) -> None:
        self.dropped = 0
        self._lanes: list[Lane] = []
        self._mail = threading.Event()

    def lane(self, handle: Callable[..., object], size: int | None = None) -> Lane:
        self._lanes.append(Lane(self, handle, size))
        return self._lanes[-1]

    def remove(self, lane: Lane) -> None:
        lane.items.clear()
        self._lanes = [each for each in self._lanes if each is not lane]

    def wake(self) -> None:
        if not self._mail.is_set():
            self._mail.set()

    def wait(self, seconds: float) -> None:
        if seconds > 0:
            self._mail.wait(seconds)

    def drain(self) -> None:
        """Handle a share of each lane, so that the clock keeps its turn."""
        self._mail.clear()
        for lane in self._lanes:
            for _ in range(min(len(lane.items), _MOST_AT_ONCE)):
                if lane.items:  # unless it has just been removed
                    lane.handle(*lane.items.popleft())
            if lane.items:
                self._mail.set()
