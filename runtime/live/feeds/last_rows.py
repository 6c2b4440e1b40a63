"""Tells apart what rests on a last line with no line end, since the file's writer may have stopped inside a number."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from wattville.base.errors import InputError
from wattville.environment.feeds import DataFeed, Rows, values_at
from wattville.environment.files.containers import split_unended_line


class FileRows(NamedTuple):
    sure: Rows
    unsure: Rows
    lines: tuple[str, ...] = ()  # each file's line with no end, or ""


def read_apart(feed: DataFeed, paths: Sequence[Path]) -> FileRows:
    """A row is sure if the files give it without such lines too. That serves any layout, and hourly means."""
    rows = feed.read_files(paths)
    texts, lines = zip(*map(split_unended_line, paths), strict=True)
    if not any(lines):
        return FileRows(rows, {})
    without: Rows = {}
    with TemporaryDirectory() as folder, suppress(InputError):  # too little may be left to read
        shorter = [Path(folder, f"{at}.csv") if lines[at] else path for at, path in enumerate(paths)]
        for path, text, line in zip(shorter, texts, lines, strict=True):
            if line:
                path.write_text(text, "utf-8")
        without = feed.read_files(shorter)
    found = FileRows({}, {}, lines)
    for quantity, own in rows.items():
        other = without.get(quantity, own[:0])
        same = (values_at(other, own.starts) == own.values) & (values_at(other, own.ends - 1) == own.values)
        for part, chosen in [(found.sure, same), (found.unsure, ~same)]:
            if chosen.any():
                part[quantity] = own[chosen]
    return found
