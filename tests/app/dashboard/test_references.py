"""What refers to a part follows its renaming and its deletion, in every configuration."""

import re

import pytest

import wattville as wv
from wattville.dashboard.checking import quick_faults
from wattville.dashboard.draft import Draft, Edit
from wattville.dashboard.references import agents_in
from wattville.dashboard.workspace import Workspace
from wattville.scenarios.sources import bundled_scenarios

STREET = """\
sites:
  home:
    count: 3
    devices:
      pv: {share: 0.5}
      battery: {with: pv}
      meter: {essential: [pv]}
    controllers:
      rules: {rules: [{if: pv.power_kw < -1, then: battery.power_kw = 1}]}
    members: {home-2: {devices: {pv: {kwp: 9}}}}
  shop:
    devices: {load: {power_kw: 1}}
feeder: {connect: {shop: {kva: 50}}}
events:
  - {at: 1h, to: home/pv, set: {limit_kw: 1}}
  - {at: 2h, to: shop/load, set: {power_kw: 2}}  # stays
links: [{topic: home-1/pv/state, delay: 1s}]
flows: [{from: home/pv, to: shop}]
outages: [{at: 3h, for: 1h, sites: shop}]
record: [home-1/#, home-2/pv/power_kw, shop/meter/power_kw]
watches:
  sun: home-2/pv/power_kw
  sum: "'home-2'.pv.power_kw + shop.load.power_kw"
configurations:
  baseline: {}
  big: {sites: {home: {devices: {pv: {kwp: 8}}}, shop: {step: 5min}}, log: [home-3/pv/state]}
# canvas: {"/":{"at":{"sites/home":[2,2]}}}
"""
PV = ("sites", "home", "devices", "pv")


def changed(folder, text, do, place, value=None, configuration=None):
    draft = Draft(Workspace(folder), "a.yaml", text, configuration)
    draft.apply(Edit(do=do, place=place, value=value))
    return draft


@pytest.mark.parametrize(("old", "new"), [("home", "house"), ("shop", "store")])
def test_a_sites_new_name_is_used_everywhere(tmp_path, old, new):
    draft = changed(tmp_path, STREET, "rename", ("sites", old), new)
    assert draft.own() == Draft(draft.workspace, "", STREET.replace(old, new)).own()
    assert "# stays" in draft.text
    assert list(draft.drawing()["/"]["at"]) == ["sites/home".replace(old, new)]
    assert draft.scenario("big").file.sites.keys() == {"home", "shop", new} - {old}


def test_a_devices_new_name_is_used_everywhere(tmp_path):
    draft = changed(tmp_path, STREET, "rename", PV, "roof")
    wanted = STREET.replace("pv", "roof").replace("{share: 0.5}", "{share: 0.5, kind: pv}")
    assert draft.own() == Draft(draft.workspace, "", wanted).own()
    assert "roof" in draft.scenario("big").file.sites["home"].devices


def test_a_name_that_no_formula_could_hold_is_quoted(tmp_path):
    draft = changed(tmp_path, STREET, "rename", ("sites", "shop"), "shop v1.2")
    assert draft.scenario().file.watches["sum"].value.names >= {("shop v1.2", "load", "power_kw")}


@pytest.mark.parametrize("place", [("sites", "home"), PV])
def test_a_rename_warns_that_it_draws_anew(tmp_path, place):
    text = "duration: 1d\nsites: {home: {devices: {pv: {kwp: {uniform: [1, 9]}}}}}\nconfigurations: {a: {}}\n"
    draft = changed(tmp_path, text, "rename", place, "other")
    (tmp_path / "before.yaml").write_text(text)
    before, after = (wv.run(each).summary["export_kwh"] for each in (tmp_path / "before.yaml", draft.scenario()))
    assert before != after and "Random draws go by name" in " ".join(draft.remarks)


def test_a_deleted_device_is_gone_from_every_configuration(tmp_path):
    draft = changed(tmp_path, STREET, "remove", PV)
    assert [line.strip()[:6] for line in draft.text.splitlines() if "pv" in line] == ["rules:"]
    assert draft.own()["sites"]["home"]["devices"] == {"battery": {}, "meter": {"essential": []}}
    assert draft.own()["record"] == ["home-1/#", "shop/meter/power_kw"]
    said = " ".join(draft.remarks)
    assert (
        "battery.with" in said and "configuration big too" in said and "still named in sites.home.controllers" in said
    )


