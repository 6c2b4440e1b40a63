"""A subclass that changes only its `kind` is treated as its parent is, in every respect."""

import json
from copy import deepcopy

import pandas as pd
import pytest

import wattville as wv
from wattville.agents.core.roles import broken_promises
from wattville.agents.registry import BUNDLED, find_kind

DEVICES = [name for name in BUNDLED if not issubclass(find_kind(name), wv.Controller)]
NETWORK = {"step": "1h", "inputs": ["before_kw"], "hidden": [[0]], "hidden_bias": [0], "output": [0]}
HOME = {
    "building": {"year_built": 2005},
    "occupants": {"tolerance_k": 1, "willingness": 0.5, "imitation": 0.5},
    "heat_pump": {},
    "water_heater": {},
    "ev_charger": {},
    "pv": {"surface": "roof", "surface_share": 0.5},
    "battery": {"power_kw": 2},
    "load": {"daily_kw": [0.2, 0.5, 1.5]},
}
OFFICE = {
    "building": {"type": "office", "setback_k": 2},
    "workplace": {},
    "outdoor_air": {},
    "shading": {"overhang_south_deg": 30},
    "water_heater": {},
    "tank_coil": {},
    "district_heating": {},
    "district_cooling": {},
    "ground_heat_pump": {"capacity_kw": 10},
    "refrigeration": {},
    "ev_station": {},
}
SAMPLES = {
    "home": {
        "devices": HOME,
        "keys": {
            "watches": {"charge": {"value": "b/battery/soc", "every": "7min"}},
            "feeder": {},
            "outages": [{"at": "10h", "for": "2h"}],
            "primary_energy": {"gas": 1},
        },
    },
    "cottage": {
        "devices": {
            "building": {},
            "occupants": {},
            "heater": {"capacity_kw": 3},
            "boiler": {"capacity_kw": 3},
            "air_conditioner": {},
            "ground_heat_pump": {"capacity_kw": 3},
            "water_heater": {},
            "solar_collector": {},
            "wind_turbine": {"power_kw": 5},
            "power_plant": {"power_kw": 1},
            "dc_battery": {},
            "pv_panel": {"interval_s": 60},
            "tap": {"daily_l": [10, 30]},
            "washing_machine": {},
            "learned": {"role": "pv", "network": NETWORK | {"output_bias": 1, "highest_kw": 2}},
        },
        "keys": {"primary_energy": {"gas": 1}},
    },
    "district": {
        "devices": OFFICE | {name: {} for name in ("district_boiler", "chiller", "ground_loop", "community_battery")},
        "more": {"chp": {"capacity_kw": 10}, "thermal_store": {}},
        "links": [
            ("district_boiler", "district_heating", "hot_water"),
            ("chp", "thermal_store", "hot_water"),
            ("chp", "district_heating", "hot_water"),
            ("thermal_store", "district_heating", "hot_water"),
            ("chiller", "district_cooling", "chilled_water"),
            ("refrigeration", "tank_coil", "domestic_hot_water"),
            ("ground_loop", "ground_heat_pump", "loop_water"),
            ("chp", "community_battery", "electricity"),
        ],
        "keys": {"district_modes": {}},
    },
    "rooms": {
        "devices": {
            "room": {},
            "held_room": {},
            "wall": {"between": ["room", "outdoors"], "u_value": 1.5, "area_m2": 60},
            "door": {"between": ["room", "held_room"], "u_value": 2},
            "window": {"between": ["room", "outdoors"]},
            "ventilation": {"room": "room"},
            "radiator": {"room": "room", "rated_kw": 0.3},
            "room_heater": {"room": "room", "power_kw": 0.3},
            "ac_source": {},
            "dc_source": {},
            "repeater": {},
            "switch": {"fed_by": "ac_source", "line": "repeater", "address": 1},
            "relay": {"fed_by": "switch", "coil": "dc_source"},
            "wire": {"fed_by": "relay"},
            "appliance": {"power_w": 200, "mode": "on", "fed_by": "wire", "room": "room"},
        },
        "keys": {"primary_energy": {"gas": 1}},
    },
}
EVENING = {"periods": [{"from": "16:00", "to": "20:00"}]}
# Each with its settings, and for some samples the kinds that it reads or commands there.
CONTROLLERS = {
    "price_setpoint": ({}, {"home": "building"}),
    "deferred_appliances": ({"above_price": 0}, {"home": "occupants"}),
    "dim_and_throttle": (
        EVENING | {"float_k": 1, "throttle": 0.2},
        {"home": "occupants heat_pump building", "district": "workplace ground_heat_pump district_cooling"},
    ),
    "comfort_cost": ({"below_c": 25}, {"home": "building occupants", "district": "workplace"}),
    "solar_surplus": ({}, {"home": "pv ev_charger water_heater battery", "cottage": "wind_turbine power_plant"}),
    "curtailing": ({"below_price": 1}, {"home": "pv battery", "cottage": "wind_turbine power_plant"}),
    "peak_shaving": ({"limit_kw": 2}, {"home": "battery"}),
    "load_levelling": ({}, {"home": "battery water_heater", "cottage": "dc_battery"}),
    "priority_shedding": (
        {"supply_kw": 1},
        {"home": " ".join(HOME), "cottage": "heater ground_heat_pump wind_turbine power_plant"},
    ),
    "volt_watt": ({"start_pu": 0.9, "end_pu": 1.0}, {"home": "pv", "cottage": "wind_turbine power_plant"}),
    "cheapest_hours": ({}, {"home": "ev_charger water_heater"}),
    "arbitrage": ({}, {"home": " ".join(HOME)}),
    "preheat": ({}, {"home": "building heat_pump", "cottage": "heater ground_heat_pump"}),
    "predictive": ({}, {"home": " ".join(HOME), "cottage": "heater ground_heat_pump"}),
    "direct_load_control": (
        EVENING | {"commands": {"building": {"heating_offset_k": -3}, "hot_water": {"mode": "off"}}},
        {"home": "building water_heater occupants heat_pump ev_charger", "cottage": "boiler ground_heat_pump"},
    ),
    "dimming": ({"max_loading": 0.01}, {"home": "heat_pump ev_charger battery"}),
    "envelopes": ({"max_loading": 0.01}, {"home": "heat_pump water_heater ev_charger battery pv"}),
    "ev_management": ({"limit_kw": 10}, {"home": "ev_charger"}),
    "double_auction": (
        {"limit_kw": 1},
        {"home": "building heat_pump water_heater ev_charger battery", "cottage": "heater ground_heat_pump"},
    ),
    "power_target": (
        {"target_kw": 6},
        {"home": "building heat_pump water_heater ev_charger battery", "cottage": "heater ground_heat_pump"},
    ),
}
# These name their devices in the scenario, or have none.
BY_ADDRESS = {"rules", "schedule", "anomaly_alarm", "pi_price", "forecast"}


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr("wattville.agents.registry._registered", {})


