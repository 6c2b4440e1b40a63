"""A wind turbine."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Parameter, Sensor, Setting
from wattville.agents.devices.electric.generator import Generator
from wattville.base.errors import InputError, invalid, shown
from wattville.base.values import leaf, parse_number
from wattville.environment.weather.atmosphere import OPEN_COUNTRY_M, air_density_kg_m3, local_wind_ratio
from wattville.environment.weather.full_load import bent, find_bend, weather_year
from wattville.environment.weather.hourly import Weather
from wattville.environment.weather.sun import Chunks

_RATED_AT_M_S = 12.0
_STANDARD_DENSITY = 1.225
_NREL = "NREL's Wind Turbine Power Curve Archive"


class Turbine(NamedTuple):
    hub_m: float
    first_m_s: float
    powers_kw: tuple[float, ...]  # at each further m/s, up to the cut-out


# fmt: off
TURBINES = {
    "bergey_excel_10": Turbine(30, 2, (
        0, 0.102, 0.399, 0.848, 1.51, 2.403, 3.602, 5.071, 6.856, 8.863, 10.885, 12.019, 12.395, 12.495, 12.546,
        12.503, 12.442, 12.208, 11.989,
    )),
    "nps_100c_24": Turbine(37, 2, (
        0, 1.2, 7.2, 14.5, 24.7, 37.9, 58.7, 74.8, 85.1, 90.2, 94.7, 95.3, 95.1, 94.2, 92.9, 91.2, 88.9, 87.1, 84.1,
        81.3, 78.6, 76.1, 74.3, 71.7,
    )),
    "vestas_v82": Turbine(80, 3, (0, 28, 144, 309, 511, 758, 1017, 1285, 1504, 1637, *[1650] * 8)),
}
# fmt: on


def _parse_curve(value: Any) -> np.ndarray:
    fix = "Write pairs of m/s and kW, with rising speeds: [[3, 0], [12, 100], [25, 100]]"
    if not isinstance(value, list) or len(value) < 2 or any(not isinstance(p, list) or len(p) != 2 for p in value):
        raise invalid(f"cannot read {shown(value)}", fix)
    curve = np.array([[parse_number(speed, 0, 100), parse_number(power, 0, 1e6)] for speed, power in value]).T
    if (np.diff(curve[0]) <= 0).any() or not curve[1].any():
        raise invalid("the speeds do not rise, or there is no power", fix)
    return curve


class WindTurbine(Generator, icon="wind_power"):
    """Follows a power curve, and stands still outside it. Thin air counts as less wind: v × (ρ / 1.225)^⅓.

    The station's wind is taken to the hub by logarithmic profiles (Skeie and Gustavsen 2021). With `rotor_m` it has no
    curve, and gives ½ ρ × power_coefficient × π D² / 4 × v³, up to `power_kw` (Jung 2021, equation 3).
    """

    kind = "wind_turbine"
    derived_ratings: ClassVar = {"power_kw": lambda table: [each._rating_kw() for each in table.agents]}

    wind_m_s = Sensor("m/s", "At the hub", 0)
    turbine = Parameter("nps_100c_24", "", "Peaks at 12.5, 95 or 1,650 kW", choices=tuple(TURBINES), source=_NREL)
    rated_kw = Parameter(None, "kW", "Scales the curve to this peak, as for a wind farm", 0, 1e8, name="power_kw")
    hub_m = Parameter(None, "m", "Height of the hub; by default the turbine's: 30, 37 or 80", 2, 300, source="assumed")
    roughness_m = Parameter(
        OPEN_COUNTRY_M, "m", "Of the terrain: 1 in a town", 1e-4, 5, source="Skeie and Gustavsen 2021, open country"
    )
    losses = Parameter(0.0, "", "Wakes, downtime and wiring", 0, 1, source="assumed")
    rotor_m = Parameter(None, "m", "Diameter of an ideal rotor, in place of a curve", 0.1, 400)
    power_coefficient = Parameter(0.4, "", "Of that rotor", 0, 16 / 27, source="assumed")
    power_curve = Setting(leaf(_parse_curve, type="array"), None, "Your own: `[[m/s, kW], ...]`, at 1.225 kg/m³")

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        if len(ways := [key for key in ("turbine", "power_curve", "rotor_m") if key in given]) > 1:
            yield ways[1], invalid(f"a turbine cannot have both {' and '.join(ways[:2])}", "Keep one of them")
        if "power_coefficient" in given and "rotor_m" not in given:
            yield "power_coefficient", invalid("a power curve has this in it", "Remove it, or give rotor_m")
        if {"rotor_m", "full_load_hours"} <= given.keys() and "power_kw" not in given:
            yield "full_load_hours", invalid("an ideal rotor has no rating to count them by", "Add power_kw")

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        weather = table.model.weather
        table.fill("hub_m", np.array([each.hub_m for each in TURBINES.values()])[table["turbine"].astype(int)])
        ratio, bends = local_wind_ratio(table["hub_m"], table["roughness_m"]), np.zeros(len(table))

        def power_kw(turbine: WindTurbine, air: Weather, span: tuple[int, ...]) -> np.ndarray:
            rows, row = air.rows(*span), turbine.table_row
            density = air_density_kg_m3(air.temperature_c[rows], air.air_density_ratio)
            return turbine._power_kw(air.wind_m_s[rows] * ratio[row], density, bends[row])

        for turbine in table.agents:
            turbine._choose_curve()
            if not np.isnan(turbine.full_load_hours):
                year = weather_year(weather, table.model.calendar, turbine.address)
                most_kw = turbine.rated_kw * (1 - turbine.losses)
                per_unit = power_kw(turbine, weather.usual, year) / (most_kw or 1)
                bends[turbine.table_row] = find_bend(
                    per_unit, 1, turbine.full_load_hours, turbine.address, 1 - turbine.losses
                )
        hours = Chunks(
            lambda *span: np.array([power_kw(t, weather, span) for t in table.agents]).T, len(table), weather
        )

        def blow(hour: int, row: int) -> None:
            table["available_kw"], table["wind_m_s"] = hours[hour], weather.wind_m_s[row] * ratio

        table.model.on_weather.append(blow)

    def _choose_curve(self) -> None:
        _, first, powers = TURBINES[str(self.turbine)]
        self._curve = self.given_settings.get("power_curve", np.array([first + np.arange(len(powers)), powers]))
        if np.isnan(self.rated_kw) and np.isnan(self.rotor_m):
            self.rated_kw = self._curve[1].max()

    def _rating_kw(self) -> float:
        """An ideal rotor that was given none is rated at a usual wind speed."""
        if np.isnan(self.rated_kw):
            return self._power_kw(np.array([_RATED_AT_M_S]), np.array([_STANDARD_DENSITY]), 0.0)[0]
        return self.rated_kw

    def _power_kw(self, wind_m_s: np.ndarray, density: np.ndarray, bend: float) -> np.ndarray:
        if self.rotor_m > 0:
            swept_kw = density * np.pi * self.rotor_m**2 / 8 * wind_m_s**3 / 1000
            power_kw = np.fmin(self.rated_kw, self.power_coefficient * swept_kw)
        else:
            speeds, powers = self._curve
            felt_m_s = wind_m_s * np.cbrt(density / _STANDARD_DENSITY)
            power_kw = np.interp(felt_m_s, speeds, powers, left=0) * (wind_m_s <= speeds[-1])
            power_kw *= self.rated_kw / powers.max()
        return (1 - self.losses) * (self.rated_kw * bent(power_kw / self.rated_kw, bend) if bend else power_kw)
