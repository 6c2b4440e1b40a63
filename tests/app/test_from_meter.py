import pandas as pd
import pytest

import wattville as wv
from support import cli, reference
from wattville.environment.files.options import Reading
from wattville.scenarios.importers.from_meter import scenario_of


@pytest.mark.slow
def test_new_asks_what_the_file_leaves_open_and_then_writes_the_home(tmp_path):
    times = pd.date_range("2024-06-03", periods=96, freq="30min")
    (tmp_path / "my meter.csv").write_text("When,Use\n" + "".join(f"{time},0.5\n" for time in times))
    refused = cli("new", "--from-meter", "my meter.csv", cwd=tmp_path)
    assert refused.returncode == 2 and "--timezone" in refused.stderr and "--unit 'kWh'" in refused.stderr
    assert not (tmp_path / "my-home.yaml").exists()

    cli("new", "--from-meter", "my meter.csv", "--unit", "kWh", "--timezone", "Europe/Madrid", cwd=tmp_path)
    baseline, pv, both, other = (
        wv.run(wv.load(tmp_path / "my-home.yaml", configuration=name))
        for name in (None, "pv", "pv-and-battery", "other-tariff")
    )
    assert baseline.summary["import_kwh"] == other.summary["import_kwh"] == pytest.approx(48)
    assert other.summary["cost"] == pytest.approx(2 * (6 * 0.18 + 4 * 0.45 + 14 * 0.28))
    assert both.summary["cost"] < pv.summary["cost"] < baseline.summary["cost"]
    assert 11 <= pv.timeseries["time"][pv.timeseries["pv_kw"].idxmin()].hour <= 14


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "net_kwh"),
    [
        ("pge_green_button_2024.csv", 2768.15),
        ("enedis_courbe_de_charge_2022-2023.csv", 7302.599),
        ("wiener_netze_2023-2024.csv", 2433.737),
        ("fluvius_quarter_hours_2023.csv", 1462.321 - 124.93),
        ("ausgrid_wide_3days.csv", 50.714 + 26.221 - 29.775),
        ("home_assistant_history_power_1day.csv", -1.653),
    ],
)
def test_the_baseline_has_the_meters_energy(tmp_path, name, net_kwh):
    target = tmp_path / "home.yaml"
    target.write_text(scenario_of(reference(f"meters/{name}"), Reading(), None, None, target)[0], encoding="utf-8")
    summary = wv.run(target).summary
    assert summary["import_kwh"] - summary["export_kwh"] == pytest.approx(net_kwh, abs=0.25)  # short gaps are filled
