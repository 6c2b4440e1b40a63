"""The judging of the races. Nothing here installs a peer."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
WORK = {"import_kwh": 50.0, "export_kwh": 20.0, "changed_commands": 100}


@pytest.fixture
def race(monkeypatch):
    monkeypatch.syspath_prepend(HERE)
    return importlib.import_module("race")


def side(race, stepping_s, home_steps=100, **changes):
    seconds = [{"import": 1, "setup": 1, "stepping": each} for each in stepping_s]
    return race.Side("", [{"seconds": each, "home_steps": home_steps, "work": WORK | changes} for each in seconds])


@pytest.mark.parametrize(
    ("their_seconds", "ours", "theirs", "verdict"),
    [
        ([1, 3, 3], {}, {}, "met"),
        ([1, 1, 9], {}, {}, "MISSED"),
        ([3], {}, {"import_kwh": 50.001}, "UNLIKE WORK"),
        ([3], {}, {"export_kwh": -20.0}, "UNLIKE WORK"),
        ([3], {"home_steps": 99}, {}, "UNLIKE WORK"),
        ([3], {"import_kwh": 0.0}, {"import_kwh": 0.0}, "UNLIKE WORK"),
        ([3], {"changed_commands": 50}, {"changed_commands": 50}, "UNLIKE WORK"),
    ],
)
def test_a_race_is_won_by_the_median_and_only_on_like_work(race, capsys, their_seconds, ours, theirs, verdict):
    board = race.Scoreboard(quick=False)
    board.add("mosaik", side(race, [2] * len(their_seconds), **ours), side(race, their_seconds, **theirs))
    board.show()
    assert f" {verdict} |" in capsys.readouterr().out
    assert board.passed == (verdict == "met")


def test_each_ratio_is_shown_with_its_spread(race, capsys):
    board = race.Scoreboard(quick=False)
    board.add("mosaik", side(race, [2, 1, 2]), side(race, [6, 7, 2]))
    board.show()
    assert "1.00 / 2.00 / 3.00 | 1.00 / 3.00 / 7.00" in capsys.readouterr().out


@pytest.mark.parametrize(("their_share", "passed"), [(0.07, True), (3 / 24, False)])
def test_a_rival_whose_homes_ignore_the_price_does_unlike_work(race, their_share, passed):
    board = race.Scoreboard(quick=True)
    board.add("gridlabd-prices", *(side(race, [1], used_kwh=9.0, peak_share=each) for each in (0.08, their_share)))
    assert board.passed == passed


def test_a_peer_that_cannot_be_installed_is_reported(tmp_path):
    offline = os.environ | {"UV_OFFLINE": "1", "UV_CACHE_DIR": str(tmp_path / "empty")}
    line = [sys.executable, HERE / "race.py", "--only", "mosaik", "gridlabd", "--environments", tmp_path]
    done = subprocess.run(line, env=offline, capture_output=True, text=True)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stdout.count("NOT RUN") == done.stdout.count("cannot be installed") == 2
    assert not list(tmp_path.glob("*/finished"))
