"""How each part of a simulation is taken apart and made again. Forks and snapshots both follow these recipes.

A recipe is what `__reduce__` gives. Python's own will not do for views of arrays, which must go on sharing memory, nor
for closures, which must close over the copy.
"""

import copyreg
import itertools
import sys
import weakref
from collections.abc import Callable, Iterable
from enum import Enum
from functools import lru_cache
from types import BuiltinMethodType, CellType, CodeType, FunctionType, GeneratorType, MappingProxyType, MethodType
from typing import Any, NamedTuple

import numpy as np

from wattville.agents.core.agent import Agent
from wattville.agents.core.declarations import Setting
from wattville.agents.core.rows import Cell
from wattville.base.jit.compiling import is_kernel
from wattville.runtime.checkpoints.refusals import UncopyableError

ATOMS: frozenset[type] = frozenset({str, int, float, bool, type(None)})
NEW: Callable[..., Any] = copyreg.__newobj__  # type: ignore[attr-defined]
_CONTAINER_METHODS = {"append", "appendleft", "add", "extend", "update", "get", "__getitem__", "__setitem__"}
_CACHE: type = type(lru_cache(bool))


class Recipe(NamedTuple):
    maker: Callable[..., Any]
    arguments: tuple[Any, ...]
    state: Any = None
    items: list[Any] | None = None
    pairs: list[Any] | None = None


class Globals(NamedTuple):
    """A function's. A fork shares them, and a snapshot names their module."""

    names: dict[str, Any]


class Whole:
    """Its `__reduce_ex__` takes a snapshot, so a snapshot must not call that."""


def recipe_of(part: Any) -> Recipe | None:
    """None for what every copy shares, since a module holds it by name."""
    if id(part) in constants():
        return None
    if special := _SPECIAL.get(type(part)):
        return special(part)
    if isinstance(part, Agent | Whole):
        return Recipe(NEW, (type(part),), part.__getstate__())
    if isinstance(part, Enum):
        return Recipe(member, (type(part), part.name))
    if isinstance(part, Cell | Setting) and hasattr(part, "owner"):
        return Recipe(declaration, (part.owner, part.attribute))
    try:
        reduced = copyreg.dispatch_table.get(type(part), lambda each: each.__reduce_ex__(4))(part)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise UncopyableError(f"a {type(part).__qualname__} cannot be copied ({error})") from None
    if isinstance(reduced, str):
        return None
    maker, arguments, state, items, pairs = Recipe(*reduced[:5])
    return Recipe(
        maker, arguments, state, None if items is None else list(items), None if pairs is None else list(pairs)
    )


def fill(made: Any, state: Any, items: Iterable[Any] | None, pairs: Iterable[Any] | None) -> None:
    """Complete what a recipe's maker gave, as pickle would."""
    if type(made) is CellType:
        for made.cell_contents in state:
            pass
    elif state is not None and hasattr(type(made), "__setstate__"):
        made.__setstate__(state)
    elif state is not None:
        attributes, slots = state if isinstance(state, tuple) else (state, None)
        if attributes:
            vars(made).update(attributes)
        for name, value in (slots or {}).items():
            object.__setattr__(made, name, value)
    for item in items or ():
        made.append(item)
    for key, value in pairs or ():
        made[key] = value


def constants() -> dict[int, tuple[str, str]]:
    """The kernels and markers that Wattville's modules hold, by their id: the module and name of each."""
    return _constants(len(sys.modules))


@lru_cache(maxsize=1)
def _constants(modules_imported: int) -> dict[int, tuple[str, str]]:
    modules = [(name, module) for name, module in list(sys.modules.items()) if name.startswith("wattville.")]
    return {id(each): (at, name) for at, module in modules for name, each in vars(module).items() if is_constant(each)}


def is_constant(value: object) -> bool:
    return type(value) is object or type(value).__module__.startswith("wattville.") or is_kernel(value)


def found_at(module: str, path: str) -> Any:
    """What an imported module holds under a dotted name, or None. No descriptor runs."""
    found: Any = sys.modules.get(module)
    for name in path.split("."):
        found = getattr(found, "__dict__", {}).get(name)
        found = found.__func__ if isinstance(found, classmethod | staticmethod) else found
    return found


def memory_of(array: np.ndarray) -> np.ndarray:
    """The array whose memory this is a view of, or else itself."""
    owner, base = array, array.base
    while isinstance(base, np.ndarray | memoryview):
        owner, base = (base, base.base) if isinstance(base, np.ndarray) else (owner, base.obj)
    return owner if owner.flags.forc and not array.dtype.hasobject else array


def view_recipe(array: np.ndarray, memory: np.ndarray) -> Recipe:
    offset = array.ctypes.data - memory.ctypes.data if array.size else 0
    return Recipe(view, (memory, offset, array.shape, array.strides, array.dtype, array.flags.writeable))


