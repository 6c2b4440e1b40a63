"""Measures what an event saved as a utility would, from a baseline, and beside it what a paired run shows."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from wattville.agents.grid.baseline import ADJUSTED_OVER_US, recent_days_kwh
from wattville.base.display import TextRows
from wattville.base.errors import invalid
from wattville.base.times import DAY, HOUR, Duration, parse_duration
from wattville.studies.batch.runner import Runner
from wattville.studies.common.findings import Findings, cell
from wattville.studies.common.measurements import Measurement, fit_of, on_grid, stamps
from wattville.studies.common.study_file import StudyFile
from wattville.studies.meters.readings import AnalyseSettings, Readings, days_off
from wattville.studies.meters.signature import fit_signature

if TYPE_CHECKING:
    from wattville.analysis.plots.style import Chart

_FEWEST_DAYS, _FEWEST_OF_A_TYPE = 7, 3
_COLUMNS = {
    "metered_kwh": "Metered, kWh",
    "signature_kwh": "Saved: signature",
    "margin_kwh": "±",
    "recent_days_kwh": "Recent days",
    "true_kwh": "True",
}


class Stretch(NamedTuple):
    """An event or its recovery, in microseconds from the calendar's start."""

    part: str
    event_us: int
    start_us: int
    end_us: int


def stretches_of(file: StudyFile, settings: AnalyseSettings, readings: Readings, simulated: bool) -> list[Stretch]:
    """By default the scenario's own events that have a `for`. Recovery lasts as long as the event, unless told."""
    calendar, found = readings.calendar, []
    given = [(event.at, event.lasts) for event in settings.events]
    if not given and simulated:
        given = [(event.at, parse_duration(event.set["for"])) for event in file.base.file.events if "for" in event.set]
    with file.at("events"):
        if not given:
            raise invalid("there is no event to measure", "Write events: [{at: 2025-01-20 17:00, for: 3h}]")
        for start_us, lasts in sorted({(calendar.instant(at), lasts) for at, lasts in given}, key=lambda each: each[0]):
            end_us = calendar.after(start_us, lasts)
            if (
                calendar.origin_us + start_us < readings.edges_us[0]
                or calendar.origin_us + end_us > readings.edges_us[-1]
            ):
                cause = f"the event at {calendar.local(start_us):%Y-%m-%d %H:%M} lies outside the meter's dates"
                raise invalid(
                    cause, f"They are {readings.meter.index[0]:%Y-%m-%d} to {readings.meter.index[-1]:%Y-%m-%d}"
                )
            recovered_us = calendar.after(end_us, settings.recovery or lasts)
            found += [Stretch("event", start_us, start_us, end_us), Stretch("recovery", start_us, end_us, recovered_us)]
    return found


