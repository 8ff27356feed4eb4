"""The optimum where links keep their laws, by Dantzig and Wolfe's decomposition into traffic classes.

A column is a routing. That conserves flow by itself, so the master needs only a row for each class, and the
constraints on capacity. On a shared channel, schedules are columns too.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.anypaths import Anypaths, actions_of
from dwcnc.optimum.column_generation import (
    UNLIMITED,
    Bottleneck,
    Effort,
    Optimum,
    Priced,
    Result,
    generate_columns,
)
from dwcnc.optimum.commodities import Demand, offered_demand
from dwcnc.optimum.graphs import graph_optimum
from dwcnc.optimum.joint_states import Knowledge
from dwcnc.optimum.markov import ActionMaster
from dwcnc.optimum.plan import StationaryPolicy
from dwcnc.optimum.problem import AirModel, Problem, Routing, SteadyMaster, dual_shares
from dwcnc.optimum.resources import Action
from dwcnc.optimum.solver import Column
from dwcnc.scenario.topology import Topology


def least_cost_plan(topology: Topology, slack: float) -> StationaryPolicy:
    """The cheapest policy for (1 + slack) times the flows, or for as much of them as can be carried.

    It ignores the last state of Markov links, so it holds under their stationary law.
    """
    optimum = steady_optimum(topology, offered_demand(topology), "none")
    return optimum.plan(min(1 + slack, optimum.max_load))


def steady_optimum(
    topology: Topology,
    demand: Demand,
    knowledge: Knowledge,
    effort: Effort = UNLIMITED,
    air: AirModel | None = None,
) -> Optimum:
    if not demand:
        return Optimum(topology)
    if topology.has_graphs:
        return graph_optimum(topology, demand, knowledge, effort, air)
    problem, guide, memoryless = Problem(topology, demand, knowledge, air), None, None
    if stranded := problem.stranded():
        return Optimum(topology, stranded)
    if air and air.guide:
        guide = SteadyOptimum(
            Problem(topology, demand, knowledge, AirModel(air.hyperarcs, air.guide)), effort
        )
    elif problem.has_joint_states and not air:
        memoryless = SteadyOptimum(Problem(topology, demand, "none"), effort)
    return SteadyOptimum(problem, effort, guide, memoryless)


class SteadyOptimum(Optimum):
    """It may start from an easier problem: the same under the air's `guide`, or with `memoryless` links."""

    def __init__(
        self,
        problem: Problem,
        effort: Effort,
        guide: "SteadyOptimum | None" = None,
        memoryless: "SteadyOptimum | None" = None,
    ) -> None:
        super().__init__(problem.topology)
        self.problem, self._effort, self._guide, self._memoryless = problem, effort, guide, memoryless
        capacities = problem.constraints.capacities
        duals = np.full(len(capacities), 1 / capacities.sum())
        if guide:
            duals = problem.constraints.duals_like(guide.problem.constraints, guide._largest.duals)
            duals = duals / duals.max() + 1e-6
        paths = problem.paths(duals, counts_cost=False)
        scale = problem.constraints.capacity_value(duals) / problem.demand_value(paths)
        self.fullest: SteadyMaster = (
            ActionMaster(problem, scale, None, memoryless.fullest)
            if memoryless
            else RoutingMaster(problem, scale, None, adds_cuts=True)
        )
        """The master of the largest load."""
        earlier: list[Any] = [guide.fullest] if guide else []
        self.fullest.start(paths, earlier)
        self._largest: Result = generate_columns(self.fullest, problem.priced(duals, paths), effort)
        self.max_load = -self._largest.value / problem.rate_unit
        self.max_load_upper = -self._largest.bound / problem.rate_unit

    def _minimize_cost(self, load: float, carried: float) -> tuple[SteadyMaster, Result]:
        problem, constraints, scale = self.problem, self.problem.constraints, carried * self.problem.rate_unit
        duals, paths = np.zeros(len(constraints.capacities)), problem.router.paths(problem.costs)
        cost_unit, earlier = scale * problem.demand_value(paths), list[Any]([self.fullest])
        if guide := self._guide:
            guiding, result = guide._cheapest_at(load)
            duals = constraints.duals_like(guide.problem.constraints, result.duals)
            paths = problem.paths(duals, counts_cost=True)
            earlier.append(guiding)
        # Unless the largest load keeps to every cut, one more might leave no solution.
        adds_cuts = self._largest.finished and constraints.finds_every_cut
        master: SteadyMaster = (
            ActionMaster(problem, scale, cost_unit, self._memoryless._cheapest_at(load)[0])
            if self._memoryless
            else RoutingMaster(problem, scale, cost_unit, adds_cuts)
        )
        master.start(paths, earlier)
        return master, generate_columns(master, problem.priced(duals, paths), self._effort)

    def _dual_shares(self) -> Iterator[Bottleneck]:
        problem = self.problem
        return dual_shares(
            problem.resources, problem.constraints, self._largest.duals, self.fullest.time_of_modes
        )


