"""Lists what docs/public.md promises, as lines of `subject: name name ...`.

For a new release, from `tests/`: `python -m surface.listing > surface/VERSION.txt`. Earlier listings never change.
"""

import inspect
import json
import pkgutil
import re
from importlib.metadata import metadata
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import typer.main

import wattville as wv
from wattville import course
from wattville.agents.outage.outages import Outages
from wattville.agents.real.stand_ins import STAND_INS
from wattville.agents.registry import BUNDLED, find_kind
from wattville.agents.supply.feeder import Feeder
from wattville.agents.supply.grid import Grid
from wattville.agents.supply.weather_station import WeatherStation
from wattville.cli import app
from wattville.environment.weather_files import BUNDLED as WEATHER
from wattville.scenarios.sources import bundled_scenarios, from_file
from wattville.studies import gym

NEEDS = " needs"
"""Ends the subjects that list required arguments. These alone may shrink, and may not grow."""

# Wattville makes these, so their constructors are its own affair.
NOT_CALLED = "Comparison Controller Device InputError Live Results Scenario SimulationError Stage"
# What public calls give back. The modules are internal: if one moves, mend it here.
RETURNED = {
    "Bus": ("messaging.bus", "publish subscribe"),
    "Plots": ("analysis.plots", None),
    "Operation": ("analysis.district_modes", None),
    "Optimum": ("scenarios.optimum", None),
    "Sweep": ("studies.sweeps.outcome", None),
    "Design": ("studies.design.outcome", None),
    "Calibration": ("studies.calibration.outcome", None),
    "Savings": ("studies.meters.savings", None),
    "Shapes": ("studies.meters.shapes", None),
    "Anomalies": ("studies.meters.anomalies", None),
    "Verdict": ("course.verdict", None),
    "CommunityEnv": ("studies.gym.central", None),
    "ParallelCommunity": ("studies.gym.parallel", None),
}
# The attributes that the manual shows, and that only an instance has.
ATTRIBUTES = {
    "Simulation": "bus env",
    "Results": "bills scenario sites summary",
    "Comparison": "sites table timeseries",
    "Controller": "heard",
    "Live": "broker",
    "InputError": "faults",
    "Sweep": "runs sensitivity summary table",
    "Design": "best figures front plan scenario summary table",
    "Calibration": "parameters scenario series summary table",
    "Savings": "series summary table",
    "Shapes": "days series summary table",
    "Anomalies": "faults series summary table",
    "CommunityEnv": "action_names observation_names simulation",
}
STUDIES = {
    "sweep": "sweeps.sweeper:SweepSettings",
    "optimise": "design.settings:DesignSettings",
    "calibrate": "calibration.calibrator:CalibrateSettings",
    "analyse": "meters.readings:AnalyseSettings",
}


def _arguments(name, function, unbound=False):
    parameters = list(inspect.signature(function).parameters.values())[unbound:]
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    named = [each for each in parameters if each.kind not in stars]
    plain = str | int | float | tuple | None
    yield (
        f"{name}()",
        [each.name for each in named]
        + [f"{place}={each.name}" for place, each in enumerate(named) if each.kind != each.KEYWORD_ONLY]
        + [f"{each.name}={each.default!r}".replace(" ", "") for each in named if isinstance(each.default, plain)]
        + [stars[each.kind] for each in parameters if each.kind in stars],
    )
    yield f"{name}(){NEEDS}", [each.name for each in named if each.default is each.empty]


def _members(name, cls, only=None):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("wattville")]
    names = {each for base in ours for each in [*vars(base), *getattr(base, "__dataclass_fields__", ())]}
    names = {each for each in names if not each.startswith("_") or each in ("__call__", "__getitem__", "__enter__")}
    if only:
        names &= set(only.split())
    source = "".join(map(inspect.getsource, ours)) if name in ATTRIBUTES else ""
    names |= {each for each in ATTRIBUTES.get(name, "").split() if re.search(rf"self\.{each}\b", source)}
    yield name, sorted(names)
    for each in sorted(names):
        if inspect.isfunction(member := getattr(cls, each, None)) or inspect.ismethod(member):
            yield from _arguments(f"{name}.{each}", member, inspect.isfunction(inspect.getattr_static(cls, each)))


def _python():
    for module in (wv, course, gym):
        yield module.__name__, module.__all__
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.isclass(member):
                yield from _members(name, member)
            if name not in NOT_CALLED.split():
                yield from _arguments(f"{module.__name__}.{name}", member)
    for name, (module, only) in RETURNED.items():
        yield from _members(name, pkgutil.resolve_name(f"wattville.{module}:{name}"), only)
    yield "gymnasium", [name for name in gym.gymnasium.registry if name.startswith("wattville/")]
    yield from _arguments("CommunityEnv", pkgutil.resolve_name("wattville.studies.gym.episodes:Episodes"))


