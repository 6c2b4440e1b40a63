"""Puts the scenario's imperfect links between senders and receivers."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from paho.mqtt.client import topic_matches_sub

from wattville.agents.core.agent import AgentTable
from wattville.environment.clock import Phase
from wattville.environment.randomness import key_of, uniforms
from wattville.messaging.links import Link
from wattville.messaging.message import Message

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

_PERFECT = -1


class LinkNetwork:
    """A message crosses the first link whose filter matches its topic. A group's name matches its members.

    What befalls it is a hash of the seed, the topic, the instant and its place among that instant's messages.
    """

    def __init__(self, model: "Community", links: Sequence[tuple[str, Link]]) -> None:
        self._model, self._links = model, links
        self._topics: dict[str, np.ndarray] = {}
        self._rows: dict[tuple[AgentTable, str], np.ndarray] = {}
        self._instant = 0
        self._turns: Counter[object] = Counter()
        self._by_site: dict[str, list[int]] = {}  # the links' numbers, by the first level of their filters
        for number, (pattern, _) in enumerate(links):
            self._by_site.setdefault(pattern.partition("/")[0], []).append(number)
        self.counts = {"sent": 0, "lost": 0, "duplicated": 0}
        self.repeated_topics: tuple[str, ...] = ()
        """The starts of those whose messages several processes of a split run may carry, each with the same draws."""
        self.repeated: dict[tuple[int, str, int], dict[str, int]] = {}
        """Their counts, by instant, topic and turn, so that each can be counted once."""
        model.bus.carrier = self._carry_message

    def carry_rows(
        self,
        table: AgentTable,
        rows: np.ndarray,
        ending: str,
        sender: str,
        arrive: Callable[[np.ndarray], None],
        every_us: int = 1,
        counted: bool = True,
    ) -> None:
        """Carry one message for each row, as if on `<address>/<ending>`, and call `arrive` with places in `rows`.

        Arrivals wait for a multiple of `every_us`.
        """
        counts = self.counts if counted and not self._model.warm_up.is_on else Counter()
        which, when = self._carry(self._routes(table, ending)[rows], key_of(sender) if ending == "set" else 0, counts)
        when = np.where(when > self._model.env.now, -(-when // every_us) * every_us, when)
        order = np.argsort(when, kind="stable")
        instants, firsts = np.unique(when[order], return_index=True)
        for instant, places in zip(instants.tolist(), np.split(which[order], firsts[1:]), strict=False):
            self._at(instant, Phase.COMMANDS if ending == "set" else Phase.SENSORS, partial(arrive, places))

    def is_perfect(self, table: AgentTable, ending: str) -> np.ndarray:
        """For each row, whether its messages with this ending cross no link."""
        return np.equal(self._routes(table, ending)[:, 0], _PERFECT)

    def count_states(self, table: AgentTable, rows: np.ndarray) -> None:
        """Whether or not anybody listens, so that watching a run does not change its results."""
        routes = self._routes(table, "state")[rows]
        if (routes[:, 0] != _PERFECT).any():
            self._carry(routes, 0, self.counts)

    def _is_counted(self, message: Message) -> bool:
        """Any other message is made only for listeners, and counts only if one of them is an agent."""
        model, (address, _, ending) = self._model, message.topic.rpartition("/")
        is_state = ending == "state" and getattr(model.directory.get(address), "sensors", None)
        return not (model.warm_up.is_on or is_state) and any(each.agent for each in model.bus.listeners(message.topic))

    def _routes(self, table: AgentTable, ending: str) -> np.ndarray:
        if (table, ending) not in self._rows:
            routes = [self._route(f"{each.address}/{ending}") for each in table.agents]
            self._rows[table, ending] = np.concatenate(routes)
        return self._rows[table, ending]

    def _carry_message(self, message: Message, deliver: Callable[[Message], None]) -> None:
        if message.topic not in self._topics:
            self._topics[message.topic] = self._route(message.topic)
        route = self._topics[message.topic]
        if route[0, 0] == _PERFECT:
            deliver(message)
            return
        turn, counts = self._turn(message.topic), self.counts
        if not self._is_counted(message):
            counts = Counter()
        elif message.topic.startswith(self.repeated_topics):
            counts = self.repeated[self._instant, message.topic, turn] = Counter()
        for instant in self._carry(route, turn, counts)[1].tolist():
            self._at(instant, Phase.SENSORS, partial(deliver, message))

    def _turn(self, topic: str) -> int:
        if self._instant != self._model.env.now:
            self._instant = self._model.env.now
            self._turns.clear()
        self._turns[topic] += 1
        return self._turns[topic] - 1

    def _carry(self, routes: np.ndarray, turn: float, counts: dict[str, int]) -> tuple[np.ndarray, np.ndarray]:
        now = self._model.env.now
        which = [np.flatnonzero(routes[:, 0] == _PERFECT)]
        when = [np.full(len(which[0]), now)]
        for number in np.unique(routes[:, 0]).astype(int).tolist():
            if number != _PERFECT:
                link, places = self._links[number][1], np.flatnonzero(routes[:, 0] == number)
                draw = partial(uniforms, routes[places, 1], day=now, index=int(turn))
                arrived, instants = link.carry(now, len(places), draw, partial(uniforms, routes[places, 2]))
                distinct = len(set(arrived.tolist()))
                counts["sent"] += len(places)
                counts["lost"] += len(places) - distinct
                counts["duplicated"] += len(arrived) - distinct
                which.append(places[arrived])
                when.append(instants)
        return np.concatenate(which), np.concatenate(when)

    def _route(self, topic: str) -> np.ndarray:
        """One row: the link's number, and the keys of the topic's and the site's draws."""
        site, names = topic.partition("/")[0], (topic, self._model.bus.by_group(topic))
        firsts = {"+", "#", *(name.partition("/")[0] for name in names)}
        near = sorted(number for first in firsts for number in self._by_site.get(first, ()))
        matching = (n for n in near if any(topic_matches_sub(self._links[n][0], name) for name in names))
        seed = self._model.seed
        return np.array([[next(matching, _PERFECT), key_of(seed, topic), key_of(seed, site, "link")]])

    def _at(self, instant: int, phase: Phase, action: Callable[[], None]) -> None:
        if instant == self._model.env.now:
            action()
        elif phase == Phase.COMMANDS or not self._model.env.now < 0 <= instant:  # totals restart with the run
            self._model.env.call_at(instant, phase, self._model.bus.for_later(action))
