"""A snapshot as a ZIP file: its parts as JSON, and their bytes beside them."""

import io
import json
import sys
import zipfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wattville.agents.core.community import Community
from wattville.agents.core.rows import layout_of
from wattville.runtime.checkpoints import snapshot
from wattville.runtime.version import code_version

_PARTS = "parts.json"


def pack(root: Any, names: snapshot.Names, comment: str = "") -> bytes:
    parts, blobs = snapshot.take(root, names)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = comment.encode()
        archive.writestr(_PARTS, json.dumps(parts, separators=(",", ":")))
        for number, blob in enumerate(blobs):
            archive.writestr(f"{number}.bin", blob)
    return packed.getvalue()


def unpack(path: Path, names: snapshot.Names) -> Any:
    with zipfile.ZipFile(path) as archive:
        parts = json.loads(archive.read(_PARTS))
        blobs = [archive.read(f"{number}.bin") for number in range(len(archive.namelist()) - 1)]
    return snapshot.rebuild(parts, blobs, names)


def comment_of(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive:
        return archive.comment


def code_mark() -> str:
    """A snapshot holds the insides of Wattville's objects, and of these."""
    return " ".join([code_version(), f"{sys.version_info.minor}", *map(version, ("mesa", "paho-mqtt", "pydantic"))])


def own_cells(simulation: Community) -> dict[str, str]:
    """The rows of the user's kinds, whose code the version does not cover."""
    return {
        name: " ".join(layout_of(table.agent_class))
        for name, table in simulation.tables.items()
        if not table.agent_class.__module__.startswith("wattville.")
    }
