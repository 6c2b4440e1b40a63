"""Readings and forecasts on MQTT topics."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from feed_support import HOUR, START, assert_replays, go_to, house, listen, news_in, paused, taken
from hypothesis import given
from hypothesis import strategies as st
from mqtt_support import Rig, eventually, needs_mosquitto

import wattville as wv
from wattville.environment.clock import Calendar
from wattville.environment.feeds import is_news, packed
from wattville.environment.files.series import PRICE
from wattville.environment.tariff.fed import RateFeed
from wattville.environment.tariff.section import PriceFile
from wattville.environment.weather.fed import fed_weather
from wattville.environment.weather.sources import WeatherFile, load_weather

CALENDAR = Calendar(datetime(2025, 1, 13), UTC)
VALUES = [0.11, 0.12, -0.01, 0.14]


def at(hour):
    return (START + hour * HOUR).tz_convert("Europe/Oslo").isoformat()


def slots(values, first=0):
    return [{"start": at(hour), "end": at(hour + 1), "value": each} for hour, each in enumerate(values, first)]


def tibber(values, first=0):
    return [
        {
            "total": each,
            "energy": 0.05,
            "tax": each - 0.05,
            "startsAt": at(hour).replace("+", ".000+"),
            "level": "CHEAP",
        }
        for hour, each in enumerate(values, first)
    ]


def price_feed(**keys):
    return RateFeed(PriceFile.model_validate({"topic": "t", "fallback": 0.3} | keys), PRICE, CALENDAR)


def weather_feed():
    feeds, keys = {}, WeatherFile.model_validate({"file": "greensboro", "topic": "t"})
    fed_weather(load_weather(keys), keys, None, CALENDAR, feeds)
    return next(iter(feeds.values()))


def nord_pool(values, **more):
    days = {"today": values[:2], "tomorrow": values[2:], "raw_today": slots(values[:2])}
    return {"average": 0.1, "unit": "kWh", "currency": "NOK", "raw_tomorrow": slots(values[2:], 2)} | days | more


PRICE_INFO = {"current": tibber([0.11])[0], "today": tibber(VALUES[:2]), "tomorrow": tibber(VALUES[2:], 2)}
FORECASTS = {
    "evcc": (slots(VALUES), {}),
    "evcc, all in one": (
        {"co2": slots([300] * 4), "feedin": slots([0.08] * 4), "grid": slots(VALUES)},
        {"column": "grid"},
    ),
    "Nord Pool": (nord_pool(VALUES), {}),
    "Nord Pool, before noon": (
        nord_pool(VALUES) | {"raw_today": slots(VALUES), "raw_tomorrow": slots([None] * 4, 4)},
        {},
    ),
    "Nord Pool, in øre": (nord_pool([11, 12, -1, 14], unit_of_measurement="øre/kWh"), {}),
    "Tibber": ({"data": {"viewer": {"homes": [{"currentSubscription": {"priceInfo": PRICE_INFO}}]}}}, {}),
    "Tibber, in Home Assistant": (
        {"prices": {"Home": [{"start_time": at(hour), "price": each} for hour, each in enumerate(VALUES)]}},
        {},
    ),
    "pairs": ([[int(START.timestamp()) + 3600 * h, 1000 * v] for h, v in enumerate(VALUES)], {"unit": "EUR/MWh"}),
}


@pytest.mark.parametrize("shape", FORECASTS)
def test_the_price_forecasts_that_people_have(shape):
    document, keys = FORECASTS[shape]
    rows, is_reading = price_feed(**keys).read_message(document, 0, [])
    assert not is_reading
    assert packed(rows) == {"per_kwh": [[START.timestamp(), 3600, pytest.approx(VALUES)]]}


@pytest.mark.parametrize(
    ("document", "keys"),
    [
        (0.25, {}),
        ("0.25", {}),
        (25, {"unit": "ct/kWh"}),
        ({"price": 0.25, "price_level": "high"}, {}),
        ({"state": "250", "attributes": {"unit_of_measurement": "EUR/MWh"}}, {}),
        ({"current": tibber([0.25])[0]}, {}),
        ({"buy": 0.25, "sell": 0.1}, {"column": "buy"}),
        ({"spot_eur_per_mwh": 125, "fee_ct_per_kwh": 12.5}, {"column": ["spot_eur_per_mwh", "fee_ct_per_kwh"]}),
        ({"import_price": 0.25, "export_price": 8, "export_price_unit": "ct/kWh"}, {"column": "import_price"}),
    ],
)
def test_the_price_readings_that_people_have(document, keys):
    rows, is_reading = price_feed(**keys).read_message(document, 0, [])
    assert is_reading and packed(rows) == {"per_kwh": [[START.timestamp(), 7200, [0.25]]]}


@pytest.mark.parametrize(
    ("value", "units", "per_kwh"),
    [
        (1.5, {"unit": "kWh", "price_in_cents": True}, 0.015),
        (1.5, {"unit": "MWh", "price_in_cents": False}, 0.0015),
        (85, {"unit": "MWh"}, 0.085),
        (8500, {"unit": "MWh", "price_in_cents": True, "unit_of_measurement": "c/MWh"}, 0.085),
        (0.001, {"unit": "Wh", "price_in_cents": False}, 1),
        (2.5, {"unit": "kWh", "price_in_cents": False}, 2.5),
        (1.5, {"unit": "öre"}, 0.015),
        (1.5, {"unit": None, "units": {"value": "ct/kWh"}}, 0.015),
        (1.5, {"power": 3, "power_unit": "W"}, 1.5),
        (25, {"unit": "kWh"}, "has no unit"),
        (1.5, {"unit": "EUR/m³"}, "not a unit of price"),
        (1.5, {"unit": "g/kWh"}, "not a unit of price"),
        (1.5, {"unit": "MWh", "unit_of_measurement": "EUR/kWh"}, "different units"),
        (1.5, {"price_in_cents": True, "unit_of_measurement": "EUR/kWh"}, "different units"),
    ],
)
def test_a_prices_stated_unit_is_used_or_the_message_is_refused(value, units, per_kwh):
    for document in (nord_pool([value] * 4, **units), {"state": str(value), "attributes": {"unit": "kWh"} | units}):
        if isinstance(per_kwh, str):
            with pytest.raises(wv.InputError, match=per_kwh):
                price_feed().read_message(document, 0, [])
        else:
            assert price_feed().read_message(document, 0, [])[0]["per_kwh"].values == pytest.approx(per_kwh)


def test_no_unit_is_overruled_by_the_scenarios_or_by_another_rows():
    mixed = [row | {"unit": unit} for row, unit in zip(slots(VALUES), ["EUR/kWh", "ct/kWh"] * 2, strict=True)]
    for document in (nord_pool(VALUES, price_in_cents=True), {"price_ct_per_kwh": 1}, mixed):
        with pytest.raises(wv.InputError, match="another unit than the scenario's"):
            price_feed(unit="EUR/kWh").read_message(document, 0, [])
    with pytest.raises(wv.InputError, match="different units"):
        price_feed().read_message(mixed, 0, [])


def test_a_stray_date_stretches_no_forecast():
    rows, _ = price_feed().read_message([{"time": at(hour), "price": 0.1} for hour in (0, 1, 3, 7, 12, 9000)], 0, [])
    assert rows["per_kwh"].ends[-1] == (START + 12 * HOUR).timestamp() * 1e6
    with pytest.raises(wv.InputError, match="more than a year"):
        weather_feed().read_message([{"time": at(hour), "ghi": 1} for hour in (0, 1, 2, 3, 4, 9000)], 0, [])


def test_a_single_later_price_is_no_reading():
    rows, _ = price_feed().read_message(slots([0.25], 5), 0, [])
    assert packed(rows) == {"per_kwh": [[START.timestamp() + 5 * 3600, 3600, [0.25]]]}


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (25, "has no unit"),
        (True, "number"),
        (float("nan"), "number"),
        ("cheap", "number"),
        ({"buy_price": 0.25, "sell_price": 0.1}, "no single price"),
        ({"today": VALUES}, "no table of times"),
        ({"co2": slots([1] * 4), "grid": slots(VALUES)}, "2 columns of prices"),
    ],
)
def test_a_price_that_could_be_misread_is_refused(document, cause):
    with pytest.raises(wv.InputError, match=cause):
        price_feed().read_message(document, 0, [])


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (48.5, {"temperature_c": 48.5}),
        ({"temperature": -3, "humidity": 80, "battery": 90, "device_temperature": 20}, {"temperature_c": -3}),
        ({"Time": at(0), "DS18B20": {"Id": "0A", "Temperature": 41}, "TempUnit": "F"}, {"temperature_c": 5}),
        ({"temperature_C": 2, "wind_avg_km_h": 18, "wind_dir_deg": 90}, {"temperature_c": 2, "wind_m_s": 5}),
        (
            {"temperature": 4, "temperature_unit": "°C", "dew_point": 1, "wind_speed": 36, "wind_speed_unit": "km/h"},
            {"temperature_c": 4, "dew_point_c": 1, "wind_m_s": 10},
        ),
        ({"temperature": 4, "wind_speed": 36}, {"temperature_c": 4}),
        ({"temperature": 41, "unit_of_measurement": "°F"}, {"temperature_c": 5}),
        ({"state": "4.5", "unit_of_measurement": "°C"}, {"temperature_c": 4.5}),
        ({"state": "278.15", "attributes": {"unit_of_measurement": "K"}}, {"temperature_c": 5}),
        ({"temperature": 41, "dew_point": 32, "temperature_unit": "°F"}, {"temperature_c": 5, "dew_point_c": 0}),
        ({"temperature_f": 41, "dew_point_c": 1}, {"temperature_c": 5, "dew_point_c": 1}),
        (
            {"temperature": {"value": 41, "unit": "F"}, "wind": {"value": 18, "unit": "km/h"}},
            {"temperature_c": 5, "wind_m_s": 5},
        ),
        ({"current": {"temperature_2m": 41}, "current_units": {"temperature_2m": "°F"}}, {"temperature_c": 5}),
        ({"temperature": 4, "pressure": 990, "pressure_unit": "hPa"}, {"temperature_c": 4}),
        ({"ghi_w_m2": -2}, {"ghi_w_m2": 0, "dni_w_m2": 0, "dhi_w_m2": 0}),
    ],
)
def test_the_weather_readings_that_people_have(document, expected):
    rows, is_reading = weather_feed().read_message(document, 0, notes := [])
    assert is_reading and {name: list(each.values) for name, each in rows.items()} == {
        name: [value] * 2 for name, value in expected.items()
    }
    assert ("has no unit" in str(notes)) == (document == {"temperature": 4, "wind_speed": 36})


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"state": "55", "unit_of_measurement": "%"}, "not a unit of the weather"),
        ({"temperature": 41, "units": "imperial"}, "not a unit of the weather"),
        ({"temperature": 41, "unit": "km/h"}, "no value that can be in it"),
        ({"temperature_c": 41, "unit": "°F"}, "different units"),
        ({"temperature": 4, "wind_speed": 3, "wind_speed_unit": "Beaufort"}, "cannot be read in 'Beaufort'"),
        ({"irradiance_lux": 900}, "cannot be read in 'lux'"),
        ({"temperature": 290, "unit": "°C"}, "no air temperature"),
        ({"temperature": 4, "unit": "K"}, "no air temperature"),
        ({"humidity": {"value": 55}}, "no air temperature"),
    ],
)
def test_weather_in_a_unit_that_cannot_be_used_is_refused(document, cause):
    with pytest.raises(wv.InputError, match=cause):
        weather_feed().read_message(document, 0, [])


def test_a_weather_forecast_has_its_stated_units():
    hours = [
        {"time": at(hour), "temperature": 32 + 9 * (hour - 14), "unit": "°F", "ghi": 0.1} for hour in range(14, 18)
    ]
    rows, _ = weather_feed().read_message({"forecast": hours, "irradiance_unit": "kW/m²"}, 0, [])
    assert list(rows["temperature_c"].values) == [0, 5, 10, 15] and list(rows["ghi_w_m2"].values) == [100] * 4


@needs_mosquitto
def test_a_gap_names_the_quantity_that_is_missing(rig, frost, caplog):
    with paused(house(weather={"file": frost, "topic": "garden"}), broker=rig.url) as run:
        events = listen(run, "community/weather/event")
        send(run, rig, "garden", {"temperature_c": 20, "wind_m_s": 3})
        eventually(lambda: events)
        for hour in (1, 2, 3):
            go_to(run, hour)
            send(run, rig, "garden", {"temperature_c": 20 + hour})
        go_to(run, 7)
        notes = "\n".join(run.stop().summary["notes"]).replace("2025-01-13 ", "")
    assert "garden had no wind from 02:00 to 05:00, no weather from 05:00 on; there the typical year" in notes
    assert "The topic garden has no wind from 2025-01-13 02:00 on" in caplog.text
    assert [each.payload["lacks"] for each in events if "lacks" in each.payload] == ["wind", "weather"]
    assert [each.payload["until"][11:16] for each in events if "until" in each.payload] == [
        "02:00",
        "02:00",
        "04:00",
        "05:00",
    ]


def test_home_assistants_weather_forecast():
    hours = [
        {"datetime": at(h), "condition": "rainy", "temperature": h, "wind_speed": 20, "wind_bearing": 9}
        for h in range(5)
    ]
    rows, _ = weather_feed().read_message({"weather.home": {"forecast": hours}}, 0, notes := [])
    assert packed(rows) == {"temperature_c": [[START.timestamp(), 3600, [0, 1, 2, 3, 4]]]}
    assert notes == ["'wind_speed' has no unit, so it is left out. Call it wind_m_s or wind_km_h"]


NAMES = st.sampled_from(["start", "end", "value", "time", "price", "temperature", "ghi", "dni", "wind_m_s", "unit", ""])
LEAVES = st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3) | st.integers(-5, 5).map(at)
RECORDS = st.lists(st.fixed_dictionaries({"time": st.integers(-5, 5).map(at), "temperature": LEAVES, "ghi": LEAVES}))


@given(st.recursive(LEAVES | RECORDS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner)))
def test_any_message_gives_whole_news_or_a_clear_error(document):
    for feed in (price_feed(), weather_feed()):
        try:
            rows, _ = feed.read_message(document, 0, [])
        except wv.InputError:
            continue
        assert is_news(json.loads(json.dumps({"rows": packed(rows)})))


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig


def send(run, rig, topic, payload):
    """Retained, so that it does not matter whether the run has subscribed yet."""
    taken(run, lambda: rig.peer.send(topic, payload if isinstance(payload, str) else json.dumps(payload), retain=True))


@pytest.mark.slow
@needs_mosquitto
def test_prices_and_carbon_from_topics_with_a_fallback_while_they_are_stale(rig, tmp_path, caplog):
    tariff = {"import": {"topic": "price", "fallback": 0.3, "add": 0.01}}
    scenario = house(tariff=tariff, carbon={"topic": "co2", "unit": "g/kWh", "fallback": 0.4}, duration="12h")
    scenario["sites"]["a"]["controllers"] = {"forecast": {}}
    with paused(scenario, broker=rig.url, out=tmp_path / "out") as run:
        forecasts = listen(run, "a/forecast/state")
        send(run, rig, "co2", slots([100] * 6 + [200] * 6))
        go_to(run, 0.5)
        assert forecasts[-1].payload["carbon_kg_per_kwh"][:12] == pytest.approx([0.1] * 6 + [0.2] * 6)
        assert "The topic price has no prices from 2025-01-13 00:00 on, so the fallback of 0.3 applies" in caplog.text
        send(run, rig, "price", 0.1)
        eventually(lambda: len(news_in(tmp_path / "out")) == 3)
        for payload in ["0.1", "0.10", "unavailable"] * 20:
            rig.peer.send("price", payload)
        send(run, rig, "price", "{broken")
        go_to(run, 6)
        send(run, rig, "price", slots(VALUES, 5))
        go_to(run, 12)
        results = run.wait()
    assert results.summary["cost"] == pytest.approx(0.5 * 0.3 + 2 * 0.1 + 3.5 * 0.3 + sum(VALUES[1:]) + 3 * 0.3 + 0.12)
    assert results.summary["carbon_kg"] == pytest.approx(6 * 0.1 + 6 * 0.2)
    assert [next(iter(each)) for each in news_in(tmp_path / "out")] == ["rows", "note", "rows", "fault", "rows"]
    notes = "\n".join(results.summary["notes"]).replace("2025-01-13 ", "")
    assert "the topic price had no prices from 00:00 to 00:30, from 02:30 to 06:00, from 09:00 on" in notes
    assert "not valid JSON" in notes and "the run's clock is not" in notes and "co2" not in notes
    assert_replays(results, tmp_path / "out", "3h")


@pytest.mark.slow
@needs_mosquitto
def test_a_thermometer_sets_the_air_at_most_once_a_minute_until_it_is_stale(rig, frost, tmp_path):
    scenario = house(weather={"file": frost, "topic": "garden", "stale_after": "1h"}, duration="4h", step="30min")
    with paused(scenario, broker=rig.url, out=tmp_path / "out") as run:
        send(run, rig, "garden", {"temperature": 5})
        for value in (6, 7, 8):
            rig.peer.send("garden", str(value))
        send(run, rig, "garden", "{")  # so that those before it have come
        assert run.call(lambda simulation: simulation["community/weather"].temperature_c) == 5
        taken(run, lambda: go_to(run, 1 / 60))
        go_to(run, 4)
        results = run.wait()
    assert [each["rows"]["temperature_c"][0][2] for each in news_in(tmp_path / "out") if "rows" in each] == [[5], [8]]
    assert np.array_equal(results.timeseries["outdoor_temperature_c"][1:], [8] + [0] * 6)
    assert_replays(results, tmp_path / "out")


def test_a_topic_needs_a_broker_and_a_plain_run_says_that_it_hears_none():
    scenario = house(tariff={"import": {"topic": "price", "fallback": 0.25}}, weather={"file": "miami", "topic": "air"})
    with pytest.raises(wv.InputError, match="the topic air needs a broker"):
        paused(scenario)
    summary = wv.run(scenario).summary
    assert summary["cost"] == pytest.approx(6)
    assert "price: only a live run hears this topic, so its fallback of 0.25 applies" in summary["notes"]
    assert any(note.startswith("air: only a live run takes weather from there") for note in summary["notes"])
