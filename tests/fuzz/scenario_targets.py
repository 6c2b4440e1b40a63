"""Scenarios as text and as data, studies, formulas, and the dashboard's edits."""

import ast
import json
import math
import re
from collections import defaultdict
from contextlib import suppress
from copy import deepcopy
from functools import cache
from pathlib import Path
from unittest import mock
from zlib import crc32

import mutators
import numpy as np
from campaign import Target
from mutators import encoded, made_up, slots

import wattville as wv
from support import ROOT, examples, site
from wattville.agents.registry import BUNDLED, find_kind
from wattville.base.errors import invalid
from wattville.base.expressions import FUNCTIONS, NoValueError, parse_assignments, parse_expression
from wattville.base.text import decode
from wattville.cli.common import parse_changes
from wattville.dashboard.draft import Draft, Edit
from wattville.dashboard.draft_view import view_of
from wattville.dashboard.workspace import STARTER, Workspace
from wattville.scenarios.schema.agent_specs import section_for
from wattville.scenarios.schema.file import ScenarioFile
from wattville.scenarios.sources import bundled_scenarios, from_mapping
from wattville.scenarios.yaml_reader import read_yaml, write_yaml
from wattville.studies.batch.runner import Runner
from wattville.studies.calibration.calibrator import CalibrateSettings
from wattville.studies.design.settings import DesignSettings
from wattville.studies.sweeps.sweeper import SweepSettings

STUDIES = {"sweep": SweepSettings, "optimise": DesignSettings, "calibrate": CalibrateSettings}
HOME = {name: {} for name in ("building", "occupants", "heat_pump", "water_heater", "pv", "battery", "ev_charger")}
LONGEST_US, MOST_SITES = 400 * 24 * 3600e6, 30
ALIASES = "a: &a {b: [1, 2]}  # c\nd: {<<: *a, e: 'f'}\ng: |\n  h\ni:\n- *a\n- ? j\n  : !!str k\n"


def run_briefly(scenario):
    """A scenario that passes its checks must run, and give numbers. One that is rightly much work is left."""
    if sum(each.count or 1 for each in scenario.file.sites.values()) > MOST_SITES or scenario.end_us > LONGEST_US:
        return
    simulation = wv.Simulation(scenario)
    if not re.search(r"\b1(ms|s)\b|_s: 0\.0|e-\d+d?\b.*_s", str(scenario.document.data)) or scenario.file.step < 2e6:
        try:
            for _ in range(3):
                simulation.step()
        except wv.SimulationError as error:
            if isinstance(error.__cause__, NoValueError) or re.search("power flow|endless exchange", str(error)):
                return  # the scenario asks for the impossible, and is told so
            raise
        expect_numbers(simulation)


def expect_numbers(simulation):
    results = simulation.results
    table = results.timeseries.filter(regex="_kwh?$")
    assert np.isfinite(table.to_numpy(float)).all(), f"not a number in {list(table.columns[table.isna().any()])}"
    json.dumps(results.summary, allow_nan=False, ensure_ascii=False).encode()


def same(one, other):
    return json.dumps(one) == json.dumps(other)  # in which NaN equals NaN


def check_text(data):
    text = decode(data, Path("scenario.yaml"))
    with suppress(wv.InputError):
        wv.load("one-home", parse_changes([text])) if "=" in text and "\n" not in text else None
    read = read_yaml(text, "scenario.yaml").data
    assert same(read_yaml(write_yaml([read]), "").data, [read]), "written YAML reads differently"
    Path("scenario.yaml").write_bytes(data)
    wv.load("scenario.yaml")


def pages():
    return [text for page in sorted((ROOT / "docs").glob("*.md")) for text in examples(page.stem, "yaml")]


def text_seeds():
    changes = ["sites.home.count=2", "start=13.01.2025 17:00", "tariff.import=[{price: 1}]", "timezone=Europe/Rome"]
    return [text.encode() for text in [ALIASES, *changes, *pages()] if len(text) < 400]


