"""An air-source heat pump."""

import math
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, PowerLimit, Sensor
from wattville.agents.core.device import book, most_draw_kw
from wattville.agents.core.ports import Ports, end_interval_at
from wattville.agents.core.roles import Role
from wattville.agents.core.rows import Cell
from wattville.agents.devices.thermal import coils
from wattville.agents.devices.thermal.plant import AUTO, COOL, HEAT, OFF, Plant, deliver_heat, offer_heat
from wattville.agents.devices.thermal.staging import FIRST, HeatingStage, assign_stages, in_two_stages, taken_of_stage
from wattville.agents.devices.thermal.thermostat import LOWEST_MODULATION
from wattville.base.jit.compiling import inlined
from wattville.base.times import MINUTE

if TYPE_CHECKING:
    from wattville.agents.devices.thermal.air_conditioner import AirConditioner

Compressor: TypeAlias = "HeatPump | AirConditioner"
RATED_HEATING_AT_C, RATED_COOLING_AT_C = 7.0, 35.0
RATED_LIFT_K = 33.0  # from 7 °C air to a 40 °C supply
COOLING_MARGIN = 1.15  # over the design load
WITHOUT_BACKUP = 1 - 1e-6  # a level that leaves the compressor as it is
_FROSTED_CAPACITY = 0.8  # about what `defrost` leaves in the design cold
_STAFFELL = "Staffell et al. 2012, at a lift of 33 K"


@inlined
def cop_at_lift(lift_k: float) -> float:
    """A fit to the data sheets of air-source units (Staffell et al. 2012, A review of domestic heat pumps)."""
    lift_k = min(80.0, max(15.0, lift_k))
    return 6.81 - 0.121 * lift_k + 0.00063 * lift_k**2


@inlined
def heating_capacity_share(outdoor_c: float) -> float:
    return min(1.2, max(0.4, 1 + 0.02 * (outdoor_c - RATED_HEATING_AT_C)))


