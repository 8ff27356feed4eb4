"""Shortest routes through the network and its operations, one receiver at a time.

Arrays by link have all nodes' outgoing links end to end, as the `values` of a network's have.
"""

import heapq
import math
from collections.abc import Callable
from graphlib import TopologicalSorter

import numpy as np

from dwcnc.jit.arrays import Array, Ragged
from dwcnc.model.network import Network
from dwcnc.model.operations import ADDRESS, JOIN, SPLIT
from dwcnc.policies.baselines import HERE, NOWHERE
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE

APART = -3
"""In place of a link: a set goes on as a copy for each of its consumers."""


def cheapest_routes(network: Network, v: float = 1, per_use: float = 0) -> tuple[Array, Array]:
    """[n, c] lengths, and steps: the link on which the route goes on, or HERE, NOWHERE or APART.

    A slot of a resource costs `v` times its cost, plus `per_use`.
    """
    link_costs = _least_ratio(v * level_costs(network) + per_use, mean_rates(network))
    operation_costs = _least_ratio(v * network.costs[:, PROCESSOR] + per_use, network.ops)

    def by_processing(c: int, lengths: Array) -> Array:
        onward = sum(part.ratio * lengths[:, part.commodity] for part in network.outputs[c] if part.ratio)
        return np.asarray((network.complexity[c] * operation_costs if network.complexity[c] else 0) + onward)

    return _routes(network, link_costs, by_processing)


def copies_of(network: Network, c: int) -> list[int]:
    """Of a set: the commodity of each of its consumers."""
    row = network.operations[c]
    bits = (1 << k for k in range(int(row.consumers).bit_length()) if row.kind == SPLIT)
    return [int(row.first) + bit - 1 for bit in bits if row.consumers & bit]


def hop_counts(network: Network) -> list[Array]:
    """[n][c, 1 + j]: the fewest hops that remain, from the node and then from each link's receiver."""
    link_costs = np.where(mean_rates(network).any(axis=1), 1.0, math.inf)
    hops, _ = _routes(network, link_costs, lambda c, hops: hops[:, network.outputs[c]["commodity"]].sum(1))
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + len(network.nodes)
    return [hops[[n, *receivers]].T for n, receivers in enumerate(network.receivers.tolist())]


def mean_rates(network: Network) -> Array:
    """[link, k]. 0 for a level that is not there."""
    widths = np.diff(network.piece_ends).repeat(network.holds.lengths, axis=0)
    rates: Array = (network.holds.values[:, 0] * widths).sum(axis=2)
    rates[network.out_links.values["wired"] == 1, 0] = network.wire_rates.values
    return rates


def level_costs(network: Network) -> Array:
    """[link, k]: the cost of a slot in which the link is used at that level."""
    costs: Array = network.costs[:, RADIO, : network.piece_ends.shape[1]].repeat(
        network.holds.lengths, axis=0
    )
    of_wires = network.resources.values["kind"] == WIRE
    costs[network.out_links.values["wired"] == 1, 0] = network.costs.values[of_wires, 0]
    return costs


def _least_ratio(costs: Array, rates: Array) -> Array:
    ratios: Array = np.divide(costs, rates, out=np.full(rates.shape, math.inf), where=rates > 0).min(axis=-1)
    return ratios


def _routes(
    network: Network, link_costs: Array, by_processing: Callable[[int, Array], Array]
) -> tuple[Array, Array]:
    """Dijkstra's algorithm for each commodity, after its outputs. Returns [n, c] lengths and steps.

    `by_processing` is handed a commodity and the lengths so far, and gives each node's if it processes it.
    """
    incoming: list[list[tuple[int, int, float]]] = [[] for _ in network.nodes]
    for n, costs in enumerate(Ragged(link_costs, network.receivers.starts)):
        for j, (receiver, cost) in enumerate(zip(network.receivers[n].tolist(), costs.tolist(), strict=True)):
            if cost < math.inf:
                incoming[receiver].append((n, j, cost))
    lengths = np.full(network.can_process.shape, math.inf)
    steps = np.full(lengths.shape, float(NOWHERE))
    copies = [copies_of(network, c) for c in range(len(network.unit))]
    later = [[*own, *more] for own, more in zip(network.outputs["commodity"].tolist(), copies, strict=True)]
    for c in TopologicalSorter(dict(enumerate(later))).static_order():
        starts, first_step = np.where(network.leaves_here[:, c], 0.0, math.inf), NOWHERE
        row = network.operations[c]
        may = network.nodes["index"] == row.site if row.kind == JOIN else network.can_process[:, c]
        if (may := may | (row.kind == ADDRESS)).any():
            starts, first_step = np.where(may, by_processing(c, lengths), math.inf), HERE
        heap = [(length, n, first_step) for n, length in enumerate(starts.tolist())]
        heap += (
            (length, n, APART) for n, length in enumerate(lengths[:, copies[c]].sum(1).tolist()) if copies[c]
        )
        heap = sorted(each for each in heap if each[0] < math.inf)
        least = [math.inf] * len(incoming)
        while heap:
            length, n, step = heapq.heappop(heap)
            if lengths[n, c] == math.inf:
                lengths[n, c], steps[n, c] = length, step
                for sender, j, cost in incoming[n]:
                    if length + cost <= least[sender]:
                        least[sender] = length + cost
                        heapq.heappush(heap, (length + cost, sender, j))
    return lengths, steps
