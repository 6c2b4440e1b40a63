"""The simple payback of added equipment: its price over the yearly saving, with no interest, upkeep or ageing."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wattville.agents.core.lookup import own_value
from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.times import DAY
from wattville.base.values import parse_number
from wattville.runtime.simulation import Simulation

_YEAR_DAYS, _LEEWAY_DAYS = 365.25, 2


def years_in(span_us: int) -> float:
    """Only whole years will do, since what equipment saves depends on the season."""
    days = span_us / DAY
    if (years := round(days / _YEAR_DAYS)) < 1 or abs(days - years * _YEAR_DAYS) > _LEEWAY_DAYS:
        raise invalid(
            f"a payback needs whole years, and the saving of {days:.4g} days cannot stand for all seasons",
            "Add --set duration=365d, or leave out the prices",
        )
    return days / 365


def checked_prices(prices: Any) -> dict[str, float]:
    if not isinstance(prices, Mapping):
        raise invalid(f"expected prices by device, found {shown(prices)}", "Write {'battery': 5000, 'pv.kwp': 1200}")
    checked = {}
    for name, price in prices.items():
        try:
            checked[str(name)] = parse_number(price, 0)
        except InputError as error:
            raise invalid(f"the price of {name}: {error.faults[0].cause}", error.faults[0].fix) from None
    return checked


def investments(simulations: Mapping[str, Simulation], prices: Mapping[str, float]) -> dict[str, pd.DataFrame]:
    """For each scenario but the first: by site and priced item, the price of what it has beyond the first."""
    known = list(dict.fromkeys(agent.name for each in simulations.values() for agent in each.directory.values()))
    (_, before), *others = ((name, _amounts(each, list(prices), known)) for name, each in simulations.items())
    return {name: (after - before).dropna() * pd.Series(prices) for name, after in others}


def _amounts(simulation: Simulation, items: list[str], known: list[str]) -> pd.DataFrame:
    """Of each item on each site: the number of such devices, or for `device.key` that size."""
    amounts = {}
    for item in items:
        name, key = (item, "") if item in known or "." not in item else item.rsplit(".", 1)
        if name not in known:
            raise invalid(f"no site has a {shown(name)} to price", suggest(name, known, always_list=True))
        agents = (simulation.directory.get(f"{site}/{name}") for site in simulation.sites.names)
        amounts[item] = [0.0 if agent is None else _size(agent, key) if key else 1.0 for agent in agents]
    return pd.DataFrame(amounts, simulation.sites.names)


def _size(agent: Any, key: str) -> float:
    sizes = dict.fromkeys([*agent.agent_table.ratings, *agent.parameters])
    if key not in sizes or math.isnan(size := own_value(agent, key)):
        fix = suggest(key, (each for each in sizes if each != key), always_list=True)
        raise invalid(f"{agent.address} has no size {shown(key)} to price", fix)
    return size


def require_added(added: Mapping[str, pd.DataFrame], prices: Mapping[str, float]) -> None:
    for item in (item for item, price in prices.items() if price):
        if not any(table[item].any() for table in added.values()):
            fix = "Price only what is added. For a larger device, give a price for its size, such as pv.kwp"
            raise invalid(f"no site has more or less of {item} than in the baseline", fix)


def payback_columns(investment: pd.Series, cost_change: pd.Series, years: float) -> dict[str, pd.Series]:
    """The payback is infinite where nothing is saved, and empty where nothing is invested."""
    saving = -cost_change / years
    payback = (investment / saving).where(saving > 0, np.inf).where(investment > 0)
    return {"investment": investment, "yearly_saving": saving, "payback_years": payback}
