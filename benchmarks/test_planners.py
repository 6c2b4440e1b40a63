"""A planner in every home, forecasts included, beside the same homes without."""

import pytest

import wattville as wv
from timing import ROUNDS, TIME_OF_USE, side_by_side, suburb

# Each with its target, and how often it is timed.
PLANNERS = {"cheapest_hours": (8, ROUNDS), "preheat": (8, ROUNDS), "predictive": (150, 1)}


@pytest.mark.parametrize("kind", PLANNERS)
def test_a_planner_in_every_home(kind, benchmark, report):
    target, rounds = PLANNERS[kind]
    plain, planned = suburb(TIME_OF_USE), suburb(TIME_OF_USE | {f"sites.home.controllers.{kind}": {}})
    ours, without = side_by_side(benchmark, lambda: wv.Simulation(planned), lambda: wv.Simulation(plain), rounds)
    report(f"1,000 homes with {kind} take {ours / without:.1f} times as long: {ours:.1f} s for a week")
    assert ours <= target * without
