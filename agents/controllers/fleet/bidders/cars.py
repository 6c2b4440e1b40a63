"""Cars, which are held back by their charger's `limit_kw`."""

import math
from typing import Any

import numpy as np

from wattville.agents.controllers.fleet.base import FleetController, Members
from wattville.agents.controllers.fleet.bidders.base import ALL, Bids, Fleet, bounded, record_of
from wattville.agents.controllers.fleet.sharing_out import fill_evenly
from wattville.agents.core.roles import Role
from wattville.agents.devices.electric.ev_charger import CHARGE
from wattville.agents.grid.meter import DARK, GRID, ISLAND
from wattville.base.jit.compiling import compiled

_ASSUMED_STAY_H = 8.0
_PROBE_KW = 1e-6  # a car's limit is this much above its share, which tells it from another controller's equal limit


@compiled
def _hear_cars(cars: Any, is_news: bool, columns: tuple[np.ndarray, ...], drawn_kw: np.ndarray) -> None:
    power_kw, _, departs_in_h, mode, allowed_kw = columns
    for at in range(len(cars)):
        car = cars[at]
        if is_news:
            car.self_paced = mode[at] > CHARGE
            car.left_h = departs_in_h[at] if departs_in_h[at] > 0 else _ASSUMED_STAY_H
            seen_kw = np.maximum(power_kw[at], 0.0) if car.self_paced else np.fmin(car.power_kw, allowed_kw[at])
            if not abs(seen_kw - car.held) < _PROBE_KW / 2:  # it is not at our limit
                car.own_kw = seen_kw
            elif car.held > car.own_kw:
                car.own_kw = car.power_kw
        drawn_kw[at] = np.fmax(0.0, power_kw[at]) * (car.supply == GRID)


@compiled
def _bid_for_cars(cars: Any, needed_kwh: np.ndarray, hours: float, urgency: np.ndarray, kw: np.ndarray) -> None:
    for at in range(len(cars)):
        car = cars[at]
        drawn_kwh = np.fmax(0.0, needed_kwh[at]) / car.efficiency
        kw[at] = car.bid_kw = np.minimum(car.own_kw, drawn_kwh / hours) * (car.supply == GRID)
        urgency[at] = bounded(drawn_kwh / max(1e-9, car.power_kw * max(0.0, car.left_h - 2 * hours)))
        car.waiting = not car.self_paced and drawn_kwh > 0 and (car.own_kw < car.power_kw or car.supply == DARK)


@compiled
def _withheld(cars: Any, granted_kw: np.ndarray, withheld_kw: np.ndarray) -> None:
    for at in range(len(cars)):
        withheld_kw[at] = (cars[at].power_kw - granted_kw[at]) * cars[at].waiting


@compiled
def _grant_to_cars(cars: Any, granted_kw: np.ndarray, aside_kw: np.ndarray, short: bool, limits_kw: np.ndarray) -> None:
    for at in range(len(cars)):
        car = cars[at]
        is_served = granted_kw[at] >= ALL * car.bid_kw
        is_free = is_served and (car.self_paced or (not car.waiting and (car.bid_kw > 0 or not short)))
        limits_kw[at] = car.power_kw if is_free else granted_kw[at] + aside_kw[at]


@compiled
def _limit(cars: Any, limits_kw: np.ndarray, held_kw: np.ndarray) -> None:
    for at in range(len(cars)):
        car = cars[at]
        is_limited = limits_kw[at] < car.power_kw - 2 * _PROBE_KW and car.supply != ISLAND
        held_kw[at] = car.held = limits_kw[at] + _PROBE_KW if is_limited else math.nan


class Cars(Fleet):
    """By the share of its remaining stay that a car needs for charging.

    `own_kw` is the most that one would take, if it needed charge. One is `waiting` while others hold it back.
    """

    _record = record_of("own_kw left_h bid_kw power_kw efficiency", "self_paced waiting")
    _learnt = ("own_kw",)

    def __init__(self, controller: FleetController, meters: Members) -> None:
        sensors = "power_kw", "needed_kwh", "departs_in_h", "mode", "allowed_kw"
        super().__init__(controller.members(Role.VEHICLE_CHARGING, *sensors), meters, "power_kw", "efficiency")
        self.records["own_kw"] = self.records["power_kw"]

    def _take_in(self, is_news: bool) -> None:
        _hear_cars(self.records, is_news, self.members.columns, self.drawn_kw)

    def bids(self, hours: float) -> Bids:
        bids = Bids(np.empty(len(self.records)), np.empty(len(self.records)))
        _bid_for_cars(self.records, self.members["needed_kwh"], hours, *bids)
        return bids

    def grant(self, granted_kw: np.ndarray, short: bool, spare_kw: float = 0.0) -> None:
        """What is spare is set aside for the cars that others hold back, since all may be let go at once."""
        withheld_kw, limits_kw = np.empty(len(self.records)), np.empty(len(self.records))
        _withheld(self.records, granted_kw, withheld_kw)
        aside_kw = fill_evenly(withheld_kw, None, spare_kw)
        _grant_to_cars(self.records, granted_kw, aside_kw, short, limits_kw)
        self.limit(limits_kw)

    def limit(self, limits_kw: np.ndarray) -> None:
        held_kw = np.empty(len(self.records))
        _limit(self.records, limits_kw, held_kw)
        self.members.hold(limit_kw=held_kw)
