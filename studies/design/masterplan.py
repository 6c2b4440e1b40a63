"""The search for a district's buildings and plant, on stored meters.

Each building design is simulated once. A community is a design for each building and a district mode; its load is the
sum of their meters. Each round breeds new designs for each building, and then searches the combinations of all so far.
Source: Energy Modelling Methodology for Community Masterplanning.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wattville.agents.core.roles import Role, has_role
from wattville.analysis.district_modes import CENTRAL, METERS, DistrictMeters
from wattville.base.errors import SimulationError, invalid
from wattville.base.values import as_list
from wattville.scenarios.loader import Scenario, load
from wattville.studies.batch.jobs import Job, JobOutcome, UnsavedSimulation
from wattville.studies.batch.runner import Progress, Runner
from wattville.studies.common.findings import require_figures
from wattville.studies.common.variables import Variable, changes_of, label_of
from wattville.studies.design import parts
from wattville.studies.design.outcome import Design
from wattville.studies.design.problem import Row, axes_of, corner, purchases_of, score_of, values_of
from wattville.studies.design.search import WORST, Axis, Evolution, Genes, Score, Scorer, search
from wattville.studies.design.settings import DesignSettings, DesignSpace

_FIELDS = (*METERS, "floor_area_m2", "step_h")
_SIZES = ("chp_kw", "battery_kwh", "thermal_store_kwh")
_OWN_METERS = (Role.THERMOSTAT, Role.LOAD, Role.HOUSEHOLD, Role.GENERATION, Role.VEHICLE_CHARGING)


def measure_meters(scenario: Scenario) -> dict[str, Any]:
    scenario = load(scenario, {"district_modes": None} if "district_modes" in scenario.document.data else {})
    results = UnsavedSimulation(scenario).run()
    return vars(DistrictMeters.of(results)) | {"notes": results.summary["notes"]}


class _SiteDesigns:
    """One site, with the designs of it that have been simulated. Each member of a group is designed on its own."""

    def __init__(
        self, name: str, group: str, alone: Scenario, variables: list[Variable], settings: DesignSettings, seed: int
    ) -> None:
        assert settings.masterplan
        self.name, self.group, self.variables, self._alone = name, group, variables, alone
        self.designs: list[tuple[Any, ...]] = []
        self.meters: list[DistrictMeters] = []
        size, first = settings.masterplan.designs, [corner(variables, min)]
        self._evolution = Evolution(axes_of(variables), 2, size, settings, seed, first) if variables else None

    def changes(self, values: tuple[Any, ...]) -> dict[str, Any]:
        changes = changes_of(self.variables, values).items()
        return {key.replace(f"sites.{self.group}", f"sites.{self.name}", 1): value for key, value in changes}

    def propose(self) -> list[Job]:
        genes = self._evolution.ask() if self._evolution else [()] * (not self.designs)
        self._proposed = [values_of(self.variables, each) for each in genes]
        return [Job(self._alone, self.changes(values), measure_meters) for values in self._proposed]

    def take(self, outcomes: list[JobOutcome]) -> None:
        """Keep the meters of the designs that were proposed."""
        self._new: list[int | None] = []
        for values, outcome in zip(self._proposed, outcomes, strict=True):
            self._new.append(None if outcome.error else len(self.designs))
            if not outcome.error:
                self.designs.append(values)
                self.meters.append(DistrictMeters(**{name: outcome.figures[name] for name in _FIELDS}))
        if not self.designs:
            raise SimulationError(f"every design of {self.name} failed; the first said: {outcomes[0].error}")

    def breed(self, score: Scorer, community: Genes, place: int) -> None:
        """A design is fit if it uses little alone, or if it does well in its place in the best community so far."""
        scores = []
        for index in self._new:
            if index is None:
                scores.append(Score(WORST, (WORST, WORST)))
            else:
                (there,) = score([(*community[:place], index, *community[place + 1 :])])
                scores.append(Score(there.excess, (self.meters[index].f_kwh_m2 or 0.0, there.goals[0])))
        if self._evolution and scores:
            self._evolution.tell(scores)


def plan_district(space: DesignSpace, runner: Runner, progress: Progress) -> Design:
    study, settings, base = space.study, space.settings, space.base
    assert settings.masterplan
    rounds, modes = settings.masterplan.rounds, list(dict.fromkeys(settings.masterplan.modes))
    buildings = _buildings(space)
    plant = base.document.data.get("district_modes") or {}
    rows: dict[Genes, Row] = {}
    scores: dict[Genes, Score] = {}

    def score(communities: list[Genes]) -> list[Score]:
        for genes in communities:
            if genes not in rows:
                row = _row(buildings, genes, modes[int(genes[-1])], plant)
                if not rows:
                    with study.at():
                        require_figures([*settings.goals, *settings.limits], row)
                scores[genes] = score_of(row, settings.goals, settings.limits)
                rows[genes] = row | {"feasible": not scores[genes].excess, "error": ""}
        return [scores[genes] for genes in communities]

    def report(rounds_done: int, share: float) -> None:
        if progress:
            progress((rounds_done + 0.9 * share) / rounds)

    for number in range(rounds):
        batches = [building.propose() for building in buildings]
        outcomes = iter(runner.run([job for batch in batches for job in batch], partial(report, number)))
        for building, batch in zip(buildings, batches, strict=True):
            building.take([next(outcomes) for _ in batch])
        leanest = [int(np.argmin([each.f_kwh_m2 or 0 for each in building.meters])) for building in buildings]
        first = [*sorted(scores, key=scores.__getitem__)[:2], *((*leanest, mode) for mode in range(len(modes)))]
        axes = [Axis(len(each), False) for each in (*(building.designs for building in buildings), modes)]
        score([(0,) * len(axes)])
        this_round = settings.model_copy(update={"seed": settings.seed + number})
        search(axes, len(settings.goals), score, this_round, list(dict.fromkeys(first)))
        leader = min(scores, key=scores.__getitem__)
        for place, building in enumerate(buildings):
            building.breed(score, leader, place)
    best = min(scores, key=scores.__getitem__)
    score([(*best[:-1], mode) for mode in range(len(modes))])
    best = min(scores, key=scores.__getitem__)
    report(rounds, 0.0)

    labelled = [(_labels(buildings, genes) | {"mode": modes[int(genes[-1])]}, row) for genes, row in rows.items()]
    names = list(labelled[0][0])
    places, scenario = (list(rows).index(best), 0), _scenario_of(base, buildings, best)
    found = Design(space, runner, labelled, names, settings.limits, places, scenario, pd.DataFrame())
    found.summary["notes"] += runner.assumptions
    return found


def _buildings(space: DesignSpace) -> list[_SiteDesigns]:
    """Each runs alone with the plant that it needs: the sites that hold nothing but plant."""
    study, settings, base = space.study, space.settings, space.base
    sites = base.file.sites

    def kinds(group: str, roles: tuple[Role, ...]) -> list[str]:
        return [each.agent_class.kind for each in sites[group].devices.values() if has_role(each.agent_class, *roles)]

    flows = base.document.data.get("flows", [])
    feeding = {parts.group_of(end, base) for flow in flows for end in as_list(flow["from"])}
    plants = {name: [name] for name in sites if name in feeding and not kinds(name, _OWN_METERS)}
    owned: dict[str, list[Variable]] = {name: [] for name in sites if name not in plants}
    for variable in space.variables:
        with study.at("vary", variable.name):
            if len(groups := parts.groups_changed(variable)) != 1 or not groups <= owned.keys():
                raise invalid("in a masterplan, a variable belongs to one building", "The modes size the plant")
            owned[groups.pop()].append(variable)
    buildings: list[_SiteDesigns] = []
    with study.at("masterplan"):
        parts.require_separable(base)
        for group, own in owned.items():
            if central := kinds(group, CENTRAL):
                raise invalid(
                    f"{group} has both a {min(central)} and loads or generators", "Give the plant a site of its own"
                )
            if sites[group].members.members:
                fix = "A masterplan designs each building alone, so give each an entry of its own under sites"
                raise invalid(f"{group} has a table or members", fix)
            for name in sites[group].names(group):
                alone = parts.regrouped(base, {group: [name]} | plants)
                buildings.append(_SiteDesigns(name, group, alone, own, settings, settings.seed + len(buildings)))
    return buildings


def _row(buildings: list[_SiteDesigns], genes: Genes, mode: int, plant: dict[str, Any]) -> Row:
    chosen = [(building, int(gene)) for building, gene in zip(buildings, genes, strict=False)]
    first, *others = (building.meters[index] for building, index in chosen)
    meters = sum(others, first)
    year = meters.operate(mode, **plant)
    bought = [each for building, index in chosen for each in purchases_of(building.variables, building.designs[index])]
    return {
        "g_kw": year.g_kw,
        "f_kwh_m2": np.nan if meters.f_kwh_m2 is None else meters.f_kwh_m2,
        "capital": sum(each.price for each in bought),
        "peak_import_kw": max(0.0, float(year.net_kw.max())),
        "gas_kwh": float(year.gas_kw.sum()) * meters.step_h,
    } | {name: getattr(year, name) for name in _SIZES}


def _labels(buildings: list[_SiteDesigns], genes: Genes) -> dict[str, Any]:
    return {
        variable.name + f" ({building.name})" * (building.name != building.group): label_of(value)
        for building, gene in zip(buildings, genes, strict=False)
        for variable, value in zip(building.variables, building.designs[int(gene)], strict=True)
    }


def _scenario_of(base: Scenario, buildings: list[_SiteDesigns], genes: Genes) -> Scenario:
    """Groups are written out as single sites, since their members now differ."""
    changes: dict[str, Any] = {}
    for building, gene in zip(buildings, genes, strict=False):
        changes |= building.changes(building.designs[int(gene)])
    members = {building.group: base.file.sites[building.group].names(building.group) for building in buildings}
    return load(parts.regrouped(base, {name: members.get(name, [name]) for name in base.file.sites}), changes)
