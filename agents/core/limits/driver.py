"""Advances sites that have limits.

An interval is first run as it would be without them, and stands if no limit can have been passed within it. Otherwise
it is undone and run in slices. In each, the devices take turns at what the import limit leaves: heating and cooling,
then tanks, then cars. Batteries and generators come last. A site whose interval cannot be undone always runs in slices.
"""

from typing import Any

import numpy as np

from wattville.agents.core.limits import supply
from wattville.agents.core.limits.wiring import CAR, EARLY, POWER, ZONE_AND_PLANT
from wattville.agents.core.ports import Ports, begin_interval, clear_offers, ports_at
from wattville.agents.core.rows import width_of
from wattville.agents.core.sites import (
    CACHED_SITES,
    CLOSE,
    FLOWS,
    METER,
    PORTS,
    PREPARE,
    STORAGE,
    advance_site,
    fetch_site,
    run_section,
)
from wattville.base.jit.compiling import compiled, inlined, merged
from wattville.base.jit.pointers import call_kernel, cells_at
from wattville.base.times import HOUR, MINUTE

SLICE_US = MINUTE
_PORTS_WIDTH = width_of(Ports)


@compiled
def advance_sites(
    first: int,
    last: int,
    lines: np.ndarray,
    states: np.ndarray,
    index: np.ndarray,
    program: np.ndarray,
    sites: np.ndarray,
    now_us: int,
    through: int,
) -> None:
    for at in range(first, last):
        if CACHED_SITES < len(sites) > at + 1:
            fetch_site(index, program, sites[at + 1], through)
        advance_within_limits((lines, states), index, program, sites[at], now_us, through)


@merged
def advance_within_limits(
    limits: Any, index: np.ndarray, program: np.ndarray, number: int, now_us: int, through: int
) -> None:
    """As `advance_site`. If `limits` is None, nothing else is even compiled."""
    if limits is not None:
        site = limits[1][number]
        if min(site.import_kw, site.export_kw, site.hybrid_kw) < np.inf:
            _advance(limits[0], limits[1], index, program, number, now_us, through)
            return
    advance_site(index, program, number, now_us, through)


@compiled
def _advance(
    lines: np.ndarray,
    states: np.ndarray,
    index: np.ndarray,
    program: np.ndarray,
    number: int,
    now_us: int,
    through: int,
) -> None:
    at, site = index[number], states[number]
    ports, width = ports_at(at[PORTS]), _PORTS_WIDTH
    for line in range(at[FLOWS], at[STORAGE]):
        width += lines[line].width
    saved, sliced_until_us = np.empty(width), ports.time_us if site.can_undo else np.inf
    while ports.time_us < now_us:
        is_trial = ports.time_us >= sliced_until_us
        if is_trial:
            _copy_rows(at, program, lines, saved, False)
        slice_end_us = np.inf if is_trial else ports.time_us + SLICE_US - ports.time_us % SLICE_US
        begin_interval(ports, min(float(now_us), slice_end_us))
        run_section(index, program, number, PREPARE, (ports.until_us - ports.time_us) / HOUR)
        hours = (ports.until_us - ports.time_us) / HOUR
        if is_trial:
            least_kw, most_kw = _run_freely(at, program, lines, hours)
        else:
            _take_turns(at, program, lines, site, hours)
            least_kw, most_kw = _extremes_kw(ports, hours)
        holds = True
        for net_kw in (least_kw, most_kw):
            holds = holds and supply.holds_unsteered(at, program, lines, site, net_kw, hours)
        if is_trial and not holds:
            sliced_until_us = ports.until_us
            _copy_rows(at, program, lines, saved, True)
            continue
        if holds:
            supply.leave_unsteered(at, program, lines, hours)
            ports.unstored_kwh += ports.electric_kwh
        else:
            _steer_slice(at, program, lines, site, hours)
        ports.electric_kwh, ports.time_us = 0.0, ports.until_us
    if through >= STORAGE and ports.stored_us < now_us:
        ports.closing = through == CLOSE
        _read_meter(at, program, lines, site)


