"""Real devices in the place of simulated ones.

Each is a row in its kind's own table, so frames, groups, controllers and results cannot tell it from the others.
They must therefore declare no cells of their own.
"""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Setting
from wattville.agents.core.ports import Ports
from wattville.agents.devices.electric.battery import Battery
from wattville.agents.devices.electric.ev_charger import EVCharger
from wattville.agents.devices.electric.load import Load
from wattville.agents.devices.electric.pv import PV
from wattville.agents.devices.real.heating import RealHeatPump, RealWaterHeater
from wattville.agents.devices.real.plug import switch_or_power
from wattville.agents.devices.real.real import Real
from wattville.agents.devices.thermal.building import Building
from wattville.base.times import DAY, HOUR, MINUTE
from wattville.base.values import whole_number
from wattville.environment.clock import Phase
from wattville.environment.timelines import time_of_day

_SIDES = ("heating", "cooling")
_KW_PER_AMPERE = 0.23  # on one phase
_LEAST_CHARGING_A = 6.0
_USUAL_DEPARTURE = 7 * HOUR + 30 * MINUTE


class RealLoad(Real, Load):
    """A relay cannot dim, so any `level` below 1 opens it. Meanwhile its demand is the power that it had before."""

    _real_role = "load"
    _written_by: ClassVar = {"power_kw": ("power_kw", "on"), "level": ("on",)}

    def __init__(self, table: AgentTable, row: int, site: str, name: str, settings: Mapping[str, Any]) -> None:
        super().__init__(table, row, site, name, settings)
        self.wanted_kw = math.nan  # a simulated load's 0 kW would switch it off

    def _show(self) -> None:
        super()._show()
        if self.level >= 1 and self._readings.get("on", True):
            self.demand_kw = self.measured_kw

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        return switch_or_power(held | ({"on": False} if held["level"] < 1 else {}))


class RealPV(Real, PV):
    _real_role = "pv"
    _written_by: ClassVar = {"limit_kw": ("limit_kw", "on")}

    def _show(self) -> None:
        super()._show()
        self.available_kw = max(0.0, -self.measured_kw)

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        limit_kw = held["limit_kw"]
        if "limit_kw" in self.wiring.outputs or limit_kw is None:
            return {"limit_kw": limit_kw, "on": None}
        return {"on": False if limit_kw < self.kwp / self.dc_ac_ratio else None}


class RealBattery(Real, Battery):
    """Until it reports a state of charge, that is reckoned from its power.

    In `self_consumption` it is left to itself. It cannot see the simulated meter, so a `target_kw` for that
    becomes a new power at each step.
    """

    _real_role = "battery"
    _written_by: ClassVar = dict.fromkeys(("mode", "power_kw", "target_kw", "reserve_soc"), ("power_kw",))
    _site_kw = 0.0

    def advance(self, ports: Ports, hours: float) -> None:
        before_kwh, self._site_kw = self.energy_kwh, ports.power_kw
        if ports.closing and (self.target_kw or self.reserve_soc):
            self.model.env.call_at(self.model.env.now, Phase.EVENTS, self.pass_on)
        super().advance(ports, hours)
        taken_kwh = self.energy_kwh - before_kwh
        if self.capacity_kwh > 0:
            gain = taken_kwh * self.round_trip ** math.copysign(0.5, taken_kwh) / self.capacity_kwh
            self.cycles += abs(gain) / 2
            self.soc = min(1.0, max(0.0, self.soc + gain))
        self._show()

    def _show(self) -> None:
        super()._show()
        self.stored_kwh = self.soc * self.capacity_kwh

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        wanted_kw = {"manual": held["power_kw"], "idle": 0.0}.get(held["mode"])
        at_reserve = held["reserve_soc"] > 0 and self.soc <= held["reserve_soc"]
        if wanted_kw is None and (held["target_kw"] or at_reserve):
            wanted_kw = held["target_kw"] - self._site_kw
        if wanted_kw is None:
            return {"power_kw": None}
        return {"power_kw": min(self.rated_kw, max(0.0 if at_reserve else -self.rated_kw, wanted_kw))}


