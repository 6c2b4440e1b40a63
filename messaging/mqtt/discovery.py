"""Lists the devices on a broker: those that a profile recognises, and those announced to Home Assistant."""

import json
import re
from collections import OrderedDict
from collections.abc import Hashable
from copy import deepcopy
from dataclasses import dataclass
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import COUNTERS, DeviceTopics
from wattville.messaging.mqtt.hints import doubt_from_name
from wattville.messaging.mqtt.home_assistant.announcements import Announcements
from wattville.messaging.mqtt.home_assistant.configs import is_config
from wattville.messaging.mqtt.home_assistant.entries import AnnouncedDevice, AnnouncedEntry
from wattville.messaging.mqtt.profile import ROLES, ReadingSource, Sources, parse_profile
from wattville.messaging.mqtt.recognition import Keys, Recogniser, Suspect, doubt_from_message

_MOST_DEVICES = 1000
_MOST_TOPICS_REMEMBERED = 4096
_MOST_BYTES_REMEMBERED = 8_000_000
_MESSAGES_BETWEEN_UPDATES = 1000
_LONGEST_TOPIC = 300
_LARGEST_READING = 16_384
LARGEST_CONFIG = 262_144
# A profile that has these where a device announces them serves for that device, and knows more of its habits.
_DECISIVE = ("power_kw", "temperature_c", "on", "heating_setpoint_c", "cooling_setpoint_c")
_METERED_ROLES = ("plug", "load", "pv", "ev_charger", "heat_pump", "water_heater", "meter")
_WHOLE_HOME = "it measures the whole home. Unless the site has a real meter, other real devices count twice beside it"
_LEFT_OUT = "its announcement to Home Assistant could not be used, so its role and sign are a guess"
_SOURCES: TypeAdapter[dict[str, list[ReadingSource]]] = TypeAdapter(Sources)


class HeardDevice(NamedTuple):
    """`entry` goes under a site's `devices`. `reading` is None for a device that has only announced itself.

    `doubt` says what to check, if its role or sign may be wrong.
    """

    name: str
    entry: dict[str, Any]
    reading: str | None
    wiring: DeviceTopics
    doubt: str | None

    @property
    def roles(self) -> list[str]:
        """Those in which the same reading serves, its own first."""
        is_metered = self.wiring.main == "power_kw" and self.wiring.profile.role == "plug"
        return list(dict.fromkeys([self.wiring.role, *(_METERED_ROLES if is_metered else ())]))


@dataclass
class _Listing:
    """A device has the same `identity`, and so keeps its name, if an announcement corrects a profile's guess."""

    identity: Hashable
    stem: str
    entry: dict[str, Any]
    wiring: DeviceTopics
    doubt: str | None
    reading: str | None = None
    doubt_from_messages: str | None = None

    def __post_init__(self) -> None:
        self.topics = list(dict.fromkeys(source.topic for source in self.wiring.sources.get(self.wiring.main, [])))
        self._decoder = Decoder(self.wiring)

    def hear(self, topic: str, payload: bytes) -> None:
        if (value := self._decoder.decode(topic, payload)[0].get(self.wiring.main)) is not None:
            self.reading = f"{value:.4g} {'kW' if self.wiring.main == 'power_kw' else '°C'}"
            if self.wiring.role == "plug" and not self.doubt_from_messages:
                self.doubt_from_messages = doubt_from_message(self.wiring, payload, value, self._decoder.is_switched)

    def what_to_check(self, unread_topics: set[str]) -> str | None:
        is_guess = self.wiring.role == "plug" and not unread_topics.isdisjoint(self.topics)
        return self.doubt or self.doubt_from_messages or (_LEFT_OUT if is_guess else None)


