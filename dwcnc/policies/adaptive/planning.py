"""What `adaptive` is told before a run: V, and the scales of its commodities. None of it is a route."""

import math
from collections import defaultdict

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.model.network import Network
from dwcnc.policies.adaptive.memory import Planned
from dwcnc.policies.interface import LARGEST_VALUE
from dwcnc.policies.routes import cheapest_routes
from dwcnc.policies.scales import routes_of
from dwcnc.scenario.limits import MAX_COST
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.topology import Flow, Topology, frame_size, links_by_node

_SLOTS_FOR_THE_COST = 500
"""So 1% of the cost is worth 5 slots of delay."""
_MOST_WAIT = 120
"""Slots that the mean unit may wait for batches. Nobody wants a trickle held for hours to save its cost."""
_PENALTY = 3
"""To be late costs a few times what the dearest way of being on time could."""
_STEPS_AT_RISK = 8
"""Each step may lose this part of what a demand lets be late."""


def picked_v(network: Network, topology: Topology) -> float:
    """It makes a unit's least cost worth a fixed delay, or less if batches would then take too long to fill.

    Two digits of it are the same on every machine.
    """
    lengths, steps = cheapest_routes(network)
    flows = [flow for flow in topology.flows if all(lengths[queue] < math.inf for queue in flow.feeds)]
    scales = [each.scale for each in topology.commodities]
    cost = math.fsum(flow.rate * scales[c] * lengths[n, c] for flow in flows for n, c in flow.feeds)
    v = min(_SLOTS_FOR_THE_COST * math.fsum(flow.rate for flow in flows) / cost, MAX_COST) if cost else 0.0
    untimed = [flow for flow in flows if not flow.deadline]
    uses, allowed = _uses(network, topology, untimed, steps), _MOST_WAIT * sum(flow.rate for flow in untimed)
    while math.fsum(n * min(1 / busy, math.sqrt(2 * v * w / n)) / 2 for n, busy, w in uses) > allowed:
        v *= 0.8
    return float(f"{v:.2g}")


def _uses(network: Network, topology: Topology, flows: list[Flow], steps: Array) -> list[Array]:
    """For each resource on the flows' routes: its source units a slot, the share that they fill, its cost."""
    uses: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(3))
    for flow, route in routes_of(network, topology, flows, steps):
        for step in route:
            use, busy = uses[step.node, step.resource], flow.rate * step.scale / step.mean_rate
            use[:] = use[0] + flow.rate, use[1] + busy, max(use[2], step.cost)
    return [use for use in uses.values() if use[1]]


def table_of(network: Network, topology: Topology, v: float) -> Array:
    """[node, field of `Planned`, commodity]"""
    nodes, commodities = topology.nodes, topology.commodities
    table = np.zeros((len(nodes), len(Planned._fields), len(commodities)))
    plan, flow = Planned(*table.swapaxes(0, 1)), np.zeros(len(commodities))
    firsts = np.bincount([each.commodity for each in topology.flows], [each.rate for each in topology.flows])
    for first in np.flatnonzero(firsts).tolist():
        flow[topology.made_from(first)] = firsts[first]
    for site in (site for own in topology.sites for site in own if site.share):
        flow[[*site.parts]] *= site.share
    flow[flow == 0] = flow.max() or 1
    plan.flow[:], plan.scale[:] = flow, [each.scale for each in commodities]
    plan.most_hops[:] = len(nodes) * (1 + max(each.stage for each in commodities))
    plan.most_hops[:] *= [len(each.destinations) if each.branch else 1 for each in commodities]
    plan.room[:] = np.array([[node.buffer or 4 * LARGEST_VALUE] for node in nodes]) / 4 / plan.scale
    dearest = v * network.costs.values.max(initial=0) / flow  # for a unit whose slot has nothing else
    plan.has_memory[:] = [[any(link.has_memory for link in own)] for own in links_by_node(topology)[0]]
    plan.stranded[:] = np.minimum(1000 * (plan.most_hops + dearest.max()), LARGEST_VALUE / 4)
    if changes := any(link.changes for link in topology.links):
        plan.out_of_reach[:] = plan.stranded
    _add_deadlines(plan, topology, dearest)
    plan.has_alarm[:] = bool(topology.timed_flows) and not topology.air.contends
    has_limits = any(node.buffer or node.battery for node in nodes)
    for c, flows in topology.framed.items():  # with a deadline, nearly all frames must be on time
        sizes = (
            flow.frames.quantile(flow.on_time) if flow.on_time else flow.frames.mean
            for flow in flows
            if flow.frames
        )
        plan.frame[:, c], plan.least_frame[:, c] = max(sizes), frame_size(flows, 0)
    plan.is_fickle[:] = (
        (plan.has_memory + plan.slack + plan.frame > 0) | changes | has_limits | topology.air.contends
    )
    return table


def _add_deadlines(plan: Planned, topology: Topology, dearest: Array) -> None:
    """Flows that share a commodity are planned for as the strictest of them."""
    timed = topology.timed_flows
    quickest, kept = Quickest(topology, timed), {flow.commodity for flow in topology.flows if not flow.drops}
    for first in {flow.commodity for flow in timed}:
        own = [flow for flow in timed if flow.commodity == first]
        deadline, on_time = min(flow.deadline or 0 for flow in own), max(flow.on_time for flow in own)
        for c, ages in quickest.earliest(first, {flow.source for flow in own}).items():
            plan.slack[:, c] = [max(deadline - ages.get(n, deadline), 1) for n in range(len(topology.nodes))]
            plan.penalty[:, c] = min(_PENALTY * (deadline + dearest[c]), LARGEST_VALUE / 1e6)
            plan.risk[:, c], plan.keeps[:, c] = max(1 - on_time, 1e-4) / _STEPS_AT_RISK, first in kept
