"""Live runs whose clock a test moves by hand, and the files that they watch."""

import json

import pandas as pd
from mqtt_support import assert_same_figures, eventually

import wattville as wv
from support import assert_same_results, site

START = pd.Timestamp("2025-01-13", tz="UTC")
HOUR = pd.Timedelta(hours=1)


def house(devices=None, **keys):
    """By default it draws 1 kW, so that each hour costs its price."""
    return site(devices or {"load": {"power_kw": 1}}, timezone="UTC", step="1h", record=["community/grid/#"]) | keys


def write_hours(path, first_hour=0, start=START, **columns):
    table = pd.DataFrame(columns)
    table.index = pd.date_range(start + first_hour * HOUR, periods=len(table), freq="h", name="time")
    path.with_suffix(".new").write_text(table.to_csv())
    path.with_suffix(".new").replace(path)
    return str(path)


def paused(scenario, **options):
    return wv.live(scenario, **{"broker": False, "paused": True} | options)


def go_to(run, hours):
    """Also to an instant between steps."""
    until_us = round(hours * 3600e6)
    run.call(lambda simulation: setattr(simulation, "step_until_us", until_us))
    eventually(lambda: run.call(lambda simulation: simulation.env.now) >= until_us)


def taken(run, action):
    """Do something outside, and wait until the run has had news of it."""
    before = run.call(lambda simulation: simulation.figures["inputs"])
    action()
    eventually(lambda: run.call(lambda simulation: simulation.figures["inputs"]) > before)


def listen(run, pattern):
    heard = []
    run.subscribe(pattern, heard.append)
    return heard


def news_in(folder):
    lines = map(json.loads, (folder / "inputs.jsonl").read_text().splitlines()[1:])
    return [line[4] for line in lines if len(line) > 1 and line[2].startswith("$feed/")]


def assert_replays(results, folder, copied_at=None):
    """With `copied_at`, so do a fork and a saved state from that time."""
    replay = wv.Simulation(folder / "scenario.yaml")
    copies = []
    if copied_at:
        replay.run(copied_at)
        replay.save(folder.parent / "state")
        copies = [replay.fork(), wv.Simulation.restore(folder.parent / "state")]
    again = replay.run()
    assert_same_figures(results, again)
    assert results.bills.equals(again.bills)
    for copy in copies:
        assert_same_results(copy.run(), again)
