"""The air: how many layers each link's receiver can decode in a slot. Nodes never see these tables' draws."""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Record, record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.draws import draw, key_of
from dwcnc.model.network import links_by_node
from dwcnc.scenario.topology import Topology

FADING = record("receiver key markov next_slot state period first_change end_change change")
"""A link with a `period` follows a trace: it has a span of the changes, and `change` is the one in force."""
CHANGE = record("slot chances state")
"""From this slot of each period on, a link is in `state` with these chances, and else in state 0."""


class Channel(NamedTuple):
    """Axes: sender n, its outgoing link j, link state s, layer l."""

    degrees: Array  # [n]
    links: Array  # [n, j] FADING
    chances: Array  # [n, j, 1 + previous s, l]: of a state above l; [n, j, 0] is stationary
    changes: Array  # [i] CHANGE: the traced links' timetables, end to end


def build_channel(topology: Topology, seed: int) -> Channel:
    outgoing, _ = links_by_node(topology)
    layers = max((len(link.decode) for link in topology.links), default=1)
    laws = 1 + max((len(link.transition or ()) for link in topology.links), default=0)
    links = np.zeros((len(outgoing), max(1, *map(len, outgoing))), FADING)
    chances = np.zeros((*links.shape, laws, layers), np.int64)
    changes = np.zeros(sum(len(link.timetable.slots) for link in topology.links if link.timetable), CHANGE)
    end = 0
    for n, node in enumerate(topology.nodes):
        for j, link in enumerate(outgoing[n]):
            key = key_of(seed, "channel", node.id, topology.nodes[link.receiver].id)
            period, first = 0, end
            if timetable := link.timetable:
                period, end = timetable.period, first + len(timetable.slots)
                changes["slot"][first:end] = timetable.slots
                changes["chances"][first:end] = timetable.chances
                changes["state"][first:end] = timetable.states
            links[n, j] = (link.receiver, key, link.transition is not None, 0, 0, period, first, end, first)
            for previous, law in enumerate((link.decode, *(link.transition or ()))):
                chances[n, j, previous, : len(law)] = law
    return Channel(np.array([len(each) for each in outgoing], np.int64), links, chances, changes)


@compiled
def draw_layers(channel: Channel, slot: int, layers: Array) -> None:
    """Set `layers[n, j]` to each link's state. Slots may be repeated or skipped, but never go back."""
    for n in range(len(channel.degrees)):
        for j in range(channel.degrees[n]):
            link = channel.links[n, j]
            if link.period:
                change = channel.changes[_advance(link, channel.changes, slot % link.period)]
                layers[n, j] = change.state if draw(link.key, slot) < change.chances else 0
                continue
            if not link.markov:
                layers[n, j] = _state(channel.chances[n, j, 0], draw(link.key, slot))
                continue
            for each in range(link.next_slot, slot + 1):
                law = channel.chances[n, j, 1 + link.state if each else 0]
                link.state = _state(law, draw(link.key, each))
            link.next_slot = slot + 1
            layers[n, j] = link.state


@inlined
def _advance(link: Record, changes: Array, phase: int) -> int:
    """Move on to the change that is in force `phase` slots into the link's period."""
    if changes[link.change].slot > phase:
        link.change = link.first_change
    while link.change + 1 < link.end_change and changes[link.change + 1].slot <= phase:
        link.change += 1
    return int(link.change)


@inlined
def _state(law: Array, value: int) -> int:
    state = 0
    for layer in range(len(law)):
        state += value < law[layer]
    return state