def loaded(data):
    """The scenario of a JSON text. What it has under `--set` is applied as those changes are."""
    scenario = json.loads(data)
    changes = scenario.pop("--set", None) if isinstance(scenario, dict) else None
    if not isinstance(scenario, dict) or b"\\ud" in data:  # which only the reader of files refuses
        raise invalid("not a scenario")
    return wv.load(scenario, changes if isinstance(changes, dict) else None)


def check_scenario(data):
    scenario = loaded(data or b"{}")
    run_briefly(scenario)
    if crc32(data) % 5:  # writing and reading YAML takes longer than a run
        return
    try:
        again = wv.load(read_yaml(scenario.to_yaml(), ""))
    except wv.InputError as error:
        raise AssertionError(f"the saved scenario is refused: {error}") from None
    assert same(again.to_dict(), scenario.to_dict()), "the saved scenario differs"


class Checked(BaseException):
    """The study has passed its checks, and would now run its scenarios."""


def check_study(data):
    scenario = loaded(data or b"{}")
    with mock.patch.object(Runner, "run", side_effect=Checked):
        for name in sorted(STUDIES.keys() & scenario.document.data.keys()):
            with suppress(Checked):
                getattr(wv, name)(scenario, workers=0, store=False)


def write_meter():
    rows = (f"2025-01-{13 + hour // 24} {hour % 24:02}:00,{1 + hour % 5}\n" for hour in range(96))
    Path("meter.csv").write_text("time,kW\n" + "".join(rows))


@cache
def samples():
    """The bundled scenarios and the manual's examples, with few sites. A piece of a scenario gets a site."""
    found = []
    for text in [*(path.read_text(encoding="utf-8") for path in bundled_scenarios().values()), *pages()]:
        with suppress(wv.InputError):
            data = from_mapping(read_yaml(text, "").data).data
            for parent, key in slots(data):
                if key == "count":
                    parent[key] = min(2, parent[key])
            found.append(site({"load": {"power_kw": 1}}) | data)
    return found


def kinds_alone():
    """Each kind with as little beside it as it accepts."""
    for kind in BUNDLED:
        for devices in ({}, {"building": {}}, HOME):
            places = [{"sites": {"a": {"devices": devices | {kind: {}}}}}]
            places += [{"sites": {"a": {"devices": devices, "controllers": {kind: {}}}}}]
            places += [{"sites": {"a": {"count": 2, "devices": devices}}, "controllers": {kind: {}}}]
            if scenario := next(filter(loads, places), None):
                yield scenario | {"duration": "1d"}
                break


def loads(scenario):
    with suppress(wv.InputError):
        return wv.load(scenario)


def scenario_seeds():
    plain = [{key: value for key, value in each.items() if key not in (*STUDIES, "analyse")} for each in samples()]
    sections = [{"feeder": {}}, {"outages": [{"at": "15min", "for": "20min"}]}, {"--set": {"sites.a.count": 2}}]
    sections += [{"links": [{"topic": "#", "delay": "1min"}], "log": "#"}, {"primary_energy": {}, "district_modes": {}}]
    seeds = [*filter(loads, plain), *kinds_alone(), *(site(HOME) | each for each in sections)]
    return [each for each in map(encoded, seeds) if len(each) < 3000]


def study_seeds():
    power = "sites.a.devices.load.power_kw"
    own = [
        {"sweep": {"vary": {power: {"from": 1, "to": 2}}, "seeds": 2, "years": [2024], "method": "sobol"}},
        {"optimise": {"vary": {"size": {"key": {power: 2}, "values": [1, 2], "cost": [0, 5]}}, "population": 4}},
        {"calibrate": {"measured": {"a/meter/power_kw": {"file": "meter.csv"}}, "vary": {power: [1, 2]}}},
    ]
    seeds = [site({"load": {"power_kw": 1}}, duration="4d") | each for each in own]
    seeds += [each for each in samples() if STUDIES.keys() & each.keys() and loads(each)]
    return [each for each in map(encoded, seeds) if len(each) < 3000]


