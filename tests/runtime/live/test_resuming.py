"""Live runs that go on in their folder after a stop, a kill or a power cut."""

import json
import queue
import shutil
import sys
from datetime import timedelta

import pandas as pd
import pytest
from mqtt_support import Rig, assert_same_figures, eventually, state_of, tasmota

import wattville as wv
from support import site
from wattville.runtime.live import checkpoint, paced

PLUG = {"kind": "mqtt", "profile": "tasmota", "topic": "p", "command_gap": "1ms"}
HOME = site(
    {"building": {}, "occupants": {}, "heat_pump": {}, "water_heater": {}, "pv": {}, "battery": {}},
    step="1h",
    log=["+/+/event"],
    watches={"soc": "a/battery/soc"},
)
CHARGE = {"mode": "manual", "power_kw": 1, "for": "5h"}


def live(scenario, out, **options):
    return wv.live(scenario, out=out, **{"broker": False, "paused": True, "resume": True} | options)


def steps(run, count):
    for _ in range(count):
        run.step()


def killed_copy(run, out, to):
    """The folder as a kill would leave it now."""

    def copy(simulation):
        simulation.recording.mark(simulation.env.now)
        simulation.recorder.flush()
        shutil.copytree(out, to, ignore=shutil.ignore_patterns(".*"))

    run.call(copy)
    return to


def take_checkpoint(run):
    run.call(lambda simulation: checkpoint.CheckpointWriter(simulation).write())


def finish(run):
    run.speed = "max"
    run.resume()
    return run.wait(120)


def but_for_notes(results):
    results.summary["notes"] = [note for note in results.summary["notes"] if "resumed" not in note]
    return results


@pytest.mark.parametrize("with_checkpoint", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_killed_or_stopped_run_ends_as_if_it_had_never_been(tmp_path, with_checkpoint, monkeypatch):
    with live(HOME, tmp_path / "whole") as run:
        steps(run, 2)
        run.publish("a/battery/set", CHARGE)
        steps(run, 1)
        if with_checkpoint:
            take_checkpoint(run)
        run.publish("a/building/set", {"heating_setpoint_c": 23})
        steps(run, 2)
        killed = killed_copy(run, tmp_path / "whole", tmp_path / "killed")
        whole = finish(run)
    assert list(whole.timeseries["battery_kw"][2:7]) == pytest.approx([1] * 5)
    if with_checkpoint:
        monkeypatch.setattr(paced.PacedSimulation, "__init__", None)  # nothing is built
    with live(HOME, killed) as run:
        assert run.now.hour == 5 and len(run.results.timeseries) == 5
        steps(run, 3)
    assert wv.load_results(killed).summary["partial"]
    resumed = finish(live(HOME, killed))
    notes = resumed.summary["notes"]
    assert [note.partition(", and resumed ")[0] for note in notes] == [
        f"the run was stopped at 2025-01-13 0{hour}:00:00" for hour in (5, 8)
    ]
    assert resumed.summary["live"]["inputs"] == 4
    assert_same_figures(resumed, wv.run(killed / "scenario.yaml"))
    assert_same_figures(but_for_notes(resumed), whole)
    for name in ("bills", "watches", "messages"):
        pd.testing.assert_frame_equal(getattr(resumed, name), getattr(whole, name), check_exact=True)
    assert not (killed / "parts").exists() and (killed / "report.html").exists()


def test_a_stop_within_a_step_leaves_no_short_step_behind(tmp_path):
    scenario = site({"load": {"power_kw": 2}}, step="1h", duration="2h")
    with live(scenario, tmp_path, paused=False, speed=10) as run:
        eventually(lambda: run.now.second)
    assert len(run.results.timeseries) == 1
    results = finish(live(scenario, tmp_path))
    assert list(results.timeseries["import_kwh"]) == pytest.approx([2, 2])


def cut(path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])


def append(out, content):
    with (out / "inputs.jsonl").open("ab") as file:
        file.write(content)


DAMAGE = {
    "half a line": lambda out: append(out, b'[18000000000,4,"a/battery/set","user",{"mo'),
    "a line without its end": lambda out: append(out, b"[99000000000]"),
    "zeros": lambda out: append(out, bytes(500)),
    "summary": lambda out: cut(out / "summary.json", 0),
    "checkpoint": lambda out: cut(out / "checkpoint.zip", 0.5),
    "last part": lambda out: cut(max((out / "parts").glob("timeseries*")), 0),
    "all parts": lambda out: [cut(path, 0.5) for path in (out / "parts").iterdir()],
}


