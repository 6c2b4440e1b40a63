"""Controllers that flatten a site's load with its stores."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from wattville.agents.controllers.home.base import HomeController
from wattville.agents.core.declarations import Parameter, Sensor, Setting
from wattville.agents.core.faults import at_most_one
from wattville.agents.core.roles import Nameplate, Role
from wattville.agents.core.rows import Cell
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
    month = Cell()  # that `level_kw` is of

    def start(self) -> None:
        self.level_kw, self.month = self.limit_kw, self.model.calendar.local(self.model.env.now).month

    def step(self) -> None:
        month = self.model.calendar.local(self.model.env.now).month
        peak_kw = np.where(self.ratchet, self.heard["meter"]["mean_power_kw"], 0.0)
        raised_kw = np.where(peak_kw > self.level_kw + 1e-9, peak_kw, self.level_kw)
        self.level_kw, self.month = np.where(self.month == month, raised_kw, self.limit_kw), month
        self._defend()

    def _begin(self) -> None:
        self._defend()

    def _restart(self) -> None:
        self.level_kw, self.month = self.limit_kw, 0  # the bill knows no earlier peak

    def _defend(self) -> None:
        for name in self._devices:
            self._hold(name, mode="self_consumption", target_kw=self.level_kw)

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
        fixed = np.copysign(self.increment, error_kw) * (abs(error_kw) > 1e-9)
        move = np.where(np.isnan(self.increment), _GAIN * error_kw / self._reach_kw, fixed)
        moved = np.minimum(1.0, np.fmax(-1.0 if self._batteries or self._dc_batteries else 0.0, self.set_point + move))
        self.set_point = np.where(self._off_grid, 0.0, moved)  # an import of 0 is no reason to store more
        for name in self._devices:
            if name in self._dc_batteries:
                self._hold(name, set_point=self.set_point)
            elif name in self._batteries:
                self._hold(name, mode="manual", power_kw=self.set_point * self._batteries[name])
            else:
                self._hold(name, mode="heat", level=np.maximum(0.0, self.set_point))

    def _target_kw(self, energy_kwh: np.ndarray) -> Any:
        if self.weekday_kw:
            return float(self.weekday_kw[self.model.calendar.local(self.model.env.now).weekday()])
        is_open = np.isnan(self.target_kw)
        return np.where(is_open, self._mean_of_last_day_kw(energy_kwh) if is_open.any() else 0.0, self.target_kw)

    def _mean_of_last_day_kw(self, energy_kwh: np.ndarray) -> np.ndarray:
        """The meter's readings and their times are kept in a ring, with a slot for each turn of a day."""
        now, turn_us = self.model.env.now, self._turn_us
        slots = -(-DAY // turn_us) + 1
        since_us = self._kept("", "latest time", self._listens_from_us)
        last_kwh = self._kept("", "latest reading")
        times_us, readings_kwh = self._kept("", "times", self._listens_from_us, slots), self._kept("", "kWh", 0, slots)
        if now >= 0 and (restarted := since_us < 0).any():
            unheard: Any = np.ix_(restarted, np.arange(min(slots, now // turn_us)))  # while it waited for the meter
            times_us[unheard], readings_kwh[unheard] = since_us[restarted, None], last_kwh[restarted, None]
            missed_kwh = self.heard["meter"]["mean_power_kw"] * (now - since_us) / HOUR - energy_kwh
            readings_kwh[restarted] -= (last_kwh + missed_kwh)[restarted, None]
        oldest = (now - DAY) // turn_us % slots
        mean_kw = (energy_kwh - readings_kwh[:, oldest]) * HOUR / (now - times_us[:, oldest])
        until_next = np.arange(now // turn_us, (now + self.model.warm_up.paced(turn_us)) // turn_us) % slots
        since_us[:], last_kwh[:] = now, energy_kwh
        times_us[:, until_next], readings_kwh[:, until_next] = now, energy_kwh[:, None]
        return mean_kw

    def start(self) -> None:
        self._listens_from_us = min(0, self.model.env.now)
        self._turn_us = self.every or int(self.model.site_steps_us[self.agent_table.sites[self.table_row]])

    def _joins_warm_up(self) -> bool:
        """Not if the meter would miss some of the site's load, or a store would not answer."""
        return self.agent_table.sites[self.table_row] not in self.model.warm_up.partial_sites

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
