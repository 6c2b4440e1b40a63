"""Carries commands from the bus to the devices' rows."""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.bulk import Bulk
from wattville.agents.core.cadence import FRAME
from wattville.agents.core.command import Command, parse_command
from wattville.agents.core.controller import lasting_in_warm_up
from wattville.agents.core.declarations import Declared, PowerLimit
from wattville.agents.core.priority_array import (
    AMONG_ALL,
    AMONG_CONTROLLERS,
    NO_LIMIT,
    OCCUPANTS,
    OWN,
    Hold,
    PriorityArray,
    Slot,
)
from wattville.agents.core.roles import Role, has_role
from wattville.agents.core.sites import reach_of
from wattville.base.errors import InputError, invalid, suggest
from wattville.environment.clock import Phase
from wattville.messaging.message import Message

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

_log = logging.getLogger("wattville")
_MOST_WARNINGS = 5
_MOST_CACHED_FRAMES = 64


class Target(NamedTuple):
    table: AgentTable
    rows: np.ndarray


class _Sender(NamedTuple):
    """Whom a confirmation names."""

    address: str
    on_each_site: bool = False  # whether it stands for its namesake on each device's own site

    def of(self, agent: Agent) -> str:
        return f"{agent.site}/{self.address.partition('/')[2]}" if self.on_each_site else self.address


_NOBODY = _Sender("")


