"""The program for links without memory. A column is a routing: one action for each queue of a chain.

A routing conserves flow by itself, so the program needs only a row for each chain and for each resource.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.anypaths import Anypaths, actions_of
from dwcnc.optimum.problem import Problem
from dwcnc.optimum.resources import Action
from dwcnc.optimum.solver import Column, Solver


class Routing(NamedTuple):
    chain: int
    rents: Array
    """Those under which it is the cheapest. Its actions are found again from them if it is used."""
    modes: Array
    time: Array
    """What the chain's arrivals take of each of the `modes`."""


class RoutingProgram:
    def __init__(self, problem: Problem, scale: float, cost_unit: float | None) -> None:
        self._problem, self._scale, self._counts_cost = problem, scale, cost_unit is not None
        self._chains = np.flatnonzero(problem.chain_rates).tolist()
        self._solver = Solver(1.0 * (problem.chain_rates > 0), problem.times, cost_unit)
        self._routings: list[Routing] = []
        self._known: set[tuple[int, bytes, bytes]] = set()

    def solve(self) -> float:
        return self._solver.solve()

    def tolls(self) -> Array:
        return self._solver.duals()[1]

    def start(self, paths: Anypaths, earlier: "RoutingProgram | None") -> None:
        used = [routing for routing, _ in earlier._in_use()] if earlier else []
        self._add([*self._routings_of(paths), *used])

    def extend(self, paths: Anypaths) -> bool:
        """Add those of these paths that cost less, at the program's own prices, than the ones in use."""
        modes, (prices, tolls) = self._problem.modes, self._solver.duals()
        rents = self._scale * (tolls[modes.resource] + self._counts_cost * modes.cost)
        routings = self._routings_of(paths)
        return self._add([each for each in routings if rents[each.modes] @ each.time < prices[each.chain]])

    def shares(self) -> dict[Action, float]:
        """The share of all slots that each action in use takes."""
        problem, shares = self._problem, defaultdict[Action, float](float)
        found: Anypaths | None = None
        for routing, weight in self._in_use():
            if found is None or found.rents is not routing.rents:
                found = problem.router.paths(routing.rents)
            queues = np.flatnonzero((problem.chain == routing.chain) & (found.time > 0))
            for action, time in zip(
                actions_of(problem.modes, found, queues), found.time[queues], strict=True
            ):
                shares[action] += float(weight * self._scale * time)
        return shares

    def _in_use(self) -> list[tuple[Routing, float]]:
        return [each for each in zip(self._routings, self._solver.values(), strict=True) if each[1] > 0]

    def _routings_of(self, paths: Anypaths) -> list[Routing]:
        queues = np.flatnonzero(paths.time)
        chains, routings = self._problem.chain[queues], []
        for chain in self._chains:
            own = queues[chains == chain]
            time = np.bincount(paths.mode[own], paths.time[own])
            routings.append(Routing(chain, paths.rents, np.flatnonzero(time), time[time > 0]))
        return routings

    def _add(self, routings: list[Routing]) -> bool:
        modes, columns = self._problem.modes, []
        for routing in routings:
            key = (routing.chain, routing.modes.tobytes(), routing.time.tobytes())
            if key not in self._known:
                self._known.add(key)
                self._routings.append(routing)
                time = np.bincount(modes.resource[routing.modes], self._scale * routing.time)
                rows = len(self._problem.chain_rates) + np.flatnonzero(time)
                cost = self._scale * float(modes.cost[routing.modes] @ routing.time)
                columns.append(Column(cost, [routing.chain, *rows.tolist()], [1.0, *time[time > 0].tolist()]))
        self._solver.add(columns)
        return bool(columns)
