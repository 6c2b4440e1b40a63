"""What OpenEI's API sends besides prices: errors, empty answers, and who may take a rate."""

import json

import pytest

import wattville as wv
from support import faults_of, site
from wattville.environment.tariff.inspection import inspect_rate, looks_like_rate

FLAT = {"energyratestructure": [[{"rate": 0.2, "sell": 0.1}]]}


@pytest.fixture
def saved(tmp_path):
    def save(document):
        (file := tmp_path / "rate.json").write_text(json.dumps(document))
        return file

    return save


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        ({"error": {"code": "API_KEY_MISSING", "message": "No api_key was supplied."}}, "API_KEY_MISSING: No api_key"),
        ({"errors": ["Over the limit"], "items": []}, "not a rate: Over the limit"),
        ({"items": []}, "the service found none"),
    ],
)
def test_a_reply_without_a_rate(saved, reply, said):
    assert said in faults_of(site({"load": {"power_kw": 1}}, tariff={"file": str(saved(reply))}))[0]


@pytest.mark.parametrize(
    ("items", "said"),
    [([], "found none"), ([{"label": "5a", "uri": "https://apps.openei.org/IURDB/rate/view/5a"}], "detail=full")],
)
def test_inspect_knows_a_reply_without_prices(saved, items, said):
    file = saved({"items": items})
    assert looks_like_rate(file)
    with pytest.raises(wv.InputError, match=said):
        inspect_rate(file)


def test_a_tier_without_a_price_is_noted(saved):
    assert "energyratestructure.0 has no rate" in str(inspect_rate(saved({"energyratestructure": [[{"rate": None}]]})))


@pytest.mark.parametrize(
    "limits",
    [
        {"peakkwcapacitymin": 20, "peakkwcapacitymax": 200, "peakkwhusagemax": 3000},
        {"mindemand": 20, "maxdemand": 200, "maxenergy": 3000, "minenergy": 0},
        {"demandMin": 20, "demandMax": 200, "energyMax": 3000},
    ],
)
def test_eligibility_is_shown_and_changes_no_bill(saved, limits):
    file = saved(FLAT | limits | {"phasewiring": "3-Phase"})
    assert inspect_rate(file)["eligibility"] == {
        "min_demand": "20 kW",
        "max_demand": "200 kW",
        "max_energy_kwh": "3000",
        "phase_wiring": "3-Phase",
    }
    summary = wv.run(site({"load": {"power_kw": 1}}, tariff={"file": str(file)})).summary
    assert summary["cost"] == pytest.approx(24 * 0.2)
    (note,) = summary["notes"]
    assert "a peak demand of at least 20 kW and at most 200 kW and a use of at most 3000 kWh" in note
