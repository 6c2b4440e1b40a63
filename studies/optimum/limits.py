"""The limits that were in force in each step of a run."""

from typing import Any

import numpy as np

from wattville.agents.controllers.predictive.slots import SiteBounds, Slots
from wattville.agents.core.roles import Role
from wattville.environment.clock import Phase
from wattville.runtime.simulation import Simulation

_AFTER_ALL: Any = Phase.EVENTS + 0.5


class LimitLog:
    """Where a limit changes within a step, the looser counts, so that the optimum stays a lower bound."""

    def __init__(self, simulation: Simulation, sites: np.ndarray, stores: list[Any]) -> None:
        self._simulation, self._sites, self._stores = simulation, sites, stores
        self._generators = simulation.tables_of(Role.GENERATION)
        self._hybrid_kw = np.full(len(simulation.sites.names), np.inf)
        for table in self._generators:
            np.fmin.at(self._hybrid_kw, table.sites, table.ratings.get("hybrid_kw", np.inf))
        self._limits_kw: list[np.ndarray] = []
        self._energies_kwh = [self._energies()]
        simulation.env.call_at(0, _AFTER_ALL, self._open)

    def close(self) -> None:
        self._limits_kw.append(np.maximum(self._opening_kw, self._read()))
        self._energies_kwh.append(self._energies())
        self._simulation.env.call_at(self._simulation.env.now, _AFTER_ALL, self._open)

    def caps_kw(self, store: Any) -> np.ndarray:
        place = 3 * len(self._sites) + self._stores.index(store)
        return np.array([each[place] for each in self._limits_kw])

    def bounded(self, slots: Slots, column: int, net_kwh: np.ndarray, on_grid: np.ndarray) -> Slots:
        """With what the limits curtailed given back. What passed a limit in the run may do so again."""
        own = slice(column, 3 * len(self._sites), len(self._sites))
        import_kw, export_kw, held = np.array([each[own] for each in self._limits_kw]).T
        hybrid_kw = np.full(len(held), self._hybrid_kw[self._sites[column]])
        import_kw, export_kw, hybrid_kw = np.where(on_grid, [import_kw, export_kw, hybrid_kw], np.inf)
        if np.min([import_kw, export_kw, hybrid_kw]) == np.inf:
            return slots
        lost_kwh, hybrid_lost_kwh, hybrid_kwh = np.diff([each[:, column] for each in self._energies_kwh], axis=0).T
        freed = (np.minimum(export_kw, hybrid_kw) < np.inf) & (held == 0)
        bounds = SiteBounds(
            np.maximum(import_kw * slots.hours, net_kwh),
            np.maximum(export_kw * slots.hours, -net_kwh),
            hybrid_kw * slots.hours,
            hybrid_kwh + hybrid_lost_kwh * freed,
            lost_kwh * freed,
        )
        return slots._replace(load_kwh=slots.load_kwh - lost_kwh * freed, bounds=bounds)

    def _open(self) -> None:
        self._opening_kw = self._read()

    def _read(self) -> np.ndarray:
        """For each site its two limits, and how many generators are held back by a command; then each store's cap."""
        meters, held = self._simulation.tables["meter"], np.zeros(len(self._hybrid_kw))
        for table in self._generators:
            held += table.per_site(table[table.agent_class.actuators["limit_kw"].attribute] >= 0)
        columns = [each[self._sites] for each in (meters["import_limit_kw"], meters["export_limit_kw"], held)]
        return np.fmin(np.concatenate([*columns, [getattr(each, "cap_kw", np.inf) for each in self._stores]]), np.inf)

    def _energies(self) -> np.ndarray:
        """Curtailed in all, curtailed behind a hybrid inverter, and generated behind it."""
        kwh = np.zeros((3, len(self._hybrid_kw)))
        for table in self._generators:
            lost_kwh = (
                table.sensor("curtailed_kwh") if "curtailed_kwh" in table.agent_class.sensors else np.zeros(len(table))
            )
            hybrid = table.ratings.get("hybrid_kw", np.inf) < np.inf
            kwh += [table.per_site(each) for each in (lost_kwh, lost_kwh * hybrid, -table["energy_kwh"] * hybrid)]
        return kwh[:, self._sites]
