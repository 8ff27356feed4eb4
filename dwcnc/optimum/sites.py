"""Where the inputs of each join meet: a few nodes, with shares that are fixed before the run.

The shares are those of the cheapest plan for a little more than the load. What is joined may still travel on
to another processor, so a poor site costs only a detour.

A part learns its site only when it is made. So where an earlier function runs on the sites themselves, just
those that can reach each other share the work.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.optimum.column_generation import Effort
from dwcnc.optimum.commodities import offered_demand
from dwcnc.optimum.graphs import GraphOptimum, GraphProblem
from dwcnc.optimum.sets import count_columns, families_of
from dwcnc.scenario.graphs import with_sites
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.radio.layers import carries_data
from dwcnc.scenario.topology import Operation, Topology, by_node, fewest_hops, joins_ahead

_MOST_SHARING, _SPARES, _PARTS = 4, 2, 32
"""Of one join: sites with a share, those that stand by, and the parts that shares are rounded to."""
_HEADROOM = 1.15
_MOST_COLUMNS, _EFFORT = 30_000, Effort(rounds=12)
"""Rounds, and not seconds, so that every machine comes to the same plan."""
_WORTH_OF_TIME = 0.02
"""Of the dearest level, for each slot in use. So a short way beats a long one that is as cheap."""

_planned: dict[str, list[list[tuple[int, float]]]] = {}
"""The last plan, so that a study's worker makes it once for all seeds."""


def with_planned_sites(topology: Topology) -> Topology:
    if not topology.joins:
        return topology
    if (key := repr(topology)) not in _planned:
        _planned.clear()
        _planned[key] = _plan(topology)
    return with_sites(topology, _planned[key])


def _plan(topology: Topology) -> list[list[tuple[int, float]]]:
    ranked = _ranked(topology)
    timely = {
        join: frozenset(nodes[:count]) for join, (nodes, count) in zip(topology.joins, ranked, strict=True)
    }
    flows = _joined(
        replace(
            topology,
            operations=tuple(replace(e, runs_at=timely.get(e, e.runs_at)) for e in topology.operations),
        )
    )
    plan: list[list[tuple[int, float]]] = []
    ahead, incoming = joins_ahead(topology), by_node(topology, filter(carries_data, topology.hops))[1]
    can_reach = cache(lambda site: fewest_hops(incoming, [site]))
    for k in reversed(range(len(topology.joins))):
        made, nodes = topology.joins[k].outputs[0].commodity, ranked[k][0]
        later = [n for each in ahead.get(made, ()) for n, share in plan[each - k - 1] if share]
        usable = [n for n in nodes if all(n in can_reach(site) for site in later)] or nodes
        sharing = {n: share for n, share in zip(usable, _rounded(flows[usable, made]), strict=True) if share}
        before = {
            n
            for e in topology.operation_on.values()
            if k in ahead.get(e.outputs[0].commodity, ())
            for n in e.runs_at
        }
        if any(n not in can_reach(site) for n in before & {*sharing} for site in sharing):
            first = max(sharing, key=sharing.__getitem__)
            usable = [n for n in sharing if n in can_reach(first) and first in can_reach(n)]
            sharing = {n: e for n, e in zip(usable, _rounded(flows[usable, made]), strict=True) if e}
        plan.insert(0, sorted(sharing.items()) + [(n, 0.0) for n in nodes if n not in sharing][:_SPARES])
    return plan


def _ranked(topology: Topology) -> list[tuple[list[int], int]]:
    """[join]: its possible sites from the quickest, and how many of them leave half of a deadline's slack."""
    flows = [flow for flow in topology.flows if flow.inputs and not flow.copy]
    quickest, found = Quickest(topology, flows), []
    flow_of = {c: flow for flow in flows for c in topology.made_from(flow.commodity)}
    for join in topology.joins:
        flow = flow_of[join.outputs[0].commodity]
        ages = quickest.earliest(flow.commodity, ())
        times = sorted((_time_at(topology, quickest, ages, join, n), n) for n in join.runs_at)
        most = (times[0][0] + max(math.inf if flow.deadline is None else flow.deadline, times[0][0])) / 2
        nodes = [n for time, n in times if time < math.inf]
        found.append((nodes, sum(time <= most for time, _ in times[: len(nodes)])))
    return found


def _time_at(
    topology: Topology, quickest: Quickest, ages: dict[int, dict[int, float]], join: Operation, n: int
) -> float:
    """The least delay of data that is joined and processed there."""
    function = topology.operation_on[join.outputs[0].commodity]
    ready = max(ages[c].get(n, math.inf) for c, _ in join.inputs)
    return (
        ready
        + quickest.to_process(function, n)
        + quickest.to_go[function.outputs[0].commodity].get(n, math.inf)
    )


def _joined(topology: Topology) -> Array:
    """[node, commodity]: what the plan's joins make. Zeros if the network is too large for one."""
    demand, families = offered_demand(topology), families_of(topology)
    if demand and count_columns(topology, families) <= _MOST_COLUMNS:
        with suppress(Error):
            problem = GraphProblem(topology, families, demand, "none", None)
            joined = [each.outputs[0].commodity for each in topology.joins]
            problem.modes.allowed[np.ix_(problem.modes.processes == 0, joined)] = (
                False  # its parts travel instead
            )
            # No two modes cost the same, so the plan does not depend on how a solver breaks ties.
            worth = _WORTH_OF_TIME * (problem.costs.max() or 1.0)
            problem.costs = problem.costs + worth * (1 + np.arange(len(problem.costs)) * 0.618 % 1 / 20)
            optimum = GraphOptimum(problem, _EFFORT)
            return optimum.joined(min(_HEADROOM, 0.98 * optimum.max_load))
    return np.zeros((len(topology.nodes), len(topology.commodities)))


def _rounded(flows: Array) -> list[float]:
    """Shares for the largest, or else all for the first."""
    parts = np.zeros(len(flows), int)
    largest = np.argsort(-np.round(flows / (flows.sum() or 1), 4), kind="stable")[:_MOST_SHARING]
    parts[largest] = np.floor(_PARTS * flows[largest] / (flows[largest].sum() or 1) + 0.501)
    parts[largest[0]] += _PARTS - parts.sum()
    shares: list[float] = (parts / _PARTS).tolist()
    return shares