def renamed(kind):
    return wv.register(type("Renamed", (find_kind(kind),), {"kind": f"my_{kind}"})).kind


def scenario_of(sample, *controllers):
    """Three like sites, so that the middle one can have the subclass while the others keep its parent."""
    own = SAMPLES[sample]
    scenario = {
        "start": "2025-03-03",
        "duration": "1d",
        "step": "30min",
        "tariff": {
            "import": [{"from": "16:00", "to": "20:00", "price": 0.6}, {"price": 0.15}],
            "export": [{"from": "16:00", "to": "20:00", "price": 0.4}, {"price": 0.05}],
        },
        "sites": {site: {"devices": deepcopy(own["devices"] | own.get("more", {}))} for site in "abc"},
        "flows": [
            {"from": f"{site}/{source}", "to": f"{site}/{target}", "carrier": carrier}
            for site in "abc"
            for source, target, carrier in own.get("links", ())
        ],
        "record": ["+/#"],
    }
    for controller in controllers:
        fleet = find_kind(controller).kind_scope == "community"
        for place in [scenario] if fleet else scenario["sites"].values():
            place.setdefault("controllers", {})[controller] = CONTROLLERS[controller][0]
    return scenario | own["keys"]


def run_renamed(scenario, kind, sites):
    scenario, name = deepcopy(scenario), renamed(kind)
    for site in sites:
        scenario["sites"][site]["devices"][kind]["kind"] = name
    return wv.run(scenario)


