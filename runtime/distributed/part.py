"""What the hub and the shards have in common."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import Any

from wattville.agents.core.agent import AgentTable
from wattville.analysis.recorder import MessageLog
from wattville.messaging.bus import Bus, Subscriber, Subscription
from wattville.runtime.distributed.obstacles import CannotSplitError, refuse_peek
from wattville.runtime.simulation import Simulation

_ROUND_S = 0.5  # long enough that its end costs little, and short enough for Ctrl-C


class CheckedBus(Bus):
    """It stops the split if a message would have to reach another process."""

    check_listener: Callable[[str], None] | None = None
    is_elsewhere: Callable[[str], bool]  # of a topic's first level

    def subscribe(self, pattern: str, callback: Subscriber, *, agent: Any = None) -> Subscription:
        subscription = super().subscribe(pattern, callback, agent=agent)
        if self.check_listener and not isinstance(callback, MessageLog):
            self.check_listener(pattern)
        return subscription

    def publish(self, topic: str, payload: Mapping[str, Any], sender: str = "user") -> None:
        super().publish(topic, payload, sender)
        site = topic.partition("/")[0]
        if site != sender.partition("/")[0] and not topic.endswith("/set") and self.is_elsewhere(site):
            raise CannotSplitError(f"{sender} publishes on {topic}")


class SplitPart(Simulation):
    _bus_class, _keeps_a_journal = CheckedBus, False
    bus: CheckedBus
    round_steps = 1
    noted: dict[str, int]
    """How many notes it had once each kind was configured, so that those of all parts can be put in order."""

    @property
    def agents(self) -> Any:
        refuse_peek("model.agents")

    @property
    def agents_by_type(self) -> Any:
        refuse_peek("model.agents_by_type")

    def round_end_us(self, latest_us: int) -> int:
        return min(latest_us, self.last_tick_us + self.round_steps * self.step_us)

    @contextmanager
    def timing_round(self) -> Iterator[None]:
        """Fit the length of the next round to the speed of this one."""
        started, ticks = time.perf_counter(), self.ticks
        yield
        fitting = (self.ticks - ticks) * _ROUND_S / max(1e-6, time.perf_counter() - started)
        self.round_steps = max(1, min(4 * self.round_steps, round(fitting)))

    def _configure(self, table: AgentTable) -> None:
        super()._configure(table)
        self.noted[table.agent_class.kind] = len(self.notes)

    def _meetings(self, until_us: int) -> list[int]:
        """The instants at which some site's sensors speak, or its supply is switched."""
        if self.warm_up.is_on:
            return self.warm_up.ticks_us
        switches = self.tables["outages"].agents[0].changes if "outages" in self.tables else ()
        steps = [
            range(0, until_us, step_us)[self.env.now // step_us + 1 :]
            for step_us in self.cadences
            if step_us <= self.step_us
        ]
        if not self.env.now:
            steps.append(range(1))
        return sorted({until_us, *chain(*steps), *(each for each in switches if self.env.now < each < until_us)})
