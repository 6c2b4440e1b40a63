"""The days before the start, which make a run's first day like any other."""

from collections.abc import Callable
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

from wattville.agents.core.agent import Agent, AgentTable
from wattville.agents.core.sites import CLOSE, METER
from wattville.base.times import MINUTE
from wattville.environment.clock import WARM_UP_US, Phase
from wattville.messaging.topics import COMMUNITY

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

_SHORTEST_US = 5 * MINUTE  # of any interval, so that a short run in fine steps does not wait for days of them
_GRID = f"{COMMUNITY}/grid"


class WarmUp:
    """Devices, tariffs and controllers run as they will later, but nothing is billed or recorded.

    It steps even without controllers, so that one which changes nothing changes no result.
    """

    def __init__(self, model: "Community") -> None:
        self._model = model
        self.is_on = False
        self.is_controlled = self.is_linked = False
        """Whether controllers take part, and whether the community's load and voltages are worked out for them."""
        self.on_step: list[Callable[[], None]] = []

    def paced(self, interval_us: int) -> int:
        """An interval as it is now."""
        return _slowed(interval_us) if self.is_on else interval_us

    def instants(self, interval_us: int, past_us: int = 0) -> range:
        """Those of the warm-up, for something that recurs and was last due `past_us` before the start."""
        return range(-past_us or -_slowed(interval_us), -WARM_UP_US, -_slowed(interval_us))[::-1]

    @cached_property
    def ticks_us(self) -> list[int]:
        return sorted({*chain.from_iterable(map(self.instants, self._model.cadences))})

    @cached_property
    def partial_sites(self) -> set[int]:
        """Those with a device that takes no part."""
        tables = self._model.tables.values()
        return {site for each in tables for site in each.sites[slice(None) if each.is_cold else [*each.real]].tolist()}

    @property
    def is_heard(self) -> bool:
        """Whether anybody listens to what only the whole community can tell."""
        return any(self._model.bus.listeners(f"{each}/state") for each in (_GRID, f"{COMMUNITY}/feeder"))

    def begin(self, tables: list[AgentTable]) -> None:
        model, self.is_on = self._model, True
        model.last_tick_us = model.env.now
        model.sites.link(table for table in tables if table.has_physics and not table.is_cold)
        for table in tables:
            table.warming_up()
        model.env.call_at_each(self.ticks_us, Phase.ADVANCE, self._tick)
        for controller in model.turns.join_warm_up():
            if type(controller).start is not Agent.start:
                model.attempt(controller, controller.start)
        model.batches.begin()
        self.is_controlled = bool(model.turns.wanted)
        self.is_linked = any(each.site == COMMUNITY or "feeder" in model.tables for each in model.turns.wanted)
        self.is_linked |= self.is_heard

    def end(self) -> None:
        """Those who took part hear the starting states at the first instant. All others wait for a step's end."""
        model = self._model
        self._tick(last=True)
        for cadence in model.cadences.values():
            cadence.find_audience()
        self.is_on, revision = False, model.bus.revision

        def publish() -> None:
            model.bus.hold_commands()
            model.env.call_at(0, Phase.COMMANDS, model.bus.release_commands)
            with model.bus.without_newer_than(revision):
                for cadence in model.cadences.values():
                    cadence.publish_as_before(but=_GRID)  # which speaks to everybody

        if self.is_controlled:
            model.env.call_at(0, Phase.SENSORS, publish)

    def _tick(self, last: bool = False) -> None:
        model, now = self._model, self._model.env.now
        due = [each for each in model.cadences.values() if now % _slowed(each.step_us) == 0]
        is_step = now % _slowed(model.step_us) == 0
        if self.is_controlled and not last:
            model.schedule_sensors(due)
        for cadence in model.cadences.values() if is_step else due:
            model.sites.advance(cadence.sites, CLOSE if cadence in due else METER)
        if is_step:
            for action in self.on_step if self.is_controlled else ():
                action()
            model.last_tick_us = now


def _slowed(interval_us: int) -> int:
    return -(-_SHORTEST_US // interval_us) * interval_us
