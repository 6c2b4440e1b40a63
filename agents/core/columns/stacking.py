"""Joins what many controllers each keep into one value of the same form, with a column in place of each float."""

from collections.abc import Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from wattville.agents.core.columns.guards import FixedDict, FixedList, fixed, read_only
from wattville.agents.core.roles import Nameplate

_FLOATS, _LISTS, _DICTS = (float, np.float64), (list, FixedList), (dict, FixedDict)


def form_of(value: Any) -> object:
    """All of a value but its floats. Values of one form can be stacked."""
    kind = type(value)
    if kind in _FLOATS:
        return float
    if kind is Nameplate:
        return kind, form_of(vars(value) | {"address": ""})
    if kind in _DICTS:
        return dict, tuple(value), tuple(map(form_of, value.values()))
    if kind in _LISTS:
        return list, tuple(map(form_of, value))
    if isinstance(value, tuple):
        return kind, tuple(map(form_of, value))
    if _is_record(value):
        return kind, tuple(form_of(getattr(value, each.name)) for each in fields(value))
    return identity_of(value)


def identity_of(value: Any) -> object:
    """Two values with the same one can stand for each other."""
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.dtype, value.shape, value.tobytes()
    try:
        hash(value := frozenset(value) if type(value) is set else value)
    except TypeError:
        return id(value)
    return type(value), value


def stacked(values: Sequence[Any]) -> Any:
    """It is a copy, so it is made read-only: a change to it would be lost."""
    first = values[0]
    kind = type(first)
    if kind in _FLOATS:
        return read_only(np.array(values))
    if kind is Nameplate:
        ratings = stacked([vars(each) for each in values])
        return Nameplate(**ratings | {"address": tuple(each.address for each in values)})
    if kind in _DICTS:
        return FixedDict({key: stacked([each[key] for each in values]) for key in first})
    if kind in _LISTS:
        return FixedList(map(stacked, zip(*values, strict=True)))
    if isinstance(first, tuple):
        items = map(stacked, zip(*values, strict=True))
        return first._make(items) if hasattr(first, "_make") else tuple(items)
    if _is_record(first):
        names = [each.name for each in fields(first)]
        return replace(first, **{name: stacked([getattr(each, name) for each in values]) for name in names})
    return fixed(first)


def _is_record(value: Any) -> bool:
    return is_dataclass(value) and vars(type(value)).get("__hash__") is not None and all(f.init for f in fields(value))
