"""Reads a scenario's keys in any letter case, and its dates and numbers as people type them, where that is safe."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

from wattville.agents.registry import find_kind, kind_names
from wattville.base.errors import InputError
from wattville.environment.files.stamps import iso_text
from wattville.scenarios.schema.file import STUDIES, ScenarioFile, Site
from wattville.scenarios.yaml_reader import Document, Place, scalar

_TOP_KEYS = [field.alias or name for name, field in ScenarioFile.model_fields.items()]
_ALL_OUR_KEYS = ("tariff", "weather", "carbon")  # sections with no names of the user's in them
_NUMBERS = ("format", "seed", "count", "share", "import", "export", "price")
_DECIMAL_COMMA = re.compile(r"[-+]?(0,\d+|\d+,(\d\d?|\d{4,}))")  # 1,500 could be either


def respell(document: Document) -> None:
    speller = _Speller()
    speller.scenario(document.data, ())
    if speller.respelt:
        document.origins |= {speller.moved(place): origin for place, origin in document.origins.items()}


class _Speller:
    def __init__(self) -> None:
        self.respelt: dict[Place, str] = {}  # by the new place of the mapping and the old key

    def moved(self, old: Place) -> Place:
        new: Place = ()
        for key in old:
            new = (*new, self.respelt.get((*new, key), key))
        return new

    def scenario(self, data: Any, place: Place) -> None:
        for key, value in self._section(data, place, _TOP_KEYS):
            if key == "start":
                data[key] = iso_text(value) if isinstance(value, str) else value
            elif key in _ALL_OUR_KEYS:
                self._ours(value, (*place, key))
            elif key in STUDIES:
                self._study(value, (*place, key))
            elif key == "region":
                defaults = dict(self._section(value, (*place, key))).get("defaults")
                self._section(defaults, (*place, key, "defaults"), kind_names())
                self._agents(defaults, (*place, key, "defaults"))
            elif key == "controllers":
                self._agents(value, (*place, key))
            for name, member in _members(value):
                if key == "configurations" and not place:
                    self.scenario(member, (key, name))
                elif key == "sites":
                    self._site(member, (*place, key, name))
                elif key == "events" and isinstance(
                    dict(self._section(member, (*place, key, name), ("at", "to", "set"))).get("at"), str
                ):
                    member["at"] = iso_text(member["at"])

    def _study(self, data: Any, place: Place) -> None:
        periods = dict(self._section(data, place)).get("periods")
        for index, period in _members(periods):
            if isinstance(dict(self._section(period, (*place, "periods", index))).get("start"), str):
                period["start"] = iso_text(period["start"])

    def _site(self, data: Any, place: Place) -> None:
        for key, value in self._section(data, place, Site.model_fields):
            if key in ("devices", "controllers"):
                self._agents(value, (*place, key))
            elif key in _ALL_OUR_KEYS:
                self._ours(value, (*place, key))
            elif key == "members":
                for name, member in _members(value):
                    self._site(member, (*place, key, name))

    def _agents(self, entries: Any, place: Place) -> None:
        for name, entry in _members(entries):
            self._section(entry, (*place, name), ("kind", "share", "with"))
            kind = entry.get("kind", name) if isinstance(entry, dict) else None
            if not isinstance(kind, str):
                continue
            if kind not in kind_names() and folded(kind) in kind_names():
                kind = entry["kind"] = folded(kind)  # the device keeps its name
            try:
                known = find_kind(kind)
            except InputError:
                continue
            for key, value in self._section(entry, (*place, name), {*known.parameters, *known.settings}):
                if key in known.parameters and not known.parameters[key].choices:
                    entry[key] = typed_number(value)

    def _ours(self, data: Any, place: Place) -> None:
        self._section(data, place)
        for key, value in _members(data):
            self._ours(value, (*place, key))

    def _section(self, data: Any, place: Place, keys: Collection[str] | None = None) -> list[tuple[str, Any]]:
        """Respell a mapping's keys as the known ones, in place and in order, and give its items.

        Without `keys`, all of them are ours.
        """
        if not isinstance(data, dict):
            return []
        items, spellings = [], Counter(map(folded, data))
        keys = spellings if keys is None else keys
        for key, value in data.items():
            if key not in keys and (ours := folded(key)) in keys and spellings[ours] == 1:
                self.respelt[*place, key] = ours
                key = ours
            items.append((key, typed_number(value) if key in _NUMBERS else value))
        data.clear()
        data.update(items)
        return items


def _members(data: Any) -> list[tuple[Any, Any]]:
    return list(data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ())


def folded(key: str) -> str:
    return re.sub(r"[ -]", "_", key.strip().lower())


def typed_number(value: Any) -> Any:
    """The number that a text such as "2,5" stands for; anything else as it is."""
    if not isinstance(value, str):
        return value
    text = value.strip().replace("−", "-")
    number = scalar(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text)
    return number if type(number) in (int, float) else value
