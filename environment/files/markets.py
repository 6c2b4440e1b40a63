"""Prices, carbon intensities and generation by source."""

import re

import numpy as np

from wattville.base.errors import shown
from wattville.environment.files import words
from wattville.environment.files.channels import Channel, Channels
from wattville.environment.files.context import ParseContext
from wattville.environment.files.intervals import Intervals
from wattville.environment.files.words import Unit, plain

_NOT_GENERATION = re.compile(r"consumption|verbrauch|total|\bload\b|\blast\b|\bsum")


def rate_intervals(channels: Channels, measure: str, export: bool = False) -> Intervals:
    """A price or a carbon intensity, per kWh. Several columns that the user names are added up."""
    context = channels.context
    picks = [channels.named(name) for name in context.reading.column or ()] or [_candidates(channels, measure, export)]
    total = None
    for pick in picks:
        if len(pick) > 1:
            channels.doubt_between(pick, f"columns of {measure}s")
        written = channels.intervals(pick[0])
        part = written.times(_factor(channels, pick[0], written, measure))
        if total is not None and not np.array_equal(total.starts, part.starts):
            raise context.error("the columns to add up have different times", "Name only one")
        total = part if total is None else Intervals(part.starts, part.ends, part.values + total.values, part.vague)
    assert total is not None
    if not len(total.present()):
        raise context.error(f"has no {measure}s", "Check that the download holds any")
    return total.present()


def _candidates(channels: Channels, measure: str, export: bool) -> list[Channel]:
    context, pattern = channels.context, words.PRICE if measure == "price" else words.CARBON
    found = [each for each in channels.all if each.unit and each.unit.measure == measure]
    unnamed = [each for each in channels.all if not each.unit or context.reading.unit]
    found = found or [each for each in unnamed if pattern.search(each.about)] or unnamed
    if not found:
        example = "price_per_kwh" if measure == "price" else "carbon_kg_per_kwh"
        cause = f"has no column of {measure}s, only {', '.join(shown(each.name) for each in channels.all[:6])}"
        raise context.error(cause, f"Name it with its unit, such as {example}")
    chosen = [each for each in found if bool(words.EXPORT.search(each.about)) == export] or found
    if len(chosen) > 1 and context.publisher.keys.column:
        chosen = channels.named(context.publisher.keys.column[0], chosen) or chosen
    if len(chosen) == 1 < len(found):
        context.note(f"of its {len(found)} columns of {measure}s, {shown(chosen[0].name)} is read")
    return chosen


def _factor(channels: Channels, channel: Channel, written: Intervals, measure: str) -> float:
    size = float(np.nanmedian(np.abs(written.values))) if len(written.present()) else 0.0
    return unit_factor(channels.unit_of(channel), channel.name, size, measure, channels.context)


def unit_factor(unit: Unit | None, name: str, size: float, measure: str, context: ParseContext) -> float:
    """What leads to a value per kWh. `size` is that of a usual value, for those that have no unit."""
    name = shown(name)
    if unit and unit.measure != measure:
        raise context.error(f"{name} is in {unit.name}, so it is not a {measure}", "Check the column and its unit")
    if unit:
        if unit.factor != 1:
            context.note(
                f"the file's {measure}s are {unit.name.replace('hundredths', 'in hundredths')}, and are converted"
            )
        return unit.factor
    if size < 2:
        context.note(f"{name} has no unit, and is read as {'per' if measure == 'price' else 'kg per'} kWh")
        return 1.0
    units = {"g/kWh": 1e-3, "kg/kWh": 1.0} if measure == "carbon" else {"EUR/MWh": 1e-3, "ct/kWh": 0.01, "EUR/kWh": 1.0}
    names = sorted(units, key=lambda each: not (each == "ct/kWh" and size < 45))
    context.doubt(f"{name} has no unit; {names[0]} is likelier, in whatever currency", "unit", *names)
    return units[names[0]]


def source_of(name: str) -> str | None:
    key = plain(name)
    if _NOT_GENERATION.search(key):
        return None
    return next((source for source, pattern in words.SOURCES.items() if pattern.search(key)), None)


def mix_intervals(channels: Channels) -> list[tuple[str, Intervals]]:
    """Each column's source and its mean kW; or its own numbers, if it has no unit. Missing values are NaN."""
    context, parts, left = channels.context, [], []
    named = [each for name in context.reading.column or () for each in channels.named(name)]
    for channel in named or channels.all:
        if source := source_of(channel.name):
            written, unit = channels.intervals(channel), channels.unit_of(channel)
            factor = 1.0 if not unit else unit.factor / written.hours if unit.measure == "energy" else unit.factor
            parts.append((source, written.times(factor)))
        elif _NOT_GENERATION.search(plain(channel.name)):
            left.append(channel.name)
        else:
            fix = f"Name it as one of {', '.join(words.SOURCES)}; or list the columns to use under 'column'"
            raise context.error(f"there is no source {shown(channel.name)}", fix)
    if not parts:
        raise context.error("has no column of generation", "Give a header such as 'time,gas,coal,solar'")
    if left:
        context.note(f"left out what is not generation: {', '.join(map(shown, left))}")
    return parts
