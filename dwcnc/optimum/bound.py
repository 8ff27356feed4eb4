"""What `dwcnc bound` finds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dwcnc.optimum.bracket import bracket
from dwcnc.optimum.column_generation import Optimum
from dwcnc.optimum.commodities import unit_demand, without_nodes
from dwcnc.optimum.guarantee import guarantee
from dwcnc.optimum.left_out import notes_on_what_is_ignored
from dwcnc.optimum.plan import Activity, LinkFlow, Placement, frame, link_flows, placements, resource_name
from dwcnc.optimum.solver import rounded
from dwcnc.scenario.display import display_of
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.nodes import node_number
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology
from dwcnc.text import MOST_NAMED, listed

if TYPE_CHECKING:
    import pandas as pd


class Bound:
    """The best that any policy can do in a scenario. The tables are empty if its load cannot be carried."""

    def __init__(
        self, summary: dict[str, Any], topology: Topology, plan: Sequence[Activity], has_wires: bool
    ) -> None:
        self.summary = summary
        """What `dwcnc bound --json` prints, but for the tables."""
        self._topology, self._plan, self._has_wires = topology, plan, has_wires

    @cached_property
    def links(self) -> pd.DataFrame:
        """The least-cost flow of each commodity from each node to each other, by radio and by wire."""
        table = frame(LinkFlow, link_flows(self._topology, self._plan))
        return table if self._has_wires else table.drop(columns="carried_by_wire")

    @cached_property
    def functions(self) -> pd.DataFrame:
        """The least-cost placement: how much of each function runs at each node that runs it."""
        return frame(Placement, placements(self._topology, self._plan))

    def __repr__(self) -> str:
        facts = ", ".join(f"{key}={self.summary[key]!r}" for key in ("max_load", "min_cost", "exact"))
        return f"<Bound of {self.summary['scenario']!r}: {facts}>"


def find_bound(scenario: Scenario, without: Iterable[str], long_run_only: bool = False) -> Bound:
    """`long_run_only` leaves out the guarantee and the deadlines."""
    whole = resolve(scenario)
    ids = [node.id for node in whole.nodes]
    numbers = {name: n for n, name in enumerate(ids)}
    absent = sorted({node_number(name, numbers, ("without",)) for name in without})
    topology, demand = without_nodes(whole, unit_demand(scenario, whole), absent)
    slots, load = converted(scenario).slots, scenario.load
    optimum, upper, cost, floor, doubts, floor_at = bracket(topology, demand, slots, load)
    doubts += notes_on_what_is_ignored(topology, bool(scenario.faults))
    summary: dict[str, Any] = {
        "scenario": scenario.name,
        "load": scenario.load,
        "without": [ids[n] for n in absent],
        # Averages overrate links that fade together, so they may promise what no policy can do.
        "max_load": rounded(min(optimum.max_load, upper)),
        "min_cost": rounded(max(cost, floor)),
        "exact": not doubts,
        "max_load_upper": rounded(upper),
        "min_cost_lower": rounded(floor),
        "bottlenecks": [
            resource_name(topology, n, place, share=round(share, 4))
            for n, place, share in optimum.bottlenecks()
        ],
        "notes": [*_notes(whole, topology, optimum), *doubts],
        "max_on_time": None,
        "min_cost_on_time": None,
    }
    if not long_run_only:
        if topology.timed_flows:
            found = _with_time(
                topology,
                slots,
                lambda share: floor_at(load * share) if share < 1 else floor,
                display_of(scenario).time.text,
            )
            summary |= found | {"notes": summary["notes"] + found["notes"]}
        summary["guarantee"] = guarantee(scenario, optimum, absent)
    plan = optimum.plan(scenario.load).activities if math.isfinite(cost) else ()
    if any(each.commodity >= len(topology.commodities) for each in plan):
        summary["notes"].append(
            "This plan makes copies for the destinations before a join, or earlier than a run can. So a run "
            "may carry a little less, and pay a little more."
        )
    return Bound(summary, optimum.topology, plan, bool(whole.wires))


def _with_time(
    topology: Topology, slots: SlotCount, floor_at: Callable[[float], float], time: Callable[[float], str]
) -> dict[str, Any]:
    from dwcnc.optimum.deadlines.bound import Effort, time_bound
    from dwcnc.optimum.deadlines.obstacles import obstacles, relaxations

    bound = time_bound(topology, slots, Effort())
    limits = bound.limits(floor_at)
    deadlines = [
        {
            "demand": each.flows[0].demand,
            "deadline": each.flows[0].deadline,
            "required": each.flows[0].on_time,
            "route": [topology.nodes[n].id for n in each.route],
            "least_delay": rounded(each.delay),
        }
        for each in bound.deadlines
    ]
    in_the_way = list(obstacles(bound, time, limits["min_cost_on_time"], floor_at(1)))
    return limits | {"deadlines": deadlines, "in_the_way": in_the_way, "notes": list(relaxations(bound))}


def _notes(whole: Topology, topology: Topology, optimum: Optimum) -> Iterator[str]:
    ids = [node.id for node in topology.nodes]
    if dropped := len(whole.flows) - len(topology.flows):
        yield f"Flows from or to an absent node are left out: {dropped:,} of {len(whole.flows):,}."
    if math.isinf(optimum.max_load):
        yield "No flow needs a radio or a processor, so there is no largest load."
    if stranded := [(ids[n], topology.commodities[c]) for n, c in optimum.stranded]:
        flows = [f"{source} to {topology.name_of(c.destinations)} ({c.service})" for source, c in stranded]
        yield f"No load can be carried, since there is no way left from {listed(flows, MOST_NAMED)}."
