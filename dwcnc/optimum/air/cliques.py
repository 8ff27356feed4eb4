"""An outer approximation of the air: cuts that every mix of schedules keeps to."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.optimum.air.conflicts import Conflicts, clique_grower
from dwcnc.optimum.constraints import Budget, Constraints, Row
from dwcnc.optimum.resources import Hyperarc, Modes

_ROUNDING = 2e-9
_CLIQUES_AT_ONCE = 30
_WORTH_A_ROW = 1e-4
"""By how much a clique must be overfull. They give no exact answer anyway."""
_SPARE = -1
_WHOLE = 10**12
"""Cuts are found in whole numbers, since networkx's flows go wrong on floats."""


class Cliques(Constraints):
    """Transmissions that all conflict must take turns. Under `exclusive`, odd sets of nodes add rows too.

    Where each transmission has one receiver, under `exclusive`, these rows are exact: they are Edmonds's
    description of the matchings.
    """

    def __init__(
        self,
        modes: Modes,
        times: Array,
        budgets: list[Budget],
        conflicts: Conflicts,
        hyperarcs: list[Hyperarc],
        by_link: bool,
    ) -> None:
        """`by_link` makes the hyperarcs, which must then be all single links, stand for any hyperarc.

        A link's time is then what it carries over its mean rate, so its receiver is clear for at least that
        long. One slot may serve several links of a sender. But it carries no more than the best of them, so
        each link takes at least its mean rate's part of that.
        """
        super().__init__(modes, times, budgets, _least_parts(modes, conflicts) if by_link else None)
        self._rule, self._radios = conflicts.rule, np.flatnonzero(modes.hyperarc >= 0)
        self._hyperarc = modes.hyperarc[self._radios]
        self._ends = np.array([(each.sender, each.receivers[0]) for each in hyperarcs]).T
        self._claims = [conflicts.claim(each) for each in hyperarcs]
        self._has_cliques = self._rule != "exclusive" or not conflicts.has_only_single_links()
        self.finds_every_cut = not self._has_cliques
        self._known: set[tuple[bytes, bytes, float]] = set()
        if self._rule != "half-duplex":
            hears = np.zeros((len(conflicts.outgoing), len(hyperarcs)), bool)
            for number, hyperarc in enumerate(hyperarcs):
                hears[list(hyperarc.receivers), number] = True
            self._add_new(self._row(row, self._ends[0] == n, 1) for n, row in enumerate(hears) if row.any())

    def add_cuts(self, time: Array, thoroughly: bool) -> bool:
        whole, part = (
            np.bincount(self._hyperarc, each[self._radios], len(self._claims))
            for each in (time, time * self.parts)
        )
        if self._has_cliques and self._add_new(islice(self._cliques(whole, part), _CLIQUES_AT_ONCE)):
            return True
        return thoroughly and self._rule == "exclusive" and self._add_new(self._odd_sets(part))

    def _add_new(self, rows: Iterable[Row]) -> bool:
        keyed = {(row.modes.tobytes(), row.counts.tobytes(), row.capacity): row for row in rows}
        if new := [row for key, row in keyed.items() if key not in self._known]:
            self._known.update(keyed)
            self.add_rows(new)
        return bool(new)

    def _row(self, whole: Array, in_part: Array, most: float) -> Row:
        """Both are masks of hyperarcs."""
        counts = np.where(whole[self._hyperarc], 1.0, in_part[self._hyperarc] * self.parts[self._radios])
        return Row(self._radios[counts > 0], counts[counts > 0], most)

    def _odd_sets(self, part: Array) -> Iterator[Row]:
        """Among 2k + 1 nodes, at most k transmissions have their sender and a receiver."""
        for nodes in _overfull_odd_sets(self._ends, part):
            inside = np.isin(self._ends[0], nodes) & np.isin(self._ends[1], nodes)
            yield self._row(np.zeros_like(inside), inside, len(nodes) // 2)

    def _cliques(self, whole: Array, part: Array) -> Iterator[Row]:
        """In each, a sender counts with the busiest of its hyperarcs, or with its part of all of them."""
        order, covered = np.argsort(-whole, kind="stable"), np.zeros(len(whole), bool)
        grow, senders = clique_grower([self._claims[each] for each in order.tolist()]), self._ends[0]
        for rank in range(np.count_nonzero(whole)):
            if covered[order[rank]]:
                continue
            clique = order[sorted(grow(rank))]
            busiest = clique[np.unique(senders[clique], return_index=True)[1]]
            parts = np.bincount(senders[clique], part[clique])[senders[busiest]]
            if np.maximum(whole[busiest], parts).sum() > 1 + _WORTH_A_ROW:
                alone, in_part = np.zeros((2, len(whole)), bool)
                alone[busiest[whole[busiest] > parts]] = True
                in_part[clique] = ~np.isin(senders[clique], senders[alone])
                covered[clique] = True
                yield self._row(alone, in_part, 1)


def _least_parts(modes: Modes, conflicts: Conflicts) -> Array:
    """[mode]: its mean rate, over the mean of the best of its sender's links in that state and level."""
    radios = np.flatnonzero(modes.hyperarc >= 0)
    _, group = np.unique([modes.resource[radios], modes.level[radios]], axis=1, return_inverse=True)
    holds, widths = modes.holds[radios, 0], modes.widths[radios]
    missed = np.ones(holds.shape)
    np.multiply.at(missed, group.ravel(), 1 - holds)
    own, best = (widths * holds).sum(axis=1), (widths * (1 - missed[group.ravel()])).sum(axis=1)
    single = np.array([conflicts.has_one_receiver(n) for n in range(len(conflicts.outgoing))])
    parts = np.ones(len(modes.node))
    shared = ~single[modes.node[radios]] & (own > 0)
    parts[radios[shared]] = own[shared] / best[shared]
    return parts


def _overfull_odd_sets(ends: Array, times: Array) -> Iterator[list[int]]:
    """Sets of 2k + 1 nodes whose links take over k slots a slot. There is none only if it yields none.

    `ends` is [sender or receiver, link], and no node may be busy for more than all the time. Join each node
    to a spare one by its idle time. A set is then overfull if it is odd and the cut around it is below 1, and
    the least such cut is in a Gomory-Hu tree. This is the method of Padberg and Rao (1982).
    """
    import networkx as nx

    graph, used = nx.Graph(), times > 0
    for one, other, time in zip(*ends[:, used].tolist(), times[used].tolist(), strict=True):
        before = graph.get_edge_data(one, other, {"capacity": 0})["capacity"]
        graph.add_edge(one, other, capacity=before + round(time * _WHOLE))
    busy = dict(graph.degree(weight="capacity"))
    graph.add_weighted_edges_from(((n, _SPARE, max(_WHOLE - busy[n], 0)) for n in busy), "capacity")
    tree = nx.gomory_hu_tree(graph) if busy else graph
    for one, other, cut in list(tree.edges(data="weight")):
        if cut < _WHOLE:
            tree.remove_edge(one, other)
            nodes = sorted(tree.nodes - nx.node_connected_component(tree, _SPARE))
            tree.add_edge(one, other)
            if len(nodes) % 2 and times @ np.isin(ends, nodes).all(axis=0) > len(nodes) // 2 + _ROUNDING:
                yield nodes
