"""A subclass that changes only its `kind` is treated as its parent is, in every respect."""

import json
from copy import deepcopy

import pandas as pd
import pytest
from kind_samples import BY_ADDRESS, CONTROLLERS, SAMPLES, scenario_of

import wattville as wv
from wattville.agents.core.roles import broken_promises
from wattville.agents.registry import BUNDLED, find_kind

DEVICES = [name for name in BUNDLED if not issubclass(find_kind(name), wv.Controller)]


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr("wattville.agents.registry._registered", {})


def renamed(kind):
    return wv.register(type("Renamed", (find_kind(kind),), {"kind": f"my_{kind}"})).kind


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
