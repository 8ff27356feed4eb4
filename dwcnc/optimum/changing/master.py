"""The optimum over all periods, by Dantzig and Wolfe's decomposition into resources.

A column is one solution of a subproblem, summed over its periods. So the master has a row for each queue,
which is Theorem 1's conservation of flow, and a few for each radio, however many periods there are. Pricing
takes the dual prices of the queues, and then those of the batteries' budgets.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dwcnc.jit.arrays import Array
from dwcnc.optimum.changing.max_weight import Scheduler
from dwcnc.optimum.changing.periods import Periods, with_mean_links
from dwcnc.optimum.changing.pricing import Variables
from dwcnc.optimum.column_generation import (
    Bottleneck,
    Effort,
    Master,
    Optimum,
    Priced,
    Result,
    generate_columns,
)
from dwcnc.optimum.commodities import Demand
from dwcnc.optimum.joint_states import Knowledge
from dwcnc.optimum.plan import AIR, BATTERY, Activity
from dwcnc.optimum.problem import Problem
from dwcnc.optimum.solver import Column, Solver
from dwcnc.scenario.topology import RADIO, Topology


def changing_optimum(
    topology: Topology,
    demand: Demand,
    periods: Periods,
    knowledge: Knowledge,
    scheduler: Scheduler,
    effort: Effort,
) -> Optimum:
    """For a demand that is not empty."""
    mean = Problem(with_mean_links(topology, periods), demand, "none")
    if stranded := mean.stranded():
        return Optimum(topology, stranded)
    return _ChangingOptimum(topology, Variables(topology, mean, periods, knowledge, scheduler), effort)


class _Columns(NamedTuple):
    subproblems: Array
    amounts: sparse.csr_array
    """[column, variable]"""


class _ChangingOptimum(Optimum):
    def __init__(self, topology: Topology, variables: Variables, effort: Effort) -> None:
        super().__init__(topology)
        self._variables, self._effort, mean = variables, effort, variables.mean
        quickest, count = self._duals_of(mean.quickest_paths.prices), mean.exits.shape[1]
        first = variables.price(quickest, counts_cost=False)
        scale = first.capacity_value / first.demand_value
        self._fullest, prices = _Master(variables, scale, None), quickest[: mean.exits.size]
        for c in range(count):  # one commodity alone, so that the first solution carries something of each
            self._fullest.add(_Columns(*variables.each_alone(prices * (np.arange(len(prices)) % count == c))))
        around_sources, around_exits = self._duals_of(1.0 * (mean.arrivals > 0)), 1.0 * (quickest > 0)
        guesses = [
            each / (scale * variables.demand_value(each)) for each in (quickest, around_sources, around_exits)
        ]
        self._largest = generate_columns(self._fullest, self._fullest.start(guesses), effort)
        self.max_load, self.max_load_upper = max(0.0, -self._largest.value), -self._largest.bound

    def _minimize_cost(self, load: float, carried: float) -> tuple["_Master", Result]:
        variables, mean, (columns, weights) = self._variables, self._variables.mean, self._fullest.in_use()
        at_largest = weights @ (columns.amounts @ variables.costs)
        master = _Master(variables, carried, at_largest * carried / self.max_load or 1.0)
        master.add(columns)
        duals = self._duals_of(mean.router.paths(mean.costs).prices)
        # Senders that pick their moments pay less than under their mean laws.
        first = master.start([duals / 4**step for step in range(4)])
        return master, generate_columns(master, first, self._effort)

    def _dual_shares(self) -> Iterator[Bottleneck]:
        variables, duals = self._variables, self._largest.duals
        _, _, total, best = variables.price(duals, counts_cost=False)
        earned = best.sum(axis=0) * variables.gains(duals, counts_cost=False) / total
        places = np.where((variables.place == RADIO) & variables.on_air, AIR, variables.place)
        for each in np.flatnonzero(earned).tolist():
            yield Bottleneck(int(variables.node[each]), int(places[each]), float(earned[each]))
        for budget, dual in zip(variables.budgets, duals[variables.mean.exits.size :].tolist(), strict=True):
            yield Bottleneck(budget.node, BATTERY, dual / total)

    def _duals_of(self, prices: Array) -> Array:
        return np.pad(np.where(np.isfinite(prices), prices, 0), (0, len(self._variables.budgets)))


class _Master(Master[sparse.csr_array]):
    """Flows are shares of their class's arrivals, and each column is scaled to entries of at most 1."""

    tolerance = 1e-6
    smoothing = (0.8, 0.4, 0.0)

    def __init__(self, variables: Variables, load: float, cost_unit: float | None) -> None:
        mean, capacities = variables.mean, np.ones(len(variables.budgets) + variables.subproblems)
        super().__init__(
            Solver(mean.arrivals / mean.queue_rates, capacities, cost_unit, variables.is_large), load
        )
        self._variables, self._units = variables, load * mean.rate_unit * mean.queue_rates
        self._effects = sparse.hstack([variables.net_outflow / self._units, variables.spending], "csr")
        self._added: list[_Columns] = []
        self._sizes: list[float] = []

    def start(self, guesses: list[Array]) -> Priced[sparse.csr_array]:
        """With all that processors and wires can do, and the best at each guess. Returns the best guess."""
        variables, priced = self._variables, [self.price(duals) for duals in guesses]
        steady = sparse.csr_array(sparse.identity(len(variables.costs)))[variables.steady]
        self.add(_Columns(variables.of_steady, steady))
        for each in priced:
            busy = np.flatnonzero(np.diff(each.best.indptr))
            self.add(_Columns(busy, each.best[busy]))
        return max(priced, key=self.lagrangian_bound)

    def duals(self) -> Array:
        prices, of_capacities = self.solver.duals()
        return np.concatenate([prices / self._units, of_capacities[: len(self._variables.budgets)]])

    def price(self, duals: Array) -> Priced[sparse.csr_array]:
        return self._variables.price(duals, self.counts_cost)

    def add_columns(self, priced: Priced[sparse.csr_array]) -> bool:
        if self.counts_cost and self.solver.value <= 0:
            return False
        of_subproblems = self.solver.duals()[1][len(self._variables.budgets) :]
        reduced_costs = of_subproblems - priced.best @ self._variables.gains(self.duals(), self.counts_cost)
        least = self.tolerance * abs(self.solver.value) / len(of_subproblems) / 2
        better = np.flatnonzero(reduced_costs < -max(least, 1e-12 * of_subproblems.max()))
        if len(better):
            self.add(_Columns(better, priced.best[better]))
        return bool(len(better))

    def add(self, columns: _Columns) -> None:
        effects, costs = columns.amounts @ self._effects, columns.amounts @ self._variables.costs
        new = []
        for index, subproblem in enumerate(columns.subproblems.tolist()):
            own = slice(*effects.indptr[index : index + 2])
            rows, values = (
                [*effects.indices[own], effects.shape[1] + subproblem],
                np.append(effects.data[own], 1),
            )
            self._sizes.append(size := np.abs(values).max())
            new.append(Column(costs[index] / size, rows, (values / size).tolist()))
        self.solver.add_columns(new)
        self._added.append(columns)

    def in_use(self) -> tuple[_Columns, Array]:
        """The columns of the last solution, and their weights."""
        weights = np.array(self.solver.values())
        subproblems, amounts = zip(*self._added, strict=True)
        used = np.flatnonzero(weights > 0)
        columns = _Columns(np.concatenate(subproblems)[used], sparse.vstack(amounts, "csr")[used])
        return columns, (weights / self._sizes)[used]

    def activities(self) -> Iterable[Activity]:
        columns, weights = self.in_use()
        return self._variables.activities(weights @ columns.amounts)
