"""The delays of delivered tags, counted in bins so that memory does not grow with the run."""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, allocate, array
from dwcnc.jit.compiled import compiled
from dwcnc.scenario.topology import Topology

BIN_EDGES = np.unique(np.concatenate([np.arange(64), np.round(64 * 2 ** (np.arange(321) / 16))])).astype(
    np.int64
)
"""Bin b counts delays from edge b up to edge b + 1: 1 slot wide below 64, then 4.4%. The last is open."""

FLOW_DELAYS = np.dtype([(name, np.float64) for name in ("tags", "weight", "weighted_delay", "on_time")])
RECENT_DELAYS = np.dtype([(name, np.float64) for name in ("weight", "weighted_delay", "on_time")])


class Delays(NamedTuple):
    """Weights are the quanta that the tags stand for."""

    deadlines: Array = array("flow")  # -1 for none
    histogram: Array = array("flow bin", float)  # weight
    flows: Array = array("flow", FLOW_DELAYS)  # `on_time` counts only data admitted from `since` on
    recent: Array = array("1", RECENT_DELAYS)  # all flows, in the present row of the time series
    since: Array = array("1")  # the slot at which `histogram` and `flows` were last cleared


def new_delays(topology: Topology) -> Delays:
    delays = allocate(Delays, {"flow": len(topology.flows), "bin": len(BIN_EDGES)})
    delays.deadlines[:] = [-1 if flow.deadline is None else flow.deadline for flow in topology.flows]
    return delays


@compiled
def count_delays(delays: Delays, arrived: Array, slot: int) -> None:
    """Count the tags delivered in `slot`. A delay is the number of slots that began with the data queued."""
    recent = delays.recent[0]
    for tag in arrived:
        delay, weight, flow = slot - tag.admitted, float(tag.weight), delays.flows[tag.flow]
        low, high = 0, len(BIN_EDGES)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if BIN_EDGES[middle] <= delay else (low, middle)
        delays.histogram[tag.flow, low] += weight
        flow.tags += 1
        flow.weight += weight
        flow.weighted_delay += weight * delay
        recent.weight += weight
        recent.weighted_delay += weight * delay
        if delay <= delays.deadlines[tag.flow]:
            recent.on_time += weight
            if tag.admitted >= delays.since[0]:
                flow.on_time += weight
