"""The cheapest way to run a site's stores, given its prices and the rest of its load.

It minimises Σ (import price × bought − export price × sold) over slots, each with one power per store, plus any
demand charges and higher tiers, within the site's limits. That is a linear programme, except where it would pay to buy
and sell at once (export priced above import), to burn energy by charging and discharging at once (negative prices), to
discharge from under a reserve, or to fill a cheaper tier first. There a switch chooses one or the other. Switches are
slow to solve for, so they are first left halfway, which gives a lower bound, and then rounded.

Sites with the same slots are set up together: each array may have a row for each, and each number be a column of
shape (sites, 1). They are solved one by one.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wattville.agents.controllers.predictive.programme import Matrices, Programme, of_site
from wattville.agents.controllers.predictive.rounding import Rounding, SwitchedStore
from wattville.agents.controllers.predictive.slots import Charges, SiteBounds, Slots
from wattville.agents.controllers.predictive.solver import Job, LinearSolver, NoSolution, new_highs
from wattville.agents.controllers.predictive.stores import Heat, StorageModel

_SAME_COST = 1e-5
_TAPER_TANGENTS = 4
_NONE = np.empty(0, dtype=np.int64)


class Plan(NamedTuple):
    net_kwh: np.ndarray
    taken_kwh: list[np.ndarray]  # by each store in each of its slots; negative when it discharges
    stored_kwh: list[np.ndarray]  # at each slot's end
    heat_kwh: np.ndarray  # the plant's extra electricity
    offset_k: np.ndarray
    doubt: float  # how much lower the least cost may be, if it was solved alone


class _StoreColumns(NamedTuple):
    taken: np.ndarray
    given: np.ndarray
    stored: np.ndarray
    giving: np.ndarray  # the switches, if any site has one,
    switched: np.ndarray  # and which it has, by site and slot


class DispatchProblem:
    def __init__(self, slots: Slots, stores: Sequence[StorageModel], heat: Heat | None = None) -> None:
        self._slots, load_kwh = slots, np.atleast_2d(slots.load_kwh)
        programme = self.programme = Programme(len(load_kwh))
        most_kwh, least_kwh, count = load_kwh.copy(), load_kwh.copy(), len(slots.hours)
        flow_limits = [_most_flows_kwh(store, load_kwh) for store in stores]
        for store, (most_in, most_out) in zip(stores, flow_limits, strict=True):
            most_kwh[:, _span(store)] += most_in
            least_kwh[:, _span(store)] -= most_out
        if heat:
            most_kwh += np.where(heat.applies, heat.most_kw * slots.hours, 0.0)
            least_kwh -= np.where(heat.applies, heat.usual_kw * slots.hours, 0.0)
        if bounds := slots.bounds:
            most_kwh += (spare_kwh := _most_curtailed_kwh(slots, bounds))
            least_kwh = np.maximum(least_kwh, -bounds.export_kwh)
        most_bought, most_sold = np.maximum(most_kwh, 0), np.maximum(-least_kwh, 0)
        bought = self._bought = programme.variables("bought", count, 0.0, most_bought, slots.import_price)
        sold = self._sold = programme.variables("sold", count, 0.0, most_sold, -slots.export_price)
        meter = programme.require("meter", load_kwh, load_kwh, (bought, 1.0), (sold, -1.0))
        flows, most_flows = np.array([bought, sold]), np.array([most_bought[0], most_sold[0]])
        self._charges, self._first_unbilled = Charges(programme, slots, flows, most_flows), programme.width
        self._inverted, self._buying = np.atleast_2d(slots.export_price > slots.least_import_price()), _NONE
        if self._inverted.any():
            self._buying = programme.either("buying", (bought, most_bought), (sold, most_sold), self._inverted)
        self._stores = [
            (store, _add_store(programme, store, most, slots, meter))
            for store, most in zip(stores, flow_limits, strict=True)
        ]
        self._heat = _add_heat(programme, heat, slots.hours, meter) if heat else (_NONE, _NONE)
        if bounds:
            self._add_bounds(bounds, meter, spare_kwh)
        self.matrices = Matrices(programme)
        self.failures: dict[int, str] = {}  # the reasons, by site
        self._values = np.zeros((programme.sites, programme.width))

    def _add_bounds(self, bounds: SiteBounds, meter: np.ndarray, spare_kwh: np.ndarray) -> None:
        programme, count, applies = self.programme, len(meter), bounds.applies
        curtailed = programme.variables("curtailed", count, 0.0, spare_kwh, where=applies)
        programme.extend(meter, (curtailed, -1.0))
        imports = programme.require("imports", -np.inf, bounds.import_kwh, (self._bought, 1.0), where=applies)
        if math.isfinite(bounds.over_price):
            over = programme.variables("over", count, 0.0, np.inf, bounds.over_price, applies)
            programme.extend(imports, (over, -1.0))
        if (hybrid := np.isfinite(bounds.inverter_kwh).any(axis=-1, keepdims=True)).any():
            most_kwh = np.minimum(spare_kwh, bounds.behind_kwh)
            behind = programme.variables("behind", count, 0.0, most_kwh, where=hybrid)  # of `curtailed`
            programme.require("behind", 0.0, np.inf, (curtailed, 1.0), (behind, -1.0), where=hybrid)
            room_kwh = -bounds.inverter_kwh - bounds.behind_kwh, bounds.inverter_kwh - bounds.behind_kwh
            inverter = programme.require("inverter", *room_kwh, (behind, -1.0), where=hybrid)
            for store, flows in (each for each in self._stores if each[0].shares_inverter):
                programme.extend(inverter[_span(store)], (flows.given, 1.0))
                programme.extend(inverter[_span(store)], (flows.taken, -1.0))

    def solve(self, search_s: float = 0.0, known_net_kwh: np.ndarray | None = None) -> Plan:
        """For one site. Raises NoSolution if there is no plan. If rounding may have cost something, it searches.

        `known_net_kwh` is the meter's energy under some other plan, for the rounding to improve on.
        """
        solver = LinearSolver(new_highs({}), self.matrices, 0)
        values = solver.relaxed()
        bound = solver.cost(values)
        values = self._rounded(solver, 0, values, known_net_kwh)
        cost = self._rounding(solver, 0).cost(values)
        if search_s and cost - bound > _SAME_COST:
            better, proved = LinearSolver(new_highs({}), self.matrices, 0).whole(search_s)
            bound = max(bound, proved)
            if better is not None and solver.cost(better) < cost:
                values, cost = better, solver.cost(better)
        return self._plan_of(values, cost - bound if cost - bound > _SAME_COST else 0.0)

    def jobs(self, is_basic: np.ndarray) -> list[Job]:
        """One for each site, which solves it from its row of `is_basic` and leaves the new basis there."""
        return [partial(self._solve_from, site, own) for site, own in enumerate(is_basic)]

    def plans(self) -> Plan:
        """Once the jobs have run. Sites in `failures` have zeros."""
        return self._plan_of(self._values, 0.0)

    def _solve_from(self, site: int, is_basic: np.ndarray, highs: Any) -> None:
        try:
            solver = LinearSolver(highs, self.matrices, site)
            self._values[site] = self._rounded(solver, site, solver.relaxed_from(is_basic), None)
        except NoSolution as error:
            self.failures[site] = str(error)

    def _rounded(self, solver: LinearSolver, site: int, values: np.ndarray, known: np.ndarray | None) -> np.ndarray:
        if not self.matrices.has_switches[site]:
            return values
        rounding, switched = self._rounding(solver, site), []
        values = rounding.meter(values, np.flatnonzero(self._inverted[site]), self._buying, known)
        for store, flows in self._stores:
            if (at := flows.switched[site]).any():
                columns = flows.taken[at], flows.given[at], flows.stored[at], flows.giving[at]
                switched += [SwitchedStore(*columns, of_site(store.reserve_kwh, site), of_site(store.efficiency, site))]
        return rounding.stores(self._charges.rounded(solver, values), switched)

    def _rounding(self, solver: LinearSolver, site: int) -> Rounding:
        return Rounding(solver, self._slots.of(site), self._bought, self._sold, self._first_unbilled)

    def _plan_of(self, values: np.ndarray, doubt: float) -> Plan:
        of = partial(values.take, axis=-1)
        taken_kwh = [of(flows.taken) - of(flows.given) for _, flows in self._stores]
        stored_kwh = [of(flows.stored) for _, flows in self._stores]
        return Plan(
            of(self._bought) - of(self._sold), taken_kwh, stored_kwh, of(self._heat[0]), of(self._heat[1]), doubt
        )


def _span(store: StorageModel) -> slice:
    return slice(store.first_slot, store.first_slot + store.hours.shape[-1])


def _most_curtailed_kwh(slots: Slots, bounds: SiteBounds) -> np.ndarray:
    """What the limits would take if no store helped."""
    beyond_kwh = np.maximum(-slots.load_kwh - bounds.export_kwh, bounds.behind_kwh - bounds.inverter_kwh)
    return np.maximum(beyond_kwh, bounds.curtailed_kwh)


def _most_flows_kwh(store: StorageModel, load_kwh: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What it can take and give in each slot."""
    most_kw = np.minimum(store.power_kw, store.cap_kw)
    given_kwh = np.minimum(most_kw, store.most_given_kw) * store.hours * store.discharges
    if not store.exports:
        given_kwh = np.minimum(given_kwh, np.maximum(load_kwh[:, _span(store)], 0))
    return most_kw * store.hours, given_kwh


