"""Windows, and the sun through them."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.faults import place_of
from wattville.agents.core.rows import Cell
from wattville.agents.devices.rooms.materials import MATERIALS, MaterialName, Thickness
from wattville.agents.devices.rooms.part import OUTDOORS, Partition
from wattville.agents.devices.thermal.fabric import double_glazing
from wattville.base.errors import Fault, InputError, invalid
from wattville.base.values import Section, number
from wattville.environment.weather.sun import Chunks, light_on_planes

_FILMS_M2K_W = 0.17
_DIFFUSE_DEG = 59.0
# Ug, ψ and g. A single pane's Ug follows from its thickness.
_GLAZINGS = {
    "single": (np.nan, 0.0, 0.85),
    "double": (2.8, 0.06, 0.75),
    "double_low_e": (1.2, 0.08, 0.62),
    "triple_low_e": (0.7, 0.08, 0.5),
}
_FRAMES = {"upvc": 2.2, "polyurethane": 2.8, "hardwood": 2.1, "softwood": 1.8}
_TYPICAL = "assumed: typical of the type"
Length: Any = number(0.01, 100)


class Pane(Section):
    """The visible part of a pane or, with a material and a thickness, of an opaque panel."""

    width_m: Length
    height_m: Length
    material: MaterialName = None
    thickness_m: Thickness = None

    @model_validator(mode="after")
    def _is_glass_or_panel(self) -> Self:
        if (self.material is None) != (self.thickness_m is None):
            raise invalid("a panel needs both material and thickness_m", "Give both, or for glazing neither")
        return self


class Window(Partition, icon="window"):
    """A window without mass: Uw = (Ag Ug + Σ Ap Up + Af Uf + lg ψ) / Aw, for glazing, panels and frame (ISO 10077-1).

    Whatever is not a pane or a panel is frame, sashes included. A single pane of thickness d has Ug = 1 / (0.17 + d).
    If one side is outdoors, the room gains Ag g of the sun on the glass, less at a slant.
    Source: MacIsaac 2013, Modelling Smart Domestic Energy Systems, 4.3.4, which has no sun.
    """

    kind = "window"

    solar_gain_kw = Sensor("kW", "Sun that it lets in")
    shade = Actuator(0.0, "", "Share of the sun that blinds, eaves and trees keep out", 0, 1)
    width_m = Parameter(1.2, "m", "With the frame", 0.01, 100)
    height_m = Parameter(1.2, "m", "With the frame", 0.01, 100)
    frame_m = Parameter(0.1, "m", "Width of the frame round its one pane, if `panes` are not given", 0, 10)
    glazing = Parameter("double", "", "Sets the three defaults below", choices=tuple(_GLAZINGS))
    glazing_u = Parameter(None, "W/m²K", "Ug; by default 2.8, 1.2 and 0.7 after `single`", 0.01, 20, source=_TYPICAL)
    edge_w_mk = Parameter(None, "W/mK", "ψ of the spacers; by default 0, 0.06, 0.08 and 0.08", 0, 1, source=_TYPICAL)
    g_value = Parameter(None, "", "Solar transmittance; by default 0.85, 0.75, 0.62 and 0.5", 0, 1, source=_TYPICAL)
    glass_m = Parameter(0.004, "m", "Thickness of single glazing", 0.001, 0.1)
    frame = Parameter("upvc", "", "Sets the default below", choices=tuple(_FRAMES))
    frame_u = Parameter(None, "W/m²K", "Uf; by default 2.2, 2.8, 2.1 and 1.8", 0.01, 20, source=_TYPICAL)
    u_value = Parameter(None, "W/m²K", "Uw, if it is known; by default worked out", 0.01, 1e3)
    azimuth_deg = Parameter(180.0, "°", "Where it faces, clockwise from north", -360, 360)
    tilt_deg = Parameter(90.0, "°", "From horizontal", 0, 180)
    panes = Setting(
        Annotated[list[Pane], Field(min_length=1, max_length=100)] | None,
        None,
        "`[{width_m: 0.5, height_m: 1}, …]`; with `material` and `thickness_m`, an opaque panel",
    )
    aperture_m2 = Cell()  # Ag g, or 0 indoors
    light_kw_m2 = Cell()

    def ladder(self) -> tuple[list[float], list[float]]:
        return [1 / (self.u_value * self.width_m * self.height_m)], []

    def _measure(self) -> tuple[float, float]:
        """Uw, and the area of the glass."""
        inside = self.width_m - 2 * self.frame_m, self.height_m - 2 * self.frame_m
        panes = self.panes or [Pane.model_construct(width_m=inside[0], height_m=inside[1])]
        whole_m2 = self.width_m * self.height_m
        frame_m2 = whole_m2 - sum(pane.width_m * pane.height_m for pane in panes)
        if frame_m2 < -1e-9 or not all(
            0 < p.width_m <= self.width_m and 0 < p.height_m <= self.height_m for p in panes
        ):
            what = "the panes do" if self.panes else "the frame does"
            cause = f"{what} not fit in {self.width_m:g} by {self.height_m:g} m"
            raise InputError(Fault(cause, "All sizes are in metres", place=place_of(self)))
        loss_w_k, glass_m2 = frame_m2 * self.frame_u, 0.0
        for pane in panes:
            area_m2 = pane.width_m * pane.height_m
            if pane.material:
                loss_w_k += area_m2 / (_FILMS_M2K_W + pane.thickness_m / MATERIALS[pane.material].conductivity_w_mk)
            else:
                loss_w_k += area_m2 * self.glazing_u + 2 * (pane.width_m + pane.height_m) * self.edge_w_mk
                glass_m2 += area_m2
        return loss_w_k / whole_m2, glass_m2

    @classmethod
    def check(cls, given: Mapping[str, Any]) -> Iterator[tuple[str, InputError]]:
        yield from super().check(given)
        if "frame_m" in given and "panes" in given:
            yield "frame_m", invalid("the frame is whatever the panes leave", "Leave this out")
        glazing = given.get("glazing", cls.glazing.default)
        if "glass_m" in given and isinstance(glazing, str) and glazing.lower() != "single":
            yield "glass_m", invalid("this counts only for single glazing", "Add 'glazing: single', or give glazing_u")

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        typical = np.array(list(_GLAZINGS.values()))[table["glazing"].astype(int)]
        for name, values in zip(("glazing_u", "edge_w_mk", "g_value"), typical.T, strict=True):
            table.fill(name, values)
        table.fill("glazing_u", 1 / (_FILMS_M2K_W + table["glass_m"] / MATERIALS["glass"].conductivity_w_mk))
        table.fill("frame_u", np.array(list(_FRAMES.values()))[table["frame"].astype(int)])
        u_value, glass_m2 = np.array([window._measure() for window in table.agents]).T
        table.fill("u_value", u_value)
        table["aperture_m2"] = glass_m2 * table["g_value"] * [OUTDOORS in window.between for window in table.agents]
        if table["aperture_m2"].any():
            _follow_sun(table)

    @classmethod
    def _commanded(cls, table: AgentTable, rows: np.ndarray) -> None:
        table["solar_gain_kw"] = table["light_kw_m2"] * table["aperture_m2"] * (1 - table["shade"])


def _follow_sun(table: AgentTable) -> None:
    planes, plane_of = np.unique(
        np.column_stack([table["tilt_deg"], table["azimuth_deg"] % 360]), axis=0, return_inverse=True
    )

    def through_glass(first_hour: int, count: int) -> np.ndarray:
        beam, diffuse, incidence = light_on_planes(table.model.weather, first_hour, count, *planes.T)
        return (beam * double_glazing(incidence) + diffuse * double_glazing(_DIFFUSE_DEG)) / 1000

    def change(hour: int, row: int) -> None:
        table["light_kw_m2"] = hours[hour][plane_of.ravel()]
        Window._commanded(table, plane_of)

    hours = Chunks(through_glass, len(planes), table.model.weather)
    table.model.on_weather.append(change)
