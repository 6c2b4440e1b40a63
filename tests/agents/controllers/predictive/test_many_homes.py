"""Homes that plan together do just what each would do alone, however the run is carried out."""

import threading

import numpy as np
import pytest

import wattville as wv
from support import assert_same_results, heard
from wattville.agents.controllers.predictive.bulletin import Bulletin
from wattville.agents.controllers.predictive.predictive import _SOLVER
from wattville.agents.controllers.predictive.solver import LinearSolver, NoSolution, new_highs

pytestmark = pytest.mark.slow

# Negative prices, and an export price above the import price, give some homes switches to round.
TARIFF = {
    "import": [
        {"from": "18:30", "to": "20:00", "price": 0.45},
        {"from": "21:00", "to": "23:00", "price": -0.05},
        {"price": 0.2},
    ],
    "export": [{"from": "17:00", "to": "18:00", "price": 0.3}, {"price": -0.06}],
}
SIMPLE = {"cheapest_hours": {"random_start_h": 2}, "preheat": {}, "arbitrage": {"with": "battery"}}
PREDICTIVE = {"predictive": {}}
for_all = pytest.mark.parametrize("controllers", [SIMPLE, PREDICTIVE], ids=["simple", "predictive"])


def evening(controllers, count=8, changes=None):
    """Homes that differ in devices and forecasts, with an outage and a timed price."""
    forecast = {"horizon_h": {"choice": [6, 12]}, "sun_error": {"uniform": [0, 1]}, "price_error": 0.02}
    controllers = {kind: keys | {"warms_up": False} for kind, keys in controllers.items()}
    keys = {
        "start": "2025-01-13 16:15",
        "duration": "6h",
        "tariff": TARIFF,
        "outages": [{"at": "200min", "for": "30min"}],
    }
    keys["events"] = [{"at": "100min", "to": "community/grid", "set": {"import_price": 1, "for": "20min"}}]
    home = {"count": count, "controllers": controllers | {"forecast": forecast}}
    home |= {"devices.battery.share": 0.5, "devices.battery.reserve_soc": {"choice": [0, 0.2]}}
    return wv.load("suburb", keys | {f"sites.home.{key}": value for key, value in home.items()} | (changes or {}))


@for_all
def test_a_homes_results_do_not_depend_on_its_neighbours(controllers):
    few, many = (wv.run(evening(controllers, count)).sites[["cost", "import_kwh"]] for count in (2, 9))
    assert few.to_numpy().tolist() == many.to_numpy()[:2].tolist()


@for_all
def test_forecasts_are_messages_only_for_a_listener_and_that_changes_nothing(controllers, monkeypatch):
    made, message = [], Bulletin.message
    monkeypatch.setattr(Bulletin, "message", lambda self, row: made.append(row) or message(self, row))
    unheard = wv.run(evening(controllers))
    assert not made
    for pattern, homes in (("home-3/forecast/state", 1), ("+/forecast/state", 8)):
        sim, made[:] = wv.Simulation(evening(controllers)), []
        forecasts = heard(sim, pattern)
        assert_same_results(sim.run(), unheard)
        assert len(made) == len(forecasts) and len({each.topic for each in forecasts}) == homes


def test_a_planner_shows_the_forecast_that_it_took_as_arrays():
    quiet, watched = (wv.Simulation(evening(SIMPLE, 3)) for _ in range(2))
    forecasts = heard(watched, "home-2/forecast/state")
    for sim in (quiet, watched):
        sim.run("1h")
    assert quiet["home-2/preheat"].heard["forecast"] == forecasts[-1].payload


def test_threads_change_no_bit_and_end_with_each_round(monkeypatch):
    names, solve = set(), LinearSolver.relaxed
    monkeypatch.setattr(LinearSolver, "relaxed", lambda self: names.add(threading.current_thread().name) or solve(self))
    scenario, results = (
        evening(PREDICTIVE, 24, {"sites.home.devices.battery.share": 1, "sites.home.devices.ev_charger.share": 1}),
        [],
    )
    for threads in (1, 3):
        monkeypatch.setenv("WATTVILLE_THREADS", str(threads))
        results.append(wv.run(scenario))
        assert (len(names) > 1) == (threads > 1)
    assert_same_results(*results)
    assert not any("solver" in each.name for each in threading.enumerate())


@for_all
def test_a_fork_and_a_saved_state_go_on_alike_over_a_lossy_link(controllers, tmp_path):
    links = [{"topic": "home-1/forecast/state", "loss": 0.5, "delay": "20min"}, {"topic": "+/meter/state", "loss": 0.3}]
    sim = wv.Simulation(evening(controllers, 5, {"links": links, "tariff.demand": [{"price": 10}]}))
    sim.run("80min")
    sim.save(tmp_path / "state")
    twins = sim.fork(), wv.Simulation.restore(tmp_path / "state")
    assert twins[1].notes == sim.notes  # so it came from the snapshot
    uninterrupted = sim.run()
    for twin in twins:
        assert_same_results(twin.run(), uninterrupted)


def test_a_warm_start_finds_as_cheap_a_plan_as_a_cold_one_in_far_fewer_iterations(monkeypatch):
    found, warm = [], LinearSolver.relaxed_from

    def both(self, is_basic):
        values = warm(self, is_basic)
        iterations = self._highs.getInfo().simplex_iteration_count
        self._highs.clearSolver()
        cold = self.relaxed()
        found.append((self.cost(values), self.cost(cold), iterations, self._highs.getInfo().simplex_iteration_count))
        return values

    monkeypatch.setattr(LinearSolver, "relaxed_from", both)
    wv.run(evening(PREDICTIVE, changes={"sites.home.controllers.forecast": {}}))
    warm_cost, cold_cost, warm_iterations, cold_iterations = np.array(found).T
    assert warm_cost == pytest.approx(cold_cost, abs=1e-6)
    assert warm_iterations.sum() < cold_iterations.sum() / 2


def test_highs_carries_nothing_over_from_one_programme_to_the_next(monkeypatch):
    scenario, start = evening(PREDICTIVE), LinearSolver.__init__
    monkeypatch.setitem(_SOLVER, "simplex_iteration_limit", 500)  # enough for any one solve, but not for all
    kept = wv.run(scenario)
    monkeypatch.setattr(LinearSolver, "__init__", lambda self, _, *more: start(self, new_highs(_SOLVER), *more))
    assert_same_results(wv.run(scenario), kept)
    assert kept.summary["predictive"]["failures"] == 0


def test_one_homes_failed_solve_leaves_the_others_alone(monkeypatch):
    scenario, start = evening(PREDICTIVE, 6), LinearSolver.__init__
    usual = wv.run(scenario)

    def fail_in_second_place(self, highs, matrices, site):
        if site == 1:
            raise NoSolution("infeasible")
        start(self, highs, matrices, site)

    monkeypatch.setattr(LinearSolver, "__init__", fail_in_second_place)
    sim = wv.Simulation(scenario)
    events = heard(sim, "+/predictive/event")
    results = sim.run()
    spared = ~results.sites["site"].isin([each.topic.partition("/")[0] for each in events])
    assert 0 < spared.sum() < 6 and results.sites["cost"][spared].equals(usual.sites["cost"][spared])
    counts = results.summary["predictive"]
    assert counts["failures"] == len(events) == usual.summary["predictive"]["plans"] - counts["plans"]
