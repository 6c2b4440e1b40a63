"""The base of controllers whose `step` works on columns, and the batches in which they take their turns."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import methodcaller
from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.agents.core.columns.batch import ControllerBatch, Deciders, address_of, is_users
from wattville.agents.core.columns.commands import TOPIC, Outbox, receive
from wattville.agents.core.columns.guards import fixed, read_only
from wattville.agents.core.columns.hearing import LatestStates
from wattville.agents.core.columns.stacking import form_of, identity_of, stacked
from wattville.agents.core.controller import Controller, interval_of, names_read
from wattville.agents.core.declarations import Declared, Setting
from wattville.agents.core.roles import Nameplate
from wattville.agents.core.rows import layout_of
from wattville.base.errors import SimulationError, invalid
from wattville.environment.clock import Phase
from wattville.environment.randomness import uniforms
from wattville.messaging.bus import Subscription
from wattville.messaging.message import Message

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

Sends = list[tuple[float, Callable[[], None]]]

_SHARED = ("model", "agent_table", "given_settings", "name")
_NOT_STACKED = frozenset(
    {*_SHARED, "unique_id", "row_cells", "row_start", "table_row", "site", "address", "_batch", "_place"}
)


class ColumnController(Controller):
    """A controller for each of many sites, whose `step` decides for all of them at once.

    In `step`, every parameter, sensor and value heard is a NumPy column with an entry for each site. So is each float
    that `start` has kept. Everywhere else `self` is one site's controller, with plain numbers.
    """

    _decides_in_batch = True
    _batch: ControllerBatch | None = None
    _place = 0
    _deciders: Deciders | None = None  # only the stand-in has them, on which `step` is called

    @property
    def heard(self) -> Any:  # type: ignore[override]
        """The latest state of each device in `reads`."""
        if self._deciders:
            return self._deciders.heard
        return self._batch.heard_by(self._place) if self._batch else {}

    def send(self, to: str, fields: Mapping[str, Any] | None = None, **more: Any) -> None:
        """In `step`, a field is a column or one value for all. NaN lets go, and `where=` picks the sites that send."""
        if self._deciders:
            where = more.pop("where", None)
            self._deciders.send(to, {**fields, **more} if fields else more, where)
        else:
            super().send(to, fields, **more)

    def announce(self, event: str, **details: Any) -> None:
        """In `step`, a detail is a column or one value for all, and `where=` picks the sites that announce."""
        if not self._deciders:
            super().announce(event, **details)
            return
        for place in np.flatnonzero(self._deciders.chosen(details.pop("where", True))).tolist():
            own = {name: each[place] if isinstance(each, np.ndarray) else each for name, each in details.items()}
            self._deciders.publish(place, methodcaller("announce", event, **own))

    def draw(self, purpose: str, day: int = 0, index: int = 0) -> Any:
        """In `step`, a column of what each site's controller would draw."""
        keys: Any = self.draw_key
        return uniforms(keys, purpose, day, index) if self._deciders else super().draw(purpose, day, index)

    def nameplates(self, *roles: str) -> list[Nameplate]:
        """Ask in `start` and keep the answer: its ratings are then columns in `step`."""
        self._refuse_in_step("nameplates")
        return super().nameplates(*roles)

    def subscribe(self, pattern: str, callback: Callable[[Message], object]) -> Subscription:
        """Not in `step`."""
        self._refuse_in_step("subscribe")
        return super().subscribe(pattern, callback)

    def __setattr__(self, name: str, value: Any) -> None:
        if (self._batch or self._deciders) and name not in layout_of(type(self)) and name not in _NOT_STACKED:
            if self._deciders:
                raise AttributeError(f"`step` cannot set {name}. Declare it as a Sensor, which each site then keeps")
            self.model.batches.review(self)
        object.__setattr__(self, name, value)

    def _refuse_in_step(self, method: str) -> None:
        if self._deciders:
            raise TypeError(f"`{method}` is for one site. Call it in `start`, and keep what it gives")

    def _release(self, devices: Sequence[str]) -> None:
        """On one site's controller: let go of all that it holds on these."""
        held = self._batch.held_by(self._place) if self._batch else []
        for device in dict.fromkeys(name for name, _ in held if name in devices):
            self.send(device, {actuator: None for name, actuator in held if name == device})

    def _hold(self, to: str, when: Any = None, **fields: Any) -> None:
        """Send what has changed since the last time, or with `expires` all. It lets go where `when` is false."""
        assert self._deciders
        self._deciders.hold(to, fields, when)

    def _held_on(self, device: str) -> list[str]:
        """The actuators that `_hold` has been given for it so far."""
        assert self._deciders
        return [actuator for name, actuator in self._deciders.batch.sent if name == device]

    def _kept(self, device: str, what: str, initial: Any = 0.0, width: int = 0) -> np.ndarray:
        """A column of state, to change in place. It is dropped when that device joins or leaves."""
        assert self._deciders
        return self._deciders.kept((device, what), initial, width)

    def _forget(self, device: str, *kept: str) -> None:
        """In `_restart`."""
        assert self._deciders
        for what in kept:
            self._deciders.batch.kept.pop((device, what), None)

    def _rest_until(self, time_us: int) -> None:
        """`step` has nothing to do before then. It counts only if all of the batch have had this turn."""
        assert self._deciders
        if isinstance(self._deciders.places, slice):
            self._deciders.batch.rests_until_us = time_us

    def _states_for(self, name: str, sensors: Mapping[str, Declared], count: int) -> LatestStates:
        """On the first controller of a batch: what keeps the states that they hear from the device of this name."""
        return LatestStates(sensors, count)

    def _begin(self) -> None:
        """Called as `step` is, once all have started. Nothing has been heard yet."""

    def _restart(self) -> None:
        """Called as `step` is, when the warm-up ends."""

    def _listen(self) -> None:
        self.model.batches.add(self)

    def _end_warm_up(self) -> None:
        """Its batch does that."""

    def _survey(self, device: Any) -> None:
        if device.address in (address_of(self, name) for name in names_read(self)):
            self.model.batches.move(self)

    @property
    def _is_idle(self) -> bool:
        return type(self).step is Controller.step

    @property
    def _devices_known(self) -> Sequence[str]:
        """Those whose kind `step` may take to be the same on every site."""
        return names_read(self)

    def _own_attributes(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _NOT_STACKED}

    def _fix_attributes(self) -> None:
        """`step` has copies of them, and would miss a change in place."""
        for name, value in self._own_attributes().items() if is_users(self) else ():
            vars(self)[name] = fixed(value)  # type: ignore[index]

    def _form(self) -> Hashable:
        """Controllers of one form decide together."""
        model, attributes = self.model, self._own_attributes()
        settings = {name: attributes.pop(name) for name in self.settings if name in attributes}
        devices = {name: model.directory.get(address_of(self, name)) for name in self._devices_known}
        return (
            self.agent_table,
            self.name,
            self.priority,
            model.dispatcher.ranks[self.address],
            int(model.site_steps_us[self.agent_table.sites[self.table_row]]),
            tuple((name, identity_of(value)) for name, value in {**self.given_settings, **settings}.items()),
            tuple(each and (each if self._is_real(name) else each.agent_table) for name, each in devices.items()),
            form_of(attributes),
        )

    def _is_real(self, name: str) -> bool:
        device = self.model.directory[address_of(self, name)]
        return device.table_row in device.agent_table.real


