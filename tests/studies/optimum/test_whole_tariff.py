"""Both planners under demand charges, tiers, limits and carbon. Expected values are worked out by hand."""

import json
from random import Random

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import faults_of, heard, site

slow = pytest.mark.slow
IDEAL = {"capacity_kwh": 30, "power_kw": 10, "round_trip": 1, "initial_soc": 0}
EXACT = {"sun_error": 0, "load_error": 0}
NIGHT = [{"to": "04:00", "price": 0.1}, {"price": 0.5}]


def series(folder, name, column, values, start="2025-06-30"):
    times = pd.date_range(start, periods=len(values), freq="h")
    pd.DataFrame({"time": times, column: values}).to_csv(folder / f"{name}.csv", index=False)
    return {"file": str(folder / f"{name}.csv"), "timezone": "UTC"}


def days(count, devices, tariff, **keys):
    """From the last day of June."""
    when = {"start": "2025-06-30", "duration": f"{count}d", "step": "1h", "timezone": "UTC"}
    return site({"battery": IDEAL} | devices, **when | {"tariff": {"export": 0} | tariff} | keys)


def best_of(scenario, **options):
    best = wv.optimum(scenario, **options)
    assert not best.notes
    return best.summary


def planned(scenario, horizon_h=24, **keys):
    results = wv.run(
        scenario, {"sites.a.controllers": {"predictive": keys, "forecast": EXACT | {"horizon_h": horizon_h}}}
    )
    assert results.summary["predictive"]["failures"] == 0
    return results


def ratcheted(folder, price=30, share=0.8, energy=({"rate": 0.1},)):
    rate = {"energyratestructure": [list(energy)], "flatdemandstructure": [[{"rate": price}]]}
    rate |= {"flatdemandmonths": [0] * 12, "lookbackpercent": share, "lookbackrange": 11, "demandwindow": 60}
    (folder / "rate.json").write_text(json.dumps(rate))
    return {"file": str(folder / "rate.json")}


@pytest.mark.parametrize(("window", "as_run_kw"), [("1h", 3), ("12h", 2)])
def test_the_optimum_levels_a_load_under_a_demand_charge(window, as_run_kw):
    best = best_of(
        days(1, {"load": {"daily_kw": [1, 1, 1, 3]}}, {"import": 0.1, "demand": 30, "demand_window": window})
    )
    assert (best["cost"], best["optimal_cost"]) == pytest.approx((3.6 + as_run_kw, 3.6 + 1.5))


def test_the_optimum_knows_a_ratchet(tmp_path):
    """June's 2 kW leave 1.6 kW to pay for in July, however little is used."""
    load = series(tmp_path, "load", "power_kw", [1] * 18 + [5] * 6 + [0.25] * 24)
    best = best_of(days(2, {"load": load}, ratcheted(tmp_path)))
    assert best["cost"] == pytest.approx(5.4 + 5 + 4 * 30 / 31)
    assert best["optimal_cost"] == pytest.approx(5.4 + 2 + 1.6 * 30 / 31)


@slow
def test_predictive_uses_what_a_ratchet_has_paid_for_and_sets_no_new_record(tmp_path):
    load = series(tmp_path, "load", "power_kw", [1] * 30 + [20] + [1] * 161, "2025-06-28")
    tariff = ratcheted(tmp_path, price=45)
    rate = json.loads((tmp_path / "rate.json").read_text())
    hours = [[0] * 4 + [1] * 20] * 12
    rate |= {"energyratestructure": [[{"rate": 0.1}], [{"rate": 0.2}]]}
    (tmp_path / "rate.json").write_text(
        json.dumps(rate | {"energyweekdayschedule": hours, "energyweekendschedule": hours})
    )
    scenario = days(
        5, {"load": load, "battery": IDEAL | {"capacity_kwh": 10, "power_kw": 5}}, tariff, start="2025-06-28"
    )
    assert planned(scenario).series("net_kw")["2025-07-02"].max() == pytest.approx(6)  # within 0.8 × 15 kW

    # A kW more gains 30 × 4 h × 0.1 = 12 a month, and costs 5 now and up to 11 × 4 later.
    rate["flatdemandstructure"] = [[{"rate": 5}]]
    (tmp_path / "rate.json").write_text(
        json.dumps(rate | {"energyweekdayschedule": hours, "energyweekendschedule": hours})
    )
    scenario = days(2, {"load": {"power_kw": 1}}, tariff, start="2025-06-01")
    assert planned(scenario).summary["peak_import_kw"] == pytest.approx(1 / 0.8)


