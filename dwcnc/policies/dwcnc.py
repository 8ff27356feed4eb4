"""DWCNC as published, following the paper's section IV. Ties go to the lowest level, commodity and link.

`own[c]` is the paper's Q_i and `theirs[j, c]` its Q_j, on the radio's links and then on the wires. They
are arguments so that other policies can weigh something else in their place.
"""

from dwcnc.jit.arrays import Array
from dwcnc.jit.calls import call_at
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.jit.lanes import copy_row
from dwcnc.model.air_rules import ALL_COMMODITIES, AND_BEST, add_offer, open_bid
from dwcnc.model.pieces import first_to_hold
from dwcnc.policies.graphs import DWCNC
from dwcnc.policies.interface import price_of, process, send, transmit
from dwcnc.policies.shortcuts import Ranking, argmax, is_empty, sort_links, steepest, weight_ceilings
from dwcnc.policies.view import View

_NOISE = 1e-9  # a metric below this share of its price is a 0 that was rounded up


@compiled
def decide(view: View) -> None:
    call_at(view.graph_steps[DWCNC], view)
    if is_empty(view.backlog):  # then no weight is above 0, and in a large network that is most nodes
        return
    choose_processing(view)
    choose_transmission(view, view.backlog, view.heard.backlog)
    choose_wires(view, view.backlog, view.heard.backlog)


@inlined
def processing_gains(view: View, gains: Array) -> None:
    """What processing a unit of each commodity takes off the backlog: Q_i(d, m) - xi Q_i(d, m + 1)."""
    copy_row(gains, view.backlog)
    for output in view.outputs.values:
        gains[output.made_from] -= output.ratio * view.made_backlog[output.commodity]


@inlined
def processing_weights(view: View, weights: Array) -> None:
    """Processing, step 1: the processing utility weights, W_i = [Q_i(d, m) - xi Q_i(d, m + 1)]+ / r."""
    processing_gains(view, weights)
    for c in range(len(weights)):
        weights[c] = max(weights[c], 0.0) / view.complexity[c] if view.may_process[c] else 0.0


@inlined
def choose_processing(view: View) -> None:
    """Processing, steps 2 and 3: run the level and commodity with the largest metric, R_k W_i - V w_k."""
    weights = view.scratch.processing_weights
    processing_weights(view, weights)
    commodity, best, level = argmax(weights), 0.0, -1
    for k in range(len(view.ops)):
        utility, price = view.ops[k] * weights[commodity], price_of(view, view.processing_cost[k])
        if outweighs(utility, price, best):
            best, level = utility - price, k
    if level >= 0:
        process(view, level, commodity)


@inlined
def differential_backlog(view: View, own: Array, theirs: Array, j: int, c: int) -> float:
    """Transmission, step 1: the differential backlog weight, W_ij = [Q_i - Q_j]+."""
    weight: float = max(own[c] - theirs[j, c], 0.0)
    return weight if view.usable[j] else 0.0


@inlined
def rank_receivers(view: View, own: Array, theirs: Array, c: int) -> Ranking:
    """Transmission, step 2a: the receivers with a positive W_ij, from the largest."""
    weights = view.scratch.link_weights[: len(view.usable)]
    for j in range(len(weights)):
        weights[j] = differential_backlog(view, own, theirs, j, c)
    return sort_links(view, weights)


@inlined
def expected_weight(view: View, receivers: Ranking, k: int, piece: int) -> float:
    """The expected largest W_ij among the receivers that hold piece l: the sum over j of W_ij phi_ijl.

    Links are independent in each joint state m of their conditions, so phi is a sum over m of products.
    """
    expected = 0.0
    for m in range(len(view.joint_probability)):
        missed = view.joint_probability[m]
        for j in receivers.links:
            term, missed = first_to_hold(receivers.weights[j], view.joint_holds[m, k, j, piece], missed)
            expected += term
    return expected


