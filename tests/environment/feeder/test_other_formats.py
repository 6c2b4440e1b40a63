"""MATPOWER cases, SimBench folders, and the formats that are only named."""

import json
import math
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io

import wattville as wv
from support import faults_of, site
from wattville.base import shell
from wattville.environment.feeder.inspection import inspect_feeder, looks_like_feeder, read_feeder

CASES = Path(__file__).parents[1] / "files" / "cases"
CASE = """function mpc = two
%{
mpc.baseMVA = 1;
%}
mpc.version = '2';
mpc.baseMVA = 10;   % it's in MVA
mpc.bus = [
    7 3 0 0 0 0 1 1 0 10 1 1.1 0.9;
    9, 1, 2, 1, 0, 0, 1, 1, 0, ...
    10, 1, 1.1, 0.9
];
mpc.gen = [7 0 0 9 -9 1.02 10 1 9 0];
mpc.branch = [7 9 0.1 0.2 0 0 0 0 0 0 1; 7 9 1 1 0 0 0 0 0 0 0];
mpc.bus_name = {'a; b'; '5%'};
"""
IN_OHMS_AND_KW = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, ...
    BASE_KV] = idx_bus;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


def two_bus_solution(source_pu):
    """The far voltage and the losses in kW, in closed form, for a load of 0.2 + 0.1j behind 0.1 + 0.2j per unit."""
    half = source_pu**2 / 2 - (0.2 * 0.1 + 0.1 * 0.2)
    squared = half + math.sqrt(half**2 - 0.05 * 0.05)
    return math.sqrt(squared), 1e4 * 0.1 * 0.05 / squared


def written(tmp_path, text):
    (file := tmp_path / "case.m").write_text(text)
    return file


@pytest.mark.parametrize(
    ("text", "source_pu"),
    [
        (CASE, 1.02),
        (CASE.replace("1, 2, 1,", "1, 2000, 1000,").replace("0.1 0.2", "1 2") + IN_OHMS_AND_KW, 1.02),
        (CASE.replace("    10, 1", "0.4, 1"), 1.02),
        (CASE.replace("0.2 0 0 0 0 0 0", "0.2 0 5 0 0 1.05 0").replace("    10, 1", "0.4, 1"), 1.02 / 1.05),
        (CASE.replace("0.2 0 0 0 0 0 0", "0.2 0 5 0 0 1.05 0").replace("    10, 1", "20, 1"), 1.02 / 1.05),
    ],
    ids=["line", "ohms and kW", "transformer", "tap, down", "tap, up"],
)
def test_a_matpower_case_agrees_with_the_closed_form(tmp_path, text, source_pu):
    facts = inspect_feeder(written(tmp_path, text))
    assert (facts["min_voltage_pu"], facts["losses_kw"]) == pytest.approx(two_bus_solution(source_pu), rel=1e-5)


@pytest.mark.parametrize("packed", [False, True])
def test_a_mat_file(tmp_path, packed):
    bus = np.array([[7, 3, 0, 0, 0, 0, 1, 1, 0, 10], [9, 1, 2, 1, 0, 0, 1, 1, 0, 10]])
    case = {"baseMVA": 10, "bus": bus, "gen": [7, 0, 0, 9, -9, 1, 10, 1], "branch": [7, 9, 0.1, 0.2, *[0] * 6, 1]}
    scipy.io.savemat(file := tmp_path / "case.mat", {"mpc": case}, do_compression=packed)
    assert inspect_feeder(file)["min_voltage_pu"] == pytest.approx(two_bus_solution(1)[0])
    file.write_bytes(file.read_bytes()[:200])
    with pytest.raises(wv.InputError, match="cannot be read as a MATPOWER case"):
        read_feeder(file)


def test_a_site_joins_a_bus_by_its_matpower_number(tmp_path):
    feeder = {"file": str(written(tmp_path, CASE)), "connect": {"home": {"bus": "9"}}}
    scenario = {"duration": "1h", "sites": {"home": {"devices": {"load": {"power_kw": 1}}}}, "feeder": feeder}
    assert wv.run(scenario).summary["import_kwh"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (CASE + "mpc.bus(:, PD) = 2 * mpc.bus(:, PD);", ":15: .* has code, which Wattville does not run"),
        (CASE + IN_OHMS_AND_KW.replace("* 1e6", "* 1e3"), ":18: .* has code"),
        (CASE.replace("0.1 0.2", "1/10 0.2"), ":13: .* not plain numbers"),
        (CASE.replace("1 1.1 0.9;", "1;"), "has 13 numbers, and the first 11"),
        (CASE.replace("7 3 0", "7 2 0"), "gen 1: a generator that holds the voltage of bus 7"),
        (CASE.replace("[7 9 0.1", "[7 8 0.1"), "branch 1: T_BUS '8' is not known"),
        (CASE.replace("0 10 1 1.1", "0 0 1 1.1"), "bus 7: BASE_KV is not given"),
    ],
)
def test_a_fault_in_a_case_is_named(tmp_path, text, complaint):
    with pytest.raises(wv.InputError, match=complaint):
        read_feeder(written(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "known_as"), [("feeder.m", "MATPOWER"), ("feeder.dss", "OpenDSS"), ("simbench_Node.csv", "SimBench")]
)
def test_the_format_and_the_way_to_convert_it_are_named(name, known_as):
    assert looks_like_feeder(CASES / name)
    (fault,) = faults_of(site({"load": {"power_kw": 1}}, feeder={"file": str(CASES / name)}))
    assert known_as in fault
    assert "to pandapower JSON" in fault


def test_a_tap_without_a_type_is_noted():
    assert "tap_pos -2 is ignored" in str(inspect_feeder(CASES / "tap_without_changer_type.json")["notes"])


@pytest.fixture
def simbench_grid(tmp_path):
    for name in ("Node", "Line", "LineType", "ExternalNet"):
        (tmp_path / f"{name}.csv").write_bytes((CASES / "simbench_Node.csv").read_bytes())
    return tmp_path


def test_simbench_needs_its_extra(simbench_grid, monkeypatch):
    monkeypatch.setattr(shell, "find_spec", lambda name: None)
    with pytest.raises(wv.InputError, match=r"is a SimBench grid, and reading it needs simbench.*\[feeders\]"):
        read_feeder(simbench_grid / "Line.csv")


def test_simbench_goes_through_its_converter(simbench_grid, monkeypatch):
    """With stand-ins, since pandapower cannot be installed beside the newest pandas."""
    net, town = SimpleNamespace(trafo={}), Path(__file__).with_name("town.json")
    converter = SimpleNamespace(__spec__=ModuleSpec("simbench", None), csv2pp=lambda folder, **_: net)
    monkeypatch.setitem(sys.modules, "simbench", converter)
    monkeypatch.setitem(sys.modules, "pandapower", SimpleNamespace(to_json=lambda _: town.read_text()))
    assert read_feeder(simbench_grid).graph.nodes == read_feeder(town).graph.nodes
    assert net.trafo == {"tap_changer_type": "Ratio"}
    converter.csv2pp = lambda folder, **_: json.loads("")
    with pytest.raises(wv.InputError, match="SimBench's converter cannot read it"):
        read_feeder(simbench_grid)
