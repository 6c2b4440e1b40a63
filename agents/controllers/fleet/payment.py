"""Pays for an event's reduction against a baseline, and charges for a shortfall."""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from wattville.agents.core.controller import Controller
from wattville.agents.grid import baseline
from wattville.base.errors import invalid
from wattville.base.times import DAY, HOUR, Duration, format_duration
from wattville.base.values import File, Interval, Number, Section, Share, Text, parse_number, whole_number, word
from wattville.environment.clock import Calendar, Phase
from wattville.environment.files.options import Reading
from wattville.environment.files.series import POWER, read_series
from wattville.environment.tariff.section import Amount
from wattville.environment.timelines import NEVER, LocalSchedule, Series, Timeline, mean_over, time_of_day
from wattville.environment.weekly import day_type

_LOOK_BACK_DAYS = 45
_BEFORE_US = np.array(baseline.ADJUSTED_OVER_US)
_Days: Any = whole_number(1, 30)
_Party: Any = word("site", "fleet")


class RecentDays(Section):
    """The mean of the `highest` of the `days` latest like days, scaled by up to `adjust` to the hours before."""

    days: _Days = baseline.RECENT_DAYS
    highest: _Days | None = None
    adjust: Share = baseline.MOST_ADJUSTMENT

    @model_validator(mode="after")
    def _has_enough_days(self) -> Self:
        if (self.highest or 0) > self.days:
            raise invalid(f"{self.days} days have no {self.highest} highest", "Lower 'highest', or raise 'days'")
        return self


class BaselineFile(Reading):
    file: File


def _parse_baseline(value: Any) -> Any:
    if isinstance(value, dict):
        return (BaselineFile if "file" in value else RecentDays).model_validate(value)
    return [parse_number(each) for each in (value if isinstance(value, list) and value else [value])]


_Baseline = Number | list[Number] | RecentDays | BaselineFile


class Payment(Section):
    """What an event pays. Powers are those of each site, or with `per: fleet` of all together."""

    per_kwh: Amount
    baseline: Annotated[_Baseline, PlainValidator(_parse_baseline, json_schema_input_type=_Baseline)] = RecentDays()
    commit_kw: Amount | None = None
    penalty_per_kwh: Amount = 0.0
    per: _Party = "site"
    interval: Interval | None = None
    paid_to: Text | None = None

    @model_validator(mode="after")
    def _can_fall_short(self) -> Self:
        if self.penalty_per_kwh and self.commit_kw is None:
            raise invalid("without a commitment there is no shortfall to penalise", "Add commit_kw")
        return self


class _CalledEvent(NamedTuple):
    start_us: int
    end_us: int
    sites: np.ndarray
    disturbed: np.ndarray  # by site of the run: whether another event fell in the hours that adjust the baseline


