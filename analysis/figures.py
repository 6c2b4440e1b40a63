"""The headline figures of a run in words, for the terminal and the report alike."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from wattville.agents.core.roles import Role
from wattville.analysis.kinds import kinds_with
from wattville.base.times import parse_duration


class Figure(NamedTuple):
    label: str
    value: str
    detail: str = ""


def amount(value: float, unit: str = "") -> str:
    """Three significant digits, or all those before the point."""
    size = abs(value)
    decimals = 0 if size >= 100 or size < 5e-7 else 1 if size >= 10 else 2 if size >= 1 else 3
    text = f"{value:.3g}" if 5e-7 <= size < 0.01 else f"{value if decimals or size >= 100 else 0:,.{decimals}f}"
    return f"{text} {unit}".strip()


def _clock(moment: datetime) -> str:
    return f"{moment:%H:%M:%S}" if moment.second else f"{moment:%H:%M}"


def _moment(text: str) -> str:
    moment = datetime.fromisoformat(text)
    return f"{moment:%a} {moment.day} {moment:%b %Y} {_clock(moment)}"


def _peak_step(summary: dict[str, Any]) -> str:
    """A peak is a mean over its step, and the last step may be short."""
    if not summary["peak_time"]:
        return ""
    start, step = datetime.fromisoformat(summary["peak_time"]), parse_duration(summary["step"])
    length = min(timedelta(microseconds=step.nominal_us), datetime.fromisoformat(summary["end"]) - start)
    return f"{_moment(summary['peak_time'])}–{_clock(start + length)}"


def span_of(summary: dict[str, Any]) -> str:
    sites = f"{summary['sites']:,} site{'s' * (summary['sites'] > 1)}"
    steps = f"{summary['steps']:,} steps of {summary['step']}"
    return f"{sites}, {_moment(summary['start'])} to {_moment(summary['end'])}, {steps}"


def title_of(summary: dict[str, Any]) -> str:
    return f"{summary['name']}{' (partial)' * summary['partial']}: {span_of(summary)}"


def headline_figures(summary: dict[str, Any]) -> list[Figure]:
    """Those that apply to the devices in this run."""
    devices, sites = summary["devices"], summary["sites"]

    def each(value: float, unit: str) -> str:
        return f"{amount(value / sites, unit)} a site" if sites > 1 else ""

    figures = [
        Figure("Imported", amount(summary["import_kwh"], "kWh"), each(summary["import_kwh"], "kWh")),
        Figure("Exported", amount(summary["export_kwh"], "kWh"), each(summary["export_kwh"], "kWh")),
        Figure("Peak import", amount(summary["peak_import_kw"], "kW"), _peak_step(summary)),
        Figure("Steepest ramp", amount(summary["max_ramp_kw_per_h"], "kW/h"), "from one step to the next"),
        Figure("Cost", f"{summary['cost']:z,.2f}", f"{summary['cost'] / sites:z,.2f} a site" if sites > 1 else ""),
    ]
    if abs((settled := summary.get("settled_cost", summary["cost"])) - summary["cost"]) >= 0.005:
        change_kwh = sum(summary["stored_change_kwh"].values())
        change = f"stores end {amount(abs(change_kwh), 'kWh')} {'fuller' if change_kwh > 0 else 'emptier'}"
        figures.append(Figure("Settled cost", f"{settled:z,.2f}", change))
    if carbon_kg := summary.get("carbon_kg"):
        intensity = f"{carbon_kg / summary['import_kwh']:.3f} kg per kWh imported"
        figures.append(Figure("Carbon", amount(carbon_kg, "kg"), intensity))
    if gas := summary["carriers"].get("gas"):
        figures.append(Figure("Gas", amount(gas["import_kwh"], "kWh"), each(gas["import_kwh"], "kWh")))
    if summary["self_consumption"] is not None:
        figures.append(
            Figure("Self-consumption", f"{summary['self_consumption']:.0%}", "of generation is used on site")
        )
        figures.append(
            Figure("Self-sufficiency", f"{summary['self_sufficiency'] or 0:.0%}", "of demand is met on site")
        )
    if buildings := summary.get("comfort_sites", sum(devices[each] for each in kinds_with(summary, Role.THERMOSTAT))):
        figures.append(Figure("Discomfort", amount(summary["discomfort_kh"] / buildings, "K·h"), "per building"))
    if kinds_with(summary, Role.HOT_WATER):
        figures.append(Figure("Unmet hot water", amount(summary["unmet_hot_water_kwh"], "kWh"), "in all"))
    if kinds_with(summary, Role.VEHICLE_CHARGING):
        figures.append(Figure("Missing in cars", amount(summary["missing_ev_kwh"], "kWh"), "at their departures"))
    if "over_limit_kwh" in summary:
        figures.append(Figure("Over the limits", amount(summary["over_limit_kwh"], "kWh"), "of the meters, in all"))
    if "dimmed_h" in summary:
        figures.append(Figure("Dimmed", amount(summary["dimmed_h"], "h"), "summed over the sites"))
    if feeder := summary.get("feeder"):
        voltages = f"{feeder['min_voltage_pu']:.3f} to {feeder['max_voltage_pu']:.3f} pu"
        figures.append(Figure("Voltage", voltages, f"{amount(feeder['losses_kwh'], 'kWh')} lost in the feeder"))
        if feeder["loading"] is not None:
            overloaded = f"at most; overloaded for {feeder['overloaded_h']:.3g} h"
            figures.append(Figure("Transformer", f"{feeder['loading']:.0%}", overloaded))
    if use := summary.get("energy_use"):
        figures.append(
            Figure("Primary energy", amount(use["primary_kwh"], "kWh"), f"{amount(use['carbon_kg'], 'kg')} CO₂")
        )
        if use["net_kwh_m2"] is not None:
            figures.append(Figure("Net energy use", amount(use["net_kwh_m2"], "kWh/m²"), "delivered less generated"))
    if district := summary.get("district_modes"):
        if district["f_kwh_m2"] is not None:
            figures.append(Figure("Net energy use f", amount(district["f_kwh_m2"], "kWh/m²"), "0 is net zero"))
        figures += [Figure(f"Score g, mode {row['mode']}", amount(row["g_kw"], "kW")) for row in district["modes"]]
    if outages := summary.get("outages"):
        dark = f"{outages['dark_h']:.3g} h dark, as a mean over {outages['sites']:,} cut off"
        figures.append(Figure("Not served", amount(outages["unserved_kwh"], "kWh"), dark))
    return figures


def headlines(summary: dict[str, Any]) -> str:
    lines = [f"  {figure.label:<20}{figure.value}  {figure.detail}".rstrip() for figure in headline_figures(summary)]
    return "\n".join([title_of(summary), *lines])
