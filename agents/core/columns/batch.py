"""What controllers that decide together have heard and hold, and one call of their `step`."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from wattville.agents.core.columns.commands import ColumnField, ColumnRoute, Outbox, is_term
from wattville.agents.core.columns.guards import guarded
from wattville.agents.core.columns.hearing import ColumnKeeper, LatestStates, Places, StateColumns
from wattville.agents.core.controller import Controller
from wattville.agents.core.declarations import Declared
from wattville.agents.core.rows import layout_of
from wattville.base.jit.compiling import compiled
from wattville.messaging.bus import Subscription

_StatesFor = Callable[[str, Mapping[str, Declared], int], LatestStates]
_UNKNOWN = -1e308  # differs from whatever is held next


@compiled
def _take_news(codes: np.ndarray, held: np.ndarray, places: np.ndarray, repeats: bool, changed: np.ndarray) -> bool:
    found = False
    for at, code in enumerate(codes):
        before, held[places[at]] = held[places[at]], code
        changed[at] = not np.isnan(before) if np.isnan(code) else repeats or code != before
        found |= changed[at]
    return found


def is_users(controller: Controller) -> bool:
    """Whether its class is a user's, and so is guarded against mistakes at some cost in time."""
    return not type(controller).__module__.startswith("wattville.")


def address_of(controller: Controller, name: str) -> str:
    return name if "/" in name else f"{controller.site}/{name}"


class ControllerBatch:
    """Controllers of one form. Each has a place in the columns, which stays empty if it moves to another batch."""

    def __init__(self, agents: Sequence[Controller], names: list[str], states_for: _StatesFor) -> None:
        self.agents, self.names = agents, names
        self.rests_until_us: float = -math.inf
        self.present = np.ones(len(agents), dtype=bool)
        self.sent: dict[tuple[str, str], np.ndarray] = {}  # by device and actuator
        self.kept: dict[tuple[str, str], np.ndarray] = {}  # by device, if any, and what it is
        self._heard: dict[str, tuple[LatestStates, np.ndarray]] = {}  # with each controller's place in it
        self._subscriptions: dict[str, list[Subscription]] = {}
        self._has_heard_all = False
        for name in names:
            self._listen(name, states_for)

    def _listen(self, name: str, states_for: _StatesFor) -> None:
        """A device that they all read is heard once."""
        first = self.agents[0]
        listeners = self.agents[:1] if "/" in name else self.agents
        device = first.model.directory.get(address_of(first, name))
        states = states_for(name, device.sensors if device else {}, len(listeners))
        self._heard[name] = states, np.arange(len(self.agents)) % len(listeners)
        self._subscriptions[name] = [
            each.subscribe(f"{name}/state", ColumnKeeper(states, place)) for place, each in enumerate(listeners)
        ]

    def ready(self) -> np.ndarray:
        """For each controller, whether all that it waits for have spoken."""
        if self._has_heard_all:
            return self.present
        spoken = (each.has_spoken[at] for each, at in self._heard.values() if each.is_awaited)
        ready = np.logical_and.reduce([self.present, *spoken])
        self._has_heard_all = bool((ready == self.present).all())
        return ready

    def states_of(self, name: str) -> LatestStates:
        return self._heard[name][0]

    def heard(self, places: Places) -> dict[str, StateColumns]:
        return {
            name: StateColumns(states, places if len(states.has_spoken) == len(at) else at[places])
            for name, (states, at) in self._heard.items()
        }

    def heard_by(self, place: int) -> dict[str, dict[str, Any]]:
        spoken = ((name, each, at[place]) for name, (each, at) in self._heard.items() if each.has_spoken[at[place]])
        return {name: states.state(at) for name, states, at in spoken}

    def held_by(self, place: int) -> list[tuple[str, str]]:
        """The devices and actuators on which one of them holds a value."""
        return [key for key, sent in self.sent.items() if not math.isnan(sent[place])]

    def restart(self) -> None:
        """Totals have restarted, so they wait to hear them. They repeat what they hold, which the run then shows."""
        self._has_heard_all, self.rests_until_us = False, -math.inf
        for states, _ in self._heard.values():
            states.has_spoken[:] = False
        for sent in self.sent.values():
            sent[~np.isnan(sent)] = _UNKNOWN

    def take_over(self, earlier: "ControllerBatch", was: int, but: Sequence[str]) -> None:
        """Its only controller comes from a place in another batch, and starts afresh with some devices."""
        for name, state in earlier.heard_by(was).items():
            if name in self._heard:
                self._heard[name][0].hear(0, state)
        self.sent = {key: column[[was]] for key, column in earlier.sent.items() if key[0] not in but}
        self.kept = {key: column[[was]] for key, column in earlier.kept.items() if key[0] not in but}

    def drop(self, place: int) -> None:
        self.present[place] = False
        for name, subscriptions in self._subscriptions.items():
            if "/" not in name or not self.present.any():
                subscriptions[place % len(subscriptions)].cancel()


