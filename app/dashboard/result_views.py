"""A results folder, or a comparison, as the page shows it."""

from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from paho.mqtt.client import topic_matches_sub

from wattville.agents.registry import find_kind
from wattville.analysis.figures import headline_figures, span_of
from wattville.analysis.kinds import kinds_in
from wattville.analysis.results import Results
from wattville.analysis.store.folder import REPORT, SCENARIO, SUMMARY, load_results
from wattville.base.errors import InputError, invalid
from wattville.base.times import parse_duration
from wattville.dashboard.chart_tables import csv_of
from wattville.dashboard.draft import Draft
from wattville.dashboard.result_feeder import feeder_of
from wattville.dashboard.stamps import clock_of, column_ms, epoch_ms
from wattville.dashboard.stream import SHOWN, topic_filter
from wattville.dashboard.street_map import plain_map
from wattville.dashboard.trouble import Extremes, VoltageRange, troubles
from wattville.dashboard.watch import legend_for
from wattville.dashboard.workspace import Workspace
from wattville.scenarios.loader import Scenario
from wattville.studies.comparison.outcome import ABOUT, ComparisonData

_MOST_POINTS, _STEPS_ON_EACH_SIDE = 10_000, 300


def view_of(workspace: Workspace, name: str) -> dict[str, Any]:
    folder = workspace.results_path(name)
    if (folder / ABOUT).is_file():
        view = _comparison(ComparisonData.load(folder))
    else:
        view = _run(_load(folder), _scenario_if_any(workspace, name))
    return view | {"report": (folder / REPORT).is_file()}


def feeder_in(workspace: Workspace, name: str) -> dict[str, Any]:
    return feeder_of(_load(workspace.results_path(name)), _scenario(workspace, name))


def steps_around(folder: Path, at: float) -> dict[str, Any]:
    """Single steps, where the whole run is shown as means."""
    table = _load(folder).timeseries
    middle = int(np.searchsorted(column_ms(table["time"]), at))
    return _series(table.iloc[max(0, middle - _STEPS_ON_EACH_SIDE) : middle + _STEPS_ON_EACH_SIDE])


def recorded_in(workspace: Workspace, name: str, names: list[str]) -> dict[str, Any]:
    """Of one sensor. `words` are what its numbers stand for, if it has such."""
    results = _load(workspace.results_path(name))
    table = results.recorded
    if unknown := [each for each in names if each not in table.columns[1:]]:
        raise invalid(f"{unknown[0]} was not recorded", "Name it under `record` in the scenario")
    scenario = _scenario_if_any(workspace, name)
    sensors = {each: _sensor(results, scenario, each) for each in names}
    words = {each: sensor.choices or ("no", "yes") * sensor.is_flag for each, sensor in sensors.items() if sensor}
    units = {each: sensor.unit for each, sensor in sensors.items() if sensor}
    return _series(table[["time", *names]], means=not any(words.values())) | {"units": units, "words": words}


def watch_in(folder: Path, name: str) -> dict[str, Any]:
    return _series(_watch(_load(folder), name))


def csv_in(folder: Path, table: str, columns: list[str]) -> str:
    if (folder / ABOUT).is_file():
        return csv_of(ComparisonData.load(folder).timeseries, columns)
    results = _load(folder)
    if table == "watches":
        return csv_of(_watch(results, columns[0]).rename(columns={"value": columns[0]}), columns[:1])
    return csv_of(results.recorded if table == "recorded" else results.timeseries, columns)


def messages_in(folder: Path, wanted: str) -> list[dict[str, Any]]:
    table = _load(folder).messages
    if pattern := topic_filter(wanted):
        table = table[table["topic"].isin([t for t in table["topic"].unique() if topic_matches_sub(pattern, t)])]
    elif wanted:
        texts = table["topic"] + " " + table["sender"] + " " + table["payload"]
        table = table[texts.str.contains(wanted, case=False, regex=False)]
    return [row | {"time": epoch_ms(row["time"])} for row in table.tail(SHOWN)[::-1].to_dict("records")]


