"""Which code a result, a worker or a saved state belongs to."""

import hashlib
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

_LAYERS = ("base", "messaging", "environment", "agents", "analysis", "scenarios", "runtime", "studies")
LIBRARIES = ("numpy", "scipy", "numba", "pandas", "pvlib", "simpy", "networkx", "highspy", "power-grid-model")


@cache
def code_version() -> str:
    """A hash of Wattville's source, and of the versions of the libraries that results depend on."""
    digest = hashlib.sha256(" ".join(map(version, LIBRARIES)).encode())
    for layer in _LAYERS:
        folder = Path(import_module(f"wattville.{layer}").__path__[0])
        for path in sorted([*folder.rglob("*.py"), *folder.glob("regions/*.csv")], key=lambda each: each.parts):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
