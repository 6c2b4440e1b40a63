"""Sizes and prices that can be simulated, but are far from any real one: mostly a value in the wrong unit.

The limits are assumed. Each lies well above real equipment, and below a thousand times the usual size.
"""

import math
from collections.abc import Iterator
from fnmatch import fnmatchcase
from functools import cache
from statistics import median_low
from typing import NamedTuple

import numpy as np

from wattville.agents.core.roles import Role, has_role
from wattville.agents.devices.thermal.building import Building
from wattville.agents.devices.thermal.fabric import TYPES
from wattville.agents.devices.thermal.setpoints import least_gap_k
from wattville.base.errors import Remark
from wattville.environment.tariff.section import PriceFile
from wattville.scenarios.checks.entries import agents_of, commands_of, prices_of
from wattville.scenarios.schema.agent_specs import AgentSpec
from wattville.scenarios.schema.distributions import Cases, Distribution
from wattville.scenarios.schema.file import ScenarioFile, Site

_FLOOR = "floor_area_m2"
_HOME_M2, _LARGEST_HOME_M2, _SMALLEST_M2 = 140.0, 200.0, 50.0
_BUSINESS_FACTOR = 5.0  # by which machines, servers or a field of PV may exceed a home's limits


class _Slip(NamedTuple):
    """A unit that is often typed for the right one: the right value is `factor` × the typed one + `offset`."""

    unit: str
    factor: float
    offset: float = 0.0


_W, _WH, _PERCENT = _Slip("W", 1e-3), _Slip("Wh", 1e-3), _Slip("percent", 1e-2)
_KW, _MW, _FAHRENHEIT = _Slip("kW", 1e3), _Slip("MW", 1e3), _Slip("°F", 5 / 9, -160 / 9)


class _SizeLimit(NamedTuple):
    """The most that a key may be, or the least if its slip makes numbers smaller. 0 is always plausible."""

    of: tuple[str, ...]  # roles, or parameters that tell the kind; any kind if empty
    keys: str  # with * as a wildcard
    bound: float
    per: str  # the site's floor area, another of the kind's parameters, or nothing
    slip: _Slip | None


_PLANT = (Role.SPACE_HEATING, Role.SPACE_COOLING)
_BATTERIES = (Role.STORAGE, Role.DC_STORAGE, Role.COMMUNITY_BATTERY)
_CHARGERS = (Role.VEHICLE_CHARGING, "chargers")
_SHARED_PLANT = (Role.DISTRICT_BOILER, Role.CHILLER, Role.CHP, Role.GROUND_LOOP)
_SERVING_OTHERS = (*_SHARED_PLANT, Role.THERMAL_STORE, Role.COMMUNITY_BATTERY)
# Of the limits from above on a key's share of the floor, only the first that fits counts.
_LIMITS = [
    _SizeLimit(_SERVING_OTHERS, "*_kw *_kwh", math.inf, _FLOOR, None),
    _SizeLimit(_CHARGERS, "*_kw *_kwh", math.inf, _FLOOR, None),
    _SizeLimit(_PLANT, "*_kw", 1, _FLOOR, _W),
    _SizeLimit((Role.LOAD,), "*_kw", 2, _FLOOR, _W),
    _SizeLimit((Role.GENERATION,), "*_kw", 10, _FLOOR, _W),
    _SizeLimit((), "*_kw kwp", 5, _FLOOR, _W),
    _SizeLimit((), "*_kwh", 10, _FLOOR, _WH),
    _SizeLimit((Role.HOT_WATER,), "volume_l", 200, _FLOOR, None),
    _SizeLimit(_PLANT, "capacity_kw", 5e-4, _FLOOR, _MW),
    _SizeLimit((*_BATTERIES, Role.THERMAL_STORE), "power_kw rate_kw charge_kw discharge_kw", 100, "capacity_kwh", _W),
    _SizeLimit(_BATTERIES, "capacity_kwh", 500, "power_kw", _WH),
    _SizeLimit((Role.DC_STORAGE,), "capacity_kwh", 500, "discharge_kw", _WH),
    _SizeLimit((*_BATTERIES, *_CHARGERS, Role.HOT_WATER), "cap_kw", 100, "power_kw", _W),
    _SizeLimit((Role.GENERATION,), "hybrid_kw", 100, "kwp", _W),
    _SizeLimit(_CHARGERS, "power_kw", 1300, "", _W),
    _SizeLimit(_CHARGERS, "capacity_kwh trip_kwh", 2000, "", _WH),
    _SizeLimit((Role.HOT_WATER,), "power_kw burner_kw", 5, "volume_l", _W),
    _SizeLimit((Role.HOT_WATER,), "loss_kwh_per_day", 1, "volume_l", _WH),
    _SizeLimit((Role.ROOM_HEATING,), "power_kw rated_kw", 200, "", _W),
    _SizeLimit((*_PLANT, Role.STORAGE), "standby_w no_load_w", 5, _FLOOR, None),
    _SizeLimit((), "gain_kw", 1, "volume_m3", _W),
    _SizeLimit((Role.COMFORT_ZONE,), "heating_setpoint_c comfort_low_c", 45, "", _FAHRENHEIT),
    _SizeLimit((Role.COMFORT_ZONE,), "initial_temperature_c", 55, "", _FAHRENHEIT),
    _SizeLimit((Role.WORKPLACE,), "lighting_w_m2", 500, "", None),
    _SizeLimit((Role.WORKPLACE,), "person_w", 1, "", _KW),
    _SizeLimit(("heater_w",), "heater_w", 10, "", _KW),
    _SizeLimit((), "*_soc round_trip", 1, "", _PERCENT),
    _SizeLimit((), "*efficiency *_share dearer_by heat_loss_error capacity_error", 9, "", _PERCENT),
]
_COMMANDED_PRICES = ("import_price", "export_price", "surcharge")
_DEAR_PRICE, _PRICE_GAP = 4.0, 15.0


