"""What the controllers that look ahead share."""

from datetime import datetime
from typing import Any, ClassVar

import numpy as np

from wattville.agents.controllers.predictive.per_home import PerHomeController
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.errors import invalid
from wattville.base.times import HOUR, epoch_us
from wattville.environment.tariff import Rate
from wattville.messaging.message import Payload

Ahead = dict[str, np.ndarray]
"""A forecast's lists, from now on."""
Orders = dict[str, dict[str, Any]]
"""The fields to hold, by device."""

SAME_PRICE = 1e-9


class Planner(PerHomeController):
    """Reads its site's forecast. If that runs out and no new one comes, the devices return to their own control.

    So they do in an outage, except that a car takes only the site's surplus until it must charge.
    """

    reads: tuple[str, ...] = ("forecast",)
    _minds_outages = True
    _forecast: Payload | None = None
    _knows_whole_tariff: ClassVar[bool] = False

    def step(self) -> None:
        ahead = self._ahead()
        orders = self._orders(ahead) if ahead else {}
        if self._off_grid:
            orders = {car.name: {"mode": "self_consumption"} for car in self.nameplates(Role.VEHICLE_CHARGING)}
        for device in self._devices:
            self._hold(device, **dict.fromkeys(self._sent.get(device, ())) | orders.get(device, {}))

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        for agent in table.agents:
            source = table.model.directory[f"{agent.site}/forecast"]
            if source.sensors or isinstance(source, Planner):
                raise invalid(f"{cls.kind} reads {source.address}, which is a {source.kind}", "Give that another name")
        super()._configure(table)
        notes = table.model.notes
        for rate in dict.fromkeys(agent._rate for agent in table.agents if agent.reads):
            ignored = {"the tariff's demand charges": rate.demands, "the tariff's higher tiers": rate.tiered}
            for what in () if cls._knows_whole_tariff else filter(ignored.get, ignored):
                if (note := f"the {cls.kind} controller ignores {what}, and so may raise the bill") not in notes:
                    notes.append(note)

    @property
    def _rate(self) -> Rate:
        return self.model.tables["grid"].agents[0].rate_at(self.agent_table.sites[self.table_row])

    def _chosen(self, role: Role, wanted: float) -> list[Nameplate]:
        return self.nameplates(role) if wanted else []

    def _orders(self, ahead: Ahead) -> Orders:
        """All that is to hold until the next decision. Whatever it leaves out is released."""
        raise NotImplementedError

    def _ahead(self) -> Ahead:
        if self._forecast is not self.heard["forecast"]:
            forecast = self._forecast = self.heard["forecast"]
            self._lists = {name: np.array(values) for name, values in forecast.items() if type(values) is tuple}
            self._ends_h = np.cumsum(self._lists["hours"])
            self._issued_us = epoch_us(datetime.fromisoformat(forecast["issued"])) - self.model.calendar.origin_us
        elapsed_h = (self.model.env.now - self._issued_us) / HOUR
        first = int(self._ends_h.searchsorted(elapsed_h + 1e-9))
        if first == len(self._ends_h):
            return {}
        ahead = {name: values[first:] for name, values in self._lists.items()}
        return ahead | {"hours": np.concatenate([[self._ends_h[first] - elapsed_h], ahead["hours"][1:]])}


def within(hours: np.ndarray, limit_h: float) -> np.ndarray:
    """How much of each slot comes before a limit."""
    return np.minimum(hours, np.maximum(0.0, limit_h - np.cumsum(hours) + hours))
