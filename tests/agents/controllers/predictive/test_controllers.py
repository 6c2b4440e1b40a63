"""Costs here are worked out by hand from the tariff."""

import pytest

import wattville as wv
from support import command, faults_of, heard, site, write_epw
from wattville.agents.controllers.predictive.solver import LinearSolver, NoSolution

EXACT = {"temperature_error_k": 0, "sun_error": 0, "load_error": 0}
NIGHT = {"import": [{"from": "01:00", "to": "05:00", "price": 0.1}, {"price": 0.3}], "export": 0}
PEAK = {"import": [{"from": "17:00", "to": "20:00", "price": 0.6}, {"price": 0.1}], "export": 0}
CAR = {"arrival": "18:00", "departure": "07:00", "trip_kwh": 9, "power_kw": 5, "efficiency": 0.9, "taper_soc": 1}
BATTERY = {"capacity_kwh": 10, "power_kw": 5, "round_trip": 0.81, "initial_soc": 0}
NOON = "2025-01-13 12:00"

for_cars = pytest.mark.parametrize("kind", ["cheapest_hours", "predictive"])
for_batteries = pytest.mark.parametrize("kind", ["arbitrage", "predictive"])


def controlled(devices, controllers, **keys):
    return wv.Simulation(wv.load(site(devices, **keys), {"sites.a.controllers": {"forecast": EXACT} | controllers}))


def kwh(results, kind, first, last):
    series = results.timeseries
    return series.loc[series["time"].dt.hour.between(first, last - 1), f"{kind}_kw"].sum() / 4


@for_cars
@pytest.mark.parametrize("taper_soc", [1, 0.9])
def test_a_car_fills_in_the_night_rate(kind, taper_soc):
    sim = controlled({"ev_charger": CAR | {"taper_soc": taper_soc}}, {kind: {}}, tariff=NIGHT, start=NOON)
    assert sim.run().summary["cost"] == pytest.approx(10 * 0.1, rel=1e-3)
    assert sim["a/ev_charger"].missing_kwh < 1e-3


@for_cars
def test_a_long_trip_spills_into_dear_hours_only_as_far_as_it_must(kind):
    sim = controlled({"ev_charger": CAR | {"trip_kwh": 27}}, {kind: {}}, tariff=NIGHT, start=NOON)
    assert sim.run().summary["cost"] == pytest.approx(20 * 0.1 + 10 * 0.3, rel=1e-3)
    assert sim["a/ev_charger"].missing_kwh < 1e-3


@for_cars
def test_a_car_that_cannot_be_ready_charges_throughout(kind):
    car = CAR | {"trip_kwh": 50, "departure": "20:00"}
    assert controlled({"ev_charger": car}, {kind: {}}, tariff=NIGHT, start=NOON).run().summary["import_kwh"] == (
        pytest.approx(2 * 5)
    )


def test_cheapest_hours_keeps_under_another_controllers_limit():
    class Cap(wv.Controller):
        kind = "test_charger_cap"

        def step(self):
            self.send("ev_charger", limit_kw=3)

    wv.register(Cap)
    controllers = {"test_charger_cap": {}, "cheapest_hours": {}}
    results = controlled({"ev_charger": CAR}, controllers, tariff=NIGHT, start=NOON).run()
    assert results.summary["peak_import_kw"] == pytest.approx(3) and kwh(results, "ev_charger", 1, 5) == pytest.approx(
        10
    )


def test_ready_by_brings_the_deadline_forward():
    sim = controlled({"ev_charger": CAR}, {"cheapest_hours": {"ready_by": "02:00"}}, tariff=NIGHT, start=NOON)
    assert sim.run().summary["cost"] == pytest.approx(5 * 0.1 + 5 * 0.3)


@pytest.mark.slow
def test_random_starts_lower_the_peak_at_no_cost():
    def summary(hours):
        home = {"count": 20, "devices": {"ev_charger": CAR | {"trip_kwh": 4.5}}}
        home["controllers"] = {"cheapest_hours": {"random_start_h": hours}}
        return wv.run({"sites": {"a": home}, "tariff": NIGHT, "start": NOON, "duration": "1d"}).summary

    together, apart = summary(0), summary(8)
    assert together["peak_import_kw"] == pytest.approx(100) and apart["peak_import_kw"] < 70
    assert apart["cost"] == pytest.approx(together["cost"])


