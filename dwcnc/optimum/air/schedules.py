"""The air's time as a mix of schedules, which are sets of hyperarcs without a conflict.

Schedules are columns, and pricing them is max-weight scheduling, with dual prices for weights.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.air.conflicts import Conflicts, as_bits
from dwcnc.optimum.constraints import Budget, Constraints, Row
from dwcnc.optimum.resources import Hyperarc, Modes
from dwcnc.optimum.solver import Column

_SETS_AT_ONCE = 20
_GREEDY_TRIES = 12
_TURNS = 20
"""At most, for the busiest hyperarc in a first set of schedules."""

Scheduler = Callable[[Array], list[list[int]]]
"""From a weight for each hyperarc to some heavy schedules, with the heaviest first."""


class Schedules(Constraints):
    """Each hyperarc has a row with no time but what schedules give it. The last row is the air's own."""

    def __init__(self, modes: Modes, times: Array, budgets: list[Budget], scheduler: Scheduler) -> None:
        super().__init__(modes, times, budgets)
        members = [np.flatnonzero(modes.hyperarc == each) for each in range(modes.hyperarc.max() + 1)]
        rows = [Row(each, np.ones(len(each)), 0) for each in members]
        self.add_rows([*rows, Row(np.zeros(0, np.int64), np.zeros(0), 1)])
        self._scheduler, self._resources, self._on_air = scheduler, len(times), modes.hyperarc >= 0
        self._in_demand = np.zeros(len(rows), bool)
        self._last: tuple[bytes | None, list[list[int]]] = (None, [])

    def _time_value(self, duals: Array, capacities: Array) -> float:
        weights, own = duals[self._resources : -1], slice(self._resources)
        return float(duals[own] @ capacities[own] + weights[self._heaviest(weights)[0]].sum())

    def duals_like(self, guide: Constraints, duals: Array) -> Array:
        weights = self._of_hyperarcs(guide.air_prices(duals), np.maximum)
        return np.concatenate([duals[: self.first_of_air], weights, [0]])

    def schedules(self, duals: Array) -> list[Column]:
        return [self._column(each) for each in self._heaviest(duals[self.first_of_air : -1])]

    def covering(self, time: Array) -> list[Column]:
        """As if in turns: each schedule serves those that have most time left."""
        left = self._of_hyperarcs(time, np.add)
        self._in_demand |= left > 0
        least, columns = left.max() / _TURNS, []
        while left.any():
            schedule = self._heaviest(left)[0]
            step = max(least, min(each for each in left[schedule] if each))
            left[schedule] = np.maximum(left[schedule] - step, 0)
            columns.append(self._column(schedule))
        return columns

    def _of_hyperarcs(self, of_modes: Array, join: np.ufunc) -> Array:
        values = np.zeros(len(self._in_demand))
        join.at(values, self.modes.hyperarc[self._on_air], of_modes[self._on_air])
        return values

    def _heaviest(self, weights: Array) -> list[list[int]]:
        if self._last[0] != weights.tobytes():
            spare = self._in_demand * (1e-12 * weights.max() or 1.0)  # so that no room goes unused
            self._last = (weights.tobytes(), self._scheduler(weights + spare))
        return self._last[1]

    def _column(self, schedule: list[int]) -> Column:
        rows = (*(self.first_of_air + each for each in sorted(schedule)), len(self.capacities) - 1)
        return Column(0.0, rows, (*[-1.0] * len(schedule), 1.0))


class SenderSets:
    """Tries every set of senders. Under `collision` and half-duplex, the set fixes who can hear whom."""

    def __init__(self, conflicts: Conflicts) -> None:
        senders = [n for n, links in enumerate(conflicts.outgoing) if links]
        numbers: dict[Hyperarc, int] = {}
        schedules = []
        for size in range(1, len(senders) + 1):
            for chosen in combinations(senders, size):
                hyperarcs = _clear_hyperarcs(conflicts, chosen)
                if len(hyperarcs) == size:  # one whom nobody hears would do better to keep quiet
                    schedule = [numbers.setdefault(each, len(numbers)) for each in hyperarcs]
                    schedules.append(schedule + [-1] * (len(senders) - size))
        self.hyperarcs, self._schedules = list(numbers), np.array(schedules)

    def __call__(self, weights: Array) -> list[list[int]]:
        totals = np.append(weights, 0)[self._schedules].sum(axis=1)
        best = self._schedules[np.argsort(-totals, kind="stable")[:_SETS_AT_ONCE]]
        return [each[each >= 0].tolist() for each in best]


def _clear_hyperarcs(conflicts: Conflicts, senders: tuple[int, ...]) -> list[Hyperarc]:
    sending, hyperarcs = as_bits(senders), []
    for n in senders:
        others = sending ^ (1 << n)
        receivers = (link.receiver for link in conflicts.outgoing[n])
        if clear := tuple(each for each in receivers if not conflicts.spoilers[each] & others):
            hyperarcs.append(Hyperarc(n, clear))
    return hyperarcs


class Greedy:
    """Grants from the heaviest hyperarc down, and again with the weights shaken."""

    def __init__(self, conflicts: Conflicts, hyperarcs: list[Hyperarc]) -> None:
        self.hyperarcs = hyperarcs
        self._claims = [conflicts.claim(each) for each in hyperarcs]
        self._sizes = np.array([claim.forbids.bit_count() for claim in self._claims])
        self._random = np.random.default_rng(0)

    def __call__(self, weights: Array) -> list[list[int]]:
        found, wanted = [], np.flatnonzero(weights)
        for turn in range(_GREEDY_TRIES):
            handicap = self._sizes[wanted] ** (turn % 3 / 2)
            shake = self._random.lognormal(0, 0.03 * turn, len(wanted)) / handicap
            found.append(self._granted(wanted[np.argsort(-weights[wanted] * shake, kind="stable")].tolist()))
        return sorted(found, key=lambda schedule: -weights[schedule].sum())

    def _granted(self, order: list[int]) -> list[int]:
        schedule, taken, forbidden = [], 0, 0
        for each in order:
            takes, forbids = self._claims[each]
            if not (takes & forbidden or forbids & taken):
                schedule.append(each)
                taken, forbidden = taken | takes, forbidden | forbids
        return schedule
