"""The pricing step of a steady network: shortest anypaths, when a slot of each mode has a price.

A queue's price is that of finishing one source unit from it, and is infinite where there is no way on. With
prices as backlogs, DWCNC's rule ranks the receivers from the cheapest (section IV-B). A hop keeps the
commodity, so Dijkstra's method finds all the prices of one, given those of the commodity that it becomes.
"""

from typing import Any, NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.pieces import first_to_hold
from dwcnc.optimum.commodities import Commodities
from dwcnc.optimum.resources import Action, Modes


class Anypaths(NamedTuple):
    """Axes: queue q, mode m, receiver j."""

    mode_prices: Array  # [m]
    prices: Array  # [q]
    mode: Array  # [q]: the one to use, or -1
    amounts: Array  # [q, j]: the source units that each receiver can expect from a slot of it
    rank: Array  # [q]: among the queues of its commodity, from the cheapest
    time: Array  # [q]: the share of slots that the arrivals need of its mode


class _Feeders(NamedTuple):
    """The receivers of all modes, as entries `starts[n]` to `starts[n + 1]` for node n."""

    starts: Array
    mode: Array
    place: Array


class _Labels(NamedTuple):
    """What each mode does with the receivers whose prices are known so far."""

    missed_by_all: Array  # [m, p]
    amounts: Array  # [m, j]
    moved: Array  # [m]
    onward: Array  # [m]: the price of all that it moves, from the receivers on


class Router:
    def __init__(self, modes: Modes, commodities: Commodities, arrivals: Array) -> None:
        exits = commodities.exits
        self._modes, self._exits, self._order, self._arrivals = modes, exits, commodities.order, arrivals
        mode, place = np.nonzero(modes.holds.any(axis=2))
        receiver = modes.receivers[mode, place]
        receiver[modes.processes[mode] == 1] = len(exits)  # processors come last, as if of one more node
        order = np.argsort(receiver, kind="stable")
        starts = np.searchsorted(receiver[order], np.arange(len(exits) + 2))
        self._feeders = _Feeders(starts, mode[order], place[order])

    def paths(self, mode_prices: Array) -> Anypaths:
        modes, queues = self._modes, self._exits.size
        paths = Anypaths(
            mode_prices,
            np.where(self._exits.ravel(), 0.0, np.inf),
            np.full(queues, -1),
            np.zeros((queues, modes.receivers.shape[1])),
            np.full(queues, -1),
            np.zeros(queues),
        )
        like = (modes.widths, modes.receivers, mode_prices, mode_prices)
        labels = _Labels(*(np.zeros(array.shape) for array in like))
        by_rank = np.full(self._exits.shape[::-1], -1)
        _set_prices(modes, self._feeders, labels, paths, self._order, by_rank)
        _follow(modes, paths, self._order, by_rank, self._arrivals.copy())
        return paths


@inlined
def queue_fed(modes: Modes, m: Any, j: Any, c: Any) -> Any:
    """Where a mode puts commodity c for its receiver j. All may be numbers, or arrays that broadcast."""
    return modes.receivers[m, j] * modes.allowed.shape[1] + modes.becomes[modes.processes[m], c]


def actions_of(modes: Modes, paths: Anypaths, queues: Array) -> list[Action]:
    actions = []
    for queue in queues.tolist():
        m, c = int(paths.mode[queue]), queue % modes.allowed.shape[1]
        places = np.flatnonzero(paths.amounts[queue])
        places = places[np.argsort(paths.rank[queue_fed(modes, m, places, c)])]
        targets, amounts = queue_fed(modes, m, places, c), paths.amounts[queue, places]
        actions.append(Action(m, c, tuple(targets.tolist()), tuple(amounts.tolist())))
    return actions


@compiled
def _set_prices(
    modes: Modes, feeders: _Feeders, labels: _Labels, paths: Anypaths, order: Array, by_rank: Array
) -> None:
    """Go from the last commodity to the first, and in each from the cheapest queue to the dearest."""
    count, nodes = by_rank.shape
    for place in range(count - 1, -1, -1):
        c = order[place]
        labels.missed_by_all.fill(1.0)
        labels.amounts.fill(0.0)
        labels.moved.fill(0.0)
        labels.onward.fill(0.0)
        _relax(modes, feeders, labels, paths, nodes, c)
        for rank in range(nodes):
            node, least = -1, np.inf
            for n in range(nodes):
                if paths.rank[n * count + c] < 0 and paths.prices[n * count + c] < least:
                    node, least = n, paths.prices[n * count + c]
            if node < 0:
                break
            queue = node * count + c
            by_rank[c, rank], paths.rank[queue] = node, rank
            if paths.mode[queue] >= 0:
                for j in range(paths.amounts.shape[1]):
                    paths.amounts[queue, j] = labels.amounts[paths.mode[queue], j]
            _relax(modes, feeders, labels, paths, node, c)


@inlined
def _relax(modes: Modes, feeders: _Feeders, labels: _Labels, paths: Anypaths, node: int, c: int) -> None:
    """Put this node last in the order of each mode that reaches it: it gets what all before it missed."""
    for entry in range(feeders.starts[node], feeders.starts[node + 1]):
        m, j = feeders.mode[entry], feeders.place[entry]
        queue = modes.node[m] * modes.allowed.shape[1] + c
        if not modes.allowed[m, c] or paths.rank[queue] >= 0:
            continue
        amount = 0.0
        for piece in range(modes.widths.shape[1]):
            width, holds = modes.widths[m, piece], modes.holds[m, j, piece]
            gets, labels.missed_by_all[m, piece] = first_to_hold(width, holds, labels.missed_by_all[m, piece])
            amount += gets
        if amount > 0:
            labels.amounts[m, j] = amount / modes.size[modes.processes[m], c]
            labels.moved[m] += labels.amounts[m, j]
            labels.onward[m] += labels.amounts[m, j] * paths.prices[queue_fed(modes, m, j, c)]
            price = (paths.mode_prices[m] + labels.onward[m]) / labels.moved[m]
            if price < paths.prices[queue]:
                paths.prices[queue], paths.mode[queue] = price, m


@compiled
def _follow(modes: Modes, paths: Anypaths, order: Array, by_rank: Array, flows: Array) -> None:
    """Pass the arrivals on, from the dearest queue to the cheapest."""
    count, nodes = by_rank.shape
    for c in order:
        for rank in range(nodes - 1, -1, -1):
            queue = by_rank[c, rank] * count + c
            if queue >= 0 and paths.mode[queue] >= 0 and flows[queue] > 0:
                paths.time[queue] = flows[queue] / paths.amounts[queue].sum()
                for j in range(paths.amounts.shape[1]):
                    if paths.amounts[queue, j] > 0:
                        target = queue_fed(modes, paths.mode[queue], j, c)
                        flows[target] += paths.time[queue] * paths.amounts[queue, j]