class HeatPump(Plant, roles=Role.SPACE_COOLING, icon="heat_pump"):
    """Heats and cools the building, with a resistive backup heater.

    COP = rated COP × f(lift) / f(33 K) × (1 − cycling_loss × (1 − part load)), where
    f = 6.81 − 0.121 lift + 0.00063 lift² (Staffell et al. 2012) and the lift is 33 K at the rating points.
    When heating, it is the flow temperature less the outdoor air's. Capacity falls 2 % per kelvin of frost when
    heating, and 1 % per kelvin of heat when cooling. The backup joins in when the air is still 1 K under the deadband
    after 15 minutes, but never at a `level` under 1. The compressor's minimum times delay commands too.

    Under `cap_kw` the compressor slows at once, and the backup gets only what the compressor leaves.
    """

    kind = "heat_pump"
    _compiled = True
    derived_ratings: ClassVar = {"air_source": lambda _: True, "cop": lambda table: _installed_cops(table)}
    derived_keys: ClassVar = {"cooling_kw": ("cooling_cop",)}  # which asks for a unit that cools

    mode = Actuator(
        "auto",
        "",
        "`auto` obeys the thermostat; `heat` and `cool` run regardless",
        choices=("auto", "off", "heat", "cool"),
    )
    cap_kw = PowerLimit("Most electric power, with the backup heater")
    capacity_kw = Parameter(
        None,
        "kW",
        "Heat output at 7 °C; by default sized for the building and climate",
        0,
        1e6,
        source="assumed: the design load alone down to -10 °C",
    )
    cop = Sensor("", "Coefficient of performance of the compressor, now or when it next runs")
    cold_kwh = Sensor("kWh", "Heat removed", carrier="cold", sign=-1)
    backup_kwh = Sensor("kWh", "Electricity used by the backup heater", total=True)
    rated_cop = Parameter(
        3.5, "", "Heating at 7 °C outdoors and a flow of 40 °C, at full load", 1, 10, name="cop", source=_STAFFELL
    )
    flow_c = Parameter(40.0, "°C", "Of the water or air that it supplies in the design cold", 22, 80, source="assumed")
    weather_compensation = Parameter(False, "", "Whether the flow is cooler in milder weather", source="assumed")
    defrost = Parameter(False, "", "Whether frost costs it capacity and COP, under 4.4 °C", source="assumed")
    latent_load = Parameter(False, "", "Whether part of its cooling goes to dry the air", source="assumed")
    min_modulation = Parameter(
        LOWEST_MODULATION,
        "",
        "Under a proportional thermostat, it cycles below this share of its capacity; 1 for a fixed speed",
        0,
        1,
        source="assumed",
    )
    standby_w = Parameter(
        0.0, "W", "Drawn all the time, by controls and the crankcase heater", 0, 1e5, source="assumed"
    )
    cooling_cop = Parameter(
        3.5, "", "Cooling at 35 °C outdoors, at full load", 1, 10, source="assumed equal to the heating COP"
    )
    cooling_kw = Parameter(
        None, "kW", "Cooling output at 35 °C; 0 for none; by default 0.9 × capacity_kw", 0, 1e6, source="assumed"
    )
    backup_kw = Parameter(
        None,
        "kW",
        "Backup heater; by default half the building's design load, or 0 if the site heats in two stages",
        0,
        1e6,
        source="assumed",
    )
    backup_below_c = Parameter(
        2.0,
        "°C",
        "The backup is locked out when it is milder than this",
        -50,
        50,
        source="assumed; OCHRE's sample house has 4.4",
    )
    cycling_loss = Parameter(
        0.15,
        "",
        "Degradation coefficient Cd of the part-load factor",
        0,
        0.9,
        source="assumed; OCHRE's sample house has 0.11",
    )
    min_on_min = Parameter(5.0, "min", "Shortest run of the compressor", 0, 240, source="assumed")
    min_off_min = Parameter(5.0, "min", "Shortest rest of the compressor", 0, 240, source="assumed")
    heating_stage = HeatingStage(leads=True)
    acting_mode = Cell()
    acting_level = Cell(1.0)
    running = Cell()
    switched_us = Cell(-1e18)
    offered_cool_kw = Cell()
    for_cooling_kwh = Cell()  # of electricity, since the start
    offered_backup_kw = Cell()
    flow_now_c = Cell()
    frost_capacity = Cell(1.0)
    frost_cop = Cell(1.0)
    sensible_share = Cell(1.0)
    usable_kw = Cell(math.inf)  # of electricity, apart from standby
    reached_kw = Cell()

    def prepare(self, ports: Ports, hours: float) -> None:
        protect_compressor(self, ports, taken_of_stage(ports, self.heating_stage)[1] > 0)
        mode, level = self.acting_mode, self.acting_level * ports.supply_on
        share = heating_capacity_share(ports.outdoor_c) * self.frost_capacity
        output_kw, backup_kw, compressor_kw = level * self.capacity_kw * share, self.backup_kw, 0.0
        offer_cold(self, ports)
        if self.usable_kw < math.inf:
            cop = _heating_cop(self, ports)
            output_kw = min(output_kw, self.usable_kw * cop)
            compressor_kw = output_kw / cop if mode in (AUTO, HEAT) else 0.0
            backup_kw = min(backup_kw, self.usable_kw - compressor_kw if output_kw < self.usable_kw * cop else 0.0)
        offer_heat(self, ports, mode, output_kw)
        self.offered_backup_kw = 0.0
        if mode == AUTO:
            if level == 1 and ports.outdoor_c < self.backup_below_c:  # or it would undo a throttle, at a COP of 1
                self.offered_backup_kw = backup_kw * (1 - self.duct_loss)
            ports.backup_offer_kw += self.offered_backup_kw
            if self.heating_stage == FIRST:
                least_kw = self.min_modulation * self.capacity_kw * share * (1 - self.duct_loss)
                ports.least_heat_kw += min(self.offered_kw, least_kw)
        if self.usable_kw < math.inf:
            claim(self, ports, compressor_kw / (1 - self.cycling_loss) + self.offered_backup_kw / (1 - self.duct_loss))

    def advance(self, ports: Ports, hours: float) -> None:
        auto, delivered = self.acting_mode == AUTO, 1 - self.duct_loss
        heating_cop, cooling_cop = _heating_cop(self, ports), running_cooling_cop(self, ports)
        boost_kw = self.offered_backup_kw / delivered if ports.backup_hours > 0 else 0.0
        if self.usable_kw < math.inf and self.usable_kw > boost_kw:  # as in `running_cooling_cop`
            heating_cop = max(heating_cop, self.offered_kw / delivered / (self.usable_kw - boost_kw))
        cold_per_kwh = cooling_cop * self.sensible_share * delivered

        heat_kwh, heat_kw = deliver_heat(self, ports, self.acting_mode, hours)
        cold_kwh = self.offered_cool_kw * (ports.cool_hours if auto else hours)
        cool_kw = self.offered_cool_kw * (ports.cool_share if auto else 1.0)
        backup_kwh, backup_kw = (
            self.offered_backup_kw * ports.backup_hours,
            self.offered_backup_kw * ports.backup_share,
        )
        standby_kw = standby_draw_kw(self, ports)
        energy_kwh = heat_kwh / heating_cop + cold_kwh / cold_per_kwh + backup_kwh / delivered + standby_kw * hours
        power_kw = heat_kw / heating_cop + cool_kw / cold_per_kwh + backup_kw / delivered + standby_kw
        book(self, ports, energy_kwh, power_kw)
        heating_kw = boost_kw + (self.offered_kw / delivered / heating_cop if heat_kwh > 0 else 0.0)
        self.reached_kw = standby_kw + max(heating_kw, self.offered_cool_kw / cold_per_kwh if cold_kwh > 0 else 0.0)

        self.running = heat_kw + cool_kw > 0
        self.cop = cooling_cop if cold_kwh > 0 else heating_cop
        self.heat_kw += backup_kw - cool_kw
        self.heat_kwh += backup_kwh
        self.cold_kwh += cold_kwh
        self.for_cooling_kwh += cold_kwh / cold_per_kwh
        self.backup_kwh += backup_kwh / delivered
        if auto:
            self.switched_us = max(self.switched_us, ports.switched_us)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        """It meets the design load alone down to -10 °C, and the design cooling load."""
        assign_stages(table)
        ports, delivered = table.model.sites.ports, 1 - table["duct_loss"]
        heat_kw, cool_kw = (ports[f"design_{what}_kw"][table.sites] / delivered for what in ("heat", "cool"))
        cold_c = min(15.0, table.model.weather.design_temperatures_c[0])
        alone_to_c = max(cold_c, -10.0)
        for_heating = heat_kw * (20 - alone_to_c) / (20 - cold_c) / heating_capacity_share(alone_to_c)
        for_heating /= np.where(table["defrost"], _FROSTED_CAPACITY, 1.0)
        capacity_kw = table.fill("capacity_kw", np.maximum(for_heating, COOLING_MARGIN * cool_kw / 0.9))
        table.fill("cooling_kw", 0.9 * capacity_kw)
        table.fill("backup_kw", 0.5 * heat_kw * ~in_two_stages(table))
        set_up_compressors(table)
        coils.follow_heating_curve(table)
        coils.follow_frost(table)

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        table["for_cooling_kwh"] = 0.0


