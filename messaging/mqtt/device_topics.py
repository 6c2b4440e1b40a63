"""A profile and a scenario's settings, worked out into one device's own topics."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from wattville.base.errors import Fault, InputError
from wattville.messaging.mqtt.profile import PLACEHOLDER, CommandMessage, Messages, Profile, ReadingSource, StateRequest

MOST_KW = 1000.0
_TASMOTA_TOPIC = re.compile(r"(tele|stat|cmnd)/\{topic\}/")
COUNTERS = ("counter_kwh", "returned_kwh")


class OwnWord(str):
    """One of our words, with the device's spelling, in which it is sent back."""

    spelling: str

    def __new__(cls, meaning: object, spelling: str = "") -> Self:
        word = super().__new__(cls, meaning)
        word.spelling = spelling
        return word


class MessageGroup(NamedTuple):
    """The messages of an output that one reading confirms, or that none does."""

    output: str
    messages: list[CommandMessage]
    reading: str | None


def fill(template: str, names: Mapping[str, str]) -> str:
    return PLACEHOLDER.sub(lambda found: names.get(found[1], found[0]), template)


def names_in(topic: str, template: str) -> dict[str, str] | None:
    """What the placeholders must be for the template to give this topic."""
    patterns = {"topic": "(?P<topic>.+)", "base": "(?P<base>[^/]+)", "channel": "(?P<channel>[^/]*)"}
    pieces = PLACEHOLDER.split(template)
    pattern = "".join(patterns.pop(piece, ".*") if odd % 2 else re.escape(piece) for odd, piece in enumerate(pieces))
    found = re.fullmatch(pattern, topic)
    return found.groupdict() if found else None


def render(output: CommandMessage, value: Any, key: str = "") -> str:
    if isinstance(value, OwnWord):
        text = value.spelling
    elif isinstance(value, bool | str):
        word = str(value).lower()
        text = output.words.get(word, word)
    else:
        text = f"{round(value * output.scale + output.offset, output.digits) + 0.0:.{output.digits}f}"
        text = text.rstrip("0").rstrip(".") if output.digits else text
    return fill(output.payload, {"value": text, "key": key})


