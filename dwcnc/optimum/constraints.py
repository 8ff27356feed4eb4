"""The constraints on capacity: Theorem 1's sums of alpha for the resources, and the budgets of batteries."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.left_out import runs_down
from dwcnc.optimum.resources import Modes
from dwcnc.optimum.solver import Column
from dwcnc.scenario.topology import Topology


class Row(NamedTuple):
    modes: Array
    counts: Array
    """What a slot of each of them takes."""
    capacity: float


class Budget(NamedTuple):
    """A node's mean cost, plus `idle` for each slot in which the resource at `place` works, is limited."""

    node: int
    most: float
    place: int = 0
    idle: float = 0.0


def budgets_of(topology: Topology) -> Iterator[Budget]:
    """A node that harvests less than idling needs must sleep, but is awake while any resource works."""
    for n, node in enumerate(topology.nodes):
        if (battery := node.battery) and not runs_down(battery):
            if battery.harvest > battery.idle:
                yield Budget(n, battery.harvest - battery.idle)
            else:
                yield from (Budget(n, battery.harvest, k, battery.idle) for k in range(len(node.resources)))


def spending(budgets: Sequence[Budget], node: Array, place: Array, cost: Array, slots: Array) -> Any:
    """[budget, variable], sparse: the share of it that goes on so many `slots` of a resource at that cost."""
    shares = ((node == n) * (cost + idle * (place == own)) * slots / most for n, most, own, idle in budgets)
    return _as_matrix([Row(np.flatnonzero(each), each[each > 0], 1) for each in shares], len(node))


class Constraints:
    """A row for each resource's time, then one for each budget, and then those of a shared channel.

    The air may add rows as cuts, when a solution breaks them. Or it may have rows with no capacity but what
    columns of its own give them, which are schedules.
    """

    finds_every_cut = True
    """Whether `add_cuts` finds one whenever one is broken."""

    def __init__(self, modes: Modes, times: Array, budgets: list[Budget], parts: Array | None = None) -> None:
        self.modes, self.budgets = modes, budgets
        self.capacities = np.concatenate([times, np.ones(len(budgets))])
        self.first_of_air = len(self.capacities)
        self.parts = np.ones(len(modes.node)) if parts is None else parts
        """[mode]: what a slot of it takes of its own resource, and of its cost."""
        self.costs = modes.cost * self.parts
        """[mode]"""
        self._of_budgets = slice(len(times), self.first_of_air)
        self._spending = (
            spending(budgets, modes.node, modes.place, modes.cost, self.parts) if budgets else None
        )
        self._times: Any = None
        """[row, mode], sparse: the time that a slot takes. Only the air needs it."""

    def add_rows(self, rows: Sequence[Row]) -> None:
        from scipy import sparse

        count = len(self.costs)
        if self._times is None:
            entries = (self.parts, (self.modes.resource, np.arange(count)))
            self._times = sparse.csc_array(entries, shape=(len(self.capacities), count))
        self._times = sparse.csc_array(sparse.vstack([self._times.tocsr(), _as_matrix(rows, count)]))
        self.capacities = np.append(self.capacities, [row.capacity for row in rows])

    def usage(self, modes: Array, time: Array) -> Array:
        """[row]: what these shares of slots take of it."""
        if self._times is None:
            used = np.bincount(self.modes.resource[modes], time * self.parts[modes], len(self.capacities))
        else:
            used = self._times @ np.bincount(modes, time, len(self.costs))
        if self._spending is not None:
            used[self._of_budgets] = self._spending @ np.bincount(modes, time, len(self.costs))
        return used

    def mode_prices(self, duals: Array) -> Array:
        """[mode]: what a slot of it takes, at these dual prices of the rows."""
        prices: Array = (
            duals[self.modes.resource] * self.parts if self._times is None else duals @ self._times
        )
        return prices if self._spending is None else prices + duals[self._of_budgets] @ self._spending

    def air_prices(self, duals: Array) -> Array:
        """[mode]: the part of its price that is for the air."""
        return self.mode_prices(duals * (np.arange(len(duals)) >= self.first_of_air))

    def capacity_value(self, duals: Array) -> float:
        """The most that a slot can earn at these prices."""
        of_time, times = (np.delete(each, self._of_budgets) for each in (duals, self.capacities))
        return self._time_value(of_time, times) + float(duals[self._of_budgets].sum())

    def _time_value(self, duals: Array, capacities: Array) -> float:
        return float(duals @ capacities)

    def duals_like(self, guide: "Constraints", duals: Array) -> Array:
        """Dual prices that give the modes about the prices that they have under a guide's."""
        return np.pad(duals[: self.first_of_air], (0, len(self.capacities) - self.first_of_air))

    def schedules(self, duals: Array) -> list[Column]:
        """Those that earn most."""
        return []

    def covering(self, time: Array) -> list[Column]:
        """Schedules that together give each mode its `time`, though they may need more than all slots."""
        return []

    def add_cuts(self, time: Array, thoroughly: bool) -> bool:
        """Add rows that this `time` of each mode breaks. Returns whether it found any."""
        return False


def _as_matrix(rows: Sequence[Row], width: int) -> Any:
    from scipy import sparse  # slow to import, and most networks need none of it

    counts = np.concatenate([np.zeros(0), *(row.counts for row in rows)])
    modes = np.concatenate([np.zeros(0, np.int64), *(row.modes for row in rows)])
    starts = np.cumsum([0, *(len(row.modes) for row in rows)])
    return sparse.csr_array((counts, modes, starts), (len(rows), width))
