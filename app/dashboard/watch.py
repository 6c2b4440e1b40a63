"""A run as the dashboard hears it on the bus."""

import math
import secrets
import threading
import time
from functools import partial
from typing import Any

import numpy as np

from wattville.agents.core.cadence import FRAME
from wattville.agents.core.roles import Stage
from wattville.analysis.kinds import Kinds, describe, legend
from wattville.base.errors import invalid, suggest
from wattville.dashboard.forms import declared_as, icon_of
from wattville.dashboard.history import Heard, Step, memory_for, wall_ms
from wattville.dashboard.stream import Stream
from wattville.dashboard.street_map import feeder_map, plain_map
from wattville.messaging.message import Message, time_us_of
from wattville.messaging.topics import COMMUNITY
from wattville.runtime.live.handle import Live, failure_of, lookout_of

_MOST_IN_A_HOME = 700  # steps, in its chart
_MOST_STRANGERS = 200
_EVENTS_OF_STATE = ("set", "expired", "stale", "fresh", "reading", "command_status")
_COMMUNITY_SERIES = {
    "grid": ("import_price",),
    "weather": ("temperature_c",),
    "feeder": ("loading", "min_voltage_pu", "max_voltage_pu"),
}


def legend_for(names: list[str], kinds: Kinds) -> list[dict[str, str]]:
    return [{"kind": name, **look._asdict()} for name, look in legend(names, kinds).items()]


