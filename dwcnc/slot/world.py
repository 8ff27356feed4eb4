"""Makes a `World` for a network, or for one node's row of it: how long each axis is, and what that takes."""

from typing import Any

import numpy as np

from dwcnc.jit.arrays import Array, Block, Lengths, allocate, bytes_of, lengths_of
from dwcnc.model.air_rules import LEAST_BIDS
from dwcnc.model.devices import age_count
from dwcnc.model.network import Network
from dwcnc.model.operations import JOIN
from dwcnc.policies.interface import MAX_SHARES
from dwcnc.scenario.limits import MAX_FRAMES, MAX_FRAMES_A_SLOT, MAX_WEIGHT_NODES
from dwcnc.scenario.topology import PROCESSOR, RADIO, Commodity, Node, Resource, Topology
from dwcnc.slot.counters import LOSS_REASONS, Tally
from dwcnc.slot.memory import (
    BITS,
    ENERGY_PRICE,
    TAGS_PER_NODE,
    Mail,
    Mailbox,
    State,
    Store,
    Workspace,
    World,
    present_rates,
)
from dwcnc.slot.optional import link_steps, mechanisms_of, no_code
from dwcnc.slot.rounds import ROUNDS, rounds_of

_FRAME_ROOM = MAX_FRAMES + 12 * MAX_FRAMES_A_SLOT
"""A run stops after the slot in which it passes the limit. The log is emptied before it gets to the rest."""


def lone_topology() -> Topology:
    """One idle node. Its arrays have the types of any network's, which is all that compiling needs."""
    node = Node("", "", None, (Resource(PROCESSOR, ()), Resource(RADIO, ())))
    return Topology((node,), (), (Commodity((0,), "", 0, 1.0, is_final=True),), ())


def new_world(network: Network, tally: Tally) -> tuple[World, Block[State]]:
    """Nodes that have just started, and the block that holds their state."""
    axes = axes_of(network)
    room = _FRAME_ROOM if axes["framed"] else 0  # zeros take no memory until they are written
    state = Block(State, axes)
    work = allocate(Workspace, {**axes, "arrival": axes["arrival"] + room * (axes["branch"] > 0)})
    work.joint_probability[:, 0], work.gauges[:, :ENERGY_PRICE] = 1, np.inf
    work.may_process[:] = network.can_process
    if not axes["d"]:
        work = work._replace(joint_holds=work.holds)
    boxes = [allocate(Mailbox, each) for each in _axes_of_boxes(network, axes)]
    mail = allocate(Mail, {**axes, "tag": axes["tag"] + room, "note": room and axes["tag"] + room})
    store = allocate(Store, {**axes, "frame": room, "ended": room * axes["consumer"]})
    if network.changes[0]:
        network = Network._make(each.copy() for each in network)
    rounds = np.array(rounds_of(network))
    world = World(network, state.arrays, store, boxes, mail, work, tally, rounds, no_code())
    link_steps(world, mechanisms_of(network))
    for n in range(axes["n"]):
        holds, mean_holds, _, ends = present_rates(world, n)
        holds[:] = mean_holds[:] = network.holds[n, :, 0].swapaxes(0, 1)[tuple(map(slice, holds.shape))]
        ends[:] = network.piece_ends[n][tuple(map(slice, ends.shape))]
    return world, state


def world_bytes(network: Network, axes: Lengths) -> int:
    """What `new_world` allocates, without the room for frames."""
    kinds = [State, Store, Mail, Workspace, *([Network] if network.changes[0] else [])]
    boxes = sum(bytes_of(Mailbox, each) for each in _axes_of_boxes(network, axes))
    return boxes + sum(bytes_of(kind, axes) for kind in kinds)


def axes_of(network: Network) -> Lengths:
    """The length of every axis. That of a mechanism which is not in use is 0.

    Give it the network as it was built: a world's own has only the links that exist at present.
    """
    axes = lengths_of(network)
    for more in (_of_graphs, _of_queues, _of_reports, _of_decisions, _of_counts, _of_mail):
        axes |= more(network, axes)
    return axes


def _of_graphs(network: Network, axes: Lengths) -> dict[str, Any]:
    rows = network.operations
    any_graph, consumers = int(rows["in_graph"].any()), int(rows["consumers"].max()).bit_length()
    return {
        "branch": axes["c"] * any_graph,
        "graph_j": axes["j"] * any_graph,
        "graph_share": MAX_SHARES * any_graph,
        "consumer": consumers,
        "copy": 1 + (consumers > 1) * (consumers * axes["end"]),  # the grants that take the place of one
        "site": 1 + rows["hops_word"][rows["kind"] == JOIN].max(initial=-1),
    }


