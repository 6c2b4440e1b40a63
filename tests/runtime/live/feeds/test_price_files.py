"""Files of prices and carbon that run out, and that are written again while the run goes on."""

import json

import numpy as np
import pytest
from balance import assert_balances
from feed_support import assert_replays, go_to, house, listen, news_in, paused, taken, write_hours
from mqtt_support import assert_same_figures, eventually

import wattville as wv
from support import faults_of

MONDAY = [0.10 + hour / 1000 for hour in range(24)]
TUESDAY = [0.20 + hour / 1000 for hour in range(24)]
FRIDAY = [0.50 - hour / 1000 for hour in range(24)]
EXPORTING = {"power_plant": {"power_kw": 1}}


def cost(results):
    return results.summary["cost"]


def carbon(results):
    return results.summary["carbon_kg"]


def prices(values):
    return {"price_per_kwh": values}


# Each: the scenario's keys for a file, the file's columns for some values, their sum in the results, and their name.
KINDS = {
    "import": (lambda f: {"tariff": {"import": {"file": f}}}, prices, cost, "prices"),
    "export": (
        lambda f: {"tariff": {"export": {"file": f}}, "devices": EXPORTING},
        prices,
        lambda results: -cost(results),
        "export prices",
    ),
    "part": (
        lambda f: {"tariff": {"import": {"parts": {"spot": {"file": f}, "fee": 0}, "vat": 0.25}}},
        prices,
        lambda results: cost(results) / 1.25,
        "prices",
    ),
    "a site's own": (
        lambda f: {"sites": {"a": {"devices": {"load": {"power_kw": 1}}, "tariff": {"import": {"file": f}}}}},
        prices,
        cost,
        "prices",
    ),
    "sharing": (
        lambda f: {
            "sharing": {"price": {"file": f}},
            "sites": {"a": {"devices": {"load": {"power_kw": 1}}}, "b": {"devices": EXPORTING}},
        },
        prices,
        lambda results: results.sites["cost"].iloc[0],
        "prices",
    ),
    "carbon": (lambda f: {"carbon": {"file": f}}, lambda v: {"carbon_kg_per_kwh": v}, carbon, "carbon intensities"),
    "mix": (
        lambda f: {"carbon": {"mix": {"file": f}, "factors": {"coal": 1, "wind": 0}}},
        lambda values: {"coal": values, "wind": 1 - np.array(values)},
        carbon,
        "carbon intensities",
    ),
}


@pytest.mark.parametrize("kind", ["import", *(pytest.param(each, marks=pytest.mark.slow) for each in list(KINDS)[1:])])
def test_a_file_that_runs_out_is_reported_at_once_and_its_next_rows_are_taken(tmp_path, caplog, kind):
    keys, columns, total, what = KINDS[kind]
    file = tmp_path / "data.csv"
    with paused(
        house(**keys(write_hours(file, **columns(MONDAY + TUESDAY)))), forever=True, out=tmp_path / "out"
    ) as run:
        events = listen(run, "community/grid/event")
        go_to(run, 47)
        assert not events and not [note for note in run.results.summary["notes"] if "data.csv had" in note]
        go_to(run, 48)
        assert [(each.payload["event"], each.payload["source"]) for each in events] == [("data_missing", "data.csv")]
        assert f"data.csv has no {what} from 2025-01-15 00:00 on, so the last day repeats" in caplog.text
        go_to(run, 80)
        taken(run, lambda: write_hours(file, 96, **columns(FRIDAY)))
        go_to(run, 124)
        results = run.stop()
    assert total(results) == pytest.approx(sum(MONDAY + 3 * TUESDAY + FRIDAY + FRIDAY[:4]), rel=1e-12)
    assert [each.payload["event"] for each in events] == ["data_missing", "new_data", "data_back", "data_missing"]
    gaps = "from 2025-01-15 00:00 to 2025-01-17 00:00, from 2025-01-18 00:00 on"
    assert f"data.csv had no {what} {gaps}; there the last day repeats" in results.summary["notes"]
    file.unlink()
    assert_replays(results, tmp_path / "out", "60h" if kind in ("part", "mix") else None)


