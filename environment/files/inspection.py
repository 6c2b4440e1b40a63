"""Says what a file is, what had to be assumed, and its totals, on the rows present and the likeliest reading."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wattville.base.times import HOUR, format_duration
from wattville.environment.clock import Calendar
from wattville.environment.files import words
from wattville.environment.files.channels import Channels
from wattville.environment.files.charging import looks_like_charges, read_charges
from wattville.environment.files.context import Doubt, ParseContext
from wattville.environment.files.coverage import LONGEST_SHORT_GAP, described, gaps_in
from wattville.environment.files.intervals import Intervals, steady
from wattville.environment.files.markets import mix_intervals, rate_intervals, source_of
from wattville.environment.files.meters import meter_flows
from wattville.environment.files.opening import open_table
from wattville.environment.files.options import Reading
from wattville.environment.files.table import Table
from wattville.environment.files.weather_columns import gives_global_light
from wattville.environment.files.weather_names import looks_like_weather
from wattville.environment.files.weather_units import LIGHT
from wattville.environment.files.words import unit_in
from wattville.environment.weather.sources import WeatherFile, build_weather


@dataclass
class Inspection:
    """`facts` is what `--json` prints. `curves` holds what to plot: by the axis's label, then by name."""

    context: ParseContext
    facts: dict[str, Any] = field(default_factory=dict)
    curves: dict[str, dict[str, Intervals]] = field(default_factory=dict)

    @property
    def calendar(self) -> Calendar:
        return Calendar(datetime(2000, 1, 15, 12), self.context.zone or UTC)


def inspect_file(path: Path, reading: Reading) -> Inspection:
    context = ParseContext(path, reading)
    table = open_table(context)
    found, kind = Inspection(context), kind_of(table, context)
    totals = _TOTALS[kind](table, found)
    parts = [part for curves in found.curves.values() for part in curves.values() if len(part)]
    found.facts = {"kind": kind, "format": context.publisher.name or "table"}
    if parts and not totals.get("typical_year"):
        first, last = min(part.starts.min() for part in parts), max(part.ends.max() for part in parts)
        calendar = found.calendar
        for key, time in [("start", first), ("end", last)]:
            found.facts[key] = calendar.local(int(time) - calendar.origin_us).isoformat(timespec="seconds")
    if parts and kind != "ev":
        found.facts["step"] = format_duration(round(parts[0].step_us, -6) or parts[0].step_us)
    found.facts["timezone"] = str(context.zone) if context.zone else None
    found.facts |= totals | {"notes": [*map(_as_note, context.doubts), *context.notes]}
    return found


def _as_note(doubt: Doubt) -> str:
    cause = f"line {doubt.line}: {doubt.cause}" if doubt.line else doubt.cause
    if not doubt.choices:
        return f"{cause}; a run refuses it"
    return f"{cause}; a run needs {doubt.format_choices('`{}`')} beside `file`"


def _has_sources(table: Table, numeric: list[int]) -> bool:
    """As columns, or as the labels of rows. A home's own file may well name solar and a battery."""
    labels = [table.sample(at) for at, kind in enumerate(table.kinds) if kind == "text"]
    groups = [[table.names[at] for at in numeric], *labels]
    return any(len(set(map(source_of, names)) - {None, "solar", "pumped_storage"}) > 1 for names in groups)


def kind_of(table: Table, context: ParseContext) -> str:
    if looks_like_weather(table, context):
        return "weather"
    if looks_like_charges(table, reading := context.reading):
        return "ev"
    numeric = [at for at, kind in enumerate(table.kinds) if kind == "number"]
    units = [reading.unit, *map(unit_in, [*(table.names[at] for at in numeric), table.fact("units?") or ""])]
    units += [unit_in(table.sample(at)[0]) for at in table.unit_columns()]
    measures = {unit.measure for unit in units if unit}
    metered = bool(measures & {"power", "energy"})
    if "price" not in measures and _has_sources(table, numeric):
        return "generation"
    if metered and not (reading.unit and reading.unit.measure in ("price", "carbon")):
        return "meter"
    if "price" in measures or table.find(words.PRICE, "number"):
        return "prices"
    return "carbon" if "carbon" in measures or table.find(words.CARBON, "number") else "meter"


def _note_gaps(name: str, channel: Intervals, found: Inspection) -> None:
    starts, ends = gaps_in(channel)
    short = ends - starts <= LONGEST_SHORT_GAP
    if short.any():
        found.context.note(f"{name} {described(starts[short], ends[short], found.calendar)}, which a run fills")
    starts, ends = (
        np.append(starts[~short], channel.starts[channel.vague]),
        np.append(ends[~short], channel.ends[channel.vague]),
    )
    if len(starts):
        what = described(starts, ends, found.calendar, "long gap")
        found.context.note(f"{name} {what}; a run over that time needs `gaps: fill` beside `file`")