def _command_line():
    group = typer.main.get_command(app)
    yield "commands", list(group.commands)
    for name, command in {"wattville": group, **group.commands}.items():
        words = {
            each: [*each.opts, *each.secondary_opts] if each.param_type_name == "option" else [f"argument-{place + 1}"]
            for place, each in enumerate(command.params)
        }
        yield f"command {name}", [word for spellings in words.values() for word in spellings]
        yield f"command {name}{NEEDS}", [spellings[0] for each, spellings in words.items() if each.required]


def _kinds():
    kinds = {each.kind: each for each in [*map(find_kind, BUNDLED), Grid, WeatherStation, Feeder, Outages]}
    for name, kind in (kinds | {f"mqtt as {role}": each for role, each in STAND_INS.items()}).items():
        yield f"kind {name}, keys", [*kind.parameters, *kind.settings]
        yield f"kind {name}, actuators", list(kind.actuators)
        yield f"kind {name}, sensors", list(kind.sensors)
        for key, declared in (kind.parameters | kind.actuators | kind.sensors).items():
            if declared.choices:  # frames and results give a word as its place
                yield f"kind {name}, words of {key}", [f"{place}={word}" for place, word in enumerate(declared.choices)]


def _keys(path, part, definitions):
    """The keys and words at each path of a JSON Schema."""
    if "$ref" in part:
        name = part["$ref"].rpartition("/")[2]
        if name not in ("devices", "controllers", "distribution"):
            yield from _keys(path, definitions[name], definitions)
    if names := [*part.get("properties", ()), *part.get("enum", ())]:
        yield path, names
    for key, inner in part.get("properties", {}).items():
        yield from _keys(f"{path}.{key}", inner, definitions)
    for inner in [*part.get("anyOf", ()), part.get("items"), part.get("additionalProperties")]:
        if isinstance(inner, dict):
            yield from _keys(path, inner, definitions)


def _scenario_keys():
    schema = json.loads((files("wattville.scenarios") / "wattville.schema.json").read_text(encoding="utf-8"))
    definitions = schema["$defs"]
    yield from _keys("scenario", schema, definitions)
    yield "distributions", list(definitions["distribution"]["properties"])
    for name in BUNDLED:
        for key in find_kind(name).settings:
            yield from _keys(f"kind {name}, {key}", definitions[name]["properties"][key], definitions)
    for name, settings in STUDIES.items():
        fields = pkgutil.resolve_name(f"wattville.studies.{settings}").model_fields
        yield f"scenario.{name}", [field.alias or key for key, field in fields.items()]


def _bundled():
    for name, path in bundled_scenarios().items():
        yield f"bundled {name}", list(from_file(path).data.get("configurations", ()))
    yield "weather", list(WEATHER)
    profiles = (files("wattville.messaging") / "profiles").iterdir()
    yield "profiles", sorted(each.name.removesuffix(".toml") for each in profiles)
    yield "extras", metadata("wattville").get_all("Provides-Extra")


def _results():
    with TemporaryDirectory() as folder:
        changes = {"duration": "10min", "log": "#", "watches": {"soc": "home/battery/soc"}}
        results = wv.run("one-home", changes, out=folder)
        yield "results", sorted(path.name for path in Path(folder).iterdir())
        yield "results, summary", list(results.summary)
        yield "results, topics", sorted(set(results.messages["topic"]))
        for table in ("timeseries", "sites", "bills", "recorded", "watches", "messages"):
            yield f"results, {table}", list(getattr(results, table))


def surface():
    found = {}
    for part in (_python, _command_line, _kinds, _scenario_keys, _bundled, _results):
        for subject, names in part():
            found.setdefault(subject, {}).update(dict.fromkeys(map(str, names)))
    return {subject: list(names) for subject, names in found.items()}


def read(text):
    lines = (line.partition(":") for line in text.splitlines())
    return {subject: names.split() for subject, _, names in lines}


def broken(released, present):
    """What a program that was written against `released` would miss."""
    faults = [f"{subject} is gone" for subject in released if subject not in present]
    for subject in filter(present.__contains__, released):
        before, now = set(released[subject]), set(present[subject])
        if subject.endswith(NEEDS):
            faults += [f"{subject} {name}, and did not before" for name in sorted(now - before)]
        else:
            faults += [f"{subject} has lost {name}" for name in sorted(before - now)]
    return faults


if __name__ == "__main__":
    for subject, names in surface().items():
        print(f"{subject}:", *names)