def test_a_file_that_stays_as_it_is_gives_the_results_of_a_plain_run(tmp_path):
    file = write_hours(tmp_path / "prices.csv", **prices(MONDAY + FRIDAY + TUESDAY))
    scenario = house({"load": {"power_kw": 1}, "battery": {}}, tariff={"import": {"file": file}}, duration="2d")
    scenario["sites"]["a"]["controllers"] = {"arbitrage": {}}
    assert_same_figures(wv.live(scenario, speed="max", broker=False).wait(), wv.run(scenario))


def test_new_prices_apply_from_the_instant_they_come_and_never_to_the_past(tmp_path):
    file = tmp_path / "prices.csv"
    scenario = house(tariff={"import": {"file": write_hours(file, **prices([0.1] * 24)), "scale": 2, "add": 0.05}})
    with paused(scenario, out=tmp_path / "out") as run:
        go_to(run, 10.25)
        taken(run, lambda: write_hours(file, **prices([0.3] * 12 + [0.1] * 12)))
        assert run.call(lambda sim: (sim["community/grid"].import_price, sim["a/meter"].import_price)) == (0.65, 0.65)
        go_to(run, 24)
        results = run.wait()
    assert cost(results) == pytest.approx(1.75 * 0.65 + 22.25 * 0.25, rel=1e-12)
    assert news_in(tmp_path / "out") == [{"rows": {"per_kwh": [[1736762400, 3600, [0.3, 0.3]]]}}]  # only what is new
    assert_balances(results)
    assert_replays(results, tmp_path / "out")


def test_meters_are_read_when_a_price_that_was_to_last_is_revised(tmp_path):
    file = tmp_path / "prices.csv"
    file.write_text("time,price_per_kwh\n2025-01-13 00:00,0.1\n2025-01-14 00:00,0.1\n")
    with paused(house({"load": {"daily_kw": [1, 3]}}, tariff={"import": {"file": str(file)}})) as run:
        go_to(run, 18)
        taken(run, lambda: write_hours(file, **prices([0.5] * 24)))
        go_to(run, 24)
        assert cost(run.wait()) == pytest.approx((12 * 1 + 6 * 3) * 0.1 + 6 * 3 * 0.5)


