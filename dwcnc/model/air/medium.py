"""A slot on a shared air: what a bid is worth, and what senders do to each other's receivers."""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Lengths, Ragged, Record, allocate, array, ragged, record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.air_rules import AIR_RULES, BID, COLLISION, EXCLUSIVE, OFFER, SINR, air_rules
from dwcnc.model.channel import NO_PACKET, Channel
from dwcnc.model.draws import uniform
from dwcnc.model.network import Network
from dwcnc.model.pieces import first_to_hold
from dwcnc.scenario.topology import Air, Topology

RECEPTIONS = record("intended spoilt")
NO_BID = -1


class Medium(NamedTuple):
    """Axes are those of a `World`. The fast engine puts in that world's own arrays where it has them."""

    rules: Array = array("1", AIR_RULES)
    sizes: Array = array("n", record("joint_states levels pieces"))
    seats: Array = array("n")  # a node's bit in a set of nodes, under max-weight
    live: Ragged = ragged("n j")  # the link works
    bids_made: Array = array("n 1")  # from here on, what the nodes say
    bids: Ragged = ragged("n bid", BID)
    offers: Ragged = ragged("n offer", OFFER)
    joint_probability: Array = array("n m", float)  # these three are packed, as in a `Workspace`
    joint_holds: Ragged = ragged("n all_joint_holds", float)
    piece_ends: Array = array("n all_ends", float)
    levels: Array = array("n")
    intended: Ragged = ragged("n j")
    granted: Array = array("n")  # from here on, what they are told: the bid that won, or NO_BID
    cleared: Ragged = ragged("n j")  # its intended receivers
    receptions: Array = array("n", RECEPTIONS)  # of the node's own transmission
    clear: Array = array("j")  # from here on, room to work in
    missed: Array = array("p", float)
    roles: Array = array("n")
    heard: Array = array("n")  # how many senders reach the node
    heap: Array = array("n")
    values: Array = array("n", float)
    sets: Array = array("3 set")
    set_values: Array = array("table set", float)


def new_medium(topology: Topology, network: Network, axes: Lengths, **shared: Array | Ragged) -> Medium:
    """It has no nodes if the air is not shared."""
    air, radios = topology.air, sorted({end for e in topology.links for end in (e.sender, e.receiver)})
    seats = len(radios) if air.access == "max-weight" else 0
    lengths = {"n": axes["n"] * (air != Air()), "set": 2**seats, "table": max(2, seats)}
    medium = allocate(Medium, {**axes, **lengths}, **shared)
    medium.rules[0] = air_rules(air)
    for n, node in enumerate(network.nodes[: lengths["n"]]):
        medium.sizes[n] = node.joint_states, len(topology.nodes[n].radio.costs), node.pieces
    medium.seats[radios[:seats]] = np.arange(seats)
    return medium


@inlined
def weigh(channel: Channel, medium: Medium, n: int, bid: Record, clear: Array) -> float:
    """A bid's expected utility, before its price, if only the `clear` links can receive it."""
    sizes, missed, exclusive = medium.sizes[n], medium.missed, medium.rules[0].interference == EXCLUSIVE
    ends, utility = medium.piece_ends[n, bid.level * (sizes.pieces + 1) :], 0.0
    for m in range(sizes.joint_states):
        row, commodity, is_over = (m * sizes.levels + bid.level) * channel.degrees[n], -1, False
        for offer in medium.offers[n, bid.first : bid.end]:
            if not clear[offer.link] or (is_over and offer.commodity == commodity):
                continue
            holds = medium.joint_holds[n, (row + offer.link) * sizes.pieces :]
            is_first, commodity, below = offer.commodity != commodity, offer.commodity, 0.0
            for piece in range(sizes.pieces):
                end = min(offer.fraction * ends[piece + 1], offer.queued)
                before = medium.joint_probability[n, m] if is_first else missed[piece]
                gain, missed[piece] = first_to_hold(offer.weight * (end - below), holds[piece], before)
                utility, below = utility + gain, end
            is_over = exclusive and channel.links[n, offer.link].steady == 1
    return utility


