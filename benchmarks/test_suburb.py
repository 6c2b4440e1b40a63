"""The main job, as a command. peers/race.py times its steps."""

import sys

import pytest

from timing import wattville


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux gives it")
def test_a_year_of_a_thousand_homes_fits_in_a_gigabyte(tmp_path, report):
    run = wattville("run", "suburb", "--set", "sites.home.count=1000", "--set", "duration=365d", "--out", tmp_path)
    report(f"a year of 1,000 homes: {run.megabytes:,.0f} MB, {run.seconds:.0f} s")
    assert run.megabytes < 1000


def test_help_is_quick(benchmark, report):
    benchmark.pedantic(lambda: wattville("--help"), rounds=5, warmup_rounds=1)
    report(f"--help: {benchmark.stats.stats.median:.2f} s")
    assert benchmark.stats.stats.median < 0.5


def test_run_suburb_the_first_time_and_later(tmp_path, report):
    cache = str(tmp_path / "cache")
    first, *others = (wattville("run", "suburb", "--out", tmp_path / out, NUMBA_CACHE_DIR=cache) for out in "abc")
    later = min(others)
    report(f"run suburb: {first.seconds:.1f} s the first time, {later.seconds:.1f} s later")
    assert "Compiling" in first.printed and "Compiling" not in later.printed
    assert first.seconds < 60 and later.seconds < 10
