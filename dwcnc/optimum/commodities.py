"""What the network is asked to carry: the demand, and the commodities that it passes through."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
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
    """With the functions alone. Splits and joins take no resource, and only `graphs` knows of them."""
    commodities, count = topology.commodities, len(topology.commodities)
    becomes, traffic_class = np.tile(np.arange(count), (2, 1)), np.arange(count)
    size = np.array([[each.scale for each in commodities], [0.0] * count])
    allowed, exits = (
        np.zeros((2, len(topology.nodes), count), bool),
        np.zeros((len(topology.nodes), count), bool),
    )
    order = []
    for operation in topology.operation_on.values():
        [(taken, _)], [(made, _)] = operation.inputs, operation.outputs
        becomes[1, taken], traffic_class[made] = made, traffic_class[taken]
        size[1, taken] = size[0, taken] * operation.work
        allowed[1, list(operation.runs_at), taken] = True
        order.append(taken)
    for c, commodity in enumerate(commodities):
        if commodity.is_final:
            exits[list(commodity.destinations), c] = True
        if c not in topology.operation_on:
            order.append(c)
    allowed[0] = ~exits
    return Commodities(becomes, size, allowed, exits, np.array(order), traffic_class)


def offered_demand(topology: Topology) -> Demand:
    """With the scenario's load applied."""
    return _summed(topology, ((n, c, flow.rate) for flow in topology.flows for n, c in flow.feeds))


def unit_demand(scenario: Scenario, topology: Topology) -> Demand:
    """At a load of 1, which the flows of a scenario with `load: 0` no longer show."""
    scenario = converted(scenario)
    rates = [stated_rate(scenario, index) for index in range(len(scenario.demands))]
    return _summed(topology, ((n, c, rates[e.demand] / e.copies) for e in topology.flows for n, c in e.feeds))


def without_nodes(topology: Topology, demand: Demand, absent: Collection[int]) -> tuple[Topology, Demand]:
    """The absent nodes keep their numbers, and lose their links, wires, processors and own flows.

    A copy that is for one of them is done wherever it is.
    """
    everywhere = tuple(range(len(topology.nodes)))
    remaining = replace(
        topology,
        commodities=tuple(
            replace(e, destinations=everywhere)
            if e.branch and e.is_final and {*e.destinations} <= {*absent}
            else e
            for e in topology.commodities
        ),
        links=tuple(each for each in topology.links if {each.sender, each.receiver}.isdisjoint(absent)),
        wires=tuple(each for each in topology.wires if {each.sender, each.receiver}.isdisjoint(absent)),
        operations=tuple(replace(each, runs_at=each.runs_at - set(absent)) for each in topology.operations),
        flows=tuple(
            each
            for each in topology.flows
            if all(n not in absent for n, _ in each.feeds) and set(each.destinations) - set(absent)
        ),
    )
    served = {queue for flow in remaining.flows for queue in flow.feeds}
    return remaining, {queue: rate for queue, rate in demand.items() if queue in served}


def _summed(topology: Topology, flows: Iterable[tuple[int, int, float]]) -> Demand:
    """Data that is finished and at its destination on arrival asks nothing of the network."""
    rates = defaultdict(list)
    for source, c, rate in flows:
        commodity = topology.commodities[c]
        if rate > 0 and not (commodity.is_final and source in commodity.destinations):
            rates[source, c].append(rate)
    return {queue: math.fsum(rates[queue]) for queue in sorted(rates)}
