"""Lays each member's own keys over those of its group, whether they come from a `table` or from `members`."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from wattville.agents.core.connections import connection_faults
from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.values import parse_flag, parse_number
from wattville.messaging.topics import COMMUNITY, is_name
from wattville.scenarios.regions import RegionalDefaults
from wattville.scenarios.schema.agent_specs import NAME_RULE, AgentSpec, kind_of, parse_agents
from wattville.scenarios.schema.faults import faults_in, located_faults
from wattville.scenarios.schema.members import Member, MemberKeys, Roster, SiteTable, is_numbered_member
from wattville.scenarios.site_table import read_site_table
from wattville.scenarios.sources import merged
from wattville.scenarios.yaml_reader import Document, Place

PARTS = ("devices", "controllers")
_Found = list[tuple[Place, InputError]]


def groups_with_members(data: dict[str, Any]) -> dict[str, dict[str, Any]]:
    sites = data["sites"] if isinstance(data.get("sites"), dict) else {}
    return {name: site for name, site in sites.items() if isinstance(site, dict) and site.keys() & {"table", "members"}}


def with_tables_read(document: Document) -> tuple[Document, dict[str, list[str]]]:
    """A copy that has `members` in place of each table, and the notes on each group's."""
    read, notes = Document(dict(document.data), document.origins, [], {}), {}
    for group, site in groups_with_members(document.data).items():
        place = ("sites", group)
        own = {key: value for key, value in site.items() if key != "table"}
        read.data["sites"] = read.data["sites"] | {group: own}
        own["members"] = changes = _written_members(site.get("members", {}), (*place, "members"), read)
        if "table" not in site:
            continue
        if own.pop("count", None) is not None:
            error = invalid("the table's rows are the sites, so there can be no count", "Remove one of them")
            read.faults += document.fault((*place, "count"), error)
        own["members"] = None  # until the table is read
        try:
            given = site["table"]
            settings = SiteTable.model_validate(given if isinstance(given, dict) else {"file": given})
            rows = read_site_table(settings, group, site)
        except ValidationError as error:
            read.faults += located_faults(error, read, *place, "table")
            continue
        except InputError as error:
            read.faults += document.fault((*place, "table"), error)
            continue
        read.faults += document.fault((*place, "table"), InputError(*rows.faults))
        own["members"], notes[group] = rows.members, rows.notes
        for name, member in changes.items():
            for at, fault in _overriding_faults(name, member, rows.members, settings.file.name):
                read.faults += read.fault((*place, "members", name, *at), fault)
            if name in rows.members:
                rows.members[name] = merged(rows.members[name], member)
                for overridden in _places_in(member, name):
                    rows.cells.pop(overridden, None)
        file = str(settings.file)
        read.cells |= {f"sites.{group}.members.{at}": (file, *cell) for at, cell in rows.cells.items()}
    return read, notes


def _written_members(members: Any, place: Place, document: Document) -> dict[str, Any]:
    """Those of the right form, with a share in place of each yes or no."""
    if not isinstance(members, dict):
        error = invalid(f"expected members by name, found {shown(members)}", "Write 'home-7: {devices: {pv: no}}'")
        document.faults += document.fault(place, error)
        return {}
    found: dict[str, Any] = {}
    for name, member in members.items():
        found[name] = {}
        try:
            MemberKeys.model_validate(member)
        except ValidationError as error:
            document.faults += located_faults(error, document, *place, name)
            continue
        found[name] = member | {part: {} for part in PARTS if part in member}
        for part in PARTS:
            for device, entry in member.get(part, {}).items():
                try:
                    found[name][part][device] = entry if isinstance(entry, dict) else {"share": int(parse_flag(entry))}
                except InputError:
                    fault = invalid(f"expected yes, no or keys, found {shown(entry)}", "Write {key: value}")
                    document.faults += document.fault((*place, name, part, device), fault)
    return found


def _overriding_faults(
    name: str, member: dict[str, Any], rows: dict[str, Any], file: str
) -> Iterator[tuple[Place, InputError]]:
    if name not in rows:
        yield (), invalid(f"{file} has no row {shown(name)}", suggest(name, rows, always_list=True))
        return
    for part in PARTS:
        for device, entry in member.get(part, {}).items():
            if "share" not in entry and rows[name].get(part, {}).get(device, {}).get("share") == 0:
                yield (part, device), invalid(f"{file} says that {name} has no {device}", "Add share: 1")


