"""A deep copy in memory. It is quick because most of a simulation is a few arrays, and many small, plain objects."""

from datetime import date, datetime, time, timedelta, timezone
from enum import Enum
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import mesa
import numpy as np
import pandas as pd

from wattville.agents.core.declarations import Setting
from wattville.agents.core.rows import Cell
from wattville.base.copying import HoldsAddresses
from wattville.base.garbage_collection import collect_as_usual, collect_rarely
from wattville.runtime.checkpoints.recipes import ATOMS, NEW, fill, memory_of, recipe_of, view_recipe
from wattville.runtime.checkpoints.refusals import UncopyableError, check_globals
from wattville.runtime.checkpoints.relocation import Moved, relocate

Root = TypeVar("Root")
_UNCHANGING = (
    *(type, ModuleType, CodeType, Enum, Cell, Setting, bytes, range, PurePath),
    *(date, datetime, time, timedelta, timezone, ZoneInfo, np.dtype, np.number, np.bool_, np.ufunc),
)


def fork(root: Root, memo: dict[int, Any] | None = None) -> Root:
    """`memo` is that of `copy.deepcopy`, so that what else is copied with it refers to the same parts."""
    copier, usual = _Copier({} if memo is None else memo), collect_rarely()
    try:
        copy = copier.copy(root)
        copier.finish()
    except UncopyableError as error:
        raise error.for_user("copied") from None
    finally:
        collect_as_usual(usual)
    return copy


class _Copier:
    def __init__(self, memo: dict[int, Any]) -> None:
        self._memo = memo
        self._alive = memo.setdefault(id(memo), [])  # so that no id is used again
        self._shared: set[type] = {*ATOMS, object}
        self._plain_agents: set[type] = set()
        self._agents: list[tuple[Any, Any]] = []  # filled last, since chains of them may be long
        self._arrays: list[Moved] = []
        self._holders: list[HoldsAddresses] = []
        self._code: set[Any] = set()

    def copy(self, part: Any) -> Any:
        kind = type(part)
        if kind in self._shared:
            return part
        if (made := self._memo.get(id(part))) is not None:
            return made
        if kind in self._plain_agents:
            made = self._memo[id(part)] = object.__new__(kind)
            self._agents.append((part, made))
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
        elif isinstance(part, _UNCHANGING):
            self._shared.add(kind)
            made = part
        elif isinstance(part, pd.DataFrame | pd.Series | pd.Index):
            made = self._memo[id(part)] = part.copy()
        else:
            made = self._follow_recipe(part)
        return made

    def finish(self) -> None:
        shared, known, copy = self._shared, self._memo.get, self.copy
        for agent, made in self._agents:
            made.__dict__ = state = agent.__dict__.copy()
            try:
                for name, value in state.items():
                    if type(value) not in shared:
                        state[name] = copy(value) if (twin := known(id(value))) is None else twin
            except UncopyableError as error:
                error.held_by(agent, name)
                raise
        check_globals(self._code, self._memo)
        relocate(self._holders, self._arrays)

    def _copies(self, parts: Any) -> Any:
        """The same collection, if none of them needs copying."""
        if self._shared.issuperset(map(type, parts)):
            return parts
        known, copy = self._memo.get, self.copy
        return [copy(each) if (twin := known(id(each))) is None else twin for each in parts]

    def _fill_dict(self, made: dict[Any, Any], part: dict[Any, Any]) -> None:
        shared, known, copy = self._shared, self._memo.get, self.copy
        made.update(
            zip(self._copies(part), part.values(), strict=True) if not shared.issuperset(map(type, part)) else part
        )
        try:
            for key, value in made.copy().items():
                if type(value) not in shared:
                    made[key] = copy(value) if (twin := known(id(value))) is None else twin
        except UncopyableError as error:
            error.held_by(None, key)
            raise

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
        kind, recipe = type(part), recipe_of(part)
        self._code.add(part if kind is FunctionType else kind)
        if recipe is None:
            return part
        if recipe.maker is NEW and recipe.state is getattr(part, "__dict__", ()) and self._is_plain_agent(part):
            self._plain_agents.add(kind)
            return self.copy(part)
        arguments = self._copies(recipe.arguments)
        if id(part) in self._memo:  # its arguments led back to it
            return self._memo[id(part)]
        made = self._memo[id(part)] = recipe.maker(*arguments)
        try:
            fill(made, *self._copies(recipe[2:]))
        except UncopyableError as error:
            error.held_by(part)
            raise
        if isinstance(made, HoldsAddresses):
            self._holders.append(made)
        return made

    @staticmethod
    def _is_plain_agent(part: Any) -> bool:
        return (
            isinstance(part, mesa.Agent) and not isinstance(part, HoldsAddresses) and not hasattr(part, "__setstate__")
        )