@merged
def _copy_rows(at: np.ndarray, program: np.ndarray, lines: np.ndarray, saved: np.ndarray, back: bool) -> None:
    """Those of the ports and of all devices but storage and the meter."""
    first = 0
    for number in range(at[FLOWS], at[STORAGE] + 1):
        is_device = number < at[STORAGE]
        row = cells_at(program[number, 1] if is_device else at[PORTS])
        width = lines[number].width if is_device else _PORTS_WIDTH
        for cell in range(width):
            if back:
                row[cell] = saved[first + cell]
            else:
                saved[first + cell] = row[cell]
        first += width


@inlined
def _extremes_kw(ports: Ports, hours: float) -> tuple[float, float]:
    """The lower and the higher of the slice's mean load so far and its last."""
    mean_kw = ports.electric_kwh / hours
    return min(mean_kw, ports.power_kw), max(mean_kw, ports.power_kw)


@inlined
def _run_line(line: Any, kernel: int, address: int, ports_address: int, hours: float) -> None:
    ports = ports_at(ports_address)
    before_kwh = ports.electric_kwh
    call_kernel(kernel, address, ports_address, hours)
    line.slice_kwh = ports.electric_kwh - before_kwh


@merged
def _run_freely(at: np.ndarray, program: np.ndarray, lines: np.ndarray, hours: float) -> tuple[float, float]:
    """Gives bounds on the net load at any instant of the interval, which are infinite if there is no telling."""
    least_kw = most_kw = 0.0
    for number in range(at[FLOWS], at[STORAGE]):
        line, row = lines[number], cells_at(program[number, 1])
        _run_line(line, program[number, 0], program[number, 1], at[PORTS], hours)
        if abs(line.slice_kwh / hours - row[POWER]) <= supply.ROUNDING_KW:
            least_kw, most_kw = least_kw + row[POWER], most_kw + row[POWER]
        elif line.highest:
            least_kw += min(0.0, row[POWER], row[line.highest])
            most_kw += max(0.0, row[POWER], row[line.highest])
        else:
            least_kw, most_kw = -1e18, 1e18
    return least_kw, most_kw


@merged
def _take_turns(at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any, hours: float) -> None:
    """Advance all but storage and the meter. Only heating and cooling may count on a discharge that is not planned."""
    ports, own_kw, all_kw = ports_at(at[PORTS]), 0.0, 0.0
    later_kw = supply.unsteered_kw(at, program, lines)  # the last power of those who come later and do not give way
    for number in range(at[FLOWS], at[STORAGE]):
        line, row = lines[number], cells_at(program[number, 1])
        line.lever_was = row[line.lever]
        later_kw += 0.0 if line.gives_way else row[POWER]
    for turn in range(EARLY, CAR + 1):
        if turn == ZONE_AND_PLANT and site.import_kw < np.inf:
            own_kw, all_kw = supply.discharge_at_hand(at, program, lines, site, hours)
            left_kw = site.hybrid_kw - supply.hybrid_output(at, program, lines, at[STORAGE])[1]
            own_kw, all_kw = min(own_kw, left_kw), min(all_kw, left_kw)
            _offer_again(at, program, lines, site.import_kw + all_kw - later_kw - _extremes_kw(ports, hours)[1], hours)
        for number in range(at[FLOWS], at[STORAGE]):
            line, address = lines[number], program[number, 1]
            if line.turn != turn:
                continue
            if not line.gives_way:
                later_kw -= cells_at(address)[POWER]
            elif turn > ZONE_AND_PLANT:
                least_kw, most_kw = _extremes_kw(ports, hours)
                ports.feed_kw = max(0.0, site.export_kw + later_kw + least_kw)
                _allow(ports, line, address, site.import_kw + own_kw - later_kw - most_kw)
            _run_line(line, program[number, 0], address, at[PORTS], hours)
            ports.draw_kw = ports.feed_kw = np.inf
    for number in range(at[FLOWS], at[STORAGE]):
        if lines[number].lever:
            cells_at(program[number, 1])[lines[number].lever] = lines[number].lever_was


