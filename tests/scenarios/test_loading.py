import json
import re
from datetime import date, timedelta

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wattville as wv
from support import ROOT, faults_of, site
from wattville.scenarios.reference import generated_files
from wattville.scenarios.sources import bundled_scenarios
from wattville.scenarios.yaml_reader import read_yaml, write_yaml

MANY_FAULTS = """\
step: 2h
seed: 1
seed: 2
sites:
  home:
    count: 3
    devices:
      battery: {capcity_kwh: 10, power_kw: .nan}
      pv: {kwp: -5}
      load: {file: missing.csv}
      heat_pump: {}
      batery: {}
      water_heater: {volume_l: {normal: [200]}}
events:
  - {at: 2025-01-14 17:00, to: home/boiler, set: {mode: off}}
  - {at: 2025-01-14 17:00, to: home-2/battery, set: {mode: turbo}}
  - {at: 2024-01-14 17:00, to: home-4/pv, set: {limit_kw: 1}}
record: [home-1/pv/volts]
"""


def written(tmp_path, text, name="s.yaml", encoding="utf-8"):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


def test_every_fault_is_listed_at_once_with_file_line_and_fix(tmp_path):
    path = written(tmp_path, MANY_FAULTS)
    faults = faults_of(path)
    expected = [
        (1, "1ms to 1h"),
        (3, "twice, first on line 2"),
        (8, "Did you mean 'capacity_kwh'"),
        (8, "not a finite number"),
        (9, "-5 is too small"),
        (10, "no file .*missing.csv"),
        (12, "Did you mean 'battery'"),
        (13, "mean, standard deviation"),
        (15, "no device home/boiler.*home/battery, home/pv"),
        (16, "self_consumption, manual, idle"),
        (17, "before the start"),
        (17, "home has 3 sites"),
        (18, "no sensor 'volts'"),
    ]
    for line, words in expected:
        assert any(fault.startswith(f"{path}:{line}: ") and re.search(words, fault) for fault in faults), (line, faults)
    assert len(faults) == len(expected)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({}, "sites: this key is missing"),
        ({"sites": {}}, "no sites"),
        ({"sites": {"a/b": {"devices": {"load": {}}}}}, "cannot name a site"),
        (
            {"sites": {"a": {"count": 2, "devices": {"load": {}}}, "a-2": {"devices": {"load": {}}}}},
            "member of the group a",
        ),
        ({"sites": {"a": {"count": 1e12, "devices": {"load": {}}}}}, "too large"),
        ({"sites": {"a": {"count": 2.5, "devices": {"load": {}}}}}, "whole number"),
        (site({"load": {}}, step="1ms", duration="365d"), "would take too long"),
        (site({"load": {}}, duration="0d"), "no length"),
        (site({"load": {}}, format=2), "Upgrade"),
        (site({"load": {}}, timezone="Berlin"), "Europe/Berlin"),
        (site({"load": {}}, weather="greenboro"), "Did you mean 'greensboro'"),
        (site({"load": {}}, start="01/02/2025"), "year first"),
        (site({"heater": {}}), "needs a building"),
        (site({"building": {}, "annex": {"kind": "building"}}), "only one building"),
        (site({"pv#1": {"kind": "pv"}}), "part of a topic"),
        (site({"pv": {"share": 50}}), "50 % is 0.5"),
        (site({"pv": 5}), "expected keys and values"),
        (site({"pv": {"kwp": True}}), "expected a number"),
        (site({"pv": {"kwp": {"uniform": [5, 3]}}}), "lowest is above"),
        (site({"pv": {"share": 0}}, events=[{"at": "1h", "to": "a/pv", "set": {"limit_kw": 0}}]), "not drawn"),
        (
            site({"load": {}}, tariff={"import": [{"from": "07:00", "to": "22:00", "price": 1}]}),
            "no period covers 00:00",
        ),
    ],
)
def test_faults(scenario, words):
    assert words in "\n".join(faults_of(scenario))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "a: &a [x, x, x, x, x, x, x, x, x]\n"
            + "".join(f"{b}: &{b} [{f'*{a}, ' * 9}]\n" for a, b in zip("abcdefghi", "bcdefghij", strict=True)),
            "aliases",
        ),
        ("sites: &s {a: *s}", "aliases"),
        ("sites: " + "[" * 100_000, "nested"),
        ("sites: !!python/object/apply:os.getcwd []", "tag"),
        ("extends: s.yaml", "without end"),
        ("sites:\n\thome: {}", ":2: a tab"),
        ("sites: {a: {devices: {pv: {kwp: 7,5}}}}", "decimals with a point"),
        ("sites:\n  a: {devices: {pv: {}\nstep: 1h", ":2: not valid YAML"),
        ("just words", "expected keys"),
        ("", "sites"),
    ],
    ids=lambda value: value[:20],
)
def test_hostile_and_broken_files(tmp_path, text, words):
    assert words in "\n".join(faults_of(written(tmp_path, text)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_values_mean_what_a_person_meant(tmp_path, encoding):
    text = """\
duration: 1d
tariff: {import: [{from: 17:00, to: 18:00, price: 1e0}, {price: 0}]}
sites:
  no:
    devices:
      on: {kind: load, power_kw: 1e3}
      water_heater: {mode: off, minimum_c: 0, volume_l: 0200}
      meter:
  café: {devices: {load: {power_kw: 1}}}
events:
  - {at: 2025-01-13 17:30, to: no/meter, set: {connected: no}}
"""
    sim = wv.Simulation(written(tmp_path, text.replace("\n", "\r\n"), encoding=encoding))
    assert sim["no/water_heater"].volume_l == 200
    assert sim.run().sites.set_index("site").cost.to_dict() == pytest.approx({"no": 500, "café": 1})


def test_extends_merges_removes_and_keeps_files_beside_their_scenario(tmp_path):
    written(tmp_path, "time,power_kw\n2025-01-13 00:00,1\n2025-01-13 12:00,3\n", "base/meter.csv")
    devices = "{load: {file: meter.csv}, pv: {}, x: {kind: load, power_kw: {uniform: [5, 6]}}}"
    base = "duration: 1d\nsites: {a: {devices: " + devices + "}}"
    written(tmp_path, base, "base/base.yaml")
    text = "extends: base/base.yaml\nsites: {a: {devices: {pv: null, x: {power_kw: {choice: [1]}}}}}"
    assert wv.run(written(tmp_path, text)).summary["energy_kwh"] == pytest.approx({"load": 48 + 24})


def test_the_first_configuration_is_the_default():
    configurations = {"big": {"sites": {"a": {"devices": {"load": {"power_kw": 5}}}}}, "short": {"duration": "1h"}}
    scenario = site({"load": {"power_kw": 1}}, configurations=configurations)
    assert wv.run(scenario).summary["import_kwh"] == pytest.approx(120)
    assert wv.run(wv.load(scenario, configuration="short")).summary["import_kwh"] == pytest.approx(1)


def test_changes_take_pythons_own_values_and_catch_typos():
    changes = {"start": date(2025, 6, 1), "duration": timedelta(hours=2), "sites.home.count": np.int64(3)}
    assert "3 sites, 2025-06-01 00:00 to 2025-06-01 02:00" in repr(wv.load("suburb", changes))
    assert "Did you mean 'home'" in faults_of("suburb", {"sites.hom.count": 3})[0]
    assert faults_of("suburb", {"sites.home.devices.pv.kwp": -1})[0].startswith("--set: ")


def test_distributions_have_their_moments_and_stay_in_range():
    devices = {
        "load": {"power_kw": {"lognormal": [2, 1]}},
        "pv": {"share": 0.3, "kwp": {"normal": [0, 2]}, "mount": {"choice": ["roof", "rack"], "weights": [3, 1]}},
        "battery": {"capacity_kwh": {"uniform": [4, 10]}},
    }
    sites = wv.run({"duration": "15min", "sites": {"g": {"count": 4000, "devices": devices}}}).sites
    assert (sites["load.power_kw"].mean(), sites["load.power_kw"].std()) == pytest.approx((2, 1), rel=0.06)
    assert sites["pv.kwp"].notna().mean() == pytest.approx(0.3, abs=0.025)
    assert sites["pv.kwp"].min() > 0 and sites["pv.kwp"].mean() == pytest.approx(2 * np.sqrt(2 / np.pi), rel=0.08)
    assert (sites["pv.mount"].dropna() == "rack").mean() == pytest.approx(0.25, abs=0.04)
    assert sites["battery.capacity_kwh"].mean() == pytest.approx(7, abs=0.1)


words = st.text(max_size=8) | st.sampled_from(["on", "1e3", "17:00", "null", "007", "", "1h", "home/pv", "True"])
values = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**15), 10**15) | st.floats(allow_nan=False) | words,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(words.filter(lambda key: key != "<<"), inner, max_size=3)
    ),
    max_leaves=8,
)


