"""Ties between draws, tables of sites, and members that differ from their group."""

import json
import random
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

import wattville as wv
from wattville.dashboard.draft import Draft
from wattville.dashboard.draft_view import view_of
from wattville.dashboard.workspace import Workspace

HOME = {"building": {}, "occupants": {"people": {"choice": [1, 2, 4]}}, "heat_pump": {}}
LOADS = "name,load.power_kw,tags.postcode,tags.income\n007,1.5,01067,32000\nMain St. 4,0.25,10115,18500.5\n"


def group(devices, keys=None, **own):
    return {"duration": "2h", "sites": {"home": {"devices": devices} | own}} | (keys or {})


def table(tmp_path, text, devices=None, keys=None, name="homes.csv", **own):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return group(devices or {}, keys, table=tmp_path / name, **own)


def sites_of(scenario, changes=None):
    return wv.run(scenario, changes).sites.set_index("site")


def faults_of(scenario, changes=None):
    with pytest.raises(wv.InputError) as raised:
        wv.Simulation(wv.load(scenario, changes))
    return raised.value.faults


def having(sim, name):
    return {address.partition("/")[0] for address in sim.directory if address.endswith(f"/{name}")}


def meter_file(path, kw):
    times = pd.date_range("2025-01-01", "2025-01-20", freq="h")
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame({"time": times, "power": kw}).to_csv(path, index=False)


def test_a_tied_share_is_of_those_that_have_the_other_in_any_order():
    loads = {"c": {"share": 0.5, "with": "b"}, "b": {"share": 0.5, "with": "a"}, "a": {"share": 0.4}}
    loads |= {"d": {"share": 0.5}, "both": {"with": ["a", "d"]}}
    sim = wv.Simulation(group({name: each | {"kind": "load"} for name, each in loads.items()}, count=2000))
    a, b, c, d, both = (having(sim, name) for name in ("a", "b", "c", "d", "both"))
    assert c < b < a and both == a & d
    for drawn, chance in [(a, 0.4), (b, 0.2), (c, 0.1)]:
        assert abs(len(drawn) - 2000 * chance) < 4 * (2000 * chance * (1 - chance)) ** 0.5


def test_controllers_can_be_tied_to_controllers_and_the_results_say_who_has_them():
    controllers = {"first": {"kind": "volt_watt", "share": 0.5}, "second": {"kind": "volt_watt", "with": "first"}}
    sites = sites_of(group({"pv": {"share": 0.7}, "load": {}}, {"feeder": {}}, count=41, controllers=controllers))
    assert sites["first"].equals(sites["second"]) and 5 < sites["first"].sum() < 30
    assert sites["pv"].equals(sites["pv.kwp"].notna()) and "load" not in sites


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ({"pv": {}, "battery": {"with": "pw"}}, "no device or controller 'pw'"),
        ({"pv": {"with": "battery"}, "battery": {"with": "pv"}}, "in a circle"),
        ({"pv": {"with": "pv"}}, "pv with pv"),
        ({"pv": {}, "meter": {"with": "pv"}}, "exactly one meter"),
    ],
)
def test_a_bad_tie_is_refused(devices, words):
    (fault,) = faults_of(group(devices, count=2))
    assert words in fault.cause


def test_the_german_street_has_batteries_only_beside_pv():
    sim = wv.Simulation(wv.load("german-street", {"weather": "sand-point", "duration": "1h"}))
    assert set() < having(sim, "battery") < having(sim, "pv")


