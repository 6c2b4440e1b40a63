"""A run as the dashboard shows it."""

import math
import secrets
import time
from bisect import bisect
from operator import attrgetter
from typing import Any

import numpy as np

from wattville.agents.core.device import Device
from wattville.agents.core.roles import Stage
from wattville.analysis.kinds import Kinds, describe, legend
from wattville.base.errors import invalid, suggest
from wattville.dashboard.controls import Members, control_of
from wattville.dashboard.event_effect import EventEffect
from wattville.dashboard.forms import icon_of
from wattville.dashboard.history import History, Step, kept_names
from wattville.dashboard.receipts import is_real
from wattville.dashboard.stamps import clock_of, epoch_ms
from wattville.dashboard.stream import Stream
from wattville.dashboard.street_map import feeder_map, plain_map
from wattville.dashboard.trouble import VoltageRange, troubles
from wattville.messaging.message import Message
from wattville.messaging.topics import COMMUNITY
from wattville.runtime.live.handle import Live, failure_of, lookout_of, seconds_behind_now

_MOST_IN_A_HOME = 700  # steps, in its chart
_MOST_STRANGERS = 200


def legend_for(names: list[str], kinds: Kinds) -> list[dict[str, str]]:
    return [{"kind": name, **look._asdict()} for name, look in legend(names, kinds).items()]


