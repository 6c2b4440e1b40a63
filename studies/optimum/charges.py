"""A whole run's demand charges and tiers, as the ledger bills them."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wattville.agents.controllers.predictive.slots import PeakCharge, TierCharge, rises_of
from wattville.agents.controllers.predictive.tiers import tier_charges
from wattville.base.times import HOUR
from wattville.environment.clock import Calendar
from wattville.environment.tariff.rate import Changes, DemandCharge, Derived, Rate
from wattville.environment.tariff.spans import days_between, month_of, next_reset


def run_peaks(rate: Rate, calendar: Calendar, edges_us: np.ndarray, step_us: int) -> list[PeakCharge]:
    """A window belongs to the month and the charges in force as it ends. The last one counts as whole."""
    if not rate.demands:
        return []
    window_us, end_us = rate.window_us(step_us), int(edges_us[-1])
    window_of, ends_us = (
        edges_us[:-1] // window_us,
        np.arange(window_us, end_us + window_us, window_us).clip(max=end_us),
    )
    peaks: list[PeakCharge] = []
    past: list[tuple[int, int]] = []  # each month, and the place of its peak

    def add(windows: list[int], **terms: list[tuple]) -> None:
        slots = np.flatnonzero(np.isin(window_of, windows))
        hours = np.full(len(windows), window_us / HOUR)
        peaks.append(PeakCharge(slots, np.searchsorted(windows, window_of[slots]), hours, **terms))

    for since_us, until_us in _months(calendar, end_us):
        days, own = (
            days_between(calendar, since_us, until_us),
            range(*ends_us.searchsorted([since_us, until_us], "right")),
        )
        months = days / days_between(calendar, *month_of(calendar, since_us))
        windows: dict[DemandCharge, list[int]] = defaultdict(list)
        for window in own:
            for charge in rate.demands.at(int(ends_us[window]) - 1):
                windows[charge].append(window)
        floors = [(place, rate.ratchet.share) for month, place in past if month in rate.ratchet.months]
        for charge, some in windows.items():
            rises = rises_of(charge.band.blocks(), days if charge.per_day else months)
            add(list(own) if charge.ratcheted else some, rises=rises, floors=floors * charge.ratcheted)
        if rate.ratchet.share:
            past = [*past, (calendar.local(since_us).month - 1, len(peaks))][-rate.ratchet.span :]
            add(list(own))
    return peaks


def run_tiers(
    rate: Rate, calendar: Calendar, edges_us: np.ndarray, commanded: np.ndarray, bought_kwh: np.ndarray
) -> Iterator[TierCharge]:
    """`commanded` says in which steps a command replaced the price. Limits per kW take the peak of `bought_kwh`."""
    replaced, start_us = Changes(False), 0
    for step in np.flatnonzero(np.diff(commanded, prepend=False)).tolist():
        replaced.add(int(edges_us[step]), bool(commanded[step]))
    either = Derived(lambda *each: any(each), replaced, rate.running_peak)
    while start_us < edges_us[-1]:
        end_us = min(next_reset(rate, calendar, start_us), int(edges_us[-1]))
        own = (edges_us[1:] > start_us) & (edges_us[:-1] < end_us)
        size = days_between(calendar, start_us, end_us), (bought_kwh * HOUR / np.diff(edges_us))[own].max()
        yield from tier_charges(rate, edges_us, (start_us, end_us), either, size)
        start_us = end_us


def _months(calendar: Calendar, end_us: int) -> Iterator[tuple[int, int]]:
    time_us = 0
    while time_us < end_us:
        yield time_us, (time_us := min(month_of(calendar, time_us)[1], end_us))
