"""A hot-water tank."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Action, Actuator, Parameter, PowerLimit, Sensor
from wattville.agents.core.device import Device, book, most_draw_kw
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role
from wattville.agents.core.rows import Cell
from wattville.agents.devices.thermal.heat_pump import cop_at_lift
from wattville.agents.devices.thermal.tank_decay import cached_expm1, time_to_move
from wattville.agents.devices.thermal.thermocline import FULL_SHARE, coil_c, has_layers, mix, move_layers
from wattville.base.errors import InputError, invalid
from wattville.base.jit.compiling import inlined
from wattville.environment.randomness import uniforms

WATER_KWH_LK = 4.18 / 3600
AUTO, OFF, HEAT = 0.0, 1.0, 2.0
HEAT_PUMP, GAS = 1.0, 2.0
OUTDOOR_AIR = 1.0
LOSS_RATED_AT_K = 55.0
_LIMIT_HYSTERESIS_K = 2.0
_CONDENSER_APPROACH_K = 10.0
_RATED_LIFT_K = 55.0 + _CONDENSER_APPROACH_K - 20.0
_COP_HELD_H = 5 / 60
_MACISAAC = "MacIsaac 2013"


class WaterHeater(Device, roles=Role.HOT_WATER, label="Hot water"):
    """A tank behind a mixing valve: C T' = heat − UA (T − T_room) − draw, solved exactly.

    While the tank is hotter than `use_c`, a draw takes flow × c × (use_c − mains). Below that it takes
    flow × c × (T − mains), and the rest is unmet. Whatever its mode and level, it heats below `minimum_c` and
    stops at `maximum_c`. Source: MacIsaac 2013, Modelling Smart Domestic Energy Systems, 4.1.5.4.

    It is stirred, unless it is `stratified`. Then T is the mean, which the thermostat and the limits read. Draws
    come from a hot layer, while cold water and all heat enter the layer below. The two mix when the lower is as
    warm as the upper, or the upper is used up or has cooled to `use_c`. A heat pump then works against the lower
    half of the tank, and not against the setpoint.
    """

    kind = "water_heater"
    _compiled = True
    derived_ratings: ClassVar = {"cop": lambda table: np.where(table["heating"] == HEAT_PUMP, table["rated_cop"], 1.0)}

    temperature_c = Sensor("°C", "Of the water, as a mean")
    outlet_c = Sensor("°C", "Of the water at the top")
    heat_kwh = Sensor("kWh", "Heat put into the tank", total=True)
    drawn_kwh = Sensor("kWh", "Heat drawn as hot water", total=True)
    unmet_kwh = Sensor("kWh", "Heat that was wanted but not there", total=True)
    gas_kwh = Sensor("kWh", "Gas burnt", carrier="gas")
    setpoint_c = Actuator(
        55.0, "°C", "Heating stops here", 5, 95, source="assumed; MacIsaac 2013 keeps its tank above this"
    )
    mode = Actuator(
        "auto",
        "",
        "`auto` obeys the setpoint; `heat` runs up to the maximum",
        choices=("auto", "off", "heat"),
    )
    level = Actuator(1.0, "", "Share of the rated power that it heats with", 0, 1)
    cap_kw = PowerLimit("Most electric power, even under the safety floor")
    draw_l = Action("l", "Draw this much water at `use_c`, as a shower does", 0, 1e5)

    volume_l = Parameter(200.0, "l", "Of the tank", 1, 1e6, source="assumed")
    stratified = Parameter(False, "", "Whether hot water floats on the cold, and so lasts longer", source="assumed")
    rated_kw = Parameter(
        None,
        "kW",
        "Electric; by default 3, or 0.6 for a heat pump",
        0,
        1e5,
        name="power_kw",
        source="MacIsaac 2013; assumed for a heat pump",
    )
    heating = Parameter(
        "resistive",
        "",
        "What heats it",
        choices=("resistive", "heat_pump", "gas"),
        source="assumed",
    )
    heat_source = Parameter(
        "room_air",
        "",
        "Of a heat pump: air at `room_c`, or outdoor air, as when the home's heat pump heats the tank",
        choices=("room_air", "outdoor_air"),
        source="assumed",
    )
    burner_kw = Parameter(12.0, "kW", "Gas that a burner takes", 0, 1e5, source="assumed")
    burner_efficiency = Parameter(0.8, "", "Heat per kWh of gas", 0.1, 1.11, source="assumed")
    rated_cop = Parameter(
        2.64,
        "",
        "Of a heat pump, with water at 55 °C and air at 20 °C",
        1,
        10,
        name="cop",
        source="Staffell et al. 2012, at a lift of 45 K",
    )
    deadband_k = Parameter(
        5.0, "K", "Heating starts this far under the setpoint", 0.1, 50, source="assumed; OCHRE 0.9.2 has 5.6"
    )
    minimum_c = Parameter(42.0, "°C", "The safety floor", 0, 90, source="assumed: just above use_c")
    maximum_c = Parameter(90.0, "°C", "The safety limit", 10, 99, source=_MACISAAC)
    use_c = Parameter(40.0, "°C", "Temperature wanted at the tap", 10, 90, source="assumed; OCHRE 0.9.2 has 40.6")
    flow_l_per_min = Parameter(8.0, "l/min", "Of a draw", 0.1, 1e4, source="assumed for a shower")
    steady_l_per_day = Parameter(0.0, "l/d", "A constant draw, as of a business", 0, 1e7, source="assumed")
    room_c = Parameter(20.0, "°C", "Air round the tank", -30, 60, source=_MACISAAC)
    loss_kwh_per_day = Parameter(
        None,
        "kWh/d",
        "Standing loss at 55 K over the room; by default 0.06 × litres^⅔",
        0,
        1e4,
        source="assumed: 1.6 W/K at 200 l; OCHRE's sample has 1.9 at 170 l",
    )
    given_mains_c = Parameter(
        None,
        "°C",
        "Cold water; by default it follows the season",
        0,
        40,
        name="mains_c",
        source="after Burch and Christensen, as in OCHRE 0.9.2",
    )
    initial_temperature_c = Parameter(None, "°C", "By default the run starts warmed up", 0, 99)
    mains_c = Cell()
    to_draw_l = Cell()
    calling = Cell()
    rescuing = Cell()  # heating at full power, from under the floor
    topped = Cell()  # resting, from the maximum
    hot_share = Cell(FULL_SHARE)  # of the volume
    held_cop = Cell(1.0)
    cop_left_h = Cell()  # of running, until the COP is worked out again
    last_exponent = Cell()
    last_expm1 = Cell()
    reached_kw = Cell()

    def act(self, **actions: float) -> None:
        draw(self, actions["draw_l"])

    def advance(self, ports: Ports, hours: float) -> None:
        capacity, loss = self.volume_l * WATER_KWH_LK, self.loss_kwh_per_day / 24 / LOSS_RATED_AT_K
        cop, input_kw = (self.burner_efficiency, self.burner_kw) if self.heating == GAS else (1.0, self.rated_kw)
        air_c = ports.outdoor_c if self.heat_source == OUTDOOR_AIR else self.room_c
        cop_varies = self.heating == HEAT_PUMP and self.stratified > 0
        if self.heating == HEAT_PUMP:
            cop = self.held_cop if cop_varies else tank_cop(self.rated_cop, self.setpoint_c, air_c)
        taps_l_per_min, ports.tap_l_per_min = ports.tap_l_per_min, 0.0  # the first tank serves them
        taps_l_per_min += self.steady_l_per_day / 1440
        solar_kw, ports.solar_heat_kw = ports.solar_heat_kw, 0.0
        use_c = max(self.use_c, self.mains_c)
        left, used_kwh, power_kw = hours, 0.0, 0.0
        most_kw, self.reached_kw = math.inf if self.heating == GAS else most_draw_kw(self, ports), 0.0
        while left > 0:
            share, lower_c, upper_c = _control(self)
            power_kw = min(share * input_kw * ports.supply_on, most_kw)
            self.reached_kw = max(self.reached_kw, power_kw)
            draw_hours = self.to_draw_l / (60 * self.flow_l_per_min) if self.to_draw_l > 0 else math.inf
            flow = 60 * WATER_KWH_LK * (taps_l_per_min + (self.flow_l_per_min if self.to_draw_l > 0 else 0.0))
            start_c, span = self.temperature_c, min(left, draw_hours)
            if cop_varies and power_kw > 0:
                if self.cop_left_h <= 0:
                    self.held_cop, self.cop_left_h = tank_cop(self.rated_cop, coil_c(self), air_c), _COP_HELD_H
                    self.heat_kwh += used_kwh * (cop - self.held_cop)  # since all is booked below at the last COP
                cop, span = self.held_cop, min(span, self.cop_left_h)
            heat_kw = power_kw * cop + solar_kw
            wanted_kw = flow * (use_c - self.mains_c)
            layered = self.stratified > 0 and has_layers(self, use_c, wanted_kw > heat_kw)
            drawn_kw = wanted_kw if layered else flow * (min(start_c, use_c) - self.mains_c)
            net_kw = heat_kw - loss * (start_c - self.room_c) - drawn_kw
            short = not layered and (start_c < use_c or (start_c == use_c and net_kw < 0))
            if short:
                upper_c = min(upper_c, use_c)
            elif not layered:
                lower_c = max(lower_c, use_c if start_c > use_c else lower_c)

            speed, decay = net_kw / capacity, (loss + (flow if short else 0.0)) / capacity
            next_c = upper_c if speed > 0 else lower_c
            reached = time_to_move(next_c - start_c, speed, decay, left)
            span = min(span, reached)
            if layered:
                span, layered = move_layers(self, span, use_c, wanted_kw / capacity, heat_kw / capacity, decay)
            rise_k = speed * span if decay == 0 else -speed * cached_expm1(self, -decay * span) / decay
            self.temperature_c = next_c if span == reached else start_c + rise_k
            if not layered:
                mix(self)
            self.cop_left_h = self.cop_left_h - span if cop_varies and power_kw > 0 else 0.0

            wanted_kwh, unmet_kwh = wanted_kw * span, 0.0
            if short and flow > 0:  # the integral of T follows from T' = speed - decay (T - start)
                unmet_kwh = flow * ((use_c - start_c) * span - (speed * span - rise_k) / decay)
            self.unmet_kwh += unmet_kwh
            self.drawn_kwh += wanted_kwh - unmet_kwh
            self.to_draw_l = 0.0 if span == draw_hours else max(0.0, self.to_draw_l - 60 * self.flow_l_per_min * span)
            used_kwh += power_kw * span
            left -= span
        self.heat_kwh += used_kwh * cop + solar_kw * hours
        if self.heating == GAS:
            self.gas_kwh += used_kwh
            ports.gas_kwh += used_kwh
        else:
            book(self, ports, used_kwh, power_kw)

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        heating = given.get("heating", "resistive")
        burns = str(heating).strip().lower() == "gas"
        for key in ("power_kw", "cop", "cap_kw") if burns else ("burner_kw", "burner_efficiency"):
            if key in given and isinstance(heating, str):
                fix = "Use burner_kw and burner_efficiency" if burns else "Add 'heating: gas'"
                yield key, invalid(f"{key} has no effect with heating: {heating}", fix)
        if "heat_source" in given and isinstance(heating, str) and heating.strip().lower() != "heat_pump":
            cause = f"heat_source has no effect with heating: {heating}"
            yield "heat_source", invalid(cause, "Add 'heating: heat_pump'")

    @classmethod
    def burns_gas(cls, table: AgentTable) -> np.ndarray:
        return table["heating"] == GAS

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        table.fill("rated_kw", np.where(table["heating"] == HEAT_PUMP, 0.6, 3.0))
        table["rated_kw"][cls.burns_gas(table)] = 0.0  # so that controllers of electricity pass it by
        table.fill("loss_kwh_per_day", 0.06 * table["volume_l"] ** (2 / 3))
        table["temperature_c"] = table["setpoint_c"] - table["deadband_k"] * uniforms(table["draw_key"], "phase")
        table["outlet_c"], table["mains_c"] = table["temperature_c"], table["given_mains_c"]
        seasonal, mains_c, by_hour = (
            np.isnan(table["given_mains_c"]),
            table["mains_c"],
            table.model.weather.mains_water_c,
        )
        table.model.on_weather.append(lambda _, row: np.copyto(mains_c, by_hour[row], where=seasonal))

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        given = ~np.isnan(table["initial_temperature_c"])
        table["temperature_c"][given] = table["outlet_c"][given] = table["initial_temperature_c"][given]
        table["hot_share"][given] = FULL_SHARE
        for name in ("calling", "rescuing", "topped", "to_draw_l", "cop_left_h"):
            table[name][given] = 0.0


@inlined
def tank_cop(rated_cop: float, water_c: float, air_c: float) -> float:
    """Of a heat pump that is rated with water at 55 °C and air at 20 °C."""
    return max(1.0, rated_cop * cop_at_lift(water_c + _CONDENSER_APPROACH_K - air_c) / cop_at_lift(_RATED_LIFT_K))


@inlined
def draw(tank: WaterHeater, litres: float) -> None:
    tank.to_draw_l += litres


@inlined
def add_heat(tank: WaterHeater, heat_kwh: float) -> None:
    """All at once, from a coil at the bottom."""
    tank.temperature_c += heat_kwh / (tank.volume_l * WATER_KWH_LK)
    tank.heat_kwh += heat_kwh
    if tank.temperature_c > tank.outlet_c:
        mix(tank)


@inlined
def _control(tank: WaterHeater) -> tuple[float, float, float]:
    """The share of full power to heat with, and the nearest temperatures below and above at which to think again."""
    water_c, lower_c, upper_c = tank.temperature_c, -math.inf, math.inf
    floor_c, top_c = tank.minimum_c, tank.maximum_c
    tank.calling = _latch(tank.calling, water_c, tank.setpoint_c - tank.deadband_k, tank.setpoint_c)
    tank.rescuing = _latch(tank.rescuing, water_c, floor_c, floor_c + _LIMIT_HYSTERESIS_K)
    tank.topped = 1 - _latch(1 - tank.topped, water_c, top_c - _LIMIT_HYSTERESIS_K, top_c)
    for on, on_at_c, off_at_c in (
        (tank.calling, tank.setpoint_c - tank.deadband_k, tank.setpoint_c),
        (tank.rescuing, floor_c, floor_c + _LIMIT_HYSTERESIS_K),
        (1 - tank.topped, top_c - _LIMIT_HYSTERESIS_K, top_c),
    ):
        if on:
            upper_c = min(upper_c, off_at_c)
        else:
            lower_c = max(lower_c, on_at_c)
    wanted = tank.level if tank.mode == HEAT or (tank.mode == AUTO and tank.calling) else 0.0
    return 0.0 if tank.topped else 1.0 if tank.rescuing else wanted, lower_c, upper_c


@inlined
def _latch(on: float, water_c: float, on_at_c: float, off_at_c: float) -> float:
    return 1.0 if water_c <= on_at_c else 0.0 if water_c >= off_at_c else on
