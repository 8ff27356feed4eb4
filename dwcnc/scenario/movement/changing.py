"""Which radio links exist in each slot, and the laws that their nodes are told.

Everything here gives the same bits on every machine, in whatever order slots are asked for.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dwcnc.scenario import limits
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.links.known_traces import KnownTraces
from dwcnc.scenario.movement.laws_by_place import LawsByPlace, Sightings
from dwcnc.scenario.portable import Floats, Integers
from dwcnc.scenario.radio.budget import positions_of
from dwcnc.scenario.radio.propagation import Paths
from dwcnc.scenario.topology import Topology

LINKS_AT_ONCE = 160_000
"""Links times periods in one batch."""
_MOST_PERIODS = 512
_PLACES_AT_ONCE = 50_000
_LONG_PERIODS = 100_000
"""Stands for a run without end. A longer cycle counts only if the run holds it."""


class Present(NamedTuple):
    """Its arrays are shared between calls: copy before writing."""

    links: Integers
    """Rising indices into the topology's `links` of all that exist now, fixed ones too."""
    laws: Integers
    """[link, law, l]: each one's present `Link.laws`, padded with zeros."""
    gains: Floats | None
    """[sender, receiver]: mean gains, only under sinr with movement."""


class LinkChanges:
    def __init__(self, topology: Topology) -> None:
        self._topology, self._mobility = topology, topology.mobility
        self.by_place = LawsByPlace(topology)
        self._motions = {n: node.motion for n, node in enumerate(topology.nodes) if node.motion}
        self._period = self._mobility.period if self._mobility else 1
        self._slot_seconds = self._mobility.slot_seconds if self._mobility else 1.0
        self._locators = {n: motion.locator(self._slot_seconds) for n, motion in self._motions.items()}
        self._still = positions_of(topology.nodes)
        settles = max((motion.settles for motion in self._motions.values()), default=-math.inf)
        self.settled = max(0.0, settles / self._slot_seconds + 2 * self._period)
        """No node moves, comes or goes from this slot on. It may be infinite."""
        self._paths = Paths(topology) if self._mobility and topology.air.interference == "sinr" else None
        is_told = any(link.known_trace for link in topology.links)
        self._traces = KnownTraces(topology.links, self.by_place.shape[1]) if is_told else None
        self._first, self._batch = 0, Sightings([0], np.zeros(0, np.int64), self.by_place.steady[:0])
        self._first_place, self._places = 0, np.zeros((0, len(topology.nodes), 3))

    def __reduce__(self) -> tuple[type["LinkChanges"], tuple[Topology]]:
        """All else that it holds is worked out ahead, and can be again."""
        return LinkChanges, (self._topology,)

    def next_change(self, slot: int) -> int | None:
        """The first later slot in which `at` may differ."""
        following = slot - slot % self._period + self._period
        moved = following if following < self.settled else None
        traced = self._traces.next_change(slot) if self._traces else None
        return min(filter(None, (moved, traced)), default=None)

    def at(self, slot: int) -> Present:
        period = slot // self._period if self._mobility else 0
        if not 0 <= period - self._first < len(self._batch.bounds) - 1:
            self._work_ahead(period)
        bounds, links, laws = self._batch
        start, end = bounds[period - self._first], bounds[period - self._first + 1]
        gains = self._paths.gains(self._places[period - self._first_place]) if self._paths else None
        links, laws = links[start:end], laws[start:end]
        return Present(links, self._traces.told(slot, links, laws) if self._traces else laws, gains)

    def positions(self, slots: ArrayLike) -> Floats:
        """[slot, node, 3], at the start of each slot's period. NaN if a node is absent or has no position."""
        asked = np.asarray(slots, dtype=np.int64)
        order = np.argsort(asked, kind="stable")
        starts = (asked - asked % self._period)[order]
        places = np.repeat(self._still[np.newaxis], len(asked), axis=0)
        for n, locate in self._locators.items():
            places[order, n] = locate(starts)
        return places

    def stretch(self, slots: SlotCount | None) -> tuple[int, bool]:
        """The slots to average over for a run of this length, and whether all repeats exactly after them."""
        run = slots if isinstance(slots, int) else 0
        cycles = [motion.cycle(self._slot_seconds) or 0 for motion in self._motions.values()]
        passes = self._traces.cycles if self._traces else set()
        cycle = math.lcm(self._period, *cycles, *passes)
        long = min(_LONG_PERIODS * self._period, limits.MAX_SLOTS)
        if 0 < cycle <= max(run, long, *passes):
            return cycle, True
        return run or (math.ceil(self.settled) if 0 < self.settled <= limits.MAX_SLOTS else long), False

    def _work_ahead(self, period: int) -> None:
        """Batches grow while periods are asked for in turn, so that a look at one slot stays cheap."""
        held = len(self._batch.bounds) - 1
        most = min(max(LINKS_AT_ONCE // max(len(self._topology.links), 1), 1), _MOST_PERIODS)
        count = min(2 * held, most) if held and period == self._first + held else 1
        if not 0 <= period - self._first_place <= len(self._places) - count:
            ahead = max(count, min(32 * count, _PLACES_AT_ONCE // len(self._still)))
            self._first_place, self._places = (
                period,
                self.positions((period + np.arange(ahead)) * self._period),
            )
        self._first, self._batch = (
            period,
            self.by_place.at(self._places[period - self._first_place :][:count]),
        )
