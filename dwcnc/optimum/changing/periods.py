"""The radios as arrays: the links of each period, their laws, and what senders know of the last slot."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.model.pieces import piece_ends
from dwcnc.optimum.joint_states import MOST_JOINT_STATES, Knowledge, count_joint_states, numbered_laws
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.links.changing import LinkChanges
from dwcnc.scenario.links.mean_laws import spread_over, survey
from dwcnc.scenario.topology import CERTAIN, Link, Topology, by_node

_SAMPLE = 3_000
"""Periods, where there are too many to take all. More would cost seconds, and not make the answer exact."""


class Stretch(NamedTuple):
    """The slots that the bound averages over."""

    slots: int
    repeats: bool
    """Whether all then starts again."""
    starts: Array
    """The first slot of each period, or the slots of a sample."""
    is_sample: bool


class Periods(NamedTuple):
    """Those with the same links and laws count as one."""

    shares: Array  # [t]: of all slots
    entries: Array  # [t, link]: its row of `laws`, or -1 if it does not exist
    laws: Array  # [entry, law, state]: the probability of that state or a higher; the last law is the best


class Radios(NamedTuple):
    """Axes: node n, level k, piece p, last joint state s, and joint state x that conditions step to."""

    first: Array  # [n + 1]: where its links start
    sender: Array  # [link]
    receiver: Array  # [link]
    widths: Array  # [k, n, p]
    needs: Array  # [k, link, p]: the state that holds the piece
    last: Array  # [s, n]: its probability, which is the same for all nodes if they share the air
    steps: Array  # [s, n, x]: its probability
    law: Array  # [s, x, link]: which of its laws it then has
    size: Array  # [c]: of a source unit


def stretch_of(topology: Topology, slots: SlotCount, most_periods: int) -> Stretch:
    changes = LinkChanges(topology)
    whole, repeats = changes.stretch(slots)
    length = survey(topology, slots).covered if topology.mobility else whole
    starts = [0]
    while (following := changes.next_change(starts[-1]) or length) < length:
        if len(starts) == most_periods:
            return Stretch(length, repeats, spread_over(length, min(most_periods, _SAMPLE)), True)
        starts.append(following)
    return Stretch(length, repeats, np.array(starts), length < whole)


def periods_of(topology: Topology, stretch: Stretch) -> Periods:
    changes, starts = LinkChanges(topology), stretch.starts
    lengths = np.ones(len(starts)) if stretch.is_sample else np.diff(starts, append=stretch.slots)
    numbers: dict[tuple[bytes, bytes], int] = {}
    distinct: list[tuple[Array, Array]] = []
    which = []
    for slot in starts.tolist():
        links, laws, _ = changes.at(slot)
        which.append(numbers.setdefault((links.tobytes(), laws.tobytes()), len(numbers)))
        if len(numbers) > len(distinct):
            distinct.append((links, laws))
    links, laws = map(np.concatenate, zip(*distinct, strict=True))
    entries = np.full((len(distinct), len(topology.links)), -1, np.int32)
    entries[np.arange(len(distinct)).repeat([len(each) for each, _ in distinct]), links] = range(len(links))
    best_traced = np.zeros((len(topology.links), laws.shape[2]), np.int64)
    for index, link in enumerate(topology.links):
        if link.timetable:
            best_traced[index, : len(link.decode)] = np.max(link.timetable.laws, axis=0)
    best = np.maximum(laws.max(axis=1), best_traced[links])
    laws = np.concatenate([laws, best[:, np.newaxis]], axis=1) / CERTAIN
    padded = np.pad(laws, ((0, 0), (0, 0), (1, 1)))
    padded[..., 0] = 1
    return Periods(np.bincount(which, lengths) / lengths.sum(), entries, padded)


def with_mean_links(topology: Topology, periods: Periods) -> Topology:
    """As if links were independent and kept their mean laws, with absence as a law of 0."""
    period, link = np.nonzero(periods.entries >= 0)
    means = np.zeros((periods.entries.shape[1], periods.laws.shape[2] - 2))
    np.add.at(means, link, periods.shares[period, np.newaxis] * periods.laws[:, 0, 1:-1])
    laws = np.minimum(np.ceil(means * CERTAIN), CERTAIN).astype(np.int64).tolist()
    links = (
        Link(each.sender, each.receiver, each.rates, tuple(law[: len(each.decode)]), None)
        for each, law in zip(topology.links, laws, strict=True)
    )
    return replace(topology, links=tuple(links))


def radios_of(topology: Topology, knowledge: Knowledge, on_air: bool) -> Radios:
    links, nodes = topology.links, len(topology.nodes)
    sender, receiver = np.array([(link.sender, link.receiver) for link in links]).T.copy()
    first, groups = np.searchsorted(sender, np.arange(nodes + 1)), _deciding_together(topology, on_air)
    ends = {
        (k, n): piece_ends(own, k)
        for group in groups
        for n, own in group.items()
        for k in range(len(own[0].rates))
    }
    levels, pieces = max(k for k, _ in ends) + 1, max(map(len, ends.values())) - 1
    widths, needs = np.zeros((levels, nodes, pieces)), np.zeros((levels, len(links), pieces), np.int64)
    for (k, n), rates in ends.items():
        widths[k, n, : len(rates) - 1] = np.diff(rates)
        for link in range(first[n], first[n + 1]):
            needs[k, link, : len(rates) - 1] = np.searchsorted(links[link].rates[k], rates[1:])
    forecasts = {
        (s, n): (probability, mixture)
        for group in groups
        for s, (probability, own) in enumerate(
            numbered_laws([*group.values()], topology.conditions, knowledge)
        )
        for n, mixture in zip(group, own, strict=True)
    }
    states, outcomes = max(s for s, _ in forecasts) + 1, max(len(each) for _, each in forecasts.values())
    last, steps = np.zeros((states, nodes)), np.zeros((states, nodes, outcomes))
    law = np.zeros((states, outcomes, len(links)), np.int64)
    for (s, n), (probability, mixture) in forecasts.items():
        last[s, n] = probability
        for x, (chance, numbers) in enumerate(mixture):
            steps[s, n, x], law[s, x, first[n] : first[n + 1]] = chance, numbers
    size = np.array([each.scale for each in topology.commodities], float)
    return Radios(first, sender, receiver, widths, needs, last, steps, law, size)


def most_joint_states(topology: Topology) -> int:
    """Of any senders who decide together."""
    return max(
        count_joint_states([link for own in group.values() for link in own], topology.conditions)
        for group in _deciding_together(topology, topology.air.interference != "none")
    )


def weights_per_period(topology: Topology) -> int:
    """What pricing takes: a link has a weight for each commodity and joint state."""
    states = min(most_joint_states(topology), MOST_JOINT_STATES)
    return len(topology.links) * len(topology.commodities) * states


def _deciding_together(topology: Topology, on_air: bool) -> list[dict[int, list[Link]]]:
    """Groups of senders with their links. A Markov link has the law of the times when it exists."""
    links = (
        replace(each, decode=each.steady_laws[0]) if each.steady_laws else each for each in topology.links
    )
    senders = {n: own for n, own in enumerate(by_node(topology, links)[0]) if own}
    return [senders] if on_air else [{n: own} for n, own in senders.items()]
