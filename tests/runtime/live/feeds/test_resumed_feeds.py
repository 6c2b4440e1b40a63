"""A run that is resumed after its files were rewritten."""

import json

import pandas as pd
import pytest
from feed_support import HOUR, assert_replays, go_to, house, paused, taken, write_hours
from mqtt_support import Rig, eventually, needs_mosquitto, state_of

from wattville.runtime.live import checkpoint, paced


@pytest.mark.slow
@needs_mosquitto
@pytest.mark.parametrize("has_checkpoint", [False, True])
def test_it_keeps_what_it_had_and_makes_up_the_gap_with_what_the_files_say_now(
    tmp_path, monkeypatch, caplog, has_checkpoint
):
    def write(first_hour, count, price, air_c):
        write_hours(tmp_path / "weather.csv", first_hour, hour, temperature_c=[air_c] * count, ghi_w_m2=[0] * count)
        write_hours(tmp_path / "prices.csv", first_hour, hour, price_per_kwh=[price] * count)

    hour, out, wall_us = pd.Timestamp.now("UTC").floor("h"), tmp_path / "out", [0]
    monkeypatch.setattr(paced.PacedSimulation, "present_us", property(lambda _: wall_us[0]))
    write(0, 6, 0.1, 1)
    scenario = house(
        tariff={"import": {"file": str(tmp_path / "prices.csv")}},
        carbon={"topic": "co2", "fallback": 0.5},
        weather={"file": str(tmp_path / "weather.csv"), "latitude": 50, "longitude": 0},
    )
    with Rig() as rig:
        options = {"broker": rig.url, "out": out, "now": True, "forever": True, "resume": True}
        with paused(scenario, **options) as run:
            start = run.now
            forecast = [{"start": str(start + each * HOUR), "value": 0.2} for each in range(12)]
            taken(run, lambda: rig.peer.send("co2", json.dumps(forecast), retain=True))
            if has_checkpoint:
                run.call(lambda simulation: checkpoint.CheckpointWriter(simulation).write())
            go_to(run, 8)
        write(7, 12, 0.3, 3)
        wall_us[0] = 14 * 3600 * 10**6
        caplog.clear()
        with paused(scenario, **options) as run:
            assert run.now == start + 14 * HOUR
            write_hours(tmp_path / "prices.csv", 13, hour, price_per_kwh=[0.7] * 9)
            eventually(lambda: state_of(run, "community/grid")["import_price"] == 0.7)
            go_to(run, 17)
    results = run.results
    assert results.summary["cost"] == pytest.approx(8 * 0.1 + 6 * 0.3 + 3 * 0.7)
    assert results.summary["carbon_kg"] == pytest.approx(12 * 0.2 + 5 * 0.5)
    assert list(results.timeseries["outdoor_temperature_c"]) == [1] * 8 + [3] * 9
    assert "The topic co2 has no carbon intensities" in caplog.text and "prices.csv has no" not in caplog.text
    assert sum(note.startswith("prices.csv had no prices") for note in results.summary["notes"]) == 1
    assert_replays(results, out)
