"""Some of the sites of a split run, on a worker."""

import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.totals import Term, Totals
from wattville.agents.people.occupants import Occupants
from wattville.analysis.recorder import MessageLog
from wattville.analysis.store.folder import ResultStore
from wattville.base.errors import InputError, SimulationError
from wattville.environment.clock import Phase
from wattville.messaging.topics import COMMUNITY
from wattville.runtime.builder import populate
from wattville.runtime.distributed.cluster import unsealed
from wattville.runtime.distributed.exchanges import ShardExchange
from wattville.runtime.distributed.obstacles import CannotSplitError, Forbidden, WarmUpIsLinkedError, refuse_peek
from wattville.runtime.distributed.part import SplitPart
from wattville.runtime.distributed.protocol import Assignment, Brief, Failure, Orders, Question, Round, Swap
from wattville.runtime.distributed.relay import Proxy, ShardDispatcher, SpeakingProxy
from wattville.runtime.distributed.remote import own_column
from wattville.scenarios.loader import Scenario
from wattville.scenarios.schema.agent_specs import AgentSpec

Wait = Callable[["Shard"], list[bytes]]
_AFTER_OCCUPANTS: Any = Phase.OCCUPANTS + 0.5


class Standing(NamedTuple):
    """What a shard adds to the summary, besides its columns."""

    counts: list[int]  # actions, their commands, commands received and refused, and then the links' counts
    notes: list[str]
    noted: dict[str, int]
    idle: dict[tuple[str, str], bool]
    no_effect: tuple[Any, ...] = ()


class _FaultsError(SimulationError):
    """Holds faults in the scenario, for the hub to say where they stand in the file."""


