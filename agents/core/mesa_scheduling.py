"""Puts Mesa's own ways of acting on the SimPy clock: plain agents' `step`, and the events of Mesa 3.5."""

import itertools
from functools import partial
from typing import Any

import mesa

from wattville.agents.core.agent import Agent
from wattville.agents.core.lazy_registry import LazyAgentRegistry
from wattville.base.errors import SimulationError
from wattville.environment.clock import Clock, Phase

_HAS_EVENTS = hasattr(mesa.Model, "schedule_event")
_TURN: Any = Phase.CONTROLLERS + 0.5


class MesaScheduling(LazyAgentRegistry):
    """Mesa's `time` counts steps. Its agents act after the controllers, and then its events."""

    env: Clock
    step_us: int
    stop_us: int | None
    next_tick_us: Any

    def __init__(self, seed: int) -> None:
        self._plain_agents: dict[mesa.Agent, None] = {}
        self._still_to_step: list[mesa.Agent] = []
        super().__init__(seed)
        del self.step  # Mesa wraps it to count steps, but ours are counted by the clock
        if _HAS_EVENTS:
            self._event_list = _ClockedEvents(self)  # without Mesa's own event for each step
            self._recurring: list[Any] = []

    def register_agent(self, agent: Any) -> None:
        super().register_agent(agent)
        if not isinstance(agent, Agent):
            self._plain_agents[agent] = None

    def deregister_agent(self, agent: Any) -> None:
        super().deregister_agent(agent)
        self._plain_agents.pop(agent, None)

    def _count_step(self, steps: int) -> None:
        self.steps, self.time = steps, float(steps)
        if self._plain_agents:
            self._still_to_step = list(self._plain_agents)
            self.env.call_at(self.env.now, _TURN, self._step_plain_agents)

    def _step_plain_agents(self) -> None:
        agents, self._still_to_step = self._still_to_step, []
        for agent in agents:
            if agent in self._plain_agents:
                self._call(agent.step)

    def _call(self, function: Any, name: str = "") -> None:
        try:
            function()
        except SimulationError:
            raise
        except Exception as error:
            when = f"{type(error).__name__}: {error}"
            raise SimulationError(f"{name or function.__qualname__} failed at step {self.time:g}: {when}") from error

    if _HAS_EVENTS:

        def schedule_event(self, function: Any, **when: Any) -> Any:
            self._catch_up()
            return super().schedule_event(function, **when)

        def schedule_recurring(self, function: Any, *arguments: Any, **options: Any) -> Any:
            self._catch_up()
            self._recurring += _kept_alive(function)
            return super().schedule_recurring(function, *arguments, **options)

        def run_for(self, duration: float) -> None:
            self._catch_up()
            self.run_until(self.time + duration)

        def run_until(self, end_time: float) -> None:
            """By calls of `step`, which a subclass may have extended."""
            until_us = round(end_time * self.step_us)
            while self.running and self.next_tick_us <= until_us:
                self.step()
            if self.running and until_us >= self.env.now:
                self._run_to(min(until_us, self.stop_us or until_us), None)
                self._catch_up()

    def _run_to(self, target_us: int, progress: Any) -> None:
        raise NotImplementedError

    def _catch_up(self) -> None:
        """Between two steps."""
        if self.env.now > round(self.time * self.step_us):
            self.time = self.env.now / self.step_us

    def _fire_events(self, kept: list[Any]) -> None:
        """All that are due, since Mesa orders those of one time by their priority."""
        self._step_plain_agents()
        events = self._event_list
        while not events.is_empty():
            event = events.pop_event()
            if round(event.time * self.step_us) > self.env.now:
                events.put_back(event)
                return
            self.time = max(self.time, float(event.time))
            self._call(event.execute, "a scheduled event")


def _kept_alive(function: Any) -> list[Any]:
    """Mesa holds it weakly, and in a fork nothing else may hold it at all. An agent is held until it is removed."""
    return [] if isinstance(getattr(function, "__self__", None), mesa.Agent) else [function]


if _HAS_EVENTS:
    from mesa.time import EventList

    class _ClockedEvents(EventList):
        def __init__(self, model: MesaScheduling) -> None:
            super().__init__()
            self._model, self._numbers = model, itertools.count()

        def add_event(self, event: Any) -> None:
            event.unique_id = next(self._numbers)  # which breaks ties; Mesa's count starts anew in each process
            self.put_back(event)
            env, fire = self._model.env, partial(self._model._fire_events, _kept_alive(event.fn()))
            due_us = max(env.now, round(event.time * self._model.step_us))
            env.call_at(due_us, _TURN, fire)

        def put_back(self, event: Any) -> None:
            super().add_event(event)
