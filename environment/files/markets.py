"""Prices, carbon intensities and generation by source."""

import re

import numpy as np

from wattville.base.errors import shown, suggest
from wattville.environment.files import words
from wattville.environment.files.channels import Channel, Channels
from wattville.environment.files.context import ParseContext
from wattville.environment.files.intervals import Intervals
from wattville.environment.files.names import listed
from wattville.environment.files.options import DIRECTIONS
from wattville.environment.files.words import Unit, plain

_NOT_GENERATION = re.compile(r"consumption|verbrauch|total|\bload\b|\blast\b|\bsum|cross border|\bshare\b")
_MOST_PARTS = 6  # of a price: energy, congestion, losses, tax


def rate_intervals(channels: Channels, measure: str, export: bool = False) -> Intervals:
    """A price or a carbon intensity, per kWh. Several columns that the user names are added up."""
    context = channels.context
    context.refuse(f"a file of {measure}s, where 'column' names the values", *DIRECTIONS, "use", "spread")
    named = [channels.named(name) for name in context.reading.column or ()]
    picks = [_likeliest(channels, pick, measure, export) for pick in named or [_candidates(channels, measure)]]
    total, units = None, {}
    for pick in picks:
        if len(pick) > 1:
            channels.doubt_between(pick, f"columns of {measure}s")
        written = channels.intervals(pick[0])
        channels.note_blanks(pick[0], written)
        size = float(np.nanmedian(np.abs(written.values))) if len(written.present()) else 0.0
        unit = rate_unit_of(channels.unit_of(pick[0]), pick[0].name, size, measure, context)
        context.used(pick[0].name, f"the {measure}, {unit.name}")
        part, units[pick[0].name] = written.times(unit.factor), unit.name
        if total is not None and not np.array_equal(total.starts, part.starts):
            raise context.error("the columns to add up have different times", "Name only one")
        total = part if total is None else Intervals(part.starts, part.ends, part.values + total.values, part.vague)
    assert total is not None
    if not len(total.present()):
        raise context.error(f"has no {measure}s", "Check that the download holds any")
    context.propose("column", list(units))
    if context.doubts or all(channels.unit_of(pick[0]) for pick in picks):  # an assumed one may not fit the next file
        context.propose_units(units)
    return total.present()


def _candidates(channels: Channels, measure: str) -> list[Channel]:
    context, pattern = channels.context, words.PRICE if measure == "price" else words.CARBON
    found = [each for each in channels.all if each.unit and each.unit.measure == measure]
    unnamed = [each for each in channels.all if not each.stated.own and (not each.unit or context.reading.unit)]
    unnamed = unnamed or (channels.all if context.reading.unit else [])
    found = found or [each for each in unnamed if pattern.search(each.about)] or unnamed
    if not found:
        example = "price_per_kwh" if measure == "price" else "carbon_kg_per_kwh"
        cause = f"has no column of {measure}s, only {listed([each.name for each in channels.all])}"
        raise context.error(cause, f"Name it with its unit, such as {example}")
    for channel in channels.all:
        context.left_out(
            channel.name, f"another {measure}" if channel in found else f"not a {measure}, by its name or unit"
        )
    return found


