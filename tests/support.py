"""Small builders that the tests share."""

import os
import re
import socket
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import wattville as wv

ROOT = Path(__file__).parent.parent


@cache
def stay_offline():
    """Send downloads of weather, a child process's too, to a port of ours that refuses them, with an empty cache."""
    port, folder = socket.socket(), tempfile.TemporaryDirectory(prefix="wattville-weather")
    port.bind(("127.0.0.1", 0))
    os.environ["WATTVILLE_PVGIS_URL"] = f"http://127.0.0.1:{port.getsockname()[1]}/api/"
    os.environ["WATTVILLE_OPEN_METEO_URL"] = f"http://127.0.0.1:{port.getsockname()[1]}/v1/forecast"
    os.environ["WATTVILLE_WEATHER_CACHE"] = folder.name
    os.environ["no_proxy"] = f"127.0.0.1,{os.environ.get('no_proxy') or os.environ.get('NO_PROXY', '')}".rstrip(",")
    return port, folder  # kept by the cache, so that no other program gets them


def reference(name):
    """A file of the reference data. The test is skipped if there is no such folder."""
    folder = os.environ.get("WATTVILLE_REFERENCE_DATA")
    if not folder:
        pytest.skip("set WATTVILLE_REFERENCE_DATA to the folder of reference data")
    return Path(folder, name).resolve()


def examples(page, language):
    """The code blocks of a page of the manual."""
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def site(devices, **keys):
    """A scenario with one site, `a`, for one day from Monday 13 January 2025."""
    return {"duration": "1d", "sites": {"a": {"devices": devices}}} | keys


def command(at, device, **fields):
    return {"at": at, "to": f"a/{device}", "set": fields}


def heard(sim, pattern):
    """A list that fills with the matching messages."""
    messages = []
    sim.bus.subscribe(pattern, messages.append)
    return messages


def assert_same_results(ours, theirs):
    """To the last bit."""
    assert ours.summary == theirs.summary
    assert ours.scenario == theirs.scenario
    for name in ("timeseries", "recorded", "sites", "bills", "watches", "messages"):
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name), check_exact=True, obj=name)


def faults_of(scenario, changes=None):
    with pytest.raises(wv.InputError) as caught:
        wv.Simulation(wv.load(scenario, changes))
    return [str(fault) for fault in caught.value.faults]


def cli(*arguments, cwd=None, **options):
    line = [sys.executable, "-m", "wattville", *map(str, arguments)]
    return subprocess.run(line, cwd=cwd, capture_output=True, text=True, encoding="utf-8", timeout=240, **options)


def write_epw(path, temperature_c=0.0, sun=lambda time: 0, leap=False, place="40.0,-75.0,-5.0,0"):
    """A made-up year. `temperature_c` and `sun` (diffuse W/m²) may be functions of each hour's start."""
    lines = [f"LOCATION,Test,-,-,-,0,{place}", *["COMMENTS,"] * 6, "DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    for time in pd.date_range("2000" if leap else "2001", periods=8784 if leap else 8760, freq="h"):
        air, light = temperature_c(time) if callable(temperature_c) else temperature_c, sun(time)
        fields = [time.year, time.month, time.day, time.hour + 1, 0, "?", air, 0, 50, 101325, 0, 0, 9999]
        lines.append(",".join(map(str, [*fields, light, 0, light, 0, 0, 0, 0, 0, 2, *[0] * 13])))
    path.write_text("\n".join(lines) + "\n")
    return str(path)
