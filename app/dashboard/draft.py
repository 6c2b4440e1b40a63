"""A scenario in the editor, and the changes that can be made to it. Its text is all there is."""

import json
import os
import re
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from wattville.agents.registry import kind_names
from wattville.base.errors import InputError, invalid, listed, shown
from wattville.dashboard.references import LEFT, Change, References, is_part
from wattville.dashboard.workspace import Workspace, names_a_base, names_a_file, texts_in
from wattville.dashboard.yaml_edits import MISSING, put, put_texts, read_again, rename, swap, value_at, with_value
from wattville.environment.timelines import Period
from wattville.messaging.topics import is_name
from wattville.scenarios import loader, sources
from wattville.scenarios.members import with_tables_read
from wattville.scenarios.schema.agent_specs import NAME_RULE
from wattville.scenarios.schema.distributions import FORMS
from wattville.scenarios.schema.own_kinds import own_kinds
from wattville.scenarios.spelling import respell
from wattville.scenarios.typed_values import read_rows, read_typed
from wattville.scenarios.yaml_reader import Document, Place

# A comment, so that the drawing means nothing to a run.
_CANVAS = re.compile(r"^# canvas: (\{.*\})$\n?", re.MULTILINE)
_WHEN = {field.alias or name for name, field in Period.model_fields.items()}


class Edit(BaseModel):
    """One change, by what it does.

    - `set` a value, `type` one as a person did, or choose a `file` of the folder;
    - `add` a row to a list, paste `rows` into it, or `swap` a row with the one of the given index;
    - `reset` drops this file's own value, and `remove` an inherited one too;
    - `rename` a key, or `draw` the canvas.

    `takes` is the JSON Schema of what is typed, or of one row.
    """

    do: Literal["set", "type", "file", "add", "rows", "swap", "reset", "remove", "rename", "draw"]
    place: tuple[str | int, ...] = ()
    value: Any = None
    takes: dict[str, Any] = {}


