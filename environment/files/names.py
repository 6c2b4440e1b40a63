"""How a reading names columns and channels."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from wattville.base import errors
from wattville.base.errors import shown
from wattville.environment.files.words import plain


def numbered_repeats(names: Sequence[str]) -> list[str]:
    """The second `Usage` becomes `Usage (2)`."""
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


def without_count(name: str) -> str:
    return re.sub(r" \(\d+\)$", "", name)


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """The names that are the wanted one; or else that are so but for case and punctuation; or that have its words."""
    key = plain(wanted)
    tests: list[Callable[[str], object]] = [
        lambda name: name == " ".join(wanted.split()),
        lambda name: plain(name) == key,
        lambda name: plain(name).replace(" ", "") == key.replace(" ", ""),  # camelCase, once it is in lower case
        lambda name: f" {key} " in f" {plain(name).replace('/', ' ')} " or f" {key} " in f" {plain(name)} ",
        lambda name: set(key.split()) <= set(plain(name).split()),
    ]
    for test in tests if key else tests[:1]:
        if found := [at for at, name in enumerate(names) if test(name)]:
            return found
    return []


def listed(names: Sequence[str]) -> str:
    """In quotes."""
    return errors.listed(list(map(shown, names)))
