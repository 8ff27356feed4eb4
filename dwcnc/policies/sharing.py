"""Allocations that commodities fill together, with weights that count only the data that is really queued.

`adaptive` first sets the `heights`, `neighbor_heights` and `left` of its scratch, and then calls `allocate`.
"""

import math

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.jit.lanes import copy_row
from dwcnc.model.air_rules import BY_LINK, add_offer, open_bid
from dwcnc.policies.dwcnc import (
    differential_backlog,
    expected_weight,
    outweighs,
    processing_gains,
    rank_receivers,
)
from dwcnc.policies.interface import MAX_SHARES, level_count, process, send, transmit
from dwcnc.policies.shortcuts import Ranking, argmax, weight_ceilings
from dwcnc.policies.view import View
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE

_EXACT = -1


@inlined
def allocate(view: View, served: Array, v: float) -> None:
    """Run each resource at its best level for this V. `served` gains the allocations that queues fill."""
    _order_resources(view)
    for resource in view.scratch.turns[: len(view.resources)]:
        costs = view.costs[resource, : level_count(view, resource)]
        best, level, count, used, bids = 0.0, -1, 0, 0.0, resource == RADIO and view.bidding > 0
        for k in range(len(costs)):
            count, used = _fill(view, resource, k)
            utility, price = _utility(view, resource, k, count, used), (v + view.energy_price) * costs[k]
            if outweighs(utility, price, best):
                best, level = utility - price, k
            if bids:
                _bid(view, k, price, count if view.bidding > BY_LINK else 0, used)
        if level >= 0:
            count, used = (count, used) if len(costs) == 1 and not bids else _fill(view, resource, level)
            for c in view.scratch.chosen[:count]:
                served[c] += view.scratch.needs[c]
                if not bids:
                    _commit(view, resource, level, c, used)


@inlined
def top_rate(view: View) -> float:
    """The most that the radio, or any one wire, can send in a slot."""
    rate = 0.0
    for level in range(len(view.transmission_cost)):
        rate = max(rate, view.nominal_piece_ends[level, -1])
    for each in view.wire_rate:
        rate = max(rate, each)
    return rate


@inlined
def batch_of(view: View, c: int, rate: float) -> float:
    """The units that fill an allocation: the node's `top_rate`, or its processor's first level."""
    batch: float = max(rate, view.ops[0] / view.complexity[c]) if view.can_process[c] else rate
    return batch


@inlined
def _order_resources(view: View) -> None:
    """They pick their data in turn: the processor, the wires from the steepest, the radio."""
    order, slopes = view.scratch.turns, view.scratch.slopes
    for w in range(len(view.wire_rate)):
        slopes[w] = 0.0
        for c in range(len(view.backlog)):
            slopes[w] = max(slopes[w], _wire_weight(view, w, c) if view.scratch.left[c] > 0 else 0.0)
        place = 1 + w
        while place > 1 and slopes[order[place - 1] - WIRE] < slopes[w]:
            order[place], place = order[place - 1], place - 1
        order[place] = WIRE + w
    order[0], order[len(view.resources) - 1] = PROCESSOR, RADIO


@inlined
def _fill(view: View, resource: int, level: int) -> tuple[int, float]:
    """Choose the commodities that are worth most. Returns how many, and the fraction that they fill.

    A commodity's `worth` is the utility if it could fill the whole allocation.
    """
    worth, heights, left = view.scratch.worth, view.scratch.heights, view.scratch.left
    if resource == PROCESSOR:
        rate = view.ops[level]
        processing_gains(view, heights, worth)
        for c in range(len(worth)):
            worth[c] = rate / view.complexity[c] * worth[c] if view.may_process[c] else 0.0
    elif resource == RADIO:
        rate, ceilings = (
            view.piece_ends[level, -1],
            weight_ceilings(view, heights, view.scratch.neighbor_heights, level)[0],
        )
        copy_row(worth, ceilings)
    else:
        rate = view.wire_rate[resource - WIRE]
        for c in range(len(worth)):
            worth[c] = rate * _wire_weight(view, resource - WIRE, c)
    for c in range(len(worth)):
        worth[c] = worth[c] if left[c] > 0 else 0.0
    return _choose(view, rate, resource == PROCESSOR, level if resource == RADIO else _EXACT)