@pytest.mark.parametrize(("second", "least"), [(0.5, 48 * 0.1), (0.05, 24 * 0.1 + 24 * 0.05)])
def test_the_optimum_spreads_use_over_rising_tiers_and_gathers_it_under_falling_ones(tmp_path, second, least):
    load = series(tmp_path, "load", "power_kw", [0.5] * 24 + [1.5] * 24)
    tariff = {"import": {"tiers": [{"up_to_kwh": 24, "price": 0.1}, {"price": second}]}, "tiers_reset": "day"}
    best = best_of(days(2, {"load": load, "battery": IDEAL | {"capacity_kwh": 40}}, tariff))
    assert best["cost"] == pytest.approx(36 * 0.1 + 12 * second)
    assert (best["optimal_cost"], best["lower_bound"]) == pytest.approx((least, least))


@pytest.mark.parametrize(("limit_kwh", "cycles"), [(300, False), (3000, True)])
@slow
def test_predictive_prices_its_losses_at_the_tier_in_which_the_month_will_end(limit_kwh, cycles):
    """0.10 / 0.8 is less than 0.20, but 0.60 / 0.8 is more than 0.70."""
    night, day = ({"tiers": [{"up_to_kwh": limit_kwh, "price": each}, {"price": each + 0.5}]} for each in (0.1, 0.2))
    devices = {"load": {"power_kw": 1}, "battery": IDEAL | {"round_trip": 0.8}}
    results = planned(days(2, devices, {"import": [night | {"to": "04:00"}, day]}, start="2025-06-01"))
    assert (results.summary["import_kwh"] > 48.001) == cycles


@slow
def test_predictive_fills_each_days_first_tier_from_its_own_count(tmp_path):
    load = series(tmp_path, "load", "power_kw", [0.5] * 24 + [1.25] * 24 + [0.5] * 24)
    tariff = {"import": {"tiers": [{"up_to_kwh": 24, "price": 0.1}, {"price": 0.5}]}, "tiers_reset": "day"}
    results = planned(days(2, {"load": load, "battery": IDEAL | {"round_trip": 0.9}}, tariff), horizon_h=48)
    assert list(results.bills["item"].unique()) == ["energy, tier 1"]


def test_both_minimise_carbon_against_the_price(tmp_path):
    """Power is clean from 10:00 to 14:00 and cheap at night. The battery takes 20 kWh a day, for all other hours."""
    carbon = series(tmp_path, "carbon", "carbon_kg_per_kwh", ([0.5] * 10 + [0.1] * 4 + [0.5] * 10) * 3)
    scenario = days(2, {"load": {"power_kw": 1}}, {"import": NIGHT}, carbon=carbon)
    best = best_of(scenario, minimise="carbon")
    assert (best["carbon_kg"], best["optimal_carbon_kg"]) == pytest.approx((2 * 10.4, 10 * 0.5 + 38 * 0.1))
    assert (best["gap"], best["optimal_cost"]) == pytest.approx((12, 10 * 0.1 + 38 * 0.5))
    for keys in ({"minimise": "carbon"}, {"carbon_price": 10}):
        bought_kwh = planned(scenario, **keys).series("net_kw")["2025-06-30 10:00":]
        assert bought_kwh.between_time("14:00", "09:00").max() == pytest.approx(0, abs=1e-6)


@slow
def test_a_forecast_of_carbon_knows_only_the_past(tmp_path):
    def forecasts(later):
        values = np.append(np.random.default_rng(0).uniform(0.1, 0.5, 8 * 24 + 1), [later] * 47)
        scenario = days(9, {}, {}, carbon=series(tmp_path, "carbon", "carbon_kg_per_kwh", values))
        sim = wv.Simulation(wv.load(scenario, {"sites.a.controllers.forecast": {}}))
        said = heard(sim, "a/forecast/state")
        sim.run(until="8d")
        assert said[-1].payload["carbon_kg_per_kwh"][0] == pytest.approx(values[8 * 24])
        return [each.payload["carbon_kg_per_kwh"] for each in said]

    assert forecasts(0.0) == forecasts(1.0)


