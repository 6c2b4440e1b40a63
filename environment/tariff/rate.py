"""A tariff placed on a run's clock, in the one form that billing reads."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from wattville.base.times import DAY, HOUR, MINUTE
from wattville.environment.timelines import NEVER, Constant, Timeline

Value = TypeVar("Value")
USUAL_WINDOW_US = 15 * MINUTE


class Derived(Generic[Value]):
    """A function of the values of other timelines."""

    def __init__(self, value: Callable[..., Value], *sources: Timeline[Any]) -> None:
        self._value, self._sources = value, sources
        self._changing = [source for source in sources if not isinstance(source, Constant)]
        # Prices, bills and meters ask for the same instant in turn. What is still being written cannot be kept.
        self._fixed: bool = all(getattr(source, "_fixed", True) for source in sources)
        self.is_fed: bool = any(getattr(source, "is_fed", False) for source in sources)  # a live run may revise it
        self._last_at: tuple[int | None, Any] = (None, None)
        self._last_change: tuple[int | None, int] = (None, 0)
        self._known: Derived[Value] | None = None

    def at(self, time_us: int) -> Value:
        if time_us != self._last_at[0] or not self._fixed:
            self._last_at = time_us, self._value(*[source.at(time_us) for source in self._sources])
        return self._last_at[1]

    def next_change(self, time_us: int) -> int:
        if time_us != self._last_change[0] or not self._fixed:
            self._last_change = time_us, min([NEVER] + [source.next_change(time_us) for source in self._changing])
        return self._last_change[1]

    def known_at(self, time_us: int) -> Timeline[Value]:
        sources = tuple(as_known(source, time_us) for source in self._sources)
        if sources == self._sources:
            return self
        if self._known is None or self._known._sources != sources:
            self._known = Derived(self._value, *sources)
        return self._known


Parts = tuple[tuple[str, float], ...]
"""What each part of a price adds to the name of its item on the bill, and its amount per kWh."""


class Summed(Derived[float]):
    """A price that is billed in parts."""

    def __init__(self, parts: Timeline[Parts]) -> None:
        super().__init__(total_of, parts)
        self.parts = parts


def total_of(parts: Parts) -> float:
    return sum(price for _, price in parts)


def parts_at(price: Timeline[float], time_us: int) -> Parts:
    return price.parts.at(time_us) if isinstance(price, Summed) else (("", price.at(time_us)),)


def as_known(timeline: Timeline[Value], time_us: int) -> Timeline[Value]:
    """With a guess in place of what is not yet published. It is the same object until more is published."""
    return timeline.known_at(time_us) if isinstance(timeline, Derived) else timeline


class Changes(Generic[Value]):
    """A timeline that is written as it goes, in the order of time."""

    _fixed = False

    def __init__(self, first: Value) -> None:
        self._times: list[int] = []
        self._values = [first]

    def add(self, time_us: int, value: Value) -> None:
        self._times.append(time_us)
        self._values.append(value)

    def forget_from(self, time_us: int) -> None:
        kept = bisect_left(self._times, time_us)
        del self._times[kept:], self._values[kept + 1 :]

    def forget_before(self, time_us: int) -> None:
        past = bisect_right(self._times, time_us)
        del self._times[:past], self._values[:past]

    def at(self, time_us: int) -> Value:
        return self._values[bisect_right(self._times, time_us)]

    def next_change(self, time_us: int) -> int:
        index = bisect_right(self._times, time_us)
        return self._times[index] if index < len(self._times) else NEVER


class Tier(NamedTuple):
    """A price up to a limit, which may be given for each day of the bill and for each kW of its peak."""

    price: float
    up_to: float = math.inf
    per_day: bool = False
    per_kw: bool = False


class Band(NamedTuple):
    """A time-of-use period. Its name is its item on the bill."""

    name: str
    tiers: tuple[Tier, ...]
    parts: Parts = ()  # of its one price, if that is a sum

    def blocks(self, days: float = 1.0, peak_kw: Any = 1.0) -> Iterator[tuple[str, float, Any, Any]]:
        """Each tier's item, price, and lower and upper limit."""
        low: Any = 0.0
        for number, tier in enumerate(self.tiers, 1):
            high = np.maximum(low, tier.up_to * (days if tier.per_day else 1) * (peak_kw if tier.per_kw else 1))
            yield f"{self.name}, tier {number}" if len(self.tiers) > 1 else self.name, tier.price, low, high
            low = high


