"""Caps, a meter's limits and the hybrid inverter. Expected values are worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import command, faults_of, heard, site, write_epw

LOSSLESS = {"capacity_kwh": 10, "power_kw": 5, "round_trip": 1}
CAR = {"power_kw": 11, "efficiency": 1, "taper_soc": 1, "initial_soc": 0, "arrival": "00:00", "departure": "00:00"}
COLD_TANK = {"mode": "heat", "initial_temperature_c": 10, "volume_l": 2000}
HOME = {"occupants": {}, "building": {"year_built": 1960}, "heat_pump": {}, "water_heater": {}, "ev_charger": {}}


@pytest.fixture(scope="module")
def frost(tmp_path_factory):
    return write_epw(tmp_path_factory.mktemp("weather") / "frost.epw", -8.0)


@pytest.fixture(scope="module")
def sun(tmp_path_factory):
    """An array that makes a steady 1 kW for each unit of its `scale`."""
    path = tmp_path_factory.mktemp("pv") / "steady.csv"
    times = pd.date_range("2025-01-09", "2025-01-15", freq="h")
    pd.DataFrame({"time": times, "power_kw": 1.0}).to_csv(path, index=False)
    return {"file": str(path)}


def run(devices, **keys):
    """The agents of site `a` at the end, and the results, which must balance."""
    sim = wv.Simulation(site(devices, **{"duration": "1h"} | keys))
    results = sim.run()
    assert results.summary["balance_error_kwh"] < 1e-9
    return {name: sim.directory[f"a/{name}"] for name in ("meter", *devices)}, results


def powers(scenario, device):
    sim = wv.Simulation(scenario)
    states = heard(sim, f"a/{device}/state")
    assert sim.run().summary["balance_error_kwh"] < 1e-9
    now_kw, energy_kwh = (np.array([each.payload[name] for each in states]) for name in ("power_kw", "energy_kwh"))
    return sim, now_kw, np.diff(energy_kwh, prepend=0) * 60


@pytest.mark.parametrize(
    ("plant", "thermostat"),
    [("heat_pump", "on_off"), ("heat_pump", "proportional"), ("ground_heat_pump", "on_off"), ("heater", "on_off")],
)
def test_cold_occupants_lift_a_level_but_not_a_cap(frost, plant, thermostat):
    devices = {"occupants": {}, "building": {"year_built": 1960, "thermostat": thermostat}, plant: {}}
    found = {}
    for name, value in {"level": 0.2, "cap_kw": 1.5}.items():
        dim = command("1h", plant, **{name: value, "for": "20h"})
        sim, now_kw, mean_kw = powers(site(devices, step="1min", weather=frost, events=[dim]), plant)
        assert sim.directory["a/occupants"].overrides > 0
        found[name] = max(now_kw[60:1260].max(), mean_kw[60:1260].max())
    assert found["level"] > 3
    assert found["cap_kw"] == pytest.approx(1.5, abs=1e-9)
    assert now_kw[1260:].max() > 3  # the command has run out


def test_the_backup_heater_gets_what_the_compressor_leaves(frost):
    pump = {"capacity_kw": 4, "backup_kw": 6, "cap_kw": 3.45}
    found, _ = run({"building": {"year_built": 1900}, "heat_pump": pump}, weather=frost)
    compressor_kw = 4 * 0.7 / found["heat_pump"].cop  # 15 K of frost take 30 % of its capacity
    assert found["heat_pump"].energy_kwh == pytest.approx(3.45)
    assert found["heat_pump"].backup_kwh == pytest.approx(3.45 - compressor_kw)


@pytest.mark.parametrize("kind", ["heat_pump", "air_conditioner"])
def test_a_cap_holds_while_cooling(tmp_path, kind):
    devices = {"building": {}, kind: {"cap_kw": 0.4, "standby_w": 50, "duct_loss": 0.1}}
    _, now_kw, mean_kw = powers(site(devices, step="1min", weather=write_epw(tmp_path / "hot.epw", 38.0)), kind)
    assert (now_kw.max(), mean_kw.max()) == pytest.approx((0.4, 0.4), abs=1e-9)


@pytest.mark.parametrize(
    ("kind", "keys", "free_kw"),
    [
        ("water_heater", COLD_TANK, 3),  # under its safety floor
        ("ev_charger", CAR, 11),
        ("battery", LOSSLESS | {"mode": "manual"}, 5),
        ("ev_station", {"chargers": 2, "schedule": 1}, 14.4),
    ],
)
def test_a_timed_cap_acts_between_steps(kind, keys, free_kw):
    events = [command("7min", kind, cap_kw=2, **{"for": "30min"})]
    events += [command("0h", kind, power_kw=5)] * (kind == "battery")
    found, _ = run({kind: keys}, events=events)
    assert found[kind].energy_kwh == pytest.approx((free_kw + 2) / 2)


@pytest.mark.parametrize("step", ["1min", "1h"])
def test_an_export_limit_holds_within_the_step(sun, step):
    devices = {"pv": sun | {"scale": 5}, "load": {"power_kw": 4}, "meter": {"export_limit_kw": 1.5}}
    found, results = run(devices, step=step, events=[command("20min", "load", power_kw=0)])
    assert found["meter"].export_kwh == pytest.approx(1 / 3 + 1.5 * 2 / 3)
    assert found["pv"].curtailed_kwh == pytest.approx(3.5 * 2 / 3)
    assert (found["meter"].power_kw, results.summary["over_limit_kwh"]) == pytest.approx((-1.5, 0))


@pytest.mark.parametrize(
    ("battery", "stored_kwh", "export_kwh"),
    [
        ({"initial_soc": 0}, 5, 1.5),  # its rating, and then 1.5 kW are exported
        ({"initial_soc": 0.8}, 2, 1.5),
        ({"initial_soc": 0, "mode": "manual", "power_kw": 10}, 6.5, 1.5),  # only what would be lost
        ({"initial_soc": 0, "power_kw": 10}, 8, 0),
        ({"initial_soc": 0, "mode": "idle"}, 0, 1.5),
    ],
)
def test_pv_is_curtailed_after_the_battery_has_taken_what_it_can(sun, battery, stored_kwh, export_kwh):
    found, _ = run({"pv": sun | {"scale": 8}, "battery": LOSSLESS | battery, "meter": {"export_limit_kw": 1.5}})
    assert (found["battery"].energy_kwh, found["meter"].export_kwh) == pytest.approx((stored_kwh, export_kwh))
    assert found["pv"].curtailed_kwh == pytest.approx(8 - stored_kwh - export_kwh)


@pytest.mark.parametrize(
    ("limit_kw", "battery_kw", "car_kw", "tank_kw", "heater_kw", "over_kw"),
    [
        (30, 2, 11, 3, 4, 0),
        (22, 1, 11, 3, 4, 0),
        (15, 0, 5, 3, 4, 0),
        (8, 0, 0, 1, 4, 0),
        (6, -1, 0, 0, 4, 0),
        (3, -2, 0, 0, 2, 0),
        (0.5, -2, 0, 0, 0, 0.5),
    ],
)
def test_loads_give_way_in_the_stated_order(limit_kw, battery_kw, car_kw, tank_kw, heater_kw, over_kw):
    devices = {
        "ev_charger": CAR,
        "water_heater": COLD_TANK,
        "building": {},
        "heater": {"capacity_kw": 4, "mode": "heat"},
        "load": {"power_kw": 3},
        "battery": LOSSLESS | {"power_kw": 2, "mode": "manual"},
        "meter": {"import_limit_kw": limit_kw},
    }
    found, results = run(devices, events=[command("0h", "battery", power_kw=2)])
    for name, kw in {"battery": battery_kw, "ev_charger": car_kw, "water_heater": tank_kw, "heater": heater_kw}.items():
        assert (found[name].energy_kwh, found[name].power_kw) == pytest.approx((kw, kw), abs=1e-9), name
    assert results.sites["over_limit_kwh"].item() == pytest.approx(over_kw)
    assert any("over_limit_kwh" in note for note in results.summary["notes"]) == (over_kw > 0)


def test_a_car_feeds_the_grid_no_more_than_the_limit_allows():
    car = CAR | {"initial_soc": 1, "discharge": "grid", "mode": "manual"}
    devices = {"ev_charger": car, "load": {"power_kw": 1}, "meter": {"export_limit_kw": 3}}
    found, _ = run(devices, events=[command("0h", "ev_charger", power_kw=-11)])
    assert found["ev_charger"].energy_kwh == pytest.approx(-4)


def test_a_timed_limit_gives_way_to_the_meters_own():
    event = command("7min", "meter", import_limit_kw=2, **{"for": "30min"})
    found, _ = run({"ev_charger": CAR, "meter": {"import_limit_kw": 6}}, events=[event])
    assert found["meter"].import_kwh == pytest.approx(4)


def test_a_users_tank_gives_way_by_its_role():
    @wv.register
    class Urn(wv.Device, roles="hot_water"):
        kind = "limited_urn"
        temperature_c, unmet_kwh = wv.Sensor("°C"), wv.Sensor("kWh")
        setpoint_c, level = wv.Actuator(60.0), wv.Actuator(1.0)
        mode = wv.Actuator("auto", choices=("auto", "off", "heat"))
        rated_kw, volume_l, deadband_k = wv.Parameter(4.0, name="power_kw"), wv.Parameter(9.0), wv.Parameter(1.0)

        def advance(self, ports, hours):
            self.consume(ports, self.rated_kw * self.level, hours)

    found, _ = run({"limited_urn": {}, "load": {"power_kw": 2}, "meter": {"import_limit_kw": 3}})
    assert (found["limited_urn"].energy_kwh, found["limited_urn"].level) == pytest.approx((1, 1))


def drawn_home(seed):
    rng = np.random.default_rng(seed)
    battery = {"capacity_kwh": rng.uniform(1, 10), "power_kw": rng.uniform(1, 5)}
    thermostat = ("on_off", "proportional", "modulating")[seed % 3]
    devices = HOME | {"building": {"year_built": 1960, "thermostat": thermostat}, "pv": {"kwp": 12}, "battery": battery}
    devices |= {"heater": {"capacity_kw": 2}} if seed % 2 else {}
    events = [
        command(f"{rng.integers(2800)}min", "battery", mode="manual", power_kw=rng.uniform(-5, 5), **{"for": "3h"})
        for _ in range(4)
    ]
    return devices, {"seed": seed, "start": f"2025-0{1 + seed % 4}-10", "duration": "2d", "events": events}


@pytest.mark.parametrize("seed", range(3))
def test_a_home_passes_its_limits_only_with_its_appliances(seed):
    devices, keys = drawn_home(seed)
    sim = wv.Simulation(site(devices | {"meter": {"import_limit_kw": 5, "export_limit_kw": 1.5}}, step="1min", **keys))
    meters, people = heard(sim, "a/meter/state"), heard(sim, "a/occupants/state")
    assert sim.run().summary["balance_error_kwh"] < 1e-9
    meter, household = (pd.DataFrame([dict(each.payload) for each in states]) for states in (meters, people))
    own_kw = {"power_kw": household["power_kw"], "mean_power_kw": np.diff(household["energy_kwh"], prepend=0) * 60}
    calm = household["power_kw"].rolling(3, center=True, min_periods=1).max() < 5
    for name, kw in own_kw.items():
        assert meter[name].min() >= -1.5 - 1e-6
        assert (meter[name] <= np.maximum(5, kw) + 1e-6)[calm].all()
    assert (meter["power_kw"] > 4.999).any()
    assert meter["over_limit_kwh"].iloc[-1] >= (meter["mean_power_kw"] - 5).clip(lower=0).sum() / 60 - 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_or_cap_that_never_binds_changes_no_bit(seed):
    devices, keys = drawn_home(seed)
    loose = {name: devices[name] | {"cap_kw": 25} for name in ("heat_pump", "water_heater", "ev_charger", "battery")}
    loose["meter"] = {"import_limit_kw": 40, "export_limit_kw": 18}
    free, limited = (wv.run(site(each, **keys)) for each in (devices, devices | loose))
    pd.testing.assert_frame_equal(free.timeseries, limited.timeseries, check_exact=True)


def test_energy_under_limits_does_not_depend_on_the_step():
    devices = HOME | {"pv": {"kwp": 12}, "meter": {"import_limit_kw": 5, "export_limit_kw": 1.5}}
    fine, coarse = (run(devices, start="2025-03-10", duration="2d", step=step)[0] for step in ("5min", "1h"))
    for name in ("pv", "heat_pump", "water_heater", "ev_charger"):
        assert coarse[name].energy_kwh == pytest.approx(fine[name].energy_kwh, rel=2e-3)


def test_limits_hold_beside_an_outage_and_after_one():
    limited = {"ev_charger": CAR, "battery": LOSSLESS | {"mode": "idle"}, "meter": {"import_limit_kw": 4}}
    limited["meter"] |= {"essential": []}
    sites = {"a": {"devices": limited}, "b": {"devices": limited}}
    results = wv.run({"duration": "2h", "sites": sites, "outages": [{"at": "20min", "for": "1h", "sites": "a"}]})
    assert results.sites["import_kwh"].tolist() == pytest.approx([4, 8])


@pytest.mark.parametrize(
    ("sun_kw", "load_kw", "soc", "battery_kw", "meter_kw"),
    [
        (7, 6, 0.5, 2, 1),  # what the inverter cannot pass charges the battery, while the site imports
        (7, 0, 1.0, 0, -5),
        (3, 7, 0.5, -2, 2),  # the battery gets only the rest of the inverter
        (3, 4, 0.5, -1, 0),
    ],
)
def test_pv_and_battery_share_a_hybrid_inverter(sun, sun_kw, load_kw, soc, battery_kw, meter_kw):
    pv, battery = sun | {"scale": sun_kw, "hybrid_kw": 5}, LOSSLESS | {"initial_soc": soc}
    found, _ = run({"pv": pv, "battery": battery, "load": {"power_kw": load_kw}})
    for name, kw in {"battery": battery_kw, "meter": meter_kw}.items():
        assert (found[name].energy_kwh, found[name].power_kw) == pytest.approx((kw, kw), abs=1e-9)


def test_a_car_cannot_count_on_more_than_the_hybrid_inverter_passes(sun):
    devices = {"pv": sun | {"scale": 4, "hybrid_kw": 5}, "battery": LOSSLESS, "ev_charger": CAR}
    found, _ = run(devices | {"meter": {"import_limit_kw": 2}})
    assert (found["ev_charger"].energy_kwh, found["meter"].import_kwh) == pytest.approx((7, 2))


@pytest.mark.parametrize(("load_kw", "supply"), [(4, "island"), (6, "dark")])
def test_an_island_trips_above_its_hybrid_inverter(sun, load_kw, supply):
    battery = LOSSLESS | {"cap_kw": 0.5}  # which an island ignores
    devices = {"pv": sun | {"scale": 3, "hybrid_kw": 5}, "battery": battery, "load": {"power_kw": load_kw}}
    found, _ = run(devices, duration="32min", step="1min", outages=[{"at": "10min", "for": "2h"}])
    assert found["meter"].supply == supply


def test_keys_that_cannot_act_are_refused():
    two = {"pv": {"hybrid_kw": 5}, "west": {"kind": "pv", "hybrid_kw": 6}}
    assert "one hybrid inverter" in faults_of(site(two))[0]
    assert "no effect beside hybrid_kw" in faults_of(site({"pv": {"hybrid_kw": 5, "dc_ac_ratio": 1.3}}))[0]
    assert "no effect with heating: gas" in faults_of(site({"water_heater": {"heating": "gas", "cap_kw": 1}}))[0]
