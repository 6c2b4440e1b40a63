"""What the kernels of an outage know about each site, and about each line of its program."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.agents.core.device import Device
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role, Stage, has_role
from wattville.agents.core.rows import Row, layout_of, move_addresses, width_of
from wattville.base.copying import HoldsAddresses, Relocation

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

UNPROTECTED, ESSENTIAL, GENERATOR, BATTERY = range(4)
POWER, ENERGY = Device.power_kw.offset, Device.energy_kwh.offset
PORTS_WIDTH = width_of(Ports)

_LINE = [
    ("circuit", "i8"),
    ("width", "i8"),
    ("twin", "i8"),  # the address of the row's twin, or 0 for a Python device
    ("curtailed", "i8"),  # the place of `curtailed_kwh` in the row, or 0
    ("slice_kwh", "f8"),
    ("last_kw", "f8"),  # when it last had supply
    ("heedless", "?"),  # it has tried to draw without supply
    ("heats", "?"),  # or cools, so that drawing without supply would be heat for nothing
    # Of a battery: the places of these in its row, and its efficiency each way.
    *((name, "i8") for name in ("stored", "capacity", "rating", "mode", "reserve", "target")),
    ("efficiency", "f8"),
    ("runs_island", "i8"),  # the place of a flag that tells it so, or 0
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
        addresses, in_python = model.sites.lines()
        meters = model.tables["meter"]
        self.lines = np.zeros(len(addresses), np.dtype(_LINE, align=True))
        self.sites = np.zeros(len(meters), np.dtype(_SITE, align=True))
        self.meters = meters.records
        self._twins: list[tuple[type[Row], np.ndarray]] = []
        self.sites["twin"] = self._make_twins(len(meters), Ports)
        essential = [meter.essential for meter in meters.agents]
        for table in model.tables_of(Device):
            device: Any = table.agent_class
            own = (addresses >= table.address()) & (addresses < table.address(len(table)))
            rows = (addresses[own] - table.address()) // table.stride
            self.lines["width"][own] = width_of(device)
            self.lines["heats"][own] = has_role(device, Role.SPACE_HEATING, Role.SPACE_COOLING, Role.HOT_WATER)
            if table.real or not in_python[own].any():
                self.lines["twin"][own] = self._make_twins(len(table), device)[rows] * ~in_python[own]
            for name, attribute in ("curtailed", "curtailed_kwh"), ("runs_island", "runs_island"):
                if attribute in layout_of(device):
                    self.lines[name][own] = layout_of(device)[attribute].offset
            if has_role(device, Role.STORAGE):
                self.lines["circuit"][own], self.lines["efficiency"][own] = (
                    BATTERY,
                    table.ratings["round_trip"][rows] ** 0.5,
                )
                cells = {"stored": device.sensors["stored_kwh"], "capacity": device.parameters["capacity_kwh"]}
                cells |= {"rating": device.parameters["power_kw"], "mode": device.actuators["mode"]}
                cells |= {"reserve": device.actuators["reserve_soc"], "target": device.actuators["target_kw"]}
                for name, cell in cells.items():
                    self.lines[name][own] = cell.offset
            elif device.stage == Stage.GENERATION:
                self.lines["circuit"][own] = GENERATOR
            else:
                pairs = zip(table.agents, table.sites.tolist(), strict=True)
                supplied = np.array([essential[site] is None or agent.name in essential[site] for agent, site in pairs])
                self.lines["circuit"][own] = np.where(supplied[rows], ESSENTIAL, UNPROTECTED)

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
