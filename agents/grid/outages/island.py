"""Advances sites that are cut off from the grid.

An island moves in short slices. In each, its devices draw what they like, its batteries make up the difference,
and a surplus that they cannot take is curtailed. Like a real inverter, it trips on what it has just measured.
"""

from typing import Any

import numpy as np

from wattville.agents.core.limits.driver import advance_within_limits
from wattville.agents.core.limits.supply import curtail, hybrid_output, offset_load
from wattville.agents.core.limits.wiring import ENERGY, POWER
from wattville.agents.core.ports import begin_interval, ports_at
from wattville.agents.core.sites import CLOSE, FLOWS, METER, PORTS, PREPARE, STORAGE
from wattville.agents.grid.meter import DARK, ISLAND
from wattville.agents.grid.outages.circuits import BATTERY, ESSENTIAL, GENERATOR
from wattville.agents.grid.outages.twin import advance_twin, remember
from wattville.base.jit.compiling import compiled, inlined
from wattville.base.jit.pointers import call_kernel, cells_at
from wattville.base.times import HOUR, MINUTE, SECOND

SLICE_US = 10 * SECOND  # also the longest that an overload lasts
RETRY_US = 5 * MINUTE
RESTART_SOC = 0.1
_SUDDEN_LOAD = 20.0  # times the rating: a slice is so short that even this could not empty the batteries
_SHORTEST_SLICE_US = SECOND // 10
_ROUNDING_KW, _ROUNDING_KWH = 1e-6, 1e-12


@compiled
def advance_sites(
    first: int,
    last: int,
    lines: np.ndarray,
    states: np.ndarray,
    meters: np.ndarray,
    limits: Any,
    index: np.ndarray,
    program: np.ndarray,
    sites: np.ndarray,
    now_us: int,
    through: int,
) -> None:
    for number in sites[first:last]:
        at, site, meter = index[number], states[number], meters[number]
        if not meter.outages:
            advance_within_limits(limits, index, program, number, now_us, through)
            continue
        ports = ports_at(at[PORTS])
        if ports.time_us < now_us:
            advance_twin(at, program, lines, site, meter.connected, now_us)
            hybrid_kw = np.inf if limits is None else limits[1][number].hybrid_kw
            _run_cut_off(at, program, lines, site, meter, hybrid_kw, now_us)
            remember(at, program, lines, site)
            meter.unserved_kwh = site.earlier_kwh + max(0.0, site.short_kwh)
            meter.supply = ISLAND if site.lit else DARK
        if through >= STORAGE and ports.stored_us < now_us:
            ports.electric_kwh, ports.unstored_kwh, ports.closing = ports.unstored_kwh, 0.0, through == CLOSE
            call_kernel(program[at[METER], 0], program[at[METER], 1], at[PORTS], (now_us - ports.stored_us) / HOUR)
            ports.electric_kwh, ports.stored_us = 0.0, now_us


@inlined
def _run_cut_off(
    at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any, meter: Any, hybrid_kw: float, now_us: int
) -> None:
    ports = ports_at(at[PORTS])
    unmeasured = True  # an event may just have changed the load
    while ports.time_us < now_us:
        safe_us, soc = _charge_left(at, program, lines)
        formed = soc >= 0 and meter.backup > 0 and meter.connected > 0
        if not formed:
            site.lit = False
        elif safe_us < _SHORTEST_SLICE_US:
            site.lit, site.empty = False, True
        elif not site.lit and ports.time_us >= site.retry_us and (soc >= RESTART_SOC or not site.empty):
            site.lit, site.empty, unmeasured = True, False, True
        span_us = SLICE_US - ports.time_us % SLICE_US if formed else np.inf
        if site.lit:
            span_us = 1.0 if unmeasured else min(span_us, np.floor(safe_us))
        unmeasured = False

        begin_interval(ports, min(float(now_us), ports.time_us + span_us))
        _draw(at, program, lines, site, formed, meter.connected)
        hours = (ports.until_us - ports.time_us) / HOUR
        site.failed = site.failed or not site.lit
        site.outage_h += hours
        site.dark_h += 0.0 if site.lit else hours
        site.survived_h += 0.0 if site.failed else hours

        _offset(at, program, lines, formed, False, hours)
        # Any surplus is still on the wires, so the hybrid inverter need pass only the rest.
        passed_kw = hybrid_output(at, program, lines, at[METER])[1] + ports.power_kw
        if site.lit and max(ports.power_kw, passed_kw - hybrid_kw) > _ROUNDING_KW:
            site.lit, site.overloaded, site.retry_us = False, True, ports.until_us + RETRY_US
        if formed and ports.electric_kwh > _ROUNDING_KWH * hours:
            _offset(at, program, lines, formed, True, hours)
        _curtail(at, program, lines)
        if abs(ports.electric_kwh) > _ROUNDING_KWH:  # what no battery could give must show on the meter
            ports.unstored_kwh += ports.electric_kwh
        ports.electric_kwh = ports.power_kw = 0.0
        ports.time_us = ports.until_us
    ports.supply_on = site.lit


