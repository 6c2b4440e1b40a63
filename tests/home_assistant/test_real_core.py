"""Runs `with_the_core.py` in a network namespace with only `lo`, from which nothing can reach out."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from mqtt_support import needs_mosquitto

from support import ROOT


@pytest.mark.slow
@needs_mosquitto
def test_with_the_real_home_assistant(tmp_path):
    if not os.environ.get("WATTVILLE_HOME_ASSISTANT_PYTHON"):
        pytest.skip("set WATTVILLE_HOME_ASSISTANT_PYTHON; tests/home_assistant/install.sh installs that Python")
    isolated = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    tests = ["-q", "-p", "no:cacheprovider", "--basetemp", tmp_path / "t", Path(__file__).with_name("with_the_core.py")]
    done = subprocess.run(
        [*isolated, sys.executable, "-P", "-m", "pytest", *tests],
        cwd=ROOT,
        env=os.environ | {"LOGNAME": "root", "XDG_STATE_HOME": str(tmp_path / "state")},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stdout + done.stderr
