"""Live runs on a real broker."""

import json
import runpy
import subprocess
import sys

import pytest
from mqtt_support import Peer, Rig, assert_same_figures, eventually, figures_of, needs_mosquitto, state_of, tasmota

import wattville as wv
from support import ROOT, site

PLUG = {"kind": "mqtt", "profile": "tasmota", "topic": "p", "command_gap": "1ms"}
SENSOR, POWER = "tele/p/SENSOR", "cmnd/p/POWER"
STREET = {"duration": "1d", "sites": {name: {"count": 2, "devices": {"load": {"power_kw": 1}}} for name in "ab"}}


@pytest.fixture
def rig():
    with Rig() as started:
        yield started


def start(rig, scenario, **options):
    run = wv.live(scenario, broker=rig.url, **{"paused": True} | options)
    eventually(lambda: rig.peer.texts(f"{options.get('prefix', 'wattville')}/status"))
    return run


def report(rig, run, watts, name="a/k"):
    rig.peer.send(SENSOR, tasmota(watts))
    eventually(lambda: state_of(run, name)["power_kw"] == watts / 1000)


def test_simulated_devices_speak_and_obey(rig):
    with start(rig, STREET) as run:
        rig.peer.send("wattville/a/load/set", {"power_kw": 1 / 3})
        [event] = eventually(lambda: rig.peer.objects("wattville/a-2/load/event"))
        run.step()
        [state] = eventually(lambda: rig.peer.objects("wattville/a-1/meter/state"))
    assert event == {"time": "2025-01-13T00:00:00-05:00", "event": "set", "power_kw": 1 / 3, "sender": "mqtt"}
    assert (state["time"], state["power_kw"]) == ("2025-01-13T00:15:00-05:00", 1 / 3)
    eventually(lambda: [each["status"] for each in rig.peer.objects("wattville/status")][-1] == "offline")


def test_only_exposed_sites_are_seen_or_commanded_under_the_prefix(rig):
    with start(rig, STREET, prefix="town/7", expose=["a-1"]) as run:
        for address in ("a-2", "a", "b-1"):
            rig.peer.send(f"town/7/{address}/load/set", {"power_kw": 9})
        eventually(lambda: rig.peer.texts("town/7/b-1/load/error"))
        run.step()
        eventually(lambda: rig.peer.texts("town/7/a-1/meter/state"))
    assert list(run.results.timeseries["net_kw"]) == [4]
    assert {each.topic.split("/")[2] for each in rig.peer.heard if each.topic.endswith("/state")} == {"a-1"}


def test_bad_messages_are_counted_and_answered_and_the_run_goes_on(rig):
    rig.peer.send("wattville/a/load/set", {"power_kw": 77}, retain=True)
    with start(rig, site({"load": {"power_kw": 1}, "k": PLUG})) as run:
        report(rig, run, 500)
        for payload in [
            "{oops",
            b"\xff\xfe",
            "7",
            '{"power_kw": [1]}',
            " " * 300_000,
            '{"power_kw": 1e99}',
            '{"power_kw": NaN}',
        ]:
            rig.peer.send("wattville/a/load/set", payload)
        for payload in ["{oops", b"\xff", tasmota(1e12), "1" * 70_000]:
            rig.peer.send(SENSOR, payload)
        rig.peer.send("wattville/a/toaster/set", {"on": True})
        rig.peer.send("wattville/a/set", {"on": True})
        for address, count in [("a/load", 8), ("a/k", 4), ("a/toaster", 1), ("a", 1)]:
            eventually(lambda: len(rig.peer.texts(f"wattville/{address}/error")) == count)  # noqa: B023
        run.step()
    summary = run.results.summary
    assert "retained" in rig.peer.objects("wattville/a/load/error")[0]["error"]
    assert (summary["live"]["rejected"], summary["refused_commands"], summary["import_kwh"]) == (12, 2, 1.5 / 4)


@needs_mosquitto
def test_a_flood_is_dropped_and_the_latest_reading_kept(rig):
    with start(rig, site({"k": PLUG})) as run:

        def flood_while_busy(simulation):
            for watts in range(1, 1001):
                rig.peer.client.publish(SENSOR, json.dumps(tasmota(watts)))
            eventually(lambda: simulation.inbox.dropped == 1000 - 256)

        run.call(flood_while_busy)
        eventually(lambda: state_of(run, "a/k")["power_kw"] == 1)
    assert run.results.summary["live"]["dropped"] == 744


def test_a_controller_switches_a_real_plug_and_the_day_replays_exactly(rig, tmp_path, monkeypatch):
    monkeypatch.setattr("wattville.runtime.live.gateways._LAST_WAIT_S", 0.1)
    scenario = site({"k": PLUG | {"control": True, "safe": {"on": True}}, "battery": {"power_kw": 0.5}}, step="1min")
    rules = [{"if": "meter.power_kw > 1", "then": "k.on = false"}]
    scenario["sites"]["a"]["controllers"] = {"rules": {"rules": rules}}
    with start(rig, scenario, speed=600, forever=True, paused=False, out=tmp_path) as run:
        report(rig, run, 2000)
        assert eventually(lambda: rig.peer.texts(POWER))[0] == "OFF"
        rig.peer.send("stat/p/POWER", "OFF")
        report(rig, run, 0)
        eventually(lambda: any(each["on"] is False for each in rig.peer.objects("wattville/a/k/state")))
    eventually(lambda: rig.peer.texts(POWER)[-1] == "ON")
    assert "a/k was not confirmed to be back at on: true" in run.results.summary["notes"][-1]
    late = Peer(rig.port)
    late.catch_up()
    late.close()
    assert not late.texts(POWER)
    assert_same_figures(run.results, wv.run(tmp_path / "scenario.yaml"))
    other = wv.run(tmp_path / "scenario.yaml", {"sites.a.devices.battery.power_kw": 5}).summary
    assert other["import_kwh"] == pytest.approx(0) and run.results.summary["import_kwh"] > 0


