"""Windows that people open when the rooms get warm, and nothing cools them.

They let out the heat that would take the air above 1 K under the cooling setpoint, but no more than

    Q = airing_per_h × V × ρ c × (Ta − Te)     [kW]

Q is worked out anew each hour, and whenever the gains or the setpoints change, so it does not depend on the step.
"""

import math

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter
from wattville.agents.core.rows import Cell
from wattville.agents.devices.thermal import fabric
from wattville.agents.devices.thermal.network import need_now_kw
from wattville.agents.devices.thermal.setpoints import SeasonalZone
from wattville.base.jit.compiling import inlined

AIRING_MARGIN_K = 1.0


class AiredZone(SeasonalZone):
    airing_per_h = Parameter(
        0.0,
        "1/h",
        "The most that open windows add to the air changes, while the rooms are warm and no plant cools them",
        0,
        10,
        source="assumed",
    )
    airing_kw_k = Cell()
    airing_kw = Cell()
    aired_for_kw = Cell(math.nan)
    aired_to_c = Cell(math.nan)


@inlined
def air_rooms(zone: AiredZone, cooling_c: float, gains_kw: float, can_cool: bool) -> None:
    """The zone's inputs must be set, without the airing. `gains_kw` only tells whether they have changed."""
    target_c = max(cooling_c - AIRING_MARGIN_K, zone.heating_setpoint_c + zone.deadband_k + AIRING_MARGIN_K)
    if can_cool:
        zone.airing_kw, zone.aired_for_kw = 0.0, math.nan
    elif gains_kw != zone.aired_for_kw or target_c != zone.aired_to_c:
        most_kw = zone.airing_kw_k * (zone.temperature_c - zone.outdoor_c)
        zone.airing_kw = max(0.0, min(most_kw, -need_now_kw(zone, target_c)))
        zone.aired_for_kw, zone.aired_to_c = gains_kw, target_c


def set_up_airing(zones: AgentTable) -> None:
    zones["airing_kw_k"] = fabric.direct_losses(zones)[0] / zones["air_changes_per_h"] * zones["airing_per_h"]
    if zones["airing_per_h"].any():
        zones.model.on_weather.append(lambda *_: np.copyto(zones["aired_for_kw"], math.nan))
