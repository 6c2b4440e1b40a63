"""Each page opens in Firefox, and takes one action with no error in its scripts."""

import shutil

import pytest
from firefox_support import firefox, until
from meter_samples import USE, table

SCENARIO = "duration: 1d\nsites:\n  shop:\n    devices:\n      load: {power_kw: 2}\n"


@pytest.mark.slow
def test_every_page_works_in_firefox(serving, tmp_path, tmp_path_factory):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("there is no Firefox on PATH")
    (tmp_path / "street.yaml").write_text(SCENARIO)
    (tmp_path / "meter.csv").write_text(table({"Import (kWh)": USE}))
    profile = tmp_path_factory.mktemp("profile")
    with serving("serve", tmp_path / "street.yaml", "--no-browser") as url, firefox(program, profile) as tab:
        tab.open(url)
        tab.click(".transport button", "Step")
        tab.find("[role=img]", "Net load 2")

        tab.evaluate("location.hash = '#/watch/shop'")
        tab.click("button", "Operator")
        tab.find("[aria-pressed=true]", "Operator")

        tab.click("nav a", "Edit")
        tab.find("[role=group]", "shop")
        tab.click("button", "Run")

        tab.find(".tiles.many")
        tab.click("button", "Zoom in")
        tab.find("button", "Zoom out")

        tab.click("nav a", "Savings")
        tab.find(".meter-drop")
        tab.choose_file(tmp_path / "meter.csv")
        tab.click(".asks button", "Europe/Berlin")
        tab.click("a", "Yes, go on")
        tab.find("option", "Germany")

        # An error of the test's own comes last, and shows that they are heard.
        tab.evaluate("setTimeout(() => { throw new Error('the end'); })")
        until(lambda: tab.evaluate("0") and "Error: the end" in tab.errors, lambda: tab.errors)
        assert tab.errors == ["Error: the end"]
