"""What a program has sent into a simulation, as the lines of a live run's recording."""

import zlib
from collections.abc import Mapping
from typing import Any

from wattville.agents.core.cadence import FRAME
from wattville.agents.core.community import Community
from wattville.messaging.message import freeze
from wattville.runtime.live.recording import LAST, RecordedInput, to_json

_PACKED_AT = 2000


class Journal:
    """With the scenario, it is all that a later release needs to bring a run to the same instant."""

    def __init__(self, model: Community, own_sender: str) -> None:
        self._env, self._own_sender = model.env, own_sender
        self._packed: list[bytes] = []
        self._recent: list[RecordedInput] = []

    def add(self, topic: str, payload: Mapping[str, Any], sender: str) -> None:
        if sender != self._own_sender and (topic == f"{FRAME}set" or not topic.startswith(FRAME)):
            self._recent.append(RecordedInput(self._env.now, self.phase, topic, sender, freeze(payload)))
            if len(self._recent) == _PACKED_AT:
                self._packed.append(zlib.compress(self._recent_lines(), 1))
                self._recent = []

    @property
    def phase(self) -> int:
        """The last one that is over at this instant."""
        coming = self._env.coming_phase()
        return LAST if coming is None else coming - 1

    def lines(self) -> bytes:
        return b"".join([*map(zlib.decompress, self._packed), self._recent_lines()])

    def _recent_lines(self) -> bytes:
        return "".join(f"{to_json(each)}\n" for each in self._recent).encode()