def view(memory: np.ndarray, offset: int, shape: Any, strides: Any, dtype: np.dtype, writeable: bool) -> np.ndarray:
    if np.dtype(dtype).hasobject or memory.dtype.hasobject:
        raise ValueError("memory cannot be viewed as objects")
    array = np.ndarray(shape, dtype, memory, offset, strides)
    if not writeable:
        array.flags.writeable = False
    return array


def closure(code: CodeType, at: Globals, cells: Any, defaults: Any, keyword_defaults: Any, name: str) -> FunctionType:
    function = FunctionType(code, at.names, None, defaults, cells)
    function.__kwdefaults__, function.__qualname__ = keyword_defaults, name
    return function


def globals_of(module: str) -> Globals:
    return Globals(vars(sys.modules[module]))


def _globals(at: Globals) -> Recipe:
    if getattr(sys.modules.get(module := at.names.get("__name__", "")), "__dict__", None) is not at.names:
        raise UncopyableError("a function belongs to no module", "Define it in a script, a module or a notebook")
    return Recipe(globals_of, (module,))


def cached(function: Callable[..., Any], maxsize: int | None, typed: bool) -> Any:
    return lru_cache(maxsize, typed)(function)


def container_method(container: Any, name: str) -> Any:
    if name not in _CONTAINER_METHODS:
        raise ValueError(f"{name} is no method of a container")
    return getattr(container, name)


def member(enumeration: type[Enum], name: str) -> Enum:
    return enumeration[name]


def declaration(owner: type, attribute: str) -> Cell | Setting:
    if not isinstance(found := vars(owner).get(attribute), Cell | Setting):
        raise ValueError(f"{owner.__qualname__} does not declare {attribute}")
    return found


def is_global(function: Any) -> bool:
    module = function.__module__
    return function is found_at(module, getattr(function, "__qualname__", "")) or (
        type(function) is FunctionType and function is found_at(module, function.__code__.co_qualname)
    )


def _function(function: FunctionType) -> Recipe | None:
    if is_global(function) or not (function.__closure__ or function.__defaults__ or function.__kwdefaults__):
        return None
    return closure_recipe(function)


def closure_recipe(function: FunctionType) -> Recipe:
    kept = function.__closure__, function.__defaults__, function.__kwdefaults__, function.__qualname__
    return Recipe(closure, (function.__code__, Globals(function.__globals__), *kept))


def _cell(cell: CellType) -> Recipe:
    try:
        return Recipe(CellType, (), [cell.cell_contents])
    except ValueError:  # its variable has no value yet
        return Recipe(CellType, (), [])


def _generator(generator: Any) -> Recipe:
    if generator.gi_frame is None:
        return Recipe(iter, ((),))
    where = f"{generator.gi_code.co_filename}, line {generator.gi_frame.f_lineno}"
    raise UncopyableError(
        f"the generator or SimPy process {generator.__qualname__} ({where}) is still running",
        "Let it finish first, or do its work in a controller's `step`",
    )


def _builtin(method: Any) -> Recipe | None:
    owner = method.__self__
    if owner is None or isinstance(owner, type | type(sys)):
        return None
    return Recipe(container_method if method.__name__ in _CONTAINER_METHODS else getattr, (owner, method.__name__))


def _cache(wrapper: Any) -> Recipe | None:
    """A copy starts empty, which changes no answer."""
    return None if is_global(wrapper) else Recipe(cached, (wrapper.__wrapped__, *wrapper.cache_parameters().values()))


def _count(count: Any) -> Recipe:
    """Python 3.14 cannot reduce one."""
    numbers = repr(count).removeprefix("count(").removesuffix(")").split(", ")
    return Recipe(itertools.count, tuple(float(each) if "." in each else int(each) for each in numbers))


def _weak(reference: Any) -> Recipe:
    target = reference()
    return Recipe(weakref.ref, (set(),)) if target is None else Recipe(type(reference), (target,))


_SPECIAL: dict[type, Callable[[Any], Recipe | None]] = {
    FunctionType: _function,
    Globals: _globals,
    CellType: _cell,
    MethodType: lambda method: Recipe(MethodType, (method.__func__, method.__self__)),
    BuiltinMethodType: _builtin,
    type([].__len__): _builtin,
    _CACHE: _cache,
    GeneratorType: _generator,
    itertools.count: _count,
    memoryview: lambda cells: Recipe(memoryview, (np.asarray(cells),)),
    MappingProxyType: lambda mapping: Recipe(MappingProxyType, (dict(mapping),)),
    weakref.ref: _weak,
    weakref.WeakMethod: _weak,
    weakref.WeakKeyDictionary: lambda weak: Recipe(type(weak), (), pairs=list(weak.items())),
    weakref.WeakValueDictionary: lambda weak: Recipe(type(weak), (), pairs=list(weak.items())),
}