@merged
def _offer_again(at: np.ndarray, program: np.ndarray, lines: np.ndarray, room_kw: float, hours: float) -> None:
    """Now that the other load is known, the plant offers only what fits. Heating and cooling never run together."""
    ports = ports_at(at[PORTS])
    kept, heating_kw, cooling_kw = (ports.gain_kw, ports.until_us), 0.0, 0.0
    clear_offers(ports)
    for second_stage in (False, True):
        for number in range(at[PREPARE], at[FLOWS]):
            line, row = lines[number], cells_at(program[number, 1])
            if line.second_stage != second_stage or not (line.heats or line.cools):
                continue
            if line.gives_way:
                _allow(ports, line, program[number, 1], room_kw - max(heating_kw * line.heats, cooling_kw * line.cools))
            call_kernel(program[number, 0], program[number, 1], at[PORTS], hours)
            ports.draw_kw = np.inf
            if line.gives_way:
                claimed_kw = row[line.lever] * line.lever_kw if line.lever else row[line.highest]
                heating_kw, cooling_kw = heating_kw + claimed_kw * line.heats, cooling_kw + claimed_kw * line.cools
    ports.gain_kw, ports.until_us = kept


@inlined
def _allow(ports: Ports, line: Any, address: int, room_kw: float) -> None:
    row, ports.draw_kw = cells_at(address), room_kw if room_kw > supply.ROUNDING_KW else 0.0
    if line.lever and row[POWER] >= 0 and ports.draw_kw < np.inf:
        row[line.lever] = np.fmin(row[line.lever], ports.draw_kw / line.lever_kw)


@merged
def _catch_up(at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any) -> None:
    """Bring the batteries to the ports' time. They see the net of all that they have not seen yet, as usual."""
    ports = ports_at(at[PORTS])
    hours = (ports.time_us - max(ports.stored_us, site.steered_us)) / HOUR
    ports.electric_kwh = ports.unstored_kwh - site.steered_kwh
    for number in range(at[STORAGE], at[METER]):
        lines[number].pending_kwh = 0.0
        if lines[number].steered and hours > 0:
            call_kernel(program[number, 0], program[number, 1], at[PORTS], hours)
    ports.unstored_kwh = site.steered_kwh + ports.electric_kwh


@merged
def _steer_slice(at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any, hours: float) -> None:
    ports = ports_at(at[PORTS])
    slice_kwh, end_kw, ports.closing = ports.electric_kwh, ports.power_kw, False
    _catch_up(at, program, lines, site)
    ports.electric_kwh, ports.power_kw = slice_kwh, end_kw
    supply.steer(at, program, lines, site, hours)
    site.over_kwh += _beyond_kwh(site, ports.electric_kwh + supply.unsteered_kw(at, program, lines) * hours, hours)
    ports.unstored_kwh += ports.electric_kwh
    site.steered_us, site.steered_kwh = ports.until_us, ports.unstored_kwh


@merged
def _read_meter(at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any) -> None:
    ports = ports_at(at[PORTS])
    hours = (ports.time_us - ports.stored_us) / HOUR
    _catch_up(at, program, lines, site)
    ports.electric_kwh, ports.unstored_kwh = ports.unstored_kwh, 0.0
    for number in range(at[STORAGE], at[CLOSE]):
        if not lines[number].steered:
            call_kernel(program[number, 0], program[number, 1], at[PORTS], hours)
    # The slices miss what is known only now, such as the draw of a district's plant.
    over_kwh = max(site.over_kwh, _beyond_kwh(site, ports.electric_kwh, hours))
    cells_at(program[at[METER], 1])[lines[at[METER]].over] += over_kwh
    site.steered_kwh = site.over_kwh = ports.electric_kwh = 0.0
    ports.stored_us = ports.time_us


@inlined
def _beyond_kwh(site: Any, net_kwh: float, hours: float) -> float:
    beyond_kwh = max(net_kwh - site.import_kw * hours, -net_kwh - site.export_kw * hours)
    return beyond_kwh if beyond_kwh > 100 * supply.ROUNDING_KW * hours else 0.0
