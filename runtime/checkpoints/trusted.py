"""The names that a saved state may use. It holds no code, and can refer only to the models and to the user's own.

Reading one calls only the makers below, which build values. Objects are made empty and then filled, without their
`__init__`. Nothing of the user's is imported: it must be there already.
"""

import io
import itertools
import math
import operator
import random
import re
import sys
import weakref
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, timezone
from functools import partial
from importlib import import_module
from pathlib import PosixPath, WindowsPath
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, SimpleNamespace
from typing import Any, get_args, get_origin
from zoneinfo import ZoneInfo

import mesa
import numpy as np
import pandas as pd
import pyarrow as pa

from wattville.agents.core.columns.guards import FixedDict, FixedList
from wattville.agents.core.roles import Nameplate
from wattville.analysis.store.folder import Memory
from wattville.messaging.message import Payload
from wattville.runtime.checkpoints import recipes, snapshot
from wattville.runtime.checkpoints.recipes import NEW, Recipe, constants, found_at, is_constant, is_global
from wattville.runtime.checkpoints.refusals import UncopyableError
from wattville.scenarios.schema.own_kinds import defined_kind

_MODELS = re.compile(
    r"wattville\.(agents\.|environment\.(?!regions\.make|weather\.(pvgis|places))|messaging\.(?!mqtt\.(?!(profile|device_topics|decoder)$))"
    r"|base\.(copying|errors|expressions|times|values)$|analysis\.(?!plots|report|store\.)|scenarios\.schema\."
    r"|runtime\.(simulation|checkpoints\.journal|live\.recording)$)"
    r"|simpy\.|mesa\.(agent|agentset|model|time|datacollection|experimental\.(scenarios|mesa_signals|data_collection))\b"
    r"|networkx\.classes\.|paho\.mqtt\.matcher$|power_grid_model\._core\.dataset_definitions$"
)
_WRITERS = {"RecordingWriter", "Simulation.save"}


def table_of(parquet: bytes, is_series: bool, name: Any) -> Any:
    table = pd.read_parquet(io.BytesIO(parquet))
    return table.iloc[:, 0].rename(name) if is_series else table


def timestamp_of(text: str, zone: Any) -> pd.Timestamp:
    return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)


def generator_of(state: dict[str, Any]) -> np.random.Generator:
    bits = {each.__name__: each for each in np.random.BitGenerator.__subclasses__()}[state["bit_generator"]]()
    bits.state = state
    return np.random.Generator(bits)


def generic_of(origin: Any, arguments: Any) -> Any:
    """Such as `Constant[float]`, which the objects that it makes remember."""
    return origin.__class_getitem__(arguments)


def iterator_of(sequence: Any) -> Iterator[Any]:
    return iter(sequence)


def _by_name(*values: Any) -> dict[str, Any]:
    return {f"{each.__module__}:{each.__qualname__}": each for each in values}


_MAKERS = _by_name(
    *(set, frozenset, range, slice, complex, bytearray, memoryview, object, Counter, OrderedDict, defaultdict, deque),
    *(date, datetime, time, timedelta, timezone, ZoneInfo, PosixPath, WindowsPath, re.compile, random.Random),
    *(partial, operator.itemgetter, itertools.count, CellType, MappingProxyType, MethodType, SimpleNamespace),
    *(np.dtype, Payload, Memory, Nameplate, FixedDict, FixedList),
    *(weakref.ref, weakref.WeakMethod, weakref.WeakKeyDictionary, weakref.WeakValueDictionary, weakref.WeakSet),
    *(recipes.view, recipes.closure, recipes.cached, recipes.container_method, recipes.member, recipes.declaration),
    *(snapshot.array_of, snapshot.number_of, table_of, timestamp_of, generator_of, generic_of, iterator_of),
    *(recipes.globals_of, defined_kind, NEW),
)
_HARMLESS = _by_name(
    *(abs, all, any, bool, dict, float, int, len, list, max, min, pow, print, round, str, sum, tuple, type(None)),
    *(each for each in vars(math).values() if callable(each) and hasattr(each, "__self__")),
    *(operator.add, operator.sub, operator.mul, operator.truediv, operator.mod, operator.pow, operator.neg),
    *(operator.pos, operator.not_, operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge),
) | {f"numpy:{name}": each for name, each in vars(np).items() if isinstance(each, np.ufunc)}


