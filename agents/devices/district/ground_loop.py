"""A common water loop on a well, and the machines that it serves."""

import math
from typing import Any, ClassVar

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, PowerLimit, Sensor
from wattville.agents.core.device import book, most_draw_kw
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role
from wattville.agents.core.rows import Cell
from wattville.agents.devices.linked import Linked, book_step
from wattville.agents.devices.thermal.staging import HeatingStage, assign_stages, offer_in_stage, taken_of_stage
from wattville.agents.devices.thermal.water_heater import WATER_KWH_LK
from wattville.base.jit.compiling import inlined
from wattville.base.times import MINUTE

AUTO, OFF = 0.0, 1.0
KELVIN = 273.15
APPROACH_K = 10.0  # between the refrigerant and the loop's water
COOLING_COIL_C, HEATING_COIL_C = 7.0, 45.0
TRIPS_BELOW_C, TRIPS_ABOVE_C = -5.0, 50.0
_LEAST_LIFT_K = 15.0  # an expansion valve needs some pressure across it
_DESIGN_RISE_K = 5.6
_LONGEST_SLICE_H = 30 / 3600
_ROOM_C = 22.0
_HUANG = "Huang et al. 2021"


@inlined
def carnot_cop(evaporator_c: float, condenser_c: float) -> float:
    return (evaporator_c + KELVIN) / max(_LEAST_LIFT_K, condenser_c - evaporator_c)


@inlined
def part_load_factor(c1: float, c2: float, c3: float, part_load: float) -> float:
    return max(0.05, c1 + c2 * part_load + c3 * part_load**2 + (1 - c1 - c2 - c3) * part_load**3)


class HeatSource(Linked, roles=Role.HEAT_SOURCE, warms_up=True):
    """A compressor whose waste heat goes to a loop, or to hot water."""

    _compiled = True
    _series: ClassVar = {"{}_recovered_kwh": "recovered_kwh"}

    cop = Sensor("", "Coefficient of performance, now or when it next runs")
    rejected_kwh = Sensor("kWh", "Heat given off, less the heat drawn from the loop or the ground", total=True)
    recovered_kwh = Sensor("kWh", "The part that went into hot water", total=True)
    carnot_share = Parameter(
        0.45, "", "COP at full load over Carnot's", 0.05, 1, source="assumed: a cooling COP of 3.8 on water at 30 °C"
    )
    recovery_share = Parameter(
        0.15, "", "Of the heat given off, the most that hot water can take", 0, 1, source="assumed for a desuperheater"
    )
    rated_rejection_kw = Cell()

    def settle(self, ports: Ports, hours: float) -> None:
        self.recovered_kwh += self.given_kwh
        self.loop_kwh -= self.given_kwh
        self.supplied_kwh = self.recovered_kwh if math.isnan(self.loop_c) else self.rejected_kwh
        self.spare_kwh = 0.0


@inlined
def _reject(machine: HeatSource, given_off_kwh: float, drawn_kwh: float) -> None:
    machine.rejected_kwh += given_off_kwh - drawn_kwh
    machine.loop_kwh += given_off_kwh - drawn_kwh
    machine.spare_kwh += given_off_kwh * machine.recovery_share


