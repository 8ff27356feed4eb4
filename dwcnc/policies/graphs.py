"""DWCNC's weights for demands that fork, join or have several destinations.

A copy's weight is Q_i(S) - Q_i(S - T) - Q_j(T), for a node that hands the consumers T of a set S to j: Cai,
Llorca, Tulino and Molisch, "Decentralized control of distributed cloud networks with generalized network
flows" (2023). The inputs of a join are routed to one node by a plan, as in their "Joint compute-caching-
communication control for online data-intensive service delivery" (2023).

This step puts the best such sum in the place of each Q_j. The paper's rule then runs unchanged.
"""

import math

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.operations import ADDRESS, SPLIT, for_consumers, own_copy, waits_at
from dwcnc.policies.interface import mean_rate
from dwcnc.policies.view import View

DWCNC, ADAPTIVE = range(2)
"""Their places in a view's `graph_steps`."""


@compiled
def weigh_branches(view: View) -> None:
    theirs, kept = view.scratch.neighbor_heights, view.scratch.heights
    for c in range(len(view.backlog)):
        view.made_backlog[c] = _in_the_way(view, view.node, view.backlog, c)
        for j, node in enumerate(view.heard.nodes):
            theirs[j, c] = (
                math.inf if is_barred(view, j, c) else _in_the_way(view, node, view.told.backlog[j], c)
            )
            view.heard.backlog[j, c] = theirs[j, c]
        if view.operations[c]["kind"] == SPLIT:
            _level_by_splitting(view, c)
        gain = 0.0
        for j in range(len(view.usable)):
            if view.usable[j] and view.operations[c]["kind"] == SPLIT:
                view.decisions.parts[j, c], view.heard.backlog[j, c] = best_part(view, c, theirs[j], kept)
                view.decisions.parts[j, c] *= -1
            if view.usable[j] and view.piece_ends[-1, -1] and view.operations[c]["kind"] != ADDRESS:
                chance = mean_rate(view, len(view.piece_ends) - 1, j) / view.piece_ends[-1, -1]
                gain = max(gain, chance * (view.made_backlog[c] - view.heard.backlog[j, c]))
        kept[c] = view.made_backlog[c] - gain  # a copy that stays may reach its own receivers in that slot


@inlined
def is_barred(view: View, j: int, c: int) -> bool:
    """From that neighbour it could not come to the site of its join. Ask before writing over the backlog."""
    return bool(view.heard.backlog[j, c] == math.inf and view.told.backlog[j, c] < math.inf)


@inlined
def _in_the_way(view: View, node: int, backlog: Array, c: int) -> float:
    """The backlog of the queues that such data goes straight into at that node."""
    rows, total = view.operations, 0.0
    if rows[c]["kind"] != ADDRESS:
        return _behind(
            view,
            node,
            backlog,
            for_consumers(rows, c, rows[c]["consumers"] - own_copy(rows, c, node))
            if rows[c]["kind"] == SPLIT
            else c,
        )
    for site in view.outputs[c]:
        total += site.ratio * _behind(view, node, backlog, site.commodity) if site.ratio else 0.0
    return total


@inlined
def _behind(view: View, node: int, backlog: Array, c: int) -> float:
    """A part that is at its site is behind what has been joined there, unless there is no room for it."""
    is_there = waits_at(view.operations, c, node) and backlog[c] < math.inf
    units: float = backlog[view.outputs[c, 0].commodity if is_there else c]
    return units


@inlined
def best_part(view: View, c: int, one: Array, other: Array) -> tuple[int, float]:
    """The consumers T of the set S with the least one[T] + other[S - T], and that sum. T may be all."""
    first, consumers = view.operations[c]["first"] - 1, view.operations[c]["consumers"]
    best, least, part = consumers, one[c], (consumers - 1) & consumers
    while part:
        if one[first + part] + other[first + consumers - part] < least:
            best, least = part, one[first + part] + other[first + consumers - part]
        part = (part - 1) & consumers
    return best, least


@inlined
def _level_by_splitting(view: View, c: int) -> None:
    """A split costs nothing, so it goes on until its weight is 0: a third of Q(S) - Q(T) - Q(S - T)."""
    part, least = best_part(view, c, view.made_backlog, view.made_backlog)
    if least < view.backlog[c]:
        view.decisions.splits[c]["consumers"] = part
        view.decisions.splits[c]["units"] = (view.backlog[c] - least) / 3
