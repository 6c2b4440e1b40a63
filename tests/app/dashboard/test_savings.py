"""From a meter's file to a comparison, without a browser."""

import pandas as pd
import pytest
from meter_samples import HOURS, SUN, TIMES, USE, table
from mqtt_support import eventually

from support import write_epw
from wattville.agents.registry import find_kind
from wattville.base.errors import InputError
from wattville.dashboard.desk import Desk
from wattville.dashboard.savings import HomeForm, SavingsGuide
from wattville.dashboard.workspace import Workspace
from wattville.environment.files.options import Reading
from wattville.environment.weather import towns
from wattville.scenarios.importers.from_meter import HomeChoices, scenario_of
from wattville.scenarios.importers.home_place import place_keys
from wattville.scenarios.regions import bundled_regions, read_region
from wattville.scenarios.yaml_reader import Document

BERLIN = [{"timezone": "Europe/Berlin"}]
FORM = {"sun": "stand_in", "import_price": "0,4", "export_price": "0.1", "kwp": "3", "battery_kwh": "4"}


@pytest.fixture
def savings(tmp_path):
    (tmp_path / "meter.csv").write_text(table({"Import (kWh)": USE}))
    desk = Desk(Workspace(tmp_path))
    yield SavingsGuide(desk)
    desk.close()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (table({"Usage (kWh)": 10 * USE}, pd.date_range("2024", periods=len(USE), name="Date")), "for each day"),
        (table({"Gas (m3)": USE}), "not electricity"),
        (table({"Yield (kWh)": SUN}), "inverter"),
        (table({"Price (EUR/MWh)": 100 * USE}), "holds prices"),
        ("Dear customer,\nthank you.\n", "no rows of times"),
    ],
    ids=["daily", "gas", "inverter", "prices", "letter"],
)
def test_a_file_that_cannot_answer_says_why(savings, tmp_path, text, reason):
    (tmp_path / "other.csv").write_text(text)
    view = savings.meter("other.csv", [])
    assert reason in view["refusal"][0]
    assert not view["ready"]


def test_each_choice_settles_its_question(savings, tmp_path):
    (tmp_path / "sunny.csv").write_text(table({"AC (kW)": SUN}))
    (question,) = savings.meter("sunny.csv", BERLIN)["questions"]
    made, drawn = (savings.meter("sunny.csv", [*BERLIN, each["keys"]]) for each in question["choices"])
    assert "inverter" in made["refusal"][0]
    assert drawn["ready"]
    assert drawn["totals"][0][1] == pytest.approx(SUN.sum() / 2)


def test_a_file_in_utc_is_asked_for_its_zone_and_plotted_in_it(savings, tmp_path):
    (tmp_path / "utc.csv").write_text(table({"Import (kW)": 1.0 + (HOURS == 12)}, TIMES.tz_localize("UTC")))
    assert [each["is_of_zone"] for each in savings.meter("utc.csv", [])["questions"]] == [True]
    day = savings.meter("utc.csv", [{"timezone": "Asia/Kolkata"}])["plots"][1]
    expected = {f"{hour:02}:00": 1.5 if hour in (17, 18) else 1 for hour in range(24)}
    assert dict(zip(day["labels"], day["lines"][0]["values"], strict=True)) == pytest.approx(expected)


def test_every_fault_of_the_form_is_named_and_nothing_is_written(savings, tmp_path):
    wrong = {"import_price": "", "kwp": "4,000", "battery_kwh": "-1", "region": "../own.yaml", "by_time": True}
    form = HomeForm(**FORM | wrong | {"sun": "file", "weather": "meter.csv", "peak_price": "1", "other_price": "1"})
    faults = savings.find_savings("meter.csv", BERLIN, form)["faults"]
    assert faults.keys() == {"import_price", "kwp", "battery_kwh", "region", "sun", "night_price"}
    assert [path.name for path in tmp_path.iterdir()] == ["meter.csv"]


@pytest.mark.slow
def test_an_uploaded_year_without_sun_saves_nothing(tmp_path):
    (tmp_path / "meter.csv").write_text(table({"Import (kWh)": USE}))
    write_epw(tmp_path / "dark.epw", place="52.5,13.4,1.0,0")
    savings = SavingsGuide(desk := Desk(Workspace(tmp_path)))
    begun = savings.find_savings("meter.csv", BERLIN, HomeForm(**FORM | {"sun": "file", "weather": "dark.epw"}))
    eventually(lambda: desk.job()["done"], 120)
    baseline, pv, _ = savings.savings(begun["results"], begun["notes"])["options"]
    assert (baseline["cost"], pv["saving"]) == pytest.approx((0.4 * USE.sum(), 0), abs=1e-6)


def test_a_town_that_needs_the_extra_says_so(savings, monkeypatch):
    monkeypatch.setattr(towns, "find_spec", lambda name: None)
    form = HomeForm(**FORM | {"sun": "place", "place": "Buxtehude, DE"})
    assert "not installed" in savings.find_savings("meter.csv", BERLIN, form)["faults"]["sun"]


def test_nothing_outside_the_folder_is_read(savings):
    for call in (
        lambda: savings.meter("../meter.csv", []),
        lambda: savings.meter_channels("../meter.csv", []),
        lambda: savings.find_savings("../meter.csv", BERLIN, HomeForm(**FORM)),
        lambda: savings.find_savings("meter.csv", BERLIN, HomeForm(**FORM | {"sun": "file", "weather": "../a.epw"})),
        lambda: savings.savings("../results", []),
    ):
        with pytest.raises(InputError, match="outside the dashboard's folder"):
            call()


@pytest.mark.parametrize("text", ["53.8, -1.55", "53.8,-1.55", "53,8; -1,55", "53,8 \N{MINUS SIGN}1,55"])
def test_coordinates_are_read_as_people_write_them(text):
    assert place_keys(text) == {"latitude": 53.8, "longitude": -1.55}


def test_a_place_on_another_clock_gets_a_note(savings, tmp_path):
    def notes(place):
        reading = Reading.model_validate(BERLIN[0])
        return scenario_of(tmp_path / "meter.csv", reading, None, None, tmp_path / "a.yaml", HomeChoices(place))[1]

    assert any("check the zone" in note for note in notes("London, GB"))
    assert not any("check the zone" in note for note in notes("Paris, FR"))


def test_what_the_page_says_of_regions_is_true():
    """It says that all give the battery the same losses, give nothing else, and that it loses 10 % without."""
    given = []
    for code in bundled_regions():
        read_region(document := Document({"region": code}))
        given.append(
            {kind: document.data["region"]["defaults"].get(kind) for kind in ("battery", "pv", "load", "meter")}
        )
    assert all(each == dict.fromkeys(each) | {"battery": given[0]["battery"]} for each in given)
    assert given[0]["battery"].keys() == {"round_trip", "no_load_w", "ohmic_loss", "standby_w"}
    assert find_kind("battery").parameters["round_trip"].default == 0.9
