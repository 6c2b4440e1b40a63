"""A run's first day is like any other."""

import pandas as pd
import pytest

import wattville as wv
from support import command, heard, site

NIGHT = {"import": [{"from": "02:00", "to": "06:00", "price": 0.1}, {"price": 0.3}]}
CAR = {"ev_charger": {"arrival": "18:00", "departure": "07:00", "trip_kwh": 9, "efficiency": 1, "taper_soc": 1}}
LOG = []


@wv.register
class AtNight(wv.Controller):
    kind = "test_at_night"
    reads = ("meter",)
    below = wv.Parameter(0.2)
    turns = wv.Sensor("")

    def step(self):
        self.turns += 1
        self.send("ev_charger", limit_kw=None if self.heard["meter"]["import_price"] < self.below else 0)


@wv.register
class Counting(AtNight):
    kind = "test_counting"

    def start(self):
        self.times = []

    def step(self):
        self.times.append(self.model.now)
        super().step()


@wv.register
class CountingEarly(Counting, warms_up=True):
    kind = "test_counting_early"


@wv.register
class Logging(AtNight):
    kind = "test_logging"

    def step(self):
        LOG.append(self.model.now)
        super().step()


def controlled(devices, controllers, **keys):
    scenario = site(devices, **keys)
    scenario["sites"]["a"]["controllers"] = controllers
    return scenario


def kwh_by_hour(results, column):
    series = results.timeseries.set_index("time")[column]
    return {time.hour: kw for time, kw in series.resample("h").mean().round(9).items() if kw}


def first_and_fourth(scenario):
    runs = ({"start": "2025-01-17", "duration": "1d"}, {"start": "2025-01-14", "duration": "4d"})
    return [wv.run(scenario | run).timeseries.set_index("time").loc["2025-01-17"] for run in runs]


@pytest.mark.slow
def test_smart_charged_cars_peak_on_the_first_day_as_on_the_fourth():
    home = {"count": 40, "devices": {"occupants": {}, "ev_charger": {"power_kw": 11}}}
    first, fourth = first_and_fourth(
        {"tariff": NIGHT, "sites": {"home": home | {"controllers": {"cheapest_hours": {}}}}}
    )
    assert first.net_kw.max() == pytest.approx(fourth.net_kw.max(), rel=0.01)
    assert first.net_kw.max() > 10 * 11


@pytest.mark.parametrize("step", ["20s", "5min", "1h"])
@pytest.mark.parametrize("kind", ["cheapest_hours", "test_at_night", "test_counting_early"])
def test_last_evenings_trip_is_charged_in_the_first_night(kind, step):
    results = wv.run(controlled(CAR, {kind: {}}, tariff=NIGHT, step=step))
    assert kwh_by_hour(results, "ev_charger_kw") == pytest.approx({2: 7.4, 3: 1.6})
    assert results.summary["cost"] == pytest.approx(0.9)
    assert results.summary["notes"] == []


def test_a_controller_acts_on_the_price_of_the_first_instant():
    tariff = {"import": [{"from": "00:00", "to": "06:00", "price": 0.1}, {"price": 0.3}]}
    results = wv.run(controlled(CAR, {"test_at_night": {}}, tariff=tariff))
    assert kwh_by_hour(results, "ev_charger_kw") == pytest.approx({0: 7.4, 1: 1.6})


def test_a_controller_that_keeps_state_starts_with_the_run_and_is_noted():
    sim = wv.Simulation(controlled(CAR, {"test_counting": {}, "test_logging": {}}, step="1h"))
    notes = sim.run().summary["notes"]
    assert len(sim["a/test_counting"].times) == len(LOG) == 24
    assert [note.split()[2] for note in notes if "warms_up=True" in note] == ["test_counting", "test_logging"]


def test_nothing_of_the_warm_up_is_counted_or_heard():
    links = [{"topic": "a/meter/state", "delay": "90min"}]
    sim = wv.Simulation(controlled(CAR | {"load": {"power_kw": 1}}, {"test_at_night": {}}, step="1h", links=links))
    loads, cars = heard(sim, "a/load/state"), heard(sim, "a/ev_charger/state")
    meters = heard(sim, "a/meter/state")
    summary = sim.run().summary
    assert meters[0].time.hour == 1
    assert [m.payload["energy_kwh"] for m in loads] == pytest.approx(list(range(1, 25)))
    assert len(cars) == summary["links"]["sent"] == summary["steps"] == sim.steps == 24
    assert sim["a/test_at_night"].turns == 23  # from 02:00, the first step after the state of 00:00 arrives
    assert sim["community/grid"].energy_kwh == pytest.approx(summary["import_kwh"])


