"""A real heat pump, water heater and grid meter, driven by recordings that are written here."""

import pytest

import wattville as wv
from support import command, faults_of, heard, site

FRESH = {"stale": False}


def real(role, *outputs, **keys):
    entry = {"kind": "mqtt", "role": role, "state_topic": role} | keys
    if outputs:
        entry |= {"control": True, "write": {name: {"topic": name} for name in outputs}}
    return entry


def wishes(sim, name="d"):
    messages = heard(sim, f"$real/a/{name}/wanted")
    assert sim.run().summary["balance_error_kwh"] < 1e-9
    return [{key: value for key, value in each.payload.items() if value is not None} for each in messages]


@pytest.mark.parametrize("name", ["heat_pump", "water_heater"])
def test_a_name_alone_leaves_a_plug_a_plug(name):
    assert wv.Simulation(site({name: {"kind": "mqtt", "state_topic": "x"}}))[f"a/{name}"].kind == "mqtt"


@pytest.mark.parametrize(("role", "kind"), [("space_heating", "heat_pump"), ("hot_water", "water_heater")])
def test_the_generic_names_of_roles_serve_too(role, kind):
    assert wv.Simulation(site({"d": real(role)}))["a/d"].kind == kind


@pytest.mark.parametrize(("readings", "heat_kw"), [({}, 2 * 3.0), ({"heat_kw": 5}, 5)])
def test_a_heat_pump_s_power_counts_once_and_its_heat_warms_the_building(replay, frost, readings, heat_kw):
    """At 0 °C, a flow of 33 °C is the rated lift. The twin is a heater that gives the same heat."""
    building = {"initial_temperature_c": 18}
    devices = {"building": building, "d": real("heat_pump", cop=3, flow_c=33)}
    sim = replay(devices, [(0, "d", FRESH | {"power_kw": 2} | readings)], weather=str(frost))
    summary = sim.run().summary
    assert summary["energy_kwh"]["heat_pump"] == summary["import_kwh"] == pytest.approx(8)
    assert sim["a/building"].heat_kwh == pytest.approx(4 * heat_kw) and summary["balance_error_kwh"] < 1e-9
    devices = {"building": building, "heater": {"capacity_kw": heat_kw, "mode": "heat"}}
    twin = wv.Simulation(site(devices, duration="4h", weather=str(frost)))
    twin.run()
    assert sim["a/building"].temperature_c == pytest.approx(twin["a/building"].temperature_c)


def test_a_building_with_a_real_heat_pump_starts_warm(replay, frost):
    sim = replay({"building": {"heating_setpoint_c": 20}, "d": real("heat_pump")}, [], weather=str(frost))
    assert sim["a/building"].temperature_c == pytest.approx(20, abs=1.5)
    assert sim.run().summary["import_kwh"] == 0


@pytest.mark.parametrize("role", ["heat_pump", "water_heater"])
def test_it_needs_no_building_and_stops_in_an_outage_and_in_a_fork(replay, role):
    sim = replay({"d": real(role)}, [(0, "d", FRESH | {"power_kw": 2})], outages=[{"at": "2h", "for": "1h"}])
    sim.run("1h")
    for each in (sim.fork(), sim):
        summary = each.run().summary
        assert summary["energy_kwh"][role] == pytest.approx(6) and summary["balance_error_kwh"] < 1e-9


@pytest.mark.parametrize(
    ("role", "outputs", "fields", "expected"),
    [
        ("heat_pump", ["limit_kw", "on"], {"cap_kw": 1.5}, {"limit_kw": 1.5}),
        ("heat_pump", ["limit_kw"], {"mode": "off"}, {"limit_kw": 0}),
        ("heat_pump", ["limit_kw"], {"level": 0.5}, {"limit_kw": 1.5}),
        ("heat_pump", ["sg_ready", "on"], {"cap_kw": 1.5}, {"sg_ready": "blocked"}),
        ("heat_pump", ["sg_ready"], {"mode": "heat"}, {"sg_ready": "forced"}),
        ("heat_pump", ["on"], {"cap_kw": 4.2}, {}),  # it never draws that much
        ("heat_pump", ["on"], {"level": 0}, {"on": False}),
        ("heat_pump", ["mode", "on"], {"mode": "off"}, {"mode": "off"}),
        ("heat_pump", ["heating_setpoint_c"], {"mode": "off"}, {"heating_setpoint_c": 10}),
        ("water_heater", ["on"], {"cap_kw": 1}, {"on": False}),
        ("water_heater", ["setpoint_c"], {"setpoint_c": 65}, {"setpoint_c": 65}),
        ("water_heater", ["setpoint_c"], {"mode": "off"}, {"setpoint_c": 42}),
        ("water_heater", ["setpoint_c", "on"], {"mode": "heat"}, {"setpoint_c": 60, "on": True}),
    ],
)
def test_a_command_reaches_it_by_what_it_offers_and_is_released(replay, role, outputs, fields, expected):
    rating = {"capacity_kw": 9, "cop": 3, "backup_kw": 0} if role == "heat_pump" else {}
    events = [command("1h", "d", **fields, **{"for": "1h"})]
    assert wishes(replay({"d": real(role, *outputs, **rating)}, [], events=events)) == [expected, {}]


