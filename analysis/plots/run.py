"""Plots of one run. Each returns a Matplotlib figure."""

from typing import Any

import matplotlib.dates as dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm

from wattville.agents.core.roles import Role
from wattville.analysis.figures import amount
from wattville.analysis.kinds import kinds_in, kinds_with, legend
from wattville.analysis.plots.flow_graph import draw_balance, draw_graph, draw_sankey, flows_in
from wattville.analysis.plots.sequence_diagram import draw_sequence
from wattville.analysis.plots.style import (
    BLUE,
    INK,
    MUTED,
    YELLOW,
    Chart,
    legend_beside,
    styled,
    time_axis,
)
from wattville.analysis.plots.watches import draw_watches
from wattville.analysis.plots.windows import MOST_POINTS, window
from wattville.analysis.results import Results
from wattville.base.errors import invalid, suggest

DAYS_IN_DETAIL = 3


class Plots:
    def __init__(self, results: Results) -> None:
        if not len(results.timeseries):
            raise invalid("there is nothing to plot yet", "Run at least one step")
        self._results = results
        self._series = results.timeseries.set_index("time")
        self._end = pd.Timestamp(results.summary["end"]).tz_convert(self._series.index.tz)
        self._hours = np.diff(self._series.index.append(pd.DatetimeIndex([self._end])).as_unit("us").asi8) / 3.6e9
        used = [kind for kind in results.summary["energy_kwh"] if self._series[f"{kind}_kw"].any()]
        self._legend = legend(used, kinds_in(results.summary))

    def __call__(self) -> Chart:
        return self.power()

    @styled
    def power(self, start: Any = None, end: Any = None) -> Chart:
        """Power by kind of device, stacked, under the community's net load. Long runs are averaged."""
        series, until, averaged = window(self._series, self._end, start, end)
        chart = Chart()
        axes = chart.subplots()
        layers = [(*look, series[f"{kind}_kw"]) for kind, look in self._legend.items()]
        _stack(axes, layers, series["net_kw"], until)
        axes.set_title(f"Power by kind of device{averaged}")
        return chart

    @styled
    def duration(self) -> Chart:
        """For how long the net load is above each level."""
        net_kw = self._series["net_kw"].to_numpy()
        order = np.argsort(-net_kw, kind="stable")
        shares = 100 * np.append(0, np.cumsum(self._hours[order])) / self._hours.sum()
        kept = np.unique(np.linspace(0, len(net_kw), MOST_POINTS).astype(int))
        shares, levels = shares[kept], np.append(net_kw[order], net_kw.min())[kept]
        chart = Chart(3.2)
        axes = chart.subplots()
        axes.fill_between(shares, levels.clip(min=0), step="post", color=BLUE, alpha=0.2, lw=0, label="Import")
        axes.fill_between(shares, levels.clip(max=0), step="post", color=YELLOW, alpha=0.6, lw=0, label="Export")
        axes.step(shares, levels, where="post", color=INK, lw=1.4)
        mean_kw = np.average(net_kw, weights=self._hours)
        axes.axhline(mean_kw, color=MUTED, lw=1, ls="--", label=f"Mean, {amount(mean_kw, 'kW')}")
        axes.set(title="Load duration curve", xlabel="Share of the time, %", ylabel="Net load, kW", xlim=(0, 100))
        legend_beside(axes)
        return chart

    @styled
    def carpet(self) -> Chart:
        """Net load by day and local hour."""
        times = self._series.index.tz_localize(None)
        table = self._series["net_kw"].groupby([times.hour, times.normalize()]).mean().unstack()
        days = pd.date_range(times[0].normalize(), times[-1].normalize())
        table = table.reindex(index=range(24), columns=days).to_numpy()
        chart = Chart(3.6)
        axes = chart.subplots()
        reach = max(float(np.nanmax(np.abs(table))), 1e-9)
        first = dates.date2num(days[0]) - 0.5
        image = axes.imshow(
            table,
            extent=(first, first + len(days), 24, 0),
            aspect="auto",
            interpolation="none",
            cmap="RdBu_r",
            norm=TwoSlopeNorm(0, -reach, reach),
        )
        bar = chart.colorbar(image, label="Net load, kW", pad=0.015)
        bar.ax.set_ylim(min(0.0, np.nanmin(table)), max(1e-9, np.nanmax(table)))
        time_axis(axes, days)
        if len(days) <= 10:
            axes.set_xticks(dates.date2num(days), [f"{day:%a %d %b}" for day in days])
        axes.set_yticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
        axes.set_title("Net load by day and hour")
        axes.grid(False)
        return chart

    @styled
    def home(self, site: str | None = None, start: Any = None, end: Any = None) -> Chart:
        """One recorded site: power, temperatures and charge. By default, its first three days."""
        recorded = self._results.recorded.set_index("time")
        sites = list(dict.fromkeys(column.split("/")[0] for column in recorded))
        site = site or next(iter(sites), None)
        if site not in sites:
            fix = suggest(site, sites, always_list=True)
            raise invalid(
                f"{site or 'no site'} was{' not' * bool(site)} recorded",
                f"Add it to the scenario's record. {fix}",
            )
        own = recorded[[column for column in recorded if column.split("/")[0] == site]]
        own = own.rename(columns=lambda column: column.split("/", 1)[1])
        own["outdoor_temperature_c"] = self._series["outdoor_temperature_c"].reindex(own.index, method="ffill")
        if start is None and end is None:
            end = own.index[0] + pd.Timedelta(days=DAYS_IN_DETAIL)
        own, until, averaged = window(own, self._end, start, end)

        def sensors(*names: str) -> dict[str, pd.Series]:
            columns = (column for column in own if column.split("/")[-1] in names and own[column].notna().any())
            return {column.split("/")[0]: own[column] for column in columns}

        powers = {
            name: power.fillna(0) for name, power in sensors("power_kw").items() if name != "meter" and power.any()
        }
        summary = self._results.summary
        looks = legend(dict.fromkeys([*powers, *sensors("temperature_c", "soc")]), kinds_in(summary))
        indoors = [*kinds_with(summary, Role.THERMOSTAT), *sensors("call")]
        temperatures = sensors("temperature_c")
        tanks = {name: temperatures.pop(name) for name in sensors("drawn_kwh", "unmet_kwh") if name in temperatures}
        charges = {
            name: 100 * soc.where(soc.isna() | (own.get(f"{name}/plugged", 1) > 0))
            for name, soc in sensors("soc").items()
        }
        panels = {"Air, °C": temperatures, "Water, °C": tanks, "Charge, %": charges}
        panels = {label: lines for label, lines in panels.items() if lines}
        chart = Chart(3.0 + 1.4 * len(panels))
        heights = [2] + [1] * len(panels)
        rows = chart.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        layers = [(*look, powers[name]) for name, look in looks.items() if name in powers]
        _stack(rows[0], layers, own.get("meter/power_kw"), until)
        rows[0].set_title(f"{site} in detail{averaged}")
        ends = own.index[1:].append(pd.DatetimeIndex([until]))
        for axes, (label, lines) in zip(rows[1:], panels.items(), strict=True):
            for name, values in lines.items():
                title = "Indoors" if name in indoors else looks[name].label
                axes.plot(ends, values, color=looks[name].colour, lw=1.4, label=title)
            if lines is temperatures:
                axes.plot(ends, own["outdoor_temperature_c"], color=MUTED, lw=1, ls="--", label="Outdoors")
            axes.set(ylabel=label, ylim=(-4, 104) if lines is charges else None)
            time_axis(axes, own.index)
            legend_beside(axes)
        return chart

    @styled
    def watches(self, *names: str) -> Chart:
        """A panel for each of these watches, or for the first eight."""
        return draw_watches(self._results.watches, names)

    @styled
    def messages(self, start: Any = None, end: Any = None) -> Chart:
        """Who sent what to whom, of the messages that the scenario's `log` kept."""
        return draw_sequence(self._results.messages, self._series.index[0], start, end)

    @styled
    def flows(self) -> Chart:
        """Where the electricity came from, and where it went."""
        summary = self._results.summary
        sources, uses = [("Grid import", "#3e4c59", summary["import_kwh"])], []
        for kind, (label, colour) in self._legend.items():
            energy_kwh = self._series[f"{kind}_kw"].to_numpy() * self._hours
            given, taken = -energy_kwh.clip(max=0).sum(), energy_kwh.clip(min=0).sum()
            sources.append((label + " out" * bool(taken), colour, given))
            uses.append((label + " in" * bool(given), colour, taken))
        return draw_balance(sources, [*uses, ("Grid export", "#3e4c59", summary["export_kwh"])])

    @styled
    def graph(self) -> Chart:
        """The scenario's `flows`, as boxes and arrows."""
        return draw_graph(flows_in(self._results.summary))

    @styled
    def sankey(self) -> Chart:
        """What the scenario's `flows` carried."""
        return draw_sankey(flows_in(self._results.summary))


def _stack(axes: Axes, layers: list[tuple[str, str, pd.Series]], net_kw: pd.Series | None, end: pd.Timestamp) -> None:
    """Consumption piles up from zero, and generation down."""
    above = below = np.zeros(1)
    for label, colour, power_kw in [*layers, *([("Net load", INK, net_kw)] if net_kw is not None else [])]:
        edges = power_kw.index.append(pd.DatetimeIndex([end]))
        instants = edges.to_numpy("datetime64[us]")  # Matplotlib converts zoned times one at a time
        values = np.append(power_kw, power_kw.iloc[-1])
        if power_kw is net_kw:
            axes.step(edges, values, where="post", color=colour, lw=0.9, label=label)
        else:
            axes.fill_between(instants, above, above + values.clip(min=0), step="post", color=colour, lw=0, label=label)
            if (values < 0).any():
                axes.fill_between(instants, below, below + values.clip(max=0), step="post", color=colour, lw=0)
            above, below = above + values.clip(min=0), below + values.clip(max=0)
        time_axis(axes, edges)
    axes.axhline(0, color=MUTED, lw=0.6)
    axes.set_ylabel("kW")
    if layers or net_kw is not None:
        legend_beside(axes)