@pytest.mark.slow
def test_what_a_power_cut_tears_is_made_good(tmp_path):
    scenario = site({"battery": {"initial_soc": 0}}, step="1h", duration="8h")
    with live(scenario, tmp_path / "whole") as run:
        run.publish("a/battery/set", CHARGE)
        steps(run, 2)
        take_checkpoint(run)
        steps(run, 2)
        folders = {name: killed_copy(run, tmp_path / "whole", tmp_path / name) for name in DAMAGE}
    for name, damage in DAMAGE.items():
        damage(folders[name])
        with live(scenario, folders[name]) as run:
            steps(run, 2)
        assert list(run.results.timeseries["battery_kw"]) == pytest.approx([1] * 5 + [0]), name
        assert_same_figures(run.results, wv.run(folders[name] / "scenario.yaml"))


@pytest.mark.slow
def test_a_run_on_the_wall_clock_makes_up_the_gap_without_its_real_devices(tmp_path, monkeypatch):
    scenario = site({"load": {"power_kw": 1}, "freezer": PLUG | {"control": True}}, step="1min")
    options = {"now": True, "forever": True, "paused": False}
    with Rig() as rig:
        with live(scenario, tmp_path / "first", broker=rig.url, **options) as run:
            eventually(lambda: rig.peer.texts("wattville/status"))
            rig.peer.send("stat/p/POWER", "ON")
            rig.peer.send("tele/p/SENSOR", tasmota(2000))
            eventually(lambda: state_of(run, "a/freezer")["power_kw"] == 2)
            run.publish("a/freezer/set", {"on": False, "for": "30min"})
            run.publish("a/load/set", {"power_kw": 3, "for": "90min"})
            eventually(lambda: rig.peer.texts("cmnd/p/POWER") == ["OFF"])
            stopped, killed = run.now, killed_copy(run, tmp_path / "first", tmp_path / "killed")
            rig.peer.send("stat/p/POWER", "ON")
        present = paced.PacedSimulation.present_us.fget
        monkeypatch.setattr(paced.PacedSimulation, "present_us", property(lambda each: present(each) + 3_600_000_000))
        rig.peer.catch_up()
        rig.peer.heard.clear()
        with live(scenario, killed, broker=rig.url, **options) as run:
            assert run.now - stopped >= timedelta(hours=1)
            rig.peer.send("stat/p/POWER", "OFF")
            eventually(lambda: "ON" in rig.peer.texts("cmnd/p/POWER"))
            rig.peer.send("stat/p/POWER", "ON")
        assert "OFF" not in rig.peer.texts("cmnd/p/POWER")
        assert len(rig.peer.texts("wattville/a/load/state")) < 5
    results = run.results
    assert list(results.timeseries["net_kw"][2:60]) == pytest.approx([3] * 58)
    assert any("resumed 1:0" in note and "without real devices" in note for note in results.summary["notes"])
    assert_same_figures(results, wv.run(killed / "scenario.yaml"))


def test_devices_that_had_joined_are_there_again_with_their_counters(tmp_path):
    plug, scenario = PLUG | {"energy": "counter"}, site({"load": {"power_kw": 0}})

    def count(run, total_kwh, gained_kwh):
        def is_counted():
            rig.peer.send("tele/p/SENSOR", tasmota(500, Total=total_kwh))
            state = state_of(run, "a/k")
            return not state["stale"] and state["counter_kwh"] == gained_kwh

        eventually(is_counted)
        run.step()

    with Rig() as rig:
        with live(scenario, tmp_path, broker=rig.url, home_assistant=True) as run:
            run.subscribe("#", queue.Queue().put)  # which no snapshot could hold
            run.add("a/k", plug)
            count(run, 100, 0)
            take_checkpoint(run)
            count(run, 101, 1)
        with pytest.raises(wv.InputError, match="a/k has joined this run, and needs a broker"):
            live(scenario, tmp_path)
        with live(scenario, tmp_path, broker=rig.url) as run:
            run.add("a/k", plug)
            count(run, 103, 3)
    assert checkpoint.read_checkpoint(tmp_path)
    assert run.results.summary["import_kwh"] == pytest.approx(3)
    assert_same_figures(run.results, wv.run(tmp_path / "scenario.yaml"))


