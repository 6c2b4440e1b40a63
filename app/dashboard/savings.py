"""What would it save me? The calls that lead from a meter's file to a comparison. The page keeps the answers."""

import os
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal
from zoneinfo import available_timezones

from pydantic import BaseModel

from wattville.base.errors import InputError, invalid
from wattville.base.values import parse_number
from wattville.base.writing import numbered, write_new_file
from wattville.dashboard.desk import Desk
from wattville.dashboard.meter_view import Answers, channel_names, meter_view, reading_of
from wattville.dashboard.meter_words import DIRECTION_WORDS, cause_of, result_notes, sentence, span_in_words
from wattville.environment.files.inspection import inspect_file
from wattville.environment.files.options import Reading
from wattville.environment.regions.envelopes import tabula_countries
from wattville.environment.weather.places import WeatherPlace
from wattville.environment.weather.pvgis import UnavailableError
from wattville.scenarios.importers.from_meter import HomeChoices, scenario_of
from wattville.scenarios.importers.home_place import place_keys
from wattville.scenarios.regions import bundled_regions
from wattville.scenarios.typed_values import read_typed
from wattville.studies.comparison.outcome import ComparisonData

_PERIODS = ("night_price", "peak_price", "other_price")
_PRICE = (-1e6, 1e6)
_RANGES = {"import_price": (0, 1e6), "export_price": _PRICE, "kwp": (0.1, 1e5), "battery_kwh": (0.5, 1e5)}


class HomeForm(BaseModel):
    """As it was typed."""

    sun: Literal["place", "file", "stand_in"]
    place: str = ""
    weather: str = ""
    region: str = ""
    import_price: str
    export_price: str
    kwp: str
    battery_kwh: str
    by_time: bool = False
    night_price: str = ""
    peak_price: str = ""
    other_price: str = ""


class SavingsGuide:
    CALLS = ("savings_offers", "meter", "meter_channels", "find_savings", "savings")

    def __init__(self, desk: Desk) -> None:
        self._desk, self._workspace = desk, desk.workspace

    def savings_offers(self) -> dict[str, Any]:
        zones = sorted(name for name in available_timezones() if name[0].isupper())
        return {"zones": zones, "regions": _regions(), "directions": DIRECTION_WORDS}

    def meter(self, file: str, answers: Answers) -> dict[str, Any]:
        return meter_view(self._workspace.inside(file), answers)

    def meter_channels(self, file: str, answers: Answers) -> list[str]:
        return channel_names(self._workspace.inside(file), answers)

    def find_savings(self, file: str, answers: Answers, form: HomeForm) -> dict[str, Any]:
        """Writes the scenario under a new name and starts its comparison; or else gives `faults`, by field."""
        meter = self._workspace.inside(file)
        weather = self._workspace.inside(form.weather) if form.sun == "file" and form.weather else None
        numbers, faults = _numbers(form)
        if form.region not in ("", *_regions()):
            faults["region"] = "Choose one from the list."
        if trouble := {"place": _place_trouble(form), "file": _weather_trouble(form, weather)}.get(form.sun):
            faults["sun"] = trouble
        if faults:
            return {"faults": faults}
        choices = HomeChoices(
            form.place if form.sun == "place" else None,
            form.region or None,
            numbers["import_price"],
            numbers["export_price"],
            (numbers["kwp"], numbers["battery_kwh"]),
            (numbers["night_price"], numbers["peak_price"], numbers["other_price"]) if form.by_time else None,
        )
        target = self._free_path()
        text, notes = scenario_of(meter, reading_of(answers), str(weather) if weather else None, None, target, choices)
        self._desk.compare(target.name, text, None, None)
        job = self._desk.job() or {}
        if not write_new_file(target, text):
            raise invalid("was made by something else just now", "Try again", file=target.name)
        return {"scenario": target.name, "results": job["results"], "numbers": numbers, "notes": notes}

    def savings(self, results: str, notes: list[str]) -> dict[str, Any]:
        """Each option's figures, the baseline's first. `notes` are those that `find_savings` gave."""
        data = ComparisonData.load(self._workspace.results_path(results))
        table, shown = data.table.set_index(["scenario", "indicator"]), ["cost", "import_kwh", "export_kwh"]
        baseline = table.loc[data.others[0], "baseline"][shown]
        figures = {data.baseline: baseline} | {name: table.loc[name, "value"][shown] for name in data.others}
        options = [{"name": name, "saving": baseline["cost"] - own["cost"], **own} for name, own in figures.items()]
        start, end = (datetime.fromisoformat(data.about[key]) for key in ("start", "end"))
        return {
            "options": options,
            "days": round((end - start) / timedelta(days=1), 1),
            "span": span_in_words(data.about),
            "notes": result_notes(notes, data.about["notes"]),
        }

    def _free_path(self) -> Path:
        paths = (self._workspace.root / name for name in numbered("my-home", ".yaml"))
        return next(path for path in paths if not os.path.lexists(path))


def _regions() -> list[str]:
    return sorted({*bundled_regions(), *tabula_countries()})


def _numbers(form: HomeForm) -> tuple[dict[str, float], dict[str, str]]:
    numbers, faults = {}, {}
    for field, (low, high) in (_RANGES | dict.fromkeys(_PERIODS if form.by_time else (), _PRICE)).items():
        if not (text := getattr(form, field).strip()):
            faults[field] = "Fill this in."
            continue
        try:
            numbers[field] = parse_number(read_typed(text, {"type": "number"}), low, high)
        except InputError as error:
            faults[field] = sentence(str(error))
    return numbers, faults


def _place_trouble(form: HomeForm) -> str:
    """Downloads the place's year, so that a failure is heard of before anything is written."""
    if form.sun != "place":
        return ""
    if not form.place.strip():
        return "Give the town and its country, or the coordinates."
    try:
        WeatherPlace.model_validate(place_keys(form.place)).as_file(None)
    except UnavailableError as error:
        return f"The weather could not be downloaded. {cause_of(error.faults[0])} Try again later, or upload a file."
    except InputError as error:
        return sentence(str(error))
    return ""


def _weather_trouble(form: HomeForm, path: Path | None) -> str:
    if not path:
        return "Upload a weather file."
    try:
        found = inspect_file(path, Reading())
    except InputError as error:
        return cause_of(error.faults[0])
    if found.facts["kind"] != "weather" or found.facts["ghi_kwh_m2"] is None:
        return f"{form.weather} holds no sunshine data. Upload an EPW file, or a typical year from PVGIS."
    return ""
