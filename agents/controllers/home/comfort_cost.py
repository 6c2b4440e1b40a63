"""The price of discomfort."""

from functools import partial
from typing import Any

import numpy as np

from wattville.agents.controllers.home.base import HomeController
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter, Sensor
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.times import HOUR
from wattville.messaging.bus import Subscriber
from wattville.messaging.message import Message

_JUNG = "Jung 2021"


class ComfortCost(HomeController, warms_up=False):
    """Prices the work that is lost in a room that is too warm or cold. It only listens.

    cost = kelvins beyond the band × loss_per_k × wage × people × hours, with the temperature at the end of each
    step. The results gain `comfort_cost`. Source: Jung 2021, A Formalized Urban Prosumer Model, 6.4.
    """

    kind = "comfort_cost"
    _hears_devices = False

    cost = Sensor("", "Since the start, in the tariff's currency", total=True)
    above_c = Parameter(25.0, "°C", "The top of the band", -50, 100, source=_JUNG)
    below_c = Parameter(None, "°C", "Its bottom; by default cold is not priced", -50, 100)
    loss_per_k = Parameter(0.02, "1/K", "Share of the work that is lost", 0, 1, source=_JUNG)
    wage = Parameter(20.0, "per h", "Of one person", 0, source=_JUNG)
    people = Parameter(None, "", "By default a workplace's, or the occupants who are up, or else 1", 0)

    def _joins_warm_up(self) -> bool:
        return False

    def start(self) -> None:
        self._counted_us = max(0, self.model.env.now)
        self._awake: dict[str, int] = {}
        self._states: dict[str, Message] = {}
        hearers: dict[str, Subscriber] = {}
        if self._devices and self._workplace:
            hearers = {name: partial(self._pair, name) for name in (self._devices[0], self._workplace)}
        elif self._devices:
            hearers = {self._devices[0]: self._count} | dict.fromkeys(self._devices[1:], self._hear_people)
        self._hearing = [self.subscribe(f"{name}/state", hear) for name, hear in hearers.items()]

    def _hear_people(self, message: Message) -> None:
        self._awake[message.topic] = message.payload["awake"]

    def _devices_changed(self) -> None:
        for subscription in self._hearing:
            subscription.cancel()
        self.start()

    def _pair(self, name: str, message: Message) -> None:
        """A workplace tells of the step that has ended, so it counts with the building's state of the same instant."""
        self._states[name] = message
        if len(self._states) == 2:
            self._awake[self._workplace] = self._states.pop(self._workplace).payload["people"]
            self._count(self._states.pop(self._devices[0]))

    def _count(self, message: Message) -> None:
        air_c = message.payload["temperature_c"]
        beyond_k = max(0.0, air_c - self.above_c, self.below_c - air_c)  # max passes over a NaN that comes last
        people = self.people if self.people >= 0 else sum(self._awake.values()) if self._devices[1:] else 1
        hours, self._counted_us = (self.model.env.now - self._counted_us) / HOUR, self.model.env.now
        self.cost += beyond_k * self.loss_per_k * self.wage * people * hours

    def _install(self) -> list[Nameplate]:
        self._workplace = next((each.name for each in self.nameplates(Role.WORKPLACE)), "")
        zones = self.nameplates(Role.THERMOSTAT)
        return zones and zones + (self.nameplates(Role.WORKPLACE) or self.nameplates(Role.HOUSEHOLD))

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return {"comfort_cost": float(table["cost"].sum())}, {"comfort_cost": table.per_site("cost")}
