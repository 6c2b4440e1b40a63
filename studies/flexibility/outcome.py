"""What `flexibility` gives back: a table, a plot and a report."""

import os
from typing import TYPE_CHECKING, Any

import pandas as pd

from wattville.analysis.figures import amount
from wattville.analysis.store.layout import REPORT
from wattville.base.display import TextRows, aligned, card
from wattville.scenarios.loader import Scenario
from wattville.studies.common.saving import FORMAT, StudyOutcome, StudyReport

if TYPE_CHECKING:
    from wattville.analysis.plots.style import Chart

_METHOD = (
    "Each call runs in a fork of one run, and is set against that run, with common random numbers. Down is less net "
    "load, and up is more. Firm power is that of the call's weakest step. Rebound and discomfort count until {:g} h "
    "after the call."
)


class Flexibility(StudyOutcome):
    """`table` has a row for each start, duration and direction."""

    def __init__(
        self, scenario: Scenario, table: pd.DataFrame, sites: int, recovery_h: float, notes: list[str]
    ) -> None:
        self.table, self._scenario = table, scenario
        self.summary: dict[str, Any] = {"format": FORMAT, "name": scenario.name, "sites": sites}
        self.summary |= {"recovery_h": recovery_h, "notes": notes}

    @classmethod
    def check_folder(cls, out: str | os.PathLike[str] | None, overwrite: bool) -> None:
        cls._layout.check(out, overwrite)

    def plot(self) -> "Chart":
        """Power, rebound and discomfort by start time, with a line for each duration."""
        from wattville.studies.flexibility.plots import plot_flexibility

        return plot_flexibility(self.table)

    def _title(self) -> str:
        return f"{self.summary['sites']:,} site{'s' * (self.summary['sites'] > 1)}, {len(self.table):,} calls"

    def _rows(self, column: str) -> TextRows:
        wide = self.table.pivot(index="start", columns=["direction", "duration_h"], values=column)
        head = ["Start", *(f"{direction.capitalize()} {hours:g} h" for direction, hours in wide.columns)]
        return [head, *([f"{start:%a %d %b %H:%M}", *map(amount, row)] for start, row in wide.iterrows())]

    def __repr__(self) -> str:
        lines = [
            f"{self.summary['name']}: {self._title()}. Mean change of load, in kW:",
            "",
            *aligned(self._rows("mean_kw")),
        ]
        return "\n".join(lines + [f"Note: {note}." for note in self.summary["notes"]])

    def _repr_html_(self) -> str:
        notes = (f"Note: {note}." for note in self.summary["notes"])
        return card(
            f"{self.summary['name']}: {self._title()}", "Mean change of load, in kW", self._rows("mean_kw"), *notes
        )

    def _files(self) -> dict[str, Any]:
        chart = self.plot()
        sections: list[Any] = [("Flexibility", "By start time, with a line for each duration.", chart)]
        sections += [
            ("Mean power", "The change of load over the call, in kW.", self._rows("mean_kw")),
            ("Firm power", "The change in the call's weakest step, in kW.", self._rows("firm_kw")),
            ("Rebound", "The largest change the other way, after the call, in kW.", self._rows("rebound_kw")),
            ("Discomfort", "What the call adds, in K·h a building.", self._rows("discomfort_kh")),
        ]
        name, description, method = (
            self.summary["name"],
            self._scenario.file.description,
            _METHOD.format(self.summary["recovery_h"]),
        )
        report = StudyReport(
            name,
            description,
            f"{self._title()}.",
            self.summary["notes"],
            [],
            sections,
            method,
            self._scenario.to_yaml(),
        )
        return {
            "table.csv": self.table,
            self._layout.marker: self.summary,
            REPORT: report,
            "plot.png": chart.rendered("png"),
        }
