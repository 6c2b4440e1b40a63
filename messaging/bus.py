"""The in-process bus."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from paho.mqtt.matcher import MQTTMatcher

from wattville.base.errors import SimulationError
from wattville.messaging.message import IMMUTABLE, Message, freeze, time_us_of
from wattville.messaging.runaways import STRIDE, RunawayGuard
from wattville.messaging.topics import check_filter, check_topic

Subscriber = Callable[[Message], object]
Waiting = tuple[str, dict[str, Any], str, int, int]
"""A message in a queue: its topic, payload, sender and time, and how many replies deep it is."""

# An exchange at one instant is endless once replies nest this deep, or this many nest deeper than usual.
_DEEPEST_REPLY = 1000
_USUAL_DEPTH = 8
_MOST_DEEP_REPLIES = 100_000
_MOST_CACHED_ROUTES = 2_000_000


@dataclass(eq=False)
class Subscription:
    """One subscriber's interest in one topic filter."""

    pattern: str
    callback: Subscriber
    _order: int = field(repr=False)
    _bus: "Bus" = field(repr=False)
    active: bool = True
    agent: Any = field(default=None, repr=False)  # None for a listener from outside, such as the log
    on_first_message: Callable[[], None] | None = field(default=None, repr=False)

    def cancel(self) -> None:
        if self.active:
            self.active = False
            if self.on_first_message and not self.agent:  # somebody who has left misses nothing
                self.on_first_message()
            self._bus._filters[self.pattern].remove(self)
            self._bus._note_change(self.pattern, -1)


