import subprocess
import sys

import numpy as np
import pytest

import wattville as wv
from support import faults_of, heard, site
from wattville.agents.controllers.predictive.forecast_error import errors, factors

EXACT = {"temperature_error_k": 0, "sun_error": 0, "load_error": 0}
EVENING = [{"from": "17:30", "to": "21:00", "price": 0.5}, {"price": 0.2}]


def forecasting(devices, forecast=EXACT, **keys):
    sim = wv.Simulation(wv.load(site(devices, **keys), {"sites.a.controllers": {"forecast": forecast}}))
    return sim, heard(sim, "a/forecast/state")


def test_without_errors_it_tells_what_then_happens():
    sim, forecasts = forecasting({"pv": {"kwp": 5}, "load": {"daily_kw": [1, 3, 2]}}, step="1h")
    series, first = sim.run().timeseries, forecasts[0].payload
    assert first["issued"] == "2025-01-13T00:00:00-05:00" and first["hours"] == (1,) * 24
    assert max(first["pv_kw"]) > 1
    assert first["pv_kw"] == pytest.approx(-series["pv_kw"], abs=1e-4)
    assert first["load_kw"] == pytest.approx(series["load_kw"])
    assert first["temperature_c"] == pytest.approx(series["outdoor_temperature_c"], abs=1e-4)
    assert [each.time.hour for each in forecasts] == [*range(24), 0]


def test_slots_end_on_each_hour_and_each_change_of_price():
    sim, forecasts = forecasting({"load": {}}, tariff={"import": EVENING}, start="2025-01-13 16:45")
    sim.run(until="15min")
    assert forecasts[0].payload["hours"][:4] == (0.25, 0.5, 0.5, 1)
    assert forecasts[0].payload["import_price"][:4] == (0.2, 0.2, 0.5, 0.5)
    assert sum(forecasts[0].payload["hours"]) == 24 and forecasts[1].time.minute == 0


def test_prices_follow_the_local_clock_through_its_change():
    sim, forecasts = forecasting({"load": {}}, tariff={"import": EVENING}, start="2025-03-09")
    sim.step()
    first = forecasts[0].payload
    assert sum(first["hours"][: first["import_price"].index(0.5)]) == 16.5


def test_a_critical_peak_shows_from_its_notice_on():
    tariff = {"critical_peaks": [{"at": "2025-01-13 05:00", "for": "2h", "price": 2, "notice": "210min"}]}
    sim, forecasts = forecasting({"load": {}}, tariff=tariff)
    sim.run(until="105min")
    before, after = forecasts[-2:]
    assert set(before.payload["import_price"]) == {0.3} and after.time.minute == 30
    assert after.payload["import_price"][3:7] == pytest.approx((0.3, 2, 2, 0.3))


def test_a_commanded_price_shows_at_once_and_only_in_the_first_slot():
    sim, forecasts = forecasting(
        {"load": {}}, events=[{"at": "20min", "to": "community/grid", "set": {"import_price": 1}}]
    )
    sim.run(until="30min")
    assert [each.payload["import_price"][:2] for each in forecasts] == [(0.3, 0.3), (1, 0.3)]


def test_a_site_with_its_own_tariff_has_its_own_prices():
    sites = {name: {"devices": {"load": {}}, "controllers": {"forecast": {}}} for name in "ab"}
    sim = wv.Simulation(wv.load({"sites": sites}, {"sites.b.tariff": {"import": 0.7}}))
    forecasts = heard(sim, "+/forecast/state")
    sim.step()
    assert [set(each.payload["import_price"]) for each in forecasts] == [{0.3}, {0.7}]


def test_errors_have_no_bias_and_grow_with_the_root_of_the_lead():
    added = errors(np.arange(3000.0), "x", 7, 30)
    assert added.std(axis=0)[[0, 5, 23, 29]] == pytest.approx([24**-0.5, 0.5, 1, 1], rel=0.05)
    assert abs(added.mean(axis=0)).max() < 0.06
    assert np.corrcoef(added[:, 12], added[:, 13])[0, 1] > 0.9 > 0.1 > abs(np.corrcoef(added[:, 0], added[:, 23])[0, 1])
    scaled = factors(added, np.full(3000, 0.3))[:, 23]
    assert (scaled.mean(), scaled.std()) == pytest.approx((1, 0.3), abs=0.02)


