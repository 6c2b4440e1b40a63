"""A car park with several chargers."""

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, PowerLimit, Sensor, Setting
from wattville.agents.core.device import book, most_draw_kw
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Stage
from wattville.agents.core.rows import Cells
from wattville.agents.devices.scheduled import Scheduled, follow_weeks, hour_of_day
from wattville.environment.weekly import Week, from_changes

_WORKDAY = {7: 0.3, 8: 0.6, 9: 0.8, 12: 0.6, 14: 0.4, 16: 0.2, 18: 0.1, 20: 0}
_AT_A_WORKPLACE = np.array([from_changes(day) for day in (_WORKDAY, {9: 0.1, 17: 0}, {9: 0.1, 17: 0})])


class EVStation(Scheduled, warms_up=True, label="EV stations"):
    """Power = chargers × power_kw × the hour's share in use (Jung 2021, A Formalized Urban Prosumer Model, 3.2).

    It knows no single cars, so what a limit holds back is missed, not made up later. For cars that wait, give a site
    several of `ev_charger`.
    """

    kind = "ev_station"
    stage = Stage.CARS
    _compiled = True

    cars = Sensor("", "That are charging, as a mean", 0)
    missing_kwh = Sensor("kWh", "What limits and power cuts held back", total=True)
    limit_kw = Actuator(None, "kW", "Most power of the whole station", 0)
    cap_kw = PowerLimit("Likewise, under the name that other devices have for it")
    chargers = Parameter(4, "", "How many it has", 0, 1e6, whole=True, source="Jung 2021, Table 21")
    rated_kw = Parameter(7.2, "kW", "Of each charger", 0, 1e4, name="power_kw", source="Jung 2021, Table 21")
    schedule = Setting(Week, None, "Share of the chargers in use; by default as assumed for a workplace")
    today = Cells(24)

    def prepare(self, ports: Ports, hours: float) -> None:
        self.cars = self.chargers * self.today[hour_of_day(self, ports)]

    def advance(self, ports: Ports, hours: float) -> None:
        wanted_kw = self.cars * self.rated_kw
        power_kw = (self.limit_kw if wanted_kw > self.limit_kw else wanted_kw) * ports.supply_on
        power_kw = min(power_kw, most_draw_kw(self, ports))
        self.missing_kwh += (wanted_kw - power_kw) * hours
        book(self, ports, power_kw * hours, power_kw)

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        follow_weeks(table, lambda station: station.given_settings.get("schedule", _AT_A_WORKPLACE))
