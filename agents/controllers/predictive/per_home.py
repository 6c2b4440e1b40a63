"""The base of planners that decide for one home at a time."""

from typing import Any, ClassVar

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.controller import Controller
from wattville.agents.core.roles import Nameplate
from wattville.base.times import HOUR
from wattville.environment.timelines import NEVER


class PerHomeController(Controller, warms_up=True):
    """Finds its devices by role, whatever they are called, and hears their states as well as those in `reads`.

    On a site that drew none of them, it does nothing.
    """

    kind_scope = "site"
    _decides_when_commanded = True
    _hears_devices: ClassVar[bool] = True
    _minds_outages: ClassVar[bool] = False  # whether it asks for `_off_grid`
    _devices: list[str]
    _last_kwh: dict[str, tuple[int, float]]

    def _install(self) -> list[Nameplate]:
        """Choose from the site's `nameplates` the devices that it will command."""
        raise NotImplementedError

    @property
    def _off_grid(self) -> bool:
        """Whether the site is an island or dark. Prices mean nothing then, and the meter reads 0."""
        return "meter" in self.heard and self.heard["meter"]["supply"] != "grid"

    def _mean_kw(self, name: str) -> float:
        """A device's mean power since the last decision. Ask at each one."""
        now, state = self.model.env.now, self.heard[name]
        since_us, before_kwh = self._last_kwh.get(name, (0, 0.0))
        self._last_kwh[name] = now, state["energy_kwh"]
        return (state["energy_kwh"] - before_kwh) * HOUR / (now - since_us) if now > since_us else state["power_kw"]

    def _joins_warm_up(self) -> bool:
        """Not with a real device, which must be heard before it is told anything."""
        return not any(map(self._is_real, self._devices))

    def _is_real(self, name: str) -> bool:
        device = self.model.directory[f"{self.site}/{name}"]
        return device.table_row in device.agent_table.real

    def _end_warm_up(self) -> None:
        super()._end_warm_up()
        self._last_kwh.clear()

    def _decide(self) -> None:
        if self._devices:
            super()._decide()

    def _survey(self, device: Any) -> None:
        if not device.kind_traits.roles or device.site != self.site:
            return
        before, last_kwh = self._devices, self._last_kwh
        del self.reads  # so that it begins from its class's
        self._choose_devices()
        last_kwh.pop(device.name, None)
        self._last_kwh = dict.fromkeys(self.reads, (NEVER, 0.0)) | last_kwh  # a new one's mean begins at the next turn
        self._sent.pop(device.name, None)
        for name in [
            each for each in self._sent if each not in self._devices and (each in before or not self._devices)
        ]:
            self._hold(name, **dict.fromkeys(self._sent[name]))
        self._listen_again()
        if self._devices and self._idle_note() in self.model.notes:
            self.model.notes.remove(self._idle_note())
        if self._devices != before:
            self._devices_changed()

    def _devices_changed(self) -> None:
        """In the middle of a run, after `_install`."""

    def _choose_devices(self) -> None:
        self._devices = list(dict.fromkeys(device.name for device in self._install()))
        heard = [*self.reads, *(self._devices if self._hears_devices else ())]
        heard += ["meter"] * (self._minds_outages and "outages" in self.model.tables)
        self.reads, self._last_kwh = tuple(dict.fromkeys(heard)) if self._devices else (), {}

    @classmethod
    def _idle_note(cls) -> str:
        return f"the {cls.kind} controller has no device to control"

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        for agent in table.agents:
            agent._choose_devices()
        table.model.note_if_idle(not any(agent._devices for agent in table.agents), cls._idle_note())
