"""One reading of one file: what the user said, what was assumed, and what stays in doubt."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path

from wattville.base.errors import Fault, InputError, invalid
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


@dataclass(frozen=True)
class Doubt(Fault):
    """A fault that a key beside `file` settles. Whoever knows where that key goes words the fix."""

    option: str = ""
    choices: tuple[str, ...] = ()

    def format_choices(self, pattern: str) -> str:
        return " or ".join(pattern.format(self.option, choice) for choice in self.choices)


def doubt(cause: str, file: object, option: str, *choices: str, line: int | None = None) -> Doubt:
    keys = " or ".join(f"'{option}: {choice}'" for choice in choices)
    return Doubt(cause, f"Add {keys} beside 'file'" if option else "Fix it", str(file), line, "", option, choices)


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

    def doubt(self, cause: str, option: str = "", *choices: str, line: int | None = None) -> None:
        if not any(each.option == option for each in self.doubts):
            self.doubts.append(doubt(cause, self.path, option, *choices, line=line))

    def error(self, cause: str, fix: str, line: int | None = None) -> InputError:
        return invalid(cause, fix, file=self.path, line=None if line is None else int(line) or None)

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
