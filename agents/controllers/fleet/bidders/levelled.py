"""Heating, cooling and tanks, which are held back by their `level`.

One that is `free`, or not held back, wants just what it draws. One that does not obey, as when its owners have taken it
back, counts as load that nobody controls.
"""

import math
from typing import Any, Self

import numpy as np

from wattville.agents.controllers.fleet.base import FleetController, Members
from wattville.agents.controllers.fleet.bidders.base import ALL, Bids, Fleet, bounded, record_of
from wattville.agents.core.roles import Role
from wattville.agents.devices.thermal import plant, water_heater
from wattville.agents.devices.thermal.heat_pump import WITHOUT_BACKUP
from wattville.agents.devices.thermal.thermostat import BOOST, BOOST_BELOW_K, COOL, HEAT
from wattville.agents.grid.meter import GRID, ISLAND
from wattville.base.jit.compiling import compiled, merged

_BOOST_C = 70.0
_ROOM_SENSORS = ("temperature_c", "call", "heating_setpoint_c", "cooling_setpoint_c")


@merged
def _learn_level(device: Any, level: float) -> None:
    device.free = np.isnan(device.held) if np.isnan(level) else level != device.held
    if device.free:
        device.own_level = np.fmin(1.0, level)
    device.disobeys = device.free and not np.isnan(device.held)


@merged
def _drawn_kw(device: Any, power_kw: float) -> float:
    return np.fmax(0.0, power_kw) * (device.supply == GRID) * (not device.disobeys)


@merged
def _wanted_kw(device: Any, drawn_kw: float, full_kw: float) -> float:
    return drawn_kw if device.free else np.fmax(0.0, full_kw) * device.own_level * (device.supply == GRID)


@merged
def _level(device: Any, granted_kw: float, main_kw: float, bid_kw: float, short: bool) -> float:
    """While power is `short`, one that did not bid must wait too."""
    if not bid_kw > 0:
        return 0.0 if short and device.own_level > 0 and device.supply != ISLAND else math.nan
    if granted_kw >= ALL * bid_kw:
        return math.nan
    return np.minimum(WITHOUT_BACKUP, granted_kw / np.maximum(main_kw, 1e-12)) * device.own_level


@compiled
def _hear_plant(units: Any, is_news: bool, power_kw: np.ndarray, level: np.ndarray, drawn_kw: np.ndarray) -> None:
    for at in range(len(units)):
        if is_news:
            _learn_level(units[at], level[at])
        drawn_kw[at] = _drawn_kw(units[at], power_kw[at])


@compiled
def _bid_for_plant(
    units: Any,
    columns: tuple[np.ndarray, ...],
    room_of: np.ndarray,
    rooms: tuple[np.ndarray, ...],
    drawn_kw: np.ndarray,
    comfort_k: float,
    urgency: np.ndarray,
    kw: np.ndarray,
) -> None:
    """The bids for the backup heaters follow all the others."""
    (power_kw, level, modes, cop), (air_c, calls, low_c, high_c) = columns, rooms
    for at in range(len(units)):
        unit, room = units[at], room_of[at]
        call, mode = calls[room], np.fmax(plant.AUTO, modes[at])
        drift_k = (air_c[room] - high_c[room] if call == COOL else low_c[room] - air_c[room]) + unit.half_band_k
        boost = (call == BOOST) | ((call == HEAT) & (drift_k > 2 * unit.half_band_k + BOOST_BELOW_K))
        called = unit.cools if call == COOL else unit.heats & (boost | ((call == HEAT) & (not unit.is_second)))
        called = called if mode == plant.AUTO else mode != plant.OFF
        backup_kw = unit.backup_kw * (boost & (unit.own_level == 1) & (mode == plant.AUTO))
        if power_kw[at] > 0 and level[at] > 0 and not (unit.free and backup_kw > 0):
            main_kw = power_kw[at] / level[at]
        else:
            main_kw = unit.output_kw / (cop[at] if unit.has_cop else unit.rated_cop)
        unit.bid_kw = _wanted_kw(unit, drawn_kw[at], (main_kw + backup_kw) * called)
        unit.main_kw = np.fmin(main_kw, unit.bid_kw) if backup_kw > 0 else unit.bid_kw
        urgency[at] = np.fmin(1.0, np.fmax(0.0, drift_k / (comfort_k + unit.half_band_k)))
        urgency[len(units) + at] = urgency[at] / max(1.0, unit.rated_cop)
        kw[at], kw[len(units) + at] = unit.main_kw, unit.bid_kw - unit.main_kw


@compiled
def _grant_to_plant(units: Any, granted_kw: np.ndarray, short: bool, levels: np.ndarray) -> None:
    for at in range(len(units)):
        unit, both_kw = units[at], granted_kw[at] + granted_kw[len(units) + at]
        levels[at] = unit.held = _level(unit, both_kw, unit.main_kw, unit.bid_kw, short)


