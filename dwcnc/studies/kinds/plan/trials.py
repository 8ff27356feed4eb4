"""Whether one scenario meets its demands: first by the bound, and then by runs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from dwcnc.errors import Error, InputError
from dwcnc.optimum.bound import find_bound
from dwcnc.results.experiment import Length
from dwcnc.results.phrases import share_text
from dwcnc.scenario.limits import MAX_SLOTS
from dwcnc.scenario.loading import load
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import Topology
from dwcnc.studies.measures import Row, estimate
from dwcnc.studies.point import Point, Record, unpacked
from dwcnc.studies.samples import LEAST_DELIVERED, Sample
from dwcnc.text import amount, listed

UNSETTLED = {"overloaded": "its queues grow without end", "filling": "its queues did not settle"}
_LATE_FRAMES, _MOST_FRAMES = 4, 4000
"""A run measures so many frames that it is allowed the first number of late ones, but at most the second."""


class Limit(NamedTuple):
    cost: float = 0.0
    """No policy meets the demands for less."""
    why: str | None = None
    """Why none can meet them."""
    unknown: str | None = None
    """Why the bound says nothing."""


class BoundPoint(Point):
    """Its record has a `Limit` in place of a summary."""

    @property
    def name(self) -> str:
        return f"bound-{super().name}"

    def run(self, scratch: Path) -> Record:
        return Record(self._limit(scratch)._asdict())

    def _limit(self, scratch: Path) -> Limit:
        try:
            scenario = load(unpacked(self.scenario, self.traces, scratch))
        except InputError as error:
            return Limit(why=str(error))
        try:
            bound = find_bound(scenario, ()).summary
        except Error as error:
            return Limit(unknown=str(error))
        if "deadlines" in bound and bound["min_cost_on_time"] is None:
            return Limit(
                why=" ".join(bound["in_the_way"]).removesuffix(".") or "no policy can meet the deadlines"
            )
        flows = resolve(scenario).flows
        if any(flow.drops for flow in flows):
            return Limit(bound["min_cost_on_time"])
        where = listed((f"the {each['resource']} of {each['node']}" for each in bound["bottlenecks"]), 3)
        if bound["min_cost_lower"] is None:
            most = (
                f"it carries at most a load of {amount(bound['max_load_upper'])}, not {amount(scenario.load)}"
            )
            return Limit(why=most + f", held up by {where}" * bool(where))
        is_random = all(flow.arrivals.kind in ("poisson", "onoff") for flow in flows)
        if is_random and bound["max_load_upper"] == scenario.load:
            return Limit(why=f"it has nothing to spare for random arrivals, held up by {where}")
        return Limit(max(bound["min_cost_lower"], bound["min_cost_on_time"] or 0))


def long_enough(length: Length, topology: Topology, has_faults: bool) -> Length:
    """To tell 99% from 98% takes hundreds of frames, and queues settle long before that."""
    if length.unsettled or length.until_spent or has_faults or topology.mobility:
        return length
    needs = (
        min(_LATE_FRAMES / max(1 - share, 1e-9), _MOST_FRAMES) / rate for share, rate in _framed(topology)
    )
    slots = length.settled_by + math.ceil(min(max(needs, default=0), MAX_SLOTS / 2))
    return length._replace(slots=max(length.slots, slots))


def _framed(topology: Topology) -> list[tuple[float, float]]:
    """For each demand with frames and a deadline: its `on_time`, and its frames in a slot."""
    flows = [flow for flow in topology.timed_flows if flow.frames and flow.rate and not flow.copy]
    shares = {flow.demand: flow.on_time for flow in flows}
    return [
        (share, sum(e.count_rate for e in flows if e.demand == demand)) for demand, share in shares.items()
    ]


def with_tables(point: Point) -> Point:
    return replace(point, tables=("flows", "nodes"), room=0)


def busy_nodes(samples: Sequence[Sample]) -> set[str]:
    rows = (row for each in samples for record in each.finished.values() for row in record.tables["nodes"])
    return {row["node"] for row in rows if row["processed"] or row["sent"] or row["received"]}


def shortfall(sample: Sample) -> str | None:
    """Why its runs do not meet the demands. Each share is the mean over the seeds."""
    for record in (each for each in sample.records.values() if each and each.error):
        return f"a run failed: {record.error}"
    if any(each["stable"] is False for each in sample.summaries):
        return UNSETTLED["overloaded"]
    if any(each["cost"] is None for each in sample.summaries):
        return UNSETTLED["filling"]
    for share, demand in on_time_by_demand(sample):
        if share["mean"] < demand["required"] - 1e-9:
            needs = f"demands.{demand['demand']} needs {share_text(demand['required'])}"
            return f"{share['mean']:.2%} is on time, and {needs}"
    seeds = ([row for row in e.tables["flows"] if row["deadline"] is None] for e in sample.finished.values())
    flows = [
        rows[0] | {key: fmean(row[key] for row in rows) for key in ("throughput", "offered")}
        for rows in zip(*seeds, strict=True)
    ]
    delivered, offered = (math.fsum(flow[key] for flow in flows) for key in ("throughput", "offered"))
    if delivered < LEAST_DELIVERED * offered:
        return f"it delivers only {share_text(delivered / offered)} of the data without a deadline"
    for flow in (each for each in flows if each["throughput"] < each["offered"] / 2):
        return f"it starves the flow from {flow['source']} to {flow['destination']}"
    return None


def on_time_by_demand(sample: Sample) -> list[tuple[Row, Row]]:
    """The interval of each demand's share, with its entry in a summary, if any run measured it."""
    demands = zip(*(each.get("deadlines", ()) for each in sample.summaries), strict=True)
    found = [
        (interval([each["on_time"] for each in own if each["on_time"] is not None]), own[0])
        for own in demands
    ]
    return [(share, demand) for share, demand in found if share]


def interval(values: Sequence[float | None]) -> Row | None:
    mean, low, high = estimate(values)
    return None if mean is None else {"mean": mean, "low": low, "high": high}


def total_cost(sample: Sample) -> Row | None:
    return interval([None if e["cost"] is None else e["cost"] + e["fixed_cost"] for e in sample.summaries])


def on_time(sample: Sample, topology: Topology) -> Row | None:
    """Seeds that agree prove little if they had few frames: none late in n still leaves 3 / n open."""
    if not (share := interval([each["on_time"] for each in sample.summaries])):
        return None
    slots = sum(each["slots"] - each["warmup"] for each in sample.summaries)
    frames = slots * sum(rate for _, rate in _framed(topology))
    if share["low"] is not None:
        low = min(share["low"], share["mean"] - 3 / frames if frames else 1)
        share |= {"low": max(low, 0.0), "high": min(share["high"], 1.0)}
    return share
