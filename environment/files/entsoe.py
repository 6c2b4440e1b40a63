"""XML of the ENTSO-E Transparency Platform: prices (IEC 62325-451-3), and load and generation (IEC 62325-451-6).

Curve types follow ENTSO-E's "Introduction of different time series possibilities (curve types)", and the other codes
its code lists. Each series becomes a column, on times that all of them share.
"""

import re
from collections import defaultdict
from datetime import UTC, datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from wattville.base.errors import listed, shown
from wattville.environment.files.containers import check_size
from wattville.environment.files.context import ParseContext
from wattville.environment.files.publishers import Publisher
from wattville.environment.files.table import Table
from wattville.environment.files.xml_tree import DOWNLOAD_AGAIN, text_in

_PRICES, _LOAD_AND_GENERATION = "Publication_MarketDocument", "GL_MarketDocument"
_TYPES = {_PRICES: ("", "A44"), _LOAD_AND_GENERATION: ("", "A65", "A69", "A71", "A73", "A74", "A75")}
_WHAT_IS_READ = "Ask for day-ahead prices (documentType A44), load (A65) or generation by type (A75)"
_SOURCES = {
    "B01": "Biomass",
    "B02": "Lignite",
    "B03": "Coal-derived gas",
    "B04": "Gas",
    "B05": "Hard coal",
    "B06": "Oil",
    "B07": "Oil shale",
    "B08": "Peat",
    "B09": "Geothermal",
    "B10": "Pumped storage",
    "B11": "Run-of-river hydro",
    "B12": "Reservoir hydro",
    "B13": "Marine",
    "B14": "Nuclear",
    "B15": "Other renewable",
    "B16": "Solar",
    "B17": "Waste",
    "B18": "Wind offshore",
    "B19": "Wind onshore",
    "B20": "Other",
    "B25": "Energy storage",
}
_BOUNDS = {"A60": "minimum", "A61": "maximum"}  # of a load forecast
_DOMAINS = ("in", "inBiddingZone", "outBiddingZone", "out")
# The bidding zones whose EIC code does not show their name.
_AREAS = {
    "10Y1001A1001A82H": "DE-LU",
    "10Y1001A1001A83F": "DE",
    "10Y1001A1001A39I": "EE",
    "10Y1001A1001A44P": "SE1",
    "10Y1001A1001A45N": "SE2",
    "10Y1001A1001A46L": "SE3",
    "10Y1001A1001A47J": "SE4",
    "10Y1001A1001A48H": "NO5",
    "10Y1001A1001A59C": "IE-SEM",
    "10Y1001A1001A73I": "IT-North",
    "10YCA-BULGARIA-R": "BG",
}
# Until then the coupled day-ahead auction was hourly, and quarter-hours beside it were those of a local auction.
_QUARTER_HOURS_FROM = int(datetime(2025, 9, 30, 22, tzinfo=UTC).timestamp())


class _PointPeriod(NamedTuple):
    """Times are seconds since 1970. A value is NaN where there is none."""

    start: int
    step: int
    values: np.ndarray

    @property
    def edges(self) -> np.ndarray:
        return self.start + self.step * np.arange(len(self.values) + 1)


def entsoe_table(root: Element, context: ParseContext) -> Table:
    context.publisher = Publisher("ENTSO-E XML")
    all_series = _series_in(root, context)
    is_price = root.tag == _PRICES
    areas = _area_names([_area(series) for series in all_series])
    if len(areas) > 1 and not is_price and not context.reading.given("column", "consumption", "generation", "use"):
        context.doubt(f"has {len(areas)} areas ({listed(list(areas.values()))})", "column", *list(areas.values())[:2])
    columns: dict[str, list[_PointPeriod]] = defaultdict(list)
    cells = 0
    for series in _main_auction(all_series, context) if is_price else all_series:
        name = _price_name(series, context) if is_price else _power_name(series)
        name = f"{areas[_area(series)]} {name}" if len(areas) > 1 else name
        for element in series.iter("Period"):
            columns[name].append(period := _period(element, series, is_price, context))
            check_size(context.path, cells=(cells := cells + len(period.values)), columns=len(columns))
    if not columns:
        raise context.error("has no periods with values", DOWNLOAD_AGAIN)
    for name, periods in columns.items():
        columns[name] = _needed(name, periods, is_price, context)
    edges = _shared_edges([period for periods in columns.values() for period in periods], context)
    check_size(context.path, cells=len(edges) * len(columns))
    values = np.array([_laid_over(edges, periods) for periods in columns.values()]).T
    times = np.datetime_as_string(edges.astype("datetime64[s]"), timezone="UTC").tolist()
    rows = [
        [times[at], times[at + 1], *("" if np.isnan(each) else f"{each:.12g}" for each in values[at].tolist())]
        for at in np.flatnonzero(~np.isnan(values).all(axis=1))
    ]
    if not rows:
        raise context.error("has no points with values", DOWNLOAD_AGAIN)
    return Table(["start", "end", *columns], rows, np.zeros(len(rows), int))


