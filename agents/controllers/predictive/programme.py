"""A linear programme with optional yes-or-no switches, assembled from arrays and solved by HiGHS."""

import math
from typing import Any

import highspy
import numpy as np

Values = float | np.ndarray
Term = tuple[np.ndarray, Values]
"""A variable for each row, and its factor."""


class NoSolution(Exception):
    """The solver found no plan. The text is its reason."""


class Programme:
    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []  # blocks of lower bounds, upper bounds and costs
        self._rows: list[np.ndarray] = []  # blocks of lower and upper bounds
        self._entries: list[np.ndarray] = []  # blocks of rows, columns and factors
        self._switches: list[np.ndarray] = []
        self.width = self._height = 0

    def variables(self, count: int, low: Values, high: Values, cost: Values = 0.0) -> np.ndarray:
        self._columns.append(_block(count, low, high, cost))
        self.width += count
        return np.arange(self.width - count, self.width)

    def switches(self, count: int) -> np.ndarray:
        self._switches.append(self.variables(count, 0.0, 1.0))
        return self._switches[-1]

    def require(self, low: Values, high: Values, *terms: Term) -> np.ndarray:
        """Keep sums of terms between bounds, and give the rows' numbers."""
        count = len(terms[0][0])
        rows = np.arange(self._height, self._height + count)
        self._rows.append(_block(count, low, high))
        self._height += count
        for term in terms:
            self.extend(rows, term)
        return rows

    def extend(self, rows: np.ndarray, term: Term) -> None:
        self._entries.append(_block(len(rows), rows, *term))

    def either(self, first: Term, second: Term) -> np.ndarray:
        """Let only one of two variables be above zero. Each comes with its most. The switch is 1 for the first."""
        switch = self.switches(len(first[0]))
        self.require(-np.inf, 0.0, (first[0], 1.0), (switch, -first[1]))
        self.require(-np.inf, second[1], (second[0], 1.0), (switch, second[1]))
        return switch


class LinearSolver:
    """A programme in HiGHS, with that solver's `options`. A solve after a change starts from the last answer."""

    def __init__(self, programme: Programme, options: dict[str, Any]) -> None:
        low, high, self.cost = np.concatenate(programme._columns, axis=1)
        row_low, row_high = np.concatenate(programme._rows, axis=1)
        rows, columns, factors = np.concatenate(programme._entries, axis=1)
        if not np.isfinite(self.cost.sum() + factors.sum()) or np.isnan(row_low).any():
            raise NoSolution("an input is not a number")
        self._switches = programme._switches
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(len(low)))

        self._highs = highs = highspy.Highs()
        for name, value in ({"output_flag": False} | options).items():
            highs.setOptionValue(name, value)
        sizes = len(low), len(row_low), len(order)
        form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        matrix = starts.astype(np.int32), rows[order].astype(np.int32), factors[order]
        continuous = np.zeros(len(low), dtype=np.int32)
        status = highs.passModel(*sizes, *form, self.cost, low, high, row_low, row_high, *matrix, continuous)
        if status == highspy.HighsStatus.kError:
            raise NoSolution("an input is out of the solver's range")

    def relaxed(self) -> np.ndarray:
        """The best values if switches may stand halfway."""
        self._highs.run()
        if (status := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise NoSolution(self._highs.modelStatusToString(status).lower())
        return np.array(self._highs.getSolution().col_value)

    def whole(self, seconds: float) -> tuple[np.ndarray | None, float]:
        """The best values found in this time with every switch on or off, and a proved bound on their cost."""
        highs, switches = self._highs, np.concatenate(self._switches).astype(np.int32)
        highs.changeColsIntegrality(len(switches), switches, np.ones(len(switches), dtype=np.uint8))
        for name, value in {"time_limit": seconds, "mip_rel_gap": 0.0}.items():
            highs.setOptionValue(name, value)
        highs.run()
        info = highs.getInfo()
        if info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
            return None, -math.inf
        return np.array(highs.getSolution().col_value), info.mip_dual_bound

    def fix(self, columns: np.ndarray, values: np.ndarray) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values.astype(float), values.astype(float))

    def reprice(self, columns: np.ndarray, cost: np.ndarray) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)


def _block(count: int, *lines: Values) -> np.ndarray:
    block = np.empty((len(lines), count))
    for index, line in enumerate(lines):
        block[index] = line
    return block