def test_checkpoints_come_by_themselves_and_one_that_cannot_be_made_is_no_fault(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    monkeypatch.setattr(checkpoint, "_MOST_SHARE_OF_THE_TIME", 1)
    with live(site({"load": {}}), tmp_path) as run:
        eventually((tmp_path / "checkpoint.zip").exists)
        run.call(lambda simulation: setattr(simulation["a/load"], "log", sys.stdout))
        eventually(lambda: "A resume will have to replay the run" in caplog.text)
        steps(run, 2)
    with live(site({"load": {}}), tmp_path) as run:
        assert run.now.minute == 30


def test_nothing_is_lost_to_a_resume_that_is_refused(tmp_path):
    scenario = site({"load": {"power_kw": 2}}, duration="1h")

    def refusal(scenario, out=tmp_path / "out", **options):
        before = {path: path.read_bytes() for path in out.rglob("*.*") if path.is_file() and path.name[0] != "."}
        with pytest.raises(wv.InputError) as caught:
            live(scenario, out, **options)
        assert before == {path: path.read_bytes() for path in before}
        return str(caught.value)

    with live(scenario, tmp_path / "out") as run:
        run.step()
        with pytest.raises(wv.InputError, match="is in use by another run"):
            live(scenario, tmp_path / "out")
    assert "had another 'sites'" in refusal(site({"load": {"power_kw": 3}}, duration="1h"))
    assert "was started without --forever" in refusal(scenario, forever=True)
    assert "was started without --now" in refusal(scenario, now=True)
    assert "Go on with it by --resume" in refusal(scenario, resume=False)
    assert "Leave out --overwrite" in refusal(scenario, overwrite=True)
    recording = (tmp_path / "out" / "inputs.jsonl").read_text()
    (tmp_path / "out" / "inputs.jsonl").write_text(recording + "[1]\n")
    assert "damaged or out of order" in refusal(scenario)
    (tmp_path / "out" / "inputs.jsonl").write_text(recording)
    finish(live(scenario | {"description": "reworded"}, tmp_path / "out"))
    assert "has come to its end" in refusal(scenario)
    wv.run(scenario, out=tmp_path / "plain")
    assert "already holds a run" in refusal(scenario, tmp_path / "plain")
    with pytest.raises(wv.InputError, match="--out"):
        live(scenario, None)


def test_a_run_that_was_killed_before_it_got_going_starts_afresh(tmp_path):
    scenario = site({"load": {"power_kw": 2}}, duration="1h")
    with live(scenario, tmp_path / "out") as run:
        killed = killed_copy(run, tmp_path / "out", tmp_path / "killed")
    (killed / "inputs.jsonl").write_text('{"recor')
    summary = finish(live(scenario, killed)).summary
    assert (summary["import_kwh"], summary["notes"]) == (2, [])


def test_a_service_that_keeps_failing_does_not_fill_the_notes(tmp_path):
    with live(site({"load": {}}), tmp_path) as run:
        run.call(lambda simulation: [simulation.note(f"gap {number}", "resumes") for number in range(30)])
    assert json.loads((tmp_path / "summary.json").read_text())["notes"][19:] == [
        "gap 19",
        "there were more resumes; the recording has them all, under $run/note",
    ]


def test_lockstep_asks_again_for_the_step_that_was_not_answered(tmp_path):
    def answer(step):
        clock = "wattville/community/clock"
        eventually(lambda: step in [each["step"] for each in rig.peer.objects(f"{clock}/state")])
        rig.peer.send("wattville/a/load/set", {"power_kw": step + 1})
        rig.peer.send(f"{clock}/set", {"step": step})

    scenario, options = site({"load": {}}, step="1h", duration="3h"), {"lockstep": True, "paused": False}
    with Rig() as rig:
        with live(scenario, tmp_path, broker=rig.url, **options):
            answer(0)
            eventually(lambda: rig.peer.objects("wattville/community/clock/state")[-1]["step"] == 1)
        rig.peer.catch_up()
        rig.peer.heard.clear()
        with live(scenario, tmp_path, broker=rig.url, **options) as run:
            for step in (1, 2, 3):
                answer(step)
            results = run.wait(60)
        assert rig.peer.objects("wattville/a/load/state")[0]["energy_kwh"] == 1
    assert list(results.timeseries["load_kw"]) == [1, 2, 3]
    assert_same_figures(results, wv.run(tmp_path / "scenario.yaml"))


def test_a_price_file_that_is_missing_at_the_restart_does_not_stop_it(tmp_path, caplog):
    prices = tmp_path / "prices.csv"
    prices.write_text("time,price_per_kwh\n" + "".join(f"2025-01-13 {hour:02}:00,0.{hour + 1}\n" for hour in range(3)))
    scenario = site({"load": {"power_kw": 1}}, step="1h", duration="3h", tariff={"import": {"file": str(prices)}})
    with live(scenario, tmp_path / "out") as run:
        run.step()
    prices.unlink()
    with pytest.raises(wv.InputError, match="there is no file"):
        live(scenario, tmp_path / "other")
    assert finish(live(scenario, tmp_path / "out")).summary["cost"] == pytest.approx(0.1 + 0.2 + 0.3)
    assert "prices.csv, so the run goes on" in caplog.text
