"""Charging records, told from meters and given their drivers by their numbers."""

import random
from pathlib import Path

import pandas as pd
import pytest

from wattville.base.errors import InputError
from wattville.environment.files.inspection import inspect_file
from wattville.environment.files.options import Reading

CASES = Path(__file__).parent / "cases"


def found(path, **keys):
    return inspect_file(path, Reading.model_validate({"timezone": "UTC"} | keys))


def figures(inspection):
    return [inspection.facts.get(key) for key in ("charges", "energy_kwh", "drivers", "median_stay_h")]


def charges(seed=0):
    """Three cars, each there for 3, 4 or 5 hours on five days, with 10 kWh each time."""
    draw, rows = random.Random(seed), []
    for day in range(17, 22):
        for car, hours in enumerate(draw.sample([3, 4, 5], 3)):
            arrival = pd.Timestamp(2024, 6, day, 8) + pd.Timedelta(minutes=draw.randrange(90))
            rows.append((arrival, arrival + pd.Timedelta(hours=hours), 10, f"p{car}", len(rows), hours))
    return pd.DataFrame(rows, columns=["a", "b", "kWh", "c", "n", "d"])


def test_cases():
    assert figures(found(CASES / "ev_camel_case.csv")) == [3, 20, 2, pytest.approx(23 / 6)]
    assert figures(found(CASES / "ev_cp_id.csv")) == [6, 60, 3, 8]


@pytest.mark.parametrize("seed", range(8))
def test_sessions_are_known_by_their_numbers_and_the_proposal_repeats_it(saved, seed):
    table = charges(seed)[random.Random(seed).sample(["a", "b", "kWh", "c", "n"], 5)]
    first = found(path := saved(table.to_csv(index=False)))
    assert figures(first) == [15, 150, 3, 4] and not first.context.doubts and set(first.context.uses) == set(table)
    assert first.context.proposed["use"] == {"arrival": "a", "departure": "b", "energy": "kWh", "driver": "c"}
    assert figures(found(path, **first.context.proposed)) == [15, 150, 3, 4]


@pytest.mark.parametrize("end", [{"departure": "out"}, {"departure": ["out", "day"]}, {"duration": "d"}])
def test_any_records_are_read_by_stating_them(saved, end):
    table = charges()
    table = table.assign(day=table.a.dt.date, came=table.a.dt.time, out=table.b.dt.time, e=10_000, d=table.d * 60)
    path = saved(table[["out", "came", "day", "e", "d", "c"]].to_csv(index=False))
    units = {"e": "Wh"} | ({"d": "min"} if "duration" in end else {})
    inspection = found(path, use={"arrival": ["day", "came"], "energy": "e", "driver": "c"} | end, units=units)
    assert figures(inspection) == [15, 150, 3, 4] and not inspection.context.doubts


def test_each_question_leads_to_the_true_figures(saved):
    table = charges().rename(columns={"a": "arrival", "kWh": "e", "d": "duration"})[["arrival", "duration", "e", "c"]]
    path, keys, asked = saved(table.to_csv(index=False)), {}, []
    while True:
        try:
            doubts = (inspection := found(path, **keys)).context.doubts
        except InputError as error:
            doubts = error.faults
        if not doubts:
            break
        assert doubts[0].cause not in asked
        asked.append(doubts[0].cause)
        keys |= doubts[0].choices[0]
    assert len(asked) == 2 and figures(inspection) == [15, 150, 3, 4]


def test_overlapping_charges_are_never_one_driver(saved):
    nameless = found(saved(charges()[["a", "b", "kWh"]].to_csv(index=False)))
    assert figures(nameless) == [15, 150, 3, 4] and "shared out among 3" in " ".join(nameless.facts["notes"])
    sockets = found(saved(charges().assign(station="hall")[["a", "b", "kWh", "station", "c"]].to_csv(index=False)))
    assert sockets.context.proposed["use"]["driver"] == ["station", "c"] and sockets.facts["drivers"] == 3


def test_a_stay_of_more_than_a_day_as_a_clock(saved):
    path = saved("arrival,duration,kWh\n2024-06-17 08:00,36:30:00,5\n2024-06-20 08:00,25:30:00,5\n")
    assert figures(found(path)) == [2, 10, 1, 31]


@pytest.mark.parametrize("second", ["end", "uneven end", "uploaded"])
def test_a_meters_two_times_are_no_sessions(saved, second):
    draw = random.Random(0)
    steps = [draw.randrange(10, 90) if second == "uneven end" else 60 for _ in range(30)]
    ends = pd.Timestamp("2024-06-17") + pd.to_timedelta(steps, "min").to_series(index=range(30)).cumsum()
    starts = ends - pd.to_timedelta(steps, "min")
    late = pd.to_timedelta([draw.randrange(300) * (second == "uploaded") for _ in steps], "min")
    table = pd.DataFrame({"time": starts, second: ends + late, "kWh": 1})
    assert found(saved(table.to_csv(index=False))).facts["kind"] == "meter"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"use": {"arrival": "a", "power": "kWh"}}, "'power' in 'use' is not a part"),
        ({"use": {"arrival": "b", "departure": "a"}}, "end before they begin"),
        ({"use": {"arrival": "c", "departure": "b"}}, "is not a date"),
        ({"use": {"energy": ["kWh", "n"]}}, "too many columns"),
        ({"units": {"kWh": "kW"}}, "not a unit of energy"),
        ({"units": {"n": "kWh"}}, "no time or energy"),
        ({"counter": True}, "does not apply to charging records"),
    ],
)
def test_keys_that_cannot_act_are_refused(saved, keys, cause):
    with pytest.raises(InputError, match=cause):
        found(saved(charges().to_csv(index=False)), **keys)
