"""Where a site takes heat or cold from the pipes."""

from typing import ClassVar

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.faults import place_of
from wattville.agents.core.lookup import by_site
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role, Stage
from wattville.agents.core.rows import Address, Cell, dtype_of
from wattville.agents.devices.linked import Linked
from wattville.agents.devices.thermal.staging import HeatingStage, assign_stages, offer_in_stage, taken_of_stage
from wattville.agents.devices.thermal.water_heater import WATER_KWH_LK, WaterHeater, add_heat
from wattville.base.errors import Fault, InputError, suggest
from wattville.base.jit.compiling import inlined
from wattville.base.jit.pointers import record_at
from wattville.base.times import HOUR

_OVERSIZING = 1.4  # for warming up after a setback
_tank_at = record_at(dtype_of(WaterHeater))


class Substation(Linked):
    _compiled = True
    derived_ratings: ClassVar = {"electric": lambda _: False, "cooling_kw": lambda table: table["capacity_kw"]}
    _design: ClassVar[str]

    owed_kwh = Sensor("kWh", "Taken from the water in the pipes, and not yet made good by the plant")
    level = Actuator(1.0, "", "How far its valve may open", 0, 1)
    capacity_kw = Parameter(None, "kW", "By default 1.4 × the building's design load", 0, 1e7, source="assumed")
    offered_kw = Cell()
    sag_kw = Cell()
    step_h = Cell()

    def settle(self, ports: Ports, hours: float) -> None:
        self.owed_kwh = self.need_kwh = max(0.0, self.owed_kwh - self.taken_kwh)
        self.supplied_kwh -= self.taken_kwh
        self.sag_kw = self.owed_kwh / self.step_h

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        super()._configure(table)
        table.fill("capacity_kw", _OVERSIZING * table.model.sites.ports[cls._design][table.sites])
        table["step_h"] = table.model.site_steps_us[table.sites] / HOUR

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        super()._warmed_up(table)
        table["owed_kwh"] = 0.0


@inlined
def _open_valve(substation: Substation, ports: Ports) -> float:
    available_kw = min(substation.capacity_kw * substation.level, substation.capacity_kw - substation.sag_kw)
    substation.offered_kw = max(0.0, available_kw) * ports.supply_on
    return substation.offered_kw


@inlined
def _draw(substation: Substation, full_load_hours: float) -> float:
    drawn_kwh = substation.offered_kw * full_load_hours
    substation.owed_kwh = substation.need_kwh = substation.owed_kwh + drawn_kwh
    return drawn_kwh


class DistrictHeating(Substation, roles=(Role.SPACE_HEATING, Role.DISTRICT_HEATING), end_use={"heat_kwh": "heating"}):
    """Heats the building from a link of hot water or steam.

    The water in the pipes holds one step of its capacity. What the plant fails to make good comes off the capacity
    in the next step, so a short supply cools the building. Its pump stops in a power cut.
    """

    kind = "district_heating"
    _compiled = True
    _design = "design_heat_kw"
    wants_link = "{from: plant, to: HERE, carrier: hot_water}"
    _series: ClassVar = {"{}_kwh": "heat_kwh"}

    heat_kw = Sensor("kW", "Heat given now")
    heat_kwh = Sensor("kWh", "Heat given", carrier="heat", sign=-1)
    heating_stage = HeatingStage()

    def prepare(self, ports: Ports, hours: float) -> None:
        offer_in_stage(ports, self.heating_stage, _open_valve(self, ports))

    def advance(self, ports: Ports, hours: float) -> None:
        full_load_hours, share = taken_of_stage(ports, self.heating_stage)
        self.heat_kwh += _draw(self, full_load_hours)
        self.heat_kw = self.offered_kw * share

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        super()._configure(table)
        assign_stages(table)


class DistrictCooling(Substation, roles=(Role.SPACE_COOLING, Role.DISTRICT_COOLING), end_use={"cold_kwh": "cooling"}):
    """Cools the building from a link of chilled water, as `district_heating` heats it."""

    kind = "district_cooling"
    _compiled = True
    _design = "design_cool_kw"
    wants_link = "{from: plant, to: HERE, carrier: chilled_water}"
    _series: ClassVar = {"{}_kwh": "cold_kwh"}

    cold_kw = Sensor("kW", "Heat removed now")
    cold_kwh = Sensor("kWh", "Heat removed", carrier="cold", sign=-1)

    def prepare(self, ports: Ports, hours: float) -> None:
        ports.cool_offer_kw += _open_valve(self, ports)

    def advance(self, ports: Ports, hours: float) -> None:
        self.cold_kwh += _draw(self, ports.cool_hours)
        self.cold_kw = self.offered_kw * ports.cool_share


class TankCoil(Linked, roles=Role.TANK_COIL):
    """Heats the site's hot-water tank from a link: recovered heat, hot water or steam.

    At the end of each step it asks for the heat that brings the tank to `setpoint_c`. The tank's own heater is
    the backup: it starts when the coil has not kept up.
    """

    kind = "tank_coil"
    stage = Stage.CARS  # after the tank
    needs = ("water_heater",)
    _compiled = True
    wants_link = "{from: plant, to: HERE, carrier: hot_water}"
    _series: ClassVar = {"{}_kwh": "heat_kwh"}

    heat_kwh = Sensor("kWh", "Heat put into the tank", total=True)
    setpoint_c = Actuator(60.0, "°C", "It heats up to this, or to the tank's maximum", 5, 95, source="assumed")
    capacity_kw = Parameter(None, "kW", "By default 0.1 for each litre of the tank", 0, 1e7, source="assumed")
    tank = Setting(str | None, None, "The name of the water heater; by default the site's first")
    tank_address = Address()
    passable_kwh = Cell()

    def advance(self, ports: Ports, hours: float) -> None:
        tank = _tank_at(int(self.tank_address))
        self.passable_kwh += self.capacity_kw * ports.supply_on * hours
        short_k = max(0.0, min(self.setpoint_c, tank.maximum_c) - tank.temperature_c)
        self.need_kwh = min(self.passable_kwh, short_k * tank.volume_l * WATER_KWH_LK)

    def settle(self, ports: Ports, hours: float) -> None:
        add_heat(_tank_at(int(self.tank_address)), self.taken_kwh)
        self.heat_kwh += self.taken_kwh
        self.supplied_kwh -= self.taken_kwh
        self.passable_kwh = self.need_kwh = 0.0

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        super()._configure(table)
        tanks, volumes_l = by_site(table.model, WaterHeater), []
        for coil, site in zip(table.agents, table.sites.tolist(), strict=True):
            own = {tank.name: tank for tank in tanks[site]}
            if (tank := own.get(coil.tank or next(iter(own), ""))) is None:
                place = f"{place_of(coil)}.tank"
                fix = suggest(coil.tank, own, always_list=True)
                raise InputError(Fault(f"{coil.site} has no water heater '{coil.tank}'", fix, place=place))
            coil.tank_address = tank.agent_table.address(tank.table_row)
            volumes_l.append(tank.volume_l)
        table.fill("capacity_kw", 0.1 * np.array(volumes_l))
