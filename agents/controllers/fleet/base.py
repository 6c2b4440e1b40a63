"""What the controllers of many sites share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wattville.agents.controllers.home.base import Names
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.cadence import FRAME, FrameReader
from wattville.agents.core.controller import Controller, Faults, Finder, envelope_of
from wattville.agents.core.declarations import Setting
from wattville.agents.core.roles import Role
from wattville.base.errors import InputError
from wattville.base.times import HOUR
from wattville.messaging.message import Message, Payload, freeze


class Members:
    """A controller's devices, in some tables. `members["soc"]` is a column of what was last heard, NaN before that."""

    def __init__(
        self,
        controller: "FleetController",
        tables: list[AgentTable],
        sensors: tuple[str, ...],
        only_on: np.ndarray | None = None,
    ) -> None:
        self._controller, covered = controller, controller.covered
        if only_on is not None:
            covered &= np.isin(np.arange(len(covered)), only_on)
        self.rows = {
            table: rows for table in tables if len(rows := np.flatnonzero(covered[table.sites] & table.present))
        }
        self._order: Any = slice(None)
        if len(self.rows) > 1:  # so that a device's kind does not change its place
            self._order = np.argsort(self._joined(lambda table: np.array([each.unique_id for each in table.agents])))
        self.sites = self._joined(lambda table: table.sites).astype(int)
        self.addresses = tuple(self._joined(lambda table: np.array([each.address for each in table.agents], object)))
        self._places = {address: place for place, address in enumerate(self.addresses)}
        self.sensors = sensors
        """Those that it reads. One that a kind lacks stays NaN."""
        self._columns = {sensor: _read_only(np.full(len(self), np.nan)) for sensor in sensors}
        self._routes: dict[int, tuple[Any, bool, np.ndarray, np.ndarray]] = {}
        self._held: dict[str, Any] = {}
        self._repeat_us = controller.model.env.now
        kinds = dict.fromkeys(table.agent_class.kind for table in self.rows if sensors)
        self._subscriptions = [
            controller.model.bus.subscribe(FRAME + kind, FrameReader(self._hear, sensors)) for kind in kinds
        ]

    def __len__(self) -> int:
        return len(self.addresses)

    def __getitem__(self, sensor: str) -> np.ndarray:
        return self._columns[sensor]

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        """Of all its sensors, in their order."""
        return tuple(self._columns.values())

    def take_over(self, earlier: "Members") -> None:
        """From those that it had before a device joined or left."""
        for subscription in earlier._subscriptions:
            subscription.cancel()
        for name, column in self._columns.items():
            self._columns[name] = _read_only(self.kept(earlier, earlier[name], column))

    def kept(self, earlier: "Members", values: np.ndarray, fresh: np.ndarray) -> np.ndarray:
        """A column for these: the earlier members' values for those that have stayed, and fresh ones for others."""
        places = np.array([earlier._places.get(address, -1) for address in self.addresses], dtype=int)
        column = fresh.copy()
        column[places >= 0] = values[places[places >= 0]]
        return column

    def nameplate(self, rating: str) -> np.ndarray:
        """A column of their nameplates, with 0 for those whose roles have no such rating."""
        return self._joined(lambda table: table.ratings.get(rating, np.zeros(len(table))))

    def rated(self, rating: str) -> np.ndarray:
        """Whether each has this on its nameplate."""
        return self._joined(lambda table: np.full(len(table), rating in table.ratings)).astype(bool)

    def report(self, sensor: str) -> np.ndarray:
        """Whether each has a sensor that its role does not promise."""
        return self._joined(lambda table: np.full(len(table), sensor in table.agent_class.sensors)).astype(bool)

    def obey(self, actuator: str) -> np.ndarray:
        """Whether each has an actuator that its role does not promise."""
        return self._joined(lambda table: np.full(len(table), actuator in table.agent_class.actuators)).astype(bool)

    def _joined(self, column_of: Callable[[AgentTable], np.ndarray]) -> np.ndarray:
        return np.concatenate([column_of(table)[rows] for table, rows in self.rows.items()] or [np.empty(0)])[
            self._order
        ]

    def send(self, fields: dict[str, Any], only: np.ndarray | None = None) -> None:
        """Command them all, or those at some places. NaN in a column lets go."""
        addresses = self.addresses if only is None else tuple([self.addresses[place] for place in only.tolist()])
        if addresses:
            sender = self._controller
            frozen = {
                name: _read_only(value.copy()).view() if type(value) is np.ndarray else freeze(value)
                for name, value in fields.items()
            }
            frame = Payload(envelope_of(sender), **frozen, address=addresses)
            sender.model.bus.publish(f"{FRAME}set", frame, sender.address)

    def hold(self, **fields: Any) -> None:
        """Like `send`, but what has not changed is repeated only hourly, unless the controller's commands expire."""
        now = self._controller.model.env.now
        if self._controller.expires or now >= self._repeat_us:
            self._repeat_us, self._held = now + HOUR, {}
        marks = {name: value.tobytes() if isinstance(value, np.ndarray) else value for name, value in fields.items()}
        if news := {name: fields[name] for name, mark in marks.items() if self._held.get(name, ...) != mark}:
            self._held |= marks
            self.send(news)

    def _hear(self, message: Message) -> None:
        frame = message.payload
        addresses = frame["address"]
        if self._routes.get(id(addresses), [None])[0] is not addresses:  # in a copy, the ids are the original's
            if len(self._routes) > 8:  # lossy links make each frame's list a new one
                self._routes.clear()
            places = np.array([self._places.get(address, -1) for address in addresses], dtype=int)
            whole = addresses == self.addresses
            self._routes[id(addresses)] = addresses, whole, np.flatnonzero(places >= 0), places[places >= 0]
        _, whole, theirs, ours = self._routes[id(addresses)]
        for name in filter(frame.__contains__, self.sensors):
            if whole:
                self._columns[name] = frame[name]
            else:
                column = self[name].copy()
                column[ours] = frame[name][theirs]
                self._columns[name] = _read_only(column)


