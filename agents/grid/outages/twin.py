"""What a site that is cut off would have used: a copy of its devices lives on with supply.

Whatever changes a real row from outside the kernels (weather, people, commands) is carried over to its twin.
"""

from typing import Any

import numpy as np

from wattville.agents.core.limits.wiring import POWER
from wattville.agents.core.ports import begin_interval, ports_at
from wattville.agents.core.sites import FLOWS, PORTS, PREPARE, STORAGE
from wattville.agents.grid.outages.circuits import GENERATOR, PORTS_WIDTH
from wattville.base.jit.compiling import inlined
from wattville.base.jit.pointers import call_kernel, cells_at
from wattville.base.times import HOUR


@inlined
def advance_twin(at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any, on: float, now_us: int) -> None:
    """`at` is the site's index row. Adds what the twin uses to `site.short_kwh`."""
    _carry_over(at[PORTS], site.twin, PORTS_WIDTH, site.fresh)
    for number in range(at[FLOWS], at[STORAGE]):
        line = lines[number]
        if line.twin:
            _carry_over(program[number, 1], line.twin, line.width, site.fresh)
        elif site.fresh:
            line.last_kw = cells_at(program[number, 1])[POWER]
    site.fresh = False
    ports = ports_at(site.twin)
    ports.supply_on = on
    while ports.time_us < now_us:
        begin_interval(ports, float(now_us))
        for number in range(at[PREPARE], at[STORAGE]):
            line, before_kwh = lines[number], ports.electric_kwh
            until_us = now_us if number < at[FLOWS] else ports.until_us
            if line.twin:
                call_kernel(program[number, 0], line.twin, site.twin, (until_us - ports.time_us) / HOUR)
            if line.circuit != GENERATOR:
                site.short_kwh += max(0.0, ports.electric_kwh - before_kwh)
        ports.time_us = ports.until_us


@inlined
def remember(at: np.ndarray, program: np.ndarray, lines: np.ndarray, site: Any) -> None:
    """Note the real rows as the kernels leave them, so that later changes stand out."""
    _note(at[PORTS], site.twin, PORTS_WIDTH)
    for number in range(at[FLOWS], at[STORAGE]):
        if lines[number].twin:
            _note(program[number, 1], lines[number].twin, lines[number].width)


@inlined
def _carry_over(real_address: int, twin_address: int, width: int, everything: bool) -> None:
    real, twin = cells_at(real_address), cells_at(twin_address)
    for cell in range(width):
        now, noted = real[cell], twin[width + cell]
        if everything or not (now == noted or (np.isnan(now) and np.isnan(noted))):
            twin[cell] = now


@inlined
def _note(real_address: int, twin_address: int, width: int) -> None:
    real, twin = cells_at(real_address), cells_at(twin_address)
    for cell in range(width):
        twin[width + cell] = real[cell]
