"""The cheapest way to run a site's stores, given its prices and the rest of its load.

It minimises Σ (import price × bought − export price × sold) over slots, each with one power per store, plus any
demand charges and higher tiers, within the site's limits. That is a linear programme, except where it would pay to buy
and sell at once (export priced above import), to burn energy by charging and discharging at once (negative prices), to
discharge from under a reserve, or to fill a cheaper tier first. There a switch chooses one or the other. Switches are
slow to solve for, so they are first left halfway, which gives a lower bound, and then rounded.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from wattville.agents.controllers.predictive.programme import LinearSolver, NoSolution, Programme
from wattville.agents.controllers.predictive.slots import Charges, SiteBounds, Slots
from wattville.agents.controllers.predictive.stores import Heat, StorageModel

TOLERANCE_KWH = 1e-6
_SAME_COST = 1e-5
_TAPER_TANGENTS = 4
_NONE = np.empty(0, dtype=np.int64)


class Plan(NamedTuple):
    net_kwh: np.ndarray
    taken_kwh: list[np.ndarray]  # by each store in each of its slots; negative when it discharges
    stored_kwh: list[np.ndarray]  # at each slot's end
    heat_kwh: np.ndarray  # the plant's extra electricity
    offset_k: np.ndarray
    doubt: float  # how much lower the least cost may be


class _StoreColumns(NamedTuple):
    taken: np.ndarray
    given: np.ndarray
    stored: np.ndarray
    switched: np.ndarray  # the slots that have a switch,
    giving: np.ndarray  # and those switches


class DispatchProblem:
    """`haste` is a price per kWh and hour of delay that settles ties. `options` are those of HiGHS."""

    def __init__(
        self, slots: Slots, stores: Sequence[StorageModel], heat: Heat | None = None, haste: float = 0.0, **options: Any
    ) -> None:
        self._slots, self._options = slots, options
        programme = self._programme = Programme()
        most_kwh, least_kwh = slots.load_kwh.copy(), slots.load_kwh.copy()
        for store in stores:
            most_kwh[_span(store)] += _most_taken_kwh(store)
            least_kwh[_span(store)] -= _most_given_kwh(store, slots)
        if heat:
            most_kwh += heat.most_kw * slots.hours
            least_kwh -= heat.usual_kw * slots.hours
        if bounds := slots.bounds:
            most_kwh += (spare_kwh := _most_curtailed_kwh(slots, bounds))
            least_kwh = np.maximum(least_kwh, -bounds.export_kwh)
        most_bought, most_sold = np.maximum(most_kwh, 0), np.maximum(-least_kwh, 0)
        bought = self._bought = programme.variables(len(most_kwh), 0.0, most_bought, slots.import_price)
        sold = self._sold = programme.variables(len(most_kwh), 0.0, most_sold, -slots.export_price)
        meter = programme.require(slots.load_kwh, slots.load_kwh, (bought, 1.0), (sold, -1.0))
        flows, most_flows = np.array([bought, sold]), np.array([most_bought, most_sold])
        self._charges, self._first_unbilled = Charges(programme, slots, flows, most_flows), programme.width
        at = self._inverted = np.flatnonzero(slots.export_price > slots.least_import_price())
        self._buying = programme.either((bought[at], most_bought[at]), (sold[at], most_sold[at])) if len(at) else at
        delay_price = haste * np.cumsum(slots.hours)
        self._stores = [(store, _add_store(programme, store, slots, meter, delay_price)) for store in stores]
        self._heat = _add_heat(programme, heat, slots.hours, meter) if heat else (_NONE, _NONE)
        if bounds:
            self._add_bounds(bounds, meter, spare_kwh)

    def _add_bounds(self, bounds: SiteBounds, meter: np.ndarray, spare_kwh: np.ndarray) -> None:
        programme = self._programme
        curtailed = programme.variables(len(meter), 0.0, spare_kwh)
        programme.extend(meter, (curtailed, -1.0))
        imports = programme.require(-np.inf, bounds.import_kwh, (self._bought, 1.0))
        if math.isfinite(bounds.over_price):
            programme.extend(imports, (programme.variables(len(meter), 0.0, np.inf, bounds.over_price), -1.0))
        if np.isfinite(bounds.inverter_kwh).any():
            behind = programme.variables(len(meter), 0.0, np.minimum(spare_kwh, bounds.behind_kwh))  # of `curtailed`
            programme.require(0.0, np.inf, (curtailed, 1.0), (behind, -1.0))
            room_kwh = -bounds.inverter_kwh - bounds.behind_kwh, bounds.inverter_kwh - bounds.behind_kwh
            inverter = programme.require(*room_kwh, (behind, -1.0))
            for store, flows in (each for each in self._stores if each[0].shares_inverter):
                programme.extend(inverter[_span(store)], (flows.given, 1.0))
                programme.extend(inverter[_span(store)], (flows.taken, -1.0))

    def solve(self, search_s: float = 0.0, known_net_kwh: np.ndarray | None = None) -> Plan:
        """Raises NoSolution if there is no plan. If rounding may have cost something, it searches for `search_s`.

        `known_net_kwh` is the meter's energy under some other plan, for the rounding to improve on.
        """
        solver = LinearSolver(self._programme, self._options)
        values = solver.relaxed()
        bound = float(solver.cost @ values)
        values = self._charges.rounded(solver, self._round_meter(solver, values, known_net_kwh))
        values = self._round_stores(solver, values)
        cost = self._priced(solver, values)
        if search_s and cost - bound > _SAME_COST:
            better, proved = LinearSolver(self._programme, self._options).whole(search_s)
            bound = max(bound, proved)
            if better is not None and solver.cost @ better < cost:
                values, cost = better, float(solver.cost @ better)
        return Plan(
            values[self._bought] - values[self._sold],
            [values[flows.taken] - values[flows.given] for _, flows in self._stores],
            [values[flows.stored] for _, flows in self._stores],
            values[self._heat[0]],
            values[self._heat[1]],
            cost - bound if cost - bound > _SAME_COST else 0.0,
        )

    def _round_meter(self, solver: LinearSolver, values: np.ndarray, known_net_kwh: np.ndarray | None) -> np.ndarray:
        """Give each slot one of its two prices for both directions. Unlike fixing a switch, that rules nothing out."""
        at = self._inverted
        bought, sold = self._bought[at], self._sold[at]
        if not (np.minimum(values[bought], values[sold]) > TOLERANCE_KWH).any():
            return values

        def under(buying: np.ndarray) -> np.ndarray:
            price = np.where(buying, self._slots.import_price[at], self._slots.export_price[at])
            solver.reprice(np.append(bought, sold), np.append(price, -price))
            return solver.relaxed()

        guesses = [_rounded(values[self._buying], values[bought], values[sold])]
        guesses += [] if known_net_kwh is None else [known_net_kwh[at] > 0]
        values = min(map(under, guesses), key=lambda each: self._priced(solver, each))
        return under(values[bought] > values[sold])  # the prices that this plan really meets can only better it

    def _round_stores(self, solver: LinearSolver, values: np.ndarray) -> np.ndarray:
        """Try both ways of rounding. Taking turns earns more at negative prices, but may leave a car unready."""
        loose = [(store, flows) for store, flows in self._stores if len(flows.giving)]
        while clashing := [each for each in loose if _clashes(*each, values)]:
            loose = [each for each in loose if not _clashes(*each, values)]
            switches, found = np.concatenate([flows.giving for _, flows in clashing]), []
            for in_turns in (False, True):
                giving = np.concatenate([_giving(*each, values, in_turns) for each in clashing])
                solver.fix(switches, giving)
                with suppress(NoSolution):
                    found.append((solver.relaxed(), giving))
            if not found:
                raise NoSolution("infeasible once rounded")
            values, giving = min(found, key=lambda each: self._priced(solver, each[0]))
            solver.fix(switches, giving)
        return values

    def _priced(self, solver: LinearSolver, values: np.ndarray) -> float:
        """The cost, once the meter has netted each slot."""
        own = slice(self._first_unbilled, None)
        return float(solver.cost[own] @ values[own]) + self._slots.cost(values[self._bought] - values[self._sold])


def _clashes(store: StorageModel, flows: _StoreColumns, values: np.ndarray) -> bool:
    forbidden_kwh = np.maximum(values[flows.taken], store.reserve_kwh - values[flows.stored])
    return bool((np.minimum(values[flows.given], forbidden_kwh) > TOLERANCE_KWH).any())


def _giving(store: StorageModel, flows: _StoreColumns, values: np.ndarray, in_turns: bool) -> np.ndarray:
    """Whether a store is to discharge in each slot that has a switch: in turns, or where its charge falls."""
    taken, given, stored = (values[each[flows.switched]] for each in (flows.taken, flows.given, flows.stored))
    giving = _rounded(values[flows.giving], given, taken) if in_turns else given > taken * store.efficiency**2
    return giving & (stored > store.reserve_kwh - TOLERANCE_KWH)


def _rounded(switches: np.ndarray, first_kwh: np.ndarray, second_kwh: np.ndarray) -> np.ndarray:
    """Round so that the running sum stays close: a row of slots that were each half and half takes turns."""
    shares = np.where(first_kwh <= TOLERANCE_KWH, 0.0, np.where(second_kwh <= TOLERANCE_KWH, 1.0, switches))
    return np.diff(np.floor(np.cumsum(shares) + 0.5), prepend=0.0) > 0


def _span(store: StorageModel) -> slice:
    return slice(store.first_slot, store.first_slot + len(store.hours))


def _most_curtailed_kwh(slots: Slots, bounds: SiteBounds) -> np.ndarray:
    """What the limits would take if no store helped."""
    beyond_kwh = np.maximum(-slots.load_kwh - bounds.export_kwh, bounds.behind_kwh - bounds.inverter_kwh)
    return np.maximum(beyond_kwh, bounds.curtailed_kwh)


def _most_taken_kwh(store: StorageModel) -> np.ndarray:
    return np.minimum(store.power_kw, store.cap_kw) * store.hours


def _most_given_kwh(store: StorageModel, slots: Slots) -> np.ndarray:
    most_kwh = np.minimum(_most_taken_kwh(store), store.most_given_kw * store.hours) * store.discharges
    return most_kwh if store.exports else np.minimum(most_kwh, np.maximum(slots.load_kwh[_span(store)], 0))


def _add_store(
    programme: Programme, store: StorageModel, slots: Slots, meter: np.ndarray, delay_price: np.ndarray
) -> _StoreColumns:
    span, count = _span(store), len(store.hours)
    most_in, most_out = _most_taken_kwh(store), _most_given_kwh(store, slots)
    taken = programme.variables(count, 0.0, most_in, delay_price[span])
    given = programme.variables(count, 0.0, most_out, delay_price[span] + store.wear_price)
    programme.extend(meter[span], (taken, -1.0))
    programme.extend(meter[span], (given, 1.0))

    may_sink = store.reserve_kwh > 0 and (store.start_kwh < store.reserve_kwh or store.leak_per_day > 0)
    low, high = np.full(count + 1, 0.0 if may_sink else store.reserve_kwh), max(store.top_kwh, store.start_kwh)
    low[0], worth = store.start_kwh, np.zeros(count + 1)
    worth[-1] = store.end_price
    levels = programme.variables(count + 1, low, np.append(store.start_kwh, np.full(count, high)), -worth)
    before, stored = levels[:-1], levels[1:]
    kept = (1 - store.leak_per_day) ** (slots.hours[span] / 24)
    flow = (taken, -store.efficiency), (given, 1 / store.efficiency)
    programme.require(0.0, 0.0, (stored, 1.0), (before, -kept), *flow)
    if store.due_kwh > 0:
        due = programme.require(store.due_kwh, np.inf, (stored[-1:], 1.0))
        if math.isfinite(store.shortfall_price):
            programme.extend(due, (programme.variables(1, 0.0, np.inf, store.shortfall_price), 1.0))
    if store.taper_kwh < store.top_kwh:
        _add_taper(programme, store, before, stored)

    switched = giving = _NONE
    if store.discharges:
        # Burning energy pays at a negative price, and at zero it is a tie that a solver may take.
        negative = np.minimum(slots.least_import_price(), slots.export_price)[span] + delay_price[span] <= 0
        if slots.bounds:  # so it is where generation would be curtailed
            negative |= _most_curtailed_kwh(slots, slots.bounds)[span] > 0
        # A store that cannot export might burn energy at any price, to make room for a negative one.
        switched = np.flatnonzero(negative | may_sink | (negative.any() and not store.exports))
    if len(switched):
        giving = programme.either((given[switched], most_out[switched]), (taken[switched], most_in[switched]))
        if may_sink:
            programme.require(0.0, np.inf, (stored, 1.0), (giving, -store.reserve_kwh))
    return _StoreColumns(taken, given, stored, switched, giving)


def _add_taper(programme: Programme, store: StorageModel, before: np.ndarray, stored: np.ndarray) -> None:
    """The most that a slot can end with is concave in what it starts with, so tangents bound it from above."""
    limit_kwh = store.taper_kwh + store.power_kw / store.taper_per_h
    for tapering in np.arange(_TAPER_TANGENTS, 0, -1) / _TAPER_TANGENTS:  # share of the slot
        slope = np.exp(-store.taper_per_h * store.efficiency * store.hours * tapering)
        start_kwh = store.taper_kwh - store.power_kw * store.efficiency * store.hours * (1 - tapering)
        end_kwh = limit_kwh - (limit_kwh - store.taper_kwh) * slope
        programme.require(-np.inf, end_kwh - slope * start_kwh, (stored, 1.0), (before, -slope))


def _add_heat(programme: Programme, heat: Heat, hours: np.ndarray, meter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offsets move by implicit Euler steps, which are stable at any length."""
    mass, count = heat.mass, len(hours)
    extra = programme.variables(count, -heat.usual_kw * hours, (heat.most_kw - heat.usual_kw).clip(0) * hours)
    programme.extend(meter, (extra, -1.0))
    most_k = max(heat.most_k, mass.air_k, mass.mass_k)
    air, solid = (
        np.append(programme.variables(1, start_k, start_k), programme.variables(count, 0.0, most_k))
        for start_k in (mass.air_k, mass.mass_k)
    )
    for own, other, capacity, loss, inputs in (
        (air, solid, mass.air_capacity, mass.air_loss, [(extra, -heat.cop)]),
        (solid, air, mass.mass_capacity, mass.mass_loss, []),
    ):
        change = (own[1:], capacity + loss * hours), (own[:-1], -capacity)
        programme.require(0.0, 0.0, *change, (other[1:], -mass.coupling * hours), *inputs)
    return extra, air[1:]
