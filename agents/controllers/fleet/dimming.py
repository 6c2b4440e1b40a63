"""Dimming under section 14a of Germany's Energy Industry Act (EnWG)."""

from typing import Any

import numpy as np

from wattville.agents.controllers.fleet.base import Members
from wattville.agents.controllers.fleet.operator import OperatorController
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter, Sensor, Setting
from wattville.agents.core.roles import Role
from wattville.base.times import HOUR
from wattville.base.values import Interval

MINIMUM_KW = 4.2
_LARGE_KW, _LARGE_SHARE = 11.0, 0.4
_ROUNDING_KW = 1e-6
_ROLES = (Role.SPACE_HEATING, Role.SPACE_COOLING, Role.VEHICLE_CHARGING, Role.STORAGE)


def simultaneity(devices: np.ndarray) -> np.ndarray:
    """0.8 for two devices, and 0.05 less for each further one, down to 0.45."""
    return np.maximum(0.45, 0.9 - 0.05 * devices)


class Dimming(OperatorController):
    """Dims the controllable devices behind an overloaded transformer to their guaranteed power, as under §14a EnWG.

    These are chargers and batteries above 4.2 kW, and a site's heat pumps with their backup heaters, or its air
    conditioners, if together they are. Under `direct` control each keeps 4.2 kW, and heat pumps or air conditioners
    above 11 kW keep 0.4 × their rating. Under `ems` a site's n devices share the largest of those minimums plus
    (n − 1) × simultaneity × 4.2 kW, through the meter's import limit.

    It lets go once the transformer could also carry what is held back, at the devices' ratings, with `hysteresis`
    to spare, and has been able to for `hold`.
    """

    kind = "dimming"

    sites_dimmed = Sensor("", "Sites whose devices are dimmed now", 0, whole=True)
    dimmed_h = Sensor("h", "Time for which they have been, summed over the sites", total=True)
    control = Parameter("direct", "", "Of each device, or of a site's energy manager", choices=("direct", "ems"))
    hysteresis = Parameter(0.1, "", "Share of the allowed load that must be spare", 0, 1, source="assumed")
    hold = Setting(Interval, HOUR, "For how long it must be spare; by default `1h`")
    _devices: Members
    _caps_kw: np.ndarray
    _last_kwh: np.ndarray

    def start(self) -> None:
        super().start()
        self._needed_us = np.full(len(self._areas), -np.inf)  # when each area last needed dimming
        self._limits_kw, self._last_us = np.full(len(self._meters), np.nan), self.model.env.now
        self._enrol()

    def _enrol(self) -> None:
        tables = self.model.tables_of(*_ROLES)
        able = [each for each in tables if "cap_kw" in each.agent_class.actuators]
        for table in (each for each in tables if each not in able and np.any(each.ratings.get("electric", 1))):
            self._note(f"{self.kind} leaves out {table.agent_class.kind}, which has no cap_kw", True)
        devices = Members(self, able, ("power_kw", "energy_kwh", "needed_kwh"))
        caps_kw, last_kwh = np.full((2, len(devices)), np.nan)
        if self._is_surveying:
            devices.take_over(self._devices)
            caps_kw = devices.kept(self._devices, self._caps_kw, caps_kw)
            last_kwh = devices.kept(self._devices, self._last_kwh, last_kwh)
        self._devices, self._caps_kw, self._last_kwh = devices, caps_kw, last_kwh
        self._home = np.searchsorted(self._meters.sites, self._devices.sites)
        self._rate()
        idle = f"the {self.kind} controller has no device above {MINIMUM_KW} kW to control"
        self._note(idle, not self._controlled.any())

    def step(self) -> None:
        now, held_back_kw = self.model.env.now, self._held_back_kw()
        dimmed = np.zeros(len(self._meters), dtype=bool)
        for area in self._readings():
            is_needed = area.loading > self.max_loading and area.power_kw > 0
            if self._needed_us[area.number] > -np.inf:
                is_needed |= area.power_kw + held_back_kw[area.homes].sum() > (1 - self.hysteresis) * area.allowed_kw
            if is_needed:
                self._needed_us[area.number] = now
            elif now >= self._needed_us[area.number] + self.hold:
                self._needed_us[area.number] = -np.inf
            dimmed[area.homes] |= self._needed_us[area.number] > -np.inf
        dimmed &= self._shared_kw > 0
        if self.control == "direct":
            tightens = self._controlled & (self._least_kw < self._own_cap_kw)
            self._caps_kw = np.where(dimmed[self._home] & tightens, self._least_kw, np.nan)
            self._devices.hold(cap_kw=self._caps_kw)
        else:
            limits_kw = self._shared_kw + self._other_load_kw()
            self._limits_kw = np.where(dimmed & (limits_kw < self._own_kw), limits_kw, np.nan)
            self._meters.hold(import_limit_kw=self._limits_kw)
        self.dimmed_h += self.sites_dimmed * max(0, now - max(0, self._last_us)) / HOUR
        self.sites_dimmed, self._last_us = float(dimmed.sum()), now

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return {"dimmed_h": float(table["dimmed_h"].sum())}, {}

    def _rate(self) -> None:
        """Which devices the rule covers, and what each, and each site, is guaranteed."""
        devices, rating = self._devices, self._devices.nameplate
        heats, cools = rating("cop") > 0, rating("cooling_cop") > 0
        heating_kw = rating("capacity_kw") / np.where(heats, rating("cop"), 1) + rating("backup_kw")
        cooling_kw = rating("cooling_kw") / np.where(cools, rating("cooling_cop"), 1)
        rated_kw = np.where(heats, heating_kw, np.where(cools, cooling_kw, rating("power_kw")))
        self._controlled = ~heats & ~cools & (rated_kw > MINIMUM_KW)
        least_kw, count = np.full(len(devices), MINIMUM_KW), self._by_home(self._controlled)
        largest_kw = np.where(count > 0, MINIMUM_KW, 0.0)
        has_pump = self._by_home(rating("cop") > 1)[self._home] > 0
        for group in (heats & has_pump, cools & ~heats):
            total_kw = self._by_home(rated_kw * group)
            left_kw = np.where(total_kw > _LARGE_KW, _LARGE_SHARE * total_kw, MINIMUM_KW) * (total_kw > MINIMUM_KW)
            count, largest_kw = count + (left_kw > 0), np.maximum(largest_kw, left_kw)
            self._controlled |= group & (left_kw > 0)[self._home]
            for part in (group & (rating("heating_stage") < 2), group & (rating("heating_stage") >= 2)):
                part_kw = self._by_home(rated_kw * part)
                share = np.minimum(1.0, left_kw / np.maximum(_ROUNDING_KW, part_kw))
                least_kw[part], left_kw = (rated_kw * share[self._home])[part], left_kw - share * part_kw
        self._least_kw = np.maximum(0.0, least_kw)
        self._shared_kw = largest_kw + np.maximum(0, count - 1) * simultaneity(count) * MINIMUM_KW
        self._own_kw = self._meters.nameplate("import_limit_kw")
        self._own_cap_kw = np.where(devices.rated("cap_kw"), rating("cap_kw"), np.inf)
        self._rated_kw = np.minimum(rated_kw, self._own_cap_kw)

    def _by_home(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._home, values, len(self._meters))

    def _held_back_kw(self) -> np.ndarray:
        """By site: the most that its devices would add if they were let go."""
        power_kw = self._devices["power_kw"]
        at_limit = (self._meters["power_kw"] >= self._limits_kw - _ROUNDING_KW)[self._home]
        at_limit &= (power_kw > 0) | (self._devices["needed_kwh"] > 0)
        is_held = self._controlled & (at_limit | (power_kw >= self._caps_kw - _ROUNDING_KW))
        return self._by_home(np.where(is_held, np.maximum(0.0, self._rated_kw - power_kw), 0.0))

    def _other_load_kw(self) -> np.ndarray:
        """By site: what it drew from the grid for all that the rule leaves alone, since the last decision."""
        devices, hours = self._devices, (self.model.env.now - self._last_us) / HOUR
        mean_kw = (devices["energy_kwh"] - self._last_kwh) / max(hours, 1e-9)
        self._last_kwh = devices["energy_kwh"]
        if self._last_us < 0 <= self.model.env.now or not hours:  # the counters have restarted
            mean_kw = devices["power_kw"]
        drawn_kw = np.nan_to_num(np.where(np.isnan(mean_kw), devices["power_kw"], mean_kw)) * self._controlled
        return np.fmax(0.0, self._meters["mean_power_kw"] - self._by_home(drawn_kw))
