"""The search over a scenario's variables, for the whole of it or island by island."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from wattville.base.errors import invalid
from wattville.scenarios.loader import Scenario, load
from wattville.studies.batch.runner import Progress, Runner
from wattville.studies.common.variables import changes_of, label_of
from wattville.studies.design import parts
from wattville.studies.design.outcome import Design
from wattville.studies.design.problem import DesignProblem, axes_of, corner, values_of
from wattville.studies.design.search import Genes, Score, budget_of, search
from wattville.studies.design.settings import DesignSettings, DesignSpace


def size(space: DesignSpace, runner: Runner, progress: Progress) -> Design:
    settings, base, variables = space.settings, space.base, space.variables
    whole = DesignProblem(space)
    problems = _islands(space) if settings.scope == "islands" else {}
    problems = problems or {"": whole}
    goals = len(settings.goals)
    budget, done = sum(budget_of(axes_of(each.variables), goals, settings) for each in problems.values()) + 1, 0

    def score(problem: DesignProblem, designs: list[Genes]) -> list[Score]:
        nonlocal done
        before, done = done, done + len(designs)
        report = progress and (lambda share: progress((before + share * len(designs)) / budget))
        return problem.score(designs, runner, report)

    chosen: dict[str, float] = {}
    rows = []
    for island, problem in problems.items():
        own = problem.variables
        first = [corner(own, min), *[corner(own, max)] * bool(problem.limits or goals > 1)]
        scores = search(axes_of(own), goals, partial(score, problem), settings, first)
        chosen |= zip((each.name for each in own), min(scores, key=scores.__getitem__), strict=True)
        rows += _rows(problem, {"island": island}) if island else []
    best = tuple(chosen[each.name] for each in variables)
    if rows:
        whole.score(list(dict.fromkeys([corner(variables, min), best])), runner)
    rows += _rows(whole, {"island": "all"} if rows else {})
    if progress:
        progress(1.0)

    extras = whole.extras.get(best, [{}])
    scenario = load(base, changes_of(variables, values_of(variables, best)))
    if not settings.periods:
        scenario = load(scenario, _as_run(scenario, extras[0]))
    at = len(rows) - len(whole.rows)
    names, places = [each.name for each in variables], (at + list(whole.rows).index(best), at)
    found = Design(space, runner, rows, names, whole.limits, places, scenario, _plan(base, settings, extras))
    found.summary["notes"] += dict.fromkeys(note for each in extras for note in each.get("notes", ()))
    return found


def _islands(space: DesignSpace) -> dict[str, DesignProblem]:
    study, base, variables = space.study, space.base, space.variables
    with study.at("scope"):
        parts.require_separable(base)
    changed = {}
    for variable in variables:
        with study.at("vary", variable.name):
            changed[variable.name] = groups = parts.groups_changed(variable)
            if not groups or groups - base.file.sites.keys():
                raise invalid("it belongs to no island", "Let it change the sites that the scenario has")
    problems = {}
    for groups_here in parts.islands_of(base, changed.values()):
        if own := [each for each in variables if changed[each.name] <= {*groups_here}]:
            near = {
                name: each
                for name, each in space.controls.items()
                if parts.group_of(each.actuator, base) in groups_here
            }
            with study.at("scope"):
                part = parts.regrouped(base, {name: [name] for name in groups_here})
            problems[" + ".join(groups_here)] = DesignProblem(replace(space, base=part, variables=own, controls=near))
    return problems


def _rows(problem: DesignProblem, labels: dict[str, str]) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    names = [each.name for each in problem.variables]
    return [
        (labels | dict(zip(names, map(label_of, values_of(problem.variables, genes)), strict=True)), row)
        for genes, row in problem.rows.items()
    ]


def _as_run(scenario: Scenario, extras: Mapping[str, Any]) -> dict[str, Any]:
    """The planned commands and the stores' first charges. A group has one `initial_soc`, so it takes their mean."""
    charges: dict[str, list[float]] = {}
    for address, soc in extras.get("initial_soc", {}).items():
        group, device = parts.group_of(address, scenario), address.partition("/")[2]
        charges.setdefault(f"sites.{group}.devices.{device}.initial_soc", []).append(soc)
    changes: dict[str, Any] = {key: min(1.0, sum(each) / len(each)) for key, each in charges.items()}
    if extras.get("events"):
        changes["events"] = [*scenario.document.data.get("events", []), *extras["events"]]
    return changes


def _plan(base: Scenario, settings: DesignSettings, extras: list[dict[str, Any]]) -> pd.DataFrame:
    tables = []
    for changes, each in zip([{"start": period.start} for period in settings.periods] or [{}], extras, strict=False):
        if plan := each.get("plan"):
            calendar = load(base, changes).calendar
            table = pd.DataFrame(plan)
            times = pd.date_range(pd.Timestamp(calendar.local(0)), periods=len(table), freq="h")
            tables.append(table.set_axis(times).rename_axis("time").reset_index())
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
