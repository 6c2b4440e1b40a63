"""What a tariff's higher tiers add to the price of its first."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from wattville.agents.controllers.predictive.slots import TierCharge, rises_of
from wattville.base.times import DAY, HOUR
from wattville.environment.clock import Calendar
from wattville.environment.tariff.rate import Rate
from wattville.environment.tariff.spans import days_between, month_of, next_reset
from wattville.environment.timelines import Constant, Timeline


def tier_charges(
    rate: Rate,
    edges_us: np.ndarray,
    span_us: tuple[int, int],
    replaced: Timeline[object],
    size: tuple[float, float],
    used_kwh: float = 0.0,
    later_kwh: float = 0.0,
) -> Iterator[TierCharge]:
    """For the slots within one billing period, in which `used_kwh` was bought before them and `later_kwh` will be.

    No tier applies while `replaced` is true. `size` is the bill's days and peak, on which some limits depend.

    With O(t) the use beyond a limit by time t, a stretch pays its rise in price × (O at its end − O at its start).
    Summed over the stretches, O at each end is priced at that stretch's rise less the next one's.
    """
    time_us, end_us = max(span_us[0], int(edges_us[0])), min(span_us[1], int(edges_us[-1]))
    first_us, mean = time_us, defaultdict[float, float](float)
    stretches: list[tuple[int, float, dict[float, float]]] = []  # each one's end, other use by then, and rises by limit
    while time_us < end_us:
        until_us = min(end_us, rate.bands.next_change(time_us), replaced.next_change(time_us))
        stretches.append((until_us, used_kwh, defaultdict(float)))
        for limit_kwh, rise in [] if replaced.at(time_us) else rises_of(rate.bands.at(time_us).blocks(*size))[1:]:
            stretches[-1][2][limit_kwh] += rise
            mean[limit_kwh] += rise * (until_us - time_us) / (end_us - first_us)
        time_us = until_us
    stretches += [(end_us, used_kwh + later_kwh, mean)] * bool(later_kwh)
    for (until_us, other_kwh, rises), (*_, following) in pairwise([*stretches, (0, 0.0, {})]):
        for limit_kwh in sorted({*rises, *following}):
            if abs(price := rises.get(limit_kwh, 0.0) - following.get(limit_kwh, 0.0)) > 1e-12:
                shares = np.diff(edges_us.clip(first_us, until_us)) / np.diff(edges_us)
                slots = np.flatnonzero(shares)
                yield TierCharge(slots, shares[slots], limit_kwh - other_kwh, price, bool(rate.net_metering))


class TierCount:
    """A controller's own count towards the tiers, from its meter's messages.

    What a kWh really costs is the tier in which the period will end. So it expects the hours beyond its horizon to
    buy as those that it has seen, or in its first day as the forecast does.
    """

    def __init__(self, rate: Rate, calendar: Calendar) -> None:
        self._rate, self._calendar = rate, calendar
        self._last: tuple[int, float] | None = None
        self._used_kwh = self._seen_kwh = self._seen_h = 0.0
        self._reset_us = 0

    def observe(self, now_us: int, import_kwh: float, export_kwh: float) -> None:
        kwh = import_kwh - export_kwh * bool(self._rate.net_metering)
        since_us, before_kwh = self._last or (now_us, kwh)
        if self._last is None or since_us < 0 <= now_us:  # bills and meters start after the warm-up
            since_us, before_kwh = (0, 0.0) if now_us >= 0 else (now_us, kwh)
            self._used_kwh, self._reset_us = 0.0, next_reset(self._rate, self._calendar, since_us)
        self._used_kwh += kwh - before_kwh
        self._seen_kwh, self._seen_h = self._seen_kwh + kwh - before_kwh, self._seen_h + (now_us - since_us) / HOUR
        while now_us >= self._reset_us:
            self._used_kwh = (kwh - before_kwh) * (now_us - self._reset_us) / (now_us - since_us)
            self._reset_us = next_reset(self._rate, self._calendar, self._reset_us)
        self._last = now_us, kwh

    def over(self, edges_us: np.ndarray, load_kw: np.ndarray, peak_kw: float) -> Iterator[TierCharge]:
        rate, calendar = self._rate, self._calendar
        expected_kw = np.average(load_kw if rate.net_metering else load_kw.clip(min=0), weights=np.diff(edges_us))
        mean_kw = self._seen_kwh / self._seen_h if self._seen_h >= DAY / HOUR else expected_kw
        start_us, end_us, used_kwh = int(edges_us[0]), self._reset_us, self._used_kwh
        while end_us <= start_us:  # the reading at the reset was lost
            end_us, used_kwh = next_reset(rate, calendar, end_us), 0.0
        while start_us < edges_us[-1]:
            first_us, last_us = month_of(calendar, start_us)
            size = days_between(calendar, max(0, first_us) if start_us >= 0 else first_us, last_us), peak_kw
            later_kwh = mean_kw * max(0, end_us - edges_us[-1]) / HOUR
            yield from tier_charges(rate, edges_us, (start_us, end_us), Constant(False), size, used_kwh, later_kwh)
            start_us, end_us, used_kwh = end_us, next_reset(rate, calendar, end_us), 0.0