def test_a_read_only_device_is_sent_nothing(rig):
    with start(rig, site({"k": PLUG})):
        rig.peer.send("wattville/a/k/set", {"on": False})
        assert "read-only" in eventually(lambda: rig.peer.objects("wattville/a/k/error"))[0]["error"]
    rig.peer.catch_up()
    assert not [each for each in rig.peer.heard if not each.topic.startswith(("wattville/", "test/"))]


def test_silence_and_a_last_will_make_a_device_stale_and_a_reading_revives_it(rig, caplog):
    def causes():
        return [each["cause"] for each in rig.peer.objects("wattville/a/k/event") if each["event"] == "stale"]

    with start(rig, site({"k": PLUG | {"fallback": 0.1}, "mute": PLUG | {"topic": "q", "stale_after": "50ms"}})) as run:
        assert state_of(run, "a/k")["stale"]
        report(rig, run, 2000)
        rig.peer.send("tele/p/LWT", "Offline")
        assert "offline" in eventually(causes)[0] and state_of(run, "a/k")["power_kw"] == 0.1
        rig.peer.send("tele/p/LWT", "Online")
        eventually(lambda: rig.peer.send(SENSOR, tasmota(700)) or state_of(run, "a/k")["power_kw"] == 0.7)
        eventually(lambda: "a/mute is stale: no reading of power_kw for 50ms on tele/q/SENSOR" in caplog.text)


def test_a_device_that_falls_silent_goes_stale(rig):
    with start(rig, site({"k": PLUG | {"stale_after": "100ms"}})) as run:
        rig.peer.send(SENSOR, tasmota(900))
        eventually(
            lambda: [each["event"] for each in rig.peer.objects("wattville/a/k/event")][-2:] == ["reading", "stale"]
        )
        assert state_of(run, "a/k")["power_kw"] == 0


@needs_mosquitto
def test_after_a_restart_of_the_broker_all_resumes_but_no_old_command(rig, caplog):
    with start(rig, site({"k": PLUG | {"control": True}, "load": {}})) as run:
        errors = []
        run.subscribe("a/k/error", errors.append)
        report(rig, run, 100)
        rig.stop()
        eventually(lambda: figures_of(run)["gaps"])
        run.publish("a/k/set", {"on": False, "for": "1min"})
        run.step()
        rig.start()
        eventually(lambda: figures_of(run)["gaps"][0]["to"])
        report(rig, run, 200)
        rig.peer.send("wattville/a/load/set", {"power_kw": 1})
        eventually(lambda: rig.peer.texts("wattville/a/load/event"))
        assert "broker is away" in errors[0].payload["error"]
    rig.peer.catch_up()
    assert not rig.peer.texts(POWER)
    assert run.results.summary["live"]["gaps"] == [
        {"from": "2025-01-13T00:00:00-05:00", "to": "2025-01-13T00:15:00-05:00"}
    ]
    assert "Lost the broker" in caplog.text and "after a gap of" in caplog.text


def test_two_agents_may_not_command_one_device(rig, tmp_path):
    scenario = {"sites": {"a": {"count": 2, "devices": {"k": PLUG | {"control": True}}}}}
    with pytest.raises(wv.InputError, match="would both command cmnd/p/POWER"):
        wv.live(scenario, broker=rig.url, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_one_controller_gives_identical_results_in_process_and_in_lockstep(rig, tmp_path, monkeypatch):
    script = ROOT / "docs" / "examples" / "outside_controller.py"
    decide = runpy.run_path(str(script))["decide"]
    monkeypatch.setattr("wattville.agents.registry._registered", {})

    @wv.register
    class Inside(wv.Controller, warms_up=False):  # as the one outside cannot
        kind = "inside"
        reads = ("community/grid", "battery")

        def step(self):
            self.send("battery", decide(self.heard["community/grid"], self.heard["battery"]))

    changes = {"duration": "1d", "step": "15min"}
    changes["events"] = [{"at": "3h", "to": "home/battery", "set": {"mode": "idle"}}]
    with wv.live("one-home", changes, broker=rig.url, lockstep=True, out=tmp_path) as run:
        subprocess.run([sys.executable, script, "127.0.0.1", str(rig.port)], check=True, timeout=120)
        outside = run.wait()
    assert_same_figures(outside, wv.run("one-home", changes | {"sites.home.controllers.inside": {}}), ["inside"])
    assert_same_figures(outside, wv.run(tmp_path / "scenario.yaml"))
    assert outside.summary["cost"] != wv.run("one-home", changes).summary["cost"]


def test_lockstep_waits_and_discards_the_commands_of_an_answer_to_another_step(rig):
    def steps():
        return [each["step"] for each in rig.peer.objects("wattville/community/clock/state")]

    with start(rig, site({"load": {}}), lockstep=True, paused=False) as run:
        for kw, step in [(1, 0), (50, 0), (2, 1)]:
            rig.peer.send("wattville/a/load/set", {"power_kw": kw})
            rig.peer.send("wattville/community/clock/set", {"step": step})
            eventually(lambda: step + 1 in steps())  # noqa: B023
    assert list(run.results.timeseries["load_kw"]) == [1, 2] and run.results.summary["events"] == 2
