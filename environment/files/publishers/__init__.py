"""Known publishers. Each is a reading, kept as data beside this file, and the marks by which its files are known."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import yaml

from wattville.environment.files.options import DIRECTIONS, Reading

PUBLISHERS_KEYS = {
    *DIRECTIONS,
    "column",
    "use",
    "unit",
    "units",
    "counter",
    "repeated",
    "time",
    "dates",
    "timezone",
    "stamps",
}


@dataclass(frozen=True)
class Publisher:
    """`marks` are patterns that all stand in the column names or the lines above them, as `words.plain` writes those.

    `reading` has a scenario's keys. The user's own keys come first, then what the file states, then these. They
    are those of `PUBLISHERS_KEYS`, since a publisher's layout is found from the file as any other is.
    """

    name: str = ""
    marks: tuple[str, ...] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    likely_zone: str = ""  # of the place, where the times have offsets or the user names none
    sampled: bool = False  # rows are changes of state; in weather, temperature and wind are readings at the stamp

    @cached_property
    def keys(self) -> Reading:
        assert self.reading.keys() <= PUBLISHERS_KEYS, self.name
        return Reading.model_validate(dict(self.reading))


@cache
def known_publishers() -> list[Publisher]:
    folder = files(__name__)
    texts = [(folder / f"{name}.yaml").read_text(encoding="utf-8") for name in ("meters", "markets", "weather")]
    return [Publisher(**entry | {"marks": tuple(entry["marks"])}) for text in texts for entry in yaml.safe_load(text)]


def publisher_of(text: str) -> Publisher | None:
    """The first whose marks all stand in the text."""
    for publisher in known_publishers():
        if all(re.search(rf"\b{mark}\b", text, re.MULTILINE) for mark in publisher.marks):
            return publisher
    return None