def implausible_sizes(file: ScenarioFile) -> Iterator[Remark]:
    for place, spec, site in agents_of(file):
        floor_m2, factor = _floor_of(site) if site else (0.0, 1.0)
        traits = frozenset((*spec.agent_class.kind_traits.roles, *spec.agent_class.parameters))
        for key in (*(declared.name for declared in spec.values), *spec.settings):
            name = "heating_setpoint_c" if key == "schedule" else key
            for limit in _limits_on(traits, name):
                text = _excess(limit, _numbers(spec, key, name), spec, floor_m2, factor)
                if text:
                    yield Remark(".".join((*place, key)), text, (spec.agent_class.kind, key, limit))
                    break


def close_setpoints(file: ScenarioFile) -> Iterator[Remark]:
    """Those of a typical building, since the tails of two distributions may always meet."""
    for place, spec, site in agents_of(file):
        if not (site and issubclass(spec.agent_class, Building)) or _numbers(spec, "changeover_c"):
            continue
        keys = "heating_setpoint_c", "cooling_setpoint_c", "thermostat", "deadband_k"
        heating_c, cooling_c, thermostat, band_k = (median_low(_numbers(spec, key)) for key in keys)
        raised_c = heating_c + least_gap_k(thermostat, band_k)
        is_cooled = any(has_role(each.agent_class, Role.SPACE_COOLING) for each in site.devices.values())
        if is_cooled and raised_c > cooling_c + 0.05:
            text = f"the thermostat raises {cooling_c:g} to {raised_c:g}, to keep clear of heating_setpoint_c"
            fix = "Set them further apart, or give changeover_c"
            yield Remark(".".join((*place, "cooling_setpoint_c")), f"{text}. {fix}", "close setpoints")


def implausible_commands(file: ScenarioFile) -> Iterator[Remark]:
    for place, fields, spec, site in commands_of(file):
        if spec and site:
            traits = frozenset((*spec.agent_class.kind_traits.roles, *spec.agent_class.parameters))
            # A limit may well be out of reach.
            numbers = ((key, each) for key, each in fields.items() if type(each) in (int, float) and key != "limit_kw")
            for key, value in numbers:
                texts = (_excess(limit, [value], spec, *_floor_of(site)) for limit in _limits_on(traits, key))
                if text := next(filter(None, texts), None):
                    yield Remark(f"{place}.{key}", text, (spec.agent_class.kind, key))


@cache
def _limits_on(traits: frozenset[str], key: str) -> list[_SizeLimit]:
    fitting = [
        limit
        for limit in _LIMITS
        if (not limit.of or traits.intersection(limit.of))
        and any(fnmatchcase(key, each) for each in limit.keys.split())
    ]
    overruled = [limit for limit in fitting if limit.per == _FLOOR and not _is_least(limit)][1:]
    return [limit for limit in fitting if limit not in overruled]


def _is_least(limit: _SizeLimit) -> bool:
    return limit.slip is not None and limit.slip.factor > 1