@cache
def vocabulary():
    """The keys of each kind and of each other section, and the values that the samples give them."""
    kinds = {kind: section_for(find_kind(kind)).model_json_schema() for kind in BUNDLED}
    tops = [model.model_json_schema() for model in (ScenarioFile, *STUDIES.values())]
    known = defaultdict(list)
    for parent, key in slots(samples()):
        if isinstance(key, str) and len(encoded(parent[key])) < 400:
            known[key].append(parent[key])
    definitions = {name: each for top in [*tops, *kinds.values()] for name, each in top.get("$defs", {}).items()}
    sections = [each for each in [*tops, *definitions.values()] if "properties" in each]
    return kinds, sections, known | {"$defs": definitions}


def add_keys(scenario, random):
    """Give one mapping values that its schema allows."""
    kinds, sections, known = vocabulary()
    mappings = [("", scenario), *((key, parent[key]) for parent, key in slots(scenario))]
    mappings = [(key, each) for key, each in mappings if isinstance(each, dict)]
    for name, mapping in random.sample(mappings, len(mappings)):
        fitting = [each for each in sections if mapping and mapping.keys() <= each["properties"].keys()]
        fitting = [each for each in sections if each.get("title", "").lower().startswith(str(name)[:5])] * (
            not mapping
        ) or fitting
        if schema := kinds.get(str(mapping.get("kind", name))) or (fitting and random.choice(fitting)):
            for key in random.choices(list(schema["properties"]), k=random.choice([1, 1, 2, 4])):
                mapping[key] = made_up(schema["properties"][key], random, known, key)
            return


def to_extremes(scenario, random):
    """Put some parameters of a device or controller at the ends of their ranges."""
    entries = [(key, parent[key]) for parent, key in slots(scenario) if isinstance(parent[key], dict)]
    entries = [(kind, each) for key, each in entries if (kind := str(each.get("kind", key))) in BUNDLED]
    for kind, entry in random.sample(entries, min(1, len(entries))):
        parameters = list(find_kind(kind).parameters.items())
        for name, each in random.sample(parameters, min(len(parameters), random.choice([1, 2, 4]))):
            ends = [False, True] if each.is_flag else [each.low, each.high, max(each.low, min(each.high, 0))]
            entry[name] = random.choice(each.choices or ends)


def set_one(scenario, random):
    names, value = [], scenario
    while isinstance(value, dict | list) and value and random.random() < 0.85:
        names.append(random.choice(list(value) if isinstance(value, dict) else range(len(value))))
        value = value[names[-1]]
    names += random.choices([*mutators.WORDS, "0"], k=random.random() < 0.3)
    scenario["--set"] = {".".join(map(str, names)): deepcopy(random.choice([value, None, *mutators.ODD]))}


def mutate_scenario(data, random):
    return mutators.tree(
        data, random, random.choices([add_keys, to_extremes, mutators.damage, set_one], [8, 6, 5, 1])[0]
    )


def mutate_study(data, random):
    def in_the_study(scenario, random):
        for name in sorted(STUDIES.keys() & scenario.keys()):
            random.choice([add_keys, mutators.damage])(scenario[name], random)

    return mutators.tree(data, random, in_the_study)


class Sensors(dict):
    def __missing__(self, name):
        return {"x": 2.5, "y": -3.0}.get(name[0], 0.0)


class AsFloats(ast.NodeTransformer):
    def visit_Constant(self, node):
        return ast.copy_location(ast.Constant(float(node.value)), node)


