"""What one run leaves on disk for the next."""

import hashlib
import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from platformdirs import user_state_path
from pydantic import TypeAdapter, ValidationError

from wattville.base.writing import write_files

_MOST_OLD_TOPICS = 10_000
_log = logging.getLogger("wattville")


class KeptValue:
    """One value of a given type, in a JSON file. A run goes on without it, with a warning that says what is `lost`."""

    def __init__(self, path: Path | None, kind: Any, lost: str) -> None:
        self._path, self._kind, self._lost = path, TypeAdapter(kind), lost
        self._saved = b""

    def load(self) -> Any:
        """None if there is none."""
        try:
            return self._kind.validate_python(json.loads(self._path.read_bytes())) if self._path else None
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValidationError, ValueError, RecursionError):
            _log.warning("%s cannot be read, so %s.", self._path, self._lost)
            return None

    def save(self, value: Any) -> None:
        if self._path and (text := json.dumps(self._kind.dump_python(value)).encode()) != self._saved:
            try:
                write_files(self._path.parent, {self._path.name: text})
                self._saved = text
            except OSError as error:
                _log.warning("%s cannot be written (%s), so %s.", self._path, error.strerror, self._lost)
                self._path = None


class AnnouncedTopics:
    """The retained topics that runs under one prefix have used.

    The broker cannot always be asked: a run's own forgets them as it ends, while Home Assistant keeps the entities.
    """

    def __init__(self, prefix: str) -> None:
        try:
            folder = user_state_path("wattville", appauthor=False) / "home-assistant"
            path = folder / f"{hashlib.sha256(prefix.encode()).hexdigest()[:16]}.json"
        except RuntimeError:  # there is no home folder
            path = None
        self._kept = KeptValue(path, list[str], "Home Assistant may keep the entities of earlier runs")
        self._topics: list[str] = self._kept.load() or []

    def replace_with(self, current: Sequence[str]) -> list[str]:
        """Gives those that are no longer in use."""
        in_use = set(current)
        old = [topic for topic in self._topics if topic not in in_use][-_MOST_OLD_TOPICS:]
        self._topics = [*old, *current]
        self._kept.save(self._topics)
        return old