def _add_store(
    programme: Programme,
    store: StorageModel,
    most_kwh: tuple[np.ndarray, np.ndarray],
    slots: Slots,
    meter: np.ndarray,
) -> _StoreColumns:
    name, span, count = store.name, _span(store), store.hours.shape[-1]
    zeros = np.zeros((programme.sites, count))
    there, delay_price = np.logical_or(store.connected, zeros), store.haste * slots.hours.cumsum()[span]
    is_last = there.copy()
    is_last[:, :-1] &= ~there[:, 1:]
    taken = programme.variables((name, "taken"), count, 0.0, most_kwh[0], delay_price, there)
    given = programme.variables((name, "given"), count, 0.0, most_kwh[1], delay_price + store.wear_price, there)
    programme.extend(meter[span], (taken, -1.0))
    programme.extend(meter[span], (given, 1.0))

    may_sink = (store.reserve_kwh > 0) & ((store.start_kwh < store.reserve_kwh) | (store.leak_per_day > 0))
    low, high = np.where(may_sink, 0.0, store.reserve_kwh), np.maximum(store.top_kwh, store.start_kwh)
    start = programme.variables((name, "start"), 1, store.start_kwh, store.start_kwh, where=there[:, :1])
    stored = programme.variables((name, "stored"), count, low, high, is_last * -store.end_price, there)
    before = np.concatenate([start, stored[:-1]])
    # NumPy may round a power differently where it broadcasts, so both sides are full arrays.
    kept = (zeros + (1 - store.leak_per_day)) ** (zeros + slots.hours[span] / 24)
    flow = (taken, -store.efficiency), (given, 1 / store.efficiency)
    programme.require((name, "balance"), 0.0, 0.0, (stored, 1.0), (before, -kept), *flow, where=there)
    if (is_due := is_last & (store.due_kwh > 0)).any():
        due = programme.require((name, "due"), store.due_kwh, np.inf, (stored, 1.0), where=is_due)
        if math.isfinite(store.shortfall_price):
            short = programme.variables((name, "short"), count, 0.0, np.inf, store.shortfall_price, is_due)
            programme.extend(due, (short, 1.0))
    if (tapers := there & (store.taper_kwh < store.top_kwh)).any():
        _add_taper(programme, store, before, stored, tapers)

    # Burning energy pays at a negative price, and at zero it is a tie that a solver may take.
    negative = np.minimum(slots.least_import_price(), slots.export_price)[..., span] + delay_price <= 0
    if slots.bounds:  # so it is where generation would be curtailed
        negative = negative | (_most_curtailed_kwh(slots, slots.bounds)[..., span] > 0)
    if not store.exports:  # then it might burn energy at any price, to make room for a negative one
        negative = (negative & there).any(axis=1, keepdims=True)
    switched, giving = there & (negative | may_sink) & store.discharges, _NONE
    if switched.any():
        giving = programme.either((name, "giving"), (given, most_kwh[1]), (taken, most_kwh[0]), switched)
        if (sinks := switched & may_sink).any():
            programme.require((name, "reserve"), 0.0, np.inf, (stored, 1.0), (giving, -store.reserve_kwh), where=sinks)
    return _StoreColumns(taken, given, stored, giving, switched)


