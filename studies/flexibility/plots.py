"""The plot of a fleet's flexibility."""

from itertools import cycle

import pandas as pd

from wattville.analysis.plots.style import GREY, LINE_COLOURS, Chart, styled, time_axis

_PANELS = {"mean_kw": "Mean change, kW", "rebound_kw": "Peak rebound, kW", "discomfort_kh": "Added discomfort, K·h"}
_TITLES = {"down": "Down: less load", "up": "Up: more load"}


@styled
def plot_flexibility(table: pd.DataFrame) -> Chart:
    chart, parts = Chart(6.0), list(table.groupby("direction", sort=False))
    panels = chart.subplots(len(_PANELS), len(parts), sharex=True, sharey="row", squeeze=False, height_ratios=[2, 1, 1])
    for column, (direction, part) in zip(panels.T, parts, strict=True):
        for colour, (hours, calls) in zip(cycle(LINE_COLOURS), part.groupby("duration_h")):
            for axes, name in zip(column, _PANELS, strict=True):
                axes.plot(calls["start"], calls[name], "o-", ms=3, color=colour, label=f"For {hours:g} h")
            column[0].plot(calls["start"], calls["firm_kw"], "_:", lw=1, color=colour)
        column[0].set_title(_TITLES[str(direction)])
        column[-1].set_xlabel("Start of the call")
        for axes in column:
            axes.axhline(0, color=GREY, lw=0.8)
            time_axis(axes, pd.DatetimeIndex(table["start"]), 12 // len(parts))
            axes.margins(x=0.03)
    for axes, label in zip(panels[:, 0], _PANELS.values(), strict=True):
        axes.set_ylabel(label.replace(", ", ",\n"))
    panels[0, 0].plot([], [], ":", color=GREY, label="Firm: the weakest step")
    chart.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=5)
    return chart
