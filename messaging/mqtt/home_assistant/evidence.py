"""What a device's entities show it to be. They outrank the name that its owner gave it."""

import re
from typing import NamedTuple

from wattville.messaging.mqtt.hints import CHECKS, hints_at, words_in
from wattville.messaging.mqtt.home_assistant.configs import Entity
from wattville.messaging.mqtt.home_assistant.draft import KW
from wattville.messaging.mqtt.home_assistant.names import OUTWARD, NamedEntities, any_of

PHASES = ({"1", "2", "3"}, {"l1", "l2", "l3"}, {"a", "b", "c"})
_STRING = re.compile(r"(pv|mppt|string)\d*")
_OF_A_CAR = any_of("vehicle car ev")
_STATES_OF_CHARGE = ({"soc"}, {"state", "charge"}, {"capacity", "remaining"})
_OF_A_HEAT_PUMP = any_of("compressor dhw defrost defrosting cop")
_ROLES_BY_MODEL = {
    "pv": re.compile(r"opendtu|ahoy|hoymiles|micro.?inverter|(solar|pv).inverter", re.IGNORECASE),
    "ev_charger": re.compile(r"wallbox|evse|\bev.charg", re.IGNORECASE),
    "meter": re.compile(r"dsmr|\bp1\b|grid.meter", re.IGNORECASE),
}


class RoleGuess(NamedTuple):
    """`doubt` says what to check, where the evidence is weak."""

    role: str
    doubt: str | None = None


def as_heat_pump(named: NamedEntities) -> RoleGuess | None:
    words = {word for each in named.all for word in (*named.words(each), *words_in(each.object_id))}
    if {"compressor", "dhw"} <= words or hints_at(named.model, "heat_pump"):
        return RoleGuess("heat_pump")
    if not hints_at(named.device, "heat_pump"):
        return None
    if words & _OF_A_HEAT_PUMP or any(named.words(each) & {"heat", "thermal"} for each in _outward(named)):
        return RoleGuess("heat_pump")
    doubt = "only its name says that it is a heat pump. If it is a room's thermostat, it needs 'role: thermostat'"
    return RoleGuess("heat_pump", doubt) if named.of("climate") else None


def as_metered(named: NamedEntities) -> RoleGuess:
    """Of a device that has a power sensor, and heats nothing."""
    by_model = next((role for role, names in _ROLES_BY_MODEL.items() if names.search(named.model)), None)
    if by_model != "ev_charger" and _has_battery(named):
        return RoleGuess("battery")
    return RoleGuess(by_model) if by_model else _as_inverter(named) or _as_meter(named) or RoleGuess("plug")


def has_relay(named: NamedEntities) -> bool:
    """One that switches what a power sensor measures."""
    return not {*map(named.qualifier, named.powers)}.isdisjoint(map(named.qualifier, named.of("switch")))


def _outward(named: NamedEntities) -> list[Entity]:
    return [each for each in named.powers if named.words(each) & (OUTWARD | {"output"})]


def _has_battery(named: NamedEntities) -> bool:
    """A percentage called just `battery` is that of the cell on which a sensor runs."""
    shares = [words for each in named.with_unit("sensor", ["%"]) if not (words := named.words(each)) & _OF_A_CAR]
    return (
        any(each <= words for words in shares for each in _STATES_OF_CHARGE)
        or any(named.words(each) & {"battery", "discharge", "discharging"} for each in named.powers)
        or sum("cell" in named.words(each) for each in named.with_unit("sensor", ["V", "mV"])) > 1
        or "battery" in words_in(named.model)
    )


def _as_inverter(named: NamedEntities) -> RoleGuess | None:
    has_strings = any(
        _STRING.fullmatch(word) for each in named.with_unit("sensor", ["V", "A"]) for word in named.words(each)
    )
    has_yield = any("yield" in named.words(each) for each in named.counters)
    has_dc = any("dc" in named.words(each) for each in named.with_unit("sensor", KW))
    if has_strings or has_yield or (has_dc and hints_at(f"{named.device} {named.model}", "pv")):
        return RoleGuess("pv")
    doubt = "it has DC and AC power, as an inverter has. If it consumes, it needs 'role: plug'"
    return RoleGuess("pv", doubt) if has_dc else None


def _as_meter(named: NamedEntities) -> RoleGuess | None:
    def is_pair(sensors: list[Entity]) -> bool:
        return len({named.words(each).isdisjoint(OUTWARD) for each in sensors}) == 2

    qualifiers = {*map(named.qualifier, named.powers)}
    has_pair, has_counter_pair = is_pair(named.powers), is_pair(named.counters)
    has_tariffs = len({*map(named.tariff, named.counters)} - {""}) > 1
    has_gas = any("gas" in named.words(each) for each in named.with_unit("sensor", ["m³", "m3"]))
    has_phases = any(each - {"a"} <= qualifiers for each in PHASES)  # Zigbee2MQTT calls phase A just `power`
    signs = {
        "import and export": has_pair or has_counter_pair,
        "tariff counters": has_tariffs,
        "a gas reading": has_gas,
        "three phases": has_phases,
    }
    found = [sign for sign, is_there in signs.items() if is_there]
    is_billed, is_switched = has_tariffs or has_gas, has_relay(named)
    if not found or (is_switched and not is_billed and not has_pair):
        return None
    if not is_switched and ((is_billed and len(found) > 1) or (has_pair and hints_at(named.device, "meter"))):
        return RoleGuess("meter")
    start = f"it has {', '.join(found)}, as a grid meter has"
    if not is_switched and (is_billed or has_pair or len(found) > 1):
        return RoleGuess(
            "meter", f"{start}. If it measures only a part of the site, it needs 'role: plug' or 'role: pv'"
        )
    return RoleGuess("plug", f"{start}. {CHECKS['meter']}")
