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
        self._ahead = operations_ahead(topology, (each[0] for each in own.values()))
        self._inputs = {first: each[0].inputs for first, each in own.items()}
        self._earliest: dict[int, dict[int, dict[int, float]]] = {}
        self._units: dict[int, float] = {}
        self.to_go: dict[int, dict[int, float]] = defaultdict(dict)
        """By commodity and node, for what the flows' data can become. It lacks those with no way on."""
        finished: dict[object, dict[int, float]] = {}
        for first, ahead in self._ahead.items():
            size = 0.0 if share is None else frame_size(own[first], share)
            for c in topology.made_from(first):
                commodity = topology.commodities[c]
                self._units[c] = max(size - LEEWAY / QUANTA_PER_UNIT, 0) * commodity.scale
                if commodity.is_final:
                    if (key := (commodity.destinations, self._units[c])) not in finished:
                        finished[key] = self._search(c, [(0, n) for n in commodity.destinations], back=True)
                    self.to_go[c] = finished[key]
            for operation in reversed(ahead):
                outputs = [self.to_go[c] for c, _ in operation.outputs]
                if operation.is_split:
                    self.to_go[operation.inputs[0].commodity] = _latest(outputs)
                    continue
                after = [
                    (self.to_process(operation, n) + max(each[n] for each in outputs), n)
                    for n in operation.runs_at.intersection(*outputs)
                ]
                self.to_go |= {c: self._search(c, after, back=True) for c, _ in operation.inputs}
        for join, sites in zip(topology.joins, topology.sites, strict=False):
            for site in (each for each in sites if each.parts[0] in self._units):
                after = [
                    (slots, n) for n, slots in self.to_go[join.outputs[0].commodity].items() if n == site.node
                ]
                self.to_go |= {c: self._search(c, after, back=True) for c in site.parts}

    def delay(self, flow: Flow) -> float:
        """The least that its data can have. Infinite if it has no route."""
        if flow.inputs:
            return min((slots for slots, *_ in self._endings(flow)), default=math.inf)
        return self.to_go[flow.commodity].get(flow.source, math.inf)

    def _endings(self, flow: Flow) -> Iterator[tuple[float, int, int]]:
        """Of a graph: how soon the result can be at each of the flow's nodes, and as which commodity."""
        for c, ages in self.earliest(flow.commodity, ()).items():
            if (each := self._topology.commodities[c]).is_final and each.destinations == flow.destinations:
                yield from ((ages[n], n, c) for n in each.destinations if n in ages)

    def _slowest_branch(self, flow: Flow) -> list[tuple[int, int]]:
        """The `states` of a graph, from the result back."""
        ages, (_, n, c) = self.earliest(flow.commodity, ()), min(self._endings(flow))
        makers = {made: each for each in self._ahead[flow.commodity] for made, _ in each.outputs}
        found = [(n, c)]
        while ages[c][n]:
            before = (hop for hop in self._incoming[n] if hop.sender in ages[c])
            if hop := next(
                (e for e in before if ages[c][e.sender] + self._to_cross(e, c) == ages[c][n]), None
            ):
                n = hop.sender
            elif makers[c].is_split:
                c = _for_all(self._topology, c)
            else:
                c = max((each for each, _ in makers[c].inputs), key=lambda each: ages[each][n])
            found.append((n, c))
        return found[::-1]

    def states(self, flow: Flow) -> list[tuple[int, int]]:
        """The nodes and commodities by which its data has that `delay`, if it is finite."""
        if flow.inputs:
            return self._slowest_branch(flow)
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
        """By commodity and node: the least age there of data that these sources feed into `first`.

        A graph has its own sources.
        """
        if first in self._earliest:
            return self._earliest[first]
        found = {c: self._search(c, [(0, n)]) for n, c in self._inputs[first]}
        found = found or {first: self._search(first, [(0, n) for n in sources])}
        for operation in self._ahead[first]:
            if operation.is_split:
                ages = found[_for_all(self._topology, operation.inputs[0].commodity)]
                found |= {c: ages for c, _ in (*operation.inputs, *operation.outputs)}
                continue
            if operation.outputs[0].commodity != _for_all(self._topology, operation.outputs[0].commodity):
                continue  # the same for fewer destinations
            ready = _latest([found[c] for c, _ in operation.inputs])
            done = [
                (self.to_process(operation, n) + ready[n], n) for n in operation.runs_at.intersection(ready)
            ]
            found |= {c: self._search(c, done) for c, _ in operation.outputs}
        for join, sites in zip(self._topology.joins, self._topology.sites, strict=False):
            for site in sites if join.inputs[0].commodity in found else ():
                found |= {own: found[c] for own, (c, _) in zip(site.parts, join.inputs, strict=True)}
        if self._inputs[first]:
            self._earliest[first] = found
        return found

    def holds(self, n: int, c: int) -> bool:
        """Whether a frame fits the node's buffer, or needs none."""
        commodity, buffer = self._topology.commodities[c], self._topology.nodes[n].buffer or math.inf
        return self._units[c] <= buffer or (commodity.is_final and n in commodity.destinations)

    def to_process(self, operation: Operation, n: int) -> float:
        if not operation.work:
            return 0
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


def _latest(times: list[dict[int, float]]) -> dict[int, float]:
    """At the nodes that all have."""
    return {n: max(each[n] for each in times) for n in times[0] if all(n in each for each in times)}


def _for_all(topology: Topology, c: int) -> int:
    """The commodity of the same stream that has yet to serve all its consumers."""
    branch = topology.commodities[c].branch
    return branch.stream.whole if branch else c


def least_slack(topology: Topology) -> float:
    """The fewest slots that its quickest route leaves of a deadline, unrounded, where it leaves any."""
    flows = [flow for flow in topology.flows if flow.deadline]
    quickest = Quickest(topology, flows, step=0)
    slacks = ((flow.deadline or 0) - quickest.delay(flow) for flow in flows)
    return min((slack for slack in slacks if slack >= 0), default=math.inf)
