"""All that the editor shows of a draft: its values, a form for each part, and the faults that loading it finds."""

import json
from copy import deepcopy
from typing import Any

from wattville.base.errors import InputError
from wattville.dashboard.checking import located, quick_faults
from wattville.dashboard.draft import Draft
from wattville.dashboard.forms import kind_form, library, with_regional
from wattville.dashboard.offers import offers_for
from wattville.dashboard.references import agents_in
from wattville.dashboard.workspace import names_a_file, texts_in
from wattville.dashboard.yaml_edits import MISSING, value_at
from wattville.scenarios import sources
from wattville.scenarios.regions import read_region, with_regional_defaults
from wattville.scenarios.schema.own_kinds import own_kinds
from wattville.scenarios.yaml_reader import Place


def view_of(draft: Draft) -> dict[str, Any]:
    """Text that cannot be read has faults, and no data."""
    view: dict[str, Any] = {"text": draft.text, "data": None, "configurations": []}
    try:
        view["configurations"] = draft.configurations()
        data, own = draft.shown(), value_at(draft.own(), draft.layer)
    except InputError as error:
        return view | {"faults": [each for fault in error.faults for each in located(draft, fault, [])]}
    with own_kinds(data):
        kinds, agents = library(), agents_in(_with_readable_files(draft, data))
        regional = _regional_defaults(draft)
    forms, entries = {}, []
    for place, agent_class in agents:
        defaults = regional.get(place, {})
        form = f"{id(agent_class)}{json.dumps(defaults) if defaults else ''}"
        forms[form] = with_regional(kind_form(agent_class), defaults)
        entries.append({"place": place, "form": form, "offers": offers_for(place, dict(agents), data)})
    return view | {
        "data": data,
        "own": {} if own is MISSING else own,
        "faults": quick_faults(draft),
        "library": kinds,
        "forms": forms,
        "entries": entries,
        "canvas": draft.drawing(),
    }


def _with_readable_files(draft: Draft, data: dict[str, Any]) -> dict[str, Any]:
    """An entry's class may depend on a file that it names, such as a profile."""
    data, folder = deepcopy(data), draft.workspace.folder_of(draft.file)
    for place, value in list(texts_in(data)):
        if names_a_file(place):
            path = sources.with_absolute_paths(value, folder, place)
            value_at(data, place[:-1])[place[-1]] = path if draft.workspace.holds(folder / path) else ""
    return data


def _regional_defaults(draft: Draft) -> dict[Place, dict[str, Any]]:
    """For each device and controller, the keys that its region gives it."""
    try:
        document = draft.chosen_document()
        read_region(document)
    except InputError:
        return {}  # it is among the faults
    filled = with_regional_defaults(document).data
    return {
        place: {key: value for key, value in value_at(filled, place).items() if key not in own}
        for place, _ in agents_in(document.data)
        if isinstance(own := value_at(document.data, place), dict)
    }
