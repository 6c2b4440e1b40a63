"""Takes a data file from a page into the dashboard's folder: `POST /upload?name=NAME`, with the file as the body."""

import os
import re
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.concurrency import run_in_threadpool

from wattville.base.errors import invalid
from wattville.base.text import MEGABYTE
from wattville.base.writing import numbered, portable_name, write_new_file
from wattville.dashboard.workspace import Workspace

MOST_BYTES = 100 * MEGABYTE
# No page of another origin can send this type without asking first, which the guard refuses.
_TYPE = "application/octet-stream"
# The folder is often the present one, where Python or a shell would run such a file.
_PROGRAMS = (".py", ".pyc", ".pyw", ".pyd", ".pth", ".so", ".dll", ".exe", ".bat", ".cmd", ".ps1", ".sh")


def keep_upload(workspace: Workspace, name: str, data: bytes) -> str:
    """Gives its name in the folder. The same file is kept once, and a different one gets a number."""
    given = Path(re.split(r"[/\\]", name)[-1])
    suffix = given.suffix if re.fullmatch(r"\.\w{1,12}", given.suffix) else ""
    stem = portable_name(given.name.removesuffix(suffix), "upload")
    if not data:
        raise invalid("is empty", "Choose another file", file=given)
    if (suffix or Path(stem).suffix).lower() in _PROGRAMS:
        raise invalid("is a program", "Choose a data file", file=given)
    paths = (workspace.root / each for each in numbered(stem, suffix))
    return next(path.name for path in paths if _holds(path, data) or _written(path, data))


def add_upload_route(api: FastAPI, workspace: Workspace) -> None:
    @api.post("/upload")
    async def upload(name: str, request: Request) -> dict[str, str]:
        if request.headers.get("content-type") != _TYPE:
            raise invalid(f"an upload must be sent as {_TYPE}")
        data, size = bytearray(), 0
        async for chunk in request.stream():  # to its end, or else a browser would not read the refusal
            size += len(chunk)
            if size <= MOST_BYTES:
                data += chunk
        if size > MOST_BYTES:
            fix = "Copy it into the dashboard's folder yourself"
            raise invalid(f"is larger than {MOST_BYTES // MEGABYTE} MB", fix, file=name)
        return {"file": await run_in_threadpool(keep_upload, workspace, name, bytes(data))}


def _holds(path: Path, data: bytes) -> bool:
    is_alike = not path.is_symlink() and path.is_file() and path.stat().st_size == len(data)
    return is_alike and path.read_bytes() == data


def _written(path: Path, data: bytes) -> bool:
    return not os.path.lexists(path) and write_new_file(path, data)
