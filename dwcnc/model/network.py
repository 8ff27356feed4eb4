"""What nodes know before the first slot, as arrays with one row for each node.

The fast engine holds every row. A node process is handed its own row alone.
"""

import math
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, record
from dwcnc.model.arrivals import ARRIVAL_KINDS, SOURCE
from dwcnc.model.control import control_record
from dwcnc.model.draws import key_of
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, Link, Topology

NODE = record(
    "index key policy_key out_links in_links sources processing_levels transmission_levels markov_in"
)
RULES = np.dtype([("v", float), ("kept", np.int64), ("announced", np.int64), ("lifo", np.int64)], align=True)
"""The policy's settings, and how many values it keeps and announces."""
LINK = record("node row rank markov key")
"""One end's view of a link: the other node's index, its row in the mail, and the link's place in its list."""


class Network(NamedTuple):
    """Axes: node n, link j, commodity c, resource level k, link state s, piece p.

    A transmission is cut into pieces at the sorted union of the sender's link rates. A receiver holds every
    piece up to its own rate. With one rate table, pieces are the paper's layers.
    """

    nodes: Array  # [n] NODE
    out_links: Array  # [n, j] LINK
    in_links: Array  # [n, j] LINK
    sources: Array  # [n, flow] SOURCE
    ops: Array  # [n, k]: the paper's R_{i,k}
    processing_cost: Array  # [n, k]
    transmission_cost: Array  # [n, k]
    piece_ends: Array  # [n, k, p + 1]: the rate at which each piece ends, from 0; spare pieces are empty
    out_pieces: Array  # [n, j, k, s]: how many pieces the receiver holds
    in_pieces: Array  # [n, j, k, s]: how many of the sender's pieces this node holds
    holds: Array  # [n, 1 + previous s, k, j, p]: the probability of holding a piece; [n, 0] is stationary
    can_process: Array  # [n, c]
    leaves_here: Array  # [n, c]: the commodity is final and this is its destination
    receivers: Array  # [n, j]: each outgoing link's node
    tables: Array  # [n, row, column]: what was planned for the policy
    # The rest is the same at every node.
    unit: Array  # [c]: units of the commodity in one quantum of source data
    complexity: Array  # [c]: r
    scaling: Array  # [c]: xi
    stage: Array  # [c]: its index in `stages`
    salt: Array  # [c]: its factor in the digest
    poisson: Array  # the Poisson tables, end to end
    report_step: Array  # [c]: the quanta in one step of a report
    control: Array  # [1] CONTROL
    rules: Array  # [1] RULES
    parameters: Array  # the policy's


_SHARED = frozenset(Network._fields[Network._fields.index("unit") :])


def stages(topology: Topology) -> list[tuple[str, int]]:
    """The (service, stage) pairs by which results are kept."""
    return sorted({(commodity.service, commodity.stage) for commodity in topology.commodities})


def links_by_node(topology: Topology) -> tuple[list[list[Link]], list[list[Link]]]:
    """Each node's outgoing links in order of receiver, and its incoming links in order of sender."""
    outgoing: list[list[Link]] = [[] for _ in topology.nodes]
    incoming: list[list[Link]] = [[] for _ in topology.nodes]
    for link in topology.links:
        outgoing[link.sender].append(link)
        incoming[link.receiver].append(link)
    return outgoing, incoming


def build_network(topology: Topology, seed: int) -> Network:
    nodes, commodities = topology.nodes, topology.commodities
    outgoing, incoming = links_by_node(topology)
    sources, source_counts, poisson = _sources(topology, seed)
    out_links, in_links = _link_ends(topology, seed, outgoing, incoming)
    stage_index = {stage: index for index, stage in enumerate(stages(topology))}
    can_process = np.zeros((len(nodes), len(commodities)), bool)
    leaves_here = np.zeros_like(can_process)
    for c, commodity in enumerate(commodities):
        can_process[list(commodity.runs_at), c] = True
        leaves_here[commodity.destination, c] = commodity.function is None
    rows = [
        (
            n,
            key_of(seed, "node", node.id),
            key_of(seed, "policy", node.id),
            len(outgoing[n]),
            len(incoming[n]),
            source_counts[n],
            len(node.processing_ops),
            len(node.transmission_costs),
            any(link.transition for link in incoming[n]),
        )
        for n, node in enumerate(nodes)
    ]
    transmission_cost = _padded([node.transmission_costs for node in nodes])
    return Network(
        np.array(rows, NODE),
        out_links,
        in_links,
        sources,
        _padded([node.processing_ops for node in nodes]),
        _padded([node.processing_costs for node in nodes]),
        transmission_cost,
        *_pieces(outgoing, out_links, transmission_cost.shape[1]),
        can_process=can_process,
        leaves_here=leaves_here,
        receivers=out_links["node"].copy(),
        tables=np.zeros((len(nodes), 0, 0)),
        unit=np.array([each.scale / QUANTA_PER_UNIT for each in commodities], float),
        complexity=np.array([each.complexity for each in commodities], float),
        scaling=np.array([each.scaling for each in commodities], float),
        stage=np.array([stage_index[each.service, each.stage] for each in commodities], np.int64),
        salt=np.array([key_of(0, "digest", c) | 1 for c in range(len(commodities))], np.int64).view(
            np.uint64
        ),
        poisson=poisson,
        report_step=np.array([_report_step(topology, each.scale) for each in commodities], np.int64),
        control=control_record(topology.control),
        rules=np.zeros(1, RULES),
        parameters=np.zeros(0),
    )


