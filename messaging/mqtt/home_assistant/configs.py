"""Turns a discovery message into the entities that it describes."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from wattville.base.text import replace_lone_surrogates

OWN_MANUFACTURER = "Wattville"
_TOPIC = re.compile(
    r"[^/]+/(device|sensor|binary_sensor|switch|number|climate|water_heater)/(?:([\w-]+)/)?([\w-]+)/config", re.ASCII
)
_LONGEST_SETTING = 1001  # a longer template or topic is refused where it is used
_MOST_AVAILABILITIES = 4
# Of Home Assistant's abbreviations, those of the settings that matter here.
_ABBREVIATIONS = {
    "act_t": "action_topic",
    "act_tpl": "action_template",
    "avty": "availability",
    "avty_mode": "availability_mode",
    "avty_t": "availability_topic",
    "avty_tpl": "availability_template",
    "cdevs": "child_devices",
    "cmd_t": "command_topic",
    "cmd_tpl": "command_template",
    "cmps": "components",
    "cns": "connections",
    "curr_temp_t": "current_temperature_topic",
    "curr_temp_tpl": "current_temperature_template",
    "dev": "device",
    "dev_cla": "device_class",
    "ent_cat": "entity_category",
    "exp_aft": "expire_after",
    "ids": "identifiers",
    "mdl": "model",
    "mf": "manufacturer",
    "mode_cmd_t": "mode_command_topic",
    "mode_cmd_tpl": "mode_command_template",
    "mode_stat_t": "mode_state_topic",
    "mode_stat_tpl": "mode_state_template",
    "p": "platform",
    "pl_avail": "payload_available",
    "pl_not_avail": "payload_not_available",
    "pl_off": "payload_off",
    "pl_on": "payload_on",
    "stat_cla": "state_class",
    "stat_off": "state_off",
    "stat_on": "state_on",
    "stat_t": "state_topic",
    "t": "topic",
    "temp_cmd_t": "temperature_command_topic",
    "temp_cmd_tpl": "temperature_command_template",
    "temp_hi_cmd_t": "temperature_high_command_topic",
    "temp_hi_cmd_tpl": "temperature_high_command_template",
    "temp_hi_stat_t": "temperature_high_state_topic",
    "temp_hi_stat_tpl": "temperature_high_state_template",
    "temp_lo_cmd_t": "temperature_low_command_topic",
    "temp_lo_cmd_tpl": "temperature_low_command_template",
    "temp_lo_stat_t": "temperature_low_state_topic",
    "temp_lo_stat_tpl": "temperature_low_state_template",
    "temp_stat_t": "temperature_state_topic",
    "temp_stat_tpl": "temperature_state_template",
    "temp_unit": "temperature_unit",
    "unit_of_meas": "unit_of_measurement",
    "val_tpl": "value_template",
}
_KEPT = {"name", "step", "temp_step", *_ABBREVIATIONS.values()}
_SHARED = re.compile(r"availability.*|payload_(not_)?available|(state|command)_topic")  # by a device's components


class Entity(NamedTuple):
    """`settings` have their full names, and are text. Each of `availability` has a topic, and the like."""

    platform: str
    object_id: str
    device_id: str
    device_name: str
    device_model: str
    settings: dict[str, str]
    availability: list[dict[str, str]]

    @property
    def name(self) -> str:
        return self.settings.get("name") or self.object_id


def is_config(topic: str) -> bool:
    """Under any discovery prefix."""
    return topic.endswith("/config") and bool(_TOPIC.fullmatch(topic))


def parse_config(topic: str, payload: bytes) -> list[Entity]:
    """None at all for an empty payload, which removes them, for what is no config, and for Wattville's own."""
    found = _TOPIC.fullmatch(topic)
    try:
        config = _expanded(json.loads(replace_lone_surrogates(payload.decode())))
    except (ValueError, RecursionError):
        return []
    device = _expanded(config.get("device"))
    if not found or not config or device.get("manufacturer") == OWN_MANUFACTURER:
        return []
    platform, node, object_id = found.groups()
    if platform != "device":
        return [_entity(platform, object_id, config, device, node or object_id)]
    shared = {key: value for key, value in config.items() if _SHARED.fullmatch(key)}
    children = [_expanded(each) for each in _listed(config.get("child_devices"))]
    return [
        _entity(str(own["platform"]), name[:100], shared | own, about, node or object_id)
        for holder, about in [(config, device), *((child, child) for child in children)]
        for name, own in _components(holder)
    ]


def _components(holder: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    components = holder.get("components")
    for name, component in components.items() if isinstance(components, dict) else ():
        if len(own := _expanded(component)) > 1 and "platform" in own:  # a platform alone removes it
            yield name, own


def _expanded(mapping: Any) -> dict[str, Any]:
    settings: dict[str, Any] = mapping if isinstance(mapping, dict) else {}
    return {_ABBREVIATIONS.get(key, key): value for key, value in settings.items()}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _settings(config: dict[str, Any], base: Any) -> dict[str, str]:
    """As Home Assistant does, a number or flag counts as its text, and `~` at either end of a topic as the base."""
    texts = {key: str(value) for key, value in config.items() if key in _KEPT and isinstance(value, str | int | float)}
    if config.get("name", "") is None:  # which marks a device's main entity
        texts["name"] = ""
    if "modes" in config:
        texts["modes"] = " ".join(map(str, _listed(config["modes"])))
    for key, text in texts.items() if isinstance(base, str) else ():
        if key.endswith("topic"):
            texts[key] = text[:-1] + base if text.endswith("~") else base + text[1:] if text.startswith("~") else text
    return {key: text[:_LONGEST_SETTING] for key, text in texts.items()}


def _entity(platform: str, object_id: str, config: dict[str, Any], device: dict[str, Any], node: str) -> Entity:
    settings, about = _settings(config, config.get("~")), _settings(device, None)
    listed = _listed(config.get("availability"))[:_MOST_AVAILABILITIES]
    availability = [_settings(_expanded(each), config.get("~")) for each in listed]
    if "availability_topic" in settings:
        words = {key: value for key, value in settings.items() if key.endswith("_available")}
        template = settings.get("availability_template", "")
        availability = [{"topic": settings["availability_topic"], "value_template": template} | words]
    identities = [*_listed(device.get("identifiers")), *_listed(device.get("connections")), node]
    model = f"{about.get('manufacturer', '')} {about.get('model', '')}"
    return Entity(platform, object_id, str(identities[0])[:200], about.get("name", ""), model, settings, availability)
