"""The wall-clock side of a real device: its messages, its silence and the commands that it is sent."""

import logging
import math
import time
from typing import Any

from wattville.agents.devices.real.real import REAL, Real
from wattville.base.times import format_duration
from wattville.messaging.message import Message
from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import render
from wattville.runtime.live.bridge import LARGEST_READING, Bridge

_log = logging.getLogger("wattville")


class Gateway:
    def __init__(self, agent: Real, bridge: Bridge) -> None:
        self.agent, self._bridge, self._wiring = agent, bridge, agent.wiring
        self._decoder = Decoder(agent.wiring)
        self._main = "counter_kwh" if self._wiring.by_counter else self._wiring.main
        self._reported: dict[str, Any] = {}
        self._offline: set[str] = set()  # the topics that say so
        self._fresh = self._heard_anything = False
        self._stale_at_s = time.monotonic() + self._wiring.stale_after_s
        self._ask_at_s, self._asked = math.inf, False
        self._sent: dict[str, Any] = {}  # the commands in force on the device
        self._found: dict[str, Any] = {}  # what it had before them
        self._waiting: dict[str, Any] = {}
        self._sent_at_s = -math.inf
        self._repeat_at_s = math.inf
        bridge.simulation.bus.subscribe(f"{REAL}{agent.address}/wanted", self._want)
        self._starting = True

    def link(self, up: bool) -> None:
        self._ask_at_s, self._asked = (0.0 if up and self._wiring.keepalive else math.inf), False
        if up and self._starting and not self._sent:
            self.agent.pass_on()  # whatever the scenario itself sets
        self._starting = False
        if not up:
            self._repeat_at_s = math.inf
            self._drop_waiting()

    def chore(self, now_s: float) -> float:
        if now_s >= self._stale_at_s:
            silence = format_duration(round(self._wiring.stale_after_s * 1e6))
            topic = self._wiring.sources[self._main][0].topic
            hint = "" if self._main in self._reported else f" on {topic}"
            if hint and self._heard_anything:
                hint += ", though other messages came"
            self._go_stale(f"no reading of {self._main} for {silence}{hint}")
        if now_s >= self._ask_at_s and (keepalive := self._wiring.keepalive):
            self._bridge.connection.publish(keepalive.topic, keepalive.then if self._asked else keepalive.first)
            self._ask_at_s, self._asked = now_s + keepalive.every / 1e6, True
        if now_s >= self._repeat_at_s:
            self._repeat_at_s = math.inf
            for name, value in self._sent.items():
                self._write(name, value, repeating=True)
        self._send_waiting(now_s)
        free_at_s = self._sent_at_s + self.agent.command_gap / 1e6 if self._waiting else math.inf
        return min(self._stale_at_s, self._ask_at_s, self._repeat_at_s, free_at_s)

    def make_safe(self) -> None:
        """Send the safe state, and hand back whatever else is held."""
        safe = self.agent.outputs(self.agent.safe) if self.agent.safe else {}
        for name in self._wiring.outputs if self.agent.control else ():
            value = safe.get(name)
            if (value is not None or name in self._sent or self._releases(name, safe)) and not self._write(name, value):
                _log.warning("%s could not be sent its safe state: the broker is away.", self.agent.address)

    def _releases(self, name: str, safe: dict[str, Any]) -> bool:
        return name in safe and any(output.released is not None for output in self._wiring.outputs[name])

    def receive(self, topic: str, payload: bytes | None, retained: bool) -> None:
        readings, faults = (
            ({}, [f"the payload is over {LARGEST_READING:,} bytes"])
            if payload is None
            else self._decoder.decode(topic, payload)
        )
        if faults:
            self._bridge.reject(self.agent.address, topic, "; ".join(faults))
        self._heard_anything = True
        online = readings.pop("online", None)
        if online:
            self._offline.discard(topic)
        elif online is not None and topic not in self._offline:
            self._offline.add(topic)
            self._go_stale(f"{topic} says that it is offline")
        if retained:  # of unknown age, so good only for a start
            readings = {name: value for name, value in readings.items() if name not in self._reported}
        if not readings or self._offline:
            return
        self._reported |= readings
        if self._main in readings or (self._wiring.profile.changes_only and self._main in self._reported):
            self._stale_at_s = time.monotonic() + self._wiring.stale_after_s
            if not self._fresh:
                self._fresh = True
                readings["stale"] = False
        self._tell(readings)

    def _go_stale(self, cause: str) -> None:
        if self._stale_at_s < math.inf:
            self._stale_at_s, self._fresh = math.inf, False
            _log.warning("%s is stale: %s. Its fallback is %s.", self.agent.address, cause, self.agent.fallback)
            self._tell({"stale": True, "$cause": cause})

    def _tell(self, readings: dict[str, Any]) -> None:
        self._bridge.simulation.take(f"{REAL}{self.agent.address}/reading", readings, "device")

    def _want(self, message: Message) -> None:
        """Only the latest wish waits for its turn. One that the device already meets is not sent again."""
        self._waiting = {
            name: value
            for name, value in message.payload.items()
            if value != self._sent.get(name) or (value is not None and not self._confirmed(name, value))
        }
        if self._bridge.connection.connected:
            self._send_waiting(time.monotonic())
        else:
            self._drop_waiting()

    def _confirmed(self, name: str, value: Any) -> bool:
        return self._reported.get(name) == value

    def _drop_waiting(self) -> None:
        if self._waiting:
            self._waiting = {}
            self._bridge.answer(self.agent.address, "the broker is away, so the command was dropped. Send it again")

    def _send_waiting(self, now_s: float) -> None:
        if self._waiting and now_s >= self._sent_at_s + self.agent.command_gap / 1e6:
            self._sent_at_s = now_s
            self._waiting = {name: value for name, value in self._waiting.items() if not self._write(name, value)}
            self._drop_waiting()

    def _write(self, name: str, value: Any, repeating: bool = False) -> bool:
        """None releases: by the profile's own message, or else by restoring what was found."""
        outputs = [each for each in self._wiring.outputs[name] if each.repeat or not repeating]
        if value is not None and name not in self._sent:
            self._found[name] = self._reported.get(name, (not value) if name == "on" else None)
        if value is None and any(output.released is not None for output in outputs):
            messages = [(each.topic, each.released) for each in outputs if each.released is not None]
        else:
            shown = self._found.get(name) if value is None else value
            messages = [(each.topic, render(each, shown)) for each in outputs if each.payload and shown is not None]
        if not all(self._bridge.connection.publish(topic, payload) for topic, payload in messages):
            return False
        if value is None:
            self._sent.pop(name, None)
        else:
            self._sent[name] = value
            repeats_s = [time.monotonic() + each.repeat / 1e6 for each in outputs if each.repeat]
            self._repeat_at_s = min([self._repeat_at_s, *repeats_s])
        return True