def test_a_heat_pump_that_is_seen_to_pass_its_cap_is_stopped(replay):
    devices, events = {"d": real("heat_pump", "on", capacity_kw=9, cop=3)}, [command("1h", "d", cap_kw=4.2)]
    assert wishes(replay(devices, [(2, "d", FRESH | {"power_kw": 6})], events=events)) == [{}, {"on": False}]


def test_a_mode_that_it_cannot_be_told_is_refused(replay):
    sim = replay({"d": real("heat_pump", "on")}, [], events=[command("1h", "d", mode="cool")])
    assert wishes(sim) == [] and sim.results.summary["refused_commands"] == 1


def test_a_water_heater_is_left_to_heat_under_its_floor(replay):
    readings = [(hour, "d", FRESH | {"temperature_c": c}) for hour, c in [(0, 50), (2, 41), (2.5, 43), (3, 45)]]
    sim = replay({"d": real("water_heater", "on")}, readings, events=[command("1h", "d", mode="off")])
    assert wishes(sim) == [{"on": False}, {}, {"on": False}] and sim["a/d"].state["temperature_c"] == 45


def test_a_water_heater_s_setpoint_is_its_owner_s_until_it_is_commanded(replay):
    readings = [(0, "d", FRESH | {"setpoint_c": 48, "own_setpoint_c": 48})]
    events = [command("1h", "d", setpoint_c=55, **{"for": "1h"})]
    sim = replay({"d": real("water_heater", "setpoint_c")}, readings, events=events)
    assert wishes(sim) == [{"setpoint_c": 55}, {}] and sim["a/d"].setpoint_c == 48


def test_a_device_with_no_reading_of_power_is_named_in_the_notes(replay):
    tank = {"kind": "mqtt", "role": "water_heater", "read": {"temperature_c": {"topic": "t"}}}
    assert "its energy is not counted" in replay({"d": tank}, []).run().summary["notes"][0]


PLUG = {"kind": "mqtt", "state_topic": "plug"}


def test_the_site_s_meter_reads_the_real_one_plus_the_simulated_devices(replay, tmp_path):
    devices = {"grid": real("meter"), "kettle": PLUG, "roof": real("pv"), "store": real("battery")}
    readings = [(0, name, FRESH | {"power_kw": kw}) for name, kw in [("grid", 1), ("roof", -2), ("store", 0.5)]]
    readings += [(1.1, "kettle", FRESH | {"power_kw": 2}), (2, "grid", {"power_kw": -3})]
    sim = replay(devices | {"load": {"power_kw": 0.25}}, readings, tariff={"import": 0.4, "export": 0.1})
    results = sim.run()
    summary = results.summary
    assert (summary["import_kwh"], summary["export_kwh"]) == pytest.approx((2 * 1.25, 2 * 2.75))
    assert summary["cost"] == pytest.approx(2.5 * 0.4 - 5.5 * 0.1) and summary["balance_error_kwh"] < 1e-9
    assert summary["energy_kwh"]["unmetered"] == pytest.approx(-4 + 8 - 2 - 2.9 * 2)
    results.save(tmp_path / "out")
    assert "Unmetered rest" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_simulated_battery_stores_what_the_real_meter_exports(replay):
    devices = {"grid": real("meter"), "kettle": PLUG, "battery": {"initial_soc": 0, "round_trip": 1}}
    readings = [(0, "grid", FRESH | {"power_kw": -1}), (0, "kettle", FRESH | {"power_kw": 2})]
    summary = replay(devices, readings).run().summary
    assert (summary["energy_kwh"]["battery"], summary["export_kwh"]) == pytest.approx((4, 0))


