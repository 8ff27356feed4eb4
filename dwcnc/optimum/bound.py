"""What `dwcnc bound` finds."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from dwcnc.optimum import flows
from dwcnc.optimum.demand import Demand, follows_changes, needs_the_air, unit_demand, without_nodes
from dwcnc.optimum.guarantee import Theorem2, no_guarantee, outside_the_theorem
from dwcnc.optimum.joint_states import MOST_JOINT_STATES, crowded_senders, senders_in_step
from dwcnc.optimum.left_out import has_imperfect_control
from dwcnc.optimum.solve import AIR, BATTERY, Bottleneck, Optimum, StationaryPolicy, rounded
from dwcnc.scenario.nodes import node_number
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import RESOURCE_KINDS, WIRE, Topology, by_node
from dwcnc.text import MOST_NAMED, listed

if TYPE_CHECKING:
    import pandas as pd

    from dwcnc.optimum.changing.search import ChangingOptimum


class Bound:
    """The best that any policy can do in a scenario. The tables are empty if its load cannot be carried."""

    def __init__(
        self, summary: dict[str, Any], topology: Topology, plan: StationaryPolicy | None, has_wires: bool
    ) -> None:
        self.summary = summary
        """What `dwcnc bound --json` prints, but for the tables."""
        self._topology, self._plan, self._has_wires = topology, plan, has_wires

    @cached_property
    def links(self) -> pd.DataFrame:
        """The least-cost flow of each commodity from each node to each other, by radio and by wire."""
        table = flows.frame(flows.LinkFlow, flows.link_flows(self._topology, self._plan))
        return table if self._has_wires else table.drop(columns="carried_by_wire")

    @cached_property
    def functions(self) -> pd.DataFrame:
        """The least-cost placement: how much of each function runs at each node that runs it."""
        return flows.frame(flows.Placement, flows.placements(self._topology, self._plan))

    def __repr__(self) -> str:
        facts = ", ".join(f"{key}={self.summary[key]!r}" for key in ("max_load", "min_cost", "exact"))
        return f"<Bound of {self.summary['scenario']!r}: {facts}>"


def find_bound(scenario: Scenario, without: Iterable[str], with_guarantee: bool = True) -> Bound:
    whole = resolve(scenario)
    ids = [node.id for node in whole.nodes]
    numbers = {name: n for n, name in enumerate(ids)}
    absent = sorted({node_number(name, numbers, ("without",)) for name in without})
    topology, demand = without_nodes(whole, unit_demand(scenario, whole), absent)
    solve = _over_periods if follows_changes(topology, demand) else _steady
    optimum, upper, plan, floor, doubts = solve(scenario, topology, demand)
    doubts += [*_trouble_left_out(scenario, topology), *_limits_left_out(topology)]
    summary = {
        "scenario": scenario.name,
        "load": scenario.load,
        "without": [ids[n] for n in absent],
        # Averages overrate links that fade together, so they may promise what no policy can do.
        "max_load": rounded(min(optimum.max_load, upper)),
        "min_cost": plan and rounded(max(plan.cost, floor)),
        "exact": not doubts,
        "max_load_upper": rounded(upper),
        "min_cost_lower": rounded(floor),
        "bottlenecks": [_named(each, topology) for each in optimum.bottlenecks()],
        "notes": [*_notes(whole, topology, optimum), *doubts],
    }
    if with_guarantee and (reason := outside_the_theorem(scenario, topology)):
        summary["guarantee"] = no_guarantee(reason)
    elif with_guarantee:
        assert isinstance(optimum, Optimum)
        summary["guarantee"] = Theorem2(topology, absent, optimum, scenario.load, floor).at(
            float(scenario.policy.v)
        )
    return Bound(summary, topology, plan, bool(whole.wires))


class _Solution(NamedTuple):
    optimum: Optimum | ChangingOptimum
    """What can be attained."""
    max_load_upper: float
    plan: StationaryPolicy | None
    cost_floor: float
    """Infinite if the load cannot be carried."""
    doubts: list[str]


def _over_periods(scenario: Scenario, topology: Topology, demand: Demand) -> _Solution:
    from dwcnc.optimum.changing.bracket import bracket
    from dwcnc.optimum.changing.search import is_met

    optimum, ideal, reasons, averages = bracket(topology, demand, converted(scenario).slots)
    upper, floor = ideal.max_load_upper, ideal.cost_floor(scenario.load)
    plan = optimum.plan_if_carried(scenario.load) if math.isfinite(floor) else None
    if is_met(optimum.max_load, upper) and is_met(floor, plan.cost if plan else math.inf):
        reasons, upper, floor = [], min(optimum.max_load, upper), max(plan.cost, floor) if plan else floor
    elif optimum is ideal:
        reasons = ["the search over the periods ran out of time"]
    doubts = [*_links_left_out(topology, reasons, senders_in_step(topology)), *averages]
    return _Solution(optimum, upper, plan, floor, doubts)


def _steady(scenario: Scenario, topology: Topology, demand: Demand) -> _Solution:
    in_step = senders_in_step(topology)
    if needs_the_air(topology, demand):
        from dwcnc.optimum.air.bracket import bracket

        optimum, ideals, reasons = bracket(topology, demand)
    else:
        optimum, crowded = Optimum(topology, demand, "achievable"), crowded_senders(topology)
        ideals = [Optimum(topology, demand, "optimistic") if crowded or in_step else optimum]
        names = listed((topology.nodes[n].id for n in crowded), MOST_NAMED)
        reason = f"a sender's Markov links and conditions have more than {MOST_JOINT_STATES} joint states"
        reasons = [f"{reason} at {names}"] if crowded else []
    upper, doubts = min(each.max_load_upper for each in ideals), _links_left_out(topology, reasons, in_step)
    return _Solution(optimum, upper, *_least_cost(optimum, ideals, scenario.load), list(doubts))


def _least_cost(
    optimum: Optimum, ideals: list[Optimum], load: float
) -> tuple[StationaryPolicy | None, float]:
    """A plan if one is known, and what none can beat, which is infinite if the load cannot be carried."""
    if ideals == [optimum]:
        plan = optimum.plan_if_carried(load)
        return plan, plan.cost if plan else math.inf
    floor = max(each.cost_floor(load) for each in ideals)
    return optimum.plan_if_carried(load) if math.isfinite(floor) else None, floor


def _named(bottleneck: Bottleneck, topology: Topology) -> dict[str, Any]:
    n, place, share = bottleneck
    kind = {AIR: "air", BATTERY: "battery"}.get(place) or list(RESOURCE_KINDS)[min(place, WIRE)]
    named = {"node": topology.nodes[n].id, "resource": kind, "share": round(share, 4)}
    if place >= WIRE:
        wire = by_node(topology, topology.wires)[0][n][place - WIRE]
        named["receiver"] = topology.nodes[wire.receiver].id
    return named


def _notes(whole: Topology, topology: Topology, optimum: Optimum | ChangingOptimum) -> Iterator[str]:
    ids = [node.id for node in topology.nodes]
    if dropped := len(whole.flows) - len(topology.flows):
        yield f"Flows from or to an absent node are left out: {dropped:,} of {len(whole.flows):,}."
    if math.isinf(optimum.max_load):
        yield "No flow needs a radio or a processor, so there is no largest load."
    if stranded := [(ids[n], topology.commodities[c]) for n, c in optimum.stranded]:
        flows = [f"{source} to {topology.name_of(c.destinations)} ({c.service})" for source, c in stranded]
        yield f"No load can be carried, since there is no way left from {listed(flows, MOST_NAMED)}."


def _links_left_out(topology: Topology, reasons: list[str], in_step: list[int]) -> Iterator[str]:
    ids = [node.id for node in topology.nodes]
    if in_step:
        yield (
            "These are not exact values: max_load and min_cost use each trace's averages, or each periodic "
            f"chain's, as if the links of {listed((ids[n] for n in in_step), MOST_NAMED)} were independent. "
            "Links that take turns carry more, and links that fade together less. Over whole passes, no "
            "policy can beat max_load_upper or min_cost_lower."
        )
    if reasons:
        yield (
            f"These are bounds, not exact values: {'; and '.join(reasons)}. A policy can attain max_load and "
            "min_cost; none can beat max_load_upper or min_cost_lower."
        )


def _limits_left_out(topology: Topology) -> Iterator[str]:
    if not topology.has_limits:
        return
    from dwcnc.optimum.budgets import runs_down

    ignored = ["buffers"] * any(node.buffer for node in topology.nodes)
    ignored += ["`late: drop`"] * any(flow.drops for flow in topology.flows)
    if ignored:
        yield (
            f"These are not exact values: they ignore {' and '.join(ignored)}. A run may carry less and pay "
            "more, or pay less because it drops or refuses data."
        )
    batteries = {node.id: node.battery for node in topology.nodes if node.battery}
    if spent := [name for name, each in batteries.items() if runs_down(each)]:
        yield (
            f"These are not exact values: they ignore the batteries of {listed(spent, MOST_NAMED)}, which "
            "harvest nothing to work with. They hold while the charge lasts; a run then carries less."
        )
    if lasting := {name: each for name, each in batteries.items() if not runs_down(each)}:
        yield (
            f"These are not exact values: they keep {listed(lasting, MOST_NAMED)} to the harvest, and "
            "ignore the batteries' capacity. A small battery may carry less and pay more. A run starts with "
            "full ones, so for a while it may carry more and pay less."
        )
    if sleepers := [name for name, each in lasting.items() if each.harvest < each.idle]:
        yield (
            f"The harvest does not cover idling at {listed(sleepers, MOST_NAMED)}. The values charge `idle` "
            "only for the slots in which a node works, so no policy can beat them, and perhaps none "
            "attain them."
        )


def _trouble_left_out(scenario: Scenario, topology: Topology) -> Iterator[str]:
    control = topology.control
    if scenario.faults:
        yield (
            "These are not exact values: they leave out the faults. A run may carry less and pay more, or "
            "pay less because it loses or refuses data."
        )
    if has_imperfect_control(topology):
        yield (
            "These are not exact values: they assume that control is free, prompt and never lost. A run may "
            "carry less and pay more"
            + (", or pay less because it loses data." if control.lose_instruction else ".")
        )
