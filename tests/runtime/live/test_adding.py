"""Devices that are added to a live run, adopted by it and removed from it, on a real broker."""

import pytest
from mqtt_support import Rig, assert_same_figures, eventually, state_of, tasmota

import wattville as wv
from support import site
from wattville.runtime.live import lookout
from wattville.runtime.live.handle import lookout_of

PLUG = {"kind": "mqtt", "profile": "tasmota", "topic": "p", "command_gap": "1ms"}
LAB = site({"load": {"power_kw": 1}}, feeder={})


@pytest.fixture
def rig(monkeypatch):
    monkeypatch.setattr(lookout, "_SECONDS_BETWEEN_LOOKS", 0.02)
    with Rig() as started:
        yield started


def real_devices(run):
    return run.call(lambda simulation: [each.address for each in simulation.real_devices])


def test_a_plug_joins_is_commanded_and_is_handed_back_when_it_leaves(rig, tmp_path):
    rig.peer.send("stat/p/POWER", "ON", retain=True)
    rig.peer.send("tele/p/SENSOR", tasmota(2000), retain=True)
    with wv.live(LAB, broker=rig.url, paused=True, out=tmp_path) as run:
        run.step()
        run.add("a/kettle", PLUG | {"control": True})
        eventually(lambda: state_of(run, "a/kettle")["power_kw"] == 2 and state_of(run, "a/kettle")["on"])
        run.step()
        assert eventually(lambda: rig.peer.objects("wattville/a/kettle/state"))[0]["power_kw"] == 2
        rig.peer.send("wattville/a/kettle/set", {"on": False})
        eventually(lambda: rig.peer.texts("cmnd/p/POWER")[-1:] == ["OFF"])
        rig.peer.send("stat/p/POWER", "OFF")
        eventually(lambda: state_of(run, "a/kettle")["on"] is False)
        run.step()
        run.remove("a/kettle")
        eventually(lambda: rig.peer.texts("cmnd/p/POWER")[-1] == "ON")
        rig.peer.send("stat/p/POWER", "ON")
        rig.peer.send("wattville/a/kettle/set", {"on": False})
        assert "no exposed device" in eventually(lambda: rig.peer.objects("wattville/a/kettle/error"))[-1]["error"]
        run.step()
    assert list(run.results.timeseries["net_kw"]) == pytest.approx([1, 3, 1, 1])
    voltages_pu = list(run.results.timeseries["min_voltage_pu"])
    assert voltages_pu[1] < voltages_pu[0] == pytest.approx(voltages_pu[3])
    assert_same_figures(run.results, wv.run(tmp_path / "scenario.yaml"))


def test_one_that_cannot_join_leaves_the_run_and_its_recording_as_they_were(rig, tmp_path):
    scenario = site({"k": PLUG | {"control": True}}, step="1h")
    refusals = {
        "would both command cmnd/p/POWER": PLUG | {"control": True},
        "which is this run's own": {"kind": "mqtt", "state_topic": "wattville/a/meter/state"},
        "has no building to cover": PLUG | {"role": "pv", "surface": "south"},
        "there is no file": {"kind": "mqtt", "profile": {"file": "missing.toml"}},
        "only a real device": "tasmota",
    }
    with wv.live(scenario, broker=rig.url, paused=True, out=tmp_path) as run:
        for words, entry in refusals.items():
            with pytest.raises(wv.InputError, match=words):
                run.add("a/other", entry)
        with pytest.raises(wv.InputError, match="Did you mean 'a/k'"):
            run.remove("a/kk")
        run.step()
    assert run.results.summary["devices"] == {"mqtt": 1}
    assert_same_figures(run.results, wv.run(tmp_path / "scenario.yaml"))
    with pytest.raises(wv.SimulationError, match="has ended"):
        run.add("a/other", PLUG)
    with wv.live(LAB, broker=False, paused=True) as run, pytest.raises(wv.InputError, match="needs a broker"):
        run.add("a/k", PLUG)


