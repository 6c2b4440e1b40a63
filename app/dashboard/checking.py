"""A draft's faults, each at its field. Loading finds most at once; the rest need a simulation to be built."""

import logging
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from wattville.base.errors import Fault, InputError, SimulationError
from wattville.dashboard.draft import Draft
from wattville.dashboard.workspace import names_a_base, names_a_file, texts_in
from wattville.runtime.simulation import Simulation
from wattville.scenarios import sources
from wattville.scenarios.loader import Scenario

MOST_SITES_UNASKED = 2000  # in all its configurations: a second or two to build
_MOST_CONFIGURATIONS_AT_ONCE = 12
_PATIENCE_S = 30
_log = logging.getLogger("wattville")

Located = dict[str, Any]


class FullCheck:
    """What `wattville check` does, in the background: one draft at a time, and only the latest that was asked for."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._wanted: tuple[object, Draft, bool] | None = None
        self._found: tuple[object, dict[str, Any]] | None = None
        self._thread: threading.Thread | None = None

    def result(self, draft: Draft, at_any_size: bool) -> dict[str, Any]:
        """Its `state` is `checking` until it is `done`, or found too `large` to be built after each edit."""
        key = (draft.file, draft.configuration, draft.text_without_drawing())
        with self._lock:
            if self._found and self._found[0] == key and not (at_any_size and self._found[1]["state"] == "large"):
                return self._found[1]
            if at_any_size or not self._wanted or self._wanted[0] != key:
                self._wanted, self._found = (key, draft, at_any_size), None
            if not self._thread:
                self._thread = threading.Thread(target=self._work, daemon=True, name="wattville-check")
                self._thread.start()
        return {"state": "checking", "faults": [], "notes": []}

    def forget(self) -> None:
        """The files that the draft names may have changed."""
        with self._lock:
            self._found = None

    def close(self) -> None:
        with self._lock:
            self._wanted, thread = None, self._thread
        if thread:
            thread.join(_PATIENCE_S)

    def _work(self) -> None:
        while True:
            with self._lock:
                if not (wanted := self._wanted):
                    self._thread = None
                    return
            try:
                found = full_check(*wanted[1:])
            except Exception as error:
                found = {"state": "done", "faults": [own_failure(error)], "notes": []}
            with self._lock:
                if self._wanted is wanted:
                    self._wanted, self._found = None, (wanted[0], found)


def own_failure(error: Exception) -> Located:
    """Of Wattville itself, or of a user's kind."""
    _log.error("The check failed", exc_info=error)
    return _entry("", f"The check failed: {error!r}", None, [])


def quick_faults(draft: Draft) -> list[Located]:
    return _faults(draft, _names(draft)[:_MOST_CONFIGURATIONS_AT_ONCE], draft.scenario)


def full_check(draft: Draft, at_any_size: bool = False) -> dict[str, Any]:
    names, scenarios, load = _names(draft), list[Scenario](), cache(draft.scenario)
    faults = _faults(draft, names, lambda name: scenarios.append(load(name)))
    sites = sum(site.count or 1 for scenario in scenarios for site in scenario.file.sites.values())
    if sites > MOST_SITES_UNASKED and not at_any_size:
        return {"state": "large", "faults": faults, "notes": []}
    notes: dict[str, list[Any]] = {}

    def build(name: str | None) -> None:
        for note in Simulation(load(name)).notes:
            notes.setdefault(note, []).append(name)

    faults = _faults(draft, names, build)
    said = [f"In {', '.join(own)}: {note}" if len(own) < len(names) else note for note, own in notes.items()]
    return {"state": "done", "faults": faults, "notes": [_for_the_page(draft, note) for note in said]}


def _names(draft: Draft) -> list[Any]:
    with suppress(InputError):  # loading reports it
        return [draft.configuration] if draft.configuration else [*draft.configurations()] or [None]
    return [None]


def _faults(draft: Draft, names: list[Any], attempt: Callable[[str | None], object]) -> list[Located]:
    """A fault that only some configurations have says which."""
    found: dict[Fault, list[str]] = {}
    for name in names:
        try:
            attempt(name)
        except (InputError, SimulationError) as error:
            for fault in getattr(error, "faults", [Fault(str(error))]):
                found.setdefault(fault, []).append(name)
    return [each for fault, own in found.items() for each in located(draft, fault, own * (len(own) < len(names)))]


def located(draft: Draft, fault: Fault, configurations: list[str]) -> list[Located]:
    """A fault inside a data file stands at each field that names the file."""
    text = _for_the_page(draft, f"{fault.cause}. {fault.fix}".strip())
    if fault.file in ("", draft.file or "scenario"):
        return [_entry(fault.place, text, fault.line, configurations)]
    in_table = fault.place.startswith(("row ", "column "))
    inside = Path(fault.file).name + f", line {fault.line}" * bool(fault.line and not in_table)
    if users := _users_of(draft, fault.file, configurations):
        text = f"{inside}{f', {fault.place}' * bool(fault.place)}: {text}"
        return [_entry(place, text, line, configurations) for place, line in users]
    return [_entry(fault.place, f"{inside}: {text}", None, configurations)]


def _for_the_page(draft: Draft, text: str) -> str:
    """Without the folder's own path, and without advice for the command line."""
    return text.replace(f"{draft.workspace.root}{os.sep}", "").partition(", or run with --set ")[0]


def _users_of(draft: Draft, file: str, configurations: list[str]) -> list[tuple[str, int | None]]:
    try:
        document = draft.workspace.document(draft.file, draft.text, only_to_show=True)
        sources.choose_configuration(document, next(iter(configurations), draft.configuration))
    except InputError:
        return []
    users = []
    for place, value in texts_in(document.data):
        if names_a_file(place) and not names_a_base(place) and Path(value) in (Path(file), Path(file).parent):
            origin, line = document.origins.get(place, ("", None))
            users.append((".".join(map(str, place)), line if origin == (draft.file or "scenario") else None))
    return users


def _entry(place: str, text: str, line: int | None, configurations: list[str]) -> Located:
    return {"place": place, "text": text, "line": line, "configurations": configurations}
