"""What the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import wattville as wv

ROUNDS = 5


def seconds(action, *arguments):
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


class Measured(NamedTuple):
    seconds: float
    megabytes: float  # at the peak, on Linux
    printed: str


def measured(*arguments, **variables):
    """Run Python with these arguments and environment variables."""
    with tempfile.TemporaryFile("w+") as output:
        start, line = time.perf_counter(), [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(line, env=os.environ | variables, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0) if sys.platform == "linux" else (0, process.wait(), None)
        elapsed = time.perf_counter() - start
        output.seek(0)
        printed = output.read()
    assert status == 0, printed
    return Measured(elapsed, usage.ru_maxrss * 1024 / 1e6 if usage else float("nan"), printed)


def wattville(*arguments, **variables):
    return measured("-m", "wattville", *arguments, **variables)


def suburb(changes=None, homes=1000):
    return wv.load("suburb", {"sites.home.count": homes} | (changes or {}))


def side_by_side(benchmark, build, build_yardstick, rounds=ROUNDS):
    """The best times of two things that have a `run`, taken in turns. Building them is not timed."""
    yardstick = []

    def setup():
        yardstick.append(seconds(build_yardstick().run))
        return (build(),), {}

    benchmark.pedantic(lambda built: built.run(), setup=setup, rounds=rounds, warmup_rounds=1)
    return benchmark.stats.stats.min, min(yardstick[1:])
