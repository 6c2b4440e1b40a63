"""The base of every controller."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Protocol

import numpy as np

from wattville.agents.core.agent import Agent, AgentTable, command_topic
from wattville.agents.core.cadence import Latest
from wattville.agents.core.declarations import Parameter, Sensor, Setting
from wattville.agents.core.priority_array import OCCUPANT_PRIORITY, USUAL_PRIORITY
from wattville.agents.core.roles import Nameplate, role_named
from wattville.agents.core.stateless import is_stateless, words_in
from wattville.base.errors import InputError, SimulationError
from wattville.base.times import Duration, format_duration
from wattville.base.values import Flag, Interval
from wattville.environment.clock import Calendar, Phase
from wattville.messaging.message import Payload
from wattville.messaging.topics import COMMUNITY

_FIRST_RANK_OF_THE_COMMUNITY = 1000
_UNKNOWN = object()  # differs from whatever is held next

Faults = Iterator[tuple[tuple[str | int, ...], InputError]]


class Finder(Protocol):
    """What a scenario holds, before any site is drawn. A group's name stands for any of its members."""

    @property
    def any_calendar(self) -> Calendar:
        """The scenario's, or a stand-in if that is at fault."""

    def check_instant(self, when: object) -> None:
        """An InputError if it cannot be read, or is before the start."""

    def find(self, address: str) -> type[Agent] | None:
        """None if that entry is at fault itself. An InputError if there is none."""

    def exists(self, address: str) -> bool: ...

    def is_group(self, site: str) -> bool: ...

    def group_of(self, site: str) -> str | None: ...


class Controller(Agent):
    """An agent that only reads messages and sends commands. Give a subclass a `kind`, `reads` and `step`.

    `reads` names devices on its own site (`meter`) or elsewhere (`community/grid`). `heard[name]` is the
    latest state of each, and `step` is called once all of them have spoken. A name such as `home/meter` or `+/meter`
    stands for several, whose states `heard` has by their addresses.

    With `warms_up=True` in its class statement, it starts three days before the run. So does one that keeps no state.
    """

    reads: tuple[str, ...] = ()
    heard: dict[str, Payload]
    _sent: dict[str, dict[str, Any]]
    _subscriptions: list[Any]
    kind_scope: ClassVar[str] = ""  # "site" or "community", if it makes sense in only one of them
    _decides_when_commanded: ClassVar[bool] = False
    _decides_in_batch: ClassVar[bool] = False
    _expires: Any = True  # until it listens
    _priority_cell: Sequence[float] = (math.nan,)  # a view of `priority`, far quicker to read

    priority = Parameter(USUAL_PRIORITY, "", "Of its commands", 1, OCCUPANT_PRIORITY - 1, whole=True)
    every = Setting(Interval | None, None, "How often it decides, such as `1h`; by default, at each step")
    expires = Setting(Interval | None, None, "Its commands run out after this long, unless they are sent again")
    warms_up = Setting(Flag | None, None, "Whether it takes part in the warm-up; bundled ones that command do")

    def step(self) -> None:
        """Decide, and `send` commands. They take effect at this instant, after all controllers have run."""

    def send(self, to: str, fields: Mapping[str, Any] | None = None, **more: Any) -> None:
        if fields or self._priority_cell[0] != USUAL_PRIORITY or self._expires:
            more = envelope_of(self) | dict(fields or {}) | more
        self.model.bus.command(command_topic(self.site, to), more, self.address)

    def nameplates(self, *roles: str) -> list[Nameplate]:
        """Those of the devices with any of these roles: on its own site, or on all if it is the community's."""
        agents = self.model.with_roles(tuple(map(role_named, roles)))
        site = int(self.agent_table.sites[self.table_row])
        own = agents.get(site, ()) if site >= 0 else [agent for each in agents.values() for agent in each]
        return [agent.agent_table.nameplate(agent.table_row) for agent in own]

    @classmethod
    def check_reach(cls, settings: dict[str, Any], site: str, finder: Finder) -> Faults:
        """Faults in what its settings say of other parts of the scenario, each with its place."""
        return iter(())

    def _hold(self, to: str, **fields: Any) -> None:
        """Send what has changed since the last time. With `expires`, send all that it holds."""
        sent = self._sent.setdefault(to, {})
        news = {
            key: value
            for key, value in fields.items()
            if value != sent.get(key) or (self._expires and value is not None)
        }
        if news:
            sent |= news
            self.send(to, news)

    @property
    def _interval_us(self) -> int:
        return self.model.warm_up.paced(self.every) if self.every else self.model.step_of(self)

    def _joins_warm_up(self) -> bool:
        return True

    def _end_warm_up(self) -> None:
        """Totals have restarted, so it waits to hear them. It repeats what it holds, which the run then shows."""
        self.heard.clear()
        for sent in self._sent.values():
            sent |= {key: _UNKNOWN for key, value in sent.items() if value is not None}

    @classmethod
    def _commanded(cls, table: AgentTable, rows: np.ndarray) -> None:
        for row in rows.tolist() if cls._decides_when_commanded else ():
            table.model.turns.decide_now(table.agents[row])

    def _survey(self, device: Any) -> None:
        """A real device has joined the run or left it, where this controller might read or command it."""
        if isinstance(self.heard, _HeardFromSeveral):
            self._listen_again()

    def _listen_again(self) -> None:
        """To what it reads now. It forgets neither what it has heard from those, nor what it holds."""
        heard, sent, is_on = dict(self.heard), self._sent, all(each.active for each in self._subscriptions)
        for subscription in self._subscriptions:
            subscription.cancel()
        self._listen()
        names = (each.callback.name for each in self._subscriptions)
        self.heard.update({name: heard[name] for name in names if name in heard})
        self._sent = sent
        for subscription in () if is_on else self._subscriptions:
            subscription.cancel()

    def _listen(self) -> None:
        self.heard, self._sent = {}, {}
        self._expires = self.expires  # read at every command, and quicker as a plain attribute
        if isinstance(declared := type(self).priority, Parameter):  # a subclass may have put a number in its place
            self._priority_cell = self.row_cells[self.row_start + declared.offset :]
        self._names_read = self.reads
        names = dict.fromkeys(each for name in names_read(self) for each in self._expand(name))
        self._subscriptions = [self.subscribe(f"{name}/state", Latest(self, name)) for name in names]

    def _expand(self, name: str) -> list[str]:
        """The addresses that a group's name or a `+` stands for. Any other name stays as it is."""
        site, _, device = (name if "/" in name else f"{self.site}/{name}").replace("#", "+").partition("/")
        address, model = f"{site}/{device}", self.model
        is_several = "+" in (site, device) or address in model.dispatcher.groups
        if site == self.site:
            model.no_effect.undrawn(self, address)
        if not is_several:
            return [name]
        self.subscribe(f"{address}/state", bool).cancel()  # which notes or refuses it like any other
        if not isinstance(self.heard, _HeardFromSeveral):
            self.heard = _HeardFromSeveral()
        self.heard.members[name] = [each.address for each in model.no_effect.agents_named(site, device) if each.sensors]
        return self.heard.members[name] or [name]

    def _decide(self) -> None:
        if self.reads != self._names_read:  # it has chosen them in `start`, or since
            for subscription in self._subscriptions:
                subscription.cancel()
            self._listen()
        if len(self.heard) >= len(self._subscriptions):
            try:
                self.step()
            except SimulationError:
                raise
            except Exception as error:
                raise self.model.failure(self, self.step, error) from error


