"""What the fleets of all roles share."""

from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from wattville.agents.controllers.fleet.base import FleetController, Members
from wattville.agents.grid.meter import GRID
from wattville.base.jit.compiling import inlined

ALL = 1 - 1e-9
"""A bid is served in full from this share on."""


class Bids(NamedTuple):
    urgency: np.ndarray
    kw: np.ndarray


@inlined
def bounded(urgency: Any) -> Any:
    """Within ±1. One that is not known is the lowest."""
    return np.fmin(1.0, np.fmax(-1.0, urgency))


def record_of(numbers: str, flags: str = "") -> np.dtype:
    """What a controller keeps of one device. `held` is what it has commanded, or NaN."""
    fields = [(name, "f8") for name in f"held supply {numbers}".split()] + [(name, "?") for name in flags.split()]
    return np.dtype(fields, align=True)


class Fleet:
    """Devices of one role. Those on a site that is cut off take nothing from the grid.

    Its kernels get the frames' columns, and a record of each device: its nameplate, and what has been learnt of it.
    """

    _record: ClassVar[np.dtype]
    _learnt: ClassVar[tuple[str, ...]] = ()  # the fields that it keeps when a device joins or leaves

    def __init__(self, members: Members, meters: Members, *ratings: str) -> None:
        self.members, self._meters = members, meters
        self._meter = np.searchsorted(meters.sites, members.sites)
        self.records = np.zeros(len(members), self._record)
        self.records["held"], self.records["supply"] = np.nan, GRID
        for rating in ratings:
            self.records[rating] = members.nameplate(rating)
        self.drawn_kw = np.zeros(len(members))
        """From the grid, as of the last `listen`."""
        self._learnt_from: np.ndarray | None = None

    def take_over(self, earlier: Self) -> None:
        """From the fleet as it was before a device joined or left."""
        self.members.take_over(earlier.members)
        for name in ("held", *self._learnt):
            self.records[name] = self.members.kept(earlier.members, earlier.records[name], self.records[name])

    @property
    def has_spoken(self) -> bool:
        return not np.isnan(self.members["power_kw"]).all()

    def listen(self) -> None:
        """Learn once from each frame: only the first decision after it knows the commands under which it was made."""
        if self._meters.addresses:
            self.records["supply"] = np.fmax(GRID, self._meters["supply"][self._meter])
        power_kw = self.members["power_kw"]
        self._take_in(power_kw is not self._learnt_from)
        self._learnt_from = power_kw

    def _take_in(self, is_news: bool) -> None:
        """Work out `drawn_kw`, and learn from the frame if it is a new one."""
        raise NotImplementedError


def meters_of(controller: FleetController) -> Members:
    """Those of its sites, or none if no outage is planned."""
    tables = controller.model.tables
    return Members(controller, [tables["meter"]] * ("outages" in tables), ("supply",))
