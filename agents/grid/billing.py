"""Reads meters into a ledger, and shows each site its marginal prices."""

import copy
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.agents.core.cadence import Cadence
from wattville.agents.grid.ledger import Ledger
from wattville.agents.grid.sharing import Pool
from wattville.base.times import HOUR, format_duration
from wattville.environment.tariff.rate import USUAL_WINDOW_US, Changes, DemandCharge, Derived, Rate, parts_at
from wattville.environment.timelines import Constant, Timeline

if TYPE_CHECKING:
    from wattville.agents.core.community import Community


class Accounts:
    """The sites that share a rate and a step.

    Their meters are read only round changes of price, unless tiers or demand charges need every step.
    A step that spans a change is split at it, in proportion to time.
    """

    def __init__(
        self,
        model: "Community",
        rate: Rate,
        cadence: Cadence,
        sites: np.ndarray,
        carbon: Timeline[float],
        pool: Pool | None,
    ) -> None:
        self.sites, self.rate = sites, rate
        self._model, self._step_us, self._pool = model, cadence.step_us, pool
        self._meters = model.tables["meter"]
        self._rows = slice(sites[0], sites[-1] + 1) if sites[-1] - sites[0] < len(sites) else sites
        self._ledger = Ledger(rate, model.calendar, _has_gas(model)[sites])
        self._commanded = Changes((math.nan, math.nan, 0.0))
        self._terms = Derived(
            lambda *terms: terms,
            *(rate.bands, rate.export, rate.running_peak, self._commanded),
            *(rate.gas or Constant(0.0), carbon, pool.price if pool else Constant(0.0)),
        )
        self._readings = self._read()
        self._read_us = self._closed_us = self._due_us = 0
        self._by_use = rate.tiered or rate.net_metering == "month"
        self._window = _DemandWindow(model, rate, cadence.step_us) if rate.demands else None
        cadence.on_close.append(self._on_close)
        published = Derived(lambda *terms: terms, rate.bands, rate.export, rate.running_peak)
        self._on_change(published.at(0))
        model.follow(published, self._on_change)
        if model.feeds and self._terms.is_fed:
            model.feeds.on_prices.append(self._expect_change)

    def command(self, import_price: float, export_price: float, surcharge: float) -> None:
        """Replace the rate's prices from now on. NaN gives one back."""
        self._expect_change()
        self._commanded.add(self._model.env.now, (import_price, export_price, surcharge))
        self._show_prices()

    def statement(self) -> Ledger:
        """The bills if they closed with the last step. Asking for them changes nothing."""
        ledger = copy.copy(self._ledger)
        if self._window and self._closed_us % self._window.length_us:
            ledger.note_demand(*self._window.so_far(self._meters["import_kwh"][self._rows], self._closed_us))
        self._book(ledger, self._read())
        ledger.close(self._closed_us)
        return ledger

    def standing(self) -> dict[str, Any]:
        """The `band` and critical `peak` that apply now, and each site's `used_kwh` and `tier`, from 1."""
        now, (band, _, peak) = self._model.env.now, self._published
        used_kwh = (self._ledger.used_kwh + self._unbooked_kwh()) * (now < self._ledger.reset_us)
        numbered = band._replace(tiers=tuple(tier._replace(price=n) for n, tier in enumerate(band.tiers, 1)))
        tier = self._ledger.tier_prices(numbered, used_kwh, now)
        return {"band": band, "peak": peak, "used_kwh": used_kwh, "tier": tier}

    def _read(self) -> np.ndarray:
        columns = [self._meters[name] for name in ("import_kwh", "export_kwh", "gas_kwh")]
        columns += [self._pool.bought_kwh, self._pool.sold_kwh] if self._pool else []
        return np.array([column[self._rows] for column in columns])

    def _on_close(self) -> None:
        now = self._closed_us = self._model.env.now
        if self._window and now % self._window.length_us == 0:
            if now > self._ledger.month_end_us:  # a window belongs to the month in which it ends
                self._catch_up()
            self._ledger.note_demand(*self._window.close(self._meters["import_kwh"][self._rows], now))
        if now + self._step_us > self._due_us:
            self._catch_up()
        if self._by_use:
            self._show_prices()

    def _on_change(self, published: tuple[Any, ...]) -> None:
        self._published = published
        self._show_prices()

    def _expect_change(self) -> None:
        """Of the terms, at this instant, which nobody foresaw."""
        self._catch_up()
        self._due_us = min(self._due_us, self._model.env.now)

    def _catch_up(self) -> None:
        if self._closed_us > self._read_us:
            readings = self._read()
            self._book(self._ledger, readings)
            self._readings, self._read_us = readings, self._closed_us
            self._commanded.forget_before(self._read_us)
            self._due_us = self._next_change(self._ledger, self._read_us)

    def _next_change(self, ledger: Ledger, time_us: int) -> int:
        return min(self._terms.next_change(time_us), ledger.month_end_us, ledger.reset_us)

    def _book(self, ledger: Ledger, readings: np.ndarray) -> None:
        time_us, rises = self._read_us, readings - self._readings
        while time_us < self._closed_us:
            until_us = min(self._next_change(ledger, time_us), self._closed_us)
            share = (until_us - time_us) / (self._closed_us - self._read_us)
            self._book_at(ledger, time_us, *(rises * share))
            ledger.reach(time_us := until_us)

    def _book_at(self, ledger: Ledger, time_us: int, *energies_kwh: np.ndarray) -> None:
        band, _, peak, commanded, _, carbon_kg_per_kwh, shared_price = self._terms.at(time_us)
        import_kwh, export_kwh, gas_kwh, *shared_kwh = energies_kwh
        ledger.carbon_kg = ledger.carbon_kg + import_kwh * carbon_kg_per_kwh
        if self.rate.gas:
            ledger.buy_gas(gas_kwh, parts_at(self.rate.gas, time_us))
        if self._pool:
            import_kwh, export_kwh = import_kwh - shared_kwh[0], export_kwh - shared_kwh[1]
        if not math.isnan(commanded[0]):
            ledger.buy_at("energy, commanded price", import_kwh, commanded[0])
        elif peak:
            ledger.buy_at("energy, critical peak", import_kwh, peak.price)
        else:
            ledger.buy(band, import_kwh)
        if commanded[2]:
            ledger.register("energy, surcharge", import_kwh, commanded[2])
        if math.isnan(commanded[1]):
            ledger.sell(band, export_kwh, parts_at(self.rate.export, time_us))
        else:
            ledger.register("export, commanded price", -export_kwh, commanded[1])
        if self._pool:
            ledger.register("shared energy bought", shared_kwh[0], shared_price, to_supplier=False)
            ledger.register("shared energy sold", -shared_kwh[1], shared_price, to_supplier=False)
            if self._pool.fee:
                ledger.register("sharing fee", shared_kwh[0], self._pool.fee, to_supplier=False)

    def _show_prices(self) -> None:
        now = self._model.env.now
        band, export_price, peak = self._published
        import_price: Any = band.tiers[0].price
        if self._by_use and now < self._ledger.reset_us:
            unbooked_kwh = self._unbooked_kwh()
            import_price = self._ledger.tier_prices(band, self._ledger.used_kwh + unbooked_kwh, now)
            if self.rate.net_metering == "month":
                import_price = np.where(self._ledger.net_kwh(band) + unbooked_kwh < 0, export_price, import_price)
        export_price = import_price if self.rate.net_metering else export_price
        prices = peak.price if peak else import_price, export_price
        *commanded, surcharge = self._commanded.at(now)
        buy, sell = (own if math.isnan(given) else given for own, given in zip(prices, commanded, strict=True))
        self._meters["import_price"][self._rows], self._meters["export_price"][self._rows] = buy + surcharge, sell

    def _unbooked_kwh(self) -> np.ndarray:
        """What the steps since the last reading add to the tiers."""
        rises = self._read() - self._readings
        net_kwh = rises[:2] - rises[3:] if self._pool else rises
        return net_kwh[0] - (net_kwh[1] if self.rate.net_metering else 0.0)


