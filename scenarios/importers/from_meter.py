"""Writes the scenario of a home from its meter's file, with the changes that people ask about as configurations."""

import os
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from wattville.base.errors import Fault, InputError, invalid
from wattville.base.times import DAY, HOUR, MINUTE, format_duration
from wattville.environment.clock import Calendar
from wattville.environment.files.advice import as_flags, as_yaml, flow
from wattville.environment.files.coarse import FINER_DATA, TOO_COARSE
from wattville.environment.files.coverage import LONGEST_SHORT_GAP, gaps_in
from wattville.environment.files.inspection import Inspection, inspect_file
from wattville.environment.files.intervals import Intervals
from wattville.environment.files.options import Reading
from wattville.environment.weather.sources import BUNDLED
from wattville.environment.weather.towns import latitude_of

_LATITUDES = {"miami": 25.8, "greensboro": 36.1, "sand-point": 55.3}
_KWH_A_YEAR_PER_KWP = 1000  # only to propose a size

_SCENARIO = """\
# yaml-language-server: $schema=wattville.schema.json
#
# wattville compare {name}   says what each configuration saves against the baseline
# The prices and sizes are examples: put in your own.

format: 1
description: {description}
start: {start}
duration: {duration}
step: {step}
timezone: {zone}
{weather}

tariff:                    # per kWh
  import: 0.30
  export: 0.08

sites:
  home:
    devices:
      load:                # how the file is read; `wattville inspect` explains it
{load}

configurations:
  baseline: {{}}             # the home as it is
  pv:
    sites: {{home: {{devices: {{pv: {pv}}}}}}}
{battery_alone}  pv-and-battery:
    sites: {{home: {{devices: {{pv: {pv}, battery: {battery}}}}}}}
  other-tariff:
    tariff:
{tariff}
"""
# Without a surplus, a battery that follows the meter has nothing to store.
_BATTERY_ALONE = """\
  battery:
    sites: {{home: {{devices: {{battery: {}}}}}}}
"""
_PERIODS = """\
      import:              # or {file: prices.csv}
        - {from: "00:00", to: "06:00", price: 0.18}
        - {from: "17:00", to: "21:00", days: weekdays, price: 0.45}
        - {price: 0.28}"""


def scenario_of(
    meter: Path, reading: Reading, weather: str | None, prices: Path | None, target: Path
) -> tuple[str, list[str]]:
    """The scenario's text, and what the user should know."""
    found = _inspected(meter, reading, "meter")
    _refuse_what_cannot_be_compared(found)
    zone, notes = found.context.zone or UTC, list(found.context.notes)
    if found.context.zone is None:
        notes.append("the file is in UTC and does not say where the home is; give --timezone, or the sun will be off")
    parts = list(found.curves["Power (kW)"].values())
    start, duration, span = _period(parts, Calendar(datetime(2000, 1, 15), zone))

    load = {"file": _relative(meter, target)} | _remedies(parts, span) | found.reading
    notes += [f"the file has long gaps, and the scenario has `gaps: {load['gaps']}` for them"] if "gaps" in load else []
    if found.facts["export_kwh"] > 0:
        notes.append("the home exports already, so the PV and the battery come on top of what it has")
    if span[1] - span[0] < 360 * DAY:
        notes.append(f"the file covers {duration}, so the savings are those of that time and season, not of a year")

    if weather:
        name = weather.lower() if weather.lower() in BUNDLED else _relative(Path(weather), target)
        weather_line = f"weather: {flow(name)}"
    else:
        latitude = abs(latitude_of(zone) or _LATITUDES["greensboro"])
        nearest = min(_LATITUDES, key=lambda name: abs(_LATITUDES[name] - latitude) + 8 * (name == "sand-point"))
        weather_line = (
            "# A stand-in. For true PV figures, name an EPW or PVGIS file of your place: weather: my-town.epw\n"
        )
        weather_line += f"weather: {flow({'file': nearest, 'moved_to': str(zone)})}"
        notes.append(
            f"the weather of {nearest} stands in for yours; give --weather with a local file for true PV figures"
        )

    tariff = _PERIODS
    if prices:
        priced = _inspected(prices, Reading(), "prices")
        remedies = _remedies([part for curves in priced.curves.values() for part in curves.values()], span)
        tariff = f"      import: {flow({'file': _relative(prices, target)} | remedies)}"
        notes += [
            f"{prices.name}: {each.cause}; in other-tariff, add {each.format_choices('`{}`')} beside `file`"
            for each in priced.context.doubts
            if each.choices and not each.keys & {"gaps", "timezone"}
        ]
        notes += [f"{prices.name} does not cover every hour, so its other days stand in"] if remedies else []
        notes.append(
            "the prices are used as they are; if they are wholesale, put your fees and tax in 'add' and 'scale'"
        )

    hours = max(float(part.hours.sum()) for part in parts)
    kwp = max(2, round(found.facts["import_kwh"] / hours * 8760 / _KWH_A_YEAR_PER_KWP))
    step_us = min(part.step_us for part in parts)
    capacity_kwh = max(5, kwp)
    battery = flow({"capacity_kwh": capacity_kwh, "power_kw": capacity_kwh / 2, "initial_soc": 0})
    notes.append(
        f"it proposes {kwp:,} kWp of PV (1 for each {_KWH_A_YEAR_PER_KWP:,} kWh imported in a year, and at least 2) "
        f"and a battery of {capacity_kwh:,} kWh and {capacity_kwh / 2:g} kW; put in the sizes that you were quoted"
    )
    text = _SCENARIO.format(
        name=target.name.replace("\n", " "),
        description=flow(f"The home in {meter.name}"),
        start=start,
        duration=duration,
        step=format_duration(step_us if step_us >= 5 * MINUTE and HOUR % step_us == 0 else 15 * MINUTE),
        zone=zone,
        weather=weather_line,
        load="\n".join(f"        {as_yaml({key: value})}" for key, value in load.items()),
        pv=flow({"kwp": kwp, "tilt_deg": 30}),
        battery=battery,
        battery_alone=_BATTERY_ALONE.format(battery) if found.facts["export_kwh"] > 0 else "",
        tariff=tariff,
    )
    return text, notes