def row_of(network: Network, n: int) -> Network:
    """Node n's own part. Its mail has row 0 for itself, then a row for each neighbour in order of index."""
    row = Network(
        *(array if name in _SHARED else array[n : n + 1].copy() for name, array in network._asdict().items())
    )
    for links in own_links(row):
        links["row"] = 1 + np.searchsorted(neighbors_of(row), links["node"])
    return row


def own_links(row: Network) -> tuple[Array, Array]:
    """The outgoing and the incoming links of a one-node network."""
    node = row.nodes[0]
    return row.out_links[0, : node["out_links"]], row.in_links[0, : node["in_links"]]


def neighbors_of(row: Network) -> list[int]:
    """The nodes linked to a one-node network, in either direction."""
    return sorted({int(node) for links in own_links(row) for node in links["node"]})


def _report_step(topology: Topology, scale: float) -> int:
    return max(1, round(topology.control.quantum / scale * QUANTA_PER_UNIT))


def _padded(rows: list[tuple[float, ...]]) -> Array:
    table = np.zeros((len(rows), max(1, *map(len, rows))))
    for index, row in enumerate(rows):
        table[index, : len(row)] = row
    return table


def _link_ends(
    topology: Topology, seed: int, outgoing: list[list[Link]], incoming: list[list[Link]]
) -> tuple[Array, Array]:
    degree = max(1, *map(len, outgoing), *map(len, incoming))
    out_links = np.zeros((len(topology.nodes), degree), LINK)
    in_links = np.zeros_like(out_links)
    in_ranks = [0] * len(topology.nodes)
    for sender, links in enumerate(outgoing):
        for j, link in enumerate(links):
            receiver, rank = link.receiver, in_ranks[link.receiver]
            in_ranks[receiver] += 1
            key = key_of(seed, "control", topology.nodes[sender].id, topology.nodes[receiver].id)
            out_links[sender, j] = (receiver, receiver, rank, link.transition is not None, key)
            in_links[receiver, rank] = (sender, sender, j, link.transition is not None, key)
    return out_links, in_links


def _pieces(outgoing: list[list[Link]], out_links: Array, levels: int) -> tuple[Array, Array, Array, Array]:
    """Cut each sender's transmissions, and find who holds which piece in which link state."""
    every_link = [link for links in outgoing for link in links]
    ends = {
        (n, k): sorted({rate for link in links for rate in link.rates[k]})
        for n, links in enumerate(outgoing)
        for k in range(len(links[0].rates) if links else 0)
    }
    count, degree = out_links.shape
    pieces = max([2, *map(len, ends.values())]) - 1
    states = 1 + max((len(link.decode) for link in every_link), default=1)
    laws = 1 + max((len(link.transition or ()) for link in every_link), default=0)
    piece_ends = np.zeros((count, levels, pieces + 1))
    out_pieces = np.zeros((count, degree, levels, states), np.int64)
    in_pieces = np.zeros_like(out_pieces)
    holds = np.zeros((count, laws, levels, degree, pieces))
    for (n, k), cuts in ends.items():
        piece_ends[n, k] = cuts + cuts[-1:] * (pieces + 1 - len(cuts))
        for j, link in enumerate(outgoing[n]):
            held = [cuts.index(rate) for rate in link.rates[k]]
            out_pieces[n, j, k, : len(held)] = held
            in_pieces[link.receiver, out_links[n, j]["rank"], k, : len(held)] = held
            for previous, law in enumerate((link.decode, *(link.transition or ()))):
                for state, chances in enumerate(law):
                    holds[n, previous, k, j, held[state] : held[state + 1]] = chances / CERTAIN
    return piece_ends, out_pieces, in_pieces, holds


def _sources(topology: Topology, seed: int) -> tuple[Array, list[int], Array]:
    # About four delay tags a slot in a small network, and one for every two nodes in a large one.
    slots_per_tag = math.ceil(len(topology.flows) / max(4, len(topology.nodes) / 2))
    table_starts: dict[tuple[int, ...], int] = {}
    poisson: list[int] = []
    rows: list[list[tuple[int, ...]]] = [[] for _ in topology.nodes]
    for index, flow in enumerate(topology.flows):
        law = flow.arrivals
        if law.more not in table_starts:
            table_starts[law.more] = len(poisson)
            poisson += law.more
        names = (
            topology.nodes[flow.source].id,
            topology.nodes[flow.destination].id,
            flow.service,
            flow.repeat,
        )
        rows[flow.source].append(
            (
                index,
                flow.commodity,
                key_of(seed, "arrivals", *names),
                key_of(seed, "tags", *names),
                max(1, round(flow.rate * QUANTA_PER_UNIT) * slots_per_tag),
                ARRIVAL_KINDS[law.kind],
                law.quanta,
                table_starts[law.more],
                len(law.more),
                law.starts_on,
                law.turns_on,
                law.turns_off,
            )
        )
    sources = np.zeros((len(rows), max(1, *map(len, rows))), SOURCE)
    for n, row in enumerate(rows):
        sources[n, : len(row)] = np.array(row, SOURCE)
    return sources, [len(row) for row in rows], np.array(poisson, float)
