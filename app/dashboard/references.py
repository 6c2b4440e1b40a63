"""Finds all that refers to a site, device or controller, and what must become of it when that is renamed or deleted."""

import keyword
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wattville.agents.core.connections import connections_of
from wattville.base.errors import InputError
from wattville.dashboard.workspace import texts_in
from wattville.dashboard.yaml_edits import MISSING, value_at
from wattville.messaging.topics import COMMUNITY
from wattville.scenarios.schema.agent_specs import kind_of
from wattville.scenarios.schema.file import STUDIES
from wattville.scenarios.schema.members import is_numbered_member
from wattville.scenarios.schema.watches import address_alone
from wattville.scenarios.yaml_reader import Place

SECTIONS = ("devices", "controllers")
LEFT: Any = object()
"""In place of a new value: the reference cannot follow, and the user must see to it."""

_NAMING_DEVICES = ("with", "essential", "lights", "meter", "tank")  # besides a kind's connections
_DOTTED = re.compile(r"""('[^']*'|"[^"]*"|(?<![\w.])[^\W\d]\w*)((?:\.[^\W\d]\w*)*)""")


class Change(NamedTuple):
    """MISSING removes. With `of_key`, the value is the key's new name."""

    place: Place
    value: Any
    of_key: bool = False


def is_part(place: Place) -> bool:
    """Whether a site, device or controller stands there. A site keeps its meter, whatever is written."""
    if len(place) == 4:
        return place[0] == "sites" and place[2] in SECTIONS and place[3] != "meter"
    return len(place) == 2 and place[0] in ("sites", "controllers")


def entries_in(data: Any, *section: str | int) -> list[tuple[Place, Any]]:
    """Of a mapping or a list."""
    found = value_at(data, section)
    pairs = found.items() if isinstance(found, dict) else enumerate(found) if isinstance(found, list) else ()
    return [((*section, key), item) for key, item in pairs]


def agents_in(data: Any) -> list[tuple[Place, Any]]:
    """Each device and controller whose kind is known, with its class."""
    sections = [(*site, section) for site, _ in entries_in(data, "sites") for section in SECTIONS]
    known = []
    for place, entry in (each for section in [*sections, ("controllers",)] for each in entries_in(data, *section)):
        with suppress(InputError, AttributeError):
            known.append((place, kind_of(str(place[-1]), entry)))
    return known


