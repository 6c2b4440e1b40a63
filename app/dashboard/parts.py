"""Renames or deletes a part of a draft, in its configurations too, and has its references follow."""

from contextlib import suppress
from typing import Any

from wattville.agents.registry import kind_names
from wattville.base.errors import InputError, invalid, listed, shown
from wattville.dashboard.draft_text import DraftText
from wattville.dashboard.references import LEFT, Change, References, is_part
from wattville.dashboard.yaml_edits import MISSING, put_texts, value_at
from wattville.messaging.topics import is_name
from wattville.scenarios.members import with_tables_read
from wattville.scenarios.schema.agent_specs import NAME_RULE
from wattville.scenarios.schema.own_kinds import own_kinds
from wattville.scenarios.yaml_reader import Place


def delete_part(draft: DraftText, place: Place) -> None:
    _follow(draft, place, None)
    draft.drop(place)
    for name in draft.set_apart(place):  # or else its few keys there would make a whole new part
        draft.drop(("configurations", name, *place))
        draft.remarks.append(f"{place[-1]} is gone from the configuration {name} too.")


def rename_part(draft: DraftText, place: Place, name: str) -> None:
    check_name(name)
    if (entry := value_at(draft.shown(), place)) is MISSING:
        raise invalid(f"there is no '{place[-1]}'", "Open the scenario again")
    for layer in _layers(draft):
        if value_at(layer.shown(), (*place[:-1], name)) is not MISSING:
            where = f" in the configuration {layer.configuration}" * (layer.layer != draft.layer)
            raise invalid(f"'{name}' is taken{where}", "Choose another name")
    if is_part(place):
        _follow(draft, place, name)
        if place[-2] != "sites" and isinstance(entry, dict) and "kind" not in entry and _is_a_kind(draft, place):
            draft.put((*place, "kind"), place[-1])
        draft.draw(_redrawn(draft.drawing(), place, name))
        draft.remarks.append("Random draws go by name, so any of its own are new, and the results may change.")
    for configuration in draft.set_apart(place):
        draft.rename_key(("configurations", configuration, *place), name)
        draft.remarks.append(f"It is renamed in the configuration {configuration} too.")
    draft.rename_key(place, name)


def _follow(draft: DraftText, place: Place, name: str | None) -> None:
    """Change what refers to a part, which is about to get this name or, with None, to be deleted."""
    found = [(layer, change) for layer in _layers(draft) for change in _references(draft, layer, place, name)]
    texts = {
        (*layer.layer, *at): value
        for layer, (at, value, of_key) in found
        if isinstance(value, str) and not of_key and layer.owns(at)
    }
    draft.text = put_texts(draft.text, {draft.as_written(at): value for at, value in texts.items()})
    changed, left = list[str](), list[str]()
    for layer, (at, value, of_key) in found:
        layer.text = draft.text
        if value is LEFT or (of_key and "levels" in at and not layer.owns(at)):  # there, a null hides nothing
            left.append(dotted(at))
            continue
        if value is MISSING:
            layer.drop(at)
        elif of_key:
            layer.rename_key(at, value)
        elif (*layer.layer, *at) not in texts:
            layer.put(at, value)
        changed.append(dotted(at))
        draft.text = layer.text
    if changed:
        what = "The new name is also in" if name else f"Mentions of {place[-1]} were removed from"
        draft.remarks.append(f"{what} {listed(sorted(set(changed)))}.")
    if left:
        draft.remarks.append(f"{place[-1]} is still named in {listed(sorted(set(left)))}. Check that.")


def _references(draft: DraftText, layer: DraftText, place: Place, name: str | None) -> list[Change]:
    """Of a configuration that builds on this, only its own."""
    with own_kinds(data := layer.shown()):
        changes = References(data, place, name, _members_of(layer, place)).changes()
    own = data if layer.layer == draft.layer else draft.configured()[str(layer.configuration)]
    return [change for change in changes if value_at(own, change.place) is not MISSING]


def _layers(draft: DraftText) -> list[DraftText]:
    """Those that a change to a part reaches: this one first, and the configurations that build on it."""
    names = [draft.configuration] if draft.layer else [None, *draft.configurations()]
    return [DraftText(draft.workspace, draft.file, draft.text, name) for name in names]


def _is_a_kind(draft: DraftText, place: Place) -> bool:
    with own_kinds(draft.shown()):
        return place[-1] in kind_names()


def _members_of(draft: DraftText, place: Place) -> set[str]:
    with suppress(InputError):  # a table that cannot be read is among the faults
        members = value_at(with_tables_read(draft.chosen_document())[0].data, (*place[:2], "members"))
        return set(members) if isinstance(members, dict) else set()
    return set()


def check_name(name: str) -> None:
    if not is_name(name) or not name.strip():
        raise invalid(f"{shown(name)} cannot be a name", NAME_RULE if name.strip() else "Type one")


def dotted(place: Place) -> str:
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
