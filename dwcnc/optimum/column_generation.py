"""Column generation, for a linear program with too many variables to list.

The *master problem* has only some of its columns. Solving that gives a value that can be attained, and *dual
prices*. The *pricing step* finds the best columns at such prices, and with them a *Lagrangian bound*, which
no solution can beat. Columns with a negative reduced cost join the master, until the value meets the bound.
"""

import math
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.optimum.plan import Activity, StationaryPolicy
from dwcnc.optimum.solver import Solver
from dwcnc.scenario.topology import Topology

_GAP_FOR_CUTS = 0.02
"""From this gap on, it is worth looking for constraints that the solution breaks."""
_LEAST_BOTTLENECK = 1e-4
_ROUNDING = 1e-6
"""A load that is the largest one, but for this, counts as carried."""
_MARGIN = 1e-8
"""Its cost is sought this far below the largest, where the solver is sure to find a solution."""

Best = TypeVar("Best")


class Effort(NamedTuple):
    """For one search, which then ends with what it has."""

    seconds: float = math.inf
    """Of processor time."""
    rounds: float = math.inf
    must_finish: bool = False
    """It ends with an Error instead."""


UNLIMITED = Effort()


class Priced(NamedTuple, Generic[Best]):
    """What a pricing step finds at some dual prices."""

    duals: Array
    demand_value: float
    """What the arrivals of one slot cost at these prices."""
    capacity_value: float
    """The most that the resources can earn in one slot."""
    best: Best
    """What the new columns are made from."""


class Master(ABC, Generic[Best]):
    """A master problem and its pricing step.

    If its solver counts cost, it minimizes the cost of `scale` times the arrivals. Otherwise it minimizes
    minus the multiple of them that is carried, and `scale` is a guess at that.
    """

    tolerance = 1e-7
    """The relative gap between the value and the Lagrangian bound at which to stop."""
    smoothing: Sequence[float] = (0.8, 0.4, 1e-9)
    """Dual prices swing from round to round. So, by Wentges's rule, pricing uses a mix with this much of the
    best prices so far, and with less only if that finds no column."""

    def __init__(self, solver: Solver, scale: float) -> None:
        self.solver, self.scale, self.counts_cost = solver, scale, solver.counts_cost

    def solve(self) -> float:
        return self.solver.solve() * (1.0 if self.counts_cost else -self.scale)

    def duals(self) -> Array:
        """Those of the last solution that the pricing step takes."""
        return self.solver.duals()[1]

    @abstractmethod
    def price(self, duals: Array) -> Priced[Best]: ...

    @abstractmethod
    def add_columns(self, priced: Priced[Best]) -> bool:
        """Those with a negative reduced cost in the last solution. Returns whether there were any."""

    def add_cuts(self, thoroughly: bool) -> bool:
        """Constraints that were left out, and that the last solution breaks. Likewise."""
        return False

    def activities(self) -> Iterable[Activity]:
        """What the resources do in the last solution."""
        return ()

    def lagrangian_bound(self, priced: Priced[Best]) -> float:
        """Weak duality: the cost is at least what the arrivals pay, less what the resources can earn.

        Where cost does not count, the arrivals that are carried can pay no more than those earnings.
        """
        if self.counts_cost:
            return self.scale * priced.demand_value - priced.capacity_value
        return -priced.capacity_value / priced.demand_value


class Result(NamedTuple):
    value: float
    bound: float
    """No value is below it. The same as `value` if the search has finished."""
    duals: Array
    """Those that give the bound."""
    finished: bool


def generate_columns(master: Master[Best], first: Priced[Best], effort: Effort) -> Result:
    """The master's columns must allow a solution. Until some prices give a bound, the last count as best."""
    best, bound, rounds = first.duals, master.lagrangian_bound(first), 0
    deadline = time.thread_time() + effort.seconds  # from here, so that compiling does not count
    while True:
        value, duals, rounds = master.solve(), master.duals(), rounds + 1
        best = np.pad(best, (0, len(duals) - len(best)))  # for new cuts
        if time.thread_time() >= deadline or rounds > effort.rounds:
            if effort.must_finish:
                raise Error("the bound takes longer than it was allowed")
            return Result(value, min(bound, value), best, False)
        if value - bound <= _GAP_FOR_CUTS * abs(value) and master.add_cuts(thoroughly=False):
            continue
        added = False
        for weight in master.smoothing:
            priced = master.price(weight * best + (1 - weight) * duals)
            if (found := master.lagrangian_bound(priced)) > bound or bound == -math.inf:
                best, bound = priced.duals, found
            if value - bound <= master.tolerance * abs(value) or (added := master.add_columns(priced)):
                break
        if not added and not master.add_cuts(thoroughly=True):
            return Result(value, value, best, True)


class Bottleneck(NamedTuple):
    node: int
    place: int
    """Among the node's resources, or AIR or BATTERY."""
    share: float


def largest_shares(parts: Iterable[Bottleneck]) -> list[Bottleneck]:
    """Each resource once, from the largest share."""
    shares: dict[tuple[int, int], float] = defaultdict(float)
    for node, place, share in parts:
        shares[node, place] += share
    found = [Bottleneck(*each, share) for each, share in shares.items() if share > _LEAST_BOTTLENECK]
    return sorted(found, key=lambda each: -round(each.share, 4))


class Optimum:
    """The answers of Theorem 1: the edge of the capacity region along a demand, and the least cost within.

    A subclass finds the largest load when it is made. This class itself is for a demand that needs no
    search, since it is empty or some of it is `stranded`.
    """

    def __init__(self, topology: Topology, stranded: Sequence[tuple[int, int]] = ()) -> None:
        self.topology, self.stranded = topology, stranded
        """The (node, commodity) of each demand that has no way to its end."""
        self.max_load = self.max_load_upper = 0.0 if stranded else math.inf
        """They differ only if the search was cut short."""
        self._cheapest: dict[float, tuple[Any, Result]] = {}

    def bottlenecks(self) -> list[Bottleneck]:
        """The resources that hold the load down, from the largest share in its Lagrangian bound."""
        return largest_shares(self._dual_shares())

    def cost(self, load: float) -> float:
        """The least that was attained. Infinite if no way to carry the load was found."""
        if load > self.max_load * (1 + _ROUNDING):
            return math.inf
        return max(0.0, self._cheapest_at(load)[1].value) if self._has_work(load) else 0.0

    def cost_floor(self, load: float) -> float:
        """What no policy can beat, even if a search is cut short. Infinite if none can carry the load."""
        if load > self.max_load_upper * (1 + _ROUNDING):
            return math.inf
        return max(0.0, self._cheapest_at(load)[1].bound) if self._has_work(load) else 0.0

    def plan(self, load: float) -> StationaryPolicy:
        """The policy that attains a finite `cost`."""
        activities = self._cheapest_at(load)[0].activities() if self._has_work(load) else ()
        return StationaryPolicy(load, self.cost(load), tuple(activities))

    def _has_work(self, load: float) -> bool:
        return load > 0 and 0 < self.max_load < math.inf

    def _cheapest_at(self, load: float) -> tuple[Any, Result]:
        """The solved master, of the subclass's own kind, and its result."""
        if load not in self._cheapest:
            self._cheapest[load] = self._minimize_cost(load, min(load, self.max_load * (1 - _MARGIN)))
        return self._cheapest[load]

    def _minimize_cost(self, load: float, carried: float) -> tuple[Any, Result]:
        """Of the part of the load that is `carried`."""
        raise NotImplementedError

    def _dual_shares(self) -> Iterable[Bottleneck]:
        """A resource may come more than once."""
        return ()
