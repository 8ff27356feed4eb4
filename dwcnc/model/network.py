"""What nodes know before the first slot, as arrays with one row for each node.

The fast engine holds every row. A node process is handed its own row alone.
"""

import math
from collections.abc import Sequence
from dataclasses import fields
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Ragged, allocate, array, bytes_of, declarations, ragged, record, starts_of
from dwcnc.model.air_rules import AIR_RULES, air_rules, bidding, tdma_colours
from dwcnc.model.arrivals import ARRIVAL_KINDS, FRAME_ROW, SOURCE
from dwcnc.model.devices import BATTERY, BUFFER, DROPPING, FRAMING, URGENT, device_arrays
from dwcnc.model.operations import OPERATION, operation_rows
from dwcnc.model.pieces import holding_probabilities, piece_ends
from dwcnc.scenario.chances import key_of, keys_of_pairs
from dwcnc.scenario.limits import check_memory
from dwcnc.scenario.topology import (
    CERTAIN,
    QUANTA_PER_UNIT,
    Control,
    Frames,
    Link,
    Topology,
    by_node,
    byte_times,
    links_by_node,
)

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
WIRE_END = record("packet latency place")
"""Where a wire's data is in the mail and, for its receiver, the first of its places in `State.queues`."""
PART = record("made_from commodity", "ratio")
"""An output of the operation whose first input it is `made_from`: see `topology.Part`."""
CONTROL = record(*(" ".join(f.name for f in fields(Control) if (f.type is float) == real) for real in (0, 1)))
MOST = record("links wires reported_links")
"""At any one node of the whole network: links in one direction, outgoing wires, and link states in a report.

Words of control are numbered by these, so a node on its own knows them too.
"""
RULES = record("kept announced lifo", "v")
"""The policy's settings, and how many values it keeps and announces."""


_EMPTY_AT_FIRST = ("buffer", "battery", "any_flow", "urgent", "urgent_flow", "cohort_flow", "framed", "cell")


class Network(NamedTuple):
    """Axes: node n, outgoing link j, incoming link i, commodity c, resource r, a radio's level k, link state
    s, piece p, and outgoing wire w.

    `law` is 0 for a link's stationary law, and else 1 + its state in the slot before, or 1 + its
    condition's state in this one. Conditions d have joint states m. A ragged array's second axis is as long
    as that node needs it. Other axes are as long as any node needs them, and the rest is zeros. An array
    without the axis n is the same at every node.

    The table of operations has a row for each commodity: see `model.operations`.
    """

    nodes: Array = array("n", NODE)
    out_links: Ragged = ragged("n j", LINK)
    in_links: Ragged = ragged("n i", LINK)
    receivers: Ragged = ragged("n j")  # each outgoing link's node
    out_wires: Ragged = ragged("n w", WIRE_END)
    in_wires: Ragged = ragged("n in_wire", WIRE_END)
    wire_rates: Ragged = ragged("n w", float)
    sources: Ragged = ragged("n flow", SOURCE)
    resources: Ragged = ragged("n r", RESOURCE)
    costs: Ragged = ragged("n r level", float)  # w
    ops: Array = array("n level", float)  # the processor's R_{i,k}
    piece_ends: Array = array("n k end", float)  # from 0; spare pieces are empty
    byte_times: Array = array("n", float)  # the slots that a byte of its control takes, if airtime is kept
    out_pieces: Ragged = ragged("n j k s")  # how many pieces the receiver holds
    in_pieces: Ragged = ragged("n i k s")  # how many of the sender's pieces this node holds
    holds: Ragged = ragged("n j law k p", float)  # the probability that the receiver holds a piece
    forecasts: Array = array("n d law s", float)  # a condition's next state: in the long run, after each
    joint_states: Array = array("n m d")  # each condition's state
    operations: Array = array("c", OPERATION)  # these four are the table of operations
    can_process: Array = array("n c", bool)
    complexity: Array = array("c", float)  # r
    outputs: Ragged = ragged("c output", PART)  # none for a final commodity
    leaves_here: Array = array("n c", bool)  # the commodity is final and this is its destination
    unit: Array = array("c", float)  # units of the commodity in one quantum of source data
    stage: Array = array("c")  # its index in `stages`
    salt: Array = array("c", np.uint64)  # its factor in the digest
    report_step: Array = array("c")  # the quanta in one step of a report
    buffers: Array = array("n buffer", BUFFER)  # each of these axes has length 0 if nothing needs it
    batteries: Array = array("n battery", BATTERY)
    dropping: Array = array("any_flow", DROPPING)
    urgent: Array = array("urgent", URGENT)  # by commodity
    urgent_flows: Array = array("urgent_flow")
    cohort_deadlines: Array = array("cohort_flow")  # by flow; -1 if `slot.cohorts` does not follow it
    stretch_room: Array = array("cohort_flow")  # what each adds to the stretches that a node can hold
    framing: Array = array("framed", FRAMING)  # by commodity
    poisson: Array = array("0", float)  # the Poisson tables, end to end
    frame_rows: Array = array("0", FRAME_ROW)  # likewise
    most: Array = array("1", MOST)
    control: Array = array("1", CONTROL)
    small_rates: Array = array("1")  # whether resources carry what is left of a quantum: see `slot.resources`
    changes: Array = array("1")  # whether links come, go or change their laws: see `slot.links`
    air: Array = array("1", AIR_RULES)
    rules: Array = array("1", RULES)
    parameters: Array = array("0", float)  # the policy's
    tables: Ragged = ragged("n cell", float)  # what was planned for the policy: see `table_of`
    table_shapes: Array = array("n 2")


