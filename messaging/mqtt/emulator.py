"""Acts as a real device: a profile, read backwards."""

import json
from typing import Any

from wattville.messaging.mqtt.device_topics import DeviceTopics, MessageGroup, render
from wattville.messaging.mqtt.profile import WORDS, CommandMessage, ReadingSource

Messages = list[tuple[str, str]]
_BATTERY_KWH = 10.0
_WARMING_K_PER_H = 4.0
_AT_THE_START: dict[str, dict[str, Any]] = {
    "battery": {"soc": 0.5, "ess_mode": 1.0},
    "pv": {"limit_percent": 100.0},
    "water_heater": {"temperature_c": 50.0, "setpoint_c": 55.0, "mode": "auto", "sg_ready": "normal"},
    "heat_pump": {"heating_setpoint_c": 20.0, "mode": "auto", "sg_ready": "normal"},
    "ev_charger": {"plugged": True, "charging": "now", "limit_a": 32.0},
    "thermostat": {"temperature_c": 19.0, "heating_setpoint_c": 20.0},
}


class Emulator:
    """Draws `power_kw` while it is on, or as a PV feeds it in, and obeys every command of its profile."""

    def __init__(self, wiring: DeviceTopics, power_kw: float) -> None:
        self._wiring, self._usual_kw = wiring, power_kw
        self._commanded: dict[str, Any] = {}
        self.readings: dict[str, Any] = {"on": True, "power_kw": 0.0, "counter_kwh": 0.0, "voltage_v": 230.0}
        self.readings["returned_kwh"] = 0.0
        self.readings |= _AT_THE_START.get(wiring.role, {})
        self.advance(0.0)

    def advance(self, hours: float) -> None:
        readings, role = self.readings, self._wiring.role
        self._count(readings["power_kw"] * hours)
        wanted = readings | {"power_kw": self._usual_kw, "limit_kw": 1e9} | self._commanded
        power_kw = min(wanted["power_kw"], wanted["limit_kw"], wanted.get("limit_a", 1e9) * 0.23)
        if role == "pv" and "limit_percent" in self._wiring.sources:
            readings["limit_kw"] = self._usual_kw * readings["limit_percent"] / 100
            power_kw = min(power_kw, readings["limit_kw"])
        if role == "battery":
            readings["soc"] = min(1.0, max(0.0, readings["soc"] + readings["power_kw"] * hours / _BATTERY_KWH))
            power_kw *= readings["soc"] != (1 if power_kw > 0 else 0)
        if role == "thermostat":
            heating = readings["temperature_c"] < wanted["heating_setpoint_c"]
            readings["temperature_c"] += _WARMING_K_PER_H * hours * (1 if heating else -1)
            readings["call"] = "heat" if heating else "off"
            power_kw *= heating
        running = wanted["on"] and not {wanted.get(name) for name in WORDS} & {"off", "blocked"}
        readings["power_kw"] = power_kw * running * (-1 if role == "pv" else 1) + 0.0

    def obey(self, topic: str, payload: str) -> bool:
        """Whether this was a command."""
        for group in self._wiring.groups:
            key = self._wiring.sources[group.reading][0].path[0] if group.reading else ""
            for output in (each for each in group.messages if each.topic == topic):
                value = _commanded(group.output, output, payload, key)
                if payload == output.released and not group.reading:
                    self._commanded.pop(group.output, None)
                elif value is not None:
                    self._take(group, output, value)
                else:
                    continue
                self.advance(0.0)
                return True
        return False

    @property
    def topics(self) -> list[str]:
        """Those of its commands, and of requests for its state."""
        asks = [each.ask.topic for group in self._wiring.groups for each in group.messages if each.ask]
        return [*self._wiring.command_topics, *asks]

    def _take(self, group: MessageGroup, output: CommandMessage, value: Any) -> None:
        if group.reading:
            self.readings[group.reading] = value
        if group.reading in (None, group.output):
            self._commanded[group.output] = value
        elif value != output.held:  # a setting beside the command's own, which is back at the owner's value
            self._commanded.pop(group.output, None)
        if group.reading == "limit_kw" and "limit_percent" in self._wiring.sources and self._usual_kw:
            self.readings["limit_percent"] = min(100.0, 100 * value / self._usual_kw)

    def _count(self, energy_kwh: float) -> None:
        returned = self._wiring.sources.get("returned_kwh")
        if energy_kwh >= 0 or not returned or self._wiring.role == "pv":
            self.readings["counter_kwh"] += energy_kwh
        else:
            self.readings["returned_kwh"] -= energy_kwh
            self.readings["counter_kwh"] -= energy_kwh * returned[0].in_counter

    def report(self) -> Messages:
        sources = self._wiring.sources
        return self._encode([(sources[name][0], value) for name, value in self.readings.items() if name in sources])

    def presence(self, online: bool) -> Messages:
        """To be retained. The first serves as the last will."""
        return self._encode([(source, online) for source in self._wiring.sources.get("online", [])])

    def _encode(self, values: list[tuple[ReadingSource, Any]]) -> Messages:
        payloads: dict[str, Any] = {}
        for source, value in values:
            if isinstance(value, bool | str):
                value = next((word for word, meaning in source.words.items() if meaning == value), value)
            else:
                signed = (value - source.offset) / source.scale * source.sign + 0.0
                value = round(abs(signed) if self._wiring.unsigned_generation else signed, 4)
            if not source.path[0]:
                payloads.setdefault(source.topic, value)
            elif isinstance(node := payloads.setdefault(source.topic, {}), dict):
                *outer, last = source.path[0].split(".")
                for key in outer:
                    node = node.setdefault(key, {})
                node[last] = value
        return [(topic, each if isinstance(each, str) else json.dumps(each)) for topic, each in payloads.items()]


def _commanded(name: str, output: CommandMessage, payload: str, key: str) -> Any:
    def plain(text: str) -> str:
        return text.replace(" ", "").lower()

    if "{value}" not in output.payload:
        return None
    words: tuple[Any, ...] = (True, False) if name == "on" else WORDS.get(name, ())
    if words:
        return next((word for word in words if plain(render(output, word, key)) == plain(payload)), None)
    return output.value_in(payload, key)
