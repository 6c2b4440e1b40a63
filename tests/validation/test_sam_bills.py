"""Monthly URDB bills against those of NREL's System Advisor Model. sam_bills.py says how they were made."""

import json

import pandas as pd
import pytest
from validation.sam_bills import HERE, MADE_UP_RATES, PUBLISHED_RATES, net_loads_kw

import wattville as wv
from support import reference

SAM = json.loads((HERE / "sam_bills.json").read_text())
MONTHS = [f"2018-{month:02}" for month in range(1, 13)]
AFTERNOONS = {"days": "weekdays", "from": "12:00", "to": "19:00"}
WRITTEN = {
    "import": [
        AFTERNOONS | {"tiers": [{"up_to_kwh": 600, "price": 0.22}, {"price": 0.33}]},
        {"tiers": [{"up_to_kwh": 600, "price": 0.10}, {"price": 0.14}]},
    ],
    "export": [AFTERNOONS | {"price": 0.05}, {"price": 0.03}],
    "fixed_per_month": 10,
}


def check_against_sam(tariffs, folder):
    sites = {}
    for load, net_kw in net_loads_kw().items():
        times = pd.date_range("2018", periods=len(net_kw), freq="h", name="time")
        pd.Series(net_kw, times, name="power_kw").to_csv(folder / f"{load}.csv")
        for name, tariff in tariffs.items():
            devices = {"load": {"file": str(folder / f"{load}.csv")}}
            sites[f"{name}-{load}"] = {"tariff": tariff, "devices": devices}
    results = wv.run({"start": "2018-01-01", "duration": "365d", "step": "1h", "timezone": "UTC", "sites": sites})
    ours = results.bills.groupby(["site", "month"])["amount"].sum()
    for name in sites:
        monthly = ours[name].reindex(MONTHS, fill_value=0.0).tolist()
        assert monthly == pytest.approx(SAM[name.replace("-", "/")], abs=0.001), name
    assert results.summary["cost"] == pytest.approx(ours.sum())
    return results.summary["notes"]


@pytest.mark.slow
def test_published_rates(tmp_path):
    tariffs = {name: {"file": str(reference(f"tariffs/{name}.json"))} for name in PUBLISHED_RATES}
    notes = check_against_sam(tariffs, tmp_path)
    assert [note for note in notes if "not applied" in note] == [
        "urdb_sce_tou8_d.json: not applied: demandreactivepowercharge"
    ]


@pytest.mark.slow
def test_made_up_rates_that_use_the_other_fields(tmp_path):
    for name, rate in MADE_UP_RATES.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(rate))
    tariffs = {name: {"file": str(tmp_path / f"{name}.json")} for name in MADE_UP_RATES}
    tariffs["tiers_in_periods"]["export"] = 0  # SAM pays nothing for credit left in December
    notes = check_against_sam(tariffs | {"written": WRITTEN}, tmp_path)
    assert not [note for note in notes if "not applied" in note]