def stages(topology: Topology) -> list[tuple[str, int, float]]:
    """The service, stage and `unit` by which amounts are counted. Only in graphs do units differ."""
    return sorted({(each.service, each.stage, each.unit) for each in topology.commodities})


def build_network(topology: Topology, seed: int) -> Network:
    nodes, (outgoing, incoming) = topology.nodes, links_by_node(topology)
    (out_hops, in_hops), wires = by_node(topology, topology.hops), by_node(topology, topology.wires)
    sources, tables = _sources(topology, seed)
    ends = [[piece_ends(links, k) for k in range(len(links[0].rates))] if links else [] for links in outgoing]
    pieces = [max([2, *map(len, levels)]) - 1 for levels in ends]
    shared = [sorted({link.condition for link in links if link.condition is not None}) for links in outgoing]
    joint_states = [math.prod(len(topology.conditions[d].transition) for d in own) for own in shared]
    operations, outputs = operation_rows(topology)
    own = {"j": out_hops, "i": in_hops, "w": wires[0], "in_wire": wires[1], "flow": sources, "d": shared}
    own |= {"r": [node.resources for node in nodes], "output": outputs}
    needs = {
        "n": [len(nodes)],
        "c": [len(topology.commodities)],
        "level": (len(resource.costs) for node in nodes for resource in node.resources),
        "k": (len(node.radio.costs) for node in nodes),
        "s": [2, *(max(1 + len(link.decode), len(link.by_state)) for link in topology.links)],
        "m": joint_states,
        "law": (len(link.laws) for link in topology.links),
        "p": pieces,
        "end": [max(pieces) + 1],
    }
    axes: dict[str, Any] = {axis: np.array([len(each) for each in rows]) for axis, rows in own.items()}  # type: ignore[attr-defined]
    axes |= {axis: max([1, *each]) for axis, each in needs.items()} | dict.fromkeys(_EMPTY_AT_FIRST, 0)
    check_memory(bytes_of(Network, axes), size_in_words(topology))
    network = allocate(Network, axes, operations=operations, **tables, **device_arrays(topology))
    network.small_rates[0], colours = topology.has_small_rates, tdma_colours(topology)
    network.control[0] = tuple(getattr(topology.control, name) for name in CONTROL.names or ())
    network.air[0] = air_rules(topology.air, 1 + max(colours))
    network.byte_times[:] = byte_times(topology)
    network.sources.values[:] = [source for row in sources for source in row]
    network.outputs.values[:] = [(c, *part) for c, row in enumerate(outputs) for part in row]
    for n, node in enumerate(nodes):
        keys = (key_of(seed, purpose, node.id) for purpose in ("node", "policy", "aloha"))
        counts = (len(each[n]) for each in (out_hops, in_hops, outgoing, incoming, sources))
        memory = (
            len(shared[n]),
            joint_states[n],
            any(e.has_memory for e in incoming[n]) > topology.control.piggyback,
        )
        access = colours[n], bidding(topology.air, outgoing[n])
        network.nodes[n] = (n, *keys, *counts, len(node.resources), pieces[n], *memory, *access)
        network.ops[n, : len(node.processor.ops)] = node.processor.ops
        for r, resource in enumerate(node.resources):
            network.resources[n, r] = resource.kind, len(resource.costs)
            network.costs[n, r, : len(resource.costs)] = resource.costs
    reported = network.nodes["in_radios"] * network.nodes["markov_in"]
    network.most[0] = max(1, axes["j"].max(), axes["i"].max()), axes["w"].max(), reported.max()
    _add_commodities(network, topology)
    _add_links(network, topology, seed, shared)
    _add_conditions(network, topology, shared)
    _add_wires(network, topology)
    for n, levels in enumerate(ends):
        for k, cuts in enumerate(levels):
            _add_pieces(network, outgoing[n], n, k, cuts)
    links = network.out_links.values
    network.in_pieces[links["node"], links["rank"]] = network.out_pieces.values
    return network


