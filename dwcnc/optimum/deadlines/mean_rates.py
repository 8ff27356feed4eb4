"""The linear program over the `states`: the most on time, and the least cost, at long-run rates.

Two kinds of row are too many to list, and come as cuts: what a set of receivers can hold, and the `batches`.
So the value is a bound after every round, and only gets tighter.
"""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.constraints import budgets_of, spending
from dwcnc.optimum.deadlines.batches import Batches, share_alive
from dwcnc.optimum.deadlines.cliques import cliques_of, time_on_air
from dwcnc.optimum.deadlines.states import States
from dwcnc.optimum.deadlines.steps import Steps, Traffic
from dwcnc.optimum.resources import Modes
from dwcnc.optimum.solver import CutSolver
from dwcnc.scenario.topology import Topology

_MOST_ROUNDS = 30
_STALLED, _LEAST_GAIN = 4, 1e-5
"""It stops once so many rounds together have moved the value by less than this share."""
_BROKEN = 1e-7


class Solution(NamedTuple):
    value: float
    time: Array  # [mode]: the share of slots in which it works
    fill: Array  # [mode]: the share of slots that its data would fill
    of_modes: Array  # [mode]: what its time earns at the dual prices
    of_air: Array  # [mode]: likewise, on the air
    of_batteries: Array  # [node]


