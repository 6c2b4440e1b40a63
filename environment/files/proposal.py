"""Proposes which of a meter's channels are import, export, consumption and generation."""

from itertools import combinations

import numpy as np

from wattville.base.errors import shown
from wattville.environment.files import evidence, words
from wattville.environment.files.candidates import INNER, NET, Candidate, candidates_among, electric_channels
from wattville.environment.files.channels import Channel, Channels
from wattville.environment.files.context import Keys, ParseContext
from wattville.environment.files.names import listed
from wattville.environment.files.pool import CandidatePool, terms_of, written_out
from wattville.environment.files.registers import are_registers
from wattville.environment.files.unnamed import Groups, keys_of, names_of, with_unnamed, without_export
from wattville.environment.files.zones import is_own_layout

Directions = dict[str, list[Channel]]

_MOST_COMPARED = 24
_MOST_OFFERED = 4


def proposed_directions(channels: Channels, pick: list[Channel], output: bool) -> Directions:
    """With `output`, only a generator's own channels are wanted."""
    context, pick = channels.context, electric_channels(channels, pick, output)
    if len(pick) > _MOST_COMPARED:
        return _first_of_many(channels, pick, output)
    pool, asked = CandidatePool(candidates_among(channels, pick), context), len(context.doubts)
    groups = _of_a_generator(pool) if output else _of_a_site(pool, context)
    groups = {direction: _energies_first(group) for direction, group in groups.items() if group}
    if len(context.doubts) == asked:
        groups = _one_meter(groups, context)
    used = [each for group in groups.values() for each in group]
    if len(context.doubts) == asked:
        _check_phases(groups, pool, context)
    if len(context.doubts) == asked and not output:
        _check_the_load(groups, context)
        _check_for_a_spike(groups, context)
    for each in [each for each in pool.left if each not in used]:
        terms = terms_of(each, pool.every)
        reason = f"it is {written_out(terms)}" if terms else f"the {'output' if output else 'load'} is known without it"
        pool.drop(each, f"{each.direction}; {reason}".removeprefix("; "))
    return {direction: [part for each in group for part in each.all_parts] for direction, group in groups.items()}


def _first_of_many(channels: Channels, pick: list[Channel], output: bool) -> Directions:
    """As in a file of many customers. `column` picks one by its label, and its channels are then sorted."""
    places = range(min(len(each.labels) for each in pick))
    place = max(places, key=lambda at: len({each.labels[at] for each in pick}), default=None)
    meters: dict[str, list[Channel]] = {}
    for channel in pick:
        meters.setdefault(channel.name if place is None else channel.labels[place], []).append(channel)
    if len(meters) == 1 or channels.context.reading.column:
        meters = {channel.name: [channel] for channel in pick}
    names = list(meters)
    cause = f"has {len(names):,} meters or channels ({listed(names)}), and the first is shown"
    channels.context.doubt(cause, "column", *names[:2])
    return proposed_directions(channels, meters[names[0]][:_MOST_COMPARED], output)


def _of_a_generator(pool: CandidatePool) -> Groups:
    suns = [each for each in pool.of("") if each.is_solar]
    ranked = pool.of("generation"), pool.of("export"), suns, pool.of(""), pool.of(NET), pool.left
    return {"generation": next(filter(None, ranked))}


def _of_a_site(pool: CandidatePool, context: ParseContext) -> Groups:
    """The grid's own channels say most. Failing those, the load is consumption less generation."""
    for each in pool.of(""):
        named = (other for other in pool.of("import", "consumption") if are_registers([each, other]))
        each.direction = "" if each.is_solar else next((other.direction for other in named), "")
    taken, given, used, made = (pool.of(each) for each in ("import", "export", "consumption", "generation"))
    if taken and not (given or made) and sum(each.energy for each in used) < 0.9 * sum(each.energy for each in taken):
        for each in used:  # too little to be all that the site uses
            each.direction = ""
    groups: Groups
    if (nets := pool.of(NET) or [each for each in taken if each.is_signed and not given]) and not (taken and given):
        groups = {"import": pool.of(NET) or taken}
    elif taken and made and not (given or used):
        groups = without_export(taken, made, context)
    elif taken and (given or not made or pool.of(INNER)):
        groups = {"import": taken, "export": given}
    elif used and made and not (given and _is_import(used, given, made, context)):
        groups = {"consumption": used, "generation": made}
    elif used or given:
        groups = {"import": used, "export": given}
    else:
        groups = {"generation": made} if made or pool.of("") else {"import": pool.left}
    unnamed = pool.of("")
    if nets or ((taken or used) and (given or made)):  # both directions are known, so the rest is behind the meter
        unnamed = [each for each in unnamed if not (each.is_solar or terms_of(each, pool.every))]
    return with_unnamed(groups, unnamed, context)


