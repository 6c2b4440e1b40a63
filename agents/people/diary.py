"""Puts the households' drawn days on the clock.

An action that anything could notice is a SimPy event, with its messages and commands on the bus. The rest are done
in compiled code, all that are due before the clock's next event at once. Both ways give the same results.
"""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.people import routine
from wattville.agents.people.fast_path import OccupantFastPath
from wattville.agents.people.prices import UseScale
from wattville.base.jit.threads import run_on_threads, threads_for
from wattville.base.times import HOUR, SECOND
from wattville.environment.clock import Phase

_DAY_ZERO = date(1970, 1, 1)
_DRAWING_US = 0.3  # for a household's day. It takes longer, but this alone should not start threads
_TRAITS = ("draw_key", "people", "working_share", "appliances", "hot_water_usage", "season", "price_elasticity")
_PRICE_HOURS = routine.DAY_BEGINS_H + 24 * (np.arange(routine.PRICES_A_DAY) + 0.5) / routine.PRICES_A_DAY


class Diary:
    def __init__(self, households: AgentTable) -> None:
        self._households, self._fast_path = households, OccupantFastPath(households)
        self._model = households.model
        # People sleep until the first day that begins in the warm-up.
        eve = (self._model.calendar.local(self._model.env.now) - timedelta(hours=routine.DAY_BEGINS_H)).date()
        self._state_departures(eve)
        self._day, self._entries, self._next = eve, np.zeros((0, 6)), 0
        self._wait()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_plans"}

    @cached_property
    def _plans(self) -> np.ndarray:
        """Room in which each day is drawn."""
        return np.zeros((self._starts[-1], 6))

    @cached_property
    def _starts(self) -> np.ndarray:
        """Where each household's part of that room begins, and where the last ends."""
        most = routine.MOST_ACTIONS_EACH * self._households["people"] + routine.MOST_ACTIONS_SHARED
        return np.append(0, np.cumsum(most, dtype=np.int64))

    @cached_property
    def _scale(self) -> UseScale:
        """Made on the first morning, since the tariffs are read after the households."""
        return UseScale(self._households)

    def _state_departures(self, eve: date) -> None:
        """Each car stands at home with its next trip known, as if it had just come back."""
        owners = [(each, person) for each in self._households.agents for person in range(len(each.cars))]
        day = float((eve - _DAY_ZERO).days)
        hours = [routine.next_drive_h(each.draw_key, each.working_share, person, day) for each, person in owners]
        stays_h = (self._instants(eve, np.array(hours)) - self._model.env.now) / HOUR
        for (household, person), stay_h in zip(owners, stays_h.tolist(), strict=True):
            household.cars[person].act(plugged=True, trip_kwh=0.0, stay_h=stay_h)

    def _wait(self) -> None:
        model = self._model
        if self._next < len(self._entries):
            model.env.call_at(int(self._entries.item(self._next, 0)), Phase.OCCUPANTS, self._act)
        else:
            self._day += timedelta(days=1)
            morning_us = model.calendar.from_local(datetime.combine(self._day, time(routine.DAY_BEGINS_H)))
            model.env.call_at(max(morning_us, model.env.now), Phase.CONDITIONS, self._begin_day)

    def _begin_day(self) -> None:
        self._entries, self._next = self._plan(self._day), 0
        self._wait()

    def _act(self) -> None:
        """Whatever else people do at the same instant comes first, so that the order owes nothing to other sites."""
        model, first = self._model, self._next
        quiet_until_us = model.env.quiet_until(Phase.OCCUPANTS)
        self._next = self._fast_path.do(self._entries, first, quiet_until_us)
        if self._next == first and quiet_until_us > model.env.now:
            _, row, action, amount, stay_h, trip = self._entries[first].tolist()
            self._next += 1
            model.actions += 1
            self._households.agents[int(row)].do(int(action), amount, stay_h, trip)
        else:
            model.actions += self._next - first
        self._wait()

    def _plan(self, day: date) -> np.ndarray:
        """Rows of time, household, action, amount, stay and trip. Ties stay in the order of sites."""
        number = float((day - _DAY_ZERO).days)
        changes = self._scale.begin_day(number, lambda ago: self._instants(day - ago, _PRICE_HOURS))
        traits = np.column_stack([*(self._households[name] for name in _TRAITS), self._scale.tariff_numbers])
        plan = self._draw(traits, number, changes)
        times_us = self._instants(day, plan[:, 0])
        drives = np.flatnonzero(plan[:, 4])
        plan[drives, 4] = (self._instants(day, plan[drives, 4]) - times_us[drives]) / HOUR
        plan[:, 0] = times_us
        # With its place in its key, a plain sort is stable, and several times quicker than a stable one.
        keys = (times_us - times_us.min()) // SECOND * len(plan) + np.arange(len(plan))
        return plan.take(np.sort(keys) % len(plan), axis=0)

    def _draw(self, traits: np.ndarray, day: float, changes: np.ndarray) -> np.ndarray:
        """Threads draw runs of households, each in its own part of the room. Then the gaps are closed."""
        plans, starts, ends = self._plans, self._starts, np.zeros(len(traits), dtype=np.int64)
        threads = threads_for(len(traits) * _DRAWING_US)
        run_on_threads(threads, routine.plan_day, len(traits), traits, day, changes, starts, ends, plans)
        count = 0
        for start, end in zip(starts[:-1][ends > 0].tolist(), ends[ends > 0].tolist(), strict=True):
            if start > count:
                plans[count : count + end - start] = plans[start:end]
            count += end - start
        return plans[:count]

    def _instants(self, day: date, hours: np.ndarray) -> np.ndarray:
        """From hours on the local clock to whole seconds on ours, keeping their order through a clock change."""
        midnight, last = datetime.combine(day, time()), int(hours.max(initial=0)) + 1

        def instants(marks: Iterable[int]) -> list[int]:
            return [self._model.calendar.from_local(midnight + timedelta(hours=mark)) for mark in marks]

        first_us, last_us = instants([0, last])
        since_us: Any = hours * HOUR
        if last_us - first_us != last * HOUR:
            since_us = np.interp(hours, range(last + 1), np.maximum.accumulate(instants(range(last + 1))) - first_us)
        return first_us + np.round(since_us / SECOND).astype(np.int64) * SECOND
