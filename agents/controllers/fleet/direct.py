"""Direct load control."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, WithJsonSchema

from wattville.agents.controllers.fleet.base import FleetController, Members
from wattville.agents.controllers.fleet.payment import EventSettlement, Payment, dates_of
from wattville.agents.core.command import ENVELOPE, parse_command
from wattville.agents.core.controller import Faults, Finder
from wattville.agents.core.declarations import Parameter, Sensor, Setting
from wattville.agents.core.device import Device
from wattville.agents.core.lookup import tables_named
from wattville.agents.core.roles import CONTRACTS, Role
from wattville.agents.people.response import PROGRAMMES
from wattville.agents.registry import find_kind, kind_names, usual_kind
from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.times import DAY, HOUR, SECOND, Duration, format_duration
from wattville.base.values import Interval, Section, Span
from wattville.environment.clock import Phase
from wattville.environment.randomness import key_of, uniforms
from wattville.environment.timelines import NEVER, LocalSchedule, Period, first_covering, marks_of
from wattville.messaging.message import Message

_BATCHES = 40  # random delays are rounded to this many, so that a large fleet takes few messages
_SETBACK = {Role.THERMOSTAT: {"heating_offset_k": -3, "cooling_offset_k": 3}}
_LONGEST_EVENT = 366 * DAY


class Call(Section):
    """One event."""

    at: Annotated[Any, WithJsonSchema({"type": "string"})]
    lasts: Interval = Field(alias="for")


class DirectLoadControl(FleetController):
    """Calls events, in which it holds the same commands on every site's devices.

    Each site has its own place in the queue, drawn anew for each event: it starts that far into `random_start`, and
    is let go that far into `staggered_release`. Commands carry their own end, so a lost message never strands a device.
    """

    kind = "direct_load_control"

    called = Sensor("", "Events so far", total=True, whole=True)
    turns = Parameter(
        1, "", "Each site draws one of this many parts, which take the events in turn", 1, 1000, whole=True
    )
    ask = Parameter(True, "", "Whether households are asked, and may refuse")
    programme = Parameter(
        None,
        "",
        "People tire of an `appeal`, and hardly of a `paid` one; by default each household's own",
        choices=PROGRAMMES,
    )
    on_critical_peak = Parameter(False, "", "Whether the tariff's critical peaks are events too")
    periods = Setting(list[Period], (), 'Recurring events: `[{from: "17:00", to: "19:00", days: weekdays}]`')
    events = Setting(list[Call], (), "Single events: `[{at: 2025-01-14 17:00, for: 2h}]`")
    commands = Setting(
        dict[str, dict[str, Any]],
        _SETBACK,
        'By role or kind, as in `{water_heater: {mode: "off"}}`; by default a 3 K setback',
    )
    random_start = Setting(Span, Duration(), "Starts are spread over this long")
    staggered_release = Setting(Span, Duration(), "Ends are spread over this long after the event")
    payment = Setting(
        Payment | None, None, "[Pays for the reduction](events.md) against a baseline: `{per_kwh: 0.8, commit_kw: 1}`"
    )
    _number = 0  # of the next event

    def start(self) -> None:
        model = self.model
        self._enrol()
        self._households = self.members(Role.HOUSEHOLD)
        self._terms = self._terms_by_household()
        self._keys = np.array([key_of(model.seed, site, self.name) for site in model.sites.names])
        self._turns = (uniforms(self._keys, "turn") * self.turns).astype(int)
        for event in self.events:
            start_us = model.calendar.instant(event.at)
            self._plan(start_us, start_us + event.lasts)
            if model.end_us is not None and start_us >= model.end_us:
                model.notes.append(f"the event of {self.name} at {event.at} comes after the end of the run")
        if self.periods:
            self._calling = LocalSchedule(
                model.calendar, marks_of(self.periods), lambda local: first_covering(self.periods, local) is not None
            )
            self._plan_period(time_us := model.env.now)
            while (time_us := self._next(time_us, True)) < 0:  # so that the run's first event is number 0
                self._number, time_us = self._number - 1, min(0, self._next(time_us, False))
        if self.on_critical_peak:
            self.subscribe("community/grid/event", self._hear_grid)
        self._settlement = EventSettlement(self, self.payment, self._spans()) if self.payment else None

    def _may_control(self, device: Any) -> bool:
        """Its `commands` may name a kind that has no role."""
        return True

    def _enrol(self) -> None:
        model = self.model
        self._fleets = {name: Members(self, tables_named(model, name), ()) for name in self.commands}
        if self.commands or not self.payment:
            self._note_if_idle(*self._fleets.values())
        self._called_sites = self.covered
        if self.payment and not self.sites:  # a site with only a meter is an aggregator's
            self._called_sites &= np.array(model.sites.names) != (self.payment.paid_to or "")
            devices = (table for table in model.tables_of(Device) if table is not model.tables["meter"])
            self._called_sites &= sum(table.per_site(table.present * 1.0) for table in devices) > 0

    def _spans(self) -> list[tuple[int, int]]:
        """Its events; of those that recur, a year's."""
        model, time_us = self.model, self.model.env.now
        spans = [(start_us := model.calendar.instant(event.at), start_us + event.lasts) for event in self.events]
        while self.periods and (start_us := self._next(time_us, True)) < min(model.end_us or NEVER, _LONGEST_EVENT):
            spans.append((start_us, time_us := min(self._next(start_us, False), start_us + _LONGEST_EVENT)))
        rates = model.tables["grid"].agents[0].rates if self.on_critical_peak else ()
        return spans + [(peak.start_us, peak.end_us) for rate in rates for peak in rate.critical_peaks]

    def _terms_by_household(self) -> list[tuple[dict[str, str], np.ndarray]]:
        """What a request says besides its length, and to whom. A user's own kind of household may know no programme."""
        programme = self.parameters["programme"].decode(self.agent_table["programme"][self.table_row])
        told = self._households.obey("programme") & bool(programme)
        if programme and not told.any():
            self.model.notes.append(f"the {self.kind} controller has no household to which its programme matters")
        return [({"programme": programme}, told), ({}, ~told)]

    def _plan(self, start_us: int, end_us: int) -> None:
        if end_us > (start_us := max(start_us, self.model.env.now)):
            self.model.env.call_at(start_us, Phase.CONTROLLERS, partial(self._call, end_us))

    def _plan_period(self, from_us: int) -> None:
        start_us = self._next(from_us, True)
        if start_us < NEVER:
            end_us = min(self._next(start_us, False), start_us + _LONGEST_EVENT)
            self._plan(start_us, end_us)
            self.model.env.call_at(end_us, Phase.CONDITIONS, partial(self._plan_period, end_us))

    def _next(self, time_us: int, calling: bool) -> int:
        last_us = time_us + _LONGEST_EVENT
        while self._calling.at(time_us) != calling:
            if (time_us := self._calling.next_change(time_us)) > last_us:
                return NEVER
        return time_us

    def _hear_grid(self, message: Message) -> None:
        if message.payload["event"] == "critical_peak_start":
            end_us = self.model.calendar.from_local(datetime.fromisoformat(message.payload["end"]))
            if end_us != getattr(self, "_last_peak_us", None):  # each tariff announces its own
                self._last_peak_us = end_us
                self._plan(self.model.env.now, end_us)

    def _call(self, end_us: int) -> None:
        model, now = self.model, self.model.env.now
        spread_us, release_us = self.random_start.nominal_us, self.staggered_release.nominal_us
        batches = _BATCHES if spread_us or release_us else 1
        queue = (uniforms(self._keys, "queue", index=self._number) * batches).astype(int)
        queue[self._turns != self._number % self.turns] = -1
        self._number += 1
        self.called += 1
        called, grid = self._called_sites & (queue >= 0), model.tables["grid"].agents[0]
        for day in dates_of(model.calendar, now, end_us):
            grid.event_days[day] = grid.event_days.get(day, False) | called
        if self._settlement:  # a fleet is settled whole, whoever's turn it is
            settled = self._called_sites if self.payment.per == "fleet" else called
            self._settlement.add(now, end_us, np.flatnonzero(settled))
        grid.called_until_us[called] = np.maximum(grid.called_until_us[called], end_us)
        if self._called_sites.any() and not called.any():
            model.no_effect.claim(f"some events of {self.name} called nobody, since no site drew that turn")
        self.announce("call", start=model.now.isoformat(), end=model.calendar.local(end_us).isoformat())
        with model.bus.commands_held():
            if self.ask:
                request = {"request_h": max(0.001, (end_us + release_us - now) / HOUR)}
                for terms, told in self._terms:
                    self._households.send(request | terms, np.flatnonzero(told & (queue[self._households.sites] >= 0)))
            for batch in range(batches):
                from_us, until_us = (_seconds(us * (batch + 0.5) / batches) for us in (spread_us, release_us))
                if (lasts_us := end_us + until_us - now - from_us) <= 0:
                    continue
                timing = {"at": model.calendar.local(now + from_us).isoformat(), "for": format_duration(lasts_us)}
                for name, fleet in self._fleets.items():
                    fleet.send(self.commands[name] | timing, np.flatnonzero(queue[fleet.sites] == batch))

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        if not any(given.get(key) for key in ("periods", "events", "on_critical_peak")):
            yield "periods", invalid("no event is ever called", "Give periods, events or on_critical_peak: true")
        if "programme" in given and not given.get("ask", True):
            yield "programme", invalid("with ask: false nobody hears of the programme", "Remove one of the two")

    @classmethod
    def check_reach(cls, settings: dict[str, Any], site: str, finder: Finder) -> Faults:
        yield from super().check_reach(settings, site, finder)
        for name, fields in settings.get("commands", {}).items():
            try:
                if timing := sorted(fields.keys() & ENVELOPE):
                    raise invalid(f"'{timing[0]}' belongs to the event, not to its commands", "Remove it")
                if name in CONTRACTS and name not in kind_names():
                    promised = CONTRACTS[name].actuators
                    for field in (field for field in fields if field not in promised):
                        raise invalid(
                            f"the role {name} promises no {field}", suggest(field, promised, always_list=True)
                        )
                    parse_command(find_kind(usual_kind(Role(name))), fields, finder.any_calendar)
                elif name not in kind_names():
                    fix = suggest(name, [*CONTRACTS, *kind_names()], always_list=True)
                    raise invalid(f"there is no kind {shown(name)}, and no such role", fix)
                else:
                    parse_command(find_kind(name), fields, finder.any_calendar)
            except InputError as error:
                yield ("commands", name), error
        if (payment := settings.get("payment")) and payment.paid_to:
            try:
                finder.find(f"{payment.paid_to}/meter")
                if finder.is_group(payment.paid_to):
                    raise invalid(f"{shown(payment.paid_to)} is a group", "Name one site, or leave paid_to out")
            except InputError as error:
                yield ("payment", "paid_to"), error
        for index, event in enumerate(settings.get("events", ())):
            try:
                finder.check_instant(event.at)
            except InputError as error:
                yield ("events", index, "at"), error


def _seconds(microseconds: float) -> int:
    return round(microseconds / SECOND) * SECOND
