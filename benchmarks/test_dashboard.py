"""What being watched costs a run of 1,000 homes, and how long a page waits for its news meanwhile."""

import statistics
import time
from types import SimpleNamespace

import wattville as wv
from timing import seconds, side_by_side, suburb
from wattville.dashboard.watch import WatchedRun

TOWN = {"duration": "2d", "feeder": {}}


def at_full_speed(watched):
    run = wv.live(suburb(TOWN), speed="max", paused=True, broker=False)
    if watched:
        WatchedRun(run)
    return SimpleNamespace(run=lambda: (run.resume(), run.wait()))


def test_a_watched_run_takes_at_most_twice_as_long(benchmark, report):
    ours, plain = side_by_side(benchmark, lambda: at_full_speed(True), lambda: at_full_speed(False), rounds=2)
    report(f"watching 1,000 homes at full speed takes {ours / plain:.1f} times as long")
    assert ours <= 2 * plain


def test_news_take_at_most_a_fifth_of_a_step_at_the_usual_speed(report):
    step_s, waits = 0.25, []
    with wv.live(suburb(TOWN), speed=900 / step_s, broker=False) as run:
        watch = WatchedRun(run)
        for since in range(20):
            time.sleep(step_s)
            waits.append(seconds(watch.news, since, None))
    report(f"the news of 1,000 homes take {1e3 * statistics.median(waits):.1f} ms at the median")
    assert statistics.median(waits) <= step_s / 5
