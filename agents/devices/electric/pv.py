"""A photovoltaic array and its inverter."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Setting
from wattville.agents.core.faults import place_of
from wattville.agents.core.limits.wiring import set_limits
from wattville.agents.core.lookup import sharing_sites
from wattville.agents.core.reading import READING, reading_of
from wattville.agents.core.rows import Cell
from wattville.agents.devices.electric.cell_temperature import cell_temperatures_c
from wattville.agents.devices.electric.generator import Generator
from wattville.agents.devices.electric.pv_aiming import Aiming
from wattville.agents.devices.planes import SKIES, TRACKING, Span
from wattville.agents.devices.thermal import fabric
from wattville.agents.devices.thermal.building import Building
from wattville.base.errors import InputError, invalid
from wattville.base.times import DAY
from wattville.base.values import File
from wattville.environment.files.coarse import refuse_if_coarse
from wattville.environment.files.series import OUTPUT, read_series
from wattville.environment.timelines import Series, follow_all, mean_over
from wattville.environment.weather.full_load import bent, find_bend, weather_year
from wattville.environment.weather.horizon import Horizon
from wattville.environment.weather.hourly import Weather
from wattville.environment.weather.sun import Chunks, PlaneLight

INSTALLED_NOCT_C = {"roof": 49.0, "rack": 45.0}
_STANDBY_KW = 0.05  # an inverter may draw this much at night
_PVWATTS = "PVWatts version 5"
_PLANE = ("tilt_deg", "azimuth_deg", "tracking", "sky_model", "horizon_number", "mount")
_CHAIN = ("temperature_coefficient", "losses", "dc_ac_ratio", "inverter_efficiency")
_DESIGN = (*_PLANE, *_CHAIN, "performance_factor", "full_load_hours")
_BY_AREA = ("area_m2", "efficiency", "active_share", "surface", "surface_share")
_SURFACES = ("none", *fabric.SIDES, "roof")
_SET_BY_TRACKING = ("one_axis", "two_axis", "stepped_tilt", "stepped")  # these leave no tilt to give


class PV(Generator, label="PV", colour="#F0C030", icon="solar_power"):
    """The PVWatts version 5 chain, through pvlib. Its power is negative.

    Perez transposition, reflection of the beam by the glass, Fuentes cell temperature,
    DC = kwp × G / 1000 × (1 + γ (T − 25)) × (1 − losses), and an inverter that clips at kwp / dc_ac_ratio.
    Source: Dobos 2014, PVWatts Version 5 Manual, as pvlib implements it.

    With `hybrid_kw` it clips only at kwp. What the hybrid inverter cannot pass charges the site's batteries, or else
    counts as curtailed.

    By area, kwp = area × active_share × efficiency. With `performance_factor` the chain is only
    kwp × G / 1000 × performance_factor (Jung 2021, A Formalized Urban Prosumer Model, 3.3). `one_axis` turns up to 45°
    on a level axis along its azimuth, and backtracks at a ground cover of 0.4. Each hour the `stepped` trackers take
    the best of the tilts 0, 30, 45, 60 and 90°, of five azimuths 45° apart, or of both.
    """

    kind = "pv"
    derived_ratings: ClassVar = {
        "power_kw": lambda table: np.fmin(table["kwp"] / table["dc_ac_ratio"], table["hybrid_kw"])
    }

    aimed_tilt_deg = Actuator(None, "°", "Holds it at this tilt, in place of any tracking", 0, 90, name="tilt_deg")
    aimed_azimuth_deg = Actuator(None, "°", "Likewise for its azimuth", 0, 360, name="azimuth_deg")
    kwp = Parameter(5.0, "kW", "Rated DC power", 0, 1e7, source="assumed")
    tilt_deg = Parameter(30.0, "°", "From the horizontal", 0, 90, source="assumed for a pitched roof")
    azimuth_deg = Parameter(None, "°", "Clockwise from north; by default towards the equator", 0, 360, source="assumed")
    mount = Parameter("roof", "", "Installed NOCT 49 or 45 °C", choices=tuple(INSTALLED_NOCT_C), source=_PVWATTS)
    losses = Parameter(0.14, "", "Soiling, mismatch, wiring and the like", 0, 1, source=_PVWATTS)
    dc_ac_ratio = Parameter(
        1.2, "", "Rated DC over the inverter's AC power", 0.1, 10, source="the PVWatts export in pvlib's tests"
    )
    hybrid_kw = Parameter(
        None, "kW", "AC rating of a hybrid inverter that it shares with the site's batteries", 0.001, 1e7
    )
    inverter_efficiency = Parameter(0.96, "", "Nominal", 0.5, 1, source=_PVWATTS)
    temperature_coefficient = Parameter(-0.0047, "1/K", "Of the DC power", -0.02, 0, source=_PVWATTS)
    area_m2 = Parameter(None, "m²", "Of the modules, in place of kwp", 0, 1e8)
    efficiency = Parameter(0.2, "", "Of the modules: kWp per m²", 0, 1, source="assumed")
    active_share = Parameter(1.0, "", "Share of their area that is cells", 0, 1, source="assumed")
    surface = Parameter(
        "none",
        "",
        "The building's wall or roof that it covers, which gives its area",
        choices=_SURFACES,
        source="assumed",
    )
    surface_share = Parameter(0.8, "", "Share of that opaque surface", 0, 1, source="assumed")
    performance_factor = Parameter(None, "", "In place of the temperature, losses and inverter", 0, 1)
    tracking = Parameter("fixed", "", "How it follows the sun", choices=TRACKING, source=f"{_PVWATTS}; Jung 2021")
    sky_model = Parameter("perez", "", "For diffuse light; `ashrae` is Jung's", choices=SKIES, source=_PVWATTS)
    horizon = Setting(Horizon | None, None, "As for `shading`")
    horizon_number = Cell()
    settings = READING
    file = Setting(File | None, None, "Measured output, positive, in place of the model")
    scale = Parameter(1.0, "", "Multiplies the file", 0, 1e7)
    _aiming: Aiming  # on the first of the table
    measured: Series | None = None  # on the first array of each entry; forecasts read it

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        surface, tracking = (str(given.get(key, "")).strip().lower() for key in ("surface", "tracking"))
        on_surface = surface not in ("", "none")
        for applies, keys, what, fix in [
            (
                given.get("file") is not None,
                ("kwp", "horizon", *_BY_AREA, *_DESIGN),
                "on output that comes from a file",
                "Use scale to resize it, or a power_plant",
            ),
            ("area_m2" in given or on_surface, ("kwp",), "on an array that is given by area", "Give its efficiency"),
            ("area_m2" not in given and not on_surface, _BY_AREA[1:3], "without an area", "Give area_m2 or surface"),
            (on_surface, ("area_m2",), "on a surface", "Give surface_share"),
            (not on_surface, ("surface_share",), "without a surface", "Add 'surface: roof', or a side"),
            (surface in fabric.SIDES, _PLANE[:3], "on a wall", "Turn the building with its azimuth_deg"),
            (tracking in _SET_BY_TRACKING, ("tilt_deg",), f"with tracking: {tracking}", "Remove it"),
            (tracking == "two_axis", ("azimuth_deg",), "with tracking: two_axis", "Remove it"),
            ("hybrid_kw" in given, ("dc_ac_ratio",), "beside hybrid_kw", "Remove it"),
            ("performance_factor" in given, ("mount", *_CHAIN), "beside performance_factor", "Remove one of them"),
        ]:
            yield from ((key, invalid(f"{key} has no effect {what}", fix)) for key in keys if applies and key in given)
        if "scale" in given and given.get("file") is None:
            yield "scale", invalid("there is no file to scale", "Give kwp")

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        weather = table.model.weather
        table.fill("azimuth_deg", 180.0 if weather.latitude >= 0 else 0.0)
        _cover_surfaces(table)
        np.copyto(
            table["kwp"], table["area_m2"] * table["active_share"] * table["efficiency"], where=table["area_m2"] >= 0
        )
        table["dc_ac_ratio"][(table["performance_factor"] >= 0) | (table["hybrid_kw"] > 0)] = 1.0
        _share_inverters(table)
        for number, (_, rows) in enumerate(_with_horizons(table), 1):
            table["horizon_number"][rows] = number
        table.agents[0]._aiming = Aiming(table, *yields_of(table), partial(_yield_on, table))
        _replay_files(table)

    @classmethod
    def _commanded(cls, table: AgentTable, rows: np.ndarray) -> None:
        table.agents[0]._aiming.commanded(rows)


def _share_inverters(table: AgentTable) -> None:
    """The arrays of a site that state a hybrid inverter are all on the same one."""
    table.ratings["hybrid_kw"] = np.fmin(table["hybrid_kw"], np.inf)
    model, rows = table.model, np.flatnonzero(table["hybrid_kw"] > 0)
    rated_kw = np.full(len(model.sites.names), np.nan)
    for arrays in model.tables_of(PV):
        np.fmin.at(rated_kw, arrays.sites, arrays["hybrid_kw"])
    for row in rows[table["hybrid_kw"][rows] > rated_kw[table.sites[rows]]][:1]:
        cause = f"{table.agents[row].address} states another hybrid_kw than the site's other arrays"
        raise invalid(cause, "A site has one hybrid inverter, so give them the same")
    set_limits(model, table.sites[rows], hybrid_kw=table["hybrid_kw"][rows])


def _yield_on(table: AgentTable, row: int, tilt_deg: float, azimuth_deg: float) -> Chunks:
    held = {"tilt_deg": tilt_deg, "azimuth_deg": azimuth_deg, "tracking": 0.0}
    design = np.nan_to_num([[held.get(name, table[name][row]) for name in _DESIGN]], nan=-1)
    return Chunks(
        _Yield(table.model.weather, design, [None, *(each for each, _ in _with_horizons(table))]),
        1,
        table.model.weather,
    )


def _with_horizons(table: AgentTable) -> list[tuple[Horizon, np.ndarray]]:
    return [(first.horizon, rows) for first, rows in table.by_settings() if first.horizon]


def _cover_surfaces(table: AgentTable) -> None:
    waiting = table["surface"] > 0
    for buildings in table.model.tables_of(Building) if waiting.any() else ():
        own, rows = sharing_sites(table, buildings)
        _cover(table, own[waiting[own]], buildings, rows[waiting[own]])
        waiting[own] = False
    for row in np.flatnonzero(waiting)[:1]:
        raise invalid(f"{table.agents[row].address} has no building to cover", "Add 'building: {}', or give area_m2")


def _cover(table: AgentTable, own: np.ndarray, buildings: AgentTable, rows: np.ndarray) -> None:
    fabric.complete_envelope(buildings)
    sides = table["surface"][own].astype(int) - 1
    areas_m2 = np.column_stack([fabric.by_side(buildings, "wall"), buildings["roof_m2"]])[rows, sides]
    for place in dict.fromkeys(place_of(table.agents[row]) for row in own[areas_m2 == 0]):
        table.model.notes.append(f"{place} covers a surface that its building does not have")
    table["area_m2"][own] = areas_m2 * table["surface_share"][own]
    walls = sides < len(fabric.SIDES)
    table["tilt_deg"][own[walls]] = 90.0
    table["azimuth_deg"][own[walls]] = (
        buildings["azimuth_deg"][rows[walls]] + np.take(fabric.TURNS_DEG, sides[walls])
    ) % 360


def _replay_files(table: AgentTable) -> None:
    """Measured output replaces what the model gives each hour."""
    model, measured_kw, replayed = table.model, np.zeros(len(table)), np.zeros(len(table), dtype=bool)

    def replay(rows: np.ndarray, power_kw: Any) -> None:
        model.sites.advance(table.sites[rows])
        table["available_kw"][rows] = measured_kw[rows] = np.maximum(0.0, power_kw) * table["scale"][rows]

    for first, rows in table.by_settings():
        if first.file:
            run = model.calendar, model.end_us, model.notes
            series = read_series(first.file, OUTPUT, *run, reading_of(first))
            refuse_if_coarse(series, first.file, "it is given as a PV array's output")
            if mean_over(series, 0, model.end_us or DAY) < -_STANDBY_KW:
                raise invalid("its powers are mostly negative", "Give output as positive", file=first.file)
            first.measured, replayed[rows] = series, True
    if replayed.any() and not replayed.all():
        model.on_weather.append(lambda *_: np.copyto(table["available_kw"], measured_kw, where=replayed))
    follow_all(model.follow, [(rows, first.measured) for first, rows in table.by_settings() if first.file], replay)


def yields_of(table: AgentTable) -> tuple[Chunks, np.ndarray]:
    """AC kW per kWp for each hour and design, and each row's design. Forecasts run a copy of it ahead."""
    each_design = np.nan_to_num(np.column_stack([table[name] for name in _DESIGN]), nan=-1)
    designs, examples, design_of = np.unique(each_design, axis=0, return_index=True, return_inverse=True)
    weather, horizons = table.model.weather, [None, *(horizon for horizon, _ in _with_horizons(table))]
    yields, own = _Yield(weather, designs, horizons), np.flatnonzero(designs[:, -1] >= 0)
    for design in own.tolist():
        array = table.agents[examples[design]]
        year = _Yield(weather.usual, designs[[design]], horizons)(
            *weather_year(weather, table.model.calendar, array.address)
        )
        ceiling = max(1 / array.dc_ac_ratio, year.max())
        yields.bends[design] = ceiling, find_bend(year / ceiling, 1, array.full_load_hours, array.address, ceiling)
    return Chunks(yields, len(designs), weather), design_of.reshape(-1)


