"""Watch, Results, saved tables and `wattville run` give the same numbers under the same stamps."""

import io
import math
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from mqtt_support import Rig, eventually, tasmota
from watch_support import after, go_to

import wattville as wv
from support import command, site
from wattville.dashboard import history, result_views

HOUR_MS = 3_600_000
AUTUMN = {"start": "2025-11-02 00:00", "timezone": "America/New_York", "duration": "4h"}


def assert_same_steps(table, *shown):
    """Bit for bit."""
    for each in shown:
        assert list(each["times"]) == [time.timestamp() * 1000 for time in table["time"]]
        for name in table.columns[1:]:
            np.testing.assert_array_equal(each["series"][name], table[name], name)


def saved(desk, table, results=None):
    text = desk.csv(list(table.columns[1:]), results)
    rows = pd.read_csv(
        io.StringIO(text), converters=dict.fromkeys(table.columns[1:], lambda cell: float(cell or "nan"))
    )
    return {"times": [datetime.fromisoformat(time).timestamp() * 1000 for time in rows["time"]], "series": rows}


@pytest.mark.slow
def test_a_batch_run_is_the_same_everywhere_across_a_clock_change(desk, tmp_path):
    scenario = wv.load("suburb", AUTUMN | {"sites.home.count": 6, "feeder": {}})
    results = wv.run(scenario, out=tmp_path / "out")
    desk.start(scenario)
    watched, table, view = after(desk, 16), results.timeseries, desk.results("out")
    assert_same_steps(table, watched, view, saved(desk, table), saved(desk, table, "out"))
    peak_ms = datetime.fromisoformat(results.summary["peak_time"]).timestamp() * 1000
    assert watched["peak"] == view["peak"] == {"value": results.summary["peak_import_kw"], "at": peak_ms}
    change_ms = datetime(2025, 11, 2, 6, tzinfo=UTC).timestamp() * 1000
    for clock in (watched["about"]["clock"], view["clock"]):
        assert clock["offsets"][0][1] == -4 * HOUR_MS and clock["offsets"][1:] == [(change_ms, -5 * HOUR_MS)]


@pytest.mark.slow
def test_a_live_run_from_now_shows_the_rows_of_its_folder(desk, tmp_path):
    devices = {"load": {"power_kw": 60}, "kettle": {"kind": "mqtt", "profile": "tasmota", "topic": "plug1"}}
    options = {"now": True, "forever": True, "out": tmp_path / "out"}
    with Rig() as rig, wv.live(site(devices, step="1s"), broker=rig.url, **options) as run:
        eventually(lambda: run.call(lambda simulation: simulation.ticks))
        desk.join(run)
        rig.peer.send("tele/plug1/SENSOR", tasmota(2000))
        eventually(lambda: desk.news()["series"]["net_kw"][-1] > 61.999)
        run.pause()
        eventually(lambda: desk.news()["behind_s"] > 0.3)
    watched, table = desk.news(), wv.load_results(tmp_path / "out").timeseries
    assert_same_steps(table, watched, desk.results("out"), saved(desk, table), saved(desk, table, "out"))
    assert watched["peak"]["value"] == pytest.approx(62)


def test_a_dashboard_that_comes_late_has_the_earlier_steps_and_guesses_nothing(desk):
    scenario = site({"load": {"power_kw": 2}}, step="1h", events=[command("0s", "load", power_kw=9, **{"for": "1h"})])
    with wv.live(scenario, broker=False, paused=True) as run:
        go_to(run, 2.5)
        desk.join(run)
        go_to(run, 4)
        news, agents = desk.news(), desk.site("a")["agents"]
    assert news["series"]["net_kw"] == pytest.approx([9, 2, 2, 2]) and news["peak"]["value"] == pytest.approx(9)
    assert agents[0]["history"]["mean_kw"] == pytest.approx([math.nan, 2], nan_ok=True)


