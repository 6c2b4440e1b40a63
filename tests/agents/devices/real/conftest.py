import json

import pytest

import wattville as wv
from support import site

HOUR_US = 3_600_000_000


@pytest.fixture
def replay(tmp_path):
    """A simulation of four hours, given readings as (hour, device, values)."""

    def build(devices, readings, controllers=None, **keys):
        head = {"recording": 1, "start": "2025-01-13", "duration": "4h", "devices": [f"a/{name}" for name in devices]}
        lines = [
            [int(hour * HOUR_US), 4, f"$real/a/{name}/reading", "device", values] for hour, name, values in readings
        ]
        path = tmp_path / "inputs.jsonl"
        path.write_text("".join(json.dumps(line) + "\n" for line in [head, *lines, [4 * HOUR_US]]))
        scenario = site(devices, replay={"file": str(path)}, **keys)
        scenario["sites"]["a"]["controllers"] = controllers or {}
        return wv.Simulation(scenario)

    return build