class Discovery:
    """Is told each message on a broker, for as long as need be: all that it keeps is bounded."""

    def __init__(self) -> None:
        self._recogniser, self._announcements = Recogniser(), Announcements()
        self._suspects = lru_cache(_MOST_TOPICS_REMEMBERED)(self._find_suspects)
        self._recognised: dict[Keys, _Listing] = {}
        self._announced: dict[str, list[_Listing]] = {}  # by the device's id, as are the doubts
        self._doubts: dict[str, list[str]] = {}
        self._unread_topics: dict[str, set[str]] = {}
        self._listeners: dict[str, list[_Listing]] = {}  # of the announced, by topic
        self._names: dict[Hashable, str] = {}
        self._latest: OrderedDict[str, bytes] = OrderedDict()  # since a reading may come before its announcement
        self._latest_bytes = self._heard = 0
        self._is_full = False

    def hear(self, topic: str, payload: bytes) -> list[tuple[str, str]]:
        """Gives the requests to publish, for a device that speaks only when asked."""
        if len(topic) > _LONGEST_TOPIC or len(payload) > LARGEST_CONFIG or not topic.isprintable():
            return []
        self._heard += 1
        if self._heard % _MESSAGES_BETWEEN_UPDATES == 0:
            self._update()
        if is_config(topic):
            self._announcements.hear(topic, payload)
        if topic.endswith("/config") or len(payload) > _LARGEST_READING:
            return []
        self._remember(topic, payload)
        for listing in self._listeners.get(topic, ()):
            listing.hear(topic, payload)
        return [request for each in self._suspects(topic) if (request := self._try(*each, topic, payload))]

    @property
    def doubts(self) -> list[str]:
        """Sentences on what was heard and could not be used."""
        self._update()
        doubts = [doubt for _, own in sorted(self._doubts.items()) for doubt in own]
        if self._is_full or self._announcements.is_full:
            doubts.append("The broker has more devices than can be listed.")
        return list(dict.fromkeys(doubts))

    def devices(self) -> list[HeardDevice]:
        """Each device once. It keeps the name under which it was first listed."""
        self._update()
        listings = {each.identity: each for _, own in sorted(self._announced.items()) for each in own}
        claimed = self._listeners.keys() | self._announcements.bare_topics.keys()
        for keys, listing in sorted(self._recognised.items()):
            is_thermostat_too = (keys[0], ("role", "thermostat"), *keys[1:]) in self._recognised
            if claimed.isdisjoint(listing.topics) and not is_thermostat_too:
                listings.setdefault(keys, listing)
        if len(self._names) > 2 * (_MOST_DEVICES + len(listings)):
            self._names = {identity: name for identity, name in self._names.items() if identity in listings}
        taken = {name.lower() for name in ("meter", "building", *ROLES, *self._names.values())}  # or it chooses a role
        for identity, listing in listings.items():
            if identity not in self._names:
                stem = re.sub(r"[^\w-]+", "_", listing.stem)[:90] or "device"
                names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
                self._names[identity] = name = next(name for name in names if name.lower() not in taken)
                taken.add(name.lower())
        unread = {topic for own in self._unread_topics.values() for topic in own}
        return [
            HeardDevice(self._names[key], deepcopy(each.entry), each.reading, each.wiring, each.what_to_check(unread))
            for key, each in listings.items()
        ]

    def latest(self, topic: str) -> bytes | None:
        """The last payload on a topic, if it is still remembered."""
        return self._latest.get(topic)

    def lines(self) -> list[str]:
        """To go under a site's `devices`."""
        return [
            f"{_as_yaml(name)}: {_as_yaml(entry)}  # {reading or 'no reading yet'}"
            + (f". CHECK: {doubt}." if doubt else "")
            for name, entry, reading, _, doubt in self.devices()
        ]

    def _remember(self, topic: str, payload: bytes) -> None:
        self._latest_bytes += len(payload) - len(self._latest.pop(topic, b""))
        self._latest[topic] = payload
        while len(self._latest) > _MOST_TOPICS_REMEMBERED or self._latest_bytes > _MOST_BYTES_REMEMBERED:
            self._latest_bytes -= len(self._latest.popitem(last=False)[1])

    def _find_suspects(self, topic: str) -> list[tuple[Suspect, _Listing]]:
        return [(suspect, _listing_of(suspect)) for suspect in self._recogniser.suspects(topic)]

    def _try(self, suspect: Suspect, unlisted: _Listing, topic: str, payload: bytes) -> tuple[str, str] | None:
        """List a suspect that greets or gives a reading. Gives the request for one that is new and must be asked."""
        is_new = suspect.keys not in self._recognised
        listing = self._recognised.get(suspect.keys, unlisted)
        if topic in listing.topics:
            listing.hear(topic, payload)
        if is_new and (suspect.greets or listing.reading):
            if len(self._recognised) >= _MOST_DEVICES:
                self._is_full = True
                return None
            self._recognised[suspect.keys] = listing
            if suspect.greets and (keepalive := suspect.wiring.keepalive):
                return keepalive.topic, keepalive.first
        return None

    def _update(self) -> None:
        """Take in the announcements that have changed."""
        if not (changes := self._announcements.take_changes()):
            return
        for device_id, device in changes.items():
            before = {each.identity: each for each in self._announced.pop(device_id, [])}
            self._doubts.pop(device_id, None)
            self._unread_topics.pop(device_id, None)
            if device and device.doubts:
                self._doubts[device_id], self._unread_topics[device_id] = device.doubts, device.unread_topics
            if device and device.entries and len(self._announced) >= _MOST_DEVICES:
                self._is_full = True
            elif device and device.entries:
                listings = [self._list(device_id, device, each) for each in device.entries]
                same = {
                    each.identity
                    for each in listings
                    if (old := before.get(each.identity)) and (old.entry, old.doubt) == (each.entry, each.doubt)
                }
                self._announced[device_id] = [
                    before[each.identity] if each.identity in same else each for each in listings
                ]
        self._listeners = {}
        for listing in (each for own in self._announced.values() for each in own):
            for topic in listing.topics:
                self._listeners.setdefault(topic, []).append(listing)

    def _list(self, device_id: str, device: AnnouncedDevice, announced: AnnouncedEntry) -> _Listing:
        entry, read = announced.entry, _SOURCES.validate_python(announced.entry["read"])
        wiring = DeviceTopics(parse_profile("generic"), entry["role"], {"read": read})
        stem = "_".join(filter(None, [device.name, announced.channel]))
        listing = _Listing((device_id, announced.channel), stem, entry, wiring, announced.doubt)
        main = read[announced.main][0]
        channels = dict.fromkeys(["", main.path[0].partition("_")[2]])  # as in power_l1
        suspects = (each for channel in channels for each in self._recogniser.suspects(main.topic, channel))
        if suspect := next((each for each in suspects if _finds(each.wiring, announced.main, main)), None):
            own = _listing_of(suspect)
            is_meter = (entry["role"], suspect.wiring.role) == ("meter", "plug")
            if (is_meter or entry["role"] in ("plug", suspect.wiring.role)) and _serves(suspect.wiring, read):
                listing = _completed(own, announced, "meter" if is_meter else suspect.wiring.role)
            listing.identity, listing.stem = own.identity, own.stem
        for topic in listing.topics:
            if topic in self._latest:
                listing.hear(topic, self._latest[topic])
        return listing


