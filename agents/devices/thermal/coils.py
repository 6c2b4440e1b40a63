"""What the weather does to an air-source unit: the water that it must make, frost outdoors and dew indoors."""

from typing import Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.environment.weather.atmosphere import dew_points_c, humidity_ratio

ROOM_C = 20.0
_COOLEST_FLOW_C = 25.0
_RADIATOR_EXPONENT = 1.3
_FROST_BELOW_C = 4.4445
_COIL_C, _COOLED_ROOM_C = 10.0, 24.0
_INDOOR_MOISTURE = 0.0015  # kg that people add to each kg of outdoor air
_KELVIN_PER_HUMIDITY = 2450 / 1.005  # latent heat of water over the specific heat of air


def compensated_flow_c(outdoor_c: Any, design_flow_c: Any, design_outdoor_c: float) -> Any:
    """The heating curve of radiators, whose output goes as the 1.3rd power of their excess temperature."""
    load = np.clip((ROOM_C - outdoor_c) / max(5.0, ROOM_C - design_outdoor_c), 0, 1)
    flow_c = ROOM_C + (design_flow_c - ROOM_C) * load ** (1 / _RADIATOR_EXPONENT)
    return np.maximum(flow_c, np.minimum(design_flow_c, _COOLEST_FLOW_C))


def defrost_factors(outdoor_c: Any, humidity: Any, pressure_ratio: float = 1.0) -> tuple[Any, Any]:
    """Shares of the capacity and of the COP that are left, at a humidity ratio in kg/kg.

    Source: EnergyPlus's reverse-cycle defrost on demand, as OCHRE 0.9.2 has it; without the valve's own small power.
    """
    frost = np.maximum(1e-6, humidity - humidity_ratio(0.82 * outdoor_c - 8.589, pressure_ratio))
    defrosting = 1 / (1 + 0.01446 / frost)  # share of the time
    capacity = 0.875 * (1 - defrosting) - 0.01 * defrosting * (7.222 - outdoor_c) / 1.01667
    frosty = outdoor_c < _FROST_BELOW_C
    return np.where(frosty, capacity, 1.0), np.where(frosty, capacity / (0.954 * (1 - defrosting)), 1.0)


def sensible_share(humidity: Any, outdoor_air_kw_k: Any, sensible_kw: Any, pressure_ratio: float = 1.0) -> Any:
    """The share of a coil's work that cools the air, once the moisture indoors has settled.

    Moisture passes two conductances in series: the outdoor air that comes in, and the air that the coil cools from
    24 °C to saturation at 10 °C. Both are counted as heat capacity flows, in kW/K.
    """
    drop_k = _COOLED_ROOM_C - _COIL_C
    excess = np.maximum(0.0, humidity + _INDOOR_MOISTURE - humidity_ratio(_COIL_C, pressure_ratio))
    through = outdoor_air_kw_k / np.maximum(1e-12, outdoor_air_kw_k + sensible_kw / drop_k)
    return 1 / (1 + _KELVIN_PER_HUMIDITY * excess / drop_k * through)


def _humidities(units: AgentTable) -> np.ndarray:
    weather, note = units.model.weather, units.model.no_effect.claim
    return weather.by_row(lambda: humidity_ratio(dew_points_c(weather, note), weather.air_density_ratio))


def follow_dew(units: AgentTable) -> None:
    """Keep `sensible_share` up to date, for a unit at half load."""
    if not len(rows := np.flatnonzero(units["latent_load"])):
        return
    model, column = units.model, units["sensible_share"]
    pressure = model.weather.air_density_ratio
    humidity = _humidities(units)
    air_kw_k, half_kw = model.sites.ports["outdoor_air_kw_k"][units.sites[rows]], units["cooling_kw"][rows] / 2

    def follow(hour: int, row: int) -> None:
        column[rows] = sensible_share(humidity[row], air_kw_k, half_kw, pressure)

    model.on_weather.append(follow)


def follow_frost(pumps: AgentTable) -> None:
    if not len(rows := np.flatnonzero(pumps["defrost"])):
        return
    model, columns = pumps.model, (pumps["frost_capacity"], pumps["frost_cop"])
    pressure = model.weather.air_density_ratio
    humidity = _humidities(pumps)
    factors = model.weather.by_row(lambda: np.array(defrost_factors(model.weather.temperature_c, humidity, pressure)))

    def follow(hour: int, row: int) -> None:
        columns[0][rows], columns[1][rows] = factors[0][row], factors[1][row]

    model.on_weather.append(follow)


def follow_heating_curve(pumps: AgentTable) -> None:
    pumps["flow_now_c"] = pumps["flow_c"]
    if not len(rows := np.flatnonzero(pumps["weather_compensation"])):
        return
    weather, column, design_c = pumps.model.weather, pumps["flow_now_c"], pumps["flow_c"][rows]

    def follow(hour: int, row: int) -> None:
        column[rows] = compensated_flow_c(weather.temperature_c[row], design_c, weather.design_temperatures_c[0])

    pumps.model.on_weather.append(follow)
