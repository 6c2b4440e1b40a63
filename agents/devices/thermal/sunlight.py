"""The sun on the four façades and the roof of every building."""

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.devices.thermal import fabric
from wattville.base.jit.compiling import compiled
from wattville.environment.weather.sun import Chunks, light_on_planes


class Sunlight:
    """Arrays are of buildings by `fabric.SIDES` and the roof. Shading changes `glass_m2` and `opaque_share`."""

    def __init__(self, table: AgentTable) -> None:
        self._weather, self._gains_kw = table.model.weather, table["solar_gain_kw"]
        self.glass_m2, self.opaque_m2, self.sky_loss_kw = fabric.collecting_areas(table)
        self.opaque_share = np.ones_like(self.opaque_m2)
        azimuths, planes = np.unique((table["azimuth_deg"][:, None] + fabric.TURNS_DEG) % 360, return_inverse=True)
        self.planes = np.column_stack([planes.reshape(-1, 4), np.full(len(table), len(azimuths))])
        self.tilts_deg, self.azimuths_deg = np.append(np.full(len(azimuths), 90.0), 0.0), np.append(azimuths, 180.0)
        # Through glass and on the surface, by plane.
        self.light_w_m2 = Chunks(self._light, len(self.tilts_deg), self._weather)

    def shine(self, hour: int, _: int = 0) -> None:
        areas = self.glass_m2, self.opaque_m2, self.opaque_share
        _add_up_sun(self.light_w_m2[hour], self.planes, *areas, self.sky_loss_kw, self._gains_kw)

    def _light(self, first_hour: int, count: int) -> np.ndarray:
        beam, diffuse, incidence = light_on_planes(self._weather, first_hour, count, self.tilts_deg, self.azimuths_deg)
        through_glass = beam * fabric.double_glazing(incidence) + diffuse * fabric.double_glazing(fabric.DIFFUSE_DEG)
        return np.stack([through_glass, beam + diffuse], axis=1)


@compiled
def _add_up_sun(
    light_w_m2: np.ndarray,
    planes: np.ndarray,
    glass_m2: np.ndarray,
    opaque_m2: np.ndarray,
    opaque_share: np.ndarray,
    sky_loss_kw: np.ndarray,
    gains_kw: np.ndarray,
) -> None:
    for row in range(len(planes)):
        total_w = 0.0
        for side in range(planes.shape[1]):
            plane, sunlit_m2 = planes[row, side], opaque_m2[row, side] * opaque_share[row, side]
            total_w += glass_m2[row, side] * light_w_m2[0, plane] + sunlit_m2 * light_w_m2[1, plane]
        gains_kw[row] = total_w / 1000 - sky_loss_kw[row]
