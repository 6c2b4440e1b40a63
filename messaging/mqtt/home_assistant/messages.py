"""An entity's topics and templates, as the sources and messages of a profile."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from wattville.base.errors import shown
from wattville.messaging.mqtt.home_assistant.configs import Entity
from wattville.messaging.mqtt.home_assistant.templates import (
    Lookup,
    UnreadableTemplate,
    parse_command_template,
    parse_value_template,
)
from wattville.messaging.mqtt.profile import PLACEHOLDER, CommandMessage, ReadingSource

Unit = tuple[float, float]
"""The scale and offset that turn a device's value into ours."""
AS_IT_IS: Unit = 1.0, 0.0
_USUAL_FLAGS = {"on": True, "true": True, "1": True, "online": True}
_USUAL_FLAGS |= dict.fromkeys(("off", "false", "0", "offline"), False)


class UnusablePart(ValueError):
    """Why a part of an entity cannot be used."""


def number_source(entity: Entity, topic_key: str, template_key: str, unit: Unit) -> dict[str, Any]:
    source, lookup = _source(entity.settings, topic_key, template_key)
    if lookup.words:
        raise UnusablePart(f"its {template_key} gives words, and no number")
    return _checked(ReadingSource, source | _linear(lookup.scale * unit[0], lookup.offset * unit[0] + unit[1]))


def word_source(entity: Entity, topic_key: str, template_key: str, ours: Mapping[str, str]) -> dict[str, Any]:
    """`ours` has our word for each of Home Assistant's."""
    source, lookup = _source(entity.settings, topic_key, template_key)
    words = {word: ours[meaning] for word in lookup.words or ours if (meaning := lookup.meaning(word)) in ours}
    if not words or lookup.otherwise in ours:
        raise UnusablePart(f"its {template_key} does not list the device's own words")
    return _checked(ReadingSource, source | {"words": words})


def switch_source(entity: Entity) -> dict[str, Any]:
    settings = entity.settings
    on, off = (settings.get(f"state_{each}", settings.get(f"payload_{each}", each.upper())) for each in ("on", "off"))
    return _flag_source(settings, "state_topic", on, off)


def availability_source(settings: Mapping[str, str]) -> dict[str, Any] | None:
    """None if it only asks whether a value is there, which going stale already covers."""
    if _lookup(settings, "value_template") is None:
        return None
    words = settings.get("payload_available", "online"), settings.get("payload_not_available", "offline")
    return _flag_source(settings, "topic", *words)


def switch_message(entity: Entity) -> dict[str, Any]:
    message, lookup = _message(entity.settings, "")
    sent = {"true": entity.settings.get("payload_on", "ON"), "false": entity.settings.get("payload_off", "OFF")}
    words = {ours: lookup.meaning(word) for ours, word in sent.items()}
    if None in words.values() or not (lookup.words or lookup.is_plain):
        raise UnusablePart("its command_template has no word for on or off")
    return _checked(CommandMessage, message | {"words": {ours: _text(str(word)) for ours, word in words.items()}})


def word_message(entity: Entity, start: str) -> dict[str, Any]:
    message, lookup = _message(entity.settings, start)
    words = {word: _text(str(meaning)) for word, meaning in lookup.words.items()}
    return _checked(CommandMessage, message | ({"words": words} if words else {}))


def number_message(entity: Entity, start: str, unit: Unit) -> dict[str, Any]:
    """`start` is what the keys of its command's topic and template start with."""
    message, lookup = _message(entity.settings, start)
    if lookup.words:
        raise UnusablePart(f"its {start}command_template takes words, and no number")
    scale = lookup.scale / unit[0]
    message |= _linear(scale, lookup.offset - scale * unit[1])
    step = entity.settings.get("temp_step") if start else entity.settings.get("step", "1")
    if lookup.digits is not None:
        message["digits"] = lookup.digits
    elif lookup.is_plain and (found := re.fullmatch(r"\d+(?:\.(\d{0,9}?)0*)?", step or "0.1")):
        message["digits"] = len(found[1] or "")
    return _checked(CommandMessage, message)


def _lookup(settings: Mapping[str, str], key: str) -> Lookup | None:
    try:
        return parse_value_template(settings.get(key))
    except UnreadableTemplate as error:
        raise UnusablePart(f"its template {shown(settings[key])} is not understood, since {error}") from None


def _source(settings: Mapping[str, str], topic_key: str, template_key: str) -> tuple[dict[str, Any], Lookup]:
    # A climate entity's `value_template` serves for all of its states.
    lookup = _lookup(settings, template_key if template_key in settings else "value_template")
    if lookup is None:
        raise UnusablePart(f"its {template_key} gives a constant")
    keys = [str(key) for key in lookup.path]
    # A whole path is tried as one key first, so only a key on its own may hold the signs of a path.
    if not all(key and (len(keys) == 1 or not re.search(r"[.\[$]", key)) for key in keys):
        raise UnusablePart(f"no path can name the keys {shown(keys)}")
    return {"topic": _topic(settings, topic_key)} | ({"path": _text(".".join(keys))} if keys else {}), lookup


def _flag_source(settings: Mapping[str, str], topic_key: str, on: str, off: str) -> dict[str, Any]:
    source, lookup = _source(settings, topic_key, "value_template")
    # What the template does with any other word must also hold for the words that every flag knows.
    meanings = dict.fromkeys(_USUAL_FLAGS, lookup.otherwise) if lookup.words else {}
    meanings |= {word.lower(): lookup.meaning(word) for word in lookup.words or (on, off)}
    flags = {word: str(meaning) == on for word, meaning in meanings.items() if str(meaning) in (on, off)}
    if len(set(flags.values())) < 2 or not (lookup.words or lookup.is_plain):
        raise UnusablePart(f"it is not clear when its state is {shown(on)}")
    words = {_text(word): flag for word, flag in flags.items() if _USUAL_FLAGS.get(word) != flag}
    return _checked(ReadingSource, source | ({"words": words} if words else {}))


def _message(settings: Mapping[str, str], start: str) -> tuple[dict[str, Any], Lookup]:
    template = settings.get(f"{start}command_template")
    try:
        payload, lookup = parse_command_template(template)
    except UnreadableTemplate as error:
        raise UnusablePart(f"its template {shown(template)} is not understood, since {error}") from None
    _text(payload.replace("{value}", "", 1))
    message = {"topic": _topic(settings, f"{start}command_topic")}
    return message | ({} if payload == "{value}" else {"payload": payload}), lookup


def _topic(settings: Mapping[str, str], key: str) -> str:
    if key not in settings:
        raise UnusablePart(f"it has no {key}")
    return _text(settings[key])


def _text(text: str) -> str:
    if PLACEHOLDER.search(text) or not text.replace("\n", "").isprintable():
        raise UnusablePart(f"{shown(text)} cannot be written in a scenario")
    return text


def _linear(scale: float, offset: float) -> dict[str, float]:
    rounded = {"scale": float(f"{scale:.12g}"), "offset": float(f"{offset:.12g}")}
    return {key: value for key, value in rounded.items() if value != (key == "scale")}


def _checked(model: type[ReadingSource | CommandMessage], settings: dict[str, Any]) -> dict[str, Any]:
    for word in (*settings.get("words", ()),):
        _text(word)
    try:
        model.model_validate(settings)
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        raise UnusablePart(f"its {key} {shown(settings.get(key))} cannot be used") from None
    return settings
