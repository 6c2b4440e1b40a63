import pytest

import wattville as wv
from support import faults_of, heard, site

ROOM = {"building": {"heating_setpoint_c": 20}, "heater": {}, "load": {"power_kw": 2}, "battery": {}}


def ruled(*sets, devices=ROOM, **keys):
    scenario = site(devices, **keys)
    scenario["sites"]["a"]["controllers"] = {f"set{n}": {"kind": "rules", "rules": each} for n, each in enumerate(sets)}
    return scenario


def test_the_campus_rule_fires_for_348_peak_and_261_other_hours():
    """Jung 2021, Table 25, whose hours are labelled by their end and counted from 1."""
    window = "not weekend and 3624 <= hour_of_year + 1 <= 6551 and 12 <= hour + 1 <= 18"
    rules = [{"if": window, "then": "load.power_kw = 1"}, {"else": "load.power_kw = Original"}]
    year = {"start": "2017-01-01", "duration": "365d", "step": "1h", "timezone": "UTC"}
    series = wv.run(ruled(rules, devices={"load": {}}, **year)).timeseries
    peak = series["time"].dt.hour.between(14, 18)
    assert (series["load_kw"][peak].sum(), series["load_kw"][~peak].sum()) == (348, 261)


def test_the_first_true_branch_runs_and_none_leaves_things_as_they_are():
    rules = [
        {"if": "1 <= hour < 2", "then": "load.power_kw = 5"},
        {"elseif": "1 <= hour < 3 or hour == 5", "then": ["load.power_kw = 6", "load.level = 0.5"]},
        {"elseif": "hour == 4", "then": "load.power_kw = Original; load.level = original"},
    ]
    series = wv.run(ruled(rules, devices={"load": {"power_kw": 2}}, step="1h", duration="6h")).timeseries
    assert series["load_kw"].tolist() == pytest.approx([3, 2.5, 3, 3, 2, 3])  # the day before left 6 kW at half


def test_plus_equals_follows_the_schedule_and_never_adds_up():
    building = {"heating_setpoint_c": 20, "schedule": [{"from": "02:00", "to": "04:00", "heating_setpoint_c": 16}]}
    rules = [{"if": "true", "then": "building.heating_setpoint_c += 2; battery.reserve_soc += 0.1"}]
    sim = wv.Simulation(ruled(rules, devices=ROOM | {"building": building}))
    seen = []
    for until in ("1h", "3h", "5h"):
        sim.run(until=until)
        seen.append((sim["a/building"].state["heating_setpoint_c"], sim["a/battery"].state["reserve_soc"]))
    assert seen == [(22, 0.1), (18, 0.1), (22, 0.1)]


def test_community_rules_read_one_site_and_command_a_group():
    scenario = {
        "duration": "3h",
        "step": "1h",
        "tariff": {"import": [{"from": "01:00", "to": "02:00", "price": 0.9}, {"price": 0.1}]},
        "sites": {"home": {"count": 3, "devices": {"load": {"power_kw": 1}}}},
        "controllers": {
            "rules": {
                "rules": [
                    {"if": "grid.import_price > 0.5 and 'home-2'.meter.power_kw > 0", "then": "home.load.level = 0"},
                    {"else": "home.load.level = Original"},
                ]
            }
        },
    }
    assert wv.run(scenario).timeseries["net_kw"].tolist() == [3, 0, 3]


def writes(*actuators):
    """Branches whose conditions can never hold together."""
    return [{"if": "false", "then": [f"{each} = 0" for each in actuators]}]


def test_two_sets_may_not_write_to_one_actuator():
    (fault,) = faults_of(ruled(writes("load.level", "heater.level"), writes("heater.level", "battery.power_kw")))
    assert "controllers.set1: a/heater has its level set by a/set0 too" in fault
    wv.load(ruled(writes("load.level", "heater.level"), writes("battery.power_kw")))


@pytest.mark.parametrize("target", ["a.load.level", "'a-2'.load.level"])
def test_the_conflict_check_sees_through_groups(target):
    scenario = ruled(writes("load.level"), controllers={"rules": {"rules": writes(target)}})
    scenario["sites"]["a"]["count"] = 3
    assert "set by a/set0 too" in faults_of(scenario)[0]


@pytest.mark.parametrize(
    ("test", "action", "said"),
    [
        ("battery.sock > 1", "load.level = 1", "Did you mean 'soc'?"),
        ("batery.soc > 1", "load.level = 1", "there is no device a/batery"),
        ("huor > 1", "load.level = 1", "Did you mean 'hour'?"),
        ("battery.mode == 'idel'", "load.level = 1", "is never 'idel'"),
        ("battery.mode > 1", "load.level = 1", "is a word"),
        ("battery.soc = 1", "load.level = 1", "Compare with =="),
        ("hour > 17:00", "load.level = 1", "decimal hours"),
        ("Original > 1", "load.level = 1", "is not known"),
        ("true", "load.level = 70", "70 is too large"),
        ("true", "battery.mode = idle", "put a word in quotes"),
        ("true", "battery.soc = 1", "no actuator 'soc'"),
        ("true", "load.level == 1", "does not set anything"),
        ("true", "import os", "does not set anything"),
    ],
)
def test_a_bad_rule_is_refused_at_load(test, action, said):
    (fault,) = faults_of(ruled([{"if": test, "then": action}]))
    assert said in fault
    assert "set0.rules.0." in fault


def test_a_fault_names_its_line(tmp_path):
    lines = ["sites:", " a:", "  devices: {load: {}}", "  controllers:", "   rules:", "    rules:"]
    lines += ["    - if: hour > 3", "      then: load.levle = 1"]
    (tmp_path / "s.yaml").write_text("\n".join(lines))
    assert "s.yaml:8:" in faults_of(tmp_path / "s.yaml")[0]


def test_a_rule_without_a_value_is_reported_and_the_run_goes_on():
    sim = wv.Simulation(ruled([{"if": "true", "then": "load.power_kw = 1 / (hour - 1)^2"}], step="1h", duration="3h"))
    errors = heard(sim, "a/set0/error")
    results = sim.run()
    assert len(errors) == 1
    assert "were skipped" in results.summary["notes"][0]
    assert results.timeseries["load_kw"].tolist() == [1, 1, 1]


def test_a_site_that_did_not_draw_the_device_has_no_rules():
    rules = [{"if": "battery.soc >= 0", "then": "load.level = 0"}]
    scenario = ruled(rules, devices={"load": {"power_kw": 1}, "battery": {"share": 0.5, "mode": "idle"}})
    scenario["sites"]["a"]["count"] = 20
    results = wv.run(scenario)
    assert results.timeseries["load_kw"].iloc[-1] == 20 - results.summary["devices"]["battery"]


def test_rules_wake_for_a_period_that_is_months_away():
    periods = [{"months": "mar", "from": "01:00", "to": "04:00"}]
    rules = {"rules": [{"if": "true", "then": "load.level = 0"}], "periods": periods}
    home = {"count": 2, "devices": {"load": {"power_kw": 1}}, "controllers": {"rules": rules}}
    scenario = {"start": "2025-01-13", "duration": "80d", "step": "1h", "sites": {"home": home}}
    # Three hours on each day of March, but for the one that the clocks skip.
    assert wv.run(scenario).sites["import_kwh"].tolist() == [80 * 24 - 1 - (31 * 3 - 1)] * 2
