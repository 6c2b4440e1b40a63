"""Runs scenarios with common random numbers, and measures how they differ."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import compress, count
from typing import Any

import numpy as np
import pandas as pd

from wattville.agents.core.roles import Role
from wattville.analysis.kinds import kinds_in, kinds_with
from wattville.analysis.results import Results
from wattville.base.errors import invalid
from wattville.base.values import parse_number
from wattville.runtime.simulation import Simulation
from wattville.scenarios.loader import Scenario, Source, configurations_of, load
from wattville.studies.common.measures import Synchrony, figures_of, interval_of, shift_between
from wattville.studies.comparison.outcome import COMPARISON_FOLDER, Comparison
from wattville.studies.comparison.payback import checked_prices, investments, payback_columns, require_added, years_in
from wattville.studies.comparison.winners import check_column

BASELINE = "baseline"
_MOST_SEEDS = 10_000
_EQUIPMENT = {Role.GENERATION: None, Role.STORAGE: "battery", Role.VEHICLE_CHARGING: "car"}  # None: its own label


@dataclass
class _Run:
    results: Results
    figures: dict[str, float]
    investment: pd.Series | None  # by site


def compare(
    *scenarios: Source,
    seeds: int | Iterable[int] = 1,
    set: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[float], object] | None = None,
    by: str | Iterable[str] = (),
    prices: Mapping[str, float] | None = None,
) -> Comparison:
    """Compare each scenario with the first, or one scenario's configurations with the one called `baseline`.

    All run with the first's seed, and so with common random numbers. `seeds` is how many seeds to repeat that for,
    counting up from there, or a list of them. `set` changes all the scenarios.

    `by` names columns of `results.sites`, by which to show who gains and who loses. `prices` asks for the payback of
    added equipment, priced by the piece or by a size: `{"battery": 5000, "pv.kwp": 1200}`. That needs whole years.
    """
    named = _named(scenarios, set)
    baseline = next(iter(named.values()))
    for name, scenario in named.items():
        if _span(scenario) != _span(baseline):
            raise invalid(f"{name} does not cover the same time as {baseline.name}", "Give them one start and duration")
    if isinstance(seeds, Iterable):
        chosen = list(dict.fromkeys(seeds))
    else:
        chosen = [baseline.file.seed + n for n in range(int(parse_number(seeds, 1, _MOST_SEEDS, whole=True)))]
    if not chosen:
        raise invalid("there are no seeds to run", "Give a number of seeds, or a list of them")
    by = list(dict.fromkeys(by)) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
    prices = checked_prices({} if prices is None else prices)
    years = years_in(baseline.end_us) if prices else None
    COMPARISON_FOLDER.check(out, overwrite)

    runs: dict[str, list[_Run]] = {name: [] for name in named}
    finished, total = count(), len(chosen) * len(named)
    for seed in chosen:
        # Build them all first, so that a fault in the last shows before any has run.
        simulations = {name: Simulation(load(scenario, {"seed": seed})) for name, scenario in named.items()}
        added = investments(simulations, prices) if prices else {}
        if seed == chosen[0]:
            require_added(added, prices)
            known = [column for each in simulations.values() for column in each.results.sites] if by else []
            by = [each if each in known else str(each).removeprefix("tags.") for each in by]  # as a table names them
            for column in by:
                check_column(column, [*known, "equipment", "baseline_cost"])
        for name in named:
            simulation, done = simulations.pop(name), next(finished)
            synchrony = Synchrony(simulation)
            results = simulation.run(progress=progress and (lambda share, done=done: progress((done + share) / total)))  # type: ignore[misc]
            figures = figures_of(results.summary) | {"synchrony": synchrony.index()}
            runs[name].append(_Run(results, figures, added[name].sum(axis=1) if name in added else None))
    about = _about(runs, chosen) | {"name": _title(named), "by": by, "prices": prices}
    comparison = Comparison(about, _table(runs), _sites(runs, years), _timeseries(runs))
    if out is not None:
        comparison.save(out, overwrite=overwrite)
    return comparison


def _named(sources: tuple[Source, ...], changes: Mapping[str, Any] | None) -> dict[str, Scenario]:
    if len(sources) == 1 and len(names := configurations_of(sources[0])) > 1:
        names.sort(key=lambda name: name != BASELINE)
        return {name: load(sources[0], changes, configuration=name) for name in names}
    if len(sources) < 2:
        raise invalid("there is nothing to compare with", "Give two scenarios, or one that has configurations")
    named: dict[str, Scenario] = {}
    for source in sources:
        scenario = load(source, changes)
        labels = (scenario.name if number == 1 else f"{scenario.name}-{number}" for number in count(1))
        named[next(label for label in labels if label not in named and label != "time")] = scenario
    return named


def _title(named: dict[str, Scenario]) -> str:
    """A configuration's scenario is called `file-configuration`."""
    (first, baseline), *others = named.items()
    file = baseline.name.removesuffix(f"-{first}")
    return f"{file}: " * (file != baseline.name) + f"{', '.join(name for name, _ in others)} against {first}"


