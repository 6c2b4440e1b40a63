"""The slots of a plan, and what the energy at the meter costs in them."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wattville.agents.controllers.predictive.programme import Mask, Programme, Term, Values, of_site
from wattville.agents.controllers.predictive.solver import LinearSolver


class PeakCharge(NamedTuple):
    """A charge on the highest mean import of some windows, each made of whole slots."""

    slots: np.ndarray
    windows: np.ndarray  # of each of those slots, numbered from 0
    hours: np.ndarray  # of each window
    rises: Sequence[tuple[float, float]] = ()  # a power, and how much more each kW above it costs
    floors: Sequence[tuple[int, float]] = ()  # a ratchet: an earlier charge's place, and the share of its peak


class TierCharge(NamedTuple):
    """A further price on what some slots buy beyond an amount. It is negative where a higher tier is cheaper."""

    slots: np.ndarray
    shares: np.ndarray  # of each slot that counts
    above_kwh: float
    price: float
    netted: bool = False  # whether exports count against it


class SiteBounds(NamedTuple):
    """The most energy that may pass in each slot. Generation that finds no way out is curtailed."""

    import_kwh: np.ndarray
    export_kwh: np.ndarray
    inverter_kwh: np.ndarray  # a hybrid one, either way,
    behind_kwh: np.ndarray  # and the generation that shares it with the batteries
    curtailed_kwh: np.ndarray | float = 0.0  # this much may be, even where a slot's mean would fit
    over_price: float = math.inf  # of each kWh above the import limit
    applies: Mask = True


class Slots(NamedTuple):
    """Of one site, or of several, which then have a row each in all but `hours`, and no peaks or tiers."""

    hours: np.ndarray
    import_price: np.ndarray
    export_price: np.ndarray
    load_kwh: np.ndarray  # net of generation, without the stores
    peaks: Sequence[PeakCharge] = ()
    tiers: Sequence[TierCharge] = ()
    bounds: SiteBounds | None = None

    def of(self, site: int) -> "Slots":
        """What `cost` needs of one site."""
        return Slots(self.hours, *(of_site(each, site) for each in self[1:4]), self.peaks, self.tiers)  # type: ignore

    def cost(self, net_kwh: np.ndarray) -> float:
        cost, bought_kwh = net_kwh @ np.where(net_kwh > 0, self.import_price, self.export_price), net_kwh.clip(min=0)
        for peak, peak_kw in zip(self.peaks, self.peaks_kw(bought_kwh), strict=True):
            cost += sum(price * max(0.0, peak_kw - above_kw) for above_kw, price in peak.rises)
        for tier in self.tiers:
            used_kwh = tier.shares @ (net_kwh if tier.netted else bought_kwh)[tier.slots]
            cost += tier.price * max(0.0, used_kwh - tier.above_kwh)
        return float(cost)

    def peaks_kw(self, bought_kwh: np.ndarray) -> list[float]:
        found: list[float] = []
        for peak in self.peaks:
            own_kw = (np.bincount(peak.windows, bought_kwh[peak.slots], len(peak.hours)) / peak.hours).max(initial=0.0)
            found.append(max([own_kw, *(share * found[place] for place, share in peak.floors)]))
        return found

    def weighed(self, money: Values, carbon_price: Values = 0.0) -> "Slots":
        """With all prices multiplied by `money`, and then a price for the carbon of each kWh that is bought."""
        own = float(np.ravel(money)[0])
        return self._replace(
            import_price=self.import_price * money + carbon_price,
            export_price=self.export_price * money,
            peaks=[each._replace(rises=[(kw, price * own) for kw, price in each.rises]) for each in self.peaks],
            tiers=[each._replace(price=each.price * own) for each in self.tiers],
        )

    def least_import_price(self) -> np.ndarray:
        """What one more kWh costs at least in each slot, as against what one earns."""
        price = self.import_price.copy() if self.tiers else self.import_price
        for tier in (each for each in self.tiers if not each.netted):
            price[..., tier.slots] += tier.shares * (tier.price if tier.above_kwh <= 0 else min(0.0, tier.price))
        return price


class Charges:
    """The demand charges and tiers of one site. Each is a price on max(0, some amount − a threshold).

    That is linear if the price is positive. Otherwise a switch says on which side of the threshold the amount lies.
    """

    def __init__(self, programme: Programme, slots: Slots, flows: np.ndarray, most_kwh: np.ndarray) -> None:
        """`flows` has the columns of what is bought and of what is sold, and `most_kwh` their bounds."""
        self._programme = programme
        self._falling: list[tuple[np.ndarray, float]] = []
        peaks: list[np.ndarray] = []
        for number, (peak, most_kw) in enumerate(zip(slots.peaks, slots.peaks_kw(most_kwh[0]), strict=True)):
            peaks.append(level := programme.variables(("peak", number), 1, 0.0, most_kw))
            windows = programme.require(("peak", number), -np.inf, 0.0, (level.repeat(len(peak.hours)), -peak.hours))
            programme.extend(windows[peak.windows], (flows[0, peak.slots], 1.0))
            for place, share in peak.floors:
                programme.require(("ratchet", number, place), 0.0, np.inf, (level, 1.0), (peaks[place], -share))
            for rise, (above_kw, price) in enumerate(peak.rises):
                self._add(("rise", number, rise), (level, np.ones(1)), 0.0, most_kw, above_kw, price)
        for number, tier in enumerate(slots.tiers):
            sides = 1 + tier.netted
            factors = np.concatenate([tier.shares, -tier.shares][:sides])
            most, sold = most_kwh[:, tier.slots] @ tier.shares
            amount = flows[:sides, tier.slots].ravel(), factors
            self._add(("tier", number), amount, -sold * tier.netted, most, tier.above_kwh, tier.price)

    def _add(self, name: Hashable, amount: Term, low: float, high: float, at: float, price: float) -> None:
        if high > at and price:
            programme, most = self._programme, np.array([high - at, max(0.0, at - low)])
            sides = programme.variables(name, 2, 0.0, most, np.array([price, 0.0]))  # over the threshold, and under it
            row = programme.require(name, at, at, (sides[:1], -1.0), (sides[1:], 1.0))
            programme.extend(row.repeat(len(amount[0])), amount)
            if price < 0 and most[1]:
                programme.either((name, "side"), (sides[:1], most[:1]), (sides[1:], most[1:]))
                self._falling.append((sides, price))

    def rounded(self, solver: LinearSolver, values: np.ndarray) -> np.ndarray:
        """Give each amount the price of the side that it is on, throughout. Unlike fixing a switch, that is safe."""
        for sides, price in self._falling:
            solver.reprice(sides, np.array([price, -price]) * (values[sides[0]] > values[sides[1]]))
        return solver.relaxed() if self._falling else values


def rises_of(blocks: Iterator[tuple[str, float, float, float]], factor: float = 1.0) -> list[tuple[float, float]]:
    """Where each of a band's tiers begins, and by how much its price exceeds the last."""
    rises, last = [], 0.0
    for _, price, low, _ in blocks:
        if low < math.inf:
            rises.append((float(low), factor * (price - last)))
            last = price
    return rises
