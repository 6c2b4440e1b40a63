"""Reads a feed's files again when they change."""

import threading
import time
from contextlib import suppress
from itertools import count, takewhile
from typing import TYPE_CHECKING

from wattville.base.errors import InputError
from wattville.environment.feeds import DataFeed, stamps_of
from wattville.runtime.live.feeds.copies import original_of
from wattville.runtime.live.feeds.courier import Courier
from wattville.runtime.live.feeds.last_rows import FileRows, read_apart

if TYPE_CHECKING:
    from wattville.runtime.live.paced import PacedSimulation

POLL_S = 1.0
_POLLS_BEFORE_A_RETRY = 60  # another program may only have had it locked
_POLLS_BEFORE_A_LAST_ROW = 10  # one with no line end


def read_files_again(simulation: "PacedSimulation") -> None:
    """Before a resumed run makes up the time that it was stopped. A fault is left for the watcher to report."""
    assert simulation.feeds
    for topic, feed in simulation.feeds.by_topic.items():
        if not feed.files:
            continue
        with suppress(InputError, OSError):
            paths, courier = [original_of(path) for path in feed.files], Courier(simulation, topic, feed)
            found = read_apart(feed, paths)
            if feed.news_in(found.sure, simulation.env.now):
                courier.deliver(found.sure)
            quiet_s = time.time() - max(path.stat().st_mtime for path in paths)
            if quiet_s > _POLLS_BEFORE_A_LAST_ROW * POLL_S and feed.news_in(found.unsure, simulation.env.now):
                courier.deliver_last_rows(found)


def watch_files(feed: DataFeed, courier: Courier, stopped: threading.Event) -> None:
    """A file is read once it has stayed the same from one look to the next, since it may be half written."""
    paths = [original_of(path) for path in feed.files]
    read, seen = feed.stamps, stamps_of(paths)

    found = FileRows({}, {})

    def rows() -> FileRows | None:
        nonlocal found
        found = read_apart(feed, paths)
        return found if stamps_of(paths) == read else None

    retry_at = last_rows_at = None
    for poll in takewhile(lambda _: not stopped.wait(POLL_S), count()):
        before, seen = seen, stamps_of(paths)
        if seen == before and (seen != read or poll == retry_at):
            read = seen
            is_read = courier.fetch(rows, courier.deliver_at_once)
            retry_at = None if is_read else poll + _POLLS_BEFORE_A_RETRY
            last_rows_at = poll + _POLLS_BEFORE_A_LAST_ROW if is_read and found.unsure else None
        elif seen == read and poll == last_rows_at:
            courier.fetch(lambda: found, courier.deliver_last_rows)
