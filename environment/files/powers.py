"""A channel of powers, energies or a counter's readings, as mean kW."""

import re
from typing import NamedTuple

import numpy as np

from wattville.base.errors import shown
from wattville.base.times import HOUR
from wattville.environment.files import words
from wattville.environment.files.channels import Channel, Channels
from wattville.environment.files.context import ParseContext
from wattville.environment.files.counters import counter_intervals, is_counter
from wattville.environment.files.intervals import Intervals
from wattville.environment.files.words import KW, KWH, WATT, Unit

_MOST_KW_OF_A_HOME = 100
_MOST_KW = 1e7
_UNITS = {"W": WATT, "kW": KW, "kWh": KWH, "Wh": Unit("energy", 1e-3, "Wh")}


class ChannelPower(NamedTuple):
    """Missing values are NaN."""

    kw: Intervals
    unit: Unit
    is_counter: bool
    span: tuple[int, int]  # of its rows, even those that are blank


def channel_power(channels: Channels, channel: Channel, assumed: Unit, context: ParseContext) -> ChannelPower:
    """`assumed` is the unit if neither the reading nor the file gives one."""
    unit = channels.unit_of(channel, context)
    if unit and unit.measure not in ("power", "energy"):
        raise context.error(f"{shown(channel.name)} is a {unit.measure}, not a power or energy", "Check the file")
    instants, values, rows = channels.readings(channel, context)
    counts = _counts_up(channels, channel, unit, context)
    unit = unit or assumed
    if counts:
        lengths = channel.source.times.lengths
        kw = counter_intervals(
            instants if lengths is None else instants + int(np.median(lengths)), values * abs(unit.factor), context
        )
    else:
        kw = channels.intervals(channel, context)
        kw = kw.times(unit.factor / kw.hours if unit.measure == "energy" else unit.factor)
    most_kw = _MOST_KW * max(1, unit.factor)  # a country's load comes in MW
    if (np.abs(kw.values) > most_kw).any():
        line = channel.source.table.lines[rows[np.nanargmax(np.abs(values))]]
        cause = f"{shown(channel.name)} reaches more than {most_kw / 1e6:,.0f} GW"
        raise context.error(cause, "Fix the value, or check the unit", line)
    return ChannelPower(kw, unit, counts, (int(min(instants[0], kw.starts[0])), int(max(instants[-1], kw.ends[-1]))))


def _counts_up(channels: Channels, channel: Channel, unit: Unit | None, context: ParseContext) -> bool:
    stated = context.reading.counter if context.reading.counter is not None else context.publisher.keys.counter
    if stated is not None:
        return stated if isinstance(stated, bool) else any(channel in channels.named(name) for name in stated)
    if unit.measure != "energy" if unit else words.POWER.search(channel.about):
        return False
    instants, values, _ = channels.readings(channel, context)
    kwh = values * (unit or KWH).factor
    if len(np.unique(kwh[~np.isnan(kwh)])) == 1 and _has_a_counter(channels, channel):
        return True
    is_named = context.publisher.sampled or words.COUNTER.search(channel.about) or words.DAILY.search(channel.about)
    return is_counter(instants, kwh, bool(is_named), context)


def _has_a_counter(channels: Channels, still: Channel) -> bool:
    """A register that never moves is a counter if the one beside it is."""
    aside = channels.context.aside()
    others = [each for each in channels.all if each is not still and each.stated[:2] == still.stated[:2]]
    return any(is_counter(*channels.readings(each, aside)[:2], False, aside) for each in others[:8])


def neutral_unit(channel: Channel, neighbours: list[Channel]) -> Unit:
    """Good enough to compare channels by."""
    measure = "power" if words.POWER.search(channel.about) else "energy"
    units = [each.unit for each in neighbours if each.unit and each.unit.measure in ("power", "energy")]
    return next(
        (unit for unit in units if unit.measure == measure), units[0] if units else KW if measure == "power" else KWH
    )


def likely_unit(channels: Channels, unitless: list[Channel], others: list[Channel]) -> Unit:
    """One for all the channels that have none, by the largest of them. Where several would fit, that is a doubt."""
    context, aside = channels.context, channels.context.aside()
    channel = max(unitless, key=lambda each: np.nanmax(np.abs(channels.readings(each, aside)[1]), initial=0))
    names = _fitting_units(channels, channel, aside)
    stated = [each.unit.name for each in others if each.unit and each.unit.name in _UNITS]
    names = list(dict.fromkeys([*stated[:1], *names]))
    if len(names) == 1:
        context.note(f"{shown(channel.name)} has no unit, and is read as {names[0]}")
    else:
        choices = [{"units": {each.name: name for each in unitless}} if others else {"unit": name} for name in names]
        context.ask(
            f"{shown(channel.name)} has no unit: it could be {' or '.join(names)}; {names[0]} is likelier", *choices
        )
    return _UNITS[names[0]]


def _fitting_units(channels: Channels, channel: Channel, aside: ParseContext) -> list[str]:
    sampled, named_power = aside.publisher.sampled, bool(words.POWER.search(channel.about))
    if _counts_up(channels, channel, None, aside):
        instants, values, _ = channels.readings(channel, aside)
        large = (np.diff(values) / np.diff(instants) * HOUR > _MOST_KW_OF_A_HOME / 2).sum() > len(values) / 4
        return ["kWh"] if sampled else ["Wh", "kWh"] if large else ["kWh", "Wh"]
    written = channels.intervals(channel, aside)
    largest = np.nanmax(np.abs(written.values), initial=0)
    large = largest > _MOST_KW_OF_A_HOME
    if named_power:
        return (["W"] if large else ["kW"]) if large == sampled else ["W", "kW"]
    if not large and (written.ends - written.starts == HOUR).all():
        return ["kW"]  # in hourly rows, kWh would be the same
    if written.step_us >= 23 * HOUR:
        return ["Wh", "kWh"] if largest / written.hours.max() > _MOST_KW_OF_A_HOME else ["kWh", "Wh"]
    is_energy = any(
        each.search(channel.about) for each in (words.CONSUMPTION, words.IMPORT, words.EXPORT, re.compile("energ"))
    )
    if large:
        return ["Wh", "W", "kW"] if is_energy else ["W", "kW", "Wh"]
    return ["kWh", "kW"] if is_energy else ["kW", "kWh"]
