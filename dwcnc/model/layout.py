"""The links that exist for a while, and where each end keeps them. Only for a network whose links change.

A `Network` and a `Channel` are built with every link that could ever exist. Their users then pack the present
ones to the front, in the same order, so that a slot's work follows those alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Ragged, record
from dwcnc.jit.compiled import compiled, machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.channel import Channel
from dwcnc.model.network import Network, hop_places
from dwcnc.scenario.topology import Topology

SEATED = record("sender receiver out_column in_column j i")
"""A link's place at each end: among all that the end could have, and among those that it has."""


class Layout(NamedTuple):
    links: Array  # SEATED: the radio's in order of sender, and then the wires
    laws: Array  # [radio link, law, l]
    gains: Array  # [n, n] under SINR, and else empty

    def seen_by(self, node: int) -> "Layout":
        own = (self.links["sender"] == node) | (self.links["receiver"] == node)
        return Layout(self.links[own], self.laws[own[: len(self.laws)]], self.gains[:0])

    def neighbors(self, node: int) -> list[int]:
        own = self.seen_by(node).links
        return sorted({*own["sender"].tolist(), *own["receiver"].tolist()} - {node})


class Layouts:
    """A run's, slot by slot."""

    def __init__(self, topology: Topology, network: Network) -> None:
        from dwcnc.scenario.links.changing import LinkChanges  # a node process needs none of it

        self._changes, (n, j) = LinkChanges(topology), hop_places(network)
        self.next_change = self._changes.next_change
        self._hops, links = np.zeros(len(n), SEATED), network.out_links[n, j]
        self._hops["sender"], self._hops["receiver"] = n, links["node"]
        self._hops["out_column"], self._hops["in_column"] = j, links["rank"]
        self._wires, self._nodes = np.arange(len(topology.links), len(n)), len(network.nodes)

    def at(self, slot: int) -> Layout:
        present = self._changes.at(slot)
        hops = np.concatenate([present.links, self._wires])
        links = np.empty(len(hops), SEATED)
        _seat(self._hops, hops, links, np.zeros((2, self._nodes), np.int64))
        return Layout(links, present.laws, np.zeros((0, 0)) if present.gains is None else present.gains)


@compiled
def _seat(every: Array, present: Array, links: Array, counts: Array) -> None:
    for index in range(len(present)):
        links[index] = every[present[index]]
        link = links[index]
        link.j, link.i = counts[0, link.sender], counts[1, link.receiver]
        counts[0, link.sender] += 1
        counts[1, link.receiver] += 1


@compiled
def _relink(channel: Channel, every: Ragged, links: Array, laws: Array) -> None:
    """`every` starts as a copy of the channel's `links`, and keeps the state of those that move."""
    for n in range(len(channel.degrees)):
        for j in range(channel.degrees[n]):
            every[n, channel.links[n, j].column] = channel.links[n, j]
        channel.degrees[n] = 0
    for index in range(len(laws)):
        link = links[index]
        channel.links[link.sender, link.j] = every[link.sender, link.out_column]
        channel.places[link.sender, link.out_column], channel.degrees[link.sender] = link.j, link.j + 1
        for law in range(laws.shape[1]):
            for layer in range(laws.shape[2]):
                channel.laws[link.sender, link.j, law, layer] = laws[index, law, layer]


def channel_relinker(channel: Channel) -> Callable[[Layout], None]:
    every, pinned = pin(channel.links.copy()), pin(channel)
    code = machine_code(_relink, pinned, every, np.zeros(0, SEATED), np.zeros((0, 0, 0), np.int64))

    def relink(layout: Layout) -> None:
        code(pinned, every, layout.links, layout.laws)
        if layout.gains.size:
            channel.gains[:] = layout.gains

    return relink
