"""How many exact ages the flows with deadlines need, and which of them get room for that."""

from collections.abc import Iterable
from functools import cache

from dwcnc.scenario import limits
from dwcnc.scenario.topology import Flow, Topology

_SPARE_STRETCHES = 32
"""For each flow, since even a few cohorts are cut up by layers and by several routes."""


def has_parcels(flow: Flow) -> bool:
    """See `slot.parcels`. A frame, or a slice of a graph, has its age with it."""
    return flow.drops and not (flow.frames or flow.inputs)


def longest_shown(topology: Topology) -> int:
    """The longest deadline of kept data or of frames for which policies see ages."""
    queues = max(len(topology.nodes) * len(topology.commodities), 1)
    return min(limits.MAX_AGED_DEADLINE, limits.MAX_ALL_AGES // queues)


def ages_of(topology: Topology, flows: Iterable[Flow]) -> list[int]:
    """For each: its stages x the slots in which its data can be on time."""
    made_from = cache(topology.made_from)
    return [len(made_from(flow.commodity)) * ((flow.deadline or 0) + 1) for flow in flows]


def places_of(topology: Topology) -> int:
    """Where data can wait: at a node, or in a slot of a wire's latency."""
    return len(topology.nodes) + sum(wire.latency for wire in topology.wires)


def stretch_room(topology: Topology) -> list[int]:
    """[flow]: what a place needs to know its exact ages, if its late data is kept. See `slot.cohorts`.

    The shortest deadlines come first. Those that would pass a limit get no room, and their ages are sampled.
    """
    flows, rooms = topology.flows, [0] * len(topology.flows)
    longest = longest_shown(topology)
    kept = sorted(
        (flow.deadline, index)
        for index, flow in enumerate(flows)
        if flow.deadline is not None
        and flow.deadline <= longest
        and not (flow.drops or flow.frames or flow.inputs)
    )
    if kept:
        left = limits.MAX_AGES - sum(ages_of(topology, filter(has_parcels, flows)))
        left = min(left, limits.MAX_STRETCHES // places_of(topology))
        for (_, index), ages in zip(kept, ages_of(topology, (flows[i] for _, i in kept)), strict=True):
            left -= (room := 2 * ages + _SPARE_STRETCHES)
            rooms[index] = room * (left >= 0)
    return rooms
