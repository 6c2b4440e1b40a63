"""Commands from many controllers at once, each to a device of its own site.

A command becomes a message if anybody could notice one: a listener, a link, a real or plain-Python device, or a
refusal. All others wait in the same queue as one entry, and are carried out a column at a time.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.command import Command, encode, parse_command
from wattville.agents.core.controller import Controller, envelope_of
from wattville.agents.core.declarations import Actuator, Declared
from wattville.agents.core.dispatcher import Target
from wattville.base.errors import InputError
from wattville.base.jit.compiling import compiled
from wattville.base.times import Duration
from wattville.base.values import LARGEST
from wattville.messaging.message import Message, Payload

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

TOPIC = "$columns/set"
REFUSED = -math.inf
"""The code of a value that its actuator does not take."""
_TERMS = ("for", "priority")


class ColumnField(NamedTuple):
    """One field of the commands: as it was given, as floats to hold, and on which sites it is sent."""

    given: Any
    codes: np.ndarray
    sent: np.ndarray
    has_refusals: bool


@compiled
def _mark_refused(codes: np.ndarray, low: float, high: float) -> bool:
    found = False
    for place, code in enumerate(codes):
        if code < low or code > high:
            codes[place], found = REFUSED, True
    return found


class _Terms(NamedTuple):
    """Columns with the same terms are carried out together."""

    rank: int
    name: str
    table: AgentTable
    actuator: Any
    priority: int
    lasts: Duration | None
    repeat: int  # how often the same controllers have sent this before, at this turn


class Outbox:
    """What the batches have to send at one turn."""

    def __init__(self, model: "Community") -> None:
        self._model = model
        self._columns: dict[_Terms, list[tuple[str, np.ndarray, np.ndarray]]] = {}
        self._repeats: Counter[tuple[Any, ...]] = Counter()
        self._messages: list[tuple[float, Callable[[], None]]] = []
        self._count, self._first_id = 0, math.inf

    def add_message(self, sender: Controller, publish: Callable[[], None]) -> None:
        self._messages.append((sender.unique_id, publish))

    def add_columns(
        self, first: Controller, table: AgentTable, envelope: Command, count: int, columns: list[tuple[Any, ...]]
    ) -> None:
        """`first` stands for the senders. Each column is an actuator, with rows and their values."""
        rank = self._model.dispatcher.ranks[first.address]
        self._count, self._first_id = self._count + count, min(self._first_id, first.unique_id)
        for actuator, rows, values in (each for each in columns if len(each[1])):
            self._repeats[key := (first.unique_id, table, actuator)] += 1
            terms = _Terms(rank, first.name, table, actuator, envelope.priority, envelope.lasts, self._repeats[key])
            self._columns.setdefault(terms, []).append((first.address, rows, values))

    def in_order(self) -> list[tuple[float, Callable[[], None]]]:
        """What sends them, each with its place among the agents' `unique_id`s."""
        if self._columns:
            send = partial(self._model.bus.publish, TOPIC, Payload(outbox=self), "$columns/")
            self._messages.append((self._first_id - 0.5, send))
        return sorted(self._messages, key=itemgetter(0))

    def carry_out(self) -> None:
        dispatcher = self._model.dispatcher
        dispatcher.received += self._count
        for terms in sorted(self._columns, key=lambda each: (each.rank, each.repeat)):
            (sender, rows, values), *more = parts = self._columns[terms]
            if more:
                rows, values = (np.concatenate([part[at] for part in parts]) for at in (1, 2))
            if terms.lasts:
                command = Command({terms.actuator: values}, priority=terms.priority, lasts=terms.lasts)
                dispatcher.submit_from_each(Target(terms.table, rows), command, sender)
            else:
                dispatcher.hold(terms.table, rows, terms.actuator, values, dispatcher.slot_of(terms.priority, sender))


def receive(message: Message) -> None:
    message.payload["outbox"].carry_out()


