"""The kinds that a scenario may name: ours, those registered in Python, and those of installed packages."""

from collections.abc import Mapping
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import TypeVar

from wattville.agents.core.agent import Agent
from wattville.agents.core.columns.controller import ColumnController
from wattville.agents.core.command import ENVELOPE
from wattville.agents.core.controller import Controller
from wattville.agents.core.device import Device
from wattville.agents.core.roles import Role, broken_promises, counts_as
from wattville.agents.core.rows import layout_of
from wattville.base.errors import invalid, shown, suggest
from wattville.messaging.topics import is_name

ENTRY_POINT_GROUP = "wattville.kinds"
BUNDLED = {
    "building": "devices.thermal.building:Building",
    "heat_pump": "devices.thermal.heat_pump:HeatPump",
    "air_conditioner": "devices.thermal.air_conditioner:AirConditioner",
    "boiler": "devices.thermal.plant:Boiler",
    "heater": "devices.thermal.plant:Heater",
    "room": "devices.rooms.room:Room",
    "held_room": "devices.rooms.room:HeldRoom",
    "wall": "devices.rooms.wall:Wall",
    "door": "devices.rooms.wall:Door",
    "window": "devices.rooms.window:Window",
    "ventilation": "devices.rooms.ventilation:Ventilation",
    "radiator": "devices.rooms.emitters:Radiator",
    "room_heater": "devices.rooms.emitters:RoomHeater",
    "ac_source": "devices.circuits.sources:ACSource",
    "dc_source": "devices.circuits.sources:DCSource",
    "wire": "devices.circuits.conductors:Wire",
    "switch": "devices.circuits.conductors:Switch",
    "relay": "devices.circuits.conductors:Relay",
    "repeater": "devices.circuits.conductors:Repeater",
    "appliance": "devices.circuits.appliances.appliance:Appliance",
    "washing_machine": "devices.circuits.appliances.washing_machine:WashingMachine",
    "tap": "devices.circuits.appliances.tap:Tap",
    "pv_panel": "devices.circuits.dc.panel:Panel",
    "dc_battery": "devices.circuits.dc.battery:DCBattery",
    "schedule": "controllers.home.schedule:Schedule",
    "water_heater": "devices.thermal.water_heater:WaterHeater",
    "pv": "devices.electric.pv:PV",
    "battery": "devices.electric.battery:Battery",
    "ev_charger": "devices.electric.ev_charger:EVCharger",
    "occupants": "people.occupants:Occupants",
    "load": "devices.electric.load:Load",
    "mqtt": "devices.real.plug:Plug",
    "district_heating": "devices.district.substations:DistrictHeating",
    "district_cooling": "devices.district.substations:DistrictCooling",
    "tank_coil": "devices.district.substations:TankCoil",
    "district_boiler": "devices.district.plants:DistrictBoiler",
    "chiller": "devices.district.plants:Chiller",
    "chp": "devices.district.plants:CHP",
    "thermal_store": "devices.district.stores:ThermalStore",
    "community_battery": "devices.district.stores:CommunityBattery",
    "ground_loop": "devices.district.ground_loop:GroundLoop",
    "ground_heat_pump": "devices.district.ground_loop:GroundHeatPump",
    "refrigeration": "devices.district.ground_loop:Refrigeration",
    "workplace": "devices.commercial.workplace:Workplace",
    "outdoor_air": "devices.thermal.outdoor_air:OutdoorAir",
    "shading": "devices.thermal.shading:Shading",
    "solar_collector": "devices.thermal.solar_collector:SolarCollector",
    "wind_turbine": "devices.electric.wind_turbine:WindTurbine",
    "power_plant": "devices.electric.power_plant:PowerPlant",
    "ev_station": "devices.electric.ev_station:EVStation",
    "learned": "devices.learned.devices:Learned",
    "meter": "grid.meter:Meter",
    "rules": "controllers.home.rules:Rules",
    "price_setpoint": "controllers.home.price_setpoint:PriceSetpoint",
    "deferred_appliances": "controllers.home.peak_hours:DeferredAppliances",
    "dim_and_throttle": "controllers.home.peak_hours:DimAndThrottle",
    "comfort_cost": "controllers.home.comfort_cost:ComfortCost",
    "solar_surplus": "controllers.home.solar:SolarSurplus",
    "curtailing": "controllers.home.solar:Curtailing",
    "peak_shaving": "controllers.home.levelling:PeakShaving",
    "load_levelling": "controllers.home.levelling:LoadLevelling",
    "priority_shedding": "controllers.home.shedding:PriorityShedding",
    "direct_load_control": "controllers.fleet.direct:DirectLoadControl",
    "pi_price": "controllers.fleet.pi_price:PIPrice",
    "ev_management": "controllers.fleet.ev_management:EVManagement",
    "dimming": "controllers.fleet.dimming:Dimming",
    "envelopes": "controllers.fleet.envelopes:Envelopes",
    "double_auction": "controllers.fleet.market:DoubleAuction",
    "power_target": "controllers.fleet.market:PowerTarget",
    "volt_watt": "controllers.home.volt_watt:VoltWatt",
    "anomaly_alarm": "controllers.home.anomaly_alarm:AnomalyAlarm",
    "forecast": "controllers.predictive.forecast:Forecast",
    "cheapest_hours": "controllers.predictive.cheapest_hours:CheapestHours",
    "arbitrage": "controllers.predictive.arbitrage:Arbitrage",
    "preheat": "controllers.predictive.preheat:Preheat",
    "predictive": "controllers.predictive.predictive:Predictive",
}
OF_THE_COMMUNITY = {"grid", "weather", "feeder", "flows", "outages", "energy_use"}
TAKEN_KINDS = OF_THE_COMMUNITY | {"meter", "net"}
_TAKEN_ATTRIBUTES = {"site", "name", "address", "model", "pos", "unique_id", "heard", "share", *ENVELOPE}

