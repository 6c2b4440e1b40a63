"""Changes one value in YAML text, and leaves every other character where it is.

Each change is read back with the scenario reader, and refused unless it means exactly what was asked.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import yaml

from wattville.base.errors import InputError, invalid
from wattville.scenarios.yaml_reader import Document, Place, ScenarioDumper, read_yaml, scalar

MISSING: Any = object()
_ONE_A_LINE = {"sites", "devices", "controllers", "configurations"}
_WIDEST = 90


@dataclass
class _Node:
    """A span of the text. `children` alternate between key and value in a mapping."""

    event: Any
    start: int
    end: int
    in_flow: bool
    children: list["_Node"] = field(default_factory=list)

    @property
    def is_alias(self) -> bool:
        return isinstance(self.event, yaml.AliasEvent)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.event, yaml.MappingStartEvent)

    @property
    def is_block(self) -> bool:
        return bool(self.children) and not self.event.flow_style

    def entries(self) -> list[tuple[Any, "_Node", "_Node"]]:
        """For each entry: its key or index, the node that it starts with, and its value."""
        if not self.is_mapping:
            return [(index, item, item) for index, item in enumerate(self.children)]
        pairs = zip(self.children[::2], self.children[1::2], strict=True)
        return [(getattr(key.event, "value", None), key, value) for key, value in pairs]

    def entry(self, key: str | int) -> tuple["_Node", "_Node"] | None:
        return next(((first, value) for name, first, value in reversed(self.entries()) if name == key), None)

    def walk(self) -> Iterator["_Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


def read_again(text: str, file: str = "") -> Document:
    """As `read_yaml`, for a text that one edit reads many times."""
    document = _read(text, file)
    return Document(deepcopy(document.data), dict(document.origins), list(document.faults))


_read = lru_cache(maxsize=8)(read_yaml)


def value_at(data: Any, place: Place) -> Any:
    for key in place:
        in_list = isinstance(data, list) and isinstance(key, int) and 0 <= key < len(data)
        if not (in_list or (isinstance(data, dict) and key in data)):
            return MISSING
        data = data[key]
    return data


def with_value(data: Any, place: Place, value: Any) -> Any:
    """A copy with one change. MISSING removes, and the index after a list's last appends."""
    if not place:
        return deepcopy(value)
    key, rest = place[0], place[1:]
    data = deepcopy(data) if isinstance(data, list if isinstance(key, int) else dict) else None
    changed: Any = data or ([] if isinstance(key, int) else {})
    if isinstance(key, int) and not 0 <= key <= len(changed):
        raise invalid(f"the list has no item {key}", "Open the scenario again")
    old = value_at(changed, (key,))
    if value is MISSING and not rest:
        if old is not MISSING:
            del changed[key]
    elif old is MISSING and isinstance(key, int):
        changed.append(with_value(None, rest, value))
    else:
        changed[key] = with_value(None if old is MISSING else old, rest, value)
    return changed


def put(text: str, place: Place, value: Any) -> str:
    """Set the value at a place, or remove it with MISSING."""
    data = read_again(text).data
    if inline(value_at(data, place)) == inline(value):
        return text
    wanted = with_value(data, place, value)
    return _checked(wanted, place, lambda: _spliced(_unshared(text, place), place, wanted))


def put_texts(text: str, values: dict[Place, str]) -> str:
    """Replace many scalars at once. An alias stays one if all that it shares changes alike."""
    root, wanted, spans = _parse(text), read_again(text).data, {}
    anchors = {
        node.event.anchor: node for node in root.walk() if getattr(node.event, "anchor", 0) and not node.is_alias
    }
    for place, value in values.items():
        value_at(wanted, place[:-1])[place[-1]] = value
        node = root
        for key in place:
            node = (node.entry(key) or (node, node))[1]
            node = anchors[node.event.anchor] if node.is_alias else node
        if isinstance(node.event, yaml.ScalarEvent):
            spans[node.start, node.end] = f"&{node.event.anchor} " * bool(node.event.anchor) + inline(value)
    changed = text
    for (start, end), spelled in sorted(spans.items(), reverse=True):
        changed = changed[:start] + spelled + changed[end:]
    with suppress(InputError):
        return _checked(wanted, (), lambda: changed)
    for place, value in values.items():
        text = put(text, place, value)
    return text