class DemandCharge(NamedTuple):
    """A charge per kW of the month's highest window while it applies: for the month, or for each of its days."""

    band: Band
    per_day: bool = False
    ratcheted: bool = False


class Ratchet(NamedTuple):
    """Billed demand is at least `share` of the peaks of the last `span` months, if they are among `months`."""

    share: float = 0.0
    span: int = 0
    months: frozenset[int] = frozenset(range(12))


class StandingCharge(NamedTuple):
    """An amount of money that grows with time alone."""

    per_day: float = 0.0
    per_month: float = 0.0

    def over(self, days: float, months: float) -> float:
        return self.per_day * days + self.per_month * months

    def parts(self, days: float, months: float) -> list[tuple[str, float, float]]:
        """The unit, count and price of each part that is charged."""
        return [part for part in [("day", days, self.per_day), ("month", months, self.per_month)] if part[2]]


class CriticalPeak(NamedTuple):
    price: float
    notice_us: int
    start_us: int
    end_us: int


@dataclass(frozen=True, eq=False)
class Rate:
    bands: Timeline[Band]
    export: Timeline[float]
    tiered: bool = False
    tiers_reset_days: int | None = None  # None: on the first of the month
    pooled: bool = False  # tiers are settled on the month's total, not in the order of use
    net_metering: str | None = None
    critical_peaks: Sequence[CriticalPeak] = ()  # in the order of time
    demands: Timeline[Sequence[DemandCharge]] | None = None
    demand_window_us: int | None = None
    ratchet: Ratchet = field(default=Ratchet())
    fixed: StandingCharge = field(default=StandingCharge())
    minimum: StandingCharge | None = None
    minimum_per_year: float | None = None
    gas: Timeline[float] | None = None
    gas_fixed: StandingCharge = field(default=StandingCharge())

    @cached_property
    def running_peak(self) -> Timeline[CriticalPeak | None]:
        return _running(self.critical_peaks)

    def window_us(self, step_us: int) -> int:
        """The time over which demand is measured, in whole steps."""
        return step_us * max(1, round((self.demand_window_us or USUAL_WINDOW_US) / step_us))

    def varies_within_days(self, end_us: int | None) -> bool:
        """Whether the bill depends on when in a day the energy flows. A change of season is not such a case."""
        horizon_us = min(end_us or NEVER, 366 * DAY)
        for price in self.published():
            changes, time_us = [0], 0
            while (time_us := price.next_change(time_us)) < horizon_us:
                if price.at(time_us) != price.at(changes[-1]):
                    if changes[-1] and time_us - changes[-1] < DAY - HOUR:
                        return True
                    changes.append(time_us)
        return self.demands is not None and bool(self.demands.at(0))

    def published(self, by_us: int = NEVER) -> list[Timeline[float]]:
        """The first tier's import and export prices, with the critical peaks that are announced by an instant."""
        buy = first_tier = Derived[float](lambda band: band.tiers[0].price, self.bands)
        if peaks := [peak for peak in self.critical_peaks if peak.notice_us <= by_us]:
            buy = Derived(lambda price, peak: peak.price if peak else price, first_tier, _running(peaks))
        return [buy, first_tier if self.net_metering else self.export]


def _running(peaks: Sequence[CriticalPeak]) -> Timeline[CriticalPeak | None]:
    running: Changes[CriticalPeak | None] = Changes(None)
    for peak in peaks:
        running.add(peak.start_us, peak)
        running.add(peak.end_us, None)
    return running
