"""A fork takes under a tenth of the time of a build."""

import gc
import statistics

import wattville as wv
from timing import seconds, suburb


def test_a_fork_of_a_thousand_homes(report):
    scenario = suburb()
    sim = wv.Simulation(scenario)
    sim.run("17h")

    def timed(action, *arguments):
        gc.collect()
        return seconds(action, *arguments)

    builds, forks = zip(*((timed(wv.Simulation, scenario), timed(sim.fork)) for _ in range(15)), strict=True)
    build_s, fork_s = statistics.median(builds), statistics.median(forks)
    report(f"1,000 homes build in {1000 * build_s:.0f} ms and fork in {1000 * fork_s:.0f} ms")
    assert fork_s < build_s / 10