@given(values)
def test_what_is_written_reads_back_the_same(value):
    assert read_yaml(write_yaml({"key": value}), "file").data == {"key": value}


PLACES = [
    *(
        "start",
        "duration",
        "step",
        "seed",
        "timezone",
        "weather",
        "tariff",
        "tariff.import",
        "sites",
        "events",
        "record",
        "log",
    ),
    *(
        "controllers",
        "configurations",
        "format",
        "sites.home",
        "sites.home.count",
        "sites.home.step",
        "sites.home.devices",
    ),
    *(
        "sites.home.devices.pv",
        "sites.home.devices.pv.kind",
        "sites.home.devices.pv.kwp",
        "sites.home.devices.building.schedule",
    ),
    *("events.0", "events.0.at", "events.0.to", "events.0.set", "events.0.set.for"),
]


@settings(max_examples=400)
@given(st.sampled_from(PLACES), values)
@pytest.mark.slow
def test_any_value_anywhere_loads_or_gives_a_located_fault(place, value):
    try:
        assert wv.load(ROOT / "scenarios" / "starter.yaml", {place: value}).to_yaml()
    except wv.InputError as error:
        assert all(fault.file for fault in error.faults)


def test_the_reference_and_the_schema_are_current():
    for name, text in generated_files().items():
        assert (ROOT / name).read_text(encoding="utf-8") == text, "run: python -m wattville.scenarios.reference"


def test_the_schema_accepts_our_scenarios_and_refuses_typos():
    validator = jsonschema.Draft7Validator(
        json.loads((ROOT / "scenarios" / "wattville.schema.json").read_text("utf-8"))
    )
    for path in [*bundled_scenarios().values(), ROOT / "scenarios" / "starter.yaml"]:
        validator.validate(read_yaml(path.read_text("utf-8"), "").data)
        validator.validate(wv.load(path).to_dict())
    for devices in (
        {"battery": {"capcity_kwh": 1}},
        {"roof": {"kind": "pv", "kwp": -1}},
        {"pv": {"kwp": {"gauss": [1, 2]}}},
    ):
        assert not validator.is_valid(site(devices))
