"""The editor's page always shows the draft that the server holds."""

import re

import pytest
from playwright.sync_api import expect

import wattville as wv

pytestmark = pytest.mark.slow

SHOP = "duration: 1d\nsites:\n  shop:\n    devices:\n      load: {power_kw: 2}\n      pv: {kwp: 5}\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("editor")


@pytest.fixture(scope="module")
def url(serving, folder):
    with serving("serve", folder) as url:
        yield url


@pytest.fixture
def editing(visit, url, folder, request):
    """Opens a text in the editor, as a file of this test's own."""

    def open_text(text, **size):
        path = folder / f"{request.node.name[5:30]}.yaml"
        path.write_text(text)
        page = visit(url, "#/edit", **size)
        press(page, "Open")
        press(page, f"Edit {path.name}")
        expect(page.get_by_role("heading", name=path.name)).to_be_visible()
        return page, path

    return open_text


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def field(scope, label):
    return scope.get_by_role("textbox", name=label, exact=True)


def box(page, name):
    return page.get_by_role("group", name=name, exact=True)


def settled(page):
    expect(page.locator(".editor[aria-busy=false]")).to_be_visible()


def enter(page, label, text, scope=None):
    field(scope or page, label).fill(text)
    field(scope or page, label).press("Enter")
    settled(page)


def unfold(page, name):
    page.locator("summary", has_text=re.compile(rf"^\s*{name}\b")).first.click()


def saved(page, path):
    settled(page)
    press(page, "Save")
    expect(page.get_by_text("not saved", exact=True)).to_have_count(0)
    return wv.load(path).document.data


def test_a_field_shows_the_draft_after_a_refusal_a_failure_and_a_reload(editing):
    page, path = editing(SHOP)
    press(page, "shop/pv")
    enter(page, "kwp", "7,5")
    expect(field(page, "kwp")).to_have_value("7.5")
    enter(page, "kwp", "[7")
    expect(box(page, "kwp field").get_by_role("alert")).to_contain_text("Not changed: cannot read '[7'")
    expect(field(page, "kwp")).to_have_value("7.5")
    enter(page, "name", "load")
    expect(field(page, "name")).to_have_value("pv")

    page.route("**/api/change_draft", lambda route: route.abort())
    page.get_by_label("kwp is drawn as").select_option("uniform")
    expect(box(page, "kwp field").get_by_role("alert")).to_contain_text("does not answer")
    expect(page.get_by_label("kwp is drawn as")).to_have_value("")
    page.unroute("**/api/change_draft")
    page.route("**/api/change_draft", lambda route: (route.fetch(), route.abort()), times=1)  # only the answer is lost
    enter(page, "kwp", "5,0")
    expect(field(page, "kwp")).to_have_value("5")

    for form in ("uniform", "", "choice"):
        page.get_by_label("kwp is drawn as").select_option(form)
        settled(page)
    expect(field(page, "kwp choice")).to_have_value("5")
    enter(page, "kwp choice", "3,5; 7,5")
    page.reload()
    press(page, "shop/pv")
    expect(field(page, "kwp choice")).to_have_value("3.5; 7.5")
    assert saved(page, path)["sites"]["shop"]["devices"]["pv"] == {"kwp": {"choice": [3.5, 7.5]}}


def test_typed_yaml_keeps_its_configuration_and_is_not_lost_with_a_request(editing):
    text = SHOP + "configurations: {baseline: {}, big: {}}\n"
    page, path = editing(text)
    page.get_by_label("Configuration", exact=True).select_option("big")
    press(page, "YAML")
    field(page, "YAML").fill(text + "tariff: {")
    expect(page.get_by_role("list", name="Faults")).to_contain_text("not valid YAML")
    page.route("**/api/retype_draft", lambda route: route.abort(), times=1)
    field(page, "YAML").fill(text + "tariff: {export: 0.1}\n")
    expect(page.get_by_text("The server has not taken this text")).to_be_visible()
    press(page, "Save")
    expect(page.get_by_text("so nothing was done")).to_be_visible()
    press(page, "Send it again")
    enter(page, "duration", "2d")
    saved(page, path)
    assert path.read_text() == text.replace("big: {}", "big: {duration: 2d}") + "tariff: {export: 0.1}\n"


