"""Delay, which is exact for frames and else estimated from sampled tags; and timeliness, which is counted."""

from typing import Any, NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Ragged
from dwcnc.results.recorder import Recorder
from dwcnc.slot.counters import BIN_EDGES

PERCENTILES = {"p50": 0.50, "p95": 0.95, "p99": 0.99}
_ROUNDING = 1e-9

BIN_ENDS = np.append(BIN_EDGES[1:] - 1, BIN_EDGES[-1])
"""The longest delay in each bin. The last bin is open, and stands for its shortest."""


class Timeliness(NamedTuple):
    """[flow]: quanta of data offered after warm-up. Both are 0 for a flow without a deadline."""

    on_time: Array
    decided: Array
    """All but what is still queued and could yet be on time."""


def ratio(part: float, whole: float) -> float | None:
    """None when there is nothing to divide by."""
    return float(part / whole) if whole > 0 else None


def percentiles(histograms: Array, deadlines: Array, timely: Timeliness) -> dict[str, list[float | None]]:
    """Of each row of [row, bin] weights. A wide bin is evenly filled, except past a deadline that was met."""
    below = np.cumsum(histograms, axis=1)
    totals, rows = below[:, -1], np.arange(len(histograms))
    found: dict[str, list[float | None]] = {}
    for name, share in PERCENTILES.items():
        wanted = share * totals
        bins = (below < wanted[:, None]).sum(axis=1)
        beyond = (below[rows, bins] - wanted) / np.maximum(histograms[rows, bins], 1)
        delays = BIN_ENDS[bins] - beyond * (BIN_ENDS[bins] - BIN_EDGES[bins])
        is_within = (timely.decided > 0) & (timely.on_time >= share * timely.decided)
        delays = np.where(is_within, np.minimum(delays, deadlines), delays)
        found[name] = [
            delay if total else None for delay, total in zip(delays.tolist(), totals.tolist(), strict=True)
        ]
    return found


def exact_percentiles(delays: Array, counts: Array) -> dict[str, float | None]:
    """The least delay that each share of the frames does not exceed."""
    order = delays.argsort()
    below = counts[order].cumsum()
    return {
        name: float(delays[order[below.searchsorted(share * below[-1] - _ROUNDING)]]) if len(below) else None
        for name, share in PERCENTILES.items()
    }


def flow_percentiles(recorder: Recorder) -> dict[str, list[float | None]]:
    found = percentiles(recorder.delays.histogram, recorder.delays.deadlines, timeliness(recorder))
    flows, delays, counts = recorder.frames.delays()
    numbers, starts = np.unique(flows, return_index=True)
    for flow, *own in zip(
        numbers.tolist(), *(np.split(each, starts[1:]) for each in (delays, counts)), strict=False
    ):
        for name, delay in exact_percentiles(*own).items():
            found[name][flow] = delay
    return found


def by_flow(recorder: Recorder, by_source: Ragged) -> Array:
    """Turn a tally's [node, flow at that node] into [flow]."""
    flows = recorder.experiment.network.sources["flow"]
    return np.bincount(flows.ravel(), by_source.ravel(), len(recorder.delays.deadlines))


def timeliness(recorder: Recorder) -> Timeliness:
    deadlines, has_cohorts, tally = (
        recorder.delays.deadlines,
        recorder.delays.has_cohorts,
        recorder.measured(),
    )
    decided = np.where(has_cohorts, by_flow(recorder, tally.offered), by_flow(recorder, tally.tagged))
    if (tags := recorder.queued_tags) is not None:
        tags = np.concatenate([tags[~has_cohorts[tags["flow"]]], recorder.queued_cohorts])
        ages = recorder.slots - tags["admitted"]
        pending = tags[(tags["admitted"] >= recorder.warmup) & (ages <= deadlines[tags["flow"]])]
        decided = decided - np.bincount(pending["flow"], pending["weight"], len(deadlines))
    return Timeliness(recorder.delays.flows["on_time"], np.where(deadlines >= 0, decided, 0))


def on_time_share(on_time: float, decided: float) -> float | None:
    """Past the limit on exact ages it is an estimate from tags, which has to be kept from passing 1."""
    return ratio(on_time, max(on_time, decided))


def deadlines_met(recorder: Recorder) -> list[dict[str, Any]]:
    """For each demand that has a deadline: its share on time, and whether that is the share it requires."""
    flows, (on_time, decided) = recorder.experiment.topology.flows, timeliness(recorder)
    timed = {flow.demand: flow for flow in flows if flow.deadline is not None}
    numbers, found = [flow.demand for flow in flows], []
    on_time, decided = np.bincount(numbers, on_time), np.bincount(numbers, decided)
    for number, flow in sorted(timed.items()):
        share = on_time_share(on_time[number], decided[number])
        met = None if share is None else share >= flow.on_time - _ROUNDING
        found.append(
            {
                "demand": number,
                "deadline": flow.deadline,
                "required": flow.on_time,
                "on_time": share,
                "met": met,
            }
        )
    return found


def queued_age(recorder: Recorder) -> float | None:
    """The mean delay that the undelivered data would have if the next slot delivered it all."""
    tags = recorder.queued_tags
    if tags is None:
        return None
    weights = tags["weight"].astype(float)
    return ratio((weights * (recorder.slots - tags["admitted"])).sum(), weights.sum())
