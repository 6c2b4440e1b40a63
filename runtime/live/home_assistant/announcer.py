"""Announces entities, keeps their values current, and withdraws those that are gone."""

import json
import math
from typing import Any

from wattville.agents.core.agent import Agent
from wattville.messaging.message import Message
from wattville.runtime.live.bridge import Bridge
from wattville.runtime.live.home_assistant.counters import DashboardCounters
from wattville.runtime.live.home_assistant.entities import CONFIGS, VALUES, configs_of, is_ours, values_of
from wattville.runtime.live.home_assistant.memory import AnnouncedTopics
from wattville.runtime.live.recording import to_json

_STATUS = "homeassistant/status"
_MOST_WAITING = 50_000
_SECONDS_BETWEEN_VALUES = 0.25  # a fast run would otherwise flood Home Assistant's database


class HomeAssistant:
    """Values are retained, so an entity has one as soon as it exists, and not only from the next step."""

    def __init__(self, bridge: Bridge) -> None:
        self._bridge, self._model = bridge, bridge.simulation
        self._agents = {each.address: each for each in self._model.directory.values() if each.site in bridge.exposed}
        self._counters = DashboardCounters(self._model, self._agents.values())
        self._announced = AnnouncedTopics(bridge.prefix)
        self._configs = configs_of(self._agents.values(), bridge.prefix)
        self._changed: set[str] = set()
        self._next_s = 0.0
        for site in dict.fromkeys(agent.site for agent in self._agents.values()):
            self._model.listen(f"{site}/#", self._notice)
        bridge.hear([_STATUS], self._greet, 1)
        bridge.hear([CONFIGS], self._withdraw_leftover, _MOST_WAITING)
        bridge.on_link.append(self._link)
        bridge.on_close.append(self._send_values)
        self._model.chores.append(self._chore)
        self._model.on_roster.append(self._change_roster)

    def _greet(self, topic: str, payload: bytes | None, retained: bool) -> None:
        self._link(payload == b"online" and not retained)

    def _link(self, up: bool) -> None:
        if up:
            self._changed = set(self._agents)
            self._announce(self._configs)

    def _change_roster(self, agent: Agent, joined: bool) -> None:
        if agent.site not in self._bridge.exposed:
            return
        if joined:
            self._agents[agent.address] = agent
            self._counters.start(agent)
            self._changed.add(agent.address)
        else:
            self._agents.pop(agent.address, None)
            self._counters.forget(agent)
            self._changed.discard(agent.address)
        before, self._configs = self._configs, configs_of(self._agents.values(), self._bridge.prefix)
        self._announce({topic: config for topic, config in self._configs.items() if before.get(topic) != config})

    def _announce(self, configs: dict[str, dict[str, Any]]) -> None:
        """Earlier entities are withdrawn each time, since Home Assistant may have been away the last time."""
        current = [*self._configs, *(f"{self._bridge.prefix}/{address}/{VALUES}" for address in self._agents)]
        for topic in self._announced.replace_with(current):
            self._clear(topic)
        self._send_values()
        for topic, config in configs.items():
            self._bridge.connection.publish(topic, to_json(config), retain=True)

    def _withdraw_leftover(self, topic: str, payload: bytes | None, retained: bool) -> None:
        """The broker may hold entities from another computer, or from a version that kept no list."""
        if retained and payload and topic not in self._configs:
            try:
                config = json.loads(payload)
            except (ValueError, RecursionError):
                return
            if is_ours(config, self._bridge.prefix):
                self._clear(topic)

    def _clear(self, topic: str) -> None:
        self._bridge.connection.publish(topic, "", retain=True)

    def _notice(self, message: Message) -> None:
        address, _, ending = message.topic.rpartition("/")
        if ending in ("state", "event") and address in self._agents and not self._model.warm_up.is_on:
            self._counters.count(self._agents[address])
            self._changed.add(address)

    def _chore(self, now_s: float) -> float:
        if self._changed and now_s >= self._next_s:
            self._next_s = now_s + _SECONDS_BETWEEN_VALUES
            self._send_values()
        return self._next_s if self._changed else math.inf

    def _send_values(self) -> None:
        agents, self._changed = [self._agents[address] for address in sorted(self._changed)], set()
        values = [values_of(agent, self._counters.read(agent)) for agent in agents]
        self._counters.save()  # first, so that a resumed run knows all that Home Assistant was told
        for agent, own in zip(agents, values, strict=True):
            self._bridge.send(f"{agent.address}/{VALUES}", own, retain=True)