def test_a_schedule_and_an_event_that_began_the_evening_before_are_in_force():
    schedule = {"commands": [{"at": "23:00", "to": "load", "set": {"power_kw": 2, "for": "3h"}}]}
    event = {"periods": [{"from": "22:00", "to": "01:00"}], "commands": {"load": {"level": 0.5}}}
    scenario = controlled({"load": {}}, {"schedule": schedule}) | {"controllers": {"direct_load_control": event}}
    assert kwh_by_hour(wv.run(scenario), "net_kw") == pytest.approx({0: 1, 1: 2, 23: 1})


def test_a_device_that_does_not_warm_up_starts_under_the_commands_in_force():
    @wv.register
    class Pump(wv.Device):
        kind = "test_cold_pump"
        on = wv.Actuator(False)
        hours = wv.Sensor("h")

        def advance(self, ports, hours):
            self.hours += hours
            self.consume(ports, self.on, hours)

    schedule = {"commands": [{"at": "23:00", "to": "test_cold_pump", "set": {"on": True, "for": "2h"}}]}
    sim = wv.Simulation(controlled({"test_cold_pump": {}}, {"schedule": schedule}))
    assert kwh_by_hour(sim.run(), "net_kw") == pytest.approx({0: 1, 23: 1})
    assert sim["a/test_cold_pump"].hours == pytest.approx(24)


def test_rules_that_read_a_total_start_with_the_run():
    rules = {"rules": [{"if": "meter.import_kwh >= 30", "then": "load.level = 0"}]}
    assert wv.run(controlled({"load": {"power_kw": 1}}, {"rules": rules})).summary["import_kwh"] == pytest.approx(24)


@pytest.mark.parametrize("days", [1, 2, 9])
def test_a_file_that_begins_with_the_run_lends_its_first_days(tmp_path, days):
    times = pd.date_range("2025-01-13", periods=24 * days, freq="h", tz="UTC")
    prices = pd.DataFrame({"time": times, "price": [0.1 if 2 <= time.hour < 6 else 0.3 for time in times]})
    prices.loc[0, "price"] = 0.15  # held back over the warm-up, it would charge the car on arrival
    prices.to_csv(tmp_path / "prices.csv", index=False)
    tariff = {"import": {"file": str(tmp_path / "prices.csv")}}
    results = wv.run(controlled(CAR, {"test_at_night": {}}, tariff=tariff, timezone="UTC"))
    assert kwh_by_hour(results, "ev_charger_kw") == pytest.approx({0: 7.4, 2: 1.6})


def test_a_car_that_has_made_no_trip_knows_when_it_will_leave():
    devices = {"building": {}, "heat_pump": {}, "occupants": {}}
    devices["ev_charger"] = {"mode": "self_consumption", "discharge": "home"}
    sim = wv.Simulation({"duration": "7d", "sites": {"home": {"count": 20, "devices": devices}}})
    cars = [agent for agent in sim.agents if agent.kind == "ev_charger"]
    assert all(car.departs_in_h > 0 for car in cars if car.plugged)
    assert sim.run().summary["missing_ev_kwh"] == pytest.approx(0, abs=0.1)


def test_a_battery_starts_at_its_initial_charge_or_as_the_evening_left_it():
    def first_hours_kwh(**keys):
        """It takes 4 kWh until 18:00, and from then on gives 0.5 kW."""
        devices = {"load": {"daily_kw": [0.5] * 17 + [-4] + [0.5] * 6}, "battery": {"round_trip": 1} | keys}
        return -wv.run(site(devices, duration="12h")).summary["energy_kwh"]["battery"]

    assert first_hours_kwh() == pytest.approx(5)
    assert first_hours_kwh(warm_start=True) == pytest.approx(4 - 6 * 0.5)


def test_a_load_that_heats_the_house_does_so_in_the_warm_up():
    devices = {"building": {}, "load": {"power_kw": 3, "indoor_share": 1}, "heat_pump": {}}
    first, fourth = first_and_fourth(site(devices, outdoors={"temperature_c": 0, "sun_w_m2": 0}))
    assert first.heat_pump_kw.sum() == pytest.approx(fourth.heat_pump_kw.sum(), rel=0.05)


def test_the_peak_of_the_warm_up_does_not_raise_a_shavers_limit():
    devices = {"load": {"daily_kw": [6] * 20 + [20] * 4}, "battery": {"capacity_kwh": 100, "round_trip": 1}}
    results = wv.run(controlled(devices, {"peak_shaving": {"limit_kw": 4}}, duration="6h"))
    assert results.summary["peak_import_kw"] == pytest.approx(4)


