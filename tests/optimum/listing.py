"""Theorem 1 the slow way: every last state, level, commodity and order of receivers, in one program.

It shares nothing with `dwcnc.optimum`. Amounts are in each commodity's own units, and come from going
through every joint state of a sender's links.
"""

import math
from collections import defaultdict
from itertools import pairwise, permutations, product

from scipy.optimize import linprog
from scipy.sparse import dok_array

from dwcnc.scenario.topology import CERTAIN


def listed_optimum(topology, stationary=False):
    """The largest multiple of the flows, and their least cost or None."""
    return optimum_of(
        topology, [*processing(topology), *wires(topology), *transmissions(topology, stationary)]
    )


def optimum_of(topology, columns):
    """A column is a cost, a resource that ends in its time, and what a slot adds to queues and resources."""
    exits = {
        (n, c) for c, each in enumerate(topology.commodities) for n in each.destinations if each.is_final
    }
    arrivals = defaultdict(float)
    for flow in topology.flows:
        arrivals[flow.source, flow.commodity] += flow.rate
    if set(arrivals) <= exits:
        return math.inf, 0
    resources = dict.fromkeys(resource for _, resource, _ in columns)
    names = dict.fromkeys([*arrivals, *(name for *_, gains in columns for name in gains)])
    queues = [name for name in names if name not in exits and name not in resources]
    rows = {name: row for row, name in enumerate([*queues, *resources])}
    matrix = dok_array((len(rows), 1 + len(columns)))
    for column, entries in enumerate([arrivals, *({resource: 1} | gains for _, resource, gains in columns)]):
        for name in entries.keys() - exits:
            matrix[rows[name], column] = entries[name]
    limits = [0] * len(queues) + [time for *_, time in resources]
    largest = linprog([-1] + [0] * len(columns), matrix, limits)
    costs = [0, *(cost for cost, *_ in columns)]
    cheapest = linprog(costs, matrix, limits, bounds=[(1, 1)] + [(0, None)] * len(columns))
    return -largest.fun, cheapest.fun


def processing(topology):
    for operation in topology.operations:
        for n in operation.runs_at:
            node = topology.nodes[n]
            for ops, cost in zip(node.processor.ops, node.processor.costs, strict=True):
                yield cost, ("processor", n, 1), processed(operation, n, ops)


def processed(operation, n, ops):
    """What so many `ops` at a node add to its queues."""
    parts = [*((c, -ratio) for c, ratio in operation.inputs), *operation.outputs]
    return {(n, c): ratio * ops / operation.work for c, ratio in parts}


def wires(topology):
    for wire, c in product(topology.wires, range(len(topology.commodities))):
        yield wire.cost, (wire, 1), {(wire.sender, c): -wire.rate, (wire.receiver, c): wire.rate}


def transmissions(topology, stationary):
    for n, node in enumerate(topology.nodes):
        links = [link for link in topology.links if link.sender == n]
        shared = sorted({link.condition for link in links} - {None})
        chains = [last_states(link.decode, None if stationary else link.transition) for link in links]
        for each in (topology.conditions[index] for index in shared):
            chains.append(last_states(each.stationary, None if stationary else each.transition))
        for index, pasts in enumerate(product(*chains)):
            radio = ("radio", n, index, math.prod(chance for chance, _ in pasts))
            laws = {each: law for each, (_, law) in zip([*links, *shared], pasts, strict=True)}
            orders = (order for count in range(len(links)) for order in permutations(links, count + 1))
            for order, (level, cost) in product(orders, enumerate(node.radio.costs)):
                kept = over_conditions(order, laws, shared, level)
                for c in range(len(topology.commodities)):
                    gains = {(link.receiver, c): units for link, units in zip(order, kept, strict=True)}
                    yield cost, radio, gains | {(n, c): -sum(kept)}


def last_states(stationary, transition):
    if transition is None:
        return [(1, state_law(stationary))]
    return list(zip(state_law(stationary), map(state_law, transition), strict=True))


def over_conditions(order, laws, shared, level):
    """`laws` are of the next state of each link and of each condition."""
    kept = [0.0] * len(order)
    for states in product(*(range(len(laws[each])) for each in shared)):
        now = dict(zip(shared, states, strict=True))
        chance = math.prod(laws[each][state] for each, state in now.items())
        own = [
            state_law(link.by_state[now[link.condition]]) if link.by_state else laws[link] for link in order
        ]
        kept = [a + chance * b for a, b in zip(kept, expected_units(order, own, level), strict=True)]
    return kept


def state_law(chances):
    return [(at_least - above) / CERTAIN for at_least, above in pairwise((CERTAIN, *chances, 0))]


def expected_units(order, laws, level):
    """Each receiver keeps what it decoded beyond all those before it."""
    kept = [0.0] * len(order)
    for states in product(*(range(len(law)) for law in laws)):
        chance, taken = math.prod(law[state] for law, state in zip(laws, states, strict=True)), 0
        for place, (link, state) in enumerate(zip(order, states, strict=True)):
            kept[place] += chance * max(link.rates[level][state] - taken, 0)
            taken = max(taken, link.rates[level][state])
    return kept
