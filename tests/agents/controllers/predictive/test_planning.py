"""The optimiser, against a search of every schedule."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wattville.agents.controllers.predictive.planning import DispatchProblem
from wattville.agents.controllers.predictive.slots import Slots
from wattville.agents.controllers.predictive.solver import NoSolution
from wattville.agents.controllers.predictive.stores import Heat, Mass, StorageModel

COUNT = 4


def series(low, high):
    return st.lists(st.integers(low, high), min_size=COUNT, max_size=COUNT).map(lambda each: np.array(each, float))


def cost_of(slots, taken_kwh):
    net_kwh = slots.load_kwh + taken_kwh
    return (net_kwh.clip(0) * slots.import_price + net_kwh.clip(None, 0) * slots.export_price).sum(axis=-1)


def levels_of(store, taken_kwh):
    changes = np.where(taken_kwh > 0, taken_kwh * store.efficiency, taken_kwh / store.efficiency)
    return store.start_kwh + changes.cumsum(axis=-1)


def allowed(store, taken_kwh):
    levels = levels_of(store, taken_kwh)
    floor = np.where(taken_kwh < -1e-6, store.reserve_kwh, 0)
    return ((levels > floor - 1e-6) & (levels < store.top_kwh + 1e-6) & (abs(taken_kwh) < 2 + 1e-6)).all(axis=-1)


SCHEDULES = np.array(list(product(np.arange(-2, 2.5, 0.5), repeat=COUNT)))


@given(series(-3, 5), series(-3, 5), series(-3, 3), st.integers(0, 3), st.integers(0, 2), st.sampled_from([1, 0.5]))
def test_no_schedule_beats_the_plan_or_its_bound(buy, sell, load_kwh, start_kwh, reserve_kwh, efficiency):
    slots = Slots(np.ones(COUNT), buy, sell, load_kwh)
    store = StorageModel(np.ones(COUNT), start_kwh, 3, 2, efficiency, reserve_kwh=reserve_kwh)
    least = cost_of(slots, SCHEDULES[allowed(store, SCHEDULES)]).min()
    rounded, searched = (DispatchProblem(slots, [store]).solve(seconds) for seconds in (0, 30))
    for plan in (rounded, searched):
        assert allowed(store, plan.taken_kwh[0])
        assert plan.stored_kwh[0] == pytest.approx(levels_of(store, plan.taken_kwh[0]), abs=1e-4)
        assert cost_of(slots, plan.taken_kwh[0]) - plan.doubt <= least + 1e-4
    assert searched.doubt == 0
    if efficiency == 1:  # then the best schedule is in whole kWh, and so among those tried
        assert cost_of(slots, searched.taken_kwh[0]) == pytest.approx(least, abs=1e-4)


def test_rounding_takes_turns_to_earn_from_a_negative_price():
    # A full battery that takes 1 kWh and gives back 0.81 in each pair of slots is paid for the 0.19.
    slots = Slots(np.ones(20), np.full(20, -1.0), np.full(20, -1.0), np.zeros(20))
    plan = DispatchProblem(slots, [StorageModel(np.ones(20), 10, 10, 1, 0.9)]).solve()
    assert slots.cost(plan.net_kwh) <= -10 * 0.19 + 1e-6


def test_a_charge_that_cannot_be_reached_is_an_error_unless_it_has_a_price():
    slots = Slots(np.ones(2), np.ones(2), np.zeros(2), np.zeros(2))
    car = StorageModel(np.ones(2), 0, 10, 2, 1, due_kwh=10)
    with pytest.raises(NoSolution, match="infeasible"):
        DispatchProblem(slots, [car]).solve()
    car.shortfall_price = 100
    assert DispatchProblem(slots, [car]).solve().taken_kwh[0] == pytest.approx([2, 2])


@pytest.mark.parametrize(("dear", "moved_kwh"), [(1.9, 0), (2.1, 1)])
def test_heat_is_stored_only_if_the_price_pays_for_its_loss(dear, moved_kwh):
    # 1 kWh/K that loses 1 kW/K: each implicit hour keeps half. So 1 kWh gives 0.5 K, and saves 0.5 kWh an hour later.
    slots = Slots(np.ones(2), np.array([1, dear]), np.zeros(2), np.full(2, 5.0))
    mass = Mass(air_loss=1, mass_loss=1, coupling=0, air_capacity=1, mass_capacity=1)
    plan = DispatchProblem(slots, [], Heat(mass, 0.5, np.full(2, 5.0), np.full(2, 9.0), np.ones(2))).solve()
    assert plan.heat_kwh == pytest.approx([moved_kwh, -moved_kwh / 2])
