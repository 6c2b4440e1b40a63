"""Rules of docs/architecture.md that import-linter cannot check."""

import ast
import re
from collections import Counter

from support import ROOT
from wattville.agents.core.controller import Controller
from wattville.agents.core.roles import Role
from wattville.agents.registry import BUNDLED, find_kind

LAYERS = ("base", "messaging", "environment", "agents", "analysis", "scenarios", "runtime", "studies", "app")
TREES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for layer in LAYERS
    for path in sorted((ROOT / layer).rglob("*.py"))
}
# Names with an underscore that belong to libraries: NamedTuple's, os's, openpyxl's, Numba's, Mesa's and paho's.
OF_LIBRARIES = {
    "_asdict",
    "_fields",
    "_replace",
    "_make",
    "_exit",
    "_writer",
    "_cache",
    "_locator_classes",
    "_ids",
    "_socket",
}
# Every site has one meter, of one kind. A name that is also a role's is taken as that.
KINDS = {name for name in BUNDLED if not issubclass(find_kind(name), Controller)} - {"meter", *Role}
GENERIC = ("agents/core", "agents/controllers", "agents/people", "agents/grid", "analysis", "runtime", "app/dashboard")
OTHER_MEANINGS = {
    ("agents/core/priority_array.py", "occupants"),  # a sender
    ("agents/people/occupants.py", "occupants"),  # its own kind
    ("analysis/report/run.py", "boiler"),  # one of the district modes
    ("runtime/live/bridge.py", "mqtt"),  # a sender
    ("runtime/live/home_assistant/entities.py", "switch"),  # Home Assistant's platform
    ("runtime/live/home_assistant/entities.py", "battery"),  # and device class
    ("app/dashboard/forms.py", "pv"),  # initials
    ("app/dashboard/forms.py", "mqtt"),
    ("app/dashboard/web/canvas.js", "room"),  # a CSS class
}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in OF_LIBRARIES


def foreign_privates(tree):
    """Private names that a module uses on anything but itself, and does not define."""
    own, used = set(), set()
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                own.add(name)
            case ast.Attribute(value=ast.Name(id="self" | "cls") | ast.Call(func=ast.Name(id="super")), attr=name):
                own.update([name] if isinstance(node.ctx, ast.Store) else [])
            case ast.Attribute(attr=name):
                used.add(name)
            case ast.Call(func=ast.Name(id="getattr" | "hasattr"), args=[_, ast.Constant(value=name), *_]):
                used.add(name)
            case ast.ImportFrom(names=names):
                used.update(each.name for each in names)
    return sorted(filter(is_private, used - own))


def test_the_check_for_private_names_finds_them():
    source = "from a import _b\nclass C:\n def f(self, d):\n  self._e = d._e + d._g + self._h + getattr(d, '_i')"
    assert foreign_privates(ast.parse(source)) == ["_b", "_g", "_i"]


def test_an_underscore_means_private():
    assert {path: found for path, tree in TREES.items() if (found := foreign_privates(tree))} == {}


def test_each_class_has_a_name_of_its_own():
    names = (node.name for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    assert [name for name, count in Counter(name.lstrip("_") for name in names).items() if count > 1] == []


def test_generic_code_names_no_kind():
    named = {
        (path, node.value)
        for path, tree in TREES.items()
        if path.startswith(GENERIC)
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and node.value in KINDS
    }
    for path in (ROOT / "app/dashboard/web").glob("*.js"):
        words = re.findall(r'"(\w+)"', path.read_text(encoding="utf-8"))
        named |= {(path.relative_to(ROOT).as_posix(), word) for word in words if word in KINDS}
    assert named == OTHER_MEANINGS
