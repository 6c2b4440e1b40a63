"""The wall-clock side of a real device: its messages, its silence and whether it can be reached."""

import logging
import math
import time
from typing import Any

from wattville.agents.devices.real.real import REAL, Real
from wattville.base.times import format_duration
from wattville.messaging.message import Message
from wattville.messaging.mqtt.decoder import Decoder
from wattville.runtime.live.bridge import LARGEST_READING, Bridge
from wattville.runtime.live.device_control import DeviceControl
from wattville.runtime.live.reconciler import CommandStatus
from wattville.runtime.live.restore_file import RestoreFile

_log = logging.getLogger("wattville")


class Gateway:
    def __init__(self, agent: Real, bridge: Bridge, file: RestoreFile) -> None:
        self.agent, self._bridge, self._wiring = agent, bridge, agent.wiring
        self._decoder = Decoder(agent.wiring)
        self._main = "counter_kwh" if self._wiring.by_counter else self._wiring.main
        self._reported: dict[str, Any] = {}
        self._offline: set[str] = set()  # the topics that say so
        self._online: set[str] = set()  # and those that have said the opposite over this connection
        self._linked = self._fresh = self._heard_anything = self._silent = False
        self._is_reading = True
        self._stale_at_s = time.monotonic() + self._wiring.stale_after_s
        self._ask_at_s, self._asked = math.inf, False
        self._has_linked = self._said_it_waits = False
        self._notes: list[str] = []
        safe = agent.outputs(agent.safe) if agent.safe else {}
        self.control = DeviceControl(
            agent.address,
            agent.wiring,
            self._decoder,
            safe,
            agent.command_gap / 1e6,
            file,
            bridge.connection.publish,
            self._complain,
            agent.commanded_outputs,
        )
        self.control.want(agent.outputs())  # whatever the scenario sets, or a resumed run has in force
        self._wishes = bridge.simulation.listen(f"{REAL}{agent.address}/wanted", self._want)

    def link(self, up: bool) -> None:
        self._linked, self._has_linked = up, self._has_linked or up
        self._ask_at_s, self._asked = (0.0 if up and self._wiring.keepalive else math.inf), False
        self._online.clear()
        self._reach()

    def chore(self, now_s: float) -> float:
        if now_s >= self._stale_at_s:
            silence = format_duration(round(self._wiring.stale_after_s * 1e6))
            topic = self._wiring.sources[self._main][0].topic
            hint = "" if self._main in self._reported else f" on {topic}"
            if hint and self._heard_anything:
                hint += ", though other messages came"
            self._silent = True
            self._go_stale(f"no reading of {self._main} for {silence}{hint}")
        if now_s >= self._ask_at_s and (keepalive := self._wiring.keepalive):
            self._bridge.connection.publish(keepalive.topic, keepalive.then if self._asked else keepalive.first)
            self._ask_at_s, self._asked = now_s + keepalive.every / 1e6, True
        if not self.control.settings:
            return min(self._stale_at_s, self._ask_at_s)
        due_s = self.control.settle(now_s)
        self.pass_on_notes()
        if self.control.status != self.agent.command_status:
            self._tell({"$status": str(self.control.status)})
        return min(self._stale_at_s, self._ask_at_s, due_s)

    def hand_back(self) -> None:
        """From now on it listens only to confirm that."""
        self._wishes.cancel()
        self._is_reading, self._stale_at_s = False, math.inf
        self.control.hand_back(time.monotonic())

    def receive(self, topic: str, payload: bytes | None, retained: bool) -> None:
        # A retained reading is of unknown age, so it is good only for a start. A setting's is the latest there is.
        settings = {setting.group.reading for setting in self.control.settings}
        readings, faults = (
            ({}, [f"the payload is over {LARGEST_READING:,} bytes"])
            if payload is None
            else self._decoder.decode(topic, payload, self._reported.keys() - settings if retained else ())
        )
        if faults and self._is_reading:
            self._bridge.reject(self.agent.address, topic, "; ".join(faults))
        self._heard_anything = True
        self._follow_presence(topic, readings.pop("online", None), retained)
        if not readings or self._offline:
            return
        is_alive = self._main in readings or (self._wiring.profile.changes_only and self._main in self._reported)
        if is_alive and self._silent:
            self._silent = False
            self._reach()
        self.control.hear(readings, time.monotonic(), retained)
        for name, value in self.control.owners.items():
            if name.endswith("setpoint_c") and value != self._reported.get(f"own_{name}"):
                readings[f"own_{name}"] = value
        self._reported |= readings
        if is_alive and self._is_reading:
            self._stale_at_s = time.monotonic() + self._wiring.stale_after_s
            if not self._fresh:
                self._fresh = True
                readings["stale"] = False
        self._tell(readings)

    def _follow_presence(self, topic: str, online: bool | None, retained: bool) -> None:
        if online is False and topic not in self._offline:
            self._offline.add(topic)
            self._go_stale(f"{topic} says that it is offline")
            self._reach()
        elif online:
            # After a restart of the broker, a device may come back without ever having been seen to leave.
            is_back = topic in self._offline or not (retained or topic in self._online)
            self._offline.discard(topic)
            self._online |= set() if retained else {topic}
            if is_back:
                self._reach()

    def _reach(self) -> None:
        self._said_it_waits = False
        self.control.reach(time.monotonic() if self._linked and not self._offline else None)

    def _go_stale(self, cause: str) -> None:
        if self._stale_at_s < math.inf:
            self._stale_at_s, self._fresh = math.inf, False
            _log.warning("%s is stale: %s. Its fallback is %s.", self.agent.address, cause, self.agent.fallback)
            self._tell({"stale": True, "$cause": cause})

    def _tell(self, readings: dict[str, Any]) -> None:
        if self._is_reading:
            self._bridge.simulation.take(f"{REAL}{self.agent.address}/reading", readings, "device")

    def _want(self, message: Message) -> None:
        self.control.want(message.payload)
        self.control.settle(time.monotonic())
        is_away = self._offline or (self._has_linked and not self._linked)
        if is_away and self.control.status == CommandStatus.PENDING and not self._said_it_waits:
            self._said_it_waits = True
            cause = "the device is offline" if self._linked else "the broker is away"
            self._bridge.answer(self.agent.address, f"{cause}. Once it is back, it gets the command then in force")

    def _complain(self, text: str, belongs_in_notes: bool) -> None:
        address = self.agent.address
        self._bridge.answer(address, f"{address} {text}")
        if belongs_in_notes:
            self._notes.append(f"the real device {address} {text.rstrip('.')}")
        else:
            _log.warning("%s %s.", address, text)

    def pass_on_notes(self) -> None:
        """Between events, since a note is an input that a replay takes too."""
        notes, self._notes = self._notes, []
        for note in notes:
            self._bridge.simulation.note(note, f"faults of {self.agent.address}")
