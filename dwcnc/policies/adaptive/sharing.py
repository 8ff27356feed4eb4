"""When a resource runs, at which level, and which commodities share its slot."""

import math
from typing import NamedTuple

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.air_rules import BY_LINK, add_offer, open_bid
from dwcnc.model.pieces import first_to_hold
from dwcnc.policies.adaptive.alarm import price_for
from dwcnc.policies.adaptive.frames import begins
from dwcnc.policies.adaptive.memory import planned, usage
from dwcnc.policies.adaptive.options import NOW, height_alone, rank_receivers
from dwcnc.policies.adaptive.values import memory
from dwcnc.policies.interface import MAX_SHARES, level_count, process, send, transmit
from dwcnc.policies.view import View
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE

_FULL = 1 - 1e-9
_ALL_LINKS = -1
_LEAST_WORTH = 1e-3


class _Fill(NamedTuple):
    """The scratch has the commodities that are `chosen`, and their `fraction`s."""

    shares: int
    used: float  # of the slot
    amount: float
    is_urgent: bool


@inlined
def run(view: View, resource: int, count: int, total: float) -> None:
    """For the first `count` of the `offers`, which come to this `total`.

    It runs when it is full, or when waiting has cost as much as running does. That is the rule of Dooly,
    Goldman and Scott for delayed acknowledgements.
    """
    used, levels = usage(view), level_count(view, resource)
    still_here = min(total / used.bid_for[resource], 1.0) if used.bid_for[resource] else 1.0
    lost_the_air = used.bid_for[resource] > 0 and still_here > 0.5
    used.waited[resource], used.bid_for[resource] = used.waited[resource] * still_here + total, 0.0
    for mean in used.units, used.work, used.queue, used.price:
        mean[resource] = _faded(view, mean[resource])
    level, best, fill = -1, -math.inf, _Fill(0, 0.0, 0.0, False)
    for k in range(levels if count else 0):
        fill = _fill(view, resource, _capacity(view, resource, k), count, _ALL_LINKS)
        if fill.shares:
            price = price_for(view, view.scratch.chosen[0], resource, k)
            net = _gain(view, resource, k, fill) - price if levels > 1 else 0.0
            is_due = fill.is_urgent or used.waited[resource] >= price or _is_cramped(view)
            if net > best and (is_due or (fill.used >= _FULL and net >= 0)):
                level, best = k, net
    if level < 0:
        return
    capacity = _capacity(view, resource, level)
    fill = fill if level == levels - 1 else _fill(view, resource, capacity, count, _ALL_LINKS)
    if fill.used >= _FULL or lost_the_air:
        _note_left_behind(view, resource, count, lost_the_air)
    if resource == RADIO and view.bidding:
        used.bid_for[resource] = total
        _bid(view, level, count, fill)
        return
    used.waited[resource] = 0.0
    used.units[resource] += fill.amount / memory(view)
    used.work[resource] += fill.used * capacity / memory(view)
    for c in view.scratch.chosen[: fill.shares]:
        _commit(view, resource, level, c, capacity, fill)


@inlined
def _note_left_behind(view: View, resource: int, count: int, is_all: bool) -> None:
    """The price of a resource is the largest gain that did not fit: the knapsack's dual."""
    s, used, gain = view.scratch, usage(view), 0.0
    for i, c in enumerate(s.offers[:count]):
        if is_all or s.worth[i] > 0 or s.fraction[c] < s.asked[i]:
            gain = max(gain, (s.height[c] - s.value[resource, c]) * s.rate[resource, c])
    used.price[resource] += gain / memory(view)
    used.queue[resource] += max(s.asked[:count].sum() - 1, 0.0) / memory(view)


@inlined
def _faded(view: View, mean: float) -> float:
    """It ends at 0, since the tiniest floats are slow."""
    return mean * (1 - 1 / memory(view)) if mean > 1e-30 else 0.0


@inlined
def _is_cramped(view: View) -> bool:
    """Half of the buffer is taken, so nothing waits for more."""
    found: bool = view.room < 2 * planned(view).room[0] * planned(view).scale[0]
    return found


@inlined
def _capacity(view: View, resource: int, level: int) -> float:
    capacity: float = (
        view.ops[level]
        if resource == PROCESSOR
        else view.piece_ends[level, -1]
        if resource == RADIO
        else view.wire_rate[resource - WIRE]
    )
    return capacity


@inlined
def _size(view: View, resource: int, c: int) -> float:
    """What a source unit takes of the capacity."""
    size: float = planned(view).scale[c] * (view.complexity[c] if resource == PROCESSOR else 1.0)
    return size


