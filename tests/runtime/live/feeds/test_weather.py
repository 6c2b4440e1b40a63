"""Weather that is revised: by a file, and by a local server that answers as Open-Meteo does, or fails."""

import json
import os
import threading
from copy import deepcopy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
from balance import assert_balances
from feed_support import HOUR, assert_replays, go_to, house, listen, news_in, paused, taken, write_hours
from kind_samples import NETWORK, SAMPLES, scenario_of
from mqtt_support import assert_same_figures, eventually

import wattville as wv
from wattville.runtime.live.feeds import open_meteo

TODAY = pd.Timestamp.now("UTC").floor("h")
FLAT_PV = {"pv": {"kwp": 1, "tilt_deg": 0, "performance_factor": 1}}


def write_days(path, days, start):
    """At 50° north on the prime meridian. Each day has a temperature, a share of sun, a wind and a dew point."""
    hours = np.tile(np.arange(24), len(days))
    air_c, sun, wind_m_s, dew_c = np.repeat(days, 24, axis=0).T
    light = (sun * 500 * np.cos((hours - 11.5) / 3.2)).clip(0) * (abs(hours - 11.5) < 5)
    columns = {"temperature_c": air_c + light / 100, "ghi_w_m2": light, "wind_m_s": wind_m_s, "dew_point_c": dew_c}
    file = write_hours(path, 0, pd.Timestamp(start, tz="UTC"), **columns)
    return {"file": file, "latitude": 50, "longitude": 0, "local_timezone": "UTC"}


MILD, COLD, HOT = (10, 0.2, 2, 5), (0, 0.6, 9, -0.5), (30, 1, 5, 22)
OPTIONS = {
    "building": {"network": "5r3c"},
    "heat_pump": {"defrost": True, "weather_compensation": True},
    "air_conditioner": {"latent_load": True},
    "water_heater": {"mains_c": 10},
    "learned": {"network": NETWORK | {"inputs": ["temperature_c"], "hidden": [[0.05]], "output": [1]}},
}


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES)
def test_every_kind_runs_on_revised_weather_as_if_the_file_had_always_said_so(tmp_path, sample):
    """The days only change places, so that plant is sized alike."""
    first, second = [MILD] * 6 + [COLD, HOT], [MILD] * 4 + [COLD, HOT] + [MILD] * 2
    scenario = deepcopy(scenario_of(sample)) | {"duration": "3d", "timezone": "UTC"}
    for name, keys in OPTIONS.items():
        for devices in (site["devices"] for site in scenario["sites"].values() if name in site["devices"]):
            devices[name] |= {k: devices[name][k] | v if isinstance(v, dict) else v for k, v in keys.items()}
    weather = write_days(tmp_path / "weather.csv", first, "2025-02-28")
    stale = wv.run(scenario | {"weather": weather})
    with paused(scenario | {"weather": weather}, out=tmp_path / "out") as run:
        go_to(run, 12.25)
        taken(run, lambda: write_days(tmp_path / "weather.csv", second, "2025-02-28"))
        go_to(run, 72)
        results = run.wait()
    right = wv.run(scenario | {"weather": weather})
    assert abs(stale.summary["import_kwh"] - right.summary["import_kwh"]) > 1
    pd.testing.assert_frame_equal(results.recorded, right.recorded, rtol=1e-6, atol=1e-6)
    assert_balances(results)
    assert_replays(results, tmp_path / "out", "6h")