def test_a_subscriber_may_add_one_and_a_replay_finds_its_profile_from_anywhere(rig, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.toml").write_text('[read]\npower_kw = { topic = "own/kw" }')
    rig.peer.send("own/kw", "4", retain=True)
    with wv.live(LAB, broker=rig.url, paused=True, out="out") as run:
        run.subscribe("a/meter/state", lambda _: run.add("a/k", {"kind": "mqtt", "profile": {"file": "own.toml"}}))
        run.step()
        eventually(lambda: real_devices(run) and state_of(run, "a/k")["power_kw"])
        run.step()
    assert list(run.results.timeseries["net_kw"]) == pytest.approx([1, 5])
    monkeypatch.chdir(tmp_path / "out")
    assert_same_figures(run.results, wv.run("scenario.yaml"))


def test_what_is_heard_is_adopted_read_only_once_and_up_to_the_limit(rig, tmp_path):
    scenario = site({"known": PLUG | {"topic": "known"}})
    options = {"broker": rig.url, "paused": True, "out": tmp_path, "resume": True, "adopt": "a", "adopt_limit": 2}

    def speak(*topics):
        for topic in topics:
            rig.peer.send(f"tele/{topic}/SENSOR", tasmota(1000))

    def notes():
        return run.call(lambda simulation: list(simulation.notes))

    with wv.live(scenario, **options) as run:
        rig.peer.send("tele/lamp/LWT", "Online")  # it has no reading of power
        speak("known", "one")
        eventually(lambda: real_devices(run) == ["a/known", "a/one"] and state_of(run, "a/one")["power_kw"] == 1)
        run.publish("a/one/set", {"on": False})
        assert "read-only" in eventually(lambda: rig.peer.objects("wattville/a/one/error"))[0]["error"]
        run.step()
        run.remove("a/one")
    with wv.live(scenario, **options) as run:
        speak("one", "two", "three")
        eventually(lambda: len(real_devices(run)) == 3)
        speak("four")
        eventually(lambda: "four was not adopted: the limit of 2 has been reached. Raise --adopt-limit" in notes())
        assert sorted(real_devices(run)) == ["a/known", "a/three", "a/two"]
        run.step()
    rig.peer.catch_up()
    assert not [each for each in rig.peer.heard if each.topic.startswith("cmnd/")]
    assert list(run.results.timeseries["mqtt_kw"]) == pytest.approx([2, 2])
    assert_same_figures(run.results, wv.run(tmp_path / "scenario.yaml"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"adopt": "home"}, "home is a group.*home-1"),
        ({"adopt": "hose-1"}, "there is no site 'hose-1'. Did you mean 'home-1'"),
        ({"adopt": "home-1", "adopt_limit": 0}, "--adopt-limit"),
        ({"adopt": "home-1", "broker": False}, "need a broker"),
    ],
)
def test_adoption_that_cannot_work_is_refused(options, words):
    with pytest.raises(wv.InputError, match=words):
        wv.live({"sites": {"home": {"count": 2, "devices": {"load": {}}}}}, **options)


def test_a_doubtful_device_is_not_adopted_but_can_be_added_in_a_role(rig):
    def add(role):
        return run.call(lambda _: lookout_of(run).add_by_name("balcony_solar", "a", "dashboard", role))

    for name in ("balcony_solar", "kettle"):
        rig.peer.send(f"tele/{name}/SENSOR", tasmota(600), retain=True)
    with wv.live(LAB, broker=rig.url, paused=True, adopt="a") as run:
        [note] = eventually(lambda: run.call(lambda own: [each for each in own.notes if "not adopted" in each]))
        assert note.startswith("balcony_solar") and "'role: pv'" in note and "run.add" in note
        eventually(lambda: real_devices(run) == ["a/kettle"])
        with pytest.raises(wv.InputError, match="cannot have the role 'thermostat'"):
            add("thermostat")
        assert add("pv") == "a/balcony_solar"
        eventually(lambda: state_of(run, "a/balcony_solar")["power_kw"] == -0.6)
        assert not run.call(lambda simulation: simulation["a/balcony_solar"].control)