def _span(scenario: Scenario) -> tuple[int, int]:
    return scenario.calendar.origin_us, scenario.end_us


def _about(runs: dict[str, list[_Run]], seeds: list[int]) -> dict[str, Any]:
    firsts = {name: each[0].results for name, each in runs.items()}
    summary = next(iter(firsts.values())).summary
    notes = [note for each in runs.values() for run in each for note in run.results.summary["notes"]]
    if len({tuple(results.sites["site"]) for results in firsts.values()}) > 1:
        notes.append("the scenarios have different sites; gains and losses are for those that they share")
    return {key: summary[key] for key in ("description", "start", "end", "step", "steps", "timezone", "sites")} | {
        "seeds": [int(seed) for seed in seeds],
        "scenarios": {name: results.scenario for name, results in firsts.items()},
        "notes": list(dict.fromkeys(notes)),
    }


def _edges_h(results: Results) -> np.ndarray:
    times = results.timeseries["time"]
    end_h = (pd.Timestamp(results.summary["end"]) - times.iloc[0]) / pd.Timedelta(hours=1)
    return np.append((times - times.iloc[0]) / pd.Timedelta(hours=1), end_h)


def _net_kw(results: Results, like: Results) -> np.ndarray:
    """Over the steps of another run, keeping the energy."""
    net_kw, own_h, edges_h = results.timeseries["net_kw"].to_numpy(), _edges_h(results), _edges_h(like)
    if np.array_equal(own_h, edges_h):
        return net_kw
    return np.diff(np.interp(edges_h, own_h, np.append(0, np.cumsum(net_kw * np.diff(own_h))))) / np.diff(edges_h)


def _table(runs: dict[str, list[_Run]]) -> pd.DataFrame:
    (_, bases), *others = runs.items()
    rows = []
    for name, own in others:
        before, after = [], []
        for base, run in zip(bases, own, strict=True):
            difference_kw = _net_kw(run.results, base.results) - _net_kw(base.results, base.results)
            shift = shift_between(difference_kw, np.diff(_edges_h(base.results)))
            before.append(base.figures | dict.fromkeys(shift, 0.0))
            after.append(run.figures | shift)
        for indicator in (each for each in after[0] if each in before[0]):
            old, new = (np.array([figures[indicator] for figures in each]) for each in (before, after))
            rows.append([name, indicator, old.mean(), new.mean(), (new - old).mean(), *interval_of(new - old)])
    return pd.DataFrame(rows, columns=["scenario", "indicator", "baseline", "value", "change", "low", "high"])


def _sites(runs: dict[str, list[_Run]], years: float | None) -> pd.DataFrame:
    """A row for each scenario, seed and site: with another seed, a site has other people and devices."""
    (_, bases), *others = runs.items()
    tables = []
    for name, own in others:
        for base, run in zip(bases, own, strict=True):
            old, new = (each.results.sites.set_index("site") for each in (base, run))
            old, new = old.align(new, join="inner", axis=0)
            before, after = (each["settled_cost"] + each.get("gas_cost", 0.0) for each in (old, new))
            columns = {
                "scenario": name,
                "seed": run.results.summary["seed"],
                "site": new.index,
                "group": new["group"],
                "equipment": _equipment(new, run.results.summary),
                "baseline_cost": before,
                "cost_change": after - before,
                "discomfort_change_kh": new["discomfort_kh"] - old["discomfort_kh"],
            }
            if years and run.investment is not None:
                columns |= payback_columns(run.investment.reindex(new.index), after - before, years)
            tables.append(pd.concat([pd.DataFrame(columns), _traits(old, new, columns)], axis=1))
    sites = pd.concat(tables, ignore_index=True)
    mixed = [name for name in sites if pd.api.types.infer_dtype(sites[name]).startswith("mixed")]
    return sites.assign(**{name: sites[name].map(str, na_action="ignore") for name in mixed})


def _traits(old: pd.DataFrame, new: pd.DataFrame, taken: Iterable[str]) -> pd.DataFrame:
    """The columns of the sites' results: the baseline's, or the other scenario's where the baseline has no value."""
    columns = {name: old[name] if name in old else new[name] for name in dict.fromkeys([*old, *new]) if name != "group"}
    columns |= {name: own.where(own.notna(), new[name]) for name, own in columns.items() if name in new and own.hasnans}
    return pd.DataFrame(columns).rename(columns={name: f"tags.{name}" for name in taken})


def _equipment(sites: pd.DataFrame, summary: dict[str, Any]) -> list[str]:
    labels = {
        f"{kind}_kwh": label or kinds_in(summary)[kind]["label"]
        for role, label in _EQUIPMENT.items()
        for kind in kinds_with(summary, role)
    }
    used = sites[list(labels)].to_numpy() != 0
    return [", ".join(dict.fromkeys(compress(labels.values(), row))) or "none" for row in used]


def _timeseries(runs: dict[str, list[_Run]]) -> pd.DataFrame:
    like = next(iter(runs.values()))[0].results
    means = {name: np.mean([_net_kw(run.results, like) for run in own], axis=0) for name, own in runs.items()}
    return pd.DataFrame({"time": like.timeseries["time"]} | means)
