"""The V that `auto` stands for under DWCNC and its baselines, from a scenario's own scales.

It is rounded, so that every machine comes to the same.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Ragged
from dwcnc.model.network import Network
from dwcnc.policies.baselines import HERE, NOWHERE
from dwcnc.policies.routes import APART, cheapest_routes, copies_of, level_costs, mean_rates
from dwcnc.scenario.limits import MAX_COST
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE, Flow, Topology

_BATCHES_A_STEP = 40  # V times the cost of a unit's mean step, in typical rates
_PATIENCE = 30  # slots that data may wait at a step, for a batch to fill
_LIGHT_SHARE = 0.05  # of all data
_SHARE_FOR_WAITING = 1 / 3  # of a deadline, or of a buffer


class _Step(NamedTuple):
    """One use of a resource on a flow's cheapest route."""

    node: int
    resource: int
    cost: float
    """Of a slot."""
    rate: float
    """The units that it serves in that slot."""
    scale: float
    """Those units for each source unit."""
    mean_rate: float
    """The `rate` over all slots, also those in which its link is not there."""
    latency: int = 0


def typical_rate(network: Network) -> float:
    """What a radio link carries at its first level, in a slot in which it carries any.

    Without radios, it is what a wire carries or a processor takes, whichever is usually less.
    """
    holds, wire_rates = network.holds.values[:, 0, 0], network.wire_rates.values
    if heard := holds[:, 0].sum():
        widths = np.diff(network.piece_ends[:, 0]).repeat(network.holds.lengths, axis=0)
        return _rounded((holds * widths).sum() / heard)
    n, c = network.can_process.nonzero()
    kinds = wire_rates[wire_rates > 0], network.ops[n, 0] / network.complexity[c]
    return _rounded(min((rates.mean() for rates in kinds if rates.size), default=1.0))


def suitable_v(network: Network, topology: Topology, short_queues: bool = True) -> float:
    """Large enough that resources run full, unless waiting for that would use up a deadline or a buffer.

    With `short_queues`, data waits only for its batch to fill. Without, any deadline is at risk.
    """
    typical, steps = (
        typical_rate(network),
        cheapest_routes(network, per_use=1e-9 * network.costs.max() or 1)[1],
    )
    routes = routes_of(network, topology, topology.flows, steps)
    busy: Counter[tuple[int, int]] = Counter()
    for flow, route in routes:
        for step in route:
            busy.update({step[:2]: flow.rate * step.scale / step.rate})
    spent = sum(flow.rate * step.scale * step.cost / step.rate for flow, route in routes for step in route)
    if not spent:
        return 0.0
    v = (
        _BATCHES_A_STEP
        * typical
        * sum(flow.rate * _steps_of(topology, flow, e) for flow, e in routes)
        / spent
    )
    least_rate = _least_rate_that_counts([flow.rate for flow, _ in routes])
    for flow, route in routes:
        filling = sum(1 / busy[step[:2]] for step in route if step.cost)
        patience = _patience(flow, route, filling if short_queues else math.inf)
        patience = min(patience, _PATIENCE if flow.rate >= least_rate else math.inf)
        for step in route:
            batch = busy[step[:2]] * step.rate * patience
            batch = min(batch, _SHARE_FOR_WAITING * (topology.nodes[step.node].buffer or math.inf))
            if step.cost and batch < step.rate:
                v = min(v, _price_that_waits_for(batch, step.rate, typical) / step.cost)
    return min(_rounded(v, digits=2), MAX_COST)


def _steps_of(topology: Topology, flow: Flow, route: list[_Step]) -> float:
    """A graph's count for less, since backlog must build up in each of its many commodities."""
    if not flow.inputs:
        return len(route)
    own = topology.made_from(flow.commodity)
    return len({step[:2] for step in route}) * len({topology.commodities[c].stage for c in own}) / len(own)


def _least_rate_that_counts(rates: list[float]) -> float:
    """The lightest flows must not set V for all, unless they have a deadline."""
    rising = np.sort(rates)
    return float(rising[np.searchsorted(rising.cumsum(), _LIGHT_SHARE * math.fsum(rates), side="right")])


def _patience(flow: Flow, route: list[_Step], filling: float) -> float:
    """The slots that its deadline leaves for each step. Full batches all the way would take `filling`."""
    spare = (flow.deadline or math.inf) - sum(1 + step.latency for step in route)
    return math.inf if 2 * filling <= spare else max(_SHARE_FOR_WAITING * spare / max(len(route), 1), 1)


def _price_that_waits_for(batch: float, rate: float, typical: float) -> float:
    """The V w at which q = `batch` is just worth serving: q (q + (V w + typical^2) / rate) = V w."""
    return batch * (batch + typical * typical / rate) / (1 - batch / rate)


def routes_of(
    network: Network, topology: Topology, flows: Iterable[Flow], steps: Array
) -> list[tuple[Flow, list[_Step]]]:
    """Each flow that has a rate, along the `steps` of `cheapest_routes`."""
    rates, costs = (Ragged(each(network), network.holds.starts) for each in (mean_rates, level_costs))
    whole = [replace(e, rate=e.rate * e.copies) if e.inputs else e for e in flows if e.rate and not e.copy]
    return [(flow, list(_route(network, topology, flow, steps, rates, costs))) for flow in whole]


def _route(
    network: Network, topology: Topology, flow: Flow, steps: Array, rates: Ragged, costs: Ragged
) -> Iterator[_Step]:
    """In a graph it follows every branch, and each input on its own."""
    ahead = [(n, c, topology.commodities[c].scale) for n, c in flow.feeds]
    while ahead:
        n, c, scale = ahead.pop()
        if (j := int(steps[n, c])) == HERE:
            if network.complexity[c]:
                cost, ops = _cheapest_level(network.costs[n, PROCESSOR], network.ops[n])
                rate = ops / network.complexity[c]
                yield _Step(n, PROCESSOR, cost, rate, scale, rate)
            ahead += ((n, int(e.commodity), scale * float(e.ratio)) for e in network.outputs[c] if e.ratio)
        elif j == APART:
            ahead += ((n, copy, scale) for copy in copies_of(network, c))
        elif j != NOWHERE:
            cost, rate = _cheapest_level(costs[n, j], rates[n, j])
            if (w := j - int(network.nodes[n]["out_radios"])) >= 0:
                yield _Step(n, WIRE + w, cost, rate, scale, rate, int(network.out_wires[n, w]["latency"]))
            else:  # a sender can wait for a link that is seldom there
                yield _Step(n, RADIO, cost, rate / network.holds[n, j, 0, :, 0].max(), scale, rate)
            ahead.append((int(network.receivers[n, j]), c, scale))


def _cheapest_level(costs: Array, rates: Array) -> tuple[float, float]:
    levels = [(cost, rate) for cost, rate in zip(costs.tolist(), rates.tolist(), strict=True) if rate]
    return min(levels, key=lambda level: level[0] / level[1])


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