def test_what_named_only_a_deleted_site_does_not_come_to_mean_all(tmp_path):
    draft = changed(tmp_path, STREET, "remove", ("sites", "shop"))
    file = draft.scenario("big").file
    assert "shop" not in draft.text
    assert (list(file.sites), file.outages, file.flows, len(file.events)) == (["home"], [], [], 1)


def test_inside_a_configuration_the_others_are_left_alone(tmp_path):
    draft = changed(tmp_path, STREET, "remove", ("sites", "shop"), configuration="big")
    assert draft.text.partition("configurations")[0] == STREET.partition("configurations")[0]
    assert (list(draft.scenario().file.sites), draft.scenario().file.outages) == (["home"], [])


def test_inherited_references_and_a_tables_members_follow(tmp_path):
    (tmp_path / "homes.csv").write_text("name\nsmith\njones\n")
    (tmp_path / "base.yaml").write_text("sites: {home: {table: homes.csv, devices: {pv: {}}}}\nrecord: [smith/pv/#]")
    assert changed(tmp_path, "extends: base.yaml\n", "rename", PV, "roof").scenario().file.record == ["smith/roof/#"]
    renamed = changed(tmp_path, "extends: base.yaml\n", "rename", PV[:2], "street").scenario().file
    assert (list(renamed.sites), renamed.record) == (["street"], ["smith/pv/#"])


@pytest.mark.slow
def test_inherited_configurations_follow(tmp_path):
    (tmp_path / "base.yaml").write_text(STREET)
    renamed = changed(tmp_path, "extends: base.yaml\n", "rename", PV, "roof").scenario("big").document.data
    assert renamed["sites"]["home"]["devices"]["roof"] == {"share": 0.5, "kind": "pv", "kwp": 8}
    assert "pv" not in renamed["sites"]["home"]["devices"] and renamed["log"] == ["home-3/roof/state"]
    deleted = changed(tmp_path, "extends: base.yaml\n", "remove", ("sites", "shop"))
    assert list(deleted.scenario("big").file.sites) == ["home"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["masterplan", "two-rooms", "mppt"])
def test_a_bundled_scenario_has_no_faults_once_its_parts_are_renamed(tmp_path, name):
    draft = Draft(Workspace(tmp_path), name, bundled_scenarios()[name].read_text(encoding="utf-8"))
    places = [place for place, _ in agents_in(draft.shown())][:2]
    for place in [*places, places[0][:2]]:
        draft.apply(Edit(do="rename", place=place, value=f"new {place[-1]}"))
    assert quick_faults(draft) == []


@pytest.mark.parametrize("more", ["", "description: *one\n"])
def test_an_alias_stays_unless_it_is_also_used_for_something_else(tmp_path, more):
    text = "sites: {a: {}}\nrecord: &all [&one a/#]\nlog: *all\n"
    draft = changed(tmp_path, text + more, "rename", ("sites", "a"), "b")
    assert draft.own() == {"sites": {"b": {}}, "record": ["b/#"], "log": ["b/#"]} | (
        {"description": "a/#"} if more else {}
    )
    assert ("*all" in draft.text) == (not more)


def test_a_studys_keys_follow(tmp_path):
    vary = "optimise: {vary: {a: {key: sites.home.count}, b: {key: {sites.home.step: 1, sites.homes.step: 1}}}}\n"
    text = "sites: {home: {}}\n" + vary
    assert changed(tmp_path, text, "rename", ("sites", "home"), "mine").text == re.sub(r"home\b", "mine", text)


def test_a_name_that_a_configuration_has_is_taken(tmp_path):
    text = "sites: {a: {}}\nconfigurations: {more: {sites: {b: {}}}}\n"
    with pytest.raises(wv.InputError, match="taken in the configuration more"):
        changed(tmp_path, text, "rename", ("sites", "a"), "b")
