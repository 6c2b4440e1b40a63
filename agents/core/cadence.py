"""The sites that share a step: when their meters close and their sensors speak."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.columns.hearing import ColumnKeeper, LatestStates
from wattville.agents.core.sites import CLOSE
from wattville.messaging.message import Message, Payload
from wattville.messaging.topics import COMMUNITY

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

FRAME = "$frame/"
"""Starts the topics that carry a whole kind's sensors as columns. As in MQTT, `#` does not match them."""
_FEWEST_IN_COLUMNS = 8  # fewer states of a kind are quicker read one by one


@dataclass(slots=True)
class Latest:
    """A subscriber that only keeps the latest payload in its listener's `heard`, and so needs no message."""

    listener: Any
    name: str

    def __call__(self, message: Message) -> None:
        self.listener.heard[self.name] = message.payload


@dataclass(slots=True)
class FrameReader:
    """A subscriber to frames that needs only some of their columns."""

    hear: Callable[[Message], None]
    sensors: tuple[str, ...]

    def __call__(self, message: Message) -> None:
        self.hear(message)


class _FramePart(NamedTuple):
    table: AgentTable
    rows: np.ndarray
    addresses: tuple[str, ...]


class _Frame(NamedTuple):
    """Of one kind. It has a further part for each real device that has joined the run."""

    sensors: list[str]
    offsets: np.ndarray
    parts: list[_FramePart]

    def of(self, part: _FramePart) -> Payload:
        columns = part.table.snapshot(part.rows, self.offsets)
        return Payload(zip(self.sensors, columns, strict=True), address=part.addresses)

    def whole(self) -> Payload:
        if len(self.parts) == 1:
            return self.of(self.parts[0])
        columns = np.hstack([part.table.snapshot(part.rows, self.offsets) for part in self.parts])
        columns.flags.writeable = False
        addresses = tuple(address for part in self.parts for address in part.addresses)
        return Payload(zip(self.sensors, columns, strict=True), address=addresses)


