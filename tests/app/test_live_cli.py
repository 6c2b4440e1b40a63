"""`live`, `discover` and `emulate`, each in a process of its own."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from mqtt_support import Peer, Rig, eventually, tasmota

import wattville as wv
from support import ROOT, cli, examples, site
from wattville.messaging.mqtt.own_broker import OwnBroker

SECRET = "correct horse"


@contextmanager
def started(*arguments, **options):
    line = [sys.executable, "-m", "wattville", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def port_of(process):
    return int(next(line for line in process.stdout if line.startswith("Broker:")).rpartition(":")[2])


def test_discover_finds_what_emulate_acts_and_the_emulator_obeys():
    with Rig() as rig, started("emulate", "shelly-gen1", "--broker", rig.url, "--every", "50ms") as emulator:
        power = "shellies/plug1/relay/0/power"
        assert eventually(lambda: rig.peer.texts(power))[0] == "2000.0"
        found = cli("discover", "--broker", rig.url, "--duration", "1s")
        assert found.stdout == "plug1: {kind: mqtt, profile: shelly-gen1, topic: plug1}  # 2 kW\n"
        rig.peer.send("shellies/plug1/relay/0/command", "off")
        eventually(lambda: rig.peer.texts(power)[-1] == "0.0")
        emulator.kill()
        eventually(lambda: rig.peer.texts("shellies/plug1/online") == ["true", "false"])


@pytest.mark.slow
def test_the_walk_through_with_a_password_that_reaches_no_output(tmp_path):
    options = ["--now", "--forever", "--speed", 30, "--listen", "127.0.0.1:0", "--out", tmp_path]
    environment = os.environ | {"WATTVILLE_MQTT_PASSWORD": SECRET}
    with started("live", ROOT / "docs" / "examples" / "kettle.yaml", *options, env=environment) as run:
        peer = Peer(port_of(run), "cmnd/#", SECRET)
        peer.send("tele/plug1/SENSOR", tasmota(2000))
        peer.send("wattville/foundry/furnace/set", {"power_kw": 400, "priority": 9})
        eventually(lambda: peer.texts("cmnd/plug1/POWER")[-1:] == ["OFF"])
        run.terminate()
        output = run.communicate(timeout=120)[0]
    assert run.returncode == 0 and peer.texts("cmnd/plug1/POWER")[-1] == "ON", output
    assert "mine/kettle 2 kW" in output and SECRET not in output
    assert not any(SECRET.encode() in file.read_bytes() for file in tmp_path.iterdir())
    assert wv.load_results(tmp_path).summary["energy_kwh"]["mqtt"] > 0


@pytest.mark.slow
def test_after_a_kill_the_results_open_and_replay_and_the_broker_is_gone(tmp_path):
    (tmp_path / "s.yaml").write_text(json.dumps(site({"load": {"power_kw": 2}})))
    out = tmp_path / "out"
    options = ["--forever", "--speed", 9000, "--listen", "127.0.0.1:0", "--out", out]
    with started("live", tmp_path / "s.yaml", *options) as run:
        peer = Peer(port_of(run), "wattville/status")
        assert wv.load_results(out).summary["partial"]
        eventually(lambda: json.loads((out / "summary.json").read_text())["steps"])
    eventually(lambda: not peer.client.is_connected())
    killed = wv.load_results(out)
    assert killed.summary["partial"] and set(killed.timeseries["net_kw"]) == {2}
    assert wv.run(out / "scenario.yaml").summary["steps"] > killed.summary["steps"] / 2


@pytest.mark.slow
def test_a_wrong_password_is_one_line_and_leaves_no_folder(tmp_path):
    broker = OwnBroker("127.0.0.1:0", password=SECRET)
    (tmp_path / "password").write_text("hunter2\n")
    try:
        done = cli("live", "one-home", "--broker", broker.access.url, "--password-file", "password", cwd=tmp_path)
    finally:
        broker.stop()
    assert done.returncode == 2 and done.stderr.count("\n") == 1
    assert "password" in done.stderr and "hunter2" not in done.stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
def test_a_run_in_a_new_folder_points_to_one_that_has_devices_to_put_back(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.yaml").write_text(json.dumps(site({"load": {}}, duration="1h")))
    shutil.copytree(ROOT / "tests/formats/restore-1", "results/s")
    done = cli("live", "s.yaml", "--speed", "max", "--listen", "127.0.0.1:0")
    assert done.returncode == 0 and f"give --resume --out {Path('results/s')}" in done.stderr


@pytest.mark.slow
def test_the_command_of_the_service_file_starts_stops_and_goes_on(tmp_path):
    [command] = [line for line in examples("unattended", "ini")[0].splitlines() if line.startswith("ExecStart=")]
    (tmp_path / "street.yaml").write_text(json.dumps(site({"load": {"power_kw": 2}})))
    with Rig() as rig:
        for _ in range(2):
            with started(*command.replace("mqtt://localhost", rig.url).split()[1:], cwd=tmp_path) as run:
                port_of(run)
                run.terminate()
                assert run.wait(120) == 0
    [note] = wv.load_results(tmp_path / "results").summary["notes"]
    assert "and resumed" in note
