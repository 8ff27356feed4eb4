"""What the network is asked to carry, and what is left of both without some nodes."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from dwcnc.scenario.demands import expand_demands
from dwcnc.scenario.radio.layers import carries_data
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology

Demand = dict[tuple[int, int], float]
"""Source units per slot, above 0, by node and stage-0 commodity: the paper's lambda."""


def offered_demand(topology: Topology) -> Demand:
    """With the scenario's load applied."""
    return _summed(topology, ((flow.source, flow.commodity, flow.rate) for flow in topology.flows))


def unit_demand(scenario: Scenario, topology: Topology) -> Demand:
    """At a load of 1, which the flows of a scenario with `load: 0` no longer show."""
    first = {(flow.destinations, flow.service): flow.commodity for flow in topology.flows}
    scenario = converted(scenario)
    requests = expand_demands(scenario, topology.nodes)
    return _summed(
        topology,
        (
            (each.source, first[each.destinations, each.service], scenario.demands[each.demand].rate)
            for each in requests
        ),
    )


def needs_the_air(topology: Topology, demand: Demand) -> bool:
    """Whether interference can make any difference."""
    return topology.air.interference != "none" and bool(demand) and any(map(carries_data, topology.links))


def follows_changes(topology: Topology, demand: Demand) -> bool:
    """Whether movement or a known trace can make any difference."""
    changes = any(link.changes for link in topology.links)
    return changes and bool(demand) and any(map(carries_data, topology.links))


def without_nodes(topology: Topology, demand: Demand, absent: Collection[int]) -> tuple[Topology, Demand]:
    """The absent nodes keep their numbers, and lose their links, wires, processors and own flows."""
    remaining = replace(
        topology,
        links=tuple(each for each in topology.links if {each.sender, each.receiver}.isdisjoint(absent)),
        wires=tuple(each for each in topology.wires if {each.sender, each.receiver}.isdisjoint(absent)),
        commodities=tuple(replace(each, runs_at=each.runs_at - set(absent)) for each in topology.commodities),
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
        if rate > 0 and (commodity.function is not None or source not in commodity.destinations):
            rates[source, c].append(rate)
    return {queue: math.fsum(rates[queue]) for queue in sorted(rates)}
