"""Any table of weather, read by `use` and `units`; and the advice for one that is not known."""

import json
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wattville as wv
from support import faults_of, site
from wattville.base.errors import InputError
from wattville.environment.files.inspection import inspect_file
from wattville.environment.files.options import Reading
from wattville.environment.weather.atmosphere import sky_and_wind
from wattville.environment.weather.sources import load_weather, parse_weather

CASES = Path(__file__).parent / "cases"
PLACE = "Latitude: 45\nLongitude: 0\n"
# How each unit writes a value in °C, W/m² or m/s, for rows of `h` hours.
UNITS = {
    "temperature": {
        "°C": lambda c, h: c,
        "°F": lambda c, h: c * 9 / 5 + 32,
        "K": lambda c, h: c + 273.15,
        "0.1 °C": lambda c, h: round(c * 10),
    },
    "ghi": {
        "W/m2": lambda w, h: w,
        "kW/m²": lambda w, h: w / 1000,
        "Wh/m2": lambda w, h: w * h,
        "J/cm2": lambda w, h: w * h * 0.36,
        "J/m2": lambda w, h: w * h * 3600,
        "MJ/m2": lambda w, h: w * h * 0.0036,
    },
    "wind": {
        "m/s": lambda v, h: v,
        "km/h": lambda v, h: v * 3.6,
        "kn": lambda v, h: v * 3600 / 1852,
        "mph": lambda v, h: v * 3600 / 1609.344,
        "0.1 m/s": lambda v, h: round(v * 10),
    },
}


def days(count=2, hours=1.0, warmth=15.0):
    """In June, with 500 W/m² from 8 to 16 h, which is 4 kWh/m² a day."""
    times = pd.date_range("2024-06-17", periods=round(count * 24 / hours), freq=f"{hours * 60:g}min", tz="UTC")
    hour = times.hour.to_numpy()
    wave = np.round(5 * np.cos((hour - 14) * np.pi / 12), 1)
    columns = {"temperature": warmth + wave, "ghi": 500.0 * ((hour >= 8) & (hour < 16)), "wind": 3 + hour % 3 / 2}
    return pd.DataFrame(columns | {"moisture": 70 - 4 * wave, "rain": 2.0 * (times.day == 18) * (hour > 20)}, times)


def text_of(table, above=PLACE):
    return above + table.to_csv(index_label="time", lineterminator="\n")


def found(path, **keys):
    return inspect_file(path, Reading.model_validate(keys))


def totals(inspection):
    return inspection.facts["ghi_kwh_m2"], inspection.facts["mean_temperature_c"]


def random_table(seed):
    """With names that mean nothing. Gives the table, the keys that state it, and its mean temperature."""
    draw = random.Random(seed)
    hours, warmth = draw.choice([1, 0.5, 1 / 6]), draw.randint(-20, 30)
    truth = days(2, hours, warmth)
    names = dict(zip(truth, draw.sample(["Xq", "ZetaOne", "Ø-7", "kol b", "V5", "Lämpö", "jj_k9"], 5), strict=True))
    units = {quantity: draw.choice(list(each)) for quantity, each in UNITS.items()}
    for quantity, unit in units.items():
        truth[quantity] = [UNITS[quantity][unit](value, hours) for value in truth[quantity]]
    table = truth[draw.sample(list(truth), 5)].rename(columns=names)
    return table, {"use": {q: names[q] for q in units}, "units": {names[q]: u for q, u in units.items()}}, warmth


@pytest.mark.parametrize("seed", range(15))
def test_any_table_is_read_by_stating_it(saved, seed):
    table, keys, warmth = random_table(seed)
    path = saved(text_of(table))
    inspection = found(path, **keys)
    assert totals(inspection) == pytest.approx((8, warmth)) and not inspection.context.doubts
    assert set(table) <= inspection.context.uses.keys()
    assert load_weather(parse_weather({"file": path} | keys)).wind_m_s.mean() == pytest.approx(3.5)


@pytest.mark.parametrize("seed", range(15))
def test_the_advice_for_unknown_names_is_their_columns(saved, seed):
    table, keys, _ = random_table(seed)
    with pytest.raises(InputError) as raised:
        load_weather(saved(text_of(table)))
    use = raised.value.faults[0].choices[0]["use"]
    assert use == {quantity: keys["use"][quantity] for quantity in ("temperature", "ghi")}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("line", ["# {} : as measured (in {})", "{} [{}]", "Note: {} in {}"])
