"""Recognises devices by the messages on a broker."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from wattville.base.errors import InputError
from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import DeviceTopics, fill, names_in
from wattville.messaging.mqtt.profile import ROLES, Profile, parse_profile, profile_names

_MOST_DEVICES = 1000
_MOST_TOPICS_REMEMBERED = 4096
_LONGEST_TOPIC = 300
_LARGEST_MESSAGE = 16_384
_CHANNELS_TRIED = ("0", "1", "2", "3")

Keys = tuple[tuple[str, str], ...]


class HeardDevice(NamedTuple):
    """`entry` goes under a site's `devices`. `reading` is None for a device that has only announced itself."""

    name: str
    entry: dict[str, Any]
    reading: str | None


class Discovery:
    """Is told each message on a broker, and lists the devices behind them. `doubts` says what it had to pass over."""

    def __init__(self) -> None:
        self.doubts: list[str] = []
        self._found: dict[Keys, str | None] = {}
        self._names: dict[Keys, str] = {}
        self._profiles = {name: parse_profile(name) for name in profile_names() if name != "generic"}
        self._readers = lru_cache(_MOST_TOPICS_REMEMBERED)(self._find_readers)

    def hear(self, topic: str, payload: bytes) -> list[tuple[str, str]]:
        """Gives the requests to publish, for a device that speaks only when asked."""
        if len(topic) > _LONGEST_TOPIC or len(payload) > _LARGEST_MESSAGE or not topic.isprintable():
            return []
        requests = []
        for keys, wiring, request in self._readers(topic):
            if keys not in self._found and len(self._found) >= _MOST_DEVICES:
                continue
            if wiring is None:
                requests += [request] if request and keys not in self._found else []
                self._found.setdefault(keys, None)
            elif (value := Decoder(wiring).decode(topic, payload)[0].get(wiring.main)) is not None:
                self._found[keys] = f"{value:.4g} {'°C' if wiring.role == 'thermostat' else 'kW'}"
        return requests

    def devices(self) -> list[HeardDevice]:
        """Each device once. It keeps the name under which it was first listed."""
        thermostats = {_without_role(keys) for keys in self._found if ("role", "thermostat") in keys}
        return [
            HeardDevice(self._name(keys), {"kind": "mqtt", **dict(keys)}, reading)
            for keys, reading in sorted(self._found.items())
            if keys not in thermostats  # one that also meters is no plug
        ]

    def lines(self) -> list[str]:
        """To go under a site's `devices`."""
        lines = []
        for name, entry, reading in self.devices():
            settings = ", ".join(f"{key}: {_quoted(value)}" for key, value in entry.items())
            lines.append(f"{_quoted(name)}: {{{settings}}}  # {reading or 'no reading yet'}")
        return lines

    def _name(self, keys: Keys) -> str:
        if keys not in self._names:
            given = dict(keys)
            words = [given.get("topic", given["profile"]), given.get("role", ""), given.get("channel", "")]
            stem = re.sub(r"[^\w-]+", "_", "_".join(filter(None, words)))[:90]
            taken = {"meter", "building", *ROLES, *self._names.values()}  # such a name would choose the role
            names = (stem if number == 1 else f"{stem}_{number}" for number in range(1, len(taken) + 2))
            self._names[keys] = next(name for name in names if name not in taken)
        return self._names[keys]

    def _find_readers(self, topic: str) -> list[tuple[Keys, DeviceTopics | None, tuple[str, str] | None]]:
        """The devices that might speak on a topic: each with its topics, or with what to ask if it only greets."""
        readers: list[tuple[Keys, DeviceTopics | None, tuple[str, str] | None]] = []
        for name, profile in self._profiles.items():
            if profile.announces and (names := names_in(topic, profile.announces)):
                ask = profile.keepalive
                request = (fill(ask.topic, names), ask.first) if ask else None
                readers.append((_keys(name, profile, profile.role, names), None, request))
            for role, names in _candidates(profile, topic):
                with suppress(InputError):
                    readers.append((_keys(name, profile, role, names), DeviceTopics(profile, role, names), None))
        return readers


def _without_role(keys: Keys) -> Keys:
    return tuple(each for each in keys if each[0] != "role")


def _candidates(profile: Profile, topic: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for role in ROLES:
        own = getattr(profile, role)
        read = (profile.read if role == profile.role else {}) | (own.read if own else {})
        for source in read.get("temperature_c" if role == "thermostat" else "power_kw", []):
            names = names_in(topic, source.topic)
            if names is None or topic.endswith(("/set", "/get")):
                continue
            # Under another base, only a topic with a form of its own is proof enough.
            if names.get("base", profile.base) != profile.base and (
                source.topic == "{base}/{topic}" or "/" in names["topic"]
            ):
                continue
            if "channel" in names and not re.fullmatch(profile.discover_channels, names["channel"]):
                continue
            if profile.channel and names.get("channel") == "":
                continue
            if profile.channel and "channel" not in names and "{channel}" in source.path[0]:
                yield from ((role, names | {"channel": channel}) for channel in _CHANNELS_TRIED)
            else:
                yield role, names


def _keys(name: str, profile: Profile, role: str, names: dict[str, str]) -> Keys:
    given = {"role": role} | {key: names[key] for key in ("base", "topic", "channel") if key in names}
    return (("profile", name), *((key, value) for key, value in given.items() if value != getattr(profile, key)))


def _quoted(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z][\w-]*|[1-9]\d{0,15}", text) and text.lower() not in ("true", "false", "null")
    return text if plain else json.dumps(text, ensure_ascii=False)
