"""Which devices of the bundled profiles might speak on a topic, and whether one is more than a plug."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from wattville.base.errors import InputError
from wattville.messaging.mqtt.device_topics import DeviceTopics, names_in
from wattville.messaging.mqtt.hints import CHECKS
from wattville.messaging.mqtt.profile import ROLES, Profile, parse_profile, profile_names

_CHANNELS_TRIED = ("0", "1", "2", "3")
_REORDERED_TASMOTA = re.compile(r"(?!tele/)(.+?)/tele/(?:(.+)/)?SENSOR")
# Zigbee2MQTT's keys for phases and for the direction of a clamp, and Tasmota's list of three powers.
_METER_KEYS = re.compile(
    rb'"(power_phase_b|total_power|energy_flow\w{0,9})"|"(Active)?Power": ?\[[^],]*,[^],]*,[^],]*]'
)
_NOISE_KW = 0.01

Keys = tuple[tuple[str, str], ...]


class Suspect(NamedTuple):
    """`keys` are those of its entry in a scenario. With `greets`, the topic only shows that the device is there."""

    keys: Keys
    wiring: DeviceTopics
    greets: bool = False


class Recogniser:
    def __init__(self) -> None:
        self._profiles = {name: parse_profile(name) for name in profile_names() if name != "generic"}

    def suspects(self, topic: str, channel: str = "") -> list[Suspect]:
        """`channel` is for a profile whose topics do not show it."""
        found = []
        for name, role, names, greets in self._matches(topic):
            profile, names = self._profiles[name], ({"channel": channel} if channel else {}) | names
            given = {"role": role} | {key: names[key] for key in ("base", "topic", "channel") if key in names}
            keys = {key: value for key, value in given.items() if value != getattr(profile, key)}
            keys |= {"full_topic": names["full_topic"]} if "full_topic" in names else {}
            with suppress(InputError):
                found.append(Suspect((("profile", name), *keys.items()), DeviceTopics(profile, role, names), greets))
        return found

    def _matches(self, topic: str) -> Iterator[tuple[str, str, dict[str, Any], bool]]:
        if "{" in topic:  # which a scenario would take for a placeholder
            return
        for name, profile in self._profiles.items():
            if profile.announces and (names := names_in(topic, profile.announces)):
                yield name, profile.role, names, True
            yield from ((name, role, names, False) for role, names in _candidates(profile, topic))
        if "%" not in topic and (found := _REORDERED_TASMOTA.fullmatch(topic)):
            before, after = found.groups()
            full_topic = f"{before}/%prefix%/%topic%/" if after else "%topic%/%prefix%/"
            yield "tasmota", "plug", {"topic": after or before, "full_topic": full_topic}, False


def doubt_from_message(wiring: DeviceTopics, payload: bytes, power_kw: float, is_switched: bool) -> str | None:
    """What to check, if the message that gave this power is not that of a plug."""
    if not is_switched and not all(each.behind_relay for each in wiring.sources["power_kw"]):
        return f"it measures with a clamp. {CHECKS['meter']}"
    if _METER_KEYS.search(payload):
        return f"it reports phases or a direction, as a grid meter does. {CHECKS['meter']}"
    if power_kw < -_NOISE_KW:
        return "it has fed power in. If it generates, it needs 'role: pv', and if it measures the mains, 'role: meter'"
    return None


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
