"""A live run that a release recorded can be replayed and resumed. The sample is never rewritten."""

import json
import shutil
from pathlib import Path

import pytest
from mqtt_support import Rig

import wattville as wv

SAMPLE = Path(__file__).parent / "live-1"
TARIFF = {"import": {"topic": "price", "fallback": 0.25, "stale_after": "8h"}}
SCENARIO = {"duration": "6h", "step": "1h", "tariff": TARIFF, "sites": {"lab": {"devices": {"load": {"power_kw": 1}}}}}


def test_a_recording_with_a_join_a_price_and_a_resume_is_replayed():
    """A kettle of 2 kW is there for the second and third hours, and the price doubles after the second."""
    results = wv.run(SAMPLE / "scenario.yaml")
    assert list(results.timeseries["net_kw"]) == pytest.approx([1, 3, 3, 1])
    assert results.summary["cost"] == pytest.approx(4 * 0.25 + 4 * 0.5)
    assert any(note.startswith("the run was stopped at 2025-01-13 03:00:00") for note in results.summary["notes"])


@pytest.mark.parametrize("as_the_first_release", [False, True])
def test_it_is_resumed(tmp_path, as_the_first_release):
    folder = shutil.copytree(SAMPLE, tmp_path / "out")
    if as_the_first_release:  # which did not note what a run was started with
        head, rest = (folder / "inputs.jsonl").read_text().split("\n", 1)
        head = {key: value for key, value in json.loads(head).items() if key != "source"}
        (folder / "inputs.jsonl").write_text(f"{json.dumps(head)}\n{rest}")
    with Rig() as rig:
        results = wv.live(SCENARIO, broker=rig.url, speed="max", out=folder, resume=True).wait(120)
    assert results.summary["cost"] == pytest.approx(4 * 0.25 + 6 * 0.5)