@pytest.mark.parametrize(("energy", "kwh"), [("power", 3 + 2 * 2 + 3), ("counter", 12)])
def test_while_a_meter_is_stale_the_others_count_and_its_counter_makes_up_for_the_gap(replay, energy, kwh):
    readings = [
        (0, "grid", FRESH | {"power_kw": 3, "counter_kwh": 100}),
        (0, "kettle", FRESH | {"power_kw": 2}),
        (1, "grid", {"stale": True, "$cause": "silence"}),
        (3, "grid", FRESH | {"counter_kwh": 109}),
        (3.9, "grid", {"counter_kwh": 112}),
    ]
    summary = replay({"grid": real("meter", energy=energy), "kettle": PLUG}, readings).run().summary
    assert summary["import_kwh"] - summary["export_kwh"] == pytest.approx(kwh)


def test_a_counter_behind_a_meter_is_not_counted_twice(replay):
    readings = [(0, "grid", FRESH | {"power_kw": 1}), *((hour, "k", FRESH | {"counter_kwh": hour}) for hour in (0, 3))]
    summary = replay({"grid": real("meter"), "k": PLUG | {"energy": "counter"}}, readings).run().summary
    assert summary["energy_kwh"] == pytest.approx({"mqtt": 3, "unmetered": 1})


@pytest.mark.parametrize(
    ("devices", "fault"),
    [
        ({"meter": real("meter")}, "Call the real one grid_meter"),
        ({"one": real("meter"), "two": real("meter")}, "only one"),
        ({"grid": real("meter", "on")}, "no command is known"),
        ({"d": real("water_heater", heating="gas")}, "gas is not measured"),
    ],
)
def test_a_wrong_one_is_refused(devices, fault):
    assert fault in faults_of(site(devices))[0]


def counted(hours, kw, resolution_kwh=1e-9):
    return [
        (hour, "d", FRESH | {"power_kw": kw, "counter_kwh": 100 + kw * hour // resolution_kwh * resolution_kwh})
        for hour in hours
    ]


@pytest.mark.parametrize("role", ["plug", "meter"])
@pytest.mark.parametrize(
    ("readings", "most_kw"),
    [
        (counted([each / 4 for each in range(13)], 15), 15),
        (
            counted([each / 60 for each in range(180)], 0.6, 0.1),
            2 * 0.1 * 60 / 9,
        ),  # ticks 9 to 11 minutes apart may overlap
        (counted([(each + 0.5) / 60 for each in (*range(60), *range(105, 181))], 15), 2 * 15),
        (counted([(each + 0.5) / 60 for each in (*range(9), *range(50, 55), *range(75, 181))], 15), 2 * 15),
    ],
    ids=["rare", "coarse", "after a gap", "after two"],
)
def test_a_counter_makes_no_spike_and_loses_nothing(replay, role, readings, most_kw):
    summary = replay({"d": real(role, energy="counter")}, readings, step="1min").run().summary
    assert summary["peak_import_kw"] <= most_kw * (1 + 1e-6)
    assert summary["import_kwh"] == pytest.approx(readings[-1][2]["counter_kwh"] - readings[0][2]["counter_kwh"])
    assert summary["notes"] == []


def test_what_a_counter_gave_too_late_for_the_run_is_noted(replay):
    summary = replay({"d": real("plug", energy="counter")}, counted([0, 3.6], 1), step="1min").run().summary
    assert summary["import_kwh"] == pytest.approx(4 * 0.4)
    assert summary["notes"] == ["2 kWh that the counter of a/d gave late are not in these results"]


def test_a_wild_reading_does_not_end_a_run_with_a_feeder(replay):
    readings = [(hour, "d", FRESH | {"power_kw": kw}) for hour, kw in [(0, 1), (1, 999), (2, 1)]]
    results = replay({"d": real("plug")}, readings, feeder={}).run()
    [note] = results.summary["notes"]
    assert "has no solution in the step to 2025-01-13 01:15" in note and "a, with 999 kW" in note
    assert results.summary["feeder"]["overloaded_h"] == 1 and results.timeseries["min_voltage_pu"].nunique() == 1


def test_off_does_not_raise_a_heat_pump_s_setpoint(replay):
    readings = [(0, "d", FRESH | {"power_kw": 1, "own_heating_setpoint_c": 7})]
    sim = replay({"d": real("heat_pump", "heating_setpoint_c")}, readings, events=[command("1h", "d", mode="off")])
    assert wishes(sim) == [{"heating_setpoint_c": 7}]
