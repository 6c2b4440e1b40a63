"""What each device would take, and how badly it needs it, worked out from its frames.

Urgency runs from 0, for one that can well wait, to 1, for one at the edge of comfort. A negative one is for power
that a device does not need but could store. A device wants no more than its mode and its other controllers let it
take. That shows only while this controller is not what holds it back, so it is remembered from then.
"""

from typing import ClassVar, NamedTuple, Self

import numpy as np

from wattville.agents.controllers.fleet.base import FleetController, Members
from wattville.agents.controllers.fleet.sharing_out import fill_evenly
from wattville.agents.core.roles import Role
from wattville.agents.devices.electric.battery import MANUAL, SELF_CONSUMPTION
from wattville.agents.devices.electric.ev_charger import CHARGE
from wattville.agents.devices.thermal import plant, water_heater
from wattville.agents.devices.thermal.heat_pump import WITHOUT_BACKUP
from wattville.agents.devices.thermal.thermostat import BOOST, BOOST_BELOW_K, COOL, HEAT
from wattville.agents.grid.meter import DARK, GRID, ISLAND

_ASSUMED_STAY_H = 8.0
_BOOST_C = 70.0
_PROBE_KW = 1e-6  # a car's limit is this much above its share, which tells it from another controller's equal limit
_ALL = 1 - 1e-9
_ROOM_SENSORS = ("temperature_c", "call", "heating_setpoint_c", "cooling_setpoint_c")


class Bids(NamedTuple):
    urgency: np.ndarray
    kw: np.ndarray


class Fleet:
    """Devices of one role. Those on a site that is cut off take nothing from the grid."""

    _learnt: ClassVar[tuple[str, ...]] = ()  # the columns that it keeps from one decision to the next

    def __init__(self, members: Members, meters: Members) -> None:
        self.members, self._meters = members, meters
        self._meter = np.searchsorted(meters.sites, members.sites)
        self._held = np.full(len(members), np.nan)  # what it has commanded
        self._learnt_from: np.ndarray | None = None

    def take_over(self, earlier: Self) -> None:
        """From the fleet as it was before a device joined or left."""
        self.members.take_over(earlier.members)
        for name in ("_held", *self._learnt):
            setattr(self, name, self.members.kept(earlier.members, getattr(earlier, name), getattr(self, name)))

    @property
    def has_spoken(self) -> bool:
        return not np.isnan(self.members["power_kw"]).all()

    def supplied_by(self, supply: float) -> np.ndarray | np.bool_:
        if not self._meters:
            return np.bool_(supply == GRID)
        return np.fmax(GRID, self._meters["supply"][self._meter]) == supply

    def drawn_kw(self) -> np.ndarray:
        """From the grid. Discharging counts as none."""
        return np.fmax(0.0, self.members["power_kw"]) * self.supplied_by(GRID)

    def listen(self) -> None:
        """Learn once from each frame: only the first decision after it knows the commands under which it was made."""
        if self._learnt_from is not self.members["power_kw"]:
            self._learnt_from = self.members["power_kw"]
            self._learn()

    def _learn(self) -> None:
        raise NotImplementedError


def meters_of(controller: FleetController) -> Members:
    """Those of its sites, or none if no outage is planned."""
    tables = controller.model.tables
    return Members(controller, [tables["meter"]] * ("outages" in tables), ("supply",))


