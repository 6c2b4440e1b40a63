"""One meter's four hours, 10 kWh in and 3 kWh out, in each shape that JSON gives them."""

import json
from pathlib import Path

import pandas as pd
import pytest

import wattville as wv
from wattville.environment.files.context import ParseContext
from wattville.environment.files.opening import open_table

CASES = Path(__file__).with_name("cases")
TIMES = [f"2024-06-17T0{hour}:00:00Z" for hour in range(4)]
SECONDS = [1_718_582_400 + 3600 * hour for hour in range(4)]
IN, OUT = [1, 4, 2, 3], [0, 2, 0, 1]
ROWS = [list(row) for row in zip(TIMES, IN, OUT, strict=True)]
NAMES = ["time", "import_kwh", "export_kwh"]
FRAME = pd.DataFrame({"import_kwh": IN, "export_kwh": OUT}, pd.to_datetime(TIMES))


def records(values, scale=1):
    return [{"date": time, "value": value * scale} for time, value in zip(TIMES, values, strict=True)]


def by_time(values, times=TIMES):
    return dict(zip(times, values, strict=True))


def pairs(values):
    return [[1000 * time, value] for time, value in zip(SECONDS, values, strict=True)]


SHAPES = {
    "nested": [{"time": time, "grid": {"kwh": {"import": a, "export": b}}} for time, a, b in ROWS],
    "value and unit": [
        {"time": time, "import": {"value": 1000 * a, "unit": "Wh"}, "export": {"value": b, "unit": "kWh"}}
        for time, a, b in ROWS
    ],
    "mappings by time": {"result": {"import_kwh": by_time(IN), "export_kwh": by_time(OUT)}},
    "mappings by Unix time": {"import_kwh": by_time(IN, SECONDS), "export_kwh": by_time(OUT, SECONDS)},
    "objects by time": {time: {"import_kwh": a, "export_kwh": b} for time, a, b in ROWS},
    "objects by day and hour": {
        "2024-06-17": {time[11:]: {"import_kwh": a, "export_kwh": b} for time, a, b in ROWS},
    },
    "rows and names": {"results": [{"series": [{"name": "meter", "columns": NAMES, "values": ROWS}]}]},
    "rows and described columns": {
        "fields": [{"name": "time"}, {"name": "import", "unit": "kWh"}, {"name": "export", "unit": "kWh"}],
        "data": ROWS,
    },
    "rows under a header": [NAMES, *ROWS],
    "labelled series": {
        "energyDetails": {
            "unit": "Wh",
            "meters": [
                {"type": "Purchased", "total": "n/a", "values": records(IN, 1000)},
                {"type": "FeedIn", "total": 3000, "values": records(OUT, 1000)},
            ],
        }
    },
    "series with their own units": {
        "import": {"unit": "Wh", "values": records(IN, 1000)},
        "export": {"unit": "kWh", "values": records(OUT)},
    },
    "series of pairs": [{"name": "import kWh", "data": pairs(IN)}, {"name": "export kWh", "data": pairs(OUT)}],
    "pairs by name": {"unit": "kWh", "import": pairs(IN), "export": pairs(OUT)},
    "a shared list of times": {
        "unix_seconds": SECONDS,
        "series": [{"name": "import", "unit": "kW", "data": IN}, {"name": "export", "unit": "kW", "data": OUT}],
    },
    "nested lists": {"time": TIMES, "data": {"import_kwh": IN, "export_kwh": OUT}},
    "days with a total": [
        {"day": "2024-06-17", "total_kwh": 7, "hours": [dict(zip(NAMES, row, strict=True)) for row in rows]}
        for rows in (ROWS[:2], ROWS[2:])
    ],
    **{
        f"pandas, {orient}": json.loads(FRAME.to_json(orient=orient, date_format="iso"))
        for orient in ("columns", "index", "split", "table")
    },
    "pandas, numbered": json.loads(pd.DataFrame(ROWS, columns=NAMES).to_json()),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_totals(saved, inspected, shape):
    facts = inspected(saved(json.dumps(SHAPES[shape])))
    assert (facts["import_kwh"], facts["export_kwh"]) == pytest.approx((10, 3))
    assert facts["start"] == "2024-06-17T00:00:00+00:00"


def test_nested_fields_are_named_by_their_paths(inspected):
    assert open_table(ParseContext(CASES / "nested.json")).names == ["time", "total.grid.import", "total.grid.export"]
    assert inspected(CASES / "nested.json", unit="kWh")["import_kwh"] == pytest.approx(12)


def test_a_unit_may_be_left_out_or_spelled_otherwise(saved, inspected):
    units = [{"unit": "kWh"}, {"unit": None}, {"unit": "KWH"}, {}]
    document = [{"time": TIMES[at], "use": {"value": IN[at]} | unit} for at, unit in enumerate(units)]
    assert inspected(saved(json.dumps(document)))["import_kwh"] == pytest.approx(10)


def test_a_series_without_a_name_is_numbered(saved):
    document = {"time": TIMES, "series": [{"data": IN}, {"name": "export", "data": OUT}]}
    assert open_table(ParseContext(saved(json.dumps(document)))).names == ["time", "series 1", "export"]


def test_one_series_keeps_its_direction(saved, inspected):
    document = {"unit": "kWh", "meters": [{"type": "FeedIn", "values": records(OUT)}]}
    assert inspected(saved(json.dumps(document)))["export_kwh"] == pytest.approx(3)


def test_a_smaller_table_is_noted(saved, inspected):
    document = {"hourly": {"time": TIMES, "kwh": IN}, "daily": {"time": ["2024-06-17", "2024-06-18"], "kwh": [10, 0]}}
    facts = inspected(saved(json.dumps(document)))
    assert facts["import_kwh"] == pytest.approx(10)
    assert "its largest table is read, and not 'daily'" in facts["notes"]


def test_a_record_with_a_list_of_its_own_stays_a_record(saved):
    document = [{"time": time, "kwh": 1, "edits": [{"at": time, "by": "me"}]} for time in TIMES]
    assert open_table(ParseContext(saved(json.dumps(document)))).names[:2] == ["time", "kwh"]


def test_a_table_of_sites_may_nest_a_devices_keys(saved):
    table = saved(
        json.dumps([{"name": "a", "load": {"power_kw": 1}}, {"name": "b", "load": {"power_kw": 2}}]), "a.json"
    )
    sites = {"home": {"table": table, "devices": {"load": {"power_kw": 9}}}}
    assert wv.run({"duration": "1h", "sites": sites}).summary["import_kwh"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("document", "complaint"),
    [
        ({"time": TIMES, "series": [{"name": "a", "data": IN[:3]}]}, "differ in length: 'a' has 3, not 4"),
        ({"columns": NAMES, "rows": [*ROWS, [TIMES[0], 1]]}, "row 5 of 'rows' has 2 values, not 3"),
        ([{"t": TIMES[0], "a": {"value": 1, "unit": unit}} for unit in ("W", "kW")], "both 'W' and 'kW'"),
        ({"error": True, "reason": "Latitude is out of range"}, "error message, not data: Latitude is out of range"),
        ({"errors": [{"code": 7, "message": "No key."}]}, "not data: 7: No key"),
    ],
)
def test_a_fault_is_named(saved, inspected, document, complaint):
    with pytest.raises(wv.InputError, match=complaint):
        inspected(saved(json.dumps(document)))