def set_up_compressors(table: AgentTable) -> None:
    table["acting_mode"], table["acting_level"] = table["mode"], table["level"]
    coils.follow_dew(table)
    # A fixed speed is what every other thermostat asks for anyway.
    stated = ~np.isin(table["min_modulation"], (LOWEST_MODULATION, 1.0))
    if stated.any():
        note = f"min_modulation of {table.agent_class.kind} has no effect without 'thermostat: proportional'"
        table.model.no_effect.claim(note, not table.model.sites.ports["modulates"][table.sites[stated]].any())


def _installed_cops(pumps: AgentTable) -> np.ndarray:
    """At 7 °C, with the flow that each is set to."""
    curve_c = coils.compensated_flow_c(
        RATED_HEATING_AT_C, pumps["flow_c"], pumps.model.weather.design_temperatures_c[0]
    )
    lifts_k, each = np.unique(
        np.where(pumps["weather_compensation"], curve_c, pumps["flow_c"]) - RATED_HEATING_AT_C, return_inverse=True
    )
    return (
        pumps["rated_cop"]
        * (np.array([cop_at_lift(lift_k) for lift_k in lifts_k.tolist()]) / cop_at_lift(RATED_LIFT_K))[each]
    )


@inlined
def part_load_factor(unit: Compressor, ports: Ports) -> float:
    """It includes the division by f(33 K)."""
    return (1 - unit.cycling_loss * ports.cycling if unit.acting_mode == AUTO else 1.0) / cop_at_lift(RATED_LIFT_K)