def check_formula(data):
    text = data.decode(errors="replace")
    with suppress(wv.InputError, NoValueError):
        for _, formula in parse_assignments(text, "base"):
            formula(Sensors())
    formula, value = parse_expression(text), None
    with suppress(NoValueError):
        value = formula(Sensors())
    if re.fullmatch(r"[-+*/%()<>= .\d]*(\b[xy]\b(?![.(])[-+*/%()<>= \d]*)*", text, re.ASCII) and "..." not in text:
        expected = None
        with suppress(ArithmeticError, TypeError):  # only numbers, x, y and operators get this far
            expected = eval(
                compile(AsFloats().visit(ast.parse(text.strip(), mode="eval")), "", "eval"), {"x": 2.5, "y": -3.0}
            )
        if value is not None:
            assert expected is not None and math.isclose(value, expected), f"differs from Python: {value}, {expected}"
        elif "**" not in text:  # a root of a negative number is complex in Python
            assert expected is None or not math.isfinite(expected), f"has no value, but Python has {expected}"


def mutate_formula(data, random):
    if random.random() < 0.4:
        return mutators.text(data, random)[:2100]
    forms = [f"({{}} {sign} {{}})" for sign in [*"+-*/%<^", "**", ">=", "==", "and", "or"]] + ["-{}", "not {}"]
    forms += [random.choice(list(FUNCTIONS)) + each for each in ("({})", "({}, {})")] + ["{} if {} else {}"]
    parts = re.split(r"(\b[\w.]+\b)", data.decode(errors="replace") + " ")
    at = random.randrange(len(parts)) | 1
    leaves = random.choices(["x", "y", "0", "2", "0.5", "999", "a.b", "'on'"], [4, 4, 2, 4, 2, 2, 1, 1], k=3)
    parts[at : at + 1] = [random.choice(forms).format(*leaves)]
    return "".join(parts).strip().encode()


def formula_seeds():
    return [
        b"x + 2 * y",
        b"1 < x <= 3",
        b"a.b = 1; 'c-1'.d.e += 2",
        b"MAX(a.b) AND a.c == 'on'",
        b"9^9^9",
        b"clip(x, 0, 1)",
    ]


def check_edit(data):
    """The first line is a list of edits in JSON, and the rest the text."""
    head, _, text = data.decode(errors="replace").partition("\n")
    try:
        edits = [Edit.model_validate(each) for each in json.loads(head)]
    except (ValueError, TypeError, RecursionError):
        return  # the web server refuses these
    draft = Draft(Workspace(Path()), "", text)
    for edit in edits:
        draft.apply(edit)
    json.dumps(view_of(draft))


def mutate_edit(data, random):
    head, _, text = data.partition(b"\n")
    if random.random() < 0.35:
        return head + b"\n" + mutators.text(text, random)
    places = [()]
    with suppress(wv.InputError):
        places = list(read_yaml(text.decode(errors="replace"), "").origins)
    place = [*random.choice(places), *random.choices([0, 1, -1, "new", *mutators.WORDS], k=random.random() < 0.3)]
    do = random.choice(["set", "set", "type", "reset", "remove", "rename", "draw"])
    return encoded([{"do": do, "place": place, "value": random.choice(mutators.ODD)}]) + b"\n" + text


def edit_seeds():
    return [b"[]\n" + text for text in [STARTER.read_bytes(), b"", *text_seeds()[::4]]]


_SCENARIO = r"scenarios\.|base\.(values|times|expressions)|environment\.(tariff|feeder.settings)|agents\..*formula"
TARGETS = {
    "yaml": Target(check_text, text_seeds, mutators.text, r"scenarios\.(yaml|sources|spelling|loader)", 400),
    "scenario": Target(check_scenario, scenario_seeds, mutate_scenario, _SCENARIO, 100),
    "study": Target(check_study, study_seeds, mutate_study, r"studies\.", 60, write_meter),
    "formula": Target(check_formula, formula_seeds, mutate_formula, r"base\.expressions", 3000),
    "edit": Target(check_edit, edit_seeds, mutate_edit, r"dashboard\.(yaml_edits|draft)", 100),
}
