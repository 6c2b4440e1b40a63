"""What the English names of one device's entities say about each of them."""

import re
from collections.abc import Mapping, Sequence

from wattville.messaging.mqtt.hints import words_in
from wattville.messaging.mqtt.home_assistant.configs import Entity
from wattville.messaging.mqtt.home_assistant.draft import KW, KWH


def any_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


OUTWARD = any_of("export exported return returned produced production generated generation reverse")
INWARD = any_of("consumption consumed import imported usage used")
CHANNEL = re.compile(r"([a-z]|[a-z]{0,2}\d+|left|right|center|top|bottom|usb|main)")
ROLES_BY_QUALIFIER = {"pv": "pv", "solar": "pv", "grid": "meter"}
_NOT_A_FLOW = any_of(
    "apparent reactive dc max maximum min minimum peak limit rated nominal target setpoint threshold mean average avg"
    " forecast available"
)
_PLAIN = (OUTWARD | INWARD) | any_of(
    "power energy yield active real actual current currently instantaneous total lifetime electric electrical"
    " electricity ac watts input delivered switch relay state plug socket outlet output phase channel ch"
)
_TARIFF = re.compile(r"\b(?:tariff?|tier|rate) ?(\d)\b|\bt(\d)\b|\b(low|high|normal|(?:off ?)?peak|day|night) tariff\b")
_DAILY = re.compile(r"\b(today( s)?|daily|day)\b")
# EMS-ESP translates its names, but not its ids.
_KNOWN_NAMES = {"hpcurrpower": "compressor power consumption", "hppower": "compressor power output"}


class NamedEntities:
    """`powers` are the sensors of a real flow of power, and `counters` those of energy."""

    def __init__(self, entities: Sequence[Entity]) -> None:
        self.all = entities
        self.device = next((each.device_name for each in entities if each.device_name), entities[0].device_id)
        self.model = " ".join(dict.fromkeys(each.device_model for each in entities))
        self.powers = [each for each in self.with_unit("sensor", KW) if not self.words(each) & _NOT_A_FLOW]
        self.counters = self.with_unit("sensor", KWH)
        # A word that all of them have, such as the maker's name, tells none apart.
        named = [self.words(each) for each in (*self.powers, *self.counters)]
        shared = set.intersection(*named) if len(named) > 1 else set()
        self._plain = _PLAIN | {each for each in shared if not (each in ROLES_BY_QUALIFIER or CHANNEL.fullmatch(each))}

    def of(self, platform: str) -> list[Entity]:
        found = [each for each in self.all if each.platform == platform]
        return [each for each in found if platform == "number" or each.settings.get("entity_category") != "config"]

    def with_unit(self, platform: str, units: Mapping[str, float] | Sequence[str]) -> list[Entity]:
        return [each for each in self.of(platform) if each.settings.get("unit_of_measurement") in units]

    def words(self, entity: Entity) -> set[str]:
        return set(self._text(entity).split())

    def qualifier(self, entity: Entity) -> str:
        """What sets it apart from the device as a whole, such as `l1`. A counter's tariff or day does not."""
        text = self._text(entity)
        if entity.settings.get("unit_of_measurement") in KWH:
            text = _DAILY.sub("", _TARIFF.sub("", text))
        return "_".join(sorted(set(text.split()) - self._plain))

    def tariff(self, counter: Entity) -> str:
        found = _TARIFF.search(self._text(counter))
        return "".join(found.groups("")) if found else ""

    def is_daily(self, counter: Entity) -> bool:
        return bool(_DAILY.search(_TARIFF.sub("", self._text(counter))))

    def _text(self, entity: Entity) -> str:
        name = entity.settings.get("name", entity.object_id).removeprefix(self.device)
        return " ".join(words_in(_KNOWN_NAMES.get(entity.object_id.rpartition("_")[2], name)))
