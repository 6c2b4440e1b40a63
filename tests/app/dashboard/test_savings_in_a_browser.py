"""What would it save me? From a dropped file to the figures, with a stand-in for PVGIS on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
from meter_samples import SUN, USE, table
from playwright.sync_api import expect
from typer.testing import CliRunner

import wattville as wv
from wattville.cli import app
from wattville.studies.comparison.outcome import Comparison

pytestmark = pytest.mark.slow
MARKUP = "<img src=x onerror=alert(1)>{{1*7}}"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    const drop = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
    document.querySelector(".page").dispatchEvent(drop);
}"""


class Pvgis(BaseHTTPRequestHandler):
    """It has a year for Berlin, and is overloaded for any other place."""

    def do_GET(self):
        is_berlin = "lat=52.5" in self.path
        self.send_response(200 if is_berlin else 529)
        self.end_headers()
        if is_berlin:
            light = [max(0, 300 - 70 * abs(hour - 11)) for hour in range(24)]
            hours = [
                {"time(UTC)": f"{time:%Y%m%d:%H%M}", "T2m": 10, "WS10m": 2, "Gb(n)": 0}
                | dict.fromkeys(["G(h)", "Gd(h)"], light[time.hour])
                for time in pd.date_range("2019", periods=8760, freq="h").to_pydatetime()
            ]
            inputs = {"location": {"latitude": 52.5, "longitude": 13.37, "elevation": 40}}
            outputs = {"months_selected": [], "tmy_hourly": hours}
            self.wfile.write(json.dumps({"inputs": inputs, "outputs": outputs, "meta": {"inputs": {}}}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="module")
def url(serving, folder, tmp_path_factory):
    with ThreadingHTTPServer(("127.0.0.1", 0), Pvgis) as pvgis, pytest.MonkeyPatch.context() as patch:
        threading.Thread(target=pvgis.serve_forever, args=[0.01], daemon=True).start()
        patch.setenv("WATTVILLE_PVGIS_URL", f"http://127.0.0.1:{pvgis.server_port}/api")
        patch.setenv("WATTVILLE_WEATHER_CACHE", str(tmp_path_factory.mktemp("cache")))
        with serving("serve", "--folder", folder, "--no-browser") as url:
            yield url
        pvgis.shutdown()


def cli(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.output


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def drop(page, name, text):
    expect(page.get_by_role("button", name="Choose a meter file")).to_be_visible()
    page.evaluate(DROP, [name, text])


def fill_in(page, place, price, payment):
    page.get_by_role("link", name="Yes, go on").click()
    page.get_by_label("Town or coordinates").fill(place)
    page.get_by_label("that you buy").fill(price)
    page.get_by_label("that you feed in").fill(payment)


def test_the_figures_are_those_of_the_command_line(visit, url, folder, tmp_path):
    (folder / "my-home.yaml").write_text("# mine")
    page = visit(url)
    drop(page, "portal.csv", table({f"Import {MARKUP} (kWh)": USE}))
    page.get_by_label("Any time zone").select_option("Europe/Vienna")
    expect(page.locator(".tiles dd").first).to_have_text(f"{USE.sum():.1f} kWh")
    expect(page.get_by_role("region", name="Columns")).to_contain_text(MARKUP)
    fill_in(page, "Berlin, DE", "0,30", "0,08")
    page.get_by_label("Region").select_option("DE")
    page.get_by_label("Also try").check()
    for label, price in {"At night": "0,18", "On weekdays": "0.45", "At other times": "0,28"}.items():
        page.get_by_label(label).fill(price)
    page.reload()
    press(page, "Compare")
    expect(page.locator(".options section")).to_have_count(4)

    scenario = tmp_path / "home.yaml"
    flags = "--timezone", "Europe/Vienna", "--place", "Berlin, DE", "--region", "DE"
    cli("new", scenario, "--from-meter", folder / "portal.csv", *flags)
    cli("compare", scenario, "--out", tmp_path / "out")
    costs = Comparison.load(tmp_path / "out").table.query("indicator == 'cost'")
    assert costs["baseline"].tolist() == pytest.approx([0.3 * USE.sum()] * 3)
    page.reload()
    savings = [f"Saves {-each:.2f}" if each < 0 else f"Costs {each:.2f} more" for each in costs["change"]]
    expect(page.locator(".saving")).to_have_text([f"Costs {0.3 * USE.sum():.2f}", *savings])
    expect(page.locator(".options dd:nth-of-type(1)")).to_have_text(
        [f"{c:.2f}" for c in [0.3 * USE.sum(), *costs["value"]]]
    )
    expect(page.get_by_role("region", name="As it is")).to_contain_text(f"{USE.sum():.1f} kWh")
    expect(page.get_by_role("region", name="Notes")).to_contain_text("The region sets only the battery's losses")
    expect(page.get_by_role("region", name="Notes")).to_contain_text("typical year of Berlin")
    assert wv.compare(scenario, set={"region": None}).change("cost", "pv-and-battery") != costs["change"].iloc[1]
    assert (folder / "my-home.yaml").read_text() == "# mine"

    press(page, "Open in the editor")
    expect(page.get_by_role("group", name="home", exact=True)).to_be_visible()


def test_columns_by_hand_and_a_stand_in_for_a_failed_download(visit, url):
    page = visit(url, "#/savings", 390, 844)
    drop(page, "logger.csv", table({"A": 1000 * USE, "B": SUN, "C": USE[::-1], "D": SUN * USE}))
    press(page, "Europe/London")
    press(page, "Say what each column is")
    column = page.get_by_role("group", name="A", exact=True)
    for name in "BCD":
        page.get_by_role("group", name=name, exact=True).get_by_label("Direction").select_option("")
    column.get_by_label("Direction").select_option("import")
    column.get_by_label("Unit").select_option("Wh")
    press(page, "Read it so")
    expect(page.get_by_role("link", name="Yes, go on")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    fill_in(page, "London, GB", "2", "0")
    page.get_by_label("PV, kWp").fill("2,5")
    press(page, "Compare")
    expect(page.get_by_role("alert")).to_contain_text("could not be downloaded")
    press(page, "Use stand-in weather")
    press(page, "Compare")
    expect(page.get_by_text("Stand-in weather.")).to_be_visible()
    expect(page.locator(".saving").first).to_have_text(f"Costs {2 * USE.sum():.2f}")
    expect(page.locator(".options h2").nth(1)).to_have_text("2.5 kWp of PV")
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    # A result is never shown beside answers that did not give it.
    page.get_by_role("link", name="Your home").click()
    expect(page.get_by_role("link", name="Your savings")).to_be_visible()
    page.get_by_label("that you buy").fill("3")
    expect(page.get_by_role("link", name="Your savings")).to_have_count(0)