class GroundHeatPump(HeatSource, roles=(Role.SPACE_HEATING, Role.SPACE_COOLING), icon="heat_pump"):
    """A water-to-air heat pump, on a `ground_loop` or else on water at the year's mean air temperature.

    Cooling COP = carnot_share × T_evap / (T_cond − T_evap) × ε(PLR), in kelvin, and the heating COP is one more.
    ε = c1 + c2 PLR + c3 PLR² + (1 − c1 − c2 − c3) PLR³, where PLR is the mean part load since the site last advanced.
    The air coil is at 7 or 45 °C, and the other side 10 K from the water. It trips on water outside −5 to 50 °C.
    Source: Huang et al. 2021, An Open-Source Virtual Testbed for a Real Net-Zero Energy Community, Eq. 5 and 6.
    """

    kind = "ground_heat_pump"
    _compiled = True
    derived_ratings: ClassVar = {
        "cop": lambda table: table["carnot_share"] * _ideal_cops(table)[0] + 1,
        "cooling_cop": lambda table: table["carnot_share"] * _ideal_cops(table)[1],
    }

    heat_kw = Sensor("kW", "Heat given now; negative when cooling")
    heat_kwh = Sensor("kWh", "Heat given", carrier="heat", sign=-1)
    cold_kwh = Sensor("kWh", "Heat removed", carrier="cold", sign=-1)
    mode = Actuator("auto", "", "`auto` obeys the building's thermostat", choices=("auto", "off"))
    level = Actuator(1.0, "", "Share of the capacity that it runs at", 0, 1)
    cap_kw = PowerLimit("Most electric power")
    cooling_kw = Parameter(
        None, "kW", "Cooling output; by default 1.15 × the building's greater design load", 0, 1e6, source="assumed"
    )
    capacity_kw = Parameter(None, "kW", "Heat output; by default the same", 0, 1e6, source="assumed")
    c1 = Parameter(1.0, "", "Of ε(PLR)", -10, 10, source="assumed: no change at part load")
    c2 = Parameter(0.0, "", "Of ε(PLR)", -10, 10, source="assumed")
    c3 = Parameter(0.0, "", "Of ε(PLR)", -10, 10, source="assumed")
    heating_stage = HeatingStage(leads=True)
    ground_c = Cell()
    offered_heat_kw = Cell()
    offered_cool_kw = Cell()
    part_load = Cell(1.0)  # in the last interval
    usable_kw = Cell(math.inf)  # of electricity
    reached_kw = Cell()

    def prepare(self, ports: Ports, hours: float) -> None:
        share = self.level * ports.supply_on if self.mode == AUTO else 0.0
        self.offered_heat_kw = 0.0 if self.loop_c < TRIPS_BELOW_C else share * self.capacity_kw
        self.offered_cool_kw = 0.0 if self.loop_c > TRIPS_ABOVE_C else share * self.cooling_kw
        self.usable_kw = most_draw_kw(self, ports)
        if self.usable_kw < math.inf:
            heating_cop, cooling_cop = _cops(self)
            self.offered_heat_kw = min(self.offered_heat_kw, self.usable_kw * heating_cop)
            self.offered_cool_kw = min(self.offered_cool_kw, self.usable_kw * cooling_cop)
            self.reached_kw = max(self.offered_heat_kw / heating_cop, self.offered_cool_kw / cooling_cop)
        offer_in_stage(ports, self.heating_stage, self.offered_heat_kw)
        ports.cool_offer_kw += self.offered_cool_kw
        if self.mode == AUTO:
            ports.min_on_us = max(ports.min_on_us, 5.0 * MINUTE)
            ports.min_off_us = max(ports.min_off_us, 5.0 * MINUTE)

    def advance(self, ports: Ports, hours: float) -> None:
        heat_hours, heat_share = taken_of_stage(ports, self.heating_stage)
        heat_kwh, cold_kwh = self.offered_heat_kw * heat_hours, self.offered_cool_kw * ports.cool_hours
        offered_kw, rated_kw = (
            (self.offered_heat_kw, self.capacity_kw) if heat_kwh > 0 else (self.offered_cool_kw, self.cooling_kw)
        )
        speed = offered_kw / rated_kw if 0 < offered_kw < self.level * rated_kw else self.level
        self.part_load = speed * (heat_hours + ports.cool_hours) / hours
        heating_cop, cooling_cop = _cops(self)
        if 0 < self.usable_kw < math.inf:  # the offer rested on the last interval's part load, and the cap must hold
            heating_cop = max(heating_cop, self.offered_heat_kw / self.usable_kw)
            cooling_cop = max(cooling_cop, self.offered_cool_kw / self.usable_kw)
        self.reached_kw = max(self.offered_heat_kw / heating_cop, self.offered_cool_kw / cooling_cop * (cold_kwh > 0))
        heat_kw, cool_kw = self.offered_heat_kw * heat_share, self.offered_cool_kw * ports.cool_share
        cooling_kwh, heating_kwh = cold_kwh / cooling_cop, heat_kwh / heating_cop
        book(self, ports, cooling_kwh + heating_kwh, cool_kw / cooling_cop + heat_kw / heating_cop)
        _reject(self, cold_kwh + cooling_kwh, heat_kwh - heating_kwh)
        self.heat_kwh += heat_kwh
        self.cold_kwh += cold_kwh
        self.heat_kw = heat_kw - cool_kw
        self.cop = heating_cop if heat_kwh > 0 else cooling_cop

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        assign_stages(table)
        ports = table.model.sites.ports
        design_kw = np.maximum(ports["design_heat_kw"], ports["design_cool_kw"])[table.sites]
        table.fill("cooling_kw", np.where(np.isnan(table["capacity_kw"]), 1.15 * design_kw, table["capacity_kw"]))
        table.fill("capacity_kw", table["cooling_kw"])
        table["ground_c"] = table.model.weather.usual.temperature_c.mean()
        table["rated_rejection_kw"] = np.maximum(1.25 * table["cooling_kw"], 0.8 * table["capacity_kw"])


