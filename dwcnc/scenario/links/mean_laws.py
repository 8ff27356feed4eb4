"""The mean laws of links that movement changes. They serve checks and descriptions, and never a run."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.links.changing import LINKS_AT_ONCE, LinkChanges
from dwcnc.scenario.links.laws import UNSEEN
from dwcnc.scenario.motion import Waypoint
from dwcnc.scenario.portable import Floats, Integers
from dwcnc.scenario.topology import CERTAIN, Topology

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
    means: Integers
    """[link, law, l]"""


_latest: dict[Hashable, Survey] = {}
"""A scenario is worked out several times on its way to a run. Its links are too many to be the key."""


def survey(topology: Topology, slots: SlotCount) -> Survey:
    """Over the stretch of a run of this length. Absence counts as a law of 0."""
    changes = LinkChanges(topology)
    stretch = changes.stretch(slots)
    if (found := _latest.get(key := (changes.by_place.identity, stretch))) is None:
        found = _survey(topology, changes, *stretch)
        _latest.clear()
        _latest[key] = found
    return found


def with_mean_laws(topology: Topology, slots: SlotCount) -> Topology:
    """For links as `resolve_links` makes them. In a crowd, most are never seen and stay as they are."""
    links, means = list(topology.links), survey(topology, slots).means
    is_unseen = (means == UNSEEN).all(axis=(1, 2)).tolist()
    for index, link in enumerate(links):
        if link.changes and (link.steady_laws or not is_unseen[index]):
            decode, *others = [tuple(law[: len(link.decode)]) for law in means[index].tolist()]
            links[index] = replace(link, decode=decode, by_state=tuple(others[: len(link.by_state)]))
    return replace(topology, links=tuple(links))


def _survey(topology: Topology, changes: LinkChanges, stretch: int, repeats: bool) -> Survey:
    assert topology.mobility
    period, count = topology.mobility.period, len(topology.links)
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
        means = np.maximum(means, UNSEEN * (changes.by_place.at_best() > 0))
    return Survey(starts, stretch, is_sample, times / weights.sum(), means)


def _periods(topology: Topology, periods: int) -> Integers:
    most = _MOST_LOOKS // max(len(topology.links), 4 * len(topology.nodes))
    return spread_over(periods, max(_FEWEST_PERIODS, min(most, _MOST_PERIODS)))


def spread_over(count: int, most: int) -> Integers:
    """All, or one from each of equal parts, at uneven places so that a round trip cannot hide between."""
    parts = np.arange(min(count, most))
    if len(parts) == count:
        return parts
    return np.unique(((parts + parts * _GOLDEN % 1) * (count / len(parts))).astype(np.int64))
