"""Runs one kernel on several threads, each on its own items.

Each thread has a range of the items, which so stay in its core's cache, and takes them a chunk at a time. One that has
finished its own goes on with the others'. So the caller never waits for a helper to wake, and can do without any.
Numba's own thread pools would not do: each is unsafe either after a fork or when two threads use it at once.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from queue import Empty, SimpleQueue
from types import FunctionType
from typing import Any

import numpy as np

from wattville.base.cores import thread_count
from wattville.base.jit.compiling import compiled_for
from wattville.base.jit.pointers import add_atomically, read_atomically

LEAST_SHARE_US = 100.0  # with less for each thread, waking it costs about what it saves
_CHUNKS_EACH = 64
_LOOKS = 200_000  # about 0.1 ms, after which the caller sleeps until the last chunks are done
_IDLE_S = 1.0  # then a helper ends, so that none is left when the program forks or exits
# Each thread has a row, of two cache lines, so that it is the only one to write to them until it is helped.
_NEXT, _END, _LEFT, _ROW_WIDTH = 0, 1, 2, 16
_NONE_LEFT = 1 << 62


def threads_for(work_us: float) -> int:
    """How many threads pay, for work that would take about this long on one."""
    shares = int(work_us / LEAST_SHARE_US)
    return min(shares, thread_count()) if shares > 1 else 1


def run_on_threads(threads: int, kernel: Callable[..., None], count: int, *arguments: Any) -> None:
    """Call a compiled `kernel(first, last, *arguments)` on ranges that cover `range(count)` once.

    No item may write what another reads or writes, nor call Python. When this returns or raises, no thread is at work.
    """
    if threads == 1:
        kernel(0, count, *arguments)  # with the GIL, which can take 5 ms to get back from a busy thread
        return
    call = _SharedCall(_in_chunks(kernel), threads, count, arguments)
    try:
        for number in range(1, threads):
            _hand_over(call, number)
        call.work(0)
    finally:
        call.finish()
    if call.error:
        raise call.error


@lru_cache(maxsize=64)
def _ranges_of(threads: int, count: int) -> np.ndarray:
    edges, ranges = count * np.arange(threads + 1) // threads, np.zeros((threads, _ROW_WIDTH), dtype=np.int64)
    ranges[:, _NEXT], ranges[:, _END], ranges[:, _LEFT] = edges[:-1], edges[1:], np.diff(edges)
    return ranges


class _SharedCall:
    def __init__(self, kernel: Any, threads: int, count: int, arguments: tuple[Any, ...]) -> None:
        self._kernel, self._arguments = kernel, arguments
        self._chunk = max(1, count // (threads * _CHUNKS_EACH))
        if not kernel.overloads:  # so that it is compiled here, where Ctrl-C can stop it
            kernel(_ranges_of(1, 0).copy(), 0, 1, arguments)
        self._ranges = _ranges_of(threads, count).copy()
        self._at_work = [threading.Lock() for _ in range(threads)]
        self.error: BaseException | None = None

    def work(self, number: int) -> None:
        self._kernel(self._ranges, number, self._chunk, self._arguments)

    def assist(self, number: int) -> None:
        with self._at_work[number]:
            try:
                self.work(number)
            except BaseException as error:
                self.error = error

    def finish(self) -> None:
        """Ctrl-C has to wait for this too, or helpers might write to tables that have been freed."""
        interrupt = None
        while any(self._ranges[:, _LEFT].tolist()):
            try:
                self._ranges[:, _NEXT] = _NONE_LEFT
                for lock in self._at_work:
                    with lock:
                        pass
                break
            except KeyboardInterrupt as error:
                interrupt = error
        if interrupt:
            raise interrupt


_kernel: Any = None  # each copy of `_take_chunks` has its own


def _take_chunks(ranges: np.ndarray, own: int, chunk: int, arguments: Any) -> None:
    for turn in range(len(ranges)):
        row = ranges[(own + turn) % len(ranges)]
        address = np.int64(row.ctypes.data)
        while True:
            first = add_atomically(address + 8 * _NEXT, chunk)
            last = min(first + chunk, row[_END])
            if first >= last:
                break
            _kernel(first, last, *arguments)
            add_atomically(address + 8 * _LEFT, first - last)
    if own == 0:
        looks = 0
        for row in ranges:
            while read_atomically(np.int64(row.ctypes.data) + 8 * _LEFT) and looks < _LOOKS:
                looks += 1


@cache
def _in_chunks(kernel: Any) -> Any:
    """A copy of `_take_chunks` for this kernel. Numba could not cache a closure, nor one that was passed the kernel."""
    return compiled_for(kernel, FunctionType(_take_chunks.__code__, globals() | {"_kernel": kernel}))


_helpers: dict[int, tuple[threading.Thread, SimpleQueue[_SharedCall]]] = {}


def _hand_over(call: _SharedCall, number: int) -> None:
    """No lock is needed: if a helper ends just now, or two are made at once, the caller only has more to do."""
    if number not in _helpers or not _helpers[number][0].is_alive():  # a forked process has none of its parent's
        inbox: SimpleQueue[_SharedCall] = SimpleQueue()
        thread = threading.Thread(target=_assist, args=(inbox, number), daemon=True, name=f"wattville-sites-{number}")
        try:
            thread.start()
        except RuntimeError:  # the system allows no more
            return
        _helpers[number] = thread, inbox
    _helpers[number][1].put(call)


def _assist(inbox: SimpleQueue[_SharedCall], number: int) -> None:
    with suppress(Empty):
        while True:
            inbox.get(timeout=_IDLE_S).assist(number)
