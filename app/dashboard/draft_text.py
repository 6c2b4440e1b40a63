"""A scenario's text, what it means with all that it inherits, and single changes to it."""

import json
import os
import re
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

from wattville.base.errors import InputError, invalid
from wattville.dashboard.workspace import Workspace, names_a_base, names_a_file, texts_in
from wattville.dashboard.yaml_edits import MISSING, put, read_again, rename, value_at, with_value
from wattville.scenarios import loader, sources
from wattville.scenarios.schema.distributions import FORMS
from wattville.scenarios.spelling import respell
from wattville.scenarios.yaml_reader import Document, Place

# A comment, so that the drawing means nothing to a run.
_CANVAS = re.compile(r"^# canvas: (\{.*\})$\n?", re.MULTILINE)


class DraftText:
    """With a `configuration`, changes go into it, and what is shown is the scenario under it."""

    def __init__(self, workspace: Workspace, file: str, text: str, configuration: str | None = None) -> None:
        self.workspace, self.file, self.text, self.configuration = workspace, file, text, configuration
        self.layer: Place = ("configurations", configuration) if configuration else ()
        self.name = Path(file).stem or "scenario"
        self.remarks: list[str] = []  # on what the edits did, or did not do, elsewhere

    def scenario(self, configuration: str | None = None, changes: dict[str, Any] | None = None) -> loader.Scenario:
        """Checked, as the command line would load it."""
        document = self.document()
        chosen = configuration or self.configuration or next(iter(sources.configurations_in(document)), None)
        scenario = loader.load(document, changes, configuration=chosen)
        scenario.name = f"{self.name}-{chosen}" if chosen else self.name
        return scenario

    def document(self) -> Document:
        return self.workspace.document(self.file, self.text)

    def chosen_document(self) -> Document:
        """With the chosen configuration applied, if there is one."""
        document = self.document()
        if self.configuration:
            sources.choose_configuration(document, self.configuration)
        return document

    def configurations(self) -> list[str]:
        return sources.configurations_in(self._as_far_as_readable())

    def own(self) -> Any:
        document = read_again(self.text)
        respell(document)
        return document.data

    def shown(self) -> dict[str, Any]:
        """With what it inherits, and with files named as this scenario would name them."""
        document, own = self._as_far_as_readable(), self.own()
        if self.configuration:
            expected = deepcopy(value_at(document.data, (*self.layer, "expect")))
            sources.choose_configuration(document, self.configuration)
            if isinstance(expected, list):  # loading puts the shared ones first, which would renumber its own
                document.data["expect"] = expected
        data = document.data
        for place, value in list(texts_in(data)):
            if names_a_file(place) and Path(value).is_absolute():
                written = [value_at(own, (*layer, *place)) for layer in (self.layer, ())]
                name = next((each for each in written if isinstance(each, str)), None)
                value_at(data, place[:-1])[place[-1]] = name or self.relative(value, self.file)
        return {key: own[key] for key in ("extends", "include") if key in own and not self.layer} | data

    def drawing(self) -> Any:
        with suppress(ValueError, RecursionError):
            if match := _CANVAS.search(self.text):
                return json.loads(match[1])
        return {}

    def text_without_drawing(self) -> str:
        return _CANVAS.sub("", self.text)

    def text_for(self, file: str) -> str:
        """With its relative file names changed, so that they lead to the same files from that one's folder."""
        text, folder = self.text, self.workspace.folder_of(self.file)
        if folder == self.workspace.folder_of(file):
            return text
        for place, value in texts_in(self.own()):
            path = sources.with_absolute_paths(value, folder, place)
            if names_a_base(place) and (value not in sources.bundled_scenarios() or os.path.lexists(folder / value)):
                path = str(folder / value)
            if Path(path).is_absolute() and not Path(value).is_absolute() and not value.startswith("~"):
                text = put(text, self.as_written(place), self.relative(path, file))
        return text

    def _as_far_as_readable(self) -> Document:
        """A bad path or a bad `extends` must leave the forms that can fix it."""
        try:
            return self.workspace.document(self.file, self.text, only_to_show=True)
        except InputError:
            document = read_again(self.text, self.file or "scenario")
            if not isinstance(document.data, dict):
                raise
            respell(document)
            return document

    def relative(self, path: str, file: str) -> str:
        try:
            return Path(os.path.relpath(path, self.workspace.folder_of(file))).as_posix()
        except ValueError:  # on another drive
            return path

    def as_written(self, place: Place) -> Place:
        """The file may spell a key in another letter case."""
        written, ours, keys = read_again(self.text).data, self.own(), []
        for key in place:
            spellings: dict[Any, Any] = {}
            if isinstance(ours, dict) and isinstance(written, dict):
                spellings = dict(zip(ours, written, strict=False))
            keys.append(spellings.get(key, key))
            written, ours = value_at(written, (keys[-1],)), value_at(ours, (key,))
        return tuple(keys)

    def owns(self, place: Place) -> bool:
        return value_at(self.own(), (*self.layer, *place)) is not MISSING

    def draw(self, drawing: Any) -> None:
        line = f"# canvas: {json.dumps(drawing, separators=(',', ':'))}\n" if drawing else ""
        rest = self.text_without_drawing()
        self.text = rest + "\n" * bool(line and not rest.endswith("\n")) + line

    def put(self, place: Place, value: Any) -> None:
        """Lists and distributions are inherited whole, so a change inside one first makes it this file's own."""
        if any(isinstance(key, int) or key in (*FORMS, "weights") for key in place):
            data = self.shown()
            for depth in range(1, len(place)):
                whole = value_at(data, place[:depth])
                if isinstance(whole, list) or (isinstance(whole, dict) and FORMS.keys() & whole.keys()):
                    if not self.owns(place[:depth]):
                        place, value = place[:depth], with_value(whole, place[depth:], value)
                    break
        self.text = put(self.text, self.as_written((*self.layer, *place)), value)

    def drop(self, place: Place) -> None:
        self.put(place, MISSING)
        if all(isinstance(key, str) for key in place) and value_at(self.shown(), place) not in (MISSING, None):
            self.put(place, None)

    def configured(self) -> dict[str, Any]:
        """What each configuration that builds on this changes, be it this file's or an inherited one."""
        found = None if self.layer else self._as_far_as_readable().data.get("configurations")
        return found if isinstance(found, dict) else {}

    def set_apart(self, place: Place) -> dict[str, Any]:
        """By configuration, what it has at this place."""
        values = {name: value_at(changes, place) for name, changes in self.configured().items()}
        return {name: value for name, value in values.items() if value is not MISSING}

    def rename_key(self, place: Place, name: str) -> None:
        value, new = value_at(self.shown(), place), (*place[:-1], name)
        if self.owns(place):
            if self.owns(new):  # a null, which hides an inherited entry of that name
                raise invalid(f"'{name}' names something that this scenario removes", "Choose another name")
            self.text = rename(self.text, self.as_written((*self.layer, *place)), name)
        if value_at(self.shown(), place) is not MISSING:  # it is inherited
            self.put(new, value)
            self.drop(place)
