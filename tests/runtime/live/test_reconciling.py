"""Gateways against fake devices, with a made-up clock and no broker, so that hours pass in no time."""

import json
import random
import shutil
from itertools import pairwise
from types import SimpleNamespace

import pytest
from control_support import FakeEvcc, FakeInverter, FakeTasmota, FakeValve, FakeVictron, controlled, text_of
from paho.mqtt.client import topic_matches_sub

import wattville as wv
from support import ROOT, site
from wattville.messaging.mqtt.device_topics import DeviceTopics
from wattville.messaging.mqtt.emulator import Emulator
from wattville.messaging.mqtt.profile import parse_profile
from wattville.runtime.live import gateway, gateways
from wattville.runtime.live.bridge import Bridge
from wattville.runtime.live.paced import PacedSimulation

TICK_S = 0.25


class Bench:
    """One device, `a/d`, and a run that can be killed and started again. It also plays the run's connection."""

    unsent = 0
    access = SimpleNamespace(url="bench")

    def __init__(self, monkeypatch, device, out=None, entry=None, every_s=10, **keys):
        self.device, self.out, self.every_s = device, out, every_s
        self.devices = {"d": entry or controlled(device, **keys)}
        self.now_s, self.lag_s, self.linked, self.powered = 0.0, 0.0, True, True
        self.sent, self.files, self.errors, self._on_the_way = [], [], [], []
        clock = SimpleNamespace(monotonic=lambda: self.now_s)
        monkeypatch.setattr(gateway, "time", clock)
        monkeypatch.setattr(gateways, "time", clock)
        self.start()

    def start(self, **keys):
        """As after a kill, if one is going."""
        if self.out and hasattr(self, "sim"):
            self.sim.finish()
        self.sim = PacedSimulation(wv.load(site(self.devices, **keys)), 1.0, True, self.out, True)
        self.sim.inbox.wait = lambda _: self._deliver()
        self.sim.bus.subscribe("a/d/error", lambda message: self.errors.append(message.payload["error"]))
        self.bridge = Bridge(self.sim, self, "wattville", ())
        self.gateways = gateways.Gateways(self.bridge)
        self._started_s, self.has_heard = self.now_s, False
        self.sim.env.run_into(0, 99)
        self.bridge.start()
        self.link(self.linked)
        self.wait(2)

    def listen(self, filters, on_message, on_link):
        self._hear, self._on_link = on_message, on_link

    def subscribe(self, filters):
        pass

    def close(self, last):
        pass

    def publish(self, topic, payload, retain=False):
        if self.linked and not topic.startswith("wattville/"):
            self.sent.append((self.now_s, topic, payload))
            self.files.append(self.out and (self.out / "restore.json").exists())
            if self.powered and topic_matches_sub(self.device.listens, topic):
                self.say(self.device.hear(topic, payload))
        return self.linked

    def say(self, messages):
        self._on_the_way += [(self.now_s + self.lag_s, topic, text_of(payload)) for topic, payload in messages]

    def link(self, up):
        self.linked, self._on_the_way = up, []
        self._on_link(up)
        self.power(self.powered)

    def power(self, on):
        self.powered = on
        self.say([(self.device.will[0], self.device.will[1 + on])] if self.device.will else [])
        self.say(self.device.report() if on and self.every_s else [])

    def command(self, fields):
        self.sim.take("a/d/set", fields, "user")

    def wait(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self._deliver()
            self.sim.env.run_into(round((self.now_s - self._started_s) * 1e6), 99)
            self.sim.inbox.drain()
            for chore in self.sim.chores:
                chore(self.now_s)

    def stop(self):
        self.bridge.close()
        return self.sim.notes

    @property
    def state(self):
        return self.sim["a/d"].state

    def _deliver(self):
        self.now_s += TICK_S
        if self.powered and self.every_s and self.now_s % self.every_s == 0:
            self.say(self.device.report())
        while self._on_the_way and self._on_the_way[0][0] <= self.now_s:
            _, topic, text = self._on_the_way.pop(0)
            if self.linked:
                self._hear(topic, text.encode(), False)
                self.has_heard |= not self.device.will or topic != self.device.will[0]


@pytest.fixture
def bench(monkeypatch):
    return lambda *given, **keys: Bench(monkeypatch, *given, **keys)


class FakeNumberedTasmota(FakeTasmota):
    relay = "POWER1"  # SetOption26 1


OFF = {"on": False}


@pytest.mark.parametrize(
    ("device", "owners", "command", "held"),
    [
        (FakeTasmota, "ON", OFF, "OFF"),
        (FakeNumberedTasmota, "OFF", OFF, "OFF"),
        (FakeEvcc, "smart", {"limit_kw": 0}, "off"),
        (FakeEvcc, "Eco+", {"limit_kw": 0}, "off"),
        (FakeInverter, 40, {"limit_kw": 0.1}, 12.5),
        (FakeVictron, 2, {"mode": "idle"}, 3),
        (FakeValve, 21.5, {"heating_setpoint_c": 17}, 17),
    ],
)
def test_a_release_restores_what_the_owner_had(bench, tmp_path, device, owners, command, held):
    run = bench(device(owners), tmp_path)
    run.command(command | {"for": "20s"})
    assert run.files[-1]  # when the command left
    run.wait(19)
    assert run.device.value == held and run.state["command_status"] in ("confirmed", "sent")
    run.wait(60)
    assert run.device.commands == [held, owners] and getattr(run.device, "amperes", 16) == 16
    assert not (tmp_path / "restore.json").exists() and not run.errors and not run.stop()


def test_a_limit_never_lifts_the_owner_s_own_even_after_a_kill(bench, tmp_path):
    run = bench(FakeInverter(40), tmp_path)
    for limit_kw in (0.6, 0.1):
        run.command({"limit_kw": limit_kw})
        run.wait(2)
    run.start(events=[{"at": "0s", "to": "a/d", "set": {"limit_kw": 0.7}}])
    run.wait(30)
    assert run.device.commands == [40, 12.5, 40] and not run.errors
    car = bench(FakeEvcc("now"), power_kw=7.4)
    car.command({"limit_kw": 7})
    car.wait(30)
    assert car.device.amperes == 16 and not car.errors


@pytest.mark.parametrize("mode", ["off", "minpv", "smart"])
def test_a_limit_does_not_start_a_charger(bench, mode):
    car = bench(FakeEvcc(mode), power_kw=7.4)
    car.command({"cap_kw": 2.3})
    car.wait(30)
    assert (car.device.value, car.device.amperes) == (mode, 10) and not car.errors


class Emulated:
    will, listens = None, "#"

    def __init__(self, profile, role):
        self.entry = {"profile": profile, "role": role, "topic": "d"} | (
            {"channel": "276"} if profile == "victron" else {}
        )
        self.emulator = Emulator(DeviceTopics(parse_profile(profile), role, self.entry), 2.0)
        self.report = self.emulator.report

    def hear(self, topic, text):
        self.emulator.obey(topic, text)
        return self.report()


@pytest.mark.parametrize(
    ("profile", "role", "command"),
    [
        *((name, "plug", OFF) for name in ("tasmota", "shelly-gen1", "shelly-gen2", "zigbee2mqtt", "esphome")),
        *(("generic", role, {"mode": "off"}) for role in ("heat_pump", "water_heater")),
        *((name, "pv", {"limit_kw": 0}) for name in ("generic", "opendtu")),
        ("zigbee2mqtt", "thermostat", {"heating_setpoint_c": 10}),
        ("victron", "battery", {"mode": "idle"}),
        ("evcc", "ev_charger", {"limit_kw": 0}),
    ],
)
def test_our_emulator_stops_on_a_command_and_goes_on_after_it(bench, profile, role, command):
    run = bench(Emulated(profile, role))
    run.command(command | {"for": "20s"})
    run.wait(15)
    assert run.state["power_kw"] == 0
    run.wait(15)
    assert abs(run.state["power_kw"]) == 2 and not run.errors and not run.stop()


def test_evcc_gets_its_own_word_for_surplus_since_the_old_one_resets_an_option(bench):
    run = bench(FakeEvcc("smart"))
    run.command({"mode": "self_consumption"})
    run.wait(5)
    assert [payload for _, _, payload in run.sent] == ["smart"]


@pytest.mark.parametrize("fault", ["link", "power"])
def test_a_release_in_an_outage_is_made_up_for_and_a_command_that_expired_in_it_is_not(bench, fault):
    run = bench(FakeTasmota("ON"))
    for start_s in (2, 0):
        if start_s:
            run.command(OFF | {"for": "4s"})
            run.wait(start_s)
        getattr(run, fault)(False)
        run.wait(1)
        if not start_s:
            run.command(OFF | {"for": "4s"})
        run.wait(100)
        getattr(run, fault)(True)
        run.wait(2)
        assert run.device.commands == ["OFF", "ON"]


def test_a_setpoint_is_repeated_again_after_a_restart_of_the_broker(bench):
    run = bench(FakeVictron(1), every_s=0)
    run.command({"mode": "manual", "power_kw": -0.3})
    run.link(False)
    run.wait(20)
    back_s = run.now_s
    run.link(True)
    run.wait(120)
    times_s = [back_s, *(at_s for at_s, topic, _ in run.sent if "Setpoint" in topic and at_s >= back_s), run.now_s]
    assert max(later - earlier for earlier, later in pairwise(times_s)) < 10
    assert set(run.device.setpoints) == {-300} and not run.errors


def test_a_disobedient_device_is_named_once_and_told_ever_less_often(bench):
    run = bench(FakeTasmota("ON"), role="load")
    run.device.obeys = False
    run.command({"level": 0})
    run.wait(600)
    assert len(run.errors) == 1 and "does not obey" in run.errors[0] and "does not obey" in run.sim.notes[0]
    assert 10 <= len(run.device.commands) <= 16  # once a minute, after a few quicker ones
    assert (run.state["on"], run.state["level"], run.state["command_status"]) == (True, 1, "ignored")
    run.device.obeys = True
    run.wait(61)
    assert (run.state["on"], run.state["level"], run.state["command_status"]) == (False, 0, "confirmed")


def test_a_rival_that_undoes_each_command_is_not_fought_at_full_speed(bench):
    run = bench(FakeTasmota("ON"), every_s=1)
    run.command(OFF)
    for _ in range(300):
        run.wait(1)
        run.device.value = "ON"
        run.say(run.device.report())
    assert 5 <= len(run.device.commands) <= 11 and len(run.errors) == 1


def test_commands_are_spaced_and_only_the_latest_waits(bench):
    run = bench(FakeInverter(100), command_gap="3s")
    for watts in range(100, 900, 100):
        run.command({"limit_kw": watts / 1000})
    run.wait(20)
    (first_s, _, first), (second_s, _, second) = run.sent
    assert (first, second, second_s - first_s) == ("100", "800", 3)


def test_an_owner_s_change_is_kept_between_commands_and_overruled_under_one(bench):
    run = bench(FakeValve(21))
    for by_hand, expected in [(23, [17, 17, 23]), (19, [17, 17, 19])]:
        run.device.value, run.device.commands = by_hand, []
        run.wait(15)
        run.command({"heating_setpoint_c": 17, "for": "30s"})
        run.wait(5)
        run.device.value = 25
        run.wait(27)
        assert run.device.commands == expected and run.state["own_heating_setpoint_c"] == by_hand


def test_a_report_from_before_the_command_does_not_confirm_its_release(bench):
    run = bench(FakeTasmota("ON"), every_s=0)
    run.lag_s = 2
    run.say(run.device.report())
    run.command(OFF | {"for": "1s"})
    run.device.obeys = False  # so the release is lost
    run.wait(3)
    run.device.obeys = True
    run.wait(20)
    assert run.device.value == "ON"


def test_a_device_that_missed_a_command_is_not_blamed_for_its_release(bench):
    run = bench(FakeTasmota("ON"))
    run.device.obeys = False
    run.command(OFF | {"for": "1s"})
    run.wait(100)
    assert run.device.commands == ["OFF", "ON", "ON"] and not run.errors and not run.stop()


def test_a_power_setpoint_that_is_not_reported_goes_back_to_the_power_measured_before(bench):
    rod = FakeTasmota(None)
    rod.report = lambda: [("rod/watts", "700")]
    entry = {"kind": "mqtt", "state_topic": "rod/watts", "control": True, "write": {"power_kw": {"topic": "rod/kw"}}}
    run = bench(rod, entry=entry)
    run.command({"power_kw": 2, "for": "20s"})
    run.wait(100)
    assert [payload for *_, payload in run.sent] == ["2", "0.7"] and not run.errors


def test_a_thermostat_that_rounds_has_obeyed(bench):
    run = bench(FakeValve(21))
    run.device.parse = lambda topic, text: round(json.loads(text)["current_heating_setpoint"])
    run.command({"heating_setpoint_c": 17.4})
    run.wait(100)
    assert run.device.commands == [17] and not run.errors


@pytest.mark.parametrize(
    ("device", "command", "expected"),
    [
        (FakeTasmota("OFF"), OFF, {"OFF"}),
        (FakeTasmota("OFF"), {"on": True}, {"ON", "OFF"}),
        (FakeInverter(40), {"limit_kw": 0.1}, {12.5}),
        (FakeVictron(2), {"mode": "idle"}, {3, 1}),
    ],
)
def test_an_unknown_value_is_never_guessed_upward_or_on(bench, device, command, expected):
    device.report = list
    run = bench(device)
    run.command(command | {"for": "3s"})
    run.wait(60)
    run.stop()
    assert set(device.commands) == expected and any("had not reported" in each for each in run.errors)


def test_a_relay_that_is_never_reported_was_on_if_power_flowed_and_is_soon_left_alone(bench):
    plug = FakeTasmota("ON")
    plug.report = lambda: [("tele/d/SENSOR", {"ENERGY": {"Power": 90 * (plug.value == "ON")}})]
    run = bench(plug)
    run.command(OFF | {"for": "5min"})
    run.wait(900)
    assert plug.commands == ["OFF"] * 3 + ["ON"] * 3 and all("never reports on" in each for each in run.errors)
    assert run.errors


def test_a_first_report_after_an_unheard_command_is_the_owner_s(bench):
    valve = FakeValve(21)
    run = bench(valve, every_s=0)  # so the setpoint goes out under the other key
    run.command({"heating_setpoint_c": 17, "for": "30s"})
    run.wait(3)
    run.say(valve.report())
    run.wait(40)
    assert valve.commands == [17, 21]


def test_a_command_in_force_at_the_start_waits_a_moment_for_the_owner_s_value(bench):
    run = bench(FakeVictron(2), every_s=0, mode="idle")
    assert run.device.value == 3 and not run.stop() and run.device.value == 2


@pytest.mark.parametrize(("keys", "final"), [({}, "ON"), ({"safe": OFF}, "OFF")])
def test_what_is_unconfirmed_at_the_end_is_noted_and_done_by_the_next_run(bench, tmp_path, keys, final):
    run = bench(FakeTasmota("ON"), tmp_path, **keys)
    run.command({"on": final == "OFF"})
    run.wait(2)
    run.power(False)
    run.wait(1)
    assert "was not confirmed to be back at on" in run.stop()[-1]
    run.powered = True
    run.start()
    assert run.device.value == final and not (tmp_path / "restore.json").exists()


def test_a_killed_run_s_change_is_not_taken_for_the_owner_s(bench, tmp_path):
    run = bench(FakeValve(21), tmp_path)
    run.command({"heating_setpoint_c": 17})
    run.wait(2)
    run.start(events=[{"at": "0s", "to": "a/d", "set": {"heating_setpoint_c": 18}}])
    assert (run.device.value, run.state["own_heating_setpoint_c"]) == (18, 21)
    assert not run.stop() and run.device.value == 21


@pytest.mark.parametrize("change", ["renamed", "read-only", "gone"])
def test_a_device_that_has_left_the_scenario_is_restored(bench, tmp_path, change):
    run = bench(FakeTasmota("ON"), tmp_path)
    run.command(OFF)
    entry = run.devices["d"]
    run.devices = {"renamed": {"e": entry}, "read-only": {"d": entry | {"control": False}}, "gone": {"load": {}}}[
        change
    ]
    run.start()
    run.wait(40)
    assert run.device.value == "ON" and not (tmp_path / "restore.json").exists()
    assert ["check the device" in note for note in run.sim.notes] == [True] * (change != "renamed")


def test_a_removed_device_is_handed_back_in_the_background(bench):
    run = bench(FakeTasmota("ON"))
    run.command(OFF)
    run.wait(1)
    run.power(False)
    run.gateways.remove(run.sim["a/d"])
    run.wait(100)
    run.power(True)
    run.wait(2)
    assert run.device.commands == ["OFF", "ON"]
    run.device.value = "OFF"
    run.wait(100)
    assert not run.stop() and run.device.value == "OFF"


def test_no_command_goes_out_that_could_not_be_undone_after_a_kill(bench, tmp_path):
    run = bench(FakeTasmota("ON"), tmp_path)
    (tmp_path / "restore.json").mkdir()
    run.command(OFF)
    run.wait(20)
    assert not run.device.commands and len(run.errors) == 1 and "cannot be written" in run.errors[0]
    (tmp_path / "restore.json").rmdir()
    run.wait(6)
    assert run.device.commands == ["OFF"]


@pytest.mark.parametrize(
    ("device", "owners"), [(FakeTasmota("OFF", "freezer"), "ON"), (FakeEvcc("off", "evcc"), "smart")]
)
def test_the_saved_sample_is_restored(bench, tmp_path, device, owners):
    shutil.copy(ROOT / "tests/formats/restore-1/restore.json", tmp_path)
    assert bench(device, tmp_path).device.value == owners


@pytest.mark.parametrize("text", ["", "[]", '{"format": 2, "restore": []}', '{"format": 1, "restore": [{}]}'])
def test_a_damaged_file_is_refused(bench, tmp_path, text):
    (tmp_path / "restore.json").write_text(text)
    with pytest.raises(wv.InputError, match=r"restore\.json.*damaged"):
        bench(FakeTasmota("ON"), tmp_path)


KINDS = [
    (FakeTasmota, ["ON", "OFF"], [(OFF, "OFF"), ({"on": True}, "ON")]),
    (FakeValve, [21, 19.5], [({"heating_setpoint_c": 17}, 17), ({"heating_setpoint_c": 21}, 21)]),
    (FakeInverter, [40, 100], [({"limit_kw": 0.1}, 12.5), ({"limit_kw": 0.2}, 25)]),
    (FakeEvcc, ["smart", "now"], [({"mode": "manual", "power_kw": kw}, mode) for kw, mode in [(0, "off"), (5, "now")]]),
    (FakeVictron, [1, 2], [({"mode": "idle"}, 3)]),
]


@pytest.mark.parametrize("seed", [*range(10), *(pytest.param(n, marks=pytest.mark.slow) for n in range(10, 60))])
def test_once_the_faults_stop_a_device_has_what_is_wanted_and_at_the_end_its_owner_s(bench, tmp_path, seed):
    draw = random.Random(seed)
    device, values, commands = KINDS[seed % len(KINDS)]
    owners = draw.choice(values)
    run = bench(device(owners), tmp_path / "out", command_gap=draw.choice(["1ms", "1s"]))
    held = None
    for _ in range(40):
        fields, value = draw.choice(commands)
        match draw.choice(["timed"] * 4 + ["held", "release", "link", "power", "deaf", "lag"] * 2 + ["kill"]):
            case "timed" | "held" if not run.has_heard:
                pass  # its owner's value would be unknown
            case "timed":
                run.command(fields | {"for": f"{draw.choice([1, 2, 10])}s"})
            case "held":
                run.command(fields)
                held = value
            case "release":
                run.command(dict.fromkeys(fields))
                held = None
            case "link":
                run.link(not run.linked)
            case "power":
                run.power(not run.powered)
            case "deaf":
                run.device.obeys = not run.device.obeys
            case "lag":
                run.lag_s = draw.choice([0, 0.5, 3])
            case "kill":
                run.start()
                held = None
        run.wait(draw.choice([0, 0.25, 1, 4]))
    run.device.obeys, run.lag_s = True, 0
    if not run.linked:
        run.link(True)
    if not run.powered:
        run.power(True)
    run.wait(75)
    assert run.device.value == (held or owners)
    run.stop()
    assert run.device.value == owners and not (tmp_path / "out" / "restore.json").exists()