class MeanRates:
    """Each answer is None if the solver finds none in so many `seconds`."""

    def __init__(
        self,
        topology: Topology,
        traffic: Sequence[Traffic],
        steps: Steps,
        modes: Modes,
        times: Array,
        by_age: bool,
    ) -> None:
        """`times` has each resource's share of the slots."""
        self.modes, self.by_age, self._nodes = modes, by_age, len(topology.nodes)
        self._states = states = States(traffic, steps, modes, by_age)
        self._solver = solver = CutSolver(states.variables)
        every, self._budgets = np.arange(len(modes.node)), list(budgets_of(topology))

        # The rows whose prices tell what is full: the time of resources, batteries, the air, and bursts.
        solver.add_rows(states.matrix(modes.resource, every, 1, len(times)), -np.inf, times)
        spent = spending(self._budgets, modes.node, modes.place, modes.cost, np.ones(len(every))).tocoo()
        solver.add_rows(states.matrix(spent.row, spent.col, spent.data, len(self._budgets)), -np.inf, 1)
        self._air = self._rows_of_air(topology, steps)
        solver.add_rows(self._air, -np.inf, 1)
        self._bursts, self._of_bursts, awake = self._rows_of_bursts(traffic)
        solver.add_rows(self._bursts, -np.inf, awake * times[self._of_bursts])
        self.has_pauses = bool(len(awake))
        self._ends = np.cumsum([len(times), len(self._budgets), self._air.shape[0], len(awake)])

        # Flow is conserved, and each demand has its share on time.
        inflow, arrivals, count = states.net_inflow(), states.arrivals(), states.count
        solver.add_rows(inflow[:count], -arrivals[:count], -arrivals[:count])
        short = states.matrix(np.arange(len(states.short)), states.short, 1, len(states.short))
        solver.add_rows(inflow[count:] + short, states.required - arrivals[count:], np.inf)
        weights = states.demand_rates / states.demand_rates.sum()
        self._on_time, self._on_arrival = weights @ inflow[count:], weights @ arrivals[count:]

        # No piece carries more than its width, in the slots in which its mode works.
        use, piece = np.nonzero(states.sent >= 0)
        row, pieces = states.uses.mode[use] * modes.widths.shape[1] + piece, modes.widths.size
        filled = states.uses.size[use] / modes.widths.ravel()[row]
        self._fills = states.matrix(row, states.sent[use, piece], filled, pieces)
        works = states.matrix(np.arange(pieces), every.repeat(modes.widths.shape[1]), 1, pieces)
        solver.add_rows((self._fills - works)[np.unique(row)], -np.inf, 0)

        # The first cuts: each receiver alone, all together, and each batch.
        use, j = np.nonzero(states.kept >= 0)
        self._limit_receivers(use, np.arange(states.kept.shape[1]) == j[:, np.newaxis])
        self._limit_receivers(np.unique(use), states.kept[np.unique(use)] >= 0)
        is_dear = (modes.cost > 0) | np.isin(every, self._air.indices)
        self._batches = Batches(traffic, states, modes, times[modes.resource], is_dear)
        solver.add_rows(*self._batches.cuts(None))

    def most_on_time(self, seconds: float) -> Solution | None:
        found = self._minimize(-self._on_time, seconds)
        return found and found._replace(value=self._on_arrival - found.value)

    def least_cost(self, seconds: float) -> Solution | None:
        """Its value is infinite if no policy can meet every `on_time`."""
        costs, unit = np.zeros(self._states.variables), self.modes.cost.max(initial=0) or 1.0
        costs[: len(self.modes.cost)] = self.modes.cost / unit
        found = self._minimize(costs, seconds, may_fail=False)
        return found and found._replace(value=found.value * unit)

    def least_shortfall(self, seconds: float) -> Solution | None:
        """Of the shares that are to be on time, or delivered. Its prices tell what is in the way."""
        return self._minimize(1.0 * np.isin(range(self._states.variables), self._states.excuses), seconds)

    def _minimize(self, costs: Array, seconds: float, may_fail: bool = True) -> Solution | None:
        most, end, found = np.full(len(costs), np.inf), time.perf_counter() + seconds, list[Solution]()
        most[self._states.excuses] = np.inf if may_fail else 0
        self._solver.aim(costs, most)
        for _ in range(_MOST_ROUNDS):
            if (value := self._solver.solve(end - time.perf_counter())) is None:
                break
            if math.isinf(value):
                return Solution(value, *np.zeros((5, 0))) if not may_fail else None
            variables, duals = self._solver.solution()
            found.append(self._solution(value, variables, duals))
            has_stalled = found[_STALLED:] and value - found[-1 - _STALLED].value <= _LEAST_GAIN * abs(value)
            if has_stalled or not self._add_cuts(variables):
                break
        return found[-1] if found else None

    def _rows_of_air(self, topology: Topology, steps: Steps) -> Any:
        """A sender counts with its slots if all its links are in the clique, else with what those carry."""
        states, modes, (use, j, variable, share) = self._states, self.modes, self._states.hops
        cliques = cliques_of(topology, modes, steps, (link for link in topology.links if not link.changes))
        mode, in_use = states.uses.mode[use], np.zeros(modes.receivers.shape, bool)
        in_use[mode, j] = True
        is_whole: Array = np.logical_and(cliques.any(axis=2), (cliques | ~in_use).all(axis=2))
        clique, hop = np.nonzero(cliques[:, mode, j] & ~is_whole[:, mode])
        carried = (share * states.uses.size[use])[hop]
        slots = time_on_air(cliques, modes.widths, modes.holds)[clique, mode[hop]] * carried
        in_part = states.matrix(clique, variable[hop], slots, len(cliques))
        clique, mode = np.nonzero(is_whole)
        return in_part + states.matrix(clique, mode, 1, len(cliques))

    def _rows_of_bursts(self, traffic: Sequence[Traffic]) -> tuple[Any, Array, Array]:
        """Traffic that pauses can only use a resource in the share of slots in which some of it is alive.

        Returns a row for each piece, with its resource and that share.
        """
        states, modes = self._states, self.modes
        alive = np.array([share_alive(each) for each in traffic])
        use, piece = np.nonzero((states.sent >= 0) & (alive < 1)[states.uses.traffic, np.newaxis])
        mode = states.uses.mode[use]
        keys = [states.uses.traffic[use], modes.resource[mode], piece]
        (k, resource, _), row = np.unique(keys, axis=1, return_inverse=True)
        filled = states.uses.size[use] / modes.widths[mode, piece]
        return states.matrix(row.ravel(), states.sent[use, piece], filled, len(k)), resource, alive[k]

    def _limit_receivers(self, use: Array, chosen: Array) -> None:
        """Those `chosen` [row, j] together keep no more of a use than what at least one of them holds."""
        states, sent, kept = self._states, self._states.sent[use], self._states.kept[use]
        some_hold = 1 - np.where(chosen[..., np.newaxis], 1 - states.holds[use], 1).prod(axis=1)
        row, j = np.nonzero(chosen & (kept >= 0))
        keep = states.matrix(row, kept[row, j], 1, len(use))
        row, piece = np.nonzero(some_hold * (sent >= 0))
        hold = states.matrix(row, sent[row, piece], some_hold[row, piece], len(use))
        self._solver.add_rows(keep - hold, -np.inf, 0)

    def _add_cuts(self, values: Array) -> bool:
        """Receivers are tried in order of the share that they keep of what they hold, after Border (1991)."""
        kept, sent = (np.append(values, 0)[each] for each in (self._states.kept, self._states.sent))
        use = np.flatnonzero(np.count_nonzero(kept, axis=1) > 1)
        kept, sent, holds = kept[use], sent[use], self._states.holds[use]
        order = np.argsort(-kept / np.maximum(np.einsum("ujp,up->uj", holds, sent), 1e-100), kind="stable")
        missed = (1 - np.take_along_axis(holds, order[..., np.newaxis], axis=1)).cumprod(axis=1)
        ranked = np.take_along_axis(kept, order, axis=1)
        excess = ranked.cumsum(axis=1) - np.einsum("ujp,up->uj", 1 - missed, sent)
        broken, last = np.nonzero((excess > _BROKEN) & (ranked > 0))
        self._limit_receivers(use[broken], order[broken].argsort() <= last[:, np.newaxis])
        rows, least, most = self._batches.cuts(values)
        self._solver.add_rows(rows, least, most)
        return bool(len(broken) or len(most))

    def _solution(self, value: float, variables: Array, duals: Array) -> Solution:
        modes, states, count = self.modes, self._states, len(self.modes.node)
        of_time, of_budgets, of_cliques, of_bursts, _ = np.split(duals, self._ends)
        in_bursts = np.bincount(self._of_bursts, of_bursts * (self._bursts @ variables), len(of_time))
        filled = (self._fills @ variables).reshape(modes.widths.shape) * modes.widths
        on_air = (of_cliques @ self._air) * variables
        of_hops = np.bincount(states.uses.mode[states.hops.use], on_air[states.hops.variable], count)
        return Solution(
            value,
            variables[:count],
            filled.sum(axis=1) / np.maximum(modes.widths.sum(axis=1), 1e-300),
            of_time[modes.resource] * variables[:count]
            + (in_bursts / np.maximum(np.bincount(modes.resource, minlength=len(of_time)), 1))[
                modes.resource
            ],
            on_air[:count] + of_hops,
            np.bincount([each.node for each in self._budgets], of_budgets, self._nodes),
        )
