"""Places a scenario's tariff on the run's clock."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Any, TypeVar

from wattville.base.errors import Fault, InputError
from wattville.environment.clock import Calendar
from wattville.environment.feeds import DataFeed
from wattville.environment.files.coverage import ENDLESS_HORIZON
from wattville.environment.files.series import EXPORT_PRICE, PRICE
from wattville.environment.tariff.day_ahead import DayAhead
from wattville.environment.tariff.fed import FedDayAhead, FedSeries, series_from
from wattville.environment.tariff.rate import (
    Band,
    CriticalPeak,
    DemandCharge,
    Derived,
    Parts,
    Rate,
    StandingCharge,
    Summed,
    Tier,
    total_of,
)
from wattville.environment.tariff.section import (
    ImportPeriod,
    PeakEvent,
    Price,
    PriceFile,
    PriceParts,
    PricePeriod,
    Tariff,
)
from wattville.environment.tariff.urdb import read_urdb
from wattville.environment.timelines import NEVER, Constant, LocalSchedule, Series, Timeline, marks_of, time_of_day
from wattville.environment.weekly import Holiday

Value = TypeVar("Value")
_SUNDAY = 6


@dataclass(frozen=True)
class _Week:
    """Makes schedules by month, weekday and clock time, in which a holiday is a Sunday."""

    calendar: Calendar
    holidays: frozenset[Holiday]

    def __call__(self, marks_us: Iterable[int], value: Callable[[int, int, int], Value]) -> Timeline[Value]:
        def at(local: datetime) -> Value:
            free = any(holiday.falls_on(local) for holiday in self.holidays)
            return value(local.month - 1, _SUNDAY if free else local.weekday(), time_of_day(local))

        return LocalSchedule(self.calendar, marks_us, at)

    def first_of(self, periods: Sequence[Any], values: Sequence[Value]) -> Timeline[Value]:
        pairs = list(zip(periods, values, strict=True))
        return self(marks_of(periods), lambda *when: next(value for period, value in pairs if period.covers(*when)))


def price_timeline(
    price: Price | PriceParts,
    calendar: Calendar,
    end_us: int | None,
    notes: list[str],
    holidays: Iterable[Holiday] = (),
    export: bool = False,
    forecast: bool = False,
    feeds: dict[str, DataFeed] | None = None,
) -> Timeline[float]:
    """`forecast` is whether forecasts show this price. `feeds` are those of a live run."""
    if isinstance(price, PriceParts):
        week, parts = _Week(calendar, frozenset(holidays)), []
        for name, part in price.parts.items():
            if isinstance(part, list):
                names = [f"{name}, {each.name}" if each.name else name for each in part]
                parts.append(week.first_of(part, list(map(_part, names, (each.price for each in part)))))
            else:
                own = price_timeline(part, calendar, end_us, notes, holidays, export, forecast, feeds)
                parts.append(Derived(partial(_part, name), own))
        return Summed(Derived(partial(_with_vat, price.vat), *parts))
    if isinstance(price, PriceFile):
        series = series_from(price, EXPORT_PRICE if export else PRICE, calendar, end_us, notes, feeds)

        def scaled(each: float) -> float:
            return each * price.scale + price.add

        if forecast and isinstance(series, FedSeries):
            waits = price.file or "published" in price.model_fields_set  # what is heard has been published
            return FedDayAhead(scaled, series, calendar, price.published if waits else None)
        if forecast and isinstance(series, Series):
            return DayAhead(scaled, series, calendar, price.published, max(series.end_us, end_us or ENDLESS_HORIZON))
        if "published" in price.model_fields_set and not forecast:
            source = price.file.name if price.file else price.topic
            notes.append(f"{source}: 'published' has no effect, as forecasts show only import and export prices")
        return Derived(scaled, series)
    if isinstance(price, list):
        return _Week(calendar, frozenset(holidays)).first_of(price, [period.price for period in price])
    return Constant(price)


def _part(name: str, price: float) -> tuple[str, float]:
    return f", {name}", price


def _with_vat(vat: float, *parts: tuple[str, float]) -> Parts:
    return (*parts, _part("VAT", vat * total_of(parts))) if vat else parts


def _summed_band(parts: Parts) -> Band:
    return Band("energy", (Tier(total_of(parts)),), parts)


def rate_of(
    tariff: Tariff, calendar: Calendar, end_us: int | None, notes: list[str], feeds: dict[str, DataFeed] | None = None
) -> Rate:
    week = _Week(calendar, frozenset(tariff.holidays))

    def timeline(price: Any) -> Timeline[float]:
        export, forecast = price is tariff.export_price, price is not tariff.gas
        return price_timeline(price, calendar, end_us, notes, tariff.holidays, export, forecast, feeds)

    if tariff.file:
        export = timeline(tariff.export_price) if "export_price" in tariff.model_fields_set else None
        rate = read_urdb(tariff.file, week, export, notes)
    else:
        rate = _written_rate(tariff, week, timeline)
    net_metering = rate.net_metering if tariff.net_metering is None else tariff.net_metering
    net_metering = None if net_metering == "none" else net_metering
    return replace(
        rate,
        net_metering=net_metering,
        pooled=rate.pooled or bool(net_metering),
        critical_peaks=_critical_peaks(tariff.critical_peaks, calendar, end_us, notes),
        demand_window_us=tariff.demand_window or rate.demand_window_us,
        gas=None if tariff.gas is None else timeline(tariff.gas),
        gas_fixed=StandingCharge(tariff.gas_fixed_per_day or 0.0, tariff.gas_fixed_per_month or 0.0),
    )


def _written_rate(tariff: Tariff, week: _Week, timeline: Callable[[Any], Timeline[float]]) -> Rate:
    price = tariff.import_price
    bands: Timeline[Band]
    if isinstance(price, list):
        bands = week.first_of(price, _bands("energy", price))
    elif isinstance(total := timeline(price), Summed):
        bands = Derived(_summed_band, total.parts)
    else:
        bands = Derived(lambda each: Band("energy", (Tier(each),)), total)
    charges = list(zip(tariff.demand, map(DemandCharge, _bands("demand", tariff.demand)), strict=True))
    demands = week(marks_of(tariff.demand), lambda *when: [each for period, each in charges if period.covers(*when)])
    minimum = StandingCharge(tariff.minimum_per_day or 0.0, tariff.minimum_per_month or 0.0)
    return Rate(
        bands,
        timeline(tariff.export_price),
        tiered=isinstance(price, list) and any(period.tiers for period in price),
        tiers_reset_days=tariff.tiers_reset,
        demands=demands if charges else None,
        fixed=StandingCharge(tariff.fixed_per_day or 0.0, tariff.fixed_per_month or 0.0),
        minimum=None if tariff.minimum_per_day is None and tariff.minimum_per_month is None else minimum,
    )


def _bands(item: str, periods: Sequence[ImportPeriod | PricePeriod]) -> list[Band]:
    """Periods with the same name and prices are one band, and so share a register."""
    bands = []
    for number, period in enumerate(periods, 1):
        name = f"{item}, {period.name or f'period {number}'}" if period.name or len(periods) > 1 else item
        tiers = [Tier(tier.price, tier.up_to_kwh or math.inf) for tier in getattr(period, "tiers", None) or ()]
        bands.append(Band(name, tuple(tiers) or (Tier(period.price or 0.0),)))
    return bands


def _critical_peaks(
    events: list[PeakEvent], calendar: Calendar, end_us: int | None, notes: list[str]
) -> list[CriticalPeak]:
    peaks = []
    until_us = -NEVER
    for event in sorted(events, key=lambda event: calendar.instant(event.at)):
        start_us = calendar.instant(event.at)
        if start_us < until_us:
            cause = f"the critical peak at {event.at} begins before the last has ended"
            raise InputError(Fault(cause, "Move or shorten one", place="tariff.critical_peaks"))
        until_us = calendar.after(start_us, event.lasts)
        if until_us <= 0 or start_us >= (end_us or NEVER):
            notes.append(f"the critical peak at {event.at} is outside the run")
        if until_us > max(0, start_us):
            peaks.append(CriticalPeak(event.price, start_us - event.notice.nominal_us, start_us, until_us))
    return peaks
