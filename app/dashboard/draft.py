"""A scenario in the editor, and the edits that a page may ask for."""

import re
from typing import Any, Literal

from pydantic import BaseModel

from wattville.base.errors import invalid, listed
from wattville.dashboard.draft_text import DraftText
from wattville.dashboard.parts import check_name, delete_part, dotted, rename_part
from wattville.dashboard.references import is_part
from wattville.dashboard.yaml_edits import MISSING, swap, value_at
from wattville.environment.timelines import Period
from wattville.scenarios.schema.distributions import FORMS
from wattville.scenarios.typed_values import read_rows, read_typed
from wattville.scenarios.yaml_reader import Place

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


class Draft(DraftText):
    """Its text is all there is: the forms and the canvas are views of it."""

    def apply(self, edit: Edit) -> None:
        self.text = re.sub(r"(?m)^```", "# ```", self.text)  # the reader passes over a fence, but only at the ends
        place, value = edit.place, edit.value
        if not place and edit.do != "draw":
            raise invalid("this change has no place", "Open the scenario again")
        match edit.do:
            case "draw":
                self.draw(value)
            case "set":
                self._set(place, value)
            case "type":
                self._set(place, read_typed(str(value), edit.takes))
            case "file":
                self._set(place, self.relative(str(self.workspace.inside(str(value))), self.file))
            case "add" | "rows":
                for row in read_rows(str(value), edit.takes) if edit.do == "rows" else [value or {}]:
                    self._add(place, row, edit.takes.get("properties", {}).keys() >= _WHEN)
            case "swap":
                self._swap(place, value)
            case "rename":
                rename_part(self, place, str(value))
            case "remove" if is_part(place):
                delete_part(self, place)
            case "remove":
                self.drop(place)
                self._remark_on_overrides(place)
            case "reset":
                self.put(place, MISSING)
                self._remark_on_overrides(place)

    def _set(self, place: Place, value: Any) -> None:
        if len(place) == 2 and place[0] == "configurations":
            check_name(str(place[1]))
        self.put(place, value)
        if place[0] == "sites" and place[2:3] == ("table",) and self.owns(count := (*place[:2], "count")):
            self.put(count, MISSING)
            self.remarks.append("The table's rows take the place of count.")
        self._remark_on_overrides(place)

    def _add(self, place: Place, row: Any, is_period: bool) -> None:
        """The first period that fits applies, so a new one goes before one for all other times."""
        rows = value_at(self.shown(), place)
        rows = rows if isinstance(rows, list) else []
        self.put((*place, len(rows)), row)
        if is_period and rows and isinstance(rows[-1], dict) and not rows[-1].keys() & _WHEN:
            self._swap((*place, len(rows)), len(rows) - 1)
        self._remark_on_overrides(place)

    def _swap(self, place: Place, other: Any) -> None:
        rows = value_at(self.shown(), place[:-1])
        if not isinstance(rows, list) or not all(type(n) is int and 0 <= n < len(rows) for n in (place[-1], other)):
            raise invalid("the list has no such row", "Open the scenario again")
        if not self.owns(place):
            self.put(place[:-1], rows)
        self.text = swap(self.text, self.as_written((*self.layer, *place)), other)

    def _remark_on_overrides(self, place: Place) -> None:
        whole = place[: next((n for n, key in enumerate(place) if isinstance(key, int) or key in FORMS), len(place))]
        if names := list(self.set_apart(whole)):
            self.remarks.append(f"The configuration {listed(names)} keeps its own {dotted(whole)}.")
