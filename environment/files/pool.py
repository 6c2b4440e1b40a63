"""A meter's candidate channels, less those that the numbers show to say nothing new."""

from collections.abc import Iterable
from itertools import combinations, permutations, product

import numpy as np

from wattville.base.errors import shown
from wattville.base.times import HOUR
from wattville.environment.files import evidence
from wattville.environment.files.candidates import INNER, NET, Candidate
from wattville.environment.files.context import ParseContext
from wattville.environment.files.names import without_count
from wattville.environment.files.registers import with_parts_joined

Terms = dict[Candidate, int]  # of a sum, each with its sign

_MOST_PAIRS = 16  # of a load and a solar channel, in the search for the balance


def terms_of(target: Candidate, among: Iterable[Candidate]) -> Terms:
    """The others whose sum it is, if there are any."""
    parts = [each for each in among if each is not target and each.step_us <= 1.1 * target.step_us]
    signs = evidence.signs_that_give(target.kw, [each.kw for each in parts]) or [0] * len(parts)
    return {each: sign for each, sign in zip(parts, signs, strict=True) if sign}


def written_out(terms: Terms) -> str:
    parts = [(sign, part.name) for each, sign in terms.items() for part in each.all_parts]
    ordered = sorted(parts, key=lambda term: -term[0])
    return " ".join(f"{'+' if sign > 0 else '-'} {shown(name)}" for sign, name in ordered).removeprefix("+ ")


class CandidatePool:
    """`left` has those still in the running, and `every` the dropped ones too. Evidence also gives directions."""

    def __init__(self, candidates: list[Candidate], context: ParseContext) -> None:
        self.left, self.every, self._context = candidates, list(candidates), context
        if len(candidates) > 1:
            self._drop_copies()
            self.left = with_parts_joined(self.left)
            self.every = list(self.left)
            self._drop_copies()
            self._split_nets()
            self._name_by_the_balance()
            self._drop_totals()

    def of(self, *directions: str) -> list[Candidate]:
        return [each for each in self.left if each.direction in directions]

    def drop(self, candidate: Candidate, reason: str) -> None:
        self.left.remove(candidate)
        for part in candidate.all_parts:
            self._context.left_out(part.name, reason)

    def _drop_copies(self) -> None:
        """The same energy twice: by the day and by the hour, as a counter, or as a power."""
        for kept, other in combinations(sorted(self.left, key=_form), 2):
            if kept in self.left and other in self.left and _is_copy(kept, other):
                if kept.direction in ("", "consumption") and other.direction != NET:
                    kept.direction = other.direction or kept.direction
                self.drop(other, f"it repeats {written_out({kept: 1})}")

    def _split_nets(self) -> None:
        """Import and export say more than their difference does. Consumption and generation say less."""
        for net in [each for each in self.left if each.direction == NET or each.is_signed]:
            terms = terms_of(net, [each for each in self.left if not each.is_signed and each.direction != INNER])
            taken, given = ([each for each in terms if terms[each] == sign] for sign in (1, -1))
            if not taken or not given or net.direction == INNER:
                continue
            if _is_outward(taken) > _is_outward(given):
                taken, given = given, taken
            is_named = all(each.direction == "export" for each in given)
            one, other = taken[0].kw, given[0].kw
            if (
                is_named
                or not evidence.is_within_a_day(net.kw)
                or evidence.overlap(one, other) < 0.8
                or evidence.yields_to(one, other)
            ):
                _name(taken, "import")
                _name(given, "export")
                self.drop(net, f"it is {written_out(terms)}")
            else:
                _name(taken, "consumption")
                _name(given, "generation")
                net.direction = NET

    def _name_by_the_balance(self) -> None:
        """consumption = import + generation − export, where the last two follow the sun and export is the less."""
        suns = [each for each in self.of("", "generation", "export") if each.is_solar or each.direction]
        loads = [each for each in self.of("", "import", "consumption") if each not in suns]
        if len(suns) * len(loads) > _MOST_PAIRS or not (self.of("") or len(self.of("consumption")) > 1):
            return
        for (used, drawn), (made, sold) in product(permutations(loads, 2), permutations(suns, 2)):
            if made.energy > sold.energy and terms_of(used, [drawn, made, sold]) == {drawn: 1, made: 1, sold: -1}:
                used.direction, drawn.direction = "consumption", "import"
                made.direction, sold.direction = "generation", "export"
                return

    def _drop_totals(self) -> None:
        """Of a total and its parts, one goes: the total if it is coarser, and otherwise the parts."""
        for total in sorted(self.left, key=lambda each: -each.energy):
            if total not in self.left or total.direction == INNER:
                continue
            finer = [each for each in self.left if total.step_us > 1.5 * each.step_us]
            kin = [each for each in self.left if not total.direction or each.direction in ("", total.direction)]
            if terms := terms_of(total, finer):
                _name([each for each in terms if terms[each] > 0 and not each.direction], total.direction)
                self.drop(total, f"it is {written_out(terms)}, over longer intervals")
            elif len(terms := terms_of(total, kin)) > 1 and min(terms.values()) > 0 and _are_parts(total, [*terms]):
                total.direction = total.direction or next(iter(terms)).direction
                for each in terms:
                    self.drop(each, f"a part of {shown(total.name)}")


def _name(candidates: list[Candidate], direction: str) -> None:
    for each in candidates:
        each.direction = direction


def _is_outward(group: list[Candidate]) -> tuple[int, bool]:
    """How much says so: its names first, and then the sun."""
    signs = {"export": 1, "generation": 1, "import": -1, "consumption": -1}
    return sum(signs.get(each.direction, 0) for each in group), all(each.is_solar for each in group)


def _form(candidate: Candidate) -> tuple[int, bool, bool, bool]:
    """The least is the best to keep."""
    is_power = candidate.power.unit.measure == "power"
    return round(np.log2(candidate.step_us)), is_power, candidate.power.is_counter, candidate.direction == NET


def _is_copy(kept: Candidate, other: Candidate) -> bool:
    directions = {kept.direction, other.direction} - {""}
    if len(directions) > 1 and not directions <= {"import", "consumption", NET}:
        return False
    is_equal = terms_of(other, [kept]) == {kept: 1}
    if _form(kept) == _form(other):  # equal phases are not copies, and constants may be equal by chance
        are_parts = kept.is_register and other.is_register and not (kept.parts or other.parts)
        return is_equal and not are_parts and bool(np.ptp(kept.kw.values) or len(directions) > 1)
    if is_equal or evidence.mostly_agree(other.kw, kept.kw):
        return True
    if other.step_us > 3 * kept.step_us:
        is_its_summary = without_count(kept.name) == without_count(other.name) and other.step_us >= 23 * HOUR
        return is_its_summary or evidence.same_total(other.kw, kept.kw, 0.03)
    # Powers are often samples, which agree with the energies only on the whole.
    is_sampled = kept.power.unit.measure != other.power.unit.measure and kept.is_solar == other.is_solar
    return is_sampled and len(directions) < 2 and evidence.same_total(other.kw, kept.kw, 0.1)


def _are_parts(total: Candidate, parts: list[Candidate]) -> bool:
    """Not so where consumption is import and the PV's share, or generation is that share and export."""
    if len({each.direction for each in parts}) > 1:
        return False
    is_named = total.direction and total.direction == parts[0].direction
    take_turns = all(evidence.overlap(one.kw, other.kw) == 0 for one, other in combinations(parts, 2))
    return bool(is_named or take_turns or not any(each.is_solar for each in parts))