class Levelled(Fleet):
    """Devices that are held back by their `level`. One that is not held back wants just what it draws.

    One that does not obey, as when its owners have taken it back, counts as load that nobody controls.
    """

    _learnt: ClassVar[tuple[str, ...]] = ("_own_level",)

    def __init__(self, members: Members, meters: Members) -> None:
        super().__init__(members, meters)
        self._own_level = np.ones(len(members))

    def _learn(self) -> None:
        level = self.members["level"]
        self._free = np.where(np.isnan(level), np.isnan(self._held), level != self._held)
        self._own_level = np.where(self._free, np.fmin(1.0, level), self._own_level)
        self._disobeys = self._free & ~np.isnan(self._held)

    def drawn_kw(self) -> np.ndarray:
        return super().drawn_kw() * ~self._disobeys

    def _wanted_kw(self, full_kw: np.ndarray) -> np.ndarray:
        return np.where(self._free, self.drawn_kw(), np.fmax(0.0, full_kw) * self._own_level * self.supplied_by(GRID))

    def _levels(self, granted_kw: np.ndarray, main_kw: np.ndarray, bid_kw: np.ndarray, short: bool) -> np.ndarray:
        """While power is `short`, those that did not bid must wait too."""
        shares = np.minimum(WITHOUT_BACKUP, granted_kw / np.maximum(main_kw, 1e-12))
        served, bidding = granted_kw >= _ALL * bid_kw, bid_kw > 0
        waits = short & (self._own_level > 0) & ~self.supplied_by(ISLAND)
        self._held = np.where(bidding, np.where(served, np.nan, shares * self._own_level), np.where(waits, 0.0, np.nan))
        return self._held


class Climate(Levelled):
    """Electric heating and cooling, by how far the room has drifted.

    A backup heater has a bid of its own, lower by the COP, and runs only if all of it is granted. A real heat pump on a
    site with no thermostat cannot bid.
    """

    def __init__(self, controller: FleetController, meters: Members, comfort_k: float) -> None:
        self._rooms = rooms = controller.members(Role.THERMOSTAT, *_ROOM_SENSORS)
        tables = controller.model.tables_of(Role.SPACE_HEATING, Role.SPACE_COOLING)
        electric = [table for table in tables if table.ratings["electric"].any()]
        super().__init__(
            units := Members(controller, electric, ("power_kw", "level", "mode", "cop"), rooms.sites), meters
        )
        self._room, self._comfort_k = np.searchsorted(rooms.sites, units.sites), comfort_k
        self._heats, self._cools = units.nameplate("capacity_kw") > 0, units.nameplate("cooling_kw") > 0
        self._output_kw = np.where(self._heats, units.nameplate("capacity_kw"), units.nameplate("cooling_kw"))
        self._rated_cop = np.where(self._heats, units.nameplate("cop"), units.nameplate("cooling_cop")).clip(1e-9)
        self._backup_kw, self._second = units.nameplate("backup_kw"), units.nameplate("heating_stage") > 1
        self._has_cop = units.report("cop")
        self._half_band_k = rooms.nameplate("deadband_k")[self._room] / 2

    def take_over(self, earlier: Self) -> None:
        super().take_over(earlier)
        self._rooms.take_over(earlier._rooms)

    def bids(self, hours: float) -> Bids:
        units = self.members
        air_c, call, low_c, high_c = (self._rooms[name][self._room] for name in _ROOM_SENSORS)
        drift_k = np.where(call == COOL, air_c - high_c, low_c - air_c) + self._half_band_k
        boost = (call == BOOST) | ((call == HEAT) & (drift_k > 2 * self._half_band_k + BOOST_BELOW_K))
        called = np.where(call == COOL, self._cools, self._heats & (boost | ((call == HEAT) & ~self._second)))
        mode = np.fmax(plant.AUTO, units["mode"])
        called = np.where(mode == plant.AUTO, called, mode != plant.OFF)
        backup_kw = self._backup_kw * (boost & (self._own_level == 1) & (mode == plant.AUTO))
        rated_kw = self._output_kw / np.where(self._has_cop, units["cop"], self._rated_cop)
        measured = (units["power_kw"] > 0) & (units["level"] > 0) & ~(self._free & (backup_kw > 0))
        main_kw = np.where(measured, units["power_kw"] / np.where(measured, units["level"], 1.0), rated_kw)
        self._bid_kw = bid_kw = self._wanted_kw((main_kw + backup_kw) * called)
        self._main_kw = main_kw = np.where(backup_kw > 0, np.fmin(main_kw, bid_kw), bid_kw)
        urgency = np.fmin(1.0, np.fmax(0.0, drift_k / (self._comfort_k + self._half_band_k)))
        return Bids(np.append(urgency, urgency / self._rated_cop.clip(1)), np.append(main_kw, bid_kw - main_kw))

    def grant(self, granted_kw: np.ndarray, short: bool) -> None:
        granted_kw = granted_kw.reshape(2, -1).sum(axis=0)
        self.members.hold(level=self._levels(granted_kw, self._main_kw, self._bid_kw, short))


