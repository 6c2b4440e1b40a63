"""NEM12 files. The totals are sums by hand of what each test writes."""

from pathlib import Path

import pytest

import wattville as wv

CASES = Path(__file__).with_name("cases")


def channel(suffix="E1", unit="kWh", minutes=30, nmi="6001234567"):
    return f"200,{nmi},E1B1,1,{suffix},N1,M1,{unit},{minutes},"


def day(number, value, quality="A", count=48, updated=""):
    return f"300,202401{number:02},{f'{value},' * count}{quality},,,{updated},"


@pytest.fixture
def read(saved, inspected):
    def facts(*records, header="100,NEM12,202401100000,A,B", **keys):
        return inspected(saved("\n".join([header, *records, "900"])), **keys)

    return facts


def test_null_intervals_are_a_gap_that_a_run_fills():
    load = {"file": CASES / "nem12_null_intervals.csv", "gaps": "fill"}
    scenario = {"start": "2024-01-01", "duration": "3d", "timezone": "UTC+10:00"}
    summary = wv.run(scenario | {"sites": {"home": {"devices": {"load": load}}}}).summary
    assert summary["import_kwh"] == pytest.approx(72)
    assert "40 intervals as null" in str(summary["notes"])


def test_no_header_and_a_padded_interval(inspected):
    assert inspected(CASES / "nem12_no_header_padded_interval.csv")["import_kwh"] == pytest.approx(5.76)


@pytest.mark.parametrize(
    ("records", "import_kwh", "export_kwh", "noted"),
    [
        ([channel(unit="WH"), day(1, 500)], 24, 0, ""),
        ([channel(unit="MWH"), day(1, 0.002)], 96, 0, ""),
        ([channel(unit="kW"), day(1, 2)], 48, 0, ""),
        ([channel(), day(1, 1), channel(unit="Wh"), day(2, 500)], 72, 0, ""),
        ([channel(), day(1, 1), channel(minutes=5), day(2, 0.25, count=288)], 120, 0, ""),
        ([channel(), day(1, 1), channel("Q1", "kVArh"), day(1, 9)], 48, 0, "not active energy: Q1 (kVArh)"),
        ([channel(), day(1, 1), channel("E2", "kVAh"), day(1, 9)], 48, 0, "not active energy: E2 (kVAh)"),
        ([channel(), day(1, 1), channel(unit="kW"), day(1, 2)], 48, 0, "measure too: E1 (kW)"),
        ([channel(), day(1, 1), channel("F1"), day(1, 1), channel("N1"), day(1, 1)], 48, 0, "F1 (kWh), N1 (kWh)"),
        ([channel("D1"), day(1, 1), channel("A1"), day(1, 2)], 48, 96, ""),
        ([channel("N1"), day(1, 1), day(2, -2)], 48, 96, ""),
        ([channel("B1"), day(1, 1)], 0, 48, ""),
        ([channel(), day(1, 1, "V"), "400,1,40,A,,", "400,41,48,S14,1,"], 48, 0, "8 intervals as estimated"),
        ([channel(), day(1, 1, "V")], 48, 0, "no 400 record gives the quality of 48"),
        ([channel(), day(1, 1, updated="20240109000000"), day(1, 2, updated="20240102000000")], 48, 0, "twice"),
        ([channel(), day(1, 1), day(1, 2, "V"), "400,1,24,N,,", "400,25,48,A,,"], 72, 0, "twice"),
    ],
)
def test_totals(read, records, import_kwh, export_kwh, noted):
    facts = read(*records)
    assert (facts["import_kwh"], facts["export_kwh"]) == pytest.approx((import_kwh, export_kwh))
    assert noted in str(facts["notes"])


def test_one_of_several_connections(read):
    records = [channel(), day(1, 1), channel(nmi="6007654321"), day(1, 2), channel("B1", nmi="6007654321"), day(1, 3)]
    assert "2 NMIs: 6001234567, 6007654321" in str(read(*records)["notes"])
    facts = read(*records, column="6007654321")
    assert (facts["import_kwh"], facts["export_kwh"]) == pytest.approx((96, 144))


def test_the_clock(read):
    assert read(channel(), day(1, 1))["start"] == "2024-01-01T00:00:00+10:00"
    facts = read(channel(), day(1, 1), header="100,NEM12,202401100000,WPNTKS,WPNTKS")
    assert facts["start"] == "2024-01-01T00:00:00+08:00"
    assert "Western Power" in str(facts)


@pytest.mark.parametrize(
    ("records", "complaint"),
    [
        ([], "NEM12 file with no readings"),
        ([channel("Q1", "kVArh"), day(1, 1)], r"only Q1 \(kVArh\)"),
        ([channel(minutes=7), day(1, 1)], ":2: .* no interval length"),
        ([channel(minutes=15), day(1, 1)], ":3: .* 96 values"),
        ([day(1, 1)], ":2: .* no 200 record"),
        ([channel(), "400,1,48,A,,"], ":3: .* no 300 record"),
        ([channel(), day(1, 1, "V"), "400,1,49,N,,"], ":4: .* from 1 to 48"),
        (["250,N,11,1,11,11,M,E,1,20240101000000,A,,,9,20240401000000,A,,,8,kWh,,,"], ":2: is a NEM13 file"),
    ],
)
def test_a_fault_is_named(read, records, complaint):
    with pytest.raises(wv.InputError, match=complaint):
        read(*records)
