"""Whether the queues have settled, are still filling, or grow without end.

Known capacity decides where it can. The rest is read from batch means of the total backlog, in source units.
`python -m benchmarks.verdicts` counts how often that errs.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.policies.routes import level_costs, mean_rates
from dwcnc.results.batches import batch_means, margin, serial_correlation, transient_rows
from dwcnc.results.experiment import Experiment, Limits
from dwcnc.results.recorder import Recorder
from dwcnc.results.timescale import least_slots, links_repeat
from dwcnc.scenario.devices import has_harvest
from dwcnc.scenario.topology import (
    PROCESSOR,
    QUANTA_PER_UNIT,
    Control,
    Link,
    Topology,
    Wire,
    by_node,
    fewest_hops,
    frame_size,
)

BATCHES = 40
MOST_CORRELATION = 0.5
"""Of neighbouring batches. A random walk is below it once in 500 runs, and less often if it drifts."""
SHARE_OF_BACKLOG, SHARE_OF_TRAFFIC = 0.05, 0.01
"""A change of the backlog that is under both of these is too small to matter."""
OUTLIER = 4
"""Standard deviations."""
GROWTH_BATCHES, GROWTH_CONFIDENCE = 12, 0.995
STEADY = 0.5
"""Overload keeps at least this share of its growth from the second quarter of a run to the last."""


@dataclass(frozen=True)
class Stability:
    settled: bool
    stable: bool | None
    growing: bool = False
    """The backlog was plainly rising after warm-up, as opposed to too short or too noisy to judge."""


@dataclass(frozen=True)
class _Stretch:
    """Rows of the time series."""

    rows: Array

    @property
    def slots(self) -> float:
        return float(self.rows["slots"].sum())

    @property
    def backlog(self) -> Array:
        return np.asarray(self.rows["backlog"] / self.rows["slots"] / QUANTA_PER_UNIT)

    def between(self, start: float, end: float) -> "_Stretch":
        return _Stretch(self.rows[(self.rows["start"] >= start) & (self.rows["start"] < end)])

    def batches(self, count: int) -> Array:
        return batch_means(self.rows["slots"], self.backlog, count)

    def past_transient(self, earliest: float, latest: float) -> "_Stretch":
        """What MSER keeps, if it may cut anywhere between these two slots."""
        first, last = (np.searchsorted(self.rows["start"], [earliest, latest], "right") - 1).clip(0)
        cut = transient_rows(self.rows["slots"][first:], self.backlog[first:], last - first)
        return _Stretch(self.rows[first + cut :])

    def is_level(self) -> bool:
        """The backlog hardly moves, or it keeps returning to one level and both ends are near that."""
        batches = self.batches(BATCHES)
        admitted = self.rows["admitted"].sum() / QUANTA_PER_UNIT
        negligible = min(SHARE_OF_BACKLOG * batches.mean(), SHARE_OF_TRAFFIC * admitted)
        middle = batches[BATCHES // 8 : -BATCHES // 8]
        usual = max(negligible, OUTLIER * middle.std())
        if middle.mean() - batches[0] > usual:
            return False
        if np.ptp(batches) <= negligible:
            return True
        return serial_correlation(batches) <= MOST_CORRELATION and batches[-2:].min() - middle.mean() <= usual

    def grows(self) -> bool:
        """Beyond doubt. The changes from batch to batch are independent even where the backlog is not."""
        changes = self.changes()
        return bool(changes.mean() > margin(changes, GROWTH_CONFIDENCE))

    def keeps_growing(self) -> bool:
        first, _, last = (part.mean() for part in np.split(self.changes(), 3))
        return self.grows() and bool(last >= STEADY * first)

    def changes(self) -> Array:
        middles = self.rows["start"] + self.rows["slots"] / 2
        edges = np.linspace(middles[0], middles[-1], GROWTH_BATCHES + 1)
        return np.diff(np.interp(edges, middles, self.backlog))


def judge(recorder: Recorder, limits: Limits | None) -> Stability:
    experiment, slots, warmup = recorder.experiment, recorder.slots, recorder.warmup
    undisturbed = not recorder.faults and not recorder.ledger["lost"]
    limits = limits if links_repeat(experiment.topology) and not experiment.app else None
    lifetime = recorder.charge_log.lifetime(recorder.charge, slots)
    if slots and undisturbed and must_grow(limits, experiment.topology, lifetime):
        return Stability(False, False)
    if experiment.unsettled:
        return Stability(False, False if experiment.unsettled == "overloaded" else None)
    run, (least, _) = _Stretch(recorder.series), least_slots(experiment)

    def level_from(start: float, end: float, latest: float) -> bool:
        """Whether these slots are long enough to tell, and level from the slot `latest` on, or earlier."""
        stretch, latest = run.between(start, end), min(latest, end - least)
        if len(stretch.rows) < BATCHES or latest < start:
            return False
        return any(stretch.past_transient(each, latest).is_level() for each in (start, latest))

    def settled_until(end: int) -> bool:
        if end - warmup < least:  # a fault that ends the warm-up leaves only the slots before it to judge by
            return end < slots and level_from(0, end, end / 2)
        return level_from(0, end, warmup)

    # Faults disturb queues that had settled, so the calm before the first and after the last count too.
    events = [event for event, _ in recorder.faults]
    first_fault = min((event.slot for event in events if event.slot >= warmup), default=slots)
    settled = any(map(settled_until, {first_fault, slots}))
    lasting = [event.slot for event in events if event.duration is None and event.kind != "restore"]
    calms = {max(lasting, default=0), max((event.slot for event in events), default=0)}
    if (settled and first_fault == slots) or any(level_from(at, slots, (at + slots) / 2) for at in calms):
        return Stability(settled, True)

    late, measured = run.between(slots / 4, slots), run.between(warmup, slots)
    if len(late.rows) < BATCHES or slots / 2 < least:
        return Stability(settled, None)
    past_filling = late.batches(3)[1] > fill_ceiling(experiment)
    if late.keeps_growing() and past_filling and not (undisturbed and _sure_to_carry(recorder, limits)):
        return Stability(settled, False)
    return Stability(settled, None, not settled and len(measured.rows) > GROWTH_BATCHES and measured.grows())


def has_levelled(recorder: Recorder) -> bool:
    """Whether the backlog is level over all measured slots."""
    return _Stretch(recorder.measured_series).is_level()


def grows_past_filling(recorder: Recorder) -> bool:
    """Whether it grows steadily over them, and is more than filling can explain."""
    measured = _Stretch(recorder.measured_series)
    return measured.keeps_growing() and measured.batches(3)[1] > fill_ceiling(recorder.experiment)


def must_grow(limits: Limits | None, topology: Topology, lifetime: int | None) -> bool:
    """The load is above capacity, and nothing drops the excess or carries it on a battery's first charge."""
    on_first_charge = has_harvest(topology) and lifetime is None
    return above_capacity(limits) and not on_first_charge and not held_before_dropping(topology)


