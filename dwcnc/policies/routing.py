"""How `adaptive` learns its costs-to-go: V times the least cost of finishing a unit in an empty network.

It is a distance vector whose values may rise and fall, within bounds. A cost below the commodity's *horizon*
is that of a route. A node without one has a cost between one horizon and two, which rises with the time since
it last had a route. So a count to infinity ends, as in RIP, and data that is cut off goes to whoever was last
in reach of its destination, such as a ferry.

A node announces its *lead*, two horizons less its cost, so that one that has just started claims nothing.
"""

import math

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.model.pieces import first_to_hold
from dwcnc.policies.view import View

HORIZON, PER_USE, PER_SLOT, LARGEST_CUSHION, HURRY, REBATE, TABLE_ROWS = range(7)
"""The rows of a view's `table`, each by commodity: see `scales.py`."""

_STALE_AFTER = 100  # slots without a route, after which a cost is half way from one horizon to two
_TOLERANCE = 0.02  # of the cost of the first hop: a smaller change is not passed on


@inlined
def has_route(view: View, c: int) -> bool:
    found: bool = view.report[c] > view.table[HORIZON, c]
    return found


@inlined
def learn_leads(view: View, freshness: Array, seen: Array) -> None:
    """The leads are the first values of the report. Both arguments are kept from slot to slot."""
    _mark_what_is_known(view)
    horizons = view.table[HORIZON]
    for c in range(len(horizons) - 1, -1, -1):
        output = view.outputs[c, 0].commodity if view.can_process[c] else c
        onward = view.report[output] if view.can_process[c] else 0.0
        if not has_route(view, c):
            freshness[c] /= 1 + freshness[c] / _STALE_AFTER
        mark = view.scratch.marks[c] + 0.732 * onward + freshness[c]
        if mark != seen[c]:
            seen[c] = mark
            # An output with no lead has nowhere to go, however small it is.
            _update_lead(view, c, 2 * horizons[output] - onward if onward > 0 else math.inf, freshness)


@inlined
def _update_lead(view: View, c: int, processed: float, freshness: Array) -> None:
    horizon, nearest = view.table[HORIZON, c], math.inf
    for j in range(len(view.heard.usable)):
        theirs = 2 * horizon - view.heard.report[j, c] if view.heard.usable[j] else math.inf
        view.scratch.neighbor_costs[j], nearest = theirs, min(nearest, theirs)
    cost = _least_cost(view, c, processed)
    if cost < horizon:
        freshness[c] = 1.0
    cost = min(cost, horizon * (2 - freshness[c]))
    first_hop = cost - nearest if nearest < cost else cost
    has_moved = abs(2 * horizon - cost - view.report[c]) > _TOLERANCE * first_hop
    if has_moved or (cost < horizon) != has_route(view, c):
        view.report[c] = 2 * horizon - cost


@inlined
def _mark_what_is_known(view: View) -> None:
    """For each commodity, a sum that changes with the links and their leads. Most slots need no update."""
    marks, links = view.scratch.marks, 1.0
    for j in range(len(view.heard.usable)):
        links += view.heard.usable[j] * (1 + 0.414 * j)
    for level in range(len(view.mean_holds)):
        for j in range(len(view.usable)):
            links += view.mean_holds[level, j].sum() * (1 + 0.618 * j)
    marks.fill(links)
    for j in range(len(view.heard.usable)):
        leads, factor = view.heard.report[j], view.heard.usable[j] * (1 + 0.618 * j)
        for c in range(len(marks)):
            marks[c] += factor * leads[c]


@inlined
def _least_cost(view: View, c: int, processed: float) -> float:
    """One Bellman-Ford step: process here, broadcast, or use a wire.

    It starts from the scratch's `neighbor_costs`, and from the node's own cost for the `processed` commodity.
    So that what is free still points the way, each slot of a resource costs `per_use` on top of V w, and each
    slot on a wire `per_slot`.
    """
    if view.leaves_here[c]:
        return 0.0
    per_use, per_slot = view.table[PER_USE, c], view.table[PER_SLOT, c]
    best = _by_radio(view, per_use)
    for w in range(len(view.wire_rate)):
        hop = (view.v * view.wire_cost[w] + per_use) / view.wire_rate[w] + per_slot
        best = min(
            best, hop + per_slot * view.wire_latency[w] + view.scratch.neighbor_costs[len(view.usable) + w]
        )
    for k in range(len(view.ops) if view.can_process[c] else 0):
        here = (view.v * view.processing_cost[k] + per_use) * view.complexity[c] / view.ops[k]
        best = min(best, here + view.scaling[c] * processed)
    return best


@inlined
def _by_radio(view: View, per_use: float) -> float:
    """J = (w + the sum of a_j J_j) / the sum of a_j, where a_j is what j gets after the cheaper ones."""
    count, best = _rank_by_cost(view), math.inf
    for level in range(len(view.transmission_cost)):
        ends, missed = view.nominal_piece_ends[level], view.scratch.missed
        for piece in range(len(ends) - 1):
            missed[piece] = 1.0
        moved, paid = 0.0, view.v * view.transmission_cost[level] + per_use
        for j in view.scratch.ranking[:count]:
            for piece in range(len(ends) - 1):
                holds = view.mean_holds[level, j, piece]
                amount, missed[piece] = first_to_hold(ends[piece + 1] - ends[piece], holds, missed[piece])
                moved, paid = moved + amount, paid + amount * view.scratch.neighbor_costs[j]
            if moved > 0:
                best = min(best, paid / moved)
    return best


@inlined
def _rank_by_cost(view: View) -> int:
    costs, ranking, count = view.scratch.neighbor_costs, view.scratch.ranking, 0
    for j in range(len(view.usable)):
        if costs[j] < math.inf:
            place = count
            while place > 0 and costs[ranking[place - 1]] > costs[j]:
                ranking[place], place = ranking[place - 1], place - 1
            ranking[place], count = j, count + 1
    return count
