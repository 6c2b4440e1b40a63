"""Fair charging under a limit."""

import numpy as np

from wattville.agents.controllers.fleet.base import FleetController
from wattville.agents.controllers.fleet.flexibility import Cars, meters_of
from wattville.agents.controllers.fleet.sharing_out import fill_evenly
from wattville.agents.core.declarations import Actuator, Parameter, Sensor
from wattville.agents.grid.meter import GRID
from wattville.base.times import HOUR

_EARLY_H = 0.25  # a car that paces itself starts in earnest a little before it must


class EVManagement(FleetController):
    """Shares among the cars what the rest of the community leaves of a limit.

    With `equal` fairness each car gets the same, and what one cannot take goes to the others. With `need` the shares
    are in proportion to the power that each needs to leave full. A car that its mode or another controller holds back
    claims only what it can take. What is left over is set aside, evenly, for cars that arrive or are let go.
    """

    kind = "ev_management"
    reads = ("community/grid",)

    headroom_kw = Sensor("kW", "What the cars may take together")
    limit_kw = Actuator(100.0, "kW", "On the community's net load", 0)
    margin = Parameter(0.05, "", "Share of the limit that is kept free for other load to rise into", 0, 1)
    fairness = Parameter("need", "", "How a shortage is shared", choices=("need", "equal"))

    def start(self) -> None:
        self._meters = meters_of(self)
        self._enrol()

    def _enrol(self) -> None:
        cars = Cars(self, self._meters)
        if self._is_surveying:
            cars.take_over(self._cars)
        self._cars: Cars = cars
        tapered = 1 - cars.members.nameplate("taper_soc")
        self._tapered_kwh = tapered * cars.members.nameplate("capacity_kwh") / cars.efficiency
        self._note_if_idle(cars.members)

    def step(self) -> None:
        cars, grid, hours = self._cars, self.heard["community/grid"], self._interval_us / HOUR
        cars.listen()
        self.headroom_kw = max(0.0, self.limit_kw * (1 - self.margin) - grid["power_kw"] + cars.drawn_kw().sum())
        # A car that has not been heard from may be charging.
        needed_kwh = np.nan_to_num(cars.members["needed_kwh"], nan=1e3) / cars.efficiency
        slack_h = cars.hours_left() - (needed_kwh + self._tapered_kwh) / np.maximum(1e-9, cars.rated_kw)
        due = cars.self_paced & (slack_h < hours + _EARLY_H)
        wanted_kw = np.minimum(np.where(due, cars.rated_kw, cars.own_kw), needed_kwh / hours) * cars.supplied_by(GRID)
        weights = np.ones(len(wanted_kw))
        if self.fairness == "need":
            weights = np.maximum(1e-6, needed_kwh / cars.hours_left())
        granted_kw = fill_evenly(wanted_kw, weights, self.headroom_kw)
        spare_kw = self.headroom_kw - granted_kw.sum()
        limits_kw = granted_kw + fill_evenly(cars.rated_kw - granted_kw, np.ones(len(wanted_kw)), spare_kw)
        cars.limit(np.where((cars.members["power_kw"] < 0) & ~due, cars.rated_kw, limits_kw))  # discharging only helps
