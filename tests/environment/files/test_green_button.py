"""Green Button XML. The codes are those of the ESPI schema, and the totals are sums by hand."""

from datetime import date
from pathlib import Path

import pytest

import wattville as wv
from wattville.environment.files.green_button_clock import day_of_change

CASES = Path(__file__).with_name("cases")
MIDNIGHT = 1_718_582_400  # 2024-06-17, UTC
HOUR, DAY = 3600, 86400


def tags(**fields):
    return "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())


def series(values, seconds=HOUR, after=0, point=1, **kind):
    readings = "".join(
        tags(IntervalReading=tags(timePeriod=tags(duration=seconds, start=MIDNIGHT + after + at * seconds), value=each))
        for at, each in enumerate(values)
    )
    return point, tags(**{"uom": 72, "powerOfTenMultiplier": 3} | kind), readings


def entry(address, content, related=""):
    links = f'<link rel="self" href="{address}"/><link rel="related" href="{related}"/>'
    return tags(entry=links + tags(content=content))


@pytest.fixture
def read(saved, inspected):
    def facts(*all_series, services=(), **clock):
        entries = [entry("Clock/1", tags(LocalTimeParameters=tags(**clock)))]
        for number, kind in enumerate(services, 1):
            entries.append(entry(f"UsagePoint/{number}", tags(UsagePoint=tags(ServiceCategory=tags(kind=kind)))))
        for number, (point, kind, readings) in enumerate(all_series):
            parent = f"UsagePoint/{point}/MeterReading/{number}"
            entries += [
                entry(f"ReadingType/{number}", tags(ReadingType=kind)),
                entry(parent, "<MeterReading/>", f"ReadingType/{number}"),
                entry(f"{parent}/IntervalBlock/1", tags(IntervalBlock=readings)),
            ]
        return inspected(saved(f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'))

    return facts


@pytest.mark.parametrize(
    ("name", "totals", "noted"),
    [
        ("net_and_gross", (30, 17), "left out the net"),
        ("with_daily_totals", (134.4, 0), "left out 7 readings of import by the day"),
        ("with_registers", (134.4, 0), "left out the import counter"),
    ],
)
def test_cases(inspected, name, totals, noted):
    facts = inspected(CASES / f"green_button_{name}.xml")
    assert (facts["import_kwh"], facts["export_kwh"]) == pytest.approx(totals)
    assert noted in str(facts["notes"])


TEN = series([1, 4, 2, 3])


@pytest.mark.parametrize(
    ("all_series", "totals", "noted"),
    [
        ([series([1500, 500], powerOfTenMultiplier=-1)], (0.2, 0), ""),
        ([TEN, series([1, 2, 1, 2], 900, after=4 * HOUR)], (16, 0), "its interval changes"),
        ([TEN, series([1, 2, 1, 2], 900, after=3 * HOUR)], (13, 0), "left out 1 reading of import over 60 minutes"),
        ([TEN, series([50, 60], DAY)], (10, 0), "left out 2 readings"),
        ([TEN, series([700], 31 * DAY)], (10, 0), "over several days"),
        ([series([100, 103, 110], DAY, accumulationBehaviour=1)], (10, 0), "counter"),
        ([series([5, 6, 8], accumulationBehaviour=9, tou=n) for n in (1, 2)], (6, 0), "counter"),
        ([TEN, series([100, 101, 103, 107], accumulationBehaviour=1, flowDirection=19)], (10, 7), "counter"),
        ([series([3, 1, 4, 1, 5, 2], accumulationBehaviour=1)], (16, 0), "go up and down"),
        ([series([2, 3], flowDirection=8), series([1, 0], flowDirection=10)], (5, 1), ""),
        ([TEN, series([1, -2, 2, 3], flowDirection=4)], (6, 2), "left out the import"),
        ([TEN, series([9], DAY, flowDirection=4)], (10, 0), "left out the net"),
        ([TEN, series([7] * 4, flowDirection=20)], (10, 0), "import plus export"),
        ([TEN, series([7] * 4, flowDirection=15)], (10, 0), "flow direction '15'"),
        ([TEN, series([7] * 4, uom=73)], (10, 0), "varh"),
        ([TEN, series([7] * 4, uom=38)], (10, 0), "left out the import in W"),
        ([series([2, 6], 1800, uom=38)], (4, 0), ""),
        ([TEN, series([7] * 4, commodity=7)], (10, 0), "natural gas"),
    ],
)
def test_each_kwh_counts_once(read, all_series, totals, noted):
    facts = read(*all_series)
    assert (facts["import_kwh"], facts["export_kwh"]) == pytest.approx(totals)
    assert noted in str(facts["notes"])


def test_what_is_not_electricity(read, inspected):
    with pytest.raises(wv.InputError, match="heating fluid, not of electric energy"):
        inspected(CASES / "green_button_heat.xml")
    with pytest.raises(wv.InputError, match="readings of gas"):
        read(TEN, services=[1])
    with pytest.raises(wv.InputError, match="maximum demand"):
        read(series([5, 6], uom=38, dataQualifier=8))
    facts = read(series([7] * 4), series([1, 2], point=2), services=[4, 0])
    assert facts["import_kwh"] == pytest.approx(3)
    assert "left out the readings of heat" in facts["notes"]


def rule(month, operator, weekday=7, day=0, hour=2):
    return f"{month << 28 | operator << 25 | day << 20 | weekday << 17 | hour << 12:08X}"


@pytest.mark.parametrize(
    ("written", "day"),
    [
        ("360E2000", date(2024, 3, 10)),
        ("B40E2000", date(2024, 11, 3)),
        (rule(3, 4, weekday=5), date(2024, 3, 15)),  # the schema's own example, the third Friday of March
        (rule(3, 7), date(2024, 3, 31)),
        (rule(10, 7), date(2024, 10, 27)),
        (rule(3, 1, weekday=5, day=23), date(2024, 3, 29)),
        (rule(3, 0, weekday=0, day=22), date(2024, 3, 22)),
        ("FFFFFFFF", None),
        ("soon", None),
    ],
)
def test_the_day_of_a_clock_change(written, day):
    assert day_of_change(written, 2024) == day


@pytest.mark.parametrize(
    ("hours", "start", "end", "zone"),
    [
        (-5, "360E2000", "B40E2000", "America/New_York"),
        (5, "360E2000", "B40E2000", "America/New_York"),
        (-3.5, "360E2000", "B40E2000", "America/St_Johns"),
        (0, rule(3, 7, hour=1), rule(10, 7), "Europe/London"),
        (1, rule(3, 7), rule(10, 7, hour=3), "Europe/Berlin"),
        (9.5, rule(10, 2), rule(4, 2), "Australia/Adelaide"),
        (12, rule(9, 7), rule(4, 2), "Pacific/Auckland"),
        (-7, "FFFFFFFF", "FFFFFFFF", "UTC-07:00"),
    ],
)
def test_the_zone(read, hours, start, end, zone):
    assert read(TEN, tzOffset=int(hours * HOUR), dstOffset=HOUR, dstStartRule=start, dstEndRule=end)["timezone"] == zone
