"""The optimum where demands fork, join or have several destinations. Each queue has a row, as in Theorem 1.

Every split, join, function and single link is a column from the start. Pricing adds the transmissions that
have several receivers. Amounts are in a demand's source units, so a split gives one of each copy for one of
the set, and a join takes one of each input.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from dwcnc.errors import InputError
from dwcnc.jit.arrays import Array
from dwcnc.optimum.column_generation import (
    Bottleneck,
    Effort,
    Master,
    Optimum,
    Priced,
    Result,
    generate_columns,
)
from dwcnc.optimum.commodities import Demand, commodities_of
from dwcnc.optimum.constraints import budgets_of
from dwcnc.optimum.joint_states import Knowledge
from dwcnc.optimum.markov import best_actions
from dwcnc.optimum.multicast import MOST_RECEIVERS, best_multicasts
from dwcnc.optimum.plan import Activity
from dwcnc.optimum.problem import AirModel, dual_shares
from dwcnc.optimum.resources import list_resources
from dwcnc.optimum.sets import Family, count_columns, families_of, with_all_sets
from dwcnc.optimum.solver import Column, Solver
from dwcnc.scenario.topology import RADIO, Topology

MOST_COLUMNS = 150_000
"""That a program starts with. It is enough for 6 destinations on 100 nodes, or for 8 on 30."""
_FREE = -1
_ROUNDING = 1e-9


class Step(NamedTuple):
    """A column: what a mode does in a slot, or for `_FREE` a split or a join."""

    mode: int
    taken: tuple[int, ...]
    """The queues that it takes the same amount of."""
    amount: float
    made: tuple[tuple[int, float], ...]
    """Queues, and what each gets of that amount."""

    def gain(self, prices: Array) -> float:
        return float(self.amount * (prices[self.taken[0]] - sum(prices[q] * part for q, part in self.made)))


def graph_optimum(
    topology: Topology, demand: Demand, knowledge: Knowledge, effort: Effort, air: AirModel | None
) -> "GraphOptimum":
    """With all sets, or if those are too many with the ones that a run has."""
    for each in with_all_sets(topology), (topology, families_of(topology)):
        if (columns := count_columns(*each)) <= (MOST_COLUMNS // 20 if effort.must_finish else MOST_COLUMNS):
            return GraphOptimum(GraphProblem(*each, demand, knowledge, air), effort)
    raise InputError(
        f"the bound would need {columns:,} variables for these demands' copies and joins, and its limit is "
        f"{MOST_COLUMNS:,}: use fewer nodes, links or destinations. A run has no such limit"
    )


class GraphProblem:
    def __init__(
        self,
        topology: Topology,
        families: list[Family],
        demand: Demand,
        knowledge: Knowledge,
        air: AirModel | None,
    ) -> None:
        commodities, (hyperarcs, constrain, _) = commodities_of(topology), air or AirModel()
        self.topology, self.exits, self.count = topology, commodities.exits.ravel(), len(topology.commodities)
        self.resources, self.modes = list_resources(topology, commodities, knowledge, hyperarcs)
        times = np.array([resource.time for resource in self.resources], float)
        self.constraints = constrain(self.modes, times, list(budgets_of(topology)))
        self.costs = self.constraints.costs
        """[mode]"""
        self.arrivals = np.zeros(self.exits.size)
        for (n, c), rate in demand.items():
            self.arrivals[n * self.count + c] = rate
        self.families = families

    def first_steps(self) -> Iterator[Step]:
        modes, count = self.modes, self.count
        for join in self.topology.joins:
            for first in (n * count for n in sorted(join.runs_at)):
                made = first + join.outputs[0].commodity
                yield Step(_FREE, tuple(first + c for c, _ in join.inputs), 1.0, ((made, 1.0),))
        for family in self.families:
            for whole, c in enumerate(family, 1):
                for part in (each for each in range(1, whole) if each & whole == each and 2 * each < whole):
                    one, other = family[part - 1], family[whole - part - 1]
                    for first in range(0, self.exits.size, count):
                        yield Step(_FREE, (first + c,), 1.0, ((first + one, 1.0), (first + other, 1.0)))
        rates, known = np.einsum("mjp,mp->mj", modes.holds, modes.widths), set()
        for m, j in zip(*(each.tolist() for each in rates.nonzero()), strict=True):
            link = modes.node[m], modes.place[m], modes.receivers[m, j]
            if link not in known or modes.place[m] != RADIO:  # pricing finds a radio's other modes
                known.add(link)
                sizes, becomes = modes.size[modes.processes[m]], modes.becomes[modes.processes[m]]
                for c in np.flatnonzero(modes.allowed[m]).tolist():
                    target = int(modes.receivers[m, j] * count + becomes[c])
                    yield Step(m, (int(modes.node[m]) * count + c,), rates[m, j] / sizes[c], ((target, 1.0),))

    def broadcasts(self, prices: Array, mode_prices: Array) -> tuple[list[Step], Array]:
        """The radios' best steps, and [mode] the most that any could gain."""
        modes, count, steps, gains = self.modes, self.count, list[Step](), np.zeros(len(self.costs))
        radios = np.flatnonzero(modes.place == RADIO)
        if not len(radios):
            return steps, gains
        is_single = np.ones(count, bool)
        for family in self.families:
            table, is_single[[*family]] = (
                np.pad(prices.reshape(-1, count)[:, family], ((0, 0), (1, 0))),
                False,
            )
            for m in radios.tolist():
                nodes, widths = (
                    [*modes.receivers[m].tolist(), int(modes.node[m])],
                    modes.widths[m] / modes.size[0, family[0]],
                )
                best, most = best_multicasts(
                    table[nodes[-1]], table[nodes[:-1]], modes.holds[m], widths, mode_prices[m]
                )
                gains[m] = max(gains[m], most)
                for whole, copies in best.items():
                    amount = widths.sum() - copies.pop((-1, whole), 0)
                    made = (
                        (nodes[j] * count + family[part - 1], e / amount) for (j, part), e in copies.items()
                    )
                    steps.append(Step(m, (nodes[-1] * count + family[whole - 1],), amount, tuple(made)))
        for c in np.flatnonzero(is_single):
            wanted = np.arange(len(prices)) % count == c
            for m, _, targets, amounts in best_actions(
                modes, np.where(modes.place == RADIO, 0, np.inf), prices, wanted
            ):
                made = ((target, each / sum(amounts)) for target, each in zip(targets, amounts, strict=True))
                steps.append(Step(m, (int(modes.node[m] * count + c),), sum(amounts), tuple(made)))
        for step in steps:
            gains[step.mode] = max(gains[step.mode], step.gain(prices))
        return steps, gains


