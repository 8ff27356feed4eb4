"""What the radios do in every period, with prices for backlogs: section IV-A's rule, under a scheduler."""

import math
from typing import NamedTuple

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.pieces import first_to_hold
from dwcnc.optimum.changing.periods import Periods, Radios

ALL, BEST_SET, GREEDY_LINKS = range(3)


class Scheduler(NamedTuple):
    """Who sends: all that want to, the best set of senders, or single links from the heaviest down."""

    search: int
    collides: bool = False
    """A sender spoils every receiver that it has a link to. Otherwise it only cannot receive."""
    most_senders: int = 1 << 30


class Prices(NamedTuple):
    queues: Array  # [n, c]: infinite for one that is not to be used
    sending: Array  # [k, n]: for a slot of sending
    order: Array  # [c, link]: each sender's links, from the cheapest receiver


class Scratch(NamedTuple):
    noise: Array  # [n]: it can receive while this is below 2
    chosen: Array  # [n]
    best: Array  # [n]
    alone: Array  # [n]: its weight if nobody else sends
    weights: Array  # [link]


class Totals(NamedTuple):
    """Summed over each block of periods, per slot of all slots."""

    carried: Array  # [block, k, link, c]
    time: Array  # [block, k, n, c]


_Slot = tuple[int, int]
"""A period and a last joint state."""
_World = tuple[Periods, Radios, Prices, Scratch, Totals]
_ANY = -1


@compiled
def decide(
    periods: Periods, radios: Radios, prices: Prices, scratch: Scratch, totals: Totals, scheduler: Scheduler
) -> None:
    world = (periods, radios, prices, scratch, totals)
    for t in range(len(periods.shares)):
        for s in range(len(radios.last)):
            scratch.noise.fill(0)
            if scheduler.search == GREEDY_LINKS:
                _grant_links(world, (t, s), scheduler.collides)
                continue
            count = len(scratch.best)
            for n in range(count):
                scratch.best[n] = n
            if scheduler.search == BEST_SET:
                count = _find_best_set(world, (t, s), scheduler)
                for place in range(count):
                    _add_noise(world, t, scratch.best[place], scheduler.collides, 1)
            for place in range(count):
                _weigh(world, (t, s), scratch.best[place], _ANY, True)


@compiled
def _find_best_set(world: _World, slot: _Slot, scheduler: Scheduler) -> int:
    """Into `best`, and returns how many. A further sender never helps the others, which bounds the search."""
    scratch = world[3]
    nodes, size, following, heaviest, count = len(scratch.alone), 0, 0, 0.0, 0
    for n in range(nodes):
        scratch.alone[n] = _weigh(world, slot, n, _ANY, False)
    while size or following < nodes:
        if following < nodes:
            n, following = following, following + 1
            if scratch.alone[n] <= 0:
                continue
            scratch.chosen[size], size = n, size + 1
            _add_noise(world, slot[0], n, scheduler.collides, 1)
            total, all_gain = 0.0, True
            for place in range(size - 1, -1, -1):
                weight = _weigh(world, slot, scratch.chosen[place], _ANY, False) if all_gain else 0.0
                total, all_gain = total + weight, weight > 0
            if total > heaviest:
                heaviest, count = total, size
                for place in range(size):
                    scratch.best[place] = scratch.chosen[place]
            for later in range(following, nodes):
                total += scratch.alone[later]
            if all_gain and total > heaviest and size < scheduler.most_senders:
                continue
        size -= 1
        _add_noise(world, slot[0], scratch.chosen[size], scheduler.collides, -1)
        following = scratch.chosen[size] + 1
    return count


@compiled
def _grant_links(world: _World, slot: _Slot, collides: bool) -> None:
    periods, radios, _, scratch, _ = world
    entries, weights, mute, deaf = periods.entries[slot[0]], scratch.weights, scratch.chosen, scratch.best
    mute.fill(0)
    deaf.fill(0)
    for link in range(len(weights)):
        weights[link] = _weigh(world, slot, radios.sender[link], link, False) if entries[link] >= 0 else 0.0
    while True:
        best, heaviest = _ANY, 0.0
        for link in range(len(weights)):
            if weights[link] > heaviest and not (mute[radios.sender[link]] or deaf[radios.receiver[link]]):
                best, heaviest = link, weights[link]
        if best == _ANY:
            return
        sender, receiver = radios.sender[best], radios.receiver[best]
        _weigh(world, slot, sender, best, True)
        mute[sender] = mute[receiver] = deaf[sender] = deaf[receiver] = 1
        for link in range(len(weights) if collides else 0):
            if entries[link] >= 0:
                mute[radios.sender[link]] |= radios.receiver[link] == receiver
                deaf[radios.receiver[link]] |= radios.sender[link] == sender


@inlined
def _add_noise(world: _World, t: int, n: int, collides: bool, sign: int) -> None:
    periods, radios, _, scratch, _ = world
    scratch.noise[n] += 2 * sign
    for link in range(radios.first[n], radios.first[n + 1]):
        if collides and periods.entries[t, link] >= 0:
            scratch.noise[radios.receiver[link]] += sign


@compiled
def _weigh(world: _World, slot: _Slot, n: int, only: int, sends: bool) -> float:
    """The most that a level and a commodity gain above their price, over all clear links or `only` one."""
    periods, radios, prices, _, totals = world
    best, level, commodity = 0.0, 0, 0
    for k in range(len(prices.sending) if radios.last[slot[1], n] else 0):
        for c in range(len(radios.size)):
            if prices.queues[n, c] == math.inf:
                continue
            gain = _utility(world, slot, n, only, k, c, 0.0) - prices.sending[k, n]
            if gain > best:
                best, level, commodity = gain, k, c
    if sends and best > 0:
        share = periods.shares[slot[0]] * radios.last[slot[1], n]
        totals.time[slot[0] * len(totals.time) // len(periods.shares), level, n, commodity] += share
        _utility(world, slot, n, only, level, commodity, share)
    return best


@inlined
def _utility(world: _World, slot: _Slot, n: int, only: int, k: int, c: int, share: float) -> float:
    """Section IV-B's transmission utility weight. With a `share` of slots, it also books what is carried."""
    periods, radios, prices, scratch, totals = world
    (t, s), total = slot, 0.0
    start, end = (radios.first[n], radios.first[n + 1]) if only == _ANY else (only, only + 1)
    for x in range(radios.steps.shape[2]):
        for piece in range(radios.widths.shape[2]):
            width, missed = radios.steps[s, n, x] * radios.widths[k, n, piece] / radios.size[c], 1.0
            for place in range(start, end if width else start):
                link = prices.order[c, place] if only == _ANY else place
                receiver, entry = radios.receiver[link], periods.entries[t, link]
                weight = prices.queues[n, c] - prices.queues[receiver, c]
                if weight <= 0:
                    break
                if entry >= 0 and scratch.noise[receiver] < 2:
                    holds = periods.laws[entry, radios.law[s, x, link], radios.needs[k, link, piece]]
                    gets, missed = first_to_hold(width, holds, missed)
                    total += gets * weight
                    if share:
                        totals.carried[t * len(totals.time) // len(periods.shares), k, link, c] += (
                            share * gets
                        )
    return total