class TrustedNames:
    def __init__(self) -> None:
        self._fixed = _MAKERS | _HARMLESS
        self._names = {id(value): name for name, value in self._fixed.items()}
        self._makers = set(map(id, _MAKERS.values()))
        own = {each.__module__ for each in _subclasses(mesa.Agent) | _subclasses(mesa.Model)} | {"__main__"}
        self._packages = {each.partition(".")[0] for each in own} - {"wattville", "mesa"}

    def recipe_of(self, part: Any) -> Recipe | None:
        if id(part) in self._names or id(part) in constants():
            return None
        if isinstance(part, type) and "defined_by" in vars(part):
            return Recipe(defined_kind, vars(part)["defined_by"])
        if isinstance(part, FunctionType) and not is_global(part):
            return recipes.closure_recipe(part)
        if isinstance(part, pd.DataFrame | pd.Series):
            return _table_recipe(part)
        if isinstance(part, pd.Timestamp):
            return Recipe(timestamp_of, (part.isoformat(), part.tzinfo))
        if isinstance(part, np.random.Generator):
            return Recipe(generator_of, (part.bit_generator.state,))
        if origin := get_origin(part):
            return Recipe(generic_of, (origin, get_args(part)))
        if isinstance(part, ZoneInfo):
            return Recipe(ZoneInfo, (part.key,))
        if isinstance(part, re.Pattern):
            return Recipe(re.compile, (part.pattern, part.flags))
        if isinstance(part, Iterator) and (usual := recipes.recipe_of(part)) and usual.maker is iter:
            return usual._replace(maker=iterator_of)
        return None

    def name_of(self, code: Any) -> str:
        if id(code) in self._names:
            return self._names[id(code)]
        if id(code) in constants():
            return ":".join(constants()[id(code)])
        if isinstance(code, CodeType):
            module = next((name for name, each in list(sys.modules.items()) if _file_of(each) == code.co_filename), "")
            alike = _nested_code(module if self._trusts(module) else "__main__", code.co_qualname)
            if code not in alike:
                cause = f"the function {code.co_qualname} ({code.co_filename}, line {code.co_firstlineno}) has no name"
                raise UncopyableError(
                    f"{cause} to be found by", "Define it with `def`, or cancel its subscription first"
                )
            return f"{module if self._trusts(module) else '__main__'}:{code.co_qualname}:{alike.index(code)}"
        module, path = getattr(code, "__module__", ""), getattr(code, "__qualname__", repr(code))
        path = code.__code__.co_qualname if isinstance(code, FunctionType) and found_at(module, path) is None else path
        name = f"{module}:{path}"
        if not self._trusts(module) or self._look_up(name) is not code:
            raise _cannot_name(f"{module}.{path}")
        return name

    def find(self, name: str) -> Any:
        if name in self._fixed:
            return self._fixed[name]
        if (found := self._look_up(name)) is None:
            raise UnknownNameError(name)
        return found

    def check_call(self, maker: Any, arguments: Any) -> None:
        if id(maker) not in self._makers:
            raise _cannot_name(
                f"a value made by {getattr(maker, '__module__', '')}.{getattr(maker, '__qualname__', '')}"
            )
        if maker is recipes.globals_of and not self._trusts(arguments[0]):
            raise _cannot_name(f"a function of {arguments[0]}")

    def _trusts(self, module: str) -> bool:
        return bool(_MODELS.match(module)) or module.partition(".")[0] in self._packages

    def _look_up(self, name: str) -> Any:
        module, path, *place = name.split(":")
        if not self._trusts(module) or _WRITERS & {path, path.partition(".")[0]}:
            return None
        if _MODELS.match(module):
            import_module(module)
        if place:
            return dict(enumerate(_nested_code(module, path))).get(int(place[0]))
        found = found_at(module, path)
        if found is None:  # a class that was defined in a function; the newest counts
            alike = [each for each in _subclasses(mesa.Agent) if (each.__module__, each.__qualname__) == (module, path)]
            found = alike[-1] if alike else None
        is_own = callable(found) and getattr(found, "__module__", None) == module  # and not imported there
        return found if is_own or is_constant(found) else None


class UnknownNameError(LookupError):
    """A saved state names a class or function that is not there, or that it may not use."""


def _cannot_name(what: str) -> UncopyableError:
    fix = "Keep to numbers, text, containers, arrays, tables and classes of your own; or use pickle, which takes more"
    return UncopyableError(f"{what} cannot be stored as data", fix)


def _table_recipe(table: Any) -> Recipe:
    is_series = isinstance(table, pd.Series)
    try:
        parquet = (table.to_frame("values") if is_series else table).to_parquet()
    except (ValueError, pa.ArrowException):
        raise _cannot_name("a table with mixed values in a column") from None
    return Recipe(table_of, (parquet, is_series, table.name if is_series else None))


def _file_of(module: Any) -> str | None:
    return getattr(module, "__dict__", {}).get("__file__")


def _subclasses(base: type) -> dict[type, None]:
    found: dict[type, None] = {}
    children: list[type] = base.__subclasses__()
    for each in children:
        found |= {each: None} | _subclasses(each)
    return found


def _nested_code(module: str, path: str) -> list[CodeType]:
    """All of that name inside the module's function or method that the name starts with."""
    outer = found_at(module, path.partition(".<locals>")[0])
    for attribute in ("fget", "func", "__wrapped__"):  # a property, a cached one, a decorated function
        outer = getattr(outer, attribute, outer)
    waiting = [outer.__code__] if isinstance(outer, FunctionType) else []
    for code in waiting:
        waiting += [each for each in code.co_consts if isinstance(each, CodeType)]
    return [code for code in waiting if code.co_qualname == path]
