"""Weather services' files, made up after their documented layouts."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from wattville.base.errors import InputError
from wattville.base.times import epoch_us
from wattville.environment.files.reference_years import from_lambert
from wattville.environment.weather.atmosphere import sky_and_wind, sky_temperatures_c
from wattville.environment.weather.sources import load_weather, parse_weather

CASES = Path(__file__).parent / "cases"
HOURS = pd.date_range("2024-06-17", periods=48, freq="h")


def sun(start):
    """4 kWh/m² a day."""
    return 500 * (8 <= start.hour < 16)


def at(weather, name, time, count=1):
    hour = weather.hour_at(epoch_us(pd.Timestamp(time)))
    return list(getattr(weather, name)[weather.rows(hour, count)])


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("dwd_try.dat", {"format": "DWD TRY", "ghi_kwh_m2": 6.4, "longitude": 10, "typical_year": True}),
        ("nasa_power.csv", {"format": "NASA POWER", "ghi_kwh_m2": 8, "start": "2024-06-17T00:00:00+06:00"}),
        ("ninja_weather.csv", {"start": "2024-06-17T00:00:00+00:00"}),
        ("tmy3_with_remark.csv", {"ghi_kwh_m2": 8, "latitude": 44.5, "timezone": "UTC-05:00"}),
        ("lst_and_gmt.csv", {"latitude": 44.5, "start": "2024-06-17T00:00:00-05:00"}),
        ("cams_short.csv", {"ghi_kwh_m2": 2}),
        ("stations.csv", {"ghi_kwh_m2": 8, "mean_temperature_c": 15}),
    ],
)
def test_cases(inspected, name, facts):
    found = inspected(CASES / name)
    assert {key: found[key] for key in facts} == pytest.approx(facts) and found["kind"] == "weather"


@pytest.mark.parametrize(
    "text",
    [
        (CASES / "knmi_daily.txt").read_text(),
        "-BEGIN HEADER-\n-END HEADER-\nYEAR,DOY,T2M\n2024,1,3\n2024,2,4\n",
        "-BEGIN HEADER-\n-END HEADER-\nPARAMETER,YEAR,JAN,FEB,DEC,ANN\nT2M,2023,1,2,3,4\nT2M,2024,1,2,3,4\n",
    ],
    ids=["knmi", "nasa-daily", "nasa-monthly"],
)
def test_daily_weather_is_refused(saved, inspected, text):
    with pytest.raises(InputError, match=r"daily .*weather"):
        inspected(saved(text))


def epw(place="Town,-,-,-,0,40,-75,-5,10", minutes=(60,), infrared=300, dew=10, cloud=0):
    lines = [f"LOCATION,{place}", f"DATA PERIODS,1,{len(minutes)},Data,Monday,6/17,6/18"]
    for time in HOURS:
        for part, minute in enumerate(minutes):
            light = sun(time) * (len(minutes) if part == 0 else 0) // 2  # all in the hour's first row
            head = f"2024,6,{time.day},{time.hour + 1},{minute},?,20,{dew},50,101325,0,0,{infrared}"
            lines.append(f"{head},{light},0,{light},0,0,0,0,0,2,{cloud},{cloud}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    "place",
    [
        "Washington, DC,-,USA,TMY3,724050,40,-75,-5,10",
        "Washington, DC,-,USA,TMY3,0,40,-75,-5,10",
        "Town,-,-,-,0,40,-75,-5,10,made by hand",
        "Town,-,-,-,0,40,-75,-5,10,0",
    ],
)
def test_an_extra_field_does_not_move_an_epws_place(saved, place):
    weather = load_weather(saved(epw(place)))
    assert (weather.latitude, weather.longitude, weather.zone, weather.altitude_m) == (40, -75, "UTC-05:00", 10)


@pytest.mark.parametrize("minutes", [(0,), (15, 30, 45, 60), (0, 15, 30, 45), (0, 0), (30, 0)])
def test_an_epws_rows_fill_their_hour_in_order(saved, minutes):
    weather = load_weather(saved(epw(minutes=minutes)))
    assert at(weather, "ghi_w_m2", "2024-06-17 07:00-05:00", 10) == [0, *[250] * 8, 0]


@pytest.mark.parametrize(
    ("fields", "sky_k"),
    [
        ({}, (300 / 5.670374e-8) ** 0.25),
        ({"dew": 99.9, "cloud": 99}, (300 / 5.670374e-8) ** 0.25),
        # EnergyPlus's own example of its formula: a clear sky over air at 20 °C with a dew point of 10 °C.
        ({"infrared": 9999}, 293.15 * 0.815**0.25),
        ({"infrared": 0}, 293.15 * 0.815**0.25),
        ({"infrared": 9999, "cloud": 99}, 293.15 - 11),
    ],
)
def test_an_epws_infrared_gives_the_sky_unless_it_is_missing(saved, fields, sky_k):
    assert sky_temperatures_c(load_weather(saved(epw(**fields))), []) + 273.15 == pytest.approx(sky_k, abs=0.05)


def test_lambert_coordinates_agree_with_proj():
    assert from_lambert(4162500, 2733500) == pytest.approx((51.356370790, 12.416190624), abs=1e-8)
    assert from_lambert(3951500, 2459500) == pytest.approx((48.828388998, 9.316330520), abs=1e-8)


def test_a_reference_years_hours_end_in_mez():
    weather = load_weather(CASES / "dwd_try.dat")
    assert at(weather, "ghi_w_m2", "2025-06-17 06:00Z", 10) == [0, *[400] * 8, 0]
    assert at(weather, "dhi_w_m2", "2025-06-17 11:00Z") == pytest.approx([100]) and weather.altitude_m == 100


def test_a_reference_year_of_2010_has_its_light_in_solar_time(saved):
    head = "TRY05 Made up\nLage: 51°24'N <- B.   7°30'O <- L.   152 Meter über NN\nFormat: (i2,2x,i4)\n\n"
    head += (
        "RG    IS  MM  DD  HH  N   WR      WG       t       p        x   RF   W     B     D IK    A      E IL\n***\n"
    )
    rows = [f" 5 1 6 {t.day} {t.hour + 1} 7 230 5.7 -2.6 1005.3 2.2 93 70 {sun(t)} 0 1 251 -285 9" for t in HOURS]
    weather = load_weather(saved((head + "\n".join(rows)).encode("latin-1")))
    assert (weather.latitude, weather.longitude, weather.altitude_m) == (51.4, 7.5, 152)
    assert at(weather, "ghi_w_m2", "2025-06-17 07:00Z", 9) == [250, *[500] * 7, 250]
    assert at(weather, "temperature_c", "2025-06-17 07:00Z") + at(weather, "wind_m_s", "2025-06-17 07:00Z") == [
        -2.6,
        5.7,
    ]


def nasa_csv(standard, unit, factor):
    head = [
        "-BEGIN HEADER-",
        f"Dates (month/day/year): 06/17/2024 through 06/18/2024 in {standard}",
        "Location: Latitude  20.0   Longitude 12.5 ",
        "Elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 873.14 meters",
        "The value for missing source data: -999 ",
        "Parameter(s): ",
        f"ALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance ({unit}) ",
        "T2M                   Temperature at 2 Meters (C) ",
        "-END HEADER-",
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M",
    ]
    return "\n".join(head + [f"{t:%Y,%m,%d,%H},{-999 if t.hour == 12 else sun(t) * factor},{t.hour}" for t in HOURS])


def nasa_json(standard, unit, factor):
    light = {f"{t:%Y%m%d%H}": -999.0 if t.hour == 12 else sun(t) * factor for t in HOURS}
    document = {
        "geometry": {"type": "Point", "coordinates": [12.5, 20.0, 873.14]},
        "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": light, "T2M": {f"{t:%Y%m%d%H}": t.hour for t in HOURS}}},
        "header": {"fill_value": -999.0, "time_standard": standard},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": unit}, "T2M": {"units": "C"}},
    }
    return json.dumps(document)


@pytest.mark.parametrize("written", [nasa_csv, nasa_json])
@pytest.mark.parametrize(
    ("standard", "offset", "unit", "factor"), [("LST", 1, "Wh/m^2", 1), ("UTC", 0, "MJ/hr", 0.0036)]
)
def test_nasa_power_has_means_from_each_stamp_on(saved, written, standard, offset, unit, factor):
    weather, seven = load_weather(saved(written(standard, unit, factor))), f"2024-06-17 07:00+0{offset}:00"
    assert (weather.latitude, weather.longitude, weather.altitude_m) == (20, 12.5, 873.14)
    assert at(weather, "ghi_w_m2", seven, 10) == pytest.approx([0, *[500] * 8, 0])
    assert at(weather, "temperature_c", seven, 2) == [7, 8]


def knmi(hour_name, mark, stations):
    head = [
        "SOURCE: ROYAL NETHERLANDS METEOROLOGICAL INSTITUTE (KNMI)",
        "STN         LON(east)   LAT(north)  ALT(m)      NAME",
        "901         1.000       52.100      1.90        Here",
        "902         2.000       53.000      -3.30       Over There",
        "YYYYMMDD  = date (YYYY=year,MM=month,DD=day)",
        "FF        = Mean wind speed (in 0.1 m/s) during the last 10 minutes",
        "T         = Temperature (in 0.1 degrees Celsius) at 1.50 m at the time of observation",
        "Q         = Global radiation (in J/cm2) during the hourly division",
    ]
    rows = [
        f"  {station},{t:%Y%m%d},{t.hour + 1:5},  990,   35,{10 * (t.hour + 1):5},     ,{sun(t) * 0.36:5.0f},    0"
        for station in stations
        for t in HOURS
    ]
    names = f"# STN,YYYYMMDD,{hour_name:>5},   DD,   FF,    T, T10N,    Q,   RH"
    return "\n".join([*(mark + line for line in head), names, "", *rows])


@pytest.mark.parametrize(("hour_name", "mark", "stations"), [("HH", "", [902]), ("H", "# ", [901, 902])])
def test_knmis_hours_end_at_their_number_in_ut(saved, hour_name, mark, stations):
    keys = {"file": saved(knmi(hour_name, mark, stations))}
    if len(stations) > 1:
        with pytest.raises(InputError) as raised:
            load_weather(parse_weather(keys))
        keys |= raised.value.faults[0].choices[1]
    weather = load_weather(parse_weather(keys))
    assert (weather.latitude, weather.longitude, weather.altitude_m, weather.zone) == (53, 2, -3.3, "Europe/Amsterdam")
    assert at(weather, "ghi_w_m2", "2024-06-17 07:00Z", 10) == pytest.approx([0, *[500] * 8, 0])
    assert at(weather, "temperature_c", "2024-06-17 07:00Z", 2) == pytest.approx([7.5, 8.5])
    assert np.allclose(weather.wind_m_s, 3.5) and "humidity" not in sky_and_wind(weather)


def test_dwds_sun_and_air_come_in_a_file_each(saved):
    ends = HOURS + pd.Timedelta("1h")
    solar = "STATIONS_ID;MESS_DATUM;QN_592;ATMO_LBERG;FD_LBERG;FG_LBERG;SD_LBERG;ZENIT;MESS_DATUM_WOZ;eor\n"
    for start, end in zip(HOURS, ends, strict=True):
        solar += f"  1;{end:%Y%m%d%H}:30;1;-999;{sun(start) * 0.18};{sun(start) * 0.36};0;90;{end:%Y%m%d%H}:00;eor\n"
    air = "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor\n" + "".join(
        f" 1;{t:%Y%m%d%H};3;{t.hour};80;eor\n" for t in ends
    )
    keys = {"file": saved(solar), "temperature_c": {"file": saved(air, "air.txt")}, "latitude": 50, "longitude": 6}
    weather = load_weather(parse_weather(keys))
    assert at(weather, "ghi_w_m2", "2024-06-17 08:00Z", 9) == pytest.approx([250, *[500] * 7, 250])
    assert at(weather, "temperature_c", "2024-06-17 07:00Z", 2) == pytest.approx([7.5, 8.5])


def pvgis_series(slope, components):
    names = ["Gb(i)", "Gd(i)", "Gr(i)"] if components else ["G(i)"]
    light = [[0.8 * sun(t), 0.2 * sun(t), 0] if components else [sun(t)] for t in HOURS]
    table = pd.DataFrame(light, pd.Index(HOURS.strftime("%Y%m%d:%H10"), name="time"), names)
    head = f"Latitude (decimal degrees):\t45.000\nLongitude (decimal degrees):\t0.000\nSlope: {slope} deg. \n"
    return head, table.assign(H_sun=1, T2m=18, WS10m=2, Int=0)


@pytest.mark.parametrize("components", [False, True])
@pytest.mark.parametrize("form", ["csv", "json"])
def test_a_pvgis_series_is_global_light_only_on_the_level(saved, components, form):
    def loaded(slope, **keys):
        head, table = pvgis_series(slope, components)
        inputs = {
            "location": {"latitude": 45, "longitude": 0},
            "mounting_system": {"fixed": {"slope": {"value": slope}}},
        }
        document = {"inputs": inputs, "outputs": {"hourly": table.reset_index().to_dict("records")}}
        path = saved(json.dumps(document) if form == "json" else head + table.to_csv())
        return load_weather(parse_weather({"file": path} | keys))

    # Each value is of ten past, and so stands for the time from twenty to until twenty to.
    assert at(loaded(0), "ghi_w_m2", "2024-06-17 07:00Z", 9) == pytest.approx([500 / 3, *[500] * 7, 1000 / 3])
    with pytest.raises(InputError, match="slope of 0"):
        loaded(30)
    assert np.allclose(loaded(30, ghi_w_m2=0).temperature_c, 18)


def test_a_tilted_series_says_how_to_download_a_level_one(inspected):
    with pytest.raises(InputError, match="slope of 0"):
        inspected(CASES / "pvgis_tilted.csv")
