"""Values that refuse a change which a column controller would otherwise lose in silence."""

from typing import Any, NoReturn

import numpy as np


def _refuse(self: Any, *arguments: Any, **keywords: Any) -> NoReturn:
    raise TypeError(
        "a column controller's list or dict cannot be changed in place. Use a Sensor or, outside `step`, assign it anew"
    )


class FixedList(list[Any]):
    __slots__ = ()
    __setitem__ = __delitem__ = append = clear = extend = insert = pop = remove = reverse = sort = _refuse
    __iadd__, __imul__ = list.__add__, list.__mul__  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return FixedList, (list(self),)


class FixedDict(dict[Any, Any]):
    __slots__ = ()
    __setitem__ = __delitem__ = clear = pop = popitem = setdefault = update = _refuse
    __ior__ = dict.__or__  # type: ignore[assignment]

    def __reduce__(self) -> tuple[Any, ...]:
        return FixedDict, (dict(self),)


class DeclaredColumn(np.ndarray):
    """A copy of a declared value's column. What is worked out from it has no name, and may be changed."""

    declared_name = ""

    def __setitem__(self, key: Any, value: Any) -> None:
        if name := self.declared_name:
            raise TypeError(f"a part of {name} cannot be assigned. Write self.{name} = np.where(…, self.{name})")
        super().__setitem__(key, value)


def guarded(column: np.ndarray, name: str) -> np.ndarray:
    copy = column.copy().view(DeclaredColumn)
    copy.declared_name = name
    return copy


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def fixed(value: Any) -> Any:
    """The same, with every plain container in it made unchangeable."""
    if type(value) is list:
        return FixedList(map(fixed, value))
    if type(value) is dict:
        return FixedDict({key: fixed(each) for key, each in value.items()})
    if type(value) is tuple:
        return tuple(map(fixed, value))
    if isinstance(value, np.ndarray):
        return read_only(value.copy()) if value.flags.writeable else value
    return frozenset(value) if type(value) is set else value