def above_capacity(limits: Limits | None) -> bool:
    """Whether no policy can carry the load."""
    return limits is not None and limits["max_load"] is not None and limits["min_cost"] is None


def _sure_to_carry(recorder: Recorder, limits: Limits | None) -> bool:
    """The paper's Theorem 2: DWCNC carries every load below capacity, in the paper's own model."""
    scenario, topology = recorder.experiment.scenario, recorder.experiment.topology
    as_published = (
        scenario.policy.name == "dwcnc"
        and recorder.experiment.program is None
        and topology.control == Control()
        and topology.air.interference == "none"
        and not (topology.has_limits or topology.framed or topology.has_graphs)
        and not any(link.timetable for link in topology.links)
    )
    return as_published and limits is not None and scenario.load < (limits["max_load"] or 0)


def fill_ceiling(experiment: Experiment) -> float:
    """The source units that all queues may take up before growth says anything about capacity.

    Backpressure moves data only down a slope. Across a link or a processor, the difference in backlog must
    reach V times the price of a unit before the fastest level pays, and a slot's worth more keeps it busy.
    Summing those steps, at the dearest prices anywhere in the network, gives a generous ceiling.
    """
    topology, network, v = experiment.topology, experiment.network, experiment.v
    widest = max(network.piece_ends.max(), network.wire_rates.max(initial=0))
    hop_step = v * _dearest(mean_rates(network), level_costs(network)) + widest
    operation_step = v * _dearest(network.ops, network.costs[:, PROCESSOR]) + network.ops.max()
    incoming = by_node(topology, topology.hops)[1]
    hops_to = cache(lambda targets: _mean_hops(incoming, targets))
    commodities = topology.commodities
    backlogs = [hops_to(frozenset(c.destinations)) * hop_step if c.is_final else 0.0 for c in commodities]
    for operation in reversed(topology.operations):
        to_run = sum(ratio * backlogs[c] for c, ratio in operation.outputs) + operation.work * operation_step
        for c, ratio in operation.inputs:
            backlogs[c] = max(backlogs[c], to_run / ratio + hops_to(operation.runs_at) * hop_step)
    for join, sites in zip(topology.joins, topology.sites, strict=True):
        for site in sites:
            for own, (c, _) in zip(site.parts, join.inputs, strict=True):
                backlogs[own] = backlogs[c] * (site.share > 0)
    per_node = sum(backlog / c.scale for backlog, c in zip(backlogs, commodities, strict=True))
    under_way = sum(wire.rate * wire.latency for wire in topology.wires)
    under_way /= min(c.scale for c in commodities)
    per_node += sum(frame_size(flows, 1) for flows in topology.framed.values())
    return float(len(topology.nodes) * per_node + under_way + held_before_dropping(topology))


def held_before_dropping(topology: Topology) -> float:
    """The source units that pile up in an overload, before full sources refuse data or deadlines drop it."""
    buffers = {n: topology.nodes[n].buffer or 0 for flow in topology.flows for n, _ in flow.feeds}
    return sum(buffers.values()) + sum(f.rate * (1 + (f.deadline or 0)) for f in topology.flows if f.drops)


def _dearest(rates: Array, costs: Array) -> float:
    """The highest price per unit at which a resource's fastest level beats all its others. Axis -1: level."""
    costs = np.broadcast_to(costs, rates.shape)
    rates, costs = (np.insert(each, 0, 0, axis=-1) for each in (rates, costs))  # the idle level
    fastest = rates.argmax(axis=-1, keepdims=True)
    more_rate, more_cost = (np.take_along_axis(each, fastest, -1) - each for each in (rates, costs))
    return float((more_cost[more_rate > 0] / more_rate[more_rate > 0]).max(initial=0))


def _mean_hops(incoming: list[list[Link | Wire]], targets: Iterable[int]) -> float:
    """The mean distance to the nearest target, over the nodes that can reach one. At least 1."""
    hops = fewest_hops(incoming, targets)
    return max(1, sum(hops.values()) / max(1, len(hops)))