@pytest.mark.parametrize("seed", range(3))
def test_the_bill_is_that_of_the_price_known_at_each_instant_under_any_revisions_and_commands(tmp_path, seed):
    random, file = np.random.default_rng(seed), tmp_path / "prices.csv"
    known = dict(enumerate(random.uniform(0, 1, 30).round(3)))
    scenario = house(tariff={"import": {"file": write_hours(file, **prices(list(known.values())))}})
    scenario["events"] = [{"at": "40h", "to": "community/grid", "set": {"import_price": 2, "for": "150min"}}]
    applied, quarters = [], np.sort(random.choice(np.arange(1, 480), 8, replace=False)).tolist()
    with paused(scenario, forever=True) as run:
        for quarter in [*quarters, 480]:
            go_to(run, quarter / 4)
            for each in range(len(applied), quarter):
                applied.append(known[each // 4] if each // 4 in known else applied[each - 96])
            first, values = quarter // 4 + random.integers(-1, 20), random.uniform(0, 1, random.integers(3, 9)).round(3)
            taken(run, lambda first=first, values=values: write_hours(file, first, **prices(values)))
            known |= dict(enumerate(values, first))
        applied[160:170] = [2] * 10
        assert cost(run.stop()) == pytest.approx(sum(applied) / 4, rel=1e-12)


@pytest.mark.parametrize(("outside", "value"), [("hold", FRIDAY[-1]), ("zero", 0)])
def test_outside_says_what_applies_once_the_newest_rows_have_ended(tmp_path, outside, value):
    file = tmp_path / "prices.csv"
    scenario = house(tariff={"import": {"file": write_hours(file, **prices(MONDAY)), "outside": outside}})
    with paused(scenario, forever=True) as run:
        taken(run, lambda: write_hours(file, 24, **prices(FRIDAY)))
        go_to(run, 58)
        assert cost(run.stop()) == pytest.approx(sum(MONDAY + FRIDAY) + 10 * value)


@pytest.mark.slow
def test_a_controller_learns_of_new_prices_when_they_come_and_not_before(tmp_path):
    file, dear = tmp_path / "prices.csv", [0.1] * 18 + [0.9] * 2 + [0.1] * 4
    scenario = house(
        {"load": {"power_kw": 1}, "battery": {"initial_soc": 0.1}},
        tariff={"import": {"file": write_hours(file, **prices([0.1] * 24)), "published": "always"}, "export": 0},
    )
    scenario["sites"]["a"]["controllers"] = {"arbitrage": {}, "forecast": {"load_error": 0}}
    with paused(scenario, out=tmp_path / "out") as run:
        forecasts = listen(run, "a/forecast/state")
        go_to(run, 9.5)
        assert {price for each in forecasts for price in each.payload["import_price"]} == {0.1}
        taken(run, lambda: write_hours(file, **prices(dear)))
        go_to(run, 9.6)
        assert forecasts[-1].time.minute == 30 and forecasts[-1].payload["import_price"][:15] == tuple(dear[9:])
        go_to(run, 24)
        results = run.wait()
    assert results.timeseries["net_kw"].iloc[18:20].max() < 0.001  # the battery carries the 1 kW
    assert_replays(results, tmp_path / "out", "5h")


def test_households_answer_a_new_price_at_once(tmp_path):
    file = tmp_path / "prices.csv"
    devices = {"occupants": {"price_elasticity": 0.3, "seasonality": 0}}
    with paused(house(devices, tariff={"import": {"file": write_hours(file, **prices([0.1] * 24))}})) as run:
        go_to(run, 10.5)
        assert run.call(lambda sim: sim.tables["occupants"]["use_scale"][0]) == 1
        taken(run, lambda: write_hours(file, **prices([0.4] * 12)))
        assert run.call(lambda sim: sim.tables["occupants"]["use_scale"][0]) < 0.9
        go_to(run, 12)
        assert run.call(lambda sim: sim.tables["occupants"]["use_scale"][0]) == 1


@pytest.mark.slow
def test_a_faulty_or_missing_file_leaves_the_old_prices_and_one_note(tmp_path, caplog):
    file = tmp_path / "prices.csv"
    scenario = house(tariff={"import": {"file": write_hours(file, **prices(MONDAY))}}, duration="2d")
    whole, half = file.read_text(), tmp_path / "half"
    half.write_text(whole[: whole.rindex("2025") + 6])
    with paused(scenario, out=tmp_path / "out") as run:
        go_to(run, 2)
        taken(run, lambda: half.replace(file))
        assert "prices.csv cannot be used, so its earlier data stay: line 25" in caplog.text
        taken(run, file.unlink)
        taken(run, lambda: write_hours(file, -48, **prices(FRIDAY)))
        go_to(run, 3)
        taken(run, lambda: write_hours(file, 24, **prices(TUESDAY)))
        go_to(run, 48)
        results = run.wait()
    assert cost(results) == pytest.approx(sum(MONDAY + TUESDAY))
    assert [note for note in results.summary["notes"] if "prices.csv" in note] == [
        "prices.csv could not be used 3 times, last at 2025-01-13 02:00, so its earlier data stay: "
        "its times end at 2025-01-12 00:00, which the run has passed"
    ]
    assert_replays(results, tmp_path / "out")


def rewrite(file, text, encoding="utf-8"):
    file.with_suffix(".new").write_text(text, encoding)
    file.with_suffix(".new").replace(file)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_row_that_is_cut_short_replaces_no_known_price(tmp_path, caplog, encoding):
    file = tmp_path / "prices.csv"
    with paused(house(tariff={"import": {"file": write_hours(file, **prices([0.4417] * 24))}})) as run:
        rewrite(file, "time,price_per_kwh\n2025-01-13 15:00,0.5\n2025-01-13 16:00,0.5\n2025-01-13 17:00,0", encoding)
        eventually(lambda: "does not replace what was known" in caplog.text)
        go_to(run, 24)
        assert cost(run.wait()) == pytest.approx(22 * 0.4417 + 2 * 0.5)


def test_a_new_row_with_no_line_end_comes_after_the_others_and_may_still_grow(tmp_path):
    file, out = tmp_path / "prices.csv", tmp_path / "out"
    text = "time,price_per_kwh\n2025-01-14 00:00,0.5\n2025-01-14 01:00,0.5\n2025-01-14 02:00,0.4"

    def values():
        return [each["rows"]["per_kwh"][0][2] for each in news_in(out) if "rows" in each]

    with paused(house(tariff={"import": {"file": write_hours(file, **prices(MONDAY))}}), forever=True, out=out) as run:
        rewrite(file, text)
        eventually(lambda: values() == [[0.5, 0.5], [0.4]])
        taken(run, lambda: rewrite(file, text + "417"))
        taken(run, lambda: rewrite(file, text + "4175\n"))
        rewrite(file, text + "417")
        eventually(lambda: "does not replace" in str(news_in(out)))
        go_to(run, 27)
        results = run.stop()
    assert cost(results) == pytest.approx(sum(MONDAY) + 1.44175)
    assert "its last row has no line end" in str(results.summary["notes"])


def test_a_leap_of_the_whole_level_is_told_and_a_spike_is_not(tmp_path, caplog):
    file, out = tmp_path / "prices.csv", tmp_path / "out"
    with paused(house(tariff={"import": {"file": write_hours(file, **prices([0.24] * 24))}}), out=out) as run:
        events = listen(run, "community/grid/event")
        taken(run, lambda: write_hours(file, **prices([0.24] * 17 + [25] * 3 + [0.24] * 4)))
        taken(run, lambda: write_hours(file, **prices([2] * 17 + [25] * 3 + [2] * 4)))
        taken(run, lambda: write_hours(file, **prices([0.24] * 24)))
        assert "leapt" not in caplog.text
        taken(run, lambda: write_hours(file, **prices([25] * 24)))
        assert "its prices leapt at 2025-01-13 00:00, from about 0.24 to about 25 per kWh" in caplog.text
        taken(run, lambda: write_hours(file, 24, **prices([0.25] * 24)))
        go_to(run, 1)
        results = run.stop()
    assert [each.payload["event"] for each in events].count("data_leap") == 2
    assert "leapt 2 times, last at 2025-01-13 00:00, from about 25 to about 0.25" in str(results.summary["notes"])
    assert_replays(results, out)


@pytest.mark.parametrize(
    ("keys", "header"),
    [
        (KINDS["import"][0], "time,price_per_kwh"),
        (KINDS["carbon"][0], "time,carbon_kg_per_kwh"),
        (KINDS["mix"][0], "time,gas,wind"),
        (lambda file: {"weather": file}, "time,temperature_c,ghi_w_m2"),
        (lambda file: {"devices": {"load": {"file": file}}}, "time,power_kw"),
    ],
)
def test_an_empty_file_is_told_the_header_of_its_own_kind(tmp_path, keys, header):
    (tmp_path / "empty.csv").touch()
    with pytest.raises(wv.InputError, match=f"is empty. Give a header such as '{header}'"):
        wv.run(house(**keys(str(tmp_path / "empty.csv"))))


def test_many_gaps_make_one_short_note(tmp_path):
    file = tmp_path / "prices.csv"
    with paused(house(tariff={"import": {"file": write_hours(file, **prices(MONDAY))}}), forever=True) as run:
        taken(run, lambda: write_hours(file, 24, **prices(([np.nan] * 4 + [0.3] * 2) * 12)))
        go_to(run, 95)
        (note,) = [each for each in run.stop().summary["notes"] if "prices.csv" in each]
    assert note.startswith("prices.csv had no prices in 7 earlier gaps of 28h in all, from 2025-01-15 18:00 to")
    assert note.count("from") == 5


@pytest.mark.slow
def test_a_run_from_the_saved_scenario_goes_on_watching_the_original(tmp_path):
    file = tmp_path / "prices.csv"
    with paused(house(tariff={"import": {"file": write_hours(file, **prices(MONDAY))}}), out=tmp_path / "out") as run:
        run.step()
    with paused(tmp_path / "out" / "scenario.yaml", forever=True, out=tmp_path / "next") as run:
        taken(run, lambda: write_hours(file, 24, **prices(FRIDAY)))
        go_to(run, 48)
        results = run.stop()
    assert cost(results) == pytest.approx(sum(MONDAY + FRIDAY))
    assert_replays(results, tmp_path / "next")
    paused(house(), out=tmp_path / "out", overwrite=True).stop()
    assert not list((tmp_path / "out").rglob("prices.csv"))


@pytest.mark.slow
def test_a_recording_revises_no_other_file_and_a_damaged_one_is_refused(tmp_path):
    file, recording = tmp_path / "prices.csv", tmp_path / "out" / "inputs.jsonl"
    with paused(house(tariff={"import": {"file": write_hours(file, **prices(MONDAY))}}), out=tmp_path / "out") as run:
        taken(run, lambda: write_hours(file, **prices(FRIDAY)))
        go_to(run, 24)
    other = {"tariff.import.file": write_hours(tmp_path / "other.csv", **prices(TUESDAY))}
    results = wv.run(wv.load(tmp_path / "out" / "scenario.yaml", other))
    assert cost(results) == pytest.approx(sum(TUESDAY))
    assert "the recording has data from prices.csv, which this scenario does not use" in results.summary["notes"]

    lines = recording.read_text().splitlines()
    at = next(number for number, line in enumerate(lines) if "$feed/" in line)
    runs = [[[0, 0, [1]]], [[0, 60, []]], [[0, 60, ["1"]]], [[0, 60, [1e99]]], [[2**62, 60, [1]]], [[9, 9, [1]]] * 2, 1]
    for news in [
        {},
        {"fault": 1},
        {"rows": []},
        {"rows": {"x": [[0, 1, [1]]]}},
        *({"rows": {"per_kwh": r}} for r in runs),
    ]:
        damaged = json.dumps([*json.loads(lines[at])[:4], news])
        recording.write_text("\n".join([*lines[:at], damaged, *lines[at + 1 :], ""]))
        with pytest.raises(wv.InputError, match=f"inputs.jsonl:{at + 1}: this line is damaged"):
            wv.run(tmp_path / "out" / "scenario.yaml")


def test_a_file_must_cover_the_start_and_any_other_that_ends_is_noted(tmp_path):
    old = write_hours(tmp_path / "old.csv", -48, **prices(MONDAY))
    with pytest.raises(wv.InputError, match="covers 2025-01-11 00:00 to 2025-01-12 00:00"):
        paused(house(tariff={"import": {"file": old}}), forever=True)
    load = write_hours(tmp_path / "load.csv", power_kw=[1] * 24)
    notes = paused(house({"load": {"file": load}}), forever=True).stop().summary["notes"]
    assert "load.csv: it ends at 2025-01-14 00:00, and a run that goes on holds its last value" in notes


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"tariff": {"import": {"topic": "a"}}}, "a topic needs a fallback"),
        ({"tariff": {"import": {"scale": 2}}}, "names no series of prices"),
        ({"tariff": {"import": {"topic": "a/#", "fallback": 1}}}, "is not one topic"),
        (
            {"tariff": {"import": {"topic": "a", "fallback": 1, "file": __file__}}},
            "'file' has no effect beside 'topic'",
        ),
        ({"tariff": {"import": {"file": __file__, "fallback": 1}}}, "'fallback' has no effect without 'topic'"),
        ({"carbon": {"topic": "a"}}, "a topic needs a fallback"),
        ({"carbon": {"topic": "a", "fallback": 0.2, "kg_per_kwh": 0.2}}, "both 'kg_per_kwh' and 'topic'"),
        ({"weather": {"live": "open-meteo"}}, "does not name one place"),
        ({"weather": {"file": "miami", "live": "met-office"}}, "open-meteo"),
        ({"weather": {"file": "miami", "stale_after": "1h"}}, "'stale_after' has no effect without 'topic'"),
        ({"weather": {"file": "miami", "live": "open-meteo", "moved_to": "Europe/Rome"}}, "no real place"),
        ({"weather": {"place": "Leeds, GB", "live": "open-meteo", "stand_in": "miami"}}, "a stand-in's sun"),
    ],
)
def test_keys_that_cannot_act_are_refused(keys, cause):
    assert cause in str(faults_of(house(**keys)))
