"""The quickest routes through an empty network, on which every link works at the first try."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from dwcnc.scenario.radio.layers import carries_data
from dwcnc.scenario.services import operations_ahead
from dwcnc.scenario.topology import Flow, Link, Topology, Wire, by_node


def least_costs(
    start: Iterable[tuple[float, int]], onward: Callable[[float, int], Iterable[tuple[float, int]]]
) -> dict[int, float]:
    """Dijkstra's search, by node. `start` has pairs of a cost and a node, and `onward` those one step on."""
    frontier = sorted(start)
    found: dict[int, float] = {}
    while frontier:
        cost, n = heapq.heappop(frontier)
        if n not in found:
            found[n] = cost
            for step in onward(cost, n):
                heapq.heappush(frontier, step)
    return found


class Quickest:
    """Times are in slots. A hop or a function takes `step`, and a wire its latency too."""

    def __init__(self, topology: Topology, flows: Iterable[Flow], step: int = 1) -> None:
        self._topology, self._step = topology, step
        self._outgoing, incoming = by_node(topology, filter(carries_data, topology.hops))
        self._ahead = operations_ahead(topology.operations, flows)
        self.to_go: dict[int, dict[int, float]] = defaultdict(dict)
        """By commodity and node, for what the flows' data can become. It lacks those with no way on."""

        def back(slots: float, n: int) -> Iterator[tuple[float, int]]:
            return ((slots + self._slots(hop), hop.sender) for hop in incoming[n])

        to_either = cache(lambda ends: least_costs([(0, n) for n in ends], back))
        for first, ahead in self._ahead.items():
            for c in first, *(part.commodity for each in ahead for part in each.outputs):
                if topology.commodities[c].is_final:
                    self.to_go[c] = to_either(topology.commodities[c].destinations)
            for operation in reversed(ahead):
                outputs = [self.to_go[c] for c, _ in operation.outputs]
                after = [
                    (step + max(each[n] for each in outputs), n)
                    for n in operation.runs_at.intersection(*outputs)
                ]
                self.to_go |= {c: least_costs(after, back) for c, _ in operation.inputs}

    def delay(self, flow: Flow) -> float:
        """The least that its data can have. Infinite if it has no route."""
        return self.to_go[flow.commodity].get(flow.source, math.inf)

    def route(self, flow: Flow) -> list[int]:
        """The nodes on which its data has that `delay`, if it is finite."""
        nodes, c = [flow.source], flow.commodity
        while left := self.to_go[c][nodes[-1]]:
            onward = (hop for hop in self._outgoing[nodes[-1]] if hop.receiver in self.to_go[c])
            if hop := next((e for e in onward if self._slots(e) + self.to_go[c][e.receiver] == left), None):
                nodes.append(hop.receiver)
            else:
                c = self._topology.operation_on[c].outputs[0].commodity
        return nodes

    def earliest(self, first: int, sources: Iterable[int]) -> dict[int, dict[int, float]]:
        """By commodity and node: the least age there of data that these sources feed into `first`."""

        def onward(slots: float, n: int) -> Iterator[tuple[float, int]]:
            return ((slots + self._slots(hop), hop.receiver) for hop in self._outgoing[n])

        found = {first: least_costs([(0, n) for n in sources], onward)}
        for operation in self._ahead[first]:
            inputs = [found[c] for c, _ in operation.inputs]
            done = [
                (self._step + max(each[n] for each in inputs), n)
                for n in operation.runs_at.intersection(*inputs)
            ]
            found |= {c: least_costs(done, onward) for c, _ in operation.outputs}
        return found

    def _slots(self, hop: Link | Wire) -> int:
        return self._step + (hop.latency if isinstance(hop, Wire) else 0)


def least_slack(topology: Topology) -> float:
    """The fewest slots that the latency of its quickest route leaves of a deadline, where it leaves any."""
    flows = [flow for flow in topology.flows if flow.deadline]
    latencies = Quickest(topology, flows, step=0)
    slacks = ((flow.deadline or 0) - latencies.delay(flow) for flow in flows)
    return min((slack for slack in slacks if slack >= 0), default=math.inf)
