"""What the kernels that hold limits know about each site, and about each line of its program."""

from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import PowerLimit
from wattville.agents.core.device import Device
from wattville.agents.core.roles import Role, Stage, has_role
from wattville.agents.core.rows import layout_of, width_of
from wattville.agents.core.sites import PREPARE, STORAGE, Driver

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

POWER, ENERGY = Device.power_kw.offset, Device.energy_kwh.offset
EARLY, ZONE_AND_PLANT, TANK, CAR = range(4)  # turns within a slice; the later gives way first

# Fields of type i8 are places in the device's row, with 0 for a cell that it lacks.
SHARED_LINE = [  # islands have these too
    ("width", "i8"),
    ("curtailed", "i8"),
    ("slice_kwh", "f8"),
    ("hybrid", "?"),  # it is behind the hybrid inverter, if the site has one
    # Of a battery. Its efficiency is that of one way.
    *((name, "i8") for name in ("stored", "capacity", "rating", "mode", "reserve", "target", "wanted")),
    ("efficiency", "f8"),
]
_LINE = [
    *SHARED_LINE,
    ("turn", "u1"),
    *((name, "?") for name in ("curtails", "steered", "heats", "cools", "second_stage", "gives_way")),
    *((name, "i8") for name in ("cap", "highest", "over")),
    # A kind that does not read `ports.draw_kw` gives way by an actuator of its role.
    ("lever", "i8"),
    ("lever_kw", "f8"),  # at a value of 1
    ("lever_was", "f8"),
    ("idle_kw", "f8"),  # a battery may rest below this power, and draws no more than this when it does
    ("pending_kwh", "f8"),  # what it would have taken since it last advanced
]
_SITE = [
    *((name, "f8") for name in ("import_kw", "export_kw", "hybrid_kw")),
    ("can_undo", "?"),  # all its state is in its rows
    ("steered_us", "f8"),  # how far its batteries have advanced, if that is further than its meter,
    ("steered_kwh", "f8"),  # the part of `ports.unstored_kwh` that they have seen,
    ("over_kwh", "f8"),  # and what passed the limits until then
]


def describe(lines: np.ndarray, addresses: np.ndarray, table: AgentTable) -> tuple[np.ndarray, np.ndarray]:
    """Fill in the shared fields of a kind's lines. Gives which lines are its own, and their rows."""
    device: Any = table.agent_class
    own = (addresses >= table.address()) & (addresses < table.address(len(table)))
    rows = (addresses[own] - table.address()) // table.stride
    lines["width"][own], lines["curtailed"][own] = width_of(device), place_in_row(device, "curtailed_kwh")
    if has_role(device, Role.GENERATION) and "hybrid_kw" in table.ratings:
        lines["hybrid"][own] = table.ratings["hybrid_kw"][rows] < np.inf
    if has_role(device, Role.STORAGE):
        lines["hybrid"][own], lines["efficiency"][own] = True, table.ratings["round_trip"][rows] ** 0.5
        cells = {"stored": device.sensors["stored_kwh"], "capacity": device.parameters["capacity_kwh"]}
        cells |= {"rating": device.parameters["power_kw"], "mode": device.actuators["mode"]}
        cells |= {"reserve": device.actuators["reserve_soc"], "target": device.actuators["target_kw"]}
        for name, cell in (cells | {"wanted": device.actuators["power_kw"]}).items():
            lines[name][own] = cell.offset
    return own, rows