class Deciders:
    """Those of a batch that take a turn. As the `row_cells` of their stand-in, it makes each cell a column."""

    def __init__(self, batch: ControllerBatch, mask: np.ndarray) -> None:
        self.batch, self.mask = batch, mask.copy()
        self._everywhere = np.ones(np.count_nonzero(mask), dtype=bool)
        self._all_places = np.flatnonzero(mask)
        self.places: Places = slice(None) if mask.all() else self._all_places
        self.agents = [agent for agent, decides in zip(batch.agents, mask, strict=True) if decides]
        self.heard = batch.heard(self.places)
        first = self.agents[0]
        self._model, self._table, self._repeats = first.model, first.agent_table, bool(first.expires)
        self.rows = np.array([each.table_row for each in self.agents])
        self._cells = {cell.offset: cell for cell in layout_of(type(first)).values()}
        self._is_users = is_users(first)
        self._columns: dict[int, np.ndarray] = {}  # the cells that this turn has used
        self._kept: dict[tuple[str, str], np.ndarray] = {}
        self._routes: dict[str, ColumnRoute] = {}
        self._routed_for: tuple[Any, ...] = ()

    def begin(self, outbox: Outbox, quiet_sites: np.ndarray, priorities: np.ndarray) -> None:
        self._outbox = outbox
        state = self._model.bus.revision, self._model.warm_up.is_on, priorities.tobytes()
        if self._routed_for[1:] != state or self._routed_for[0] is not quiet_sites:
            self._routed_for, self._routes = (quiet_sites, *state), {}
            self._may_be_quiet = quiet_sites[self._table.sites[self.rows]] & (priorities == priorities.flat[0])

    def end(self) -> None:
        for offset, column in self._columns.items():
            self._table[self._cells[offset].attribute][self.rows] = column
        if not isinstance(self.places, slice):
            for key, column in self._kept.items():
                self.batch.kept[key][self.places] = column
        self._columns, self._kept = {}, {}

    def __getitem__(self, offset: int) -> np.ndarray:
        if offset not in self._columns:
            self._columns[offset] = self._table[self._cells[offset].attribute][self.rows]
        return (
            guarded(self._columns[offset], self._cells[offset].attribute) if self._is_users else self._columns[offset]
        )

    def __setitem__(self, offset: int, values: Any) -> None:
        cell, column = self._cells[offset], np.empty(len(self.rows))
        if isinstance(values, np.ndarray) and values.dtype.kind in "OU" and isinstance(cell, Declared):
            values = [cell.encode(each) if type(each) is str else each for each in values.tolist()]
        column[:] = values
        self._columns[offset] = column

    def kept(self, key: tuple[str, str], initial: Any, width: int) -> np.ndarray:
        """A column, or `width` of them, to change in place. It lasts from turn to turn."""
        if key not in self._kept:
            if key not in self.batch.kept:
                self.batch.kept[key] = np.full((len(self.mask), width) if width else len(self.mask), initial, float)
            self._kept[key] = self.batch.kept[key][self.places]
        return self._kept[key]

    def send(self, to: str, fields: Mapping[str, Any], where: Any) -> None:
        terms = {name: each for name, each in fields.items() if is_term(name, each)}
        if len(terms) == len(fields):
            raise ValueError(f"the command to {to} sets nothing")
        if np.count_nonzero(sent := self.chosen(True if where is None else where)):
            route, given = self._route(to), {name: each for name, each in fields.items() if name not in terms}
            if route.needs_messages:
                route.send_messages(self._outbox, given, terms, sent)
            else:
                route.send(self._outbox, {name: route.field(name, each, sent) for name, each in given.items()}, terms)

    def hold(self, to: str, fields: Mapping[str, Any], when: Any) -> None:
        route, news, holding = self._route(to), {}, self.chosen(True if when is None else when)
        for name, value in fields.items():
            field, changed = route.field(name, value, holding), np.empty(len(self.rows), dtype=bool)
            if (held := self.batch.sent.get((to, name))) is None:
                held = self.batch.sent[to, name] = np.full(len(self.mask), np.nan)
            if _take_news(field.codes, held, self._all_places, self._repeats, changed):
                news[name] = ColumnField(value, field.codes, changed, field.has_refusals)
        if news:
            route.send(self._outbox, news, {})

    def publish(self, place: int, action: Callable[[Any], None]) -> None:
        """Call `action` with one of them, when its turn to send comes."""
        self._outbox.add_message(self.agents[place], partial(action, self.agents[place]))

    def chosen(self, where: Any) -> np.ndarray:
        mask = np.asarray(self._everywhere if where is True else where)
        if mask.dtype != bool or mask.shape not in ((), self.rows.shape):
            raise TypeError("`where` must be true or false for each site, as a comparison gives")
        return mask if mask.ndim else np.full(len(self.rows), mask)

    def _route(self, to: str) -> ColumnRoute:
        if to not in self._routes:
            self._routes[to] = ColumnRoute(self.agents, to, self._may_be_quiet)
        return self._routes[to]
