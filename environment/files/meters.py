"""A meter's import and export in mean kW, from powers, energies or a counter, which may dip or start again."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from wattville.base.errors import shown
from wattville.base.times import HOUR
from wattville.environment.files import words
from wattville.environment.files.channels import Channel, Channels
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.intervals import Intervals, is_vague, joined
from wattville.environment.files.words import KW, KWH, WATT, Unit, plain

_MOST_KW_OF_A_HOME = 100
_MOST_KW = 1e7
_LOOK_AHEAD = 12
_BEYOND_A_HOME_KW = 100


class MeterDirection(NamedTuple):
    """`sign` is 1 for what a site takes, and -1 for what it gives."""

    name: str
    sign: int
    kw: Intervals


def direction_of(channel: Channel) -> str:
    for text in channel.about.split("\n"):
        gives, makes = words.EXPORT.search(text), words.GENERATION.search(text)
        if re.search("import|consum|verbrauch|bezug" if gives else r"\b(net|netto|saldo)\b", text):
            return "net"
        if gives:
            return "export"
        if words.IMPORT.search(text):
            return "import"
        if makes:
            return "generation"
    return ""


def meter_flows(channels: Channels, output: bool = False) -> list[MeterDirection]:
    """The channels that add up to the site's net load or, with `output`, to what a generator gives."""
    context = channels.context
    picks = [channels.named(name) for name in context.reading.column] if context.reading.column else [channels.all]
    flows = []
    for pick in picks:
        for direction, group in _by_direction(channels, pick, output).items():
            sign = -1 if direction in ("export", "generation") and not output else 1
            flows += [_signed(name, sign, kw) for name, kw in _parts(channels, group, direction)]
    if not flows:
        raise context.error("has no values", "Check that the download holds any")
    if len(flows) > 1:
        terms = " ".join(f"{'+' if flow.sign > 0 else '-'} {shown(flow.name)}" for flow in flows)
        context.note(f"the {'output' if output else 'load'} is {terms.removeprefix('+ ')}")
    elif flows[0].sign < 0:
        context.note("by its name, its one channel is fed in, not drawn")
    return flows


def _signed(name: str, sign: int, kw: Intervals) -> MeterDirection:
    """Some files write an export channel as negative."""
    return MeterDirection(name, sign, kw.times(-1) if sign < 0 and kw.values.max() <= 0 else kw)


def _by_direction(channels: Channels, pick: list[Channel], output: bool) -> dict[str, list[Channel]]:
    context = channels.context
    if len(pick) > 1 or not (context.reading.column or context.reading.unit):
        measured = [each for each in pick if each.unit and each.unit.measure in ("power", "energy")]
        unnamed = [each for each in pick if not each.unit and not words.NOT_A_READING.search(each.about)]
        usable = [each for each in measured if not re.search(r"capacity|reactive|blind", each.about)] or unnamed
        if not usable:
            names = ", ".join(shown(each.name) for each in pick[:6])
            raise context.error(f"has no column of power or energy, only {names}", "Name one power_kw or energy_kwh")
        pick = usable
    groups: dict[str, list[Channel]] = {}
    for channel in pick:
        groups.setdefault(direction_of(channel), []).append(channel)
    if output:
        wanted = [next(each for each in ("generation", "export", "", "net", "import") if each in groups)]
    elif "net" in groups:
        wanted = ["net"]
    else:
        # What is generated reaches the meter as export or as less import, so it counts only against consumption.
        at_meter = "export" in groups or any("import" in each.about for each in groups.get("import", []))
        wanted = ["import" if "import" in groups else "", "export" if at_meter else "generation"]
        if "import" in groups and "" in groups:
            groups["import"] += [each for each in groups[""] if each.unit and _same_measure(each, groups["import"][0])]
    chosen: dict[str, list[Channel]] = {direction: groups[direction] for direction in wanted if direction in groups}
    if left := [each.name for each in pick if not any(each in group for group in chosen.values())]:
        context.note(f"left out {', '.join(map(shown, left[:6]))}")
    return chosen


def _same_measure(one: Channel, other: Channel) -> bool:
    return bool(one.unit and other.unit and one.unit.measure == other.unit.measure)


def _parts(channels: Channels, group: list[Channel], direction: str) -> list[tuple[str, Intervals]]:
    """Registers that take turns are joined, and those that run together are kept apart, to be added up."""
    energies = [each for each in group if each.unit and each.unit.measure == "energy"]
    group = energies or group
    if len({words.REGISTER.sub("", plain(each.name)).replace(" ", "") for each in group}) > 1:
        stem = words.REGISTER.sub("", plain(group[0].name)).split()
        kin = [each for each in group if words.REGISTER.sub("", plain(each.name)).split() == stem]
    else:
        kin = group
    if len(kin) > 1 and not all(words.REGISTER.search(plain(each.name)) for each in kin):
        kin = kin[:1]  # a total beside its parts
    if len(kin) < len(group):
        channels.doubt_between(group, f"columns or channels of {direction or 'values'}")
    parts = [(each.name, kw) for each in kin if len(kw := _power(channels, each).present())]
    if len(parts) > 1:
        whole = joined([kw for _, kw in parts])
        if (whole.starts[1:] >= whole.ends[:-1]).all():
            return [(" and ".join(name for name, _ in parts), whole)]
    return parts


