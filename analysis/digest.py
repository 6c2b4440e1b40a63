"""Reads as much of a finished run's folder as its report draws, so that a long run needs no more memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from wattville.analysis.parts import batches_of, read_parquet, with_lasting_zones
from wattville.analysis.plots import DAYS_IN_DETAIL
from wattville.analysis.results import Results
from wattville.environment.times import HOUR, parse_duration

_MOST_ROWS = 100_000
_ROWS_AT_A_TIME = 8192
_READ_WHOLE = ("sites", "bills", "watches")


def digest(folder: Path, summary: dict[str, Any], scenario: str) -> Results:
    """Of a folder whose tables are joined."""
    tables = {name: read_parquet(path) for name in _READ_WHOLE if (path := folder / f"{name}.parquet").exists()}
    if summary["steps"]:
        size = _steps_in_a_mean(summary)
        tables["timeseries"] = _powers(folder / "timeseries.parquet", list(summary["energy_kwh"]), size)
        tables["recorded"] = _first_days(folder / "recorded.parquet")
        if size > 1:
            note = f"the community's plots and the joint peaks are of the means of every {size:,} steps"
            summary = summary | {"notes": [*summary["notes"], note]}
    return Results(summary, tables["sites"], scenario, tables.get)


def _steps_in_a_mean(summary: dict[str, Any]) -> int:
    """A mean never spans more than an hour, which the plot of days and hours needs."""
    step_us = parse_duration(summary["step"]).nominal_us
    return max(1, min(-(-summary["steps"] // _MOST_ROWS), HOUR // step_us))


def _powers(path: Path, kinds: list[str], size: int) -> pd.DataFrame:
    """The net load, each kind's power and the outdoor temperature, as means of `size` steps or fewer."""
    columns = ["time", "net_kw", *(f"{kind}_kw" for kind in kinds), "outdoor_temperature_c"]
    means, first = [], 0
    for rows in _batches(path, columns):
        groups = rows.groupby((first + np.arange(len(rows))) // size)
        means.append(groups.agg(dict.fromkeys(columns, "mean") | {"time": "first"}))
        first += len(rows)
    return pd.concat(means, ignore_index=True)


def _first_days(path: Path) -> pd.DataFrame:
    """Of the first recorded site."""
    with path.open("rb") as file:
        _, *sensors = pq.read_schema(file).names
    own = [name for name in sensors if name.split("/")[0] == sensors[0].split("/")[0]]
    batches = []
    for rows in _batches(path, ["time", *own]):
        batches.append(rows)
        if rows["time"].iloc[-1] - batches[0]["time"].iloc[0] > pd.Timedelta(days=DAYS_IN_DETAIL):
            break
    return pd.concat(batches, ignore_index=True)


def _batches(path: Path, columns: list[str]) -> Iterator[pd.DataFrame]:
    return (with_lasting_zones(batch.to_pandas()) for batch in batches_of(path, _ROWS_AT_A_TIME, columns))
