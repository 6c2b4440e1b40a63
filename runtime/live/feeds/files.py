"""Reads a feed's files again when they change."""

import threading

from wattville.environment.feeds import DataFeed, Rows, stamps_of
from wattville.runtime.live.feeds.copies import original_of
from wattville.runtime.live.feeds.courier import Courier

POLL_S = 1.0


def watch_files(feed: DataFeed, courier: Courier, stopped: threading.Event) -> None:
    """A file is read once it has stayed the same from one look to the next, since it may be half written."""
    paths = [original_of(path) for path in feed.files]
    read, seen = feed.stamps, stamps_of(paths)

    def rows() -> Rows | None:
        found = feed.read_files(paths)
        return found if stamps_of(paths) == read else None

    while not stopped.wait(POLL_S):
        before, seen = seen, stamps_of(paths)
        if read != seen == before:
            read = seen
            courier.fetch(rows)
