"""The gateways of all of a run's real devices."""

import math
from collections.abc import Callable

from wattville.agents.devices.real.real import Real
from wattville.runtime.live.bridge import Bridge
from wattville.runtime.live.gateway import Gateway

_MOST_WAITING = 256


class Gateways:
    def __init__(self, bridge: Bridge) -> None:
        self._bridge = bridge
        self._gateways: dict[str, Gateway] = {}
        self._cancels: dict[str, Callable[[], None]] = {}
        for agent in bridge.simulation.real_devices:
            self.add(agent)
        bridge.simulation.chores.append(self._chore)
        bridge.on_link.append(self._link)
        bridge.on_close.append(self._close)

    def add(self, agent: Real) -> None:
        """Before the run, or as it goes."""
        self._bridge.refuse_own_topics(agent.address, agent.wiring.state_topics)
        gateway = self._gateways[agent.address] = Gateway(agent, self._bridge)
        self._cancels[agent.address] = self._bridge.hear(agent.wiring.state_topics, gateway.receive, _MOST_WAITING)

    def remove(self, agent: Real) -> None:
        """Hand it back, as at the end of the run."""
        self._cancels.pop(agent.address)()
        self._gateways.pop(agent.address).make_safe()

    def _link(self, up: bool) -> None:
        for gateway in self._gateways.values():
            gateway.link(up)

    def _chore(self, now_s: float) -> float:
        return min([gateway.chore(now_s) for gateway in self._gateways.values()], default=math.inf)

    def _close(self) -> None:
        for gateway in self._gateways.values():
            gateway.make_safe()
