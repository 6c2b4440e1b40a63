"""Each format's time convention, against a made-up sky and against pvlib's readers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import wattville as wv
from support import faults_of, reference, site, write_epw
from wattville.base.times import epoch_us
from wattville.environment.files.frames import as_file
from wattville.environment.weather.sources import load_weather, parse_weather
from wattville.environment.weather.sun import hours_late

HOURS = pd.date_range("2023-06-20", periods=72, freq="h", tz="UTC")
HOUR = pd.Timedelta("1h")
FINE = pd.date_range(HOURS[0] + pd.Timedelta("150s"), periods=72 * 12, freq="5min")
SKY = pvlib.location.Location(45, 8).get_clearsky(FINE, linke_turbidity=3).resample("h").mean()
SKY["bhi"] = SKY["ghi"] - SKY["dhi"]


def air(time):
    return 10 + (time - HOURS[0]) / HOUR / 10


def table(head, row):
    return head + "\n" + "".join(row(time, sky) + "\n" for time, sky in SKY.iterrows())


FORMATS = {
    "era5": table(
        "valid_time,u10,v10,t2m,ssrd,fdir,latitude,longitude",
        lambda t, s: f"{t + HOUR:%Y-%m-%d %H:%M:%S},3,-4,{air(t + HOUR) + 273.15},{s.ghi * 3600},{s.bhi * 3600},45,8",
    ),
    "open-meteo": table(
        "latitude,longitude,elevation,utc_offset_seconds,timezone\n45,8,0,7200,Europe/Rome\n\n"
        "time,temperature_2m (°F),wind_speed_10m (km/h),shortwave_radiation (W/m²),diffuse_radiation (W/m²)",
        lambda t, s: f"{t + 3 * HOUR:%Y-%m-%dT%H:%M},{air(t + HOUR) * 1.8 + 32},18,{s.ghi},{s.dhi}",
    ),
    "nsrdb": table(
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,45,8,0,0,1\n"
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,DNI,Wind Speed,Temperature",
        lambda t, s: f"{t:%Y,%m,%d,%H},30,1,{s.ghi},{s.dni},5,{air(t + HOUR / 2)}",
    ),
    "plain": table(
        "Latitude: 45° N\nLongitude: 8° E\ntime;temperature_c;dni_w_m2;dhi_w_m2;wind_m_s",
        lambda t, s: f"{t.tz_convert('Europe/Rome')};{air(t + HOUR / 2)};{s.dni};{s.dhi};5",
    ),
}
CAMS = table(
    "# Title: CAMS Radiation Service\n# Latitude (positive North, ISO 19115): 45.0000\n"
    "# Longitude (positive East, ISO 19115): 8.0000\n# Time reference: Universal time (UT)\n#\n"
    "# Observation period;TOA;Clear sky GHI;GHI;BHI;DHI;BNI;Reliability",
    lambda t, s: "\n".join(
        f"{half:%Y-%m-%dT%H:%M:%S}.0/{half + HOUR / 2:%Y-%m-%dT%H:%M:%S}.0;1;1;"
        f"{s.ghi / 2};{s.bhi / 2};{s.dhi / 2};{s.dni / 2};1"
        for half in (t, t + HOUR / 2)
    ),
)


def assert_is_the_sky(weather):
    rows = weather.rows(weather.hour_at(epoch_us(HOURS[24])), 24)
    day = SKY[24:48]
    assert (weather.latitude, weather.longitude) == (45, 8)
    assert weather.temperature_c[rows] == pytest.approx([air(time + HOUR / 2) for time in day.index], abs=1e-4)
    assert weather.wind_m_s[rows] == pytest.approx(5)
    assert weather.ghi_w_m2[rows] == pytest.approx(day["ghi"], abs=10)
    assert weather.dhi_w_m2[rows] == pytest.approx(day["dhi"], abs=10)
    assert weather.dni_w_m2[rows].sum() == pytest.approx(day["dni"].sum(), rel=0.03)


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_same_hours(saved, name):
    assert_is_the_sky(load_weather(saved(FORMATS[name].encode("latin-1"))))


def test_cams_takes_its_temperature_from_another_file(saved):
    cams, era5 = saved(CAMS, "cams.csv"), saved(FORMATS["era5"])
    assert "has no air temperature" in faults_of(site({"load": {}}, weather=cams))[0]
    assert_is_the_sky(load_weather(parse_weather({"file": cams, "temperature_c": {"file": era5}})))


def test_global_light_alone_is_split_and_kept(saved):
    content = table("time,temperature_c,ghi_w_m2", lambda t, s: f"{t},20,{s.ghi}")
    weather = load_weather(parse_weather({"file": saved(content), "latitude": 45, "longitude": 8}))
    assert weather.ghi_w_m2.sum() == pytest.approx(SKY["ghi"].sum())
    zenith = pvlib.solarposition.get_solarposition(HOURS + HOUR / 2, 45, 8)["zenith"].to_numpy()
    split = pvlib.irradiance.erbs(SKY["ghi"].to_numpy(), zenith, 172)
    assert weather.dni_w_m2[zenith < 80] == pytest.approx(split["dni"][zenith < 80], rel=0.02)


def test_the_sun_shows_a_longitude_of_the_wrong_sign(saved):
    scenario = site({"load": {}}, weather={"file": saved(FORMATS["era5"]), "longitude": -60}, start="2023-06-21")
    assert "ahead of the sun" in faults_of(scenario)[0]


def test_a_run_outside_a_short_record_needs_a_remedy(saved):
    scenario = site({"load": {}}, weather=saved(FORMATS["era5"]))
    assert "--set weather.outside=repeat" in faults_of(scenario)[0]
    assert wv.run(scenario, {"weather.outside": "repeat"}).timeseries["outdoor_temperature_c"].between(10, 17.3).all()


def test_missing_value_codes_are_gaps(tmp_path):
    def temperature(time):
        return 99.9 if (time.month, time.hour) == (1, 5) or (time.month, time.day) == (3, 3) else 7

    scenario = site({"load": {}}, weather=write_epw(tmp_path / "holes.epw", temperature))
    results = wv.run(scenario)
    assert (
        np.allclose(results.timeseries["outdoor_temperature_c"], 7) and "31 short gaps" in results.summary["notes"][0]
    )
    assert "weather.gaps=fill" in faults_of(scenario, {"start": "2025-03-03"})[0]
    filled = wv.run(scenario, {"start": "2025-03-03", "weather.gaps": "fill"})
    assert np.allclose(filled.timeseries["outdoor_temperature_c"], 7)


@pytest.mark.parametrize("spoilt", [0, 30])
def test_a_word_among_the_readings_is_refused_in_any_row(saved, spoilt):
    content = table(
        "time,temperature_c,ghi_w_m2,wind_m_s", lambda t, s: f"{t},20,{s.ghi},{'fault' if t == HOURS[spoilt] else 5}"
    )
    weather = {"file": saved(content), "latitude": 45, "longitude": 8}
    (fault,) = faults_of(site({"load": {}}, weather=weather, start=f"{HOURS[spoilt]:%Y-%m-%d}"))
    assert f":{spoilt + 2}: 'fault' in the column 'wind_m_s' is not a number" in fault


def test_a_leap_year_keeps_its_days(tmp_path):
    weather = write_epw(tmp_path / "leap.epw", lambda time: time.day, leap=True)
    for day in ("2024-02-29", "2024-03-01", "2025-03-01"):
        series = wv.run(site({"load": {}}, weather=weather, start=day)).timeseries
        assert series["outdoor_temperature_c"].median() == int(day[-2:])


@pytest.mark.parametrize("name", ["miami", "greensboro"])
def test_the_bundled_years_agree_with_pvlib(name):
    data = Path(pvlib.__file__).parent / "data"
    if name == "miami":
        theirs, place = pvlib.iotools.read_tmy2(data / "12839.tm2")
        theirs = theirs.rename(columns=str.lower).assign(
            temp_air=theirs["DryBulb"] / 10, wind_speed=theirs["Wspd"] / 10
        )
    else:
        theirs, place = pvlib.iotools.read_tmy3(data / "723170TYA.CSV")
    ours = load_weather(name)
    assert (ours.latitude, ours.longitude) == pytest.approx((place["latitude"], place["longitude"]))
    assert np.allclose([ours.ghi_w_m2, ours.dni_w_m2, ours.dhi_w_m2], theirs[["ghi", "dni", "dhi"]].T)
    readings = theirs[["temp_air", "wind_speed"]].to_numpy().T
    assert np.allclose([ours.temperature_c, ours.wind_m_s], (readings + np.roll(readings, 1, axis=1)) / 2)


@pytest.mark.parametrize(
    "name",
    [
        "USA_GA_Atlanta-Hartsfield.Jackson.Intl.AP.722190_TMY3.epw",
        "tmy_45.000_8.000_2005_2023.csv",
        "34.22_-102.75_2012_goes_aggregated_v4_60min_utc_tz.csv",
        "44.04218_-95.19757_2023_openmeteo_archive_solar_60min_utc_tz.csv",
    ],
)
def test_real_sunlight_is_centred_on_solar_noon(name):
    weather = load_weather(reference(f"weather/{name}"))
    assert abs(hours_late(weather, weather.first_hour or 0)) < 0.2


def test_pvgis_gives_the_same_year_as_epw_and_as_csv(saved):
    path = reference("weather/tmy_45.000_8.000_2005_2023.csv")
    rows = [line.split(",") for line in path.read_text().splitlines()[18:8778]]
    lines = ["LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,45,8,1,250", "COMMENTS 2,Irradiance Time Offset (h):-0.8239"]
    lines += ["DATA PERIODS,1,1,Data,Thursday, 1/ 1,12/31"] + [
        f"{t[:4]},{t[4:6]},{t[6:8]},{int(t[9:11]) + 1},0,?,{air},0,0,0,0,0,0,{g},{b},{d},0,0,0,0,0,{wind}"
        for t, air, _, g, b, d, _, wind, _, _ in rows
    ]
    epw, csv = load_weather(saved("\n".join(lines), "pvgis.epw")), load_weather(path)
    hour = epoch_us(pd.Timestamp("2025-01-01", tz="UTC"))
    for name in ("ghi_w_m2", "temperature_c"):
        assert np.allclose(*(getattr(each, name)[each.rows(each.hour_at(hour), 8760)] for each in (epw, csv)))


def test_a_real_year_serves_other_years_by_its_days():
    weather = load_weather(reference("weather/34.22_-102.75_2012_goes_aggregated_v4_60min_utc_tz.csv"))
    own, other = (weather.hour_at(epoch_us(pd.Timestamp(year, 7, 4, tz="UTC"))) for year in (2012, 2025))
    assert (
        list(weather.rows(other, 24)) == list(weather.rows(own, 24)) == list(own - weather.first_hour + np.arange(24))
    )


def test_a_moved_year_has_its_noon_and_its_summer_in_the_new_place():
    def output(start):
        weather = {"file": "greensboro", "moved_to": "Australia/Brisbane"}
        return wv.run(site({"pv": {}}, weather=weather, start=start, duration="10d", step="1h")).timeseries

    january, july = output("2025-01-10"), output("2025-07-10")
    assert np.average(july["time"].dt.hour + 0.5, weights=july["pv_kw"]) == pytest.approx(12.3, abs=0.5)
    assert january["outdoor_temperature_c"].mean() > july["outdoor_temperature_c"].mean() + 15


def test_the_frames_of_pvlibs_readers_are_weather(tmp_path):
    epw = write_epw(tmp_path / "noon.epw", sun=lambda time: 400 * (time.hour == 12))
    tmy3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    for path, (frame, place) in [(Path(epw), pvlib.iotools.read_epw(epw)), (tmy3, pvlib.iotools.read_tmy3(tmy3))]:
        weather = {"file": as_file(frame), "latitude": place["latitude"], "longitude": place["longitude"]}
        assert np.allclose(load_weather(parse_weather(weather)).ghi_w_m2, load_weather(path).ghi_w_m2)
