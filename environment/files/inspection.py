"""Says what a file is, what had to be assumed, and its totals, on the rows present and the likeliest reading."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wattville.base.times import HOUR, format_duration
from wattville.environment.clock import Calendar
from wattville.environment.files.channels import Channels
from wattville.environment.files.charging import read_charges
from wattville.environment.files.coarse import TOO_COARSE
from wattville.environment.files.context import Doubt, ParseContext
from wattville.environment.files.coverage import LONGEST_SHORT_GAP, described, gaps_in
from wattville.environment.files.intervals import Intervals, steady
from wattville.environment.files.kinds import kind_of
from wattville.environment.files.markets import mix_intervals, rate_intervals
from wattville.environment.files.meters import MeterFlow, meter_flows
from wattville.environment.files.opening import open_table
from wattville.environment.files.options import DIRECTIONS, KEYS, Reading
from wattville.environment.files.table import Table
from wattville.environment.files.weather_columns import gives_global_light
from wattville.environment.files.weather_units import LIGHT
from wattville.environment.weather.sources import WeatherFile, build_weather

_CHANNELS, _UNITS = (*DIRECTIONS, "column"), ("unit", "units")


@dataclass
class Inspection:
    """`facts` is what `--json` prints. `curves` holds what to plot: by the axis's label, then by name."""

    context: ParseContext
    facts: dict[str, Any] = field(default_factory=dict)
    curves: dict[str, dict[str, Intervals]] = field(default_factory=dict)
    flows: list[MeterFlow] = field(default_factory=list)  # of a meter

    @property
    def in_doubt(self) -> set[str]:
        """The keys that the user must settle. Which channels count decides what their units are."""
        keys = {key for doubt in self.context.doubts for key in doubt.keys or _CHANNELS}
        keys |= {*_CHANNELS, "counter", *_UNITS} if keys & set(_CHANNELS) else set()
        return (keys | set(_UNITS) if keys & set(_UNITS) else keys) - self.context.reading.written().keys()

    @property
    def likeliest(self) -> dict[str, Any]:
        """The keys that state the reading that was used."""
        given, proposed = self.context.reading.written(), self.context.proposed
        keys = (
            given
            | proposed
            | {key: given[key] | proposed[key] for key in ("units", "use") if key in given and key in proposed}
        )
        if keys.keys() & set(DIRECTIONS):
            keys.pop("column", None)
        return {key: keys[key] for key in KEYS if key in keys}

    @property
    def reading(self) -> dict[str, Any]:
        """Without what is in doubt, so that to paste it is never to accept a guess unseen."""
        given, unsettled = self.context.reading.written(), self.in_doubt
        keys = (given if unsettled & set(_CHANNELS) else {}) | {
            key: value for key, value in self.likeliest.items() if key not in unsettled
        }
        return {key: keys[key] for key in KEYS if key in keys}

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
    _account_for_the_rest(table, context)
    doubts = list(map(described_doubt, context.doubts))
    found.facts |= totals | {"reading": found.reading, "columns": context.uses, "doubts": doubts}
    found.facts |= {"choices": [list(doubt.choices) for doubt in context.doubts], "notes": [*doubts, *context.notes]}
    return found


def described_doubt(doubt: Doubt, fix: str = "") -> str:
    cause = f"line {doubt.line}: {doubt.cause}" if doubt.line else doubt.cause
    if not doubt.choices:
        return f"{cause}; a run refuses it. {doubt.fix}"
    return f"{cause}; " + (fix or f"a run needs {doubt.format_choices('`{}`')} beside `file`")


def _account_for_the_rest(table: Table, context: ParseContext) -> None:
    """In the file's order. A column whose rows are split into channels points to them."""
    reasons = {
        "empty": "empty",
        "text": "text",
        "date": "another time",
        "clock": "another time",
        "number": "not needed",
    }
    columns = {}
    for each in (table, *table.others):
        for at in each.unit_columns():
            context.uses.setdefault(each.headings[at], "gives the unit")
        for heading, name, kind in zip(each.headings, each.names, each.kinds, strict=True):
            if name or kind != "empty":
                columns[heading] = context.uses.get(heading) or f"left out: {reasons[kind]}"
    context.uses = columns | context.uses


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
        what = f"{name} {described(starts, ends, found.calendar, 'long gap')}"
        if found.context.reading.gaps:
            found.context.note(f"{what}, which the totals here leave out")
        else:
            found.context.doubt(f"{what}, if the run is over that time", "gaps", "fill")


def _meter(table: Table, found: Inspection) -> dict[str, Any]:
    flows = found.flows = meter_flows(Channels(table, found.context))
    for flow in flows:
        _note_gaps("it has" if len(flows) == 1 else f"'{flow.name}' has", flow.kw, found)
    found.curves["Power (kW)"] = {flow.name: flow.kw.times(flow.sign) for flow in flows}
    energies = np.concatenate([flow.sign * flow.kw.values * flow.kw.hours for flow in flows])
    totals = {flow.name: float(flow.kw.values @ flow.kw.hours) for flow in flows}
    if any(flow.is_coarse for flow in flows):
        found.context.note(f"it {TOO_COARSE}")
    elif {flow.sign for flow in flows} == {1, -1}:
        found.context.note("a run takes one from the other in each interval, so both its totals can be lower")
    gross = [flow for flow in flows if flow.direction in ("consumption", "generation")]
    return {
        "import_kwh": float(energies.clip(0).sum()),
        "export_kwh": float((0.0 - energies).clip(0).sum()),
        **{
            f"{flow.direction}_kwh": sum(totals[each.name] for each in gross if each.direction == flow.direction)
            for flow in gross
        },
        "peak_kw": max(float(np.abs(flow.kw.values).max()) for flow in flows),
        "channels_kwh": totals,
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
