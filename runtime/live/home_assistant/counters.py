"""Energy counters in the form that Home Assistant's statistics need."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from wattville.agents.core.agent import Agent
from wattville.agents.core.declarations import Declared
from wattville.agents.core.roles import Role, has_role
from wattville.analysis.store.folder import HOME_ASSISTANT
from wattville.runtime.live.home_assistant.memory import KeptValue
from wattville.runtime.live.paced import PacedSimulation

GENERATORS = (Role.GENERATION, Role.CHP)
STORES = (Role.STORAGE, Role.DC_STORAGE, Role.COMMUNITY_BATTERY, Role.VEHICLE_CHARGING)
_UNDECLARED_TOTALS = ("energy_kwh", "counter_kwh")  # the grid's, and a real device's own


def is_total(name: str, sensor: Declared) -> bool:
    return getattr(sensor, "total", False) or name in _UNDECLARED_TOTALS


@dataclass
class Cycle:
    """A device's counting since `last_reset`, when its totals were `zeros`. The rest splits its net energy by sign."""

    last_reset: str
    zeros: dict[str, float]
    counted_us: int = 0
    net_kwh: float = 0.0
    in_kwh: float = 0.0
    out_kwh: float = 0.0


class DashboardCounters:
    """Home Assistant adds a counter to its statistics anew whenever `last_reset` changes.

    So a fresh run starts a cycle, and a resumed one continues the cycle that is kept in its folder.
    """

    def __init__(self, model: PacedSimulation, agents: Iterable[Agent]) -> None:
        self._model = model
        path = model.out and model.out.absolute() / HOME_ASSISTANT
        self._kept = KeptValue(path, dict[str, Cycle], "after a restart, Home Assistant's counters start from 0")
        kept = (self._kept.load() if model.env.now > 0 else None) or {}
        self._cycles: dict[str, Cycle] = {}
        self._unsaved = True
        for agent in agents:
            if agent.address in kept:
                self._cycles[agent.address] = kept[agent.address]
            else:
                self.start(agent)

    def start(self, agent: Agent) -> None:
        zeros = {name: value for name, value in _totals(agent).items() if value and self._model.env.now > 0}
        self._cycles[agent.address] = Cycle(datetime.now(UTC).isoformat(), zeros, net_kwh=zeros.get("energy_kwh", 0.0))
        self._unsaved = True

    def forget(self, agent: Agent) -> None:
        self._cycles.pop(agent.address, None)
        self._unsaved = True

    def count(self, agent: Agent) -> None:
        """Book what has flowed since the last call, as in or out."""
        cycle, now_us = self._cycles[agent.address], self._model.env.now
        # A run that was killed may resume a little before the last instant that was counted.
        if has_role(agent, *GENERATORS, *STORES) and now_us >= cycle.counted_us:
            net_kwh = agent.state["energy_kwh"]
            if gain_kwh := net_kwh - cycle.net_kwh:
                cycle.in_kwh += max(0.0, gain_kwh)
                cycle.out_kwh += max(0.0, -gain_kwh)
                cycle.counted_us, cycle.net_kwh, self._unsaved = now_us, net_kwh, True

    def read(self, agent: Agent) -> dict[str, Any]:
        self.count(agent)
        cycle = self._cycles[agent.address]
        counts = {name: value - cycle.zeros.get(name, 0.0) for name, value in _totals(agent).items()}
        if has_role(agent, *GENERATORS):
            counts["energy_kwh"] = cycle.out_kwh
        elif has_role(agent, *STORES):
            counts = {"charged_kwh": cycle.in_kwh, "discharged_kwh": cycle.out_kwh} | counts
        return counts | {"last_reset": cycle.last_reset}

    def save(self) -> None:
        if self._unsaved:
            self._kept.save(self._cycles)
            self._unsaved = False


def _totals(agent: Agent) -> dict[str, float]:
    state, names = agent.state, (name for name, sensor in agent.sensors.items() if is_total(name, sensor))
    return {name: state[name] for name in names if state.get(name) is not None}
