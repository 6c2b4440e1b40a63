"""A site's meter."""

from typing import Any, ClassVar

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Action, Actuator, Parameter, PowerLimit, Sensor, Setting
from wattville.agents.core.device import Device
from wattville.agents.core.limits.wiring import set_limits
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Stage
from wattville.agents.core.rows import Cell
from wattville.base.times import MINUTE
from wattville.base.values import Interval
from wattville.environment.clock import Phase

GRID, ISLAND, DARK = 0.0, 1.0, 2.0
_OVER_LIMIT = "some sites passed their meter's limit, since too little could give way; see over_limit_kwh"


class Meter(Device, warms_up=True, icon="electric_meter"):
    """Measures what crosses the site's connection. Import and export are netted over each step.

    It answers questions on `/event`. One that `talks` also keeps interval readings, and announces each change of
    slot, tier and critical peak there.
    """

    kind = "meter"
    stage = Stage.METER
    one_per_site = True
    _compiled = only_answers = True
    _series: ClassVar = {name: name for name in ("import_kwh", "export_kwh", "gas_kwh")}

    power_kw = Sensor("kW", "Net power now; positive when importing")
    energy_kwh = Sensor("kWh", "Import less export", carrier="electricity", sign=-1)
    mean_power_kw = Sensor("kW", "Net power over the last step")
    import_kwh = Sensor("kWh", "Bought", total=True)
    export_kwh = Sensor("kWh", "Fed in", total=True)
    gas_kwh = Sensor("kWh", "Gas bought", carrier="gas", sign=-1)
    import_price = Sensor("per kWh", "What this site pays for one more kWh, from now on")
    export_price = Sensor("per kWh", "What it gets for one more")
    voltage_pu = Sensor("pu", "The grid's, over the last step; 1 without a feeder, 0 in an outage", 0, initial=1.0)
    supply = Sensor("", "What feeds the site", choices=("grid", "island", "dark"))
    unserved_kwh = Sensor("kWh", "What outages kept the site from using", total=True)
    over_limit_kwh = Sensor("kWh", "What passed its import or export limit, since nothing could give way", total=True)
    connected = Actuator(True, "", "The main switch: without it, the site is dark")
    import_limit_kw = PowerLimit("The most that the site may draw; its own devices give way")
    export_limit_kw = PowerLimit("The most that it may feed in; batteries charge, and then generation is curtailed")
    backup = Parameter(True, "", "In an outage, the site runs on as an island if it has a battery")
    essential = Setting(list[str] | None, None, "Names of the devices that an island supplies; by default all")
    ask = Action("", "It answers with an event of this name", choices=("price", "power", "readings", "registers"))
    talks = Parameter(False, "", "Whether it keeps readings and announces changes of the tariff")
    keeps = Parameter(48, "", "Readings", 1, 100_000, whole=True)
    interval = Setting(Interval, 30 * MINUTE, "Of its readings; by default `30min`")
    outages = Cell()  # how many are cutting the site off now
    was_limited = Cell()
    feeder_pu = Cell(1.0)
    step_kwh = Cell()
    step_hours = Cell()
    priced_h = Cell()
    import_price_h = Cell()  # the integrals of its prices over those hours of the run,
    export_price_h = Cell()
    highest_price = Cell()  # and the highest import price: stored energy is valued by these

    talker: Any = None

    def act(self, **actions: str) -> None:
        from wattville.agents.grid.meter_talk import answer

        answer(self, actions["ask"])

    def advance(self, ports: Ports, hours: float) -> None:
        self.power_kw = ports.power_kw
        self.energy_kwh += ports.electric_kwh
        self.step_kwh += ports.electric_kwh
        self.step_hours += hours
        self.gas_kwh += ports.gas_kwh
        ports.gas_kwh = 0.0
        if ports.closing:
            self.import_kwh += max(0.0, self.step_kwh)
            self.export_kwh += max(0.0, -self.step_kwh)
            self.mean_power_kw = self.step_kwh / self.step_hours
            self.priced_h += self.step_hours
            self.import_price_h += self.import_price * self.step_hours
            self.export_price_h += self.export_price * self.step_hours
            self.highest_price = max(self.highest_price, self.import_price)
            self.step_kwh = self.step_hours = 0.0

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        _pass_on_limits(table, np.arange(len(table)))

    @classmethod
    def _commanded(cls, table: AgentTable, rows: np.ndarray) -> None:
        _pass_on_limits(table, rows)
        rows = rows[table["outages"][rows] == 0]
        table.model.sites.ports["supply_on"][table.sites[rows]] = table["connected"][rows]
        table["supply"][rows] = np.where(table["connected"][rows], GRID, DARK)

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        table["priced_h"] = table["import_price_h"] = table["export_price_h"] = table["highest_price"] = 0.0
        cls._commanded(table, np.arange(len(table)))
        if table["talks"].any():
            from wattville.agents.grid.meter_talk import start_talking

            table.model.env.call_at(0, Phase.SETTLE, lambda: start_talking(table))  # once the grid has its accounts

    @classmethod
    def _results(cls, table: AgentTable) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        if not table["was_limited"].any():
            return {}, {}
        over_kwh = table["over_limit_kwh"].copy()
        if over_kwh.any() and _OVER_LIMIT not in table.model.notes:
            table.model.notes.append(_OVER_LIMIT)
        return {"over_limit_kwh": float(over_kwh.sum())}, {"over_limit_kwh": over_kwh}


def _pass_on_limits(meters: AgentTable, rows: np.ndarray) -> None:
    import_kw, export_kw = meters["import_limit_kw"][rows], meters["export_limit_kw"][rows]
    set_limits(meters.model, meters.sites[rows], import_kw=import_kw, export_kw=export_kw)
    meters["was_limited"][rows[np.fmin(import_kw, export_kw) >= 0]] = 1.0
