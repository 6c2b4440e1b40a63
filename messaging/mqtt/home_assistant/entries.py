"""Works out what a device is from its entities, and gives its entries for a scenario.

Discovery says neither what a device is nor which way its power counts, so both follow from names.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from wattville.base.errors import shown
from wattville.messaging.mqtt.home_assistant import messages
from wattville.messaging.mqtt.home_assistant.configs import Entity
from wattville.messaging.mqtt.home_assistant.messages import AS_IT_IS, Unit, UnusablePart

_KW = {"mW": 1e-6, "W": 0.001, "kW": 1.0, "MW": 1000.0}
_KWH = {"Wh": 0.001, "kWh": 1.0, "MWh": 1000.0}
_FAHRENHEIT: Unit = 5 / 9, -160 / 9
_CALLS = {"heating": "heat", "preheating": "heat", "cooling": "cool"}
_CALLS |= dict.fromkeys(("off", "idle", "fan", "drying", "defrosting"), "off")
_MODES = {mode: mode for mode in ("auto", "off", "heat", "cool")}
_MOST_CHANNELS = 32


def _any_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


_NOT_A_FLOW = _any_of(
    "apparent reactive dc max maximum min minimum peak limit rated nominal target setpoint threshold mean average avg"
    " forecast available"
)
_OUTWARD = _any_of("export exported returned produced production generated generation reverse")
_THERMAL = _OUTWARD | _any_of("output thermal delivered")
_PLAIN = _OUTWARD | _any_of(
    "power energy yield active real actual current instantaneous total electric electrical electricity ac watts input"
    " consumption consumed import imported delivered switch relay state plug socket outlet output phase channel ch"
)
# EMS-ESP translates its names, but not its ids.
_KNOWN_NAMES = {"hpcurrpower": "compressor power consumption", "hppower": "compressor power output"}
_DUTIES = _any_of("heat heating cool cooling dhw")
_SUMS = ("ab", "abc")  # of channels that have sensors of their own
_CHANNEL = re.compile(r"([a-z]|[a-z]{0,2}\d+|left|right|center|top|bottom|usb|main)")
_HEAT_PUMP = re.compile(r"heat.?pump|w(ä|ae)rmepumpe|warmtepomp|heishamon|aquarea|ecodan|altherma", re.IGNORECASE)
_ROLES_BY_MODEL = {
    "pv": re.compile(r"opendtu|ahoy|hoymiles|micro.?inverter|(solar|pv).inverter", re.IGNORECASE),
    "ev_charger": re.compile(r"wallbox|evse|\bev.charg", re.IGNORECASE),
    "meter": re.compile(r"dsmr|\bp1\b|grid.meter", re.IGNORECASE),
}


class AnnouncedEntry(NamedTuple):
    """`channel` tells apart the entries of one device. `main` is the reading without which there would be none."""

    channel: str
    main: str
    entry: dict[str, Any]


class AnnouncedDevice:
    """`entries` has one for each thing that it measures apart. `doubts` says what had to be left out."""

    def __init__(self, entities: Sequence[Entity]) -> None:
        self.name = next((each.device_name for each in entities if each.device_name), entities[0].device_id)
        self.entries: list[AnnouncedEntry] = []
        self.doubts: list[str] = []
        self._entities = entities
        self._model = " ".join(dict.fromkeys(each.device_model for each in entities))
        self._powers = [each for each in self._with_unit("sensor", _KW) if not self._words(each) & _NOT_A_FLOW]
        words = {word for each in entities for word in self._words(each) | _split(each.object_id)}
        if _HEAT_PUMP.search(f"{self.name} {self._model}") or {"compressor", "dhw"} <= words:
            self._add_heat_pump()
        elif controls := self._of("water_heater") or self._of("climate"):
            for each in controls[:_MOST_CHANNELS]:
                self._add_heated(each, len(controls) == 1)
        elif self._powers:
            self._add_metered()

    def _add_metered(self) -> None:
        qualifiers = list(dict.fromkeys(map(self._qualifier, self._powers)))
        qualifiers = [each for each in qualifiers if each not in _SUMS] or qualifiers
        role = next((role for role, names in _ROLES_BY_MODEL.items() if names.search(self._model)), "plug")
        if "battery" in {word for each in self._powers for word in self._words(each)} | _split(self._model):
            self._doubt("it has a battery, and does not say which sign its power has")
            qualifiers, role = [each for each in qualifiers if each in ("pv", "solar")], "pv"
        elif "" in qualifiers:
            qualifiers = [""]
        elif len(qualifiers) > 1 and not all(map(_CHANNEL.fullmatch, qualifiers)):
            self._doubt_which(self._powers)
            return
        for qualifier in qualifiers[:_MOST_CHANNELS]:
            own_role = {"pv": "pv", "solar": "pv", "grid": "meter"}.get(qualifier, role)
            draft = self._metering(qualifier, own_role)
            switch = _only([each for each in self._of("switch") if self._qualifier(each) == qualifier])
            if switch and own_role != "meter":
                draft.switch(switch)
            if len(qualifiers) == 1:
                self._add_limit(draft, own_role)
            self._add(draft, "power_kw", own_role, qualifier * (len(qualifiers) > 1))

    def _metering(self, qualifier: str, role: str) -> "_EntryDraft":
        draft = _EntryDraft(self._doubt)
        inward, outward = self._by_direction(self._powers, qualifier, role)
        if len(inward) > 1:
            inward = [each for each in inward if "total" in self._words(each)] or inward
        if len(inward) > 1 or len(outward) > 1:
            self._doubt_which([*inward, *outward])
        else:
            draft.power([*((each, 1) for each in inward), *((each, -1) for each in outward)])
        counters = self._by_direction(self._with_unit("sensor", _KWH), qualifier, role)
        for name, found in zip(("counter_kwh", "returned_kwh"), counters, strict=True):
            if counter := _only(found):
                draft.number(name, counter, _KWH)
        return draft

    def _add_limit(self, draft: "_EntryDraft", role: str) -> None:
        """Never one that persists, which would wear out the device's memory."""
        for name, units in [("limit_kw", _KW), ("limit_a", {"A": 1.0})] if role in ("pv", "ev_charger") else ():
            limits = [
                each
                for each in self._with_unit("number", units)
                if (words := self._words(each)) & {"limit", "max", "maximum", "charging", "charge"}
                and not words & {"min", "minimum"}
                and ("persistent" not in words or "non" in words)
            ]
            if limit := _only(limits):
                draft.number(name, limit, units)

    def _add_heat_pump(self) -> None:
        draft = _EntryDraft(self._doubt)
        electric = [each for each in self._powers if not self._words(each) & _THERMAL]
        # "Heating power" may as well be the heat that it gives.
        taken = [each for each in electric if self._words(each) & {"consumption", "consumed", "input", "electrical"}]
        electric = taken or [each for each in electric if not self._words(each) & _DUTIES]
        duties = [self._qualifier(each) for each in electric]
        if whole := _only([each for each in electric if not self._qualifier(each)]) or _only(electric):
            draft.power([(whole, 1)])
        elif electric and set(duties) <= _DUTIES and len(set(duties)) == len(duties):
            draft.power([(each, 1) for each in electric])
        elif self._powers:
            self._doubt_which(self._powers)
        if heat := _only([each for each in self._powers if self._words(each) & _THERMAL]):
            draft.number("heat_kw", heat, _KW)
        climate = _only(self._of("climate"))
        if climate and "mode_state_topic" in climate.settings:
            draft.mode(climate)
        if climate and "current_temperature_topic" in climate.settings:
            draft.temperature(climate)
        if switch := _only([each for each in self._of("switch") if self._qualifier(each) in ("", "heatpump")]):
            draft.switch(switch)
        if not self._powers and "temperature_c" not in draft.read:
            self._doubt("it seems to be a heat pump, but announces no power")
        self._add(draft, "power_kw" if "power_kw" in draft.read else "temperature_c", "heat_pump", "")

    def _add_heated(self, entity: Entity, is_alone: bool) -> None:
        role = "thermostat" if entity.platform == "climate" else "water_heater"
        draft = self._metering("", role) if is_alone else _EntryDraft(self._doubt)
        draft.temperature(entity)
        if role == "water_heater":
            draft.setpoint("setpoint_c", entity, "temperature_")
        else:
            if "temperature_low_command_topic" in entity.settings:
                draft.setpoint("heating_setpoint_c", entity, "temperature_low_")
                draft.setpoint("cooling_setpoint_c", entity, "temperature_high_")
            else:
                only_cools = _split(entity.settings.get("modes", "")) & {"heat", "cool"} == {"cool"}
                draft.setpoint("cooling_setpoint_c" if only_cools else "heating_setpoint_c", entity, "temperature_")
            draft.call(entity)
        main = "power_kw" if role == "water_heater" and "power_kw" in draft.read else "temperature_c"
        self._add(draft, main, role, "" if is_alone else entity.name)

    def _add(self, draft: "_EntryDraft", main: str, role: str, channel: str) -> None:
        if main in draft.read:
            self.entries.append(AnnouncedEntry(channel, main, draft.entry(role, main)))

    def _doubt(self, sentence: str) -> None:
        self.doubts.append(f"{shown(self.name)}, announced to Home Assistant: {sentence}.")

    def _doubt_which(self, powers: Sequence[Entity]) -> None:
        names = ", ".join(shown(each.name) for each in powers[:6]) + ", ..." * (len(powers) > 6)
        self._doubt(f"it is not clear which of {names} is its electric power")

    def _of(self, platform: str) -> list[Entity]:
        found = [each for each in self._entities if each.platform == platform]
        return [each for each in found if platform == "number" or each.settings.get("entity_category") != "config"]

    def _with_unit(self, platform: str, units: Mapping[str, float]) -> list[Entity]:
        return [each for each in self._of(platform) if each.settings.get("unit_of_measurement") in units]

    def _by_direction(self, sensors: list[Entity], qualifier: str, role: str) -> tuple[list[Entity], list[Entity]]:
        """Any flow of PV is generation, whatever its sign."""
        own = [each for each in sensors if self._qualifier(each) == qualifier]
        outward = [each for each in own if role != "pv" and self._words(each) & _OUTWARD]
        return [each for each in own if each not in outward], outward

    def _words(self, entity: Entity) -> set[str]:
        name = entity.settings.get("name", entity.object_id).removeprefix(self.name)
        return _split(_KNOWN_NAMES.get(entity.object_id.rpartition("_")[2], name))

    def _qualifier(self, entity: Entity) -> str:
        """What sets it apart from the device as a whole, such as `l1`."""
        return "_".join(sorted(self._words(entity) - _PLAIN))


