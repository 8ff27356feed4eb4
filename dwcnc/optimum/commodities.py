"""What the network is asked to carry: the demand, and the commodities that it passes through."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.scenario.demands import expand_demands
from dwcnc.scenario.frames import stated_rate
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology

Demand = dict[tuple[int, int], float]
"""Source units per slot, above 0, by node and commodity: the paper's lambda."""


class Commodities(NamedTuple):
    """The table of operations as arrays. Axes: work w (0 for a hop, 1 for processing), node n, commodity c.

    All amounts are in source units, which processing keeps. That is Theorem 1's f_pr,i = xi f_i,pr.
    """

    becomes: Array  # [w, c]: the commodity that comes out, which after a hop is the same
    size: Array  # [w, c]: the units of data, or the operations, in one source unit
    allowed: Array  # [w, n, c]
    exits: Array  # [n, c]: the commodity is final and this is its destination
    order: Array  # each commodity comes before the one that it becomes
    traffic_class: Array  # [c]: the first of the commodities that the same data passes through


def commodities_of(topology: Topology) -> Commodities:
    """Only here does the bound need a service to be a chain.

    Pricing follows a unit from queue to queue, so `becomes` has one commodity for each. That holds if no two
    operations take the same commodity, and each has one input and one output. With more, a column is a tree
    in place of a path, and `anypaths` must add up the prices of its branches.
    """
    commodities, count = topology.commodities, len(topology.commodities)
    becomes, traffic_class = np.tile(np.arange(count), (2, 1)), np.arange(count)
    size = np.array([[each.scale for each in commodities], [0.0] * count])
    allowed, exits = (
        np.zeros((2, len(topology.nodes), count), bool),
        np.zeros((len(topology.nodes), count), bool),
    )
    order = []
    for operation in topology.operations:
        [(taken, _)], [(made, _)] = operation.inputs, operation.outputs
        becomes[1, taken], traffic_class[made] = made, traffic_class[taken]
        size[1, taken] = size[0, taken] * operation.work
        allowed[1, list(operation.runs_at), taken] = True
        order.append(taken)
    for c, commodity in enumerate(commodities):
        if commodity.is_final:
            exits[list(commodity.destinations), c] = True
            order.append(c)
    allowed[0] = ~exits
    return Commodities(becomes, size, allowed, exits, np.array(order), traffic_class)


def offered_demand(topology: Topology) -> Demand:
    """With the scenario's load applied."""
    return _summed(topology, ((flow.source, flow.commodity, flow.rate) for flow in topology.flows))


def unit_demand(scenario: Scenario, topology: Topology) -> Demand:
    """At a load of 1, which the flows of a scenario with `load: 0` no longer show."""
    first = {(flow.destinations, flow.demand): flow.commodity for flow in topology.flows}
    scenario = converted(scenario)
    requests = expand_demands(scenario, topology.nodes)
    rates = [stated_rate(scenario, index) for index in range(len(scenario.demands))]
    return _summed(
        topology,
        ((each.source, first[each.destinations, each.demand], rates[each.demand]) for each in requests),
    )


def without_nodes(topology: Topology, demand: Demand, absent: Collection[int]) -> tuple[Topology, Demand]:
    """The absent nodes keep their numbers, and lose their links, wires, processors and own flows."""
    remaining = replace(
        topology,
        links=tuple(each for each in topology.links if {each.sender, each.receiver}.isdisjoint(absent)),
        wires=tuple(each for each in topology.wires if {each.sender, each.receiver}.isdisjoint(absent)),
        operations=tuple(replace(each, runs_at=each.runs_at - set(absent)) for each in topology.operations),
        flows=tuple(
            each
            for each in topology.flows
            if each.source not in absent and set(each.destinations) - set(absent)
        ),
    )
    served = {(flow.source, flow.commodity) for flow in remaining.flows}
    return remaining, {queue: rate for queue, rate in demand.items() if queue in served}


def _summed(topology: Topology, flows: Iterable[tuple[int, int, float]]) -> Demand:
    """Data that is finished and at its destination on arrival asks nothing of the network."""
    rates = defaultdict(list)
    for source, c, rate in flows:
        commodity = topology.commodities[c]
        if rate > 0 and not (commodity.is_final and source in commodity.destinations):
            rates[source, c].append(rate)
    return {queue: math.fsum(rates[queue]) for queue in sorted(rates)}