def _has_gas(model: "Community") -> np.ndarray:
    """Whether each site has a device that can burn gas, and so a gas connection to pay for."""
    connected = np.zeros(len(model.sites.names), dtype=bool)
    for name, table in model.tables.items():
        if name != "meter" and any(
            getattr(each, "carrier", "") == "gas" for each in table.agent_class.sensors.values()
        ):
            connected[table.sites[getattr(table.agent_class, "burns_gas", lambda _: ...)(table)]] = True
    return connected


class _DemandWindow:
    """Demand is the mean import over windows of whole steps, counted from the start of the run."""

    def __init__(self, model: "Community", rate: Rate, step_us: int) -> None:
        assert rate.demands
        wanted_us = rate.demand_window_us or USUAL_WINDOW_US
        self.length_us = rate.window_us(step_us)
        if self.length_us != wanted_us:
            model.notes.append(
                f"demand is the mean over {format_duration(self.length_us)}, not "
                f"{format_duration(wanted_us)}, since a meter reads once a step"
            )
        self._timeline = rate.demands
        self._demands: Sequence[DemandCharge] = ()
        self._until_us = 0
        self._before_kwh: Any = 0.0

    def so_far(self, import_kwh: np.ndarray, time_us: int) -> tuple[Sequence[DemandCharge], np.ndarray]:
        """The charges that apply as the window ends, and its mean power."""
        demands = self._demands if time_us <= self._until_us else self._timeline.at(time_us - 1)
        return demands, (import_kwh - self._before_kwh) * (HOUR / self.length_us)

    def close(self, import_kwh: np.ndarray, time_us: int) -> tuple[Sequence[DemandCharge], np.ndarray]:
        self._demands, power_kw = self.so_far(import_kwh, time_us)
        if time_us > self._until_us:
            self._until_us = self._timeline.next_change(time_us - 1)
        self._before_kwh = import_kwh.copy()
        return self._demands, power_kw