class EventSettlement:
    """In each interval, delivered = baseline − metered, held between 0 and the commitment. The rest of that is short.

    It reads the meters' net registers as billing does, so a lossy link loses no money. To save memory it keeps only
    the readings round the clock times at which `spans` of events will need them.
    """

    def __init__(self, controller: Controller, terms: Payment, spans: list[tuple[int, int]]) -> None:
        model = self._model = controller.model
        self._controller, self._terms = controller, terms
        self._grid = model.tables["grid"].agents[0]
        self._open: list[_CalledEvent] = []
        self._times_us = [0]
        self._readings = [np.zeros((2, len(model.sites.names)))]  # net kWh, and steps spent cut off
        self._steps_cut_off = np.zeros(len(model.sites.names))
        self._is_cut_off: Any = False
        self._profile: Timeline[float] | None = None
        if isinstance(given := terms.baseline, BaselineFile):
            self._profile = read_series(given.file, POWER, model.calendar, model.end_us, model.notes, given)
        edges_us = {int(edge) for span in spans for edge in self._edges_us(*span)}
        if any(edge % model.step_us for edge in edges_us):
            self._note(f"are not on whole steps of {format_duration(model.step_us)}, so it splits steps by time")
        edges_us |= {start_us + each for start_us, _ in spans for each in baseline.ADJUSTED_OVER_US}
        clock_us = {time_of_day(model.calendar.local(edge)) for edge in edges_us}
        self._marks = LocalSchedule(model.calendar, clock_us, time_of_day)
        model.on_settle.append(self._read_soon)
        model.env.call_at(0, Phase.SENSORS, self._read)

    def add(self, start_us: int, end_us: int, sites: np.ndarray) -> None:
        """Only its part within the run is settled, and no hour is settled twice."""
        start_us = max([start_us, *(each.end_us for each in self._open if np.isin(sites, each.sites).any())])
        if end_us > max(0, start_us) and len(sites):
            called_until_us = self._grid.called_until_us
            self._open.append(_CalledEvent(start_us, end_us, sites, called_until_us > start_us + _BEFORE_US[0]))
            if (called_until_us[sites] > start_us).any():
                self._note("overlap those of another controller, and pay for its effect too")

    def _edges_us(self, start_us: int, end_us: int) -> np.ndarray:
        edges_us = np.append(np.arange(start_us, end_us, self._terms.interval or end_us - start_us), end_us)
        return np.unique(edges_us.clip(0, self._model.end_us or NEVER))

    def _note(self, text: str) -> None:
        if (note := f"the paid events of {self._controller.name} {text}") not in self._model.notes:
            self._model.notes.append(note)

    def _read_soon(self) -> None:
        self._model.env.call_at(self._model.env.now, Phase.SENSORS, self._read)  # when workers can answer

    def _read(self) -> None:
        model, now = self._model, self._model.env.now
        meters = model.tables["meter"]
        if "outages" in model.tables:
            self._steps_cut_off, self._is_cut_off = self._steps_cut_off + self._is_cut_off, meters["outages"] > 0
        if now and (self._open or self._marks.next_change(now - model.step_us) < now + model.step_us):
            self._times_us.append(now)
            self._readings.append(np.array([meters["energy_kwh"], self._steps_cut_off]))
        for event in self._open:
            if min(event.end_us, model.end_us or NEVER) <= now and event.start_us < now:
                self._settle(event)
        self._open = [event for event in self._open if event.end_us > now]
        if not self._open:
            kept_us = (_LOOK_BACK_DAYS + 2) * DAY * isinstance(self._terms.baseline, RecentDays)
            old = max(0, bisect_left(self._times_us, now - kept_us) - 1)
            del self._times_us[:old], self._readings[:old]

    def _metered_kwh(self, edges_us: Iterable[int], sites: np.ndarray, days_back: int = 0) -> np.ndarray:
        """By interval and site. It is NaN before the run, and for a site that was cut off."""
        times_us, readings = self._times_us, []
        for edge_us in edges_us:
            time_us = self._model.calendar.after(int(edge_us), Duration(-days_back))
            after = min(max(1, bisect_left(times_us, time_us)), len(times_us) - 1)
            share = (time_us - times_us[after - 1]) / (times_us[after] - times_us[after - 1])
            reading = (1 - share) * self._readings[after - 1][:, sites] + share * self._readings[after][:, sites]
            readings.append(reading if 0 <= share <= 1 else reading * np.nan)
        kwh, cut_off = np.diff(readings, axis=0).swapaxes(0, 1)
        return np.where(cut_off.sum(axis=0) > 1e-9, np.nan, kwh)

    def _by_party(self, kwh: np.ndarray) -> np.ndarray:
        return kwh.sum(axis=-1, keepdims=True) if self._terms.per == "fleet" else kwh

    def _recent_kwh(self, rule: RecentDays, event: _CalledEvent, edges_us: np.ndarray, sites: np.ndarray) -> np.ndarray:
        calendar, holidays = self._model.calendar, self._grid.tariff.holidays
        dates, before_us = dates_of(calendar, edges_us[0], edges_us[-1]), edges_us[0] + _BEFORE_US
        like_kwh, like_before_kwh, found = [], [], np.zeros(1)
        for back in range(1, _LOOK_BACK_DAYS + 1):
            earlier = [day - timedelta(back) for day in dates]
            if bool(day_type(earlier[0], holidays)) == bool(day_type(dates[0], holidays)) and np.min(found) < rule.days:
                kwh = self._metered_kwh(edges_us, sites, back)
                for day in filter(self._grid.event_days.__contains__, earlier):
                    kwh[:, self._grid.event_days[day][sites]] = np.nan
                like_kwh.append(self._by_party(kwh))
                like_before_kwh.append(self._by_party(self._metered_kwh(before_us, sites, back))[0])
                found = found + np.isfinite(like_kwh[-1].sum(axis=0))
        if np.min(found) == 0:
            self._note("include some with no earlier like day in the run, which have no baseline and are not settled")
        if np.any((found > 0) & (found < rule.days)):
            self._note(f"include some whose baseline has fewer than its {rule.days} like days")
        before_kwh = self._by_party(np.where(event.disturbed[sites], np.nan, self._metered_kwh(before_us, sites)))[0]
        history = np.array(like_kwh), np.array(like_before_kwh)
        return baseline.recent_days_kwh(*history, before_kwh, rule.days, rule.highest, rule.adjust)

    def _baseline_kwh(self, event: _CalledEvent, edges_us: np.ndarray, sites: np.ndarray) -> np.ndarray:
        given: Any = self._terms.baseline
        if isinstance(given, RecentDays):
            return self._recent_kwh(given, event, edges_us, sites)
        profile = self._profile or Series(np.linspace(*event[:2], len(given), False, dtype=np.int64), np.array(given))
        kwh = np.array([[mean_over(profile, *span) * (span[1] - span[0]) / HOUR] for span in pairwise(edges_us)])
        return kwh * len(sites) / len(event.sites) if self._terms.per == "fleet" else kwh.repeat(len(sites), axis=1)

    def _settle(self, event: _CalledEvent) -> None:
        """A site that is cut off is left out. A fleet still owes its whole commitment."""
        model, terms, edges_us = self._model, self._terms, self._edges_us(*event[:2])
        hours = np.diff(edges_us)[:, None] / HOUR
        metered_kwh = self._metered_kwh(edges_us, event.sites)
        supplied = np.isfinite(metered_kwh[0])
        sites, metered_kwh = event.sites[supplied], self._by_party(metered_kwh[:, supplied])
        baseline_kwh = self._baseline_kwh(event, edges_us, sites) if len(sites) else metered_kwh
        settled = np.isfinite(baseline_kwh[0])
        if not settled.any():
            return
        baseline_kwh, metered_kwh = baseline_kwh[:, settled], metered_kwh[:, settled]
        owed_kwh = None if terms.commit_kw is None else terms.commit_kw * hours
        delivered_kwh = (baseline_kwh - metered_kwh).clip(0, owed_kwh)
        short_kwh = 0 * delivered_kwh if owed_kwh is None else owed_kwh - delivered_kwh
        payees = event.sites if terms.per == "fleet" else sites[settled]
        if terms.paid_to:
            payees = np.array([model.sites.names.index(terms.paid_to)])
        start, end = (model.calendar.local(int(each)) for each in edges_us[[0, -1]])
        lines = (
            ("event reduction", -delivered_kwh, terms.per_kwh),
            ("event shortfall", short_kwh, terms.penalty_per_kwh),
        )
        for item, kwh, price in lines:
            each_kwh = kwh.sum() / len(payees) if terms.paid_to or terms.per == "fleet" else kwh.sum(axis=0)
            self._grid.add_to_bills(f"{start:%Y-%m}", item, payees, each_kwh, price)
        self._controller.announce(
            "settled",
            start=start.isoformat(),
            end=end.isoformat(),
            baseline_kw=(baseline_kwh / hours).sum(axis=1).tolist(),
            metered_kw=(metered_kwh / hours).sum(axis=1).tolist(),
            delivered_kwh=float(delivered_kwh.sum()),
            shortfall_kwh=float(short_kwh.sum()),
        )


def dates_of(calendar: Calendar, start_us: int, end_us: int) -> list[date]:
    first, last = (calendar.local(int(each)).date() for each in (start_us, end_us - 1))
    return [first + timedelta(days) for days in range((last - first).days + 1)]
