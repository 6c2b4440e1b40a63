"""The fields of a URDB rate that say who may take it. They change no bill.

The names are those of OpenEI's `utility_rates` API, and of its bulk download.
"""

import re
from typing import Any

# By the name that `inspect` shows: the database's names for it.
_FIELDS = {
    "sector": ("sector",),
    "min_demand": ("peakkwcapacitymin", "mindemand", "demandmin"),
    "max_demand": ("peakkwcapacitymax", "maxdemand", "demandmax"),
    "demand_months": ("peakkwcapacityhistory", "demandhistory"),
    "min_energy_kwh": ("peakkwhusagemin", "minenergy", "energymin"),
    "max_energy_kwh": ("peakkwhusagemax", "maxenergy", "energymax"),
    "energy_months": ("peakkwhusagehistory", "energyhistory"),
    "min_voltage_v": ("voltageminimum", "servicemin"),
    "max_voltage_v": ("voltagemaximum", "servicemax"),
    "voltage_category": ("voltagecategory",),
    "phase_wiring": ("phasewiring",),
}
_NAMES = re.compile("|".join(["voltage.*", "peakkw.*", *(name for names in _FIELDS.values() for name in names)]))


def is_about_eligibility(name: str) -> bool:
    return bool(_NAMES.fullmatch(name))


def eligibility(fields: dict[str, Any]) -> dict[str, str]:
    """The conditions that a rate states. A limit of 0 is none."""
    found = {}
    for shown, names in _FIELDS.items():
        if stated := [value for name in names if isinstance(value := fields.get(name), str | int | float) and value]:
            unit = f" {fields.get('demandunits') or 'kW'}" if shown.endswith("_demand") else ""
            found[shown] = f"{stated[0]}{unit}"[:60]
    return found


def limits_on_use(fields: dict[str, Any]) -> list[str]:
    """Those that a site's load could break, in words."""
    found, limits = eligibility(fields), []
    for what, key, unit in [("a peak demand", "demand", ""), ("a use", "energy_kwh", " kWh")]:
        sides = [("at least", found.get(f"min_{key}")), ("at most", found.get(f"max_{key}"))]
        if bounds := [f"{side} {limit}{unit}" for side, limit in sides if limit]:
            limits.append(f"{what} of {' and '.join(bounds)}")
    return limits
