"""Edits that are not saved yet, kept in the dashboard's folder so that they outlive the server."""

import hashlib
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from wattville.base.errors import InputError
from wattville.base.writing import explained, write_files
from wattville.dashboard.workspace import Workspace

FOLDER = ".wattville-drafts"


class DraftState(BaseModel, frozen=True):
    """`saved` and `version` are the file's, as it was opened. A new scenario has no file."""

    file: str
    text: str
    saved: str
    version: str | None
    configuration: str | None = None

    @property
    def is_changed(self) -> bool:
        return self.text != self.saved


class KeptDrafts:
    """One for each scenario. Those that the disk refuses are still held for as long as the server runs."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._unwritten: dict[str, DraftState] = {}

    def all(self) -> dict[str, DraftState]:
        """By file, the latest last."""
        paths, found = [], {}
        with suppress(InputError, OSError):
            paths = sorted(self._workspace.inside(FOLDER).glob("*.json"), key=lambda path: path.stat().st_mtime_ns)
        for path in paths:
            with suppress(InputError, OSError, ValidationError):
                state = DraftState.model_validate_json(self._workspace.inside(path).read_bytes())
                found[state.file] = state
        return found | self._unwritten

    def keep(self, state: DraftState) -> None:
        if not state.is_changed:
            self.drop(state.file)
            return
        self._unwritten[state.file] = state
        path = self._path(state.file)
        with explained(FOLDER, "--folder"):
            write_files(path.parent, {path.name: state.model_dump_json()})
        del self._unwritten[state.file]

    def drop(self, file: str) -> None:
        self._unwritten.pop(file, None)
        with suppress(InputError, OSError):  # there is none, or the folder holds others
            self._path(file).unlink()
            self._path(file).parent.rmdir()

    def _path(self, file: str) -> Path:
        return self._workspace.inside(FOLDER) / f"{hashlib.sha256(file.encode()).hexdigest()[:16]}.json"