def test_the_starter_gets_a_period_loses_its_shop_and_is_compared_with_what_it_was(visit, url):
    page = visit(url, "#/edit")
    press(page, "Open")
    press(page, "New scenario")
    expect(box(page, "home")).to_be_visible()
    unfold(page, "tariff")
    enter(page, "export", "0,05")
    expect(field(page, "export")).to_have_value("0.05")
    unfold(page, "import")
    press(page, "Add to import")
    expect(field(page, "price").nth(2)).to_have_value("0.25")
    press(page, "Move import 2 up")
    expect(field(page, "price").nth(1)).to_have_value("0.45")
    press(page, "Remove import 1")
    box(page, "shop").press("Enter")
    press(page, "Delete")
    expect(page.get_by_text("Mentions of shop were removed from record")).to_be_visible()
    expect(page.get_by_text("No faults")).to_be_visible()
    press(page, "Compare")
    expect(page.get_by_label("Against").locator(":checked")).to_have_text("This scenario before your changes")
    press(page.get_by_role("dialog"), "Close")
    page.once("dialog", lambda question: question.accept())
    press(page, "Open")
    press(page, "Blank scenario")
    expect(page.get_by_role("list", name="Faults")).to_contain_text("there are no sites")


def test_a_meter_file_is_uploaded_and_told_how_to_be_read(editing):
    page, path = editing("start: 2024-06-17\n" + SHOP.replace("power_kw: 2", ""))
    press(page, "shop/load")
    expect(field(page, "file")).to_be_visible()
    expect(page.get_by_text("How to read the file")).to_have_count(0)
    enter(page, "file", "../elsewhere.csv")
    expect(box(page, "file field").get_by_role("alert")).to_contain_text("outside the dashboard's folder")
    rows = "".join(f"2024-06-17 {hour:02}:00;{hour % 5},5;0,{hour}\n" for hour in range(24))
    file = {"name": "my meter.csv", "mimeType": "text/csv", "buffer": f"time;Day;Night, low\n{rows}".encode()}
    with page.expect_file_chooser() as chooser:
        press(page, "Upload file")
    chooser.value.set_files(file)
    expect(field(page, "file")).to_have_value("my-meter.csv")
    expect(field(page, "import")).to_have_count(0)
    unfold(page, "How to read the file")
    enter(page, "import", "Day; Night, low")
    enter(page, "unit", "kWh")
    enter(page, "timezone", "America/New_York")
    unfold(page, "units")
    enter(page, "Add a key to units", "Day")
    enter(page, "Day", "Wh")
    expect(page.get_by_text("No faults")).to_be_visible()
    load = saved(page, path)["sites"]["shop"]["devices"]["load"]
    assert (load["import"], load["units"]) == (["Day", "Night, low"], {"Day": "Wh"})


def test_a_region_a_table_a_tag_and_a_limit_are_set_in_the_forms(editing, folder):
    (folder / "homes.csv").write_text("name,pv.kwp\nsmith,3\njones,4\n")
    page, path = editing(SHOP.replace("    devices", "    count: 2\n    devices"))
    page.get_by_label("region", exact=True).fill("GB")
    box(page, "shop").locator("b").click()
    page.get_by_label("Choose table").select_option("homes.csv")
    enter(page, "export_limit_kw", "3,68")
    unfold(page, "tags")
    enter(page, "Add a key to tags", "street")
    enter(page, "street", "High Street, north")
    saved(page, path)
    shop = "    table: homes.csv\n    tags: {street: 'High Street, north'}\n"
    assert path.read_text() == f"{SHOP}      meter: {{export_limit_kw: 3.68}}\n{shop}region: GB\n"


def test_a_heat_link_is_made_by_keyboard_once_and_clears_the_fault_of_its_box(editing):
    office = "office: {devices: {building: {}, district_heating: {}}}"
    page, path = editing(f"duration: 1d\nsites:\n  plant: {{devices: {{district_boiler: {{}}}}}}\n  {office}\n")
    expect(page.locator(".node.wrong")).not_to_have_count(0)
    for _ in range(2):
        page.get_by_role("button", name="Connect energy link of plant").press("Enter")
        expect(box(page, "office")).to_be_focused()
        page.keyboard.press("Enter")
        press(page.get_by_role("dialog"), "steam")
        settled(page)
    expect(page.get_by_label("carrier", exact=True).locator("option")).to_have_text(["default", "hot_water", "steam"])
    expect(page.locator(".link.implied")).to_have_count(2)
    assert saved(page, path)["flows"] == [{"from": "plant", "to": "office", "carrier": "steam"}]


def test_on_a_phone_edit_follows_watch_and_a_double_click_runs_once(editing, folder):
    (folder / "other.yaml").write_text(SHOP)
    page, _ = editing(SHOP, width=390, height=844)
    expect(page.get_by_role("button", name="Open", exact=True).get_by_text("folder_open")).to_be_visible()
    press(page, "Open")
    press(page, "Watch other.yaml")
    expect(page).to_have_url(re.compile("#/watch"))
    page.get_by_role("link", name="Edit").click()
    expect(page.get_by_role("heading", name="other.yaml")).to_be_visible()
    runs = []
    page.on("request", lambda request: request.url.endswith(("/run", "/cancel")) and runs.append(request))
    page.get_by_role("button", name="Run", exact=True).dblclick()
    expect(page).to_have_url(re.compile("#/results/"))
    assert len(runs) == 1
