"""Writes a reading's keys so that they can be pasted: into a scenario, or onto a command line."""

import json
import re
import sys
from collections.abc import Mapping
from typing import Any

from wattville.base.shell import quoted

_WORD = re.compile(r"[^\W\d](?:[\w./+°€$£()-]|:(?=\w)| (?=[\w(°€$£]))*")
_YAML_WORDS = re.compile("true|false|null|yes|no|on|off|y|n", re.IGNORECASE)


def flow(value: Any) -> str:
    """A value as one line of YAML."""
    if isinstance(value, Mapping):
        return f"{{{as_yaml(value)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(flow, value))}]"
    is_word = isinstance(value, str) and _WORD.fullmatch(value) and not _YAML_WORDS.fullmatch(value)
    return value if is_word else json.dumps(value, ensure_ascii=not str(value).isprintable())


def as_yaml(keys: Mapping[str, Any]) -> str:
    return ", ".join(f"{flow(key)}: {flow(value)}" for key, value in keys.items())


def as_flags(keys: Mapping[str, Any]) -> str:
    return " ".join(f"--{key} {_quoted(text)}" for key, value in keys.items() for text in _flag_values(value))


def _flag_values(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={text}" for name, each in value.items() for text in _flag_values(each)]
    if isinstance(value, list | tuple):
        return list(map(str, value))
    return [str(value).lower() if isinstance(value, bool) else str(value)]


def _quoted(text: str) -> str:
    return quoted(text) if sys.platform == "win32" or "'" in text else f"'{text}'"


def as_changes(place: str, keys: Mapping[str, Any]) -> str:
    """As `--set` flags, for the entry at a dotted place in a scenario."""
    return " ".join(f"--set {quoted(f'{place}.{key}={flow(value)}')}" for key, value in keys.items())
