"""A stationary battery."""

from typing import ClassVar

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, PowerLimit, Sensor
from wattville.agents.core.device import Device, book
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role
from wattville.agents.core.rows import Cell
from wattville.agents.devices import storage
from wattville.base.errors import invalid
from wattville.base.jit.compiling import inlined

SELF_CONSUMPTION, MANUAL, IDLE = 0.0, 1.0, 2.0
_CITYLEARN = "CityLearn 2022's homes"
_IDEAL = "none; docs/validation.md has bslib's"


def _best_round_trip(table: AgentTable) -> np.ndarray:
    """At the power that suits the converter best, so that no run can beat a plan by its efficiency."""
    no_load = np.divide(table["no_load_w"] / 1000, table["rated_kw"], np.zeros(len(table)), where=table["rated_kw"] > 0)
    ohmic = table["ohmic_loss"]
    lost = np.where(no_load < ohmic, 2 * np.sqrt(no_load * ohmic), no_load + ohmic)
    for row in np.flatnonzero(lost >= 1)[:1]:
        cause = f"the converter of {table.agents[row].address} would lose all the power that it passes"
        raise invalid(cause, "Lower its no_load_w, or raise its power_kw")
    return table["round_trip"] * ((1 - lost) / (1 + lost))


class Battery(Device, roles=Role.STORAGE, warms_up=True):
    """Stores η of what it takes and gives η of what it loses, with η = √round_trip.

    In `self_consumption` it offsets the site's net load over each step, so its energy depends on the step:
    it cannot see an import and an export that cancel within one. Its limits win over any command.

    Between terminals and cells, the converter also loses no_load_w + ohmic_loss × P² / power_kw, the form of HTW
    Berlin's PerMod as in bslib. It rests at a power that this would use up, and draws `standby_w` from the site
    whenever it rests. In an island it serves any load, however small, and draws no standby.
    """

    kind = "battery"
    _compiled = True
    derived_ratings: ClassVar = {"round_trip": _best_round_trip}

    stored_kwh, soc = storage.charge()
    cycles = Sensor("", "Equivalent full cycles", total=True)
    mode = Actuator(
        "self_consumption", "", "`manual` follows `power_kw`", choices=("self_consumption", "manual", "idle")
    )
    wanted_kw = storage.manual_rate("power_kw")
    target_kw = Actuator(0.0, "kW", "In `self_consumption`: the site's net load that it aims for")
    cap_kw = PowerLimit("Most power in either direction, except in an island")
    reserve_soc = storage.reserve(_CITYLEARN)
    capacity_kwh = storage.capacity(10.0)
    rated_kw = Parameter(
        5.0, "kW", "Most power in or out, at the terminals", 0, 1e7, name="power_kw", source=_CITYLEARN
    )
    round_trip = Parameter(0.9, "", "Energy out per energy in, before the next three", 0.01, 1, source=_CITYLEARN)
    no_load_w = Parameter(0.0, "W", "Lost while it charges or discharges, at any power", 0, 1e8, source=_IDEAL)
    ohmic_loss = Parameter(0.0, "", "Share lost at full power, each way; half at half power", 0, 0.3, source=_IDEAL)
    standby_w = Parameter(0.0, "W", "Drawn while it neither charges nor discharges", 0, 1e8, source=_IDEAL)
    initial_soc = storage.initial_charge(0.5)
    warm_start = Parameter(False, "", "Whether it starts the run as the warm-up left it, and not at `initial_soc`")
    leak_per_day = storage.self_discharge(_CITYLEARN)
    efficiency = Cell()
    runs_island = Cell()  # set by the island that it runs

    def advance(self, ports: Ports, hours: float) -> None:
        storage.leak(self, hours)
        before_kwh, reserve_kwh = self.stored_kwh, self.reserve_soc * self.capacity_kwh
        power_kw = _power_kw(self, ports, ports.electric_kwh / hours)
        energy_kwh = power_kw * hours
        if energy_kwh > 0:
            efficiency = self.efficiency * (1 - _share_lost(self, power_kw))
            self.stored_kwh = min(self.capacity_kwh, before_kwh + energy_kwh * efficiency)
            energy_kwh = min(energy_kwh, (self.capacity_kwh - before_kwh) / efficiency)
        elif energy_kwh < 0:
            efficiency = self.efficiency / (1 + _share_lost(self, power_kw))
            self.stored_kwh = max(reserve_kwh, before_kwh + energy_kwh / efficiency)
            energy_kwh = max(energy_kwh, (reserve_kwh - before_kwh) * efficiency)
        standby_kw = 0.0 if self.runs_island else self.standby_w / 1000 * ports.supply_on
        standby_kw = self.cap_kw if self.cap_kw < standby_kw else standby_kw
        if standby_kw > 0:
            energy_kwh += standby_kw * (hours - energy_kwh / power_kw if power_kw else hours)
        if self.capacity_kwh > 0:
            self.soc = self.stored_kwh / self.capacity_kwh
            self.cycles += abs(self.stored_kwh - before_kwh) / (2 * self.capacity_kwh)
        book(self, ports, energy_kwh, _power_kw(self, ports, ports.power_kw) or standby_kw)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        table["efficiency"] = table["round_trip"] ** 0.5
        storage.charge_initially(table)

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        storage.charge_initially(table, table["warm_start"] == 0)


@inlined
def converter_loss_kw(power_kw: float, rated_kw: float, no_load_w: float, ohmic_loss: float) -> float:
    return no_load_w / 1000 + ohmic_loss * power_kw**2 / rated_kw


@inlined
def _share_lost(battery: Battery, power_kw: float) -> float:
    return converter_loss_kw(power_kw, battery.rated_kw, battery.no_load_w, battery.ohmic_loss) / abs(power_kw)


@inlined
def _power_kw(battery: Battery, ports: Ports, site_load_kw: float) -> float:
    wanted_kw = battery.target_kw - site_load_kw if battery.mode == SELF_CONSUMPTION else battery.wanted_kw
    if battery.mode == IDLE or not ports.supply_on:
        return 0.0
    rated_kw = battery.cap_kw if battery.cap_kw < battery.rated_kw and not battery.runs_island else battery.rated_kw
    most_kw = rated_kw if battery.stored_kwh < battery.capacity_kwh else 0.0
    least_kw = -rated_kw if battery.stored_kwh > battery.reserve_soc * battery.capacity_kwh else 0.0
    power_kw = min(most_kw, max(least_kw, wanted_kw))
    if power_kw == 0 or (_share_lost(battery, power_kw) >= 1 and not (battery.runs_island and power_kw < 0)):
        return 0.0
    return power_kw
