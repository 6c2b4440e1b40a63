"""Planners under charges that are not a price per kWh."""

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import site
from wattville.agents.controllers.predictive.demand_charges import DemandCharges
from wattville.base.times import DAY, HOUR
from wattville.environment.tariff.rate import Band, DemandCharge, Rate, Tier
from wattville.environment.timelines import Constant

pytestmark = pytest.mark.slow
NIGHT = [{"from": "02:00", "to": "04:00", "price": 0.22}, {"price": 0.26}]
HOME = {"load": {"power_kw": 1}, "battery": {"capacity_kwh": 10, "power_kw": 5, "round_trip": 1, "initial_soc": 0}}
EXACT = {"forecast": {"temperature_error_k": 0, "sun_error": 0, "load_error": 0}}


def june(demand, controllers, devices=HOME, prices=NIGHT, **keys):
    tariff = {"import": prices, "export": 0, "demand": demand}
    keys = {"start": "2025-06-01", "duration": "30d", "step": "1h", "tariff": tariff} | keys
    return wv.run(site(devices, **keys), {"sites.a.controllers": controllers})


def test_it_sets_no_peak_that_costs_more_than_it_gains():
    """A kW more at night would gain 30 × 2 h × 0.04 = 2.40, and cost 4.50."""
    assert june(4.5, {"predictive": {}}).summary["cost"] == pytest.approx(30 * (2 * 0.22 + 22 * 0.26) + 4.5)


def test_a_lost_reading_is_not_taken_for_a_peak():
    links = [{"topic": "a/meter/state", "loss": 0.3}]
    controllers = {"predictive": {"warms_up": False}}  # or May's last command would outlast a lost reading
    assert june(4.5, controllers, links=links, duration="5d").summary["peak_import_kw"] == pytest.approx(1)


def test_it_sets_one_that_pays_over_the_month_but_not_in_a_day():
    summary = june(1.5, {"predictive": {}} | EXACT).summary
    assert summary["peak_import_kw"] == pytest.approx(6)
    assert summary["cost"] == pytest.approx(30 * (2 * 0.22 + 22 * 0.26 - 10 * 0.04) + 6 * 1.5, abs=0.1)


def test_it_charges_freely_outside_the_hours_of_a_charge():
    demand = [{"from": "16:00", "to": "20:00", "price": 100}]
    net_kw = june(demand, {"predictive": {}} | EXACT, duration="2d").series("net_kw")
    assert net_kw.max() == pytest.approx(6)
    assert net_kw.between_time("16:00", "19:00").max() == pytest.approx(0, abs=1e-6)


def test_it_levels_a_load_at_a_flat_price():
    """The mean of 1, 1, 1 and 3 kW is the least possible peak. If it misses the first hour, 35 kWh come in 23."""
    devices = HOME | {"load": {"daily_kw": [1, 1, 1, 3]}}
    results = june(10, {"predictive": {}} | EXACT, devices, 0.3, duration="3d")
    assert 1.5 - 1e-6 < results.summary["peak_import_kw"] < 35 / 23 + 1e-6


def test_it_uses_a_peak_that_is_paid_for_until_the_month_ends(tmp_path):
    times = pd.date_range("2025-06-20", "2025-07-05", freq="h", tz="America/New_York")
    load_kw = np.where(times == "2025-06-29 10:00", 20, 1)
    pd.DataFrame({"time": times, "power_kw": load_kw}).to_csv(tmp_path / "load.csv", index=False)
    devices = HOME | {"load": {"file": str(tmp_path / "load.csv")}}
    net_kw = june(45, {"predictive": {}} | EXACT, devices, start="2025-06-29", duration="4d").series("net_kw")
    assert net_kw["2025-06-30"].max() == pytest.approx(6)
    assert net_kw["2025-07-02"].max() <= 1 + 1e-6


def test_a_free_first_tier_and_a_daily_charge_are_priced_as_on_the_bill():
    charge = DemandCharge(Band("demand", (Tier(0.0, 10), Tier(2.0))), per_day=True)
    rate = Rate(Constant(charge.band), Constant(0.0), demands=Constant([charge]))
    demand = DemandCharges(rate, wv.load(site(HOME, start="2025-06-01")).calendar, HOUR)
    demand.observe(0, 0.0, 0.0, 0.0)
    demand.observe(HOUR, 4.0, 4.0, -1.0)
    (peak,) = demand.over(15 * DAY + HOUR * np.arange(25))
    assert peak.rises == [(4, 0), (10, pytest.approx(2 * 30 / 15))]  # a month's charge, over the days that are left


@pytest.mark.parametrize("kind", ["arbitrage", "cheapest_hours", "preheat", "predictive"])
def test_a_planner_says_what_it_ignores(kind):
    def notes(tariff):
        devices = {"battery": {}, "ev_charger": {}, "building": {}}
        changes = {"sites.a.controllers": {kind: {}}, "sites.a.tariff": {"import": 0.3} | tariff}
        return " ".join(wv.Simulation(wv.load(site(devices), changes)).notes)

    assert "ignores" not in notes({})
    assert (f"{kind} controller ignores the tariff's demand" in notes({"demand": 5})) == (kind != "predictive")
    tiers = {"import": {"tiers": [{"up_to_kwh": 5, "price": 0.2}, {"price": 0.4}]}}
    assert (f"{kind} controller ignores the tariff's higher tiers" in notes(tiers)) == (kind != "predictive")


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"seed": 1, "step": "15min", "duration": "3d", "tariff.demand_window": "1h"},
        {"seed": 2, "step": "30min", "duration": "5d", "start": "2025-03-28 13:00", "tariff.demand_window": "2h"},
        {
            "seed": 3,
            "duration": "4d",
            "start": "2025-06-29",
            "tariff.demand": 15,
            "sites.a.devices.battery.round_trip": 0.9,
        },
        {"seed": 4, "duration": "8d", "tariff.demand": 15, "sites.a.devices.load": {"daily_kw": [1.5, 1.5, 2.8, 1.5]}},
    ],
)
def test_with_the_forecasts_usual_errors_it_never_raises_the_bill_of_a_regular_load(changes):
    tariff = {"import": NIGHT, "export": 0, "demand": 4.5}
    scenario = site(HOME, start="2025-06-01", duration="30d", step="1h", timezone="Europe/Berlin", tariff=tariff)
    if "sites.a.devices.load" in changes:
        scenario["sites"]["a"]["devices"] = {"battery": HOME["battery"]}
    alone, planned = (wv.run(scenario, changes | more) for more in ({}, {"sites.a.controllers.predictive": {}}))
    assert planned.summary["cost"] <= alone.summary["cost"] + 1e-6
