"""The kinds that a scenario defines for itself."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any

from pydantic import AfterValidator, TypeAdapter, ValidationError

from wattville.agents.core.device import Device
from wattville.agents.core.roles import broken_promises
from wattville.agents.devices.formula.definition import Definition
from wattville.agents.devices.formula.device import device_class
from wattville.agents.registry import TAKEN_KINDS, scenario_kinds
from wattville.base.errors import invalid
from wattville.base.expressions import check_own_name
from wattville.base.values import error_at, raise_all

_COLUMNS_OF_THE_RESULTS = ("import", "export", "gas")


def _check_kinds(kinds: dict[str, Definition]) -> dict[str, Definition]:
    errors = [error_at([name], error) for name in kinds for error in check_own_name(name)]
    taken = kinds.keys() & {*TAKEN_KINDS, *_COLUMNS_OF_THE_RESULTS}
    for name in kinds.keys() - taken if not errors else ():
        causes = (
            each.replace("parameter power_kw", "parameter rated_kw")
            for each in broken_promises(device_class(name, kinds[name]))
        )
        errors += [error_at([name], invalid(cause, "Add it to the kind")) for cause in causes]
    raise_all(
        errors + [error_at([name], invalid(f"the name '{name}' is reserved", "Choose another")) for name in taken]
    )
    return kinds


Kinds = Annotated[dict[str, Definition], AfterValidator(_check_kinds)]


@contextmanager
def own_kinds(data: dict[str, Any]) -> Iterator[None]:
    """Inside the block, `find_kind` knows them. One that is at fault is passed over, since the schema reports it."""
    entries = data.get("kinds")
    classes = {
        name: defined_kind(name, json.dumps(entry, default=str))
        for name, entry in (entries.items() if isinstance(entries, dict) else ())
        if name not in TAKEN_KINDS
    }
    token = scenario_kinds.set(classes)
    try:
        yield
    finally:
        scenario_kinds.reset(token)


@cache
def defined_kind(name: str, entry: str) -> type[Device] | None:
    """Cached, so that a study that loads one scenario many times makes each class once."""
    try:
        kind: Any = device_class(name, TypeAdapter(Kinds).validate_python({name: json.loads(entry)})[name])
    except ValidationError:
        return None
    kind.defined_by = name, entry  # no module holds it, so a snapshot has these in its place
    return kind
