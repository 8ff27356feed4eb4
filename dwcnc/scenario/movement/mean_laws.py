"""The mean laws of links that movement changes. They serve checks and descriptions, and never a run."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.movement.changing import LINKS_AT_ONCE, LinkChanges
from dwcnc.scenario.movement.motion import Waypoint
from dwcnc.scenario.portable import Floats, Integers
from dwcnc.scenario.topology import CERTAIN, Link, Topology

_MOST_LOOKS = 2_000_000
"""Links, or nodes, times periods."""
_FEWEST_PERIODS, _MOST_PERIODS = 8, 20_000
_MOST_LEGS = 2_000
_GOLDEN = 0.6180339887498949


class Survey(NamedTuple):
    slots: Integers
    """The starts of the periods that were looked at."""
    covered: int
    """The slots that they stand for."""
    is_sample: bool
    shares: Floats
    """[link]: of the time in which it exists."""
    links: tuple[Link, ...]
    """With their mean laws."""


def survey(topology: Topology, slots: SlotCount) -> Survey:
    """Over the stretch of a run of this length. Absence counts as a law of 0."""
    links = tuple(_without_means(link) if link.changes else link for link in topology.links)
    bare = Topology(topology.nodes, links, (), (), propagation=topology.propagation)
    return _survey(replace(bare, conditions=topology.conditions, mobility=topology.mobility), slots)


def _without_means(link: Link) -> Link:
    zeros = (0,) * len(link.decode)
    if link.decode == zeros and not any(map(any, link.by_state)):
        return link
    return replace(link, decode=zeros, by_state=(zeros,) * len(link.by_state))


@lru_cache(maxsize=2)
def _survey(topology: Topology, slots: SlotCount) -> Survey:
    assert topology.mobility
    changes, period, count = LinkChanges(topology), topology.mobility.period, len(topology.links)
    stretch, repeats = changes.stretch(slots)
    legs = [node.motion.brisk_leg for node in topology.nodes if isinstance(node.motion, Waypoint)]
    if legs:  # a far place costs all the legs before it
        stretch = min(stretch, int(_MOST_LEGS * min(legs) / topology.mobility.slot_seconds))
    starts = _periods(topology, -(-stretch // period)) * period
    is_sample = len(starts) * period < stretch
    weights = np.ones(len(starts)) if is_sample else np.minimum(stretch - starts, period) / period
    places, step = changes.positions(starts), max(LINKS_AT_ONCE // max(count, 1), 1)
    times, totals = np.zeros(count), np.zeros(changes.by_place.steady.shape)
    for first in range(0, len(starts), step):
        bounds, links, laws = changes.by_place.at(places[first : first + step])
        each = weights[first : first + step].repeat(np.diff(bounds))
        times += np.bincount(links, each, count)
        for law, layer in np.ndindex(changes.by_place.shape):
            totals[:, law, layer] += np.bincount(links, each * laws[:, law, layer], count)
    means = np.minimum(np.ceil(totals / weights.sum()), CERTAIN).astype(np.int64)
    if is_sample or not (repeats or changes.settled <= stretch):  # it may work at a time that was not seen
        means = np.maximum(means, changes.by_place.at_best() > 0)
    with_means = tuple(map(_with_means, topology.links, means.tolist()))
    return Survey(starts, stretch, is_sample, times / weights.sum(), with_means)


def _periods(topology: Topology, periods: int) -> Integers:
    most = _MOST_LOOKS // max(len(topology.links), 4 * len(topology.nodes))
    return spread_over(periods, max(_FEWEST_PERIODS, min(most, _MOST_PERIODS)))


def spread_over(count: int, most: int) -> Integers:
    """All, or one from each of equal parts, at uneven places so that a round trip cannot hide between."""
    parts = np.arange(min(count, most))
    if len(parts) == count:
        return parts
    return np.unique(((parts + parts * _GOLDEN % 1) * (count / len(parts))).astype(np.int64))


def _with_means(link: Link, means: list[list[int]]) -> Link:
    if not link.changes:
        return link
    decode, *others = (tuple(law[: len(link.decode)]) for law in means)
    return replace(link, decode=decode, by_state=tuple(others[: len(link.by_state)]))
