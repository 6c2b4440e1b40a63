"""Does the entries of the diary that nothing could notice, in compiled code."""

import math
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.limits.driver import advance_within_limits
from wattville.agents.core.limits.wiring import limit_tables
from wattville.agents.core.rows import dtype_of
from wattville.agents.core.sites import CACHED_SITES, FLOWS, fetch_site
from wattville.agents.devices.electric.ev_charger import EVCharger, come_or_go
from wattville.agents.devices.thermal.water_heater import WaterHeater, draw
from wattville.agents.people.occupants import Occupants, move, run_appliance, trip_kwh, would_defer
from wattville.agents.people.routine import LEAVE, RETURN, SHOWER
from wattville.base.copying import HoldsAddresses, Relocation
from wattville.base.jit.compiling import compiled, merged
from wattville.base.jit.pointers import prefetch, record_at
from wattville.base.jit.threads import run_on_threads, threads_for

# The columns of a home. Devices are given by the address of their row, or 0.
_NOTICED, _SITE, _HOUSEHOLD, _TANK, _CARS = range(5)
_ADVANCES_EACH = 1.3  # what an action costs, with the wait for its rows
_GROUPS_EACH = 32  # of sites, for each thread
_household_at, _tank_at, _car_at = (
    record_at(dtype_of(Occupants)),
    record_at(dtype_of(WaterHeater)),
    record_at(dtype_of(EVCharger)),
)


class OccupantFastPath(HoldsAddresses):
    """A household is noticed if somebody listens to it or to what it commands, or its site has plain-Python devices."""

    def __init__(self, households: AgentTable) -> None:
        self._households, self._model = households, households.model
        self._homes = np.zeros((len(households), _CARS + 2), dtype=np.int64)
        self._homes[:, _SITE] = households.sites
        self._homes[:, _HOUSEHOLD] = households.address(np.arange(len(households)))
        self._program: np.ndarray | None = None
        self._revision = -1

    def do(self, entries: np.ndarray, first: int, before_us: int) -> int:
        """Do entries from `first` on, and give the place of the first that is noticed or not due before that time."""
        sites = self._model.sites
        if sites.detour:
            return first
        if self._program is not sites.program:
            self._find_devices()
        if self._revision != self._model.bus.revision:
            self._find_audience()
        last = _first_noticed(entries, first, before_us, self._homes)
        if last == first:
            return first
        tables = self._homes, sites.index, sites.program, limit_tables(self._model)
        if (threads := threads_for((last - first) * _ADVANCES_EACH * sites.advance_us)) == 1:
            _do(first, last, entries, *tables)
        else:
            groups = threads * _GROUPS_EACH
            grouped, starts = np.empty_like(entries[first:last]), np.zeros(groups + 2, dtype=np.int64)
            _group_by_site(entries[first:last], self._homes, len(sites.index), grouped, starts)
            run_on_threads(threads, _do_groups, groups, starts, grouped, *tables)
        return last

    def relocate(self, move: Relocation) -> None:
        move(self._homes[:, _HOUSEHOLD:])

    def _find_devices(self) -> None:
        sites, households = self._model.sites, self._households
        self._program, self._revision = sites.program, -1
        self._unusual = sites.with_python()[households.sites]
        self._unusual |= [type(each) is not Occupants or bool(each.stand_ins) for each in households.agents]
        self._devices: list[tuple[AgentTable, np.ndarray, np.ndarray]] = []
        links: list[tuple[int, type, list[Any]]] = [
            (_TANK, WaterHeater, [each.tank for each in households.agents]),
            (_CARS, EVCharger, [each.cars[0] if each.cars else None for each in households.agents]),
            (_CARS + 1, EVCharger, [each.cars[1] if each.cars[1:] else None for each in households.agents]),
        ]
        for column, usual, devices in links:
            for table in dict.fromkeys(device.agent_table for device in devices if device):
                owners = [row for row, device in enumerate(devices) if device and device.agent_table is table]
                rows = np.array([devices[row].table_row for row in owners])
                self._homes[owners, column] = table.address(rows)
                self._unusual[[row for row in owners if type(devices[row]) is not usual]] = True
                self._devices.append((table, np.array(owners), rows))

    def _find_audience(self) -> None:
        self._revision = self._model.bus.revision
        noticed = self._unusual | self._households.heard("event")
        for table, owners, rows in self._devices:
            noticed[owners] |= (table.heard("event") | table.heard("set"))[rows]
        self._homes[:, _NOTICED] = noticed