def _series_in(root: Element, context: ParseContext) -> list[Element]:
    if root.tag == "Acknowledgement_MarketDocument":
        reasons = [text_in(each, "text") or f"reason {text_in(each, 'code')}" for each in root.iter("Reason")]
        said = " ".join("; ".join(reasons).split())[:400].rstrip(".") or "no reason is given"
        raise context.error(f"is ENTSO-E's answer that it sends no data: {said}", "Change the request, and ask again")
    kind = (root.findtext("type") or "").strip()
    if kind not in _TYPES.get(root.tag, ()):
        cause = f"is an ENTSO-E {shown(root.tag)} of type {shown(kind)}, which is not read"
        raise context.error(cause, _WHAT_IS_READ)
    return root.findall("TimeSeries")


def _area(series: Element) -> str:
    return next(filter(None, (text_in(series, f"{each}_Domain.mRID") for each in _DOMAINS)), "")


def _area_names(codes: list[str]) -> dict[str, str]:
    """Such as FR or DK1. Areas that would share a name keep their codes."""
    names = {}
    for code in codes:
        found = re.match(r"10Y([A-Z]{2})-(?:(?<=DK-|NO-)([1-9]))?", code)
        names[code] = _AREAS.get(code) or (found[1] + (found[2] or "") if found else code)
    return names if len(set(names.values())) == len(names) else {code: code for code in names}


def _main_auction(all_series: list[Element], context: ParseContext) -> list[Element]:
    """Of each area, the day-ahead contract (A01) with the lowest sequence number. The coupled auction's is 1."""

    def rank(series: Element) -> tuple[bool, str]:
        sequence = text_in(series, "classificationSequence_AttributeInstanceComponent.position") or "1"
        return text_in(series, "contract_MarketAgreement.type") not in ("", "A01"), sequence

    best = {_area(series): rank(series) for series in sorted(all_series, key=rank, reverse=True)}
    for is_intraday, sequence in (rank(each) for each in all_series if rank(each) != best[_area(each)]):
        what = "that are not day-ahead" if is_intraday else f"of the auction with sequence {shown(sequence)}"
        context.note(f"left out the prices {what}")
    return [series for series in all_series if rank(series) == best[_area(series)]]


def _price_name(series: Element, context: ParseContext) -> str:
    per = text_in(series, "price_Measure_Unit.name") or text_in(series, "price_Measurement_Unit.name") or "MWH"
    if per.upper() not in ("MWH", "KWH"):
        raise context.error(f"its prices are per {shown(per)}, not per MWh", _WHAT_IS_READ)
    return f"price {text_in(series, 'currency_Unit.name')}/{'MWh' if per.upper() == 'MWH' else 'kWh'}"


def _power_name(series: Element) -> str:
    """What flows out of a bidding zone's grid is consumed, also by a power station."""
    consumes = bool(text_in(series, "outBiddingZone_Domain.mRID")) and not text_in(series, "inBiddingZone_Domain.mRID")
    code = text_in(series, "psrType")
    parts = [
        _SOURCES.get(code, code and f"Other {code}"),
        series.findtext("MktPSRType/PowerSystemResources/mRID", "").strip(),
        _BOUNDS.get(text_in(series, "businessType"), ""),
        "consumption" if consumes else "" if code else "generation",
    ]
    return " ".join([*filter(None, parts), "MW"])


