"""DWCNC as published (section IV of the paper). Ties go to the lowest level, commodity and link."""

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.jit.lanes import LANES, Lanes, add_lanes, count_ahead, lanes_at, spread
from dwcnc.policies.ceilings import find_ceilings, first_largest
from dwcnc.policies.interface import View, piece_rates, process, transmit

_WEIGHTS, _CEILINGS, _PLACES = range(3)  # rows of the view's scratch
_NOISE = 1e-9  # a metric below this share of its price is a 0 that was rounded up


@compiled
def decide(view: View) -> None:
    choose_processing(view)
    choose_transmission(view, view.backlog, view.neighbor_backlog)


@inlined
def outweighs(utility: float, price: float, best: float) -> bool:
    """Whether the metric, utility - V w, is above 0 and above the best so far."""
    return utility - price > max(best, _NOISE * price)


@inlined
def processing_weight(view: View, commodity: int) -> float:
    """The processing utility weight, W_i = [Q_i(d, m) - xi Q_i(d, m + 1)]+ / r."""
    difference = view.backlog[commodity] - view.scaling[commodity] * view.backlog[commodity + 1]
    weight: float = max(difference, 0.0) / view.complexity[commodity]
    return weight


@inlined
def choose_processing(view: View) -> None:
    """Take the level and commodity with the largest R_k W_i - V w_k, if that is above 0."""
    weights = view.scratch[_CEILINGS, : len(view.backlog)]
    weights[-1] = 0.0  # the last commodity is a finished one
    for c in range(len(weights) - 1):
        weight = processing_weight(view, c)
        weights[c] = weight if view.can_process[c] else 0.0
    commodity = first_largest(weights)
    weight, best, level = weights[commodity], 0.0, -1
    for k in range(len(view.ops)):
        utility, price = view.ops[k] * weight, view.v * view.processing_cost[k]
        if outweighs(utility, price, best):
            best, level = utility - price, k
    if level >= 0:
        process(view, level, commodity)


@inlined
def rank_receivers(view: View, own: Array, theirs: Array, commodity: int) -> int:
    """The forwarding decision: the links with a positive W_ij = Q_i - Q_j, largest first.

    `own[c]` is Q_i and `theirs[j, c]` is Q_j. Returns how many there are.
    They are left in `view.ranking`, and every link's weight in the scratch.
    """
    links, count = len(view.usable), 0
    weights, places = view.scratch[_WEIGHTS, :links], view.scratch[_PLACES].view(np.int64)
    for j in range(links):
        weight = max(own[commodity] - theirs[j, commodity], 0.0)
        weights[j] = weight if view.usable[j] else 0.0
        count += weights[j] > 0
    for j in range(links):  # counting those ahead of each takes no branch that could be mispredicted
        place = 0
        for start in range(0, links, LANES):
            place += count_ahead(lanes_at(weights, start), weights[j], j - start)
        places[j] = place
    for j in range(links):  # apart, since reads can be held up behind a write to an unknown place
        view.ranking[np.uint64(places[j])] = j
    return count


@inlined
def expected_weights(view: View, level: int, first_piece: int, receivers: int) -> Lanes:
    """For each piece l from the first on, the sum over the ranked j of W_ij phi_ijl, on independent links.

    phi_ijl is the probability that j holds piece l and that no receiver ahead of it does.
    """
    expected, missed_by_all = spread(0.0), spread(1.0)
    for priority in range(receivers):
        j = np.uint64(view.ranking[priority])
        holds = lanes_at(view.holds[level, j], first_piece)
        expected += view.scratch[_WEIGHTS, j] * holds * missed_by_all
        missed_by_all *= 1.0 - holds
    return expected


@inlined
def transmission_utility(view: View, own: Array, theirs: Array, level: int, commodity: int) -> float:
    """The transmission utility weight: the sum over l and j of dR_l W_ij phi_ijl."""
    receivers, utility = rank_receivers(view, own, theirs, commodity), 0.0
    for piece in range(0, view.holds.shape[2], LANES):
        weights = expected_weights(view, level, piece, receivers)
        utility = add_lanes(utility, piece_rates(view, level, piece) * weights)
    return utility


@inlined
def choose_transmission(view: View, own: Array, theirs: Array) -> None:
    """Take the level and commodity with the largest utility - V w_k, if that is above 0.

    Commodities are weighed from the highest ceiling down, until none that is left could beat the best.
    """
    best, level, commodity = 0.0, -1, 0
    ceilings = view.scratch[_CEILINGS, : len(own)]
    for k in range(len(view.transmission_cost)):
        price = view.v * view.transmission_cost[k]
        find_ceilings(view, own, theirs, k, view.scratch[_CEILINGS], view.scratch[_WEIGHTS])
        c = first_largest(ceilings)
        while ceilings[c] - price > best:
            ceilings[c] = 0.0
            following, utility = first_largest(ceilings), transmission_utility(view, own, theirs, k, c)
            if outweighs(utility, price, best) or (utility - price == best and k == level and c < commodity):
                best, level, commodity = utility - price, k, c
            c = following
    if level >= 0:
        transmit(view, level, commodity, view.ranking[: rank_receivers(view, own, theirs, commodity)])
