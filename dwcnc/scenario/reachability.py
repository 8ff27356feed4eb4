"""Checks that each flow has a way through the graph of (node, stage) to its destination."""

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Iterable
from functools import lru_cache
from itertools import takewhile

from dwcnc.scenario.demands import Request
from dwcnc.scenario.keys import ScenarioError
from dwcnc.scenario.links.carrying import carries_data
from dwcnc.scenario.links.dead_links import just_out_of_range, why_dead
from dwcnc.scenario.links.pairs import listed_links
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Commodity, Flow, Topology, Wire


def check_reachable(scenario: Scenario, topology: Topology, requests: list[Request]) -> None:
    """Search back from each destination, one stage at a time."""
    senders: list[list[int]] = [[] for _ in topology.nodes]
    receivers: list[list[int]] = [[] for _ in topology.nodes]
    for link in filter(carries_data, topology.hops):
        senders[link.receiver].append(link.sender)
        receivers[link.sender].append(link.receiver)
    chains: dict[tuple[tuple[int, ...], str], list[Commodity]] = defaultdict(list)
    for commodity in topology.commodities:
        chains[commodity.destinations, commodity.service].append(commodity)
    served: dict[tuple[tuple[int, ...], str], list[Request]] = defaultdict(list)
    for request in requests:
        served[request.destinations, request.service].append(request)

    @lru_cache(maxsize=64)
    def upstream(targets: frozenset[int]) -> frozenset[int]:
        return _spread(targets, senders)

    for (destinations, service), members in served.items():
        functions = chains[destinations, service][:-1]
        can_finish = upstream(frozenset(destinations))
        for commodity in reversed(functions):
            can_finish = upstream(can_finish & commodity.runs_at)
        for request in members:
            if request.source not in can_finish:
                cause = _dead_link(scenario, topology, request, functions, receivers)
                cause = cause or _obstacle(scenario, topology, request, functions, receivers)
                raise ScenarioError(("demands", request.demand), cause)


def least_slack(topology: Topology) -> float:
    """The fewest slots that the latency of its quickest route leaves of a deadline, where it leaves any."""
    senders: list[list[tuple[int, int]]] = [[] for _ in topology.nodes]
    for hop in filter(carries_data, topology.hops):
        senders[hop.receiver].append((hop.sender, hop.latency if isinstance(hop, Wire) else 0))

    flows: dict[int, list[Flow]] = defaultdict(list)
    for flow in topology.flows:
        if flow.deadline:
            flows[flow.commodity].append(flow)
    slacks = []
    for first, members in flows.items():
        chain = list(takewhile(lambda each: each.function, topology.commodities[first:]))
        left = _latencies(dict.fromkeys(members[0].destinations, 0), senders)
        for each in reversed(chain):
            left = _latencies({n: slots for n, slots in left.items() if n in each.runs_at}, senders)
        slacks += [(flow.deadline or 0) - left[flow.source] for flow in members]
    return min((slack for slack in slacks if slack >= 0), default=math.inf)


def _latencies(start: dict[int, int], neighbours: list[list[tuple[int, int]]]) -> dict[int, int]:
    """Dijkstra's search, from nodes that have a latency already."""
    frontier = sorted((slots, n) for n, slots in start.items())
    found: dict[int, int] = {}
    while frontier:
        slots, n = heapq.heappop(frontier)
        if n not in found:
            found[n] = slots
            for other, latency in neighbours[n]:
                heapq.heappush(frontier, (slots + latency, other))
    return found


def _spread(start: Iterable[int], neighbours: list[list[int]]) -> frozenset[int]:
    seen = set(start)
    frontier = set(seen)
    while frontier:
        frontier = {other for node in frontier for other in neighbours[node] if other not in seen}
        seen |= frontier
    return frozenset(seen)


def _dead_link(
    scenario: Scenario,
    topology: Topology,
    request: Request,
    functions: list[Commodity],
    receivers: list[list[int]],
) -> str | None:
    """Name the first link that carries no data, on the way that has the fewest such links."""
    dead: list[set[int]] = [set() for _ in topology.nodes]
    written = listed_links(scenario, topology)
    for sender, receiver in [*written, *((link.sender, link.receiver) for link in topology.links)]:
        dead[sender].add(receiver)  # those that work are found first, and so never taken as dead
    seen: set[tuple[int, int]] = set()
    frontier: deque[tuple[int, int, tuple[int, int, int] | None]] = deque([(request.source, 0, None)])
    while frontier:
        node, stage, first_dead = frontier.popleft()
        if (node, stage) in seen:
            continue
        seen.add((node, stage))
        if first_dead and node in request.destinations and stage == len(functions):
            sender, receiver, stage = first_dead
            goal = f"destination {topology.name_of(request.destinations)!r}"
            if stage < len(functions) and _spread([request.source], receivers) & {*request.destinations}:
                goal = f"a node that can run function {functions[stage].function!r}"
            source = topology.nodes[request.source].id
            cause = why_dead(scenario, topology, (sender, receiver))
            return f"{goal} cannot be reached from {source!r}: {cause}"
        frontier.extendleft((other, stage, first_dead) for other in receivers[node])
        if stage < len(functions) and node in functions[stage].runs_at:
            frontier.appendleft((node, stage + 1, first_dead))
        frontier.extend((other, stage, first_dead or (node, other, stage)) for other in sorted(dead[node]))
    return None


def _obstacle(
    scenario: Scenario,
    topology: Topology,
    request: Request,
    functions: list[Commodity],
    receivers: list[list[int]],
) -> str:
    """Search forward from the source, to say where its data gets stuck."""
    source, destination = topology.nodes[request.source].id, topology.name_of(request.destinations)

    def stuck(cause: str) -> str:
        return "; ".join(filter(None, [cause, just_out_of_range(scenario, topology, reached)]))

    reached = _spread([request.source], receivers)
    if reached.isdisjoint(request.destinations):
        return stuck(
            f"destination {destination!r} cannot be reached from {source!r} over links that carry data"
        )
    for commodity in functions:
        if reached.isdisjoint(commodity.runs_at):
            function = f"function {commodity.function!r} of service {request.service!r}"
            after = " after the functions before it" if commodity.stage else ""
            return stuck(f"no node that data from {source!r} can reach{after} can run {function}")
        reached = _spread(reached & commodity.runs_at, receivers)
    return stuck(
        f"destination {destination!r} cannot be reached from any node that can finish "
        f"service {request.service!r} for {source!r}"
    )
