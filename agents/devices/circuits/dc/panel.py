"""A solar panel at cell level, with its converter."""

import math
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.declarations import Actuator, Parameter, Sensor, Setting
from wattville.agents.core.device import book
from wattville.agents.core.ports import Ports
from wattville.agents.core.roles import Stage
from wattville.agents.core.rows import Cell, Cells
from wattville.agents.devices.circuits.converter import Converter
from wattville.agents.devices.circuits.dc import diode
from wattville.agents.devices.circuits.dc.diode import Curve, by_newton, by_scan, by_search, curve_of
from wattville.agents.devices.circuits.dc.trackers import (
    MOST_CURVES,
    MOST_POINTS,
    MOST_VISITS,
    incremental_conductance,
    learning,
    perturb_and_observe,
)
from wattville.base.jit.compiling import inlined
from wattville.base.times import HOUR, SECOND
from wattville.base.values import Interval, Section, number
from wattville.environment.clock import Phase
from wattville.environment.randomness import normal
from wattville.environment.weather.sun import Chunks, light_on_planes

TRACKERS = ("perturb_observe", "incremental_conductance", "learning", "voltage", "resistance")
PERTURB_OBSERVE, INCREMENTAL_CONDUCTANCE, LEARNING, VOLTAGE, RESISTANCE = map(float, range(5))
NEWTON, SEARCH, SCAN = map(float, range(3))
_SX_80 = "BP SX-80, in MacIsaac 2013"
Irradiance: Any = number(0, 2000)


class Light(Section):
    """One stage of a script of irradiance."""

    lasts: Interval = Field(alias="for")
    irradiance_w_m2: Irradiance


