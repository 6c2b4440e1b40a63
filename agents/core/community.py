"""The Mesa model: it holds the clock, the bus and the agents, and says what happens at each tick."""

from collections.abc import Callable
from datetime import datetime
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.cadence import Cadence
from wattville.agents.core.columns.controller import Batches
from wattville.agents.core.controller import ControllerTurns
from wattville.agents.core.dispatcher import Dispatcher
from wattville.agents.core.exchange import Exchange
from wattville.agents.core.feeds import Feeds
from wattville.agents.core.links import LinkNetwork
from wattville.agents.core.lookup import by_site
from wattville.agents.core.mesa_scheduling import MesaScheduling
from wattville.agents.core.no_effect import NoEffect
from wattville.agents.core.roles import Role
from wattville.agents.core.sites import METER, Sites
from wattville.agents.core.state_ranges import StateRanges
from wattville.agents.core.warm_up import WarmUp
from wattville.base.errors import InputError, SimulationError
from wattville.environment.clock import WARM_UP_US, Calendar, Clock, Phase
from wattville.environment.timelines import NEVER, Timeline
from wattville.environment.weather.hourly import Weather
from wattville.environment.weather.sun import Chunks
from wattville.messaging.bus import Bus

if TYPE_CHECKING:
    import networkx as nx