class RealCharger(Real, EVCharger):
    """Without a state of charge, a car needs `trip_kwh` when it arrives. It is taken to leave at `departure`."""

    _real_role = "ev_charger"
    _written_by: ClassVar = dict.fromkeys(
        ("limit_kw", "cap_kw", "mode", "power_kw"), ("limit_kw", "limit_a", "charging", "on")
    )
    driven = True  # so neither simulated people nor a timetable move it
    _arrived_kwh = 0.0

    phases = Setting(whole_number(1, 3), None, "By default 3 above 7.4 kW, and otherwise 1")

    def _show(self) -> None:
        self.plugged = self._readings.get("plugged", True)
        if not self.plugged:
            self._arrived_kwh = self.energy_kwh
            self.needed_kwh = self.departs_in_h = 0.0
            return
        charged_kwh = (self.energy_kwh - self._arrived_kwh) * self.efficiency
        reckoned = self.target_soc - max(0.0, self.trip_kwh - charged_kwh) / self.capacity_kwh
        self.soc = self._readings.get("soc") or max(0.0, reckoned)  # chargers report 0 for a car that tells nothing
        self.stored_kwh = self.soc * self.capacity_kwh
        self.needed_kwh = max(0.0, self.target_soc - self.soc) * self.capacity_kwh
        departure = _USUAL_DEPARTURE if self.departure is None else self.departure
        self.departs_in_h = (departure - time_of_day(self.model.calendar.local(self.model.env.now))) % DAY / HOUR

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        limits = [
            each
            for each in (held["limit_kw"], held["cap_kw"], held["power_kw"] if held["mode"] == "manual" else None)
            if each is not None
        ]
        # A limit only holds it back. Whether it charges at all is its owner's choice, or a mode's.
        charging = {"self_consumption": "surplus", "manual": "now"}.get(held["mode"])
        if not limits:
            return {"limit_kw": None, "limit_a": None, "charging": charging, "on": None}
        limit_kw = max(0.0, min(self.rated_kw, *limits))
        limit_a = limit_kw / _KW_PER_AMPERE / (self.phases or (3 if self.rated_kw > 7.4 else 1))
        enough = limit_a >= _LEAST_CHARGING_A
        on = False if limit_kw < self.rated_kw else True if held["mode"] == "manual" else None
        return {
            "limit_kw": limit_kw,
            "limit_a": max(_LEAST_CHARGING_A, math.floor(limit_a * 10 + 1e-9) / 10),
            "charging": charging if enough else "off",
            "on": None if self.wiring.outputs.keys() & {"limit_kw", "limit_a"} else on,
        }


class RealThermostat(Real, Building):
    """Simulated plant on its site runs while it calls for heat or cold; if it does not say, by its setpoint."""

    _real_role = "thermostat"
    _written_by: ClassVar = {
        f"{side}_{what}": (f"{side}_setpoint_c",) for side in _SIDES for what in ("setpoint_c", "offset_k")
    }

    def __init__(self, table: AgentTable, row: int, site: str, name: str, settings: Mapping[str, Any]) -> None:
        super().__init__(table, row, site, name, settings)
        self._own_c: dict[str, float] = {}  # the setpoints that its owner chose
        self._told_c: dict[str, float] = {}

    def advance(self, ports: Ports, hours: float) -> None:
        super().advance(ports, hours)
        ports.heat_share, ports.cool_share = float(self.call == "heat"), float(self.call == "cool")
        ports.heat_hours, ports.cool_hours = ports.heat_share * hours, ports.cool_share * hours
        ports.backup_share = ports.heat_share * (ports.heat_offer_kw == 0)
        ports.backup_hours = ports.backup_share * hours
        self.heat_kwh += ports.heat_offer_kw * ports.heat_hours + ports.forced_heat_kw * hours
        self.heat_kwh += ports.backup_offer_kw * ports.backup_hours
        self.cold_kwh += ports.cool_offer_kw * ports.cool_hours + ports.forced_cool_kw * hours

    def _show(self) -> None:
        for side in _SIDES:
            name = f"{side}_setpoint_c"
            reported_c = self._readings.get(name)
            untouched = math.isnan(getattr(self, f"commanded_{side}_c")) and not getattr(self, f"{side}_offset_k")
            # Older recordings lack the owner's value. Just after a release, it still reports what it was told.
            if f"own_{name}" in self._readings:
                self._own_c[side] = self._readings[f"own_{name}"]
            elif untouched and reported_c is not None and abs(reported_c - self._told_c.get(name, math.inf)) > 0.3:
                self._own_c[side] = reported_c
            setattr(self, f"own_{name}", self._own_c.get(side, getattr(self, f"own_{side}_c")))
            setattr(self, name, getattr(self, f"own_{name}"))
        self.call = "off"
        super()._show()
        if self._stale:
            self.call = "off"
        elif "call" not in self._readings and self.temperature_c < self.heating_setpoint_c:
            self.call = "heat"

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        wanted = {}
        for side in _SIDES:
            name, offset_k = f"{side}_setpoint_c", held[f"{side}_offset_k"]
            wanted[name] = getattr(self, f"own_{name}") + offset_k if held[name] is None and offset_k else held[name]
        return wanted

    def pass_on(self) -> None:
        self._told_c |= {name: value for name, value in self.outputs().items() if value is not None}
        super().pass_on()


STAND_INS: dict[str, Any] = {
    each._real_role: each
    for each in (RealLoad, RealPV, RealBattery, RealCharger, RealThermostat, RealHeatPump, RealWaterHeater)
}
