"""What the controllers of a network operator share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from wattville.agents.controllers.fleet.base import FleetController, Members
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter
from wattville.base.errors import invalid

_USUAL_KW_PER_KVA = 0.9
_TELLING_LOADING = 0.5  # below it, import and export may cancel while reactive power and imbalance remain


class AreaReading(NamedTuple):
    """Of one transformer, or of several in parallel."""

    number: int
    homes: np.ndarray  # places among the controller's meters
    power_kw: float  # the last step's mean; positive towards the sites
    allowed_kw: float  # the power, either way, at which it would reach `max_loading`
    loading: float


class OperatorController(FleetController):
    """Hears the feeder's transformers and the sites' meters. It knows the ratings, and who is behind which."""

    reads = ("community/feeder",)

    max_loading = Parameter(0.95, "", "Of each transformer, that it defends", 0.01, 10, source="assumed")

    def start(self) -> None:
        self._meters = Members(self, [self.model.tables["meter"]], ("power_kw", "mean_power_kw"))
        self._areas = self.model.tables["feeder"].agents[0].transformers.areas
        self._homes = [np.flatnonzero(np.isin(self._meters.sites, area.sites)) for area in self._areas]
        self._kw_per_kva = np.full(len(self._areas), _USUAL_KW_PER_KVA)
        if not any(map(len, self._homes)):
            self.model.notes.append(f"the {self.kind} controller has no site behind a transformer")

    def _readings(self) -> Iterator[AreaReading]:
        state: Any = self.heard["community/feeder"]
        loadings, powers_kw = np.array(state["transformer_loading"]), np.array(state["transformer_kw"])
        for number, (area, homes) in enumerate(zip(self._areas, self._homes, strict=True)):
            if len(homes):
                loading, power_kw = loadings[area.units].max(), powers_kw[area.units].sum()
                if loading > _TELLING_LOADING * self.max_loading:
                    self._kw_per_kva[number] = abs(power_kw) / (loading * area.kva)
                allowed_kw = self.max_loading * area.kva * self._kw_per_kva[number]
                yield AreaReading(number, homes, power_kw, allowed_kw, loading)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        if "feeder" not in table.model.tables:
            raise invalid(f"the {cls.kind} controller needs a feeder's readings", "Add 'feeder: {}'")
