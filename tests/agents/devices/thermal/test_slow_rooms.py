"""Furniture, emitters that lag, the proportional thermostat and its recovery ramp, at 0 °C and in darkness."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import wattville as wv
from support import command, faults_of, site, write_epw

# 100 m² without windows, which loses 50 W/K with its air and 60 W/K through a floor that sees no sky.
BOX = {f"{part}_{side}_m2": 0 for part in ("wall", "window") for side in ("north", "east", "south", "west")} | {
    "floor_area_m2": 100,
    "air_changes_per_h": 0.6,
    "roof_m2": 0,
    "ground_m2": 100,
    "ground_u": 0.6,
    "ground_factor": 1,
    "gains_w_m2": 0,
}
LOSS_KW_K = (50 + 1 / (1 / 60 + 1 / (3.45 * 450))) / 1000
PROPORTIONAL = BOX | {"thermostat": "proportional", "deadband_k": 2}
SLOW = {"thermostat": "proportional", "emitter_lag_h": 0.5, "recovery_k_per_h": 1, "furniture_kg_m2": 40}


def run(weather, building, plant=None, **keys):
    devices = {"building": building} | (plant or {"heater": {"capacity_kw": 8}})
    results = wv.run(site(devices, weather=weather, **keys))
    return results.recorded.rename(columns=lambda name: name.removeprefix("a/").removeprefix("building/"))


@settings(max_examples=15)
@given(st.floats(0.01, 10), st.floats(0, 100), st.floats(1, 100))
def test_emitters_and_furniture_follow_their_differential_equations(frost, lag_h, furniture, air):
    building = BOX | {"emitter_lag_h": lag_h, "furniture_kg_m2": furniture, "air_kj_m2k": air}
    events = [command("0s", "heater", mode="heat"), command("47min", "heater", mode="off")]
    ours = run(frost, building | {"initial_temperature_c": 15}, events=events, duration="2h", step="1h")

    boards_m2 = 2 * 100 * furniture / 640 / 0.02
    h_is, h_ms = 3.45 * (450 + boards_m2), 9.1 * (250 + boards_m2)
    inner, outer = 1 / (1 / h_is + 1 / h_ms), 1 / (1 / 60 - 1 / h_ms)
    balances = [[-50 - inner, inner, 1, 0], [inner, -inner - outer, 0, 0], [0, 0, -1, 1], [0, 0, 0, 0]]
    rates = np.array(balances) / [[air * 1e5], [(165 + 1.2 * furniture) * 1e5], [lag_h * 3600], [1]]
    state = expm(rates * 47 * 60) @ [15, 15, 0, 8000]  # air, mass, emitted and supplied heat
    assert ours.temperature_c.iloc[-1] == pytest.approx((expm(rates * 73 * 60) @ [*state[:3], 0])[0], abs=1e-6)


@pytest.mark.parametrize(("capacity_kw", "more"), [(3, {}), (8, {"emitter_lag_h": 3}), (1000, {"air_kj_m2k": 3})])
def test_it_settles_where_its_line_crosses_the_buildings(frost, capacity_kw, more):
    """capacity × (0.5 + (20 − T) / 2) = loss × T, however large the plant or slow the floor."""
    end = run(frost, PROPORTIONAL | more, {"heater": {"capacity_kw": capacity_kw}}, duration="4d", step="1h").iloc[-1]
    air_c = capacity_kw * 10.5 / (LOSS_KW_K + capacity_kw / 2)
    assert (end.temperature_c, end["heater/power_kw"]) == pytest.approx((air_c, LOSS_KW_K * air_c), abs=2e-3)
    assert end.plant_starts == 0


def test_it_cools_in_proportion_too(tmp_path):
    plant = {"air_conditioner": {"cooling_kw": 2}}
    end = run(write_epw(tmp_path / "hot.epw", 35), PROPORTIONAL, plant, duration="4d", step="1h").iloc[-1]
    assert end.temperature_c == pytest.approx((25 + 35 * LOSS_KW_K) / (1 + LOSS_KW_K), abs=2e-3)


def test_a_pump_that_cannot_run_so_low_cycles_between_two_levels(frost):
    """It starts where the line asks for 0.5 of 10 kW, at 20 °C, and stops where it asks for nothing, at 21 °C."""
    pump = {"heat_pump": {"capacity_kw": 10 / 0.86, "min_modulation": 0.5, "backup_kw": 0}}
    table = run(frost, PROPORTIONAL | {"air_kj_m2k": 100}, pump, duration="2d", step="5min")
    assert (table.temperature_c.min(), table.temperature_c.max()) == pytest.approx((20, 21), abs=0.1)
    heat_kw = table["heat_pump/heat_kw"]
    assert heat_kw[heat_kw > 0].median() == pytest.approx(5) == heat_kw[heat_kw > 0].min()
    assert table.plant_starts.iloc[-1] - table.plant_starts[0] == ((heat_kw > 0).astype(int).diff() > 0).sum() > 5


def test_an_on_off_thermostat_overshoots_with_slow_emitters(frost):
    swings_k = [np.ptp(run(frost, BOX | {"emitter_lag_h": h}, step="5min").temperature_c) for h in (0, 1)]
    assert swings_k[0] <= 1 < swings_k[1]
    assert set(run(frost, BOX | {"emitter_lag_h": 1})["heater/heat_kw"]) == {0, 8}


def test_recovery_is_ramped_from_where_the_room_is_and_a_command_is_not(frost):
    building, heater = PROPORTIONAL | {"deadband_k": 0.05, "recovery_k_per_h": 0.5}, {"heater": {"capacity_kw": 100}}
    events = [
        command("0s", "building", heating_offset_k=-10, **{"for": "6h"}),
        command("20h", "building", heating_offset_k=2),
    ]
    air_c = run(frost, building, heater, events=events, step="1h").temperature_c.to_numpy()
    assert 12 < air_c[5] < 18
    assert air_c[6:10] - air_c[5] == pytest.approx([0.5, 1, 1.5, 2], abs=0.05)
    assert air_c[19:21] == pytest.approx([20, 22], abs=0.05)


def test_a_ramp_spares_the_backup_heater(frost):
    events = [command("0s", "building", heating_offset_k=-5, **{"for": "6h"})]
    pump = {"heat_pump": {"capacity_kw": 6, "backup_kw": 5}}
    sudden, ramped = (
        run(frost, PROPORTIONAL | {"deadband_k": 1} | more, pump, events=events)["heat_pump/backup_kwh"].iloc[-1]
        for more in ({}, {"recovery_k_per_h": 0.5})
    )
    assert sudden > 0.1 and ramped == 0


def test_the_second_stage_takes_over_while_the_first_is_off(frost):
    plant = {"heat_pump": {"mode": "off"}, "boiler": {"capacity_kw": 2 * 20 * LOSS_KW_K}}
    assert run(frost, PROPORTIONAL, plant, duration="3d").temperature_c.iloc[-1] == pytest.approx(20, abs=2e-3)


@pytest.mark.parametrize("thermostat", ["proportional", "on_off"])
def test_energy_does_not_depend_on_the_step(thermostat):
    devices = {"building": SLOW | {"thermostat": thermostat, "setback_k": 3}, "occupants": {}, "heat_pump": {}}
    events = [
        command("433min", "heat_pump", level=0.4, **{"for": "71min"}),
        command("1021min", "building", heating_offset_k=-3, **{"for": "2h"}),
    ]
    keys = {"events": events, "outages": [{"at": "721min", "for": "1h"}]}
    runs = [wv.run(site(devices, step=step, **keys)).summary for step in ("1h", "4min", "1min")]
    assert [each["energy_kwh"]["heat_pump"] for each in runs] == pytest.approx([runs[0]["energy_kwh"]["heat_pump"]] * 3)


def test_a_command_acts_between_two_samples(frost):
    events = [command("62min", "building", heating_offset_k=-5)]
    heat_kw = run(frost, PROPORTIONAL, events=events, duration="2h", step="1min")["heater/heat_kw"]
    assert heat_kw[61] > 2 and heat_kw[62] == 0


@pytest.mark.parametrize("key", ["emitter_lag_h", "recovery_k_per_h"])
def test_an_ideal_thermostat_is_neither_slow_nor_ramped(key):
    assert "Use proportional" in faults_of(site({"building": {"thermostat": "modulating", key: 1}}))[0]
    drawn = wv.run(site({"building": {"thermostat": {"choice": ["modulating"]}, key: 1}}, duration="1h"))
    assert any(key in note for note in drawn.summary["notes"])


STUFFY = BOX | {"gains_w_m2": 50, "airing_per_h": 3}  # 5 kW, which would hold it at 46 °C


def test_open_windows_hold_a_room_a_kelvin_under_its_cooling_setpoint(frost):
    ours = run(frost, STUFFY, duration="3d")
    assert ours["temperature_c"].iloc[-1] == pytest.approx(25, abs=0.05) and ours["heat_kwh"].sum() == 0


def test_windows_that_are_wide_open_add_their_air_changes(frost):
    """0.6 air changes are 50 W/K."""
    ours = run(frost, STUFFY | {"airing_per_h": 0.6}, duration="20d", step="1h")
    shut = run(frost, STUFFY | {"airing_per_h": 0, "air_changes_per_h": 1.2}, duration="20d", step="1h")
    assert ours["temperature_c"].iloc[-1] == pytest.approx(shut["temperature_c"].iloc[-1], abs=0.01)
    assert ours["temperature_c"].iloc[-1] == pytest.approx(5 / (LOSS_KW_K + 0.05), rel=0.03)


def test_windows_that_outdoor_air_opens_are_not_opened_twice(frost):
    vents = {"outdoor_air": {"opening_m2": 0.01}}
    both, one = (run(frost, STUFFY | {"airing_per_h": each}, vents, duration="2d", step="1h") for each in (3, 0))
    assert both["temperature_c"].equals(one["temperature_c"]) and one["temperature_c"].iloc[-1] > 27


def test_windows_stay_shut_while_the_plant_can_cool_and_open_in_an_outage(frost):
    plant, keys = {"heat_pump": {"capacity_kw": 8}}, {"duration": "2d", "outages": [{"at": "1d", "for": "1d"}]}
    aired, shut = (run(frost, STUFFY | {"airing_per_h": each}, plant, **keys) for each in (3, 0))
    assert aired["cold_kwh"].sum() == shut["cold_kwh"].sum() > 0
    assert aired["temperature_c"].iloc[-1] < 25.2 and shut["temperature_c"].iloc[-1] > 30


def test_airing_does_not_depend_on_the_step():
    devices = {"building": {"type": "flat", "retrofit": "deep", "airing_per_h": 3}, "occupants": {}}
    runs = [wv.run(site(devices, start="2025-05-12", duration="3d", step=step)) for step in ("5min", "1h")]
    fine, coarse = (each.series("a/building/temperature_c").to_numpy() for each in runs)
    assert fine[11::12] == pytest.approx(coarse, abs=1e-6) and 24 < coarse.max() < 28
