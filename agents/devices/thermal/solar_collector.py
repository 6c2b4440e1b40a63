"""Solar hot water."""

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.device import book
from wattville.agents.core.lookup import by_site
from wattville.agents.core.ports import Ports, end_interval_at
from wattville.agents.core.roles import Role, Stage
from wattville.agents.core.rows import Address, Cell, dtype_of
from wattville.agents.devices.linked import Linked
from wattville.agents.devices.planes import Span
from wattville.agents.devices.thermal.thermocline import coil_c
from wattville.agents.devices.thermal.water_heater import WATER_KWH_LK, WaterHeater
from wattville.base.errors import invalid
from wattville.base.jit.pointers import record_at
from wattville.base.times import HOUR, MINUTE
from wattville.environment.weather.horizon import Horizon
from wattville.environment.weather.sun import Chunks

_POLL_US = 5 * MINUTE
_FLAT_PLATE = "assumed for a glazed flat plate"
_tank_at = record_at(dtype_of(WaterHeater))


class SolarCollector(Linked, roles=Role.SOLAR_COLLECTOR, warms_up=True, end_use="pumps"):
    """Heat = area × (efficiency × G − loss_w_m2k × (T_water − T_air)), when that is positive (Hottel and Whillier).

    It heats the first `water_heater` of its site, up to `stop_c`, and reads its temperature every 5 minutes. On a
    site without one, it offers water at `stop_c` to its links of `domestic_hot_water`. With no loss it is the
    collector of Jung 2021, A Formalized Urban Prosumer Model, equation 4.
    """

    kind = "solar_collector"
    stage = Stage.LOADS  # before the tank
    _compiled = True

    sun_w_m2 = Sensor("W/m²", "On its plane", 0)
    heat_kw = Sensor("kW", "Heat that it gives or offers now")
    heat_kwh = Sensor("kWh", "Heat that was used", total=True)
    stop_c = Actuator(70.0, "°C", "Its pump stops here, or at the tank's maximum", 5, 95, source="assumed")
    area_m2 = Parameter(4.0, "m²", "Of the aperture", 0, 1e6, source="assumed")
    tilt_deg = Parameter(30.0, "°", "From the horizontal", 0, 90, source="assumed for a pitched roof")
    azimuth_deg = Parameter(None, "°", "Clockwise from north; by default towards the equator", 0, 360, source="assumed")
    efficiency = Parameter(0.7, "", "With the water at the air's temperature", 0, 1, source=_FLAT_PLATE)
    loss_w_m2k = Parameter(4.0, "W/m²K", "To the air", 0, 50, source=_FLAT_PLATE)
    pump_share = Parameter(0.02, "", "Electricity per kWh of heat", 0, 1, source="assumed")
    horizon = Setting(Horizon | None, None, "As for `shading`")
    tank_address = Address()
    poll_us = Cell(-1e18)
    water_c = Cell()
    inlet_c = Cell()  # cooler than the mean, in a stratified tank

    def prepare(self, ports: Ports, hours: float) -> None:
        if self.tank_address and self.sun_w_m2 > 0:
            if ports.time_us >= self.poll_us:
                tank = _tank_at(int(self.tank_address))
                self.water_c, self.inlet_c = tank.temperature_c, coil_c(tank)
                self.poll_us = (np.floor(ports.time_us / _POLL_US) + 1) * _POLL_US
            end_interval_at(ports, self.poll_us)

    def advance(self, ports: Ports, hours: float) -> None:
        inlet_c, running = self.inlet_c if self.tank_address else self.stop_c, self.sun_w_m2 > 0 and ports.supply_on > 0
        gain_w_m2 = self.efficiency * self.sun_w_m2 - self.loss_w_m2k * (inlet_c - ports.outdoor_c)
        self.heat_kw = running * self.area_m2 * max(0.0, gain_w_m2) / 1000
        if self.tank_address:
            tank = _tank_at(int(self.tank_address))
            room_kwh = max(0.0, min(self.stop_c, tank.maximum_c) - self.water_c) * tank.volume_l * WATER_KWH_LK
            self.heat_kw = min(self.heat_kw, room_kwh * HOUR / _POLL_US)
            ports.solar_heat_kw += self.heat_kw
            self.heat_kwh += self.heat_kw * hours
        else:
            self.spare_kwh += self.heat_kw * hours
        book(self, ports, self.pump_share * self.heat_kw * hours, self.pump_share * self.heat_kw)

    def settle(self, ports: Ports, hours: float) -> None:
        self.heat_kwh += self.given_kwh
        self.supplied_kwh += self.given_kwh
        self.spare_kwh = 0.0

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        model = table.model
        tanks = by_site(model, WaterHeater)
        for collector, site in zip(table.agents, table.sites.tolist(), strict=True):
            for tank in tanks[site][:1]:
                collector.tank_address = tank.agent_table.address(tank.table_row)
        table.fill("azimuth_deg", 180.0 if model.weather.latitude >= 0 else 0.0)
        horizons, planes = [None], np.column_stack([table["tilt_deg"], table["azimuth_deg"], np.zeros((len(table), 3))])
        for first, own in table.by_settings():
            if first.horizon:
                planes[own, 4] = len(horizons)
                horizons.append(first.horizon)
        planes, plane_of = np.unique(planes, axis=0, return_inverse=True)
        hours = Chunks(
            lambda *span: np.add(*Span(model.weather, *span).light(planes, horizons)[:2]), len(planes), model.weather
        )
        model.on_weather.append(lambda hour, _: np.copyto(table["sun_w_m2"], hours[hour][plane_of.reshape(-1)]))

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        super()._warmed_up(table)
        flows = table.model.tables.get("flows")
        for collector in table.agents:
            linked = flows is not None and collector.address in flows.agents[0].graph
            if linked and collector.tank_address:
                cause = f"{collector.address} heats its own site's tank, so it has nothing for its links"
                raise invalid(cause, "Give it a site without a water_heater, and link it to each tank_coil")
            if not linked and not collector.tank_address:
                fix = "Add 'water_heater: {}' to its site, or a flow of domestic_hot_water to a tank_coil"
                raise invalid(f"{collector.address} has nothing to heat", fix)
