"""Gathers a scenario's data from its file, those that it extends, a configuration and single changes."""

import os
import re
from collections.abc import Mapping, Sequence
from datetime import date, time, timedelta, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wattville.base.errors import InputError, invalid, shown, suggest
from wattville.base.text import MEGABYTE, read_text
from wattville.base.times import MICROSECOND, format_duration
from wattville.environment.files.citylearn import SCHEMA_NAME
from wattville.environment.files.frames import as_file, rows_as_file
from wattville.environment.weather.places import names_a_place
from wattville.environment.weather.sources import BUNDLED as BUNDLED_WEATHER
from wattville.scenarios.checks.watches import keep_shared_expectations
from wattville.scenarios.importers.citylearn import to_scenario
from wattville.scenarios.readings import names_a_reading
from wattville.scenarios.schema.distributions import FORMS
from wattville.scenarios.spelling import respell
from wattville.scenarios.yaml_reader import Document, Place, read_yaml

BUNDLED_FOLDER = Path(__file__).parent / "bundled"
REGION_PLACES = (("region",), ("region", "extends"))  # where a code or a file stands
_MOST_BYTES = 2 * MEGABYTE
_KEEPING_NULLS = ("configurations", "levels", "like", "defaults")  # until they are merged themselves
_SHORT_FOR = {"region": "extends", "table": "file"}  # the key that a text alone stands for
_LONGEST_CHAIN, _MOST_FILES = 20, 1000


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED_FOLDER.glob("*.yaml"))}


def find_scenario(name: object, folder: Path) -> Path:
    """A file, or else a bundled scenario."""
    if isinstance(name, str | os.PathLike):
        if os.path.isfile(folder / name):  # noqa: PTH113 - unlike Path.is_file, it never raises
            return folder / name
        if os.path.isfile(folder / name / SCHEMA_NAME):  # noqa: PTH113
            return folder / name / SCHEMA_NAME
        if name in bundled_scenarios():
            return bundled_scenarios()[str(name)]
    names = [*bundled_scenarios(), *(path.name for path in sorted(folder.glob("*.y*ml")))]
    raise invalid(f"there is no scenario file or bundled scenario '{name}'", suggest(name, names, always_list=True))


def scenario_text(path: Path) -> str:
    return read_text(path, _MOST_BYTES)


def from_file(path: Path, chain: tuple[Path, ...] = (), read: list[Path] | None = None) -> Document:
    if path.name == SCHEMA_NAME:
        return from_mapping(to_scenario(path), str(path))
    return with_bases(read_yaml(scenario_text(path), str(path)), path.parent, (*chain, path.resolve()), read)


def from_mapping(data: Mapping[str, Any], file: str = "scenario") -> Document:
    return with_bases(Document(plain(data), {(): (file, None)}), Path(), ())


