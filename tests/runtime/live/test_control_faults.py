"""Control of fake devices through a real Mosquitto, which is restarted, by runs that are killed."""

import json
import random
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from control_support import FakeEvcc, FakeInverter, FakeTasmota, FakeValve, FakeVictron, Plugged, controlled
from mqtt_support import Rig, assert_same_figures, eventually, needs_mosquitto, state_of

import wattville as wv
from support import site

pytestmark = needs_mosquitto


def test_a_plug_that_is_away_at_its_release_is_restored_on_its_return_and_the_run_replays(tmp_path):
    plug = FakeTasmota("ON")
    with Rig() as rig, Plugged(plug, rig.port) as socket:
        with wv.live(site({"d": controlled(plug)}), broker=rig.url, paused=True, out=tmp_path) as run:
            eventually(lambda: state_of(run, "a/d")["on"])
            run.publish("a/d/set", {"on": False, "for": "4s"})
            eventually(lambda: state_of(run, "a/d")["on"] is False)
            socket.powered = False
            eventually(lambda: "Offline" in rig.peer.texts("tele/d/LWT"))
            run.step()
            eventually(lambda: state_of(run, "a/d")["command_status"] == "pending")
            socket.powered = True
            eventually(lambda: state_of(run, "a/d")["command_status"] == "confirmed")
        assert plug.value == "ON"
    assert_same_figures(run.results, wv.run(tmp_path / "scenario.yaml"))


def test_a_device_that_joins_is_commanded_and_one_that_leaves_is_handed_back():
    valve = FakeValve(21.5)
    with Rig() as rig, Plugged(valve, rig.port), wv.live(site({"load": {}}), broker=rig.url, paused=True) as run:
        for _ in range(2):
            run.add("a/d", controlled(valve))
            run.publish("a/d/set", {"heating_setpoint_c": 17})
            eventually(lambda: valve.value == 17)
            run.remove("a/d")
            eventually(lambda: valve.value == 21.5)


def test_a_heat_pump_and_a_meter_join_a_site_that_has_plant():
    with Rig() as rig, wv.live(site({"building": {}, "boiler": {}}), broker=rig.url, paused=True) as run:
        for role, watts in [("heat_pump", "2000"), ("meter", "2400")]:
            run.add(f"a/real_{role}", {"kind": "mqtt", "role": role, "state_topic": role})
            rig.peer.send(role, watts, retain=True)
        eventually(lambda: not any(state_of(run, f"a/real_{role}")["stale"] for role in ("heat_pump", "meter")))
        run.step()
    summary = run.results.summary
    assert (summary["energy_kwh"]["heat_pump"], summary["energy_kwh"]["unmetered"]) == pytest.approx((0.5, 0.1))
    assert summary["balance_error_kwh"] < 1e-9


class Service:
    """`wattville live` in a process of its own, always in the same folder."""

    def __init__(self, rig, folder, devices):
        self._rig, self._folder = rig, folder
        scenario = site({each.name: controlled(each, command_gap="100ms") for each in devices}, step="5s")
        (folder / "scenario.json").write_text(json.dumps(scenario))
        self.start()

    def start(self):
        line = [sys.executable, "-m", "wattville", "live", "scenario.json", "--forever", "--out", "out", "--resume"]
        with (self._folder / "log.txt").open("a") as log:
            self.process = subprocess.Popen(
                [*line, "--broker", self._rig.url], cwd=self._folder, stdout=log, stderr=log
            )
        self._rig.peer.heard.clear()
        self.answer()

    def answer(self):
        """Wait until it takes messages."""

        def answers():
            assert self.process.poll() is None, (self._folder / "log.txt").read_text()
            self._rig.peer.send("wattville/a/meter/set", {"ask": "power"})
            time.sleep(0.1)
            return self._rig.peer.texts("wattville/a/meter/event")

        eventually(answers, 180)

    def kill(self):
        self.process.kill()
        self.process.wait()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_after_any_faults_each_device_gets_what_is_wanted_and_at_the_end_its_owner_s_value(tmp_path, seed):
    draw = random.Random(seed)
    commands = {  # and the value that each gives
        FakeTasmota("ON", "freezer"): ({"on": False}, "OFF"),
        FakeTasmota("OFF", "heater"): ({"on": True}, "ON"),
        FakeValve(21.5, "valve"): ({"heating_setpoint_c": 17}, 17),
        FakeInverter(40, "roof"): ({"limit_kw": 0.1}, 12.5),
        FakeEvcc("smart", "car"): ({"limit_kw": 0}, "off"),
        FakeVictron(2, "ess"): ({"mode": "idle"}, 3),
    }
    owners = {device: device.value for device in commands}
    with ExitStack() as stack:
        rig = stack.enter_context(Rig())
        sockets = [stack.enter_context(Plugged(device, rig.port)) for device in commands]
        service = Service(rig, tmp_path, commands)
        stack.callback(lambda: service.kill())

        def command(device, **more):
            rig.peer.send(f"wattville/a/{device.name}/set", commands[device][0] | more)

        def have_all_reported():
            """A value that a run has never heard cannot be restored."""
            for socket in sockets:
                socket.powered = True
            topics = [f"wattville/a/{device.name}/event" for device in commands]
            eventually(lambda: all('"reading"' in "".join(rig.peer.texts(topic)) for topic in topics))

        have_all_reported()
        for fault in draw.sample(["kill", "kill", "broker", "broker", *["drop-out"] * 4], 8):
            for device in draw.sample(list(commands), 4):
                command(device, **{"for": f"{draw.choice([300, 1000, 3000])}ms"})
            time.sleep(draw.uniform(0, 0.6))
            if fault == "drop-out":
                for socket in draw.sample(sockets, 3):
                    socket.powered = not socket.powered
            elif fault == "broker":
                rig.stop()
                time.sleep(draw.uniform(0, 1.5))
                rig.start()
                service.answer()
            else:
                service.kill()
                service.start()
                have_all_reported()
        for socket in sockets:
            socket.powered = True
        held = draw.sample(list(commands), 3)
        for device in held:
            command(device)
        wanted = owners | {device: commands[device][1] for device in held}
        time.sleep(3)  # for the last timed command
        eventually(lambda: all(device.value == value for device, value in wanted.items()), 90)
        service.kill()  # so that a run which has only the folder must know both what is wanted and what to restore
        for device in held:
            device.value = owners[device] if draw.random() < 0.5 else device.value
        service.start()
        eventually(lambda: all(device.value == value for device, value in wanted.items()), 90)
        service.process.send_signal(signal.SIGTERM)
        service.process.wait(120)
        eventually(lambda: all(device.value == value for device, value in owners.items()))
    assert sum(len(device.commands) for device in commands) > 20