class Tanks(Levelled):
    """By how far the water is on its way from the setpoint to the safety floor."""

    _learnt = ("_own_level", "_calling", "_stored")

    def __init__(self, controller: FleetController, meters: Members, stores: bool) -> None:
        sensors = "power_kw", "temperature_c", "setpoint_c", "mode", "level"
        super().__init__(tanks := controller.members(Role.HOT_WATER, *sensors), meters)
        self._rated_kw, self._floor_c = tanks.nameplate("power_kw"), tanks.nameplate("minimum_c")
        self._deadband_k, self._stores = tanks.nameplate("deadband_k"), stores
        self._calling = self._stored = np.zeros(len(tanks), dtype=bool)

    def _learn(self) -> None:
        super()._learn()
        tanks = self.members
        water_c, setpoint_c = tanks["temperature_c"], tanks["setpoint_c"]
        self._own_mode = np.where(self._stored, water_heater.AUTO, np.fmax(water_heater.AUTO, tanks["mode"]))
        heating = (tanks["power_kw"] > 0) & (tanks["mode"] == water_heater.AUTO)
        held_off = self._calling & (tanks["level"] == 0)
        self._calling = (held_off | heating | (water_c <= setpoint_c - self._deadband_k)) & (water_c < setpoint_c)
        self._free &= ~self._stored

    def bids(self, hours: float) -> Bids:
        water_c, setpoint_c = self.members["temperature_c"], self.members["setpoint_c"]
        auto = self._own_mode == water_heater.AUTO
        wants = np.where(auto, self._calling, self._own_mode == water_heater.HEAT)
        self._storing = self._stores & auto & ~wants & (water_c < _BOOST_C) & self.supplied_by(GRID)
        self._bid_kw = np.where(
            self._storing, self._rated_kw * self._own_level, self._wanted_kw(self._rated_kw * wants)
        )
        need = np.fmax(0.0, setpoint_c - water_c) / np.maximum(1.0, setpoint_c - self._floor_c)
        return Bids(np.where(self._storing, -water_c / _BOOST_C, need), self._bid_kw)

    def grant(self, granted_kw: np.ndarray, short: bool) -> None:
        self._stored = self._storing & (granted_kw > 0)
        levels = self._levels(granted_kw, self._bid_kw, self._bid_kw * (self._stored | ~self._storing), short)
        self.members.hold(level=levels, mode=np.where(self._stored, water_heater.HEAT, np.nan))


