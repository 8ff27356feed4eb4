"""Who may send together. A set of nodes is an integer, with bit n for node n."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, reduce
from itertools import combinations
from operator import or_
from typing import Literal, NamedTuple

from dwcnc.optimum.resources import Hyperarc
from dwcnc.scenario.radio.layers import best_rates, carries_data
from dwcnc.scenario.topology import Topology, by_node

Rule = Literal["collision", "exclusive", "half-duplex"]


class Claim(NamedTuple):
    """Two transmissions conflict if either takes a node that the other forbids."""

    takes: int
    forbids: int


class Conflicts:
    def __init__(self, topology: Topology, rule: Rule) -> None:
        self.rule = rule
        self.outgoing = by_node(topology, filter(carries_data, topology.links))[0]
        """[node]: its links that are of any use."""
        self.spoilers = [1 << n for n in range(len(topology.nodes))]
        """[node]: it hears nobody else while one of these sends."""
        for link in topology.links if rule == "collision" else ():
            self.spoilers[link.receiver] |= 1 << link.sender

    def claim(self, hyperarc: Hyperarc) -> Claim:
        forbids = sender = 1 << hyperarc.sender
        for receiver in hyperarc.receivers:
            forbids |= self.spoilers[receiver]
        return Claim(forbids if self.rule == "exclusive" else sender, forbids)

    def single_links(self) -> list[Hyperarc]:
        return [Hyperarc(link.sender, (link.receiver,)) for links in self.outgoing for link in links]

    def every_hyperarc(self) -> Iterator[Hyperarc]:
        """Under `exclusive`, none has two links that never fade."""
        for sender, links in enumerate(self.outgoing):
            for size in range(1, len(links) + 1):
                for chosen in combinations(links, size):
                    if self.rule != "exclusive" or sum(link.never_fades for link in chosen) < 2:
                        yield Hyperarc(sender, tuple(link.receiver for link in chosen))

    def has_one_receiver(self, sender: int) -> bool:
        links = self.outgoing[sender]
        return len(links) < 2 or (self.rule == "exclusive" and all(link.never_fades for link in links))

    def has_only_single_links(self) -> bool:
        return all(map(self.has_one_receiver, range(len(self.outgoing))))

    def allows(self, hyperarc: Hyperarc) -> bool:
        """Under `exclusive`, the list of receivers ends at the first whose link never fades.

        The program ranks receivers freely. That keeps to the rule if none can get more than that one.
        """
        links = [link for link in self.outgoing[hyperarc.sender] if link.receiver in hyperarc.receivers]
        steady = [link for link in links if link.never_fades] if self.rule == "exclusive" else []
        if len(steady) == 1:
            best = best_rates(steady[0])
            return all(a >= b for link in links for a, b in zip(best, best_rates(link), strict=True))
        return not steady


def as_bits(nodes: Iterable[int]) -> int:
    return sum(1 << n for n in set(nodes))


def clique_grower(claims: Sequence[Claim]) -> Callable[[int], list[int]]:
    """From one claim to a set in which all conflict. Earlier claims join first."""
    takers, forbidders = defaultdict[int, int](int), defaultdict[int, int](int)
    for number, claim in enumerate(claims):
        for holders, nodes in zip((takers, forbidders), claim, strict=True):
            for node in _members(nodes):
                holders[node] |= 1 << number

    @cache
    def rivals(number: int) -> int:
        takes, forbids = map(_members, claims[number])
        return reduce(or_, [*(forbidders[n] for n in takes), *(takers[n] for n in forbids)]) ^ (1 << number)

    def grow(first: int) -> list[int]:
        clique, candidates = [first], rivals(first)
        while candidates:
            clique.append(next(_members(candidates)))
            candidates &= rivals(clique[-1])
        return clique

    return grow


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1
