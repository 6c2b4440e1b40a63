"""The draft that the server holds: how it is kept, saved and checked."""

import pytest

import wattville as wv
from wattville.dashboard import checking, jobs
from wattville.dashboard.draft import Draft, Edit
from wattville.dashboard.draft_view import view_of
from wattville.dashboard.editor import Editor
from wattville.dashboard.forms import scenario_form
from wattville.dashboard.kept_drafts import FOLDER
from wattville.dashboard.workspace import STARTER, Workspace

SHOP = "duration: 1d\nsites:\n  shop:\n    devices:\n      load: {power_kw: 2}\n"
LOAD = ("sites", "shop", "devices", "load")
METER = "time,kWh\n" + "".join(f"2020-01-01 {hour:02}:00,1.{hour}\n" for hour in range(24))


def editor_of(folder, text=None, first="a.yaml"):
    if text is not None:
        (folder / "a.yaml").write_text(text)
    return Editor(Workspace(folder), lambda: first)


def change(editor, do, place, value=None, **more):
    return editor.change_draft(editor.draft()["revision"], [Edit(do=do, place=place, value=value, **more)])


def test_edits_outlive_the_server_and_the_opening_of_another_file(tmp_path):
    editor = editor_of(tmp_path, SHOP)
    before = change(editor, "type", (*LOAD, "power_kw"), "3,5")
    editor.open_draft("one-home")
    assert editor.open_draft("a.yaml")["text"] == SHOP.replace("2}", "3.5}")
    restarted = editor_of(tmp_path, first=None)
    restarted.save_draft(before["revision"], "a.yaml")
    assert (tmp_path / "a.yaml").read_text() == before["text"]
    assert [path.name for path in tmp_path.iterdir()] == ["a.yaml"]


def test_a_draft_that_cannot_be_kept_says_so(tmp_path):
    (tmp_path / FOLDER).touch()
    editor = editor_of(tmp_path, SHOP)
    assert "will be lost when the dashboard stops" in change(editor, "set", ("seed",), 2)["remarks"][0]
    assert editor.open_draft("a.yaml")["data"]["seed"] == 2


def test_a_page_that_is_behind_changes_nothing_and_nor_does_half_a_request(tmp_path):
    editor = editor_of(tmp_path, SHOP)
    old, new = editor.draft(), change(editor, "set", ("seed",), 2)
    with pytest.raises(wv.InputError, match="another page"):
        editor.retype_draft(old["revision"], "")
    edits = [Edit(do="set", place=("seed",), value=3), Edit(do="type", place=("seed",), value="[")]
    with pytest.raises(wv.InputError, match="cannot read"):
        editor.change_draft(new["revision"], edits)
    assert editor.draft()["text"] == new["text"]


def test_a_file_that_changes_on_disk_is_followed_but_never_replaced(tmp_path):
    editor = editor_of(tmp_path, SHOP)
    editor.draft()
    (tmp_path / "a.yaml").write_text(SHOP + "seed: 7\n")
    mine = change(editor, "set", ("step",), "1h")
    assert mine["data"]["seed"] == 7
    (tmp_path / "a.yaml").write_text(SHOP)
    assert "has changed on disk" in editor.draft()["remarks"][0]
    with pytest.raises(wv.InputError, match="has changed since"):
        editor.save_draft(mine["revision"], "a.yaml")
    theirs = editor.step_draft(mine["revision"], "discard")
    assert (theirs["text"], editor.step_draft(theirs["revision"], "undo")["text"]) == (SHOP, mine["text"])


def test_a_configuration_needs_a_name_and_stays_chosen_through_broken_text(tmp_path):
    editor = editor_of(tmp_path, SHOP)
    with pytest.raises(wv.InputError, match="cannot be a name"):
        editor.configure_draft(editor.draft()["revision"], "", "add")
    view = editor.configure_draft(editor.draft()["revision"], "big", "add")
    broken = editor.retype_draft(view["revision"], view["text"] + "tariff: {")
    assert (broken["data"], editor.retype_draft(broken["revision"], view["text"])["configuration"]) == (None, "big")


def test_a_change_that_a_configuration_overrides_says_so(tmp_path):
    editor = editor_of(tmp_path, SHOP + "configurations: {baseline: {}, long: {duration: 2d}}\n")
    assert "configuration long" in change(editor, "set", ("duration",), "3d")["remarks"][0]


def test_a_new_period_goes_before_the_one_for_all_other_times_and_rows_keep_their_comments(tmp_path):
    editor = editor_of(tmp_path, STARTER.read_text(encoding="utf-8"))
    prices = scenario_form()["properties"]["tariff"]["properties"]["import"]["anyOf"]
    period = next(each["items"] for each in prices if "items" in each)
    view = change(editor, "rows", ("tariff", "import"), "from\tto\tprice\n01:00\t05:00\t0,1", takes=period)
    assert [row["price"] for row in view["data"]["tariff"]["import"]] == [0.45, 0.1, 0.25]
    view = change(editor, "swap", ("tariff", "import", 2), 0)
    assert "  import:\n    - {price: 0.25}        # all other times\n" in view["text"]