def _load(folder: Path) -> Results:
    return _loaded(folder, (folder / SUMMARY).stat().st_mtime_ns if (folder / SUMMARY).is_file() else 0)


@lru_cache(maxsize=1)
def _loaded(folder: Path, written_ns: int) -> Results:
    return load_results(folder)


def _scenario(workspace: Workspace, name: str) -> Scenario:
    file = f"{name}/{SCENARIO}"
    return Draft(workspace, file, workspace.read(file)["text"]).scenario()


def _scenario_if_any(workspace: Workspace, name: str) -> Scenario | None:
    """Results open even if the scenario's files or kinds are not to be had."""
    try:
        return _scenario(workspace, name)
    except InputError:
        return None


def _sensor(results: Results, scenario: Scenario | None, series: str) -> Any:
    """Its declaration, if the device's kind is known."""
    site, device, sensor = series.split("/")
    sites = results.sites
    for group in sites.get("group", sites["site"])[sites["site"] == site]:
        if scenario and group in scenario.file.sites and device in (devices := scenario.file.sites[group].devices):
            return devices[device].agent_class.sensors.get(sensor)
    with suppress(InputError):
        return getattr(find_kind(device), "sensors", {}).get(sensor)
    return None


def _watch(results: Results, name: str) -> pd.DataFrame:
    return results.watches[results.watches["watch"] == name][["time", "value"]]


def _run(results: Results, scenario: Scenario | None) -> dict[str, Any]:
    summary, sites, extremes = results.summary, results.sites, Extremes()
    extremes.add_table(results.timeseries)
    feeder = scenario and scenario.file.feeder
    limits = VoltageRange(feeder.low_pu, feeder.high_pu) if feeder else None
    start_ms, end_ms = (epoch_ms(datetime.fromisoformat(summary[key])) for key in ("start", "end"))
    step_ms = parse_duration(summary["step"]).nominal_us / 1000
    kinds = [kind for kind in summary["energy_kwh"] if f"{kind}_kw" in results.timeseries]
    groups = sites["group"] if "group" in sites else sites["site"]
    return _series(results.timeseries) | {
        "name": summary["name"],
        "span": span_of(summary) + " (partial)" * summary["partial"],
        "notes": summary["notes"],
        "figures": [figure._asdict() for figure in headline_figures(summary)],
        "clock": clock_of(results.timeseries["time"].dt.tz, start_ms, end_ms, step_ms),
        "peak": extremes.peak,
        "troubles": troubles(summary, sites, extremes, limits),
        "limits": limits,
        "has_feeder": "feeder" in summary,
        "legend": legend_for(kinds, kinds_in(summary)),
        "names": sites["site"].tolist(),
        "map": plain_map(groups.tolist()),
        "sites": {name: column.to_numpy(float) for name, column in sites.select_dtypes("number").items()},
        "recorded": list(results.recorded.columns[1:]),
        "watches": list(results.watches["watch"].unique()),
        "logged": len(results.messages),
    }


def _comparison(comparison: ComparisonData) -> dict[str, Any]:
    times = comparison.timeseries["time"]
    starts_ms = column_ms(times)
    step_ms = starts_ms[1] - starts_ms[0] if len(times) > 1 else 0.0
    return _series(comparison.timeseries) | {
        "clock": clock_of(times.dt.tz, starts_ms[0], starts_ms[-1] + step_ms, step_ms),
        "name": comparison.about["name"],
        "span": comparison.span(),
        "notes": comparison.about["notes"],
        "tables": [
            {"name": name, "changes": comparison.rows(name), "winners": comparison.winners(name)}
            for name in comparison.others
        ],
    }


def _series(table: pd.DataFrame, means: bool = True) -> dict[str, Any]:
    """A long run is shown in blocks of `joined` steps: by their means, or else by their first values."""
    joined = max(1, -(-len(table) // _MOST_POINTS))
    blocks = table.select_dtypes("number").groupby(np.arange(len(table)) // joined)
    series = {name: column.to_numpy() for name, column in (blocks.mean() if means else blocks.first()).items()}
    return {"times": column_ms(table["time"][::joined]), "joined": joined, "series": series}