def rename(text: str, place: Place, name: str) -> str:
    data = read_again(text).data
    if not isinstance(entries := value_at(data, place[:-1]), dict):
        raise invalid("only a key can be renamed, and this is none", "Change it in the YAML text")
    parent = {name if key == place[-1] else key: value for key, value in entries.items()}
    wanted = with_value(data, place[:-1], parent)

    def renamed() -> str:
        own = _unshared(text, place, only_the_key=True)
        path = _path(_parse(own), place)
        if len(path) <= len(place) or not (entry := path[-2].entry(place[-1])):
            return _spliced(own, place[:-1], wanted)
        return own[: entry[0].start] + inline(name) + own[entry[0].end :]

    return _checked(wanted, place, renamed)


def swap(text: str, place: Place, other: int) -> str:
    """Exchange a list's item with the one of another index. The comments on their lines go with them."""
    data, places = read_again(text).data, (place, (*place[:-1], other))
    values = [value_at(data, each) for each in places]
    wanted = with_value(with_value(data, places[0], values[1]), places[1], values[0])

    def swapped() -> str:
        own = _unshared(_unshared(text, places[0]), places[1])
        paths = [_path(_parse(own), each) for each in places]
        if len(paths[0]) <= len(place):  # it is merged in from elsewhere
            return _spliced(own, place[:-1], wanted)
        (start, end), (next_start, next_end) = sorted(
            (_dash(own, item), _line_end(own, item.end)) if parent.is_block else (item.start, item.end)
            for *_, parent, item in paths
        )
        return own[:start] + own[next_start:next_end] + own[end:next_start] + own[start:end] + own[next_end:]

    return text if place[-1] == other else _checked(wanted, place, swapped)


def inline(value: Any) -> str:
    if value is MISSING:
        return ""
    text = yaml.dump([value], Dumper=_Inline, default_flow_style=True, sort_keys=False, allow_unicode=True, width=1e9)
    return str(text).strip()[1:-1]