def test_a_unit_in_a_line_above_counts(saved, seed, line):
    table, keys, warmth = random_table(seed)
    legend = "".join(line.format(name, unit) + "\n" for name, unit in keys["units"].items())
    inspection = found(saved(text_of(table, PLACE + legend)), use=keys["use"])
    assert totals(inspection) == pytest.approx((8, warmth)) and not inspection.context.doubts


@pytest.mark.parametrize(
    "name", ["dwd_try.dat", "nasa_power.csv", "ninja_weather.csv", "tmy3_with_remark.csv", "ev_cp_id.csv"]
)
def test_the_proposed_keys_give_the_same_result(name):
    first = found(CASES / name)
    again = found(CASES / name, **first.context.proposed)
    assert first.facts | {"notes": [], "columns": []} == again.facts | {"notes": [], "columns": []}
    assert again.context.proposed == first.context.proposed and again.context.uses.keys() == first.context.uses.keys()


@pytest.mark.slow
def test_a_scenario_may_spell_the_columns_as_the_file_does(saved):
    path = saved(text_of(days().rename(columns={"temperature": "AirTmp (2-m)", "ghi": "Q"}) * [10, 0.36, 1, 1, 1]))
    keys = {"use": {"Temperature": "AirTmp (2-m)", "ghi": "Q"}, "units": {"AirTmp (2-m)": "0.1 °C", "Q": "J/cm2"}}
    weather = wv.Simulation(site({"load": {}}, weather={"file": path} | keys, start="2024-06-17")).weather
    assert (weather.temperature_c.mean(), weather.ghi_w_m2.sum()) == pytest.approx((15, 8000))
    assert "'wind' is left out, since it is not in `use`" in " ".join(weather.notes)


def follow(path, **keys):
    """Takes the first answer to each question, which must never come again."""
    asked = []
    while doubts := (inspection := found(path, **keys)).context.doubts:
        assert doubts[0].cause not in asked
        asked.append(doubts[0].cause)
        keys |= doubts[0].choices[0]
    return inspection, asked


@pytest.mark.parametrize(
    ("names", "factors", "cause"),
    [
        (["temperature_c", "ghi_w_m2"], [10, 1], "not those of temperature in °C"),
        (["temperature_c", "ghi"], [1, 3600], "not those of ghi in W/m2"),
        (["temperature_c", "ghi"], [1, 0.001], "not those of ghi in W/m2"),
        (["temperature_c", "ghi"], [1, 0.36], "its brightest hour is 14% of the sun"),
    ],
)
def test_values_that_contradict_a_unit_are_a_doubt(saved, names, factors, cause):
    table = (days(7)[["temperature", "ghi"]] * factors).round(6).set_axis(names, axis=1)
    inspection, asked = follow(saved(text_of(table)))
    assert cause in asked[0] and totals(inspection) == pytest.approx((28, 15))


def test_a_gale_is_believed_once_its_unit_is_stated(saved):
    def gale(name, **keys):
        table = days(7)[["temperature", "ghi"]].set_axis(["temperature_c", "ghi_w_m2"], axis=1).assign(**{name: 25})
        return found(saved(text_of(table)), **keys)

    assert {"units": {"wind": "m/s"}} in gale("wind").context.doubts[0].choices
    for stated in (gale("wind_m_s"), gale("wind", units={"wind": "m/s"})):
        assert not stated.context.doubts and "read in m/s, which makes it a gale" in " ".join(stated.facts["notes"])


def test_two_candidates_are_a_doubt_unless_one_is_plainer(saved):
    table = days()[["temperature", "ghi"]].assign(other=21)
    tied = found(saved(text_of(table.set_axis(["temp north", "ghi", "temp south"], axis=1))))
    assert [each["use"]["temperature"] for each in tied.context.doubts[0].choices] == ["temp north", "temp south"]
    plain = found(saved(text_of(table[["other", "temperature", "ghi"]].rename(columns={"other": "temp_cellar"}))))
    assert totals(plain) == pytest.approx((8, 15)) and "not from 'temp_cellar'" in " ".join(plain.facts["notes"])


def test_units_alone_show_that_a_table_is_weather(saved):
    table = days()[["temperature", "ghi"]].set_axis(["Ilma (°C)", "Säteily (W/m²)"], axis=1)
    assert totals(follow(saved(text_of(table)))[0]) == pytest.approx((8, 15))


