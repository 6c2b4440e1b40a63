import base64
import json
import os
import re
import signal
import subprocess
import sys

import pandas as pd
import pytest

import wattville as wv
from support import command, site
from wattville.analysis import bills, recorder
from wattville.analysis.plots.style import Chart
from wattville.analysis.report.page import picture
from wattville.analysis.store import digest

LOAD = {"load": {"power_kw": 1}}


@pytest.mark.parametrize(("day", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_a_local_day_has_its_own_length_and_reads_back_whole(tmp_path, day, hours):
    scenario = site(LOAD, start=day, timezone="Europe/Berlin", log="a/load/state")
    ran = wv.run(scenario)
    ran.save(tmp_path)
    read = wv.load_results(tmp_path)
    assert read.summary == ran.summary and read.summary["import_kwh"] == pytest.approx(hours)
    for table in ("timeseries", "sites", "recorded", "messages"):
        pd.testing.assert_frame_equal(getattr(read, table), getattr(ran, table))
    assert list(read.timeseries.time) == list(pd.date_range(day, periods=4 * hours, freq="15min", tz="Europe/Berlin"))
    assert wv.run(scenario | {"duration": "24h"}).summary["import_kwh"] == pytest.approx(24)


def test_indicators_of_a_day_worked_by_hand():
    sites = {
        "a": {
            "devices": {"load": {"daily_kw": [1, 1, 4, 1]}, "generator": {"kind": "load", "daily_kw": [0, -3, -3, 0]}}
        },
        "b": {"devices": {"load": {"power_kw": 1}}},
    }
    results = wv.run({"duration": "1d", "step": "30min", "sites": sites, "tariff": {"import": 0.5, "export": 0.1}})
    expected = {
        "import_kwh": 42,
        "export_kwh": 12,
        "cost": 19.8,
        "peak_import_kw": 2,
        "peak_export_kw": 1,
        "max_ramp_kw_per_h": 6,
    }
    expected |= {"generation_kwh": 36, "consumption_kwh": 66, "self_consumption": 2 / 3, "self_sufficiency": 24 / 66}
    assert {name: results.summary[name] for name in expected} == pytest.approx(expected)
    assert list(results.sites.cost) == pytest.approx([7.8, 12])


def test_record_picks_series_by_site_group_and_wildcard():
    record = ["home-2/meter/power_kw", "home/building/temperature_c", "+/occupants/awake"]
    results = wv.run("suburb", {"sites.home.count": 2, "duration": "6h", "record": record})
    by_site = [
        f"home-{number}/{sensor}" for sensor in ("building/temperature_c", "occupants/awake") for number in (1, 2)
    ]
    assert list(results.recorded) == ["time", "home-2/meter/power_kw", *by_site]
    assert results.recorded["home-2/meter/power_kw"].sum() / 4 == pytest.approx(results.sites.import_kwh[1])


@pytest.mark.slow
def test_results_do_not_depend_on_when_they_were_flushed_and_the_saved_scenario_repeats_them(tmp_path, monkeypatch):
    whole = wv.run("suburb", {"sites.home.count": 3, "duration": "8h"}, out=tmp_path / "whole")
    monkeypatch.setattr(recorder, "_SECONDS_BETWEEN_FLUSHES", 0)
    pieces = wv.run(tmp_path / "whole" / "scenario.yaml", out=tmp_path / "pieces")
    assert pieces.summary | {"name": "suburb"} == whole.summary
    for name in ("timeseries.parquet", "recorded.parquet", "sites.parquet", "scenario.yaml"):
        assert (tmp_path / "pieces" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_nothing_is_destroyed_without_being_told(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "scenario.yaml").write_text("mine")
    with pytest.raises(wv.InputError, match="not from a run"):
        wv.run(site(LOAD), out=tmp_path, overwrite=True)
    (tmp_path / "scenario.yaml").unlink()
    wv.run(site(LOAD), out=tmp_path)
    with pytest.raises(wv.InputError, match="--overwrite"):
        wv.run(site(LOAD, duration="2d"), out=tmp_path)
    with pytest.raises(wv.InputError, match="not drawn"):
        wv.run(
            site({"pv": {"share": 0}}, events=[{"at": "1h", "to": "a/pv", "set": {"limit_kw": 0}}]),
            out=tmp_path,
            overwrite=True,
        )
    assert wv.load_results(tmp_path).summary["steps"] == 96
    assert wv.run(site(LOAD, duration="2d"), out=tmp_path, overwrite=True).summary["steps"] == 192
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_ctrl_c_keeps_the_finished_steps(tmp_path):
    sim = wv.Simulation(site(LOAD), out=tmp_path)
    sim.bus.subscribe(
        "a/meter/state", lambda m: m.time.hour == 5 == m.payload["energy_kwh"] and signal.raise_signal(signal.SIGINT)
    )
    with pytest.raises(KeyboardInterrupt):
        sim.run()
    kept = wv.load_results(tmp_path)
    assert (kept.summary["partial"], kept.summary["import_kwh"], len(kept.timeseries)) == (True, 5, 20)
    assert "partial" in (tmp_path / "report.html").read_text("utf-8")
    finished = sim.run()
    assert (finished.summary["partial"], len(finished.timeseries)) == (False, 96)


@pytest.mark.slow
def test_a_killed_run_opens_up_to_its_last_flush(tmp_path):
    script = f"""
import os, wattville as wv
sim = wv.Simulation({site(LOAD, step="1s")!r}, out={str(tmp_path)!r})
sim.bus.subscribe("a/load/state", lambda m: m.payload["energy_kwh"] > 5 and os._exit(9))
sim.run()
"""
    assert subprocess.run([sys.executable, "-c", script], env=os.environ).returncode == 9
    kept = wv.load_results(tmp_path)
    assert kept.summary["partial"] and 0 < len(kept.timeseries) == kept.summary["steps"] <= 5 * 3600
    assert kept.timeseries.net_kw.sum() / 3600 == pytest.approx(kept.summary["import_kwh"])


def test_what_is_not_a_result_is_named(tmp_path):
    with pytest.raises(wv.InputError, match=r"no summary\.json"):
        wv.load_results(tmp_path)
    (tmp_path / "summary.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(wv.InputError, match="Upgrade"):
        wv.load_results(tmp_path)


def test_the_report_is_offline_and_users_text_stays_text(tmp_path):
    name = "<script>alert(1)$x^$"
    wv.run({"description": "<img src=x>", "duration": "1d", "sites": {name: {"devices": LOAD}}}, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page and "<img src=x" not in page and "&lt;img src=x&gt;" in page
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 5 and all(source.startswith("data:image/svg+xml") for source in sources)
    assert not any(b"<script" in base64.b64decode(source.partition(",")[2]) for source in sources)


def test_plots_show_the_results():
    results = wv.run(site({"load": {"daily_kw": [1, 3]}, "pv": {}}, duration="2d"))
    net_kw = results.timeseries.net_kw
    assert list(results.plot().axes[0].lines[0].get_ydata()[:-1]) == list(net_kw)
    assert list(results.plot.duration().axes[0].lines[0].get_ydata()[:-1]) == sorted(net_kw, reverse=True)
    assert results.plot.carpet().axes[0].images[0].get_array()[23, 1] == pytest.approx(3)
    assert any("Load  96.0 kWh" in text.get_text() for text in results.plot.flows().axes[0].texts)
    assert results.plot.home(end="2025-01-13 06:00")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(wv.InputError, match="b was not recorded"):
        results.plot.home("b")


@pytest.mark.parametrize(("duration", "step"), [("15min", "15min"), ("3s", "1ms"), ("400d", "1h")])
def test_runs_of_any_length_have_a_report(tmp_path, duration, step):
    wv.run(site({"load": {}}, duration=duration, step=step), out=tmp_path)
    assert 20_000 < (tmp_path / "report.html").stat().st_size < 2_000_000


def test_the_report_names_every_watch_and_has_no_empty_plot_or_negative_zero(tmp_path):
    def report(sensor):
        watches = {"first_watch": "a/load/power_kw", "second_watch": "a/meter/power_kw"}
        scenario = site({"load": {"power_kw": -1e-4}}, duration="1h", watches=watches, record=[f"a/meter/{sensor}"])
        wv.run(scenario | {"tariff": {"export": 0.1}}, out=tmp_path / sensor)
        return (tmp_path / sensor / "report.html").read_text(encoding="utf-8")

    page = report("power_kw")
    drawing = base64.b64decode(re.search(r'alt="Watches[^>]*base64,([^"]+)', page)[1]).decode()
    assert "first_watch" in drawing and "second_watch" in drawing
    assert "<b>0.00</b>" in page and ">-0.00<" not in page
    assert "One site in detail" in page and "One site in detail" not in report("export_kwh")


def test_the_report_of_a_long_run_is_drawn_from_means_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(digest, "_MOST_ROWS", 10)
    monkeypatch.setattr(digest, "_ROWS_AT_A_TIME", 100)
    results = wv.run(site({"load": {"daily_kw": [1, 3] * 24}}, duration="10d", step="15min"), out=tmp_path)
    drawn = digest.digest(tmp_path, results.summary, "")
    assert drawn.timeseries.time.tolist() == results.timeseries.time[::4].tolist()
    assert drawn.timeseries.net_kw.to_numpy() == pytest.approx(2)
    pd.testing.assert_frame_equal(drawn.recorded, results.recorded[:300])
    assert "means of every 4 steps" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert results.summary["notes"] == [] and results.summary["peak_import_kw"] == pytest.approx(3)


def test_bills_are_written_and_summed_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(bills, "_ROWS_IN_A_PIECE", 6)
    monkeypatch.setattr(digest, "_ROWS_AT_A_TIME", 3)
    sites = {
        "idle": {"count": 3, "devices": {"load": {"power_kw": 0}}},  # a piece without a row
        "usual": {"count": 4, "devices": LOAD},
        "dear": {"devices": LOAD, "tariff": {"import": 2}},
    }
    scenario = {"start": "2025-01-31", "duration": "3d", "step": "1h", "tariff": {"import": 0.5}, "sites": sites}
    written = wv.run(scenario, out=tmp_path)
    prices = {f"usual-{number}": 0.5 for number in range(1, 5)} | {"dear": 2}
    kwh = {"2025-01": 24, "2025-02": 48}
    expected = [[name, month, kwh[month] * price] for name, price in prices.items() for month in kwh]
    assert written.bills[["site", "month", "amount"]].to_numpy().tolist() == expected
    pd.testing.assert_frame_equal(wv.run(scenario).bills, written.bills)
    totals = digest.digest(tmp_path, written.summary, "").bills
    assert totals[["quantity", "amount"]].to_numpy().tolist() == [[5 * 72, 4 * 72]]


def test_the_report_keeps_the_spikes_and_the_order_of_many_readings(tmp_path, monkeypatch):
    monkeypatch.setattr(digest, "_MOST_ROWS", 10)
    monkeypatch.setattr(digest, "_BINS_OF_READINGS", 5)
    watches = {"power": {"value": "a.load.power_kw"}, "none": {"value": "1 / (0 * power)"}}
    spikes = [command(at, "load", power_kw=kw) for at, kw in [("7h", 9), ("435min", 1), ("13h", -4), ("795min", 1)]]
    results = wv.run(site(LOAD, watches=watches, events=spikes), out=tmp_path)
    drawn = digest.digest(tmp_path, results.summary, "").watches
    assert list(drawn.watch.unique()) == ["power", "none"] and len(drawn) <= 2 * 5 * 3 < len(results.watches)
    assert drawn.time.is_monotonic_increasing
    assert [(row.time.hour, row.value) for row in drawn[drawn.value.abs() > 1].itertuples()] == [(7, 9), (13, -4)]


def test_a_plot_is_bounded_by_local_times_or_durations():
    scenario = site(LOAD, start="2025-11-02", timezone="America/New_York", log="+/+/set")
    plot = wv.run(scenario | {"events": [command("7h", "load", power_kw=2)]}).plot

    def hours(*bounds):
        first, last = plot.power(*bounds).axes[0].get_xlim()
        return round(24 * (last - first), 3)

    assert (hours("6h"), hours("6h", "8h"), hours(None, "2 Nov 2025 03:00")) == (19, 2, 4)  # the day has 25 hours
    assert hours("2025-11-02 01:30", "2025-11-02 01:30-05:00") == 1  # the first of the two, unless it says
    with pytest.raises(wv.InputError, match="no message was logged from 2025-11-02 07:00"):
        plot.messages("8h")
    for wrong in ("noon", "17:00", 5):
        with pytest.raises(wv.InputError, match="is not a time of the run"):
            plot.power(end=wrong)


def test_the_occupants_figures_are_zero_without_occupants():
    results = wv.run(site({"load": {}}))
    for name in ("overrides", "opt_outs", "shed_kwh"):
        assert results.summary[name] == 0 and results.sites[name].tolist() == [0]


def test_a_report_keeps_the_title_of_every_panel():
    chart = Chart(3.0)
    for axes, title in zip(chart.subplots(2), ["First", "Second"], strict=True):
        axes.set_title(title, loc="left")
    picture("Heading", "Caption", chart)
    assert [axes.get_title("left") for axes in chart.axes] == ["First", "Second"]
