"""Writes the scenario of a home from its meter's file, with the changes that people ask about as configurations."""

import os
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any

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
from wattville.scenarios.importers.home_place import home_zone, place_keys, region_note, stand_in_for

_KWH_A_YEAR_PER_KWP = 1000  # only to propose a size

_SCENARIO = """\
# yaml-language-server: $schema=wattville.schema.json
#
# wattville compare {name}   says what each configuration saves against the baseline
{examples}
format: 1
description: {description}
start: {start}
duration: {duration}
step: {step}
timezone: {zone}
{surroundings}

tariff:                    # per kWh
  import: {import_price}
  export: {export_price}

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
{other_tariff}"""
_OTHER_TARIFF = """\
  other-tariff:
    tariff:
{}
"""
# Without a surplus, a battery that follows the meter has nothing to store.
_BATTERY_ALONE = """\
  battery:
    sites: {{home: {{devices: {{battery: {}}}}}}}
"""
_PERIODS = """\
      import:              # or {{file: prices.csv}}
        - {{from: "00:00", to: "06:00", price: {}}}
        - {{from: "17:00", to: "21:00", days: weekdays, price: {}}}
        - {{price: {}}}"""


@dataclass(frozen=True)
class HomeChoices:
    """What a meter's file cannot say. Without `sizes`, they are proposed."""

    place: str | None = None
    region: str | None = None
    import_price: float = 0.30
    export_price: float = 0.08
    sizes: tuple[float, float] | None = None  # kWp of PV, and kWh of battery
    period_prices: tuple[float, float, float] | None = (0.18, 0.45, 0.28)  # at night, at the peak, and otherwise


def scenario_of(
    meter: Path,
    reading: Reading,
    weather: str | None,
    prices: Path | None,
    target: Path,
    choices: HomeChoices | None = None,
) -> tuple[str, list[str]]:
    """The scenario's text, and what the user should know."""
    choices = choices or HomeChoices()
    if weather and choices.place:
        raise invalid("a place and a weather file both give the weather", "Give only one of them")
    found = _inspected(meter, reading, "meter")
    _refuse_what_cannot_be_compared(found)
    place = place_keys(choices.place) if choices.place else None
    zone, notes = home_zone(found.context.zone, place)
    notes = [*found.context.notes, *notes]
    parts = list(found.curves["Power (kW)"].values())
    start, duration, span = _period(parts, Calendar(datetime(2000, 1, 15), zone))

    load = {"file": _relative(meter, target)} | _remedies(parts, span) | found.reading
    notes += [f"the file has long gaps, and the scenario has `gaps: {load['gaps']}` for them"] if "gaps" in load else []
    if found.facts["export_kwh"] > 0:
        notes.append("the home exports already, so the PV and the battery come on top of what it has")
    if not found.facts["import_kwh"]:
        notes.append("the file shows nothing drawn from the grid, so the savings leave out all that the home buys")
    if span[1] - span[0] < 360 * DAY:
        notes.append(f"the file covers {duration}, so the savings are those of that time and season, not of a year")

    surroundings = [f"weather: {flow(place)}" if place else _weather_lines(weather, zone, target, notes)]

    tariff = _PERIODS.format(*map(_price, choices.period_prices)) if choices.period_prices else ""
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

    kwp, capacity_kwh = choices.sizes or proposed_sizes(found)
    step_us = min(part.step_us for part in parts)
    pv: dict[str, Any] = {"kwp": kwp, "tilt_deg": 30}
    battery = {"capacity_kwh": capacity_kwh, "power_kw": capacity_kwh / 2, "initial_soc": 0}
    if not choices.sizes:
        notes.append(
            f"it proposes {kwp:,} kWp of PV (1 for each {_KWH_A_YEAR_PER_KWP:,} kWh imported in a year, and at least "
            f"2) and a battery of {capacity_kwh:,} kWh and {capacity_kwh / 2:g} kW; put in the sizes that you were "
            "quoted"
        )
    if region := choices.region:
        notes.append(region_note(region, {"pv": pv, "battery": battery}))
        surroundings.append(f"region: {flow(_relative(Path(region), target) if Path(region).suffix else region)}")
    text = _SCENARIO.format(
        name=target.name.replace("\n", " "),
        description=flow(f"The home in {meter.name}"),
        start=start,
        duration=duration,
        step=format_duration(step_us if step_us >= 5 * MINUTE and HOUR % step_us == 0 else 15 * MINUTE),
        zone=zone,
        examples="" if choices.sizes else "# The prices and sizes are examples: put in your own.\n",
        surroundings="\n".join(surroundings),
        import_price=_price(choices.import_price),
        export_price=_price(choices.export_price),
        load="\n".join(f"        {as_yaml({key: value})}" for key, value in load.items()),
        pv=flow(pv),
        battery=flow(battery),
        battery_alone=_BATTERY_ALONE.format(flow(battery)) if found.facts["export_kwh"] > 0 else "",
        other_tariff=_OTHER_TARIFF.format(tariff) if tariff else "",
    )
    return text, notes


def proposed_sizes(found: Inspection) -> tuple[float, float]:
    """The kWp of PV and the kWh of battery, from what a meter's file imports in a year."""
    hours = max(float(each.kw.hours.sum()) for each in found.flows)
    kwp = max(2, round(found.facts["import_kwh"] / hours * 8760 / _KWH_A_YEAR_PER_KWP))
    return kwp, max(5, kwp)


def _price(per_kwh: float) -> str:
    return np.format_float_positional(per_kwh, min_digits=2)


def _weather_lines(weather: str | None, zone: tzinfo, target: Path, notes: list[str]) -> str:
    if weather:
        return f"weather: {flow(weather.lower() if weather.lower() in BUNDLED else _relative(Path(weather), target))}"
    nearest = stand_in_for(zone)
    notes.append(f"the weather of {nearest} stands in for yours; give --weather with a local file for true PV figures")
    if latitude_of(zone) is None:
        notes.append(f"{zone} does not say where the home is, so the stand-in has the northern hemisphere's seasons")
    comment = "# A stand-in. For true PV figures, name an EPW or PVGIS file of your place: weather: my-town.epw"
    return f"{comment}\nweather: {flow({'file': nearest, 'moved_to': str(zone)})}"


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
