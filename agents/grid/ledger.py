"""The arithmetic of a bill, for all the sites on one rate at once."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from wattville.environment.clock import Calendar
from wattville.environment.tariff.rate import Band, DemandCharge, Parts, Rate, total_of
from wattville.environment.tariff.spans import days_between, midnight, month_of, next_reset

_ROUNDING_KWH = 1e-9  # a sum of steps that should reach a tier's limit may fall this short of it


class BillItem(NamedTuple):
    """One item of one month's bills, with a value for each site. What a site sells has a negative quantity."""

    month: str
    item: str
    unit: str
    quantity: np.ndarray
    amount: np.ndarray
    carrier: str = "electricity"


class Ledger:
    """Keeps the open month's registers, and turns them into lines when it ends.

    A part month pays its share, by local days, of the fixed, minimum and demand charges.
    """

    _tonight_us: int
    _peak_kw: np.ndarray

    def __init__(self, rate: Rate, calendar: Calendar, has_gas: np.ndarray) -> None:
        self._rate, self._calendar, self._has_gas = rate, calendar, has_gas
        # Arrays are replaced and never changed, so that a copy of the ledger may share them.
        self._zero = np.zeros(len(has_gas))
        self.lines: list[BillItem] = []
        self.cost = self.gas_cost = self.carbon_kg = self.used_kwh = self._zero
        self._netted_kwh = self._netted_value = self._year_cost = self._zero
        self._credits_kwh: dict[str, np.ndarray] = {}  # of net metering, by band
        self._year_months = 0.0
        self._past_peaks: list[tuple[int, np.ndarray]] = []
        self._open_month(0)
        self.reset_us = next_reset(rate, calendar, 0)

    def __copy__(self) -> "Ledger":
        twin = object.__new__(Ledger)
        vars(twin).update({k: copy.copy(v) if isinstance(v, list | dict) else v for k, v in vars(self).items()})
        return twin

    def register(self, item: str, kwh: np.ndarray, price: Any, to_supplier: bool = True) -> None:
        before_kwh, before = self._registers.get((item, to_supplier), (0.0, 0.0))
        self._registers[item, to_supplier] = before_kwh + kwh, before + kwh * price

    def buy(self, band: Band, kwh: np.ndarray) -> None:
        before, self.used_kwh = self.used_kwh, self.used_kwh + kwh
        if self._rate.pooled:
            self._pool[band] = self._pool.get(band, 0.0) + kwh
        elif len(band.tiers) == 1:
            for part, price in band.parts or (("", band.tiers[0].price),):
                self.register(band.name + part, kwh, price)
        else:
            for item, price, low, high in band.blocks():
                self.register(item, self.used_kwh.clip(low, high) - before.clip(low, high), price)

    def buy_at(self, item: str, kwh: np.ndarray, price: float) -> None:
        """A purchase at a price that replaces the band's."""
        self.register(item, kwh, price)
        if not self._rate.pooled:
            self.used_kwh = self.used_kwh + kwh

    def sell(self, band: Band, kwh: np.ndarray, parts: Parts) -> None:
        if self._rate.net_metering:
            price = total_of(parts)
            self.buy(band, -kwh)
            self._netted_kwh, self._netted_value = self._netted_kwh + kwh, self._netted_value + kwh * price
        else:
            for part, price in parts:
                self.register("export" + part, -kwh, price)

    def buy_gas(self, kwh: np.ndarray, parts: Parts) -> None:
        for part, price in parts:
            before_kwh, before = self._gas.get(part, (0.0, 0.0))
            self._gas[part] = before_kwh + kwh, before + kwh * price

    def note_demand(self, demands: Iterable[DemandCharge], power_kw: np.ndarray) -> None:
        self._peak_kw = np.maximum(self._peak_kw, power_kw)
        for demand in demands:
            self._peaks_kw[demand] = np.maximum(self._peaks_kw.get(demand, 0.0), power_kw)

    def reach(self, time_us: int) -> None:
        """All up to this instant is booked. It is never beyond `month_end_us` or `reset_us`."""
        if time_us == self.month_end_us:
            self._close_month(time_us)
            if self._rate.net_metering == "month" or self._first_day.month == 12:
                self._pay_credit()
            if self._first_day.month == 12:
                self._close_year()
            self._open_month(time_us)
        if time_us == self.reset_us:
            self.used_kwh, self.reset_us = -self._credit_kwh, next_reset(self._rate, self._calendar, time_us)

    def close(self, time_us: int) -> None:
        """Settle everything, as if the account ended here."""
        if time_us > self._since_us:
            self._close_month(time_us)
        self._pay_credit()
        self._close_year()

    def net_kwh(self, band: Band) -> np.ndarray:
        """A pooled band's imports less its netted exports, this month."""
        return self._pool.get(band, self._zero)

    def tier_prices(self, band: Band, used_kwh: np.ndarray, time_us: int) -> np.ndarray:
        """The price of one more kWh, were the bill to close at the end of this day."""
        if time_us >= self._tonight_us:
            self._tonight_us = midnight(self._calendar, self._calendar.local(time_us).date(), 1)
            self._days_tonight = days_between(self._calendar, self._since_us, self._tonight_us)
        peak_kw = self._billed_kw() if any(tier.per_kw for tier in band.tiers) else 1.0
        prices = self._zero + band.tiers[0].price
        for _, price, low, _ in list(band.blocks(self._days_tonight, peak_kw))[1:]:
            prices[used_kwh > np.maximum(low - _ROUNDING_KWH, 0.0)] = price
        return prices

    def _open_month(self, time_us: int) -> None:
        self._since_us = self._tonight_us = time_us
        self._first_day = self._calendar.local(time_us).date().replace(day=1)
        first_us, self.month_end_us = month_of(self._calendar, time_us)
        self._month_days = days_between(self._calendar, first_us, self.month_end_us)
        self._registers: dict[tuple[str, bool], tuple[Any, Any]] = {}
        self._pool: dict[Band, Any] = {}
        self._peaks_kw: dict[DemandCharge, Any] = {}
        self._gas: dict[str, tuple[Any, Any]] = {}
        self._peak_kw = self._zero

    def _billed_kw(self) -> np.ndarray:
        ratchet = self._rate.ratchet
        floors = [ratchet.share * peak_kw for month, peak_kw in self._past_peaks if month in ratchet.months]
        return np.max([self._peak_kw, *floors], axis=0)

    def _add(self, item: str, unit: str, quantity: Any, amount: Any) -> np.ndarray:
        line = BillItem(self._month, item, unit, quantity + self._zero, amount + self._zero)
        if line.quantity.any():
            self.lines.append(line)
            self.cost = self.cost + line.amount
        return line.amount

    def _add_gas(self, item: str, unit: str, quantity: np.ndarray, amount: np.ndarray) -> None:
        if quantity.any():
            self.lines.append(BillItem(self._month, item, unit, quantity, amount, "gas"))
            self.gas_cost = self.gas_cost + amount

    def _close_month(self, time_us: int) -> None:
        rate, days = self._rate, days_between(self._calendar, self._since_us, time_us)
        months = days / self._month_days
        self._month = f"{self._first_day:%Y-%m}"
        total = self._zero
        for item, kwh, price in self._pooled_energy(days):
            total = total + self._add(item, "kWh", kwh, kwh * price)
        for (item, to_supplier), (kwh, amount) in self._registers.items():
            total = total + self._add(item, "kWh", kwh, amount) * to_supplier
        for demand, peak_kw in self._peaks_kw.items():
            billed_kw = self._billed_kw() if demand.ratcheted else peak_kw
            for item, price, low, high in demand.band.blocks():
                kw = billed_kw.clip(low, high) - low
                total = total + self._add(item, "kW", kw, kw * price * (days if demand.per_day else months))
        for unit, count, price in rate.fixed.parts(days, months):
            total = total + self._add("fixed charge", unit, count, count * price)
        if rate.minimum is not None:
            total = total + self._top_up("minimum charge", rate.minimum.over(days, months) - total)
        self._year_cost, self._year_months = self._year_cost + total, self._year_months + months
        for part, (kwh, amount) in self._gas.items():
            self._add_gas("gas" + part, "kWh", kwh, amount)
        for unit, count, price in rate.gas_fixed.parts(days, months):
            self._add_gas("gas fixed charge", unit, self._has_gas * count, self._has_gas * count * price)
        if rate.ratchet.share:
            self._past_peaks = [*self._past_peaks, (self._first_day.month - 1, self._peak_kw)][-rate.ratchet.span :]

    def _pooled_energy(self, days: float) -> Iterator[tuple[str, np.ndarray, float]]:
        """The month's total fills the tiers, and each band takes its share of every tier."""
        bought = self._use_credit()
        all_kwh = sum(bought.values(), self._zero)
        for band in sorted(bought):
            share = _ratio(bought[band], all_kwh)
            for item, price, low, high in band.blocks(days, self._billed_kw()):
                yield item, share * (all_kwh.clip(low, high) - low), price

    def _use_credit(self) -> dict[Band, np.ndarray]:
        """What is left to pay for in each band. A band's surplus is credit in the same band of later months.

        Credit in a band that this month lacks, as after a change of season, comes off all bands alike.
        """
        credits, bought = self._credits_kwh, {}
        net = {band: kwh - credits.pop(band.name, 0.0) for band, kwh in self._pool.items()}
        spare_kwh = sum(credits.values(), self._zero)
        due_kwh = sum((kwh.clip(min=0) for kwh in net.values()), self._zero)
        used_kwh = np.minimum(spare_kwh, due_kwh)
        credits = self._credits_kwh = {name: kwh * (1 - _ratio(used_kwh, spare_kwh)) for name, kwh in credits.items()}
        for band, kwh in net.items():
            bought[band] = kwh.clip(min=0) * (1 - _ratio(used_kwh, due_kwh))
            credits[band.name] = credits.get(band.name, 0.0) - kwh.clip(max=0)
        return bought

    @property
    def _credit_kwh(self) -> np.ndarray:
        return sum(self._credits_kwh.values(), self._zero)

    def _pay_credit(self) -> None:
        """At the mean export price of the site's own exports."""
        if self._credit_kwh.any():
            price = _ratio(self._netted_value, self._netted_kwh)
            self._add("net surplus", "kWh", -self._credit_kwh, -self._credit_kwh * price)
        self._credits_kwh, self._netted_kwh, self._netted_value = {}, self._zero, self._zero

    def _close_year(self) -> None:
        if self._rate.minimum_per_year and self._year_months:
            least = self._rate.minimum_per_year * self._year_months / 12
            self._top_up("yearly minimum charge", least - self._year_cost)
        self._year_cost, self._year_months = self._zero, 0.0

    def _top_up(self, item: str, short: np.ndarray) -> np.ndarray:
        return self._add(item, "bill", short > 0, np.maximum(short, 0.0))


def _ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)
