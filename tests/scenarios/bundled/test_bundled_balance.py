"""Every bundled scenario runs to its end in each of its configurations, and no energy is made or lost."""

import pytest
from balance import assert_balances

import wattville as wv
from wattville.scenarios.sources import bundled_scenarios, from_file

EMERGENT = ("rebound", "ev-street", "oscillation", "fatigue")  # test_emergence.py runs these, and checks the same
RUNS = [
    pytest.param(name, configuration, id=f"{name}:{configuration}" if configuration else name)
    for name, path in bundled_scenarios().items()
    for configuration in from_file(path).data.get("configurations") or [None]
    if name not in EMERGENT or configuration not in ("baseline", "effect", "remedy")
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "configuration"), RUNS)
def test_it_runs_and_balances(name, configuration):
    assert_balances(wv.run(wv.load(name, configuration=configuration)))