def _is_import(used: list[Candidate], given: list[Candidate], made: list[Candidate], context: ParseContext) -> bool:
    """Whether what is called consumption is only the grid's share of it."""
    if not (active := [each for each in given if each.energy]):
        return False
    if evidence.is_within_a_day(used[0].kw):
        return evidence.yields_to(used[0].kw, active[0].kw)
    choices = keys_of({"import": used, "export": given}), keys_of({"consumption": used, "generation": made})
    context.query(f"{names_of(used)} may be what is imported, or all that is used", *choices)
    return True


def _energies_first(group: list[Candidate]) -> list[Candidate]:
    """A power beside the energies is a sample or a peak of them."""
    return [each for each in group if each.power.unit.measure == "energy"] or group


def _one_meter(groups: Groups, context: ParseContext) -> Groups:
    """Several channels of one direction are a choice for the user, unless they take turns."""
    unclear = [key for key, group in groups.items() if not _are_one(group, "export" in groups)]
    if not unclear:
        return groups
    leading = groups[unclear[0]]

    def with_only(chosen: Candidate) -> Groups:
        """Its meter's other directions are those that are named alike."""
        own = {key: [each for each in groups[key] if each.stem == chosen.stem] or groups[key][:1] for key in unclear}
        return groups | own | {unclear[0]: [chosen]}

    offered: list[Keys] = [keys_of(with_only(each)) for each in leading[:_MOST_OFFERED]]
    if len(groups) == 1 and not context.reading.column and not any(each.parts for each in leading):
        offered = [{"column": each.name} for each in leading[:_MOST_OFFERED]]
    cause = f"has {len(leading)} channels ({names_of(leading)}) that may be different meters, or parts to add up"
    context.ask(f"{cause}, and the first is shown", *offered, keys_of(groups))
    return with_only(leading[0])


def _are_one(group: list[Candidate], has_export: bool) -> bool:
    """Whether they are registers of one meter, or one meter and the one that replaced it."""
    group = [each for each in group if each.energy]
    if len(group) < 2:
        return True
    if len({each.stem for each in group if words.DWELLING.search(each.stem)}) > 1:
        return False
    take_turns = all(evidence.overlap(one.kw, other.kw) == 0 for one, other in combinations(group, 2))
    is_one_way = has_export or group[0].direction not in ("", NET)
    return (take_turns and is_one_way and len({each.channel.labels for each in group}) == 1) or are_registers(group)


def _check_phases(groups: Groups, pool: CandidatePool, context: ParseContext) -> None:
    """Three numbered channels are phases for certain only if their total stands beside them."""
    for each in (each for group in groups.values() for each in group):
        if each.is_a_guess and not terms_of(each, pool.every):
            first_alone = {key: [group[0].channel.name] for key, group in groups.items()}
            cause = f"{names_of([each])} may be phases to add up, or different meters"
            context.ask(cause, keys_of(groups), first_alone)


def _check_the_load(groups: Groups, context: ParseContext) -> None:
    """A site draws power at night. A file that says otherwise may see the flow from the other side."""
    taken = groups.get("import") or groups.get("consumption") or []
    if len(taken) != 1 or is_own_layout((load := taken[0]).channel.source.table):
        return
    if (
        evidence.is_negative_at_night(load.power.kw.present(), load.channel.source.remarks.zone)
        and not load.is_mostly_solar
    ):
        turned = {"units": {part.name: f"-1 {load.power.unit.name}" for part in load.all_parts}}
        cause = f"{shown(load.name)} is negative at night, so it may count what is drawn as negative"
        context.query(cause, keys_of(groups) | turned, keys_of(groups))
    elif len(groups) == 1 and load.direction and load.is_mostly_solar:
        cause = f"{shown(load.name)} has next to nothing at night, so it may be what the grid takes from a generator"
        context.query(cause, keys_of({"export": taken}), keys_of(groups))


def _check_for_a_spike(groups: Groups, context: ParseContext) -> None:
    """A logger's glitch can outweigh a year. No site draws a hundred times its other peaks."""
    for each in (each for group in groups.values() for each in group if not (each.parts or each.power.is_counter)):
        channel = each.channel
        values = np.abs(channel.source.numbers[channel.column][0][channel.rows])
        if len(known := np.sort(values[values > 0])) < 48 or known[-1] <= 100 * known[-4]:
            continue
        line = int(channel.source.table.lines[channel.rows[np.nanargmax(values)]])
        cause = f"{shown(each.name)} has a value of {known[-1]:g}, over a hundred times its other peaks"
        if "header" in context.proposed and not context.reading.lines and line > 1:
            context.query(cause, {"lines": [f"1-{line - 1}", f"{line + 1}-"]}, keys_of(groups))
        else:
            context.query(cause, keys_of(groups))