def _of_queues(network: Network, axes: Lengths) -> dict[str, Any]:
    places, ages = 1 + network.in_wires["latency"].sum(axis=1), age_count(network.dropping)
    stretches = int(network.stretch_room.sum())
    deadlines = network.urgent["longest"], network.cohort_deadlines, network.framing["deadline"]
    return {
        "place": places,
        "q": places * axes["c"],
        "queued_tag": 1 + TAGS_PER_NODE,
        "age": ages,
        "held_tag": TAGS_PER_NODE + ages + stretches,  # the most in one place of a node
        "aged_q": places * axes["c"] * (ages > 0),
        "stretch": stretches,
        "cohort_place": places * (stretches > 0),
        "cohort_q": places * axes["c"] * (stretches > 0),
        "framed_q": places * axes["framed"],
        "frame": 0,
        "ended": 0,
        "note": 0,
        "slots_left": max(each.max(initial=0) for each in deadlines),
        "rate": (axes["r"] + axes["end"]) * network.small_rates[0],  # see `served_quanta`
    }


def _of_reports(network: Network, axes: Lengths) -> dict[str, Any]:
    rules, control = network.rules[0], network.control[0]
    full_words = axes["buffer"] * -(-axes["c"] // BITS) + axes["site"]
    common = axes["c"] + rules.announced + full_words  # the entries before any link states
    own, most = common + axes["i"] * network.nodes["markov_in"], common + network.most[0].reported_links
    return {
        "kept": rules.kept,
        "announced": rules.announced,
        "value": axes["c"] + rules.announced,
        "full_word": full_words,
        "buffered_j": axes["j"] * axes["buffer"],
        "entry": own,
        "any_entry": most,
        "delta_entry": own * control.delta,
        "carried_entry": own * control.piggyback,
        "delay": control.delay_slots,
        "late_word": 1 + 2 * most,
        "late_entry": most * (control.delay_slots > 0),
        "changing_j": axes["j"] * network.changes[0],
        "changing_i": axes["i"] * network.changes[0],
    }


def _of_decisions(network: Network, axes: Lengths) -> dict[str, Any]:
    links, contends = axes["j"], network.air[0].contends
    holds = network.resources[:, RADIO]["levels"] * links * network.nodes["pieces"]
    bids = np.maximum(LEAST_BIDS, axes["k"] * (links + axes["c"] + 1))
    # Up to LEAST_BIDS can name every link. More are short, as those for one link or under max-weight are.
    offers = np.maximum(LEAST_BIDS * links, bids * np.minimum(links, max(2 * MAX_SHARES, MAX_WEIGHT_NODES)))
    return {
        "all_holds": holds,
        "all_joint_holds": holds * network.nodes["joint_states"],
        "all_ends": axes["k"] * axes["end"],
        "share": MAX_SHARES,
        "order": MAX_SHARES * links,
        "turn": MAX_SHARES * links * network.control[0].ordered,
        "grant": MAX_SHARES * axes["i"] * axes["copy"],
        "passed": max(axes["urgent"], axes["framed"]),
        "bid": bids if contends else 1,
        "offer": offers * contends,
    }


def _of_counts(network: Network, axes: Lengths) -> dict[str, Any]:
    return {
        "stage": network.stage.max() + 1,
        "reason": len(LOSS_REASONS),
        "round": len(rounds_of(network)),
        "column": np.maximum(axes["j"], axes["i"]),
    }


def _of_mail(network: Network, axes: Lengths) -> dict[str, Any]:
    """Its rows are the network's nodes, and then any other node that they are linked to."""
    ends = network.out_links.values, network.in_links.values
    rows = max(axes["n"], *(1 + links["row"].max(initial=0) for links in ends))
    packets = max(rows, *(1 + each["packet"].max() for each in (network.out_wires, network.in_wires)))

    def by_row(own: Array, other: int = 0) -> Array:
        return np.append(own, np.full(rows - axes["n"], other))

    outgoing, incoming = by_row(axes["j"]), by_row(axes["i"])
    for lengths, links in zip((incoming, outgoing), ends, strict=True):
        np.maximum.at(lengths, links["row"], 1 + links["rank"])  # a neighbour's, as far as the link to here
    # Each row may send all that it holds, with a parcel split for each share. One row's worth more is spare.
    tags = (rows + 1) * axes["held_tag"] + MAX_SHARES * (packets + rows)
    from_wires = (axes["age"] + axes["stretch"]) * axes["in_wire"].sum()
    grants = MAX_SHARES * network.most[0].links * (2 * axes["end"] if axes["framed"] else axes["p"])
    return {
        "row": rows,
        "row_j": outgoing,
        "row_i": incoming,
        "packet": packets,
        "tag": tags,
        "arrival": tags + from_wires + axes["grant"].sum() + 2 * axes["flow"].sum(),
        "report_word": 2 * by_row(axes["entry"], axes["any_entry"]),
        "header_word": by_row(axes["turn"]) * (1 + (axes["consumer"] > 1)),
        "instruction_word": MAX_SHARES * (axes["p"] + (axes["framed"] > 0)) * axes["consumer"],
        "any_grant": grants * (2 ** axes["consumer"] if axes["consumer"] > 1 else 1),
    }


def _axes_of_boxes(network: Network, axes: Lengths) -> list[Lengths]:
    """For each of `ROUNDS`."""
    used, found = rounds_of(network), list[Lengths]()
    for index, each in enumerate(ROUNDS):
        own = {"row": axes["row"] * (index in used), "link": axes["row_i" if each.upstream else "row_j"]}
        found.append(own | {"word": {**axes, **own}[each.max_words]})
    return found
