"""Says a reading's doubts, choices and notes in words for somebody who has never seen a scenario."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from wattville.base.errors import Fault
from wattville.environment.files.context import Doubt

DIRECTION_WORDS = {
    "import": "drawn from the grid",
    "export": "fed into the grid",
    "consumption": "all that the home uses",
    "generation": "all that the home generates",
}
_ANSWERS: dict[str, dict[Any, str]] = {
    "dates": {"day_first": "The day comes first", "month_first": "The month comes first"},
    "decimal": {"comma": "The comma marks decimals", "point": "The point marks decimals"},
    "stamps": {"start": "Each time starts its interval", "end": "Each time ends its interval"},
    "counter": {True: "They are meter readings that count up", False: "Each is the energy of its own interval"},
    "repeated": {"first": "Take the first value", "last": "Take the last value", "add": "Add them up"},
    "gaps": {"fill": "Fill them from similar days", "zero": "Nothing was used then"},
}
_KINDS = {
    "prices": "prices",
    "weather": "weather",
    "carbon": "carbon intensities",
    "generation": "a country's generation",
    "ev": "records of car charging",
}
# Advice on keys and flags, for which the page has buttons.
_ADVICE = re.compile(
    r"; [^;]*(`|\s--[a-z])[^;]*| \(if it is a load[^)]*\)|, if the run is over that time|, here or in a scenario"
)
_REWORDED = {
    ", and the scenario has `gaps: zero` for them": ", which count as no use",
    ", and the scenario has `gaps: fill` for them": ", which are filled from similar days",
    "a run takes one from the other in each interval, so both its totals can be lower": (
        "the comparison takes what goes out from what comes in for each interval, so both its totals can be lower"
    ),
    "round_trip, no_load_w, ohmic_loss, standby_w": "losses",
}
# The run has its own note on the first two, and a metered home has no envelope.
_NEEDLESS = re.compile("which a run fills$|stands in for yours; give|^only the envelopes are those of")


def sentence(text: str) -> str:
    for old, new in _REWORDED.items():
        text = text.replace(old, new)
    text = re.sub(r"^(?=(has|is|holds|cannot) )", "the file ", _ADVICE.sub("", text))
    starts_with_a_name = re.match(r"\S*[.:]", text)
    return (text if starts_with_a_name else text[:1].upper() + text[1:]).rstrip(".") + "."


def result_notes(of_scenario: list[str], of_run: list[str]) -> list[str]:
    """A run repeats some notes of the reading, under the file's name."""
    own = [note for note in of_scenario if not any(each.endswith(note) for each in of_run)]
    return [sentence(note) for note in own + of_run if not _NEEDLESS.search(note)]


def span_in_words(facts: Mapping[str, Any]) -> str:
    start, end = (datetime.fromisoformat(facts[key]) for key in ("start", "end"))
    return f"{start.day} {start:%b %Y %H:%M} to {end.day} {end:%b %Y %H:%M}"


def cause_of(fault: Fault) -> str:
    return sentence(fault.cause + (f" (line {fault.line})" if fault.line else ""))


def other_kind(kind: str) -> str:
    return f"This file holds {_KINDS.get(kind, kind)}, not a meter's readings."


def use_in_words(use: str) -> str:
    direction, comma, rest = use.partition(",")
    return DIRECTION_WORDS.get(direction, direction) + comma + rest


def question_of(doubt: Doubt) -> dict[str, Any]:
    choices = [dict(each) for each in doubt.choices]
    if doubt.keys == {"gaps"}:
        choices = [{"gaps": each} for each in _ANSWERS["gaps"]]
    elif doubt.keys == {"generation"}:  # the doubt names the other answer only in its text
        choices.append({"import": choices[0]["generation"]})
    keeps_a_spike = "lines" in doubt.keys
    return {
        "text": cause_of(doubt),
        "is_of_zone": doubt.keys == {"timezone"},
        "choices": [
            {"keys": keys, "label": "Keep it" if keeps_a_spike and "lines" not in keys else _label(keys)}
            for keys in choices
        ],
    }


def _label(keys: Mapping[str, Any]) -> str:
    text = "; ".join(_phrase(key, value) for key, value in keys.items())
    return text[:1].upper() + text[1:]


def _phrase(key: str, value: Any) -> str:
    if key == "units":
        return "; ".join(f"“{name}” is in {_unit(unit)}" for name, unit in value.items())
    if key in DIRECTION_WORDS or key == "column":
        names = " plus ".join(f"“{name}”" for name in ([value] if isinstance(value, str) else value))
        return f"use only {names}" if key == "column" else f"{names} is {DIRECTION_WORDS[key]}"
    others = {"unit": f"the values are in {_unit(str(value))}", "timezone": str(value), "lines": "leave that line out"}
    return others.get(key) or _ANSWERS.get(key, {}).get(
        value if isinstance(value, str | bool) else "", f"{key}: {value}"
    )


def _unit(unit: str) -> str:
    return f"{unit.removeprefix('-1 ')}, with its sign turned" if unit.startswith("-1 ") else unit
