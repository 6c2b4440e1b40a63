"""An air conditioner."""

import math
from copy import copy
from typing import ClassVar

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, PowerLimit
from wattville.agents.core.device import Device, book
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role
from wattville.agents.core.rows import Cell
from wattville.agents.devices.thermal.heat_pump import (
    COOLING_MARGIN,
    HeatPump,
    claim,
    offer_cold,
    protect_compressor,
    running_cooling_cop,
    set_up_compressors,
    standby_draw_kw,
)


class AirConditioner(Device, roles=Role.SPACE_COOLING, colour="#3b8ea5"):
    """The cooling half of a `heat_pump`, for a building that something else heats.

    Electricity = heat removed / (1 − duct_loss) / sensible share / COP. It has the heat pump's curves.
    """

    kind = "air_conditioner"
    _compiled = True
    derived_ratings: ClassVar = {"air_source": lambda _: True}

    mode = Actuator("auto", "", "`auto` obeys the building's thermostat", choices=("auto", "off"))
    level = copy(HeatPump.level)
    cap_kw = PowerLimit("Most electric power")
    cop = copy(HeatPump.cop)
    cold_kwh = copy(HeatPump.cold_kwh)
    cooling_kw = Parameter(
        None, "kW", "Cooling output at 35 °C; by default 1.15 × the building's design load", 0, 1e6, source="assumed"
    )
    cooling_cop = copy(HeatPump.cooling_cop)
    latent_load = copy(HeatPump.latent_load)
    duct_loss = copy(HeatPump.duct_loss)
    cycling_loss = copy(HeatPump.cycling_loss)
    min_modulation = copy(HeatPump.min_modulation)
    standby_w = copy(HeatPump.standby_w)
    min_on_min = copy(HeatPump.min_on_min)
    min_off_min = copy(HeatPump.min_off_min)
    acting_mode = Cell()
    acting_level = Cell(1.0)
    running = Cell()
    switched_us = Cell(-1e18)
    offered_cool_kw = Cell()
    sensible_share = Cell(1.0)
    usable_kw = Cell(math.inf)
    reached_kw = Cell()

    def prepare(self, ports: Ports, hours: float) -> None:
        protect_compressor(self, ports, False)
        offer_cold(self, ports)
        if self.usable_kw < math.inf:
            claim(self, ports, 0.0)

    def advance(self, ports: Ports, hours: float) -> None:
        self.cop = running_cooling_cop(self, ports)
        cold_kwh, cool_kw = self.offered_cool_kw * ports.cool_hours, self.offered_cool_kw * ports.cool_share
        per_kwh, standby_kw = self.cop * self.sensible_share * (1 - self.duct_loss), standby_draw_kw(self, ports)
        self.reached_kw = self.offered_cool_kw / per_kwh + standby_kw
        book(self, ports, cold_kwh / per_kwh + standby_kw * hours, cool_kw / per_kwh + standby_kw)
        self.cold_kwh += cold_kwh
        self.running = cool_kw > 0
        self.switched_us = max(self.switched_us, ports.cooling_switched_us)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        design_kw = table.model.sites.ports["design_cool_kw"][table.sites]
        table.fill("cooling_kw", COOLING_MARGIN * design_kw / (1 - table["duct_loss"]))
        set_up_compressors(table)
