import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from wattville.base.jit import threads
from wattville.base.jit.compiling import compiled
from wattville.base.jit.pointers import add_atomically, read_atomically
from wattville.base.jit.threads import run_on_threads, threads_for

pytestmark = pytest.mark.slow
ARRIVED, GO_ON = 0, 8


@compiled
def visit(first, last, visits, meeting, company, failing):
    """Each thread waits in its first chunk until so many have arrived, which none could do alone."""
    address = np.int64(meeting.ctypes.data)
    add_atomically(address + ARRIVED, 1)
    looks = 0
    while read_atomically(address + ARRIVED) < company and read_atomically(address + GO_ON) == 0:
        looks += 1
        if looks > 20_000_000_000:
            raise TimeoutError
    for item in range(first, last):
        if item == failing:
            raise MemoryError
        visits[item] += 1


def visited(count, on, company=0, failing=-1):
    visits = np.zeros(count, dtype=np.int64)
    run_on_threads(on, visit, count, visits, np.zeros(2, dtype=np.int64), company, failing)
    return visits.tolist()


def helpers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("wattville-sites")]


@pytest.mark.parametrize("on", [1, 2, 3, 8])
def test_each_item_is_visited_once(on):
    for count in [0, 1, 2, 7, 127, 128, 1000, 100_003] * 10:
        assert visited(count, on) == [1] * count


def test_all_the_threads_work_at_once():
    assert visited(1000, 4, company=4) == [1] * 1000


def test_two_callers_share_the_helpers():
    with ThreadPoolExecutor(2) as pool:
        assert all(each == [1] * 5000 for each in pool.map(lambda _: visited(5000, 3), range(400)))


@pytest.mark.parametrize("failing", [0, 500], ids=["caller", "helper"])
def test_an_error_in_any_thread_reaches_the_caller(failing):
    with pytest.raises(MemoryError):
        visited(1000, 2, company=2, failing=failing)
    assert visited(1000, 2, company=2) == [1] * 1000


def test_the_caller_does_it_all_if_no_thread_can_be_started(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "_helpers", {})
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert visited(1000, 3) == [1] * 1000


def test_idle_helpers_end_and_come_back():
    visited(1000, 2)
    assert helpers()
    for helper in helpers():
        helper.join(60)
    assert not helpers()
    assert visited(1000, 2, company=2) == [1] * 1000


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_has_helpers_of_its_own():
    visited(1000, 3, company=3)
    if not (child := os.fork()):
        try:
            os._exit(visited(1000, 3, company=3) != [1] * 1000)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal to a thread")
def test_ctrl_c_waits_for_the_chunk_that_a_helper_has_begun(monkeypatch):
    visits, meeting = np.zeros(2, dtype=np.int64), np.zeros(2, dtype=np.int64)
    hand_over = threads._hand_over

    def press_again_and_release():
        time.sleep(0.1)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.1)
        meeting[1] = 1

    def interrupted(call, number):
        hand_over(call, number)
        while not meeting[0]:
            time.sleep(0.001)
        threading.Thread(target=press_again_and_release).start()
        raise KeyboardInterrupt

    monkeypatch.setattr(threads, "_hand_over", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run_on_threads(2, visit, 2, visits, meeting, 2, -1)
    assert visits.tolist() == [0, 1]


@pytest.mark.parametrize(("shares", "expected"), [(0, 1), (1.9, 1), (2, 2), (3.5, 3), (100, 4)])
def test_only_as_many_threads_are_used_as_have_enough_to_do(monkeypatch, shares, expected):
    monkeypatch.setenv("WATTVILLE_THREADS", "4")
    assert threads_for(shares * threads.LEAST_SHARE_US) == expected