@pytest.mark.parametrize(
    "text",
    [
        LOADS,
        b"\xef\xbb\xbf" + LOADS.replace(",", ";").replace(".5", ",5").replace(".25", ",25").encode(),
        LOADS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "Homes of the survey,,,\n,,,\n" + LOADS.replace("\nMain", "\n,,,\n\nMain").replace("name,load", "Name, Load"),
        "".join(f"{number or ''},{line}\n" for number, line in enumerate(LOADS.splitlines())),
        LOADS.replace("32000", '"£32,000"'),
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(tmp_path, text):
    sites = sites_of(table(tmp_path, text))
    assert sites.index.tolist() == ["007", "Main St. 4"] and set(sites["group"]) == {"home"}
    assert sites["import_kwh"].tolist() == pytest.approx([3, 0.5])
    assert sites["postcode"].tolist() == ["01067", "10115"] and sites["income"].tolist() == [32000, 18500.5]


def test_a_workbook_and_json_are_tables_too(tmp_path):
    rows = [{"name": "a", "load.power_kw": 1.234, "battery": True}, {"name": "b", "load.power_kw": 2, "battery": False}]
    pd.DataFrame(rows).to_excel(tmp_path / "homes.xlsx", index=False)
    (tmp_path / "homes.json").write_text(json.dumps(rows))
    for name in ("homes.xlsx", "homes.json"):
        sites = sites_of(group({}, table=tmp_path / name))
        assert sites["load_kwh"].tolist() == pytest.approx([2.468, 4]) and sites["battery"].tolist() == [True, False]


def test_a_number_with_two_readings_needs_a_decimal_mark(tmp_path):
    scenario = table(tmp_path, "name;tags.income\na;32.000\nb;18.500\n", {"load": {}})
    (fault,) = faults_of(scenario)
    assert "--set sites.home.table.decimal=comma" in fault.fix
    assert sites_of(scenario, {"sites.home.table.decimal": "comma"})["income"].tolist() == [32000, 18500]


def test_yes_and_no_overrule_shares_and_ties_and_an_empty_cell_leaves_them(tmp_path):
    text = "name,pv,battery,battery.capacity_kwh\na,TRUE,,\nb,No,,\nc,0,Yes,7\nd,WAHR,nein,0\n"
    sim = wv.Simulation(table(tmp_path, text, {"pv": {"share": 0.01}, "battery": {"with": "pv", "capacity_kwh": 3}}))
    assert having(sim, "pv") == {"a", "d"} and having(sim, "battery") == {"a", "c"}
    assert [sim[f"{name}/battery"].capacity_kwh for name in "ac"] == [3, 7]


def test_all_faults_of_a_table_come_at_once_with_line_row_and_column(tmp_path):
    text = (
        "name,pv,pv.kwp,pv.kwpp,income,load.file,pv.area_m2\n"
        "a,maybe,5,,,,\n\nb,yes,-1,,,,\nb,,,,,,\nc,,5 kW,,,absent.csv,\nd/e,,,,,,\nf,,,,,,20\nTotal,,9,,,,\n"
    )
    faults = faults_of(table(tmp_path, text, {"pv": {"kwp": 3}}))
    assert {fault.file for fault in faults} == {str(tmp_path / "homes.csv")}
    assert sorted((fault.line, fault.place) for fault in faults) == [
        (1, "column income"),
        (1, "column pv.kwpp"),
        (2, "row a, column pv"),
        (4, "row b, column pv.kwp"),
        (5, "column name"),
        (6, "row c, column load.file"),
        (6, "row c, column pv.kwp"),
        (7, "row d/e"),
        (8, "row f, pv.kwp"),
        (9, "column name"),
    ]


def test_a_fault_of_the_group_is_not_repeated_for_each_row(tmp_path):
    (fault,) = faults_of(table(tmp_path, "name,pv.kwp\na,1\nb,2\n", {"pv": {"tilt_deg": 900}}))
    assert fault.place == "sites.home.devices.pv.tilt_deg"


def test_a_yes_that_cannot_be_met_is_refused_and_values_without_effect_are_noted(tmp_path):
    (fault,) = faults_of(table(tmp_path, "name,building,heat_pump\na,yes,yes\nb,no,yes\n", HOME))
    assert (fault.line, fault.place) == (3, "row b, column heat_pump") and "needs a building" in fault.cause
    sim = wv.Simulation(table(tmp_path, "name,pv.kwp,feeder.bus\na,4,1\n", {"pv": {"share": 0}, "load": {}}))
    assert "the pv of a have no effect" in sim.notes[0] and "no feeder" in sim.notes[1]


def test_a_groups_value_that_every_row_replaces_is_noted(tmp_path):
    changes = {"sites.home.devices.load.power_kw": 3}
    (note,) = wv.Simulation(wv.load(table(tmp_path, LOADS), changes)).notes
    assert note.startswith("sites.home.devices.load.power_kw has no effect")
    assert not wv.Simulation(wv.load(table(tmp_path, LOADS.replace("1.5", "")), changes)).notes


def test_checks_of_a_group_see_its_rows(tmp_path):
    scenario = table(tmp_path, "name,heat_pump.capacity_kw\na,6\nb,6000\n", HOME)
    (note,) = wv.Simulation(scenario).notes
    assert note.startswith("sites.home.members.b.devices.heat_pump.capacity_kw: 6000 is implausibly large")
    (fault,) = faults_of(scenario | {"events": [{"at": "1h", "to": "home-1/heat_pump", "set": {"level": 0}}]})
    assert "there is no device home-1/heat_pump" in fault.cause


def test_the_group_and_each_row_take_commands(tmp_path):
    events = [
        {"at": "1h", "to": "home/load", "set": {"level": 0}},
        {"at": "90min", "to": "007/load", "set": {"level": 1}},
    ]
    assert sites_of(table(tmp_path, LOADS, keys={"events": events}))["import_kwh"].tolist() == pytest.approx(
        [2.25, 0.25]
    )


def test_each_row_has_its_own_meter_file_and_bus(tmp_path):
    for name, watts in {"a": 500, "b": 2000}.items():
        meter_file(tmp_path / "meters" / f"{name}.csv", watts)
    text = "name,load.file,feeder.bus\na,meters/a.csv,street-1-2\nb,meters\\b.csv,street-1-1\n"
    sim = wv.Simulation(table(tmp_path, text, {"load": {"unit": "W"}}, {"feeder": {}}))
    assert sim.run().sites["import_kwh"].tolist() == pytest.approx([1, 4])
    assert [sim["community/feeder"].graph.nodes[f"street-1-{n}"]["sites"] for n in (1, 2)] == [["b"], ["a"]]
    faults = faults_of(table(tmp_path, text.replace("street", "road"), {"load": {"unit": "W"}}, {"feeder": {}}))
    assert [(fault.line, fault.place) for fault in faults] == [
        (n, f"row {s}, column feeder.bus") for n, s in [(2, "a"), (3, "b")]
    ]


def test_a_row_is_the_same_as_a_site_written_out_in_full(tmp_path):
    """With a region, whose defaults yield to some keys."""
    rng = random.Random(4)
    options = {
        "building.type": ["flat", "detached"],
        "building.year_built": [1930, 2015],
        "building.floor_area_m2": [70, 160.5],
        "occupants.people": [3, {"uniform": [1, 5]}],
        "heat_pump.cop": [2.5, 4],
        "pv.area_m2": [12],
    }
    rows = {f"h{n}": {key: rng.choice(each) for key, each in options.items() if rng.random() < 0.5} for n in range(8)}
    devices, keys = HOME | {"pv": {"share": 0.6}}, {"region": "DE", "weather": "sand-point", "duration": "10h"}
    singles = {name: {"devices": json.loads(json.dumps(devices))} for name in rows}
    for name, row in rows.items():
        for column, value in row.items():
            singles[name]["devices"][column.partition(".")[0]][column.partition(".")[2]] = value
    listed = wv.run(group(devices, keys, table=pd.DataFrame(list(rows.values()), index=list(rows))))
    columns = ["site", "import_kwh", "export_kwh", "discomfort_kh", "heat_pump.capacity_kw", "pv.kwp"]
    assert listed.sites[columns].equals(wv.run({"sites": singles} | keys).sites[columns])

    listed.save(tmp_path / "first")
    shutil.move(tmp_path / "first", tmp_path / "moved")
    assert "pandas-" in next((tmp_path / "moved").glob("*.csv")).name
    assert wv.run(tmp_path / "moved" / "scenario.yaml").sites.equals(listed.sites)


def test_an_empty_row_of_a_data_frame_is_a_site_and_a_table_replaces_an_inherited_count():
    frame = pd.DataFrame({"load.power_kw": [2, None, 1 / 3], "tags.note": ["a;b|c", "=1+1", "NA"]})
    sites = sites_of(group({"load": {"power_kw": 1}}, count=50), {"sites.home.table": frame})
    assert sites["load.power_kw"].to_dict() == {"home-1": 2, "home-2": 1, "home-3": 1 / 3}
    assert sites["note"].tolist() == ["a;b|c", "=1+1", "NA"]


def test_tags_stay_text_in_a_workbook(tmp_path):
    wv.run(group({"load": {}}, tags={"=A1": "=1+1"})).export(tmp_path / "a.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for row in sheet for cell in row]
    assert [cell.data_type for cell in cells if str(cell.value).endswith(("=A1", "=1+1"))] == ["s", "s"]


def test_changing_one_member_changes_nobody_elses_life_nor_its_own_other_draws():
    devices = HOME | {"pv": {"kwp": {"uniform": [2, 8]}, "tilt_deg": {"uniform": [10, 50]}}}
    scenario, own = group(devices, {"duration": "1d"}, count=6), "sites.home.members.home-3"
    before = sites_of(scenario)
    after = sites_of(scenario, {f"{own}.devices.pv.kwp": 16, f"{own}.devices.battery": "yes", f"{own}.tags.group": "x"})
    assert after.loc[:, before.columns].drop("home-3").equals(before.drop("home-3"))
    old, new = before.loc["home-3"], after.loc["home-3"]
    assert new["pv_kwh"] == pytest.approx(old["pv_kwh"] * 16 / old["pv.kwp"], rel=1e-9)
    same = ["pv.tilt_deg", "occupants.people", "occupants_kwh", "heat_pump_kwh"]
    assert new[same].equals(old[same]) and after["battery"].sum() == 1
    assert (new["group"], new["tags.group"]) == ("home", "x")


def test_a_row_can_be_overridden_and_a_wrong_name_cannot(tmp_path):
    scenario = table(tmp_path, LOADS)
    assert sites_of(scenario, {"sites.home.members.007.devices.load.power_kw": 4})["import_kwh"][
        "007"
    ] == pytest.approx(8)
    (fault,) = faults_of(scenario, {"sites.home.members.007.devices.load.power_kw": "much"})
    assert fault.file == "--set"
    (fault,) = faults_of(scenario, {"sites.home.members.07.tags.a": 1})
    assert "has no row '07'" in fault.cause
    (fault,) = faults_of(group({"load": {}}, count=5, members={"home-6": {"devices": {"load": "no"}}}))
    assert "no member 'home-6'" in fault.cause


def test_the_results_have_the_sizes_that_were_worked_out():
    members = {"home-2": {"devices": {"heat_pump": {"capacity_kw": 3}}}}
    building = {"floor_area_m2": {"uniform": [60, 250]}}
    sim = wv.Simulation(group(HOME | {"building": building}, count=5, members=members))
    sites = sim.run().sites.set_index("site")
    assert sites["heat_pump.capacity_kw"].tolist() == [sim[f"{name}/heat_pump"].capacity_kw for name in sites.index]
    assert sites["heat_pump.capacity_kw"]["home-2"] == 3
    by_area = sites.drop("home-2").sort_values("building.floor_area_m2")
    assert (np.diff(by_area["heat_pump.capacity_kw"]) > 0).all()


def test_the_dashboard_shows_a_tables_faults_and_keeps_its_rows_to_the_folder(tmp_path):
    meter_file(tmp_path / "inside" / "own.csv", 1)
    meter_file(tmp_path / "beside.csv", 1)
    draft = Draft(Workspace(tmp_path / "inside"), "a.yaml", "sites: {home: {table: homes.csv}}")
    homes = tmp_path / "inside" / "homes.csv"
    homes.write_text("name,load.file\na,own.csv\n")
    assert view_of(draft)["faults"] == [] and view_of(draft)["data"]["sites"]["home"]["table"] == "homes.csv"
    homes.write_text("name,pv.kwp\na,-1\n")
    assert view_of(draft)["faults"][0]["text"].startswith("homes.csv, row a, column pv.kwp")
    homes.write_text("name,load.file\na,../beside.csv\n")
    with pytest.raises(wv.InputError, match="outside the dashboard's folder"):
        draft.scenario()
