"""Kernels in a small copy of the package, each time in a new process."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wattville.base

HELPER = """
from wattville.base.jit.compiling import inlined
from ..base.constant import TIMES

@inlined
def factor():
    return {} * TIMES
"""
USER = """
from wattville.base.jit.compiling import compiled
from wattville.environment import helper

@compiled
def kernel(x):
    return x * helper.factor()

def advance(row, ports, hours):
    row.x = hours * helper.factor()
"""
SCRIPT = """
import numpy as np
from wattville.agents.user import advance, kernel
from wattville.base.jit.compiling import compile_pointer, compiled
from wattville.base.jit.pointers import call_kernel
row = np.zeros(1, [("x", "f8")])
pointer = compile_pointer(advance, row.dtype, row.dtype)
compiled(lambda address, row: call_kernel(address, row, row, 1.0))(pointer.address, row.ctypes.data)
print(kernel(1), int(row["x"][0]), sum(kernel.stats.cache_hits.values()), pointer.cache_hits)
"""


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = tmp_path / "wattville" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        (path.parent / "__init__.py").touch()
        path.write_text(text)

    shutil.copytree(
        Path(wattville.base.__file__).parent, tmp_path / "wattville/base", ignore=shutil.ignore_patterns("*.nb?")
    )
    write("__init__.py", "")
    write("base/constant.py", "TIMES = 1")
    write("environment/helper.py", HELPER.format(2))
    write("agents/user.py", USER)
    return write


def run(folder, first=""):
    """What the two kinds of kernel give, whether each came from the cache, and the warnings."""
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    line = [sys.executable, "-B", "-c", first + SCRIPT]
    done = subprocess.run(line, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [int(word) for word in done.stdout.split()], done.stderr


@pytest.mark.slow
def test_an_edit_to_a_helper_or_constant_in_another_file_reaches_a_cached_kernel(tmp_path, write):
    assert run(tmp_path) == ([2, 2, 0, 0], "")
    write("agents/controllers/later.py", "# no device can import this")
    assert run(tmp_path) == ([2, 2, 1, 1], "")
    write("environment/helper.py", HELPER.format(3))
    assert run(tmp_path) == ([3, 3, 0, 0], "")
    write("base/constant.py", "TIMES = 5")
    assert run(tmp_path) == ([15, 15, 0, 0], "")


@pytest.mark.parametrize(
    "hook", ["CompileResultCacheImpl", pytest.param("CacheImpl._locator_classes", marks=pytest.mark.slow)]
)
def test_without_a_hook_of_numbas_cache_kernels_run_uncached(tmp_path, write, hook):
    results, warnings = run(tmp_path, f"import numba.core.caching as caching; del caching.{hook}")
    assert results == [2, 2, 0, 0] and warnings.count("Install an older Numba") == 1
    assert not list(tmp_path.rglob("*.nbi"))
