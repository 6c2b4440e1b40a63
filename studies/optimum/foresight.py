"""The least that each site could have paid, had its batteries and cars known the future."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain, pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from wattville.agents.controllers.predictive.car import Car
from wattville.agents.controllers.predictive.planning import DispatchProblem, Plan
from wattville.agents.controllers.predictive.prices import PRICES
from wattville.agents.controllers.predictive.rounding import TOLERANCE_KWH
from wattville.agents.controllers.predictive.slots import Slots
from wattville.agents.controllers.predictive.solver import NoSolution
from wattville.agents.controllers.predictive.stores import StorageModel, battery_ratings
from wattville.agents.core.cadence import Cadence
from wattville.agents.core.lookup import own_value, site_totals
from wattville.agents.core.roles import Role
from wattville.agents.grid.meter import GRID
from wattville.analysis.stored_energy import kwh_per_stored_kwh
from wattville.base.display import card
from wattville.base.errors import SimulationError
from wattville.base.times import HOUR, SECOND, parse_duration
from wattville.base.values import parse_word
from wattville.environment.timelines import Timeline, mean_over
from wattville.runtime.simulation import Simulation
from wattville.scenarios.loader import Source, load
from wattville.studies.optimum.charges import run_peaks, run_tiers
from wattville.studies.optimum.limits import LimitLog

_STORES = (Role.STORAGE, Role.VEHICLE_CHARGING)
_COSTS = ["cost", "optimal_cost", "gap", "lower_bound", "settled_cost", "settled_optimal_cost"]
_COSTS += ["carbon_kg", "optimal_carbon_kg"]
_CARBON_WEIGHT = 1e6  # of a kg, against the dearest kWh
_SCHEDULE = ["time", "site", "device", "power_kw", "stored_kwh"]


@dataclass(frozen=True, repr=False)
class Optimum:
    """`sites` has `site`, `cost` (as run), `optimal_cost`, `carbon_kg` and `optimal_carbon_kg`.

    Its `gap` and proved `lower_bound` are of what was minimised. To compare with other runs, take `settled_cost` and
    `settled_optimal_cost`, which count the change in stored energy.
    `schedule` has the mean `power_kw` of each battery and plugged-in car in each step, and its `stored_kwh` after.
    """

    sites: pd.DataFrame
    schedule: pd.DataFrame
    notes: list[str]
    minimised: str = "cost"

    @property
    def summary(self) -> dict[str, float]:
        """The totals over all sites."""
        return {column: float(self.sites[column].sum()) for column in _COSTS}

    @property
    def _labels(self) -> dict[str, str]:
        if self.minimised == "carbon":
            return {"carbon_kg": "Carbon as run, kg", "optimal_carbon_kg": "With perfect foresight", "gap": "Gap"}
        return {"cost": "Energy cost as run", "optimal_cost": "With perfect foresight", "gap": "Gap"}

    def _repr_html_(self) -> str:
        rows = self.sites[["site", *self._labels]].to_numpy().tolist()
        if len(rows) > 1:
            rows.insert(0, ["All sites", *(self.summary[name] for name in self._labels)])
        return card(
            "The optimum",
            [
                ["Site", *self._labels.values()],
                *([site, *(f"{cost:z,.2f}" for cost in costs)] for site, *costs in rows),
            ],
            *(f"Note: {note}." for note in self.notes),
        )

    def __repr__(self) -> str:
        labels = self._labels
        if self.minimised == "carbon":
            labels |= {"cost": "Energy cost as run", "optimal_cost": "At the least carbon"}
        elif abs(self.summary["settled_cost"] - self.summary["cost"]) >= 0.005:
            labels |= {"settled_cost": "Settled, as run", "settled_optimal_cost": "Settled, at best"}
        lines = [f"{label:<24}{round(self.summary[column], 2) + 0:>12,.2f}" for column, label in labels.items()]
        return "\n".join(lines + [f"Note: {note}." for note in self.notes])


def optimum(
    scenario: Source,
    set: Mapping[str, Any] | None = None,
    *,
    keep_charge: bool = True,
    search: str = "3s",
    minimise: str = "cost",
) -> Optimum:
    """Run a scenario, then find the best schedule for its batteries and cars with all else as it ran.

    It minimises the `cost` of energy and demand, or the `carbon` of imports, within the limits that were in force.
    Each car leaves with as much charge as it did in the run, and with `keep_charge` every store ends so too.
    Where prices are negative, a higher tier is cheaper, or export pays more than import costs, the first schedule
    found may not be the best, and `search` is the time to spend on each such site.
    """
    search_s, minimise = parse_duration(search).nominal_us / SECOND, parse_word(minimise, ("cost", "carbon"))
    simulation = Simulation(load(scenario, set))
    logs = [_Log(simulation, cadence) for cadence in simulation.cadences.values()]
    results = simulation.run()
    rows, schedules = {}, []
    settlements = (results.sites["settled_cost"] - results.sites["cost"]).to_numpy()
    prices, taken_kwh = simulation.stored_energy.prices().bought, 0.0
    for log in logs:
        carbon = log.means(simulation["community/grid"].carbon_intensity)
        for site, slots, net_kwh, stores in log.problems(keep_charge):
            name, best_kwh, doubt, owed_kwh = simulation.sites.names[site], net_kwh, 0.0, 0.0
            if stores:
                aim = slots if minimise == "cost" else _in_carbon(slots, carbon)
                try:
                    plan = DispatchProblem(aim, [store for _, store in stores]).solve(search_s, net_kwh)
                except NoSolution as error:
                    raise SimulationError(f"no optimum was found for {name}: {error}") from None
                best_kwh, doubt = plan.net_kwh, plan.doubt / (1 if minimise == "cost" else _CARBON_WEIGHT)
                schedules.append(_schedule(name, np.array(log.edges_us), stores, plan))
                owed_kwh = 0.0 if keep_charge else log.owed_kwh(site, stores, plan)
            costs, kg = [*map(slots.cost, (net_kwh, best_kwh))], np.maximum([net_kwh, best_kwh], 0) @ carbon
            ran, best = costs if minimise == "cost" else kg
            settled = costs[0] + settlements[site], costs[1] + settlements[site] + owed_kwh * prices[site]
            rows[site] = name, *costs, ran - best, best - doubt, *settled, *kg
            taken_kwh += owed_kwh
    sites = pd.DataFrame([rows[site] for site in sorted(rows)], columns=["site", *_COSTS])
    schedule = pd.concat(schedules, ignore_index=True) if schedules else pd.DataFrame(columns=_SCHEDULE)
    epoch_us = schedule["time"].astype("int64") + simulation.calendar.origin_us
    schedule["time"] = pd.to_datetime(epoch_us, unit="us", utc=True).dt.tz_convert(simulation.calendar.zone)
    notes = list(_notes(sites, results.bills, simulation, minimise))
    if taken_kwh > 0.05:
        gap = (sites["settled_cost"] - sites["settled_optimal_cost"]).sum()
        settled_gap = f"; with that settled, the gap is {gap:z,.2f}" * (minimise == "cost")
        notes.append(f"the optimum ends {taken_kwh:,.1f} kWh emptier than the run{settled_gap}")
    return Optimum(sites, schedule, notes, minimise)


def _in_carbon(slots: Slots, kg_per_kwh: np.ndarray) -> Slots:
    """Money still settles ties."""
    dearest = np.abs([slots.import_price, slots.export_price]).max() or 1.0
    return slots.weighed(1 / dearest, _CARBON_WEIGHT * kg_per_kwh)


def _schedule(site: str, edges_us: np.ndarray, stores: list[tuple[str, StorageModel]], plan: Plan) -> pd.DataFrame:
    steps = np.concatenate([store.first_slot + np.arange(len(store.hours)) for _, store in stores])
    devices = [device for device, store in stores for _ in store.hours]
    power_kw = np.concatenate(plan.taken_kwh) * HOUR / np.diff(edges_us)[steps]
    values = edges_us[steps], site, devices, power_kw, np.concatenate(plan.stored_kwh)
    return pd.DataFrame(dict(zip(_SCHEDULE, values, strict=True)))


def _notes(sites: pd.DataFrame, bills: pd.DataFrame, simulation: Simulation, minimised: str) -> Iterator[str]:
    if not simulation.tables_of(*_STORES):
        yield "there is no battery or car to schedule"
    bills = bills[bills["carrier"] == "electricity"]
    if not np.isclose(sites["cost"].sum(), total := bills["amount"].sum(), atol=1e-6):
        yield f"these costs are for energy and demand alone; the whole bills come to {total:,.2f}"
    metered = bills[bills["unit"].isin(["kWh", "kW"]) & ~bills["item"].isin(["event reduction", "event shortfall"])]
    if not np.isclose(sites["cost"].sum(), total := metered["amount"].sum(), atol=0.005):
        yield f"the tariff is only approximated, and bills {total:,.2f} for these, so the optimum is no bound on that"
    if (missing_kwh := site_totals(simulation, Role.VEHICLE_CHARGING, "missing_kwh").sum()) > 0.05:
        yield f"cars left {missing_kwh:,.1f} kWh short in the run, and may do so in the optimum too"
    if (over_kwh := simulation.tables["meter"]["over_limit_kwh"].sum()) > 0.005:
        yield f"{over_kwh:,.1f} kWh passed the meters' limits in the run, and may do so in the optimum too"
    if unproved := int(
        (sites["optimal_cost" if minimised == "cost" else "optimal_carbon_kg"] - sites["lower_bound"] > 0.005).sum()
    ):
        bound = sites["lower_bound"].sum()
        yield f"the search ran out of time at {unproved} of the sites, so the optimum may be as low as {bound:,.2f}"


def _stored_kwh(device: Any) -> float:
    """A charger's role promises only the state of charge."""
    return device.stored_kwh if hasattr(device, "stored_kwh") else device.soc * own_value(device, "capacity_kwh")