@pytest.mark.slow
def test_what_happens_once_an_hour_does_so_however_often_its_weather_is_revised(tmp_path):
    """Only the wind changes, which none of these feels: the walls, those who are cold, and the forecast's learning."""
    devices = {"building": {"network": "5r3c"}, "heat_pump": {"capacity_kw": 2}, "occupants": {"tolerance_k": 0.5}}
    scenario = house(devices, step="30min", log=["a/forecast/state", "a/occupants/event"], record=["a/#"])
    scenario["sites"]["a"]["controllers"] = {"forecast": {}}
    scenario["weather"] = write_days(tmp_path / "weather.csv", [COLD] * 5, "2025-01-10")
    plain = wv.run(scenario)
    with paused(scenario) as run:
        forecasts = listen(run, "a/forecast/state")
        for hour in range(6, 22):
            go_to(run, hour + 0.5)
            days = [(*COLD[:2], hour + 10, COLD[3])] * 5
            taken(run, lambda days=days: write_days(tmp_path / "weather.csv", days, "2025-01-10"))
        go_to(run, 24)
        results = run.wait()
    assert results.recorded["a/occupants/overrides"].iloc[-1] > 0
    pd.testing.assert_frame_equal(results.recorded, plain.recorded, rtol=1e-9)
    last = json.loads(plain.messages.query("topic == 'a/forecast/state'")["payload"].iloc[-1])
    assert forecasts[-1].payload["load_kw"] == pytest.approx(last["load_kw"])


def test_a_revision_acts_within_the_hour_and_the_end_of_the_file_is_reported(tmp_path, caplog):
    def write(ghi_w_m2):
        light = [0] * 10 + [ghi_w_m2] * 4 + [0] * 10
        columns = {"temperature_c": [5] * 24, "ghi_w_m2": light, "dni_w_m2": [0] * 24, "dhi_w_m2": light}
        return write_hours(tmp_path / "weather.csv", **columns)

    weather = {"file": write(100), "latitude": 50, "longitude": 0}
    assert_same_figures(
        wv.live(house(FLAT_PV, weather=weather), speed="max", broker=False).wait(),
        wv.run(house(FLAT_PV, weather=weather)),
    )
    with paused(house(FLAT_PV, weather=weather, duration="3d")) as run:
        events = listen(run, "community/weather/event")
        go_to(run, 11.25)
        taken(run, lambda: write(300))
        go_to(run, 24)
        results = run.stop()
    assert results.summary["export_kwh"] == pytest.approx(1.25 * 0.1 + 2.75 * 0.3)
    assert [each.payload["event"] for each in events] == ["new_data", "data_missing"]
    assert "weather.csv has no weather from 2025-01-14 00:00 on" in caplog.text
    assert any(
        note.startswith("weather.csv had no weather from 2025-01-14 00:00 on") for note in results.summary["notes"]
    )


def test_a_row_of_weather_that_is_cut_short_replaces_nothing(tmp_path, caplog):
    file = tmp_path / "weather.csv"
    weather = {"file": write_hours(file, ghi_w_m2=[0] * 24, temperature_c=[15] * 24), "latitude": 50, "longitude": 0}
    with paused(house(weather=weather)) as run:
        write_hours(tmp_path / "cut.csv", ghi_w_m2=[0] * 6, temperature_c=[17] * 6)
        os.truncate(tmp_path / "cut.csv", (tmp_path / "cut.csv").read_bytes().rindex(b"7"))
        (tmp_path / "cut.csv").replace(file)
        eventually(lambda: "does not replace what was known" in caplog.text)
        go_to(run, 7)
        assert list(run.stop().timeseries["outdoor_temperature_c"]) == [17] * 5 + [15] * 2


