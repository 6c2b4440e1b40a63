"""Watch and Results, as a person uses them."""

import re
import struct

import pandas as pd
import pytest
from mqtt_support import Rig, tasmota
from playwright.sync_api import expect

import wattville as wv

pytestmark = pytest.mark.slow

# At the second 01:00, three homes draw 8 kW each from 20 kVA: 24 / 0.95 / 20 is 126 %, before losses.
STREET = """\
start: 2025-11-02 00:00
timezone: America/New_York
duration: 6h
step: 30min
feeder: {transformer_kva: 20, phases: balanced}
sites:
  home:
    count: 3
    devices:
      load: {power_kw: 1}
      ev_charger: {power_kw: 7, efficiency: 1, taper_soc: 1, initial_soc: 0.5}
events:
  - {at: 0s, to: home/ev_charger, set: {limit_kw: 0}}
  - {at: 2h, to: home/ev_charger, set: {limit_kw: 7, for: 30min}}
record: [home-1/#]
"""
HOMES = """\
start: 2025-01-13 18:00
duration: 6h
step: 1h
sites:
  keen:
    devices:
      occupants: {willingness: 1, imitation: 0}
      ev_charger: &car {power_kw: 7, efficiency: 1, taper_soc: 1, trip_kwh: 14, arrival: "18:00", departure: "07:00"}
  loath:
    devices:
      occupants: {willingness: 0, imitation: 0}
      ev_charger: *car
"""
SECOND_ONE_O_CLOCK = "Sun 2 Nov 01:00–01:30 (UTC-05:00)"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("watch") / "night"
    file = folder.with_name("street.yaml")
    file.write_text(STREET)
    wv.run(file, out=folder)
    (folder / "homes.yaml").write_text(HOMES)
    return folder


@pytest.fixture(scope="module")
def url(serving, folder):
    with serving("serve", folder) as url:
        yield url


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def watching(visit, url, file, steps=0):
    page = visit(url, "#/watch")
    assert page.request.post(f"{url}api/watch", data={"file": file}).ok
    step(page, url, steps)
    page.reload()
    return page


def step(page, url, steps):
    for _ in range(steps):
        assert page.request.post(f"{url}api/pace", data={"do": "step"}).ok


def save(page, chart, kind):
    with page.expect_download() as download:
        press(region(page, chart), f"Save as {kind}")
    return download.value.path()


def test_watch_leads_to_the_overload_and_saves_the_rows_of_the_results(visit, url, folder):
    page = watching(visit, url, "scenario.yaml", steps=8)
    trouble = page.get_by_role("list", name="Trouble on the feeder")
    expect(trouble).to_contain_text(re.compile(r"Transformer overloaded for 0.5 h: .*20 kVA\) at 1[23]\d %"))
    expect(trouble).to_be_in_viewport()
    expect(page.locator(".transformer.overloaded")).to_have_count(0)
    press(page, SECOND_ONE_O_CLOCK)
    expect(page.locator(".transformer.overloaded")).to_have_count(1)
    expect(region(page, "Shares by device")).to_contain_text("Cars21 kW")

    rows = pd.read_csv(save(page, "Power", "CSV"))
    assert list(rows["time"][2:6:2]) == ["2025-11-02 01:00:00-04:00", "2025-11-02 01:00:00-05:00"]
    assert list(rows["net_kw"]) == pytest.approx([3, 3, 3, 3, 24, 3, 3, 3])

    page.get_by_label("Open a site").fill("home-999")
    page.keyboard.press("Enter")
    expect(page.get_by_text("There is no site 'home-999'")).to_be_visible()
    page.get_by_label("Open a site").fill("Home-3")
    page.keyboard.press("Enter")
    page.get_by_label("Filter messages").fill("home-3/ev_charger")
    expect(region(page, "Messages")).to_contain_text("Sun 2 Nov 01:00:00 (UTC-05:00)home-3/ev_charger/event")
    own = pd.read_csv(save(page, "Power", "CSV"))
    assert list(own["time"]) == list(rows["time"]) and list(own["meter kW"]) == [1, 1, 1, 1, 8, 1, 1, 1]


