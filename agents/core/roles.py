"""What a device can do. Generic code asks for a role, never for a kind's name."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum, auto
from types import SimpleNamespace
from typing import Any

from wattville.base.errors import invalid, shown, suggest

ACTIONS = ("wake", "sleep", "leave", "return", "shower", "kettle", "cook", "washer", "dryer", "dishwasher")
"""What a household does, and appliances may be used for."""
END_USES = ("heating", "cooling", "lighting", "fans", "pumps", "appliances", "hot_water")


class Stage(IntEnum):
    """The order in which the devices of a site advance."""

    LOADS = 0
    GENERATION = 1
    ZONE = 2
    PLANT = 3
    CARS = 4
    STORAGE = 5
    METER = 6


class Role(StrEnum):
    """In the order in which plots stack them."""

    HOUSEHOLD = auto()  # people at home, with their lights and appliances
    WORKPLACE = auto()  # people at work, with their lights
    LOAD = auto()  # can be dimmed or shed
    SPACE_HEATING = auto()  # heats the building when its thermostat calls
    SPACE_COOLING = auto()  # cools it likewise
    ROOM_HEATING = auto()  # heats one room, under a thermostat of its own
    HOT_WATER = auto()  # keeps a tank of water hot
    VEHICLE_CHARGING = auto()  # charges one car
    STORAGE = auto()  # stores electricity for its site, and can run it as an island
    DC_STORAGE = auto()  # stores it behind a converter that only takes a set-point
    GENERATION = auto()  # makes electricity, and can be curtailed
    COMFORT_ZONE = auto()  # a space whose comfort counts
    THERMOSTAT = auto()  # calls on the site's heating and cooling

    # Ends of the energy-flow graph. Its kernels know their rows, so only subclasses of bundled kinds have these.
    DISTRICT_HEATING = auto()
    DISTRICT_COOLING = auto()
    TANK_COIL = auto()
    HEAT_SOURCE = auto()
    GROUND_LOOP = auto()
    SOLAR_COLLECTOR = auto()
    DISTRICT_BOILER = auto()
    CHILLER = auto()
    CHP = auto()
    THERMAL_STORE = auto()
    COMMUNITY_BATTERY = auto()


@dataclass(frozen=True)
class Contract:
    """What a role promises, and what it gives a kind that does not say otherwise."""

    sensors: tuple[str, ...] = ()
    actuators: tuple[str, ...] = ()
    nameplate: Mapping[str, float | str | None] = field(default_factory=dict)
    """Parameters, each with its default: a number, the name of an earlier one, or None if it must be declared."""
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The words that these start with, if the kind has them. Frames carry a word as its position."""
    stage: Stage = Stage.LOADS
    needs: tuple[Role, ...] = ()
    warms_up: bool = False
    end_use: str | None = None
    colour: str = ""
    icon: str = ""


