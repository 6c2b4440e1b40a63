"""How a site's batteries and generators are held to its limits. Islands use some of the same means.

`at` is the site's row of the index, and `net_kw` its load less its generation, before the batteries.
"""

from typing import Any

import numpy as np

from wattville.agents.core.limits.wiring import ENERGY, POWER
from wattville.agents.core.ports import ports_at
from wattville.agents.core.sites import FLOWS, METER, PORTS, STORAGE
from wattville.base.jit.compiling import inlined, merged
from wattville.base.jit.pointers import call_kernel, cells_at

SELF_CONSUMPTION, MANUAL = 0.0, 1.0  # as the role promises; in any other mode a battery is left alone
ROUNDING_KW = 1e-9
_SURE_SHARE = 0.8  # of its best efficiency, that a battery is taken to reach at any power


@inlined
def offset_load(line: Any, kernel: int, row_address: int, ports_address: int, hours: float) -> None:
    """A battery offsets the load on the ports, whatever its mode."""
    row = cells_at(row_address)
    own = row[line.mode], row[line.target]
    row[line.mode], row[line.target] = SELF_CONSUMPTION, 0.0
    call_kernel(kernel, row_address, ports_address, hours)
    row[line.mode], row[line.target] = own


@inlined
def curtail(ports: Any, line: Any, row_address: int, surplus_kwh: float, surplus_kw: float) -> tuple[float, float]:
    """Take back up to this much of what a device has fed in during the slice, and at its end. Gives what is left."""
    row = cells_at(row_address)
    energy_kwh, power_kw = max(0.0, min(surplus_kwh, -line.slice_kwh)), max(0.0, min(surplus_kw, -row[POWER]))
    row[ENERGY] += energy_kwh
    row[POWER] += power_kw
    line.slice_kwh += energy_kwh
    ports.electric_kwh += energy_kwh
    ports.power_kw += power_kw
    if line.curtailed:
        row[line.curtailed] += energy_kwh
    return surplus_kwh - energy_kwh, surplus_kw - power_kw


@merged
def hybrid_output(at: np.ndarray, program: np.ndarray, lines: np.ndarray, end: int) -> tuple[float, float]:
    """The slice's kWh, and the kW at its end, that the lines before `end` feed through the hybrid inverter."""
    energy_kwh = power_kw = 0.0
    for number in range(at[FLOWS], end):
        if lines[number].hybrid:
            energy_kwh -= lines[number].slice_kwh
            power_kw -= cells_at(program[number, 1])[POWER]
    return energy_kwh, power_kw


@merged
def discharge_at_hand(at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any, hours: float) -> tuple:
    """The kW that the batteries can give through a slice: of their own accord, and if they must."""
    own_kw = all_kw = 0.0
    for number in range(at[STORAGE], at[METER]):
        line, row = lines[number], cells_at(program[number, 1])
        if line.steered and row[line.mode] <= MANUAL:
            most_kw = _rated_kw(line, program[number, 1])
            if line.idle_kw < most_kw < _usable_kwh(line, program[number, 1]) / hours:  # it cannot run empty
                all_kw += most_kw
                if row[line.mode] == MANUAL:
                    own_kw += min(most_kw, max(0.0, -row[line.wanted]))
                elif row[line.target] <= site.import_kw:
                    own_kw += most_kw
            else:  # it may be on standby
                own_kw, all_kw = own_kw - line.idle_kw / 2, all_kw - line.idle_kw / 2
    return own_kw, all_kw


@merged
def holds_unsteered(
    at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any, net_kw: float, hours: float
) -> bool:
    """Whether the limits are sure to hold at this load, with the batteries left to their modes."""
    least_kw = most_kw = 0.0
    for number in range(at[STORAGE], at[METER]):
        line, row = lines[number], cells_at(program[number, 1])
        if not line.steered:
            net_kw += row[POWER]
            continue
        low = _range_kw(line, program[number, 1], net_kw + least_kw, hours)
        high = _range_kw(line, program[number, 1], net_kw + most_kw, hours)
        least_kw, most_kw = least_kw + low[0], most_kw + high[1]
    sun_kw = hybrid_output(at, program, lines, at[STORAGE])[1]
    beyond_kw = max(net_kw + most_kw - site.import_kw, -site.export_kw - net_kw - least_kw)
    return max(beyond_kw, max(sun_kw - least_kw, most_kw - sun_kw) - site.hybrid_kw) <= ROUNDING_KW


