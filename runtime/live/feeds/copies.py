"""Keeps the feeds' files as a run first read them, so that it can be replayed or resumed after they are rewritten."""

import hashlib
import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wattville.base.errors import invalid
from wattville.base.text import read_bytes
from wattville.base.writing import explained, write_files
from wattville.environment.feeds import stamps_of
from wattville.environment.files.containers import MOST_BYTES
from wattville.environment.files.frames import tables_in

if TYPE_CHECKING:
    from wattville.runtime.live.paced import PacedSimulation

_FOLDER = "first-read"
_ORIGINAL = ".original"  # beside each copy, with the path of the file that is watched


def original_of(path: Path) -> Path:
    """The user's own file, if this is a copy."""
    try:
        return Path(os.fsdecode((path.parent / _ORIGINAL).read_bytes())) if path.parent.parent.name == _FOLDER else path
    except OSError:
        return path


def naming_copies(simulation: "PacedSimulation", scenario: dict[str, Any]) -> dict[str, Any]:
    """The scenario to save. Each copy has a folder of its own, so that it keeps its name in the notes."""
    assert simulation.feeds
    names, copies = {}, simulation.feeds.copies
    for feed in simulation.feeds.by_topic.values():
        for path in (each for each in feed.files if not tables_in(str(each))):  # those are kept already
            original = os.fsencode(original_of(path))
            folder = f"{_FOLDER}/{hashlib.sha256(original).hexdigest()[:8]}"
            names[str(path)] = f"{folder}/{path.name}"
            copies |= {names[str(path)]: read_bytes(path, MOST_BYTES), f"{folder}/{_ORIGINAL}": original}
        if stamps_of(feed.files) != feed.stamps:
            raise invalid("changed while the run was starting", "Start it again", file=feed.files[0])
    return {key: _renamed(each, names) for key, each in scenario.items()}


def write_copies(simulation: "PacedSimulation") -> None:
    """For a new run, in place of those of an earlier one."""
    assert simulation.feeds and simulation.out
    copies, simulation.feeds.copies = simulation.feeds.copies, {}
    with explained(simulation.out, "--out"):
        if copies:
            (simulation.out / _FOLDER).mkdir(exist_ok=True)
            write_files(simulation.out, copies)
        for mark in list(simulation.out.glob(f"{_FOLDER}/*/{_ORIGINAL}")):
            if mark.relative_to(simulation.out).as_posix() not in copies:
                shutil.rmtree(mark.parent)


def _renamed(value: Any, names: dict[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _renamed(each, names) for key, each in value.items()}
    return names.get(value, value) if isinstance(value, str) else value