class Savings(Findings):
    """`table` has a row for each event and its recovery. Savings are positive; `true_kwh` needs a paired run.

    `series` has the hourly meter and baseline, and `summary["signature"]` the fitted line and its errors.
    """

    _tables = ("table", "series")
    _plot_heading = "Baseline and meter", "A saving is the baseline less the meter."
    _method = (
        "The signature is a broken line over the outdoor temperature, with a base for each hour of working days and of "
        "days off, fitted to days without an event. Its margin is 1.96 times its usual error at those hours. Recent "
        "days is the mean of the ten latest like days, scaled by up to 20 % to match the three hours that end an hour "
        "before the event. The truth is the same people's use without the event."
    )

    def __init__(
        self,
        study: StudyFile,
        runner: Runner,
        settings: AnalyseSettings,
        readings: Readings,
        stretches: list[Stretch],
        truth: Measurement | None,
    ) -> None:
        calendar = self._calendar = readings.calendar
        self._meter, self._truth = on_grid(readings.edges_us, readings.meter.to_numpy()), truth
        hours_us = readings.edges_us[:: HOUR // readings.step_us]
        times, power_kw = stamps(hours_us[:-1], calendar.zone), self._meter.means(hours_us)
        outdoor_c, off = readings.outdoor_c(hours_us[:-1] + HOUR // 2), days_off(times, settings.holidays)
        touched = {
            calendar.local(int(time_us)).date()
            for each in stretches
            for time_us in (*range(each.start_us, each.end_us, HOUR), each.end_us - 1)
        }
        usual = np.isfinite(power_kw) & ~pd.Index(times.date).isin(touched)
        self._off = dict(zip(times.date, off, strict=True))
        self._usual_days = sorted(set(times.date[usual]))
        if len(self._usual_days) < _FEWEST_DAYS:
            with study.at():
                cause = f"there are {len(self._usual_days)} days without an event to fit a baseline to"
                raise invalid(cause, f"Give at least {_FEWEST_DAYS}")
        by_type = min(len(set(times.date[usual & (off == each)])) for each in (False, True)) >= _FEWEST_OF_A_TYPE
        regimes = times.hour.to_numpy() + 24 * (off & by_type)
        signature = fit_signature(outdoor_c[usual], power_kw[usual], regimes[usual], 48)
        baseline_kw = signature.power_kw(outdoor_c, regimes)
        self._baseline = on_grid(hours_us, baseline_kw)

        notes = list(readings.notes)
        if (power_kw < 0).mean() > 0.02:
            notes.append(
                "the meter exports, and a signature knows nothing of the sun; the gross load would serve better"
            )
        if (
            beyond := ~usual & ((outdoor_c < outdoor_c[usual].min() - 2) | (outdoor_c > outdoor_c[usual].max() + 2))
        ).any():
            notes.append(f"{times[beyond][0]:%d %b} was colder or hotter than any day that the baseline was fitted to")
        table = pd.DataFrame(map(self._measure, stretches))
        super().__init__(study, runner, table if truth else table.drop(columns="true_kwh"), notes)
        columns = {
            "time": times,
            "outdoor_temperature_c": outdoor_c,
            "metered_kw": power_kw,
            "baseline_kw": baseline_kw,
        }
        self.series = pd.DataFrame(
            columns | ({"without_kw": truth.means(hours_us)} if truth else {}) | {"fitted": usual}
        )
        line = signature._asdict() | {"base_kw": signature.base_kw[regimes[usual]].mean()}
        line |= fit_of(power_kw[usual], baseline_kw[usual], signature.fitted)
        line["heating_below_c"] = line["heating_below_c"] if signature.heating_kw_per_k else np.nan
        line["cooling_above_c"] = line["cooling_above_c"] if signature.cooling_kw_per_k else np.nan
        self.summary["signature"] = {name: None if np.isnan(value) else float(value) for name, value in line.items()}
        self._signature = signature

    def _kwh(self, series: Measurement, start_us: int, end_us: int, days: int = 0) -> float:
        """Over the same clock times, some days later."""
        edges_us = np.array([self._calendar.after(each, Duration(days)) for each in (start_us, end_us)])
        return float(series.means(self._calendar.origin_us + edges_us)[0] * (end_us - start_us) / HOUR)

    def _measure(self, stretch: Stretch) -> dict[str, object]:
        span, day = stretch[2:], self._calendar.local(stretch.event_us).date()
        like = [(each - day).days for each in self._usual_days if self._off[each] == self._off[day]]
        metered_kwh = self._kwh(self._meter, *span)
        # What the method would report on days when nothing happened.
        errors_kwh = pd.Series([self._kwh(self._baseline, *span, n) - self._kwh(self._meter, *span, n) for n in like])
        before = stretch.event_us + ADJUSTED_OVER_US[0], stretch.event_us + ADJUSTED_OVER_US[1]
        like_kwh, like_before_kwh = (
            np.reshape([self._kwh(self._meter, *each, days) for days in reversed(like) if days < 0], (-1, 1))
            for each in (span, before)
        )
        usual_kwh = recent_days_kwh(like_kwh[:, None], like_before_kwh, np.array([self._kwh(self._meter, *before)]))
        return {
            "part": stretch.part,
            "start": self._calendar.stamp(stretch.start_us),
            "end": self._calendar.stamp(stretch.end_us),
            "metered_kwh": metered_kwh,
            "signature_kwh": self._kwh(self._baseline, *span) - metered_kwh,
            "margin_kwh": 1.96 * (errors_kwh.astype(float) ** 2).mean() ** 0.5,
            "recent_days_kwh": usual_kwh.item() - metered_kwh,
            "true_kwh": self._kwh(self._truth, *span) - metered_kwh if self._truth else np.nan,
        }

    def plot(self) -> "Chart":
        """The first event against its baseline, the signature, and each event's saving by each method."""
        from wattville.studies.meters.plots import plot_savings

        return plot_savings(self.table, self.series, self._signature)

    def _span(self) -> str:
        return f"Fitted to {len(self.series[self.series['fitted']]) * HOUR // DAY:,} days without an event."

    def _blocks(self) -> list[TextRows]:
        shown = [name for name in _COLUMNS if name in self.table]
        events = [
            [
                f"{row['part'].capitalize()}, {row['start']:%d %b %H:%M} to {row['end']:%H:%M}",
                *(cell(row[n]) for n in shown),
            ]
            for _, row in self.table.iterrows()
        ]
        line = self.summary["signature"]
        fit = [["Signature", ""], ["Mean base, kW", cell(line["base_kw"])]]
        for side, limit in ("heating", "below"), ("cooling", "above"):
            if line[f"{side}_kw_per_k"]:
                fit.append(
                    [f"kW for each kelvin {limit} {line[f'{side}_{limit}_c']:g} °C", cell(line[f"{side}_kw_per_k"])]
                )
        fit += [["CV(RMSE) of its hours", f"{line['cv_rmse']:.1%}"]] if line["cv_rmse"] is not None else []
        return [[["What each event saved", *(_COLUMNS[name] for name in shown)], *events], fit]