class _HeardFromSeveral(dict[str, Any]):
    """States by address. A name that stands for several gives theirs, by address too."""

    def __init__(self) -> None:
        super().__init__()
        self.members: dict[str, list[str]] = {}

    def __missing__(self, name: str) -> Any:
        states = {address: self[address] for address in self.members[name]}
        return next(iter(states.values())) if len(states) == 1 and "+" in name else states


def names_read(controller: Controller) -> list[str]:
    reads: str | Sequence[str] = controller.reads
    return [reads] if isinstance(reads, str) else list(dict.fromkeys(reads))


def _base_of(kind: Any) -> type:
    """The one of Wattville's two that a user's controller is built on."""
    return next(each for each in kind.__mro__ if "_decides_in_batch" in vars(each))


def envelope_of(controller: Controller) -> dict[str, Any]:
    """The fields that go with each of its commands."""
    envelope: dict[str, Any] = {} if controller.priority == USUAL_PRIORITY else {"priority": int(controller.priority)}
    return envelope | ({"for": format_duration(controller.expires)} if controller.expires else {})


def lasting_in_warm_up(sender: Any, lasts: Duration) -> Duration:
    """A command that would last until a controller's next turn does so in the warm-up too, where turns are rarer."""
    if not isinstance(sender, Controller) or type(sender).step is Controller.step:
        return lasts
    own_us = sender.every or int(sender.model.site_steps_us[sender.agent_table.sites[sender.table_row]])
    return Duration(0, sender._interval_us) if own_us <= lasts.nominal_us < sender._interval_us else lasts


def interval_of(controller: Controller) -> int:
    """How often it decides, in microseconds."""
    return controller._interval_us