class _EntryDraft:
    """Gathers `read` and `write`. What cannot be used is left out, and named."""

    def __init__(self, doubt: Callable[[str], None]) -> None:
        self.read: dict[str, Any] = {}
        self._write: dict[str, Any] = {}
        self._from: dict[str, Entity] = {}
        self._doubt = doubt

    def power(self, parts: list[tuple[Entity, int]]) -> None:
        """With all of its parts, or not at all."""
        sources = [self._try("power_kw", each, _number_source, each, _KW) for each, _ in parts]
        if len(parts) > 1 and all(sources):
            self.read["power_kw"] = [
                _signed(each, part[1]) | {"part": True} for each, part in zip(sources, parts, strict=True)
            ]
        elif parts and all(sources):
            self.read["power_kw"] = _signed(sources[0], parts[0][1])

    def number(self, name: str, entity: Entity, units: Mapping[str, float]) -> None:
        if entity.platform == "sensor" or "state_topic" in entity.settings:
            self._put(self.read, name, entity, _number_source, units)
        if entity.platform == "number":
            self._put(self._write, name, entity, messages.number_message, "", _unit(entity, units))

    def switch(self, entity: Entity) -> None:
        if "state_topic" in entity.settings:
            self._put(self.read, "on", entity, messages.switch_source)
        self._put(self._write, "on", entity, messages.switch_message)

    def temperature(self, entity: Entity) -> None:
        keys = "current_temperature_topic", "current_temperature_template"
        self._put(self.read, "temperature_c", entity, messages.number_source, *keys, _degrees(entity))

    def setpoint(self, name: str, entity: Entity, start: str) -> None:
        if f"{start}state_topic" in entity.settings:
            keys = f"{start}state_topic", f"{start}state_template"
            self._put(self.read, name, entity, messages.number_source, *keys, _degrees(entity))
        if f"{start}command_topic" in entity.settings:
            self._put(self._write, name, entity, messages.number_message, start, _degrees(entity))

    def call(self, entity: Entity) -> None:
        if "action_topic" in entity.settings:
            self._put(self.read, "call", entity, messages.word_source, "action_topic", "action_template", _CALLS)

    def mode(self, entity: Entity) -> None:
        """Only a mode that can be read can be restored."""
        self._put(self.read, "mode", entity, messages.word_source, "mode_state_topic", "mode_state_template", _MODES)
        if "mode" in self.read and "mode_command_topic" in entity.settings:
            self._put(self._write, "mode", entity, messages.word_message, "mode_")

    def entry(self, role: str, main: str) -> dict[str, Any]:
        entity = self._from[main]
        entry: dict[str, Any] = {"kind": "mqtt", "role": role}
        # With `any`, one topic that says offline proves nothing.
        is_conclusive = len(entity.availability) == 1 or entity.settings.get("availability_mode") != "any"
        listed = entity.availability if is_conclusive else []
        if online := [
            found for each in listed if (found := self._try("online", entity, messages.availability_source, each))
        ]:
            self.read["online"] = online[0] if len(online) == 1 else online
        if seconds := re.fullmatch(r"[1-9]\d{0,6}", entity.settings.get("expire_after", "")):
            entry["stale_after"] = f"{seconds[0]}s"
        elif online:  # it may speak only of changes, and says when it goes
            entry["stale_after"] = "1h"
        return entry | {"read": self.read} | ({"write": self._write} if self._write else {})

    def _put(self, into: dict[str, Any], name: str, entity: Entity, make: Callable[..., Any], *more: Any) -> None:
        if found := self._try(name, entity, make, entity, *more):
            into[name] = found

    def _try(self, name: str, entity: Entity, make: Callable[..., Any], *arguments: Any) -> Any:
        self._from.setdefault(name, entity)
        try:
            return make(*arguments)
        except UnusablePart as doubt:
            self._doubt(f"{shown(entity.name)} is not used for {name}, because {doubt}")
            return None


def _split(name: str) -> set[str]:
    """Its words, also those of `PowerDC`."""
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _only(entities: list[Entity]) -> Entity | None:
    return entities[0] if len(entities) == 1 else None


def _unit(entity: Entity, units: Mapping[str, float]) -> Unit:
    return units[entity.settings["unit_of_measurement"]], 0.0


def _degrees(entity: Entity) -> Unit:
    return _FAHRENHEIT if entity.settings.get("temperature_unit") == "F" else AS_IT_IS


def _number_source(entity: Entity, units: Mapping[str, float]) -> dict[str, Any]:
    return messages.number_source(entity, "state_topic", "value_template", _unit(entity, units))


def _signed(source: dict[str, Any], sign: int) -> dict[str, Any]:
    if sign > 0:
        return source
    return source | {"sign": -1} | ({"offset": -source["offset"]} if "offset" in source else {})
