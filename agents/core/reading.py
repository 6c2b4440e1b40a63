"""Gives a kind that has a `file` the keys that say how to read it."""

from collections.abc import Iterator, Mapping
from typing import Any

from wattville.agents.core.agent import Agent
from wattville.agents.core.declarations import Setting
from wattville.base.errors import InputError, invalid
from wattville.environment.files.options import DIRECTIONS, KEYS, Reading

READING = {key: Setting(field.annotation, None, field.description or "") for key, field in KEYS.items()}
"""For a kind's `settings`."""

OF_ENERGY = (*DIRECTIONS, "unit", "counter", "use", "spread")
"""Those that a log of temperatures has no use for."""


def reading_of(agent: Agent) -> Reading:
    return Reading.among(agent.given_settings)


def needless_reading(kind: type[Agent], given: Mapping[str, Any], *more: str) -> Iterator[tuple[str, InputError]]:
    for key in (*(key for key in READING if key in kind.settings), *more):
        if key in given and "file" not in given:
            yield key, invalid(f"'{key}' says how to read a file, but there is none", "Add 'file', or remove it")
