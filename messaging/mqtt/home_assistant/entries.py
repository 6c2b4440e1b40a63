"""Works out what a device is from its entities, and gives its entries for a scenario.

Discovery says neither what a device is nor which way its power counts, so both follow from names.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from wattville.base.errors import shown
from wattville.messaging.mqtt.home_assistant.configs import Entity
from wattville.messaging.mqtt.home_assistant.draft import KW, KWH, EntryDraft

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
        self._powers = [each for each in self._with_unit("sensor", KW) if not self._words(each) & _NOT_A_FLOW]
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

    def _metering(self, qualifier: str, role: str) -> EntryDraft:
        draft = EntryDraft(self._doubt)
        inward, outward = self._by_direction(self._powers, qualifier, role)
        if len(inward) > 1:
            inward = [each for each in inward if "total" in self._words(each)] or inward
        if len(inward) > 1 or len(outward) > 1:
            self._doubt_which([*inward, *outward])
        else:
            draft.power([*((each, 1) for each in inward), *((each, -1) for each in outward)])
        counters = self._by_direction(self._with_unit("sensor", KWH), qualifier, role)
        for name, found in zip(("counter_kwh", "returned_kwh"), counters, strict=True):
            if counter := _only(found):
                draft.number(name, counter, KWH)
        return draft

    def _add_limit(self, draft: EntryDraft, role: str) -> None:
        """Never one that persists, which would wear out the device's memory."""
        for name, units in [("limit_kw", KW), ("limit_a", {"A": 1.0})] if role in ("pv", "ev_charger") else ():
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
        draft = EntryDraft(self._doubt)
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
            draft.number("heat_kw", heat, KW)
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
        draft = self._metering("", role) if is_alone else EntryDraft(self._doubt)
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

    def _add(self, draft: EntryDraft, main: str, role: str, channel: str) -> None:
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


def _split(name: str) -> set[str]:
    """Its words, also those of `PowerDC`."""
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _only(entities: list[Entity]) -> Entity | None:
    return entities[0] if len(entities) == 1 else None
