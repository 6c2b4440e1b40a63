"""ENTSO-E's XML, and XML of no known format. The means and totals are worked by hand."""

from datetime import datetime, timedelta
from pathlib import Path

import pytest

import wattville as wv

CASES = Path(__file__).with_name("cases")
FRANCE, GERMANY = "10YFR-RTE------C", "10Y1001A1001A82H"
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def tags(fields):
    return "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())


def period(values, minutes=60, start="2024-06-17T00:00", value="price.amount"):
    """None leaves a point out."""
    end = datetime.fromisoformat(start) + timedelta(minutes=minutes * len(values))
    points = [
        tags({"Point": tags({"position": at, value: each})}) for at, each in enumerate(values, 1) if each is not None
    ]
    span = tags({"start": f"{start}Z", "end": f"{end:%Y-%m-%dT%H:%M}Z"})
    return tags({"Period": tags({"timeInterval": span, "resolution": f"PT{minutes}M"}) + "".join(points)})


def prices(*periods, area=FRANCE, **more):
    fields = {"in_Domain.mRID": area, "currency_Unit.name": "EUR", "price_Measure_Unit.name": "MWH"} | more
    return tags({"TimeSeries": tags(fields) + "".join(periods)})


def power(values, source="", side="in", minutes=60, area=FRANCE, unit="MAW"):
    fields = {f"{side}BiddingZone_Domain.mRID": area, "quantity_Measure_Unit.name": unit}
    fields |= {"MktPSRType": tags({"psrType": source})} if source else {}
    return tags({"TimeSeries": tags(fields) + period(values, minutes, value="quantity")})


def document(*series, kind="A44"):
    root = "GL_MarketDocument" if kind > "A60" else "Publication_MarketDocument"
    return f'<{root} xmlns="urn:iec62325.351:tc57wg16">{tags({"type": kind})}{"".join(series)}</{root}>'


def test_the_case(inspected):
    facts = inspected(CASES / "entsoe.xml")
    assert (facts["mean_price_per_kwh"], facts["start"]) == (pytest.approx(0.05), "2024-06-16T22:00:00+00:00")


LATER = "2025-10-02T00:00"


@pytest.mark.parametrize(
    ("series", "mean_per_mwh", "noted"),
    [
        ([prices(period([10, None, -30, None]), curveType="A03")], -10, ""),
        ([prices(period([10, None, 30, 50]), curveType="A01")], 30, "gap"),
        ([prices(period([10, 30], 30), period([50] * 4, 15, "2024-06-17T01:00"))], 35, ""),
        ([prices(period([10, 30]))] * 2, 20, ""),
        ([prices(period([10, 30])), prices(period([10, 40]))], 20, "two different values"),
        ([prices(period([90] * 8, 15)), prices(period([10, 30]))], 20, "those for 60 are read"),
        ([prices(period([10, 30], 60, LATER)), prices(period([90] * 4, 15, LATER))], 60, "those for 15 are read"),
        ([prices(period([90, 90]), **{SEQUENCE: 2}), prices(period([10, 30]), **{SEQUENCE: 1})], 20, "sequence '2'"),
        ([prices(period([10, 30])), prices(period([50, 70]), area=GERMANY)], 20, "DE-LU"),
    ],
)
def test_prices(saved, inspected, series, mean_per_mwh, noted):
    facts = inspected(saved(document(*series)))
    assert facts["mean_price_per_kwh"] == pytest.approx(mean_per_mwh / 1000)
    assert noted in str(facts)


def test_an_area_is_picked_by_its_name(saved, inspected):
    file = saved(document(prices(period([10, 30])), prices(period([50, 70]), area=GERMANY)))
    assert inspected(file, column="DE-LU")["mean_price_per_kwh"] == pytest.approx(0.06)


def test_generation_by_source(saved, inspected):
    series = [
        power([1, 2], "B04"),
        power([4] * 8, "B19", minutes=15),
        power([3, 0], "B10"),
        power([0, 9], "B10", "out"),
    ]
    series.append(power([1] * 4, "B02", minutes=30, unit="MWH"))
    totals = {"gas": 3000, "wind_onshore": 8000, "pumped_storage": 3000, "lignite": 4000}
    assert inspected(saved(document(*series, kind="A75")))["generation_kwh"] == pytest.approx(totals)
    series.append(power([1, 2], "B04", area=GERMANY))
    assert "has 2 areas" in str(inspected(saved(document(*series, kind="A75"))))


def test_load(saved, inspected):
    assert inspected(saved(document(power([5, 7], side="out"), kind="A65")))["import_kwh"] == pytest.approx(12_000)


def test_repeated_records_in_other_xml(saved, inspected):
    rows = "".join(f'<row at="2024-06-17T0{hour}:00Z"><use unit="Wh">{hour}00</use></row>' for hour in (1, 2, 3))
    assert inspected(saved(f"<export><rows>{rows}</rows></export>"))["import_kwh"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (tags({"Acknowledgement_MarketDocument": tags({"Reason": tags({"text": "No matching data"})})}), "No matching"),
        (document(power([1], "B04"), kind="A68"), "type 'A68', which is not read"),
        ("<Balancing_MarketDocument/>", "'Balancing_MarketDocument'"),
        (document(), "no periods"),
        (document(prices(period([1, "x"]))), "point 2 of the period from '2024-06-17T00:00Z' has 'x'"),
        (document(prices(period([1, 2]))).replace(">2</pos", ">3</pos"), "2 steps, but a point at '3'"),
        (document(prices(period([1, 2]))).replace("PT60M", "P1Y"), "resolution 'P1Y'"),
        (document(prices(period([1, 2]), curveType="A05")), "curve type 'A05'"),
        (document(prices(period([1, 2]))).replace("<end>2024", "<end>9024"), "more than 2,000,000 rows"),
        ("<invoice><total>3</total></invoice>", "root element 'invoice'"),
        ("<!DOCTYPE html><html><br></html>", "web page"),
    ],
)
def test_a_fault_is_named(saved, inspected, text, complaint):
    with pytest.raises(wv.InputError, match=complaint):
        inspected(saved(text))
