"""Tables that no guess would read, read by stating how."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import wattville as wv
from support import cli, faults_of, site
from wattville.agents.registry import find_kind
from wattville.environment.files.options import KEYS, Reading
from wattville.environment.files.publishers import known_publishers

HOURS = pd.date_range("2025-01-13", periods=48, freq="h")
KWH = np.array([1 + at * 7 % 5 / 4 for at in range(48)])
SUN = np.tile(np.clip(np.round(3 * np.sin((np.arange(24) - 7.5) / 9 * np.pi), 2), 0, None) * (np.arange(24) < 17), 2)
SUN = SUN * np.repeat([1, 0.8], 24)
TAKEN, GIVEN = (KWH - SUN).clip(0), (SUN - KWH).clip(0)
BERLIN = {"timezone": "Europe/Berlin"}


def table(header, row):
    return "\n".join([header, *(row(time, kwh) for time, kwh in zip(HOURS, KWH, strict=True))]).lstrip("\n") + "\n"


def columns(**values):
    return pd.DataFrame(values, HOURS.rename("When")).round(3).to_csv()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        page = book.create_sheet(name)
        for line in text.splitlines():
            page.append(line.split(","))
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


PLAIN = table("When,kWh", lambda t, kwh: f"{t},{kwh}")
STATED = {
    "a pattern": (table("d,kWh", lambda t, kwh: f"{t:%j/%Y@%H},{kwh}"), {"time": "d", "dates": "%j/%Y@%H"}),
    "no times": (table("load", lambda t, kwh: f"{kwh}"), {"time": "2025-01-13 00:00 every 1h", "unit": "kWh"}),
    "no header": (table("", lambda t, kwh: f"9,{t},{kwh},4.5"), {"header": 0, "import": "column 3", "unit": "kWh"}),
    "a separator": (table("When~kWh", lambda t, kwh: f"{t}~{kwh}"), {"separator": "~"}),
    "parts in any order": (
        table("t,v,kk,pv,kWh", lambda t, kwh: f"{t.hour},{t.year},{t.month},{t.day},{kwh}"),
        {"time": ["v", "kk", "pv", "t"]},
    ),
    "the second time": (table("Sent,Read,kWh", lambda t, kwh: f"2025-02-01 10:00,{t},{kwh}"), {"time": "Read"}),
    "an end alone": (table("Koniec,kWh", lambda t, kwh: f"{t + pd.Timedelta('1h')},{kwh}"), {"until": "Koniec"}),
    "rows": (table("When,Status,kWh", lambda t, kwh: f"{t},final,{kwh}\n{t},draft,9"), {"rows": {"Status": "final"}}),
    "labels": (
        table("When,Status,kWh", lambda t, kwh: f"{t},final,{kwh}\n{t},draft,9"),
        {"labels": "Status", "import": "final"},
    ),
    "lines": (PLAIN + "2025-01-15 00:00,see the note\n", {"lines": "2-49"}),
    "a header": ("When,kWh\nZeit,Menge\n" + PLAIN.partition("\n")[2], {"header": 2, "unit": "kWh"}),
    "a scaled unit": (table("When,pulses", lambda t, kwh: f"{t},{kwh * 800:.0f}"), {"unit": "1.25 Wh"}),
    "a turned sign": (table("When,P", lambda t, kwh: f"{t},{-kwh}"), {"import": "P", "units": {"P": "-1 kW"}}),
    "a unit for each": (
        columns(A=KWH / 2, B=KWH * 500),
        {"import": ["A", "B"], "units": {"A": "kWh", "B": "W"}},
    ),
    "repeats to add": (table("When,kWh", lambda t, kwh: f"{t},{kwh - 1}\n{t},1"), {"repeated": "add"}),
    "the first of two": (PLAIN + "2025-01-14 23:00,9\n", {"repeated": "first"}),
    "a sheet": (workbook(Shop=columns(kWh=KWH * 3), Flat=PLAIN), {"sheet": "Flat"}),
}


@pytest.mark.parametrize("name", STATED)
def test_any_table_can_be_stated(saved, inspected, name):
    content, keys = STATED[name]
    facts = inspected(path := saved(content), **keys, **BERLIN)
    expected = (pytest.approx(KWH.sum()), 0, "2025-01-13T00:00:00+01:00", [])
    assert (facts["import_kwh"], facts["export_kwh"], facts["start"], facts["doubts"]) == expected
    assert inspected(path, **facts["reading"])["channels_kwh"] == facts["channels_kwh"]


EVIDENCE = {
    "the balance": (columns(**{"a kWh": SUN, "b kWh": KWH, "c kWh": GIVEN, "d kWh": TAKEN}), TAKEN, GIVEN),
    "turns by the sun": (columns(**{"x kWh": TAKEN, "y kWh": GIVEN}), TAKEN, GIVEN),
    "a net": (columns(**{"x kWh": KWH - SUN, "y kWh": TAKEN, "z kWh": GIVEN}), TAKEN, GIVEN),
    "a total": (columns(**{"x kWh": KWH * 0.25, "y kWh": KWH, "z kWh": KWH * 0.75}), KWH, 0),
    "a counter beside": (columns(**{"x kWh": 5000 + KWH.cumsum(), "y kWh": KWH}), KWH, 0),
    "consumption that is import": (columns(**{"Usage kWh": TAKEN, "PV kWh": SUN, "Export kWh": GIVEN}), TAKEN, GIVEN),
    "consumption that is all": (columns(**{"Usage kWh": KWH, "PV kWh": SUN, "Export kWh": GIVEN}), KWH, SUN),
    "a quantity over its unit": (columns(**{"Energia / kWh": KWH}), KWH, 0),
    "gas in kWh": (columns(**{"Electricity kWh": KWH, "Gas kWh": KWH[::-1] * 3}), KWH, 0),
    "a sheet for each": (workbook(Import=columns(kWh=TAKEN), Export=columns(kWh=GIVEN)), TAKEN, GIVEN),
    "a sheet a day": (
        workbook(A="\n".join(PLAIN.split("\n")[:25]), B="\n".join(["When,kWh", *PLAIN.split("\n")[25:]])),
        KWH,
        0,
    ),
    "groups above": (
        ",Import,,Export,\nWhen,Day kWh,Night kWh,Day kWh,Night kWh\n"
        + columns(a=TAKEN / 2, b=TAKEN / 2, c=GIVEN, d=GIVEN * 0).partition("\n")[2],
        TAKEN,
        GIVEN,
    ),
    "the day's yield so far": (columns(**{"Yield kWh": SUN.reshape(2, 24).cumsum(axis=1).ravel()}), 0, SUN),
}


@pytest.mark.parametrize("name", EVIDENCE)
def test_the_numbers_say_what_the_names_do_not(saved, inspected, name):
    content, taken, given = EVIDENCE[name]
    facts = inspected(saved(content), **BERLIN)
    expected = pytest.approx((np.sum(taken), np.sum(given)), abs=0.02)
    assert ((facts["import_kwh"], facts["export_kwh"]), facts["doubts"]) == (expected, [])


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (columns(**{"Import kWh": TAKEN, "Solar kWh": SUN}), "all that is generated or only what is exported"),
        (columns(**{"Grid kW": SUN - KWH}), "negative at night"),
        (columns(**{"Delivered kWh": SUN}), "what the grid takes from a generator"),
        (workbook(Export=PLAIN), "only a title says"),
        (columns(kWh=SUN), "like a generator's output"),
    ],
)
def test_what_a_scenario_has_settled_is_a_note_there_and_a_doubt_on_its_own(saved, inspected, content, doubt):
    (asked,) = inspected(saved(content), **BERLIN)["doubts"]
    notes = wv.Simulation(site({"load": {"file": saved(content)}}, **BERLIN)).notes
    assert doubt in asked and any(doubt in note for note in notes)


def test_what_is_in_doubt_is_not_in_the_reading_to_paste(saved, inspected):
    facts = inspected(path := saved(columns(Flat=KWH * 100, Shop=KWH[::-1] * 300)), **BERLIN)
    assert not facts["reading"].keys() & {"import", "unit"}
    assert inspected(path, **facts["reading"])["doubts"] == facts["doubts"]


@pytest.mark.parametrize("above", ["", "All times are UTC\n", "Time zone,UTC\n"])
def test_a_stated_zone_wins_over_the_places(saved, inspected, above):
    path = saved(above + PLAIN.replace("When", "When" if above else "When (UTC)"))
    assert inspected(path, **BERLIN)["start"] == "2025-01-13T01:00:00+01:00"
    overruled = inspected(path, units={"When": "Europe/Berlin"}, timezone="Europe/Berlin")
    assert overruled["start"] == inspected(path, timezone="UTC+01:00")["start"] == "2025-01-13T00:00:00+01:00"


@pytest.mark.parametrize("above", ["Made on 2025-02-01 10:00 UTC", "System size: 5 kW", "Total,12 Wh"])
def test_a_zone_or_unit_of_something_else_says_nothing(saved, inspected, above):
    facts = inspected(saved(f"{above}\n" + table("When,Value", lambda t, kwh: f"{t},{kwh * 1000}")))
    assert [list(choices[0]) for choices in facts["choices"]] == [["timezone"], ["unit"]]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"import": "Nothing"}, "has no column or channel 'Nothing'.*a kWh"),
        ({"import": "kWh"}, "2 columns or channels that 'kWh' could mean"),
        ({"import": "a", "export": "a"}, "names 'a kWh' twice"),
        ({"time": "Then"}, "has no column 'Then'"),
        ({"header": 5}, "5: this is a row of data"),
        ({"lines": "100-"}, "its last is 49"),
        ({"rows": {"When": "never"}}, "no row whose 'When' is 'never'"),
        ({"sheet": "A"}, "'sheet' does not apply"),
        ({"units": {"a": "furlongs"}, "import": "a"}, "not a known unit"),
        ({"units": {"c": "kW"}}, "has no column or channel 'c'"),
        ({"labels": "Kind"}, "has no column 'Kind'"),
        ({"time": "When", "dates": "%d.%m.%Y"}, ":2: .* in the pattern"),
        ({"unit": "EUR/MWh", "use": {"gas": "a"}, "import": "a"}, "'use' does not apply"),
    ],
)
def test_a_key_that_cannot_act_is_a_fault(saved, inspected, keys, complaint):
    with pytest.raises(wv.InputError, match=complaint):
        inspected(saved(columns(**{"a kWh": KWH, "b kWh": SUN})), **keys)


def test_a_price_file_takes_no_directions(saved):
    prices = {"file": saved(columns(price=KWH)), "export": "price"}
    assert "'export' does not apply" in faults_of(site({"load": {}}, tariff={"import": prices}, **BERLIN))[0]


def test_one_saved_reading_serves_a_load_and_an_array(saved, tmp_path):
    saved(columns(a=KWH, b=SUN))
    saved("consumption: a\ngeneration: [b]\nunit: kWh\n", "portal.yaml")
    devices = "{load: {file: data.csv, reading: portal.yaml}, pv: {file: data.csv, reading: portal.yaml, unit: Wh}}"
    scenario = saved(f"start: 2025-01-13\nduration: 2d\ntimezone: UTC\nsites: {{a: {{devices: {devices}}}}}", "a.yaml")
    summary = wv.run(scenario, out=tmp_path / "out").summary
    assert summary["import_kwh"] - summary["export_kwh"] == pytest.approx(KWH.sum() - 1.001 * SUN.sum())
    assert any("pv counts it again" in note for note in summary["notes"])
    (tmp_path / "portal.yaml").write_text("unit: kWh\nimprot: a\n")
    assert wv.run(tmp_path / "out" / "scenario.yaml").summary["import_kwh"] == summary["import_kwh"]
    assert "portal.yaml:2" in faults_of(scenario)[0] and "'import'" in faults_of(scenario)[0]


@pytest.mark.slow
def test_the_command_line_takes_every_key_and_prints_a_reading_to_save(saved, tmp_path):
    from wattville.cli.reading_flags import FLAG_NAMES

    assert KEYS.keys() - FLAG_NAMES == {"outside", "spread"}  # those are about a run
    saved(table("When,Status,a,b", lambda t, kwh: f"{t},final,{kwh},1\n{t},draft,9,1"))
    flags = [
        "--rows",
        "Status=final",
        "--import",
        "a",
        "--export",
        "b",
        "--units",
        "a=kWh",
        "--units",
        "b=W",
        "--timezone",
        "UTC",
    ]
    printed = cli("inspect", "data.csv", *flags, cwd=tmp_path).stdout
    saved(printed.partition("\nReading")[2].partition("\n")[2].partition("Note:")[0], "mine.yaml")
    facts = json.loads(cli("inspect", "data.csv", "--reading", "mine.yaml", "--json", cwd=tmp_path).stdout)
    assert (facts["import_kwh"], facts["export_kwh"], facts["doubts"]) == (KWH.sum(), 0.048, [])


def test_keys_are_written_as_they_were_given():
    keys = {"lines": ["2-9", "20-"], "rows": {"a": ["x", "y"]}, "separator": "tab", "import": ["b"], "unit": "0.5 Wh"}
    assert Reading.model_validate(keys).written() == keys


def test_a_users_parameter_keeps_a_name_that_a_reading_has_too():
    @wv.register
    class Orchard(find_kind("load")):
        kind = "orchard_lights"
        rows = wv.Parameter(1.0, "", "Of trees")

    simulation = wv.Simulation(site({"lights": {"kind": "orchard_lights", "rows": 12, "power_kw": 1}}))
    assert simulation["a/lights"].rows == 12


def test_every_publisher_is_a_reading():
    assert all(each.keys.written().keys() == each.reading.keys() for each in known_publishers())


def test_a_portal_with_a_series_for_each_flow(saved, inspected):
    flows = {"Production": SUN, "SelfConsumption": SUN - GIVEN, "Consumption": KWH, "FeedIn": GIVEN, "Purchased": TAKEN}
    meters = [
        {"type": name, "values": [{"date": str(time), "value": each} for time, each in zip(HOURS, kwh, strict=True)]}
        for name, kwh in flows.items()
    ]
    facts = inspected(saved(json.dumps({"energyDetails": {"unit": "kWh", "meters": meters}})), **BERLIN)
    assert (facts["reading"]["import"], facts["reading"]["export"], facts["doubts"]) == (["Purchased"], ["FeedIn"], [])


def test_several_customers_are_offered_with_all_their_channels(saved, inspected):
    flows = {"A import": TAKEN, "A export": GIVEN, "B import": KWH * 2, "B export": SUN / 9}
    path = saved(columns(**{f"{name} kWh": kwh for name, kwh in flows.items()}))
    (choices,) = inspected(path, **BERLIN)["choices"]
    totals = [
        (facts["import_kwh"], facts["export_kwh"]) for each in choices if (facts := inspected(path, **BERLIN, **each))
    ]
    one, other = np.array([TAKEN.sum(), GIVEN.sum()]), np.array([KWH.sum() * 2, SUN.sum() / 9])
    assert np.array(totals) == pytest.approx(np.array([one, other, one + other]), abs=0.02)


@pytest.mark.parametrize(
    "row", ["{t:%Y-%m-%d} Kl. {t:%H}-{end:%H},", "{t:%Y-%m-%d},{t:%H} - {end:%H}", "{t:%Y%m%d},{t.hour}00"]
)
def test_hours_as_markets_write_them(saved, inspected, row):
    content = table("Dato,Tid,NOK/kWh", lambda t, kwh: f"{row.format(t=t, end=t + pd.Timedelta('1h'))},{kwh}")
    facts = inspected(saved(content), **BERLIN)
    assert (facts["start"], facts["mean_price_per_kwh"]) == ("2025-01-13T00:00:00+01:00", pytest.approx(KWH.mean()))


def test_a_day_of_the_year(saved, inspected):
    facts = inspected(saved(table("Year,DOY,Hour,kWh", lambda t, kwh: f"{t:%Y,%j,%H},{kwh}")), **BERLIN)
    assert (facts["start"], facts["import_kwh"]) == ("2025-01-13T00:00:00+01:00", pytest.approx(KWH.sum()))


def test_a_point_among_watt_hours_in_the_hundreds_is_a_doubt(saved, inspected):
    content = table(
        "When;Import Wh;Export Wh", lambda t, kwh: f"{t};{500 * (t.hour != 12)};{'1.500' if t.hour == 12 else 0}"
    )
    facts = inspected(saved(content), **BERLIN)
    assert facts["choices"] == [[{"decimal": "comma"}, {"decimal": "point"}]] and facts["export_kwh"] == 3


def test_a_new_meter_that_starts_higher_adds_no_energy(saved, inspected):
    facts = inspected(saved(columns(kWh=5000 + KWH.cumsum() + 3000 * (np.arange(48) >= 30))), **BERLIN)
    assert facts["import_kwh"] == pytest.approx(KWH[1:].sum() - KWH[30])


def test_a_lone_spike_is_asked_about(saved, inspected):
    path = saved(columns(kWh=np.where(np.arange(48) == 20, 4000, KWH)))
    ((without, accepted),) = inspected(path, **BERLIN)["choices"]
    totals = [inspected(path, **BERLIN, **each)["import_kwh"] for each in (without, accepted)]
    assert totals == pytest.approx([KWH.sum() - KWH[20], KWH.sum() - KWH[20] + 4000])


def test_flats_are_never_joined_and_their_names_suit_the_next_month(saved, inspected):
    lines = PLAIN.splitlines()
    blocks = [[f"Flat {n} - 2025-01-13 to 2025-01-14", lines[0], *lines[1 + 24 * n :][:24], "Total,9"] for n in (0, 1)]
    (choices,) = inspected(saved("\n".join(blocks[0] + blocks[1])), **BERLIN)["choices"]
    assert choices == [{"column": "Flat 0"}, {"column": "Flat 1"}, {"import": ["Flat 0", "Flat 1"]}]


@pytest.mark.parametrize("row", ["{0:%Y-%m-%d},,", "{0:%Y-%m-%d},{1:%Y-%m-%d},"])
def test_twelve_months_make_a_year(saved, inspected, row):
    months = pd.period_range("2023-01", "2023-12", freq="M")
    content = "From,To,kWh\n" + "".join(f"{row.format(each.start_time, each.end_time)}250\n" for each in months)
    facts = inspected(saved(content), **BERLIN)
    assert (facts["end"], facts["import_kwh"], facts["doubts"]) == (
        "2024-01-01T00:00:00+01:00",
        pytest.approx(3000),
        [],
    )


def test_a_grid_column_with_both_signs_is_the_whole_meter(saved, inspected):
    flows = {"Home (kWh)": KWH, "From solar (kWh)": SUN, "From grid (kWh)": KWH - SUN}
    facts = inspected(saved(columns(**flows)), **BERLIN)
    assert (facts["export_kwh"], facts["doubts"]) == (pytest.approx(GIVEN.sum(), abs=0.02), [])


def test_an_assumed_unit_is_not_in_the_reading_to_paste(saved, inspected):
    assert "unit" not in inspected(saved(columns(Value=KWH)), **BERLIN)["reading"]
    weather = inspected(saved(columns(temperature_c=KWH, ghi=SUN * 200)), **BERLIN)
    assert weather["reading"]["units"] == {"temperature_c": "°C"}


def test_a_doubt_in_a_configuration_is_not_settled_for_all(saved):
    prices = {"file": saved(columns(**{"NL EUR/MWh": KWH, "BE EUR/MWh": SUN}))}
    scenario = site({"load": {}}, configurations={"flat": {}, "spot": {"tariff": {"import": prices}}}, **BERLIN)
    path = saved(json.dumps(scenario, default=str, indent=1), "a.yaml")
    with pytest.raises(wv.InputError, match=r"in tariff\.import of the configuration spot$"):
        wv.Simulation(wv.load(path, configuration="spot"))
