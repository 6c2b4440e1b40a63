"""Gives each of a simulation's feeds its watcher."""

import threading
import time
from contextlib import ExitStack
from typing import TYPE_CHECKING

from wattville.base.errors import InputError, invalid
from wattville.base.times import DAY, HOUR, SECOND
from wattville.environment.clock import Calendar
from wattville.environment.weather.fed import WeatherFeed
from wattville.runtime.live.feeds.courier import Courier
from wattville.runtime.live.feeds.files import watch_files
from wattville.runtime.live.feeds.open_meteo import keep_fetching
from wattville.runtime.live.feeds.topics import TopicListener
from wattville.scenarios.checks.entries import prices_of
from wattville.scenarios.loader import Scenario

if TYPE_CHECKING:
    from wattville.runtime.live.bridge import Bridge
    from wattville.runtime.live.paced import PacedSimulation

_MOST_WAITING_MESSAGES = 256


def check_feeds(scenario: Scenario, has_broker: bool) -> None:
    """Before a fresh run is built, so that a refusal leaves no folder behind."""
    file = scenario.file
    for keys in (file.weather, file.carbon, *(price for _, price in prices_of(file))):
        if not has_broker and (topic := getattr(keys, "topic", None)):
            raise _needs_a_broker(topic)
    if getattr(file.weather, "live", None) and abs(_ahead_us(scenario.calendar, 0)) > DAY:
        cause = f"Open-Meteo gives today's weather, but the run starts on {scenario.calendar.local(0):%Y-%m-%d}"
        raise InputError(*scenario.document.fault(("weather", "live"), invalid(cause, "Add --now, or remove 'live'")))


def start_feeds(simulation: "PacedSimulation", bridge: "Bridge | None", cleanup: ExitStack) -> None:
    """Their threads are told to end, but never waited for: a server or a network drive may hang."""
    assert simulation.feeds
    simulation.feeds.watch()
    stopped = threading.Event()
    cleanup.callback(stopped.set)
    for topic, feed in simulation.feeds.by_topic.items():
        courier = Courier(simulation, topic, feed)
        if feed.topic:
            if bridge is None:
                raise _needs_a_broker(feed.topic)
            bridge.refuse_own_topics(f"the scenario's {feed.what}", [feed.topic])
            listener = TopicListener(simulation, courier, feed, lambda: _is_today(simulation))
            bridge.hear([feed.topic], listener.hear, _MOST_WAITING_MESSAGES)
        else:
            watch = watch_files if feed.files else keep_fetching
            assert feed.files or isinstance(feed, WeatherFeed)
            threading.Thread(target=watch, args=(feed, courier, stopped), daemon=True, name="wattville-feed").start()


def _is_today(simulation: "PacedSimulation") -> bool:
    return simulation.pacer.speed == 1 and abs(_ahead_us(simulation.calendar, simulation.env.now)) < HOUR


def _ahead_us(calendar: Calendar, time_us: int) -> float:
    """Of the wall clock."""
    return calendar.origin_us + time_us - time.time() * SECOND


def _needs_a_broker(topic: str) -> InputError:
    return invalid(f"the topic {topic} needs a broker", "Name one, or let the run start its own")
