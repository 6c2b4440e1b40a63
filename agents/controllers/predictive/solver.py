"""Solves programmes with HiGHS, on several threads where there are many."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

from wattville.agents.controllers.predictive.programme import Matrices
from wattville.base.cores import thread_count

_STATUS = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], dtype=object)
_FORM = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
_OPTIMAL, _ERROR = highspy.HighsModelStatus.kOptimal, highspy.HighsStatus.kError
_FEWEST_JOBS_A_THREAD = 8
_MOST_THREADS = 4  # two fifths of a small solve hold the GIL, so more would only wait
_kept = threading.local()  # a HiGHS for each thread that runs a simulation

Job = Callable[[highspy.Highs], None]


class NoSolution(Exception):
    """The solver found no plan. The text is its reason."""


def new_highs(options: Mapping[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run_jobs(jobs: Sequence[Job], options: Mapping[str, Any]) -> None:
    """Each thread keeps one HiGHS for all its jobs. No thread outlives the call, so the process can fork."""
    threads = min(len(jobs) // _FEWEST_JOBS_A_THREAD, _MOST_THREADS)
    if threads < 2 or (threads := min(threads, thread_count())) < 2:
        if getattr(_kept, "options", None) != options:
            _kept.highs, _kept.options = new_highs(options), dict(options)
        for job in jobs:
            job(_kept.highs)
        return
    waiting = iter(jobs)
    with ThreadPoolExecutor(threads, "wattville-solver") as pool:
        for future in [pool.submit(_work, waiting, options) for _ in range(threads)]:
            future.result()


def _work(waiting: Iterator[Job], options: Mapping[str, Any]) -> None:
    # HiGHS starts a scheduler for each thread that calls it, by default with workers for half the cores.
    highs = new_highs({**options, "threads": 1})
    try:
        for job in waiting:
            job(highs)
    finally:  # as highspy ends its own threads, against a deadlock on Windows
        (getattr(highs, "resetThreadScheduler", None) or highs.resetGlobalScheduler)(False)


class LinearSolver:
    """One site's programme, in place of whatever `highs` held. A solve after a change starts from the last answer.

    Columns are numbered as in the layout that all sites share. Those that the site lacks have the value 0.
    """

    def __init__(self, highs: highspy.Highs, matrices: Matrices, site: int) -> None:
        if matrices.is_faulty[site]:
            raise NoSolution("an input is not a number")
        self._highs: Any = highs  # its stubs are incomplete
        self._switches = matrices.switches
        self._columns, self._rows = matrices.has_column[site].nonzero()[0], matrices.has_row[site].nonzero()[0]
        self._width = matrices.has_column.shape[1]
        columns, rows, entries = matrices.spans(site)
        self._cost = matrices.cost[columns]
        sizes = len(self._columns), len(self._rows), entries.stop - entries.start
        bounds = matrices.low[columns], matrices.high[columns], matrices.row_low[rows], matrices.row_high[rows]
        matrix = matrices.starts[columns], matrices.indices[entries], matrices.factors[entries]
        continuous = np.zeros(sizes[0], dtype=np.int32)
        if highs.passModel(*sizes, *_FORM, self._cost, *bounds, *matrix, continuous) == _ERROR:
            raise NoSolution("an input is out of the solver's range")

    def relaxed(self) -> np.ndarray:
        """The best values if switches may stand halfway."""
        self._highs.run()
        if (status := self._highs.getModelStatus()) != _OPTIMAL:
            raise NoSolution(self._highs.modelStatusToString(status).lower())
        return self._values()

    def relaxed_from(self, is_basic: np.ndarray) -> np.ndarray:
        """The same, from a guess of which columns and then rows are basic. That is replaced by the answer's."""
        places = np.concatenate([self._columns, self._width + self._rows])
        status, count = _STATUS.take(is_basic[places]).tolist(), len(self._columns)
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = status[:count], status[count:]
        basis.alien = True  # HiGHS then repairs one that is singular or of the wrong size
        self._highs.setBasis(basis)
        try:
            values = self.relaxed()
        except NoSolution:  # a poor guess must not cost the plan
            self._highs.clearSolver()
            values = self.relaxed()
        basic = self._highs.getBasicVariables()[1]  # row i is given as -1 - i
        is_basic[:] = False
        is_basic[places[np.where(basic < 0, count - 1 - basic, basic)]] = True
        return values

    def whole(self, seconds: float) -> tuple[np.ndarray | None, float]:
        """The best values found in this time with every switch on or off, and a proved bound on their cost."""
        highs, switches = self._highs, self._own(np.intersect1d(self._switches, self._columns))
        highs.changeColsIntegrality(len(switches), switches, np.ones(len(switches), dtype=np.uint8))
        for name, value in {"time_limit": seconds, "mip_rel_gap": 0.0}.items():
            highs.setOptionValue(name, value)
        highs.run()
        info = highs.getInfo()
        if info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
            return None, -math.inf
        return self._values(), info.mip_dual_bound

    def cost(self, values: np.ndarray, first_column: int = 0) -> float:
        """At the prices that it began with."""
        first = self._columns.searchsorted(first_column)
        return float(self._cost[first:] @ values[self._columns[first:]])

    def fix(self, columns: np.ndarray, values: np.ndarray) -> None:
        self._highs.changeColsBounds(len(columns), self._own(columns), values.astype(float), values.astype(float))

    def reprice(self, columns: np.ndarray, cost: np.ndarray) -> None:
        self._highs.changeColsCost(len(columns), self._own(columns), cost)

    def _own(self, columns: np.ndarray) -> np.ndarray:
        return self._columns.searchsorted(columns).astype(np.int32)

    def _values(self) -> np.ndarray:
        values = np.zeros(self._width)
        values[self._columns] = np.fromiter(self._highs.getSolution().col_value, float, len(self._columns))
        return values
