"""Listens to the whole broker for devices that are not in the run, and lets them join."""

import math
import threading
from typing import Any

from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.writing import numbered
from wattville.messaging.mqtt.client import MQTTClient
from wattville.messaging.mqtt.device_topics import DeviceTopics
from wattville.messaging.mqtt.discovery import Discovery, HeardDevice
from wattville.runtime.live.bridge import Bridge
from wattville.scenarios.schema.file import ScenarioFile

ADOPTER = "adopt"
_SECONDS_BETWEEN_LOOKS = 1.0


def check_adoption(file: ScenarioFile, site: str, limit: int) -> None:
    group = file.group_of(site)
    if group is None or (group == site and file.sites[group].count):
        cause = (
            f"{site} is a group, and a real device stands on one site" if group else f"there is no site {shown(site)}"
        )
        names = [name for each, own in file.sites.items() for name in own.names(each, range(min(3, own.count or 1)))]
        raise invalid(cause, suggest(site, names, always_list=True), file="--adopt")
    if type(limit) is not int or limit < 1:
        raise invalid(f"{shown(limit)} is not a number of devices", "Use 1 or more", file="--adopt-limit")


class Lookout:
    """It has a connection of its own, since a broker may send a command twice to one whose filters overlap.

    That connection's thread does the recognising. The methods are for the run's.
    """

    def __init__(self, bridge: Bridge) -> None:
        self._bridge, self._simulation = bridge, bridge.simulation
        self._discovery, self._lock = Discovery(), threading.Lock()
        self._connection = MQTTClient(bridge.connection.access)
        self._connection.open()
        self._connection.listen(["#"], self._hear)
        bridge.on_close.append(self._connection.close)

    @property
    def doubts(self) -> list[str]:
        with self._lock:
            return self._discovery.doubts

    def strangers(self, ever: bool = False) -> list[HeardDevice]:
        """Those that no device of the run reads; with `ever`, nor one that has left it."""
        simulation = self._simulation
        agents = [each for table in simulation.tables.values() for each in table.real.values()]
        read = {each for agent in (agents if ever else simulation.real_devices) for each in _places(agent.wiring)}
        with self._lock:
            return [device for device in self._discovery.devices() if read.isdisjoint(_places(device.wiring))]

    def add_by_name(self, name: str, site: str, sender: str, role: str | None = None) -> str:
        """With `role`, in place of the one that was guessed."""
        known = {device.name: device for device in self.strangers()}
        if name not in known:
            raise invalid(f"no device {shown(name)} has been heard that is not in the run", suggest(name, known))
        device = known[name]
        if role is not None and role not in device.roles:
            raise invalid(f"{name} cannot have the role {shown(role)}", suggest(role, device.roles, always_list=True))
        if role not in (None, device.wiring.role):
            kept = {key: value for key, value in device.entry.items() if key != "write"}  # which suits the old role
            device = device._replace(entry=kept | {"role": role})
        return self.add(device, site, sender)

    def add(self, device: HeardDevice, site: str, sender: str) -> str:
        """Read-only, and beginning with what it last said. Gives its address."""
        names = numbered(f"{site}/{device.name}", mark="_")
        address = next(each for each in names if each not in self._simulation.directory)
        self._simulation.add_device(address, device.entry | {"control": False}, sender)
        for topic in device.wiring.state_topics:
            with self._lock:
                payload = self._discovery.latest(topic)
            if payload is not None:
                self._bridge.route(topic, payload, retained=True)
        return address

    def _hear(self, topic: str, payload: bytes, retained: bool) -> None:
        if not topic.startswith(f"{self._bridge.prefix}/"):
            with self._lock:
                requests = self._discovery.hear(topic, payload)
            for request in requests:
                self._connection.publish(*request)


class Adoption:
    """Adds to one site each device that has given a reading, up to a limit, unless it is doubtful or was removed."""

    def __init__(self, bridge: Bridge, lookout: Lookout, site: str, limit: int) -> None:
        self._simulation, self._lookout, self._site, self._limit = bridge.simulation, lookout, site, limit
        self._look_at_s = 0.0
        self._seen: dict[str, tuple[dict[str, Any], str | None]] = {}
        self._refused: dict[str, str | None] = {}  # with the doubt at the time, which an announcement may lift
        self._simulation.chores.append(self._look)

    def _look(self, now_s: float) -> float:
        if now_s >= self._look_at_s and self._simulation.running:
            self._look_at_s = now_s + _SECONDS_BETWEEN_LOOKS
            heard = [each for each in self._lookout.strangers(ever=True) if each.reading]
            # It must look the same twice, since an announcement may yet correct a profile's guess at its unit.
            ready = (
                each for each in heard if self._is_open(each) and self._seen.get(each.name) == (each.entry, each.doubt)
            )
            if device := next(ready, None):
                self._adopt(device)
                self._look_at_s = now_s  # one at a turn, so that the clock keeps its own
            else:
                self._seen = {each.name: (each.entry, each.doubt) for each in heard}
        return self._look_at_s if self._simulation.running else math.inf

    def _is_open(self, device: HeardDevice) -> bool:
        return device.name not in self._refused or bool(self._refused[device.name] and not device.doubt)

    def _adopt(self, device: HeardDevice) -> None:
        try:
            if device.doubt:
                fix = "Give its line from `wattville discover`, with the right 'role', to run.add or the scenario"
                raise invalid(device.doubt, fix)
            if sum(each.sender == ADOPTER for each in self._simulation.joins.values()) >= self._limit:
                raise invalid(f"the limit of {self._limit} has been reached", "Raise --adopt-limit")
            self._lookout.add(device, self._site, ADOPTER)
        except InputError as error:
            self._refused[device.name] = device.doubt
            self._simulation.note(f"{device.name} was not adopted: {error}", "devices that were not adopted")


def _places(wiring: DeviceTopics) -> set[tuple[str, str]]:
    """Where its main reading is."""
    return {(source.topic, path) for source in wiring.sources.get(wiring.main, ()) for path in source.path}