@pytest.mark.parametrize(
    ("devices", "night_kwh"),
    [({"meter": {"import_limit_kw": 3}}, 12), ({"battery": IDEAL | {"cap_kw": 1.5}}, 10)],
    ids=["meter", "cap"],
)
def test_both_buy_no_more_at_night_than_a_limit_allows(devices, night_kwh):
    scenario = days(1, {"load": {"power_kw": 1}} | devices, {"import": NIGHT})
    least = night_kwh * 0.1 + (24 - night_kwh) * 0.5
    assert best_of(scenario)["optimal_cost"] == pytest.approx(least)
    assert planned(scenario).summary["cost"] == pytest.approx(least)


def test_a_timed_cap_binds_the_optimum_only_while_it_lasts():
    events = [{"at": "0s", "to": "a/battery", "set": {"cap_kw": 1, "for": "3h"}}]
    best = best_of(days(1, {"load": {"power_kw": 1}}, {"import": NIGHT}, events=events))
    assert best["optimal_cost"] == pytest.approx((4 + 3 + 10) * 0.1 + 7 * 0.5)


@pytest.mark.parametrize("limit", [{"meter": {"import_limit_kw": 3}}, {"ev_charger": {"cap_kw": 2}}])
@slow
def test_predictive_starts_a_car_early_enough_for_a_limit(limit):
    car = {"arrival": "18:00", "departure": "05:00", "trip_kwh": 18, "taper_soc": 1} | limit.get("ev_charger", {})
    scenario = days(2, {"load": {"power_kw": 1}} | limit | {"ev_charger": car}, {"import": NIGHT})
    del scenario["sites"]["a"]["devices"]["battery"]
    assert planned(scenario).summary["missing_ev_kwh"] == pytest.approx(0, abs=1e-3)


def test_predictive_charges_ahead_of_a_load_above_the_import_limit():
    devices = {
        "load": {"daily_kw": [1, 1, 1, 4]},
        "meter": {"import_limit_kw": 3},
        "battery": IDEAL | {"round_trip": 0.9},
    }
    scenario = days(1, devices, {"import": 0.3})
    assert wv.run(scenario).summary["over_limit_kwh"] == pytest.approx(6)
    assert planned(scenario).summary["over_limit_kwh"] < 0.01


@pytest.mark.parametrize("limit", [{"meter": {"export_limit_kw": 2}}, {"pv": {"hybrid_kw": 2}}])
@slow
def test_both_keep_room_for_what_would_be_curtailed(tmp_path, limit):
    """Of 2, 2, 5 and 5 kW, 6 kWh cannot leave at once. A battery that fills in the morning saves only 2 of them."""
    sun = series(tmp_path, "sun", "generation_kw", ([0] * 8 + [2, 2, 5, 5] + [0] * 12) * 2)
    devices = limit | {"pv": sun | limit.get("pv", {}), "battery": IDEAL | {"capacity_kwh": 6}}
    scenario = days(
        1, devices, {"import": 0.3, "export": [{"from": "08:00", "to": "16:00", "price": 0.2}, {"price": 0.1}]}
    )
    least = -(8 * 0.2 + 6 * 0.2)
    assert wv.optimum(scenario, keep_charge=False).summary["optimal_cost"] == pytest.approx(least)
    results = planned(scenario)
    assert results.summary["export_kwh"] + results.summary["stored_change_kwh"]["storage"] == pytest.approx(14)


