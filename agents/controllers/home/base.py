"""What the controllers of one site share."""

import math
from typing import Any, ClassVar

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.columns.controller import ColumnController
from wattville.agents.core.columns.hearing import says
from wattville.agents.core.controller import Faults, Finder
from wattville.agents.core.roles import Nameplate, Role, has_role
from wattville.base.errors import InputError, invalid
from wattville.base.times import HOUR
from wattville.base.values import one_or_more

Names: Any = one_or_more(str, or_none=True)


class HomeController(ColumnController, warms_up=True):
    """Finds its devices by role, whatever they are called, and hears their states as well as those in `reads`.

    `_install` runs for each site, and `step` on the columns of all whose devices are alike. On a site that drew none
    of them, it does nothing.
    """

    kind_scope = "site"
    _decides_when_commanded = True
    _hears_devices: ClassVar[bool] = True
    _minds_outages: ClassVar[bool] = False  # whether it asks for `_off_grid`
    _devices: list[str]
    _counted_from_us = 0.0  # the devices' totals, if it has not heard them before

    def _install(self) -> list[Nameplate]:
        """Choose from the site's `nameplates` the devices that it will command."""
        raise NotImplementedError

    @property
    def _off_grid(self) -> Any:
        """Whether the site is an island or dark. Prices mean nothing then, and the meter reads 0."""
        return ~says(self.heard["meter"], "supply", "grid") if "meter" in self.heard else np.False_

    def _mean_kw(self, name: str) -> np.ndarray:
        """A device's mean power since the last decision. Ask at each one."""
        now, state = self.model.env.now, self.heard[name]
        since_us, before_kwh = self._kept(name, "heard at", self._counted_from_us), self._kept(name, "energy")
        span_us, mean_kw = now - since_us, state["power_kw"]
        np.divide((state["energy_kwh"] - before_kwh) * HOUR, span_us, out=mean_kw, where=span_us > 0)
        since_us[:], before_kwh[:] = now, state["energy_kwh"]
        return mean_kw

    def _restart(self) -> None:
        for name in self.reads:
            self._forget(name, "heard at", "energy")

    def _joins_warm_up(self) -> bool:
        """Not with a real device, which must be heard before it is told anything."""
        return not any(map(self._is_real, self._devices))

    @property
    def _is_idle(self) -> bool:
        return not self._devices or super()._is_idle

    @property
    def _devices_known(self) -> list[str]:
        return [*self.reads, *self._devices]

    def _survey(self, device: Any) -> None:
        if not device.kind_traits.roles or device.site != self.site:
            return
        before = self._devices
        del self.reads  # so that it begins from its class's
        self._choose_devices()
        self._counted_from_us = math.inf  # a new one's mean begins at the next turn
        dropped = [name for name in before if name not in self._devices] + ["meter"] * (not self._devices)
        self._release([name for name in dropped if name != device.name])
        self.model.batches.move(self, afresh=[device.name, *dropped])
        if self._devices and self._idle_note() in self.model.notes:
            self.model.notes.remove(self._idle_note())

    def _choose_devices(self) -> None:
        self._devices = list(dict.fromkeys(device.name for device in self._install()))
        heard = [*self.reads, *(self._devices if self._hears_devices else ())]
        heard += ["meter"] * (self._minds_outages and "outages" in self.model.tables)
        self.reads = tuple(dict.fromkeys(heard)) if self._devices else ()

    @classmethod
    def _idle_note(cls) -> str:
        return f"the {cls.kind} controller has no device to control"

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        for agent in table.agents:
            agent._choose_devices()
        table.model.note_if_idle(not any(agent._devices for agent in table.agents), cls._idle_note())


def named_loads(settings: dict[str, Any], key: str, site: str, finder: Finder) -> Faults:
    """Faults in a list of the site's loads."""
    for index, name in enumerate(settings.get(key, ())):
        try:
            if (found := finder.find(f"{site}/{name}")) and not has_role(found, Role.LOAD):
                raise invalid(f"{name} is a {found.kind}", "Name a load")
        except InputError as error:
            yield (key, index), error