def _stand_in_for(deciders: Deciders) -> ColumnController:
    agents: list[Any] = deciders.agents
    first = agents[0]
    stand_in = object.__new__(type(first))
    attributes = vars(stand_in)
    attributes |= {name: getattr(first, name) for name in _SHARED}
    for name, value in first._own_attributes().items():
        is_setting = isinstance(getattr(type(first), name, None), Setting)
        attributes[name] = value if is_setting else stacked([vars(each)[name] for each in agents])
    for name in ("site", "address", "table_row", "unique_id"):
        attributes[name] = read_only(np.array([getattr(each, name) for each in agents]))
    attributes |= {"_deciders": deciders, "row_cells": deciders, "row_start": 0}
    return stand_in


class Batches:
    """Sorts a run's column controllers into batches, and gives those their turns."""

    def __init__(self, model: "Community") -> None:
        self._model = model
        self._all: list[ControllerBatch] = []
        self._new: list[ColumnController] = []
        self._changed: dict[ColumnController, None] = {}
        self._called: list[ColumnController] = []  # for an extra turn at this instant
        self._stand_ins: dict[ControllerBatch, tuple[Deciders, ColumnController]] = {}
        self._by_interval: dict[int, list[ControllerBatch]] | None = None
        self._program: np.ndarray | None = None
        self._quiet_sites: dict[int, np.ndarray] = {}
        model.bus.subscribe(TOPIC, receive)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_stand_ins": {}, "_by_interval": None, "_program": None, "_quiet_sites": {}}

    def add(self, controller: ColumnController) -> None:
        self._new.append(controller)

    def begin(self) -> None:
        """Those that have been added have started."""
        by_form = defaultdict(list)
        for controller in self._new:
            if not controller._is_idle:
                self._check_reads(controller)
                controller._fix_attributes()
                by_form[controller._form()].append(controller)
        self._new = []
        self._send(self._call("_begin", [(self._make(each), None) for each in by_form.values()]))

    def restart(self) -> None:
        """The warm-up has ended."""
        self._by_interval = None
        for batch in self._all:
            batch.restart()
        self._send(self._call("_restart", [(batch, None) for batch in self._all]))

    def review(self, controller: ColumnController) -> None:
        """One of its attributes is being assigned."""
        self._changed[controller] = None

    def move(self, controller: ColumnController, afresh: Sequence[str] = ()) -> None:
        """To a batch of its own. It remembers what it has heard and holds, but for some devices."""
        earlier, was = controller._batch, controller._place
        controller._batch = None
        self._changed.pop(controller, None)
        if not controller._is_idle:
            self._check_reads(controller)
            batch = self._make([controller])
            if earlier:
                batch.take_over(earlier, was, afresh)
        if earlier:
            earlier.drop(was)
            self._by_interval = None
            self._stand_ins.pop(earlier, None)
            if not earlier.present.any():
                self._all.remove(earlier)

    def decide(self, interval_us: int) -> Sends:
        """Those with this interval decide. Gives what sends their commands."""
        if not self._all:
            return []
        self._take_in_changes()
        if self._by_interval is None:
            self._by_interval = {}
            for batch in self._all:
                self._by_interval.setdefault(interval_of(batch.agents[int(batch.present.argmax())]), []).append(batch)
        due = [batch for batch in self._by_interval.get(interval_us, ()) if batch.rests_until_us <= self._model.env.now]
        return self._call("step", [(batch, batch.ready()) for batch in due]) if due else []

    def decide_now(self, controller: Any) -> None:
        if not self._called:
            self._model.env.call_at(self._model.env.now, Phase.CONTROLLERS, self._decide_called)
        self._called.append(controller)

    def _decide_called(self) -> None:
        self._take_in_changes()
        called: dict[ControllerBatch, np.ndarray] = {}
        for each in self._called:
            if each._batch:
                called.setdefault(each._batch, np.zeros_like(each._batch.present))[each._place] = True
        self._called = []
        self._send(self._call("step", [(batch, mask & batch.ready()) for batch, mask in called.items()]))

    def _take_in_changes(self) -> None:
        changed, self._changed = self._changed, {}
        for controller in changed:
            controller._fix_attributes()
        for batch in dict.fromkeys(each._batch for each in changed if each._batch):
            self._stand_ins.pop(batch, None)
            batch.rests_until_us = -np.inf
            members: list[Any] = [batch.agents[place] for place in np.flatnonzero(batch.present).tolist()]
            form = next((each for each in members if each not in changed), members[0])._form()
            for each in filter(changed.__contains__, members):
                if each._form() != form or names_read(each) != batch.names:
                    self.move(each)

    def _make(self, controllers: list[ColumnController]) -> ControllerBatch:
        batch = ControllerBatch(controllers, names_read(controllers[0]), controllers[0]._states_for)
        for place, controller in enumerate(controllers):
            controller._batch, controller._place = batch, place
        self._all.append(batch)
        self._by_interval = None
        return batch

    def _check_reads(self, controller: ColumnController) -> None:
        for name in names_read(controller):
            if "+" in name or "#" in name or address_of(controller, name) in self._model.dispatcher.groups:
                cause = f"{controller.kind} reads {name}, but a column has one device for each site"
                raise invalid(cause, "Name one device, or make it a wattville.Controller")
            if "/" not in name:
                self._model.no_effect.undrawn(controller, address_of(controller, name))

    def _call(self, method: str, turns: Sequence[tuple[ControllerBatch, np.ndarray | None]]) -> Sends:
        outbox = Outbox(self._model)
        for batch, mask in turns:
            first: Any = batch.agents[0]
            function = getattr(type(first), method)
            mask = batch.present if mask is None else mask
            if function is getattr(ColumnController, method) or not np.count_nonzero(mask):
                continue
            if batch not in self._stand_ins or self._stand_ins[batch][0].mask.tobytes() != mask.tobytes():
                deciders = Deciders(batch, mask)
                self._stand_ins[batch] = deciders, _stand_in_for(deciders)
            deciders, stand_in = self._stand_ins[batch]
            deciders.begin(outbox, self._quiet_for(first), np.asarray(stand_in.priority))
            try:
                function(stand_in)
            except SimulationError:
                raise
            except Exception as error:
                failure = self._model.failure(deciders.agents[0], function, error)
                raise SimulationError(f"{failure}{_hint(error) * is_users(first)}") from error
            deciders.end()
        return outbox.in_order()

    def _send(self, sends: Sends) -> None:
        with self._model.bus.commands_held():
            for _, send in sends:
                send()

    def _quiet_for(self, controller: Controller) -> np.ndarray:
        """For each site and then the community, whether such a controller's commands may go without messages.

        Those of a plain controller before it on its site must arrive first, so then they may not.
        """
        model, rank = self._model, self._model.dispatcher.ranks[controller.address]
        if self._program is not (program := getattr(model.sites, "program", None)):
            self._program, self._quiet_sites = program, {}
        if rank not in self._quiet_sites:
            quiet = np.zeros(len(model.sites.names) + 1, dtype=bool)
            if model.exchange.runs_sites:
                quiet[:-1] = ~model.sites.with_python()
                for table in model.tables_of(Controller):
                    kind: Any = table.agent_class
                    if not kind._decides_in_batch and kind.step is not Controller.step:
                        quiet[table.sites[[model.dispatcher.ranks[each.address] < rank for each in table.agents]]] = 0
            self._quiet_sites[rank] = quiet
        return self._quiet_sites[rank]


def _hint(error: Exception) -> str:
    """For what NumPy says of code that was written for plain numbers."""
    if not isinstance(error, TypeError | ValueError) or not re.search("array|ufunc|dtype|read-only", str(error), re.I):
        return ""
    return (
        "\nThe values in this `step` are columns. Use np.where, np.minimum, np.logical_not and NumPy's other functions,"
        " and & or | with each comparison in brackets. Let go of a word with None."
    )
