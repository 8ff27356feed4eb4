"""What nodes know of their own limits, and of the flows that have deadlines."""

import math

import numpy as np

from dwcnc.jit.arrays import Array, record
from dwcnc.scenario.ages import has_parcels, longest_shown, stretch_room
from dwcnc.scenario.topology import Link, Node, Topology, Wire, by_node, frame_size

BUFFER = record("", "capacity headroom reserve")
"""In units. `capacity` is infinite for a node without one. See `slot.buffers`."""
BATTERY = record("", "capacity harvest idle cheapest steepness")
"""`capacity` is 0 for a node without one. `cheapest` is of its levels. See `slot.resources`."""
DROPPING = record("drops deadline commodity stages first_age")
"""A flow. If it drops, its ages start at `first_age`: a ring of `deadline` + 1 for each of its stages."""
URGENT = record("first end longest origin stage")
"""A commodity's span of the flows that drop, and the longest of their deadlines.

Those flows feed the commodity `origin`, and keep this one's ages in the ring `stage`.
"""
FRAMING = record("is_framed divides deadline drops", "largest")
"""A commodity. Its `deadline` is -1 unless policies see its ages, and its `largest` frame is in its units.

If it `drops` late frames, that is 1 + their deadline. A graph's fluid is kept as frames, but `divides`.
"""


def device_arrays(topology: Topology) -> dict[str, Array]:
    """The arrays of a `Network` for the limits that are in use."""
    nodes, arrays = topology.nodes, dict[str, Array]()
    outgoing, incoming = by_node(topology, topology.hops) if topology.has_limits else ([], [])
    if any(node.buffer for node in nodes):
        arrays["buffers"] = np.array(
            [[_buffer(topology, n, hops)] for n, hops in enumerate(incoming)], BUFFER
        )
    if any(node.battery for node in nodes):
        arrays["batteries"] = np.array(
            [[_battery(*each)] for each in zip(nodes, outgoing, strict=True)], BATTERY
        )
    if any(room := stretch_room(topology)):
        deadlines = [flow.deadline if each else -1 for flow, each in zip(topology.flows, room, strict=True)]
        arrays |= {"cohort_deadlines": np.array(deadlines), "stretch_room": np.array(room)}
    if topology.framed or topology.has_graphs:
        arrays["framing"] = _framing(topology)
    return arrays | (_dropping(topology) if any(map(has_parcels, topology.flows)) else {})


def _largest_frame(topology: Topology, c: int) -> float:
    return frame_size(topology.framed.get(c, ()), 1) * topology.commodities[c].scale


def _framing(topology: Topology) -> Array:
    framing = np.zeros(len(topology.commodities), FRAMING)
    sliced = {
        c: e for e in topology.flows if e.inputs and not e.copy for c in topology.made_from(e.commodity)
    }
    for c, flow in (sliced | {c: flows[0] for c, flows in topology.framed.items()}).items():
        deadline = -1 if flow.deadline is None else flow.deadline
        shown = deadline if deadline <= longest_shown(topology) else -1
        framing[c] = 1, not flow.frames, shown, flow.drops * (1 + deadline), _largest_frame(topology, c)
    return framing


def _buffer(topology: Topology, n: int, incoming: list[Link | Wire]) -> tuple[float, float, float]:
    """Up to a quarter is kept for what can come once it says it is full, and the queues share a quarter."""
    node = topology.nodes[n]
    if node.buffer is None:
        return math.inf, 0.0, 0.0
    held = [each for each in topology.commodities if not (each.is_final and n in each.destinations)]
    growth = [
        max(node.processor.ops) / each.work * (sum(part.ratio for part in each.outputs) - 1)
        for each in topology.operation_on.values()
        if n in each.runs_at
    ]
    under_way = math.fsum(hop.rate * hop.latency for hop in incoming if isinstance(hop, Wire))
    frames = {c: size for c in topology.framed if (size := _largest_frame(topology, c)) <= node.buffer}
    whole = max(frames.values(), default=0.0)
    inflow = math.fsum(hop.top_rate + whole for hop in incoming) + under_way + max([0.0, *growth])
    # A frame that grows must find room, or a full node could never process it.
    grown = [
        frames[each.outputs[0].commodity] - frames[each.inputs[0].commodity]
        for each in topology.operation_on.values()
        if n in each.runs_at and {each.inputs[0].commodity, each.outputs[0].commodity} <= frames.keys()
    ]
    headroom = max(min(node.buffer / 4, inflow), math.fsum(each for each in grown if each > 0))
    return node.buffer, headroom, node.buffer / 4 / max(1, len(held)) if inflow else 0.0


def _battery(node: Node, outgoing: list[Link | Wire]) -> tuple[float, ...]:
    """The price's steepness makes spending weigh on a metric about as much as the data that it moves."""
    if (battery := node.battery) is None:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    cheapest = min((cost for resource in node.resources for cost in resource.costs), default=0.0)
    dearest = max((cost for resource in node.resources for cost in resource.costs), default=0.0)
    rate = max((hop.top_rate for hop in outgoing), default=max(node.processor.ops, default=0.0))
    has_budget = battery.harvest > battery.idle and dearest > 0
    steepness = (rate / dearest) * (rate / dearest) if has_budget else 0.0
    return battery.capacity, battery.harvest, battery.idle, cheapest, steepness


def _dropping(topology: Topology) -> dict[str, Array]:
    commodities, ages = topology.commodities, 0
    flows, urgent = np.zeros(len(topology.flows), DROPPING), np.zeros(len(commodities), URGENT)
    urgent["origin"] = -1
    order = sorted((flow.commodity, index) for index, flow in enumerate(topology.flows) if has_parcels(flow))
    for place, (c, index) in enumerate(order):
        deadline, stages = topology.flows[index].deadline or 0, topology.made_from(c)
        flows[index], ages = (1, deadline, c, len(stages), ages), ages + len(stages) * (deadline + 1)
        first, longest = urgent[c].first if urgent[c].end else place, max(urgent[c].longest, deadline)
        urgent[stages] = [(first, place + 1, longest, c, stage) for stage in range(len(stages))]
    return {"dropping": flows, "urgent": urgent, "urgent_flows": np.array([index for _, index in order])}


def age_count(dropping: Array) -> int:
    return int((dropping["stages"] * (dropping["deadline"] + 1)).sum())
