"""The master problem for links with memory. A column is one action in one joint state, and each queue has a
row: Theorem 1's conservation of flow.

A routing has one joint state at each queue, so it would take very many of them to fill all the joint states.
Pricing makes DWCNC's decisions (section IV-A) in every joint state at once, with prices for backlogs.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.model.pieces import first_to_hold
from dwcnc.optimum.anypaths import Anypaths, actions_of, queue_fed
from dwcnc.optimum.column_generation import Priced
from dwcnc.optimum.problem import Problem, SteadyMaster
from dwcnc.optimum.resources import Action, Modes
from dwcnc.optimum.solver import Column

_NEGLIGIBLE = 1e-8
"""A receiver with less of an action's data is left out of it, since the solver stumbles on such numbers."""
_NUMBERS_AT_ONCE = 200_000
_ROUNDING = 1 + 1e-9


class ActionMaster(SteadyMaster):
    """Flows are shares of their class's arrivals, so that they are near 1 whatever the rates and scalings."""

    def __init__(
        self, problem: Problem, scale: float, cost_unit: float | None, memoryless: SteadyMaster
    ) -> None:
        """It starts with what the solved master of the same problem, but for the joint states, does."""
        self._units = scale * problem.queue_rates
        super().__init__(problem, scale * problem.arrivals / self._units, scale, cost_unit)
        self._actions: dict[Action, None] = {}
        self._add(_in_every_joint_state(problem.modes, memoryless.problem.modes, memoryless.shares()))

    def start(self, paths: Anypaths, earlier: "list[ActionMaster]") -> None:
        self._add([*self._actions_of(paths), *(action for each in earlier for action in each._actions)])

    def add_columns(self, priced: Priced[Anypaths]) -> bool:
        """The paths, and DWCNC's decisions. The master's prices say nothing of the queues that it does not
        use, so there the paths' prices stand in."""
        modes, paths, (prices, duals) = self.problem.modes, priced.best, self.solver.duals()
        mode_prices = self.problem.constraints.mode_prices(duals) + self.counts_cost * modes.cost
        wanted = (prices > 0) & np.isfinite(paths.prices)
        backlogs = np.maximum(prices / self._units, paths.prices)
        return self._add([*self._actions_of(paths), *best_actions(modes, mode_prices, backlogs, wanted)])

    def shares(self) -> dict[Action, float]:
        flows = zip(self._actions, self.solver.values(), strict=True)
        return {action: flow * self._time_of(action) for action, flow in flows if flow > 0}

    def _add(self, actions: Iterable[Action]) -> bool:
        """Returns whether any was new."""
        new = {action: None for action in map(_trimmed, actions) if action not in self._actions}
        self._actions |= new
        self.solver.add_columns([self._column(action) for action in new])
        return bool(new)

    def _actions_of(self, paths: Anypaths) -> list[Action]:
        return actions_of(self.problem.modes, paths, np.flatnonzero(paths.time))

    def _column(self, action: Action) -> Column:
        modes, exits = self.problem.modes, self.problem.exits
        moved, time = math.fsum(action.amounts), self._time_of(action)
        used = self.problem.constraints.usage(np.array([action.mode]), np.array([time]))
        entries = {int(modes.node[action.mode]) * exits.shape[1] + action.commodity: 1.0}
        entries |= {exits.size + row: float(used[row]) for row in np.flatnonzero(used).tolist()}
        for target, amount in zip(action.targets, action.amounts, strict=True):
            if not exits.flat[target]:
                entries[target] = -amount / moved
        return Column(modes.cost[action.mode] * time, list(entries), list(entries.values()))

    def _time_of(self, action: Action) -> float:
        return float(self._units[action.commodity]) / math.fsum(action.amounts)


def _trimmed(action: Action) -> Action:
    least = _NEGLIGIBLE * math.fsum(action.amounts)
    kept = [each for each in zip(action.targets, action.amounts, strict=True) if each[1] >= least]
    return Action(action.mode, action.commodity, *zip(*kept, strict=True))


