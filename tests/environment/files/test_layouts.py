"""Known series in random layouts. The reader gives the true totals, or says that it is in doubt."""

from datetime import datetime

import numpy as np
import pytest
from layouts import meter_file, price_file

import wattville as wv
from wattville.environment.files.inspection import inspect_file
from wattville.environment.files.options import Reading

QUICK, ALL = range(20), range(20, 600)
RUNS = [
    pytest.param(make, seeds, id=f"{make.__name__}-{seeds.start}", marks=[pytest.mark.slow] * (seeds is ALL))
    for make in (meter_file, price_file)
    for seeds in (QUICK, ALL)
]


def read(path, keys):
    return inspect_file(path, Reading.model_validate(keys))


def is_true(facts, sample):
    """Counters are read to their last digit. Whether a stamp is an end is lost with the language."""
    totals = {key: value for key, value in sample.truth.items() if key != "start"}
    start = None if "language=unknown" in sample.traits else sample.truth["start"]
    is_on_time = start is None or datetime.fromisoformat(facts["start"]) == start
    return is_on_time and {key: facts.get(key) for key in totals} == pytest.approx(totals, rel=1e-4, abs=1e-6)


def curves(found):
    return [(name, part.starts, part.values) for panel in found.curves.values() for name, part in panel.items()]


@pytest.mark.parametrize(("make", "seeds"), RUNS)
def test_the_true_totals_or_a_doubt(saved, make, seeds):
    right = 0
    for seed in seeds:
        sample = make(seed)
        found = read(path := saved(sample.content, sample.name), sample.given)
        if found.facts["doubts"]:
            continue
        assert is_true(found.facts, sample), (seed, sample.traits)
        right += 1
        again = read(path, found.facts["reading"])
        assert not again.facts["doubts"], seed
        np.testing.assert_equal(curves(again), curves(found), f"the printed reading of seed {seed}")
    assert right >= (0.9 if seeds is ALL else 0.75) * len(seeds)


@pytest.mark.slow
def test_a_doubt_can_always_be_settled(saved):
    """By one of the choices on offer or, where there are none, by naming the channels."""

    def leads_to_the_truth(path, sample, keys, depth):
        try:
            facts = read(path, keys).facts
        except wv.InputError:
            return False
        if not facts["doubts"]:
            return is_true(facts, sample)
        choices = facts["choices"][0] or [sample.stated or {}]
        return depth < 4 and any(leads_to_the_truth(path, sample, keys | each, depth + 1) for each in choices)

    for seed in ALL:
        sample = meter_file(seed)
        path = saved(sample.content, sample.name)
        facts = read(path, sample.given).facts
        if facts["doubts"] and (all(facts["choices"]) or sample.stated):
            assert leads_to_the_truth(path, sample, sample.given, 0), (seed, sample.traits)