@for_batteries
def test_a_battery_buys_just_what_the_peak_needs(kind):
    results = controlled({"battery": BATTERY, "load": {"power_kw": 2}}, {kind: {}}, tariff=PEAK).run(until="20h")
    assert results.summary["cost"] == pytest.approx((17 * 2 + 3 * 2 / 0.81) * 0.1, rel=1e-3)


@for_batteries
def test_a_battery_rests_when_the_spread_does_not_pay_for_its_losses(kind):
    tariff = {"import": [{"from": "17:00", "to": "20:00", "price": 0.12}, {"price": 0.1}], "export": 0}
    sim = controlled({"battery": BATTERY, "load": {"power_kw": 2}}, {kind: {}}, tariff=tariff)
    sim.run()
    assert sim["a/battery"].cycles == 0


@for_batteries
def test_a_battery_sells_at_a_high_export_price(kind):
    sim = controlled({"battery": BATTERY}, {kind: {}}, tariff=PEAK | {"export": PEAK["import"]})
    assert sim.run(until="20h").summary["cost"] == pytest.approx(10 / 0.9 * 0.1 - 9 * 0.6, rel=1e-3)


@for_batteries
def test_a_battery_leaves_room_for_the_sun(kind):
    load = {"daily_kw": [0] * 10 + [-3] * 4 + [0] * 3 + [2] * 3 + [0] * 4}
    sim = controlled({"battery": BATTERY, "load": load}, {kind: {}}, tariff=PEAK)
    assert sim.run(until="20h").summary["import_kwh"] == pytest.approx(0, abs=1e-6)


@for_batteries
def test_a_battery_fills_when_it_is_paid_to(kind):
    tariff = {"import": [{"from": "03:00", "to": "06:00", "price": -0.1}, {"price": 0.1}], "export": -0.2}
    sim = controlled({"battery": BATTERY}, {kind: {}}, tariff=tariff)
    assert sim.run(until="6h").summary["cost"] == pytest.approx(-0.1 * 10 / 0.9)


@pytest.mark.parametrize("controllers", [{"arbitrage": {"margin": 0.5}}, {"predictive": {"wear_price": 0.5}}])
def test_wear_can_rule_out_a_cycle(controllers):
    sim = controlled({"battery": BATTERY, "load": {"power_kw": 2}}, controllers, tariff=PEAK)
    sim.run()
    assert sim["a/battery"].cycles == 0


def test_a_car_feeds_its_home_through_the_peak_and_is_still_ready():
    devices = {"ev_charger": CAR | {"discharge": "home"}, "load": {"power_kw": 2}}
    sim = controlled(devices, {"predictive": {}}, tariff=PEAK, start=NOON)
    results = sim.run()
    assert kwh(results, "ev_charger", 18, 20) == pytest.approx(-4) and results.summary["export_kwh"] < 1e-9
    assert sim["a/ev_charger"].missing_kwh < 1e-3


@pytest.mark.parametrize("kind", ["preheat", "predictive"])
@pytest.mark.parametrize("outdoor_c", [4, 33])
def test_heating_and_cooling_move_ahead_of_the_peak(kind, outdoor_c, tmp_path):
    devices = {"building": {}, "heat_pump": {"capacity_kw": 9}}  # sized for a steady climate, it has none to spare
    weather = write_epw(tmp_path / "a.epw", outdoor_c)
    sims = [controlled(devices, each, tariff=PEAK, weather=weather, duration="3d") for each in ({}, {kind: {}})]
    states = heard(sims[1], "a/building/state")
    usual, shifted = (sim.run() for sim in sims)
    assert kwh(shifted, "heat_pump", 17, 20) < 0.85 * kwh(usual, "heat_pump", 17, 20)
    assert (
        shifted.summary["cost"] < usual.summary["cost"] and shifted.summary["import_kwh"] > usual.summary["import_kwh"]
    )
    air_c = [each.payload["temperature_c"] for each in states]
    low_c, high_c = (20, 21.5) if outdoor_c < 20 else (24.5, 26)
    assert low_c - 0.7 < min(air_c) and max(air_c) < high_c + 0.7  # half the deadband, and the shortest run