def _add_taper(
    programme: Programme, store: StorageModel, before: np.ndarray, stored: np.ndarray, where: np.ndarray
) -> None:
    """The most that a slot can end with is concave in what it starts with, so tangents bound it from above."""
    taper_kwh, per_h = np.where(where, store.taper_kwh, 0.0), np.where(where, store.taper_per_h, 1.0)
    limit_kwh = taper_kwh + store.power_kw / per_h
    tapering = np.arange(_TAPER_TANGENTS, 0, -1)[:, None, None] / _TAPER_TANGENTS  # share of the slot
    slopes = np.exp(-per_h * store.efficiency * store.hours * tapering)
    start_kwh = taper_kwh - store.power_kw * store.efficiency * store.hours * (1 - tapering)
    end_kwh = limit_kwh - (limit_kwh - taper_kwh) * slopes
    for tangent, (slope, most_kwh) in enumerate(zip(slopes, end_kwh - slopes * start_kwh, strict=True)):
        terms = (stored, 1.0), (before, -slope)
        programme.require((store.name, "taper", tangent), -np.inf, most_kwh, *terms, where=where)


def _add_heat(programme: Programme, heat: Heat, hours: np.ndarray, meter: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The offsets move by implicit Euler steps, which are stable at any length."""
    mass, count, where = heat.mass, len(hours), heat.applies
    most_kwh = np.maximum(heat.most_kw - heat.usual_kw, 0) * hours
    extra = programme.variables("heat", count, -heat.usual_kw * hours, most_kwh, where=where)
    programme.extend(meter, (extra, -1.0))
    most_k = np.maximum(heat.most_k, np.maximum(mass.air_k, mass.mass_k))

    def offsets(name: str, start_k: Any) -> np.ndarray:
        start = programme.variables(f"{name} now", 1, start_k, start_k, where=where)
        return np.concatenate([start, programme.variables(name, count, 0.0, most_k, where=where)])

    air, solid = offsets("air", mass.air_k), offsets("mass", mass.mass_k)
    for name, own, other, capacity, loss, inputs in (
        ("air", air, solid, mass.air_capacity, mass.air_loss, [(extra, -heat.cop)]),
        ("mass", solid, air, mass.mass_capacity, mass.mass_loss, []),
    ):
        change = (own[1:], capacity + loss * hours), (own[:-1], -capacity)
        programme.require(name, 0.0, 0.0, *change, (other[1:], -mass.coupling * hours), *inputs, where=where)
    return extra, air[1:]