def _read_only(column: np.ndarray) -> np.ndarray:
    """As a frame's columns are. Kernels are compiled for that one type of array."""
    column.setflags(write=False)
    return column


class FleetController(Controller, warms_up=True):
    kind_scope = "community"
    _decides_when_commanded = True
    _is_surveying = False

    sites = Setting(Names, (), "The groups and sites that it controls; by default all")

    def members(self, role: Role, *sensors: str) -> Members:
        return Members(self, self.model.tables_of(role), sensors)

    @property
    def covered(self) -> np.ndarray:
        """For each site, whether it is one of ours."""
        pairs = zip(self.model.sites.names, self.model.site_groups, strict=True)
        wanted = set(self.sites)
        return np.array([not wanted or name in wanted or group in wanted for name, group in pairs])

    def _survey(self, device: Any) -> None:
        if self._may_control(device) and self.covered[device.agent_table.sites[device.table_row]]:
            self._is_surveying = True
            self._enrol()

    def _may_control(self, device: Any) -> bool:
        return bool(device.kind_traits.roles)

    def _enrol(self) -> None:
        """Find its devices: in `start`, and whenever one has joined or left."""

    def _note_if_idle(self, *members: Members) -> None:
        self._note(self._idle_note, not any(members))

    def _note(self, note: str, holds: bool) -> None:
        """One that holds at the start is withdrawn if a device that joins makes it untrue."""
        if holds and not self._is_surveying:
            self.model.notes.append(note)
        elif self._is_surveying and not holds and note in self.model.notes:
            self.model.notes.remove(note)

    @property
    def _idle_note(self) -> str:
        return f"the {self.kind} controller has no device to control"

    @classmethod
    def check_reach(cls, settings: dict[str, Any], site: str, finder: Finder) -> Faults:
        for index, name in enumerate(settings.get("sites", ())):
            try:
                finder.find(f"{name}/meter")
            except InputError as error:
                yield ("sites", index), error