def _inspected(path: Path, reading: Reading, kind: str) -> Inspection:
    found = inspect_file(path, reading)
    if found.facts["kind"] != kind:
        raise invalid(
            f"holds {found.facts['kind']} data, not {kind} data", "`wattville inspect` shows how it is read", file=path
        )
    return found


def _period(parts: list[Intervals], calendar: Calendar) -> tuple[str, str, tuple[int, int]]:
    """The start and duration of the file's last year, or all of it, and their span in microseconds since 1970."""
    first, last = min(int(part.starts[0]) for part in parts), max(int(part.ends[-1]) for part in parts)
    if first % MINUTE or last % MINUTE:
        first, last = -((MINUTE - first) // (15 * MINUTE)) * 15 * MINUTE, (last + MINUTE) // (15 * MINUTE) * 15 * MINUTE
    start, end = (calendar.local(time - calendar.origin_us) for time in (first, max(last, first + MINUTE)))
    if (end - start).days > 366:
        end = end.replace(hour=0, minute=0)
        start = end - timedelta(days=365)
    days = (end - start).days
    rest_us = calendar.from_local(end) - calendar.from_local(start + timedelta(days=days))
    duration = " ".join([f"{days}d"] * bool(days) + [format_duration(rest_us)] * (rest_us > 0))
    is_repeated = start.replace(fold=0).utcoffset() != start.replace(fold=1).utcoffset()
    written = start.isoformat(" ") if is_repeated else f"{start:%Y-%m-%d %H:%M}"
    return (
        written,
        duration,
        (calendar.from_local(start) + calendar.origin_us, calendar.from_local(end) + calendar.origin_us),
    )


def _remedies(parts: list[Intervals], span: tuple[int, int]) -> dict[str, str]:
    remedies = {}
    for part in parts:
        starts, ends = gaps_in(part)
        long = ends - starts > LONGEST_SHORT_GAP
        starts, ends = np.append(starts[long], part.starts[part.vague]), np.append(ends[long], part.ends[part.vague])
        if ((ends > span[0]) & (starts < span[1])).any():
            remedies["gaps"] = "fill"
        if part.starts[0] > span[0] + MINUTE or part.ends[-1] < span[1] - MINUTE:
            remedies["outside"] = "repeat"
    return remedies


def _relative(path: Path, scenario: Path) -> str:
    """From the scenario's folder, if the file is near enough to move with it."""
    try:
        relative = Path(os.path.relpath(path.resolve(), scenario.resolve().parent))
    except ValueError:  # on another drive
        return path.resolve().as_posix()
    return (path.resolve() if relative.parts.count("..") > 1 else relative).as_posix()


def _refuse_what_cannot_be_compared(found: Inspection) -> None:
    path = found.context.path
    if any(each.is_coarse for each in found.flows):
        raise invalid(TOO_COARSE, FINER_DATA, file=path)
    if doubts := [each for each in found.context.doubts if each.keys != {"gaps"}]:
        fixes = [f"Add {each.format_choices('{}', as_flags)}" if each.choices else each.fix for each in doubts]
        raise InputError(
            *(Fault(each.cause, fix, each.file, each.line) for each, fix in zip(doubts, fixes, strict=True))
        )
    if all(each.direction == "generation" for each in found.flows):
        fix = "Give the file of the home's meter. This one can stand in a scenario as `pv: {file: ...}`"
        raise invalid("has only a generator's output, and not what the home uses", fix, file=path)
