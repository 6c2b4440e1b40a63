"""Runs each call for flexibility in a fork, and sets it against the run without it."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd

from wattville.agents.core.cadence import FRAME
from wattville.agents.core.command import ENVELOPE, parse_command
from wattville.agents.core.lookup import SiteNames, site_totals, tables_named
from wattville.agents.core.roles import CONTRACTS, Role
from wattville.agents.registry import kind_names
from wattville.base.errors import invalid, shown, suggest
from wattville.base.times import HOUR, Duration, format_duration, parse_duration, parse_time_of_day
from wattville.environment.clock import Calendar
from wattville.runtime.simulation import Progress, Simulation, run_quietly
from wattville.scenarios.loader import Scenario, Source, load
from wattville.studies.flexibility.outcome import Flexibility

Commands = Mapping[str, Mapping[str, Any]]
Span = str | timedelta
_FULL_KW = 1e6  # each battery holds it to its own rating
DOWN: Commands = {
    Role.THERMOSTAT: {"heating_offset_k": -2, "cooling_offset_k": 2},
    Role.HOT_WATER: {"mode": "off"},
    Role.VEHICLE_CHARGING: {"limit_kw": 0},
    Role.STORAGE: {"mode": "manual", "power_kw": -_FULL_KW},
}
UP: Commands = {
    Role.THERMOSTAT: {"heating_offset_k": 2, "cooling_offset_k": -2},
    Role.HOT_WATER: {"mode": "heat"},
    Role.STORAGE: {"mode": "manual", "power_kw": _FULL_KW},
}
_COSTS = {
    "unmet_hot_water_kwh": (Role.HOT_WATER, "unmet_kwh"),
    "missing_ev_kwh": (Role.VEHICLE_CHARGING, "missing_kwh"),
    "overrides": (Role.HOUSEHOLD, "overrides"),
    "opt_outs": (Role.HOUSEHOLD, "opt_outs"),
}
_TOTALS = ("net_kwh", "discomfort_kh", *_COSTS)


def flexibility(
    scenario: Source,
    set: Mapping[str, Any] | None = None,
    *,
    starts: Iterable[Any] | None = None,
    durations: Iterable[Span] = ("1h", "2h", "4h"),
    recovery: Span = "12h",
    sites: Iterable[str] = (),
    down: Commands | None = None,
    up: Commands | None = None,
    ask: bool = True,
    configuration: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress = None,
) -> Flexibility:
    """How many kW a fleet's net load can go down and up, for each start time and duration.

    `starts` are local times, or durations from the start; by default each hour of the first day. `down` and `up` are
    the commands, by role or kind; `{}` leaves a direction out. With `ask`, households are asked, and may refuse.
    Rebound and comfort are counted until `recovery` after each call's end.
    """
    if isinstance(scenario, Simulation):
        raise invalid("flexibility takes a scenario, and not a Simulation", "Give its scenario, and `starts`")
    Flexibility.check_folder(out, overwrite)
    scenario = load(scenario, set, configuration=configuration)
    starts_us, spans_us, recovery_us = _times(scenario, starts, durations, recovery)
    end_us = starts_us[-1] + spans_us[-1] + recovery_us
    if end_us > scenario.end_us:
        scenario = load(scenario, {"duration": timedelta(microseconds=end_us)})
    simulation = Simulation(scenario)
    fleet = _Portfolio(simulation, _listed(sites), ask)
    calls = {name: fleet.frames(commands, usual) for name, commands, usual in [("down", down, DOWN), ("up", up, UP)]}
    for name in (name for name, given in [("down", down), ("up", up)] if given and not calls[name]):
        raise invalid(f"the fleet has no device that the commands for {name} reach", "Name other roles or kinds")
    if not any(calls.values()):
        raise invalid("the fleet has no device that the usual commands reach", "Name others in `down` or `up`")

    run_quietly(simulation, starts_us[0])
    baseline, rows = fleet.follow(simulation.fork(), end_us), []
    for number, start_us in enumerate(starts_us):
        run_quietly(simulation, start_us)
        first = (start_us - starts_us[0]) // simulation.step_us
        for direction, span_us in ((name, each) for name in calls if calls[name] for each in spans_us):
            branch = simulation.fork()
            fleet.call(branch, calls[direction], span_us)
            totals = fleet.follow(branch, start_us + span_us + recovery_us)
            call = {"start": simulation.now, "duration_h": span_us / HOUR, "direction": direction}
            rows.append(call | _figures(totals, baseline[first : first + len(totals)], call, simulation.step_us / HOUR))
        if progress:
            progress((number + 1) / len(starts_us))
    notes = [*simulation.results.summary["notes"], *fleet.notes]
    found = Flexibility(scenario, pd.DataFrame(rows), int(fleet.covered.sum()), recovery_us / HOUR, notes)
    if out is not None:
        found.save(out, overwrite=overwrite)
    return found


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _times(scenario: Scenario, starts: Any, durations: Any, recovery: Span) -> tuple[list[int], list[int], int]:
    step_us, calendar = scenario.file.step, scenario.calendar

    def in_steps(what: str, given: Any, time_us: int, least_us: int) -> int:
        if time_us < least_us or time_us % step_us:
            cause = "is before the scenario's start" if time_us < 0 else "does not fit the scenario's step"
            raise invalid(f"the {what} {given} {cause}", f"Use whole steps of {format_duration(step_us)}")
        return time_us

    if starts is None:
        starts_us = list(range(0, calendar.after(0, Duration(days=1)), -(-HOUR // step_us) * step_us))
    else:
        starts_us = [in_steps("start", each, _instant(calendar, each), 0) for each in _listed(starts)]
    spans_us = [in_steps("duration", each, parse_duration(each).nominal_us, 1) for each in _listed(durations)]
    if not starts_us or not spans_us:
        raise invalid("there is no call to try", "Give at least one start and one duration")
    return (
        sorted({*starts_us}),
        sorted({*spans_us}),
        in_steps("recovery", recovery, parse_duration(recovery).nominal_us, 0),
    )


def _instant(calendar: Calendar, when: Any) -> int:
    """A time of day is the first such in the run."""
    if not (isinstance(when, str) and re.fullmatch(r"\d\d?:\d\d", when)):
        return calendar.instant(when)
    local = datetime.combine(calendar.local(0).date(), time()) + timedelta(microseconds=parse_time_of_day(when))
    return calendar.from_local(local + timedelta(days=calendar.from_local(local) < 0))


class _Portfolio:
    def __init__(self, simulation: Simulation, names: list[str], ask: bool) -> None:
        self._simulation, self.notes = simulation, list[str]()
        numbers = SiteNames(simulation)
        self.covered = np.full(len(simulation.sites.names), not names)
        self.covered[[site for name in names for site in numbers[name]]] = True
        self._households = [each for _, own in self._devices(Role.HOUSEHOLD) for each in own] if ask else []
        zones = [table.per_site(np.ones(len(table))) for table in simulation.tables_of(Role.COMFORT_ZONE)]
        zones_at = sum(zones, np.zeros(len(self.covered))) * self.covered
        self._comfort_weights = (zones_at > 0) / zones_at.clip(1) / max(1, np.count_nonzero(zones_at))

    def frames(self, commands: Commands | None, usual: Commands) -> list[dict[str, Any]]:
        if not isinstance(commands, Mapping | None):
            raise invalid(
                f"{shown(commands)} are no commands", 'Give them by role or kind: {"hot_water": {"mode": "off"}}'
            )
        frames = []
        for name, fields in (usual if commands is None else commands).items():
            if name not in (known := [*CONTRACTS, *kind_names(), *self._simulation.tables]):
                raise invalid(f"there is no kind {shown(name)}, and no such role", suggest(name, known))
            if not isinstance(fields, Mapping) or fields.keys() & ENVELOPE or not fields:
                raise invalid(f"{shown(fields)} is no command for {name}", 'Give only actuators, as in {"mode": "off"}')
            devices = list(self._devices(name))
            if not devices and commands is not None:
                self.notes.append(f"the fleet has no {name}, so its command has no effect")
            for agent_class, addresses in devices:
                parse_command(agent_class, fields, self._simulation.calendar)
                frames.append({"address": addresses, **fields})
        return frames

    def call(self, branch: Simulation, frames: list[dict[str, Any]], span_us: int) -> None:
        """As `direct_load_control` does."""
        if self._households:
            branch.bus.publish(f"{FRAME}set", {"address": self._households, "request_h": span_us / HOUR})
        for frame in frames:
            branch.bus.publish(f"{FRAME}set", frame | {"for": format_duration(span_us)})

    def follow(self, branch: Simulation, until_us: int) -> np.ndarray:
        """The totals now, and after each step."""
        totals = [self._totals(branch)]
        while branch.env.now < until_us:
            branch.step()
            totals.append(self._totals(branch))
        return np.array(totals)

    def _totals(self, branch: Simulation) -> list[float]:
        return [
            branch.tables["meter"]["energy_kwh"] @ self.covered,
            site_totals(branch, Role.COMFORT_ZONE, "discomfort_kh") @ self._comfort_weights,
            *(
                sum(
                    table.sensor(name) @ self.covered[table.sites]
                    for table in branch.tables_of(role)
                    if name in table.agent_class.sensors
                )
                for role, name in _COSTS.values()
            ),
        ]

    def _devices(self, name: str) -> Iterator[tuple[Any, list[str]]]:
        for table in tables_named(self._simulation, name):
            rows = np.flatnonzero(self.covered[table.sites] & (table.sites >= 0))
            if len(rows):
                yield table.agent_class, [table.agents[row].address for row in rows]


def _figures(totals: np.ndarray, baseline: np.ndarray, call: dict[str, Any], step_h: float) -> dict[str, float]:
    """Power counts in the direction that was asked for, and rebound in the other."""
    steps, sign = round(call["duration_h"] / step_h), -1 if call["direction"] == "down" else 1
    change = totals - baseline
    moved_kw = sign * np.diff(change[:, 0]) / step_h + 0.0
    during_kw, rebound_kw = moved_kw[:steps], 0.0 - moved_kw[steps:]
    return {
        "mean_kw": during_kw.mean(),
        "firm_kw": during_kw.min(),
        "baseline_kw": (baseline[steps, 0] - baseline[0, 0]) / call["duration_h"],
        "rebound_kw": rebound_kw.max(initial=0.0),
        "rebound_kwh": rebound_kw.sum() * step_h,
    } | dict(zip(_TOTALS[1:], change[-1, 1:], strict=True))
