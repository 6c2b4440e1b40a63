"""The dashboard from end to end, as a person uses it."""

import json
import os
import re
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from mqtt_support import Rig, eventually, tasmota
from playwright.sync_api import expect
from typer.testing import CliRunner

import wattville as wv
from support import cli
from wattville.cli import app
from wattville.dashboard import access

MARKUP = "<img src=x onerror=alert(1)>{{1*7}}"
SCENARIO = f"""\
# Keep me
description: "{MARKUP}"
duration: 1d   # and me
sites:
  shop:
    devices:
      load: {{power_kw: 2}}
  "{MARKUP}":
    devices:
      "{MARKUP}": {{kind: load, power_kw: 1}}
log: ["+/+/state"]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    (folder / "street.yaml").write_text(SCENARIO)
    return folder


@pytest.fixture(scope="module")
def url(serving, folder):
    with serving("serve", folder / "street.yaml") as url:
        yield url


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def enter(scope, label, text):
    field = scope.get_by_role("textbox", name=label, exact=True)
    field.fill(text)
    field.press("Enter")


def box(page, name):
    return page.get_by_role("group", name=name, exact=True)


def choose(page, action, name):
    page.evaluate("() => { window.confirm = () => true; }")  # to discard a run that an earlier test has steered
    press(page, "Open")
    press(page, f"{action} {name}")


def edit_text(visit, url, folder, name, text):
    (folder / name).write_text(text)
    page = visit(url)
    choose(page, "Edit", name)
    return page


def saved(page, path):
    page.keyboard.press("Control+s")
    expect(page.get_by_text(f"Saved {path.name}")).to_be_visible()
    return path.read_text()


def status_of(url, path="/api/files", method="POST", **headers):
    connection = HTTPConnection(urlsplit(url).netloc, timeout=60)
    headers = {"Content-Type": "application/json"} | {key.replace("_", "-"): value for key, value in headers.items()}
    connection.request(method, path, "{}" if method == "POST" else None, headers)
    with connection.getresponse() as response:
        return response.status


def test_play_send_a_command_and_see_the_chart_change(visit, url):
    page = visit(url)
    chart = page.get_by_role("img", name="Power. Latest")
    press(page, "Play")
    expect(chart).to_have_accessible_name(re.compile("Net load 3$"))
    press(page, "Pause")

    page.get_by_role("application").focus()
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    load = page.get_by_role("region", name="load", exact=True)
    enter(load, "power_kw", "much")
    expect(load.get_by_role("alert")).to_contain_text("expected a number")
    enter(load, "power_kw", "7")
    expect(page.get_by_role("region", name="Messages")).to_contain_text("power_kw: 7")
    page.get_by_role("link", name="Map").click()
    expect(page.get_by_role("region", name="Map")).to_be_visible()  # until then, the chart is the site's
    drawn = chart.screenshot()
    for _ in range(2):  # the command came in the middle of the first
        press(page, "Step")
    expect(chart).to_have_accessible_name(re.compile("Net load 8$"))
    assert chart.screenshot() != drawn

    page.get_by_role("slider", name="Time").press("Home")
    expect(page.get_by_role("region", name="Shares by device")).to_contain_text("3 kW")
    page.get_by_role("application").press("ArrowRight")
    expect(page.get_by_text("shop: 2 kW")).to_be_visible()
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name=MARKUP, level=2)).to_be_visible()
    chart.hover()
    assert page.locator("img").count() == 0


@pytest.mark.slow
def test_edit_save_and_run_the_saved_file(visit, url, folder):
    page = edit_text(visit, url, folder, "edited.yaml", SCENARIO)
    page.get_by_role("button", name="Add PV", exact=True).drag_to(box(page, "shop"))
    enter(page, "kwp", "-3")
    expect(box(page, "kwp field").get_by_role("alert")).to_contain_text("-3 is too small")
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_disabled()
    enter(page, "kwp", "10")
    expect(page.get_by_text("No faults")).to_be_visible()
    page.get_by_label("kwp is drawn as").select_option("uniform")
    enter(page, "kwp highest", "15")
    added = "{power_kw: 2}\n      pv: {kwp: {uniform: [8, 15]}}"
    assert saved(page, folder / "edited.yaml") == SCENARIO.replace("{power_kw: 2}", added)

    assert cli("run", "edited.yaml", "--out", "by-hand", cwd=folder).returncode == 0
    summary = json.loads((folder / "by-hand/summary.json").read_text())
    assert summary["energy_kwh"]["pv"] < -5
    press(page, "Run")
    expect(page.get_by_text(f"{summary['import_kwh']:.1f} kWh", exact=True)).to_be_visible()
    page.get_by_label("Filter messages").fill("onerror")
    expect(page.get_by_role("region", name="Messages")).to_contain_text(f"{MARKUP}/meter/state")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": "http://elsewhere.invalid"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "cross-site"}, 403),
        ({"Host": "elsewhere.invalid", "Origin": "http://elsewhere.invalid"}, 403),
        ({"Content_Type": "text/plain"}, 415),
    ],
)
def test_only_its_own_pages_can_drive_it(url, headers, status):
    assert url.startswith("http://127.0.0.1:")
    assert status_of(url, **headers) == status


def test_a_websocket_from_another_origin_is_refused(url):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
    upgrade["Sec_WebSocket_Key"] = "d2F0dHZpbGxlIHRlc3RzIQ=="
    path = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
    assert status_of(url, path, "GET", **upgrade, Origin=url.rstrip("/")) == 101
    assert status_of(url, path, "GET", **upgrade, Origin="http://elsewhere.invalid") == 403


def test_any_address_but_loopback_gets_a_token(monkeypatch):
    monkeypatch.delenv(access.TOKEN_VARIABLE, raising=False)
    assert [access.token_for(host) for host in ("127.0.0.1", "::1", "localhost")] == [None] * 3
    assert all(len(access.token_for(host)) >= 20 for host in ("0.0.0.0", "::", "", "192.0.2.1", "classroom"))


@pytest.mark.slow
def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "nicegui", None)
    assert "[dashboard]" in str(CliRunner().invoke(app, ["serve"]).exception)


@pytest.mark.slow
def test_results_open_with_the_token_and_not_without(serving, visit, tmp_path):
    wv.run("one-home", {"duration": "2h", "step": "15min"}, out=tmp_path)
    with serving("serve", tmp_path, env=os.environ | {access.TOKEN_VARIABLE: "open-sesame"}) as url:
        assert [status_of(url), status_of(url, "/?token=wrong", "GET"), status_of(url, "/report?name=.", "GET")] == [
            401
        ] * 3
        page = visit(url)
        expect(page.get_by_text("8 steps of 15min")).to_be_visible()
        assert "token" not in page.url
        press(page, "Watch it")
        press(page, "Step")
        expect(page.get_by_role("timer")).to_contain_text("00:15")


@pytest.mark.slow
def test_only_what_may_be_connected_can_be(visit, url, folder):
    text = "sites:\n  a:\n    devices:\n      lounge: {kind: room}\n      pv: {}\n      window: {}\n"
    page = edit_text(visit, url, folder, "rooms.yaml", text)
    press(page, "Open a")
    pin = page.get_by_role("button", name="Connect between of window")
    pin.drag_to(box(page, "pv"))
    expect(page.get_by_text("These two cannot be connected")).to_be_visible()
    pin.drag_to(box(page, "lounge"))
    expect(page.get_by_role("button", name="Link window between lounge")).to_be_visible()
    pin.press("Enter")
    box(page, "outdoors").press("Enter")
    box(page, "lounge").click()
    enter(page, "name", "hall")
    expect(box(page, "hall")).to_be_visible()
    wanted = text.replace("lounge", "hall").replace("window: {}", "window: {between: [hall, outdoors]}")
    assert saved(page, folder / "rooms.yaml") == wanted


@pytest.mark.slow
def test_an_energy_link_is_drawn_only_where_the_table_allows(visit, url, folder):
    text = "sites:\n  roof:\n    devices: {pv: {}}\n  shop:\n    devices: {load: {power_kw: 1}}\n"
    page = edit_text(visit, url, folder, "linked.yaml", text)
    page.get_by_role("button", name="Connect energy link of shop").click()
    expect(page.get_by_text("Nothing here can be joined")).to_be_visible()
    page.get_by_role("button", name="Connect energy link of roof").drag_to(box(page, "shop").locator("b"))
    enter(page, "limit_kw", "2")
    link = "flows:\n  - {from: roof, to: shop, carrier: electricity, limit_kw: 2}\n"
    assert saved(page, folder / "linked.yaml") == text + link
    expect(page.get_by_text("No faults")).to_be_visible()


@pytest.mark.slow
def test_a_configuration_is_made_with_pasted_rows_and_compared(visit, url, folder):
    page = edit_text(visit, url, folder, "compared.yaml", SCENARIO)
    press(page, "Add a configuration")
    enter(page, "Name", "closed")
    expect(page.get_by_label("Configuration", exact=True)).to_have_value("closed")
    page.locator("summary", has_text="outages").click()
    page.get_by_label("Paste rows into outages").fill("at\tfor\tsites\n2025-01-13 06:00\t3h\tshop\n12h\t1h\tshop")
    page.keyboard.press("Tab")
    expect(page.locator("summary", has_text="outages 2").last).to_be_visible()
    press(page, "Compare")
    press(page.get_by_role("dialog"), "Compare")
    expect(page.get_by_role("row", name="Imported")).to_have_text(re.compile(r"72\s*64\s*-8"))  # 2 kW for 4 h


@pytest.mark.slow
def test_moving_copying_annotating_and_undoing(visit, url, folder):
    page = edit_text(visit, url, folder, "drawn.yaml", SCENARIO)
    box(page, "shop").press("Enter")
    page.keyboard.press("Control+d")
    box(page, "shop_2").locator("b").drag_to(box(page, "Canvas"), target_position={"x": 300, "y": 500})
    expect(page.locator("[aria-busy=false]")).to_be_visible()
    press(page, "Draw a text")
    enter(page, "Text", MARKUP)
    expect(page.locator(".shape")).to_have_text(MARKUP)
    box(page, "shop").press("Enter")
    page.keyboard.press("Delete")
    expect(box(page, "shop")).to_have_count(0)
    press(page, "Undo")
    expect(box(page, "shop")).to_be_visible()
    text = saved(page, folder / "drawn.yaml")
    assert list(wv.load(folder / "drawn.yaml").to_dict()["sites"]) == ["shop", MARKUP, "shop_2"]
    assert json.loads(text.partition("# canvas: ")[2])["/"]["at"]["sites/shop_2"][1] > 300

    press(page, "YAML")
    page.get_by_role("textbox", name="YAML").fill("sites: [")
    expect(page.get_by_role("list", name="Faults")).to_contain_text("not valid YAML")


@pytest.mark.slow
def test_every_page_fits_a_phone_and_the_car_can_be_plugged_in(visit, url):
    page = visit(url, width=375, height=700)

    def fits():
        return page.evaluate("document.documentElement.scrollWidth") <= 375

    choose(page, "Watch", "one-home")
    expect(page.get_by_role("heading", name="1 site", exact=True)).to_be_visible()
    assert fits()
    page.locator(".houses path").click()
    car = page.get_by_role("region", name="ev_charger")
    for action, plugged in [("Unplug", "no"), ("Plug in", "yes")]:
        press(car, action)
        expect(car.locator(".readings")).to_contain_text(f"plugged{plugged}")
    assert fits()
    choose(page, "Edit", "one-home")
    press(page, "home/battery")
    assert fits()
    press(page, "Run")
    expect(page.get_by_text("Peak import")).to_be_visible()
    assert fits()


@pytest.mark.slow
def test_a_thousand_homes_on_a_feeder_obey_the_operator(visit, url, folder):
    (folder / "town.yaml").write_text("extends: suburb\nsites: {home: {count: 1000}}\nfeeder: {}\n")
    page = visit(url)
    choose(page, "Watch", "town.yaml")
    expect(page.locator(".houses path")).to_have_count(1000)
    press(page, "Voltage")
    press(page, "Play")
    press(page, "Cut the power")
    expect(page.get_by_text("1000 cut off")).to_be_visible()
    press(page, "Pause")


@pytest.mark.slow
def test_a_live_run_marks_its_real_devices_and_their_freshness(serving, visit, tmp_path):
    plug = "{kind: mqtt, profile: tasmota, topic: plug1}"
    (tmp_path / "real.yaml").write_text(f"sites: {{mine: {{devices: {{kettle: {plug}}}}}}}")
    with Rig() as rig, serving("live", "real.yaml", "--broker", rig.url, "--dashboard", cwd=tmp_path) as url:
        page = visit(url)
        expect(page.get_by_text("Real, stale: not heard yet")).to_be_visible()
        page.get_by_role("link", name="mine/kettle").click()
        rig.peer.send("tele/plug1/SENSOR", tasmota(2000))
        expect(page.get_by_role("region", name="kettle")).to_contain_text(re.compile("2 kW.*Real, fresh.*read-only"))


@pytest.mark.slow
def test_a_device_that_is_heard_can_be_added_but_not_commanded(serving, visit, tmp_path):
    (tmp_path / "lab.yaml").write_text("step: 1s\nsites: {shed: {devices: {pv: {}}}, lab: {devices: {load: {}}}}")
    with Rig() as rig, serving("live", "lab.yaml", "--broker", rig.url, "--dashboard", cwd=tmp_path) as url:
        page = visit(url)
        heard = page.get_by_role("region", name="Heard on the broker")
        expect(heard).to_contain_text("No other device")
        rig.peer.send("tele/<b>plug/SENSOR", tasmota(2000))
        expect(heard).to_contain_text(re.compile("tele/<b>plug/SENSOR.*2 kW"))
        page.get_by_label("Site to add to").fill("lob")
        heard.get_by_role("button", name="Add").click()
        expect(page.get_by_text("there is no site 'lob'")).to_be_visible()
        page.get_by_label("Site to add to").fill("lab")
        heard.get_by_role("button", name="Add").click()
        expect(heard).to_contain_text("No other device")
        page.get_by_role("link", name="lab/_b_plug").click()
        expect(page.get_by_role("region", name="_b_plug")).to_contain_text(re.compile("2 kW.*Real, fresh.*read-only"))
        eventually(lambda: rig.peer.objects("wattville/lab/meter/state")[-1]["power_kw"] == 2)
        page.go_back()
        rig.peer.send("tele/balcony_solar/SENSOR", tasmota(500))
        expect(heard).to_contain_text("its name suggests generation")
        page.get_by_label("Site to add to").fill("lab")
        heard.get_by_label("Role of balcony_solar").select_option("pv")
        heard.get_by_role("button", name="Add").click()
        eventually(lambda: rig.peer.objects("wattville/lab/meter/state")[-1]["power_kw"] == 1.5)
