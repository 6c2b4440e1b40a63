"""Controllers that hold back during set periods, or while the price is high."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wattville.agents.controllers.home.base import HomeController, Names, named_loads
from wattville.agents.core.controller import Faults, Finder
from wattville.agents.core.declarations import Parameter, Sensor, Setting
from wattville.agents.core.lookup import own_value
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.errors import InputError, invalid
from wattville.environment.timelines import Period, first_covering


class PeakHours(HomeController):
    active = Sensor("", "Whether it is holding back", initial=False)
    above_price = Parameter(None, "per kWh", "It acts while the import price is above this, but not in an outage")
    periods = Setting(list[Period], (), 'It acts in these: `[{from: "12:00", to: "16:00", months: jun-sep}]`')
    _hears_devices = False

    def _in_peak(self) -> np.ndarray:
        high_price = "meter" in self.heard and self.heard["meter"]["import_price"] > self.above_price
        in_period = first_covering(self.periods, self.model.calendar.local(self.model.env.now)) is not None
        self.active = in_period | (high_price & ~self._off_grid)
        return np.greater(self.active, 0)

    def _choose_devices(self) -> None:
        super()._choose_devices()
        self.reads = ("meter",) if self._devices and self.above_price == self.above_price else ()

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        if given.get("above_price") is None and not given.get("periods"):
            yield "periods", invalid(f"{cls.kind} is not told when to act", "Give it periods, or above_price")


class DeferredAppliances(PeakHours):
    """Has the washer, dryer and dishwasher wait for the end of the peak, but no longer than their owners allow."""

    kind = "deferred_appliances"

    def step(self) -> None:
        for name in self._devices:
            self._hold(name, when=self._in_peak(), defer=True)

    def _install(self) -> list[Nameplate]:
        return self.nameplates(Role.HOUSEHOLD)


class DimAndThrottle(PeakHours):
    """Dims the lights, throttles heat pumps and district cooling, and lets the room float. See `comfort_cost`.

    The lights run at 1 − dimmed_share × (1 − dim_to). A resistive heater behind a throttled heat pump is held off.
    Source: Jung 2021, A Formalized Urban Prosumer Model, 4.2.
    """

    kind = "dim_and_throttle"

    dimmed_share = Parameter(1.0, "", "Share of the lights that have a dimmer", 0, 1)
    dim_to = Parameter(0.7, "", "Level of a dimmed light", 0, 1, source="Jung 2021")
    throttle = Parameter(0.8, "", "Share of their capacity that heat pumps keep", 0, 1, source="Jung 2021")
    float_k = Parameter(0.0, "K", "Both setpoints move out by this", 0, 20)
    lights = Setting(Names, (), "Loads that are lights, besides those of occupants or a workplace")

    def step(self) -> None:
        in_peak = self._in_peak()
        for name, fields in self._commands.items():
            self._hold(name, when=in_peak, **fields)

    def _install(self) -> list[Nameplate]:
        level = 1 - self.dimmed_share * (1 - self.dim_to)
        lit = self.nameplates(Role.HOUSEHOLD, Role.WORKPLACE)
        electric = [each for each in self.nameplates(Role.SPACE_HEATING) if each.electric]
        heat_pumps = [each for each in electric if each.cop > 1]
        throttled = heat_pumps + self.nameplates(Role.SPACE_COOLING)
        orders = [(each, {"lighting_level": level}) for each in lit]
        orders += [(each, {"level": level}) for each in self.nameplates(Role.LOAD) if each.name in self.lights]
        orders += [(each, {"level": self.throttle}) for each in throttled]
        for device, fields in orders:  # it never turns up what the scenario has turned down
            fields |= {
                name: min(each, own_value(self.model.directory[device.address], name)) for name, each in fields.items()
            }
        if heat_pumps and self.throttle < 1:
            orders += [(each, {"level": 0.0}) for each in electric if each.cop <= 1 and each.heating_stage > 1]
        if self.float_k:
            offsets = {"heating_offset_k": -self.float_k, "cooling_offset_k": self.float_k}
            orders += [(each, offsets) for each in self.nameplates(Role.THERMOSTAT)]
        self._commands = {device.name: fields for device, fields in orders}
        return [device for device, _ in orders]

    @classmethod
    def check_reach(cls, settings: dict[str, Any], site: str, finder: Finder) -> Faults:
        return named_loads(settings, "lights", site, finder)