def carried_over(old: np.ndarray, new: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """The new lines, with the state of those that were there before."""
    new[earlier >= 0] = old[earlier[earlier >= 0]]
    return new


def place_in_row(device: Any, attribute: str) -> int:
    return layout_of(device)[attribute].offset if attribute in layout_of(device) else 0


def set_limits(model: "Community", sites: np.ndarray, **limits_kw: np.ndarray) -> None:
    """Give sites an `import_kw`, `export_kw` or `hybrid_kw`, with NaN for none. A run without any pays nothing."""
    if model.sites.limits is None and not all(np.isnan(each).all() for each in limits_kw.values()):
        model.sites.limits = SiteLimits(model)
    for name, values in limits_kw.items() if model.sites.limits else ():
        model.sites.limits.sites[name][sites] = np.fmin(values, np.inf)


def limit_tables(model: "Community") -> tuple[np.ndarray, np.ndarray] | None:
    """What `advance_within_limits` takes."""
    return model.sites.limits.tables() if model.sites.limits else None


class SiteLimits:
    """Record arrays: `lines` runs parallel to the sites' programs, and `sites` to the sites."""

    def __init__(self, model: "Community") -> None:
        self._model = model
        self.lines: np.ndarray | None = None  # made when first needed, after each linking
        self.sites = np.zeros(len(model.sites.names), np.dtype(_SITE, align=True))
        for name in ("import_kw", "export_kw", "hybrid_kw"):
            self.sites[name] = np.inf
        self.sites["steered_us"] = -np.inf
        model.sites.on_relink.append(self._rewire)

    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        if self.lines is None:
            self.lines = self._wire()
        return self.lines, self.sites

    def driver(self) -> Driver:
        from wattville.agents.core.limits.driver import advance_sites

        return advance_sites, self.tables()

    def _rewire(self, earlier: np.ndarray) -> None:
        if self.lines is not None:
            self.lines = carried_over(self.lines, self._wire(), earlier)

    def _wire(self) -> np.ndarray:
        model = self._model
        addresses, for_good = model.sites.lines()  # what Python has done cannot be undone
        lines = np.zeros(len(addresses), np.dtype(_LINE, align=True))
        for table in model.tables_of(Device):
            own, rows = describe(lines, addresses, table)
            for name, values in _columns(table).items():
                lines[name][own] = np.broadcast_to(values, len(table))[rows]
            for_good[own] |= not table.agent_class.state_is_in_row
        index, so_far = model.sites.index, np.append(0, np.cumsum(for_good))
        self.sites["can_undo"] = so_far[index[:, STORAGE]] == so_far[index[:, PREPARE]]
        return lines


def _columns(table: AgentTable) -> dict[str, Any]:
    """The rest of a kind's lines, for all its rows or for each."""
    device: Any = table.agent_class
    ratings, simulated = table.ratings, ~np.isin(np.arange(len(table)), list(table.real))
    heats, cools = has_role(device, Role.SPACE_HEATING), has_role(device, Role.SPACE_COOLING)
    turn = EARLY if device.stage < Stage.ZONE else CAR if device.stage >= Stage.CARS else ZONE_AND_PLANT
    columns = {
        "turn": TANK if turn == ZONE_AND_PLANT and has_role(device, Role.HOT_WATER) else turn,
        "curtails": simulated & has_role(device, Role.GENERATION),
        "steered": simulated & has_role(device, Role.STORAGE),
        "heats": heats,
        "cools": cools,
        "second_stage": ratings.get("heating_stage", 1) > 1,
        "over": place_in_row(device, "over_limit_kwh"),
        "highest": place_in_row(device, "reached_kw"),
    }
    if has_role(device, Role.STORAGE):
        watts = [table[name] for name in ("no_load_w", "standby_w") if name in layout_of(device)]
        columns["idle_kw"] = 2 * sum(watts) / 1000
    if isinstance(device.actuators.get("cap_kw"), PowerLimit):
        return columns | {"cap": device.actuators["cap_kw"].offset, "gives_way": simulated}
    if has_role(device, Role.VEHICLE_CHARGING):
        lever, full_kw = "limit_kw", np.ones(len(table))
    elif has_role(device, Role.HOT_WATER):
        lever, full_kw = "level", ratings["power_kw"]
    elif heats or cools:
        heating_kw = ratings["capacity_kw"] / ratings["cop"] if heats else 0.0
        cooling_kw = ratings["cooling_kw"] / ratings["cooling_cop"] if cools else 0.0
        lever, full_kw = "level", np.maximum(heating_kw, cooling_kw) * ratings["electric"]
    else:
        return columns
    gives_way = simulated & (full_kw > 0)
    return columns | {"lever": device.actuators[lever].offset * gives_way, "lever_kw": full_kw, "gives_way": gives_way}
