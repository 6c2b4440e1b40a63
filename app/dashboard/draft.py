"""A scenario in the editor. Its text is all there is: the forms and the canvas are views of it."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from wattville.base.errors import Fault, InputError, invalid
from wattville.dashboard.forms import kind_form, library, with_regional
from wattville.dashboard.workspace import Workspace, names_a_file, texts_in
from wattville.dashboard.yaml_edits import MISSING, put, rename, value_at, with_value
from wattville.messaging.topics import is_name
from wattville.scenarios import loader, sources
from wattville.scenarios.regions import read_region, with_regional_defaults
from wattville.scenarios.schema.agent_specs import NAME_RULE, kind_of
from wattville.scenarios.schema.distributions import FORMS
from wattville.scenarios.schema.own_kinds import own_kinds
from wattville.scenarios.spelling import respell
from wattville.scenarios.yaml_reader import Document, Place, read_yaml, scalar

# A comment, so that the drawing means nothing to a run.
_CANVAS = re.compile(r"^# canvas: (\{.*\})$\n?", re.MULTILINE)
_MOST_CONFIGURATIONS_CHECKED = 12


class Edit(BaseModel):
    """`type` sets what a person typed, `reset` drops this file's own value, and `remove` an inherited one too."""

    do: Literal["set", "type", "reset", "remove", "rename", "draw"]
    place: tuple[str | int, ...] = ()
    value: Any = None


