"""Best-first branch and bound over the sets of candidates. It runs nothing itself.

A set is a number with a bit for each candidate. Having more nodes never raises the least running cost, so
what the bound says of a set also limits all its subsets.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array

MOST_BOUNDS, MOST_RUNS = 512, 64
"""Sets. Past either, only those that differ from the best in one or two nodes are tried, as many again."""
_AT_ONCE = 4
"""Whatever the number of workers, which must not change a result."""


class Step(NamedTuple):
    """The sets to bound next, or else to run. With neither, the search is over."""

    bound: list[int]
    run: list[int]


class Search:
    def __init__(self, fixed_costs: Sequence[float], survive: bool) -> None:
        self.sets = np.arange(2 ** len(fixed_costs))
        self.all = len(self.sets) - 1
        self._bits = [1 << place for place in range(len(fixed_costs))]
        self._spared = self._bits * survive
        has = np.array([self.sets & bit > 0 for bit in self._bits])
        self.fixed: Array = np.array(fixed_costs) @ has
        self._sizes: Array = has.sum(axis=0)
        self._floors = np.zeros(len(self.sets))
        self.ruled_out_by = np.full(len(self.sets), -1)
        """The superset, or the set itself, for which no policy meets the demands; or -1."""
        self.bounded: set[int] = set()
        self.costs: dict[int, float | None] = {}
        """Of each set that has run: its total, or None if it did not meet the demands."""
        self.idle: dict[int, int] = {}
        """Of each set that has run: those of its nodes that did nothing."""

    def tell_bound(self, chosen: int, least: float | None) -> None:
        subsets = self.sets & ~chosen == 0
        self.bounded.add(chosen)
        if least is None:
            self.ruled_out_by[subsets & (self.ruled_out_by < 0)] = chosen
        else:
            self._floors[subsets] = np.maximum(self._floors[subsets], least)

    def needs(self, chosen: int) -> list[int]:
        """The sets that must meet the demands for this one to do."""
        return [chosen, *(chosen - bit for bit in self._spared if chosen & bit)]

    @property
    def least(self) -> Array:
        """The total cost that each set cannot beat."""
        return self.fixed + self._floors

    def at_least(self) -> float | None:
        """For any set and any policy."""
        possible = self.least[~self._lacking(self.ruled_out_by >= 0)]
        return float(possible.min()) if len(possible) else None

    def does(self, chosen: int) -> bool:
        return all(self.costs.get(each) is not None for each in self.needs(chosen))

    def needless(self, chosen: int) -> int:
        """Its nodes that did nothing, and that it does without. They can save only by a policy's whim."""
        return sum(bit for bit in self._bits if self.idle.get(chosen, 0) & bit and self.does(chosen - bit))

    def best(self) -> int | None:
        good = [each for each in self.costs if self.does(each) and not self.needless(each)]
        return min(good, key=lambda each: (self.costs[each], self._sizes[each], each), default=None)

    def cheaper(self) -> list[int]:
        """The sets that might cost less than the best if they met the demands, from the cheapest."""
        best, least = self.best(), self.least
        order = np.lexsort((self._sizes, least))
        cost = math.inf if best is None else self.costs[best]
        found: list[int] = order[least[order] < cost].tolist()
        return found

    def open(self) -> list[int]:
        """Those of them that are still undecided."""
        fails = self.ruled_out_by >= 0
        fails[[each for each, cost in self.costs.items() if cost is None]] = True
        fails = self._lacking(fails)
        return [
            e for e in self.cheaper() if not (fails[e] or all(own in self.costs for own in self.needs(e)))
        ]

    def next_step(self) -> Step:
        """It starts with all nodes, and all but one, which rule out the most."""
        first = [self.all] if not self.bounded else [self.all - bit for bit in self._bits]
        if first := [each for each in first if each not in self.bounded and self.ruled_out_by[each] < 0]:
            return Step(first, [])
        spent, left = max(len(self.bounded) / MOST_BOUNDS, len(self.costs) / MOST_RUNS), self.open()
        if spent >= 1:
            centre = self.all if (best := self.best()) is None else best
            near = [each for each in left if (each ^ centre).bit_count() <= 2 and spent < 2]
            left = [centre] if centre in left else near
        due = [*dict.fromkeys(own for each in left[:_AT_ONCE] for own in self.needs(each))]
        if unbounded := [each for each in due if each not in self.bounded]:
            return Step(unbounded, [])
        return Step([], [each for each in self.needs(left[0]) if each not in self.costs] if left else [])

    def _lacking(self, fails: Array) -> Array:
        """The sets that need one that fails."""
        found = fails.copy()
        for bit in self._spared:
            found |= fails[self.sets & ~bit]
        return found
