"""A meter's flows in mean kW, from the channels that the reading names or that are proposed."""

from typing import NamedTuple

import numpy as np

from wattville.base.errors import shown
from wattville.base.times import HOUR
from wattville.environment.files.candidates import why_not_electricity
from wattville.environment.files.channels import Channel, Channels
from wattville.environment.files.context import ParseContext, counted
from wattville.environment.files.intervals import Intervals, joined, steady, uncovered
from wattville.environment.files.options import DIRECTIONS
from wattville.environment.files.powers import ChannelPower, channel_power, likely_unit
from wattville.environment.files.proposal import Directions, proposed_directions
from wattville.environment.files.words import KWH

_OUTWARD = ("export", "generation")
_MOST_NOTED = 6


class MeterFlow(NamedTuple):
    """`sign` is 1 for what a site takes, and -1 for what it gives. A coarse one has energies of whole days or more."""

    name: str
    direction: str
    sign: int
    kw: Intervals
    is_coarse: bool

    @property
    def is_outward(self) -> bool:
        return self.direction in _OUTWARD


def meter_flows(channels: Channels, output: bool = False) -> list[MeterFlow]:
    """The channels that add up to the site's net load or, with `output`, to what a generator gives."""
    context = channels.context
    context.refuse("a meter's file", "use")
    directions = _stated(channels, output) if context.reading.given(*DIRECTIONS) else _proposed(channels, output)
    powers = _powers(channels, [channel for group in directions.values() for channel in group])
    flows = []
    for direction, group in directions.items():
        context.propose(direction, [each.name for each in group])
        sign = -1 if direction in _OUTWARD and not output else 1
        for channel in group:
            kw, unit, is_counter, _ = powers[channel]
            context.used(channel.name, f"{direction}, {'a counter ' * is_counter}in {unit.name}")
            if len(kw.present()):
                kw = kw.times(-1) if sign < 0 and np.nanmax(kw.values) <= 0 else kw  # some write export as negative
                flows.append(
                    MeterFlow(channel.name, direction, sign, kw, unit.measure == "energy" and kw.step_us > 6 * HOUR)
                )
    if not flows:
        raise context.error("has no values", "Check that the download holds any")
    _note_left_out(channels, powers, output)
    if len(flows) > 1:
        terms = " ".join(f"{'+' if flow.sign > 0 else '-'} {shown(flow.name)}" for flow in flows)
        context.note(f"the {'output' if output else 'load'} is {terms.removeprefix('+ ')}")
    elif flows[0].sign < 0:
        context.note("its one channel is fed in, not drawn")
    return [_with_blanks_read(flow, flows, output, context) for flow in flows]


def _stated(channels: Channels, output: bool) -> Directions:
    """A reading may describe all four directions. The grid's own two say most about the load."""
    context = channels.context
    found = {key: list(map(channels.one_named, context.reading.get(key))) for key in context.reading.given(*DIRECTIONS)}
    named = [channel for group in found.values() for channel in group]
    picked = [channel for name in context.reading.column or () for channel in channels.named(name)]
    for channel in named:
        if named.count(channel) > 1:
            raise context.error(f"the reading names {shown(channel.name)} twice", "Give it one direction, once")
        if channel.stated.other and not channels.unit_of(channel, context.aside()):
            fix = "Name another column, or give its 'unit' if the file is wrong"
            raise context.error(f"{shown(channel.name)} is in {channel.stated.other}, not electricity", fix)
    if picked and not set(picked) & set(named):
        raise context.error("'column' and the directions name different channels", "Remove 'column'")
    if output:
        wanted = [key for key in reversed(_OUTWARD) if key in found][:1]
        if not wanted:
            raise context.error("the reading names no output of a generator", "Name its columns with 'generation'")
    elif "import" in found or not found.keys() >= {"consumption", "generation"}:
        wanted = [
            "import" if "import" in found else "consumption",
            "export" if found.keys() & {"import", "export"} else "generation",
        ]
    else:
        wanted = ["consumption", "generation"]
    for key in found.keys() - wanted:
        for channel in found[key]:
            context.left_out(channel.name, f"{key}; {' and '.join(each for each in wanted if each in found)} is enough")
    return {key: found[key] for key in wanted if key in found}


