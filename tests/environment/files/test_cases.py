"""Small files of the kinds that have been misread, and the advice that is given for them."""

import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import wattville as wv
from wattville.environment.files.advice import as_flags, as_yaml
from wattville.scenarios.yaml_reader import read_yaml

CASES = Path(__file__).parent / "cases"
AMSTERDAM, VIENNA, COPENHAGEN = ({"timezone": f"Europe/{city}"} for city in ("Amsterdam", "Vienna", "Copenhagen"))

# What the file leaves unsaid, and the totals that it was written with.
METERS = {
    "registers_take_turns.csv": ({"unit": "kWh"}, 57.6, 0),
    "portal_import_export.csv": (AMSTERDAM, 18, 18),
    "two_registers_low_high.csv": (AMSTERDAM | {"unit": "kWh"}, 32, 12),
    "tariff_in_name.csv": ({}, 7.6, 4),
    "daily_totals.csv": ({}, 36, 36),
    "pacific_no_zone.csv": ({"timezone": "America/Los_Angeles"}, 36.5, 0),
    "blocks_delivered_received.csv": ({"timezone": "America/Los_Angeles"}, 10, 4),
    "blocks_repeated_preamble.csv": (VIENNA, 9.6, 0),
    "title_below_header.csv": (VIENNA, 9.6, 0),
    "same_name_twice.csv": ({"timezone": "UTC-06:00"}, 24, 0),
    "counters_by_code.csv": (AMSTERDAM | {"unit": "Wh"}, 199.9, 0),
    "hours_and_quarterly_sums.csv": (COPENHAGEN, 24, 0),
    "account_number_as_energy.csv": (VIENNA, 9.6, 0),
    "unit_row_and_tables_side_by_side.csv": (VIENNA, 19.2, 0),
    "nested.json": ({"unit": "kWh"}, 12, 0),
    "green_button_net_and_gross.xml": ({}, 30, 17),
    "green_button_with_daily_totals.xml": ({}, 134.4, 0),
    "green_button_with_registers.xml": ({}, 134.4, 0),
    "nem12_no_header_padded_interval.csv": ({}, 5.76, 0),
}
TRUTHS = {name: (given, {"import_kwh": taken, "export_kwh": sold}) for name, (given, taken, sold) in METERS.items()} | {
    "inverter_energy.json": ({"generation": "value"}, {"import_kwh": 0, "generation_kwh": 42}),
    "hour_ranges.csv": (COPENHAGEN | {"column": "DK1"}, {"mean_price_per_kwh": 0.315}),
    "mwhr.csv": ({"timezone": "America/New_York"}, {"mean_price_per_kwh": 0.025}),
    "entsoe.xml": ({}, {"mean_price_per_kwh": 0.05}),
}


def totals(facts, truth):
    return {key: facts.get(key) for key in truth}


@pytest.mark.parametrize("name", TRUTHS)
def test_each_gives_its_totals_and_so_does_its_printed_reading(inspected, name):
    given, truth = TRUTHS[name]
    facts = inspected(CASES / name, **given)
    assert (totals(facts, truth), facts["doubts"]) == (pytest.approx(truth), [])
    again = inspected(CASES / name, **read_yaml(f"{{{as_yaml(facts['reading'])}}}", "").data)
    assert (totals(again, truth), again["start"], again["doubts"]) == (pytest.approx(truth), facts["start"], [])


@pytest.mark.parametrize("name", TRUTHS)
def test_every_suggestion_gives_the_totals_or_a_new_question(inspected, name):
    """Only the user can know a unit or a price area, so of those the true one must be on offer."""
    given, truth = TRUTHS[name]

    def follow(keys, asked):
        facts = inspected(CASES / name, **keys)
        if not facts["doubts"]:
            assert totals(facts, truth) == pytest.approx(truth), keys
            return
        question, choices = facts["doubts"][0], facts["choices"][0]
        assert choices and question not in asked
        for key in {"unit", "column"} & choices[0].keys():
            assert {key: given[key]} in choices
            choices = [{key: given[key]}]
        for choice in choices:
            follow(keys | choice, [*asked, question])

    follow({}, [])


@pytest.mark.parametrize("name", TRUTHS)
def test_every_column_is_accounted_for(inspected, name):
    columns = inspected(CASES / name, **TRUTHS[name][0])["columns"]
    assert all(columns.values()) and "the time" in columns.values()
    if name.endswith(".csv") and not name.startswith(("nem12", "unit_row")):
        lines = (CASES / name).read_text(encoding="utf-8", errors="replace").splitlines()
        header = lines[inspected(CASES / name, **TRUTHS[name][0])["reading"]["header"] - 1]
        names = {" ".join(cell.strip('" ').split()) for cell in header.replace(";", ",").split(",")}
        assert names - {""} <= columns.keys()