class Cars(Fleet):
    """By the share of its remaining stay that a car needs for charging."""

    _learnt = ("own_kw",)

    def __init__(self, controller: FleetController, meters: Members) -> None:
        sensors = "power_kw", "needed_kwh", "departs_in_h", "mode", "allowed_kw"
        super().__init__(cars := controller.members(Role.VEHICLE_CHARGING, *sensors), meters)
        self.rated_kw, self.efficiency = cars.nameplate("power_kw"), cars.nameplate("efficiency")
        self.own_kw = self.rated_kw
        """The most that each would take, if it needed charge."""

    def _learn(self) -> None:
        cars = self.members
        self.self_paced = cars["mode"] > CHARGE
        seen_kw = np.where(self.self_paced, cars["power_kw"].clip(min=0), np.fmin(self.rated_kw, cars["allowed_kw"]))
        at_our_limit = abs(seen_kw - self._held) < _PROBE_KW / 2
        self.own_kw = np.where(at_our_limit, np.where(self._held > self.own_kw, self.rated_kw, self.own_kw), seen_kw)

    def hours_left(self) -> np.ndarray:
        return np.where(self.members["departs_in_h"] > 0, self.members["departs_in_h"], _ASSUMED_STAY_H)

    def bids(self, hours: float) -> Bids:
        self._needed_kwh = needed_kwh = np.fmax(0, self.members["needed_kwh"]) / self.efficiency
        self._bid_kw = np.minimum(self.own_kw, needed_kwh / hours) * self.supplied_by(GRID)
        urgency = needed_kwh / np.maximum(1e-9, self.rated_kw * np.maximum(0, self.hours_left() - 2 * hours))
        return Bids(urgency, self._bid_kw)

    def grant(self, granted_kw: np.ndarray, short: bool, spare_kw: float = 0.0) -> None:
        """What is spare is set aside for the cars that others hold back, since all may be let go at once."""
        served, bidding = granted_kw >= _ALL * self._bid_kw, self._bid_kw > 0
        waiting = ~self.self_paced & (self._needed_kwh > 0) & ((self.own_kw < self.rated_kw) | self.supplied_by(DARK))
        aside_kw = fill_evenly((self.rated_kw - granted_kw) * waiting, np.ones(len(waiting)), spare_kw)
        free = served & (self.self_paced | (~waiting & (bidding | (not short))))
        self.limit(np.where(free, self.rated_kw, granted_kw + aside_kw))

    def limit(self, limits_kw: np.ndarray) -> None:
        limited = (limits_kw < self.rated_kw - 2 * _PROBE_KW) & ~self.supplied_by(ISLAND)
        self._held = np.where(limited, limits_kw + _PROBE_KW, np.nan)
        self.members.hold(limit_kw=self._held)


class Batteries(Fleet):
    """The emptier one is, the more it asks for its charge, and the sooner it takes a surplus."""

    _learnt = ("own_kw",)

    def __init__(self, controller: FleetController, meters: Members) -> None:
        sensors = "power_kw", "soc", "reserve_soc", "mode"
        super().__init__(batteries := controller.members(Role.STORAGE, *sensors), meters)
        self._rated_kw, self._capacity_kwh = batteries.nameplate("power_kw"), batteries.nameplate("capacity_kwh")
        self._efficiency = batteries.nameplate("round_trip") ** 0.5
        self.own_kw = np.zeros(len(batteries))
        """What each last did by itself."""

    def _learn(self) -> None:
        own_kw = np.where(np.isnan(self._held), np.nan_to_num(self.members["power_kw"]), self.own_kw)
        self.own_kw = own_kw * self.supplied_by(GRID)

    def would_cover_kw(self, sites: np.ndarray, rises_kw: np.ndarray, most_kw: np.ndarray) -> float:
        """How much of a rise in load on some sites would come from the batteries that follow their site's load."""
        spare_kw = (most_kw + self.own_kw).clip(min=0) * (self.members["mode"] == SELF_CONSUMPTION)
        count = 1 + max(sites.max(initial=0), self.members.sites.max(initial=0))
        by_site = np.bincount(sites, rises_kw.clip(min=0), count), np.bincount(self.members.sites, spare_kw, count)
        return np.minimum(*by_site).sum()

    def net_kw(self) -> float:
        return np.nansum(self.members["power_kw"] * self.supplied_by(GRID))

    def orders(self, hours: float) -> tuple[Bids, Bids]:
        """To charge, and to discharge."""
        soc, reserve = np.fmax(0, self.members["soc"]), np.fmax(0, self.members["reserve_soc"])
        room_kw = (1 - soc) * self._capacity_kwh / self._efficiency / hours * ~np.isnan(self.members["soc"])
        charge_kw = np.maximum(0, soc - reserve) * self._capacity_kwh * self._efficiency / hours
        most_kw = self._rated_kw * self.supplied_by(GRID)
        return (
            Bids(-0.01 - 0.5 * soc, np.minimum(most_kw, room_kw)),
            Bids(0.01 + 0.5 * (1 - soc), np.minimum(most_kw, charge_kw)),
        )

    def run_at(self, power_kw: np.ndarray | float) -> None:
        """NaN leaves one to itself."""
        self._held = np.where(self.supplied_by(GRID), power_kw, np.full(len(self.members), np.nan))
        self.members.hold(mode=np.where(np.isnan(self._held), np.nan, MANUAL), power_kw=self._held)
