"""The 5R3C network of Jung 2021, A Formalized Urban Prosumer Model, appendix A: outer wall, inner wall and air.

    C/2 Tow' = A [Hoc (Te − Tow) + U (Tiw − Tow) + Hlwr (Tsky − Tow)] + Qow
    C/2 Tiw' = A [Hic (Tz − Tiw) + U (Tow − Tiw)] + Hg (Te − Tiw) + ψ Qwindows
    Cz  Tz'  = Hic A (Tiw − Tz) + (Hw + Hve) (Te − Tz) + ω Qint + Q

Air and inner wall are the two nodes that the thermostat solves exactly. The insulation couples the outer wall to them
only weakly, so it is solved once an hour, with the inner wall held, and gives them that hour's mean heat flow.
The ground floor, Hg, is our addition.
"""

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.devices.thermal import fabric
from wattville.agents.devices.thermal.network import set_network
from wattville.agents.devices.thermal.sunlight import Sunlight
from wattville.base.errors import invalid
from wattville.environment.weather.atmosphere import sky_temperatures_c


class OuterWalls:
    """Rewires these rows of the buildings, and then keeps their third temperature. Units: kW, kW/K and kWh/K."""

    def __init__(self, table: AgentTable, rows: np.ndarray, sun: Sunlight) -> None:
        self._table, self._rows, self._sun, self._weather = table, rows, sun, table.model.weather
        areas_m2 = np.column_stack([fabric.by_side(table, "wall"), table["roof_m2"]])[rows]
        walls_m2, roof_m2 = areas_m2[:, :4].sum(axis=1), areas_m2[:, 4]
        for row in rows[walls_m2 + roof_m2 == 0][:1]:
            raise invalid(f"{table.agents[row].address} has no wall or roof for 5r3c", "Give one, or use network: 5r1c")

        def own(name: str) -> np.ndarray:
            return table[name][rows]

        self._through = (walls_m2 * own("wall_u") + roof_m2 * own("roof_u")) / 1000
        self._to_air = own("outer_w_m2k") * (walls_m2 + roof_m2) / 1000
        radiating_m2 = 0.5 * walls_m2 * fabric.USUAL_EMISSIVITY + roof_m2 * own("roof_emissivity")
        self._to_sky = own("radiative_w_m2k") * radiating_m2 / 1000
        self._absorbing_m2 = areas_m2 * fabric.absorptances(table)[rows]
        self._loss = self._through + self._to_air + self._to_sky
        capacity = own("mass_kj_m2k") * own("floor_area_m2") / 3600 / 2
        self._kept = np.exp(-self._loss / capacity)
        self._kept_on_average = (1 - self._kept) * capacity / self._loss
        self._sky_c = self._weather.by_row(lambda: sky_temperatures_c(self._weather, table.model.notes))
        self._sun_shares = np.array([table.agents[row].sun_shares or [1.0] * 12 for row in rows]).T
        self.outer_c = np.full(len(rows), self._weather.usual.temperature_c.mean())
        self._hour, self._began_c, self._inner_c = -1, self.outer_c, self.outer_c

        ventilation, windows, ground = (each[rows] for each in fabric.direct_losses(table))
        inner = own("inner_w_m2k") * (walls_m2 + roof_m2) / 1000
        set_network(table, rows, ventilation + windows + inner, inner + self._through + ground, inner, capacity)
        table["convective_share"][rows] = own("gains_share")
        table["radiant_share"][rows] = table["radiant_to_air"][rows] = 0.0
        sun.opaque_m2[rows] = sun.sky_loss_kw[rows] = 0.0

    def pass_hour(self, hour: int, row: int) -> None:
        table, rows, sun, air_c = self._table, self._rows, self._sun, self._weather.temperature_c[row]
        if hour != self._hour:  # an hour whose weather is revised is solved again from its start
            self._hour, self._began_c, self._inner_c = hour, self.outer_c, table["mass_c"][rows]
        light_w_m2 = sun.light_w_m2[hour][1][sun.planes[rows]] * sun.opaque_share[rows]
        drive_kw = (self._absorbing_m2 * light_w_m2).sum(axis=1) / 1000 + self._through * self._inner_c
        steady_c = (drive_kw + self._to_air * air_c + self._to_sky * self._sky_c[row]) / self._loss
        gap_k = self._began_c - steady_c
        table["wall_input_kw"][rows] = self._through * (steady_c + gap_k * self._kept_on_average - air_c)
        self.outer_c = steady_c + gap_k * self._kept
        table["radiant_to_mass"][rows] = self._sun_shares[np.datetime64(hour, "h").item().month - 1]
