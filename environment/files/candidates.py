"""Which of a file's channels may be electric energy, and what their names say of their direction."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wattville.base.errors import InputError, shown
from wattville.environment.files import evidence, words
from wattville.environment.files.channels import Channel, Channels
from wattville.environment.files.intervals import Intervals, joined, steady, uncovered
from wattville.environment.files.names import listed, matching
from wattville.environment.files.options import DIRECTIONS
from wattville.environment.files.powers import ChannelPower, channel_power, neutral_unit
from wattville.environment.files.row_groups import SERIES
from wattville.environment.files.words import plain

NET, INNER = "net", "behind the meter"

_GRID = rf"(?:the )?{words.GRID.pattern}"
_FROM_GRID = re.compile(rf"\b(?:from|vom|aus dem|van) {_GRID}|{_GRID} to\b")
_TO_GRID = re.compile(rf"\b(?:to|ins|naar) {_GRID}")
_PART_OF_A_FLOW = re.compile(rf"{_GRID} to \w+|\b(?:pv|solar|battery|genset) to {_GRID}")
_GAS_ALONE = re.compile(r"(natural |erd|aard)?ga[sz]( \w+)?")
_OTHER_MEDIUM = words.any_of("ga[sz] water wasser eau")
_NO_FLOW = re.compile(r"capacity|reactive|blind|\b(max|min)(imum)? k?w$")
_FILLER = words.any_of("[kmg]?wh? energ* active value total from to the tarie?ff? rate")
_NAMING = (words.IMPORT, words.EXPORT, words.CONSUMPTION, words.GENERATION, words.GRID, words.REGISTER, _FILLER)


@dataclass(eq=False)
class Candidate:
    """`direction` is one of DIRECTIONS, NET or INNER, or empty while it is unknown."""

    channel: Channel
    power: ChannelPower
    direction: str
    channels: Channels
    span: tuple[int, int] = (0, 0)  # of its table
    parts: tuple[Channel, ...] = ()  # if it is the sum of registers or phases
    is_a_guess: bool = False  # that they belong together

    @property
    def all_parts(self) -> tuple[Channel, ...]:
        return self.parts or (self.channel,)

    @property
    def name(self) -> str:
        return " + ".join(each.name for each in self.all_parts)

    @cached_property
    def kw(self) -> Intervals:
        """With blanks as zeros. It is positive even if the file writes an export or a generation as negative."""
        kw = self.power.kw.present()
        kw = joined([kw, uncovered(kw, [steady(np.array(self.span[:1]), np.array(self.span[1:]), np.zeros(1))])])
        return kw.times(-1) if self.direction not in ("import", NET) and kw.values.max() <= 0 else kw

    @cached_property
    def step_us(self) -> int:
        return self.power.kw.step_us

    @cached_property
    def energy(self) -> float:
        return evidence.energy(self.kw)

    @cached_property
    def is_solar(self) -> bool:
        return evidence.follows_the_sun(self.kw, self.span, self.channel.source.remarks.zone)

    @cached_property
    def is_mostly_solar(self) -> bool:
        return evidence.is_mostly_sunlight(self.kw, self.span, self.channel.source.remarks.zone)

    @cached_property
    def is_signed(self) -> bool:
        return bool(self.kw.values.min() < -0.05 * self.kw.values.max() < 0)

    @cached_property
    def stem(self) -> str:
        """What is left of its name without direction, register and unit. It tells one meter from another."""
        stem = _PART_OF_A_FLOW.sub("", plain(self.channel.name))
        for name in _published(self.channels):
            stem = stem.replace(plain(name), "")
        for pattern in _NAMING:
            stem = pattern.sub("", stem)
        return " ".join(stem.split())

    @property
    def is_register(self) -> bool:
        is_published = any(matching(name, [self.name]) for name in _published(self.channels))
        return is_published or bool(words.REGISTER.search(plain(self.name)) or _PART_OF_A_FLOW.search(plain(self.name)))


def _published(channels: Channels) -> dict[str, str]:
    keys = channels.context.publisher.keys
    return {name: direction for direction in DIRECTIONS for name in keys.get(direction) or ()}


def direction_by_name(channels: Channels, channel: Channel) -> str:
    if channel.labels and channel.labels[-1].startswith(SERIES):  # the name that they share fits one at most
        return ""
    for name, direction in _published(channels).items():
        if matching(name, [channel.name]):
            return direction
    return _direction_of(f"{channel.about}\n{channel.around}")


def _direction_of(lines: str) -> str:
    return next(filter(None, map(_direction_in, lines.split("\n"))), "")


def _direction_in(text: str) -> str:
    takes, gives = (
        words.IMPORT.search(text) or _FROM_GRID.search(text),
        words.EXPORT.search(text) or _TO_GRID.search(text),
    )
    uses = words.CONSUMPTION.search(text)
    if gives:
        return NET if re.search("import|consum|verbrauch|bezug", text) and not _TO_GRID.search(text) else "export"
    if words.NET.search(text) and not _FROM_GRID.search(text):
        return NET
    if takes or (uses and words.GRID.search(text)):
        return "import"
    if words.BEHIND_THE_METER.search(text):
        return INNER
    if uses or re.fullmatch(r"(home|house)( [km]?wh?)?", text):
        return "consumption"
    return "generation" if words.GENERATION.search(text) else NET if words.GRID.search(text) else ""


def why_not_electricity(channel: Channel, output: bool = False) -> str:
    """By its unit and its name. Gas is never metered as a power, and a generator may well be named for its gas."""
    unit, lines = channel.unit, channel.about.split("\n")
    own = " ".join(lines[: len(channel.labels) + 1])
    if channel.stated.other:
        return f"in {channel.stated.other}"
    if unit and unit.measure not in ("power", "energy"):
        return f"a {unit.measure}"
    is_named_gas = words.GAS.search(own) and not words.ELECTRIC.search(own)
    is_typed_gas = any(map(_GAS_ALONE.fullmatch, lines + channel.around.split("\n")))
    if (is_named_gas or is_typed_gas) and not output and not (unit and unit.measure == "power"):
        return "gas"
    if not unit and any(_OTHER_MEDIUM.fullmatch(plain(row[0])) for row in channel.source.table.above):
        return "gas or water, by its title"
    is_other = _NO_FLOW.search(own) or (not channel.stated.own and words.NOT_A_READING.search(own))
    return "not a power or energy, by its name" if is_other else ""


def electric_channels(channels: Channels, pick: list[Channel], output: bool) -> list[Channel]:
    context = channels.context
    reasons = {each: why_not_electricity(each, output) for each in pick}
    found = [each for each in pick if not reasons[each]]
    if not found and len(pick) == 1 and (context.reading.unit or (context.reading.column and not pick[0].stated.other)):
        found = [] if "gas" in reasons[pick[0]] and not context.reading.column else pick
    if not found:
        if fuels := [each for each in pick if re.search("gas|heat", reasons[each])]:
            fix = "Download the electricity meter's data; or if the file is wrong, give 'import' and 'unit'"
            raise context.error(
                f"{shown(fuels[0].name)} is {reasons[fuels[0]].removeprefix('in ')}, not electricity", fix
            )
        cause = f"has no column of power or energy, only {listed([each.name for each in pick])}"
        raise context.error(cause, "Name the right one with 'import', and give its 'unit'")
    for channel in pick:
        if channel not in found:
            context.left_out(channel.name, reasons[channel])
    return found


def candidates_among(channels: Channels, pick: list[Channel]) -> list[Candidate]:
    """Those with values. Beside a column that has a unit, one that has none needs some sign that it is energy too."""
    context, found, errors = channels.context, [], []
    for channel in pick:
        direction = direction_by_name(channels, channel)
        try:
            power = channel_power(channels, channel, neutral_unit(channel, pick), context.aside())
        except InputError as error:
            is_needed = direction in ("import", "export", "consumption", NET) or (channel.stated.own and not direction)
            if is_needed and (error.faults[0].line or len(channel.rows) > 2):
                raise
            errors.append(error)
            context.left_out(channel.name, error.faults[0].cause)
            continue
        if len(power.kw.present()):
            found.append(Candidate(channel, power, direction, channels))
        else:
            context.left_out(channel.name, "empty")
    if not found:
        raise errors[0] if errors else context.error("has no values", "Check that the download holds any")
    spans = [(each.channel.source, each.power.span) for each in found]
    for each in found:
        beside = [span for source, span in spans if source is each.channel.source]
        each.span = min(first for first, _ in beside), max(last for _, last in beside)
    if all(each.direction in ("export", "generation") and not _direction_of(each.channel.about) for each in found):
        _check_titles(found, channels)
    # A name that only mentions the grid is a net flow if it has both signs, or is the grid's one channel.
    at_the_grid = [each for each in found if each.direction in (NET, "import")]
    for each in at_the_grid:
        if each.direction == NET and not each.is_signed and (len(at_the_grid) > 1 or each.is_solar):
            each.direction = ""
    reasons = {each: _why_unlikely(each, found) for each in found}
    likely = [each for each in found if not reasons[each]] or found[:1]
    for each in found:
        if each not in likely:
            context.left_out(each.name, reasons[each])
    return likely


def _check_titles(found: list[Candidate], channels: Channels) -> None:
    """A sheet is often called `Export` only because it was exported, so a title alone needs the sun to agree."""
    if _published(channels) or any(each.is_mostly_solar for each in found):
        return
    names = [each.name for each in found]
    cause = f"only a title says that {listed(names)} is {found[0].direction}, and its values do not follow the sun"
    channels.context.query(cause, {"import": names}, {found[0].direction: names})
    for each in found:
        each.direction = ""


def _why_unlikely(candidate: Candidate, others: list[Candidate]) -> str:
    channel = candidate.channel
    if not candidate.energy:  # it stays if it is the meter's own, for the next download
        is_beside = any(
            each.energy
            and each.channel.source is channel.source
            and each.step_us == min(other.step_us for other in others)
            for each in others
        )
        return "" if candidate.direction in ("import", "export") and is_beside else "only zeros"
    rivals = [each for each in others if each.channel.heading != channel.heading]
    if channel.stated.own or _direction_in(plain(channel.heading)) or not rivals:
        return ""
    written = _written(candidate)
    if (
        np.ptp(written) <= 0.12 * np.abs(written).max()
        and not candidate.power.is_counter
        and any(_varies(each) for each in rivals)
    ):
        return "it hardly changes"
    if not channel.unit and any(each.channel.unit for each in rivals) and not candidate.is_solar:
        return "it has no unit, and others have"
    is_code = not (written % 1).any() and len(np.unique(written)) <= 3 and len(written) >= 12
    return "a code" if is_code and any((_written(each) % 1).any() for each in rivals) else ""


def _written(candidate: Candidate) -> np.ndarray:
    channel = candidate.channel
    values = channel.source.numbers[channel.column][0][channel.rows]
    return values[~np.isnan(values)]


def _varies(candidate: Candidate) -> bool:
    return bool(np.ptp(candidate.kw.values) > 0.3 * np.abs(candidate.kw.values).max())