class _Inline(ScenarioDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        node = super().represent_text(text)
        node.style = '"' if "\n" in text else node.style
        return node


_Inline.add_representer(str, _Inline.represent_text)


def _checked(wanted: Any, place: Place, change: Callable[[], str]) -> str:
    def in_order(value: Any) -> str:
        return json.dumps(value, sort_keys=True)

    with suppress(InputError, yaml.YAMLError):
        if isinstance(wanted, dict) and in_order(read_again(text := change()).data) == in_order(wanted):
            return text
    name = ".".join(map(str, place))
    raise invalid(f"{name} cannot be changed here without harm to the rest", "Change it in the YAML text")


@lru_cache(maxsize=2)
def _parse(text: str) -> _Node:
    """PyYAML's own tree has no trace of the aliases, so this one is built from its events."""
    stack = [_Node(None, 0, 0, False)]
    event: Any
    for event in yaml.parse(text.replace("\N{NO-BREAK SPACE}", " "), yaml.SafeLoader):
        start, end, parent = event.start_mark.index, event.end_mark.index, stack[-1]
        if isinstance(event, yaml.NodeEvent):
            in_flow = bool(getattr(parent.event, "flow_style", False))
            parent.children.append(_Node(event, start, start + len(text[start:end].rstrip()), in_flow))
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append(parent.children[-1])
        elif isinstance(event, yaml.CollectionEndEvent):
            node = stack.pop()
            node.end = node.children[-1].end if node.is_block else end
    return stack[0].children[0] if stack[0].children else _Node(None, len(text), len(text), False)


def _path(root: _Node, place: Place) -> list[_Node]:
    """The nodes from the root towards a place, as far as the text spells them out."""
    path = [root]
    for key in place:
        if not (entry := path[-1].entry(key)):
            break
        path.append(entry[1])
    return path


def _unshared(text: str, place: Place, only_the_key: bool = False) -> str:
    """Write out the aliases that would carry a change at this place to others, or that stand in its way."""
    while True:
        root = _parse(text)
        path = _path(root, place)
        touched = path[: len(place)]
        if len(path) > len(place) and not only_the_key:
            touched += path[-1].walk()
        anchors: dict[str, _Node] = {}
        changes = []
        for node in root.walk():
            if node.is_alias:
                source = anchors[node.event.anchor]
                if any(source is each for each in touched) or (node is path[-1] and len(path) <= len(place)):
                    changes.append((node, _spelled(source)))
            elif getattr(node.event, "anchor", None):
                anchors[node.event.anchor] = node
        if not changes:
            return text
        for node, spelled in reversed(changes):
            text = text[: node.start] + spelled + text[node.end :]


def _spelled(node: _Node) -> str:
    if node.is_alias:
        return f"*{node.event.anchor}"
    if isinstance(node.event, yaml.ScalarEvent):
        return inline(node.event.value if node.event.style else scalar(node.event.value))
    if not node.is_mapping:
        return f"[{', '.join(map(_spelled, node.children))}]"
    pairs = (f"{key if key == '<<' else inline(key)}: {_spelled(value)}" for key, _, value in node.entries())
    return f"{{{', '.join(pairs)}}}"


def _spliced(text: str, place: Place, wanted: Any) -> str:
    path = _path(_parse(text), place)
    depth, node, value = len(path) - 1, path[-1], value_at(wanted, place)
    if depth == len(place) and depth:
        parent, rest = path[-2], value_at(wanted, place[:-1])
        removed = value is MISSING or (not parent.is_mapping and len(rest) < len(parent.children))
        if not removed:
            return _replaced(text, parent, place, value)
        if len(parent.entries()) > 1 and not parent.entry("<<"):
            return _without(text, parent, place[-1])
        return _spliced(text, place[:-1], wanted)
    if place and node.children and value is not MISSING and node.is_mapping == isinstance(place[depth], str):
        return _appended(text, node, place[: depth + 1], wanted)
    if depth:
        return _replaced(text, path[-2], place[:depth], value_at(wanted, place[:depth]))
    lines = "\n".join(f"{inline(key)}:{_rendered((key,), item, 0)}" for key, item in wanted.items())
    return text[: node.start] + lines + (text[node.end :] or "\n")


def _rendered(place: Place, value: Any, indent: int) -> str:
    """What follows a key's colon: one line if that reads well, or else a block."""
    text, margin = inline(value), "\n" + " " * (indent + 2)
    too_wide = len(text) + indent > _WIDEST
    if isinstance(value, dict) and value and (too_wide or _ONE_A_LINE & {place[-1], *value}):
        return "".join(f"{margin}{inline(k)}:{_rendered((k,), item, indent + 2)}" for k, item in value.items())
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return "".join(f"{margin}- {inline(item)}" for item in value)
    return f" {text}"


def _replaced(text: str, parent: _Node, place: Place, value: Any) -> str:
    first, node = parent.entry(place[-1]) or (parent, parent)
    if node.in_flow or not parent.is_mapping:
        gap = "" if node.end > node.start else " " if text[node.start - 1] in ":-" else ": "
        return text[: node.start] + gap + inline(value) + text[node.end :]
    colon = text.index(":", first.end) + 1
    rendered = _rendered(place, value, _column(text, first.start))
    if not node.is_block and node.end > node.start and rendered[0] == " ":
        return text[: node.start] + rendered[1:] + text[node.end :]
    # The comment on the key's line stays on it.
    line_end, end = _line_end(text, colon), _line_end(text, node.end)
    after = text[node.end if node.end <= line_end else colon : line_end]
    comment = after[len(after.partition("#")[0].rstrip()) :] if "#" in after else ""
    return text[:colon] + (rendered + comment if rendered[0] == " " else comment + rendered) + text[end:]


def _appended(text: str, parent: _Node, place: Place, wanted: Any) -> str:
    value, (_, first, last) = value_at(wanted, place), parent.entries()[-1]
    if not parent.is_block:
        key = f"{inline(place[-1])}: " if parent.is_mapping else ""
        return f"{text[: last.end]}, {key}{inline(value)}{text[last.end :]}"
    indent = _column(text, first.start if parent.is_mapping else _dash(text, first))
    line = f"{inline(place[-1])}:{_rendered(place, value, indent)}" if parent.is_mapping else f"- {inline(value)}"
    end = _line_end(text, last.end)
    return f"{text[:end]}\n{' ' * indent}{line}{text[end:]}"


def _without(text: str, parent: _Node, key: str | int) -> str:
    entries = parent.entries()
    index = max(number for number, entry in enumerate(entries) if entry[0] == key)
    _, first, node = entries[index]
    start = first.start if parent.is_mapping or not parent.is_block else _dash(text, first)
    line_start = start - _column(text, start)
    if parent.is_block and not text[line_start:start].strip():
        return text[:line_start] + text[_line_end(text, node.end) + 1 :]
    if index + 1 < len(entries):
        return text[:start] + text[entries[index + 1][1].start :]
    between = text[entries[index - 1][2].end : start]
    return text[: start if "#" in between else start - len(between)] + text[node.end :]


def _dash(text: str, item: _Node) -> int:
    return text.rindex("-", 0, item.start)


def _column(text: str, index: int) -> int:
    return index - text.rfind("\n", 0, index) - 1


def _line_end(text: str, index: int) -> int:
    return (text + "\n").index("\n", index)
