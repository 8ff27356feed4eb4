"""What nodes know of a shared channel: its settings, their turns, and how they bid for it.

A bid is a level and a list of offers, each of a share of the transmission to one receiver. A share's offers
stand together, best first. So a bid can be weighed again when some of its receivers are taken.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, record
from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import ACCESS, INTERFERENCE, Air, Link, Topology, links_by_node

BID = record("level first end", "price utility")
"""Its offers are those from `first` to `end`. `utility` is net of the price, with no other sender."""
OFFER = record("link commodity", "fraction weight queued")
"""`weight` is the worth of each unit that the receiver keeps. No more than `queued` units count."""
LEAST_BIDS = 64
"""A node has room for at least so many in a slot."""

NO_BIDS, BY_LINK, AND_BEST, ALL_COMMODITIES = range(4)
"""What is worth bidding: nothing; each link alone; the best broadcast too; or every commodity's."""


class Bids(NamedTuple):
    """One node's, in one slot."""

    made: Array  # [1]: how many
    bids: Array
    offers: Array


@inlined
def open_bid(own: Bids, level: int, price: float) -> None:
    count = own.made[0]
    if count == len(own.bids):
        raise ValueError("too many bids in one slot: there is room for 64, or for one a link and commodity")
    bid = own.bids[count]
    bid["first"] = bid["end"] = own.bids[count - 1]["end"] if count else 0
    bid["level"], bid["price"], own.made[0] = level, price, count + 1


@inlined
def add_offer(
    own: Bids, link: int, commodity: int, weight: float, fraction: float = 1.0, queued: float = np.inf
) -> None:
    """To the bid that was opened last."""
    bid = own.bids[own.made[0] - 1]
    if bid["end"] == len(own.offers):
        raise ValueError("the bids of one slot name too many receivers: there is room for 64 a link")
    offer = own.offers[bid["end"]]
    offer["link"], offer["commodity"], offer["weight"] = link, commodity, weight
    offer["fraction"], offer["queued"] = fraction, queued
    bid["end"] += 1


ORTHOGONAL, EXCLUSIVE, COLLISION, SINR = range(len(INTERFERENCE))
FREE, ALOHA, TDMA, GREEDY, MAX_WEIGHT = range(len(ACCESS))
AIR_RULES = record("shared interference access contends aloha_chances colours")


def air_rules(air: Air, colours: int = 1) -> tuple[int, ...]:
    kinds = INTERFERENCE.index(air.interference), ACCESS.index(air.access)
    return air != Air(), *kinds, air.contends, air.aloha_chances, colours


def bidding(air: Air, links: list[Link]) -> int:
    """For a sender with these links."""
    if not air.contends:
        return NO_BIDS
    if air.interference == "exclusive" and all(link.never_fades for link in links):
        return BY_LINK
    return ALL_COMMODITIES if air.access == "max-weight" else AND_BEST


def tdma_colours(topology: Topology) -> list[int]:
    """Each node's turn. Two senders differ if one can reach the other, or both can reach a third node.

    This is Welsh and Powell's colouring, which starts with the senders that have the most conflicts.
    """
    colours = [0] * len(topology.nodes)
    if topology.air.access != "tdma":
        return colours
    outgoing, incoming = links_by_node(topology)
    rivals: dict[int, set[int]] = {n: set() for n, links in enumerate(outgoing) if links}
    for n, links in enumerate(incoming):
        heard = {link.sender for link in links} | ({n} & rivals.keys())
        for sender in heard:
            rivals[sender] |= heard
    done: set[int] = set()
    for n in sorted(rivals, key=lambda each: -len(rivals[each])):
        taken = {colours[rival] for rival in rivals[n] & done}
        colours[n] = next(colour for colour in count() if colour not in taken)
        done.add(n)
    return colours
