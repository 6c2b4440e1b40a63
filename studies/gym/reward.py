"""What a learner is paid: a weighted sum, for each site, of its cost, its carbon and any sensors."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wattville.agents.core.community import Community
from wattville.agents.core.roles import Role
from wattville.analysis.stored_energy import own_stores
from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.times import DAY
from wattville.base.values import parse_number
from wattville.studies.common.addresses import Point, find_points, usual_points
from wattville.studies.gym.observations import Gauges

# Going without must cost more than the energy that it saves, or the best policy is to switch everything off.
_PENALTIES = {
    "+/building/discomfort_kh": (Role.COMFORT_ZONE, -0.5),
    "+/water_heater/unmet_kwh": (Role.HOT_WATER, -1.0),
    "+/ev_charger/missing_kwh": (Role.VEHICLE_CHARGING, -1.0),
}
Term = Callable[[], np.ndarray]
"""Gives the last step's amount for each site, with the community's own last."""


class Reward:
    def __init__(self, model: Community, weights: Mapping[str, float] | None) -> None:
        usual = weights is None
        weights = {"cost": -1, "settlement": -1} if usual else weights
        if not isinstance(weights, Mapping) or not weights:
            fix = "Write, for example, {'cost': -1, 'home/building/discomfort_kh': -0.5}, or give a function"
            raise invalid(f"expected terms with their weights as the reward, found {shown(weights)}", fix)
        self._terms = {name: (_weight(name, weight), _term(model, name)) for name, weight in weights.items()}
        for name, (role, weight) in _PENALTIES.items():
            if usual and model.tables_of(role):
                self._terms[name] = weight, _unmet_need(model, role, name.rpartition("/")[2])

    def read(self) -> tuple[Any, dict[str, np.ndarray]]:
        """Each site's reward, and the amounts that went into it."""
        amounts = {name: term() for name, (_, term) in self._terms.items()}
        first, *others = [weight * amounts[name] for name, (weight, _) in self._terms.items()]
        return sum(others, first), amounts


def _weight(name: str, weight: object) -> float:
    try:
        return parse_number(weight)
    except InputError as error:
        raise invalid(f"the weight of {name}: {error.faults[0].cause}", error.faults[0].fix) from None


def _term(model: Community, name: str) -> Term:
    if name == "cost":
        return _at_meter_prices(model) if _pays_by_the_kwh(model) else _from_bills(model, "cost", "gas_cost")
    if name == "settlement":
        return _settlement(model)
    if name == "carbon_kg":
        return _carbon(model)
    if "/" not in str(name):
        fix = f"{suggest(name, ('cost', 'settlement', 'carbon_kg'), always_list=True)}, or any site/device/sensor"
        raise invalid(f"the reward has no term {shown(name)}", fix)
    return _sensors(model, find_points(model, name))


def _sensors(model: Community, points: list[Point]) -> Term:
    """A total counts by its rise, and any other sensor by its value at the end of the step."""
    gauges, slots = Gauges(points), len(model.sites.names) + 1
    sites = np.array([point.site for point in points]) % slots
    totals = np.array([getattr(point.declared, "total", False) for point in points])
    before = np.where(totals, gauges.read(), 0.0)

    def read() -> np.ndarray:
        amounts = np.nan_to_num(gauges.read() - before)
        np.copyto(before, gauges.values, where=totals)
        return np.bincount(sites, amounts, slots)

    return read


def _unmet_need(model: Community, role: Role, sensor: str) -> Term:
    """As in a run's results, a site's discomfort is the mean over its rooms."""
    points = usual_points(model, {role: (sensor,)})
    zones = np.bincount([point.site for point in points], minlength=len(model.sites.names) + 1).clip(1)
    total = _sensors(model, points)
    return (lambda: total() / zones) if role == Role.COMFORT_ZONE else total


def _pays_by_the_kwh(model: Community) -> bool:
    """Whether energy times the price at the step's start is the whole bill. That is much quicker than drawing one."""
    grid = model.directory["community/grid"]
    if grid.pool or len(model.cadences) > 1:
        return False
    for rate in grid.rates:
        if rate.tiered or rate.net_metering or rate.demands or rate.gas or rate.critical_peaks:
            return False
        if rate.minimum or rate.minimum_per_year or any(price for *_, price in rate.fixed.parts(1, 1)):
            return False
        for prices in rate.published():
            time_us = 0
            while (time_us := prices.next_change(time_us)) < min(8 * DAY, model.end_us or DAY):
                if time_us % model.step_us:
                    return False
    return True


def _at_meter_prices(model: Community) -> Term:
    meters = model.tables["meter"]
    bought, sold, buy, sell = (meters[name] for name in ("import_kwh", "export_kwh", "import_price", "export_price"))
    bought_before, sold_before, cost = bought.copy(), sold.copy(), np.zeros(len(meters) + 1)

    def settle() -> None:
        """Prices move on only after the community has settled."""
        cost[:-1] = (bought - bought_before) * buy - (sold - sold_before) * sell
        bought_before[:], sold_before[:] = bought, sold

    model.on_settle.append(settle)
    return lambda: cost


def _from_bills(model: Community, *items: str) -> Term:
    """The rise of the bill so far, so that a demand charge falls on the step that sets the peak."""
    before = np.zeros(len(model.sites.names) + 1)

    def read() -> np.ndarray:
        rise, grid = -before, model.directory["community/grid"]
        for sites, ledger in grid.statements():
            before[sites] = sum(getattr(ledger, item) for item in items)
        before[:-1] += grid.event_cost() if "cost" in items else 0.0
        return rise + before

    return read


def _settlement(model: Community) -> Term:
    """It falls on the last step, so that a learner gains nothing by ending with its stores empty."""
    nothing = np.zeros(len(model.sites.names) + 1)
    return lambda: nothing if model.running else np.append(own_stores(model)[1]["money"], 0.0)


def _carbon(model: Community) -> Term:
    electric, gas_kwh = _from_bills(model, "carbon_kg"), _sensors(model, find_points(model, "+/meter/gas_kwh"))
    return lambda: electric() + model.directory["community/grid"].carbon.gas_kg_per_kwh * gas_kwh()
