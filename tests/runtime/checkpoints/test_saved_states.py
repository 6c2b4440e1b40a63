"""A saved state is data: it names no foreign code, says what is wrong with it, and opens under other code too."""

import json
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import site

HOME = site({"building": {}, "occupants": {}, "heat_pump": {}, "battery": {"initial_soc": 0.5}}, step="30min")


def commanded():
    """In each way that a program has: before the first instant, between steps, by a frame, and by assignment."""
    sim = wv.Simulation(HOME)
    sim.bus.publish("a/building/set", {"heating_setpoint_c": 23, "for": "3h"})
    sim.run("5h10min")
    sim.bus.publish(
        "$frame/set", {"address": ["a/battery"], "mode": "manual", "power_kw": np.array([1.5]), "for": "9h"}
    )
    sim.run("8h")
    sim["a/building"].heating_setpoint_c = 18
    sim.run("9h")
    return sim


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    commanded().save(folder := tmp_path_factory.mktemp("saved") / "at-9")
    return folder


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "state")


def edit_state(folder, **changes):
    (folder / "state.json").write_text(json.dumps(json.loads((folder / "state.json").read_text()) | changes))


def put_parts(folder, parts):
    with zipfile.ZipFile(folder / "snapshot.zip", "w") as archive:
        archive.writestr("parts.json", json.dumps([parts]))


@pytest.mark.slow
def test_another_process_goes_on_to_the_same_bits(saved):
    code = "import sys, wattville as wv; print(wv.Simulation.restore(sys.argv[1]).run().summary['import_kwh'].hex())"
    printed = subprocess.run([sys.executable, "-c", code, saved], capture_output=True, text=True, check=True).stdout
    assert float.fromhex(printed) == commanded().run().summary["import_kwh"]


def test_other_code_runs_it_again_from_its_inputs_and_can_save_it_anew(folder):
    edit_state(folder, code="of another release")
    sim = wv.Simulation.restore(folder)
    assert "run again from its inputs to 2025-01-13 09:00" in sim.notes[-1] and "kWh" not in sim.notes[-1]
    inputs = (folder / "inputs.jsonl").read_text()
    sim.save(folder, overwrite=True)
    assert (folder / "inputs.jsonl").read_text() == inputs
    pd.testing.assert_frame_equal(sim.run().recorded, commanded().run().recorded, check_exact=True)


def test_a_run_that_comes_out_differently_says_by_how_much(folder):
    edit_state(folder, code="of another release", import_kwh=1.25)
    assert wv.Simulation.restore(folder).notes[-1].endswith("kWh, and was 1.25")


def test_a_long_list_of_commands_is_kept_whole(tmp_path):
    sim = wv.Simulation(site({"load": {"power_kw": 1}}))
    for number in range(2500):
        sim.bus.publish("a/load/set", {"level": number / 2500})
    sim.save(tmp_path)
    lines = [json.loads(line) for line in (tmp_path / "inputs.jsonl").read_text().splitlines()[1:-1]]
    assert [line[-1]["level"] for line in lines] == [number / 2500 for number in range(2500)]


@pytest.mark.parametrize(
    "name",
    [
        "os:mkdir",
        "posix:mkdir",
        "builtins:eval",
        "builtins:getattr",
        "pathlib:Path.mkdir",
        "pickle:loads",
        "wattville.base.writing:write_files",
        "wattville.runtime.simulation:os",  # a module that a trusted one has imported
        "wattville.runtime.simulation:Path",
        "wattville.runtime.simulation:Simulation.save",
        "wattville.runtime.live.recording:RecordingWriter",
        "this:s",  # which prints as it is imported
    ],
)
def test_a_name_outside_the_models_is_refused(name, folder, capsys):
    put_parts(folder, ["call", 0, ["name", 1, name], [str(folder / "made")]])
    with pytest.raises(wv.InputError, match=r"snapshot.zip: needs .* neither Wattville's nor"):
        wv.Simulation.restore(folder)
    assert not (folder / "made").exists() and capsys.readouterr().out == ""


@pytest.mark.parametrize("name", ["builtins:print", "wattville.runtime.simulation:Simulation"])
def test_what_may_be_named_is_still_not_called(name, folder, capsys):
    put_parts(folder, ["call", 0, ["name", 1, name], ["one-home"]])
    with pytest.raises(wv.InputError, match="is damaged"):
        wv.Simulation.restore(folder)
    assert capsys.readouterr().out == ""


def test_a_snapshot_that_was_cut_short_names_a_fix_that_works(folder):
    (folder / "snapshot.zip").write_bytes((folder / "snapshot.zip").read_bytes()[:5000])
    with pytest.raises(wv.InputError, match=r"snapshot.zip: is damaged .* Remove this file"):
        wv.Simulation.restore(folder)
    (folder / "snapshot.zip").unlink()
    assert wv.Simulation.restore(folder).now.hour == 9


def test_other_faults_in_the_folder(folder):
    with pytest.raises(wv.InputError, match="nothing: is not a saved state"):
        wv.Simulation.restore(folder / "nothing")
    with pytest.raises(wv.InputError, match=r"already holds a saved state.*overwrite=True"):
        commanded().save(folder)
    edit_state(folder, time_us="soon")
    with pytest.raises(wv.InputError, match=r"state.json: cannot be read"):
        wv.Simulation.restore(folder)
    edit_state(folder, state=2)
    with pytest.raises(wv.InputError, match=r"is in format 2.*Upgrade"):
        wv.Simulation.restore(folder)


def test_what_cannot_be_stored_as_data_is_refused_when_saving(tmp_path):
    sim = wv.Simulation(HOME)
    sim["a/battery"].helper = subprocess.CompletedProcess([], 0)
    with pytest.raises(
        wv.InputError, match=r"subprocess.CompletedProcess cannot be stored as data, in `helper` of a/battery"
    ):
        sim.save(tmp_path / "state")
    assert not (tmp_path / "state").exists()
