"""The lines of a scenario that describe a device or controller, checked against its kind's declarations."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from pydantic import Field, ValidationError, create_model

from wattville.agents.core.agent import Agent
from wattville.agents.core.controller import Controller
from wattville.agents.core.declarations import Declared
from wattville.agents.registry import find_kind
from wattville.base.errors import InputError, invalid, shown
from wattville.base.values import Name, Section, error_at, errors_in, leaf, number, one_or_more, raise_all
from wattville.messaging.topics import is_name
from wattville.scenarios.schema.distributions import Cases, Distribution, parse_value

NAME_RULE = "Use up to 100 characters, without / + or #, and do not start with $"
_SCOPES = {"site": "one site", "community": "many sites"}
_Ties: Any = one_or_more(Name, or_none=True)


@dataclass(frozen=True)
class AgentSpec:
    agent_class: type[Agent]
    share: float = 1.0
    values: dict[Declared, float | Distribution | Cases] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    tied_to: tuple[str, ...] = ()  # its `with`


def kind_of(name: str, entry: Any) -> type[Agent]:
    """The kind defaults to the name."""
    if isinstance(entry, dict) and "kind" in entry:
        return find_kind(entry["kind"]).class_for_entry(name, entry)
    try:
        return find_kind(name).class_for_entry(name, entry if isinstance(entry, dict) else {})
    except InputError as error:
        fault = error.faults[0]
        raise invalid(fault.cause, f"{fault.fix}; or keep this name and add a kind") from None


@cache
def section_for(agent_class: Any) -> type[Section]:
    keys: dict[str, tuple[Any, Any, str]] = {
        "kind": (leaf(str, const=agent_class.kind), agent_class.kind, "Needed if the name is not the kind"),
        "share": (number(0, 1), 1.0, "Chance that a site has one"),
        "with": (_Ties, [], "Only sites that have these devices or controllers may draw it"),
    }
    for name, declared in agent_class.parameters.items():
        about = f"{declared.doc} ({declared.unit})" if declared.unit else declared.doc
        parse = partial(parse_value, declared, agent_class.parameters)
        keys[name] = leaf(parse, **_schema_of(declared)), declared.default, about
    for name, setting in agent_class.settings.items():
        keys[name] = setting.type, setting.default, setting.doc
    fields: dict[str, Any] = {
        f"key_{name}": (kind, Field(default, alias=name, description=about))
        for name, (kind, default, about) in keys.items()
    }
    return create_model(
        agent_class.kind, __base__=Section, __doc__=(agent_class.__doc__ or "").split("\n")[0], **fields
    )


def _schema_of(declared: Declared) -> dict[str, Any]:
    fixed: dict[str, Any] = {"type": "number", "minimum": declared.low, "maximum": declared.high}
    if declared.choices:
        fixed = {"enum": list(declared.choices)}
    elif declared.is_flag:
        fixed = {"type": ["boolean", "string"]}
    return {"anyOf": [fixed, {"type": "object", "title": "distribution"}]}


def parse_agents(entries: Any, controllers: bool, place: str = "site") -> dict[str, AgentSpec]:
    """Read a `devices` or `controllers` mapping, and report the faults of all its entries together."""
    if not isinstance(entries, dict):
        raise invalid(
            f"expected names with their settings, found {shown(entries)}",
            "Write one a line, as in 'pv: {kwp: 5}'",
        )
    specs, errors = {}, []
    for name, entry in entries.items():
        try:
            if not is_name(name):
                raise invalid(f"{shown(name)} cannot be part of a topic", NAME_RULE)
            agent_class = kind_of(name, entry)
            if issubclass(agent_class, Controller) != controllers:
                right = "devices of a site" if controllers else "controllers"
                raise invalid(f"{agent_class.kind} does not belong here", f"Put it under the {right}")
            if (own := getattr(agent_class, "kind_scope", "")) not in ("", place):
                right = "a site's controllers" if own == "site" else "'controllers' at the top of the file"
                raise invalid(f"{agent_class.kind} controls {_SCOPES[own]}", f"Put it under {right}")
            if isinstance(entry, dict):
                errors += [error_at([name, key], error) for key, error in agent_class.check(entry)]
            specs[name] = _spec(agent_class, section_for(agent_class).model_validate(entry))  # type: ignore[arg-type]
            errors += [error_at([name, key], error) for key, error in _chained_cases(specs[name])]
        except ValidationError as error:
            errors += errors_in(error, name)
        except InputError as error:
            errors.append(error_at([name], error))
    raise_all(errors)
    return specs


def _chained_cases(spec: AgentSpec) -> Iterator[tuple[str, InputError]]:
    for declared, value in spec.values.items():
        if isinstance(value, Cases) and isinstance(spec.values.get(value.by), Cases):
            yield declared.name, invalid(f"{value.by.name} goes by another key itself", "Go by that key here too")


def _spec(agent_class: type[Agent], section: Any) -> AgentSpec:
    given = {key.removeprefix("key_"): getattr(section, key) for key in section.model_fields_set}
    return AgentSpec(
        agent_class,
        section.key_share,
        {declared: given[name] for name, declared in agent_class.parameters.items() if name in given},
        {name: given[name] for name in agent_class.settings if name in given},
        tuple(section.key_with),
    )
