"""One setting of a real device: the messages that change it, and its reconciler."""

import math
from functools import partial
from typing import Any

from wattville.messaging.mqtt.device_topics import DeviceTopics, MessageGroup, render
from wattville.runtime.live.reconciler import Reconciler

RELEASED = "$released"
"""In place of a value, it stands for the profile's `released` messages."""
_SETPOINT_STEP_K = 0.5  # a thermostat may round to whole degrees


def spelt(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return "released" if value == RELEASED else str(getattr(value, "spelling", value)).lower()


class DeviceSetting:
    def __init__(self, group: MessageGroup, wiring: DeviceTopics, safe: Any) -> None:
        self.group, first = group, group.messages[0]
        self.command = first.topic, first.payload
        self.repeat_at_s = math.inf
        self.key = wiring.sources[group.reading][0].path[0] if group.reading else ""  # of its reading
        self.ceiling: float | None = None  # of a limit: the owner's own, which no command may lift
        rounding = 0.5 * 10**-first.digits / abs(first.scale)
        coarse = max(rounding, _SETPOINT_STEP_K * group.output.endswith("_c"))
        tolerances = (coarse, rounding) if first.tolerance is None else (first.tolerance, first.tolerance)
        fallback = partial(self._fallback, self.value_for(safe) if first.when == "always" else None)
        self.reconciler = Reconciler(
            group.reading is not None, tolerances, fallback, first.when != "released", first.when != "held"
        )

    @property
    def name(self) -> str:
        return self.group.reading or self.group.output

    @property
    def named_target(self) -> str:
        return f"{self.name}: {spelt(self.reconciler.target)}"

    @property
    def has_release(self) -> bool:
        return any(each.released is not None for each in self.group.messages)

    def value_for(self, commanded: Any) -> Any:
        held = self.group.messages[0].held
        return commanded if commanded is None or held is None else held

    def messages(self, value: Any, repeats_only: bool = False) -> list[tuple[str, str]]:
        messages = [each for each in self.group.messages if each.repeat or not repeats_only]
        if value == RELEASED:
            return [(each.topic, each.released) for each in messages if each.released is not None]
        if isinstance(value, str) and value == self.reconciler.owners:
            value = self.reconciler.owners  # in the device's own spelling
        return [(each.topic, render(each, value, self.key)) for each in messages if each.payload and value is not None]

    def _fallback(self, safe: Any, first_value: Any) -> Any:
        """Never a guess upward or on: only what the profile or the user has stated, or off after on."""
        for each in self.group.messages:
            if each.released is not None:
                stated = each.value_in(each.released) if self.group.reading else None
                return RELEASED if stated is None else stated
        return safe if safe is not None else False if first_value is True else None
