"""How a meter's file was read, as the page shows it for the person to confirm."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wattville.base.errors import InputError, invalid
from wattville.dashboard.meter_plots import plots_of
from wattville.dashboard.meter_words import cause_of, other_kind, question_of, sentence, span_in_words, use_in_words
from wattville.environment.files.channels import Channels
from wattville.environment.files.coarse import FINER_DATA, TOO_COARSE
from wattville.environment.files.context import Doubt, ParseContext
from wattville.environment.files.inspection import Inspection, inspect_file
from wattville.environment.files.opening import open_table
from wattville.environment.files.options import DIRECTIONS, Reading
from wattville.scenarios.importers.from_meter import proposed_sizes

Answers = list[dict[str, Any]]  # each has keys of a reading

_WANTED = "Give your electricity meter's readings for each hour or less, as your supplier's portal exports them."
_ONLY_OUTPUT = "This file has only what an inverter or generator gave, and not what the home uses."
_NO_ZONE = "The times are in UTC, which does not say where the home is. Which is its time zone?"
_MOST_CHANNELS = 200


def reading_of(answers: Answers) -> Reading:
    """An answer that gives directions gives them all, so it takes the place of earlier ones."""
    keys: dict[str, Any] = {}
    for answer in answers:
        if answer.keys() & set(DIRECTIONS):
            keys = {key: value for key, value in keys.items() if key not in (*DIRECTIONS, "column")}
        both_have_units = all(isinstance(each.get("units"), dict) for each in (keys, answer))
        keys |= answer | ({"units": keys["units"] | answer["units"]} if both_have_units else {})
    try:
        return Reading.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        raise invalid(str(first.get("ctx", {}).get("error", first["msg"]))) from None


def meter_view(path: Path, answers: Answers) -> dict[str, Any]:
    """It is `ready` for a comparison when nothing is refused and no question is open."""
    try:
        found = inspect_file(path, reading_of(answers))
    except InputError as error:
        if all(isinstance(each, Doubt) and each.choices for each in error.faults):
            return _verdict([], [question_of(each) for each in error.faults if isinstance(each, Doubt)])
        return _verdict([*map(cause_of, error.faults[:3]), _WANTED], [])
    if found.facts["kind"] != "meter":
        return _verdict([other_kind(found.facts["kind"]), _WANTED], [])
    return _judged(found) | {
        "totals": _totals(found.facts),
        "span": f"{span_in_words(found.facts)}, every {found.facts['step']}",
        "zone": found.facts["timezone"],
        "columns": [[name, use_in_words(use)] for name, use in found.facts["columns"].items()],
        "directions": {flow.name: flow.direction for flow in found.flows},
        "notes": [sentence(note) for note in found.context.notes],
        "sizes": proposed_sizes(found),
        "plots": plots_of(found),
    }


def channel_names(path: Path, answers: Answers) -> list[str]:
    """Those that a person may give a direction, whether or not the reading uses them."""
    context = ParseContext(path, reading_of(answers))
    return [channel.name for channel in Channels(open_table(context), context).all][:_MOST_CHANNELS]


def _verdict(refusal: list[str], questions: list[dict[str, Any]]) -> dict[str, Any]:
    return {"refusal": refusal, "questions": questions, "ready": not (refusal or questions)}


def _judged(found: Inspection) -> dict[str, Any]:
    if any(flow.is_coarse for flow in found.flows):
        return _verdict([sentence(TOO_COARSE), f"{FINER_DATA}."], [])
    doubts = found.context.doubts
    if all(flow.direction == "generation" for flow in found.flows):
        of_direction = [question_of(each) for each in doubts if each.keys & set(DIRECTIONS)]
        return _verdict([] if of_direction else [_ONLY_OUTPUT, _WANTED], of_direction)
    questions = list(map(question_of, doubts))
    if not found.context.zone and not any(each["is_of_zone"] for each in questions):
        questions.append({"text": _NO_ZONE, "is_of_zone": True, "choices": []})
    return _verdict([], questions)


def _totals(facts: dict[str, Any]) -> list[tuple[str, float, str]]:
    return [
        ("Used in the home" if "consumption_kwh" in facts else "Drawn from the grid", facts["import_kwh"], "kWh"),
        ("Generated" if "generation_kwh" in facts else "Fed into the grid", facts["export_kwh"], "kWh"),
        ("Highest power", facts["peak_kw"], "kW"),
    ]