class RoutingMaster(SteadyMaster):
    def __init__(self, problem: Problem, scale: float, cost_unit: float | None, adds_cuts: bool) -> None:
        super().__init__(problem, 1.0 * (problem.class_rates > 0), scale, cost_unit)
        self._constraints, self._adds_cuts = problem.constraints, adds_cuts
        self._columns: list[Routing | Column] = []
        """Routings and schedules."""
        self._known: set[tuple[int, bytes, bytes] | Column] = set()

    def start(self, paths: Anypaths, earlier: "list[RoutingMaster]") -> None:
        covering, queues = self._constraints.covering, np.flatnonzero(paths.time)
        in_use = [routing for each in earlier for routing, _ in each._routings_in_use()]
        self._add_routings([*self.problem.routings(paths), *in_use])
        for each in earlier:
            same_rows = each.problem is self.problem
            self._add_schedules(each._schedules_in_use() if same_rows else covering(each.time_of_modes()))
        time = np.bincount(paths.mode[queues], paths.time[queues], len(paths.mode_prices))
        self._add_schedules(covering(time))

    def add_columns(self, priced: Priced[Anypaths]) -> bool:
        constraints, (of_classes, duals) = self._constraints, self.solver.duals()
        prices = self.scale * (constraints.mode_prices(duals) + self.counts_cost * constraints.costs)
        routings, schedules = self.problem.routings(priced.best), constraints.schedules(priced.duals)
        routings = [
            each for each in routings if prices[each.modes] @ each.time < of_classes[each.traffic_class]
        ]
        schedules = [each for each in schedules if duals[list(each.rows)] @ each.values < 0]
        return self._add_routings(routings) | self._add_schedules(schedules)

    def add_cuts(self, thoroughly: bool) -> bool:
        constraints, known = self._constraints, len(self._constraints.capacities)
        if not (self._adds_cuts and constraints.add_cuts(self.time_of_modes(), thoroughly)):
            return False
        uses = np.zeros((len(constraints.capacities) - known, len(self._columns)))
        for column, each in enumerate(self._columns):
            if isinstance(each, Routing):
                uses[:, column] = constraints.usage(each.modes, self.scale * each.time)[known:]
        self.solver.add_rows(constraints.capacities[known:], uses)
        return True

    def time_of_modes(self) -> Array:
        time = np.zeros(len(self.problem.modes.node))
        for routing, weight in self._routings_in_use():
            time[routing.modes] += weight * self.scale * routing.time
        return time

    def shares(self) -> dict[Action, float]:
        problem, shares = self.problem, defaultdict[Action, float](float)
        paths: Anypaths | None = None
        for routing, weight in self._routings_in_use():
            if paths is None or paths.mode_prices is not routing.mode_prices:
                paths = problem.router.paths(routing.mode_prices)
            queues = np.flatnonzero((problem.traffic_class == routing.traffic_class) & (paths.time > 0))
            actions = actions_of(problem.modes, paths, queues)
            for action, time in zip(actions, paths.time[queues], strict=True):
                shares[action] += float(weight * self.scale * time)
        return shares

    def _routings_in_use(self) -> list[tuple[Routing, float]]:
        columns = zip(self._columns, self.solver.values(), strict=True)
        return [(each, weight) for each, weight in columns if weight > 0 and isinstance(each, Routing)]

    def _schedules_in_use(self) -> list[Column]:
        columns = zip(self._columns, self.solver.values(), strict=True)
        return [each for each, weight in columns if weight > 0 and isinstance(each, Column)]

    def _add_schedules(self, schedules: list[Column]) -> bool:
        new, first = (
            [each for each in dict.fromkeys(schedules) if each not in self._known],
            self.solver.demands,
        )
        self._known.update(new)
        self._columns += new
        self.solver.add_columns([each._replace(rows=[first + row for row in each.rows]) for each in new])
        return bool(new)

    def _add_routings(self, routings: list[Routing]) -> bool:
        columns = []
        for routing in routings:
            key = (routing.traffic_class, routing.modes.tobytes(), routing.time.tobytes())
            if key not in self._known:
                self._known.add(key)
                self._columns.append(routing)
                usage = self._constraints.usage(routing.modes, self.scale * routing.time)
                rows = [routing.traffic_class, *(self.solver.demands + np.flatnonzero(usage)).tolist()]
                cost = self.scale * float(self._constraints.costs[routing.modes] @ routing.time)
                columns.append(Column(cost, rows, [1.0, *usage[usage > 0].tolist()]))
        self.solver.add_columns(columns)
        return bool(columns)
