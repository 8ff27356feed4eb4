"""Column generation: solve with the columns at hand, add better ones, and stop at a proof of optimality."""

import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.optimum.action_program import ActionProgram
from dwcnc.optimum.anypaths import Anypaths
from dwcnc.optimum.pricing import in_every_joint_state
from dwcnc.optimum.problem import Problem
from dwcnc.optimum.resources import Action
from dwcnc.optimum.routing_program import RoutingProgram

TOLERANCE = 1e-7
"""The relative distance between a solution and the proof that none is better, at which to stop."""

_STEADINESS = (0.8, 0.4, 1e-9)
"""A program's tolls swing from round to round. New paths are sought under a mix with this much of the best
tolls so far, and with less only if that finds none."""

_Program = RoutingProgram | ActionProgram


class Search:
    """Making one finds the largest load. Every demand must have a way.

    A problem with joint states starts from the search of the same without them, which is far quicker.
    """

    def __init__(self, problem: Problem, blind: "Search | None", seconds: float) -> None:
        self.problem, self._blind, self._seconds = problem, blind, seconds

        def proof(tolls: Array, paths: Anypaths) -> float:
            """The load is at most the worth of all the time over what the arrivals pay in tolls."""
            return -float(tolls @ problem.times) / problem.paid(paths)

        tolls = np.full(len(problem.times), 1 / problem.times.sum())
        paths = problem.router.paths(tolls[problem.modes.resource])
        scale = -proof(tolls, paths)
        self._fullest: _Program = self._program(
            scale, None, paths, None, blind._fullest.shares() if blind else ()
        )
        value, tolls = self._improve(self._fullest, -scale, np.zeros_like(paths.rents), tolls, paths, proof)
        self.max_load = -value / problem.rate_unit
        limits = tolls * problem.times
        self.limits: Array = limits / limits.sum()
        """[resource]: its share in the proof that no more can be carried."""

    def least_cost(self, load: float) -> dict[Action, float]:
        """The share of slots for each action, at a load above 0 and up to the largest."""
        problem, costs = self.problem, self.problem.modes.cost
        scale = min(load, self.max_load * (1 - TOLERANCE / 10)) * problem.rate_unit

        def proof(tolls: Array, paths: Anypaths) -> float:
            """The cost is at least what the arrivals pay with the tolls, less the worth of all the time."""
            return scale * problem.paid(paths) - float(tolls @ problem.times)

        rents = costs + 1e-10 * (costs[costs > 0].min() if costs.any() else 1.0)  # no free detours
        paths = problem.router.paths(rents)
        seeds = self._blind.least_cost(load) if self._blind else ()
        program = self._program(scale, scale * problem.paid(paths), paths, self._fullest, seeds)
        self._improve(program, 1.0, rents, np.zeros(len(problem.times)), paths, proof)
        return program.shares()

    def _program(
        self, scale: float, cost_unit: float | None, paths: Anypaths, earlier: Any, seeds: Iterable[Action]
    ) -> _Program:
        program: _Program
        if self._blind:
            program = ActionProgram(self.problem, scale, cost_unit)
            program.add(in_every_joint_state(self.problem.modes, self._blind.problem.modes, seeds))
        else:
            program = RoutingProgram(self.problem, scale, cost_unit)
        program.start(paths, earlier)
        return program

    def _improve(
        self,
        program: _Program,
        factor: float,
        rents: Array,
        best_tolls: Array,
        paths: Anypaths,
        proof: Callable[[Array, Anypaths], float],
    ) -> tuple[float, Array]:
        """The least value of `factor` times the program's, and the tolls that prove it to be the least."""
        floor = proof(best_tolls, paths)
        deadline = time.thread_time() + self._seconds  # from here, so that compiling does not count
        while time.thread_time() < deadline:
            value, tolls = factor * program.solve(), program.tolls()
            for steadiness in _STEADINESS:
                trial = steadiness * best_tolls + (1 - steadiness) * tolls
                paths = self.problem.router.paths(rents + trial[self.problem.modes.resource])
                if proof(trial, paths) > floor:
                    best_tolls, floor = trial, proof(trial, paths)
                if value - floor <= TOLERANCE * abs(value):
                    return value, best_tolls
                if program.extend(paths):
                    break
            else:
                return value, best_tolls
        raise Error("the bound takes longer than it was allowed")
