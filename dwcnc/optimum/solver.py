"""Linear programs in HiGHS that gain columns, or rows, between solves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array

_Options = dict[str, bool | int | float | str]

_OPTIONS: _Options = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
    "run_crossover": "on",
    "simplex_strategy": 4,  # primal, since new columns leave the last basis feasible
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-10,
    "large_matrix_value": 1e30,
}
_ATTEMPTS: tuple[_Options, ...] = (
    {},
    {"solver": "ipm", "simplex_iteration_limit": 20_000},
    # HiGHS refuses a count of threads other than that of its first caller in the process.
    {"simplex_strategy": 1, "simplex_iteration_limit": 2**31 - 1, "threads": 0},
    {
        "solver": "ipm",
        "presolve": "on",
        "simplex_iteration_limit": 2**31 - 1,
        "primal_feasibility_tolerance": 1e-7,
        "dual_feasibility_tolerance": 1e-7,
    },
)
"""The simplex method is quickest from the last basis, but can stall. An interior point then starts afresh.
The last has HiGHS's own tolerances, for a program so badly scaled that it cannot reach ours."""

_DUAL: _Options = {"simplex_strategy": 1, "presolve": "on"}
"""New rows leave the last basis dual feasible."""
_INTERIOR: _Options = {"solver": "ipm", "run_crossover": "off"}


class Column(NamedTuple):
    cost: float
    rows: Sequence[int]
    values: Sequence[float]


class Solver:
    """The first rows each need their share of the demand served. The rest each have a capacity.

    With a `cost_unit`, about the size of the answer, it finds the least cost of serving the demand. Without,
    it finds the largest multiple of the demand that can be served. An `interior` point is far quicker in a
    large, dense program, but gives most columns some weight. Under `equality`, no row may be served more
    than its share.
    """

    def __init__(
        self,
        shares: Array,
        capacities: Array,
        cost_unit: float | None,
        interior: bool = False,
        equality: bool = False,
    ) -> None:
        import highspy

        self._attempts = (_INTERIOR, *_ATTEMPTS[1:]) if interior else _ATTEMPTS
        self.demands, self._cost_unit, self.counts_cost = len(shares), cost_unit, cost_unit is not None
        self.value = math.nan
        """Of the last solution."""
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._set(_OPTIONS)
        lower = np.concatenate([np.zeros(len(shares)), np.full(len(capacities), -np.inf)])
        upper = np.concatenate([np.full(len(shares), 0 if equality else np.inf), capacities])
        self._least_price = -np.inf if equality else 0
        nothing = np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))
        rows = np.flatnonzero(shares).astype(np.int32)
        cost, least, most = (-1, 0, np.inf) if cost_unit is None else (0, 1, 1)
        self._highs.addCol(cost, least, most, len(rows), rows, -shares[rows])

    def add_columns(self, columns: Sequence[Column]) -> None:
        if columns:
            starts = np.cumsum([0, *(len(column.rows) for column in columns)], dtype=np.int32)
            self._highs.addCols(
                len(columns),
                np.array([column.cost for column in columns]) / (self._cost_unit or np.inf),
                np.zeros(len(columns)),
                np.full(len(columns), np.inf),
                int(starts[-1]),
                starts[:-1],
                np.concatenate([column.rows for column in columns], dtype=np.int32),
                np.concatenate([column.values for column in columns], dtype=float),
            )

    def add_rows(self, capacities: Array, uses: Array) -> None:
        """`uses` is [row, added column]."""
        for most, use in zip(capacities, uses, strict=True):
            columns = np.flatnonzero(use).astype(np.int32)
            self._highs.addRow(-np.inf, most, len(columns), columns + 1, use[columns])

    def solve(self) -> float:
        """The least cost, or the largest multiple, with the columns so far."""
        for attempt, options in enumerate(self._attempts):
            if attempt:
                self._highs.passModel(self._highs.getLp())  # a fresh start also scales the new columns
            limit = {"simplex_iteration_limit": 1000 + 2 * self._highs.getNumRow()}
            self._set(_OPTIONS | limit | options)
            self._highs.run()
            if self._highs.getModelStatus() == self._optimal:
                self.value = float(self._highs.getObjectiveValue() * (self._cost_unit or -1))
                return self.value
        status = self._highs.modelStatusToString(self._highs.getModelStatus())
        raise Error(f"the bound cannot be computed: HiGHS ended with the status {status!r}")

    def go_to_vertex(self) -> None:
        """After an interior point: solve once more, so that columns that are not needed get no weight."""
        self._attempts = _ATTEMPTS[1:]
        self.solve()

    def duals(self) -> tuple[Array, Array]:
        """The dual prices of the demands and of the capacities. Only an equality's can be below 0."""
        duals = np.array(self._highs.getSolution().row_dual) * (self._cost_unit or 1)
        return np.maximum(duals[: self.demands], self._least_price), np.maximum(-duals[self.demands :], 0)

    def values(self) -> list[float]:
        """Of the added columns, in their order."""
        return list(self._highs.getSolution().col_value[1:])

    def _set(self, options: _Options) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)


class CutSolver:
    """It minimizes over variables of at least 0, under rows that are sparse matrices."""

    def __init__(self, variables: int) -> None:
        import highspy

        self._highs, self._status = highspy.Highs(), highspy.HighsModelStatus  # type: ignore[no-untyped-call]
        self._columns = np.arange(variables, dtype=np.int32)
        for name, value in (_OPTIONS | _DUAL).items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(variables, np.zeros(variables), np.full(variables, np.inf))

    def add_rows(self, rows: Any, least: Array | float, most: Array | float) -> None:
        count, rows = rows.shape[0], rows.tocsr()
        least, most = np.full(count, least, float), np.full(count, most, float)
        self._highs.addRows(count, least, most, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def aim(self, costs: Array, most: Array) -> None:
        """Set each variable's cost, and its upper limit."""
        self._highs.changeColsCost(len(costs), self._columns, costs)
        self._highs.changeColsBounds(len(most), self._columns, np.zeros(len(most)), most)

    def solve(self, seconds: float) -> float | None:
        """The least cost, which is infinite if there is no solution. None if time ran out."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(seconds, 1e-3))
        self._highs.run()
        if self._highs.getModelStatus() == self._status.kNotset:  # it refused the count of threads
            self._highs.setOptionValue("threads", 0)
            self._highs.run()
        if (status := self._highs.getModelStatus()) == self._status.kOptimal:
            return float(self._highs.getObjectiveValue())
        return math.inf if status == self._status.kInfeasible else None

    def solution(self) -> tuple[Array, Array]:
        """The variables, and the dual prices of the rows' upper limits."""
        found = self._highs.getSolution()
        return np.array(found.col_value), np.maximum(-np.array(found.row_dual), 0)


def rounded(value: float) -> float | None:
    """Without the digits that are the solver's noise. None in place of infinity, which JSON lacks."""
    return float(f"{value:.7g}") if math.isfinite(value) else None
