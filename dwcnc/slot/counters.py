"""What is counted in a slot. The ledger, the summary and the tables follow from the names here."""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Ragged, allocate, array, ragged, record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.air.medium import RECEPTIONS
from dwcnc.scenario.ages import stretch_room
from dwcnc.scenario.topology import Topology

COUNTERS = {"admitted": None, "delivered": "throughput", "refused": "refused"}
"""Amounts of data. Each is a key of the ledger, and has its column, if any, in `series` and in `nodes`."""

LOSS_REASONS = ("crash", "instruction", "overflow", "expired", "unmatched")
"""The keys of the ledger's `lost_by`. Those from OVERFLOW on show only where they can happen."""
CRASH, LOST_INSTRUCTION, OVERFLOW, EXPIRED, UNMATCHED = range(len(LOSS_REASONS))

FATES = (*LOSS_REASONS, "delivered", "refused", "queued")
"""Of a frame."""
DELIVERED, REFUSED, QUEUED = range(len(LOSS_REASONS), len(FATES))

TRAFFIC = record("messages bytes")
AIRTIME_STEPS = 2**24
"""Of a slot."""
PLACE = np.dtype(np.uint32)
"""Of a word in one node's tally."""


class Tally(NamedTuple):
    """Counts that steps add to and the run's recorder takes away. Amounts are quanta of source data."""

    counters: Array = array("n", record(" ".join(COUNTERS)))
    lost: Array = array("n reason")
    digest: Array = array("n", np.uint64)
    backlog: Array = array("n stage")  # at the start of each slot
    processed: Array = array("n stage")
    aired: Array = array("n stage")  # put on the air
    forwarded: Ragged = ragged("n j stage")  # handed over. Here, j is a link's `column`.
    busy: Ragged = ragged("n r level")  # slots at that level
    offered: Ragged = ragged("n flow")
    tagged: Ragged = ragged("n flow")  # the weight of the tags drawn, also on refused data
    receptions: Array = array("n", RECEPTIONS)  # of its transmissions, on a shared air
    unicast: Ragged = ragged("n column round", TRAFFIC)  # control, by the `column` of the link that it takes
    air: Array = array("n round", TRAFFIC)  # `round` counts only those that are in use
    airtime: Array = array("n")  # of the node's and its rivals' control in the slot before, in AIRTIME_STEPS


def loss_reasons(topology: Topology) -> tuple[str, ...]:
    """Those that results show."""
    of_limits, of_joins = LOSS_REASONS[OVERFLOW:UNMATCHED], LOSS_REASONS[UNMATCHED:]
    return LOSS_REASONS[:OVERFLOW] + of_limits * topology.has_limits + of_joins * bool(topology.joins)


@inlined
def drop(tally: Tally, n: int, reason: int, quanta: int) -> None:
    """Book data that has left the network undelivered. Without this the ledger would not balance."""
    tally.lost[n, reason] += quanta


BIN_EDGES = np.unique(np.concatenate([np.arange(64), np.round(64 * 2 ** (np.arange(321) / 16))])).astype(
    np.int64
)
"""Bin b counts delays from edge b up to edge b + 1: 1 slot wide below 64, then 4.4%. The last is open."""

FLOW_DELAYS = record("", "tags weight weighted_delay on_time")
RECENT_DELAYS = record("", "weight weighted_delay on_time")


class Delays(NamedTuple):
    """Of delivered tags, in bins so that memory does not grow with the run.

    Weights are the quanta that the tags stand for.
    """

    deadlines: Array = array("flow")  # -1 for none
    has_cohorts: Array = array("flow", bool)  # these, and not its tags, tell what is on time
    histogram: Array = array("flow bin", float)  # weight
    flows: Array = array("flow", FLOW_DELAYS)  # `on_time` counts only data admitted from `since` on
    recent: Array = array("1", RECENT_DELAYS)  # all flows, in the present row of the time series
    since: Array = array("1")  # the slot at which `histogram` and `flows` were last cleared


def new_delays(topology: Topology) -> Delays:
    delays = allocate(Delays, {"flow": len(topology.flows), "bin": len(BIN_EDGES)})
    delays.deadlines[:] = [-1 if flow.deadline is None else flow.deadline for flow in topology.flows]
    delays.has_cohorts[:] = stretch_room(topology)
    return delays


@compiled
def count_delays(delays: Delays, arrived: Array, slot: int) -> None:
    """Count the tags delivered in `slot`. A delay is the number of slots that began with the data queued."""
    for tag in arrived:
        _count_delay(delays, tag.flow, tag.admitted, float(tag.weight), slot)


@compiled
def count_frames(delays: Delays, ended: Array, weights: Array) -> None:
    """Each frame that was delivered is a tag, of the weight that its flow's frames have."""
    for frame in ended:
        if frame.fate == DELIVERED:
            _count_delay(delays, frame.flow, frame.admitted, float(weights[frame.flow]), frame.ended)


@inlined
def _count_delay(delays: Delays, number: int, admitted: int, weight: float, slot: int) -> None:
    index, is_cohort = (~number, True) if number < 0 else (number, False)
    delay, flow, recent = slot - admitted, delays.flows[index], delays.recent[0]
    if delay <= delays.deadlines[index] and is_cohort == delays.has_cohorts[index]:
        recent.on_time += weight
        if admitted >= delays.since[0]:
            flow.on_time += weight
    if is_cohort:
        return
    low, high = 0, len(BIN_EDGES)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if BIN_EDGES[middle] <= delay else (low, middle)
    delays.histogram[index, low] += weight
    flow.tags += 1
    flow.weight += weight
    flow.weighted_delay += weight * delay
    recent.weight += weight
    recent.weighted_delay += weight * delay