def test_a_meter_with_a_temperature_is_a_meter(saved):
    table = days()[["temperature", "wind"]].set_axis(["t2m", "power_kw"], axis=1)
    assert found(saved(text_of(table, ""))).facts["kind"] == "meter"


def test_light_in_lux_is_not_irradiance(saved):
    inspection = found(saved(text_of(days()[["temperature", "ghi"]].rename(columns={"ghi": "Radiation (lux)"}))))
    assert inspection.facts["ghi_kwh_m2"] is None and "lux" in inspection.context.uses["Radiation (lux)"]


def test_light_that_adds_up_through_the_day_is_refused(saved):
    table = days()[["temperature", "ghi"]]
    table["ghi"] = table["ghi"].groupby(table.index.day).cumsum() / 10
    with pytest.raises(InputError, match="adds up through each day"):
        found(saved(text_of(table)))


def test_a_spoilt_cell_does_not_hide_the_sun(saved):
    text = text_of(days()[["temperature", "ghi"]].rename(columns={"ghi": "q"})).replace("500.0", "error", 1)
    with pytest.raises(InputError, match="'error' in the column 'q' is not a number"):
        found(saved(text))


def test_the_air_can_be_stated_too(saved):
    table = days()[["temperature", "ghi"]].assign(a=50, b=4, c=108, d=0.6)
    use = {"temperature": "temperature", "ghi": "ghi", "dew_point": "a", "cloud": "b", "infrared": "c", "humidity": "d"}
    keys = {"use": use, "units": {"a": "°F", "b": "oktas", "c": "J/cm2", "d": "fraction"}}
    air = sky_and_wind(load_weather(parse_weather({"file": saved(text_of(table))} | keys)))
    means = {quantity: column.mean() for quantity, column in air.items()}
    assert means == pytest.approx({"dew_point": 10, "cloud": 5, "infrared": 300, "humidity": 60})


def test_a_wrong_clock_is_answered_by_the_zone_that_fits(saved):
    table = days()[["temperature", "ghi"]].tz_convert("Etc/GMT-5").tz_localize(None)
    inspection, _ = follow(saved(text_of(table, PLACE + "Time zone: UTC\n")))
    assert pd.Timestamp(inspection.facts["start"]) == pd.Timestamp("2024-06-17", tz="UTC")


def test_no_number_is_offered_for_the_place(saved):
    (doubt,) = found(saved(text_of(days()[["temperature", "ghi"]], ""))).context.doubts
    assert not any(map(str.isdigit, json.dumps(doubt.choices)))


@pytest.mark.parametrize(
    "labels",
    [{"Station": ["A", "B"]}, {"kod": [7, 9]}, {"latitude": [45, 45], "longitude": [0, 1]}],
    ids=lambda labels: next(iter(labels)),
)
def test_several_stations_are_a_question(saved, labels):
    parts = [days(warmth=15 + at)[["temperature", "ghi"]] for at in (0, 1)]
    table = pd.concat(part.assign(**{key: each[at] for key, each in labels.items()}) for at, part in enumerate(parts))
    inspection = found(saved(text_of(table, "" if "latitude" in labels else PLACE)))
    name = list(labels)[-1]
    assert [each["rows"] for each in inspection.context.doubts[0].choices] == [{name: str(it)} for it in labels[name]]
    assert totals(inspection) == pytest.approx((8, 15))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"use": {"temperature": "temperature", "sun": "ghi"}}, "'sun' in 'use' is not a quantity"),
        ({"use": {"temperature": ["temperature", "wind"]}}, "several columns for temperature"),
        ({"use": {"temperature": "time"}}, "has no numbers"),
        ({"use": {"temperature": "nowhere"}}, "has no column 'nowhere'"),
        ({"units": {"ghi": "°C"}}, "is not a unit of ghi"),
        ({"units": {"rain": "°C"}}, "which is not used"),
    ],
)
def test_keys_that_cannot_act_are_refused(saved, keys, cause):
    path = saved(text_of(days()))
    with pytest.raises(InputError, match=cause):
        found(path, **keys)


@pytest.mark.parametrize("key", ["import", "generation", "column", "labels"])
def test_a_scenario_refuses_a_meters_keys(key):
    assert f"'{key}' does not apply to weather" in faults_of(site({}, weather={"file": "miami", key: "a"}))[0]
