"""Which radio links exist in each slot, and the laws that their nodes are told.

Everything here gives the same bits on every machine, in whatever order slots are asked for.
"""

import hashlib
import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dwcnc.scenario import limits
from dwcnc.scenario.chances import mixture
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.physics import Propagation, gaps
from dwcnc.scenario.portable import Floats, Integers
from dwcnc.scenario.radio.propagation import Paths, TabledTail, boxes_of, positions_of, shadowing_db
from dwcnc.scenario.topology import Link, Topology

LINKS_AT_ONCE = 160_000
"""Links times periods in one batch."""
_MOST_PERIODS = 512
_PLACES_AT_ONCE = 50_000
_LONG_PERIODS = 100_000
"""Stands for a run without end. A longer cycle counts only if the run holds it."""


class Present(NamedTuple):
    """The links in one slot. Its arrays are shared between calls: copy before writing."""

    links: Integers
    """Rising indices into the topology's `links` of all that exist now, fixed ones too."""
    laws: Integers
    """[link, law, l]: each one's present `Link.laws`, padded with zeros."""
    gains: Floats | None
    """[sender, receiver]: mean gains, only under sinr with movement."""


class LinkChanges:
    """Answers for any slot. Periods that are asked for in turn are worked out in batches."""

    def __init__(self, topology: Topology) -> None:
        self._topology, self._mobility = topology, topology.mobility
        self._motions = {n: node.motion for n, node in enumerate(topology.nodes) if node.motion}
        self._period = self._mobility.period if self._mobility else 1
        self._slot_seconds = self._mobility.slot_seconds if self._mobility else 1.0
        self._locators = {n: motion.locator(self._slot_seconds) for n, motion in self._motions.items()}
        self._still = positions_of(topology.nodes)
        settles = max((motion.settles for motion in self._motions.values()), default=-math.inf)
        self.settled = max(0.0, settles / self._slot_seconds + 2 * self._period)
        """No node moves, comes or goes from this slot on. It may be infinite."""
        is_told = any(link.known_trace for link in topology.links)
        self._traces = KnownTraces(topology.links, self.by_place.shape[1]) if is_told else None
        self._first, self._batch = 0, Sightings([0], np.zeros(0, np.int64), np.zeros(0, np.int64))
        self._first_place, self._places = 0, np.zeros((0, len(topology.nodes), 3))

    def __reduce__(self) -> tuple[type["LinkChanges"], tuple[Topology]]:
        """All else that it holds is worked out ahead, and can be again."""
        return LinkChanges, (self._topology,)

    @cached_property
    def by_place(self) -> "LawsByPlace":
        return LawsByPlace(self._topology)

    @cached_property
    def _paths(self) -> Paths | None:
        return Paths(self._topology) if self._mobility and self._topology.air.interference == "sinr" else None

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
            self._places = self.positions((period + np.arange(ahead)) * self._period)
            self._first_place = period
        self._batch = self.by_place.at(self._places[period - self._first_place :][:count])
        self._first = period


class Sightings(NamedTuple):
    """The links that exist at each of several times, end to end."""

    bounds: list[int]
    """Those of time t are from `bounds[t]` up to `bounds[t + 1]`."""
    links: Integers
    laws: Integers