def test_levelling_knows_the_last_days_mean_from_the_start():
    devices = {"load": {"daily_kw": [1, 3]}, "battery": {"capacity_kwh": 400, "round_trip": 1}}
    first, fourth = first_and_fourth(controlled(devices, {"load_levelling": {}}))
    assert first.net_kw.tolist() == pytest.approx(fourth.net_kw.tolist(), abs=0.1)


def test_a_meter_is_asked_nothing_before_its_bill_begins():
    sim = wv.Simulation(
        controlled(CAR, {"schedule": {"commands": [{"at": "12:00", "to": "meter", "set": {"ask": "price"}}]}})
    )
    answers = heard(sim, "a/meter/event")
    sim.run()
    assert [m.payload["event"] for m in answers] == ["price", "set"]


@pytest.mark.parametrize("actuator", ["import_price", "surcharge"])
def test_a_price_that_a_controller_set_in_the_warm_up_is_billed_from_the_start(actuator):
    schedule = {"commands": [{"at": "20:00", "to": "community/grid", "set": {actuator: 1, "for": "6h"}}]}
    scenario = site({"load": {"power_kw": 1}}, tariff={"import": 0}, controllers={"schedule": schedule})
    assert wv.run(scenario).summary["cost"] == pytest.approx(6)


def test_an_event_at_the_start_wins_over_what_the_warm_up_left():
    events = [command("0s", "ev_charger", limit_kw=3, **{"for": "1h"})]
    results = wv.run(controlled(CAR, {"test_at_night": {}}, tariff=NIGHT, events=events))
    assert kwh_by_hour(results, "ev_charger_kw") == pytest.approx({0: 3, 2: 6})


@pytest.mark.parametrize(("step", "expires"), [("1min", "2min"), ("10s", "20s")])
def test_commands_that_are_renewed_do_not_lapse_in_the_warm_up(step, expires):
    results = wv.run(controlled(CAR, {"test_at_night": {"expires": expires}}, tariff=NIGHT, step=step, duration="4h"))
    assert kwh_by_hour(results, "ev_charger_kw") == pytest.approx({2: 7.4, 3: 1.6})


@pytest.mark.slow
def test_tanks_wait_for_the_first_night_as_for_the_fourth():
    home = {"count": 10, "devices": {"occupants": {}, "water_heater": {}}, "controllers": {"cheapest_hours": {}}}
    first, fourth = first_and_fourth({"tariff": NIGHT, "sites": {"home": home}})
    nights_kwh = [day.between_time("02:00", "05:59").water_heater_kw.sum() / 4 for day in (first, fourth)]
    assert nights_kwh[0] == pytest.approx(nights_kwh[1], rel=0.02) and nights_kwh[0] > 10


@pytest.mark.parametrize("end", ["release", "for"])
def test_a_weekly_command_from_before_the_warm_up_is_in_force(end):
    wednesday = {"at": "04:00", "days": "wed", "to": "load", "set": {"power_kw": 2}}
    monday = {"at": "04:00", "days": "mon", "to": "load", "set": {"power_kw": None}}
    commands = [wednesday, monday] if end == "release" else [wednesday | {"set": {"power_kw": 2, "for": "5d"}}]
    results = wv.run(controlled({"load": {}}, {"schedule": {"commands": commands}}))
    assert kwh_by_hour(results, "net_kw") == pytest.approx(dict.fromkeys(range(4), 2))


@pytest.mark.parametrize("published", ["13:00", "always"])
def test_beyond_a_price_files_end_its_last_day_repeats(tmp_path, published):
    times = pd.date_range("2025-01-13", periods=24, freq="h", tz="UTC")
    prices = pd.DataFrame({"time": times, "price": [0.1 if 2 <= time.hour < 6 else 0.3 for time in times]})
    prices.to_csv(tmp_path / "prices.csv", index=False)
    tariff = {"import": {"file": str(tmp_path / "prices.csv"), "published": published}}
    results = wv.run(controlled(CAR, {"cheapest_hours": {}}, tariff=tariff, timezone="UTC"))
    assert kwh_by_hour(results, "ev_charger_kw") == pytest.approx({2: 7.4, 3: 1.6})


def test_the_scenario_may_say_whether_a_controller_takes_part():
    def first_night(kind, warms_up):
        results = wv.run(controlled(CAR, {kind: {"warms_up": warms_up}}, tariff=NIGHT))
        assert results.summary["notes"] == []
        return kwh_by_hour(results, "ev_charger_kw")

    assert first_night("test_counting", True) == pytest.approx({2: 7.4, 3: 1.6})
    assert first_night("cheapest_hours", False) == {}