def forecast(hours=48, warmer=0):
    """From the hour before this one. The air warms by 1 K an hour, and the light is 10 W/m² for each hour."""
    counts = range(-1, hours + 1)
    hourly = {
        "time": [int((TODAY + count * HOUR).timestamp()) for count in counts],
        "temperature_2m": [count - 10.0 + warmer for count in counts],
        "dew_point_2m": [-20.0 for _ in counts],
        "wind_speed_10m": [3.0 for _ in counts],
        "shortwave_radiation": [10.0 * max(0, count) for count in counts],
        "direct_normal_irradiance": [0.0 for _ in counts],
        "diffuse_radiation": [10.0 * max(0, count) for count in counts],
    }
    units = dict(zip(hourly, ["unixtime", "°C", "°C", "m/s", "W/m²", "W/m²", "W/m²"], strict=True))
    head = {"latitude": 40.0, "longitude": -75.0, "generationtime_ms": 0.1, "utc_offset_seconds": 0, "timezone": "GMT"}
    return head | {"timezone_abbreviation": "GMT", "elevation": 9.0, "hourly_units": units, "hourly": hourly}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.reply
        self.server.asked.append(parse_qs(urlsplit(self.path).query))
        if reply == "hang":
            self.server.ended.wait()
            return
        if reply == "trickle":
            self.wfile.write(b"HTTP/1.1 200 OK\r\nX: ")
            while not self.server.ended.wait(0.02):
                self.wfile.write(b"x")
            return
        status, body = reply if isinstance(reply, tuple) else (200, json.dumps(reply).encode())
        self.send_response(status)
        self.send_header("Content-Length", len(body) + (body == b"{"))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def service(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.reply, server.ended = [], forecast(), threading.Event()
        server.handle_error = lambda *_: None  # the client may leave early
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("WATTVILLE_OPEN_METEO_URL", f"http://127.0.0.1:{server.server_port}/v1/forecast")
        monkeypatch.setattr(open_meteo, "EVERY_S", 0.05)
        monkeypatch.setattr(open_meteo, "FIRST_RETRY_S", 0.01)
        yield server
        server.ended.set()
        server.shutdown()


@pytest.fixture
def today(frost):
    """Its typical year is 0 °C and dark."""
    weather, record = {"file": frost, "live": "open-meteo"}, ["community/weather/#", "a/pv/#"]
    return house(FLAT_PV, weather=weather, start=TODAY.isoformat(" "), duration="3d", record=record)


def air_c(run):
    return run.call(lambda simulation: simulation["community/weather"].temperature_c)


def test_open_meteos_hours_become_the_weather_and_the_typical_year_follows_them(service, today, tmp_path):
    service.reply = forecast(24)
    with paused(today, out=tmp_path / "out") as run:
        eventually(lambda: len(service.asked) > 3 and air_c(run) != 0)
        reports = listen(run, "community/weather/state")
        go_to(run, 30)
        results = run.stop()
    assert service.asked[0] == {
        "latitude": ["40.00"],
        "longitude": ["-75.00"],
        "hourly": [",".join(list(forecast()["hourly"])[1:])],
        "wind_speed_unit": ["ms"],
        "timeformat": ["unixtime"],
        "past_days": ["1"],
        "forecast_days": ["8"],
    }
    # An hour has the mean of the temperatures at its ends, and the light that is stamped with its end.
    assert list(results.timeseries["outdoor_temperature_c"]) == pytest.approx([*np.arange(24) - 9.5, *[0] * 6])
    assert [each.payload["ghi_w_m2"] for each in reports] == [*range(20, 250, 10), *[0] * 7]  # from 01:00 on
    assert sum("rows" in each for each in news_in(tmp_path / "out")) == 1  # the same answer is not recorded again
    notes = "\n".join(results.summary["notes"])
    assert "Open-Meteo.com (CC BY 4.0)" in notes
    assert f"Open-Meteo had no weather from {TODAY + 24 * HOUR:%Y-%m-%d %H:%M} on; there the typical year" in notes
    asked = len(service.asked)
    assert_replays(results, tmp_path / "out", "2h")
    assert len(service.asked) <= asked + 1


def test_planners_get_the_real_forecast_as_it_comes_with_no_error_added(service, today):
    today["sites"]["a"] = {"devices": FLAT_PV | {"battery": {}}, "controllers": {"arbitrage": {}}}
    with paused(today) as run:
        eventually(lambda: air_c(run) != 0)
        forecasts = listen(run, "a/forecast/state")
        go_to(run, 1)
        assert forecasts[-1].payload["temperature_c"] == pytest.approx(np.arange(1, 25) - 9.5)
        assert forecasts[-1].payload["ghi_w_m2"] == tuple(range(20, 260, 10)) and all(forecasts[-1].payload["pv_kw"])
        dark = forecast(warmer=5)
        dark["hourly"] |= {name: [0] * 50 for name in ("shortwave_radiation", "diffuse_radiation")}
        service.reply = dark
        eventually(lambda: forecasts[-1].payload["pv_kw"] == (0,) * 24)
        assert forecasts[-1].payload["temperature_c"] == pytest.approx(np.arange(1, 25) - 4.5)


def test_a_failing_service_leaves_the_last_forecast_and_is_asked_again(service, today, monkeypatch, caplog):
    no_air = forecast()
    no_air["hourly"]["temperature_2m"] = [None] * 50
    failures = [
        ((429, b'{"error":true,"reason":"Daily API request limit exceeded"}'), "HTTP 429, 'Daily API request limit"),
        ((200, b"<html>Log in to this network</html>"), "its answer is not a forecast"),
        ((200, b"{"), "broke off its answer"),
        ((200, b" " * 2_000_000), "too large"),
        (no_air, "its forecast has no temperature_c"),
        ("trickle", "it gave no answer in 0.3 s"),
    ]
    with paused(today) as run:
        eventually(lambda: air_c(run) != 0)
        for hour, (service.reply, cause) in enumerate(failures):
            if service.reply == "trickle":
                monkeypatch.setattr(open_meteo, "PATIENCE_S", 0.3)
            go_to(run, hour)
            eventually(lambda cause=cause: cause in caplog.text)
            assert air_c(run) == hour - 9.5
        service.reply = forecast(warmer=20)
        eventually(lambda: air_c(run) == 15.5)
        (note,) = [each for each in run.stop().summary["notes"] if each.startswith("Open-Meteo")]
    assert note.startswith("Open-Meteo could not be used") and "times, last at" in note


def test_a_hanging_service_holds_up_neither_the_clock_nor_the_stop(service, today, monkeypatch, caplog):
    service.reply = "hang"
    monkeypatch.setattr(open_meteo, "PATIENCE_S", 3600)
    with paused(today) as run:
        eventually(lambda: service.asked)
        go_to(run, 5)
        results = run.stop()
    assert list(results.timeseries["outdoor_temperature_c"]) == [0] * 5
    assert "Open-Meteo.com" not in str(results.summary["notes"])
    assert f"Open-Meteo has no weather from {TODAY:%Y-%m-%d %H:%M} on, so the typical year stands in" in caplog.text


def test_each_failure_doubles_the_wait_up_to_half_an_hour():
    class Script:
        def __init__(self):
            self.waits, self.outcomes = [], [False] * 8 + [True, False]

        def wait(self, seconds):
            self.waits.append(seconds)
            return not self.outcomes

        def fetch(self, _):
            return self.outcomes.pop(0)

    open_meteo.keep_fetching(None, script := Script(), script)
    assert script.waits == [0, 30, 60, 120, 240, 480, 960, 1800, 1800, 3600, 30]


def test_todays_weather_needs_todays_date_and_a_live_run(service, today, tmp_path):
    with pytest.raises(wv.InputError, match=r"weather\.live: .* starts on 2025-01-13\. Add --now"):
        paused(today | {"start": "2025-01-13"}, out=tmp_path / "out")
    notes = wv.run(today).summary["notes"]
    assert "open-meteo: only a live run takes weather from there, so this one has that of frost.epw" in notes
    assert not service.asked and not (tmp_path / "out").exists()


def test_no_test_can_reach_the_real_service():
    assert urlsplit(os.environ["WATTVILLE_OPEN_METEO_URL"]).hostname == "127.0.0.1"


def test_outdoors_has_the_last_word(service, today):
    with paused(today | {"outdoors": {"temperature_c": 7}}) as run:
        eventually(lambda: run.call(lambda simulation: simulation["community/weather"].wind_m_s) == 3)
        assert air_c(run) == 7


@pytest.mark.slow
def test_a_run_of_over_a_year_still_has_each_days_own_weather(tmp_path):
    days = [(day % 29, 0.5, 2, -5) for day in range(500)]
    scenario = house(FLAT_PV, weather=write_days(tmp_path / "weather.csv", days, "2025-01-01"), duration="450d")
    live, plain = wv.live(scenario, speed="max", broker=False).wait(), wv.run(scenario)
    pd.testing.assert_frame_equal(live.timeseries, plain.timeseries, rtol=1e-9)