class ColumnRoute:
    """From some controllers to the device of one name. `quiet` is true of those whose commands need no message."""

    def __init__(self, senders: Sequence[Controller], to: str, may_be_quiet: np.ndarray) -> None:
        self._senders, self._to, model = senders, to, senders[0].model
        devices = [None if "/" in to else model.directory.get(f"{each.site}/{to}") for each in senders]
        tables = Counter(each.agent_table for each in devices if each)
        self._table: AgentTable | None = max(tables, key=tables.__getitem__, default=None)
        self._rows = np.array([each.table_row if each and each.agent_table is self._table else -1 for each in devices])
        self._quiet = may_be_quiet & (self._rows >= 0)
        if table := self._table:
            noticed = table.heard("set") | table.heard("event")
            if model.network:
                noticed |= ~model.network.is_perfect(table, "set")
            self._quiet &= ~noticed[self._rows] & ~np.isin(self._rows, list(table.real))
            self._quiet &= not (model.warm_up.is_on and table.is_cold)
        self._all_quiet, self.needs_messages = bool(self._quiet.all()), not self._quiet.any()
        self._actuators = self._table.agent_class.actuators if self._table else {}
        self._words: dict[tuple[str, str], float] = {}
        self._envelopes: dict[tuple[str, ...], Command | None] = {}

    def field(self, name: str, value: Any, chosen: np.ndarray) -> ColumnField:
        """Its codes let go on the sites that are not chosen."""
        actuator, low, high = self._actuators.get(name), -LARGEST, math.inf
        codes = value = self._checked(name, value)
        if type(value) is str:
            if (codes := self._words.get((name, value))) is None:
                codes = self._words[name, value] = _code(actuator, value)
        elif not isinstance(value, np.ndarray) or not value.ndim:
            codes = _code(actuator, _plain(value))
        elif value.dtype == float and isinstance(actuator, Actuator) and actuator.is_number:
            low, high = max(actuator.low, -LARGEST), min(actuator.high, LARGEST)
        else:
            codes = _codes(actuator, value)
        codes = np.where(chosen, codes, math.nan)
        return ColumnField(value, codes, chosen, _mark_refused(codes, float(low), float(high)))

    def _checked(self, name: str, value: Any) -> Any:
        value = np.array(value) if isinstance(value, list | tuple) else value
        if isinstance(value, np.ndarray) and value.ndim and value.shape != self._rows.shape:
            raise ValueError(f"{name} has the shape {value.shape}. Give one value, or a column with one for each site")
        return value

    def send_messages(
        self, outbox: Outbox, fields: Mapping[str, Any], terms: Mapping[str, Any], sent: np.ndarray
    ) -> None:
        """Where all are messages, no value has to be encoded."""
        fields = {name: self._checked(name, each) for name, each in fields.items()}
        for place in sent.nonzero()[0].tolist():
            self._add_message(outbox, place, {name: _at(each, place) for name, each in fields.items()} | dict(terms))

    def _add_message(self, outbox: Outbox, place: int, fields: dict[str, Any]) -> None:
        outbox.add_message(self._senders[place], partial(self._senders[place].send, self._to, fields))

    def send(self, outbox: Outbox, fields: Mapping[str, ColumnField], terms: Mapping[str, Any]) -> None:
        """`terms` are the fields that name no actuator, and are the same for all."""
        if terms or (names := tuple(fields)) not in self._envelopes:
            envelope = self._envelope(fields, terms)
            if not terms:
                self._envelopes[names] = envelope
        else:
            envelope = self._envelopes[names]
        sends = reduce(np.logical_or, [each.sent for each in fields.values()])
        if not (envelope and self._all_quiet) or any(each.has_refusals for each in fields.values()):
            refused = np.any([(each.codes == REFUSED) & each.sent for each in fields.values()], axis=0)
            quiet = self._quiet & ~refused & bool(envelope)
            for place in np.flatnonzero(sends & ~quiet).tolist():
                own = {name: _given(each, place) for name, each in fields.items() if each.sent[place]}
                self._add_message(outbox, place, own | dict(terms))
            sends = sends & quiet
            fields = {name: each._replace(sent=each.sent & quiet) for name, each in fields.items()}
        if self._table and envelope and (count := int(np.count_nonzero(sends))):
            columns = [(self._actuators[name], self._rows[f.sent], f.codes[f.sent]) for name, f in fields.items()]
            outbox.add_columns(self._senders[0], self._table, envelope, count, columns)

    def _envelope(self, fields: Mapping[str, ColumnField], terms: Mapping[str, Any]) -> Command | None:
        """None if only a message can carry the commands."""
        first = self._senders[0]
        if not self._table or not all(isinstance(self._actuators.get(name), Actuator) for name in fields):
            return None
        if not (terms or first.expires):
            return Command(priority=int(first.priority))
        try:
            given = envelope_of(first) | dict(terms) | dict.fromkeys(fields)
            return parse_command(self._table.agent_class, given, first.model.calendar)
        except InputError:
            return None


def is_term(name: str, value: Any) -> bool:
    return name in _TERMS and not isinstance(value, np.ndarray)


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    return None if value != value else value


def _code(actuator: Declared | None, value: Any) -> float:
    try:
        return encode(actuator, value) if actuator else math.nan if value is None else REFUSED
    except InputError:
        return REFUSED


def _codes(actuator: Declared | None, column: np.ndarray) -> np.ndarray:
    items = column.tolist()
    keys = items
    if column.dtype.hasobject and bool in set(map(type, items)):
        keys = list(zip(map(type, items), items, strict=True))  # since True == 1
    codes = {key: _code(actuator, _plain(item)) for key, item in dict(zip(keys, items, strict=True)).items()}
    return np.fromiter(map(codes.__getitem__, keys), float, len(keys))


def _given(field: ColumnField, place: int) -> Any:
    return None if math.isnan(field.codes[place]) else _at(field.given, place)


def _at(given: Any, place: int) -> Any:
    return _plain(given[place] if isinstance(given, np.ndarray) and given.ndim else given)
