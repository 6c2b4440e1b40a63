"""What a name suggests that a device is. A name alone never decides its role, but it can put that in doubt."""

import re

_HINTS = {
    "pv": r"solar|\bpv(?!c)|photovolt|inverter|kraftwerk|\bbkw|wechselrichter|omvormer|zonnepane|onduleur|generat"
    r"|turbine|growatt|hoymiles|enphase|fronius|goodwe|\bdeye|\bsolis\b|\bproduc(ed|tion)",
    "battery": r"batter|\bakku|\baccu\b|bms\b|speicher|powerwall|power ?station|\bess\b|\bups\b|discharg|solarbank",
    "meter": r"\bmains\b|\bgrid|\bnetz\b|dsmr|\bp1\b|slimme|linky|(\b|smart|power|energy)meter(?!ing)|z(ä|ae)hler"
    r"|shelly ?(pro ?)?3?em|\b3em\b|emporia|whole ho|clamp|energy monitor\b|\bphase(?!.*dimmer)"
    r"|\b(import|export|returned|delivered)",
    "heat_pump": r"heat ?pump|w(ä|ae)rmepumpe|warmtepomp|heishamon|aquarea|ecodan|altherma",
}
CHECKS = {
    "pv": "If it generates, it needs 'role: pv', or its power may count as consumption",
    "battery": "If it is one, it needs 'role: battery', and a 'sign' that makes charging positive",
    "meter": "If it measures the mains, it needs 'role: meter' and the sum of all phases, or other devices count twice",
    "heat_pump": "If it heats the building, it needs 'role: heat_pump'",
}
_THINGS = {"pv": "generation", "battery": "a battery", "meter": "a meter", "heat_pump": "a heat pump"}
# A meter's name on an inverter or a heat pump only says how that is measured.
_RIVALS = {"plug": ("battery", "pv", "heat_pump", "meter"), "meter": ("battery", "pv", "heat_pump"), "pv": ("battery",)}


def words_in(name: str) -> list[str]:
    """Also those of `PowerDC`."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def hints_at(name: str, role: str) -> bool:
    return bool(re.search(_HINTS[role], " ".join(words_in(name))))


def doubt_from_name(name: str, role: str) -> str | None:
    """What to check, if the name suggests another role than this."""
    rival = next((each for each in _RIVALS.get(role, ()) if hints_at(name, each)), None)
    return rival and f"its name suggests {_THINGS[rival]}. {CHECKS[rival]}"
