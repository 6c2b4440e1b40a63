"""Opening, changing and saving scenarios, and the folder that this stays in."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wattville as wv
from wattville.agents import registry
from wattville.dashboard.draft import Draft, Edit
from wattville.dashboard.draft_view import view_of
from wattville.dashboard.workspace import STARTER, Workspace
from wattville.scenarios.sources import bundled_scenarios

CHILD = "# mine\nextends: suburb  # the usual\nunknown_key: [1, 2]\n"
HOME = ("sites", "home", "devices")


@pytest.fixture
def workspace(tmp_path):
    (tmp_path / "inside").mkdir()
    return Workspace(tmp_path / "inside")


def edited(workspace, text, *edits, configuration=None):
    draft = Draft(workspace, "a.yaml", text, configuration)
    for do, place, value in edits:
        draft.apply(Edit(do=do, place=place, value=value))
    return draft


@pytest.mark.parametrize("name", bundled_scenarios())
def test_opening_and_saving_changes_nothing(workspace, name):
    opened = workspace.read(name)
    view = view_of(Draft(workspace, name, opened["text"]))
    assert view["faults"] == []
    workspace.save("copy", view["text"], None)
    assert (workspace.root / "copy.yaml").read_bytes() == bundled_scenarios()[name].read_bytes()


@pytest.mark.slow
@given(st.data())
def test_any_value_anywhere_gives_a_view_and_no_exception(tmp_path_factory, data):
    draft = Draft(Workspace(tmp_path_factory.getbasetemp()), "", STARTER.read_text(encoding="utf-8"))
    place = data.draw(st.sampled_from([*draft.document().origins, ("extends",), ("configurations",)][1:]))
    value = data.draw(st.sampled_from([5, "x", None, [], {}, [{}], {"kind": 1}, {"file": 1}, "\0"]))
    draft.apply(Edit(do="set", place=place, value=value))
    with suppress(wv.InputError):
        draft.apply(Edit(do=data.draw(st.sampled_from(["remove", "rename"])), place=HOME[:2], value="house"))
    assert view_of(draft)["text"] == draft.text != ""


def test_changes_to_what_is_inherited_are_written_as_differences(workspace):
    draft = edited(
        workspace,
        CHILD,
        ("remove", (*HOME, "ev_charger"), None),
        ("type", (*HOME, "pv", "kwp", "uniform", 1), " 1e1 "),
    )
    assert draft.text == CHILD + (
        "sites:\n  home:\n    devices:\n      ev_charger: null\n      pv: {kwp: {uniform: [3, 10.0]}}\n"
    )
    (fault,) = view_of(draft)["faults"]
    assert (fault["place"], fault["line"]) == ("unknown_key", 3)


def test_a_change_in_a_configuration_stays_in_it_and_its_fault_names_it(workspace):
    text = "extends: one-home\nconfigurations:\n  baseline: {}\n  big: {}  # to do\n"
    draft = edited(workspace, text, ("type", (*HOME, "pv", "kwp"), "-1"), configuration="big")
    assert draft.text.startswith("extends: one-home\nconfigurations:\n  baseline: {}\n  big:  # to do\n    sites:")
    (fault,) = view_of(Draft(workspace, "a.yaml", draft.text))["faults"]
    assert (fault["place"], fault["configurations"]) == ("sites.home.devices.pv.kwp", ["big"])


def test_a_site_is_renamed_in_its_configurations_too(workspace):
    text = "sites:\n  a: {}  # ours\nconfigurations:\n  more: {sites: {a: {count: 2}}}\n"
    assert edited(workspace, text, ("rename", ("sites", "a"), "b")).text == text.replace("a:", "b:")
    with pytest.raises(wv.InputError, match="cannot be a name"):
        edited(workspace, text, ("rename", ("sites", "a"), "x/y"))


def test_a_key_in_another_letter_case_is_changed_where_it_stands(workspace):
    text = "Sites:\n  a:\n    Devices: {pv: {KWP: 5}}\n"
    assert edited(workspace, text, ("type", ("sites", "a", "devices", "pv", "kwp"), "6")).text == text.replace("5", "6")


def test_the_drawing_is_a_comment(workspace):
    drawing = {"/": {"shapes": [{"kind": "text", "text": "two\nlines\u2028: #"}]}}
    draft = edited(workspace, "extends: one-home", ("draw", (), drawing), ("set", ("seed",), 1))
    assert view_of(draft)["canvas"] == drawing
    assert draft.scenario().to_dict() == wv.load({"extends": "one-home"}).to_dict()


def test_a_new_kind_gets_a_place_in_the_library_and_a_form(workspace, monkeypatch):
    class Sauna(wv.Device):
        """Gets hot."""

        kind = "sauna"
        stones_kg = wv.Parameter(20.0, "kg", "On the stove", 1, 500)
        wood = wv.Setting(list[str], (), "What it burns")

    monkeypatch.setitem(registry._registered, "sauna", Sauna)
    view = view_of(edited(workspace, "sites: {a: {devices: {sauna: {stones_kg: 0}}}}"))
    assert [kind["about"] for kind in view["library"] if kind["kind"] == "sauna"] == ["Gets hot."]
    fields = view["forms"][view["entries"][0]["form"]]["properties"]
    assert (fields["stones_kg"]["unit"], fields["stones_kg"]["high"], fields["wood"]["type"]) == ("kg", 500, "array")
    assert [fault["place"] for fault in view["faults"]] == ["sites.a.devices.sauna.stones_kg"]


def test_saving_keeps_line_endings_and_never_replaces_what_was_not_opened(workspace):
    path = workspace.root / "a.yaml"
    path.write_bytes(b"\xef\xbb\xbfseed: 1\r\n")
    opened = workspace.read("a.yaml")
    workspace.save("a.yaml", "seed: 2\n", opened["version"])
    for version, cause in [(opened["version"], "has changed since"), (None, "exists already")]:
        with pytest.raises(wv.InputError, match=cause):
            workspace.save("a.yaml", "seed: 3\n", version)
    assert path.read_bytes() == b"\xef\xbb\xbfseed: 2\r\n"


@pytest.mark.parametrize("name", ["../beside.yaml", "{outer}/beside.yaml", "link/beside.yaml", "notes.txt"])
def test_only_scenarios_in_the_folder_are_read_or_written(workspace, tmp_path, name):
    (tmp_path / "beside.yaml").write_text("seed: 1\n")
    (workspace.root / "link").symlink_to(tmp_path)
    name = name.format(outer=tmp_path)
    for attempt in (lambda: workspace.read(name), lambda: workspace.save(name, "seed: 2\n", None)):
        with pytest.raises(wv.InputError, match=r"outside the dashboard's folder|not a scenario file"):
            attempt()
    assert (tmp_path / "beside.yaml").read_text() == "seed: 1\n"
    assert workspace.listing()["scenarios"] == []


@pytest.mark.parametrize(
    "text",
    [
        "extends: ../beside.yaml",
        "Extends: ../beside.yaml",
        "extends: base.yaml",
        "weather: ../beside.yaml",
        "region: ../beside.yaml",
        "region: base.yaml",
        "region: {extends: base.yaml}",
        "feeder: {file: tables}",
        "sites: {a: {devices: {load: {File: ../beside.yaml}}}}",
        "configurations: {b: {tariff: {import: {file: '{outer}/beside.yaml'}}}}",
    ],
)
def test_a_scenario_cannot_name_a_file_outside(workspace, tmp_path, text):
    (tmp_path / "beside.yaml").write_text("private: 1\n")
    (workspace.root / "base.yaml").write_text("extends: ../beside.yaml\n")
    (workspace.root / "tables").mkdir()
    (workspace.root / "tables/Lines.csv").symlink_to(tmp_path / "beside.yaml")
    draft = edited(workspace, text.replace("{outer}", str(tmp_path)))
    with pytest.raises(wv.InputError, match="outside the dashboard's folder"):
        draft.scenario()
    assert "private" not in str(view_of(draft))


def test_a_form_shows_the_regions_defaults(workspace):
    (workspace.root / "own.yaml").write_text("defaults: {building: {setback_k: 2, wall_u: {uniform: [1, 2]}}}")
    text = "sites: {a: {devices: {building: {}}}, b: {devices: {building: {year_built: 1900}}}}\n"
    view = view_of(edited(workspace, text, ("type", ("region",), "own.yaml")))
    first, second = (view["forms"][entry["form"]]["properties"] for entry in view["entries"])
    assert view["faults"] == [] and view["data"]["region"] == "own.yaml"
    assert first["setback_k"]["default"] == second["setback_k"]["default"] == 2
    assert first["wall_u"]["description"].endswith("The region gives {uniform: [1, 2]}")
    assert "region" not in second["wall_u"]["description"]
