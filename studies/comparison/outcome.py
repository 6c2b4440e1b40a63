"""The outcome of a comparison: tables, a plot, a report, and a folder that holds them."""

import json
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
import pyarrow as pa

from wattville.analysis.figures import amount, span_of
from wattville.analysis.store.layout import REPORT, FolderLayout
from wattville.analysis.store.parts import read_parquet
from wattville.base.display import TextRows, aligned, card
from wattville.base.errors import invalid, shown, suggest
from wattville.studies.common.measures import INDICATORS
from wattville.studies.common.saving import FORMAT, StudyOutcome
from wattville.studies.comparison.winners import winners_in

if TYPE_CHECKING:
    from wattville.analysis.plots.style import Chart

ABOUT = "comparison.json"
_TABLES = {"table": "changes.parquet", "sites": "site_changes.parquet", "timeseries": "net_kw.parquet"}
COMPARISON_FOLDER = FolderLayout("comparison", ABOUT, (REPORT, *_TABLES.values()))
_ALWAYS_SHOWN = ("peak_import_kw", "cost")
_SIDES = ["baseline", "value"]
_ZERO = 5e-7
_MOST_ROWS = 30
PAYBACK = "Payback is the investment over the saving in 365 days, with no interest, upkeep, ageing or change of prices."


class ComparisonData(NamedTuple):
    """What a comparison's folder holds. The terminal, the report and the dashboard all show it from this."""

    about: dict[str, Any]
    table: pd.DataFrame
    sites: pd.DataFrame
    timeseries: pd.DataFrame

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "ComparisonData":
        path = Path(folder)
        try:
            about = json.loads((path / ABOUT).read_text(encoding="utf-8"))
            if (format := about.pop("format")) != FORMAT:
                raise invalid(f"is in format {format}, which is not known here", "Upgrade Wattville", file=path)
            return cls(about, *(read_parquet(path / file) for file in _TABLES.values()))
        except (OSError, KeyError, TypeError, UnicodeError, json.JSONDecodeError, pa.ArrowException) as error:
            fix = "Give the folder that `wattville compare` wrote"
            raise invalid(f"cannot be read as a comparison: {error}", fix, file=path) from None

    @property
    def baseline(self) -> str:
        return str(next(iter(self.about["scenarios"])))

    @property
    def others(self) -> list[str]:
        return list(self.about["scenarios"])[1:]

    def span(self) -> str:
        seeds = len(self.about["seeds"])
        return f"{span_of(self.about)}, {seeds} seed{'s' * (seeds > 1)}"

    def rows(self, scenario: str) -> TextRows:
        """A heading, and a row of text for each indicator that is not zero on both sides."""
        own = self.table[self.table["scenario"] == scenario].set_index("indicator")
        spread = len(self.about["seeds"]) > 1
        rows = [["", self.baseline, scenario, "Change", "%", *["95 % interval"] * spread]]
        for name in (name for name in INDICATORS if name in own.index):
            old, new, change, low, high = own.loc[name, ["baseline", "value", "change", "low", "high"]]
            unused = name not in _ALWAYS_SHOWN and max(abs(old), abs(new)) < _ZERO
            unused |= name == "bill" and bool((own.loc[name, _SIDES] - own.loc["cost", _SIDES]).abs().max() < _ZERO)
            if not (unused or (name == "synchrony" and self.about["sites"] == 1)):
                share = f"{100 * change / abs(old):+,.1f}" if min(abs(old), abs(change)) >= _ZERO else ""
                interval = [f"{_signed(low)} to {_signed(high)}"] * spread
                rows.append([INDICATORS[name], _plain(old), _plain(new), _signed(change), share, *interval])
        return rows

    def winners(self, scenario: str, by: str | None = None) -> TextRows:
        """Who pays less and who more: in all, and for each class of sites by a column."""
        own = self.sites[self.sites["scenario"] == scenario]
        rows = [[by or "", "Sites", "Pay less", "Pay more", "Mean cost change", "Mean discomfort change, K·h"]]
        is_divided = by and own[by].nunique(dropna=False) > 1
        tables = [winners_in(own, each, len(self.about["seeds"])) for each in (None, by)[: 1 + bool(is_divided)]]
        for label, sites, less, more, _, cost, discomfort in pd.concat(tables).itertuples():
            rows.append([label, f"{sites:,.0f}", f"{less:.0%}", f"{more:.0%}", _signed(cost), _signed(discomfort)])
        rest = [f"and {len(rows) - _MOST_ROWS} more", *[""] * 5]
        return rows if len(rows) <= _MOST_ROWS + 1 else [*rows[:_MOST_ROWS], rest]

    @property
    def divisions(self) -> list[str]:
        """The columns by which the user asked to see the winners."""
        return list(self.about.get("by", ()))

    def payback(self, scenario: str) -> TextRows:
        """Of the sites that invest. Empty if there are none."""
        own = self.sites[self.sites["scenario"] == scenario]
        if not self.about.get("prices") or not len(own := own[own["investment"] > 0]):
            return []
        investment, saving, years = own["investment"].mean(), own["yearly_saving"].mean(), own["payback_years"]
        best, median, worst = map(_years, years.quantile([0, 0.5, 1], interpolation="higher"))
        return [
            ["Payback", scenario],
            ["Sites that invest", f"{len(own) / len(self.about['seeds']):,.0f}"],
            ["Mean investment", _plain(investment)],
            ["Mean saving a year", _plain(saving)],
            ["Years, all together", _years(investment / saving if saving > 0 else math.inf)],
            *[["Years: best, median and worst site", f"{best}, {median}, {worst}"]] * (len(own) > 1),
        ]

    def extras(self, scenario: str) -> list[TextRows]:
        """The tables that `by` and `prices` ask for."""
        return [*(self.winners(scenario, by) for by in self.divisions), *filter(None, [self.payback(scenario)])]


