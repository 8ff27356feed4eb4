"""The quickest routes through an empty network, on which every link works at the first try."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from dwcnc.scenario.radio.layers import carries_data
from dwcnc.scenario.services import operations_ahead
from dwcnc.scenario.topology import (
    LEEWAY,
    QUANTA_PER_UNIT,
    Flow,
    Link,
    Operation,
    Topology,
    Wire,
    by_node,
    frame_size,
)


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
    """Times are in slots. A hop or a function takes at least `step`, and a wire its latency too.

    A frame takes as many whole slots as it needs at the top rate, or with no `step` just the time. Of frames
    that share a queue it follows the smallest, or the size that `share` of them do not exceed. With None for
    that, it takes frames for fluid.
    """

    def __init__(
        self, topology: Topology, flows: Iterable[Flow], step: int = 1, share: float | None = 0
    ) -> None:
        self._topology, self._step, own = topology, step, defaultdict(list)
        for flow in flows:
            own[flow.commodity].append(flow)
        self._outgoing, self._incoming = by_node(topology, filter(carries_data, topology.hops))
        self._ahead = operations_ahead(topology.operations, (each[0] for each in own.values()))
        self._units: dict[int, float] = {}
        self.to_go: dict[int, dict[int, float]] = defaultdict(dict)
        """By commodity and node, for what the flows' data can become. It lacks those with no way on."""
        finished: dict[object, dict[int, float]] = {}
        for first, ahead in self._ahead.items():
            size = 0.0 if share is None else frame_size(own[first], share)
            for c in first, *(part.commodity for each in ahead for part in each.outputs):
                commodity = topology.commodities[c]
                self._units[c] = max(size - LEEWAY / QUANTA_PER_UNIT, 0) * commodity.scale
                if commodity.is_final:
                    if (key := (commodity.destinations, self._units[c])) not in finished:
                        finished[key] = self._search(c, [(0, n) for n in commodity.destinations], back=True)
                    self.to_go[c] = finished[key]
            for operation in reversed(ahead):
                outputs = [self.to_go[c] for c, _ in operation.outputs]
                after = [
                    (self.to_process(operation, n) + max(each[n] for each in outputs), n)
                    for n in operation.runs_at.intersection(*outputs)
                ]
                self.to_go |= {c: self._search(c, after, back=True) for c, _ in operation.inputs}

    def delay(self, flow: Flow) -> float:
        """The least that its data can have. Infinite if it has no route."""
        return self.to_go[flow.commodity].get(flow.source, math.inf)

    def states(self, flow: Flow) -> list[tuple[int, int]]:
        """The nodes and commodities by which its data has that `delay`, if it is finite."""
        found = [(flow.source, flow.commodity)]
        while left := self.to_go[c := found[-1][1]][n := found[-1][0]]:
            onward = (hop for hop in self._outgoing[n] if hop.receiver in self.to_go[c])
            hop = next((e for e in onward if self._to_cross(e, c) + self.to_go[c][e.receiver] == left), None)
            found.append(
                (hop.receiver, c) if hop else (n, self._topology.operation_on[c].outputs[0].commodity)
            )
        return found

    def route(self, flow: Flow) -> list[int]:
        """The nodes of its `states`."""
        return [n for n, _ in groupby(n for n, _ in self.states(flow))]

    def earliest(self, first: int, sources: Iterable[int]) -> dict[int, dict[int, float]]:
        """By commodity and node: the least age there of data that these sources feed into `first`."""
        found = {first: self._search(first, [(0, n) for n in sources])}
        for operation in self._ahead[first]:
            inputs = [found[c] for c, _ in operation.inputs]
            done = [
                (self.to_process(operation, n) + max(each[n] for each in inputs), n)
                for n in operation.runs_at.intersection(*inputs)
            ]
            found |= {c: self._search(c, done) for c, _ in operation.outputs}
        return found

    def holds(self, n: int, c: int) -> bool:
        """Whether a frame fits the node's buffer, or needs none."""
        commodity, buffer = self._topology.commodities[c], self._topology.nodes[n].buffer or math.inf
        return self._units[c] <= buffer or (commodity.is_final and n in commodity.destinations)

    def to_process(self, operation: Operation, n: int) -> float:
        return self.slots_at(
            operation.inputs[0].commodity, max(self._topology.nodes[n].processor.ops) / operation.work
        )

    def slots_at(self, c: int, rate: float) -> float:
        """That a step takes which serves so many units of the commodity in a slot."""
        if not (units := self._units[c]) or not rate:
            return math.inf if units else self._step
        return math.ceil(units / rate * (1 - 1e-12)) if self._step else units / rate

    def _to_cross(self, hop: Link | Wire, c: int) -> float:
        slots = self.slots_at(c, hop.top_rate) if self._units[c] else self._step
        return slots + (hop.latency if isinstance(hop, Wire) else 0)

    def _search(self, c: int, start: list[tuple[float, int]], back: bool = False) -> dict[int, float]:
        is_fluid = not self._units[c]

        def onward(slots: float, n: int) -> Iterator[tuple[float, int]]:
            for hop in self._incoming[n] if back else self._outgoing[n]:
                other = hop.sender if back else hop.receiver
                if is_fluid or self.holds(other, c):
                    yield slots + self._to_cross(hop, c), other

        return least_costs((each for each in start if is_fluid or self.holds(each[1], c)), onward)


def least_slack(topology: Topology) -> float:
    """The fewest slots that its quickest route leaves of a deadline, unrounded, where it leaves any."""
    flows = [flow for flow in topology.flows if flow.deadline]
    quickest = Quickest(topology, flows, step=0)
    slacks = ((flow.deadline or 0) - quickest.delay(flow) for flow in flows)
    return min((slack for slack in slacks if slack >= 0), default=math.inf)
