"""A disk that fills up, and a process that must heed permissions."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

_IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0


@contextmanager
def small_disk(folder):
    """Gives `full(leaving)`, inside which only so many bytes can be written in the folder.

    It is a file system of its own where one may be mounted. Elsewhere the limit is on the size of each file.
    """
    resource = pytest.importorskip("resource")
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder]
    mounted = _IS_ROOT and subprocess.run(mount, capture_output=True).returncode == 0

    @contextmanager
    def full(leaving=0):
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        if mounted:
            (folder / "ballast").write_bytes(bytes(max(0, shutil.disk_usage(folder).free - leaving)))
        else:
            resource.setrlimit(resource.RLIMIT_FSIZE, (leaving, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            (folder / "ballast").unlink(missing_ok=True)

    try:
        yield full
    finally:
        if mounted:
            subprocess.run(["umount", "--lazy", folder], check=True)


def unprivileged(*arguments, **options):
    """Runs Python. Root keeps its name, and so its way to the interpreter, but loses its right to ignore modes."""
    if sys.platform == "win32":
        pytest.skip("folders have no modes on Windows")
    drop = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] * _IS_ROOT
    return subprocess.run([*drop, sys.executable, *arguments], capture_output=True, encoding="utf-8", **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != "ballast"}
