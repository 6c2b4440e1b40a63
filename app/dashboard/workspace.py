"""The one folder in which the dashboard reads and writes."""

import codecs
import hashlib
import itertools
import json
import os
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from wattville.analysis.store.folder import SCENARIO, SUMMARY
from wattville.base.errors import Fault, InputError, invalid
from wattville.base.text import MEGABYTE, read_text
from wattville.base.writing import folder_names, unwritable, write_files
from wattville.dashboard.yaml_edits import read_again
from wattville.environment.files.citylearn import SCHEMA_NAME
from wattville.scenarios import sources
from wattville.scenarios.members import with_tables_read
from wattville.scenarios.regions import region_document
from wattville.scenarios.schema.own_kinds import own_kinds
from wattville.scenarios.spelling import respell
from wattville.scenarios.yaml_reader import Document, Place
from wattville.studies.comparison.outcome import ABOUT

STARTER = sources.BUNDLED_FOLDER.parent / "starter.yaml"
_SUFFIXES = (".yaml", ".yml")
_DEEPEST, _MOST_FOLDERS, _MOST_FILES = 3, 2000, 500
_OUTSIDE = "Copy it there, or start the dashboard with a --folder that holds both"


class Workspace:
    """A scenario is named by its path in the folder, or by a bundled name."""

    def __init__(self, root: Path) -> None:
        if not os.path.isdir(root):  # noqa: PTH112 - unlike Path.is_dir, it never raises
            raise invalid("is not a folder", "Give one that exists", file=root)
        self.root = root.resolve()
        self._saving = threading.Lock()

    def holds(self, path: Path) -> bool:
        """Links are followed first."""
        return "\0" not in str(path) and Path(os.path.realpath(path)).is_relative_to(self.root)

    def inside(self, name: str | Path) -> Path:
        if not self.holds(self.root / name):
            raise invalid("is outside the dashboard's folder", _OUTSIDE, file=name)
        return Path(os.path.realpath(self.root / name))

    def name_of(self, path: Path) -> str:
        return self.inside(path.absolute()).relative_to(self.root).as_posix()

    def scenario_path(self, name: str) -> Path:
        bundled = sources.bundled_scenarios().get(name)
        if not bundled and Path(name).suffix.lower() not in _SUFFIXES:
            raise invalid("is not a scenario file", "End the name with .yaml", file=name)
        return bundled or self.inside(name)

    def results_path(self, name: str) -> Path:
        folder = self.inside(name)
        for path in itertools.chain(folder.glob("*"), folder.glob("parts/*")):
            self.inside(path)
        return folder

    def folder_of(self, name: str) -> Path:
        """Where a scenario's relative file names start. A new or bundled one will be saved in the root."""
        return self.root if not name or name in sources.bundled_scenarios() else self.scenario_path(name).parent

    def listing(self) -> dict[str, list[str]]:
        scenarios, results = [], []
        for here, files in self._walk():
            if _are_results(files):
                results.append((-(self.root / here).stat().st_mtime, here.as_posix()))
            else:
                scenarios += [(here / name).as_posix() for name in files if name.lower().endswith(_SUFFIXES)]
        return {
            "scenarios": sorted(name for name in scenarios if self.holds(self.root / name)),
            "bundled": list(sources.bundled_scenarios()),
            "results": [name for _, name in sorted(results)],
        }

    def data_files(self) -> list[str]:
        """Those that a scenario might name, the nearest first."""
        folders = ((here, files) for here, files in self._walk() if here.parts[:1] != ("results",))
        paths = (here / name for here, files in folders if not _are_results(files) for name in files if name[0] != ".")
        nearest = sorted(paths, key=lambda path: (len(path.parts), path))[:_MOST_FILES]
        return [path.as_posix() for path in nearest if self.holds(self.root / path)]

    def _walk(self) -> Iterator[tuple[Path, list[str]]]:
        for folder, folders, files in itertools.islice(os.walk(self.root), _MOST_FOLDERS):
            here = Path(folder).relative_to(self.root)
            yield here, files
            folders[:] = sorted(name for name in folders if name[0] not in "._" and len(here.parts) < _DEEPEST)

    def read(self, name: str) -> dict[str, Any]:
        """No name gives the starter. `version` is None for what has to be saved under another name."""
        path = self.scenario_path(name) if name else STARTER
        text = sources.scenario_text(path)
        own = bool(name) and name not in sources.bundled_scenarios() and not _is_a_record(path)
        return {"file": name, "text": text, "version": _version(text) if own else None}

    def save(self, name: str, text: str, version: str | None) -> dict[str, Any]:
        """Replaces only the `version` that was read, and keeps its line endings."""
        name, remarks = scenario_name(name), []
        path = self.scenario_path(name)
        if _is_a_record(path):
            raise invalid("is the record of a run", "Save under another name", file=name)
        with self._saving:
            try:
                old = sources.scenario_text(path) if path.exists() else None
                if old is not None and old != text and _version(old) != version:
                    cause = "has changed since it was opened" if version else "exists already"
                    raise invalid(
                        cause, "Save under another name" + ", or discard your changes" * bool(version), file=name
                    )
                if old != text:
                    remarks = _replace(path, text)
            except OSError as error:
                raise unwritable(error, name) from None
        return self.read(self.name_of(path)) | {"remarks": remarks}

    def new_results_folder(self, name: str) -> Path:
        return self.inside(next(each for each in folder_names(name) if not os.path.lexists(self.root / each)))

    def document(self, name: str, text: str, only_to_show: bool = False) -> Document:
        """A scenario's text on top of what it extends. No file that it names is touched unless all are inside.

        If it is `only_to_show`, just those that it extends must be, and the caller may open no other.
        """
        folder = self.folder_of(name)
        path = self.scenario_path(name) if name else folder / "scenario.yaml"
        document = read_again(text, name or "scenario")
        if faults := list(self._escapes(document, folder, {path}, only_to_show)):
            raise InputError(*faults)
        document = sources.with_bases(document, folder, (path,) if name else ())
        if not only_to_show and (faults := list(self._escapes_by_tables(document))):
            raise InputError(*faults)
        return document

    def _escapes_by_tables(self, document: Document) -> Iterator[Fault]:
        """The rows of a table of sites may name files too."""
        if not any("table" in place for place, _ in texts_in(document.data)):
            return
        names: list[Any] = sources.configurations_in(document)
        for name in names or [None]:
            chosen = deepcopy(document)
            sources.choose_configuration(chosen, name)
            with own_kinds(chosen.data):
                read, _ = with_tables_read(chosen)
            for place, value in texts_in(read.data.get("sites"), ("sites",)):
                if names_a_file(place) and not all(map(self._may_read, _reached_from(Path(value)))):
                    yield from read.fault(place, invalid(f"{value} is outside the dashboard's folder", _OUTSIDE))

    def _escapes(
        self, document: Document, folder: Path, seen: set[object], only_bases: bool = False
    ) -> Iterator[Fault]:
        respell(document)
        for place, value in texts_in(document.data):
            is_base = names_a_base(place)
            path = folder / value if is_base else Path(sources.with_absolute_paths(value, folder, place))
            if is_base and value in sources.bundled_scenarios() and not os.path.lexists(path):
                continue
            if not (is_base or (not only_bases and names_a_file(place) and path.is_absolute())):
                continue
            if not all(map(self._may_read, _reached_from(path))):
                yield from document.fault(place, invalid(f"{value} is outside the dashboard's folder", _OUTSIDE))
            elif is_base and path.name != SCHEMA_NAME and os.path.isfile(path) and path.resolve() not in seen:  # noqa: PTH113
                seen.add(path.resolve())
                yield from self._escapes(read_again(sources.scenario_text(path), value), path.parent, seen, only_bases)
            elif _names_a_region(place) and os.path.isfile(path) and (path.resolve(), "region") not in seen:  # noqa: PTH113
                seen.add((path.resolve(), "region"))
                yield from self._escapes(region_document(sources.scenario_text(path), value), path.parent, seen)

    def _may_read(self, path: Path) -> bool:
        bundled = "\0" not in str(path) and Path(os.path.realpath(path)).is_relative_to(STARTER.parent.resolve())
        return bundled or self.holds(path)


