"""The gateways of all of a run's real devices, and what earlier runs left undone."""

import logging
import math
import time
from collections.abc import Callable

from wattville.agents.devices.real.real import Real
from wattville.base.errors import InputError
from wattville.runtime.live.bridge import Bridge
from wattville.runtime.live.gateway import Gateway
from wattville.runtime.live.restore_file import RestoreFile

_MOST_WAITING = 256
_LAST_WAIT_S = 4.0  # for confirmations, at the end of the run
_STRAY_REPEATS_S = (2.0, 10.0, 30.0)
_log = logging.getLogger("wattville")


class Gateways:
    def __init__(self, bridge: Bridge) -> None:
        self._bridge, simulation = bridge, bridge.simulation
        self._file = RestoreFile(simulation.out)
        self._gateways: dict[str, Gateway] = {}
        self._leaving: list[Gateway] = []
        self._cancels: dict[Gateway, Callable[[], None]] = {}
        self._linked = self._closing = False
        self._strays = set(self._file.entries)  # those of no device that this run controls
        self._strays_due_s: list[float] = []
        self._said: set[str] = set()
        for agent in simulation.real_devices:
            self.add(agent)
        simulation.chores.append(self._chore)
        simulation.on_roster.append(lambda agent, joined: self.add(agent) if joined else self.remove(agent))
        bridge.on_link.append(self._link)
        bridge.on_close.append(self._close)

    def add(self, agent: Real) -> None:
        """Before the run, or as it goes."""
        if self._closing:
            return
        self._bridge.refuse_own_topics(agent.address, agent.wiring.state_topics)
        gateway = self._gateways[agent.address] = Gateway(agent, self._bridge, self._file)
        self._cancels[gateway] = self._bridge.hear(agent.wiring.state_topics, gateway.receive, _MOST_WAITING)
        commands = {setting.command for setting in gateway.control.settings}
        self._strays -= commands
        for earlier in self._leaving:  # the newcomer has taken over what those still owe
            earlier.control.settings = [each for each in earlier.control.settings if each.command not in commands]
        if self._linked:
            gateway.link(True)

    def remove(self, agent: Real) -> None:
        """Hand it back, as at the end of the run. That goes on in the background until the device confirms it."""
        if gateway := self._gateways.pop(agent.address, None):
            self._leaving.append(gateway)
            gateway.hand_back()

    def _link(self, up: bool) -> None:
        self._linked = up
        self._strays_due_s = [time.monotonic() + after_s for after_s in (0.0, *_STRAY_REPEATS_S)] if up else []
        for gateway in list(self._cancels):
            gateway.link(up)

    def _chore(self, now_s: float) -> float:
        due_s = min([gateway.chore(now_s) for gateway in list(self._cancels)], default=math.inf)
        for gateway in self._leaving[:]:
            if not any(setting.reconciler.owed for setting in gateway.control.settings):
                self._leaving.remove(gateway)
                self._cancels.pop(gateway)()
        if self._strays and self._strays_due_s and now_s >= self._strays_due_s[0]:
            self._strays_due_s.pop(0)
            self._undo_strays(last=not self._strays_due_s)
        return due_s

    def _undo_strays(self, last: bool) -> None:
        """Nothing confirms these, so they are sent a few times, for a device that is slow to reconnect."""
        simulation, has_left = self._bridge.simulation, True
        for entry in (self._file.entries[command] for command in sorted(self._strays)):
            sent = all(self._bridge.connection.publish(*message) for message in entry.messages)
            has_left &= sent
            told = " and ".join(f"{payload} on {topic}" for topic, payload in entry.messages)
            outcome = f"It was sent {told}, unconfirmed" if told and sent else "That could not be undone"
            note = (
                f"the real device {entry.device} had {entry.setting} changed by an earlier run, and is not controlled"
            )
            if (note := f"{note}. {outcome}: check the device") not in self._said:
                self._said.add(note)
                simulation.note(note, f"faults of {entry.device}")
        try:
            if last and has_left:
                self._file.update(dict.fromkeys(self._strays))
                self._strays = set()
        except InputError as error:
            _log.warning("%s", error)

    def _close(self) -> None:
        self._closing, inbox = True, self._bridge.simulation.inbox
        for gateway in self._gateways.values():
            gateway.hand_back()
        controls, deadline_s = [gateway.control for gateway in self._cancels], time.monotonic() + _LAST_WAIT_S
        try:
            while time.monotonic() < deadline_s and any(
                setting.reconciler.awaits_confirmation for control in controls for setting in control.settings
            ):
                inbox.wait(0.05)
                inbox.drain()
                for control in controls:
                    control.settle(time.monotonic())
        finally:
            for control in controls:
                control.finish()
            self._undo_strays(last=True)
            for gateway in self._cancels:
                gateway.pass_on_notes()
