"""The device reference and the JSON Schema, both generated from the declarations.

`python -m wattville.scenarios.reference`, run in a checkout, rewrites the two files.
"""

import inspect
import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from wattville.agents.core.agent import Agent
from wattville.agents.core.controller import Controller
from wattville.agents.core.declarations import Action, Declared
from wattville.agents.core.reading import READING
from wattville.agents.grid.feeder import Feeder
from wattville.agents.grid.grid import Grid
from wattville.agents.grid.outages.outages import Outages
from wattville.agents.grid.weather_station import WeatherStation
from wattville.agents.registry import BUNDLED, find_kind
from wattville.base.values import LARGEST
from wattville.scenarios.schema.agent_specs import section_for
from wattville.scenarios.schema.distributions import FORMS
from wattville.scenarios.schema.file import ScenarioFile

_PREFACE = """# Device reference

<!-- Generated from the declarations by `python -m wattville.scenarios.reference`. -->

A scenario sets a kind's **keys**; any number among them may be a [distribution](scenarios.md#distributions).
[Commands](messages.md#commands) set its **actuators**, and each state message holds its **sensors**.
A default without a source is an assumption of ours."""


def first_sentence(agent_class: type[Agent]) -> str:
    """As plain text, without Markdown's code marks and links."""
    sentence = (agent_class.__doc__ or "").strip().split("\n")[0].split(". ")[0].rstrip(".")
    return re.sub(r"\[([^]]*)]\([^)]*\)", r"\1", sentence).replace("`", "")


def describe(agent_class: type[Agent]) -> str:
    """One kind, in Markdown."""
    keys = [
        [
            f"`{name}`",
            _default(each.default),
            each.unit,
            _range(each),
            each.doc + (f" [{each.source}]" if each.source else ""),
        ]
        for name, each in agent_class.parameters.items()
    ]
    if agent_class not in (Grid, Feeder, Outages):
        own = {name: setting for name, setting in agent_class.settings.items() if setting is not READING.get(name)}
        keys += [[f"`{name}`", "", "", "", setting.doc] for name, setting in own.items()]
        if reading := [f"`{name}`" for name in agent_class.settings if name not in own]:
            keys.append([", ".join(reading), "", "", "", "[How to read the file](files.md)"])
    actuators = [
        [f"`{name}`", each.unit, _range(each), each.doc + (" (not held)" if isinstance(each, Action) else "")]
        for name, each in agent_class.actuators.items()
    ]
    sensors = [[f"`{name}`", each.unit, _range(each), each.doc] for name, each in agent_class.sensors.items()]
    parts = [
        f"## {agent_class.kind}",
        inspect.cleandoc(agent_class.__doc__ or ""),
        f"[Roles](roles.md): {roles}."
        if (roles := ", ".join(f"`{each}`" for each in agent_class.kind_traits.roles))
        else "",
        _table(["Key", "Default", "Unit", "Range", "Meaning [source]"], keys),
        _table(["Actuator", "Unit", "Range", "Meaning"], actuators),
        _table(["Sensor", "Unit", "Range", "Meaning"], sensors),
    ]
    return "\n\n".join(filter(None, parts))


def _default(value: Any) -> str:
    return "" if value is None else str(value).lower() if isinstance(value, str | bool) else f"{value:g}"


def _range(declared: Declared) -> str:
    if declared.choices or declared.is_flag:
        return ", ".join(declared.choices or ("true", "false"))
    if declared.high >= LARGEST:
        return "any" if declared.low <= -LARGEST else f"from {declared.low:g}"
    return f"{declared.low:g} to {declared.high:g}"


def _table(head: list[str], rows: list[list[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows] if rows else []
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def device_reference() -> str:
    kinds: list[type[Agent]] = [*map(find_kind, BUNDLED), Grid, WeatherStation, Feeder, Outages]
    contents = " · ".join(f"[{each.kind}](#{each.kind})" for each in kinds)
    return "\n\n".join([_PREFACE, contents, *map(describe, kinds)]) + "\n"


class SchemaWithoutDefaults(GenerateJsonSchema):
    """Our defaults are parsed values, such as microseconds, which a scenario would not hold."""

    def default_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> str:
    kinds = {name: find_kind(name) for name in BUNDLED}
    models: list[Any] = [ScenarioFile, *map(section_for, kinds.values())]  # type: ignore[arg-type]
    _, schema = models_json_schema([(model, "validation") for model in models], schema_generator=SchemaWithoutDefaults)
    numbers = {"type": "array", "items": {"type": "number"}}
    forms = {form: numbers | {"minItems": 2, "maxItems": 2, "description": about} for form, about in FORMS.items()}
    by = {"type": "string", "description": "Another key; each of its words then has a value here"}
    placeholders = {
        "distribution": {
            "type": "object",
            "properties": forms | {"choice": {"type": "array", "minItems": 1}, "weights": numbers, "by": by},
            "if": {"required": ["by"]},
            "else": {"propertyNames": {"enum": [*FORMS, "weights"]}},
        },
        "devices": _by_kind([name for name, kind in kinds.items() if not issubclass(kind, Controller)]),
        "controllers": _by_kind([name for name, kind in kinds.items() if issubclass(kind, Controller)]),
    }

    def linked(part: Any) -> Any:
        if isinstance(part, list):
            return [linked(item) for item in part]
        if not isinstance(part, dict):
            return part
        if isinstance(part.get("title"), str) and part["title"] in placeholders:
            return {"$ref": f"#/$defs/{part['title']}"}
        return {key: linked(value) for key, value in part.items()}

    definitions = linked(schema["$defs"]) | placeholders
    _add_nameplates(definitions)
    root = definitions.pop("ScenarioFile")
    root["anyOf"] = [{"required": root.pop("required")}, {"required": ["extends"]}]
    root |= {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Wattville scenario",
        "$defs": definitions,
    }
    return json.dumps(root, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


def _add_nameplates(definitions: dict[str, Any]) -> None:
    """A real device takes the keys of its role. Its name or profile may choose that, so `mqtt` allows those of all."""
    from wattville.agents.devices.real.stand_ins import STAND_INS

    own, nameplates = definitions["mqtt"]["properties"], defaultdict(list)
    for stand_in in STAND_INS.values():
        simulated = definitions[stand_in.kind]["properties"]
        for key in [*stand_in.parameters, *stand_in.settings]:
            if key not in own:
                nameplates[key].append(
                    {"$ref": f"#/$defs/{stand_in.kind}/properties/{key}"} if key in simulated else {}
                )
    own |= {key: {"anyOf": forms} for key, forms in nameplates.items()}


def _by_kind(names: list[str]) -> dict[str, Any]:
    """An entry is checked as the kind that it states, or else as the one that it is named after."""
    stated = [
        {
            "if": {"type": "object", "required": ["kind"], "properties": {"kind": {"const": name}}},
            "then": {"$ref": f"#/$defs/{name}"},
        }
        for name in names
    ]
    named = {name: {"if": {"required": ["kind"]}, "else": {"$ref": f"#/$defs/{name}"}} for name in names}
    return {"type": "object", "properties": named, "patternProperties": {"": {"allOf": stated or [{}]}}}


def generated_files() -> dict[str, str]:
    return {"docs/devices.md": device_reference(), "scenarios/wattville.schema.json": json_schema()}


if __name__ == "__main__":
    for name, text in generated_files().items():
        Path(name).write_text(text, encoding="utf-8", newline="\n")