@dataclass
class _Stay:
    """A time for which a store was connected."""

    start_us: int
    start_kwh: float
    end_us: int | None = None
    end_kwh: float = 0.0


def _note_early_unplugging(device: Any, stays: list[_Stay]) -> None:
    """That happens in a charger's kernel, without `act`."""
    if stays and stays[-1].end_us is None and getattr(device, "unplug_us", np.inf) < np.inf and not device.plugged:
        stays[-1].end_us, stays[-1].end_kwh = int(device.unplug_us), device.stored_kwh


class _Log:
    """What a run did at the sites that share a step."""

    def __init__(self, simulation: Simulation, cadence: Cadence) -> None:
        self._simulation, self.sites = simulation, cadence.sites
        self.edges_us, self._step_us = [0], cadence.step_us
        self._commanded: list[tuple[float, float]] = []  # the grid's import price and surcharge
        self._readings: list[np.ndarray] = []
        self._prices: dict[int, tuple[Any, np.ndarray]] = {}  # by the timeline's id
        self._devices: dict[int, list[tuple[Any, dict[str, Any], list[_Stay]]]] = defaultdict(list)
        for table in (table for role in _STORES for table in simulation.tables_of(role)):
            for row in np.flatnonzero(np.isin(table.sites, self.sites)).tolist():
                device, nameplate = table.agents[row], table.nameplate(row)
                stays = [_Stay(0, _stored_kwh(device))] if getattr(device, "plugged", True) else []
                if Role.STORAGE in nameplate.roles:
                    ratings = battery_ratings(nameplate)
                else:
                    ratings = Car.of(nameplate).ratings | {"top_kwh": device.target_soc * nameplate.capacity_kwh}
                    device.act = partial(self._watch, device, device.act, stays)
                    # Unless somebody listens, its drivers come and go in compiled code, without `act`.
                    simulation.bus.subscribe(f"{device.address}/set", lambda _: None)
                self._devices[table.sites[row]].append((device, ratings, stays))
        self._charges: dict[Any, list[float]] = {each[0]: [] for own in self._devices.values() for each in own}
        self._limits = LimitLog(simulation, self.sites, list(self._charges))
        self._read()
        cadence.on_close.append(self._close)

    def problems(self, keep_charge: bool) -> Iterator[tuple[int, Slots, np.ndarray, list[tuple[str, StorageModel]]]]:
        """Each site's number, its steps, the net energy at its meter in each, and its stores."""
        grid, calendar, edges_us = (
            self._simulation["community/grid"],
            self._simulation.calendar,
            np.array(self.edges_us),
        )
        peaks_of = cache(lambda rate: run_peaks(rate, calendar, edges_us, self._step_us))
        for column, site in enumerate(self.sites.tolist()):
            metered_kwh, stores_kwh, supply, *shown = np.array([each[:, column] for each in self._readings]).T
            net_kwh, taken_kwh = np.diff(metered_kwh), np.diff(stores_kwh)
            rate, timelines, tiers = grid.rate_at(site), grid.price_timelines(site), []
            buy, sell = (last[1:] + self._drift(each) for last, each in zip(shown, timelines, strict=True))
            if rate.tiered and not rate.net_metering:  # the meter showed the tier that the run had reached
                price, surcharge = np.where(grid.takes_commanded_prices(site), self._commanded, [np.nan, 0.0]).T
                buy = np.where(np.isnan(price), self.means(timelines[0]), price) + surcharge
                tiers = [*run_tiers(rate, calendar, edges_us, ~np.isnan(price), net_kwh.clip(min=0))]
            on_grid = (supply[:-1] == GRID) & (supply[1:] == GRID)
            slots = Slots(np.diff(edges_us) / HOUR, buy, sell, net_kwh - taken_kwh * on_grid, peaks_of(rate), tiers)
            slots = self._limits.bounded(slots, column, net_kwh, on_grid)
            yield site, slots, net_kwh, list(self._stores(site, on_grid, keep_charge))

    def means(self, timeline: Timeline[float]) -> np.ndarray:
        return np.array([mean_over(timeline, *step) for step in pairwise(self.edges_us)])

    def owed_kwh(self, site: int, stores: list[tuple[str, StorageModel]], plan: Plan) -> float:
        """What it would take, at the meter, for the plan to end as full as the run."""
        last_step, planned = len(self.edges_us) - 1, zip(stores, plan.stored_kwh, strict=True)
        ends = {name: kwh[-1] for (name, store), kwh in planned if store.first_slot + len(store.hours) == last_step}
        return sum(
            max(0.0, self._charges[device][-1] - ends[device.name])
            * kwh_per_stored_kwh(device.agent_table)[device.table_row]
            for device, _, stays in self._devices[site]
            if device.name in ends and stays[-1].end_us is None
        )

    def _drift(self, price: Timeline[float]) -> np.ndarray:
        """Each step's mean price less its last, which is the one that the meter shows when the step closes."""
        if id(price) not in self._prices:
            drift = [mean_over(price, start, end) - price.at(end - 1) for start, end in pairwise(self.edges_us)]
            self._prices[id(price)] = price, np.array(drift)
        return self._prices[id(price)][1]

    def _stores(self, site: int, on_grid: np.ndarray, keep_charge: bool) -> Iterator[tuple[str, StorageModel]]:
        """Steps that touch an outage stay as they ran, so an outage cuts a stay in two."""
        edges_us = np.array(self.edges_us)
        spells = np.flatnonzero(np.diff(on_grid, prepend=False, append=False)).reshape(-1, 2).tolist()
        for device, ratings, stays in self._devices[site]:
            charges, caps_kw = self._charges[device], self._limits.caps_kw(device)
            for stay, (first, last) in product(stays, spells):
                start_us, start_kwh = stay.start_us, stay.start_kwh
                if start_us < edges_us[first]:
                    start_us, start_kwh = edges_us[first], charges[first]
                end_us, end_kwh = edges_us[last], charges[last]
                if left := stay.end_us is not None and stay.end_us <= end_us:
                    end_us, end_kwh = stay.end_us, stay.end_kwh
                if start_us < end_us:
                    slot = int(edges_us.searchsorted(start_us, "right")) - 1
                    hours = np.diff(edges_us[slot : edges_us.searchsorted(end_us) + 1].clip(start_us, end_us)) / HOUR
                    store = StorageModel(
                        hours, start_kwh, first_slot=slot, cap_kw=caps_kw[slot:][: len(hours)], **ratings
                    )
                    store.top_kwh = max(store.top_kwh, end_kwh)
                    if left or keep_charge or last < len(on_grid):
                        store.due_kwh = end_kwh - TOLERANCE_KWH / 100
                    yield device.name, store

    def _read(self) -> None:
        meters = self._simulation.tables["meter"]
        stores_kwh = sum(site_totals(self._simulation, role, "energy_kwh") for role in _STORES)
        columns = meters["energy_kwh"], stores_kwh, meters["supply"], *(meters[name] for name in PRICES)
        self._readings.append(np.array(columns)[:, self.sites])
        for device, charges in self._charges.items():
            charges.append(_stored_kwh(device))
        for device, _, stays in chain.from_iterable(self._devices.values()):
            _note_early_unplugging(device, stays)

    def _close(self) -> None:
        grid = self._simulation["community/grid"]
        self.edges_us.append(self._simulation.env.now)
        self._commanded.append((grid.commanded_import, grid.surcharge))
        self._limits.close()
        self._read()

    def _watch(self, car: Any, act: Callable[..., None], stays: list[_Stay], **actions: Any) -> None:
        """Stands in for a car's `act`, since no message tells its charge at the instant it leaves."""
        _note_early_unplugging(car, stays)
        now, before = self._simulation.env.now, (car.plugged, _stored_kwh(car))
        act(**actions)
        if (car.plugged, _stored_kwh(car)) != before:
            if before[0]:
                stays[-1].end_us, stays[-1].end_kwh = now, before[1]
            if car.plugged:
                stays.append(_Stay(now, _stored_kwh(car)))
