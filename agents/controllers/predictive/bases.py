"""The simplex basis of each site's last plan, from which its next solve starts (a warm start)."""

from collections.abc import Hashable

import numpy as np

from wattville.agents.controllers.predictive.programme import Programme

_ABSENT, _BASIC, _NONBASIC = range(3)


class Bases:
    """Plain data, and all that a solve takes over from the last. So a copy of a run picks the same of equal plans."""

    def __init__(self, sites: int) -> None:
        self._numbers: dict[Hashable, int] = {}  # of the blocks
        self._status = np.zeros((sites, 0, 1), dtype=np.int8)  # by site, block and slot; a block's last one repeats

    def recall(self, sites: np.ndarray, programme: Programme, passed: np.ndarray) -> np.ndarray:
        """Which variables and then rows are basic, once so many slots have `passed`. Of what is new, the rows are."""
        numbers, lengths = self._blocks(programme)
        slots = np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)
        _, blocks, most = self._status.shape
        firsts = (sites[:, None] * blocks + numbers.repeat(lengths)) * most
        status = self._status.take(firsts + np.minimum(slots + passed[:, None], most - 1))
        is_basic = status == _BASIC
        is_basic[:, programme.width :] |= status[:, programme.width :] == _ABSENT
        return is_basic

    def keep(self, sites: np.ndarray, programme: Programme, is_basic: np.ndarray, is_present: np.ndarray) -> None:
        numbers, lengths = self._blocks(programme)
        slots = np.minimum(np.arange(self._status.shape[2]), lengths[:, None] - 1)
        status = np.where(is_basic, np.int8(_BASIC), np.int8(_NONBASIC)) * is_present
        self._status[sites] = _ABSENT
        self._status[sites[:, None], numbers] = status.take((lengths.cumsum() - lengths)[:, None] + slots, axis=1)

    def _blocks(self, programme: Programme) -> tuple[np.ndarray, np.ndarray]:
        """Their numbers and lengths, with room made for them."""
        blocks = [block for block in programme.columns + programme.rows if block.length]
        numbers = np.array([self._numbers.setdefault(block.name, len(self._numbers)) for block in blocks])
        lengths = np.array([block.length for block in blocks])
        if more := len(self._numbers) - self._status.shape[1]:
            self._status = np.pad(self._status, [(0, 0), (0, more), (0, 0)], constant_values=_ABSENT)
        if (more := lengths.max() - self._status.shape[2]) > 0:
            self._status = np.pad(self._status, [(0, 0), (0, 0), (0, more)], mode="edge")
        return numbers, lengths
