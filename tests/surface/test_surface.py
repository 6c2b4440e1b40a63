"""Nothing that a release made public is taken away."""

from pathlib import Path

import pytest
from surface.listing import broken, read, surface

import wattville as wv
from support import ROOT
from wattville.cli import app

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


def test_each_release_is_still_served():
    present = surface()
    faults = {path.stem: broken(read(path.read_text(encoding="utf-8")), present) for path in RELEASES}
    assert faults == {path.stem: [] for path in RELEASES} and "0.1.0" in faults


@pytest.mark.parametrize(
    ("present", "faults"),
    [
        ("f(): a b c 0=a 1=b\nf() needs:\ng: x", []),
        ("f(): a b 0=b 1=a\nf() needs: a", ["f() has lost 0=a", "f() has lost 1=b"]),
        ("f(): a b 0=a 1=b\nf() needs: a b", ["f() needs b, and did not before"]),
        ("f() needs: a", ["f() is gone"]),
    ],
)
def test_an_addition_passes_and_a_break_is_named(present, faults):
    assert broken(read("f(): a b 0=a 1=b\nf() needs: a"), read(present)) == faults


def test_the_manual_names_every_function_class_and_command():
    python, commands = ((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("public.md", "commands.md"))
    assert [name for name in wv.__all__ if f"`{name}`" not in python and f"`{name}(" not in python] == []
    assert [each.name for each in app.registered_commands if f"| `{each.name}" not in commands] == []
