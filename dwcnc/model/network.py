"""What nodes know before the first slot, as arrays with one row for each node.

The fast engine holds every row. A node process is handed its own row alone.
"""

import math
from dataclasses import astuple
from itertools import product
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, allocate, array, declarations, record
from dwcnc.model.air.rules import AIR_RULES, air_rules, bidding, tdma_colours
from dwcnc.model.arrivals import ARRIVAL_KINDS, SOURCE
from dwcnc.model.control import CONTROL
from dwcnc.model.devices import BATTERY, BUFFER, DROPPING, URGENT, device_arrays
from dwcnc.model.pieces import holding_probabilities, piece_ends
from dwcnc.scenario.chances import key_of
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, Link, Topology, by_node, links_by_node

NODE = record(
    "index key policy_key aloha_key out_links in_links out_radios in_radios sources resources pieces "
    "conditions joint_states markov_in colour bidding"
)
"""A node's links in each direction are its radio's, and then its wires."""
RESOURCE = record("kind levels")
LINK = record("node row rank column markov condition steady wired key")
"""One end's view of a link: the other node's index, its row in the mail, and the link's place in its list.

`column` is its place among all the links that this end could ever have, by which it is counted. `markov`: its
receiver reports a state. `condition` is 1 + that one's index among its sender's, or 0.
"""
WIRE_END = record("frame latency place")
"""Where a wire's data is in the mail and, for its receiver, the first of its places in `State.queues`."""
RULES = record("kept announced lifo", "v")
"""The policy's settings, and how many values it keeps and announces."""


_OF_LIMITS = ("buffer", "battery", "any_flow", "urgent", "urgent_flow")


class Network(NamedTuple):
    """Axes: node n, link j, commodity c, resource r, a radio's level k, link state s, piece p, wire w.

    `law` is 0 for a link's stationary law, and else 1 + its state in the slot before, or 1 + its
    condition's state in this one. Conditions d have joint states m. An axis is as long as any node needs it,
    and the rest is zeros. An array without the axis n is the same at every node.
    """

    nodes: Array = array("n", NODE)
    out_links: Array = array("n j", LINK)
    in_links: Array = array("n j", LINK)
    receivers: Array = array("n j")  # each outgoing link's node
    out_wires: Array = array("n w", WIRE_END)
    in_wires: Array = array("n w", WIRE_END)
    wire_rates: Array = array("n w", float)  # of the outgoing ones
    places: Array = array("1")  # the most that any node has: see `State`
    sources: Array = array("n flow", SOURCE)
    resources: Array = array("n r", RESOURCE)
    costs: Array = array("n r level", float)  # w
    ops: Array = array("n level", float)  # the processor's R_{i,k}
    piece_ends: Array = array("n k end", float)  # from 0; spare pieces are empty
    out_pieces: Array = array("n j k s")  # how many pieces the receiver holds
    in_pieces: Array = array("n j k s")  # how many of the sender's pieces this node holds
    holds: Array = array("n law k j p", float)  # the probability that the receiver holds a piece
    forecasts: Array = array("n d law s", float)  # a condition's next state: in the long run, after each
    joint_states: Array = array("n m d")  # each condition's state
    can_process: Array = array("n c", bool)
    leaves_here: Array = array("n c", bool)  # the commodity is final and this is its destination
    unit: Array = array("c", float)  # units of the commodity in one quantum of source data
    complexity: Array = array("c", float)  # r
    scaling: Array = array("c", float)  # xi
    stage: Array = array("c")  # its index in `stages`
    salt: Array = array("c", np.uint64)  # its factor in the digest
    report_step: Array = array("c")  # the quanta in one step of a report
    buffers: Array = array("n buffer", BUFFER)  # each of these axes has length 0 if nothing needs it
    batteries: Array = array("n battery", BATTERY)
    dropping: Array = array("any_flow", DROPPING)
    urgent: Array = array("urgent", URGENT)  # by commodity
    urgent_flows: Array = array("urgent_flow")
    poisson: Array = array("0", float)  # the Poisson tables, end to end
    control: Array = array("1", CONTROL)
    small_rates: Array = array("1")  # whether resources carry what is left of a quantum: see `slot.resources`
    changes: Array = array("1")  # whether links come, go or change their laws: see `slot.relinking`
    air: Array = array("1", AIR_RULES)
    rules: Array = array("1", RULES)
    parameters: Array = array("0", float)  # the policy's
    tables: Array = array("n 0 0", float)  # what was planned for the policy


def stages(topology: Topology) -> list[tuple[str, int]]:
    """The (service, stage) pairs by which results are kept."""
    return sorted({(commodity.service, commodity.stage) for commodity in topology.commodities})


