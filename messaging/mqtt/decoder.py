"""Turns a real device's messages into readings in our units and signs."""

import json
import math
import re
from collections.abc import Container
from typing import Any

from wattville.base.errors import shown
from wattville.base.text import replace_lone_surrogates
from wattville.messaging.mqtt.device_topics import COUNTERS, DeviceTopics, OwnWord, render
from wattville.messaging.mqtt.profile import WORDS, ReadingSource

FLAGS = ("on", "online", "plugged")
_FLAG_WORDS = dict.fromkeys(("on", "true", "1", "online"), True) | dict.fromkeys(
    ("off", "false", "0", "offline"), False
)
_NO_READING = ("", "null", "none", "nan", "unknown", "unavailable")
_ADDED_OVER_CHANNELS = ("power_kw", "current_a", *COUNTERS)
_RANGES = {
    "soc": (0, 1),
    "temperature_c": (-100, 200),
    "heating_setpoint_c": (-50, 100),
    "cooling_setpoint_c": (-50, 100),
    "setpoint_c": (-50, 100),
}
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII)
_WORD = re.compile(r"[\w .+-]{1,50}")  # which cannot break out of a payload that it is put in
_ABSENT = object()


class BadMessage(ValueError):
    """What is wrong with a payload."""


def parse_payload(payload: bytes) -> Any:
    """JSON if it is that, and otherwise text."""
    try:
        text = payload.decode().lstrip("\ufeff").strip()
    except UnicodeDecodeError:
        raise BadMessage("the payload is not UTF-8 text") from None
    try:
        return json.loads(replace_lone_surrogates(text))
    except (ValueError, RecursionError):
        if text.startswith(("{", "[")):
            raise BadMessage(f"the payload is not valid JSON: {shown(text)}") from None
        return text