class Cadence:
    def __init__(self, model: "Community", step_us: int) -> None:
        self.step_us = step_us
        self.sites = np.flatnonzero(model.site_steps_us[:-1] == step_us)
        if len(self.sites) == len(model.sites.all):
            self.sites = model.sites.all
        self.before_close: list[Callable[[], None]] = []
        self.on_close: list[Callable[[], None]] = []
        self._model = model
        self._revision, self._found_in_warm_up = -1, False
        self._frames: dict[str, _Frame] = {}  # by topic
        self._in_columns: list[tuple[AgentTable, np.ndarray]] = []
        self._kept: list[Callable[[], None]] = []  # each hands some rows to column controllers
        # Each with the place of its state among those read in columns, and its listeners if all only keep the latest.
        self._speakers: list[tuple[str, Agent, int | None, list[Any] | None]] = []

    def close(self) -> None:
        for action in self.before_close:
            action()
        self._model.sites.advance(self.sites, CLOSE)
        for action in self.on_close:
            action()

    def publish(self) -> None:
        """Send the frames and states that somebody listens to. The rest are never made."""
        if self._revision != self._model.bus.revision or self._found_in_warm_up != self._model.warm_up.is_on:
            self.find_audience()
        if (network := self._model.network) and not self._model.warm_up.is_on:
            for table, rows in self._own_rows:
                network.count_states(table, rows)
        self.publish_as_before()

    def forget_rows(self) -> None:
        """A device has joined or left."""
        vars(self).pop("_own_rows", None)
        self._revision = -1

    @cached_property
    def _own_rows(self) -> list[tuple[AgentTable, np.ndarray]]:
        """Those with sensors that run in this process."""
        model, exchange = self._model, self._model.exchange
        return [
            (table, np.flatnonzero((model.site_steps_us[table.sites] == self.step_us) & here & table.present))
            for table in model.tables.values()
            if table.agent_class.sensors
            for here in [np.where(table.sites < 0, exchange.runs_community, exchange.runs_sites)]
            if here.any()
        ]

    def publish_as_before(self, but: str = "") -> None:
        """Only what was listened to when the audience was last found."""
        bus, network, state_of = self._model.bus, self._model.network, self._model.exchange.state_of
        for topic, frame in self._frames.items():
            if network is None:
                bus.publish(topic, frame.whole(), frame.parts[0].table.agent_class.kind)
                continue
            for part in frame.parts:
                arrive = partial(self._publish_part, topic, frame.of(part))
                step_us = self._model.warm_up.paced(self.step_us)
                network.carry_rows(part.table, part.rows, "state", "", arrive, step_us, counted=False)
        for hand_over in self._kept:
            hand_over()
        states: list[Payload] = []
        for table, rows in self._in_columns:
            states += table.states(rows)
        for topic, agent, place, keepers in self._speakers:
            state = Payload(state_of(agent)) if place is None else states[place]
            if keepers and self._revision == bus.revision:
                for keeper in keepers:
                    keeper.listener.heard[keeper.name] = state
            elif agent.address != but:
                bus.publish(topic, state, agent.address)

    def _publish_part(self, topic: str, frame: Payload, places: np.ndarray) -> None:
        """The rows that got through. Those that come late join the next step."""
        part = {name: column[places] for name, column in frame.items() if name != "address"}
        addresses = [frame["address"][place] for place in places.tolist()]
        self._model.bus.publish(topic, {"address": addresses} | part, topic.removeprefix(FRAME))

    def find_audience(self) -> None:
        model = self._model
        self._revision, self._found_in_warm_up = model.bus.revision, model.warm_up.is_on
        self._frames, self._in_columns, self._kept, speakers, in_columns = {}, [], [], [], []
        for name, table in model.tables.items():
            due = (model.site_steps_us[table.sites] == self.step_us) & table.present
            topic = FRAME + (table.agent_class.kind if table.real else name)
            if model.warm_up.is_on:  # a controller waits for a device that has nothing true to tell yet
                due[slice(None) if table.is_cold else list(table.real)] = False
            if due.any() and table.agent_class.sensors:
                heard = [table.agents[row] for row in np.flatnonzero(due & table.heard("state"))]
                heard = self._without_kept(table, heard)
                usual = [each for each in heard if _is_usual(each)]
                speakers += heard
                if len(usual) >= _FEWEST_IN_COLUMNS:
                    self._in_columns.append((table, np.array([each.table_row for each in usual])))
                    in_columns += usual
                if readers := [each.callback for each in model.bus.listeners(topic)]:
                    rows, declared = np.flatnonzero(due), table.agent_class.sensors
                    read = {n for each in readers for n in (each.sensors if type(each) is FrameReader else declared)}
                    sensors = [sensor for sensor in declared if sensor in read]
                    offsets = np.array([declared[sensor].offset for sensor in sensors], dtype=np.int64)
                    addresses = tuple(table.agents[row].address for row in rows)
                    frame = self._frames.setdefault(topic, _Frame(sensors, offsets, []))
                    frame.parts.append(_FramePart(table, rows, addresses))
        places = {agent.address: place for place, agent in enumerate(in_columns)}
        self._speakers = []
        for agent in sorted(speakers, key=lambda agent: agent.unique_id):
            topic = f"{agent.address}/state"
            listeners = [each.callback for each in model.bus.listeners(topic)]
            only_keep = model.network is None and all(type(each) is Latest for each in listeners)
            self._speakers.append((topic, agent, places.get(agent.address), listeners if only_keep else None))

    def _without_kept(self, table: AgentTable, heard: list[Agent]) -> list[Agent]:
        """The others are heard only by column controllers, which take their states from the rows."""
        model, rest = self._model, []
        kept: dict[LatestStates, list[tuple[int, int]]] = {}
        for agent in heard:
            listeners: list[Any] = [each.callback for each in model.bus.listeners(f"{agent.address}/state")]
            is_kept = all(type(each) is ColumnKeeper and each.states.sensors is agent.sensors for each in listeners)
            if is_kept and _is_usual(agent) and agent.site != COMMUNITY:
                for keeper in listeners:
                    kept.setdefault(keeper.states, []).append((agent.table_row, keeper.place))
            else:
                rest.append(agent)
        for states, pairs in kept.items():
            rows, places = np.array(pairs).T.copy()
            self._kept.append(states.reader(table, rows, places))
        return rest


def _is_usual(agent: Agent) -> bool:
    """Whether its state is just its row's."""
    return type(agent) is agent.agent_table.agent_class and type(agent).state is Agent.state
