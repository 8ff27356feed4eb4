"""The links of each period, and their laws."""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.links.changing import LinkChanges
from dwcnc.scenario.links.mean_laws import spread_over, survey
from dwcnc.scenario.topology import CERTAIN, Topology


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


def stretch_of(topology: Topology, slots: SlotCount, most_periods: int) -> Stretch:
    changes = LinkChanges(topology)
    whole, repeats = changes.stretch(slots)
    length = survey(topology, slots).covered if topology.mobility else whole
    starts = [0]
    while (following := changes.next_change(starts[-1]) or length) < length:
        if len(starts) == most_periods:
            return Stretch(length, repeats, spread_over(length, most_periods), True)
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


def mean_laws(periods: Periods) -> Array:
    """[link, l]: the chances of a state above l, with absence as a law of 0."""
    period, link = np.nonzero(periods.entries >= 0)
    means = np.zeros((periods.entries.shape[1], periods.laws.shape[2] - 2))
    np.add.at(means, link, periods.shares[period, np.newaxis] * periods.laws[:, 0, 1:-1])
    return np.asarray(np.minimum(np.ceil(means * CERTAIN), CERTAIN), np.int64)
