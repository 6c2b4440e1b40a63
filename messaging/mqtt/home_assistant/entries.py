"""Gives a device's entries for a scenario, from the entities that it announces.

Discovery says neither what a device is nor which way its power counts, so both follow from its entities' names.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from wattville.base.errors import shown
from wattville.messaging.mqtt.hints import doubt_from_name, words_in
from wattville.messaging.mqtt.home_assistant.configs import Entity
from wattville.messaging.mqtt.home_assistant.draft import KW, KWH, EntryDraft
from wattville.messaging.mqtt.home_assistant.evidence import PHASES, RoleGuess, as_heat_pump, as_metered, has_relay
from wattville.messaging.mqtt.home_assistant.names import (
    CHANNEL,
    INWARD,
    OUTWARD,
    ROLES_BY_QUALIFIER,
    NamedEntities,
    any_of,
)

_MOST_CHANNELS = 32
_THERMAL = OUTWARD | any_of("output thermal delivered")
_ELECTRIC = any_of("consumption consumed input electrical")
_DUTIES = any_of("heat heating cool cooling dhw")
_OF_THE_SITE = INWARD | any_of("export exported load house home meter")
_SUMS = ("ab", "abc")  # of channels that have sensors of their own


class AnnouncedEntry(NamedTuple):
    """`channel` tells apart the entries of one device. `main` is the reading without which there would be none.

    `doubt` says what to check, if its role is not certain.
    """

    channel: str
    main: str
    entry: dict[str, Any]
    doubt: str | None


class AnnouncedDevice:
    """`entries` has one for each thing that it measures apart. `doubts` says what had to be left out."""

    def __init__(self, entities: Sequence[Entity]) -> None:
        self._named = named = NamedEntities(entities)
        self.name, self._powers = named.device, named.powers
        self.entries: list[AnnouncedEntry] = []
        self.doubts: list[str] = []
        self._words, self._qualifier, self._of = named.words, named.qualifier, named.of
        if guess := as_heat_pump(named):
            self._add_heat_pump(guess)
        elif controls := self._of("water_heater") or self._of("climate"):
            for each in controls[:_MOST_CHANNELS]:
                self._add_heated(each, len(controls) == 1)
        elif self._powers:
            self._add_metered(as_metered(named))

    @property
    def unread_topics(self) -> set[str]:
        """Those of its power, if the device was left out."""
        return set() if self.entries else {each.settings.get("state_topic", "") for each in self._powers}

    def _add_metered(self, guess: RoleGuess) -> None:
        qualifiers = list(dict.fromkeys(map(self._qualifier, self._powers)))
        qualifiers = [each for each in qualifiers if each not in _SUMS] or qualifiers
        if guess.role == "battery":
            self._doubt("it has a battery, which is left out since it does not say which sign its power has")
            qualifiers, guess = [each for each in qualifiers if each in ("pv", "solar")], RoleGuess("pv")
        elif "" in qualifiers:
            qualifiers = [""]
        elif guess.role == "pv" and (output := self._inverter_output(qualifiers)):
            qualifiers = [output]
            if output == "grid":
                doubt = "its grid power is taken as the inverter's output. If it is the site's, it needs 'role: meter'"
                guess = RoleGuess("pv", doubt)
        elif guess.role == "meter" and any(set(qualifiers) <= each for each in PHASES):
            self._add(self._metering(qualifiers, "meter", is_alone=True), "power_kw", self._judged(guess), "")
            return
        elif len(qualifiers) > 1 and not all(map(CHANNEL.fullmatch, qualifiers)):
            self._doubt_which(self._powers)
            return
        is_alone = len(qualifiers) == 1
        if guess.role == "meter" and not is_alone:
            guess = RoleGuess("meter", "it is one of a meter's channels. Only that of the mains may have 'role: meter'")
        for qualifier in qualifiers[:_MOST_CHANNELS]:
            is_named = guess.role == "plug" and qualifier in ROLES_BY_QUALIFIER
            own = RoleGuess(ROLES_BY_QUALIFIER[qualifier]) if is_named else guess
            draft = self._metering([qualifier], own.role, is_alone)
            switch = _only([each for each in self._of("switch") if self._qualifier(each) == qualifier])
            if switch and own.role != "meter":
                draft.switch(switch)
            if is_alone:
                self._add_limit(draft, own.role)
            self._add(draft, "power_kw", self._judged(own), "" if is_alone else qualifier)

    def _inverter_output(self, qualifiers: list[str]) -> str | None:
        """Its grid power is its own only if it knows nothing else of the site."""
        knows_site = any(self._words(each) & _OF_THE_SITE for each in (*self._powers, *self._named.counters))
        tried = ("inverter", "pv", "solar") if knows_site else ("inverter", "grid", "pv", "solar")
        return next((each for each in tried if each in qualifiers), None)

    def _judged(self, guess: RoleGuess) -> RoleGuess:
        """In doubt if a name suggests something else. The model of many a plug says that it meters."""
        names = [self.name]
        if guess.role == "plug":
            names += [each.name for each in self._powers] + [self._named.model] * (not has_relay(self._named))
        return RoleGuess(guess.role, guess.doubt or doubt_from_name(" ".join(names), guess.role))

    def _metering(self, qualifiers: list[str], role: str, is_alone: bool) -> EntryDraft:
        """Of the sum of these phases, or of one channel."""
        draft = EntryDraft(self._doubt)
        parts: list[tuple[Entity, int]] = []
        for qualifier in qualifiers:
            inward, outward = self._by_direction(self._qualified(self._powers, qualifier), role)
            inward = self._totals(inward)
            if len(inward) > 1 or len(outward) > 1:
                self._doubt_which([*inward, *outward])
                return draft
            parts += [*((each, 1) for each in inward), *((each, -1) for each in outward)]
        draft.total("power_kw", parts, KW)
        counters = self._named.counters
        if not is_alone:  # those of the other channels are not its business
            others = {*map(self._qualifier, self._powers)} - {*qualifiers}
            counters = [each for each in counters if self._qualifier(each) not in others]
        for name, found in zip(("counter_kwh", "returned_kwh"), self._by_direction(counters, role), strict=True):
            usable = [each for each in found if role != "pv" or not self._words(each) & INWARD]
            each_own = [self._counter_parts(self._qualified(usable, each)) for each in qualifiers]
            chosen = [each for own in each_own for each in own] if all(each_own) else []
            if is_alone and not chosen:
                chosen = self._counter_parts(self._qualified(usable, ""))
            self._add_counter(draft, name, chosen, found)
        return draft

    def _counter_parts(self, counters: list[Entity]) -> list[Entity]:
        """The lifetime's counter, or one for each tariff. Today's serves too, since one that falls starts anew."""
        for is_daily in (False, True):
            own = [each for each in counters if self._named.is_daily(each) == is_daily]
            tariffs = [*map(self._named.tariff, own)]
            wholes = self._totals([each for each in own if not self._named.tariff(each)])
            if whole := _only(wholes) or _only([each for each in wholes if self._words(each) <= {"total", "energy"}]):
                return [whole]
            if own and all(tariffs) and len(set(tariffs)) == len(own):
                return own
        return []

    def _add_counter(self, draft: EntryDraft, name: str, chosen: list[Entity], found: list[Entity]) -> None:
        draft.total(name, [(each, 1) for each in chosen], KWH)
        if found and not chosen:
            self._doubt(f"its {name} is left out, since it is not clear that it is among {_listed(found)}")

    def _add_limit(self, draft: EntryDraft, role: str) -> None:
        """Never one that persists, which would wear out the device's memory."""
        for name, units in [("limit_kw", KW), ("limit_a", {"A": 1.0})] if role in ("pv", "ev_charger") else ():
            limits = [
                each
                for each in self._named.with_unit("number", units)
                if (words := self._words(each)) & {"limit", "max", "maximum", "charging", "charge"}
                and not words & {"min", "minimum"}
                and ("persistent" not in words or "non" in words)
            ]
            if limit := _only(limits):
                draft.number(name, limit, units)

    def _add_heat_pump(self, guess: RoleGuess) -> None:
        draft = EntryDraft(self._doubt)
        electric = [each for each in self._powers if not self._words(each) & _THERMAL]
        # "Heating power" may as well be the heat that it gives.
        taken = [each for each in electric if self._words(each) & _ELECTRIC]
        electric = taken or [each for each in electric if not self._words(each) & _DUTIES]
        if parts := self._over_duties(electric):
            draft.total("power_kw", parts, KW)
        elif self._powers:
            self._doubt_which(self._powers)
        draft.total("heat_kw", self._over_duties([each for each in self._powers if self._words(each) & _THERMAL]), KW)
        counters = [each for each in self._named.counters if not self._words(each) & _THERMAL]
        consumed = [each for each in counters if self._words(each) & _ELECTRIC]
        chosen = self._counter_parts(self._qualified(consumed, ""))
        self._add_counter(draft, "counter_kwh", chosen, counters)
        climate = _only(self._of("climate"))
        if climate and "mode_state_topic" in climate.settings:
            draft.mode(climate)
        if climate and "current_temperature_topic" in climate.settings:
            draft.temperature(climate)
        if switch := _only([each for each in self._of("switch") if self._qualifier(each) in ("", "heatpump")]):
            draft.switch(switch)
        if not self._powers and "temperature_c" not in draft.read:
            self._doubt("it seems to be a heat pump, but announces no power")
        self._add(draft, "power_kw" if "power_kw" in draft.read else "temperature_c", guess, "")

    def _over_duties(self, powers: list[Entity]) -> list[tuple[Entity, int]]:
        """The whole, or else one for each of heating, cooling and hot water."""
        if whole := _only(self._qualified(powers, "")) or _only(powers):
            return [(whole, 1)]
        duties = {*map(self._qualifier, powers)}
        return [(each, 1) for each in powers] if duties <= _DUTIES and len(duties) == len(powers) else []

    def _add_heated(self, entity: Entity, is_alone: bool) -> None:
        role = "thermostat" if entity.platform == "climate" else "water_heater"
        draft = self._metering([""], role, is_alone) if is_alone else EntryDraft(self._doubt)
        draft.temperature(entity)
        if role == "water_heater":
            draft.setpoint("setpoint_c", entity, "temperature_")
        else:
            if "temperature_low_command_topic" in entity.settings:
                draft.setpoint("heating_setpoint_c", entity, "temperature_low_")
                draft.setpoint("cooling_setpoint_c", entity, "temperature_high_")
            else:
                only_cools = {*words_in(entity.settings.get("modes", ""))} & {"heat", "cool"} == {"cool"}
                draft.setpoint("cooling_setpoint_c" if only_cools else "heating_setpoint_c", entity, "temperature_")
            draft.call(entity)
        main = "power_kw" if role == "water_heater" and "power_kw" in draft.read else "temperature_c"
        self._add(draft, main, RoleGuess(role), "" if is_alone else entity.name)

    def _add(self, draft: EntryDraft, main: str, guess: RoleGuess, channel: str) -> None:
        if main in draft.read:
            self.entries.append(AnnouncedEntry(channel, main, draft.entry(guess.role, main), guess.doubt))

    def _doubt(self, sentence: str) -> None:
        self.doubts.append(f"{shown(self.name)}, announced to Home Assistant: {sentence}.")

    def _doubt_which(self, powers: Sequence[Entity]) -> None:
        self._doubt(f"it is not clear which of {_listed(powers)} is its electric power")

    def _qualified(self, sensors: list[Entity], qualifier: str) -> list[Entity]:
        return [each for each in sensors if self._qualifier(each) == qualifier]

    def _totals(self, sensors: list[Entity]) -> list[Entity]:
        return [each for each in sensors if "total" in self._words(each)] or sensors

    def _by_direction(self, sensors: list[Entity], role: str) -> tuple[list[Entity], list[Entity]]:
        """Any flow of PV is generation, whatever its sign."""
        outward = [each for each in sensors if role != "pv" and self._words(each) & OUTWARD]
        return [each for each in sensors if each not in outward], outward


def _listed(entities: Sequence[Entity]) -> str:
    return ", ".join(shown(each.name) for each in entities[:6]) + ", ..." * (len(entities) > 6)


def _only(entities: list[Entity]) -> Entity | None:
    return entities[0] if len(entities) == 1 else None
