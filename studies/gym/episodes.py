"""What both forms of the environment share: starting an episode, and stepping through it."""

from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from wattville.agents.core.roles import counts_as
from wattville.base.errors import invalid
from wattville.base.times import Duration, parse_duration
from wattville.runtime.checkpoints.pickling import Copyable
from wattville.runtime.simulation import Simulation
from wattville.scenarios.loader import Source, load
from wattville.studies.gym.actions import Actions, Choice
from wattville.studies.gym.observations import Observations
from wattville.studies.gym.reward import Reward


class EpisodeSimulation(Simulation):
    """A simulation that a learning agent drives, one step for each action."""

    _keeps_a_journal = False

    def __init__(self, scenario: Source) -> None:
        super().__init__(scenario)
        self._check_real_devices(about_to_run=True)

    def start(self) -> None:
        """Run what is due at the first instant, which gives the first observation."""
        self._run_through(0)

    def advance(self) -> None:
        """As `step`, but without its two system calls to defer Ctrl-C. Only the last step needs the rest of it."""
        if self.next_tick_us == self.stop_us:
            self.step()
        else:
            self._run_through(self.next_tick_us)


class Episodes(Copyable):
    """`observation_names` and `action_names` say what each number is; `simulation` is the present episode's."""

    simulation: EpisodeSimulation

    def __init__(
        self,
        scenario: Source = "suburb",
        set: Mapping[str, Any] | None = None,
        *,
        observations: Iterable[str] | None = None,
        actions: Choice = None,
        reward: Mapping[str, float] | Callable[[dict[str, float]], float] | None = None,
        episode: str | timedelta | None = None,
        render_mode: None = None,
    ) -> None:
        self.render_mode: str | None = render_mode
        self._scenario, self._episode = load(scenario, set), episode
        self._paid_by = reward if callable(reward) else None
        self._choices = observations, actions, None if callable(reward) else reward
        self._start_days = self._count_start_days()
        self._begin(self._changes_for(0))
        self.observation_names, self.action_names = self._observations.names, self._actions.names

    def _count_start_days(self) -> int:
        if self._episode is None:
            return 1
        calendar, length, days = self._scenario.calendar, parse_duration(self._episode), 0
        while calendar.after(calendar.after(0, Duration(days=days)), length) <= self._scenario.end_us:
            days += 1
        if not days:
            raise invalid(f"an episode of {self._episode} is longer than the scenario", "Lengthen its duration")
        return days

    def _changes_for(self, day: int) -> dict[str, Any]:
        """Events, outages and calls of load control keep their dates, and those before the episode are left out."""
        if self._episode is None:
            return {}
        calendar, data = self._scenario.calendar, self._scenario.document.data
        start_us = calendar.after(0, Duration(days=day))

        def still_to_come(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
            timed = ((entry, calendar.instant(entry["at"])) for entry in entries)
            return [entry | {"at": calendar.local(at_us)} for entry, at_us in timed if at_us >= start_us]

        start = calendar.local(start_us).replace(tzinfo=None)
        changes: dict[str, Any] = {"start": start, "duration": self._episode, "expect": []}
        changes |= {key: still_to_come(data[key]) for key in ("events", "outages") if data.get(key)}
        for name, spec in self._scenario.file.controllers.items():
            if counts_as(spec.agent_class, "direct_load_control") and spec.settings.get("events"):
                entry = data["controllers"][name]
                entry = entry | {"events": still_to_come(entry["events"])}
                changes[f"controllers.{name}"] = None if any(spec.agent_class.check(entry)) else entry  # none are left
        return changes

    def _restart(self, random: np.random.Generator, options: Mapping[str, Any] | None) -> np.ndarray:
        self._begin(self._changes_for(int(random.integers(self._start_days))) | dict((options or {}).get("set", {})))
        if (self._observations.names, self._actions.names) != (self.observation_names, self.action_names):
            self.simulation.running = False
            fix = "Make a new environment for it. Another seed draws other devices wherever there is a share"
            raise invalid("this change gives other observations or actions", fix)
        return self._observations.read()

    def _begin(self, changes: dict[str, Any]) -> None:
        observations, actions, weights = self._choices
        simulation = self.simulation = EpisodeSimulation(load(self._scenario, changes))
        self._actions = Actions(simulation, actions)
        simulation.start()
        self._observations, self._reward = Observations(simulation, observations), Reward(simulation, weights)

    def _advance(self, action: Any) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
        """The observation, each site's reward, and the amounts in it."""
        if not self.simulation.running:
            raise invalid("the episode has ended", "Call reset")
        self._actions.send(action)
        self.simulation.advance()
        return self._observations.read(), *self._reward.read()

    def _spaces(self, seen: Any, acted: Any) -> tuple[Box, Box]:
        observations = Box(self._observations.low[seen], self._observations.high[seen], dtype=np.float32)
        return observations, Box(-1.0, 1.0, self._actions.sites[acted].shape, np.float32)