@merged
def leave_unsteered(at: np.ndarray, program: np.ndarray, lines: np.ndarray, hours: float) -> None:
    """The batteries will see this interval with the rest of the step. Until then, reckon what they will have done."""
    net_kw = ports_at(at[PORTS]).electric_kwh / hours
    for number in range(at[STORAGE], at[METER]):
        line = lines[number]
        if line.steered:
            power_kw = _wanted_kw(line, program[number, 1], net_kw)
            line.pending_kwh += power_kw * hours
            net_kw += power_kw


@merged
def steer(at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any, hours: float) -> None:
    """Over a slice, each battery does what is nearest to its mode within the limits. Then generation is curtailed."""
    ports, others_kw = ports_at(at[PORTS]), unsteered_kw(at, program, lines)
    for number in range(at[STORAGE], at[METER]):
        line, address = lines[number], program[number, 1]
        line.slice_kwh = 0.0
        if not line.steered:
            continue
        net_kwh, net_kw = ports.electric_kwh, ports.power_kw
        fed_kwh, fed_kw = hybrid_output(at, program, lines, number)
        # The mean and the last power that it is to take are put to it as a surplus.
        asked_kwh = hours * _allowed_kw(line, address, site, net_kwh / hours, others_kw, fed_kwh / hours)
        asked_kw = _allowed_kw(line, address, site, net_kw, others_kw, fed_kw)
        ports.electric_kwh, ports.power_kw = -asked_kwh, -asked_kw
        if cells_at(address)[line.mode] <= MANUAL:
            offset_load(line, program[number, 0], address, at[PORTS], hours)
        else:
            call_kernel(program[number, 0], address, at[PORTS], hours)
        line.slice_kwh = ports.electric_kwh + asked_kwh
        ports.electric_kwh, ports.power_kw = net_kwh + line.slice_kwh, net_kw + cells_at(address)[POWER]

    fed_kwh, fed_kw = hybrid_output(at, program, lines, at[METER])
    surplus = fed_kwh - site.hybrid_kw * hours, fed_kw - site.hybrid_kw
    for number in range(at[FLOWS], at[STORAGE]):
        if lines[number].curtails and lines[number].hybrid:
            surplus = curtail(ports, lines[number], program[number, 1], surplus[0], surplus[1])
    allowed_kw = site.export_kw + others_kw
    surplus = -ports.electric_kwh - allowed_kw * hours, -ports.power_kw - allowed_kw
    for number in range(at[FLOWS], at[STORAGE]):
        if lines[number].curtails:
            surplus = curtail(ports, lines[number], program[number, 1], surplus[0], surplus[1])


@merged
def unsteered_kw(at: np.ndarray, program: np.ndarray, lines: np.ndarray) -> float:
    """The last power of the storage that takes no part, such as a real battery."""
    power_kw = 0.0
    for number in range(at[STORAGE], at[METER]):
        if not lines[number].steered:
            power_kw += cells_at(program[number, 1])[POWER]
    return power_kw


@inlined
def _allowed_kw(line: Any, address: int, site: Any, net_kw: float, others_kw: float, fed_kw: float) -> float:
    most_kw = min(site.import_kw - net_kw - others_kw, fed_kw + site.hybrid_kw)
    least_kw = max(-site.export_kw - net_kw - others_kw, fed_kw - site.hybrid_kw)
    return max(least_kw, min(most_kw, _wanted_kw(line, address, net_kw)))


@inlined
def _rated_kw(line: Any, address: int) -> float:
    row = cells_at(address)
    return row[line.cap] if line.cap and row[line.cap] < row[line.rating] else row[line.rating]


@inlined
def _wanted_kw(line: Any, address: int, net_kw: float) -> float:
    row, rated_kw = cells_at(address), _rated_kw(line, address)
    mode = row[line.mode]
    wanted_kw = row[line.target] - net_kw if mode == SELF_CONSUMPTION else row[line.wanted] if mode == MANUAL else 0.0
    return min(rated_kw, max(-rated_kw, wanted_kw))


@inlined
def _usable_kwh(line: Any, address: int) -> float:
    row = cells_at(address)
    above_reserve_kwh = row[line.stored] - row[line.reserve] * row[line.capacity]
    return max(0.0, above_reserve_kwh * line.efficiency * _SURE_SHARE + min(0.0, line.pending_kwh))


@inlined
def _range_kw(line: Any, address: int, net_kw: float, hours: float) -> tuple[float, float]:
    """The least and most power that a battery may take, since it stops when it is full or empty."""
    row, power_kw = cells_at(address), _wanted_kw(line, address, net_kw)
    room_kwh = row[line.capacity] - row[line.stored] - max(0.0, line.pending_kwh)
    if abs(power_kw) > line.idle_kw and -_usable_kwh(line, address) < power_kw * hours < room_kwh:
        return power_kw, power_kw
    return min(0.0, power_kw), max(line.idle_kw / 2, power_kw)
