import pytest
from scipy.integrate import solve_ivp

import wattville as wv
from support import command, heard, site

CAR = {"power_kw": 7, "efficiency": 1, "trip_kwh": 20, "arrival": "18:00", "departure": "20:00"}


@pytest.mark.parametrize("step", ["1min", "1h"])
@pytest.mark.parametrize("days", [1, 3])
def test_a_car_that_leaves_too_soon_reports_what_it_misses(step, days):
    summary = wv.run(site({"ev_charger": CAR}, step=step, duration=f"{days}d")).summary
    assert (summary["import_kwh"], summary["missing_ev_kwh"]) == pytest.approx((14 * days, 6 * days))


def test_a_limit_slows_it_and_cannot_speed_it_up():
    for limit_kw, expected_kwh in [(2, 4), (50, 14), (0, 0)]:
        scenario = site({"ev_charger": CAR}, events=[command("0s", "ev_charger", limit_kw=limit_kw)])
        assert wv.run(scenario).summary["import_kwh"] == pytest.approx(expected_kwh)


@pytest.mark.parametrize("limit_kw", [7, 3])
def test_the_taper_matches_its_differential_equation(limit_kw):
    car = CAR | {"efficiency": 0.9, "taper_soc": 0.8, "trip_kwh": 10 if limit_kw == 3 else 16, "departure": "20:45"}
    results = wv.run(site({"ev_charger": car}, step="1h", events=[command("0s", "ev_charger", limit_kw=limit_kw)]))

    def charging(_, stored):
        return 0.9 * min(limit_kw, 7, 7 * (1 - 0.75 * (stored[0] - 48) / 12))

    stored_kwh = solve_ivp(charging, (0, 2.75), [60.0 - car["trip_kwh"]], rtol=1e-10, atol=1e-10).y[0, -1]
    assert results.summary["missing_ev_kwh"] == pytest.approx(60 - stored_kwh, abs=1e-6)


@pytest.mark.parametrize(("discharge", "expected_kw"), [("none", 0), ("home", -2), ("grid", -5)])
def test_it_discharges_only_where_it_may(discharge, expected_kw):
    car = {"discharge": discharge, "mode": "manual"}
    scenario = site({"load": {"power_kw": 2}, "ev_charger": car}, events=[command("0s", "ev_charger", power_kw=-5)])
    assert wv.run(scenario).timeseries.ev_charger_kw[0] == pytest.approx(expected_kw)


def test_a_car_that_feeds_the_home_is_still_ready_in_the_morning():
    car = {"discharge": "home", "mode": "self_consumption", "arrival": "18:00", "departure": "07:00"}
    results = wv.run(site({"load": {"power_kw": 2}, "ev_charger": car}, duration="3d"))
    net_kw = results.timeseries.set_index("time").net_kw
    assert net_kw.between_time("18:00", "23:00").abs().max() < 1e-9
    assert results.summary["missing_ev_kwh"] == pytest.approx(0, abs=1e-9)


def test_a_car_can_be_plugged_in_by_command():
    sim = wv.Simulation(site({"ev_charger": CAR}))
    states = heard(sim, "a/ev_charger/state")
    sim.bus.publish("a/ev_charger/set", {"plugged": True, "trip_kwh": 30, "stay_h": 5})
    sim.run(until="1h")
    state = states[-1].payload
    assert (state["plugged"], state["needed_kwh"], state["departs_in_h"]) == (True, pytest.approx(23), 4)


def test_unplugging_and_plugging_in_again_gives_no_charge():
    events = [command("19h", "ev_charger", plugged=False), command("19h", "ev_charger", plugged=True)]
    sim = wv.Simulation(site({"ev_charger": CAR}, events=events))
    sim.run(until="19h")
    assert sim["a/ev_charger"].soc == pytest.approx((60 - 20 + 7) / 60)
    summary = sim.run().summary
    assert (summary["import_kwh"], summary["missing_ev_kwh"]) == pytest.approx((14, 6))


def test_a_car_that_is_called_home_has_made_its_trip():
    sim = wv.Simulation(site({"ev_charger": CAR}, events=[command("21h", "ev_charger", plugged=True)]))
    sim.run(until="21h")
    assert sim["a/ev_charger"].soc == pytest.approx((60 - 20 + 14 - 20) / 60)
    summary = sim.run(until="22h").summary
    assert (summary["import_kwh"], summary["missing_ev_kwh"]) == pytest.approx((14 + 7, 0))


def test_the_driver_does_not_make_that_trip_again():
    sim = wv.Simulation(site({"ev_charger": CAR | {"departure": "07:00"}}))
    sim.run(until="12h")
    sim.bus.publish("a/ev_charger/set", {"plugged": True})
    sim["a/ev_charger"].act(plugged=True, trip_kwh=25)  # as its driver does
    assert sim["a/ev_charger"].soc == pytest.approx((60 - 25) / 60)
