"""What a run makes of doubts, gaps and dates, and of pandas objects."""

import re

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import faults_of, reference, site

TIMES = pd.date_range("2025-01-06", periods=14 * 48, freq="30min", tz="Europe/Berlin")
KW = pd.Series(1.0 + TIMES.day_of_week + TIMES.hour % 3, TIMES, name="power_kw")
MONDAY_KWH = 24 + 24


def home(file, timezone="Europe/Berlin", **keys):
    return site({"load": {"file": file}}, **({"timezone": timezone} if timezone else {}), **keys)


def rows(date, value, count=48):
    return "".join(f"{date} {at // 2:02}:{at % 2 * 30:02};{value}\n" for at in range(count))


@pytest.mark.parametrize(
    ("content", "scenario", "option", "kwh"),
    [
        ("Time;kW\n" + rows("02/01/2025", 1), {"start": "2025-01-02"}, "dates=day_first", 24),
        ("Time;Value\n" + rows("2025-01-13", 1), {}, "unit=kW", 24),
        ("Time;W\n" + rows("2025-01-13", "1,250"), {}, "decimal=comma", 0.03),
        ("Time;kW\n" + rows("2025-01-13", 1), {"timezone": None, "duration": "6h"}, "timezone=Europe/Berlin", 6),
        ("Time;kW\n" + rows("2025-03-30", 1), {"start": "2025-03-30"}, "timezone=UTC+01:00", 23),
        ("Time;Flat kW;Shop kW\n" + rows("2025-01-13", "1;2"), {}, "column=Flat kW", 24),
        ("Time;kW\n" + rows("2025-01-12", 1) + rows("2025-01-14", 1), {}, "gaps=fill", 24),
        ("Time;kW\n" + rows("2024-05-05", 1), {}, "outside=repeat", 24),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(saved, content, scenario, option, kwh):
    scenario = home(saved(content), **scenario)
    (fault,) = faults_of(scenario)
    key, value = re.search(r'--set "?([\w.]+)=([^"]+)', fault).groups()
    assert f"{key}={value}" == f"sites.a.devices.load.{option}" and option.replace("=", ": ") in fault
    assert wv.run(scenario, {key: value}).summary["import_kwh"] == pytest.approx(kwh)


@pytest.mark.parametrize("step", ["1min", "20min", "1h"])
def test_any_step_keeps_the_energy(step):
    assert wv.run(home(KW / 2, step=step)).summary["import_kwh"] == pytest.approx(MONDAY_KWH / 2)


def test_a_short_gap_is_filled_and_reported():
    summary = wv.run(home(KW.drop(KW["2025-01-13 01:00":"2025-01-13 01:59"].index))).summary
    assert summary["import_kwh"] == pytest.approx(MONDAY_KWH)  # 2 kW, between 1 and 3
    assert any("filled a gap of 1h from 2025-01-13 01:00" in note for note in summary["notes"])


@pytest.mark.parametrize(("remedy", "kwh"), [("fill", MONDAY_KWH), ("hold", 9 * 24), ("zero", 0)])
def test_the_remedies_for_a_long_gap(remedy, kwh):
    scenario = home(KW.drop(KW["2025-01-13":"2025-01-13"].index))
    assert wv.run(scenario, {"sites.a.devices.load.gaps": remedy}).summary["import_kwh"] == pytest.approx(kwh)
    assert wv.run(scenario, {"start": "2025-01-06"}).summary["import_kwh"] == pytest.approx(MONDAY_KWH)


def test_a_repeat_keeps_the_weekday_and_the_local_clock():
    series = wv.run(home(KW, start="2026-07-06", duration="20d"), {"sites.a.devices.load.outside": "repeat"}).timeseries
    assert series["net_kw"].to_numpy() == pytest.approx(
        1.0 + series["time"].dt.day_of_week + series["time"].dt.hour % 3
    )


def test_a_repeat_of_a_year_keeps_the_season():
    times = pd.date_range("2021-03-01", "2022-03-01", freq="h", tz="UTC", inclusive="left")
    scenario = home(pd.Series(times.month * 1.0, times, name="kW"))
    for month in (2, 9):
        changes = {"sites.a.devices.load.outside": "repeat", "start": f"2031-{month}-15"}
        assert wv.run(scenario, changes).summary["import_kwh"] == pytest.approx(24 * month)


def test_pandas_objects_stand_for_files_and_are_kept_with_the_result(tmp_path):
    air = pd.DataFrame({"temp_air": 4.0, "ghi": 0.0}, TIMES)
    air.attrs = {"latitude": 52.5, "longitude": 13.4}
    prices = pd.DataFrame({"when": TIMES, "Price (ct/kWh)": 20})
    scenario = home(KW, timezone=None, weather=air, tariff={"import": prices})
    results = wv.run(scenario, {"sites.a.devices.load.file": KW * 2}, out=tmp_path / "out")
    assert (results.summary["import_kwh"], results.summary["cost"]) == pytest.approx((96, 96 * 0.2))
    assert str(results.timeseries["time"].dt.tz) == "Europe/Berlin" and np.allclose(
        results.timeseries["outdoor_temperature_c"], 4
    )
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert len(list(moved.glob("pandas-*.csv"))) == 3
    assert wv.run(moved / "scenario.yaml").summary["cost"] == pytest.approx(96 * 0.2)


def test_reading_keys_need_a_file():
    assert "there is none" in faults_of(site({"load": {"power_kw": 1, "unit": "W"}}))[0]


def test_a_real_file_with_both_directions_keeps_its_net_energy():
    file = reference("meters/nem12_month_solar.csv")
    summary = wv.run(home(file, "Australia/Brisbane", start="2023-03-01", duration="31d", step="1h")).summary
    assert summary["import_kwh"] - summary["export_kwh"] == pytest.approx(270.738 - 589.172)


def test_one_file_gives_the_import_and_the_export_price():
    prices = pd.DataFrame({"Import price (p/kWh)": 30, "Export price (p/kWh)": 5}, TIMES)
    tariff = {"import": prices, "export": prices}
    assert wv.run(home(KW, tariff=tariff)).summary["cost"] == pytest.approx(MONDAY_KWH * 0.30)
    assert wv.run(home(-KW, tariff=tariff)).summary["cost"] == pytest.approx(MONDAY_KWH * -0.05)


def test_a_published_mix_gives_the_grids_carbon():
    path = reference("carbon/entsoe_generation_PT_2023.csv")
    table = pd.read_csv(path, na_values="n/e").drop(columns=["Area", "MTU"]).filter(regex="^(?!Hydro Pumped)")
    gas = table.filter(like="Fossil Gas").sum(axis=1) / table.sum(axis=1)
    factors = dict.fromkeys(["biomass", "hydro", "other", "solar", "wind_onshore", "wind_offshore"], 0) | {"gas": 1}
    scenario = site({"load": {"power_kw": 1}}, start="2023-01-02", timezone="Europe/Lisbon")
    summary = wv.run(scenario | {"carbon": {"mix": {"file": path}, "factors": factors}}).summary
    assert summary["carbon_kg"] == pytest.approx(gas[25:49].sum())  # the file's clock is an hour ahead


DAYS = pd.DataFrame({"Import kWh": 9.0, "Export kWh": 6.0}, pd.date_range("2025-01-10", periods=9, tz="Europe/Berlin"))
TIME_OF_USE = {"import": [{"from": "17:00", "to": "21:00", "price": 0.5}, {"price": 0.2}]}


def test_daily_energies_give_a_flat_tariffs_bill_and_say_what_they_cannot():
    summary = wv.run(home(DAYS, duration="3d", tariff={"import": 0.3, "export": 0.1})).summary
    assert (summary["import_kwh"], summary["export_kwh"], summary["cost"]) == pytest.approx((27, 18, 27 * 0.3 - 1.8))
    assert any("only an energy for each day" in note for note in summary["notes"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sites.a.devices.pv": {}}, "has generation or storage"),
        ({"sites.a.devices.battery": {}}, "has generation or storage"),
        ({"tariff": TIME_OF_USE}, "goes by the time of day"),
    ],
)
def test_daily_energies_cannot_say_what_depends_on_the_hour(change, cause):
    with pytest.raises(wv.InputError, match=f"each day or month.*{cause}.*spread: even"):
        wv.run(home(DAYS), change)
    notes = wv.run(home(DAYS), change | {"sites.a.devices.load.spread": "even"}).summary["notes"]
    assert any("spread evenly" in note for note in notes)


def test_a_days_yield_is_no_array():
    assert "PV array" in faults_of(site({"pv": {"file": DAYS["Export kWh"]}}, timezone="Europe/Berlin"))[0]


@pytest.mark.parametrize("bad", ["2025-01-12 04:30;oops", "2025-01-32 04:30;1", "2025-01-12 04:00;7", "1;2;3"])
def test_a_bad_row_blocks_only_the_runs_that_need_it(saved, bad):
    lines = ["Time;kW", *(rows("2025-01-12", 1) + rows("2025-01-13", 2)).splitlines()]
    scenario = home(saved("\n".join([*lines[:10], bad, *lines[11:]])))
    summary = wv.run(scenario).summary
    assert summary["import_kwh"] == pytest.approx(48) and any("left out line 11" in note for note in summary["notes"])
    assert "data.csv:11: " in faults_of(scenario | {"start": "2025-01-12"})[0]


def test_export_that_begins_with_the_pv_is_not_made_up_for_the_time_before():
    export = KW.where(TIMES.hour == 12, 0.0).where(TIMES[400] <= TIMES)
    summary = wv.run(home(pd.DataFrame({"Import kW": KW, "Export kW": export}))).summary
    assert (summary["import_kwh"], summary["export_kwh"]) == pytest.approx((MONDAY_KWH, 0))


def test_a_bad_row_of_weather_blocks_only_the_runs_that_need_it(saved):
    lines = ["time;temperature_c", *(rows("2025-01-12", 3) + rows("2025-01-13", 5)).splitlines()]
    lines[10] = "2025-01-12 04:30;mild"
    weather = {"file": saved("\n".join(lines)), "latitude": 52, "longitude": 13, "ghi_w_m2": 0}
    scenario = site({"building": {}}, weather=weather, timezone="Europe/Berlin")
    results = wv.run(scenario)
    assert np.allclose(results.timeseries["outdoor_temperature_c"], 5)
    assert any("left out line 11" in note for note in results.summary["notes"])
    assert "data.csv:11: 'mild'" in faults_of(scenario | {"start": "2025-01-12"})[0]