@inlined
def _charge_left(at: np.ndarray, program: np.ndarray, lines: np.ndarray) -> tuple[float, float]:
    """For how long the batteries are sure to last, and their state of charge: -1 if there are none."""
    usable_kwh = stored_kwh = capacity_kwh = sudden_kw = 0.0
    for number in range(at[STORAGE], at[METER]):
        line, row = lines[number], cells_at(program[number, 1])
        if line.circuit == BATTERY and row[line.rating] > 0:
            usable_kwh += row[line.stored] * line.efficiency
            stored_kwh += row[line.stored]
            capacity_kwh += row[line.capacity]
            sudden_kw += _SUDDEN_LOAD * min(row[line.rating], row[line.capacity]) + max(0.0, -row[POWER])
    return (usable_kwh / sudden_kw * HOUR, stored_kwh / capacity_kwh) if capacity_kwh > 0 else (0.0, -1.0)


@inlined
def _draw(at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any, formed: bool, connected: float) -> None:
    """Advance all but the batteries and the meter. Generators keep charging an island that has gone dark."""
    ports = ports_at(at[PORTS])
    for number in range(at[PREPARE], at[METER]):
        line, row = lines[number], cells_at(program[number, 1])
        if line.circuit == BATTERY:
            continue
        on = formed if line.circuit == GENERATOR else site.lit and line.circuit == ESSENTIAL
        before_kwh, before_kw, hours = ports.electric_kwh, ports.power_kw, (ports.until_us - ports.time_us) / HOUR
        ports.supply_on = on
        call_kernel(program[number, 0], program[number, 1], at[PORTS], hours)
        line.slice_kwh = ports.electric_kwh - before_kwh
        if number < at[FLOWS]:
            continue
        if on:
            line.last_kw = row[POWER]
            if line.twin and line.circuit != GENERATOR and number < at[STORAGE]:
                site.short_kwh -= max(0.0, line.slice_kwh)
            continue
        # A Python device has no twin: it goes short of what it asks for, or else of what it last drew.
        line.heedless = line.heedless or line.slice_kwh != 0
        if not line.twin and line.circuit != GENERATOR:
            site.short_kwh += connected * max(0.0, line.slice_kwh if line.heedless else line.last_kw * hours)
        row[ENERGY] -= line.slice_kwh
        row[POWER] = line.slice_kwh = 0.0
        ports.electric_kwh, ports.power_kw = before_kwh, before_kw


@inlined
def _offset(at: np.ndarray, program: np.ndarray, lines: np.ndarray, on: bool, surge: bool, hours: float) -> None:
    """The batteries follow the load whatever their mode, and spend their reserve. In a surge they pass their rating."""
    ports_at(at[PORTS]).supply_on = on
    for number in range(at[STORAGE], at[METER]):
        line, row = lines[number], cells_at(program[number, 1])
        if line.circuit == BATTERY:
            own = row[line.reserve], row[line.rating]
            row[line.reserve] = 0.0
            if surge and row[line.rating] > 0:
                row[line.rating] = np.inf
            if line.runs_island:
                row[line.runs_island] = 1.0
            offset_load(line, program[number, 0], program[number, 1], at[PORTS], hours)
            if line.runs_island:
                row[line.runs_island] = 0.0
            row[line.reserve], row[line.rating] = own


@inlined
def _curtail(at: np.ndarray, program: np.ndarray, lines: np.ndarray) -> None:
    ports = ports_at(at[PORTS])
    for number in range(at[FLOWS], at[STORAGE]):
        curtail(ports, lines[number], program[number, 1], -ports.electric_kwh, -ports.power_kw)
