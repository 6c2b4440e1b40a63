"""The indicators by which two runs are compared."""

import math
from typing import Any

import numpy as np

from wattville.agents.core.community import Community
from wattville.base.times import HOUR

INDICATORS = {
    "peak_import_kw": "Peak import, kW",
    "rebound_kw": "Rebound, kW",
    "shifted_kwh": "Shifted energy, kWh",
    "import_kwh": "Imported, kWh",
    "export_kwh": "Exported, kWh",
    "stored_change_kwh": "Change in stores, kWh",
    "cost": "Cost",
    "bill": "Bill, before settling",
    "event_income": "Paid for events, less penalties",
    "gas_cost": "Gas cost",
    "carbon_kg": "Carbon, kg",
    "discomfort_kh": "Discomfort, K·h",
    "comfort_cost": "Comfort cost",
    "unmet_hot_water_kwh": "Unmet hot water, kWh",
    "missing_ev_kwh": "Missing in cars, kWh",
    "overrides": "Thermostat overrides",
    "opt_outs": "Opt-outs",
    "loading": "Highest transformer loading",
    "overloaded_h": "Overloaded, h",
    "overvoltage_h": "Overvoltage, h",
    "undervoltage_h": "Undervoltage, h",
    "unserved_kwh": "Not served, kWh",
    "synchrony": "Synchrony",
}


def figures_of(summary: dict[str, Any]) -> dict[str, float]:
    """Cost and carbon are settled. The cost is electric; the carbon includes the fuels that are burnt on the sites."""
    carriers, carbon_kg = summary["carriers"], summary.get("settled_carbon_kg", summary["carbon_kg"])
    carbon_kg += sum(each.get("carbon_kg", 0.0) for each in carriers.values())
    known = (
        {"unserved_kwh": 0.0, "event_income": 0.0} | summary.get("feeder", {}) | summary.get("outages", {}) | summary
    )
    known |= {"cost": summary.get("settled_cost", summary["cost"]), "bill": summary["cost"]}
    known["stored_change_kwh"] = sum(summary.get("stored_change_kwh", {}).values())
    figures = {name: float(known[name]) for name in INDICATORS if known.get(name) is not None}
    return figures | {"gas_cost": carriers.get("gas", {}).get("cost", 0.0), "carbon_kg": carbon_kg}


def shift_between(difference_kw: np.ndarray, hours: np.ndarray) -> dict[str, float]:
    """From a run's load less the baseline's, in each step.

    The rebound is the greatest excess while energy that was held back is still owed, so pre-heating is none. Shifted
    energy is the lesser of all that was added and all that was taken away, so a saving is none.
    """
    change_kwh = difference_kw * hours
    owing = np.cumsum(change_kwh) - change_kwh < -1e-9
    return {
        "rebound_kw": float(difference_kw[owing].max(initial=0.0)),
        "shifted_kwh": float(min(change_kwh.clip(min=0).sum(), abs(change_kwh.clip(max=0).sum()))),
    }


def interval_of(differences: np.ndarray) -> tuple[float, float]:
    """Student's 95 % interval for the mean of paired differences. One pair gives none."""
    if len(differences) < 2:
        return math.nan, math.nan
    from scipy.special import stdtrit

    half = stdtrit(len(differences) - 1, 0.975) * differences.std(ddof=1) / math.sqrt(len(differences))
    return differences.mean() - half, differences.mean() + half


class Synchrony:
    """χ = √(variance of the mean load / mean variance of the sites' loads), with variances over time.

    It is 1 if all sites move as one, and 1/√N for N that are independent.
    """

    def __init__(self, model: Community) -> None:
        self._model, self._meters_kwh = model, model.tables["meter"]["energy_kwh"]
        self._last_kwh = self._meters_kwh.copy()
        # For each site and then their mean. Counting from the first value keeps a constant load's variance at zero.
        self._first: np.ndarray | None = None
        self._sums, self._squares = np.zeros((2, len(self._last_kwh) + 1))
        model.on_settle.append(self._add)

    def _add(self) -> None:
        power = (self._meters_kwh - self._last_kwh) / (self._model.env.now - self._model.last_tick_us) * HOUR
        power, self._last_kwh = np.append(power, power.mean()), self._meters_kwh.copy()
        self._first = power if self._first is None else self._first
        self._sums += power - self._first
        self._squares += (power - self._first) ** 2

    def index(self) -> float:
        variances = self._squares / self._model.ticks - (self._sums / self._model.ticks) ** 2
        return math.sqrt(max(0.0, variances[-1]) / variances[:-1].mean()) if variances[:-1].mean() > 1e-18 else 0.0
