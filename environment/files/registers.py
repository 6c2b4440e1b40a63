"""Finds the channels that are parts of one flow: a tariff's registers, or the phases."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from wattville.environment.files import evidence, words
from wattville.environment.files.candidates import INNER, Candidate
from wattville.environment.files.intervals import Intervals
from wattville.environment.files.names import without_count
from wattville.environment.files.row_groups import SERIES
from wattville.environment.files.words import plain


def with_parts_joined(pool: list[Candidate]) -> list[Candidate]:
    """By their names where those are known, and otherwise where names that begin alike have hours of their own."""
    named: dict[tuple[object, ...], list[Candidate]] = {}
    for each in pool:
        form = each.direction, each.power.unit.measure, each.power.is_counter, round(np.log2(each.step_us))
        named.setdefault((each.stem, *form) if each.is_register and each.direction != INNER else (each,), []).append(
            each
        )
    pool = [_joined(family) for family in named.values()]
    for place in range(max(len(_words(each)) for each in pool) - 1, 0, -1):
        families: dict[tuple[object, ...], list[Candidate]] = {}
        for each in pool:
            rest = _words(each)[:place] + _words(each)[place + 1 :]
            families.setdefault((each,) if each.parts else (each.direction, each.power.unit, *rest), []).append(each)
        pool = [each for family in families.values() for each in _as_one(family, place, pool)]
    return pool


def are_registers(group: list[Candidate]) -> bool:
    """Whether they take turns, at times that a clock sets."""
    zone = group[0].channel.source.remarks.zone
    take_turns = all(evidence.overlap(one.kw, other.kw) < 0.2 for one, other in combinations(group, 2))
    return take_turns and all(evidence.switches_by_the_clock(each.kw, zone) for each in group)


def _words(candidate: Candidate) -> list[str]:
    return plain(without_count(candidate.channel.name)).split()


def _as_one(family: list[Candidate], place: int, pool: list[Candidate]) -> list[Candidate]:
    if len(family) < 2 or any(len(_words(each)) <= place or words.SITE.search(each.stem) for each in family):
        return family
    if sorted(_words(each)[place] for each in family) in (["1", "2", "3"], ["a", "b", "c"]) and SERIES not in _words(
        family[0]
    ):
        return [replace(_joined(family), is_a_guess=True)]
    zone = family[0].channel.source.remarks.zone
    have_own_hours = all(evidence.have_own_hours(one.kw, other.kw, zone) for one, other in combinations(family, 2))
    # Import and export take turns too, and on days that are all alike they do so at fixed hours.
    has_sun = any(each.is_solar and evidence.rises_and_falls(each.kw) for each in family)
    has_a_clock = any(
        each.energy and (evidence.switches_by_the_clock(each.kw, zone) or evidence.keeps_its_hours(each.kw))
        for each in family
    )
    return (
        [_joined(family)] if have_own_hours and has_a_clock and not (has_sun and len(family) == len(pool)) else family
    )


def _joined(family: list[Candidate]) -> Candidate:
    first = family[0]
    if len(family) == 1:
        return first
    edges = np.unique(np.concatenate([times for each in family for times in (each.kw.starts, each.kw.ends)]))
    starts, ends = edges[:-1], edges[1:]
    total = Intervals(starts, ends, np.zeros(len(starts)), np.zeros(len(starts), bool))
    total = replace(total, values=np.round(sum(each.kw.integral(starts, ends) for each in family) / total.hours, 9))
    return replace(first, power=first.power._replace(kw=total), parts=tuple(each.channel for each in family))
