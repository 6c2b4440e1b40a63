"""A simulation as data: its parts as nested lists that JSON can hold, and their bytes beside them.

A part is an atom, or a list that starts with a tag. One that was met before is `["same", number]`. Classes and
functions are only referred to, through a `Names`.
"""

from types import CodeType, FunctionType, ModuleType
from typing import Any, Protocol

import mesa
import numpy as np

from wattville.base.copying import HoldsAddresses
from wattville.base.garbage_collection import collect_as_usual, collect_rarely
from wattville.runtime.checkpoints.recipes import ATOMS, NEW, Recipe, fill, memory_of, recipe_of, view_recipe
from wattville.runtime.checkpoints.refusals import UncopyableError, check_globals
from wattville.runtime.checkpoints.relocation import Moved, relocate


class Names(Protocol):
    """Stands between a snapshot and code."""

    def recipe_of(self, part: Any) -> Recipe | None:
        """A recipe of its own for this part, if it has one."""

    def name_of(self, code: Any) -> Any: ...

    def find(self, name: Any) -> Any: ...

    def check_call(self, maker: Any, arguments: Any) -> None:
        """Raise an error, unless a snapshot may make a part in this way."""


def take(root: Any, names: Names) -> tuple[list[Any], list[bytes]]:
    writer, usual = _Writer(names), collect_rarely()
    try:
        parts = [writer.write(root)]
        for agent, state in writer.agents:
            try:
                parts.append([writer.write(agent), writer.write(state)])
            except UncopyableError as error:
                error.held_by(agent)
                raise
    finally:
        collect_as_usual(usual)
    check_globals(writer.code, writer.numbers)
    return parts, writer.blobs


def rebuild(parts: list[Any], blobs: list[bytes], names: Names) -> Any:
    reader, usual = _Reader(blobs, names), collect_rarely()
    try:
        root = reader.read(parts[0])
        for agent, state in parts[1:]:
            fill(reader.read(agent), reader.read(state), None, None)
        relocate(reader.holders, reader.arrays)
    finally:
        collect_as_usual(usual)
    return root


def array_of(content: bytes | list[Any], dtype: np.dtype, shape: Any, order: Any, writeable: bool) -> np.ndarray:
    flat = np.frombuffer(content, dtype) if isinstance(content, bytes) else np.fromiter(content, object)
    array = flat.reshape(shape, order=order).copy(order=order)
    array.flags.writeable = writeable
    return array


def number_of(content: bytes, dtype: np.dtype) -> np.generic:
    return np.frombuffer(content, dtype)[0]


def _array_recipe(array: np.ndarray) -> Recipe:
    order: Any = "F" if array.flags.fnc else "C"
    content = list(array.ravel(order)) if array.dtype.hasobject else array.tobytes(order)
    return Recipe(array_of, (content, array.dtype, array.shape, order, array.flags.writeable))


def _dtype_recipe(dtype: Any) -> Recipe:
    if not dtype.names:
        return Recipe(np.dtype, (dtype.subdtype or dtype.str,))
    formats, offsets = ([dtype.fields[name][at] for name in dtype.names] for at in (0, 1))
    layout = {"names": dtype.names, "formats": formats, "offsets": offsets, "itemsize": dtype.itemsize}
    return Recipe(np.dtype, (layout, dtype.isalignedstruct))


class _Writer:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._alive: list[Any] = []  # so that no id is used again
        self.numbers: dict[int, int] = {}
        self.agents: list[tuple[Any, Any]] = []  # filled last, since chains of them may be long
        self.blobs: list[bytes] = []
        self.code: set[Any] = set()

    def write(self, part: Any) -> Any:
        kind = type(part)
        if kind in ATOMS:
            return part
        if id(part) in self.numbers:
            return ["same", self.numbers[id(part)]]
        if kind is bytes:
            self.blobs.append(part)
            return ["bytes", self._number(part), len(self.blobs) - 1]
        if kind is list:
            return ["list", self._number(part), list(map(self.write, part))]
        if kind is dict:
            return [
                "dict",
                self._number(part),
                list(map(self.write, part)),
                [self._value(*each) for each in part.items()],
            ]
        if kind is tuple:
            items = list(map(self.write, part))
            return ["tuple", self._number(part), items]
        if kind is np.ndarray and (memory := memory_of(part)) is not part:
            return self._call(part, view_recipe(part, memory))
        if kind is np.ndarray:
            return ["array", part.ctypes.data, self._call(part, _array_recipe(part))]
        self.code.add(part if kind is FunctionType else kind)
        recipe = self._recipe_of(part)
        return self._call(part, recipe) if recipe else ["name", self._number(part), self._names.name_of(part)]

    def _recipe_of(self, part: Any) -> Recipe | None:
        if isinstance(part, np.dtype):
            return _dtype_recipe(part)
        if isinstance(part, np.number | np.bool_ | np.datetime64):
            return Recipe(number_of, (part.tobytes(), part.dtype))
        if own := self._names.recipe_of(part):
            return own
        return None if isinstance(part, type | CodeType | ModuleType | np.ufunc) else recipe_of(part)

    def _value(self, key: Any, value: Any) -> Any:
        try:
            return self.write(value)
        except UncopyableError as error:
            error.held_by(None, key)
            raise

    def _call(self, part: Any, recipe: Recipe) -> list[Any]:
        self._names.check_call(recipe.maker, recipe.arguments)
        maker, arguments = self.write(recipe.maker), list(map(self.write, recipe.arguments))
        is_done = id(part) in self.numbers  # its arguments led back to it
        call = ["call", self._number(part), maker, arguments]
        if recipe.maker is NEW and isinstance(part, mesa.Agent):
            self.agents.append((part, recipe.state))
        elif not is_done and any(each is not None for each in recipe[2:]):
            try:
                call += map(self.write, recipe[2:])
            except UncopyableError as error:
                error.held_by(part)
                raise
        return call

    def _number(self, part: Any) -> int:
        self._alive.append(part)
        return self.numbers.setdefault(id(part), len(self.numbers))


class _Reader:
    def __init__(self, blobs: list[bytes], names: Names) -> None:
        self._blobs, self._names = blobs, names
        self._made: dict[int, Any] = {}
        self.arrays: list[Moved] = []
        self.holders: list[HoldsAddresses] = []

    def read(self, part: Any) -> Any:
        if type(part) is not list:
            return part
        tag, number, *rest = part
        made = self._made
        match tag:
            case "same":
                pass
            case "bytes":
                made[number] = self._blobs[rest[0]]
            case "list":
                made[number] = []
                made[number] += [self.read(each) for each in rest[0]]
            case "dict":
                made[number] = {}
                made[number].update(zip(list(map(self.read, rest[0])), list(map(self.read, rest[1])), strict=True))
            case "tuple":
                made.setdefault(number, tuple(map(self.read, rest[0])))
            case "name":
                made[number] = self._names.find(rest[0])
            case "array":
                self.arrays.append((number, self.read(rest[0])))
                return self.arrays[-1][1]
            case "call":
                self._call(number, *rest)
        return made[number]

    def _call(self, number: int, maker: Any, arguments: list[Any], *contents: Any) -> None:
        maker, arguments = self.read(maker), list(map(self.read, arguments))
        if number not in self._made:
            self._names.check_call(maker, arguments)
            made = self._made[number] = maker(*arguments)
            if contents:
                fill(made, *map(self.read, contents))
            if isinstance(made, HoldsAddresses):
                self.holders.append(made)
