"""Overhangs, fins, blinds and the horizon."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.ports import Ports
from wattville.agents.devices.thermal import fabric
from wattville.agents.devices.thermal.parts import BuildingPart, Hosts
from wattville.base.errors import InputError, invalid
from wattville.environment.weather.horizon import Horizon, circumsolar_w_m2
from wattville.environment.weather.sun import GROUND_REFLECTANCE, Chunks, light_on_planes, sun_in_each_hour

AUTO, UP, DOWN = 0.0, 1.0, 2.0
BLIND_FACTORS = {"none": 1.0, "inside": 0.65, "outside": 0.25}


def _angle(what: str) -> Actuator:
    return Actuator(0.0, "°", f"From the wall to the {what} edge, seen from the window's middle", 0, 80)


class Shading(BuildingPart):
    """Shades a building's windows, on top of its `unshaded_share`. The horizon shades walls and roof too.

    With r = ½ tan(angle), a long overhang leaves 1 − r tan(profile angle) of the beam and circumsolar light, and
    √(1 + r²) − r of the sky. A pair of tall fins leaves 1 − r |tan(sun's azimuth from the normal)|, and
    √(1 + r²) − r of sky and ground. In `auto`, a side's blinds are down in each hour with enough sun on its windows.
    """

    kind = "shading"
    _compiled = True

    passed_share = Sensor("", "Of the sun on the windows, what it lets through", 0, 1, initial=1.0)
    overhang_north_deg = _angle("overhang's")
    overhang_east_deg = _angle("overhang's")
    overhang_south_deg = _angle("overhang's")
    overhang_west_deg = _angle("overhang's")
    fin_north_deg = _angle("fins'")
    fin_east_deg = _angle("fins'")
    fin_south_deg = _angle("fins'")
    fin_west_deg = _angle("fins'")
    blind_mode = Actuator("auto", "", "`auto` follows the sun", choices=("auto", "up", "down"))
    blind_above_w_m2 = Actuator(300.0, "W/m²", "In `auto`: the sun that brings them down", 0, 2000, source="assumed")
    blinds = Parameter("none", "", "Where they hang", choices=tuple(BLIND_FACTORS), source="assumed")
    blind_factor = Parameter(
        None, "", "Share of the sun's heat that gets past; by default 0.65 inside, 0.25 outside", 0, 1, source="assumed"
    )
    horizon = Setting(Horizon | None, None, "`{file: pvgis.csv}`, `{heights_deg: [...]}` or `{obstacles: [...]}`")
    _shadows: "_Shadows"  # on the first

    def advance(self, ports: Ports, hours: float) -> None:
        """It uses no energy."""

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        for key in ("blind_mode", "blind_above_w_m2"):
            if key in given and "blinds" not in given and "blind_factor" not in given:
                yield key, invalid("there are no blinds", "Add 'blinds: inside' or 'blinds: outside'")

    @classmethod
    def _fit(cls, table: AgentTable, hosts: Hosts) -> None:
        table.fill("blind_factor", np.array(list(BLIND_FACTORS.values()))[table["blinds"].astype(int)])
        shadows = table.agents[0]._shadows = [_Shadows(table, *piece) for piece in hosts.pieces]
        table.model.on_weather += [each.cast for each in shadows]

    @classmethod
    def _commanded(cls, table: AgentTable, rows: np.ndarray) -> None:
        for shadows in table.agents[0]._shadows:
            shadows.move()


class _Shadows:
    """Those that some rows of a table cast on their rows in a table of buildings."""

    def __init__(self, table: AgentTable, buildings: AgentTable, own: np.ndarray, rows: np.ndarray) -> None:
        self._table, self._own, self._rows, self._sun = table, own, rows, buildings.agents[0].sunlight
        self._glass_m2 = self._sun.glass_m2[rows, :4]
        self._height_m = (buildings["storeys"] * buildings["ceiling_m"])[rows]
        self._hours = Chunks(self._light, 40 * len(rows), table.model.weather)
        self._hour: int | None = None
        self._horizons = [
            (first.horizon, np.flatnonzero(np.isin(own, each))) for first, each in table.by_settings() if first.horizon
        ]
        self._for_diffuse = float(fabric.double_glazing(fabric.DIFFUSE_DEG)[0])
        self.move()

    def move(self) -> None:
        self._overhang, self._fin = (
            np.tan(np.radians(np.column_stack([self._table[f"{part}_{side}_deg"][self._own] for side in fabric.SIDES])))
            / 2
            for part in ("overhang", "fin")
        )
        self._sky_left, self._view_left = (np.hypot(1, ratio) - ratio for ratio in (self._overhang, self._fin))
        if self._hour is not None:
            self.cast(self._hour)
            self._sun.shine(self._hour)

    def cast(self, hour: int, _: int = 0) -> None:
        table, own, light, self._hour = self._table, self._own, self._hours[hour], hour
        self._sun.opaque_share[self._rows] = light[-1]
        direct, direct_in, sky, ground, sunlit, profile, sideways = light[:-1, :, :4]
        sunlit = sunlit * np.maximum(0, 1 - self._overhang * profile) * np.maximum(0, 1 - self._fin * sideways)
        diffuse = (sky * self._sky_left + ground) * self._view_left
        mode = table["blind_mode"][own, None]
        down = (mode == DOWN) | ((mode == AUTO) & (direct * sunlit + diffuse > table["blind_above_w_m2"][own, None]))
        passed = (direct_in * sunlit + diffuse * self._for_diffuse) * np.where(
            down, table["blind_factor"][own, None], 1
        )
        unshaded = direct_in + (sky + ground) * self._for_diffuse
        self._sun.glass_m2[self._rows, :4] = self._glass_m2 * _share(passed, unshaded)
        table["passed_share"][own] = _share(*((self._glass_m2 * each).sum(axis=1) for each in (passed, unshaded)))

    def _light(self, first_hour: int, count: int) -> np.ndarray:
        """Hours by quantities by buildings by surfaces. `direct` is beam and circumsolar light."""
        weather, sun = self._table.model.weather, self._sun
        span, planes = (weather, first_hour, count), sun.planes[self._rows]
        beam, diffuse, incidence = light_on_planes(*span, sun.tilts_deg, sun.azimuths_deg)
        near = circumsolar_w_m2(*span, sun.tilts_deg, sun.azimuths_deg)
        ground = weather.ghi_w_m2[weather.rows(first_hour, count), None] * GROUND_REFLECTANCE * (sun.tilts_deg > 0) / 2
        _, zenith, azimuth = sun_in_each_hour(*span)
        turned = np.radians(azimuth - sun.azimuths_deg)
        facing = np.cos(turned).clip(1e-9)
        profile, sideways = np.tan(np.radians(90 - zenith)).clip(0) / facing, np.abs(np.sin(turned)) / facing
        direct_in = beam * fabric.double_glazing(incidence) + near * self._for_diffuse
        light = [each[:, planes] for each in (beam + near, direct_in, diffuse - near - ground, ground)]
        sunlit = np.ones_like(light[0])
        for horizon, own in self._horizons:
            sunlit[:, own, :4] = horizon.hourly_share(*span, 0.0, self._height_m[own])[..., None]
            sunlit[:, own, 4] = horizon.hourly_share(*span, self._height_m[own], 0.0)
        total = (beam + diffuse)[:, planes]
        on_opaque = _share(total - light[0] * (1 - sunlit), total)
        return np.stack([*light, sunlit, profile[:, planes], sideways[:, planes], on_opaque], axis=1)


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.ones_like(part), where=whole > 0)
