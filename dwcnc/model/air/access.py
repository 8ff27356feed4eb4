"""Settles a slot's bids: greedily here, or exactly in `max_weight`.

Greedy access grants bids from the highest utility down, and skips those in conflict. That is what comes of
timers that run out in order of utility, with RTS and CTS to reserve the receivers.
"""

from collections.abc import Callable

from dwcnc.jit.arrays import Record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.air.max_weight import grant_best_packing, grant_best_senders
from dwcnc.model.air.medium import NO_BID, Medium, best_bid, weigh, weigh_alone
from dwcnc.model.air_rules import EXCLUSIVE, GREEDY
from dwcnc.model.channel import Channel

IDLE, SENDS, RECEIVES = range(3)
ENOUGH = 0.8
"""A winner reserves receivers until they give this share of its utility. More would silence too many."""


@compiled
def grant_greedily(channel: Channel, medium: Medium, slot: int) -> None:
    """A bid only loses worth as others win, so the heap's first need only be weighed again."""
    size = 0
    for n in range(len(medium.roles)):
        medium.roles[n], medium.heard[n], medium.granted[n] = IDLE, 0, NO_BID
        medium.values[n], medium.heap[size] = weigh_alone(channel, medium, n), n
        size += medium.values[n] > 0
    for place in range(size // 2, -1, -1):
        _sink(medium, place, size)
    while size:
        n, utility, b = medium.heap[0], 0.0, NO_BID
        if _find_clear(channel, medium, n):
            utility, b = best_bid(channel, medium, n)
        if utility >= medium.values[n]:
            _grant(channel, medium, n, b, utility)
        if utility >= medium.values[n] or b == NO_BID:
            size -= 1
            medium.heap[0] = medium.heap[size]
        medium.values[n] = utility
        _sink(medium, 0, size)


@inlined
def _find_clear(channel: Channel, medium: Medium, n: int) -> bool:
    """Mark the links whose receivers could hear this node. False if it would spoil a reserved one."""
    if medium.roles[n] != IDLE:
        return False
    exclusive = medium.rules[0].interference == EXCLUSIVE
    for j in range(channel.degrees[n]):
        receiver, live = channel.links[n, j].receiver, medium.live[n, j]
        if live and not exclusive and medium.roles[receiver] == RECEIVES:
            return False
        medium.clear[j] = (
            live and medium.roles[receiver] == IDLE and (exclusive or not medium.heard[receiver])
        )
    return True


@inlined
def _grant(channel: Channel, medium: Medium, n: int, b: int, utility: float) -> None:
    medium.granted[n], medium.roles[n] = b, SENDS
    _reserve_enough(channel, medium, n, b, utility)
    for j in range(channel.degrees[n]):
        receiver = channel.links[n, j].receiver
        medium.heard[receiver] += medium.live[n, j]
        if medium.cleared[n, j]:
            medium.roles[receiver] = RECEIVES


@inlined
def _reserve_enough(channel: Channel, medium: Medium, n: int, b: int, utility: float) -> None:
    """Add the receiver that adds most, until there are enough."""
    bid, cleared, reached = medium.bids[n, b], medium.cleared[n], 0.0
    while reached - bid.price < ENOUGH * utility:
        best = -1
        for offer in medium.offers[n, bid.first : bid.end]:
            if medium.clear[offer.link] and not cleared[offer.link]:
                cleared[offer.link] = 1
                with_it = weigh(channel, medium, n, bid, cleared)
                cleared[offer.link] = 0
                if with_it > reached:
                    best, reached = offer.link, with_it
        if best < 0:
            break
        cleared[best] = 1


@inlined
def _sink(medium: Medium, place: int, size: int) -> None:
    """Mend a binary heap of nodes, in which the lower index wins a tie."""
    heap, values = medium.heap, medium.values
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and (values[heap[child + 1]], -heap[child + 1]) > (
            values[heap[child]],
            -heap[child],
        ):
            child += 1
        if (values[heap[place]], -heap[place]) > (values[heap[child]], -heap[child]):
            break
        heap[place], heap[child] = heap[child], heap[place]
        place = child


Settle = Callable[[Channel, Medium, int], None]
"""It fills in `granted`, and `cleared`, which must be zeros before."""
EVERY_WAY: tuple[Settle, ...] = (grant_greedily, grant_best_packing, grant_best_senders)


def way_to_settle(rules: Record) -> Settle | None:
    if not rules["contends"]:
        return None
    if rules["access"] == GREEDY:
        return grant_greedily
    return grant_best_packing if rules["interference"] == EXCLUSIVE else grant_best_senders
