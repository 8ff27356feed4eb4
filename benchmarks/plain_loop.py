"""The yardstick for the fast engine: the paper's steps as a plain Numba loop.

It weighs every commodity at every node, and keeps only cost and occupancy. It takes independent links and
Poisson arrivals, and uses Numba's own random numbers.
"""

from typing import NamedTuple

import numba
import numpy as np

from dwcnc.jit.arrays import Array, Ragged
from dwcnc.results.experiment import Experiment
from dwcnc.scenario.topology import PROCESSOR, RADIO


class Padded(NamedTuple):
    """What the loop reads of a `Network`, in plain arrays."""

    nodes: Array
    can_process: Array
    leaves_here: Array
    complexity: Array
    ops: Array
    piece_ends: Array
    scaling: Array
    receivers: Array
    resources: Array
    costs: Array
    holds: Array


def _padded(rows: Ragged) -> Array:
    cells = np.zeros((len(rows), rows.lengths.max(), *rows.values.shape[1:]), rows.values.dtype)
    for n, row in enumerate(rows):
        cells[n, : len(row)] = row
    return cells


def run_plain(experiment: Experiment, slots: int) -> tuple[float, float]:
    """The mean cost and occupancy over the second half."""
    network, flows = experiment.network, experiment.topology.flows
    plain = Padded(
        *(getattr(network, name) for name in Padded._fields[:6]),
        _padded(network.outputs["ratio"])[:, 0],
        *map(_padded, (network.receivers, network.resources, network.costs)),
        np.ascontiguousarray(_padded(network.holds).transpose(0, 2, 3, 1, 4)),
    )
    arrivals = np.array([(flow.source, flow.commodity, flow.rate) for flow in flows])
    return _run(plain, arrivals, experiment.scenario.policy.v, slots)


@numba.njit
def _run(network, arrivals, v, slots):
    nodes, commodities = network.can_process.shape
    queues, cost, occupancy = np.zeros((nodes, commodities)), 0.0, 0.0
    weights, order = np.zeros(network.receivers.shape[1]), np.zeros(network.receivers.shape[1], np.int64)
    for slot in range(slots):
        left, coming, paid = queues.copy(), np.zeros_like(queues), 0.0
        for n in range(nodes):
            paid += _process(network, queues, left, coming, n, v)
            paid += _transmit(network, queues, left, coming, n, v, weights, order)
        for flow in range(len(arrivals)):
            coming[int(arrivals[flow, 0]), int(arrivals[flow, 1])] += np.random.poisson(arrivals[flow, 2])
        if slot >= slots // 2:
            cost, occupancy = cost + paid, occupancy + queues.sum()
        for n in range(nodes):
            for c in range(commodities):
                queues[n, c] = 0 if network.leaves_here[n, c] else left[n, c] + coming[n, c]
    return cost / (slots - slots // 2), occupancy / (slots - slots // 2)


@numba.njit
def _process(network, queues, left, coming, n, v):
    best, level, commodity = 0.0, -1, 0
    for c in range(queues.shape[1]):
        if network.can_process[n, c]:
            weight = (queues[n, c] - network.scaling[c] * queues[n, c + 1]) / network.complexity[c]
            for k in range(network.resources[n, PROCESSOR].levels):
                metric = network.ops[n, k] * weight - v * network.costs[n, PROCESSOR, k]
                if metric > best:
                    best, level, commodity = metric, k, c
    if level < 0:
        return 0.0
    amount = min(left[n, commodity], network.ops[n, level] / network.complexity[commodity])
    left[n, commodity] -= amount
    coming[n, commodity + 1] += amount * network.scaling[commodity]
    return network.costs[n, PROCESSOR, level]


@numba.njit
def _rank(network, queues, n, c, weights, order):
    count = 0
    for j in range(network.nodes[n].out_links):
        weight, place = queues[n, c] - queues[network.receivers[n, j], c], count
        if weight > 0:
            while place > 0 and weights[place - 1] < weight:
                weights[place], order[place] = weights[place - 1], order[place - 1]
                place -= 1
            weights[place], order[place] = weight, j
            count += 1
    return count


@numba.njit
def _transmit(network, queues, left, coming, n, v, weights, order):
    best, level, commodity = 0.0, -1, 0
    holds, ends = network.holds[n, 0], network.piece_ends[n]
    for c in range(queues.shape[1]):
        count = _rank(network, queues, n, c, weights, order)
        for k in range(network.resources[n, RADIO].levels):
            metric = -v * network.costs[n, RADIO, k]
            for piece in range(holds.shape[2]):
                missed = ends[k, piece + 1] - ends[k, piece]
                for place in range(count if missed else 0):
                    metric += weights[place] * holds[k, order[place], piece] * missed
                    missed *= 1 - holds[k, order[place], piece]
            if metric > best:
                best, level, commodity = metric, k, c
    if level < 0:
        return 0.0
    covered = 0.0
    for j in order[: _rank(network, queues, n, commodity, weights, order)]:
        held = (holds[level, j] > np.random.random()).sum()
        amount = max(0.0, min(ends[level, held], left[n, commodity]) - covered)
        coming[network.receivers[n, j], commodity] += amount
        covered += amount
    left[n, commodity] -= covered
    return network.costs[n, RADIO, level]
