"""What a feeder adds to a run, against power-grid-model alone."""

from power_grid_model import PowerGridModel

import wattville as wv
from support import reference
from timing import ROUNDS, seconds, side_by_side, suburb

DAYS = 3
STEPS = 96 * DAYS


def test_a_feeder_costs_at_most_twice_its_solves(benchmark, report):
    plain = {"duration": f"{DAYS}d"}
    feeder = plain | {"feeder.file": reference("feeders/ieee_european_lv/csv")}
    with_feeder, without = side_by_side(
        benchmark, lambda: wv.Simulation(suburb(feeder, homes=55)), lambda: wv.Simulation(suburb(plain, homes=55))
    )
    sim = wv.Simulation(suburb(feeder, homes=55))
    sim.run(until="10h")
    agent = sim["community/feeder"]
    data, va = agent._solver.data, 1e3 * agent._kva
    data["asym_load"]["p_specified"], data["asym_load"]["q_specified"] = va.real, va.imag
    model = PowerGridModel(data)

    def solve(options):
        for _ in range(STEPS // 4):
            model.calculate_power_flow(symmetric=False, **options)

    # The yardstick is the library at its quickest: one load, its fastest method, and only voltages out.
    quickest = {"calculation_method": "iterative_current", "output_component_types": {"node": ["u_pu"]}}
    best, usual = (min(seconds(solve, each) for _ in range(ROUNDS)) / (STEPS // 4) for each in (quickest, {}))
    ours = (with_feeder - without) / STEPS
    del benchmark.extra_info["ratios"]  # those to a run without a feeder say nothing here
    report(
        f"906 buses, three phases: {1e3 * ours:.2f} ms a step; power-grid-model: {1e3 * best:.2f} ms at its quickest "
        f"({ours / best:.2f}×), {1e3 * usual:.2f} ms with its defaults ({ours / usual:.2f}×)"
    )
    assert ours <= 2 * best
