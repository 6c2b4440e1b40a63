"""The one draft that a dashboard has open. Pages only show it, and ask for changes to it."""

import hashlib
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Literal

from wattville.base.errors import InputError, invalid
from wattville.dashboard.checking import FullCheck, own_failure
from wattville.dashboard.draft import Draft, Edit
from wattville.dashboard.draft_view import view_of
from wattville.dashboard.kept_drafts import DraftState, KeptDrafts
from wattville.dashboard.workspace import Workspace, scenario_name
from wattville.studies.comparison.paired import BASELINE

CALLS = (
    *("draft", "open_draft", "new_draft", "change_draft", "retype_draft", "configure_draft"),
    *("step_draft", "save_draft", "check_draft", "data_files"),
)
_BLANK = "format: 1\nsites: {}\n"
_MOST_UNDONE = 200

View = dict[str, Any]


class Editor:
    """A call that changes the draft names the `revision` that its page shows, so that no edit lands on another text."""

    def __init__(self, workspace: Workspace, first_file: Callable[[], str | None]) -> None:
        self._workspace, self._first_file = workspace, first_file
        self._kept, self._check, self._lock = KeptDrafts(workspace), FullCheck(), threading.RLock()
        self._open: DraftState | None = None
        self._past: list[DraftState] = []
        self._future: list[DraftState] = []
        self._unkept = ""  # why the draft would not outlive the server

    def close(self) -> None:
        self._check.close()

    def unsaved(self) -> list[str]:
        with self._lock:
            return list(self._kept.all())

    def data_files(self) -> list[str]:
        return self._workspace.data_files()

    def draft(self) -> View:
        """At first that of the file that was served, or else the latest that is not saved, or else the starter."""
        with self._lock:
            if not self._open:
                return self.open_draft(self._first_file() or next(reversed(self._kept.all()), ""))
            self._check.forget()
            return self._view(self._follow_the_file())

    def open_draft(self, file: str) -> View:
        """With the edits that it was left with."""
        with self._lock:
            self._start(self._kept.all().get(file) or self._read(file))
            return self._view(self._follow_the_file())

    def new_draft(self, blank: bool = False) -> View:
        """In place of an earlier new scenario."""
        with self._lock:
            self._start(DraftState(file="", text=_BLANK, saved=_BLANK, version=None) if blank else self._read(""))
            self._kept.drop("")
            return self._view()

    def change_draft(self, revision: str, edits: list[Edit]) -> View:
        """All of them, or none."""
        with self._lock:
            draft = self._draft(self._at(revision))
            for edit in edits:
                draft.apply(edit)
            return self._change(draft.remarks, text=draft.text)

    def retype_draft(self, revision: str, text: str) -> View:
        with self._lock:
            self._at(revision)
            return self._change(text=text)

    def configure_draft(self, revision: str, name: str | None, do: Literal["choose", "add", "delete"]) -> View:
        with self._lock:
            state = self._at(revision)
            draft = Draft(self._workspace, state.file, state.text)
            if do == "delete":
                draft.apply(Edit(do="remove", place=("configurations", name or "")))
            elif do == "add":
                if name in (names := draft.configurations()):
                    raise invalid(f"there is a configuration '{name}' already", "Choose another name")
                for each in [name or ""] if names else [BASELINE, name or ""]:
                    draft.apply(Edit(do="set", place=("configurations", each), value={}))
            return self._change(text=draft.text, configuration=None if do == "delete" else name)

    def step_draft(self, revision: str, do: Literal["undo", "redo", "discard"]) -> View:
        """To discard is to take the file as it now is, which can be undone too."""
        with self._lock:
            state = self._at(revision)
            if do == "discard":
                now = self._read(state.file) if state.file else state.model_copy(update={"text": state.saved})
                return self._change(text=now.text, saved=now.saved, version=now.version, configuration=None)
            source, target = (self._past, self._future) if do == "undo" else (self._future, self._past)
            if source:
                target.append(state)
                self._keep(source.pop())
            return self._view()

    def save_draft(self, revision: str, file: str) -> View:
        with self._lock:
            state, file = self._at(revision), scenario_name(file)
            path = self._workspace.scenario_path(file)
            is_the_same = state.file and path == self._workspace.scenario_path(state.file)
            file = state.file if is_the_same else self._workspace.name_of(path)
            if file != state.file and file in self._kept.all():
                raise invalid("has edits of its own that are not saved", "Save under another name", file=file)
            text = self._draft(state).text_for(file)
            saved = self._workspace.save(file, text, state.version if file == state.file else None)
            self._kept.drop(state.file)
            facts = {"file": file, "saved": saved["text"], "version": saved["version"]}
            remarks = saved["remarks"] + ["File names were changed to fit its new folder."] * (text != state.text)
            for history in (self._past, self._future):  # earlier texts would name files from the old folder
                history[:] = [each.model_copy(update=facts) for each in history if text == state.text]
            self._keep(state.model_copy(update=facts | {"text": saved["text"]}))
            return self._view(remarks)

    def check_draft(self, revision: str, at_any_size: bool = False) -> View:
        """Ask again while it is `checking`."""
        with self._lock:
            return self._check.result(self._draft(self._at(revision)), at_any_size)

    def _read(self, file: str) -> DraftState:
        found = self._workspace.read(file)
        return DraftState(file=file, text=found["text"], saved=found["text"], version=found["version"])

    def _follow_the_file(self) -> list[str]:
        """Another program may have changed it. Gives what the user should know of that."""
        assert self._open
        with suppress(InputError):  # it is gone, and can be saved again
            if self._open.version and (now := self._read(self._open.file)).version != self._open.version:
                if self._open.is_changed:
                    return [f"{now.file} has changed on disk. Save your changes under another name, or discard them."]
                self._start(now.model_copy(update={"configuration": self._open.configuration}))
        return []

    def _start(self, state: DraftState) -> None:
        self._open, self._past, self._future = state, [], []
        self._check.forget()

    def _at(self, revision: str) -> DraftState:
        if not self._open:  # the page is older than this server
            self.draft()
        assert self._open
        if revision != _revision(self._open):
            raise invalid("the scenario was changed from another page", "Look at it as it now is, and try again")
        return self._open

    def _draft(self, state: DraftState) -> Draft:
        return Draft(self._workspace, state.file, state.text, state.configuration)

    def _change(self, remarks: Sequence[str] = (), **changes: Any) -> View:
        assert self._open
        state = self._open.model_copy(update=changes)
        if state.text != self._open.text:
            self._past, self._future = [*self._past[1 - _MOST_UNDONE :], self._open], []
        self._keep(state)
        return self._view(remarks)

    def _keep(self, state: DraftState) -> None:
        self._open, self._unkept = state, ""
        try:
            self._kept.keep(state)
        except InputError as error:
            self._unkept = f"These edits will be lost when the dashboard stops. {error}."

    def _view(self, remarks: Sequence[str] = ()) -> View:
        assert self._open
        state = {"revision": _revision(self._open), "can_undo": bool(self._past), "can_redo": bool(self._future)}
        said = [*remarks, *filter(None, [self._unkept])]
        try:
            view = view_of(self._draft(self._open))
        except Exception as error:  # the draft is kept, so its text must stay within reach
            view = {"data": None, "configurations": [], "faults": [own_failure(error)]}
        return self._open.model_dump() | view | state | {"remarks": said}


def _revision(state: DraftState) -> str:
    return hashlib.sha256(ascii((state.file, state.text, state.configuration)).encode()).hexdigest()
