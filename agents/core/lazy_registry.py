"""A Mesa model that fills Mesa's sets of agents only once somebody asks for them."""

import itertools
from typing import Any

import mesa


class LazyAgentRegistry(mesa.Model):
    """The sets take a fifth of the time of a large build, and a run does not use them."""

    def __init__(self, seed: int) -> None:
        self._unlisted: list[Any] | None = []
        self._numbers = itertools.count(1)
        super().__init__(rng=seed)

    @property
    def agents(self) -> Any:
        self._list_all()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._list_all()
        return super().agents_by_type

    @property
    def agent_types(self) -> Any:
        self._list_all()
        return super().agent_types

    def register_agent(self, agent: Any) -> None:
        if self._unlisted is None or getattr(agent, "_ids", None) is not NUMBERS:
            self._list_all()
            super().register_agent(agent)
            if vars(mesa.Agent).get("_ids", {}).pop(self, None):  # Mesa 3.3 has numbered it from 1 again
                agent.unique_id = next(self._numbers)
        else:
            self._unlisted.append(agent)
            agent.unique_id = len(self._unlisted)  # as Mesa will number it

    def deregister_agent(self, agent: Any) -> None:
        self._list_all()
        super().deregister_agent(agent)

    def remove_all_agents(self) -> None:
        self._list_all()
        super().remove_all_agents()

    def _list_all(self) -> None:
        agents, self._unlisted = self._unlisted or [], None
        for agent in agents:
            super().register_agent(agent)


class _Numbers:
    def __getitem__(self, model: LazyAgentRegistry) -> "itertools.count[int]":
        return model._numbers


NUMBERS = _Numbers()
"""For an agent's `_ids`. Mesa 3.3's own counters would keep every model alive."""