class Panel(Converter, label="PV panel", colour="#F0C030", icon="solar_power"):
    """Single-diode cells behind a converter, whose tracker chooses their voltage. Its power is negative.

    I = I_light × G / 1000 − I_dark(T) × (exp(V / (cells × ideality × k T / q)) − 1), never under 0, and the converter
    delivers V × I × efficiency. The tracker acts at its own interval, whatever the step. The cells are
    (NOCT − 20) × G / 800 warmer than the air.
    Source: MacIsaac 2013, Modelling Smart Domestic Energy Systems, 4.1.2, 6.2.
    """

    kind = "pv_panel"
    stage = Stage.GENERATION
    _compiled = True

    voltage_v = Sensor("V", "Of the panel", 0)
    current_a = Sensor("A", "Of the panel", 0)
    panel_w = Sensor("W", "Their product", 0)
    peak_w = Sensor("W", "The most that it could give now", 0)
    peak_v = Sensor("V", "At this voltage", 0)
    open_circuit_v = Sensor("V", "Without current", 0)
    thevenin_v = Sensor("V", "Of the tangent to its curve at the operating point", 0)
    thevenin_ohm = Sensor("Ω", "Likewise", 0)
    sun_w_m2 = Sensor("W/m²", "On the panel", 0, name="irradiance_w_m2")
    cell_c = Sensor("°C", "Of the cells")
    panel_kwh = Sensor("kWh", "DC energy at the tracker's voltages", total=True)
    peak_kwh = Sensor("kWh", "What a perfect tracker would have had", total=True)
    tracking_efficiency = Sensor("", "The one over the other", 0, 1)
    curtailed_kwh = Sensor("kWh", "AC energy given up", total=True)
    curves = Sensor("", "That the learning tracker knows", 0, whole=True)

    tracker = Actuator("perturb_observe", "", "The last two hold `hold_v` or `load_ohm`", choices=TRACKERS)
    hold_v = Actuator(17.0, "V", "For the tracker `voltage`; the others start from it", 0, 1e4)
    load_ohm = Actuator(4.0, "Ω", "What the converter presents, for the tracker `resistance`", 0, 1e9)
    limit_kw = Actuator(None, "kW", "Deliver no more than this", 0)
    given_w_m2 = Actuator(None, "W/m²", "Replaces the weather's", 0, 2000, name="irradiance_w_m2")
    held_c = Actuator(None, "°C", "Replaces the cells' temperature", -60, 150, name="cell_c")

    light_a = Parameter(4.7, "A", "Of the panel, at 1000 W/m²", 1e-6, 1e4, source=_SX_80)
    dark_a = Parameter(9.84e-10, "A", "Saturation current of the panel at 25 °C", 1e-20, 1, source=_SX_80)
    ideality = Parameter(2.13, "", "Of the diode", 0.5, 5, source=_SX_80)
    cells = Parameter(17, "", "In series", 1, 2000, whole=True, source="fitted to that panel's 80 W")
    strings = Parameter(1, "", "Such panels in parallel", 1, 1e4, whole=True)
    tilt_deg = Parameter(30.0, "°", "From the horizontal", 0, 90)
    azimuth_deg = Parameter(None, "°", "Clockwise from north; by default towards the equator", 0, 360)
    noct_c = Parameter(45.0, "°C", "Nominal operating cell temperature", 20, 80)
    given_c = Parameter(None, "°C", "Holds the cells at this temperature", -60, 150, name="cell_c")
    solver = Parameter("newton", "", "Finds the voltage on `load_ohm`", choices=("newton", "search", "scan"))
    interval_s = Parameter(0.1, "s", "Between the tracker's moves", 0.001, 3600)
    step_v = Parameter(0.1, "V", "Of each move", 1e-6, 100)
    noise_a = Parameter(0.0, "A", "Deviation of the error in the current that the tracker reads", 0, 100)
    tolerance = Parameter(0.05, "", "Incremental conductance holds while |dP/dV| is under this share of I", 0, 1)
    drift_share = Parameter(0.02, "", "Learning starts when the power moves by this share of the rating", 0, 1)
    same_curve_share = Parameter(0.02, "", "Learning takes peaks this close for one curve", 0, 1)
    light = Setting(
        Annotated[list[Light], Field(min_length=1)] | None,
        None,
        "A script that repeats, in place of the weather: `[{for: 2s, irradiance_w_m2: 800}]`",
    )

    plane_w_m2 = Cell()
    rated_w = Cell()
    rated_v = Cell()
    solved_for = Cells(4, math.nan)
    solved_v = Cell()
    aim_v = Cell()
    last_v = Cell()
    last_a = Cell()
    direction = Cell(1.0)

    # The learning tracker's memory.
    phase = Cell()
    turns = Cell()
    best_v = Cell()
    best_w = Cell()
    visits = Cell()
    visit_v = Cells(MOST_VISITS)
    visit_a = Cells(MOST_VISITS)
    points = Cell()
    point_v = Cells(MOST_POINTS)
    point_a = Cells(MOST_POINTS)
    point_curve = Cells(MOST_POINTS)
    curve_v = Cells(MOST_CURVES)
    curve_w = Cells(MOST_CURVES)

    def advance(self, ports: Ports, hours: float) -> None:
        curve = _conditions(self, ports.outdoor_c)
        self.open_circuit_v, self.peak_v = diode.open_circuit_v(curve), diode.peak_v(curve)
        self.peak_w = self.peak_v * diode.current_a(curve, self.peak_v)
        most_kw = min(self.allowed_kw, math.inf if math.isnan(self.limit_kw) else self.limit_kw)
        most_kw = most_kw if ports.supply_on else 0.0
        interval_us = max(1.0, np.rint(self.interval_s * SECOND))
        tracking = self.tracker < VOLTAGE and self.peak_w > 0
        time_us, delivered_kwh, output_kw = ports.time_us, 0.0, 0.0
        due_us = np.ceil(time_us / interval_us) * interval_us
        _operate(self, curve)
        while time_us < ports.until_us:
            if tracking and time_us == due_us:
                _track(self, time_us)
                _operate(self, curve)
                due_us += interval_us
            until_us = min(due_us, ports.until_us) if tracking else ports.until_us
            span_h, offered_kw = (until_us - time_us) / HOUR, self.panel_w * self.efficiency / 1000
            output_kw = min(offered_kw, most_kw)
            self.panel_kwh += self.panel_w * span_h / 1000
            self.curtailed_kwh += (offered_kw - output_kw) * span_h
            delivered_kwh += output_kw * span_h
            time_us = until_us
        self.peak_kwh += self.peak_w * hours / 1000
        self.tracking_efficiency = min(1.0, self.panel_kwh / self.peak_kwh) if self.peak_kwh > 0 else 0.0
        self.thevenin_v, self.thevenin_ohm = diode.thevenin(curve, self.voltage_v)
        book(self, ports, -delivered_kwh, 0.0 - output_kw)

    def wanted_kw(self) -> float:
        _operate(self, _conditions(self, self.model.sites.ports["outdoor_c"][self.agent_table.sites[self.table_row]]))
        return -float(np.fmin(self.panel_w * self.efficiency / 1000, self.limit_kw))

    @classmethod
    def _configure(cls, table: AgentTable) -> None:
        model, weather = table.model, table.model.weather
        table["light_a"] *= table["strings"]
        table["dark_a"] *= table["strings"]
        table["aim_v"], table["held_c"] = table["hold_v"], table["given_c"]
        for panel in table.agents:
            curve = curve_of(panel.light_a, panel.dark_a, panel.ideality, panel.cells, diode.RATED_W_M2, 25.0)
            panel.rated_v = diode.peak_v(curve)
            panel.rated_w = panel.rated_v * diode.current_a(curve, panel.rated_v)
        for panel, rows in table.by_settings():
            if panel.light:
                model.env.call_at(0, Phase.CONDITIONS, partial(_shine, table, rows, panel.light, 0))
        if all(panel.light for panel in table.agents):
            return
        table.fill("azimuth_deg", 180.0 if weather.latitude >= 0 else 0.0)
        planes, plane_of = np.unique([table["tilt_deg"], table["azimuth_deg"]], axis=1, return_inverse=True)
        hours = Chunks(
            lambda first, count: np.add(*light_on_planes(weather, first, count, *planes)[:2]), len(planes.T), weather
        )
        model.on_weather.append(lambda hour, _: np.copyto(table["plane_w_m2"], hours[hour][plane_of.reshape(-1)]))


