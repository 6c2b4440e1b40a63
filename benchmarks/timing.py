"""What the benchmarks share."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import wattville as wv

ROUNDS = 5
TIME_OF_USE = {
    "tariff.import": [
        {"from": "16:00", "to": "20:00", "price": 0.5},
        {"from": "23:00", "to": "06:00", "price": 0.12},
        {"price": 0.3},
    ]
}
# Linux starts a child's peak at its parent's, so a small process stands between.
_WITH_ITS_PEAK = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\0", usage.ru_maxrss)
sys.exit(status != 0)
"""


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
        if sys.platform == "linux":
            line = [sys.executable, "-c", _WITH_ITS_PEAK, *line]
        status = subprocess.run(line, env=os.environ | variables, stdout=output, stderr=output).returncode
        elapsed = time.perf_counter() - start
        output.seek(0)
        printed = output.read()
    assert status == 0, printed
    printed, _, peak_kib = printed.partition("\0")
    return Measured(elapsed, float(peak_kib or "nan") * 1024 / 1e6, printed)


def wattville(*arguments, **variables):
    return measured("-m", "wattville", *arguments, **variables)


def suburb(changes=None, homes=1000):
    return wv.load("suburb", {"sites.home.count": homes} | (changes or {}))


def side_by_side(benchmark, build, build_yardstick, rounds=ROUNDS):
    """The median times of two things that have a `run`, taken in turns. Building them is not timed."""
    yardstick = []

    def setup():
        yardstick.append(seconds(build_yardstick().run))
        return (build(),), {}

    benchmark.pedantic(lambda built: built.run(), setup=setup, rounds=rounds, warmup_rounds=1)
    ours = benchmark.stats.stats.data
    benchmark.extra_info["ratios"] = [own / other for own, other in zip(ours, yardstick[1:], strict=True)]
    return statistics.median(ours), statistics.median(yardstick[1:])
