"""The same two days of readings, as people and programs save them."""

import gzip
import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wattville as wv
from wattville.base.times import HOUR, parse_datetime, parse_zone
from wattville.environment.clock import Calendar
from wattville.environment.files import containers
from wattville.environment.files.series import POWER, read_series
from wattville.environment.timelines import mean_over

HALF = pd.Timedelta("30min")
TIMES = pd.date_range("2025-01-13", periods=96, freq=HALF, tz="Europe/Berlin")
KW = np.array([(index * 37 % 23) / 8 - 0.5 for index in range(100)])


def powers(path, times=TIMES):
    """The mean kW that a run sees in each half hour."""
    calendar = Calendar(parse_datetime(f"{times[0]:%Y-%m-%d}"), parse_zone(times.tz))
    series = read_series(path, POWER, calendar, len(times) * HOUR // 2, [])
    return [mean_over(series, at * HOUR // 2, (at + 1) * HOUR // 2) for at in range(len(times))]


def text(header, row, times=TIMES):
    return "\n".join([header, *(row(time, kw) for time, kw in zip(times, KW, strict=False))]) + "\n"


def comma(number):
    return f"{number:,.4f}".translate(str.maketrans(",.", ".,"))


CLEAN = text("time,power_kw", lambda t, kw: f"{t:%Y-%m-%d %H:%M},{kw}")
HEAD, *ROWS = CLEAN.splitlines()


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in (["My meter"], [], ["Day", "Time", "Power"], [None, None, "kW"]):
        sheet.append(row)
    for time, kw in zip(TIMES, KW, strict=False):
        sheet.append([time.date(), time.time(), kw])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def wide(labels):
    days = [f"{13 + day}/01/2025," + ",".join(map(str, KW[day * 48 :][:48] / 2)) + ",99" for day in (0, 1)]
    return "\n".join(["Unit,kWh", f"Date,{','.join(labels)},Total", *days])


SPELLINGS = {
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": f"\ufeff{CLEAN}".encode("utf-16-be"),
    "latin-1 title": f"Zähler für Küche\r\n\r\n{CLEAN}".encode("latin-1"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"a.csv": CLEAN}),
    "xlsx": workbook(),
    "newest first": "\n".join([HEAD, *ROWS[::-1]]),
    "two downloads pasted": "\n".join([HEAD, *ROWS[:60], ",", HEAD, *ROWS[50:], "Total,77"]),
    "german": text("Zeit;Leistung [W]", lambda t, kw: f"{t:%d.%m.%Y %H:%M} Uhr;{comma(kw * 1000)}"),
    "american": text("WHEN\tKWH", lambda t, kw: f"{t.month}/{t.day}/{t:%y %I:%M %p}\t{kw / 2}"),
    "month names": text("Date,Wh", lambda t, kw: f'"{t:%a, %b %d, %Y %H:%M}","{kw * 500:,.1f}"'),
    "french": text("Date|Heure|kW", lambda t, kw: f"{t.day} janv. 2025|{t:%Hh%M}|{comma(kw).replace('-', '−')}"),
    "bars in a label": text("Area,time,kW", lambda t, kw: f"BZN|PT,{t},{kw}"),
    "bars under a title": "Flat 2, High St, Leeds\n" + text("time|kW", lambda t, kw: f"{t}|{comma(kw)}"),
    "units in cells": text("time,load", lambda t, kw: f"{t.isoformat()},{f'({-kw} kW)' if kw < 0 else f'{kw} kW'}"),
    "epoch": text("kW,timestamp", lambda t, kw: f"{kw},{t.timestamp() * 1000:.0f}"),
    "serial": text("Date,kW", lambda t, kw: f"{45670 + (t - TIMES[0]) / pd.Timedelta('1D'):.5f},{kw}"),
    "utc in the header": text("Time (UTC),kW", lambda t, kw: f"{t.tz_convert('UTC'):%Y%m%d%H%M},{kw}"),
    "parts": text("Year,Month,Day,Hour,Minute,kW", lambda t, kw: f"{t:%Y,%m,%d,%H,%M},{kw}"),
    "ends": text("Timestamp,kW", lambda t, kw: f"{t + HALF:%Y/%m/%d %H:%M},{kw}"),
    "ranges": text("Day,Slot,kW", lambda t, kw: f"{t:%Y-%m-%d},{t:%H:%M}-{t + HALF:%H:%M},{kw}"),
    "maxima beside": text("time,Import kWh,L1 max W", lambda t, kw: f"{t},{kw / 2},{abs(kw) * 3000 + t.hour}"),
    "two columns": text("time,Import kWh,Export kWh", lambda t, kw: f"{t},{max(kw, 0) / 2},{max(-kw, 0) / 2}"),
    "signed": text("time,Import/Export (kW)", lambda t, kw: f"{t},{kw}"),
    "misleading names": text("time,Solar Street 1 consumption kW", lambda t, kw: f"{t},{kw}"),
    "a type for all": text(
        "TYPE,time,IMPORT (kW),EXPORT (kW)", lambda t, kw: f"Electric usage,{t},{max(kw, 0)},{max(-kw, 0)}"
    ),
    "two rows": text(
        "Meter,Time,Type,Value,Unit",
        lambda t, kw: f"571313100000,{t},Afname,{max(kw, 0)},kW\n571313100000,{t},Injectie,{max(-kw, 0)},kW",
    ),
    "wide ends": wide(f"{t.hour}:{t:%M}" for t in TIMES[1:49]),
    "wide periods": wide(str(number) for number in range(1, 49)),
    "json": json.dumps({"unit": "kW", "data": [{"t": str(t), "v": kw} for t, kw in zip(TIMES, KW, strict=False)]}),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_clean_result(saved, name):
    assert powers(saved(SPELLINGS[name])) == pytest.approx(KW[:96])


def period_of(time):
    return (time - time.normalize()) // HALF + 1


CLOCKS = {
    "wall clock": ("Time,kW", lambda t, kw: f"{t:%d.%m.%Y %H:%M},{kw}"),
    "offsets": ("Time,kW", lambda t, kw: f"{t:%Y-%m-%dT%H:%M%z},{kw}"),
    "zone names": ("Time,kW", lambda t, kw: f"{t:%Y-%m-%d %H:%M %Z},{kw}"),
    "ends": ("Until,kW", lambda t, kw: f"{t + HALF:%Y-%m-%d %H:%M},{kw}"),
    "ends on the old clock": ("Until,kW", lambda t, kw: f"{t.tz_localize(None) + HALF:%Y-%m-%d %H:%M},{kw}"),
    "from and to": ("Date,From,To,kW", lambda t, kw: f"{t:%Y-%m-%d,%H:%M},{t + HALF:%H:%M},{kw}"),
    "2A and 2B": ("Date,Time,kW", lambda t, kw: f"{t:%Y-%m-%d},{t.hour}{'AB'[t.fold] * (t.hour == 2)}:{t:%M},{kw}"),
    "numbered periods": ("Date,Period,kW", lambda t, kw: f"{t:%Y-%m-%d},{period_of(t)},{kw}"),
}


@pytest.mark.parametrize("order", ["oldest first", "newest first", "sorted"])
@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("name", CLOCKS)
def test_every_way_to_write_a_clock_change(saved, name, day, order):
    times = pd.date_range(day, periods=94 if "-03-" in day else 98, freq=HALF, tz="Europe/Berlin")
    head, *rows = text(*CLOCKS[name], times).splitlines()
    if order == "sorted" and name != "numbered periods":  # a repeated hour's rows then take turns
        rows.sort(key=lambda row: row[:16] if name != "2A and 2B" else row[:10])
    rows = rows[::-1] if order == "newest first" else rows
    assert powers(saved("\n".join([head, *rows])), times) == pytest.approx(KW[: len(times)])


@pytest.mark.parametrize("filler", ["", "0"])
def test_rows_for_the_skipped_hour_are_left_out(saved, filler):
    times = pd.date_range("2024-03-31", periods=46, freq=HALF, tz="Europe/Berlin")
    rows = text(*CLOCKS["wall clock"], times).splitlines()
    rows[5:5] = [f"31.03.2024 02:00,{filler}", f"31.03.2024 02:30,{filler}"]
    assert powers(saved("\n".join(rows)), times) == pytest.approx(KW[:46])


def test_a_change_of_step_is_followed(saved, inspected):
    times = [*pd.date_range("2025-09-30", periods=24, freq="h"), *pd.date_range("2025-10-01", periods=96, freq="15min")]
    facts = inspected(saved("time,power_kw\n" + "".join(f"{time},2\n" for time in times)), timezone="UTC")
    assert (facts["import_kwh"], facts["notes"]) == (pytest.approx(96), [])


@pytest.mark.parametrize(
    ("changes", "kwh"),
    [
        ({}, 47),
        ({20: 0}, 47),
        ({20: 9000.5}, 47),
        ({20: "unavailable"}, 47),
        ({at: at - 29 for at in range(30, 48)}, 47),
    ],
)
def test_a_counter_that_stumbles_or_starts_again(saved, inspected, changes, kwh):
    rows = "".join(f"{time},{changes.get(at, 5000 + at)},120\n" for at, time in enumerate(TIMES[:48]))
    facts = inspected(saved("time,Import T1 kWh,Export T1 kWh\n" + rows))
    assert (facts["import_kwh"], facts["export_kwh"]) == pytest.approx((kwh, 0))


def test_green_button_with_two_directions(saved, inspected):
    def channel(number, flow, exponent):
        readings = "".join(
            f"<IntervalReading><timePeriod><duration>3600</duration><start>{1736755200 + 3600 * hour}</start>"
            "</timePeriod><value>500</value></IntervalReading>"
            for hour in range(4)
        )
        return (
            f'<entry><link rel="self" href="T/{number}"/><content><ReadingType><flowDirection>{flow}</flowDirection>'
            f"<powerOfTenMultiplier>{exponent}</powerOfTenMultiplier><uom>72</uom></ReadingType></content></entry>"
            f'<entry><link rel="self" href="M/{number}"/><link rel="related" href="T/{number}"/>'
            f'<content><MeterReading/></content></entry><entry><link rel="self" href="M/{number}/Block"/>'
            f"<content><IntervalBlock>{readings}</IntervalBlock></content></entry>"
        )

    clock = "<entry><dstStartRule>360E2000</dstStartRule><tzOffset>-28800</tzOffset></entry>"
    facts = inspected(saved(f"<feed>{clock}{channel(1, 19, -1)}{channel(11, 1, 1)}</feed>"))
    assert (facts["import_kwh"], facts["export_kwh"]) == pytest.approx((20, 0.2))
    assert facts["start"] == "2025-01-13T00:00:00-08:00"


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("2025-01-13 04:30,about 2", ":11: 'about 2' in the column 'power_kw' is not a number"),
        ("2025-01-13 04:30,1,5", ":11: the row .* has more cells"),
        ("2025-01-33 04:30,1", ":11: '2025-01-33 04:30' is not a date"),
        ("2025-01-13 04:00,9", ":11: 2025-01-13 04:00 has two different values"),
        ("2025-01-13 04:30,1e17", ":11: .* more than 10 GW"),
        ('2025-01-13 04:30,"1', ":11: .* never closed"),
    ],
)
def test_a_damaged_row_is_named(saved, row, complaint):
    with pytest.raises(wv.InputError, match=complaint):
        powers(saved("\n".join([HEAD, *ROWS[:9], row, *ROWS[10:]])))


ENTITIES = '<!DOCTYPE a [<!ENTITY b "bbbb"><!ENTITY c "&b;&b;&b;">]><a>&c;</a>'


def with_entities():
    archive = zipfile.ZipFile(io.BytesIO(workbook()))
    return zipped(**{name: ENTITIES if "sheet2" in name else archive.read(name) for name in archive.namelist()})


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: b"0" * 1_100_000, "larger than 1 MB"),
        (lambda: zipped(**{"[Content_Types].xml": "0" * 2_000_000}), "unpacks to more than 1 MB"),
        (lambda: gzip.compress(b"0" * 2_000_000), "unpacks to more than 1 MB"),
        (lambda: "1\n" * 2000, "more than 1,000 rows"),
        (lambda: "1," * 3000, "more than 2,000 columns"),
        (lambda: ENTITIES, "declares XML entities"),
        (with_entities, "cannot be read as a workbook"),
        (lambda: "[" * 100_000, "nested too deeply"),
        (lambda: b"%PDF-1.7", "is a PDF"),
        (lambda: "", "is empty"),
    ],
)
def test_what_is_too_large_or_not_a_table_is_refused(saved, inspected, monkeypatch, make, complaint):
    monkeypatch.setattr(containers, "MOST_BYTES", 1_000_000)
    monkeypatch.setattr(containers, "MOST_ROWS", 1000)
    with pytest.raises(wv.InputError, match=complaint):
        inspected(saved(make()))


@given(
    st.sampled_from([name for name, content in SPELLINGS.items() if isinstance(content, str)]),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 60), st.text(',;"\n 09.:-/Ta', max_size=4)), max_size=3),
)
def test_any_damage_gives_a_result_or_a_fault_that_names_the_file(saved, inspected, name, edits):
    content = SPELLINGS[name]
    for start, length, new in edits:
        content = content[:start] + new + content[start + length :]
    try:
        json.dumps(inspected(saved(content)), allow_nan=False)
    except wv.InputError as error:
        assert all(fault.file.endswith("data.csv") for fault in error.faults)