def flat(figures, place=""):
    for key, value in figures.items() if isinstance(figures, dict) else enumerate(figures):
        if isinstance(value, dict | list):
            yield from flat(value, f"{place}{key}.")
        else:
            yield f"{place}{key}", value


def assert_the_same(scenario, usual, kind):
    everywhere = run_renamed(scenario, kind, "abc")
    for table in ("timeseries", "recorded", "sites", "bills"):
        ours = getattr(everywhere, table).rename(columns=lambda column: column.removeprefix("my_"))
        pd.testing.assert_frame_equal(ours, getattr(usual, table), check_exact=True, obj=f"{table} with my_{kind}")
    summary = json.loads(json.dumps(everywhere.summary).replace("my_", ""))
    for name, described in summary["kinds"].items():
        described["label"] = usual.summary["kinds"][name]["label"]
    assert summary == json.loads(json.dumps(usual.summary)), kind
    assert repr(everywhere) == repr(usual)

    # Beside its parent the sums over kinds round differently, but each device does exactly the same.
    beside = run_renamed(scenario, kind, "b")
    pd.testing.assert_frame_equal(beside.recorded, usual.recorded, check_exact=True, obj=f"recorded with one my_{kind}")
    ours, theirs = (
        {key: value for key, value in flat(each.summary) if kind not in key and isinstance(value, float)}
        for each in (beside, usual)
    )
    assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-9), kind


def test_the_walk_leaves_no_kind_out():
    sampled = {name for sample in SAMPLES for name in scenario_of(sample)["sites"]["a"]["devices"]}
    assert set(DEVICES) - sampled == {"meter", "mqtt"}  # a site's meter cannot be replaced; for mqtt, see below
    assert set(BUNDLED) - set(DEVICES) == CONTROLLERS.keys() | BY_ADDRESS


@pytest.mark.parametrize("kind", DEVICES)
def test_each_kind_keeps_the_promises_of_its_roles(kind):
    assert list(broken_promises(find_kind(kind))) == []


@pytest.mark.parametrize(
    "sample", [pytest.param(each, marks=[pytest.mark.slow] * (each != "home")) for each in SAMPLES]
)
def test_alone(sample):
    scenario = scenario_of(sample)
    usual = wv.run(scenario)
    for kind in scenario["sites"]["a"]["devices"]:
        assert_the_same(scenario, usual, kind)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("controller", "sample"), [(name, sample) for name, (_, samples) in CONTROLLERS.items() for sample in samples]
)
def test_under_a_controller(controller, sample):
    scenario = scenario_of(sample, controller)
    usual, alone = wv.run(scenario), wv.run(scenario_of(sample))
    assert usual.summary.get("comfort_cost") or not usual.timeseries["net_kw"].equals(alone.timeseries["net_kw"])
    for kind in CONTROLLERS[controller][1][sample].split():
        assert_the_same(scenario, usual, kind)


def test_a_real_device(tmp_path):
    head = {"recording": 1, "start": "2025-01-13", "duration": "1h", "devices": ["a/kettle"]}
    lines = [head, [0, 4, "$real/a/kettle/reading", "device", {"stale": False, "power_kw": 2}], [3_600_000_000]]
    (tmp_path / "inputs.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    devices = {"kettle": {"kind": renamed("mqtt"), "profile": "tasmota", "topic": "x"}}
    results = wv.run({"replay": {"file": str(tmp_path / "inputs.jsonl")}, "sites": {"a": {"devices": devices}}})
    assert results.summary["energy_kwh"] == pytest.approx({"my_mqtt": 2})