def drawn(seed, folder):
    """Two days round the end of a month, with a battery and one of many tariffs."""
    random = Random(seed)

    def tiers(price):
        return [{"up_to_kwh": 15, "price": price}, {"price": price * random.choice([0.7, 1.5, 3])}]

    prices = [NIGHT, {"tiers": tiers(0.2)}, [{"to": "05:00", "tiers": tiers(0.1)}, {"tiers": tiers(0.3)}]]
    tariff = {"import": random.choice(prices), "tiers_reset": random.choice(["day", "month"])}
    tariff |= random.choice(
        [{}, {"demand": 20}, {"demand": [{"from": "16:30", "to": "21:00", "price": 30}, {"price": 9}]}]
    )
    tariff |= random.choice([{}, {"critical_peaks": [{"at": "2025-06-30 17:00", "for": "2h", "price": 1}]}])
    if random.random() < 0.2:
        tariff = ratcheted(folder, energy=[{"rate": 0.1, "max": 12, "unit": "kWh daily"}, {"rate": 0.3}])
    battery = {"capacity_kwh": 8, "power_kw": 4, "round_trip": random.choice([0.8, 0.95])}
    devices = {"load": {"daily_kw": [round(random.uniform(0.2, 3), 1) for _ in range(8)]}}
    devices["battery"] = battery | random.choice([{}, {"cap_kw": 1.5}])
    devices["pv"] = {"kwp": 6} | random.choice([{}, {"hybrid_kw": 3}])
    devices["meter"] = random.choice([{}, {"import_limit_kw": 3.2}, {"export_limit_kw": 1}])
    tariff |= {"export": random.choice([0, 0.06]), "demand_window": random.choice(["1h", "2h"])}
    return days(2, devices, tariff, step=random.choice(["30min", "1h"]), seed=seed)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 8))])
def test_no_controller_beats_the_optimum_and_its_schedule_earns_what_it_says(seed, tmp_path):
    scenario = drawn(seed, tmp_path)
    best = wv.optimum(scenario, keep_charge=False)
    assert best.summary["cost"] == pytest.approx(wv.run(scenario).summary["cost"])
    for controller in (
        {"predictive": {}},
        {"arbitrage": {}},
        {"peak_shaving": {"limit_kw": 1}},
        {"load_levelling": {}},
    ):
        cost = wv.run(scenario, {"sites.a.controllers": controller}).summary["cost"]
        assert cost > best.summary["lower_bound"] - 1e-6, controller
    events = [
        {"at": row.time.isoformat(), "to": "a/battery", "set": {"mode": "manual", "power_kw": row.power_kw}}
        for row in best.schedule.itertuples()
    ]
    replayed = wv.run(scenario | {"events": events}).summary["cost"]
    assert replayed == pytest.approx(best.summary["optimal_cost"], abs=1e-4)


@slow
def test_a_fork_plans_as_the_run_itself(tmp_path):
    scenario = drawn(0, tmp_path) | {"tariff": ratcheted(tmp_path, energy=[{"rate": 0.1, "max": 9}, {"rate": 0.3}])}
    sim = wv.Simulation(wv.load(scenario, {"sites.a.controllers.predictive": {"carbon_price": 0.1}}))
    sim.run(until="20h")
    assert sim.fork().run().bills.equals(sim.run().bills)


def test_a_carbon_price_is_refused_where_it_has_no_effect():
    changes = {"sites.a.controllers.predictive": {"minimise": "carbon", "carbon_price": 1}}
    assert "no effect" in faults_of(days(1, {}, {}), changes)[0]


def test_a_car_that_leaves_within_a_slot_gets_only_that_part_of_the_room_under_a_limit():
    car = {"power_kw": 11, "trip_kwh": 15, "taper_soc": 1, "arrival": "18:00", "departure": "07:30"}
    tariff = {"import": [{"from": "05:00", "to": "09:00", "price": 0.1}, {"price": 0.3}]}
    scenario = site({"ev_charger": car, "meter": {"import_limit_kw": 3}}, start="2025-01-13 12:00", tariff=tariff)
    summary = wv.run(scenario, {"sites.a.controllers.predictive": {}}).summary
    assert summary["missing_ev_kwh"] < 0.05 and summary["cost"] == pytest.approx(
        7.5 * 0.1 + (15 / 0.9 - 7.5) * 0.3, rel=0.01
    )


def test_notes_say_when_a_limit_may_be_passed_or_carbon_is_flat():
    devices = {"load": {"power_kw": 6}, "meter": {"import_limit_kw": 4}}
    scenario = days(1, devices, {"import": 0.1})
    assert (
        "48.0 kWh passed the meters' limits in the run, and may do so in the optimum too" in wv.optimum(scenario).notes
    )
    notes = wv.run(scenario, {"sites.a.controllers.predictive.minimise": "carbon"}).summary["notes"]
    assert any("the grid's is the same at all hours" in note for note in notes)