@merged
def _fetch_ahead(entries: np.ndarray, at: int, homes: np.ndarray, index: np.ndarray, program: np.ndarray) -> None:
    """Actions come from all over memory, and each table says where to look in the next."""
    if at + 4 < len(entries):
        prefetch(np.int64(homes[int(entries[at + 4, 1])].ctypes.data))
        prefetch(np.int64(index[homes[int(entries[at + 3, 1]), _SITE]].ctypes.data))
        site = homes[int(entries[at + 2, 1]), _SITE]
        for line in range(index[site, 0], index[site, FLOWS + 1], 2):
            prefetch(np.int64(program[line].ctypes.data))
        fetch_site(index, program, homes[int(entries[at + 1, 1]), _SITE], FLOWS)


@compiled
def _first_noticed(entries: np.ndarray, first: int, before_us: int, homes: np.ndarray) -> int:
    """No entry changes whether a later one is noticed, so this can be found before any is done."""
    for at in range(first, len(entries)):
        row = int(entries[at, 1])
        if int(entries[at, 0]) >= before_us or homes[row, _NOTICED]:
            return at
        if would_defer(_household_at(homes[row, _HOUSEHOLD]), int(entries[at, 2])):
            return at
    return len(entries)


@compiled
def _group_by_site(entries: np.ndarray, homes: np.ndarray, sites: int, grouped: np.ndarray, starts: np.ndarray) -> None:
    """A counting sort into groups of neighbouring sites, which keeps each site's order. `starts` comes as zeros."""
    groups_per_site = (len(starts) - 2) / sites
    for at in range(len(entries)):
        starts[int(homes[int(entries[at, 1]), _SITE] * groups_per_site) + 2] += 1
    for group in range(2, len(starts)):
        starts[group] += starts[group - 1]
    for at in range(len(entries)):
        following = int(homes[int(entries[at, 1]), _SITE] * groups_per_site) + 1
        for column in range(entries.shape[1]):
            grouped[starts[following], column] = entries[at, column]
        starts[following] += 1


@compiled
def _do_groups(
    first: int,
    last: int,
    starts: np.ndarray,
    entries: np.ndarray,
    homes: np.ndarray,
    index: np.ndarray,
    program: np.ndarray,
    limits: Any,
) -> None:
    _do(starts[first], starts[last], entries, homes, index, program, limits)


@compiled
def _do(
    first: int, last: int, entries: np.ndarray, homes: np.ndarray, index: np.ndarray, program: np.ndarray, limits: Any
) -> None:
    """As `Occupants.do`, with each command carried out where it would be sent."""
    for at in range(first, last):
        now_us, row, action, amount = int(entries[at, 0]), int(entries[at, 1]), int(entries[at, 2]), entries[at, 3]
        if len(index) > CACHED_SITES:
            _fetch_ahead(entries, at, homes, index, program)
        household = _household_at(homes[row, _HOUSEHOLD])
        from_tank = action == SHOWER and household.shower_kw == 0
        if from_tank and not homes[row, _TANK]:
            continue
        advance_within_limits(limits, index, program, homes[row, _SITE], now_us, FLOWS)
        if from_tank:
            draw(_tank_at(homes[row, _TANK]), amount)
        elif action >= SHOWER:
            run_appliance(household, action, amount, now_us)
        else:
            move(household, action)
            if amount > 0 and homes[row, _CARS + int(amount) - 1]:
                car = _car_at(homes[row, _CARS + int(amount) - 1])
                if action == LEAVE:
                    come_or_go(car, False, 0.0, math.nan, now_us)
                elif action == RETURN:
                    come_or_go(
                        car, True, trip_kwh(car.trip_kwh, car.capacity_kwh, entries[at, 5]), entries[at, 4], now_us
                    )