def _power(channels: Channels, channel: Channel) -> Intervals:
    context = channels.context
    instants, values, rows = channels.readings(channel)
    unit = channels.unit_of(channel)
    if unit and unit.measure not in ("power", "energy"):
        raise context.error(f"{shown(channel.name)} is a {unit.measure}, not a power or energy", "Check the file")
    named_power = bool(words.POWER.search(channel.about))
    may_count = unit.measure == "energy" if unit else not named_power
    named_counter = context.publisher.sampled or bool(words.COUNTER.search(channel.about))
    kwh = values * (unit or KWH).factor
    stands_still = may_count and len(np.unique(kwh[~np.isnan(kwh)])) == 1 and context.reading.counter is None
    if (stands_still and _has_a_counter(channels, channel)) or (
        (may_count or context.reading.counter) and _is_counter(instants, kwh, named_counter, context)
    ):
        if unit is None and context.publisher.sampled:
            context.note(f"{shown(channel.name)} has no unit, and is read as kWh")
        elif unit is None:
            context.doubt(f"the counter {shown(channel.name)} has no unit; kWh is likelier", "unit", "kWh", "Wh")
        lengths = channels.times.lengths
        kw = _counter_intervals(instants if lengths is None else instants + int(np.median(lengths)), kwh, context)
    else:
        kw = channels.intervals(channel)
        unit = unit or _likely_unit(channels, channel, kw, named_power)
        kw = kw.times(unit.factor / kw.hours if unit.measure == "energy" else unit.factor)
    if (np.abs(kw.values) > _MOST_KW).any():
        line = channels.table.lines[rows[np.nanargmax(np.abs(values))]]
        raise context.error(f"{shown(channel.name)} reaches more than 10 GW", "Fix the value, or check the unit", line)
    return kw


def _has_a_counter(channels: Channels, still: Channel) -> bool:
    """A register that never moves is a counter if the one beside it is."""
    aside = ParseContext(channels.context.path)
    others = [each for each in channels.all if each is not still and _same_measure(each, still)]
    return any(_is_counter(*channels.readings(each)[:2], False, aside) for each in others[:8])


def _likely_unit(channels: Channels, channel: Channel, written: Intervals, named_power: bool) -> Unit:
    context, name = channels.context, shown(channel.name)
    large = np.nanmax(np.abs(written.values), initial=0) > _MOST_KW_OF_A_HOME
    if named_power and large == context.publisher.sampled:
        unit = WATT if large else KW
    elif not large and (written.ends - written.starts == HOUR).all():
        unit = KW  # in hourly rows, kWh would be the same
    else:
        energy = re.search("energ|consum|usage|verbrauch", channel.about) and not named_power
        names = (
            ["W", "kW"] if named_power else ["Wh", "W", "kW"] if large else ["kWh", "kW"] if energy else ["kW", "kWh"]
        )
        names = sorted(names, key=lambda each: each == "Wh" and not energy)
        context.doubt(f"{name} has no unit: it could be {' or '.join(names)}; {names[0]} is likelier", "unit", *names)
        return {"W": WATT, "kW": KW, "kWh": KWH, "Wh": Unit("energy", 1e-3, "Wh")}[names[0]]
    context.note(f"{name} has no unit, and is read as {unit.name}")
    return unit


def _is_counter(instants: np.ndarray, kwh: np.ndarray, named_so: bool, context: ParseContext) -> bool:
    """Whether the values keep rising, to more than an interval could hold."""
    if context.reading.counter is not None:
        return context.reading.counter
    known = kwh[~np.isnan(kwh)]
    changes = np.diff(known)
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if not rises or falls > rises / 8:
        return False
    if named_so:
        return True
    large = known.max() / (np.median(np.diff(instants)) / HOUR) > _BEYOND_A_HOME_KW
    if large and (known[0] > 10 * np.median(changes[changes > 0]) or (rises >= 24 and not falls)):
        return True
    if rises >= 12 and (large or not falls):
        cause = "its values keep rising, so they may be a counter's readings and not each interval's energy"
        context.doubt(cause, "counter", True, False)
        return not falls
    return False


def _counter_intervals(instants: np.ndarray, kwh: np.ndarray, context: ParseContext) -> Intervals:
    """Mean kW between readings. Stray readings are left out, so that a dip and its recovery add nothing."""
    instants, kwh = instants[~np.isnan(kwh)], kwh[~np.isnan(kwh)]
    if len(kwh) < 2:
        raise context.error("has fewer than two readings", "A counter needs two to give any energy")
    readings = kwh.tolist()
    rows, gains, restarts = [0], list[float](), 0
    for row, reading in enumerate(readings[1:], 1):
        level = readings[rows[-1]]
        gain = reading - level
        if gain < 0:
            ahead = readings[row : row + _LOOK_AHEAD]
            jumps_back = any(now >= level and now - before >= -0.9 * gain for before, now in itertools.pairwise(ahead))
            if len(rows) > 1 and reading >= readings[rows[-2]] > 0 and max(ahead) < level and -gain > 1:
                rows.pop()  # the reading before was a spike
                gains.pop()
                gain = reading - readings[rows[-1]]
            elif jumps_back or -gain < min(1, level / 2):
                continue
            else:
                restarts += 1
                gain = reading if reading < level / 2 and reading <= 2 * max(gains[-96:], default=0) else 0.0
        rows.append(row)
        gains.append(gain)
    if len(rows) < 2:
        raise context.error("its counter only falls", "Check the column, or add 'counter: false'")
    context.note("the values are a counter's readings; the energy between two is spread evenly")
    if strays := len(readings) - len(rows):
        context.note(f"left out {counted(strays, 'reading')} where the counter dips or jumps and comes back")
    if restarts:
        context.note(f"the counter starts again {counted(restarts, 'time')}")
    times, energy = instants[rows], np.array(gains)
    steps = np.diff(times)
    return Intervals(times[:-1], times[1:], energy / (steps / HOUR), is_vague(steps) & (energy > 0))