@pytest.mark.parametrize(("thermostat", "has_room"), [("on_off", False), ("proportional", True)])
def test_preheat_says_if_the_setpoints_leave_it_no_room(thermostat, has_room, frost):
    building = {"heating_setpoint_c": 20, "cooling_setpoint_c": 22, "deadband_k": 1, "thermostat": thermostat}
    sim = controlled({"building": building, "heat_pump": {}}, {"preheat": {}}, tariff=PEAK, weather=frost)
    commands = heard(sim, "a/building/set")
    notes = sim.run().summary["notes"]
    assert any("no room" in note for note in notes) != has_room
    highest_c = max(each.payload.get("heating_setpoint_c") or 20 for each in commands)
    assert highest_c <= 21 and (highest_c > 20) == has_room


@pytest.mark.parametrize("kind", ["preheat", "predictive"])
def test_a_flat_price_leaves_the_thermostat_alone(kind, frost):
    sim = controlled({"building": {}, "heat_pump": {}, "water_heater": {}}, {kind: {}}, weather=frost)
    commands = heard(sim, "a/+/set")
    assert sim.run().summary["import_kwh"] > 10 and not commands


@for_cars
def test_a_tank_is_heated_before_the_evening_bath(kind):
    baths = [command(f"{24 * day + 18}h", "water_heater", draw_l=60) for day in range(4)]
    keys = {"tariff": PEAK, "events": baths, "duration": "4d"}
    settings = {"tank_c": 65} if kind == "cheapest_hours" else {"tank_offset_k": 15}
    sims = [controlled({"water_heater": {}}, each, **keys) for each in ({}, {kind: settings})]
    usual, shifted = (sim.run() for sim in sims)
    assert kwh(shifted, "water_heater", 17, 20) < 0.6 * kwh(usual, "water_heater", 17, 20)
    assert shifted.summary["cost"] < usual.summary["cost"] and sims[1]["a/water_heater"].unmet_kwh == 0


def test_a_wrong_forecast_costs_money():
    def cost(forecast):
        devices = {"battery": BATTERY, "load": {"power_kw": 2}}
        return (
            controlled(devices, {"predictive": {}, "forecast": forecast}, tariff=PEAK, duration="3d")
            .run()
            .summary["cost"]
        )

    assert cost({"load_error": 1}) > 1.01 * cost(EXACT)


@for_cars
def test_when_forecasts_stop_the_last_is_used_up_and_then_the_car_is_let_go(kind):
    links = [{"topic": "a/forecast/state", "outages": [{"at": "90min", "for": "9d"}]}]
    sim = controlled({"ev_charger": CAR}, {kind: {}}, tariff=NIGHT, start=NOON, duration="2d", links=links)
    assert sim.run().summary["cost"] == pytest.approx(10 * 0.1 + 10 * 0.3, rel=1e-3)


@for_cars
def test_with_expiry_a_car_that_hears_nothing_charges_by_itself(kind):
    links = [{"topic": "a/ev_charger/set", "outages": [{"at": "8h", "for": "9d"}]}]
    sim = controlled({"ev_charger": CAR}, {kind: {"expires": "30min"}}, tariff=NIGHT, start=NOON, links=links)
    results = sim.run()
    assert kwh(results, "ev_charger", 18, 20) == 0 and kwh(results, "ev_charger", 20, 23) == pytest.approx(10)


@for_batteries
def test_a_charge_saved_for_the_peak_is_given_up_in_an_outage(kind):
    outages = [{"at": "2025-01-13 10:00", "for": "2h"}]
    devices = {"battery": BATTERY | {"initial_soc": 0.6}, "load": {"power_kw": 2}}
    sim = controlled(devices, {kind: {}}, tariff=PEAK, outages=outages)
    sim.run()
    assert sim["a/meter"].unserved_kwh < 1e-9


def test_a_failed_solve_is_announced_and_frees_the_devices(monkeypatch):
    def fail(self):
        raise NoSolution("iteration limit reached")

    sim = controlled({"ev_charger": CAR}, {"predictive": {}}, tariff=NIGHT, start=NOON)
    events = heard(sim, "a/predictive/event")
    sim.run(until="7h")
    monkeypatch.setattr(LinearSolver, "relaxed", fail)
    results = sim.run()
    assert events[0].payload == {"event": "failed", "reason": "iteration limit reached"}
    assert results.summary["predictive"]["failures"] == len(events) and kwh(
        results, "ev_charger", 20, 22
    ) == pytest.approx(10)


def test_a_planner_belongs_to_a_site_and_says_when_it_has_nothing_to_do():
    assert "a site's controllers" in faults_of(site({"load": {}}, controllers={"predictive": {}}))[0]
    assert "the predictive controller has no device to control" in controlled({"load": {}}, {"predictive": {}}).notes
