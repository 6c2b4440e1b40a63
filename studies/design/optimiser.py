"""Searches for the best design of a scenario."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from wattville.agents.core.roles import counts_as
from wattville.base.errors import invalid
from wattville.base.shell import require
from wattville.scenarios.loader import Scenario, Source, load
from wattville.studies.batch.runner import Progress, Runner, Store
from wattville.studies.common.saving import STUDY_FOLDER
from wattville.studies.common.study_file import StudyFile
from wattville.studies.common.variables import Variable, changes_of, check_values, variables_of
from wattville.studies.design.parts import group_of
from wattville.studies.design.settings import ControlVariable, DesignSettings, DesignSpace

if TYPE_CHECKING:
    from wattville.studies.design.outcome import Design

_KINDS_OF_PART = {"rules": "rules", "optimal": "predictive"}
_MOST_GOALS = 3


def optimise(
    study: Source,
    set: Mapping[str, Any] | None = None,
    *,
    configuration: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    store: Store = True,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress = None,
    **keys: Any,
) -> "Design":
    """Search for the best design, or for a Pareto front. `keys` are those of the scenario's `optimise` section.

    `wv.optimise("one-home", vary={"sites.home.devices.pv.kwp": {"from": 0, "to": 12, "unit_cost": 1500}}).best`
    """
    require("pymoo", "studies")
    file = StudyFile(study, "optimise", set, configuration, keys)
    settings = file.settings(DesignSettings)
    _check(file, settings)
    base = _in_mode(file.base, settings.mode)
    variables = [each for each in variables_of(file, settings.vary) if _is_searched(each, settings.mode, file.base)]
    controls = settings.control if "optimal" in settings.mode else {}
    check_values(variables, base)
    _check_controls(file, load(base, changes_of(variables, tuple(each.at(0) for each in variables))), controls)
    STUDY_FOLDER.check(out, overwrite)

    space = DesignSpace(file, settings, base, variables, controls)
    with Runner(workers, scheduler, store) as runner:
        if settings.masterplan:
            from wattville.studies.design.masterplan import plan_district

            found = plan_district(space, runner, progress)
        else:
            from wattville.studies.design.sizing import size

            found = size(space, runner, progress)
    found.summary["notes"] += [*_notes_on(variables, base)] * (not settings.masterplan)
    if out is not None:
        found.save(out, overwrite=overwrite)
    return found


def _check(file: StudyFile, settings: DesignSettings) -> None:
    with file.at():
        if not (settings.vary or settings.control or settings.masterplan):
            raise invalid(
                "there is nothing to search for", "Add `vary` under `optimise`, as in the bundled home-design"
            )
        if len(settings.goals) > _MOST_GOALS or {*settings.minimise} & {*settings.maximise}:
            raise invalid(f"there can be {_MOST_GOALS} goals at most, and each only once", "Make the others limits")
        if settings.scope == "islands" and len(settings.goals) > 1:
            raise invalid("the islands' fronts cannot be joined into one", "Keep one goal, or use scope: whole")
        unused = {"control", "periods", "runs_per_year", "scope", "cyclic"} & settings.model_fields_set
        if settings.masterplan and unused:
            raise invalid(f"a masterplan has no use for `{min(unused)}`", "Remove it")


def _in_mode(scenario: Scenario, mode: frozenset[str]) -> Scenario:
    """Without the rules, predictive controllers or outages that the mode leaves out."""
    removed = _left_out(scenario, mode)
    removed += ["outages"] * bool("outage" not in mode and scenario.file.outages)
    return load(scenario, dict.fromkeys(removed))


def _left_out(scenario: Scenario, mode: frozenset[str]) -> list[str]:
    """The keys of the controllers that the mode leaves out."""
    file, kinds = scenario.file, [kind for part, kind in _KINDS_OF_PART.items() if part not in mode]
    tables = {"": file.controllers} | {f"sites.{name}.": site.controllers for name, site in file.sites.items()}
    classes = {f"{at}controllers.{name}": each.agent_class for at in tables for name, each in tables[at].items()}
    return [key for key, each in classes.items() if any(counts_as(each, kind) for kind in kinds)]


def _is_searched(variable: Variable, mode: frozenset[str], scenario: Scenario) -> bool:
    """A variable that is left out keeps the scenario's value, and costs nothing."""
    if any(f"{key}.".startswith(f"{at}.") for at in _left_out(scenario, mode) for key in variable.keys):
        return False
    controls = bool(variable.keys) and all("controllers" in key.split(".") for key in variable.keys)
    role = variable.entry.role or ("control" if controls else "design")
    return ("settings" if role == "control" else "design") in mode


def _check_controls(file: StudyFile, scenario: Scenario, controls: Mapping[str, ControlVariable]) -> None:
    owners: dict[str, str] = {}
    for name, control in controls.items():
        device, _, actuator = control.actuator.rpartition("/")
        with file.at("control", name):
            if owners.setdefault(control.actuator, name) != name:
                raise invalid(f"{owners[control.actuator]} sets {control.actuator} too", "Keep one of them")
            events = [{"at": "0h", "to": device, "set": {actuator: value}} for value in control.listed() or ()]
            load(scenario, {"events": events})


def _notes_on(variables: list[Variable], scenario: Scenario) -> list[str]:
    sites, notes = scenario.file.sites, []
    for variable in variables:
        groups = {group_of(key.split(".")[1], scenario) for key in variable.keys if key.startswith("sites.")}
        many = sorted(name for name in groups if name and (sites[name].count or 1) > 1)
        if many and (variable.cost(variable.at(0)) or variable.cost(variable.at(1))):
            notes.append(f"the price of {variable.name} is taken as that for the whole group {many[0]}, not for a site")
    return notes