@compiled
def _fill(view: View, resource: int, capacity: float, count: int, link: int) -> _Fill:
    """The fractional knapsack, by the fall in height for each part of the slot. With a `link`, to that alone.

    If there are more offers than shares, one counts only as far as it can fill its part of what is left.
    """
    s, shares, used, amount, is_urgent = view.scratch, 0, 0.0, 0.0, False
    for i in range(count if capacity > 0 else 0):
        c = s.offers[i]
        size, onward = _size(view, resource, c), s.onward[resource, c]
        rate, s.asked[i] = (
            s.rate[resource, c] if resource == RADIO else 1 / size,
            s.offered[i] * size / capacity,
        )
        if link != _ALL_LINKS:
            onward = height_alone(view, link, c)
            rate = 1 / size if onward < s.limit[c] else 0.0
        s.worth[i] = (max(s.height[c] + 1 - onward, _LEAST_WORTH) + s.urgency[resource, c]) * rate
    while shares < MAX_SHARES and used < _FULL and capacity > 0:
        best, top, part = -1, 0.0, (1 - used) / (MAX_SHARES - shares) if count > MAX_SHARES else 1e-300
        for i in range(count):
            score = s.worth[i] * min(s.asked[i], part) / part if count > MAX_SHARES else s.worth[i]
            best, top = (i, score) if score > top else (best, top)
        if best < 0:
            break
        c, fraction = s.offers[best], min(s.asked[best], 1 - used)
        s.worth[best], s.fraction[c], s.chosen[shares] = 0.0, fraction, c
        shares, used, amount = (
            shares + 1,
            used + fraction,
            amount + s.offered[best] * fraction / s.asked[best],
        )
        is_urgent |= s.urgency[resource, c] > 0
    return _Fill(shares, used, amount, is_urgent)


@inlined
def _receivers(view: View, c: int) -> int:
    """How many of the ranking may keep it: those below its `limit`, or else the lowest."""
    s = view.scratch
    count = rank_receivers(view, c, NOW, s.left[c])
    while count > 1 and s.receiver_heights[s.ranking[count - 1]] >= s.limit[c]:
        count -= 1
    return count


@inlined
def _gain(view: View, resource: int, level: int, fill: _Fill) -> float:
    """The fall in height of all that a slot can expect to move: the paper's utility."""
    s, gain = view.scratch, 0.0
    for c in s.chosen[: fill.shares]:
        height, size = s.height[c] + 1 + s.urgency[resource, c], _size(view, resource, c)
        if resource != RADIO:
            gain += s.fraction[c] * _capacity(view, resource, level) / size * (height - s.onward[resource, c])
            continue
        count, ends, share = _receivers(view, c), view.piece_ends[level], s.fraction[c] / fill.used / size
        for p in range(len(ends) - 1):
            width, missed = min(share * ends[p + 1], s.sendable[c]) - min(share * ends[p], s.sendable[c]), 1.0
            for j in s.ranking[:count]:
                fall, missed = first_to_hold(height - s.receiver_heights[j], view.holds[level, j, p], missed)
                gain += width * fall
    return gain


@inlined
def _commit(view: View, resource: int, level: int, c: int, capacity: float, fill: _Fill) -> None:
    s = view.scratch
    if resource == PROCESSOR:
        process(view, level, c, s.fraction[c])
    elif resource >= WIRE:
        is_real = view.operations[c]["byte"] > 0  # it may be longer than stated, so it gets the spare room
        send(view, resource - WIRE, c, s.fraction[c] / (fill.used if is_real else 1.0))
    else:
        count = _receivers(view, c)
        if count:  # spare room goes to all: a wider share puts more in the lower layers
            transmit(view, level, c, s.ranking[:count], s.fraction[c] / fill.used)
    taken = begins(view, resource, c, s.fraction[c] * capacity / _size(view, resource, c))
    s.queued[c] = s.queued[c] - taken if taken < s.queued[c] * _FULL else 0.0


@compiled
def _bid(view: View, level: int, count: int, fill: _Fill) -> None:
    """The broadcast that was just filled; and each link, filled for itself. Weights are net of the cost."""
    s = view.scratch
    if view.bidding > BY_LINK:
        open_bid(view.decisions.bids, level, 0.0)
        for c in s.chosen[: fill.shares]:
            for j in s.ranking[: _receivers(view, c)]:
                _offer(view, j, c, s.receiver_heights[j], s.fraction[c] / fill.used)
    for j in range(len(view.usable)):
        rate = 0.0
        for p in range(view.holds.shape[2] if view.usable[j] else 0):
            rate = view.piece_ends[level, p + 1] if view.holds[level, j, p] > 0 else rate
        fill = _fill(view, RADIO, rate, count, j)
        if fill.shares:
            open_bid(view.decisions.bids, level, 0.0)
        for c in s.chosen[: fill.shares]:
            _offer(view, j, c, height_alone(view, j, c), s.fraction[c] / fill.used)


@inlined
def _offer(view: View, j: int, c: int, height: float, fraction: float) -> None:
    s, scale = view.scratch, planned(view).scale[c]
    cost = max(s.value[RADIO, c] - s.onward[RADIO, c] - 1, 0.0)
    weight = max(s.height[c] + 1 - height - cost, 0.1) + s.urgency[RADIO, c]
    add_offer(view.decisions.bids, j, c, weight / scale, fraction, s.sendable[c] * scale)
