"""Reads YAML as a person means it, and remembers the line of every value.

Only numbers, true, false and null are special. `17:00`, `on` and `no` stay text, and the key that they
belong to decides what they mean. An empty value is an empty mapping. No tag is ever constructed.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import yaml

from wattville.base.errors import Fault, InputError, invalid
from wattville.base.text import strip_code_fence
from wattville.environment.files.advice import as_changes
from wattville.environment.files.context import Doubt, Keys

Place = tuple[str | int, ...]

_MOST_VALUES = 500_000
_CHARACTERS_PER_VALUE = 50  # a long text counts as many values
_DEEPEST = 40
_INTEGER = re.compile(r"[-+]?\d{1,3}(_\d{3})+|[-+]?\d{1,300}", re.ASCII)
_FLOAT = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?|[-+]?\.(inf|nan)", re.IGNORECASE | re.ASCII)
_WORDS = {"true": True, "false": False, "null": None, "~": None}


@dataclass
class Document:
    """Plain data, with the file and line that each place in it came from."""

    data: Any = None
    origins: dict[Place, tuple[str, int | None]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    cells: dict[str, tuple[str, int | None, str]] = field(default_factory=dict)
    """For the dotted places that a table of sites has filled: its file, the line, and the row and column."""

    def fault(self, place: Place, error: InputError) -> list[Fault]:
        """Give faults that lack a file the origin of this place, or of the nearest above it."""
        located = []
        for fault in error.faults:
            full = (*place, *fault.place.split(".")) if fault.place else place
            located.append(self._with_option(fault) if fault.file else Fault(fault.cause, fault.fix, *self._at(full)))
        return located

    def _at(self, place: Place) -> tuple[str, int | None, str]:
        names = list(map(str, place))
        for depth in range(len(place), -1, -1):
            if cell := self.cells.get(".".join(names[:depth])):
                file, line, name = cell
                inside = [each for each in names[depth:] if each not in ("devices", "controllers")]
                return file, line, name + f", {'.'.join(inside)}" * bool(inside)
            if place[:depth] in self.origins:
                return *self.origins[place[:depth]], ".".join(names)
        return "", None, ".".join(names)

    @contextmanager
    def locating(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(*self.fault((), error)) from None

    def _with_option(self, fault: Fault) -> Fault:
        """For a doubt about a data file, say where in this scenario the key goes that settles it."""
        if not isinstance(fault, Doubt) or not fault.choices:
            return fault
        place = next(_users_of(self.data, fault.file, fault.choices[0], ()), None)
        if place is None:
            return fault
        key = ".".join(map(str, place))
        fix = f"Add {fault.format_choices()} beside 'file' in {key}"
        origin = self.origins.get((*place, "file"))
        chosen = [
            at[1]
            for at, own in self.origins.items()
            if at[:1] == ("configurations",) and at[2:] == (*place, "file") and own == origin
        ]
        # A --set would also change the configurations that have no such file.
        fix += f" of the configuration {chosen[0]}" if chosen else f", or run with {as_changes(key, fault.choices[0])}"
        return Fault(fault.cause, fix, fault.file, fault.line)


def _users_of(data: Any, file: str, keys: Keys, place: Place) -> Iterator[Place]:
    """The places that name a file, and do not have these keys yet."""
    if isinstance(data, dict):
        if data.get("file") == file and any(data.get(key) != value for key, value in keys.items()):
            yield place
        yield from ((*place, key) for key in ("weather", "table") if data.get(key) == file)
        for key, item in data.items():
            yield from _users_of(item, file, keys, (*place, key))


class _Composer(yaml.SafeLoader):
    """Gives up on deep nesting at once; PyYAML would take minutes to exhaust the stack."""

    def fetch_more_tokens(self) -> None:
        if self.flow_level + len(self.indents) > _DEEPEST:
            raise yaml.MarkedYAMLError(problem=f"nested more than {_DEEPEST} deep", problem_mark=self.get_mark())
        super().fetch_more_tokens()

    def scan_flow_scalar(self, style: str) -> yaml.ScalarToken:
        """Two escapes may make one character, as in JSON. No file could hold half of one."""
        try:
            token: yaml.ScalarToken = super().scan_flow_scalar(style)
            token.value = token.value.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
            token.value.encode(errors="surrogateescape")  # which lets the stray bytes of a file's name pass
        except (ValueError, OverflowError):
            problem = "an escape such as \\u or \\U stands for no character; single quotes keep a backslash"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark()) from None
        return token


def read_yaml(text: str, file: str) -> Document:
    try:
        root = yaml.compose(strip_code_fence(text).replace("\N{NO-BREAK SPACE}", " "), _Composer)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark if error.context_mark and "flow" in (error.context or "") else error.problem_mark
        tab = "'\\t'" in (error.problem or "")
        raise invalid(
            "a tab is not allowed here" if tab else f"not valid YAML: {error.problem or error.context}",
            "Use spaces" if tab else "Check the indentation, the brackets, and the space after each colon",
            file=file,
            line=mark.line + 1 if mark else None,
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        raise invalid(f"not valid YAML: {str(error).splitlines()[0]}", "Save it as plain text", file=file) from None
    document = Document(origins={(): (file, None)})
    document.data = {} if root is None else _NodeReader(document, file).convert(root, ())
    return document


def scalar(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text.replace(".", "") if text[-1].isalpha() else text)
    return _WORDS.get(text.lower(), text) if text else {}


class _NodeReader:
    def __init__(self, document: Document, file: str) -> None:
        self._document = document
        self._file = file
        self._count = 0

    def convert(self, node: yaml.Node, place: Place, depth: int = 0) -> Any:
        self._count += 1 + (len(node.value) // _CHARACTERS_PER_VALUE if isinstance(node, yaml.ScalarNode) else 0)
        if self._count > _MOST_VALUES or depth > _DEEPEST:
            raise self._error(node, "the aliases here expand to too much, or to themselves", "Use count for many sites")
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise self._error(node, f"the tag {node.tag} is not supported", "Remove it, or put the text in quotes")
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [self._child(item, item, (*place, index), depth) for index, item in enumerate(node.value)]
        return self._mapping(node, place, depth)

    def _child(self, marked: yaml.Node, node: yaml.Node, place: Place, depth: int) -> Any:
        self._document.origins[place] = self._file, marked.start_mark.line + 1
        return self.convert(node, place, depth + 1)

    def _mapping(self, node: yaml.Node, place: Place, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: list[dict[str, Any]] = []
        lines: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be a plain name", "Check the brackets and colons")
            if key.value == "<<":
                for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(other, yaml.MappingNode):
                        raise self._error(key, "<< can only merge mappings", "Give it an alias of one")
                    merged.append(self.convert(other, place, depth + 1))
                continue
            line = key.start_mark.line + 1
            self._count += len(key.value) // _CHARACTERS_PER_VALUE
            if key.value in lines:
                cause = f"'{key.value}' is given twice, first on line {lines[key.value]}"
                name = ".".join(map(str, (*place, key.value)))
                self._document.faults.append(Fault(cause, "Remove one, or rename it", self._file, line, name))
            lines[key.value] = line
            mapping[key.value] = self._child(key, value, (*place, key.value), depth)
        return {key: item for each in (*merged[::-1], mapping) for key, item in each.items()} if merged else mapping

    def _error(self, node: yaml.Node, cause: str, fix: str) -> InputError:
        return invalid(cause, fix, file=self._file, line=node.start_mark.line + 1)


class ScenarioDumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def write_double_quoted(self, text: str, split: bool = True) -> None:
        self.allow_unicode = False
        super().write_double_quoted(text, split)
        self.allow_unicode = True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        if "\N{NO-BREAK SPACE}" in text:  # only an escaped one survives reading
            return self.represent_scalar("tag:yaml.org,2002:str", text, style='"')
        return self.represent_scalar("tag:yaml.org,2002:str", text, style=None if scalar(text) == text else "'")


ScenarioDumper.add_representer(str, ScenarioDumper.represent_text)


def write_yaml(data: Any) -> str:
    """Text that `read_yaml` reads back as the same data."""
    return yaml.dump(
        data, Dumper=ScenarioDumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )
