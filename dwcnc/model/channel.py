"""The air. In each slot every link fades, and then receivers decode. Nodes never see these draws."""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Ragged, Record, allocate, array, ragged, record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.draws import draw
from dwcnc.scenario.chances import key_of, keys_of_pairs
from dwcnc.scenario.topology import Topology, links_by_node

FADING = record("receiver column key markov condition steady next_slot state")
"""`state` is the number of layers that the link can carry. A Markov link's is that before `next_slot`.

`condition` is 1 + its index, or 0. `column` is the link's place among all that its sender could ever have.
"""
CHAIN = record("key next_slot state")
"""A condition, likewise."""
TRACE = record("sender column period first_change end_change change")
"""A link that follows a trace has a span of the changes, of which `change` is in force."""
CHANGE = record("slot chances state")
"""From this slot of each period on, a link reaches `state` with these chances: see `Timetable.steps`."""
PATH = record("profile key condition offsets")
"""From any node to any other, linked or not. Under a condition, `offsets` is its row of `boosts`."""
NO_PACKET = -1
"""In place of the layers decoded: the receiver heard no packet, and so says nothing."""


class Channel(NamedTuple):
    """Axes: sender n, its outgoing link j, `law` as in `Network`, and layer l."""

    degrees: Array = array("n")
    links: Ragged = ragged("n j", FADING)
    laws: Ragged = ragged("n j law l")  # the chances of a state above l. They may be replaced between slots.
    places: Ragged = ragged("n j")  # each column's j
    conditions: Array = array("condition", CHAIN)
    condition_laws: Array = array("condition law s")  # the stationary one, and then after each state
    traces: Array = array("trace", TRACE)
    changes: Array = array("change", CHANGE)  # the traces' timetables, end to end
    paths: Array = array("end end", PATH)  # from here on, only under SINR
    gains: Array = array("end end", float)  # the mean
    powers: Array = array("profile k", float)  # over noise
    thresholds: Array = array("profile l", float)
    quantiles: Array = array("profile quantile", float)  # of a gain over its mean, from the highest
    boosts: Array = array("boost law", float)  # a condition's factors on a gain, by state


def build_channel(topology: Topology, seed: int) -> Channel:
    outgoing, _ = links_by_node(topology)
    timetables = [link.timetable.steps for link in topology.links if link.timetable]
    laws = [len(link.laws) for link in topology.links] + [1 + len(c.transition) for c in topology.conditions]
    lengths = {
        "n": len(outgoing),
        "j": np.array([len(links) for links in outgoing]),
        "law": max([1, *laws]),
        "l": max((len(link.decode) for link in topology.links), default=1),
        "condition": len(topology.conditions),
        "s": max((len(each.stationary) for each in topology.conditions), default=0),
        "trace": len(timetables),
        "change": sum(map(len, timetables)),
        "k": max((len(node.radio.costs) for node in topology.nodes), default=1),
        **dict.fromkeys(("end", "profile", "quantile", "boost"), 0),
    }
    channel, traces, end = allocate(Channel, lengths), 0, 0
    for d, condition in enumerate(topology.conditions):
        rows = condition.stationary, *condition.transition
        channel.conditions[d]["key"] = key_of(seed, "condition", condition.name)
        channel.condition_laws[d, : len(rows), : len(condition.stationary)] = rows
    ids, ends = [node.id for node in topology.nodes], ((e.sender, e.receiver) for e in topology.links)
    keys = iter(keys_of_pairs(seed, "channel", ids, ends).tolist())
    for n, links in enumerate(outgoing):
        channel.degrees[n], channel.places[n] = len(links), np.arange(len(links))
        channel.links[n][:] = [
            (e.receiver, j, next(keys), e.transition is not None, _numbered(e.condition), e.never_fades, 0, 0)
            for j, e in enumerate(links)
        ]
        alike: dict[tuple[tuple[int, ...], ...], list[int]] = {}
        for j, link in enumerate(links):
            alike.setdefault(link.laws, []).append(j)
            if table := link.timetable:
                first, end = end, end + len(timetables[traces])
                channel.changes[first:end] = timetables[traces]
                channel.traces[traces] = (n, j, table.period, first, end, first)
                traces += 1
        for own, places in alike.items():
            channel.laws[n][places, : len(own), : len(own[0])] = own
    return (
        _with_gains(channel, topology, seed)
        if topology.air.interference == "sinr" and topology.links
        else channel
    )