def plain(value: Any, depth: int = 0, key: object = None) -> Any:
    """What a scenario file would hold in place of Python's richer values."""
    if depth > 40:
        raise invalid("the scenario is nested too deeply, or contains itself", "Flatten it")
    if isinstance(value, pd.DataFrame) and key == "table":
        return str(rows_as_file(value))
    if isinstance(value, pd.Series | pd.DataFrame):
        return str(as_file(value)) if key in ("file", "weather") else {"file": str(as_file(value))}
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(item, depth + 1, name) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, timedelta):
        return format_duration(value // MICROSECOND)
    return str(value) if isinstance(value, date | time | tzinfo | os.PathLike) else value


def with_bases(document: Document, folder: Path, chain: tuple[Path, ...], read: list[Path] | None = None) -> Document:
    """The document on top of those that it extends and includes.

    `chain` holds the files that lead to this one, and `read` all that have been drawn on so far.
    """
    read = [] if read is None else read
    if not isinstance(document.data, dict):
        cause = f"expected keys such as 'sites:', found {shown(document.data)}"
        raise InputError(*document.fault((), invalid(cause, "`wattville new` writes a scenario to start from")))
    respell(document)
    document.data = with_absolute_paths(document.data, folder, ())
    base = Document({})
    extended, included = document.data.pop("extends", None), document.data.pop("include", None) or []
    included = included if isinstance(included, list) else [included]
    for key, name in [("extends", extended)] * (extended is not None) + [("include", each) for each in included]:
        try:
            path = find_scenario(name, folder)
            if path.resolve() in chain or len(chain) >= _LONGEST_CHAIN:
                circle = " → ".join(each.name for each in (*chain, path))
                raise invalid(f"the scenarios extend one another without end: {circle}", f"Remove one '{key}'")
            read.append(path)
            if len(read) > _MOST_FILES:
                raise invalid(f"the scenario draws on more than {_MOST_FILES:,} files", "Include each file only once")
            base = _on_top(base, from_file(path, chain, read))
        except InputError as error:
            raise InputError(*document.fault((key,), error)) from None
        base.data.pop("description", None)
    return _on_top(base, document)


def _on_top(base: Document, document: Document) -> Document:
    return Document(merged(base.data, document.data), base.origins | document.origins, base.faults + document.faults)


def with_absolute_paths(value: Any, folder: Path, place: Place) -> Any:
    """Make file names absolute, since each is relative to the scenario that gives it."""
    if isinstance(value, dict):
        return {key: with_absolute_paths(item, folder, (*place, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [with_absolute_paths(item, folder, (*place, index)) for index, item in enumerate(value)]
    if not isinstance(value, str) or not place:
        return value
    inner = place[2:] if place[0] == "configurations" else place
    is_weather = inner == ("weather",) or (inner[:1] == ("weather",) and place[-1] == "file")
    if is_weather and value.lower() in BUNDLED_WEATHER:
        return value.lower()
    is_region = inner in REGION_PLACES and not re.fullmatch("[A-Za-z]{2}", value)
    is_file = is_weather or is_region or _is_a_table(inner) or (place[-1] == "file" and place[-2:-1] != ("tags",))
    if (
        is_file or names_a_reading(place, value)
    ) and "\0" not in value:  # no file has such a name, as the schema will say
        if "\\" in value and not os.path.exists(folder / value):  # noqa: PTH110 - a path written on Windows
            value = value.replace("\\", "/")
        return os.path.abspath(folder / os.path.expanduser(value))  # noqa: PTH100, PTH111 - these never raise
    return value


def _is_a_table(place: Sequence[str | int]) -> bool:
    return len(place) == 3 and (place[0], place[2]) == ("sites", "table")


def merged(base: Any, change: Any, keep_nulls: bool = False) -> Any:
    """Mappings merge key by key, and null removes a key. Lists and distributions are replaced whole."""
    if not isinstance(change, dict):
        return change
    is_whole = FORMS.keys() & change.keys() or isinstance(change.get("by"), str)
    result = dict(base) if isinstance(base, dict) and not is_whole else {}
    if change.get("table") is not None:  # its rows take the place of an inherited count
        result.pop("count", None)
    for key, value in change.items():
        if value is None and not keep_nulls:
            result.pop(key, None)
        elif isinstance(value, dict) and _inherits_nothing(key, result.get(key), value):
            result[key] = merged(None, value, keep_nulls)
        elif key in _SHORT_FOR and isinstance(value, dict) and isinstance(result.get(key), str):
            result[key] = merged({_SHORT_FOR[key]: result[key]}, value, keep_nulls)
        else:
            result[key] = merged(result.get(key), value, keep_nulls or key in _KEEPING_NULLS)
    return result


def _inherits_nothing(key: str, base: Any, change: dict[str, Any]) -> bool:
    names_a_file = key in ("tariff", "weather", "table") and bool(change.get("file"))
    return names_a_file or (key == "weather" and _names_another_place(base, change))


def _names_another_place(weather: Any, change: dict[str, Any]) -> bool:
    """Beside a file, coordinates only say where it is from."""
    given = {key for key, value in change.items() if value is not None}
    old = weather.keys() if isinstance(weather, dict) else set()
    return (
        "place" in given
        or ("place" in old and bool(given & {"latitude", "longitude"}))
        or ("file" in given and names_a_place(weather))
    )


def configurations_in(document: Document) -> list[str]:
    configurations = document.data.get("configurations")
    return list(configurations) if isinstance(configurations, dict) else []


def choose_configuration(document: Document, name: str | None) -> str | None:
    """Apply the named configuration, or the first, and give its name."""
    configurations = document.data.get("configurations", {})
    if not isinstance(configurations, dict) or not all(isinstance(each, dict) for each in configurations.values()):
        return None  # the schema reports it
    document.data.pop("configurations", None)
    name = next(iter(configurations), None) if name is None else name
    if name is not None:
        if name not in configurations:
            fix = suggest(name, configurations, always_list=True) or "This scenario has none"
            raise InputError(*document.fault(("configurations",), invalid(f"there is no configuration '{name}'", fix)))
        keep_shared_expectations(document, name, configurations[name])
        document.data = merged(document.data, configurations[name])
        inside = ("configurations", name)
        document.origins |= {
            place[2:]: at for place, at in document.origins.items() if place[:2] == inside and place[2:]
        }
    return name


def apply_change(document: Document, key: str, value: Any) -> None:
    """Set one value by its dotted path, such as `sites.home.count` or `events.0.at`."""
    names = str(key).split(".")
    parent, place = document.data, list[str | int]()
    for depth, name in enumerate(names):
        step: Any = name
        if isinstance(parent, list):
            if not (name.isdecimal() and len(name) < 100 and int(name) < len(parent)):
                raise invalid(
                    f"{key}: the list has no item {name}",
                    f"It has {len(parent)}, counted from 0",
                    file="--set",
                )
            step = int(name)
        place.append(step)
        if depth < len(names) - 1:
            if place == ["weather"] and isinstance(parent.get(step, "greensboro"), str):
                parent[step] = {"file": parent.get(step, "greensboro")}
            if _is_a_table(place) and isinstance(parent, dict) and isinstance(parent.get(step), str):
                parent[step] = {"file": parent[step]}
            if place == ["region"] and isinstance(parent.get(step), str):
                parent[step] = {"extends": parent[step]}
            if isinstance(parent, dict) and not isinstance(parent.get(step), dict | list):
                parent[step] = {}
                document.origins[tuple(place)] = "--set", None
            if not isinstance(parent[step], dict | list):
                raise invalid(f"{key}: item {name} has no keys", "Set the item itself", file="--set")
            parent = parent[step]
    if value is None and names[-2:-1] != ["set"]:
        if isinstance(parent, dict) and step not in parent:
            raise invalid(f"{key}: there is nothing to remove", suggest(step, parent), file="--set")
        del parent[step]
    else:
        is_new_weather = names[:-1] == ["weather"] and _names_another_place(parent, {step: value})
        if isinstance(parent, dict) and (is_new_weather or (names[-2:] == ["tariff", "file"] and "file" not in parent)):
            for inherited in [k for k in parent if document.origins.get((*place[:-1], k), ("",))[0] != "--set"]:
                del parent[inherited]
        is_inherited = document.origins.get((*place[:-1], "count"), ("",))[0] != "--set"
        if _is_a_table(names) and isinstance(parent, dict) and is_inherited:
            parent.pop("count", None)
        value = with_absolute_paths(plain(value, key=step), Path(), tuple(place))
        parent[step] = merged(None, value, keep_nulls="events" in names)
    document.origins = {at: origin for at, origin in document.origins.items() if at[: len(place)] != tuple(place)}
    document.origins[tuple(place)] = "--set", None
