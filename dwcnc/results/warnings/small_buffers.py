"""Whether backpressure can move data within the buffers.

A node acts once its backlog exceeds the next queue's by V x cost / rate, so backlogs rise towards the source.
The rates here are generous, so a flow that is not named may still move little.
"""

import math
from collections.abc import Iterable, Sequence

from dwcnc.model.devices import device_arrays
from dwcnc.results.warnings import Facts
from dwcnc.scenario.quickest import least_costs
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import CERTAIN, Flow, Link, Node, Operation, Topology, links_by_node
from dwcnc.text import counted

_BACKPRESSURE = ("dwcnc", "dcnc")
_MOST_STEPS = 1_000_000
"""Links times commodities. A larger network is not searched."""

Step = tuple[int, float, float]
"""Into a node: its sender, the difference in backlog that it needs, and the most that it brings in a slot."""


def stuck_flows(scenario: Scenario, topology: Topology) -> Facts | None:
    """The first flow that can deliver nothing, and the backlog that it would need."""
    policy, nodes = scenario.policy, topology.nodes
    if policy.name not in _BACKPRESSURE or policy.sha256 or not any(node.buffer for node in nodes):
        return None
    if len(topology.hops) * len(topology.commodities) > _MOST_STEPS or topology.has_graphs:
        return None
    v, room = float(policy.v), _room(topology)
    needs = _needs(topology, v, [node.buffer or math.inf for node in nodes])
    stuck = [flow for flow in topology.flows if flow.rate and _need(needs, flow) >= room[flow.source]]
    if not stuck:
        return None
    return {
        "v": v,
        "source": nodes[stuck[0].source].id,
        "destination": topology.name_of(stuck[0].destinations),
        "need": _need(_needs(topology, v, [math.inf] * len(nodes)), stuck[0]),
        "more": f" The same holds for {counted(len(stuck) - 1, 'more flow')}." if stuck[1:] else "",
    }


def _need(needs: Sequence[dict[int, float]], flow: Flow) -> float:
    return needs[flow.commodity].get(flow.source, math.inf)


def _room(topology: Topology) -> list[float]:
    """What one queue of each node can admit."""
    rooms = []
    for n, (size, headroom, reserve) in enumerate(device_arrays(topology)["buffers"].ravel().tolist()):
        queues = sum(not (each.is_final and n in each.destinations) for each in topology.commodities)
        rooms.append(size - headroom - reserve * max(queues - 1, 0))
    return rooms


def _needs(topology: Topology, v: float, buffers: Sequence[float]) -> list[dict[int, float]]:
    """[commodity][node]: the least backlog that gets data delivered, if there is room for it all the way."""
    steps = _steps(topology, v)

    def that_fit(needs: Iterable[tuple[float, int]]) -> list[tuple[float, int]]:
        return [(need, n) for need, n in needs if need < buffers[n]]

    def one_hop_back(need: float, n: int) -> list[tuple[float, int]]:
        inflow = math.fsum(most for _, _, most in steps[n])
        return that_fit((price + max(need - inflow, 0), sender) for sender, price, _ in steps[n])

    def upstream(leaving: list[tuple[float, int]]) -> dict[int, float]:
        """From the needs of the nodes at which the data leaves its queue."""
        return least_costs(that_fit(leaving), one_hop_back)

    needs = [
        upstream([(0.0, n) for n in each.destinations if each.is_final]) for each in topology.commodities
    ]
    for operation in reversed(topology.operations):
        to_run = {
            n: _need_to_run(operation, topology.nodes[n], v, [needs[c][n] for c, _ in operation.outputs])
            for n in operation.runs_at
            if all(n in needs[c] for c, _ in operation.outputs)
        }
        for c, ratio in operation.inputs:
            by_others = [(need, n) for n, need in needs[c].items()]
            needs[c] = upstream([*by_others, *((need / ratio, n) for n, need in to_run.items())])
    return needs


def _need_to_run(operation: Operation, node: Node, v: float, outputs_need: Sequence[float]) -> float:
    processor = node.processor
    need = v * _least_ratio(processor.costs, processor.ops) * operation.work
    for (_, ratio), output_need in zip(operation.outputs, outputs_need, strict=True):
        need += ratio * max(output_need - max(processor.ops) / operation.work * ratio, 0)
    return need


def _steps(topology: Topology, v: float) -> list[list[Step]]:
    steps: list[list[Step]] = [[] for _ in topology.nodes]
    for node, links in zip(topology.nodes, links_by_node(topology)[0], strict=True):
        rates = [_rate_to_any(links, level) for level in range(len(node.radio.costs))]
        price = v * _least_ratio(node.radio.costs, rates)
        for link in links if price < math.inf else ():
            steps[link.receiver].append((link.sender, price, max(row[-1] for row in link.rates)))
    for wire in topology.wires:
        price = v * _least_ratio([wire.cost], [wire.rate])
        steps[wire.receiver].append((wire.sender, price, wire.rate * (1 + wire.latency)))
    return steps


def _rate_to_any(links: Sequence[Link], level: int) -> float:
    """At most. A link whose law changes counts at its best."""
    total = top = 0.0
    for link in links:
        rates = link.rates[level]
        mean = math.fsum((rates[1 + at] - rates[at]) * each / CERTAIN for at, each in enumerate(link.decode))
        total, top = total + (rates[-1] if link.changes or link.has_memory else mean), max(top, rates[-1])
    return min(total, top)


def _least_ratio(costs: Sequence[float], rates: Sequence[float]) -> float:
    return min((cost / rate for cost, rate in zip(costs, rates, strict=True) if rate), default=math.inf)
