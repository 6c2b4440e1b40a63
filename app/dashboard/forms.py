"""Forms and the library, made from the declarations. A form is a JSON Schema with its references written out."""

import json
from datetime import datetime
from functools import cache
from typing import Any

from wattville.agents.core.agent import Agent
from wattville.agents.core.controller import Controller
from wattville.agents.core.declarations import Action, Declared
from wattville.agents.core.roles import sole_kind
from wattville.agents.registry import find_kind, kind_names, usual_kind
from wattville.analysis.kinds import describe, legend
from wattville.base.errors import InputError
from wattville.base.times import format_duration
from wattville.base.values import LARGEST
from wattville.environment.files.options import KEYS as READING_KEYS
from wattville.environment.weather.sources import BUNDLED
from wattville.scenarios.reference import SchemaWithoutDefaults
from wattville.scenarios.regions import bundled_regions
from wattville.scenarios.schema.agent_specs import section_for
from wattville.scenarios.schema.file import ScenarioFile
from wattville.scenarios.sources import bundled_scenarios

_DEEPEST = 30
_FIRST = ("file", "timezone", "column", "import", "export", "unit")  # the most needed
_BY_COLUMN = ("rows", "use", "units")
_NAMES_BY_NAME = {"type": "object", "additionalProperties": {"type": ["string", "array"]}}
_INITIALS = ("ac", "chp", "dc", "ev", "mppt", "mqtt", "pi", "pv")


def declared_as(declared: Declared) -> dict[str, Any]:
    return {
        "description": declared.doc,
        "unit": declared.unit,
        "default": declared.default,
        "choices": declared.choices,
        "flag": declared.is_flag,
        "whole": declared.whole,
        "low": declared.low if declared.low > -LARGEST else None,
        "high": declared.high if declared.high < LARGEST else None,
        "once": isinstance(declared, Action),
    }


@cache
def scenario_form() -> dict[str, Any]:
    form = _form(ScenarioFile)
    for key, field in ScenarioFile.model_fields.items():
        if key in ("start", "seed", "weather") and isinstance(field.default, int | str | datetime):
            form["properties"][key]["default"] = str(field.default)
    form["properties"]["duration"]["default"] = f"{ScenarioFile.model_fields['duration'].default.days}d"
    form["properties"]["step"]["default"] = format_duration(ScenarioFile.model_fields["step"].default)
    form["properties"]["weather"]["examples"] = list(BUNDLED)
    form["properties"]["region"]["examples"] = list(bundled_regions())
    form["properties"]["extends"]["examples"] = list(bundled_scenarios())
    form["properties"]["weather"]["x-file"] = True
    form["properties"]["sites"]["additionalProperties"]["properties"]["table"]["x-file"] = True
    meter: Any = find_kind("meter")
    return form | {"meter": kind_form(meter)}


@cache
def kind_form(agent_class: Any) -> dict[str, Any]:
    form = _form(section_for(agent_class))
    del form["properties"]["kind"]
    form["properties"]["share"]["default"] = 1
    if agent_class.kind == "meter":  # every site has one
        del form["properties"]["share"], form["properties"]["with"]
    for name, setting in agent_class.settings.items():
        if isinstance(setting.default, str | bool):
            form["properties"][name]["default"] = setting.default
    for name, declared in agent_class.parameters.items():
        form["properties"][name] = declared_as(declared) | {"parameter": True}
    return form | about_kind(agent_class)


def with_regional(form: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A kind's form, with a region's defaults in place of its own."""
    fields = dict(form["properties"])
    for key in defaults.keys() & fields.keys():
        value = defaults[key]
        about = f"{fields[key].get('description', '')}. The region gives " + json.dumps(value).replace('"', "")
        fields[key] = fields[key] | {"description": about, "default": None if isinstance(value, dict | list) else value}
    return form | {"properties": fields}


def about_kind(agent_class: type[Agent]) -> dict[str, Any]:
    kind, is_controller = agent_class.kind, issubclass(agent_class, Controller)
    package, family = agent_class.__module__.partition(".")[0], f"..{agent_class.__module__}".split(".")[-2]
    label = " ".join(word.upper() if word in _INITIALS else word for word in kind.split("_"))
    return {
        "kind": kind,
        "label": label[:1].upper() + label[1:],
        "colour": legend([kind], {kind: describe(agent_class)})[kind].colour if not is_controller else None,
        "icon": icon_of(agent_class),
        "about": (agent_class.__doc__ or "").strip().split("\n")[0],
        "family": family if package == "wattville" and family != "formula" else "your own",
        "section": "controllers" if is_controller else "devices",
        "place": getattr(agent_class, "kind_scope", "") if is_controller else "site",
        "lineage": [vars(each)["kind"] for each in agent_class.__mro__ if vars(each).get("kind")],
        "roles": agent_class.kind_traits.roles,
        "single": sole_kind(agent_class),
        "needs": {need: usual_kind(need) for need in agent_class.needs},
    }


def icon_of(agent: Any) -> str:
    return agent.kind_traits.icon or ("bolt" if hasattr(agent, "stage") else "tune")


def library() -> list[dict[str, Any]]:
    kinds = []
    for name in kind_names():
        try:
            kinds.append(about_kind(find_kind(name)) | {"kind": name})
        except (InputError, AttributeError):
            continue  # a kind that is at fault itself is reported where a scenario uses it
    return kinds


def _form(model: Any) -> dict[str, Any]:
    schema = model.model_json_schema(schema_generator=SchemaWithoutDefaults)
    definitions = schema.pop("$defs", {})

    def written_out(part: Any, depth: int) -> Any:
        if isinstance(part, list):
            return [written_out(item, depth + 1) for item in part]
        if not isinstance(part, dict):
            return part
        if "$ref" in part:
            target = definitions.get(part["$ref"].rpartition("/")[2], {}) if depth < _DEEPEST else {}
            part = target | {key: value for key, value in part.items() if key != "$ref"}
        return _with_file_keys({key: written_out(value, depth + 1) for key, value in part.items()})

    return dict(written_out(schema, 0))


def _with_file_keys(schema: dict[str, Any]) -> dict[str, Any]:
    """Marks the fields that name a file, which come first, and those that say how to read it."""
    fields = schema.get("properties")
    if not isinstance(fields, dict) or "file" not in fields:
        return schema
    first = [key for key in _FIRST if key == "file" or (key in fields and "reading" in fields)]
    fields = {key: fields[key] for key in first} | fields | {"file": fields["file"] | {"x-file": True}}
    for key in READING_KEYS.keys() & fields.keys() if "reading" in fields else ():
        fields[key] = fields[key] | {"x-reading": True, "x-file": key == "reading"}
        if key in _BY_COLUMN:
            fields[key] = {name: part for name, part in fields[key].items() if name != "anyOf"} | _NAMES_BY_NAME
    return schema | {"properties": fields}
