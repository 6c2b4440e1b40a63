"""Flexibility, against energy balances worked out by hand and against a run that calls the same event."""

import pandas as pd
import pytest

import wattville as wv
from support import cli, site

BATTERY = {"capacity_kwh": 10, "power_kw": 4, "round_trip": 1, "initial_soc": 0.6, "reserve_soc": 0, "mode": "manual"}
SHOP = site({"load": {"power_kw": 5}, "battery": BATTERY}, step="30min", duration="1h")


def test_a_battery_gives_its_power_until_it_is_empty_or_full():
    table = wv.flexibility(SHOP, starts=["02:00"], durations=["1h", "2h"], recovery="1h").table
    # It holds 6 kWh and has room for 4, at 4 kW.
    assert table[["direction", "duration_h"]].values.tolist() == [["down", 1], ["down", 2], ["up", 1], ["up", 2]]
    assert list(table["mean_kw"]) == pytest.approx([4, 3, 4, 2], abs=0.01)
    assert list(table["firm_kw"]) == pytest.approx([4, 0, 4, 0], abs=0.01)
    assert list(table["baseline_kw"]) == pytest.approx([5] * 4)
    assert set(table["start"].dt.strftime("%H:%M")) == {"02:00"}


def test_a_paused_car_takes_it_all_back_or_leaves_short():
    car = {"power_kw": 5, "efficiency": 1, "taper_soc": 1, "trip_kwh": 10, "arrival": "17:00", "departure": "20:00"}
    found = wv.flexibility(site({"ev_charger": car}, step="1h"), starts="17h", durations=["1h", "2h"], up={})
    figures = found.table[["mean_kw", "rebound_kw", "rebound_kwh", "missing_ev_kwh"]]
    assert figures.values.tolist() == [pytest.approx([5, 5, 5, 0], abs=1e-6), pytest.approx([5, 5, 5, 5], abs=1e-6)]


def test_direct_load_control_delivers_what_was_measured():
    homes = wv.load("suburb", {"sites.home.count": 8, "duration": "1d", "sites.shop.devices.load.power_kw": 3})
    commands = {"thermostat": {"heating_offset_k": -4}, "water_heater": {"mode": "off"}}
    found = wv.flexibility(homes, starts="17h", durations="3h", recovery="4h", sites="home", down=commands, up={})
    called = {"controllers.direct_load_control": {"events": [{"at": "17h", "for": "3h"}], "commands": commands}}
    usual, event = wv.run(homes), wv.run(homes, called)
    saved_kw, row = (usual.timeseries["net_kw"] - event.timeseries["net_kw"]).to_numpy(), found.table.iloc[0]
    assert row["mean_kw"] == pytest.approx(saved_kw[68:80].mean()) and row["mean_kw"] > 1
    assert row["rebound_kw"] == pytest.approx(-saved_kw[80:].min())
    assert row["baseline_kw"] == pytest.approx(usual.timeseries["net_kw"][68:80].mean() - 3)
    assert row["discomfort_kh"] == pytest.approx(
        (event.sites["discomfort_kh"] - usual.sites["discomfort_kh"]).sum() / 8
    )
    assert row["opt_outs"] == event.summary["opt_outs"]


def test_nothing_can_be_had_from_a_site_that_is_cut_off():
    found = wv.flexibility(SHOP | {"outages": [{"at": "1h", "for": "3h"}]}, starts="2h", durations="1h", recovery="0h")
    assert list(found.table["mean_kw"]) == [0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"starts": "10min"}, "the start 10min does not fit the scenario's step. Use whole steps of 30min"),
        ({"starts": "2024-01-01 12:00"}, "is before the scenario's start"),
        ({"durations": []}, "no call to try"),
        ({"sites": "b"}, "no site or group 'b'"),
        ({"down": {"batery": {"mode": "manual"}}}, "Did you mean 'battery'"),
        ({"down": {"battery": {"level": 0}}}, "level"),
        ({"down": {"battery": {"mode": "manual", "for": "1h"}}}, "Give only actuators"),
        ({"down": {"hot_water": {"mode": "off"}}}, "no device that the commands for down reach"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(wv.InputError, match=message):
        wv.flexibility(SHOP, **options)


@pytest.mark.slow
def test_the_command_saves_a_table_a_plot_and_a_report(tmp_path):
    (tmp_path / "shop.yaml").write_text(wv.load(SHOP).to_yaml())
    options = "--start", "2h", "--duration", "1h", "--down", "{load: {level: 0.2}}", "--up", "{}", "--out", "out"
    done = cli("flexibility", "shop.yaml", *options, cwd=tmp_path)
    assert done.returncode == 0 and "Down 1 h" in done.stdout and "4.00" in done.stdout
    assert list(pd.read_csv(tmp_path / "out" / "table.csv")["mean_kw"]) == [4]
    assert {"plot.png", "report.html", "study.json"} < {each.name for each in (tmp_path / "out").iterdir()}
