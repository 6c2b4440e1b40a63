"""What a model needs so that a simulation that holds it can be copied. `runtime/checkpoints/` does the copying."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, Generic, TypeVar

import numpy as np

Item = TypeVar("Item")
Relocation = Callable[[np.ndarray], None]
"""Changes addresses in the original's arrays, in place, to those in the copy's. It leaves 0 alone."""


class HoldsAddresses:
    """Something that keeps raw addresses for compiled code."""

    def relocate(self, move: Relocation) -> None:
        """Called on a copy, once all of its parts are there. Pass each array of addresses to `move`."""
        raise NotImplementedError


class Resumable(Iterator[Item], Generic[Item]):
    """A generator that can be copied. `start` must give the same items each time; a copy skips those already taken."""

    def __init__(self, start: Callable[[], Iterator[Item]]) -> None:
        self._start, self._taken = start, 0
        self._items: Iterator[Item] | None = None

    def __next__(self) -> Item:
        if self._items is None:
            self._items = islice(self._start(), self._taken, None)
        item = next(self._items)
        self._taken += 1
        return item

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_items": None}
