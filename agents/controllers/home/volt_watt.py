"""Curtails PV when the voltage is high."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wattville.agents.controllers.home.base import HomeController
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter, Sensor
from wattville.agents.core.faults import in_order
from wattville.agents.core.roles import Nameplate, Role
from wattville.agents.core.rows import Cell
from wattville.base.errors import InputError

_IEEE = "IEEE 1547-2018, as in EPRI's OpenDER"
_MOST_GAIN, _LEAST_GAIN = 0.4, 0.02
_SETTLED = 1e-3  # of the inverter's rating


class VoltWatt(HomeController):
    """Limits each generator's inverter by the voltage at the meter.

    The limit falls in a straight line from the inverter's rating at `start_pu` to `floor` times that at `end_pu`.
    Since it hears the voltage a step late, it closes only part of the gap each time, and less if it overshoots.
    It takes a few steps to settle, so use a step of 5 minutes or less. In an outage it lets go at once.
    """

    kind = "volt_watt"
    reads = ("meter",)

    allowed = Sensor("", "Share of the inverter's rating that it allows", 0, 1, initial=1.0)
    start_pu = Parameter(1.06, "pu", "Curtailing starts here", 0.5, 1.5, source=_IEEE)
    end_pu = Parameter(1.10, "pu", "And is at its deepest here", 0.5, 1.5, source=_IEEE)
    floor = Parameter(0.0, "", "Share of the rating that is always allowed", 0, 1)
    gain: Any = Cell(_MOST_GAIN)
    last_gap: Any = Cell()

    def _install(self) -> list[Nameplate]:
        generators = [each for each in self.nameplates(Role.GENERATION) if each.power_kw > 0]
        self._rated_kw = {each.name: each.power_kw for each in generators}
        return generators

    def step(self) -> None:
        above = (self.heard["meter"]["voltage_pu"] - self.start_pu) / np.maximum(1e-6, self.end_pu - self.start_pu)
        target = 1 - (1 - self.floor) * np.minimum(1.0, np.fmax(0.0, above))
        output = np.max([-self.heard[name]["power_kw"] / rated_kw for name, rated_kw in self._rated_kw.items()], axis=0)
        # A limit above the output does nothing, so cutting starts from the output.
        start = np.where(target < output, np.minimum(self.allowed, output), self.allowed)
        gap = target - start
        overshot = (gap * self.last_gap < 0) & (abs(gap) > _SETTLED)
        self.gain = np.where(overshot, np.maximum(_LEAST_GAIN, self.gain / 2), np.minimum(_MOST_GAIN, self.gain * 1.2))
        self.last_gap = gap
        self.allowed = np.where(self._off_grid | ((target == 1) & (gap < _SETTLED)), 1.0, start + self.gain * gap)
        for name, rated_kw in self._rated_kw.items():
            self._hold(name, when=self.allowed < 1, limit_kw=self.allowed * rated_kw)

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        return in_order(given, start_pu=cls.start_pu.default, end_pu=cls.end_pu.default)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        super()._configure(table)
        if "feeder" not in table.model.tables:
            table.model.notes.append("volt_watt hears a steady 1 pu, since there is no feeder")