class Bus:
    """Delivers messages at once, in the order published, to subscribers in the order they subscribed.

    A message published by a subscriber waits until the one in hand has reached everybody.
    Commands (topics ending in `/set`) wait behind all other messages.
    """

    def __init__(self, now: Callable[[], int], stamp: Callable[[int], datetime]) -> None:
        self._now = now
        self._stamp = stamp
        self._filters = MQTTMatcher()
        self._endings: defaultdict[str, int] = defaultdict(int)
        self._starts: defaultdict[str, Counter[str]] = defaultdict(Counter)  # by ending
        self._routes: dict[str, tuple[Subscription, ...]] = {}
        self._messages: deque[Waiting] = deque()
        self._commands: deque[Waiting] = deque()
        self._depth = 0  # of the message being delivered; 0 between deliveries
        self._command_holds = 0
        self._newest: float = math.inf
        self._until_sample, self._guard = STRIDE, RunawayGuard()
        self._first_levels: set[str] = set()  # of the filters
        self.group_of: dict[str, str] = {}
        """By site. In a filter, a group's name stands for its members too."""
        self.on_subscribe: Callable[[Subscription], None] | None = None
        self.on_unheard: Callable[[str], None] | None = None
        self.on_input: Callable[[str, Mapping[str, Any], str], None] | None = None
        """It is told the topic, payload and sender of each message that no agent sent."""
        self.revision = 0
        """Rises whenever subscriptions change, so that publishers can cache who listens."""
        self.carrier: Callable[[Message, Callable[[Message], None]], None] | None = None
        """An imperfect network: it is given each message but the commands, and hands it on when it arrives."""
        self.in_bulk: Callable[[deque[Waiting]], bool] | None = None
        """It is offered the commands when several wait, and says whether it took any from the queue."""

    def subscribe(self, pattern: str, callback: Subscriber, *, agent: Any = None) -> Subscription:
        """Call `callback(message)` for each message whose topic matches. `+` and `#` are MQTT's wildcards."""
        check_filter(pattern)
        if not callable(callback):
            raise TypeError(f"the subscriber to {pattern!r} must be a function that takes a message")
        subscription = Subscription(pattern, callback, self.revision, self, agent=agent)
        try:
            self._filters[pattern].append(subscription)
        except KeyError:
            self._filters[pattern] = [subscription]
        self._note_change(pattern, 1)
        if self.on_subscribe:
            self.on_subscribe(subscription)
        return subscription

    def publish(self, topic: str, payload: Mapping[str, Any], sender: str = "user") -> None:
        if type(payload) is not dict and not isinstance(payload, Mapping):
            raise TypeError(f"the payload on {topic!r} must be a dict of names and values, not {payload!r}")
        is_heard = self.listeners(topic)
        if "/" not in sender and self.on_input:
            self.on_input(topic, payload, sender)
        if is_heard and topic.endswith("/set"):
            self.command(topic, freeze(payload), sender)
            return
        self._until_sample -= 1
        if not self._until_sample:
            self._sample(topic, payload, sender)
        if not is_heard:
            if self.on_unheard and sender == "user":
                self.on_unheard(topic)
            return
        if self.carrier and topic[0] != "$":
            self.carrier(Message(topic, freeze(payload), sender, self._now(), self._stamp), self._arrive)
        else:
            self._messages.append((topic, freeze(payload), sender, self._now(), self._depth + 1))
            self._deliver()

    def command(self, topic: str, fields: dict[str, Any], sender: str) -> None:
        """`publish` on a topic that ends in `/set`, for a sender that makes no further use of its dict."""
        self._until_sample -= 1
        if not self._until_sample:
            self._sample(topic, fields, sender)
        if self._routes.get(topic) or self.listeners(topic):
            for value in fields.values():
                if type(value) not in IMMUTABLE:
                    fields = freeze(fields)
                    break
            self._commands.append((topic, fields, sender, self._now(), self._depth + 1))
            if not self._command_holds:
                self._deliver()

    def listeners(self, topic: str) -> tuple[Subscription, ...]:
        """Who would hear a message on this topic."""
        route = self._routes.get(topic)
        if route is None:
            check_topic(topic)
            found = {each for alike in self._filters.iter_match(topic) for each in alike}
            if self.group_of.get(topic.partition("/")[0]) in self._first_levels:
                found.update(each for alike in self._filters.iter_match(self.by_group(topic)) for each in alike)
            if len(self._routes) >= _MOST_CACHED_ROUTES:
                self._routes.clear()
            route = self._routes[topic] = tuple(sorted(found, key=lambda each: each._order))
        return route

    def for_later(self, send: Callable[[], None]) -> Callable[[], None]:
        """The same, which will pass over those whom the bus passes over now."""
        return send if self._newest == math.inf else self.without_newer_than(int(self._newest))(send)

    def by_group(self, topic: str) -> str:
        """A topic or address, with the group's name in place of a member's."""
        site, slash, rest = topic.partition("/")
        return self.group_of.get(site, site) + slash + rest

    def audience(self, last_level: str) -> int:
        """How many subscriptions could match a topic with this ending: a quick test before asking about each."""
        return self._endings[last_level] + self._endings["+"]

    def audience_by_site(self, last_level: str) -> Counter[str]:
        """The same, by the filters' first level. Under `+` are those that could match any."""
        return self._starts[last_level] + self._starts["+"]

    @property
    def is_delivering(self) -> bool:
        return self._depth > 0

    def hold_commands(self) -> None:
        """Keep commands back until the matching `release_commands`."""
        self._command_holds += 1

    def release_commands(self) -> None:
        self._command_holds -= 1
        if self._commands:
            self._deliver()

    @contextmanager
    def commands_held(self) -> Iterator[None]:
        self.hold_commands()
        try:
            yield
        finally:
            self.release_commands()

    @contextmanager
    def commands_released(self) -> Iterator[None]:
        """Let commands through, however many hold them back."""
        holds, self._command_holds = self._command_holds, 0
        try:
            yield
        finally:
            self._command_holds += holds

    @contextmanager
    def without(self, subscriptions: list[Subscription]) -> Iterator[None]:
        """Hold none of these meanwhile. They must be active, and keep their turns."""
        for each in subscriptions:
            self._filters[each.pattern].remove(each)
            self._note_change(each.pattern, -1)
        try:
            yield
        finally:
            for each in subscriptions:
                self._filters[each.pattern].append(each)
                self._note_change(each.pattern, 1)

    @contextmanager
    def without_newer_than(self, revision: int) -> Iterator[None]:
        """Deliver nothing to those who subscribed after that."""
        self._newest = revision
        try:
            yield
        finally:
            self._newest = math.inf

    def _sample(self, topic: str, payload: Mapping[str, Any], sender: str) -> None:
        self._until_sample = STRIDE
        if "/" in sender or self._command_holds or self._depth:  # a program outside the run may send what it likes
            self._guard.sample(self._now(), topic, payload, sender, len(self._routes))

    def _arrive(self, message: Message) -> None:
        self._messages.append((message.topic, message.payload, message.sender, time_us_of(message), self._depth + 1))
        self._deliver()

    def _note_change(self, pattern: str, change: int) -> None:
        if not pattern.startswith("$"):
            levels = pattern.replace("#", "+").split("/")
            self._first_levels.add(levels[0])
            self._endings[levels[-1]] += change
            self._starts[levels[-1]][levels[0]] += change
        self._routes.clear()
        self.revision += 1

    def _deliver(self) -> None:
        if self._depth:
            return
        deep: list[Message] = []
        try:
            while self._messages or (self._commands and not self._command_holds):
                if not self._messages and len(self._commands) > 1 and self.in_bulk and self.in_bulk(self._commands):
                    continue
                topic, payload, sender, time_us, self._depth = (self._messages or self._commands).popleft()
                message = Message(topic, freeze(payload), sender, time_us, self._stamp)
                if self._depth > _USUAL_DEPTH:
                    deep.append(message)
                    if self._depth > _DEEPEST_REPLY or len(deep) > _MOST_DEEP_REPLIES:
                        raise _endless(deep[-_DEEPEST_REPLY // 2 :])
                for subscription in self.listeners(topic):
                    if subscription.active and subscription._order < self._newest:
                        if subscription.on_first_message:
                            subscription.on_first_message()
                            subscription.on_first_message = None
                        _hand_over(message, subscription.callback)
        except BaseException:
            self._messages.clear()
            self._commands.clear()
            raise
        finally:
            self._depth = 0


def _hand_over(message: Message, callback: Subscriber) -> None:
    try:
        callback(message)
    except SimulationError:
        raise
    except Exception as error:
        name = getattr(callback, "__qualname__", repr(callback))
        raise SimulationError(
            f"the subscriber {name} failed on {message.topic} at {message.time.isoformat(' ')}: "
            f"{type(error).__name__}: {error}"
        ) from error


def _endless(latest: list[Message]) -> SimulationError:
    members = sorted({f"{message.sender} on {message.topic}" for message in latest})
    return SimulationError(
        f"an endless exchange of messages at {latest[-1].time.isoformat(' ')}, between "
        f"{', '.join(members[:12])}. Let one of them answer only when something has changed"
    )
