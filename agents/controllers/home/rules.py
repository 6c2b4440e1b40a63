"""If, elseif and else, over any sensors."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from wattville.agents.controllers.home.branches import (
    ORIGINAL,
    Branches,
    RuleBranch,
    address_of,
    branch_faults,
    releases,
)
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.columns.controller import ColumnController
from wattville.agents.core.columns.hearing import reading
from wattville.agents.core.controller import Faults, Finder
from wattville.agents.core.declarations import Action, Sensor, Setting
from wattville.agents.core.faults import complain, group_of
from wattville.agents.core.rows import Cell
from wattville.base.expression_columns import Columns, Known, evaluate
from wattville.base.expressions import CLOCK, Expression, Name
from wattville.environment.clock import Calendar
from wattville.environment.timelines import NEVER, LocalSchedule, Period, first_covering, marks_of
from wattville.messaging.topics import COMMUNITY

_MOST_CHANGES_AHEAD = 50


class Rules(ColumnController, warms_up=True):
    """Runs the first branch whose condition holds. If none does, its earlier commands stay in force.

    `Original` is the value that the actuator has without any command; `+=` and `-=` start from it, so they never
    add up. Two rule sets may not write to one actuator. Source: Jung 2021, A Formalized Urban Prosumer Model.
    """

    kind = "rules"

    branch = Sensor("", "The branch that ran last, from 1; 0 if none did", 0, whole=True)
    rules = Setting(Branches, ..., "The branches: `[{if: …, then: …}, {elseif: …, then: …}, {else: …}]`")
    periods = Setting(list[Period], (), "It acts only in these, and lets go of its commands outside them")
    acting = Cell()  # whether it was in one of them at its last turn

    def _joins_warm_up(self) -> bool:
        """Not if it reads a total, which counts from the start of the run."""
        return self._complete and not self._reads_total

    @property
    def _is_idle(self) -> bool:
        return not self._complete

    def step(self) -> None:
        local = self.model.calendar.local(self.model.env.now)
        if self.periods and first_covering(self.periods, local) is None:
            self._let_go(np.greater(self.acting, 0))
            self._rest_until(_next_period_us(self.model.calendar, tuple(self.periods), self.model.env.now))
            return
        columns = {name: (CLOCK[name[0]](local), False) for name in self._clock}
        columns |= {name: reading(self.heard[device], name[-1]) for name, device in self._sensors.items()}
        undecided, branch = np.ones(len(self.address), dtype=bool), np.zeros(len(self.address))
        for number, (test, assignments, _) in enumerate(self.rules, 1):
            chosen = undecided.copy()
            if test:
                holds, faults = evaluate(test, columns, undecided)
                chosen &= np.asarray(holds, dtype=bool)
                self._skip(faults, chosen, undecided)
            undecided &= ~chosen
            if np.count_nonzero(chosen):
                branch[self._run(assignments, columns, chosen)] = number
            if not np.count_nonzero(undecided):
                break
        self.branch, self.acting = branch, True

    def _run(self, assignments: list[tuple[Name, Expression]], columns: Columns, chosen: np.ndarray) -> np.ndarray:
        """Gives the sites on which all the values could be worked out. The others send none."""
        commands: dict[str, dict[str, Any]] = {}
        for name, value in assignments:
            if name in self._targets:
                result = None
                if not releases(value):
                    inputs = {**columns, ORIGINAL: self._original(name)} if ORIGINAL in value.names else columns
                    result, faults = evaluate(value, inputs, chosen)
                    self._skip(faults, chosen)
                commands.setdefault(self._targets[name], {})[name[-1]] = result
        for device, fields in commands.items():
            self.send(device, fields, where=chosen)
        return chosen

    def _original(self, name: Name) -> Known:
        """A device whose own value changes reports it. For any other it is the scenario's."""
        if name in self._originals:
            return self._originals[name], self._originals[name] is None
        return reading(self.heard[self._targets[name]], f"own_{name[-1]}")

    def _skip(self, faults: dict[int, str], *masks: np.ndarray) -> None:
        assert self._deciders
        for place, cause in faults.items():
            for mask in masks:
                mask[place] = False
            self._deciders.publish(place, partial(complain, cause=cause))
            if (note := f"the rules '{self.name}' were skipped at times: {cause}") not in self.model.notes:
                self.model.notes.append(note)

    def _let_go(self, leaving: np.ndarray) -> None:
        if np.count_nonzero(leaving):
            self.branch = self.acting = 0
            for name in self._held:
                self.send(self._targets[name], {name[-1]: None}, where=leaving)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        for agent in table.agents:
            agent._connect()
        for first, rows in table.by_settings():
            idle = not any(table.agents[row]._complete and table.agents[row]._targets for row in rows)
            note = f"the rules '{first.name}' name a device that was not drawn, and never act"
            table.model.note_if_idle(idle, note, COMMUNITY if first.site == COMMUNITY else group_of(first))

    def _connect(self) -> None:
        """A site that did not draw a device which the rules read has no rules. One that they only set is left out."""
        model = self.model
        assignments = [each for branch in self.rules for each in branch.assignments]
        formulas = [branch.test for branch in self.rules if branch.test] + [value for _, value in assignments]
        names = sorted({name for formula in formulas for name in formula.names})

        def locate(name: Name) -> str:
            return address_of(name, self.site, model.directory.__contains__)

        def own(address: str) -> str:
            """The same on every site, so that they can decide together."""
            return address.removeprefix(f"{self.site}/")

        sensors = {name: locate(name) for name in names if len(name) > 1}
        targets = {name: locate(name) for name, _ in assignments}
        targets = {name: to for name, to in targets.items() if to in model.directory or to in model.dispatcher.groups}
        reads, self._originals = set(sensors.values()), {}
        for name, value in assignments:
            if name in targets and ORIGINAL in value.names and not releases(value):
                device = model.directory[targets[name]]
                if f"own_{name[-1]}" in device.sensors:
                    reads.add(device.address)
                else:
                    declared = device.actuators[name[-1]]
                    self._originals[name] = declared.decode(getattr(device, declared.attribute))
        self._clock = [name for name in names if name[0] in CLOCK and len(name) == 1]
        self._sensors = {name: own(address) for name, address in sensors.items()}
        self._targets = {name: own(address) for name, address in targets.items()}
        found = {name: model.dispatcher.find(address) for name, address in targets.items()}
        self._held = [name for name, each in found.items() if each and not _is_action(each.table, name[-1])]
        self._complete = all(address in model.directory for address in reads)
        self._reads_total = self._complete and any(
            getattr(model.directory[address].sensors.get(name[-1]), "total", False) for name, address in sensors.items()
        )
        self.reads = tuple(map(own, sorted(reads))) if self._complete else ()

    @classmethod
    def check_reach(cls, settings: dict[str, Any], site: str, finder: Finder) -> Faults:
        return branch_faults(settings["rules"], site, finder)


@lru_cache(maxsize=16)  # rule sets often share their periods
def _next_period_us(calendar: Calendar, periods: tuple[Period, ...], time_us: int) -> int:
    """When the next of them begins, or some time before that if it is far off."""
    schedule = LocalSchedule(calendar, marks_of(periods), partial(first_covering, periods))
    for _ in range(_MOST_CHANGES_AHEAD):
        if (time_us := schedule.next_change(time_us)) >= NEVER or schedule.at(time_us) is not None:
            break
    return time_us


def _is_action(table: AgentTable, actuator: str) -> bool:
    return isinstance(table.agent_class.actuators[actuator], Action)


def written_by(branches: list[RuleBranch], site: str, finder: Finder) -> set[tuple[str, str]]:
    """The addresses and actuators that any branch sets."""
    names = {name for branch in branches for name, _ in branch.assignments if len(name) in (2, 3)}
    return {(address_of(name, site, finder.exists), name[-1]) for name in names}