class Shard(SplitPart):
    """`wait` is called when it needs more from the hub, and gives that."""

    _dispatcher_class = ShardDispatcher
    dispatcher: ShardDispatcher
    exchange: ShardExchange

    def __init__(self, scenario: Scenario, brief: Brief, wait: Wait, as_given: Callable[[str], str]) -> None:
        self._brief, self._wait, self._as_given = brief, wait, as_given
        self.noted = {}
        self.listens = False
        """Whether its sites listen to states that only the hub knows."""
        self._is_built = False
        super().__init__(scenario)
        self._check_real_devices(about_to_run=True)

    def __getitem__(self, address: str) -> Any:
        if address.startswith(f"{COMMUNITY}/") or address not in self.directory:
            refuse_peek(address)
        return self.directory[address]

    def answer(self, questions: list[Question]) -> list[Any]:
        return [read(self, *arguments) for read, *arguments in questions]

    def standing(self) -> Standing:
        counts = [self.actions, self.action_commands, self.dispatcher.received, self.dispatcher.refused]
        counts += self.network.counts.values() if self.network else ()
        no_effect = self.no_effect.refusals, self.no_effect.claims
        return Standing(counts, list(map(self._as_given, self.notes)), self.noted, self.idle, no_effect)

    def run_round(self, round_: Round) -> None:
        if round_.in_step:
            self._run_in_step(round_.until_us)
        self.env.run_through(round_.until_us)
        repeated = self.network.repeated if self.network else {}
        self.exchange.send((self._log.take(), repeated))
        repeated.clear()

    def _run_in_step(self, until_us: int) -> None:
        for time_us in self._meetings(until_us):
            questions = self._obey(self.exchange.receive())
            self.env.run_through(time_us - 1)
            self.env.run_into(time_us, Phase.CONDITIONS)  # just before the sensors speak
            self.exchange.send(self.answer(questions))
        self._obey(self.exchange.receive())

    def _resolved(self, scenario: Scenario) -> str:
        return ""

    def _build(self, scenario: Scenario, store: ResultStore) -> None:
        file, brief = scenario.file, self._brief
        self.exchange = ShardExchange(self, brief.sites, self._wait)
        proxies = {name: AgentSpec(SpeakingProxy if speaks else Proxy) for name, speaks in brief.controllers.items()}
        populate(self, file.model_copy(update={"controllers": proxies}), brief.sites)
        self._names, self._hub_commands = set(self.sites.names), bool(file.controllers or file.events)
        counts = Counter(self.site_groups)
        whole = {group for group, site in file.sites.items() if counts[group] == site.count}
        self.dispatcher.within_reach = self._names | whole
        self.bus.check_listener = self._check_listener
        self.bus.is_elsewhere = lambda site: site not in self._names and bool(site == COMMUNITY or file.group_of(site))
        if self.network:
            self.network.repeated_topics = ("" if file.controllers else f"{COMMUNITY}/",)
        for name in ("random", "rng"):  # a sequential generator's draws depend on who else draws from it
            setattr(self, name, Forbidden(f"an agent draws from model.{name}, and not with its own `draw`"))
        self.neighbours = Forbidden("an agent of a site reads model.neighbours")
        try:
            self._begin()
        except InputError as error:
            raise _FaultsError(*error.faults) from None
        self.noted[""], self._is_built = len(self.notes), True
        self._log = MessageLog(self, file.log, lambda topic: not topic.startswith(f"{COMMUNITY}/"))
        self._take_on(self.exchange.receive())

    def _warm_up(self, tables: list[AgentTable]) -> None:
        for address, interval_us in self.exchange.receive().items():
            self.directory[address].every = interval_us
        super()._warm_up(tables)

    def _run_warm_up(self) -> None:
        warm_up = self.warm_up
        warm_up.is_controlled, warm_up.is_linked = self.exchange.receive()
        if warm_up.is_linked:
            self._run_in_step(-1)
        elif warm_up.is_heard:
            raise WarmUpIsLinkedError
        super()._run_warm_up()

    def _take_on(self, assignment: Assignment) -> None:
        tables, exchange = self.tables, self.exchange
        cells = [each if each and each[0] in tables else None for each in assignment.recorded]
        recorded = Totals([each and Term(tables[each[0]], *each[1:]) for each in cells])
        watched = [(own_column(self, kind, attribute), rows) for kind, attribute, rows in assignment.watched]

        def report() -> None:
            exchange.sum(recorded)
            if watched:
                exchange.send([column[rows] for column, rows in watched])

        exchange.sum(recorded)
        self.on_settle.append(report)
        for order in assignment.orders:
            self.dispatcher.add([order])

    def _obey(self, orders: Orders) -> list[Question]:
        self.exchange.states = orders.states
        for swap in orders.swaps:  # within an instant, what neighbours can know changes only when people act
            phase = Phase.CONDITIONS if swap.phase < Phase.OCCUPANTS else _AFTER_OCCUPANTS
            self.env.call_at(swap.time_us, phase, partial(self._swap, swap))
        self.dispatcher.add(orders.orders)
        return orders.questions

    def _swap(self, swap: Swap) -> None:
        households, exchange = self.tables_of(Occupants), self.exchange
        wanted = self._names.intersection(swap.wanted) if households else ()
        exchange.send({site: households[0].agents[0].responses.known(site) for site in wanted})
        earlier = {key: known for key, known in exchange.examples.items() if key[0] == swap.time_us}
        exchange.examples = earlier | {(swap.time_us, site): known for site, known in exchange.receive().items()}

    def _check_listener(self, pattern: str) -> None:
        """Its own grid and weather know their events and the weather, but the rest comes from the hub."""
        site, _, rest = pattern.partition("/")
        device, _, ending = rest.partition("/")
        if site in self._names:
            if not (self._hub_commands and pattern.rpartition("/")[2] in ("set", "error", "+", "#")):
                return
        elif site == COMMUNITY and rest in ("weather/state", "grid/event"):
            return
        elif site == COMMUNITY and ending == "state" and (self.listens or not self._is_built):
            self.listens = True
            if getattr(self.directory.get(f"{site}/{device}"), "sensors", None):
                return
        raise CannotSplitError(f"an agent of a site listens to {pattern}")


def run_shard(sealed: bytes, folder: Path, brief: Brief, wait: Wait, work: Callable[[Shard], Any]) -> Any:
    """What `work` gives, or else a failure that the hub can unpickle, with the paths that the user knows."""
    as_given: Callable[[str], str] = str
    try:
        parcel = unsealed(sealed)
        parcel.check_code()
        as_given = partial(parcel.as_given, folder)
        return work(Shard(parcel.open(folder), brief, wait, as_given))
    except (InputError, _FaultsError) as error:
        faults = (replace(each, cause=as_given(each.cause), file=as_given(each.file)) for each in error.args)
        return Failure(InputError(*faults), traceback.format_exc())
    except BaseException as error:
        text = as_given(str(error)) if isinstance(error, SimulationError) else f"a worker failed: {error!r}"
        error_class = type(error) if isinstance(error, CannotSplitError) else SimulationError
        return Failure(error_class(text), traceback.format_exc())
