"""What the kernels of an outage know about each site, and about each line of its program."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.agents.core.device import Device
from wattville.agents.core.limits.wiring import SHARED_LINE, carried_over, describe, place_in_row
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role, Stage, has_role
from wattville.agents.core.rows import Row, move_addresses, width_of
from wattville.base.copying import HoldsAddresses, Relocation

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

UNPROTECTED, ESSENTIAL, GENERATOR, BATTERY = range(4)
PORTS_WIDTH = width_of(Ports)

_LINE = [
    *SHARED_LINE,
    ("circuit", "i8"),
    ("twin", "i8"),  # the address of the row's twin, or 0 for a Python device
    ("last_kw", "f8"),  # when it last had supply
    ("heedless", "?"),  # it has tried to draw without supply
    ("heats", "?"),  # or cools, so that drawing without supply would be heat for nothing
    ("runs_island", "i8"),  # the place of a flag that tells a battery so, or 0
]
_SITE = [
    ("twin", "i8"),  # the address of the ports' twin
    ("fresh", "?"),  # the twin is yet to be made
    ("lit", "?"),
    ("empty", "?"),
    ("failed", "?"),  # it has been dark in this outage
    ("overloaded", "?"),
    ("retry_us", "f8"),
    ("earlier_kwh", "f8"),  # not served in earlier outages
    ("short_kwh", "f8"),  # what the twin has used in this one, less what the site has
    ("outage_h", "f8"),
    ("dark_h", "f8"),
    ("survived_h", "f8"),
]


class IslandCircuits(HoldsAddresses):
    """Record arrays: `lines` runs parallel to the sites' programs, `sites` and `meters` to the sites."""

    def __init__(self, model: "Community") -> None:
        self._model, meters = model, model.tables["meter"]
        self.sites = np.zeros(len(meters), np.dtype(_SITE, align=True))
        self.meters = meters.records
        self._twins: list[tuple[type[Row], np.ndarray]] = []
        self.sites["twin"] = self._make_twins(len(meters), Ports)
        self.lines = self._wire(with_twins=True)
        model.sites.on_relink.append(self._rewire)

    def _rewire(self, earlier: np.ndarray) -> None:
        """Only real devices join, and they have no twin."""
        self.lines = carried_over(self.lines, self._wire(with_twins=False), earlier)

    def _wire(self, with_twins: bool) -> np.ndarray:
        addresses, in_python = self._model.sites.lines()
        lines = np.zeros(len(addresses), np.dtype(_LINE, align=True))
        essential = [meter.essential for meter in self._model.tables["meter"].agents]
        for table in self._model.tables_of(Device):
            device: Any = table.agent_class
            own, rows = describe(lines, addresses, table)
            lines["heats"][own] = has_role(device, Role.SPACE_HEATING, Role.SPACE_COOLING, Role.HOT_WATER)
            if with_twins and (table.real or not in_python[own].any()):
                lines["twin"][own] = self._make_twins(len(table), device)[rows] * ~in_python[own]
            if has_role(device, Role.STORAGE):
                lines["circuit"][own] = BATTERY
                lines["runs_island"][own] = place_in_row(device, "runs_island")
            elif device.stage == Stage.GENERATION:
                lines["circuit"][own] = GENERATOR
            else:
                pairs = zip(table.agents, table.sites.tolist(), strict=True)
                supplied = np.array([essential[site] is None or agent.name in essential[site] for agent, site in pairs])
                lines["circuit"][own] = np.where(supplied[rows], ESSENTIAL, UNPROTECTED)
        return lines

    def relocate(self, move: Relocation) -> None:
        move(self.lines["twin"])
        move(self.sites["twin"])
        for row_class, twins in self._twins:
            move_addresses(row_class, twins, move)

    def _make_twins(self, count: int, row_class: type[Row]) -> np.ndarray:
        """Their addresses. Each twin is followed by a copy of the real row as the kernels last left it."""
        table = np.zeros((count, 2, width_of(row_class)))
        self._twins.append((row_class, table))
        return table.ctypes.data + table.strides[0] * np.arange(count)
