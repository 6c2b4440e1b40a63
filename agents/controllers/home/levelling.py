"""Controllers that flatten a site's load with its stores."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from wattville.agents.controllers.home.base import HomeController
from wattville.agents.core.declarations import Parameter, Sensor, Setting
from wattville.agents.core.faults import at_most_one
from wattville.agents.core.roles import Nameplate, Role
from wattville.base.errors import InputError
from wattville.base.times import DAY, HOUR
from wattville.base.values import Number

_GAIN = 0.7  # of the error that one poll takes out; under 1, so that a late reading does not make it swing


class PeakShaving(HomeController):
    """Keeps the battery for imports above a limit, and refills it below that limit.

    A peak that gets through has set the month's demand charge, so the limit rises to it until the month ends.
    """

    kind = "peak_shaving"
    reads = ("meter",)
    _hears_devices = False

    level_kw = Sensor("kW", "The limit in force")
    limit_kw = Parameter(4.0, "kW", "The site's import that it defends", 0)
    ratchet = Parameter(True, "", "Whether the limit rises to the month's highest import")
    _month = 0

    def start(self) -> None:
        self._defend(self.limit_kw)

    def step(self) -> None:
        month = self.model.calendar.local(self.model.env.now).month
        peak_kw = self.heard["meter"]["mean_power_kw"] if self.ratchet else 0.0
        if month != self._month:
            self._defend(self.limit_kw)
        else:
            self._defend(peak_kw if peak_kw > self.level_kw + 1e-9 else self.level_kw)

    def _end_warm_up(self) -> None:
        super()._end_warm_up()
        self.level_kw, self._month = self.limit_kw, 0  # the bill knows no earlier peak

    def _defend(self, level_kw: float) -> None:
        self.level_kw, self._month = level_kw, self.model.calendar.local(self.model.env.now).month
        for name in self._devices:
            self._hold(name, mode="self_consumption", target_kw=level_kw)

    def _install(self) -> list[Nameplate]:
        return self.nameplates(Role.STORAGE)


class LoadLevelling(HomeController):
    """Steers the import to a flat target with one set-point, from −1 to 1, shared by batteries and tanks.

    Each poll raises it if the import is under the target and lowers it if over. A battery runs at the set-point's
    share of its power; a tank heats at that share when it is positive, and otherwise only at its safety floor.
    In an outage the set-point is 0.
    Source: MacIsaac 2013, Modelling Smart Domestic Energy Systems, 6.5.
    """

    kind = "load_levelling"
    reads = ("meter",)
    _hears_devices = False

    set_point = Sensor("", "Positive stores, negative gives back", -1, 1)
    target_kw = Parameter(None, "kW", "By default the mean import of the last 24 hours")
    increment = Parameter(None, "", "The set-point's move at each poll; by default in proportion to the error", 0, 2)
    battery = Parameter(True, "", "Whether it controls the site's batteries")
    tank = Parameter(True, "", "Whether it controls the site's water heaters")
    weekday_kw = Setting(
        Annotated[list[Number], Field(min_length=7, max_length=7)] | None,
        None,
        "Seven targets from Monday on, in place of `target_kw`: the daily means of a reference week",
    )

    def step(self) -> None:
        meter = self.heard["meter"]
        error_kw = self._target_kw(meter["energy_kwh"]) - meter["mean_power_kw"]
        if math.isnan(self.increment):
            move = _GAIN * error_kw / self._reach_kw
        else:
            move = math.copysign(self.increment, error_kw) if abs(error_kw) > 1e-9 else 0.0
        self.set_point = min(1.0, max(-1.0 if self._batteries or self._dc_batteries else 0.0, self.set_point + move))
        if self._off_grid:  # an import of 0 is no reason to store more
            self.set_point = 0.0
        for name in self._devices:
            if name in self._dc_batteries:
                self._hold(name, set_point=self.set_point)
            elif name in self._batteries:
                self._hold(name, mode="manual", power_kw=self.set_point * self._batteries[name])
            else:
                self._hold(name, mode="heat", level=max(0.0, self.set_point))

    @cached_property
    def _readings(self) -> deque[tuple[int, float]]:
        """The meter's, over the last day."""
        return deque([(0, 0.0)])

    def _target_kw(self, energy_kwh: float) -> float:
        if self.weekday_kw:
            return float(self.weekday_kw[self.model.calendar.local(self.model.env.now).weekday()])
        if not math.isnan(self.target_kw):
            return self.target_kw
        now, readings = self.model.env.now, self._readings
        if readings[-1][0] < 0 <= now:  # the meter has restarted
            since_us, last_kwh = readings[-1]
            last_kwh += self.heard["meter"]["mean_power_kw"] * (now - since_us) / HOUR - energy_kwh
            readings = self._readings = deque((time_us, kwh - last_kwh) for time_us, kwh in readings)
        readings.append((now, energy_kwh))
        while readings[1][0] <= now - DAY:
            readings.popleft()
        return (energy_kwh - readings[0][1]) * HOUR / (now - readings[0][0])

    def _joins_warm_up(self) -> bool:
        """Not if the meter would miss some of the site's load, or a store would not answer."""
        if joins := self.agent_table.sites[self.table_row] not in self.model.warm_up.partial_sites:
            self._readings = deque([(self.model.env.now, 0.0)])
        return joins

    def _install(self) -> list[Nameplate]:
        batteries = [each for each in self.nameplates(Role.STORAGE) if self.battery and each.power_kw]
        tanks = [each for each in self.nameplates(Role.HOT_WATER) if self.tank and each.power_kw]
        by_voltage = [
            each for each in self.nameplates(Role.DC_STORAGE) if self.battery and (each.charge_kw or each.discharge_kw)
        ]
        self._batteries = {each.name: each.power_kw for each in batteries}
        self._dc_batteries = {each.name: max(each.charge_kw, each.discharge_kw) for each in by_voltage}
        self._reach_kw = sum(each.power_kw for each in batteries + tanks) + sum(self._dc_batteries.values())
        return batteries + tanks + by_voltage

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        return at_most_one(given, "it", "target_kw", "weekday_kw")