def _listing_of(suspect: Suspect) -> _Listing:
    given = dict(suspect.keys)
    words = [given.get("topic", given["profile"]), given.get("role", ""), given.get("channel", "")]
    stem, role = "_".join(filter(None, words)), suspect.wiring.role
    doubt = doubt_from_name(stem, role) if role == "plug" else _WHOLE_HOME if role == "load" else None
    return _Listing(suspect.keys, stem, {"kind": "mqtt", **given}, suspect.wiring, doubt)


def _completed(own: _Listing, announced: AnnouncedEntry, role: str) -> _Listing:
    """A profile's listing, with what the announcement adds: a role, a doubt, and counters that the profile lacks."""

    def is_known(name: str, source: ReadingSource) -> bool:
        if source.path[0].endswith("Today") and name in own.wiring.sources:  # the profile's total is better
            return True
        return not source.part and any(each.scale == source.scale for each in _finds(own.wiring, name, source))

    entry = own.entry | ({"role": role} if role != own.wiring.role else {})
    counters = {name: found for name in COUNTERS if (found := announced.entry["read"].get(name))}
    read = _SOURCES.validate_python(counters)
    if all(is_known(name, each) for name, sources in read.items() for each in sources):
        read = {}
    wiring = DeviceTopics(own.wiring.profile, role, entry | {"read": read})
    doubt = (announced.doubt or own.doubt) if role == "plug" else announced.doubt if role == "meter" else own.doubt
    return _Listing(own.identity, own.stem, entry | ({"read": counters} if read else {}), wiring, doubt)


def _finds(wiring: DeviceTopics, name: str, source: ReadingSource) -> list[ReadingSource]:
    """A profile's sources of a reading that look in the same place."""
    return [each for each in wiring.sources.get(name, []) if each.topic == source.topic and source.path[0] in each.path]


def _serves(wiring: DeviceTopics, read: dict[str, list[ReadingSource]]) -> bool:
    def is_read_alike(name: str, source: ReadingSource) -> bool:
        is_plain = source.sign > 0 and not (source.offset or source.part or source.words)
        return is_plain and any(each.scale == source.scale for each in _finds(wiring, name, source))

    return wiring.main in read and all(is_read_alike(name, each) for name in _DECISIVE for each in read.get(name, []))


def _as_yaml(value: Any) -> str:
    """On one line, and with no more quotes than it needs."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_as_yaml(key)}: {_as_yaml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_yaml, value))}]"
    plain = isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w-]*|[1-9]\d{0,15}", value)
    return value if plain and value.lower() not in ("true", "false", "null") else json.dumps(value, ensure_ascii=False)
