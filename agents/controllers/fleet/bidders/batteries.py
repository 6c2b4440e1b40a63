"""Batteries, which are run at a power or left to themselves."""

import math
from typing import Any

import numpy as np

from wattville.agents.controllers.fleet.base import FleetController, Members
from wattville.agents.controllers.fleet.bidders.base import Bids, Fleet, record_of
from wattville.agents.core.roles import Role
from wattville.agents.devices.electric.battery import MANUAL, SELF_CONSUMPTION
from wattville.agents.grid.meter import GRID
from wattville.base.jit.compiling import compiled


@compiled
def _hear_batteries(batteries: Any, is_news: bool, power_kw: np.ndarray, drawn_kw: np.ndarray) -> None:
    for at in range(len(batteries)):
        battery, known_kw = batteries[at], 0.0 if np.isnan(power_kw[at]) else power_kw[at]
        if is_news:
            battery.own_kw = (known_kw if np.isnan(battery.held) else battery.own_kw) * (battery.supply == GRID)
        drawn_kw[at] = known_kw * (battery.supply == GRID)


@compiled
def _order(batteries: Any, socs: np.ndarray, reserves: np.ndarray, hours: float, orders: np.ndarray) -> None:
    """The rows of `orders` are the urgency and power of charging, and then those of discharging."""
    for at in range(len(batteries)):
        battery, soc, reserve = batteries[at], np.fmax(0.0, socs[at]), np.fmax(0.0, reserves[at])
        room_kw = (1 - soc) * battery.capacity_kwh / battery.efficiency / hours * (not np.isnan(socs[at]))
        charge_kw = max(0.0, soc - reserve) * battery.capacity_kwh * battery.efficiency / hours
        most_kw = battery.power_kw * (battery.supply == GRID)
        orders[0, at], orders[1, at] = -0.01 - 0.5 * soc, np.minimum(most_kw, room_kw)
        orders[2, at], orders[3, at] = 0.01 + 0.5 * (1 - soc), np.minimum(most_kw, charge_kw)


@compiled
def _run_at(batteries: Any, power_kw: np.ndarray, modes: np.ndarray, held_kw: np.ndarray) -> None:
    for at in range(len(batteries)):
        held_kw[at] = batteries[at].held = power_kw[at] if batteries[at].supply == GRID else math.nan
        modes[at] = math.nan if np.isnan(held_kw[at]) else MANUAL


class Batteries(Fleet):
    """The emptier one is, the more it asks for its charge, and the sooner it takes a surplus.

    Their `drawn_kw` is negative while they discharge.
    """

    _record = record_of("own_kw power_kw capacity_kwh efficiency")
    _learnt = ("own_kw",)

    def __init__(self, controller: FleetController, meters: Members) -> None:
        members = controller.members(Role.STORAGE, "power_kw", "soc", "reserve_soc", "mode")
        super().__init__(members, meters, "power_kw", "capacity_kwh")
        self.records["efficiency"] = members.nameplate("round_trip") ** 0.5

    @property
    def own_kw(self) -> np.ndarray:
        """What each last did by itself."""
        return self.records["own_kw"]

    def _take_in(self, is_news: bool) -> None:
        _hear_batteries(self.records, is_news, self.members["power_kw"], self.drawn_kw)

    def would_cover_kw(self, sites: np.ndarray, rises_kw: np.ndarray, most_kw: np.ndarray) -> float:
        """How much of a rise in load on some sites would come from the batteries that follow their site's load."""
        spare_kw = np.maximum(most_kw + self.own_kw, 0.0) * (self.members["mode"] == SELF_CONSUMPTION)
        count = 1 + max(sites.max(initial=0), self.members.sites.max(initial=0))
        rise_kw = np.bincount(sites, np.maximum(rises_kw, 0.0), count)
        return np.minimum(rise_kw, np.bincount(self.members.sites, spare_kw, count)).sum()

    def orders(self, hours: float) -> tuple[Bids, Bids]:
        """To charge, and to discharge."""
        orders = np.empty((4, len(self.records)))
        _order(self.records, self.members["soc"], self.members["reserve_soc"], hours, orders)
        return Bids(orders[0], orders[1]), Bids(orders[2], orders[3])

    def run_at(self, power_kw: np.ndarray) -> None:
        """NaN leaves one to itself."""
        modes, held_kw = np.empty(len(self.records)), np.empty(len(self.records))
        _run_at(self.records, power_kw, modes, held_kw)
        self.members.hold(mode=modes, power_kw=held_kw)

    def let_go(self) -> None:
        self.run_at(np.full(len(self.records), math.nan))
