"""Model-predictive control of a site."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from wattville.agents.controllers.predictive.building import BuildingModel
from wattville.agents.controllers.predictive.demand_charges import DemandCharges
from wattville.agents.controllers.predictive.limits import HeardLimits
from wattville.agents.controllers.predictive.planner import Ahead, Orders, Planner, within
from wattville.agents.controllers.predictive.planning import DispatchProblem
from wattville.agents.controllers.predictive.prices import PRICES
from wattville.agents.controllers.predictive.programme import NoSolution
from wattville.agents.controllers.predictive.slots import Slots
from wattville.agents.controllers.predictive.stores import Car, StorageModel, battery_ratings
from wattville.agents.controllers.predictive.tank import TankModel
from wattville.agents.controllers.predictive.tiers import TierCount
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter, Sensor
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.errors import InputError, invalid
from wattville.base.times import HOUR
from wattville.environment.timelines import Constant
from wattville.messaging.message import Payload

_SOLVER: dict[str, Any] = {
    "simplex_iteration_limit": 100_000,  # of work and not of time, so that a run does not depend on the machine's speed
    # On so small a problem, presolving, scaling and steepest-edge pricing cost more than they save.
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
_SHORTFALL_PRICE, _HASTE = 100.0, 1e-5  # against the horizon's largest price
_END_WORTH = 0.95  # a little under what a kWh could save, so that it is used when it can be
_NOTHING_KW = 1e-3
_NEAR_THE_PEAK = 0.75
_CARBON = 1.0
_TIE_BREAK = 0.01  # the weight of money, where carbon is minimised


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
    _meter = Payload({})

    @cached_property
    def _tiers(self) -> TierCount | None:
        return TierCount(self._rate, self.model.calendar) if self._rate.tiered else None

    @cached_property
    def _demand(self) -> DemandCharges | None:
        return DemandCharges(self._rate, self.model.calendar, self.model.step_of(self)) if self._rate.demands else None

    def _install(self) -> list[Nameplate]:
        batteries = [each for each in self._chosen(Role.STORAGE, self.battery) if each.capacity_kwh > 0]
        self._batteries = {battery.name: battery_ratings(battery) for battery in batteries}
        cars = self._chosen(Role.VEHICLE_CHARGING, self.car)
        self._cars = {car.name: Car(car) for car in cars}
        tanks = self._chosen(Role.HOT_WATER, self.tank_offset_k)[:1]  # the first serves the taps
        self._tanks = {tank.name: TankModel(tank, self.tank_offset_k) for tank in tanks}
        plant = [each for each in self.nameplates(Role.SPACE_HEATING, Role.SPACE_COOLING) if each.electric]
        buildings = self._chosen(Role.THERMOSTAT, self.offset_k)[:1] if plant else []
        errors = self.heat_loss_error, self.capacity_error
        self._building = BuildingModel(buildings[0], plant, self.offset_k, *errors) if buildings else None
        self._situation: tuple[Any, ...] = ()
        self._planned: Orders = {}
        self._heating = 0.0, 0.0
        self.reads = (*self.reads, "meter") if self._demand or self._tiers else self.reads
        self._capped = [each.name for each in batteries + cars + tanks + (plant if buildings else [])]
        return batteries + cars + tanks + buildings

    def start(self) -> None:
        if self._devices:
            self._limits = HeardLimits(self, self._capped)

    def _devices_changed(self) -> None:
        if hasattr(self, "_limits"):
            self._limits.cancel()
        self.start()

    def _orders(self, ahead: Ahead) -> Orders:
        now, building = self.model.env.now, self._building
        if building:
            building.observe(self.heard[building.name], self._interval_us / HOUR)
        if self.heard.get("meter", self._meter) is not self._meter:  # a lost reading must not double the next
            meter = self._meter = self.heard["meter"]
            if self._demand:
                stores_kw = sum(self.heard[name]["power_kw"] for name in self._batteries | self._cars)
                self._demand.observe(now, meter["import_kwh"], meter["power_kw"] - stores_kw, self.planned_kw)
            if self._tiers:
                self._tiers.observe(now, meter["import_kwh"], meter["export_kwh"])
        cars = [(car["plugged"], car["target_soc"], _minute_of_departure(car, now)) for car in self._car_states()]
        situation = self._issued_us, len(ahead["hours"]), cars, self._limits.in_force(now)
        if situation != self._situation:
            self._situation = situation
            try:
                self._planned = self._plan(ahead)
                self.plans += 1
            except NoSolution as error:
                self.failures += 1
                self._planned, self._heating = {}, (0.0, 0.0)
                self.announce("failed", reason=str(error))
        if building:
            return self._planned | {building.name: building.orders(*self._heating, self.heard[building.name])}
        return self._planned

    def _car_states(self) -> list[Any]:
        return [self.heard[name] for name in self._cars]

    def _waits(self, car: str) -> bool:
        """Whether a car has nothing to plan. Its charger is held at zero, so that it does not start on arrival."""
        state = self.heard[car]
        return not state["plugged"] or (state["needed_kwh"] == 0 and not self._cars[car].ratings["discharges"])

    def _slots(self, ahead: Ahead) -> tuple[Slots, float]:
        """With prices of about 1 at most, and the factor on money that makes them so."""
        hours, buy, sell, carbon = (ahead[name] for name in ("hours", *PRICES, "carbon_kg_per_kwh"))
        edges_us = (self.model.env.now + np.append(0, np.cumsum(hours)) * HOUR).round().astype(np.int64)
        load_kw, peaks, peak_kw = ahead["load_kw"] - ahead["pv_kw"], [], 0.0
        if self._demand:
            load_kw, peaks, peak_kw = (
                self._demand.believed_kw(load_kw),
                [*self._demand.over(edges_us)],
                self._demand.peak_kw,
            )
        tiers = [*self._tiers.over(edges_us, load_kw, max(peak_kw, load_kw.max()))] if self._tiers else []
        money, per_kg = 1 / (float(np.abs([buy + self.carbon_price * carbon, sell]).max()) or 1.0), self.carbon_price
        if self.minimise == _CARBON:
            money *= _TIE_BREAK
            per_kg = 1 / (carbon.max() or 1.0) / money
        slots = Slots(hours, buy, sell, load_kw * hours, peaks, tiers, self._limits.bounds(ahead, self.model.env.now))
        return slots.weighed(money, money * per_kg * carbon), money

    def _plan(self, ahead: Ahead) -> Orders:
        hours, (slots, money) = ahead["hours"], self._slots(ahead)
        stores = self._stores(ahead, slots, self.wear_price * money)
        heat = self._building.heat(ahead, self._limits.cap_kw) if self._building else None
        plan = DispatchProblem(slots, list(stores.values()), heat, _HASTE, **_SOLVER).solve()

        self.planned_kw = plan.net_kwh[0] / hours[0]
        self._heating = (plan.heat_kwh[0], plan.offset_k[0]) if heat else (0.0, 0.0)
        orders: Orders = {name: {"limit_kw": 0.0} for name in self._cars if self._waits(name)}
        for (name, store), taken, stored in zip(stores.items(), plan.taken_kwh, plan.stored_kwh, strict=True):
            power_kw, stored_kwh = float(taken[0] / store.hours[0]), float(stored[0])
            if name in self._batteries:
                orders[name] = self._battery_orders(store, power_kw, stored_kwh, slots)
            elif name in self._cars:
                orders[name] = _car_orders(store, power_kw, stored_kwh)
            elif power_kw > _NOTHING_KW:
                orders[name] = self._tanks[name].orders(stored_kwh)
        return orders

    def _stores(self, ahead: Ahead, slots: Slots, wear_price: float) -> dict[str, StorageModel]:
        stores, least_price = {}, max(0.0, slots.import_price.min())
        for name, ratings in self._batteries.items():
            battery = stores[name] = StorageModel(slots.hours, self.heard[name]["stored_kwh"], **ratings)
            battery.wear_price, battery.end_price = wear_price, _END_WORTH * least_price * battery.efficiency
        for name, car in self._cars.items():
            state = self.heard[name]
            if state["plugged"] and state["departs_in_h"] and not self._waits(name):
                stay_h = within(slots.hours, state["departs_in_h"])
                stay = stores[name] = car.stay(state, stay_h[: max(1, (stay_h > 1e-9).sum())])
                stay.wear_price, stay.shortfall_price = wear_price, _SHORTFALL_PRICE
        stores |= {name: tank.store(self.heard[name], ahead) for name, tank in self._tanks.items()}
        for name, store in stores.items():
            store.cap_kw = self._limits.cap_kw(name)
            if slots.bounds and name in self._cars:  # a car that leaves within a slot gets only that part of its room
                room_kw = ((slots.bounds.import_kwh - slots.load_kwh) / slots.hours).clip(0, store.cap_kw)
                leaves = store.hours < slots.hours[: len(store.hours)] - 1e-9
                store.cap_kw = np.where(leaves, room_kw[: len(store.hours)], store.cap_kw)
        return stores

    def _battery_orders(
        self, battery: StorageModel, power_kw: float, stored_kwh: float, slots: Slots
    ) -> dict[str, Any]:
        """A fixed power would buy or sell every error of the forecast, so it is only for trading on purpose."""
        buying, selling = self.planned_kw > _NOTHING_KW, self.planned_kw < -_NOTHING_KW
        most_kw = min(battery.power_kw, float(battery.cap_kw))
        # Filling sooner than planned would leave no room for what a limit curtails.
        fills = stored_kwh > battery.top_kwh - _NOTHING_KW and not self._limits.may_curtail
        takes_all_it_can = power_kw > most_kw - _NOTHING_KW or fills
        limit_kw = self._demand.limit_kw(self.model.env.now) if self._demand else np.inf
        limit_kw = min(limit_kw, self._limits.cap_kw("meter", "import_limit_kw"))
        at_risk = limit_kw < np.inf and (power_kw > _NOTHING_KW or self.planned_kw > _NEAR_THE_PEAK * limit_kw)
        if buying and at_risk:  # so that no error raises the peak
            return {"mode": "self_consumption", "target_kw": self.planned_kw}
        if (
            (buying and power_kw > _NOTHING_KW)
            or (selling and not takes_all_it_can)
            or slots.import_price[0] < max(0.0, slots.export_price[0])
        ):
            return {"mode": "manual", "power_kw": power_kw}
        saving = buying and power_kw > _NOTHING_KW - most_kw
        reserve_kwh = max(battery.reserve_kwh, stored_kwh if saving else 0.0)
        return {"mode": "self_consumption", "reserve_soc": min(1.0, reserve_kwh / battery.top_kwh)}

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


def _minute_of_departure(car: Any, now_us: int) -> int:
    return round(60 * (now_us / HOUR + car["departs_in_h"])) if car["departs_in_h"] else 0


def _car_orders(car: StorageModel, power_kw: float, planned_kwh: float) -> dict[str, Any]:
    if power_kw < -_NOTHING_KW:
        return {"mode": "manual", "power_kw": power_kw}
    if power_kw > _NOTHING_KW and planned_kwh > car.taper_kwh:
        return {"mode": "charge", "limit_kw": _steady_kw_to_reach(car, planned_kwh, power_kw)}
    return {"mode": "charge", "limit_kw": max(0.0, power_kw)}


def _steady_kw_to_reach(car: StorageModel, planned_kwh: float, mean_kw: float) -> float:
    """The limit under which a tapering car reaches a charge by the end of the first slot, found by bisection."""
    low_kw, high_kw = mean_kw, car.power_kw
    limit_kwh = car.taper_kwh + car.power_kw / car.taper_per_h
    for _ in range(12):
        kw = (low_kw + high_kw) / 2
        limited = replace(car, top_kwh=planned_kwh, power_kw=kw, taper_kwh=limit_kwh - kw / car.taper_per_h)
        low_kw, high_kw = (kw, high_kw) if limited.hours_to_fill() > car.hours[0] else (low_kw, kw)
    return high_kw