class LawsByPlace:
    """Which links exist, and with which laws, when the nodes are at given places."""

    def __init__(self, topology: Topology) -> None:
        self._topology, links, mobility = topology, topology.links, topology.mobility
        self.shape = (
            1 + max((len(link.transition or link.by_state) for link in links), default=0),
            max((len(link.decode) for link in links), default=1),
        )
        self.steady = np.zeros((len(links), *self.shape), np.int64)
        """The laws that do not depend on places."""
        self._senders = np.array([link.sender for link in links], np.int64)
        self._receivers = np.array([link.receiver for link in links], np.int64)
        self._unplaced = np.array([node.position is None for node in topology.nodes])
        self._axes = 3 if any(len(node.position or ()) == 3 for node in topology.nodes) else 2
        self._ranged = np.array([link.ranged for link in links], bool)
        self._reach = np.where(self._ranged, (mobility and mobility.reach) or np.inf, np.inf)
        self._least_db = mobility.least_gain_db if mobility else None
        self._groups: dict[tuple[int, int | None], int] = {}
        """The profile and the condition of links that follow the distance."""
        groups = ((e.profile, e.condition) if e.changes and e.profile is not None else None for e in links)
        self._group = np.array(
            [self._groups.setdefault(e, len(self._groups)) if e else -1 for e in groups], np.int64
        )
        self._offsets_db = np.zeros((len(links), self.shape[0] - 1))
        for index in np.flatnonzero(self._group >= 0).tolist() if self.shape[0] > 1 else ():
            self._offsets_db[index, : len(links[index].offsets_db)] = links[index].offsets_db
        for index in np.flatnonzero(self._group < 0).tolist():
            laws = links[index].steady_laws or links[index].laws
            self.steady[index, : len(laws), : len(links[index].decode)] = laws
        self._are_alike = not self._group.any()
        self._tails = {profile: TabledTail(self._propagation, profile) for profile, _ in self._groups}

    @property
    def identity(self) -> Hashable:
        """Equal for two that give the same answers. It is far smaller than the links."""
        digest, topology = hashlib.sha256(), self._topology
        for each in self._senders, self._receivers, self._ranged, self._group, self._offsets_db, self.steady:
            digest.update(each.tobytes())
        world = topology.nodes, topology.propagation, topology.conditions, topology.mobility
        return digest.digest(), self.shape, *self._groups, *world

    @property
    def _propagation(self) -> Propagation:
        assert self._topology.propagation
        return self._topology.propagation

    @cached_property
    def _shadowing_db(self) -> Floats:
        """[link]"""
        found, ids = np.zeros(len(self._group)), np.array([node.id for node in self._topology.nodes], object)
        for (profile, _), group in self._groups.items():
            if (physics := self._propagation.profiles[profile]).shadowing:
                members = self._group == group
                pairs = list(zip(ids[self._senders[members]], ids[self._receivers[members]], strict=True))
                found[members] = shadowing_db(physics, self._propagation.layout_seed, pairs)
        return found

    def at(self, places: Floats) -> Sightings:
        """For places [time, node, 3]. It is quickest if they are close in time."""
        places = np.where(self._unplaced[:, np.newaxis], 0, places)
        axes = np.ascontiguousarray(places.transpose(2, 0, 1))
        near = self._ever_near(axes[: self._axes])
        senders, receivers = self._senders[near], self._receivers[near]
        squares = np.zeros((len(places), len(near)))
        for axis in axes[: self._axes]:
            apart = axis.take(senders, axis=1)
            apart -= axis.take(receivers, axis=1)
            apart *= apart
            squares += apart
        found = np.flatnonzero(squares <= np.square(self._reach[near]))
        links, lengths = np.tile(near, len(places)).take(found), np.sqrt(squares.take(found))
        laws, too_weak = self.steady.take(links, axis=0), np.zeros(len(links), bool)
        for (profile, condition), group in self._groups.items():
            rows = slice(None) if self._are_alike else np.flatnonzero(self._group[links] == group)
            path_loss, heights = self._propagation.profiles[profile].path_loss, np.zeros(2)
            if path_loss.is_urban and path_loss.has_heights:
                ends = np.array([self._senders[links[rows]], self._receivers[links[rows]]])
                heights = axes[2, found[rows] // len(near), ends]
            gains_db = path_loss.gain_db(lengths[rows], heights.max(axis=0), heights.min(axis=0))
            if self._least_db is not None:
                too_weak[rows] = (gains_db < self._least_db) & self._ranged[links[rows]]
            self._fill(laws, rows, links[rows], gains_db, profile, condition)
        if too_weak.any():
            found, links, laws = (each.compress(~too_weak, axis=0) for each in (found, links, laws))
        return Sightings(np.searchsorted(found, np.arange(len(places) + 1) * len(near)).tolist(), links, laws)

    def at_best(self) -> Integers:
        """[link, law, l]: what no places that the nodes may come to can better."""
        boxes, laws = boxes_of(self._topology.nodes), self.steady.copy()
        for (profile, condition), group in self._groups.items():
            links = np.flatnonzero(self._group == group)
            lengths = gaps(boxes[self._senders[links]], boxes[self._receivers[links]])
            gains_db = self._propagation.profiles[profile].path_loss.best_gain_db(lengths)
            self._fill(laws, links, links, gains_db, profile, condition)
        return laws

    def _ever_near(self, axes: Floats) -> Integers:
        """The links whose ends' boxes over these times are within reach."""
        squares = np.zeros(len(self._senders))
        for low, high in zip(np.fmin.reduce(axes, axis=1), np.fmax.reduce(axes, axis=1), strict=True):
            ahead = low.take(self._senders) - high.take(self._receivers)
            behind = low.take(self._receivers) - high.take(self._senders)
            squares += np.square(np.maximum(np.maximum(ahead, behind), 0))
        return np.flatnonzero(squares <= np.square(self._reach))

    def _fill(
        self,
        laws: Integers,
        rows: Integers | slice,
        links: Integers,
        gains_db: Floats,
        profile: int,
        condition: int | None,
    ) -> None:
        physics, tail = self._propagation.profiles[profile], self._tails[profile]
        if physics.shadowing:
            gains_db = gains_db + self._shadowing_db[links]
        if condition is None:
            for layer, threshold_db in enumerate(physics.thresholds_db):
                laws[rows, 0, layer] = tail(threshold_db - gains_db)
            return
        chain, layers = self._topology.conditions[condition], len(physics.thresholds_db)
        states = len(chain.transition)
        gains_db = gains_db[:, np.newaxis] + self._offsets_db[links, :states]
        by_state = tail(np.array(physics.thresholds_db) - gains_db[..., np.newaxis])
        laws[rows, 0, :layers], laws[rows, 1 : 1 + states, :layers] = mixture(chain, by_state), by_state


class KnownTraces:
    """The traces that nodes are told. They lie end to end on one axis of slots, so one search serves all."""

    def __init__(self, links: Sequence[Link], layers: int) -> None:
        tables = {index: link.known_trace for index, link in enumerate(links) if link.known_trace}
        self._links = np.array([*tables], np.int64)
        self._periods = np.array([table.period for table in tables.values()], np.int64)
        self._varies = np.array([len(table.slots) > 1 for table in tables.values()], bool)
        self._starts = np.cumsum(self._periods) - self._periods
        slots = [
            start + np.array(table.slots) for start, table in zip(self._starts, tables.values(), strict=True)
        ]
        self._slots = np.concatenate([*slots, [self._periods.sum()]])
        self._laws = np.concatenate(
            [np.pad(table.laws, ((0, 0), (0, layers - len(table.laws[0])))) for table in tables.values()]
        )

    @property
    def cycles(self) -> set[int]:
        return set(self._periods[self._varies].tolist())

    def next_change(self, slot: int) -> int | None:
        now = self._starts + slot % self._periods
        waits = (self._slots[self._slots.searchsorted(now, side="right")] - now)[self._varies]
        return slot + int(waits.min()) if len(waits) else None

    def told(self, slot: int, links: Integers, laws: Integers) -> Integers:
        """A copy of the `laws` of the `links` that exist, with this slot's in place of the traces' means."""
        if not len(links):
            return laws
        changes = self._slots.searchsorted(self._starts + slot % self._periods, side="right") - 1
        rows = np.minimum(links.searchsorted(self._links), len(links) - 1)
        exists, laws = links[rows] == self._links, laws.copy()
        laws[rows[exists], 0] = self._laws[changes[exists]]
        return laws