def build_network(topology: Topology, seed: int) -> Network:
    nodes, (outgoing, incoming) = topology.nodes, links_by_node(topology)
    out_hops, in_hops = by_node(topology, topology.hops)
    sources, poisson = _sources(topology, seed)
    ends = [[piece_ends(links, k) for k in range(len(links[0].rates))] if links else [] for links in outgoing]
    pieces = [max([2, *map(len, levels)]) - 1 for levels in ends]
    shared = [sorted({link.condition for link in links if link.condition is not None}) for links in outgoing]
    joint_states = [math.prod(len(topology.conditions[d].transition) for d in own) for own in shared]
    needs = {
        "n": [len(nodes)],
        "c": [len(topology.commodities)],
        "j": map(len, out_hops + in_hops),
        "flow": map(len, sources),
        "r": (len(node.resources) for node in nodes),
        "level": (len(resource.costs) for node in nodes for resource in node.resources),
        "k": (len(node.radio.costs) for node in nodes),
        "s": [2, *(max(1 + len(link.decode), len(link.by_state)) for link in topology.links)],
        "m": joint_states,
        "law": (len(link.laws) for link in topology.links),
        "p": pieces,
        "end": [max(pieces) + 1],
    }
    most_wires = max(len(wires) for end in by_node(topology, topology.wires) for wires in end)
    network = allocate(
        Network,
        {axis: max([1, *each]) for axis, each in needs.items()}
        | {"w": most_wires, "d": max(map(len, shared))}
        | dict.fromkeys(_OF_LIMITS, 0),
    )
    network.small_rates[0], colours = topology.has_small_rates, tdma_colours(topology)
    network.control[0], network.air[0] = astuple(topology.control), air_rules(topology.air, 1 + max(colours))
    for n, node in enumerate(nodes):
        keys = (key_of(seed, purpose, node.id) for purpose in ("node", "policy", "aloha"))
        counts = (len(each[n]) for each in (out_hops, in_hops, outgoing, incoming, sources))
        memory = len(shared[n]), joint_states[n], any(link.has_memory for link in incoming[n])
        access = colours[n], bidding(topology.air, outgoing[n])
        network.nodes[n] = (n, *keys, *counts, len(node.resources), pieces[n], *memory, *access)
        network.sources[n, : len(sources[n])] = np.array(sources[n], SOURCE)
        network.ops[n, : len(node.processor.ops)] = node.processor.ops
        for r, resource in enumerate(node.resources):
            network.resources[n, r] = resource.kind, len(resource.costs)
            network.costs[n, r, : len(resource.costs)] = resource.costs
    _add_commodities(network, topology)
    _add_links(network, topology, seed, shared)
    _add_conditions(network, topology, shared)
    _add_wires(network, topology)
    for n, levels in enumerate(ends):
        for k, cuts in enumerate(levels):
            _add_pieces(network, outgoing[n], n, k, cuts)
    return network._replace(poisson=poisson, **device_arrays(topology))


def row_of(network: Network, n: int) -> Network:
    """Node n's own part. Its mail has row 0 for itself, then a row for each neighbour in order of index."""
    row = Network._make(
        each[n : n + 1].copy() if declared.axes[0] == "n" else each
        for declared, each in zip(declarations(Network).values(), network, strict=True)
    )
    for links in own_links(row):
        links["row"] = 1 + np.searchsorted(neighbors_of(row), links["node"])
    first_frames = 1 + len(neighbors_of(row)) + np.array([0, row.out_wires.size])
    for wires, first in zip((row.out_wires, row.in_wires), first_frames, strict=True):
        wires["frame"] = first + np.arange(wires.size)
    return row


def own_links(row: Network) -> tuple[Array, Array]:
    """The outgoing and the incoming links of a one-node network."""
    node = row.nodes[0]
    return row.out_links[0, : node["out_links"]], row.in_links[0, : node["in_links"]]


def neighbors_of(row: Network) -> list[int]:
    """The nodes linked to a one-node network, in either direction."""
    return sorted({int(node) for links in own_links(row) for node in links["node"]})


def hop_places(network: Network) -> tuple[Array, Array]:
    """The sender n and the link j of each of the topology's `hops`."""
    n, j = np.nonzero(np.arange(network.out_links.shape[1]) < network.nodes["out_links"][:, None])
    order = np.argsort(network.out_links["wired"][n, j], kind="stable")
    return n[order], j[order]