def wanted_in_warm_up(table: AgentTable) -> list[Any]:
    """Those of these controllers whose entry asks for it, or else whose class does or keeps no state."""
    usual = table.agent_class.kind_traits.warms_up
    usual = is_stateless(table.agent_class, _base_of(table.agent_class)) if usual is None else usual
    return [each for each in table.agents if (usual if (own := each.given_settings.get("warms_up")) is None else own)]


class ControllerTurns:
    """Calls the controllers in the order of sites and devices, each at its own interval."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._all: list[Controller] = []
        self.wanted: set[Any] = set()  # in the warm-up, wherever they run
        self._by_interval: dict[int, list[Controller]] = {}
        self._last_us: dict[int | Controller, int] = {}  # of each interval's turn, and of each controller's extra one

    def join_warm_up(self) -> list[Controller]:
        """Rank them all, and give those that take part. They listen from now on."""
        model, ranks = self._model, Counter({COMMUNITY: _FIRST_RANK_OF_THE_COMMUNITY})
        self._all = [agent for agent in model.directory.values() if isinstance(agent, Controller)]
        for agent in self._all:
            ranks[agent.site] += 1
            model.dispatcher.ranks[agent.address] = ranks[agent.site]
        self.wanted = {each for table in model.tables_of(Controller) for each in wanted_in_warm_up(table)}
        self._warmed = [each for each in self._all if each in self.wanted and each._joins_warm_up()]
        for controller in self._warmed:
            controller._listen()
            self._enrol(controller)
        for interval_us in self._by_interval:
            turn = partial(self._decide, interval_us)
            model.env.call_at_each(model.warm_up.instants(interval_us), Phase.CONTROLLERS, turn)
        for table in model.tables_of(Controller):
            is_unstated = table.agent_class.kind_traits.warms_up is None and any(
                each not in self.wanted and each.given_settings.get("warms_up") is None for each in table.agents
            )
            if is_unstated and words_in(table.agent_class, _base_of(table.agent_class)) & {"send", "publish"}:
                model.notes.append(
                    f"the controller {table.agent_class.kind} may keep state, so it took no part in the warm-up and "
                    "the first day can differ from later ones; give its class statement warms_up=True, or False"
                )
        return self._warmed

    def start(self) -> set[Controller]:
        """Gives those that have been started already."""
        warmed, self._by_interval = set(self._warmed), {}
        for controller in self._all:
            if controller in warmed:
                controller._end_warm_up()
            else:
                controller._listen()
            self._enrol(controller)
        self._model.batches.restart()
        for table in {
            each.agent_table
            for each in warmed
            if each.kind_traits.warms_up is None and not each.given_settings.get("warms_up")
        }:
            for sensor in (each for each in table.agent_class.sensors.values() if isinstance(each, Sensor)):
                table[sensor.attribute] = sensor.initial
        for interval_us in self._by_interval:
            self._model.env.call_every(interval_us, Phase.CONTROLLERS, partial(self._decide, interval_us), first_us=0)
        return warmed

    def _enrol(self, controller: Controller) -> None:
        plain = self._by_interval.setdefault(controller._interval_us, [])
        plain += [controller] * (not controller._decides_in_batch)

    def survey(self, device: Any) -> None:
        """Let the controllers take in that a real device has joined or left."""
        with self._model.bus.commands_held():
            for controller in self._all:
                reads_several = isinstance(vars(controller).get("heard"), _HeardFromSeveral)
                if controller.site in (device.site, COMMUNITY) or reads_several:
                    self._model.attempt(controller, controller._survey, device)

    def decide_now(self, controller: Controller) -> None:
        """Give it a turn at this instant, unless its own is still to come. One at most, so that none can loop."""
        env, interval_us = self._model.env, controller._interval_us
        is_due = env.now % interval_us == 0 and self._last_us.get(interval_us) != env.now
        if not is_due and self._last_us.get(controller) != env.now and hasattr(controller, "heard"):
            self._last_us[controller] = env.now
            if controller._decides_in_batch:
                self._model.batches.decide_now(controller)
            else:
                env.call_at(env.now, Phase.CONTROLLERS, partial(self._decide_all, [controller], []))

    def _decide(self, interval_us: int) -> None:
        self._last_us[interval_us] = self._model.env.now
        with self._model.bus.commands_held():
            self._decide_all(self._by_interval[interval_us], self._model.batches.decide(interval_us))

    def _decide_all(self, controllers: list[Controller], sends: list[tuple[float, Callable[[], None]]]) -> None:
        """`sends` are those of the batches, which go out in their senders' turns."""
        waiting = sends[::-1]
        with self._model.bus.commands_held():
            for controller in controllers:
                while waiting and waiting[-1][0] < controller.unique_id:
                    waiting.pop()[1]()
                controller._decide()
            while waiting:
                waiting.pop()[1]()
