"""When Python's cycle collector runs.

Building makes a few objects for each agent, and so does a step, which then drops them. None of them is in a dead cycle,
so searching them again and again is waste. But a dropped simulation is one, and the collector does not see its size.
"""

import atexit
import gc
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_MANY_SITES = 8000
_FROZEN_BY_PYTHON = 1000  # 3.12 starts with some hundreds; any more are the program's, and must stay so
_CELLS_WORTH_A_COLLECTION = 10_000_000  # far longer to make than a collection takes
_cells_kept = 0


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
def collecting_rarely() -> Iterator[None]:
    usual = collect_rarely()
    try:
        yield
    finally:
        collect_as_usual(usual)


def skip_last_collections() -> None:
    """At exit, leave cycles to the operating system. Nothing in them may need closing, such as a file of a user's."""
    atexit.register(gc.freeze)


def note_kept(cells: int) -> None:
    """A simulation holds this many more values of results in memory."""
    global _cells_kept
    _cells_kept += cells


def free_dropped_simulations() -> None:
    """Without this, a loop of runs would hold the tables of ten or more."""
    global _cells_kept
    if _cells_kept >= _CELLS_WORTH_A_COLLECTION and gc.isenabled():
        _cells_kept = 0
        gc.collect()


def making_sites(count: int) -> AbstractContextManager[None]:
    """With many, what is made inside is not searched."""
    if count < _MANY_SITES or not _is_ours_to_pause():
        return nullcontext()
    gc.collect()  # an earlier simulation is one great cycle, and would now be kept for longer
    return unsearched()


def _is_ours_to_pause() -> bool:
    return gc.isenabled() and gc.get_freeze_count() <= _FROZEN_BY_PYTHON


@contextmanager
def unsearched() -> Iterator[None]:
    """What is made inside goes straight to the oldest generation. It suits imports, whose objects all live on."""
    if not _is_ours_to_pause():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.unfreeze()
        gc.enable()
