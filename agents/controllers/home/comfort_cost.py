"""The price of discomfort."""

from functools import partial
from typing import Any

import numpy as np

from wattville.agents.controllers.home.base import HomeController
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter, Sensor
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.times import HOUR
from wattville.environment.clock import Phase

_JUNG = "Jung 2021"


class ComfortCost(HomeController, warms_up=False):
    """Prices the work that is lost in a room that is too warm or cold. It only listens.

    cost = kelvins beyond the band × loss_per_k × wage × people × hours, with the temperature at the end of each
    step. The results gain `comfort_cost`. Source: Jung 2021, A Formalized Urban Prosumer Model, 6.4.
    """

    kind = "comfort_cost"

    cost = Sensor("", "Since the start, in the tariff's currency", total=True)
    above_c = Parameter(25.0, "°C", "The top of the band", -50, 100, source=_JUNG)
    below_c = Parameter(None, "°C", "Its bottom; by default cold is not priced", -50, 100)
    loss_per_k = Parameter(0.02, "1/K", "Share of the work that is lost", 0, 1, source=_JUNG)
    wage = Parameter(20.0, "per h", "Of one person", 0, source=_JUNG)
    people = Parameter(None, "", "By default a workplace's, or the occupants who are up, or else 1", 0)

    def _joins_warm_up(self) -> bool:
        return False

    @property
    def _interval_us(self) -> int:
        """Whatever `every` says, since hourly readings would all fall where a setback ends."""
        return self.model.step_of(self)

    def start(self) -> None:
        if (end_us := self.model.end_us) and end_us % self._interval_us:  # the last step is a short one
            self.model.env.call_at(end_us, Phase.CONTROLLERS, partial(self.model.turns.decide_now, self))

    def step(self) -> None:
        air_c, now = self.heard[self._devices[0]]["temperature_c"], self.model.env.now
        beyond_k = np.fmax(0.0, np.fmax(air_c - self.above_c, self.below_c - air_c))
        counted_us = self._kept(self._devices[0], "counted until", self._counted_from_us)
        people = np.where(self.people >= 0, self.people, self._present())
        self.cost += beyond_k * self.loss_per_k * self.wage * people * (np.maximum(0.0, now - counted_us) / HOUR)
        counted_us[:] = now

    def _present(self) -> Any:
        """A workplace tells of the step that has ended. A household tells of now, so it counts in the next."""
        if self._workplace or not self._devices[1:]:
            return self.heard[self._workplace]["people"] if self._workplace else 1
        awake, earlier = sum(self.heard[name]["awake"] for name in self._devices[1:]), self._kept("", "awake", np.nan)
        present, earlier[:] = np.where(np.isnan(earlier), awake, earlier), awake
        return present

    def _install(self) -> list[Nameplate]:
        self._workplace = next((each.name for each in self.nameplates(Role.WORKPLACE)), "")
        zones = self.nameplates(Role.THERMOSTAT)
        return zones and zones + (self.nameplates(Role.WORKPLACE) or self.nameplates(Role.HOUSEHOLD))

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return {"comfort_cost": float(table["cost"].sum())}, {"comfort_cost": table.per_site("cost")}
