import json

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import cli, reference, site

PEAK = [{"from": "17:00", "to": "20:00", "price": 0.6}, {"price": 0.1}]
SPOT = [{"from": "11:00", "to": "13:00", "price": -0.05}, *PEAK]


@pytest.mark.parametrize(("each_way", "returned_kwh"), [(0.9, 81), (0.95, 90.25)])
def test_a_hundred_kwh_come_back_less_the_round_trip(each_way, returned_kwh):
    battery = {"capacity_kwh": 200, "power_kw": 100, "round_trip": each_way**2, "initial_soc": 0}
    devices = {"battery": battery, "load": {"daily_kw": [-100, 100] + [0] * 22}}
    best = wv.optimum(site(devices, step="1h", duration="2h", tariff={"import": 1, "export": 0}))
    assert best.schedule["power_kw"].tolist() == pytest.approx([100, -returned_kwh])
    assert best.summary["optimal_cost"] == pytest.approx(100 - returned_kwh)
    assert best.summary["gap"] == pytest.approx(0, abs=1e-6)


def test_the_limits_of_charge_and_power_bind():
    battery = {"capacity_kwh": 200, "power_kw": 100, "round_trip": 0.81, "initial_soc": 0}
    devices = {"battery": battery, "load": {"daily_kw": [-500] * 3 + [500] * 2 + [0] * 19}}
    # Slopes in the prices make the best schedule the only one: charge first, and discharge first.
    sell = [{"from": f"0{hour}:00", "to": f"0{hour + 1}:00", "price": 0.01 * hour} for hour in range(3)]
    tariff = {"import": [{"to": "04:00", "price": 2}, {"price": 1}], "export": [*sell, {"price": 0}]}
    schedule = wv.optimum(site(devices, step="1h", duration="5h", tariff=tariff)).schedule
    assert schedule["stored_kwh"].tolist() == pytest.approx([90, 180, 200, 88.889, 0], abs=1e-3)
    assert schedule["power_kw"].tolist()[3:] == pytest.approx([-100, -80])


@pytest.mark.slow
def test_a_year_of_a_campus_tariff():
    peak = {"from": "14:00", "to": "19:00", "days": "weekdays", "months": "jun-sep", "price": 0.16923}
    devices = {"battery": {"round_trip": 0.81, "initial_soc": 0}, "load": {"power_kw": 1}}
    tariff = {"import": [peak, {"price": 0.074646}], "export": 0}
    summary = wv.optimum(site(devices, start="2017-01-01", duration="365d", step="1h", tariff=tariff)).summary
    assert summary["cost"] == pytest.approx(695.043, abs=1e-3)
    assert summary["gap"] == pytest.approx(435 * (0.16923 - 0.074646 / 0.81))


def test_a_car_is_scheduled_only_while_it_is_there():
    car = {"arrival": "17:20", "departure": "20:40", "trip_kwh": 9, "power_kw": 6, "taper_soc": 1}
    summary = wv.optimum(site({"ev_charger": car}, step="1h", tariff={"import": PEAK, "export": 0})).summary
    assert (summary["cost"], summary["optimal_cost"]) == pytest.approx((10 * 0.6, 4 * 0.1 + 6 * 0.6))


def test_at_one_price_nothing_is_saved_on_a_car_that_people_drive():
    scenario = site({"occupants": {"working_share": 1}, "ev_charger": {}}, duration="3d", tariff={"import": 0.3})
    assert wv.run(scenario).summary["energy_kwh"]["ev_charger"] > 5
    assert wv.optimum(scenario).summary["gap"] == pytest.approx(0, abs=1e-4)


def test_a_step_that_spans_a_change_has_the_mean_price():
    tariff = {"import": [{"from": "00:15", "to": "02:00", "price": 0.5}, {"price": 0.1}]}
    best = wv.optimum(site({"load": {"power_kw": 1}}, step="1h", duration="1h", tariff=tariff))
    assert best.summary["cost"] == pytest.approx(0.4) and best.notes == ["there is no battery or car to schedule"]


def test_it_foresees_a_critical_peak_and_says_what_it_leaves_out_of_the_bill():
    peak = {"at": "2025-01-13 17:00", "for": "2h", "price": 2, "notice": "1h"}
    tariff = {"import": 0.3, "export": 0, "critical_peaks": [peak], "fixed_per_day": 1}
    best = wv.optimum(site({"battery": {"initial_soc": 0, "round_trip": 0.8}, "load": {"power_kw": 1}}, tariff=tariff))
    assert (best.summary["cost"], best.summary["gap"]) == pytest.approx((22 * 0.3 + 2 * 2, 2 * (2 - 0.3 / 0.8)))
    assert "the whole bills come to 11.60" in best.notes[0]


def test_an_outage_stays_as_it_ran():
    devices = {"battery": {"initial_soc": 0, "round_trip": 0.8}, "load": {"power_kw": 1}}
    outages = [{"at": "2025-01-13 00:30", "for": "18h"}]
    best = wv.optimum(site(devices, tariff={"import": PEAK}, outages=outages))
    assert best.summary["gap"] == pytest.approx(0, abs=1e-6)  # it cannot buy for the peak's end while the grid is away
    assert not best.schedule["time"].dt.hour.between(1, 17).any()