class Decoder:
    """A reading that a message lacks, or gives as null, is left out: it never becomes 0.

    `keys` has the path at which each reading was last found, and `own_words` the device's spelling of it.
    """

    def __init__(self, wiring: DeviceTopics) -> None:
        self._wiring = wiring
        self._by_topic: dict[str, list[tuple[str, ReadingSource]]] = {}
        for sensor, sources in wiring.sources.items():
            for source in sources:
                self._by_topic.setdefault(source.topic, []).append((sensor, source))
        self._parts: dict[str, dict[tuple[str, ...], float]] = {}
        self.keys: dict[str, str] = {}
        self.own_words: dict[str, OwnWord | None] = {}
        self.is_switched = False
        """Whether the last power came through the relay."""
        self._on: bool | None = None
        self._last_kw = self._cut_off_kw = 0.0
        self._channel_powers: list[float] = []
        self._share: float | None = None
        self._exporting = self._counter_is_shared = False

    def decode(self, topic: str, payload: bytes, known: Container[str] = ()) -> tuple[dict[str, Any], list[str]]:
        """The good readings apart from those `known`, and what is wrong with the others."""
        sources = self._by_topic[topic]
        try:
            data = parse_payload(payload)
        except BadMessage as error:
            return {}, [str(error)]
        if _is_nothing(data):
            return {}, []
        whole = {not path for _, source in sources for path in source.path}
        if isinstance(data, dict) and whole == {True}:
            return {}, [f"expected a bare value, found {shown(data)}"]
        if not isinstance(data, dict | list) and whole == {False}:
            return {}, [f"expected a JSON object, found {shown(data)}"]
        readings: dict[str, Any] = {}
        faults, settled = [], set()
        for sensor, source in sources:
            if sensor in settled or (sensor in known and not self._is_new_part(sensor, source)):
                continue
            try:
                if (value := self._read(sensor, source, data)) is not None:
                    readings[sensor] = value
                    settled |= set() if source.part else {sensor}
            except BadMessage as error:
                faults.append(f"{sensor}: {error}")
        self._follow_relay(readings)
        if self._share is not None and self._counter_is_shared and readings.keys() & COUNTERS:
            readings["$share"] = self._share
        return readings, list(dict.fromkeys(faults))

    def _is_new_part(self, sensor: str, source: ReadingSource) -> bool:
        return source.part and (source.topic, *source.path) not in self._parts.get(sensor, {})

    def _follow_relay(self, readings: dict[str, Any]) -> None:
        """No power passes an open relay, though the device may not say so for minutes, or may repeat its last."""
        was_on, self._on = self._on, readings.get("on", self._on)
        if self._on is False and was_on is not False and self.is_switched and self._last_kw:
            self._cut_off_kw = self._last_kw
            readings.setdefault("power_kw", self._last_kw)
        if "power_kw" in readings:
            self._last_kw = readings["power_kw"]
            if self._on is False and self._last_kw == self._cut_off_kw:
                readings["power_kw"] = 0.0
            else:
                self._cut_off_kw = 0.0

    def _note_power(self, source: ReadingSource, found: Any, data: Any) -> None:
        channels = found if isinstance(found, list) else [found]
        is_one = len(channels) == 1 or self._wiring.channel is not None
        self.is_switched = source.behind_relay and is_one and self._wiring.role != "meter"
        if source.direction and isinstance(word := _find(data, source.direction.path), str):
            self._exporting = word.lower() == source.direction.exporting.lower()
        if is_one and len(channels) > 1 and (place := self._place()) is not None:
            # Channels that have one counter between them share its rise by their powers before and after.
            powers = [0.0 if _is_nothing(each) else min(abs(_number(each)), 1e12) for each in channels]
            before = self._channel_powers if len(self._channel_powers) == len(powers) else powers
            self._channel_powers, total = powers, sum(powers) + sum(before)
            self._share = (powers[place] + before[place]) / total if total else 1 / len(powers)

    def _read_word(self, sensor: str, source: ReadingSource, raw: Any) -> Any:
        """Of a setting, a word that the profile lacks is a reading too, so that it can be restored."""
        messages = [each for group in self._wiring.groups if group.reading == sensor for each in group.messages]
        word = str(raw).strip()
        known = {each.lower() for each in source.words}
        if sensor in WORDS and word.lower() not in known and _WORD.fullmatch(word):
            written = (ours for each in messages for ours, its in each.words.items() if its.lower() == word.lower())
            meaning = next(written, word.lower())
            self.own_words[sensor] = OwnWord(meaning, word)
            return meaning
        meaning = _meaning(raw, source.words, sensor in FLAGS)
        if isinstance(meaning, str) and messages:
            takes_own_words = render(messages[0].model_copy(update={"payload": "{value}"}), meaning).lower() in known
            self.own_words[sensor] = OwnWord(meaning, word) if takes_own_words else None
        return meaning

    def _read(self, sensor: str, source: ReadingSource, data: Any) -> Any:
        if source.beside and _find(data, source.beside) is _ABSENT:
            return None
        tried = ((path, each) for path in source.path if (each := _find(data, path)) is not _ABSENT)
        key, found = next(tried, ("", None))
        raw = self._channels(sensor, found)
        if not raw or any(map(_is_nothing, raw)):
            return None
        self.keys[sensor] = key
        if source.words or sensor in FLAGS or (sensor in WORDS and isinstance(raw[0], str)):
            return self._read_word(sensor, source, raw[0])
        value = sum(map(_number, raw)) * source.scale
        if sensor == "power_kw":
            self._note_power(source, found, data)
            value = -abs(value) if self._exporting else value
        if sensor == "counter_kwh":
            self._counter_is_shared = not isinstance(found, list)
        if source.in_counter:  # once to take it out of the counter, and once as export
            value *= 0 if self._wiring.unsigned_generation else 2
        value = float(f"{value * source.sign + source.offset:.15g}") + 0.0  # so 700 W is 0.7
        if self._wiring.unsigned_generation and sensor in ("power_kw", "counter_kwh"):
            value = 0.0 - abs(value)
        most_kw = self._wiring.most_kw
        low, high = (-most_kw, most_kw) if sensor == "power_kw" else _RANGES.get(sensor, (-1e12, 1e12))
        if not low <= value <= high:
            raise BadMessage(f"{value:g} is outside {low:g} to {high:g}")
        if source.part:
            parts = self._parts.setdefault(sensor, {})
            parts[source.topic, *source.path] = value
            is_whole = not any(self._is_new_part(sensor, each) for each in self._wiring.sources[sensor])
            return sum(parts.values()) if is_whole or sensor not in COUNTERS else None  # or it would leap later
        return value

    def _channels(self, sensor: str, found: Any) -> list[Any]:
        """The values that make up the reading: the chosen channel's, or all that add up."""
        if not isinstance(found, list):
            return [found]
        if (place := self._place()) is None:
            return found if sensor in _ADDED_OVER_CHANNELS else found[:1]
        if not 0 <= place < len(found):
            raise BadMessage(f"there is no channel {self._wiring.channel} among {len(found)}")
        return [found[place]]

    def _place(self) -> int | None:
        channel = self._wiring.channel
        return int(channel) - int(self._wiring.profile.first_channel) if channel and channel.isdecimal() else None


def _find(data: Any, path: str) -> Any:
    """Follow `a.b.0`, `a.b[0]` or `$.a.b`."""
    if not path:
        return _ABSENT if isinstance(data, dict) else data
    if isinstance(data, dict) and path in data:
        return data[path]
    for key in re.sub(r"\[(\d+)\]", r".\1", path).removeprefix("$").lstrip(".").split("."):
        if isinstance(data, dict) and key in data:
            data = data[key]
        elif isinstance(data, list) and key.isdecimal() and len(key) < 100 and int(key) < len(data):
            data = data[int(key)]
        else:
            return _ABSENT
    return data


def _is_nothing(value: Any) -> bool:
    return value is None or value != value or (isinstance(value, str) and value.strip().lower() in _NO_READING)


def _number(value: Any) -> float:
    if type(value) in (int, float) or (isinstance(value, str) and _NUMBER.fullmatch(value.strip().lower())):
        return math.inf if isinstance(value, int) and abs(value) > 1e300 else float(value)
    raise BadMessage(f"{shown(value)} is not a number")


def _meaning(value: Any, words: dict[str, Any], is_flag: bool) -> Any:
    meanings = (_FLAG_WORDS if is_flag else {}) | {word.lower(): meaning for word, meaning in words.items()}
    word = str(value).strip().lower()
    if word not in meanings:
        raise BadMessage(f"{shown(value)} is not one of {', '.join(meanings)}")
    return bool(meanings[word]) if is_flag else meanings[word]