@inlined
def _cops(pump: GroundHeatPump) -> tuple[float, float]:
    """When heating, and when cooling."""
    water_c = pump.ground_c if math.isnan(pump.loop_c) else pump.loop_c
    share = pump.carnot_share * part_load_factor(pump.c1, pump.c2, pump.c3, pump.part_load)
    heating_cop = share * carnot_cop(water_c - APPROACH_K, HEATING_COIL_C) + 1
    return heating_cop, share * carnot_cop(COOLING_COIL_C, water_c + APPROACH_K)


def _ideal_cops(pumps: AgentTable) -> tuple[float, float]:
    """Carnot's, for the cold side when heating and when cooling, on water at the ground's temperature."""
    water_c = pumps["ground_c"][0]
    return carnot_cop(water_c - APPROACH_K, HEATING_COIL_C), carnot_cop(COOLING_COIL_C, water_c + APPROACH_K)


class Refrigeration(HeatSource, icon="kitchen"):
    """A rack that cools a shop's cases, and gives its heat to a `ground_loop` or else to the outdoor air.

    C T' = load − cooling. It holds the setpoint within its capacity, at
    COP = carnot_share × T_evap / (T_cond − T_evap); the evaporator is 10 K under the setpoint, and the condenser
    10 K over the water or air. Whatever is commanded, it runs at `maximum_c`.
    """

    kind = "refrigeration"
    _compiled = True

    temperature_c = Sensor("°C", "Of the goods")
    removed_kwh = Sensor("kWh", "Heat taken from the cases", total=True)
    mode = Actuator("auto", "", "`off` lets the goods warm to `maximum_c`", choices=("auto", "off"))
    setpoint_c = Actuator(3.0, "°C", "Of the goods", -40, 15, source="assumed for chilled food")
    maximum_c = Parameter(None, "°C", "The safety limit; by default 4 K over the setpoint", -40, 20, source="assumed")
    load_kw = Parameter(1.0, "kW", "Heat that leaks into the cases", 0, 1e5, source="assumed")
    capacity_kw = Parameter(None, "kW", "Cooling; by default twice the load", 0, 1e6, source="assumed")
    indoor_share = Parameter(1.0, "", "Share of the load that comes out of the building", 0, 1, source="assumed")
    warming_k_per_h = Parameter(2.0, "K/h", "How fast the goods warm without cooling", 0.01, 100, source="assumed")

    def advance(self, ports: Ports, hours: float) -> None:
        sink_c = ports.outdoor_c if math.isnan(self.loop_c) else self.loop_c
        self.cop = self.carnot_share * carnot_cop(self.setpoint_c - APPROACH_K, sink_c + APPROACH_K)
        if self.load_kw == 0:
            return
        heat_capacity = self.load_kw / self.warming_k_per_h
        target_c = self.maximum_c if self.mode == OFF else min(self.setpoint_c, self.maximum_c)
        most_kw = 0.0 if sink_c > TRIPS_ABOVE_C else self.capacity_kw * ports.supply_on
        wanted_kwh = self.load_kw * hours + (self.temperature_c - target_c) * heat_capacity
        removed_kwh = min(most_kw * hours, max(0.0, wanted_kwh))
        leaked_kwh = min(self.load_kw * hours, removed_kwh + (_ROOM_C - self.temperature_c) * heat_capacity)
        self.temperature_c += (leaked_kwh - removed_kwh) / heat_capacity
        cooling_kw = self.load_kw if removed_kwh == wanted_kwh else most_kw if removed_kwh > 0 else 0.0
        ports.gain_kw -= self.indoor_share * leaked_kwh / hours
        book(self, ports, removed_kwh / self.cop, min(cooling_kw, most_kw) / self.cop)
        _reject(self, removed_kwh + removed_kwh / self.cop, 0.0)
        self.removed_kwh += removed_kwh

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        table["temperature_c"] = np.minimum(table["setpoint_c"], table.fill("maximum_c", table["setpoint_c"] + 4))
        table["rated_rejection_kw"] = 1.4 * table.fill("capacity_kw", 2 * table["load_kw"])


