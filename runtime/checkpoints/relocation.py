"""Points a copy's raw addresses at its own arrays."""

from collections.abc import Iterable

import numpy as np

from wattville.base.copying import HoldsAddresses

Moved = tuple[int, np.ndarray]
"""The address that an array had in the original, and the array in the copy."""


def relocate(holders: Iterable[HoldsAddresses], arrays: Iterable[Moved]) -> None:
    spans = sorted([(0, 0, 0), *((start, start + each.nbytes, each.ctypes.data - start) for start, each in arrays)])
    starts, ends, shifts = np.array(spans, dtype=np.int64).T.copy()

    def move(addresses: np.ndarray) -> None:
        whole = addresses.astype(np.int64)
        spans = starts.searchsorted(whole, "right") - 1
        if (whole > ends[spans]).any():
            raise ValueError("an address lies in no array that was copied")
        addresses[...] = whole + shifts[spans]

    for holder in holders:
        holder.relocate(move)