def _period(period: Element, series: Element, is_price: bool, context: ParseContext) -> _PointPeriod:
    written, resolution = [text_in(period, side) for side in ("start", "end")], text_in(period, "resolution")
    place = f"the period from {shown(written[0])}"
    if not (found := re.fullmatch(r"PT([1-9]\d{0,2})([MH])", resolution)):
        fix = "Ask for values by the hour or shorter; those by the day or year are capacities or bounds"
        raise context.error(f"{place} has the resolution {shown(resolution)}, which is not read", fix)
    step = int(found[1]) * (60 if found[2] == "M" else 3600)
    try:
        moments = [datetime.fromisoformat(each) for each in written]
        start, end = (int(each.replace(tzinfo=each.tzinfo or UTC).timestamp()) for each in moments)
    except ValueError:
        raise context.error(f"{place} has no proper start or end", DOWNLOAD_AGAIN) from None
    count = max(0, -((start - end) // step))
    check_size(context.path, rows=count)
    values = np.full(count, np.nan)
    for point in period.iter("Point"):
        position, value = text_in(point, "position"), text_in(point, "price.amount" if is_price else "quantity")
        if not (re.fullmatch(r"\d{1,9}", position) and 1 <= int(position) <= count):
            raise context.error(f"{place} has {count} steps, but a point at {shown(position)}", DOWNLOAD_AGAIN)
        if not re.fullmatch(r"[-+]?(\d{1,15}\.?\d*|\.\d+)([eE][-+]?\d)?", value):
            raise context.error(f"point {position} of {place} has {shown(value)}, not a number", DOWNLOAD_AGAIN)
        if not np.isnan(values[int(position) - 1]) and values[int(position) - 1] != float(value):
            raise context.error(f"point {position} of {place} has two different values", DOWNLOAD_AGAIN)
        values[int(position) - 1] = float(value)
    curve = text_in(series, "curveType") or "A01"
    if curve == "A03":  # a point holds until the next, or to the period's end
        values = values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(count)))]
    elif curve not in ("A01", "A02"):
        raise context.error(f"its curve type {shown(curve)} is not read", "Ask for curve type A01 or A03")
    return _PointPeriod(start, step, values if is_price else values * _megawatts(series, step, context))


def _megawatts(series: Element, step: int, context: ParseContext) -> float:
    """Of one unit of a quantity. The codes are UN/CEFACT's."""
    factors = {"MAW": 1.0, "KWT": 1e-3, "MWH": 3600 / step, "KWH": 3.6 / step}
    unit = text_in(series, "quantity_Measure_Unit.name") or text_in(series, "quantity_Measurement_Unit.name") or "MAW"
    if unit not in factors:
        raise context.error(f"its quantities are in {shown(unit)}, not in MW or MWh", _WHAT_IS_READ)
    return factors[unit]


def _needed(name: str, periods: list[_PointPeriod], is_price: bool, context: ParseContext) -> list[_PointPeriod]:
    """The periods that add anything, best first. Where resolutions overlap, the finest is best."""

    def rank(period: _PointPeriod) -> int:
        return 0 if is_price and period.step == 3600 and period.start < _QUARTER_HOURS_FROM else period.step

    edges = _shared_edges(periods, context)
    values, steps = np.full(len(edges), np.nan), np.zeros(len(edges), int)
    needed = []
    for period in sorted(periods, key=rank):
        span, own = _placed(edges, period)
        is_new, is_second = np.isnan(values[span]) & ~np.isnan(own), ~np.isnan(values[span] + own)
        if (other := is_second & (steps[span] != period.step)).any():
            chosen, left = (each // 60 for each in (steps[span][other][0], period.step))
            context.note(f"where it has values for both {chosen} and {left} minutes, those for {chosen} are read")
        if (clash := is_second & ~other & (values[span] != own)).any():
            moment = edges[span][clash][0].astype("datetime64[s]")
            context.doubt(f"{shown(name)} has two different values at {moment}Z, and the first is likelier")
        if is_new.any():
            values[span][is_new], steps[span][is_new] = own[is_new], period.step
            needed.append(period)
    return needed


def _shared_edges(periods: list[_PointPeriod], context: ParseContext) -> np.ndarray:
    edges = np.unique(np.concatenate([np.zeros(0, np.int64), *(period.edges for period in periods)]))
    spanned = sum(int(np.ptp(np.searchsorted(edges, period.edges[[0, -1]]))) for period in periods)
    check_size(context.path, rows=len(edges), cells=spanned)
    return edges


def _placed(edges: np.ndarray, period: _PointPeriod) -> tuple[slice, np.ndarray]:
    """The intervals that a period spans, and its value in each. Prices and powers hold for any part of a step."""
    span = slice(*np.searchsorted(edges, period.edges[[0, -1]]))
    return span, period.values[(edges[span] - period.start) // period.step]


def _laid_over(edges: np.ndarray, periods: list[_PointPeriod]) -> np.ndarray:
    values = np.full(len(edges), np.nan)
    for period in periods:
        span, own = _placed(edges, period)
        values[span] = np.where(np.isnan(values[span]), own, values[span])
    return values
