"""A building of one zone."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Role
from wattville.agents.core.rows import Cell
from wattville.agents.devices.thermal import fabric, setpoints
from wattville.agents.devices.thermal.airing import air_rooms, set_up_airing
from wattville.agents.devices.thermal.network import need_steady_kw, set_inputs
from wattville.agents.devices.thermal.parts import fit_parts
from wattville.agents.devices.thermal.regulator import least_share, regulate
from wattville.agents.devices.thermal.setpoints import (
    COLDEST,
    HOTTEST,
    MODULATING,
    PROPORTIONAL,
    SPREAD_K,
    SetpointPeriod,
    choose_setpoints,
    in_season,
    is_forced,
)
from wattville.agents.devices.thermal.stock import StockBuilding
from wattville.agents.devices.thermal.sunlight import Sunlight
from wattville.agents.devices.thermal.thermostat import COMFORT_MARGIN_K, LOWEST_MODULATION, cycle, modulate
from wattville.base.errors import InputError, invalid
from wattville.base.jit.compiling import inlined
from wattville.base.times import HOUR
from wattville.base.values import number
from wattville.environment.randomness import uniforms

THREE_CAPACITIES = 1.0
_ISO = "ISO 13790"
_OF_TYPE = "assumed for each type"
_OF_AGE = "assumed for each age, as for north-west European homes"
_IN_JUNGS_RANGE = "assumed, within the range of Jung 2021, App. A"
Share: Any = number(0, 1)
MonthlyShares = Annotated[list[Share], Field(min_length=12, max_length=12)]


def _area(what: str) -> Parameter:
    return Parameter(None, "m²", f"{what}; by default from the type and size", 0, 1e6, source=_OF_TYPE)


def _u_value(what: str) -> Parameter:
    return Parameter(None, "W/m²K", f"U-value of the {what}; by default from the age", 0, 10, source=_OF_AGE)


class Building(StockBuilding, roles=(Role.THERMOSTAT, Role.COMFORT_ZONE)):
    """One thermal zone with a thermostat, heated and cooled by the plant on its site.

    The network is ISO 13790's 5R1C, plus a heat capacity for air and furniture, solved exactly between
    switchings. Sun falls on four façades and the roof. Discomfort counts the kelvin-hours for which people
    are up and the air is more than 1 K outside their own setpoints, whatever was commanded.
    `network: 5r3c` swaps in Jung's network of outer wall, inner wall and air.
    """

    kind = "building"
    one_per_site = True
    _compiled = True
    derived_ratings: ClassVar = {
        "heating_setpoint_c": lambda table: setpoints.innermost_c(table, "heating", np.fmax),
        "cooling_setpoint_c": lambda table: setpoints.innermost_c(table, "cooling", np.fmin),
        "setpoint_margin_k": setpoints.margin_k,
        "setpoint_spread_k": lambda table: np.where(np.isnan(table["changeover_c"]), 0.0, SPREAD_K),
        "heat_loss_kw_k": lambda table: table["total_loss"],
        "air_kwh_k": lambda table: table["air_kj_m2k"] * table["floor_area_m2"] / 3600,
        "mass_kwh_k": fabric.mass_kwh_k,
    }

    heat_kwh = Sensor("kWh", "Heat received from the plant", carrier="heat")
    cold_kwh = Sensor("kWh", "Heat removed by the plant", carrier="cold")
    discomfort_kh = Sensor("K·h", "Discomfort since the start", total=True)
    plant_starts = Sensor(
        "", "Times that the first stage of heating, or the cooling, has started", total=True, whole=True
    )
    solar_gain_kw = Sensor("kW", "Sun through windows and walls, less the loss to the sky")
    commanded_heating_c = Actuator(
        None, "°C", "Overrides schedule and setback", COLDEST, HOTTEST, name="heating_setpoint_c"
    )
    commanded_cooling_c = Actuator(
        None, "°C", "Overrides schedule and setback", COLDEST, HOTTEST, name="cooling_setpoint_c"
    )
    heating_offset_k = Actuator(0.0, "K", "Moves its own heating setpoint, but not a commanded one", -50, 50)
    cooling_offset_k = Actuator(0.0, "K", "Moves its own cooling setpoint, but not a commanded one", -50, 50)
    own_heating_setpoint_c = Sensor("°C", "What it would be without any command")
    own_cooling_setpoint_c = Sensor("°C", "What it would be without any command")
    internal_kw = Cell()
    is_sampled = Cell()  # whether `regulate` is its thermostat
    plant_runs = Cell()
    has_hours = Cell()  # whether a workplace says when it is in use
    sunlight: Sunlight  # on the first of each table
    _followers: list[Callable[[int, int], None]]  # of the weather; likewise

    own_heating_c = Parameter(
        20.0, "°C", "Heat below this", COLDEST, HOTTEST, name="heating_setpoint_c", source="assumed"
    )
    own_cooling_c = Parameter(
        26.0, "°C", "Cool above this", COLDEST, HOTTEST, name="cooling_setpoint_c", source="assumed"
    )
    setback_k = Parameter(
        0.0,
        "K",
        "Both setpoints move out by this while all sleep or are away, or a workplace is closed",
        0,
        20,
        source="assumed",
    )
    thermostat = Parameter(
        "on_off",
        "",
        "`modulating` holds the setpoint exactly; `proportional` asks for more output the further the room is from it",
        choices=("on_off", "modulating", "proportional"),
        source="assumed",
    )
    schedule = Setting(
        list[SetpointPeriod],
        (),
        'Other setpoints for some periods: `[{from: "22:00", to: "06:00", heating_setpoint_c: 17}]`',
    )

    type = Parameter("detached", "", "Gives the shape", choices=tuple(fabric.TYPES), source="assumed")
    year_built = Parameter(1995, "", "Gives the insulation and airtightness", 1000, 2200, source="assumed")
    floor_area_m2 = Parameter(None, "m²", "Heated floor area; by default from the type", 10, 1e6, source=_OF_TYPE)
    storeys = Parameter(None, "", "By default from the type", 1, 200, source=_OF_TYPE)
    ceiling_m = Parameter(None, "m", "Height of a storey; by default from the type", 1.5, 30, source=_OF_TYPE)
    azimuth_deg = Parameter(
        180.0, "°", "Where the side called south really faces, clockwise from north", -360, 360, source="assumed"
    )
    window_share = Parameter(
        None, "", "Share of the façades that is window; by default from the type", 0, 1, source=_OF_TYPE
    )
    wall_north_m2 = _area("Opaque outer wall")
    wall_east_m2 = _area("Opaque outer wall")
    wall_south_m2 = _area("Opaque outer wall")
    wall_west_m2 = _area("Opaque outer wall")
    window_north_m2 = _area("Windows, with frames")
    window_east_m2 = _area("Windows, with frames")
    window_south_m2 = _area("Windows, with frames")
    window_west_m2 = _area("Windows, with frames")
    roof_m2 = _area("Exposed roof")
    ground_m2 = _area("Exposed ground floor")
    wall_u = _u_value("walls")
    roof_u = _u_value("roof")
    ground_u = _u_value("ground floor")
    window_u = _u_value("windows")
    ground_factor = Parameter(0.7, "", "Scales the floor's loss; 1 over outdoor air", 0, 1, source="assumed")
    window_g = Parameter(
        None, "", "Solar transmittance of the glazing, face on; by default from the age", 0, 1, source=_OF_AGE
    )
    frame_share = Parameter(0.3, "", "Share of a window that is frame", 0, 1, source="Jung 2021, App. A")
    unshaded_share = Parameter(
        0.7,
        "",
        "Share of the sun that gets past trees, eaves and curtains",
        0,
        1,
        source="assumed; OCHRE's sample house has the same",
    )
    absorptance = Parameter(0.6, "", "Of walls and roof, for sunlight", 0, 1, source="ASHRAE 140, case 600")
    roof_absorptance = Parameter(None, "", "By default `absorptance`", 0, 1, source="assumed")
    roof_emissivity = Parameter(fabric.USUAL_EMISSIVITY, "", "Scales its loss to the sky", 0, 1, source="Jung 2021")
    air_changes_per_h = Parameter(
        None, "1/h", "Infiltration and ventilation; by default from the age", 0.01, 50, source=_OF_AGE
    )
    gains_w_m2 = Parameter(
        None,
        "W/m²",
        "Constant internal gains; by default the type's, or 0 with occupants or a workplace",
        0,
        1e3,
        source=_OF_TYPE,
    )
    mass = Parameter(
        "medium",
        "",
        "Class of thermal mass",
        choices=tuple(fabric.MASS_CLASSES),
        source="assumed; the classes are ISO 13790's",
    )
    mass_kj_m2k = Parameter(
        None, "kJ/m²K", "Heat capacity per floor area; by default the class's", 10, 5000, source=_ISO
    )
    mass_area_ratio = Parameter(
        None, "", "Effective area of the mass per floor area; by default the class's", 0.5, 10, source=_ISO
    )
    inner_area_ratio = Parameter(4.5, "", "Area of all inner surfaces per floor area", 1, 20, source=_ISO)
    air_kj_m2k = Parameter(
        21.0,
        "kJ/m²K",
        "Heat capacity of air and furniture, per floor area",
        0.001,
        200,
        source="7 × the air of a 2.5 m storey, as in OCHRE 0.9.2",
    )
    furniture_kg_m2 = Parameter(
        0.0,
        "kg/m²",
        "Contents that add to the mass and its surface, per floor area; about 40 in a home",
        0,
        500,
        source="assumed",
    )
    network = Parameter("5r1c", "", "The thermal model", choices=("5r1c", "5r3c"), source=_ISO)
    outer_w_m2k = Parameter(20.0, "W/m²K", "5r3c: convection outside", 0.1, 100, source=_IN_JUNGS_RANGE)
    inner_w_m2k = Parameter(7.0, "W/m²K", "5r3c: from the air to the walls", 0.1, 100, source=_IN_JUNGS_RANGE)
    radiative_w_m2k = Parameter(5.0, "W/m²K", "5r3c: to the sky, at an emissivity of 1", 0, 100, source=_ISO)
    gains_share = Parameter(1.0, "", "5r3c: share of the internal gains that counts", 0, 1, source=_IN_JUNGS_RANGE)
    sun_shares = Setting(MonthlyShares | None, None, "5r3c: likewise for the windows' sun in each month; by default 1")
    initial_temperature_c = Parameter(None, "°C", "Of air and mass; by default the run starts warmed up", -50, 100)

    def advance(self, ports: Ports, hours: float) -> None:
        in_use = ports.awake > 0 or ports.households + self.has_hours == 0
        heating_c, cooling_c = in_season(self, self.own_heating_c, self.own_cooling_c)
        setback_k = 0.0 if in_use else self.setback_k
        self.own_heating_setpoint_c, self.own_cooling_setpoint_c = heating_c - setback_k, cooling_c + setback_k
        choose_setpoints(self, ports.outdoor_c)
        gains_kw, forced_kw = self.internal_kw + ports.gain_kw, ports.forced_heat_kw - ports.forced_cool_kw
        set_inputs(self, ports.outdoor_c, gains_kw, self.solar_gain_kw, forced_kw)
        if self.airing_per_h > 0:
            air_rooms(self, cooling_c, gains_kw + forced_kw, ports.cool_offer_kw + ports.forced_cool_kw > 0)
            if self.airing_kw > 0:
                set_inputs(self, ports.outdoor_c, gains_kw, self.solar_gain_kw, forced_kw - self.airing_kw)
        ports.heat_hours = ports.backup_hours = ports.cool_hours = 0.0
        left, now_us = hours, ports.time_us
        while left > 0:
            before_c = self.temperature_c
            if self.thermostat == MODULATING:
                span = modulate(self, ports, left)
            elif self.is_sampled:
                until_us = regulate(self, ports, now_us, self.thermostat == PROPORTIONAL, is_forced(self))
                span, now_us = left if until_us == ports.until_us else (until_us - now_us) / HOUR, until_us
            else:
                span = cycle(self, ports, ports.time_us + (hours - left) * HOUR, left)
            left -= span
            if span > 0:
                output_kw = ports.heat_share * ports.heat_offer_kw + ports.cool_share * ports.cool_offer_kw
                runs = output_kw + ports.forced_heat_kw + ports.forced_cool_kw > 0
                self.plant_starts += runs and not self.plant_runs
                self.plant_runs = runs
            if in_use:
                too_cold, too_warm = heating_c - COMFORT_MARGIN_K, cooling_c + COMFORT_MARGIN_K
                self.discomfort_kh += span * _mean_above_zero(too_cold - before_c, too_cold - self.temperature_c)
                self.discomfort_kh += span * _mean_above_zero(before_c - too_warm, self.temperature_c - too_warm)
        self.heat_kwh += ports.heat_offer_kw * ports.heat_hours + ports.backup_offer_kw * ports.backup_hours
        self.heat_kwh += ports.forced_heat_kw * hours
        self.cold_kwh += ports.cool_offer_kw * ports.cool_hours + ports.forced_cool_kw * hours
        ports.cycling = _cycling(self, ports)
        ports.chill_k = heating_c - self.temperature_c
        ports.swelter_k = self.temperature_c - cooling_c

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        for key in ("outer_w_m2k", "inner_w_m2k", "radiative_w_m2k", "gains_share", "sun_shares"):
            if key in given and "network" not in given:
                yield key, invalid(f"{key} has no effect on the 5r1c network", "Add 'network: 5r3c'")
        if given.get("furniture_kg_m2") and str(given.get("network")).strip().lower() == "5r3c":
            yield "furniture_kg_m2", invalid("the 5r3c network has no furniture", "Raise air_kj_m2k instead")
        if str(given.get("thermostat")).strip().lower() == "modulating":
            for key in ("emitter_lag_h", "recovery_k_per_h"):
                if given.get(key):
                    yield key, invalid(f"a modulating thermostat is ideal, and has no {key}", "Use proportional")

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        fabric.complete_envelope(table)
        fabric.connect_network(table)
        sun = table.agents[0].sunlight = Sunlight(table)
        peak_gains_kw = 0.005 * table["floor_area_m2"] + table["internal_kw"]
        peak_gains_kw += 0.3 * (sun.glass_m2 + sun.opaque_m2).sum(axis=1)
        followers = table.agents[0]._followers = [sun.shine]
        if len(rows := np.flatnonzero(table["network"] == THREE_CAPACITIES)):
            from wattville.agents.devices.thermal.three_capacities import OuterWalls

            followers.append(OuterWalls(table, rows, sun).pass_hour)
        heating_k, cooling_k = fabric.design_differences_k(table.model.weather)
        ports = table.model.sites.ports
        ports["design_heat_kw"][table.sites] = table["total_loss"] * heating_k
        ports["design_cool_kw"][table.sites] = np.maximum(0, table["total_loss"] * cooling_k + peak_gains_kw)
        ports["outdoor_air_kw_k"][table.sites] = fabric.direct_losses(table)[0]
        _choose_thermostats(table)
        setpoints.follow_seasons(table)
        set_up_airing(table)
        if table.model.env.now >= 0:  # a real thermostat has joined the run
            table.model.on_weather += followers
        elif table is (tables := table.model.tables_of(Building))[-1]:
            fit_parts(tables)
            table.model.on_weather += [
                each for own in tables for each in own.agents[0]._followers
            ]  # after the shading's

        mild_c = np.clip(22.0, table["own_heating_c"], table["own_cooling_c"])
        table["mass_c"] = table["temperature_c"] = mild_c + uniforms(table["draw_key"], "phase") - 0.5
        setpoints.follow_schedules(table)

    @classmethod
    def _warmed_up(cls, table: AgentTable) -> None:
        given = ~np.isnan(table["initial_temperature_c"])
        table["temperature_c"][given] = table["mass_c"][given] = table["initial_temperature_c"][given]
        table["call"][given] = table["emitted_kw"][given] = 0.0
        table["seen_heating_c"][given] = table["ramp_heating_c"][given] = table["ramp_cooling_c"][given] = np.nan
        table["switched_us"][given] = table["locked_until_us"][given] = -1e18


def _choose_thermostats(table: AgentTable) -> None:
    is_slow = (table["emitter_lag_h"] > 0) | ~np.isnan(table["recovery_k_per_h"])
    table["is_sampled"] = is_slow | (table["thermostat"] == PROPORTIONAL)
    table.model.sites.ports["modulates"][table.sites] = table["thermostat"] == PROPORTIONAL
    if (is_slow & (table["thermostat"] == MODULATING)).any():
        table.model.no_effect.claim("a modulating thermostat is ideal, and ignores emitter_lag_h and recovery_k_per_h")


@inlined
def _cycling(building: Building, ports: Ports) -> float:
    """One less the part-load ratio. It rests on the steady need, so it does not depend on the interval's length."""
    if ports.cool_hours > 0 and ports.cool_offer_kw > 0:
        part_load = -need_steady_kw(building, building.cooling_setpoint_c) / ports.cool_offer_kw
        least = least_share(ports.least_cool_kw, ports.cool_offer_kw)
    elif ports.heat_offer_kw > 0:
        part_load = need_steady_kw(building, building.heating_setpoint_c) / ports.heat_offer_kw
        least = least_share(ports.least_heat_kw, ports.heat_offer_kw)
    else:
        return 0.0
    if building.thermostat == MODULATING:
        part_load /= LOWEST_MODULATION
    elif building.thermostat == PROPORTIONAL:
        part_load = part_load / least if least > 0 else 1.0
    return min(1.0, max(0.0, 1 - part_load))


@inlined
def _mean_above_zero(first: float, last: float) -> float:
    """The mean of max(0, x), for x moving evenly from first to last."""
    if first <= 0 and last <= 0:
        return 0.0
    if first >= 0 and last >= 0:
        return (first + last) / 2
    return max(first, last) ** 2 / (2 * abs(first - last))
