"""What all heating plant shares, and the two simple kinds."""

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, PowerLimit, Sensor
from wattville.agents.core.device import Device, book, most_draw_kw
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role
from wattville.agents.core.rows import Cell
from wattville.agents.devices.thermal.staging import HeatingStage, assign_stages, offer_in_stage, taken_of_stage
from wattville.base.jit.compiling import inlined

AUTO, OFF, HEAT, COOL = 0.0, 1.0, 2.0, 3.0
MODE_DOC = "`auto` obeys the building's thermostat; `heat` runs regardless"
_OVERSIZING = 1.4  # for warming up after a setback


class Plant(Device, roles=Role.SPACE_HEATING):
    """Offers heat before the zone advances, and pays for what was taken afterwards."""

    heat_kw = Sensor("kW", "Heat given now; negative when cooling")
    heat_kwh = Sensor("kWh", "Heat given", carrier="heat", sign=-1)
    mode = Actuator("auto", "", MODE_DOC, choices=("auto", "off", "heat"))
    level = Actuator(1.0, "", "Share of the capacity that it runs at", 0, 1)
    capacity_kw = Parameter(
        None, "kW", "Heat output; by default 1.4 × the building's design load", 0, 1e6, source="assumed"
    )
    duct_loss = Parameter(
        0.0, "", "Share of its output that ducts or pipes lose outside the rooms", 0, 0.9, source="assumed"
    )
    heating_stage = HeatingStage()
    offered_kw = Cell()

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        assign_stages(table)
        design_kw = table.model.sites.ports["design_heat_kw"][table.sites]
        table.fill("capacity_kw", _OVERSIZING * design_kw / (1 - table["duct_loss"]))


@inlined
def offer_heat(plant: Plant, ports: Ports, mode: float, available_kw: float) -> None:
    plant.offered_kw = available_kw * ports.supply_on * (1 - plant.duct_loss) if mode in (AUTO, HEAT) else 0.0
    if mode == AUTO:
        offer_in_stage(ports, plant.heating_stage, plant.offered_kw)
    else:
        ports.forced_heat_kw += plant.offered_kw


@inlined
def deliver_heat(plant: Plant, ports: Ports, mode: float, hours: float) -> tuple[float, float]:
    """Enter the heat that the zone took. Returns the kWh that were made for that, and the kW now."""
    full_load_hours, share = taken_of_stage(ports, plant.heating_stage) if mode == AUTO else (hours, 1.0)
    heat_kwh, plant.heat_kw = plant.offered_kw * full_load_hours, plant.offered_kw * share
    plant.heat_kwh += heat_kwh
    return heat_kwh / (1 - plant.duct_loss), plant.heat_kw / (1 - plant.duct_loss)


class Heater(Plant, colour="#a8452f"):
    """Electric resistance heating: every kWh drawn becomes heat."""

    kind = "heater"
    _compiled = True

    cap_kw = PowerLimit("Most electric power")
    reached_kw = Cell()

    def prepare(self, ports: Ports, hours: float) -> None:
        offer_heat(self, ports, self.mode, min(self.capacity_kw * self.level, most_draw_kw(self, ports)))
        self.reached_kw = self.offered_kw / (1 - self.duct_loss)

    def advance(self, ports: Ports, hours: float) -> None:
        heat_kwh, heat_kw = deliver_heat(self, ports, self.mode, hours)
        book(self, ports, heat_kwh, heat_kw)


class Boiler(
    Plant, end_use={"gas_kwh": "heating", "energy_kwh": "pumps"}, colour="#7a4a32", icon="local_fire_department"
):
    """A gas boiler: gas = heat / efficiency. Its pump needs electricity, so it stops in a power cut."""

    kind = "boiler"
    _compiled = True

    gas_kwh = Sensor("kWh", "Gas burnt", carrier="gas")
    efficiency = Parameter(
        0.88, "", "Heat per kWh of gas, over a season", 0.1, 1.11, source="assumed for a condensing boiler"
    )
    pump_share = Parameter(0.01, "", "Electricity for pump and fan, per kWh of heat", 0, 1, source="assumed")

    def prepare(self, ports: Ports, hours: float) -> None:
        offer_heat(self, ports, self.mode, self.capacity_kw * self.level)

    def advance(self, ports: Ports, hours: float) -> None:
        heat_kwh, heat_kw = deliver_heat(self, ports, self.mode, hours)
        self.gas_kwh += heat_kwh / self.efficiency
        ports.gas_kwh += heat_kwh / self.efficiency
        book(self, ports, heat_kwh * self.pump_share, heat_kw * self.pump_share)
