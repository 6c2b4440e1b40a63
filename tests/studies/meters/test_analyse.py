import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mqtt_support import Rig, eventually, needs_mosquitto, state_of, tasmota

import wattville as wv
from support import cli, command, examples, heard, site
from wattville.agents.controllers.home.anomaly_detector import trend_deg
from wattville.studies.meters.mining import adaptive_breakpoints, cleaned, rules_of, window_starts
from wattville.studies.meters.signature import fit_signature

ZONE = "Europe/Rome"
FAULT = slice("2025-04-09 00:00", "2025-04-09 05:45")


def signature_of(outdoor_c, power_kw):
    return fit_signature(np.array(outdoor_c, float), np.array(power_kw, float), np.zeros(len(power_kw), int), 1)


def office(days=112):
    """Lights from 07:00 to 19:00 and fans from 09:00 to 16:00 on working days, and servers throughout."""
    times = pd.date_range("2025-01-06", periods=96 * days - 4, freq="15min", tz=ZONE)
    working, random = times.day_of_week < 5, np.random.default_rng(3)
    levels = {
        "lights": 1 + 9 * (working & (times.hour >= 7) & (times.hour < 19)),
        "fans": 0.5 + 8 * (working & (times.hour >= 9) & (times.hour < 16)),
        "servers": 6 + 0 * working,
    }
    by_day = random.normal(1, 0.05, (3, days + 1))[:, np.arange(len(times)) // 96]
    return pd.DataFrame(levels, times) * by_day.T * random.normal(1, 0.05, (len(times), 3))


def meters(table):
    return {"meter": table.sum(axis=1).rename("power_kw"), "submeters": {n: table[n].rename("power_kw") for n in table}}


def test_the_signature_by_hand():
    found = signature_of([-5, 0, 5, 10, 15, 20, 25], [5, 4, 3, 2, 1, 1, 1])
    assert (found.base_kw[0], *found[1:4]) == pytest.approx((1, 0.2, 15, 0))


@given(st.integers(5, 18), st.integers(0, 8), st.floats(0.1, 3), st.floats(0.1, 3))
def test_a_signature_with_two_slopes_and_two_regimes_is_recovered(heating_c, gap_k, heating, cooling):
    outdoor_c, regimes = np.linspace(-5, 35, 81), np.arange(81) % 2
    power_kw = (
        2 + 3 * regimes + heating * (heating_c - outdoor_c).clip(0) + cooling * (outdoor_c - heating_c - gap_k).clip(0)
    )
    found = fit_signature(outdoor_c, power_kw, regimes, 2)
    assert (*found.base_kw, *found[1:]) == pytest.approx((2, 5, heating, heating_c, cooling, heating_c + gap_k))


def test_noise_gives_no_slope():
    random = np.random.default_rng(0)
    found = signature_of(random.uniform(0, 30, 500), random.normal(5, 1, 500))
    assert found.heating_kw_per_k == found.cooling_kw_per_k == 0


def test_the_trend_breakpoints_and_a_rule_by_hand():
    assert trend_deg([10, 12, 14, 16]) == pytest.approx(56.3099, abs=1e-4)
    assert list(adaptive_breakpoints(np.array([1, 2, 3, 10, 11, 30]), np.array([2.5, 10.5]))) == [6.25, 20.25]
    rules = rules_of([{"a": int(n < 10)} for n in range(100)], [int(2 <= n < 22) for n in range(100)])
    assert rules[0] == {"items": {"a": 1}, "symbol": 1, "support": 0.08, "confidence": 0.8, "lift": 4}


def test_cleaning_mends_glitches_and_keeps_real_use_and_long_gaps():
    power_kw = np.full(400, 5.0)
    power_kw[100:104], power_kw[200:210] = 9, np.nan
    spoilt = power_kw.copy()
    spoilt[[10, 20, 30, 40]] = -3, 0, 80, np.nan
    assert list(cleaned(pd.DataFrame({"a": spoilt}))["a"]) == pytest.approx(list(power_kw), nan_ok=True)


def test_windows_follow_the_working_day():
    assert window_starts(office(14).sum(axis=1), 15, []) == [0, 7 * 60, 9 * 60, 16 * 60, 19 * 60]


def test_a_known_cut_is_measured_from_files():
    times = pd.date_range("2025-01-06", periods=24 * 35, freq="h", tz=ZONE)
    outdoor_c = pd.Series(8 + 9 * np.sin(np.arange(len(times)) / 37), times, name="temperature_c")
    power_kw = (3 + 2 * (times.hour > 16) * (times.day_of_week < 5) + 0.5 * (14 - outdoor_c).clip(0)).rename("power_kw")
    power_kw["2025-02-04 17:00":"2025-02-04 19:00"] -= 2
    power_kw["2025-02-04 20:00":"2025-02-04 20:00"] += 1.5
    weather = {"file": outdoor_c, "latitude": 42, "longitude": 12, "ghi_w_m2": 0}
    found = wv.analyse(
        {"weather": weather}, find="savings", meter=power_kw, events={"at": "2025-02-04 17:00", "for": "3h"}
    )
    assert list(found.table["signature_kwh"]) == pytest.approx([6, -1.5]) and "true_kwh" not in found.table
    assert found.summary["signature"]["heating_below_c"] == 14


def test_the_true_effect_stands_beside_the_baselines(tmp_path):
    events = [command("2025-01-24 17:00", "load", power_kw=1, **{"for": "3h"})]
    shop = site({"load": {"daily_kw": [2, 5]}}, duration="12d", events=events)
    event, recovery = wv.analyse(shop, find="savings", out=tmp_path).table.to_dict("records")
    for method in "signature_kwh", "recent_days_kwh", "true_kwh":
        assert (event[method], recovery[method]) == pytest.approx((12, 0), abs=1e-6)
    assert "True" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_home_that_inflates_its_baseline_fools_only_the_recent_days():
    gaming = command("2025-01-24 13:00", "load", power_kw=9, **{"for": "3h"})
    configurations = {"baseline": {}, "gamed": {"events": [gaming]}}
    shop = site({"load": {"power_kw": 5}}, duration="12d", configurations=configurations)
    event = wv.analyse(shop, find="savings", events=[{"at": "2025-01-24 17:00", "for": "2h"}]).table.iloc[0]
    assert list(event[["signature_kwh", "recent_days_kwh", "true_kwh"]]) == pytest.approx([0, 2, 0], abs=1e-6)


@pytest.mark.slow
def test_shapes_part_working_days_from_weekends_and_suspect_the_odd_one(tmp_path):
    table = office()
    table.loc[FAULT, "fans"] += 20
    table.sum(axis=1).rename("power_kw").to_csv(tmp_path / "office.csv")
    line = "analyse", "office.csv", "--find", "shapes", "--set", f"timezone={ZONE}", "--out", "out"
    assert (done := cli(*line, cwd=tmp_path)).returncode == 0, done.stderr
    days = pd.read_csv(tmp_path / "out/days.csv", index_col="date")
    assert len(days) == 112 and list(days.index[days["suspect"]]) == ["2025-04-09"]
    usual = days[~days["suspect"]]
    assert (usual["shape"] == 1 + usual["day_off"]).all()


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    table, folder = office(), tmp_path_factory.mktemp("anomalies")
    table.loc[FAULT, "fans"] += 8
    return table, wv.analyse({}, find="anomalies", out=folder, inject=80, **meters(table)), folder


def test_fans_left_on_are_found_and_named(faulty):
    _, found, _ = faulty
    worst = found.table.loc[found.table["excess_kwh"].idxmax()]
    assert (worst["start"], worst["cause"]) == (pd.Timestamp("2025-04-09", tz=ZONE), "fans")
    assert worst["excess_kwh"] == pytest.approx(48, rel=0.1) and found.summary["alarm_share"] < 0.05


def test_injected_faults_are_scored(faulty):
    scores = faulty[1].faults.set_index("size")
    assert scores["faults"].sum() == 80 and (scores.loc[1.0:, ["found", "cause_right"]] >= 0.9).all(axis=None)


@pytest.mark.slow
def test_nothing_is_judged_with_knowledge_of_later_days(faulty):
    table, found, _ = faulty
    shorter = wv.analyse({}, find="anomalies", inject=0, **meters(table[:"2025-04-10"])).series
    pd.testing.assert_frame_equal(shorter, found.series[: len(shorter)])


def watched(folder, devices, **keys):
    scenario = site(devices, start="2025-05-05", duration="3d", timezone=ZONE) | keys
    scenario["sites"]["a"]["controllers"] = {"anomaly_alarm": {"file": folder / "detector.json"}}
    return scenario


def loads():
    day = office(2).iloc[:96]
    return {name: {"kind": "load", "daily_kw": list(day[name])} for name in day}


def test_the_alarm_hears_a_fault_on_the_bus(faulty):
    events = [command("2025-05-06 19:00", "lights", power_kw=10, **{"for": "5h"})]
    sim = wv.Simulation(watched(faulty[2], loads(), step="5min", events=events))
    messages = heard(sim, "a/anomaly_alarm/event")
    sim.run()
    [alarm] = [message for message in messages if message.payload["mean_kw"] > 1.5 * message.payload["usual_kw"]]
    assert (alarm.payload["since"], alarm.payload["cause"]) == ("2025-05-06T19:00:00+02:00", "lights")
    assert alarm.time == pd.Timestamp("2025-05-07", tz=ZONE) and len(messages) == 1


@needs_mosquitto
def test_the_alarm_hears_a_real_plug_on_a_broker(faulty):
    plug = {"kind": "mqtt", "profile": "tasmota", "topic": "fans", "stale_after": "1h"}
    scenario = watched(faulty[2], loads() | {"fans": plug}, start="2025-05-05 15:00", duration="10h")
    with Rig() as rig, wv.live(scenario, broker=rig.url, paused=True) as run:
        eventually(lambda: rig.peer.texts("wattville/status"))
        rig.peer.send("tele/fans/SENSOR", tasmota(8500))
        eventually(lambda: state_of(run, "a/fans")["power_kw"] == 8.5)
        for _ in range(37):
            run.step()
        [alarm] = eventually(lambda: rig.peer.objects("wattville/a/anomaly_alarm/event"))
    assert (alarm["event"], alarm["cause"]) == ("anomaly", "fans") and alarm["mean_kw"] > alarm["usual_kw"] + 6


def test_an_alarm_without_its_meters_or_with_a_broken_detector_is_refused(faulty, tmp_path):
    with pytest.raises(wv.InputError, match="needs a device a/lights"):
        wv.run(watched(faulty[2], {"load": {}}))
    with pytest.raises(wv.InputError, match="step that divides"):
        wv.run(watched(faulty[2], loads(), step="1h"))
    detector = json.loads((faulty[2] / "detector.json").read_text())
    detector["windows"][2]["nodes"][0] |= {"feature": 0, "children": [0, 0]}
    for text, message in (json.dumps(detector), "do not fit together"), ("{", "not JSON"), ("[]", "not a detector"):
        (tmp_path / "detector.json").write_text(text)
        with pytest.raises(wv.InputError, match=message):
            wv.load(watched(tmp_path, loads()))


@pytest.mark.slow
def test_the_pages_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in zip(("street", "home", "watched"), examples("calibration", "yaml")[-3:], strict=True):
        (tmp_path / f"{name}.yaml").write_text(text, encoding="utf-8")
    events = wv.analyse("street.yaml").table.query("part == 'event'")
    assert ((events["signature_kwh"] - events["true_kwh"]).abs() < events["margin_kwh"]).all()
    assert cli("analyse", "home.yaml").returncode == 0
    sim = wv.Simulation(wv.load("watched.yaml", {"duration": "7d"}))
    sim.run()
    assert sim["home/anomaly_alarm"].state["windows"] > 30


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"find": "shape"}, "Did you mean 'shapes'"),
        ({"find": "shapes", "rarity": 0.1}, "no effect"),
        ({"find": "shapes", "meter": None}, "no meter to analyse"),
        ({"find": "shapes", "clusters": 15}, "no more than"),
        ({"find": "savings"}, "outdoor temperature"),
        ({"find": "savings", "set": {"weather": "miami"}}, "no event"),
        ({"find": "savings", "set": {"weather": "miami"}, "events": {"at": "2026-01-01", "for": "1h"}}, "outside"),
        ({"find": "anomalies"}, "too few whole days"),
        ({"find": "anomalies", "explained_by": "fans"}, "no 'fans'"),
    ],
)
def test_a_wrong_study_is_explained(keys, message):
    with pytest.raises(wv.InputError, match=message):
        wv.analyse({}, **{"meter": meters(office(10))["meter"]} | keys)
