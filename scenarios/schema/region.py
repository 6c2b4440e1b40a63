"""A region: defaults for the kinds of device and controller."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, ValidationError

from wattville.agents.registry import find_kind
from wattville.base.errors import InputError, invalid
from wattville.base.values import Section, Text, error_at, errors_in, one_or_more, raise_all
from wattville.scenarios.schema.agent_specs import section_for

NOT_DEFAULTS = ("kind", "share", "with")
_Notes: Any = one_or_more(Text, or_none=True)


def _check_defaults(defaults: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    errors = []
    for kind, entry in defaults.items():
        for key in entry.keys() & NOT_DEFAULTS:
            cause = f"a region cannot give '{key}', since the scenario says which devices there are"
            errors.append(error_at([kind, key], invalid(cause, "Move it to the scenario")))
        try:
            keys = {key: value for key, value in entry.items() if key not in NOT_DEFAULTS}
            section_for(find_kind(kind)).model_validate(keys)  # type: ignore[arg-type]
        except ValidationError as error:
            errors += errors_in(error, kind)
        except InputError as error:
            errors.append(error_at([kind], error))
    raise_all(errors)
    return defaults


class Region(Section):
    """Homes, plant and people as they are in one part of the world."""

    name: Text = ""
    extends: Text | None = Field(None, description="A country's code, or a region's file, to start from")
    notes: _Notes = Field([], description="Repeated in the notes of each run, such as a credit")
    defaults: Annotated[dict[str, dict[str, Any]], AfterValidator(_check_defaults)] = Field(
        {}, description="By kind: the keys that a scenario leaves out"
    )
