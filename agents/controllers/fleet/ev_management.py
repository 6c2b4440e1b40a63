"""Fair charging under a limit."""

from typing import Any

import numpy as np

from wattville.agents.controllers.fleet.base import FleetController
from wattville.agents.controllers.fleet.bidders.base import meters_of
from wattville.agents.controllers.fleet.bidders.cars import Cars
from wattville.agents.controllers.fleet.sharing_out import fill_evenly
from wattville.agents.core.declarations import Actuator, Parameter, Sensor
from wattville.agents.grid.meter import GRID
from wattville.base.jit.compiling import compiled
from wattville.base.times import HOUR

_EARLY_H = 0.25  # a car that paces itself starts in earnest a little before it must


@compiled
def _claim(
    cars: Any, columns: tuple[np.ndarray, ...], tapered_kwh: np.ndarray, hours: float, claims: np.ndarray
) -> None:
    """The rows of `claims` are what each wants, the power that it needs to leave full, and 1 if it needs no limit."""
    power_kw, needed_kwh = columns[0], columns[1]
    for at in range(len(cars)):
        car = cars[at]
        # A car that has not been heard from may be charging.
        drawn_kwh = (1e3 if np.isnan(needed_kwh[at]) else needed_kwh[at]) / car.efficiency
        slack_h = car.left_h - (drawn_kwh + tapered_kwh[at]) / max(1e-9, car.power_kw)
        is_due = car.self_paced and slack_h < hours + _EARLY_H
        claims[0, at] = np.minimum(car.power_kw if is_due else car.own_kw, drawn_kwh / hours) * (car.supply == GRID)
        claims[1, at] = max(1e-6, drawn_kwh / car.left_h)
        claims[2, at] = power_kw[at] < 0 and not is_due  # discharging only helps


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
        self._tapered_kwh = tapered * cars.members.nameplate("capacity_kwh") / cars.records["efficiency"]
        self._note_if_idle(cars.members)

    def step(self) -> None:
        cars, grid, hours = self._cars, self.heard["community/grid"], self._interval_us / HOUR
        cars.listen()
        self.headroom_kw = max(0.0, self.limit_kw * (1 - self.margin) - grid["power_kw"] + cars.drawn_kw.sum())
        claims, rated_kw = np.empty((3, len(cars.records))), cars.records["power_kw"]
        _claim(cars.records, cars.members.columns, self._tapered_kwh, hours, claims)
        granted_kw = fill_evenly(claims[0], claims[1] if self.fairness == "need" else None, self.headroom_kw)
        limits_kw = granted_kw + fill_evenly(rated_kw - granted_kw, None, self.headroom_kw - granted_kw.sum())
        cars.limit(np.where(claims[2], rated_kw, limits_kw))
