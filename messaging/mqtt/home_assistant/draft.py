"""One entry for a scenario, gathered from the entities that were chosen for it."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from wattville.base.errors import shown
from wattville.messaging.mqtt.home_assistant import messages
from wattville.messaging.mqtt.home_assistant.configs import Entity
from wattville.messaging.mqtt.home_assistant.messages import AS_IT_IS, Unit, UnusablePart

KW = {"mW": 1e-6, "W": 0.001, "kW": 1.0, "MW": 1000.0}
KWH = {"Wh": 0.001, "kWh": 1.0, "MWh": 1000.0}
_FAHRENHEIT: Unit = 5 / 9, -160 / 9
_CALLS = {"heating": "heat", "preheating": "heat", "cooling": "cool"}
_CALLS |= dict.fromkeys(("off", "idle", "fan", "drying", "defrosting"), "off")
_MODES = {mode: mode for mode in ("auto", "off", "heat", "cool")}


class EntryDraft:
    """Gathers `read` and `write`. What cannot be used is left out, and named."""

    def __init__(self, doubt: Callable[[str], None]) -> None:
        self.read: dict[str, Any] = {}
        self._write: dict[str, Any] = {}
        self._from: dict[str, Entity] = {}
        self._doubt = doubt

    def total(self, name: str, parts: list[tuple[Entity, int]], units: Mapping[str, float]) -> None:
        """With all of its signed parts, or not at all."""
        sources = [self._try(name, each, _number_source, each, units) for each, _ in parts]
        if len(parts) > 1 and all(sources):
            self.read[name] = [
                _signed(each, part[1]) | {"part": True} for each, part in zip(sources, parts, strict=True)
            ]
        elif parts and all(sources):
            self.read[name] = _signed(sources[0], parts[0][1])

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
