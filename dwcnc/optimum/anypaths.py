"""The cheapest way to finish each unit, when a slot of each mode has a rent and never runs out.

A queue's price is that of finishing one source unit from it, and is infinite where there is no way on. With
prices as backlogs, DWCNC's rule ranks the receivers from the cheapest, so Dijkstra's method finds them all.
"""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.pieces import first_to_hold
from dwcnc.optimum.resources import Action, Modes


class Anypaths(NamedTuple):
    """Axes: queue q, mode m, receiver j."""

    rents: Array  # [m]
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


class _Offers(NamedTuple):
    """What each mode does with the receivers whose prices are known so far."""

    missed_by_all: Array  # [m, p]
    amounts: Array  # [m, j]
    moved: Array  # [m]
    paid: Array  # [m]


class Router:
    def __init__(self, modes: Modes, exits: Array, arrivals: Array) -> None:
        """`exits` and `arrivals` are by node and commodity."""
        self._modes, self._exits, self._arrivals = modes, exits, arrivals
        mode, place = np.nonzero(modes.holds.any(axis=2))
        receiver = modes.targets[mode, place] // exits.shape[1]
        receiver[modes.processes[mode] == 1] = len(exits)  # processors come last, as if of one more node
        order = np.argsort(receiver, kind="stable")
        starts = np.searchsorted(receiver[order], np.arange(len(exits) + 2))
        self._feeders = _Feeders(starts, mode[order], place[order])

    def paths(self, rents: Array) -> Anypaths:
        modes, queues = self._modes, self._exits.size
        paths = Anypaths(
            rents,
            np.where(self._exits.ravel(), 0.0, np.inf),
            np.full(queues, -1),
            np.zeros((queues, modes.targets.shape[1])),
            np.full(queues, -1),
            np.zeros(queues),
        )
        like = (modes.widths, modes.targets, rents, rents)
        offers = _Offers(*(np.zeros(array.shape) for array in like))
        by_rank = np.full(self._exits.shape[::-1], -1)
        _set_prices(modes, self._feeders, offers, paths, by_rank)
        _follow(modes, paths, by_rank, self._arrivals.flatten())
        return paths


def actions_of(modes: Modes, paths: Anypaths, queues: Array) -> list[Action]:
    actions = []
    for queue in queues.tolist():
        m, c = int(paths.mode[queue]), queue % modes.allowed.shape[1]
        places = np.flatnonzero(paths.amounts[queue])
        places = places[np.argsort(paths.rank[modes.targets[m, places] + c])]
        targets, amounts = modes.targets[m, places] + c, paths.amounts[queue, places]
        actions.append(Action(m, c, tuple(targets.tolist()), tuple(amounts.tolist())))
    return actions


@compiled
def _set_prices(modes: Modes, feeders: _Feeders, offers: _Offers, paths: Anypaths, by_rank: Array) -> None:
    """Go from the last stage to the first, and in each from the cheapest queue to the dearest."""
    count, nodes = by_rank.shape
    for c in range(count - 1, -1, -1):
        offers.missed_by_all.fill(1.0)
        offers.amounts.fill(0.0)
        offers.moved.fill(0.0)
        offers.paid.fill(0.0)
        _make_offers(modes, feeders, offers, paths, nodes, c)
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
                    paths.amounts[queue, j] = offers.amounts[paths.mode[queue], j]
            _make_offers(modes, feeders, offers, paths, node, c)


@inlined
def _make_offers(
    modes: Modes, feeders: _Feeders, offers: _Offers, paths: Anypaths, node: int, c: int
) -> None:
    """Put this node last in the order of each mode that reaches it: it gets what all before it missed."""
    for entry in range(feeders.starts[node], feeders.starts[node + 1]):
        m, j = feeders.mode[entry], feeders.place[entry]
        queue = modes.node[m] * modes.allowed.shape[1] + c
        if not modes.allowed[m, c] or paths.rank[queue] >= 0:
            continue
        amount = 0.0
        for piece in range(modes.widths.shape[1]):
            width, holds = modes.widths[m, piece], modes.holds[m, j, piece]
            gets, offers.missed_by_all[m, piece] = first_to_hold(width, holds, offers.missed_by_all[m, piece])
            amount += gets
        if amount > 0:
            offers.amounts[m, j] = amount / modes.size[modes.processes[m], c]
            offers.moved[m] += offers.amounts[m, j]
            offers.paid[m] += offers.amounts[m, j] * paths.prices[modes.targets[m, j] + c]
            price = (paths.rents[m] + offers.paid[m]) / offers.moved[m]
            if price < paths.prices[queue]:
                paths.prices[queue], paths.mode[queue] = price, m


@compiled
def _follow(modes: Modes, paths: Anypaths, by_rank: Array, flows: Array) -> None:
    """Pass the arrivals on, from the dearest queue to the cheapest."""
    count, nodes = by_rank.shape
    for c in range(count):
        for rank in range(nodes - 1, -1, -1):
            queue = by_rank[c, rank] * count + c
            if queue >= 0 and paths.mode[queue] >= 0 and flows[queue] > 0:
                paths.time[queue] = flows[queue] / paths.amounts[queue].sum()
                for j in range(paths.amounts.shape[1]):
                    if paths.amounts[queue, j] > 0:
                        target = modes.targets[paths.mode[queue], j] + c
                        flows[target] += paths.time[queue] * paths.amounts[queue, j]