def test_keep_charge_says_whether_a_full_battery_may_be_sold_off():
    scenario = site({"battery": {"initial_soc": 1, "round_trip": 0.81}}, tariff={"import": 0.3, "export": 0.1})
    assert wv.optimum(scenario).summary["gap"] == pytest.approx(0, abs=1e-6)
    assert wv.optimum(scenario, keep_charge=False).summary["gap"] == pytest.approx(9 * 0.1)


@pytest.mark.parametrize(
    "tariff", [{"import": PEAK}, {"import": SPOT, "export": SPOT}, {"import": PEAK, "export": 0.2}]
)
def test_the_simulator_reaches_the_optimum_by_following_its_schedule(tariff):
    battery = {"reserve_soc": 0.1, "leak_per_day": 0.02}
    car = {"discharge": "grid", "taper_soc": 1, "arrival": "18:00", "departure": "07:00"}
    devices = {"pv": {"kwp": 6}, "occupants": {}, "battery": battery, "ev_charger": car}
    scenario = site(devices, tariff=tariff, step="30min", duration="2d")
    best = wv.optimum(scenario, search="0s")
    events = [
        {"at": row.time.isoformat(), "to": f"a/{row.device}", "set": {"mode": "manual", "power_kw": row.power_kw}}
        for row in best.schedule.itertuples()
    ]
    assert wv.run(scenario | {"events": events}).summary["cost"] == pytest.approx(
        best.summary["optimal_cost"], abs=1e-5
    )
    assert best.summary["lower_bound"] <= best.summary["optimal_cost"] < best.summary["cost"] - 1


@pytest.mark.slow
def test_no_controller_beats_it_and_looking_ahead_closes_most_of_the_gap():
    def gaps(**controllers):
        changes = {"sites.home.count": 3, "duration": "3d", "tariff": {"import": PEAK, "export": 0.05}}
        changes |= {"sites.home.devices.battery.share": 1, "sites.home.controllers": controllers}
        best = wv.optimum("suburb", changes)
        assert not best.notes and (best.sites["gap"] > -1e-6).all()
        return best.summary["gap"]

    assert max(gaps(predictive={}), gaps(arbitrage={}, cheapest_hours={})) < 0.3 * gaps()


def test_predictive_control_reaches_it_when_the_forecast_is_right():
    devices = {
        "pv": {"kwp": 4},
        "load": {"daily_kw": [0.5, 1, 0.5, 2]},
        "battery": {"initial_soc": 0},
        "ev_charger": {},
    }
    scenario = site(devices, start="2025-03-17 12:00", duration="4d", tariff={"import": PEAK, "export": 0.05})
    controllers = {"predictive": {}, "forecast": {"sun_error": 0, "load_error": 0}}
    gap = wv.optimum(scenario, {"sites.a.controllers": controllers}).summary["gap"]
    assert -1e-6 < gap < 0.01 * wv.optimum(scenario).summary["gap"]


@pytest.mark.slow
def test_a_month_of_real_prices_with_negative_hours(tmp_path):
    table = pd.read_csv(reference("prices/entsoe_dayahead_DE-LU_2024.csv"), na_values="-")
    prices = table.loc[table.iloc[:, 0].str.match(r"\d\d\.05\."), "Day-ahead Price [EUR/MWh]"].to_numpy() / 1000
    times = pd.date_range("2024-05-01", periods=len(prices), freq="h")
    pd.DataFrame({"time": times, "price": prices}).to_csv(tmp_path / "spot.csv", index=False)
    tariff = dict.fromkeys(["import", "export"], {"file": str(tmp_path / "spot.csv")})  # noqa: RUF024
    battery = {"capacity_kwh": 9, "power_kw": 5, "round_trip": 0.81, "initial_soc": 0}
    scenario = site({"battery": battery}, start="2024-05-01", duration="31d", step="1h", tariff=tariff)

    # Dynamic programming over the charge. Full power moves it by +4.5 or -50/9, so eighteenths of a kWh are exact.
    levels = np.arange(9 * 18 + 1) / 18
    change = levels[None, :] - levels[:, None]
    bought = np.where(change > 0, change / 0.9, change * 0.9)
    to_come = np.zeros(len(levels))
    for price in prices[::-1]:
        to_come = np.where(abs(bought) < 5 + 1e-9, price * bought + to_come, np.inf).min(axis=1)

    best = wv.optimum(scenario, keep_charge=False, search="1min").summary
    assert prices.min() < -0.1 and best["optimal_cost"] == pytest.approx(to_come[0], abs=1e-4)
    cost = wv.run(scenario, {"sites.a.controllers": {"predictive": {}}}).summary["cost"]
    assert to_come[0] - 1e-6 < cost < 0.97 * to_come[0]


@pytest.mark.slow
def test_the_command_line():
    done = cli("optimum", "one-home", "--set", "duration=1d", "--json")
    told = json.loads(done.stdout)
    assert told["gap"] == pytest.approx(told["cost"] - told["optimal_cost"]) and told["gap"] > 0
    assert told["sites"][0]["site"] == "home"
    refused = cli("optimum", "one-home", "--search", "long")
    assert refused.returncode == 2 and "not a duration" in refused.stderr and "Traceback" not in refused.stderr
