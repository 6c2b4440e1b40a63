"""How time and memory grow with the homes and the days. Each size runs in a new process."""

import json
import sys

import pytest

from timing import measured, wattville

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux gives it")

_BUILD_AND_RUN = """
import json, sys, time
import wattville as wv

wv.run("suburb", {"sites.home.count": 50, "duration": "1d"})  # loads the libraries and the compiled models
started = time.perf_counter()
sim = wv.Simulation(wv.load("suburb", {"sites.home.count": int(sys.argv[1]), "duration": sys.argv[2]}))
built = time.perf_counter()
sim.run()
print(json.dumps([built - started, time.perf_counter() - built]))
"""


def build_and_run(homes, days, rounds=3):
    """The best seconds of each."""
    runs = [json.loads(measured("-c", _BUILD_AND_RUN, homes, f"{days}d").printed) for _ in range(rounds)]
    return [min(each) for each in zip(*runs, strict=True)]


def command(out, homes, days, *more):
    return wattville("run", "suburb", f"--set=sites.home.count={homes}", f"--set=duration={days}d", "--out", out, *more)


@pytest.mark.parametrize(
    ("small", "large"), [((1000, 7), (10_000, 7)), ((10_000, 7), (100_000, 7)), ((1000, 36), (1000, 360))], ids=str
)
def test_ten_times_the_work_takes_at_most_twelve_times_as_long(small, large, report):
    less, more = build_and_run(*small), build_and_run(*large)
    report(
        f"homes and days {small} to {large}: {sum(more) / sum(less):.1f} times as long; "
        f"building {less[0]:.2f} to {more[0]:.2f} s, running {less[1]:.2f} to {more[1]:.2f} s"
    )
    assert sum(more) <= 12 * sum(less)


def test_memory_does_not_grow_with_the_length_of_a_run(tmp_path, report):
    short, long = (command(tmp_path / str(days), 200, days).megabytes for days in (365, 3650))
    report(f"200 homes: {short:,.0f} MB for a year, {long:,.0f} MB for ten")
    assert long <= 1.1 * short


def test_memory_does_not_grow_with_the_bills_of_many_sites(tmp_path, report):
    scenario = tmp_path / "roofs.yaml"
    scenario.write_text("{step: 1h, sites: {home: {count: 10000, devices: {load: {power_kw: 1}, pv: {}}}}}")
    short, long = (
        wattville("run", scenario, f"--set=duration={days}d", "--out", tmp_path / str(days)).megabytes
        for days in (365, 3650)
    )
    report(f"10,000 sites with a load and PV: {short:,.0f} MB for a year, {long:,.0f} MB for ten")
    assert long <= 1.1 * short


def test_a_hundred_thousand_homes_build_in_15_s_and_fit_in_4_gb(tmp_path, report):
    (build_s, _), whole = build_and_run(100_000, 1), command(tmp_path, 100_000, 7)
    report(f"100,000 homes build in {build_s:.1f} s; a week's `run`: {whole.seconds:.0f} s, {whole.megabytes:,.0f} MB")
    assert build_s < 15 and whole.megabytes < 4000


def test_ten_thousand_home_years_in_a_minute_on_two_cores(tmp_path, report):
    seconds = command(tmp_path, 10_000, 365).seconds
    report(f"a year's `run` of 10,000 homes: {seconds:.0f} s, {6e5 / seconds:,.0f} home-years a minute")
    assert seconds <= 60
