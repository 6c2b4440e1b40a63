"""What came into a live run, as JSON lines: a head, then messages and marks of how far the run had got."""

import json
import mmap
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wattville.base.copying import Resumable
from wattville.base.errors import InputError, invalid
from wattville.base.times import parse_datetime, parse_duration
from wattville.base.writing import explained
from wattville.environment.clock import Phase
from wattville.environment.feeds import FEED, is_news
from wattville.messaging.topics import check_topic

LAST = int(max(Phase))
"""The phase after which a message comes in, unless a lockstep controller sent it."""
_FORMAT = 1
_REAL = "$real/"
JOIN, LEAVE, NOTE = "$run/join", "$run/leave", "$run/note"
_FIELDS = {JOIN: {"address", "entry"}, LEAVE: {"address"}, NOTE: {"text", "about"}}  # all text; an entry is JSON
_FACTS = (_REAL, "$run/", FEED)
"""Topics on which the world speaks, unlike those of commands."""


class RecordedInput(NamedTuple):
    time_us: int
    phase: int
    topic: str
    sender: str
    payload: Mapping[str, Any]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


to_json = json.JSONEncoder(default=_plain, separators=(",", ":")).encode


def head_of(start: str, duration: str | None, devices: list[str], **more: Any) -> str:
    return to_json({"recording": _FORMAT, "start": start, "duration": duration, "devices": devices, **more})


class RecordingWriter:
    """With a `head` it begins a recording. Otherwise it goes on from the last whole line of one."""

    def __init__(self, path: Path, head: str | None) -> None:
        self._path, self._cut_short = path, False
        with explained(self._path):
            if head is None:
                os.truncate(path, _whole_lines(path))
            self._file = path.open("a" if head is None else "w", encoding="utf-8", newline="\n")
        self._lines = [head] if head else []
        self.flush()

    def add(self, given: RecordedInput) -> None:
        self._lines.append(to_json(given))

    def mark(self, time_us: int) -> None:
        self._lines.append(f"[{time_us}]")
        self.flush()

    def flush(self) -> None:
        lines, self._lines = self._lines, []
        if lines and not self._cut_short:
            self._cut_short = True  # after a failure nothing is added, since only the last line may be incomplete
            with explained(self._path):
                self._file.write("\n".join(lines) + "\n")
                self._file.flush()
            self._cut_short = False

    def sync(self) -> int:
        """Have it on the disk, whatever befalls the power. Gives its size."""
        self.flush()
        with explained(self._path):
            os.fsync(self._file.fileno())
            return self._path.stat().st_size

    def close(self) -> None:
        with explained(self._path), self._file:
            self.flush()


def _whole_lines(path: Path) -> int:
    """Their size. A kill may have cut the last one short."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.rfind(b"\n") + 1


class Recording:
    """Checked when opened, and then read as the run goes, so that its length costs no memory.

    With `resumed_from`, it has only the whole lines from that byte on, and may be empty.
    """

    def __init__(self, path: Path, out: str | os.PathLike[str] | None, resumed_from: int | None = None) -> None:
        self._path, self._resumed_from = path, resumed_from
        if out is not None and path.resolve().parent == Path(out).resolve():
            raise invalid("the replay's results would replace this recording", "Choose another --out", file=path)
        try:
            head = next(self._lines())[1]
            if head["recording"] != _FORMAT:
                raise ValueError
            self.span = {"start": parse_datetime(head["start"]).isoformat(" ")}
            self.endless = head["duration"] is None
            if not self.endless:
                parse_duration(head["duration"])
                self.span["duration"] = head["duration"]
            self._devices = set(map(str, head["devices"]))
            self.source = dict(head.get("source", {}))
            """What the run was started with. The first release did not note it."""
        except (StopIteration, KeyError, TypeError, ValueError):
            raise invalid("is not a recording", "Name the inputs.jsonl of a live run", file=path) from None
        self.stop_us = max((time_us for time_us, _ in self._entries()), default=0)
        if not self.stop_us and resumed_from is None:
            raise invalid("is empty: its run never got going", "Record again with `wattville live`", file=path)

    def inputs(self, model: Any, commands: bool) -> Iterator[RecordedInput]:
        for agent in model.real_devices:
            if agent.address not in self._devices:
                fix = f"It has {', '.join(sorted(self._devices)) or 'no real devices'}"
                raise invalid(f"{agent.address} is not in this recording", fix, file=self._path)
        return Resumable(partial(self.every_input, commands))

    def refusal(self, error: InputError) -> InputError:
        """For a device that joined or left on the day, and cannot in this scenario."""
        faults = (
            replace(each, cause=f"a device joins or leaves in this recording, but {each.cause}", file=str(self._path))
            for each in error.faults
        )
        return InputError(*faults)

    def every_input(self, commands: bool = True) -> Iterator[RecordedInput]:
        return (each for _, each in self._entries() if each and (commands or each.topic.startswith(_FACTS)))

    def _lines(self) -> Iterator[tuple[int, Any]]:
        try:
            with self._path.open("rb") as file:
                for number, line in enumerate(file, 1):
                    try:
                        if line.strip() and (line.endswith(b"\n") or self._resumed_from is None):
                            yield number, json.loads(line)
                        if number == 1 and self._resumed_from:
                            file.seek(self._resumed_from)
                    except (ValueError, RecursionError):
                        if line.endswith(b"\n"):  # only the last can be cut short by a kill
                            raise self._damaged(number) from None
        except OSError as error:
            raise invalid(f"cannot be read: {error.strerror}", "Check its permissions", file=self._path) from None

    def _entries(self) -> Iterator[tuple[int, RecordedInput | None]]:
        last_us, lines = 0, self._lines()
        next(lines)
        for number, entry in lines:
            shape = [type(each) for each in entry] if isinstance(entry, list) else None
            if shape not in ([int], [int, int, str, str, dict]) or entry[0] < last_us:
                raise self._damaged(number)
            last_us, given = entry[0], RecordedInput(*entry) if len(entry) > 1 else None
            if given:
                try:
                    check_topic(given.topic)
                    f"{given.topic}{given.sender}".encode()  # JSON can hold half a character
                except ValueError:
                    raise self._damaged(number) from None
                if any(type(given.payload.get(name)) is not str for name in _FIELDS.get(given.topic, ())):
                    raise self._damaged(number)
                if given.topic.startswith(FEED) and not is_news(given.payload):
                    raise self._damaged(number)
                numbers = [given.payload.get(name, 0) for name in ("power_kw", "counter_kwh")]
                numbers += [each for each in given.payload.values() if not isinstance(each, bool | str)]
                if given.topic.startswith(_REAL) and not all(
                    type(n) in (int, float) and abs(n) < 1e13 for n in numbers
                ):
                    raise self._damaged(number)
            yield last_us, given

    def _damaged(self, line: int) -> InputError:
        return invalid("this line is damaged or out of order", "Remove it", file=self._path, line=line)
