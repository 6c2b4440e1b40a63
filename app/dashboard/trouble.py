"""The worst steps of a run, and what is wrong on its feeder. Watch and Results share both."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from wattville.dashboard.stamps import epoch_ms

_WORSE = {"net_kw": 1, "loading": 1, "line_loading": 1, "max_voltage_pu": 1, "min_voltage_pu": -1}
_MOST_NAMED = 3


class VoltageRange(NamedTuple):
    low_pu: float
    high_pu: float


class Extremes:
    """`worst` has each series' worst `value`, and the start of the first step that had it, as `at`."""

    def __init__(self) -> None:
        self.worst: dict[str, dict[str, float]] = {}

    @property
    def peak(self) -> dict[str, float] | None:
        """Of imports, as in the summary."""
        return peak if (peak := self.worst.get("net_kw")) and peak["value"] > 0 else None

    def add_row(self, start_ms: float, row: Mapping[str, float]) -> None:
        for name in _WORSE.keys() & row.keys():
            before = _WORSE[name] * self.worst[name]["value"] if name in self.worst else -np.inf
            if _WORSE[name] * row[name] > before:
                self.worst[name] = {"value": row[name], "at": start_ms}

    def add_table(self, timeseries: pd.DataFrame) -> None:
        for name, sign in _WORSE.items():
            if name in timeseries and timeseries[name].notna().any():
                row = timeseries.iloc[np.nanargmax(sign * timeseries[name])]
                self.add_row(epoch_ms(row["time"]), {name: float(row[name])})


def troubles(summary: Mapping[str, Any], sites: Any, extremes: Extremes, limits: VoltageRange | None) -> list[Any]:
    """A sentence for each limit that was passed, with the `series` that shows it and its worst step."""
    feeder, found = summary.get("feeder", {}), {}
    if hours := feeder.get("overloaded_h"):
        names = {
            f"{name} ({each['kva']:,g} kVA)": each["loading"]
            for name, each in summary.get("transformers", {}).items()
            if each["loading"] > 1
        }
        worst = _worst_of(names) if names else "the power flow had no solution"
        found["loading"] = f"Transformer overloaded for {hours:.3g} h: {worst}"
    if hours := feeder.get("line_overloaded_h"):
        names = summary.get("overloaded_lines", {"the worst": feeder["line_loading"]})
        found["line_loading"] = f"Line overloaded for {hours:.3g} h: {_worst_of(names)}"
    for name, key, word, limit in [
        ("min_voltage_pu", "undervoltage_h", "low", limits and limits.low_pu),
        ("max_voltage_pu", "overvoltage_h", "high", limits and limits.high_pu),
    ]:
        if hours := feeder.get(key):
            sign, voltages_pu = _WORSE[name], np.asarray(sites[name])
            found[name] = f"Voltage too {word} for {hours:.3g} h: {sign * np.nanmax(sign * voltages_pu):.3f} pu"
            if limit:
                count = int((sign * voltages_pu > sign * limit).sum())
                found[name] += f", with {count:,} site{'s' * (count > 1)} beyond {limit:g} pu"
    return [{"series": name, "text": text} | extremes.worst.get(name, {}) for name, text in found.items()]


def _worst_of(loadings: Mapping[str, float]) -> str:
    names = sorted(loadings, key=loadings.__getitem__, reverse=True)
    more = [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return ", ".join([f"{name} at {100 * loadings[name]:.0f} %" for name in names[:_MOST_NAMED]] + more)