@pytest.mark.parametrize(
    ("name", "keys", "dropped"),
    [
        ("portal_import_export.csv", {"column": "Imported from Grid (Wh)"}, "Exported to Grid (Wh)"),
        ("portal_import_export.csv", {"import": "Imported"}, "Exported to Grid (Wh)"),
        ("portal_import_export.csv", {}, "Energy Produced (Wh)"),
        ("two_registers_low_high.csv", {"column": "Verbruik laag tarief"}, "Verbruik hoog tarief"),
        ("tariff_in_name.csv", {}, "Gas"),
    ],
)
def test_no_energy_is_left_out_without_a_note(inspected, name, keys, dropped):
    facts = inspected(CASES / name, **keys)
    assert facts["columns"][dropped].startswith("left out: ")
    assert any(note.startswith("left out") and repr(dropped) in note for note in facts["notes"])


def test_registers_that_are_named_have_no_gaps_where_they_take_turns(inspected):
    facts = inspected(CASES / "registers_take_turns.csv", unit="kWh", column=["levering_normaal", "levering_laag"])
    assert (facts["import_kwh"], facts["doubts"]) == (pytest.approx(57.6), [])


@pytest.mark.parametrize(("name", "column"), [("same_name_twice.csv", "Usage"), ("counters_by_code.csv", "value")])
def test_a_column_that_fits_several_channels_is_no_dead_end(inspected, name, column):
    given, truth = TRUTHS[name]
    facts = inspected(CASES / name, column=column, **given)
    assert (totals(facts, truth), facts["doubts"]) == (pytest.approx(truth), [])


def test_gas_is_not_electricity(inspected):
    with pytest.raises(wv.InputError, match=r"m3 of gas.*not electricity"):
        inspected(CASES / "gas_m3.csv")
    with pytest.raises(wv.InputError, match="not electricity"):
        inspected(CASES / "gas_m3.csv", **{"import": "Usage"})


def test_the_zones_on_offer_are_those_that_fit(inspected, saved):
    assert inspected(CASES / "pacific_no_zone.csv")["choices"] == [[{"timezone": "America/Los_Angeles"}]]
    no_address = (CASES / "pacific_no_zone.csv").read_text().replace("San Diego CA 92101", "")
    (choices,) = inspected(saved(no_address))["choices"]
    zones = [choice["timezone"] for choice in choices]
    assert "America/Los_Angeles" in zones and all(zone.startswith("America/") for zone in zones)


def test_a_zone_above_the_table_puts_the_sun_at_noon():
    series = wv.run(CASES / "ninja_pv.yaml").timeseries
    assert series["time"][series["pv_kw"].idxmin()].hour == 13


def test_a_wrong_offset_on_another_day_does_not_block_a_run():
    assert wv.run(CASES / "one_wrong_offset.yaml").summary["cost"] == pytest.approx(2.628)
    with pytest.raises(wv.InputError, match=r"one_wrong_offset.csv:7: .* two different values"):
        wv.run(CASES / "one_wrong_offset.yaml", {"start": "2024-01-15"})


def wattville(*arguments):
    from wattville.cli import app

    done = CliRunner().invoke(app, list(map(str, arguments)))
    return done.output, done.exception


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in METERS if not name.startswith(("two_reg", "daily", "green_button_n"))]
)
def test_the_home_that_new_writes_has_the_meters_totals(tmp_path, name):
    given, truth = TRUTHS[name]
    output, error = wattville("new", tmp_path / "a.yaml", "--from-meter", CASES / name, *shlex.split(as_flags(given)))
    assert error is None and "kWp of PV" in output
    devices = wv.load(tmp_path / "a.yaml", configuration="pv-and-battery").to_dict()["sites"]["home"]["devices"]
    assert f"battery of {devices['battery']['capacity_kwh']} kWh" in output
    assert totals(wv.run(tmp_path / "a.yaml").summary, truth) == pytest.approx(truth)


@pytest.mark.parametrize(
    ("name", "flags", "complaint"),
    [
        ("daily_totals.csv", "", "only an energy for each day or month"),
        ("two_registers_low_high.csv", "", "only an energy for each day or month"),
        ("inverter_energy.json", "", "like a generator's output.*--generation 'value'"),
        ("inverter_energy.json", "--generation value", "only a generator's output"),
        ("pacific_no_zone.csv", "", "Add --timezone 'America/Los_Angeles'$"),
    ],
)
def test_new_refuses_what_cannot_be_compared(tmp_path, name, flags, complaint):
    _, error = wattville("new", tmp_path / "a.yaml", "--from-meter", CASES / name, *flags.split())
    assert not (tmp_path / "a.yaml").exists()
    with pytest.raises(wv.InputError, match=complaint):
        raise error
