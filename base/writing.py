"""The one way to write a user's files: whole or not at all, and with a clear error."""

import errno
import itertools
import os
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from wattville.base.errors import InputError, invalid

Content = str | bytes | Callable[[Path], object]
"""Text, which is written as UTF-8 with its own line ends; bytes; or a function that writes to the path it is given."""

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
REFUSALS = (*_NO_ROOM, errno.EROFS)
"""The errors that only writing gives, and that are no fault of the program."""
_PATIENCE_S = 2.0
_DRAFT = ".wattville-draft"


def unwritable(error: OSError, place: object, other: str = "place") -> InputError:
    """`other` is what the user could choose differently."""
    # Arrow wraps the system's words in its own.
    cause = os.strerror(error.errno) if error.errno else str(error)
    fix = f"Free some space, or choose another {other}" if error.errno in _NO_ROOM else f"Choose another {other}"
    if isinstance(error, PermissionError):
        fix = f"Check the permissions, close any program that has it open, or choose another {other}"
    elif isinstance(error, FileExistsError | NotADirectoryError):
        cause = "it or a part of its path is a file, not a folder"
    return invalid(f"cannot be written: {cause}", fix, file=place)


@contextmanager
def explained(place: object, other: str = "place") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unwritable(error, place, other) from None


def write_files(folder: Path, files: Mapping[str, Content], before_moving: Callable[[], object] = lambda: None) -> None:
    """Write them all under hidden names, and only then move each into place, in the order given."""
    drafts = {name: folder / f".{secrets.token_hex(4)}{_DRAFT}" for name in files}
    folder.mkdir(parents=True, exist_ok=True)
    try:
        for name, draft in drafts.items():
            _write(draft, files[name])
            with suppress(OSError):
                shutil.copymode(folder / name, draft)
        before_moving()
        for name, draft in drafts.items():
            (folder / name).parent.mkdir(exist_ok=True)
            patiently(draft.replace, folder / name)
    except BaseException:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
        raise


def remove_drafts(folder: Path) -> None:
    """Those that a killed `write_files` left."""
    for draft in folder.glob(f".*{_DRAFT}"):
        draft.unlink()


def write_file(path: Path, content: Content) -> None:
    """Through a link, if it is one."""
    with explained(path):
        if path.exists() and not path.is_file():  # such as a pipe
            _write(path, content)
        else:
            target = Path(os.path.realpath(path))
            write_files(target.parent, {target.name: content})


def write_new_file(path: Path, content: str | bytes) -> bool:
    """Say whether it was written. One that exists is left as it is."""
    with explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            return False
        try:
            _write(path, content)
        except BaseException:
            path.unlink()
            raise
    return True


def try_writing_in(folder: Path) -> None:
    """Raise now what writing there would raise after a long run. The folder need not exist yet."""
    nearest = next(each for each in (folder.absolute(), *folder.absolute().parents) if each.exists())
    trial = nearest / f".{secrets.token_hex(4)}.trial"
    trial.mkdir()
    try:
        (trial / "file").write_bytes(b".")
    finally:
        shutil.rmtree(trial, ignore_errors=True)


def patiently(change: Callable[..., object], *arguments: object) -> None:
    """Windows refuses to replace or delete a file while a reader, or a virus scanner, has it open."""
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        try:
            change(*arguments)
            return
        except PermissionError as error:
            if not getattr(error, "winerror", None) or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _write(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
    else:
        # A file's name that is not Unicode must not cost the results that quote it.
        path.write_bytes(content.encode(errors="replace") if isinstance(content, str) else content)


_LONGEST = 60  # characters of up to four bytes, where a name may have 255
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def portable_name(name: str, what: str) -> str:
    """In a form that every system takes. `what` stands for an empty name, and before one that Windows reserves."""
    name = re.sub(r"[^\w.-]+", "-", name)[:_LONGEST].strip(".") or what
    return f"{what}-{name}" if _WINDOWS_DEVICE.match(name) else name


def numbered(stem: str, suffix: str = "", mark: str = "-") -> Iterator[str]:
    """`STEM`, `STEM-2` and so on, for finding a name that is free."""
    return (stem + f"{mark}{number}" * (number > 1) + suffix for number in itertools.count(1))


def folder_names(name: str) -> Iterator[str]:
    """`results/NAME`, `results/NAME-2` and so on."""
    name = portable_name(name if name.strip(".") else "scenario", "run")
    return numbered(f"results/{name}")
