"""A real heat pump and a real water heater, as stand-ins."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Setting
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role
from wattville.agents.devices.real.real import Real
from wattville.agents.devices.thermal.heat_pump import RATED_COOLING_AT_C, RATED_LIFT_K, HeatPump, cop_at_lift
from wattville.agents.devices.thermal.staging import FIRST
from wattville.agents.devices.thermal.water_heater import WaterHeater
from wattville.base.errors import InputError, invalid
from wattville.base.values import number

_SWITCHES = ("mode", "sg_ready", "on")
_HOTTEST_BOOST_C = 60.0
_RESCUE_K = 2.0
_MEASURING_MARGIN = 1.02


def _levers(outputs: Mapping[str, Any], mode: str, limit_kw: float, full_kw: float) -> tuple[dict[str, Any], str]:
    """What to send for a mode and a limit, by the gentlest means that the device has.

    Also gives the mode if only a setpoint can express it. A device that cannot be throttled is stopped, since a cap
    must hold; so is one whose full power is unknown.
    """
    levers: dict[str, Any] = dict.fromkeys(("limit_kw", *_SWITCHES))
    if "limit_kw" in outputs and limit_kw < math.inf:
        levers["limit_kw"] = limit_kw
    elif limit_kw < (full_kw or math.inf):
        mode = "off"
    words: dict[str, dict[str, Any]] = {
        "mode": {"off": "off", "heat": "heat", "cool": "cool"},
        "sg_ready": {"off": "blocked", "heat": "forced"},
        "on": {"off": False, "heat": True},
        "limit_kw": {"off": 0.0},
    }
    for name, meanings in words.items():
        if name in outputs and mode in meanings:
            return levers | {name: meanings[mode]}, "auto"
    return levers, mode


def _limit_kw(held: Mapping[str, Any], full_kw: float) -> float:
    cap_kw = math.inf if held["cap_kw"] is None else held["cap_kw"]
    return min(cap_kw, held["level"] * full_kw if held["level"] < 1 else math.inf)


class RealHeatPump(Real, HeatPump):
    """Its own thermostat runs it. A simulated building on its site gets its heat: as reported, or power × COP.

    In the warm-up, when nothing is measured yet, it is simulated, so that the building starts warm.
    """

    needs = ()
    _real_role = "heat_pump"
    _written_by: ClassVar = dict.fromkeys(("mode", "level", "cap_kw"), ("limit_kw", *_SWITCHES, "heating_setpoint_c"))
    _highest_kw = 0.0

    off_setpoint_c = Setting(number(0, 30), 10.0, "Stops one that takes only a setpoint; by default 10")

    def __init__(self, table: AgentTable, row: int, site: str, name: str, settings: Mapping[str, Any]) -> None:
        super().__init__(table, row, site, name, settings)
        if self.model.env.now >= 0 and math.isnan(self.heating_stage):  # it joins plant whose stages are settled
            self.heating_stage = FIRST

    def prepare(self, ports: Ports, hours: float) -> None:
        if self.model.warm_up.is_on:
            HeatPump.prepare(self, ports, hours)
            return
        running_kw = max(0.0, self.measured_kw - self.standby_w / 1e3)
        cools = "cool" in (self._readings.get("call"), self._readings.get("mode"))
        lift_k = RATED_LIFT_K + ports.outdoor_c - RATED_COOLING_AT_C if cools else self.flow_now_c - ports.outdoor_c
        rated_cop = self.cooling_cop if cools else self.rated_cop * self.frost_cop
        self.cop = max(1.0, rated_cop * cop_at_lift(lift_k) / cop_at_lift(RATED_LIFT_K))
        heat_kw = running_kw * self.cop * (-1 if cools else 1)
        if "heat_kw" in self._readings and not (self._stale and self.fallback != "hold"):
            heat_kw = self._readings["heat_kw"]
        heat_kw *= (1 - self.duct_loss) * ports.supply_on
        self.offered_kw, self.offered_cool_kw = max(0.0, heat_kw), max(0.0, -heat_kw)
        ports.forced_heat_kw += self.offered_kw
        ports.forced_cool_kw += self.offered_cool_kw

    def advance(self, ports: Ports, hours: float) -> None:
        if self.model.warm_up.is_on:
            HeatPump.advance(self, ports, hours)
            return
        before_kwh, site = self.energy_kwh, self.agent_table.sites[self.table_row]
        super().advance(ports, hours)
        self.heat_kw = self.offered_kw - self.offered_cool_kw
        self.for_cooling_kwh += (self.energy_kwh - before_kwh) * (self.offered_cool_kw > 0)
        # Heat that no zone takes leaves the site, and so stays out of its balance.
        if self.model.with_roles((Role.THERMOSTAT,)).get(site):
            self.heat_kwh += self.offered_kw * hours
            self.cold_kwh += self.offered_cool_kw * hours

    def admits(self, command: Any, sender: str) -> bool:
        mode = next((value for each, value in command.held.items() if each.name == "mode"), math.nan)
        for word, means in [("cool", {"mode"}), ("heat", set(_SWITCHES))]:
            lacks = self.obeys("mode") and not means & self.wiring.outputs.keys()
            if lacks and np.any(mode == self.actuators["mode"].encode(word)):
                self._refuse(
                    sender, invalid(f"its profile has no command for mode: {word}", "Add 'mode' under 'write'")
                )
                return False
        return super().admits(command, sender)

    def _hear_readings(self, news: dict[str, Any]) -> None:
        before = self.outputs()
        self._highest_kw = max(self._highest_kw, news.get("power_kw", 0.0) / _MEASURING_MARGIN)
        super()._hear_readings(news)
        if self.outputs() != before:
            self.pass_on()

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        full_kw = max(self.capacity_kw / self.rated_cop + self.backup_kw, self._highest_kw)
        levers, mode = _levers(self.wiring.outputs, held["mode"], _limit_kw(held, full_kw), full_kw)
        off_c = min(self.off_setpoint_c, self._readings.get("own_heating_setpoint_c", math.inf))
        return levers | {"heating_setpoint_c": off_c if mode == "off" else None}


class RealWaterHeater(Real, WaterHeater):
    """Its own thermostat runs it. Under `minimum_c` it is left to heat, within its cap, as a simulated one is.

    Until it reports a temperature, that is taken to be where heating starts, so that no controller counts on a reserve.
    """

    _real_role = "water_heater"
    _written_by: ClassVar = dict.fromkeys(("mode", "level", "cap_kw"), ("limit_kw", *_SWITCHES, "setpoint_c")) | {
        "setpoint_c": ("setpoint_c",)
    }

    def __init__(self, table: AgentTable, row: int, site: str, name: str, settings: Mapping[str, Any]) -> None:
        super().__init__(table, row, site, name, settings)
        self._own_c: float = self.setpoint_c  # its owner's, once that is reported
        self._highest_kw = 0.0

    def advance(self, ports: Ports, hours: float) -> None:
        before_kwh = self.energy_kwh
        super().advance(ports, hours)
        cop = self.rated_cop if self.heating == "heat_pump" else 1.0
        self.heat_kwh += (self.energy_kwh - before_kwh) * cop + ports.solar_heat_kw * hours
        ports.solar_heat_kw = self.to_draw_l = 0.0

    def _show(self) -> None:
        self.temperature_c = self._readings.get("temperature_c", self._own_c - self.deadband_k)
        self.outlet_c = self.temperature_c
        super()._show()

    def _hear_readings(self, news: dict[str, Any]) -> None:
        before = self.outputs()
        self._highest_kw = max(self._highest_kw, news.get("power_kw", 0.0) / _MEASURING_MARGIN)
        super()._hear_readings(news)
        own_c = news.get("own_setpoint_c", None if self.obeys("setpoint_c") else news.get("setpoint_c"))
        if own_c is not None:
            self._own_c, actuator = own_c, self.actuators["setpoint_c"]
            self.model.dispatcher.set_own(self.agent_table, np.array([self.table_row]), actuator, own_c)
        if "temperature_c" in news:
            self.rescuing = news["temperature_c"] < self.minimum_c + _RESCUE_K * self.rescuing
        if self.outputs() != before:
            self.pass_on()

    def outputs(self, fields: Mapping[str, Any] | None = None) -> dict[str, Any]:
        if fields is None:
            return super().outputs()
        stated = {"setpoint_c": float(fields["setpoint_c"])} if fields.get("setpoint_c") is not None else {}
        return super().outputs({"setpoint_c": min(95.0, max(5.0, self._own_c)), **fields}) | stated

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        if self.rescuing:
            held = held | {"level": 1.0, "mode": "auto" if held["mode"] == "off" else held["mode"]}
        full_kw = max(self.rated_kw, self._highest_kw)
        levers, mode = _levers(self.wiring.outputs, held["mode"], _limit_kw(held, full_kw), full_kw)
        setpoint_c = None if held["setpoint_c"] == self._own_c else held["setpoint_c"]
        if mode == "off":
            setpoint_c = min(self.minimum_c, held["setpoint_c"])
        elif held["mode"] == "heat" and (mode == "heat" or levers["on"]):  # a closed relay alone heats no further
            setpoint_c = max(held["setpoint_c"], min(self.maximum_c, _HOTTEST_BOOST_C))
        return levers | {"setpoint_c": setpoint_c}

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        yield from super().check(given)
        if str(given.get("heating")).strip().lower() == "gas":
            yield "heating", invalid("a real water heater's gas is not measured", "Leave this out")