_SETPOINTS = ("heating_setpoint_c", "cooling_setpoint_c")
_MODES = {"mode": ("auto", "off")}
# The colours are mostly Okabe and Ito's, which people with the common kinds of colour blindness can tell apart.
CONTRACTS = {
    Role.HOUSEHOLD: Contract(
        sensors=("awake", "lighting_kw", "appliance_kw"),
        actuators=("lighting_level", "appliance_level", "defer", "request_h"),
        warms_up=True,
        colour="#9aa5b1",
        icon="people",
    ),
    Role.WORKPLACE: Contract(sensors=("people",), actuators=("lighting_level",), warms_up=True),
    Role.LOAD: Contract(sensors=("demand_kw",), actuators=("level",), warms_up=True, colour="#7b8794", icon="power"),
    Role.SPACE_HEATING: Contract(
        sensors=("heat_kwh",),
        actuators=("level",),
        nameplate={"capacity_kw": None, "cop": 1.0, "backup_kw": 0.0, "electric": 1.0, "air_source": 0.0}
        | {"heating_stage": 1.0},
        choices=_MODES,
        stage=Stage.PLANT,
        needs=(Role.THERMOSTAT,),
        warms_up=True,
        end_use="heating",
        colour="#D55E00",
        icon="fireplace",
    ),
    Role.SPACE_COOLING: Contract(
        sensors=("cold_kwh",),
        actuators=("level",),
        nameplate={"cooling_kw": None, "cooling_cop": 1.0, "electric": 1.0, "air_source": 0.0},
        choices=_MODES,
        stage=Stage.PLANT,
        needs=(Role.THERMOSTAT,),
        warms_up=True,
        end_use="cooling",
        icon="ac_unit",
    ),
    Role.ROOM_HEATING: Contract(
        actuators=("setpoint_c", "level"),
        stage=Stage.PLANT,
        warms_up=True,
        end_use="heating",
        colour="#a8452f",
        icon="fireplace",
    ),
    Role.HOT_WATER: Contract(
        sensors=("temperature_c", "unmet_kwh"),
        actuators=("setpoint_c", "mode", "level"),
        nameplate=dict.fromkeys(("power_kw", "volume_l", "setpoint_c", "deadband_k"))
        | {"minimum_c": 42.0, "maximum_c": 90.0, "room_c": 20.0, "loss_kwh_per_day": 0.0, "cop": 1.0},
        choices={"mode": ("auto", "off", "heat")},
        stage=Stage.PLANT,
        warms_up=True,
        end_use="hot_water",
        colour="#56B4E9",
        icon="shower",
    ),
    Role.VEHICLE_CHARGING: Contract(
        sensors=("plugged", "soc", "needed_kwh", "departs_in_h", "missing_kwh"),
        actuators=("limit_kw", "mode", "power_kw", "target_soc"),
        nameplate=dict.fromkeys(("power_kw", "capacity_kwh"))
        | {"efficiency": 1.0, "taper_soc": 1.0, "reserve_soc": 0.0, "discharge": 0.0, "trip_kwh": 9.0},
        choices={"mode": ("charge", "self_consumption", "manual"), "discharge": ("none", "home", "grid")},
        stage=Stage.CARS,
        warms_up=True,
        colour="#0072B2",
        icon="electric_car",
    ),
    Role.STORAGE: Contract(
        sensors=("soc", "stored_kwh"),
        actuators=("mode", "power_kw", "target_kw", "reserve_soc"),
        nameplate={"power_kw": None, "capacity_kwh": None, "reserve_soc": None, "round_trip": 1.0, "leak_per_day": 0.0},
        choices={"mode": ("self_consumption", "manual")},
        stage=Stage.STORAGE,
        colour="#009E73",
        icon="battery_charging_full",
    ),
    Role.DC_STORAGE: Contract(
        actuators=("set_point",),
        nameplate={"charge_kw": None, "discharge_kw": None},
        stage=Stage.STORAGE,
        colour="#009E73",
        icon="battery_charging_full",
    ),
    Role.GENERATION: Contract(
        sensors=("available_kw",),
        actuators=("limit_kw",),
        nameplate={"power_kw": None, "kwp": "power_kw"},
        stage=Stage.GENERATION,
        warms_up=True,
    ),
    Role.COMFORT_ZONE: Contract(
        sensors=("temperature_c", "discomfort_kh"),
        stage=Stage.ZONE,
        warms_up=True,
        icon="meeting_room",
    ),
    Role.THERMOSTAT: Contract(
        sensors=("temperature_c", "call", "cold_kwh", *_SETPOINTS, *(f"own_{name}" for name in _SETPOINTS)),
        actuators=(*_SETPOINTS, "heating_offset_k", "cooling_offset_k"),
        nameplate=dict.fromkeys(
            (*_SETPOINTS, "deadband_k", "floor_area_m2", "heat_loss_kw_k", "air_kwh_k", "mass_kwh_k")
        )
        | {"furniture_kg_m2": 0.0, "setpoint_margin_k": "deadband_k", "setpoint_spread_k": 0.0},
        choices={"call": ("off", "heat", "boost", "cool")},
        stage=Stage.ZONE,
        warms_up=True,
        icon="home",
    ),
}