def test_results_show_the_overload_on_the_real_feeder_and_make_a_figure(visit, url):
    page = visit(url)
    expect(page.get_by_role("list", name="Trouble on the feeder")).to_be_in_viewport()
    expect(page.get_by_label("Result", exact=True)).to_have_text("night")
    expect(page.locator(".transformer.overloaded")).to_contain_text(re.compile(r"1[23]\d %"))
    shares = region(page, "Shares by device")
    page.get_by_role("slider", name="Time").press("Home")
    expect(shares).to_contain_text("00:00–00:30")
    page.get_by_title("Go to the peak").click()
    expect(shares).to_contain_text(SECOND_ONE_O_CLOCK)

    page.get_by_label("Sensor").select_option("mode")
    expect(page.get_by_role("img", name="Recorded. Latest: ev_charger charge")).to_be_visible()
    page.get_by_label("Sensor").select_option("needed_kwh")
    expect(page.get_by_role("img", name="Recorded. Latest: ev_charger 26.5")).to_be_visible()  # 30 less 7 kW for 30min
    page.evaluate(
        """() => {
        const canvas = CanvasRenderingContext2D.prototype, fill = canvas.fillText;
        canvas.fillText = function (text, ...more) { window.drawn?.push(text); fill.call(this, text, ...more); };
        }"""
    )
    for chart, texts in {"Loading": {"Most loaded transformer", "Rating"}, "Recorded": {"ev_charger", "kWh"}}.items():
        page.evaluate("window.drawn = []")
        assert struct.unpack(">II", save(page, chart, "image").read_bytes()[16:24]) == (2560, 1440)
        assert {chart, *texts} <= set(page.evaluate("window.drawn"))

    press(page, "Large text")
    page.reload()
    expect(page.get_by_role("button", name="Large text")).to_have_attribute("aria-pressed", "true")


def test_an_event_shows_what_it_did_and_who_refused(visit, url):
    page = watching(visit, url, "homes.yaml")
    page.get_by_label("For", exact=True).fill("1h")
    press(page, "Call an event")
    expect(page.get_by_text("Households: 1 of 2 agreed")).to_be_visible()
    step(page, url, 4)
    effect = region(page, "What the event did")
    expect(effect).to_contain_text(re.compile("Energy shed7 kWh.*18:00–19:00.*Rebound7 kWh.*Refused1 of 2"))
    expect(effect.get_by_role("link")).to_have_text(["loath"])
    expect(page.locator(".tiles").first).to_contain_text(re.compile(r"Outdoors−?\d"))
    expect(page.locator(".refusal")).to_have_count(1)

    page.evaluate("() => { window.confirm = (text) => { document.title = text; return false; }; }")
    press(page, "Open")
    press(page, "Watch one-home")
    expect(page).to_have_title(re.compile("Discard the run"))
    press(page, "Start again")
    press(page, "Keep it")
    expect(page.get_by_role("timer")).to_contain_text("22:00")
    press(page, "Start again")
    press(page, "Discard and start again")
    expect(page.get_by_role("timer")).to_contain_text("18:00")
    expect(effect).to_have_count(0)


def test_a_control_keeps_showing_the_value_in_force_and_its_holder(visit, url):
    page = watching(visit, url, "homes.yaml")
    page.goto(f"{url}#/watch/keen")
    car = region(page, "ev_charger")
    car.get_by_text("More").click()
    mode = car.get_by_role("combobox", name="mode")
    mode.select_option("manual")
    expect(car).to_contain_text("manual, held by the dashboard's occupant")
    press(page, "Operator")
    mode.select_option("self_consumption")
    expect(page.get_by_text("mode stays manual, held by the dashboard's occupant")).to_be_visible()
    expect(mode).to_have_value("manual")


def test_a_run_with_a_real_plug_says_what_it_cannot_know(serving, visit, tmp_path):
    plug = "{kind: mqtt, profile: tasmota, topic: plug1, control: true}"
    (tmp_path / "real.yaml").write_text(f"sites: {{mine: {{devices: {{kettle: {plug}, ev_charger: {{}}}}}}}}")
    options = "--now", "--dashboard"
    with Rig() as rig, serving("live", "real.yaml", "--broker", rig.url, *options, cwd=tmp_path) as url:
        page = visit(url)
        press(page, "Call an event")
        expect(region(page, "What the event did")).to_contain_text("No comparison can be made: there are real devices")
        rig.peer.send("stat/plug1/POWER", "ON")
        rig.peer.send("tele/plug1/SENSOR", tasmota(2000))
        page.get_by_role("link", name="mine/kettle").click()
        kettle = region(page, "kettle")
        expect(kettle).to_contain_text(re.compile("2 kW.*Real, fresh"))
        press(kettle, "Off")
        expect(kettle).to_contain_text("Told off, held by the dashboard's occupant")
        expect(kettle.get_by_role("button", name="On", exact=True)).to_have_attribute("aria-pressed", "true")
        rig.peer.send("stat/plug1/POWER", "OFF")
        expect(kettle.get_by_role("button", name="Off", exact=True)).to_have_attribute("aria-pressed", "true")
        press(page, "Pause")
        expect(page.get_by_text("behind the real time")).to_be_visible()