def _likeliest(channels: Channels, found: list[Channel], measure: str, export: bool) -> list[Channel]:
    """By their units, their direction, the publisher's choice, and by one's being the sum of the others."""
    context, pattern = channels.context, words.PRICE if measure == "price" else words.CARBON
    chosen = [each for each in found if each.unit and each.unit.measure == measure] or found
    chosen = [each for each in chosen if each.stated.own == bool(each.unit and each.unit.measure == measure)] or chosen
    chosen = [each for each in chosen if pattern.search(plain(each.heading))] or chosen if chosen[0].labels else chosen
    chosen = [each for each in chosen if bool(words.EXPORT.search(each.about)) == export] or chosen
    if len(chosen) > 1 and context.publisher.keys.column:
        chosen = channels.named(context.publisher.keys.column[0], chosen) or chosen
    if 2 < len(chosen) <= _MOST_PARTS:
        parts = [channels.readings(each, context.aside())[1] for each in chosen]
        if len(set(map(len, parts))) == 1:
            halves = np.sum(parts, axis=0) / 2
            sums = [
                each
                for each, part in zip(chosen, parts, strict=True)
                if np.allclose(part, halves, rtol=0.002) and np.ptp(part)
            ]
            chosen = sums if len(sums) == 1 else chosen
    if len(chosen) == 1 < len(found):
        context.note(f"of its {len(found)} columns of {measure}s, {shown(chosen[0].name)} is read")
    return chosen


def rate_unit_of(unit: Unit | None, name: str, size: float, measure: str, context: ParseContext) -> Unit:
    """The stated one, checked, or else the likely one. `size` is that of a usual value."""
    name = shown(name)
    if unit and unit.measure != measure:
        raise context.error(f"{name} is in {unit.name}, so it is not a {measure}", "Check the column and its unit")
    if unit:
        if unit.factor != 1:
            context.note(
                f"the file's {measure}s are {unit.name.replace('hundredths', 'in hundredths')}, and are converted"
            )
        return unit
    names = ["g/kWh", "kg/kWh"] if measure == "carbon" else ["EUR/MWh", "ct/kWh", "EUR/kWh"]
    if size < 2:
        context.note(f"{name} has no unit, and is read as {'per' if measure == 'price' else 'kg per'} kWh")
        names = names[-1:]
    else:
        names.sort(key=lambda each: not (each == "ct/kWh" and size < 45))
        context.doubt(f"{name} has no unit; {names[0]} is likelier, in whatever currency", "unit", *names)
    likely = words.unit_in(names[0])
    assert likely
    return likely


def source_of(name: str) -> str | None:
    key = plain(name)
    if _NOT_GENERATION.search(key):
        return None
    return next((source for source, pattern in words.SOURCES.items() if pattern.search(key)), None)


def mix_intervals(channels: Channels) -> list[tuple[str, Intervals]]:
    """Each column's source and its mean kW; or its own numbers, if it has no unit. Missing values are NaN."""
    context, left = channels.context, []
    context.refuse("a file of generation, where 'use' names the sources", *DIRECTIONS, "spread")
    sources = {channels.one_named(name): source for source, name in context.reading.use or ()}
    for source in set(sources.values()) - words.SOURCES.keys():
        raise context.error(f"there is no source {shown(source)}", suggest(source, words.SOURCES, always_list=True))
    named = [each for name in context.reading.column or () for each in channels.named(name)]
    for channel in named or ([] if sources else channels.all):
        if source := sources.get(channel) or source_of(channel.name) or "":
            sources[channel] = source
        elif not _NOT_GENERATION.search(plain(channel.name)):
            fix = f"Name the sources ({', '.join(words.SOURCES)}) with 'use'; or list the columns under 'column'"
            raise context.error(f"there is no source {shown(channel.name)}", fix)
    if not sources:
        raise context.error("has no column of generation", "Give a header such as 'time,gas,coal,solar'")
    for channel in channels.all:
        if channel not in sources:
            context.left_out(channel.name, "not named as a source")
            left.append(channel.name)
    if left:
        context.note(f"left out what is not named as generation: {listed(left)}")
    parts = []
    for channel, source in sources.items():
        written, unit = channels.intervals(channel), channels.unit_of(channel)
        channels.note_blanks(channel, written)
        factor = 1.0 if not unit else unit.factor / written.hours if unit.measure == "energy" else unit.factor
        parts.append((source, written.times(factor)))
        context.used(channel.name, f"generation from {source}" + (f", in {unit.name}" if unit else ""))
        context.propose("use", {source: [each.name for each in sources if sources[each] == source]})
    return parts