def size_in_words(topology: Topology) -> str:
    counts = len(topology.nodes), len(topology.hops), len(topology.commodities)
    return "{:,} nodes, {:,} links and {:,} commodities".format(*counts)


def row_of(network: Network, n: int) -> Network:
    """Node n's own part. Its mail has row 0 for itself, then a row for each neighbour in order of index."""
    row = Network._make(
        _own(each, n) if declared.axes[0] == "n" else each
        for declared, each in zip(declarations(Network).values(), network, strict=True)
    )
    neighbors = neighbors_of(row)
    for links in own_links(row):
        links["row"] = 1 + np.searchsorted(neighbors, links["node"])
    first = 1 + len(neighbors)
    for wires in (row.out_wires[0], row.in_wires[0]):
        wires["packet"], first = first + np.arange(len(wires)), first + len(wires)
    return row


def _own(each: Any, n: int) -> Array | Ragged:
    cells: Array = each[n].copy() if isinstance(each, Ragged) else each[n : n + 1].copy()
    return Ragged(cells, starts_of([len(cells)])) if isinstance(each, Ragged) else cells


def table_of(network: Network, n: int) -> Array:
    """Each node's has two axes of its own lengths."""
    table: Array = network.tables[n].reshape(network.table_shapes[n])
    return table


def with_planned(network: Network, tables: Sequence[Array] | Array) -> Network:
    """With a table for each node."""
    cells = Ragged(np.concatenate([*map(np.ravel, tables)], dtype=float), starts_of([*map(np.size, tables)]))
    return network._replace(tables=cells, table_shapes=np.array([each.shape for each in tables]))


def own_links(row: Network) -> tuple[Array, Array]:
    """The outgoing and the incoming links of a one-node network."""
    node = row.nodes[0]
    return row.out_links[0, : node["out_links"]], row.in_links[0, : node["in_links"]]


def neighbors_of(row: Network) -> list[int]:
    """The nodes linked to a one-node network, in either direction."""
    return sorted({int(node) for links in own_links(row) for node in links["node"]})


def hop_places(network: Network) -> tuple[Array, Array]:
    """The sender n and the link j of each of the topology's `hops`."""
    wired = network.out_links["wired"]
    n, j = np.concatenate([(wired == kind).nonzero() for kind in (0, 1)], axis=1)
    return n, j


def _add_commodities(network: Network, topology: Topology) -> None:
    stage_index = {stage: index for index, stage in enumerate(stages(topology))}
    for c, commodity in enumerate(topology.commodities):
        if operation := topology.operation_on.get(c):
            network.can_process[list(operation.runs_at), c], network.complexity[c] = True, operation.work
        network.leaves_here[list(commodity.destinations), c] = commodity.is_final
        network.unit[c] = commodity.unit
        network.stage[c] = stage_index[commodity.service, commodity.stage, commodity.unit]
        network.salt[c] = (key_of(0, "digest", c) | 1) % 2**64
        step = topology.control.quantum / commodity.scale * commodity.share
        network.report_step[c] = max(1, round(step * QUANTA_PER_UNIT))


def _add_links(network: Network, topology: Topology, seed: int, conditions: list[list[int]]) -> None:
    hops = topology.hops
    ends = [(hop.sender, hop.receiver) for hop in hops]
    kinds = [
        (
            e.has_memory,
            0 if e.condition is None else 1 + conditions[e.sender].index(e.condition),
            e.never_fades,
            0,
        )
        for e in topology.links
    ]
    kind = np.array(kinds + [(0, 0, 0, 1)] * len(topology.wires), np.int64).reshape(-1, 4)
    nodes = np.array(ends, np.int64).reshape(-1, 2).T
    keys = keys_of_pairs(seed, "control", [node.id for node in topology.nodes], ends)
    orders, ranks = np.argsort(nodes, kind="stable"), np.zeros_like(nodes)
    for end, order in enumerate(orders):
        ranks[end, order] = np.arange(len(hops)) - np.searchsorted(nodes[end, order], nodes[end, order])
    for end, links in enumerate((network.out_links, network.in_links)):
        columns = nodes[1 - end], nodes[1 - end], ranks[1 - end], ranks[end], *kind.T, keys
        for name, column in zip(LINK.names or (), columns, strict=True):
            links.values[name] = column[orders[end]]
    network.receivers.values[:] = network.out_links.values["node"]
    network.changes[0] = any(link.changes for link in topology.links)