def test_the_peak_and_the_saved_table_outlast_the_steps_that_are_kept(desk, monkeypatch):
    monkeypatch.setattr(history, "_MOST_STEPS", 3)
    desk.start(
        wv.load(site({"load": {"power_kw": 2}}, events=[command("15min", "load", power_kw=9, **{"for": "15min"})]))
    )
    news = after(desk, 6)
    assert news["series"]["net_kw"] == pytest.approx([2] * 3)
    assert news["peak"] == pytest.approx({"value": 9, "at": news["about"]["clock"]["start"] + HOUR_MS / 4}, abs=1e-6)
    assert list(pd.read_csv(io.StringIO(desk.csv(["net_kw"])))["net_kw"]) == pytest.approx([2, 9, 2, 2, 2, 2])


def test_a_run_that_only_exports_has_no_peak(desk):
    desk.start(wv.load(site({"pv": {}}, start="2025-06-16 12:00")))
    news = after(desk, 1)
    assert news["series"]["net_kw"][0] < 0 and news["peak"] is None


@pytest.mark.slow
def test_a_long_result_is_drawn_as_means_but_saved_and_searched_in_full(desk, tmp_path, monkeypatch):
    monkeypatch.setattr(result_views, "_MOST_POINTS", 24)
    monkeypatch.setattr(result_views, "_STEPS_ON_EACH_SIDE", 12)
    spike = command("7h", "load", power_kw=10, **{"for": "15min"})
    results = wv.run(site({"load": {"power_kw": 2}}, events=[spike]), out=tmp_path / "out")
    view = desk.results("out")
    assert (view["joined"], view["series"]["net_kw"].max(), view["peak"]["value"]) == pytest.approx((4, 4, 10))
    assert_same_steps(results.timeseries[16:40], desk.steps("out", view["peak"]["at"]))
    assert_same_steps(results.timeseries, saved(desk, results.timeseries, "out"))
    assert "10.0 kW  Mon 13 Jan 2025 07:00–07:15" in repr(results)


@pytest.mark.slow
def test_an_overload_is_found_on_the_real_feeder_in_watch_and_in_results(desk, tmp_path):
    """Six homes of 12 kW at a power factor of 0.95, on one phase of a 100 kVA transformer, for one step."""
    feeder = {"transformer_kva": 100, "spacing_m": 0.1, "low_pu": 1.0, "connect": {"home": {"phase": "a"}}}
    scenario = {
        "duration": "1h",
        "feeder": feeder,
        "sites": {"home": {"count": 6, "devices": {"load": {"power_kw": 1}}}},
    }
    scenario["events"] = [{"at": "30min", "to": "home/load", "set": {"power_kw": 12, "for": "15min"}}]
    wv.run(scenario, out=tmp_path / "out")
    desk.start(wv.load(scenario))
    assert after(desk, 2)["troubles"] == []
    news, view, drawn = after(desk, 2), desk.results("out"), desk.feeder("out")
    assert news["troubles"] == view["troubles"]
    transformer, line, voltage = view["troubles"]
    assert {each["at"] for each in view["troubles"]} == {view["clock"]["start"] + HOUR_MS / 2}
    assert transformer["value"] == pytest.approx(72 / 0.95 / (100 / 3), 0.005)
    assert transformer["text"].startswith("Transformer overloaded for 0.25 h: transformer-1 (100 kVA) at 22")
    assert "to street-1-1 at" in line["text"] and voltage["text"].endswith("6 sites beyond 1 pu")
    assert drawn["map"] == news["about"]["map"] and drawn["map"]["feeder"]
    then = desk.news(news["about"]["id"], 4, at=line["at"])["map"]["lines"]
    assert list(np.greater(drawn["loadings"], 1)) == list(then > 1) and 2 <= (then > 1).sum() < len(then)

    file = tmp_path / "out/scenario.yaml"
    file.write_text(file.read_text().replace("count: 6", "count: 7"))
    with pytest.raises(wv.InputError, match="no longer gives the feeder"):
        desk.feeder("out")
