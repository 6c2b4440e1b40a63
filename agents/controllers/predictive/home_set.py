"""The plans of a set of homes with the same devices and slots: what goes into the programme, and what comes of it."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any, NamedTuple

import numpy as np

from wattville.agents.controllers.predictive.ahead import Lists, part_before
from wattville.agents.controllers.predictive.building import BuildingModel, Offsets
from wattville.agents.controllers.predictive.car import Car, steady_kw_to_reach
from wattville.agents.controllers.predictive.demand_charges import DemandCharges
from wattville.agents.controllers.predictive.limits import HeardLimits
from wattville.agents.controllers.predictive.planning import DispatchProblem
from wattville.agents.controllers.predictive.prices import PRICES
from wattville.agents.controllers.predictive.slots import Slots
from wattville.agents.controllers.predictive.stores import StorageModel
from wattville.agents.controllers.predictive.tank import TankModel
from wattville.agents.controllers.predictive.tiers import TierCount
from wattville.base.times import HOUR

MODES = np.array([None, "self_consumption", "manual", "charge"])
_NO_MODE, _SELF_CONSUMPTION, _MANUAL, _CHARGE = range(len(MODES))
_SHORTFALL_PRICE, _HASTE = 100.0, 1e-5  # against the horizon's largest price
_CAR_HASTE = 0.9 * _HASTE  # so that a battery goes first, as it can follow the real surplus where a car cannot
_END_WORTH = 0.95  # a little under what a kWh could save, so that it is used when it can be
_NOTHING_KW = 1e-3
_NEAR_THE_PEAK = 0.75
_TIE_BREAK = 0.01  # the weight of money, where carbon is minimised


class ChargeCounts(NamedTuple):
    """What one home counts of its tariff's charges."""

    demand: DemandCharges | None = None
    tiers: TierCount | None = None


class Knowledge(NamedTuple):
    """What the homes' controllers know besides their forecasts, in columns."""

    batteries: Mapping[str, Mapping[str, Any]]
    cars: Mapping[str, Car]
    tanks: Mapping[str, TankModel]
    building: BuildingModel | None
    states: Mapping[str, Mapping[str, np.ndarray]]
    limits: HeardLimits
    wear_price: np.ndarray
    carbon_price: np.ndarray
    minimises_carbon: np.ndarray


class Decision(NamedTuple):
    """For the first slot. A `mode` is its place in `MODES`."""

    net_kw: np.ndarray
    offset_k: np.ndarray
    orders: dict[str, dict[str, np.ndarray]]