class GraphMaster(Master[list[Step]]):
    """A column's value is its flow, in units of the largest arrivals.

    A vertex would give any price to the many queues that are not in use, and pricing would then find useless
    columns for hundreds of rounds. An interior point does not.
    """

    smoothing = (0.0,)

    def __init__(self, problem: GraphProblem, load: float, cost_unit: float | None, adds_cuts: bool) -> None:
        shares, self._unit = problem.arrivals / problem.arrivals.max(), load * problem.arrivals.max()
        super().__init__(
            Solver(shares, problem.constraints.capacities, cost_unit, interior=True, equality=True), load
        )
        self.problem, self._adds_cuts, self._usage = problem, adds_cuts, dict[int, tuple[list[int], Array]]()
        self._columns: dict[Step | Column, None] = {}
        """Steps and schedules."""
        self.bound = -np.inf
        """The best Lagrangian bound so far."""

    def add(self, columns: Iterable[Step | Column]) -> bool:
        new, first = dict.fromkeys(each for each in columns if each not in self._columns), self.solver.demands
        self._columns |= new
        self.solver.add_columns(
            [
                self._column(e) if isinstance(e, Step) else e._replace(rows=[first + r for r in e.rows])
                for e in new
            ]
        )
        return bool(new)

    def in_use(self) -> dict[Step | Column, float]:
        """With their flows."""
        return {
            e: self._unit * value
            for e, value in zip(self._columns, self.solver.values(), strict=True)
            if value > 0
        }

    def _column(self, step: Step) -> Column:
        problem, (m, taken, amount, made) = self.problem, step
        entries = dict.fromkeys(taken, 1.0) | {q: -part for q, part in made if not problem.exits[q]}
        if m == _FREE:
            return Column(0.0, [*entries], [*entries.values()])
        if m not in self._usage:
            used = problem.constraints.usage(np.array([m]), np.ones(1))
            self._usage[m] = (self.solver.demands + np.flatnonzero(used)).tolist(), used[used > 0]
        (rows, used), time = self._usage[m], self._unit / amount
        return Column(problem.costs[m] * time, [*entries, *rows], [*entries.values(), *(used * time)])

    def duals(self) -> Array:
        """The queues' prices, and then those of the constraints."""
        prices, duals = self.solver.duals()
        return np.concatenate([np.where(self.problem.exits, 0, prices / self._unit), duals])

    def _prices(self, both: Array) -> tuple[Array, Array, Array]:
        """Of the queues, the constraints and the modes."""
        problem, (prices, duals) = self.problem, np.split(both, [self.solver.demands])
        return prices, duals, problem.constraints.mode_prices(duals) + self.counts_cost * problem.costs

    def price(self, duals: Array) -> Priced[list[Step]]:
        """A radio that could gain more than its price has that raised, which keeps the bound true."""
        problem, constraints, (prices, own, mode_prices) = (
            self.problem,
            self.problem.constraints,
            self._prices(duals),
        )
        steps, gains = problem.broadcasts(prices, mode_prices)
        more = np.zeros(len(own))
        np.maximum.at(more, problem.modes.resource, (gains - mode_prices) / constraints.parts)
        priced = Priced(
            duals, float(prices @ problem.arrivals), constraints.capacity_value(own + more), steps
        )
        self.bound = max(self.bound, self.lagrangian_bound(priced))
        return priced

    def add_columns(self, priced: Priced[list[Step]]) -> bool:
        prices, duals, mode_prices = self._prices(self.duals())
        least = _ROUNDING * abs(prices).max()
        steps = (e for e in priced.best if e.gain(prices) - mode_prices[e.mode] > least * e.amount)
        schedules = self.problem.constraints.schedules(self._prices(priced.duals)[1])
        return self.add([*steps, *(each for each in schedules if duals[[*each.rows]] @ each.values < 0)])

    def add_cuts(self, thoroughly: bool) -> bool:
        constraints, known = self.problem.constraints, len(self.problem.constraints.capacities)
        if not (self._adds_cuts and constraints.add_cuts(self.time_of_modes(), thoroughly)):
            return False
        self._usage.clear()
        steps = [e if isinstance(e, Step) else Step(_FREE, (), 1.0, ()) for e in self._columns]
        modes, times = np.array([e.mode for e in steps]), np.array([self._unit / e.amount for e in steps])
        uses = np.zeros((len(constraints.costs) + 1, len(constraints.capacities) - known))
        for m in set(modes.tolist()) - {_FREE}:
            uses[m] = constraints.usage(np.array([m]), np.ones(1))[known:]
        self.solver.add_rows(constraints.capacities[known:], uses[modes].T * times)
        return True

    def _steps_in_use(self) -> Mapping[Step, float]:
        return {
            each: flow
            for each, flow in self.in_use().items()
            if isinstance(each, Step) and each.mode != _FREE
        }

    def time_of_modes(self) -> Array:
        time = np.zeros(len(self.problem.costs))
        for step, flow in self._steps_in_use().items():
            time[step.mode] += flow / step.amount
        return time

    def activities(self) -> Iterator[Activity]:
        """One for each copy that a step makes. The first has the step's share of time."""
        modes, count = self.problem.modes, self.problem.count
        for (m, (queue,), amount, made), flow in sorted(self._steps_in_use().items()):
            resource, time = (int(modes.node[m]), int(modes.place[m]), int(modes.level[m])), flow / amount
            for (node, c), part in ((divmod(q, count), part) for q, part in made):
                if modes.processes[m] or node != resource[0]:
                    yield Activity(
                        *resource, queue % count if modes.processes[m] else c, time, (node,), (flow * part,)
                    )
                    time = 0.0


