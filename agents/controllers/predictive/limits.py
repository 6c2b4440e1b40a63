"""A site's limits, as its controller hears of them."""

import math

import numpy as np

from wattville.agents.controllers.predictive.planner import Ahead
from wattville.agents.controllers.predictive.slots import SiteBounds
from wattville.agents.core.cadence import Latest
from wattville.agents.core.controller import Controller
from wattville.agents.core.roles import Role
from wattville.base.times import DAY
from wattville.messaging.message import Payload

_OVER_PRICE = 200.0  # above that of a car's shortfall, since the meter would hold the car back


class HeardLimits:
    """No message says when a limit ends. One on imports or a cap is taken to stay, so that cars are ready anyway.

    After the first slot, the export limit is the loosest of the last day. It never waits for a device to speak.
    """

    def __init__(self, controller: Controller, capped: list[str]) -> None:
        self.heard: dict[str, Payload] = {}
        self._capped, self._loosest = capped, (-math.inf, 0)
        self._subscriptions = [controller.subscribe(f"{name}/state", Latest(self, name)) for name in ("meter", *capped)]
        generators = controller.nameplates(Role.GENERATION)
        hybrids = [each for each in generators if getattr(each, "hybrid_kw", math.inf) < math.inf]
        self._hybrid_kw = min((each.hybrid_kw for each in hybrids), default=math.inf)
        self._hybrid_share = sum(each.kwp for each in hybrids) / (sum(each.kwp for each in generators) or 1.0)

    def cancel(self) -> None:
        for subscription in self._subscriptions:
            subscription.cancel()

    def cap_kw(self, name: str, key: str = "cap_kw") -> float:
        limit_kw = self.heard[name].get(key) if name in self.heard else None
        return math.inf if limit_kw is None else limit_kw

    @property
    def may_curtail(self) -> bool:
        return min(self.cap_kw("meter", "export_limit_kw"), self._hybrid_kw) < math.inf

    def in_force(self, now_us: int) -> list[float]:
        """Ask at each decision."""
        export_kw = self.cap_kw("meter", "export_limit_kw")
        if "meter" in self.heard and (export_kw >= self._loosest[0] or now_us > self._loosest[1] + DAY):
            self._loosest = export_kw, now_us
        return [self.cap_kw("meter", "import_limit_kw"), export_kw, *map(self.cap_kw, self._capped)]

    def bounds(self, ahead: Ahead, now_us: int) -> SiteBounds | None:
        hours, (import_kw, export_kw, *_) = ahead["hours"], self.in_force(now_us)
        if min(import_kw, export_kw, self._hybrid_kw) == math.inf:
            return None
        exports_kw = np.append(export_kw, np.full(len(hours) - 1, max(export_kw, self._loosest[0])))
        hybrid_kwh = self._hybrid_kw * hours, self._hybrid_share * ahead["pv_kw"] * hours
        return SiteBounds(import_kw * hours, exports_kw * hours, *hybrid_kwh, over_price=_OVER_PRICE)