def test_neighbours_share_the_error_of_the_weather_but_not_of_the_load():
    def first_forecasts(count, seed=1):
        home = {"count": count, "devices": {"load": {"power_kw": 1}}, "controllers": {"forecast": {"price_error": 0.1}}}
        sim = wv.Simulation({"sites": {"a": home}, "seed": seed})
        forecasts = heard(sim, "+/forecast/state")
        sim.step()
        return [each.payload for each in forecasts]

    one, two = first_forecasts(2)
    assert one["temperature_c"] == two["temperature_c"] != first_forecasts(1, seed=2)[0]["temperature_c"]
    assert one["load_kw"] != two["load_kw"] and one == first_forecasts(5)[0]
    assert one["import_price"][0] == 0.3 != one["import_price"][1]


def test_it_learns_a_homes_use_from_its_past_and_changes_nothing(frost):
    devices = {"building": {}, "heat_pump": {}, "occupants": {"people": 3}, "water_heater": {}}
    sim, forecasts = forecasting(devices, weather=frost, duration="7d")
    summary = sim.run().summary
    daily = {
        name: np.mean([sum(each.payload[name]) for each in forecasts]) for name in forecasts[0].payload if "_kw" in name
    }
    assert 7 * daily["heating_kw"] == pytest.approx(summary["energy_kwh"]["heat_pump"], rel=0.1)
    assert 7 * daily["hot_water_kw"] == pytest.approx(summary["energy_kwh"]["water_heater"], rel=0.25)
    assert 7 * daily["load_kw"] == pytest.approx(summary["import_kwh"], rel=0.1) and daily["cooling_kw"] == 0
    assert summary["import_kwh"] == wv.run(site(devices, weather=frost, duration="7d")).summary["import_kwh"]


def test_it_does_not_foresee_a_command():
    events = [{"at": "12h", "to": "a/load", "set": {"power_kw": 9}}]
    sim, forecasts = forecasting({"load": {"power_kw": 1}}, events=events, duration="2d")
    sim.run()
    assert set(forecasts[11].payload["load_kw"]) == {1}
    assert forecasts[24].payload["load_kw"][15] == pytest.approx((1 + 1 + 1 + 9) / 4)  # with the warm-up's three days


def test_the_community_has_a_forecast_of_all_its_sites():
    sites = {"a": {"count": 3, "devices": {"load": {"power_kw": 2}}}}
    sim = wv.Simulation({"sites": sites, "controllers": {"forecast": EXACT | {"horizon_h": 48}}})
    forecasts = heard(sim, "community/forecast/state")
    sim.step()
    assert forecasts[0].payload["load_kw"] == (6,) * 48


@pytest.mark.parametrize(
    ("controllers", "said"),
    [
        ({"forecast": {"share": 0.5}}, "a forecast has no 'share'"),
        ({"outlook": {"kind": "forecast"}}, "Call it 'forecast'"),
        ({"forecast": {"horizon_h": 0}}, "horizon_h"),
        ({"forecast": {"kind": "predictive"}}, "which is a predictive"),
        ({"arbitrage": {}}, "needs a battery"),
    ],
)
def test_mistakes_are_named(controllers, said):
    assert said in faults_of(site({"load": {}}), {"sites.a.controllers": controllers})[0]


@pytest.mark.slow
def test_other_scenarios_load_none_of_this():
    code = "import sys, wattville as wv; wv.run('one-home', {'duration': '1h'}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "wattville.agents.devices.electric.battery" in modules.split()
    assert {"wattville.agents.controllers.predictive", "highspy"}.isdisjoint(modules.split())


def test_pv_from_a_file_is_forecast_from_that_file(tmp_path):
    rows = [f"2025-01-{day} {hour:02}:00,{hour % 5}" for day in (13, 14, 15) for hour in range(24)]
    (tmp_path / "pv.csv").write_text("\n".join(["time,power_kw", *rows]))
    sim, forecasts = forecasting({"pv": {"file": str(tmp_path / "pv.csv"), "scale": 3}}, step="1h")
    sim.step()
    assert forecasts[0].payload["pv_kw"] == pytest.approx([3 * (hour % 5) for hour in range(24)])


ROOM = {"room": {}, "wall": {"between": ["room", "outdoors"], "area_m2": 40, "u_value": 1}}


@pytest.mark.parametrize(
    "devices",
    [ROOM | {"room_heater": {"room": "room"}}, {"building": {"thermostat": "modulating"}, "ground_heat_pump": {}}],
    ids=["rooms", "ground"],
)
@pytest.mark.slow
def test_it_foresees_the_heating_of_rooms_and_of_a_ground_heat_pump(devices):
    sim, forecasts = forecasting(devices, step="1h", outdoors={"temperature_c": 0, "sun_w_m2": 0}, weather="sand-point")
    used_kwh = sim.run().summary["import_kwh"]
    assert sum(forecasts[0].payload["heating_kw"]) == pytest.approx(used_kwh, rel=0.25)
