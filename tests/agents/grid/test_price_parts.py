"""A price that is a sum of parts, against a bill worked out with pandas."""

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import faults_of, heard, site

FEE = [{"name": "high", "from": "17:00", "to": "21:00", "days": "weekdays", "price": 0.14}, {"price": 0.09}]


def market(folder, start, seed=0):
    """Three local days of quarter hours, with prices in EUR/MWh and a site's net load."""
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=3), freq="15min", tz="Europe/Berlin")[:-1]
    draw = np.random.default_rng(seed)
    table = pd.DataFrame({"spot": draw.uniform(-400, 400, len(times)), "kw": draw.uniform(-2, 4, len(times))}, times)
    table["spot"].rename("Day-ahead Price [EUR/MWh]").to_csv(folder / "spot.csv", index_label="time")
    table["kw"].rename("power_kw").to_csv(folder / "load.csv", index_label="time")
    spot = {"file": str(folder / "spot.csv")}
    tariff = {
        "import": {"parts": {"spot": spot, "grid_fee": FEE, "levies": 0.05}, "vat": 0.19},
        "export": {"parts": {"spot": spot, "marketing": -0.01}},
    }
    keys = {"start": start, "duration": "3d", "step": "15min", "timezone": "Europe/Berlin", "tariff": tariff}
    table["spot"] /= 1000
    table["fee"] = np.where((times.hour >= 17) & (times.hour < 21) & (times.day_of_week < 5), 0.14, 0.09)
    table["total"] = 1.19 * (table["spot"] + table["fee"] + 0.05)
    return site({"load": {"file": str(folder / "load.csv")}}, **keys), table


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_each_line_equals_that_of_pandas_over_a_clock_change_and_a_command(tmp_path, start):
    scenario, table = market(tmp_path, start)
    scenario["events"] = [
        {"at": f"{start} 10:00", "to": "community/grid", "set": {"import_price": 0.7, "for": "2h"}},
        {"at": f"{start} 11:00", "to": "community/grid", "set": {"surcharge": 0.2, "for": "2h"}},
    ]
    commanded = (table.index >= f"{start} 10:00") & (table.index < f"{start} 12:00")
    surcharged = (table.index >= f"{start} 11:00") & (table.index < f"{start} 13:00")
    imported, sold = table["kw"].clip(lower=0) / 4, table["kw"].clip(upper=0) / 4
    bought = imported * ~commanded
    lines = {
        "energy, spot": bought * table["spot"],
        "energy, grid_fee, high": bought * 0.14 * (table["fee"] == 0.14),
        "energy, grid_fee": bought * 0.09 * (table["fee"] == 0.09),
        "energy, levies": bought * 0.05,
        "energy, VAT": bought * table["total"] * 0.19 / 1.19,
        "energy, commanded price": imported * commanded * 0.7,
        "energy, surcharge": imported * surcharged * 0.2,
        "export, spot": sold * table["spot"],
        "export, marketing": sold * -0.01,
    }
    expected = pd.DataFrame(lines).groupby(table.index.strftime("%Y-%m")).sum().stack()
    results = wv.run(scenario)
    assert len(table) in (284, 292) and table["total"].min() < 0
    assert results.bills.set_index(["month", "item"])["amount"].to_dict() == pytest.approx(
        expected[expected != 0].to_dict()
    )
    shown = table["total"].mask(commanded, 0.7) + 0.2 * surcharged
    assert results.timeseries["import_price"].to_numpy() == pytest.approx(shown.to_numpy())


def test_a_forecast_guesses_only_the_spot_part_until_it_is_published(tmp_path):
    scenario, table = market(tmp_path, "2024-06-02")  # a Sunday, so Monday's fee differs
    sim = wv.Simulation(wv.load(scenario, {"sites.a.controllers.forecast.horizon_h": 36}))
    forecasts = heard(sim, "a/forecast/state")
    sim.run(until="14h")
    at_noon, at_one = (
        {each.payload["issued"][11:13]: each.payload for each in forecasts}[hour] for hour in ("12", "13")
    )
    sunday, monday = table.loc["2024-06-02"], table.loc["2024-06-03"]
    guess = 1.19 * (sunday["spot"].to_numpy() + monday["fee"].to_numpy() + 0.05)
    assert at_noon["import_price"][48:] == pytest.approx(guess)
    assert at_one["import_price"][44:140] == pytest.approx(monday["total"].to_numpy())
    assert at_noon["export_price"][48:] == pytest.approx(sunday["spot"].to_numpy() - 0.01)


def test_gas_has_parts_too():
    tariff = {"gas": {"parts": {"supply": 0.08, "carbon_levy": 0.02}, "vat": 0.1}, "gas_fixed_per_day": 1}
    results = wv.run(site({"building": {}, "boiler": {}}, tariff=tariff))
    gas, kwh = results.bills.query("carrier == 'gas'"), results.timeseries["gas_kwh"].sum()
    assert list(gas["item"]) == ["gas, carbon_levy", "gas, supply", "gas, VAT", "gas fixed charge"]
    assert list(gas["amount"]) == pytest.approx([0.02 * kwh, 0.08 * kwh, 0.01 * kwh, 1])


@pytest.mark.parametrize(
    ("tariff", "words"),
    [
        ({"import": {"parts": {"energy": 0.1}, "vat": 19}}, "tariff.import.vat: 19 is too large"),
        ({"import": {"parts": {"energy": 0.1, "VAT": 0.19}}}, "beside 'parts'"),
        ({"import": {"parts": {}}}, "there are no parts"),
        ({"import": {"vat": 0.19}}, "a tax on a sum of parts"),
        ({"import": {"parts": {"fee": FEE[:1]}}}, "tariff.import.parts.fee: no period covers"),
        ({"import": {"parts": {"energy": 0.1}}, "net_metering": "year"}, "which parts"),
    ],
)
def test_bad_parts_are_refused(tariff, words):
    assert words in faults_of(site({"load": {}}, tariff=tariff))[0]


def test_a_period_of_a_part_that_never_applies_is_noted():
    scenario = site({"load": {}}, tariff={"import": {"parts": {"fee": FEE[::-1]}}})
    assert any("tariff.import.parts.fee" in note and "never" in note for note in wv.run(scenario).summary["notes"])
