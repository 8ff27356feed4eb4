"""A node's side of a shared air: whether it may send, and for whom its packet is meant.

Under contention nodes bid, and each winner reserves its receivers with RTS and CTS. The channel settles the
bids as the medium would, and marks the links of each winner's RTS. A loser's timer never runs out, so it
sends nothing. An RTS lists its links, and a CTS is one word.
"""

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.model.air.medium import NO_BID
from dwcnc.model.air_rules import ALOHA, EXCLUSIVE, TDMA, Bids, add_offer, open_bid
from dwcnc.model.draws import draw, mix
from dwcnc.scenario.topology import RADIO
from dwcnc.slot.airtime import heed_the_carrier
from dwcnc.slot.memory import Mailbox, World
from dwcnc.slot.optional import only_with
from dwcnc.slot.resources import withdraw_bids

_LEAST_WEIGHT = 1e-6


@only_with("air")
def take_the_air(world: World, n: int, slot: int) -> None:
    """A node that may not send stays idle, and so pays nothing."""
    air, node, allocation = world.network.air[0], world.network.nodes[n], world.work.allocations[n, RADIO]
    if air.access == ALOHA and draw(node.aloha_key, slot) >= air.aloha_chances:
        allocation.shares = 0
    if air.access == TDMA and allocation.shares and slot % air.colours != _turn(world, node.colour, slot):
        allocation.shares = 0
    if not air.contends:
        world.work.intended[n].fill(0)
    for share in range(allocation.shares):
        _address(world, n, share)


@inlined
def _turn(world: World, colour: int, slot: int) -> int:
    """Its place in the round. Airtime is owed in a rhythm, which would bar some places in every round."""
    if not world.network.control[0].charged:
        return colour
    colours = world.network.air[0].colours
    key, place = mix(colours, slot // colours), 0
    for other in range(colours):
        place += mix(key, other) < mix(key, colour)
    return place


@inlined
def _address(world: World, n: int, share: int) -> None:
    """Without contention, all that the policy lists are intended. After it, the others may only overhear.

    Under `exclusive` nobody overhears, and a list ends at a link that never fades, which needs no stand-in.
    """
    air, work, count = world.network.air[0], world.work, 0
    own = work.shares[n, RADIO, share]
    order = work.orders[n, own.first : own.end]
    for j in order:
        work.intended[n, j] |= not air.contends
        if air.interference != EXCLUSIVE or work.intended[n, j]:
            order[count], count = j, count + 1
            if air.interference == EXCLUSIVE and world.network.out_links[n, j].steady:
                break
    own.end = own.first + count


@only_with("air")
def count_receptions(world: World) -> None:
    for n in range(len(world.network.nodes)):
        if world.mail.shares[n]:
            world.tally.receptions[n].intended += world.work.receptions[n].intended
            world.tally.receptions[n].spoilt += world.work.receptions[n].spoilt


@only_with("contention")
def write_bids(world: World, box: Mailbox, slot: int) -> None:
    """What a policy would simply transmit is its one bid, weighed by differential backlog."""
    work = world.work
    for n in range(len(world.network.nodes)):
        heed_the_carrier(world, n)
        allocation, own = work.allocations[n, RADIO], Bids(work.bids_made[n], work.bids[n], work.offers[n])
        if allocation.shares:
            open_bid(own, allocation.level, 0.0)
        for index in range(allocation.shares):
            share = work.shares[n, RADIO, index]
            for j in work.orders[n, share.first : share.end]:
                weight = work.backlog[n, share.commodity] - world.state.heard[n, j, share.commodity]
                add_offer(own, j, share.commodity, max(weight, _LEAST_WEIGHT), share.fraction)
        allocation.shares = 0
        withdraw_bids(world, n)


@only_with("contention")
def read_grants(world: World, box: Mailbox, slot: int) -> None:
    """The bid that won becomes the radio's decision."""
    work = world.work
    for n in range(len(world.network.nodes)):
        work.intended[n].fill(0)
        for j in range(world.network.nodes[n].out_radios):
            work.intended[n, j], box.words[n, box.sizes[n]] = box.to[n, j], j
            box.sizes[n] += box.to[n, j]
        for j in range(world.network.nodes[n].in_radios):
            link = world.network.in_links[n, j]
            work.asked[n, j] = box.to[link.row, link.rank]
        if work.bids_made[n, 0] and work.granted[n] != NO_BID:
            _decide_as_bid(world, n, work.granted[n])


@inlined
def _decide_as_bid(world: World, n: int, b: int) -> None:
    work = world.work
    bid, allocation, shares = work.bids[n, b], work.allocations[n, RADIO], work.shares[n, RADIO]
    allocation.level = bid.level
    for place, offer in enumerate(work.offers[n, bid.first : bid.end]):
        if not allocation.shares or offer.commodity != shares[allocation.shares - 1].commodity:
            share = shares[allocation.shares]
            share.commodity, share.fraction, share.first = offer.commodity, offer.fraction, place
            allocation.shares += 1
        work.orders[n, place], shares[allocation.shares - 1].end = offer.link, place + 1


@only_with("contention")
def write_clearances(world: World, box: Mailbox, slot: int) -> None:
    for n in range(len(world.network.nodes)):
        for j in range(world.network.nodes[n].in_radios):
            box.to[n, j], box.words[n, j] = world.work.asked[n, j], 0


def describe_rts(world: World, n: int, words: Array, ids: list[str]) -> str:
    return "reserves its receivers"


def describe_cts(world: World, n: int, words: Array, ids: list[str]) -> str:
    return "clear to send"
