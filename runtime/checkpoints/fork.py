"""A deep copy in memory. It is quick because most of a simulation is a few arrays, and many small, plain objects."""

from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from enum import Enum
from functools import lru_cache
from itertools import repeat
from operator import is_, or_
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import mesa
import numpy as np
import pandas as pd

from wattville.agents.core.agent import Agent
from wattville.agents.core.declarations import Setting
from wattville.agents.core.rows import Cell
from wattville.base.copying import HoldsAddresses
from wattville.base.garbage_collection import collect_as_usual, collect_rarely
from wattville.runtime.checkpoints.recipes import ATOMS, Globals, fill, memory_of, recipe_of, view_recipe
from wattville.runtime.checkpoints.refusals import check_globals
from wattville.runtime.checkpoints.relocation import Moved, relocate

Root = TypeVar("Root")
_UNCHANGING = (
    *(type, ModuleType, CodeType, Globals, Enum, Cell, Setting, bytes, range, PurePath),
    *(date, datetime, time, timedelta, timezone, ZoneInfo, np.dtype, np.number, np.bool_, np.ufunc),
)
_PLAIN_ATTRIBUTES = {"unique_id", "row_start", "table_row", "site", "name", "address"}  # numbers and text


def fork(root: Root, memo: dict[int, Any] | None = None) -> Root:
    """`memo` is that of `copy.deepcopy`, so that what else is copied with it refers to the same parts."""
    copier, usual = _Copier({} if memo is None else memo), collect_rarely()
    try:
        copy = copier.copy(root)
        copier.finish()
    finally:
        collect_as_usual(usual)
    return copy


class _Copier:
    def __init__(self, memo: dict[int, Any]) -> None:
        self._memo = memo
        self._alive = memo.setdefault(id(memo), [])  # so that no id is used again
        self._shared: set[type] = {*ATOMS, object}
        self._agents: list[Any] = []  # their twins are filled last, a column at a time
        self._arrays: list[Moved] = []
        self._holders: list[HoldsAddresses] = []
        self._code: set[Any] = set()

    def copy(self, part: Any) -> Any:
        kind: type = type(part)
        if kind in self._shared:
            return part
        if (made := self._memo.get(id(part))) is not None:
            return made
        self._alive.append(part)
        if kind is list:
            made = self._memo[id(part)] = []
            made += self._copies(part)
        elif kind is dict:
            made = self._memo[id(part)] = {}
            self._fill_dict(made, part)
        elif kind is tuple:
            items = self._copies(part)
            made = self._memo.setdefault(id(part), part if items is part else tuple(items))
        elif kind is np.ndarray:
            made = self._memo[id(part)] = self._copy_array(part)
        elif kind is MethodType:  # its function is its class's, whatever that closes over
            made = MethodType(part.__func__, self.copy(part.__self__))
            self._code.add(part.__func__)
        elif _is_plain_agent(kind):
            made = self._copies([part])[0]
        elif isinstance(part, _UNCHANGING):
            self._shared.add(kind)
            made = part
        elif isinstance(part, tuple) and hasattr(kind, "_make") and not hasattr(part, "__dict__"):  # a NamedTuple
            made = self._memo.setdefault(id(part), tuple.__new__(kind, self._copies(part)))
        elif isinstance(part, pd.DataFrame | pd.Series | pd.Index):
            made = self._memo[id(part)] = part.copy()
        else:
            made = self._follow_recipe(part)
        return made

    def finish(self) -> None:
        while self._agents:
            by_class: defaultdict[type, list[Any]] = defaultdict(list)
            for agent in self._agents:
                by_class[type(agent)].append(agent)
            self._alive.append(self._agents)
            self._agents = []
            self._code.update(by_class)
            for agents in by_class.values():
                self._fill_agents(agents)
        check_globals(self._code, self._memo)
        relocate(self._holders, self._arrays)

    def _fill_agents(self, agents: list[Any]) -> None:
        states: list[Any] = list(map(vars, agents))
        alike, differing = {}, {}
        names = set().union(*states)
        if isinstance(agents[0], Agent):
            names -= _PLAIN_ATTRIBUTES
        for name in names:
            values = list(map(dict.get, states, repeat(name)))
            if not all(map(is_, values, repeat(values[0]))):
                differing[name] = self._copies(values)
            elif values[0] is not None:
                alike[name] = self.copy(values[0])
        states = list(map(or_, states, repeat(alike)))
        for name, twins in differing.items():
            for state, twin in zip(states, twins, strict=True):
                if twin is not None:
                    state[name] = twin
        for twin, state in zip(map(self._memo.__getitem__, map(id, agents)), states, strict=True):
            twin.__dict__ = state

    def _copies(self, parts: Any) -> Any:
        """The same collection, if none of them needs copying."""
        kinds, memo = set(map(type, parts)), self._memo
        if kinds <= self._shared:
            return parts
        if not all(map(_is_plain_agent, kinds)):
            return list(map(self.copy, parts))
        with suppress(KeyError):
            return list(map(memo.__getitem__, map(id, parts)))
        new = {number: agent for agent in parts if (number := id(agent)) not in memo}
        memo.update(zip(new, map(object.__new__, map(type, new.values())), strict=True))
        self._agents += new.values()
        return list(map(memo.__getitem__, map(id, parts)))

    def _fill_dict(self, made: dict[Any, Any], part: dict[Any, Any]) -> None:
        keys, values = self._copies(part), self._copies(own := part.values())
        made.update(part if keys is part and values is own else zip(keys, values, strict=True))

    def _copy_array(self, array: np.ndarray) -> np.ndarray:
        if (memory := memory_of(array)) is not array:
            maker, (_, *layout), *_ = view_recipe(array, memory)
            return maker(self.copy(memory), *layout)
        made = array.copy(order="K") if array.flags.writeable else array
        if array.dtype.hasobject and not self._shared.issuperset(map(type, array.flat)):
            made = np.frompyfunc(self.copy, 1, 1)(array)
        self._arrays.append((array.ctypes.data, made))
        return made

    def _follow_recipe(self, part: Any) -> Any:
        recipe = recipe_of(part)
        self._code.add(part if type(part) is FunctionType else type(part))
        if recipe is None:
            return part
        arguments = self._copies(recipe.arguments)
        if id(part) in self._memo:  # its arguments led back to it
            return self._memo[id(part)]
        made = self._memo[id(part)] = recipe.maker(*arguments)
        fill(made, *map(self.copy, recipe[2:]))
        if isinstance(made, HoldsAddresses):
            self._holders.append(made)
        return made


@lru_cache(maxsize=1024)
def _is_plain_agent(kind: type) -> bool:
    """Whether all of its state is in its `__dict__`."""
    has_more = (
        hasattr(kind, "__setstate__")
        or kind.__getstate__ is not object.__getstate__
        or any(vars(each).get("__slots__") for each in kind.__mro__)
    )
    return issubclass(kind, mesa.Agent) and not has_more and not issubclass(kind, HoldsAddresses)
