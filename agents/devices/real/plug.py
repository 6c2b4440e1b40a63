"""`kind: mqtt`."""

import math
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any, ClassVar

from wattville.agents.core.agent import Agent
from wattville.agents.core.declarations import Actuator, Declared, Sensor
from wattville.agents.devices.real.grid_meter import RealMeter
from wattville.agents.devices.real.real import STANDS_IN_AS, Real
from wattville.base.errors import InputError, invalid
from wattville.messaging.mqtt.profile import ROLES, STATED_ROLES, parse_profile


def _unknown_flag(declared: Declared) -> Any:
    declared.is_flag, declared.initial = True, math.nan
    return declared


class Plug(Real, label="Real devices", icon="sensors"):
    """A real device that takes part over MQTT, in a [live run](live.md).

    Each reading holds until the next. With a `role` it stands in for a simulated kind, and has that kind's keys,
    actuators and sensors in place of the actuators and sensors below. Any other reading joins its state too.
    """

    kind = "mqtt"
    _real_role = "plug"
    _written_by: ClassVar = {"on": ("on",), "power_kw": ("power_kw", "on")}

    stale = Sensor("", "Whether its fallback applies", initial=True)
    on = _unknown_flag(Sensor("", "Its relay, as it last reported"))
    counter_kwh = Sensor("kWh", "What its own energy counter has gained", initial=math.nan)
    voltage_v = Sensor("V", "As it last reported", initial=math.nan)
    current_a = Sensor("A", "As it last reported", initial=math.nan)
    temperature_c = Sensor("°C", "As it last reported", initial=math.nan)
    wanted_on = _unknown_flag(Actuator(None, "", "Switches it", name="on"))
    wanted_kw = Actuator(None, "kW", "As for a load: a relay opens at 0 and closes otherwise", name="power_kw")

    def _show(self) -> None:
        super()._show()
        self.stale = self._stale

    def _translate(self, held: dict[str, Any]) -> dict[str, Any]:
        return switch_or_power(held)

    @classmethod
    def class_for_entry(cls, name: str, entry: Mapping[str, Any]) -> type[Agent]:
        """The role is the stated one, or the device's name, or the profile's. The schema reports a wrong one."""
        role = str(entry.get("role") or {"building": "thermostat"}.get(name, name)).strip().lower()
        role = STANDS_IN_AS.get(role, role) if entry.get("role") else role
        if role not in ROLES or (role in STATED_ROLES and not entry.get("role")):
            role = "plug"
            with suppress(InputError):
                role = parse_profile(entry.get("profile", "generic")).role
        if role == "plug":
            return cls
        if role == "meter":
            if name == "meter":
                raise invalid("meter is the site's own, which adds up all its devices", "Call the real one grid_meter")
            return RealMeter
        return import_module("wattville.agents.devices.real.stand_ins").STAND_INS[role]


def switch_or_power(held: dict[str, Any]) -> dict[str, Any]:
    on, power_kw = held.get("on"), held["power_kw"]
    return {"on": power_kw != 0 if on is None and power_kw is not None else on, "power_kw": power_kw}
