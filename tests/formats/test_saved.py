"""What a release saved opens, whole, in every later one. The samples beside this file are never rewritten."""

import json
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

import wattville as wv

HERE = Path(__file__).parent


@pytest.mark.parametrize("folder", sorted(HERE.glob("results-*")), ids=lambda folder: folder.name)
def test_saved_results_open_and_their_scenario_runs(folder, tmp_path):
    results = wv.load_results(folder)
    assert results.summary == json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    for file in folder.glob("*.parquet"):
        saved = pd.read_parquet(file)
        if "time" in saved:  # pandas 2 gives the same zone as pytz's
            saved["time"] = saved["time"].dt.tz_convert(ZoneInfo(str(saved["time"].dt.tz)))
        pd.testing.assert_frame_equal(getattr(results, file.stem), saved)
    results.save(tmp_path)
    assert "When power is used" in (tmp_path / "report.html").read_text(encoding="utf-8")
    again = wv.run(folder / "scenario.yaml")
    assert again.summary.keys() >= results.summary.keys()
    for table in ("timeseries", "sites", "recorded", "bills"):
        assert set(getattr(again, table)) >= set(getattr(results, table))


@pytest.mark.parametrize("folder", sorted(HERE.glob("comparison-*")), ids=lambda folder: folder.name)
def test_a_saved_comparison_opens(folder):
    comparison = wv.Comparison.load(folder)
    pd.testing.assert_frame_equal(comparison.table, pd.read_parquet(folder / "changes.parquet"))
    assert "Peak import" in repr(comparison)


def test_a_saved_state_goes_on_with_its_charge_and_its_commands():
    """The sample has no snapshot, since only the code that took one reads it."""
    sim = wv.Simulation.restore(HERE / "state-1")
    assert f"{sim.now:%H:%M}" == "07:10"
    shop = sim.run().sites.set_index("site").loc["shop"]
    # The load is at half for two hours and at a quarter for the last four. The battery takes 1 kW for six.
    assert (shop["load_kwh"], shop["battery_kwh"]) == pytest.approx((2 * (18 + 2 * 0.5 + 4 * 0.25), 6))