def _places_in(data: Any, place: str) -> Iterator[str]:
    yield place
    for key, value in data.items() if isinstance(data, dict) else ():
        yield from _places_in(value, f"{place}.{key}")


def with_members(document: Document, filled: Document) -> Document:
    """A copy of `filled`, the document with its region's defaults, in which such groups have a count and a roster."""
    if not groups_with_members(document.data):
        return replace(filled, faults=[])
    read, notes = with_tables_read(document)
    result = Document(filled.data | {"sites": dict(filled.data["sites"])}, filled.origins, read.faults, read.cells)
    regional = RegionalDefaults(document)
    for name, site in groups_with_members(read.data).items():
        group = _Group(name, site, filled.data["sites"][name], regional)
        group.notes += notes.get(name, [])
        group.connect_to(result)
        result.data["sites"][name] = group.resolved()
        result.faults += [f for at, error in group.faults for f in result.fault(("sites", name, *at), error)]
    document.cells = result.cells
    return result


class _Group:
    """Members with the same keys share one `AgentSpec`, and those with the same settings one dict of them."""

    def __init__(self, name: str, site: dict[str, Any], filled: dict[str, Any], regional: RegionalDefaults) -> None:
        self._name, self._filled, self._regional = name, filled, regional
        self._named, self._count = "count" not in site, site.get("count")
        self._is_unread, self._members = site["members"] is None, site["members"] or {}
        self._given = {part: dict(site[part]) if isinstance(site.get(part), dict) else {} for part in PARTS}
        self._entries = {part: dict(filled[part]) if self._given[part] else {} for part in PARTS}
        self._parsed: dict[tuple[str, str, str], tuple[dict[str, Any], AgentSpec | None, _Found]] = {}
        self._settings: dict[tuple[str, str], dict[str, Any]] = {}
        self._examples: dict[tuple[str, str], tuple[dict[str, Any], AgentSpec]] = {}
        self.faults: _Found = []
        self.notes: list[str] = []

    def connect_to(self, document: Document) -> None:
        """Add the members' buses to the feeder's `connect`."""
        own = {name: member["feeder"] for name, member in self._members.items() if member.get("feeder")}
        feeder = document.data.get("feeder")
        if own and feeder is None:
            self.notes.append(f"the buses and phases of {self._name} have no effect, since there is no feeder")
        if not own or not isinstance(feeder, dict) or not isinstance(connect := feeder.get("connect", {}), dict):
            return
        document.data["feeder"] = feeder | {"connect": connect | own}
        for name, keys in own.items():
            place = ("sites", self._name, "members", name, "feeder")
            if name in connect:
                error = invalid(f"feeder.connect has {name} too", "Remove one of them")
                self.faults.append((place[2:], error))
            for key in keys:
                (at,) = document.fault((*place, key), invalid(""))
                document.cells[f"feeder.connect.{name}.{key}"] = at.file, at.line, at.place

    def resolved(self) -> dict[str, Any]:
        added = self._add_entries()
        members = {name: self._member(name, keys, added) for name, keys in self._members.items()}
        if self._named and not members and not self._is_unread:
            self.faults.append((("members",), invalid("this group has no members", "Name some, or add a count")))
        is_whole = self._named or len(members) == self._count
        unused = set()
        for part in PARTS:
            for name, entry in self._given[part].items():
                differ = (name in each.keys or each.shares.get(name) == 0 for each in members.values())
                takers = any(each.shares.get(name) and name not in each.keys for each in members.values())
                if isinstance(entry, dict) and (not takers if name in added else is_whole and all(differ)):
                    unused.add(name)
                    own = [each.keys[name] for each in members.values() if name in each.keys]
                    covered = [key for key in entry if key != "kind" and own and all(key in keys for keys in own)]
                    self.notes += [
                        f"sites.{self._name}.{part}.{name}.{key} has no effect, since every member has its own"
                        for key in covered
                    ]
                    # It need not be complete, as `load: {unit: W}` is not without a file. A member's stands for it.
                    if (part, name) in self._examples:
                        drawn = {key: entry[key] for key in ("share", "with") if key in entry}
                        example = self._examples[part, name][0]
                        self._entries[part][name] = {k: v for k, v in example.items() if k != "with"} | drawn
        site = {key: value for key, value in self._filled.items() if key != "table"}
        site |= {part: own for part, own in self._entries.items() if own and isinstance(site.get(part, {}), dict)}
        roster = Roster(members, self._named, frozenset(unused), tuple(self.notes), self._is_unread)
        return site | {"count": max(1, len(members)) if self._named else self._count, "members": roster}

    def _add_entries(self) -> set[str]:
        """A device that only some members name becomes one of the group's, which nobody draws."""
        added: dict[tuple[str, str], dict[str, Any]] = {}
        for member in self._members.values():
            for part in PARTS:
                for name, entry in member.get(part, {}).items():
                    if name not in self._given[part] and name != "meter":
                        kind = {"kind": entry["kind"]} if "kind" in entry else {}
                        added[part, name] = kind | added.get((part, name), {"share": 0})
        if added or self._given["devices"]:
            added |= {("devices", "meter"): {}} if "meter" not in self._given["devices"] else {}
        for (part, name), entry in added.items():
            self._given[part][name], self._entries[part][name] = entry, self._regional.fill(name, entry)
        self._given["devices"].setdefault("meter", {})
        self._kinds: dict[str, Any] = {}
        for part in PARTS:
            for name, entry in self._given[part].items():
                self._kinds[name] = None
                with suppress(InputError):
                    self._kinds[name] = kind_of(name, entry)
        return {name for _, name in added} - {"meter"}

    def _member(self, name: str, keys: dict[str, Any], added: set[str]) -> Member:
        place: Place = ("members", name)
        if self._named and (not is_name(name) or name in (COMMUNITY, self._name)):
            fix = "It is reserved" if name == COMMUNITY else "It is the group's" if is_name(name) else NAME_RULE
            self.faults.append((place, invalid(f"{shown(name)} cannot name a site", fix)))
        elif type(self._count) is int and not is_numbered_member(name, self._name, self._count):
            fix = f"Its members are {self._name}-1 to {self._name}-{self._count}"
            self.faults.append((place, invalid(f"{self._name} has no member {shown(name)}", fix)))
        member = Member(tags=keys.get("tags", {}))
        for part in PARTS:
            for device, entry in keys.get(part, {}).items():
                try:
                    if "share" in entry and device == "meter":
                        raise invalid("every site has exactly one meter", "Remove this")
                    if "share" in entry or device in added:
                        member.shares[device] = parse_number(entry.get("share", 1), 0, 1)
                except InputError as error:
                    self.faults.append(((*place, part, device, "share"), error))
                own = {key: value for key, value in entry.items() if key != "share"}
                if own and member.shares.get(device) != 0 and isinstance(self._given[part][device], dict):
                    member.keys[device] = frozenset(own)
                    if spec := self._spec(place, part, device, own):
                        member.specs[device] = spec
        return member

    def _spec(self, place: Place, part: str, name: str, own: dict[str, Any]) -> AgentSpec | None:
        given = self._given[part][name]
        _, usual, usual_faults = self._parse(part, name, {})
        entry, spec, faults = self._parse(part, name, own)
        for at, error in faults:
            is_the_groups = at[0] in given.keys() - own.keys() if at else not own.keys() & {"kind"}
            if is_the_groups and any((at, str(error)) == (other, str(each)) for other, each in usual_faults):
                self.faults.append(((part, name, *at), error))
            else:
                self.faults.append(((*place, part, name, *at), error))
        if spec:
            first = usual or self._examples.get((part, name), (entry, spec))[1]
            if _table_of(spec) != _table_of(first):
                cause = f"the group's {name} is a {first.agent_class.kind}, and a member's must be of the same kind"
                self.faults.append(((*place, part, name, "kind"), invalid(cause, "Give this one another name")))
                return None
            self._examples.setdefault((part, name), (entry, spec))
        return spec

    def _parse(self, part: str, name: str, own: dict[str, Any]) -> tuple[dict[str, Any], AgentSpec | None, _Found]:
        key = part, name, repr(own)
        if key not in self._parsed:
            entry = self._regional.fill(name, self._given[part][name] | own)
            try:
                spec = parse_agents({name: entry}, part == "controllers")[name]
            except ValidationError as error:
                self._parsed[key] = entry, None, [(at[1:], each) for at, each in faults_in(error)]
            else:
                written = repr([(each, entry[each]) for each in spec.settings])
                spec = replace(spec, settings=self._settings.setdefault((name, written), spec.settings))
                faults = list(connection_faults(name, entry, self._kinds)) if own.keys() & spec.settings.keys() else []
                self._parsed[key] = entry, spec, faults
        return self._parsed[key]


def _table_of(spec: AgentSpec) -> tuple[str, Any]:
    return spec.agent_class.kind, spec.agent_class.stands_in_for or spec.agent_class
