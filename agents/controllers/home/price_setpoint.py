"""A thermostat that follows the price."""

import numpy as np

from wattville.agents.controllers.home.base import HomeController
from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter, Sensor
from wattville.agents.core.roles import Nameplate, Role
from wattville.environment.randomness import uniforms


class PriceSetpoint(HomeController):
    """Gives up some comfort while the price is high, and stores some while it is low.

    shift = flexibility × range_k × (price − base_price) / price_range, with the fraction held to ±1. The heating
    setpoint falls by the shift and the cooling setpoint rises by it. In an outage the shift is 0.
    """

    kind = "price_setpoint"
    _hears_devices = False
    _minds_outages = True

    shift_k = Sensor("K", "Positive when it saves")
    base_price = Parameter(0.3, "per kWh", "At which the setpoints are the household's own")
    price_range = Parameter(0.2, "per kWh", "Distance from that price at which the shift is greatest", 1e-6)
    range_k = Parameter(2.0, "K", "The greatest shift, for a fully flexible household", 0, 20)
    flexibility = Parameter(None, "", "By default drawn from 0.6 to 0.9", 0, 1)
    price_from = Parameter("meter", "", "Whose messages give the price", choices=("meter", "grid"))

    def step(self) -> None:
        excess = (self.heard[self.reads[0]]["import_price"] - self.base_price) / self.price_range
        share = np.minimum(1.0, np.maximum(-1.0, excess))
        shift_k = self.shift_k = np.where(self._off_grid, 0.0, self.flexibility * self.range_k * share)
        self._hold(self._devices[0], when=shift_k != 0, heating_offset_k=-shift_k, cooling_offset_k=shift_k)

    def _install(self) -> list[Nameplate]:
        self.reads = ("meter" if self.price_from == "meter" else "community/grid",)
        return self.nameplates(Role.THERMOSTAT)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        table.fill("flexibility", 0.6 + 0.3 * uniforms(table["draw_key"], "flexibility"))
        super()._configure(table)