class Draft:
    """With a `configuration`, changes go into it, and what is shown is the scenario under it."""

    def __init__(self, workspace: Workspace, file: str, text: str, configuration: str | None = None) -> None:
        self._workspace, self.file, self.text, self._configuration = workspace, file, text, configuration
        self._layer: Place = ("configurations", configuration) if configuration else ()
        self.name = Path(file).stem or "scenario"

    def scenario(self, configuration: str | None = None, changes: dict[str, Any] | None = None) -> loader.Scenario:
        """Checked, as the command line would load it."""
        document = self._document()
        chosen = configuration or self._configuration or next(iter(sources.configurations_in(document)), None)
        scenario = loader.load(document, changes, configuration=chosen)
        scenario.name = f"{self.name}-{chosen}" if chosen else self.name
        return scenario

    def configurations(self) -> list[str]:
        return sources.configurations_in(self._document())

    def apply(self, edit: Edit) -> None:
        self.text = re.sub(r"(?m)^```", "# ```", self.text)  # the reader passes over a fence, but only at the ends
        if edit.do == "draw":
            line = f"# canvas: {json.dumps(edit.value, separators=(',', ':'))}\n" if edit.value else ""
            rest = _CANVAS.sub("", self.text)
            self.text = rest + "\n" * bool(line and not rest.endswith("\n")) + line
        elif not edit.place:
            raise invalid("this change has no place", "Open the scenario again")
        elif edit.do == "rename":
            self._rename(edit.place, str(edit.value))
        elif edit.do in ("reset", "remove"):
            self._put(edit.place, MISSING)
            is_key = all(isinstance(key, str) for key in edit.place)
            if edit.do == "remove" and is_key and value_at(self._shown(), edit.place) is not MISSING:
                self._put(edit.place, None)
        else:
            self._put(edit.place, _typed(edit.value) if edit.do == "type" else edit.value)

    def view(self) -> dict[str, Any]:
        """All that the editor shows. Text that cannot be read has faults, and no data."""
        try:
            document = self._document()
            data = self._shown()
            own = value_at(self._own(), self._layer)
        except InputError as error:
            return {"text": self.text, "data": None, "faults": [self._fault(each, []) for each in error.faults]}
        with own_kinds(data):
            kinds, entries = library(), list(_entries(data))
            regional = self._regional_defaults(document)
        forms, form_of = {}, {}
        for place, agent_class in entries:
            defaults = regional.get(place, {})
            form_of[place] = f"{id(agent_class)}{json.dumps(defaults) if defaults else ''}"
            forms[form_of[place]] = with_regional(kind_form(agent_class), defaults)
        return {
            "text": self.text,
            "data": data,
            "own": {} if own is MISSING else own,
            "faults": self._faults(document),
            "configurations": sources.configurations_in(document),
            "library": kinds,
            "forms": forms,
            "entries": [{"place": place, "form": form} for place, form in form_of.items()],
            "canvas": self._canvas(),
        }

    def _regional_defaults(self, document: Document) -> dict[Place, dict[str, Any]]:
        """For each device and controller, the keys that its region gives it."""
        document = deepcopy(document)
        try:
            if self._configuration:
                sources.choose_configuration(document, self._configuration)
            read_region(document)
        except InputError:
            return {}  # it is among the faults
        filled = with_regional_defaults(document).data
        return {
            place: {key: value for key, value in value_at(filled, place).items() if key not in own}
            for place, _ in _entries(document.data)
            if isinstance(own := value_at(document.data, place), dict)
        }

    def _document(self) -> Document:
        return self._workspace.document(self.file, self.text)

    def _own(self) -> Any:
        document = read_yaml(self.text, "")
        respell(document)
        return document.data

    def _as_written(self, place: Place) -> Place:
        """The file may spell a key in another letter case."""
        written, ours, keys = read_yaml(self.text, "").data, self._own(), []
        for key in place:
            spellings: dict[Any, Any] = {}
            if isinstance(ours, dict) and isinstance(written, dict):
                spellings = dict(zip(ours, written, strict=False))
            keys.append(spellings.get(key, key))
            written, ours = value_at(written, (keys[-1],)), value_at(ours, (key,))
        return tuple(keys)

    def _shown(self) -> dict[str, Any]:
        """With what it inherits, and with files named as this scenario would name them."""
        try:
            document = self._document()
        except InputError:  # such as a bad `extends`, which the forms must still be able to fix
            document = read_yaml(self.text, self.file or "scenario")
            if not isinstance(document.data, dict):
                raise
        if self._configuration:
            sources.choose_configuration(document, self._configuration)
        folder = self._workspace.scenario_path(self.file).parent if self.file else self._workspace.root
        data = document.data
        for place, value in list(texts_in(data)):
            if names_a_file(place) and Path(value).is_absolute():
                with suppress(ValueError):  # on another drive
                    value_at(data, place[:-1])[place[-1]] = Path(os.path.relpath(value, folder)).as_posix()
        own = self._own()
        return {key: own[key] for key in ("extends", "include") if key in own and not self._layer} | data

    def _put(self, place: Place, value: Any) -> None:
        """Lists and distributions are inherited whole, so a change inside one first makes it this file's own."""
        if any(isinstance(key, int) or key in (*FORMS, "weights") for key in place):
            shown, own = self._shown(), self._own()
            for depth in range(1, len(place)):
                whole = value_at(shown, place[:depth])
                if isinstance(whole, list) or (isinstance(whole, dict) and FORMS.keys() & whole.keys()):
                    if value_at(own, (*self._layer, *place[:depth])) is MISSING:
                        place, value = place[:depth], with_value(whole, place[depth:], value)
                    break
        self.text = put(self.text, self._as_written((*self._layer, *place)), value)

    def _rename(self, place: Place, name: str) -> None:
        shown, new = self._shown(), (*place[:-1], name)
        if not is_name(name):
            raise invalid(f"'{name}' cannot be a name", NAME_RULE)
        if value_at(shown, new) is not MISSING:
            raise invalid(f"'{name}' is taken", "Choose another name")
        if (value := value_at(shown, place)) is MISSING:
            raise invalid(f"there is no '{place[-1]}'", "Open the scenario again")
        layers = [self._layer] if self._layer else [(), *(("configurations", each) for each in self.configurations())]
        for layer in layers:
            if value_at(self._own(), (*layer, *place)) is not MISSING:
                self.text = rename(self.text, self._as_written((*layer, *place)), name)
        if value_at(self._shown(), place) is not MISSING:  # it is inherited
            self._put(new, value)
            self._put(place, None)

    def _faults(self, document: Document) -> list[dict[str, Any]]:
        """A fault that only some configurations have says which."""
        names: list[Any] = (
            [self._configuration] if self._configuration else sources.configurations_in(document) or [None]
        )
        names = names[:_MOST_CONFIGURATIONS_CHECKED]
        found: dict[Fault, list[str]] = {}
        for name in names:
            try:
                loader.load(document, configuration=name)
            except InputError as error:
                for fault in error.faults:
                    found.setdefault(fault, []).append(name)
        return [self._fault(fault, where * (len(where) < len(names))) for fault, where in found.items()]

    def _fault(self, fault: Fault, configurations: list[str]) -> dict[str, Any]:
        here = fault.file == (self.file or "scenario")
        in_table = fault.place.startswith(("row ", "column "))
        return {
            "place": "" if in_table else fault.place,
            "text": f"{Path(fault.file).name}, {fault.place}: " * in_table + f"{fault.cause}. {fault.fix}".strip(),
            "line": fault.line if here else None,
            "configurations": configurations,
        }

    def _canvas(self) -> Any:
        with suppress(ValueError, RecursionError):
            if match := _CANVAS.search(self.text):
                return json.loads(match[1])
        return {}


def _typed(text: Any) -> Any:
    text = str(text).strip()
    return read_yaml(text, "").data if text.startswith(("[", "{", "'", '"')) else scalar(text)


def _entries(data: dict[str, Any]) -> Iterator[tuple[Place, Any]]:
    """Each device and controller whose kind is known, with its class."""
    sites = data["sites"] if isinstance(data.get("sites"), dict) else {}
    sections: list[Place] = [("sites", name, section) for name in sites for section in ("devices", "controllers")]
    for section in [*sections, ("controllers",)]:
        entries = value_at(data, section)
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            with suppress(InputError, AttributeError):
                yield (*section, name), kind_of(name, entry)
