"""A saved reading and daily energies, on workers and in a fork."""

import pandas as pd
import pytest

import wattville as wv

pytestmark = pytest.mark.slow


@pytest.fixture
def scenario(tmp_path):
    days = pd.date_range("2025-01-10", periods=9)
    (tmp_path / "days.csv").write_text("Tag;Hin;Her\n" + "".join(f"{day:%d.%m.%Y};9;6\n" for day in days))
    (tmp_path / "mine.yaml").write_text("import: Hin\nexport: Her\nunit: kWh\n")
    load = {"file": tmp_path / "days.csv", "reading": tmp_path / "mine.yaml"}
    return {"duration": "2d", "timezone": "Europe/Berlin", "sites": {"home": {"count": 6, "devices": {"load": load}}}}


def test_on_workers(compare, scenario):
    summary = compare(scenario).summary
    assert (summary["import_kwh"], summary["export_kwh"]) == pytest.approx((6 * 2 * 9, 6 * 2 * 6))


def test_in_a_fork_and_a_saved_state(scenario, tmp_path):
    simulation = wv.Simulation(scenario)
    simulation.run(until="11h")
    simulation.save(tmp_path / "at-11")
    for each in (simulation.fork(), wv.Simulation.restore(tmp_path / "at-11")):
        summary = each.run().summary
        assert (summary["import_kwh"], summary["export_kwh"]) == pytest.approx((6 * 2 * 9, 6 * 2 * 6))