def _numbered(condition: int | None) -> int:
    return 0 if condition is None else 1 + condition


def _with_gains(channel: Channel, topology: Topology, seed: int) -> Channel:
    from dwcnc.scenario.portable import exp10
    from dwcnc.scenario.radio.propagation import (
        Paths,
        gain_quantiles,
        positions_of,  # the channel server needs none of these
    )

    assert topology.propagation
    between, profiles = Paths(topology), topology.propagation.profiles
    paths = np.zeros(between.profiles.shape, PATH)
    keys = np.array(
        [[key_of(seed, end, node.id) for node in topology.nodes] for end in ("sender", "receiver")]
    )
    paths["profile"], paths["key"] = between.profiles.clip(0), keys[0, :, None] ^ keys[1]
    for n, links in enumerate(channel.links):
        paths["key"][n, links["receiver"]] = links["key"]
    boosted = [link for link in topology.links if link.offsets_db]
    boosts = np.zeros((len(boosted), channel.boosts.shape[1]))
    for row, link in enumerate(boosted):
        path, boosts[row, : len(link.offsets_db)] = paths[link.sender, link.receiver], link.offsets_db
        path["condition"], path["offsets"] = _numbered(link.condition), row
    levels, layers = np.arange(channel.powers.shape[1]), np.arange(channel.thresholds.shape[1])
    return channel._replace(
        paths=paths,
        boosts=exp10(boosts / 10),
        gains=between.gains(positions_of(topology.nodes)),
        powers=np.array([np.take(each.powers or [0.0], levels, mode="clip") for each in profiles]),
        thresholds=exp10([np.take(each.thresholds_db, layers, mode="clip") / 10 for each in profiles]),
        quantiles=np.array([gain_quantiles(topology.propagation, index) for index in range(len(profiles))]),
    )


@compiled
def fade(channel: Channel, slot: int) -> None:
    """Draw each link's state from its present law. Slots may be repeated or skipped, but never go back."""
    _follow_traces(channel, slot)
    for d in range(len(channel.conditions)):
        _follow_chain(channel.conditions[d], channel.condition_laws[d], slot)
    for n in range(len(channel.degrees)):
        for j in range(channel.degrees[n]):
            link = channel.links[n, j]
            if link.markov:
                _follow_chain(link, channel.laws[n, j], slot)
            else:
                law = 1 + channel.conditions[link.condition - 1].state if link.condition else 0
                link.state = _state(channel.laws[n, j, law], draw(link.key, slot))


@inlined
def _follow_chain(chain: Record, laws: Array, slot: int) -> None:
    for each in range(chain.next_slot, slot + 1):
        chain.state = _state(laws[1 + chain.state if each else 0], draw(chain.key, each))
    chain.next_slot = slot + 1


@compiled
def decode(channel: Channel, sending: Array, layers: Ragged, measured: Ragged) -> None:
    """Set `layers[n, j]` to what each receiver would make of its link, were its sender alone on the air.

    A receiver has `measured` the state of a Markov link, or of its condition, even when its sender is silent.
    """
    for n in range(len(channel.degrees)):
        for j in range(channel.degrees[n]):
            link = channel.links[n, j]
            layers[n, j] = link.state if sending[n] else 0
            if link.markov:
                measured[n, j] = link.state
            elif link.condition:
                measured[n, j] = channel.conditions[link.condition - 1].state


@inlined
def _follow_traces(channel: Channel, slot: int) -> None:
    """Give each link that follows a trace the law that its timetable has for this slot."""
    changes = channel.changes
    for trace in channel.traces:
        phase = slot % trace.period
        if changes[trace.change].slot > phase:
            trace.change = trace.first_change
        while trace.change + 1 < trace.end_change and changes[trace.change + 1].slot <= phase:
            trace.change += 1
        j, change = channel.places[trace.sender, trace.column], changes[trace.change]
        law = channel.laws[trace.sender, j, 0]
        for layer in range(len(law)):
            law[layer] = change.chances if layer < change.state else 0
        step = trace.change - 1
        while step >= trace.first_change and changes[step].slot == change.slot:
            for layer in range(changes[step].state):
                law[layer] = changes[step].chances
            step -= 1


@inlined
def _state(law: Array, value: int) -> int:
    state = 0
    for layer in range(len(law)):
        state += value < law[layer]
    return state