@inlined
def _choose(view: View, rate: float, in_operations: bool, level: int) -> tuple[int, float]:
    """The fractional knapsack. A chosen commodity's worth is negated, and `needs` has its fraction.

    At a `level` of the radio each worth starts as a ceiling, and is only worked out once it leads.
    """
    scratch, count, used = view.scratch, 0, 0.0
    worth = scratch.worth
    scratch.is_weighed.fill(level == _EXACT)
    while count < MAX_SHARES and used < 1 - 1e-9:
        c = argmax(worth)
        if not worth[c] > 0:
            break
        if not scratch.is_weighed[c]:
            worth[c], scratch.is_weighed[c] = _weigh_broadcast(view, level, c), True
            continue
        need = scratch.left[c] / (rate / view.complexity[c] if in_operations else rate)
        worth[c], scratch.needs[c], scratch.chosen[count] = -worth[c], min(need, 1 - used), c
        count, used = count + 1, used + scratch.needs[c]
    return count, used


@inlined
def _weigh_broadcast(view: View, level: int, c: int) -> float:
    receivers = _rank(view, c)
    for piece in range(view.piece_ends.shape[1] - 1):
        view.scratch.piece_weights[c, piece] = expected_weight(view, receivers, level, piece)
    return _radio_utility(view, level, c, 1.0, math.inf)


@inlined
def _utility(view: View, resource: int, level: int, count: int, used: float) -> float:
    utility, needs = 0.0, view.scratch.needs
    for c in view.scratch.chosen[:count]:
        if resource == RADIO:
            utility += _radio_utility(view, level, c, needs[c] / used, view.scratch.left[c])
        else:
            utility += -view.scratch.worth[c] * needs[c]
    return utility


@inlined
def _commit(view: View, resource: int, level: int, c: int, used: float) -> None:
    need = view.scratch.needs[c]
    fraction = need / used  # spare room goes to all: a wider share puts more in the lower layers
    if resource == PROCESSOR:
        process(view, level, c, fraction)
        view.scratch.left[c] -= fraction * view.ops[level] / view.complexity[c]
    elif resource == RADIO:
        transmit(view, level, c, _rank(view, c).links, fraction)
    else:
        send(view, resource - WIRE, c, need)
        left, sent = view.scratch.left[c], need * view.wire_rate[resource - WIRE]
        view.scratch.left[c] = left - sent if sent < left * (1 - 1e-9) else 0.0  # rounding leaves no data


@inlined
def _bid(view: View, level: int, price: float, count: int, used: float) -> None:
    """The broadcast that was just filled, if `count` is above 0; and each link, filled for itself."""
    scratch, own = view.scratch, view.decisions.bids
    if count:
        open_bid(own, level, price)
    for c in scratch.chosen[:count]:
        receivers = _rank(view, c)
        for j in receivers.links:
            add_offer(own, j, c, receivers.weights[j], scratch.needs[c] / used, scratch.left[c])
    for j in range(len(view.usable)):
        count, used = _fill_link(view, level, j)
        if count:
            open_bid(own, level, price)
        for c in scratch.chosen[:count]:
            add_offer(own, j, c, -scratch.worth[c], scratch.needs[c] / used, scratch.left[c])


@inlined
def _fill_link(view: View, level: int, j: int) -> tuple[int, float]:
    scratch, rate = view.scratch, 0.0
    for piece in range(view.holds.shape[2]):
        rate = view.piece_ends[level, piece + 1] if view.holds[level, j, piece] > 0 else rate
    if not rate:
        return 0, 0.0
    for c in range(len(view.backlog)):
        weight = differential_backlog(view, scratch.heights, scratch.neighbor_heights, j, c)
        scratch.worth[c] = weight if scratch.left[c] > 0 else 0.0
    return _choose(view, rate, False, _EXACT)


@inlined
def _wire_weight(view: View, w: int, c: int) -> float:
    weight: float = view.scratch.heights[c] - view.scratch.neighbor_heights[len(view.usable) + w, c]
    return weight


@inlined
def _rank(view: View, commodity: int) -> Ranking:
    return rank_receivers(view, view.scratch.heights, view.scratch.neighbor_heights, commodity)


@inlined
def _radio_utility(view: View, level: int, commodity: int, fraction: float, queued: float) -> float:
    """DWCNC's transmission utility for a share of every piece, capped by what is queued."""
    ends, utility = view.piece_ends[level], 0.0
    for piece in range(len(ends) - 1):
        amount = min(fraction * ends[piece + 1], queued) - min(fraction * ends[piece], queued)
        utility += amount * view.scratch.piece_weights[commodity, piece]
    return utility
