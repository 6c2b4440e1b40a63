"""Keeps Python's cycle collector from searching all the agents again and again.

Building makes a few objects for each agent, and so does a step, which then drops them. None of them is in a dead cycle.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_MANY_AGENTS = 50_000


def collect_rarely() -> int:
    """Gives the threshold to go back to, or 0 if it was left alone."""
    usual = gc.get_threshold()[0]
    if not 0 < usual < _OBJECTS_BETWEEN_COLLECTIONS:
        return 0
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    return usual


def collect_as_usual(threshold: int) -> None:
    if threshold:
        gc.set_threshold(threshold)


@contextmanager
def making_agents(count: int) -> Iterator[None]:
    usual = collect_rarely() if count >= _MANY_AGENTS else 0
    if usual:
        gc.collect()  # an earlier simulation is one great cycle, and would now be kept for longer
    try:
        yield
    finally:
        collect_as_usual(usual)