class Comparison(StudyOutcome):
    """`table` has a row for each scenario and indicator, with the mean change and its 95 % interval over the seeds.

    `sites` has each site's traits and its change in cost and discomfort, and `timeseries`
    each scenario's net load in kW.
    """

    _layout = COMPARISON_FOLDER

    def __init__(
        self, about: dict[str, Any], table: pd.DataFrame, sites: pd.DataFrame, timeseries: pd.DataFrame
    ) -> None:
        self._about, self.table, self.sites, self.timeseries = about, table, sites, timeseries

    def change(self, indicator: str, scenario: str | None = None) -> float:
        """The mean change from the baseline; by default of the first scenario after it."""
        changes = self.table.set_index(["scenario", "indicator"])["change"]
        if (key := (scenario or self._data.others[0], indicator)) not in changes.index:
            known = (
                f"Scenarios: {', '.join(self._data.others)}. Indicators: {', '.join(self.table['indicator'].unique())}"
            )
            raise KeyError(f"there is no change of {key[1]} for {key[0]}. {known}")
        return float(changes[key])

    def winners(self, by: str | None = None, scenario: str | None = None) -> pd.DataFrame:
        """For each class of sites by a column of `sites`: the shares that pay less and more, and the mean changes."""
        scenario, known = scenario or self._data.others[0], self._data.others
        if scenario not in known:
            raise invalid(f"there is no scenario {shown(scenario)}", suggest(scenario, known, always_list=True))
        return winners_in(self.sites[self.sites["scenario"] == scenario], by, len(self._about["seeds"]))

    def plot(self, start: Any = None, end: Any = None) -> "Chart":
        """Each scenario's net load, and its difference from the baseline."""
        from wattville.studies.comparison.report import plot_loads

        return plot_loads(self._data, start, end)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Comparison":
        """Read back a saved comparison."""
        return cls(*ComparisonData.load(folder))

    @property
    def _data(self) -> ComparisonData:
        return ComparisonData(self._about, self.table, self.sites, self.timeseries)

    def _files(self) -> dict[str, Any]:
        from wattville.studies.comparison.report import report_of

        tables = {file: getattr(self, name) for name, file in _TABLES.items()}
        return tables | {ABOUT: self._about, REPORT: report_of(self._data)}

    def _repr_html_(self) -> str:
        data = self._data
        tables = (rows for scenario in data.others for rows in (data.rows(scenario), *data.extras(scenario)))
        return card(f"{data.about['name']}: {data.span()}", *tables, *self._notes())

    def __repr__(self) -> str:
        data = self._data
        lines = [data.span()]
        for scenario in data.others:
            lines += ["", *aligned(data.rows(scenario))]
            for _, _, less, more, *_ in data.winners(scenario)[1:] if data.about["sites"] > 1 else []:
                lines.append(f"  {less} of the sites pay less, and {more} pay more.")
            lines += [line for rows in data.extras(scenario) for line in ("", *aligned(rows))]
        return "\n".join(lines + self._notes())

    def _notes(self) -> list[str]:
        return [f"Note: {note}." for note in self._about["notes"]] + [PAYBACK] * bool(self._about.get("prices"))


def _years(years: float) -> str:
    return "never" if math.isinf(years) else f"{years:,.1f}"


def _plain(value: float) -> str:
    return f"{value:,.0f}" if value and float(value).is_integer() else amount(value)


def _signed(value: float) -> str:
    return ("+" if value >= _ZERO else "") + _plain(value)
