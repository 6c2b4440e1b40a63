"""`copy.deepcopy` and `pickle` for whatever holds a simulation's arrays, closures and addresses."""

import marshal
import types
from importlib import import_module
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

from wattville.runtime.checkpoints import snapshot
from wattville.runtime.checkpoints.fork import fork
from wattville.runtime.checkpoints.recipes import Recipe, Whole, closure_recipe, constants, is_global
from wattville.runtime.checkpoints.refusals import UncopyableError
from wattville.scenarios.schema.own_kinds import defined_kind

_UNNAMED_TYPES = {getattr(types, name): name for name in ("CellType", "MappingProxyType", "MethodType")}


class Copyable(Whole):
    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        try:
            return fork(self, memo)
        except UncopyableError:
            self._snapshot("copied")  # which is slower, but can say where the part is
            raise

    def __copy__(self) -> Self:
        """No part of a simulation can belong to two."""
        return self.__deepcopy__({})

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _unpickle, self._snapshot("pickled")

    def _snapshot(self, verb: str) -> tuple[Any, ...]:
        names = _LeftToPickle([])
        try:
            return *snapshot.take(self, names), names.code
        except UncopyableError as error:
            raise error.for_user(verb) from None


class _LeftToPickle:
    """Classes and functions go to whichever pickler is at work, so cloudpickle can send those of a notebook."""

    def __init__(self, code: list[Any]) -> None:
        self.code = code

    def recipe_of(self, part: Any) -> Recipe | None:
        if id(part) in constants():
            module, name = constants()[id(part)]
            return Recipe(getattr, (import_module(module), name))
        if isinstance(part, type) and "defined_by" in vars(part):
            return Recipe(defined_kind, vars(part)["defined_by"])
        if isinstance(part, type) and part in _UNNAMED_TYPES:
            return Recipe(getattr, (types, _UNNAMED_TYPES[part]))
        if isinstance(part, ModuleType):
            return Recipe(import_module, (part.__name__,))
        if isinstance(part, CodeType):
            return Recipe(marshal.loads, (marshal.dumps(part),))
        return closure_recipe(part) if isinstance(part, FunctionType) and not is_global(part) else None

    def name_of(self, code: Any) -> int:
        self.code.append(code)
        return len(self.code) - 1

    def find(self, name: int) -> Any:
        return self.code[name]

    def check_call(self, maker: Any, arguments: Any) -> None:
        """A pickle is trusted."""


def _unpickle(parts: list[Any], blobs: list[bytes], code: list[Any]) -> Any:
    return snapshot.rebuild(parts, blobs, _LeftToPickle(code))