@dataclass(frozen=True)
class Traits:
    """The keywords of a kind's class statement, which its subclasses inherit.

    They are not class attributes, so that they leave every name free for a user's declarations.
    """

    roles: tuple[Role, ...] = ()
    warms_up: bool | None = None
    end_use: str | Mapping[str, str] | None = None
    """Of its electricity and gas, or of each of some totals. Without one, its roles and stage decide."""
    label: str = ""
    colour: str = ""
    icon: str = ""  # one of the Material Icons

    @property
    def contracts(self) -> list[Contract]:
        return [CONTRACTS[role] for role in self.roles if role in CONTRACTS]

    @property
    def nameplate(self) -> dict[str, float | str | None]:
        return {key: default for contract in self.contracts for key, default in contract.nameplate.items()}

    def extended(self, roles: Any = (), **stated: Any) -> "Traits":
        """With more roles. What is neither stated nor inherited comes from those."""
        added = Traits(tuple(map(role_named, [roles] if isinstance(roles, str) else roles)))
        if unknown := sorted(stated.keys() - vars(self).keys()):
            raise TypeError(f"a kind has no keyword '{unknown[0]}'. {suggest(unknown[0], vars(self))}")
        if isinstance(use := stated.get("end_use"), str) and use not in END_USES:
            raise ValueError(f"there is no end use {shown(use)}. {suggest(use, END_USES, always_list=True)}")
        for name, wanted in [("warms_up", bool), ("label", str), ("icon", str)]:
            if name in stated and not isinstance(stated[name], wanted):
                raise TypeError(f"{name} must be a {wanted.__name__}, and not {shown(stated[name])}")
        if "colour" in stated:
            parse_colour(stated["colour"])
        for name in ("warms_up", "colour", "icon"):
            offered = (getattr(each, name) for each in (self, *added.contracts))
            stated.setdefault(name, next(filter(None, offered), getattr(self, name)))
        return replace(self, roles=tuple(dict.fromkeys(self.roles + added.roles)), **stated)


class Nameplate(SimpleNamespace):
    """What an installer knows of a device: its `name`, `address`, `kind` and `roles`, and its roles' ratings."""

    def __setattr__(self, name: str, value: object = None) -> None:
        raise AttributeError(f"a nameplate cannot be changed; send {self.name} a command")

    __delattr__ = __setattr__


def parse_colour(value: object) -> str:
    if not re.fullmatch("#[0-9a-fA-F]{6}", str(value)):
        raise invalid(f"{shown(value)} is not a colour", 'Write six hexadecimal digits, as in "#a8452f"')
    return str(value)


def role_named(name: object) -> Role:
    if isinstance(name, Role) or name in list(CONTRACTS):
        return Role(str(name))
    raise ValueError(f"there is no role {shown(name)}. {suggest(name, CONTRACTS, always_list=True)}")


def has_role(agent: Any, *roles: Role) -> bool:
    """Whether an agent, or its class, has any of these."""
    return any(role in agent.kind_traits.roles for role in roles)


def counts_as(agent_class: Any, name: str) -> bool:
    """Whether a class has a role, or is the kind of some name or a subclass of it. A `Role` means only the role."""
    if name in agent_class.kind_traits.roles:
        return True
    return not isinstance(name, Role) and any(vars(each).get("kind") == name for each in agent_class.__mro__)


def sole_kind(agent_class: Any) -> str:
    """If a site may have only one of these: the kind that this holds for, with all its subclasses."""
    kinds = [
        each.kind for each in agent_class.__mro__ if vars(each).get("kind") and getattr(each, "one_per_site", False)
    ]
    return kinds[-1] if agent_class.one_per_site else ""


def broken_promises(agent_class: Any) -> Iterator[str]:
    """What a class lacks for its roles."""
    for role in agent_class.kind_traits.roles:
        contract = CONTRACTS.get(role, Contract())
        rated = [key for key, default in contract.nameplate.items() if default is None]
        rated = [key for key in rated if not isinstance(getattr(agent_class, key, None), int | float)]
        if Role.THERMOSTAT in contract.needs and not agent_class.prepare:
            yield f"the role {role} needs the method prepare, in which it makes its offer"
        for what, names, declared in [
            ("sensor", contract.sensors, agent_class.sensors),
            ("actuator", contract.actuators, agent_class.actuators),
            ("parameter", rated, agent_class.parameters | dict.fromkeys(agent_class.derived_ratings)),
        ]:
            yield from (f"the role {role} needs the {what} {name}" for name in names if name not in declared)
        for name, words in contract.choices.items():
            for each in (agent_class.sensors, agent_class.actuators, agent_class.parameters):
                if name in each and each[name].choices[: len(words)] != words:
                    yield f"the role {role} needs the choices of {name} to start with {', '.join(words)}"
                    break