class Dispatcher:
    def __init__(self, model: "Community") -> None:
        self._model = model
        self._holds: dict[tuple[AgentTable, Declared], PriorityArray] = {}
        self._targets: dict[str, Target] = {}
        self.groups: dict[str, Target | None] = {}  # by "group/device"; None if no member drew the device
        self._joined: dict[str, list[Target]] = {}  # further members of those, which joined the run later
        self.ranks: dict[str, int] = {}  # of the controllers, by address
        self._frames: dict[tuple[str, ...], list[tuple[Target, np.ndarray]]] = {}
        self._same_frames: dict[int, tuple[tuple[str, ...], list[tuple[Target, np.ndarray]]]] = {}  # by identity
        self._postponed: set[tuple[Any, ...]] = set()
        self.received = self.refused = 0
        self.acting_for: str | None = None  # the sender, while an agent's `act` carries out a command
        model.bus.subscribe("+/+/set", self._receive)
        model.bus.subscribe(f"{FRAME}set", self._receive_frame)
        model.bus.in_bulk = Bulk(model).take

    def find(self, address: str) -> Target | None:
        """The rows that `site/device` or `group/device` names."""
        target = self._targets.get(address)
        if target:
            return target
        if address in self.groups:
            return self.groups[address]
        agent = self._model.directory.get(address)
        if agent is None:
            site = address.partition("/")[0] + "/"
            known = [*self.groups, *self._model.directory]
            beside = [each for each in known if each.startswith(site)]
            raise invalid(f"there is no device {address}", suggest(address, beside or known[:1000], always_list=True))
        self._targets[address] = Target(agent.agent_table, np.array([agent.table_row]))
        return self._targets[address]

    def add(self, agent: Any) -> None:
        """A real device has joined the run, perhaps under the name of one that has left."""
        self._forget_frames()
        target = self._targets[agent.address] = Target(agent.agent_table, np.array([agent.table_row]))
        if (in_group := self._model.bus.by_group(agent.address)) != agent.address:
            self.groups.setdefault(in_group, None)
            self._joined.setdefault(in_group, []).append(target)

    def remove(self, agent: Any) -> None:
        """Before it leaves the directory. Its address is remembered, since simulated people go on using it."""
        self._forget_frames()
        self.find(agent.address)

    def set_own(self, table: AgentTable, rows: np.ndarray, actuator: Declared, values: Any) -> None:
        """Change the value that rows have while no command holds, as their own schedule does."""
        self.hold(table, rows, actuator, values, OWN)

    def hold(self, table: AgentTable, rows: np.ndarray, actuator: Declared, values: Any, slot: Slot) -> None:
        """Hold values for good, with no confirmation."""
        self._holds_on(table, actuator).put(rows, slot, values)
        self._enforce(Target(table, rows), [actuator])

    def assign(self, agent: Any, actuator: Declared, value: Any) -> None:
        """A command from a program's own hand, which crosses no link."""
        command = parse_command(type(agent), {actuator.name: value}, self._model.calendar)
        if self._model.bus.on_input:
            self._model.bus.on_input(f"{agent.address}/set", {actuator.name: value}, "user")
        self._arrive(Target(agent.agent_table, np.array([agent.table_row])), command, "user", self._model.env.now)

    def held(self, agent: Agent, actuator: Declared) -> list[Hold]:
        """The commands that have reached an actuator and still hold, with the one in force first."""
        holds = self._holds.get((agent.agent_table, actuator))
        return holds.held(agent.table_row) if holds else []

    def slot_of(self, priority: int, sender: str) -> Slot:
        """Agents that are no controllers, such as households, count as one sender."""
        rank = self.ranks.get(sender, 0)
        return priority, rank, "" if sender == OCCUPANTS or sender in self._model.directory else sender

    def send_at(self, time_us: int, phase: Phase, address: str, send: Callable[[], object]) -> Phase:
        """Call `send`, which commands that address, in this phase or an earlier one. Gives the phase.

        The grid and controllers take timed commands before sensors speak and controllers decide.
        """
        agent, target = self._model.directory.get(address), self.groups.get(address)
        table = agent.agent_table if agent else target and target.table
        if not table or table.has_physics:
            self._model.env.call_at(time_us, phase, send)
            return phase

        def send_early() -> None:
            with self._model.bus.commands_released():
                send()

        self._model.env.call_at(time_us, Phase.CONDITIONS, send_early)
        return Phase.CONDITIONS

    def _receive(self, message: Message) -> None:
        address = message.topic[: -len("/set")]
        self.received += 1
        try:
            target, joined = self.find(address), self._joined.get(address, ())
            if target:
                self.submit(target, self._parse(target, message.payload, message.sender), message.sender)
            for each in (each for each in joined if not each.table.left):
                self.submit(each, self._parse(each, message.payload, message.sender), message.sender)
            if not (target or joined):
                self._model.no_effect.claim(f"commands to {address} reached nobody, since no site drew that device")
        except InputError as error:
            self.refuse(address, message, error)

    def _receive_frame(self, message: Message) -> None:
        """One message with a column of addresses, and for each actuator a column of values or one for all."""
        fields = dict(message.payload)
        addresses = fields.pop("address", None)
        self.received += 1
        try:
            parts = [
                (target, self._parse(target, fields, message.sender, len(addresses)), places)
                for target, places in self._find_all(addresses)
            ]
        except InputError as error:
            self.refuse(FRAME[:-1], message, error)
            return
        for target, command, places in parts:
            self.submit(target, command if len(parts) == 1 else command.part(places), message.sender)

    def _parse(self, target: Target, fields: Mapping[str, Any], sender: str, rows: int = 0) -> Command:
        model = self._model
        command = parse_command(target.table.agent_class, fields, model.calendar, rows)
        if command.lasts and model.warm_up.is_on:
            command.lasts = lasting_in_warm_up(model.directory.get(sender), command.lasts)
        if command.at_us and model.end_us and command.at_us > model.end_us and sender not in self.ranks:
            model.no_effect.claim(f"a command from {sender} is for a time after the end of the run")
        return command

    def _find_all(self, addresses: Any) -> list[tuple[Target, np.ndarray]]:
        """The rows of each kind, and their places among the addresses."""
        known = self._same_frames.get(id(addresses))  # a long tuple is slow to hash
        if known and known[0] is addresses:  # in a copy, the ids are the original's
            return known[1]
        if not isinstance(addresses, tuple):
            raise invalid("a frame needs an 'address' column", "List the devices, as in home-1/battery")
        try:
            parts = self._frames[addresses]
        except (KeyError, TypeError):
            parts = self._look_up(addresses)
        if len(self._same_frames) >= _MOST_CACHED_FRAMES:
            self._forget_frames()
        self._frames[addresses], self._same_frames[id(addresses)] = parts, (addresses, parts)
        return parts

    def _look_up(self, addresses: tuple[Any, ...]) -> list[tuple[Target, np.ndarray]]:
        directory = self._model.directory
        by_table: dict[AgentTable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for place, address in enumerate(addresses):
            if not isinstance(address, str) or (agent := directory.get(address)) is None:
                raise invalid(f"there is no device {address}", "A frame names single devices, as in home-1/battery")
            rows, places = by_table[agent.agent_table]
            rows.append(agent.table_row)
            places.append(place)
        return [(Target(table, np.array(rows)), np.array(places)) for table, (rows, places) in by_table.items()]

    def _forget_frames(self) -> None:
        self._frames.clear()
        self._same_frames.clear()

    def submit(self, target: Target, command: Command, sender: str, counted: bool = True) -> None:
        """Carry a command to each of its rows. Its `for` counts from when it was due, however late it arrives."""
        model = self._model
        due_us = max(model.env.now, command.at_us or model.env.now)
        if model.network is None or sender == OCCUPANTS or getattr(model.directory.get(sender), "acts_by_hand", False):
            self._arrive(target, command, sender, due_us)
            return

        def arrive(places: np.ndarray) -> None:
            self._arrive(Target(target.table, target.rows[places]), command.part(places), sender, due_us)

        model.network.carry_rows(target.table, target.rows, "set", sender, arrive, counted=counted)

    def submit_from_each(self, target: Target, command: Command, sender: str) -> None:
        """Hold a command's values from now on, as if each row had them from a controller on its own site.

        `sender` is one of those controllers, which share their name, rank and priority. The rows must be simulated, and
        the commands must cross no link. Actions and `at` have no part in it, and a `for` is stretched in the warm-up.
        """
        model, lasts = self._model, command.lasts
        if lasts and model.warm_up.is_on:
            lasts = lasting_in_warm_up(model.directory.get(sender), lasts)
        until_us = model.calendar.after(model.env.now, lasts) if lasts else np.inf
        self._hold_until(target, command, _Sender(sender, on_each_site=True), until_us)

    def _arrive(self, target: Target, command: Command, sender: str, due_us: int) -> None:
        if due_us > self._model.env.now:
            self._model.env.call_at(
                due_us, self._phase_of(target, sender), partial(self._apply, target, command, sender, due_us)
            )
        else:
            self._apply(target, command, sender, due_us)

    def _phase_of(self, target: Target, sender: str) -> Phase:
        """When a command starts and ends. One that a controller renews at each turn must not lapse before that."""
        is_renewed = getattr(self._model.directory.get(sender), "expires", None)
        return Phase.COMMANDS if is_renewed or target.table.has_physics else Phase.CONDITIONS

    def refuse(self, address: str, message: Message, error: InputError) -> None:
        if self._model.warm_up.is_on:
            return
        self.refused += 1
        cause = "; ".join(map(str, error.faults))
        self._model.no_effect.refused(message.sender, address, cause)
        if self.refused <= _MOST_WARNINGS and not self._model.bus.listeners(f"{address}/error"):
            _log.warning("A command from %s on %s was refused: %s", message.sender, message.topic, cause)
        self._model.bus.publish(f"{address}/error", {"error": cause, "sender": message.sender}, address)

    def _apply(self, target: Target, command: Command, sender: str, due_us: int) -> None:
        model, (table, rows) = self._model, target
        until_us = model.calendar.after(due_us, command.lasts) if command.lasts else np.inf
        if due_us < model.env.now and until_us <= model.env.now:
            return
        if table.real:
            taken = np.array([self._admits(table, row, command, sender) for row in rows.tolist()])
            target, command, rows = Target(table, rows[taken]), command.part(taken), rows[taken]
        if command.held:
            self._hold_until(target, command, _Sender(sender), until_us)
        if not command.actions:
            return
        is_early = table.is_cold or getattr(table.agent_class, "only_answers", False)
        if not (model.warm_up.is_on and is_early and sender in self.ranks):
            for row in rows.tolist():
                agent = table.agents[row]
                if not getattr(agent, "only_answers", False):
                    self._bring_up(table, int(table.sites[row]))
                outer, self.acting_for = self.acting_for, sender
                try:
                    agent.act(**command.actions)
                finally:
                    self.acting_for = outer
                if model.bus.audience("event"):
                    agent.announce("set", **command.actions, sender=sender)

    def _hold_until(self, target: Target, command: Command, sender: _Sender, until_us: float) -> None:
        slot, actuators = self.slot_of(command.priority, sender.address), list(command.held)
        for actuator, value in command.held.items():
            self._holds_on(target.table, actuator).put(target.rows, slot, value, until_us)
        if command.lasts:
            expire = partial(self._expire, target, actuators, slot, sender)
            self._model.env.call_at(int(until_us), self._phase_of(target, sender.address), expire)
        self._enforce(target, actuators, "set", sender)

    def _admits(self, table: AgentTable, row: int, command: Command, sender: str) -> bool:
        if row not in table.left:
            return row not in table.real or table.real[row].admits(command, sender)
        if not has_role(self._model.directory.get(sender, Agent), Role.HOUSEHOLD) and sender != OCCUPANTS:
            address = table.agents[row].address
            self._model.no_effect.claim(f"commands from {sender} did not reach {address}, which had left the run")
        return False

    def _expire(self, target: Target, actuators: list[Declared], slot: Slot, sender: _Sender) -> None:
        now = self._model.env.now
        if target.table.left:
            target = Target(target.table, target.rows[target.table.present[target.rows]])
        if sum(self._holds_on(target.table, each).expire(target.rows, slot, now) for each in actuators):
            self._enforce(target, actuators, "expired", sender)

    def _enforce(self, target: Target, actuators: list[Declared], event: str = "", sender: _Sender = _NOBODY) -> None:
        """Write the values now in force. A row for which nothing changes is not touched at all."""
        table = target.table
        if event and self._model.warm_up.is_on and (table.is_cold or table.real):
            self._catch_up_at_start(target, actuators, sender)
            if table.is_cold:
                return
        confirmations: dict[int, dict[str, Any]] = {}
        for actuator in actuators:
            rows, values = self._holds_on(table, actuator).changes(target.rows)
            if not len(rows):
                continue
            self._bring_up(table, table.sites[rows])
            table[actuator.attribute][rows] = values
            table.commanded(rows)
            if event and self._model.bus.audience("event"):
                if np.count_nonzero(heard := table.heard("event")[rows]) < len(rows):
                    rows, values = rows[heard], values[heard]
                for row, value in zip(rows.tolist(), values.tolist(), strict=True):
                    confirmations.setdefault(row, {})[actuator.name] = actuator.decode(value)
        for row in sorted(confirmations):
            table.agents[row].announce(event, **confirmations[row], sender=sender.of(table.agents[row]))
        for row in sorted(table.real.keys() & target.rows.tolist()) if table.real and event else ():
            table.real[row].pass_on()

    def _catch_up_at_start(self, target: Target, actuators: list[Declared], sender: _Sender) -> None:
        """A device that takes no part in the warm-up starts under the commands that it left in force."""
        if (key := (target.table, target.rows.tobytes(), *actuators)) not in self._postponed:
            self._postponed.add(key)
            self._model.env.call_at(0, Phase.CONDITIONS, partial(self._enforce, target, actuators, "set", sender))

    def _bring_up(self, table: AgentTable, sites: int | np.ndarray) -> None:
        if table.has_physics:
            self._model.sites.advance(sites, reach_of(table.agent_class))

    def _holds_on(self, table: AgentTable, actuator: Declared) -> PriorityArray:
        holds = self._holds.get((table, actuator))
        if holds is None:
            among = AMONG_CONTROLLERS if actuator.name == "limit_kw" else NO_LIMIT
            tightest = AMONG_ALL if isinstance(actuator, PowerLimit) else among
            holds = self._holds[table, actuator] = PriorityArray(table[actuator.attribute], tightest)
        return holds