def _proposed(channels: Channels, output: bool) -> Directions:
    """What `column` lists is added up, each by its own direction."""
    names = channels.context.reading.column
    found: Directions = {}
    for pick in [channels.named(name) for name in names] if names else [channels.all]:
        for direction, group in proposed_directions(channels, pick, output).items():
            found[direction] = [*found.get(direction, ()), *group]
    if found.keys() & {"import", "export"} and found.keys() & {"consumption", "generation"}:
        pairs = {"import": "consumption", "export": "generation"}
        found = {key: group for key, other in pairs.items() if (group := found.get(key, []) + found.get(other, []))}
    return found


def _powers(channels: Channels, used: list[Channel]) -> dict[Channel, ChannelPower]:
    context = channels.context
    unitless = [each for each in used if not channels.unit_of(each)]
    assumed = likely_unit(channels, unitless, [each for each in used if each not in unitless]) if unitless else KWH
    powers = {each: channel_power(channels, each, assumed, context) for each in used}
    if not unitless or any(doubt.keys & {"unit", "units"} for doubt in context.doubts):
        context.propose_units({each.name: power.unit.name for each, power in powers.items()})
    counters = [each.name for each, power in powers.items() if power.is_counter]
    if counters:
        context.propose("counter", len(counters) == len(used) or counters)
    return powers


def _note_left_out(channels: Channels, used: dict[Channel, ChannelPower], output: bool) -> None:
    context, reasons = channels.context, {}
    for channel in channels.all:
        if channel not in used:
            not_electric = why_not_electricity(channel, output)
            context.left_out(channel.name, not_electric or "the reading does not name it")
            is_energy = channel.stated.own and channel.unit and channel.unit.measure in ("power", "energy")
            if is_energy or not not_electric or "gas" in not_electric:
                reasons[channel.name] = context.uses[channel.name].removeprefix("left out: ")
    if reasons:
        some = [f"{shown(name)} ({reason})" for name, reason in list(reasons.items())[:_MOST_NOTED]]
        more = f", and {len(reasons) - _MOST_NOTED:,} more" * (len(reasons) > _MOST_NOTED)
        context.note(f"left out {', '.join(some)}{more}")


def _with_blanks_read(flow: MeterFlow, flows: list[MeterFlow], output: bool, context: ParseContext) -> MeterFlow:
    """A blank is zero where another register is counting, or where a file writes nothing for no flow."""
    kw, others = flow.kw.present(), [each for each in flows if each is not flow]
    writes_zeros = (kw.values == 0).mean() > 0.2
    witnesses = [each.kw.present() for each in others if _explains_blanks(each, flow, writes_zeros)]
    if flow.direction in _OUTWARD and not others:
        witnesses.append(_nights(flow.kw))
    holes = uncovered(kw, witnesses)
    if (flow.direction in _OUTWARD) and others and not output:  # before the PV was built, or after the file's last sun
        edges = uncovered(steady(kw.starts[:1], kw.ends[-1:], kw.values[:1]), [each.kw.present() for each in others])
        holes = uncovered(kw, [holes, edges])
    if len(holes):
        context.note(f"{shown(flow.name)} is taken as zero in the {holes.hours.sum():,.4g} hours for which it is blank")
    filled = joined([kw, holes])
    blank = flow.kw[np.isnan(flow.kw.values)]
    if empty := int(
        (steady(filled.starts, filled.ends, np.ones(len(filled))).integral(blank.starts, blank.ends) == 0).sum()
    ):
        context.note(f"{shown(flow.name)} has no value in {counted(empty, 'row')}")
    return flow._replace(kw=filled)


def _explains_blanks(other: MeterFlow, flow: MeterFlow, writes_zeros: bool) -> bool:
    """It does if the two mostly take turns. A few blanks beside a channel that runs on are missing values."""
    theirs = other.kw.present()
    active = theirs if other.direction == flow.direction else theirs[theirs.values != 0]
    own = flow.kw.present()
    covered = steady(own.starts, own.ends, np.ones(len(own))).integral(active.starts, active.ends).sum()
    return bool(covered < (0.1 if writes_zeros else 0.8) * active.hours.sum())


def _nights(output: Intervals) -> Intervals:
    """The gaps of a generator that reports only while it runs: those that come about daily, and are under a day."""
    known = output.present()
    gaps = uncovered(known, [steady(output.starts[:1], output.ends[-1:], np.zeros(1))])
    short = gaps[gaps.hours < 22]
    days = (output.ends[-1] - output.starts[0]) / (24 * HOUR)
    return short if (short.hours > 4).sum() >= 0.6 * days else short[:0]
