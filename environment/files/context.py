"""One reading of one file: what the user said, what was assumed, and what stays in doubt."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

from wattville.base.errors import Fault, InputError, invalid
from wattville.environment.files.advice import as_yaml
from wattville.environment.files.options import Reading
from wattville.environment.files.publishers import Publisher

_EXAMPLES = {
    "power": ("power_kw", "1.5"),
    "price": ("price_per_kwh", "0.25"),
    "carbon": ("carbon_kg_per_kwh", "0.2"),
    "mix": ("gas,wind", "40,60"),
    "temperature": ("temperature_c", "20.5"),
    "weather": ("temperature_c,ghi_w_m2", "4.5,0"),
}


Keys = Mapping[str, Any]  # of a reading, as a scenario writes them


@dataclass(frozen=True)
class Doubt(Fault):
    """A fault that keys beside `file` settle. Each choice is a whole answer, and the likeliest comes first.

    Whoever knows where the keys go words the fix.
    """

    choices: tuple[Keys, ...] = field(default=(), compare=False)

    @property
    def keys(self) -> set[str]:
        return {key for choice in self.choices for key in choice}

    @property
    def likeliest_keys(self) -> set[str]:
        return set(self.choices[0]) if self.choices else set()

    def format_choices(self, pattern: str = "'{}'", written: Callable[[Keys], str] = as_yaml) -> str:
        return " or ".join(pattern.format(written(choice)) for choice in self.choices)


def doubt(cause: str, file: object, *choices: Keys, line: int | None = None, fix: str = "Fix it") -> Doubt:
    """`fix` is for one with no choices."""
    fix = f"Add {Doubt(cause, choices=choices).format_choices()} beside 'file'" if choices else fix
    return Doubt(cause, fix, str(file), line, "", choices)


@dataclass
class ParseContext:
    """Readers go on under the likeliest reading. `run` then refuses if there are doubts; `inspect` lists them."""

    path: Path
    reading: Reading = field(default_factory=Reading)
    home_zone: tzinfo | None = None  # the scenario's
    home_zone_is_stated: bool = True
    publisher: Publisher = field(default_factory=Publisher)
    zone: tzinfo | None = None  # the place's, as far as it is known
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    measure: str = ""  # what the file should hold, if that is known
    is_message: bool = False
    skipped_lines: frozenset[int] = frozenset()  # bad rows that the run does not need
    proposed: dict[str, Any] = field(default_factory=dict)  # the keys that state the reading that was used
    uses: dict[str, str] = field(default_factory=dict)  # of each column or channel: as what it is used, or why not

    @property
    def layout(self) -> str:
        """The fix for a file that has no table."""
        if self.measure not in _EXAMPLES:
            return "Give a header that names each column, then a row for each time or record"
        names, values = _EXAMPLES[self.measure]
        return f"Give a header such as 'time,{names}', then rows such as '2025-01-13 00:00,{values}'"

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, cause: str, key: str = "", *values: Any, line: int | None = None) -> None:
        """One that a single key settles."""
        self.ask(cause, *({key: value} for value in values), line=line)

    def ask(self, cause: str, *choices: Keys, line: int | None = None, fix: str = "Fix it") -> None:
        """Of several doubts that the same keys settle, the first is enough."""
        new = doubt(cause, self.path, *choices, line=line, fix=fix)
        if not any(each.likeliest_keys == new.likeliest_keys for each in self.doubts):
            self.doubts.append(new)

    def propose(self, key: str, value: Any) -> None:
        """Record a key of the reading in use, as a scenario writes it. Mappings add up, as do the tables' columns."""
        if isinstance(value, dict):
            value = self.proposed.get(key, {}) | value
        elif key in ("time", "until", "labels"):
            value = list(dict.fromkeys([*self.proposed.get(key, ()), *value]))
        self.proposed[key] = value

    def propose_units(self, units: dict[str, str]) -> None:
        """Of the channels that are read, by their names."""
        first, *others = set(units.values())
        self.propose(*(("units", units) if others or self.reading.units else ("unit", first)))

    def used(self, name: str, use: str) -> None:
        self.uses[name] = use

    def left_out(self, name: str, reason: str) -> None:
        self.uses.setdefault(name, f"left out: {reason}")

    def refuse(self, what: str, *keys: str) -> None:
        """A key that cannot act on this kind of file is a fault."""
        for key in self.reading.given(*keys):
            raise self.error(f"'{key}' does not apply to {what}", "Remove it")

    def error(self, cause: str, fix: str, line: int | None = None) -> InputError:
        return invalid(cause, fix, file=self.path, line=None if line is None else int(line) or None)

    def query(self, cause: str, *choices: Keys) -> None:
        """A doubt about what the file is for. A scenario has said that, so a run goes on with a note."""
        if self.measure:
            self.note(f"{cause}; {Doubt(cause, choices=choices).format_choices('`{}`')} says which")
        else:
            self.ask(cause, *choices)

    def aside(self) -> "ParseContext":
        """For trying something out. What it finds counts only if it is adopted."""
        return replace(self, notes=[], doubts=[], proposed={}, uses={})

    def adopt(self, aside: "ParseContext") -> None:
        for note in aside.notes:
            self.note(note)
        for each in aside.doubts:
            self.ask(each.cause, *each.choices, line=each.line, fix=each.fix)
        for key, value in aside.proposed.items():
            self.propose(key, value)
        self.uses |= aside.uses
        self.zone = self.zone or aside.zone

    @contextmanager
    def strict(self, notes: list[str]) -> Iterator[None]:
        """Refuse if any doubt arises, and otherwise pass the notes on under the file's name."""
        try:
            yield
        except InputError as error:
            raise InputError(*self.doubts, *error.faults) from None
        if self.doubts:
            raise InputError(*self.doubts)
        notes += [named for note in self.notes if (named := f"{self.path.name}: {note}") not in notes]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
