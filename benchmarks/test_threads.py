"""One run on several threads, beside the same on one. It needs two idle cores."""

import os
import statistics
import subprocess
import sys

import pytest

import wattville as wv
from timing import seconds, suburb
from wattville.base.cores import thread_count
from wattville.base.times import DAY
from wattville.runtime.simulation import run_quietly

pytestmark = pytest.mark.skipif(thread_count() < 2, reason="needs two cores")


@pytest.fixture
def speed_ups(monkeypatch):
    """Two copies of a run take turns, a day at a time, so that both meet the same noise. Gives each day's ratio."""

    def speed_ups(homes, days, changes=None):
        first = wv.Simulation(suburb({"duration": f"{days + 1}d"} | (changes or {}), homes))
        second = first.fork()

        def day(sim, threads):
            monkeypatch.setenv("WATTVILLE_THREADS", threads)  # empty is as if it were not set
            return seconds(run_quietly, sim, sim.env.now + DAY)

        return sorted(day(first, "1") / day(second, "") for _ in range(days))

    return speed_ups


def described(ratios):
    return f"{statistics.median(ratios):.2f} times as fast as on one ({ratios[0]:.2f} to {ratios[-1]:.2f})"


def test_ten_thousand_homes_on_two_cores(speed_ups, report):
    ratios = speed_ups(10_000, 15)
    report(f"10,000 homes on {thread_count()} threads: {described(ratios)}")
    assert statistics.median(ratios) >= 1.8


@pytest.mark.parametrize("homes", [200, 600, 1000, 3000])
def test_threads_are_used_only_where_they_pay(homes, speed_ups, report):
    ratios = speed_ups(homes, 21)
    report(f"{homes:,} homes, with threads allowed: {described(ratios)}")
    assert statistics.median(ratios) >= 0.97


def test_threads_cost_little_when_every_core_is_busy(speed_ups, report):
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2 * os.cpu_count())]
    try:
        ratios = speed_ups(3000, 9)
    finally:
        for process in busy:
            process.kill()
            process.wait()
    report(f"3,000 homes on threads, beside two busy processes a core: {described(ratios)}")
    assert statistics.median(ratios) >= 0.9