class GroundLoop(Linked, roles=Role.GROUND_LOOP, end_use="pumps", icon="waves"):
    """A stirred water loop that a well cools and warms: C T' = heat − UA × speed × (T − T_ground).

    The well pump idles at `least_speed`, and rises to full speed over 1 K once the loop is above `high_c` or
    below `low_c`. It draws pump_kw × speed³. The machines on the loop see its temperature at the last step's end.
    Source: Huang et al. 2021, An Open-Source Virtual Testbed for a Real Net-Zero Energy Community, 2.2.3.
    """

    kind = "ground_loop"
    _compiled = True
    wants_link = "{from: HERE, to: shop, carrier: loop_water}"

    temperature_c = Sensor("°C", "Of the loop")
    speed = Sensor("", "Of the well pump", 0, 1)
    ground_kwh = Sensor("kWh", "Heat put into the ground, less that taken out", total=True)
    least_speed = Actuator(0.2, "", "Of the well pump", 0, 1, source=_HUANG)
    ground_c = Parameter(None, "°C", "Of the well; by default the year's mean air", -5, 45, source="assumed")
    high_c = Parameter(None, "°C", "By default 1.6 K over the well; never under it", -5, 50, source=_HUANG)
    low_c = Parameter(None, "°C", "By default 2.8 K under the well; never over it", -5, 50, source=_HUANG)
    conductance_kw_k = Parameter(
        None, "kW/K", "UA at full speed; by default its machines' full output at 5.6 K", 0, 1e7, source="assumed"
    )
    pump_kw = Parameter(
        None, "kW", "At full speed; by default 0.075 × UA", 0, 1e6, source="assumed: 150 kPa at 60 % efficiency"
    )
    volume_l = Parameter(None, "l", "Of the loop; by default 100 × UA", 1, 1e9, source="assumed")
    powered_h = Cell()

    def advance(self, ports: Ports, hours: float) -> None:
        self.powered_h += ports.supply_on * hours

    def settle(self, ports: Ports, hours: float) -> None:
        capacity, heat_kw, powered = self.volume_l * WATER_KWH_LK, self.taken_kwh / hours, self.powered_h / hours
        slices = math.ceil(hours / _LONGEST_SLICE_H)
        span, before_c, pumped_kwh, grounded_kwh = hours / slices, self.temperature_c, 0.0, 0.0
        for _ in range(slices):
            beyond_k = max(0.0, self.temperature_c - self.high_c, self.low_c - self.temperature_c)
            self.speed = powered * (self.least_speed + (1 - self.least_speed) * min(1.0, beyond_k))
            loss = self.conductance_kw_k * self.speed
            net_kw = heat_kw - loss * (self.temperature_c - self.ground_c)
            rise_k = -net_kw * math.expm1(-loss * span / capacity) / loss if loss > 0 else net_kw * span / capacity
            self.temperature_c += rise_k
            grounded_kwh += heat_kw * span - rise_k * capacity
            pumped_kwh += self.pump_kw * self.speed**3 * span
        book_step(self, ports, pumped_kwh, hours)
        self.ground_kwh += grounded_kwh
        self.supplied_kwh -= grounded_kwh + (self.temperature_c - before_c) * capacity
        self.loop_c, self.powered_h = self.temperature_c, 0.0

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        super()._configure(table)
        ground_c = table.fill("ground_c", table.model.weather.usual.temperature_c.mean())
        table["high_c"] = np.maximum(ground_c, table.fill("high_c", ground_c + 1.6))
        table["low_c"] = np.minimum(ground_c, table.fill("low_c", ground_c - 2.8))
        table["temperature_c"] = table["loop_c"] = ground_c

    def serve(self, machines: list[Any]) -> None:
        """Size itself for these, and give them its water."""
        if math.isnan(self.conductance_kw_k):
            self.conductance_kw_k = sum(machine.rated_rejection_kw for machine in machines) / _DESIGN_RISE_K
        if math.isnan(self.pump_kw):
            self.pump_kw = 0.075 * self.conductance_kw_k
        if math.isnan(self.volume_l):
            self.volume_l = max(1.0, 100 * self.conductance_kw_k)
        for machine in machines:
            machine.loop_c = self.loop_c
