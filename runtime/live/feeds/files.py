"""Reads a feed's files again when they change."""

import threading
from contextlib import suppress
from itertools import count, takewhile
from typing import TYPE_CHECKING

from wattville.base.errors import InputError
from wattville.environment.feeds import DataFeed, Rows, stamps_of
from wattville.runtime.live.feeds.copies import original_of
from wattville.runtime.live.feeds.courier import Courier

if TYPE_CHECKING:
    from wattville.runtime.live.paced import PacedSimulation

POLL_S = 1.0
_POLLS_BEFORE_A_RETRY = 60  # another program may only have had it locked


def read_files_again(simulation: "PacedSimulation") -> None:
    """Before a resumed run makes up the time that it was stopped. A fault is left for the watcher to report."""
    assert simulation.feeds
    for topic, feed in simulation.feeds.by_topic.items():
        with suppress(InputError):
            rows = feed.read_files([original_of(path) for path in feed.files]) if feed.files else {}
            if feed.news_in(rows, simulation.env.now):
                Courier(simulation, topic, feed).deliver(rows)


def watch_files(feed: DataFeed, courier: Courier, stopped: threading.Event) -> None:
    """A file is read once it has stayed the same from one look to the next, since it may be half written."""
    paths = [original_of(path) for path in feed.files]
    read, seen = feed.stamps, stamps_of(paths)

    def rows() -> Rows | None:
        found = feed.read_files(paths)
        return found if stamps_of(paths) == read else None

    retry_at = None
    for poll in takewhile(lambda _: not stopped.wait(POLL_S), count()):
        before, seen = seen, stamps_of(paths)
        if seen == before and (seen != read or poll == retry_at):
            read = seen
            retry_at = None if courier.fetch(rows) else poll + _POLLS_BEFORE_A_RETRY