def _meter(table: Table, found: Inspection) -> dict[str, Any]:
    flows = meter_flows(Channels(table, found.context))
    for flow in flows:
        _note_gaps("it has" if len(flows) == 1 else f"'{flow.name}' has", flow.kw, found)
    found.curves["Power (kW)"] = {flow.name: flow.kw.times(flow.sign) for flow in flows}
    energies = np.concatenate([flow.sign * flow.kw.values * flow.kw.hours for flow in flows])
    if {flow.sign for flow in flows} == {1, -1}:
        found.context.note("a run takes one from the other in each interval, so both its totals can be lower")
    return {
        "import_kwh": float(energies.clip(0).sum()),
        "export_kwh": float((0.0 - energies).clip(0).sum()),
        "peak_kw": max(float(np.abs(flow.kw.values).max()) for flow in flows),
        "channels_kwh": {flow.name: float(flow.kw.values @ flow.kw.hours) for flow in flows},
    }


def _rates(table: Table, found: Inspection, measure: str, key: str, label: str) -> dict[str, Any]:
    rates = rate_intervals(Channels(table, found.context), measure)
    _note_gaps("it has", rates, found)
    found.curves[label] = {measure: rates}
    mean = float(np.average(rates.values, weights=rates.hours))
    return {f"mean_{key}": mean, f"min_{key}": float(rates.values.min()), f"max_{key}": float(rates.values.max())}


def _generation(table: Table, found: Inspection) -> dict[str, Any]:
    totals: dict[str, float] = {}
    curves = found.curves["Generation (MW)"] = {}
    for source, written in mix_intervals(Channels(table, found.context)):
        if len(part := written.present()):
            totals[source] = totals.get(source, 0.0) + float(part.values @ part.hours)
            curves[source if source not in curves else f"{source} ({len(curves)})"] = part.times(1e-3)
    if curves:
        _note_gaps("it has", max(curves.values(), key=len), found)
    return {"generation_kwh": totals}


def _charges(table: Table, found: Inspection) -> dict[str, Any]:
    charges = read_charges(table, found.context)
    arrival, departure, kwh = (charges[name].to_numpy() for name in ("arrival", "departure", "energy_kwh"))
    found.curves["Energy of a charge (kWh)"] = {"charges": steady(arrival, departure, kwh)}
    return {
        "charges": len(charges),
        "energy_kwh": float(kwh.sum()),
        "drivers": int(charges["driver"].nunique()),
        "median_stay_h": float(np.median(departure - arrival) / HOUR),
    }


def _weather(table: Table, found: Inspection) -> dict[str, Any]:
    context = found.context
    source = WeatherFile.among(dict(context.reading) | {"file": context.path})
    weather, record = build_weather(table, source, context)
    if weather.in_long_gap is not None:
        context.note(
            f"{weather.in_long_gap.sum():,} hours are in long gaps; a run over them needs `gaps: fill` beside `file`"
        )
    rows = {quantity: part.present() for quantity, part in record.rows.items()}
    ghi = None
    if "ghi" in rows:
        ghi = float(rows["ghi"].values @ rows["ghi"].hours) / 1000
    elif gives_global_light(rows):
        own = weather.ghi_w_m2 if weather.in_long_gap is None else weather.ghi_w_m2[~weather.in_long_gap]
        ghi = float(own.sum()) / 1000
    found.curves["Air temperature (°C)"] = {name: part for name, part in rows.items() if name == "temperature"}
    found.curves["Irradiance (W/m²)"] = {name.upper(): rows[name] for name in LIGHT if name in rows}
    return {
        "typical_year": bool(record.typical_year),
        "latitude": record.place.latitude,
        "longitude": record.place.longitude,
        "ghi_kwh_m2": ghi,
        "mean_temperature_c": float(rows["temperature"].values.mean()) if "temperature" in rows else None,
    }


_TOTALS = {
    "weather": _weather,
    "meter": _meter,
    "prices": lambda table, found: _rates(table, found, "price", "price_per_kwh", "Price per kWh"),
    "carbon": lambda table, found: _rates(table, found, "carbon", "kg_per_kwh", "Carbon (kg per kWh)"),
    "generation": _generation,
    "ev": _charges,
}


def as_series(part: Intervals, found: Inspection) -> pd.Series:
    """Indexed by each interval's start, with a NaN where a gap begins."""
    breaks = gaps_in(part)[0]
    times = pd.to_datetime(np.append(part.starts, breaks), unit="us", utc=True).tz_convert(found.calendar.zone)
    return pd.Series(np.append(part.values, np.full(len(breaks), np.nan)), times).sort_index()
