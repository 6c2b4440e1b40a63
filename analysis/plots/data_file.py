"""The picture of a data file: each quantity over time, and beside it the mean day, where a wrong zone shows."""

from datetime import timedelta
from pathlib import Path

from matplotlib.collections import LineCollection

from wattville.analysis.plots.style import LINE_COLOURS, MUTED, Chart, legend_beside, styled, time_axis
from wattville.base.times import DAY
from wattville.base.writing import write_file
from wattville.environment.feeder.inspection import read_feeder
from wattville.environment.files.inspection import Inspection, as_series

_MOST_POINTS = 3000
_COLOURS = (*LINE_COLOURS, "#332288", "#999933", "#882255", MUTED)


def save_plot(found: Inspection, path: Path) -> None:
    _save(_drawn(found), path)


def save_feeder_plot(file: Path, path: Path) -> None:
    _save(_feeder_map(file), path)


@styled
def _feeder_map(file: Path) -> Chart:
    network = read_feeder(file)
    places = {bus: (node["x"], node["y"]) for bus, node in network.graph.nodes(data=True) if "x" in node}
    chart = Chart(height=7, width=9)
    axes = chart.subplots()
    for closed, style in [(True, "-"), (False, ":")]:
        pairs = [(a, b) for a, b, state in network.graph.edges(data="closed") if state == closed]
        lines = [(places[a], places[b]) for a, b in pairs if a in places and b in places]
        axes.add_collection(LineCollection(lines, colors=MUTED, linewidths=1, linestyles=style))
    loads, sources = [each.bus for each in network.loads], [each.bus for each in network.sources]
    for label, buses, marker, colour in [("Load", loads, "o", 0), ("Source", sources, "s", 1)]:
        if points := [places[bus] for bus in buses if bus in places]:
            axes.plot(*zip(*points, strict=True), marker, color=_COLOURS[colour], label=label, markersize=5)
    axes.set(title=file.name, xticks=[], yticks=[], frame_on=False)
    axes.legend()
    return chart


def _save(chart: Chart, path: Path) -> None:
    write_file(path, chart.rendered(path.suffix[1:].lower()))


@styled
def _drawn(found: Inspection) -> Chart:
    panels = {label: curves for label, curves in found.curves.items() if curves}
    chart = Chart(height=0.6 + 3.2 * len(panels), width=12)
    chart.suptitle(found.context.path.name, x=0.01, ha="left", weight="bold")
    grid = chart.subplots(len(panels) or 1, 2, squeeze=False, width_ratios=[2.6, 1])
    for (course, day), (label, curves) in zip(grid, panels.items(), strict=False):
        for number, (name, part) in enumerate(curves.items()):
            series = as_series(part, found)
            look = {"color": _COLOURS[number % len(_COLOURS)], "linestyle": "-" if number < len(_COLOURS) else "--"}
            if found.facts["kind"] == "ev":
                series = series.dropna()
                course.plot(series.index, series, ".", color=look["color"], markersize=2)
                day.hist(series.index.hour, range(25), color=look["color"])
                course.set(title="Charges", ylabel=label)
                day.set(title="Arrivals by hour")
            else:
                daily = len(series) > _MOST_POINTS and series.index[-1].value - series.index[0].value > 20 * 86400e9
                shown = series.resample("D").mean() if daily else series
                course.plot(shown.index, shown, drawstyle="steps-post", linewidth=1, **look)
                course.set(title="Daily means" if daily else "As read", ylabel=label)
                hours = series.groupby((series.index + timedelta(microseconds=part.step_us / 2)).hour).mean()
                hours = hours if part.step_us < DAY / 2 else hours.iloc[:0]
                day.plot(hours.index + 0.5, hours, label=f" {name[:40]}", **look)
                day.set(title="Mean day" if len(hours) else "Its rows do not show a day")
        time_axis(course, series.index)
        day.set(xlim=(0, 24), xticks=range(0, 25, 6), xlabel=f"Hour ({found.calendar.zone})")
        if len(curves) > 1:
            legend_beside(day)
    return chart