class GraphOptimum(Optimum):
    def __init__(self, problem: GraphProblem, effort: Effort) -> None:
        super().__init__(problem.topology)
        self.problem, self._effort = (
            problem,
            effort._replace(seconds=effort.seconds * (1 if effort.must_finish else 10)),
        )
        self._first = list(problem.first_steps())
        self._fullest = GraphMaster(problem, 1.0, None, adds_cuts=True)
        self._fullest.add([*self._first, *problem.constraints.covering(np.ones(len(problem.costs)))])
        self._largest = self._solved(self._fullest)
        is_stranded = self._fullest.solver.value <= 0  # at a vertex it is exactly that
        self.max_load = 0.0 if is_stranded else -self._largest.value
        self.max_load_upper = 0.0 if is_stranded and self._largest.finished else -self._largest.bound

    def _solved(self, master: GraphMaster) -> Result:
        """Past `MOST_RECEIVERS`, the search ends with a gap."""
        nothing = Priced(np.zeros(self.problem.exits.size), 0.0, np.inf, list[Step]())
        result = generate_columns(
            master, nothing if master.counts_cost else nothing._replace(demand_value=1.0), self._effort
        )
        master.solver.go_to_vertex()
        is_crowded = self.problem.families and self.problem.modes.receivers.shape[1] > MOST_RECEIVERS
        return result._replace(bound=min(master.bound, result.value)) if is_crowded else result

    def _minimize_cost(self, load: float, carried: float) -> tuple[Any, Result]:
        problem = self.problem
        cost_unit = carried / self.max_load * float(self._fullest.time_of_modes() @ problem.costs)
        adds_cuts = self._largest.finished and problem.constraints.finds_every_cut
        master = GraphMaster(problem, carried, cost_unit or 1.0, adds_cuts)
        master.add([*self._first, *self._fullest.in_use()])
        return master, self._solved(master)

    def joined(self, load: float) -> Array:
        """[node, commodity]: what the joins make in the cheapest plan."""
        flows = np.zeros(self.problem.exits.size)
        for step, flow in self._cheapest_at(load)[0].in_use().items() if load else ():
            if isinstance(step, Step) and step.taken[1:]:
                flows[step.made[0][0]] += flow
        return flows.reshape(-1, self.problem.count)

    def _dual_shares(self) -> Iterable[Bottleneck]:
        if not self.max_load:
            return ()
        problem = self.problem
        return dual_shares(
            problem.resources,
            problem.constraints,
            self._largest.duals[problem.exits.size :],
            self._fullest.time_of_modes,
        )