class Draft:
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
                value_at(data, place[:-1])[place[-1]] = name or self._relative(value, self.file)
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
                text = put(text, self._as_written(place), self._relative(path, file))
        return text

    def apply(self, edit: Edit) -> None:
        self.text = re.sub(r"(?m)^```", "# ```", self.text)  # the reader passes over a fence, but only at the ends
        place, value = edit.place, edit.value
        if not place and edit.do != "draw":
            raise invalid("this change has no place", "Open the scenario again")
        match edit.do:
            case "draw":
                self._draw(value)
            case "set":
                self._set(place, value)
            case "type":
                self._set(place, read_typed(str(value), edit.takes))
            case "file":
                self._set(place, self._relative(str(self.workspace.inside(str(value))), self.file))
            case "add" | "rows":
                for row in read_rows(str(value), edit.takes) if edit.do == "rows" else [value or {}]:
                    self._add(place, row, edit.takes.get("properties", {}).keys() >= _WHEN)
            case "swap":
                self._swap(place, value)
            case "rename":
                self._rename(place, str(value))
            case "remove" if is_part(place):
                self._delete(place)
            case "remove":
                self._drop(place)
                self._remark_on_overrides(place)
            case "reset":
                self._put(place, MISSING)
                self._remark_on_overrides(place)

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

    def _relative(self, path: str, file: str) -> str:
        try:
            return Path(os.path.relpath(path, self.workspace.folder_of(file))).as_posix()
        except ValueError:  # on another drive
            return path

    def _as_written(self, place: Place) -> Place:
        """The file may spell a key in another letter case."""
        written, ours, keys = read_again(self.text).data, self.own(), []
        for key in place:
            spellings: dict[Any, Any] = {}
            if isinstance(ours, dict) and isinstance(written, dict):
                spellings = dict(zip(ours, written, strict=False))
            keys.append(spellings.get(key, key))
            written, ours = value_at(written, (keys[-1],)), value_at(ours, (key,))
        return tuple(keys)

    def _owns(self, place: Place) -> bool:
        return value_at(self.own(), (*self.layer, *place)) is not MISSING

    def _draw(self, drawing: Any) -> None:
        line = f"# canvas: {json.dumps(drawing, separators=(',', ':'))}\n" if drawing else ""
        rest = self.text_without_drawing()
        self.text = rest + "\n" * bool(line and not rest.endswith("\n")) + line

    def _set(self, place: Place, value: Any) -> None:
        if len(place) == 2 and place[0] == "configurations":
            _check_name(str(place[1]))
        self._put(place, value)
        if place[0] == "sites" and place[2:3] == ("table",) and self._owns(count := (*place[:2], "count")):
            self._put(count, MISSING)
            self.remarks.append("The table's rows take the place of count.")
        self._remark_on_overrides(place)

    def _put(self, place: Place, value: Any) -> None:
        """Lists and distributions are inherited whole, so a change inside one first makes it this file's own."""
        if any(isinstance(key, int) or key in (*FORMS, "weights") for key in place):
            data = self.shown()
            for depth in range(1, len(place)):
                whole = value_at(data, place[:depth])
                if isinstance(whole, list) or (isinstance(whole, dict) and FORMS.keys() & whole.keys()):
                    if not self._owns(place[:depth]):
                        place, value = place[:depth], with_value(whole, place[depth:], value)
                    break
        self.text = put(self.text, self._as_written((*self.layer, *place)), value)

    def _drop(self, place: Place) -> None:
        self._put(place, MISSING)
        if all(isinstance(key, str) for key in place) and value_at(self.shown(), place) not in (MISSING, None):
            self._put(place, None)

    def _add(self, place: Place, row: Any, is_period: bool) -> None:
        """The first period that fits applies, so a new one goes before one for all other times."""
        rows = value_at(self.shown(), place)
        rows = rows if isinstance(rows, list) else []
        self._put((*place, len(rows)), row)
        if is_period and rows and isinstance(rows[-1], dict) and not rows[-1].keys() & _WHEN:
            self._swap((*place, len(rows)), len(rows) - 1)
        self._remark_on_overrides(place)

    def _swap(self, place: Place, other: Any) -> None:
        rows = value_at(self.shown(), place[:-1])
        if not isinstance(rows, list) or not all(type(n) is int and 0 <= n < len(rows) for n in (place[-1], other)):
            raise invalid("the list has no such row", "Open the scenario again")
        if not self._owns(place):
            self._put(place[:-1], rows)
        self.text = swap(self.text, self._as_written((*self.layer, *place)), other)

    def _layers(self) -> list["Draft"]:
        """Those that a change to a part reaches: this one first, and the configurations that build on it."""
        names = [self.configuration] if self.layer else [None, *self.configurations()]
        return [Draft(self.workspace, self.file, self.text, name) for name in names]

    def _configured(self) -> dict[str, Any]:
        """What each configuration that builds on this changes, be it this file's or an inherited one."""
        found = None if self.layer else self._as_far_as_readable().data.get("configurations")
        return found if isinstance(found, dict) else {}

    def _set_apart(self, place: Place) -> dict[str, Any]:
        """By configuration, what it has at this place."""
        values = {name: value_at(changes, place) for name, changes in self._configured().items()}
        return {name: value for name, value in values.items() if value is not MISSING}

    def _remark_on_overrides(self, place: Place) -> None:
        whole = place[: next((n for n, key in enumerate(place) if isinstance(key, int) or key in FORMS), len(place))]
        if names := list(self._set_apart(whole)):
            self.remarks.append(f"The configuration {listed(names)} keeps its own {_dotted(whole)}.")

    def _delete(self, place: Place) -> None:
        self._follow(place, None)
        self._drop(place)
        for name in self._set_apart(place):  # or else its few keys there would make a whole new part
            self._drop(("configurations", name, *place))
            self.remarks.append(f"{place[-1]} is gone from the configuration {name} too.")

    def _rename(self, place: Place, name: str) -> None:
        _check_name(name)
        if (entry := value_at(self.shown(), place)) is MISSING:
            raise invalid(f"there is no '{place[-1]}'", "Open the scenario again")
        for layer in self._layers():
            if value_at(layer.shown(), (*place[:-1], name)) is not MISSING:
                where = f" in the configuration {layer.configuration}" * (layer.layer != self.layer)
                raise invalid(f"'{name}' is taken{where}", "Choose another name")
        if is_part(place):
            self._follow(place, name)
            if place[-2] != "sites" and isinstance(entry, dict) and "kind" not in entry and self._is_a_kind(place):
                self._put((*place, "kind"), place[-1])
            self._draw(_redrawn(self.drawing(), place, name))
        for configuration in self._set_apart(place):
            self._rename_key(("configurations", configuration, *place), name)
        self._rename_key(place, name)

    def _is_a_kind(self, place: Place) -> bool:
        with own_kinds(self.shown()):
            return place[-1] in kind_names()

    def _rename_key(self, place: Place, name: str) -> None:
        value, new = value_at(self.shown(), place), (*place[:-1], name)
        if self._owns(place):
            if self._owns(new):  # a null, which hides an inherited entry of that name
                raise invalid(f"'{name}' names something that this scenario removes", "Choose another name")
            self.text = rename(self.text, self._as_written((*self.layer, *place)), name)
        if value_at(self.shown(), place) is not MISSING:  # it is inherited
            self._put(new, value)
            self._drop(place)

    def _follow(self, place: Place, name: str | None) -> None:
        """Change what refers to a part, which is about to get this name or, with None, to be deleted."""
        found = [(layer, change) for layer in self._layers() for change in self._references(layer, place, name)]
        texts = {
            (*layer.layer, *at): value
            for layer, (at, value, of_key) in found
            if isinstance(value, str) and not of_key and layer._owns(at)
        }
        self.text = put_texts(self.text, {self._as_written(at): value for at, value in texts.items()})
        changed, left = list[str](), list[str]()
        for layer, (at, value, of_key) in found:
            layer.text = self.text
            if value is LEFT or (of_key and "levels" in at and not layer._owns(at)):  # there, a null hides nothing
                left.append(_dotted(at))
                continue
            if value is MISSING:
                layer._drop(at)
            elif of_key:
                layer._rename_key(at, value)
            elif (*layer.layer, *at) not in texts:
                layer._put(at, value)
            changed.append(_dotted(at))
            self.text = layer.text
        if changed:
            what = "The new name is also in" if name else f"Mentions of {place[-1]} were removed from"
            self.remarks.append(f"{what} {listed(sorted(set(changed)))}.")
        if left:
            self.remarks.append(f"{place[-1]} is still named in {listed(sorted(set(left)))}. Check that.")

    def _references(self, layer: "Draft", place: Place, name: str | None) -> list[Change]:
        """Of a configuration that builds on this, only its own."""
        with own_kinds(data := layer.shown()):
            changes = References(data, place, name, layer._members_of(place)).changes()
        own = data if layer.layer == self.layer else self._configured()[str(layer.configuration)]
        return [change for change in changes if value_at(own, change.place) is not MISSING]

    def _members_of(self, place: Place) -> set[str]:
        with suppress(InputError):  # a table that cannot be read is among the faults
            document = self.document()
            if self.configuration:
                sources.choose_configuration(document, self.configuration)
            members = value_at(with_tables_read(document)[0].data, (*place[:2], "members"))
            return set(members) if isinstance(members, dict) else set()
        return set()


def _check_name(name: str) -> None:
    if not is_name(name) or not name.strip():
        raise invalid(f"{shown(name)} cannot be a name", NAME_RULE if name.strip() else "Type one")


def _dotted(place: Place) -> str:
    return ".".join(key for key in place if isinstance(key, str))


def _redrawn(drawing: Any, place: Place, name: str) -> Any:
    """Its keys are the places of boxes, and `/SITE` for the inside of a site."""
    if not isinstance(drawing, dict):
        return drawing
    old, new = "/".join(map(str, place)), "/".join(map(str, (*place[:-1], name)))

    def followed(key: str) -> str:
        if place[:-1] == ("sites",) and key == f"/{place[-1]}":
            return f"/{name}"
        return new + key[len(old) :] if f"{key}/".startswith(f"{old}/") else key

    return {followed(key): _redrawn(item, place, name) for key, item in drawing.items()}