class WatchedRun:
    """Frames come in on the run's thread, and pages ask from others.

    It reads the simulation itself only for what exists and how it starts, the lines' loading and real devices' states.
    """

    def __init__(self, run: Live) -> None:
        self.run, self._lookout = run, lookout_of(run)
        self._lock = threading.RLock()
        self._open: Message | None = None  # a frame of the step that is being heard
        self._real: dict[str, dict[str, Any]] = {}
        self._confirmed: dict[str, dict[str, Any]] = {}
        self.stream = Stream(run)
        run.call(self._join)

    def _join(self, simulation: Any) -> None:
        self.calendar, self.sites = simulation.calendar, simulation.sites.names
        self.groups = dict(zip(self.sites, simulation.site_groups, strict=True))
        self.members: dict[str, list[Any]] = {site: [] for site in [*self.sites, COMMUNITY]}
        for agent in simulation.directory.values():
            self.members[agent.site].append(agent)
        self._step_us, self._end_us = simulation.step_us, simulation.end_us
        self._heard: dict[str, Heard] = {}
        for table in simulation.tables.values():
            self._hear_table(table, is_new=False)
        self._edges: list[dict[str, Any]] = []
        self._feeder: Any = simulation.directory.get(f"{COMMUNITY}/feeder")
        self._loadings = np.empty(0)
        layout = feeder_map(self._feeder.graph, self.sites) if self._feeder else plain_map(simulation.site_groups)
        self._steps = memory_for(self._heard, len(layout["lines"]))
        self.about = {
            "name": simulation.about["name"],
            "description": simulation.about["description"],
            "names": self.sites,
            "groups": list(dict.fromkeys(simulation.site_groups)),
            "map": layout,
            "step_ms": self._step_us / 1000,
            "start": wall_ms(self.calendar.local(0)),
            "end": self._end_us and wall_ms(self.calendar.local(self._end_us)),
            "kept": self._steps.maxlen,
        }
        self.run.subscribe("+/+/event", self._hear_event)
        for agent in simulation.real_devices:
            self._note_real(agent)
        self._renew()
        simulation.on_roster.append(self._change_roster)

    def _hear_table(self, table: Any, is_new: bool) -> None:
        if (kind := table.agent_class.kind) not in self._heard:
            self._heard[kind] = Heard(table.agent_class)
            self.run.subscribe(FRAME + kind, partial(self._hear_frame, self._heard[kind]))
        self._heard[kind].add(table, is_new)

    def _note_real(self, agent: Any) -> None:
        self._real[agent.address] = {"stale": agent.state["stale"], "heard_s": None, "control": agent.control}
        self._real[agent.address]["commands"] = agent.command_status

    def _renew(self) -> None:
        """With a new id, so that each page asks again what the run is about."""
        kinds = {name: describe(each.agent_class) for name, each in self._heard.items() if each.is_device}
        del kinds["meter"]
        self.id = secrets.token_hex(4)
        self.about |= {"id": self.id, "legend": legend_for(list(kinds), kinds)}

    def _change_roster(self, agent: Any, joined: bool) -> None:
        with self._lock:
            self._close_step()
            if joined:
                self._hear_table(agent.agent_table, is_new=True)
                self.members[agent.site].append(agent)
                self._note_real(agent)
            else:
                self._heard[agent.kind].note_leaving(agent)
                self.members[agent.site].remove(agent)
                del self._real[agent.address]
            self._renew()

    def _hear_frame(self, heard: Heard, message: Message) -> None:
        with self._lock:
            if self._open and time_us_of(self._open) != time_us_of(message):
                self._close_step()
            heard.take(message)
            if not self._open and (time_us_of(message) % self._step_us == 0 or time_us_of(message) == self._end_us):
                self._open = message
                self._confirmed.clear()
                self.stream.drop_unread()
                if self._feeder:
                    self._loadings = self._read_loadings()

    def _read_loadings(self) -> np.ndarray:
        graph = self._feeder.graph  # which brings its edges up to date
        self._edges = self._edges or [edge for *_, edge in graph.edges(data=True)]  # slow to walk at every step
        return np.array([edge["loading"] for edge in self._edges], dtype=np.float32)

    def _hear_event(self, message: Message) -> None:
        self.stream.keep(message)
        event = message.payload.get("event")
        if event not in _EVENTS_OF_STATE:
            return
        address = message.topic.removesuffix("/event")
        if event in ("set", "expired"):
            self._confirmed[address] = self._confirmed.get(address, {}) | message.payload
        elif address in self._real and event in ("stale", "fresh", "reading"):
            self._real[address]["stale"] = event == "stale"
            if event != "stale":
                self._real[address]["heard_s"] = time.monotonic()
        elif address in self._real and event == "command_status":
            self._real[address]["commands"] = message.payload["command_status"]

    def _close_step(self) -> None:
        with self._lock:
            message, self._open = self._open, None
            if message is None:
                return
            devices = {name: heard for name, heard in self._heard.items() if heard.is_device}
            for heard in devices.values():
                heard.close_step(time_us_of(message))
            totals = {f"{'net' if n == 'meter' else n}_kw": float(heard.mean_kw.sum()) for n, heard in devices.items()}
            for kind, sensors in _COMMUNITY_SERIES.items():
                if kind in self._heard:
                    totals |= {name: float(self._heard[kind].columns[name][0]) for name in sensors}
            number = self._steps[-1].number + 1 if self._steps else 1
            kept = {name: heard.kept() for name, heard in devices.items()}
            self._steps.append(Step(number, wall_ms(message.time), totals, kept, self._loadings))

    def news(self, since: int, at: int | None) -> dict[str, Any]:
        """The clock, the steps after `since`, and the map at one step; by default the latest."""
        self.run.call(lambda _: self._close_step())  # between two events, so that no frame of it is still to come
        self.stream.drop_unread()
        with self._lock:
            steps = list(self._steps)
            supply = self._heard["meter"].columns["supply"].copy()
            real = {address: self._freshness(address) for address in self._real}
        new = [step for step in steps if step.number > since]
        # A kind that has just joined used nothing in the earlier steps.
        names = dict.fromkeys(
            [*new[-1].totals, *(f"{each['kind']}_kw" for each in self.about["legend"])] if new else ()
        )
        news: dict[str, Any] = {
            "now": wall_ms(self.run.now),
            "running": self.run.running,
            "paused": self.run.paused,
            "speed": "max" if math.isinf(self.run.speed) else self.run.speed,
            "lag_s": self.run.lag_s,
            "failure": str(failure_of(self.run) or ""),
            "last": steps[-1].number if steps else 0,
            "times": [step.time_ms for step in new],
            "series": {name: np.array([step.totals.get(name, 0.0) for step in new]) for name in names},
            "real": real,
        }
        if steps:
            step = next((each for each in steps if each.number == at), steps[-1])
            meters = step.kinds["meter"]
            off = supply != 0 if step is steps[-1] else meters["voltage_pu"] == 0
            news["map"] = {
                "load": meters["mean_kw"],
                "voltage": meters["voltage_pu"],
                "off": np.flatnonzero(off),
                "lines": step.loadings,
            }
        return news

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
        # A real device's state is what it has confirmed, while frames and events tell what it has been told.
        real = self.run.call(lambda _: {each: each.state for each in self.members[name] if each.address in self._real})
        with self._lock:
            steps = list(self._steps)[-_MOST_IN_A_HOME:]
            agents = [self._agent(agent, steps, real.get(agent)) for agent in self.members[name]]
        return {"name": name, "times": [step.time_ms for step in steps], "agents": agents}

    def _agent(self, agent: Any, steps: list[Step], own_state: dict[str, Any] | None) -> dict[str, Any]:
        kind = agent.agent_table.agent_class.kind
        heard = self._heard[kind]
        row, state = heard.rows[agent.address], heard.state(agent.address)
        kept = heard.kept_names if steps and heard.is_device else ()
        return {
            "name": agent.name,
            "kind": kind,
            "roles": agent.kind_traits.roles,
            "icon": icon_of(agent),
            "device": hasattr(agent, "stage"),
            "zone": getattr(agent, "stage", None) == Stage.ZONE,
            "electric": heard.is_device,
            "state": own_state
            or state | {k: v for k, v in self._confirmed.get(agent.address, {}).items() if k in state},
            "mean_kw": heard.mean_kw[row],
            "sensors": {name: [sensor.unit, sensor.doc] for name, sensor in heard.sensors.items()},
            "actuators": {name: declared_as(actuator) for name, actuator in agent.actuators.items()},
            "history": {name: np.array([step.value(kind, name, row) for step in steps]) for name in kept},
            "real": self._freshness(agent.address) if agent.address in self._real else None,
        }

    def _freshness(self, address: str) -> dict[str, Any]:
        real = self._real[address]
        age_s = None if real["heard_s"] is None else time.monotonic() - real["heard_s"]
        return {name: real[name] for name in ("stale", "control", "commands")} | {"age_s": age_s}