_registered: dict[str, type[Agent]] = {}
scenario_kinds = ContextVar[Mapping[str, type[Agent] | None]]("scenario_kinds")  # None if at fault
Registered = TypeVar("Registered", bound=type[Agent])


def register(agent_class: Registered) -> Registered:
    """Let scenarios name a subclass of `Device` or `Controller` by its `kind`. Use it as a decorator."""
    _check(agent_class)
    _registered[agent_class.kind] = agent_class
    return agent_class


def kind_names() -> list[str]:
    return list(dict.fromkeys([*BUNDLED, *_registered, *_installed(), *scenario_kinds.get({})]))


def added_kind_names() -> set[str]:
    """Those registered in Python, and those of installed packages."""
    return {*_registered, *_installed()}


def find_kind(name: object) -> type[Agent]:
    """A user's kind comes first, so that one keeps working if a later release bundles the same name."""
    if not isinstance(name, str) or name not in kind_names():
        raise invalid(f"there is no kind {shown(name)}", suggest(name, kind_names(), always_list=True))
    if name in scenario_kinds.get({}):
        if own := scenario_kinds.get()[name]:
            return own
        raise invalid(f"the kind '{name}' cannot be used", "Fix its definition under 'kinds'")
    if name in _registered:
        return _registered[name]
    if name in _installed():
        return _load(_installed()[name])
    module, _, attribute = BUNDLED[name].partition(":")
    return getattr(import_module(f"wattville.agents.{module}"), attribute)


def usual_kind(need: str) -> str:
    """The first bundled kind that has a role; or the name itself, if it is a kind's."""
    return next(name for name in BUNDLED if counts_as(find_kind(name), need)) if isinstance(need, Role) else need


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}


def _load(entry: EntryPoint) -> type[Agent]:
    try:
        agent_class = entry.load()
        _check(agent_class)
        if agent_class.kind != entry.name:
            raise ValueError(f"its `kind` is '{agent_class.kind}'")
    except Exception as error:
        raise invalid(
            f"the kind '{entry.name}' could not be loaded from {entry.value}: {error}",
            "Fix or remove that package",
        ) from error
    return agent_class


def _check(agent_class: type[Agent]) -> None:
    is_agent = isinstance(agent_class, type) and issubclass(agent_class, Agent)
    if not (is_agent and (hasattr(agent_class, "stage") or issubclass(agent_class, Controller))):  # a wall has a stage
        raise TypeError(f"{agent_class!r} must be a subclass of wattville.Device or wattville.Controller")
    name = agent_class.__name__
    if not is_name(agent_class.kind) or agent_class.kind in TAKEN_KINDS:
        raise ValueError(f'{name} needs a name of its own for scenarios, such as `kind = "pool_pump"`')
    base = next(each for each in (Device, ColumnController, Controller, Agent) if issubclass(agent_class, each))
    for attribute in layout_of(agent_class).keys() - layout_of(base).keys():
        if attribute in _TAKEN_ATTRIBUTES or hasattr(base, attribute):
            raise ValueError(f"{name} cannot declare '{attribute}', which every agent uses; choose another name")
    if base is Device and not all(agent_class.sensors.get(each) for each in ("power_kw", "energy_kwh")):
        raise ValueError(
            f"{name} hides the sensor power_kw or energy_kwh. For a parameter or actuator of that name, "
            'use another attribute: rated_kw = Parameter(1.0, "kW", name="power_kw")'
        )
    if broken := "; ".join(broken_promises(agent_class)):
        hint = '. For power_kw, write rated_kw = wv.Parameter(1.0, "kW", name="power_kw")' * ("power_kw" in broken)
        raise ValueError(f"{name} must declare more: {broken}{hint}")
    roles = vars(agent_class).get("roles")
    if any(role in list(Role) for role in (roles if isinstance(roles, tuple | list) else [roles])):
        raise ValueError(f"roles belong in the class statement: class {name}(wv.Device, roles={roles!r})")
