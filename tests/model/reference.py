"""The paper's rules in plain Python, slow and literal. They read the Topology, never the Network's tables."""

import math
from fractions import Fraction
from itertools import pairwise, product

from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT


def backlogs(topology, queues):
    """Q[node][commodity] in the commodity's own units, from quanta of source data."""
    scales = [commodity.scale for commodity in topology.commodities]
    return [
        [quanta / QUANTA_PER_UNIT * scale for quanta, scale in zip(row, scales, strict=True)]
        for row in queues
    ]


def links_from(topology, sender):
    return [link for link in topology.links if link.sender == sender]


def state_law(link, previous=None):
    """P(state), given the last slot's state if that is known."""
    above = link.decode if link.transition is None or previous is None else link.transition[previous]
    return [(more - less) / CERTAIN for more, less in pairwise([CERTAIN, *above, 0])]


def partitions(links, states, level):
    """For each n: the rates of the receivers q_(n-1) and q_n, and Omega_n, with receivers sorted by rate."""
    ranked = sorted(
        (link.rates[level][state], link.receiver) for link, state in zip(links, states, strict=True)
    )
    for n, (rate, _) in enumerate(ranked):
        yield ranked[n - 1][0] if n else 0.0, rate, [receiver for _, receiver in ranked[n:]]


def processing_utilities(topology, backlog, node):
    """R_k W_i for each (level, commodity) that the node may choose."""
    own = backlog[node]
    return {
        (level, c): ops * max(own[c] - scaling * own[made], 0) / operation.work
        for level, ops in enumerate(topology.nodes[node].processor.ops)
        for c, operation in topology.operation_on.items()
        for made, scaling in operation.outputs
        if node in operation.runs_at
    }


def transmission_utilities(topology, backlog, node, previous):
    """W_i,k,tr for each (level, commodity): the sum over every joint state of the node's links."""
    links = links_from(topology, node)
    laws = [state_law(link, previous.get((node, link.receiver))) for link in links]
    levels, commodities = range(len(topology.nodes[node].radio.costs)), range(len(backlog[node]))
    utilities = dict.fromkeys(product(levels, commodities), 0.0)
    for states in product(*(range(len(law)) for law in laws)):
        probability = math.prod(law[state] for law, state in zip(laws, states, strict=True))
        for level in levels:
            for low, high, holders in partitions(links, states, level):
                for c in commodities if high > low else ():
                    weight = max(max(backlog[node][c] - backlog[j][c], 0) for j in holders)
                    utilities[level, c] += probability * (high - low) * weight
    return utilities


def next_queues(topology, slot, carried):
    """The queues after a slot, and the quanta delivered, from its choices, link states and arrivals.

    `carried` has the parts of quanta that small rates have left over so far, and is brought up to date.
    """
    queues = [list(row) for row in slot.before]
    joining = [(flow.source, flow.commodity, a) for flow, a in zip(topology.flows, slot.offered, strict=True)]
    for n, node in enumerate(topology.nodes):
        if slot.processing[n]:
            level, c = slot.processing[n]
            units = _exact(node.processor.ops[level]) / _exact(topology.operation_on[c].work)
            amount = min(queues[n][c], _quanta(topology, c, units, carried, (n, "processor")))
            queues[n][c] -= amount
            joining.append((n, topology.operation_on[c].outputs[0].commodity, amount))
        if slot.transmission[n]:
            level, c = slot.transmission[n]
            links, left = links_from(topology, n), queues[n][c]
            states = [slot.states[n, link.receiver] for link in links]
            fills = _fills(topology, n, level, c, carried)
            for *rates, holders in partitions(links, states, level):
                low, high = (min(left, fills[rate]) for rate in rates)
                least, keeper = min((slot.before[j][c], j) for j in holders)
                if least < slot.before[n][c]:
                    queues[n][c] -= high - low
                    joining.append((keeper, c, high - low))
    delivered = 0
    for n, c, amount in joining:
        if topology.commodities[c].is_final and n in topology.commodities[c].destinations:
            delivered += amount
        else:
            queues[n][c] += amount
    return queues, delivered


def cost(topology, slot):
    """h(t)."""
    return sum(
        costs[choice[0]]
        for node, *choices in zip(topology.nodes, slot.processing, slot.transmission, strict=True)
        for costs, choice in zip((node.processor.costs, node.radio.costs), choices, strict=True)
        if choice
    )


def _exact(number):
    """The decimal that a float stands for."""
    return Fraction(f"{number:.12g}")


def _fills(topology, n, level, c, carried):
    """The quanta up to each rate of the node's links. Each piece carries its own remainder, at any level."""
    links, levels = links_from(topology, n), range(len(topology.nodes[n].radio.costs))
    ends = [sorted({rate for link in links for rate in link.rates[k]}) for k in levels]
    fills, filled = {0.0: 0}, 0
    for piece in range(1, max(map(len, ends))):
        rate = ends[level][min(piece, len(ends[level]) - 1)]
        filled = _quanta(topology, c, _exact(rate), carried, (n, piece), filled)
        fills.setdefault(rate, filled)
    return fills


def _quanta(topology, commodity, units, carried, resource, least=0):
    exact = units / _exact(topology.commodities[commodity].scale) * QUANTA_PER_UNIT
    exact += carried.get((resource, commodity), 0)
    quanta = max(math.floor(exact), least)
    if topology.has_small_rates:
        carried[resource, commodity] = exact - quanta
    return quanta