class DeviceTopics:
    """`sources` and `outputs` have whole topics. `main` is the reading without which the device is stale.

    An InputError has the setting to blame as its place.
    """

    def __init__(self, profile: Profile, role: str, settings: Mapping[str, Any]) -> None:
        self.profile, self.role = profile, role
        self.main = "temperature_c" if role == "thermostat" else "power_kw"
        self.stale_after_s = (settings.get("stale_after") or profile.stale_after) / 1e6
        self.most_kw = settings.get("max_kw") or MOST_KW
        self.by_counter = settings.get("energy") == "counter"
        self.channel: str | None = settings.get("channel")
        own = profile.own_section(role) or Messages()
        read = profile.read | own.read | settings.get("read", {})
        if "counter_kwh" in settings.get("read", {}) and "returned_kwh" not in settings["read"]:
            read.pop("returned_kwh", None)  # it is the other half of the profile's counter, not of this one
        write = profile.write | own.write | settings.get("write", {})
        self._names = self._find_names(settings, read.get(self.main, []))
        self._full_topic = settings.get("full_topic")
        # A plug on a balcony's PV reports what passes through it, often without a sign.
        self.unsigned_generation = role == "pv" and not (
            "sign" in settings or any(source.sign < 0 for source in read.get(self.main, []))
        )
        self.sources = self._resolve_sources(read, settings)
        self.outputs = self._resolve_outputs(write, settings)
        self.keepalive = self._filled(profile.keepalive)
        if role in ("heat_pump", "water_heater") and self.sources.keys() & {self.main, "temperature_c"} == {
            "temperature_c"
        }:
            self.main = "temperature_c"
        self.groups = [group for name in self.outputs for group in self._grouped(name)]
        if self._full_topic and not any(_TASMOTA_TOPIC.match(each.topic) for own in read.values() for each in own):
            raise InputError(Fault("only Tasmota has a FullTopic", "Use base or state_topic", place="full_topic"))
        wanted = "counter_kwh" if self.by_counter else self.main
        if wanted not in self.sources:
            if read.get(wanted):
                fix = "Add topic, as in 'topic: plug1', or the whole state_topic"
                raise InputError(Fault("this device has no topic", fix, place="topic"))
            fix = "Choose another role or profile, or say where it is under 'read'"
            raise InputError(Fault(f"the profile has no reading of {wanted} for a {role}", fix, place="profile"))

    @property
    def state_topics(self) -> list[str]:
        return list(dict.fromkeys(source.topic for sources in self.sources.values() for source in sources))

    @property
    def command_topics(self) -> list[str]:
        return list(dict.fromkeys(output.topic for outputs in self.outputs.values() for output in outputs))

    def _grouped(self, output: str) -> list[MessageGroup]:
        messages = self.outputs[output]
        # A measured power is no setpoint, and a device that is handed back by a message needs no earlier value.
        is_shown = output in self.sources and output != "power_kw" and all(each.released is None for each in messages)
        groups: dict[tuple[str | None, str], list[CommandMessage]] = {}
        for each in messages:
            if each.reading is not None and each.reading not in self.sources:
                raise InputError(Fault(f"there is no reading {each.reading}", "Add it under 'read'", place="write"))
            groups.setdefault((each.reading or (output if is_shown else None), each.when), []).append(each)
        return [MessageGroup(output, own, reading) for (reading, _), own in groups.items()]

    def _find_names(self, settings: Mapping[str, Any], main: list[ReadingSource]) -> dict[str, str]:
        names = {key: getattr(self.profile, key) for key in ("base", "topic", "channel")}
        if "topic" not in settings and "state_topic" in settings:
            # The device's other topics follow from this one, if it has the usual form.
            found = (names_in(settings["state_topic"], source.topic) for source in main if source.topic != "{topic}")
            names |= next(filter(None, found), {})
        names |= {key: settings[key] for key in names if key in settings}
        self._has_channel = names["channel"] is not None
        names |= {"channel": names["channel"] or "", "_channel": f"_{names['channel']}" if names["channel"] else ""}
        first = f"{self.profile.first_channel:g}"  # whose number a device may leave out
        names["same_channel"] = {"": first, first: ""}.get(names["channel"], names["channel"])
        return {key: value for key, value in names.items() if value is not None}

    def _filled(self, part: Any) -> Any:
        """With the names put in; None if one is missing."""
        if part is None:
            return None
        topic = part.topic
        if self._full_topic and (found := _TASMOTA_TOPIC.match(topic)):
            start = self._full_topic.replace("%prefix%", found[1]).replace("%topic%", "{topic}")
            topic = f"{start.rstrip('/')}/{topic[found.end() :]}"
        if PLACEHOLDER.search(topic := fill(topic, self._names)):
            return None
        if "/{channel}/" in part.topic and not self._has_channel:
            return None
        changes: dict[str, Any] = {"topic": topic}
        if isinstance(part, ReadingSource):
            changes["path"] = [fill(path, self._names) for path in part.path]
            if part.direction:
                changes["direction"] = part.direction.model_copy(
                    update={"path": fill(part.direction.path, self._names)}
                )
        if isinstance(part, CommandMessage | StateRequest):
            changes["payload"] = fill(part.payload, self._names)
        if isinstance(part, CommandMessage):
            changes["ask"] = self._filled(part.ask)
        return part.model_copy(update=changes)

    def _resolve_sources(
        self, read: dict[str, list[ReadingSource]], settings: Mapping[str, Any]
    ) -> dict[str, list[ReadingSource]]:
        main_topics = {source.topic for source in read.get(self.main, [])}
        changes = {key: settings[key] for key in ("scale", "sign") if key in settings}
        if "path" in settings:
            changes["path"] = [settings["path"]]
            if self.main == "power_kw":
                changes.setdefault("scale", 1.0 if settings["path"].lower().endswith("kw") else 0.001)
        resolved: dict[str, list[ReadingSource]] = {}
        for sensor, sources in read.items():
            for source in sources:
                moved = {}
                if "state_topic" in settings and source.topic in main_topics:
                    moved = {"topic": settings["state_topic"], "part": source.part and len(main_topics) == 1}
                own = changes if sensor == self.main else {}
                if sensor in COUNTERS and "sign" in settings:
                    own = {"sign": settings["sign"]}
                if filled := self._filled(source.model_copy(update=moved | own)):
                    resolved.setdefault(sensor, []).append(filled)
        return resolved

    def _resolve_outputs(
        self, write: dict[str, list[CommandMessage]], settings: Mapping[str, Any]
    ) -> dict[str, list[CommandMessage]]:
        moved = {"topic": settings["command_topic"]} if "command_topic" in settings else {}
        if moved and len({output.topic for outputs in write.values() for output in outputs}) > 1:
            fix = "Give each of them under 'write'"
            raise InputError(Fault("this profile sends commands on several topics", fix, place="command_topic"))
        resolved = {name: [self._filled(each.model_copy(update=moved)) for each in own] for name, own in write.items()}
        return {name: outputs for name, outputs in resolved.items() if outputs and all(outputs)}