@dataclass
class References:
    """To the part at `place` in `data`, which gets the name `new`, or with None is deleted."""

    data: dict[str, Any]
    place: Place
    new: str | None
    members: set[str] = field(default_factory=set)  # those of its group that have names of their own

    def __post_init__(self) -> None:
        self._site = str(self.place[1]) if self.place[0] == "sites" else COMMUNITY
        self._device = None if self.place == ("sites", self._site) else str(self.place[-1])

    def changes(self) -> list[Change]:
        """In an order in which none moves the place of a later one."""
        found = list({(change.place, change.of_key): change for change in self._all()}.values())
        gone = [change.place for change in found if change.value is MISSING] + [self.place] * (self.new is None)
        found = [each for each in found if not any(each.place[: len(at)] == at != each.place for at in gone)]
        return sorted(found, key=lambda each: [(isinstance(key, str), key) for key in each.place], reverse=True)

    def _all(self) -> Iterator[Change]:
        for key in ("record", "log"):
            yield from self._names((key,), self._address)
        for section, key in [("events", "to"), ("links", "topic"), ("flows", "from"), ("flows", "to")]:
            for row, _ in entries_in(self.data, section):
                yield from self._names((*row, key), self._address, row)
        # These mean every site if they name none, so they go with their last one.
        for row, _ in entries_in(self.data, "outages") + entries_in(self.data, "controllers"):
            yield from self._names((*row, "sites"), self._address, row)
        yield from self._names(("sharing", "members"), self._address, ("sharing",))
        for row, entry in entries_in(self.data, "watches"):
            yield from self._names((*row, "value") if isinstance(entry, dict) else row, self._watched, row)
        for row, _ in entries_in(self.data, "expect"):
            yield from self._names((*row, "watch"), self._watched, row)
        members = entries_in(self.data, "sites", self._site, "members")
        for row, _ in entries_in(self.data, "feeder", "connect") + members:
            yield from self._key(row, self._address(str(row[-1])))
        for place, agent_class in agents_in(self.data):
            yield from self._of_agent(place, agent_class)
            if place[:2] == ("sites", self._site):
                for member, _ in members:
                    yield from self._of_agent((*member, *place[2:]), agent_class)
        for member, _ in members if self._device else ():
            if value_at(self.data, own := (*member, *self.place[2:])) is not MISSING:
                yield from self._key(own, self.new or MISSING)
        for study in STUDIES:
            yield from self._dotted_paths((study,))

    def _of_agent(self, place: Place, agent_class: Any) -> Iterator[Change]:
        site = str(place[1]) if place[0] == "sites" else COMMUNITY

        def beside(name: str) -> Any:
            return self._address(name) if "/" in name else self._neighbour(site, name)

        for key in [*_NAMING_DEVICES, *(each.name for each in connections_of(agent_class))]:
            # Without its list, an island would supply every device.
            yield from self._names((*place, key), beside, None if key == "essential" else (*place, key))
        for row, _ in entries_in(self.data, *place, "commands"):
            yield from self._names((*row, "to"), beside, row)
        for at, text in texts_in(value_at(self.data, (*place, "rules")), (*place, "rules")):
            if (followed := self._formula(text, site)) != text:
                yield Change(at, LEFT if followed is MISSING else followed)

    def _names(self, place: Place, follow: Callable[[str], Any], owner: Place | None = None) -> Iterator[Change]:
        """One name or a list of them. The `owner` goes when no name is left."""
        value = value_at(self.data, place)
        items = entries_in(self.data, *place) if isinstance(value, list) else [(place, value)]
        after = [(at, str(item), follow(str(item))) for at, item in items if type(item) in (str, int)]
        changes = [Change(at, new) for at, old, new in after if new != old]
        if changes and [each.value for each in changes] == [MISSING] * len(items):
            changes = [Change(owner, MISSING) if owner else Change(place, [])]
        yield from changes

    def _key(self, place: Place, name: Any) -> Iterator[Change]:
        if name != place[-1]:
            yield Change(place, name, of_key=isinstance(name, str))

    def _address(self, text: str) -> Any:
        """For a site, `site/device`, or a topic filter."""
        site, *rest = text.split("/")
        if self._device is not None and rest[:1] != [self._device]:
            return text
        if site == "+" and self._device and self._site != COMMUNITY:
            others = [at for at, _ in agents_in(self.data) if at[-1] == self._device and at != self.place]
            if others:
                return LEFT if self.new else text
        elif not (site == self._site or site in self.members or self._is_numbered(site)):
            return text
        if self.new is None:
            return MISSING
        if self._device:
            return "/".join([site, self.new, *rest[1:]])
        is_its_own = site != self._site and not self._is_numbered(site)
        return text if is_its_own else self.new + text.removeprefix(self._site)

    def _is_numbered(self, site: str) -> bool:
        return is_numbered_member(site, self._site, 10**9) and value_at(self.data, ("sites", site)) is MISSING

    def _neighbour(self, site: str, name: str) -> Any:
        return (self.new or MISSING) if (site, name) == (self._site, self._device) else name

    def _watched(self, text: str) -> Any:
        return self._address(text.strip()) if address_alone(text) else self._formula(text, COMMUNITY)

    def _formula(self, text: str, site: str) -> Any:
        """On its own `site`, a device needs no more than its name."""
        result, end = "", 0
        for found in _DOTTED.finditer(text):
            *names, sensor = str(found[1]).strip("'\"").split("/") + str(found[2]).split(".")[1:]
            if not found[2] or len(names) > 2:
                continue
            old = "/".join(names)
            if len(names) == 2:
                new = self._address(old)
            else:
                is_shared = self._site == COMMUNITY and not any(
                    value_at(self.data, ("sites", site, section, old)) is not MISSING for section in SECTIONS
                )
                new = self._neighbour(COMMUNITY if is_shared else site, old)
            if not isinstance(new, str):
                return new
            if new != old:
                result += f"{text[end : found.start()]}{_in_a_formula(new)}.{sensor}"
                end = found.end()
        return result + text[end:]

    def _dotted_paths(self, place: Place) -> Iterator[Change]:
        """Studies name values as `--set` does, in keys and in texts."""
        old = ".".join(map(str, self.place))
        for at, item in entries_in(self.data, *place):
            for text, of_key in [(item, False), (at[-1], True)]:
                if isinstance(text, str) and f"{text}.".startswith(f"{old}."):
                    new = ".".join([*map(str, self.place[:-1]), self.new]) + text[len(old) :] if self.new else LEFT
                    yield Change(at, new, of_key)
            yield from self._dotted_paths(at)


def _in_a_formula(address: str) -> str:
    """Only the start of a dotted name can be quoted."""
    first, *rest = names = address.split("/")
    is_plain = [name.isidentifier() and not keyword.iskeyword(name) for name in names]
    return ".".join([first if is_plain[0] else repr(first), *rest]) if all(is_plain[1:]) else repr(address)