class _Ranking(NamedTuple):
    """[pair of mode and commodity, priority]: receivers from the cheapest."""

    targets: Array
    prices: Array
    amounts: Array
    """In source units."""


def best_actions(modes: Modes, mode_prices: Array, prices: Array, wanted: Array) -> Iterator[Action]:
    """For each mode, the commodity with the largest utility in the `wanted` queues, if above its price."""
    count = modes.allowed.shape[1]

    def weighed(mode: Array, commodity: Array) -> tuple[_Ranking, Array]:
        ranking = _rank_receivers(modes, prices, mode, commodity)
        own = prices[modes.node[mode] * count + commodity, np.newaxis]
        return ranking, np.maximum(own - ranking.prices, 0)

    utilities = np.zeros(modes.allowed.shape)
    for mode, commodity in _batches(modes, modes.allowed & wanted.reshape(-1, count)[modes.node]):
        ranking, weights = weighed(mode, commodity)
        utilities[mode, commodity] = (weights * ranking.amounts).sum(axis=1)
    mode = np.flatnonzero(utilities.max(axis=1) > mode_prices * _ROUNDING)
    commodity = utilities[mode].argmax(axis=1)
    ranking, weights = weighed(mode, commodity)
    return _actions(mode, commodity, ranking, weights > 0)


def _in_every_joint_state(modes: Modes, memoryless: Modes, actions: Iterable[Action]) -> Iterator[Action]:
    """Actions of the `memoryless` modes, taken whatever the links did in the last slot."""
    for m, c, targets, _ in actions:
        same_resource = (modes.node == memoryless.node[m]) & (modes.place == memoryless.place[m])
        mode = np.flatnonzero(same_resource & (modes.level == memoryless.level[m]))
        commodity = np.full(len(mode), c)
        priorities = np.full((modes.receivers.max() + 1) * modes.allowed.shape[1], np.inf)
        priorities[list(targets)] = range(len(targets))
        ranking = _rank_receivers(modes, priorities, mode, commodity)
        yield from _actions(mode, commodity, ranking, np.isfinite(ranking.prices))


def _rank_receivers(modes: Modes, prices: Array, mode: Array, commodity: Array) -> _Ranking:
    """Each piece goes to the first receiver that holds it: the sum over l of dR_l phi_ijl."""
    targets = queue_fed(
        modes, mode[:, np.newaxis], np.arange(modes.receivers.shape[1]), commodity[:, np.newaxis]
    )
    order = np.argsort(prices[targets], axis=1, kind="stable")
    targets = np.take_along_axis(targets, order, axis=1)
    holds = modes.holds[mode[:, np.newaxis], order]
    missed = 1.0
    for place in range(holds.shape[1]):
        holds[:, place], missed = first_to_hold(1.0, holds[:, place], missed)
    amounts = np.einsum("ijp,ip->ij", holds, modes.widths[mode])
    return _Ranking(targets, prices[targets], amounts / modes.size[modes.processes[mode], commodity, None])


def _batches(modes: Modes, pairs: Array) -> Iterator[tuple[Array, Array]]:
    mode, commodity = np.nonzero(pairs)
    step = max(1, _NUMBERS_AT_ONCE // modes.holds[0].size)
    for start in range(0, len(mode), step):
        yield mode[start : start + step], commodity[start : start + step]


def _actions(mode: Array, commodity: Array, ranking: _Ranking, used: Array) -> Iterator[Action]:
    rows = (ranking.targets, ranking.amounts, used & (ranking.amounts > 0))
    for m, c, targets, amounts, kept in zip(mode.tolist(), commodity.tolist(), *rows, strict=True):
        if kept.any():
            yield Action(m, c, tuple(targets[kept].tolist()), tuple(amounts[kept].tolist()))