@inlined
def weigh_alone(channel: Channel, medium: Medium, n: int) -> float:
    """Note each of a node's bids' utility with no other sender, and return the best, or 0."""
    best = 0.0
    for bid in medium.bids[n, : medium.bids_made[n, 0]]:
        bid.utility = weigh(channel, medium, n, bid, medium.live[n]) - bid.price
        best = bid.utility if bid.utility > best else best
    return best


@compiled
def best_bid(channel: Channel, medium: Medium, n: int) -> tuple[float, int]:
    """The largest net utility on the links that are `clear`, and the bid that has it; or 0 and NO_BID."""
    best, index = 0.0, NO_BID
    for b in range(medium.bids_made[n, 0]):
        bid = medium.bids[n, b]
        if bid.utility > best:
            utility = weigh(channel, medium, n, bid, medium.clear) - bid.price
            if utility > best:
                best, index = utility, b
    return best, index


@compiled
def interfere(channel: Channel, medium: Medium, sending: Array, layers: Ragged, slot: int) -> None:
    """Lower the `layers` that each receiver would decode alone. One that cannot listen gets NO_PACKET."""
    kind = medium.rules[0].interference
    medium.heard.fill(0)
    for n in range(len(medium.heard)):
        for j in range(channel.degrees[n] if sending[n] else 0):
            counts = medium.live[n, j] & (medium.intended[n, j] | (kind != EXCLUSIVE))
            medium.heard[channel.links[n, j].receiver] += counts
    if kind == SINR:
        _add_up_power(channel, medium, sending, slot)
    for n in range(len(medium.heard)):
        receptions = medium.receptions[n]
        receptions.intended = receptions.spoilt = 0
        for j in range(channel.degrees[n] if sending[n] else 0):
            receiver, alone = channel.links[n, j].receiver, layers[n, j]
            if (kind == EXCLUSIVE and (medium.heard[n] or not medium.intended[n, j])) or (
                kind in (EXCLUSIVE, COLLISION) and (sending[receiver] or medium.heard[receiver] > 1)
            ):
                layers[n, j] = NO_PACKET
            elif kind == SINR and medium.live[n, j]:
                layers[n, j] = NO_PACKET if sending[receiver] else _layers_above(channel, medium, n, j, slot)
            receptions.intended += medium.intended[n, j] & medium.live[n, j]
            receptions.spoilt += medium.intended[n, j] & medium.live[n, j] & (layers[n, j] < alone)


@inlined
def _add_up_power(channel: Channel, medium: Medium, sending: Array, slot: int) -> None:
    """Leave in `values` all the power, over noise, at each node that has a sender to listen to."""
    medium.values.fill(0.0)
    for n in range(len(medium.heard)):
        for receiver in range(len(medium.heard) if sending[n] else 0):
            if medium.heard[receiver] and not sending[receiver]:
                medium.values[receiver] += _power(channel, medium, n, receiver) * _gain(
                    channel, n, receiver, slot
                )


@inlined
def _layers_above(channel: Channel, medium: Medium, n: int, j: int, slot: int) -> int:
    """Thresholds apply to gain / (1 + interference), so layers are lost from the top."""
    link = channel.links[n, j]
    gain, count = _gain(channel, n, link.receiver, slot), 0
    others = medium.values[link.receiver] - _power(channel, medium, n, link.receiver) * gain
    thresholds = channel.thresholds[channel.paths[n, link.receiver].profile]
    while count < link.state and (others <= 0 or gain >= thresholds[count] * (1 + others)):
        count += 1
    return count


@inlined
def _power(channel: Channel, medium: Medium, n: int, receiver: int) -> float:
    power: float = channel.powers[channel.paths[n, receiver].profile, medium.levels[n]]
    return power


@inlined
def _gain(channel: Channel, n: int, receiver: int, slot: int) -> float:
    """A link's gain comes from the draw that gave its state."""
    path = channel.paths[n, receiver]
    quantiles = channel.quantiles[path.profile]
    place = uniform(path.key, slot) * (len(quantiles) - 1)
    low = int(place)
    gain: float = channel.gains[n, receiver] * (
        quantiles[low] + (quantiles[low + 1] - quantiles[low]) * (place - low)
    )
    if path.condition:
        gain *= channel.boosts[path.offsets, channel.conditions[path.condition - 1].state]
    return gain