def _add_commodities(network: Network, topology: Topology) -> None:
    stage_index = {stage: index for index, stage in enumerate(stages(topology))}
    for c, commodity in enumerate(topology.commodities):
        network.can_process[list(commodity.runs_at), c] = True
        network.leaves_here[list(commodity.destinations), c] = commodity.function is None
        network.unit[c] = commodity.scale / QUANTA_PER_UNIT
        network.complexity[c], network.scaling[c] = commodity.complexity, commodity.scaling
        network.stage[c] = stage_index[commodity.service, commodity.stage]
        network.salt[c] = (key_of(0, "digest", c) | 1) % 2**64
        network.report_step[c] = max(1, round(topology.control.quantum / commodity.scale * QUANTA_PER_UNIT))


def _add_links(network: Network, topology: Topology, seed: int, conditions: list[list[int]]) -> None:
    out_ranks, in_ranks = [0] * len(topology.nodes), [0] * len(topology.nodes)
    for hop in topology.hops:
        sender, receiver, j, rank = hop.sender, hop.receiver, out_ranks[hop.sender], in_ranks[hop.receiver]
        out_ranks[sender], in_ranks[receiver] = j + 1, rank + 1
        key = key_of(seed, "control", topology.nodes[sender].id, topology.nodes[receiver].id)
        kind = 0, 0, 0, 1
        if isinstance(hop, Link):
            condition = 0 if hop.condition is None else 1 + conditions[sender].index(hop.condition)
            kind = hop.has_memory, condition, hop.never_fades, 0
            network.changes[0] |= hop.changes
        network.out_links[sender, j] = (receiver, receiver, rank, j, *kind, key)
        network.in_links[receiver, rank] = (sender, sender, j, rank, *kind, key)
        network.receivers[sender, j] = receiver


def _add_conditions(network: Network, topology: Topology, conditions: list[list[int]]) -> None:
    for n, own in enumerate(conditions):
        chains = [topology.conditions[index] for index in own]
        for d, chain in enumerate(chains):
            laws = -np.diff([chain.stationary, *chain.transition], prepend=CERTAIN, append=0) / CERTAIN
            network.forecasts[n, d, : len(laws), : laws.shape[1]] = laws
        for m, states in enumerate(product(*(range(len(chain.transition)) for chain in chains))):
            network.joint_states[n, m, : len(states)] = states


def _add_wires(network: Network, topology: Topology) -> None:
    network.places[0] = 1
    frames = {wire: len(topology.nodes) + index for index, wire in enumerate(topology.wires)}
    for n, (outgoing, incoming) in enumerate(zip(*by_node(topology, topology.wires), strict=True)):
        for w, wire in enumerate(outgoing):
            network.out_wires[n, w], network.wire_rates[n, w] = (frames[wire], wire.latency, 0), wire.rate
        for w, wire in enumerate(incoming):
            place = 1 + sum(earlier.latency for earlier in incoming[:w])
            network.in_wires[n, w] = frames[wire], wire.latency, place
            network.places[0] = max(network.places[0], place + wire.latency)


def _add_pieces(network: Network, links: list[Link], n: int, k: int, ends: list[float]) -> None:
    network.piece_ends[n, k] = ends[-1]
    network.piece_ends[n, k, : len(ends)] = ends
    for j, link in enumerate(links):
        held = [ends.index(rate) for rate in link.rates[k]]
        network.out_pieces[n, j, k, : len(held)] = held
        network.in_pieces[link.receiver, network.out_links[n, j]["rank"], k, : len(held)] = held
        for index, law in enumerate(link.laws):
            network.holds[n, index, k, j, : len(ends) - 1] = holding_probabilities(ends, link.rates[k], law)


def _sources(topology: Topology, seed: int) -> tuple[list[list[tuple[float, ...]]], Array]:
    """Each node's SOURCE records, and the Poisson tables that they point into."""
    # About four delay tags a slot in a small network, and one for every two nodes in a large one.
    slots_per_tag = math.ceil(len(topology.flows) / max(4, len(topology.nodes) / 2))
    table_starts: dict[tuple[int, ...], int] = {}
    poisson: list[int] = []
    rows: list[list[tuple[float, ...]]] = [[] for _ in topology.nodes]
    for index, flow in enumerate(topology.flows):
        law = flow.arrivals
        if law.more not in table_starts:
            table_starts[law.more] = len(poisson)
            poisson += law.more
        ends = [topology.nodes[n].id for n in (flow.source, *flow.destinations)]
        keys = (key_of(seed, purpose, *ends, flow.service, flow.repeat) for purpose in ("arrivals", "tags"))
        quanta_per_tag = max(1, round(flow.rate * QUANTA_PER_UNIT) * slots_per_tag)
        amounts = ARRIVAL_KINDS[law.kind], law.quanta, table_starts[law.more], len(law.more)
        bursts = law.starts_on, law.turns_on, law.turns_off
        rows[flow.source].append(
            (index, flow.commodity, *keys, quanta_per_tag, *amounts, *bursts, flow.remainder)
        )
    return rows, np.array(poisson, float)