def _shine(table: AgentTable, rows: np.ndarray, script: list[Light], index: int) -> None:
    env, stage = table.model.env, script[index % len(script)]
    env.call_at(env.now + stage.lasts, Phase.CONDITIONS, partial(_shine, table, rows, script, index + 1))
    table.model.dispatcher.set_own(table, rows, Panel.given_w_m2, stage.irradiance_w_m2)


@inlined
def _conditions(panel: Panel, outdoor_c: float) -> Curve:
    panel.sun_w_m2 = panel.plane_w_m2 if math.isnan(panel.given_w_m2) else panel.given_w_m2
    panel.cell_c = outdoor_c + (panel.noct_c - 20) * panel.sun_w_m2 / 800 if math.isnan(panel.held_c) else panel.held_c
    return curve_of(panel.light_a, panel.dark_a, panel.ideality, panel.cells, panel.sun_w_m2, panel.cell_c)


@inlined
def _operate(panel: Panel, curve: Curve) -> None:
    """The converter cannot drive current into the panel, so the voltage stops at the open circuit's."""
    if panel.tracker == RESISTANCE:
        known = panel.solved_for
        if (known[0], known[1], known[2]) != curve or known[3] != panel.load_ohm:
            known[0], known[1], known[2], known[3] = curve[0], curve[1], curve[2], panel.load_ohm
            panel.solved_v = _on_load_v(curve, panel.load_ohm, panel.solver)
        panel.aim_v = panel.solved_v
    elif panel.tracker == VOLTAGE:
        panel.aim_v = panel.hold_v
    top_v = diode.open_circuit_v(curve)
    panel.voltage_v = min(panel.aim_v, top_v)
    panel.current_a = max(0.0, diode.current_a(curve, panel.voltage_v)) if panel.aim_v < top_v else 0.0
    panel.panel_w = panel.voltage_v * panel.current_a


@inlined
def _on_load_v(curve: Curve, load_ohm: float, solver: float) -> float:
    if solver == NEWTON:
        return by_newton(curve, load_ohm)
    return by_search(curve, load_ohm) if solver == SEARCH else by_scan(curve, load_ohm)


@inlined
def _track(panel: Panel, time_us: float) -> None:
    voltage_v, current_a = panel.voltage_v, panel.current_a
    if panel.noise_a > 0 and current_a > 0:
        current_a += panel.noise_a * normal(panel.draw_key, 0.0, 0.0, time_us)
    if panel.tracker == PERTURB_OBSERVE:
        aim_v = perturb_and_observe(panel, voltage_v, current_a)
    elif panel.tracker == INCREMENTAL_CONDUCTANCE:
        aim_v = incremental_conductance(panel, voltage_v, current_a)
    else:
        aim_v = learning(panel, voltage_v, current_a)
    panel.aim_v, panel.last_v, panel.last_a = max(0.0, aim_v), voltage_v, current_a
