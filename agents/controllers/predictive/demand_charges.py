"""A site's demand charges, as its controller knows them: from the contract, and from the meter."""

from collections.abc import Iterator

import numpy as np

from wattville.agents.controllers.predictive.slots import PeakCharge, rises_of
from wattville.base.times import DAY, HOUR
from wattville.environment.clock import Calendar
from wattville.environment.tariff.rate import DemandCharge, Rate
from wattville.environment.tariff.spans import month_of

_NOTHING_KW = 1e-3
_LEAST_ERROR, _MOST_ERROR = 0.75, 1.5  # three and four standard deviations of the default forecast of load, a day ahead


class DemandCharges:
    """Keeps the power that is already paid for this month, and prices any more of it.

    A higher peak serves for the rest of the month, so a plan bears its horizon's share of that time. Under a ratchet,
    a share of earlier months' peaks is paid for too, and a new record bears what it would add to later months.
    """

    def __init__(self, rate: Rate, calendar: Calendar, step_us: int) -> None:
        assert rate.demands
        self._applying, self._calendar, self._window_us = rate.demands, calendar, rate.window_us(step_us)
        self._ratchet = rate.ratchet
        self._paid_kw: dict[DemandCharge, float] = {}
        self._past_peaks: list[tuple[int, float]] = []
        self._month_us = 0, 0
        self._highest_load_kw = self.peak_kw = 0.0
        self._reading: tuple[int, float] | None = None

    def observe(self, now_us: int, import_kwh: float, load_kw: float, planned_kw: float) -> None:
        """Take the meter's reading, the load without batteries and cars, and the power that the plan expected."""
        self._highest_load_kw = max(self._highest_load_kw, load_kw)
        if self._reading is None or self._reading[0] < 0 <= now_us:  # bills and meters start after the warm-up
            self._past_peaks = []
            self._open_month(now_us)
        elif now_us // self._window_us > self._reading[0] // self._window_us:
            mean_kw = (import_kwh - self._reading[1]) * HOUR / (now_us - self._reading[0])
            self.peak_kw = max(self.peak_kw, mean_kw)
            for charge in self._applying.at(now_us - 1):
                paid_kw = self._paid(charge)
                # Load that came on top of a plan at the limit will come again. Planning up to that sum
                # would raise the peak day after day.
                at_limit = planned_kw > paid_kw - _NOTHING_KW
                self._paid_kw[charge] = max(paid_kw, min(mean_kw, planned_kw) if at_limit else mean_kw)
        else:
            return
        self._reading = now_us, import_kwh
        if now_us >= self._month_us[1]:
            self._past_peaks = self._peaks_next_month()
            self._open_month(now_us)

    def believed_kw(self, load_kw: np.ndarray) -> np.ndarray:
        """A forecast near the highest load so far is taken as that load.

        Charging for an error above it would set a real peak, and one below it would leave the battery short.
        """
        highest_kw = self._highest_load_kw or max(0.0, load_kw[0])
        near = (load_kw > _LEAST_ERROR * highest_kw) & (load_kw < _MOST_ERROR * highest_kw)
        near[0] &= load_kw[0] > highest_kw  # the battery would take what is missing now, at a loss
        return np.where(near, highest_kw, load_kw)

    def limit_kw(self, now_us: int) -> float:
        """The most that the site can import now at no further charge."""
        return min(map(self._paid, self._applying.at(now_us)), default=np.inf)

    def over(self, edges_us: np.ndarray) -> Iterator[PeakCharge]:
        """The charges on these slots."""
        slots: dict[tuple[DemandCharge, bool], dict[int, None]] = {}
        now_us, last_us, hours = int(edges_us[0]), int(edges_us[-1]), np.diff(edges_us) / HOUR
        time_us, (start_us, end_us) = now_us, self._month_us
        while time_us < last_us:
            until_us = min(self._applying.next_change(time_us), last_us)
            window_us = time_us // self._window_us * self._window_us  # a charge takes the windows that end in its time
            touched = range(max(0, int(edges_us.searchsorted(window_us, "right")) - 1), edges_us.searchsorted(until_us))
            for charge in self._applying.at(time_us):
                slots.setdefault((charge, time_us < end_us), {}).update(dict.fromkeys(touched))
            time_us = until_us
        for (charge, this_month), own in slots.items():
            share = (last_us - (now_us if this_month else end_us)) / (end_us - start_us)
            if this_month and now_us >= 0:  # a part month pays its share of the charge
                share = min(1.0, (last_us - now_us) / (end_us - now_us))
                share *= (end_us - max(0, start_us)) / (end_us - start_us)
            share *= (end_us - start_us) / DAY if charge.per_day else 1
            paid_kw = self._paid(charge) if this_month else self._floor_kw(charge, self._peaks_next_month())
            rises = [(max(kw, paid_kw), rise) for kw, rise in rises_of(charge.band.blocks(), share)]
            if charge.ratcheted and self._ratchet.share:  # later months may need no more than the load alone does
                record_kw = max(paid_kw, self._highest_load_kw / self._ratchet.share, *dict(self._past_peaks).values())
                rises.append((record_kw, sum(rise for _, rise in rises) * self._ratchet.share * self._ratchet.span))
            yield PeakCharge(np.array(list(own)), np.arange(len(own)), hours[list(own)], rises)

    def _paid(self, charge: DemandCharge) -> float:
        return self._paid_kw.get(charge) or self._floor_kw(charge, self._past_peaks)

    def _floor_kw(self, charge: DemandCharge, peaks: list[tuple[int, float]]) -> float:
        counted = [kw for month, kw in peaks if charge.ratcheted and month in self._ratchet.months]
        return self._ratchet.share * max(counted, default=0.0)

    def _peaks_next_month(self) -> list[tuple[int, float]]:
        month = self._calendar.local(self._month_us[0]).month - 1
        return [*self._past_peaks, (month, self.peak_kw)][-max(1, self._ratchet.span) :]

    def _open_month(self, time_us: int) -> None:
        self._paid_kw, self.peak_kw, self._month_us = {}, 0.0, month_of(self._calendar, time_us)
