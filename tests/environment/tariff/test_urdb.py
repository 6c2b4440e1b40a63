"""Reading URDB rates. validation/test_sam_bills.py checks their bills over a year."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import wattville as wv
from support import faults_of, site
from wattville.base.times import parse_datetime, parse_zone
from wattville.environment.clock import Calendar
from wattville.environment.tariff import Tariff, rate_of

FLAT = {"energyratestructure": [[{"rate": 0.2, "adj": 0.05, "sell": 0.1}]]}
EVENINGS = [[0] * 18 + [1] * 6] * 12
TIMED = {
    "energyratestructure": [[{"rate": 0.1}], [{"rate": 0.4}]],
    "energyweekdayschedule": EVENINGS,
    "energyweekendschedule": [[0] * 24] * 12,
}


@pytest.fixture
def on(tmp_path):
    def scenario(rate, power_kw=1, **beside):
        (file := tmp_path / "rate.json").write_text(rate if isinstance(rate, str) else json.dumps(rate))
        return site({"load": {"power_kw": power_kw}}, tariff={"file": str(file)} | beside)

    return scenario


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        (FLAT, 6),
        ({"items": [FLAT]}, 6),
        ([{"energyRateStrux": [{"energyRateTiers": [{"rate": 0.25}]}], "energyWeekdaySched": [[0] * 24] * 12}], 6),
        (FLAT | {"fixedchargefirstmeter": 0.5, "fixedchargeunits": "$/day"}, 6.5),
        (FLAT | {"fixedmonthlycharge": 31}, 7),
        (FLAT | {"mincharge": 9, "minchargeunits": "$/day"}, 9),
        (FLAT | {"fueladjustmentsmonthly": [0.25] + [9] * 11}, 12),
        (FLAT | {"flatdemandstructure": [[{"rate": 2}]], "flatdemandunit": "kW daily"}, 8),
        (FLAT | {"flatdemandstructure": [[{"rate": 31}]], "flatdemandunit": "hp"}, 6 + 1 / 0.7457),
        (TIMED, 1.8 + 2.4),
    ],
)
def test_a_day_at_one_kilowatt(on, rate, expected):
    summary = wv.run(on(rate)).summary
    assert summary["cost"] == pytest.approx(expected)
    assert not [note for note in summary["notes"] if "not applied" in note]


def test_keys_beside_the_file(on):
    assert wv.run(on(TIMED, holidays=["jan 13"])).summary["cost"] == pytest.approx(2.4)
    assert wv.run(on(FLAT, -1)).summary["cost"] == pytest.approx(-2.4)
    assert wv.run(on(FLAT, -1, export=0.5)).summary["cost"] == pytest.approx(-12)
    assert "'demand' cannot stand beside it" in faults_of(on(FLAT, demand=3))[0]


def test_exports_without_a_price_are_noted(on):
    summary = wv.run(on(TIMED, -1)).summary
    assert summary["cost"] == 0
    assert "no price for exports" in summary["notes"][0]


def test_a_file_replaces_an_inherited_tariff(on, tmp_path):
    scenario = on(FLAT, -1)
    tariff = scenario.pop("tariff")
    (base := tmp_path / "base.yaml").write_text(json.dumps(scenario | {"tariff": {"import": 9, "export": 9}}))
    assert wv.run({"extends": str(base), "tariff": tariff}).summary["cost"] == pytest.approx(-2.4)
    assert wv.run(base, {"tariff.file": tariff["file"]}).summary["cost"] == pytest.approx(-2.4)
    assert wv.run(base, {"tariff.export": 1, "tariff.file": tariff["file"]}).summary["cost"] == pytest.approx(-24)


def test_every_field_that_is_not_applied_is_named(on):
    unused = {"coincidentratestructure": [[{"rate": 3}]], "fixedchargeeaaddl": 2, "a_new_field": 1}
    harmless = {"name": "R-1", "voltagemaximum": 480, "demandratchetpercentage": [0] * 12}
    (note,) = wv.run(on(FLAT | unused | harmless | {"dgrules": "Buy All Sell All"})).summary["notes"]
    assert note == f"rate.json: not applied: dgrules ('Buy All Sell All'), {', '.join(unused)}"


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("<html>", "rate.json:1: is not valid JSON"),
        ({"items": []}, "holds no rate"),
        ({"items": [FLAT, FLAT]}, "holds 2 rates"),
        ({"error": {"code": "API_KEY_MISSING"}}, "not a rate: API_KEY_MISSING"),
        (TIMED | {"energyweekendschedule": None}, "energyweekendschedule: expected 12 months"),
        (TIMED | {"energyweekdayschedule": [[2] * 24] * 12}, "energyweekdayschedule: 2 is too large"),
        ({"energyratestructure": [[{"rate": 1, "unit": "therm"}]]}, "energyratestructure.0: the unit 'therm'"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, "has no 'max'"),
        ({"energyratestructure": [[{"rate": 1, "max": 9}, {"rate": 2, "max": 5}, {"rate": 3}]]}, "limits fall"),
    ],
)
def test_a_bad_rate_is_explained(on, rate, words):
    (fault,) = faults_of(on(rate))
    assert words in fault


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["rate", "max", "unit"]), inner),
    max_leaves=6,
)
FIELDS = [*TIMED, "flatdemandstructure", "demandratestructure", "mincharge", "lookbackmonths", "demandwindow"]


@given(st.sampled_from(FIELDS), JSON)
def test_any_value_in_a_field_is_read_or_refused_with_the_files_name(tmp_path, field, value):
    (file := tmp_path / "rate.json").write_text(json.dumps(TIMED | {field: value}))
    calendar = Calendar(parse_datetime("2025-01-13"), parse_zone("UTC"))
    try:
        rate = rate_of(Tariff(file=file), calendar, None, [])
    except wv.InputError as error:
        assert error.faults[0].file == str(file)
    else:
        assert abs(rate.published()[0].at(0)) < 1e13
