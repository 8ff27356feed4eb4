"""Upper bounds on shares that are on time, from hindsight on drawn windows, with their sampling errors."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from dwcnc.jit.arrays import Array
from dwcnc.optimum.deadlines.draws import draw_windows, steady_window, varies
from dwcnc.optimum.deadlines.hindsight import ROUNDS, Found, Hindsight
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.topology import CERTAIN, Flow, Topology

_FEWEST_WINDOWS, _MOST_WINDOWS, _MOST_SLOTS = 16, 1000, 32_000
_DEADLINES_IN_A_WINDOW = 40
"""A window has its last slots to itself, which overrates it by about one part in so many of what it loses."""
_WORK_OF_A_LOOK, _WORK_OF_A_WINDOW = 3_000, 40_000
"""A look is at the links that exist, each time that they change."""
_MOST_CELLS = 4_000_000
_ROUNDING = 1e-9


class Share(NamedTuple):
    most: float
    error: float = 0.0
    """Half the width of its 95% interval."""

    @property
    def at_worst(self) -> float:
        return self.most + self.error

    def allows(self, wanted: float) -> bool:
        """To rule it out takes twice the error, since `check` then refuses a scenario."""
        return self.most + 2 * self.error >= wanted - _ROUNDING


def tighter(*shares: Share) -> Share:
    """An estimate counts only if it is the lowest even with its error."""
    return min(shares, key=lambda each: round(each.at_worst, 7))


class Sampler:
    """For flows that have deadlines. Each of its answers takes about so much `work`, or is weaker."""

    def __init__(self, topology: Topology, flows: Sequence[Flow], run: SlotCount, work: float) -> None:
        self._topology, self._flows, self._run, self._work = topology, flows, run, work
        self.quickest = Quickest(topology, flows, share=None)
        self._rates = np.array([flow.rate for flow in flows])
        has_fluid = not all(flow.frames for flow in topology.flows)
        self.weights = self._rates if has_fluid else np.array([flow.count_rate for flow in flows])
        """Of the flows in a share on time, which counts frames unless there is fluid."""
        self._deadline = max(flow.deadline or 1 for flow in flows)
        is_small = cells_of(topology, flows) <= _MOST_CELLS
        self.hindsight = Hindsight(topology, flows, self.quickest) if is_small else None
        self._per_slot = self.hindsight.work if self.hindsight else math.inf
        self.sees_outages = not any(map(varies, topology.links))
        self.has_bursts = not self.sees_outages or any(
            e.arrivals.kind != "constant" or e.frames for e in flows
        )
        self.sees_bursts = not self.has_bursts
        self.sees_fading = self._per_slot <= work / ROUNDS

    def when_empty(self, groups: Array) -> list[Share]:
        """If nothing were ever full. `groups` is [group, flow]: whether the flow is in it."""
        on_time = (
            np.array([self.quickest.delay(flow) <= (flow.deadline or 0) for flow in self._flows])
            * self._rates
        )
        if self.hindsight and self.sees_fading:
            on_time = self.hindsight.solve(
                steady_window(self.hindsight.fastest.links, self._flows), 0
            ).by_flow[0]
        on_time, groups = (
            np.minimum(on_time, self._in_time() * self._rates),
            groups * (self.weights / self._rates),
        )
        shares = [Share(min(each, 1.0)) for each in (groups @ on_time / (groups @ self._rates)).tolist()]
        if self.sees_outages or not self.hindsight:
            return shares
        looks, table = self._changes_in(self._deadline), self._deadline * self.hindsight.modes.holds.size
        each_window = self._per_slot + 3 * table + looks * _WORK_OF_A_LOOK + _WORK_OF_A_WINDOW
        count = int(min(_MOST_WINDOWS, self._work / 4 / each_window))
        if count < _FEWEST_WINDOWS:
            return shares
        self.sees_outages = True
        each_slot = self._per_slot + self._changes_in(1) * _WORK_OF_A_LOOK
        length = max(int(min(_MOST_SLOTS, self._work / 4 / each_slot) / count), 1)
        windows = draw_windows(self._topology, self._flows, self._run, count, length, bursts=False)
        on_time, arrived = (
            groups @ self.hindsight.solve(windows, 0).by_flow.T,
            groups @ windows.arrivals.sum(axis=1).T,
        )
        return [
            tighter(share, _estimate(*each)) for share, *each in zip(shares, on_time, arrived, strict=True)
        ]

    def _in_time(self) -> Array:
        """[flow]: the share of its frames that are small enough to be on time. 1 for fluid."""
        by_demand = {flow.demand: [] for flow in self._flows if flow.frames}  # type: ignore[var-annotated]
        for flow in self._flows:
            by_demand.get(flow.demand, []).append(flow)

        @cache
        def quickest(demand: int, share: float) -> Quickest:
            return Quickest(self._topology, by_demand[demand], share=share)

        def share_of(flow: Flow) -> float:
            rows, deadline = len(flow.frames.sizes) if flow.frames else 0, flow.deadline or 0
            is_late = lambda row: quickest(flow.demand, (row + 1) / rows).delay(flow) > deadline  # noqa: E731
            return bisect_left(range(rows), True, key=is_late) / rows if rows else 1.0

        return np.array([*map(share_of, self._flows)])

    def counted(self, share: Share) -> Share:
        """From a share of all the data. What is late may be the largest frames, which count least."""
        if not any(flow.frames for flow in self._flows):
            return share
        spread = [flow.frames.mean / flow.frames.quantile(1) if flow.frames else 1 for flow in self._flows]
        least = float((self.weights / self._rates * spread).min() * self._rates.sum() / self.weights.sum())
        return Share(1 - least * (1 - share.most), least * share.error)

    def in_hindsight(self) -> tuple[Share, Found] | None:
        """Of all the flows together. None if all slots are alike, or if it would take too long."""
        slots = min(
            _MOST_SLOTS, self._work / (ROUNDS * self._per_slot + self._changes_in(1) * _WORK_OF_A_LOOK)
        )
        length = int(min(_DEADLINES_IN_A_WINDOW * self._deadline, slots / _FEWEST_WINDOWS))
        if not (self.hindsight and self.has_bursts) or length < self._deadline:
            return None
        count = min(int(slots / length), _MOST_WINDOWS // 8)
        windows = draw_windows(self._topology, self._flows, self._run, count, length, bursts=True)
        found = self.hindsight.solve(windows, ROUNDS)
        rarest = min(flow.arrivals.turns_on or CERTAIN for flow in self._flows) / CERTAIN
        rarest = min(rarest, *(flow.count_rate if flow.frames else 1 for flow in self._flows))
        self.sees_bursts = count * length * rarest >= _FEWEST_WINDOWS
        return self.counted(_estimate(found.on_time, windows.arrivals.sum(axis=(1, 2)))), found

    def _changes_in(self, slots: int) -> float:
        """About how often the links that nodes are told of change in so many."""
        mobility, told = (
            self._topology.mobility,
            [e.known_trace for e in self._topology.links if e.known_trace],
        )
        rate = sum(len(each.slots) / each.period for each in told) + (1 / mobility.period if mobility else 0)
        return slots * min(rate, 1)


def least_deadline(
    topology: Topology, flows: Sequence[Flow], run: SlotCount, work: float
) -> tuple[int, bool]:
    """That lets a demand meet its `on_time` in an empty network, and whether that is only an estimate.

    Its own deadline must be too short. Where longer ones take too much work, this errs on the low side.
    """
    is_exact = not any(map(varies, topology.links))

    def is_enough(deadline: int) -> bool:
        sampler = Sampler(topology, [replace(flow, deadline=deadline) for flow in flows], run, work)
        return sampler.when_empty(np.ones((1, len(flows))))[0].most >= flows[0].on_time - _ROUNDING

    delays = sorted(map(Quickest(topology, flows, share=flows[0].on_time).delay, flows))
    fastest = int(delays[math.ceil(flows[0].on_time * len(flows) - _ROUNDING) - 1])
    low = max(fastest - 1, flows[0].deadline or 0)
    high = low + 1
    while not is_enough(high):
        low, high = high, 2 * high
    while high - low > (1 if is_exact else max(1, low // 20)):
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high, not is_exact and high > fastest


def cells_of(topology: Topology, flows: Sequence[Flow]) -> int:
    """About how large the table of steps is for these flows: modes x receivers x commodities."""
    degree = np.bincount([link.sender for link in topology.links], minlength=1).max() or 1
    commodities = sum(
        len(topology.made_from(c)) for _, c in {(flow.demand, flow.commodity) for flow in flows}
    )
    return int((2 * len(topology.nodes) + len(topology.wires)) * degree * commodities)


def _estimate(on_time: Array, arrived: Array) -> Share:
    """The ratio of the sums. Its variance is from the differences between windows that follow each other.

    That is right for independent windows, and also sees what is gained by spreading them evenly over a route.
    """
    count, total = len(arrived), float(arrived.sum())
    counting = total**2 / float(arrived @ arrived) if total else 0  # fewer, if a few windows have most data
    if counting < _FEWEST_WINDOWS / 4:
        return Share(1.0)
    share = min(float(on_time.sum()) / total, 1.0)
    variance = np.square(np.diff(on_time - share * arrived)).sum() / (2 * (count - 1))
    error = float(special.stdtrit(2 / 3 * (counting - 1), 0.975)) * math.sqrt(variance * count) / total
    return Share(share, error if error > _ROUNDING else (1 - share) * 3 / count)  # the rule of three
