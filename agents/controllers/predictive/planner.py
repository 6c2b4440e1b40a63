"""What the controllers that look ahead share."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from wattville.agents.controllers.home.base import HomeController
from wattville.agents.controllers.predictive.ahead import Ahead
from wattville.agents.controllers.predictive.bulletin import LatestForecasts
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.columns.hearing import LatestStates
from wattville.agents.core.controller import interval_of
from wattville.agents.core.declarations import Declared
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.errors import invalid
from wattville.base.times import HOUR
from wattville.environment.tariff import Rate
from wattville.messaging.message import Payload

Orders = dict[str, dict[str, np.ndarray]]
"""The columns to hold, by device and actuator. NaN lets go, as does None in a `mode`."""

SAME_PRICE = 1e-9


class AsBefore(dict[str, np.ndarray]):
    """A device's orders, if they are the same as at the last decision. They need not be compared with what it holds."""


class Planner(HomeController):
    """Reads its site's forecast. If that runs out and no new one comes, the devices return to their own control.

    So they do in an outage, except that a car takes only the site's surplus until it must charge.
    """

    reads: tuple[str, ...] = ("forecast",)
    _minds_outages = True
    _cars: Mapping[str, Any] = Payload()
    _knows_whole_tariff: ClassVar[bool] = False

    def step(self) -> None:
        assert self._deciders
        forecasts: Any = self._deciders.batch.states_of("forecast")
        ahead = Ahead(forecasts.bulletins(self._deciders.places), len(self._deciders.rows), self.model.env.now)
        orders, off_grid = self._orders(ahead) if ahead else {}, self._off_grid
        follows, followed = ahead.is_left & ~off_grid, self._kept("", "followed")
        all_follow = np.count_nonzero(follows) == len(follows)
        is_steady = all_follow and np.count_nonzero(followed) == len(followed) and not self.expires
        followed[:] = follows
        for device in self._devices:
            if is_steady and type(orders.get(device)) is AsBefore:
                continue
            fields: dict[str, Any] = dict.fromkeys(self._held_on(device), np.nan) | orders.get(device, {})
            if not all_follow:
                fields = {
                    name: np.where(follows, each, None if name == "mode" else np.nan) for name, each in fields.items()
                }
                if device in self._cars:
                    fields["mode"] = np.where(off_grid, "self_consumption", fields.get("mode", np.array(None)))
            self._hold(device, **fields)

    def _restart(self) -> None:
        super()._restart()
        self._forget("", "followed")

    def _orders(self, ahead: Ahead) -> Orders:
        """All that is to hold until the next decision. It is ignored for a home that has no forecast left."""
        raise NotImplementedError

    @property
    def _step_h(self) -> float:
        """In `step`: the time until the next decision."""
        assert self._deciders
        return interval_of(self._deciders.agents[0]) / HOUR

    def _states_for(self, name: str, sensors: Mapping[str, Declared], count: int) -> LatestStates:
        if name == "forecast":
            return LatestForecasts(count, self.model.calendar.origin_us)
        return super()._states_for(name, sensors, count)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        for agent in table.agents:
            source = table.model.directory[f"{agent.site}/forecast"]
            if source.sensors or isinstance(source, Planner):
                raise invalid(f"{cls.kind} reads {source.address}, which is a {source.kind}", "Give that another name")
        super()._configure(table)
        notes = table.model.notes
        for rate in dict.fromkeys(rate_of(agent) for agent in table.agents if agent.reads):
            ignored = {"the tariff's demand charges": rate.demands, "the tariff's higher tiers": rate.tiered}
            for what in () if cls._knows_whole_tariff else filter(ignored.get, ignored):
                if (note := f"the {cls.kind} controller ignores {what}, and so may raise the bill") not in notes:
                    notes.append(note)

    def _chosen(self, role: Role, wanted: float) -> list[Nameplate]:
        return self.nameplates(role) if wanted else []


def rate_of(planner: Planner) -> Rate:
    return planner.model.tables["grid"].agents[0].rate_at(planner.agent_table.sites[planner.table_row])
