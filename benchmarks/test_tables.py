"""What it costs to make sites from the rows of a table."""

import numpy as np
import pandas as pd

import wattville as wv
from timing import seconds


def homes(rows):
    """No two rows are alike."""
    rng = np.random.default_rng(1)
    columns = {"building.floor_area_m2": rng.uniform(60, 200, rows), "occupants.people": rng.integers(1, 5, rows)}
    return pd.DataFrame(
        columns | {"pv": rng.random(rows) < 0.5, "pv.kwp": rng.uniform(2, 9, rows), "tags.row": range(rows)}
    )


def build(key, value):
    wv.Simulation(wv.load("us-suburb", {f"sites.home.{key}": value}))


def test_a_table_builds_in_linear_time(benchmark, report):
    few, many = homes(1000), homes(10_000)
    small = min(seconds(build, "table", few) for _ in range(3))
    drawn = min(seconds(build, "count", 10_000) for _ in range(2))
    benchmark.pedantic(build, ("table", many), rounds=2)
    large = benchmark.stats.stats.min
    report(f"10,000 rows: {large / small:.1f} times 1,000 rows, and {large / drawn:.1f} times as many drawn homes")
    assert large / small <= 15
