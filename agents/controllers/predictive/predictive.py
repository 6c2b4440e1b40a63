"""Model predictive control of a site."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wattville.agents.controllers.predictive.ahead import Ahead
from wattville.agents.controllers.predictive.bases import Bases
from wattville.agents.controllers.predictive.building import BuildingModel, Offsets
from wattville.agents.controllers.predictive.car import Car
from wattville.agents.controllers.predictive.demand_charges import DemandCharges
from wattville.agents.controllers.predictive.home_set import MODES, ChargeCounts, HomeSet, Knowledge
from wattville.agents.controllers.predictive.limits import HeardLimits, HybridInverter, limit_kw
from wattville.agents.controllers.predictive.planner import AsBefore, Orders, Planner, rate_of
from wattville.agents.controllers.predictive.solver import run_jobs
from wattville.agents.controllers.predictive.stores import battery_ratings
from wattville.agents.controllers.predictive.tank import TankModel
from wattville.agents.controllers.predictive.tiers import TierCount
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.columns.hearing import LatestStates
from wattville.agents.core.declarations import Declared, Parameter, Sensor
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.errors import InputError, invalid
from wattville.base.times import DAY, HOUR
from wattville.environment.timelines import Constant

_SOLVER: dict[str, Any] = {
    "simplex_iteration_limit": 100_000,  # of work and not of time, so that a run does not depend on the machine's speed
    # On so small a problem, presolving, scaling and steepest-edge pricing cost more than they save.
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
_HOMES_AT_ONCE = 256  # bounds the memory of their programmes
_CARBON = 1.0
_BATTERY_FIELDS, _CAR_FIELDS = ("mode", "target_kw", "power_kw", "reserve_soc"), ("mode", "power_kw", "limit_kw")


class _Records:
    """What the controllers of one table keep by row, whichever batch they are in."""

    def __init__(self, count: int) -> None:
        self.bases = Bases(count)
        self.contracts: dict[int, ChargeCounts] = {}


class Predictive(Planner):
    """Plans batteries, cars, tanks and the building's heat for the least cost over the forecast, with HiGHS.

    The cost includes the tariff's demand charges and tiers, for which it keeps the peak and use that its meter tells.
    It plans again with each forecast, each slot, each car and each change of a limit, and carries out the first slot.
    Where the plan has the battery serve the site, it is left to follow the real load. If a solve fails, the devices
    return to their own control until the next one, and a `failed` event says why.
    """

    kind = "predictive"
    one_per_site = _knows_whole_tariff = True

    battery = Parameter(True, "", "Whether it controls the site's batteries")
    car = Parameter(True, "", "Whether it controls the site's chargers")
    offset_k = Parameter(1.5, "K", "How far it may pre-heat or pre-cool; 0 leaves the building alone", 0, 10)
    tank_offset_k = Parameter(10.0, "K", "How far it may raise a tank's setpoint; 0 leaves tanks alone", 0, 60)
    wear_price = Parameter(0.0, "per kWh", "The cost of wear for each kWh that a battery or car discharges", 0, 1e6)
    minimise = Parameter("cost", "", "With `carbon`, cost only settles near ties", choices=("cost", "carbon"))
    carbon_price = Parameter(0.0, "per kg", "What carbon adds to the cost that it minimises; nobody is billed", 0, 1e6)
    heat_loss_error = Parameter(0.0, "", "Its model of the building loses this share more heat than is true", -0.9, 10)
    capacity_error = Parameter(0.0, "", "And holds this share more", -0.9, 10)
    plans = Sensor("", "Plans made", total=True)
    failures = Sensor("", "Solves that failed", total=True)
    planned_kw = Sensor("kW", "The site's net power that the plan expects now")
    _records: _Records
    _installs = 0.0

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        records, model = _Records(len(table)), table.model
        for agent in table.agents:
            agent._records, rate = records, rate_of(agent)
            if rate.demands or rate.tiered:
                demand = DemandCharges(rate, model.calendar, model.step_of(agent)) if rate.demands else None
                tiers = TierCount(rate, model.calendar) if rate.tiered else None
                records.contracts[agent.table_row] = ChargeCounts(demand, tiers)
        super()._configure(table)

    def _install(self) -> list[Nameplate]:
        batteries = [each for each in self._chosen(Role.STORAGE, self.battery) if each.capacity_kwh > 0]
        self._batteries = {battery.name: battery_ratings(battery) for battery in batteries}
        cars = self._chosen(Role.VEHICLE_CHARGING, self.car)
        self._cars = {car.name: Car.of(car) for car in cars}
        tanks = self._chosen(Role.HOT_WATER, self.tank_offset_k)[:1]  # the first serves the taps
        self._tanks = {tank.name: TankModel.of(tank, self.tank_offset_k) for tank in tanks}
        plant = [each for each in self.nameplates(Role.SPACE_HEATING, Role.SPACE_COOLING) if each.electric]
        buildings = self._chosen(Role.THERMOSTAT, self.offset_k)[:1] if plant else []
        errors = self.heat_loss_error, self.capacity_error
        self._building = BuildingModel.of(buildings[0], plant, self.offset_k, *errors) if buildings else None
        self._inverter = HybridInverter.of(self.nameplates(Role.GENERATION))
        self._capped = [each.name for each in batteries + cars + tanks + (plant if buildings else [])]
        self._has_contract = self.table_row in self._records.contracts
        self._installs += 1
        self.reads = (*self.reads, "meter", *self._capped)
        return batteries + cars + tanks + buildings

    def _states_for(self, name: str, sensors: Mapping[str, Declared], count: int) -> LatestStates:
        """It does not wait for a device that it hears only for its limits."""
        states, needs_meter = (
            super()._states_for(name, sensors, count),
            self._has_contract or "outages" in self.model.tables,
        )
        states.is_awaited = name in ("forecast", *self._devices) or (name == "meter" and needs_meter)
        return states

    @property
    def _off_grid(self) -> Any:
        return super()._off_grid if "outages" in self.model.tables else np.False_

    def _orders(self, ahead: Ahead) -> Orders:
        building, is_left = self._building, ahead.is_left
        offsets = Offsets(*self._kept(building.name if building else "", "offsets", width=len(Offsets._fields)).T)
        if building:
            building.observe(offsets, self.heard[building.name], self._step_h, is_left)
        if self._has_contract:
            self._read_meters(is_left)
        limits, planned = self._limits(is_left), self._planned()
        if replans := np.count_nonzero(due := self._has_news(ahead, limits)):
            self._plan(ahead, due, self._knowledge(limits), offsets, planned)
        orders = {
            name: fields | {"mode": MODES[fields["mode"].astype(np.intp)]} if "mode" in fields else fields
            for name, fields in planned.items()
        }
        if not replans:
            orders = {name: AsBefore(fields) for name, fields in orders.items()}
        if building:
            orders[building.name] = building.orders(offsets, self.heard[building.name], is_left)
        return orders

    def _planned(self) -> Orders:
        """The last plans' orders, to change in place."""
        fields = dict.fromkeys(self._batteries, _BATTERY_FIELDS) | dict.fromkeys(self._cars, _CAR_FIELDS)
        return {
            name: {field: self._kept(name, field, 0.0 if field == "mode" else np.nan) for field in own}
            for name, own in (fields | dict.fromkeys(self._tanks, ("setpoint_c",))).items()
        }

    def _read_meters(self, where: np.ndarray) -> None:
        """A lost reading must not double the next, so each counts once."""
        assert self._deciders
        now, meter, readings = self.model.env.now, self.heard["meter"], self._deciders.batch.states_of("meter")
        homes = np.flatnonzero(where & readings.is_unread[self._deciders.places])
        readings.is_unread[self._deciders.places] &= ~where
        load_kw = meter["power_kw"] - sum(self.heard[name]["power_kw"] for name in [*self._batteries, *self._cars])
        columns = np.array([meter["import_kwh"], meter["export_kwh"], load_kw, self.planned_kw]).T[homes].tolist()
        for row, (import_kwh, export_kwh, own_kw, planned_kw) in zip(self._rows[homes].tolist(), columns, strict=True):
            demand, tiers = self._records.contracts[row]
            if demand:
                demand.observe(now, import_kwh, own_kw, planned_kw)
            if tiers:
                tiers.observe(now, import_kwh, export_kwh)

    @property
    def _rows(self) -> np.ndarray:
        assert self._deciders
        return self._deciders.rows

    def _limits(self, where: np.ndarray) -> HeardLimits:
        now, count, meter = self.model.env.now, len(where), self.heard["meter"]
        import_kw, export_kw = (limit_kw(meter, name, count) for name in ("import_limit_kw", "export_limit_kw"))
        loosest_kw, heard_us = self._kept("", "loosest export", -np.inf), self._kept("", "loosest export at")
        has_spoken = ~np.isnan(meter["import_kwh"])
        renewed = where & has_spoken & ((export_kw >= loosest_kw) | (heard_us < now - DAY))
        loosest_kw[renewed], heard_us[renewed] = export_kw[renewed], now
        caps_kw = {name: limit_kw(self.heard[name], "cap_kw", count) for name in self._capped}
        return HeardLimits(import_kw, export_kw, loosest_kw, caps_kw, self._inverter)

    def _has_news(self, ahead: Ahead, limits: HeardLimits) -> np.ndarray:
        """For each home, whether anything has changed that calls for a new plan."""
        facts = [self._installs, ahead.issued_us, ahead.slots, limits.import_kw, limits.export_kw]
        for car in (self.heard[name] for name in self._cars):
            minute = (60 * (self.model.env.now / HOUR + car["departs_in_h"])).round()
            facts += [car["plugged"], np.fmax(car["target_soc"], 0.0), np.where(car["departs_in_h"] > 0, minute, 0.0)]
        situation = np.array([*facts, *limits.caps_kw.values()]).T
        last = self._kept("", f"situation of {situation.shape[1]}", np.nan, situation.shape[1])
        has_news = ahead.is_left & (situation != last).any(axis=1)
        last[has_news] = situation[has_news]
        return has_news

    def _knowledge(self, limits: HeardLimits) -> Knowledge:
        read = dict.fromkeys(self._batteries, ("stored_kwh",)) | dict.fromkeys(self._tanks, ("temperature_c",))
        of_cars = dict.fromkeys(self._cars, ("plugged", "soc", "target_soc", "needed_kwh", "departs_in_h"))
        states = {name: {key: self.heard[name][key] for key in keys} for name, keys in (read | of_cars).items()}
        aims = self.wear_price, self.carbon_price, self.minimise == "carbon"
        return Knowledge(self._batteries, self._cars, self._tanks, self._building, states, limits, *aims)

    def _plan(self, ahead: Ahead, due: np.ndarray, known: Knowledge, offsets: Offsets, planned: Orders) -> None:
        sets, count = list[HomeSet](), 0
        for homes, lists in ahead.in_sets(due, 1 if self._has_contract else _HOMES_AT_ONCE):
            contract = self._records.contracts.get(self._rows[homes[0]], ChargeCounts())
            sets.append(HomeSet(homes, lists, known, offsets, contract, self.model.env.now))
            if (count := count + len(homes)) >= _HOMES_AT_ONCE:
                self._solve(sets, offsets, planned)
                sets, count = [], 0
        if sets:
            self._solve(sets, offsets, planned)

    def _solve(self, sets: list[HomeSet], offsets: Offsets, planned: Orders) -> None:
        now, bases, slot_ends_us = self.model.env.now, self._records.bases, self._kept("", "slot ends")
        starts = [
            bases.recall(self._rows[each.homes], each.problem.programme, slot_ends_us[each.homes] <= now)
            for each in sets
        ]
        run_jobs([job for each, start in zip(sets, starts, strict=True) for job in each.problem.jobs(start)], _SOLVER)
        for each, is_basic in zip(sets, starts, strict=True):
            bases.keep(self._rows[each.homes], each.problem.programme, is_basic, each.problem.matrices.is_present)
            slot_ends_us[each.homes] = now + round(each.hours[0] * HOUR)
            self._adopt(each, offsets, planned)

    def _adopt(self, solved: HomeSet, offsets: Offsets, planned: Orders) -> None:
        """Take over the decisions of these homes. One whose solve failed holds nothing."""
        decision, homes, failures = solved.decision(), solved.homes[:, None], solved.problem.failures
        plans, failed, planned_kw = (np.asarray(each) for each in (self.plans, self.failures, self.planned_kw))
        before_kw = planned_kw[solved.homes]
        plans[homes] += 1
        planned_kw[homes], offsets.planned_k[homes] = decision.net_kw, decision.offset_k
        for name, fields in decision.orders.items():
            for field, values in fields.items():
                planned[name][field][homes] = values
        for place, reason in sorted(failures.items()):
            home = solved.homes[place]
            plans[home], failed[home], planned_kw[home] = plans[home] - 1, failed[home] + 1, before_kw[place]
            for field, column in (each for fields in planned.values() for each in fields.items()):
                column[home] = 0.0 if field == "mode" else np.nan
            self.announce("failed", where=np.arange(len(plans)) == home, reason=reason)

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        if given.get("minimise") in ("carbon", _CARBON) and "carbon_price" in given:
            yield "carbon_price", invalid("carbon alone is minimised, so its price has no effect", "Remove one of them")

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        super()._warmed_up(table)
        is_flat = isinstance(table.model.tables["grid"].agents[0].carbon_intensity, Constant)
        if is_flat and (table["minimise"] == _CARBON).any():
            table.model.no_effect.claim(
                f"{cls.kind} minimises carbon, but the grid's is the same at all hours; see `carbon`"
            )

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return {cls.kind: {name: int(table[name].sum()) for name in ("plans", "failures")}}, {}