class Community(MesaScheduling):
    sites: Sites
    feeds: Feeds | None = None  # only a live run and its replay have them
    site_groups: list[str]
    neighbourhood: tuple[int, float]  # neighbours of each household, and the share of ties that reach further
    site_steps_us: np.ndarray  # the community's own comes last, so that site -1 finds it
    _bus_class, _dispatcher_class = Bus, Dispatcher

    def __init__(self, calendar: Calendar, step_us: int, end_us: int | None, weather: Weather, seed: int) -> None:
        super().__init__(seed)
        self.calendar, self.step_us, self.end_us, self.weather, self.seed = (
            calendar,
            step_us,
            end_us,
            weather,
            seed,
        )
        self.env = env = Clock(initial_time=-WARM_UP_US)
        self.bus = self._bus_class(env.read, calendar.stamp)
        self.dispatcher = self._dispatcher_class(self)
        self.exchange, self.no_effect = Exchange(self), NoEffect(self)
        self.bus.on_subscribe, self.bus.on_unheard = self.no_effect.check, self.no_effect.unheard
        self.warm_up, self.turns, self.batches = WarmUp(self), ControllerTurns(self), Batches(self)
        self.network: LinkNetwork | None = None  # without one, every message arrives at once
        self.tables: dict[str, AgentTable] = {}
        self.directory: dict[str, Any] = {}  # agents by address, in the order of sites and devices
        self.cadences: dict[int, Cadence] = {}
        self.notes = list(weather.notes)  # what was assumed or repaired in the inputs
        self.idle: dict[tuple[str, str], bool] = {}  # see `note_if_idle`
        self.actions = self.action_commands = 0  # what occupants did, and how many commands that took
        self.ticks = self.last_tick_us = 0
        self.on_weather: list[Callable[[int, int], None]] = []
        """Called with the hour and its row as it begins, and again if a live run revises its weather."""
        self.on_settle: list[Callable[[], None]] = []
        self.state_ranges = StateRanges(self)
        self.with_roles = cache(lambda roles: by_site(self, *roles))  # agents by the number of their site

    @property
    def now(self) -> datetime:
        """The simulated time, in the scenario's zone."""
        return self.calendar.stamp(self.env.now)

    @property
    def next_tick_us(self) -> int:
        return min(self.last_tick_us + self.step_us, self.end_us or NEVER)

    @cached_property
    def neighbours(self) -> "nx.Graph":
        """Who copies whom: a graph on the names of the inhabited sites. Change it, or assign another."""
        import networkx as nx

        homes = [self.sites.names[site] for site in np.flatnonzero(self.sites.ports["households"])]
        each, rewired = self.neighbourhood
        graph = nx.watts_strogatz_graph(len(homes), min(each, len(homes)), rewired, self.seed)
        return nx.relabel_nodes(graph, dict(enumerate(homes)))

    def tables_of(self, *wanted: Role | type) -> list[AgentTable]:
        """Those of the kinds that have one of these roles, or that descend from one of these classes."""
        classes = tuple(each for each in wanted if isinstance(each, type))
        return [
            table
            for table in self.tables.values()
            if issubclass(table.agent_class, classes)
            or any(each in wanted for each in table.agent_class.kind_traits.roles)
        ]

    def step_of(self, agent: Agent) -> int:
        return self.warm_up.paced(int(self.site_steps_us[agent.agent_table.sites[agent.table_row]]))

    def follow(self, timeline: Timeline[Any], apply: Callable[[Any], None]) -> None:
        """Call `apply` with the timeline's value, now and whenever it may change."""

        def change() -> None:
            if (next_us := timeline.next_change(self.env.now)) < NEVER:
                self.env.call_at(next_us, Phase.CONDITIONS, change)
            apply(timeline.at(self.env.now))

        if self.feeds and getattr(timeline, "is_fed", False):
            self.feeds.follow(timeline, apply)
        else:
            self.env.call_at(self.env.now, Phase.CONDITIONS, change)

    def note_if_idle(self, idle: bool, note: str, group: str = "") -> None:
        """Note that something acts on no site, or on none of a group. A split run keeps it if all shards agree."""
        self.idle[note, group] = idle
        self.notes += [note] * idle

    def attempt(self, agent: Agent, method: Callable[..., Any], *arguments: Any) -> None:
        """Run code that may be a user's, and say whose it was and when, if it fails."""
        try:
            method(*arguments)
        except SimulationError:
            raise
        except Exception as error:
            raise self.failure(agent, method, error) from error

    def failure(self, agent: Agent, method: Callable[..., Any], error: Exception) -> SimulationError:
        when = self.now.isoformat(" ") + ", in the warm-up before `start`" * (self.env.now < 0)
        return SimulationError(
            f"{agent.address} ({method.__qualname__}) failed at {when}: {type(error).__name__}: {error}"
        )

    def _begin(self) -> None:
        """With all agents in place: warm up, and schedule the first tick."""
        tables = sorted(self.tables.values(), key=lambda table: getattr(table.agent_class, "stage", np.inf))
        self._weather_rows = Chunks(self.weather.rows, 1, self.weather)
        self.env.call_at(self.env.now, Phase.CONDITIONS, self._change_weather)
        faults = []
        for table in tables:
            try:
                self._configure(table)
            except InputError as error:
                faults += error.faults
            except Exception:
                if not faults:
                    raise
                break  # it has met what an earlier fault left unfinished
        if faults:
            raise InputError(*faults)
        self._warm_up(tables)

    def _configure(self, table: AgentTable) -> None:
        table.configure()

    def _warm_up(self, tables: list[AgentTable]) -> None:
        self.warm_up.begin(tables)
        self._run_warm_up()
        self.env.call_at(0, Phase.ADVANCE, lambda: self._end_warm_up(tables))
        self.env.step()

    def _run_warm_up(self) -> None:
        self.env.run_through(-1)

    def _end_warm_up(self, tables: list[AgentTable]) -> None:
        self.warm_up.end()
        self.sites.link(table for table in tables if table.has_physics)
        self.actions = self.action_commands = self.dispatcher.received = 0
        for table in tables:
            table.warmed_up()
        self.env.call_at(self.next_tick_us, Phase.ADVANCE, self._tick)
        for step_us, cadence in self.cadences.items():
            if step_us < self.step_us:
                self.env.call_every(step_us, Phase.ADVANCE, lambda c=cadence: self._between_ticks(c), step_us)  # type: ignore[misc]
        started = self.turns.start()
        for agent in self.directory.values():
            if type(agent).start is not Agent.start and agent not in started:
                self.attempt(agent, agent.start)
        self.batches.begin()

    def _change_weather(self) -> None:
        hour = self.weather.hour_at(self.calendar.origin_us + self.env.now)
        next_us = self.weather.start_of(hour + 1) - self.calendar.origin_us
        self.env.call_at(next_us, Phase.CONDITIONS, self._change_weather)
        self.show_weather()

    def show_weather(self) -> None:
        """Every site stops at each change of weather, so that no kernel sees one inside an interval."""
        hour = self.weather.hour_at(self.calendar.origin_us + self.env.now)
        self.sites.advance(self.sites.all)
        row = int(self._weather_rows[hour])
        self.sites.ports["outdoor_c"] = self.weather.temperature_c[row]
        self.sites.ports["sun_w_m2"] = self.weather.ghi_w_m2[row]
        for follower in self.on_weather:
            follower(hour, row)

    def _tick(self) -> None:
        now = self.env.now
        due = [each for each in self.cadences.values() if now % each.step_us == 0 or now == self.end_us]
        self.schedule_sensors(due)
        for cadence in self.cadences.values():
            if cadence in due:
                cadence.close()
            else:
                self.sites.advance(cadence.sites, METER)
        for settle in self.on_settle:
            settle()
        self.ticks += 1
        self.last_tick_us = now
        self._count_step(self.ticks)
        if now == self.end_us:
            self.running = False
        else:
            self.env.call_at(self.next_tick_us, Phase.ADVANCE, self._tick)

    def _between_ticks(self, cadence: Cadence) -> None:
        if self.env.now % self.step_us and self.env.now != self.end_us:
            self.schedule_sensors([cadence])
            cadence.close()

    def schedule_sensors(self, cadences: list[Cadence]) -> None:
        """Commands wait until every sensor has spoken and every controller has decided."""

        def publish() -> None:
            for cadence in cadences:
                cadence.publish()

        self.bus.hold_commands()
        self.env.call_at(self.env.now, Phase.SENSORS, publish)
        self.env.call_at(self.env.now, Phase.COMMANDS, self.bus.release_commands)