def scenario_name(name: str) -> str:
    """With `.yaml` if it has no suffix, which the end of `home v1.2` is not."""
    return name if re.fullmatch(r"\.[A-Za-z]{2,4}", Path(name).suffix) else f"{name}.yaml"


def names_a_base(place: Place) -> bool:
    return len(place) <= 2 and place[0] in ("extends", "include")


def names_a_file(place: Place) -> bool:
    return bool(sources.with_absolute_paths("name.yaml", Path(), place) != "name.yaml")


def _names_a_region(place: Place) -> bool:
    return (place[2:] if place[0] == "configurations" else place) in sources.REGION_PLACES


def texts_in(value: Any, place: Place = ()) -> Iterator[tuple[Place, str]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from texts_in(item, (*place, key))
    elif isinstance(value, str) and place:
        yield place, value


def _reached_from(path: Path) -> Iterator[Path]:
    """Itself, a folder's contents, and the files that a CityLearn data set names."""
    yield path
    schema = path if path.name == SCHEMA_NAME else path / SCHEMA_NAME
    if os.path.isfile(schema):  # noqa: PTH113 - it never raises
        yield schema
        with suppress(ValueError):  # the loader reports it
            named = (schema.parent / text for _, text in texts_in(json.loads(read_text(schema, 50 * MEGABYTE))))
            yield from filter(os.path.isfile, named)
    if os.path.isdir(path):  # noqa: PTH112 - it never raises
        yield from path.rglob("*")


def _are_results(files: list[str]) -> bool:
    return ABOUT in files or {SUMMARY, SCENARIO} <= set(files)


def _is_a_record(path: Path) -> bool:
    return path.name == SCENARIO and path.with_name(SUMMARY).exists()


def _version(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _replace(path: Path, text: str) -> list[str]:
    """Gives what the user should know of it."""
    old = path.read_bytes() if path.exists() else b""
    has_crlf = b"\r\n" in old.replace(b"\0", b"")  # UTF-16 has zeros between them
    data = (text.replace("\n", "\r\n") if has_crlf else text).encode(errors="replace")
    write_files(path.parent, {path.name: codecs.BOM_UTF8 * old.startswith(codecs.BOM_UTF8) + data})
    was_utf_8 = old.decode(errors="ignore").encode() == old
    return [] if was_utf_8 else [f"{path.name} had another encoding, and is now UTF-8."]
