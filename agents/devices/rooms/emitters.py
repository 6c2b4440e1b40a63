"""What heats one room: radiators and electric heaters."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.connections import Connection
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.device import Device, book
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role
from wattville.agents.core.rows import Address, Cell
from wattville.agents.devices.rooms.part import ROOMS
from wattville.agents.devices.rooms.solver import (
    DUE_US,
    GIVEN_J,
    J_KWH,
    MOST_POINTS,
    OFF_ABOVE_C,
    ON_BELOW_C,
    OUTPUT_W,
    RATED_W,
    SOURCE_C,
    state_address,
)
from wattville.base.errors import invalid, shown
from wattville.base.jit.compiling import inlined
from wattville.base.jit.pointers import address_of, cells_at
from wattville.base.values import leaf, parse_number

OFF, HEAT = 1.0, 2.0
GAS = 0.0
RATED_AT_K = 60.0

Curve = list[tuple[float, float]]


class Emitter(Device, roles=Role.ROOM_HEATING):
    """Gives its rating × a curve of (its own temperature − the room's), under its own thermostat."""

    heat_kw = Sensor("kW", "Heat given now")
    heat_kwh = Sensor("kWh", "Heat given", carrier="heat", sign=-1)
    setpoint_c = Actuator(20.0, "°C", "The middle of the thermostat's band", -20, 60, source="assumed")
    mode = Actuator("auto", "", "`auto` obeys its thermostat; `heat` runs regardless", choices=("auto", "off", "heat"))
    level = Actuator(1.0, "", "Share of its output that it gives", 0, 1)
    deadband_k = Parameter(1.0, "K", "Width of the thermostat's band", 0.01, 20, source="assumed")
    room = Connection(ROOMS, "The room that it heats")
    header = Address()
    slot = Cell()  # where its part of the house's state starts
    own_address = Address()

    @property
    def space(self) -> Any:
        return Emitter.room.ends(self)[0]

    def output_curve(self) -> Curve:
        """Shares of the rating at rising temperature differences, from (0, 0)."""
        raise NotImplementedError

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        table["own_address"] = table.address(np.arange(len(table)))


@inlined
def _offer(emitter: Emitter, ports: Ports, rated_kw: float, source_c: float) -> None:
    """Tell the house its settings, and have it look again if they have changed."""
    state, slot = cells_at(state_address(emitter.header, address_of(emitter) != emitter.own_address)), int(emitter.slot)
    middle_c = math.inf if emitter.mode == HEAT else -math.inf if emitter.mode == OFF else emitter.setpoint_c
    for cell, value in (
        (ON_BELOW_C, middle_c - emitter.deadband_k / 2),
        (OFF_ABOVE_C, middle_c + emitter.deadband_k / 2),
        (RATED_W, 1000 * rated_kw * emitter.level * ports.supply_on),
        (SOURCE_C, source_c),
    ):
        if state[slot + cell] != value:
            state[slot + cell], state[DUE_US] = value, -math.inf


@inlined
def _collect(emitter: Emitter) -> float:
    """Enter the heat that the room took, and return its kWh."""
    state, slot = cells_at(state_address(emitter.header, address_of(emitter) != emitter.own_address)), int(emitter.slot)
    heat_kwh, state[slot + GIVEN_J] = state[slot + GIVEN_J] / J_KWH, 0.0
    emitter.heat_kw = state[slot + OUTPUT_W] / 1000
    emitter.heat_kwh += heat_kwh
    return heat_kwh


class RoomHeater(Emitter):
    """An electric heater in a room: P = rating × (1 − T_room / T_element), in °C, and all of it becomes heat.

    Source: MacIsaac 2013, Modelling Smart Domestic Energy Systems, 4.4.
    """

    kind = "room_heater"
    _compiled = True

    resistance_ohm = Sensor("Ω", "As a load, V² / P; no value while it is off", initial=math.nan)
    rated_kw = Parameter(2.0, "kW", "In a room at 0 °C", 0, 1e3, name="power_kw", source="assumed")
    element_c = Parameter(150.0, "°C", "Of the element", 50, 1e4, source="MacIsaac 2013")
    voltage_v = Parameter(230.0, "V", "Nominal", 1, 1e4)

    def prepare(self, ports: Ports, hours: float) -> None:
        _offer(self, ports, self.rated_kw, self.element_c)

    def advance(self, ports: Ports, hours: float) -> None:
        heat_kwh = _collect(self)
        self.resistance_ohm = self.voltage_v**2 / (1000 * self.heat_kw) if self.heat_kw > 0 else math.nan
        book(self, ports, heat_kwh, self.heat_kw)

    def output_curve(self) -> Curve:
        return [(0.0, 0.0), (self.element_c, 1.0)]


def _parse_correction(value: Any) -> Curve:
    fix = f"Write up to {MOST_POINTS - 1} pairs of ΔT and factor, both rising, as in [[30, 0.41], [60, 1]]"
    pairs = isinstance(value, list) and all(isinstance(each, list) and len(each) == 2 for each in value)
    if not pairs or not 0 < len(value) < MOST_POINTS:
        raise invalid(f"cannot read {shown(value)}", fix)
    points = [(parse_number(gap_k, 0, 500), parse_number(factor, 0, 100)) for gap_k, factor in value]
    points = points if points[0] == (0, 0) and len(points) > 1 else [(0.0, 0.0), *points]
    if any(after[0] <= before[0] or after[1] < before[1] for before, after in pairwise(points)):
        raise invalid("the table does not rise from [0, 0]", fix)
    return points


class Radiator(Emitter, colour="#7a4a32", icon="view_week"):
    """A radiator without mass: P = rating × correction(ΔT), where ΔT is the mean water's temperature less the room's.

    Its heat is bought as gas or electricity, and its pump stops in a power cut.
    Source: MacIsaac 2013, Modelling Smart Domestic Energy Systems, 4.4.2.
    """

    kind = "radiator"
    _compiled = True

    gas_kwh = Sensor("kWh", "Gas burnt for it", carrier="gas")
    water_c = Actuator(70.0, "°C", "Mean of flow and return", 0, 150, source="assumed")
    rated_kw = Parameter(2.0, "kW", "Output at a ΔT of 60 K", 0, 1e3, source="assumed")
    exponent = Parameter(1.3, "", "Without a table, the correction is (ΔT / 60) to this power", 1, 2, source="assumed")
    fuel = Parameter("gas", "", "What heats the water", choices=("gas", "electricity"))
    efficiency = Parameter(None, "", "Heat per kWh of fuel; by default 0.88, or 1 for electricity", 0.1, 10)
    correction = Setting(
        leaf(_parse_correction, type="array", items={"type": "array", "items": {"type": "number"}}),
        None,
        "A catalogue's factors, as `[[ΔT, factor], …]`, joined by straight lines",
    )

    def prepare(self, ports: Ports, hours: float) -> None:
        _offer(self, ports, self.rated_kw, self.water_c)

    def advance(self, ports: Ports, hours: float) -> None:
        fuel_kwh = _collect(self) / self.efficiency
        if self.fuel == GAS:
            self.gas_kwh += fuel_kwh
            ports.gas_kwh += fuel_kwh
        else:
            book(self, ports, fuel_kwh, self.heat_kw / self.efficiency)

    def output_curve(self) -> Curve:
        return self.correction or [(gap_k, (gap_k / RATED_AT_K) ** self.exponent) for gap_k in range(0, 155, 5)]

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        super()._configure(table)
        table.fill("efficiency", np.where(table["fuel"] == GAS, 0.88, 1.0))