class HomeSet:
    """Here every column has the shape (homes, 1), so that it broadcasts over slots. A home with a contract is alone."""

    def __init__(
        self, homes: np.ndarray, ahead: Lists, known: Knowledge, offsets: Offsets, contract: ChargeCounts, now_us: int
    ) -> None:
        self.homes, self.hours = homes, ahead["hours"]
        self._ahead, self._contract, self._now_us = ahead, contract, now_us
        self._known: Knowledge = _picked(known, homes[:, None])
        self._slots, money = self._weighed_slots()
        self._stores = self._make_stores(self._known.wear_price * money)
        building = self._known.building
        self._heat = building.heat(offsets, homes, ahead, self._known.limits.caps_kw) if building else None
        self.problem = DispatchProblem(self._slots, self._stores, self._heat)

    def _weighed_slots(self) -> tuple[Slots, np.ndarray]:
        """With prices of about 1 at most, and the factor on money that makes them so."""
        ahead, known, (demand, tiers) = self._ahead, self._known, self._contract
        hours, buy, sell, carbon = (ahead[name] for name in ("hours", *PRICES, "carbon_kg_per_kwh"))
        load_kw, peaks, charges = ahead["load_kw"] - ahead["pv_kw"], [], []
        if demand or tiers:
            edges_us = (self._now_us + np.append(0, np.cumsum(hours)) * HOUR).round().astype(np.int64)
            if demand:
                load_kw, peaks = demand.believed_kw(load_kw[0])[None], [*demand.over(edges_us)]
            if tiers:
                charges = [*tiers.over(edges_us, load_kw[0], max(demand.peak_kw if demand else 0.0, load_kw.max()))]
        money, per_kg = 1 / _largest(np.maximum(abs(buy + known.carbon_price * carbon), abs(sell))), known.carbon_price
        if known.minimises_carbon.any():
            money = np.where(known.minimises_carbon, money * _TIE_BREAK, money)
            per_kg = np.where(known.minimises_carbon, 1 / _largest(carbon) / money, per_kg)
        slots = Slots(hours, buy, sell, load_kw * hours, peaks, charges, known.limits.bounds(ahead))
        return slots.weighed(money, money * per_kg * carbon), money

    def _make_stores(self, wear_price: np.ndarray) -> list[StorageModel]:
        known, slots, stores = self._known, self._slots, dict[str, StorageModel]()
        for name, ratings in known.batteries.items():
            battery = stores[name] = StorageModel(slots.hours, known.states[name]["stored_kwh"], **ratings)
            least_price = np.maximum(0.0, slots.import_price.min(axis=1, keepdims=True))
            battery.wear_price, battery.end_price = wear_price, _END_WORTH * least_price * battery.efficiency
        for name, car in known.cars.items():
            state = known.states[name]
            if (stays := (state["departs_in_h"] > 0) & ~self._waits(name)).any():
                stay_h = part_before(state["departs_in_h"], slots.hours.cumsum(), slots.hours)
                connected = stays & ((stay_h > 1e-9) | (np.arange(len(slots.hours)) == 0))
                stay = stores[name] = car.stay(state, np.where(connected, stay_h, 0.0))
                stay.connected, stay.wear_price, stay.shortfall_price = connected, wear_price, _SHORTFALL_PRICE
        for name, tank in known.tanks.items():
            stores[name] = tank.store(known.states[name]["temperature_c"], self._ahead)
        for name, store in stores.items():
            store.name, store.cap_kw = name, known.limits.caps_kw[name]
            store.haste = _CAR_HASTE if name in known.cars else _HASTE
            if slots.bounds and name in known.cars:  # a car that leaves within a slot gets only that part of its room
                room_kw = ((slots.bounds.import_kwh - slots.load_kwh) / slots.hours).clip(0, store.cap_kw)
                store.cap_kw = np.where(store.hours < slots.hours - 1e-9, room_kw, store.cap_kw)
        return list(stores.values())

    def _waits(self, car: str) -> np.ndarray:
        """Whether a car has nothing to plan. Its charger is held at zero, so that it does not start on arrival."""
        state = self._known.states[car]
        return ~(state["plugged"] > 0) | (
            (state["needed_kwh"] == 0) & (not self._known.cars[car].ratings["discharges"])
        )

    def decision(self) -> Decision:
        """Once the problem is solved."""
        known, plan = self._known, self.problem.plans()
        net_kw, orders = plan.net_kwh[:, :1] / self.hours[0], dict[str, dict[str, Any]]()
        for name in known.cars:
            orders[name] = {"mode": _NO_MODE, "power_kw": np.nan, "limit_kw": np.where(self._waits(name), 0.0, np.nan)}
        for store, taken, stored in zip(self._stores, plan.taken_kwh, plan.stored_kwh, strict=True):
            name, first_h, stored_kwh = store.name, store.hours[..., :1], stored[:, :1]
            power_kw = taken[:, :1] / np.where(first_h, first_h, 1.0)
            if name in known.batteries:
                orders[name] = self._battery_orders(store, net_kw, power_kw, stored_kwh)
            elif name in known.cars:
                orders[name] = _car_orders(store, power_kw, stored_kwh, orders[name]["limit_kw"])
            else:
                setpoint_c = known.tanks[name].setpoint_c(stored_kwh)
                orders[name] = {"setpoint_c": np.where(power_kw > _NOTHING_KW, setpoint_c, np.nan)}
        offset_k = plan.offset_k[:, :1] * (plan.heat_kwh[:, :1] > 0) if self._heat else np.zeros_like(net_kw)
        return Decision(net_kw, offset_k, orders)

    def _battery_orders(
        self, battery: StorageModel, net_kw: np.ndarray, power_kw: np.ndarray, stored_kwh: np.ndarray
    ) -> dict[str, np.ndarray]:
        """A fixed power would buy or sell every error of the forecast, so it is only for trading on purpose."""
        limits, demand, slots = self._known.limits, self._contract.demand, self._slots
        buying, selling, charging = net_kw > _NOTHING_KW, net_kw < -_NOTHING_KW, power_kw > _NOTHING_KW
        most_kw = np.minimum(battery.power_kw, battery.cap_kw)
        # Filling sooner than planned would leave no room for what a limit curtails.
        fills = (stored_kwh > battery.top_kwh - _NOTHING_KW) & ~limits.may_curtail
        takes_all_it_can = (power_kw > most_kw - _NOTHING_KW) | fills
        limit_kw = np.minimum(demand.limit_kw(self._now_us) if demand else np.inf, limits.import_kw)
        # It holds the meter at the planned power where an error might raise the peak.
        holds = buying & (limit_kw < np.inf) & (charging | (net_kw > _NEAR_THE_PEAK * limit_kw))
        is_inverted = slots.import_price[:, :1] < np.maximum(0.0, slots.export_price[:, :1])
        trades = ~holds & ((buying & charging) | (selling & ~takes_all_it_can) | is_inverted)
        saving = buying & (power_kw > _NOTHING_KW - most_kw)
        reserve_soc = np.minimum(1.0, np.maximum(battery.reserve_kwh, stored_kwh * saving) / battery.top_kwh)
        return {
            "mode": np.where(trades, _MANUAL, _SELF_CONSUMPTION),
            "target_kw": np.where(holds, net_kw, np.nan),
            "power_kw": np.where(trades, power_kw, np.nan),
            "reserve_soc": np.where(holds | trades, np.nan, reserve_soc),
        }


def _car_orders(
    car: StorageModel, power_kw: np.ndarray, planned_kwh: np.ndarray, unplanned_kw: np.ndarray
) -> dict[str, np.ndarray]:
    is_planned, gives, takes = np.asarray(car.connected)[:, :1], power_kw < -_NOTHING_KW, power_kw > _NOTHING_KW
    steady_kw = steady_kw_to_reach(car, planned_kwh, (power_kw * takes)[:, 0])[:, None]
    limit_kw = np.where(takes, steady_kw, np.where(gives, np.nan, np.maximum(0.0, power_kw)))
    return {
        "mode": np.where(is_planned, np.where(gives, _MANUAL, _CHARGE), _NO_MODE),
        "power_kw": np.where(gives, power_kw, np.nan),
        "limit_kw": np.where(is_planned, limit_kw, unplanned_kw),
    }


def _largest(values: np.ndarray) -> np.ndarray:
    """Of each row, or 1 in place of 0."""
    largest = values.max(axis=1, keepdims=True)
    return np.where(largest, largest, 1.0)


def _picked(value: Any, homes: np.ndarray) -> Any:
    """The same structure, with each column indexed by `homes`."""
    if isinstance(value, np.ndarray):
        return value[homes]
    if isinstance(value, dict):
        return {key: _picked(each, homes) for key, each in value.items()}
    if isinstance(value, tuple):
        return type(value)(*(_picked(each, homes) for each in value))
    if is_dataclass(value):
        return type(value)(**_picked(vars(value), homes))  # type: ignore[misc]
    return value