class _Yield:
    """AC kW per kWp, hours by designs. Light and temperature are worked out once for each plane and mount."""

    def __init__(self, weather: Weather, designs: np.ndarray, horizons: list[Horizon | None]) -> None:
        self._weather, self._designs, self._horizons = weather, designs, horizons
        self._planes, self._plane_of = np.unique(designs[:, : len(_PLANE)], axis=0, return_inverse=True)
        self._last_hour = np.tile([293.15, 0.0], (len(self._planes), 1))
        self.bends: dict[int, tuple[float, float]] = {}  # by design: its highest yield, and F

    def __call__(self, first_hour: int, count: int) -> np.ndarray:
        light = Span(self._weather, first_hour, count).light(self._planes[:, :-1], self._horizons)
        plane_of, factor = self._plane_of.reshape(-1), self._designs[:, -2]
        yields = self._pvwatts(light, self._weather.rows(first_hour, count)) if (factor < 0).any() else 0.0
        if (factor >= 0).any():
            yields = np.where(factor < 0, yields, (light[0] + light[1])[:, plane_of] / 1000 * factor)
        assert isinstance(yields, np.ndarray)
        for design, (ceiling, bend) in self.bends.items():
            yields[:, design] = ceiling * bent(np.minimum(1, yields[:, design] / ceiling), bend)
        return yields

    def _pvwatts(self, light: PlaneLight, rows: np.ndarray) -> np.ndarray:
        from pvlib import iam, inverter, pvsystem

        weather, plane_of, (beam, diffuse, incidence) = self._weather, self._plane_of.reshape(-1), light
        cell_c = np.empty_like(beam)
        noct_c = np.array(list(INSTALLED_NOCT_C.values()))[self._planes[:, -1].astype(int)]
        air_c, wind_m_s = weather.temperature_c[rows], weather.wind_m_s[rows]
        cell_temperatures_c(beam + diffuse, air_c, wind_m_s, noct_c, self._last_hour, cell_c)
        transmitted = beam * iam.physical(incidence) + diffuse
        coefficient, losses, ratio, efficiency = self._designs[:, len(_PLANE) : -2].T
        dc = pvsystem.pvwatts_dc(transmitted[:, plane_of], cell_c[:, plane_of], 1.0, coefficient) * (1 - losses)
        return inverter.pvwatts(dc, 1 / ratio / efficiency, efficiency)
