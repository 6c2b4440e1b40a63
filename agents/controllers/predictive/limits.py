"""A site's limits, as its controller hears of them."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from wattville.agents.controllers.predictive.ahead import Lists
from wattville.agents.controllers.predictive.slots import SiteBounds
from wattville.agents.core.roles import Nameplate

_OVER_PRICE = 200.0  # above that of a car's shortfall, since the meter would hold the car back


class HybridInverter(NamedTuple):
    rated_kw: Any  # infinite if the site has none
    share: Any  # of the site's generation that passes through it

    @classmethod
    def of(cls, generators: list[Nameplate]) -> Self:
        hybrids = [each for each in generators if getattr(each, "hybrid_kw", math.inf) < math.inf]
        share = sum(each.kwp for each in hybrids) / (sum(each.kwp for each in generators) or 1.0)
        return cls(min((each.hybrid_kw for each in hybrids), default=math.inf), share)


class HeardLimits(NamedTuple):
    """No message says when a limit ends. One on imports or a cap is taken to stay, so that cars are ready anyway.

    After the first slot, the export limit is the loosest of the last day. Where there is no limit, it is infinite.
    """

    import_kw: np.ndarray
    export_kw: np.ndarray
    loosest_export_kw: np.ndarray
    caps_kw: dict[str, np.ndarray]
    inverter: HybridInverter

    @property
    def may_curtail(self) -> np.ndarray:
        return np.minimum(self.export_kw, self.inverter.rated_kw) < math.inf

    def bounds(self, ahead: Lists) -> SiteBounds | None:
        if not (applies := self.may_curtail | (self.import_kw < math.inf)).any():
            return None
        hours, later_kw = ahead["hours"], np.maximum(self.export_kw, self.loosest_export_kw)
        exports_kw = np.where(np.arange(len(hours)), later_kw, self.export_kw)
        hybrid_kwh = self.inverter.rated_kw * hours, self.inverter.share * ahead["pv_kw"] * hours
        return SiteBounds(self.import_kw * hours, exports_kw * hours, *hybrid_kwh, 0.0, _OVER_PRICE, applies)


def limit_kw(state: Mapping[str, np.ndarray], name: str, count: int) -> np.ndarray:
    """Infinite also where the device has no such limit, or has not spoken."""
    return np.fmin(state[name], math.inf) if name in state else np.full(count, math.inf)