def _excess(limit: _SizeLimit, values: list[float], spec: AgentSpec, floor_m2: float, factor: float) -> str:
    if limit.per == _FLOOR:
        base, beside = floor_m2, f" for {floor_m2:,g} m² of floor"
        if base and not _is_least(limit):
            base = factor * max(base, _SMALLEST_M2)
    elif limit.per:
        base = max(_numbers(spec, limit.per), default=0.0)
        beside = f" for a {limit.per} of {base:g}"
    else:
        base, beside = 1.0, ""
    for value in values if base > 0 else ():
        if 0 < value < limit.bound * base if _is_least(limit) else abs(value) > limit.bound * base:
            slip, size = limit.slip, "small" if _is_least(limit) else "large"
            fix = (
                f"If it is in {slip.unit}, write {slip.factor * value + slip.offset:.4g}" if slip else "Check its unit"
            )
            return f"{value:g} is implausibly {size}{beside}. {fix}"
    return ""


def _numbers(spec: AgentSpec, key: str, of_period: str = "") -> list[float]:
    """As given, or else the default. A distribution gives its choices or its median, and a list all its items."""
    if declared := spec.agent_class.parameters.get(key):
        value = spec.values.get(declared, declared.initial)
        if isinstance(value, Cases):
            return [each for choice in _numbers(spec, value.by.name) for each in _typical(value.values[int(choice)])]
        return _typical(value)
    setting = spec.settings.get(key, getattr(spec.agent_class, key, None))
    items = (getattr(each, of_period, each) for each in (setting if isinstance(setting, list) else [setting]))
    return [each for each in items if isinstance(each, int | float)]


def _typical(value: float | Distribution) -> list[float]:
    if isinstance(value, Distribution):
        return list(value.numbers) if value.form == "choice" else value.at(np.array([0.5])).tolist()
    return [] if math.isnan(value) else [value]


def _floor_of(site: Site) -> tuple[float, float]:
    """Its floor area, or 0 if nothing tells its size; and the factor on its limits."""
    having = {
        role: [spec for spec in site.devices.values() if has_role(spec.agent_class, role)]
        for role in (Role.THERMOSTAT, Role.HOUSEHOLD, Role.WORKPLACE)
    }
    areas_m2 = []
    for spec in having[Role.THERMOSTAT]:
        types = _numbers(spec, "type") if issubclass(spec.agent_class, Building) else []
        areas_m2 += _numbers(spec, _FLOOR) or [list(TYPES.values())[int(each)][0] for each in types]
    floor_m2 = max(areas_m2, default=_HOME_M2 * len(having[Role.HOUSEHOLD]))
    is_home = not having[Role.WORKPLACE] and (having[Role.HOUSEHOLD] or floor_m2 < _LARGEST_HOME_M2)
    return floor_m2, 1.0 if is_home else _BUSINESS_FACTOR


def implausible_prices(file: ScenarioFile) -> Iterator[Remark]:
    """The currency is unknown, and 30 is a fair price in yen. So only a price far above the others can be told."""
    prices = [(place, each) for place, price in prices_of(file) for each in _amounts(price)]
    usual = [price for _, price in prices]
    if not all(site.tariff for site in file.sites.values()) and not file.tariff.model_fields_set & {
        "file",
        "import_price",
    }:
        usual += _amounts(file.tariff.import_price)
    for path, spec, _ in agents_of(file):
        for declared in spec.values:
            if declared.unit == "per kWh" and declared.name != "cap_price":  # a cap is meant to be out of reach
                prices += [(".".join((*path, declared.name)), each) for each in _numbers(spec, declared.name)]
    for place, fields, _, _ in commands_of(file):
        prices += [(f"{place}.{key}", each) for key in _COMMANDED_PRICES for each in _amounts(fields.get(key))]
    highest = max((price for price in usual if 0.01 < price < 1), default=math.inf)
    for place, price in prices:
        if price >= max(_DEAR_PRICE, _PRICE_GAP * highest):
            text = f"{price:g} per kWh is implausibly large beside a price of {highest:g}"
            yield Remark(place, f"{text}. If it is in cents, write {price / 100:g}", "cents")


def _amounts(price: object) -> list[float]:
    if isinstance(price, list):
        return [each.price for period in price for each in getattr(period, "tiers", None) or [period]]
    if isinstance(price, PriceFile):
        return [price.add, *filter(None, [price.fallback])]
    return [price] if isinstance(price, int | float) else []
