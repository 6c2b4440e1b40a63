"""The discovery messages that stand on a broker, grouped by device."""

from collections import Counter

from wattville.messaging.mqtt.home_assistant.configs import Entity, parse_config
from wattville.messaging.mqtt.home_assistant.entries import AnnouncedDevice

_MOST_CHARACTERS = 20_000_000
_MOST_ENTITIES_OF_A_DEVICE = 1000
_MOST_DEVICES = 5000


class Announcements:
    """`bare_topics` counts the sensors whose whole payload is their value. `is_full` once one had to be left out."""

    def __init__(self) -> None:
        self.bare_topics: Counter[str] = Counter()
        self.is_full = False
        self._by_topic: dict[str, list[Entity]] = {}
        self._by_device: dict[str, dict[tuple[str, int], Entity]] = {}
        self._changed: set[str] = set()
        self._characters = 0

    def hear(self, topic: str, payload: bytes) -> None:
        entities = parse_config(topic, payload)
        if entities != self._by_topic.get(topic, []):
            self._remove(topic)
            for entity in entities:
                self._add(topic, entity)

    def take_changes(self) -> dict[str, AnnouncedDevice | None]:
        """The devices that have changed since the last call, by their ids. One that is gone is None."""
        changed, self._changed = sorted(self._changed), set()
        found = {each: self._by_device.get(each) for each in changed}
        return {
            each: AnnouncedDevice([own[key] for key in sorted(own)]) if own else None for each, own in found.items()
        }

    def _add(self, topic: str, entity: Entity) -> None:
        own = self._by_device.get(entity.device_id, {})
        has_room = len(own) < _MOST_ENTITIES_OF_A_DEVICE if own else len(self._by_device) < _MOST_DEVICES
        if not has_room or self._characters > _MOST_CHARACTERS:
            self.is_full = True
            return
        listed = self._by_topic.setdefault(topic, [])
        self._by_device.setdefault(entity.device_id, own)[topic, len(listed)] = entity
        listed.append(entity)
        self._count(entity, 1)

    def _remove(self, topic: str) -> None:
        for place, entity in enumerate(self._by_topic.pop(topic, [])):
            own = self._by_device[entity.device_id]
            del own[topic, place]
            if not own:
                del self._by_device[entity.device_id]
            self._count(entity, -1)

    def _count(self, entity: Entity, change: int) -> None:
        self._changed.add(entity.device_id)
        self._characters += change * len(repr(entity))
        if entity.platform == "sensor" and "value_template" not in entity.settings:
            topic = entity.settings.get("state_topic", "")
            self.bare_topics[topic] += change
            if not self.bare_topics[topic]:
                del self.bare_topics[topic]