@inlined
def _heating_cop(pump: HeatPump, ports: Ports) -> float:
    cop = pump.rated_cop * cop_at_lift(pump.flow_now_c - ports.outdoor_c) * pump.frost_cop
    return max(1.0, cop * part_load_factor(pump, ports))


@inlined
def _cooling_cop(unit: Compressor, ports: Ports) -> float:
    cop = unit.cooling_cop * cop_at_lift(RATED_LIFT_K + ports.outdoor_c - RATED_COOLING_AT_C)
    return cop * part_load_factor(unit, ports)


@inlined
def running_cooling_cop(unit: Compressor, ports: Ports) -> float:
    """A capped offer rests on the last interval's cycling loss. If that has grown since, the cap still holds."""
    if 0 < unit.usable_kw < math.inf:
        least_cop = unit.offered_cool_kw / (unit.sensible_share * (1 - unit.duct_loss) * unit.usable_kw)
        return max(_cooling_cop(unit, ports), least_cop)
    return _cooling_cop(unit, ports)


@inlined
def standby_draw_kw(unit: Compressor, ports: Ports) -> float:
    standby_kw = unit.standby_w * ports.supply_on / 1e3
    return unit.cap_kw if unit.cap_kw < standby_kw else standby_kw


@inlined
def claim(unit: Compressor, ports: Ports, heating_kw: float) -> None:
    """Say how much it may draw if all of an offer is taken, so that other plant can have the rest."""
    cold_per_kwh = _cooling_cop(unit, ports) * (1 - unit.cycling_loss) * unit.sensible_share * (1 - unit.duct_loss)
    most_kw = min(unit.usable_kw, max(heating_kw, unit.offered_cool_kw / cold_per_kwh))
    unit.reached_kw = standby_draw_kw(unit, ports) + most_kw


@inlined
def offer_cold(unit: Compressor, ports: Ports) -> None:
    """Only what reaches the rooms and lowers their temperature counts."""
    mode, level = unit.acting_mode, unit.acting_level * ports.supply_on
    share = min(1.2, 1 - 0.01 * (ports.outdoor_c - RATED_COOLING_AT_C)) * unit.sensible_share * (1 - unit.duct_loss)
    unit.offered_cool_kw = level * unit.cooling_kw * share if mode in (AUTO, COOL) else 0.0
    unit.usable_kw = max(0.0, most_draw_kw(unit, ports) - standby_draw_kw(unit, ports))
    if unit.usable_kw < math.inf:
        cold_per_kwh = _cooling_cop(unit, ports) * unit.sensible_share * (1 - unit.duct_loss)
        unit.offered_cool_kw = min(unit.offered_cool_kw, unit.usable_kw * cold_per_kwh)
    if mode == AUTO:
        ports.cool_offer_kw += unit.offered_cool_kw
        ports.least_cool_kw += min(unit.offered_cool_kw, unit.min_modulation * unit.cooling_kw * share)
        ports.min_on_us = max(ports.min_on_us, unit.min_on_min * MINUTE)
        ports.min_off_us = max(ports.min_off_us, unit.min_off_min * MINUTE)
    else:
        ports.forced_cool_kw += unit.offered_cool_kw


@inlined
def protect_compressor(pump: Compressor, ports: Ports, heat_is_called: bool) -> None:
    """Act on a new mode or level, unless that would start or stop the compressor too soon."""
    free_us = np.ceil(pump.switched_us + MINUTE * (pump.min_on_min if pump.running else pump.min_off_min))
    mode = pump.mode if pump.level > 0 else OFF
    if mode != pump.acting_mode:
        called = heat_is_called or (ports.cool_share > 0 and pump.cooling_kw > 0)
        would_run = called if mode == AUTO else mode != OFF
        if would_run != (pump.running > 0):
            if ports.time_us < free_us:
                end_interval_at(ports, free_us)
                ports.locked_until_us = max(ports.locked_until_us, free_us)
                return
            pump.running, pump.switched_us = would_run, ports.time_us
            free_us = ports.time_us + MINUTE * (pump.min_on_min if would_run else pump.min_off_min)
        pump.acting_mode = mode
    pump.acting_level = pump.level
    if mode == AUTO:
        ports.locked_until_us = max(ports.locked_until_us, free_us)
