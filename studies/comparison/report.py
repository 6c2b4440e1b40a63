"""The plots and the report of a comparison."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from wattville.analysis.plots.style import (
    BLUE,
    GREEN,
    MUTED,
    ORANGE,
    PINK,
    RED,
    SILVER,
    Chart,
    legend_beside,
    styled,
    time_axis,
)
from wattville.analysis.plots.windows import window
from wattville.studies.common.saving import ReportSection, StudyReport
from wattville.studies.comparison.outcome import PAYBACK, ComparisonData
from wattville.studies.comparison.winners import classes_of

_COLOURS = (RED, BLUE, GREEN, PINK, ORANGE, "#332288")
_MOST_POINTS, _MOST_BARS = 1000, 20


@styled
def plot_loads(comparison: ComparisonData, start: Any = None, end: Any = None) -> Chart:
    loads = comparison.timeseries.set_index("time")
    loads, until, averaged = window(loads, pd.Timestamp(comparison.about["end"]), start, end)
    edges, base_kw = loads.index.append(pd.DatetimeIndex([until])), _closed(loads[comparison.baseline])
    chart = Chart(5.0)
    upper, lower = chart.subplots(2, sharex=True, height_ratios=(3, 2))
    upper.fill_between(edges, base_kw, step="post", color=SILVER, lw=0, label=_label(comparison.baseline))
    lower.axhline(0, color=MUTED, lw=0.8)
    for name, colour in zip(comparison.others, cycle(_COLOURS)):
        upper.step(edges, _closed(loads[name]), where="post", color=colour, lw=1.2, label=_label(name))
        lower.step(edges, _closed(loads[name]) - base_kw, where="post", color=colour, lw=1.0)
    upper.set(title=f"Net load{averaged}", ylabel="Net load, kW")
    lower.set(ylabel="Change, kW")
    time_axis(lower, edges)
    legend_beside(upper)
    return chart


@styled
def _plot_costs(comparison: ComparisonData) -> Chart:
    chart = Chart(3.0)
    axes = chart.subplots()
    axes.axhline(0, color=MUTED, lw=0.8)
    for name, colour in zip(comparison.others, cycle(_COLOURS)):
        changes = comparison.sites["cost_change"][comparison.sites["scenario"] == name]
        shares = np.linspace(0, 1, min(_MOST_POINTS, len(changes)))
        axes.plot(100 * shares, changes.quantile(shares), color=colour, lw=1.6, label=_label(name))
    axes.set(xlabel="Share of the sites, %", ylabel="Change in cost", xlim=(0, 100))
    legend_beside(axes)
    return chart


@styled
def _plot_classes(comparison: ComparisonData, scenario: str, by: str) -> Chart:
    own = comparison.sites[comparison.sites["scenario"] == scenario]
    changes = own["cost_change"].groupby(classes_of(own[by]), observed=True)
    means, places = changes.mean(), range(changes.ngroups)
    chart = Chart(1.2 + 0.3 * len(means))
    axes = chart.subplots()
    axes.axvline(0, color=MUTED, lw=0.8)
    axes.barh(places, means, color=[RED if mean > 0 else BLUE for mean in means], height=0.6)
    axes.hlines(places, changes.quantile(0.1), changes.quantile(0.9), color="black", lw=1)
    axes.set_yticks(places, list(means.index))
    axes.set(xlabel="Change in cost", ylabel=by, ylim=(len(means) - 0.5, -0.5))
    return chart


def _closed(series: pd.Series) -> np.ndarray:
    return np.append(series.to_numpy(), series.iloc[-1])


def _label(name: str) -> str:
    return f" {name}"  # Matplotlib leaves a label that starts with an underscore out of the legend


def report_of(comparison: ComparisonData) -> StudyReport:
    about = comparison.about
    method = (
        "Every scenario ran with common random numbers. The rebound is the greatest excess over the "
        "baseline while energy that was held back is still owed. Synchrony is 1 if all sites move as one, and 1/√N "
        "for N independent ones. A site pays more or less if its cost changes by over 0.5 %."
    )
    method += (
        " Cost and carbon are settled: they count the change in stored energy, and what cars and taps went without."
        * bool((comparison.table["indicator"] == "bill").any())
    )
    return StudyReport(
        name=about["name"],
        description=about["description"],
        span=f"{comparison.span()}. Times are {about['timezone']}.",
        notes=about["notes"],
        cards=[],
        sections=_sections(comparison),
        checks=method,
        scenario="\n".join(f"# {name}\n{text}" for name, text in about["scenarios"].items()),
    )


def _sections(comparison: ComparisonData) -> Iterator[ReportSection]:
    seeds = " It is the mean over the seeds." * (len(comparison.about["seeds"]) > 1)
    yield "When the load changes", f"The grey area is the baseline.{seeds}", plot_loads(comparison)
    for name in comparison.others:
        yield f"What {name} changes", "Over the whole run and all sites.", comparison.rows(name)
    if comparison.about["sites"] > 1 and len(comparison.sites):
        caption = "Sites, from the one that saves most to the one that loses most."
        yield "Who gains and who loses", caption, _plot_costs(comparison)
        for name in comparison.others:
            rows = comparison.winners(name, "equipment") + comparison.winners(name, "group")[2:]
            rows[0][0] = ""
            yield f"Who gains from {name}", "By equipment, and by group if there are several.", rows
    for name in comparison.others if len(comparison.sites) else ():
        for by in comparison.divisions:
            caption = "Each bar is a class's mean, and each line spans the middle 80 % of its sites."
            if 1 < len(comparison.winners(name, by)[2:]) <= _MOST_BARS:
                yield f"Who gains from {name}, by {by}", caption, _plot_classes(comparison, name, by)
            yield f"{name}, by {by}", "In all, and for each class of sites.", comparison.winners(name, by)
        if rows := comparison.payback(name):
            prices = ", ".join(f"{item} {price:,.10g}" for item, price in comparison.about["prices"].items())
            yield f"What {name} pays back", f"Prices: {prices}. {PAYBACK}", rows
