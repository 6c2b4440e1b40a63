"""What must be undone on real devices, kept on disk so that it outlives a killed run."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, StrictBool, StrictFloat, StrictStr, ValidationError

from wattville.base.errors import invalid
from wattville.base.text import MEGABYTE, read_text
from wattville.base.writing import explained, write_file
from wattville.messaging.mqtt.profile import Topic

RESTORE = "restore.json"
_Value = StrictBool | StrictFloat | StrictStr | None


class RestoreEntry(BaseModel, frozen=True, allow_inf_nan=False):
    """One setting. It is known by its command's topic and payload, so a device may be renamed between runs."""

    device: str
    setting: str
    command: tuple[str, str]
    owners: _Value = None
    spelling: str | None = None  # the device's own, of that value
    fallback: _Value = None
    ceiling: StrictFloat | None = None  # the owner's limit, in the unit of our commands
    messages: list[tuple[Topic, str]]  # which undo it, should the device have left the scenario


class _Contents(BaseModel):
    format: Literal[1]
    restore: list[RestoreEntry]


class RestoreFile:
    """Without a folder, the entries are only kept in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.path = None if folder is None else folder.absolute() / RESTORE
        self.entries: dict[tuple[str, str], RestoreEntry] = {}
        if self.path and self.path.exists():
            try:
                contents = _Contents.model_validate_json(read_text(self.path, 10 * MEGABYTE))
            except ValidationError:
                fix = "Put back by hand the devices that it names, and then remove it"
                raise invalid("is damaged, or from a later release", fix, file=self.path) from None
            self.entries = {entry.command: entry for entry in contents.restore}

    def update(self, changes: Mapping[tuple[str, str], RestoreEntry | None]) -> None:
        """None removes an entry. Returns once it is on the disk, or raises InputError and changes nothing."""
        if all(self.entries.get(command) == entry for command, entry in changes.items()):
            return
        entries = {command: entry for command, entry in {**self.entries, **changes}.items() if entry}
        if self.path:
            contents = _Contents(format=1, restore=list(entries.values())).model_dump()
            if entries:
                write_file(self.path, partial(_write_through, json.dumps(contents, indent=2) + "\n"))
            else:
                with explained(self.path):
                    self.path.unlink(missing_ok=True)
            _sync_folder(self.path.parent)
        self.entries = entries


def _write_through(text: str, path: Path) -> None:
    with path.open("wb") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    """So that the new name survives a power cut too. Windows cannot open a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
