"""Dynamic operating envelopes."""

import numpy as np

from wattville.agents.controllers.fleet.operator import AreaReading, OperatorController
from wattville.agents.core.declarations import Parameter, Sensor

_AT_LIMIT = 0.98
_RISE = 0.5  # of the gap, at each decision, so that a late reading cannot make it swing
_RESOLUTION_KW = 0.05


class Envelopes(OperatorController):
    """Sends the same import limit L to all the meters behind a transformer, and likewise an export limit.

    L is the highest at which Σ (u + reserve × (L − u)) fits into what the transformer has left for these sites. A
    site's use u is its last step's mean, or L if it was at its limit. So with a `reserve` of 1 the transformer holds
    even if all sites jump to their limits at once, and near 0 the limits only answer an overload. A limit falls at
    once and rises by half the gap. It is never above the meter's own. Voltages and lines play no part.
    """

    kind = "envelopes"

    import_kw = Sensor("kW", "The lowest import limit that it has worked out", 0)
    export_kw = Sensor("kW", "The lowest export limit", 0)
    reserve = Parameter(
        0.5, "", "Share of each site's unused limit that is kept free for it", 0.01, 1, source="assumed"
    )
    least_kw = Parameter(1.5, "kW", "No limit is lower than this", 0, 1e7, source="assumed")

    def start(self) -> None:
        super().start()
        self._own_kw = np.array([self._meters.nameplate(f"{way}_limit_kw") for way in ("import", "export")])
        self._sent_kw = self._own_kw.copy()
        self._levels_kw = np.full((2, len(self._areas)), np.inf)

    def step(self) -> None:
        limits_kw = self._own_kw.copy()
        for area in self._readings():
            for way in range(2):
                before_kw, level_kw = self._levels_kw[way, area.number], max(self.least_kw, self._level_kw(area, way))
                if level_kw > before_kw:
                    level_kw = before_kw + _RESOLUTION_KW * (_RISE * (level_kw - before_kw) // _RESOLUTION_KW)
                self._levels_kw[way, area.number] = level_kw
                limits_kw[way, area.homes] = np.minimum(limits_kw[way, area.homes], level_kw)
        self._sent_kw = limits_kw
        if np.isfinite(self._levels_kw).any():
            self.import_kw, self.export_kw = self._levels_kw.min(axis=1)
        import_kw, export_kw = np.where(limits_kw < self._own_kw, limits_kw, np.nan)
        self._meters.hold(import_limit_kw=import_kw, export_limit_kw=export_kw)

    def _level_kw(self, area: AreaReading, way: int) -> float:
        sign, limit_kw = 1 - 2 * way, self._sent_kw[way, area.homes]
        mean_kw, now_kw = (sign * self._meters[name][area.homes] for name in ("mean_power_kw", "power_kw"))
        room_kw = area.allowed_kw - sign * area.power_kw + np.nansum(np.minimum(mean_kw, limit_kw))
        is_free = np.maximum(mean_kw, now_kw) < _AT_LIMIT * limit_kw  # one that has not been heard may not be
        return common_limit_kw(np.where(is_free, mean_kw, self._own_kw[way, area.homes]), room_kw, self.reserve)


def common_limit_kw(wanted_kw: np.ndarray, room_kw: float, reserve: float) -> float:
    """The L at which Σ (reserve × L + (1 − reserve) × min(wanted, L)) equals the room.

    The sum is the least of its straight pieces, on each of which the k smallest wants are met in full.
    """
    met_kw = np.append(0.0, np.cumsum(np.sort(wanted_kw[wanted_kw < np.inf])))
    slopes = len(wanted_kw) - (1 - reserve) * np.arange(len(met_kw))
    return float(((room_kw - (1 - reserve) * met_kw) / slopes).max())
