"""Faults between the parts of a scenario.

These work on the raw data and pass over whatever the schema has already found wrong, so that one attempt
lists every fault.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from wattville.agents.core.agent import Agent
from wattville.agents.core.command import parse_command
from wattville.agents.core.connections import connection_faults
from wattville.agents.core.controller import Faults
from wattville.agents.core.roles import counts_as, sole_kind
from wattville.agents.grid.feeder import Feeder
from wattville.agents.grid.flows.routes import Flow, Resolver
from wattville.agents.grid.grid import Grid
from wattville.agents.grid.outages.outages import Outages
from wattville.agents.grid.weather_station import WeatherStation
from wattville.agents.registry import OF_THE_COMMUNITY, find_kind, usual_kind
from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.times import format_duration, parse_zone
from wattville.base.values import Section, as_list
from wattville.environment.clock import Calendar
from wattville.environment.weather.sources import BUNDLED, load_weather
from wattville.messaging.topics import COMMUNITY, is_name
from wattville.scenarios.checks.controllers import controller_faults
from wattville.scenarios.checks.intervals import MOST_SITE_STEPS, MOST_STEPS, too_many
from wattville.scenarios.checks.ties import tie_faults
from wattville.scenarios.checks.watches import watch_faults
from wattville.scenarios.schema.agent_specs import NAME_RULE, kind_of
from wattville.scenarios.schema.file import MOST_SITES, ScenarioFile, Site
from wattville.scenarios.schema.members import Roster, is_numbered_member

Members = dict[str, type[Agent] | None]


MOST_AGENTS = 12_000_000
_ENDINGS = ("state", "set", "event", "error", "+")


class Checks:
    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data
        self._sites = {name: site for name, site in _mapping(data.get("sites")).items() if isinstance(site, dict)}
        self._counts = {name: _value(Site, site, "count") for name, site in self._sites.items()}
        rosters = {name: site.get("members") for name, site in self._sites.items()}
        self._rosters = {name: roster for name, roster in rosters.items() if isinstance(roster, Roster)}
        self._named = {site: name for name, each in self._rosters.items() if each.named for site in each.members}
        self._members = {name: _members(site, "devices", "controllers") for name, site in self._sites.items()}
        for members in self._members.values():
            members.setdefault("meter", find_kind("meter"))
        self._members[COMMUNITY] = {"grid": Grid, "weather": WeatherStation} | _members(data, "controllers")
        self._members[COMMUNITY] |= {each.kind: each for each in (Feeder, Outages) if each.kind in data}
        self.calendar: Calendar | None = None
        self.end_us: int | None = None

    def faults(self) -> Faults:
        yield from self._time()
        yield from self._size()
        if any(roster.is_unread for roster in self._rosters.values()):
            return
        if self._data.get("sites") == {}:
            yield (
                ("sites",),
                invalid("there are no sites", "Add one, as in 'home: {devices: {load: {power_kw: 1}}}'"),
            )
        for name in OF_THE_COMMUNITY & _mapping(self._data.get("controllers")).keys():
            yield ("controllers", name), invalid(f"{COMMUNITY}/{name} exists already", "Choose another name")
        for name, site in self._sites.items():
            yield from ((("sites", name, *place), error) for place, error in self._site(name, site))
        yield from tie_faults({"controllers": _ties(self._data.get("controllers"))})
        sections = {name: site.get("controllers") for name, site in self._sites.items()}
        yield from controller_faults(sections | {COMMUNITY: self._data.get("controllers")}, self._rosters, self)
        yield from self._links()
        yield from watch_faults(self._data, self, self.end_us)
        yield from flow_faults(self._data.get("flows"), lambda s: self._members.get(self.group_of(s) or s), self._sites)
        events = self._data.get("events")
        for index, event in enumerate(events if isinstance(events, list) else []):
            yield from ((("events", index, *place), error) for place, error in self._event(_mapping(event)))
        for index, pattern in enumerate(_value(ScenarioFile, self._data, "record") or []):
            yield from ((("record", index), error) for error in self._record(pattern))

    def _time(self) -> Faults:
        start, duration, zone, weather = (
            _value(ScenarioFile, self._data, key) for key in ("start", "duration", "timezone", "weather")
        )
        try:
            if weather is not None:
                own_zone = BUNDLED[weather][1] if weather in BUNDLED else load_weather(weather, zone).zone
                zone = zone or parse_zone(own_zone)
        except InputError as error:
            yield ("weather",), error
        try:
            self.calendar = Calendar(start, zone or UTC, "timezone" in self._data) if start else None
        except InputError as error:
            yield ("start",), error
        if duration is not None and duration.nominal_us < 1000:
            yield ("duration",), invalid("the run has no length", "Use 1ms or more")
        elif duration is not None and self.calendar:
            self.end_us = self.calendar.after(0, duration)

    def _size(self) -> Faults:
        counts = {name: count or 1 for name, count in self._counts.items()}
        agents = sum(count * len(self._members[name]) for name, count in counts.items())
        if sum(counts.values()) > MOST_SITES or agents > MOST_AGENTS:
            cause = f"{sum(counts.values()):,} sites with {agents:,} agents are too many"
            yield ("sites",), invalid(cause, f"Keep to {MOST_SITES:,} sites and {MOST_AGENTS:,} agents")
        step_us = _value(ScenarioFile, self._data, "step")
        if step_us and self.end_us:
            own = {name: min(step_us, _value(Site, site, "step") or step_us) for name, site in self._sites.items()}
            steps = self.end_us // min([step_us, *own.values()])
            site_steps = sum(count * (self.end_us // own[name]) for name, count in counts.items())
            if steps > MOST_STEPS or site_steps > MOST_SITE_STEPS:
                yield ("step" if "step" in self._data else "duration",), too_many(steps, site_steps)

    def _site(self, name: str, site: dict[str, Any]) -> Faults:
        if not is_name(name) or name == COMMUNITY:
            yield (
                (),
                invalid(f"{shown(name)} cannot name a site", NAME_RULE if name != COMMUNITY else "It is reserved"),
            )
        if (group := self.group_of(name)) is not None:
            fix = f"Rename one of them. To change that member, move this to sites.{group}.members.{name}"
            yield (), invalid(f"{name} is also a member of the group {group}", fix)
        yield from self._roster(name, site)
        if site.keys() <= Site.model_fields.keys() and site.get("devices", {}) == {}:
            others = [other for other, keys in self._sites.items() if other != name and keys.get("devices")]
            yield (), invalid("this site has no devices", suggest(name, others) or "Add some under 'devices'")
        step_us, own_us = _value(ScenarioFile, self._data, "step"), _value(Site, site, "step")
        if step_us and own_us and max(step_us, own_us) % min(step_us, own_us):
            yield (
                ("step",),
                invalid(
                    "a site's step must fit the scenario's",
                    f"Use a divisor or multiple of {format_duration(step_us)}",
                ),
            )
        devices, members = _mapping(site.get("devices")), self._members[name]
        for twin in (devices.keys() | {"meter"}) & _mapping(site.get("controllers")).keys():
            yield ("controllers", twin), invalid(f"a device is called {twin} too", "Rename one of them")
        seen: Counter[str] = Counter()
        for device, member in members.items():
            if member is None:
                continue
            place = ("devices" if device in devices else "controllers", device)
            single = sole_kind(member)
            seen[single] += 1
            entry = _mapping(site.get(place[0])).get(device)
            yield from (((*place, *key), error) for key, error in connection_faults(device, entry, members))
            if (device == "meter") != (member.kind == "meter") or (
                device == "meter" and _mapping(devices.get(device)).keys() & {"share", "with"}
            ):
                yield (
                    place,
                    invalid("every site has exactly one meter, called meter", "Rename or remove this"),
                )
            elif single and seen[single] > 1 and device != "meter":
                yield (
                    place,
                    invalid(f"a site can have only one {single}", "Give this one a site of its own"),
                )
            for needed in member.needs:
                if all(members.values()) and not any(counts_as(each, needed) for each in members.values()):
                    usual = usual_kind(needed)
                    yield place, invalid(f"a {member.kind} needs a {usual} on its site", f"Add '{usual}: {{}}'")

    def _roster(self, group: str, site: dict[str, Any]) -> Faults:
        """The group's ties, and its members' names and own ties."""
        ties = {part: _ties(site.get(part)) for part in ("devices", "controllers")}
        ties["devices"].setdefault("meter", ())
        yield from tie_faults(ties)
        roster = self._rosters.get(group, Roster())
        for name, member in roster.members.items():
            other = self._numbered_group_of(name) or self._named.get(name)
            if roster.named and other != group:
                yield ("members", name), invalid(f"{name} is also a member of the group {other}", "Rename one of them")
            if own := {key: spec.tied_to for key, spec in member.specs.items() if "with" in member.keys[key]}:
                changed = {part: {key: own.get(key, each) for key, each in ties[part].items()} for part in ties}
                yield from ((("members", name, *at), error) for at, error in tie_faults(changed) if at[1] in own)

    def _event(self, event: dict[str, Any]) -> Faults:
        try:
            if "at" in event:
                self.check_instant(event["at"])
        except InputError as error:
            yield ("at",), error
        try:
            member = self.find(str(event["to"])) if "to" in event else None
        except InputError as error:
            yield ("to",), error
            return
        try:
            if member and isinstance(event.get("set"), dict):
                parse_command(member, event["set"], self.any_calendar)
        except InputError as error:
            yield ("set",), error

    def _links(self) -> Faults:
        for index, link in enumerate(_value(ScenarioFile, self._data, "links") or []):
            for number, outage in enumerate(link.outages):
                try:
                    if outage.at is not None:
                        self.check_instant(outage.at)
                except InputError as error:
                    yield ("links", index, "outages", number, "at"), error
            site, device, ending = [*link.topic.replace("#", "+").split("/"), "+", "+"][:3]
            sites = list(self._members) if site == "+" else [self.group_of(site) or site]
            if not any(device in ("+", name) for each in sites for name in self._members.get(each, {})):
                yield ("links", index, "topic"), self._no_device(f"{site}/{device}")
            elif ending not in _ENDINGS or (link.topic.count("/") != 2 and not link.topic.endswith("#")):
                fix = "Write site/device/state, /set, /event or /error, with + or # for any"
                yield ("links", index, "topic"), invalid(f"no message is sent on {link.topic}", fix)

    def _record(self, pattern: str) -> Iterator[InputError]:
        levels = pattern.split("/")
        if len(levels) > 3 or (len(levels) < 3 and levels[-1] != "#"):
            yield invalid(f"{pattern} is not site/device/sensor", "Write, for example, home-1/battery/soc or home-1/#")
            return
        site, device, sensor = [*(level.replace("#", "+") for level in levels), "+", "+"][:3]
        sites = list(self._members) if site == "+" else [self.group_of(site) or site]
        members = [m for each in sites for name, m in self._members.get(each, {}).items() if device in ("+", name)]
        if not members:
            yield self._no_device(f"{site}/{device}")
        elif sensor != "+" and all(member and sensor not in member.sensors for member in members):
            sensors = dict.fromkeys(name for member in members if member for name in member.sensors)
            yield invalid(f"there is no sensor '{sensor}'", suggest(sensor, sensors, always_list=True))

    def find(self, address: str) -> type[Agent] | None:
        site, _, device = address.partition("/")
        if not self.exists(address):
            raise self._no_device(address)
        return self._members[self.group_of(site) or site][device]

    @property
    def any_calendar(self) -> Calendar:
        return self.calendar or Calendar(ScenarioFile.model_fields["start"].default, UTC)

    def check_instant(self, when: object) -> None:
        if self.any_calendar.instant(when) < 0 and self.calendar:
            raise invalid(f"{when} is before the start, {self.calendar.local(0):%Y-%m-%d %H:%M}", "Move one of them")

    def exists(self, address: str) -> bool:
        site, _, device = address.partition("/")
        return device in self._members.get(self.group_of(site) or site, {})

    def is_group(self, site: str) -> bool:
        return bool(self._counts.get(site))

    def _no_device(self, address: str) -> InputError:
        site = address.partition("/")[0]
        own = self._members.get(self.group_of(site) or site)
        known = [f"{site}/{name}" for name in own or ()]
        known = known or [f"{each}/{name}" for each in self._sites for name in self._members[each]]
        if not own and (near := get_close_matches(site, self._named, 1)):
            known = [f"{near[0]}/{name}" for name in self._members[self._named[near[0]]]]
        group = site.rpartition("-")[0]
        size = f"; {group} has {self._counts[group]} sites" if not own and self._counts.get(group) else ""
        return invalid(f"there is no device {address}{size}", suggest(address, known, always_list=True))

    def group_of(self, site: str) -> str | None:
        return self._named.get(site) or self._numbered_group_of(site)

    def _numbered_group_of(self, site: str) -> str | None:
        group = site.rpartition("-")[0]
        is_named = group in self._rosters and self._rosters[group].named
        return group if not is_named and is_numbered_member(site, group, self._counts.get(group) or 0) else None


def _ties(entries: Any) -> dict[str, tuple[str, ...]]:
    """Each entry's `with`, as far as the schema accepts it."""
    names = {name: as_list(_mapping(entry).get("with", [])) for name, entry in _mapping(entries).items()}
    return {name: tuple(str(each) for each in own if type(each) in (str, int)) for name, own in names.items()}


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _members(section: dict[str, Any], *keys: str) -> Members:
    members: Members = {}
    for key in keys:
        for name, entry in _mapping(section.get(key)).items():
            try:
                members[name] = kind_of(name, entry)
            except InputError:
                members[name] = None
    return members


def _value(section: type[Section], data: dict[str, Any], key: str) -> Any:
    """One key of a section as the schema reads it, or None if it is at fault."""
    try:
        return _reader(section, key).validate_python(data[key]) if key in data else section.model_fields[key].default
    except ValidationError:
        return None


@cache
def _reader(section: type[Section], key: str) -> TypeAdapter[Any]:
    field = section.model_fields[key]
    kind: Any = Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation
    return TypeAdapter(kind)


def flow_faults(flows: Any, members_of: Callable[[str], Members | None], sites: Iterable[str]) -> Faults:
    resolver = Resolver(members_of, sites)
    for index, entry in enumerate(flows if isinstance(flows, list) else []):
        try:
            resolver.routes(Flow.model_validate(entry))
        except ValidationError:
            continue  # the schema reports it
        except InputError as error:
            yield ("flows", index), error