def test_saving_into_a_subfolder_keeps_the_files_that_it_names(tmp_path):
    (tmp_path / "meter.csv").write_text(METER)
    (tmp_path / "base.yaml").write_text("extends: one-home\n")
    editor = editor_of(tmp_path, "extends: base.yaml\nweather: miami\n" + SHOP.replace("power_kw: 2", "file: x"))
    view = change(editor, "file", (*LOAD, "file"), "meter.csv")
    saved = editor.save_draft(view["revision"], "sub/home v1.2")
    assert (saved["file"], saved["faults"]) == ("sub/home v1.2.yaml", [])
    assert saved["text"] == view["text"].replace("base.", "../base.").replace("meter.", "../meter.")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8"])
def test_saving_keeps_line_ends_and_names_a_new_encoding(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes("description: Café\r\n".encode(encoding))
    editor = editor_of(tmp_path)
    saved = editor.save_draft(change(editor, "set", ("seed",), 2)["revision"], "a.yaml")
    assert (tmp_path / "a.yaml").read_bytes() == "description: Café\r\nseed: 2\r\n".encode()
    assert ("now UTF-8" in str(saved["remarks"])) == (encoding != "utf-8")


@pytest.mark.parametrize("name", ["../outside.csv", "/outside.csv", "missing.csv"])
def test_a_bad_path_is_a_fault_at_its_field_and_the_forms_stay(tmp_path, name):
    editor = editor_of(tmp_path, "extends: one-home\n" + SHOP.replace("{power_kw: 2}", "{}"))
    view = change(editor, "type", (*LOAD, "file"), name)
    assert [fault["place"] for fault in view["faults"]] == ["sites.shop.devices.load.file"]
    assert view["data"]["sites"]["shop"]["devices"]["load"]["file"] == name and "home" in view["data"]["sites"]
    assert LOAD in [entry["place"] for entry in view["entries"]]


def test_a_wrong_weather_file_is_a_fault_at_its_field(tmp_path):
    (tmp_path / "notes.csv").write_text("no weather\nat all\n")
    (fault,) = editor_of(tmp_path, SHOP + "weather: notes.csv\n").draft()["faults"]
    assert (fault["place"], fault["line"], fault["text"][:9]) == ("weather", 6, "notes.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("devices", "place"),
    [
        ("ac_source: {}, wire: {fed_by: ac_source}, dc_source: {joins: wire}", "dc_source"),
        ("wire: {fed_by: switch}, switch: {fed_by: wire}", "wire.fed_by"),
        ("building: {}, district_heating: {}", "district_heating"),
        ("load: {file: meter.csv}", "load"),
    ],
)
def test_what_only_building_finds_is_a_fault_at_its_box(tmp_path, devices, place):
    (tmp_path / "meter.csv").write_text(METER)
    draft = Draft(Workspace(tmp_path), "a.yaml", f"duration: 1d\nsites: {{a: {{devices: {{{devices}}}}}}}")
    assert view_of(draft)["faults"] == []
    assert checking.full_check(draft)["faults"][0]["place"].startswith(f"sites.a.devices.{place}")


@pytest.mark.slow
def test_a_large_scenario_is_built_only_when_asked(tmp_path, monkeypatch):
    monkeypatch.setattr(checking, "MOST_SITES_UNASKED", 2)
    draft = Draft(Workspace(tmp_path), "", "sites: {a: {count: 3, devices: {building: {}, district_heating: {}}}}")
    assert checking.full_check(draft) == {"state": "large", "faults": [], "notes": []}
    assert checking.full_check(draft, at_any_size=True)["faults"]


@pytest.mark.parametrize(
    ("devices", "key", "offers"),
    [
        ("a: {kind: room}, it: {kind: wall, between: [outdoors]}", "between", ["a"]),
        ("a: {kind: room}, b: {kind: room}, it: {kind: wall, between: [a]}", "between", ["b", "outdoors", "ground"]),
        ("ac_source: {}, a: {kind: wire, fed_by: ac_source}, b: {kind: wire}, it: {kind: dc_source}", "joins", ["b"]),
        ("ac_source: {}, switch: {fed_by: it}, it: {kind: wire}", "fed_by", ["ac_source"]),
    ],
)
def test_no_illegal_connection_is_offered(tmp_path, devices, key, offers):
    view = view_of(Draft(Workspace(tmp_path), "", f"sites: {{s: {{devices: {{{devices}}}}}}}"))
    found = view["entries"][-1]["offers"][key]
    assert found["pin"] == found["slots"][-1] == offers


def test_the_baseline_is_in_the_same_configuration(tmp_path, monkeypatch):
    text, compared = SHOP + "configurations: {baseline: {}, long: {duration: 2d}}\n", []
    (tmp_path / "a.yaml").write_text(text)
    monkeypatch.setattr(jobs, "compare", lambda *scenarios, **_: compared.extend(scenarios))
    draft = Draft(Workspace(tmp_path), "a.yaml", text + "seed: 2\n", "long")
    jobs.comparison_job(draft.workspace, draft, "a.yaml", 1).cancel()
    assert [(each.file.duration.days, each.file.seed) for each in compared] == [(2, 1), (2, 2)]