class WatchedRun:
    """Pages ask from other threads, and the answers are read on the run's own, between two events."""

    def __init__(self, run: Live) -> None:
        self.run, self._lookout = run, lookout_of(run)
        self.effect: EventEffect | None = None  # of the latest event
        self.is_steered = False  # by a page
        self.just_commanded: set[Any] = set()  # since the last step, so their sensors may not show it yet
        self._heard_s: dict[str, float] = {}  # when each real device last spoke
        self.stream = Stream(run)
        run.call(self._join)

    def _join(self, simulation: Any) -> None:
        self._simulation, sites = simulation, simulation.sites.names
        self.groups = dict(zip(sites, simulation.site_groups, strict=True))
        self.members: Members = {site: [] for site in [*sites, COMMUNITY]}
        for agent in simulation.directory.values():
            self.members[agent.site].append(agent)
        self._history = History(simulation)
        feeder = self._feeder = simulation.directory.get(f"{COMMUNITY}/feeder")
        self._limits = VoltageRange(feeder.layout.low_pu, feeder.layout.high_pu) if feeder else None
        calendar, end_us = simulation.calendar, simulation.end_us
        start_ms, end_ms = calendar.origin_us / 1000, end_us and (calendar.origin_us + end_us) / 1000
        self.about = {
            "name": simulation.about["name"],
            "description": simulation.about["description"],
            "names": sites,
            "groups": list(dict.fromkeys(simulation.site_groups)),
            "map": feeder_map(feeder.graph, sites) if feeder else plain_map(simulation.site_groups),
            "limits": self._limits,
            "clock": clock_of(calendar.zone, start_ms, end_ms, simulation.step_us / 1000),
            "kept": self._history.steps.maxlen,
        }
        self.run.subscribe("+/+/event", self._hear_event)
        self._renew()
        simulation.on_roster.append(self._change_roster)
        simulation.recorder.on_step += (lambda *_: self.stream.drop_unread(), lambda *_: self.just_commanded.clear())

    def _renew(self) -> None:
        """With a new id, so that each page asks again what the run is about."""
        kinds = {table.agent_class.kind: describe(table.agent_class) for table in self._simulation.tables_of(Device)}
        del kinds["meter"]
        self.id = secrets.token_hex(4)
        self.about |= {"id": self.id, "legend": legend_for(list(kinds), kinds)}

    def _change_roster(self, agent: Any, joined: bool) -> None:
        if joined:
            self.members[agent.site].append(agent)
        else:
            self.members[agent.site].remove(agent)
            self._heard_s.pop(agent.address, None)
        self._renew()

    def _hear_event(self, message: Message) -> None:
        self.stream.keep(message)
        if message.payload.get("event") in ("fresh", "reading"):
            self._heard_s[message.topic.removesuffix("/event")] = time.monotonic()

    def news(self, since: int, at: float | None) -> dict[str, Any]:
        """The clock, the steps after number `since`, and the map of the step `at` a time, or the latest."""
        steps, news = self.run.call(lambda _: (list(self._history.steps), self._present()))
        self.stream.drop_unread()
        new = [step for step in steps if step.number > since]
        # A kind that has just joined used nothing in the earlier steps.
        names = dict.fromkeys([*new[-1].row, *(f"{each['kind']}_kw" for each in self.about["legend"])] if new else ())
        off = news.pop("off")
        news |= {
            "last": steps[-1].number if steps else 0,
            "times": [step.start_ms for step in new],
            "series": {name: np.array([step.row.get(name, 0.0) for step in new]) for name in names},
            "map": {"off": off} if at is None else {},
        }
        if steps:
            step = steps[-1 if at is None else max(0, bisect(steps, at, key=attrgetter("start_ms")) - 1)]
            news["map"] = self._map(step) | news["map"]
        return news

    def _present(self) -> dict[str, Any]:
        simulation, run, extremes = self._simulation, self.run, self._history.extremes
        figures, by_site = self._feeder.agent_table.results() if self._feeder else ({}, {})
        return {
            "now": epoch_ms(run.now),
            "reached": (simulation.calendar.origin_us + simulation.last_tick_us) / 1000,
            "running": run.running,
            "paused": run.paused,
            "speed": "max" if math.isinf(run.speed) else run.speed,
            "lag_s": run.lag_s,
            "behind_s": seconds_behind_now(run),
            "failure": str(failure_of(run) or ""),
            "peak": extremes.peak,
            "troubles": troubles(figures, by_site, extremes, self._limits),
            "real": {agent.address: self._freshness(agent) for agent in simulation.real_devices},
            "refused": self.effect.refusing_sites if self.effect else None,
            "off": np.flatnonzero(simulation.tables["meter"]["supply"]),
        }

    def _map(self, step: Step) -> dict[str, Any]:
        if not (meters := step.devices.get(self._simulation.tables["meter"])):
            return {}
        off = np.flatnonzero(meters["supply"])
        return {"load": meters["mean_kw"], "voltage": meters["voltage_pu"], "off": off, "lines": step.loadings}

    def event_effect(self) -> dict[str, Any] | None:
        return self.run.call(lambda _: self.effect.view() if self.effect else None)

    def strangers(self) -> dict[str, Any] | None:
        """The devices on the broker that are not in the run, and what could not be made out. None without a broker."""
        if not (lookout := self._lookout):
            return None
        devices = self.run.call(lambda _: lookout.strangers())
        rows = [
            {"name": each.name, "reading": each.reading, "role": each.wiring.role, "topic": each.wiring.state_topics[0]}
            | {"roles": each.roles, "doubt": each.doubt}
            for each in devices[:_MOST_STRANGERS]
        ]
        return {"devices": rows, "more": len(devices) - len(rows), "doubts": lookout.doubts[:_MOST_STRANGERS]}

    def site(self, name: str) -> dict[str, Any]:
        """Each agent's sensors and actuators, and the history of its devices."""
        if name not in self.members:
            raise invalid(f"there is no site '{name}'", suggest(name, self.members))
        steps, agents = self.run.call(
            lambda _: (list(self._history.steps), {agent: self._card(agent) for agent in self.members[name]})
        )
        steps = [step for step in steps[-_MOST_IN_A_HOME:] if step.devices]
        for agent, card in agents.items():
            kept = kept_names(agent.agent_table) if steps and card["electric"] else ()
            card["history"] = {each: np.array([step.value(agent, each) for step in steps]) for each in kept}
            card["mean_kw"] = np.nan_to_num(card["history"]["mean_kw"][-1]) if kept else 0.0
        return {"name": name, "times": [step.start_ms for step in steps], "agents": list(agents.values())}

    def _card(self, agent: Any) -> dict[str, Any]:
        agent_class, state = agent.agent_table.agent_class, agent.state
        return {
            "name": agent.name,
            "kind": agent_class.kind,
            "roles": agent.kind_traits.roles,
            "icon": icon_of(agent),
            "zone": getattr(agent, "stage", None) == Stage.ZONE,
            "electric": isinstance(agent, Device),
            "just_commanded": agent in self.just_commanded and not is_real(agent),
            "state": state | {"power_kw": agent.reported_kw} if is_real(agent) else state,
            "sensors": {name: [sensor.unit, sensor.doc] for name, sensor in agent_class.sensors.items()},
            "actuators": {name: control_of(agent, each, self.members) for name, each in agent.actuators.items()},
            "real": self._freshness(agent) | {"counted_kw": state["power_kw"]} if is_real(agent) else None,
        }

    def _freshness(self, agent: Any) -> dict[str, Any]:
        heard_s, stale = self._heard_s.get(agent.address), agent.state["stale"]
        age_s = None if heard_s is None else time.monotonic() - heard_s
        return {"stale": stale, "control": agent.control, "commands": agent.command_status, "age_s": age_s}