def _add_conditions(network: Network, topology: Topology, conditions: list[list[int]]) -> None:
    for n, own in enumerate(conditions):
        chains = [topology.conditions[index] for index in own]
        for d, chain in enumerate(chains):
            laws = -np.diff([chain.stationary, *chain.transition], prepend=CERTAIN, append=0) / CERTAIN
            network.forecasts[n, d, : len(laws), : laws.shape[1]] = laws
        for m, states in enumerate(product(*(range(len(chain.transition)) for chain in chains))):
            network.joint_states[n, m, : len(states)] = states


def _add_wires(network: Network, topology: Topology) -> None:
    packets = {wire: len(topology.nodes) + index for index, wire in enumerate(topology.wires)}
    for n, (outgoing, incoming) in enumerate(zip(*by_node(topology, topology.wires), strict=True)):
        for w, wire in enumerate(outgoing):
            network.out_wires[n, w], network.wire_rates[n, w] = (packets[wire], wire.latency, 0), wire.rate
        place = 1
        for w, wire in enumerate(incoming):
            network.in_wires[n, w], place = (packets[wire], wire.latency, place), place + wire.latency


def _add_pieces(network: Network, links: list[Link], n: int, k: int, ends: list[float]) -> None:
    network.piece_ends[n, k] = ends[-1]
    network.piece_ends[n, k, : len(ends)] = ends
    pieces, holds = network.out_pieces[n], network.holds[n]
    alike: dict[tuple[tuple[float, ...], tuple[tuple[int, ...], ...]], list[int]] = {}
    for j, link in enumerate(links):
        alike.setdefault((link.rates[k], link.laws), []).append(j)
    for (rates, laws), own in alike.items():
        pieces[own, k, : len(rates)] = [ends.index(rate) for rate in rates]
        for index, law in enumerate(laws):
            holds[own, index, k, : len(ends) - 1] = holding_probabilities(ends, rates, law)


def _sources(topology: Topology, seed: int) -> tuple[list[list[tuple[float, ...]]], dict[str, Array]]:
    """Each node's SOURCE records, and the tables that they point into."""
    # About four delay tags a slot in a small network, and one for every two nodes in a large one.
    slots_per_tag = math.ceil(len(topology.flows) / max(4, len(topology.nodes) / 2))
    table_starts: dict[tuple[int, ...], int] = {}
    poisson: list[int] = []
    first_rows: dict[Frames, int] = {}
    frame_rows: list[tuple[int, float]] = []
    weights = frame_weights(topology)
    rows: list[list[tuple[float, ...]]] = [[] for _ in topology.nodes]
    for index, flow in enumerate(topology.flows):
        law = flow.arrivals
        if law.more not in table_starts:
            table_starts[law.more] = len(poisson)
            poisson += law.more
        if not flow.copy:
            ends = [topology.nodes[n].id for n in (*(n for n, _ in flow.feeds), *flow.destinations)]
            keys = [
                key_of(seed, purpose, *ends, flow.service, flow.repeat) for purpose in ("arrivals", "tags")
            ]
        quanta_per_tag = max(1, round(flow.rate * QUANTA_PER_UNIT) * slots_per_tag)
        amounts = ARRIVAL_KINDS[law.kind], law.quanta, table_starts[law.more], len(law.more)
        bursts = law.starts_on, law.turns_on, law.turns_off
        last: tuple[float, ...] = 0, 0, flow.remainder, 0, 0
        if frames := flow.frames:
            if frames not in first_rows:
                first_rows[frames] = len(frame_rows)
                frame_rows += zip(frames.sizes, frames.times, strict=True)
            last = first_rows[frames], len(frames.sizes), 0, frames.period, frames.start
        for n, c in flow.feeds:
            tagging = (weights[index] or quanta_per_tag) * (c == flow.commodity)
            portion, odd = divmod(
                branch.quanta if (branch := topology.commodities[c].branch) else 1, flow.copies
            )
            part = portion + odd * (not flow.copy), flow.copy > 0
            rows[n].append((index, c, *keys, tagging, *amounts, *bursts, *part, *last))
    return rows, {"poisson": np.array(poisson, float), "frame_rows": np.array(frame_rows, FRAME_ROW)}


def frame_weights(topology: Topology) -> list[int]:
    """[flow]: the quanta that a frame counts for in delays and shares on time. 0 for fluid.

    All frames count alike. Beside fluid, which has only amounts, they count as their flow's mean size.
    """
    has_fluid = not all(flow.frames for flow in topology.flows)
    sizes = [flow.frames.mean / flow.copies if flow.frames else 0 for flow in topology.flows]
    return [round(QUANTA_PER_UNIT * (size if has_fluid else 1)) for size in sizes]