class Climate(Fleet):
    """Electric heating and cooling, by how far the room has drifted.

    A backup heater has a bid of its own, lower by the COP, and runs only if all of it is granted. A real heat pump on a
    site with no thermostat cannot bid.
    """

    _record = record_of(
        "own_level bid_kw main_kw output_kw backup_kw rated_cop half_band_k",
        "free disobeys heats cools is_second has_cop",
    )
    _learnt = ("own_level",)

    def __init__(self, controller: FleetController, meters: Members, comfort_k: float) -> None:
        self._rooms = rooms = controller.members(Role.THERMOSTAT, *_ROOM_SENSORS)
        tables = controller.model.tables_of(Role.SPACE_HEATING, Role.SPACE_COOLING)
        electric = [table for table in tables if table.ratings["electric"].any()]
        members = Members(controller, electric, ("power_kw", "level", "mode", "cop"), rooms.sites)
        super().__init__(members, meters, "backup_kw")
        self._room, self._comfort_k = np.searchsorted(rooms.sites, members.sites), comfort_k
        units, rating = self.records, members.nameplate
        units["heats"], units["cools"] = rating("capacity_kw") > 0, rating("cooling_kw") > 0
        units["output_kw"] = np.where(units["heats"], rating("capacity_kw"), rating("cooling_kw"))
        units["rated_cop"] = np.where(units["heats"], rating("cop"), rating("cooling_cop")).clip(1e-9)
        units["is_second"], units["has_cop"] = rating("heating_stage") > 1, members.report("cop")
        units["half_band_k"], units["own_level"] = rooms.nameplate("deadband_k")[self._room] / 2, 1.0

    def take_over(self, earlier: Self) -> None:
        super().take_over(earlier)
        self._rooms.take_over(earlier._rooms)

    def _take_in(self, is_news: bool) -> None:
        _hear_plant(self.records, is_news, self.members["power_kw"], self.members["level"], self.drawn_kw)

    def bids(self, hours: float) -> Bids:
        bids = Bids(np.empty(2 * len(self.records)), np.empty(2 * len(self.records)))
        columns, rooms = self.members.columns, self._rooms.columns
        _bid_for_plant(self.records, columns, self._room, rooms, self.drawn_kw, self._comfort_k, *bids)
        return bids

    def grant(self, granted_kw: np.ndarray, short: bool) -> None:
        levels = np.empty(len(self.records))
        _grant_to_plant(self.records, granted_kw, short, levels)
        self.members.hold(level=levels)


@compiled
def _hear_tanks(tanks: Any, is_news: bool, columns: tuple[np.ndarray, ...], drawn_kw: np.ndarray) -> None:
    power_kw, water_c, setpoint_c, mode, level = columns
    for at in range(len(tanks)):
        tank = tanks[at]
        if is_news:
            _learn_level(tank, level[at])
            tank.own_mode = water_heater.AUTO if tank.stored else np.fmax(water_heater.AUTO, mode[at])
            heating = (power_kw[at] > 0) & (mode[at] == water_heater.AUTO)
            held_off, is_cold = tank.calling & (level[at] == 0), water_c[at] <= setpoint_c[at] - tank.deadband_k
            tank.calling = (held_off | heating | is_cold) & (water_c[at] < setpoint_c[at])
            tank.free &= not tank.stored
        drawn_kw[at] = _drawn_kw(tank, power_kw[at])


@compiled
def _bid_for_tanks(
    tanks: Any,
    water_c: np.ndarray,
    setpoint_c: np.ndarray,
    drawn_kw: np.ndarray,
    stores: bool,
    urgency: np.ndarray,
    kw: np.ndarray,
) -> None:
    for at in range(len(tanks)):
        tank = tanks[at]
        auto = tank.own_mode == water_heater.AUTO
        wants = tank.calling if auto else tank.own_mode == water_heater.HEAT
        tank.storing = stores and auto and not wants and water_c[at] < _BOOST_C and tank.supply == GRID
        if tank.storing:
            need, tank.bid_kw = -water_c[at] / _BOOST_C, tank.power_kw * tank.own_level
        else:
            need = np.fmax(0.0, setpoint_c[at] - water_c[at]) / np.maximum(1.0, setpoint_c[at] - tank.minimum_c)
            tank.bid_kw = _wanted_kw(tank, drawn_kw[at], tank.power_kw * wants)
        urgency[at], kw[at] = bounded(need), tank.bid_kw


@compiled
def _grant_to_tanks(tanks: Any, granted_kw: np.ndarray, short: bool, levels: np.ndarray, modes: np.ndarray) -> None:
    for at in range(len(tanks)):
        tank = tanks[at]
        tank.stored = tank.storing & (granted_kw[at] > 0)
        bid_kw = tank.bid_kw * (tank.stored | (not tank.storing))
        levels[at] = tank.held = _level(tank, granted_kw[at], tank.bid_kw, bid_kw, short)
        modes[at] = water_heater.HEAT if tank.stored else math.nan


class Tanks(Fleet):
    """By how far the water is on its way from the setpoint to the safety floor.

    One is `storing` while it bids for more than it needs, and `stored` if it has been granted that.
    """

    _record = record_of(
        "own_level own_mode bid_kw power_kw minimum_c deadband_k", "free disobeys calling storing stored"
    )
    _learnt = ("own_level", "calling", "stored")

    def __init__(self, controller: FleetController, meters: Members, stores: bool) -> None:
        members = controller.members(Role.HOT_WATER, "power_kw", "temperature_c", "setpoint_c", "mode", "level")
        super().__init__(members, meters, "power_kw", "minimum_c", "deadband_k")
        self.records["own_level"], self._stores = 1.0, stores

    def _take_in(self, is_news: bool) -> None:
        _hear_tanks(self.records, is_news, self.members.columns, self.drawn_kw)

    def bids(self, hours: float) -> Bids:
        tanks, bids = self.members, Bids(np.empty(len(self.records)), np.empty(len(self.records)))
        _bid_for_tanks(self.records, tanks["temperature_c"], tanks["setpoint_c"], self.drawn_kw, self._stores, *bids)
        return bids

    def grant(self, granted_kw: np.ndarray, short: bool) -> None:
        levels, modes = np.empty(len(self.records)), np.empty(len(self.records))
        _grant_to_tanks(self.records, granted_kw, short, levels, modes)
        self.members.hold(level=levels, mode=modes)