@inlined
def transmission_weight(view: View, own: Array, theirs: Array, k: int, c: int) -> float:
    """Transmission, step 2b: the transmission utility weight, the sum over l of (R_l - R_l-1) x the above."""
    receivers, ends, weight = rank_receivers(view, own, theirs, c), view.piece_ends[k], 0.0
    for piece in range(len(ends) - 1):
        weight += (ends[piece + 1] - ends[piece]) * expected_weight(view, receivers, k, piece)
    return weight


@inlined
def choose_transmission(view: View, own: Array, theirs: Array) -> None:
    """Transmission, steps 3 and 4: send at the level and commodity with the largest metric, W_tr - V w_k.

    Each piece then goes to the receiver with the largest W_ij of those that decoded it.
    """
    if view.bidding:
        bid_for_the_air(view, own, theirs)
        return
    best, level, commodity = 0.0, -1, 0
    for k in range(len(view.transmission_cost)):
        price = price_of(view, view.transmission_cost[k])
        c, weight = best_commodity(view, own, theirs, k, price)
        if outweighs(weight, price, best):
            best, level, commodity = weight - price, k, c
    if level >= 0:
        transmit(view, level, commodity, rank_receivers(view, own, theirs, commodity).links)


@inlined
def best_commodity(view: View, own: Array, theirs: Array, k: int, price: float) -> tuple[int, float]:
    """Step 3 at one level: the commodity with the largest metric, and its weight, if that beats the price.

    It starts with the likeliest, and skips any whose ceiling shows that it cannot win.
    """
    ceilings, likeliest = weight_ceilings(view, own, theirs, k)
    if ceilings[likeliest] <= price:
        return likeliest, 0.0
    best, best_weight = likeliest, transmission_weight(view, own, theirs, k, likeliest)
    for c in range(len(ceilings)):
        if ceilings[c] > max(best_weight, price) and c != likeliest:
            weight = transmission_weight(view, own, theirs, k, c)
            if (weight - price, -c) > (best_weight - price, -best):
                best, best_weight = c, weight
    return best, best_weight


@inlined
def bid_for_the_air(view: View, own: Array, theirs: Array) -> None:
    """On a shared channel the best transmission may be blocked, so the node offers others as well."""
    for k in range(len(view.transmission_cost)):
        price = price_of(view, view.transmission_cost[k])
        if view.bidding == ALL_COMMODITIES:
            ceilings = weight_ceilings(view, own, theirs, k)[0]
            for c in range(len(own)):
                if ceilings[c] > price:
                    _bid_broadcast(view, rank_receivers(view, own, theirs, c), k, c)
            continue
        bid_each_link(view, own, theirs, k)
        if view.bidding == AND_BEST:
            c, weight = best_commodity(view, own, theirs, k, price)
            if outweighs(weight, price, 0.0):
                _bid_broadcast(view, rank_receivers(view, own, theirs, c), k, c)


@inlined
def _bid_broadcast(view: View, receivers: Ranking, k: int, c: int) -> None:
    open_bid(view.decisions.bids, k, price_of(view, view.transmission_cost[k]))
    for j in receivers.links:
        add_offer(view.decisions.bids, j, c, receivers.weights[j])


@inlined
def bid_each_link(view: View, own: Array, theirs: Array, k: int) -> None:
    """With the commodity of its largest W_ij: the bids of the classic max-weight scheduler."""
    for j in range(len(view.usable)):
        c, weight = steepest(view, own, theirs[j])
        if view.usable[j] and weight > 0:
            open_bid(view.decisions.bids, k, price_of(view, view.transmission_cost[k]))
            add_offer(view.decisions.bids, j, c, weight)


@inlined
def choose_wires(view: View, own: Array, theirs: Array) -> None:
    """As in DCNC: each wire takes the commodity with the largest metric, R [Q_i - Q_j] - V w."""
    for w in range(len(view.wire_usable)):
        c, weight = steepest(view, own, theirs[len(view.usable) + w])
        if view.wire_usable[w] and outweighs(
            view.wire_rate[w] * weight, price_of(view, view.wire_cost[w]), 0.0
        ):
            send(view, w, c)


@inlined
def outweighs(utility: float, price: float, best: float) -> bool:
    """Whether the metric, utility - V w, is above 0 and above the best so far."""
    return utility - price > max(best, _NOISE * price)
